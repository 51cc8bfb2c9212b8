//! Reports as text, pictures, tables and pages. In each, the user's text stays text.

mod answers;
mod batch;
mod csv;
mod graph;
mod html;
mod listing;
mod numbers;
mod plot;
mod region;
mod study;
mod summary;
mod table;

pub(crate) use numbers::with_short_numbers;
use std::borrow::Cow;
use std::fmt;

use serde::Serialize;

use self::summary::Summary;
use self::table::Table;
use crate::{Error, Monotonicity, Report, Result};

/// The answer to one of the questions. It cannot be implemented outside this crate.
pub trait Answer: Serialize + sealed::Render {}

impl<T: Serialize + sealed::Render> Answer for T {}

mod sealed {
    use super::plot::{Drawing, Mark};
    use super::{Summary, Table};
    use crate::answer::Scene;
    use crate::{Decision, Monotonicity, Sensitivity};

    /// How an answer shows itself.
    pub trait Render {
        /// Whether it is about the model, and not about a property.
        const DESCRIBES_MODEL: bool = false;

        /// Whether the region and the nominal point stand above it.
        const SHOWS_REGION: bool = true;

        /// The lines that explain its table, which several answers share.
        const LEGEND: &[&str] = &[];

        /// The facts and the table that text and page share. Long lists are cut short unless `all` is set.
        fn summary(&self, all: bool) -> Summary;

        /// Its rows for other programs.
        fn data(&self) -> Table;

        fn picture(&self, _scene: &Scene) -> Option<Drawing> {
            None
        }

        /// The values that it adds to the curves of a batch.
        fn marks(&self) -> Vec<Mark<'_>> {
            Vec::new()
        }

        /// Whether it tells shares of the region.
        fn has_shares(&self) -> bool {
            false
        }

        /// What the values of [`Render::marks`] are.
        fn name_of_marks(&self) -> &'static str {
            "value"
        }

        fn decision(&self) -> Option<Decision> {
            None
        }

        fn monotonicity(&self) -> Option<&Monotonicity> {
            None
        }

        fn sensitivity(&self) -> Option<&Sensitivity> {
            None
        }
    }
}

fn nothing_to_draw() -> Error {
    let help = "a picture needs a parameter that varies, and a sensitivity, a partition, a grid, or a map of a parameter that is not monotone";
    Error::input("there is nothing to draw").help(help.to_owned())
}

impl<T: Answer> Report<T> {
    /// The picture of a partition, a monotonicity map or a grid of samples, or a tornado chart, as SVG.
    pub fn to_svg(&self) -> Result<String> {
        let drawing = self
            .answer
            .picture(&self.scene)
            .ok_or_else(nothing_to_draw)?;
        Ok(drawing.to_svg())
    }

    /// One self-contained page. It shows `command` as the way to reproduce it, unless that is empty.
    pub fn to_html(&self, command: &str) -> String {
        study::page(self, command).unwrap_or_else(|| html::page(self, command))
    }

    /// A table and a picture without scripts, to embed in a notebook. It stays under a megabyte.
    pub fn to_html_fragment(&self) -> String {
        html::fragment(self)
    }

    /// Comma-separated values under a header: a line for each point or each parameter, or else just one.
    pub fn to_csv(&self) -> String {
        csv::write(&batch::csv_data(self))
    }
}

impl Report<Monotonicity> {
    /// The reachability order for Graphviz, if [`Options::order_graph`](crate::Options::order_graph) asked for it.
    pub fn to_dot(&self) -> Option<String> {
        self.order_as_dot()
    }
}

impl Monotonicity {
    pub(crate) fn order_as_dot(&self) -> Option<String> {
        self.graph.as_ref().map(graph::dot)
    }
}

impl<T: Answer> fmt::Display for Report<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Summary::of(self, f.alternate()).fmt(f)
    }
}

/// A text without the characters that steer a terminal or reorder what is shown.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| {
        c.is_control()
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    if !text.contains(steers) {
        return Cow::Borrowed(text);
    }
    text.chars()
        .map(|c| {
            if steers(c) {
                c.escape_default().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
}

/// A text as the content or a quoted attribute of HTML or SVG.
fn markup(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// At most `length` characters of a text.
pub(crate) fn shortened(text: &str, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((cut, _)) => format!("{}...", &text[..cut]),
        None => text.to_owned(),
    }
}

/// `write!` to a `String`, which cannot fail.
macro_rules! put {
    ($text:expr, $($format:tt)+) => {{
        use std::fmt::Write as _;
        let _ = write!($text, $($format)+);
    }};
}
use put;
