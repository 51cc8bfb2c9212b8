//! What the techniques return, as plain data. A certificate is a stream of these records, one JSON value to a line.
//!
//! `docs/certificates.md` specifies the format. Stored certificates must keep opening, so a change of shape here needs
//! a new [`VERSION`] and a migration.

mod arithmetic;
mod bounds;
mod horizon;
mod monotonicity;
mod parts;
mod piecewise;
mod rates;
mod reduction;
mod shifts;
mod synthesis;

use monoprob_algebra::{ParameterId, SignHint};
use serde::{Deserialize, Serialize};

pub use arithmetic::*;
pub use bounds::{CycleBounds, Side, ValueBounds};
pub use horizon::*;
pub use monotonicity::*;
pub use parts::{MoveToEnd, Part, PartRecord};
pub use piecewise::{PieceClaim, PieceId, PieceRecord, PiecewiseRecord, Tile, Tiling};
pub use rates::RateProof;
pub use reduction::{FormId, Reduction};
pub use shifts::{Shift, ShiftProof};
pub use synthesis::{Bound, Leaf, Node, Reason, Synthesis};

pub const FORMAT: &str = "monoprob-certificate";
/// The version that is written. All earlier ones are read too.
pub const VERSION: u32 = 2;

/// The first line of a certificate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub format: String,
    pub version: u32,
    /// The names that parameter ids stand for.
    pub parameters: Vec<String>,
    /// The size of the system that the certificate was made for. It only improves the message of a rejection.
    pub states: usize,
    /// The subdivisions that validating the region needs.
    pub signs: Vec<SignHint>,
    /// Whether [`PiecewiseRecord`]s follow.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub piecewise: bool,
    /// For each operator, the states that the cycles of its long run go through.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub renewals: Vec<Vec<crate::StateId>>,
    /// Whether [`PartRecord`]s follow.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub parts: bool,
}

impl Header {
    /// With nothing but the parameters.
    pub fn new(parameters: Vec<String>) -> Header {
        Header {
            format: FORMAT.to_owned(),
            version: VERSION,
            parameters,
            states: 0,
            signs: Vec::new(),
            piecewise: false,
            renewals: Vec::new(),
            parts: false,
        }
    }
}

/// A line of a certificate. Records refer only to earlier ones, by their position among those of their kind.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Record {
    /// The subdivisions that the signs of functions need in the next record.
    Signs(Vec<SignHint>),
    /// Makes the next form.
    Reduce {
        from: FormId,
        by: Reduction,
    },
    Proof(Proof),
    Witnesses(Witnesses),
    Verdict(Verdict),
    /// Only where the property has arithmetic, as are the next two.
    Section(Section),
    /// Makes the next form: the property's formula over forms of its operators.
    Combine(Combined),
    Arithmetic(ArithmeticProof),
    /// Only where the operator has a horizon.
    Horizon(HorizonProof),
    Shifts(ShiftProof),
    Rates(RateProof),
    /// The last line, without which a certificate is cut short.
    End,
}

impl Record {
    /// The directions that it proves on the whole region, if it needs no verdict after it.
    pub fn own_verdicts(&self) -> Vec<(ParameterId, Direction)> {
        match self {
            Record::Shifts(proof) => proof.claims.clone(),
            Record::Rates(proof) => vec![(proof.parameter, proof.direction)],
            _ => Vec::new(),
        }
    }
}
