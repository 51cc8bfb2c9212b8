//! The monotonicity of a value with a deadline.
//!
//! Each round goes on with the coupling, looks for witnesses, and encloses the derivatives: on the whole region with
//! polynomials of ever higher degree, and then on its parts.

use std::sync::Arc;

use monoprob_algebra::{ParameterId, Point};
use monoprob_equations::Evaluator;
use monoprob_model::evidence::{Cover, HorizonProof, ProofId};
use monoprob_model::{Control, Horizon, Problem, Progress, Stop};

use super::examine::HorizonExaminer;
use super::{DEGREES, HorizonQuantity, UNITS, goals_of};
use crate::monotonicity::chains::{ChainSearch, Chains};
use crate::monotonicity::coupling::CouplingSearch;
use crate::monotonicity::goals::{Goal, GoalTable};
use crate::monotonicity::samples::Space;
use crate::monotonicity::schedule::{round_work, rounds};
use crate::monotonicity::subdivision::{Client, Subdivision};
use crate::monotonicity::{Method, Obstacle, Options, Report, Verdict, report};
use crate::quantity::witness::Witnesses;
use crate::quantity::{Quantity, influence};

/// The work of a gradient, in values: at least, and for each parameter.
const GRADIENT_VALUES: f64 = 6.0;
const GRADIENT_VALUES_PER_PARAMETER: f64 = 0.5;
/// The seeded points of the first round, if its budget allows. Each round has twice as many as the last.
const FIRST_POINTS: usize = 8;
/// They get one in this many parts of a round's work, and one box at most one in so many.
const POINT_PARTS: f64 = 2.0;
const BOX_PARTS: f64 = 16.0;

pub(in crate::quantity) fn decide(
    problem: &Problem,
    horizon: &Arc<Horizon>,
    wanted: &[ParameterId],
    options: &Options,
    control: &Control,
) -> Report {
    let region = &problem.region;
    let Ok(quantity) = HorizonQuantity::new(horizon, region, control) else {
        return Report::of_interruption(&problem.chart);
    };
    let mut analysis = Analysis {
        quantity: &quantity,
        options,
        control,
        goals: GoalTable::new(region.ranges.len(), wanted.iter().copied()),
        coupling: CouplingSearch::new(
            horizon,
            region,
            round_work(horizon.edge_count(), 0),
            control,
        ),
        uncoupled: Vec::new(),
        witnesses: Witnesses {
            evaluator: &*quantity.solver,
            region,
            control,
            points: Vec::new(),
        },
        space: Space::new(region),
        points_seen: 0,
        degree: 0,
    };
    let interrupted = analysis.run().is_err();

    let obstacle = match quantity.solver.usual_work() {
        _ if interrupted => Obstacle::Interrupted,
        Ok(_) => Obstacle::Exhausted,
        Err(refusal) => Obstacle::TooLong(refusal),
    };
    let verdict = |parameter| {
        analysis
            .goals
            .verdict(parameter)
            .unwrap_or(Verdict::Unknown(obstacle))
    };
    let verdicts = report::verdicts(&problem.chart, verdict);
    let is_affordable = |work| analysis.gradient_work(work) <= quantity.allowance(1);
    let influence = match options.influence && quantity.solver.usual_work().is_ok_and(is_affordable)
    {
        true => influence(&quantity, region),
        false => None,
    };
    Report {
        verdicts,
        points: analysis.witnesses.points,
        influence: influence.unwrap_or_else(|| vec![None; region.ranges.len()]),
        reduce_time: quantity.reduce_time(),
        interrupted,
        source: Arc::new(quantity),
    }
}

struct Analysis<'a> {
    quantity: &'a HorizonQuantity,
    options: &'a Options,
    control: &'a Control,
    goals: GoalTable,
    coupling: CouplingSearch<'a>,
    /// The goals for which it has found that there is no proof.
    uncoupled: Vec<Goal>,
    witnesses: Witnesses<'a>,
    space: Space<'a>,
    /// How far the seeded sequence of points has been read.
    points_seen: usize,
    /// The highest that was tried on the whole region.
    degree: u32,
}

impl Analysis<'_> {
    fn selects(&self, method: Method) -> bool {
        self.options.methods.contains(&method)
    }

    fn run(&mut self) -> Result<(), Stop> {
        // A coupling without any pair shows that a parameter which does not occur has no effect.
        let mut idle = self.goals.open_goals();
        idle.retain(|goal| !self.quantity.solver.parameters().contains(&goal.parameter));
        self.couple(
            idle,
            u64::MAX,
            self.options
                .methods
                .iter()
                .copied()
                .min()
                .unwrap_or(Method::Order),
        );

        let region = &self.quantity.region;
        let mut subdivision = Subdivision::for_goals(region, self.goals.open_goals());
        let sweep_work = (self.quantity.allowance(0) / UNITS) as u64;
        let mut chain_search = ChainSearch::new(rounds(self.options.effort), sweep_work);
        for round in 0..rounds(self.options.effort) {
            let parameters = region.ranges.len();
            self.control.report(Progress::Deciding {
                decided: parameters - self.goals.undecided().len(),
                parameters,
            });
            if self.selects(Method::Pairs) {
                self.couple(
                    self.goals.open_goals(),
                    round_work(self.quantity.edge_count(), round),
                    Method::Pairs,
                );
            }
            let work = self.quantity.allowance(round);
            self.seeded_points(FIRST_POINTS << round, work / POINT_PARTS);
            if self.selects(Method::Bounds) {
                self.enclose(&mut subdivision, &mut chain_search, round, work);
            }

            let undecided = self.goals.undecided().len();
            tracing::info!(
                round,
                work,
                degree = self.degree,
                points = self.points_seen,
                boxes = subdivision.cells.len(),
                undecided,
                "a round on the horizon"
            );
            if undecided == 0 {
                break;
            }
            self.control.check()?;
        }
        Ok(())
    }

    /// Keeps a proof on the whole region, and enters its goals.
    fn enter(&mut self, proof: HorizonProof, method: Method) {
        let goals = goals_of(&proof);
        if goals.is_empty() {
            return;
        }
        let is_general =
            proof.enclosed.is_none() && self.quantity.solver.horizon().fits_all_lengths;
        let id = self.quantity.keep(proof);
        for goal in goals {
            self.goals.prove(goal, method, vec![Cover::Proof(id)]);
            if is_general {
                self.goals.note_every_horizon(goal);
            }
        }
    }

    /// The goals share their pairs, so each gets more than an even part of the work.
    fn couple(&mut self, mut goals: Vec<Goal>, work: u64, method: Method) {
        goals.retain(|goal| !self.uncoupled.contains(goal));
        let share = work / goals.len().max(1).isqrt() as u64;
        let mut proven = Vec::new();
        for goal in goals {
            match self.coupling.prove(goal, &mut self.control.budget(share)) {
                Ok(true) => proven.push(goal),
                Ok(false) => self.uncoupled.push(goal),
                Err(_) => tracing::debug!(?goal, share, "the coupling's budget ran out"),
            }
        }
        if !proven.is_empty() {
            let coupling = self.coupling.evidence(&proven);
            tracing::info!(
                goals = proven.len(),
                pairs = coupling.pairs.len(),
                "found a coupling"
            );
            let proof = self.quantity.proof_on(&self.quantity.region);
            self.enter(
                HorizonProof {
                    coupling: Some(coupling),
                    ..proof
                },
                method,
            );
        }
    }

    /// Series and sweeps both enclose the derivatives. The way that suits the horizon less has only the last round.
    fn enclose(
        &mut self,
        subdivision: &mut Subdivision,
        search: &mut ChainSearch,
        round: u32,
        work: f64,
    ) {
        if self.goals.wanted().is_empty() {
            return;
        }
        let suits_series = self.quantity.suits_series(self.control);
        let is_last = round + 1 == rounds(self.options.effort);
        if suits_series {
            self.chains(search, round);
        }
        if !suits_series || is_last {
            self.whole_region(work);
            self.boxes(subdivision, work);
        }
        if !suits_series && is_last {
            self.chains(search, round);
        }
    }

    fn chains(&mut self, search: &mut ChainSearch, round: u32) {
        let Analysis {
            quantity, control, ..
        } = *self;
        let chains = Chains {
            region: &quantity.region,
            parameters: quantity.solver.parameters(),
            edges: quantity.edge_count(),
            prove: &|attempt, parameters| quantity.by_chain_equations(attempt, parameters, control),
            control,
        };
        for (goal, cover) in search.turn(&chains, round, self.goals.wanted(), self) {
            self.goals.prove(goal, Method::Bounds, cover);
        }
    }

    fn whole_region(&mut self, mut work: f64) {
        let quantity = self.quantity;
        for degree in DEGREES {
            let goals = self.goals.wanted();
            if degree <= self.degree || goals.is_empty() {
                continue;
            }
            let price = quantity
                .solver
                .expansion_work(&quantity.region, degree as usize);
            let Some(price) = price.filter(|&price| price <= work) else {
                return;
            };
            work -= price;
            self.degree = degree;

            let mut proof = quantity.proof_on(&quantity.region);
            let expansion = quantity.by_expansion(&mut proof, &quantity.region, &goals, degree);
            tracing::debug!(degree, price, slopes = ?expansion.map(|expansion| expansion.gradient()), "expanded");
            self.enter(proof, Method::Bounds);
        }
    }

    fn gradient_work(&self, value_work: f64) -> f64 {
        let parameters = self.quantity.solver.parameters().len() as f64;
        value_work * (GRADIENT_VALUES + GRADIENT_VALUES_PER_PARAMETER * parameters)
    }

    fn look_at(&mut self, point: Point) {
        if self.selects(Method::Witness) && !self.control.is_stopped() {
            self.witnesses
                .look_at(point, Method::Witness, &mut self.goals);
        }
    }

    /// A point with much larger rates than the centre has is passed over.
    fn seeded_points(&mut self, most: usize, whole_work: f64) {
        let usual = self
            .quantity
            .solver
            .usual_work()
            .map_or(0.0, |work| self.gradient_work(work));
        let mut work = whole_work;
        for _ in 0..most {
            if self.goals.undecided().is_empty() || usual > work {
                return;
            }
            let point = self.space.exact(&self.space.point(self.points_seen));
            self.points_seen += 1;
            let price = self
                .quantity
                .solver
                .work_at(&point)
                .map(|work| self.gradient_work(work));
            if let Some(price) = price
                .ok()
                .filter(|&price| price <= whole_work.max(POINT_PARTS * usual))
            {
                work -= price;
                self.look_at(point);
            }
        }
    }

    fn boxes(&mut self, subdivision: &mut Subdivision, work: f64) {
        let control = self.control;
        let most_work = work / BOX_PARTS;
        // Boxes that get no polynomial would only be split, and at that blindly.
        let usual = self.quantity.solver.usual_work();
        if self.goals.wanted().is_empty()
            || usual.is_ok_and(|usual| POINT_PARTS * self.gradient_work(usual) > most_work)
        {
            return;
        }
        let examiner = HorizonExaminer {
            quantity: self.quantity,
            most_work,
            usual_work: (most_work / UNITS) as u64,
            control,
        };
        let budget = &mut control.budget((work / UNITS) as u64);
        while subdivision.advance(&examiner, self, budget, control) {}
        for goal in self.goals.wanted() {
            if let Some(cover) = subdivision.cover(goal) {
                self.goals.prove(goal, Method::Bounds, cover);
            }
        }
    }
}

impl Client<HorizonProof> for Analysis<'_> {
    fn wants(&self, goal: Goal) -> bool {
        self.goals.is_wanted(goal)
    }

    fn keep(&mut self, proof: HorizonProof) -> ProofId {
        self.quantity.keep(proof)
    }

    fn contradicted_at(&mut self, point: Vec<f64>) {
        self.look_at(self.space.exact(&point));
    }
}
