//! The turn of series and gaps on a system without choices.

use std::sync::Arc;

use monoprob_algebra::ParameterId;
use monoprob_equations::ChainSolver;
use monoprob_model::Stop;
use monoprob_model::evidence::{Argument, Claim, Cut, FormId, Proof};

use crate::monotonicity::analysis::Analysis;
use crate::monotonicity::chains::{ChainAttempt, ChainSearch, Chains};
use crate::monotonicity::proof::FormProof;
use crate::monotonicity::schedule::round_work;
use crate::monotonicity::techniques::Method;
use crate::reduce::Stage;

#[derive(Default)]
pub(super) struct SystemChain {
    /// For the lumped form, whose rows still are races of rates.
    solver: Option<ChainSolver>,
    search: Option<ChainSearch>,
}

impl SystemChain {
    pub fn turn(&mut self, analysis: &mut Analysis, round: u32) -> Result<(), Stop> {
        let Analysis {
            region, control, ..
        } = *analysis;
        let form = analysis.form(Stage::Lumped)?;
        let edges = form.system.graph.edge_count();
        let goals = analysis.goals.wanted();
        if self.solver.is_none() && !goals.is_empty() {
            let budget = &mut control.budget(round_work(edges, round));
            self.solver = ChainSolver::of_system(&form.system, region, control, budget);
        }
        let Some(solver) = &self.solver else {
            return Ok(());
        };

        let prove = |attempt: &mut ChainAttempt, parameters: &[ParameterId]| {
            let claims = attempt
                .prove(solver, parameters)
                .into_iter()
                .map(|claim| Claim {
                    parameter: claim.parameter,
                    direction: claim.direction,
                    argument: Argument::Chain(claim.argument),
                });
            let proof = FormProof {
                form: Arc::clone(form),
                proof: Proof {
                    // The form gets its number when the proof is written.
                    form: FormId::ORIGINAL,
                    cuts: Cut::between(region, attempt.part),
                    functions: Vec::new(),
                    steps: Vec::new(),
                    bounds: None,
                    differences: Vec::new(),
                    claims: claims.collect(),
                },
            };
            let goals: Vec<_> = proof.goals().collect();
            (!goals.is_empty()).then_some((proof, goals))
        };
        let chains = Chains {
            region,
            parameters: &form.system.used_parameters(),
            edges,
            prove: &prove,
            control,
        };
        let search = self
            .search
            .get_or_insert(ChainSearch::new(analysis.rounds, 0));
        for (goal, cover) in search.turn(&chains, round, goals, analysis) {
            analysis.goals.prove(goal, Method::Bounds, cover);
        }
        Ok(())
    }
}
