//! Turns residuals into bounds on the errors of a series and of its derivatives.
//!
//! The error `e` solves the chain's own equations, with the residual `ρ` as the reward. So it is at most the value of
//! the reward `|ρ|` under the worst weights. Its derivative solves them with the reward `∂ρ + Σ ∂w·(e(t) − e(s))`, and is
//! bounded in the same way. Nothing compounds: a smaller residual gives a smaller bound, in proportion.

use monoprob_algebra::{Budget, Enclosure};
use monoprob_model::StateId;

use super::generator::Generator;
use super::terms::{Residual, Sizes};
use crate::chain::Variable;
use crate::guess::series::WorstCase;

/// Covers the rounding of a sum of sizes.
const MARGIN: f64 = 1.001;

/// For each state, a bound on the error of the value.
pub(crate) struct Errors {
    pub value: Vec<f64>,
    /// The same for the derivatives in some variables.
    pub slopes: Vec<(Variable, Vec<f64>)>,
}

impl Errors {
    /// With one bound for the value and all derivatives.
    pub fn uniform(errors: Vec<f64>, variables: &[Variable]) -> Errors {
        Errors {
            slopes: variables.iter().map(|&z| (z, errors.clone())).collect(),
            value: errors,
        }
    }

    /// Each state takes the bounds of the one that it goes on in.
    pub fn handed_back(&self, next: &[StateId]) -> Errors {
        let select = |all: &[f64]| next.iter().map(|state| all[state.index()]).collect();
        Errors {
            value: select(&self.value),
            slopes: self
                .slopes
                .iter()
                .map(|(z, all)| (*z, select(all)))
                .collect(),
        }
    }

    pub fn add(&mut self, sizes: &Sizes) {
        let slopes = self.slopes.iter_mut().map(|(z, errors)| (Some(*z), errors));
        for (along, errors) in slopes.chain([(None, &mut self.value)]) {
            for (state, error) in errors.iter_mut().enumerate() {
                *error = (*error + sizes.get(along, state)).next_up();
            }
        }
    }
}

/// An edge whose weight depends on a variable, with a bound on the size of the derivative.
pub(super) struct Moving {
    pub from: usize,
    pub to: usize,
    pub slope: f64,
}

impl Generator<'_> {
    pub(super) fn moving_edges(&self, variable: Variable) -> Vec<Moving> {
        let mut moving = Vec::new();
        for state in self.stage.inner_states() {
            for edge in self.stage.graph.edges(state) {
                let slopes = &self.weight(edge.weight).slopes;
                if let Some(&(_, slope)) = slopes.iter().find(|(other, _)| *other == variable) {
                    moving.push(Moving {
                        from: state.index(),
                        to: edge.to.index(),
                        slope,
                    });
                }
            }
        }
        moving
    }

    fn rewards(&self, residual: &Residual, along: Option<Variable>) -> Vec<f64> {
        (0..self.states())
            .map(|state| residual.during.get(along, state))
            .collect()
    }

    /// The reward that bounds the residual of a derivative, given the errors of the values.
    fn slope_rewards(&self, residual: &Residual, variable: Variable, errors: &[f64]) -> Vec<f64> {
        let mut rewards = self.rewards(residual, Some(variable));
        for edge in self.moving_edges(variable) {
            rewards[edge.from] += edge.slope * (errors[edge.from] + errors[edge.to]);
        }
        rewards.iter().map(|reward| MARGIN * reward).collect()
    }

    /// The largest drift that a state has under any weights of the box, rounded up.
    pub fn largest_drift(&self, state: StateId, rewards: &[f64], x: &[f64]) -> f64 {
        let here = Enclosure::point(x[state.index()]);
        let mut drift = Enclosure::point(rewards[state.index()]);
        for edge in self.stage.graph.edges(state) {
            let gain = Enclosure::point(x[edge.to.index()]) - here;
            drift = drift + self.weight(edge.weight).range * gain;
        }
        drift.hi()
    }

    /// A bound on the positive rewards that are earned until a sink or the `anchor` is reached.
    ///
    /// It is any vector without a negative entry whose drift is nowhere positive. That also shows that they are reached.
    fn until(
        &self,
        worst: &WorstCase,
        rewards: &[f64],
        anchor: Option<StateId>,
        budget: &mut Budget,
    ) -> Option<Vec<f64>> {
        let is_size = |x: &f64| (0.0..f64::INFINITY).contains(x);
        if !rewards.iter().all(is_size) {
            return None;
        }
        let is_bound = |x: &[f64]| {
            let mut others = self
                .stage
                .inner_states()
                .filter(|&state| Some(state) != anchor);
            x.iter().all(is_size)
                && others.all(|state| self.largest_drift(state, rewards, x) <= 0.0)
        };
        let bound = worst.until(rewards, anchor, budget)?;
        is_bound(&bound).then_some(bound)
    }

    /// A bound on the long-run average of rewards. Any vector adds nothing to it, so it is at most the largest drift.
    fn average(
        &self,
        worst: &WorstCase,
        rewards: &[f64],
        anchor: StateId,
        budget: &mut Budget,
    ) -> Option<f64> {
        let bias = worst.bias(rewards, anchor, budget)?;
        if !rewards.iter().chain(&bias).all(|x| x.is_finite()) {
            return None;
        }
        let drifts = self
            .stage
            .inner_states()
            .map(|state| self.largest_drift(state, rewards, &bias));
        Some(drifts.fold(0.0, f64::max))
    }

    /// The errors of a stage that ends in the sinks.
    pub fn until_errors(
        &self,
        worst: &WorstCase,
        residual: &Residual,
        variables: &[Variable],
        budget: &mut Budget,
    ) -> Option<Errors> {
        let value = self.until(worst, &self.rewards(residual, None), None, budget)?;
        let mut slopes = Vec::new();
        for &variable in variables {
            let rewards = self.slope_rewards(residual, variable, &value);
            slopes.push((variable, self.until(worst, &rewards, None, budget)?));
        }
        Some(Errors { value, slopes })
    }

    /// The errors of a long-run average, which are the same in every state.
    ///
    /// The residual less its own average, added up until the anchor, is the error of the bias.
    pub fn average_errors(
        &self,
        worst: &WorstCase,
        residual: &Residual,
        anchor: StateId,
        variables: &[Variable],
        budget: &mut Budget,
    ) -> Option<Errors> {
        let rewards = self.rewards(residual, None);
        let value = self.average(worst, &rewards, anchor, budget)?;
        let deviations: Vec<f64> = rewards
            .iter()
            .map(|size| (size + value).next_up())
            .collect();
        let bias = self.until(worst, &deviations, Some(anchor), budget)?;

        let mut errors = Errors::uniform(vec![value; self.states()], &[]);
        for &variable in variables {
            let rewards = self.slope_rewards(residual, variable, &bias);
            let slope = self.average(worst, &rewards, anchor, budget)?;
            errors.slopes.push((variable, vec![slope; self.states()]));
        }
        Some(errors)
    }
}
