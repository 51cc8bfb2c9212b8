//! Proofs by an order on the program's variables, which [`Lattice`](crate::Lattice) verifies.

use monoprob_algebra::{ParameterId, Rational, strict};
use serde::{Deserialize, Serialize};

use super::Direction;

/// Directions of one operator on the whole region. It needs no verdict after it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ShiftProof {
    pub shifts: Vec<Shift>,
    pub claims: Vec<(ParameterId, Direction)>,
}

/// The claim that `v_k(a) − v_k(b) ≥ offset` for all `k`, and all states whose variables differ by so much.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shift {
    /// For each variable, its value in `a` less that in `b`.
    pub by: Vec<i64>,
    #[serde(
        default,
        skip_serializing_if = "Rational::is_zero",
        deserialize_with = "strict::rational"
    )]
    pub offset: Rational,
}
