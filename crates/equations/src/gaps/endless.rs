//! Bounds in a stage without a time.
//!
//! A vector whose drift is negative in every followed node, under all rates, lies above the solution if it does so in the
//! other nodes: where it were furthest below, its drift could not be negative.

use monoprob_algebra::Budget;
use monoprob_model::{Control, StateId};

use super::pairs::{PairChain, Rewards, largest_drift};
use super::stage::{Bounds, CoupledStage};
use crate::guess::gaps::WorstRates;

const OF_EVENTS: Rewards = Rewards {
    of_events: true,
    extra: None,
};

/// A chain, and what guesses its bounds.
struct Solver<'a> {
    chain: &'a PairChain,
    guess: WorstRates<'a>,
}

/// A bound on what is earned until the anchor or a node without a row. `ends` has bounds for those, and a guess for the others.
fn until(
    solver: &Solver,
    rewards: Rewards,
    ends: Vec<f64>,
    anchor: Option<StateId>,
    budget: &mut Budget,
) -> Option<Vec<f64>> {
    let guess = solver.guess.until(rewards, &ends, anchor, budget)?;
    let is_inner = |node: &(usize, _)| anchor.is_none_or(|anchor| anchor.index() != node.0);
    let mut bound = ends;
    for (node, _) in solver.chain.followed().filter(is_inner) {
        bound[node] = guess[node];
    }
    let mut inner = solver.chain.followed().filter(is_inner);
    let holds = inner.all(|(node, row)| largest_drift(node, row, &bound, rewards) < 0.0);
    holds.then_some(bound)
}

/// A bound on every long-run average of a chain of single states. No vector's drift adds to an average.
fn average(solver: &Solver, rewards: Rewards, anchor: StateId, budget: &mut Budget) -> Option<f64> {
    let bias = solver.guess.bias(rewards, anchor, budget)?;
    let mut largest = f64::NEG_INFINITY;
    for (node, row) in solver.chain.followed() {
        let drift = largest_drift(node, row, &bias, rewards);
        if drift.is_nan() {
            return None;
        }
        largest = largest.max(drift);
    }
    Some(largest)
}

impl CoupledStage<'_> {
    /// The bounds of a stage that ends in the sinks, or with an anchor those of a long-run average.
    ///
    /// The values of an average are its biases, which are 0 in the anchor. Their bounds also show that the anchor is reached.
    pub fn endless(
        &self,
        anchor: Option<StateId>,
        control: &Control,
        budget: &mut Budget,
    ) -> Option<Bounds> {
        let states = self.stage.graph.state_count();
        let mut solver = |chain| {
            let guess = WorstRates::new(chain, control, budget)?;
            Some(Solver { chain, guess })
        };
        let [above, below, gaps]: [&PairChain; 3] = [&self.above, &self.below, &self.gaps];
        let [above, below, gaps] = [solver(above)?, solver(below)?, solver(gaps)?];

        let mut values = |own: &Solver, other: &Solver, at_one: f64| {
            let mut ends = vec![0.0; states];
            let Some(anchor) = anchor else {
                ends[StateId::ONE.index()] = at_one;
                return until(own, OF_EVENTS, ends, None, budget);
            };
            // A bias earns the reward less the average, and the other chain's average is minus that.
            let extra = vec![average(other, OF_EVENTS, anchor, budget)?; states];
            let rewards = Rewards {
                extra: Some(&extra),
                ..OF_EVENTS
            };
            until(own, rewards, ends, Some(anchor), budget)
        };
        let mut bounds = Bounds {
            above: values(&above, &below, 1.0)?,
            below: values(&below, &above, -1.0)?,
            gaps: Vec::new(),
            slopes: Vec::new(),
        };

        let apart: Vec<f64> = self
            .gaps
            .pairs()
            .iter()
            .map(|&pair| Self::apart(&bounds, pair))
            .collect();
        bounds.gaps = until(&gaps, OF_EVENTS, apart.clone(), None, budget)?;
        for (gap, apart) in bounds.gaps.iter_mut().zip(apart) {
            *gap = gap.min(apart);
        }

        let mut pushes = vec![0.0; states];
        for push in &self.pushes {
            push.write(&bounds.gaps, &mut pushes);
            let rewards = Rewards {
                of_events: false,
                extra: Some(&pushes),
            };
            let slopes = match anchor {
                None => until(&above, rewards, vec![0.0; states], None, budget),
                Some(anchor) => {
                    average(&above, rewards, anchor, budget).map(|bound| vec![bound; states])
                }
            };
            bounds
                .slopes
                .push(slopes.unwrap_or_else(|| vec![f64::NAN; states]));
        }
        Some(bounds)
    }
}
