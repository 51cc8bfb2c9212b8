//! What the techniques have established so far, and so which goals are still open.

use monoprob_algebra::{ParameterId, Point};
use monoprob_model::evidence::{Claim, Cover, Direction, ProofId};

use super::proof::FormProof;
use super::techniques::Method;
use super::verdict::{Support, Verdict};

/// A parameter and a direction to prove.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Goal {
    pub parameter: ParameterId,
    pub direction: Direction,
}

impl Goal {
    /// Increasing, and decreasing.
    pub fn both(parameter: ParameterId) -> [Goal; 2] {
        Direction::BOTH.map(|direction| Goal {
            parameter,
            direction,
        })
    }

    /// The other direction of the same parameter.
    pub fn opposite(self) -> Goal {
        Goal {
            direction: self.direction.opposite(),
            ..self
        }
    }

    pub fn of(claim: &Claim) -> Goal {
        Goal {
            parameter: claim.parameter,
            direction: claim.direction,
        }
    }
}

pub(crate) struct GoalTable {
    entries: Vec<Entry>,
    /// A slot is filled when its proof is finished.
    pub proofs: Vec<Option<FormProof>>,
}

/// A point that may be a witness, and the technique that found it.
#[derive(Clone)]
pub(crate) struct Sighting {
    pub method: Method,
    pub point: std::sync::Arc<Point>,
}

/// Arrays are indexed by direction.
#[derive(Clone, Default)]
struct Entry {
    proven: [Option<Support>; 2],
    /// Where the derivative seems to have this sign. There is then no use in trying to prove the opposite direction.
    seen: [Option<Sighting>; 2],
    /// Whether it is evidently not constant.
    has_effect: bool,
    /// Set once both signs are proven.
    refuted: Option<Verdict>,
    /// Nobody asked about this parameter.
    ignored: bool,
}

impl Entry {
    fn is_open(&self, direction: Direction) -> bool {
        let own = direction.index();
        let opposite = direction.opposite().index();
        let excluded =
            self.seen[opposite].is_some() || (self.proven[opposite].is_some() && self.has_effect);
        !self.ignored && self.refuted.is_none() && self.proven[own].is_none() && !excluded
    }

    fn is_decided(&self) -> bool {
        self.ignored || self.refuted.is_some() || self.proven.iter().any(Option::is_some)
    }
}

impl GoalTable {
    pub fn new(parameter_count: usize, wanted: impl Iterator<Item = ParameterId>) -> Self {
        let mut entries = vec![
            Entry {
                ignored: true,
                ..Entry::default()
            };
            parameter_count
        ];
        for parameter in wanted {
            entries[parameter.index()].ignored = false;
        }
        GoalTable {
            entries,
            proofs: Vec::new(),
        }
    }

    pub fn reserve_proof(&mut self) -> ProofId {
        self.proofs.push(None);
        ProofId(self.proofs.len() as u32 - 1)
    }

    /// The goals worth proving, including the second direction of a parameter that may be constant.
    pub fn open_goals(&self) -> Vec<Goal> {
        let goals = ParameterId::all(self.entries.len()).flat_map(Goal::both);
        goals.filter(|&goal| self.is_open(goal)).collect()
    }

    pub fn has_open_goal(&self) -> bool {
        self.entries.iter().any(|entry| {
            Direction::BOTH
                .iter()
                .any(|&direction| entry.is_open(direction))
        })
    }

    pub fn is_open(&self, goal: Goal) -> bool {
        self.entries[goal.parameter.index()].is_open(goal.direction)
    }

    /// Whether it is open, and not merely the second direction of a parameter that has a verdict.
    pub fn is_wanted(&self, goal: Goal) -> bool {
        self.is_open(goal) && !self.is_decided(goal.parameter)
    }

    /// All goals that are wanted.
    pub fn wanted(&self) -> Vec<Goal> {
        let mut goals = self.open_goals();
        goals.retain(|&goal| self.is_wanted(goal));
        goals
    }

    pub fn is_decided(&self, parameter: ParameterId) -> bool {
        self.entries[parameter.index()].is_decided()
    }

    pub fn undecided(&self) -> Vec<ParameterId> {
        ParameterId::all(self.entries.len())
            .filter(|&parameter| !self.is_decided(parameter))
            .collect()
    }

    /// Whether nothing is left to do.
    pub fn is_settled(&self) -> bool {
        self.entries.iter().all(Entry::is_decided) && !self.has_open_goal()
    }

    pub fn prove(&mut self, goal: Goal, method: Method, cover: Vec<Cover>) {
        let entry = &mut self.entries[goal.parameter.index()];
        debug_assert!(entry.refuted.is_none(), "{goal:?} is proven and refuted");
        entry.proven[goal.direction.index()] = Some(Support {
            method,
            cover,
            every_horizon: false,
        });
    }

    /// Notes that the proof of a goal holds whatever the bounds on time or steps are.
    pub fn note_every_horizon(&mut self, goal: Goal) {
        if let Some(support) =
            &mut self.entries[goal.parameter.index()].proven[goal.direction.index()]
        {
            support.every_horizon = true;
        }
    }

    pub fn note_effect(&mut self, parameter: ParameterId) {
        self.entries[parameter.index()].has_effect = true;
    }

    /// Where the derivative was seen to have the sign of the goal's direction.
    pub fn seen(&self, goal: Goal) -> Option<&Sighting> {
        self.entries[goal.parameter.index()].seen[goal.direction.index()].as_ref()
    }

    /// Keeps a point at which the derivative has the sign of the goal's direction, unless one is known.
    pub fn note_sighting(&mut self, goal: Goal, sighting: impl FnOnce() -> Sighting) {
        self.entries[goal.parameter.index()].seen[goal.direction.index()]
            .get_or_insert_with(sighting);
    }

    pub fn set_seen(&mut self, goal: Goal, sighting: Option<Sighting>) {
        self.entries[goal.parameter.index()].seen[goal.direction.index()] = sighting;
    }

    pub fn refute(&mut self, parameter: ParameterId, verdict: Verdict) {
        debug_assert!(
            !self.is_decided(parameter),
            "{parameter:?} has a verdict already"
        );
        self.entries[parameter.index()].refuted = Some(verdict);
    }

    pub fn verdict(&self, parameter: ParameterId) -> Option<Verdict> {
        let entry = &self.entries[parameter.index()];
        match entry.proven.clone() {
            [Some(up), Some(down)] => Some(Verdict::Constant([up, down])),
            [Some(support), None] => Some(Verdict::Monotone {
                direction: Direction::Increasing,
                support,
            }),
            [None, Some(support)] => Some(Verdict::Monotone {
                direction: Direction::Decreasing,
                support,
            }),
            [None, None] => entry.refuted.clone(),
        }
    }
}
