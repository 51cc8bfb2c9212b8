//! Partitions, maps, curves, heat maps and tornado charts as SVG.

mod axes;
mod batch;
mod boxes;
mod colours;
mod curves;
mod frame;
mod grid;
mod tiles;
mod tornado;

use super::put;
use crate::answer::Scene;
use crate::number::significant;
use crate::{Exact, Point, Real, Sample};
use axes::Axis;
use frame::WIDTH;

pub(super) use batch::batch;
pub(super) use boxes::{maps, partition};
pub(super) use grid::samples;
pub(super) use tornado::tornado;

/// Up to this many shapes tell their values on hover.
const TIPS: usize = 12_000;

/// The elements of a picture, and the height that they take.
#[derive(Default)]
pub struct Drawing {
    elements: String,
    height: f64,
}

impl Drawing {
    /// `None` if there are none.
    fn stacked(drawings: impl IntoIterator<Item = Drawing>) -> Option<Drawing> {
        let mut drawings = drawings.into_iter();
        let mut all = drawings.next()?;
        for drawing in drawings {
            put!(
                all.elements,
                r#"<g transform="translate(0 {})">{}</g>"#,
                all.height,
                drawing.elements
            );
            all.height += drawing.height;
        }
        Some(all)
    }

    pub(super) fn to_svg(&self) -> String {
        format!("{}{}</svg>\n", open(WIDTH, self.height), self.elements)
    }
}

/// A value that a curve may run through.
pub struct Mark<'a> {
    /// The point that it was asked for at.
    pub at: Option<&'a Point>,
    pub value: &'a Real,
}

impl Mark<'_> {
    pub(super) fn of(sample: &Sample) -> Mark<'_> {
        Mark {
            at: Some(&sample.at),
            value: &sample.value,
        }
    }
}

pub(super) fn open(width: f64, height: f64) -> String {
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#111"><rect width="100%" height="100%" fill="#fff"/>"##
    )
}

fn floats([low, high]: &[Exact; 2]) -> [f64; 2] {
    [low.to_f64(), high.to_f64()]
}

impl Scene {
    fn axis(&self, parameter: usize) -> Option<Axis<'_>> {
        let (name, ends) = self.ranges.iter().nth(parameter)?;
        let [low, high] = floats(ends);
        Some(Axis {
            scale: self.drawn_scale(parameter),
            nominal: self.nominal.get(parameter).copied().flatten(),
            ..Axis::new(name, low, high)
        })
    }

    /// The parameters that vary but are not drawn, with their positions.
    fn hidden<'a>(&'a self, axes: &'a [usize]) -> impl Iterator<Item = (usize, &'a str)> {
        let ranges = self.ranges.iter().enumerate();
        ranges
            .filter(|(index, (_, [low, high]))| low != high && !axes.contains(index))
            .map(|(index, (name, _))| (index, name))
    }

    fn subtitle(&self, axes: &[usize]) -> String {
        let cuts: Vec<_> = self
            .hidden(axes)
            .map(|(index, name)| format!("{name}={}", significant(self.slice[index], 6)))
            .collect();
        if cuts.is_empty() {
            String::new()
        } else {
            format!("slice at {}", cuts.join(", "))
        }
    }
}
