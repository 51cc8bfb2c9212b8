//! Taylor models of a chain's values on a box, whose errors do not compound.
//!
//! Taylor models that run through an elimination pass their errors on in each of its many steps. Here a polynomial `X` is
//! only guessed for each state, and what it leaves of the equations is enclosed:
//!
//! ```text
//! ρ(s) = r(s) + Σ P(s,t)·(X(t) − X(s)).
//! ```
//!
//! The true values are `X` plus the expected sum of `ρ`. So they are within `H` of `X`, for any numbers `H` that are 0 at
//! the sinks and have `Σ P(s,t)·(H(s) − H(t)) ≥ |ρ(s)|` on the whole box. A derivative is the value of the same chain with
//! the rewards `∂r + ∂P·x`.

use monoprob_algebra::{Enclosure, Number, TaylorModel};
use monoprob_model::StateId;

use crate::{Solution, Solver};

/// How often the guess of `H` is improved before it is given up.
const ATTEMPTS: usize = 24;
/// A guess of `H` is made for this many times what it has to cover, and for this share of itself.
const SPARE: f64 = 1.1;
const NOISE: f64 = 1e-10;

/// One chain on one box.
struct Fit<'a> {
    solver: &'a Solver,
    /// Of the solver's functions.
    weights: Vec<TaylorModel>,
    /// The chain at the centre of the box. It only guesses.
    centre: Solution<'a, f64>,
    /// A model that has all the terms.
    template: &'a TaylorModel,
}

impl Solver {
    /// The value and the gradient on the box of these coordinates. `None` unless the system is a chain.
    pub fn fit(&self, coordinates: &[TaylorModel]) -> Option<(TaylorModel, Vec<TaylorModel>)> {
        if !self.graph.is_chain() {
            return None;
        }
        let formulas = self.formulas();
        let middle: Vec<f64> = coordinates
            .iter()
            .map(|model| model.coefficients()[0])
            .collect();
        let fit = Fit {
            solver: self,
            weights: formulas.evaluate(coordinates)?,
            centre: self.at(&middle)?,
            template: coordinates
                .iter()
                .max_by_key(|model| model.coefficients().len())?,
        };
        let reward =
            |state: StateId| fit.weights[self.graph.choice(state.index()).reward.index()].clone();
        let values = fit.solve(self.graph.states().map(reward).collect())?;

        let initial = self.system().initial.index();
        let jacobian = formulas.jacobian(coordinates)?;
        let mut gradient = vec![TaylorModel::zero(); coordinates.len()];
        for &parameter in self.parameters() {
            let slope = |function: usize| jacobian.slope(function, parameter);
            let slopes: Vec<_> = (0..fit.weights.len()).map(slope).collect();
            gradient[parameter.index()] = fit
                .solve(fit.pushes(&values, &slopes))?
                .swap_remove(initial);
        }
        Some((values[initial].clone(), gradient))
    }
}

impl Fit<'_> {
    /// `∂r + ∂P·x` for each state, given the derivative of each function that has one.
    fn pushes(&self, values: &[TaylorModel], slopes: &[Option<TaylorModel>]) -> Vec<TaylorModel> {
        let graph = &self.solver.graph;
        let push = |state: StateId| {
            let choice = graph.choice(state.index());
            let mut sum = slopes[choice.reward.index()]
                .clone()
                .unwrap_or_else(TaylorModel::zero);
            for edge in choice.edges {
                if let Some(slope) = &slopes[edge.weight.index()] {
                    sum = sum.add(&slope.mul(&values[edge.to.index()].sub(&values[state.index()])));
                }
            }
            sum
        };
        graph.states().map(push).collect()
    }

    /// `Σ P(s,t)·(x(t) − x(s))`.
    fn drift(&self, state: StateId, values: &[TaylorModel]) -> TaylorModel {
        let mut sum = TaylorModel::zero();
        for edge in self.solver.graph.edges(state) {
            let gain = values[edge.to.index()].sub(&values[state.index()]);
            sum = sum.add(&self.weights[edge.weight.index()].mul(&gain));
        }
        sum
    }

    /// For each state that is no sink, what a guess leaves of its equation.
    fn residuals(&self, rewards: &[TaylorModel], guess: &[TaylorModel]) -> Vec<TaylorModel> {
        let residual = |state: StateId| match state.is_sink() {
            true => TaylorModel::zero(),
            false => rewards[state.index()].add(&self.drift(state, guess)),
        };
        self.solver.graph.states().map(residual).collect()
    }

    /// The values of all states under these rewards. Those of the sinks are whole numbers, and are their values.
    fn solve(&self, rewards: Vec<TaylorModel>) -> Option<Vec<TaylorModel>> {
        let guess = self.guess(&rewards)?;
        let residuals = self.residuals(&rewards, &guess);
        let misses: Vec<f64> = residuals
            .iter()
            .map(|residual| residual.range().magnitude())
            .collect();
        let errors = self.error_bounds(&misses)?;
        let widened = |(model, error): (&TaylorModel, f64)| {
            model.add(&TaylorModel::enclosing(Enclosure::new(-error, error)))
        };
        Some(guess.iter().zip(errors).map(widened).collect())
    }

    /// The Taylor polynomials. The terms of each degree solve the chain at the centre, for what the lower ones leave.
    fn guess(&self, rewards: &[TaylorModel]) -> Option<Vec<TaylorModel>> {
        let degrees: Vec<u8> = self
            .template
            .terms()
            .map(|(powers, _)| powers.iter().sum())
            .collect();
        let mut coefficients = vec![vec![0.0; degrees.len()]; rewards.len()];
        for sink in [StateId::ZERO, StateId::ONE] {
            coefficients[sink.index()][0] = rewards[sink.index()].range().mid().round();
        }
        let models = |coefficients: &[Vec<f64>]| -> Vec<TaylorModel> {
            coefficients
                .iter()
                .map(|own| self.template.with_coefficients(own.clone()))
                .collect()
        };

        let mut term = 0;
        for of_one_degree in degrees.chunk_by(u8::eq) {
            let residuals = self.residuals(rewards, &models(&coefficients));
            for _ in of_one_degree {
                if self.solver.is_stopped() {
                    return None;
                }
                let column = residuals
                    .iter()
                    .map(|residual| residual.coefficients().get(term).copied().unwrap_or(0.0));
                let solved = self.centre.solve(column.collect());
                for (own, value) in coefficients.iter_mut().zip(solved).skip(2) {
                    own[term] = value;
                }
                term += 1;
            }
        }
        Some(models(&coefficients))
    }

    /// Numbers that fall in each step by at least the state's miss, on average and on the whole box.
    fn error_bounds(&self, misses: &[f64]) -> Option<Vec<f64>> {
        let mut wanted = misses.to_vec();
        for _ in 0..ATTEMPTS {
            let mut bounds = self
                .centre
                .solve(wanted.iter().map(|fall| SPARE * fall).collect());
            bounds[..2].fill(0.0);
            if self.solver.is_stopped()
                || !bounds.iter().all(|bound| (0.0..f64::MAX).contains(bound))
            {
                return None;
            }

            let models: Vec<_> = bounds
                .iter()
                .map(|&bound| TaylorModel::enclosing(Enclosure::point(bound)))
                .collect();
            let mut holds = true;
            for state in self.solver.system().inner_states() {
                let drift = self.drift(state, &models).range();
                holds &= -drift.hi() >= misses[state.index()];
                // The next guess also covers what the rest of the box takes from the fall at the centre.
                wanted[state.index()] =
                    misses[state.index()] + drift.width() / 2.0 + NOISE * bounds[state.index()];
            }
            if holds {
                return Some(bounds);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use monoprob_algebra::{
        Function, FunctionId, FunctionTable, ParameterId, Range, Rational, Region, ratio, to_f64,
    };
    use monoprob_model::{Control, Edge, GraphBuilder, Optimum, Origin, System};

    use super::*;

    const LAST: u32 = 41;

    /// A walk that goes up with `p(1−p)·2`, so that a weight has two factors in `p`, and earns `q` in each step.
    fn walk() -> Solver {
        let [p, q] = [0, 1].map(|index| Function::parameter(ParameterId(index)));
        let up = (&p * &(&Function::one() - &p)).scaled(&ratio(2, 1));
        let mut functions = FunctionTable::new();
        let [down, up, reward] =
            [&Function::one() - &up, up, q].map(|function| functions.intern(function));
        let mut builder = GraphBuilder::with_sinks();
        for state in 2..LAST {
            let edges = [(state - 1, down), (state + 1, up)].map(|(to, weight)| Edge {
                to: StateId(to),
                weight,
            });
            builder.push_choice(reward, &edges);
            builder.finish_state();
        }
        builder.push_choice(
            reward,
            &[Edge {
                to: StateId(LAST - 1),
                weight: FunctionId::ONE,
            }],
        );
        builder.finish_state();
        let system = System {
            graph: builder.finish(),
            functions,
            initial: StateId(10),
            parameter_count: 2,
            irrationals: Arc::default(),
            optimum: Optimum::Max,
            opposed: None,
            may_linger: false,
            origins: vec![Origin::Filter; LAST as usize + 1],
        };
        Solver::new(Arc::new(system), &Control::default()).unwrap()
    }

    #[test]
    fn the_models_hold_the_exact_value_and_slopes_at_every_degree() {
        let solver = walk();
        let all = [ParameterId(0), ParameterId(1)];
        let ranges = [
            Range::closed(ratio(20, 100), ratio(23, 100)),
            Range::closed(ratio(1, 1), ratio(2, 1)),
        ];
        let holds = |model: &TaylorModel, exact: &Rational| {
            (model.range().lo()..=model.range().hi()).contains(&to_f64(exact))
        };
        for degree in 1..=4 {
            let coordinates =
                TaylorModel::of_box(&Region::new(ranges.to_vec()), &all, degree).unwrap();
            let (value, gradient) = solver.fit(&coordinates).unwrap();
            for (i, j) in (0..3).flat_map(|i| (0..3).map(move |j| (i, j))) {
                let point = [ranges[0].at(&ratio(i, 2)), ranges[1].at(&ratio(j, 2))];
                let budget = &mut Control::default().budget(u64::MAX);
                assert!(holds(&value, &solver.value(&point).unwrap()));
                let slopes = solver.exact_slopes(&point, &all, budget).unwrap();
                assert!(
                    gradient
                        .iter()
                        .zip(&slopes)
                        .all(|(model, slope)| holds(model, slope))
                );
            }
            assert!(degree < 3 || gradient.iter().all(|slope| slope.range().lo() > 0.0));
        }
    }
}
