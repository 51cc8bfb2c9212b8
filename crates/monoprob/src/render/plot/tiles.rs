//! The coloured boxes that fill a frame: each by itself, or as a coarse raster where a picture must be small.

use indexmap::IndexMap;

use super::frame::{Frame, LEFT, RIGHT};
use crate::render::put;

/// Up to this many tiles are drawn one by one, whatever the grain.
const FEW: usize = 200;

pub(super) struct Tile {
    pub across: [f64; 2],
    pub heights: [f64; 2],
    pub fill: String,
    pub tip: Option<String>,
}

/// With a `grain`, each square of so many pixels gets the colour at its centre.
pub(super) fn draw(svg: &mut String, frame: &Frame, tiles: Vec<Tile>, grain: Option<f64>) {
    if let Some(grain) = grain.filter(|_| tiles.len() > FEW) {
        return raster(svg, frame, &tiles, grain);
    }
    for tile in tiles {
        frame.rectangle(svg, tile.across, tile.heights, &tile.fill, tile.tip);
    }
}

fn raster(svg: &mut String, frame: &Frame, tiles: &[Tile], grain: f64) {
    let column = |x: f64| ((x - LEFT) / grain).round() as usize;
    let row = |y: f64| ((y - frame.top) / grain).round() as usize;
    let mut squares = vec![vec![None; column(RIGHT)]; row(frame.bottom)];
    for tile in tiles {
        let [left, right] = tile.across.map(|value| column(frame.across(value)));
        let [bottom, top] = tile.heights.map(|value| row(frame.down(value)));
        for line in squares.iter_mut().take(bottom).skip(top) {
            for square in line.iter_mut().take(right).skip(left) {
                *square = Some(tile.fill.as_str());
            }
        }
    }

    // Each run of one colour is a stroke of that colour's path.
    let mut paths: IndexMap<&str, String> = IndexMap::new();
    for (y, line) in squares.iter().enumerate() {
        let mut x = 0;
        for run in line.chunk_by(|a, b| a == b) {
            if let Some(fill) = run[0] {
                put!(paths.entry(fill).or_default(), "M{x} {y}h{}", run.len());
            }
            x += run.len();
        }
    }
    put!(
        svg,
        r#"<g transform="translate({LEFT} {}) scale({grain})" stroke-width="1" shape-rendering="crispEdges">"#,
        frame.top + grain / 2.0
    );
    for (fill, path) in paths {
        put!(svg, r#"<path stroke="{fill}" d="{path}"/>"#);
    }
    *svg += "</g>";
}
