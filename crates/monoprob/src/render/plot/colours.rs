//! Colours that colour-blind readers can tell apart.

use crate::Outcome;

pub(super) const BLUE: &str = "#0072B2";
pub(super) const ORANGE: &str = "#E69F00";
pub(super) const RED: &str = "#D55E00";
const PURPLE: &str = "#CC79A7";

/// The palette of Okabe and Ito, without its yellow, which is too faint for a line.
pub(super) const PALETTE: [&str; 7] = [BLUE, ORANGE, "#009E73", RED, PURPLE, "#56B4E9", "#000000"];

pub(super) fn of_outcome(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Satisfied | Outcome::Increasing => BLUE,
        Outcome::Violated | Outcome::Decreasing => ORANGE,
        Outcome::Constant => PURPLE,
        Outcome::Unknown => "#222222",
        Outcome::Outside => "#EEEEEE",
    }
}

/// The viridis scale, from 0 to 1.
pub(super) fn shade(share: f64) -> String {
    const STOPS: [[f64; 3]; 5] = [
        [68., 1., 84.],
        [59., 82., 139.],
        [33., 145., 140.],
        [94., 201., 98.],
        [253., 231., 37.],
    ];
    let position = share.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64;
    let index = (position as usize).min(STOPS.len() - 2);
    let [r, g, b] = [0, 1, 2].map(|channel| {
        let from = STOPS[index][channel];
        let to = STOPS[index + 1][channel];
        (from + (to - from) * (position - index as f64)).round() as u8
    });
    format!("#{r:02x}{g:02x}{b:02x}")
}
