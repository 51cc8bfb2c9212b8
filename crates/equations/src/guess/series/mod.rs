//! What a [`Series`](crate::Series) is made from: steps of time, terms, and the worst weights for its errors.

mod lowest;
mod plan;
mod resolvent;
mod step;
mod worst;

pub(crate) use lowest::lowest;
pub(crate) use plan::plan;
pub(crate) use resolvent::{Cycles, Layout, Resolvent};
pub(crate) use step::{BATCH, Step};
pub(crate) use worst::WorstCase;
