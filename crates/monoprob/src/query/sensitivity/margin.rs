//! How far all parameters may move at once, with the property's bound proven to hold.
//!
//! The corner that the gradient points to tells where the bound fails at the latest. A proof is tried just short of
//! that, which usually is the only one. Otherwise proofs are bisected.

use monoprob_algebra::{Point, Rational, ratio, to_f64};
use monoprob_engine::synthesis::Existence;
use monoprob_model::evidence::{Bound, Side};

use super::crossing::Bracket;
use super::prover::{Allowance, Proof};
use super::{QUICK, Study};
use crate::Result;

/// The margin is within one in so many parts of the room, and of itself, from the most possible.
const ROOM_PARTS: u64 = 2000;
const OWN_PARTS: u64 = 100;
/// A corner's bracket is so many times narrower than that.
const CORNER_PARTS: u64 = 8;
/// No share below one in so many is tried.
const FINEST_PARTS: u64 = 1_000_000_000;
/// A search for each step of a bisection.
pub(super) const ONE_STEP: Allowance = Allowance {
    boxes: u64::MAX,
    multiplications: 200_000_000,
};

pub(super) struct Margin {
    /// The bound is proven to hold within this share.
    pub proven: Rational,
    /// It is not within this one.
    pub limit: Rational,
    pub proof: Option<Proof>,
    /// The share that is expected to be the margin.
    expected: Option<Rational>,
}

impl Margin {
    pub fn new(limit: Rational) -> Margin {
        Margin {
            proven: Rational::ZERO,
            limit,
            proof: None,
            expected: None,
        }
    }
}

fn tolerance(limit: &Rational) -> Rational {
    let tolerance = ratio(1, ROOM_PARTS).min(limit * ratio(1, OWN_PARTS));
    tolerance.max(ratio(1, FINEST_PARTS))
}

impl Study<'_> {
    /// The point within a share that the tangent puts furthest out on one side.
    fn corner(&self, share: &Rational, side: Side) -> Point {
        let coordinate = |index: usize| match self.slopes.as_ref().and_then(|all| all[index].sign())
        {
            Some(sign) if sign.is_ne() => {
                let is_high = sign.is_gt() == (side == Side::Upper);
                self.near.range(index, share).end(is_high).clone()
            }
            _ => self.near.point[index].clone(),
        };
        (0..self.near.point.len()).map(coordinate).collect()
    }

    /// The shares between which the bound stops holding at the worst corner. At 1 the room ends.
    fn corner_bracket(&self, bound: &Bound) -> Result<Bracket> {
        let mut bracket = Bracket {
            inside: Rational::ZERO,
            outside: Rational::ONE,
        };
        let holds = |share: &Rational| self.is_at(&self.corner(share, bound.side), bound, true);
        let nearly_all = Rational::ONE - ratio(1, 5 * ROOM_PARTS);

        // A corner may break a constraint, and then says nothing.
        if !self.near.whole.is_box() || holds(&nearly_all)? {
            bracket.inside = nearly_all;
        } else {
            bracket.outside = nearly_all;
            bracket.narrow(
                |bracket| tolerance(&bracket.outside) * ratio(1, CORNER_PARTS),
                holds,
            )?;
        }
        Ok(bracket)
    }

    /// Tries to prove a margin, after the directions that it lacks.
    fn try_margin(&mut self, share: &Rational, bound: &Bound, effort: u32) -> Result<bool> {
        let _box = tracing::info_span!("margin", share = to_f64(share), effort).entered();
        let domain = self.near.around(share);
        if domain.is_box() {
            let mut open = self.prover.undirected(&domain);
            open.retain(|parameter| self.near.rooms[parameter.index()].is_some());
            self.prover.decide(&domain, open, effort)?;
        }
        match self.prover.exclude(&domain, true, bound.side, ONE_STEP)? {
            Some((Existence::Excluded, proof)) => {
                self.margin.proven = share.clone();
                self.margin.proof = Some(proof);
                return Ok(true);
            }
            Some((Existence::Found(_), _)) => self.margin.limit = share.clone(),
            Some((Existence::Unknown, _)) | None => {}
        }
        self.control.check()?;
        Ok(false)
    }

    /// Widens the margin of a bound that holds at the nominal point, unless it is as wide as can be.
    pub(super) fn widen_margin(&mut self, bound: &Bound, effort: u32) -> Result<()> {
        if self.margin.expected.is_none() {
            let Bracket { inside, outside } = self.corner_bracket(bound)?;
            self.margin.expected = Some(inside);
            self.margin.limit = outside;
        }
        let Margin {
            proven,
            limit,
            expected,
            ..
        } = &self.margin;
        if self.margin.proof.is_some() && limit - proven <= tolerance(limit) {
            return Ok(());
        }

        let nearly_limit = (limit - tolerance(limit)).max(Rational::ZERO);
        let first = expected
            .clone()
            .filter(|share| share < limit)
            .unwrap_or(nearly_limit);
        if self.try_margin(&first, bound, effort)? {
            return Ok(());
        }
        let mut bracket = Bracket {
            inside: self.margin.proven.clone(),
            outside: first,
        };
        bracket.narrow(
            |bracket| tolerance(&bracket.outside),
            |share| self.try_margin(share, bound, QUICK),
        )
    }
}
