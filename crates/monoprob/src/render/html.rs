//! A report as one page that needs no network, or as a fragment for a notebook.
//!
//! The page's table of parameters is data that its script sorts, filters and shows a hundred rows at a time.

use serde_json::{Value, json};

use super::{
    Answer, Summary, Table, graph, markup, plot, printable, put, region, shortened, study,
};
use crate::answer::Scene;
use crate::number::significant;
use crate::{Batch, Real, Report};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");
/// Notebooks centre cells, and do not take the page's style.
const LEFT: &str = r#"style="text-align:left""#;
/// With up to this many parameters, a page shows regions and points in full.
const UNCLIPPED_PARAMETERS: usize = 200;
const MOST_ROWS: usize = 1000;
const TITLE_LENGTH: usize = 200;
/// The most bytes of a fragment's words, and of its picture.
const FRAGMENT_WORDS: usize = 250_000;
const FRAGMENT_PICTURE: usize = 700_000;
/// The picture gets the first of these with which it fits.
const GRAINS: [Option<f64>; 4] = [None, Some(2.0), Some(4.0), Some(8.0)];

const ORDER_CAPTION: &str = "<p>A state's value is at least that of the states that it joins below it. A dashed line is \
                             a proven assumption, and a dotted one joins states that are not ordered.</p>";
const WITNESSES: &str =
    r#"<p>Points where the sign of a derivative is proven.</p><div id="points"></div>"#;

pub(super) fn summary(summary: &Summary) -> String {
    let mut html = r#"<table class="facts">"#.to_owned();
    for (label, text) in &summary.facts {
        let text = match label == Summary::REGION {
            true => &region::in_brief(text),
            false => text,
        };
        put!(
            html,
            "<tr><th {LEFT}>{}</th><td {LEFT}>{}</td></tr>",
            markup(label),
            markup(text)
        );
    }
    html + "</table>" + &table(&summary.table) + &lines(&summary.notes)
}

pub(super) fn table(table: &Table) -> String {
    if table.rows.is_empty() {
        return String::new();
    }
    let mut html = "<table>".to_owned();
    for (index, row) in table.lines().enumerate() {
        let tag = if index == 0 { "th" } else { "td" };
        html += "<tr>";
        for cell in row {
            put!(html, "<{tag} {LEFT}>{}</{tag}>", markup(cell));
        }
        html += "</tr>";
    }
    html + "</table>"
}

pub(super) fn lines(lines: &[impl AsRef<str>]) -> String {
    let lines: Vec<_> = lines.iter().map(|line| markup(line.as_ref())).collect();
    let text = lines.join("\n");
    if text.is_empty() {
        return text;
    }
    format!(r#"<pre style="white-space:pre-wrap">{text}</pre>"#)
}

/// Nothing if there is no content.
pub(super) fn section(heading: &str, content: &str) -> String {
    if content.is_empty() {
        return String::new();
    }
    format!("\n<section><h2>{heading}</h2>{content}</section>")
}

pub(super) fn document(title: &str, body: &str, seconds: f64, scripts: &str) -> String {
    let title = markup(&shortened(title, TITLE_LENGTH));
    let version = env!("CARGO_PKG_VERSION");
    format!(
        r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>monoprob: {title}</title><style>{STYLE}</style></head>
<body><h1>{title}</h1>{body}
<footer>monoprob {version}, {seconds:.3} s</footer>
{scripts}</body></html>
"#
    )
}

/// Notebooks slow down, and refuse to save, with cells of megabytes.
fn small_fragment(blocks: Vec<Summary>, picture: impl Fn(Option<f64>) -> Option<String>) -> String {
    let mut html = String::new();
    for mut block in blocks {
        let room = FRAGMENT_WORDS.saturating_sub(html.len());
        let mut is_cut = false;
        while summary(&block).len() > room && block.halve() {
            is_cut = true;
        }
        if !html.is_empty() {
            html += "<hr>";
        }
        html += &summary(&block);
        if is_cut {
            html += &lines(&["The rest is too long for a notebook; a saved page has it all."]);
            break;
        }
    }

    let mut pictures = GRAINS
        .into_iter()
        .map(|grain| picture(grain).unwrap_or_default());
    let too_large = || lines(&["The picture is too large for a notebook; save it as SVG."]);
    let picture = pictures
        .find(|svg| svg.len() <= FRAGMENT_PICTURE)
        .unwrap_or_else(too_large);
    format!("<div>{html}{picture}</div>")
}

pub(super) fn fragment<T: Answer>(report: &Report<T>) -> String {
    let mut words = Summary::of(report, false);
    words.notes.extend(report.warnings.iter().cloned());
    small_fragment(vec![words], |grain| {
        let scene = Scene {
            grain,
            ..report.scene.clone()
        };
        Some(report.answer.picture(&scene)?.to_svg())
    })
}

pub(super) fn page<T: Answer>(report: &Report<T>, command: &str) -> String {
    let verdicts = report.answer.monotonicity();
    let parameter_count = report.scene.ranges.values().len();
    let mut words = Summary::of(
        report,
        verdicts.is_none() && parameter_count <= UNCLIPPED_PARAMETERS,
    );
    // The script shows the verdicts.
    words
        .table
        .rows
        .truncate(if verdicts.is_some() { 0 } else { MOST_ROWS });
    words.notes.retain(|note| !note.contains("--all"));

    let mut body = summary(&words);
    body += &section("Warnings", &lines(&report.warnings));
    if parameter_count > 0 {
        body += &section("Parameters", include_str!("parameters.html"));
    }
    body += &section("Picture", &report.to_svg().unwrap_or_default());
    if let Some(verdicts) = verdicts {
        if !verdicts.points.is_empty() {
            body += &section("Witnesses", WITNESSES);
        }
        if let Some(order) = verdicts.graph.as_ref().and_then(graph::svg) {
            body += &section("Reachability order", &format!("{ORDER_CAPTION}{order}"));
        }
    }
    body += &section("To reproduce", &lines(&[command]));

    let scripts = format!(
        r#"<script type="application/json" id="data">{}</script><script>{SCRIPT}</script>"#,
        data(report)
    );
    document(&report.scene.title, &body, report.seconds.total, &scripts)
}

/// The data for the script. No `<` is left in it, so no text can end the element that holds it.
fn data<T: Answer>(report: &Report<T>) -> String {
    let verdicts = report.answer.monotonicity();
    let ranges: Vec<_> = report.scene.ranges.iter().collect();
    let order = verdicts.map_or_else(
        || (0..ranges.len()).collect(),
        |verdicts| verdicts.ranking(),
    );

    let mut parameters = Vec::new();
    for index in order {
        let (name, [low, high]) = ranges[index];
        let finding = verdicts.map(|verdicts| &verdicts.parameters.values()[index]);
        let grounds = verdicts
            .zip(finding)
            .map(|(verdicts, finding)| verdicts.grounds(finding));
        let influence = finding.and_then(|finding| finding.influence.as_ref());
        parameters.push(json!({
            "name": printable(name),
            "range": format!("{low:#} … {high:#}"),
            "verdict": finding.map(|finding| finding.verdict),
            "method": finding.and_then(|finding| finding.method),
            "influence": influence.map(Real::to_f64),
            "details": grounds.as_deref().map(printable),
            "nominal": report.scene.nominal_place(index),
            "curve": report.scene.curves.get(index).map_or(json!([]), |points| curve(points)),
            "witnesses": report.scene.witness_curves.get(&index).map(|both| {
                both.each_ref().map(|witness| json!({"place": witness.place, "curve": curve(&witness.points)}))
            }),
        }));
    }

    let points = verdicts.iter().flat_map(|verdicts| &verdicts.points);
    let points: Vec<_> = points
        .map(|point| printable(&point.to_string()).into_owned())
        .collect();
    json!({ "parameters": parameters, "points": points })
        .to_string()
        .replace('<', "\\u003c")
}

/// With no more digits than a small picture needs.
fn curve(points: &[(f64, f64)]) -> Value {
    let rounded = |value: f64, digits: usize| significant(value, digits).parse::<f64>().ok();
    points
        .iter()
        .map(|&(x, y)| json!([rounded(x, 5), rounded(y, 9)]))
        .collect()
}

pub(super) fn batch_fragment<T: Answer>(batch: &Batch<T>) -> String {
    let mut blocks = batch.summaries(false);
    if let Some(last) = blocks.last_mut() {
        last.notes.extend(batch.warnings());
    }
    small_fragment(blocks, |grain| {
        Some(plot::batch(batch, grain).ok()??.to_svg())
    })
}

pub(super) fn batch_page<T: Answer>(batch: &Batch<T>, command: &str) -> String {
    let errors = batch.errors();
    let error_lines: Vec<_> = errors.iter().flat_map(|error| error.lines()).collect();
    let messages =
        section("Errors", &lines(&error_lines)) + &section("Warnings", &lines(&batch.warnings()));

    // The entries of one setting share its build.
    let seconds = batch.answered().map(|(entry, report)| match entry.number {
        1 => report.seconds.total,
        _ => report.seconds.total - report.seconds.build,
    });
    let seconds = seconds.sum();
    if let Some(page) = study::batch_page(batch, &messages, command, seconds) {
        return page;
    }

    // The table of an experiment may be long, so the picture and the messages come first.
    let blocks: Vec<_> = batch.summaries(true).iter().map(summary).collect();
    let mut body = batch.to_svg().unwrap_or_default() + &messages;
    body += &section("Answers", &blocks.join("<hr>"));
    body += &section("To reproduce", &lines(&[command]));
    document(&batch.title(), &body, seconds, "")
}
