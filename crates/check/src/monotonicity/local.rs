//! Theorem 2: the derivative has the sign that every choice's row has, with the values held fixed.

use monoprob_algebra::FunctionId;
use monoprob_model::evidence::{Claim, Combination, Direction, Local, Pair};
use monoprob_model::{Choice, Edge, Optimum, StateId, System};

use super::Facts;
use super::combination::Sum;
use crate::{Checked, require};

/// A choice in which a parameter occurs.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Occurrence {
    pub state: StateId,
    pub choice: usize,
}

/// For each parameter, where it occurs, in the order of the choices.
pub(super) fn occurrences(system: &System) -> Vec<Vec<Occurrence>> {
    let mut all = vec![Vec::new(); system.parameter_count];
    for state in system.inner_states() {
        for choice in system.graph.choices(state) {
            let occurrence = Occurrence {
                state,
                choice: choice.index,
            };
            let functions = choice
                .edges
                .iter()
                .map(|edge| edge.weight)
                .chain([choice.reward]);
            for parameter in functions.flat_map(|function| system.functions.parameters(function)) {
                let list = &mut all[parameter.index()];
                if list.last() != Some(&occurrence) {
                    list.push(occurrence);
                }
            }
        }
    }
    all
}

/// The entry for a choice, among entries that are in order.
fn entry_for(choice: usize, entries: &[(u32, Local)]) -> Option<&Local> {
    let position = entries.binary_search_by_key(&choice, |&(choice, _)| choice as usize);
    let (_, entry) = &entries[position.ok()?];
    Some(entry)
}

impl Facts<'_> {
    /// Verifies that no choice in which the parameter occurs stands against the claim.
    pub(super) fn local(
        &mut self,
        claim: &Claim,
        entries: &[(u32, Local)],
        occurrences: &[Occurrence],
    ) -> Checked {
        require!(
            entries.is_sorted_by(|(a, _), (b, _)| a < b),
            "the entries are not in order"
        );
        let mut terms = Vec::new();
        for &Occurrence { state, choice } in occurrences {
            self.poll()?;
            let choice = self.system.graph.choice(choice);
            let rest = self.slope(claim, choice, &mut terms);
            let checked = match entry_for(choice.index, entries) {
                None => self.evident(rest, &terms),
                Some(Local::Monotone(combination)) => {
                    self.combination(Sum::new(rest, &terms), combination)
                }
                Some(Local::Relative(pivot, combination)) => {
                    let sum = self.relative(state, choice, *pivot, rest, &terms)?;
                    self.combination(sum, combination)
                }
                Some(Local::Dominated(rival, combination)) => {
                    let mixture = [(*rival as usize, FunctionId::ONE)];
                    self.dominated(state, choice, &mixture, entries, combination)
                }
                Some(Local::Mixture(rivals, share, combination)) => {
                    let mixture = self.mixture(*rivals, *share)?;
                    self.dominated(state, choice, &mixture, entries, combination)
                }
            };
            checked.map_err(|why| format!("at state {state}: {why}"))?;
        }
        Ok(())
    }

    /// The derivative of a choice in the claim's direction. It returns the reward's, and leaves in `terms` those of the
    /// weights that are not zero.
    fn slope(&mut self, claim: &Claim, choice: Choice, terms: &mut Vec<Edge>) -> FunctionId {
        let functions = &mut self.signs.functions;
        let mut slope = |function| {
            let derivative = functions.derivative(function, claim.parameter);
            match claim.direction {
                Direction::Increasing => derivative,
                Direction::Decreasing => functions.neg(derivative),
            }
        };
        terms.clear();
        terms.extend(choice.edges.iter().map(|edge| Edge {
            weight: slope(edge.weight),
            ..*edge
        }));
        terms.retain(|term| term.weight != FunctionId::ZERO);
        slope(choice.reward)
    }

    /// The derivative, less the multiple of `r + Σ P·x − x(state)` that cancels the pivot. The derivative only counts
    /// where the choice is optimal, and there that is zero.
    fn relative(
        &mut self,
        state: StateId,
        choice: Choice,
        pivot: StateId,
        rest: FunctionId,
        terms: &[Edge],
    ) -> Checked<Sum> {
        let functions = &mut self.signs.functions;
        let to_pivot = |edges: &[Edge]| Some(edges.iter().find(|edge| edge.to == pivot)?.weight);
        let ratio = match (to_pivot(terms), to_pivot(choice.edges)) {
            (Some(slope), Some(weight)) => functions.div(slope, weight),
            _ => None,
        };
        let ratio =
            ratio.ok_or_else(|| format!("the edge from state {state} to {pivot} does not move"))?;

        let mut sum = Sum::new(rest, terms);
        sum.add_row(functions.neg(ratio), choice, functions);
        sum.add_value(ratio, state, functions);
        Ok(sum)
    }

    /// At most two weights move, towards the better successor. A row sums to 1, so two terms have opposite weights.
    fn evident(&mut self, rest: FunctionId, terms: &[Edge]) -> Checked {
        require!(
            self.signs.non_negative(rest),
            "the reward may move the other way"
        );
        let mut settles = |gains: &Edge, loses: &Edge| {
            self.knows(Pair(gains.to, loses.to)) && self.signs.non_negative(gains.weight)
        };
        let holds = match terms {
            [] => true,
            [first, second] => settles(first, second) || settles(second, first),
            _ => false,
        };
        require!(
            holds,
            "the known pairs do not show that probability moves the claimed way"
        );
        Ok(())
    }

    /// Two choices with their shares, which are not negative and add up to 1.
    fn mixture(
        &mut self,
        [first, second]: [u32; 2],
        share: FunctionId,
    ) -> Checked<[(usize, FunctionId); 2]> {
        let share = self.function(share)?;
        let rest = self.signs.functions.sub(FunctionId::ONE, share);
        require!(
            self.signs.non_negative(rest),
            "the share of a mixture may exceed 1"
        );
        Ok([(first as usize, share), (second as usize, rest)])
    }

    /// A choice does not count if a mixture of rivals that do count is at least as good, for what the state optimises.
    /// The best of those then is too.
    fn dominated(
        &mut self,
        state: StateId,
        choice: Choice,
        mixture: &[(usize, FunctionId)],
        entries: &[(u32, Local)],
        combination: &Combination,
    ) -> Checked {
        let functions = &mut self.signs.functions;
        let sign = match self.system.optimum_at(state) {
            Optimum::Max => FunctionId::ONE,
            Optimum::Min => functions.neg(FunctionId::ONE),
        };
        let mut advantage = Sum::new(FunctionId::ZERO, &[]);
        advantage.add_row(functions.neg(sign), choice, functions);

        for &(rival, share) in mixture {
            let is_kept = !matches!(
                entry_for(rival, entries),
                Some(Local::Dominated(..) | Local::Mixture(..))
            );
            require!(
                is_kept && self.system.graph.choice_range(state).contains(&rival),
                "choice {} gives way to one that is not a kept choice of its state",
                choice.index
            );
            let rival = self.system.graph.choice(rival);
            advantage.add_row(functions.mul(sign, share), rival, functions);
        }
        self.combination(advantage, combination)
    }
}
