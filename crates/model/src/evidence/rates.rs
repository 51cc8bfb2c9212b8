//! Proofs by bounds on a [`RateChain`](crate::RateChain).

use monoprob_algebra::ParameterId;
use serde::{Deserialize, Serialize};

use super::{Cover, Direction};

/// A direction of one operator on the whole region. It needs no verdict after it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RateProof {
    pub parameter: ParameterId,
    pub direction: Direction,
    /// The bounds are computed again on each leaf, so the number of its proof is not read.
    pub cover: Vec<Cover>,
}
