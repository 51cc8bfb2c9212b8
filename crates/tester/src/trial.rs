//! One specimen through the engine's monotonicity and the checker.

use monoprob_algebra::{Random, Region};
use monoprob_check::{Accepted, CheckError, ParameterVerdict};
use monoprob_engine::monotonicity::{Method, Options, Report, Verdict};
use monoprob_engine::quantity;
use monoprob_lang::{Sources, TypeBounds, region};
use monoprob_model::evidence::{Cut, Direction, Pair, Record, Step};
use monoprob_model::{Chart, Control, PosedQuestion, ProblemError, Question, Usage};

use crate::chains;
use crate::generate::Dice;
use crate::specimen::{Context, Kind, Specimen};
use crate::tally::Tally;
use crate::truth::{self, Truth, require};
use crate::write::{Input, Presentation};
use crate::{forge, generate};

const FORGERIES: usize = 6;
pub const RULES: &str = "quotient eliminate drop-loops prune chain above below falls rises apart expand first second both pace \
    relative dominated mixture beaten agrees cases enclosed lifted gaps rates series split outside witnesses";

pub const LONG_RUN_RULES: [&str; 4] = ["averages", "fitted", "chain-rule", "closed-form"];

pub fn load(specimen: &Specimen) -> Result<(Question, Region), String> {
    load_input(Presentation::PLAIN.input(specimen, None))
}

pub fn load_input(input: Input) -> Result<(Question, Region), String> {
    let property = ("property".to_owned(), input.property);
    let sources = Sources::new(("model".to_owned(), input.model), None, Some(property));
    let built = monoprob_lang::build(&sources, None, &Control::default());
    let question = built.and_then(|mut built| built.properties.remove(0).question);
    let question = question.map_err(|error| format!("{error:?}"))?;

    let types = vec![TypeBounds::default(); question.parameters.len()];
    let domain = region::parse(&input.region, &question.parameters, &types)
        .map_err(|error| error.message)?;
    let chart = Chart::new(&domain, &Usage::in_question(&question), &Control::default());
    let region = chart.map_err(|error| error.to_string())?.region;
    Ok((question, region))
}

pub fn trial(specimen: &Specimen, random: &mut Random, tally: &mut Tally) -> Result<(), String> {
    let control = &Control::default();
    let (question, region) = load(specimen)?;
    let posed = match PosedQuestion::new(&question, &region.clone().into(), control) {
        Ok(posed) => posed,
        Err(ProblemError::EndComponentReward { .. }) => {
            tally.count("models refused for a negative reward on a cycle");
            return Ok(());
        }
        Err(error) => return Err(error.to_string()),
    };

    // Mostly one technique alone, so that no other hides its mistakes.
    let methods = match Method::ALL.get(random.below(Method::ALL.len() + 1)) {
        Some(&method) => vec![method],
        None => Method::ALL.to_vec(),
    };
    let options = Options {
        methods,
        effort: 0,
        ..Options::default()
    };
    let report = match specimen.kind == Kind::Ctmc && random.one_in(3) {
        true => quantity::decide_by_rates(&posed, &options, control),
        false => quantity::decide(&posed, &options, control),
    };
    count_methods(&report, &posed, tally);

    let truth = Truth::new(specimen, random);
    let verdicts = admit_witnesses(specimen, &report)?;
    admit(&truth, &verdicts)?;
    if matches!(specimen.context, Context::Alone) {
        for (parameter, direction) in chains::directions(&posed, &region, random, tally) {
            truth.admit(parameter.index(), ParameterVerdict::Monotone(direction))?;
        }
    }
    match specimen.context {
        _ if !posed.renewals.is_empty() => {
            tally.add(
                "verdicts on the long run",
                verdicts.iter().flatten().count(),
            );
            if posed.renewals.iter().any(|states| states.len() > 1) {
                tally.count("long runs with several ratios");
            }
        }
        Context::Alone => admit_proofs(specimen, &report, &region, random, tally)?,
        Context::Given { .. } => {
            admit_proofs(specimen, &report, &region, random, tally)?;
            tally.add(
                "verdicts under a condition",
                verdicts.iter().flatten().count(),
            );
        }
        // The forms are those of the operators, whose values are not the specimen's.
        _ => tally.add("verdicts on arithmetic", verdicts.iter().flatten().count()),
    }

    let (certificate, accepted) = certify(&question, &posed, &region, &report.records())?;
    require(accepted.parameters == verdicts, || {
        format!(
            "the certificate proves {:?}, not {verdicts:?}",
            accepted.parameters
        )
    })?;
    tally.count("certificates accepted");
    for rule in RULES
        .split_whitespace()
        .chain(LONG_RUN_RULES)
        .filter(|rule| certificate.contains(&format!("\"{rule}\"")))
    {
        tally.count(format!("certificates with {rule}"));
    }

    for _ in 0..FORGERIES {
        let forgery = forge::mutate(&certificate, random);
        if let Some(accepted) = offer(&forgery, &question, &region, tally) {
            admit(&truth, &accepted.parameters)
                .map_err(|why| format!("a forgery passes, but {why}: {forgery}"))?;
        }
    }
    offer_for_a_neighbour(specimen, &certificate, random, tally)
}

/// Counts the verdicts on the parameters that occur in the system.
fn count_methods(report: &Report, posed: &PosedQuestion, tally: &mut Tally) {
    let Some(system) = &posed.operators[0].system else {
        return;
    };
    for parameter in system.used_parameters() {
        match report.verdicts[parameter.index()].method() {
            Some(method) => tally.count(format!("verdicts by {}", method.name())),
            None => tally.count("unknown verdicts"),
        }
    }
}

/// Holds the witnesses against the oracle, and returns the verdicts in the checker's terms.
pub fn admit_witnesses(
    specimen: &Specimen,
    report: &Report,
) -> Result<Vec<Option<ParameterVerdict>>, String> {
    let mut verdicts = Vec::new();
    for (parameter, verdict) in report.verdicts.iter().enumerate() {
        verdicts.push(match verdict {
            Verdict::Monotone { direction, .. } => Some(ParameterVerdict::Monotone(*direction)),
            Verdict::Constant(_) => Some(ParameterVerdict::Constant),
            Verdict::NotMonotone { rises, falls } => {
                for (witness, direction) in [
                    (rises, Direction::Increasing),
                    (falls, Direction::Decreasing),
                ] {
                    truth::admit_witness(
                        specimen,
                        parameter,
                        &report.points[witness.point],
                        direction,
                    )?;
                }
                Some(ParameterVerdict::NotMonotone)
            }
            Verdict::Unknown(_) => None,
        });
    }
    Ok(verdicts)
}

pub fn admit(truth: &Truth, verdicts: &[Option<ParameterVerdict>]) -> Result<(), String> {
    for (parameter, verdict) in verdicts.iter().enumerate() {
        if let Some(verdict) = verdict {
            truth.admit(parameter, *verdict)?;
        }
    }
    Ok(())
}

/// Holds each proof's form, ordered pairs and gaps against the oracle.
fn admit_proofs(
    specimen: &Specimen,
    report: &Report,
    region: &Region,
    random: &mut Random,
    tally: &mut Tally,
) -> Result<(), String> {
    for proven in report.proofs() {
        let proof = &proven.proof;
        let pairs = proof.steps.iter().flat_map(conclusions);
        let mut gaps: Vec<(Pair, f64)> = pairs.map(|pair| (pair, 0.0)).collect();
        tally.add("pairs compared", gaps.len());
        tally.add("gaps compared", proof.differences.len());
        gaps.extend(proof.differences.iter().map(|gap| (gap.0, gap.1)));
        truth::admit_form(
            specimen,
            &proven.form.system,
            &cut(region, &proof.cuts),
            &gaps,
            random,
        )?;
    }
    Ok(())
}

/// Writes a certificate, which the checker must accept.
pub fn certify(
    question: &Question,
    posed: &PosedQuestion,
    region: &Region,
    records: &[Record],
) -> Result<(String, Accepted), String> {
    let control = &Control::default();
    let failure = |error: CheckError| error.to_string();
    let mut file = Vec::new();
    monoprob_check::write(question, posed, records, &mut file, control).map_err(failure)?;
    let accepted = monoprob_check::check(question, &region.clone().into(), &file[..], control)
        .map_err(failure)?;
    let certificate = String::from_utf8(file).map_err(|error| error.to_string())?;
    Ok((certificate, accepted))
}

/// What the checker accepts of a certificate that was not made for this. All of that must be true.
pub fn offer(
    forgery: &str,
    question: &Question,
    region: &Region,
    tally: &mut Tally,
) -> Option<Accepted> {
    let outcome = monoprob_check::check(
        question,
        &region.clone().into(),
        forgery.as_bytes(),
        &Control::default(),
    );
    tally.count(if outcome.is_ok() {
        "forgeries that stayed true"
    } else {
        "forgeries rejected"
    });
    outcome.ok()
}

fn offer_for_a_neighbour(
    specimen: &Specimen,
    certificate: &str,
    random: &mut Random,
    tally: &mut Tally,
) -> Result<(), String> {
    let other = generate::neighbour(specimen, random);
    if !generate::is_sound(&other) {
        return Ok(());
    }
    let (question, region) = load(&other)?;
    let Some(accepted) = offer(certificate, &question, &region, tally) else {
        return Ok(());
    };
    admit(&Truth::new(&other, random), &accepted.parameters).map_err(|why| {
        format!(
            "the certificate passes for\n{}but {why}",
            Presentation::PLAIN.input(&other, None)
        )
    })
}

fn cut(region: &Region, cuts: &[Cut]) -> Region {
    let mut part = region.clone();
    for cut in cuts {
        let (Cut::AtMost(parameter, at) | Cut::AtLeast(parameter, at)) = cut;
        let (lower, upper) = part.split(*parameter, at);
        part = if matches!(cut, Cut::AtMost(..)) {
            lower
        } else {
            upper
        };
    }
    part
}

fn conclusions(step: &Step) -> Vec<Pair> {
    match step {
        Step::Chain(states) => vec![Pair(states[0], states[states.len() - 1])],
        Step::Above(pair) | Step::Below(pair) | Step::Falls(pair) | Step::Rises(pair) => {
            vec![*pair]
        }
        Step::Apart(pair) | Step::Expand(pair, _) => vec![*pair],
        Step::Pairs(moves) => moves.iter().map(|(pair, _)| *pair).collect(),
    }
}
