//! Equivalent inputs give equal answers.
//!
//! One specimen goes through the public library in several presentations. Each answer is held against the oracle, and
//! against the answers on another presentation and on the parts of the region.

use std::time::Duration;

use monoprob::{Decision, ErrorKind, Method, Options, Query, Report, Verdict};
use monoprob_algebra::Random;
use monoprob_check::ParameterVerdict;
use monoprob_model::evidence::Direction;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::generate::{Dice, ROOT};
use crate::oracle;
use crate::solve::Value;
use crate::specimen::{
    Bounds, Context, GRID, Kind, PARAMETERS, ROOT_DIGITS, Specimen, Term, fraction,
};
use crate::tally::Tally;
use crate::truth::{Truth, parse, require};
use crate::write::{Input, Presentation, Threshold};

/// A question that takes longer is left open, so that trials stay cheap. That can hide a mistake, but never makes one.
const PATIENCE: Duration = Duration::from_millis(100);

/// Thresholds are multiples of one over this.
const THRESHOLD_GRID: i64 = 64;

pub fn trial(specimen: &Specimen, random: &mut Random, tally: &mut Tally) -> Result<(), String> {
    let mut at_point = specimen.clone();
    for bounds in &mut at_point.bounds {
        let highest = if bounds.is_open_above() {
            GRID - 1
        } else {
            bounds.high
        };
        let value = random.between(bounds.low, highest);
        *bounds = Bounds {
            low: value,
            high: value,
        };
    }
    let value = oracle::value(&at_point, &at_point.lowest_corner());
    for _ in 0..2 {
        Session::open(&at_point, None, Presentation::random(&at_point, random))?
            .sample(&value, tally)?;
    }

    // With every parameter fixed, a region is one more way to give a point.
    let on_region = if random.one_in(4) {
        &at_point
    } else {
        specimen
    };
    if random.one_in(2) {
        compare_directions(on_region, random, tally)
    } else {
        compare_bounds(on_region, &value, &at_point.lowest_corner(), random, tally)
    }
}

/// The region in two halves, which share their border. Nothing if it is too narrow.
fn halves(specimen: &Specimen, random: &mut Random) -> Vec<Specimen> {
    let parameter = random.below(PARAMETERS.len());
    let Bounds { low, high } = specimen.bounds[parameter];
    if high - low < 2 {
        return Vec::new();
    }
    let border = random.between(low + 1, high - 1);
    let mut halves = vec![specimen.clone(); 2];
    halves[0].bounds[parameter].high = border;
    halves[1].bounds[parameter].low = border;
    halves
}

fn compare_directions(
    specimen: &Specimen,
    random: &mut Random,
    tally: &mut Tally,
) -> Result<(), String> {
    let first = Session::open(specimen, None, Presentation::random(specimen, random))?;
    let second = Session::open(specimen, None, Presentation::random(specimen, random))?;
    let truth = Truth::new(specimen, random);
    let whole = first.directions(specimen, &truth, tally)?;
    let again = second.directions(specimen, &truth, tally)?;
    for (one, other) in whole.into_iter().zip(again) {
        let agree = allows(one, other) && allows(other, one);
        require(agree, || {
            format!(
                "{one:?} on\n{}\nbut {other:?} on\n{}",
                first.input, second.input
            )
        })?;
    }

    for half in halves(specimen, random) {
        let part = first.directions(&half, &Truth::new(&half, random), tally)?;
        tally.count("parts compared with their region");
        for (whole, part) in whole.into_iter().zip(part) {
            require(allows(whole, part), || {
                first.blame(format!("{whole:?}, but {part:?} on {:?}", half.bounds))
            })?;
        }
    }
    Ok(())
}

/// The claim of a verdict that values can contradict.
pub fn direction(verdict: Verdict) -> Option<ParameterVerdict> {
    match verdict {
        Verdict::Increasing => Some(ParameterVerdict::Monotone(Direction::Increasing)),
        Verdict::Decreasing => Some(ParameterVerdict::Monotone(Direction::Decreasing)),
        Verdict::Constant => Some(ParameterVerdict::Constant),
        _ => None,
    }
}

/// Whether a verdict on a region leaves room for another on a part of it. Directions are weak, so a constant has both.
fn allows(whole: Verdict, part: Verdict) -> bool {
    part != Verdict::NotMonotone || matches!(whole, Verdict::NotMonotone | Verdict::Unknown)
}

/// Asks for a bound just beside `value`, which is attained at `point`.
fn compare_bounds(
    specimen: &Specimen,
    value: &Value,
    point: &[BigRational],
    random: &mut Random,
    tally: &mut Tally,
) -> Result<(), String> {
    let threshold = threshold_near(value, specimen, random);
    let first = Session::open(
        specimen,
        Some(&threshold),
        Presentation::random(specimen, random),
    )?;
    let second = Session::open(
        specimen,
        Some(&threshold),
        Presentation::random(specimen, random),
    )?;
    let mut decide = |session: &Session, region: &Specimen| {
        let decision = session.verify(region, &threshold, tally)?;
        let is_refuted = region.contains(point) && !threshold.admits(value);
        require(decision != Decision::Holds || !is_refuted, || {
            session.blame(format!("it holds, but the value is {value:?}"))
        })?;
        Ok::<_, String>(decision)
    };

    let whole = decide(&first, specimen)?;
    let again = decide(&second, specimen)?;
    let agree = whole == again || whole == Decision::Unknown || again == Decision::Unknown;
    require(agree, || {
        format!(
            "{whole:?} on\n{}\nbut {again:?} on\n{}",
            first.input, second.input
        )
    })?;

    let mut parts = Vec::new();
    for half in halves(specimen, random) {
        parts.push(decide(&first, &half)?);
    }
    let agree = match whole {
        Decision::Holds => !parts.contains(&Decision::Violated),
        Decision::Violated => parts != [Decision::Holds; 2],
        _ => true,
    };
    tally.add("parts compared with their region", parts.len());
    require(agree, || {
        first.blame(format!("{whole:?}, but {parts:?} on the halves"))
    })
}

pub fn threshold_near(value: &Value, specimen: &Specimen, random: &mut Random) -> Threshold {
    let centre = match value {
        Value::Finite(value) => value.to_f64().unwrap_or_default().clamp(-1e9, 1e9),
        Value::Infinite => 1.0,
    };
    let mut steps = (centre * THRESHOLD_GRID as f64).round() as i64
        + random.pick(&[-16, -2, -1, 0, 0, 1, 2, 16]);
    let is_operator = matches!(specimen.context, Context::Alone | Context::Given { .. });
    if is_operator && specimen.property.is_probability() {
        steps = steps.clamp(0, THRESHOLD_GRID);
    }
    Threshold {
        is_upper: random.one_in(2),
        value: Term::Fraction(steps, THRESHOLD_GRID),
    }
}

/// A specimen that monoprob has loaded in one presentation.
pub struct Session<'a> {
    specimen: &'a Specimen,
    presentation: Presentation,
    input: Input,
    pub query: Query,
}

pub fn options(patience: Duration) -> Options {
    let mut options = Options::default();
    options.threads = Some(1);
    options.timeout = Some(patience);
    options.influence = false;
    options.nearby = false;
    options
}

impl<'a> Session<'a> {
    pub fn open(
        specimen: &'a Specimen,
        threshold: Option<&Threshold>,
        presentation: Presentation,
    ) -> Result<Self, String> {
        let input = presentation.input(specimen, threshold);
        match input.loader().load(&Options::default()) {
            Ok(query) => Ok(Session {
                specimen,
                presentation,
                input,
                query,
            }),
            Err(error) => Err(format!("{error}, on\n{input}")),
        }
    }

    pub fn region(&self) -> &str {
        &self.input.region
    }

    pub fn blame(&self, why: String) -> String {
        format!("{why}, on\n{}", self.input)
    }

    /// The report, or `None` if the question was left open for a good reason.
    pub fn answer<T>(
        &self,
        outcome: monoprob::Result<Report<T>>,
        tally: &mut Tally,
    ) -> Result<Option<Report<T>>, String> {
        let error = match outcome {
            Ok(report) => {
                tally.count(format!("answers on {:?}", self.presentation.format));
                tally.count(format!(
                    "answers in {:?} coordinates",
                    self.presentation.coordinates
                ));
                return Ok(Some(report));
            }
            Err(error) => error,
        };
        let minimises = self.specimen.kind == Kind::Mdp { maximise: false };
        if minimises && error.message().contains("minimal reward") {
            tally.count("models refused for a negative reward on a cycle");
        } else if error.kind() == ErrorKind::Interrupted {
            tally.count("questions out of time");
        } else {
            return Err(self.blame(error.to_string()));
        }
        Ok(None)
    }

    /// Fails unless the value is this one. All parameters must be fixed.
    fn sample(&self, expected: &Value, tally: &mut Tally) -> Result<(), String> {
        let mut options = Options::default();
        options.threads = Some(1);
        options.exact = !self.specimen.mentions(&ROOT);
        let Some(report) = self.answer(self.query.sample(&[self.region()], &options), tally)?
        else {
            return Ok(());
        };
        if !options.exact {
            tally.count("irrational values compared");
            let sample = &report.samples[0];
            let is_right = encloses_tightly(sample.lower.to_f64(), sample.upper.to_f64(), expected);
            return require(is_right, || {
                self.blame(format!("{sample:?} is not {expected:?}"))
            });
        }
        let found = match report.samples[0].exact.clone().flatten() {
            Some(exact) => Value::Finite(parse(&exact)),
            None => Value::Infinite,
        };

        tally.count("exact values compared");
        tally.add(
            "exact values in a context",
            (self.specimen.context != Context::Alone).into(),
        );
        tally.add(
            "exact values under a filter",
            self.specimen.filter.is_some().into(),
        );
        tally.add(
            "exact values of rescaled rows",
            report
                .warnings
                .iter()
                .any(|warning| warning.contains("rescaled"))
                .into(),
        );
        require(found == *expected, || {
            self.blame(format!("the value is {expected:?}, not {found:?}"))
        })
    }

    /// The verdict for each parameter on the region of `part`, held against the truth there.
    fn directions(
        &self,
        part: &Specimen,
        truth: &Truth,
        tally: &mut Tally,
    ) -> Result<[Verdict; 3], String> {
        let mut options = options(PATIENCE);
        options.methods = vec![Method::Order, Method::Witness, Method::Pairs];
        let outcome = self
            .query
            .monotonicity(&self.presentation.region(part), &options);
        let mut verdicts = [Verdict::Unknown; 3];
        let Some(report) = self.answer(outcome, tally)? else {
            return Ok(verdicts);
        };

        for (parameter, name) in PARAMETERS.into_iter().enumerate() {
            let Some(finding) = report.parameters.get(name) else {
                continue;
            };
            verdicts[parameter] = finding.verdict;
            let Some(claim) = direction(finding.verdict) else {
                continue;
            };
            tally.count("directions compared");
            truth
                .admit(parameter, claim)
                .map_err(|why| self.blame(format!("on {}, {why}", report.region)))?;
        }
        Ok(verdicts)
    }

    /// The decision on the region of `part`. A counterexample is held against the oracle.
    fn verify(
        &self,
        part: &Specimen,
        threshold: &Threshold,
        tally: &mut Tally,
    ) -> Result<Decision, String> {
        let outcome = self
            .query
            .verify(&self.presentation.region(part), &options(PATIENCE));
        let Some(report) = self.answer(outcome, tally)? else {
            return Ok(Decision::Unknown);
        };
        tally.count(format!("bounds found {:?}", report.verdict));
        if let Some(at) = &report.at {
            let point = self.presentation.point(at, part);
            let is_counterexample =
                part.contains(&point) && !threshold.admits(&oracle::value(part, &point));
            require(is_counterexample, || {
                self.blame(format!("{at} is no counterexample in {}", report.region))
            })?;
        }
        Ok(report.verdict)
    }
}

/// The oracle's roots are off by far less than the slack that is allowed here.
fn encloses_tightly(lower: f64, upper: f64, value: &Value) -> bool {
    let Value::Finite(value) = value else {
        return lower == f64::INFINITY;
    };
    let slack = fraction(1, 10).pow(ROOT_DIGITS - 20);
    let is_enclosed = BigRational::from_float(lower) <= Some(value + &slack)
        && Some(value - &slack) <= BigRational::from_float(upper);
    is_enclosed && upper - lower <= 1e-6 * upper.abs().max(1.0)
}

impl Threshold {
    pub fn admits(&self, value: &Value) -> bool {
        let bound = Value::Finite(self.value.value(&[]).expect("a threshold is a number"));
        if self.is_upper {
            *value <= bound
        } else {
            *value >= bound
        }
    }
}
