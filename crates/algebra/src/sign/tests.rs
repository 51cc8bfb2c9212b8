use super::*;
use crate::function::tests::{expression, number, variable};
use crate::region::tests::{closed_unit, left_open_unit, region};
use crate::{
    Budget, Constraint, Function, Linear, ParameterId, Point, Random, Range, Rational, Region,
    ratio, sign_of,
};
use Relation::{NonNegative, Positive};

/// The open unit box, where `p+q` is at most so many hundredths.
fn triangle(hundredths: i64, strict: bool) -> Region {
    let terms = ParameterId::all(2).map(|p| (p, Rational::NEG_ONE));
    let expression = Linear::new(terms.collect(), ratio(hundredths, 100));
    Region {
        constraints: vec![Constraint { expression, strict }],
        ..region(&[])
    }
}

fn multiplied_out(function: &Function) -> Function {
    function
        .expanded(&mut Budget::unlimited())
        .unwrap()
        .0
        .into()
}

/// The answer, after confirming that a counterexample is one and that a proof replays.
fn answer(function: &Function, relation: Relation, region: &Region) -> Option<bool> {
    let mut prover = SignProver::new(region.clone());
    match prover.prove(function, relation, &mut Budget::new(5_000_000)) {
        Answer::Holds => {
            let mut checker = SignProver::replaying(region.clone(), &prover.take_hints());
            assert!(
                checker.holds(function, relation, &mut Budget::new(5_000_000)),
                "{function:?}"
            );
            Some(true)
        }
        Answer::Fails(point) => {
            assert!(
                region.contains(&point) && violates(function, relation, &point),
                "{function:?} at {point:?}"
            );
            Some(false)
        }
        Answer::Unknown => None,
    }
}

fn violates(function: &Function, relation: Relation, point: &[Rational]) -> bool {
    function
        .evaluate(point)
        .is_none_or(|value| sign_of(&value).is_lt() || (value.is_zero() && relation == Positive))
}

#[test]
fn open_ends_are_respected() {
    let p = variable(0);
    let bump = &(&p * &p) - &p.pow(3).unwrap();
    assert_eq!(answer(&bump, Positive, &region(&[])), Some(true));
    assert_eq!(
        answer(&bump, Positive, &region(&[left_open_unit()])),
        Some(false)
    );
    assert_eq!(
        answer(&bump, NonNegative, &region(&[closed_unit()])),
        Some(true)
    );
    let either = &Function::one() - &(&p * &variable(1));
    assert_eq!(
        answer(
            &either,
            Positive,
            &region(&[
                closed_unit(),
                Range {
                    high_open: true,
                    ..closed_unit()
                }
            ])
        ),
        Some(true)
    );
    assert_eq!(
        answer(&either, Positive, &region(&[closed_unit(), closed_unit()])),
        Some(false)
    );
}

#[test]
fn touching_zeros_are_decided() {
    let unit = region(&[]);
    let touch = multiplied_out(
        &(&(&variable(0) - &number(1, 3)).pow(2).unwrap() * &(&variable(0) + &number(1, 1))),
    );
    assert_eq!(answer(&touch, NonNegative, &unit), Some(true));
    assert_eq!(answer(&touch, Positive, &unit), Some(false));
    assert_eq!(
        answer(&(&touch - &number(1, 1 << 60)), NonNegative, &unit),
        Some(false)
    );
    assert_eq!(
        answer(&(&touch + &number(1, 1 << 60)), Positive, &unit),
        Some(true)
    );
    let irrational = multiplied_out(
        &(&variable(0).pow(2).unwrap() - &number(1, 2))
            .pow(2)
            .unwrap(),
    );
    assert_eq!(
        (
            answer(&irrational, NonNegative, &unit),
            answer(&irrational, Positive, &unit)
        ),
        (Some(true), None)
    );
    assert_eq!(
        answer(
            &multiplied_out(&(&variable(0) - &variable(1)).pow(2).unwrap()),
            NonNegative,
            &unit
        ),
        Some(true)
    );
}

#[test]
fn a_denominator_must_not_vanish() {
    let pole = (&variable(0) - &number(1, 3)).pow(-2).unwrap();
    assert_eq!(answer(&pole, NonNegative, &region(&[])), Some(false));
    assert_eq!(
        answer(
            &pole,
            Positive,
            &region(&[Range::open(ratio(1, 3), Rational::ONE)])
        ),
        Some(true)
    );
}

#[test]
fn constraints_are_used() {
    let rest = &(&Function::one() - &variable(0)) - &variable(1);
    assert_eq!(answer(&rest, Positive, &triangle(100, true)), Some(true));
    assert_eq!(answer(&rest, Positive, &triangle(100, false)), Some(false));
    let curved = &rest + &(&(&variable(0) * &variable(1)) * &variable(2));
    assert_eq!(answer(&curved, Positive, &triangle(100, true)), Some(true));
    assert_eq!(
        answer(&curved, NonNegative, &triangle(101, true)),
        Some(false)
    );
}

#[test]
fn many_parameters_need_no_enumeration_of_corners() {
    let differ = |a: u32| {
        &(&variable(a) + &variable(a + 1)) - &(&variable(a) * &variable(a + 1)).scaled(&ratio(2, 1))
    };
    let sum = (0..100).fold(Function::zero(), |sum, pair| &sum + &differ(2 * pair));
    let unit = Region::new(vec![Range::unit(); 200]);
    assert_eq!(answer(&sum, Positive, &unit), Some(true));
    assert_eq!(
        answer(&(&sum - &number(1, 1000)), NonNegative, &unit),
        Some(false)
    );
}

#[test]
fn a_replaying_prover_does_not_search() {
    let dip = &(&variable(0) - &number(1, 3)).pow(2).unwrap() + &number(1, 1000);
    assert_eq!(answer(&dip, Positive, &region(&[])), Some(true));
    assert!(!SignProver::replaying(region(&[]), &[]).holds(
        &dip,
        Positive,
        &mut Budget::unlimited()
    ));
}

#[test]
fn no_proof_is_contradicted_on_a_grid() {
    let at_least_zero = |slopes: [i64; 3], constant, strict| {
        let terms = ParameterId::all(3).zip(slopes.map(|slope| ratio(slope, 1)));
        let expression = Linear::new(terms.collect(), ratio(constant, 1));
        Constraint { expression, strict }
    };
    let right_open_unit = Range {
        high_open: true,
        ..closed_unit()
    };
    let regions = [
        region(&[]),
        region(&[closed_unit(), left_open_unit(), right_open_unit]),
        region(&[
            Range::closed(ratio(-1, 1), ratio(1, 1)),
            Range::closed(ratio(1, 4), ratio(3, 4)),
            Range::fixed(ratio(1, 2)),
        ]),
        Region {
            constraints: vec![at_least_zero([-1, -1, 0], 1, false)],
            ..region(&[closed_unit(), closed_unit()])
        },
        Region {
            constraints: vec![
                at_least_zero([-1, -1, -1], 1, true),
                at_least_zero([-1, 1, 0], 0, false),
            ],
            ..region(&[])
        },
    ];
    let grid: Vec<Point> = (0..225)
        .map(|n| vec![ratio(n % 9 - 4, 4), ratio(n / 9 % 5, 4), ratio(n / 45, 4)])
        .collect();
    let (mut random, mut counts) = (Random::new(5), [0; 3]);
    for round in 0..1500 {
        let region = &regions[round % 5];
        let generic = [ratio(1009, 7919), ratio(4001, 3571), ratio(6007, 2003)];
        let function = expression(
            &mut random,
            2 + (round % 2) as u32,
            &generic,
            round % 7 == 0,
        )
        .0;
        // Shifting by the least value on the grid puts the claim on the edge.
        let inside = || grid.iter().filter(|point| region.contains(point));
        let least = inside()
            .filter_map(|point| function.evaluate(point))
            .min()
            .filter(|_| round % 3 > 0);
        let function = &function - &Function::constant(least.unwrap_or_default());
        for relation in [NonNegative, Positive] {
            let answer = answer(&function, relation, region);
            counts[answer.map_or(2, usize::from)] += 1;
            assert!(
                answer != Some(true) || !inside().any(|point| violates(&function, relation, point)),
                "{function:?} {round}"
            );
        }
    }
    assert!(
        counts[0] > 500 && counts[1] > 500 && counts[2] < 60,
        "{counts:?}"
    );
}

#[test]
fn roots_are_isolated_once_each() {
    let p = variable(2);
    let factors = [
        (&p - &number(1, 3)).pow(2).unwrap(),
        &p - &number(1, 2),
        &(&p * &p) - &number(1, 2),
        &p - &number(1, 1),
    ];
    let function = multiplied_out(
        &factors
            .iter()
            .fold(Function::one(), |product, factor| &product * factor),
    );
    let roots = real_roots(
        &function,
        &Range::unit(),
        &ratio(1, 1_000_000),
        &mut Budget::unlimited(),
    )
    .unwrap();
    assert_eq!(
        roots[..2],
        [Range::fixed(ratio(1, 3)), Range::fixed(ratio(1, 2))]
    );
    assert!(
        roots.len() == 3 && roots[2].low.sqr() < ratio(1, 2) && ratio(1, 2) < roots[2].high.sqr()
    );
}

#[test]
fn a_sum_of_squares_may_vanish_at_an_irrational_point() {
    let [p, q] = [0, 1].map(variable);
    let squares = [&(&q * &q) - &number(1, 2), &p - &q].map(|root| root.pow(2).unwrap());
    let touch = &squares[0] + &squares[1];
    assert_eq!(answer(&touch, NonNegative, &region(&[])), Some(true));
    let dips = &touch - &number(1, 1 << 50).pow(2).unwrap();
    assert_eq!(answer(&dips, NonNegative, &region(&[])), Some(false));
    assert_ne!(answer(&touch, Positive, &region(&[])), Some(true));
}
