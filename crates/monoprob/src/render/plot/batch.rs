//! The picture of several properties or settings.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use monoprob_algebra::Scale;

use super::axes::Axis;
use super::curves::{self, Curve, CurvePoint};
use super::{Drawing, grid};
use crate::{Answer, Batch, Entry, Error, Point, Report, Result};

/// The most pictures that stand one below the other.
const PANELS: usize = 24;

/// See [`Scene::grain`](crate::answer::Scene::grain).
pub fn batch<T: Answer>(batch: &Batch<T>, grain: Option<f64>) -> Result<Option<Drawing>> {
    let Some((_, first)) = batch.answered().next() else {
        return Ok(None);
    };
    if first.answer.picture(&first.scene).is_none() && !first.answer.marks().is_empty() {
        return Ok(constant_axis(batch)?.and_then(|name| along_constant(batch, name)));
    }
    Ok(along_parameter(batch).or_else(|| panels(batch, grain)))
}

/// The chosen constant, or else the first of those with the most values.
fn constant_axis<T>(batch: &Batch<T>) -> Result<Option<&str>> {
    let names = batch.constant_names();
    if let Some(chosen) = &batch.axis {
        if !names.contains(&chosen.as_str()) {
            return Err(Error::input(format!(
                "`{chosen}` is no constant with a range"
            )));
        }
        return Ok(Some(chosen));
    }
    let value_count = |name: &&str| {
        let values: BTreeSet<_> = batch
            .results
            .iter()
            .map(|entry| entry.constants.get(name))
            .collect();
        values.len()
    };
    Ok(names.into_iter().rev().max_by_key(value_count))
}

/// A curve for each property, each setting of the other constants, and each point.
fn along_constant<T: Answer>(batch: &Batch<T>, name: &str) -> Option<Drawing> {
    let mut curves: IndexMap<_, Curve> = IndexMap::new();
    let mut places = Vec::new();
    for (entry, report) in batch.answered() {
        let x = entry.constants.get(name)?.to_f64();
        places.push(x);
        let others = entry.constants.iter().filter(|(other, _)| *other != name);
        let others: Point = others
            .map(|(other, value)| (other, value.clone()))
            .collect();

        let marks = report.answer.marks();
        for (position, mark) in marks.iter().enumerate() {
            let point = if marks.len() > 1 { mark.at } else { None };
            let curve = curves
                .entry((entry.number, others.to_string(), position))
                .or_insert_with(|| Curve {
                    label: curve_label(batch, entry, &others, point),
                    points: Vec::new(),
                });
            curve.points.push(CurvePoint {
                x,
                y: mark.value.to_f64(),
                tip: format!("{:.8} for {}", mark.value, batch.label(entry)),
            });
        }
    }

    let mut x = Axis::spanning(name, places.iter().copied())?;
    x.is_whole = places.iter().all(|place| place.fract() == 0.0);
    let (_, first) = batch.answered().next()?;
    let subtitle = match &first.answer.marks()[..] {
        [only] => only.at.map(ToString::to_string).unwrap_or_default(),
        _ => String::new(),
    };
    let curves: Vec<_> = curves.into_values().collect();
    curves::draw(
        [&batch.title(), &subtitle],
        x,
        first.answer.name_of_marks(),
        first.scene.scales.value,
        &curves,
    )
}

fn curve_label<T>(
    batch: &Batch<T>,
    entry: &Entry<Report<T>>,
    others: &Point,
    point: Option<&Point>,
) -> String {
    let mut parts = vec![others.to_string()];
    parts.extend(point.map(ToString::to_string));
    if batch.has_several_properties() {
        parts.push(entry.title().to_owned());
    }
    parts.retain(|part| !part.is_empty());
    parts.join("; ")
}

/// A curve for each entry, if all are grids along one and the same parameter.
fn along_parameter<T: Answer>(batch: &Batch<T>) -> Option<Drawing> {
    let (_, first) = batch.answered().next()?;
    let [parameter] = first.scene.axes[..] else {
        return None;
    };
    let mut x = first.scene.axis(parameter)?;
    let mut curves = Vec::new();
    for (entry, report) in batch.answered() {
        let marks = report.answer.marks();
        if marks.is_empty() || report.scene.axes != [parameter] {
            return None;
        }
        let own = report.scene.axis(parameter)?;
        (x.low, x.high) = (x.low.min(own.low), x.high.max(own.high));
        // The settings of an experiment may differ in these.
        if own.scale != x.scale {
            x.scale = Scale::Linear;
        }
        if own.nominal != x.nominal {
            x.nominal = None;
        }
        curves.push(Curve {
            label: batch.label(entry),
            points: grid::along(parameter, marks.into_iter()),
        });
    }
    curves::draw(
        [&batch.title(), &first.scene.subtitle(&[parameter])],
        x,
        "value",
        first.scene.scales.value,
        &curves,
    )
}

fn panels<T: Answer>(batch: &Batch<T>, grain: Option<f64>) -> Option<Drawing> {
    let panel = |(entry, report): (&Entry<Report<T>>, &Report<T>)| {
        let mut scene = report.scene.clone();
        scene.grain = grain;
        if !entry.constants.values().is_empty() {
            scene.title = format!("{}: {}", entry.constants, scene.title);
        }
        report.answer.picture(&scene)
    };
    Drawing::stacked(batch.answered().filter_map(panel).take(PANELS))
}
