//! Computes the value of a [`Horizon`], and its derivatives, at a point and on a box.
//!
//! There are two ways through the phases. A `sweep` takes every step in doubles, with polynomials for values and a
//! running bound on their errors. The `precise` way works in any kind of number, and can square the matrix where the
//! chain is small and the steps are many. Neither needs more memory for a longer horizon, but for the Poisson weights.

mod adjoint;
mod boxes;
mod jet;
mod kernel;
mod lift;
mod mixture;
mod phases;
mod point;
mod precise;
mod rows;
mod sweep;
mod traces;

use std::sync::Arc;

use monoprob_algebra::{Ball, Dual, Enclosure, Function, ParameterId, Rational, Region};
use monoprob_model::{Control, Horizon, Length, Phase, Stop, TooLong};

use crate::{Evaluator, Formulas, Solver};
pub use boxes::Expansion;
pub(crate) use mixture::{Growth, Mixture};
use precise::squaring_products;
pub use traces::Traces;

/// The most work for one value. A unit of work is one edge in one step: a few nanoseconds.
const MOST_WORK: f64 = 1e11;
/// The work of a product while squaring.
const PRODUCT_WORK: f64 = 4.0;
/// Beyond so many steps, squaring leaves too few digits.
const MOST_SQUARED_STEPS: f64 = 1e22;
/// A sweep is fast for a whole gradient too, so it is taken unless it is so many times the work of squaring...
const SWEEP_PREFERENCE: f64 = 8.0;
/// ...and more than this.
const SMALL_WORK: f64 = 1e5;

/// Points and boxes must lie in the region that the horizon was built for. Once its run is stopped, it computes nothing.
#[derive(Clone)]
pub struct HorizonSolver {
    horizon: Arc<Horizon>,
    compiled: Arc<Compiled>,
    /// For a last phase that lasts for ever.
    endless: Option<Solver>,
    control: Control,
    traces: Option<Arc<Traces>>,
}

struct Compiled {
    /// Those that the horizon uses. The first two are 0 and 1.
    functions: Vec<Function>,
    /// For each function of the horizon's table, its position among those.
    slots: Vec<u32>,
    parameters: Vec<ParameterId>,
    is_probability: bool,
    balls: Formulas<Ball>,
    duals: Formulas<Dual<Ball>>,
    /// That of one value at the centre of the region.
    work: Result<f64, TooLong>,
}

/// The work of one phase.
struct PhaseWork {
    sweep: f64,
    /// Infinite where it cannot be done.
    squaring: f64,
}

/// How a value is best computed.
#[derive(Clone, Copy)]
struct Route {
    is_precise: bool,
    work: f64,
}

impl HorizonSolver {
    pub fn new(horizon: Arc<Horizon>, region: &Region, control: &Control) -> Result<Self, Stop> {
        let mut slots = vec![0; horizon.functions.len()];
        let mut functions = Vec::new();
        for id in horizon.used_functions() {
            slots[id.index()] = functions.len() as u32;
            functions.push(horizon.functions[id].clone());
        }
        let compiled = Compiled {
            balls: Formulas::new(&functions),
            duals: Formulas::new(&functions),
            functions,
            slots,
            parameters: horizon.used_parameters(),
            is_probability: horizon.is_probability(),
            work: Ok(0.0),
        };
        let endless = horizon.endless_system(control)?;
        let mut solver = HorizonSolver {
            endless: endless
                .map(|system| Solver::new(Arc::new(system), control))
                .transpose()?,
            horizon,
            compiled: Arc::new(compiled),
            control: control.clone(),
            traces: None,
        };

        let centre = solver.coordinates(&region.centre().unwrap_or_else(|| region.middle()));
        let work = solver.work_at_coordinates(&centre);
        Arc::get_mut(&mut solver.compiled)
            .expect("it is not shared yet")
            .work = work;
        Ok(solver)
    }

    /// The same solver for another run. With `traces`, its sweeps go on from those of earlier ones.
    pub fn under(&self, control: &Control, traces: Option<Arc<Traces>>) -> HorizonSolver {
        HorizonSolver {
            endless: self.endless.as_ref().map(|solver| solver.under(control)),
            control: control.clone(),
            traces,
            ..self.clone()
        }
    }

    pub fn horizon(&self) -> &Arc<Horizon> {
        &self.horizon
    }

    /// The work of one value at the centre of the region. A unit is one edge in one step.
    pub fn usual_work(&self) -> Result<f64, TooLong> {
        self.compiled.work
    }

    /// The same at any point.
    pub fn work_at(&self, point: &[Rational]) -> Result<f64, TooLong> {
        self.work_at_coordinates(&self.coordinates(point))
    }

    fn work_at_coordinates(&self, point: &[Ball]) -> Result<f64, TooLong> {
        let unbounded = || vec![Enclosure::EVERYTHING; self.compiled.functions.len()];
        let ranges = self.ranges_at(point).unwrap_or_else(unbounded);
        Ok(self.route(&ranges, SWEEP_PREFERENCE)?.work)
    }

    fn ranges_at(&self, point: &[Ball]) -> Option<Vec<Enclosure>> {
        Some(
            self.compiled
                .balls
                .evaluate(point)?
                .iter()
                .map(Ball::enclosure)
                .collect(),
        )
    }

    fn phase_work(&self, phase: &Phase, ranges: &[Enclosure]) -> Result<PhaseWork, TooLong> {
        let graph = &phase.graph;
        let steps = rows::mean_steps(phase, &self.compiled.slots, ranges);
        let size = (graph.edge_count() + graph.choice_count()) as f64;
        let squaring = |steps| {
            PRODUCT_WORK * squaring_products(graph.state_count(), graph.edge_count(), steps)
        };
        let can_square = self.is_direct()
            && graph.is_chain()
            && squaring(steps.min(MOST_SQUARED_STEPS)) <= MOST_WORK;

        let limit = if can_square {
            MOST_SQUARED_STEPS
        } else {
            MOST_WORK / size
        };
        if steps > limit {
            return Err(TooLong {
                steps,
                limit,
                is_time: !phase.is_discrete(),
            });
        }
        Ok(PhaseWork {
            sweep: size * rows::swept_steps(phase, steps),
            squaring: if can_square {
                squaring(steps)
            } else {
                f64::INFINITY
            },
        })
    }

    /// `ranges` encloses the functions. A sweep is taken unless it is `preference` times the work of squaring.
    fn route(&self, ranges: &[Enclosure], preference: f64) -> Result<Route, TooLong> {
        let mut sweep = self
            .endless
            .as_ref()
            .map_or(0.0, |solver| solver.work() as f64);
        let mut precise = PRODUCT_WORK * sweep;
        for phase in self.finite_phases() {
            let work = self.phase_work(phase, ranges)?;
            sweep += work.sweep;
            precise += work.squaring.min(PRODUCT_WORK * work.sweep);
        }
        let is_precise =
            sweep > SMALL_WORK.max(preference * precise) || (sweep > MOST_WORK && precise < sweep);
        Ok(Route {
            is_precise,
            work: if is_precise { precise } else { sweep },
        })
    }

    fn finite_phases(&self) -> impl DoubleEndedIterator<Item = &Phase> {
        self.horizon
            .phases
            .iter()
            .filter(|phase| phase.length != Length::Forever)
    }
}
