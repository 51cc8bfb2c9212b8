//! Sparse polynomials in the variables of a box, each of which runs over `[−1, 1]`.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use monoprob_algebra::{Budget, Enclosure, Exhausted, Number};
use smallvec::SmallVec;

/// The position of a parameter among those that vary on a box.
pub(crate) type Variable = u16;

/// Its variables in order, each as often as its exponent says. Monomials are ordered by their degree first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Monomial(SmallVec<[Variable; 12]>);

impl Monomial {
    pub fn one() -> Monomial {
        Monomial::default()
    }

    pub fn of(variable: Variable) -> Monomial {
        Monomial(SmallVec::from_slice(&[variable]))
    }

    pub fn degree(&self) -> usize {
        self.0.len()
    }

    /// The variables that occur, with their exponents.
    pub fn powers(&self) -> impl Iterator<Item = (Variable, usize)> {
        self.0.chunk_by(Variable::eq).map(|run| (run[0], run.len()))
    }

    pub fn times(&self, other: &Monomial) -> Monomial {
        let mut variables = self.0.clone();
        variables.extend_from_slice(&other.0);
        variables.sort_unstable();
        Monomial(variables)
    }

    /// The exponent of a variable, and the monomial without that variable.
    pub fn split(&self, variable: Variable) -> (usize, Monomial) {
        let mut rest = self.0.clone();
        rest.retain(|other| *other != variable);
        (self.degree() - rest.len(), Monomial(rest))
    }

    /// The exponent of a variable that occurs, and the monomial in which it is lower by one.
    fn lowered(&self, variable: Variable) -> Option<(usize, Monomial)> {
        let exponent = self.0.iter().filter(|&&other| other == variable).count();
        let mut rest = self.0.clone();
        rest.remove(rest.iter().position(|&other| other == variable)?);
        Some((exponent, Monomial(rest)))
    }

    /// Its values on the box.
    fn range(&self) -> Enclosure {
        let is_square = self.powers().all(|(_, exponent)| exponent % 2 == 0);
        match self.degree() {
            0 => Enclosure::one(),
            _ if is_square => Enclosure::new(0.0, 1.0),
            _ => Enclosure::new(-1.0, 1.0),
        }
    }
}

impl Ord for Monomial {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.degree(), &self.0[..]).cmp(&(other.degree(), &other.0[..]))
    }
}

impl PartialOrd for Monomial {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// One polynomial, of which each coefficient is only known to lie in an interval.
#[derive(Clone, Debug, Default)]
pub(crate) struct Polynomial(BTreeMap<Monomial, Enclosure>);

impl Polynomial {
    pub fn constant(value: Enclosure) -> Polynomial {
        Polynomial::from_iter([(Monomial::one(), value)])
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn terms(&self) -> impl Iterator<Item = (&Monomial, Enclosure)> {
        self.0.iter().map(|(monomial, &value)| (monomial, value))
    }

    pub fn coefficient(&self, monomial: &Monomial) -> Enclosure {
        self.0.get(monomial).copied().unwrap_or(Enclosure::zero())
    }

    pub fn add_term(&mut self, monomial: Monomial, coefficient: Enclosure) {
        let sum = self.0.entry(monomial).or_insert(Enclosure::zero());
        *sum = *sum + coefficient;
    }

    /// Adds a multiple of another polynomial.
    pub fn add(&mut self, factor: Enclosure, other: &Polynomial) {
        for (monomial, coefficient) in other.terms() {
            self.add_term(monomial.clone(), factor * coefficient);
        }
    }

    pub fn scaled(&self, factor: Enclosure) -> Polynomial {
        self.terms()
            .map(|(monomial, coefficient)| (monomial.clone(), factor * coefficient))
            .collect()
    }

    pub fn times(&self, other: &Polynomial, budget: &mut Budget) -> Result<Polynomial, Exhausted> {
        budget.spend(2 * (self.len() * other.len()) as u64)?;
        Ok(self.product(other))
    }

    fn product(&self, other: &Polynomial) -> Polynomial {
        let mut terms = Vec::with_capacity(self.len() * other.len());
        for (right, b) in other.terms() {
            terms.extend(self.terms().map(|(left, a)| (left.times(right), a * b)));
        }
        Polynomial::from_iter(terms)
    }

    pub fn derivative(&self, variable: Variable) -> Polynomial {
        let lower = |(monomial, coefficient): (&Monomial, Enclosure)| {
            let (exponent, rest) = monomial.lowered(variable)?;
            Some((rest, Enclosure::point(exponent as f64) * coefficient))
        };
        self.terms().filter_map(lower).collect()
    }

    /// Puts `centre + radius·z` in the place of the variable `z`.
    pub fn restricted(&self, variable: Variable, centre: f64, radius: f64) -> Polynomial {
        let mut line = Polynomial::constant(Enclosure::point(centre));
        if radius != 0.0 {
            line.add_term(Monomial::of(variable), Enclosure::point(radius));
        }
        let mut powers = vec![Polynomial::constant(Enclosure::one())];
        let mut terms = Vec::new();
        for (monomial, coefficient) in self.terms() {
            let (exponent, rest) = monomial.split(variable);
            while powers.len() <= exponent {
                powers.push(powers[powers.len() - 1].product(&line));
            }
            for (power, share) in powers[exponent].terms() {
                terms.push((rest.times(power), coefficient * share));
            }
        }
        Polynomial::from_iter(terms)
    }

    /// Removes the smallest terms, whose sizes add up to about `total` at most, and encloses their sum on the box.
    pub fn prune_smallest(&mut self, total: f64) -> Enclosure {
        let mut sizes: Vec<f64> = self.0.values().map(Enclosure::magnitude).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let mut sum = 0.0;
        let first_kept = sizes.into_iter().find(|size| {
            sum += size;
            sum > total
        });
        self.prune(first_kept.unwrap_or(f64::INFINITY))
    }

    /// Removes the terms other than the constant whose size is below `least`, and encloses their sum on the box.
    pub fn prune(&mut self, least: f64) -> Enclosure {
        let mut removed = Enclosure::zero();
        self.0.retain(|monomial, coefficient| {
            let is_small = monomial.degree() > 0 && coefficient.magnitude() < least;
            if is_small {
                removed = removed + *coefficient * monomial.range();
            }
            !is_small
        });
        removed
    }

    /// Encloses its values on the box.
    pub fn range(&self) -> Enclosure {
        self.terms()
            .fold(Enclosure::zero(), |sum, (monomial, coefficient)| {
                sum + coefficient * monomial.range()
            })
    }

    /// For each variable that occurs, an enclosure of the derivative on the box.
    pub fn slopes(&self) -> BTreeMap<Variable, Enclosure> {
        let mut slopes = BTreeMap::new();
        for (monomial, coefficient) in self.terms() {
            for (variable, exponent) in monomial.powers() {
                let rest = match monomial.degree() {
                    1 => Enclosure::one(),
                    _ => Enclosure::new(-(exponent as f64), exponent as f64),
                };
                let slope = slopes.entry(variable).or_insert(Enclosure::zero());
                *slope = *slope + coefficient * rest;
            }
        }
        slopes
    }

    /// A bound on its size on the box, and on that of each derivative.
    pub fn size(&self) -> f64 {
        let slopes = self.slopes().into_values();
        let size = slopes.fold(self.range(), |size, slope| size.hull(&slope));
        size.magnitude()
    }

    /// The polynomial of the middles of the coefficients.
    pub fn middle(&self) -> Polynomial {
        self.terms()
            .map(|(monomial, coefficient)| (monomial.clone(), Enclosure::point(coefficient.mid())))
            .collect()
    }

    /// Its value at a point of the box, in floats.
    pub fn estimate(&self, point: &[f64]) -> f64 {
        let term = |(monomial, coefficient): (&Monomial, Enclosure)| {
            let factors = monomial.0.iter().map(|&z| point[usize::from(z)]);
            coefficient.mid() * factors.product::<f64>()
        };
        self.terms().map(term).sum()
    }
}

impl FromIterator<(Monomial, Enclosure)> for Polynomial {
    fn from_iter<I: IntoIterator<Item = (Monomial, Enclosure)>>(terms: I) -> Self {
        let mut terms = Vec::from_iter(terms);
        terms.sort_by(|(a, _), (b, _)| a.cmp(b));
        terms.dedup_by(|(monomial, coefficient), (kept, sum)| {
            if monomial == kept {
                *sum = *sum + *coefficient;
            }
            monomial == kept
        });
        Polynomial(BTreeMap::from_iter(terms))
    }
}
