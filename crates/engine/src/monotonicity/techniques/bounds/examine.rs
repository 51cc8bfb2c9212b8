//! The work on one box: Taylor models, then the order, pairs and differences, and the choice of where to split it.

use std::sync::Arc;

use monoprob_algebra::{Region, Ruler};
use monoprob_equations::Solver;
use monoprob_model::Control;
use monoprob_model::evidence::Argument;

use super::lifted;
use crate::monotonicity::goals::Goal;
use crate::monotonicity::proof::{FormProof, ProofBuilder};
use crate::monotonicity::samples::{Samples, Space, solution_work};
use crate::monotonicity::subdivision::{BoxResult, Examiner};
use crate::monotonicity::survey::{BoxSurvey, FEW, taylor_plan};
use crate::reduce::Form;

/// The cheaper techniques are retried on boxes up to this deep, if Taylor models do the rest.
const RETRY_DEPTH: u32 = 3;
/// What any box costs: float solutions, and work for each parameter. With an order, also work for each edge.
const BOX_SOLUTIONS: u64 = 12;
const WORK_PER_PARAMETER: u64 = 20;
const ORDER_WORK_PER_EDGE: u64 = 10;
/// What is the same for all boxes of a batch.
pub(in crate::monotonicity) struct FormExaminer<'a> {
    pub form: &'a Arc<Form>,
    pub solver: &'a Solver,
    pub whole: &'a Region,
    /// The work for one box.
    pub work: u64,
    pub control: &'a Control,
}

impl Examiner for FormExaminer<'_> {
    type Proof = FormProof;

    fn work(&self) -> u64 {
        self.work
    }

    fn examine(
        &self,
        region: &Region,
        ruler: &Ruler,
        depth: u32,
        open: &[Goal],
    ) -> BoxResult<FormProof> {
        let gradient_at = |point: &[f64]| self.solver.at(point)?.gradient();
        let survey = BoxSurvey::new(region, ruler, self.solver.parameters(), &gradient_at);
        let (goals, against) = survey.plausible(open);

        let mut proof = ProofBuilder::new(self.form, region, self.control);
        let mut spent = BOX_SOLUTIONS * solution_work(self.solver)
            + WORK_PER_PARAMETER * region.ranges.len() as u64;
        let taylor = taylor_plan(self.solver, solution_work(self.solver), self.work);
        if let Some((degree, cost)) = taylor
            && !goals.is_empty()
        {
            self.by_taylor_models(&mut proof, &goals, degree);
            spent += cost;
        }
        let taylor_suffices = taylor.is_some() && self.solver.parameters().len() <= FEW;
        if !taylor_suffices || depth <= RETRY_DEPTH {
            spent += self.by_comparisons(&mut proof, &goals, &survey.space);
        }

        let along = survey.best_split(&proof.unclaimed(open));
        let mut found = None;
        if !proof.claims.is_empty() {
            let proof = proof.finish(self.whole);
            let goals = proof.goals().collect();
            found = Some((proof, goals));
        }
        BoxResult {
            proof: found,
            against,
            shortfall: None,
            along,
            spent,
        }
    }
}

impl FormExaminer<'_> {
    fn by_taylor_models(&self, proof: &mut ProofBuilder, goals: &[Goal], degree: u32) {
        let Some(slopes) = self
            .solver
            .enclose_gradient_on(proof.signs.region(), degree as usize)
        else {
            return;
        };
        for &goal in goals {
            if goal.direction.is_shown_by(&slopes[goal.parameter.index()]) {
                proof.claim(goal, Argument::Enclosed(degree));
            }
        }
    }

    /// Samples and pairs get a quarter of the work each, and differences half. Returns what was spent.
    fn by_comparisons(&self, proof: &mut ProofBuilder, goals: &[Goal], space: &Space) -> u64 {
        let goals = proof.unclaimed(goals);
        if goals.is_empty() || proof.build_order(self.control).is_err() {
            return 0;
        }
        let quarter = self.work / 4;
        let samples = Samples::new(self.solver, space, quarter, self.control);
        let mut spent = ORDER_WORK_PER_EDGE * self.form.system.graph.edge_count() as u64
            + samples.work(self.solver);

        proof.signs.grant(quarter);
        for &goal in &goals {
            let local = proof
                .by_order(goal)
                .ok()
                .or_else(|| proof.by_pairs(goal, &samples));
            if let Some(local) = local {
                proof.claim(goal, local.argument);
            }
        }
        spent += quarter - proof.signs.budget.left();

        let goals = proof.unclaimed(&goals);
        spent + lifted::prove(proof, &goals, &samples, self.work / 2, self.control).spent
    }
}
