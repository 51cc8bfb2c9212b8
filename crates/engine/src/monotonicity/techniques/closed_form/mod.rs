//! Closed forms, by state elimination under a budget.
//!
//! With every state but the initial one eliminated, the value is one rational function, and the sign of its derivative
//! decides a parameter: the paper's complete baseline. That is also just the local check on a system of one state.
//! Where the whole is too large, the system that is left is still a form, on which a local check sees many steps at
//! once (multi-step local monotonicity). States that choose cannot be eliminated, and are left to `schedulers`.

mod schedulers;
mod solution;

use std::sync::Arc;

use monoprob_algebra::{Answer, Budget, Function, Relation};
use monoprob_model::Stop;

pub(crate) use solution::eliminate;
pub use solution::{NoSolution, solution};

use super::{Method, Technique};
use crate::monotonicity::analysis::{Analysis, AttemptId};
use crate::monotonicity::goals::{Goal, Sighting};
use crate::reduce::{Form, Stage};
use schedulers::Schedulers;

/// Elimination that stalls gets one in this many parts of a turn, while other techniques can work.
const STALLING_PARTS: u64 = 32;
/// With up to this many states left, elimination is near its end however slowly it goes.
const FEW_STATES: usize = 8;

#[derive(Default)]
pub(super) struct ClosedForm {
    /// The form that elimination has come to.
    reached: Option<Arc<Form>>,
    /// Whether the last turn left most of its states.
    is_stalling: bool,
    schedulers: Schedulers,
}

impl Technique for ClosedForm {
    fn turn(&mut self, analysis: &mut Analysis, _: u32, budget: &mut Budget) -> Result<(), Stop> {
        let before = match self.reached.take() {
            Some(form) => form,
            None => analysis.form(Stage::Loopless)?.clone(),
        };
        // Functions grow ever faster, so elimination that stalls is left to a higher effort.
        let mut work = budget.left();
        if self.is_stalling && analysis.methods.len() > 1 {
            work /= STALLING_PARTS;
            analysis.log(format_args!(
                "elimination stalls at {before}, and gets a budget of {work}"
            ));
        }
        budget.limited(work, |budget| self.advance(&before, analysis, budget))?;
        if analysis.goals.has_open_goal() {
            self.schedulers.turn(analysis, budget)?;
        }
        analysis.confirm_sightings()
    }
}

impl ClosedForm {
    /// Eliminates with three quarters of the budget, and decides signs with the rest.
    fn advance(
        &mut self,
        before: &Arc<Form>,
        analysis: &mut Analysis,
        budget: &mut Budget,
    ) -> Result<(), Stop> {
        let work = budget.left();
        let form = budget.limited(work * 3 / 4, |budget| {
            eliminate(before, work as usize, budget, analysis.control)
        })?;
        let states = form.system.inner_states().len();
        self.is_stalling = states > FEW_STATES && states * 2 > before.system.inner_states().len();
        self.reached = Some(form.clone());

        let attempt = analysis.attempt_on(&form);
        analysis.prove_absent_parameters(attempt, Method::ClosedForm);
        analysis.build_order(attempt)?;
        analysis.attempts[attempt].proof.signs.grant(budget.left());
        analysis.local_checks(attempt, Method::ClosedForm)?;
        if let Some(value) = form.system.closed_form() {
            sight_signs(value, analysis, attempt);
        }
        let left = analysis.attempts[attempt].proof.signs.budget.left();
        budget.spend(budget.left() - left).ok();
        Ok(())
    }
}

/// Where a derivative of the value fails to have one sign, it has the other. Such a point may be a witness.
fn sight_signs(value: Function, analysis: &mut Analysis, attempt: AttemptId) {
    let Analysis {
        attempts, goals, ..
    } = analysis;
    let signs = &mut attempts[attempt].proof.signs;
    let value = signs.functions.intern(value);
    for goal in goals.undecided().into_iter().flat_map(Goal::both) {
        if goals.seen(goal).is_some() {
            continue;
        }
        let Some(slope) = signs.derivative(value, goal.parameter) else {
            continue;
        };
        let against = signs.directed(slope, goal.direction.opposite());
        let answer = signs.prover.prove(
            &signs.functions[against],
            Relation::NonNegative,
            &mut signs.budget,
        );
        if let Answer::Fails(point) = answer {
            let sighting = Sighting {
                method: Method::ClosedForm,
                point: Arc::new(point),
            };
            goals.set_seen(goal, Some(sighting));
        }
    }
}
