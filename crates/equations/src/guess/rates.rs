//! The least values of a network of rates, by policy iteration: each node takes each atom at its worse end.

use std::sync::atomic::AtomicBool;

use monoprob_algebra::Enclosure;
use monoprob_model::StateId;

use super::totals::Given;
use crate::linear::{Factors, Meter};
use crate::rates::network::{Network, Share};

/// The drift that is aimed at, as a share of its terms, and at least.
const MARGIN: f64 = 1e-13;
const LEAST_MARGIN: f64 = 1e-250;
const MOST_ROUNDS: usize = 24;
/// The multiplications that a round takes for each move and for each entry of the factors, with its share of the test.
const WORK_PER_MOVE: u64 = 24;
const WORK_PER_ENTRY: u64 = 6;
/// Those for each move where the network is iterated.
const ITERATION_WORK: u64 = 200;

pub(crate) struct Least<'a> {
    network: &'a Network,
    pub values: Vec<f64>,
    /// The embedded chain under the worst atoms, with its factors, and each node's exit rate.
    rows: Vec<Vec<(StateId, f64)>>,
    factors: Factors<'a, f64>,
    exit_rates: Vec<f64>,
    stop: &'a AtomicBool,
}

/// What an atom is multiplied by in a node's drift, and the size of its terms.
fn drift_of(share: &Share, values: &[f64], node: usize) -> (f64, f64) {
    let mut drift = share.reward.lo();
    let mut size = drift.abs();
    for &(to, count) in &share.moves {
        drift += count * (values[to.index()] - values[node]);
        size += count * (values[to.index()].abs() + values[node].abs());
    }
    (drift, size)
}

/// Values whose drift is just above 0, if each node earns so much besides. It adds its multiplications to `work`.
pub(crate) fn least<'a>(
    network: &'a Network,
    atoms: &[Enclosure],
    further: &[f64],
    stop: &'a AtomicBool,
    work: &mut u64,
) -> Option<Least<'a>> {
    let Network { graph, program, .. } = network;
    let row = |node| {
        graph
            .edges(node)
            .iter()
            .map(|edge| (edge.to, 0.0))
            .collect()
    };
    let mut least = Least {
        network,
        values: vec![0.0; further.len()],
        rows: graph.states().map(row).collect(),
        factors: Factors::new(program),
        exit_rates: vec![0.0; further.len()],
        stop,
    };
    let per_move = WORK_PER_MOVE
        + if program.iterates() {
            ITERATION_WORK
        } else {
            0
        };
    let round_work = program.multiplications
        + WORK_PER_ENTRY * program.entries() as u64
        + per_move * graph.edge_count() as u64;

    for round in 0..MOST_ROUNDS {
        let mut gains = vec![0.0; further.len()];
        let mut is_settled = round > 0;
        for node in 2..further.len() {
            let (drift, margin) = least.take_worst_atoms(node, atoms, further[node]);
            is_settled &= drift > margin / 2.0;
            gains[node] = (drift - margin) / least.exit_rates[node];
        }
        if is_settled {
            return Some(least);
        }

        *work += round_work;
        let meter = &mut Meter::iterating(stop);
        least.factors.factor(&Given(&least.rows), meter)?;
        least
            .factors
            .solve(&Given(&least.rows), &mut gains, meter)?;
        if !gains.iter().all(|gain| gain.is_finite()) {
            return None;
        }
        for (value, gain) in least.values.iter_mut().zip(gains) {
            *value += gain;
        }
    }
    None
}

impl Least<'_> {
    /// Sets a node's row, and returns its drift and the margin that suits it.
    fn take_worst_atoms(&mut self, node: usize, atoms: &[Enclosure], further: f64) -> (f64, f64) {
        let row = &mut self.rows[node];
        for (_, rate) in row.iter_mut() {
            *rate = 0.0;
        }
        let mut drift = further;
        let mut size = further.abs();
        for share in &self.network.rows[node] {
            let (own, its_size) = drift_of(share, &self.values, node);
            let atom = atoms[share.atom];
            let worst = if own > 0.0 { atom.lo() } else { atom.hi() };
            drift += worst * own;
            size += atom.hi() * its_size;
            for &(to, count) in &share.moves {
                let position = row.partition_point(|&(other, _)| other < to);
                let (_, rate) = &mut row[position];
                *rate += worst * count;
            }
        }

        let exit_rate = row.iter().map(|&(_, rate)| rate).sum();
        for (_, rate) in row.iter_mut() {
            *rate /= exit_rate;
        }
        self.exit_rates[node] = exit_rate;
        (drift, MARGIN * size + LEAST_MARGIN)
    }

    /// Adds how far each atom's width moves a weighted sum of the values, and returns the time that is spent at each node.
    pub fn blame(
        &self,
        mut weights: Vec<f64>,
        atoms: &[Enclosure],
        blame: &mut [f64],
    ) -> Option<Vec<f64>> {
        let meter = &mut Meter::iterating(self.stop);
        self.factors
            .solve_transposed(&Given(&self.rows), &mut weights, meter)?;
        for (node, time) in weights.iter_mut().enumerate().skip(2) {
            *time /= self.exit_rates[node];
            for share in &self.network.rows[node] {
                let (drift, _) = drift_of(share, &self.values, node);
                blame[share.atom] += *time * drift.abs() * atoms[share.atom].width();
            }
        }
        Some(weights)
    }
}
