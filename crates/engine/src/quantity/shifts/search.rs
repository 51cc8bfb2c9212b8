//! Finds the shifts that hold.
//!
//! The candidates are a step in each variable and the frequent changes that moves make, each both ways. All are assumed, and
//! one whose pair fails gets a lower offset or is dropped. That is done on a few states of each shape, so that mostly one
//! pass over all states is needed, and only if it would prove something.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use monoprob_algebra::{FunctionId, ParameterId, Rational};
use monoprob_model::evidence::{Direction, Pair, Shift, ShiftProof};
use monoprob_model::{Control, Lattice, Operator, StateId};
use rustc_hash::{FxHashSet, FxHasher};

/// About how many states are sampled at even distances, and the most that are taken for their shape.
const SPREAD_STATES: usize = 256;
const MOST_SHAPES: usize = 512;
/// A change is a candidate if one in this many sampled states has it.
const RARITY: usize = 16;
/// With up to this many changes, their differences are candidates too.
const FEW_CHANGES: usize = 4;
/// The most passes over all states.
const PASSES: usize = 6;

pub(super) struct Search<'a> {
    lattice: Lattice<'a>,
    operator: &'a Operator,
    control: &'a Control,
    /// The states that are looked at first.
    sample: Vec<StateId>,
}

fn difference(first: &[i64], second: &[i64]) -> Vec<i64> {
    first
        .iter()
        .zip(second)
        .map(|(a, b)| a.wrapping_sub(*b))
        .collect()
}

impl<'a> Search<'a> {
    pub fn new(lattice: Lattice<'a>, operator: &'a Operator, control: &'a Control) -> Self {
        let status = |state: StateId| operator.objective.status[state.index()] as u8;
        let mut shapes = FxHashSet::default();
        let has_new_shape = |&state: &StateId| {
            let mut shape = FxHasher::default();
            status(state).hash(&mut shape);
            for edge in operator.graph.edges(state) {
                (lattice.displacement(Pair(edge.to, state)), status(edge.to)).hash(&mut shape);
            }
            shapes.insert(shape.finish())
        };
        let mut sample: Vec<StateId> = lattice
            .states()
            .filter(has_new_shape)
            .take(MOST_SHAPES)
            .collect();

        let distance = operator.graph.state_count().div_ceil(SPREAD_STATES);
        sample.extend(lattice.states().step_by(distance));
        sample.sort_unstable();
        sample.dedup();
        Search {
            lattice,
            operator,
            control,
            sample,
        }
    }

    /// What one event earns, if the reward seems to count events: the largest constant ratio of a reward to a rate.
    pub fn counted_reward(&self) -> Option<Rational> {
        let Operator {
            graph, functions, ..
        } = self.operator;
        let choices = self.sample.iter().map(|state| graph.choice(state.index()));
        let earning = choices.filter(|choice| choice.reward != FunctionId::ZERO);
        let ratios = earning.flat_map(|choice| {
            let (amount, shape) = functions[choice.reward].split_constant();
            choice.edges.iter().filter_map(move |edge| {
                let (rate, its_shape) = functions[edge.weight].split_constant();
                (its_shape == shape).then(|| &amount / rate)
            })
        });
        ratios.map(|ratio| ratio.clone().max(-ratio)).max()
    }

    /// Shifts that hold, if they decide some of the parameters. One that fails may fall back on an offset.
    pub fn run(
        &mut self,
        parameters: &[ParameterId],
        offset: Option<&Rational>,
    ) -> Option<ShiftProof> {
        if parameters.is_empty() {
            return None;
        }
        let mut shifts = self.candidates();
        for _ in 0..PASSES {
            self.weaken_on_sample(&mut shifts, offset)?;
            let goals = parameters
                .iter()
                .flat_map(|&p| Direction::BOTH.map(|direction| (p, direction)));
            let claims: Vec<_> = goals
                .filter(|&(p, direction)| self.lattice.shows(p, direction))
                .collect();
            if claims.is_empty() {
                return None;
            }

            let fails = |&state: &StateId| {
                self.control.is_stopped() || self.lattice.failing_shift(state).is_some()
            };
            match self.operator.graph.states().find(fails) {
                Some(state) => self.sample.insert(0, state),
                None => return Some(ShiftProof { shifts, claims }),
            }
        }
        None
    }

    fn variables(&self, state: StateId) -> Vec<i64> {
        let mut values = Vec::new();
        self.operator.names.variables(state, &mut values);
        values
    }

    fn candidates(&self) -> Vec<Shift> {
        let mut counts = BTreeMap::<Vec<i64>, usize>::new();
        for &state in &self.sample {
            let here = self.variables(state);
            for edge in self
                .operator
                .graph
                .edges(state)
                .iter()
                .filter(|edge| edge.to != state)
            {
                *counts
                    .entry(difference(&self.variables(edge.to), &here))
                    .or_default() += 1;
            }
        }
        let zero = vec![0; self.variables(StateId(0)).len()];
        let changing = (0..zero.len()).filter(|&at| counts.keys().any(|change| change[at] != 0));
        let mut vectors: Vec<Vec<i64>> = Vec::new();
        for at in changing.take(Lattice::MOST_SHIFTS) {
            vectors.push_mut(zero.clone())[at] = 1;
        }

        counts.retain(|_, count| *count * RARITY >= self.sample.len());
        vectors.extend(counts.keys().cloned());
        if counts.len() <= FEW_CHANGES {
            let pairs = counts
                .keys()
                .flat_map(|a| counts.keys().map(move |b| (a, b)));
            vectors.extend(pairs.filter(|(a, b)| a < b).map(|(a, b)| difference(a, b)));
        }

        let both_ways = vectors
            .into_iter()
            .flat_map(|by| [difference(&zero, &by), by]);
        let mut seen = FxHashSet::default();
        let distinct = both_ways.filter(|by| seen.insert(by.clone()));
        let shift = |by| Shift {
            by,
            offset: Rational::ZERO,
        };
        distinct.take(Lattice::MOST_SHIFTS).map(shift).collect()
    }

    /// Leaves shifts that hold about each sampled state, and assumes them. It fails only if the run is stopped.
    fn weaken_on_sample(
        &mut self,
        shifts: &mut Vec<Shift>,
        offset: Option<&Rational>,
    ) -> Option<()> {
        loop {
            self.control.check().ok()?;
            self.lattice.assume(shifts);
            let failing: Vec<usize> = (0..shifts.len())
                .filter(|&shift| !self.holds_on_sample(shift))
                .collect();
            if failing.is_empty() {
                return Some(());
            }
            for position in failing.into_iter().rev() {
                match offset {
                    Some(offset) if shifts[position].offset.is_zero() => {
                        shifts[position].offset = offset.clone()
                    }
                    _ => drop(shifts.remove(position)),
                }
            }
        }
    }

    fn holds_on_sample(&mut self, shift: usize) -> bool {
        self.sample.iter().all(|&state| {
            let with_below = self
                .lattice
                .below(state, shift)
                .map(|below| Pair(state, below));
            let with_above = self
                .lattice
                .above(state, shift)
                .map(|above| Pair(above, state));
            with_below
                .into_iter()
                .chain(with_above)
                .all(|pair| self.lattice.holds(pair, shift))
        })
    }
}
