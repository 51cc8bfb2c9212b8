//! A list of functions, compiled for one kind of number. Factors that they share are evaluated once.

use monoprob_algebra::{Function, Number, ParameterId, Polynomial};
use rustc_hash::FxHashMap;

struct Term<T> {
    coefficient: T,
    powers: Box<[(ParameterId, u32)]>,
}

struct Factor<T> {
    parameters: Box<[ParameterId]>,
    terms: Box<[Term<T>]>,
}

struct Product<T> {
    constant: T,
    powers: Box<[(usize, i32)]>,
}

/// The weights and rewards of a system, ready to be evaluated on `T`.
pub struct Formulas<T> {
    factors: Vec<Factor<T>>,
    products: Vec<Product<T>>,
}

/// The partial derivatives of each function. A parameter may occur several times in a row, and then they add up.
pub(crate) struct Jacobian<T> {
    starts: Vec<usize>,
    entries: Vec<(ParameterId, T)>,
}

impl<T> Jacobian<T> {
    pub fn row(&self, function: usize) -> &[(ParameterId, T)] {
        &self.entries[self.starts[function]..self.starts[function + 1]]
    }
}

impl<T: Number> Product<T> {
    /// Its derivative in one of its factors, which has this exponent.
    #[inline(always)]
    fn slope(&self, moving: usize, degree: i32, values: &[T]) -> Option<T> {
        let mut slope = match degree {
            1 => self.constant.clone(),
            -1 => T::zero().sub(&self.constant),
            _ => self.constant.mul(&integer(degree)),
        };
        for &(factor, exponent) in &self.powers {
            slope = times_power(
                slope,
                &values[factor],
                exponent - i32::from(factor == moving),
            )?;
        }
        Some(slope)
    }
}

impl<T: Number> Jacobian<T> {
    /// That of its rows, for so many parameters.
    #[inline(always)]
    pub fn weighted_sum(&self, weights: &[T], parameters: usize) -> Vec<T> {
        let mut gradient = vec![T::zero(); parameters];
        for (function, weight) in weights.iter().enumerate() {
            for (p, slope) in self.row(function) {
                gradient[p.index()] = gradient[p.index()].add(&weight.mul(slope));
            }
        }
        gradient
    }

    /// The derivative of a function in a parameter, or `None` if the parameter does not occur in it.
    pub fn slope(&self, function: usize, parameter: ParameterId) -> Option<T> {
        self.row(function)
            .iter()
            .filter(|(other, _)| *other == parameter)
            .map(|(_, slope)| slope.clone())
            .reduce(|sum, slope| sum.add(&slope))
    }
}

#[inline(always)]
fn times_power<T: Number>(product: T, base: &T, exponent: i32) -> Option<T> {
    match exponent {
        0 => Some(product),
        1 => Some(product.mul(base)),
        2.. => Some(product.mul(&base.power(exponent as u32))),
        _ => product.div(&base.power(exponent.unsigned_abs())),
    }
}

impl<T: Number> Formulas<T> {
    pub fn new(functions: &[Function]) -> Self {
        let mut formulas = Formulas {
            factors: Vec::new(),
            products: Vec::new(),
        };
        let mut known = FxHashMap::<&Polynomial, usize>::default();
        // Functions mostly share a factor's memory too. Its address is much cheaper to hash than its terms.
        let mut by_address = FxHashMap::<*const Polynomial, usize>::default();
        for function in functions {
            let powers = function.factors().map(|(factor, exponent)| {
                let index = *by_address.entry(factor).or_insert_with(|| {
                    *known.entry(factor).or_insert_with(|| {
                        formulas.factors.push(Factor::new(factor));
                        formulas.factors.len() - 1
                    })
                });
                (index, exponent)
            });
            let product = Product {
                constant: T::from_rational(function.coefficient()),
                powers: powers.collect(),
            };
            formulas.products.push(product);
        }
        formulas
    }

    #[inline(always)]
    fn factor_values(&self, point: &[T]) -> Option<Vec<T>> {
        let mut values = Vec::with_capacity(self.factors.len());
        for factor in &self.factors {
            let mut sum = T::zero();
            for term in &factor.terms {
                let mut product = term.coefficient.clone();
                for &(p, exponent) in &term.powers {
                    product = times_power(product, &point[p.index()], exponent as i32)?;
                }
                sum = sum.add(&product);
            }
            values.push(sum);
        }
        Some(values)
    }

    /// The value of each function, or `None` for one whose denominator is or may be zero.
    pub(crate) fn each(&self, point: &[T]) -> impl Iterator<Item = Option<T>> {
        let factors = self.factor_values(point);
        self.products
            .iter()
            .map(move |product| product.evaluate(factors.as_ref()?))
    }

    /// The value of each function, unless a denominator is or may be zero.
    #[inline(always)]
    pub fn evaluate(&self, point: &[T]) -> Option<Vec<T>> {
        let factors = self.factor_values(point)?;
        let mut values = Vec::with_capacity(self.products.len());
        for product in &self.products {
            values.push(product.evaluate(&factors)?);
        }
        Some(values)
    }

    /// The derivatives of the functions, by the product rule from those of their factors.
    pub(crate) fn jacobian(&self, point: &[T]) -> Option<Jacobian<T>> {
        let values = self.factor_values(point)?;
        let of_factors = self.factor_jacobian(point)?;
        let mut jacobian = Jacobian {
            starts: vec![0],
            entries: Vec::new(),
        };
        for product in &self.products {
            for &(moving, degree) in &product.powers {
                let scale = product.slope(moving, degree, &values)?;
                let slopes = of_factors.row(moving).iter();
                jacobian
                    .entries
                    .extend(slopes.map(|(p, slope)| (*p, slope.mul(&scale))));
            }
            jacobian.starts.push(jacobian.entries.len());
        }
        Some(jacobian)
    }

    /// The gradient of a weighted sum of the functions. Going back through the factors that they share is far less work
    /// than their Jacobian.
    pub(crate) fn gradient_of_sum(&self, point: &[T], weights: &[T]) -> Option<Vec<T>> {
        let values = self.factor_values(point)?;
        let mut adjoints = vec![T::zero(); values.len()];
        for (product, weight) in self.products.iter().zip(weights) {
            for &(moving, degree) in &product.powers {
                let slope = product.slope(moving, degree, &values)?;
                adjoints[moving] = adjoints[moving].add(&weight.mul(&slope));
            }
        }
        Some(
            self.factor_jacobian(point)?
                .weighted_sum(&adjoints, point.len()),
        )
    }

    fn factor_jacobian(&self, point: &[T]) -> Option<Jacobian<T>> {
        let mut jacobian = Jacobian {
            starts: vec![0],
            entries: Vec::new(),
        };
        for Factor { parameters, terms } in &self.factors {
            let start = jacobian.entries.len();
            jacobian
                .entries
                .extend(parameters.iter().map(|&p| (p, T::zero())));
            for Term {
                coefficient,
                powers,
            } in terms
            {
                for &(moving, degree) in powers {
                    let mut slope = coefficient.mul(&integer(degree as i32));
                    for &(p, exponent) in powers {
                        slope = times_power(
                            slope,
                            &point[p.index()],
                            exponent as i32 - i32::from(p == moving),
                        )?;
                    }
                    let (_, sum) =
                        &mut jacobian.entries[start + parameters.partition_point(|&p| p < moving)];
                    *sum = sum.add(&slope);
                }
            }
            jacobian.starts.push(jacobian.entries.len());
        }
        Some(jacobian)
    }
}

fn integer<T: Number>(value: i32) -> T {
    if value == 1 {
        T::one()
    } else {
        T::from_integer(&value.into())
    }
}

impl<T: Number> Factor<T> {
    fn new(polynomial: &Polynomial) -> Self {
        let terms = polynomial
            .terms()
            .iter()
            .map(|(monomial, coefficient)| Term {
                coefficient: T::from_integer(coefficient),
                powers: monomial.powers().collect(),
            });
        Factor {
            parameters: polynomial.degrees().into_iter().map(|(p, _)| p).collect(),
            terms: terms.collect(),
        }
    }
}

impl<T: Number> Product<T> {
    #[inline(always)]
    fn evaluate(&self, factors: &[T]) -> Option<T> {
        let mut value = self.constant.clone();
        for &(factor, exponent) in &self.powers {
            value = times_power(value, &factors[factor], exponent)?;
        }
        Some(value)
    }
}
