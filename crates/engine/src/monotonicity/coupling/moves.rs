//! Finds the moves of one pair, and the transfers of one check, over the pairs that may be assumed.

use monoprob_algebra::{Budget, Exhausted, FunctionId};
use monoprob_model::evidence::{Direction, JointMove, Pair, Transfer};
use monoprob_model::{Choice, Edge, Optimum, StateId};

use super::matching::Matching;
use super::{CouplingSearch, Plan};
use crate::monotonicity::goals::Goal;

/// The costs of an outcome. One that cannot be assumed outweighs all, and then comes its level.
const FORBIDDEN: i64 = 1 << 40;
const PER_LEVEL: i64 = 1 << 16;
/// The rest keeps the set small: it prefers pairs that are in it, and states that stay close.
const NEW_PAIR: i64 = 4;
const FAR_APART: f64 = 16.0;
/// It also prefers to match weights of which the same one is the smaller on the whole box.
const UNLIKE_WEIGHTS: i64 = 2;
const UNORDERED_WEIGHTS: i64 = 200;
/// The work of two rows: at least, and for each two weights.
const ROWS_WORK: u64 = 30;
const CELL_WORK: u64 = 4;
/// So many multiples of a row are tried as its drift.
const DRIFTS: usize = 4;

/// Two rows to be matched.
struct Rows {
    phase: usize,
    /// Where the two are, and stay if their weights are not matched.
    from: Pair,
    level: u32,
    edges: [Vec<Edge>; 2],
    /// What the first earns more than the second.
    gain: FunctionId,
    /// Whether one may move while the other waits.
    may_wait: bool,
}

/// Which weights may be matched.
#[derive(Clone, Copy, PartialEq)]
enum Partners {
    /// Multiples of one rate. What the two copies gain and lose then keeps its balance whatever the parameters are.
    SameEvent,
    Any,
}

impl CouplingSearch<'_> {
    fn has_trend(&self, phase: usize, direction: Direction) -> bool {
        phase + 1 == self.horizon.phases.len() && self.trends[direction.index()]
    }

    pub(super) fn plan_pair(
        &mut self,
        index: usize,
        pair: Pair,
        level: u32,
        budget: &mut Budget,
    ) -> Result<Option<Plan>, Exhausted> {
        let mut plan = Plan::default();
        if !self.holds_at_end(index, pair, level, &mut plan) {
            return Ok(None);
        }

        // The state that the optimum works for may pick a choice, and the other has to pass with all of its own.
        let phase = &self.horizon.phases[index];
        let counts = [pair.0, pair.1].map(|state| phase.graph.choice_range(state).len() as u32);
        let (picking, passing) = if phase.optimum == Optimum::Max {
            (0, 1)
        } else {
            (1, 0)
        };
        for position in 0..counts[passing] {
            let replies =
                (0..counts[picking]).map(|shift| Some((position + shift) % counts[picking]));
            let mut options: Vec<_> = replies
                .clone()
                .map(|reply| [reply, Some(position)])
                .collect();
            if self.has_trend(index, Direction::BOTH[picking]) {
                options.push([None, Some(position)]);
            }
            if self.has_trend(index, Direction::BOTH[passing]) {
                options.extend(replies.map(|reply| [reply, None]));
            }

            let options = options
                .into_iter()
                .map(|option| [option[picking], option[passing]]);
            let Some(joint) = self.first_move(index, pair, level, options, budget)? else {
                return Ok(None);
            };
            let covers_all = joint.choices[passing].is_none();
            self.adopt(index, joint, &mut plan);
            if covers_all {
                break;
            }
        }
        Ok(Some(plan))
    }

    /// Whether the pair holds for the values that its phase ends with.
    fn holds_at_end(
        &mut self,
        index: usize,
        Pair(a, b): Pair,
        level: u32,
        plan: &mut Plan,
    ) -> bool {
        let horizon = self.horizon;
        let next = &horizon.phases[index].next;
        if next.is_empty() {
            let offset = self.offset(level);
            let functions = &mut self.amounts.functions;
            let offset = functions.constant(offset);
            let difference = functions.sub(horizon.values[a.index()], horizon.values[b.index()]);
            let excess = functions.sub(difference, offset);
            return self.amounts.is_non_negative(excess);
        }
        let later = Pair(next[a.index()], next[b.index()]);
        if later.0 != later.1 {
            plan.needs.push(self.node_of(index + 1, later));
        }
        self.level(index + 1, later)
            .is_some_and(|later| later <= level)
    }

    fn adopt(&mut self, phase: usize, joint: JointMove, plan: &mut Plan) {
        for &Transfer(pair, _) in &joint.transfers {
            plan.needs.push(self.node_of(phase, pair));
        }
        plan.moves.push(joint);
    }

    fn first_move(
        &mut self,
        index: usize,
        from: Pair,
        level: u32,
        options: impl Iterator<Item = [Option<u32>; 2]>,
        budget: &mut Budget,
    ) -> Result<Option<JointMove>, Exhausted> {
        let phase = &self.horizon.phases[index];
        let row = |state: StateId, position: Option<u32>| {
            let choice =
                position.and_then(|position| phase.graph.choices(state).nth(position as usize));
            let (reward, mut edges) = choice.map_or((FunctionId::ZERO, Vec::new()), |choice| {
                (choice.reward, choice.edges.to_vec())
            });
            // In discrete time, standing still is a step like any other.
            if edges.is_empty() && phase.is_discrete() {
                edges.push(Edge {
                    to: state,
                    weight: FunctionId::ONE,
                });
            }
            (reward, edges)
        };
        for choices in options {
            let (earned, first) = row(from.0, choices[0]);
            let (forgone, second) = row(from.1, choices[1]);
            let gain = self.amounts.functions.sub(earned, forgone);
            let rows = Rows {
                phase: index,
                from,
                level,
                edges: [first, second],
                gain,
                may_wait: !phase.is_discrete(),
            };
            if let Some(transfers) = self.couple(&rows, budget)? {
                return Ok(Some(JointMove { choices, transfers }));
            }
        }
        Ok(None)
    }

    /// The weights that gain are the first row, and those that lose the second, both from the state itself.
    pub(super) fn plan_check(
        &mut self,
        phase: usize,
        state: StateId,
        choice: usize,
        goal: Goal,
        budget: &mut Budget,
    ) -> Result<Option<Plan>, Exhausted> {
        let choice = self.horizon.phases[phase].graph.choice(choice);
        for drift in self.drifts(phase, choice, goal) {
            let multiple = drift.map_or(FunctionId::ZERO, |(direction, weight)| {
                self.amounts.signed(weight, direction)
            });
            let gain = self.net_slope(choice.reward, goal, multiple);
            let mut edges = [Vec::new(), Vec::new()];
            for edge in choice.edges.iter().filter(|edge| edge.to != state) {
                let slope = self.net_slope(edge.weight, goal, multiple);
                if slope != FunctionId::ZERO {
                    let side = usize::from(self.amounts.value(slope) < 0.0);
                    edges[side].push(Edge {
                        to: edge.to,
                        weight: self.amounts.signed(slope, Direction::BOTH[side]),
                    });
                }
            }

            let rows = Rows {
                phase,
                from: Pair(state, state),
                level: 0,
                edges,
                gain,
                may_wait: true,
            };
            if let Some(transfers) = self.couple(&rows, budget)? {
                let mut plan = Plan {
                    drift,
                    ..Plan::default()
                };
                self.adopt(
                    phase,
                    JointMove {
                        choices: [None; 2],
                        transfers,
                    },
                    &mut plan,
                );
                return Ok(Some(plan));
            }
        }
        Ok(None)
    }

    /// The derivative in the goal's direction, less a multiple of the function.
    fn net_slope(&mut self, function: FunctionId, goal: Goal, multiple: FunctionId) -> FunctionId {
        let slope = self.amounts.functions.derivative(function, goal.parameter);
        let slope = self.amounts.signed(slope, goal.direction);
        let taken = self.amounts.functions.mul(function, multiple);
        self.amounts.functions.sub(slope, taken)
    }

    /// The multiples of a row that may be taken off its derivative: none, and each that cancels one of its functions.
    /// One that cancels all comes first, as it needs no pair.
    fn drifts(
        &mut self,
        phase: usize,
        choice: Choice,
        goal: Goal,
    ) -> Vec<Option<(Direction, FunctionId)>> {
        let mut drifts = vec![None];
        let mut ratios = Vec::new();
        let trends = Direction::BOTH.map(|direction| self.has_trend(phase, direction));
        if trends == [false; 2] {
            return drifts;
        }
        for function in choice
            .edges
            .iter()
            .map(|edge| edge.weight)
            .chain([choice.reward])
        {
            let slope = self.net_slope(function, goal, FunctionId::ZERO);
            let ratio = self.amounts.functions.div(slope, function);
            ratios.extend(ratio.filter(|ratio| ratios.len() < DRIFTS && !ratios.contains(ratio)));
        }

        for &ratio in ratios.iter().filter(|&&ratio| ratio != FunctionId::ZERO) {
            for direction in Direction::BOTH {
                if trends[direction.index()] && self.amounts.has_sign(ratio, direction) {
                    drifts.push(Some((direction, self.amounts.signed(ratio, direction))));
                }
            }
        }
        if ratios.len() == 1 {
            drifts.reverse();
        }
        drifts
    }

    /// The cost of each unit of weight that leads to an outcome, unless that cannot be assumed.
    fn cost(&self, rows: &Rows, outcome: Pair) -> Option<i64> {
        let level = if outcome == rows.from {
            rows.level
        } else {
            self.level(rows.phase, outcome)?
        };
        let cost = PER_LEVEL * (i64::from(level) - i64::from(rows.level));
        if outcome == rows.from || outcome.0 == outcome.1 {
            return Some(cost);
        }
        let [before, after] =
            [rows.from, outcome].map(|pair| self.snapshots.distance(rows.phase, pair).powi(2));
        let is_new = !self.pairs.contains_key(&(rows.phase, outcome));
        Some(cost + NEW_PAIR * i64::from(is_new) + (FAR_APART * after / (before + after)) as i64)
    }

    /// The cheapest matching of two rows.
    fn matching(
        &mut self,
        rows: &Rows,
        partners: Partners,
        budget: &mut Budget,
    ) -> Result<Matching, Exhausted> {
        let [firsts, seconds] = &rows.edges;
        budget.spend(ROWS_WORK + CELL_WORK * (firsts.len() * seconds.len()) as u64)?;
        let alone = |outcome| {
            if rows.may_wait {
                self.cost(rows, outcome)
            } else {
                None
            }
            .unwrap_or(FORBIDDEN)
        };
        let first_alone: Vec<i64> = firsts
            .iter()
            .map(|edge| alone(Pair(edge.to, rows.from.1)))
            .collect();
        let second_alone: Vec<i64> = seconds
            .iter()
            .map(|edge| alone(Pair(rows.from.0, edge.to)))
            .collect();

        let mut costs = Vec::new();
        for (first, first_alone) in firsts.iter().zip(first_alone) {
            for (second, second_alone) in seconds.iter().zip(&second_alone) {
                let is_one_event = self.amounts.are_proportional(first.weight, second.weight);
                if partners == Partners::SameEvent && !is_one_event {
                    costs.push(None);
                    continue;
                }
                costs.push(self.cost(rows, Pair(first.to, second.to)).map(|together| {
                    let mismatch = if is_one_event {
                        0
                    } else if self.amounts.are_comparable(first.weight, second.weight) {
                        UNLIKE_WEIGHTS
                    } else {
                        UNORDERED_WEIGHTS
                    };
                    together + mismatch - first_alone - second_alone
                }));
            }
        }
        let weights = [firsts, seconds].map(|edges| edges.iter().map(|edge| edge.weight).collect());
        let mut matching = Matching::new(weights, costs);
        matching.improve(&mut self.amounts, budget)?;
        Ok(matching)
    }

    /// Transfers that add up to two rows, and that keep their offset.
    fn couple(
        &mut self,
        rows: &Rows,
        budget: &mut Budget,
    ) -> Result<Option<Vec<Transfer>>, Exhausted> {
        if rows.may_wait
            && let Some(transfers) = self.couple_among(rows, Partners::SameEvent, budget)?
        {
            return Ok(Some(transfers));
        }
        self.couple_among(rows, Partners::Any, budget)
    }

    fn couple_among(
        &mut self,
        rows: &Rows,
        partners: Partners,
        budget: &mut Budget,
    ) -> Result<Option<Vec<Transfer>>, Exhausted> {
        let matching = self.matching(rows, partners, budget)?;
        let [firsts, seconds] = &rows.edges;
        if !rows.may_wait
            && matching
                .left
                .iter()
                .flatten()
                .any(|&left| left != FunctionId::ZERO)
        {
            return Ok(None);
        }
        let mut transfers = Vec::new();
        for (i, first) in firsts.iter().enumerate() {
            transfers.push(Transfer(Pair(first.to, rows.from.1), matching.left[0][i]));
            let together = |(j, second): (usize, &Edge)| {
                Transfer(
                    Pair(first.to, second.to),
                    matching.matched[matching.cell(i, j)],
                )
            };
            transfers.extend(seconds.iter().enumerate().map(together));
        }
        let alone = seconds.iter().zip(&matching.left[1]);
        transfers.extend(alone.map(|(second, &left)| Transfer(Pair(rows.from.0, second.to), left)));

        let mut slack = rows.gain;
        for &Transfer(outcome, weight) in transfers
            .iter()
            .filter(|transfer| transfer.1 != FunctionId::ZERO)
        {
            let level = if outcome == rows.from {
                Some(rows.level)
            } else {
                self.level(rows.phase, outcome)
            };
            let Some(level) = level.filter(|_| self.amounts.is_non_negative(weight)) else {
                return Ok(None);
            };
            if level != rows.level {
                let change = self.offset(level) - self.offset(rows.level);
                let functions = &mut self.amounts.functions;
                let change = functions.constant(change);
                let term = functions.mul(weight, change);
                slack = functions.add(slack, term);
            }
        }
        transfers.retain(|&Transfer(outcome, weight)| {
            weight != FunctionId::ZERO && outcome != rows.from && outcome.0 != outcome.1
        });
        Ok(self.amounts.is_non_negative(slack).then_some(transfers))
    }
}
