//! Guesses the terms of a series, from the equations at the centre of the box.

use std::sync::Arc;

use monoprob_algebra::Budget;
use monoprob_model::StateId;

use super::resolvent::{Cycles, Resolvent};
use crate::series::{Equations, MOST_COEFFICIENTS, OPERATIONS_PER_UNIT, PEAK, QUAD, Trajectories};

/// So many terms are solved for at once.
pub(crate) const BATCH: usize = 8;
/// More coefficients are given up when this many quads in a row have not brought the residual down to this share.
const PATIENCE: usize = 2;
const PROGRESS: f64 = 0.7;

pub(super) enum Matrix<'a> {
    Until(Resolvent<'a>),
    Average(Cycles<'a>),
    /// With the pace as its leak. Steps of one length share it.
    Time(Arc<Resolvent<'a>>, f64),
}

/// A stage without a time, or a stretch of one with a time.
pub(crate) struct Step<'a> {
    pub(super) matrix: Matrix<'a>,
    /// Its length, in the ticks of its stage.
    pub ticks: u64,
    /// The time that is spent in each state during the step, from the initial state.
    pub(super) occupation: Vec<f64>,
    /// The probability of being in each state where the step's values start, which is when its time is up.
    pub(super) arrival: Vec<f64>,
}

/// The coefficients of several functions of time, one after the other.
pub(super) struct Recurrence<const N: usize> {
    /// For each state, by how much the sum of its coefficients so far misses its value at the start.
    pub misses: Vec<[f64; N]>,
    pub coefficients: Vec<Vec<[f64; N]>>,
}

impl<const N: usize> Recurrence<N> {
    pub fn new(starts: Vec<[f64; N]>) -> Self {
        Recurrence {
            misses: starts
                .iter()
                .map(|start| start.map(|value| -value))
                .collect(),
            coefficients: Vec::new(),
        }
    }

    /// Finds the next coefficient, given that of the forcing.
    pub fn extend(
        &mut self,
        resolvent: &Resolvent,
        pace: f64,
        mut x: Vec<[f64; N]>,
        budget: &mut Budget,
    ) -> Option<()> {
        for (entries, misses) in x.iter_mut().zip(&self.misses) {
            *entries = std::array::from_fn(|lane| entries[lane] - pace * misses[lane]);
        }
        resolvent.solve(&mut x, budget)?;
        for (misses, entries) in self.misses.iter_mut().zip(&x) {
            *misses = std::array::from_fn(|lane| misses[lane] + entries[lane]);
        }
        self.coefficients.push(x);
        Some(())
    }

    /// One lane's functions, with so many coefficients.
    pub fn trajectories(&self, lane: usize, count: usize) -> Trajectories {
        let mut term = Trajectories::zero(self.misses.len(), count);
        for state in 0..self.misses.len() {
            for (entry, vector) in term
                .of_mut(state)
                .iter_mut()
                .zip(&self.coefficients[..count])
            {
                *entry = vector[state][lane];
            }
        }
        term
    }
}

/// The best number of coefficients so far, for one term.
#[derive(Clone, Copy)]
struct Truncation {
    count: usize,
    effect: f64,
}

/// One coefficient of each forcing.
fn gather(batch: &[Equations], index: usize) -> Vec<[f64; BATCH]> {
    let mut lanes = vec![[0.0; BATCH]; batch[0].forcing.states()];
    for (lane, equations) in batch.iter().enumerate() {
        if index < equations.forcing.coefficients() {
            for (state, entries) in lanes.iter_mut().enumerate() {
                entries[lane] = equations.forcing.of(state)[index];
            }
        }
    }
    lanes
}

fn dot(weights: &[f64], sizes: &[f64]) -> f64 {
    weights
        .iter()
        .zip(sizes)
        .map(|(weight, size)| weight * size)
        .sum()
}

impl Step<'_> {
    /// By how much the value moves with residuals of these sizes, in the equations and at the start.
    pub fn effect(&self, forcing: &[f64], start: &[f64]) -> f64 {
        dot(&self.occupation, forcing) + dot(&self.arrival, start)
    }

    /// The state that the cycles of a long-run average go through.
    pub fn anchor(&self) -> Option<StateId> {
        match &self.matrix {
            Matrix::Average(cycles) => Some(cycles.anchor),
            _ => None,
        }
    }

    /// A term for each of some monomials, of which there are at most [`BATCH`].
    pub fn guess(
        &self,
        batch: &[Equations],
        tolerance: f64,
        budget: &mut Budget,
    ) -> Option<Vec<Trajectories>> {
        if batch.is_empty() {
            return Some(Vec::new());
        }
        let mut x = gather(batch, 0);
        match &self.matrix {
            Matrix::Until(resolvent) => resolvent.solve(&mut x, budget)?,
            Matrix::Average(cycles) => cycles.solve(&mut x, budget)?,
            Matrix::Time(resolvent, pace) => {
                return self.guess_in_time(resolvent, *pace, batch, tolerance, budget);
            }
        }
        let constant = |lane: usize| {
            let mut term = Trajectories::zero(x.len(), 1);
            for (state, entries) in x.iter().enumerate() {
                term.of_mut(state)[0] = entries[lane];
            }
            term
        };
        Some((0..batch.len()).map(constant).collect())
    }

    fn guess_in_time(
        &self,
        resolvent: &Resolvent,
        pace: f64,
        batch: &[Equations],
        tolerance: f64,
        budget: &mut Budget,
    ) -> Option<Vec<Trajectories>> {
        let states = self.occupation.len();
        let mut starts = vec![[0.0; BATCH]; states];
        for (lane, equations) in batch.iter().enumerate() {
            for (entries, &start) in starts.iter_mut().zip(equations.start.iter().flatten()) {
                entries[lane] = start;
            }
        }
        starts[StateId::ZERO.index()] = [0.0; BATCH];
        let tails: Vec<Vec<f64>> = batch
            .iter()
            .map(|equations| self.tails(&equations.forcing))
            .collect();

        let mut recurrence = Recurrence::new(starts);
        let mut best = vec![
            Truncation {
                count: QUAD,
                effect: f64::INFINITY
            };
            batch.len()
        ];
        for count in (QUAD..=MOST_COEFFICIENTS).step_by(QUAD) {
            for index in count - QUAD..count {
                recurrence.extend(resolvent, pace, gather(batch, index), budget)?;
            }
            budget
                .spend((4 * QUAD * batch.len() * states / OPERATIONS_PER_UNIT) as u64)
                .ok()?;

            let missed = self.effect_of_misses(&recurrence.misses, count as f64 * PEAK * pace);
            let mut goes_on = false;
            for (lane, best) in best.iter_mut().enumerate() {
                let effect = missed[lane] + tails[lane].get(count / QUAD).unwrap_or(&0.0);
                if best.effect > tolerance && effect < PROGRESS * best.effect {
                    *best = Truncation { count, effect };
                }
                goes_on |= best.effect > tolerance && count < best.count + PATIENCE * QUAD;
            }
            if !goes_on {
                break;
            }
        }
        let terms = best
            .iter()
            .enumerate()
            .map(|(lane, best)| recurrence.trajectories(lane, best.count));
        Some(terms.collect())
    }

    /// For each quad, the effect of a forcing's coefficients from there on.
    fn tails(&self, forcing: &Trajectories) -> Vec<f64> {
        let mut tails = vec![0.0; forcing.coefficients() / QUAD];
        for (state, time) in self.occupation.iter().enumerate() {
            for (tail, quad) in tails
                .iter_mut()
                .zip(forcing.of(state).as_chunks::<QUAD>().0)
            {
                *tail += PEAK * time * quad.iter().map(|c| c.abs()).sum::<f64>();
            }
        }
        for quad in (1..tails.len()).rev() {
            tails[quad - 1] += tails[quad];
        }
        tails
    }

    /// A miss at the start also leaves a residual in the equations, which is this many times as large.
    fn effect_of_misses(&self, misses: &[[f64; BATCH]], residual: f64) -> [f64; BATCH] {
        let mut effects = [0.0; BATCH];
        for ((misses, time), arrival) in misses.iter().zip(&self.occupation).zip(&self.arrival) {
            let weight = residual * time + arrival;
            effects = std::array::from_fn(|lane| effects[lane] + weight * misses[lane].abs());
        }
        effects
    }
}
