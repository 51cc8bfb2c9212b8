//! The signs of the derivatives at single points. Floats propose them, which tells the techniques what is not worth
//! proving. Two opposite ones refute a parameter once both are proven, with enclosures or exactly.

use std::sync::Arc;

use monoprob_algebra::{Budget, Number, ParameterId, Point, Wide};
use monoprob_equations::{Solution, Solver};
use monoprob_model::evidence::Direction;
use monoprob_model::{Control, StateId};
use rustc_hash::FxHashMap;

use super::goals::{Goal, GoalTable, Sighting};
use super::local;
use super::samples::{Space, solution_work};
use super::techniques::Method;
use super::verdict::{Verdict, Witness};
use crate::parallel;

/// The work allowed for exact arithmetic at one point.
const EXACT_WORK: u64 = 20_000_000;
/// About how many float solutions a proof of signs costs.
const PROOF_SOLUTIONS: u64 = 10;
/// Beyond these values, the products in a gradient may underflow or overflow.
const UNDERFLOWING: f64 = 1e-200;
const OVERFLOWING: f64 = 1e100;
/// The most faint signs that are kept at a time.
const MOST_FAINT: usize = 64;
/// The relative error that is expected of elimination, and of iteration.
const ELIMINATION_NOISE: f64 = 1e-12;
const ITERATION_NOISE: f64 = 1e-9;

pub(super) struct Sightings<'a> {
    pub solver: &'a Solver,
    pub space: Space<'a>,
    /// For each parameter, the states where it occurs.
    pub states: Vec<Vec<StateId>>,
    /// The proven points, and their positions.
    pub points: Vec<Point>,
    positions: FxHashMap<Point, usize>,
    /// For some goals, a point where floats show their sign only faintly.
    faint: FxHashMap<Goal, Vec<f64>>,
}

/// What floats say at one point.
pub(super) struct Reading {
    pub point: Vec<f64>,
    /// For each parameter, the sign of the derivative unless that is 0.
    pub signs: Vec<Option<Sign>>,
}

#[derive(Clone, Copy)]
pub(super) enum Sign {
    /// It stands out from rounding. The change over the range is this share of the terms that make it up.
    Clear(Direction, f64),
    /// It may be mere rounding.
    Faint(Direction),
}

/// `None` unless it is finite.
pub(super) fn widened(&number: &f64) -> Option<Wide> {
    number.is_finite().then(|| Wide::from(number))
}

impl<'a> Sightings<'a> {
    pub fn new(solver: &'a Solver, space: Space<'a>) -> Self {
        let occurrences = local::occurrences(solver.system());
        let states = occurrences
            .iter()
            .map(|list| list.iter().map(|at| at.state).collect());
        Sightings {
            solver,
            space,
            states: states.collect(),
            points: Vec::new(),
            positions: FxHashMap::default(),
            faint: FxHashMap::default(),
        }
    }

    pub fn read(&self, point: Vec<f64>) -> Option<Reading> {
        let signs = match self.solver.at(&point) {
            Some(solution) if (UNDERFLOWING..OVERFLOWING).contains(&solution.value().abs()) => {
                self.signs_of(&solution, widened)?
            }
            _ => self.signs_of(&self.solver.at_wide(&point)?, |&x| Some(x))?,
        };
        Some(Reading { point, signs })
    }

    fn signs_of<T: Number>(
        &self,
        solution: &Solution<T>,
        wide: impl Fn(&T) -> Option<Wide>,
    ) -> Option<Vec<Option<Sign>>> {
        let visits = solution.visits();
        let gradient = solution.gradient_from(&visits)?;
        self.signs(solution, &visits, &gradient, wide)
    }

    /// A sign is clear if the change over the parameter's range exceeds the rounding in the terms that make it up. There
    /// are none after an overflow.
    pub fn signs<T: Number>(
        &self,
        solution: &Solution<T>,
        visits: &[T],
        gradient: &[T],
        wide: impl Fn(&T) -> Option<Wide>,
    ) -> Option<Vec<Option<Sign>>> {
        let rounding = if self.solver.iterates() {
            ITERATION_NOISE
        } else {
            ELIMINATION_NOISE
        };
        let mut signs = Vec::with_capacity(gradient.len());
        for ((slope, states), [low, high]) in
            gradient.iter().zip(&self.states).zip(&self.space.ends)
        {
            let mut size = Wide::zero();
            for state in states {
                let term = visits[state.index()].mul(&solution.values()[state.index()]);
                size = size.add(&wide(&term)?.abs());
            }
            let change = wide(slope)?.mul(&Wide::from(high - low));
            let direction = if change > Wide::zero() {
                Direction::Increasing
            } else {
                Direction::Decreasing
            };
            signs.push(match change.abs() {
                change if change > size.mul(&Wide::from(rounding)) => Some(Sign::Clear(
                    direction,
                    change
                        .div(&size)
                        .map_or(f64::INFINITY, |share| share.to_f64()),
                )),
                change if change > Wide::zero() => Some(Sign::Faint(direction)),
                _ => None,
            });
        }
        Some(signs)
    }

    /// Enters the signs that have not been seen before. They are only floats' word until [`Self::confirm`] proves them.
    pub fn note(&mut self, reading: Reading, goals: &mut GoalTable) {
        // Most readings show nothing new, so the point is made exact only on demand.
        let mut exact_point = None;
        for (parameter, sign) in ParameterId::all(reading.signs.len()).zip(reading.signs) {
            let Some(sign @ (Sign::Clear(direction, _) | Sign::Faint(direction))) = sign else {
                continue;
            };
            let goal = Goal {
                parameter,
                direction,
            };
            if let Sign::Faint(_) = sign {
                if !goals.is_decided(parameter) && self.faint.len() < MOST_FAINT {
                    self.faint
                        .entry(goal)
                        .or_insert_with(|| reading.point.clone());
                }
                continue;
            }
            goals.note_sighting(goal, || {
                let point =
                    exact_point.get_or_insert_with(|| Arc::new(self.space.exact(&reading.point)));
                Sighting {
                    method: Method::Witness,
                    point: point.clone(),
                }
            });
        }
    }

    /// Tries to prove the faint signs that have not been seen clearly. Only then do they count as seen.
    pub fn sharpen(&mut self, goals: &mut GoalTable, budget: &mut Budget) {
        let mut faint = std::mem::take(&mut self.faint);
        for goal in goals.undecided().into_iter().flat_map(Goal::both) {
            let Some(point) = faint.remove(&goal).filter(|_| goals.seen(goal).is_none()) else {
                continue;
            };
            if budget
                .spend(PROOF_SOLUTIONS * solution_work(self.solver))
                .is_err()
            {
                return;
            }
            let point = self.space.exact(&point);
            let signs = budget.limited(budget.left() / 2, |budget| {
                self.solver
                    .slope_signs(self.space.region, &point, &[goal.parameter], budget)
            });
            if signs[0].and_then(Direction::of_sign) == Some(goal.direction) {
                let sighting = Sighting {
                    method: Method::Witness,
                    point: Arc::new(point),
                };
                goals.set_seen(goal, Some(sighting));
            }
        }
    }

    /// Proves the signs of each parameter that was seen with both. A sighting that is not confirmed is forgotten.
    pub fn confirm(&mut self, goals: &mut GoalTable, control: &Control) {
        let mut claims = Vec::new();
        for parameter in goals.undecided() {
            let [rising, falling] = Goal::both(parameter);
            if let (Some(rises), Some(falls)) = (goals.seen(rising), goals.seen(falling)) {
                claims.extend([(rising, rises.clone()), (falling, falls.clone())]);
            }
        }
        let holds = self.prove(&claims, control);

        for (both, holds) in claims.chunks(2).zip(holds.chunks(2)) {
            if let ([(goal, rises), (_, falls)], [true, true]) = (both, holds) {
                let [rises, falls] = [rises, falls].map(|sighting| self.witness(sighting));
                goals.refute(goal.parameter, Verdict::NotMonotone { rises, falls });
            }
            for ((goal, _), holds) in both.iter().zip(holds) {
                if !holds {
                    tracing::debug!(?goal, "a sign that floats showed is not confirmed");
                    goals.set_seen(*goal, None);
                }
            }
        }
    }

    /// For each claim, whether the derivative has the goal's sign at the sighting's point.
    fn prove(&self, claims: &[(Goal, Sighting)], control: &Control) -> Vec<bool> {
        // One solution serves all the claims at one point.
        let mut jobs: Vec<(&Point, Vec<usize>)> = Vec::new();
        let mut job_of = FxHashMap::default();
        for (claim, (_, Sighting { point, .. })) in claims.iter().enumerate() {
            let job = *job_of.entry(Arc::as_ptr(point)).or_insert_with(|| {
                jobs.push((point, Vec::new()));
                jobs.len() - 1
            });
            let (_, at_point) = &mut jobs[job];
            at_point.push(claim);
        }

        let goals: Vec<Goal> = claims.iter().map(|&(goal, _)| goal).collect();
        let work = PROOF_SOLUTIONS * solution_work(self.solver);
        let signs = parallel::map(&jobs, work, control.threads, |(point, at_point)| {
            if control.is_stopped() {
                return Vec::new();
            }
            let parameters: Vec<_> = at_point
                .iter()
                .map(|&claim| goals[claim].parameter)
                .collect();
            let budget = &mut control.budget(EXACT_WORK);
            self.solver
                .slope_signs(self.space.region, point, &parameters, budget)
        });

        let mut holds = vec![false; claims.len()];
        for ((_, at_point), signs) in jobs.iter().zip(signs) {
            for (&claim, sign) in at_point.iter().zip(signs) {
                holds[claim] = sign.and_then(Direction::of_sign) == Some(goals[claim].direction);
            }
        }
        holds
    }

    /// Keeps a proven point, once.
    fn witness(&mut self, Sighting { method, point }: &Sighting) -> Witness {
        let point = *self
            .positions
            .entry(Point::clone(point))
            .or_insert_with(|| {
                self.points.push(Point::clone(point));
                self.points.len() - 1
            });
        Witness {
            method: *method,
            point,
        }
    }
}
