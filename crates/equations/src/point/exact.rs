//! Exact values and derivatives, and the questions that turn to them when an enclosure leaves the answer open.
//!
//! Where choices are tied the value has a kink. Its derivative from the right is then the best derivative of any
//! optimal scheduler: the value of a second decision process, with the optimal choices and their `g(s,a)` as rewards.

use std::cmp::Ordering;

use dashu_base::BitTest;
use monoprob_algebra::{Budget, Function, ParameterId, Rational, Region, sign_of, to_f64};
use monoprob_model::{Choice, StateId};

use super::policy::improve;
use super::{Chain, Solution, Solver};
use crate::Formulas;
use crate::linear::{Factors, Meter, Program};

/// The charge for eliminating a system that floats leave to iteration. Only a large budget gets that far.
const DENSE_ELIMINATION: u64 = 2_000_000_000;

/// An operation on fractions is dominated by a greatest common divisor.
fn meter(budget: &mut Budget) -> Meter<'_, Rational> {
    let cost = |value: &Rational| {
        let words = (value.numerator().bit_len() + value.denominator().bit_len()) as u64 / 128;
        4 + 8 * words + words * words / 8
    };
    Meter::budgeted(budget, cost)
}

impl Solver {
    fn direct_program(&self, budget: &mut Budget) -> Option<&Program> {
        if !self.program.iterates() {
            return Some(&self.program);
        }
        budget.spend(DENSE_ELIMINATION).ok()?;
        if let Some(program) = self.cache.direct.get() {
            return Some(program);
        }
        let program = Program::new(&self.system.graph, false, &self.control()).ok()?;
        Some(self.cache.direct.get_or_init(|| program))
    }

    fn solve_exactly<'a>(
        &'a self,
        formulas: &'a Formulas<Rational>,
        point: &[Rational],
        budget: &mut Budget,
    ) -> Option<Solution<'a, Rational>> {
        let program = self.direct_program(budget)?;
        let evaluation = |f: &Function| 4 * f.size() as u64 + f.total_degree();
        budget
            .spend(self.functions.iter().map(evaluation).sum())
            .ok()?;

        let mut chain = self.first_chain(formulas.evaluate(point)?);
        // Any scheduler that reaches a sink will do as a start, and that of floats is mostly optimal already.
        if !self.graph.is_chain()
            && let Some(guess) = self.at_wide(&point.iter().map(to_f64).collect::<Vec<_>>())
        {
            chain.policy = guess.chain.policy;
        }
        Solution::optimal(self, program, chain, (formulas, point), &mut meter(budget))
    }

    /// The exact value, unless the budget ends first or an irrational constant occurs.
    pub fn exact(&self, point: &[Rational], budget: &mut Budget) -> Option<Rational> {
        if !self.is_rational() {
            return None;
        }
        self.exact_as_written(point, budget)
    }

    /// The value if the irrational constants were just what the point says.
    pub(super) fn exact_as_written(
        &self,
        point: &[Rational],
        budget: &mut Budget,
    ) -> Option<Rational> {
        Some(self.solve_exactly(&self.formulas(), point, budget)?.value())
    }

    /// The exact derivatives from the right, in the order of `parameters`, unless the budget ends first.
    pub fn exact_slopes(
        &self,
        point: &[Rational],
        parameters: &[ParameterId],
        budget: &mut Budget,
    ) -> Option<Vec<Rational>> {
        self.one_sided_slopes(point, parameters, true, budget)
    }

    fn one_sided_slopes(
        &self,
        point: &[Rational],
        parameters: &[ParameterId],
        from_right: bool,
        budget: &mut Budget,
    ) -> Option<Vec<Rational>> {
        if !self.is_rational() {
            return None;
        }
        let formulas = self.formulas();
        let solution = self.solve_exactly(&formulas, point, budget)?;
        let owners = self.optimal_choices(&solution);
        let is_tied = owners.iter().flatten().count() > self.system.inner_states().len();
        if !is_tied {
            let mut visits = solution.start();
            let mut meter = meter(budget);
            solution
                .factors
                .solve_transposed(&solution.chain, &mut visits, &mut meter)?;
            meter.pay(&solution.value(), 4 * self.graph.edge_count())?;
            let gradient = solution.gradient_from(&visits)?;
            return Some(
                parameters
                    .iter()
                    .map(|p| gradient[p.index()].clone())
                    .collect(),
            );
        }

        // A step to the left is a step to the right along the negated parameter.
        let along = |slope: Rational| if from_right { slope } else { -slope };
        let jacobian = formulas.jacobian(point)?;
        let mut slopes = Vec::with_capacity(parameters.len());
        for &parameter in parameters {
            let local_slope = |choice: Choice| {
                let mut sum = Rational::ZERO;
                for (function, factor) in solution.terms(owners[choice.index]?, choice) {
                    if let Some(slope) = jacobian.slope(function, parameter) {
                        sum += slope * &factor;
                    }
                }
                Some(along(sum))
            };
            slopes.push(along(self.best_total(
                solution.chain.clone(),
                local_slope,
                budget,
            )?));
        }
        Some(slopes)
    }

    /// For each choice, its state if it is optimal there.
    fn optimal_choices(&self, solution: &Solution<Rational>) -> Vec<Option<StateId>> {
        let mut owners = vec![None; self.graph.choice_count()];
        for state in self.system.inner_states() {
            for choice in self.graph.choices(state) {
                if choice.index == solution.choice(state)
                    || solution.advantage(state, choice).is_zero()
                {
                    owners[choice.index] = Some(state);
                }
            }
        }
        owners
    }

    /// The best expected total of `reward`, among the choices that have one. The sinks count 0.
    fn best_total(
        &self,
        mut chain: Chain<Rational>,
        reward: impl Fn(Choice) -> Option<Rational>,
        budget: &mut Budget,
    ) -> Option<Rational> {
        let mut factors = Factors::new(self.direct_program(budget)?);
        loop {
            let mut totals: Vec<_> = self
                .graph
                .states()
                .map(|state| reward(chain.choice(state)).unwrap_or_default())
                .collect();
            factors.factor(&chain, &mut meter(budget))?;
            factors.solve(&chain, &mut totals, &mut meter(budget))?;
            if !improve(self, &mut chain, &mut totals, &reward) {
                return Some(totals.swap_remove(self.system.initial.index()));
            }
        }
    }

    /// The proven signs of the derivatives from the right at a point of the region, in the order of `parameters`. The
    /// budget is for exact arithmetic, if that is needed.
    ///
    /// Where the region ends to the right, a kink's right side says nothing about it. A sign is then given only if the
    /// derivative from the left has it too.
    pub fn slope_signs(
        &self,
        region: &Region,
        point: &[Rational],
        parameters: &[ParameterId],
        budget: &mut Budget,
    ) -> Vec<Option<Ordering>> {
        let gradient = self.enclose_gradient(point);
        let mut signs: Vec<_> = parameters
            .iter()
            .map(|p| gradient.as_ref()?[p.index()].sign())
            .collect();
        let mut exact_signs = |positions: &[usize], from_right| {
            let listed: Vec<_> = positions.iter().map(|&at| parameters[at]).collect();
            if listed.is_empty() {
                return Vec::new();
            }
            match self.one_sided_slopes(point, &listed, from_right, budget) {
                Some(slopes) => slopes.iter().map(|slope| Some(sign_of(slope))).collect(),
                None => vec![None; listed.len()],
            }
        };
        let mut open: Vec<_> = (0..signs.len()).filter(|&at| signs[at].is_none()).collect();
        for (&at, sign) in open.iter().zip(exact_signs(&open, true)) {
            signs[at] = sign;
        }

        // Only a sign that took exact arithmetic can be that of a kink.
        open.retain(|&at| {
            !self.graph.is_chain()
                && signs[at].is_some()
                && region.ends_at(point, parameters[at], true)
        });
        for (&at, left) in open.iter().zip(exact_signs(&open, false)) {
            // The two sides enclose the derivatives of all optimal schedulers, unless a filter opposes those.
            let counts =
                self.system.opposed.is_none() || !region.ends_at(point, parameters[at], false);
            if !counts || left != signs[at] {
                signs[at] = None;
            }
        }
        signs
    }
}
