//! Checking a certificate.

use std::io::BufRead;
use std::path::Path;
use std::time::Duration;

use monoprob_algebra::{ParameterId, Range, Rational, Ruler};
use monoprob_check::{CheckError, FamilyClaim, ParameterVerdict, ValueClaim};
use monoprob_engine::piecewise::Space;
use monoprob_model::evidence::Side;
use monoprob_model::piecewise::Family;
use monoprob_model::{Chart, Domain, Extent, Question};

use super::piecewise::Prepared;
use super::{Query, Stated};
use crate::number::{Rounding, percent};
use crate::options::Run;
use crate::{
    Check, Claim, Decision, Error, Options, PerParameter, Point, Real, Report, Result, Verdict,
    files,
};

/// Why there is no verdict. The checker's errors still lack the name of the file.
enum Failure {
    Check(CheckError),
    Other(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Other(error)
    }
}

type Checking = std::result::Result<Report<Check>, Failure>;

impl Query {
    /// Verifies that a certificate proves its claims for this model and property, on a region.
    ///
    /// The constants that varied for the certificate do so here, as if [`Loader::vary`](crate::Loader::vary) had named them.
    /// One that proves nothing here is a [`Decision::Rejected`]; a file that is none is an error.
    pub fn check(
        &self,
        region: &str,
        certificate: impl AsRef<Path>,
        options: &Options,
    ) -> Result<Report<Check>> {
        let run = options.start();
        let path = certificate.as_ref();
        self.require_property()?;
        let file = files::open(path, &run.control)?;
        let (header, file) =
            monoprob_check::peek(file).map_err(|error| self.unchecked(error, path))?;

        let varied = self.varying_as(
            &header.parameters,
            region,
            &options.after(run.started.elapsed()),
        )?;
        let query = varied.as_deref().unwrap_or(self);
        let stated = query.stated(region, &run.control)?;
        let mut report = match &query.family {
            _ if header.parts => query.check_in_parts(&stated.domain, file, &run, options),
            Some(family) => query.check_family(
                family,
                &stated.domain,
                header.piecewise,
                file,
                &run,
                options,
            ),
            None => {
                let chart = query.chart(&stated.domain, &run.control)?;
                query.check_question(&query.question, &chart, file, &run, options)
            }
        }
        .map_err(|failure| match failure {
            Failure::Check(error) => query.unchecked(error, path),
            Failure::Other(error) => error,
        })?;
        report
            .warnings
            .splice(query.warnings.len()..query.warnings.len(), stated.warnings);
        Ok(report)
    }

    /// Why there is no verdict on a certificate.
    fn unchecked(&self, error: CheckError, path: &Path) -> Error {
        match error {
            CheckError::Problem(error) => self.refusal(error),
            CheckError::Io(cause) => files::read_failure(path, cause),
            malformed => Error::input(format!("{}: {malformed}", path.display())),
        }
    }

    /// The report of a certificate that is accepted and claims nothing yet.
    fn empty_check(&self, chart: &Chart, run: &Run, options: &Options) -> Result<Report<Check>> {
        let mut scene = self.scene();
        scene.ranges = self.bounds(chart, &chart.region.ranges);
        scene.scales = self.scales(Some(chart), options)?;
        let check = Check {
            verdict: Decision::Accepted,
            parameters: Default::default(),
            claims: Vec::new(),
            reason: None,
        };
        let mut report = self.report(check, scene, Duration::ZERO, run.started.elapsed());
        report.region = chart.text(&self.names, false);
        Ok(report)
    }

    fn check_question(
        &self,
        question: &Question,
        chart: &Chart,
        file: impl BufRead,
        run: &Run,
        options: &Options,
    ) -> Checking {
        let outcome = monoprob_check::check(question, chart, file, &run.control);
        let mut report = self.empty_check(chart, run, options)?;
        let Some(accepted) = unless_rejected(outcome, &mut report.answer)? else {
            return Ok(report);
        };
        let ruler = Ruler::new(&accepted.posed.region, &report.scene.scales.all_measuring());
        let claims = accepted.values.iter();
        report.answer.claims = claims
            .map(|claim| self.in_words(claim, &accepted.posed.chart, &ruler))
            .collect();
        report.answer.parameters = self.directions(&accepted.parameters, chart);
        self.add_region(&mut report, &accepted.posed);
        Ok(report)
    }

    /// One of `sensitivity`. Its parts about the whole region give the verdicts, and all others claims in words.
    fn check_in_parts(
        &self,
        domain: &Domain,
        file: impl BufRead,
        run: &Run,
        options: &Options,
    ) -> Checking {
        let stated = Stated {
            domain: domain.clone(),
            warnings: Vec::new(),
        };
        let task = self.task_on(stated, run.without_progress())?;
        let (chart, whole) = (&task.posed.chart, task.domain());
        let outcome = self.check_parts(&whole, file, &run.control);
        let mut report = self.empty_check(chart, run, options)?;
        report.warnings.extend(task.warnings.iter().cloned());
        self.add_region(&mut report, &task.posed);

        let mut verdicts = vec![None; self.names.len()];
        for part in unless_rejected(outcome, &mut report.answer)?.unwrap_or_default() {
            let mut place = None;
            if part.domain == whole {
                for (verdict, shown) in verdicts.iter_mut().zip(&part.parameters) {
                    *verdict = verdict.or(*shown);
                }
            } else {
                place = Some(
                    self.chart(&part.domain, &run.control)?
                        .text(&self.names, false),
                );
            }
            report
                .answer
                .claims
                .extend(self.part_in_words(&part, place.as_deref()));
        }
        report.answer.parameters = self.directions(&verdicts, chart);
        Ok(report)
    }

    /// An ordinary certificate is about the one case that is proven to be the model on the whole region.
    fn check_family(
        &self,
        family: &Family,
        domain: &Domain,
        is_piecewise: bool,
        file: impl BufRead,
        run: &Run,
        options: &Options,
    ) -> Checking {
        let Prepared {
            space, warnings, ..
        } = self.prepare(family, domain, &run.control)?;
        let mut report = match space.only_piece() {
            _ if is_piecewise => {
                let outcome =
                    monoprob_check::check_pieces(family, &space.domain, file, &run.control);
                let mut report = self.empty_check(&space.chart, run, options)?;
                if let Some(accepted) = unless_rejected(outcome, &mut report.answer)? {
                    let ruler =
                        Ruler::new(&space.chart.region, &report.scene.scales.all_measuring());
                    let claims = accepted.values.iter();
                    report.answer.claims = claims
                        .map(|claim| self.family_claim_in_words(claim, &space, &ruler))
                        .collect();
                    report.answer.parameters = self.directions(&accepted.parameters, &space.chart);
                }
                report
            }
            Some(only) => {
                self.check_question(&only.piece.question, &only.piece.chart, file, run, options)?
            }
            None => {
                let mut report = self.empty_check(&space.chart, run, options)?;
                report.answer.verdict = Decision::Rejected;
                report.answer.reason = Some(
                    "the certificate is about one model, and this one changes within the region"
                        .to_owned(),
                );
                report
            }
        };
        report.warnings.extend(warnings);
        Ok(report)
    }

    fn directions(
        &self,
        verdicts: &[Option<ParameterVerdict>],
        chart: &Chart,
    ) -> PerParameter<Claim> {
        let mut claims = Vec::new();
        for parameter in ParameterId::all(self.names.len()).filter(|&p| !chart.is_tied(p)) {
            let verdict = match verdicts[parameter.index()] {
                Some(ParameterVerdict::Monotone(direction)) => Verdict::of(direction),
                Some(ParameterVerdict::Constant) => Verdict::Constant,
                Some(ParameterVerdict::NotMonotone) => Verdict::NotMonotone,
                None => continue,
            };
            let fixed = chart.is_fixed(parameter);
            claims.push((&self.names[parameter.index()], Claim { verdict, fixed }));
        }
        claims.into_iter().collect()
    }

    fn in_words(&self, claim: &ValueClaim, chart: &Chart, ruler: &Ruler) -> String {
        let share = |boxes: &[Vec<Range>]| boxes.iter().map(|part| ruler.volume(part)).sum();
        match claim {
            ValueClaim::Infinite => "the value is infinite on the whole region".to_owned(),
            ValueClaim::At { point, holds } => at_point(*holds, &self.point_in(chart, point)),
            ValueClaim::Everywhere { holds } => everywhere(*holds),
            ValueClaim::Boxes { holding, failing } => on_boxes(share(holding), share(failing)),
            ValueClaim::Optimum {
                side,
                point,
                attained,
                bound,
            } => optimum(
                *side,
                &self.point_in(chart, point),
                Some(attained),
                Some(bound),
            ),
        }
    }

    fn family_claim_in_words(&self, claim: &FamilyClaim, space: &Space, ruler: &Ruler) -> String {
        let share = |boxes: &[Vec<Extent>]| {
            boxes
                .iter()
                .map(|part| ruler.volume(&space.ranges_of(part)))
                .sum()
        };
        match claim {
            FamilyClaim::At { point, holds } => at_point(*holds, &self.point(point)),
            FamilyClaim::Everywhere { holds } => everywhere(*holds),
            FamilyClaim::Boxes { holding, failing } => on_boxes(share(holding), share(failing)),
            FamilyClaim::Optimum {
                side,
                point,
                attained,
                bound,
            } => optimum(*side, &self.point(point), attained.as_ref(), bound.as_ref()),
        }
    }
}

/// What was accepted. A rejection goes into the answer instead.
fn unless_rejected<T>(
    outcome: std::result::Result<T, CheckError>,
    check: &mut Check,
) -> std::result::Result<Option<T>, Failure> {
    match outcome {
        Ok(accepted) => Ok(Some(accepted)),
        Err(rejection @ CheckError::Rejected { .. }) => {
            check.verdict = Decision::Rejected;
            check.reason = Some(rejection.to_string());
            Ok(None)
        }
        Err(error) => Err(Failure::Check(error)),
    }
}

fn verb(holds: bool) -> &'static str {
    if holds { "holds" } else { "fails" }
}

fn at_point(holds: bool, point: &Point) -> String {
    format!("the bound {} at {point}", verb(holds))
}

fn everywhere(holds: bool) -> String {
    format!("the bound {} on the whole region", verb(holds))
}

fn on_boxes(holding: f64, failing: f64) -> String {
    format!(
        "the bound holds on boxes that fill {} of the box, and fails on {}",
        percent(holding),
        percent(failing)
    )
}

/// `None` is infinity.
fn optimum(
    side: Side,
    point: &Point,
    attained: Option<&Rational>,
    bound: Option<&Rational>,
) -> String {
    let (name, low, high) = match side {
        Side::Upper => ("maximum", attained, bound),
        Side::Lower => ("minimum", bound, attained),
    };
    let low = low.map_or(Real::INFINITY, |low| {
        Real::from_rational(low, Rounding::Down)
    });
    let high = high.map_or(Real::INFINITY, |high| {
        Real::from_rational(high, Rounding::Up)
    });
    format!("the {name} lies in [{low}, {high}], and so does the value at {point}")
}
