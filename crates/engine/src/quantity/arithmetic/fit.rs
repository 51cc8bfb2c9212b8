//! Directions by polynomials that are fitted to the operators' equations.
//!
//! They cost a solution for each term and each parameter. But their errors do not compound, so on chains with long
//! cycles they reach much further than Taylor models of the elimination, and they also serve where that iterates.

use monoprob_equations::Evaluator;
use monoprob_model::evidence::ArithmeticArgument;

use super::{ArithmeticQuantity, Proof};
use crate::monotonicity::goals::Goal;
use crate::monotonicity::samples::evaluation_work;
use crate::quantity::Quantity;

/// The degrees, in the order in which they are tried.
pub(super) const DEGREES: [u32; 5] = [1, 2, 3, 4, 6];
/// Taylor models have no more terms than this.
const MOST_TERMS: u64 = 400;
/// A residual is computed once for each degree, and about so often besides.
const FURTHER_RESIDUALS: u64 = 3;
/// For each edge it costs as much as so many terms and its own, of which so many are a unit of work.
const OVERHEAD_TERMS: u64 = 20;
const TERMS_PER_UNIT: u64 = 3;
/// Once a chain is eliminated, a further solution costs one in this many parts of the first.
const REUSE: u64 = 8;

impl ArithmeticQuantity {
    /// The work of fitting polynomials of a degree, if that can be done.
    pub(super) fn fitting_work(&self, degree: u32) -> Option<u64> {
        let count = self.combined.parameters().len() as u64;
        let terms = (1..=u64::from(degree)).try_fold(1, |terms, k| {
            Some(terms * (count + k) / k).filter(|&terms| terms <= MOST_TERMS)
        })?;
        if !self.is_over_chains || count == 0 {
            return None;
        }
        let mut solution = evaluation_work(&self.combined, self.region.ranges.len());
        if self.combined.is_direct() {
            solution /= REUSE;
        }
        let residual = self.edge_count() as u64 * (OVERHEAD_TERMS + terms) / TERMS_PER_UNIT;
        Some((1 + count) * (terms * solution + (u64::from(degree) + FURTHER_RESIDUALS) * residual))
    }

    /// Moves the goals that polynomials of a degree prove into the proof.
    pub(super) fn by_fitting(&self, proof: &mut Proof, goals: &mut Vec<Goal>, degree: u32) {
        if let Some(slopes) = self.combined.fit_gradient_on(&proof.part, degree as usize) {
            proof.claim_shown(goals, &slopes, ArithmeticArgument::Fitted(degree));
        }
    }
}
