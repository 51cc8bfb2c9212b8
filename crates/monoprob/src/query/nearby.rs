//! The largest box about the nominal point, or the centre, on which a parameter has a proven direction.
//!
//! Each box is the region shrunk towards that point by a power of two, and is decided like any other region.

use monoprob_algebra::{ParameterId, Point, Range, Rational, ratio};
use monoprob_engine::monotonicity as engine;
use monoprob_engine::{piecewise, quantity};
use monoprob_model::{Chart, Control, Domain, PosedQuestion, StatedRange};

use super::ladder::Ladder;
use super::monotonicity::settings;
use super::{Query, Task};
use crate::{Finding, Nearby, Options, PerParameter, Verdict};

impl Query {
    /// Gives each unknown verdict its box. Returns a warning if the run ended first.
    pub(super) fn add_nearby(
        &self,
        findings: &mut PerParameter<Finding>,
        task: &Task,
        options: &Options,
    ) -> Option<String> {
        let chart = &task.posed.chart;
        let is_unknown = |p: &ParameterId| findings.values()[p.index()].verdict == Verdict::Unknown;
        let unknown: Vec<_> = chart.movable_parameters().filter(is_unknown).collect();
        if unknown.is_empty() {
            return None;
        }

        let control = &task.run.without_progress().control;
        let boxes = self.nearby(chart, &unknown, options, control);
        for (parameter, nearby) in unknown.into_iter().zip(boxes) {
            findings.values_mut()[parameter.index()].nearby = nearby;
        }
        let warning = "the run ended while smaller boxes were tried for the unknown verdicts, so larger ones than those given may be proven";
        control.is_stopped().then(|| warning.to_owned())
    }

    /// For each of some parameters that have no direction on the chart's whole region, the largest box that gives one.
    fn nearby(
        &self,
        chart: &Chart,
        parameters: &[ParameterId],
        options: &Options,
        control: &Control,
    ) -> Vec<Option<Nearby>> {
        let mut boxes = vec![None; parameters.len()];
        let Some(anchor) = self.anchor(chart) else {
            return boxes;
        };
        let mut ladders = vec![Ladder::default(); parameters.len()];
        while let Some((halvings, due)) = Ladder::next_of(&ladders)
            && !control.is_stopped()
        {
            let settings = engine::Options {
                influence: false,
                only: Some(due.iter().map(|&position| parameters[position]).collect()),
                ..settings(options)
            };
            let share = ratio(1, 1 << halvings);
            let _box = tracing::info_span!("nearby", %share).entered();
            let decided = self.verdicts_on(&shrunk(chart, &anchor, &share), &settings, control);

            for position in due {
                let nearby = decided.as_ref().and_then(|(region, verdicts)| {
                    Some(Nearby {
                        verdict: verdicts[parameters[position].index()]?,
                        share: monoprob_algebra::to_f64(&share),
                        region: region.clone(),
                    })
                });
                ladders[position].record(halvings, nearby.is_some());
                boxes[position] = nearby.or(boxes[position].take());
            }
        }
        boxes
    }

    /// The coordinates of the nominal values where the region has them, and otherwise those of its centre.
    pub(super) fn anchor(&self, chart: &Chart) -> Option<Point> {
        let centre = chart.region.centre()?;
        let mut anchor = centre.clone();
        for parameter in ParameterId::all(self.names.len()) {
            let nominal = self.nominal(parameter.index());
            if let Some(coordinate) = nominal.and_then(|value| chart.coordinate(parameter, value)) {
                anchor[parameter.index()] = coordinate;
            }
        }
        match chart.region.contains(&anchor) {
            true => Some(anchor),
            false => Some(centre),
        }
    }

    /// A region's text, and the verdict on each parameter that is monotone there. There are none if it is refused.
    fn verdicts_on(
        &self,
        domain: &Domain,
        settings: &engine::Options,
        control: &Control,
    ) -> Option<(String, Vec<Option<Verdict>>)> {
        let posed = match &self.family {
            Some(family) => {
                let prepared = self.prepare(family, domain, control).ok()?;
                if prepared.space.only_piece().is_none() {
                    let report = piecewise::decide(&prepared.space, settings, control).ok()?;
                    let verdicts = report.findings.iter().map(|finding| match finding {
                        piecewise::Finding::Monotone(directions, _) => {
                            Some(Verdict::of_all(directions))
                        }
                        _ => None,
                    });
                    return Some((prepared.posed.region_text(&self.names), verdicts.collect()));
                }
                prepared.posed
            }
            None => {
                let chart = self.chart(domain, control).ok()?;
                PosedQuestion::new(&self.question, &chart, control).ok()?
            }
        };
        let report = quantity::decide(&posed, settings, control);
        let verdicts = report.verdicts.iter().map(|verdict| match verdict {
            engine::Verdict::Monotone { direction, .. } => Some(Verdict::of(*direction)),
            engine::Verdict::Constant(_) => Some(Verdict::Constant),
            _ => None,
        });
        Some((posed.region_text(&self.names), verdicts.collect()))
    }
}

/// The part of the region that reaches a share of the way from the anchor to each end.
fn shrunk(chart: &Chart, anchor: &[Rational], share: &Rational) -> Domain {
    let shrink = |(range, anchor): (&Range, &Rational)| {
        let [low, high] = [&range.low, &range.high].map(|end| anchor + (end - anchor) * share);
        Range::closed(low, high)
    };
    let ranges: Vec<Range> = chart.region.ranges.iter().zip(anchor).map(shrink).collect();

    let mut domain = chart.domain();
    let extents = chart.extents(&ranges);
    for (parameter, extent) in ParameterId::all(extents.len()).zip(extents) {
        let follows_others = chart.forced(parameter).is_some();
        if let (Some(high), false) = (extent.high, follows_others) {
            domain.ranges[parameter.index()] =
                StatedRange::Bounded(Range::closed(extent.low, high));
        }
    }
    domain
}
