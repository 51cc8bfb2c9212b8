//! The network whose values are the differences `x(a) − x(b)` of some pairs of states.
//!
//! Both states of a pair take the moves of one atom together, and what is left of a rate alone. Every such coupling has the
//! same solution. This one keeps the two alike, so that the worst rates do little harm.

use monoprob_algebra::{Enclosure, Number};
use monoprob_model::evidence::Pair;
use monoprob_model::{RateChain, RateMove, StateId};
use rustc_hash::FxHashMap;

use super::network::{Share, share_of};

const MOST_PAIRS: usize = 4000;

pub(super) struct Pairs<'a> {
    chain: &'a RateChain,
    nodes: FxHashMap<Pair, StateId>,
    /// In the order of their nodes, which begin at 2.
    pairs: Vec<Pair>,
}

impl<'a> Pairs<'a> {
    pub fn new(chain: &'a RateChain) -> Self {
        Pairs {
            chain,
            nodes: FxHashMap::default(),
            pairs: Vec::new(),
        }
    }

    /// The node of a pair of distinct states that are not both sinks.
    pub fn node(&mut self, pair: Pair) -> StateId {
        *self.nodes.entry(pair).or_insert_with(|| {
            self.pairs.push(pair);
            StateId(self.pairs.len() as u32 + 1)
        })
    }

    /// The rows of the pairs so far and of all that they lead to, unless those are too many.
    pub fn rows(mut self) -> Option<Vec<Vec<Share>>> {
        let mut rows = vec![Vec::new(), Vec::new()];
        while let Some(&pair) = self.pairs.get(rows.len() - 2) {
            if self.pairs.len() > MOST_PAIRS {
                return None;
            }
            rows.push(self.row(pair));
        }
        Some(rows)
    }

    fn row(&mut self, pair @ Pair(a, b): Pair) -> Vec<Share> {
        let [upper, lower] = [a, b].map(|state| &self.chain.rows[state.index()]);
        let mut row = Vec::new();
        for (rewards, sign) in [(&upper.rewards, 1.0), (&lower.rewards, -1.0)] {
            for (atom, multiple) in rewards {
                let share = share_of(&mut row, *atom);
                share.reward =
                    share.reward + Enclosure::point(sign) * Enclosure::from_rational(multiple);
            }
        }

        for (atom, outcome @ Pair(first, second), count) in
            couple(pair, upper.moves.clone(), lower.moves.clone())
        {
            let share = share_of(&mut row, atom);
            let count = count as f64;
            if first != second && !(first.is_sink() && second.is_sink()) {
                share.moves.push((self.node(outcome), count));
                continue;
            }
            // A difference that is known is earned on the way into the sink.
            let difference = f64::from(first.0) - f64::from(second.0);
            share.reward = share.reward + Enclosure::point(difference * count);
            share.moves.push((StateId::ZERO, count));
        }
        row
    }
}

/// The outcomes, each with its atom and its multiple. A move to the other state of the pair goes alone. Of the rest, those
/// to one state go together first, and then those of equal rates.
fn couple(
    Pair(a, b): Pair,
    mut upper: Vec<RateMove>,
    mut lower: Vec<RateMove>,
) -> Vec<(usize, Pair, u64)> {
    let preferences: [fn(&RateMove, &RateMove) -> bool; 3] = [
        |first, second| first.to == second.to,
        |first, second| first.count == second.count,
        |_, _| true,
    ];
    let mut outcomes = Vec::new();
    for suit in preferences {
        for first in upper.iter_mut().filter(|first| first.to != b) {
            for second in lower.iter_mut().filter(|second| second.to != a) {
                if first.atom == second.atom && suit(first, second) {
                    let count = first.count.min(second.count);
                    first.count -= count;
                    second.count -= count;
                    outcomes.push((first.atom, Pair(first.to, second.to), count));
                }
            }
        }
    }
    outcomes.extend(
        upper
            .iter()
            .map(|first| (first.atom, Pair(first.to, b), first.count)),
    );
    outcomes.extend(
        lower
            .iter()
            .map(|second| (second.atom, Pair(a, second.to), second.count)),
    );
    outcomes.retain(|&(_, _, count)| count > 0);
    outcomes
}
