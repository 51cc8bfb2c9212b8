//! Exact bounds under one scheduler, from running the elimination on functions.
//!
//! This decides a bound that a decision process meets exactly, which no rounded vector can. The scheduler's values
//! are a bound at once in the states that choose against it. In the others, no other choice may cross them.

use monoprob_algebra::{Budget, Function, ParameterId, Relation, SignProver};
use monoprob_model::Optimum;
use monoprob_model::evidence::{Bound, Side};

use super::{Chain, Solution, Solver};
use crate::linear::Meter;

impl Solver {
    /// Whether the scheduler that takes these choices, one for each state, proves the bound on the prover's region.
    pub fn scheduler_shows(
        &self,
        choices: &[u32],
        bound: &Bound,
        prover: &mut SignProver,
        budget: &mut Budget,
    ) -> bool {
        let Some(solution) = self.symbolic(choices, budget) else {
            return false;
        };
        let Ok(margin) = bound.margin(&solution.value(), budget) else {
            return false;
        };
        if !prover.holds(&margin, bound.relation(), budget) {
            return false;
        }

        let towards = match bound.side {
            Side::Upper => Optimum::Max,
            Side::Lower => Optimum::Min,
        };
        let states = self.system.inner_states();
        for state in states.filter(|&state| self.system.optimum_at(state) == towards) {
            let choices = self.graph.choices(state);
            for other in choices.filter(|choice| choice.index != solution.choice(state)) {
                let gain = solution.advantage(state, other);
                let slack = if bound.side == Side::Upper {
                    -&gain
                } else {
                    gain
                };
                if budget.spend(cost(&slack)).is_err()
                    || !prover.holds(&slack, Relation::NonNegative, budget)
                {
                    return false;
                }
            }
        }
        true
    }

    /// Fails if the scheduler does not reach a sink, since a divisor is then zero.
    pub(super) fn symbolic(
        &self,
        choices: &[u32],
        budget: &mut Budget,
    ) -> Option<Solution<'_, Function>> {
        let is_own = |(state, &choice)| self.graph.choice_range(state).contains(&(choice as usize));
        if choices.len() != self.graph.state_count()
            || !self.graph.states().zip(choices).all(is_own)
        {
            return None;
        }
        budget.spend(10 * self.work()).ok()?;
        let chain = Chain {
            graph: &self.graph,
            policy: choices.to_vec(),
            weights: self.functions.to_vec(),
        };
        let point: Vec<_> = ParameterId::all(self.system.parameter_count)
            .map(Function::parameter)
            .collect();
        let formulas = self.cache.symbols.get_or_init(|| self.formulas());
        let meter = &mut Meter::budgeted(budget, cost);
        Solution::new(self, &self.program, chain, (formulas, &point), meter)
    }
}

/// A sum multiplies out the factors of both sides.
fn cost(function: &Function) -> u64 {
    let factors = function
        .factors()
        .filter(|(factor, _)| factor.terms().len() > 1);
    let length: u64 = factors
        .map(|(factor, exponent)| factor.terms().len() as u64 * u64::from(exponent.unsigned_abs()))
        .sum();
    20 + length.saturating_mul(length)
}
