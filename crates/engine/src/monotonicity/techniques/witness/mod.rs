//! Finds one point where the derivative is positive and one where it is negative.
//!
//! One solution for the values and one for the visits give the derivative in all parameters at once, so a survey of
//! seeded points serves them all. A parameter that has shown one sign is then hunted by local search.
//!
//! Floats only propose the points. `sightings` proves both signs.

mod descent;

use monoprob_algebra::{Budget, ParameterId};
use monoprob_model::{Control, Stop};
use rustc_hash::FxHashMap;

use super::Technique;
use crate::monotonicity::analysis::Analysis;
use crate::monotonicity::goals::{Goal, GoalTable};
use crate::monotonicity::samples::solution_work;
use crate::monotonicity::schedule::grown;
use crate::monotonicity::sightings::{Reading, Sightings, Sign};
use crate::parallel;
use descent::Descent;

/// The search may solve the system at least this often in the first round.
const FIRST_SOLUTIONS: u64 = 12;
/// How many points or hunts are taken together. It is fixed, so that threads change nothing.
const BATCH: usize = 8;
/// The first survey reads this many points for each parameter, of which no more than the second number count.
const POINTS_PER_DIMENSION: usize = 8;
const MOST_DIMENSIONS: usize = 8;
/// The number of points doubles at most this often.
const MOST_DOUBLINGS: u32 = 24;
/// About how many solutions a hunt takes, and how many each point on its way.
const HUNT_SOLUTIONS: u64 = 20;
const STEP_SOLUTIONS: u64 = 4;
/// Signs below the noise of floats get one in this many parts of a turn, on top of it.
const FAINT_PARTS: u64 = 4;

/// How far it has come in the seeded sequence of points.
#[derive(Default)]
pub(super) struct WitnessSearch {
    surveyed: usize,
    hunts: usize,
    /// For each goal, the surveyed point where it came closest to failing.
    weakest: FxHashMap<Goal, Weakest>,
}

struct Weakest {
    strength: f64,
    /// Gone once a hunt has started there.
    point: Option<usize>,
}

impl Technique for WitnessSearch {
    fn turn(
        &mut self,
        analysis: &mut Analysis,
        round: u32,
        budget: &mut Budget,
    ) -> Result<(), Stop> {
        let control = analysis.control;
        let (sightings, goals) = analysis.sightings()?;
        // Where solutions are costly, this is still the technique most likely to decide.
        let least = grown(FIRST_SOLUTIONS * solution_work(sightings.solver), round);
        let granted = budget.left().max(least);
        let own = &mut budget.fork(granted);

        // Few parameters leave few places to look: the points double in each round, or grow fourfold for two or more.
        let dimensions = sightings.solver.parameters().len().min(MOST_DIMENSIONS);
        let doublings = (round * dimensions.min(2) as u32).min(MOST_DOUBLINGS);
        let points = (POINTS_PER_DIMENSION * dimensions) << doublings;
        own.limited(own.left() / 2, |budget| {
            self.survey(points, sightings, goals, budget, control)
        });
        sightings.confirm(goals, control);

        let corners = 1 << dimensions;
        let starts = (2 << doublings).min((1 + round as usize) * corners);
        for _ in 0..starts {
            if !self.hunt(sightings, goals, own, control) {
                break;
            }
        }
        // Exact arithmetic is costly, so the other techniques have a turn first.
        if round > 0 {
            sightings.sharpen(goals, &mut budget.fork(granted / FAINT_PARTS));
        }
        sightings.confirm(goals, control);
        budget.spend(granted - own.left()).ok();
        analysis.log(format_args!(
            "{} points surveyed and {} hunts so far",
            self.surveyed, self.hunts
        ));
        Ok(())
    }

    /// A first survey tells the others which direction is worth proving.
    fn advise(&mut self, analysis: &mut Analysis, budget: &mut Budget) -> Result<(), Stop> {
        let control = analysis.control;
        let (sightings, goals) = analysis.sightings()?;
        self.survey(BATCH, sightings, goals, budget, control);
        Ok(())
    }
}

impl WitnessSearch {
    /// Reads up to `count` more points of the seeded sequence, in whole batches.
    fn survey(
        &mut self,
        count: usize,
        sightings: &mut Sightings,
        goals: &mut GoalTable,
        budget: &mut Budget,
        control: &Control,
    ) {
        // One solution is for the values, and one for the visits.
        let work = 2 * solution_work(sightings.solver);
        for _ in 0..count.div_ceil(BATCH) {
            let indices: Vec<usize> = (self.surveyed..self.surveyed + BATCH).collect();
            self.surveyed += BATCH;
            let read = |&index: &usize| sightings.read(sightings.space.point(index));
            let readings = parallel::map(&indices, work, control.threads, read);
            for (index, reading) in indices.into_iter().zip(readings) {
                if let Some(reading) = reading {
                    self.note_weakest(index, &reading);
                    sightings.note(reading, goals);
                }
            }
            if budget.spend(BATCH as u64 * work).is_err() || !goals.has_open_goal() {
                return;
            }
        }
    }

    fn note_weakest(&mut self, index: usize, reading: &Reading) {
        for (parameter, sign) in ParameterId::all(reading.signs.len()).zip(&reading.signs) {
            let &Some(Sign::Clear(direction, strength)) = sign else {
                continue;
            };
            let goal = Goal {
                parameter,
                direction,
            };
            if self
                .weakest
                .get(&goal)
                .is_none_or(|weakest| strength < weakest.strength)
            {
                self.weakest.insert(
                    goal,
                    Weakest {
                        strength,
                        point: Some(index),
                    },
                );
            }
        }
    }

    /// Searches against each open goal once, from its weakest point or else a new one. Tells whether the budget lasted.
    fn hunt(
        &mut self,
        sightings: &mut Sightings,
        goals: &mut GoalTable,
        budget: &mut Budget,
        control: &Control,
    ) -> bool {
        // Without any sign seen there is no slope to follow.
        let is_prey =
            |goal: Goal, goals: &GoalTable| goals.is_wanted(goal) && goals.seen(goal).is_some();
        let mut prey = goals.open_goals();
        prey.retain(|&goal| is_prey(goal, goals));
        // A round that ends early goes on with other goals than the last.
        let first = self.hunts % prey.len().max(1);
        prey.rotate_left(first);

        let solution = solution_work(sightings.solver);
        let work = HUNT_SOLUTIONS * solution;
        let affordable = (budget.left() / work).clamp(2, BATCH as u64) as usize;
        for batch in prey.chunks(affordable) {
            if budget.left() < work {
                return false;
            }
            let still_open = batch.iter().copied().filter(|&goal| is_prey(goal, goals));
            let mut jobs: Vec<(Goal, usize)> = still_open.zip(self.hunts..).collect();
            for (goal, start) in &mut jobs {
                let weakest = self
                    .weakest
                    .get_mut(goal)
                    .and_then(|weakest| weakest.point.take());
                *start = weakest.unwrap_or(*start);
            }
            self.hunts += batch.len();
            let descend = |&(goal, start): &(Goal, usize)| {
                Descent::run(sightings, goal, sightings.space.point(start))
            };

            let mut solutions = 1;
            for reading in parallel::map(&jobs, work, control.threads, descend)
                .into_iter()
                .flatten()
            {
                solutions += STEP_SOLUTIONS;
                sightings.note(reading, goals);
            }
            budget.spend(solutions * solution).ok();
        }
        true
    }
}
