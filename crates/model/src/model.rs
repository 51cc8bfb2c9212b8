//! A model as explored from the user's files. It holds no question: each [`Operator`](crate::Operator) is cut from it.

use std::ops::Range as Span;
use std::sync::Arc;

use monoprob_algebra::{FunctionId, FunctionTable, Range, Rational};

use crate::{Events, Graph, RewardVector, StateId, StateSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModelKind {
    Dtmc,
    /// Edges carry rates. A choice's reward is earned per unit of time: the state reward, plus each action's reward
    /// times its rate.
    Ctmc,
    Mdp,
}

/// An explicit parametric model, explored as far as any of the properties needs it.
#[derive(Clone)]
pub struct Model {
    pub kind: ModelKind,
    /// Names, indexed by `ParameterId`. Some may occur in no function.
    pub parameters: Vec<String>,
    /// They are the variables that follow the parameters.
    pub irrationals: Vec<Irrational>,
    pub functions: FunctionTable,
    /// It has no rewards, and no weight that is identically zero. States where exploration stopped, and deadlocks,
    /// have a self-loop of weight 1.
    ///
    /// With `events`, a choice has one edge for each event, in their order, so targets may repeat. Without, edges are
    /// merged and sorted.
    pub graph: Graph,
    pub initial: Vec<StateId>,
    /// The conditions that the properties ask about. Each is known in the states that those properties depend on.
    pub labels: Vec<StateSet>,
    /// The structures that the properties ask about.
    pub rewards: Vec<RewardStructure>,
    /// The states that were explored and have no choice of their own.
    pub deadlocks: StateSet,
    /// Every distinct parametric distribution (or list of rates) that went into the graph. The readers check
    /// constant ones themselves; these can only be judged on a region.
    pub distributions: Vec<Distribution>,
    /// The first constant distribution that missed a sum of 1.
    pub rescaled: Option<Rescaled>,
    /// Absent if the model serves one plain operator, which needs none.
    pub events: Option<Events>,
    pub names: Arc<dyn StateNames>,
}

impl Model {
    /// The number of edges once those with one target are merged.
    pub fn transition_count(&self) -> usize {
        if self.events.is_none() {
            return self.graph.edge_count();
        }
        let mut count = 0;
        let mut targets = Vec::new();
        for index in 0..self.graph.choice_count() {
            targets.clear();
            targets.extend(self.graph.choice(index).edges.iter().map(|edge| edge.to));
            targets.sort_unstable();
            targets.dedup();
            count += targets.len();
        }
        count
    }
}

/// What is earned in states and by choices. In a CTMC both are per unit of time.
#[derive(Clone, Debug, Default)]
pub struct RewardStructure {
    pub states: RewardVector,
    pub choices: RewardVector,
}

/// Constant probabilities that were divided by their sum.
#[derive(Clone, Debug, PartialEq)]
pub struct Rescaled {
    /// The bytes of the command in the model's text.
    pub span: Span<usize>,
    /// How far the sum was from 1.
    pub miss: f64,
}

/// A constant such as `log(3,2)`. It is a variable in a tiny range, and what is proven holds for all of that range.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Irrational {
    /// In PRISM's syntax.
    pub name: String,
    /// The constant lies strictly inside.
    pub range: Range,
    /// What it stands for, if it is no constant. Only a [`Case`](crate::piecewise::Case) has such a one, and its range
    /// means nothing.
    pub term: Option<crate::piecewise::Term>,
}

/// The branch weights of one command in some state, before any are merged or multiplied.
#[derive(Clone, Debug)]
pub struct Distribution {
    pub weights: Vec<FunctionId>,
    /// The bytes of the command in the model's text.
    pub span: Span<usize>,
    /// Their sum, if they are probabilities. The graph has them divided by it.
    pub sum: Option<FunctionId>,
}

impl Distribution {
    /// By how much probabilities may miss a sum of 1, as rounded decimals do.
    pub fn tolerance() -> Rational {
        monoprob_algebra::ratio(1, 100_000)
    }
}

/// Describes states in the user's terms.
pub trait StateNames: Send + Sync {
    /// For example `s=3 & k=0`.
    fn name(&self, state: StateId) -> String;

    /// Appends the values of the program's variables, if there is a program.
    fn variables(&self, _state: StateId, _values: &mut Vec<i64>) {}
}
