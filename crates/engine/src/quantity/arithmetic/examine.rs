//! The work on one box of a subdivision: Taylor models of the whole formula, and the chain rule.

use std::sync::Arc;

use monoprob_algebra::{ParameterId, Region, Ruler};
use monoprob_equations::Evaluator;
use monoprob_model::evidence::ArithmeticArgument;
use monoprob_model::{Arithmetic, Control, PosedQuestion};

use super::{ArithmeticQuantity, Proof};
use crate::monotonicity::goals::Goal;
use crate::monotonicity::map::{map_with, uniform_maps, work_per_box};
use crate::monotonicity::samples::evaluation_work;
use crate::monotonicity::subdivision::{BoxResult, Examiner};
use crate::monotonicity::survey::{BoxSurvey, FEW, taylor_plan};
use crate::monotonicity::{Options, ParameterMap, Thoroughness, Trend};
use crate::quantity::{Leverage, Quantity};

/// The chain rule is tried on boxes up to this deep, if Taylor models do the rest.
const RETRY_DEPTH: u32 = 3;
/// Fitted polynomials of this degree take the place of Taylor models where the solver iterates, or where they are this
/// many times cheaper.
const FITTED_DEGREE: u32 = 3;
const FITTING_GAIN: u64 = 10;
/// What any box costs, in float solutions.
const BOX_SOLUTIONS: u64 = 12;
/// What the chain rule costs with its orders and lifted bounds: at least, and for each edge.
const CHAIN_RULE_WORK: u64 = 20_000;
const CHAIN_RULE_WORK_PER_EDGE: u64 = 50;

pub(super) struct ArithmeticExaminer<'a> {
    pub quantity: &'a ArithmeticQuantity,
    pub work: u64,
    pub control: &'a Control,
}

impl Examiner for ArithmeticExaminer<'_> {
    type Proof = Proof;

    fn work(&self) -> u64 {
        self.work
    }

    fn examine(
        &self,
        region: &Region,
        ruler: &Ruler,
        depth: u32,
        open: &[Goal],
    ) -> BoxResult<Proof> {
        let quantity = self.quantity;
        let evaluator = &quantity.combined;
        let gradient_at =
            |point: &[f64]| Some(quantity.tangent(point, Leverage::Skipped)?.gradient);
        let survey = BoxSurvey::new(region, ruler, evaluator.parameters(), &gradient_at);
        let (mut goals, against) = survey.plausible(open);

        let solution_work = evaluation_work(evaluator, region.ranges.len());
        let mut spent = BOX_SOLUTIONS * solution_work;
        let mut proof = Proof::on(region);
        let taylor = taylor_plan(evaluator, solution_work, self.work);
        let fitting = quantity.fitting_work(FITTED_DEGREE).filter(|&fitting| {
            evaluator.parameters().len() <= FEW
                && taylor.is_none_or(|(_, cost)| FITTING_GAIN * fitting < cost)
        });
        match (fitting, taylor) {
            _ if goals.is_empty() => {}
            (Some(cost), _) => {
                quantity.by_fitting(&mut proof, &mut goals, FITTED_DEGREE);
                spent += cost;
            }
            (None, Some((degree, cost))) => {
                self.by_taylor_models(&mut proof, &mut goals, degree);
                spent += cost;
            }
            (None, None) => {}
        }

        // Where the operands of `min` or `max` meet, there is no Taylor model on any box.
        let taylor_suffices = taylor.is_some()
            && evaluator.parameters().len() <= FEW
            && !quantity.arithmetic.formula.has_extrema();
        if !goals.is_empty() && (!taylor_suffices || depth <= RETRY_DEPTH) {
            let mut parameters: Vec<ParameterId> =
                goals.iter().map(|goal| goal.parameter).collect();
            parameters.dedup();
            quantity.by_chain_rule(
                &mut proof,
                &parameters,
                Some(Thoroughness::Order),
                self.control,
            );
            spent += CHAIN_RULE_WORK + CHAIN_RULE_WORK_PER_EDGE * quantity.edge_count() as u64;
        }

        let proven = proof.goals();
        let unproven: Vec<Goal> = open
            .iter()
            .copied()
            .filter(|goal| !proven.contains(goal))
            .collect();
        BoxResult {
            along: survey.best_split(&unproven),
            proof: (!proven.is_empty()).then_some((proof, proven)),
            against,
            shortfall: None,
            spent,
        }
    }
}

impl ArithmeticExaminer<'_> {
    /// Moves the goals that an enclosure of the gradient proves into the proof.
    fn by_taylor_models(&self, proof: &mut Proof, goals: &mut Vec<Goal>, degree: u32) {
        let combined = &self.quantity.combined;
        if let Some(slopes) = combined.enclose_gradient_on(&proof.part, degree as usize) {
            proof.claim_shown(goals, &slopes, ArithmeticArgument::Enclosed(degree));
        }
    }
}

pub(in crate::quantity) fn map(
    question: &PosedQuestion,
    arithmetic: &Arc<Arithmetic>,
    parameters: &[ParameterId],
    coverage: f64,
    options: &Options,
    control: &Control,
) -> Vec<ParameterMap> {
    let region = &question.region;
    if question.is_infinite() {
        return uniform_maps(region, parameters, Trend::Flat);
    }
    let Ok(quantity) = ArithmeticQuantity::new(question, arithmetic, control) else {
        return uniform_maps(region, parameters, Trend::Unknown);
    };
    let work = work_per_box(quantity.edge_count(), options);
    let examiner = ArithmeticExaminer {
        quantity: &quantity,
        work,
        control,
    };
    map_with(&examiner, region, parameters, coverage, options, control)
}
