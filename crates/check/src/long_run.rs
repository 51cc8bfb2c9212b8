//! Verifies directions of long-run averages.
//!
//! A coupling shows a direction of the reward up to every time, from every state. That reward over the time tends to
//! the average, and a limit of monotone functions is monotone. A series is about the average itself.

use std::sync::Arc;

use monoprob_algebra::{ParameterId, Region, SignProver};
use monoprob_equations::ChainSolver;
use monoprob_model::evidence::{ArithmeticProof, Direction};
use monoprob_model::{FormulaSigns, Horizon, ValueRange};

use crate::checker::Checker;
use crate::horizon::coupling;
use crate::signs::AMPLE_WORK;
use crate::{Checked, chain};

/// A direction of one average.
pub(crate) struct AverageDirection {
    pub operator: usize,
    pub parameter: ParameterId,
    pub direction: Direction,
}

impl<'a> Checker<'a> {
    /// What the couplings and series of a proof show on the prover's region.
    pub(crate) fn averages(
        &self,
        proof: &ArithmeticProof,
        prover: &mut SignProver,
    ) -> Checked<Vec<AverageDirection>> {
        let mut shown = Vec::new();
        let mut note = |operator, parameter, direction| {
            shown.push(AverageDirection {
                operator,
                parameter,
                direction,
            });
            self.require_parameter(parameter)
        };
        for &(operator, ref coupling) in &proof.couplings {
            let horizon = self.average(operator)?;
            for claim in &coupling.claims {
                note(operator, claim.parameter, claim.direction)?;
            }
            coupling::verify(horizon, coupling, prover, self.control)
                .map_err(|why| format!("the coupling of operator {operator}: {why}"))?;
        }
        for &(operator, ref claims) in &proof.chain_claims {
            let horizon = self.average(operator)?;
            for claim in claims {
                note(operator, claim.parameter, claim.direction)?;
            }
            let solver = || ChainSolver::of_average(horizon, self.control);
            chain::verify(claims, solver, prover.region(), self.control)
                .map_err(|why| format!("operator {operator}: {why}"))?;
        }
        Ok(shown)
    }

    /// The chain of an operator that is a long-run average, with its rewards.
    fn average(&self, operator: usize) -> Checked<&'a Arc<Horizon>> {
        let problem = self.posed.operators.get(operator);
        let Some(long_run) = problem.and_then(|problem| problem.long_run.as_ref()) else {
            return Err(format!("operator {operator} is no long-run average"));
        };
        long_run
            .horizon(self.control)
            .map_err(|stop| stop.to_string())
    }

    /// For the formula in the averages themselves.
    pub(crate) fn outline_signs(
        &self,
        part: &Region,
        ranges: &[ValueRange],
    ) -> Checked<FormulaSigns<'a>> {
        let outline = self.arithmetic()?.outline.as_ref();
        let outline = outline.ok_or("this rule is for long-run averages, and there are none")?;
        let provers = |region| self.provers.on(region);
        Ok(FormulaSigns::new(
            outline,
            part,
            ranges,
            &provers,
            self.control.budget(AMPLE_WORK),
        ))
    }
}
