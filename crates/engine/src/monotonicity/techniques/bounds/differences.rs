//! Lower bounds on differences of values, on a whole box.
//!
//! Parameter lifting bounds `x(a)` and `x(b)` apart, so their difference pays for the whole range of each. Here the two
//! states step together, with the same parameter values, and are matched so that they stay alike.
//!
//! Samples choose the moves and the matchings, and pairs are explored in the order of what they may still gain. All
//! bounds come from the outward-rounded steps of [`Stepper`].

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use monoprob_algebra::FunctionId;
use monoprob_model::differences::{LeastAffine, Sides, Stepper};
use monoprob_model::evidence::{DifferenceBound, Leg, PaceRatio, Pair, Plan, Side};
use monoprob_model::{Edge, StateId, System};
use rustc_hash::FxHashMap;

use crate::monotonicity::combination::pace_ratios;
use crate::monotonicity::comparison::choice_groups;
use crate::monotonicity::goals::Goal;
use crate::monotonicity::local::Occurrence;
use crate::monotonicity::samples::Samples;

/// The most cells in one plan.
const LARGEST_PLAN: usize = 10_000;
/// The work of making a plan, besides that for its cells.
const PLAN_WORK: u64 = 8;
/// Iterations end once no bound moves by more than this share of its size.
const SETTLED: f64 = 1e-6;
/// A pair is explored only if samples promise a gain of this share.
const WORTH_EXPLORING: f64 = 1e-4;
/// Two routes whose promises differ by less than this share are tied.
const TIE: f64 = 1e-9;
/// Matching two states is taken to lose this share of their mean difference, besides its variation.
const LOSS_OF_MEAN: f64 = 1e-3;

type NodeId = u32;

struct Node {
    pair: Pair,
    /// What holds without a step.
    floor: f64,
    /// Present once the pair is explored.
    step: Option<(Vec<Leg>, LeastAffine<NodeId>)>,
    is_explored: bool,
}

/// An unexplored pair. Floats that are not negative have the order of their bits.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Prospect {
    gain_bits: u64,
    node: NodeId,
    /// The probability of meeting the pair.
    probability_bits: u64,
}

/// What the two targets of a cell have in common. The first field counts most.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Likeness {
    same_weight: bool,
    same_state: bool,
}

/// A way for one or both states of a pair to step.
struct Route {
    /// The bound that it would give if the samples were the truth.
    promise: f64,
    legs: Vec<Leg>,
    bound: LeastAffine<Pair>,
}

/// The bound on `g` for each occurrence of a goal's parameter.
pub(super) struct Slopes {
    pub goal: Goal,
    pub plans: Vec<Plan>,
    /// Each with the index of its choice.
    bounds: Vec<(usize, LeastAffine<NodeId>)>,
}

pub(super) struct DifferenceSearch<'a> {
    system: &'a System,
    samples: &'a Samples,
    pub stepper: Stepper<'a>,
    is_known: &'a mut dyn FnMut(Pair) -> bool,
    ids: FxHashMap<Pair, NodeId>,
    nodes: Vec<Node>,
    /// For each node, the best bound so far.
    least: Vec<f64>,
    paces: FxHashMap<[Vec<FunctionId>; 2], Option<PaceRatio>>,
    frontier: BinaryHeap<Prospect>,
}

impl<'a> DifferenceSearch<'a> {
    /// `is_known` tells the pairs that are proven.
    pub fn new(
        system: &'a System,
        stepper: Stepper<'a>,
        samples: &'a Samples,
        is_known: &'a mut dyn FnMut(Pair) -> bool,
    ) -> Self {
        DifferenceSearch {
            system,
            samples,
            stepper,
            is_known,
            ids: FxHashMap::default(),
            nodes: Vec::new(),
            least: Vec::new(),
            paces: FxHashMap::default(),
            frontier: BinaryHeap::new(),
        }
    }

    /// Writes `g` in terms of differences, whose pairs become the first to explore. Each counts as much as its state
    /// is visited.
    pub fn slopes(
        &mut self,
        goal: Goal,
        occurrences: &[Occurrence],
        visits: &[f64],
    ) -> Option<Slopes> {
        let mut slopes = Slopes {
            goal,
            plans: Vec::new(),
            bounds: Vec::new(),
        };
        for occurrence in occurrences {
            let choice = self.system.graph.choice(occurrence.choice as usize);
            let sides =
                self.stepper
                    .slope(occurrence.state, choice, goal.parameter, goal.direction)?;
            let (plan, bound) = self.matched(&sides)?;
            slopes.bounds.push((
                choice.index,
                self.numbered(bound, visits[occurrence.state.index()].abs()),
            ));
            slopes.plans.push(plan);
        }
        Some(slopes)
    }

    /// For each choice, the bound on `g` that the differences give by now.
    pub fn pushes(&self, slopes: &Slopes) -> Vec<f64> {
        let mut pushes = vec![0.0; self.system.graph.choice_count()];
        for (choice, bound) in &slopes.bounds {
            pushes[*choice] = bound.at(|id| self.least[id as usize]);
        }
        pushes
    }

    /// Gives the most promising pairs a step, until only `reserve` is left of the budget.
    pub fn explore(&mut self, reserve: u64) {
        while self.stepper.budget.left() > reserve
            && let Some(prospect) = self.frontier.pop()
        {
            let id = prospect.node as usize;
            if std::mem::replace(&mut self.nodes[id].is_explored, true) {
                continue;
            }
            if let Some(Route { legs, bound, .. }) = self.best_route(self.nodes[id].pair) {
                let bound = self.numbered(bound, f64::from_bits(prospect.probability_bits));
                self.nodes[id].step = Some((legs, bound));
            }
        }
    }

    /// Raises the bounds from their floors, the latest pairs first. Every value on the way is a true bound.
    pub fn settle(&mut self, work: u64) {
        // A unit of work is about sixteen terms, and a node counts as four.
        let steps = self.nodes.iter().filter_map(|node| node.step.as_ref());
        let terms: usize = steps.map(|(_, bound)| bound.terms.len()).sum();
        let sweep = 1 + (terms + 4 * self.nodes.len()) as u64 / 16;

        tracing::debug!(
            pairs = self.nodes.len(),
            waiting = self.frontier.len(),
            sweeps = work / sweep,
            "settling differences"
        );
        for _ in 0..work / sweep {
            let mut moved = false;
            for (id, node) in self.nodes.iter().enumerate().rev() {
                let Some((_, step)) = &node.step else {
                    continue;
                };
                let least = step.at(|other| self.least[other as usize]);
                moved |= least - self.least[id] > SETTLED * least.abs();
                self.least[id] = self.least[id].max(least);
            }
            if !moved || self.stepper.budget.spend(sweep).is_err() {
                return;
            }
        }
    }

    /// The bounds that are better than what holds without a step.
    pub fn into_bounds(self) -> Vec<DifferenceBound> {
        let mut bounds = Vec::new();
        for (node, least) in self.nodes.into_iter().zip(self.least) {
            if let Some((legs, _)) = node.step
                && least > node.floor
            {
                bounds.push(DifferenceBound(node.pair, least, legs));
            }
        }
        bounds
    }

    /// The node of a pair that is met with this probability. It is queued if samples promise a gain.
    fn node(&mut self, pair: Pair, probability: f64) -> NodeId {
        let id = *self.ids.entry(pair).or_insert(self.nodes.len() as NodeId);
        if id as usize == self.nodes.len() {
            let mut floor = self.stepper.span(pair).lo();
            if floor < 0.0 && !self.samples.refute(pair) && (self.is_known)(pair) {
                floor = 0.0;
            }
            self.nodes.push(Node {
                pair,
                floor,
                step: None,
                is_explored: false,
            });
            self.least.push(floor);
        }

        let node = &self.nodes[id as usize];
        if node.is_explored {
            return id;
        }
        let sampled = self.samples.difference(pair).least;
        let gain = sampled - node.floor;
        if gain > WORTH_EXPLORING * sampled.abs() {
            self.frontier.push(Prospect {
                gain_bits: (probability * gain).to_bits(),
                node: id,
                probability_bits: probability.to_bits(),
            });
        }
        id
    }

    /// Replaces the bound's pairs by their nodes. Each counts as met with its greatest weight at any vertex.
    fn numbered(&mut self, bound: LeastAffine<Pair>, probability: f64) -> LeastAffine<NodeId> {
        let mut weights: Vec<(Pair, f64)> = bound.terms.clone();
        weights.sort_unstable_by(|(a, of_a), (b, of_b)| a.cmp(b).then(of_b.total_cmp(of_a)));
        weights.dedup_by_key(|(pair, _)| *pair);
        let ids: Vec<NodeId> = weights
            .iter()
            .map(|&(pair, weight)| self.node(pair, probability * weight))
            .collect();
        bound.map(|pair| ids[weights.partition_point(|&(other, _)| other < pair)])
    }

    /// A plan for matching two sides, and the bound that it gives.
    fn matched(&mut self, sides: &Sides) -> Option<(Plan, LeastAffine<Pair>)> {
        let [upper, lower] = &sides.targets;
        let cells = upper.len() * lower.len();
        if cells > LARGEST_PLAN {
            return None;
        }
        self.stepper
            .budget
            .spend(PLAN_WORK + 2 * cells as u64)
            .ok()?;
        let mut plan = self.cells_by_merit(sides);
        let bound = self.stepper.matched(sides, &plan)?;

        // The certificate needs only the cells that got something.
        let mut used: Vec<Pair> = bound.terms.iter().map(|&(pair, _)| pair).collect();
        used.sort_unstable();
        plan.retain(|&(i, j)| {
            used.binary_search(&Pair(upper[i as usize], lower[j as usize]))
                .is_ok()
        });
        Some((plan, bound))
    }

    /// Equal weights go first, as they match at every vertex, and then equal states. Then come the cells whose
    /// difference varies least, which is all that a plan can lose. Any order is sound, as the stepper does the matching.
    fn cells_by_merit(&self, sides: &Sides) -> Plan {
        let [upper, lower] = &sides.targets;
        let [upper_signatures, lower_signatures] =
            [0, 1].map(|side| weight_signatures(sides, side));
        // A signature of 0 is that of a target with no weight on this side.
        let mut cells = Vec::new();
        for i in (0..upper.len()).filter(|&i| upper_signatures[i] > 0.0) {
            for j in (0..lower.len()).filter(|&j| lower_signatures[j] > 0.0) {
                let sampled = self.samples.difference(Pair(upper[i], lower[j]));
                let likeness = Likeness {
                    same_weight: upper_signatures[i] == lower_signatures[j],
                    same_state: upper[i] == lower[j],
                };
                let loss = sampled.mean - sampled.least + LOSS_OF_MEAN * sampled.mean.abs();
                cells.push((Reverse(likeness), loss, (i as u32, j as u32)));
            }
        }
        cells.sort_by(|(a, loss_a, _), (b, loss_b, _)| a.cmp(b).then(loss_a.total_cmp(loss_b)));
        cells.into_iter().map(|(_, _, cell)| cell).collect()
    }

    /// Both states step, or one of them. The earlier way wins a tie, since states that move together stay alike.
    fn best_route(&mut self, pair: Pair) -> Option<Route> {
        let mut best: Option<Route> = None;
        for movers in [[true, true], [true, false], [false, true]] {
            let Some(route) = self.route(pair, movers) else {
                continue;
            };
            if best
                .as_ref()
                .is_none_or(|best| route.promise > best.promise + TIE * best.promise.abs())
            {
                best = Some(route);
            }
        }
        best
    }

    /// The best leg for each combination of choices that must be answered, when the named states move.
    fn route(&mut self, pair @ Pair(a, b): Pair, [a_moves, b_moves]: [bool; 2]) -> Option<Route> {
        let of_first = self.options(a, Side::Lower, a_moves)?;
        let of_second = self.options(b, Side::Upper, b_moves)?;
        let mut route = Route {
            promise: f64::INFINITY,
            legs: Vec::new(),
            bound: LeastAffine::default(),
        };
        for firsts in &of_first {
            for seconds in &of_second {
                let choices = firsts
                    .iter()
                    .flat_map(|&i| seconds.iter().map(move |&j| (i, j)));
                let legs = choices.filter_map(|(i, j)| self.leg(pair, i, j));
                let best = legs.max_by(|a, b| a.promise.total_cmp(&b.promise))?;
                route.promise = route.promise.min(best.promise);
                route.legs.extend(best.legs);
                route.bound.append(best.bound);
            }
        }
        Some(route)
    }

    /// The [`choice_groups`] of a state that moves, or the one option `None` of a state that stays. A sink cannot move.
    fn options(&self, state: StateId, side: Side, moves: bool) -> Option<Vec<Vec<Option<u32>>>> {
        if !moves {
            return Some(vec![vec![None]]);
        }
        if state.is_sink() {
            return None;
        }
        let groups = choice_groups(self.system, state, side).into_iter();
        Some(groups.map(|group| group.map(Some).collect()).collect())
    }

    /// The route of one leg, on which each state takes the choice at this position, or stays.
    fn leg(
        &mut self,
        pair @ Pair(a, b): Pair,
        first: Option<u32>,
        second: Option<u32>,
    ) -> Option<Route> {
        let graph = &self.system.graph;
        let edges = |state, position: Option<u32>| {
            Some(graph.choices(state).nth(position? as usize)?.edges)
        };
        let pace = match (edges(a, first), edges(b, second)) {
            (Some(upper), Some(lower)) => self.pace([upper, lower]),
            _ => None,
        };
        let mut leg = Leg {
            first,
            second,
            pace,
            plan: Vec::new(),
        };
        let sides = self.stepper.pair(pair, &leg)?;
        let (plan, bound) = self.matched(&sides)?;
        leg.plan = plan;
        self.stepper.budget.spend(bound.terms.len() as u64).ok()?;
        Some(Route {
            promise: bound.at(|pair| self.samples.difference(pair).least),
            legs: vec![leg],
            bound,
        })
    }

    /// The pace at which two rows with different denominators take most of their equal rates together.
    fn pace(&mut self, rows @ [upper, lower]: [&[Edge]; 2]) -> Option<PaceRatio> {
        let functions = &self.system.functions;
        if upper
            .iter()
            .chain(lower)
            .all(|edge| functions[edge.weight].is_polynomial())
        {
            return None;
        }
        let key = rows.map(|edges| edges.iter().map(|edge| edge.weight).collect());
        let pace = self.paces.entry(key).or_insert_with(|| {
            let ([of_upper, of_lower], ratios) = pace_ratios(upper, lower, functions);
            let best = ratios.into_iter().next()?;
            (of_upper != of_lower).then_some(PaceRatio(best))
        });
        pace.clone()
    }
}

/// A number for each weight of one side. Sums over the vertices with uneven factors tell weights apart well enough.
fn weight_signatures(sides: &Sides, side: usize) -> Vec<f64> {
    let mut sums = vec![0.0; sides.targets[side].len()];
    for vertex in 0..sides.vertex_count() {
        for (sum, amount) in sums.iter_mut().zip(sides.amounts(vertex, side)) {
            *sum += amount.lo() / (1.5 + vertex as f64);
        }
    }
    sums
}
