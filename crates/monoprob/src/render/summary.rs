//! An answer in words, which text and pages share, and its layout as a few aligned lines.

use std::fmt;

use monoprob_algebra::Scale;

use super::{Answer, Table, printable, region, shortened, with_short_numbers};
use crate::{Literal, ModelSize, PerParameter, Report};

/// How many rows of a long list are shown. One of up to twice as many is shown whole.
pub(super) const ROWS: usize = 20;
/// How many characters of a long region or point are shown.
const WIDTH: usize = 110;
/// The spaces between two columns.
const GUTTER: usize = 2;

pub(super) const ENDED_EARLY: &str = "The run ended early. What is stated above is proven.";

/// Not yet escaped for any medium.
#[derive(Default)]
pub struct Summary {
    /// Each with its label.
    pub facts: Vec<(String, String)>,
    pub table: Table,
    pub notes: Vec<String>,
}

impl Summary {
    /// The label of the fact that tells what a search took.
    pub(super) const WORK: &str = "work";
    pub(super) const REGION: &str = "region";

    /// The answer, under what it is about.
    pub(super) fn of<T: Answer>(report: &Report<T>, all: bool) -> Summary {
        let mut head = Summary::default()
            .fact("model", size_in_words(report.model))
            .fact("property", report.property.as_deref().unwrap_or_default())
            .fact(Summary::REGION, region_in_words(report, all));
        if T::SHOWS_REGION {
            head = head.fact("nominal", clipped(&report.nominal.to_string(), all));
        }
        let mut summary = report.answer.summary(all);
        summary
            .facts
            .splice(..0, head.fact("scale", scale_in_words(report, all)).facts);
        summary.notes.extend(literal_lines(&report.literals, all));
        if !summary.table.rows.is_empty() {
            summary
                .notes
                .extend(T::LEGEND.iter().map(ToString::to_string));
        }
        if !report.complete {
            summary.notes.push(ENDED_EARLY.to_owned());
        }
        summary
    }

    pub(super) fn is_empty(&self) -> bool {
        self.facts.is_empty() && self.table.rows.is_empty() && self.notes.is_empty()
    }

    /// Leaves out about half of what it says, and tells whether there was anything.
    pub(super) fn halve(&mut self) -> bool {
        let had_any = !self.is_empty();
        self.table.rows.truncate(self.table.rows.len() / 2);
        self.notes.truncate(self.notes.len() / 2);
        if self.table.rows.is_empty() && self.notes.is_empty() {
            self.facts.pop();
        }
        had_any
    }

    /// Adds a fact, unless it is empty.
    pub(super) fn fact(mut self, label: &str, text: impl ToString) -> Summary {
        let text = text.to_string();
        if !text.is_empty() {
            self.facts.push((label.to_owned(), text));
        }
        self
    }

    /// Sets the table, without the columns that are empty, and cut short unless `all` is set.
    pub(super) fn table(
        mut self,
        header: &[&str],
        rows: impl ExactSizeIterator<Item = Vec<String>>,
        all: bool,
    ) -> Summary {
        let mut shown = rows.len();
        if !all && shown > 2 * ROWS {
            self.notes
                .push(format!("{} more rows; --all shows them.", shown - ROWS));
            shown = ROWS;
        }
        self.table = Table::new(header.iter().copied(), rows.take(shown)).without_empty_columns();
        self
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let facts: Vec<_> = self
            .facts
            .iter()
            .map(|(label, text)| vec![label.clone(), text.clone()])
            .collect();
        let notes: Vec<_> = self.notes.iter().map(|note| printable(note)).collect();

        let mut blocks = vec![
            aligned(facts.iter()),
            aligned(self.table.lines()),
            notes.join("\n"),
        ];
        blocks.retain(|block| !block.is_empty());
        f.write_str(&blocks.join("\n\n"))
    }
}

fn aligned<'a>(rows: impl Iterator<Item = &'a Vec<String>> + Clone) -> String {
    let length = |cell: &str| printable(cell).chars().count();
    let mut widths = Vec::new();
    for row in rows.clone() {
        widths.resize(row.len(), 0);
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = length(cell).max(*width);
        }
    }

    let mut lines = Vec::new();
    for row in rows {
        let mut line = String::new();
        for (cell, width) in row.iter().zip(&widths) {
            line += &printable(cell);
            line += &" ".repeat(width + GUTTER - length(cell));
        }
        lines.push(line.trim_end().to_owned());
    }
    lines.join("\n")
}

/// The lines that parameters come from, each once.
pub(super) fn literal_lines(literals: &PerParameter<Literal>, all: bool) -> Vec<String> {
    let literals: Vec<_> = literals.iter().collect();
    let mut lines = Vec::new();
    for on_line in literals.chunk_by(|(_, a), (_, b)| (a.line, &a.text) == (b.line, &b.text)) {
        let names: Vec<&str> = on_line.iter().map(|&(name, _)| name).collect();
        let (_, literal) = on_line[0];
        lines.push(format!(
            "{}:  {}",
            names.join(", "),
            clipped(&literal.text, all)
        ));
    }
    if !all && lines.len() > 2 * ROWS {
        let left_out = lines.split_off(ROWS).len();
        lines.push(format!("{left_out} more lines; --all shows them."));
    }
    lines
}

pub(super) fn region_in_words<T: Answer>(report: &Report<T>, all: bool) -> String {
    match all {
        true => report.region.clone(),
        false if T::SHOWS_REGION => clipped(&region::in_brief(&report.region), false),
        false => String::new(),
    }
}

pub(super) fn size_in_words(size: ModelSize) -> String {
    let mut parts = vec![size.kind.to_owned(), count(size.states, "state")];
    if size.kind == "mdp" {
        parts.push(count(size.choices, "choice"));
    }
    parts.push(count(size.transitions, "transition"));
    parts.join(", ")
}

pub(super) fn count(number: usize, noun: &str) -> String {
    let ending = match number {
        1 => "",
        _ if noun.ends_with('x') => "es",
        _ => "s",
    };
    format!("{number} {noun}{ending}")
}

pub(super) fn clipped(text: &str, all: bool) -> String {
    if all {
        text.to_owned()
    } else {
        shortened(&with_short_numbers(text), WIDTH)
    }
}

pub(super) fn optional(value: Option<impl fmt::Display>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

/// Tells the logarithmic ranges, or where shares may mislead for want of one.
pub(super) fn scale_in_words<T: Answer>(report: &Report<T>, all: bool) -> String {
    let listed = |names: &[String]| clipped(&names.join(", "), all);
    if !report.logarithmic.is_empty() {
        return format!("logarithmic in {}", listed(&report.logarithmic));
    }
    let wide = report.scene.names_with(Scale::Linear, Scale::Log);
    if wide.is_empty() || !report.answer.has_shares() {
        return String::new();
    }
    format!(
        "linear; with --scale log, each decade of {} counts alike",
        listed(&wide)
    )
}
