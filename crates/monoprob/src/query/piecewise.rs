//! What differs for a model that has parameters under conditions, powers or logarithms.

use std::ops::Range as Span;

use monoprob_algebra::ParameterId;
use monoprob_engine::monotonicity::Options as Settings;
use monoprob_engine::piecewise::{self, Failure, Hindrance, Refusal, Space};
use monoprob_model::piecewise::{Case, Family};
use monoprob_model::{Control, Domain, PosedQuestion, Question, Warning};

use super::monotonicity::{METHODS, Verdicts};
use super::{Query, Task};
use crate::error::position;
use crate::render::shortened;
use crate::{Error, ErrorKind, Finding, Options, Result, Verdict};

/// The most characters of an expression that a reason quotes.
const QUOTED: usize = 80;

/// A region of a family, ready for questions.
pub(super) struct Prepared {
    /// That of the only piece, if it is the very model. Otherwise one that just has the region.
    pub posed: PosedQuestion,
    pub question: Question,
    pub space: Space,
    pub warnings: Vec<String>,
}

impl Query {
    pub(super) fn prepare(
        &self,
        family: &Family,
        domain: &Domain,
        control: &Control,
    ) -> Result<Prepared> {
        let space =
            Space::new(family, domain, control).map_err(|refusal| self.refusal_of(refusal))?;
        let mut warnings: Vec<String> = space
            .chart
            .warnings
            .iter()
            .map(|warning| self.describe(warning))
            .collect();
        if let Some((function, case)) = &space.boundary {
            let function = function.clone();
            warnings.push(self.describe_in(&Warning::Boundary { function }, &case.question));
        }
        warnings.extend(self.notes_of(space.cases().map(|case| &**case)));

        let (question, posed) = match space.only_piece() {
            Some(fitted) => (fitted.piece.question.clone(), fitted.posed.clone()),
            None => {
                for warning in space.pieces().flat_map(|fitted| &fitted.posed.warnings) {
                    let text = match warning {
                        Warning::Rescaled { .. } => self.describe(warning),
                        _ => "an expected reward is infinite on some or all of the region, since its target may be missed".to_owned(),
                    };
                    if !warnings.contains(&text) {
                        warnings.push(text);
                    }
                }
                let question = Question::zero(self.names.to_vec());
                let posed = PosedQuestion::new(&question, &space.chart, control);
                let mut posed = posed.map_err(|error| self.refusal(error))?;
                posed.warnings.clear();
                (question, posed)
            }
        };
        Ok(Prepared {
            posed,
            question,
            space,
            warnings,
        })
    }

    /// The warnings about some cases, unless the first case has them too.
    pub(super) fn notes_of<'a>(&self, cases: impl Iterator<Item = &'a Case>) -> Vec<String> {
        let known = self.family.iter().flat_map(|family| &family.first.notes);
        let mut notes: Vec<_> = known.collect();
        let first_new = notes.len();
        for note in cases.flat_map(|case| &case.notes) {
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
        let new = notes[first_new..].iter();
        new.map(|note| self.placed(&note.message, note.span.clone().map(Into::into)))
            .collect()
    }

    pub(super) fn refusal_of(&self, Refusal { error, case }: Refusal) -> Error {
        self.refusal_in(
            error,
            case.as_ref().map_or(&self.question, |case| &case.question),
        )
    }

    pub(super) fn failure_of(&self, (error, case): Failure) -> Error {
        self.failure_in(
            error,
            case.as_ref().map_or(&self.question, |case| &case.question),
        )
    }

    /// An expression of the files, with its line.
    fn quoted(&self, span: &Option<Span<usize>>) -> String {
        let Some(span) = span else {
            return "a condition".to_owned();
        };
        let (source, bytes) = self.build.sources.locate(span.clone().into());
        let (line, _) = position(&source.text, bytes.start);
        let words: Vec<&str> = source.text[bytes].split_whitespace().collect();
        format!(
            "`{}` ({}:{line})",
            shortened(&words.join(" "), QUOTED),
            source.name
        )
    }

    pub(super) fn hindrance_in_words(&self, hindrance: &Hindrance) -> String {
        const ONE_SIDE: &str = "a region on one side of that may be decided";
        match hindrance {
            Hindrance::Jump(span) => format!(
                "the value may jump where {} switches; {ONE_SIDE}",
                self.quoted(span)
            ),
            Hindrance::Curved(span) => format!(
                "{} switches along a curve, next to which no proof was found; {ONE_SIDE}",
                self.quoted(span)
            ),
            Hindrance::Undefined(span) => {
                format!(
                    "the model is not proven to be defined next to where {} switches; {ONE_SIDE}",
                    self.quoted(span)
                )
            }
            Hindrance::Term(name) => format!(
                "nothing was proven for all the values that {} can take; a smaller region with finite ends may help",
                shortened(name, QUOTED)
            ),
            Hindrance::TooManyPieces => {
                "the conditions cut the region into too many pieces; a smaller region may help"
                    .to_owned()
            }
            Hindrance::Opposed => {
                "the pieces of the region are not all proven to move one way".to_owned()
            }
            Hindrance::OnPiece { reason, region } => {
                format!("on {}, {reason}", shortened(region, 2 * QUOTED))
            }
            Hindrance::Tied => super::advice::TIED.to_owned(),
            Hindrance::Interrupted => super::advice::INTERRUPTED.to_owned(),
        }
    }

    pub(super) fn verdicts_on_pieces(
        &self,
        task: &mut Task,
        settings: &Settings,
        options: &Options,
    ) -> Result<Verdicts> {
        let space = task.pieces().expect("the task has pieces");
        let report = piecewise::decide(space, settings, &task.run.control)
            .map_err(|refusal| self.refusal_of(refusal))?;
        self.certify_pieces(task, options, &report.evidence)?;

        let parameters = ParameterId::all(self.names.len());
        let findings = parameters.zip(&report.findings).map(|(parameter, found)| {
            let verdict = match found {
                piecewise::Finding::Monotone(directions, _) => Verdict::of_all(directions),
                piecewise::Finding::NotMonotone { .. } => Verdict::NotMonotone,
                piecewise::Finding::Unknown(_) => Verdict::Unknown,
            };
            let mut finding = Finding::bare(
                &task.posed.chart,
                parameter,
                verdict,
                report.influence[parameter.index()],
            );
            match found {
                piecewise::Finding::Monotone(_, method) => {
                    finding.method = Some(METHODS[*method as usize])
                }
                &piecewise::Finding::NotMonotone { rises, falls } => {
                    finding.method = Some(crate::Method::Witness);
                    (finding.rises_at, finding.falls_at) = (Some(rises), Some(falls));
                }
                piecewise::Finding::Unknown(hindrance) => {
                    finding.reason = Some(self.hindrance_in_words(hindrance))
                }
            }
            finding
        });
        Ok(Verdicts {
            findings: findings.collect(),
            points: report
                .points
                .iter()
                .map(|point| self.point(point))
                .collect(),
            is_complete: !report.interrupted,
        })
    }

    pub(super) fn solution_on_pieces(
        &self,
        space: &Space,
        effort: u32,
        control: &Control,
    ) -> Result<String> {
        piecewise::solution(space, effort, control).map_err(|why| match why {
            piecewise::NoSolution::OnPiece(why) => self.why_no_solution(why),
            piecewise::NoSolution::Open(hindrance) => {
                Error::new(ErrorKind::Limit, self.hindrance_in_words(&hindrance))
            }
        })
    }
}
