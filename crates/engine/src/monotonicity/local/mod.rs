//! The local check, and Theorem 2.
//!
//! The derivative of the value is `Σ ν(s)·g(s)`, where `ν(s) ≥ 0` counts the visits to `s` and
//! `g(s) = ∂r(s) + Σ ∂P(s,t)·x(t)`. So it has a sign if `g` has that sign at every state (Definition 6). Under a
//! scheduler that is optimal at a point, the same sum is the derivative of its value; hence it is enough that `g` has
//! the sign for every choice, or for a set of choices that dominate the rest.

use monoprob_algebra::FunctionId;
use monoprob_model::evidence::{Argument, Combination, Local, Pair};
use monoprob_model::{Choice, Edge, Optimum, StateId, System};

use super::combination::{Combiner, Oracle, Standing, Sum};
use super::goals::Goal;
use super::signs::Signs;

/// A row with more moving weights than this is not taken relative to its state.
const WIDEST_RELATIVE: usize = 64;
/// How many multiples of the state's equation are tried.
const MULTIPLES: usize = 3;
/// How many choices of a state are mixed in pairs, and how many successors propose the shares.
const MIXED_CHOICES: usize = 4;
const MATCHED_SUCCESSORS: usize = 3;

/// A choice in which a parameter occurs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Occurrence {
    pub state: StateId,
    pub choice: u32,
}

/// For each parameter, where it occurs, in the order of the choices.
pub(super) fn occurrences(system: &System) -> Vec<Vec<Occurrence>> {
    let mut all = vec![Vec::new(); system.parameter_count];
    for state in system.inner_states() {
        for choice in system.graph.choices(state) {
            let occurrence = Occurrence {
                state,
                choice: choice.index as u32,
            };
            for function in choice
                .edges
                .iter()
                .map(|edge| edge.weight)
                .chain([choice.reward])
            {
                for parameter in system.functions.parameters(function) {
                    let list: &mut Vec<Occurrence> = &mut all[parameter.index()];
                    if list.last() != Some(&occurrence) {
                        list.push(occurrence);
                    }
                }
            }
        }
    }
    all
}

pub(super) struct LocalProof {
    pub argument: Argument,
    /// Whether the parameter evidently has an effect, so that the other direction is not worth trying.
    pub has_effect: bool,
}

/// Why a choice passes.
pub(super) enum Pass {
    /// The checker can see it alone.
    Evident,
    By(Local),
}

pub(super) struct LocalCheck<'a, 'b> {
    pub system: &'a System,
    pub signs: &'a mut Signs,
    pub combiner: &'a mut Combiner,
    pub oracle: Oracle<'b>,
}

impl LocalCheck<'_, '_> {
    /// Checks every occurrence, and stops at the first that fails.
    pub fn all(
        &mut self,
        goal: Goal,
        occurrences: &[Occurrence],
    ) -> Result<LocalProof, Occurrence> {
        let mut slope = Sum::ZERO;
        let mut entries = Vec::new();
        let mut has_effect = false;
        for of_state in occurrences.chunk_by(|a, b| a.state == b.state) {
            let first_entry = entries.len();
            let mut failed = Vec::new();
            for &occurrence in of_state {
                match self.one(goal, occurrence, &mut slope) {
                    Some(Pass::Evident) => {}
                    Some(Pass::By(entry)) => entries.push((occurrence.choice, entry)),
                    None => failed.push(occurrence),
                }
                // A reward that moves, or probability that moves to or from a sink, hardly leaves the value alone.
                let touches_a_sink = slope.terms.len() == 2 && slope.terms[0].to.is_sink();
                has_effect |= slope.rest != FunctionId::ZERO || touches_a_sink;
            }

            // A choice that fails does no harm if the optimum never needs it.
            for &occurrence in &failed {
                let entry = self.dominated(occurrence, &failed).ok_or(occurrence)?;
                entries.push((occurrence.choice, entry));
            }
            entries[first_entry..].sort_by_key(|&(choice, _)| choice);
        }
        Ok(LocalProof {
            argument: Argument::Local(entries),
            has_effect: has_effect && self.system.graph.is_chain(),
        })
    }

    /// Whether one choice passes. It leaves `g` in `slope`, negated if the goal is to decrease.
    pub fn one(&mut self, goal: Goal, occurrence: Occurrence, slope: &mut Sum) -> Option<Pass> {
        let choice = self.system.graph.choice(occurrence.choice as usize);
        let mut derivative = |function| {
            let derivative = self.signs.derivative(function, goal.parameter)?;
            Some(self.signs.directed(derivative, goal.direction))
        };
        slope.rest = if choice.reward == FunctionId::ZERO {
            FunctionId::ZERO
        } else {
            derivative(choice.reward)?
        };
        slope.terms.clear();
        for edge in choice.edges {
            let weight = derivative(edge.weight)?;
            if weight != FunctionId::ZERO {
                slope.terms.push(Edge { weight, ..*edge });
            }
        }

        if self.is_evident(slope) {
            return Some(Pass::Evident);
        }
        let entry = match self.combination(slope) {
            Some(combination) => Local::Monotone(combination),
            None => self.relative(occurrence.state, choice, slope)?,
        };
        Some(Pass::By(entry))
    }

    /// Whether the rest is not negative, and probability moves at most from one successor to a better one.
    fn is_evident(&mut self, slope: &Sum) -> bool {
        let mut settles = |gains: Edge, loses: Edge| {
            self.signs.non_negative(gains.weight)
                && (self.oracle)(Pair(gains.to, loses.to), Standing::Plausible, self.signs)
        };
        let ordered = match slope.terms[..] {
            [] => true,
            [first, second] => settles(first, second) || settles(second, first),
            _ => false,
        };
        ordered && self.signs.non_negative(slope.rest)
    }

    /// Where a choice is optimal, its row minus the state's value is zero, so any multiple of that may be added to
    /// `g`. The multiple that cancels most successors compares the others with the state itself. In a CTMC that
    /// leaves just the transitions whose rates move.
    fn relative(&mut self, state: StateId, choice: Choice, slope: &Sum) -> Option<Local> {
        if slope.terms.len() > WIDEST_RELATIVE {
            return None;
        }
        // Successors whose weights grow at the same relative rate cancel together.
        let mut ratios = Vec::new();
        for term in &slope.terms {
            let weight = choice.edges.iter().find(|edge| edge.to == term.to)?.weight;
            ratios.push((self.signs.functions.div(term.weight, weight)?, term.to));
        }
        ratios.sort_unstable();
        let runs = ratios.chunk_by(|(a, _), (b, _)| a == b);
        let most = runs.clone().map(<[_]>::len).max()?;
        // With two successors and no reward, this is the plain check again.
        if most == 1 && slope.rest == FunctionId::ZERO && choice.edges.len() <= 2 {
            return None;
        }

        let mut longest = runs.filter(|run| run.len() == most).take(MULTIPLES);
        longest.find_map(|run| {
            let (ratio, pivot) = run[0];
            let mut sum = slope.clone();
            sum.add_row(self.signs.functions.neg(ratio), choice, self.signs)?;
            sum.add_value(ratio, state, self.signs)?;
            Some(Local::Relative(pivot, self.combination(&sum)?))
        })
    }

    /// Proves that a sum is not negative.
    pub fn combination(&mut self, sum: &Sum) -> Option<Combination> {
        if !self.signs.non_negative(sum.rest) {
            return None;
        }
        Some(Combination {
            moves: Vec::new(),
            transfers: self.combiner.combine(&sum.terms, self.signs, self.oracle)?,
        })
    }

    /// Looks for a choice that is kept, or a mixture of two, that is at least as good as the one that failed.
    fn dominated(&mut self, occurrence: Occurrence, failed: &[Occurrence]) -> Option<Local> {
        let graph = &self.system.graph;
        let is_kept = |choice: &Choice| failed.iter().all(|f| f.choice as usize != choice.index);
        let kept: Vec<Choice> = graph.choices(occurrence.state).filter(is_kept).collect();
        for &rival in &kept {
            if let Some(combination) = self.advantage(occurrence, &[(rival, FunctionId::ONE)]) {
                return Some(Local::Dominated(rival.index as u32, combination));
            }
        }

        let few = &kept[..kept.len().min(MIXED_CHOICES)];
        for (position, &first) in few.iter().enumerate() {
            for &second in &few[..position] {
                if let Some(entry) = self.mixture(occurrence, first, second) {
                    return Some(entry);
                }
            }
        }
        None
    }

    /// Tries the shares at which the mixture has the failed choice's reward, or its weight on some successor.
    fn mixture(&mut self, occurrence: Occurrence, first: Choice, second: Choice) -> Option<Local> {
        let own = self.system.graph.choice(occurrence.choice as usize);
        let rows = [own, first, second];
        let weights_on = |to: StateId| {
            rows.map(|row| {
                let edge = row.edges.iter().find(|edge| edge.to == to);
                edge.map_or(FunctionId::ZERO, |edge| edge.weight)
            })
        };
        let successors = own.edges.iter().take(MATCHED_SUCCESSORS);
        let weights = successors.map(|edge| weights_on(edge.to));

        for [wanted, of_first, of_second] in weights.chain([rows.map(|row| row.reward)]) {
            let missing = self.signs.sub(wanted, of_second)?;
            let span = self.signs.sub(of_first, of_second)?;
            let Some(share) = self.signs.functions.div(missing, span) else {
                continue;
            };
            let rest = self.signs.sub(FunctionId::ONE, share)?;
            if self.signs.non_negative(share)
                && self.signs.non_negative(rest)
                && let Some(combination) =
                    self.advantage(occurrence, &[(first, share), (second, rest)])
            {
                let rivals = [first, second].map(|rival| rival.index as u32);
                return Some(Local::Mixture(rivals, share, combination));
            }
        }
        None
    }

    /// Proves that a mixture of rivals is at least as good as a choice.
    fn advantage(
        &mut self,
        occurrence: Occurrence,
        mixture: &[(Choice, FunctionId)],
    ) -> Option<Combination> {
        let sign = match self.system.optimum_at(occurrence.state) {
            Optimum::Max => FunctionId::ONE,
            Optimum::Min => self.signs.functions.neg(FunctionId::ONE),
        };
        let mut advantage = Sum::ZERO;
        for &(rival, share) in mixture {
            advantage.add_row(self.signs.functions.mul(sign, share), rival, self.signs)?;
        }
        let own = self.system.graph.choice(occurrence.choice as usize);
        advantage.add_row(self.signs.functions.neg(sign), own, self.signs)?;
        self.combination(&advantage)
    }
}

#[cfg(test)]
mod tests;
