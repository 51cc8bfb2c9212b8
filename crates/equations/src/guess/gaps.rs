//! Which pairs a coupling by event follows, how it matches them, and the worst rates for their values.

use std::collections::BinaryHeap;

use monoprob_algebra::{Budget, FunctionId, to_f64};
use monoprob_model::evidence::Pair;
use monoprob_model::{Control, Edge, Graph, GraphBuilder, StateId};

use super::series::{Cycles, Layout, Resolvent};
use crate::chain::Stage;
use crate::gaps::{Amount, Events, Firing, Node, PairChain, Rewards, largest_drift};
use crate::linear::Program;

/// The work of following a pair, for each edge of its states.
const FOLLOWING_WORK: u64 = 12;
/// A pair that is met with a lower probability is not followed.
const LEAST_PROBABILITY: f64 = 1e-9;
/// Its multiples spread evenly, and are in no simple ratio.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

const MOST_ROUNDS: usize = 30;
/// Each reward is raised by this share of the terms of its drift, and by this share of the rate at which its node hands
/// on its value. That leaves room for a policy that is nearly best, and for rounding.
const POLICY_ROOM: f64 = 1e-5;
const ROUNDING_ROOM: f64 = 1e-13;
const LEAST_ROOM: f64 = 1e-200;
/// A rate is at least this share of the upper end of its range, so that no node is cut off.
const LEAST_SHARE: f64 = 1e-9;
/// A chain is eliminated if that takes at most so many multiplications for each edge.
const MULTIPLICATIONS_PER_EDGE: u64 = 200;
/// A unit of a budget pays for so many of them, in the search for their order.
const ORDERING_PER_UNIT: u64 = 4;

/// Follows up to so many pairs: those that the chain has, and then those that they most probably come to.
pub(crate) fn explore(
    chain: &mut PairChain,
    stage: &Stage,
    events: &Events,
    most: usize,
    budget: &mut Budget,
) -> Option<()> {
    // Two moves that enable and disable the same events are likely to be the same command.
    let signature = |state| {
        let moves = events.moves(stage, state).into_iter();
        let term = |(_, amount): (_, Amount)| {
            to_f64(&amount.factor) * (1.0 + (amount.event.index() as f64 * GOLDEN_RATIO).fract())
        };
        moves.map(term).sum()
    };
    let signatures: Vec<f64> = stage.graph.states().map(signature).collect();
    let distance = |from: Pair, to: Pair| {
        let [before, after] =
            [from, to].map(|Pair(a, b)| signatures[a.index()] - signatures[b.index()]);
        if to.0 == to.1 {
            -1.0
        } else {
            (after - before).abs()
        }
    };

    // Floats that are not negative have the order of their bits.
    let mut frontier: BinaryHeap<(u64, Node)> = (1..chain.len() as Node)
        .map(|node| (1.0_f64.to_bits(), node))
        .collect();
    let mut followed = 0;
    while followed < most
        && let Some((probability, node)) = frontier.pop()
    {
        let Pair(a, b) = chain.pairs()[node as usize];
        if chain.rows()[node as usize].is_some() || a == b || (a.is_sink() && b.is_sink()) {
            continue;
        }
        let edges = stage.graph.edges(a).len() + stage.graph.edges(b).len();
        budget.spend(FOLLOWING_WORK * edges as u64).ok()?;
        chain.follow(node, stage, events, distance);
        followed += 1;

        let mut rates = Vec::new();
        for firing in chain.rows()[node as usize].iter().flatten() {
            rates.extend(
                firing
                    .outcomes
                    .iter()
                    .map(|&(to, share)| (to, share * firing.rate.mid())),
            );
        }
        let exit_rate: f64 = rates.iter().map(|(_, rate)| rate).sum();
        for (to, rate) in rates {
            let probability = f64::from_bits(probability) * rate / exit_rate;
            if chain.rows()[to as usize].is_none() && probability >= LEAST_PROBABILITY {
                frontier.push((probability.to_bits(), to));
            }
        }
    }
    Some(())
}

/// Policy iteration on a chain of pairs.
pub(crate) struct WorstRates<'a> {
    chain: &'a PairChain,
    /// The state of a node is two further, and every node without a row leads to the sink 0.
    graph: Graph,
    program: Program,
    control: &'a Control,
}

/// The equations under one choice of rates, by the states of the graph.
struct Policy {
    weights: Vec<f64>,
    rewards: Vec<f64>,
}

const SINKS: usize = 2;

fn state_of(node: usize) -> StateId {
    StateId((SINKS + node) as u32)
}

impl<'a> WorstRates<'a> {
    pub fn new(chain: &'a PairChain, control: &'a Control, budget: &mut Budget) -> Option<Self> {
        let edge = |to| Edge {
            to,
            weight: FunctionId::ONE,
        };
        let mut builder = GraphBuilder::with_sinks();
        for node in 0..chain.len() {
            let mut edges: Vec<Edge> = successors(chain, node)
                .into_iter()
                .map(|to| edge(state_of(to as usize)))
                .collect();
            edges.push(edge(StateId::ZERO));
            builder.push_choice(FunctionId::ZERO, &edges);
            builder.finish_state();
        }
        let graph = builder.finish();
        let most = MULTIPLICATIONS_PER_EDGE * graph.edge_count() as u64;
        let program = Program::within(&graph, most, control).ok()?;
        let spent = if program.iterates() {
            most
        } else {
            program.multiplications
        };
        budget.spend(spent / ORDERING_PER_UNIT).ok()?;
        Some(WorstRates {
            chain,
            graph,
            program,
            control,
        })
    }

    fn layout(&self) -> Layout<'_> {
        Layout {
            graph: &self.graph,
            program: &self.program,
            stop: &self.control.stop,
        }
    }

    /// Each event has its highest rate where it raises these values. A node that `is_end` keeps its value.
    fn policy(&self, values: &[f64], rewards: Rewards, is_end: impl Fn(usize) -> bool) -> Policy {
        let mut policy = Policy {
            weights: Vec::new(),
            rewards: vec![0.0; SINKS],
        };
        for (node, row) in self.chain.rows().iter().enumerate() {
            let edges = self.graph.edges(state_of(node));
            let first = policy.weights.len();
            policy.weights.resize(first + edges.len(), 0.0);
            let weights = &mut policy.weights[first..];
            let Some(row) = row.as_ref().filter(|_| !is_end(node)) else {
                weights[edges.len() - 1] = 1.0;
                policy.rewards.push(values[node]);
                continue;
            };

            let mut reward = rewards.extra.map_or(0.0, |extra| extra[node]);
            let mut room = LEAST_ROOM + POLICY_ROOM * reward.abs();
            for firing in row {
                let (gain, size) = firing.gain(values, values[node], rewards);
                let rate = worst_rate(firing, gain);
                reward += if rewards.of_events {
                    rate * firing.reward
                } else {
                    0.0
                };
                room += POLICY_ROOM * rate * size;
                for &(to, share) in firing
                    .outcomes
                    .iter()
                    .filter(|&&(to, _)| to as usize != node)
                {
                    let position = edges
                        .iter()
                        .position(|edge| edge.to == state_of(to as usize));
                    weights[position.expect("the graph has every outcome")] += rate * share;
                    room += ROUNDING_ROOM * rate * share * values[node].abs();
                }
            }
            policy.rewards.push(reward + room);
        }
        policy
    }

    /// Values with a negative drift, except in the anchor. Those of `start` that have no row are kept.
    pub fn until(
        &self,
        rewards: Rewards,
        start: &[f64],
        anchor: Option<StateId>,
        budget: &mut Budget,
    ) -> Option<Vec<f64>> {
        let is_end = |node: usize| {
            self.chain.rows()[node].is_none() || anchor.is_some_and(|anchor| anchor.index() == node)
        };
        let mut values = start.to_vec();
        for _ in 0..MOST_ROUNDS {
            let policy = self.policy(&values, rewards, is_end);
            let resolvent = Resolvent::new(self.layout(), &policy.weights, 0.0, None, budget)?;
            let solved = resolvent.solve_one(policy.rewards, budget)?;
            for node in (0..values.len()).filter(|&node| !is_end(node)) {
                values[node] = solved[SINKS + node];
            }
            let mut inner = self.chain.followed().filter(|&(node, _)| !is_end(node));
            if inner.all(|(node, row)| largest_drift(node, row, &values, rewards) < 0.0) {
                return Some(values);
            }
        }
        None
    }

    /// Values whose largest drift is near the greatest long-run average.
    pub fn bias(&self, rewards: Rewards, anchor: StateId, budget: &mut Budget) -> Option<Vec<f64>> {
        let mut values = vec![0.0; self.chain.len()];
        let mut last_weights = Vec::new();
        for _ in 0..MOST_ROUNDS {
            let Policy {
                weights,
                rewards: mut solved,
            } = self.policy(&values, rewards, |_| false);
            if weights == last_weights {
                break;
            }
            let cycles = Cycles::new(self.layout(), &weights, state_of(anchor.index()), budget)?;
            cycles.solve::<1>(solved.as_chunks_mut().0, budget)?;
            values = solved.split_off(SINKS);
            last_weights = weights;
        }
        Some(values)
    }
}

fn worst_rate(firing: &Firing, gain: f64) -> f64 {
    match (gain > 0.0, firing.outcomes.is_empty()) {
        (true, _) => firing.rate.hi(),
        (false, true) => firing.rate.lo(),
        (false, false) => firing.rate.lo().max(LEAST_SHARE * firing.rate.hi()),
    }
}

/// The other nodes that one leads to, in order.
fn successors(chain: &PairChain, node: usize) -> Vec<Node> {
    let firings = chain.rows()[node].iter().flatten();
    let mut successors: Vec<Node> = firings
        .flat_map(|firing| &firing.outcomes)
        .map(|&(to, _)| to)
        .collect();
    successors.retain(|&to| to as usize != node);
    successors.sort_unstable();
    successors.dedup();
    successors
}
