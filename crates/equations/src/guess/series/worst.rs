//! Looks for the weights of a box that make a reward's value greatest, by policy iteration.

use monoprob_algebra::Budget;
use monoprob_model::StateId;

use super::resolvent::{Cycles, Layout, Resolvent};
use crate::series::Generator;

const MOST_ROUNDS: usize = 40;
/// A bound is sought for rewards that are so many times as large, which leaves room for a policy that is nearly best...
const HEADROOM: f64 = 1.25;
/// ...and larger by this share of the rate at which a state hands on its value, which leaves room for rounding.
const ROUNDING_ROOM: f64 = 1e-14;
/// A weight is at least this share of the upper end of its range, so that no state is cut off.
const LEAST_SHARE: f64 = 1e-9;

pub(crate) struct WorstCase<'a> {
    layout: Layout<'a>,
    generator: &'a Generator<'a>,
}

impl<'a> WorstCase<'a> {
    pub fn new(layout: Layout<'a>, generator: &'a Generator) -> Self {
        WorstCase { layout, generator }
    }

    /// For each edge, its largest weight if it leads to a greater value, and otherwise its least.
    fn weights(&self, values: &[f64]) -> Vec<f64> {
        let graph = self.layout.graph;
        let mut weights = Vec::with_capacity(graph.edge_count());
        for state in graph.states() {
            for edge in graph.edges(state) {
                let range = self.generator.weight(edge.weight).range;
                weights.push(match values[edge.to.index()] > values[state.index()] {
                    true => range.hi(),
                    false => range.lo().max(LEAST_SHARE * range.hi()),
                });
            }
        }
        weights
    }

    fn largest_drift(
        &self,
        rewards: &[f64],
        values: &[f64],
        except: Option<StateId>,
    ) -> Option<f64> {
        if !values.iter().all(|value| value.is_finite()) {
            return None;
        }
        let states = self
            .generator
            .stage
            .inner_states()
            .filter(|&state| Some(state) != except);
        let drifts = states.map(|state| self.generator.largest_drift(state, rewards, values));
        drifts.reduce(f64::max)
    }

    /// Values that have no positive drift, except in the anchor.
    pub fn until(
        &self,
        rewards: &[f64],
        anchor: Option<StateId>,
        budget: &mut Budget,
    ) -> Option<Vec<f64>> {
        let graph = self.layout.graph;
        let mut rounding = vec![0.0; rewards.len()];
        let mut values = rewards.to_vec();
        for _ in 0..MOST_ROUNDS {
            let resolvent =
                Resolvent::new(self.layout, &self.weights(&values), 0.0, anchor, budget)?;
            let raised = rewards
                .iter()
                .zip(&rounding)
                .map(|(reward, room)| HEADROOM * reward + room);
            values = resolvent.solve_one(raised.collect(), budget)?;
            if self.largest_drift(rewards, &values, anchor)? <= 0.0 {
                return Some(values);
            }

            for state in graph.states() {
                let rates = graph
                    .edges(state)
                    .iter()
                    .map(|edge| self.generator.weight(edge.weight).range.hi());
                rounding[state.index()] =
                    ROUNDING_ROOM * rates.sum::<f64>() * values[state.index()];
            }
        }
        None
    }

    /// Values whose largest drift is near the greatest long-run average.
    pub fn bias(&self, rewards: &[f64], anchor: StateId, budget: &mut Budget) -> Option<Vec<f64>> {
        let mut values = rewards.to_vec();
        for _ in 0..MOST_ROUNDS {
            let cycles = Cycles::new(self.layout, &self.weights(&values), anchor, budget)?;
            values = rewards.to_vec();
            cycles.solve::<1>(values.as_chunks_mut().0, budget)?;
            let average = std::mem::take(&mut values[StateId::ZERO.index()]);
            if self.largest_drift(rewards, &values, None)? <= HEADROOM * average {
                break;
            }
        }
        Some(values)
    }
}
