//! The verdict of each parameter on the region, and the largest box on which it has a direction.

use monoprob_algebra::{ParameterId, Rational, ratio};

use super::Study;
use crate::query::ladder::{Ladder, MOST_HALVINGS};
use crate::{Result, Verdict};

/// A parameter whose effect is below this share of the largest is most likely at a turning point, or has none.
const NEGLIGIBLE: f64 = 1e-12;

/// What is proven about one parameter so far.
#[derive(Clone, Copy)]
pub(super) struct Trend {
    pub verdict: Verdict,
    /// The fewest halvings of the region that give it a direction, and that direction.
    pub proven: Option<(u32, Verdict)>,
    /// The most halvings after which it is proven to have none.
    refuted: u32,
}

impl Trend {
    pub const UNKNOWN: Trend = Trend {
        verdict: Verdict::Unknown,
        proven: None,
        refuted: 0,
    };

    /// Takes in the verdict on a box, and tells whether it is a direction.
    fn learn(&mut self, halvings: u32, verdict: Verdict) -> bool {
        match verdict {
            Verdict::Unknown => return false,
            Verdict::NotMonotone => self.refuted = self.refuted.max(halvings),
            direction => self.proven = Some((halvings, direction)),
        }
        if halvings == 0 {
            self.verdict = verdict;
        }
        verdict != Verdict::NotMonotone
    }
}

impl Study<'_> {
    /// The share of the room that is left after some halvings.
    pub(super) fn share_after(&self, halvings: u32) -> Option<Rational> {
        Some(self.near.share.as_ref()? * ratio(1, 1 << halvings))
    }

    /// Asks about some parameters on one box, and tells for each whether it has a direction there.
    fn try_box(&mut self, halvings: u32, indices: &[usize], effort: u32) -> Result<Vec<bool>> {
        let domain = match self.share_after(halvings) {
            Some(share) if halvings > 0 => self.near.inside(&share),
            _ => self.near.whole.clone(),
        };
        let _box = tracing::info_span!("directions", halvings, effort).entered();
        let parameters = indices.iter().map(|&index| ParameterId(index as u32));
        let verdicts = self.prover.decide(&domain, parameters.collect(), effort)?;
        let learn = |&index: &usize| self.trends[index].learn(halvings, verdicts[index]);
        Ok(indices.iter().map(learn).collect())
    }

    /// Tries to decide the parameters that are still unknown on the whole region.
    pub(super) fn decide_region(&mut self, effort: u32) -> Result<()> {
        let mut open: Vec<usize> = (0..self.trends.len()).collect();
        open.retain(|&index| self.trends[index].verdict == Verdict::Unknown);
        self.try_box(0, &open, effort).map(drop)
    }

    /// The parameters for which a small box can be expected to give a direction.
    fn hopeful(&self) -> Vec<usize> {
        let mut indices: Vec<usize> = (0..self.trends.len()).collect();
        indices.retain(|&index| self.near.rooms[index].is_some());
        let Some(effects) = self.effects() else {
            return indices;
        };
        let largest = effects.iter().copied().fold(0.0, f64::max);
        indices.retain(|&index| effects[index] > NEGLIGIBLE * largest);
        indices
    }

    /// Tries the smallest box for the parameters that have none yet.
    pub(super) fn find_footholds(&mut self, effort: u32) -> Result<()> {
        let mut bare = self.hopeful();
        bare.retain(|&index| self.trends[index].proven.is_none());
        self.try_box(MOST_HALVINGS, &bare, effort).map(drop)
    }

    /// Looks for larger boxes than those that the parameters have.
    pub(super) fn grow_boxes(&mut self, effort: u32) -> Result<()> {
        let indices = self.hopeful();
        let ladder = |&index: &usize| Ladder {
            failed: self.trends[index].refuted,
            proven: self.trends[index].proven.map(|(halvings, _)| halvings),
        };
        let mut ladders: Vec<_> = indices.iter().map(ladder).collect();
        while let Some((halvings, due)) = Ladder::next_of(&ladders) {
            let asked: Vec<_> = due.iter().map(|&position| indices[position]).collect();
            let outcomes = self.try_box(halvings, &asked, effort)?;
            for (position, is_proven) in due.into_iter().zip(outcomes) {
                ladders[position].record(halvings, is_proven);
            }
        }
        Ok(())
    }
}
