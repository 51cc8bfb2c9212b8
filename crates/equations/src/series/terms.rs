//! Fits a polynomial to the equations of one step, monomial by monomial, and adds up the residual that it leaves.
//!
//! The part of the residual that belongs to one monomial is a *forcing*, which comes from the terms of lower degree,
//! plus the centre's matrix times the monomial's own term. So that term can cancel it, for the price of one solve. Where
//! the forcing is too small to be worth that, it stays in the residual, and the monomial has no term.

use std::collections::BTreeMap;
use std::rc::Rc;

use monoprob_algebra::{Budget, Enclosure};
use monoprob_model::StateId;

use super::generator::{Generator, Piece};
use super::laguerre::{MOST_COEFFICIENTS, PEAK, Trajectories};
use crate::chain::{Kind, Monomial, Variable};
use crate::guess::series::{BATCH, Step};

/// Covers the rounding of sums of sizes, and their underflow.
const MARGIN: f64 = 1.001;
const FLOOR: f64 = 1e-150;
/// A series that needs a higher degree converges too slowly, or not at all.
const HIGHEST_DEGREE: usize = 32;
/// A unit of a budget pays for so many operations on coefficients...
pub(crate) const OPERATIONS_PER_UNIT: usize = 64;
/// ...and keeping track of one product of monomials costs so many units.
const BOOKKEEPING: usize = 8;
/// About the bytes of one such product while it is pending.
const SOURCE_BYTES: usize = 150;

/// A polynomial for each state: for each monomial, all states' coefficients.
pub(crate) type Values = BTreeMap<Monomial, Vec<f64>>;

/// For each state, bounds on the size of a polynomial on the box, and on those of its derivatives.
pub(crate) struct Sizes {
    value: Vec<f64>,
    /// For each variable.
    slopes: Vec<Vec<f64>>,
    /// What counts for the value and for every derivative.
    common: Vec<f64>,
}

impl Sizes {
    fn zero(states: usize, variables: usize) -> Sizes {
        Sizes {
            value: vec![0.0; states],
            slopes: vec![vec![0.0; states]; variables],
            common: vec![0.0; states],
        }
    }

    fn add(&mut self, monomial: &Monomial, sizes: &[f64]) {
        add_multiple(&mut self.value, 1.0, sizes);
        for (variable, exponent) in monomial.powers() {
            add_multiple(
                &mut self.slopes[usize::from(variable)],
                exponent as f64,
                sizes,
            );
        }
    }

    /// The bound for the value, or for the derivative in a variable. It is never 0.
    pub fn get(&self, along: Option<Variable>, state: usize) -> f64 {
        let own = match along {
            None => self.value[state],
            Some(variable) => self.slopes[usize::from(variable)][state],
        };
        MARGIN * (own + self.common[state]) + FLOOR
    }
}

fn add_multiple(sums: &mut [f64], factor: f64, summands: &[f64]) {
    for (sum, summand) in sums.iter_mut().zip(summands) {
        *sum += factor * summand;
    }
}

/// By how much the polynomial of one step misses its equations.
pub(crate) struct Residual {
    /// At the start of a time, from the values that it should begin with.
    pub before: Sizes,
    /// From the equations, at any moment.
    pub during: Sizes,
    /// From the values that are handed on, by their rounding.
    pub after: Sizes,
}

/// The equations of one monomial's term.
pub(crate) struct Equations {
    pub monomial: Monomial,
    pub forcing: Trajectories,
    /// What a time begins with.
    pub start: Option<Vec<f64>>,
}

/// What contributes to one monomial.
#[derive(Default)]
struct Sources<'a> {
    products: Vec<(&'a Piece, Rc<Trajectories>)>,
    rewards: Option<&'a Piece>,
    start: Option<Vec<f64>>,
}

/// What all steps of one series have in common.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub variables: usize,
    /// A monomial gets a term if its forcing would move the value by more than this.
    pub tolerance: f64,
    /// The most bytes for terms.
    pub memory: usize,
}

struct Fit<'a> {
    generator: &'a Generator<'a>,
    step: &'a Step<'a>,
    settings: Settings,
    /// The monomials that are still to come.
    pending: BTreeMap<Monomial, Sources<'a>>,
    residual: Residual,
    ends: Values,
    /// For each state, bounds on its polynomial and on that which it starts with, and on their derivatives.
    sizes: Vec<f64>,
    start_sizes: Vec<f64>,
    /// Those of all terms so far.
    bytes: usize,
}

/// The values at the end of a step, and its residual. Only a time has values to `start` with.
///
/// A long-run average stands in the place of the sink 0, which no edge leads to.
pub(crate) fn fit(
    generator: &Generator,
    step: &Step,
    start: Values,
    settings: Settings,
    budget: &mut Budget,
) -> Option<(Values, Residual)> {
    let mut fit = Fit::new(generator, step, start, settings);
    while !fit.pending.is_empty() {
        let batch = fit.next_batch(budget)?;
        let terms = step.guess(&batch, settings.tolerance, budget)?;
        assert_eq!(terms.len(), batch.len());
        for (equations, term) in batch.into_iter().zip(terms) {
            fit.keep(equations, term, budget)?;
        }
    }
    Some(fit.finish())
}

impl<'a> Fit<'a> {
    fn new(generator: &'a Generator, step: &'a Step, start: Values, settings: Settings) -> Self {
        let states = generator.states();
        let mut start_sizes = vec![0.0; states];
        let mut pending: BTreeMap<Monomial, Sources> = BTreeMap::new();
        pending.entry(Monomial::one()).or_default();
        for (monomial, values) in start {
            add_multiple(&mut start_sizes, steepness(&monomial), &absolute(&values));
            pending.entry(monomial).or_default().start = Some(values);
        }
        for piece in generator.pieces.iter().filter(|piece| piece.has_rewards()) {
            pending.entry(piece.monomial.clone()).or_default().rewards = Some(piece);
        }
        Fit {
            generator,
            step,
            settings,
            pending,
            residual: Residual {
                before: Sizes::zero(states, settings.variables),
                during: Sizes::zero(states, settings.variables),
                after: Sizes::zero(states, settings.variables),
            },
            ends: Values::new(),
            sizes: vec![0.0; states],
            start_sizes,
            bytes: 0,
        }
    }

    fn pace(&self, time: Enclosure) -> f64 {
        crate::chain::pace(time, self.step.ticks)
    }

    /// The next monomials that get a term. They have one degree, so none contributes to another.
    fn next_batch(&mut self, budget: &mut Budget) -> Option<Vec<Equations>> {
        let mut batch: Vec<Equations> = Vec::new();
        while let Some(next) = self.pending.first_entry() {
            let degree = next.key().degree();
            let is_full = batch.len() == BATCH;
            if is_full || batch.iter().any(|other| other.monomial.degree() < degree) {
                break;
            }
            let (monomial, sources) = next.remove_entry();
            let equations = self.equations(monomial, sources, budget)?;
            let forcing = equations.forcing.sizes();
            let start = absolute(equations.start.as_deref().unwrap_or_default());
            let matters = self.step.effect(&forcing, &start) > self.settings.tolerance;
            if degree == 0 || (matters && degree <= HIGHEST_DEGREE) {
                batch.push(equations);
            } else {
                self.residual.during.add(&equations.monomial, &forcing);
                self.residual.before.add(&equations.monomial, &start);
            }
        }
        Some(batch)
    }

    fn equations(
        &self,
        monomial: Monomial,
        sources: Sources,
        budget: &mut Budget,
    ) -> Option<Equations> {
        let widths = sources.products.iter().map(|(_, term)| term.coefficients());
        let mut forcing = Trajectories::zero(self.generator.states(), widths.max().unwrap_or(1));
        let mut operations = forcing.states() * (forcing.coefficients() + 2 * monomial.degree());
        for (piece, term) in &sources.products {
            piece.add_drift(term, &mut forcing);
            operations += piece.edge_count() * term.coefficients();
        }
        let units = operations / OPERATIONS_PER_UNIT + BOOKKEEPING * sources.products.len();
        budget.spend(units as u64).ok()?;

        if let Some(piece) = sources.rewards {
            piece.add_rewards(&mut forcing);
        }
        if self.generator.stage.kind == Kind::Until && monomial.degree() == 0 {
            forcing.of_mut(StateId::ONE.index())[0] = 1.0;
        }
        Some(Equations {
            monomial,
            forcing,
            start: sources.start,
        })
    }

    /// Takes a guessed term into the polynomial.
    fn keep(
        &mut self,
        equations: Equations,
        mut term: Trajectories,
        budget: &mut Budget,
    ) -> Option<()> {
        let monomial = equations.monomial.clone();
        let centre = &self.generator.pieces[0];
        let operations = (centre.edge_count() + 6 * term.states()) * term.coefficients();
        budget
            .spend((operations / OPERATIONS_PER_UNIT) as u64)
            .ok()?;
        self.bytes += size_of::<f64>() * term.states() * (term.coefficients() + 1);
        self.bytes += SOURCE_BYTES * self.generator.pieces.len();
        if self.bytes > self.settings.memory {
            return None;
        }

        self.add_residual(equations, &mut term);
        add_multiple(&mut self.sizes, steepness(&monomial), &term.sizes());
        if !self.sizes.iter().sum::<f64>().is_finite() {
            return None;
        }
        self.ends.insert(monomial.clone(), term.at_end());
        let term = Rc::new(term);
        for piece in &self.generator.pieces[1..] {
            if piece.edge_count() > 0 {
                let sources = self
                    .pending
                    .entry(monomial.times(&piece.monomial))
                    .or_default();
                sources.products.push((piece, term.clone()));
            }
        }
        Some(())
    }

    /// Adds what a term leaves of its equations. Without a time, its sinks first get their true values.
    fn add_residual(&mut self, equations: Equations, term: &mut Trajectories) {
        let mut rest = equations.forcing.widened(term.coefficients());
        let states = 0..term.states();
        if !matches!(self.generator.stage.kind, Kind::Time(_)) {
            assert!(
                states
                    .clone()
                    .all(|s| term.of(s)[1..].iter().all(|&c| c == 0.0))
            );
        }
        match self.generator.stage.kind {
            Kind::Until => {
                for sink in [StateId::ZERO.index(), StateId::ONE.index()] {
                    term.of_mut(sink)[0] = std::mem::take(&mut rest.of_mut(sink)[0]);
                }
            }
            Kind::Average => {
                let average = term.of(StateId::ZERO.index())[0];
                for state in self.generator.stage.inner_states() {
                    rest.of_mut(state.index())[0] -= average;
                }
            }
            Kind::Time(time) => {
                for state in states.clone() {
                    subtract_change(rest.of_mut(state), term.of(state), self.pace(time));
                }
                let start =
                    |state: usize| equations.start.as_ref().map_or(0.0, |start| start[state]);
                let jumps = states.map(|state| (term.at_start(state) - start(state)).abs());
                self.residual
                    .before
                    .add(&equations.monomial, &Vec::from_iter(jumps));
            }
        }
        self.generator.pieces[0].add_drift(term, &mut rest);
        self.residual.during.add(&equations.monomial, &rest.sizes());
    }

    /// Adds all rounding to the residual.
    fn finish(mut self) -> (Values, Residual) {
        let most = MOST_COEFFICIENTS as f64;
        let beside = |state: usize| match self.generator.stage.kind {
            Kind::Until => 0.0,
            Kind::Average => self.sizes[StateId::ZERO.index()],
            Kind::Time(time) => most * self.pace(time) * self.sizes[state],
        };
        self.residual.during.common = self.generator.inexactness(&self.sizes, beside);

        let rounding = (most + PEAK) * f64::EPSILON;
        add_multiple(&mut self.residual.before.common, rounding, &self.sizes);
        add_multiple(
            &mut self.residual.before.common,
            rounding,
            &self.start_sizes,
        );
        add_multiple(&mut self.residual.after.common, rounding, &self.sizes);
        (self.ends, self.residual)
    }
}

/// Subtracts the derivative of a function with respect to time, in which its argument runs at this pace.
fn subtract_change(sums: &mut [f64], function: &[f64], pace: f64) {
    let mut later = 0.0;
    for (sum, coefficient) in sums[..function.len()].iter_mut().zip(function).rev() {
        *sum += pace * later;
        later += coefficient;
    }
}

/// A bound on the size of a monomial, and on those of its derivatives.
fn steepness(monomial: &Monomial) -> f64 {
    monomial.degree().max(1) as f64
}

fn absolute(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.abs()).collect()
}
