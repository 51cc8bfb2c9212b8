//! The three chains of one stage, each of which needs the bounds of the one before: values, gaps and derivatives.

use monoprob_algebra::{Budget, Enclosure, Number, ParameterId};
use monoprob_model::StateId;
use monoprob_model::evidence::Pair;

use super::events::Events;
use super::pairs::PairChain;
use crate::chain::Stage;
use crate::guess::gaps::explore;

/// A parameter, and the factor that makes its derivative one that should not be positive.
#[derive(Clone, Copy)]
pub(super) struct Lane {
    pub parameter: ParameterId,
    pub factor: Enclosure,
}

/// Upper bounds. Those that are not numbers prove nothing.
#[derive(Clone)]
pub(super) struct Bounds {
    /// On the value of each state, and on its negative. Each is by the nodes of its chain.
    pub above: Vec<f64>,
    pub below: Vec<f64>,
    /// On the difference of each pair.
    pub gaps: Vec<f64>,
    /// On each lane's derivative, by the nodes of the chain of `above`.
    pub slopes: Vec<Vec<f64>>,
}

/// What the derivatives of one row add to a lane, in terms of gaps.
#[derive(Default)]
pub(super) struct Push {
    /// Each with its state.
    pub rewards: Vec<(usize, f64)>,
    pub edges: Vec<MovingEdge>,
}

pub(super) struct MovingEdge {
    pub from: usize,
    pub slope: Enclosure,
    /// The gap of its target over its source, and the reverse one.
    up: usize,
    down: usize,
}

pub(super) struct CoupledStage<'a> {
    pub stage: &'a Stage,
    /// Each state paired with the sink 0, as the first copy and as the second. A node has the number of its state.
    pub above: PairChain,
    pub below: PairChain,
    pub gaps: PairChain,
    /// For each lane.
    pub pushes: Vec<Push>,
}

impl<'a> CoupledStage<'a> {
    /// At most so many pairs are followed. Which ones does not depend on the lanes.
    pub fn new(
        stage: &'a Stage,
        events: &Events,
        lanes: &[Lane],
        most_pairs: usize,
        budget: &mut Budget,
    ) -> Option<Self> {
        let alone = |pair: fn(StateId) -> Pair| {
            let mut chain = PairChain::new();
            for state in stage.graph.states() {
                assert_eq!(chain.node(pair(state)), state.0);
            }
            for state in stage.inner_states() {
                chain.follow(state.0, stage, events, |_, _| 0.0);
            }
            chain
        };
        let mut gaps = PairChain::new();
        for state in stage.inner_states() {
            for edge in stage.graph.edges(state) {
                gaps.node(Pair(edge.to, state));
                gaps.node(Pair(state, edge.to));
            }
        }
        explore(&mut gaps, stage, events, most_pairs, budget)?;

        let push = |lane: &Lane| Push::new(stage, events, &gaps, *lane);
        Some(CoupledStage {
            stage,
            above: alone(|state| Pair(state, StateId::ZERO)),
            below: alone(|state| Pair(StateId::ZERO, state)),
            pushes: lanes.iter().map(push).collect::<Option<_>>()?,
            gaps,
        })
    }

    /// The bound on a difference that needs no coupling.
    pub fn apart(bounds: &Bounds, Pair(a, b): Pair) -> f64 {
        match a == b {
            true => 0.0,
            false => (bounds.above[a.index()] + bounds.below[b.index()]).next_up(),
        }
    }

    /// The best bound on any difference.
    pub fn gap(&self, bounds: &Bounds, pair: Pair) -> f64 {
        let apart = Self::apart(bounds, pair);
        self.gaps
            .find(pair)
            .map_or(apart, |node| bounds.gaps[node as usize].min(apart))
    }
}

impl Push {
    fn new(stage: &Stage, events: &Events, gaps: &PairChain, lane: Lane) -> Option<Push> {
        let slope = |function| lane.factor * events.slope(function, lane.parameter);
        let mut push = Push::default();
        for state in stage.inner_states() {
            let of_reward = slope(stage.reward(state));
            if of_reward != Enclosure::zero() {
                push.rewards.push((state.index(), of_reward.hi()));
            }
            for edge in stage.graph.edges(state) {
                if slope(edge.weight) != Enclosure::zero() {
                    push.edges.push(MovingEdge {
                        from: state.index(),
                        slope: slope(edge.weight),
                        up: gaps.find(Pair(edge.to, state))? as usize,
                        down: gaps.find(Pair(state, edge.to))? as usize,
                    });
                }
            }
        }
        Some(push)
    }

    /// Sets each state's entry to a bound on `∂r + Σ ∂w·(x(t) − x(s))`.
    pub fn write(&self, gaps: &[f64], pushes: &mut [f64]) {
        pushes.fill(0.0);
        for &(state, reward) in &self.rewards {
            pushes[state] = reward;
        }
        for edge in &self.edges {
            let [low, high] = [-gaps[edge.down], gaps[edge.up]];
            // The two cross only where the box holds no point of the region.
            let term = match low <= high {
                true => (edge.slope * Enclosure::new(low, high)).hi(),
                false => f64::NAN,
            };
            pushes[edge.from] = (pushes[edge.from] + term).next_up();
        }
    }
}
