//! What a question asks about: a number for each point of a region.
//!
//! Synthesis sees only the trait [`Quantity`]. There are three kinds: the value of one `system` of equations, that of a
//! `horizon`, and `arithmetic` over such values. This file is the only one that tells them apart.

mod arithmetic;
mod factors;
mod horizon;
mod rates;
mod shifts;
mod system;
mod unrolled;
mod witness;

use std::sync::Arc;
use std::time::Duration;

use monoprob_algebra::{Budget, Enclosure, Function, ParameterId, Region, to_f64};
use monoprob_equations::{Evaluator, Operand};
use monoprob_model::evidence::{Bound, Direction, FormId, ProofId, Reason, Side, ValueBounds};
use monoprob_model::{Control, PosedQuestion, Problem, Stop};

use crate::lanes::Lanes;
use crate::monotonicity::influence::influence_of;
use crate::monotonicity::report::ProofWriter;
use crate::monotonicity::survey::FEW;
use crate::monotonicity::{self, NoSolution, Options, ParameterMap, Report, Thoroughness};
use arithmetic::ArithmeticQuantity;
use horizon::HorizonQuantity;
pub use rates::decide_by_rates;
pub use shifts::decide_by_shifts;
use system::SystemQuantity;

/// A finite quantity on a validated region. It keeps the proofs that it hands out, for its [`CertificateWriter`].
pub(crate) trait Quantity: Send + Sync {
    /// What can be proven by computing with numbers. The checker has the same.
    fn evaluator(&self) -> &dyn Evaluator;

    /// Refuses a quantity whose values are too costly to compute.
    fn admit(&self) -> Result<(), Stop> {
        Ok(())
    }

    /// The size that budgets grow with.
    fn edge_count(&self) -> usize;

    /// The time that making it smaller has taken so far.
    fn reduce_time(&self) -> Duration;

    /// The value in floats.
    fn estimate(&self, point: &[f64]) -> Option<f64>;

    /// The same at one point in each lane. Where there is none, it is not finite.
    fn estimate_lanes(&self, points: &[Lanes]) -> Lanes;

    /// The value and the gradient in floats.
    fn tangent(&self, point: &[f64], leverage: Leverage) -> Option<Tangent>;

    /// A proven bound on one side of the value on a box. Its error falls with the box's width.
    fn lift(&self, part: &Region, side: Side, control: &Control) -> Lifted;

    /// What its structure proves about some parameters on a box. A constant one is listed with both directions.
    fn directions(
        &self,
        part: &Region,
        parameters: &[ParameterId],
        thoroughness: Thoroughness,
        control: &Control,
    ) -> Vec<ProvenDirection>;

    /// Whether its structure alone proves the bound on the whole region.
    fn graph_shows(&self, bound: &Bound, control: &Control) -> bool;

    /// The choices that are optimal at `point`, if their closed forms prove the bound on a box.
    fn scheduler(
        &self,
        _part: &Region,
        _point: &[f64],
        _bound: &Bound,
        _budget: &mut Budget,
    ) -> Option<Vec<u32>> {
        None
    }

    /// The value as one function on the whole region, if so many more units of exact work get there.
    fn closed_form(&self, units: u64, control: &Control) -> Option<Function>;

    fn writer(&self) -> Box<dyn CertificateWriter + '_>;
}

/// The value of one operator, which arithmetic can take as an operand.
trait OperatorQuantity: Quantity {
    fn operand(&self) -> Arc<dyn Operand>;

    /// Encloses the value on a box by lifting both sides, and tells the multiplications that this took.
    fn enclose_on(&self, part: &Region, control: &Control) -> (Enclosure, u64);

    /// The evidence of [`OperatorQuantity::enclose_on`].
    fn value_bounds(&self, part: &Region) -> ValueBounds;
}

/// Writes what a certificate of synthesis needs to know about a quantity, besides its form and its proofs.
pub(crate) trait CertificateWriter: ProofWriter {
    /// The form that gave its closed form.
    fn closed_form(&mut self) -> FormId;

    /// The evidence of [`Quantity::lift`]. It is computed again, so that a run without a certificate need not keep it.
    fn lifting(&mut self, part: &Region, side: Side) -> Reason;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ProvenDirection {
    pub parameter: ParameterId,
    pub direction: Direction,
    /// Its number among the proofs that the quantity keeps.
    pub proof: ProofId,
}

/// Whether a [`Tangent`] gets its leverage, which takes longer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Leverage {
    Wanted,
    Skipped,
}

/// What floats show at one point.
pub(crate) struct Tangent {
    pub value: f64,
    pub gradient: Vec<f64>,
    /// For each parameter, how far lifting can move the value for each unit of its width: the derivative's terms, added
    /// up without their signs. Empty unless it was asked for.
    pub leverage: Vec<f64>,
}

pub(crate) struct Lifted {
    /// It may be infinite.
    pub bound: f64,
    /// The multiplications that it took.
    pub work: u64,
}

/// The quantity of a question whose value is finite.
pub(crate) fn of(question: &PosedQuestion, control: &Control) -> Result<Arc<dyn Quantity>, Stop> {
    let quantity: Box<dyn Quantity> = match &question.arithmetic {
        Some(arithmetic) => Box::new(ArithmeticQuantity::new(question, arithmetic, control)?),
        None => of_operator(&question.operators[0], control)?,
    };
    quantity.admit()?;
    Ok(quantity.into())
}

fn of_operator(problem: &Problem, control: &Control) -> Result<Box<dyn OperatorQuantity>, Stop> {
    Ok(match &problem.horizon {
        Some(horizon) => Box::new(HorizonQuantity::new(horizon, &problem.region, control)?),
        None => Box::new(SystemQuantity::new(problem, control)?),
    })
}

fn decide_operator(problem: &Problem, options: &Options, control: &Control) -> Report {
    decide_alone(problem, options, control, |options| {
        decide_by_kind(problem, options, control)
    })
}

/// Adds the techniques that read an operator's own chain to those for its kind.
fn decide_alone(
    problem: &Problem,
    options: &Options,
    control: &Control,
    by_kind: impl FnOnce(&Options) -> Report,
) -> Report {
    let report = shifts::decide(problem, options, control, by_kind);
    rates::complete(report, problem, options, control)
}

fn decide_by_kind(problem: &Problem, options: &Options, control: &Control) -> Report {
    let wanted: Vec<_> = options.wanted(&problem.chart).collect();
    match (&problem.horizon, &problem.rolled) {
        (Some(horizon), _) => horizon::decide(problem, horizon, &wanted, options, control),
        (_, Some(rolled)) => unrolled::decide(problem, rolled, options, control),
        _ => monotonicity::decide(problem, options, control),
    }
}

/// For each parameter, the derivative at the centre of the region times the width of its range.
fn influence(quantity: &dyn Quantity, region: &Region) -> Option<Vec<Option<f64>>> {
    let centre: Vec<f64> = region.centre()?.iter().map(to_f64).collect();
    let tangent = quantity.tangent(&centre, Leverage::Skipped)?;
    Some(influence_of(tangent.value, tangent.gradient, region))
}

/// Decides for each parameter whether the value only rises or only falls with it. An interrupted run reports what it
/// proved.
pub fn decide(question: &PosedQuestion, options: &Options, control: &Control) -> Report {
    match &question.arithmetic {
        _ if question.is_infinite() => Report::of_infinite_value(&question.chart),
        Some(arithmetic) => {
            let by_formula =
                |options: &Options| arithmetic::decide(question, arithmetic, options, control);
            match question.is_one_operator {
                true => decide_alone(&question.operators[0], options, control, by_formula),
                false => by_formula(options),
            }
        }
        None => decide_operator(&question.operators[0], options, control),
    }
}

/// Maps where the value rises and falls with each of some parameters, up to the coverage.
pub fn map(
    question: &PosedQuestion,
    parameters: &[ParameterId],
    coverage: f64,
    options: &Options,
    control: &Control,
) -> Vec<ParameterMap> {
    // Taylor models need too many boxes in many parameters.
    let varying = question
        .region
        .ranges
        .iter()
        .filter(|range| !range.is_fixed());
    if varying.count() > FEW && !parameters.is_empty() && !question.is_infinite() {
        let by_factors = factors::map(question, parameters, coverage, options, control);
        if let Some(maps) =
            by_factors.or_else(|| rates::map(question, parameters, coverage, options, control))
        {
            return maps;
        }
    }
    match &question.arithmetic {
        Some(arithmetic) => {
            arithmetic::map(question, arithmetic, parameters, coverage, options, control)
        }
        None if let Some(horizon) = &question.operators[0].horizon => horizon::map(
            horizon,
            &question.region,
            parameters,
            coverage,
            options,
            control,
        ),
        None => monotonicity::map(
            &question.operators[0],
            parameters,
            coverage,
            options,
            control,
        ),
    }
}

/// The value as a function of the coordinates in lowest terms, or `None` if it is infinite. Step bounds must
/// have been unrolled.
pub fn solution(
    question: &PosedQuestion,
    effort: u32,
    control: &Control,
) -> Result<Option<Function>, NoSolution> {
    match &question.arithmetic {
        _ if question.is_infinite() => Ok(None),
        _ if question
            .operators
            .iter()
            .any(|problem| problem.horizon.is_some()) =>
        {
            Err(NoSolution::Timed)
        }
        Some(arithmetic) => arithmetic::solution(question, arithmetic, effort, control).map(Some),
        None => monotonicity::solution(&question.operators[0], effort, control),
    }
}
