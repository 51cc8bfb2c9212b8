//! Cuts the time of each stage into steps, and finds how much a residual in each state and step matters.
//!
//! Steps double in length. By the time that a step is long, the fast motions that it could not follow have died down.

use std::sync::Arc;

use monoprob_algebra::{Budget, Enclosure};
use monoprob_model::{Edge, StateId};

use super::resolvent::{Cycles, Layout, Resolvent};
use super::step::{Matrix, Recurrence, Step};
use crate::chain::{Chain, Kind, Stage, TICKS, Weight, pace};
use crate::series::SPAN;

/// The first step sees about so many transitions of the fastest state.
const FIRST_TRANSITIONS: f64 = 4.0;
/// A step is halved unless the values at the centre get this precision with this many coefficients.
const PRECISION: f64 = 1e-8;
const COEFFICIENTS: usize = 36;
const MOST_STEPS: usize = 400;
/// The anchor is the state that is visited most within about so many transitions of the fastest state.
const LONG_RUN: f64 = 1e12;

/// One stage at the centre of the box.
struct Centre<'a> {
    layout: Layout<'a>,
    /// For each edge, and for each state.
    weights: Vec<f64>,
    rewards: Vec<f64>,
    largest_exit_rate: f64,
}

/// For each stage, its steps in the order in which they are solved, which is against the time.
pub(crate) fn plan<'a>(
    chain: &Chain,
    layouts: &[Layout<'a>],
    weights: &[Weight],
    budget: &mut Budget,
) -> Option<Vec<Vec<Step<'a>>>> {
    let mut values: Vec<f64> = chain
        .values
        .iter()
        .map(|id| weights[id.index()].at_centre())
        .collect();
    let mut stages = Vec::new();
    for (stage, &layout) in chain.stages.iter().zip(layouts).rev() {
        if !stage.next.is_empty() {
            values = stage
                .next
                .iter()
                .map(|state| values[state.index()])
                .collect();
        }
        let centre = Centre::new(stage, layout, weights);
        stages.push(match stage.kind {
            Kind::Until => vec![centre.until(&mut values, budget)?],
            Kind::Average => vec![centre.average(chain.initial, budget)?],
            Kind::Time(time) => centre.steps(time, &mut values, budget)?,
        });
    }
    stages.reverse();

    let mut distribution = vec![0.0; chain.stages[0].graph.state_count()];
    distribution[chain.initial.index()] = 1.0;
    for (index, steps) in stages.iter_mut().enumerate() {
        if index > 0 {
            let mut handed_on = vec![0.0; chain.stages[index].graph.state_count()];
            for (state, share) in chain.stages[index - 1].next.iter().zip(distribution) {
                handed_on[state.index()] += share;
            }
            distribution = handed_on;
        }
        for step in steps.iter_mut().rev() {
            step.follow(&mut distribution, budget)?;
        }
    }
    Some(stages)
}

impl<'a> Step<'a> {
    fn new(matrix: Matrix<'a>, ticks: u64) -> Self {
        Step {
            matrix,
            ticks,
            occupation: Vec::new(),
            arrival: Vec::new(),
        }
    }

    /// Takes a distribution through the step. Implicit Euler steps spread it a little more than the chain does.
    fn follow(&mut self, distribution: &mut Vec<f64>, budget: &mut Budget) -> Option<()> {
        match &self.matrix {
            Matrix::Until(resolvent) => {
                self.occupation = resolvent.occupation(distribution.clone(), budget)?;
            }
            Matrix::Average(cycles) => self.occupation = cycles.occupation(budget)?,
            Matrix::Time(resolvent, pace) => {
                self.occupation = vec![0.0; distribution.len()];
                for _ in 0..SPAN as usize {
                    let times = resolvent.occupation(distribution.clone(), budget)?;
                    for (sum, time) in self.occupation.iter_mut().zip(&times) {
                        *sum += time;
                    }
                    *distribution = times.iter().map(|time| pace * time).collect();
                }
                self.arrival = distribution.clone();
            }
        }
        Some(())
    }
}

impl<'a> Centre<'a> {
    fn new(stage: &Stage, layout: Layout<'a>, weights: &[Weight]) -> Self {
        let graph = layout.graph;
        let weight = |edge: &Edge| weights[edge.weight.index()].at_centre();
        let exit_rate = |state| graph.edges(state).iter().map(weight).sum();
        let reward = |state| weights[stage.reward(state).index()].at_centre();
        Centre {
            layout,
            weights: graph.all_edges().iter().map(weight).collect(),
            rewards: graph.states().map(reward).collect(),
            largest_exit_rate: graph.states().map(exit_rate).fold(0.0, f64::max),
        }
    }

    fn until(&self, values: &mut Vec<f64>, budget: &mut Budget) -> Option<Step<'a>> {
        let resolvent = Resolvent::new(self.layout, &self.weights, 0.0, None, budget)?;
        let mut rewards = self.rewards.clone();
        rewards[StateId::ONE.index()] = 1.0;
        *values = resolvent.solve_one(rewards, budget)?;
        Some(Step::new(Matrix::Until(resolvent), TICKS))
    }

    fn average(&self, initial: StateId, budget: &mut Budget) -> Option<Step<'a>> {
        let graph = self.layout.graph;
        let leak = self.largest_exit_rate / LONG_RUN;
        let mut start = vec![0.0; graph.state_count()];
        start[initial.index()] = 1.0;
        let times = Resolvent::new(self.layout, &self.weights, leak, None, budget)?
            .occupation(start, budget)?;
        let anchor = graph
            .states()
            .skip(2)
            .max_by(|a, b| times[a.index()].total_cmp(&times[b.index()]))?;
        let cycles = Cycles::new(self.layout, &self.weights, anchor, budget)?;
        Some(Step::new(Matrix::Average(cycles), TICKS))
    }

    /// Takes the values through the stage's time.
    fn steps(
        &self,
        time: Enclosure,
        values: &mut Vec<f64>,
        budget: &mut Budget,
    ) -> Option<Vec<Step<'a>>> {
        let mut ticks = TICKS;
        let mut transitions = self.largest_exit_rate * time.mid();
        while transitions > FIRST_TRANSITIONS && ticks > 1 {
            ticks /= 2;
            transitions /= 2.0;
        }

        let mut steps: Vec<Step> = Vec::new();
        let mut done = 0;
        while done < TICKS {
            if ticks == 0 || steps.len() == MOST_STEPS {
                return None;
            }
            let pace = pace(time, ticks);
            let resolvent = match steps.iter().rfind(|step| step.ticks == ticks) {
                Some(Step {
                    matrix: Matrix::Time(resolvent, _),
                    ..
                }) => resolvent.clone(),
                _ => Arc::new(Resolvent::new(
                    self.layout,
                    &self.weights,
                    pace,
                    None,
                    budget,
                )?),
            };
            if self.advance(&resolvent, pace, values, budget)? {
                steps.push(Step::new(Matrix::Time(resolvent, pace), ticks));
                done += ticks;
                ticks = (2 * ticks).min(done).min(TICKS - done);
            } else {
                ticks /= 2;
            }
        }
        Some(steps)
    }

    /// Takes the values through one step, if that is short enough.
    fn advance(
        &self,
        resolvent: &Resolvent,
        pace: f64,
        values: &mut Vec<f64>,
        budget: &mut Budget,
    ) -> Option<bool> {
        let column = |vector: &[f64]| vector.as_chunks::<1>().0.to_vec();
        let largest =
            |vector: &[[f64; 1]]| vector.iter().fold(0.0, |largest, [x]| x.abs().max(largest));
        values[StateId::ZERO.index()] = 0.0;
        let mut recurrence = Recurrence::new(column(values));
        recurrence.extend(resolvent, pace, column(&self.rewards), budget)?;
        let size = largest(&recurrence.coefficients[0]);
        for count in 2..=COEFFICIENTS {
            recurrence.extend(resolvent, pace, vec![[0.0]; values.len()], budget)?;
            if largest(&recurrence.misses) <= PRECISION * size {
                *values = recurrence.trajectories(0, count).at_end();
                return Some(true);
            }
        }
        Some(false)
    }
}
