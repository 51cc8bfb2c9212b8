//! Intervals whose arithmetic rounds outward, so that they always contain the exact result.

use std::cmp::Ordering;
use std::ops;

use super::{Endpoint, Number, Rational, Wide, power_by_squaring};

/// A closed interval of real numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval<E> {
    lo: E,
    hi: E,
}

/// An interval of doubles. An infinite end means that there is no bound on that side.
pub type Enclosure = Interval<f64>;
/// An interval that neither underflows nor overflows.
pub type WideEnclosure = Interval<Wide>;

#[inline]
fn least<E: Endpoint>(a: E, b: E) -> E {
    if a < b { a } else { b }
}

#[inline]
fn greatest<E: Endpoint>(a: E, b: E) -> E {
    if a > b { a } else { b }
}

impl<E: Endpoint> Interval<E> {
    /// The interval from `lo` to `hi`, which must not be below `lo`.
    #[inline]
    pub fn new(lo: E, hi: E) -> Self {
        debug_assert!(lo <= hi);
        Self { lo, hi }
    }

    /// The interval that holds just `value`.
    #[inline]
    pub fn point(value: E) -> Self {
        Self::new(value, value)
    }

    /// The lower end.
    #[inline]
    pub fn lo(&self) -> E {
        self.lo
    }

    /// The upper end.
    #[inline]
    pub fn hi(&self) -> E {
        self.hi
    }

    /// The least interval that contains both.
    #[inline]
    pub fn hull(&self, other: &Self) -> Self {
        Self {
            lo: least(self.lo, other.lo),
            hi: greatest(self.hi, other.hi),
        }
    }

    /// The common part of two enclosures of the same number.
    #[inline]
    pub fn meet(&self, other: &Self) -> Self {
        Self::new(greatest(self.lo, other.lo), least(self.hi, other.hi))
    }

    /// Encloses the larger of two enclosed numbers.
    pub fn max(&self, other: &Self) -> Self {
        Self {
            lo: greatest(self.lo, other.lo),
            hi: greatest(self.hi, other.hi),
        }
    }

    /// Encloses the smaller of two enclosed numbers.
    pub fn min(&self, other: &Self) -> Self {
        Self {
            lo: least(self.lo, other.lo),
            hi: least(self.hi, other.hi),
        }
    }

    /// The largest size of a member.
    pub fn magnitude(&self) -> E {
        greatest(-self.lo, self.hi)
    }

    /// A bound on the distance between the ends.
    pub fn width(&self) -> E {
        self.hi.sum::<true>(-self.lo)
    }

    /// How all members compare with 0, if they agree.
    pub fn sign(&self) -> Option<Ordering> {
        let sign = self.lo.partial_cmp(&E::ZERO)?;
        (Some(sign) == self.hi.partial_cmp(&E::ZERO)).then_some(sign)
    }
}

impl Enclosure {
    /// All real numbers.
    pub const EVERYTHING: Self = Self {
        lo: f64::NEG_INFINITY,
        hi: f64::INFINITY,
    };

    /// A member near the middle.
    pub fn mid(&self) -> f64 {
        self.lo.max(f64::MIN).midpoint(self.hi.min(f64::MAX))
    }

    /// The same interval with wide ends, if it is bounded.
    pub fn widened(&self) -> Option<WideEnclosure> {
        (self.lo.is_finite() && self.hi.is_finite())
            .then(|| Interval::new(self.lo.into(), self.hi.into()))
    }
}

impl WideEnclosure {
    /// A member near the middle.
    pub fn mid(&self) -> Wide {
        Number::mul(&Number::add(&self.lo, &self.hi), &0.5.into())
    }

    /// An interval of doubles around this one.
    pub fn narrowed(&self) -> Enclosure {
        Interval::new(self.lo.bound::<false>(), self.hi.bound::<true>())
    }
}

impl<E: Endpoint> ops::Neg for Interval<E> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self {
            lo: -self.hi,
            hi: -self.lo,
        }
    }
}

impl<E: Endpoint> ops::Add for Interval<E> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            lo: self.lo.sum::<false>(other.lo),
            hi: self.hi.sum::<true>(other.hi),
        }
    }
}

impl<E: Endpoint> ops::Sub for Interval<E> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<E: Endpoint> ops::Mul for Interval<E> {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        // If one factor has a sign, two products are enough.
        let (a, b) = if self.lo >= E::ZERO {
            (self, other)
        } else if other.lo >= E::ZERO {
            (other, self)
        } else if self.hi <= E::ZERO {
            (-self, -other)
        } else {
            (-other, -self)
        };
        if a.lo >= E::ZERO {
            let lo =
                b.lo.product::<false>(if b.lo >= E::ZERO { a.lo } else { a.hi });
            return Self {
                lo,
                hi: b
                    .hi
                    .product::<true>(if b.hi >= E::ZERO { a.hi } else { a.lo }),
            };
        }
        let ends = [(a.lo, b.lo), (a.lo, b.hi), (a.hi, b.lo), (a.hi, b.hi)];
        let [first, rest @ ..] = ends.map(|(x, y)| Self {
            lo: x.product::<false>(y),
            hi: x.product::<true>(y),
        });
        rest.iter().fold(first, |hull, next| hull.hull(next))
    }
}

impl<E: Endpoint> Number for Interval<E> {
    fn zero() -> Self {
        Self::point(E::ZERO)
    }
    fn one() -> Self {
        Self::point(E::ONE)
    }
    fn from_rational(value: &Rational) -> Self {
        Self {
            lo: E::rounded::<false>(value),
            hi: E::rounded::<true>(value),
        }
    }
    #[inline]
    fn add(&self, other: &Self) -> Self {
        *self + *other
    }
    #[inline]
    fn sub(&self, other: &Self) -> Self {
        *self - *other
    }
    #[inline]
    fn mul(&self, other: &Self) -> Self {
        *self * *other
    }
    #[inline]
    fn div(&self, other: &Self) -> Option<Self> {
        let (a, b) = if other.hi < E::ZERO {
            (-*self, -*other)
        } else {
            (*self, *other)
        };
        (b.lo > E::ZERO).then(|| Self {
            lo: a
                .lo
                .quotient::<false>(if a.lo >= E::ZERO { b.hi } else { b.lo }),
            hi: a
                .hi
                .quotient::<true>(if a.hi >= E::ZERO { b.lo } else { b.hi }),
        })
    }
    fn power(&self, exponent: u32) -> Self {
        if exponent.is_multiple_of(2) && self.lo < E::ZERO {
            return power_by_squaring(
                &Self {
                    lo: greatest(-self.hi, E::ZERO),
                    hi: self.magnitude(),
                },
                exponent,
            );
        }
        power_by_squaring(self, exponent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Random, exact, ratio};

    fn operand(random: &mut Random) -> Rational {
        let scale = [0, 0, 0, 1, -30, 60, -540, 540, -1060, 1020][random.below(10)];
        let base = match random.below(3) {
            0 => ratio(random.below(9) as i64 - 4, 4),
            1 => exact(random.unit() - 0.5).unwrap(),
            _ => ratio(random.next_u64() as i64, random.next_u64() | 1),
        };
        base * Wide::new(1.0, scale).to_rational()
    }

    fn results<T: Number>(a: &Rational, b: &Rational) -> [Option<T>; 6] {
        let (a, b) = (T::from_rational(a), T::from_rational(b));
        let mixed = a.mul(&b).sub(&a).mul(&b.sub(&a));
        [
            Some(a.add(&b)),
            Some(a.sub(&b).power(2)),
            Some(a.mul(&b)),
            a.div(&b),
            Some(a.power(3)),
            Some(mixed),
        ]
    }

    #[test]
    fn enclosures_contain_the_exact_result() {
        let mut random = Random::new(1);
        for _ in 0..5000 {
            let (a, b) = (operand(&mut random), operand(&mut random));
            let (plain, wide) = (
                results::<Enclosure>(&a, &b),
                results::<WideEnclosure>(&a, &b),
            );
            for (index, truth) in results::<Rational>(&a, &b).into_iter().enumerate() {
                let Some(truth) = truth else { continue };
                let wide = wide[index].unwrap();
                assert!(wide.lo.to_rational() <= truth && truth <= wide.hi.to_rational());
                for plain in plain[index].into_iter().chain([wide.narrowed()]) {
                    assert!(
                        exact(plain.lo).map_or(plain.lo < 0.0, |lo| lo <= truth),
                        "{a} {b} {index}"
                    );
                    assert!(
                        exact(plain.hi).map_or(plain.hi > 0.0, |hi| hi >= truth),
                        "{a} {b} {index}"
                    );
                }
            }
        }
    }

    #[test]
    fn short_binary_fractions_stay_sharp() {
        let half = Enclosure::from_rational(&ratio(1, 2));
        assert_eq!(
            half * half + half - Enclosure::one(),
            Enclosure::point(-0.25)
        );
    }

    #[test]
    fn wide_numbers_do_not_underflow() {
        let tiny = WideEnclosure::from_rational(&ratio(1, 10)).power(100_000);
        assert_eq!(tiny.lo.scientific::<false>(3), "9.99e-100001");
        assert_eq!(tiny.hi.scientific::<true>(3), "1.01e-100000");
    }
}
