//! The random tester: small models, on which every verdict, every ordered pair and every certificate is compared with
//! an independent solver, and large ones with planted values. A failure is shrunk to a small model file.

mod chains;
mod deadlines;
mod equivalence;
mod forge;
mod generate;
mod long_run;
mod oracle;
mod piecewise;
mod planted;
mod sensitivity;
mod shifts;
mod shrink;
mod solve;
mod specimen;
mod synthesis;
mod tally;
mod trial;
mod truth;
mod write;

use std::panic::{AssertUnwindSafe, catch_unwind};

use monoprob_algebra::Random;

pub use tally::Tally;

use specimen::Specimen;
use write::Presentation;

/// One seed in this many also gets a planted model, which costs as much as hundreds of the others.
const PLANTED_EVERY: u64 = 1000;

/// One seed in this many gets a question with a deadline, whose oracle is slower.
const DEADLINE_EVERY: u64 = 4;

/// One seed in this many also gets a model with parameters under conditions and powers.
const PIECEWISE_EVERY: u64 = 8;

/// One seed in this many also gets a question about sensitivity, which is a dozen of the others.
const SENSITIVITY_EVERY: u64 = 16;

/// One seed in this many puts its property in some arithmetic, or under a condition.
const CONTEXT_EVERY: u64 = 4;

type Trial = fn(&Specimen, &mut Random, &mut Tally) -> Result<(), String>;

/// Runs the trials of one seed. A failure comes with the simplest model on which its trial still fails.
pub fn run(seed: u64, tally: &mut Tally) -> Result<(), String> {
    run_proofs(seed, tally)?;
    run_equivalence(seed, tally)?;
    if seed.is_multiple_of(DEADLINE_EVERY) {
        run_deadline(seed / DEADLINE_EVERY, tally)?;
    }
    if seed.is_multiple_of(PIECEWISE_EVERY) {
        run_piecewise(seed, tally)?;
    }
    if seed.is_multiple_of(SENSITIVITY_EVERY) {
        run_sensitivity(seed / SENSITIVITY_EVERY, tally)?;
    }
    run_long_run(seed, tally)?;
    run_shifts(seed, tally)?;
    if seed.is_multiple_of(PLANTED_EVERY) {
        run_planted(seed, tally)?;
    }
    Ok(())
}

fn specimen(generate: fn(&mut Random) -> Specimen, seed: u64) -> Specimen {
    let random = &mut Random::new(seed);
    let specimen = generate(random);
    if seed % CONTEXT_EVERY == 1 {
        generate::in_context(&specimen, random)
    } else {
        specimen
    }
}

fn run_proofs(seed: u64, tally: &mut Tally) -> Result<(), String> {
    let specimen = specimen(generate::specimen, seed);
    run_and_shrink(trial::trial, &specimen, seed, tally)?;
    run_and_shrink(synthesis::trial, &specimen, seed, tally)
}

fn run_equivalence(seed: u64, tally: &mut Tally) -> Result<(), String> {
    let specimen = specimen(generate::rough_specimen, seed);
    run_and_shrink(equivalence::trial, &specimen, seed, tally)
}

fn run_sensitivity(seed: u64, tally: &mut Tally) -> Result<(), String> {
    let specimen = specimen(generate::specimen, seed);
    run_and_shrink(sensitivity::trial, &specimen, seed, tally)
}

fn run_deadline(seed: u64, tally: &mut Tally) -> Result<(), String> {
    let specimen = deadlines::specimen(&mut Random::new(seed));
    run_and_shrink(deadlines::trial, &specimen, seed, tally)
}

fn run_piecewise(seed: u64, tally: &mut Tally) -> Result<(), String> {
    let outcome = guarded(|| piecewise::trial(&mut Random::new(seed), tally));
    outcome.map_err(|failure| format!("// seed {seed}: {failure}"))
}

fn run_long_run(seed: u64, tally: &mut Tally) -> Result<(), String> {
    let plain = specimen(
        |random| long_run::specimen(generate::specimen, random),
        seed,
    );
    run_and_shrink(trial::trial, &plain, seed, tally)?;
    run_and_shrink(synthesis::trial, &plain, seed, tally)?;
    let rough = specimen(
        |random| long_run::specimen(generate::rough_specimen, random),
        seed,
    );
    run_and_shrink(equivalence::trial, &rough, seed, tally)
}

fn run_shifts(seed: u64, tally: &mut Tally) -> Result<(), String> {
    let specimen = shifts::specimen(&mut Random::new(seed));
    run_and_shrink(shifts::trial, &specimen, seed, tally)
}

fn run_planted(seed: u64, tally: &mut Tally) -> Result<(), String> {
    let outcome = guarded(|| planted::trial(&mut Random::new(seed), tally));
    outcome.map_err(|failure| format!("// seed {seed}: {failure}"))
}

fn run_and_shrink(
    trial: Trial,
    specimen: &Specimen,
    seed: u64,
    tally: &mut Tally,
) -> Result<(), String> {
    let attempt = |specimen: &Specimen, tally: &mut Tally| {
        guarded(|| trial(specimen, &mut Random::new(!seed), tally))
    };
    let Err(failure) = attempt(specimen, tally) else {
        return Ok(());
    };
    let (simplest, failure) = shrink::shrink(specimen.clone(), failure, |simpler| {
        attempt(simpler, &mut Tally::default())
    });
    Err(format!(
        "// seed {seed}: {failure}\n{}",
        Presentation::PLAIN.input(&simplest, None)
    ))
}

/// A panic is a failure like any other.
fn guarded(trial: impl FnOnce() -> Result<(), String>) -> Result<(), String> {
    catch_unwind(AssertUnwindSafe(trial)).unwrap_or_else(|_| Err("a panic".to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tally_of(run: fn(u64, &mut Tally) -> Result<(), String>, seeds: u64) -> Tally {
        let mut tally = Tally::default();
        for seed in 0..seeds {
            if let Err(failure) = run(seed, &mut tally) {
                panic!("{failure}");
            }
        }
        tally
    }

    /// Trials are only worth something if they reach what they are meant to test.
    #[track_caller]
    fn assert_reached(tally: &Tally, what: &str) {
        assert!(tally.has(what), "no {what} in\n{tally}");
    }

    #[test]
    fn verdicts_pairs_and_certificates_agree_with_the_oracle() {
        let tally = tally_of(run_proofs, 2000);
        for method in [
            "order",
            "witness",
            "assumptions",
            "pairs",
            "closed-form",
            "bounds",
        ] {
            assert_reached(&tally, &format!("verdicts by {method}"));
        }
        for rule in trial::RULES.split_whitespace() {
            assert_reached(&tally, &format!("certificates with {rule}"));
        }
        for what in [
            "verdicts on arithmetic",
            "verdicts under a condition",
            "pairs compared",
            "gaps compared",
            "directions of systems by series",
            "directions of systems by gaps",
            "forgeries rejected",
            "bounds decided",
            "optima found",
            "partitions made",
        ] {
            assert_reached(&tally, what);
        }
    }

    #[test]
    fn equivalent_inputs_give_equal_answers() {
        let tally = tally_of(run_equivalence, 1000);
        for format in write::Format::ALL {
            assert_reached(&tally, &format!("answers on {format:?}"));
        }
        for what in [
            "exact values under a filter",
            "exact values in a context",
            "exact values of rescaled rows",
            "irrational values compared",
            "answers in Odds coordinates",
            "answers in Equation coordinates",
            "directions compared",
            "bounds found Holds",
            "bounds found Violated",
            "parts compared with their region",
        ] {
            assert_reached(&tally, what);
        }
    }

    #[test]
    fn sensitivities_agree_with_the_oracle() {
        let tally = tally_of(run_sensitivity, 150);
        for what in [
            "derivatives of a sensitivity compared",
            "ranges compared",
            "margins compared",
            "break-even values compared",
            "forgeries in parts rejected",
            "forgeries in parts accepted",
        ] {
            assert_reached(&tally, what);
        }
    }

    #[test]
    fn answers_under_a_deadline_agree_with_the_oracle() {
        let tally = tally_of(run_deadline, 400);
        for method in ["pairs", "witness", "bounds"] {
            assert_reached(&tally, &format!("verdicts on deadlines by {method}"));
        }
        for rule in deadlines::RULES {
            assert_reached(&tally, &format!("certificates on deadlines with {rule}"));
        }
        for what in [
            "verdicts for every horizon",
            "certificates on deadlines with shifts",
            "forgeries about deadlines rejected",
            "gradients under a deadline compared",
            "derivatives on boxes compared",
            "directions of deadlines by series",
            "directions of deadlines by gaps",
            "backward derivatives compared",
            "bounds under a deadline decided",
            "partitions under a deadline made",
            "optima under a deadline found",
        ] {
            assert_reached(&tally, what);
        }
    }

    #[test]
    fn answers_on_pieces_agree_with_the_oracle() {
        let tally = tally_of(run_piecewise, 400);
        for verdict in ["increasing", "decreasing", "not-monotone"] {
            assert_reached(&tally, &format!("{verdict} under conditions"));
            assert_reached(&tally, &format!("{verdict} with powers"));
        }
        for rule in ["cut", "half", "assume", "tangent"] {
            assert_reached(&tally, &format!("certificates of pieces with {rule}"));
        }
        for what in [
            "values with a varied literal",
            "derivatives of pieces compared",
            "optima on pieces",
            "bounds on pieces found holds",
            "bounds on pieces found violated",
            "partitions of pieces",
            "forgeries of pieces rejected",
        ] {
            assert_reached(&tally, what);
        }
    }

    #[test]
    fn long_run_averages_agree_with_the_balance_equations() {
        let tally = tally_of(run_long_run, 200);
        for rule in trial::LONG_RUN_RULES {
            assert_reached(&tally, &format!("certificates with {rule}"));
        }
        for what in [
            "certificates with witnesses",
            "certificates with rates",
            "verdicts on the long run",
            "directions of averages by series",
            "directions of averages by gaps",
            "long runs with several ratios",
            "exact values under a filter",
            "optima found",
            "partitions made",
        ] {
            assert_reached(&tally, what);
        }
    }

    #[test]
    fn orders_of_the_variables_agree_with_the_oracle() {
        let tally = tally_of(run_shifts, 400);
        for what in ["shifts with by", "shifts with offset", "forgeries rejected"] {
            assert_reached(&tally, what);
        }
    }

    #[test]
    fn iteration_finds_planted_values() {
        assert_reached(
            &tally_of(run_planted, 4),
            "planted models solved by iteration",
        );
    }
}
