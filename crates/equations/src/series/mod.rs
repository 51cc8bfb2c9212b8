//! The signs of a chain's derivatives on a box, from a sparse power series and the residual that it leaves.
//!
//! Each state's value is approximated by a polynomial in the parameters, and under a deadline in the time too. It has
//! only the terms that matter to the initial state (`terms`). Put into the chain's equations, any such polynomial
//! leaves a residual, which is computed with a bound on its rounding. One solve with the worst weights of the box turns
//! that into a bound on the error, and one more into a bound on the error of a derivative (`errors`). What is left is
//! the sign of a polynomial (`sign`).
//!
//! So how the terms are found does not bear on soundness, and neither the number of steps nor that of the
//! eliminations enters an exponent.

mod carrier;
mod errors;
mod generator;
mod laguerre;
mod sign;
mod terms;

use monoprob_algebra::{Budget, Enclosure, FunctionId, Number, ParameterId};
use monoprob_model::StateId;
use monoprob_model::evidence::Direction;

use carrier::Carrier;
use errors::Errors;
pub(crate) use generator::Generator;
pub(crate) use laguerre::{MOST_COEFFICIENTS, PEAK, QUAD, SPAN, Trajectories};
pub(crate) use terms::{Equations, OPERATIONS_PER_UNIT};
use terms::{Residual, Settings, Values};

use crate::chain::{Axis, ChainBox, Frame, Kind, Monomial, Polynomial, Variable, length};
use crate::guess::series::{WorstCase, lowest};

/// Covers the rounding of an error of the final values.
const MARGIN: f64 = 1.001;

impl ChainBox<'_> {
    /// The series whose terms each move the value by more than about `2^-digits`.
    pub fn expand(&self, digits: i16, budget: &mut Budget) -> Option<Series<'_>> {
        let chain = self.chain();
        let settings = Settings {
            variables: self.frame.axes.len(),
            tolerance: Enclosure::point(if digits < 0 { 2.0 } else { 0.5 })
                .power(digits.unsigned_abs().into())
                .hi(),
            memory: self.control().limits.memory,
        };
        let mut values = self.final_values();
        let mut residuals = Vec::new();
        for (stage, steps) in chain.stages.iter().zip(&self.steps).rev() {
            if !stage.next.is_empty() {
                for later in values.values_mut() {
                    *later = stage
                        .next
                        .iter()
                        .map(|state| later[state.index()])
                        .collect();
                }
            }
            let generator = Generator::new(stage, &self.weights);
            let mut of_stage = Vec::new();
            for step in steps {
                let (ends, residual) = terms::fit(&generator, step, values, settings, budget)?;
                values = ends;
                of_stage.push(residual);
            }
            residuals.push(of_stage);
        }
        residuals.reverse();

        let place = match chain.stages[0].kind {
            Kind::Average => StateId::ZERO,
            _ => chain.initial,
        };
        let term = |(monomial, all): (Monomial, Vec<f64>)| {
            (monomial, Enclosure::point(all[place.index()]))
        };
        Some(Series {
            on: self,
            polynomial: values.into_iter().map(term).collect(),
            residuals,
        })
    }

    /// What the last stage starts with, if it has a time.
    fn final_values(&self) -> Values {
        let chain = self.chain();
        let mut values = Values::new();
        if chain
            .stages
            .last()
            .is_some_and(|stage| matches!(stage.kind, Kind::Time(_)))
        {
            for (state, id) in chain.values.iter().enumerate() {
                for (monomial, coefficient) in &self.weights[id.index()].terms {
                    let zeros = || vec![0.0; chain.values.len()];
                    values.entry(monomial.clone()).or_insert_with(zeros)[state] = *coefficient;
                }
            }
        }
        values
    }

    fn axis(&self, parameter: ParameterId) -> Option<(Variable, Axis)> {
        let variable = self.frame.variable(parameter)?;
        Some((variable, self.frame.axes[usize::from(variable)]))
    }
}

/// A polynomial for the value on a box, with what it leaves of the equations.
pub struct Series<'a> {
    on: &'a ChainBox<'a>,
    polynomial: Polynomial,
    /// For each stage and each of its steps.
    residuals: Vec<Vec<Residual>>,
}

/// The polynomial's derivative in one parameter, and a bound on its error. The unit is half the parameter's range.
pub struct SeriesSlope<'a> {
    frame: &'a Frame,
    /// It has the sign of the derivative in the parameter, also where its variable stands for the reciprocal.
    polynomial: Polynomial,
    error: f64,
}

impl<'a> Series<'a> {
    pub fn term_count(&self) -> usize {
        self.polynomial.len()
    }

    /// The polynomial's value at the centre.
    pub fn estimate(&self) -> f64 {
        self.polynomial.coefficient(&Monomial::one()).mid()
    }

    /// The derivative in a parameter that varies, with no bound on its error.
    pub fn unbounded_slope(&self, parameter: ParameterId) -> Option<SeriesSlope<'a>> {
        self.slope(parameter, f64::INFINITY)
    }

    fn slope(&self, parameter: ParameterId, error: f64) -> Option<SeriesSlope<'a>> {
        let (variable, axis) = self.on.axis(parameter)?;
        let sign = Enclosure::point(if axis.is_inverted { -1.0 } else { 1.0 });
        Some(SeriesSlope {
            frame: &self.on.frame,
            polynomial: self.polynomial.derivative(variable).scaled(sign),
            error,
        })
    }

    /// The derivatives in some parameters that vary. The bound for one does not depend on which others are asked for.
    pub fn slopes(
        &self,
        parameters: &[ParameterId],
        budget: &mut Budget,
    ) -> Option<Vec<SeriesSlope<'a>>> {
        let variables = parameters
            .iter()
            .map(|&parameter| self.on.frame.variable(parameter));
        let errors = self.errors(&variables.collect::<Option<Vec<_>>>()?, budget)?;
        let initial = self.on.chain().initial.index();
        let slope = |(&parameter, (_, errors)): (&ParameterId, &(Variable, Vec<f64>))| {
            self.slope(parameter, errors[initial])
        };
        parameters.iter().zip(&errors.slopes).map(slope).collect()
    }

    fn errors(&self, variables: &[Variable], budget: &mut Budget) -> Option<Errors> {
        let ChainBox {
            weights,
            layouts,
            steps,
            ..
        } = self.on;
        let of_value = |id: &FunctionId| MARGIN * weights[id.index()].error;
        let mut errors = Errors::uniform(
            self.on.chain().values.iter().map(of_value).collect(),
            variables,
        );
        for (index, stage) in self.on.chain().stages.iter().enumerate().rev() {
            if !stage.next.is_empty() {
                errors = errors.handed_back(&stage.next);
            }
            let generator = Generator::new(stage, weights);
            let worst = WorstCase::new(layouts[index], &generator);
            match (stage.kind, &self.residuals[index][..]) {
                (Kind::Until, [residual]) => {
                    errors = generator.until_errors(&worst, residual, variables, budget)?;
                }
                (Kind::Average, [residual]) => {
                    let anchor = self.on.anchor()?;
                    errors =
                        generator.average_errors(&worst, residual, anchor, variables, budget)?;
                }
                (Kind::Time(time), residuals) => {
                    let carrier = Carrier::new(&generator, variables)?;
                    if carrier.work(time) > budget.left() as f64 {
                        // A refusal leaves nothing, which tells the caller why.
                        budget.spend(u64::MAX).ok()?;
                    }
                    for (step, residual) in steps[index].iter().zip(residuals) {
                        errors =
                            carrier.carry(errors, residual, length(time, step.ticks), budget)?;
                    }
                }
                _ => return None,
            }
        }
        Some(errors)
    }
}

impl SeriesSlope<'_> {
    pub fn error(&self) -> f64 {
        self.error
    }

    fn signed(&self, direction: Direction) -> Polynomial {
        self.polynomial.scaled(Enclosure::point(direction.sign()))
    }

    /// Whether the derivative is shown to have a direction's sign on the whole box.
    pub fn shows(&self, direction: Direction, budget: &mut Budget) -> bool {
        self.error.is_finite() && sign::stays_above(self.signed(direction), self.error, budget)
    }

    /// The polynomial's value at the centre.
    pub fn estimate(&self) -> f64 {
        self.polynomial.coefficient(&Monomial::one()).mid()
    }

    /// A guess of the least value of the polynomial times a direction's sign. The parameters that vary are set to
    /// where it is.
    pub fn guess_lowest(&self, direction: Direction, point: &mut [f64]) -> f64 {
        let (value, variables) = lowest(&self.signed(direction), self.frame.axes.len());
        for (axis, z) in self.frame.axes.iter().zip(variables) {
            point[axis.parameter.index()] = axis.parameter_at(z);
        }
        value
    }

    /// What it says about the derivative in its parameter, at these values of the variables.
    #[cfg(test)]
    pub(crate) fn enclose_at(&self, parameter: ParameterId, variables: &[f64]) -> Enclosure {
        let variable = usize::from(self.frame.variable(parameter).expect("it varies"));
        let unit = self.frame.axes[variable].speed_at(variables[variable]);
        let value = self.polynomial.estimate(variables);
        Enclosure::new((value - self.error) / unit, (value + self.error) / unit)
    }

    /// The parameter along which the polynomial changes most.
    pub fn steepest(&self) -> Option<ParameterId> {
        let slopes = self.polynomial.slopes().into_iter();
        let (variable, _) =
            slopes.max_by(|(_, a), (_, b)| a.magnitude().total_cmp(&b.magnitude()))?;
        Some(self.frame.axes[usize::from(variable)].parameter)
    }
}
