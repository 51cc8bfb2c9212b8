//! What each kind of answer says.

mod monotonicity;
mod sensitivity;
mod synthesis;
mod values;

pub(super) use sensitivity::plus_minus;

use crate::Point;

/// A point as cells for other programs, each under its parameter's name.
fn coordinates(point: &Point) -> impl Iterator<Item = (String, String)> {
    point
        .iter()
        .map(|(name, value)| (name.to_owned(), value.to_f64().to_string()))
}

fn cell(title: &str, content: impl ToString) -> (String, String) {
    (title.to_owned(), content.to_string())
}
