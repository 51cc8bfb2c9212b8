//! The least of some affine functions, evaluated in floats with the rounding error taken off in advance.

use monoprob_algebra::Enclosure;

/// Covers all underflow in one evaluation.
const TINY: f64 = 1e-300;

/// A lower bound that is the least of some affine functions, whose variables are named by keys.
#[derive(Clone, Debug)]
pub struct LeastAffine<K> {
    /// Each function's constant, with its rounding error taken off, and where its terms end.
    constants: Vec<(f64, u32)>,
    pub terms: Vec<(K, f64)>,
}

impl<K> Default for LeastAffine<K> {
    fn default() -> Self {
        LeastAffine {
            constants: Vec::new(),
            terms: Vec::new(),
        }
    }
}

impl<K: Copy> LeastAffine<K> {
    /// Each variable must stay within the size that was allowed for it. A larger variable never gives a smaller
    /// result, so a bound that an iteration has reached passes this same step later.
    #[inline]
    pub fn at(&self, variable: impl FnMut(K) -> f64) -> f64 {
        let (least, _) = self.lowest(variable);
        least
    }

    /// The same, with the terms of the function that is the least.
    #[inline]
    pub fn lowest(&self, mut variable: impl FnMut(K) -> f64) -> (f64, &[(K, f64)]) {
        let mut start = 0;
        let mut least = (f64::INFINITY, &self.terms[..0]);
        for &(constant, end) in &self.constants {
            let mut value = constant;
            let terms = &self.terms[start..end as usize];
            for &(key, weight) in terms {
                value += weight * variable(key);
            }
            if value.is_nan() {
                return (f64::NEG_INFINITY, terms);
            }
            if value < least.0 {
                least = (value, terms);
            }
            start = end as usize;
        }
        least
    }

    /// Makes this the lesser of the two bounds.
    pub fn append(&mut self, other: Self) {
        self.constants.extend(
            other
                .constants
                .iter()
                .map(|&(constant, end)| (constant, end + self.terms.len() as u32)),
        );
        self.terms.extend(other.terms);
    }

    pub fn map<L>(self, mut key: impl FnMut(K) -> L) -> LeastAffine<L> {
        LeastAffine {
            constants: self.constants,
            terms: self.terms.into_iter().map(|(k, w)| (key(k), w)).collect(),
        }
    }

    /// Ends a function: `constant`, plus `mass` of probability spread over the terms since the last one, where what
    /// they leave is worth `rest`. No variable is larger in size than `size`.
    pub(super) fn close(&mut self, constant: Enclosure, mass: Enclosure, rest: f64, size: f64) {
        let start = self.constants.last().map_or(0, |&(_, end)| end as usize);
        let terms = &self.terms[start..];
        let unmatched = terms
            .iter()
            .fold(mass, |mass, &(_, weight)| mass - Enclosure::point(weight));
        let constant = (constant + unmatched * Enclosure::point(rest)).lo();
        // `docs/certificates.md` derives this bound on the rounding in `at`.
        let error =
            (terms.len() + 2) as f64 * 2.0 * f64::EPSILON * (constant.abs() + mass.hi() * size)
                + TINY;
        self.constants
            .push((constant - error, self.terms.len() as u32));
    }
}
