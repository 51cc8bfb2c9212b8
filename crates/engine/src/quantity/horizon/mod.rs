//! The quantity that is a value with a deadline.
//!
//! A coupling proves directions from the structure. For the rest, polynomials enclose the derivatives on a box.
//! Work is counted as the solver does: a unit is one edge in one step.

mod decide;
mod examine;

use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use monoprob_algebra::{Enclosure, Function, ParameterId, Region};
use monoprob_equations::{ChainSolver, Evaluator, Expansion, HorizonSolver, Operand};
use monoprob_model::evidence::{
    Bound, Cut, EnclosedSlopes, FormId, HorizonProof, ProofId, Reason, Record, Side, ValueBounds,
};
use monoprob_model::{Control, Horizon, Stop};
use rustc_hash::FxHashMap;

use super::system::locked;
use super::{
    CertificateWriter, Leverage, Lifted, OperatorQuantity, ProvenDirection, Quantity, Tangent,
};
use crate::lanes::{self, Lanes};
use crate::monotonicity::Thoroughness;
use crate::monotonicity::chains::ChainAttempt;
use crate::monotonicity::coupling::CouplingSearch;
use crate::monotonicity::goals::Goal;
use crate::monotonicity::report::{ProofSource, ProofWriter};
use crate::monotonicity::schedule::round_work;
pub(super) use decide::decide;
pub(super) use examine::map;

/// The units of work that one of a technique's budget stands for.
const UNITS: f64 = 8.0;
/// A round also affords so many values, times four for each round before it...
const VALUES_PER_ROUND: f64 = 16.0;
/// ...unless that is more than so many times the usual budget.
const MOST_OVERDRAFT: f64 = 32.0;
/// The multiplications of a unit of work.
const MULTIPLICATIONS: f64 = 3.0;
/// A quick look for a coupling gets one in this many parts of the first round's budget.
const QUICK_PARTS: u64 = 4;
/// A term of a series takes about so many solves.
const SERIES_SOLVES: f64 = 200.0;
/// The degrees of the polynomials, in the order in which they are tried.
const DEGREES: [u32; 7] = [1, 2, 3, 4, 6, 8, 12];

pub(super) struct HorizonQuantity {
    region: Region,
    solver: Arc<HorizonSolver>,
    /// Made when it is first asked for.
    series: OnceLock<Option<ChainSolver>>,
    proofs: Mutex<Vec<HorizonProof>>,
}

fn goals_of(proof: &HorizonProof) -> Vec<Goal> {
    let claims = proof.claims();
    claims
        .map(|(parameter, direction)| Goal {
            parameter,
            direction,
        })
        .collect()
}

impl HorizonQuantity {
    pub fn new(horizon: &Arc<Horizon>, region: &Region, control: &Control) -> Result<Self, Stop> {
        Ok(HorizonQuantity {
            region: region.clone(),
            solver: Arc::new(HorizonSolver::new(horizon.clone(), region, control)?),
            series: OnceLock::new(),
            proofs: Mutex::default(),
        })
    }

    /// The work that a technique may spend on sweeps in a round.
    fn allowance(&self, round: u32) -> f64 {
        let usual = UNITS * round_work(self.edge_count(), round) as f64;
        let values =
            VALUES_PER_ROUND * 4f64.powi(round as i32) * self.solver.usual_work().unwrap_or(0.0);
        values.clamp(usual, MOST_OVERDRAFT * usual)
    }

    /// The proof of nothing on a box.
    fn proof_on(&self, part: &Region) -> HorizonProof {
        HorizonProof {
            cuts: Cut::between(&self.region, part),
            coupling: None,
            enclosed: None,
            chain_claims: Vec::new(),
        }
    }

    fn keep(&self, proof: HorizonProof) -> ProofId {
        let mut proofs = locked(&self.proofs);
        proofs.push(proof);
        ProofId(proofs.len() as u32 - 1)
    }

    /// Adds the goals that a new coupling on its box proves to a proof. Each gets a share of so much of a budget.
    fn by_coupling(
        &self,
        proof: &mut HorizonProof,
        part: &Region,
        goals: &[Goal],
        work: u64,
        control: &Control,
    ) {
        let mut search = CouplingSearch::new(self.solver.horizon(), part, work, control);
        let mut proven = goals.to_vec();
        let share = work / goals.len().max(1).isqrt() as u64;
        proven.retain(|&goal| search.prove(goal, &mut control.budget(share)) == Ok(true));
        proof.coupling = (!proven.is_empty()).then(|| search.evidence(&proven));
    }

    /// Adds the goals that polynomials of a degree prove to a proof.
    fn by_expansion(
        &self,
        proof: &mut HorizonProof,
        part: &Region,
        goals: &[Goal],
        degree: u32,
    ) -> Option<Expansion> {
        let expansion = self.solver.expand(part, degree as usize)?;
        let slopes = expansion.gradient();
        let shown = goals
            .iter()
            .filter(|goal| goal.direction.is_shown_by(&slopes[goal.parameter.index()]));
        let claims: Vec<_> = shown.map(|goal| (goal.parameter, goal.direction)).collect();
        proof.enclosed = (!claims.is_empty()).then_some(EnclosedSlopes { degree, claims });
        Some(expansion)
    }

    fn series(&self, control: &Control) -> Option<&ChainSolver> {
        let make = || ChainSolver::of_horizon(self.solver.horizon(), control);
        self.series.get_or_init(make).as_ref()
    }

    /// Whether a term of a series costs less than one of a sweep, as it does if the steps are many.
    fn suits_series(&self, control: &Control) -> bool {
        let Ok(sweep) = self.solver.usual_work() else {
            return false;
        };
        self.series(control)
            .is_some_and(|series| SERIES_SOLVES * series.solve_work() as f64 <= sweep)
    }

    /// A proof of what series show on an attempt's box, with its goals.
    fn by_chain_equations(
        &self,
        attempt: &mut ChainAttempt,
        parameters: &[ParameterId],
        control: &Control,
    ) -> Option<(HorizonProof, Vec<Goal>)> {
        let solver = self.series(control)?;
        let proof = HorizonProof {
            chain_claims: attempt.prove(solver, parameters),
            ..self.proof_on(attempt.part)
        };
        let goals = goals_of(&proof);
        (!goals.is_empty()).then_some((proof, goals))
    }

    /// The highest degree up to one that so much work affords on a box, with the work that it takes.
    fn affordable_degree(&self, part: &Region, highest: u32, work: f64) -> Option<(u32, f64)> {
        let degrees = DEGREES
            .into_iter()
            .rev()
            .filter(|&degree| degree <= highest);
        let mut priced = degrees.filter_map(|degree| {
            Some((degree, self.solver.expansion_work(part, degree as usize)?))
        });
        priced.find(|&(_, price)| price <= work)
    }
}

impl OperatorQuantity for HorizonQuantity {
    fn operand(&self) -> Arc<dyn Operand> {
        self.solver.clone()
    }

    fn enclose_on(&self, part: &Region, _: &Control) -> (Enclosure, u64) {
        let (range, work) = self.solver.enclose_on(part);
        (range, (MULTIPLICATIONS * work) as u64)
    }

    fn value_bounds(&self, _: &Region) -> ValueBounds {
        ValueBounds::default()
    }
}

impl Quantity for HorizonQuantity {
    fn evaluator(&self) -> &dyn Evaluator {
        &*self.solver
    }

    fn admit(&self) -> Result<(), Stop> {
        self.solver.usual_work().map(drop).map_err(Stop::Horizon)
    }

    fn edge_count(&self) -> usize {
        self.solver.horizon().edge_count()
    }

    fn reduce_time(&self) -> Duration {
        Duration::ZERO
    }

    fn estimate(&self, point: &[f64]) -> Option<f64> {
        self.solver.estimate(point)
    }

    fn estimate_lanes(&self, points: &[Lanes]) -> Lanes {
        let (values, _) = lanes::of_horizon(&self.solver, points, false);
        values
    }

    /// Lifting a horizon errs by about as much as the value moves, so the leverage is the size of the slope.
    fn tangent(&self, point: &[f64], leverage: Leverage) -> Option<Tangent> {
        let (value, gradient) = self.solver.estimate_tangent(point)?;
        let leverage = match leverage {
            Leverage::Wanted => gradient.iter().map(|slope| slope.abs()).collect(),
            Leverage::Skipped => Vec::new(),
        };
        Some(Tangent {
            value,
            gradient,
            leverage,
        })
    }

    fn lift(&self, part: &Region, side: Side, control: &Control) -> Lifted {
        let (range, work) = self.enclose_on(part, control);
        Lifted {
            bound: side.end_of(&range),
            work,
        }
    }

    fn directions(
        &self,
        part: &Region,
        parameters: &[ParameterId],
        thoroughness: Thoroughness,
        control: &Control,
    ) -> Vec<ProvenDirection> {
        let mut goals: Vec<Goal> = parameters.iter().copied().flat_map(Goal::both).collect();
        let mut proof = self.proof_on(part);
        let work = match thoroughness {
            Thoroughness::Order => round_work(self.edge_count(), 0) / QUICK_PARTS,
            Thoroughness::Rounds(rounds) => round_work(self.edge_count(), rounds.saturating_sub(1)),
        };
        self.by_coupling(&mut proof, part, &goals, work, control);

        goals.retain(|goal| {
            proof
                .claims()
                .all(|(parameter, _)| parameter != goal.parameter)
        });
        if let Thoroughness::Rounds(rounds) = thoroughness
            && !goals.is_empty()
            && let Some((degree, _)) = self.affordable_degree(
                part,
                examine::box_degree(parameters.len()),
                self.allowance(rounds.saturating_sub(1)),
            )
        {
            self.by_expansion(&mut proof, part, &goals, degree);
        }

        let proven = goals_of(&proof);
        if proven.is_empty() {
            return Vec::new();
        }
        let proof = self.keep(proof);
        let direction = |Goal {
                             parameter,
                             direction,
                         }| ProvenDirection {
            parameter,
            direction,
            proof,
        };
        proven.into_iter().map(direction).collect()
    }

    fn graph_shows(&self, bound: &Bound, _: &Control) -> bool {
        self.solver.horizon().graph_shows(bound)
    }

    fn closed_form(&self, _: u64, _: &Control) -> Option<Function> {
        None
    }

    fn writer(&self) -> Box<dyn CertificateWriter + '_> {
        Box::new(Writer {
            quantity: self,
            records: Vec::new(),
            written: FxHashMap::default(),
        })
    }
}

impl ProofSource for HorizonQuantity {
    fn proof_writer(&self) -> Box<dyn ProofWriter + '_> {
        self.writer()
    }
}

struct Writer<'a> {
    quantity: &'a HorizonQuantity,
    records: Vec<Record>,
    /// By the numbers that the quantity keeps them under.
    written: FxHashMap<u32, ProofId>,
}

impl ProofWriter for Writer<'_> {
    fn form(&mut self) -> FormId {
        FormId(0)
    }

    fn proof(&mut self, ProofId(kept): ProofId) -> ProofId {
        let next = ProofId(self.written.len() as u32);
        *self.written.entry(kept).or_insert_with(|| {
            let proof = locked(&self.quantity.proofs)[kept as usize].clone();
            self.records.push(Record::Horizon(proof));
            next
        })
    }

    fn finish(&mut self) -> Vec<Record> {
        std::mem::take(&mut self.records)
    }
}

impl CertificateWriter for Writer<'_> {
    fn closed_form(&mut self) -> FormId {
        unreachable!("a horizon gives no closed form")
    }

    fn lifting(&mut self, _: &Region, _: Side) -> Reason {
        Reason::Lifting(Vec::new())
    }
}
