//! Directed rounding without changing the processor's mode.
//!
//! A result rounded to nearest is within one step of the true one, so one step outward is a bound. Results that
//! are seen to be exact take no step, which keeps 0, 1 and short binary fractions sharp.

use super::rational::small_parts;
use super::{Rational, Wide};

/// A floating-point type that can bound an [`Interval`](super::Interval). `UP` chooses the direction of rounding.
pub trait Endpoint: Copy + PartialOrd + std::ops::Neg<Output = Self> {
    /// The number 0.
    const ZERO: Self;
    /// The number 1.
    const ONE: Self;
    /// A bound on an exact number.
    fn rounded<const UP: bool>(value: &Rational) -> Self;
    /// A bound on the sum.
    fn sum<const UP: bool>(self, other: Self) -> Self;
    /// A bound on the product.
    fn product<const UP: bool>(self, other: Self) -> Self;
    /// A bound on the quotient by a number that is not 0.
    fn quotient<const UP: bool>(self, other: Self) -> Self;
}

/// One step outward from a rounded result whose true sign is known, never across zero.
#[inline]
fn step<const UP: bool>(value: f64, positive: bool) -> f64 {
    let bits = value.abs().to_bits();
    let size = if UP == positive {
        (bits + 1).min(f64::INFINITY.to_bits())
    } else {
        bits.saturating_sub(1)
    };
    if positive {
        f64::from_bits(size)
    } else {
        -f64::from_bits(size)
    }
}

/// Whether the significant bits of both factors fit into one double.
#[inline]
fn multiplies_exactly(a: f64, b: f64, product: f64) -> bool {
    let zeros = |x: f64| (x.to_bits() | 1 << 52).trailing_zeros();
    let (a, b) = (zeros(a), zeros(b));
    (a + b > 52 || a.max(b) == 52) && product.abs() > f64::MIN_POSITIVE && product.is_finite()
}

impl Endpoint for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    fn rounded<const UP: bool>(value: &Rational) -> Self {
        match small_parts(value) {
            Some((above, below)) => above.quotient::<UP>(below),
            None => Wide::rounded::<UP>(value).bound::<UP>(),
        }
    }

    #[inline]
    fn sum<const UP: bool>(self, other: Self) -> Self {
        // Knuth's two-sum gives the rounding error exactly, or not a number after an overflow.
        let sum = self + other;
        let part = sum - self;
        let error = (self - (sum - part)) + (other - part);
        if if UP { error <= 0.0 } else { error >= 0.0 } {
            sum
        } else {
            step::<UP>(sum, sum > 0.0)
        }
    }

    #[inline]
    fn product<const UP: bool>(self, other: Self) -> Self {
        if self == 0.0 || other == 0.0 {
            return 0.0;
        }
        let product = self * other;
        if multiplies_exactly(self, other, product) {
            product
        } else {
            step::<UP>(product, product.is_sign_positive())
        }
    }

    #[inline]
    fn quotient<const UP: bool>(self, other: Self) -> Self {
        if self == 0.0 {
            return 0.0;
        }
        let quotient = self / other;
        let positive = (self > 0.0) == (other > 0.0);
        if quotient.is_nan() {
            return step::<UP>(if UP == positive { f64::INFINITY } else { 0.0 }, positive);
        }
        let back = quotient * other;
        if back == self && multiplies_exactly(quotient, other, back) {
            quotient
        } else {
            step::<UP>(quotient, positive)
        }
    }
}
