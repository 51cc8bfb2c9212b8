//! The closed forms of a small decision process: one for each scheduler, of which the value is the best.
//!
//! A direction holds if each form has it wherever that form is strictly the best. Few *rivals* are needed to show that. They
//! are found one by one: a point that the rivals so far leave open either has a better form, or is a witness.

use std::sync::Arc;

use monoprob_algebra::{
    Answer, Budget, Exhausted, Function, Point, Rational, Region, nowhere_all_positive,
};
use monoprob_model::evidence::{Argument, Rivals};
use monoprob_model::{Optimum, Stop, System};

use crate::monotonicity::analysis::Analysis;
use crate::monotonicity::goals::{Goal, Sighting};
use crate::monotonicity::techniques::Method;
use crate::reduce::{Form, Stage, prune};

/// A system with more choices has too many schedulers, whatever is pruned.
const MOST_CHOICES: usize = 1024;
/// One form may take one in this many parts of the work for showing that it is never the best.
const BEATEN_PARTS: u64 = 8;
/// The work of evaluating one term exactly.
const WORK_PER_TERM: u64 = 4;

#[derive(Default)]
pub(super) struct Schedulers {
    /// The system without the choices that are never optimal.
    form: Option<Arc<Form>>,
    /// Empty until a budget has been enough to list them.
    values: Vec<Function>,
    standings: Vec<Standing>,
}

/// What is known about where one form is the best.
#[derive(Clone)]
enum Standing {
    Open,
    Somewhere,
    /// These rivals leave it no point.
    Nowhere(Vec<u32>),
}

enum Search {
    /// These rivals leave no point.
    Closed(Vec<u32>),
    /// The form is strictly the best at this point.
    Best(Point),
}

impl Schedulers {
    pub fn turn(&mut self, analysis: &mut Analysis, budget: &mut Budget) -> Result<(), Stop> {
        // Choices are pruned for the whole region, which a synthesis does not ask about.
        let compact = analysis.form(Stage::Compact)?;
        let graph = &compact.system.graph;
        if analysis.is_minor || graph.is_chain() || graph.choice_count() > MOST_CHOICES {
            return Ok(());
        }
        let form = match &self.form {
            Some(form) => form.clone(),
            None => prune::prune(compact, analysis.region, budget, analysis.control)?,
        };
        self.form = Some(form.clone());
        if !form.system.has_room_in(analysis.region) {
            return Ok(());
        }
        if self.values.is_empty() {
            let values = form.solver(analysis.control)?.scheduler_values(budget);
            self.values = values.unwrap_or_default();
            self.standings = vec![Standing::Open; self.values.len()];
        }
        if self.values.is_empty() {
            return Ok(());
        }

        let contest = Contest {
            system: &form.system,
            region: analysis.region,
            values: &self.values,
        };
        budget.limited(budget.left() / 2, |budget| {
            contest.rank(&mut self.standings, budget)
        });
        let beaten = self
            .standings
            .iter()
            .filter(|s| matches!(s, Standing::Nowhere(_)));
        analysis.log(format_args!(
            "the schedulers of {form} have {} values, of which {} are never the best",
            self.values.len(),
            beaten.count()
        ));

        let goals = analysis.goals.open_goals();
        for (position, &goal) in goals.iter().enumerate() {
            if !analysis.goals.is_open(goal) {
                continue;
            }
            let share = budget.left() / (goals.len() - position) as u64;
            match budget.limited(share, |budget| {
                contest.decide(goal, &self.standings, budget)
            }) {
                Ok(Ok(entries)) => {
                    let attempt = analysis.attempt_on(&form);
                    analysis.record(
                        attempt,
                        goal,
                        Method::ClosedForm,
                        Argument::Schedulers(entries),
                    );
                }
                Ok(Err(point)) => {
                    let sighting = Sighting {
                        method: Method::ClosedForm,
                        point: Arc::new(point),
                    };
                    analysis.goals.set_seen(goal.opposite(), Some(sighting));
                }
                Err(Exhausted) => {}
            }
        }
        Ok(())
    }
}

/// The distinct forms on a region.
struct Contest<'a> {
    system: &'a System,
    region: &'a Region,
    values: &'a [Function],
}

impl Contest<'_> {
    /// Finds the forms that are never the best, which then need no derivatives.
    fn rank(&self, standings: &mut [Standing], budget: &mut Budget) {
        let share = budget.left() / BEATEN_PARTS;
        for (own, standing) in standings.iter_mut().enumerate() {
            if let Standing::Open = standing {
                *standing = match budget.limited(share, |budget| self.search(own, None, budget)) {
                    Ok(Search::Closed(rivals)) => Standing::Nowhere(rivals),
                    Ok(Search::Best(_)) => Standing::Somewhere,
                    Err(Exhausted) => Standing::Open,
                };
            }
        }
    }

    /// An entry for each form, or else a point where the derivative goes against the goal.
    fn decide(
        &self,
        goal: Goal,
        standings: &[Standing],
        budget: &mut Budget,
    ) -> Result<Result<Vec<Rivals>, Point>, Exhausted> {
        let mut entries = Vec::new();
        for (own, standing) in standings.iter().enumerate() {
            if let Standing::Nowhere(rivals) = standing {
                entries.push(Rivals::Beaten(rivals.clone()));
                continue;
            }
            let slope = self.values[own].try_derivative(goal.parameter, budget)?;
            let against = goal.direction.opposite().signed(&slope);
            // A form that is too hard leaves work for the others, which may still give a witness.
            match budget.limited(budget.left() / 2, |budget| {
                self.search(own, Some(against), budget)
            }) {
                Ok(Search::Closed(rivals)) => entries.push(Rivals::Agrees(rivals)),
                Ok(Search::Best(point)) => return Ok(Err(point)),
                Err(Exhausted) => {}
            }
        }
        if entries.len() < standings.len() {
            return Err(Exhausted);
        }
        Ok(Ok(entries))
    }

    /// Looks for a point where a form is strictly the best, and a further function is positive.
    fn search(
        &self,
        own: usize,
        further: Option<Function>,
        budget: &mut Budget,
    ) -> Result<Search, Exhausted> {
        let mut conditions = Vec::from_iter(further);
        let mut rivals = Vec::new();
        loop {
            let point = match nowhere_all_positive(&conditions, self.region, budget) {
                Answer::Holds => return Ok(Search::Closed(rivals)),
                Answer::Fails(point) => point,
                Answer::Unknown => return Err(Exhausted),
            };
            let Some(rival) = self.best_rival(own, &point, budget)? else {
                return Ok(Search::Best(point));
            };
            conditions.push(
                self.system
                    .lead(&self.values[own], &self.values[rival], budget)?,
            );
            rivals.push(rival as u32);
        }
    }

    /// The best other form at a point, unless it is worse than this one.
    fn best_rival(
        &self,
        own: usize,
        point: &[Rational],
        budget: &mut Budget,
    ) -> Result<Option<usize>, Exhausted> {
        let mut merits = Vec::new();
        for value in self.values {
            budget.spend(WORK_PER_TERM * value.size() as u64)?;
            let number = value.evaluate(point).ok_or(Exhausted)?;
            merits.push(match self.system.optimum {
                Optimum::Max => number,
                Optimum::Min => -number,
            });
        }
        let others = (0..merits.len()).filter(|&other| other != own);
        let best = others.max_by_key(|&other| &merits[other]);
        Ok(best.filter(|&best| merits[best] >= merits[own]))
    }
}
