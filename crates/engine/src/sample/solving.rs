//! One problem, ready to be solved at the points of its region: with as many digits as it takes.

use std::sync::Arc;

use monoprob_algebra::{
    Enclosure, ExactInterval, Number, ParameterId, Point, Rational, WideEnclosure, to_f64,
};
use monoprob_equations::{Evaluator, HorizonSolver, Solver, Traces};
use monoprob_model::{Control, Problem, Stop};

use super::long_run::LongRunSolving;
use super::{Gradient, SHARP, SHARPENING, Sample, SampleError, Wanted, is_sharp};
use crate::lanes::{self, Batch, Lanes, Results};
use crate::reduce::{Forms, Stage};

/// The exact work for a value which has no enclosure, and for one that is asked for exactly: some minutes' worth.
const FALLBACK_WORK: u64 = 4_000_000_000;
const EXACT_WORK: u64 = 20_000_000_000;
/// The work for more digits of a horizon, which has no other way to them.
const PRECISE_WORK: u64 = 10 * SHARPENING;
/// A system whose solution takes more multiplications than this is not solved in 31 digits.
const FINE_WORK: u64 = 100_000_000;
/// A slope that moves the value by less than this share of it needs no digits. It is most likely 0.
const NEGLIGIBLE: f64 = 1e-22;

pub(super) enum Solving {
    System(Batch),
    Horizon(HorizonSolver),
    LongRun(LongRunSolving),
}

impl Solving {
    /// `None` if the value is infinite.
    pub fn new(problem: Problem, control: &Control) -> Result<Option<Solving>, Stop> {
        if let Some(chain) = problem.long_run.clone() {
            return Ok(Some(Solving::LongRun(LongRunSolving::new(
                problem, chain, control,
            ))));
        }
        if let Some(horizon) = problem.horizon {
            return Ok(Some(Solving::Horizon(HorizonSolver::new(
                horizon,
                &problem.region,
                control,
            )?)));
        }
        let Some(system) = problem.system else {
            return Ok(None);
        };
        let solver = Forms::new(system)
            .get(Stage::Compact, control)?
            .solver(control)?
            .clone();
        Ok(Some(Solving::System(Batch::new(solver))))
    }

    /// The same for another run.
    pub fn under(&self, control: &Control, traces: Option<&Arc<Traces>>) -> Solving {
        match self {
            Solving::System(batch) => Solving::System(batch.under(control)),
            Solving::LongRun(long_run) => Solving::LongRun(long_run.under(control)),
            Solving::Horizon(solver) => Solving::Horizon(solver.under(control, traces.cloned())),
        }
    }

    pub fn enclose(&self, point: &Point) -> Option<WideEnclosure> {
        match self {
            Solving::System(batch) => batch.solver().enclose(point),
            Solving::Horizon(solver) => solver.enclose(point),
            Solving::LongRun(long_run) => long_run.at(point).ok()?.enclose(point),
        }
    }

    /// See [`Batch::evaluate`].
    pub fn evaluate(&self, point: &[Lanes], gradient: bool) -> Results {
        match self {
            Solving::System(batch) => batch.evaluate(point, gradient),
            Solving::LongRun(long_run) => long_run.evaluate(point, gradient),
            Solving::Horizon(solver) => lanes::of_horizon(solver, point, gradient),
        }
    }

    /// The sample without its gradient.
    pub fn value(
        &self,
        point: &Point,
        wanted: Wanted,
        control: &Control,
    ) -> Result<Sample, SampleError> {
        let (value, exact, finer) = match self {
            Solving::System(batch) => {
                let solver = batch.solver();
                let (value, exact) =
                    rational_value(solver, solver.is_rational(), point, wanted, control)?;
                (value, exact, None)
            }
            Solving::LongRun(long_run) => {
                let (value, exact) = rational_value(
                    &long_run.at(point)?,
                    long_run.is_rational(),
                    point,
                    wanted,
                    control,
                )?;
                (value, exact, None)
            }
            Solving::Horizon(solver) => {
                let finer = horizon_value(solver, point, wanted, control)?;
                let exact = finer.as_point().filter(|_| wanted.exact).cloned();
                (finer.enclosure(), exact, Some(finer))
            }
        };
        Ok(Sample {
            value,
            exact,
            finer,
            gradient: None,
        })
    }

    pub fn gradient(
        &self,
        point: &Point,
        value: &WideEnclosure,
        wanted: Wanted,
        control: &Control,
    ) -> Option<Gradient> {
        match self {
            Solving::System(batch) => system_gradient(batch.solver(), point, wanted, control),
            Solving::LongRun(long_run) => long_run.gradient(point, wanted),
            Solving::Horizon(solver) => horizon_gradient(solver, point, value, control),
        }
    }
}

fn horizon_value(
    solver: &HorizonSolver,
    point: &Point,
    wanted: Wanted,
    control: &Control,
) -> Result<ExactInterval, SampleError> {
    solver.work_at(point).map_err(Stop::Horizon)?;
    if wanted.exact && solver.is_rational() {
        let exact = solver.exact(point, &mut control.budget(EXACT_WORK));
        control.check()?;
        return exact
            .map(ExactInterval::point)
            .ok_or(SampleError::TooCostly);
    }
    let mut value = solver.value(point);
    if wanted.sharpest
        || !value
            .as_ref()
            .is_some_and(|value| is_sharp(&value.enclosure()))
    {
        value = solver
            .precise_value(point, &mut control.budget(PRECISE_WORK))
            .or(value);
    }
    control.check()?;
    value.ok_or(SampleError::Unsolved)
}

fn horizon_gradient(
    solver: &HorizonSolver,
    point: &Point,
    value: &WideEnclosure,
    control: &Control,
) -> Option<Gradient> {
    let floats: Vec<f64> = point.iter().map(to_f64).collect();
    let size = value.magnitude().to_f64();
    let is_enough = |parameter: ParameterId, slope: &Enclosure| {
        slope.width() <= SHARP * slope.magnitude()
            || (slope.sign().is_none()
                && slope.width() * floats[parameter.index()].abs() <= NEGLIGIBLE * size)
    };
    let Some(slopes) = solver.gradient(point, is_enough, &mut control.budget(PRECISE_WORK)) else {
        let (_, slopes) = solver.estimate_tangent(&floats)?;
        return Some(Gradient::Estimated(
            slopes.into_iter().map(Into::into).collect(),
        ));
    };
    if ParameterId::all(slopes.len())
        .zip(&slopes)
        .all(|(parameter, slope)| is_enough(parameter, slope))
    {
        return slopes
            .iter()
            .map(Enclosure::widened)
            .collect::<Option<_>>()
            .map(Gradient::Proven);
    }

    // At a kink the enclosure has both sides, so the one to the right is read a little further on.
    let mut estimates: Vec<f64> = slopes.iter().map(Enclosure::mid).collect();
    for &parameter in solver
        .parameters()
        .iter()
        .filter(|_| !solver.horizon().is_chain())
    {
        if !is_enough(parameter, &slopes[parameter.index()]) {
            let mut beyond = floats.clone();
            beyond[parameter.index()] += SHARP * beyond[parameter.index()].abs().max(SHARP);
            estimates[parameter.index()] = solver.estimate_tangent(&beyond)?.1[parameter.index()];
        }
    }
    Some(Gradient::Estimated(
        estimates.into_iter().map(Into::into).collect(),
    ))
}

/// An enclosure of the value, which exact arithmetic sharpens where it must, and the exact value if that is wanted.
fn rational_value(
    solver: &dyn Evaluator,
    is_rational: bool,
    point: &Point,
    wanted: Wanted,
    control: &Control,
) -> Result<(WideEnclosure, Option<Rational>), SampleError> {
    let enclosure = solver.enclose(point);
    let work = match enclosure {
        _ if wanted.exact => EXACT_WORK,
        Some(enclosure) if is_sharp(&enclosure) && !wanted.sharpest => {
            return Ok((enclosure, None));
        }
        Some(_) => SHARPENING,
        None => FALLBACK_WORK,
    };
    let finest = solver.enclose_exactly(point, &mut control.budget(work));
    control.check()?;
    match finest {
        Some(finest) if wanted.exact || wanted.sharpest => {
            Ok((finest.enclosure(), finest.as_point().cloned()))
        }
        Some(finest) => Ok((finest.enclosure(), None)),
        None if wanted.exact && is_rational => Err(SampleError::TooCostly),
        None => Ok((enclosure.ok_or(SampleError::Unsolved)?, None)),
    }
}

/// The cheapest gradient that has enough digits: enclosed, exact, or else in floats.
fn system_gradient(
    solver: &Solver,
    point: &Point,
    wanted: Wanted,
    control: &Control,
) -> Option<Gradient> {
    let ways = [
        Solver::quick_gradient,
        Solver::enclose_gradient,
        Solver::fine_gradient,
    ];
    let affordable = ways.len() - usize::from(solver.work() > FINE_WORK);
    let mut enclosures = ways[..affordable]
        .iter()
        .filter_map(|way| way(solver, point));
    if let Some(slopes) =
        enclosures.find(|slopes| wanted.accepts(slopes, solver.parameters(), point))
    {
        return Some(Gradient::Proven(slopes));
    }
    let all: Vec<_> = ParameterId::all(point.len()).collect();
    if let Some(slopes) = solver.exact_slopes(point, &all, &mut control.budget(SHARPENING)) {
        return Some(Gradient::Proven(
            slopes.iter().map(WideEnclosure::from_rational).collect(),
        ));
    }
    let floats: Vec<f64> = point.iter().map(to_f64).collect();
    solver.at_wide(&floats)?.gradient().map(Gradient::Estimated)
}
