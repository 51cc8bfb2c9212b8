//! The ordinary searches on one box after another, with the directions that they have proven so far.

use monoprob_algebra::ParameterId;
use monoprob_engine::monotonicity::Options as Settings;
use monoprob_engine::synthesis::{self, Best, Existence, Precision};
use monoprob_model::Domain;
use monoprob_model::evidence::{Direction, MoveToEnd, Part, Side};

use crate::options::Run;
use crate::query::monotonicity::settings;
use crate::query::{Query, Stated, Task};
use crate::{Error, ErrorKind, Options, Result, Verdict};

/// A part of the certificate. Its text is empty if none is asked for.
pub(super) struct Proof {
    pub part: Part,
    pub text: Vec<u8>,
}

/// The verdicts on one box.
struct Decided {
    /// Where the model was validated.
    domain: Domain,
    verdicts: Vec<Verdict>,
    proof: Proof,
}

/// When a search for a bound gives up.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub boxes: u64,
    /// At an effort of 1.
    pub multiplications: u64,
}

/// A search gives nothing if the model is not defined on its box, or the run has ended.
pub(super) struct Prover<'a> {
    query: &'a Query,
    options: &'a Options,
    run: &'a Run,
    whole: &'a Domain,
    decided: Vec<Decided>,
    /// Why some proof has no text.
    pub certificate_error: Option<Error>,
}

/// Only a defect is worth more than the answer so far.
fn unless_refused<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Internal => Err(error),
        Err(error) => {
            tracing::info!(%error, "nothing is proven on this box");
            Ok(None)
        }
        Ok(answer) => Ok(Some(answer)),
    }
}

impl<'a> Prover<'a> {
    pub fn new(query: &'a Query, options: &'a Options, run: &'a Run, whole: &'a Domain) -> Self {
        Prover {
            query,
            options,
            run,
            whole,
            decided: Vec::new(),
            certificate_error: None,
        }
    }

    /// Those of the directions, which come first in a certificate.
    pub fn proofs(&self) -> impl Iterator<Item = &Proof> {
        self.decided.iter().map(|decided| &decided.proof)
    }

    fn task(&self, domain: &Domain) -> Result<Option<Task>> {
        if self.run.control.is_stopped() {
            return Ok(None);
        }
        let stated = Stated {
            domain: domain.clone(),
            warnings: Vec::new(),
        };
        let task = self.query.task_on(stated, self.run.without_progress());
        Ok(unless_refused(task)?.map(|task| Task {
            kept_certificate: Some(Vec::new()),
            ..task
        }))
    }

    fn proof(&mut self, part: Part, task: Task) -> Proof {
        self.certificate_error = self.certificate_error.take().or(task.certificate_error);
        let text = task.kept_certificate.unwrap_or_default();
        Proof { part, text }
    }

    /// The verdict on each parameter, of which only some are asked about. An effort of 0 is one short round.
    pub fn decide(
        &mut self,
        domain: &Domain,
        parameters: Vec<ParameterId>,
        effort: u32,
    ) -> Result<Vec<Verdict>> {
        let unknown = vec![Verdict::Unknown; domain.ranges.len()];
        if parameters.is_empty() {
            return Ok(unknown);
        }
        let Some(mut task) = self.task(domain)? else {
            return Ok(unknown);
        };
        let settings = Settings {
            effort,
            influence: false,
            only: Some(parameters),
            ..settings(self.options)
        };
        let found = self.query.decide(&mut task, &settings, self.options);
        let Some(found) = unless_refused(found)? else {
            return Ok(unknown);
        };

        let verdicts: Vec<_> = found
            .findings
            .iter()
            .map(|finding| finding.verdict)
            .collect();
        if verdicts != unknown {
            let validated = task.domain();
            let proof = self.proof(Part::of(domain, self.whole), task);
            self.decided.push(Decided {
                domain: validated,
                verdicts: verdicts.clone(),
                proof,
            });
        }
        Ok(verdicts)
    }

    /// For each parameter, a direction that it is known to have on a box, with the position of its proof.
    fn directions_on(&self, domain: &Domain) -> Vec<Option<(Direction, usize)>> {
        let mut known = vec![None; domain.ranges.len()];
        for (position, decided) in self.decided.iter().enumerate() {
            if !decided.domain.is_box_around(domain) {
                continue;
            }
            for (known, verdict) in known.iter_mut().zip(&decided.verdicts) {
                match verdict {
                    Verdict::Increasing | Verdict::Constant => {
                        *known = Some((Direction::Increasing, position));
                    }
                    Verdict::Decreasing => *known = Some((Direction::Decreasing, position)),
                    Verdict::NotMonotone | Verdict::Unknown => {}
                }
            }
        }
        known
    }

    /// The parameters that have no direction on a box so far.
    pub fn undirected(&self, domain: &Domain) -> Vec<ParameterId> {
        let known = self.directions_on(domain);
        let all = ParameterId::all(known.len());
        all.filter(|p| known[p.index()].is_none()).collect()
    }

    /// Runs a search on what is left of a box once each monotone parameter has gone to its end for one side.
    fn on_face<T>(
        &mut self,
        domain: &Domain,
        side: Side,
        allowance: Allowance,
        search: impl FnOnce(&mut Task, &synthesis::Options) -> Result<T>,
    ) -> Result<Option<(T, Proof)>> {
        let mut part = Part::of(domain, self.whole);
        let mut face = domain.clone();
        let known = self.directions_on(domain);
        for (parameter, known) in ParameterId::all(known.len()).zip(known) {
            let Some((direction, by)) = known else {
                continue;
            };
            let high = side.is_reached_by(direction);
            let step = MoveToEnd {
                parameter,
                high,
                by,
            };
            if step.apply(&mut face) {
                part.moves.push(step);
            }
        }

        let Some(mut task) = self.task(&face)? else {
            return Ok(None);
        };
        if !part.moves.is_empty() && !task.domain().is_box_around(&face) {
            return Ok(None);
        }
        let effort = self.options.effort;
        let settings = synthesis::Options {
            effort,
            max_boxes: allowance.boxes,
            max_work: allowance.multiplications.saturating_mul(effort.into()),
            ..synthesis::Options::default()
        };
        let answer = unless_refused(search(&mut task, &settings))?;
        Ok(answer.map(|answer| (answer, self.proof(part, task))))
    }

    /// The most extreme value that is found on one side, and a bound on all others.
    pub fn optimize(
        &mut self,
        side: Side,
        precision: Precision,
        allowance: Allowance,
    ) -> Result<Option<(Best, Proof)>> {
        let Prover { query, options, .. } = *self;
        self.on_face(self.whole, side, allowance, |task, settings| {
            Ok(query.best(task, side, precision, settings, options)?.answer)
        })
    }

    /// Proves that the threshold `holds`, or fails, on a box, or finds a point where that is not so. The claim is a
    /// bound on `side`.
    pub fn exclude(
        &mut self,
        domain: &Domain,
        holds: bool,
        side: Side,
        allowance: Allowance,
    ) -> Result<Option<(Existence, Proof)>> {
        let Prover { query, options, .. } = *self;
        self.on_face(domain, side, allowance, |task, settings| {
            Ok(query.exclusion(task, holds, settings, options)?.answer)
        })
    }
}
