//! Series and gaps by event on their own, with few terms and few pairs, so that their bounds have much to cover.

use monoprob_algebra::{Budget, ParameterId, Random, Region};
use monoprob_equations::ChainSolver;
use monoprob_model::evidence::Direction;
use monoprob_model::{Control, PosedQuestion};

use crate::generate::Dice;
use crate::tally::Tally;

/// The work for each of the two.
const WORK: u64 = 200_000;

/// The solver of a question that is one operator, and what kind of value that has.
fn solver(posed: &PosedQuestion, control: &Control) -> Option<(ChainSolver, &'static str)> {
    let problem = &posed.operators[0];
    if let Some(long_run) = &problem.long_run {
        let horizon = long_run.horizon(control).ok()?;
        return Some((ChainSolver::of_average(horizon, control)?, "averages"));
    }
    if posed.arithmetic.is_some() {
        return None;
    }
    if let Some(horizon) = &problem.horizon {
        return Some((ChainSolver::of_horizon(horizon, control)?, "deadlines"));
    }
    let system = problem.system.as_ref()?;
    let solver = ChainSolver::of_system(system, &posed.region, control, &mut Budget::new(WORK));
    Some((solver?, "systems"))
}

/// What they show on a box about the question's operator. Arithmetic around a long-run average is not looked at.
pub fn directions(
    posed: &PosedQuestion,
    part: &Region,
    random: &mut Random,
    tally: &mut Tally,
) -> Vec<(ParameterId, Direction)> {
    let Some((solver, kind)) = solver(posed, &Control::default()) else {
        return Vec::new();
    };
    let budget = &mut Budget::new(WORK);
    let Some(on_box) = solver.on_box(part, budget) else {
        return Vec::new();
    };
    let parameters = ParameterId::all(posed.chart.parameter_count());
    let goals: Vec<_> = parameters
        .flat_map(|p| Direction::BOTH.map(|direction| (p, direction)))
        .collect();

    let mut by_series = Vec::new();
    if let Some(series) = on_box.expand(random.pick(&[2, 6, 12, 20]), budget) {
        for &(parameter, direction) in &goals {
            let slopes = series.slopes(&[parameter], budget).unwrap_or_default();
            if slopes.iter().any(|slope| slope.shows(direction, budget)) {
                by_series.push((parameter, direction));
            }
        }
    }
    let gaps = on_box.gaps(&goals, random.pick(&[0, 3, 100]), &mut Budget::new(WORK));
    let bounds = goals
        .iter()
        .zip(gaps.map(|gaps| gaps.bounds).unwrap_or_default());
    let by_gaps: Vec<_> = bounds
        .filter(|(_, bound)| *bound < 0.0)
        .map(|(goal, _)| *goal)
        .collect();

    tally.add(format!("directions of {kind} by series"), by_series.len());
    tally.add(format!("directions of {kind} by gaps"), by_gaps.len());
    [by_series, by_gaps].concat()
}
