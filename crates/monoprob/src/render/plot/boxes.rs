//! The boxes of a partition or a map, where a slice meets them.

use std::collections::BTreeSet;

use super::frame::Frame;
use super::tiles::{self, Tile};
use super::{Drawing, TIPS, colours, floats};
use crate::answer::Scene;
use crate::{Cell, Monotonicity, Partition};

/// The most maps in one picture.
const PANELS: usize = 8;
/// Outlines show how the region was split, until there are so many boxes that they would hide the colours.
const OUTLINED: usize = 1500;

pub fn partition(partition: &Partition, scene: &Scene) -> Option<Drawing> {
    panel(&scene.title, &partition.boxes, &scene.axes, scene)
}

pub fn maps(answer: &Monotonicity, scene: &Scene) -> Option<Drawing> {
    let findings: Vec<_> = answer.parameters.iter().collect();
    let mut panels = Vec::new();
    for index in answer.ranking() {
        let (name, finding) = findings[index];
        let Some(map) = &finding.map else { continue };
        let mut axes = scene.axes.clone();
        if !axes.contains(&index) {
            *axes.first_mut()? = index;
        }
        let title = format!("{} as {name} rises", scene.title);
        panels.push(panel(&title, &map.boxes, &axes, scene)?);
        if panels.len() == PANELS {
            break;
        }
    }
    Drawing::stacked(panels)
}

fn panel(title: &str, cells: &[Cell], axes: &[usize], scene: &Scene) -> Option<Drawing> {
    let x = *axes.first()?;
    let y = axes.get(1).copied();
    let mut svg = String::new();
    let headings = [title, &scene.subtitle(axes)];
    let frame = Frame::new(
        &mut svg,
        headings,
        scene.axis(x)?,
        y.and_then(|y| scene.axis(y)),
    );

    let shown = on_the_slice(cells, axes, scene);
    svg += if shown.len() <= OUTLINED {
        r##"<g stroke="#fff" stroke-width="0.3">"##
    } else {
        r#"<g shape-rendering="crispEdges">"#
    };
    let tile = |cell: &&Cell| {
        let bounds = cell.bounds.values();
        Tile {
            across: floats(&bounds[x]),
            heights: y.map_or([0.0, 1.0], |y| floats(&bounds[y])),
            fill: colours::of_outcome(cell.verdict).to_owned(),
            tip: (shown.len() <= TIPS).then(|| tip(cell, axes)),
        }
    };
    tiles::draw(
        &mut svg,
        &frame,
        shown.iter().map(tile).collect(),
        scene.grain,
    );
    svg += "</g>";

    frame.draw_axes(&mut svg);
    frame.mark_nominal(&mut svg);
    let outcomes: BTreeSet<_> = shown.iter().map(|cell| cell.verdict).collect();
    for (row, outcome) in outcomes.into_iter().enumerate() {
        frame.key(
            &mut svg,
            row,
            colours::of_outcome(outcome),
            &outcome.to_string(),
        );
    }
    Some(Drawing {
        elements: svg,
        height: frame.end(),
    })
}

fn on_the_slice<'a>(cells: &'a [Cell], axes: &[usize], scene: &Scene) -> Vec<&'a Cell> {
    let hidden: Vec<_> = scene.hidden(axes).map(|(index, _)| index).collect();
    let meets = |cell: &Cell, index: usize| {
        let [low, high] = floats(&cell.bounds.values()[index]);
        (low..=high).contains(&scene.slice[index])
    };
    cells
        .iter()
        .filter(|cell| hidden.iter().all(|&index| meets(cell, index)))
        .collect()
}

fn tip(cell: &Cell, axes: &[usize]) -> String {
    let ranges = axes.iter().filter_map(|&axis| cell.bounds.iter().nth(axis));
    let ranges: Vec<_> = ranges
        .map(|(name, [low, high])| format!("{low:#} <= {name} <= {high:#}"))
        .collect();
    format!("{}: {}", cell.verdict, ranges.join(", "))
}
