//! The drift of one stage on a box, as a sum over monomials of matrices that are numbers.

use std::collections::BTreeMap;

use monoprob_algebra::FunctionId;

use super::laguerre::{MOST_COEFFICIENTS, Trajectories};
use crate::chain::{Monomial, Stage, Weight};

/// Roundings beyond one for each summand of a row: those of a difference, a product and a step's length.
const OTHER_ROUNDINGS: usize = 8;

/// What one monomial is multiplied by in the weights and rewards.
#[derive(Default)]
pub(crate) struct Piece {
    pub monomial: Monomial,
    edges: Vec<Entry>,
    /// Each with its state.
    rewards: Vec<(usize, f64)>,
}

struct Entry {
    from: u32,
    to: u32,
    weight: f64,
}

impl Piece {
    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    pub fn has_rewards(&self) -> bool {
        !self.rewards.is_empty()
    }

    /// Adds `Σ w(s,t)·(x(t) − x(s))` to the function of each state `s`.
    pub fn add_drift(&self, x: &Trajectories, sums: &mut Trajectories) {
        assert!(x.coefficients() <= sums.coefficients());
        for edge in &self.edges {
            sums.add_difference(x, edge.from as usize, edge.to as usize, edge.weight);
        }
    }

    pub fn add_rewards(&self, sums: &mut Trajectories) {
        for &(state, reward) in &self.rewards {
            sums.of_mut(state)[0] += reward;
        }
    }
}

pub(crate) struct Generator<'a> {
    pub stage: &'a Stage,
    /// For each function of the chain.
    weights: &'a [Weight],
    /// In the order of their monomials. The first is that of the constant.
    pub pieces: Vec<Piece>,
}

impl<'a> Generator<'a> {
    pub fn new(stage: &'a Stage, weights: &'a [Weight]) -> Self {
        let mut pieces: BTreeMap<&Monomial, Piece> = BTreeMap::new();
        let one = Monomial::one();
        pieces.insert(&one, Piece::default());
        for state in stage.inner_states() {
            for edge in stage.graph.edges(state) {
                for (monomial, weight) in &weights[edge.weight.index()].terms {
                    pieces.entry(monomial).or_default().edges.push(Entry {
                        from: state.0,
                        to: edge.to.0,
                        weight: *weight,
                    });
                }
            }
            for (monomial, reward) in &weights[stage.reward(state).index()].terms {
                if *reward != 0.0 {
                    let piece = pieces.entry(monomial).or_default();
                    piece.rewards.push((state.index(), *reward));
                }
            }
        }
        let named = |(monomial, piece): (&Monomial, Piece)| Piece {
            monomial: monomial.clone(),
            ..piece
        };
        Generator {
            stage,
            weights,
            pieces: pieces.into_iter().map(named).collect(),
        }
    }

    pub fn states(&self) -> usize {
        self.stage.graph.state_count()
    }

    #[inline]
    pub fn weight(&self, function: FunctionId) -> &'a Weight {
        &self.weights[function.index()]
    }

    /// For each state, a bound on what the weights' errors and all rounding add to the residual, and to each of its
    /// derivatives.
    ///
    /// `sizes` bounds each state's polynomial and its derivatives in the same way, and `beside` what the drift is
    /// compared with. A sum of `n` floats is off by at most `n·ε` times their sizes.
    pub fn inexactness(&self, sizes: &[f64], beside: impl Fn(usize) -> f64) -> Vec<f64> {
        let function_sizes: Vec<f64> = self.weights.iter().map(Weight::size).collect();
        let mut bounds = vec![0.0; self.states()];
        for state in self.stage.graph.states() {
            let edges = self.stage.graph.edges(state);
            let differences = edges
                .iter()
                .map(|edge| (edge.weight, sizes[state.index()] + sizes[edge.to.index()]));

            let mut summands = OTHER_ROUNDINGS;
            let mut rounded = 0.0;
            let mut inexact = 0.0;
            for (function, factor) in differences.chain([(self.stage.reward(state), 1.0)]) {
                let weight = self.weight(function);
                summands += weight.terms.len();
                rounded += function_sizes[function.index()] * factor;
                // The product rule has two parts.
                inexact += 2.0 * weight.error * factor;
            }
            let rounding = summands as f64 * rounded
                + (summands + MOST_COEFFICIENTS) as f64 * beside(state.index());
            bounds[state.index()] = inexact + f64::EPSILON * rounding;
        }
        bounds
    }
}
