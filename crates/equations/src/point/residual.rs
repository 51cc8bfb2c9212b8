//! Proven enclosures around the result of an iteration.
//!
//! "It stopped changing" bounds nothing. But if a vector `h` exceeds `1 + P·h`, it bounds the expected number of
//! steps, and a guess that misses its equations by at most `ρ` in each state is within `ρ·h` of the solution.

use monoprob_algebra::{Enclosure, Number, WideEnclosure};
use monoprob_model::{Choice, StateId};

use super::enclose::Enclosed;
use super::{Chain, Solution};
use crate::linear::Rows;

/// Encloses the solution of the guess's chain, whose true weights lie within `weights`.
pub(super) fn enclose<'a>(
    guess: &Solution<'a, f64>,
    weights: Vec<WideEnclosure>,
    with_visits: bool,
) -> Option<Enclosed<'a>> {
    let chain = guess
        .chain
        .with_weights(weights.iter().map(WideEnclosure::narrowed).collect());
    let states = guess.solver.system.inner_states();
    let taken = states.map(|state| (state, chain.choice(state)));
    let steps = step_bounds(guess, &chain, taken)?;

    let mut guessed = as_enclosures(&guess.values)?;
    guessed[..2].copy_from_slice(&[Enclosure::zero(), Enclosure::one()]);
    let difference = |to: StateId, from: StateId| guessed[to.index()] - guessed[from.index()];
    let mut miss = Enclosure::zero();
    for state in guess.solver.system.inner_states() {
        miss = miss.hull(&chain.advantage(state, chain.choice(state), difference));
    }
    let values = guessed
        .iter()
        .zip(&steps)
        .map(|(&value, &steps)| (value + miss * steps).widened());

    let visits = if with_visits {
        enclose_visits(guess, &chain, &steps)?
    } else {
        Vec::new()
    };
    Some(Enclosed {
        values: values.collect::<Option<_>>()?,
        chain: chain.with_weights(weights),
        complements: Vec::new(),
        visits,
    })
}

/// A proven bound on each state's expected steps, under every scheduler that takes only these `choices`.
pub(super) fn step_bounds<'a>(
    guess: &Solution<f64>,
    chain: &Chain<Enclosure>,
    mut choices: impl Iterator<Item = (StateId, Choice<'a>)>,
) -> Option<Vec<Enclosure>> {
    // Counting each step twice leaves room for the error of the guess.
    let cost = |state: StateId| if state.is_sink() { 0.0 } else { 2.0 };
    let costs = guess.chain.graph.states().map(cost).collect();
    let mut steps = as_enclosures(&guess.solve(costs))?;
    steps[..2].fill(Enclosure::zero());

    let declines = |(state, choice)| change(chain, state, choice, &steps).hi() <= -1.0;
    choices.all(declines).then_some(steps)
}

/// `Q·v` of one choice.
pub(super) fn change(
    chain: &Chain<Enclosure>,
    state: StateId,
    choice: Choice,
    v: &[Enclosure],
) -> Enclosure {
    let mut sum = Enclosure::zero();
    for edge in choice.edges {
        sum = sum + chain.weights[edge.weight.index()] * (v[edge.to.index()] - v[state.index()]);
    }
    sum
}

/// Flow that a guess leaves unaccounted for at a state makes at most as many further visits as steps remain.
fn enclose_visits(
    guess: &Solution<f64>,
    chain: &Chain<Enclosure>,
    steps: &[Enclosure],
) -> Option<Vec<WideEnclosure>> {
    let guessed = as_enclosures(&guess.visits())?;
    let mut excess = as_enclosures(&guess.start())?;
    for state in guess.solver.system.inner_states() {
        for (next, &weight) in chain.row(state) {
            let flow = guessed[state.index()] * weight;
            excess[next.index()] = excess[next.index()] + flow;
            excess[state.index()] = excess[state.index()] - flow;
        }
    }

    let mut error = Enclosure::zero();
    for (excess, &steps) in excess.iter().zip(steps) {
        error = error + excess.hull(&Enclosure::zero()) * steps;
    }
    guessed
        .into_iter()
        .map(|visits| (visits + error).widened())
        .collect()
}

/// `None` if an entry is not finite.
pub(super) fn as_enclosures(vector: &[f64]) -> Option<Vec<Enclosure>> {
    vector
        .iter()
        .map(|&x| x.is_finite().then(|| Enclosure::point(x)))
        .collect()
}
