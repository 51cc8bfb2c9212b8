//! Bounds the derivative on a wide box in many parameters.
//!
//! Bounds on differences of values bound `g` at each state. The derivative solves `y = g + P·y`, which is lifted in
//! turn. So a state that pushes the wrong way is outweighed by those that do not.

use monoprob_equations::Solver;
use monoprob_model::differences::{LeastAffine, Stepper};
use monoprob_model::evidence::Argument;
use monoprob_model::{Control, StateId, System};

use super::differences::{DifferenceSearch, Slopes};
use crate::monotonicity::comparison::Reach;
use crate::monotonicity::goals::Goal;
use crate::monotonicity::proof::ProofBuilder;
use crate::monotonicity::samples::{Samples, Space, solution_work};

/// `g` is lowered by this share of the largest size, so that the solution passes the true step in spite of rounding.
const MARGIN: f64 = 1e-14;
/// No derivative may exceed such a multiple of the largest `g` in size. The rounding of a step grows with that, so the
/// larger is tried only if the smaller is passed.
const LARGEST_TOTALS: [f64; 2] = [1e3, 1e7];
/// The most schedulers that are solved for.
const MOST_ROUNDS: usize = 24;
/// A sweep costs one unit of work for this many edges.
const EDGES_PER_UNIT: u64 = 4;

#[derive(Default)]
pub(in crate::monotonicity) struct LiftedGoals {
    /// They are claimed in the proof.
    pub proven: Vec<Goal>,
    pub spent: u64,
}

/// Exploring pairs, settling their bounds and lifting the derivatives each get about a third of the work.
pub(in crate::monotonicity) fn prove(
    proof: &mut ProofBuilder,
    goals: &[Goal],
    samples: &Samples,
    work: u64,
    control: &Control,
) -> LiftedGoals {
    if goals.is_empty() || proof.lift(work, control).is_err() || proof.values.is_empty() {
        return LiftedGoals::default();
    }
    let ProofBuilder {
        form,
        signs,
        order,
        pairs,
        values,
        occurrences,
        ..
    } = proof;
    let Ok(solver) = form.solver(control) else {
        return LiftedGoals::default();
    };
    let at_centre = solver.at(&Space::new(signs.region()).point(0));
    let visits = at_centre.map_or_else(|| vec![1.0; values.len()], |solution| solution.visits());
    let stepper = Stepper::new(&form.system, signs.region(), values, control.budget(work));
    let is_known = &mut |pair| pairs.is_proven(pair) || order.holds(pair, Reach::Near);
    let mut search = DifferenceSearch::new(&form.system, stepper, samples, is_known);

    let slopes_of =
        |&goal: &Goal| search.slopes(goal, &occurrences[goal.parameter.index()], &visits);
    let slopes: Vec<Slopes> = goals.iter().filter_map(slopes_of).collect();
    search.explore(work / 3 * 2);
    search.settle(work / 3);
    let arguments = lift_all(slopes, &mut search, solver);

    let mut found = LiftedGoals {
        proven: Vec::new(),
        spent: work - search.stepper.budget.left(),
    };
    if !arguments.is_empty() {
        let bounds = search.into_bounds();
        proof.add_differences(bounds);
    }
    for (goal, argument) in arguments {
        proof.claim(goal, argument);
        found.proven.push(goal);
    }
    found
}

/// The arguments of the goals that hold.
fn lift_all(
    all: Vec<Slopes>,
    search: &mut DifferenceSearch,
    solver: &Solver,
) -> Vec<(Goal, Argument)> {
    if all.is_empty() {
        return Vec::new();
    }
    let system = solver.system();
    let mut is_inferior = Vec::with_capacity(system.graph.choice_count());
    for state in system.graph.states() {
        for choice in system.graph.choice_range(state) {
            is_inferior.push(search.stepper.is_never_optimal(state, choice));
        }
    }

    let mut arguments = Vec::new();
    for slopes in all {
        let pushes = search.pushes(&slopes);
        let largest = pushes.iter().map(|push| push.abs()).fold(0.0, f64::max);
        if !pushes.iter().any(|&push| push > 0.0) {
            continue;
        }
        for total in LARGEST_TOTALS {
            let stepper = &mut search.stepper;
            let equations =
                SlopeEquations::new(system, &pushes, &is_inferior, total * largest, stepper);
            match equations.map(|equations| equations.solve(solver, stepper)) {
                Some(Solved::TooLarge) => continue,
                Some(Solved::Proves(y)) => {
                    let plans = slopes.plans;
                    arguments.push((slopes.goal, Argument::Lifted { slopes: y, plans }));
                }
                Some(Solved::Fails) | None => {}
            }
            break;
        }
    }
    arguments
}

/// `y = g + P·y` for one goal, with each term bounded from below on the box.
struct SlopeEquations<'a> {
    system: &'a System,
    /// For each choice, the bound on `g`.
    pushes: &'a [f64],
    /// For each choice but the sinks', the bound on `P·y`.
    means: Vec<LeastAffine<StateId>>,
    /// For each choice, whether it is optimal nowhere.
    is_inferior: &'a [bool],
    /// The means hold while no `y` is larger than this in size.
    size: f64,
}

enum Solved {
    /// No step undercuts this vector, and it is not negative at the initial state.
    Proves(Vec<f64>),
    TooLarge,
    Fails,
}

impl<'a> SlopeEquations<'a> {
    fn new(
        system: &'a System,
        pushes: &'a [f64],
        is_inferior: &'a [bool],
        size: f64,
        stepper: &mut Stepper,
    ) -> Option<Self> {
        stepper
            .budget
            .spend(system.graph.edge_count() as u64)
            .ok()?;
        let choices = (2..system.graph.choice_count()).map(|index| system.graph.choice(index));
        let means = choices
            .map(|choice| stepper.mean(choice, size))
            .collect::<Option<_>>()?;
        Some(SlopeEquations {
            system,
            pushes,
            means,
            is_inferior,
            size,
        })
    }

    /// A number below `g + P·y` for every choice of the state that may be optimal, and the weights that give it.
    fn step(&self, y: &[f64], state: StateId) -> (f64, &[(StateId, f64)]) {
        let mut least = (f64::INFINITY, &[][..]);
        for choice in self.system.graph.choice_range(state) {
            if self.is_inferior[choice] {
                continue;
            }
            let (mean, row) = self.means[choice - 2].lowest(|next| y[next.index()]);
            let value = (self.pushes[choice] + mean).next_down();
            if value < least.0 {
                least = (value, row);
            }
        }
        least
    }

    /// Policy iteration: solves for the weights that are worst under the last solution. The solutions only fall, so one that
    /// is negative at the initial state ends it.
    fn solve(&self, solver: &Solver, stepper: &mut Stepper) -> Solved {
        let work = solution_work(solver) + self.system.graph.edge_count() as u64 / EDGES_PER_UNIT;
        let mut y = vec![0.0; self.system.state_count()];
        for round in 0..MOST_ROUNDS {
            let mut rows = vec![&[][..]; y.len()];
            let mut gains = vec![0.0; y.len()];
            let mut holds = true;
            for state in self.system.inner_states() {
                let (value, row) = self.step(&y, state);
                holds &= y[state.index()] <= value;
                gains[state.index()] = value - y[state.index()] - MARGIN * self.size;
                rows[state.index()] = row;
            }
            if holds {
                return Solved::Proves(y);
            }

            let changes = stepper
                .budget
                .spend(work)
                .ok()
                .and_then(|()| solver.totals(&rows, gains));
            let Some(changes) = changes else {
                break;
            };
            for (slope, change) in y.iter_mut().zip(changes) {
                *slope += change;
            }
            let initial = y[self.system.initial.index()];
            tracing::debug!(round, initial, "lifted a derivative");
            if initial < 0.0 {
                break;
            }
            if y.iter().any(|slope| slope.abs() > self.size) {
                return Solved::TooLarge;
            }
        }
        Solved::Fails
    }
}
