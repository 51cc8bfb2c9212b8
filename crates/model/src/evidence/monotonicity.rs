//! Proofs that a derivative keeps its sign.
//!
//! Every fact here holds point by point on the proof's box, so cases may be split on a comparison of two values.

use monoprob_algebra::{Function, FunctionId, ParameterId, Point, Rational, Region, strict};
use serde::{Deserialize, Serialize};

use super::{FormId, Side, ValueBounds};
use crate::StateId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    Increasing,
    Decreasing,
}

impl Direction {
    pub const BOTH: [Direction; 2] = [Direction::Increasing, Direction::Decreasing];

    /// The direction of a derivative with this sign, unless it is 0.
    pub fn of_sign(sign: std::cmp::Ordering) -> Option<Direction> {
        match sign {
            std::cmp::Ordering::Greater => Some(Direction::Increasing),
            std::cmp::Ordering::Less => Some(Direction::Decreasing),
            std::cmp::Ordering::Equal => None,
        }
    }

    pub fn opposite(self) -> Direction {
        Direction::BOTH[1 - self.index()]
    }

    /// The position in [`Direction::BOTH`].
    pub fn index(self) -> usize {
        self as usize
    }

    /// Whether a derivative in this enclosure has the direction's sign, or is 0.
    pub fn is_shown_by(self, slope: &monoprob_algebra::Enclosure) -> bool {
        match self {
            Direction::Increasing => slope.lo() >= 0.0,
            Direction::Decreasing => slope.hi() <= 0.0,
        }
    }

    /// A derivative times [`Direction::sign`].
    pub fn signed(self, slope: &Function) -> Function {
        match self {
            Direction::Increasing => slope.clone(),
            Direction::Decreasing => -slope,
        }
    }

    /// The sign of the derivative.
    pub fn sign(self) -> f64 {
        [1.0, -1.0][self.index()]
    }
}

/// The claim that the first state's value is at least the second's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Pair(pub StateId, pub StateId);

impl Pair {
    pub fn reversed(self) -> Pair {
        Pair(self.1, self.0)
    }
}

impl Side {
    /// The claim that `bound` lies on this side of `state`.
    pub fn of(self, state: StateId, bound: StateId) -> Pair {
        if self == Side::Lower {
            Pair(state, bound)
        } else {
            Pair(bound, state)
        }
    }
}

/// A non-negative weight on the difference of a pair's values. The weight is one of the proof's functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Transfer(pub Pair, pub FunctionId);

/// Shows that a weighted sum of values is not negative: once the `moves` have been replaced by their rows, in turn,
/// the sum is the transfers plus a non-negative rest.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Combination {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub moves: Vec<StateId>,
    pub transfers: Vec<Transfer>,
}

/// A list of states, which is nearly always short.
pub type Chain = smallvec::SmallVec<[StateId; 4]>;

/// Proves pairs from those that are already known.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Step {
    /// Transitivity: the first state is above the last, as each is above the next.
    Chain(Chain),
    /// Lemma 3: the first state's successors are all above the second state.
    Above(Pair),
    /// Lemma 3: the second state's successors are all below the first state.
    Below(Pair),
    /// Lemma 6: the second state is a successor of the first, whose other successors are all above it.
    Falls(Pair),
    /// Lemma 6: the first state is a successor of the second, whose other successors are all below it.
    Rises(Pair),
    /// The proof's value bounds keep the two states apart.
    Apart(Pair),
    /// The local NLP: the difference of the two values, expanded by a few steps.
    Expand(Pair, Box<Combination>),
    /// Pairs that hold because each moves to pairs that are known or in this set.
    Pairs(Vec<(Pair, Move)>),
}

/// How a pair of a [`Step::Pairs`] moves on.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Move {
    First,
    Second,
    /// In a chain, one coupling. Otherwise enough of them to match every choice that the optimum may take.
    Both(Vec<Coupling>),
}

/// A joint distribution of two choices, given by their positions in their states.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Coupling {
    pub choices: (u32, u32),
    /// With the weights `(α, β)`, the first state moves only with odds `α : β` and the second with odds `β : α`;
    /// otherwise they stay. That lets two states of a CTMC take equal rates together.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pace: Option<(FunctionId, FunctionId)>,
    pub transfers: Vec<Transfer>,
}

/// The order in which to match two rows: the position of an edge in each.
pub type Plan = Vec<(u32, u32)>;

/// A step of one or both states of a pair, each by the choice at this position.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Leg {
    pub first: Option<u32>,
    pub second: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pace: Option<PaceRatio>,
    pub plan: Plan,
}

/// The `c` with which two rows over the denominators `A` and `B` move at the odds `c·A : B`, as in a [`Coupling`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PaceRatio(#[serde(deserialize_with = "strict::rational")] pub Rational);

/// A lower bound on the difference of a pair's values that one step along the legs does not undercut.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DifferenceBound(pub Pair, pub f64, pub Vec<Leg>);

/// Why the derivative of a claim has its sign, given the known pairs.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Argument {
    /// Theorem 2: every choice is locally monotone. One in which at most two weights depend on the parameter needs no
    /// entry. The others are listed by their index in the system, in order.
    Local(Vec<(u32, Local)>),
    /// Taylor models of this degree enclose the derivative on the box.
    Enclosed(u32),
    /// For a system without choices.
    Chain(ChainArgument),
    /// A lower bound on each state's derivative (negated for the decreasing direction) that one step does not
    /// undercut, and that is not negative at the initial state. Each choice that depends on the parameter has a plan.
    Lifted { slopes: Vec<f64>, plans: Vec<Plan> },
    /// An assumption: one case takes the pair as known, and the other its reverse. Equal values fall under both.
    Cases(Pair, Box<[Case; 2]>),
    /// The value is the best of the schedulers' closed forms, and there is an entry for each distinct one.
    Schedulers(Vec<Rivals>),
}

/// Why one scheduler does not stand against a claim. The numbers are positions among the distinct closed forms.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rivals {
    /// It is nowhere better than all of these.
    Beaten(Vec<u32>),
    /// Wherever it is better than all of these, its derivative has the claimed sign.
    Agrees(Vec<u32>),
}

/// A direction of a chain on a box. The checker does the computation again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ChainClaim {
    pub parameter: ParameterId,
    pub direction: Direction,
    pub argument: ChainArgument,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ChainArgument {
    /// A power series with the terms that move the value by more than about `2^-digits`, and the bound on its error
    /// that its residual gives.
    Series(i16),
    /// Gaps between two copies that are coupled by event, where at most so many pairs are followed.
    #[serde(rename = "event-gaps")]
    Gaps(u32),
}

/// Why one choice does not stand against a claim.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Local {
    /// The derivative of its row has the claimed sign.
    Monotone(Combination),
    /// The same, once the multiple of the choice's own equation is added that cancels this successor.
    Relative(StateId, Combination),
    /// The choice with this index, which belongs to the same state and is not itself dominated, is at least as good.
    Dominated(u32, Combination),
    /// The same for a mixture of two such choices, of which the first has this share.
    Mixture([u32; 2], FunctionId, Combination),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Case {
    pub steps: Vec<Step>,
    pub argument: Argument,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Claim {
    pub parameter: ParameterId,
    pub direction: Direction,
    pub argument: Argument,
}

/// One end of a parameter's range, moved inwards.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cut {
    AtMost(
        ParameterId,
        #[serde(deserialize_with = "strict::rational")] Rational,
    ),
    AtLeast(
        ParameterId,
        #[serde(deserialize_with = "strict::rational")] Rational,
    ),
}

impl Cut {
    /// The cuts that make a sub-box of a region.
    pub fn between(region: &Region, part: &Region) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for (parameter, (whole, part)) in (0..)
            .map(ParameterId)
            .zip(region.ranges.iter().zip(&part.ranges))
        {
            cuts.extend((part.low > whole.low).then(|| Cut::AtLeast(parameter, part.low.clone())));
            cuts.extend(
                (part.high < whole.high).then(|| Cut::AtMost(parameter, part.high.clone())),
            );
        }
        cuts
    }
}

/// Claims about one form on one box, with the pairs that they rest on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Proof {
    pub form: FormId,
    /// The box is the region after these cuts.
    pub cuts: Vec<Cut>,
    /// The weights of the transfers.
    pub functions: Vec<(FunctionId, Function)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bounds: Option<ValueBounds>,
    pub steps: Vec<Step>,
    #[serde(rename = "gaps", default, skip_serializing_if = "Vec::is_empty")]
    pub differences: Vec<DifferenceBound>,
    pub claims: Vec<Claim>,
}

/// A [`Proof`] by its position in the certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProofId(pub u32);

/// A node of a binary subdivision of the region. A list of them is the tree in pre-order, lower halves first.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cover {
    Split(
        ParameterId,
        #[serde(deserialize_with = "strict::rational")] Rational,
    ),
    /// This proof's box contains the leaf.
    Proof(ProofId),
    /// The leaf lies outside the linear constraints.
    Outside,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Synthesis(super::Synthesis),
    /// The derivative has this sign on every leaf. A parameter with both directions is constant.
    Monotone {
        parameter: ParameterId,
        direction: Direction,
        cover: Vec<Cover>,
    },
    /// Witnesses have shown both signs.
    NotMonotone {
        parameter: ParameterId,
    },
}

/// The signs that some derivatives, taken from the right, have at a point of the region.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Witnesses {
    pub form: FormId,
    #[serde(deserialize_with = "strict::point")]
    pub point: Point,
    pub signs: Vec<(ParameterId, Direction)>,
}
