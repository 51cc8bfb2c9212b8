//! Proves a direction for every horizon at once, by coupling pairs of states.
//!
//! The derivative of a step is `∂v_{k+1} = (I + Q/q)·∂v_k + (∂r + ∂Q·v_k)/q`. So it is enough that `∂f` and each
//! `∂r + ∂Q·v_k` have the sign, and the latter comes down to bounds `v_k(a) − v_k(b) ≥ L` for all `k`. Such a bound holds if
//! it does for `f`, and the two rows can be matched so that the outcomes' bounds, with the rewards, keep it on average.
//!
//! The search assumes every pair that `snapshots` of a few `v_k` do not contradict. A pair that has no move gets a lower
//! offset or is dropped, and whatever rested on it is tried again. What is left holds by induction on `k`.

mod amounts;
mod matching;
mod moves;
mod snapshots;

use std::collections::{BTreeSet, VecDeque};

use monoprob_algebra::{Budget, Exhausted, FunctionId, Rational, Region, to_f64};
use monoprob_model::evidence::{
    CoupledClaim, CoupledPair, CouplingProof, Direction, JointMove, Pair, StepCheck, Transfer,
};
use monoprob_model::{Control, Horizon, StateId};
use rustc_hash::FxHashMap;

use super::goals::Goal;
use amounts::Amounts;
use snapshots::Snapshots;

/// An offset is at least minus so many units...
const DEEPEST_LEVEL: u32 = 6;
/// ...and at most this many below what the snapshots need.
const SPARE_LEVELS: u32 = 1;
/// The work of passing a node, and about the bytes that one takes with its plan.
const VISIT_WORK: u64 = 2;
const NODE_BYTES: usize = 500;

type NodeId = usize;

pub(crate) struct CouplingSearch<'a> {
    horizon: &'a Horizon,
    amounts: Amounts,
    snapshots: Snapshots,
    /// The reward of one event. A pair of level `n` has the offset `−n·unit`. Without rewards, all have level 0.
    unit: Option<Rational>,
    /// For each direction, whether `v_k` moves that way with `k` in the last phase.
    trends: [bool; 2],
    nodes: Vec<Node>,
    most_nodes: usize,
    pairs: FxHashMap<(usize, Pair), NodeId>,
    /// For each goal that was begun, its checks.
    checks: Vec<(Goal, Vec<NodeId>)>,
    /// Counts the calls of `prove`.
    visit: u32,
}

struct Node {
    phase: usize,
    task: Task,
    /// `None` once it has failed.
    level: Option<u32>,
    /// It holds if those that it needs do, with their present levels.
    plan: Option<Plan>,
    /// Those whose plans need it, or once did.
    users: Vec<NodeId>,
    /// The last call that came to it.
    visit: u32,
}

#[derive(Clone, Copy)]
enum Task {
    Pair(Pair),
    Check {
        state: StateId,
        choice: usize,
        goal: Goal,
    },
}

/// A check has one move, without choices.
#[derive(Default)]
struct Plan {
    moves: Vec<JointMove>,
    drift: Option<(Direction, FunctionId)>,
    needs: Vec<NodeId>,
}

impl<'a> CouplingSearch<'a> {
    /// For a box within the horizon's region. `work` is about what the snapshots may take.
    pub fn new(horizon: &'a Horizon, part: &Region, work: u64, control: &Control) -> Self {
        let mut amounts = Amounts::new(horizon.functions.clone(), part, control);
        let drifts = horizon.first_drifts(&mut amounts.functions);
        let trends = Direction::BOTH.map(|direction| {
            drifts
                .iter()
                .all(|&drift| amounts.has_sign(drift, direction))
        });
        CouplingSearch {
            horizon,
            snapshots: Snapshots::new(horizon, part, &amounts.reference, work, control),
            unit: event_reward(horizon, &mut amounts),
            amounts,
            trends,
            nodes: Vec::new(),
            most_nodes: control.limits.memory / 2 / NODE_BYTES,
            pairs: FxHashMap::default(),
            checks: Vec::new(),
            visit: 0,
        }
    }

    /// Whether there is a proof. If the budget ends first, another call goes on from there.
    pub fn prove(&mut self, goal: Goal, budget: &mut Budget) -> Result<bool, Exhausted> {
        let Some(checks) = self.checks_of(goal, budget)? else {
            return Ok(false);
        };
        self.visit += 1;
        let mut queue = VecDeque::new();
        for id in checks {
            self.enqueue(id, &mut queue);
        }

        while let Some(id) = queue.pop_front() {
            budget.spend(VISIT_WORK + self.amounts.take_spent())?;
            if self.nodes.len() > self.most_nodes {
                return Ok(false);
            }
            if self.nodes[id].plan.is_none() && self.nodes[id].level.is_some() {
                self.solve(id, &mut queue, budget)?;
            }
            match (&self.nodes[id].plan, self.nodes[id].task) {
                (Some(plan), _) => {
                    for need in plan.needs.clone() {
                        self.enqueue(need, &mut queue);
                    }
                }
                (None, Task::Check { state, .. }) => {
                    tracing::debug!(?goal, %state, pairs = self.pairs.len(), "no coupling");
                    return Ok(false);
                }
                (None, Task::Pair(_)) => {}
            }
        }
        Ok(true)
    }

    fn enqueue(&mut self, id: NodeId, queue: &mut VecDeque<NodeId>) {
        if std::mem::replace(&mut self.nodes[id].visit, self.visit) != self.visit {
            queue.push_back(id);
        }
    }

    /// One for each choice that depends on the parameter. There are none if a final value moves the other way.
    fn checks_of(
        &mut self,
        goal: Goal,
        budget: &mut Budget,
    ) -> Result<Option<Vec<NodeId>>, Exhausted> {
        if let Some((_, checks)) = self.checks.iter().find(|(other, _)| *other == goal) {
            return Ok(Some(checks.clone()));
        }
        let horizon = self.horizon;
        budget.spend(horizon.edge_count() as u64 / 8)?;
        for &value in &horizon.values {
            let slope = self.amounts.functions.derivative(value, goal.parameter);
            if !self.amounts.has_sign(slope, goal.direction) {
                return Ok(None);
            }
        }

        let mut checks = Vec::new();
        for (index, phase) in horizon.phases.iter().enumerate() {
            for state in phase.inner_states() {
                for choice in phase.graph.choices(state) {
                    let mut functions = choice
                        .edges
                        .iter()
                        .map(|edge| edge.weight)
                        .chain([choice.reward]);
                    if functions.any(|function| {
                        horizon
                            .functions
                            .parameters(function)
                            .contains(&goal.parameter)
                    }) {
                        checks.push(self.add(
                            index,
                            Task::Check {
                                state,
                                choice: choice.index,
                                goal,
                            },
                            Some(0),
                        ));
                    }
                }
            }
        }
        self.checks.push((goal, checks.clone()));
        Ok(Some(checks))
    }

    fn add(&mut self, phase: usize, task: Task, level: Option<u32>) -> NodeId {
        self.nodes.push(Node {
            phase,
            task,
            level,
            plan: None,
            users: Vec::new(),
            visit: 0,
        });
        self.nodes.len() - 1
    }

    /// The least level that the snapshots allow.
    fn sampled_level(&self, phase: usize, pair: Pair) -> Option<u32> {
        let shortfall = self.snapshots.shortfall(phase, pair);
        if shortfall <= 0.0 {
            return Some(0);
        }
        let level = (shortfall / to_f64(self.unit.as_ref()?)).ceil();
        (level <= DEEPEST_LEVEL.into()).then_some(level as u32)
    }

    /// The level with which a pair may be assumed.
    fn level(&self, phase: usize, pair: Pair) -> Option<u32> {
        match self.pairs.get(&(phase, pair)) {
            _ if pair.0 == pair.1 => Some(0),
            Some(&id) => self.nodes[id].level,
            None => self.sampled_level(phase, pair),
        }
    }

    fn node_of(&mut self, phase: usize, pair: Pair) -> NodeId {
        if let Some(&id) = self.pairs.get(&(phase, pair)) {
            return id;
        }
        let id = self.add(phase, Task::Pair(pair), self.sampled_level(phase, pair));
        self.pairs.insert((phase, pair), id);
        id
    }

    /// Gives a node a plan, with a lower offset if need be, or else lets it fail.
    fn solve(
        &mut self,
        id: NodeId,
        queue: &mut VecDeque<NodeId>,
        budget: &mut Budget,
    ) -> Result<(), Exhausted> {
        let Node { phase, task, .. } = self.nodes[id];
        while let Some(level) = self.nodes[id].level {
            let plan = match task {
                Task::Pair(pair) => self.plan_pair(phase, pair, level, budget)?,
                Task::Check {
                    state,
                    choice,
                    goal,
                } => self.plan_check(phase, state, choice, goal, budget)?,
            };
            if let Some(plan) = plan {
                for &need in &plan.needs {
                    self.nodes[need].users.push(id);
                }
                self.nodes[id].plan = Some(plan);
                return Ok(());
            }

            let deepest = match task {
                Task::Pair(pair) if self.unit.is_some() => self
                    .sampled_level(phase, pair)
                    .map_or(0, |level| level + SPARE_LEVELS),
                _ => 0,
            };
            self.nodes[id].level = (level < deepest).then_some(level + 1);
            self.reopen_users(id, queue);
        }
        Ok(())
    }

    /// They come first, so that a failure reaches its check soon.
    fn reopen_users(&mut self, id: NodeId, queue: &mut VecDeque<NodeId>) {
        for user in std::mem::take(&mut self.nodes[id].users) {
            let node = &mut self.nodes[user];
            if node.plan.take_if(|plan| plan.needs.contains(&id)).is_some()
                && node.visit == self.visit
            {
                queue.push_front(user);
            }
        }
    }

    fn offset(&self, level: u32) -> Rational {
        self.unit
            .as_ref()
            .map_or(Rational::ZERO, |unit| -(unit * Rational::from(level)))
    }

    /// The evidence for some goals that were proven.
    pub fn evidence(&self, goals: &[Goal]) -> CouplingProof {
        let plan = |id: NodeId| {
            self.nodes[id]
                .plan
                .as_ref()
                .expect("all that a proof needs has a plan")
        };
        let mut coupling = CouplingProof::default();
        let mut open: Vec<NodeId> = Vec::new();
        for (goal, ids) in self.checks.iter().filter(|(goal, _)| goals.contains(goal)) {
            let mut checks = Vec::new();
            for &id in ids {
                if let Node {
                    phase,
                    task: Task::Check { choice, .. },
                    ..
                } = self.nodes[id]
                {
                    let Plan {
                        moves,
                        drift,
                        needs,
                    } = plan(id);
                    checks.push(StepCheck {
                        phase,
                        choice,
                        drift: *drift,
                        transfers: moves[0].transfers.clone(),
                    });
                    open.extend(needs);
                }
            }
            coupling.claims.push(CoupledClaim {
                parameter: goal.parameter,
                direction: goal.direction,
                checks,
            });
        }

        let mut is_written = vec![false; self.nodes.len()];
        while let Some(id) = open.pop() {
            if let Node {
                phase,
                task: Task::Pair(pair),
                level: Some(level),
                ..
            } = self.nodes[id]
                && !std::mem::replace(&mut is_written[id], true)
            {
                coupling.pairs.push(CoupledPair {
                    phase,
                    pair,
                    offset: self.offset(level),
                    moves: plan(id).moves.clone(),
                });
                open.extend(&plan(id).needs);
            }
        }
        coupling.functions = weights(&coupling)
            .into_iter()
            .map(|id| (id, self.amounts.functions[id].clone()))
            .collect();
        coupling
    }
}

/// Those that a coupling refers to.
fn weights(coupling: &CouplingProof) -> BTreeSet<FunctionId> {
    let checks = coupling.claims.iter().flat_map(|claim| &claim.checks);
    let moves = coupling.pairs.iter().flat_map(|pair| &pair.moves);
    let transfers = checks
        .clone()
        .flat_map(|check| &check.transfers)
        .chain(moves.flat_map(|joint| &joint.transfers));
    let drifts = checks.filter_map(|check| Some(check.drift?.1));
    transfers
        .map(|&Transfer(_, weight)| weight)
        .chain(drifts)
        .collect()
}

/// A guess at what one event earns: the least constant ratio of a parametric reward to a weight beside it, or else 1.
fn event_reward(horizon: &Horizon, amounts: &mut Amounts) -> Option<Rational> {
    let mut beside = BTreeSet::new();
    for graph in horizon.phases.iter().map(|phase| &phase.graph) {
        let earning = (0..graph.rewards().len()).map(|index| graph.choice(index));
        for choice in earning.filter(|choice| choice.reward != FunctionId::ZERO) {
            beside.insert((choice.reward, FunctionId::ONE));
            beside.extend(choice.edges.iter().map(|edge| (choice.reward, edge.weight)));
        }
    }
    let ratio = |&(reward, weight): &(FunctionId, FunctionId)| {
        let functions = &mut amounts.functions;
        let ratio = functions
            .div(reward, weight)
            .filter(|_| !functions.is_constant(reward))?;
        let ratio = functions[ratio].as_constant()?;
        Some(ratio.clone().max(-ratio))
    };
    (!beside.is_empty()).then(|| {
        beside
            .iter()
            .filter_map(ratio)
            .min()
            .unwrap_or(Rational::ONE)
    })
}
