//! Equations `r + Q·v = 0` whose rates are multiples of atoms, and the test that a vector lies below their solution.
//!
//! Let `r + Q·u > 0` at every node but the sink, where `u` and `v` are 0. Then `Q·(u − v) > 0` at those nodes, which cannot be
//! where `u − v` is greatest. So `u ≤ v`. The drift is linear in each atom, so its least value on a box is cheap.

use monoprob_algebra::{Enclosure, FunctionId, Number};
use monoprob_model::{Control, Edge, Graph, GraphBuilder, StateId};

use crate::linear::Program;

/// What one atom gives at one node.
pub(crate) struct Share {
    pub atom: usize,
    pub reward: Enclosure,
    /// Other nodes, with their multiples of the atom.
    pub moves: Vec<(StateId, f64)>,
}

/// Node 0 is the sink, and node 1 is not used.
pub(crate) struct Network {
    pub rows: Vec<Vec<Share>>,
    /// Each node's distinct successors.
    pub graph: Graph,
    pub program: Program,
}

impl Network {
    pub fn new(rows: Vec<Vec<Share>>, control: &Control) -> Option<Network> {
        let mut builder = GraphBuilder::with_sinks();
        for row in &rows[2..] {
            let targets = row.iter().flat_map(|share| &share.moves);
            let mut edges: Vec<Edge> = targets
                .map(|&(to, _)| Edge {
                    to,
                    weight: FunctionId::ONE,
                })
                .collect();
            edges.sort_unstable_by_key(|edge| edge.to);
            edges.dedup_by_key(|edge| edge.to);
            builder.push_choice(FunctionId::ZERO, &edges);
            builder.finish_state();
        }
        let graph = builder.finish();
        Some(Network {
            program: Program::new(&graph, true, control).ok()?,
            graph,
            rows,
        })
    }

    /// Whether the values lie below the solution, for all atoms in these ranges and further rewards of at least so much.
    pub fn stays_above(&self, values: &[f64], atoms: &[Enclosure], further: &[f64]) -> bool {
        let drifts_up = |(node, row): (usize, &Vec<Share>)| {
            let here = Enclosure::point(values[node]);
            let mut drift = Enclosure::point(further[node]);
            for share in row {
                let mut sum = share.reward;
                for &(to, count) in &share.moves {
                    sum = sum
                        + Enclosure::point(count) * (Enclosure::point(values[to.index()]) - here);
                }
                drift = drift + atoms[share.atom] * sum;
            }
            drift.lo() > 0.0
        };
        values.iter().chain(further).all(|value| value.is_finite())
            && values[..2] == [0.0; 2]
            && self.rows.iter().enumerate().skip(2).all(drifts_up)
    }
}

/// The share of an atom in a row, which is added if there is none.
pub(super) fn share_of(row: &mut Vec<Share>, atom: usize) -> &mut Share {
    match row.iter().position(|share| share.atom == atom) {
        Some(position) => &mut row[position],
        None => row.push_mut(Share {
            atom,
            reward: Enclosure::zero(),
            moves: Vec::new(),
        }),
    }
}
