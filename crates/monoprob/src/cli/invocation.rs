//! One run of a command: from its inputs to its printed answer and its files.

use std::ffi::{OsStr, OsString};
use std::io::IsTerminal;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use signal_hook::consts::SIGINT;

use super::arguments::{Command, Common};
use super::outputs::{Output, Outputs, numbered};
use super::progress::Meter;
use super::status::{self, ANSWERED, INTERNAL_ERROR, UNFINISHED};
use super::{complain, print, warn};
use crate::batch::Failure;
use crate::load::Wanted;
use crate::{
    Answer, Batch, Error, Loader, Monotonicity, Options, Queries, Query, Report, Result, files,
};

const MOST_MESSAGES: usize = 10;

pub(super) struct Invocation<'a> {
    common: &'a Common,
    words: &'a [OsString],
    started: Instant,
    /// Their time counts from `started`.
    pub options: Options,
    /// The constant that the curves of an experiment run along.
    pub axis: Option<String>,
    /// The texts whose constants become parameters.
    pub regions_and_points: Vec<String>,
    /// Whether numbers vary without `--vary`.
    pub varies_usual_numbers: bool,
    meter: Arc<Meter>,
    outputs: Outputs,
}

/// What a command needs to ask one query.
pub(super) struct Call<'a> {
    pub query: &'a Query,
    pub options: Options,
    /// Its position among several, from 1.
    number: Option<usize>,
    /// The calls that are still to come, with this one.
    pub left: u32,
}

impl Call<'_> {
    /// The file of this call, given the name on the command line.
    pub fn file(&self, path: &Path) -> PathBuf {
        self.number
            .map_or_else(|| path.to_owned(), |number| numbered(path, number))
    }
}

/// Whether an option's value is the name of a file, or else its own text.
fn names_file(value: &OsStr) -> bool {
    value == "-" || std::fs::metadata(value).is_ok_and(|entry| !entry.is_dir())
}

impl<'a> Invocation<'a> {
    pub fn new(common: &'a Common, words: &'a [OsString], started: Instant) -> Self {
        let mut options = Options {
            timeout: common.timeout,
            threads: common.threads.map(usize::from),
            max_states: common.max_states,
            max_memory: common.max_memory,
            curves: common.html.is_some(),
            ..Options::default()
        };
        let meter = Arc::new(Meter::new(started));
        if std::io::stderr().is_terminal() && common.verbose == 0 {
            let meter = meter.clone();
            options.progress = Some(Arc::new(move |progress| meter.show(progress)));
        }

        // The first Ctrl-C ends the run in order, and a second one at once. Without the handlers it ends as usual.
        let _ = signal_hook::flag::register_conditional_shutdown(
            SIGINT,
            UNFINISHED.into(),
            options.cancel.clone(),
        );
        let _ = signal_hook::flag::register(SIGINT, options.cancel.clone());
        Invocation {
            common,
            words,
            started,
            options,
            axis: None,
            regions_and_points: Vec::new(),
            varies_usual_numbers: false,
            meter,
            outputs: Outputs::default(),
        }
    }

    /// The options for the next call, with the time that is left.
    fn options_now(&self) -> Options {
        self.options.after(self.started.elapsed())
    }

    fn loader(&self) -> Loader {
        let mut loader = Loader::file(&self.common.model);
        for text in &self.common.constants {
            loader = loader.constants(text);
        }
        for text in &self.common.vary {
            loader = loader.vary(text);
        }
        if let Some(share) = self.common.around {
            loader = loader.around(share);
        }
        if let Some(name) = &self.common.select {
            loader = loader.select(name);
        }
        match &self.common.prop {
            Some(file) if names_file(file) => loader.property_file(file),
            Some(text) => loader.property(text.as_encoded_bytes()),
            None => loader,
        }
    }

    /// Refuses outputs that would replace a file in use, before anything is read.
    pub fn plan_outputs(&mut self, command: &Command) -> Result<()> {
        let mut used = self.loader().files();
        if let Some(file) = &self.common.region
            && names_file(file)
        {
            used.input(Path::new(file), "the region");
        }
        if let Command::Check { certificate, .. } = command {
            used.input(certificate, "the certificate");
        }
        self.outputs = Outputs::plan(&command.outputs(), used)?;
        Ok(())
    }

    pub fn region(&self) -> Result<String> {
        let Some(given) = &self.common.region else {
            return Ok(String::new());
        };
        let run = self.options_now().start();
        if !names_file(given) {
            let bytes = given.as_encoded_bytes().to_vec();
            let (_, text) = files::decode("--region".to_owned(), bytes, &run.control)?;
            return Ok(text);
        }
        let (_, text) = files::read(Path::new(given), &run.control)?;
        if text.trim().is_empty() {
            return Err(Error::input("the file given with --region is empty"));
        }
        Ok(text)
    }

    pub fn load(&self, wanted: Wanted) -> Result<Queries> {
        let texts: Vec<&str> = self.regions_and_points.iter().map(String::as_str).collect();
        let mut loader = self.loader().expecting(&texts);
        if self.varies_usual_numbers {
            loader = loader.with_usual_numbers();
        }
        loader.queries(wanted, &self.options_now())
    }

    /// Loads all properties and settings, and answers them.
    pub fn ask<T: Answer>(&mut self, ask: impl Fn(Call) -> Result<Report<T>>) -> Result<u8> {
        self.answer(self.load(Wanted::Each)?, ask)
    }

    /// Prints the answers and then writes their files, so that they are not lost if one of those fails.
    pub fn answer<T: Answer>(
        &mut self,
        mut queries: Queries,
        ask: impl Fn(Call) -> Result<Report<T>>,
    ) -> Result<u8> {
        if queries.len() > 1 || queries.is_experiment() {
            return self.answer_several(queries, ask);
        }
        let entry = queries.next().expect("a build has an entry");
        let query = ManuallyDrop::new(entry.result?);
        let mut options = self.options_now();
        options.certificate = self.outputs.path(Output::Certificate).map(Path::to_owned);
        let report = ManuallyDrop::new(ask(Call {
            query: &query,
            options,
            number: None,
            left: 1,
        })?);

        self.meter.clear();
        self.tell_warnings(&report.warnings, report.certificate_error.iter());
        print(&match self.common {
            Common { json: true, .. } => report.to_json(),
            Common { all: true, .. } => format!("{:#}", *report),
            _ => report.to_string(),
        })?;

        let command_line = self.command_line();
        self.outputs
            .write(Output::Page, || Some(report.to_html(&command_line)));
        self.outputs
            .write(Output::Plot, || picture(report.to_svg()));
        self.outputs.write(Output::Table, || Some(report.to_csv()));
        self.outputs.write(Output::Order, || order(&report));
        Ok(status::of_report(&report))
    }

    fn answer_several<T: Answer>(
        &mut self,
        queries: Queries,
        ask: impl Fn(Call) -> Result<Report<T>>,
    ) -> Result<u8> {
        // Only the page of a single report shows them.
        self.options.curves = false;
        let certificates = self
            .outputs
            .one_for_each(Output::Certificate, queries.len())?;
        let orders = self.outputs.one_for_each(Output::Order, queries.len())?;
        let count = queries.len();
        let entries = queries.enumerate().map(|(index, entry)| {
            let mut options = self.options_now();
            options.certificate = certificates.get(index).cloned();
            entry.and_then(|query| {
                ask(Call {
                    query: &query,
                    options,
                    number: Some(index + 1),
                    left: (count - index) as u32,
                })
            })
        });
        let mut batch: Batch<T> = entries.collect();
        batch.axis = self.axis.take();

        self.meter.clear();
        let unwritten = batch
            .answered()
            .flat_map(|(_, report)| &report.certificate_error);
        self.tell_warnings(&self.few(batch.warnings()), unwritten);
        print(&match self.common {
            Common { json: true, .. } => batch.to_json(),
            Common { all: true, .. } => format!("{batch:#}"),
            _ => batch.to_string(),
        })?;
        for error in self.few(batch.errors()) {
            complain(&format!("error: {error}"));
        }

        let command_line = self.command_line();
        self.outputs
            .write(Output::Page, || Some(batch.to_html(&command_line)));
        self.outputs.write(Output::Plot, || picture(batch.to_svg()));
        self.outputs.write(Output::Table, || Some(batch.to_csv()));
        for (entry, path) in batch.results.iter().zip(orders) {
            self.outputs.save(
                Output::Order,
                &path,
                entry.result.as_ref().ok().and_then(order),
            );
        }
        let statuses = batch.results.iter().map(|entry| match &entry.result {
            Ok(report) => status::of_report(report),
            Err(error) => status::of_error(error),
        });
        Ok(statuses.max().unwrap_or(ANSWERED))
    }

    /// An experiment may have a message of its own for each of thousands of settings.
    fn few(&self, mut messages: Vec<String>) -> Vec<String> {
        if !self.common.all && messages.len() > MOST_MESSAGES {
            let left_out = messages.split_off(MOST_MESSAGES).len();
            messages.push(format!("and {left_out} more; --all shows them"));
        }
        messages
    }

    /// That a certificate is not written is among the warnings too, but is told as an error, after the answer.
    fn tell_warnings<'e>(
        &mut self,
        warnings: &[String],
        unwritten: impl Iterator<Item = &'e Error>,
    ) {
        let unwritten: Vec<_> = unwritten.cloned().collect();
        for warning in warnings {
            if !unwritten
                .iter()
                .any(|error| warning.ends_with(error.message()))
            {
                warn(warning);
            }
        }
        self.outputs.failures.extend(unwritten);
    }

    /// Tells why there is no report, and returns the exit status.
    pub fn fail(&mut self, error: &Error) -> u8 {
        self.meter.clear();
        complain(&format!("error: {error}"));
        if self.common.json {
            let object = serde_json::to_string(&Failure::new(error, None));
            let _ = print(&object.expect("it has only texts and numbers"));
        }
        // With this status a report may have come or not, so a script cannot tell an old file from a new one.
        let status = status::of_error(error);
        if status == UNFINISHED {
            self.outputs.discard_unwritten();
        }
        status
    }

    /// Tells which files could not be written, and returns the final exit status.
    pub fn close(self, status: u8) -> u8 {
        for failure in &self.outputs.failures {
            complain(&format!("error: {failure}"));
        }
        match self.outputs.failures.first() {
            Some(failure) if status != INTERNAL_ERROR => status::of_error(failure),
            _ => status,
        }
    }

    /// This command, quoted for a POSIX shell.
    fn command_line(&self) -> String {
        let is_plain = |word: &str| {
            !word.is_empty()
                && word
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || "-_./=,:".contains(c))
        };
        let words = self.words.iter().skip(1).map(|word| word.to_string_lossy());
        let quoted = words.map(|word| {
            if is_plain(&word) {
                word.into_owned()
            } else {
                format!("'{}'", word.replace('\'', r"'\''"))
            }
        });
        format!("monoprob {}", quoted.collect::<Vec<_>>().join(" "))
    }
}

fn picture(svg: Result<String>) -> Option<String> {
    svg.inspect_err(|why| complain(&format!("warning: {why}")))
        .ok()
}

fn order<T: Answer>(report: &Report<T>) -> Option<String> {
    report
        .answer
        .monotonicity()
        .and_then(Monotonicity::order_as_dot)
}
