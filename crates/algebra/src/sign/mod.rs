//! The sign of a function on a region.
//!
//! A function's sign is the product of its factors' signs, so each factor is decided once and remembered. Linear
//! factors are decided exactly by the simplex method. Others are first split into square-free and independent
//! parts, and then bounded by corners and Bernstein coefficients, on smaller boxes where needed. With one
//! parameter this always ends, as no root is repeated. With a few, `cylinders` decides a factor that touches zero.
//!
//! Each module uses only those after it: `prover`, `hints`, `exclusion`, `cylinders`, `polytope`, `boxes`, `corners`, `guess`, `roots`, `bernstein`, `points`.

mod bernstein;
mod boxes;
mod corners;
mod cylinders;
mod exclusion;
mod guess;
mod hints;
mod points;
mod polytope;
mod prover;
mod roots;
mod search;

pub use exclusion::nowhere_all_positive;
pub use hints::SignHint;
pub use prover::{Answer, Relation, SignProver};
pub use roots::real_roots;

#[cfg(test)]
mod tests;
