//! Where the truth of a threshold changes along a line.

use monoprob_algebra::{ExactInterval, Point, Rational, ratio, shortest_between};
use monoprob_engine::sample::Wanted;
use monoprob_model::evidence::Bound;

use super::Study;
use crate::Result;

/// A bisection ends after so many steps, even if its tolerance is relative to 0.
const MOST_STEPS: usize = 40;

/// The two ends of a stretch. A claim is true at the first, and not at the second.
pub(super) struct Bracket {
    pub inside: Rational,
    pub outside: Rational,
}

pub(super) fn distance(a: &Rational, b: &Rational) -> Rational {
    (a - b).max(b - a)
}

impl Bracket {
    pub fn width(&self) -> Rational {
        distance(&self.inside, &self.outside)
    }

    /// The shortest decimal between two shares of the way out.
    pub fn short_between(&self, shares: [Rational; 2]) -> Rational {
        let [near, far] = shares.map(|share| &self.inside + (&self.outside - &self.inside) * share);
        let ExactInterval { low, high } = ExactInterval::between(near, far);
        shortest_between(&low, &high)
    }

    /// Halves it until its width is within the tolerance.
    pub fn narrow(
        &mut self,
        tolerance: impl Fn(&Bracket) -> Rational,
        mut is_inside: impl FnMut(&Rational) -> Result<bool>,
    ) -> Result<()> {
        for _ in 0..MOST_STEPS {
            if self.width() <= tolerance(self) {
                break;
            }
            let middle = self.short_between([ratio(2, 5), ratio(3, 5)]);
            match is_inside(&middle)? {
                true => self.inside = middle,
                false => self.outside = middle,
            }
        }
        Ok(())
    }
}

/// The value at a point, against a bound.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub holds: bool,
    /// In floats.
    pub value: f64,
}

impl Study<'_> {
    /// There is none where the model is not defined, or the value too close to the bound to tell. An error is the end
    /// of the run.
    pub(super) fn read(&self, point: &Point, bound: &Bound) -> Result<Option<Reading>> {
        for sharpest in [false, true] {
            let wanted = Wanted {
                sharpest,
                ..Wanted::default()
            };
            let mut samples = self
                .query
                .samples(std::slice::from_ref(point), wanted, self.control);
            self.control.check()?;
            let (order, value) = match samples.remove(0) {
                Err(_) => return Ok(None),
                Ok(None) => (Some(std::cmp::Ordering::Greater), f64::INFINITY),
                Ok(Some(sample)) => (
                    sample.interval().compare(&bound.value),
                    sample.value.mid().to_f64(),
                ),
            };
            if let Some(order) = order {
                let holds = bound.admits(order);
                return Ok(Some(Reading { holds, value }));
            }
        }
        Ok(None)
    }

    /// Whether the bound is proven to have this truth at a point.
    pub(super) fn is_at(&self, point: &Point, bound: &Bound, holds: bool) -> Result<bool> {
        Ok(self
            .read(point, bound)?
            .is_some_and(|reading| reading.holds == holds))
    }
}
