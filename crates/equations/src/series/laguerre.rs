//! Functions of the time within one step, as sums of Laguerre polynomials `L_k(x)` with `x` in `[0, SPAN]`.
//!
//! All `L_k(0)` are 1, and the derivative of `L_k` is `−(L_0 + … + L_{k−1})`. So each coefficient of the solution of a
//! linear differential equation follows from the ones before, by one solve with one and the same matrix.

use std::sync::LazyLock;

use monoprob_algebra::{Rational, to_f64};

pub(crate) const SPAN: f64 = 4.0;
/// The most coefficients of one function.
pub(crate) const MOST_COEFFICIENTS: usize = 48;
/// A bound on the size of each of those polynomials.
pub(crate) const PEAK: f64 = 3.0;

/// Coefficients come in fours, which vector instructions take at once.
pub(crate) const QUAD: usize = 4;
type Quad = [f64; QUAD];

/// Each `L_k(SPAN)`, rounded once.
static AT_END: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let end = Rational::from(SPAN as u8);
    values_at(&end).iter().map(to_f64).collect()
});

/// By `k·L_k = (2k − 1 − x)·L_{k−1} − (k − 1)·L_{k−2}`.
fn values_at(x: &Rational) -> Vec<Rational> {
    let mut values = vec![Rational::ONE, Rational::ONE - x];
    for k in 2..MOST_COEFFICIENTS {
        let last = (Rational::from(2 * k - 1) - x) * &values[k - 1];
        let before = Rational::from(k - 1) * &values[k - 2];
        values.push((last - before) / Rational::from(k));
    }
    values
}

/// One function of time for each state. Where there is no time, it is a constant.
#[derive(Clone, Debug)]
pub(crate) struct Trajectories {
    /// The quads of each state.
    width: usize,
    quads: Vec<Quad>,
}

impl Trajectories {
    /// With room for so many coefficients at least.
    pub fn zero(states: usize, coefficients: usize) -> Trajectories {
        assert!(coefficients <= MOST_COEFFICIENTS);
        let width = coefficients.div_ceil(QUAD).max(1);
        Trajectories {
            width,
            quads: vec![[0.0; QUAD]; states * width],
        }
    }

    pub fn coefficients(&self) -> usize {
        QUAD * self.width
    }

    pub fn states(&self) -> usize {
        self.quads.len() / self.width
    }

    #[inline(always)]
    pub fn of(&self, state: usize) -> &[f64] {
        self.quads[state * self.width..][..self.width].as_flattened()
    }

    #[inline(always)]
    pub fn of_mut(&mut self, state: usize) -> &mut [f64] {
        self.quads[state * self.width..][..self.width].as_flattened_mut()
    }

    /// The same functions with room for so many coefficients at least.
    pub fn widened(self, coefficients: usize) -> Trajectories {
        if coefficients <= self.coefficients() {
            return self;
        }
        let mut wide = Trajectories::zero(self.states(), coefficients);
        for state in 0..self.states() {
            wide.of_mut(state)[..self.coefficients()].copy_from_slice(self.of(state));
        }
        wide
    }

    /// Adds `weight·(x(to) − x(from))` to the function of `from`.
    #[inline(always)]
    pub fn add_difference(&mut self, x: &Trajectories, from: usize, to: usize, weight: f64) {
        let sums = &mut self.quads[from * self.width..][..x.width];
        let here = &x.quads[from * x.width..][..x.width];
        let there = &x.quads[to * x.width..][..x.width];
        for ((sum, here), there) in sums.iter_mut().zip(here).zip(there) {
            *sum = std::array::from_fn(|k| sum[k] + weight * (there[k] - here[k]));
        }
    }

    /// For each state, a bound on the size of its function, up to the rounding of a sum.
    pub fn sizes(&self) -> Vec<f64> {
        let size = |quads: &[Quad]| {
            let mut sums = quads[0].map(f64::abs);
            let constant = std::mem::take(&mut sums[0]);
            for quad in &quads[1..] {
                sums = std::array::from_fn(|k| sums[k] + quad[k].abs());
            }
            constant + PEAK * ((sums[0] + sums[1]) + (sums[2] + sums[3]))
        };
        self.quads.chunks_exact(self.width).map(size).collect()
    }

    pub fn at_start(&self, state: usize) -> f64 {
        self.of(state).iter().sum()
    }

    /// The value of each state's function at the end of the step.
    pub fn at_end(&self) -> Vec<f64> {
        let ends = &AT_END[..];
        let value = |state| {
            self.of(state)
                .iter()
                .zip(ends)
                .map(|(c, end)| c * end)
                .sum()
        };
        (0..self.states()).map(value).collect()
    }
}

#[cfg(test)]
mod tests {
    use dashu_base::Abs;

    use super::*;

    /// Szegő's bound `|L_k| ≤ e^(x/2) < 8` limits the derivative to `8k`, so a grid is enough. `L_1` is a line.
    #[test]
    fn no_polynomial_exceeds_the_peak() {
        let points = 2048;
        let between_points = 8.0 * MOST_COEFFICIENTS as f64 * SPAN / f64::from(2 * points);
        for point in 0..=points {
            let x = Rational::from(SPAN as u8) * Rational::from(point) / Rational::from(points);
            for (k, value) in values_at(&x).into_iter().enumerate() {
                let leeway = if k <= 1 { 0.0 } else { between_points };
                assert!(to_f64(&value.abs()) + leeway <= PEAK, "L_{k}({x})");
            }
        }
    }

    #[test]
    fn the_third_polynomial_has_its_closed_form() {
        let closed = (-SPAN.powi(3) + 9.0 * SPAN * SPAN - 18.0 * SPAN + 6.0) / 6.0;
        assert!((AT_END[3] - closed).abs() < 1e-15);
    }
}
