//! Products of polynomials.
//!
//! Where the exponents of the product fit into 128 bits, a monomial is packed into one integer whose order is
//! the monomials' order, so that multiplying monomials is one addition.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{Monomial, Polynomial};
use crate::{Budget, Exhausted, Integer, ParameterId};

/// A factor with up to this many terms is multiplied row by row, without a hash table.
const FEW_TERMS: usize = 4;

/// A field of bits for each parameter, the first parameter's highest.
struct Packing(Vec<Field>);

struct Field {
    parameter: ParameterId,
    shift: u32,
    mask: u32,
}

impl Packing {
    fn for_product(a: &Polynomial, b: &Polynomial) -> Option<Self> {
        let degrees = Monomial::from_sorted(a.degrees()).times(&Monomial::from_sorted(b.degrees()));
        let bits = |degree: u32| degree.ilog2() + 1;

        // The fields end at the lowest bit, since the hash table hardly tells keys apart by their high bits alone.
        let mut shift: u32 = degrees.powers().map(|(_, degree)| bits(degree)).sum();
        if shift > u128::BITS {
            return None;
        }
        let fields = degrees.powers().map(|(parameter, degree)| {
            shift -= bits(degree);
            Field {
                parameter,
                shift,
                mask: u32::MAX >> (u32::BITS - bits(degree)),
            }
        });
        Some(Self(fields.collect()))
    }

    fn pack<'a>(&self, polynomial: &'a Polynomial) -> Vec<(u128, &'a Integer)> {
        let field = |(p, exponent)| {
            let field = &self.0[self.0.partition_point(|field| field.parameter < p)];
            u128::from(exponent) << field.shift
        };
        polynomial
            .terms
            .iter()
            .map(|(monomial, coefficient)| (monomial.powers().map(field).sum(), coefficient))
            .collect()
    }

    fn unpack(&self, packed: u128) -> Monomial {
        Monomial::from_sorted(
            self.0
                .iter()
                .map(|field| (field.parameter, (packed >> field.shift) as u32 & field.mask)),
        )
    }
}

/// The terms of the product in order, for monomials of any representation.
fn convolve<A, K: Ord + Hash>(
    a: &[(A, &Integer)],
    b: &[(A, &Integer)],
    times: impl Fn(&A, &A) -> K,
    budget: &mut Budget,
) -> Result<Vec<(K, Integer)>, Exhausted> {
    let mut sums: FxHashMap<K, Integer> = FxHashMap::default();
    for (left, x) in a {
        // It is paid for already, so this only looks at the stop flag.
        budget.spend(0)?;
        for (right, y) in b {
            *sums.entry(times(left, right)).or_default() += *x * *y;
        }
    }
    let mut terms: Vec<_> = sums.into_iter().filter(|(_, sum)| !sum.is_zero()).collect();
    terms.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
    Ok(terms)
}

impl Polynomial {
    /// The product.
    pub fn times(&self, other: &Self, budget: &mut Budget) -> Result<Self, Exhausted> {
        let (short, long) = if self.terms.len() <= other.terms.len() {
            (self, other)
        } else {
            (other, self)
        };
        let length = 1 + short.words() * long.words() / 32;
        budget.spend(
            (short.terms.len() as u64)
                .saturating_mul(long.weight())
                .saturating_mul(length),
        )?;
        if short.terms.len() <= FEW_TERMS {
            // Each row of products is in order already, and the sort merges such runs.
            let rows = short
                .terms
                .iter()
                .flat_map(|(m, x)| long.terms.iter().map(move |(n, y)| (m.times(n), x * y)));
            return Ok(Self::from_terms(rows.collect()));
        }
        let terms = if let Some(packing) = Packing::for_product(short, long) {
            let packed = convolve(
                &packing.pack(short),
                &packing.pack(long),
                |a, b| a + b,
                budget,
            )?;
            packed
                .into_iter()
                .map(|(monomial, coefficient)| (packing.unpack(monomial), coefficient))
                .collect()
        } else {
            let [a, b] = [short, long].map(|side| {
                side.terms
                    .iter()
                    .map(|(monomial, coefficient)| (monomial, coefficient))
                    .collect::<Vec<_>>()
            });
            convolve(&a, &b, |a, b| a.times(b), budget)?
        };
        Ok(Self { terms })
    }

    /// The power.
    pub fn power(&self, exponent: u32, budget: &mut Budget) -> Result<Self, Exhausted> {
        let Some(top) = exponent.checked_ilog2() else {
            return Ok(Self::constant(Integer::ONE));
        };
        let mut power = self.clone();
        if self.terms.len() == 1 {
            for bit in (0..top).rev() {
                power = power.times(&power, budget)?;
                if exponent >> bit & 1 == 1 {
                    power = power.times(self, budget)?;
                }
            }
            return Ok(power);
        }
        // Squaring a sum multiplies long coefficients with each other, which costs more than it saves.
        for _ in 1..exponent {
            power = power.times(self, budget)?;
        }
        Ok(power)
    }
}
