//! The value and the gradient at a point.

use std::cmp::Ordering;

use monoprob_algebra::{
    Ball, Budget, Dual, Enclosure, ExactInterval, Number, ParameterId, Rational, Region,
    TaylorModel, WideEnclosure,
};
use monoprob_model::evidence::Side;

use super::jet::{Jet, Shape};
use super::mixture::DEEPEST_CUT;
use super::phases::Tuning;
use super::{HorizonSolver, SWEEP_PREFERENCE};
use crate::{Evaluator, Operand, TaylorBox};

/// So many derivatives go through one sweep, which bounds its memory.
const LANES: usize = 32;
/// With more parameters than this, a backward pass is faster.
const FORWARD_PARAMETERS: usize = 7;
/// A probability this close to 1 is computed again, as its distance from that.
const NEXT_TO_ONE: f64 = 1e-6;
/// For a value that may be below the first number, the cut of the Poisson weights is the second.
const DEEPER_CUTS: [(f64, f64); 2] = [(1e-30, DEEPEST_CUT), (1e-14, 1e-50)];
/// The multiplications of a unit of work.
const MULTIPLICATIONS: f64 = 3.0;
/// The step of a difference quotient, as a share of the coordinate.
const QUOTIENT_STEP: f64 = 1e-5;

/// One function at a point, for each of some parameters.
fn jets(values: &[Ball], slopes: &[Vec<Dual<Ball>>]) -> Vec<Jet> {
    let jet = |(index, &value): (usize, &Ball)| {
        let all = (1..).zip(slopes.iter().map(|duals| duals[index].slope));
        let moving: Vec<(usize, Ball)> = all.filter(|(_, slope)| *slope != Ball::zero()).collect();
        Jet::at_point(value, &moving)
    };
    values.iter().enumerate().map(jet).collect()
}

fn moving_along(point: &[Ball], parameter: ParameterId) -> Vec<Dual<Ball>> {
    let mut duals: Vec<_> = point.iter().copied().map(Dual::constant).collect();
    duals[parameter.index()].slope = Ball::one();
    duals
}

impl HorizonSolver {
    /// The point, with the whole range of each irrational constant.
    pub(super) fn coordinates(&self, point: &[Rational]) -> Vec<Ball> {
        self.completed(point.iter().map(Ball::from_rational))
    }

    fn completed(&self, point: impl Iterator<Item = Ball>) -> Vec<Ball> {
        let irrationals = self.horizon.irrationals.iter();
        let parameters = point.take(self.horizon.parameter_count - irrationals.len());
        parameters
            .chain(irrationals.map(|range| Ball::between(&range.low, &range.high)))
            .collect()
    }

    /// The value less the shift, and its derivatives in some parameters, by a sweep.
    fn swept_at(
        &self,
        point: &[Ball],
        parameters: &[ParameterId],
        tuning: Tuning,
    ) -> Option<(Ball, Vec<Enclosure>)> {
        let shape = Shape::at_point(parameters.len())?;
        let moving: Vec<_> = parameters.iter().map(|&p| moving_along(point, p)).collect();
        let slopes = moving
            .iter()
            .map(|point| self.compiled.duals.evaluate(point));
        let functions = jets(
            &self.compiled.balls.evaluate(point)?,
            &slopes.collect::<Option<Vec<_>>>()?,
        );

        let last = match &self.endless {
            None => self.final_values(&functions),
            Some(solver) if solver.is_direct() => {
                let formulas = solver.formulas();
                let slopes = moving
                    .iter()
                    .map(|point| Some(solver.run(&formulas, point)?.values().to_vec()));
                jets(
                    solver.run(&solver.formulas(), point)?.values(),
                    &slopes.collect::<Option<Vec<_>>>()?,
                )
            }
            Some(_) => {
                let coordinates: Vec<_> = point.iter().map(Ball::enclosure).collect();
                let lanes: Vec<_> = parameters.iter().map(|&p| (p, 1.0)).collect();
                self.endless_jets(&shape, &coordinates, &lanes)?
            }
        };
        let result = self.swept(&shape, &functions, &last, tuning)?;
        let slopes = (1..shape.lanes).map(|lane| result.range(&shape, lane));
        let value = Ball::from(result.coefficients[0]).widened(result.errors[0]);
        Some((value, slopes.collect::<Option<_>>()?))
    }

    /// The value less the shift, in the best way.
    fn value_with(&self, point: &[Ball], tuning: Tuning) -> Option<Ball> {
        let ranges = self.ranges_at(point)?;
        let value = match self.route(&ranges, SWEEP_PREFERENCE).ok()?.is_precise {
            true => self.precisely(point, &ranges, tuning, &mut self.control.budget(u64::MAX))?,
            false => self.swept_at(point, &[], tuning)?.0,
        };
        value.magnitude().is_finite().then_some(value)
    }

    /// The value, and the tuning that suits it.
    pub(super) fn tuned(&self, point: &[Ball]) -> Option<(Ball, Tuning)> {
        let mut tuning = Tuning::USUAL;
        let mut value = self.value_with(point, tuning)?;
        if self.compiled.is_probability && value.mid() > 0.5 {
            tuning.shift = 1.0;
            value = value.sub(&Ball::one());
            if value.mid() > -NEXT_TO_ONE {
                value = self.value_with(point, tuning)?;
            }
        }

        let least = value.mid().abs() - value.spread();
        if let Some(&(_, cut)) = DEEPER_CUTS.iter().find(|(size, _)| least < *size)
            && self.horizon.is_timed()
        {
            tuning.cut = cut;
            value = self.value_with(point, tuning)?;
        }
        Some((value.add(&tuning.shift.into()), tuning))
    }

    /// What is left of an interval around the value, given that a probability lies between 0 and 1.
    fn interval(&self, value: Ball) -> Option<ExactInterval> {
        let ExactInterval { low, high } = value.interval()?;
        Some(match self.compiled.is_probability {
            true => ExactInterval::between(low.max(Rational::ZERO), high.min(Rational::ONE)),
            false => ExactInterval { low, high },
        })
    }

    /// The value with as many digits as the usual way gives. For a probability, so has its distance from 1.
    pub fn value(&self, point: &[Rational]) -> Option<ExactInterval> {
        self.interval(self.tuned(&self.coordinates(point))?.0)
    }

    /// The value with about thirty digits, less those of the number of steps.
    pub fn precise_value(&self, point: &[Rational], budget: &mut Budget) -> Option<ExactInterval> {
        let point = self.coordinates(point);
        let tuning = self.tuned(&point)?.1.deeper();
        let value = self.precisely(&point, &self.ranges_at(&point)?, tuning, budget)?;
        self.interval(value.add(&tuning.shift.into()))
    }

    /// Whether the value at a point is a fraction.
    pub fn is_rational(&self) -> bool {
        let count = self.horizon.parameter_count - self.horizon.irrationals.len();
        let mut variables = self
            .compiled
            .functions
            .iter()
            .flat_map(|function| function.parameters());
        !self.horizon.is_timed() && variables.all(|variable| variable.index() < count)
    }

    /// The value as a fraction, if it is one and the budget gets there.
    pub fn exact(&self, point: &[Rational], budget: &mut Budget) -> Option<Rational> {
        // The work of elimination in fractions is not counted here.
        if !self.is_rational() || self.endless.is_some() {
            return None;
        }
        self.precisely(
            point,
            &self.ranges_at(&self.coordinates(point))?,
            Tuning::USUAL,
            budget,
        )
    }

    /// The value, and for each coordinate an enclosure of the derivatives from both sides.
    fn tangent_at(&self, point: &[Ball]) -> Option<(Ball, Vec<Enclosure>, Tuning)> {
        let (value, tuning) = self.tuned(point)?;
        let ranges = self.ranges_at(point)?;
        let is_precise = self.route(&ranges, SWEEP_PREFERENCE).ok()?.is_precise;
        let has_many = self.compiled.parameters.len() > FORWARD_PARAMETERS;
        if has_many
            && !is_precise
            && let Some(gradient) = self.gradient_backwards(point, tuning)
        {
            return Some((value, gradient, tuning));
        }

        let mut gradient = vec![Enclosure::zero(); point.len()];
        for parameters in self.compiled.parameters.chunks(LANES) {
            let slopes = match is_precise {
                true => {
                    let budget = &mut self.control.budget(u64::MAX);
                    let slopes = parameters
                        .iter()
                        .map(|&p| self.precise_slope(point, p, tuning, budget));
                    slopes.collect::<Option<_>>()?
                }
                false => self.swept_at(point, parameters, tuning)?.1,
            };
            for (parameter, slope) in parameters.iter().zip(slopes) {
                gradient[parameter.index()] = slope;
            }
        }
        Some((value, gradient, tuning))
    }

    /// The gradient by one backward pass, however few the parameters are. Only a chain that is swept to an end has one.
    pub fn backward_gradient(&self, point: &[Rational]) -> Option<Vec<Enclosure>> {
        let point = self.coordinates(point);
        let route = self
            .route(&self.ranges_at(&point)?, SWEEP_PREFERENCE)
            .ok()?;
        if route.is_precise {
            return None;
        }
        self.gradient_backwards(&point, self.tuned(&point)?.1)
    }

    fn gradient_backwards(&self, point: &[Ball], tuning: Tuning) -> Option<Vec<Enclosure>> {
        if !self.horizon.is_chain() || self.endless.is_some() {
            return None;
        }
        let adjoints = self.adjoints(&self.compiled.balls.evaluate(point)?, tuning)?;

        let mut gradient = vec![Enclosure::zero(); point.len()];
        for &parameter in &self.compiled.parameters {
            let functions = self
                .compiled
                .duals
                .evaluate(&moving_along(point, parameter))?;
            let slope = &mut gradient[parameter.index()];
            for (function, &adjoint) in functions.iter().zip(&adjoints) {
                *slope = *slope + function.slope.enclosure() * adjoint;
            }
        }
        Some(gradient)
    }

    fn precise_slope(
        &self,
        point: &[Ball],
        parameter: ParameterId,
        tuning: Tuning,
        budget: &mut Budget,
    ) -> Option<Enclosure> {
        let moving = moving_along(point, parameter);
        let slope = self
            .precisely(&moving, &self.ranges_at(point)?, tuning, budget)?
            .slope
            .enclosure();
        slope.width().is_finite().then_some(slope)
    }

    /// For each coordinate, an enclosure of the derivatives from both sides. Where that is not enough, it is computed
    /// again with more digits, as far as the budget goes.
    pub fn gradient(
        &self,
        point: &[Rational],
        is_enough: impl Fn(ParameterId, &Enclosure) -> bool,
        budget: &mut Budget,
    ) -> Option<Vec<Enclosure>> {
        let point = self.coordinates(point);
        let (_, mut gradient, tuning) = self.tangent_at(&point)?;
        for &parameter in &self.compiled.parameters {
            let slope = &mut gradient[parameter.index()];
            if !is_enough(parameter, slope)
                && let Some(finer) = self.precise_slope(&point, parameter, tuning.deeper(), budget)
            {
                *slope = slope.meet(&finer);
            }
        }
        Some(gradient)
    }

    /// The value in floats.
    pub fn estimate(&self, point: &[f64]) -> Option<f64> {
        Some(
            self.tuned(&self.completed(point.iter().map(|&x| x.into())))?
                .0
                .mid(),
        )
    }

    /// The value and the gradient in floats.
    pub fn estimate_tangent(&self, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        let coordinates = self.completed(point.iter().map(|&x| x.into()));
        if let Some((value, gradient, _)) = self.tangent_at(&coordinates) {
            return Some((value.mid(), gradient.iter().map(Enclosure::mid).collect()));
        }
        if self.is_direct() {
            return None;
        }

        // The derivatives of what follows the horizon could not be enclosed, as where unlike choices are tied.
        let value = self.estimate(point)?;
        let mut gradient = vec![0.0; point.len()];
        for parameter in &self.compiled.parameters {
            let step = QUOTIENT_STEP * point[parameter.index()].abs().max(f64::EPSILON);
            let [below, above] = [-step, step].map(|step| {
                let mut moved = point.to_vec();
                moved[parameter.index()] += step;
                self.estimate(&moved)
            });
            gradient[parameter.index()] = (above? - below?) / (2.0 * step);
        }
        Some((value, gradient))
    }
}

impl Evaluator for HorizonSolver {
    fn parameters(&self) -> &[ParameterId] {
        &self.compiled.parameters
    }

    fn work(&self) -> u64 {
        (MULTIPLICATIONS * self.usual_work().unwrap_or(super::MOST_WORK)) as u64
    }

    fn is_direct(&self) -> bool {
        self.endless
            .as_ref()
            .is_none_or(|solver| solver.is_direct())
    }

    fn enclose(&self, point: &[Rational]) -> Option<WideEnclosure> {
        Some(self.value(point)?.enclosure())
    }

    fn enclose_exactly(&self, point: &[Rational], budget: &mut Budget) -> Option<ExactInterval> {
        let exact = budget.limited(budget.left() / 2, |budget| self.exact(point, budget));
        exact
            .map(ExactInterval::point)
            .or_else(|| self.precise_value(point, budget))
    }

    /// More digits are far cheaper than fractions, so they come first.
    fn compare(
        &self,
        point: &[Rational],
        threshold: &Rational,
        budget: &mut Budget,
    ) -> Option<Ordering> {
        let order = self.value(point)?.compare(threshold);
        let order = order.or_else(|| self.precise_value(point, budget)?.compare(threshold));
        order.or_else(|| Some(self.exact(point, budget)?.cmp(threshold)))
    }

    fn slope_signs(
        &self,
        _: &Region,
        point: &[Rational],
        parameters: &[ParameterId],
        budget: &mut Budget,
    ) -> Vec<Option<Ordering>> {
        let is_enough = |parameter, slope: &Enclosure| {
            slope.sign().is_some() || !parameters.contains(&parameter)
        };
        let gradient = self.gradient(point, is_enough, budget);
        parameters
            .iter()
            .map(|parameter| gradient.as_ref()?[parameter.index()].sign())
            .collect()
    }

    fn expansion_bound(&self, region: &Region, degree: usize, side: Side) -> Option<f64> {
        Some(side.end_of(&self.expand(region, degree)?.range()?))
    }

    fn enclose_gradient_on(&self, region: &Region, degree: usize) -> Option<Vec<Enclosure>> {
        Some(self.expand(region, degree)?.gradient())
    }
}

impl Operand for HorizonSolver {
    fn is_chain(&self) -> bool {
        self.horizon.is_chain()
    }

    fn enclose_gradient(&self, point: &[Rational]) -> Option<Vec<WideEnclosure>> {
        let gradient = self.gradient(point, |_, _| true, &mut Budget::new(0))?;
        gradient.iter().map(Enclosure::widened).collect()
    }

    fn finest_slopes(&self, point: &[Rational], budget: &mut Budget) -> Option<Vec<ExactInterval>> {
        let gradient = self.gradient(point, |_, _| false, budget)?;
        gradient
            .iter()
            .map(|slope| Some(slope.widened()?.into()))
            .collect()
    }

    fn model(&self, on: &TaylorBox) -> Option<TaylorModel> {
        self.expand(on.region, on.degree)?
            .model(&on.coordinates, None)
    }

    fn models(&self, on: &TaylorBox) -> Option<(TaylorModel, Vec<TaylorModel>)> {
        let expansion = self.expand(on.region, on.degree)?;
        let slopes = ParameterId::all(on.coordinates.len())
            .map(|p| expansion.model(&on.coordinates, Some(p)));
        Some((
            expansion.model(&on.coordinates, None)?,
            slopes.collect::<Option<_>>()?,
        ))
    }
}
