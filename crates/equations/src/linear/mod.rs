//! Linear equations `x = b + P·x`, solved component by component by elimination without subtraction.
//!
//! The order of elimination and the entries that it fills depend on the graph alone. They are worked out once, as a
//! [`Program`], which then runs on any kind of number, for any weights and any choices of a scheduler.

mod batch;
mod meter;
mod program;
mod run;

pub(crate) use meter::Meter;
pub(crate) use program::{Block, BlockKind, Program};
pub(crate) use run::{Factors, Pivot, Rows, pour};
