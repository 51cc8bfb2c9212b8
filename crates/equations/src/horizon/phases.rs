//! Takes the phases of a horizon in turn, the last one first.

use monoprob_algebra::{Budget, Enclosure, FunctionId, ParameterId, Range, Region};
use monoprob_model::Phase;
use monoprob_model::evidence::Side;

use super::jet::{Jet, Jets, Shape};
use super::kernel::Kernel;
use super::lift::lift;
use super::mixture::DEEPEST_CUT;
use super::precise::{Enclosing, Stepper};
use super::rows::Rows;
use super::sweep::{Sum, Sweep};
use super::{HorizonSolver, PRODUCT_WORK};
use crate::Formulas;

/// A sweep keeps about so many numbers for each state and each term or lane.
const COPIES: usize = 5;

/// What suits the size of a value. It changes how sharp a result is, and never whether it holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Tuning {
    /// What is taken off all values. With 1, a probability next to 1 is as sharp as one next to 0.
    pub shift: f64,
    /// The share of the greatest Poisson weight below which the others are left out.
    pub cut: f64,
}

impl Tuning {
    pub const USUAL: Tuning = Tuning {
        shift: 0.0,
        cut: 1e-30,
    };

    /// For numbers with twice the digits.
    pub fn deeper(self) -> Tuning {
        Tuning {
            cut: DEEPEST_CUT.max(self.cut * f64::EPSILON),
            ..self
        }
    }
}

/// What a phase ends with, given what the next one starts with. For the last phase, those are the final values.
fn ends<T: Clone>(phase: &Phase, later: Vec<T>) -> Vec<T> {
    match phase.next.is_empty() {
        true => later,
        false => phase
            .next
            .iter()
            .map(|state| later[state.index()].clone())
            .collect(),
    }
}

impl Jets {
    /// The same as [`ends`].
    pub(super) fn at_end_of(self, phase: &Phase, shape: &Shape) -> Jets {
        if phase.next.is_empty() {
            return self;
        }
        let mut values = Jets::default();
        for state in &phase.next {
            values.push(self.row(shape, state.index()));
        }
        values
    }
}

impl HorizonSolver {
    /// `f`, from all functions.
    pub(super) fn final_values<T: Clone>(&self, functions: &[T]) -> Vec<T> {
        let value = |id: &FunctionId| functions[self.compiled.slots[id.index()] as usize].clone();
        self.horizon.values.iter().map(value).collect()
    }

    pub(super) fn is_first(&self, phase: &Phase) -> bool {
        std::ptr::eq(phase, &self.horizon.phases[0])
    }

    /// The value less the shift, by a sweep. `last` has the values that the last finite phase ends with.
    pub(super) fn swept(
        &self,
        shape: &Shape,
        functions: &[Jet],
        last: &[Jet],
        tuning: Tuning,
    ) -> Option<Jets> {
        let bytes =
            COPIES * size_of::<f64>() * (shape.terms() + shape.lanes) * self.horizon.state_count();
        if bytes > self.control.limits.memory || !functions.iter().chain(last).all(Jet::is_finite) {
            return None;
        }
        let ranges: Vec<Enclosure> = functions.iter().map(|jet| jet.range).collect();
        let mut values = Jets::of(shape, last.iter(), tuning.shift);
        for phase in self.finite_phases().rev() {
            values = values.at_end_of(phase, shape);
            let rows = Rows::new(phase, &self.compiled.slots, &ranges)?;
            let mixture = rows.mixture(&phase.length, tuning.cut)?;
            let kernel = Kernel::new(rows, functions, shape);
            let left_out = kernel.left_out(shape, &values, &mixture);

            let initial = self.horizon.initial.index();
            let wanted = if self.is_first(phase) {
                initial..initial + 1
            } else {
                0..phase.graph.state_count()
            };
            let mut sum = Sum::new(shape, wanted.len(), &mixture, &left_out);
            let mut sweep = Sweep::new(kernel, shape, values);
            let traces = self.traces.as_ref().filter(|traces| {
                self.is_first(phase) && traces.has_room(shape, &sweep, mixture.last())
            });
            if let Some(traces) = traces {
                traces.add_up(
                    shape,
                    sweep,
                    initial,
                    &mixture,
                    &mut sum,
                    &self.control.stop,
                )?;
                return Some(sum.finish());
            }

            for step in 0..=mixture.last() {
                if step > 0 {
                    sweep.advance(shape, &self.control.stop)?;
                }
                if let Some(weight) = mixture.weight(step) {
                    for (position, state) in wanted.clone().enumerate() {
                        sum.add(position, weight, sweep.now.row(shape, state));
                    }
                }
            }
            values = sum.finish();
        }
        Some(values)
    }

    /// The value less the shift, in any kind of number. `ranges` encloses the functions at the point.
    pub(super) fn precisely<T: Enclosing>(
        &self,
        point: &[T],
        ranges: &[Enclosure],
        tuning: Tuning,
        budget: &mut Budget,
    ) -> Option<T> {
        let functions = Formulas::new(&self.compiled.functions).evaluate(point)?;
        let mut least_work = 0.0;
        for phase in self.finite_phases() {
            let work = self.phase_work(phase, ranges).ok()?;
            least_work += work.sweep.min(work.squaring / PRODUCT_WORK);
        }
        if least_work * functions[1].cost() > budget.left() as f64 {
            return None;
        }

        let last = match &self.endless {
            Some(solver) => solver.run(&solver.formulas(), point)?.values().to_vec(),
            None => self.final_values(&functions),
        };
        let shift = T::of_ball(&tuning.shift.into())?;
        let mut values: Vec<T> = last.iter().map(|value| value.sub(&shift)).collect();
        for phase in self.finite_phases().rev() {
            let rows = Rows::new(phase, &self.compiled.slots, ranges)?;
            let stepper = Stepper::new(&rows, &functions)?;
            let work = self.phase_work(phase, ranges).ok()?;
            let ends = ends(phase, values);
            values = match work.squaring < PRODUCT_WORK * work.sweep {
                true => stepper.by_squaring(&phase.length, tuning.cut, ends, budget)?,
                false => stepper.by_steps(&phase.length, tuning.cut, ends, budget)?,
            };
        }
        Some(values.swap_remove(self.horizon.initial.index()))
    }

    /// Encloses the values that the last finite phase ends with, on a box where the functions have these ranges.
    pub(super) fn last_ranges(
        &self,
        coordinates: &[Enclosure],
        ranges: &[Enclosure],
    ) -> Vec<Enclosure> {
        let Some(solver) = &self.endless else {
            return self.final_values(ranges);
        };
        let lifted = solver.lift(coordinates);
        let [lower, upper] = Side::BOTH.map(|side| lifted.bounds(side, &self.control));
        let within = |(lower, upper): (f64, f64)| {
            Enclosure::new(
                lower.min(upper).clamp(0.0, 1.0),
                upper.max(lower).clamp(0.0, 1.0),
            )
        };
        lower.into_iter().zip(upper).map(within).collect()
    }

    /// The values of an endless phase that elimination cannot solve. Each lane is a parameter, with the length that
    /// its variable counts as 1.
    pub(super) fn endless_jets(
        &self,
        shape: &Shape,
        coordinates: &[Enclosure],
        lanes: &[(ParameterId, f64)],
    ) -> Option<Vec<Jet>> {
        let values = self.last_ranges(coordinates, &[]);
        let (parameters, units): (Vec<_>, Vec<_>) = lanes.iter().copied().unzip();
        let slopes = match lanes {
            [] => Vec::new(),
            _ => self
                .endless
                .as_ref()?
                .enclose_slopes(coordinates, &values, &parameters)?,
        };
        let jet = |(state, &range): (usize, &Enclosure)| {
            let lanes = slopes.iter().zip(&units);
            let slopes = lanes.map(|(slopes, &unit)| slopes[state] * Enclosure::point(unit));
            Jet::of_ranges(shape, range, slopes)
        };
        Some(values.iter().enumerate().map(jet).collect())
    }

    /// The value less the shift on a box, by the worst weights in each step.
    pub(super) fn lifted(
        &self,
        region: &Region,
        ranges: &[Enclosure],
        tuning: Tuning,
    ) -> Option<Enclosure> {
        let coordinates: Vec<Enclosure> = region.ranges.iter().map(Range::enclosure).collect();
        let mut values = self.last_ranges(&coordinates, ranges);
        if !values
            .iter()
            .chain(ranges)
            .all(|range| range.width().is_finite())
        {
            return None;
        }
        for value in &mut values {
            *value = *value - Enclosure::point(tuning.shift);
        }
        for phase in self.finite_phases().rev() {
            let rows = Rows::new(phase, &self.compiled.slots, ranges)?;
            let mixture = rows.mixture(&phase.length, tuning.cut)?;
            let wanted: Vec<usize> = match self.is_first(phase) {
                true => vec![self.horizon.initial.index()],
                false => (0..rows.states).collect(),
            };
            values = lift(
                &rows,
                ranges,
                &mixture,
                &ends(phase, values),
                &wanted,
                &self.control.stop,
            )?;
        }
        values.pop()
    }
}
