//! Verifies what is claimed about a value with a deadline.
//!
//! A horizon has just one form. Values and derivatives are computed again from the model, so only a coupling brings
//! evidence of its own.

pub(crate) mod coupling;

use std::cell::OnceCell;
use std::sync::Arc;

use monoprob_algebra::Region;
use monoprob_equations::{ChainSolver, Evaluator, HorizonSolver};
use monoprob_model::evidence::{EnclosedSlopes, FormId, HorizonProof};
use monoprob_model::{Control, Horizon};

use crate::checker::{Checker, Topic};
use crate::monotonicity::{self, Proven};
use crate::{Checked, chain, require};

/// A horizon, with its solver once that is needed.
pub(crate) struct HorizonForm {
    pub horizon: Arc<Horizon>,
    solver: OnceCell<Checked<Arc<HorizonSolver>>>,
}

impl HorizonForm {
    pub fn new(horizon: Arc<Horizon>) -> Self {
        HorizonForm {
            horizon,
            solver: OnceCell::new(),
        }
    }

    pub fn solver(
        &self,
        id: FormId,
        region: &Region,
        control: &Control,
    ) -> Checked<&Arc<HorizonSolver>> {
        require!(id.index() == 0, "form {} has not been made", id.0);
        let make = || {
            HorizonSolver::new(self.horizon.clone(), region, control)
                .map(Arc::new)
                .map_err(|stop| stop.to_string())
        };
        self.solver
            .get_or_init(make)
            .as_ref()
            .map_err(String::clone)
    }
}

impl Checker<'_> {
    pub(crate) fn horizon_proof(&mut self, proof: &HorizonProof) -> Checked {
        let form = match &self.topic {
            Topic::Horizon(form) => Some(form),
            Topic::System(forms) => forms[0].horizon(self.control),
            _ => None,
        };
        let form = form.ok_or("this rule is for a value with a deadline, and there is none")?;
        let part = monotonicity::cut(&self.posed.region, &proof.cuts)?;
        for (parameter, _) in proof.claims() {
            self.require_parameter(parameter)?;
        }

        if let Some(EnclosedSlopes { degree, claims }) = &proof.enclosed {
            let solver = form.solver(FormId(0), &self.posed.region, self.control)?;
            let slopes = solver
                .enclose_gradient_on(&part, *degree as usize)
                .ok_or("the derivatives cannot be enclosed on this box")?;
            for (position, (parameter, direction)) in claims.iter().enumerate() {
                require!(
                    direction.is_shown_by(&slopes[parameter.index()]),
                    "claim {position}: the derivative is not shown to have its sign"
                );
            }
        }
        let solver = || ChainSolver::of_horizon(&form.horizon, self.control);
        chain::verify(&proof.chain_claims, solver, &part, self.control)?;
        if let Some(coupling) = &proof.coupling {
            let mut prover = self.provers.on(part);
            coupling::verify(&form.horizon, coupling, &mut prover, self.control)?;
            self.provers.retire(&mut prover);
        }
        self.proofs
            .push(Proven::new(proof.cuts.clone(), proof.claims().collect()));
        Ok(())
    }
}
