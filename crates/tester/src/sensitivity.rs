//! The range, the directions, the margin and the break-even values of `sensitivity`, held against the oracle.
//!
//! The checker then gets the certificate and forgeries of it. Whatever it accepts about the region must be true.

use std::time::Duration;

use monoprob::{Check, Decision, Real, Sensitivity};
use monoprob_algebra::Random;
use monoprob_model::evidence::PartRecord;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::equivalence::{Session, direction, options, threshold_near};
use crate::generate::Dice;
use crate::solve::Value;
use crate::specimen::{Context, Kind, PARAMETERS, Specimen, fraction};
use crate::tally::Tally;
use crate::truth::{Truth, foreign, require};
use crate::write::{Presentation, Threshold};
use crate::{forge, oracle};

const PATIENCE: Duration = Duration::from_millis(300);
const POINTS: usize = 12;
const FORGERIES: usize = 4;
const DERIVATIVE_TOLERANCE: f64 = 1e-5;

/// The exact values at some points of a specimen's region, most of them corners.
struct Known {
    values: Vec<Value>,
    truth: Truth,
}

pub fn trial(specimen: &Specimen, random: &mut Random, tally: &mut Tally) -> Result<(), String> {
    let known = Known::new(specimen, random);
    let Some(usual) = known.values.last() else {
        return Ok(());
    };
    let threshold = threshold_near(usual, specimen, random);
    let session = Session::open(specimen, Some(&threshold), Presentation::PLAIN)?;
    let folder = tempfile::tempdir().map_err(|error| error.to_string())?;
    let path = folder.path().join("proof");
    let mut options = options(PATIENCE);
    options.certificate = Some(path.clone());
    let Some(report) =
        session.answer(session.query.sensitivity(session.region(), &options), tally)?
    else {
        return Ok(());
    };
    let blame = |why: String| session.blame(format!("{why}, in\n{report}\n"));

    admit_derivatives(specimen, &report, tally).map_err(blame)?;
    tally.count("ranges compared");
    let [low, high] = report.range.each_ref().map(|end| end.to_f64());
    known.admit_range(low, high).map_err(blame)?;
    known
        .admit_verdicts(|name| Some(report.parameters[name].verdict))
        .map_err(blame)?;
    if !report
        .warnings
        .iter()
        .any(|warning| warning.contains("no nearer value"))
    {
        admit_break_evens(specimen, &report, &threshold, tally).map_err(blame)?;
    }

    let certificate = std::fs::read_to_string(&path).map_err(|error| error.to_string())?;
    if report
        .requirement
        .as_ref()
        .is_some_and(|requirement| requirement.margin > 0.0)
    {
        tally.count("margins compared");
        admit_margin(specimen, &certificate, &threshold, random).map_err(blame)?;
    }

    options.timeout = None;
    let check = |text: &str| {
        std::fs::write(&path, text).expect("the folder is ours");
        let report = session.query.check(session.region(), &path, &options).ok();
        report.filter(|report| report.verdict == Decision::Accepted)
    };
    let accepted =
        check(&certificate).ok_or_else(|| blame("its certificate is rejected".to_owned()))?;
    known.admit_check(&accepted).map_err(blame)?;
    for _ in 0..FORGERIES {
        let forgery = forge::mutate(&certificate, random);
        let Some(accepted) = check(&forgery) else {
            tally.count("forgeries in parts rejected");
            continue;
        };
        tally.count("forgeries in parts accepted");
        known
            .admit_check(&accepted)
            .map_err(|why| blame(format!("{why}, by\n{forgery}")))?;
    }
    Ok(())
}

/// `None` is minus infinity.
fn number(value: f64) -> Option<Value> {
    match value == f64::INFINITY {
        true => Some(Value::Infinite),
        false => BigRational::from_float(value).map(Value::Finite),
    }
}

impl Known {
    fn new(specimen: &Specimen, random: &mut Random) -> Known {
        let mut values = Vec::new();
        for _ in 0..POINTS {
            let point = specimen
                .bounds
                .map(|bounds| bounds.at(random.pick(&[0, 0, 3, 8, 8])));
            if specimen.contains(&point) {
                values.push(oracle::value(specimen, &point));
            }
        }
        let truth = Truth::new(specimen, random);
        Known { values, truth }
    }

    fn admit_range(&self, low: f64, high: f64) -> Result<(), String> {
        let range = number(low)..=number(high);
        match self
            .values
            .iter()
            .find(|&value| !range.contains(&Some(value.clone())))
        {
            Some(value) => Err(format!("{value:?} is not between {low} and {high}")),
            None => Ok(()),
        }
    }

    fn admit_verdicts(
        &self,
        verdict: impl Fn(&str) -> Option<monoprob::Verdict>,
    ) -> Result<(), String> {
        for (parameter, name) in PARAMETERS.into_iter().enumerate() {
            if let Some(claim) = verdict(name).and_then(direction) {
                self.truth.admit(parameter, claim)?;
            }
        }
        Ok(())
    }

    fn admit_check(&self, check: &Check) -> Result<(), String> {
        for claim in &check.claims {
            let end = |words: &str| {
                let rest = claim.strip_prefix(words)?;
                rest.strip_suffix(" on the whole region")?.parse().ok()
            };
            self.admit_range(
                end("the value is at least ").unwrap_or(f64::NEG_INFINITY),
                end("the value is at most ").unwrap_or(f64::INFINITY),
            )?;
        }
        self.admit_verdicts(|name| Some(check.parameters.get(name)?.verdict))
    }
}

/// The bound must hold at corners of the certificate's last box.
fn admit_margin(
    specimen: &Specimen,
    certificate: &str,
    threshold: &Threshold,
    random: &mut Random,
) -> Result<(), String> {
    let part = |line| match serde_json::from_str(line) {
        Ok(PartRecord::Part(part)) => Some(part),
        _ => None,
    };
    let last = certificate
        .lines()
        .rev()
        .find_map(part)
        .ok_or("the margin has no part")?;
    for _ in 0..POINTS {
        let mut point = specimen.lowest_corner();
        for (parameter, range) in &last.ranges {
            point[parameter.index()] = foreign(range.end(random.one_in(2)));
        }
        // The box may reach beyond the region, but not beyond its constraint.
        if specimen.budget.is_none() || specimen.contains(&point) {
            let value = oracle::value(specimen, &point);
            require(threshold.admits(&value), || {
                format!("the value is {value:?} at {point:?}, within the margin")
            })?;
        }
    }
    Ok(())
}

fn exact(real: &Real) -> BigRational {
    BigRational::from_float(real.to_f64()).expect("it is finite")
}

fn nominal(answer: &Sensitivity) -> [BigRational; 3] {
    PARAMETERS.map(|name| exact(&answer.parameters[name].nominal))
}

/// Where the value has no kink, each derivative is a difference quotient.
fn admit_derivatives(
    specimen: &Specimen,
    answer: &Sensitivity,
    tally: &mut Tally,
) -> Result<(), String> {
    if matches!(specimen.kind, Kind::Mdp { .. })
        || specimen.context != Context::Alone
        || specimen.filter.is_some()
    {
        return Ok(());
    }
    let step = fraction(1, 10).pow(30);
    let nominal = nominal(answer);
    let here = oracle::value(specimen, &nominal);
    for (parameter, name) in PARAMETERS.into_iter().enumerate() {
        let mut point = nominal.clone();
        point[parameter] += &step;
        let there = oracle::value(specimen, &point);
        let (Value::Finite(here), Value::Finite(there), Some(found)) =
            (&here, there, &answer.parameters[name].derivative)
        else {
            continue;
        };
        let quotient = ((there - here) / &step).to_f64().unwrap_or(f64::NAN);
        let allowed =
            DERIVATIVE_TOLERANCE * (quotient.abs() + answer.value.to_f64().abs().max(1.0));
        require((found.to_f64() - quotient).abs() <= allowed, || {
            format!("the derivative in {name} is {quotient}")
        })?;
        tally.count("derivatives of a sensitivity compared");
    }
    Ok(())
}

/// Short of a break-even value the bound must have its nominal truth.
fn admit_break_evens(
    specimen: &Specimen,
    answer: &Sensitivity,
    threshold: &Threshold,
    tally: &mut Tally,
) -> Result<(), String> {
    let nominal = nominal(answer);
    let holds = answer
        .requirement
        .as_ref()
        .and_then(|requirement| requirement.holds);
    for (parameter, name) in PARAMETERS.into_iter().enumerate() {
        let Some(break_even) = &answer.parameters[name].break_even else {
            continue;
        };
        // At a tie, the rounding of the nominal values would decide.
        let way = exact(break_even) - &nominal[parameter];
        if &way * &way < fraction(1, 1_000_000) {
            continue;
        }
        tally.count("break-even values compared");
        for share in [fraction(1, 2), fraction(99, 100)] {
            let mut point = nominal.clone();
            point[parameter] += &way * share;
            let value = oracle::value(specimen, &point);
            require(Some(threshold.admits(&value)) == holds, || {
                format!("the value is {value:?} before {name} breaks even")
            })?;
        }
    }
    Ok(())
}
