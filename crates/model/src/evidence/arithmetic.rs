//! Proofs about arithmetic over operators.
//!
//! What is proven about one operator stands in a *section*: a certificate of its own, with its own numbering of forms and
//! proofs. The records about the whole refer into the sections.

use monoprob_algebra::ParameterId;
use serde::{Deserialize, Serialize};

use super::{ChainClaim, CouplingProof, Cut, Direction, FormId, ProofId, Record, ValueBounds};

/// A [`Section`] by its position in the certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SectionId(pub u32);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Section {
    /// Its position among the property's operators.
    pub operator: usize,
    pub records: Vec<Record>,
}

/// For each operator, a form in one of its sections. `None` for one whose value the graph alone decides.
pub type Combined = Vec<Option<(SectionId, FormId)>>;

/// For each operator, bounds on the values of its form on some box. `None` leaves the range that its graph gives it.
pub type OperatorBounds = Vec<Option<ValueBounds>>;

/// Where directions of an operator are proven.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Premise {
    /// On the whole region.
    Verdicts(SectionId),
    Proof(SectionId, ProofId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ArithmeticArgument {
    /// Each operator, and the parameter itself, pushes the formula in the claimed direction.
    ChainRule,
    /// The same, for the formula in its long-run averages and with their couplings and series.
    Averages,
    /// Taylor models of this degree enclose the derivative on the box.
    Enclosed(u32),
    /// The same, by polynomials that are fitted to the equations and bounded by their residuals.
    Fitted(u32),
    /// The forms have closed forms, and the derivative of the whole has the claimed sign.
    ClosedForm,
}

/// Directions of the whole on one box. It counts among the proofs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ArithmeticProof {
    pub form: FormId,
    /// The box is the region after these cuts.
    pub cuts: Vec<Cut>,
    pub bounds: OperatorBounds,
    pub premises: Vec<Premise>,
    /// Directions of long-run averages, each with the position of its operator.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub couplings: Vec<(usize, CouplingProof)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub chain_claims: Vec<(usize, Vec<ChainClaim>)>,
    pub claims: Vec<(ParameterId, Direction, ArithmeticArgument)>,
}
