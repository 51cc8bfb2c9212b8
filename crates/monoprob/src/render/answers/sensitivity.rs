//! The answer of `sensitivity`.

use super::cell;
use crate::answer::Scene;
use crate::number::significant;
use crate::render::plot::{self, Drawing};
use crate::render::sealed::Render;
use crate::render::summary::optional;
use crate::render::{Summary, Table};
use crate::{Effect, Real, Requirement, Sensitivity, Verdict};

/// The significant digits of a constant or a value at least, and at most.
const FEWEST_DIGITS: usize = 4;
const MOST_DIGITS: usize = 15;
/// Those of an elasticity or a share.
const FEW_DIGITS: usize = 3;
/// A range is called loose if it is so many times as wide as the values that were found.
const LOOSE: f64 = 1.05;

/// Such as `±2.5%`, with no more than is proven.
pub(in crate::render) fn plus_minus(share: f64) -> String {
    let unit =
        10f64.powi((100.0 * share).log10().floor().max(-20.0) as i32 + 1 - FEWEST_DIGITS as i32);
    let cut = (100.0 * share * (1.0 + 1e-12) / unit).floor() * unit;
    format!("±{}%", significant(cut, FEWEST_DIGITS))
}

/// Enough digits of a number to show about three of a change.
fn digits_for(number: f64, change: f64) -> usize {
    let hidden = (number / change).abs().log10();
    match hidden.is_finite() {
        true => (hidden.ceil().max(0.0) as usize + FEW_DIGITS).clamp(FEWEST_DIGITS, MOST_DIGITS),
        false => 2 * FEW_DIGITS,
    }
}

impl Effect {
    /// One of its values, with enough digits to tell it from the others.
    pub(in crate::render) fn shown(&self, number: &Real) -> String {
        let digits = digits_for(
            self.nominal.to_f64(),
            self.high.to_f64() - self.low.to_f64(),
        );
        format!("{number:.digits$}")
    }

    /// What raising it is proven to do to the value.
    pub(in crate::render) fn in_words(&self) -> String {
        let verb = match self.direction {
            _ if self.low == self.high => return "stays fixed".to_owned(),
            Some(Verdict::Increasing) => "raises",
            Some(Verdict::Decreasing) => "lowers",
            Some(_) => "no effect",
            None if self.verdict == Verdict::NotMonotone => return "turns".to_owned(),
            None => return "not proven".to_owned(),
        };
        let within = optional(self.within.map(plus_minus));
        match self.verdict {
            Verdict::NotMonotone => format!("{verb} within {within}, then turns"),
            Verdict::Unknown => format!("{verb} within {within}"),
            _ => verb.to_owned(),
        }
    }

    pub(in crate::render) fn shown_elasticity(&self) -> String {
        optional(
            self.elasticity
                .as_ref()
                .map(|number| format!("{number:.FEW_DIGITS$}")),
        )
    }
}

impl Requirement {
    fn in_words(&self) -> String {
        match self.holds {
            Some(true) => "holds with these values".to_owned(),
            Some(false) => "fails with these values".to_owned(),
            None => "the value is too close to it to tell".to_owned(),
        }
    }

    pub(in crate::render) fn in_brief(&self) -> String {
        match self.holds {
            Some(true) if self.margin > 0.0 => format!("holds up to {}", plus_minus(self.margin)),
            Some(true) => "holds".to_owned(),
            Some(false) => "fails".to_owned(),
            None => "too close to tell".to_owned(),
        }
    }

    fn margin_in_words(&self) -> String {
        /// A limit within this of the margin is not worth telling.
        const CLOSE: f64 = 0.001;
        let mut words = match self.holds {
            Some(true) if self.margin > 0.0 => format!(
                "it still holds with all constants off by up to {} at once",
                plus_minus(self.margin)
            ),
            Some(true) if self.margin_limit > CLOSE => "none is proven".to_owned(),
            Some(_) => return "none".to_owned(),
            None => return String::new(),
        };
        if self.margin_limit - self.margin > CLOSE {
            words += &format!("; it may be up to {}", plus_minus(self.margin_limit));
        }
        words
    }
}

impl Sensitivity {
    /// Enough for a value to be told from the others.
    fn digits(&self) -> usize {
        let swings = self
            .parameters
            .values()
            .iter()
            .map(|effect| self.swing(effect));
        digits_for(self.value.to_f64(), swings.fold(0.0, f64::max))
    }

    pub(in crate::render) fn shown(&self, value: &Real) -> String {
        format!("{value:.*}", self.digits())
    }

    pub(in crate::render) fn shown_value(&self) -> String {
        format!("{:.*}", self.digits().max(2 * FEW_DIGITS), self.value)
    }

    /// Those of the range, rounded outward so that they stay proven.
    pub(in crate::render) fn shown_ends(&self) -> [String; 2] {
        let [low, high] = &self.range;
        let digits = self.digits() + 1;
        [low.cut::<false>(digits), high.cut::<true>(digits)]
    }

    pub(in crate::render) fn shown_range(&self) -> String {
        match self.range.each_ref().map(Real::to_f64) {
            [f64::NEG_INFINITY, f64::INFINITY] => "not proven".to_owned(),
            _ => self.shown_ends().join(" to "),
        }
    }

    fn range_in_words(&self) -> String {
        let mut words = self.shown_range();
        let is_proven = self.range.iter().any(|end| end.to_f64().is_finite());
        if let Some(share) = self.around.filter(|_| is_proven) {
            words += &format!(
                ", with all constants off by up to {} at once",
                plus_minus(share)
            );
        }
        words
    }

    /// The values that were found, if the range is much wider.
    fn reached_in_words(&self) -> String {
        let width = |[low, high]: &[Real; 2]| high.to_f64() - low.to_f64();
        let [least, greatest] = &self.reached;
        if least == greatest || width(&self.range) <= LOOSE * width(&self.reached) {
            return String::new();
        }
        format!(
            "{} to {}; the range is safe, but may be too wide",
            self.shown(least),
            self.shown(greatest)
        )
    }

    /// Such as `0.78 -> 0.624`.
    fn end_in_words(effect: &Effect, end: &Real, value: Option<&Real>, digits: usize) -> String {
        match value {
            _ if effect.low == effect.high => String::new(),
            Some(value) => format!("{} -> {value:.digits$}", effect.shown(end)),
            None => effect.shown(end),
        }
    }
}

impl Render for Sensitivity {
    const LEGEND: &[&str] = &[
        "Elasticity: the percent by which the value changes if the constant rises by 1%.",
        "A percentage ± is of a constant's size, or of its distance from a limit: 0.99 ±10% is 0.989 to 0.991.",
    ];
    const SHOWS_REGION: bool = false;

    fn summary(&self, all: bool) -> Summary {
        let requirement = self.requirement.as_ref();
        let digits = self.digits();
        let rows = self.ranking().into_iter().map(|(name, effect)| {
            let break_even = effect.break_even.as_ref().map(|value| effect.shown(value));
            vec![
                name.to_owned(),
                effect.shown(&effect.nominal),
                effect.in_words(),
                effect.shown_elasticity(),
                Self::end_in_words(effect, &effect.low, effect.at_low.as_ref(), digits),
                Self::end_in_words(effect, &effect.high, effect.at_high.as_ref(), digits),
                optional(break_even),
            ]
        });
        let header = [
            "constant",
            "nominal",
            "raising it",
            "elasticity",
            "low -> value",
            "high -> value",
            "breaks even at",
        ];
        Summary::default()
            .fact("value", self.shown_value())
            .fact("range", self.range_in_words())
            .fact("reached", self.reached_in_words())
            .fact("bound", optional(requirement.map(Requirement::in_words)))
            .fact(
                "margin",
                optional(requirement.map(Requirement::margin_in_words)),
            )
            .table(&header, rows, all)
    }

    fn data(&self) -> Table {
        let [least, greatest] = &self.range;
        let mut whole = vec![
            cell("value", &self.value),
            cell("lower", least),
            cell("upper", greatest),
        ];
        whole.extend(
            self.requirement
                .iter()
                .map(|requirement| cell("margin", requirement.margin)),
        );

        let rows = self.ranking().into_iter().map(|(name, effect)| {
            vec![
                name.to_owned(),
                effect.nominal.to_string(),
                optional(effect.derivative.as_ref()),
                optional(effect.elasticity.as_ref()),
                effect.verdict.to_string(),
                optional(effect.direction),
                optional(effect.within),
                effect.low.to_string(),
                effect.high.to_string(),
                optional(effect.at_low.as_ref()),
                optional(effect.at_high.as_ref()),
                optional(effect.break_even.as_ref()),
            ]
        });
        let header = [
            "parameter",
            "nominal",
            "derivative",
            "elasticity",
            "verdict",
            "direction",
            "within",
            "low",
            "high",
            "at_low",
            "at_high",
            "break_even",
        ];
        Table::new(header, rows).after(Table::of_cells(whole), true)
    }

    fn picture(&self, scene: &Scene) -> Option<Drawing> {
        plot::tornado(self, &scene.title)
    }

    fn sensitivity(&self) -> Option<&Sensitivity> {
        Some(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_is_never_rounded_up() {
        assert_eq!(plus_minus(0.1), "±10%");
        assert_eq!(plus_minus(0.113_589), "±11.35%");
        assert_eq!(plus_minus(0.999_99), "±99.99%");
        assert_eq!(plus_minus(0.1 / 128.0), "±0.07812%");
    }
}
