//! The value of a question at given points: that of its operator, or its formula over those of several.

use std::sync::{Arc, OnceLock};

use monoprob_algebra::{
    ExactInterval, Number, Point, Range, Rational, Wide, WideEnclosure, to_f64,
};
use monoprob_model::{
    Control, Formula, FormulaError, OperatorValue, ProblemError, Progress, Question,
};

use super::bulk::{Bulk, Failure, exact_point};
use super::{Gradient, Sample, SampleError, Sampler, Traces, Wanted, is_sharp};
use crate::parallel;

/// About the work of a sample, besides that for its edges.
const SAMPLE_WORK: u64 = 100;
/// Progress is reported after this many points.
const REPORT_EVERY: usize = 64;

/// Evaluates one question, which each call must pass again, and keeps its programs from call to call.
pub struct QuestionSampler {
    operators: Vec<Sampler>,
    /// For the points at which every operator is finite.
    formula: OnceLock<Formula>,
}

/// The operators at one point. `None` is an infinite one.
type Operators = Vec<Option<Sample>>;

fn formula(
    question: &Question,
    operators: &[OperatorValue],
    control: &Control,
) -> Result<Formula, SampleError> {
    let formula = Formula::new(question, operators, &|_| None, control);
    control.check()?;
    Ok(formula.map_err(ProblemError::from)?)
}

/// The parameters' values, and the range of each irrational constant.
fn coordinates(question: &Question, point: &Point) -> Vec<ExactInterval> {
    let constants = question
        .irrational_ranges()
        .map(|range| Range::closure(&range));
    point
        .iter()
        .map(ExactInterval::from_rational)
        .chain(constants)
        .collect()
}

impl QuestionSampler {
    pub fn new(question: &Question) -> Self {
        QuestionSampler {
            operators: question
                .operators
                .iter()
                .map(|operator| Sampler::new(operator))
                .collect(),
            formula: OnceLock::new(),
        }
    }

    /// Lets its sweeps through a horizon go on from those of other samplers with the same traces.
    pub fn sharing(mut self, traces: Option<&Arc<Traces>>) -> Self {
        for operator in &mut self.operators {
            operator.traces = traces.cloned();
        }
        self
    }

    fn finite_formula(
        &self,
        question: &Question,
        control: &Control,
    ) -> Result<&Formula, SampleError> {
        if let Some(formula) = self.formula.get() {
            return Ok(formula);
        }
        let formula = formula(
            question,
            &vec![OperatorValue::Variable; self.operators.len()],
            control,
        )?;
        Ok(self.formula.get_or_init(|| formula))
    }

    /// The proven value at one point, or `None` if it is infinite.
    pub fn sample(
        &self,
        question: &Question,
        point: &Point,
        wanted: Wanted,
        control: &Control,
    ) -> Result<Option<Sample>, SampleError> {
        if let Some(index) = question.only_operator() {
            return self.operators[index].sample(
                &question.operators[index],
                point,
                wanted,
                control,
            );
        }
        let operators = self.sample_operators(question, point, wanted, control)?;
        let sample = self.combine(question, point, &operators, wanted, control);
        let is_enough = match &sample {
            Ok(Some(sample)) => is_sharp(&sample.value),
            Ok(None) => true,
            Err(_) => false,
        };
        if is_enough || wanted.exact {
            return sample;
        }

        // The operators may cancel, or a divisor may be next to zero.
        let exactly = Wanted {
            sharpest: true,
            ..wanted
        };
        let operators = self.sample_operators(question, point, exactly, control)?;
        self.combine(question, point, &operators, wanted, control)
    }

    fn sample_operators(
        &self,
        question: &Question,
        point: &Point,
        wanted: Wanted,
        control: &Control,
    ) -> Result<Operators, SampleError> {
        let all = self.operators.iter().zip(&question.operators);
        all.map(|(sampler, operator)| sampler.sample(operator, point, wanted, control))
            .collect()
    }

    fn combine(
        &self,
        question: &Question,
        point: &Point,
        operators: &Operators,
        wanted: Wanted,
        control: &Control,
    ) -> Result<Option<Sample>, SampleError> {
        let with_infinity;
        let formula = if operators.iter().all(Option::is_some) {
            self.finite_formula(question, control)?
        } else {
            let known = |sample: &Option<Sample>| {
                sample
                    .as_ref()
                    .map_or(OperatorValue::Infinite, |_| OperatorValue::Variable)
            };
            with_infinity = formula(
                question,
                &operators.iter().map(known).collect::<Vec<_>>(),
                control,
            )?;
            &with_infinity
        };

        let coordinates = coordinates(question, point);
        let values: Vec<_> = operators
            .iter()
            .map(|sample| {
                sample
                    .as_ref()
                    .map_or_else(ExactInterval::zero, Sample::interval)
            })
            .collect();
        let is_exact = values
            .iter()
            .chain(&coordinates)
            .all(|value| value.as_point().is_some());
        let Some(evaluation) = formula.evaluate(&coordinates, values) else {
            return Err(match (is_exact, operators.iter().all(Option::is_some)) {
                (true, true) => ProblemError::from(FormulaError::DivisionByZero).into(),
                (_, false) => ProblemError::from(FormulaError::Infinite).into(),
                (false, true) => SampleError::NextToPole,
            });
        };
        if formula.is_infinite() {
            return Ok(None);
        }

        let partials = match wanted.gradient {
            true => evaluation.partials(),
            false => None,
        };
        Ok(Some(Sample {
            value: evaluation.value.enclosure(),
            finer: None,
            exact: evaluation
                .value
                .as_point()
                .filter(|_| wanted.exact || wanted.sharpest)
                .cloned(),
            gradient: partials.and_then(|partials| chain_rule(&partials, operators, point.len())),
        }))
    }

    /// [`QuestionSampler::sample`] for many points, on all threads. After a stop, the rest are errors.
    pub fn samples(
        &self,
        question: &Question,
        points: &[Point],
        wanted: Wanted,
        control: &Control,
    ) -> Vec<Result<Option<Sample>, SampleError>> {
        let indices: Vec<_> = (0..points.len()).collect();
        parallel::map(
            &indices,
            SAMPLE_WORK + question.edge_count() as u64,
            control.threads,
            |&index| {
                control.check()?;
                if (index + 1) % REPORT_EVERY == 0 {
                    control.report(Progress::Sampling {
                        done: index,
                        points: points.len(),
                    });
                }
                self.sample(question, &points[index], wanted, control)
            },
        )
    }

    /// Approximate values of `count` points, whose coordinates stand one point after the other.
    pub fn bulk(
        &self,
        question: &Question,
        coordinates: &[f64],
        count: usize,
        gradient: bool,
        control: &Control,
    ) -> Result<Bulk, Failure> {
        let of_operator = |index: usize| {
            self.operators[index].bulk(
                &question.operators[index],
                coordinates,
                count,
                gradient,
                control,
            )
        };
        if let Some(index) = question.only_operator() {
            return of_operator(index);
        }
        let operators = (0..self.operators.len())
            .map(of_operator)
            .collect::<Result<Vec<_>, _>>()?;
        let formula = self
            .finite_formula(question, control)
            .map_err(|error| (0, error))?;
        let constants: Vec<f64> = question
            .irrational_ranges()
            .map(|range| to_f64(&range.low))
            .collect();

        let width = question.parameters.len();
        let mut bulk = Bulk::default();
        for index in 0..count {
            control.check().map_err(|stop| (index, stop.into()))?;
            let row = index * width..(index + 1) * width;
            let point = [&coordinates[row.clone()], &constants].concat();
            let values = operators
                .iter()
                .map(|operator| operator.values[index])
                .collect();
            let evaluation = formula
                .evaluate(&point, values)
                .filter(|evaluation| evaluation.value.is_finite());
            let is_finite = operators
                .iter()
                .all(|operator| operator.values[index].is_finite());
            let Some(evaluation) = evaluation.filter(|_| is_finite) else {
                // An infinite operator or a vanishing divisor has rules of its own.
                let wanted = Wanted {
                    gradient,
                    ..Wanted::default()
                };
                let sample = exact_point(&coordinates[row])
                    .and_then(|point| self.sample(question, &point, wanted, control));
                bulk.push(
                    sample.map_err(|error| (index, error))?,
                    if gradient { width } else { 0 },
                );
                continue;
            };

            bulk.values.push(evaluation.value);
            if gradient {
                let slopes: Vec<_> = operators
                    .iter()
                    .map(|operator| operator.gradients[row.clone()].to_vec())
                    .collect();
                let slopes = evaluation
                    .gradient(&slopes)
                    .unwrap_or_else(|| vec![f64::NAN; width]);
                bulk.gradients.extend(&slopes[..width]);
            }
        }
        Ok(bulk)
    }
}

/// The gradient in the first `width` coordinates, from the formula's partial derivatives. An infinite operator has no
/// part in it.
fn chain_rule(partials: &[ExactInterval], operators: &Operators, width: usize) -> Option<Gradient> {
    let weights = &partials[partials.len() - operators.len()..];
    let mut slopes: Vec<WideEnclosure> = partials[..width]
        .iter()
        .map(ExactInterval::enclosure)
        .collect();
    let mut is_proven = true;
    for (weight, sample) in weights.iter().zip(operators) {
        let Some(sample) = sample else { continue };
        if weight.as_point() == Some(&Rational::ZERO) {
            continue;
        }
        let gradient = sample.gradient.as_ref()?;
        is_proven &= matches!(gradient, Gradient::Proven(_));
        for (index, slope) in slopes.iter_mut().enumerate() {
            *slope = *slope + weight.enclosure() * gradient.slope(index);
        }
    }
    Some(match is_proven {
        true => Gradient::Proven(slopes),
        false => Gradient::Estimated(slopes.iter().map(WideEnclosure::mid).collect::<Vec<Wide>>()),
    })
}
