//! Directions from an order on the program's variables, as queues, pools and counters have.
//!
//! [`Lattice`] has the rule. It reads the operator's own chain, so it needs no form and no solution, and serves every kind of
//! quantity. It therefore stands around the other techniques: before them where they would be slow, and otherwise after.

mod search;

use monoprob_algebra::{ParameterId, SignProver};
use monoprob_model::components::Components;
use monoprob_model::evidence::{Record, ShiftProof};
use monoprob_model::{Control, Lattice, Operator, PosedQuestion, Problem};

use crate::monotonicity::{Method, Options, Report};
use search::Search;

/// With fewer states, the other techniques are quick.
const MANY_STATES: usize = 2000;
/// With up to so many edges for each state, the order decides a system in linear time or not at all.
const FEW_SUCCESSORS: usize = 2;
/// With more edges, the influences are not worth a solution that no verdict needs.
const MOST_EDGES_FOR_INFLUENCE: usize = 200_000;

/// Joins what shifts prove about an operator with what the `others` do.
pub(super) fn decide(
    problem: &Problem,
    options: &Options,
    control: &Control,
    others: impl FnOnce(&Options) -> Report,
) -> Report {
    let operator = problem.operator.as_deref();
    let Some(operator) = operator.filter(|_| options.methods.contains(&Method::Pairs)) else {
        return others(options);
    };
    let mut open: Vec<ParameterId> = options.wanted(&problem.chart).collect();
    let (states, edges) = (operator.graph.state_count(), operator.graph.edge_count());
    let is_plain = problem.system.is_some() && problem.rolled.is_none();

    let is_easy = || edges <= FEW_SUCCESSORS * states || !has_large_component(problem);
    if states < MANY_STATES || (is_plain && is_easy()) {
        let report = others(options);
        open = report.unknown(open.into_iter());
        let proofs = prove(problem, operator, &mut open, control);
        return with_proofs(report, proofs, problem);
    }

    let proofs = prove(problem, operator, &mut open, control);
    let needs_others = !open.is_empty() || edges <= MOST_EDGES_FOR_INFLUENCE;
    let report = match needs_others {
        true => others(&Options {
            only: Some(open),
            ..options.clone()
        }),
        false => Report::of_nothing(&problem.chart),
    };
    with_proofs(report, proofs, problem)
}

/// Without one, the reductions and the solver take near-linear time.
fn has_large_component(problem: &Problem) -> bool {
    problem.system.as_ref().is_some_and(|system| {
        let components = Components::new(&system.graph);
        components
            .iter()
            .any(|members| members.len() >= MANY_STATES)
    })
}

/// What shifts alone prove about a question that is one operator.
pub fn decide_by_shifts(question: &PosedQuestion, control: &Control) -> Report {
    let nothing = Report::of_nothing(&question.chart);
    let problem = question
        .operators
        .first()
        .filter(|_| question.is_one_operator);
    let Some((problem, Some(operator))) = problem.map(|problem| (problem, &problem.operator))
    else {
        return nothing;
    };
    let mut open = question.chart.movable_parameters().collect();
    with_proofs(
        nothing,
        prove(problem, operator, &mut open, control),
        problem,
    )
}

/// Takes the parameters that it decides out of the open ones.
fn prove(
    problem: &Problem,
    operator: &Operator,
    open: &mut Vec<ParameterId>,
    control: &Control,
) -> Vec<ShiftProof> {
    if open.is_empty() || control.is_stopped() {
        return Vec::new();
    }
    let mut prover = SignProver::new(problem.region.clone());
    let mut search = match Lattice::new(problem, &mut prover, control) {
        Ok(lattice) => Search::new(lattice, operator, control),
        Err(why) => {
            tracing::info!("no shifts are tried: {why}");
            return Vec::new();
        }
    };

    // Offsets can mislead the matching where none are needed, so they get a search of their own.
    let mut proofs = Vec::new();
    for offset in std::iter::once(None).chain(search.counted_reward().map(|reward| Some(-reward))) {
        if let Some(proof) = search.run(open, offset.as_ref()) {
            open.retain(|&parameter| {
                proof
                    .claims
                    .iter()
                    .all(|&(claimed, _)| claimed != parameter)
            });
            tracing::info!(
                "{} shifts hold: {} undecided",
                proof.shifts.len(),
                open.len()
            );
            proofs.push(proof);
        }
    }
    proofs
}

fn with_proofs(report: Report, proofs: Vec<ShiftProof>, problem: &Problem) -> Report {
    let horizon = problem.horizon.as_ref().or(problem.rolled.as_ref());
    let every_horizon = horizon.is_some_and(|horizon| horizon.fits_all_lengths);
    let records = proofs.into_iter().map(Record::Shifts).collect();
    report.with_records(records, Method::Pairs, every_horizon)
}
