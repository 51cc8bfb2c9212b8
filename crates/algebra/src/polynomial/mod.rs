//! Sparse polynomials with integer coefficients, in any number of parameters.

mod divide;
mod monomial;
mod multiply;
mod resultant;

use std::cmp::Ordering;
use std::fmt;

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use rustc_hash::FxHashMap;

pub use monomial::Monomial;

use crate::{
    Budget, Exhausted, Function, Integer, Natural, Number, ParameterId, Rational, Residue,
};

/// A sum of terms.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Polynomial {
    /// Monomials ascend strictly, and no coefficient is 0.
    terms: Vec<(Monomial, Integer)>,
}

impl Polynomial {
    /// The sum of `terms`, in any order.
    pub fn from_terms(mut terms: Vec<(Monomial, Integer)>) -> Self {
        terms.sort_by(|(a, _), (b, _)| a.cmp(b));
        terms.dedup_by(|(next, coefficient), (kept, sum)| {
            let is_same = next == kept;
            if is_same {
                *sum += &*coefficient;
            }
            is_same
        });
        terms.retain(|(_, coefficient)| !coefficient.is_zero());
        Self { terms }
    }

    /// A constant.
    pub fn constant(value: Integer) -> Self {
        Self::from_terms(vec![(Monomial::default(), value)])
    }

    /// A parameter.
    pub fn parameter(parameter: ParameterId) -> Self {
        Self {
            terms: vec![(Monomial::from_sorted([(parameter, 1)]), Integer::ONE)],
        }
    }

    /// The terms, lowest monomial first.
    pub fn terms(&self) -> &[(Monomial, Integer)] {
        &self.terms
    }

    /// Whether there is no term.
    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// Whether no parameter occurs.
    pub fn is_constant(&self) -> bool {
        self.terms
            .last()
            .is_none_or(|(monomial, _)| monomial.is_one())
    }

    /// The highest exponent of each parameter that occurs, in the parameters' order.
    pub fn degrees(&self) -> Vec<(ParameterId, u32)> {
        let mut degrees: Vec<(ParameterId, u32)> = Vec::new();
        for (p, exponent) in self
            .terms
            .iter()
            .rev()
            .flat_map(|(monomial, _)| monomial.powers())
        {
            match degrees.binary_search_by_key(&p, |&(p, _)| p) {
                Ok(at) => {
                    let (_, degree) = &mut degrees[at];
                    *degree = exponent.max(*degree);
                }
                Err(at) => degrees.insert(at, (p, exponent)),
            }
        }
        degrees
    }

    /// The highest total degree of a term.
    pub fn total_degree(&self) -> u64 {
        self.terms
            .iter()
            .map(|(monomial, _)| monomial.total_degree())
            .max()
            .unwrap_or(0)
    }

    /// The machine words of the longest coefficient.
    pub(crate) fn words(&self) -> u64 {
        self.terms
            .iter()
            .map(|(_, coefficient)| coefficient.bit_len() as u64 / 64 + 1)
            .max()
            .unwrap_or(1)
    }

    /// The work of one pass over the terms.
    pub(crate) fn weight(&self) -> u64 {
        self.terms
            .iter()
            .map(|(monomial, coefficient)| {
                1 + monomial.powers().len() as u64 / 2 + coefficient.bit_len() as u64 / 512
            })
            .sum()
    }

    /// The sum.
    pub fn plus(mut self, other: Self) -> Self {
        self.terms.extend(other.terms);
        Self::from_terms(self.terms)
    }

    /// The product with a number.
    pub fn scaled(mut self, factor: &Integer) -> Self {
        if factor.is_zero() {
            self.terms.clear();
        } else if !factor.is_one() {
            for (_, coefficient) in &mut self.terms {
                *coefficient *= factor;
            }
        }
        self
    }

    /// The partial derivative.
    pub fn derivative(&self, parameter: ParameterId) -> Self {
        let divisor = Monomial::from_sorted([(parameter, 1)]);
        let lowered = |(monomial, coefficient): &(Monomial, Integer)| {
            let degree = monomial.degree(parameter);
            if degree == 0 {
                return None;
            }
            Some((monomial.divided(&divisor)?, coefficient * degree))
        };
        Self {
            terms: self.terms.iter().filter_map(lowered).collect(),
        }
    }

    /// The value, where `value` gives the parameters'.
    pub fn evaluate<T: Number>(&self, value: &impl Fn(ParameterId) -> T) -> T {
        let terms = self
            .terms
            .iter()
            .map(|(monomial, coefficient)| monomial.scale(T::from_integer(coefficient), value));
        terms
            .reduce(|sum, term| sum.add(&term))
            .unwrap_or_else(T::zero)
    }

    /// The value modulo a prime at a fixed point.
    pub fn fingerprint(&self) -> Residue {
        self.evaluate(&Residue::of_parameter)
    }

    /// Gives values to some parameters. The result is the returned polynomial over the returned denominator.
    pub fn substitute(&self, value: &dyn Fn(ParameterId) -> Option<Rational>) -> (Self, Natural) {
        let fixed: Vec<_> = self
            .degrees()
            .into_iter()
            .filter_map(|(p, degree)| Some((p, degree, value(p)?)))
            .collect();
        let denominator: Natural = fixed
            .iter()
            .map(|(_, degree, x)| x.denominator().pow(*degree as usize))
            .product();
        let mut powers = FxHashMap::default();
        let position = |p| fixed.binary_search_by_key(&p, |&(p, ..)| p).ok();
        let terms = self.terms.iter().map(|(monomial, coefficient)| {
            let mut above = coefficient.clone();
            let mut below = Natural::ONE;
            for (at, exponent) in monomial
                .powers()
                .filter_map(|(p, exponent)| Some((position(p)?, exponent)))
            {
                let (_, _, value) = &fixed[at];
                let power = powers
                    .entry((at, exponent))
                    .or_insert_with(|| value.power(exponent));
                above *= power.numerator();
                below *= power.denominator();
            }
            (
                monomial.restricted(|p| position(p).is_none()),
                above * (&denominator / below),
            )
        });
        (Self::from_terms(terms.collect()), denominator)
    }

    /// The same polynomial in other parameters. `rename` must keep their order.
    pub(crate) fn renamed(&self, rename: impl Fn(ParameterId) -> ParameterId) -> Self {
        let renamed = |monomial: &Monomial| {
            Monomial::from_sorted(monomial.powers().map(|(p, k)| (rename(p), k)))
        };
        Self {
            terms: self
                .terms
                .iter()
                .map(|(monomial, coefficient)| (renamed(monomial), coefficient.clone()))
                .collect(),
        }
    }

    /// A positive multiple of the result of putting `value`, which has no denominator, in place of `parameter`.
    pub(crate) fn compose(
        &self,
        parameter: ParameterId,
        value: &Function,
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        let (above, below) = value.expanded(budget)?;
        let degree = self
            .terms
            .iter()
            .map(|(monomial, _)| monomial.degree(parameter))
            .max()
            .unwrap_or(0);

        // Horner's rule, with each part multiplied by the powers of the denominator that it lacks.
        let mut result = Self::default();
        let mut scale = Self::constant(Integer::ONE);
        for exponent in (0..=degree).rev() {
            budget.spend(self.terms.len() as u64 / 8)?;
            let terms = self
                .terms
                .iter()
                .filter(|(monomial, _)| monomial.degree(parameter) == exponent);
            let part = Self {
                terms: terms
                    .map(|(m, c)| (m.restricted(|p| p != parameter), c.clone()))
                    .collect(),
            };
            result = result
                .times(&above, budget)?
                .plus(part.times(&scale, budget)?);
            scale = scale.times(&below, budget)?;
        }
        Ok(result)
    }

    /// The exact value. This is faster than [`evaluate`](Self::evaluate), as it reduces one fraction only.
    pub fn value_at(&self, value: &dyn Fn(ParameterId) -> Rational) -> Rational {
        let (mut constant, denominator) = self.substitute(&|p| Some(value(p)));
        Rational::from_parts(
            constant
                .terms
                .pop()
                .map_or(Integer::ZERO, |(_, value)| value),
            denominator,
        )
    }

    /// Divides by the greatest common divisor of the terms, signed so that the lowest term turns positive,
    /// and returns that divisor.
    pub(crate) fn remove_content(&mut self) -> (Integer, Monomial) {
        let Some(((lowest, leading), rest)) = self.terms.split_first() else {
            return (Integer::ZERO, Monomial::default());
        };
        let mut size = leading.unsigned_abs();
        let mut common = lowest.clone();
        for (monomial, coefficient) in rest {
            if !size.is_one() {
                size = (&size).gcd(coefficient);
            }
            if !common.is_one() {
                common = common.gcd(monomial);
            }
        }

        let content = Integer::from_parts(leading.sign(), size);
        for (monomial, coefficient) in &mut self.terms {
            if !content.is_one() {
                *coefficient /= &content;
            }
            if !common.is_one() {
                *monomial = monomial.divided(&common).expect("a common divisor divides");
            }
        }
        (content, common)
    }

    /// The polynomial in PRISM's syntax.
    pub fn display<'a>(&'a self, names: &'a [String]) -> impl fmt::Display + 'a {
        fmt::from_fn(move |out| {
            let mut terms: Vec<_> = self.terms.iter().collect();
            terms.sort_by(|(a, _), (b, _)| {
                a.total_degree()
                    .cmp(&b.total_degree())
                    .then_with(|| b.cmp(a))
            });
            for (index, (monomial, coefficient)) in terms.into_iter().enumerate() {
                match coefficient.cmp(&Integer::ZERO) {
                    Ordering::Less => out.write_str("-")?,
                    _ if index > 0 => out.write_str("+")?,
                    _ => {}
                }
                let size = coefficient.unsigned_abs();
                let number = (!size.is_one() || monomial.is_one()).then(|| size.to_string());
                let powers = monomial.powers().map(|(p, exponent)| match exponent {
                    1 => names[p.index()].clone(),
                    _ => format!("{}^{exponent}", names[p.index()]),
                });
                // PRISM reads -p^2 as (-p)^2, so a leading minus keeps its 1.
                let leading =
                    index == 0 && *coefficient == Integer::NEG_ONE && monomial.total_degree() > 1;
                let number = number.or(leading.then(|| "1".into()));
                out.write_str(
                    &number
                        .into_iter()
                        .chain(powers)
                        .collect::<Vec<_>>()
                        .join("*"),
                )?;
            }
            if self.is_zero() {
                out.write_str("0")
            } else {
                Ok(())
            }
        })
    }
}
