//! The reports of several properties or settings, together.

use std::fmt;

use super::summary::{
    ENDED_EARLY, clipped, literal_lines, region_in_words, scale_in_words, size_in_words,
};
use super::{Answer, Summary, Table, csv, html, nothing_to_draw, plot};
use crate::{Batch, Entry, Report, Result};

impl<T: Answer> Batch<T> {
    /// A line for each row of each report, after its constants and its property, under one header.
    pub fn to_csv(&self) -> String {
        let mut tables = Vec::new();
        for entry in &self.results {
            let constants = entry.constants.iter();
            let mut labels: Vec<_> = constants
                .map(|(name, value)| (name.to_owned(), value.to_f64().to_string()))
                .collect();
            labels.push(("property".to_owned(), entry.title().to_owned()));
            let data = entry.result.as_ref().map(csv_data).unwrap_or_default();
            tables.push(data.after(Table::of_cells(labels), true));
        }
        csv::write(&self.with_errors(tables))
    }

    /// The picture as SVG. Values at points and optima make curves along a constant, and grids along one parameter make
    /// a curve for each entry. Other pictures stand one below the other.
    pub fn to_svg(&self) -> Result<String> {
        let drawing = plot::batch(self, None)?.ok_or_else(nothing_to_draw)?;
        Ok(drawing.to_svg())
    }

    /// One self-contained page. It shows `command` as the way to reproduce it, unless that is empty.
    pub fn to_html(&self, command: &str) -> String {
        html::batch_page(self, command)
    }

    /// The tables and the picture without scripts, to embed in a notebook. It stays under a megabyte.
    pub fn to_html_fragment(&self) -> String {
        html::batch_fragment(self)
    }

    /// The entries' tables as one. An error stands in the last column of its entry's first row.
    fn with_errors(&self, tables: Vec<Table>) -> Table {
        let mut errors = Vec::new();
        for (entry, table) in self.results.iter().zip(&tables) {
            let mut cells = vec![String::new(); table.rows.len()];
            if let Err(error) = &entry.result {
                cells[0] = error.message().to_owned();
            }
            errors.extend(cells);
        }
        let mut table = Table::stacked(tables);
        if errors.iter().any(|error| !error.is_empty()) {
            table.push_column("error", errors);
        }
        table
    }

    /// One table for all entries. If some have more to say than fits into one, a block for each.
    pub(super) fn summaries(&self, all: bool) -> Vec<Summary> {
        let mut parts: Vec<_> = self
            .results
            .iter()
            .map(|entry| self.part(entry, all))
            .collect();
        let mut head = self.common_facts(&mut parts);
        let mut blocks = Vec::new();
        if T::LEGEND.is_empty() && parts.iter().all(|part| part.notes.is_empty()) {
            head.table = self.one_table(parts, all);
        } else {
            blocks = self.blocks(parts, all);
        }
        blocks.insert(0, head);
        if let Some((_, report)) = self.answered().next() {
            let last = blocks.last_mut().expect("the head is one");
            last.notes.extend(literal_lines(&report.literals, all));
            last.notes.extend(T::LEGEND.iter().map(ToString::to_string));
        }
        if self.answered().any(|(_, report)| !report.complete) {
            let last = blocks.last_mut().expect("the head is one");
            last.notes.push(ENDED_EARLY.to_owned());
        }
        blocks.retain(|block| !block.is_empty());
        blocks
    }

    fn part(&self, entry: &Entry<Report<T>>, all: bool) -> Summary {
        let Ok(report) = &entry.result else {
            return Summary::default();
        };
        let head = Summary::default()
            .fact("model", size_in_words(report.model))
            .fact(Summary::REGION, region_in_words(report, all));
        let mut part = report.answer.summary(all);
        part.facts
            .retain(|(label, _)| all || label != Summary::WORK);
        part.facts
            .splice(..0, head.fact("scale", scale_in_words(report, all)).facts);
        if T::DESCRIBES_MODEL {
            // Its table is the list of properties, which is the same for all settings.
            part.table = Table::default();
            part.notes.clear();
        }
        part.fact("run", if report.complete { "" } else { "ended early" })
    }

    /// Takes out of the parts what all reports say alike about their input.
    fn common_facts(&self, parts: &mut [Summary]) -> Summary {
        let mut head = Summary::default();
        if !self.has_several_properties() {
            head = head.fact("property", self.results.first().map_or("", Entry::title));
        }
        let answered: Vec<_> = parts.iter().filter(|part| !part.facts.is_empty()).collect();
        for fact @ (label, _) in answered.iter().take(1).flat_map(|part| &part.facts) {
            let is_about_input =
                T::DESCRIBES_MODEL || ["model", "region", "scale"].contains(&label.as_str());
            if is_about_input && answered.iter().all(|part| part.facts.contains(fact)) {
                head.facts.push(fact.clone());
            }
        }
        for part in parts {
            part.facts.retain(|fact| !head.facts.contains(fact));
        }
        head
    }

    /// The setting, and the property if there are several.
    fn labels(&self, entry: &Entry<Report<T>>, all: bool) -> Vec<(String, String)> {
        let constants = entry.constants.iter();
        let mut labels: Vec<_> = constants
            .map(|(name, value)| (name.to_owned(), format!("{value:#}")))
            .collect();
        if self.has_several_properties() {
            labels.push(("property".to_owned(), clipped(entry.title(), all)));
        }
        labels
    }

    fn one_table(&self, parts: Vec<Summary>, all: bool) -> Table {
        let mut tables = Vec::new();
        for (entry, mut part) in self.results.iter().zip(parts) {
            // A size in words would be the widest column, and the least telling.
            if let Ok(report) = &entry.result
                && !T::DESCRIBES_MODEL
                && let Some(size) = part.facts.iter_mut().find(|(label, _)| label == "model")
            {
                *size = ("states".to_owned(), report.model.states.to_string());
            }
            let left = Table::of_cells(self.labels(entry, all).into_iter().chain(part.facts));
            tables.push(part.table.after(left, false));
        }
        self.with_errors(tables)
    }

    fn blocks(&self, mut parts: Vec<Summary>, all: bool) -> Vec<Summary> {
        for (entry, part) in self.results.iter().zip(&mut parts) {
            part.facts.splice(..0, self.labels(entry, all));
            if let Err(error) = &entry.result {
                part.facts
                    .push(("error".to_owned(), error.message().to_owned()));
            }
        }
        parts
    }
}

/// The rows of a report for other programs. Those about a model begin with its size.
pub(super) fn csv_data<T: Answer>(report: &Report<T>) -> Table {
    let data = report.answer.data();
    if !T::DESCRIBES_MODEL {
        return data;
    }
    let size = report.model;
    let counts = [size.states, size.choices, size.transitions].map(|count| count.to_string());
    data.after(
        Table::new(["states", "choices", "transitions"], [counts.into()]),
        true,
    )
}

impl<T: Answer> fmt::Display for Batch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let blocks: Vec<_> = self
            .summaries(f.alternate())
            .iter()
            .map(Summary::to_string)
            .collect();
        f.write_str(&blocks.join("\n\n"))
    }
}
