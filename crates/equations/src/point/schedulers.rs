//! The closed forms of all schedulers of a small decision process. Its value is the best of them.

use monoprob_algebra::{Budget, Function};
use monoprob_model::StateId;
use rustc_hash::FxHashSet;

use super::Solver;

/// The most schedulers that are listed, and the most states that they may have to choose in.
const MOST_SCHEDULERS: usize = 4096;
const MOST_STATES: usize = 256;

impl Solver {
    /// The distinct values of the schedulers that take one choice in each state and surely reach a sink. The others
    /// collect an infinite reward, which is never the least.
    ///
    /// They come in the order of a depth-first search that decides the least state which is reached and still undecided.
    /// There are none if they are too many, or if not all states optimise the same way.
    pub fn scheduler_values(&self, budget: &mut Budget) -> Option<Vec<Function>> {
        let mut seen = FxHashSet::default();
        let mut values = Vec::new();
        for choices in self.schedulers(budget)? {
            let value = self.symbolic(&choices, budget)?.value();
            if seen.insert(value.fingerprint()) || !values.contains(&value) {
                values.push(value);
            }
        }
        Some(values)
    }

    /// Each has a choice for each state. Where it does not lead, that is one towards the sinks.
    fn schedulers(&self, budget: &mut Budget) -> Option<Vec<Vec<u32>>> {
        let is_small = self.graph.state_count() <= MOST_STATES && !self.iterates();
        if !is_small || self.system.opposed.is_some() {
            return None;
        }
        let mut schedulers = Vec::new();
        let mut complete = 0;
        let mut stack = vec![vec![None; self.graph.state_count()]];
        while let Some(partial) = stack.pop() {
            budget.spend(self.graph.state_count() as u64).ok()?;
            if let Some(state) = self.undecided_state(&partial) {
                for choice in self.graph.choice_range(state).rev() {
                    stack.push_mut(partial.clone())[state.index()] = Some(choice as u32);
                }
                continue;
            }

            complete += 1;
            if complete > MOST_SCHEDULERS {
                return None;
            }
            let usual = |state: usize| self.proper.get(state).copied().unwrap_or(state as u32);
            let choice = |state: usize| partial[state].unwrap_or_else(|| usual(state));
            let choices: Vec<u32> = (0..partial.len()).map(choice).collect();
            if !self.system.may_linger || self.reaches_a_sink(&choices) {
                schedulers.push(choices);
            }
        }
        Some(schedulers)
    }

    /// The least state that is initial, or a successor of a decided one, and is not decided itself.
    fn undecided_state(&self, partial: &[Option<u32>]) -> Option<StateId> {
        let choices = partial.iter().flatten();
        let edges = choices.flat_map(|&choice| self.graph.choice(choice as usize).edges);
        let reached = edges.map(|edge| edge.to).chain([self.system.initial]);
        let is_open = |state: &StateId| !state.is_sink() && partial[state.index()].is_none();
        reached.filter(is_open).min()
    }

    /// Whether every state has a path to a sink under these choices.
    fn reaches_a_sink(&self, choices: &[u32]) -> bool {
        let mut has_path: Vec<bool> = self.graph.states().map(StateId::is_sink).collect();
        loop {
            let gains_one = |&state: &usize| {
                let mut edges = self.graph.choice(choices[state] as usize).edges.iter();
                !has_path[state] && edges.any(|edge| has_path[edge.to.index()])
            };
            match (0..choices.len()).find(gains_one) {
                Some(state) => has_path[state] = true,
                None => return !has_path.contains(&false),
            }
        }
    }
}
