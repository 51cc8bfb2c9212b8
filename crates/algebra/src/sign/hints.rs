//! The choices of a proof: made and recorded by a searching prover, and only followed by a replaying one.
//!
//! A choice names the parameter to branch on. No choice can make a false claim pass, so hints need no trust.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::search::{Search, Validity};
use super::{Answer, nowhere_all_positive, polytope};
use crate::{Budget, Function, Number, ParameterId, Polynomial, Random, Rational, Region, Residue};

/// The branches of one proof.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SignHint {
    /// A fingerprint of the polynomial, the relation and the part of the region that matters.
    pub question: u64,
    /// The parameters to branch on, depth first, numbered among those that matter. With none, the proof is by
    /// [`nowhere_all_positive`].
    pub branches: Vec<ParameterId>,
}

pub(super) enum Hints {
    Recorded(FxHashMap<u64, Vec<ParameterId>>),
    Followed(FxHashMap<u64, Vec<ParameterId>>),
}

impl Hints {
    pub fn following(hints: &[SignHint]) -> Self {
        Self::Followed(
            hints
                .iter()
                .map(|hint| (hint.question, hint.branches.clone()))
                .collect(),
        )
    }

    pub fn take(&mut self) -> Vec<SignHint> {
        let Self::Recorded(recorded) = self else {
            return Vec::new();
        };
        let mut hints: Vec<_> = recorded
            .drain()
            .map(|(question, branches)| SignHint { question, branches })
            .collect();
        hints.sort();
        hints
    }

    /// Decides the sign of one polynomial, and records or follows the branches that this takes.
    pub fn decide(
        &mut self,
        polynomial: &Polynomial,
        region: &Region,
        strict: bool,
        budget: &mut Budget,
    ) -> Validity {
        let question = question(polynomial, region, strict);
        let given = match self {
            Self::Recorded(_) => None,
            Self::Followed(hints) => match hints.get(&question) {
                Some(branches) if branches.is_empty() => {
                    return where_it_touches(polynomial, region, strict, budget);
                }
                branches => Some(branches.map_or(&[][..], Vec::as_slice)),
            },
        };
        let mut search = Search::new(strict, budget, given, region.ranges.len());
        let outcome = polytope::decide(polynomial, region, 0, &mut search);
        let made = search.made;
        let Self::Recorded(recorded) = self else {
            return outcome.unwrap_or(Validity::Unknown);
        };

        let (validity, hint) = match outcome {
            // Halving has gone as deep as it may, with work to spare.
            Ok(Validity::Unknown) => (
                where_it_touches(polynomial, region, strict, budget),
                Some(Vec::new()),
            ),
            Ok(validity) => (validity, Some(made).filter(|made| !made.is_empty())),
            Err(_) => (Validity::Unknown, None),
        };
        if let (Validity::Holds, Some(branches)) = (&validity, hint) {
            recorded.insert(question, branches);
        }
        validity
    }
}

/// Decides a weak sign with no need of a margin. What is nowhere negative inside a region is not so on its boundary.
fn where_it_touches(
    polynomial: &Polynomial,
    region: &Region,
    strict: bool,
    budget: &mut Budget,
) -> Validity {
    if strict || region.interior().is_provably_empty() {
        return Validity::Unknown;
    }
    let negated = -&Function::from(polynomial.clone());
    match nowhere_all_positive(&[negated], region, budget) {
        Answer::Holds => Validity::Holds,
        Answer::Fails(point) => Validity::Fails(point),
        Answer::Unknown => Validity::Unknown,
    }
}

/// 53 bits, which every reader of JSON keeps exactly.
fn question(polynomial: &Polynomial, region: &Region, strict: bool) -> u64 {
    let number =
        |value: &Rational, flag: bool| Residue::from_rational(value).value() << 1 | u64::from(flag);
    let ends = region.ranges.iter().flat_map(|range| {
        [
            number(&range.low, range.low_open),
            number(&range.high, range.high_open),
        ]
    });
    let constraints = region
        .constraints
        .iter()
        .map(|c| c.expression.to_function().fingerprint() << 1 | u64::from(c.strict));
    let start = polynomial.fingerprint().value() << 1 | u64::from(strict);
    ends.chain(constraints)
        .fold(start, |hash, next| Random::new(hash).next_u64() ^ next)
        % (1 << 53)
}
