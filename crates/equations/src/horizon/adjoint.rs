//! The derivatives of a chain's value in all its functions, by one backward pass.
//!
//! A phase's result is `Σ w_k·μ·v_k`, where `μ` is the distribution that it starts in. Let `λ_k = w_k·μ + λ_{k+1}·P`. Then
//!
//! ```text
//! ∂ = Σ λ_{k+1}·(∂r + ∂P·v_k) + λ_0·∂v_0,
//! ```
//!
//! and `λ_0` is the `μ` of the next phase. The `v_k` are needed in reverse, so they are computed again from checkpoints.
//! `λ` has no subtraction in it, which gives it a bound on its relative error.

use monoprob_algebra::{Ball, Enclosure, Number};
use monoprob_model::{Phase, StateId};

use super::HorizonSolver;
use super::jet::{Jet, Jets, Shape};
use super::kernel::{INFLATION, Kernel, TINY};
use super::mixture::{Growth, Mixture};
use super::phases::Tuning;
use super::rows::Rows;
use super::sweep::{Sum, Sweep};

/// Up to this relative error, [`INFLATION`] covers the products of two errors.
const MOST_RELATIVE_ERROR: f64 = 1e-4;

/// A distribution over states. The true one is within a share of each entry, and then within `slack` in their sum.
struct Mass {
    entries: Vec<f64>,
    relative: f64,
    slack: f64,
}

/// A phase whose values have been swept.
struct Swept<'a> {
    phase: &'a Phase,
    sweep: Sweep,
    mixture: Mixture,
    /// The values after each multiple of `stride` steps.
    checkpoints: Vec<Jets>,
    stride: u64,
}

/// The probabilities of one step, each within the share `relative` of the true one.
struct Steps {
    /// For each function, as the weight of an edge.
    weights: Vec<f64>,
    /// For each row, that of its pivot.
    pivots: Vec<f64>,
    relative: f64,
}

/// A sum of products, and the sum of the bounds on their errors.
#[derive(Clone, Copy, Default)]
struct Total {
    sum: f64,
    error: f64,
}

/// There is none unless the number is proven positive, or is 0.
fn relative_error(number: &Ball) -> Option<f64> {
    match number.mid() > 0.0 {
        true => Some(number.spread() / number.mid()),
        false => (*number == Ball::zero()).then_some(0.0),
    }
}

impl Steps {
    fn new(rows: &Rows, functions: &[Ball]) -> Option<Steps> {
        let weights: Vec<Ball> = functions
            .iter()
            .map(|f| f.mul(&rows.scale.into()))
            .collect();
        let mut pivots = Vec::new();
        let mut relative: f64 = 0.0;
        for row in &rows.rows {
            let mut pivot = Ball::one();
            for edge in rows.edges(row) {
                let weight = &weights[edge.weight as usize];
                relative = relative.max(relative_error(weight)?);
                pivot = pivot.sub(weight);
            }
            relative = relative.max(relative_error(&pivot)?);
            pivots.push(pivot.mid());
        }
        Some(Steps {
            weights: weights.iter().map(Ball::mid).collect(),
            pivots,
            relative,
        })
    }
}

impl HorizonSolver {
    /// For each function, an enclosure of the value's derivative in it. The horizon must be a chain that ends.
    pub(super) fn adjoints(&self, functions: &[Ball], tuning: Tuning) -> Option<Vec<Enclosure>> {
        debug_assert!(self.horizon.is_chain() && self.endless.is_none());
        let shape = Shape::at_point(0)?;
        let mut phases = self.sweep_with_checkpoints(&shape, functions, tuning)?;

        let mut adjoints = vec![Enclosure::zero(); functions.len()];
        let mut mass = Mass {
            entries: vec![0.0; self.horizon.phases[0].graph.state_count()],
            relative: 0.0,
            slack: 0.0,
        };
        mass.entries[self.horizon.initial.index()] = 1.0;
        while let Some(swept) = phases.pop() {
            let next = &swept.phase.next;
            mass = self.backward(&shape, swept, functions, &mass, &mut adjoints)?;
            if let Some(later) = phases.last() {
                mass = mass.moved(next, later.phase.graph.state_count());
            }
        }

        let slots: Vec<usize> = (0..functions.len()).collect();
        for (slot, &entry) in self.final_values(&slots).into_iter().zip(&mass.entries) {
            let radius = INFLATION * (mass.relative * entry + mass.slack);
            adjoints[slot] =
                adjoints[slot] + Enclosure::point(entry) + Enclosure::new(-radius, radius);
        }
        (mass.relative < MOST_RELATIVE_ERROR).then_some(adjoints)
    }

    /// The last phase comes first.
    fn sweep_with_checkpoints(
        &self,
        shape: &Shape,
        functions: &[Ball],
        tuning: Tuning,
    ) -> Option<Vec<Swept<'_>>> {
        let jets: Vec<Jet> = functions
            .iter()
            .map(|&value| Jet::at_point(value, &[]))
            .collect();
        if !jets.iter().all(Jet::is_finite) {
            return None;
        }
        let ranges: Vec<Enclosure> = functions.iter().map(Ball::enclosure).collect();
        let mut values = Jets::of(shape, self.final_values(&jets).iter(), tuning.shift);
        let mut phases = Vec::new();
        let mut bytes = 0;
        for phase in self.finite_phases().rev() {
            let rows = Rows::new(phase, &self.compiled.slots, &ranges)?;
            let mixture = rows.mixture(&phase.length, tuning.cut)?;
            let stride = mixture.last().isqrt() + 1;
            bytes += 2 * stride as usize * rows.states * size_of::<[f64; 2]>();
            if bytes > self.control.limits.memory / 2 {
                return None;
            }

            let start = values.at_end_of(phase, shape);
            let kernel = Kernel::new(rows, &jets, shape);
            let wanted = if self.is_first(phase) {
                0
            } else {
                kernel.rows.states
            };
            let mut sum = Sum::new(
                shape,
                wanted,
                &mixture,
                &kernel.left_out(shape, &start, &mixture),
            );
            let mut sweep = Sweep::new(kernel, shape, start);
            let mut checkpoints = Vec::new();
            for step in 0..=mixture.last() {
                if step > 0 {
                    sweep.advance(shape, &self.control.stop)?;
                }
                if step % stride == 0 {
                    checkpoints.push(sweep.now.clone());
                }
                if let Some(weight) = mixture.weight(step) {
                    for state in 0..wanted {
                        sum.add(state, weight, sweep.now.row(shape, state));
                    }
                }
            }
            values = sum.finish();
            phases.push(Swept {
                phase,
                sweep,
                mixture,
                checkpoints,
                stride,
            });
        }
        Some(phases)
    }

    /// Adds a phase's own part to the adjoints, and gives `λ_0`.
    fn backward(
        &self,
        shape: &Shape,
        mut swept: Swept,
        functions: &[Ball],
        start: &Mass,
        adjoints: &mut [Enclosure],
    ) -> Option<Mass> {
        let rows = swept.sweep.kernel.rows.clone();
        let mut pass = Pass::new(&rows, functions, &swept.mixture, start)?;
        let unseen = pass.unseen(&swept.checkpoints[0], functions);

        let last = swept.mixture.last();
        pass.enter(last);
        let mut segment = vec![swept.sweep.now.clone(); swept.stride as usize];
        while let Some(checkpoint) = swept.checkpoints.pop() {
            let first = swept.checkpoints.len() as u64 * swept.stride;
            let segment = &mut segment[..swept.stride.min(last - first) as usize];
            swept.sweep.now = checkpoint;
            for values in segment.iter_mut() {
                values
                    .coefficients
                    .copy_from_slice(&swept.sweep.now.coefficients);
                values.errors.copy_from_slice(&swept.sweep.now.errors);
                swept.sweep.advance(shape, &self.control.stop)?;
            }
            for (offset, values) in segment.iter().enumerate().rev() {
                pass.step(values);
                pass.enter(first + offset as u64);
            }
        }
        pass.finish(unseen, adjoints)
    }
}

impl Mass {
    /// Among the states of the next phase.
    fn moved(self, next: &[StateId], states: usize) -> Mass {
        if next.is_empty() {
            return self;
        }
        let mut entries = vec![0.0; states];
        for (state, entry) in next.iter().zip(&self.entries) {
            entries[state.index()] += entry;
        }
        Mass {
            entries,
            relative: INFLATION * (self.relative + next.len() as f64 * f64::EPSILON),
            slack: self.slack,
        }
    }
}

/// The backward pass through one phase.
struct Pass<'a> {
    rows: &'a Rows,
    steps: Steps,
    mixture: &'a Mixture,
    start: &'a Mass,
    lambda: Vec<f64>,
    next: Vec<f64>,
    /// For each state, whether it has no row, and so keeps its mass.
    is_sink: Vec<bool>,
    /// The relative error of `λ` and of a sum over all steps: in the states that have rows, and in all.
    relative: [f64; 2],
    /// What underflow and the slack of the start can add to the sum of any `λ_k`.
    slack: f64,
    edges: Vec<Total>,
    /// For each row, the sum of its `λ`.
    visits: Vec<f64>,
}

impl<'a> Pass<'a> {
    fn new(
        rows: &'a Rows,
        functions: &[Ball],
        mixture: &'a Mixture,
        start: &'a Mass,
    ) -> Option<Self> {
        let steps = Steps::new(rows, functions)?;
        let mut is_sink = vec![true; rows.states];
        let mut arrivals = vec![0usize; rows.states];
        for row in &rows.rows {
            is_sink[row.state] = false;
            arrivals[row.pivot] += 1;
        }
        for edge in &rows.edges {
            arrivals[edge.to as usize] += 1;
        }

        // A step rounds a product and a sum for each arrival, and takes in one weight of the mixture.
        let count = (mixture.last() + 1) as f64;
        let mut weights = mixture.weights.iter().map(relative_error);
        let of_weights = weights.try_fold(0.0f64, |most, error| Some(most.max(error?)))?;
        let relative = |arrivals: Option<&usize>| {
            let rounding = (arrivals.unwrap_or(&0) + 6) as f64 * f64::EPSILON;
            INFLATION * (start.relative + of_weights + count * (steps.relative + rounding))
        };
        let inner = rows.rows.iter().map(|row| &arrivals[row.state]);
        let relative = [relative(inner.max()), relative(arrivals.iter().max())];
        (relative[1] < MOST_RELATIVE_ERROR).then(|| Pass {
            rows,
            steps,
            mixture,
            start,
            lambda: vec![0.0; rows.states],
            next: vec![0.0; rows.states],
            is_sink,
            relative,
            slack: INFLATION
                * (start.slack + count * (2 * rows.states + rows.edges.len()) as f64 * TINY),
            edges: vec![Total::default(); rows.edges.len()],
            visits: vec![0.0; rows.rows.len()],
        })
    }

    /// A bound on what the mixture's tails, the slack and underflow add to the derivative in any one function.
    fn unseen(&self, first: &Jets, functions: &[Ball]) -> f64 {
        let Pass { rows, mixture, .. } = self;
        let sizes = first.coefficients.iter().zip(&first.errors);
        let start = sizes
            .map(|(value, error)| value.abs() + error)
            .fold(0.0, f64::max);
        let rewards = rows
            .rows
            .iter()
            .map(|row| functions[row.reward].magnitude());
        let reward = rows.scale * rewards.fold(0.0, f64::max);
        let row_slope = 2.0 * rows.widest() as f64 * rows.scale;
        let [_, tails] = mixture.left_out(Growth {
            start: [start, 0.0],
            reward: [reward, rows.scale],
            row_slope,
        });

        let count = mixture.last() as f64;
        let in_one_step = rows.scale + row_slope * (start + count * reward);
        INFLATION * (tails + self.slack * count * (in_one_step + rows.scale))
    }

    /// Adds `w_k·μ`.
    fn enter(&mut self, step: u64) {
        if let Some(weight) = self.mixture.weight(step) {
            for (lambda, start) in self.lambda.iter_mut().zip(&self.start.entries) {
                *lambda += weight.mid() * start;
            }
        }
    }

    /// Takes the products of `λ_{k+1}` with the differences of `v_k`, and multiplies it by `P`.
    fn step(&mut self, values: &Jets) {
        let Jets {
            coefficients,
            errors,
        } = values;
        for ((next, &lambda), &is_sink) in self.next.iter_mut().zip(&self.lambda).zip(&self.is_sink)
        {
            *next = if is_sink { lambda } else { 0.0 };
        }
        for (index, row) in self.rows.rows.iter().enumerate() {
            let lambda = self.lambda[row.state];
            if lambda < TINY {
                continue;
            }
            self.visits[index] += lambda;
            self.next[row.pivot] += lambda * self.steps.pivots[index];
            let (pivot, pivot_error) = (coefficients[row.pivot], errors[row.pivot]);
            for (edge, total) in self
                .rows
                .edges(row)
                .iter()
                .zip(&mut self.edges[row.edges.clone()])
            {
                let to = edge.to as usize;
                let difference = coefficients[to] - pivot;
                total.sum += lambda * difference;
                total.error +=
                    lambda * (self.relative[0] * difference.abs() + errors[to] + pivot_error);
                self.next[to] += lambda * self.steps.weights[edge.weight as usize];
            }
        }
        std::mem::swap(&mut self.lambda, &mut self.next);
    }

    fn finish(self, unseen: f64, adjoints: &mut [Enclosure]) -> Option<Mass> {
        let scale = Enclosure::point(self.rows.scale);
        let mut add = |function: usize, Total { sum, error }| {
            let radius = INFLATION * error;
            (sum + radius).is_finite().then(|| {
                let total = Enclosure::point(sum) + Enclosure::new(-radius, radius);
                adjoints[function] = adjoints[function] + scale * total;
            })
        };
        for (edge, &total) in self.rows.edges.iter().zip(&self.edges) {
            add(edge.weight as usize, total)?;
        }
        for (row, &sum) in self.rows.rows.iter().zip(&self.visits) {
            let error = self.relative[0] * sum;
            add(row.reward, Total { sum, error })?;
        }
        if !unseen.is_finite() {
            return None;
        }
        for adjoint in adjoints {
            *adjoint = *adjoint + Enclosure::new(-unseen, unseen);
        }

        let [tails, _] = self.mixture.left_out(Growth {
            start: [1.0, 0.0],
            reward: [0.0; 2],
            row_slope: 0.0,
        });
        Some(Mass {
            entries: self.lambda,
            relative: self.relative[1],
            slack: INFLATION * (self.slack + tails),
        })
    }
}
