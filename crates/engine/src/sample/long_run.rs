//! A long-run average at points. Each point gets cycles through states that are often visited there.

use std::sync::{Arc, Mutex, PoisonError};

use monoprob_algebra::{Number, Point, Rational, WideEnclosure, to_f64};
use monoprob_equations::{Combined, Evaluator, Operand};
use monoprob_model::{Arithmetic, Control, LongRun, PosedQuestion, Problem, ProblemError, StateId};
use rustc_hash::FxHashMap;

use super::{Gradient, SHARPENING, Wanted};
use crate::lanes::{Batch, LANES, Lanes, Results};
use crate::reduce::{Forms, Stage};

/// The systems of so many choices of renewal states are kept.
const MOST_KEPT: usize = 32;

#[derive(Clone)]
pub(super) struct LongRunSolving {
    problem: Arc<Problem>,
    chain: Arc<LongRun>,
    kept: Arc<Mutex<FxHashMap<Vec<StateId>, Arc<Cycles>>>>,
    control: Control,
}

/// The arithmetic for one choice of renewal states.
struct Cycles {
    posed: PosedQuestion,
    arithmetic: Arc<Arithmetic>,
    /// For each operator that the formula reads.
    batches: Vec<Option<Batch>>,
}

impl Cycles {
    fn new(
        problem: &Problem,
        renewals: &[StateId],
        control: &Control,
    ) -> Result<Cycles, ProblemError> {
        let posed = PosedQuestion::of_long_run(problem.clone(), renewals, control)?;
        let arithmetic = posed
            .arithmetic
            .clone()
            .expect("the long run is arithmetic");
        let mut batches = Vec::new();
        for (index, part) in posed.operators.iter().enumerate() {
            batches.push(match &part.system {
                Some(system) if arithmetic.reads(index) => {
                    let forms = Forms::new(system.clone());
                    Some(Batch::new(
                        forms.get(Stage::Compact, control)?.solver(control)?.clone(),
                    ))
                }
                _ => None,
            });
        }
        Ok(Cycles {
            posed,
            arithmetic,
            batches,
        })
    }
}

impl LongRunSolving {
    pub fn new(problem: Problem, chain: Arc<LongRun>, control: &Control) -> Self {
        LongRunSolving {
            problem: Arc::new(problem),
            chain,
            kept: Arc::default(),
            control: control.clone(),
        }
    }

    /// The same for another run.
    pub fn under(&self, control: &Control) -> Self {
        LongRunSolving {
            control: control.clone(),
            ..self.clone()
        }
    }

    pub fn is_rational(&self) -> bool {
        self.chain.is_rational()
    }

    fn cycles(&self, renewals: &[StateId]) -> Result<Arc<Cycles>, ProblemError> {
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(cycles) = kept.get(renewals) {
            return Ok(cycles.clone());
        }
        if kept.len() == MOST_KEPT {
            kept.clear();
        }
        let cycles = Arc::new(Cycles::new(&self.problem, renewals, &self.control)?);
        kept.insert(renewals.to_vec(), cycles.clone());
        Ok(cycles)
    }

    /// What proves values at this point. It depends on nothing that was sampled before.
    pub fn at(&self, point: &[Rational]) -> Result<Combined, ProblemError> {
        let floats: Vec<f64> = point.iter().map(to_f64).collect();
        let cycles = self.cycles(&self.chain.guess_renewals(&floats, &self.control))?;
        let operand = |batch: &Option<Batch>| -> Option<Arc<dyn Operand>> {
            Some(Arc::new(batch.as_ref()?.solver().under(&self.control)))
        };
        let solvers = cycles.batches.iter().map(operand).collect();
        Ok(Combined::new(
            &cycles.posed,
            cycles.arithmetic.clone(),
            solvers,
        ))
    }

    /// The cheapest gradient that has enough digits: enclosed, exact, or else the middles of the enclosures.
    pub fn gradient(&self, point: &Point, wanted: Wanted) -> Option<Gradient> {
        let combined = self.at(point).ok()?;
        let enclosed = combined.enclose_gradient(point);
        if let Some(slopes) = &enclosed
            && wanted.accepts(slopes, combined.parameters(), point)
        {
            return enclosed.map(Gradient::Proven);
        }
        if let Some(slopes) = combined.exact_slopes(point, &mut self.control.budget(SHARPENING)) {
            return Some(Gradient::Proven(
                slopes.iter().map(|slope| slope.enclosure()).collect(),
            ));
        }
        Some(Gradient::Estimated(
            enclosed?.iter().map(WideEnclosure::mid).collect(),
        ))
    }

    /// See [`Batch::evaluate`]. All lanes get the cycles of the first, and no value where those may not serve.
    pub fn evaluate(&self, point: &[Lanes], gradient: bool) -> Results {
        let in_lane = |all: &[Lanes], lane: usize| -> Vec<f64> {
            all.iter().map(|Lanes(lanes)| lanes[lane]).collect()
        };
        let renewals_in = |lane| {
            self.chain
                .guess_renewals(&in_lane(point, lane), &self.control)
        };
        let mut values = Lanes([f64::NAN; LANES]);
        let mut slopes = vec![Lanes::zero(); if gradient { point.len() } else { 0 }];
        let renewals = renewals_in(0);
        let Ok(cycles) = self.cycles(&renewals) else {
            return (values, slopes);
        };

        let of_part = |batch: &Option<Batch>| match batch {
            Some(batch) => batch.under(&self.control).evaluate(point, gradient),
            None => (Lanes::zero(), Vec::new()),
        };
        let (parts, gradients): (Vec<_>, Vec<_>) = cycles.batches.iter().map(of_part).unzip();
        // Elimination keeps the digits of a value however long a cycle is.
        let any_serve = !gradient
            && cycles
                .batches
                .iter()
                .flatten()
                .all(|batch| batch.solver().is_direct());
        for lane in 0..LANES {
            let parts = in_lane(&parts, lane);
            if !parts.iter().all(|part| part.is_finite())
                || !(any_serve || lane == 0 || renewals_in(lane) == renewals)
            {
                continue;
            }
            let Some(evaluation) = cycles
                .arithmetic
                .formula
                .evaluate(&in_lane(point, lane), parts)
            else {
                continue;
            };
            if gradient {
                let of_parts: Vec<_> = gradients.iter().map(|all| in_lane(all, lane)).collect();
                let Some(own) = evaluation.gradient(&of_parts) else {
                    continue;
                };
                for (Lanes(lanes), slope) in slopes.iter_mut().zip(own) {
                    lanes[lane] = slope;
                }
            }
            values.0[lane] = evaluation.value;
        }
        (values, slopes)
    }
}
