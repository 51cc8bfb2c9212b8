//! Bernstein coefficients, in exact integers.
//!
//! On its box a polynomial is a convex combination of these coefficients, and at a corner it equals the one there.
//! Halving the box (de Casteljau) brings them closer to the values, by a factor of four each time.

use std::cmp::Ordering;

use dashu_base::{BitTest, Gcd};

use super::points::{Corner, on_least_face};
use crate::{Budget, Exhausted, Integer, Natural, ParameterId, Polynomial, Range, Rational};

const MAX_DEGREE: u32 = 4000;
/// The most coefficients that are subdivided directly.
pub(super) const MAX_PATCH: usize = 200_000;

#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub parameter: ParameterId,
    pub degree: usize,
    stride: usize,
}

impl Axis {
    fn position(self, index: usize) -> usize {
        index / self.stride % (self.degree + 1)
    }

    /// The indices of each line of coefficients along the axis.
    pub fn lines(self, size: usize) -> impl Iterator<Item = impl Iterator<Item = usize> + Clone> {
        let starts = (0..size).filter(move |&index| self.position(index) == 0);
        starts.map(move |start| (0..=self.degree).map(move |k| start + k * self.stride))
    }
}

/// The coefficients of a polynomial on a box, times `scale`.
#[derive(Clone)]
pub(super) struct Patch {
    pub axes: Vec<Axis>,
    pub coefficients: Vec<Integer>,
    scale: Natural,
}

impl Patch {
    /// The number of coefficients, unless it is absurd.
    pub fn size(degrees: &[(ParameterId, u32)]) -> Option<usize> {
        degrees.iter().try_fold(1usize, |size, &(_, degree)| {
            if degree > MAX_DEGREE {
                return None;
            }
            size.checked_mul(degree as usize + 1)
        })
    }

    pub fn new(
        polynomial: &Polynomial,
        ranges: &[Range],
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        let degrees = polynomial.degrees();
        let coefficients = vec![Integer::ZERO; Self::size(&degrees).ok_or(Exhausted)?];
        let mut patch = Self {
            axes: Vec::new(),
            coefficients,
            scale: Natural::ONE,
        };
        let mut stride = 1;
        for (parameter, degree) in degrees {
            patch.axes.push(Axis {
                parameter,
                degree: degree as usize,
                stride,
            });
            stride *= degree as usize + 1;
        }
        for (monomial, coefficient) in polynomial.terms() {
            let index: usize = patch
                .axes
                .iter()
                .map(|axis| monomial.degree(axis.parameter) as usize * axis.stride)
                .sum();
            patch.coefficients[index] = coefficient.clone();
        }
        for axis in patch.axes.clone() {
            let range = &ranges[axis.parameter.index()];
            let growth = axis.degree
                * (range.low.denominator().bit_len() + range.high.denominator().bit_len());
            budget.spend(4 * patch.cost(axis, growth))?;
            patch.convert(axis, range);
        }
        Ok(patch)
    }

    /// Like [`Patch::new`], unless it has too many coefficients.
    pub fn if_small(
        polynomial: &Polynomial,
        ranges: &[Range],
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        match Self::size(&polynomial.degrees()) {
            Some(size) if size <= MAX_PATCH => Self::new(polynomial, ranges, budget),
            _ => Err(Exhausted),
        }
    }

    /// The work of one triangle of additions on each line, if the numbers grow by so many bits.
    fn cost(&self, axis: Axis, growth: usize) -> u64 {
        let bits = self
            .coefficients
            .iter()
            .map(BitTest::bit_len)
            .max()
            .unwrap_or(0)
            + growth;
        (self.coefficients.len() * (4 + axis.degree / 4) * (1 + bits / 1024)) as u64
    }

    /// With `x = (l*s + h*t) / (d*s + d*t)`, the coefficient of `s^(n-k) t^k` is the `k`-th Bernstein coefficient
    /// times a binomial. Horner's rule collects them.
    fn convert(&mut self, axis: Axis, range: &Range) {
        // The ends as `low/common` and `high/common`.
        let [below_low, below_high] = [&range.low, &range.high].map(Rational::denominator);
        let common = below_low / below_low.gcd(below_high) * below_high;
        let low = range.low.numerator() * (&common / below_low);
        let high = range.high.numerator() * (&common / below_high);

        // Dividing by the binomials stays within the integers after multiplying by their least common multiple.
        let multiple = binomials(axis.degree)
            .fold(Natural::ONE, |lcm, value| &value / (&lcm).gcd(&value) * lcm);
        let weights: Vec<_> = binomials(axis.degree)
            .map(|value| &multiple / value)
            .collect();

        let lines: Vec<_> = axis.lines(self.coefficients.len()).collect();
        let mut sums = vec![Vec::<Integer>::new(); lines.len()];
        for step in 0..=axis.degree {
            let power = common.pow(step);
            let row: Vec<_> = binomials(step).map(|value| value * &power).collect();
            for (line, sum) in lines.iter().zip(&mut sums) {
                let coefficient = &self.coefficients[line
                    .clone()
                    .nth(axis.degree - step)
                    .expect("within the line")];
                sum.push(Integer::ZERO);
                for k in (0..=step).rev() {
                    let carried = if k > 0 {
                        &sum[k - 1] * &high
                    } else {
                        Integer::ZERO
                    };
                    sum[k] *= &low;
                    sum[k] += carried + coefficient * &row[k];
                }
            }
        }
        for (line, sum) in lines.into_iter().zip(sums) {
            for ((index, value), weight) in line.zip(sum).zip(&weights) {
                self.coefficients[index] = value * weight;
            }
        }
        self.scale *= common.pow(axis.degree) * multiple;
    }

    /// The patches on the lower and the upper half of a parameter's range.
    pub fn halves(
        mut self,
        parameter: ParameterId,
        budget: &mut Budget,
    ) -> Result<[Self; 2], Exhausted> {
        let axis = *self
            .axes
            .iter()
            .find(|axis| axis.parameter == parameter)
            .ok_or(Exhausted)?;
        budget.spend(self.cost(axis, axis.degree))?;
        self.scale <<= axis.degree;
        let size = self.coefficients.len();
        let mut lower = Self {
            axes: self.axes.clone(),
            coefficients: vec![Integer::ZERO; size],
            scale: self.scale.clone(),
        };
        // De Casteljau's triangle on each line, with sums in place of means and shifts to make up for that.
        for line in axis.lines(size) {
            let mut row: Vec<_> = line
                .clone()
                .map(|index| std::mem::take(&mut self.coefficients[index]))
                .collect();
            for (level, index) in line.clone().enumerate() {
                lower.coefficients[index] = &row[0] << (axis.degree - level);
                for k in 0..axis.degree - level {
                    let [entry, next] = row.get_disjoint_mut([k, k + 1]).expect("within the line");
                    *entry += &*next;
                }
            }
            for (k, (index, value)) in line.zip(row).enumerate() {
                self.coefficients[index] = value << k;
            }
        }
        Ok([lower, self])
    }

    pub fn least(&self) -> &Integer {
        self.coefficients
            .iter()
            .min()
            .expect("a patch is not empty")
    }

    /// The sign inside the box, if the coefficients show one. The polynomial must not be zero.
    pub fn sign(&self) -> Option<Ordering> {
        let has = |sign| {
            self.coefficients
                .iter()
                .any(|value| value.cmp(&Integer::ZERO) == sign)
        };
        match (has(Ordering::Less), has(Ordering::Greater)) {
            (true, false) => Some(Ordering::Less),
            (false, true) => Some(Ordering::Greater),
            _ => None,
        }
    }

    /// The value at the lowest corner, and that corner.
    pub fn lowest_corner(&self) -> (&Integer, Corner) {
        let corners = self.axes.iter().fold(vec![0], |corners, axis| {
            corners
                .into_iter()
                .flat_map(|index| [index, index + axis.degree * axis.stride])
                .collect()
        });
        let index = corners
            .into_iter()
            .min_by_key(|&index| &self.coefficients[index])
            .unwrap_or(0);
        (
            &self.coefficients[index],
            self.axes
                .iter()
                .map(|axis| (axis.parameter, axis.position(index) > 0))
                .collect(),
        )
    }

    pub fn lower_bound(&self) -> Rational {
        Rational::from_parts(self.least().clone(), self.scale.clone())
    }

    /// A point of the box where the polynomial is 0, given that no coefficient is negative. There is one just if
    /// all coefficients are 0 on one of the smallest faces that belong to the box.
    pub fn zero(&self, ranges: &[Range]) -> Option<Vec<Rational>> {
        let range = |axis: &Axis| &ranges[axis.parameter.index()];
        let ends: Vec<_> = self
            .axes
            .iter()
            .filter(|axis| !(range(axis).low_open && range(axis).high_open))
            .collect();

        // A smallest face has one bit for each parameter with a closed end: whether it is at the upper one.
        let mut positive = vec![false; 1 << ends.len()];
        for index in
            (0..self.coefficients.len()).filter(|&index| self.coefficients[index] > Integer::ZERO)
        {
            if ends
                .iter()
                .all(|axis| axis.position(index) % axis.degree == 0)
            {
                positive[ends.iter().rev().fold(0, |face, axis| {
                    2 * face + axis.position(index) / axis.degree
                })] = true;
            }
        }
        let belongs = |face: usize| {
            ends.iter()
                .enumerate()
                .all(|(bit, axis)| !range(axis).is_open(face >> bit & 1 == 1))
        };
        let face = (0..positive.len()).find(|&face| !positive[face] && belongs(face))?;
        let mut point: Vec<_> = ranges.iter().map(Range::centre).collect();
        for (bit, axis) in ends.iter().enumerate() {
            point[axis.parameter.index()] = on_least_face(range(axis), face >> bit & 1 == 1);
        }
        Some(point)
    }
}

/// `n` choose `k`, for `k` from 0 to `n`.
fn binomials(n: usize) -> impl Iterator<Item = Natural> {
    let next =
        move |(k, value): &(usize, Natural)| (*k < n).then(|| (k + 1, value * (n - k) / (k + 1)));
    std::iter::successors(Some((0, Natural::ONE)), next).map(|(_, value)| value)
}
