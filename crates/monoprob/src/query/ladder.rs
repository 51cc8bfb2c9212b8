//! How often a region must be halved about a point for one parameter's direction to be proven.
//!
//! A proof ends early and a failure uses up the budgets, so the search starts small and grows.

/// The halvings of the smallest box.
pub(super) const MOST_HALVINGS: u32 = 14;
/// Those of the first try, and of the next ones while all have failed.
const DESCENT: [u32; 3] = [3, 7, MOST_HALVINGS];

#[derive(Clone, Copy, Default)]
pub(super) struct Ladder {
    /// The most halvings that were not enough.
    pub failed: u32,
    /// The fewest that were.
    pub proven: Option<u32>,
}

impl Ladder {
    /// The number of halvings to try next.
    fn next(self) -> Option<u32> {
        let untried = self.failed + 1..self.proven.unwrap_or(MOST_HALVINGS + 1);
        let descent = DESCENT.into_iter().find(|more| untried.contains(more));
        descent.or(untried.last())
    }

    /// The next box of several searches, with the positions of those that try it. The smallest goes first, so that a
    /// run that is cut short has some box for most parameters.
    pub fn next_of(ladders: &[Ladder]) -> Option<(u32, Vec<usize>)> {
        let halvings = ladders.iter().filter_map(|ladder| ladder.next()).max()?;
        let due = (0..ladders.len()).filter(|&index| ladders[index].next() == Some(halvings));
        Some((halvings, due.collect()))
    }

    pub fn record(&mut self, halvings: u32, is_proven: bool) {
        match is_proven {
            true => self.proven = Some(halvings),
            false => self.failed = halvings,
        }
    }
}
