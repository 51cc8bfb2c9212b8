//! Carries the bounds on errors through time, by uniformisation with the worst weights in each step.
//!
//! A *lane* is the error of the value, which comes first, or that of one derivative. The value's feeds the others, and
//! all coefficients of a step are positive. So the worst weights bound what the true ones give, step by step.

use monoprob_algebra::{Ball, Budget, Enclosure, Number};
use monoprob_model::Edge;

use super::errors::{Errors, Moving};
use super::generator::Generator;
use super::laguerre::QUAD;
use super::terms::{OPERATIONS_PER_UNIT, Residual};
use crate::chain::Variable;
use crate::horizon::{Growth, Mixture};

/// Covers the rounding of a sum of sizes.
const MARGIN: f64 = 1.001;
/// The rate of uniformisation over the largest exit rate. Each step so keeps a share of every state's own value...
const LEEWAY: f64 = 1.1;
/// ...and its summands are at most so many times its result.
const CANCELLATION: f64 = 40.0;
/// Poisson weights below this share of the greatest are only bounded.
const POISSON_CUT: f64 = 1e-24;

/// Four lanes for each state.
type Group = Vec<[f64; QUAD]>;

/// An edge, with the ends of its weight's range.
struct Transition {
    to: usize,
    low: f64,
    high: f64,
}

pub(crate) struct Carrier {
    /// One over the rate of uniformisation.
    scale: f64,
    rows: Vec<Vec<Transition>>,
    /// For each lane: its variable, and the edges that depend on that.
    variables: Vec<Option<Variable>>,
    moving: Vec<Vec<Moving>>,
    /// A factor that covers the rounding of one step.
    margin: f64,
}

impl Carrier {
    pub fn new(generator: &Generator, variables: &[Variable]) -> Option<Self> {
        let graph = &generator.stage.graph;
        // No rate is negative at a point of the region.
        let transition = |edge: &Edge| Transition {
            to: edge.to.index(),
            low: generator.weight(edge.weight).range.lo().max(0.0),
            high: generator.weight(edge.weight).range.magnitude(),
        };
        let row = |state| graph.edges(state).iter().map(transition).collect();
        let rows: Vec<Vec<Transition>> = graph.states().map(row).collect();
        let exit_rates = rows
            .iter()
            .map(|row| row.iter().map(|edge| edge.high).sum());
        let scale = 1.0 / (LEEWAY * exit_rates.fold(0.0, f64::max));
        let widest = rows.iter().map(Vec::len).max()?;

        let variables: Vec<_> = [None]
            .into_iter()
            .chain(variables.iter().copied().map(Some))
            .collect();
        let moving =
            |along: &Option<Variable>| along.map_or(Vec::new(), |z| generator.moving_edges(z));
        scale.is_normal().then(|| Carrier {
            scale,
            rows,
            moving: variables.iter().map(moving).collect(),
            variables,
            margin: 1.0 + CANCELLATION * (2 * widest + 8) as f64 * f64::EPSILON,
        })
    }

    /// About the work of carrying errors through a time.
    pub fn work(&self, time: Enclosure) -> f64 {
        time.hi() / self.scale * self.step_work() as f64
    }

    fn step_work(&self) -> u64 {
        let entries: usize = self.rows.iter().map(|row| row.len() + 2).sum();
        let lanes = self.variables.len().next_multiple_of(QUAD);
        (entries * lanes / OPERATIONS_PER_UNIT) as u64 + 1
    }

    fn groups(&self, entry: impl Fn(usize, usize) -> f64) -> Vec<Group> {
        let mut groups =
            vec![vec![[0.0; QUAD]; self.rows.len()]; self.variables.len().div_ceil(QUAD)];
        for lane in 0..self.variables.len() {
            for (state, entries) in groups[lane / QUAD].iter_mut().enumerate() {
                entries[lane % QUAD] = entry(lane, state);
            }
        }
        groups
    }

    /// The errors at the end of a step, whose length lies in a range, from those at its start.
    pub fn carry(
        &self,
        mut errors: Errors,
        residual: &Residual,
        length: Enclosure,
        budget: &mut Budget,
    ) -> Option<Errors> {
        let mean = length.div(&Enclosure::point(self.scale))?;
        let mixture = Mixture::poisson(Ball::from(mean.mid()).widened(mean.width()), POISSON_CUT)?;
        errors.add(&residual.before);
        let mut now = self.groups(|lane, state| match lane {
            0 => errors.value[state],
            _ => errors.slopes[lane - 1].1[state],
        });
        let rewards = self.groups(|lane, state| residual.during.get(self.variables[lane], state));

        let left_out = self.left_out(&now, &rewards, &mixture);
        let mut sums = self.groups(|lane, _| left_out[lane]);
        let mut next = rewards.clone();
        let step_work = self.step_work();
        for step in 0..=mixture.last() {
            if let Some(weight) = mixture.weight(step) {
                let weight = MARGIN * weight.magnitude();
                for (sums, errors) in sums.iter_mut().zip(&now) {
                    for (sum, error) in sums
                        .as_flattened_mut()
                        .iter_mut()
                        .zip(errors.as_flattened())
                    {
                        *sum += weight * error;
                    }
                }
            }
            budget.spend(step_work).ok()?;
            next.clone_from(&rewards);
            self.advance(&now, &mut next);
            std::mem::swap(&mut now, &mut next);
        }

        errors.value = lane_of(&sums, 0).collect();
        for (lane, (_, slopes)) in (1..).zip(&mut errors.slopes) {
            *slopes = lane_of(&sums, lane).collect();
        }
        errors.add(&residual.after);
        Some(errors)
    }

    /// For each lane, a bound on what the steps without a Poisson weight add.
    fn left_out(&self, start: &[Group], rewards: &[Group], mixture: &Mixture) -> Vec<f64> {
        let bound = |groups, lane| MARGIN * lane_of(groups, lane).sum::<f64>();
        let of_lane = |lane: usize| {
            let moved: f64 = self.moving[lane].iter().map(|edge| edge.slope).sum();
            let [_, tail] = mixture.left_out(Growth {
                start: [0, lane].map(|lane| bound(start, lane)),
                reward: [0, lane].map(|lane| bound(rewards, lane) * self.scale),
                row_slope: 2.0 * MARGIN * moved * self.scale,
            });
            tail
        };
        (0..self.variables.len()).map(of_lane).collect()
    }

    /// One step with the worst weights. The result takes the place of the rewards.
    fn advance(&self, now: &[Group], rewards: &mut [Group]) {
        for (lane, moving) in self.moving.iter().enumerate() {
            let rewards = &mut rewards[lane / QUAD];
            for edge in moving {
                rewards[edge.from][lane % QUAD] +=
                    edge.slope * (now[0][edge.from][0] + now[0][edge.to][0]);
            }
        }
        for (errors, results) in now.iter().zip(rewards) {
            for ((row, here), result) in self.rows.iter().zip(errors).zip(results) {
                let mut drift = *result;
                for edge in row {
                    let there = &errors[edge.to];
                    for lane in 0..QUAD {
                        let gain = there[lane] - here[lane];
                        let [slow, fast] = [edge.low * gain, edge.high * gain];
                        // What is not a number must stay so, which `max` would not let it.
                        drift[lane] += if slow > fast { slow } else { fast };
                    }
                }
                for lane in 0..QUAD {
                    result[lane] = self.margin * (here[lane] + self.scale * drift[lane]);
                }
            }
        }
    }
}

fn lane_of(groups: &[Group], lane: usize) -> impl Iterator<Item = f64> {
    groups[lane / QUAD]
        .iter()
        .map(move |entries| entries[lane % QUAD])
}
