//! Writes rates and rewards as multiples of atoms.
//!
//! Two events that lead to one state have the sum of their rates, so a polynomial without a negative coefficient is taken
//! apart into its monomials. Any other function is one atom, up to a constant factor.

use dashu_base::Gcd;
use monoprob_algebra::{Function, FunctionId, Integer, Natural, Polynomial, Rational, sign_of};

use super::{RateMove, RateRow};
use crate::lattice::chain::Chain;
use crate::{Chart, Measure, StateId, Status};

/// The work for multiplying out one function.
const EXPANSION_WORK: u64 = 2000;
/// The largest sum of the multiples in one row.
const LARGEST_ROW: u64 = 1 << 52;

/// Multiples of atoms, by their positions.
type Terms = Vec<(usize, Rational)>;

pub(super) struct Atoms<'a, 'b> {
    chain: &'a mut Chain<'b>,
    chart: &'a Chart,
    /// In coordinates, each with the common denominator of its multiples in rates.
    found: Vec<(FunctionId, Natural)>,
}

impl<'a, 'b> Atoms<'a, 'b> {
    /// The atoms, and a row for each sink and each other state. `numbers` counts those from 2, and has
    /// the sink of the rest.
    pub fn rows(
        chain: &'a mut Chain<'b>,
        chart: &'a Chart,
        numbers: &[StateId],
    ) -> Option<(Vec<Function>, Vec<RateRow>)> {
        let operator = chain.operator;
        let mut atoms = Atoms {
            chain,
            chart,
            found: Vec::new(),
        };
        let mut written = vec![(Terms::new(), Vec::new()); 2];
        for state in operator
            .graph
            .states()
            .filter(|state| !numbers[state.index()].is_sink())
        {
            let choice = operator.graph.choice(state.index());
            let is_counted = operator.objective.measure == Measure::LongRun
                && operator.objective.status[state.index()] == Status::Target;
            let (rewards, moves) = written.push_mut(Default::default());
            *rewards = atoms.terms(if is_counted {
                FunctionId::ONE
            } else {
                choice.reward
            })?;
            for edge in choice.edges.iter().filter(|edge| edge.to != state) {
                for (atom, multiple) in atoms.terms(edge.weight)? {
                    let (_, common) = &mut atoms.found[atom];
                    *common =
                        &*common / (&*common).gcd(multiple.denominator()) * multiple.denominator();
                    moves.push((atom, numbers[edge.to.index()], multiple));
                }
            }
        }

        let rows = written
            .into_iter()
            .map(|(rewards, moves)| atoms.row(rewards, moves));
        let rows = rows.collect::<Option<_>>()?;
        let unit = |(atom, common): &(FunctionId, Natural)| {
            atoms.chain.functions[*atom].scaled(&Rational::from_parts(Integer::ONE, common.clone()))
        };
        Some((atoms.found.iter().map(unit).collect(), rows))
    }

    /// In multiples of each atom over its common denominator.
    fn row(&self, rewards: Terms, moves: Vec<(usize, StateId, Rational)>) -> Option<RateRow> {
        let in_units = |atom: usize, multiple: Rational| {
            let (_, common) = &self.found[atom];
            multiple * Rational::from(common.clone())
        };
        let mut row = RateRow::default();
        for (atom, multiple) in rewards {
            row.rewards.push((atom, in_units(atom, multiple)));
        }
        let mut room = LARGEST_ROW;
        for (atom, to, multiple) in moves {
            let count = u64::try_from(in_units(atom, multiple).numerator()).ok()?;
            room = room.checked_sub(count)?;
            row.moves.push(RateMove { atom, to, count });
        }
        Some(row)
    }

    /// One of the operator's functions.
    fn terms(&mut self, function: FunctionId) -> Option<Terms> {
        let mut terms = Terms::new();
        for summand in summands(&self.chain.operator.functions[function], self.chain) {
            let summand = summand.compose(&|p| self.chart.in_coordinates(p))?;
            if summand.is_zero() {
                continue;
            }
            let (mut multiple, shape) = summand.split_constant();
            let mut atom = self.chain.functions.intern(shape);
            if !self.chain.is_at_least(atom, FunctionId::ZERO) {
                multiple = -multiple;
                atom = self.chain.functions.neg(atom);
            }
            if !self.chain.is_at_least(atom, FunctionId::ZERO) {
                return None;
            }

            let known = self.found.iter().position(|&(other, _)| other == atom);
            terms.push((known.unwrap_or(self.found.len()), multiple));
            if known.is_none() {
                self.found.push((atom, Natural::ONE));
            }
        }
        Some(terms)
    }
}

fn summands(function: &Function, chain: &Chain) -> Vec<Function> {
    let expanded = function.expanded(&mut chain.control.budget(EXPANSION_WORK));
    let is_sum = |(above, below): &(Polynomial, Polynomial)| {
        below.is_constant()
            && above
                .terms()
                .iter()
                .all(|(_, coefficient)| *coefficient > Integer::ZERO)
    };
    let Some((above, below)) = expanded.ok().filter(is_sum) else {
        return vec![function.clone()];
    };
    let scale = Rational::ONE / below.value_at(&|_| Rational::ZERO);
    debug_assert!(sign_of(&scale).is_gt());
    let monomial =
        |term: &_| Function::from(Polynomial::from_terms(vec![Clone::clone(term)])).scaled(&scale);
    above.terms().iter().map(monomial).collect()
}
