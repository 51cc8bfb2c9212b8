//! Encloses the derivative on a box, and splits the box where that does not decide.
//!
//! The solver's program runs on Taylor models, whose overestimate falls with the square of the box's width, or a higher
//! power for few parameters. On wide boxes, lifted differences do better. The order and pairs are retried on each
//! part, since smaller boxes prove more.

mod chains;
mod differences;
mod examine;
pub(super) mod lifted;

use monoprob_algebra::Budget;
use monoprob_model::Stop;
use monoprob_model::evidence::{Cover, ProofId};

pub(in crate::monotonicity) use examine::FormExaminer;

use chains::SystemChain;

use super::{Method, Technique};
use crate::monotonicity::analysis::{Analysis, AttemptId};
use crate::monotonicity::goals::Goal;
use crate::monotonicity::proof::FormProof;
use crate::monotonicity::subdivision::{Client, Subdivision};
use crate::reduce::{Stage, prune};

/// One box may take one in this many parts of a turn.
const BOXES: u64 = 64;

#[derive(Default)]
pub(super) struct Bounds {
    /// The attempt on the pruned form, and its boxes, once they are begun.
    begun: Option<(AttemptId, Subdivision)>,
    chain: SystemChain,
}

impl Technique for Bounds {
    /// Half of the work goes into differences on the whole region, and the rest into splitting it.
    fn turn(
        &mut self,
        analysis: &mut Analysis,
        round: u32,
        budget: &mut Budget,
    ) -> Result<(), Stop> {
        let control = analysis.control;
        let work = budget.left();
        let (attempt, subdivision) = match &mut self.begun {
            Some(begun) => begun,
            unbegun => unbegun.insert(begin(analysis, budget)?),
        };

        let goals = analysis.goals.wanted();
        let (proof, samples) = analysis.with_samples(*attempt)?;
        let found = lifted::prove(proof, &goals, samples, work / 2, control);
        budget.spend(found.spent).ok();
        for goal in found.proven {
            let whole = Cover::Proof(analysis.attempts[*attempt].id);
            analysis.goals.prove(goal, Method::Bounds, vec![whole]);
        }

        self.chain.turn(analysis, round)?;

        let form = analysis.attempts[*attempt].proof.form.clone();
        let examiner = FormExaminer {
            form: &form,
            solver: form.solver(control)?,
            whole: analysis.region,
            work: work / BOXES,
            control,
        };
        while subdivision.advance(&examiner, analysis, budget, control) {}
        for goal in analysis.goals.open_goals() {
            if let Some(cover) = subdivision.cover(goal) {
                analysis.goals.prove(goal, Method::Bounds, cover);
            }
        }
        analysis.log(format_args!(
            "bounds on {form}: {} boxes so far",
            subdivision.cells.len()
        ));

        // The centres of boxes may have shown new signs.
        if analysis.selects(Method::Witness) {
            analysis.confirm_sightings()?;
        }
        Ok(())
    }
}

/// Removes the choices that are never optimal. That may be enough for the order.
fn begin(analysis: &mut Analysis, budget: &Budget) -> Result<(AttemptId, Subdivision), Stop> {
    let compact = analysis.form(Stage::Compact)?;
    let form = prune::prune(compact, analysis.region, budget, analysis.control)?;
    let attempt = analysis.adopt(&form, Method::Bounds);
    analysis.try_order(attempt, Method::Bounds)?;
    let subdivision = Subdivision::for_goals(analysis.region, analysis.goals.open_goals());
    Ok((attempt, subdivision))
}

impl Client<FormProof> for Analysis<'_> {
    fn wants(&self, goal: Goal) -> bool {
        self.goals.is_wanted(goal)
    }

    fn keep(&mut self, proof: FormProof) -> ProofId {
        let id = self.goals.reserve_proof();
        self.goals.proofs[id.0 as usize] = Some(proof);
        id
    }

    fn contradicted_at(&mut self, point: Vec<f64>) {
        if let Ok((sightings, goals)) = self.sightings()
            && let Some(reading) = sightings.read(point)
        {
            sightings.note(reading, goals);
        }
    }
}
