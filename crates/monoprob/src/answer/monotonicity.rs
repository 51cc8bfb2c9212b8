//! The answers of `monotonicity` and `check`.

use serde::Serialize;

use super::Scene;
use crate::{Cell, Exact, Method, Outcome, PerParameter, Point, Real};

/// How the value depends on each parameter.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Monotonicity {
    /// What was found for each parameter.
    pub parameters: PerParameter<Finding>,
    /// The witnesses that [`Finding::rises_at`] and [`Finding::falls_at`] refer to.
    pub points: Vec<Point>,
    /// Whether the value is infinite on the whole region. Every parameter is then `constant` for that reason alone.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub infinite: bool,
    #[serde(skip)]
    pub(crate) graph: Option<OrderGraph>,
}

/// What is proven about one parameter on the whole region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// Raising the parameter never lowers the value.
    Increasing,
    /// Raising the parameter never raises the value.
    Decreasing,
    /// The parameter has no effect.
    Constant,
    /// The value rises at one point and falls at another.
    NotMonotone,
    /// Nothing is proven.
    Unknown,
}

/// A verdict with its grounds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// What is proven.
    pub verdict: Verdict,
    /// Whether the region gives the parameter one value. It is then `constant` for that reason alone.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub fixed: bool,
    /// Whether the same proof gives this direction for all other bounds on time or steps that come in the same order.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub every_horizon: bool,
    /// The most costly technique that the proof needed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<Method>,
    /// An entry of [`Monotonicity::points`] where the derivative from the right is proven positive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rises_at: Option<usize>,
    /// An entry of [`Monotonicity::points`] where the derivative from the right is proven negative.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub falls_at: Option<usize>,
    /// Why the verdict is unknown, and what might help.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The derivative at the region's centre times the parameter's range. It is an estimate, not a proof.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub influence: Option<Real>,
    /// If the verdict is unknown, a smaller box on which the parameter is proven monotone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nearby: Option<Nearby>,
    /// Where the value rises and falls, if that was asked for and the parameter is not proven monotone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub map: Option<Map>,
}

/// The largest box about the nominal point, or else the region's centre, on which a direction was proven.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Nearby {
    /// Increasing, decreasing or constant.
    pub verdict: Verdict,
    /// How far the box reaches towards each end of each range: 1/2, 1/4, 1/8 and so on.
    pub share: f64,
    /// The box as a region. Asking about it gives the verdict again, with a certificate if one is wanted.
    pub region: String,
}

/// The parts of the region where the value is proven to rise, and to fall, with one parameter.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Map {
    /// The share of the box's volume where it rises.
    pub increasing: f64,
    /// The share where it falls.
    pub decreasing: f64,
    /// The share where it does not change.
    pub constant: f64,
    /// The share that is not settled.
    pub unknown: f64,
    /// The share outside the linear constraints.
    pub outside: f64,
    /// They cover the box. If they differ only in this parameter, they are in order and neighbours differ.
    pub boxes: Vec<Cell>,
    /// If the boxes differ only in this parameter, the intervals between one where the value is proven to rise strictly,
    /// and one where it is proven to fall strictly.
    pub turning_points: Vec<[Exact; 2]>,
}

impl Map {
    /// Whether the boxes differ only in the mapped parameter.
    pub(crate) fn is_line(mapped: &str, boxes: &[Cell]) -> bool {
        boxes.windows(2).all(|pair| {
            pair[0]
                .bounds
                .iter()
                .zip(pair[1].bounds.iter())
                .all(|(a, b)| a.0 == mapped || a == b)
        })
    }

    /// From boxes that tile the scene's ranges, from left to right if they differ only in the mapped parameter.
    pub(crate) fn new(mapped: &str, mut boxes: Vec<Cell>, scene: &Scene) -> Map {
        if let Some(axis) = scene
            .ranges
            .iter()
            .position(|(name, _)| name == mapped)
            .filter(|_| Map::is_line(mapped, &boxes))
        {
            boxes.dedup_by(|next, kept| {
                let joins = next.verdict == kept.verdict;
                if joins {
                    kept.bounds.values_mut()[axis][1] = next.bounds.values()[axis][1].clone();
                }
                joins
            });
        }
        let outcomes = [
            Outcome::Increasing,
            Outcome::Decreasing,
            Outcome::Constant,
            Outcome::Unknown,
            Outcome::Outside,
        ];
        let [increasing, decreasing, constant, unknown, outside] = outcomes.map(|outcome| {
            boxes
                .iter()
                .filter(|cell| cell.verdict == outcome)
                .fold(0.0, |sum, cell| sum + scene.volume(cell.bounds.values()))
        });
        Map {
            increasing,
            decreasing,
            constant,
            unknown,
            outside,
            boxes,
            turning_points: Vec::new(),
        }
    }
}

/// The reachability order, with states named as in the model.
#[derive(Clone, Debug)]
pub(crate) struct OrderGraph {
    pub nodes: Vec<String>,
    pub edges: Vec<OrderEdge>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct OrderEdge {
    pub above: usize,
    pub below: usize,
    pub kind: EdgeKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EdgeKind {
    Derived,
    /// An assumption that was proven for the region.
    Discharged,
    /// An assumption that may go either way, so the edge has no direction.
    Open,
}

/// Whether a certificate proves its claims.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// [`Decision::Accepted`](crate::Decision::Accepted) or [`Decision::Rejected`](crate::Decision::Rejected).
    pub verdict: crate::Decision,
    /// The claims about monotonicity that were verified.
    pub parameters: PerParameter<Claim>,
    /// The other claims that were verified, in words.
    pub claims: Vec<String>,
    /// The first step that fails.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

/// A verified claim about one parameter.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Claim {
    /// Never unknown.
    pub verdict: Verdict,
    /// Whether the region gives the parameter one value.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub fixed: bool,
}
