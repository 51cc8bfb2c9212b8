//! The chain of two copies, which take an event together as far as both can.
//!
//! The drift of `x(a)` less that of `x(b)` is the drift of the difference in this chain, however the amounts of each
//! event are matched. So an upper bound on a value of this chain is one on a difference.

use monoprob_algebra::{Enclosure, FunctionId, Rational, to_f64};
use monoprob_model::StateId;
use monoprob_model::evidence::Pair;
use rustc_hash::FxHashMap;

use super::events::Events;
use crate::chain::Stage;

/// Covers all underflow in one drift.
const TINY: f64 = 1e-290;
/// Roundings beyond those of the two sums in a drift: a factor's, a difference's and the products', with room to spare.
const OTHER_ROUNDINGS: usize = 16;

/// A position among the pairs of a chain. That of all pairs of equal states is 0.
pub(crate) type Node = u32;
const EQUAL: Node = 0;

/// What one event does to a pair.
pub(crate) struct Firing {
    pub rate: Enclosure,
    /// What the first copy earns more than the second, for each unit of that rate.
    pub reward: f64,
    /// Each with its share of the rate.
    pub outcomes: Vec<(Node, f64)>,
}

/// Only its own methods write its rows, so a search that holds it cannot make them wrong.
pub(crate) struct PairChain {
    pairs: Vec<Pair>,
    nodes: FxHashMap<Pair, Node>,
    /// None for a pair that is not followed. Its bound comes from elsewhere.
    rows: Vec<Option<Vec<Firing>>>,
}

/// The rewards of a chain's nodes.
#[derive(Clone, Copy)]
pub(crate) struct Rewards<'a> {
    /// Whether those of the events count.
    pub of_events: bool,
    /// What each node earns besides, if any does.
    pub extra: Option<&'a [f64]>,
}

impl PairChain {
    pub fn new() -> PairChain {
        PairChain {
            pairs: vec![Pair(StateId::ZERO, StateId::ZERO)],
            nodes: FxHashMap::default(),
            rows: vec![None],
        }
    }

    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    /// By their nodes.
    pub fn pairs(&self) -> &[Pair] {
        &self.pairs
    }

    pub fn rows(&self) -> &[Option<Vec<Firing>>] {
        &self.rows
    }

    pub fn find(&self, pair: Pair) -> Option<Node> {
        match pair.0 == pair.1 {
            true => Some(EQUAL),
            false => self.nodes.get(&pair).copied(),
        }
    }

    /// The node of a pair, which is added if it is new.
    pub fn node(&mut self, pair: Pair) -> Node {
        if let Some(node) = self.find(pair) {
            return node;
        }
        let node = self.len() as Node;
        self.nodes.insert(pair, node);
        self.pairs.push(pair);
        self.rows.push(None);
        node
    }

    /// Gives a pair its row. The copies move together as far as they can, to the targets that `distance` puts first.
    pub fn follow(
        &mut self,
        node: Node,
        stage: &Stage,
        events: &Events,
        distance: impl Fn(Pair, Pair) -> f64,
    ) {
        let pair @ Pair(a, b) = self.pairs[node as usize];
        assert_ne!(a, b);
        let mut firsts = events.moves(stage, a);
        let mut seconds = events.moves(stage, b);
        let mut cells = Vec::new();
        for (i, (first, of_first)) in firsts.iter().enumerate() {
            for (j, (second, of_second)) in seconds.iter().enumerate() {
                if of_first.event == of_second.event {
                    cells.push((distance(pair, Pair(*first, *second)), i, j));
                }
            }
        }
        cells.sort_by(|(near, ..), (far, ..)| near.total_cmp(far));

        let mut moves = Vec::new();
        for (_, i, j) in cells {
            let ((first, of_first), (second, of_second)) = (&mut firsts[i], &mut seconds[j]);
            let both = of_first.factor.clone().min(of_second.factor.clone());
            of_first.factor -= &both;
            of_second.factor -= &both;
            moves.push((of_first.event, Pair(*first, *second), both));
        }
        moves.extend(
            firsts
                .into_iter()
                .map(|(to, left)| (left.event, Pair(to, b), left.factor)),
        );
        moves.extend(
            seconds
                .into_iter()
                .map(|(to, left)| (left.event, Pair(a, to), left.factor)),
        );
        moves.retain(|(.., factor)| !factor.is_zero());

        let earned = events
            .of(stage.reward(a))
            .iter()
            .map(|amount| (amount.event, amount.factor.clone()));
        let forgone = events
            .of(stage.reward(b))
            .iter()
            .map(|amount| (amount.event, -&amount.factor));
        let rewards: Vec<(FunctionId, Rational)> = earned.chain(forgone).collect();
        let mut fired: Vec<FunctionId> = moves.iter().map(|(event, ..)| *event).collect();
        fired.extend(rewards.iter().map(|(event, _)| *event));
        fired.sort_unstable();
        fired.dedup();

        let mut row = Vec::new();
        for event in fired {
            let own = rewards.iter().filter(|(other, _)| *other == event);
            let reward = own.fold(Rational::ZERO, |sum, (_, factor)| sum + factor);
            let own = moves.iter().filter(|(other, ..)| *other == event);
            row.push(Firing {
                rate: events.ranges[event.index()],
                reward: rounded(&reward),
                outcomes: own
                    .map(|(_, to, factor)| (self.node(*to), rounded(factor)))
                    .collect(),
            });
        }
        self.rows[node as usize] = Some(row);
    }

    /// The nodes that have a row, with their rows.
    pub fn followed(&self) -> impl Iterator<Item = (usize, &[Firing])> {
        let rows = self.rows.iter().enumerate();
        rows.filter_map(|(node, row)| Some((node, row.as_deref()?)))
    }

    /// The number of outcomes in all rows.
    pub fn size(&self) -> usize {
        let firings = self.followed().flat_map(|(_, row)| row);
        self.len()
            + firings
                .map(|firing| 1 + firing.outcomes.len())
                .sum::<usize>()
    }

    /// The largest rate at which a node is left, up to the rounding of a sum.
    pub fn largest_exit_rate(&self) -> f64 {
        let of_firing = |firing: &Firing| {
            firing.rate.magnitude() * firing.outcomes.iter().map(|(_, share)| share).sum::<f64>()
        };
        let exit_rates = self
            .followed()
            .map(|(_, row)| row.iter().map(of_firing).sum());
        exit_rates.fold(0.0, f64::max)
    }
}

/// A factor to within one rounding. One that is too small for that is not a number, so that nothing follows from it.
fn rounded(factor: &Rational) -> f64 {
    let value = to_f64(factor);
    if value.is_normal() || factor.is_zero() {
        value
    } else {
        f64::NAN
    }
}

impl Firing {
    /// What a unit of the rate adds to the drift, and the sum of the sizes of its terms.
    #[inline(always)]
    pub fn gain(&self, x: &[f64], here: f64, rewards: Rewards) -> (f64, f64) {
        let mut gain = if rewards.of_events { self.reward } else { 0.0 };
        let mut size = gain.abs();
        for &(to, share) in &self.outcomes {
            let term = share * (x[to as usize] - here);
            gain += term;
            size += term.abs();
        }
        (gain, size)
    }
}

/// A number above a node's drift under all rates of the box, unless it is not a number.
#[inline(always)]
pub(crate) fn largest_drift(node: usize, row: &[Firing], x: &[f64], rewards: Rewards) -> f64 {
    let mut drift = rewards.extra.map_or(0.0, |extra| extra[node]);
    let mut sizes = drift.abs();
    let mut roundings = OTHER_ROUNDINGS;
    for firing in row {
        let (gain, size) = firing.gain(x, x[node], rewards);
        drift += gain
            * if gain > 0.0 {
                firing.rate.hi()
            } else {
                firing.rate.lo()
            };
        sizes += (size + TINY) * firing.rate.magnitude();
        roundings += 1 + firing.outcomes.len();
    }
    drift + (roundings as f64 * f64::EPSILON * sizes + TINY)
}
