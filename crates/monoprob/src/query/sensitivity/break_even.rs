//! The nearest value of one parameter at which the truth of the property's bound changes.
//!
//! It walks away from the nominal value on both sides in doubling steps, bisects the first step that changes the truth,
//! and then proves that nothing nearer does.

use monoprob_algebra::{Range, Rational, ratio, to_f64};
use monoprob_engine::synthesis::Existence;
use monoprob_model::evidence::Bound;
use monoprob_model::{Domain, StatedRange};

use super::Study;
use super::crossing::{Bracket, Reading, distance};
use super::margin::ONE_STEP;
use crate::Result;

/// The distances of the walk, as powers of two times the room.
const POWERS: std::ops::RangeInclusive<isize> = -3..=24;
/// From this one on, a walk ends if it does not get nearer to the threshold fast enough.
const FAR: isize = 3;
/// A value is found to one in so many parts of itself, and of its distance from the nominal one.
const PARTS: u64 = 10_000;
/// How often a nearer change may take the place of the one that was found.
const MOST_RETRIES: usize = 8;

#[derive(Clone)]
pub(super) struct BreakEven {
    pub value: Rational,
    /// Whether it is proven that the truth changes nowhere nearer.
    pub is_nearest: bool,
}

/// One parameter, with the others at their nominal values.
struct Line<'a> {
    index: usize,
    nominal: Rational,
    room: Rational,
    bound: &'a Bound,
    /// The truth at the nominal value.
    holds: bool,
}

/// The way along a line on one side.
struct Walk {
    sign: Rational,
    /// The furthest value that is known to have the nominal truth.
    reached: Rational,
    /// How far the quantity is from the threshold there, and how much nearer the last step has brought it.
    gap: f64,
    gain: f64,
    has_ended: bool,
}

impl Walk {
    /// Notes a step that kept the truth.
    fn advance(&mut self, value: Rational, gap: f64, power: isize) {
        let gain = self.gap - gap;
        let steps_left = (POWERS.end() - power) as f64;
        let may_arrive = gain > 0.0 && (gain > self.gain || gain * steps_left > gap);
        self.has_ended = value == self.reached || (power >= FAR && !may_arrive);
        self.reached = value;
        self.gap = gap;
        self.gain = gain;
    }
}

impl Study<'_> {
    /// `nominal` is the reading at the nominal point.
    pub(super) fn break_even(
        &mut self,
        index: usize,
        bound: &Bound,
        nominal: Reading,
    ) -> Result<Option<BreakEven>> {
        let Some(room) = self.near.rooms[index].clone() else {
            return Ok(None);
        };
        let line = Line {
            index,
            nominal: self.near.point[index].clone(),
            room,
            bound,
            holds: nominal.holds,
        };
        let mut walks = [-1, 1].map(|sign| Walk {
            sign: sign.into(),
            reached: line.nominal.clone(),
            gap: (nominal.value - to_f64(&bound.value)).abs(),
            gain: 0.0,
            has_ended: false,
        });
        let mut change = None;
        for power in POWERS {
            let mut changes = Vec::new();
            for walk in walks.iter_mut().filter(|walk| !walk.has_ended) {
                changes.extend(self.step(&line, walk, power)?);
            }
            let from_nominal = |change: &Bracket| distance(&change.outside, &line.nominal);
            change = changes.into_iter().min_by_key(from_nominal);
            if change.is_some() {
                break;
            }
        }
        let [low, high] = walks.map(|walk| walk.reached);
        self.nearest(&line, change, Range::closed(low, high))
    }

    /// Takes one step, and gives the change that lies within it.
    fn step(&self, line: &Line, walk: &mut Walk, power: isize) -> Result<Option<Bracket>> {
        let reach = &line.room * Rational::from(2).pow(power);
        let value = self
            .near
            .allowed(line.index, &line.nominal + &walk.sign * reach);
        let reading = self.read(&self.near.moved(line.index, value.clone()), line.bound)?;
        if let Some(reading) = reading.filter(|reading| reading.holds == line.holds) {
            walk.advance(
                value,
                (reading.value - to_f64(&line.bound.value)).abs(),
                power,
            );
            return Ok(None);
        }

        // Just past the room is where a model usually stops being defined.
        walk.has_ended = true;
        if reading.is_none() && power == 1 {
            return Ok(None);
        }
        let change = self.bisect(line, walk.reached.clone(), value)?;
        walk.reached = change.inside.clone();
        let beyond = self.near.moved(line.index, change.outside.clone());
        let has_changed = reading.is_some() || self.is_at(&beyond, line.bound, !line.holds)?;
        Ok(has_changed.then_some(change))
    }

    fn bisect(&self, line: &Line, inside: Rational, outside: Rational) -> Result<Bracket> {
        let mut bracket = Bracket { inside, outside };
        let tolerance = |Bracket { outside, .. }: &Bracket| {
            let size = distance(outside, &Rational::ZERO);
            size.min(distance(outside, &line.nominal)) * ratio(1, PARTS)
        };
        bracket.narrow(tolerance, |value| {
            self.is_at(
                &self.near.moved(line.index, value.clone()),
                line.bound,
                line.holds,
            )
        })?;
        Ok(bracket)
    }

    /// Proves that the truth changes nowhere nearer among the values that were `walked`, or goes on from where it does.
    /// Without a change so far, that is asked of the room, where the steps may have passed over a turn.
    fn nearest(
        &mut self,
        line: &Line,
        mut change: Option<Bracket>,
        walked: Range,
    ) -> Result<Option<BreakEven>> {
        let side = match line.holds {
            true => line.bound.side,
            false => line.bound.side.opposite(),
        };
        let mut is_nearest = false;
        for _ in 0..MOST_RETRIES {
            let reach = match &change {
                Some(change) => distance(&change.inside, &line.nominal),
                None => &line.room - &line.room * ratio(1, PARTS),
            };
            let low = (&line.nominal - &reach).max(walked.low.clone());
            let high = (&line.nominal + &reach).min(walked.high.clone());
            let mut domain = Domain {
                ranges: self.near.around(&Rational::ZERO).ranges,
                ..Domain::default()
            };
            domain.ranges[line.index] = StatedRange::Bounded(Range::closed(low, high));

            let outcome = self.prover.exclude(&domain, line.holds, side, ONE_STEP)?;
            let Some((Existence::Found(mut example), _)) = outcome else {
                is_nearest = matches!(outcome, Some((Existence::Excluded, _)));
                break;
            };
            let nearer = example.point.swap_remove(line.index);
            change = Some(self.bisect(line, line.nominal.clone(), nearer)?);
        }
        Ok(change.map(|change| BreakEven {
            value: change.short_between([Rational::ZERO, Rational::ONE]),
            is_nearest,
        }))
    }
}
