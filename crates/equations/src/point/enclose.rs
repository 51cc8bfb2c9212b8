//! Proven enclosures from one floating-point elimination.
//!
//! By the matrix-tree theorem, each entry of `(I - P)^-1` is a quotient of two polynomials with positive
//! coefficients that have degree at most one in the edges of any one row. So changing the edges of a row by a
//! relative `ε` changes every entry by at most `(1+ε)/(1-ε)`, whatever the conditioning (O'Cinneide, 1993). Rounding
//! the weights is such a change to each row. Each step of an elimination without subtraction is exact but for such a
//! change to the rows it touches, by one unit in the last place for each operation. Counting operations thus bounds
//! the relative error of every solution whose right-hand side is not negative, if nothing underflows.
//! `docs/certificates.md` derives the constants.

use std::sync::atomic::Ordering;

use monoprob_algebra::{
    Ball, Enclosure, Endpoint, Function, Number, Rational, Wide, WideEnclosure,
};
use monoprob_model::evidence::Side;
use monoprob_model::{Optimum, StateId};

use super::{Chain, Solution, Solver, chain_rule, residual};
use crate::linear::{Factors, Meter};

/// Doubles serve if no weight is less accurate than this.
const QUICK_TOLERANCE: f64 = 1e-12;
/// A weight is computed exactly if its enclosure is wider than this share, for each unit of its degree.
const WEIGHT_TOLERANCE: f64 = 1e-14;

/// A double that is not negative, and turns into "not a number" instead of underflowing.
#[derive(Clone, Copy)]
struct Normal(f64);

impl Normal {
    #[inline(always)]
    fn checked(result: f64, a: f64, b: f64) -> Normal {
        if result < f64::MIN_POSITIVE && a != 0.0 && b != 0.0 {
            std::hint::cold_path();
            return Normal(f64::NAN);
        }
        Normal(result)
    }
}

impl Number for Normal {
    fn zero() -> Self {
        Normal(0.0)
    }
    fn one() -> Self {
        Normal(1.0)
    }
    fn from_rational(value: &Rational) -> Self {
        Normal(f64::from_rational(value))
    }
    #[inline(always)]
    fn add(&self, other: &Self) -> Self {
        Normal(self.0 + other.0)
    }
    /// The error bound does not cover a difference.
    fn sub(&self, _: &Self) -> Self {
        Normal(f64::NAN)
    }
    #[inline(always)]
    fn mul(&self, other: &Self) -> Self {
        Normal::checked(self.0 * other.0, self.0, other.0)
    }
    #[inline(always)]
    fn div(&self, other: &Self) -> Option<Self> {
        (other.0 != 0.0).then(|| Normal::checked(self.0 / other.0, self.0, other.0))
    }
}

/// A solution in doubles.
struct Quick {
    weights: Vec<Enclosure>,
    /// What a computed number must be multiplied by to give the true one.
    factor: Enclosure,
    values: Vec<Normal>,
    /// Empty unless they were asked for.
    visits: Vec<Normal>,
}

impl Quick {
    fn enclose(&self, Normal(computed): Normal) -> Option<Enclosure> {
        computed
            .is_finite()
            .then(|| Enclosure::point(computed) * self.factor)
    }
}

/// Enclosures of the values of all states under one scheduler.
pub(super) struct Enclosed<'a> {
    pub chain: Chain<'a, WideEnclosure>,
    pub values: Vec<WideEnclosure>,
    /// For probabilities, one minus each value, which tells values near 1 apart. Otherwise empty.
    pub complements: Vec<WideEnclosure>,
    /// Empty unless they were asked for.
    pub visits: Vec<WideEnclosure>,
}

impl Enclosed<'_> {
    fn difference(&self, to: StateId, from: StateId) -> WideEnclosure {
        let direct = self.values[to.index()] - self.values[from.index()];
        if self.complements.is_empty() {
            direct
        } else {
            direct.meet(&(self.complements[from.index()] - self.complements[to.index()]))
        }
    }
}

/// A bound on the distance of a member from the middle, relative to the member.
fn relative_width<E: Endpoint>(value: &monoprob_algebra::Interval<E>) -> Option<E> {
    let least = if value.lo() > E::ZERO {
        value.lo()
    } else {
        -value.hi()
    };
    value.sign().map(|sign| {
        if sign.is_eq() {
            E::ZERO
        } else {
            value.width().quotient::<true>(least)
        }
    })
}

impl Solver {
    /// Encloses the factor between a computed solution and the true one, for weights with this relative error.
    fn error_factor(&self, weights: f64) -> Option<Enclosure> {
        let rows = self.graph.state_count() as f64;
        let operations = self.program.multiplications as f64
            + 8.0 * ((self.program.entries() + self.graph.edge_count()) as f64 + rows);
        // A relative change of ε costs at most 2ε/(1-ε) in the logarithm, and exp(t) <= 1 + 1.01t for small t.
        let logarithm = 2.1 * (rows * weights + operations * f64::EPSILON);
        (logarithm < 0.01)
            .then(|| Enclosure::one() + Enclosure::new(-1.01 * logarithm, 1.01 * logarithm))
    }

    /// Encloses the value at `point`. Fails only if the system cannot be solved there.
    pub fn enclose(&self, point: &[Rational]) -> Option<WideEnclosure> {
        if self.system.initial.is_sink() {
            return Some(WideEnclosure::point(
                f64::from(self.system.initial.0).into(),
            ));
        }
        if let Some(value) = self.enclose_quickly(point) {
            return value.widened();
        }
        let enclosed = self.enclose_states(point, false)?;
        let system = &self.system;
        let initial = system.initial.index();
        let value = match enclosed.complements.get(initial) {
            Some(&complement) => {
                enclosed.values[initial].meet(&(WideEnclosure::one() - complement))
            }
            None => enclosed.values[initial],
        };
        if self.is_only_optimum(&enclosed) {
            return Some(value);
        }

        // A scheduler that is not proven optimal bounds one side. Lifting on a box of one point bounds the other.
        let lifted = self.lift(&self.enclose_point(point));
        let end = |side, attained: Wide, optimum| {
            if system.opposed.is_none() && system.optimum == optimum {
                return Some(attained);
            }
            let bound = lifted.bounds(side, &self.control())[initial];
            bound.is_finite().then(|| Wide::from(bound))
        };
        let lower = end(Side::Lower, value.lo(), Optimum::Max)?;
        let upper = end(Side::Upper, value.hi(), Optimum::Min)?;
        Some(WideEnclosure::new(lower, upper))
    }

    /// The common case, in doubles: a chain without negative rewards, in which nothing underflows.
    fn solve_quickly(&self, point: &[Enclosure], with_visits: bool) -> Option<Quick> {
        if !self.is_direct() {
            return None;
        }
        let weights = self.enclosures().evaluate(point)?;
        let mut error = 0.0f64;
        for weight in &weights {
            error = error.max(relative_width(weight)?);
            if weight.lo() < 0.0 || error >= QUICK_TOLERANCE {
                return None;
            }
        }
        let factor = self.error_factor(error)?;

        let chain = self.first_chain(weights.iter().map(|weight| Normal(weight.mid())).collect());
        let meter = &mut Meter::direct(&self.stop);
        let mut factors = Factors::new(&self.program);
        factors.factor(&chain, meter)?;
        let mut values = chain.rewards(Normal::clone);
        factors.solve(&chain, &mut values, meter)?;

        let mut visits = Vec::new();
        if with_visits {
            visits = vec![Normal::zero(); values.len()];
            visits[self.system.initial.index()] = Normal::one();
            factors.solve_transposed(&chain, &mut visits, meter)?;
        }
        Some(Quick {
            weights,
            factor,
            values,
            visits,
        })
    }

    fn enclose_quickly(&self, point: &[Rational]) -> Option<Enclosure> {
        let quick = self.solve_quickly(&self.enclose_point(point), false)?;
        let value = quick.enclose(quick.values[self.system.initial.index()])?;
        // A probability next to 1 is better told by its complement.
        (self.has_rewards || value.hi() < 1.0).then_some(value)
    }

    /// Encloses a chain's gradient in doubles, which is faster and may be coarser than [`Solver::enclose_gradient`].
    pub fn quick_gradient(&self, point: &[Rational]) -> Option<Vec<WideEnclosure>> {
        let point = self.enclose_point(point);
        let quick = self.solve_quickly(&point, true)?;
        let all = |computed: &[Normal]| computed.iter().map(|&x| quick.enclose(x)).collect();
        let values: Option<Vec<_>> = all(&quick.values);
        let (values, visits) = values.zip(all(&quick.visits))?;

        let difference = |to: StateId, from: StateId| values[to.index()] - values[from.index()];
        let adjoints = self
            .first_chain(quick.weights)
            .adjoints(&visits, difference);
        let gradient = self.enclosures().gradient_of_sum(&point, &adjoints)?;
        gradient.iter().map(Enclosure::widened).collect()
    }

    /// The same in numbers of 31 digits, where the differences of values have cancelled too many.
    pub fn fine_gradient(&self, point: &[Rational]) -> Option<Vec<WideEnclosure>> {
        if !self.is_rational() {
            return None;
        }
        let point: Vec<_> = point.iter().map(Ball::from_rational).collect();
        let gradient = self.run(&self.formulas(), &point)?.gradient()?;
        gradient
            .iter()
            .map(|slope| slope.enclosure().widened())
            .collect()
    }

    /// Tight enclosures of the weights and rewards. One that cancellation has widened is computed exactly.
    fn tight_weights(&self, point: &[Rational]) -> Option<Vec<WideEnclosure>> {
        let enclosures = self.enclose_point(point);
        let weights = self.wide_enclosures().each(&enclosures);
        let tighten = |(weight, function): (Option<WideEnclosure>, &Function)| {
            let tolerance = Wide::from(WEIGHT_TOLERANCE * (1 + function.total_degree()) as f64);
            match weight {
                Some(weight) if relative_width(&weight).is_some_and(|width| width < tolerance) => {
                    Some(weight)
                }
                _ if self.stop.load(Ordering::Relaxed) => None,
                _ => self.with_exact_factors(function, point),
            }
        };
        weights.zip(self.functions.iter()).map(tighten).collect()
    }

    /// Encloses all values under the scheduler that floats take for the best.
    fn enclose_states(&self, point: &[Rational], with_visits: bool) -> Option<Enclosed<'_>> {
        let weights = self.tight_weights(point)?;
        let mut edges = self.graph.all_edges().iter();
        if edges.any(|edge| weights[edge.weight.index()].lo() < Wide::ZERO) {
            return None;
        }
        if !self.program.iterates() {
            return self.enclose_by_counting(weights, with_visits);
        }
        let rough = self.first_chain(weights.iter().map(|weight| weight.mid().to_f64()).collect());
        let meter = &mut Meter::iterating(&self.stop);
        let guess = Solution::optimal(self, &self.program, rough, (self.floats(), &[]), meter)?;
        residual::enclose(&guess, weights, with_visits)
    }

    /// Eliminates on the weights' middles, and widens each solution by the factor that the operations allow.
    fn enclose_by_counting(
        &self,
        weights: Vec<WideEnclosure>,
        with_visits: bool,
    ) -> Option<Enclosed<'_>> {
        let mut error = 0.0f64;
        for weight in &weights {
            error = error.max(relative_width(weight)?.bound::<true>());
        }
        let factor = self.error_factor(error)?.widened()?;
        let widen = |computed: &[Wide]| -> Vec<_> {
            computed
                .iter()
                .map(|&x| WideEnclosure::point(x) * factor)
                .collect()
        };
        let rough = self.first_chain(weights.iter().map(WideEnclosure::mid).collect());
        let meter = &mut Meter::direct(&self.stop);
        let solution = Solution::optimal(self, &self.program, rough, (self.wides(), &[]), meter)?;

        // The factor covers no subtraction, so rewards of both signs are collected apart.
        let positive_part = |x: Wide| if x > Wide::ZERO { x } else { Wide::ZERO };
        let chain = &solution.chain;
        let mut values = if chain.weights.iter().all(|&weight| weight >= Wide::ZERO) {
            widen(&solution.values)
        } else {
            let gains = widen(&solution.solve(chain.rewards(|&reward| positive_part(reward))));
            let losses = widen(&solution.solve(chain.rewards(|&reward| positive_part(-reward))));
            gains
                .into_iter()
                .zip(losses)
                .map(|(gain, loss)| gain - loss)
                .collect()
        };
        values[StateId::ONE.index()] = WideEnclosure::one();

        let mut complements = Vec::new();
        if !self.has_rewards {
            let mut lost = vec![Wide::ZERO; values.len()];
            lost[StateId::ZERO.index()] = Wide::ONE;
            complements = widen(&solution.solve(lost));
            complements[StateId::ZERO.index()] = WideEnclosure::one();
        }
        let visits = if with_visits {
            widen(&solution.visits())
        } else {
            Vec::new()
        };
        Some(Enclosed {
            chain: chain.with_weights(weights),
            values,
            complements,
            visits,
        })
    }

    /// Whether every other choice is strictly worse. The scheduler is then optimal on a neighbourhood of the point.
    fn is_only_optimum(&self, enclosed: &Enclosed) -> bool {
        self.system.inner_states().all(|state| {
            let mut others = self
                .graph
                .choices(state)
                .filter(|choice| choice.index != enclosed.chain.choice(state).index);
            others.all(|choice| {
                let advantage = enclosed
                    .chain
                    .advantage(state, choice, |to, from| enclosed.difference(to, from));
                if self.system.optimum_at(state) == Optimum::Max {
                    advantage.hi() < Wide::ZERO
                } else {
                    advantage.lo() > Wide::ZERO
                }
            })
        })
    }

    /// Encloses each partial derivative at `point`. Fails if two choices may be tied, where the value can have a kink.
    pub fn enclose_gradient(&self, point: &[Rational]) -> Option<Vec<WideEnclosure>> {
        let enclosed = self.enclose_states(point, true)?;
        if !self.is_only_optimum(&enclosed) {
            return None;
        }
        let difference = |to, from| enclosed.difference(to, from);
        let adjoints = enclosed.chain.adjoints(&enclosed.visits, difference);
        let point = self.enclose_point(point);
        chain_rule(self.wide_enclosures(), &point, &adjoints)
    }

    /// Encloses a function by the product of its factors' exact values.
    fn with_exact_factors(&self, function: &Function, point: &[Rational]) -> Option<WideEnclosure> {
        let mut product = WideEnclosure::from_rational(function.coefficient());
        for (factor, exponent) in function.factors() {
            let value = self.polynomial_at(factor, point).enclosure();
            let power = value.power(exponent.unsigned_abs());
            product = if exponent > 0 {
                product * power
            } else {
                product.div(&power)?
            };
        }
        Some(product)
    }
}
