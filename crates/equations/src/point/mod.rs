//! Values and derivatives at one point: approximate, enclosed or exact.

mod enclose;
mod exact;
mod irrational;
mod policy;
mod residual;
mod schedulers;
mod slopes;
mod solution;
mod symbolic;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use monoprob_algebra::{Enclosure, Function, FunctionId, Number, ParameterId, Wide, WideEnclosure};
use monoprob_model::{Choice, Control, Edge, Graph, GraphBuilder, Limits, StateId, Stop, System};

pub use policy::Real;
pub use solution::Solution;

use crate::Formulas;
use crate::lifting::Shapes;
use crate::linear::{Meter, Program, Rows};

/// Everything that can be worked out about a system's equations before a point is known.
///
/// Points must lie in the region that the system was built for. Once its run is stopped, it solves at no point.
#[derive(Clone)]
pub struct Solver {
    system: Arc<System>,
    /// The system's graph without its loops. Weights and rewards are positions in `functions`.
    pub(crate) graph: Arc<Graph>,
    pub(crate) functions: Arc<[Function]>,
    pub(crate) program: Arc<Program>,
    /// A choice for each state under which a sink is reached. Empty for a chain.
    pub(crate) proper: Arc<[u32]>,
    has_rewards: bool,
    parameters: Arc<[ParameterId]>,
    /// The irrational constants that occur in the system.
    irrationals: Arc<[ParameterId]>,
    pub(crate) cache: Arc<Cache>,
    pub(crate) stop: Arc<AtomicBool>,
    limits: Limits,
}

/// What is worked out when it is first needed.
#[derive(Default)]
pub(crate) struct Cache {
    /// A program that leaves as little as possible to iteration, for exact numbers.
    direct: OnceLock<Program>,
    pub shapes: OnceLock<Shapes>,
    floats: OnceLock<Formulas<f64>>,
    wides: OnceLock<Formulas<Wide>>,
    symbols: OnceLock<Formulas<Function>>,
    enclosures: OnceLock<Formulas<Enclosure>>,
    wide_enclosures: OnceLock<Formulas<WideEnclosure>>,
}

/// The system's graph without its loops, and just the functions that this uses.
fn without_loops(system: &System) -> (Graph, Vec<Function>) {
    let mut functions = vec![Function::zero(), Function::one()];
    let mut slots = vec![None; system.functions.len()];
    slots[..2].copy_from_slice(&[Some(FunctionId::ZERO), Some(FunctionId::ONE)]);
    let mut slot = |id: FunctionId| {
        *slots[id.index()].get_or_insert_with(|| {
            functions.push(system.functions[id].clone());
            FunctionId(functions.len() as u32 - 1)
        })
    };

    let mut builder = GraphBuilder::with_sinks();
    let mut edges = Vec::new();
    for state in system.inner_states() {
        for choice in system.graph.choices(state) {
            edges.clear();
            for &Edge { to, weight } in choice.edges.iter().filter(|edge| edge.to != state) {
                edges.push(Edge {
                    to,
                    weight: slot(weight),
                });
            }
            builder.push_choice(slot(choice.reward), &edges);
        }
        builder.finish_state();
    }
    (builder.finish(), functions)
}

impl Solver {
    /// Orders the states for elimination.
    pub fn new(system: Arc<System>, control: &Control) -> Result<Solver, Stop> {
        let (graph, functions) = without_loops(&system);
        let variables = system.used_variables().into_iter();
        let (irrationals, parameters): (Vec<_>, Vec<_>) =
            variables.partition(|&id| system.irrational(id).is_some());
        Ok(Solver {
            program: Arc::new(Program::new(&system.graph, true, control)?),
            proper: policy::proper(&graph).into(),
            has_rewards: graph.rewards().len() > 2,
            parameters: parameters.into(),
            irrationals: irrationals.into(),
            graph: Arc::new(graph),
            functions: functions.into(),
            system,
            cache: Arc::default(),
            stop: control.stop.clone(),
            limits: control.limits,
        })
    }

    /// The same solver for another run. They share all that is worked out.
    pub fn under(&self, control: &Control) -> Solver {
        Solver {
            stop: control.stop.clone(),
            limits: control.limits,
            ..self.clone()
        }
    }

    /// The stop flag and the limits of its run.
    fn control(&self) -> Control {
        Control {
            stop: self.stop.clone(),
            limits: self.limits,
            ..Control::default()
        }
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(std::sync::atomic::Ordering::Relaxed)
    }

    /// The system that is solved.
    pub fn system(&self) -> &Arc<System> {
        &self.system
    }

    /// The parameters that occur in the system, in order.
    pub fn parameters(&self) -> &[ParameterId] {
        &self.parameters
    }

    /// Whether some component is solved by iteration.
    pub fn iterates(&self) -> bool {
        self.program.iterates()
    }

    /// Whether the system is a chain that is solved by elimination alone, so that any kind of number will do.
    pub fn is_direct(&self) -> bool {
        self.graph.is_chain() && !self.program.iterates()
    }

    /// The weights and rewards, for use with [`Solver::run`].
    pub fn formulas<T: Number>(&self) -> Formulas<T> {
        Formulas::new(&self.functions)
    }

    /// Runs the elimination on any kind of number. Fails unless [`Solver::is_direct`], or if a divisor may be zero.
    #[inline(always)]
    pub fn run<'a, T: Number>(
        &'a self,
        formulas: &'a Formulas<T>,
        point: &[T],
    ) -> Option<Solution<'a, T>> {
        if !self.is_direct() {
            return None;
        }
        let chain = self.first_chain(formulas.evaluate(point)?);
        Solution::new(
            self,
            &self.program,
            chain,
            (formulas, point),
            &mut Meter::direct(&self.stop),
        )
    }

    /// The initial state's value by [`Solver::run`].
    pub fn value<T: Number>(&self, point: &[T]) -> Option<T> {
        Some(self.run(&self.formulas(), point)?.value())
    }

    /// The chain under a scheduler that reaches a sink.
    #[inline(always)]
    pub(crate) fn first_chain<T>(&self, weights: Vec<T>) -> Chain<'_, T> {
        Chain {
            graph: &self.graph,
            policy: self.proper.to_vec(),
            weights,
        }
    }

    pub(crate) fn floats(&self) -> &Formulas<f64> {
        self.cache.floats.get_or_init(|| self.formulas())
    }

    pub(crate) fn wides(&self) -> &Formulas<Wide> {
        self.cache.wides.get_or_init(|| self.formulas())
    }

    pub(crate) fn enclosures(&self) -> &Formulas<Enclosure> {
        self.cache.enclosures.get_or_init(|| self.formulas())
    }

    fn wide_enclosures(&self) -> &Formulas<WideEnclosure> {
        self.cache.wide_enclosures.get_or_init(|| self.formulas())
    }
}

/// The Markov chain that a scheduler makes of the system at one point.
#[derive(Clone)]
pub(crate) struct Chain<'a, T> {
    graph: &'a Graph,
    /// The index of each state's choice. Empty for a chain.
    policy: Vec<u32>,
    pub weights: Vec<T>,
}

impl<'a, T: Number> Chain<'a, T> {
    #[inline(always)]
    pub(crate) fn choice(&self, state: StateId) -> Choice<'a> {
        self.graph.choice(
            self.policy
                .get(state.index())
                .map_or(state.index(), |&index| index as usize),
        )
    }

    /// The reward of each state, and the sinks' values, each passed through `part`.
    #[inline(always)]
    fn rewards(&self, part: impl Fn(&T) -> T) -> Vec<T> {
        let mut rewards = vec![T::zero(); self.graph.state_count()];
        // A graph without rewards stores those of the sinks only.
        let last = if self.graph.rewards().len() > 2 {
            rewards.len()
        } else {
            2
        };
        for (state, reward) in self.graph.states().zip(&mut rewards[..last]) {
            *reward = part(&self.weights[self.choice(state).reward.index()]);
        }
        rewards
    }

    /// What taking `choice` once adds to the value of `state`, given the `difference` of two states' values.
    fn advantage(
        &self,
        state: StateId,
        choice: Choice,
        difference: impl Fn(StateId, StateId) -> T,
    ) -> T {
        let gains = choice
            .edges
            .iter()
            .map(|edge| self.weights[edge.weight.index()].mul(&difference(edge.to, state)));
        gains.fold(self.weights[choice.reward.index()].clone(), |sum, gain| {
            sum.add(&gain)
        })
    }

    /// The derivative of the initial state's value by each weight and reward: `Σ ν(s)·(x(t) − x(s))`.
    #[inline(always)]
    fn adjoints(&self, visits: &[T], difference: impl Fn(StateId, StateId) -> T) -> Vec<T> {
        let mut adjoints = vec![T::zero(); self.weights.len()];
        for state in self.graph.states().skip(2) {
            let choice = self.choice(state);
            let visits = &visits[state.index()];
            if choice.reward != FunctionId::ZERO {
                adjoints[choice.reward.index()] = adjoints[choice.reward.index()].add(visits);
            }
            for edge in choice.edges {
                adjoints[edge.weight.index()] =
                    adjoints[edge.weight.index()].add(&visits.mul(&difference(edge.to, state)));
            }
        }
        adjoints
    }

    fn with_weights<U>(&self, weights: Vec<U>) -> Chain<'a, U> {
        Chain {
            graph: self.graph,
            policy: self.policy.clone(),
            weights,
        }
    }
}

impl<T: Number> Rows<T> for Chain<'_, T> {
    #[inline(always)]
    fn row<'a>(&'a self, state: StateId) -> impl Iterator<Item = (StateId, &'a T)>
    where
        T: 'a,
    {
        self.choice(state)
            .edges
            .iter()
            .map(|edge| (edge.to, &self.weights[edge.weight.index()]))
    }
}

/// The gradient in the parameters, from that in the weights and rewards.
pub(crate) fn chain_rule<T: Number>(
    formulas: &Formulas<T>,
    point: &[T],
    adjoints: &[T],
) -> Option<Vec<T>> {
    Some(
        formulas
            .jacobian(point)?
            .weighted_sum(adjoints, point.len()),
    )
}
