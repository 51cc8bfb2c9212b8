//! How close an optimum has to be.

use monoprob_algebra::{Rational, exact, sign_of};

/// How far the bound of an optimum may be from its value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precision {
    /// It may be infinite.
    pub absolute: f64,
    /// A share of the value's size, below 1.
    pub relative: Option<f64>,
    /// Whether the relative precision is only a wish: it gets a little more work once the absolute one is reached.
    pub is_relative_optional: bool,
}

impl Precision {
    pub fn absolute(gap: f64) -> Precision {
        Precision {
            absolute: gap,
            relative: None,
            is_relative_optional: false,
        }
    }

    /// The gap that is allowed at a value. `None` if there is no limit.
    pub fn at(self, value: &Rational) -> Option<Rational> {
        let size = if sign_of(value).is_lt() {
            -value
        } else {
            value.clone()
        };
        let relative = self.relative.and_then(exact).map(|share| share * size);
        exact(self.absolute).into_iter().chain(relative).min()
    }

    /// The same in floats.
    pub(crate) fn near(self, value: f64) -> f64 {
        self.absolute.min(
            self.relative
                .map_or(f64::INFINITY, |share| share * value.abs()),
        )
    }
}
