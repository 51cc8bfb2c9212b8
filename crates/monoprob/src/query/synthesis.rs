//! Parameter synthesis.

use monoprob_algebra::WideEnclosure;
use monoprob_engine::piecewise;
use monoprob_engine::synthesis::{self as engine, Existence, Label};
use monoprob_model::evidence::Side;
use monoprob_model::{Chart, Question, Threshold};

use super::{Query, Task};
use crate::number::{Enclosed, Rounding};
use crate::options::DEFAULT_PRECISION;
use crate::{
    Cell, Decision, Direction, Error, Optimum, Options, Outcome, Partition, Real, Report, Result,
    Verification, Work,
};

fn settings(options: &Options) -> engine::Options {
    engine::Options {
        use_monotonicity: options.use_monotonicity,
        effort: options.effort,
        ..engine::Options::default()
    }
}

/// The share of the value that the default precision goes on to.
pub(super) const WISHED_PRECISION: f64 = 1e-3;

fn precision(options: &Options) -> Result<engine::Precision> {
    let mut precision = engine::Precision::absolute(options.precision);
    match options.relative_precision {
        None if options.precision == DEFAULT_PRECISION => {
            precision.relative = Some(WISHED_PRECISION);
            precision.is_relative_optional = true;
        }
        None | Some(f64::INFINITY) if options.precision.is_finite() => {}
        Some(share) if share > 0.0 && share < 1.0 => precision.relative = Some(share),
        _ => {
            return Err(Error::input(
                "the precision must be a finite gap, or a share between 0% and 100%",
            ));
        }
    }
    Ok(precision)
}

/// The answer of a search, on one model or on the pieces of a family.
pub(super) struct Searched<T> {
    pub answer: T,
    /// Why it is not the full answer.
    unfinished: Option<String>,
    work: Work,
}

fn enclosed(value: Option<WideEnclosure>) -> Enclosed {
    value.map_or(Enclosed::INFINITY, Enclosed::new)
}

impl Query {
    /// Proves that the property's bound holds on a whole region, or gives a counterexample.
    ///
    /// Like the other synthesis questions, it reads the options `use_monotonicity`, `effort` and `certificate`.
    ///
    /// ```
    /// # use monoprob::{Decision, Loader, Options};
    /// let coin = Loader::text("dtmc const double p; module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); endmodule");
    /// let options = Options::default();
    /// let query = coin.property("P<0.3 [F s=1]").load(&options)?;
    /// assert_eq!(query.verify("0.1<=p<0.3", &options)?.verdict, Decision::Holds);
    /// let report = query.verify("0.1<=p<=0.3", &options)?;
    /// assert_eq!((report.verdict, report.at.as_ref().unwrap()["p"].to_string()), (Decision::Violated, "3/10".into()));
    /// # Ok::<(), monoprob::Error>(())
    /// ```
    pub fn verify(&self, region: &str, options: &Options) -> Result<Report<Verification>> {
        if let Some((query, options)) = self.stand_in(&[region], options)? {
            return query.verify(region, &options);
        }
        self.verification(region, true, options)
    }

    /// Finds a point of a region where the property's bound holds, or proves that there is none.
    pub fn feasible(&self, region: &str, options: &Options) -> Result<Report<Verification>> {
        if let Some((query, options)) = self.stand_in(&[region], options)? {
            return query.feasible(region, &options);
        }
        self.verification(region, false, options)
    }

    /// Finds a best point of a region, and a bound on all others within the options `precision` and
    /// `relative_precision` of its value.
    pub fn optimize(
        &self,
        region: &str,
        direction: Direction,
        options: &Options,
    ) -> Result<Report<Optimum>> {
        if let Some((query, options)) = self.stand_in(&[region], options)? {
            return query.optimize(region, direction, &options);
        }
        let mut task = self.begin(region, options)?;
        let (side, outward) = match direction {
            Direction::Min => (Side::Lower, Rounding::Down),
            Direction::Max => (Side::Upper, Rounding::Up),
        };
        let outcome = self.best(
            &mut task,
            side,
            precision(options)?,
            &settings(options),
            options,
        )?;

        let engine::Best { example, bound } = &outcome.answer;
        let unbounded = if direction == Direction::Min && example.value.is_some() {
            f64::NEG_INFINITY.into()
        } else {
            Real::INFINITY
        };
        let bound = bound
            .as_ref()
            .map_or(unbounded, |bound| Real::from_rational(bound, outward));
        let Enclosed {
            value,
            lower,
            upper,
        } = enclosed(example.value);
        let answer = Optimum {
            direction,
            at: self.point_in(&task.posed.chart, &example.point),
            value,
            lower,
            upper,
            bound,
            work: outcome.work,
        };
        Ok(self.settle(answer, outcome.unfinished, task, options))
    }

    /// Splits a region into boxes where the property's bound holds and where it fails, up to the option `coverage`.
    pub fn partition(&self, region: &str, options: &Options) -> Result<Report<Partition>> {
        if let Some((query, options)) = self.stand_in(&[region], options)? {
            return query.partition(region, &options);
        }
        self.require_property()?;
        threshold(&self.question)?;
        let mut task = self.begin(region, options)?;
        self.require_volume(&task.posed.chart)?;
        let settings = engine::Options {
            scales: task.scene.scales.all_measuring(),
            ..settings(options)
        };
        let control = &task.run.control;
        let outcome = match task.pieces() {
            Some(space) => {
                let outcome = piecewise::partition(space, options.coverage, &settings, control);
                self.searched_pieces(
                    outcome.map_err(|refusal| self.refusal_of(refusal))?,
                    &mut task,
                    options,
                )?
            }
            None => {
                let outcome = engine::partition(
                    &task.posed,
                    threshold(&task.question)?,
                    options.coverage,
                    &settings,
                    control,
                )?;
                self.searched(outcome, &mut task, options)?
            }
        };

        let boxes = outcome.answer.boxes.iter().map(|(ranges, label)| {
            let verdict = match label {
                Label::Satisfied => Outcome::Satisfied,
                Label::Violated => Outcome::Violated,
                Label::Unknown => Outcome::Unknown,
                Label::Outside => Outcome::Outside,
            };
            Cell {
                bounds: self.bounds(&task.posed.chart, ranges),
                verdict,
            }
        });
        let [satisfied, violated, unknown, outside] = outcome.answer.shares;
        let answer = Partition {
            satisfied,
            violated,
            unknown,
            outside,
            boxes: boxes.collect(),
            work: outcome.work,
        };
        let note = self.how_shares_are_measured(&task.posed.chart);
        let mut report = self.settle(answer, outcome.unfinished, task, options);
        report.warnings.extend(note);
        Ok(report)
    }

    /// Refuses a region that inequalities make flat, which is more likely a slip than meant.
    pub(super) fn require_volume(&self, chart: &Chart) -> Result<()> {
        if chart.without_solving().is_none() {
            return Ok(());
        }
        let advice = "its constraints force an equation; write that as one, such as p+q=1";
        let error = Error::input("the region has no volume to partition");
        Err(error
            .degenerate(crate::Degeneracy::Flat)
            .help(advice.to_owned()))
    }

    /// With `holds`, this proves the bound or finds a violation. Without, it refutes it or finds a feasible point.
    fn verification(
        &self,
        region: &str,
        holds: bool,
        options: &Options,
    ) -> Result<Report<Verification>> {
        self.require_property()?;
        threshold(&self.question)?;
        let mut task = self.begin(region, options)?;
        let outcome = self.exclusion(&mut task, holds, &settings(options), options)?;

        let (verdict, example) = match (&outcome.answer, holds) {
            (Existence::Found(example), true) => (Decision::Violated, Some(example)),
            (Existence::Found(example), false) => (Decision::Feasible, Some(example)),
            (Existence::Excluded, true) => (Decision::Holds, None),
            (Existence::Excluded, false) => (Decision::Infeasible, None),
            (Existence::Unknown, _) => (Decision::Unknown, None),
        };
        let there = example.map(|example| enclosed(example.value));
        let answer = Verification {
            verdict,
            at: example.map(|example| self.point_in(&task.posed.chart, &example.point)),
            value: there.as_ref().map(|there| there.value.clone()),
            lower: there.as_ref().map(|there| there.lower.clone()),
            upper: there.map(|there| there.upper),
            reason: outcome.unfinished.clone(),
            work: outcome.work,
        };
        Ok(self.settle(answer, outcome.unfinished, task, options))
    }

    /// The optimum on one side, on one model or on pieces.
    pub(super) fn best(
        &self,
        task: &mut Task,
        side: Side,
        precision: engine::Precision,
        settings: &engine::Options,
        options: &Options,
    ) -> Result<Searched<engine::Best>> {
        let no_point = || {
            let message =
                "no point of the region was found at which the value is proven to be defined";
            Error::new(crate::ErrorKind::Limit, message)
        };
        let control = &task.run.control;
        let Some(space) = task.pieces() else {
            let outcome = engine::optimize(&task.posed, side, precision, settings, control)?;
            return self.searched(outcome.ok_or_else(no_point)?, task, options);
        };
        let outcome = piecewise::optimize(space, side, precision, settings, control);
        let outcome = outcome.map_err(|refusal| self.refusal_of(refusal))?;
        self.searched_pieces(outcome.ok_or_else(no_point)?, task, options)
    }

    /// Proves that the threshold `holds`, or fails, everywhere; or finds a point where that is not so.
    pub(super) fn exclusion(
        &self,
        task: &mut Task,
        holds: bool,
        settings: &engine::Options,
        options: &Options,
    ) -> Result<Searched<Existence>> {
        let control = &task.run.control;
        let Some(space) = task.pieces() else {
            let search = if holds {
                engine::verify
            } else {
                engine::feasible
            };
            let outcome = search(&task.posed, threshold(&task.question)?, settings, control)?;
            return self.searched(outcome, task, options);
        };
        let outcome = piecewise::exclude(space, holds, settings, control);
        let outcome = outcome.map_err(|refusal| self.refusal_of(refusal))?;
        self.searched_pieces(outcome, task, options)
    }

    /// Certifies the result of a search on one model.
    fn searched<T>(
        &self,
        result: engine::SearchResult<T>,
        task: &mut Task,
        options: &Options,
    ) -> Result<Searched<T>> {
        task.reduce_time += result.reduce_time;
        self.certify(task, options, || result.records())?;
        Ok(Searched {
            answer: result.answer,
            unfinished: result.unfinished.map(|why| why.to_string()),
            work: Work {
                evaluations: result.evaluations,
                boxes_examined: result.boxes,
            },
        })
    }

    /// The same for one on the pieces of a family.
    fn searched_pieces<T>(
        &self,
        outcome: piecewise::Outcome<T>,
        task: &mut Task,
        options: &Options,
    ) -> Result<Searched<T>> {
        self.certify_pieces(task, options, &outcome.evidence)?;
        let hindrance = outcome
            .hindrance
            .map(|hindrance| self.hindrance_in_words(&hindrance));
        Ok(Searched {
            answer: outcome.answer,
            unfinished: hindrance.or(outcome.unfinished.map(|why| why.to_string())),
            work: Work {
                evaluations: outcome.evaluations,
                boxes_examined: outcome.boxes,
            },
        })
    }

    fn settle<T>(
        &self,
        answer: T,
        unfinished: Option<String>,
        task: Task,
        options: &Options,
    ) -> Report<T> {
        let mut report = self.conclude(answer, task, unfinished.is_none(), options);
        report.warnings.extend(unfinished);
        report
    }
}

fn threshold(question: &Question) -> Result<&Threshold> {
    let advice = "write one such as P>=0.9 [...] or R<=20 [...] in place of =?";
    let missing =
        || Error::input("this question needs a property with a bound").help(advice.to_owned());
    question.threshold.as_ref().ok_or_else(missing)
}
