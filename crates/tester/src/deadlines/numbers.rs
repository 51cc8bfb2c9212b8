//! Holds values, enclosures and bounds against the oracle.

use monoprob_algebra::{
    Enclosure, ExactInterval, Point, Random, Range, Region, exact, parse_rational, ratio,
};
use monoprob_engine::sample::{Gradient, QuestionSampler, Wanted};
use monoprob_engine::synthesis::{self, Existence, Label, Options, Precision};
use monoprob_equations::HorizonSolver;
use monoprob_model::evidence::Direction;
use monoprob_model::evidence::Side;
use monoprob_model::{Comparison, PosedQuestion, Stop, Threshold};
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::{Case, noise};
use crate::chains;
use crate::generate::Dice;
use crate::tally::Tally;
use crate::truth::{foreign, require};

/// The points of a box at which its enclosures are tested, and the boxes of a partition that are.
const PROBES: usize = 2;
const MOST_BOXES: u64 = 24;
const PRECISION: f64 = 1e-2;
const COVERAGE: f64 = 0.6;

fn holds(interval: &ExactInterval, (value, error): &(BigRational, BigRational)) -> bool {
    foreign(&interval.low) <= value + error && value - error <= foreign(&interval.high)
}

fn encloses(enclosure: Enclosure, (value, error): &(BigRational, BigRational)) -> bool {
    let end = |end: f64| exact(end).map(|end| foreign(&end));
    end(enclosure.lo()).is_none_or(|low| low <= value + error)
        && end(enclosure.hi()).is_none_or(|high| value - error <= high)
}

impl Case<'_> {
    pub(super) fn samples(&self, random: &mut Random, tally: &mut Tally) -> Result<(), String> {
        let Some(point) = self.point_of(&self.region, random) else {
            return Ok(());
        };
        let Some(value) = self.value(&point) else {
            return Ok(());
        };
        let wanted = Wanted {
            gradient: true,
            sharpest: random.one_in(2),
            ..Wanted::default()
        };
        let sample =
            QuestionSampler::new(&self.read).sample(&self.read, &point, wanted, &self.control);
        let sample = sample
            .map_err(|error| error.to_string())?
            .ok_or("the value is infinite")?;
        let interval = sample.finer.unwrap_or_else(|| sample.value.into());
        require(holds(&interval, &(value, noise())), || {
            format!("the value at {point:?} is not in {:?}", sample.value)
        })?;
        tally.count("values under a deadline compared");

        let Some(Gradient::Proven(slopes)) = sample.gradient else {
            return Ok(());
        };
        for (parameter, &slope) in slopes.iter().enumerate() {
            let is_right = self
                .slope(&point, parameter)
                .is_none_or(|truth| holds(&slope.into(), &truth));
            require(is_right, || {
                format!("derivative {parameter} at {point:?} is not in {slope:?}")
            })?;
        }
        tally.count("gradients under a deadline compared");
        Ok(())
    }

    /// On a box of any width, with polynomials of any degree.
    pub(super) fn enclosures(
        &self,
        posed: &PosedQuestion,
        random: &mut Random,
        tally: &mut Tally,
    ) -> Result<(), String> {
        let (None, Some(horizon)) = (&posed.arithmetic, &posed.operators[0].horizon) else {
            return Ok(());
        };
        let parts = random.pick(&[1, 3, 10, 1000, 1_000_000_000]);
        let narrowed = |range: &Range| {
            let start = random.below(parts.min(10)) as i64;
            let [low, high] = [start, start + i64::from(!random.one_in(8))]
                .map(|end| range.at(&ratio(end, parts as u64)));
            Range::closed(low, high)
        };
        let part = Region::new(self.region.ranges.iter().map(narrowed).collect());
        let solver = HorizonSolver::new(horizon.clone(), &posed.region, &self.control)
            .map_err(|stop| stop.to_string())?;
        let degree = 1 + random.below(4);
        let expansion = solver.expand(&part, degree);
        let mut ranges = vec![solver.enclose_on(&part).0];
        ranges.extend(expansion.as_ref().and_then(|expansion| expansion.range()));
        let gradient = expansion
            .map(|expansion| expansion.gradient())
            .unwrap_or_default();
        let directions = chains::directions(posed, &part, random, tally);

        for point in Vec::from_iter((0..PROBES).filter_map(|_| self.point_of(&part, random))) {
            let value = (self.value(&point).ok_or("it has no condition")?, noise());
            let is_inside = ranges.iter().all(|&range| encloses(range, &value));
            require(is_inside, || {
                format!("the value at {point:?} is not in {ranges:?}, on {part:?}")
            })?;
            self.backward_gradient(&solver, &point, tally)?;
            for &(parameter, direction) in &directions {
                let signs = match direction {
                    Direction::Increasing => Enclosure::new(0.0, f64::MAX),
                    Direction::Decreasing => Enclosure::new(f64::MIN, 0.0),
                };
                let slope = self.slope(&point, parameter.index());
                require(slope.is_none_or(|truth| encloses(signs, &truth)), || {
                    format!("{parameter:?} is not {direction:?} at {point:?}, on {part:?}")
                })?;
            }
            for (parameter, &slope) in gradient.iter().enumerate() {
                let is_right = self
                    .slope(&point, parameter)
                    .is_none_or(|truth| encloses(slope, &truth));
                require(is_right, || {
                    format!(
                        "derivative {parameter} at {point:?} is not in {slope:?}, by degree {degree} on {part:?}"
                    )
                })?;
                tally.count("derivatives on boxes compared");
            }
        }
        Ok(())
    }

    /// The specimens have too few parameters for a sample to take this way.
    fn backward_gradient(
        &self,
        solver: &HorizonSolver,
        point: &Point,
        tally: &mut Tally,
    ) -> Result<(), String> {
        for (parameter, &slope) in solver.backward_gradient(point).iter().flatten().enumerate() {
            let truth = self.slope(point, parameter);
            require(truth.is_none_or(|truth| encloses(slope, &truth)), || {
                format!(
                    "derivative {parameter} at {point:?} is not in {slope:?}, by a backward pass"
                )
            })?;
            tally.count("backward derivatives compared");
        }
        Ok(())
    }

    /// One of the synthesis questions, with a bound next to the value at some point.
    pub(super) fn synthesis(
        &mut self,
        posed: &PosedQuestion,
        random: &mut Random,
        tally: &mut Tally,
    ) -> Result<(), String> {
        let points = (0..2 * PROBES).filter_map(|_| self.point_of(&self.region, random));
        let known: Vec<BigRational> = points.filter_map(|point| self.value(&point)).collect();
        let Some(near) = known.first().and_then(ToPrimitive::to_f64) else {
            return Ok(());
        };
        let bound = parse_rational(&format!(
            "{:.6e}",
            near * random.pick(&[0.9, 0.9999, 1.0, 1.0001, 1.1])
        ))
        .map_err(|error| error.to_string())?;
        let comparison = random.pick(&[Comparison::AtMost, Comparison::Greater]);
        // `None` where the oracle cannot tell.
        let meets = |value: &BigRational| {
            let excess = value - foreign(&bound);
            (excess > noise() || -&excess > noise())
                .then(|| (excess > noise()) == (comparison == Comparison::Greater))
        };
        let threshold = Threshold {
            comparison,
            value: bound.clone(),
        };
        self.read.threshold = Some(threshold.clone());
        let options = Options {
            max_boxes: MOST_BOXES,
            use_monotonicity: !random.one_in(4),
            ..Options::default()
        };
        let stopped = |stop: Stop| stop.to_string();

        let records = match random.below(3) {
            0 => {
                let result = synthesis::verify(posed, &threshold, &options, &self.control)
                    .map_err(stopped)?;
                let is_right = match &result.answer {
                    Existence::Found(example) => {
                        self.value(&example.point).and_then(|value| meets(&value)) != Some(true)
                    }
                    Existence::Excluded => known.iter().all(|value| meets(value) != Some(false)),
                    Existence::Unknown => return Ok(()),
                };
                require(is_right, || {
                    format!("{:?} is wrong for {threshold:?}", result.answer)
                })?;
                tally.count("bounds under a deadline decided");
                result.records()
            }
            1 => {
                let result =
                    synthesis::partition(posed, &threshold, COVERAGE, &options, &self.control)
                        .map_err(stopped)?;
                for _ in 0..PROBES {
                    let (ranges, label) = random.pick(&result.answer.boxes);
                    let truth = self
                        .point_of(&Region::new(ranges.clone()), random)
                        .and_then(|point| meets(&self.value(&point)?));
                    let is_wrong = matches!(
                        (label, truth),
                        (Label::Satisfied, Some(false)) | (Label::Violated, Some(true))
                    );
                    require(!is_wrong, || {
                        format!("{ranges:?} is not {label:?} for {threshold:?}")
                    })?;
                }
                tally.count("partitions under a deadline made");
                result.records()
            }
            _ => {
                let side = random.pick(&Side::BOTH);
                let Some(result) = synthesis::optimize(
                    posed,
                    side,
                    Precision::absolute(PRECISION),
                    &options,
                    &self.control,
                )
                .map_err(stopped)?
                else {
                    return Ok(());
                };
                let is_beyond = |value: &BigRational, bound: BigRational| {
                    if side == Side::Upper {
                        *value > bound + noise()
                    } else {
                        *value < bound - noise()
                    }
                };
                let is_wrong = result
                    .answer
                    .bound
                    .iter()
                    .any(|bound| known.iter().any(|value| is_beyond(value, foreign(bound))));
                require(!is_wrong, || {
                    format!("a value lies beyond {:?}", result.answer)
                })?;
                tally.count("optima under a deadline found");
                result.records()
            }
        };
        self.certify(posed, &records).map(drop)
    }
}
