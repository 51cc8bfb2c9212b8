//! Solves the equations of a [`System`](monoprob_model::System) or a [`Horizon`](monoprob_model::Horizon): values and
//! derivatives at a point, and bounds on a box.
//!
//! Internal to monoprob, with no stable interface. The engine and the certificate checker both use this crate. All of
//! it is trusted, except for the module `guess`.

mod boxes;
mod chain;
mod combined;
mod evaluator;
mod fit;
mod formulas;
mod gaps;
mod guess;
mod horizon;
mod lifting;
mod linear;
mod point;
mod rates;
mod series;

pub use chain::{ChainBox, ChainSolver};
pub use combined::Combined;
pub use evaluator::{Evaluator, Operand, TaylorBox};
pub use formulas::Formulas;
pub use gaps::GapResult;
pub use horizon::{Expansion, HorizonSolver, Traces};
pub use lifting::Lifted;
pub use point::{Real, Solution, Solver};
pub use rates::{RateBounds, RateSolver};
pub use series::{Series, SeriesSlope};

#[cfg(test)]
mod tests;
