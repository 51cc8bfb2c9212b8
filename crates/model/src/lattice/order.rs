//! Which pairs of states the shifts order, and with what offset.
//!
//! A state's *key* is a linear hash of its variables, so a shift adds a constant to it. A shift's pairs are defined by
//! the keys. Where unequal vectors have the same hash, there are just more pairs to verify.

use monoprob_algebra::{FunctionId, FunctionTable, Random, Rational};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::evidence::{Pair, Shift};
use crate::{Operator, StateId};

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub key: u64,
    pub offset: FunctionId,
}

/// One or two shifts in a row.
#[derive(Clone, Copy)]
struct Link {
    offset: FunctionId,
    /// The key of the first of two. The state that it leads to must exist.
    via: Option<u64>,
}

pub(super) struct Order {
    /// The shifts.
    pub steps: Vec<Step>,
    keys: Vec<u64>,
    states: FxHashMap<u64, StateId>,
    /// By the difference of the keys, with the highest offset first.
    links: FxHashMap<u64, Vec<Link>>,
    /// While longer chains are followed, the pairs that were found to have one with the offset 0.
    far: Option<FxHashSet<Pair>>,
}

fn key_of(values: &[i64]) -> u64 {
    let mut factors = Random::new(0);
    let terms = values
        .iter()
        .map(|&value| (value as u64).wrapping_mul(factors.next_u64()));
    terms.fold(0, u64::wrapping_add)
}

impl Order {
    /// There is none if two states have the same key.
    pub fn new(operator: &Operator) -> Option<Order> {
        let count = operator.graph.state_count();
        let mut keys = Vec::with_capacity(count);
        let mut states = FxHashMap::with_capacity_and_hasher(count, Default::default());
        let mut values = Vec::new();
        for state in operator.graph.states() {
            values.clear();
            operator.names.variables(state, &mut values);
            let key = *keys.push_mut(key_of(&values));
            if states.insert(key, state).is_some() {
                return None;
            }
        }
        Some(Order {
            steps: Vec::new(),
            keys,
            states,
            links: FxHashMap::default(),
            far: None,
        })
    }

    pub fn assume(&mut self, shifts: &[Shift], functions: &mut FunctionTable) {
        let step = |shift: &Shift| Step {
            key: key_of(&shift.by),
            offset: functions.constant(shift.offset.clone()),
        };
        self.steps = shifts.iter().map(step).collect();

        let mut links: Vec<(u64, Link)> = Vec::new();
        for &Step { key, offset } in &self.steps {
            links.push((key, Link { offset, via: None }));
            for second in &self.steps {
                let both = Link {
                    offset: functions.add(offset, second.offset),
                    via: Some(key),
                };
                links.push((key.wrapping_add(second.key), both));
            }
        }
        let rank = |link: &Link| -> (Option<&Rational>, bool) {
            (functions[link.offset].as_constant(), link.via.is_none())
        };
        links.sort_by(|(_, a), (_, b)| rank(b).cmp(&rank(a)));
        self.links.clear();
        for (key, link) in links {
            self.links.entry(key).or_default().push(link);
        }
    }

    /// The state whose key is larger by so much.
    pub fn moved(&self, state: StateId, by: u64) -> Option<StateId> {
        self.states
            .get(&self.keys[state.index()].wrapping_add(by))
            .copied()
    }

    #[inline]
    pub fn displacement(&self, Pair(a, b): Pair) -> u64 {
        self.keys[a.index()].wrapping_sub(self.keys[b.index()])
    }

    /// Starts or ends remembering pairs that are far apart, as a state and what a reset makes of it are.
    pub fn follow_long_chains(&mut self, is_wanted: bool) {
        self.far = is_wanted.then(FxHashSet::default);
    }

    /// A number below `v_k(a) − v_k(b)`, if a chain of the shifts' pairs gives one.
    pub fn offset(&mut self, pair @ Pair(a, b): Pair) -> Option<FunctionId> {
        if let Some(offset) = self.near(pair) {
            return Some(offset);
        }

        // Neighbours are asked about similar pairs, so a long chain grows by one step at a time.
        let far = self.far.as_ref()?;
        let is_ordered =
            |shorter: Pair| far.contains(&shorter) || self.near(shorter) == Some(FunctionId::ZERO);
        let shortens = |step: &Step| {
            let from_above = self.moved(a, step.key.wrapping_neg()).map(|a| Pair(a, b));
            let from_below = self.moved(b, step.key).map(|b| Pair(a, b));
            step.offset == FunctionId::ZERO
                && from_above.into_iter().chain(from_below).any(is_ordered)
        };
        if !self.steps.iter().any(shortens) {
            return None;
        }
        self.far.as_mut()?.insert(pair);
        Some(FunctionId::ZERO)
    }

    /// By at most two shifts.
    fn near(&self, pair @ Pair(_, b): Pair) -> Option<FunctionId> {
        let links = self.links.get(&self.displacement(pair))?;
        let exists = |link: &&Link| link.via.is_none_or(|via| self.moved(b, via).is_some());
        links.iter().find(exists).map(|link| link.offset)
    }
}
