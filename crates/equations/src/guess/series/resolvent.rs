//! Solves `f + Σ w·(x(t) − x(s)) = leak·x(s)` in floats, for one set of weights and any number of `f`.

use std::sync::atomic::AtomicBool;

use monoprob_algebra::Budget;
use monoprob_model::{Graph, StateId};

use crate::linear::{Factors, Meter, Program, Rows};
use crate::series::OPERATIONS_PER_UNIT;

/// An iteration is reckoned with so many sweeps.
const SWEEPS: usize = 60;
/// A multiplication of an elimination costs so many operations of a vector instruction.
const SCALAR_OPERATIONS: usize = 4;

/// Each row divided by its sum. The leak is an edge to the sink 0.
struct Shares {
    starts: Vec<usize>,
    edges: Vec<(StateId, f64)>,
}

impl Rows<f64> for Shares {
    #[inline(always)]
    fn row<'a>(&'a self, state: StateId) -> impl Iterator<Item = (StateId, &'a f64)>
    where
        f64: 'a,
    {
        let edges = &self.edges[self.starts[state.index()]..self.starts[state.index() + 1]];
        edges.iter().map(|(to, share)| (*to, share))
    }
}

/// The chain of a stage, with the order in which it is eliminated.
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    pub graph: &'a Graph,
    pub program: &'a Program,
    pub stop: &'a AtomicBool,
}

impl Layout<'_> {
    /// About the multiplications of one solve, once the matrix is factored.
    pub fn solve_work(&self) -> usize {
        let passes = if self.program.iterates() {
            SWEEPS * SCALAR_OPERATIONS
        } else {
            1
        };
        let Layout { graph, program, .. } = self;
        program.entries() + passes * graph.edge_count() + 5 * graph.state_count()
    }
}

pub(crate) struct Resolvent<'a> {
    layout: Layout<'a>,
    shares: Shares,
    /// For each state, one over the sum of its row. It is 0 for an anchor.
    stays: Vec<f64>,
    factors: Factors<'a, f64>,
}

impl<'a> Resolvent<'a> {
    /// `weights` has one for each edge. The `anchor` gets the value 0. Without a leak, a sink's value is its `f`.
    pub fn new(
        layout: Layout<'a>,
        weights: &[f64],
        leak: f64,
        anchor: Option<StateId>,
        budget: &mut Budget,
    ) -> Option<Self> {
        let operations = layout.program.multiplications as usize + 4 * weights.len();
        budget
            .spend((SCALAR_OPERATIONS * operations / OPERATIONS_PER_UNIT) as u64)
            .ok()?;

        let mut shares = Shares {
            starts: vec![0],
            edges: Vec::new(),
        };
        let mut stays = Vec::new();
        let mut later = weights;
        for state in layout.graph.states() {
            let edges = layout.graph.edges(state);
            let own = later.split_off(..edges.len())?;
            let sum = leak + own.iter().sum::<f64>();
            if anchor == Some(state) {
                shares.edges.push((StateId::ZERO, 1.0));
                stays.push(0.0);
            } else if sum > 0.0 {
                shares
                    .edges
                    .extend(edges.iter().zip(own).map(|(edge, w)| (edge.to, w / sum)));
                shares.edges.push((StateId::ZERO, leak / sum));
                stays.push(1.0 / sum);
            } else if state.is_sink() {
                stays.push(1.0);
            } else {
                return None;
            }
            shares.starts.push(shares.edges.len());
        }

        let mut factors = Factors::new(layout.program);
        factors.factor(&shares, &mut Meter::iterating(layout.stop))?;
        Some(Resolvent {
            layout,
            shares,
            stays,
            factors,
        })
    }

    fn pay(&self, operations_per_entry: usize, budget: &mut Budget) -> Option<()> {
        let entries = self.layout.solve_work();
        budget
            .spend((operations_per_entry * entries / OPERATIONS_PER_UNIT) as u64 + 1)
            .ok()
    }

    /// Replaces each lane's `f` by its `x`. The sink 0 must have none.
    pub fn solve<const N: usize>(&self, x: &mut [[f64; N]], budget: &mut Budget) -> Option<()> {
        self.pay(N.max(SCALAR_OPERATIONS), budget)?;
        for (entries, stay) in x.iter_mut().zip(&self.stays) {
            *entries = entries.map(|entry| entry * stay);
        }
        let meter = &mut Meter::iterating(self.layout.stop);
        self.factors.solve_batch(&self.shares, x, meter)
    }

    pub fn solve_one(&self, mut x: Vec<f64>, budget: &mut Budget) -> Option<Vec<f64>> {
        x[StateId::ZERO.index()] = 0.0;
        self.solve::<1>(x.as_chunks_mut().0, budget)?;
        Some(x)
    }

    /// The time that is spent in each state, from a distribution.
    pub fn occupation(&self, mut flow: Vec<f64>, budget: &mut Budget) -> Option<Vec<f64>> {
        self.pay(SCALAR_OPERATIONS, budget)?;
        let meter = &mut Meter::iterating(self.layout.stop);
        self.factors
            .solve_transposed(&self.shares, &mut flow, meter)?;
        flow[StateId::ZERO.index()] = 0.0;
        Some(
            flow.iter()
                .zip(&self.stays)
                .map(|(visits, stay)| visits * stay)
                .collect(),
        )
    }
}

/// Solves `f + Σ w·(h(t) − h(s)) = g` for an average `g` and a bias `h`, by cycles through an anchor.
pub(crate) struct Cycles<'a> {
    resolvent: Resolvent<'a>,
    pub anchor: StateId,
    /// The anchor's edges.
    departures: Vec<(StateId, f64)>,
    /// For each state, the time until the anchor.
    times: Vec<f64>,
}

impl<'a> Cycles<'a> {
    pub fn new(
        layout: Layout<'a>,
        weights: &[f64],
        anchor: StateId,
        budget: &mut Budget,
    ) -> Option<Self> {
        let resolvent = Resolvent::new(layout, weights, 0.0, Some(anchor), budget)?;
        let earlier = layout.graph.states().take(anchor.index());
        let first: usize = earlier.map(|state| layout.graph.edges(state).len()).sum();
        let targets = layout.graph.edges(anchor).iter().map(|edge| edge.to);
        Some(Cycles {
            times: resolvent.solve_one(vec![1.0; layout.graph.state_count()], budget)?,
            resolvent,
            anchor,
            departures: targets.zip(weights[first..].iter().copied()).collect(),
        })
    }

    /// The length of a cycle, over the time that it spends in the anchor.
    fn length(&self) -> f64 {
        let away = self
            .departures
            .iter()
            .map(|(to, w)| w * self.times[to.index()]);
        1.0 + away.sum::<f64>()
    }

    /// Replaces each lane's `f` by its bias, with the average in the place of the sink 0.
    pub fn solve<const N: usize>(&self, x: &mut [[f64; N]], budget: &mut Budget) -> Option<()> {
        let at_anchor = x[self.anchor.index()];
        x[StateId::ZERO.index()] = [0.0; N];
        self.resolvent.solve(x, budget)?;
        let length = self.length();
        let averages: [f64; N] = std::array::from_fn(|lane| {
            let away = self
                .departures
                .iter()
                .map(|(to, w)| w * x[to.index()][lane]);
            (at_anchor[lane] + away.sum::<f64>()) / length
        });
        for (entries, time) in x.iter_mut().zip(&self.times) {
            *entries = std::array::from_fn(|lane| entries[lane] - averages[lane] * time);
        }
        x[StateId::ZERO.index()] = averages;
        x[StateId::ONE.index()] = [0.0; N];
        Some(())
    }

    /// The share of the time that is spent in each state.
    pub fn occupation(&self, budget: &mut Budget) -> Option<Vec<f64>> {
        let mut flow = vec![0.0; self.times.len()];
        for (to, weight) in &self.departures {
            flow[to.index()] += weight;
        }
        let mut times = self.resolvent.occupation(flow, budget)?;
        times[self.anchor.index()] = 1.0;
        let length = self.length();
        Some(times.iter().map(|time| time / length).collect())
    }
}
