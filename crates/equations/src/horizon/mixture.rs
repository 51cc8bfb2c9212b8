//! The weights with which the `v_k` make up a phase's value, and a bound on the terms that are left out.

use monoprob_algebra::{Ball, Enclosure, Number};

/// One weight for a number of steps, and Poisson weights for a time.
pub(crate) struct Mixture {
    /// The step of the first weight.
    pub first: u64,
    pub weights: Vec<Ball>,
    /// Bounds on the sums of `w_k`, `k·w_k` and `k²·w_k` over all other steps.
    tails: [f64; 3],
}

/// How fast `v_k` and one of its derivatives can grow. Each pair has a bound on a size, and one on that of the derivative.
pub(crate) struct Growth {
    pub start: [f64; 2],
    /// In one step.
    pub reward: [f64; 2],
    /// A bound on the derivatives of one row's probabilities, added up without their signs.
    pub row_slope: f64,
}

/// No weight below this is kept, as it would soon underflow.
pub(super) const DEEPEST_CUT: f64 = 1e-280;
/// Covers the rounding of a short sum of products that are not negative.
const MARGIN: f64 = 1.001;

impl Mixture {
    pub fn after(steps: u64) -> Mixture {
        Mixture {
            first: steps,
            weights: vec![Ball::one()],
            tails: [0.0; 3],
        }
    }

    /// Leaves out the weights that are below `cut` times the greatest.
    ///
    /// They are found from the mode outwards, up to a common factor, and then divided by their sum. Away from the mode
    /// each is a smaller share of the one before, so a geometric series bounds a tail.
    pub fn poisson(mean: Ball, cut: f64) -> Option<Mixture> {
        let mode = mean.mid() as u64;
        let mut weights = vec![Ball::one()];
        let mut first = mode;
        while first > 0 && weights[weights.len() - 1].mid() > cut {
            weights.push(
                weights[weights.len() - 1]
                    .mul(&(first as f64).into())
                    .div(&mean)?,
            );
            first -= 1;
        }
        weights.reverse();
        let mut last = mode;
        let growth = |k: u64| {
            let [k, next] = [k, k + 1].map(|k| Enclosure::point(k as f64));
            (mean.enclosure() * next).div(&(k * k))
        };
        while weights[weights.len() - 1].mid() > cut || growth(last)?.hi() >= 1.0 {
            last += 1;
            weights.push(
                weights[weights.len() - 1]
                    .mul(&mean)
                    .div(&(last as f64).into())?,
            );
        }

        let series = |start: &Ball, ratio: Enclosure| {
            let rest = Enclosure::one() - ratio;
            (rest.lo() > 0.0).then(|| MARGIN * start.magnitude() * ratio.hi() / rest.lo())
        };
        let below = match first {
            0 => 0.0,
            _ => series(
                &weights[0],
                Enclosure::point(first as f64).div(&mean.enclosure())?,
            )?,
        };
        // `growth` is the ratio of `k²·w_k` to the term before, and so serves all three sums.
        let above = series(&weights[weights.len() - 1], growth(last)?)?;

        // The sum is at least 1, so the tails need not be divided by it.
        let tails = [0, 1, 2]
            .map(|power| MARGIN * (below + above) * (last as f64).powi(power) + f64::MIN_POSITIVE);
        let sum = weights
            .iter()
            .fold(Ball::zero(), |sum, weight| sum.add(weight));
        let scale = Ball::one().div(&sum.widened(tails[0]))?;
        let weights = weights.iter().map(|weight| weight.mul(&scale)).collect();
        Some(Mixture {
            first,
            weights,
            tails,
        })
    }

    /// The step of the last weight.
    pub fn last(&self) -> u64 {
        self.first + (self.weights.len() as u64 - 1)
    }

    #[inline]
    pub fn weight(&self, step: u64) -> Option<&Ball> {
        self.weights
            .get(usize::try_from(step.checked_sub(self.first)?).ok()?)
    }

    /// Bounds on what is left out of the value, and of its derivative.
    pub fn left_out(
        &self,
        Growth {
            start,
            reward,
            row_slope,
        }: Growth,
    ) -> [f64; 2] {
        // `|v_k| ≤ start + k·reward`, and a step adds at most `reward' + row_slope·|v_k|` to the derivative.
        let [plain, linear, square] = self.tails;
        let value = plain * start[0] + linear * reward[0];
        let slope = plain * start[1]
            + linear * (reward[1] + row_slope * start[0])
            + square * row_slope * reward[0];
        [value, slope].map(|bound| MARGIN * bound)
    }
}

/// About the step of the last weight, for a usual cut.
pub(super) fn steps_for(mean: f64) -> f64 {
    mean + 12.0 * mean.sqrt() + 30.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_have_the_poisson_mean_and_start_at_the_exponential() {
        for mean in [1e-9, 0.5, 1.0, 7.25, 3000.5] {
            let mixture = Mixture::poisson(mean.into(), 1e-40).unwrap();
            let steps = (mixture.first..).map(|k| Ball::from(k as f64));
            let moment = steps
                .zip(&mixture.weights)
                .fold(Ball::zero(), |sum, (k, weight)| sum.add(&k.mul(weight)));
            assert!(moment.sub(&mean.into()).magnitude() < 1e-25 * mean);
            if mixture.first == 0 {
                assert!((mixture.weights[0].mid() / (-mean).exp() - 1.0).abs() < 1e-15);
            }
        }
    }

    #[test]
    fn the_tails_cover_what_a_coarse_cut_leaves_out() {
        for mean in [0.3, 4.0, 900.0] {
            let [coarse, fine] =
                [1e-2, 1e-40].map(|cut| Mixture::poisson(mean.into(), cut).unwrap());
            for (power, tail) in (0..).zip(coarse.tails) {
                let outside = (fine.first..=fine.last()).filter(|&k| coarse.weight(k).is_none());
                let sum: f64 = outside
                    .map(|k| fine.weight(k).unwrap().mid() * (k as f64).powi(power))
                    .sum();
                assert!(0.0 < sum && sum <= tail, "{mean} {power}");
            }
        }
    }
}
