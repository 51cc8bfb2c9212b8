//! The numbers in results: exact ones, approximate ones of any magnitude, and lists of them by parameter.

mod per_parameter;

use std::fmt;

use monoprob_algebra::{
    ExactInterval, Number, Rational, Wide, WideEnclosure, decimal, shortest_between, to_f64,
};
use monoprob_model::Extent;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

pub use per_parameter::{PerParameter, Point};

/// With fewer proven digits than this, a value is shown as its enclosure.
const FEWEST_DIGITS: u32 = 3;

/// An exact rational number. It prints as `3/16`, or with `{:#}` as a decimal where that is short.
///
/// The upper end of an unbounded range is the one exception: it is infinite, and prints as `inf`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Exact {
    is_infinite: bool,
    finite: Rational,
}

impl Exact {
    const INFINITY: Exact = Exact {
        is_infinite: true,
        finite: Rational::ZERO,
    };

    pub(crate) fn new(finite: Rational) -> Exact {
        Exact {
            is_infinite: false,
            finite,
        }
    }

    pub(crate) fn finite(&self) -> Option<&Rational> {
        (!self.is_infinite).then_some(&self.finite)
    }

    /// The two ends of a range.
    pub(crate) fn ends(Extent { low, high }: Extent) -> [Exact; 2] {
        [Exact::new(low), high.map_or(Exact::INFINITY, Exact::new)]
    }

    pub(crate) fn extent([low, high]: &[Exact; 2]) -> Extent {
        Extent {
            low: low.finite.clone(),
            high: (!high.is_infinite).then(|| high.finite.clone()),
        }
    }

    /// The nearest double.
    pub fn to_f64(&self) -> f64 {
        if self.is_infinite {
            f64::INFINITY
        } else {
            to_f64(&self.finite)
        }
    }
}

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_infinite {
            f.pad("inf")
        } else if f.alternate() {
            f.pad(&decimal(&self.finite))
        } else {
            f.pad(&self.finite.to_string())
        }
    }
}

impl Serialize for Exact {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A floating-point number that may be infinite, or far outside the range of a double, such as `1e-100000`.
#[derive(Clone, Debug, PartialEq)]
pub struct Real {
    nearest: f64,
    /// Present where a double would lose digits.
    text: Option<Box<str>>,
}

/// Which way a number's last digit goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rounding {
    Down,
    Nearest,
    Up,
}

impl Real {
    pub(crate) const INFINITY: Real = Real {
        nearest: f64::INFINITY,
        text: None,
    };

    /// The number as a double, which is 0 or infinite outside that type's range. A bound is rounded outward.
    pub fn to_f64(&self) -> f64 {
        self.nearest
    }

    fn rounded(&self, digits: usize) -> Real {
        let text = format!("{self:.digits$}");
        Real {
            nearest: text.parse().unwrap_or(self.nearest),
            text: self.text.as_ref().map(|_| text.into()),
        }
    }

    /// With so many digits, rounded up or down.
    pub(crate) fn cut<const UP: bool>(&self, digits: usize) -> String {
        let Ok(number) = monoprob_algebra::parse_rational(&self.to_string()) else {
            return self.to_string();
        };
        let enclosure = WideEnclosure::from_rational(&number);
        let end = if UP { enclosure.hi() } else { enclosure.lo() };
        let text = end.scientific::<UP>(digits as u32);
        match text.parse() {
            Ok(rounded) if self.text.is_none() => significant(rounded, digits + 1),
            _ => text,
        }
    }

    fn is_below(&self, other: &Real) -> bool {
        let exact = |real: &Real| monoprob_algebra::parse_rational(real.text.as_ref()?).ok();
        match (exact(self), exact(other)) {
            (Some(own), Some(other)) => own < other,
            _ => self.text.is_none() && other.text.is_none() && self.nearest < other.nearest,
        }
    }

    /// The value in words: with at most so many digits, or as its enclosure if that gives hardly any.
    pub(crate) fn within(&self, lower: &Real, upper: &Real, digits: usize) -> String {
        let width = upper.nearest - lower.nearest;
        if self.text.is_none() && width > 10f64.powi(1 - FEWEST_DIGITS as i32) * self.nearest.abs()
        {
            format!("between {lower} and {upper}")
        } else {
            format!("{self:.digits$}")
        }
    }

    pub(crate) fn from_wide(value: Wide, rounding: Rounding) -> Real {
        let nearest = match rounding {
            Rounding::Down => value.bound::<false>(),
            Rounding::Nearest => value.to_f64(),
            Rounding::Up => value.bound::<true>(),
        };
        let (mantissa, _) = value.parts();
        let fits = mantissa == 0.0 || value.to_f64().is_normal();
        let digits = || {
            if rounding == Rounding::Up {
                value.scientific::<true>(16)
            } else {
                value.scientific::<false>(16)
            }
        };
        Real {
            nearest,
            text: (!fits).then(|| digits().into()),
        }
    }

    pub(crate) fn from_rational(value: &Rational, rounding: Rounding) -> Real {
        let enclosure = WideEnclosure::from_rational(value);
        match rounding {
            Rounding::Down => Real::from_wide(enclosure.lo(), rounding),
            Rounding::Nearest if to_f64(value).is_normal() => to_f64(value).into(),
            Rounding::Nearest => Real::from_wide(enclosure.mid(), rounding),
            Rounding::Up => Real::from_wide(enclosure.hi(), rounding),
        }
    }
}

/// A value with its proven bounds, which include it.
#[derive(Clone, Debug)]
pub(crate) struct Enclosed {
    /// It has no more digits than are proven: the last is off by at most 1. The exception is an enclosure that gives
    /// hardly any, of which it is just the shortest member.
    pub value: Real,
    pub lower: Real,
    pub upper: Real,
}

impl Enclosed {
    pub const INFINITY: Enclosed = Enclosed {
        value: Real::INFINITY,
        lower: Real::INFINITY,
        upper: Real::INFINITY,
    };

    pub fn exact(value: &Rational) -> Enclosed {
        Enclosed {
            value: Real::from_rational(value, Rounding::Nearest),
            lower: Real::from_rational(value, Rounding::Down),
            upper: Real::from_rational(value, Rounding::Up),
        }
    }

    pub fn new(enclosure: WideEnclosure) -> Enclosed {
        let mut lower = Real::from_wide(enclosure.lo(), Rounding::Down);
        let mut upper = Real::from_wide(enclosure.hi(), Rounding::Up);
        let digits = proven_digits(&enclosure);
        let middle = Real::from_wide(enclosure.mid(), Rounding::Nearest);
        let value = if digits < FEWEST_DIGITS {
            let ExactInterval { low, high } = enclosure.into();
            Real::from_rational(&shortest_between(&low, &high), Rounding::Nearest)
        } else {
            middle.rounded(digits as usize)
        };

        // Rounding may have taken the value just outside.
        if value.is_below(&lower) {
            lower = value.clone();
        }
        if upper.is_below(&value) {
            upper = value.clone();
        }
        Enclosed {
            value,
            lower,
            upper,
        }
    }
}

/// The significant digits of an enclosure's middle that are right but for 1 in the last place.
pub(crate) fn proven_digits(enclosure: &WideEnclosure) -> u32 {
    const ALL: u32 = 17;
    if enclosure.lo() == enclosure.hi() {
        return ALL;
    }
    if enclosure.sign().is_none() {
        return 0;
    }
    let decade = |number: Wide| {
        let (mantissa, exponent) = number.parts();
        mantissa.abs().log10() + exponent as f64 * std::f64::consts::LOG10_2
    };
    let digits = decade(enclosure.mid()).floor() + 1.0 - decade(enclosure.width()).ceil();
    digits.clamp(0.0, ALL.into()) as u32
}

impl From<f64> for Real {
    fn from(nearest: f64) -> Real {
        Real {
            nearest,
            text: None,
        }
    }
}

/// All digits, or as many significant ones as the precision says.
impl fmt::Display for Real {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match (&self.text, f.precision()) {
            (Some(text), Some(digits)) if let Some((mantissa, exponent)) = text.split_once('e') => {
                format!(
                    "{}e{exponent}",
                    significant(mantissa.parse().unwrap_or_default(), digits)
                )
            }
            (Some(text), _) => text.to_string(),
            (None, digits) => significant(self.nearest, digits.unwrap_or(17)),
        };
        f.write_str(&text)
    }
}

/// A double with at most this many significant digits, in scientific notation if it is very large or small.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    // Adding zero turns -0 into 0.
    let rounded = format!("{value:.*e}", digits.max(1) - 1)
        .parse()
        .unwrap_or(value)
        + 0.0;
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

pub(crate) fn percent(share: f64) -> String {
    format!("{}%", significant(100.0 * share, 6))
}

impl Serialize for Real {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.text {
            Some(text) => RawValue::from_string(text.to_string())
                .map_err(serde::ser::Error::custom)?
                .serialize(serializer),
            None if self.nearest.is_infinite() => serializer.collect_str(&self.nearest),
            None => serializer.serialize_f64(self.nearest),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_below_all_doubles_keeps_its_digits() {
        let tiny = monoprob_algebra::parse_rational("2.5e-400").unwrap();
        let [lower, nearest, upper] = [Rounding::Down, Rounding::Nearest, Rounding::Up]
            .map(|way| Real::from_rational(&tiny, way));
        assert_eq!(format!("{nearest:.3}"), "2.5e-400");
        assert!(serde_json::to_string(&nearest).unwrap().ends_with("e-400"));
        assert!(lower.to_f64() == 0.0 && upper.to_f64() > 0.0);
    }

    #[test]
    fn a_value_has_only_the_digits_that_its_enclosure_proves() {
        let value = |low: f64, high: f64| {
            let Enclosed {
                value,
                lower,
                upper,
            } = Enclosed::new(WideEnclosure::new(low.into(), high.into()));
            assert!(
                lower.to_f64() <= low.min(value.to_f64())
                    && high.max(value.to_f64()) <= upper.to_f64()
            );
            value.within(&lower, &upper, 12)
        };
        assert_eq!(value(0.123_443, 0.123_449), "0.12345");
        assert_eq!(value(-2.718_1e-9, -2.717_9e-9), "-2.718e-9");
        assert_eq!(value(0.125, 0.75), "between 0.125 and 0.75");
        assert_eq!(value(0.1, 0.1), "0.1");
    }

    #[test]
    fn infinity_is_a_string_in_json() {
        assert_eq!(serde_json::to_string(&Real::INFINITY).unwrap(), "\"inf\"");
    }
}
