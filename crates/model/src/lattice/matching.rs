//! The fixed rule that couples two rows.
//!
//! Moves that change the variables alike go together. Of the rest, one whose state cannot take it alone looks for a
//! partner, and what is left then goes alone. Each outcome must be an ordered pair. Where that fails, it is tried again with
//! the moves to one and the same state going first, as those of a reset must.

use monoprob_algebra::FunctionId;

use super::chain::Chain;
use super::order::Order;
use crate::Edge;
use crate::evidence::Pair;

/// The moves of the two states, which are used up as they are matched. No weight is negative.
#[derive(Default)]
pub(super) struct Matching {
    pub upper: Vec<Edge>,
    pub lower: Vec<Edge>,
    /// Whether moves to the same state are matched before all others.
    pub meets_first: bool,
}

/// The outcomes so far.
struct Outcomes<'a, 'b> {
    chain: &'a mut Chain<'b>,
    order: &'a mut Order,
    /// The pair's own.
    offset: FunctionId,
    /// `r(a) − r(b) + Σ m·(L′ − L)`.
    slack: FunctionId,
    /// `M`, if that must not exceed 1.
    mass: Option<FunctionId>,
}

impl Matching {
    /// Whether a step keeps the pair's offset, where the upper state earns so much more.
    pub fn keeps(
        &mut self,
        pair @ Pair(a, b): Pair,
        offset: FunctionId,
        earned: FunctionId,
        chain: &mut Chain,
        order: &mut Order,
    ) -> bool {
        let mut outcomes = Outcomes {
            mass: (chain.is_discrete && a != b).then_some(FunctionId::ZERO),
            slack: earned,
            offset,
            chain,
            order,
        };
        if self.meets_first {
            self.match_by(0, FunctionId::ZERO, &mut outcomes);
        }
        self.match_by(outcomes.order.displacement(pair), offset, &mut outcomes);
        self.match_others(pair, &mut outcomes);

        let upper = self
            .upper
            .iter()
            .map(|edge| (Pair(edge.to, b), edge.weight));
        let lower = self
            .lower
            .iter()
            .map(|edge| (Pair(a, edge.to), edge.weight));
        for (outcome, weight) in upper
            .chain(lower)
            .filter(|&(_, weight)| weight != FunctionId::ZERO)
        {
            let Some(offset) = outcomes.offset_of(outcome) else {
                return false;
            };
            outcomes.add(weight, offset);
        }
        let Outcomes {
            chain, slack, mass, ..
        } = outcomes;
        chain.is_at_least(slack, FunctionId::ZERO)
            && mass.is_none_or(|mass| chain.is_at_least(FunctionId::ONE, mass))
    }

    /// Matches the moves whose targets differ by a shift, which has this offset.
    fn match_by(&mut self, shift: u64, offset: FunctionId, outcomes: &mut Outcomes) {
        // The two rows mostly have the same order.
        let mut next = 0;
        for first in &mut self.upper {
            let is_alike = |&at: &usize| {
                outcomes
                    .order
                    .displacement(Pair(first.to, self.lower[at].to))
                    == shift
            };
            if let Some(at) = (next..self.lower.len()).chain(0..next).find(is_alike) {
                outcomes.join(first, &mut self.lower[at], offset);
                next = at + 1;
            }
        }
        self.upper.retain(|edge| edge.weight != FunctionId::ZERO);
        self.lower.retain(|edge| edge.weight != FunctionId::ZERO);
    }

    /// Two moves that both need a partner go first. Where steps are counted, all want one, since that saves weight.
    fn match_others(&mut self, Pair(a, b): Pair, outcomes: &mut Outcomes) {
        if self.upper.is_empty() || self.lower.is_empty() {
            return;
        }
        let mut need = |alone: Pair| usize::from(outcomes.offset_of(alone).is_none());
        let upper_needs: Vec<usize> = self
            .upper
            .iter()
            .map(|edge| need(Pair(edge.to, b)))
            .collect();
        let lower_needs: Vec<usize> = self
            .lower
            .iter()
            .map(|edge| need(Pair(a, edge.to)))
            .collect();

        let least_need = usize::from(outcomes.mass.is_none());
        for need in (least_need..=2).rev() {
            for (first, first_need) in self.upper.iter_mut().zip(&upper_needs) {
                for (second, second_need) in self.lower.iter_mut().zip(&lower_needs) {
                    if first_need + second_need == need
                        && let Some(offset) = outcomes.offset_of(Pair(first.to, second.to))
                    {
                        outcomes.join(first, second, offset);
                    }
                }
            }
        }
    }
}

impl Outcomes<'_, '_> {
    fn offset_of(&mut self, pair: Pair) -> Option<FunctionId> {
        match self.chain.is_evident(pair) {
            true => Some(FunctionId::ZERO),
            false => self.order.offset(pair),
        }
    }

    /// Takes the smaller of the two weights off both, if one is the smaller on the whole region.
    #[inline]
    fn join(&mut self, first: &mut Edge, second: &mut Edge, offset: FunctionId) {
        let (larger, smaller) = if self.chain.is_at_least(first.weight, second.weight) {
            (first, second)
        } else if self.chain.is_at_least(second.weight, first.weight) {
            (second, first)
        } else {
            return;
        };
        let weight = std::mem::replace(&mut smaller.weight, FunctionId::ZERO);
        larger.weight = self.chain.functions.sub(larger.weight, weight);
        self.add(weight, offset);
    }

    #[inline]
    fn add(&mut self, weight: FunctionId, offset: FunctionId) {
        let functions = &mut self.chain.functions;
        if let Some(mass) = &mut self.mass {
            *mass = functions.add(*mass, weight);
        }
        if offset != self.offset {
            let gain = functions.sub(offset, self.offset);
            let gain = functions.mul(weight, gain);
            self.slack = functions.add(self.slack, gain);
        }
    }
}
