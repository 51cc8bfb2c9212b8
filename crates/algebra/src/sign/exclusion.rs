//! Whether some functions exclude each other, so that they are nowhere all positive.
//!
//! The points where they are form an open set, so their zeros and poles can be ignored. The functions are written over
//! common factors, and each then asks for an even or an odd number of its factors to be negative. A box is done once the
//! signs that Bernstein coefficients show there make these equations contradict each other. That also settles two
//! functions that change sign along the same surface. What halving leaves goes to `cylinders`.

use std::collections::VecDeque;

use super::bernstein::Patch;
use super::points::sign_at;
use super::{Answer, cylinders};
use crate::function::{Factor, Product};
use crate::{
    Budget, Exhausted, Function, ParameterId, Point, Random, Range, Rational, Region, ratio,
    sign_of,
};

/// How many ever smaller steps are tried off a zero.
const NUDGES: isize = 16;
/// The most boxes before `cylinders` takes over: in up to two parameters, where that is cheap, and in more.
const MOST_PLANE_BOXES: usize = 256;
const MOST_BOXES: usize = 8192;
/// The most halvings for each parameter.
const DEPTH_PER_AXIS: usize = 12;

/// It holds if no point of the region's interior makes all the functions positive, and fails at a point that does.
pub fn nowhere_all_positive(
    functions: &[Function],
    region: &Region,
    budget: &mut Budget,
) -> Answer {
    let mut conditions = Vec::new();
    let fixed = |p: ParameterId| {
        let range = &region.ranges[p.index()];
        range.is_fixed().then(|| range.low.clone())
    };
    for function in functions {
        match function.substitute(&fixed) {
            Some(function) if !function.is_zero() => conditions.push(function),
            _ => return Answer::Holds,
        }
    }
    let limits = region.constraints.iter();
    let limits = limits.filter_map(|limit| limit.expression.to_function().substitute(&fixed));
    conditions.extend(limits.filter(|limit| limit.as_constant().is_none()));

    match decide(&conditions, &region.ranges, budget) {
        Ok(None) => Answer::Holds,
        Ok(Some(point)) => Answer::Fails(point),
        Err(Exhausted) => Answer::Unknown,
    }
}

/// A point of the box at which all are positive, if there is one.
fn decide(
    functions: &[Function],
    ranges: &[Range],
    budget: &mut Budget,
) -> Result<Option<Point>, Exhausted> {
    let conditions = Conditions::new(functions, ranges, budget)?;
    let mut patches = Vec::new();
    for (position, factor) in conditions.factors.iter().enumerate() {
        patches.push((
            position,
            Patch::if_small(factor.polynomial(), ranges, budget)?,
        ));
    }
    let mut axes: Vec<ParameterId> = functions.iter().flat_map(Function::parameters).collect();
    axes.sort_unstable();
    axes.dedup();
    let most_boxes = if axes.len() <= 2 {
        MOST_PLANE_BOXES
    } else {
        MOST_BOXES
    };

    let mut cells = VecDeque::from([Cell {
        ranges: ranges.to_vec(),
        halvings: vec![0; ranges.len()],
        parities: conditions.parities.clone(),
        patches,
    }]);
    for _ in 0..most_boxes {
        let Some(mut cell) = cells.pop_front() else {
            break;
        };
        cell.settle_factors();
        if contradict(&cell.parities) {
            continue;
        }
        let centre: Point = cell.ranges.iter().map(Range::middle).collect();
        if conditions.hold_at(&centre, budget)? {
            return clear_of_zeros(&centre, functions, ranges).map(Some);
        }
        let Some(along) = cell.next_axis() else {
            cells.push_front(cell);
            break;
        };
        cells.extend(cell.halves(along, budget)?);
    }

    let Some(rest) = hull(&cells) else {
        return Ok(None);
    };
    let polynomials = conditions.factors.iter().map(|f| f.polynomial().clone());
    for point in cylinders::samples(polynomials.collect(), &rest, budget)? {
        if conditions.hold_at(&point, budget)? {
            return clear_of_zeros(&point, functions, ranges).map(Some);
        }
    }
    Ok(None)
}

/// The point, or one next to it if a factor that keeps its sign vanishes there.
fn clear_of_zeros(
    point: &[Rational],
    functions: &[Function],
    ranges: &[Range],
) -> Result<Point, Exhausted> {
    let random = &mut Random::new(0);
    let inside = Region::new(ranges.to_vec()).interior();
    let towards = inside.random_point(random);
    let shares = (0..NUDGES).map(|nudge| ratio(1, 2).pow(4 * nudge));
    for share in std::iter::once(Rational::ZERO).chain(shares) {
        let moved = point.iter().zip(&towards);
        let moved: Point = moved
            .map(|(from, to)| from + (to - from) * &share)
            .collect();
        let is_positive = |f: &Function| {
            f.evaluate(&moved)
                .is_some_and(|value| sign_of(&value).is_gt())
        };
        if functions.iter().all(is_positive) {
            return Ok(moved);
        }
    }
    Err(Exhausted)
}

/// The condition that the number of negative factors among some is odd, or even.
#[derive(Clone, Copy)]
struct Parity {
    /// A bit for each factor.
    factors: u128,
    is_odd: bool,
}

/// Whether no signs meet all the conditions, by Gaussian elimination.
fn contradict(parities: &[Parity]) -> bool {
    let mut rest = parities.to_vec();
    while let Some(pivot) = rest.pop() {
        if pivot.factors == 0 && pivot.is_odd {
            return true;
        }
        let lowest = pivot.factors & pivot.factors.wrapping_neg();
        for other in rest.iter_mut().filter(|other| other.factors & lowest != 0) {
            other.factors ^= pivot.factors;
            other.is_odd ^= pivot.is_odd;
        }
    }
    false
}

/// What makes each function positive inside the box.
struct Conditions {
    factors: Vec<Factor>,
    parities: Vec<Parity>,
}

impl Conditions {
    fn new(
        functions: &[Function],
        ranges: &[Range],
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        // Factors with one sign go first, since common divisors are costly.
        let mut unsettled = Vec::new();
        let mut all = Product::constant(Rational::ONE);
        for function in functions {
            let mut is_negative = sign_of(function.coefficient()).is_lt();
            let mut own = Vec::new();
            let powers = function.product().powers.iter();
            for (factor, _) in powers.filter(|(_, exponent)| exponent % 2 != 0) {
                match Patch::if_small(factor.polynomial(), ranges, budget)?.sign() {
                    Some(sign) => is_negative ^= sign.is_lt(),
                    None => own.push(factor.clone()),
                }
            }
            all.powers
                .extend(own.iter().map(|factor| (factor.clone(), 1)));
            unsettled.push((is_negative, own));
        }

        let parts = Function::new(all).square_free(budget)?;
        let mut conditions = Conditions {
            factors: parts
                .product()
                .powers
                .iter()
                .map(|(factor, _)| factor.clone())
                .collect(),
            parities: Vec::new(),
        };
        for (is_odd, own) in unsettled {
            let mut factors = 0;
            for factor in own {
                factors ^= conditions.odd_divisors(factor, budget)?;
            }
            conditions.parities.push(Parity { factors, is_odd });
        }
        Ok(conditions)
    }

    /// The factors that divide one an odd number of times. What they leave of it becomes a factor too.
    fn odd_divisors(&mut self, mut rest: Factor, budget: &mut Budget) -> Result<u128, Exhausted> {
        if self.factors.len() >= u128::BITS as usize {
            return Err(Exhausted);
        }
        let mut odd = 0;
        for (position, divisor) in self.factors.iter().enumerate() {
            while let Some(quotient) = rest.divided(divisor, budget)? {
                rest = quotient;
                odd ^= 1 << position;
            }
        }
        let known = self.factors.iter().position(|factor| *factor == rest);
        let position = known.unwrap_or(self.factors.len());
        if known.is_none() {
            self.factors.push(rest);
        }
        Ok(odd ^ (1 << position))
    }

    fn hold_at(&self, point: &[Rational], budget: &mut Budget) -> Result<bool, Exhausted> {
        let mut negative = 0u128;
        for (position, factor) in self.factors.iter().enumerate() {
            budget.spend(factor.polynomial().weight())?;
            match sign_at(factor.polynomial(), &|p| point[p.index()].clone()) {
                std::cmp::Ordering::Equal => return Ok(false),
                sign => negative |= u128::from(sign.is_lt()) << position,
            }
        }
        let holds =
            |parity: &Parity| ((parity.factors & negative).count_ones() % 2 == 1) == parity.is_odd;
        Ok(self.parities.iter().all(holds))
    }
}

/// A part of the box.
struct Cell {
    ranges: Vec<Range>,
    /// For each parameter.
    halvings: Vec<usize>,
    /// The conditions on the factors that have no known sign here.
    parities: Vec<Parity>,
    /// Those factors, by their positions.
    patches: Vec<(usize, Patch)>,
}

impl Cell {
    fn settle_factors(&mut self) {
        self.patches.retain(|(position, patch)| {
            let bit = 1 << position;
            let Some(sign) = patch.sign() else {
                return self.parities.iter().any(|parity| parity.factors & bit != 0);
            };
            for parity in self
                .parities
                .iter_mut()
                .filter(|parity| parity.factors & bit != 0)
            {
                parity.factors ^= bit;
                parity.is_odd ^= sign.is_lt();
            }
            false
        });
    }

    /// The parameter of an open factor that was halved least often, unless that is too often.
    fn next_axis(&self) -> Option<ParameterId> {
        let axes = self.patches.iter().flat_map(|(_, patch)| &patch.axes);
        let along = axes
            .map(|axis| axis.parameter)
            .min_by_key(|p| self.halvings[p.index()])?;
        (self.halvings[along.index()] < DEPTH_PER_AXIS).then_some(along)
    }

    fn halves(mut self, along: ParameterId, budget: &mut Budget) -> Result<[Cell; 2], Exhausted> {
        self.halvings[along.index()] += 1;
        let range = &self.ranges[along.index()];
        let (lower, upper) = range.split(&range.middle());
        let mut halves = [lower, upper].map(|half| {
            let mut ranges = self.ranges.clone();
            ranges[along.index()] = half;
            Cell {
                ranges,
                halvings: self.halvings.clone(),
                parities: self.parities.clone(),
                patches: Vec::new(),
            }
        });
        for (position, patch) in self.patches {
            let parts = match patch.axes.iter().any(|axis| axis.parameter == along) {
                true => patch.halves(along, budget)?,
                false => [patch.clone(), patch],
            };
            for (half, part) in halves.iter_mut().zip(parts) {
                half.patches.push((position, part));
            }
        }
        Ok(halves)
    }
}

/// The least box around the cells, if there are any.
fn hull(cells: &VecDeque<Cell>) -> Option<Vec<Range>> {
    let mut hull = cells.front()?.ranges.clone();
    for cell in cells {
        for (whole, part) in hull.iter_mut().zip(&cell.ranges) {
            whole.low = whole.low.clone().min(part.low.clone());
            whole.high = whole.high.clone().max(part.high.clone());
        }
    }
    Some(hull)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::function::tests::{expression, number, variable};
    use crate::{Constraint, Linear};

    fn square() -> Region {
        Region::new(vec![Range::unit(); 2])
    }

    /// Whether they exclude each other, after confirming the point where they do not.
    fn exclude(functions: &[Function], region: &Region) -> bool {
        let budget = &mut Budget::unlimited();
        let multiplied_out = |f: &Function| Function::from(f.expanded(budget).unwrap().0);
        let functions: Vec<Function> = functions.iter().map(multiplied_out).collect();
        match nowhere_all_positive(&functions, region, budget) {
            Answer::Holds => true,
            Answer::Fails(point) => {
                assert!(region.contains(&point));
                assert!(
                    functions
                        .iter()
                        .all(|f| f.evaluate(&point).unwrap() > Rational::ZERO)
                );
                false
            }
            Answer::Unknown => panic!("{functions:?}"),
        }
    }

    #[test]
    fn functions_that_change_sign_along_one_surface_exclude_each_other() {
        let [p, q, r] = [0, 1, 2].map(variable);
        let cube = Region::new(vec![Range::unit(); 3]);
        let surface = &(&p * &q) - &(&r * &r);
        let above = &surface * &(&p + &r);
        let below = -&(&surface * &(&q + &r));
        assert!(exclude(&[above.clone(), below.clone()], &cube));
        assert!(!exclude(&[above, &below + &number(1, 100)], &cube));
    }

    #[test]
    fn two_sets_that_touch_in_an_irrational_point_do_not_meet() {
        let [p, q] = [0, 1].map(variable);
        let touch = (&(&p * &p) - &number(1, 2)).pow(2).unwrap();
        let above = &(&q - &p) - &touch;
        let below = &(&p - &q) - &touch;
        assert!(exclude(&[above.clone(), below.clone()], &square()));
        assert!(!exclude(&[above, &below + &number(1, 1 << 60)], &square()));
    }

    #[test]
    fn a_linear_constraint_counts_as_a_function() {
        let sum = &(&variable(0) + &variable(1)) - &number(1, 1);
        let terms = ParameterId::all(2).map(|p| (p, Rational::NEG_ONE));
        let expression = Linear::new(terms.collect(), Rational::ONE);
        let triangle = Region {
            constraints: vec![Constraint {
                expression,
                strict: false,
            }],
            ..square()
        };
        assert!(exclude(std::slice::from_ref(&sum), &triangle));
        assert!(!exclude(&[sum], &square()));
    }

    #[test]
    fn cylinders_have_a_point_for_all_signs_that_random_points_show() {
        let random = &mut Random::new(3);
        let budget = &mut Budget::unlimited();
        for case in 0..300 {
            let region = Region::new(vec![Range::unit(); 1 + case % 3]);
            let mut polynomials = Vec::new();
            while polynomials.len() < 3 {
                let (function, _) = expression(random, 2, &region.middle(), false);
                let (polynomial, _) = (&function - &number(1, 3)).expanded(budget).unwrap();
                polynomials.extend(Some(polynomial).filter(|p| !p.is_zero()));
            }
            let signs = |point: &Point| -> Vec<_> {
                let sign = |polynomial| sign_at(polynomial, &|p| point[p.index()].clone());
                polynomials.iter().map(sign).collect()
            };

            let samples = cylinders::samples(polynomials.clone(), &region.ranges, budget).unwrap();
            let found: Vec<_> = samples.iter().map(signs).collect();
            for _ in 0..200 {
                let seen = signs(&region.random_point(random));
                assert!(
                    seen.iter().any(|sign| sign.is_eq()) || found.contains(&seen),
                    "case {case}"
                );
            }
        }
    }
}
