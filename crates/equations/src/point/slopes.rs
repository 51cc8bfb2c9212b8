//! Encloses the derivatives of all states' values, where elimination cannot carry them: under choices, or by iteration.
//!
//! A derivative is the expected sum of `Σ ∂P(s,t)·(x(t) − x(s))` under some scheduler that takes optimal choices only.
//! So a guess is checked as in [`residual`](super::residual), against every choice that may be optimal.

use monoprob_algebra::{Enclosure, Number, ParameterId};
use monoprob_model::{Choice, StateId};

use super::Solver;
use super::residual::{as_enclosures, change, step_bounds};

impl Solver {
    /// For each of some parameters and each state, an enclosure of the derivatives from both sides. `values` must
    /// enclose the states' values, at the points of the region that have these coordinates.
    pub(crate) fn enclose_slopes(
        &self,
        coordinates: &[Enclosure],
        values: &[Enclosure],
        parameters: &[ParameterId],
    ) -> Option<Vec<Vec<Enclosure>>> {
        let centre: Vec<f64> = coordinates.iter().map(Enclosure::mid).collect();
        let guess = self.at(&centre)?;
        let chain = guess
            .chain
            .with_weights(self.enclosures().evaluate(coordinates)?);

        let difference = |to: StateId, from: StateId| values[to.index()] - values[from.index()];

        let mut candidates = Vec::new();
        for state in self.system.inner_states() {
            let is_ruled_out = |choice: &Choice| {
                let advantage = chain.advantage(state, *choice, difference);
                advantage.hi() < 0.0 || advantage.lo() > 0.0
            };
            let choices = self.graph.choices(state);
            let kept = choices.filter(|choice| !is_ruled_out(choice));
            candidates.extend(kept.map(|choice| (state, choice)));
        }

        let steps = step_bounds(&guess, &chain, candidates.iter().copied())?;

        let jacobian = self.enclosures().jacobian(coordinates)?;
        let slopes_in = |&parameter: &ParameterId| {
            let slope = |function: usize| {
                jacobian
                    .slope(function, parameter)
                    .unwrap_or_else(Enclosure::zero)
            };
            let derived = chain.with_weights((0..chain.weights.len()).map(slope).collect());

            let mut gains = vec![0.0; values.len()];
            for state in self.system.inner_states() {
                gains[state.index()] = derived
                    .advantage(state, chain.choice(state), difference)
                    .mid();
            }
            let mut guessed = as_enclosures(&guess.solve(gains))?;
            guessed[..2].fill(Enclosure::zero());

            let mut miss = Enclosure::zero();
            for &(state, choice) in &candidates {
                let gain = derived.advantage(state, choice, difference);
                miss = miss.hull(&(gain + change(&chain, state, choice, &guessed)));
            }
            let enclose = |(&slope, &steps): (&Enclosure, &Enclosure)| slope + miss * steps;
            let slopes = guessed.iter().zip(&steps).map(enclose).collect();
            miss.width().is_finite().then_some(slopes)
        };
        parameters.iter().map(slopes_in).collect()
    }
}

#[cfg(test)]
mod tests {
    use monoprob_algebra::Function;
    use monoprob_model::Optimum;

    use super::*;
    use crate::tests::{coin, solver};

    /// The first state tosses a coin of the bias `p`, or moves on to a state that tosses one of the bias `q`.
    fn slopes_of_the_better_coin(p: f64, q: f64) -> Option<[Enclosure; 2]> {
        let toss = |[heads, tails]: [Function; 2]| (Function::zero(), vec![(1, heads), (0, tails)]);
        let move_on = (Function::zero(), vec![(3, Function::one())]);
        let solver = solver(
            vec![vec![toss(coin(0)), move_on], vec![toss(coin(1))]],
            Optimum::Max,
        );

        let values = [0.0, 1.0, p.max(q), q].map(Enclosure::point);
        let parameters = [ParameterId(0), ParameterId(1)];
        let slopes = solver.enclose_slopes(&[p, q].map(Enclosure::point), &values, &parameters)?;
        Some([slopes[0][2], slopes[1][2]])
    }

    #[test]
    fn the_slopes_are_those_of_the_one_best_choice() {
        for (p, q, expected) in [(0.5, 0.25, [1.0, 0.0]), (0.25, 0.5, [0.0, 1.0])] {
            let slopes = slopes_of_the_better_coin(p, q).unwrap();
            for (slope, expected) in slopes.iter().zip(expected) {
                assert!(slope.lo() <= expected && expected <= slope.hi() && slope.width() < 1e-12);
            }
        }
    }

    #[test]
    fn a_tied_choice_that_takes_longer_than_the_guess_is_refused() {
        assert!(slopes_of_the_better_coin(0.5, 0.5).is_none());
    }
}
