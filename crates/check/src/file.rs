//! Certificates as files: a header, then one record to a line.

use std::io::{BufRead, Cursor, Read, Write};

use monoprob_model::evidence::{FORMAT, Header, Record, VERSION};
use monoprob_model::{Chart, Control, PosedQuestion, Problem, ProblemError, Question, Unrolling};

use crate::checker::Checker;
use crate::signs::Provers;
use crate::{Accepted, CheckError};

/// The lines of a certificate that are not blank.
pub(crate) struct Lines<R> {
    file: R,
    /// That of the last one that was read.
    pub number: usize,
    text: Vec<u8>,
}

impl<R: BufRead> Lines<R> {
    pub fn new(file: R) -> Self {
        Lines {
            file,
            number: 0,
            text: Vec::new(),
        }
    }

    /// Reads the next one, unless there is none.
    pub fn is_at_end(&mut self) -> std::io::Result<bool> {
        let last = self.number;
        loop {
            self.text.clear();
            self.number += 1;
            if self.file.read_until(b'\n', &mut self.text)? == 0 {
                self.number = last + 1;
                return Ok(true);
            }
            if !self.text.trim_ascii().is_empty() {
                return Ok(false);
            }
        }
    }

    pub fn header(&mut self) -> Result<Header, CheckError> {
        let is_first = self.number == 0;
        match self.is_at_end()? {
            true if is_first => Err(malformed(1, "the file is empty")),
            true => Err(malformed(self.number, "the file ends early")),
            false => read_header(self.number, &self.text),
        }
    }

    /// So many lines as a file of their own. Blank lines in front keep their numbers.
    pub fn excerpt(&mut self, count: usize) -> Result<Vec<u8>, CheckError> {
        let mut text = Vec::new();
        let mut last = 0;
        for _ in 0..count {
            if self.is_at_end()? {
                return Err(malformed(self.number, "the file ends early"));
            }
            text.resize(text.len() + self.number - last - 1, b'\n');
            text.extend(&self.text);
            last = self.number;
        }
        Ok(text)
    }

    pub fn record<T: serde::de::DeserializeOwned>(&mut self) -> Result<T, CheckError> {
        if self.is_at_end()? {
            return Err(malformed(self.number, "the file ends early"));
        }
        serde_json::from_slice(self.text.trim_ascii_end())
            .map_err(|error| malformed(self.number, error))
    }
}

/// The header of a certificate, and the whole file again.
pub fn peek(file: impl BufRead) -> Result<(Header, impl BufRead), CheckError> {
    let mut lines = Lines::new(file);
    let header = lines.header()?;
    let start = [vec![b'\n'; lines.number - 1], lines.text].concat();
    Ok((header, Cursor::new(start).chain(lines.file)))
}

/// Verifies a certificate against the question and the region, one line at a time.
pub fn check(
    question: &Question,
    chart: &Chart,
    file: impl BufRead,
    control: &Control,
) -> Result<Accepted, CheckError> {
    let mut lines = Lines::new(file);
    let accepted = check_lines(question, chart, &mut lines, control)?;
    if !lines.is_at_end()? {
        return Err(malformed(lines.number, "it follows the end"));
    }
    Ok(accepted)
}

/// Verifies the lines from a header to an end.
pub(crate) fn check_lines(
    question: &Question,
    chart: &Chart,
    lines: &mut Lines<impl BufRead>,
    control: &Control,
) -> Result<Accepted, CheckError> {
    let header = lines.header()?;
    let size_it_was_made_for = header.states;
    let posed = pose(question, chart, header, lines.number, control)?;

    let mut checker = Checker::new(question, &posed, Provers::Replaying(Vec::new()), control);
    loop {
        let record = lines.record()?;
        if matches!(record, Record::End) {
            return Ok(checker.finish());
        }

        // A rule also fails when the run is stopped, and that is no rejection.
        let outcome = checker.verify(&record);
        control.check()?;
        if let Err(mut reason) = outcome {
            if size_it_was_made_for != states(&posed) {
                reason += " (it was made for a model of another size)";
            }
            let line = lines.number;
            return Err(CheckError::Rejected { line, reason });
        }
    }
}

pub(crate) fn require_parameters(
    header: &Header,
    question: &Question,
    line: usize,
) -> Result<(), CheckError> {
    if header.parameters == question.parameters {
        return Ok(());
    }
    let reason = "it was made for a model with other parameters".to_owned();
    Err(CheckError::Rejected { line, reason })
}

/// Validates the region, with the hints of the header on this line.
fn pose(
    question: &Question,
    chart: &Chart,
    header: Header,
    line: usize,
    control: &Control,
) -> Result<PosedQuestion, CheckError> {
    require_parameters(&header, question, line)?;
    if header.piecewise {
        let reason = "it was made for a model with parameters under conditions".to_owned();
        return Err(CheckError::Rejected { line, reason });
    }
    // Version 1 took a region that inequalities make flat as it stood.
    let unsolved = match header.version {
        1 => chart.without_solving(),
        _ => None,
    };
    let chart = unsolved.as_ref().unwrap_or(chart);

    // It also unrolled every step bound.
    let control = &match header.version {
        1 => control.unrolling(Unrolling::Always),
        _ => control.clone(),
    };

    let provers = Provers::Replaying(header.signs);
    PosedQuestion::with_provers(
        question,
        chart,
        Some(&header.renewals),
        &|region| provers.on(region),
        control,
    )
    .map_err(|error| match error {
        // Without a point where it fails, the model may be defined, and only the hints are lacking.
        ProblemError::NotPositive { at: None, .. }
        | ProblemError::RowSum { at: None, .. }
        | ProblemError::Undefined { at: None, .. }
        | ProblemError::Window { at: None, .. }
        | ProblemError::EndComponentReward { at: None, .. } => CheckError::Rejected {
            line,
            reason: format!("it does not rule out that {error}"),
        },
        ProblemError::TooManyEndings => CheckError::Rejected {
            line,
            reason: "it lacks a renewal state for a bottom component".to_owned(),
        },
        error => error.into(),
    })
}

/// Writes the records as a certificate. Each is verified first, by provers that search for the signs of functions. The
/// *hints* that lead to those signs are written in front of the record, so a certificate that is written is accepted.
pub fn write(
    question: &Question,
    posed: &PosedQuestion,
    records: &[Record],
    mut file: impl Write,
    control: &Control,
) -> Result<Accepted, CheckError> {
    let header = Header {
        states: states(posed),
        signs: posed.hints.clone(),
        renewals: posed.renewals.clone(),
        ..Header::new(question.parameters.clone())
    };
    write_line(&mut file, &header)?;

    let mut checker = Checker::new(question, posed, Provers::Searching(Vec::new()), control);
    // The line that the next record would get, after the header.
    let mut line = 2;
    for record in records.iter().chain([&Record::End]) {
        let outcome = checker.verify(record);
        control.check()?;
        outcome.map_err(|reason| CheckError::Rejected { line, reason })?;

        let hints = checker.provers.take_hints();
        if !hints.is_empty() {
            write_line(&mut file, &Record::Signs(hints))?;
            line += 1;
        }
        write_line(&mut file, record)?;
        line += 1;
    }
    file.flush()?;
    Ok(checker.finish())
}

pub(crate) fn write_line(
    file: &mut impl Write,
    value: &impl serde::Serialize,
) -> std::io::Result<()> {
    serde_json::to_writer(&mut *file, value)?;
    file.write_all(b"\n")
}

/// The version is read first, since it says what the rest looks like.
fn read_header(line: usize, text: &[u8]) -> Result<Header, CheckError> {
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    let value: serde_json::Value = serde_json::from_slice(text).unwrap_or_default();
    if value["format"] != FORMAT {
        return Err(malformed(
            line,
            "this is not the header of a monoprob certificate",
        ));
    }
    if !(1..=VERSION).any(|known| value["version"] == known) {
        let version = &value["version"];
        return Err(malformed(
            line,
            format!(
                "it has format version {version}, and this monoprob reads versions 1 to {VERSION}"
            ),
        ));
    }
    serde_json::from_slice(text).map_err(|error| malformed(line, error))
}

/// The size of all systems and horizons together.
fn states(posed: &PosedQuestion) -> usize {
    let size = |problem: &Problem| match (&problem.system, &problem.horizon) {
        (Some(system), _) => system.state_count(),
        (_, horizon) => horizon.as_ref().map_or(0, |horizon| horizon.state_count()),
    };
    posed.operators.iter().map(size).sum()
}

pub(crate) fn malformed(line: usize, reason: impl ToString) -> CheckError {
    CheckError::Malformed {
        line,
        reason: reason
            .to_string()
            .replace(" at line 1 column", " at column"),
    }
}
