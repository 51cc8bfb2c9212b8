//! Series and gaps on random chains, against derivatives that a dense solver finds by differences.

use monoprob_algebra::{
    Budget, Function, FunctionId, FunctionTable, ParameterId, Random, Range, Region, ratio,
};
use monoprob_model::evidence::Direction;
use monoprob_model::{
    Control, Edge, GraphBuilder, Horizon, Length, Optimum, Origin, Phase, StateId, merge_edges,
};

use super::ChainSolver;

const PARAMETERS: [ParameterId; 3] = [ParameterId(0), ParameterId(1), ParameterId(2)];
/// The step of a central difference, and the error that is allowed for it.
const STEP: f64 = 1e-4;
const SLACK: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Question {
    Until,
    Average,
    Deadline,
    /// A time, and then for ever.
    Window,
}

fn random_function(random: &mut Random) -> Function {
    let [p, q, r] = PARAMETERS.map(Function::parameter);
    let shapes = [
        Function::one(),
        p.clone(),
        q.clone(),
        &p * &q,
        &p + &q,
        r.pow(-1).unwrap(),
        p.checked_div(&(&p + &q)).unwrap(),
        &Function::constant(ratio(3, 1)) - &q,
    ];
    shapes[random.below(shapes.len())].scaled(&ratio(1 + random.below(6) as i64, 2))
}

/// A ring with chords. Unless it is closed, some states lead to the sinks.
fn random_phase(
    random: &mut Random,
    states: usize,
    is_closed: bool,
    length: Length,
    functions: &mut FunctionTable,
) -> Phase {
    let mut builder = GraphBuilder::default();
    for state in 0..states {
        let mut targets = Vec::new();
        let mut reward = FunctionId::ZERO;
        if state >= 2 {
            targets = vec![2 + (state - 1) % (states - 2), 2 + random.below(states - 2)];
            if !is_closed && (state == 2 || random.below(3) == 0) {
                targets.push(random.below(2));
            }
            if length != Length::Forever && random.below(2) == 0 {
                reward = functions.intern(random_function(random));
            }
        }
        targets.retain(|&to| to != state);
        let edge = |to: usize| Edge {
            to: StateId(to as u32),
            weight: functions.intern(random_function(random)),
        };
        let mut edges = targets.into_iter().map(edge).collect();
        merge_edges(&mut edges, functions);
        builder.push_choice(reward, &edges);
        builder.finish_state();
    }
    Phase {
        graph: builder.finish(),
        length,
        optimum: Optimum::Max,
        next: Vec::new(),
        origins: vec![Origin::Filter; states],
    }
}

fn random_horizon(random: &mut Random, question: Question) -> Horizon {
    let states = 4 + random.below(5);
    let mut functions = FunctionTable::new();
    let mut phases = Vec::new();
    if question != Question::Until {
        let time = Length::Time(ratio(1 + random.below(12) as i64, 3));
        phases.push(random_phase(
            random,
            states,
            question == Question::Average,
            time,
            &mut functions,
        ));
    }
    if question == Question::Window {
        phases[0].next = phases[0].graph.states().collect();
    }
    let mut values = vec![FunctionId::ZERO; states];
    values[1] = FunctionId::ONE;
    match question {
        Question::Until | Question::Window => {
            phases.push(random_phase(
                random,
                states,
                false,
                Length::Forever,
                &mut functions,
            ));
        }
        Question::Deadline => values[3] = functions.intern(random_function(random)),
        Question::Average => {}
    }
    Horizon {
        phases,
        initial: StateId(2),
        values,
        functions,
        parameter_count: PARAMETERS.len(),
        irrationals: Default::default(),
        fits_all_lengths: true,
    }
}

type Matrix = Vec<Vec<f64>>;

/// The exponential of a phase's generator times `2^doublings` short times. A last column holds the rewards.
fn flow(horizon: &Horizon, phase: &Phase, point: &[f64], short: f64, doublings: u32) -> Matrix {
    let size = phase.graph.state_count() + 1;
    let times = |a: &Matrix, b: &Matrix| -> Matrix {
        let entry = |i: usize, j: usize| (0..size).map(|k| a[i][k] * b[k][j]).sum();
        (0..size)
            .map(|i| (0..size).map(|j| entry(i, j)).collect())
            .collect()
    };
    let mut generator = vec![vec![0.0; size]; size];
    for state in phase.graph.states() {
        let amount = |id: FunctionId| short * horizon.functions[id].evaluate(point).unwrap();
        let row = &mut generator[state.index()];
        row[size - 1] = amount(phase.graph.choice(state.index()).reward);
        for edge in phase.graph.edges(state) {
            row[edge.to.index()] += amount(edge.weight);
            row[state.index()] -= amount(edge.weight);
        }
    }

    // Horner's rule on the Taylor series.
    let mut sum = vec![vec![0.0; size]; size];
    for order in (1..14).rev() {
        sum = times(&generator, &sum);
        for (state, row) in sum.iter_mut().enumerate() {
            for entry in row.iter_mut() {
                *entry /= f64::from(order);
            }
            row[state] += 1.0;
        }
    }
    for _ in 0..doublings {
        sum = times(&sum, &sum);
    }
    sum
}

fn value(horizon: &Horizon, question: Question, point: &[f64]) -> f64 {
    let at = |id: &FunctionId| horizon.functions[*id].evaluate(point).unwrap();
    let long = |phase| flow(horizon, phase, point, 1.0 / 64.0, 18);
    if question == Question::Average {
        let phase = &horizon.phases[0];
        let shares = &long(phase)[2];
        return phase
            .graph
            .rewards()
            .iter()
            .zip(shares)
            .map(|(id, share)| share * at(id))
            .sum();
    }
    let mut values: Vec<f64> = horizon.values.iter().map(at).chain([1.0]).collect();
    for phase in horizon.phases.iter().rev() {
        let flow = match &phase.length {
            Length::Time(time) => flow(
                horizon,
                phase,
                point,
                monoprob_algebra::to_f64(time) / 256.0,
                8,
            ),
            _ => long(phase),
        };
        values = flow
            .iter()
            .map(|row| row.iter().zip(&values).map(|(p, x)| p * x).sum())
            .collect();
    }
    values[2]
}

fn slope(horizon: &Horizon, question: Question, point: &[f64], parameter: ParameterId) -> f64 {
    let [below, above] = [-STEP, STEP].map(|step| {
        let mut moved = point.to_vec();
        moved[parameter.index()] += step;
        value(horizon, question, &moved)
    });
    (above - below) / (2.0 * STEP)
}

/// Checks every bound at the centre and the corners. Tells how many signs the series and the gaps have shown.
fn check(seed: u64, question: Question) -> [usize; 2] {
    let random = &mut Random::new(seed);
    let horizon = random_horizon(random, question);
    let width = [2, 10, 30][random.below(3)];
    let region = Region::new(vec![
        Range::closed(
            ratio(100 - width, 100),
            ratio(100 + width, 100)
        );
        3
    ]);
    let control = Control::default();
    let solver = match question {
        Question::Average => ChainSolver::of_average(&horizon, &control),
        _ => ChainSolver::of_horizon(&horizon, &control),
    };
    let solver = solver.unwrap();
    let budget = &mut Budget::unlimited();
    let on_box = solver.on_box(&region, budget).unwrap();

    // Few digits and few pairs leave much to the bounds.
    let parameters = horizon.used_parameters();
    let series = on_box.expand([2, 8, 16][random.below(3)], budget).unwrap();
    let slopes = series.slopes(&parameters, budget).unwrap();
    let goals: Vec<_> = parameters
        .iter()
        .flat_map(|&p| Direction::BOTH.map(|direction| (p, direction)))
        .collect();
    let gaps = on_box
        .gaps(&goals, [0, 6, 100][random.below(3)], budget)
        .unwrap();

    let mut shown = [0, gaps.bounds.iter().filter(|&&bound| bound < 0.0).count()];
    for corner in 0..=8 {
        let end = |axis: usize| {
            if corner == 8 {
                0.0
            } else {
                [-1.0, 1.0][corner >> axis & 1]
            }
        };
        let variables: Vec<f64> = (0..parameters.len()).map(end).collect();
        let mut point = [1.0; 3];
        for (axis, &z) in on_box.frame.axes.iter().zip(&variables) {
            point[axis.parameter.index()] = axis.parameter_at(z);
        }
        for (index, &parameter) in parameters.iter().enumerate() {
            let truth = slope(&horizon, question, &point, parameter);
            let range = slopes[index].enclose_at(parameter, &variables);
            let case = format!("seed {seed}, {parameter:?} at {point:?}: {truth}");
            assert!(
                range.lo() - SLACK <= truth && truth <= range.hi() + SLACK,
                "{case} is not in {range:?}"
            );
            for direction in Direction::BOTH {
                let is_inverted = on_box.chain().inverted.contains(&parameter);
                let unit = if is_inverted {
                    point[parameter.index()].powi(2)
                } else {
                    1.0
                };
                let bound = gaps.bounds[2 * index + direction.index()];
                assert!(
                    -direction.sign() * truth * unit <= bound + SLACK,
                    "{case} is beyond {bound}"
                );
                if slopes[index].shows(direction, &mut Budget::new(100_000)) {
                    assert!(
                        direction.sign() * truth >= -SLACK,
                        "{case} is not {direction:?}"
                    );
                    shown[0] += usize::from(corner == 0);
                }
            }
        }
    }
    shown
}

fn check_many(question: Question) {
    let mut shown = [0, 0];
    for seed in 0..60 {
        let [by_series, by_gaps] = check(seed, question);
        shown = [shown[0] + by_series, shown[1] + by_gaps];
    }
    assert!(shown.iter().all(|&count| count >= 20), "{shown:?}");
}

#[test]
fn the_bounds_hold_until_a_sink() {
    check_many(Question::Until);
}

#[test]
fn the_bounds_hold_in_the_long_run() {
    check_many(Question::Average);
}

#[test]
fn the_bounds_hold_at_a_deadline() {
    check_many(Question::Deadline);
}

#[test]
fn the_bounds_hold_after_a_window() {
    check_many(Question::Window);
}
