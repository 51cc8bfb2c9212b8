//! Signs on a box with open and closed ends.
//!
//! All bounds are for the closed box, and have one more property: where the polynomial meets its lower bound, it
//! does so on the whole face of the box that the point lies inside. So with a bound of 0, it is positive on the
//! box as soon as it is positive with each open parameter at its closed end, or in the middle if it has none.

use super::bernstein::{MAX_PATCH, Patch};
use super::corners;
use super::guess::branching;
use super::points::{on_least_face, violation_near};
use super::search::{Search, Validity};
use crate::{
    Exhausted, Function, Integer, ParameterId, Point, Polynomial, Range, Rational, sign_of,
};

const MAX_DEPTH: u32 = 100;
/// Beside curved parameters, a patch is subdivided in up to this many affine ones. More are better taken to their ends.
const MAX_AFFINE: usize = 3;
/// How often a patch may be halved: in one parameter, and for each of several.
const LINE_DEPTH: usize = 2000;
const DEPTH_PER_AXIS: usize = 40;

pub(super) fn decide(
    polynomial: &Polynomial,
    ranges: &[Range],
    search: &mut Search,
) -> Result<Validity, Exhausted> {
    // Monomials are monotone only where no parameter is negative.
    let mut shifted = polynomial.clone();
    let mut moved = ranges.to_vec();
    for (p, range) in ParameterId::all(ranges.len())
        .zip(&mut moved)
        .filter(|(_, range)| sign_of(&range.low).is_lt())
    {
        shifted = shifted.compose(
            p,
            &(&Function::parameter(p) + &Function::constant(range.low.clone())),
            search.budget,
        )?;
        range.high = range.width();
        range.low = Rational::ZERO;
    }
    let back = |point: Point| {
        point
            .into_iter()
            .zip(ranges.iter().zip(&moved))
            .map(|(x, (old, new))| x + &old.low - &new.low)
            .collect()
    };
    Ok(on_cell(&shifted, &moved, 0, search)?.map(back))
}

/// Decides on a box without negative values: by its corners, then by Bernstein coefficients or else by halving it.
fn on_cell(
    polynomial: &Polynomial,
    ranges: &[Range],
    depth: u32,
    search: &mut Search,
) -> Result<Validity, Exhausted> {
    let degrees = polynomial.degrees();
    let curved: Vec<ParameterId> = degrees
        .iter()
        .filter(|&&(_, degree)| degree > 1)
        .map(|&(p, _)| p)
        .collect();
    let suits_a_patch = Patch::size(&degrees).is_some_and(|size| size <= MAX_PATCH)
        && !curved.is_empty()
        && degrees.len() - curved.len() <= MAX_AFFINE;
    let bound = corners::lower_bound(polynomial, ranges, !suits_a_patch, search)?;

    let is_open = |p: ParameterId| ranges[p.index()].low_open || ranges[p.index()].high_open;
    match bound.lower.as_ref().map(sign_of) {
        Some(sign) if sign.is_gt() || (sign.is_eq() && !search.strict) => {
            return Ok(Validity::Holds);
        }
        // It may still be positive, if it vanishes only at open ends.
        Some(sign) if sign.is_eq() && degrees.iter().any(|&(p, _)| is_open(p)) => {
            let face =
                |p: ParameterId| is_open(p).then(|| on_least_face(&ranges[p.index()], false));
            let (on_face, _) = polynomial.substitute(&face);
            let validity = on_cell(&on_face, ranges, depth, search)?;
            return Ok(validity.map(|point| {
                ParameterId::all(ranges.len())
                    .zip(point)
                    .map(|(p, x)| face(p).unwrap_or(x))
                    .collect()
            }));
        }
        _ => {}
    }
    if let Some(point) = violation_near(polynomial, ranges, &bound.corner, search.strict) {
        return Ok(Validity::Fails(point));
    }
    if suits_a_patch {
        return by_patches(polynomial, ranges, search);
    }
    if depth == MAX_DEPTH || curved.is_empty() {
        return Ok(Validity::Unknown);
    }

    let parameter = search.choose(|| {
        let enclosures: Vec<_> = ranges.iter().map(Range::enclosure).collect();
        branching::widest_slope(
            &curved,
            &corners::slopes(polynomial, &enclosures),
            &enclosures,
        )
    })?;
    let (lower, upper) = ranges[parameter.index()].split(&ranges[parameter.index()].middle());
    let mut cell = ranges.to_vec();
    for half in [lower, upper] {
        cell[parameter.index()] = half;
        match on_cell(polynomial, &cell, depth + 1, search)? {
            Validity::Holds => {}
            other => return Ok(other),
        }
    }
    Ok(Validity::Holds)
}

/// Halves the box until no Bernstein coefficient is negative. Of two halves, the one with the lower comes first.
fn by_patches(
    polynomial: &Polynomial,
    ranges: &[Range],
    search: &mut Search,
) -> Result<Validity, Exhausted> {
    let whole = Patch::new(polynomial, ranges, search.budget)?;
    let max_depth = match whole.axes.len() {
        1 => LINE_DEPTH,
        axes => DEPTH_PER_AXIS * axes,
    };
    let mut cells = vec![(whole, ranges.to_vec(), 0)];
    while let Some((patch, ranges, depth)) = cells.pop() {
        if *patch.least() >= Integer::ZERO {
            if search.strict
                && patch.least().is_zero()
                && let Some(point) = patch.zero(&ranges)
            {
                return Ok(Validity::Fails(point));
            }
            continue;
        }
        let (value, corner) = patch.lowest_corner();
        if *value <= Integer::ZERO
            && let Some(point) = violation_near(polynomial, &ranges, &corner, search.strict)
        {
            return Ok(Validity::Fails(point));
        }
        if depth == max_depth {
            return Ok(Validity::Unknown);
        }

        let parameter = search.choose(|| branching::most_curved(&patch))?;
        let range = &ranges[parameter.index()];
        let (lower_range, upper_range) = range.split(&range.middle());
        let [lower, upper] = patch.halves(parameter, search.budget)?;
        let mut halves = [(lower, lower_range), (upper, upper_range)];
        halves.sort_by(|(a, _), (b, _)| b.least().cmp(a.least()));
        for (patch, half) in halves {
            let mut ranges = ranges.clone();
            ranges[parameter.index()] = half;
            cells.push((patch, ranges, depth + 1));
        }
    }
    Ok(Validity::Holds)
}
