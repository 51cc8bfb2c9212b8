//! Runs the techniques: a first look at each standard form, and then rounds. In a round each technique gets the same
//! counted budget, four times that of the round before, and sees only the goals that are still open. So a cheap proof
//! is never kept waiting by a costly attempt, and the answers do not depend on the clock.

use std::sync::Arc;

use monoprob_model::{Progress, Stop};

use super::analysis::Analysis;
use super::techniques::{Method, Technique};
use crate::reduce::{Form, Stage};

/// A technique's budget in the first round, and its share for each edge of a large system.
const FIRST_BUDGET: u64 = 500_000;
const BUDGET_PER_EDGE: u64 = 20;
/// Techniques add up and multiply budgets, which must not overflow.
const LARGEST_BUDGET: u64 = 1 << 60;
/// The rounds at an effort of 1.
const USUAL_ROUNDS: u32 = 4;

/// The number of rounds for an effort.
pub(crate) fn rounds(effort: u32) -> u32 {
    match effort {
        0 => 1,
        1 => USUAL_ROUNDS,
        _ => USUAL_ROUNDS + 1 + (effort - 1).ilog(4),
    }
}

/// The work of the first round, grown to that of a later one.
pub(super) fn grown(work: u64, round: u32) -> u64 {
    work.saturating_mul(1 << (2 * round))
}

/// A technique's budget in a round, on a system with so many edges.
pub(crate) fn round_work(edges: usize, round: u32) -> u64 {
    let first = FIRST_BUDGET.max(BUDGET_PER_EDGE * edges as u64);
    grown(first, round).min(LARGEST_BUDGET)
}

/// Goes on until all goals are settled, the rounds are over, or the run is stopped.
pub(super) fn run(analysis: &mut Analysis, rounds: u32) -> Result<(), Stop> {
    let mut schedule = Schedule(Method::ALL.map(|method| (method, method.technique())));
    let Analysis { forms, control, .. } = *analysis;
    analysis.rounds = rounds;

    schedule.first_looks(analysis, forms.first(control)?)?;
    for stage in Stage::ALL {
        if analysis.goals.is_settled() {
            return Ok(());
        }
        let form = forms.get(stage, control)?;
        let cheapest = analysis.methods.iter().copied().min();
        analysis.adopt(form, cheapest.unwrap_or(Method::ALL[0]));
        schedule.first_looks(analysis, form)?;
    }
    for round in 0..rounds {
        schedule.round(analysis, round)?;
    }
    Ok(())
}

struct Schedule([(Method, Box<dyn Technique>); Method::ALL.len()]);

impl Schedule {
    fn first_looks(&mut self, analysis: &mut Analysis, form: &Arc<Form>) -> Result<(), Stop> {
        for (method, technique) in &mut self.0 {
            if analysis.selects(*method) {
                technique.first_look(analysis, form)?;
            }
        }
        Ok(())
    }

    fn round(&mut self, analysis: &mut Analysis, round: u32) -> Result<(), Stop> {
        let control = analysis.control;
        let edges = analysis.form(Stage::Compact)?.system.graph.edge_count();
        let work = round_work(edges, round);
        for (method, technique) in &mut self.0 {
            if analysis.goals.is_settled() {
                break;
            }
            let parameters = analysis.region.ranges.len();
            let decided = parameters - analysis.goals.undecided().len();
            control.report(Progress::Deciding {
                decided,
                parameters,
            });

            let _turn = tracing::info_span!("turn", technique = method.name(), round).entered();
            let budget = &mut control.budget(work);
            if analysis.selects(*method) {
                technique.turn(analysis, round, budget)?;
            } else if round == 0 {
                technique.advise(analysis, budget)?;
            }
            control.check()?;

            let spent = work.saturating_sub(budget.left());
            let undecided = analysis.goals.undecided().len();
            if analysis.selects(*method) && (spent > 0 || undecided < parameters - decided) {
                let why = match (undecided, budget.left()) {
                    (0, _) => "every parameter is decided",
                    (_, 0) => "its budget ran out",
                    _ => "it has nothing more to try in this round",
                };
                analysis.log(format_args!(
                    "spent {spent} of {work}, {undecided} undecided: {why}"
                ));
            }
        }
        Ok(())
    }
}
