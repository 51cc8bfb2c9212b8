//! A value without choices, in the form that [`series`](crate::series) and [`gaps`](crate::gaps) work on.

mod frame;
mod polynomial;
mod stages;

use monoprob_algebra::{Budget, Enclosure, Region};
use monoprob_model::{Control, Horizon, StateId, System};

pub(crate) use frame::{Axis, Frame, Weight};
pub(crate) use polynomial::{Monomial, Polynomial, Variable};
pub(crate) use stages::{Chain, Kind, Stage};

use crate::guess::series::{Layout, Step, plan};
use crate::linear::Program;
use crate::series::SPAN;

/// The length of a stage, in the units that its steps are measured in. Every count of them is a double.
pub(crate) const TICKS: u64 = 1 << 52;
/// A stage is eliminated if that takes at most so many multiplications.
const MOST_MULTIPLICATIONS: u64 = 30_000_000;

pub(crate) fn length(time: Enclosure, ticks: u64) -> Enclosure {
    time * Enclosure::point(ticks as f64 / TICKS as f64)
}

/// How fast the argument of the Laguerre polynomials runs in a step, up to a few roundings.
pub(crate) fn pace(time: Enclosure, ticks: u64) -> f64 {
    SPAN / length(time, ticks).mid()
}

/// A chain, with the orders in which its stages are eliminated. Boxes must lie in the region that it was built for.
pub struct ChainSolver {
    chain: Chain,
    programs: Vec<Program>,
    control: Control,
}

impl ChainSolver {
    /// There is none for a system with choices. `region` is the one that it was built for.
    pub fn of_system(
        system: &System,
        region: &Region,
        control: &Control,
        budget: &mut Budget,
    ) -> Option<Self> {
        Self::new(Chain::of_system(system, region, budget)?, control)
    }

    /// There is none for a horizon with choices, or with a number of steps.
    pub fn of_horizon(horizon: &Horizon, control: &Control) -> Option<Self> {
        Self::new(Chain::of_horizon(horizon)?, control)
    }

    /// For the long-run average of a horizon's rewards. It shows nothing unless all paths end in one component.
    pub fn of_average(horizon: &Horizon, control: &Control) -> Option<Self> {
        Self::new(Chain::of_average(horizon)?, control)
    }

    fn new(chain: Chain, control: &Control) -> Option<Self> {
        let program =
            |stage: &Stage| Program::within(&stage.graph, MOST_MULTIPLICATIONS, control).ok();
        Some(ChainSolver {
            programs: chain.stages.iter().map(program).collect::<Option<_>>()?,
            chain,
            control: control.clone(),
        })
    }

    /// The multiplications of one solve in each stage, once its matrix is factored.
    pub fn solve_work(&self) -> usize {
        self.layouts().iter().map(Layout::solve_work).sum()
    }

    fn layouts(&self) -> Vec<Layout<'_>> {
        let mut layouts = Vec::new();
        for (stage, program) in self.chain.stages.iter().zip(&self.programs) {
            layouts.push(Layout {
                graph: &stage.graph,
                program,
                stop: &self.control.stop,
            });
        }
        layouts
    }

    /// Prepares for series and gaps on one box.
    pub fn on_box(&self, region: &Region, budget: &mut Budget) -> Option<ChainBox<'_>> {
        let chain = &self.chain;
        let before = budget.left();
        let frame = Frame::new(chain, region)?;
        let weights = chain
            .functions
            .iter()
            .map(|(_, function)| frame.weight(function, budget));
        let weights: Vec<Weight> = weights.collect::<Option<_>>()?;
        let layouts = self.layouts();
        let steps = plan(chain, &layouts, &weights, budget)?;

        tracing::debug!(
            steps = steps[0].len(),
            work = before - budget.left(),
            "solved a chain at a centre"
        );
        assert_eq!(steps.len(), chain.stages.len());
        for steps in &steps {
            let ticks: u128 = steps.iter().map(|step| u128::from(step.ticks)).sum();
            assert_eq!(ticks, TICKS.into());
        }
        Some(ChainBox {
            solver: self,
            frame,
            weights,
            layouts,
            steps,
        })
    }
}

/// A chain on one box.
pub struct ChainBox<'a> {
    solver: &'a ChainSolver,
    pub(crate) frame: Frame,
    /// For each function of the chain.
    pub(crate) weights: Vec<Weight>,
    /// For each stage.
    pub(crate) layouts: Vec<Layout<'a>>,
    pub(crate) steps: Vec<Vec<Step<'a>>>,
}

impl ChainBox<'_> {
    pub(crate) fn chain(&self) -> &Chain {
        &self.solver.chain
    }

    pub(crate) fn control(&self) -> &Control {
        &self.solver.control
    }

    /// The range of each coordinate of the chain's functions.
    pub(crate) fn coordinates(&self) -> &[Enclosure] {
        &self.frame.ranges
    }

    /// The state that the cycles of a long-run average go through.
    pub(crate) fn anchor(&self) -> Option<StateId> {
        self.steps[0][0].anchor().filter(|anchor| !anchor.is_sink())
    }
}

#[cfg(test)]
mod tests;
