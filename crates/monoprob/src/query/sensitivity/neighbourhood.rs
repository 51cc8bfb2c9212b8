//! The nominal point, and the boxes about it.

use monoprob_algebra::{ParameterId, Point, Range, Rational, decimal};
use monoprob_lang::TypeBounds;
use monoprob_model::{Domain, Extent, Room, StatedRange};

use crate::Result;
use crate::query::{Query, Task};
use crate::render::shortened;

/// A warning names no more characters of parameters than this.
const NAMES_WIDTH: usize = 160;

pub(super) struct Neighbourhood<'a> {
    /// The nominal values, or else those in the middle of the region.
    pub point: Point,
    /// The region that was asked about, with every default filled in.
    pub whole: Domain,
    /// The ends of its ranges.
    pub extents: Vec<Extent>,
    /// For each parameter that can move, its room.
    pub rooms: Vec<Option<Rational>>,
    /// The greatest share of its room, up to 1, that each of those gets in the region.
    pub share: Option<Rational>,
    types: &'a [TypeBounds],
}

impl<'a> Neighbourhood<'a> {
    pub fn new(query: &'a Query, task: &Task) -> Result<Self> {
        let chart = &task.posed.chart;
        let count = query.names.len();
        let anchor = query.anchor(chart);
        let mut point = chart.values_at(&anchor.expect("a validated region is not empty"));
        point.truncate(count);

        let all: Vec<_> = ParameterId::all(count).collect();
        let room = |(&parameter, room)| match room {
            Room::Distance(room) if !chart.is_fixed(parameter) => Some(room),
            _ => None,
        };
        let rooms = query.rooms(&point, &all, &task.run.control)?;
        let rooms: Vec<_> = all.iter().zip(rooms).map(room).collect();

        let extents = chart.extents(&chart.region.ranges);
        let share_of = |index: usize| {
            let (room, Extent { low, high }) = (rooms[index].as_ref()?, &extents[index]);
            let above = high
                .as_ref()
                .map_or(room.clone(), |high| high - &point[index]);
            Some((above.max(&point[index] - low) / room).min(Rational::ONE))
        };
        Ok(Neighbourhood {
            share: (0..count).filter_map(share_of).min(),
            whole: task.domain(),
            types: &query.build.parameter_bounds,
            point,
            extents,
            rooms,
        })
    }

    /// Names the parameters that are not taken at a value of the user's.
    pub fn assumption(&self, query: &Query) -> Option<String> {
        let mut assumed = Vec::new();
        for (index, value) in self.point.iter().enumerate() {
            if query.used()[index] && query.nominal(index) != Some(value) {
                assumed.push(format!("{}={}", query.names[index], decimal(value)));
            }
        }
        let listed = shortened(&assumed.join(","), NAMES_WIDTH);
        (!assumed.is_empty()).then(|| {
            format!("the region has no nominal value for some parameters, so its middle is taken: {listed}; --const gives them one")
        })
    }

    /// The nominal point with one other coordinate.
    pub fn moved(&self, index: usize, value: Rational) -> Point {
        let mut point = self.point.clone();
        point[index] = value;
        point
    }

    /// The nearest value that a parameter's type allows.
    pub fn allowed(&self, index: usize, value: Rational) -> Rational {
        let TypeBounds { low, high } = &self.types[index];
        let raised = low.iter().cloned().fold(value, Rational::max);
        high.iter().cloned().fold(raised, Rational::min)
    }

    /// A parameter's values within a share of its room.
    pub fn range(&self, index: usize, share: &Rational) -> Range {
        let reach = self.rooms[index]
            .as_ref()
            .map_or(Rational::ZERO, |room| room * share);
        let ends = [&self.point[index] - &reach, &self.point[index] + &reach];
        let [low, high] = ends.map(|end| self.allowed(index, end));
        Range::closed(low, high)
    }

    /// All parameters within a share of their room, whatever their ranges in the region are.
    pub fn around(&self, share: &Rational) -> Domain {
        let range = |index| StatedRange::Bounded(self.range(index, share));
        Domain {
            ranges: (0..self.point.len()).map(range).collect(),
            ..self.whole.clone()
        }
    }

    /// The part of that which lies in the region.
    pub fn inside(&self, share: &Rational) -> Domain {
        let mut domain = self.whole.clone();
        for (index, stated) in domain.ranges.iter_mut().enumerate() {
            let mut range = self.range(index, share);
            let (low, low_open) = match &*stated {
                StatedRange::Bounded(asked) => (&asked.low, asked.low_open),
                StatedRange::From { low, open } => (low, *open),
                StatedRange::Unstated => unreachable!("every default is filled in"),
            };
            if *low >= range.low {
                (range.low, range.low_open) = (low.clone(), low_open);
            }
            if let StatedRange::Bounded(asked) = &*stated
                && asked.high <= range.high
            {
                (range.high, range.high_open) = (asked.high.clone(), asked.high_open);
            }
            *stated = StatedRange::Bounded(range);
        }
        domain
    }
}
