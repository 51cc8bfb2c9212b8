//! Proofs about a [`Horizon`](crate::Horizon).

use monoprob_algebra::{Function, FunctionId, ParameterId, Rational, strict};
use serde::{Deserialize, Serialize};

use super::{ChainClaim, Cut, Direction, Pair, Transfer};

/// Directions on one box. It counts among the proofs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HorizonProof {
    /// The box is the region after these cuts.
    pub cuts: Vec<Cut>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coupling: Option<CouplingProof>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub enclosed: Option<EnclosedSlopes>,
    /// For the horizon's own lengths.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub chain_claims: Vec<ChainClaim>,
}

/// Directions that polynomials of one degree show, for the horizon's own lengths.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EnclosedSlopes {
    pub degree: u32,
    pub claims: Vec<(ParameterId, Direction)>,
}

/// Directions of every `v_k` in every phase, whatever the lengths are.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CouplingProof {
    /// The weights of the transfers and drifts.
    pub functions: Vec<(FunctionId, Function)>,
    pub pairs: Vec<CoupledPair>,
    pub claims: Vec<CoupledClaim>,
}

/// The claim that `v_k(a) − v_k(b) ≥ offset` for all `k`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CoupledPair {
    pub phase: usize,
    pub pair: Pair,
    #[serde(
        default,
        skip_serializing_if = "Rational::is_zero",
        deserialize_with = "strict::rational"
    )]
    pub offset: Rational,
    pub moves: Vec<JointMove>,
}

/// One step of both states of a pair.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JointMove {
    /// For each of the two, the position of its choice, or `None` if it stands still.
    pub choices: [Option<u32>; 2],
    pub transfers: Vec<Transfer>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CoupledClaim {
    pub parameter: ParameterId,
    pub direction: Direction,
    /// A choice that has none here needs no transfer.
    pub checks: Vec<StepCheck>,
}

/// Shows that the derivative of one choice's step, `∂r + ∂Q·v_k`, has a claim's sign.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StepCheck {
    pub phase: usize,
    /// Its index among all choices of the phase.
    pub choice: usize,
    /// The direction in which `v_k` moves with `k`, and the multiple of that change which is taken off first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drift: Option<(Direction, FunctionId)>,
    pub transfers: Vec<Transfer>,
}

impl HorizonProof {
    pub fn claims(&self) -> impl Iterator<Item = (ParameterId, Direction)> {
        let coupled = self.coupling.iter().flat_map(|coupling| &coupling.claims);
        let enclosed = self.enclosed.iter().flat_map(|enclosed| &enclosed.claims);
        coupled
            .map(|claim| (claim.parameter, claim.direction))
            .chain(enclosed.copied())
            .chain(
                self.chain_claims
                    .iter()
                    .map(|claim| (claim.parameter, claim.direction)),
            )
    }
}
