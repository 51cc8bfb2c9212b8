//! The system that every operator comes to: `x(s) = opt_a [ r(s,a) + Σ P(s,a,t)·x(t) ]`.

use std::sync::Arc;

use monoprob_algebra::{
    Budget, Exhausted, Function, FunctionId, FunctionTable, ParameterId, Range, Region,
};

use crate::{Edge, Graph, GraphBuilder, Optimum, StateId, StateNames};

/// A system of equations whose solution at the initial state is the value that the user asked for.
///
/// On the region that it was built for:
/// - States 0 and 1 are the sinks. Each has one choice with no edges, and its value as the reward.
/// - Every other choice has positive weights that sum to 1, sorted by target.
/// - Every scheduler reaches a sink with probability 1, unless `may_linger` is set.
#[derive(Clone)]
pub struct System {
    pub graph: Graph,
    pub functions: FunctionTable,
    /// A sink when the graph alone decides the value.
    pub initial: StateId,
    /// The length of a point. Fixed and unused parameters occur in no edge or reward.
    pub parameter_count: usize,
    /// The last coordinates of a point stand for irrational constants in these ranges. Whatever number the point has
    /// there, what is proven about it holds on the whole range.
    pub irrationals: Arc<[Range]>,
    /// Read it through [`System::optimum_at`].
    pub optimum: Optimum,
    /// The initial state, if it is a filter that optimises against the scheduler. It has no predecessors.
    pub opposed: Option<StateId>,
    /// Only for minimal rewards: some schedulers never reach a sink. They collect an infinite reward, and from every
    /// state some scheduler does reach one. The equations still have exactly one solution.
    pub may_linger: bool,
    /// What each state stands for in the user's model.
    pub origins: Vec<Origin>,
}

/// A state of the user's model that represents a state of a [`System`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Zero,
    One,
    /// The choice among the initial states.
    Filter,
    State(StateId),
    /// A state after this many steps, under a step bound.
    Step(StateId, u32),
}

impl Origin {
    pub fn name(self, names: &dyn StateNames) -> String {
        match self {
            Origin::Zero => "the states of value 0".to_owned(),
            Origin::One => "the states of value 1".to_owned(),
            Origin::Filter => "the initial states".to_owned(),
            Origin::State(state) => names.name(state),
            Origin::Step(state, steps) => format!("{} at step {steps}", names.name(state)),
        }
    }
}

impl System {
    pub fn state_count(&self) -> usize {
        self.graph.state_count()
    }

    /// All states but the sinks.
    pub fn inner_states(
        &self,
    ) -> impl DoubleEndedIterator<Item = StateId> + ExactSizeIterator + Clone + use<> {
        (2..self.state_count() as u32).map(StateId)
    }

    /// Whether the state takes the least or the greatest of its choices.
    #[inline]
    pub fn optimum_at(&self, state: StateId) -> Optimum {
        if self.opposed == Some(state) {
            self.optimum.opposite()
        } else {
            self.optimum
        }
    }

    /// How much better the first value is than the second, where no state is opposed.
    pub fn lead(
        &self,
        first: &Function,
        second: &Function,
        budget: &mut Budget,
    ) -> Result<Function, Exhausted> {
        match self.optimum {
            Optimum::Max => first.try_sub(second, budget),
            Optimum::Min => second.try_sub(first, budget),
        }
    }

    /// The distinct rewards, other than zero, of the states that are not sinks.
    pub fn reward_functions(&self) -> Vec<FunctionId> {
        self.distinct(self.graph.rewards()[2..].iter().copied())
    }

    /// The distinct weights and non-zero rewards.
    pub fn used_functions(&self) -> Vec<FunctionId> {
        let weights = self.graph.all_edges().iter().map(|edge| edge.weight);
        self.distinct(weights.chain(self.graph.rewards()[2..].iter().copied()))
    }

    /// The range of a coordinate that stands for an irrational constant.
    pub fn irrational(&self, variable: ParameterId) -> Option<&Range> {
        let first = self.parameter_count - self.irrationals.len();
        self.irrationals.get(variable.index().checked_sub(first)?)
    }

    /// The parameters that occur in some weight or reward, in order. Irrational constants are none.
    pub fn used_parameters(&self) -> Vec<ParameterId> {
        let mut used = self.used_variables();
        used.retain(|&variable| self.irrational(variable).is_none());
        used
    }

    /// The parameters and irrational constants that occur in some weight or reward, in order.
    pub fn used_variables(&self) -> Vec<ParameterId> {
        let mut is_used = vec![false; self.parameter_count];
        for function in self.used_functions() {
            for variable in self.functions.parameters(function) {
                is_used[variable.index()] = true;
            }
        }
        ParameterId::all(self.parameter_count)
            .filter(|variable| is_used[variable.index()])
            .collect()
    }

    /// Whether the region has an inside in all the variables that occur.
    pub fn has_room_in(&self, region: &Region) -> bool {
        let is_fixed = |variable: &ParameterId| region.ranges[variable.index()].is_fixed();
        !self.used_variables().iter().any(is_fixed) && !region.interior().is_provably_empty()
    }

    /// The system without these choices, which are in order and leave each state one, and without the states that are
    /// then out of reach. The rest keep their order.
    pub fn without(&self, choices: &[u32]) -> System {
        let kept_choices = |state| {
            self.graph
                .choices(state)
                .filter(|c| choices.binary_search(&(c.index as u32)).is_err())
        };
        debug_assert!(choices.is_sorted());
        let mut is_kept = vec![false; self.state_count()];
        let mut stack = vec![StateId::ZERO, StateId::ONE, self.initial];
        while let Some(state) = stack.pop() {
            if !std::mem::replace(&mut is_kept[state.index()], true) {
                stack.extend(
                    kept_choices(state)
                        .flat_map(|choice| choice.edges)
                        .map(|edge| edge.to),
                );
            }
        }

        let kept: Vec<StateId> = self
            .graph
            .states()
            .filter(|state| is_kept[state.index()])
            .collect();
        let number = |state: StateId| StateId(kept.partition_point(|&other| other < state) as u32);
        let mut builder = GraphBuilder::with_sinks();
        for &state in &kept[2..] {
            for choice in kept_choices(state) {
                let edges: Vec<Edge> = choice
                    .edges
                    .iter()
                    .map(|edge| Edge {
                        to: number(edge.to),
                        ..*edge
                    })
                    .collect();
                builder.push_choice(choice.reward, &edges);
            }
            builder.finish_state();
        }
        System {
            graph: builder.finish(),
            functions: self.functions.clone(),
            irrationals: self.irrationals.clone(),
            initial: number(self.initial),
            opposed: self.opposed.map(number),
            origins: kept
                .iter()
                .map(|state| self.origins[state.index()])
                .collect(),
            ..*self
        }
    }

    fn distinct(&self, functions: impl Iterator<Item = FunctionId>) -> Vec<FunctionId> {
        let mut seen = vec![false; self.functions.len()];
        seen[FunctionId::ZERO.index()] = true;
        functions
            .filter(|f| !std::mem::replace(&mut seen[f.index()], true))
            .collect()
    }
}
