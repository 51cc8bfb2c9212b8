//! The value at points, and as a formula.

use std::time::Duration;

use monoprob_algebra::{FunctionId, Point, Rational, parse_rational, ratio};
use monoprob_engine::monotonicity::NoSolution;
use monoprob_engine::piecewise::FamilySampler;
use monoprob_engine::quantity::solution;
use monoprob_engine::sample::{self, Gradient, QuestionSampler, SampleError, Wanted};
use monoprob_model::{Control, Question, Unrolling, Warning};

use super::Query;
use crate::number::{Enclosed, Rounding, proven_digits};
use crate::options::Run;
use crate::{
    Error, ErrorKind, Estimates, Exact, Options, PerParameter, Real, Report, Result, Sample,
    Samples, Solution,
};

/// With fewer proven digits than this, a sample comes with a warning.
const EXPECTED_DIGITS: u32 = 6;

/// The samples that were done when a run ended.
pub(super) struct Evaluation {
    pub samples: Samples,
    pub is_complete: bool,
    pub warnings: Vec<String>,
}

impl Query {
    /// The value at points such as `p=1/3,q=0.5`, with proven bounds. It reads the options `exact` and `gradient`.
    ///
    /// A point may lie anywhere that the model is defined, also where a probability vanishes. A parameter that does not
    /// occur in the model as built needs no value, one that is left out has its nominal value, and a model without parameters needs no point.
    ///
    /// ```
    /// # use monoprob::{Loader, Options};
    /// let model = "dtmc const double p;
    ///     module m s : [0..1]; [] s=0 -> p : (s'=1) + 1-p : true; endmodule
    ///     rewards s=0 : 1; endrewards";
    /// let mut options = Options::default();
    /// options.exact = true;
    /// let report = Loader::text(model).property("R=? [F s=1]").load(&options)?.sample(&["p=0.3"], &options)?;
    /// assert_eq!(report.samples[0].exact.clone().flatten().unwrap().to_string(), "10/3");
    /// # Ok::<(), monoprob::Error>(())
    /// ```
    pub fn sample(&self, points: &[impl AsRef<str>], options: &Options) -> Result<Report<Samples>> {
        if let Some((query, options)) = self.stand_in(points, options)? {
            return query.sample(points, &options);
        }
        let run = options.start();
        self.require_property()?;
        let mut texts: Vec<&str> = points.iter().map(AsRef::as_ref).collect();
        if texts.is_empty() {
            texts.push("");
        }
        let points = texts.into_iter().map(|text| self.complete_point(text));
        let points = points.collect::<Result<Vec<_>>>()?;

        let mut scene = self.scene();
        scene.scales = self.scales(None, options)?;
        let evaluation = self.evaluate_at(&points, &run, options)?;
        let mut report = self.report(
            evaluation.samples,
            scene,
            Duration::ZERO,
            run.started.elapsed(),
        );
        report.complete = evaluation.is_complete;
        match self.family_sampler() {
            Some(sampler) => report
                .warnings
                .extend(self.notes_of(sampler.cases().iter().map(|case| &**case))),
            None => report.warnings.extend(self.rescaled_rows(&points, options)),
        }
        report.warnings.extend(evaluation.warnings);
        Ok(report)
    }

    fn complete_point(&self, text: &str) -> Result<Point> {
        let mut values = self.coordinates(text, "--at")?;
        for (index, value) in values.iter_mut().enumerate() {
            if value.is_none() {
                *value = self.nominal(index).cloned();
            }
        }
        if let Some(index) =
            (0..values.len()).find(|&index| values[index].is_none() && self.used()[index])
        {
            let name = &self.names[index];
            return Err(Error::input(format!("the parameter `{name}` has no value"))
                .help(format!("give a point with --at {name}=0.5")));
        }
        Ok(values
            .into_iter()
            .map(|value| value.unwrap_or_else(|| ratio(1, 2)))
            .collect())
    }

    /// Names the commands whose probabilities were divided by a sum other than 1. A derivative is that of the divided
    /// row even where the sum is 1.
    fn rescaled_rows(&self, points: &[Point], options: &Options) -> Vec<String> {
        let constants: Vec<Rational> = self
            .question
            .irrational_ranges()
            .map(|range| range.low)
            .collect();
        let mut warnings = Vec::new();
        for operator in &self.question.operators {
            for distribution in &operator.distributions {
                let Some(sum) = distribution.sum.filter(|&sum| sum != FunctionId::ONE) else {
                    continue;
                };
                let misses_one = |point: &Point| {
                    let point = [&point[..], &constants].concat();
                    operator.functions[sum].evaluate(&point) != Some(Rational::ONE)
                };
                let warning = Warning::Rescaled {
                    span: distribution.span.clone(),
                };
                if !warnings.contains(&warning)
                    && (options.gradient || points.iter().any(misses_one))
                {
                    warnings.push(warning);
                }
            }
        }
        warnings
            .iter()
            .map(|warning| self.describe(warning))
            .collect()
    }

    fn sampler(&self) -> &QuestionSampler {
        self.sampler.get_or_init(|| {
            QuestionSampler::new(&self.question).sharing(self.build.traces.as_ref())
        })
    }

    fn family_sampler(&self) -> Option<&FamilySampler> {
        let family = self.family.as_ref()?;
        Some(
            self.family_sampler
                .get_or_init(|| FamilySampler::new(family)),
        )
    }

    /// The question is the one whose variables the error's functions are in.
    pub(super) fn failure_in(&self, error: SampleError, question: &Question) -> Error {
        match error {
            SampleError::Problem(error) => self.refusal_in(error, question),
            SampleError::NotFinite => Error::input(error),
            _ => Error::new(ErrorKind::Limit, error),
        }
    }

    /// The proven value at each point. `None` is infinity.
    pub(super) fn samples(
        &self,
        points: &[Point],
        wanted: Wanted,
        control: &Control,
    ) -> Vec<Result<Option<sample::Sample>>> {
        match self.family_sampler() {
            Some(sampler) => {
                let samples = sampler.samples(points, wanted, control).into_iter();
                samples
                    .map(|sample| sample.map_err(|failure| self.failure_of(failure)))
                    .collect()
            }
            None => {
                let samples = self
                    .sampler()
                    .samples(&self.question, points, wanted, control)
                    .into_iter();
                samples
                    .map(|sample| sample.map_err(|error| self.failure_in(error, &self.question)))
                    .collect()
            }
        }
    }

    /// The values in floats of points that stand one after the other.
    pub(super) fn estimates(
        &self,
        points: &[f64],
        gradient: bool,
        control: &Control,
    ) -> Result<Estimates> {
        let count = points.len() / self.names.len();
        let bulk = match self.family_sampler() {
            Some(sampler) => {
                let bulk = sampler.bulk(points, gradient, control);
                bulk.map_err(|(index, failure)| (index, self.failure_of(failure)))
            }
            None => {
                let bulk = self
                    .sampler()
                    .bulk(&self.question, points, count, gradient, control);
                bulk.map_err(|(index, error)| (index, self.failure_in(error, &self.question)))
            }
        };
        match bulk {
            Ok(sample::Bulk { values, gradients }) => Ok(Estimates { values, gradients }),
            Err((index, error)) => Err(error.about(&format!("point {index}"))),
        }
    }

    pub(super) fn evaluate_at(
        &self,
        points: &[Point],
        run: &Run,
        options: &Options,
    ) -> Result<Evaluation> {
        let wanted = Wanted {
            exact: options.exact,
            gradient: options.gradient,
            ..Wanted::default()
        };
        let outcomes = self.samples(points, wanted, &run.control);

        let mut samples = Vec::new();
        let mut warnings = Vec::new();
        for (point, outcome) in points.iter().zip(outcomes) {
            let finite = match outcome {
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                outcome => outcome?,
            };
            for warning in finite
                .iter()
                .flat_map(|sample| shortcomings(sample, options.exact, options.gradient))
            {
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
            samples.push(self.shown_sample(point, finite, options));
        }
        Ok(Evaluation {
            is_complete: samples.len() == points.len(),
            samples: Samples { samples },
            warnings: warnings.into_iter().map(str::to_owned).collect(),
        })
    }

    /// `None` is the sample of an infinite value.
    fn shown_sample(
        &self,
        point: &Point,
        finite: Option<sample::Sample>,
        options: &Options,
    ) -> Sample {
        let (enclosed, exact, gradient) = match finite {
            None => (Enclosed::INFINITY, options.exact.then_some(None), None),
            Some(sample::Sample {
                value,
                exact: None,
                gradient,
                ..
            }) => (Enclosed::new(value), None, gradient),
            Some(sample::Sample {
                exact: Some(exact),
                gradient,
                ..
            }) => (
                Enclosed::exact(&exact),
                Some(Some(Exact::new(exact))),
                gradient,
            ),
        };
        let slopes = gradient.map(|gradient| match gradient {
            Gradient::Proven(slopes) => PerParameter::new(
                &self.names,
                slopes.into_iter().map(|slope| Enclosed::new(slope).value),
            ),
            Gradient::Estimated(slopes) => {
                let slopes = slopes
                    .into_iter()
                    .map(|slope| Real::from_wide(slope, Rounding::Nearest));
                PerParameter::new(&self.names, slopes)
            }
        });
        Sample {
            at: self.point(point),
            value: enclosed.value,
            lower: enclosed.lower,
            upper: enclosed.upper,
            gradient: slopes,
            exact,
        }
    }

    /// The values at many points, fast, in floating point and without proof. It reads the option `gradient`.
    ///
    /// The points stand one after the other, each with a coordinate for each of [`Query::parameters`].
    pub fn evaluate(&self, points: &[f64], options: &Options) -> Result<Estimates> {
        let run = options.start();
        let width = self.names.len();
        self.require_property()?;
        if width == 0 || !points.len().is_multiple_of(width) {
            return Err(Error::input(format!(
                "a point has {width} coordinates, and there are {} in all",
                points.len()
            )));
        }
        self.admit_floats(points)?;

        self.estimates(points, options.gradient, &run.control)
    }

    /// Refuses points that the parameters' types do not allow. The extremes of each parameter decide that.
    fn admit_floats(&self, points: &[f64]) -> Result<()> {
        for (index, allowed) in self.build.parameter_bounds.iter().enumerate() {
            if allowed.is_unbounded() {
                continue;
            }
            let column = points.iter().copied().skip(index).step_by(self.names.len());
            for extreme in [column.clone().reduce(f64::min), column.reduce(f64::max)]
                .into_iter()
                .flatten()
            {
                if let Ok(value) = parse_rational(&format!("{extreme:e}")) {
                    self.admit_value(index, &value)?;
                }
            }
        }
        Ok(())
    }

    /// The value as a rational function in lowest terms. The region says which graph is meant, and may fix parameters.
    ///
    /// Past its budget, which the option `effort` multiplies, it ends with an error of the kind [`ErrorKind::Limit`].
    pub fn solution(&self, region: &str, options: &Options) -> Result<Report<Solution>> {
        if let Some((query, options)) = self.stand_in(&[region], options)? {
            return query.solution(region, &options);
        }
        let task = self.begin_with(region, options, Unrolling::Always)?;
        let control = &task.run.control;
        if let Some(space) = task.pieces() {
            let function = self.solution_on_pieces(space, options.effort, control)?;
            return Ok(self.conclude(Solution { function }, task, true, options));
        }
        let function = solution(&task.posed, options.effort, control);
        let function = match function.map_err(|why| self.why_no_solution(why))? {
            Some(function) => {
                let function = task.posed.chart.in_parameters(&function);
                function
                    .display(&task.question.variable_names())
                    .to_string()
            }
            None => "inf".to_owned(),
        };
        Ok(self.conclude(Solution { function }, task, true, options))
    }

    pub(super) fn why_no_solution(&self, why: NoSolution) -> Error {
        match why {
            NoSolution::Stop(stop) => stop.into(),
            NoSolution::TooLarge { .. } => Error::new(ErrorKind::Limit, why),
            NoSolution::Choices
            | NoSolution::Timed
            | NoSolution::Piecewise
            | NoSolution::Undefined => Error::input(why),
        }
    }
}

/// Where a sample falls short of what was asked for.
pub(super) fn shortcomings(
    sample: &sample::Sample,
    exact: bool,
    gradient: bool,
) -> Vec<&'static str> {
    let mut warnings = Vec::new();
    if proven_digits(&sample.value) < EXPECTED_DIGITS {
        warnings.push(
            "a value is proven only to a few digits, or none; its lower and upper bounds hold",
        );
    }
    if exact && sample.exact.is_none() {
        warnings.push("a value depends on an irrational constant or a time bound, so it is enclosed and not exact");
    }
    if gradient && sample.gradient.is_none() {
        warnings.push("a point has no gradient, since the value may jump or bend there");
    }
    if let Some(Gradient::Estimated(_)) = sample.gradient {
        warnings.push("a gradient is an estimate in floating point, whose digits are not proven");
    }
    warnings
}
