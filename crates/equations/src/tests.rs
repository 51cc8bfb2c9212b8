use std::sync::Arc;

use monoprob_algebra::{
    Budget, Enclosure, Function, FunctionId, FunctionTable, Number, ParameterId, Random, Range,
    Rational, Region, Wide, WideEnclosure, exact, ratio, sign_of, to_f64,
};
use monoprob_model::evidence::Side;
use monoprob_model::{Control, Edge, GraphBuilder, Optimum, Origin, StateId, System, merge_edges};

use crate::Solver;

/// A reward, and edges by target.
type Row = (Function, Vec<(u32, Function)>);

pub(crate) fn solver(states: Vec<Vec<Row>>, optimum: Optimum) -> Solver {
    let (mut functions, mut builder) = (FunctionTable::new(), GraphBuilder::with_sinks());
    for choices in states {
        for (reward, edges) in choices {
            let mut edges = edges
                .into_iter()
                .map(|(to, weight)| Edge {
                    to: StateId(to),
                    weight: functions.intern(weight),
                })
                .collect();
            merge_edges(&mut edges, &mut functions);
            builder.push_choice(functions.intern(reward), &edges);
        }
        builder.finish_state();
    }
    let origins = vec![Origin::Filter; builder.state_count()];
    let system = System {
        irrationals: Default::default(),
        graph: builder.finish(),
        functions,
        initial: StateId(2),
        parameter_count: 2,
        optimum,
        opposed: None,
        may_linger: false,
        origins,
    };
    Solver::new(Arc::new(system), &Control::default()).unwrap()
}

pub(crate) fn coin(parameter: u32) -> [Function; 2] {
    let p = Function::parameter(ParameterId(parameter));
    [p.clone(), &Function::one() - &p]
}

fn random_solver(random: &mut Random) -> Solver {
    let (count, actions, rewards) = (
        2 + random.below(5),
        1 + random.below(2),
        random.below(2) == 0,
    );
    let ([p, not_p], [q, not_q]) = (coin(0), coin(1));
    let rate = |f: &Function| f.checked_div(&(&p + &q)).unwrap();
    let distributions = [
        vec![p.clone(), not_p.clone()],
        vec![not_q.clone(), q.clone()],
        vec![&p * &q, &p * &not_q, not_p.clone()],
        vec![&p * &p, (&p * &not_p).scaled(&ratio(2, 1)), &not_p * &not_p],
        vec![rate(&p), rate(&q)],
        vec![
            Function::constant(ratio(1, 3)),
            Function::constant(ratio(2, 3)),
        ],
        vec![p.pow(300).unwrap(), &Function::one() - &p.pow(300).unwrap()]
            .into_iter()
            .rev()
            .collect(),
    ];
    let gains = [
        Function::zero(),
        Function::one(),
        q.clone(),
        &p - &Function::constant(ratio(1, 2)),
    ];
    let mut row = |state: usize| {
        let weights = &distributions[random.below(distributions.len())];
        // The first edge goes forward, so that every scheduler reaches a sink.
        let mut targets = vec![(state + 1 + random.below(count - state + 1) + 2) % (count + 2)];
        targets.extend(weights.iter().skip(1).map(|_| random.below(count + 2)));
        let edges = targets
            .into_iter()
            .map(|to| to as u32)
            .zip(weights.iter().cloned())
            .collect();
        (
            gains[if rewards { random.below(4) } else { 0 }].clone(),
            edges,
        )
    };
    let states = (0..count)
        .map(|state| (0..1 + state % actions).map(|_| row(state)).collect())
        .collect();
    solver(states, [Optimum::Min, Optimum::Max][random.below(2)])
}

/// The values of all states: Gauss-Jordan elimination for every scheduler.
fn oracle(system: &System, point: &[Rational]) -> Vec<Rational> {
    let (graph, count) = (&system.graph, system.state_count());
    let value = |id: FunctionId| system.functions[id].evaluate(point).unwrap();
    let schedulers: usize = graph
        .states()
        .map(|state| graph.choice_range(state).len())
        .product();
    let solve = |mut scheduler: usize| {
        let mut rows = vec![vec![Rational::ZERO; count + 1]; count];
        for (state, row) in graph.states().zip(&mut rows) {
            let choices = graph.choice_range(state);
            let choice = graph.choice(choices.start + scheduler % choices.len());
            scheduler /= choices.len();
            (row[state.index()], row[count]) = (Rational::ONE, value(choice.reward));
            choice
                .edges
                .iter()
                .for_each(|edge| row[edge.to.index()] -= value(edge.weight));
        }
        for k in 0..count {
            let pivot: Vec<_> = rows[k].iter().map(|entry| entry / &rows[k][k]).collect();
            rows = rows
                .iter()
                .map(|row| {
                    row.iter()
                        .zip(&pivot)
                        .map(|(entry, other)| entry - &row[k] * other)
                        .collect()
                })
                .collect();
            rows[k] = pivot;
        }
        rows.into_iter()
            .map(|row| row[count].clone())
            .collect::<Vec<_>>()
    };
    let best = |a: Rational, b| {
        if system.optimum == Optimum::Max {
            a.max(b)
        } else {
            a.min(b)
        }
    };
    (0..schedulers)
        .map(solve)
        .reduce(|a, b| a.into_iter().zip(b).map(|(a, b)| best(a, b)).collect())
        .unwrap()
}

fn contains(enclosure: WideEnclosure, value: &Rational) -> bool {
    enclosure.lo().to_rational() <= *value && *value <= enclosure.hi().to_rational()
}

#[test]
fn values_and_derivatives_agree_with_gaussian_elimination() {
    let (mut random, both, budget) = (
        Random::new(1),
        [ParameterId(0), ParameterId(1)],
        &mut Budget::unlimited(),
    );
    let square = Region {
        ranges: vec![Range::unit(); 2],
        constraints: Vec::new(),
    };
    for _ in 0..150 {
        let solver = random_solver(&mut random);
        let point = [(); 2].map(|()| ratio(1 + random.below(3) as i64, 4));
        let value = oracle(solver.system(), &point).swap_remove(2);
        assert_eq!(solver.exact(&point, budget).as_ref(), Some(&value));
        let enclosure = solver.enclose(&point).unwrap();
        assert!(
            contains(enclosure, &value)
                && enclosure.width().to_f64() < 1e-8 * (1.0 + to_f64(&value).abs())
        );
        assert!(
            (solver.at(&point.each_ref().map(to_f64)).unwrap().value() - to_f64(&value)).abs()
                < 1e-8
        );
        let (slopes, signs) = (
            solver.exact_slopes(&point, &both, budget).unwrap(),
            solver.slope_signs(&square, &point, &both, budget),
        );
        for p in 0..2 {
            let (mut moved, step) = (point.clone(), ratio(1, 1 << 40));
            moved[p] += &step;
            let quotient = (&oracle(solver.system(), &moved)[2] - &value) / step;
            assert!(to_f64(&(quotient - &slopes[p])).abs() < 1e-5);
            assert_eq!(signs[p], Some(sign_of(&slopes[p])));
            assert!(
                solver
                    .enclose_gradient(&point)
                    .is_none_or(|gradient| contains(gradient[p], &slopes[p]))
            );
        }
    }
}

#[test]
fn lifting_bounds_every_state_and_is_tight_on_small_boxes() {
    let (mut random, control) = (Random::new(2), Control::default());
    for round in 0..300 {
        let solver = random_solver(&mut random);
        let width = [0.5, 0.25, 0.5f64.powi(30)][round % 3];
        let lows = [(); 2].map(|()| (random.below(3) + usize::from(round % 3 == 2)) as f64 / 4.0);
        let lifted = solver.lift(&lows.map(|low| Enclosure::new(low, low + width)));
        let [lower, upper] = Side::BOTH.map(|side| lifted.bounds(side, &control));
        assert_eq!(
            lifted
                .confirm(Side::Lower, &lifted.on_cycles(&lower))
                .as_ref(),
            Ok(&lower)
        );
        assert_eq!(
            lifted
                .confirm(Side::Upper, &lifted.on_cycles(&upper))
                .as_ref(),
            Ok(&upper)
        );
        assert!(
            round % 3 < 2 || upper[2] - lower[2] < 1e-3,
            "{round}: {lower:?} {upper:?}"
        );
        for _ in 0..2 {
            let point = lows.map(|low| {
                exact((low + width * random.below(3) as f64 / 2.0).clamp(1.0 / 64.0, 63.0 / 64.0))
                    .unwrap()
            });
            for ((value, &lower), &upper) in oracle(solver.system(), &point)
                .iter()
                .zip(&lower)
                .zip(&upper)
            {
                assert!(
                    exact(lower).map_or(lower < 0.0, |lower| lower <= *value),
                    "{round}"
                );
                assert!(
                    exact(upper).map_or(upper > 0.0, |upper| upper >= *value),
                    "{round}"
                );
            }
        }
    }
}

/// A walk on `2..count+2` that goes up with `p`, and ends in the sinks at either end.
fn gambler(count: u32) -> Solver {
    let [p, not_p] = coin(0);
    let edges = |s: u32| {
        vec![
            (if s == count + 1 { 1 } else { s + 1 }, p.clone()),
            (if s == 2 { 0 } else { s - 1 }, not_p.clone()),
        ]
    };
    solver(
        (2..count + 2)
            .map(|state| vec![(Function::zero(), edges(state))])
            .collect(),
        Optimum::Max,
    )
}

#[test]
fn a_bound_that_one_step_crosses_is_refused() {
    let solver = gambler(3);
    let lifted = solver.lift(&[Enclosure::new(0.25, 0.5); 2]);
    assert!(
        lifted
            .confirm(Side::Upper, &[Some(0.3), Some(0.55), Some(0.79)])
            .is_ok()
    );
    assert!(
        lifted
            .confirm(Side::Upper, &[Some(0.249), Some(0.5), Some(0.75)])
            .is_err()
    );
    assert!(lifted.confirm(Side::Lower, &[Some(1.0); 3]).is_err());
}

#[test]
fn a_long_chain_keeps_its_relative_accuracy_far_below_the_range_of_doubles() {
    // Gambler's ruin with odds of 1 to 10: the value is 9/(10^(n+1) - 1).
    let value = gambler(99_999)
        .enclose(&[ratio(1, 11), Rational::ZERO])
        .unwrap();
    assert!(contains(
        value,
        &(ratio(9, 1) / (ratio(10, 1).pow(100_000) - Rational::ONE))
    ));
    assert!(value.width() < value.lo().mul(&Wide::from(1e-7)));
}

#[test]
fn an_underflow_on_the_way_is_noticed() {
    // The walk drifts to the middle, and leaves at the far ends with a chance near 1e-400. By symmetry the value is 1/2.
    let [p, not_p] = coin(0);
    let place = |offset: i32| match offset {
        -400 => 0,
        400 => 1,
        _ => (2 + 2 * offset.abs() - i32::from(offset > 0)) as u32,
    };
    let half = Function::constant(ratio(1, 2));
    let edges = |offset: i32| match offset.signum() {
        0 => vec![(place(1), half.clone()), (place(-1), half.clone())],
        out => vec![
            (place(offset + out), p.clone()),
            (place(offset - out), not_p.clone()),
        ],
    };
    let offsets = std::iter::once(0).chain((1..400).flat_map(|offset| [offset, -offset]));
    let solver = solver(
        offsets
            .map(|offset| vec![(Function::zero(), edges(offset))])
            .collect(),
        Optimum::Max,
    );
    let value = solver.enclose(&[ratio(1, 11), Rational::ZERO]).unwrap();
    assert!(contains(value, &ratio(1, 2)) && value.width().to_f64() < 1e-9);
}

#[test]
fn a_component_that_fills_in_is_iterated_and_verified() {
    // Every state ends with probability p, in the sink of value 1 with probability q. So every value is q.
    let (mut random, [p, not_p], [q, not_q]) = (Random::new(3), coin(0), coin(1));
    let (onward, exits) = (not_p.scaled(&ratio(1, 8)), [(1, &p * &q), (0, &p * &not_q)]);
    let mut edges = || {
        (0..8)
            .map(|_| (2 + random.below(3000) as u32, onward.clone()))
            .chain(exits.clone())
            .collect()
    };
    let solver = solver(
        (0..3000)
            .map(|_| vec![(Function::zero(), edges())])
            .collect(),
        Optimum::Max,
    );
    let point = [ratio(1, 10), ratio(3, 10)];
    assert!(!solver.is_direct());
    let (value, gradient) = (
        solver.enclose(&point).unwrap(),
        solver.enclose_gradient(&point).unwrap(),
    );
    assert!(contains(value, &point[1]) && value.width().to_f64() < 1e-10);
    assert!(
        contains(gradient[0], &Rational::ZERO)
            && contains(gradient[1], &Rational::ONE)
            && gradient[1].width().to_f64() < 1e-6
    );
    let upper = solver
        .lift(&[Enclosure::new(0.1, 0.2), Enclosure::new(0.25, 0.5)])
        .bounds(Side::Upper, &Control::default())[2];
    assert!((0.5..0.500_001).contains(&upper));
}

#[test]
fn a_stopped_solver_solves_nothing_and_serves_the_next_run() {
    // The value is p, by way of a cycle.
    let [p, not_p] = coin(0);
    let half = Function::constant(ratio(1, 2));
    let solver = solver(
        vec![
            vec![(Function::zero(), vec![(3, half.clone()), (4, half)])],
            vec![(Function::zero(), vec![(2, Function::one())])],
            vec![(Function::zero(), vec![(1, p), (0, not_p)])],
        ],
        Optimum::Max,
    );
    let stopped = Control::default();
    stopped
        .stop
        .store(true, std::sync::atomic::Ordering::Relaxed);
    let solver = solver.under(&stopped);
    let point = [ratio(1, 4), ratio(1, 4)];
    assert!(solver.at(&[0.25, 0.25]).is_none() && solver.enclose(&point).is_none());
    assert!(solver.value(&point).is_none() && solver.enclose_gradient(&point).is_none());
    assert_eq!(
        solver.under(&Control::default()).value(&point),
        Some(ratio(1, 4))
    );
}
