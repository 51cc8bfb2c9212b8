//! A model's text for a page, with the lines marked in which influential numbers stand.
//!
//! A line counts if it names a parameter, or a constant or formula that is defined from one. That is read from the words
//! alone, so it is a guide for the eye.

use std::collections::{BTreeSet, HashMap};

use super::{markup, put, shortened};

/// A longer text shows only its marked lines, and no more than so many of those.
const MOST_LINES: usize = 1500;
const LINE_LENGTH: usize = 240;
/// The most names beside one line.
const TAGS: usize = 3;
/// The opacity of the strongest mark.
const STRONGEST: f64 = 0.55;
/// A parameter below this strength marks no line.
const FAINT: f64 = 0.01;

/// A parameter that lines are marked for.
pub(super) struct Marker<'a> {
    pub name: &'a str,
    /// From 0 to 1.
    pub strength: f64,
    /// The number of its line, if it is a literal.
    pub line: Option<usize>,
}

pub(super) struct Listing<'a> {
    lines: Vec<&'a str>,
    markers: &'a [Marker<'a>],
    /// For each line, the positions of its markers.
    marks: Vec<BTreeSet<usize>>,
}

/// The names in a line, without those in its comment.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let code = line.split("//").next().unwrap_or_default();
    code.split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
}

/// Each constant or formula, with the words that define it.
fn definitions(lines: &[&str]) -> Vec<(String, Vec<String>)> {
    let code: Vec<_> = lines
        .iter()
        .filter_map(|line| line.split("//").next())
        .collect();
    let mut definitions = Vec::new();
    for statement in code.join(" ").split(';') {
        let Some((head, body)) = statement.split_once('=') else {
            continue;
        };
        if words(head).any(|word| word == "const" || word == "formula")
            && let Some(name) = words(head).last()
        {
            definitions.push((name.to_owned(), words(body).map(str::to_owned).collect()));
        }
    }
    definitions
}

impl<'a> Listing<'a> {
    /// The markers come from the strongest down.
    pub fn new(text: &'a str, markers: &'a [Marker<'a>]) -> Self {
        let lines: Vec<&str> = text.lines().collect();
        let definitions = definitions(&lines);
        let mut users: HashMap<&str, Vec<&str>> = HashMap::new();
        for (name, body) in &definitions {
            for word in body {
                users.entry(word).or_default().push(name);
            }
        }

        let mut behind: HashMap<&str, BTreeSet<usize>> = HashMap::new();
        for (position, marker) in markers.iter().enumerate() {
            let mut open = vec![marker.name];
            while let Some(name) = open.pop() {
                if behind.entry(name).or_default().insert(position) {
                    open.extend(users.get(name).into_iter().flatten());
                }
            }
        }
        let marks_of = |line: &&str| {
            words(line)
                .filter_map(|word| behind.get(word))
                .flatten()
                .copied()
                .collect()
        };
        let mut marks: Vec<BTreeSet<usize>> = lines.iter().map(marks_of).collect();
        for (position, marker) in markers.iter().enumerate() {
            if let Some(line) = marker.line.and_then(|number| marks.get_mut(number - 1)) {
                line.insert(position);
            }
        }
        Listing {
            lines,
            markers,
            marks,
        }
    }

    /// The positions of the lines that are shown.
    fn shown(&self) -> impl Iterator<Item = usize> {
        let is_short = self.lines.len() <= MOST_LINES;
        let all = 0..self.lines.len();
        all.filter(move |&index| is_short || !self.marks[index].is_empty())
            .take(MOST_LINES)
    }

    /// For each marker, the number of the first line that is shown for it.
    pub fn first_lines(&self) -> Vec<Option<usize>> {
        let mut first = vec![None; self.markers.len()];
        for index in self.shown() {
            for &position in &self.marks[index] {
                first[position].get_or_insert(index + 1);
            }
        }
        first
    }

    pub fn to_html(&self) -> String {
        let mut html = r#"<table class="source">"#.to_owned();
        for index in self.shown() {
            let markers = self.marks[index]
                .iter()
                .map(|&position| &self.markers[position]);
            let strong: Vec<_> = markers.filter(|marker| marker.strength >= FAINT).collect();
            let mut tags: Vec<_> = strong.iter().take(TAGS).map(|marker| marker.name).collect();
            if strong.len() > TAGS {
                tags.push("…");
            }

            let number = index + 1;
            put!(html, r#"<tr id="line{number}""#);
            if let Some(strongest) = strong.first() {
                let opacity = STRONGEST * strongest.strength.sqrt();
                put!(
                    html,
                    r#" class="marked" style="background:rgba(240,228,66,{opacity:.2})""#
                );
            }
            let code = shortened(&self.lines[index].replace('\t', "    "), LINE_LENGTH);
            put!(
                html,
                "><th>{number}</th><td>{}</td><td>{}</td></tr>",
                markup(&code),
                markup(&tags.join(", "))
            );
        }
        html += "</table>";
        if self.lines.len() > MOST_LINES {
            html +=
                r#"<p class="aside">The text is long, so only lines with constants are shown.</p>"#;
        }
        html
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_marked_through_definitions_and_not_by_a_comment() {
        let text = "const double mttf = 9;\nconst double rate =\n 1/mttf;\nformula f = 2*rate;\n// mttf\n[] x=0 -> f : true;\n[] mttf2=1 -> 1 : true;";
        let markers = [Marker {
            name: "mttf",
            strength: 1.0,
            line: None,
        }];
        let listing = Listing::new(text, &markers);
        let marked = listing.marks.iter().map(|marks| !marks.is_empty());
        assert!(marked.eq([true, true, true, true, false, true, false]));
    }
}
