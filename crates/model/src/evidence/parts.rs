//! Proofs about several boxes in one file. Each *part* is followed by an ordinary certificate.

use monoprob_algebra::{ParameterId, Range};
use serde::{Deserialize, Serialize};

use crate::{Domain, StatedRange};

/// A line of such a file, after the header.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PartRecord {
    Part(Part),
    End,
}

/// A box that claims are about. Its certificate is about its *face*: what is left of it after the moves.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Part {
    /// Where it differs from the user's region.
    pub ranges: Vec<(ParameterId, Range)>,
    pub moves: Vec<MoveToEnd>,
    /// The length of its certificate.
    pub lines: usize,
}

/// A monotone parameter that is fixed at one end of its range.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct MoveToEnd {
    pub parameter: ParameterId,
    pub high: bool,
    /// The position of the earlier part that proves its direction.
    pub by: usize,
}

impl Part {
    /// The part without moves that a domain is. Where that differs from the whole region, its ranges must be bounded.
    pub fn of(domain: &Domain, whole: &Domain) -> Part {
        let mut part = Part::default();
        for (parameter, range) in ParameterId::all(domain.ranges.len()).zip(&domain.ranges) {
            if let StatedRange::Bounded(bounded) = range
                && *range != whole.ranges[parameter.index()]
            {
                part.ranges.push((parameter, bounded.clone()));
            }
        }
        part
    }

    /// Its box. There is none if it names a parameter that does not exist.
    pub fn domain(&self, whole: &Domain) -> Option<Domain> {
        let mut domain = whole.clone();
        for (parameter, range) in &self.ranges {
            *domain.ranges.get_mut(parameter.index())? = StatedRange::Bounded(range.clone());
        }
        Some(domain)
    }
}

impl MoveToEnd {
    /// Fixes the parameter, and tells whether it could: each point must be free to go to that end.
    pub fn apply(self, domain: &mut Domain) -> bool {
        let is_box = domain.is_box();
        let Some(StatedRange::Bounded(range)) = domain.ranges.get_mut(self.parameter.index())
        else {
            return false;
        };
        if !is_box || range.is_open(self.high) {
            return false;
        }
        *range = Range::fixed(range.end(self.high).clone());
        true
    }
}

impl Domain {
    pub fn is_box(&self) -> bool {
        self.constraints.is_empty() && self.equations.is_empty()
    }

    /// Whether it is a box that has all points of another domain.
    pub fn is_box_around(&self, inner: &Domain) -> bool {
        let includes = |(outer, inner): (&StatedRange, &StatedRange)| match (outer, inner) {
            (StatedRange::Bounded(outer), StatedRange::Bounded(inner)) => {
                let has_end = |high| {
                    outer.contains(inner.end(high))
                        || (inner.is_open(high) && inner.end(high) == outer.end(high))
                };
                has_end(false) && has_end(true)
            }
            _ => outer == inner,
        };
        self.is_box() && self.ranges.iter().zip(&inner.ranges).all(includes)
    }
}
