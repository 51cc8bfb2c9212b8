//! A point in each part of a box on which some polynomials keep their signs: the open cells of a cylindrical
//! decomposition (McCallum 1993; Strzeboński 2000).
//!
//! The roots in one parameter move smoothly with the others, and keep their order, until one is repeated, two meet, or
//! one passes an end of the range. Each of these makes a polynomial in the other parameters vanish. So it is enough to
//! look between the roots above one point of each cell of those. All points are rational. The degrees are about squared
//! with each parameter, so this is a last resort for where a function touches zero.

use super::bernstein::Patch;
use super::roots::real_roots;
use crate::function::{Factor, Product};
use crate::{Budget, Exhausted, Function, ParameterId, Point, Polynomial, Range, Rational, ratio};

/// The most work for one decomposition.
const MOST_WORK: u64 = 200_000_000;
/// The most parameters that the polynomials may have.
const MOST_PARAMETERS: usize = 4;
/// An interval that overlaps its neighbour is narrowed to one in this many parts.
const NARROWING_PARTS: u64 = 64;

/// Every open part of the box where no polynomial vanishes has the signs of one of these points. The polynomials must not
/// be zero, nor have a parameter that is fixed.
pub(super) fn samples(
    polynomials: Vec<Polynomial>,
    ranges: &[Range],
    budget: &mut Budget,
) -> Result<Vec<Point>, Exhausted> {
    budget.limited(MOST_WORK, |budget| decompose(polynomials, ranges, budget))
}

fn decompose(
    polynomials: Vec<Polynomial>,
    ranges: &[Range],
    budget: &mut Budget,
) -> Result<Vec<Point>, Exhausted> {
    let factors = changing_factors(polynomials, ranges, budget)?;
    let degree = |p: &ParameterId| factors.iter().map(|factor| factor.degree(*p)).sum::<u32>();
    let occurring: Vec<_> = ParameterId::all(ranges.len())
        .filter(|p| degree(p) > 0)
        .collect();
    if occurring.len() > MOST_PARAMETERS {
        return Err(Exhausted);
    }
    let Some(along) = occurring.iter().copied().min_by_key(degree) else {
        return Ok(vec![ranges.iter().map(Range::centre).collect()]);
    };

    let range = &ranges[along.index()];
    let (moving, others): (Vec<_>, Vec<_>) = factors.iter().partition(|f| f.degree(along) > 0);
    let mut projection: Vec<_> = others.iter().map(|f| f.polynomial().clone()).collect();
    if occurring.len() > 1 {
        projection.extend(project(&moving, along, range, budget)?);
    }

    let mut points = Vec::new();
    for base in decompose(projection, ranges, budget)? {
        let on_line = |factor: &&Factor| {
            let value = |p: ParameterId| (p != along).then(|| base[p.index()].clone());
            let (polynomial, _) = factor.polynomial().substitute(&value);
            Function::from(polynomial)
        };
        budget.spend(moving.iter().map(|f| 4 * f.polynomial().weight()).sum())?;
        let lines: Vec<Function> = moving.iter().map(on_line).collect();
        for value in between_roots(&lines, range, budget)? {
            points.push_mut(base.clone())[along.index()] = value;
        }
    }
    Ok(points)
}

/// The distinct square-free factors, without those that evidently have no root inside the box.
fn changing_factors(
    polynomials: Vec<Polynomial>,
    ranges: &[Range],
    budget: &mut Budget,
) -> Result<Vec<Factor>, Exhausted> {
    let mut product = Product::constant(Rational::ONE);
    for polynomial in polynomials {
        // Only a common divisor that was overlooked makes a projection zero.
        if polynomial.is_zero() {
            return Err(Exhausted);
        }
        if Patch::if_small(&polynomial, ranges, budget)?
            .sign()
            .is_some()
        {
            continue;
        }
        // A factor that vanishes on a whole face is split off, and then dropped.
        for (parameter, _) in polynomial.degrees() {
            for high in [false, true] {
                let end = Function::constant(ranges[parameter.index()].end(high).clone());
                let face = &Function::parameter(parameter) - &end;
                product.powers.extend(face.product().powers.iter().cloned());
            }
        }
        product.push(polynomial, 1);
    }

    let mut factors = Vec::new();
    for (factor, _) in &Function::new(product).square_free(budget)?.product().powers {
        if Patch::if_small(factor.polynomial(), ranges, budget)?
            .sign()
            .is_none()
        {
            factors.push(factor.clone());
        }
    }
    Ok(factors)
}

/// Polynomials in the other parameters, of which one vanishes wherever the roots along this one can change their order.
fn project(
    factors: &[&Factor],
    along: ParameterId,
    range: &Range,
    budget: &mut Budget,
) -> Result<Vec<Polynomial>, Exhausted> {
    let mut projection = Vec::new();
    for (position, factor) in factors.iter().enumerate() {
        let polynomial = factor.polynomial();
        for end in [&range.low, &range.high] {
            let (at_end, _) = polynomial.substitute(&|p| (p == along).then(|| end.clone()));
            projection.push(at_end);
        }

        // This resultant is the leading coefficient times the discriminant.
        let repeated = polynomial.resultant(&polynomial.derivative(along), along, budget)?;
        let leading = polynomial
            .coefficients(along)
            .pop()
            .expect("it is not zero");
        projection.push(repeated.divided(&leading, budget)?.unwrap_or(repeated));
        projection.push(leading);

        for earlier in &factors[..position] {
            projection.push(polynomial.resultant(earlier.polynomial(), along, budget)?);
        }
    }
    Ok(projection)
}

/// A number in each gap that the roots leave of the range. The functions have one parameter, and no root in common.
fn between_roots(
    functions: &[Function],
    range: &Range,
    budget: &mut Budget,
) -> Result<Vec<Rational>, Exhausted> {
    // The ends count as roots of no function.
    let ends = [&range.low, &range.high].map(|end| (Range::fixed(end.clone()), None));
    let mut roots = Vec::from(ends);
    for function in functions {
        let own = real_roots(function, range, &range.width(), budget)?;
        roots.extend(own.into_iter().map(|root| (root, Some(function))));
    }

    loop {
        budget.spend(roots.len() as u64)?;
        roots.sort_by(|(a, _), (b, _)| (&a.low, &a.high).cmp(&(&b.low, &b.high)));
        let touch = |[(lower, _), (upper, _)]: &[(Range, _); 2]| lower.high >= upper.low;
        let Some(first) = roots.array_windows().position(touch) else {
            break;
        };
        let neighbours = roots[first..first + 2].iter_mut();
        let wider = neighbours.max_by_key(|(root, _)| root.width());
        let Some((root, Some(function))) = wider.filter(|(root, _)| !root.is_fixed()) else {
            return Err(Exhausted);
        };
        let precision = root.width() * ratio(1, NARROWING_PARTS);
        let narrower = real_roots(function, root, &precision, budget)?.pop();
        *root = narrower.expect("the interval holds a root");
    }

    // The simplest number of a whole gap may lie next to a root, which suits no witness.
    let inside = |[(lower, _), (upper, _)]: &[(Range, _); 2]| {
        let third = (&upper.low - &lower.high) * ratio(1, 3);
        Rational::simplest_in(&lower.high + &third, &upper.low - &third)
    };
    Ok(roots.array_windows().map(inside).collect())
}
