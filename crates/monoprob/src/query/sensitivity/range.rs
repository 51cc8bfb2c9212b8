//! The least and the greatest value on the region.

use monoprob_algebra::{Rational, WideEnclosure, to_f64};
use monoprob_engine::synthesis::{Best, Precision};
use monoprob_model::evidence::Side;

use super::Study;
use super::prover::{Allowance, Proof};
use crate::number::{Enclosed, Rounding};
use crate::options::DEFAULT_PRECISION;
use crate::query::synthesis::WISHED_PRECISION;
use crate::{Real, Result};

/// A gap that the first finite bound meets.
const ANY_GAP: f64 = 1e300;
const FIRST_BOUND: Allowance = Allowance {
    boxes: 4,
    multiplications: u64::MAX,
};
/// The multiplications of a refinement before the costly directions, and after them: a few seconds.
pub(super) const REFINEMENTS: [u64; 2] = [50_000_000, 1_000_000_000];

/// What is known about one end of the range.
pub(super) struct Extreme {
    side: Side,
    /// The most extreme value that was found. `None` is infinity.
    reached: Option<WideEnclosure>,
    /// No value lies beyond it. With a proof, `None` is the infinity of a value that has no finite bound.
    bound: Option<Rational>,
    pub proof: Option<Proof>,
}

impl Extreme {
    pub fn new(side: Side, nominal: Option<WideEnclosure>) -> Extreme {
        Extreme {
            side,
            reached: nominal,
            bound: None,
            proof: None,
        }
    }

    fn reach(&mut self, value: Option<WideEnclosure>) {
        let is_greater = match (value, self.reached) {
            (Some(value), Some(reached)) => value.mid() > reached.mid(),
            (_, reached) => reached.is_some(),
        };
        if is_greater == (self.side == Side::Upper) {
            self.reached = value;
        }
    }

    fn improve(&mut self, Best { example, bound }: Best, proof: Proof) {
        self.reach(example.value);
        let height = |bound: &Rational| self.side.signed(bound.clone());
        let is_better = match (&bound, &self.bound) {
            (Some(new), Some(old)) => height(new) < height(old),
            (Some(_), None) => true,
            (None, old) => old.is_none() && example.value.is_none(),
        };
        if is_better {
            self.bound = bound;
            self.proof = Some(proof);
        }
    }

    /// Whether the bound is close enough to a value that was found.
    fn meets(&self, precision: Precision) -> bool {
        let (Some(bound), Some(reached)) = (&self.bound, self.reached) else {
            return self.proof.is_some() && self.reached.is_none();
        };
        let reached = reached.mid().to_rational();
        let gap = self.side.signed(bound - &reached);
        precision.at(&reached).is_none_or(|allowed| gap <= allowed)
    }

    /// A probability has its own bounds, where nothing better is proven.
    pub fn shown_bound(&self, is_probability: bool) -> Real {
        let mut bound = self.bound.clone();
        if is_probability {
            let utmost = Rational::from(u8::from(self.side == Side::Upper));
            bound = Some(bound.unwrap_or(utmost).clamp(Rational::ZERO, Rational::ONE));
        }
        match (&bound, self.side) {
            (Some(bound), Side::Lower) => Real::from_rational(bound, Rounding::Down),
            (Some(bound), Side::Upper) => Real::from_rational(bound, Rounding::Up),
            (None, Side::Lower) if self.proof.is_none() => f64::NEG_INFINITY.into(),
            (None, _) => Real::INFINITY,
        }
    }

    pub fn shown_value(&self) -> Real {
        self.reached.map_or(Enclosed::INFINITY, Enclosed::new).value
    }
}

impl Study<'_> {
    /// One lifting on each side.
    pub(super) fn bound_range(&mut self) -> Result<()> {
        self.search_range(Precision::absolute(ANY_GAP), FIRST_BOUND)
    }

    pub(super) fn refine_range(&mut self, multiplications: u64) -> Result<()> {
        let allowance = Allowance {
            boxes: u64::MAX,
            multiplications,
        };
        self.search_range(self.precision(), allowance)
    }

    /// That of `optimize`, and also a small share of how far the value moves, as an availability hardly does.
    fn precision(&self) -> Precision {
        let share = self.near.share.as_ref().map_or(0.0, to_f64);
        let effects: f64 = self.effects().iter().flatten().sum();
        let size = self.value.map_or(0.0, |value| value.magnitude().to_f64());
        let movement = share * effects * size;
        Precision {
            absolute: match WISHED_PRECISION * movement {
                gap if gap.is_normal() => gap.min(DEFAULT_PRECISION),
                _ => DEFAULT_PRECISION,
            },
            relative: Some(WISHED_PRECISION),
            is_relative_optional: true,
        }
    }

    fn search_range(&mut self, precision: Precision, allowance: Allowance) -> Result<()> {
        let wanted = self.precision();
        for extreme in &mut self.extremes {
            let _side = tracing::info_span!("range", side = ?extreme.side).entered();
            if !extreme.meets(wanted)
                && let Some((best, proof)) =
                    self.prover.optimize(extreme.side, precision, allowance)?
            {
                extreme.improve(best, proof);
            }
        }
        Ok(())
    }
}
