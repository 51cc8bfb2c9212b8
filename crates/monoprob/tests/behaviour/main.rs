//! What the library and the command line do with input. Expected values are worked out by hand.

mod arithmetic;
#[cfg(feature = "cli")]
mod batches;
mod choices;
#[cfg(feature = "cli")]
mod command_line;
mod conditions;
mod deadline_proofs;
mod deadlines;
mod drn;
mod jani;
mod limits;
mod long_run;
mod monotonicity;
mod nearby;
mod networks;
mod numbers;
#[cfg(all(feature = "cli", target_os = "linux"))]
mod outputs;
mod prism;
mod properties;
mod ranges;
mod rates;
mod scales;
mod sensitivity;
mod stored;
mod synthesis;
mod terms;
mod threads;
mod varied;

use monoprob::{Check, Decision, Loader, Options, Query, Report, Result};

fn try_exact(loader: &Loader, at: &str) -> Result<String> {
    let mut options = Options::default();
    options.exact = true;
    let report = loader.load(&options)?.sample(&[at], &options)?;
    Ok(report.samples[0]
        .exact
        .clone()
        .flatten()
        .map_or("inf".to_owned(), |value| value.to_string()))
}

/// The exact value of a property at a point.
#[track_caller]
fn exact(model: &str, property: &str, at: &str) -> String {
    match try_exact(&Loader::text(model).property(property), at) {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}

/// The warnings that loading a model for a property gives, one to a line.
#[track_caller]
fn warnings(model: &str, property: &str) -> String {
    let loader = Loader::text(model).property(property);
    match loader.load(&Options::default()) {
        Ok(query) => query.info().warnings.join("\n"),
        Err(error) => panic!("{error}"),
    }
}

/// Asserts that a model or property is refused with a message that has these words.
#[track_caller]
fn assert_refused(model: &str, property: &str, words: &str) {
    match Loader::text(model)
        .property(property)
        .load(&Options::default())
    {
        Ok(_) => panic!("this was accepted: {property} on {model}"),
        Err(error) => assert!(
            error.to_string().contains(words),
            "`{words}` is not in:\n{error}"
        ),
    }
}

/// An answer, and what the checker finds in its certificate, which it must accept.
#[track_caller]
fn certified<T>(
    query: &Query,
    region: &str,
    ask: impl Fn(&Options) -> Result<Report<T>>,
) -> (Report<T>, Check) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("proof");
    let mut options = Options::default();
    options.certificate = Some(path.clone());
    let report = ask(&options).unwrap_or_else(|error| panic!("{error}"));
    let check = query
        .check(region, path, &Options::default())
        .unwrap()
        .answer;
    assert_eq!(check.verdict, Decision::Accepted, "{:?}", check.reason);
    (report, check)
}
