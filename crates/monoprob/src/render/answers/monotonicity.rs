//! The answers of `monotonicity` and `check`.

use std::collections::BTreeMap;

use super::cell;
use crate::answer::Scene;
use crate::number::{percent, significant};
use crate::render::plot::{self, Drawing};
use crate::render::sealed::Render;
use crate::render::summary::{ROWS, clipped, optional};
use crate::render::{Summary, Table, with_short_numbers};
use crate::{Check, Decision, Exact, Finding, Map, Monotonicity, Nearby, Verdict};

/// Up to this many parameters stay in the order of their declaration.
const UNRANKED: usize = 10;
/// The verdicts on more parameters than this are also counted.
const UNCOUNTED: usize = 5;
/// A witness with more coordinates than this is named by its number.
const SHOWN_COORDINATES: usize = 4;
/// Then so many of the coordinates in which two differ are told, with so many digits.
const NAMED_DIFFERENCES: usize = 2;
const DIFFERENCE_DIGITS: usize = 6;

impl Monotonicity {
    /// The positions of the parameters, the most influential first if there are many.
    pub(in crate::render) fn ranking(&self) -> Vec<usize> {
        let findings = self.parameters.values();
        let weight = |index: usize| {
            findings[index]
                .influence
                .as_ref()
                .map_or(0.0, |influence| influence.to_f64().abs())
        };
        let mut order: Vec<_> = (0..findings.len()).collect();
        if order.len() > UNRANKED {
            order.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        }
        order
    }

    fn numbers_its_points(&self) -> bool {
        self.parameters.values().len() > SHOWN_COORDINATES
    }

    /// The coordinates in which two witnesses differ most for their size, among those that may have an effect.
    fn differences(&self, first: usize, second: usize) -> String {
        let pairs = self.points[first].iter().zip(self.points[second].values());
        let mut differences = Vec::new();
        for (((name, a), b), finding) in pairs.zip(self.parameters.values()) {
            if a != b && finding.verdict != Verdict::Constant {
                let [a, b] = [a, b].map(Exact::to_f64);
                differences.push(((a - b).abs() / (a.abs() + b.abs()), name, [a, b]));
            }
        }
        differences.sort_by(|(a, ..), (b, ..)| b.total_cmp(a));

        let in_words = |(_, name, values): &(f64, &str, [f64; 2])| {
            let [a, b] = values.map(|value| significant(value, DIFFERENCE_DIGITS));
            format!("{name} ({a} against {b})")
        };
        let named: Vec<_> = differences
            .iter()
            .take(NAMED_DIFFERENCES)
            .map(in_words)
            .collect();
        match differences.len() - named.len() {
            0 => format!("they differ in {}", named.join(" and ")),
            more => format!("they differ in {} and {more} more", named.join(", ")),
        }
    }

    /// The reason of an unknown verdict, or the witnesses.
    pub(in crate::render) fn grounds(&self, finding: &Finding) -> String {
        let place = |index: usize| match self.numbers_its_points() {
            true => format!("point {index}"),
            false => with_short_numbers(&self.points[index].to_string()),
        };
        match (finding.rises_at, finding.falls_at) {
            (Some(rises), Some(falls)) => {
                let places = format!("rises at {}; falls at {}", place(rises), place(falls));
                match self.numbers_its_points() {
                    true => format!("{places}; {}", self.differences(rises, falls)),
                    false => places,
                }
            }
            _ if finding.every_horizon => "for every deadline".to_owned(),
            _ if finding.fixed => "the region gives it one value".to_owned(),
            _ if self.infinite && finding.reason.is_none() => "the value is infinite".to_owned(),
            _ => optional(finding.reason.as_ref()),
        }
    }

    fn overview(&self) -> String {
        match self.parameters.values().len() {
            0 => return "the model has no parameters".to_owned(),
            1..=UNCOUNTED => return String::new(),
            _ => {}
        }
        let mut counts = BTreeMap::new();
        for finding in self.parameters.values() {
            *counts.entry(finding.verdict).or_insert(0) += 1;
        }
        let counts: Vec<_> = counts
            .iter()
            .map(|(verdict, number)| format!("{number} {verdict}"))
            .collect();
        counts.join(", ")
    }

    fn row(&self, name: &str, finding: &Finding) -> Vec<String> {
        let needed_no_proof = finding.fixed || self.infinite;
        let method = if needed_no_proof {
            None
        } else {
            finding.method
        };
        vec![
            name.to_owned(),
            verdict_in_words(finding.verdict, finding.fixed),
            optional(method),
            optional(
                finding
                    .influence
                    .as_ref()
                    .map(|influence| format!("{influence:.3}")),
            ),
            self.grounds(finding),
        ]
    }

    /// One note for each box on which some unknown verdicts are directions, the largest first.
    fn nearby_notes(&self, all: bool) -> Vec<String> {
        let mut found: Vec<(&str, &Nearby)> = self
            .parameters
            .iter()
            .filter_map(|(name, finding)| Some((name, finding.nearby.as_ref()?)))
            .collect();
        found.sort_by(|(_, a), (_, b)| b.share.total_cmp(&a.share));

        let note = |on_box: &[(&str, &Nearby)]| {
            let (_, Nearby { share, region, .. }) = on_box[0];
            let verdicts = on_box.iter();
            let verdicts: Vec<_> = verdicts
                .map(|(name, nearby)| format!("{name} is {}", nearby.verdict))
                .collect();
            format!(
                "On a box 1/{} as wide, {}: {}",
                share.recip(),
                clipped(&verdicts.join(", "), all),
                clipped(region, all)
            )
        };
        let boxes = found.chunk_by(|(_, a), (_, b)| a.share == b.share);
        boxes.map(note).collect()
    }

    /// The witnesses that the table names by their numbers.
    fn point_notes(&self, all: bool) -> Vec<String> {
        if self.points.is_empty() || !self.numbers_its_points() {
            return Vec::new();
        }
        if !all {
            return vec!["--all or --json shows the witness points.".to_owned()];
        }
        let points = self.points.iter().enumerate();
        points
            .map(|(index, point)| format!("point {index}: {point}"))
            .collect()
    }
}

fn verdict_in_words(verdict: Verdict, is_fixed: bool) -> String {
    if is_fixed {
        format!("{verdict} (fixed)")
    } else {
        verdict.to_string()
    }
}

fn describe_map(name: &str, map: &Map) -> Vec<String> {
    let [rises, falls, unknown] = [map.increasing, map.decreasing, map.unknown].map(percent);
    let mut lines = vec![format!(
        "Raising {name} raises the value on {rises} of the box and lowers it on {falls}; {unknown} is unknown."
    )];
    if !Map::is_line(name, &map.boxes) {
        return lines;
    }
    for cell in &map.boxes {
        let ends @ [low, high] = &cell.bounds[name];
        let verdict = match map.turning_points.contains(ends) {
            true => "turning point".to_owned(),
            false => cell.verdict.to_string(),
        };
        lines.push(format!("  {verdict:13}  {low:#} <= {name} <= {high:#}"));
    }
    lines
}

impl Render for Monotonicity {
    fn has_shares(&self) -> bool {
        self.parameters
            .values()
            .iter()
            .any(|finding| finding.map.is_some())
    }

    fn summary(&self, all: bool) -> Summary {
        let entries: Vec<_> = self.parameters.iter().collect();
        let rows = self.ranking().into_iter().map(|index| {
            let (name, finding) = entries[index];
            self.row(name, finding)
        });
        let header = ["parameter", "verdict", "proved by", "influence", "details"];
        let mut summary = Summary::default()
            .fact("verdicts", self.overview())
            .table(&header, rows, all);

        let maps = entries
            .iter()
            .filter_map(|(name, finding)| Some(describe_map(name, finding.map.as_ref()?)));
        let shown = if all { usize::MAX } else { ROWS };
        summary.notes.extend(self.nearby_notes(all));
        summary.notes.extend(maps.take(shown).flatten());
        summary.notes.extend(self.point_notes(all));
        summary
    }

    fn data(&self) -> Table {
        let rows = self.parameters.iter().map(|(name, finding)| {
            vec![
                name.to_owned(),
                finding.verdict.to_string(),
                optional(finding.method),
                optional(finding.influence.as_ref()),
            ]
        });
        Table::new(["parameter", "verdict", "method", "influence"], rows)
    }

    fn picture(&self, scene: &Scene) -> Option<Drawing> {
        plot::maps(self, scene)
    }

    fn monotonicity(&self) -> Option<&Monotonicity> {
        Some(self)
    }
}

impl Render for Check {
    fn summary(&self, all: bool) -> Summary {
        let mut summary = Summary::default()
            .fact("verdict", self.verdict)
            .fact("reason", optional(self.reason.as_ref()));
        match &self.claims[..] {
            [claim] => summary = summary.fact("proven", clipped(claim, all)),
            claims => {
                let line = |claim: &String| format!("proven: {}", clipped(claim, all));
                summary.notes.extend(claims.iter().map(line));
            }
        }
        let rows = self.parameters.iter().map(|(name, claim)| {
            vec![
                name.to_owned(),
                verdict_in_words(claim.verdict, claim.fixed),
            ]
        });
        summary.table(&["parameter", "proven"], rows, all)
    }

    fn data(&self) -> Table {
        Table::of_cells([
            cell("verdict", self.verdict),
            cell("reason", optional(self.reason.as_ref())),
        ])
    }

    fn decision(&self) -> Option<Decision> {
        Some(self.verdict)
    }
}
