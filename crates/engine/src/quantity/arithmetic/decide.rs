//! The monotonicity of a formula.
//!
//! Each operator is first decided on its own, with every technique, and the chain rule passes that on. What is left
//! goes through rounds of growing budgets: witnesses, the closed form, and boxes.

use std::sync::Arc;

use monoprob_algebra::{Answer, Budget, ParameterId, Point, Relation, SignProver};
use monoprob_equations::Evaluator;
use monoprob_model::evidence::{ArithmeticArgument, Cover, ProofId};
use monoprob_model::{Arithmetic, Control, PosedQuestion, Stop};

use super::averages::AverageSearch;
use super::examine::ArithmeticExaminer;
use super::fit::DEGREES;
use super::{ArithmeticQuantity, Proof};
use crate::monotonicity::goals::{Goal, GoalTable};
use crate::quantity::witness::Witnesses;

use crate::monotonicity::chains::{ChainSearch, Chains};
use crate::monotonicity::samples::{Space, evaluation_work};
use crate::monotonicity::schedule::{round_work, rounds};
use crate::monotonicity::subdivision::{Client, Subdivision};
use crate::monotonicity::{Method, Obstacle, Options, Report, Verdict, report};
use crate::quantity::{Quantity, decide_operator, influence};

/// Proving the signs at a point costs about so many float solutions.
const SOLUTIONS_PER_POINT: u64 = 40;
/// The seeded points of the first round, if its budget allows. Each round has twice as many as the last.
const FIRST_POINTS: u64 = 16;
/// Polynomials on the whole region may take this many times a round's budget.
const FIT_OVERDRAFT: u64 = 4;
/// One box may take one in this many parts of a round's budget.
const BOXES: u64 = 64;

pub(in crate::quantity) fn decide(
    question: &PosedQuestion,
    arithmetic: &Arc<Arithmetic>,
    options: &Options,
    control: &Control,
) -> Report {
    let Ok(mut quantity) = ArithmeticQuantity::new(question, arithmetic, control) else {
        return Report::of_interruption(&question.chart);
    };
    let for_operators = Options {
        influence: false,
        ..options.clone()
    };
    // The systems of a long-run average seldom decide it alone, so they get only the cheap techniques.
    let mut for_parts = Options {
        effort: 0,
        ..for_operators.clone()
    };
    for_parts.methods.retain(|&method| method == Method::Order);
    for (index, problem) in question.operators.iter().enumerate() {
        if arithmetic.reads(index) {
            let options = if question.is_part(index) {
                &for_parts
            } else {
                &for_operators
            };
            quantity.reports[index] = Some(decide_operator(problem, options, control));
        }
    }

    let region = &question.region;
    let mut analysis = Analysis {
        quantity: &quantity,
        options,
        control,
        goals: GoalTable::new(region.ranges.len(), options.wanted(&question.chart)),
        witnesses: Witnesses {
            evaluator: &quantity.combined,
            region,
            control,
            points: Vec::new(),
        },
        space: Space::new(region),
        points_seen: 0,
        degree: 0,
        fits_all_lengths: !question.operators.is_empty()
            && question.operators.iter().all(|problem| {
                problem
                    .horizon
                    .as_ref()
                    .is_some_and(|horizon| horizon.fits_all_lengths)
            }),
    };
    let interrupted = analysis.run().is_err();
    let obstacle = if interrupted {
        Obstacle::Interrupted
    } else if arithmetic.outline.is_some() {
        Obstacle::Exhausted
    } else {
        Obstacle::Arithmetic
    };
    let verdict = |parameter| {
        analysis
            .goals
            .verdict(parameter)
            .unwrap_or(Verdict::Unknown(obstacle))
    };
    let verdicts = report::verdicts(&question.chart, verdict);

    let influence = match options.influence {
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
    quantity: &'a ArithmeticQuantity,
    options: &'a Options,
    control: &'a Control,
    goals: GoalTable,
    witnesses: Witnesses<'a>,
    space: Space<'a>,
    /// How far the seeded sequence of points has been read.
    points_seen: usize,
    /// The highest that was fitted on the whole region.
    degree: u32,
    /// Whether there are operators, and each has a horizon that would be the same for other lengths.
    fits_all_lengths: bool,
}

impl Analysis<'_> {
    fn selects(&self, method: Method) -> bool {
        self.options.methods.contains(&method)
    }

    fn run(&mut self) -> Result<(), Stop> {
        // What the operators have proven is passed on even if the run has been stopped since.
        self.chain_rule();
        self.control.check()?;

        // Where an operator's derivative changes its sign, the formula's often does too.
        for report in self.quantity.reports.iter().flatten() {
            for point in &report.points {
                self.look_at(point.clone(), Method::Witness);
            }
        }

        let mut subdivision =
            Subdivision::for_goals(&self.quantity.region, self.goals.open_goals());
        let mut searches = None;
        let mut chain_search = ChainSearch::new(rounds(self.options.effort), 0);
        for round in 0..rounds(self.options.effort) {
            if self.goals.undecided().is_empty() {
                break;
            }
            let work = round_work(self.quantity.edge_count(), round);
            if self.selects(Method::Pairs) {
                let quantity = self.quantity;
                let begin = || quantity.average_searches(&quantity.region, work, self.control);
                self.couplings(searches.get_or_insert_with(begin), work);
            }
            self.seeded_points(FIRST_POINTS << round, work);
            if self.selects(Method::Bounds) {
                self.fit(work);
                self.chains(&mut chain_search, round);
            }
            if self.selects(Method::ClosedForm) {
                self.closed_form(work);
            }
            if self.selects(Method::Bounds) {
                self.boxes(&mut subdivision, work);
            }
            tracing::info!(
                round,
                work,
                undecided = self.goals.undecided().len(),
                "a round on the arithmetic"
            );
            self.control.check()?;
        }
        Ok(())
    }

    /// Keeps a proof on the whole region, and enters its goals.
    fn enter(&mut self, proof: Proof, method: impl Fn(ParameterId) -> Method) {
        let goals = proof.goals();
        let id = self.quantity.keep(proof);
        for goal in goals {
            self.goals
                .prove(goal, method(goal.parameter), vec![Cover::Proof(id)]);
        }
    }

    fn chain_rule(&mut self) {
        let quantity = self.quantity;
        let mut proof = Proof::on(&quantity.region);
        let unstoppable = Control {
            stop: Arc::default(),
            ..self.control.clone()
        };
        let control = if self.control.is_stopped() {
            &unstoppable
        } else {
            self.control
        };
        quantity.by_chain_rule(&mut proof, &self.goals.undecided(), None, control);
        tracing::info!(claims = proof.claims.len(), "the chain rule");

        let costliest = |parameter: ParameterId| {
            let reports = quantity.reports.iter().flatten();
            let methods = reports.filter_map(|report| report.verdicts[parameter.index()].method());
            methods.max().unwrap_or(Method::Order)
        };
        let is_lifted = proof.is_lifted;
        let goals = proof.goals();
        self.enter(proof, costliest);

        // Lifted bounds are those of one horizon, and the signs that the graphs give are the same for all.
        for goal in goals
            .into_iter()
            .filter(|_| !is_lifted && self.fits_all_lengths)
        {
            let verdicts = quantity
                .reports
                .iter()
                .flatten()
                .map(|report| &report.verdicts[goal.parameter.index()]);
            let mut moving = (0..)
                .zip(verdicts)
                .filter(|&(operator, _)| quantity.arithmetic.depends_on(operator, goal.parameter));
            if moving.all(|(_, verdict)| verdict.is_for_every_horizon()) {
                self.goals.note_every_horizon(goal);
            }
        }
    }

    fn couplings(&mut self, searches: &mut [AverageSearch], work: u64) {
        let mut proof = Proof::on(&self.quantity.region);
        let mut parameters = self.goals.undecided();
        parameters.retain(|&parameter| {
            Goal::both(parameter)
                .iter()
                .any(|&goal| self.goals.is_open(goal))
        });
        self.quantity
            .by_couplings(&mut proof, searches, &parameters, work, self.control);
        if !proof.claims.is_empty() {
            self.enter(proof, |_| Method::Pairs);
        }
    }

    /// A technique's own points count as witnesses only if it may refute.
    fn look_at(&mut self, point: Point, method: Method) {
        if self.selects(method) && !self.control.is_stopped() {
            self.witnesses.look_at(point, method, &mut self.goals);
        }
    }

    fn seeded_points(&mut self, most: u64, work: u64) {
        let per_point =
            SOLUTIONS_PER_POINT * evaluation_work(&self.quantity.combined, self.space.ends.len());
        for _ in 0..(work / per_point).clamp(2, most) {
            let point = self.space.exact(&self.space.point(self.points_seen));
            self.points_seen += 1;
            self.look_at(point, Method::Witness);
        }
    }

    /// Decides the sign of each open derivative of the closed form. Where that fails is a candidate for a witness.
    fn closed_form(&mut self, work: u64) {
        if self.goals.undecided().is_empty() {
            return;
        }
        let Some(value) = self.quantity.closed_form(work, self.control) else {
            return;
        };
        let budget = &mut self.control.budget(work);
        let mut prover = SignProver::new(self.quantity.region.clone());
        let mut proof = Proof::on(&self.quantity.region);
        let mut failures = Vec::new();

        let goals = self.goals.open_goals();
        let share = work / goals.len().max(1) as u64;
        for Goal {
            parameter,
            direction,
        } in goals
        {
            let prove = |budget: &mut Budget| match value.try_derivative(parameter, budget) {
                Ok(slope) => prover.prove(&direction.signed(&slope), Relation::NonNegative, budget),
                Err(_) => Answer::Unknown,
            };
            match budget.limited(share, prove) {
                Answer::Holds => {
                    proof
                        .claims
                        .push((parameter, direction, ArithmeticArgument::ClosedForm))
                }
                Answer::Fails(point) => failures.push(point),
                Answer::Unknown => {}
            }
        }

        self.enter(proof, |_| Method::ClosedForm);
        for point in failures {
            self.look_at(point, Method::ClosedForm);
        }
    }

    fn chains(&mut self, search: &mut ChainSearch, round: u32) {
        let Analysis {
            quantity, control, ..
        } = *self;
        let chains = Chains {
            region: &quantity.region,
            parameters: quantity.combined.parameters(),
            edges: quantity.edge_count(),
            prove: &|attempt, parameters| quantity.by_chain_equations(attempt, parameters, control),
            control,
        };
        for (goal, cover) in search.turn(&chains, round, self.goals.wanted(), self) {
            self.goals.prove(goal, Method::Bounds, cover);
        }
    }

    /// Fits polynomials of the highest degree that the work affords, on the whole region.
    fn fit(&mut self, work: u64) {
        let is_affordable = |&degree: &u32| {
            self.quantity
                .fitting_work(degree)
                .is_some_and(|cost| cost <= FIT_OVERDRAFT * work)
        };
        let mut goals = self.goals.wanted();
        if let Some(degree) = DEGREES.into_iter().rfind(is_affordable)
            && degree > self.degree
            && !goals.is_empty()
        {
            self.degree = degree;
            let mut proof = Proof::on(&self.quantity.region);
            self.quantity.by_fitting(&mut proof, &mut goals, degree);
            tracing::info!(degree, claims = proof.claims.len(), "fitted polynomials");
            self.enter(proof, |_| Method::Bounds);
        }
    }

    fn boxes(&mut self, subdivision: &mut Subdivision, work: u64) {
        let control = self.control;
        let examiner = ArithmeticExaminer {
            quantity: self.quantity,
            work: work / BOXES,
            control,
        };
        let budget = &mut control.budget(work);
        while subdivision.advance(&examiner, self, budget, control) {}
        for goal in self.goals.open_goals() {
            if let Some(cover) = subdivision.cover(goal) {
                self.goals.prove(goal, Method::Bounds, cover);
            }
        }
    }
}

impl Client<Proof> for Analysis<'_> {
    fn wants(&self, goal: Goal) -> bool {
        self.goals.is_wanted(goal)
    }

    fn keep(&mut self, proof: Proof) -> ProofId {
        self.quantity.keep(proof)
    }

    fn contradicted_at(&mut self, point: Vec<f64>) {
        self.look_at(self.space.exact(&point), Method::Witness);
    }
}
