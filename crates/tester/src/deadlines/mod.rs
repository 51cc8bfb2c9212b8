//! A specimen with a random deadline, through sampling, the enclosures on boxes, monotonicity and synthesis.

mod numbers;
mod oracle;
mod question;

use monoprob_algebra::{Point, Random, Rational, Region, ratio};
use monoprob_check::{Accepted, ParameterVerdict};
use monoprob_engine::monotonicity::{Method, Options, Report, Verdict};
use monoprob_engine::quantity;
use monoprob_model::evidence::{Direction, Record};
use monoprob_model::{Control, PosedQuestion, Unrolling};
use num_rational::BigRational;
use num_traits::Signed;

use crate::forge;
use crate::generate::{self, Dice};
use crate::specimen::{Kind, Specimen, Term, fraction};
use crate::tally::Tally;
use crate::trial::load_input;
use crate::truth::{foreign, require};
use crate::write::Presentation;
use question::Question;
pub use question::specimen;

/// The words of a certificate that show which rules it has.
pub const RULES: [&str; 6] = [
    "coupling",
    "offset",
    "drift",
    "null",
    "enclosed",
    "witnesses",
];
const METHODS: [Method; 3] = [Method::Pairs, Method::Witness, Method::Bounds];
const FORGERIES: usize = 4;
/// A direction is held against the oracle's derivative at so many points.
const SLOPES: usize = 3;

/// What the oracle may be off by, and the step of its difference quotients, which are then off by about as much.
fn noise() -> BigRational {
    fraction(1, 10).pow(70)
}

fn step() -> BigRational {
    fraction(1, 10).pow(35)
}

/// A question on a specimen, as monoprob has read it.
struct Case<'a> {
    specimen: &'a Specimen,
    question: Question,
    read: monoprob_model::Question,
    region: Region,
    control: Control,
}

impl<'a> Case<'a> {
    fn new(specimen: &'a Specimen, question: Question, control: Control) -> Result<Self, String> {
        let mut input = Presentation::PLAIN.input(specimen, None);
        input.model += &question::levels(specimen);
        input.property = question.to_string();
        let (read, region) = load_input(input)?;
        Ok(Case {
            specimen,
            question,
            read,
            region,
            control,
        })
    }

    fn value(&self, point: &[Rational]) -> Option<BigRational> {
        oracle::value(
            self.specimen,
            &self.question,
            &Vec::from_iter(point.iter().map(foreign)),
        )
    }

    /// The derivative from the right, and what it may be off by.
    fn slope(&self, point: &[Rational], parameter: usize) -> Option<(BigRational, BigRational)> {
        let mut moved: Vec<BigRational> = point.iter().map(foreign).collect();
        moved[parameter] += step();
        let slope =
            (oracle::value(self.specimen, &self.question, &moved)? - self.value(point)?) / step();
        Some((slope, step() * fraction(10, 1).pow(15)))
    }

    /// A corner, a point of a face or an inner point of a box, if it lies in the region.
    fn point_of(&self, part: &Region, random: &mut Random) -> Option<Point> {
        let point: Point = part
            .ranges
            .iter()
            .map(|range| range.at(&ratio(random.pick(&[0, 0, 8, 8, 1, 3, 4, 6]), 8)))
            .collect();
        self.region.contains(&point).then_some(point)
    }

    /// Fails if a derivative contradicts one of the directions.
    fn admit(
        &self,
        verdicts: &[Option<ParameterVerdict>],
        random: &mut Random,
    ) -> Result<(), String> {
        let used = self.read.used_variables();
        for (parameter, verdict) in verdicts.iter().enumerate() {
            let directions = match verdict {
                Some(ParameterVerdict::Monotone(direction)) => &[*direction][..],
                Some(ParameterVerdict::Constant) if used[parameter] => &Direction::BOTH,
                _ => continue,
            };
            for _ in 0..SLOPES {
                let Some(point) = self.point_of(&self.region, random) else {
                    continue;
                };
                let Some((slope, error)) = self.slope(&point, parameter) else {
                    continue;
                };
                let is_against = |&direction: &Direction| {
                    slope.abs() > error
                        && slope.is_positive() != (direction == Direction::Increasing)
                };
                require(!directions.iter().any(is_against), || {
                    format!("parameter {parameter} is not {verdict:?} at {point:?}")
                })?;
            }
        }
        Ok(())
    }

    /// Holds the witnesses against the oracle, and returns the verdicts in the checker's terms.
    fn admit_witnesses(&self, report: &Report) -> Result<Vec<Option<ParameterVerdict>>, String> {
        let mut verdicts = Vec::new();
        for (parameter, verdict) in report.verdicts.iter().enumerate() {
            verdicts.push(match verdict {
                Verdict::Monotone { direction, .. } => Some(ParameterVerdict::Monotone(*direction)),
                Verdict::Constant(_) => Some(ParameterVerdict::Constant),
                Verdict::NotMonotone { rises, falls } => {
                    for (witness, is_rising) in [(rises, true), (falls, false)] {
                        let point = &report.points[witness.point];
                        let is_wrong = |(slope, error): (BigRational, _)| {
                            slope.abs() > error && slope.is_positive() != is_rising
                        };
                        require(!self.slope(point, parameter).is_some_and(is_wrong), || {
                            format!("{point:?} is no witness for parameter {parameter}")
                        })?;
                    }
                    Some(ParameterVerdict::NotMonotone)
                }
                Verdict::Unknown(_) => None,
            });
        }
        Ok(verdicts)
    }

    fn check(&self, certificate: &str) -> Result<Accepted, String> {
        let chart = self.region.clone().into();
        monoprob_check::check(&self.read, &chart, certificate.as_bytes(), &self.control)
            .map_err(|error| error.to_string())
    }

    /// Writes a certificate, which the checker must accept.
    fn certify(
        &self,
        posed: &PosedQuestion,
        records: &[Record],
    ) -> Result<(String, Accepted), String> {
        let mut file = Vec::new();
        monoprob_check::write(&self.read, posed, records, &mut file, &self.control)
            .map_err(|error| error.to_string())?;
        let certificate = String::from_utf8(file).map_err(|error| error.to_string())?;
        let accepted = self.check(&certificate)?;
        Ok((certificate, accepted))
    }

    /// Whatever the checker accepts of a certificate that was not made for this must be true.
    fn offer(
        &self,
        forgery: &str,
        own: &[Option<ParameterVerdict>],
        random: &mut Random,
        tally: &mut Tally,
    ) -> Result<(), String> {
        match self.check(forgery) {
            Ok(accepted) if accepted.parameters == own => Ok(()),
            Ok(accepted) => self
                .admit(&accepted.parameters, random)
                .map_err(|why| format!("for {} this passes, but {why}: {forgery}", self.question)),
            Err(_) => {
                tally.count("forgeries about deadlines rejected");
                Ok(())
            }
        }
    }

    fn monotonicity(
        &self,
        posed: &PosedQuestion,
        random: &mut Random,
        tally: &mut Tally,
    ) -> Result<(), String> {
        // Mostly one technique alone, so that no other hides its mistakes.
        let methods = match random.below(METHODS.len() + 2) {
            0 => Method::ALL.to_vec(),
            index => vec![METHODS[(index - 1) % METHODS.len()]],
        };
        let options = Options {
            methods,
            effort: 0,
            ..Options::default()
        };
        let report = match random.one_in(6) {
            true => quantity::decide_by_shifts(posed, &self.control),
            false => quantity::decide(posed, &options, &self.control),
        };
        let verdicts = self.admit_witnesses(&report)?;
        self.admit(&verdicts, random)?;
        for parameter in posed
            .operators
            .iter()
            .flat_map(|problem| &problem.horizon)
            .flat_map(|horizon| horizon.used_parameters())
        {
            let method = report.verdicts[parameter.index()].method();
            tally.count(format!(
                "verdicts on deadlines by {}",
                method.map_or("nothing", Method::name)
            ));
        }

        let (certificate, accepted) = self.certify(posed, &report.records())?;
        require(accepted.parameters == verdicts, || {
            format!(
                "the certificate proves {:?}, not {verdicts:?}",
                accepted.parameters
            )
        })?;
        for rule in RULES
            .iter()
            .filter(|rule| certificate.contains("\"horizon\"") && certificate.contains(*rule))
        {
            tally.count(format!("certificates on deadlines with {rule}"));
        }
        if certificate.contains("\"by\":[") {
            tally.count("certificates on deadlines with shifts");
        }
        for _ in 0..FORGERIES {
            self.offer(
                &forge::mutate(&certificate, random),
                &verdicts,
                random,
                tally,
            )?;
        }

        let factor = if self.question.kind == Kind::Ctmc && random.one_in(2) {
            Term::Fraction(1, 5)
        } else {
            Term::Fraction(3, 1)
        };
        let other = Case::new(
            self.specimen,
            self.question.stretched(factor),
            self.control.clone(),
        )?;
        let general = |(verdict, own): (&Verdict, &Option<ParameterVerdict>)| {
            own.filter(|_| verdict.is_for_every_horizon())
        };
        let general: Vec<_> = report.verdicts.iter().zip(&verdicts).map(general).collect();
        other
            .admit(&general, random)
            .map_err(|why| format!("for {}, {why}", other.question))?;
        tally.add(
            "verdicts for every horizon",
            general.iter().flatten().count(),
        );
        other.offer(&certificate, &general, random, tally)?;

        let neighbour = generate::neighbour(self.specimen, random);
        if neighbour.kind != self.specimen.kind
            || neighbour.goal() != self.specimen.goal()
            || !generate::is_sound(&neighbour)
        {
            return Ok(());
        }
        Case::new(&neighbour, self.question.clone(), self.control.clone())?.offer(
            &certificate,
            &[],
            random,
            tally,
        )
    }
}

pub fn trial(specimen: &Specimen, random: &mut Random, tally: &mut Tally) -> Result<(), String> {
    let question = Question::random(specimen, random);
    let unrolling = if random.one_in(8) {
        Unrolling::WhereSmall
    } else {
        Unrolling::Never
    };
    let mut case = Case::new(specimen, question, Control::default().unrolling(unrolling))?;
    let centre = case.region.centre().ok_or("the region is empty")?;
    if case.value(&centre).is_none() {
        return Ok(());
    }

    let mut run = || {
        let posed = PosedQuestion::new(&case.read, &case.region.clone().into(), &case.control)
            .map_err(|error| error.to_string())?;
        case.samples(random, tally)?;
        case.enclosures(&posed, random, tally)?;
        case.monotonicity(&posed, random, tally)?;
        case.synthesis(&posed, random, tally)
    };
    run().map_err(|why| {
        format!(
            "with {} and {unrolling:?}, not the property below: {why}",
            case.question
        )
    })
}
