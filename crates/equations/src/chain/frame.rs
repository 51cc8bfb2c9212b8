//! The variables of a box, and the weights of a chain as polynomials in them.

use monoprob_algebra::{
    Budget, Enclosure, Function, Number, ParameterId, Polynomial as Exact, Region,
};

use super::polynomial::{Monomial, Polynomial, Variable};
use super::stages::Chain;

/// The series of a reciprocal ends with terms of this share of its first one.
const RECIPROCAL_PRECISION: f64 = 1e-12;
/// It is given up at this degree.
const RECIPROCAL_DEGREE: usize = 60;

/// A parameter, or its reciprocal, is `centre + radius·z` with `z` in `[−1, 1]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub parameter: ParameterId,
    centre: f64,
    radius: f64,
    pub is_inverted: bool,
}

impl Axis {
    /// The parameter's value for a value of the variable, in floats.
    pub fn parameter_at(&self, z: f64) -> f64 {
        let value = self.centre + self.radius * z;
        if self.is_inverted { 1.0 / value } else { value }
    }

    /// The size of its derivative.
    #[cfg(test)]
    pub fn speed_at(&self, z: f64) -> f64 {
        match self.is_inverted {
            true => self.radius * self.parameter_at(z).powi(2),
            false => self.radius,
        }
    }
}

/// A box. The range of each axis covers that of its parameter.
pub(crate) struct Frame {
    /// One for each variable.
    pub axes: Vec<Axis>,
    /// For each coordinate of a point, its range and its polynomial.
    pub ranges: Vec<Enclosure>,
    coordinates: Vec<Polynomial>,
}

/// A weight, reward or final value on a box.
pub(crate) struct Weight {
    /// In the order of their monomials. The first is the constant.
    pub terms: Vec<(Monomial, f64)>,
    /// A bound on the distance of that polynomial from the function, and of each of its derivatives from the function's.
    pub error: f64,
    pub range: Enclosure,
    /// For each variable of the function, a bound on the size of the derivative.
    pub slopes: Vec<(Variable, f64)>,
}

impl Weight {
    pub fn at_centre(&self) -> f64 {
        self.terms[0].1
    }

    /// The sizes of the terms, each times one more than its degree, up to the rounding of a sum.
    pub fn size(&self) -> f64 {
        let size = |(monomial, c): &(Monomial, f64)| (1 + monomial.degree()) as f64 * c.abs();
        self.terms.iter().map(size).sum()
    }
}

impl Frame {
    /// There is none if a range has no bound, or if a row of the chain may have been multiplied by what is not positive.
    pub fn new(chain: &Chain, region: &Region) -> Option<Frame> {
        let mut frame = Frame {
            axes: Vec::new(),
            ranges: Vec::new(),
            coordinates: Vec::new(),
        };
        for (parameter, range) in ParameterId::all(region.ranges.len()).zip(&region.ranges) {
            let is_inverted = chain.inverted.contains(&parameter);
            let values = match is_inverted {
                true => Enclosure::one().div(&range.enclosure())?,
                false => range.enclosure(),
            };
            let mut coordinate = Polynomial::constant(values);
            if !range.is_fixed() && chain.parameters.binary_search(&parameter).is_ok() {
                let centre = values.mid();
                let radius = (values - Enclosure::point(centre)).magnitude();
                if !radius.is_normal() {
                    return None;
                }
                let variable = Variable::try_from(frame.axes.len()).ok()?;
                coordinate = Polynomial::constant(Enclosure::point(centre));
                coordinate.add_term(Monomial::of(variable), Enclosure::point(radius));
                frame.axes.push(Axis {
                    parameter,
                    centre,
                    radius,
                    is_inverted,
                });
            }
            frame.ranges.push(values);
            frame.coordinates.push(coordinate);
        }

        let is_positive = |function: &Function| {
            let range = function.evaluate(&frame.ranges);
            range.is_some_and(|range| range.lo() > 0.0)
        };
        chain.multipliers.iter().all(is_positive).then_some(frame)
    }

    pub fn variable(&self, parameter: ParameterId) -> Option<Variable> {
        let position = self
            .axes
            .binary_search_by_key(&parameter, |axis| axis.parameter);
        position.ok().map(|position| position as Variable)
    }

    pub fn weight(&self, function: &Function, budget: &mut Budget) -> Option<Weight> {
        let mut numerator = Polynomial::constant(Enclosure::from_rational(function.coefficient()));
        let mut denominator = Polynomial::constant(Enclosure::one());
        for (factor, exponent) in function.factors() {
            let factor = self.expand(factor, budget)?;
            let side = if exponent > 0 {
                &mut numerator
            } else {
                &mut denominator
            };
            for _ in 0..exponent.abs() {
                *side = side.times(&factor, budget).ok()?;
            }
        }
        let guess = guess_quotient(&numerator, &denominator, budget)?;

        // The function is `guess + rest/denominator`, and the quotient rule bounds the derivatives of the last part.
        let mut rest = numerator;
        rest.add(-Enclosure::one(), &guess.times(&denominator, budget).ok()?);
        let divisor = function.denominator().evaluate(&self.ranges)?;
        let inverse = Enclosure::one().div(&divisor.meet(&denominator.range()))?;
        let inverse = Enclosure::point(inverse.magnitude());
        let growth = Enclosure::one() + Enclosure::point(denominator.size()) * inverse;
        let error = Enclosure::point(rest.size()) * inverse * growth;

        let spread = Enclosure::new(-error.hi(), error.hi());
        let guessed_slopes = guess.slopes();
        let slope = |variable| {
            let guessed = guessed_slopes.get(&variable).copied();
            (
                variable,
                (guessed.unwrap_or(Enclosure::zero()) + spread).magnitude(),
            )
        };
        let variables = function
            .parameters()
            .into_iter()
            .filter_map(|p| self.variable(p));
        let weight = Weight {
            terms: guess.terms().map(|(m, c)| (m.clone(), c.mid())).collect(),
            error: error.hi(),
            range: (guess.range() + spread).meet(&function.evaluate(&self.ranges)?),
            slopes: variables.map(slope).collect(),
        };
        (weight.size() + weight.error).is_finite().then_some(weight)
    }

    fn expand(&self, polynomial: &Exact, budget: &mut Budget) -> Option<Polynomial> {
        let mut sum = Polynomial::default();
        for (monomial, coefficient) in polynomial.terms() {
            let mut product = Polynomial::constant(Enclosure::one());
            for (parameter, exponent) in monomial.powers() {
                for _ in 0..exponent {
                    let coordinate = &self.coordinates[parameter.index()];
                    product = product.times(coordinate, budget).ok()?;
                }
            }
            sum.add(Enclosure::from_integer(coefficient), &product);
        }
        Some(sum)
    }
}

/// A polynomial near a quotient, by the geometric series. Its coefficients are points, and it has a constant term.
fn guess_quotient(
    numerator: &Polynomial,
    denominator: &Polynomial,
    budget: &mut Budget,
) -> Option<Polynomial> {
    let inverse = Enclosure::one().div(&denominator.coefficient(&Monomial::one()))?;
    let moving = denominator
        .terms()
        .filter(|(monomial, _)| monomial.degree() > 0);
    let ratio: Polynomial = moving.map(|(m, c)| (m.clone(), -c * inverse)).collect();

    let mut summand = numerator.scaled(inverse);
    let least = RECIPROCAL_PRECISION * summand.size();
    let mut sum = Polynomial::constant(Enclosure::zero());
    for _ in 0..RECIPROCAL_DEGREE {
        sum.add(Enclosure::one(), &summand);
        summand = summand.times(&ratio, budget).ok()?.middle();
        summand.prune(least);
        if summand.len() == 0 {
            return Some(sum.middle());
        }
    }
    None
}
