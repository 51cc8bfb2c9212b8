//! The answer of `sensitivity`.

use std::sync::Arc;

use monoprob_lang::Source;
use serde::Serialize;

use crate::{PerParameter, Real, Verdict};

/// Which numbers move the value, and how wrong they may be.
///
/// A share is one of each parameter's *room*, as in [`Loader::around`](crate::Loader::around): 0.1 is ±10%.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sensitivity {
    /// At the nominal point, with the digits that are proven. For a property with a bound, the quantity that is bounded.
    pub value: Real,
    /// The share that the region reaches, if some parameter has room.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub around: Option<f64>,
    /// Proven to contain the values at all points of the region. An end that is not proven is infinite.
    pub range: [Real; 2],
    /// The least and the greatest value that were found, which tell how sharp the range is.
    pub reached: [Real; 2],
    /// Present if the property has a bound. Its fields stand beside the others in JSON.
    #[serde(flatten)]
    pub requirement: Option<Requirement>,
    /// What each parameter does.
    pub parameters: PerParameter<Effect>,
    #[serde(skip)]
    pub(crate) source: Arc<Source>,
}

/// How safely a property's bound holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Requirement {
    /// The number that the value is compared with.
    pub threshold: Real,
    /// Whether the bound holds at the nominal point, unless the value is too close to it to tell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holds: Option<bool>,
    /// The share within which all parameters may move at once, with the bound proven to hold. It is 0 if that fails.
    pub margin: f64,
    /// No greater margin is possible. It is at most 1, where the room ends.
    pub margin_limit: f64,
}

/// What one parameter does to the value. What the run did not get to, or what does not exist, is `None`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Effect {
    /// Its value in the files, or else the middle of its range.
    pub nominal: Real,
    /// That of the value at the nominal point.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub derivative: Option<Real>,
    /// The derivative times the nominal, over the value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub elasticity: Option<Real>,
    /// What is proven on the whole region.
    pub verdict: Verdict,
    /// What is proven with all parameters [`within`](Effect::within) a share: increasing, decreasing or constant.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<Verdict>,
    /// The greatest share for which a direction was proven: that of the region, or a half, a quarter and so on of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<f64>,
    /// The lower end of its range.
    pub low: Real,
    /// The upper end.
    pub high: Real,
    /// The value with this one parameter at its lower end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_low: Option<Real>,
    /// The same at its upper end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_high: Option<Real>,
    /// The nearest value of this one parameter at which the truth of the property's bound changes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub break_even: Option<Real>,
}

impl Sensitivity {
    /// How far the value moves between the ends of one parameter. Without those, the tangent tells.
    pub(crate) fn swing(&self, effect: &Effect) -> f64 {
        let swing = match (&effect.at_low, &effect.at_high, &effect.derivative) {
            (Some(low), Some(high), _) => {
                let [low, value, high] = [low, &self.value, high].map(Real::to_f64);
                low.max(value).max(high) - low.min(value).min(high)
            }
            (_, _, Some(slope)) => slope.to_f64() * (effect.high.to_f64() - effect.low.to_f64()),
            _ => 0.0,
        };
        if swing.is_nan() { 0.0 } else { swing.abs() }
    }

    /// The parameters, from the one that moves the value most. Elasticities rank those that doubles cannot tell apart.
    pub(crate) fn ranking(&self) -> Vec<(&str, &Effect)> {
        let elasticity = |effect: &Effect| effect.elasticity.as_ref().map_or(0.0, Real::to_f64);
        // Single precision keeps rounding from reordering equal effects.
        let strength = |effect| {
            let share = self.swing(effect) / self.value.to_f64().abs();
            let swing = if share.is_finite() {
                share
            } else {
                self.swing(effect)
            };
            [swing, elasticity(effect).abs()].map(|size| (size as f32).to_bits())
        };
        let mut ranking: Vec<_> = self.parameters.iter().collect();
        ranking.sort_by_cached_key(|&(_, effect)| std::cmp::Reverse(strength(effect)));
        ranking
    }
}
