//! The work on one box of a subdivision: polynomials through the steps, and on large boxes a coupling.

use std::sync::Arc;

use monoprob_algebra::{ParameterId, Region, Ruler};
use monoprob_equations::Evaluator;
use monoprob_model::evidence::HorizonProof;
use monoprob_model::{Control, Horizon};

use super::{HorizonQuantity, QUICK_PARTS, UNITS, goals_of};
use crate::monotonicity::goals::Goal;
use crate::monotonicity::map::{BOXES, map_with, uniform_maps};
use crate::monotonicity::schedule::{round_work, rounds};
use crate::monotonicity::subdivision::{BoxResult, Examiner};
use crate::monotonicity::survey::BoxSurvey;
use crate::monotonicity::{Options, ParameterMap, Trend};
use crate::quantity::Quantity;

/// The degree on a box, for up to so many parameters. With more, it is 1.
const BOX_DEGREES: [(usize, u32); 4] = [(1, 8), (2, 6), (4, 4), (12, 2)];
/// A coupling is tried on the boxes of this depth, where rates may be ordered that are not on the whole region.
const COUPLING_DEPTH: u32 = 2;
/// What any box costs, of a technique's budget.
const BOX_WORK: u64 = 20_000;
/// A map gets as much work as this many turns of the last round, and one box at most one in so many parts of a turn.
const MAP_TURNS: f64 = 4.0;
const MAP_PARTS: f64 = 16.0;

pub(super) fn box_degree(parameters: usize) -> u32 {
    let fitting = BOX_DEGREES.iter().find(|(most, _)| parameters <= *most);
    fitting.map_or(1, |&(_, degree)| degree)
}

pub(super) struct HorizonExaminer<'a> {
    pub quantity: &'a HorizonQuantity,
    /// The most for one box, in the solver's units.
    pub most_work: f64,
    /// What the subdivision reckons with for each box, of a technique's budget.
    pub usual_work: u64,
    pub control: &'a Control,
}

impl Examiner for HorizonExaminer<'_> {
    type Proof = HorizonProof;

    fn work(&self) -> u64 {
        self.usual_work
    }

    fn examine(
        &self,
        region: &Region,
        ruler: &Ruler,
        depth: u32,
        open: &[Goal],
    ) -> BoxResult<HorizonProof> {
        let quantity = self.quantity;
        let parameters = quantity.solver.parameters();
        let mut proof = quantity.proof_on(region);
        let mut spent = BOX_WORK + quantity.edge_count() as u64;
        let mut expansion = None;
        if let Some((degree, work)) =
            quantity.affordable_degree(region, box_degree(parameters.len()), self.most_work)
        {
            expansion = quantity.by_expansion(&mut proof, region, open, degree);
            spent += (work / UNITS) as u64;
        }
        let unproven = |proof: &HorizonProof| {
            let proven = goals_of(proof);
            Vec::from_iter(open.iter().copied().filter(|goal| !proven.contains(goal)))
        };

        // A sweep for each gradient would cost more than the proof did, and near the centre the polynomial is as good.
        let gradient_at = |point: &[f64]| expansion.as_ref()?.estimate_gradient(point);
        let survey = BoxSurvey::new(region, ruler, parameters, &gradient_at);
        let (plausible, against) = survey.plausible(&unproven(&proof));
        if depth == COUPLING_DEPTH && !plausible.is_empty() {
            let work = round_work(quantity.edge_count(), 0) / QUICK_PARTS;
            quantity.by_coupling(&mut proof, region, &plausible, work, self.control);
            spent += work;
        }

        let proven = goals_of(&proof);
        BoxResult {
            along: survey.best_split(&unproven(&proof)),
            proof: (!proven.is_empty()).then_some((proof, proven)),
            against,
            shortfall: None,
            spent,
        }
    }
}

pub(in crate::quantity) fn map(
    horizon: &Arc<Horizon>,
    region: &Region,
    parameters: &[ParameterId],
    coverage: f64,
    options: &Options,
    control: &Control,
) -> Vec<ParameterMap> {
    let Ok(quantity) = HorizonQuantity::new(horizon, region, control) else {
        return uniform_maps(region, parameters, Trend::Unknown);
    };
    let turn = quantity.allowance(rounds(options.effort) - 1);
    let examiner = HorizonExaminer {
        quantity: &quantity,
        most_work: turn / MAP_PARTS,
        usual_work: (MAP_TURNS * turn / UNITS) as u64 / BOXES,
        control,
    };
    map_with(&examiner, region, parameters, coverage, options, control)
}
