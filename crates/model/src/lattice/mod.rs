//! Orders on the program's variables, which need no list of pairs.
//!
//! A *shift* stands for all pairs of states whose variables differ by one vector, such as one more customer in the first
//! queue. The pairs are those of a coupling for every horizon: `v_k(a) − v_k(b)` is at least the shift's offset, by induction
//! on `k`. Nothing is kept for a pair. Its two rows are matched by a fixed rule whenever it is verified.
//!
//! This works on the operator's own chain. A value without a bound, and a long-run average, are limits of those with one.

pub(crate) mod chain;
mod matching;
mod order;

use monoprob_algebra::{FunctionId, ParameterId, SignProver};

use crate::evidence::{Direction, Pair, Shift};
use crate::{Control, Edge, Problem, StateId};
use chain::Chain;
use matching::Matching;
use order::Order;

/// An operator's chain, with the shifts that are assumed. If all their pairs hold, so does each claim that passes.
pub struct Lattice<'a> {
    chain: Chain<'a>,
    order: Order,
    matching: Matching,
}

impl<'a> Lattice<'a> {
    /// The most shifts of one proof.
    pub const MOST_SHIFTS: usize = 256;

    /// The prover must be for the problem's region. A refusal says why the rule does not apply.
    pub fn new(
        problem: &'a Problem,
        prover: &'a mut SignProver,
        control: &'a Control,
    ) -> Result<Self, &'static str> {
        let operator = problem
            .operator
            .as_deref()
            .ok_or("this is no operator of the property")?;
        if problem.is_infinite() {
            return Err("the value is infinite");
        }
        Ok(Lattice {
            chain: Chain::new(operator, &problem.chart, prover, control)?,
            order: Order::new(operator).ok_or("the variables do not tell the states apart")?,
            matching: Matching::default(),
        })
    }

    pub fn states(&self) -> impl Iterator<Item = StateId> + use<> {
        (0..self.chain.operator.graph.state_count() as u32).map(StateId)
    }

    /// Takes these in the place of the earlier ones.
    pub fn assume(&mut self, shifts: &[Shift]) {
        self.order.assume(shifts, &mut self.chain.functions);
    }

    /// The state with these variables less those of a shift, by its position.
    pub fn below(&self, state: StateId, shift: usize) -> Option<StateId> {
        self.order
            .moved(state, self.order.steps[shift].key.wrapping_neg())
    }

    pub fn above(&self, state: StateId, shift: usize) -> Option<StateId> {
        self.order.moved(state, self.order.steps[shift].key)
    }

    /// A number that is the same for two pairs if their variables differ alike, and almost never otherwise.
    pub fn displacement(&self, pair: Pair) -> u64 {
        self.order.displacement(pair)
    }

    /// The first shift whose pair does not hold, with this state as the upper one.
    pub fn failing_shift(&mut self, state: StateId) -> Option<usize> {
        (0..self.order.steps.len()).find(|&shift| {
            let below = self.below(state, shift);
            below.is_some_and(|below| !self.holds(Pair(state, below), shift))
        })
    }

    /// Whether one pair of a shift holds at the start, and still does after a step if all pairs did before it.
    pub fn holds(&mut self, pair @ Pair(a, b): Pair, shift: usize) -> bool {
        let offset = self.order.steps[shift].offset;
        let chain = &mut self.chain;
        if chain.is_evident(pair) && chain.is_at_least(FunctionId::ZERO, offset) {
            return true;
        }
        let lead = chain.functions.sub(chain.start(a), chain.start(b));
        if !chain.is_at_least(lead, offset) {
            return false;
        }

        let earned = chain.functions.sub(chain.reward(a), chain.reward(b));
        [false, true].into_iter().any(|meets_first| {
            let matching = &mut self.matching;
            matching.meets_first = meets_first;
            matching.upper.clear();
            matching.lower.clear();
            matching.upper.extend(chain.moves(a));
            matching.lower.extend(chain.moves(b));
            matching.keeps(pair, offset, earned, chain, &mut self.order)
        })
    }

    /// Whether the derivative of the start and of each state's step has the direction's sign, given all pairs.
    pub fn shows(&mut self, parameter: ParameterId, direction: Direction) -> bool {
        let Some(slopes) = self.chain.slopes(parameter, direction) else {
            return false;
        };
        self.order.follow_long_chains(true);
        let passes = self.states().all(|state| self.passes(state, &slopes));
        self.order.follow_long_chains(false);
        passes
    }

    /// The moves whose rates grow are matched with those whose rates fall, like two rows of the same state.
    fn passes(&mut self, state: StateId, slopes: &[FunctionId]) -> bool {
        let chain = &mut self.chain;
        let slope = |function: FunctionId| slopes[function.index()];
        if chain.control.is_stopped()
            || !chain.is_at_least(slope(chain.start(state)), FunctionId::ZERO)
        {
            return false;
        }

        self.matching.upper.clear();
        self.matching.lower.clear();
        for Edge { to, weight } in chain.moves(state) {
            let weight = slope(weight);
            if weight == FunctionId::ZERO {
                continue;
            }
            let negated = chain.functions.neg(weight);
            if chain.is_at_least(weight, FunctionId::ZERO) {
                self.matching.upper.push(Edge { to, weight });
            } else if chain.is_at_least(negated, FunctionId::ZERO) {
                self.matching.lower.push(Edge {
                    to,
                    weight: negated,
                });
            } else {
                return false;
            }
        }
        let earned = slope(chain.reward(state));
        self.matching.keeps(
            Pair(state, state),
            FunctionId::ZERO,
            earned,
            chain,
            &mut self.order,
        )
    }
}
