//! Writes each rate and reward as a sum of amounts of *events*. An event is a function up to a constant factor.

use monoprob_algebra::{
    Enclosure, Function, FunctionId, FunctionTable, Integer, Monomial, Number, ParameterId,
    Polynomial, Rational,
};
use monoprob_model::StateId;

use crate::Formulas;
use crate::chain::{Chain, Stage};
use crate::formulas::Jacobian;

/// A multiple of one event's function.
#[derive(Clone)]
pub(crate) struct Amount {
    pub event: FunctionId,
    pub factor: Rational,
}

pub(crate) struct Events {
    /// For each function of the chain.
    amounts: Vec<Vec<Amount>>,
    /// For each event, on the box.
    pub ranges: Vec<Enclosure>,
    slopes: Jacobian<Enclosure>,
}

impl Events {
    /// There are none if a function has no bound on the box, or if a rate has an amount that may be negative.
    pub fn new(chain: &Chain, coordinates: &[Enclosure]) -> Option<Events> {
        let mut table = FunctionTable::new();
        let mut amounts = Vec::new();
        for (_, function) in chain.functions.iter() {
            let mut own = Vec::new();
            for summand in summands(function, coordinates) {
                let (mut factor, mut event) = summand.split_constant();
                if event.evaluate(coordinates)?.mid() < 0.0 {
                    (factor, event) = (-factor, -&event);
                }
                own.push(Amount {
                    event: table.intern(event),
                    factor,
                });
            }
            amounts.push(own);
        }

        // A rate is positive, so its event is if the factor is. The events of a sum are so on the whole box.
        let edges = chain
            .stages
            .iter()
            .flat_map(|stage| stage.graph.all_edges());
        let mut of_rates = edges.flat_map(|edge| &amounts[edge.weight.index()]);
        if of_rates.any(|amount| amount.factor < Rational::ZERO) {
            return None;
        }
        let functions: Vec<Function> = table.iter().map(|(_, event)| event.clone()).collect();
        let formulas = Formulas::new(&functions);
        let ranges: Vec<Enclosure> = formulas.evaluate(coordinates)?;
        let slopes = formulas.jacobian(coordinates)?;
        ranges
            .iter()
            .all(|range| range.width().is_finite())
            .then_some(Events {
                amounts,
                ranges,
                slopes,
            })
    }

    pub fn of(&self, function: FunctionId) -> &[Amount] {
        &self.amounts[function.index()]
    }

    /// The amounts of a state's rates, each with its target.
    pub fn moves(&self, stage: &Stage, state: StateId) -> Vec<(StateId, Amount)> {
        let mut moves = Vec::new();
        for edge in stage.graph.edges(state) {
            moves.extend(
                self.of(edge.weight)
                    .iter()
                    .map(|amount| (edge.to, amount.clone())),
            );
        }
        moves
    }

    /// Encloses a function of the chain.
    pub fn range(&self, function: FunctionId) -> Enclosure {
        self.add_up(function, |event| Some(self.ranges[event.index()]))
    }

    /// Encloses the derivative of a function of the chain.
    pub fn slope(&self, function: FunctionId, parameter: ParameterId) -> Enclosure {
        self.add_up(function, |event| {
            self.slopes.slope(event.index(), parameter)
        })
    }

    fn add_up(
        &self,
        function: FunctionId,
        of_event: impl Fn(FunctionId) -> Option<Enclosure>,
    ) -> Enclosure {
        let term = |amount: &Amount| {
            Some(Enclosure::from_rational(&amount.factor) * of_event(amount.event)?)
        };
        self.of(function)
            .iter()
            .filter_map(term)
            .fold(Enclosure::zero(), |sum, term| sum + term)
    }
}

/// The terms of a sum in which none is negative on the box, as where several commands share a target. Any other
/// function is its own only summand.
fn summands(function: &Function, coordinates: &[Enclosure]) -> Vec<Function> {
    let factors: Vec<_> = function.factors().collect();
    if let [(sum, 1)] = factors[..] {
        let term = |(monomial, coefficient): &(Monomial, Integer)| {
            let term = Polynomial::from_terms(vec![(monomial.clone(), coefficient.clone())]);
            Function::from(term).scaled(function.coefficient())
        };
        let terms: Vec<Function> = sum.terms().iter().map(term).collect();
        let is_size = |term: &Function| {
            term.evaluate(coordinates)
                .is_some_and(|range| range.lo() >= 0.0)
        };
        if terms.iter().all(is_size) {
            return terms;
        }
    }
    match function.is_zero() {
        true => Vec::new(),
        false => vec![function.clone()],
    }
}
