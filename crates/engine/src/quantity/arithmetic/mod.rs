//! The quantity that is a formula over the values of several operators.
//!
//! Directions pass through the formula by the chain rule. Where the operators pull against each other, the derivative of
//! the whole is enclosed by Taylor models, or decided by its closed form.

mod averages;
mod chain_rule;
mod decide;
mod examine;
mod fit;

mod writer;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use monoprob_algebra::{Enclosure, Function, Number, ParameterId, Region, SignProver};
use monoprob_equations::{Combined, Evaluator};
use monoprob_model::evidence::{
    ArithmeticArgument, Bound, ChainClaim, CouplingProof, Direction, ProofId, Side,
};
use monoprob_model::{Arithmetic, Control, FormulaSigns, PosedQuestion, Problem, Stop, ValueRange};

use super::system::locked;
use super::{CertificateWriter, Leverage, Lifted, ProvenDirection, Quantity, Tangent};
use super::{OperatorQuantity, of_operator};
use crate::lanes::{LANES, Lanes};
use crate::monotonicity::goals::Goal;
use crate::monotonicity::report::{ProofSource, ProofWriter};
use crate::monotonicity::{self, NoSolution, Report, Thoroughness};
use averages::Average;
pub(super) use decide::decide;
pub(super) use examine::map;

/// The work allowed for the signs in the formula on one box.
const SIGN_WORK: u64 = 2_000_000;
/// The work allowed for bringing a closed form to lowest terms, at effort 1.
const CANCELLING_WORK: u64 = 400_000_000;

pub(super) struct ArithmeticQuantity {
    region: Region,
    arithmetic: Arc<Arithmetic>,
    /// For each operator that the formula reads.
    operators: Vec<Option<Box<dyn OperatorQuantity>>>,
    /// For each operator, its verdicts on the whole region if those were asked for.
    reports: Vec<Option<Report>>,
    averages: Vec<Average>,
    /// Whether all operators that the formula reads are systems without choices.
    is_over_chains: bool,
    combined: Combined,
    proofs: Mutex<Vec<Proof>>,
}

/// Directions of the whole on one box.
pub(super) struct Proof {
    part: Region,
    /// Whether it needs the operators' lifted bounds.
    is_lifted: bool,
    /// The operators' own proofs that it rests on, besides their verdicts.
    premises: Vec<(usize, ProofId)>,
    couplings: Vec<(usize, CouplingProof)>,
    series: Vec<(usize, Vec<ChainClaim>)>,
    claims: Vec<(ParameterId, Direction, ArithmeticArgument)>,
}

impl Proof {
    fn on(part: &Region) -> Proof {
        Proof {
            part: part.clone(),
            is_lifted: false,
            premises: Vec::new(),
            couplings: Vec::new(),
            series: Vec::new(),
            claims: Vec::new(),
        }
    }

    /// Takes in the goals that an enclosure of the gradient shows.
    fn claim_shown(
        &mut self,
        goals: &mut Vec<Goal>,
        slopes: &[Enclosure],
        argument: ArithmeticArgument,
    ) {
        let is_shown =
            |goal: &mut Goal| goal.direction.is_shown_by(&slopes[goal.parameter.index()]);
        for goal in goals.extract_if(.., is_shown) {
            self.claims.push((goal.parameter, goal.direction, argument));
        }
    }

    fn goals(&self) -> Vec<Goal> {
        let claims = self.claims.iter();
        claims
            .map(|&(parameter, direction, _)| Goal {
                parameter,
                direction,
            })
            .collect()
    }
}

impl ArithmeticQuantity {
    pub fn new(
        question: &PosedQuestion,
        arithmetic: &Arc<Arithmetic>,
        control: &Control,
    ) -> Result<Self, Stop> {
        let mut operators = Vec::new();
        for (index, problem) in question.operators.iter().enumerate() {
            operators.push(match arithmetic.reads(index) {
                true => Some(of_operator(problem, control)?),
                false => None,
            });
        }
        let mut averages = Vec::new();
        for (index, problem) in question.operators.iter().enumerate() {
            if let Some(long_run) = &problem.long_run {
                averages.push(Average::new(index, long_run.horizon(control)?.clone()));
            }
        }
        let is_chain = |problem: &Problem| {
            problem.horizon.is_none()
                && problem
                    .system
                    .as_ref()
                    .is_none_or(|system| system.graph.is_chain())
        };
        let solvers = operators
            .iter()
            .map(|operator| Some(operator.as_ref()?.operand()));
        Ok(ArithmeticQuantity {
            region: question.region.clone(),
            arithmetic: arithmetic.clone(),
            combined: Combined::new(question, arithmetic.clone(), solvers.collect()),
            reports: operators.iter().map(|_| None).collect(),
            operators,
            averages,
            is_over_chains: question.operators.iter().all(is_chain),
            proofs: Mutex::default(),
        })
    }

    /// The operators that the formula reads, each with its position.
    fn operators(&self) -> impl Iterator<Item = (usize, &dyn OperatorQuantity)> {
        let all = self.operators.iter().enumerate();
        all.filter_map(|(index, operator)| Some((index, operator.as_deref()?)))
    }

    /// The operators' ranges on a box by lifting, and the multiplications that this took.
    fn lifted_ranges(&self, part: &Region, control: &Control) -> (Vec<ValueRange>, u64) {
        let mut enclosures = vec![None; self.operators.len()];
        let mut work = 0;
        for (index, operator) in self.operators() {
            let (enclosure, its_work) = operator.enclose_on(part, control);
            enclosures[index] = Some(enclosure);
            work += its_work;
        }
        (self.arithmetic.ranges_within(&enclosures), work)
    }

    fn signs(&self, part: &Region, ranges: &[ValueRange], control: &Control) -> FormulaSigns<'_> {
        FormulaSigns::new(
            &self.arithmetic.formula,
            part,
            ranges,
            &SignProver::new,
            control.budget(SIGN_WORK),
        )
    }

    fn keep(&self, proof: Proof) -> ProofId {
        let mut proofs = locked(&self.proofs);
        proofs.push(proof);
        ProofId(proofs.len() as u32 - 1)
    }
}

impl Quantity for ArithmeticQuantity {
    fn evaluator(&self) -> &dyn Evaluator {
        &self.combined
    }

    fn admit(&self) -> Result<(), Stop> {
        self.operators()
            .try_for_each(|(_, operator)| operator.admit())
    }

    fn edge_count(&self) -> usize {
        self.operators()
            .map(|(_, operator)| operator.edge_count())
            .sum()
    }

    fn reduce_time(&self) -> Duration {
        self.operators()
            .map(|(_, operator)| operator.reduce_time())
            .sum()
    }

    fn estimate(&self, point: &[f64]) -> Option<f64> {
        let mut values = vec![0.0; self.operators.len()];
        for (index, operator) in self.operators() {
            values[index] = operator.estimate(point)?;
        }
        Some(self.arithmetic.formula.evaluate(point, values)?.value)
    }

    fn estimate_lanes(&self, points: &[Lanes]) -> Lanes {
        let mut values = vec![Lanes::zero(); self.operators.len()];
        for (index, operator) in self.operators() {
            values[index] = operator.estimate_lanes(points);
        }
        Lanes(std::array::from_fn::<_, LANES, _>(|lane| {
            let pick = |all: &[Lanes]| {
                all.iter()
                    .map(|Lanes(lanes)| lanes[lane])
                    .collect::<Vec<_>>()
            };
            let evaluation = self
                .arithmetic
                .formula
                .evaluate(&pick(points), pick(&values));
            evaluation.map_or(f64::NAN, |evaluation| evaluation.value)
        }))
    }

    fn tangent(&self, point: &[f64], leverage: Leverage) -> Option<Tangent> {
        let mut values = vec![0.0; self.operators.len()];
        let mut tangents = Vec::new();
        for (index, operator) in self.operators() {
            let tangent = operator.tangent(point, leverage)?;
            values[index] = tangent.value;
            tangents.push((index, tangent));
        }
        let evaluation = self.arithmetic.formula.evaluate(point, values)?;
        let mut gradient = evaluation.partials()?;
        let weights = gradient.split_off(point.len());

        let mut leverage: Vec<f64> = match leverage {
            Leverage::Wanted => gradient.iter().map(|slope| slope.abs()).collect(),
            Leverage::Skipped => Vec::new(),
        };
        for (index, tangent) in tangents {
            for (total, slope) in gradient.iter_mut().zip(tangent.gradient) {
                *total += weights[index] * slope;
            }
            for (total, part) in leverage.iter_mut().zip(tangent.leverage) {
                *total += weights[index].abs() * part;
            }
        }
        Some(Tangent {
            value: evaluation.value,
            gradient,
            leverage,
        })
    }

    fn lift(&self, part: &Region, side: Side, control: &Control) -> Lifted {
        let (ranges, work) = self.lifted_ranges(part, control);
        let values = self
            .arithmetic
            .enclose_on(part, &ranges)
            .unwrap_or(Enclosure::EVERYTHING);
        let bound = match side {
            Side::Lower => values.lo(),
            Side::Upper => values.hi(),
        };
        Lifted { bound, work }
    }

    fn directions(
        &self,
        part: &Region,
        parameters: &[ParameterId],
        thoroughness: Thoroughness,
        control: &Control,
    ) -> Vec<ProvenDirection> {
        let mut proof = Proof::on(part);
        self.by_new_couplings(&mut proof, parameters, thoroughness, control);
        let mut open = parameters.to_vec();
        open.retain(|&parameter| proof.claims.iter().all(|&(proven, ..)| proven != parameter));
        self.by_chain_rule(&mut proof, &open, Some(thoroughness), control);
        if proof.claims.is_empty() {
            return Vec::new();
        }
        let claims = proof.claims.clone();
        let proof = self.keep(proof);
        claims
            .into_iter()
            .map(|(parameter, direction, _)| ProvenDirection {
                parameter,
                direction,
                proof,
            })
            .collect()
    }

    fn graph_shows(&self, bound: &Bound, control: &Control) -> bool {
        self.signs(&self.region, &self.arithmetic.ranges, control)
            .meets(bound)
    }

    fn closed_form(&self, units: u64, control: &Control) -> Option<Function> {
        if self.arithmetic.formula.has_extrema() {
            return None;
        }
        // Each operator gets its turn even if an earlier one is not done.
        let mut functions = vec![Some(Function::zero()); self.operators.len()];
        for (index, operator) in self.operators() {
            functions[index] = operator.closed_form(units, control);
        }
        let functions: Vec<Function> = functions.into_iter().collect::<Option<_>>()?;

        let budget = &mut control.budget(units);
        let closed_form = self.arithmetic.formula.closed_form(&functions, budget)?;
        let is_defined = closed_form.is_defined(&mut SignProver::new(self.region.clone()), budget);
        is_defined.then_some(closed_form.value)
    }

    fn writer(&self) -> Box<dyn CertificateWriter + '_> {
        Box::new(writer::Writer::new(self))
    }
}

impl ProofSource for ArithmeticQuantity {
    fn proof_writer(&self) -> Box<dyn ProofWriter + '_> {
        self.writer()
    }
}

/// The value as a function in lowest terms.
pub(super) fn solution(
    question: &PosedQuestion,
    arithmetic: &Arithmetic,
    effort: u32,
    control: &Control,
) -> Result<Function, NoSolution> {
    if arithmetic.formula.has_extrema() {
        return Err(NoSolution::Piecewise);
    }
    let mut functions = Vec::new();
    for problem in &question.operators {
        let function = monotonicity::solution(problem, effort, control)?;
        functions.push(function.unwrap_or_else(Function::zero));
    }

    let budget = &mut control.budget(CANCELLING_WORK.saturating_mul(effort.into()));
    let Some(closed_form) = arithmetic.formula.closed_form(&functions, budget) else {
        control.check()?;
        return Err(if budget.left() == 0 {
            NoSolution::TooLarge { states: 0 }
        } else {
            NoSolution::Undefined
        });
    };
    let lowest_terms = closed_form.value.lowest_terms(budget);
    control.check()?;
    lowest_terms.map_err(|_| NoSolution::TooLarge { states: 0 })
}
