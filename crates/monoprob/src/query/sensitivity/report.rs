//! What a study has found, as the answer.

use monoprob_algebra::{Number, Rational, WideEnclosure, to_f64};

use super::Study;
use super::range::Extreme;
use crate::number::{Enclosed, Rounding};
use crate::{Effect, PerParameter, Real, Requirement, Sensitivity, Verdict};

/// `None` is infinity.
fn shown(value: Option<WideEnclosure>) -> Real {
    value.map_or(Enclosed::INFINITY, Enclosed::new).value
}

fn nearest(number: &Rational) -> Real {
    Real::from_rational(number, Rounding::Nearest)
}

impl Study<'_> {
    pub(super) fn answer(&self) -> Sensitivity {
        let question = &self.query.question;
        let only = question
            .only_operator()
            .map(|index| &question.operators[index]);
        let is_probability =
            only.is_some_and(|operator| operator.objective.measure.negation().is_some());
        let threshold = question.threshold.as_ref();
        let requirement = threshold.map(|threshold| Requirement {
            threshold: nearest(&threshold.value),
            holds: self.holds(),
            margin: to_f64(&self.margin.proven),
            margin_limit: match self.holds() {
                Some(false) => 0.0,
                _ => to_f64(&self.margin.limit),
            },
        });
        let effects = (0..self.trends.len()).map(|index| self.effect(index));
        Sensitivity {
            value: shown(self.value),
            around: self.near.share.as_ref().map(to_f64),
            range: self
                .extremes
                .each_ref()
                .map(|extreme| extreme.shown_bound(is_probability)),
            reached: self.extremes.each_ref().map(Extreme::shown_value),
            requirement,
            parameters: PerParameter::new(&self.query.names, effects),
            source: self.query.build.sources.model(),
        }
    }

    fn effect(&self, index: usize) -> Effect {
        let trend = self.trends[index];
        let nominal = &self.near.point[index];
        let extent = &self.near.extents[index];
        let slope = self.slopes.as_ref().map(|slopes| slopes[index]);
        let elasticity = slope
            .zip(self.value)
            .and_then(|(slope, value)| (slope * WideEnclosure::from_rational(nominal)).div(&value));

        let is_idle = trend.verdict == Verdict::Constant || !self.query.used()[index];
        let [at_low, at_high] = match is_idle {
            true => [Some(self.value); 2],
            false => self.ends[index],
        };
        let within = trend
            .proven
            .and_then(|(halvings, _)| self.share_after(halvings));
        Effect {
            nominal: nearest(nominal),
            derivative: slope.map(|slope| shown(Some(slope))),
            elasticity: elasticity.map(|elasticity| shown(Some(elasticity))),
            verdict: trend.verdict,
            direction: trend.proven.map(|(_, direction)| direction),
            within: within.as_ref().map(to_f64),
            low: nearest(&extent.low),
            high: extent.high.as_ref().map_or(Real::INFINITY, nearest),
            at_low: at_low.map(shown),
            at_high: at_high.map(shown),
            break_even: self.break_evens[index]
                .as_ref()
                .map(|found| nearest(&found.value)),
        }
    }

    /// Names the parameters whose break-even value may not be the nearest.
    pub(super) fn doubt(&self) -> Option<String> {
        let mut names = Vec::new();
        for (name, found) in self.query.names.iter().zip(&self.break_evens) {
            if found.as_ref().is_some_and(|found| !found.is_nearest) {
                names.push(name.as_str());
            }
        }
        (!names.is_empty()).then(|| {
            format!(
                "it is not proven that no nearer value breaks even for {}",
                names.join(", ")
            )
        })
    }
}
