//! Directions of a chain from its equations: by power series with a bound on their error, and by gaps between two copies.
//!
//! This serves a system, a deadline and a long-run average alike. A turn tries the whole region, and with few
//! parameters also its parts. Each turn begins afresh, as the parts that suit a small budget are too many for a large one.

mod attempt;

use std::sync::atomic::{AtomicBool, Ordering};

use monoprob_algebra::{ParameterId, Region, Ruler};
use monoprob_model::Control;
use monoprob_model::evidence::{ChainClaim, Cover};

pub(crate) use attempt::ChainAttempt;

use super::goals::Goal;
use super::schedule::{grown, round_work};
use super::subdivision::{BoxResult, Client, Examiner, Subdivision};
use super::survey::FEW;

/// A turn gets this many times the work of another technique, as it alone is left for large cyclic chains.
const OVERDRAFT: u64 = 4;
/// A box that may be split gets one in this many parts of a turn.
const BOX_SHARES: u64 = 2;
/// By the number of parameters, the terms from which a box is cheaper to split than to refine.
const MOST_TERMS: [usize; FEW + 1] = [0, 24, 100, 400, 1500];
/// On a chain with fewer edges, parts get that much less work. Taylor models are the better way there.
const LARGE_CHAIN: u64 = 1000;
/// What any box costs.
const BOX_WORK: u64 = 5_000;

/// The goal of a claim.
pub(crate) fn goal_of(claim: &ChainClaim) -> Goal {
    Goal {
        parameter: claim.parameter,
        direction: claim.direction,
    }
}

/// Makes a proof on an attempt's box about some of these parameters, and tells its goals.
type Prove<'a, P> =
    &'a (dyn Fn(&mut ChainAttempt, &[ParameterId]) -> Option<(P, Vec<Goal>)> + Sync);

/// What the turns are about.
pub(crate) struct Chains<'a, P> {
    pub region: &'a Region,
    /// The parameters that the quantity depends on, and the edges of its chains.
    pub parameters: &'a [ParameterId],
    pub edges: usize,
    pub prove: Prove<'a, P>,
    pub control: &'a Control,
}

/// The turns on one quantity.
pub(crate) struct ChainSearch {
    rounds: u32,
    /// The work of the first round, if that is more than usual.
    least_work: u64,
    /// Whether a turn has had the work of the last round, or more would not help.
    is_done: bool,
}

struct Turn<'a, P> {
    chains: &'a Chains<'a, P>,
    /// The terms at which a box is split, if the parameters are few enough for that.
    most_terms: Option<usize>,
    work: u64,
    last_work: u64,
    /// Whether some box has lacked work that a later round has.
    wants_more: AtomicBool,
}

impl ChainSearch {
    pub fn new(rounds: u32, least_work: u64) -> Self {
        ChainSearch {
            rounds,
            least_work,
            is_done: false,
        }
    }

    /// Those of the goals that it proves on the whole region, each with its cover.
    pub fn turn<P: Send>(
        &mut self,
        chains: &Chains<P>,
        round: u32,
        goals: Vec<Goal>,
        client: &mut dyn Client<P>,
    ) -> Vec<(Goal, Vec<Cover>)> {
        if self.is_done || goals.is_empty() {
            return Vec::new();
        }
        let Chains {
            region, control, ..
        } = *chains;
        let first_work = self.least_work.max(OVERDRAFT * round_work(chains.edges, 0));
        let varying = chains
            .parameters
            .iter()
            .filter(|parameter| !region.ranges[parameter.index()].is_fixed());
        let turn = Turn {
            chains,
            most_terms: MOST_TERMS.get(varying.count()).copied(),
            work: grown(first_work, round).min(u64::MAX / 4),
            last_work: grown(first_work, self.rounds.saturating_sub(1)).min(u64::MAX / 4),
            wants_more: AtomicBool::new(false),
        };

        let edges = (chains.edges as u64).min(LARGE_CHAIN);
        let budget = &mut control.budget(turn.work / LARGE_CHAIN * edges);
        let mut subdivision = Subdivision::for_goals(region, goals.clone());
        while subdivision.advance(&turn, client, budget, control) {}
        let boxes = subdivision.cells.len();
        self.is_done = boxes == 1 && !turn.wants_more.into_inner();
        tracing::debug!(boxes, self.is_done, "the turn of series and gaps");

        let covered = |goal| Some((goal, subdivision.cover(goal)?));
        goals.into_iter().filter_map(covered).collect()
    }
}

impl<P: Send> Examiner for Turn<'_, P> {
    type Proof = P;

    fn work(&self) -> u64 {
        match self.most_terms {
            Some(_) => self.work / BOX_SHARES,
            None => self.work,
        }
    }

    fn examine(&self, part: &Region, _: &Ruler, _: u32, open: &[Goal]) -> BoxResult<P> {
        let mut parameters: Vec<ParameterId> = open.iter().map(|goal| goal.parameter).collect();
        parameters.dedup();
        let mut attempt = ChainAttempt::new(part, self.chains.control.budget(self.work()));
        match self.most_terms {
            Some(most) => attempt.most_terms = most,
            None => attempt.reserve = self.last_work.saturating_sub(self.work),
        }
        let proof = (self.chains.prove)(&mut attempt, &parameters);

        let may_split = self.most_terms.is_some();
        let wants_more = if may_split {
            attempt.is_starved
        } else {
            attempt.reserve > 0
        };
        self.wants_more.fetch_or(wants_more, Ordering::Relaxed);
        BoxResult {
            proof,
            spent: BOX_WORK + self.work().saturating_sub(attempt.budget.left()),
            against: attempt.against,
            shortfall: None,
            // Where the work has run out, each part would run out of it too.
            along: attempt.along.filter(|_| may_split && !attempt.is_starved),
        }
    }
}
