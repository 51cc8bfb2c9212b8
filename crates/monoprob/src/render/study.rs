//! The page of `sensitivity`: all properties, a matrix of constants against them, their tornadoes, and the model.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::html::{document, lines, section, summary, table};
use super::listing::{Listing, Marker};
use super::sealed::Render;
use super::summary::{ENDED_EARLY, optional, size_in_words};
use super::{Answer, Summary, Table, markup, put, shortened};
use crate::{Batch, Effect, Literal, PerParameter, Report, Requirement, Sensitivity, Verdict};

const SCRIPT: &str = include_str!("study.js");
/// The most answers that get a column and a section. The overview has all.
const MOST_ANSWERS: usize = 60;
/// A table with more rows is folded.
const UNFOLDED_ROWS: usize = 12;
const HEADING_LENGTH: usize = 44;
/// The opacity of the strongest cell.
const STRONGEST: f64 = 0.5;

const MATRIX_CAPTION: &str = r#"<p class="aside">Each cell has the elasticity: the percent by which the value changes if the constant rises by 1%. The darker it is, the more of that property's movement is due to this constant. <b>↗</b> and <b>↘</b> are proven directions, <b>(↗)</b> is proven only closer to the nominal values, and <b>∿</b> turns.</p>"#;
const CONTROLS: &str = r#"<p><input id="filter" type="search" placeholder="Filter by name" aria-label="Filter"> <button id="more">Show all</button> <span id="shown" role="status"></span></p>"#;
const SOURCE_CAPTION: &str = r#"<p class="aside">A line is marked if it uses a constant that matters, directly or through other constants and formulas. The stronger the mark, the more it matters.</p>"#;

/// One answer on the page.
struct Column<'a> {
    label: String,
    answer: &'a Sensitivity,
    effects: HashMap<&'a str, &'a Effect>,
    largest_swing: f64,
    literals: &'a PerParameter<Literal>,
    model: String,
    /// Empty if the label has it.
    property: &'a str,
    is_complete: bool,
}

impl<'a> Column<'a> {
    fn new<T: Answer>(label: String, report: &'a Report<T>) -> Option<Self> {
        let answer = report.answer.sensitivity()?;
        let swings = answer
            .parameters
            .values()
            .iter()
            .map(|effect| answer.swing(effect));
        let property = report
            .property
            .as_deref()
            .filter(|text| !label.contains(text));
        Some(Column {
            property: property.unwrap_or_default(),
            label,
            answer,
            effects: answer.parameters.iter().collect(),
            largest_swing: swings.filter(|swing| swing.is_finite()).fold(0.0, f64::max),
            literals: &report.literals,
            model: size_in_words(report.model),
            is_complete: report.complete,
        })
    }

    /// From 0 to 1.
    fn strength(&self, effect: &Effect) -> f64 {
        (self.answer.swing(effect) / self.largest_swing.max(f64::MIN_POSITIVE)).min(1.0)
    }

    fn cell(&self, name: &str) -> String {
        let Some(effect) = self.effects.get(name) else {
            return "<td></td>".to_owned();
        };
        if effect.verdict == Verdict::Constant {
            return format!(r#"<td class="idle" title="{}">–</td>"#, effect.in_words());
        }
        let sign = match (effect.verdict, effect.direction) {
            (Verdict::Increasing, _) => "↗",
            (Verdict::Decreasing, _) => "↘",
            (Verdict::NotMonotone, _) => "∿",
            (_, Some(Verdict::Increasing)) => "(↗)",
            (_, Some(Verdict::Decreasing)) => "(↘)",
            _ => "?",
        };
        let falls = effect
            .derivative
            .as_ref()
            .is_some_and(|slope| slope.to_f64().is_sign_negative());
        let colour = if falls { "230,159,0" } else { "0,114,178" };
        format!(
            r#"<td style="background:rgba({colour},{:.2})" title="{}"><b>{sign}</b> {}</td>"#,
            STRONGEST * self.strength(effect),
            effect.in_words(),
            effect.shown_elasticity()
        )
    }

    fn section(&self, number: usize) -> String {
        let mut words = Summary::default()
            .fact("property", self.property)
            .fact("model", &self.model);
        let own = self.answer.summary(true);
        words.facts.extend(own.facts);
        if !self.is_complete {
            words.notes.push(ENDED_EARLY.to_owned());
        }
        let rows = own.table;
        let picture = super::plot::tornado(self.answer, &self.label);
        let picture = optional(picture.map(|drawing| drawing.to_svg()));
        format!(
            r#"<section id="answer{number}"><h3>{number}. {}</h3>{}{picture}<details{}><summary>All constants</summary>{}</details></section>"#,
            markup(&self.label),
            summary(&words),
            if rows.rows.len() > UNFOLDED_ROWS {
                ""
            } else {
                " open"
            },
            table(&rows)
        )
    }
}

pub(super) fn page<T: Answer>(report: &Report<T>, command: &str) -> Option<String> {
    let column = Column::new(report.scene.title.clone(), report)?;
    let messages = section("Warnings", &lines(&report.warnings));
    Some(compose(&[column], &messages, command, report.seconds.total))
}

/// `messages` are the sections of errors and warnings.
pub(super) fn batch_page<T: Answer>(
    batch: &Batch<T>,
    messages: &str,
    command: &str,
    seconds: f64,
) -> Option<String> {
    let columns = batch
        .answered()
        .map(|(entry, report)| Column::new(batch.label(entry), report));
    let columns: Vec<_> = columns.collect::<Option<_>>()?;
    (!columns.is_empty()).then(|| compose(&columns, messages, command, seconds))
}

fn compose(all: &[Column], messages: &str, command: &str, seconds: f64) -> String {
    let columns = &all[..all.len().min(MOST_ANSWERS)];
    let source = &columns[0].answer.source;
    let markers = markers(columns);
    let listing = Listing::new(&source.text, &markers);

    let mut body = table(&overview(all)) + &lines(&Sensitivity::LEGEND[1..]);
    if all.len() > columns.len() {
        put!(
            body,
            r#"<p class="aside">The rest of the page has the first {MOST_ANSWERS} answers.</p>"#
        );
    }
    body += messages;
    if !markers.is_empty() {
        body += &section(
            "Which constants matter",
            &matrix(columns, &markers, &listing),
        );
    }
    let sections: Vec<_> = (1..)
        .zip(columns)
        .map(|(number, column)| column.section(number))
        .collect();
    body += &section("Each property", &sections.concat());
    body += &section(
        "The model",
        &format!("{SOURCE_CAPTION}{}", listing.to_html()),
    );
    body += &section("To reproduce", &lines(&[command]));
    let title = format!("Sensitivity of {}", source.name);
    document(
        &title,
        &body,
        seconds,
        &format!("<script>{SCRIPT}</script>"),
    )
}

fn overview(columns: &[Column]) -> Table {
    let row = |(number, column): (usize, &Column)| {
        let answer = column.answer;
        let ranking = answer.ranking();
        let strongest = ranking
            .first()
            .filter(|(_, effect)| answer.swing(effect) > 0.0);
        vec![
            format!("{number}. {}", column.label),
            answer.shown_value(),
            answer.shown_range(),
            optional(answer.around.map(super::answers::plus_minus)),
            optional(strongest.map(|(name, _)| name)),
            optional(answer.requirement.as_ref().map(Requirement::in_brief)),
        ]
    };
    let header = [
        "property",
        "value",
        "proven range",
        "all off by",
        "matters most",
        "bound",
    ];
    Table::new(header, (1..).zip(columns).map(row)).without_empty_columns()
}

/// Each parameter with its greatest strength for any answer, from the strongest down.
fn markers<'a>(columns: &[Column<'a>]) -> Vec<Marker<'a>> {
    let mut markers: IndexMap<&str, Marker> = IndexMap::new();
    for column in columns {
        for (name, effect) in column.answer.ranking() {
            let marker = markers.entry(name).or_insert_with(|| Marker {
                name,
                strength: 0.0,
                line: column.literals.get(name).map(|literal| literal.line),
            });
            marker.strength = marker.strength.max(column.strength(effect));
        }
    }
    let mut markers: Vec<_> = markers.into_values().collect();
    markers.sort_by(|a, b| (b.strength as f32).total_cmp(&(a.strength as f32)));
    markers
}

fn matrix(columns: &[Column], markers: &[Marker], listing: &Listing) -> String {
    let mut html =
        format!(r#"{CONTROLS}<div class="wide"><table id="matrix"><thead><tr><th>constant</th>"#);
    for (number, column) in (1..).zip(columns) {
        let heading = markup(&shortened(&column.label, HEADING_LENGTH));
        put!(
            html,
            r##"<th><a href="#answer{number}">{number}. {heading}</a></th>"##
        );
    }
    html += "</tr></thead><tbody>";
    for (marker, line) in markers.iter().zip(listing.first_lines()) {
        let name = markup(marker.name);
        match line {
            Some(line) => put!(html, r##"<tr><th><a href="#line{line}">{name}</a></th>"##),
            None => put!(html, "<tr><th>{name}</th>"),
        }
        html.extend(columns.iter().map(|column| column.cell(marker.name)));
        html += "</tr>";
    }
    html + "</tbody></table></div>" + MATRIX_CAPTION
}
