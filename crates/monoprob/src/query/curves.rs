//! The value along single parameters, for the small curves of a page.

use std::collections::BTreeMap;

use monoprob_algebra::{Function, ParameterId, Rational, Region, Scale, to_f64};
use monoprob_engine::lanes::LANES;
use monoprob_model::{Chart, Control};

use super::{Query, Task};
use crate::answer::{Scene, WitnessCurve};
use crate::{Monotonicity, Point};

/// The edges and coordinates that all the curves of a page may visit.
const CURVE_WORK: usize = 4_000_000_000;
/// How many curves are evaluated together.
const CURVES_AT_ONCE: usize = 128;
/// The fewest and the most points of a curve. Both are multiples of the points that are evaluated together.
const CURVE_STEPS: (usize, usize) = (LANES, 4 * LANES);

/// Where a value of a parameter lies on its curve.
fn place(scale: Scale, value: f64) -> f64 {
    match scale {
        Scale::Linear => value,
        Scale::Log => value.ln(),
    }
}

impl Query {
    /// The points of each curve if there are so many, and how many curves a fixed amount of work then gives.
    fn affordable_curves(&self, count: usize) -> (usize, usize) {
        let affordable = CURVE_WORK / (self.question.edge_count() + LANES * self.names.len());
        let (fewest, most) = CURVE_STEPS;
        let steps = (affordable / count.max(1) / LANES * LANES).clamp(fewest, most);
        (steps, (affordable / steps).max(2))
    }

    /// The curves along some lines, each with its parameter. There are none if a point fails.
    fn trace(
        &self,
        lines: &[(&Lines, usize)],
        steps: usize,
        scene: &Scene,
        control: &Control,
    ) -> Option<Vec<Vec<(f64, f64)>>> {
        let mut places = Vec::new();
        let mut points = Vec::new();
        for (position, &(lines, axis)) in lines.iter().enumerate() {
            let scale = scene.drawn_scale(axis);
            for point in lines.along(axis, scale, steps) {
                places.push((position, place(scale, point[axis])));
                points.extend(point);
            }
        }

        let values = self.estimates(&points, false, control).ok()?.values;
        let mut curves = vec![Vec::new(); lines.len()];
        for ((position, place), value) in places.into_iter().zip(values) {
            // A value that underflows would draw as a flat line, whatever its shape.
            if value.is_normal() {
                curves[position].push((place, value));
            }
        }
        Some(curves)
    }

    /// The value along each parameter through the region's centre.
    pub(super) fn curves(
        &self,
        chart: &Chart,
        scene: &Scene,
        control: &Control,
    ) -> Vec<Vec<(f64, f64)>> {
        let Some(centre) = chart.region.centre() else {
            return Vec::new();
        };
        let lines = Lines::through(chart, &centre);
        let mut axes: Vec<_> = self.varying(chart).collect();
        axes.retain(|&axis| !chart.is_tied(ParameterId(axis as u32)));
        let (steps, most) = self.affordable_curves(axes.len());
        axes.truncate(most);

        let mut curves = vec![Vec::new(); self.names.len()];
        for axes in axes.chunks(CURVES_AT_ONCE) {
            let asked: Vec<_> = axes.iter().map(|&axis| (&lines, axis)).collect();
            let Some(traced) = self.trace(&asked, steps, scene, control) else {
                break;
            };
            for (&axis, curve) in axes.iter().zip(traced) {
                curves[axis] = curve;
            }
        }
        curves
    }

    /// The value along each parameter that is not monotone, through its two witnesses.
    pub(super) fn witness_curves(
        &self,
        answer: &Monotonicity,
        task: &Task,
    ) -> BTreeMap<usize, [WitnessCurve; 2]> {
        let mut refuted = Vec::new();
        for (axis, finding) in answer.parameters.values().iter().enumerate() {
            if let (Some(rises), Some(falls)) = (finding.rises_at, finding.falls_at) {
                refuted.push((axis, [&answer.points[rises], &answer.points[falls]]));
            }
        }
        let (steps, most) = self.affordable_curves(2 * refuted.len());
        refuted.truncate(most / 2);

        let Task {
            posed, scene, run, ..
        } = task;
        let through = |axis: usize, witness: &Point| {
            let lines = Lines::through(&posed.chart, &coordinates(&posed.chart, witness));
            Some(WitnessCurve {
                place: place(scene.drawn_scale(axis), witness.values()[axis].to_f64()),
                points: self
                    .trace(&[(&lines, axis)], steps, scene, &run.control)?
                    .pop()?,
            })
        };
        let both = |(axis, [rises, falls]): (usize, [&Point; 2])| {
            Some((axis, [through(axis, rises)?, through(axis, falls)?]))
        };
        refuted.into_iter().filter_map(both).collect()
    }
}

/// Those of a point of the region. A parameter that is solved for keeps the one that it always has.
fn coordinates(chart: &Chart, point: &Point) -> Vec<Rational> {
    let mut coordinates = chart.region.middle();
    for (parameter, value) in ParameterId::all(coordinates.len()).zip(point.values()) {
        if let Some(coordinate) = value
            .finite()
            .and_then(|value| chart.coordinate(parameter, value))
        {
            coordinates[parameter.index()] = coordinate;
        }
    }
    coordinates
}

/// The lines through one point of a region along single parameters, in floats.
struct Lines<'a> {
    chart: &'a Chart,
    coordinates: Vec<f64>,
    values: Vec<f64>,
}

impl<'a> Lines<'a> {
    fn through(chart: &'a Chart, coordinates: &[Rational]) -> Self {
        Lines {
            chart,
            coordinates: coordinates.iter().map(to_f64).collect(),
            values: chart.values_at(coordinates).iter().map(to_f64).collect(),
        }
    }

    /// The parameters' values at up to `steps` points of the region.
    fn along(&self, axis: usize, scale: Scale, steps: usize) -> Vec<Vec<f64>> {
        let Region {
            ranges,
            constraints,
        } = &self.chart.region;
        let parameter = ParameterId(axis as u32);
        let value = self
            .chart
            .in_coordinates(parameter)
            .unwrap_or_else(|| Function::parameter(parameter));
        let (low, high) = (to_f64(&ranges[axis].low), to_f64(&ranges[axis].high));

        let mut coordinates = self.coordinates.clone();
        let mut points = Vec::new();
        for step in 0..steps {
            coordinates[axis] = scale.between(low, high, (step as f64 + 0.5) / steps as f64);
            let is_inside = constraints
                .iter()
                .all(|constraint| constraint.expression.evaluate(&coordinates) > 0.0);
            if is_inside && let Some(value) = value.evaluate(&coordinates) {
                let mut point = self.values.clone();
                point[axis] = value;
                points.push(point);
            }
        }
        points
    }
}
