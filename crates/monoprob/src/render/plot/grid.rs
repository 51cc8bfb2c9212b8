//! Samples on a grid, as a curve or a heat map.

use std::collections::{BTreeMap, BTreeSet};

use super::axes::Axis;
use super::colours::shade;
use super::curves::{self, Curve, CurvePoint};
use super::frame::{Frame, RIGHT};
use super::tiles::{self, Tile};
use super::{Drawing, Mark, TIPS};
use crate::answer::Scene;
use crate::render::{put, shortened};
use crate::{Exact, Sample, Samples};

/// The steps in which the colour scale is drawn.
const BANDS: u32 = 64;
const TIP_LENGTH: usize = 120;

pub fn samples(answer: &Samples, scene: &Scene) -> Option<Drawing> {
    let headings = [&*scene.title, &scene.subtitle(&scene.axes)];
    match scene.axes[..] {
        [x] => {
            let curve = Curve {
                label: String::new(),
                points: along(x, answer.samples.iter().map(Mark::of)),
            };
            curves::draw(
                headings,
                scene.axis(x)?,
                "value",
                scene.scales.value,
                &[curve],
            )
        }
        [x, y] => heat_map(headings, answer, [x, y], scene),
        _ => None,
    }
}

/// The points of the curve along the parameter at this position.
pub(super) fn along<'a>(x: usize, marks: impl Iterator<Item = Mark<'a>>) -> Vec<CurvePoint> {
    let point = |mark: Mark| {
        Some(CurvePoint {
            x: mark.at?.values()[x].to_f64(),
            y: mark.value.to_f64(),
            tip: tip(&mark),
        })
    };
    marks.filter_map(point).collect()
}

fn tip(mark: &Mark) -> String {
    let place = mark.at.map(ToString::to_string).unwrap_or_default();
    format!("{:.8} at {}", mark.value, shortened(&place, TIP_LENGTH))
}

fn heat_map(
    headings: [&str; 2],
    answer: &Samples,
    [x, y]: [usize; 2],
    scene: &Scene,
) -> Option<Drawing> {
    let samples: Vec<_> = answer
        .samples
        .iter()
        .filter(|sample| sample.value.to_f64().is_finite())
        .collect();
    let scale = Axis::of_values(
        "value",
        samples.iter().map(|sample| sample.value.to_f64()),
        scene.scales.value,
    )?;
    let mut svg = String::new();
    let frame = Frame::new(&mut svg, headings, scene.axis(x)?, scene.axis(y));

    let columns = tiles_along(x, &scene.axis(x)?, &samples);
    let rows = tiles_along(y, &scene.axis(y)?, &samples);
    svg += r#"<g shape-rendering="crispEdges">"#;
    let tile = |sample: &&Sample| Tile {
        across: columns[&sample.at.values()[x]],
        heights: rows[&sample.at.values()[y]],
        fill: shade(scale.share(sample.value.to_f64())),
        tip: (samples.len() <= TIPS).then(|| tip(&Mark::of(sample))),
    };
    tiles::draw(
        &mut svg,
        &frame,
        samples.iter().map(tile).collect(),
        scene.grain,
    );
    svg += "</g>";

    colour_scale(&mut svg, &frame, &scale);
    frame.draw_axes(&mut svg);
    frame.mark_nominal(&mut svg);
    Some(Drawing {
        elements: svg,
        height: frame.end(),
    })
}

/// For each value that the samples have along an axis, the stretch that is nearer to it than to the others.
fn tiles_along<'a>(
    parameter: usize,
    axis: &Axis,
    samples: &[&'a Sample],
) -> BTreeMap<&'a Exact, [f64; 2]> {
    let distinct: BTreeSet<_> = samples
        .iter()
        .map(|sample| &sample.at.values()[parameter])
        .collect();
    let places: Vec<f64> = distinct.iter().map(|value| value.to_f64()).collect();
    let Axis { low, high, .. } = *axis;

    let mut borders = vec![low];
    borders.extend(
        places
            .array_windows()
            .map(|[left, right]| axis.towards(*left, *right, 0.5)),
    );
    borders.push(high);
    // The samples may stop short of the ends, as under a constraint.
    if let [first, second, ..] = places[..] {
        borders[0] = low.max(axis.towards(first, second, -0.5));
    }
    if let [.., before, last] = places[..]
        && high.is_finite()
    {
        borders[places.len()] = high.min(axis.towards(last, before, -0.5));
    }
    distinct
        .into_iter()
        .zip(borders.array_windows().copied())
        .collect()
}

fn colour_scale(svg: &mut String, frame: &Frame, scale: &Axis) {
    let x = RIGHT + 16.0;
    let height = frame.bottom - frame.top;
    let band_height = height / f64::from(BANDS);
    *svg += r#"<g shape-rendering="crispEdges">"#;
    for band in (0..BANDS).map(f64::from) {
        let y = frame.bottom - (band + 1.0) * band_height;
        let fill = shade((band + 0.5) / f64::from(BANDS));
        // The bands overlap a little, so that no seam shows.
        put!(
            svg,
            r#"<rect x="{x}" y="{y:.2}" width="18" height="{:.2}" fill="{fill}"/>"#,
            band_height + 0.1
        );
    }
    put!(
        svg,
        r#"</g><text x="{x}" y="{}">value</text>"#,
        frame.top - 8.0
    );
    for (value, label) in scale.ticks() {
        let y = frame.bottom - scale.share(value) * height + 4.0;
        put!(svg, r#"<text x="{}" y="{y:.1}">{label}</text>"#, x + 24.0);
    }
}
