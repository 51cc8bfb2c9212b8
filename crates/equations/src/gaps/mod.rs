//! The signs of a chain's derivatives on a box, from gaps between two copies that are coupled by event.
//!
//! A derivative is the value of the reward `∂r + Σ ∂w·(x(t) − x(s))`. Each difference in it is the value of a chain of
//! pairs, in which both copies take the same event where they can (`pairs`). That chain is solved with the worst rates
//! of the box, and then the derivative is. The copies see the same rates and soon meet, so little is lost. Where they
//! drift apart, a pair is not followed, and its bound comes from those of its two values.
//!
//! The work grows with the number of parameters only in proportion.

mod endless;
mod events;
mod pairs;
mod stage;
mod timed;

use monoprob_algebra::{Budget, Enclosure, FunctionId, ParameterId};
use monoprob_model::StateId;
use monoprob_model::evidence::{Direction, Pair};

pub(crate) use events::{Amount, Events};
pub(crate) use pairs::{Firing, Node, PairChain, Rewards, largest_drift};
use stage::{Bounds, CoupledStage, Lane};

use crate::ChainBox;
use crate::chain::Kind;

/// What gaps show about some directions.
pub struct GapResult {
    /// For each of them, a bound on the derivative times minus its sign. One that is negative proves it.
    pub bounds: Vec<f64>,
    /// Whether a greater number of pairs would change nothing.
    pub is_complete: bool,
}

impl ChainBox<'_> {
    /// Follows at most so many pairs in each stage. The bound for one direction does not depend on the others.
    pub fn gaps(
        &self,
        goals: &[(ParameterId, Direction)],
        most_pairs: usize,
        budget: &mut Budget,
    ) -> Option<GapResult> {
        let chain = self.chain();
        let events = Events::new(chain, self.coordinates())?;
        let lane = |&(parameter, direction): &(ParameterId, Direction)| {
            let is_inverted = chain.inverted.contains(&parameter);
            let against = if is_inverted {
                direction
            } else {
                direction.opposite()
            };
            Lane {
                parameter,
                factor: Enclosure::point(against.sign()),
            }
        };
        let lanes: Vec<Lane> = goals.iter().map(lane).collect();

        let mut later: Option<(CoupledStage, Bounds)> = None;
        let mut is_complete = true;
        for stage in chain.stages.iter().rev() {
            let coupled = CoupledStage::new(stage, &events, &lanes, most_pairs, budget)?;
            is_complete &= coupled.gaps.followed().count() < most_pairs;
            let bounds = match stage.kind {
                Kind::Until => coupled.endless(None, self.control(), budget)?,
                Kind::Average => coupled.endless(Some(self.anchor()?), self.control(), budget)?,
                Kind::Time(time) => {
                    let ends = match &later {
                        Some((later, bounds)) => coupled.handed_back(later, bounds),
                        None => coupled.final_bounds(&chain.values, &events, &lanes),
                    };
                    coupled.after(time, ends, &events, budget)?
                }
            };
            later = Some((coupled, bounds));
        }

        let (_, bounds) = later?;
        Some(GapResult {
            bounds: bounds
                .slopes
                .iter()
                .map(|slopes| slopes[chain.initial.index()])
                .collect(),
            is_complete,
        })
    }
}

impl CoupledStage<'_> {
    /// The bounds that the last stage ends with, from the functions that are its final values.
    fn final_bounds(&self, values: &[FunctionId], events: &Events, lanes: &[Lane]) -> Bounds {
        let range = |state: StateId| events.range(values[state.index()]);
        let gap = |&Pair(a, b): &Pair| match values[a.index()] == values[b.index()] {
            true => 0.0,
            false => (range(a) - range(b)).hi(),
        };
        let slopes = |lane: &Lane| {
            let slope = |&value| (lane.factor * events.slope(value, lane.parameter)).hi();
            values.iter().map(slope).collect()
        };
        let states = self.stage.graph.states();
        Bounds {
            above: states.clone().map(|state| range(state).hi()).collect(),
            below: states.map(|state| -range(state).lo()).collect(),
            gaps: self.gaps.pairs().iter().map(gap).collect(),
            slopes: lanes.iter().map(slopes).collect(),
        }
    }

    /// Each state ends with the bounds of the one that it goes on in.
    fn handed_back(&self, later: &CoupledStage, bounds: &Bounds) -> Bounds {
        let next = &self.stage.next;
        let select = |all: &Vec<f64>| next.iter().map(|state| all[state.index()]).collect();
        let gap = |&Pair(a, b): &Pair| later.gap(bounds, Pair(next[a.index()], next[b.index()]));
        Bounds {
            above: select(&bounds.above),
            below: select(&bounds.below),
            gaps: self.gaps.pairs().iter().map(gap).collect(),
            slopes: bounds.slopes.iter().map(select).collect(),
        }
    }
}
