//! Bounds in a stage with a time, by uniformisation.
//!
//! Values, gaps and derivatives take each step together. A true step keeps the order of two vectors, and the step with
//! the worst rates lies above it. So the bounds hold after every number of steps, and for their Poisson mixture.

use monoprob_algebra::{Ball, Budget, Enclosure, Number};

use super::events::Events;
use super::pairs::{PairChain, Rewards, largest_drift};
use super::stage::{Bounds, CoupledStage, Push};
use crate::horizon::{Growth, Mixture};

/// The rate of uniformisation over the largest exit rate.
const LEEWAY: f64 = 1.03;
/// Poisson weights below this share of the greatest are only bounded.
const POISSON_CUT: f64 = 1e-40;
/// Covers the rounding of a sum of sizes.
const MARGIN: f64 = 1.001;
/// A unit of a budget pays for so many outcomes in one step.
const OUTCOMES_PER_UNIT: usize = 10;

/// One step of the nodes that have a row.
fn step(chain: &PairChain, now: &[f64], rewards: Rewards, scale: f64, next: &mut [f64]) {
    for (node, row) in chain.followed() {
        let change = (scale * largest_drift(node, row, now, rewards)).next_up();
        next[node] = (now[node] + change).next_up();
    }
}

impl Bounds {
    fn vectors(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        [&mut self.above, &mut self.below, &mut self.gaps]
            .into_iter()
            .chain(&mut self.slopes)
    }
}

impl CoupledStage<'_> {
    /// The bounds after a time, from those that the stage ends with.
    pub fn after(
        &self,
        time: Enclosure,
        mut now: Bounds,
        events: &Events,
        budget: &mut Budget,
    ) -> Option<Bounds> {
        let rate = self
            .above
            .largest_exit_rate()
            .max(self.gaps.largest_exit_rate());
        let scale = Some(1.0 / (LEEWAY * rate)).filter(|scale| scale.is_normal())?;
        let mean = time.div(&Enclosure::point(scale))?;
        let outcomes = self.gaps.size() + (2 + self.pushes.len()) * self.above.size();
        let step_work = (outcomes / OUTCOMES_PER_UNIT) as u64 + 1;
        if mean.hi() * step_work as f64 > budget.left() as f64 {
            return None;
        }
        let mixture = Mixture::poisson(Ball::from(mean.mid()).widened(mean.width()), POISSON_CUT)?;

        let mut sums = self.left_out(&now, events, scale, &mixture);
        let mut next = now.clone();
        let mut pushes = vec![0.0; now.above.len()];
        for count in 0..=mixture.last() {
            if let Some(weight) = mixture.weight(count) {
                let weight = weight.enclosure();
                for (sums, bounds) in sums.vectors().zip(now.vectors()) {
                    for (sum, &bound) in sums.iter_mut().zip(&*bounds) {
                        let weight = if bound > 0.0 {
                            weight.hi()
                        } else {
                            weight.lo()
                        };
                        *sum = (*sum + (weight * bound).next_up()).next_up();
                    }
                }
            }
            budget.spend(step_work).ok()?;
            self.advance(&now, scale, &mut pushes, &mut next);
            std::mem::swap(&mut now, &mut next);
        }
        Some(sums)
    }

    fn advance(&self, now: &Bounds, scale: f64, pushes: &mut [f64], next: &mut Bounds) {
        let of_events = Rewards {
            of_events: true,
            extra: None,
        };
        step(&self.above, &now.above, of_events, scale, &mut next.above);
        step(&self.below, &now.below, of_events, scale, &mut next.below);
        next.gaps.fill(f64::INFINITY);
        step(&self.gaps, &now.gaps, of_events, scale, &mut next.gaps);
        for (node, &pair) in self.gaps.pairs().iter().enumerate() {
            next.gaps[node] = next.gaps[node].min(Self::apart(next, pair));
        }

        for ((push, slopes), next) in self.pushes.iter().zip(&now.slopes).zip(&mut next.slopes) {
            push.write(&now.gaps, pushes);
            let rewards = Rewards {
                of_events: false,
                extra: Some(pushes),
            };
            step(&self.above, slopes, rewards, scale, next);
        }
    }

    /// Bounds on what the steps without a Poisson weight add.
    fn left_out(&self, start: &Bounds, events: &Events, scale: f64, mixture: &Mixture) -> Bounds {
        let total =
            |sizes: &mut dyn Iterator<Item = f64>| MARGIN * sizes.map(f64::abs).sum::<f64>();
        let value = total(&mut start.above.iter().chain(&start.below).copied());
        let rewards = self
            .stage
            .inner_states()
            .map(|state| events.range(self.stage.reward(state)));
        let reward = scale * total(&mut rewards.map(|range| range.magnitude()));
        let tails = |push: &Push, slopes: &[f64]| {
            mixture.left_out(Growth {
                start: [value, total(&mut slopes.iter().copied())],
                reward: [
                    reward,
                    scale * total(&mut push.rewards.iter().map(|&(_, reward)| reward)),
                ],
                row_slope: 2.0
                    * scale
                    * total(&mut push.edges.iter().map(|edge| edge.slope.magnitude())),
            })
        };

        let [of_value, _] = tails(&Push::default(), &[]);
        let states = start.above.len();
        let of_lane = |(push, slopes): (_, &Vec<f64>)| vec![tails(push, slopes)[1]; states];
        Bounds {
            above: vec![of_value; states],
            below: vec![of_value; states],
            gaps: vec![2.0 * of_value; start.gaps.len()],
            slopes: self.pushes.iter().zip(&start.slopes).map(of_lane).collect(),
        }
    }
}
