//! The certificate checker.
//!
//! Internal to monoprob, with no stable interface. It takes the model and the region from the user, brings them to
//! systems itself, and verifies each record of a certificate in exact or outward-rounded arithmetic. It does not
//! depend on the engine, and it never searches: even the subdivisions that decide a sign come from the certificate.

mod arithmetic;
mod chain;
mod checker;
mod file;
mod form;
mod horizon;
mod long_run;
mod monotonicity;
mod parts;
mod piecewise;
mod rates;
mod reduction;
mod shifts;
mod signs;
mod subdivision;
mod synthesis;
mod verdicts;

use monoprob_model::{ProblemError, Stop};

pub use checker::{Accepted, ParameterVerdict};
pub use file::{check, peek, write};
pub use parts::{AcceptedPart, PartClaim, check_parts, write_parts};
pub use piecewise::{AcceptedPieces, FamilyClaim, PieceProof, check_pieces, write_pieces};
pub use synthesis::ValueClaim;

/// Why a certificate was not accepted.
#[derive(Debug, thiserror::Error)]
pub enum CheckError {
    /// The file is a certificate, but does not prove its claims about this model, property and region.
    #[error("line {line} of the certificate is rejected: {reason}")]
    Rejected { line: usize, reason: String },
    #[error("line {line} of the certificate cannot be read: {reason}")]
    Malformed { line: usize, reason: String },
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The model is not defined on the region, or the run was stopped.
    #[error(transparent)]
    Problem(#[from] ProblemError),
}

impl From<Stop> for CheckError {
    fn from(stop: Stop) -> Self {
        CheckError::Problem(stop.into())
    }
}

/// The outcome of one rule: its result, or what is wrong.
type Checked<T = ()> = Result<T, String>;

/// Rejects with a formatted reason unless the condition holds.
macro_rules! require {
    ($condition:expr, $($reason:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($reason)+));
        }
    };
}
pub(crate) use require;
