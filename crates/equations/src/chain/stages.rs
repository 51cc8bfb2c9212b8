//! The equations that a series is fitted to, all in one form: the *drift* `r(s) + Σ w(s,t)·(x(t) − x(s))` of each
//! state is 0, or the long-run average, or the change of `x(s)` with time.

use std::collections::BTreeSet;

use monoprob_algebra::{
    Budget, Enclosure, Function, FunctionId, FunctionTable, Number, ParameterId, Polynomial,
    Region, to_f64,
};
use monoprob_model::{Edge, Graph, GraphBuilder, Horizon, Length, StateId, System};
use rustc_hash::FxHashMap;

/// What the drift of a stage's states equals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// Zero. The value is earned until a sink is reached.
    Until,
    /// The long-run average. No edge leads to a sink.
    Average,
    /// The change with the time that is left, which runs up to this length.
    Time(Enclosure),
}

/// A chain without loops. The sinks have neither edges nor rewards.
pub(crate) struct Stage {
    pub graph: Graph,
    pub kind: Kind,
    /// For each state, the one of the next stage in which it goes on. The last stage has none.
    pub next: Vec<StateId>,
}

impl Stage {
    pub fn reward(&self, state: StateId) -> FunctionId {
        self.graph.choice(state.index()).reward
    }

    pub fn inner_states(&self) -> impl Iterator<Item = StateId> + use<> {
        self.graph.states().skip(2)
    }
}

pub(crate) struct Chain {
    /// In the order of time. All but the last one last for a time.
    pub stages: Vec<Stage>,
    pub initial: StateId,
    /// What each state of the last stage ends with. Without a time, only the sinks end.
    pub values: Vec<FunctionId>,
    pub functions: FunctionTable,
    /// What rows have been multiplied by. The equations are the same where all of these are positive.
    pub multipliers: Vec<Function>,
    /// The parameters that occur, in order.
    pub parameters: Vec<ParameterId>,
    /// Those of them whose symbol stands for their reciprocal, because that makes the rates polynomials.
    pub inverted: Vec<ParameterId>,
}

impl Chain {
    /// Each row is multiplied by its denominators. That turns the probabilities of a race back into its rates.
    pub fn of_system(system: &System, region: &Region, budget: &mut Budget) -> Option<Chain> {
        if !system.graph.is_chain() || system.may_linger {
            return None;
        }
        let middle: Vec<f64> = region.middle().iter().map(to_f64).collect();
        let mut functions = FunctionTable::new();
        let mut multipliers = FunctionTable::new();
        let mut products = FxHashMap::default();
        let mut builder = builder_with_sinks();
        for state in system.inner_states() {
            let choice = system.graph.choice(state.index());
            let mut edges = choice.edges.to_vec();
            edges.retain(|edge| edge.to != state);
            budget.spend(edges.len() as u64).ok()?;

            let row = edges.iter().map(|edge| edge.weight).chain([choice.reward]);
            let mut multiplier = common_denominator(row.map(|id| &system.functions[id]), budget)?;
            if multiplier.evaluate(&middle)? < 0.0 {
                multiplier = -&multiplier;
            }
            let multiplier = multipliers.intern(multiplier);
            let mut cleared = |id: FunctionId| {
                if let Some(&product) = products.get(&(id, multiplier)) {
                    return Some(product);
                }
                let product = system.functions[id].try_mul(&multipliers[multiplier], budget);
                let product = functions.intern(product.ok()?);
                products.insert((id, multiplier), product);
                Some(product)
            };
            for edge in &mut edges {
                edge.weight = cleared(edge.weight)?;
            }
            builder.push_choice(cleared(choice.reward)?, &edges);
            builder.finish_state();
        }

        let multipliers = multipliers.iter().filter(|(id, _)| *id != FunctionId::ZERO);
        Some(Chain {
            values: sink_values(system.state_count()),
            stages: vec![Stage {
                graph: builder.finish(),
                kind: Kind::Until,
                next: Vec::new(),
            }],
            initial: system.initial,
            functions,
            multipliers: multipliers.map(|(_, function)| function.clone()).collect(),
            parameters: system.used_parameters(),
            inverted: Vec::new(),
        })
    }

    /// There is none for a horizon with choices, or with a number of steps.
    pub fn of_horizon(horizon: &Horizon) -> Option<Chain> {
        if !horizon.is_chain() {
            return None;
        }
        let used = horizon.used_functions();
        let mut rates: Vec<Function> = used
            .iter()
            .map(|&id| horizon.functions[id].clone())
            .collect();
        let parameters = horizon.used_parameters();
        let inverted = invert_divisors(&mut rates, &parameters);

        let mut functions = FunctionTable::new();
        let mut new_ids = vec![FunctionId::ZERO; horizon.functions.len()];
        for (id, rate) in used.into_iter().zip(rates) {
            new_ids[id.index()] = functions.intern(rate);
        }
        let mut stages = Vec::new();
        for phase in &horizon.phases {
            let kind = match &phase.length {
                Length::Time(time) => Kind::Time(Enclosure::from_rational(time)),
                Length::Forever => Kind::Until,
                Length::Steps(_) => return None,
            };
            stages.push(Stage {
                graph: renamed(&phase.graph, &new_ids),
                kind,
                next: phase.next.clone(),
            });
        }

        let last = stages.last()?;
        let values = match last.kind {
            Kind::Until => sink_values(last.graph.state_count()),
            _ => horizon
                .values
                .iter()
                .map(|id| new_ids[id.index()])
                .collect(),
        };
        Some(Chain {
            stages,
            initial: horizon.initial,
            values,
            functions,
            multipliers: Vec::new(),
            parameters,
            inverted,
        })
    }

    /// The long-run average of the rewards of a horizon with one phase.
    pub fn of_average(horizon: &Horizon) -> Option<Chain> {
        let mut chain = Chain::of_horizon(horizon)?;
        let [stage] = &mut chain.stages[..] else {
            return None;
        };
        if chain.initial.is_sink() || stage.graph.all_edges().iter().any(|edge| edge.to.is_sink()) {
            return None;
        }
        stage.kind = Kind::Average;
        chain.values.fill(FunctionId::ZERO);
        Some(chain)
    }
}

fn builder_with_sinks() -> GraphBuilder {
    let mut builder = GraphBuilder::default();
    for _ in [StateId::ZERO, StateId::ONE] {
        builder.push_choice(FunctionId::ZERO, &[]);
        builder.finish_state();
    }
    builder
}

fn sink_values(states: usize) -> Vec<FunctionId> {
    let mut values = vec![FunctionId::ZERO; states];
    values[StateId::ONE.index()] = FunctionId::ONE;
    values
}

/// The same chain without its loops, and with other ids for its functions.
fn renamed(graph: &Graph, new_ids: &[FunctionId]) -> Graph {
    let mut builder = builder_with_sinks();
    for state in graph.states().skip(2) {
        let choice = graph.choice(state.index());
        let onward = choice.edges.iter().filter(|edge| edge.to != state);
        let edges: Vec<Edge> = onward
            .map(|edge| Edge {
                to: edge.to,
                weight: new_ids[edge.weight.index()],
            })
            .collect();
        builder.push_choice(new_ids[choice.reward.index()], &edges);
        builder.finish_state();
    }
    builder.finish()
}

/// The product of the factors in the denominators, each with its highest exponent.
fn common_denominator<'a>(
    functions: impl Iterator<Item = &'a Function>,
    budget: &mut Budget,
) -> Option<Function> {
    let mut powers: Vec<(&Polynomial, i32)> = Vec::new();
    for (factor, exponent) in functions.flat_map(Function::factors) {
        match powers.iter_mut().find(|(known, _)| *known == factor) {
            Some((_, highest)) => *highest = (*highest).max(-exponent),
            None if exponent < 0 => powers.push((factor, -exponent)),
            None => {}
        }
    }
    let mut product = Function::one();
    for (factor, exponent) in powers {
        let power = Function::from(factor.clone()).pow(exponent)?;
        product = product.try_mul(&power, budget).ok()?;
    }
    Some(product)
}

/// Puts its reciprocal in the place of each parameter that then is in no denominator any more, as a mean time is.
fn invert_divisors(functions: &mut [Function], parameters: &[ParameterId]) -> Vec<ParameterId> {
    let divisors: BTreeSet<ParameterId> = functions
        .iter()
        .flat_map(|function| function.denominator().parameters())
        .filter(|parameter| parameters.contains(parameter))
        .collect();
    let mut inverted = Vec::new();
    for parameter in divisors {
        let reciprocal = |other| match other == parameter {
            true => Function::parameter(parameter).pow(-1),
            false => None,
        };
        let in_reciprocal = |function: &Function| {
            let composed = function.compose(&reciprocal)?;
            composed.degree(parameter).is_some().then_some(composed)
        };
        if let Some(all) = functions
            .iter()
            .map(in_reciprocal)
            .collect::<Option<Vec<_>>>()
        {
            functions.clone_from_slice(&all);
            inverted.push(parameter);
        }
    }
    inverted
}
