//! One specimen through sampling and the four synthesis questions, with the threshold exactly on an attained value.

use monoprob_algebra::{
    Point, Random, Range, Rational, Region, Scale, WideEnclosure, parse_rational, ratio, to_f64,
};
use monoprob_check::ValueClaim;
use monoprob_engine::sample::{QuestionSampler, Wanted};
use monoprob_engine::synthesis::{self, Existence, Label, Options, SearchResult};
use monoprob_model::evidence::Side;
use monoprob_model::{Chart, Comparison, Control, PosedQuestion, Question, Threshold};

use crate::forge;
use crate::generate::Dice;
use crate::solve::Value;
use crate::specimen::Specimen;
use crate::tally::Tally;
use crate::trial::{certify, load, offer};
use crate::truth::{foreign, require, value_at};

const PRECISION: f64 = 1e-3;
const COVERAGE: f64 = 0.8;
const MOST_BOXES: u64 = 400;
const KNOWN_POINTS: usize = 8;
const FORGERIES: usize = 3;
/// So many boxes of a partition are tested at a point of their own.
const PROBED_BOXES: usize = 5;
const REASONS: [&str; 7] = [
    "scheduler",
    "point",
    "lifting",
    "expansion",
    "graph",
    "closed-form",
    "moves",
];

/// A point of the region with its exact value.
struct Known {
    point: Point,
    value: Value,
}

struct Trial<'a> {
    specimen: &'a Specimen,
    question: Question,
    region: Region,
    posed: PosedQuestion,
    threshold: Threshold,
    options: Options,
    known: Vec<Known>,
    random: &'a mut Random,
    tally: &'a mut Tally,
}

fn finite(value: &Rational) -> Value {
    Value::Finite(foreign(value))
}

/// No enclosure stands for an infinite value.
fn encloses(enclosure: Option<WideEnclosure>, value: &Value) -> bool {
    let Some(enclosure) = enclosure else {
        return *value == Value::Infinite;
    };
    let low = finite(&enclosure.lo().to_rational());
    let high = finite(&enclosure.hi().to_rational());
    (low..=high).contains(value)
}

/// A corner of the box, the middle of an edge or face, or a point just inside an open end.
fn notable_point(ranges: &[Range], random: &mut Random) -> Point {
    let place = |range: &Range| match random.pick(&[0, 0, 1000, 1000, 500]) {
        0 if range.low_open => range.at(&ratio(1, 1000)),
        1000 if range.high_open => range.at(&ratio(999, 1000)),
        share => range.at(&ratio(share, 1000)),
    };
    ranges.iter().map(place).collect()
}

pub fn trial(specimen: &Specimen, random: &mut Random, tally: &mut Tally) -> Result<(), String> {
    let (mut question, mut region) = load(specimen)?;
    match random.below(6) {
        0 => region = region.interior(),
        1 => region.ranges = vec![Range::unit(); 3],
        _ => {}
    }
    let Ok(posed) = PosedQuestion::new(&question, &region.clone().into(), &Control::default())
    else {
        return Ok(());
    };

    let known = known_points(specimen, &region, random);
    let threshold = attained_threshold(&known, random);
    question.threshold = Some(threshold.clone());
    let scale = |range: &Range| match Scale::Log.fits(range) && random.one_in(3) {
        true => Scale::Log,
        false => Scale::Linear,
    };
    let scales = region.ranges.iter().map(scale).collect();
    let options = Options {
        use_monotonicity: !random.one_in(4),
        effort: 1,
        max_boxes: MOST_BOXES,
        scales,
        ..Options::default()
    };
    let mut trial = Trial {
        specimen,
        question,
        region,
        posed,
        threshold,
        options,
        known,
        random,
        tally,
    };

    trial.run().map_err(|why| {
        let region = Chart::from(trial.region.clone()).text(&trial.question.parameters, false);
        format!("with {:?} on {region}: {why}", trial.threshold)
    })
}

/// Sorted by value.
fn known_points(specimen: &Specimen, region: &Region, random: &mut Random) -> Vec<Known> {
    let notable = (0..KNOWN_POINTS).map(|_| notable_point(&region.ranges, random));
    let mut known = Vec::new();
    for point in notable.chain(region.centre()) {
        if region.contains(&point) {
            let value = value_at(specimen, &point);
            known.push(Known { point, value });
        }
    }
    known.sort_by(|a, b| a.value.cmp(&b.value));
    known
}

/// Mostly the least, the middle or the greatest of the known values.
fn attained_threshold(known: &[Known], random: &mut Random) -> Threshold {
    use Comparison::{AtLeast, AtMost, Greater, Less};
    let chosen = &known[random.pick(&[0, known.len() / 2, known.len() - 1])];
    let value = match &chosen.value {
        Value::Finite(value) if !random.one_in(8) => {
            parse_rational(&value.to_string()).expect("both libraries write a fraction as a/b")
        }
        _ => ratio(random.between(0, 1), 1),
    };
    Threshold {
        comparison: random.pick(&[Less, AtMost, AtLeast, Greater]),
        value,
    }
}

impl Trial<'_> {
    fn run(&mut self) -> Result<(), String> {
        self.sample()?;
        match self.random.below(4) {
            0 => self.decide(true),
            1 => self.decide(false),
            2 => self.optimize(),
            _ => self.partition(),
        }
    }

    fn sample(&self) -> Result<(), String> {
        let control = &Control::default();
        let sampler = QuestionSampler::new(&self.question);
        let coordinates: Vec<f64> = self
            .known
            .iter()
            .flat_map(|known| &known.point)
            .map(to_f64)
            .collect();
        let bulk = sampler.bulk(
            &self.question,
            &coordinates,
            self.known.len(),
            false,
            control,
        );
        let estimates = bulk.map_err(|(_, error)| error.to_string())?.values;

        for (index, Known { point, value }) in self.known.iter().enumerate() {
            let wanted = Wanted {
                exact: index == 0,
                ..Wanted::default()
            };
            let sample = sampler
                .sample(&self.question, point, wanted, control)
                .map_err(|error| error.to_string())?;
            let estimate = estimates[index];
            let is_right = match sample {
                None => *value == Value::Infinite && estimate == f64::INFINITY,
                Some(sample) => {
                    let middle = sample.value.mid().to_f64();
                    let is_close = (estimate - middle).abs() <= 1e-6 * (1.0 + middle.abs());
                    let is_exact =
                        !wanted.exact || sample.exact.is_some_and(|exact| finite(&exact) == *value);
                    encloses(Some(sample.value), value) && is_exact && is_close
                }
            };
            require(is_right, || format!("a wrong sample at {point:?}"))?;
        }
        Ok(())
    }

    /// Asks whether the bound holds everywhere, or else whether it holds anywhere.
    fn decide(&mut self, everywhere: bool) -> Result<(), String> {
        let ask = if everywhere {
            synthesis::verify
        } else {
            synthesis::feasible
        };
        let outcome = ask(
            &self.posed,
            &self.threshold,
            &self.options,
            &Control::default(),
        );
        let outcome = outcome.map_err(|stop| stop.to_string())?;
        let claim = match &outcome.answer {
            Existence::Found(example) => ValueClaim::At {
                point: example.point.clone(),
                holds: !everywhere,
            },
            Existence::Excluded => ValueClaim::Everywhere { holds: everywhere },
            Existence::Unknown => {
                self.tally.count("bounds left unknown");
                return Ok(());
            }
        };
        self.tally.count("bounds decided");
        self.confirm(&outcome, &claim)
    }

    fn optimize(&mut self) -> Result<(), String> {
        let side = self.random.pick(&Side::BOTH);
        let outcome = synthesis::optimize(
            &self.posed,
            side,
            synthesis::Precision::absolute(PRECISION),
            &self.options,
            &Control::default(),
        );
        let outcome = outcome.map_err(|stop| stop.to_string())?;
        let outcome = outcome.ok_or("no point has a value")?;
        let is_finished = outcome.unfinished.is_none();
        self.tally.count(if is_finished {
            "optima found"
        } else {
            "optima left unfinished"
        });

        let point = outcome.answer.example.point.clone();
        let value = outcome.answer.example.value;
        require(encloses(value, &value_at(self.specimen, &point)), || {
            "a wrong best value".into()
        })?;
        let (Some(value), Some(bound)) = (value, outcome.answer.bound.clone()) else {
            return Ok(());
        };
        let gap = (to_f64(&bound) - value.mid().to_f64()).abs();
        require(!is_finished || gap <= PRECISION, || "a gap is left".into())?;

        let attained = match side {
            Side::Upper => value.lo().to_rational(),
            Side::Lower => value.hi().to_rational(),
        };
        self.confirm(
            &outcome,
            &ValueClaim::Optimum {
                side,
                point,
                attained,
                bound,
            },
        )
    }

    fn partition(&mut self) -> Result<(), String> {
        let outcome = synthesis::partition(
            &self.posed,
            &self.threshold,
            COVERAGE,
            &self.options,
            &Control::default(),
        );
        let outcome = outcome.map_err(|stop| stop.to_string())?;
        let is_finished = outcome.unfinished.is_none();
        self.tally.count(if is_finished {
            "partitions made"
        } else {
            "partitions left unfinished"
        });

        let shares = outcome.answer.shares;
        let is_covered = !is_finished || shares[Label::Unknown as usize] <= 1.0 - COVERAGE;
        let is_whole = (shares.iter().sum::<f64>() - 1.0).abs() < 1e-9;
        require(is_covered && is_whole, || {
            format!("the shares are {shares:?}")
        })?;

        let labelled = |wanted| {
            let boxes = outcome
                .answer
                .boxes
                .iter()
                .filter(|(_, label)| *label == wanted);
            boxes.map(|(ranges, _)| ranges.clone()).collect()
        };
        let claim = ValueClaim::Boxes {
            holding: labelled(Label::Satisfied),
            failing: labelled(Label::Violated),
        };
        self.confirm(&outcome, &claim)
    }

    /// The answer is true, its certificate is accepted, and whatever a forgery of that proves is true as well.
    fn confirm<T>(&mut self, outcome: &SearchResult<T>, claim: &ValueClaim) -> Result<(), String> {
        self.admit(claim)?;
        let (certificate, accepted) = certify(
            &self.question,
            &self.posed,
            &self.region,
            &outcome.records(),
        )?;
        require(accepted.values.len() == 1, || {
            "the certificate proves nothing".into()
        })?;
        self.admit(&accepted.values[0])?;
        for reason in REASONS
            .iter()
            .filter(|reason| certificate.contains(&format!("\"{reason}\"")))
        {
            self.tally
                .count(format!("synthesis certificates with {reason}"));
        }

        for _ in 0..FORGERIES {
            let forgery = forge::mutate(&certificate, self.random);
            let Some(accepted) = offer(&forgery, &self.question, &self.region, self.tally) else {
                continue;
            };
            for claim in &accepted.values {
                self.admit(claim)
                    .map_err(|why| format!("a forgery passes, but {why}: {forgery}"))?;
            }
        }
        Ok(())
    }

    /// Fails if exact values contradict the claim.
    fn admit(&mut self, claim: &ValueClaim) -> Result<(), String> {
        let mut values = self.known.iter().map(|known| &known.value);
        let is_true = match claim {
            ValueClaim::Infinite => values.all(|value| *value == Value::Infinite),
            ValueClaim::At { point, holds } => {
                self.region.contains(point)
                    && self.satisfies(&value_at(self.specimen, point)) == *holds
            }
            ValueClaim::Everywhere { holds } => values.all(|value| self.satisfies(value) == *holds),
            ValueClaim::Optimum {
                side,
                point,
                attained,
                bound,
            } => {
                let is_within = |value: &Value, limit: &Value| match side {
                    Side::Upper => value <= limit,
                    Side::Lower => value >= limit,
                };
                let best = value_at(self.specimen, point);
                let is_bounded = values
                    .chain([&best])
                    .all(|value| is_within(value, &finite(bound)));
                self.region.contains(point) && is_within(&finite(attained), &best) && is_bounded
            }
            ValueClaim::Boxes { holding, failing } => {
                self.is_true_on(holding, true) && self.is_true_on(failing, false)
            }
        };
        require(is_true, || format!("{claim:?} is false"))
    }

    /// Whether the bound has this truth at the known points of some boxes, and at notable points of a few of them.
    fn is_true_on(&mut self, boxes: &[Vec<Range>], holds: bool) -> bool {
        let mut values = Vec::new();
        for Known { point, value } in &self.known {
            let contains =
                |ranges: &Vec<Range>| ranges.iter().zip(point).all(|(range, x)| range.contains(x));
            if boxes.iter().any(contains) {
                values.push(value.clone());
            }
        }
        for _ in 0..boxes.len().min(PROBED_BOXES) {
            let point = notable_point(&boxes[self.random.below(boxes.len())], self.random);
            if self.region.contains(&point) {
                values.push(value_at(self.specimen, &point));
            }
        }
        values.iter().all(|value| self.satisfies(value) == holds)
    }

    fn satisfies(&self, value: &Value) -> bool {
        let limit = finite(&self.threshold.value);
        match self.threshold.comparison {
            Comparison::Less => *value < limit,
            Comparison::AtMost => *value <= limit,
            Comparison::AtLeast => *value >= limit,
            Comparison::Greater => *value > limit,
        }
    }
}
