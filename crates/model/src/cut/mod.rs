//! From a model to one of its operators.
//!
//! An operator is the same whatever else the model was explored for. Its states are numbered breadth first, in the
//! order of the events, as an exploration for it alone would find them. It has the distributions of those states only.

use std::sync::Arc;

use monoprob_algebra::{FunctionId, FunctionTable, Rational};

use crate::{
    Conjunct, Control, Distribution, Edge, Events, Filter, GraphBuilder, Measure, Model, Objective,
    Operator, Optimum, Rescaled, RewardVector, StateId, StateNames, Status, Stop, TimeWindow,
    merge_edges,
};

#[cfg(test)]
mod tests;

/// How many states come between two looks at the stop flag.
const STRIDE: usize = 4096;

/// What is measured along a path, which ends at a target or where it is no longer allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Path {
    pub measure: Measure,
    /// A position among the model's labels, as is `target`.
    pub allowed: usize,
    pub target: usize,
}

/// Says which operator is wanted, in terms of a model's labels and reward structures.
#[derive(Clone, Debug)]
pub struct Request {
    pub path: Path,
    /// Another path that must hold too.
    pub conjunct: Option<Path>,
    /// Reward structures, each with the factor that it has in the sum that is earned.
    pub rewards: Vec<(usize, Rational)>,
    /// The label of the states to start from, if not the initial ones.
    pub from: Option<usize>,
    pub optimum: Optimum,
    pub filter: Option<Filter>,
    /// Whether the labels depend on weights in states that the path does not pass: on which states are reachable, or on
    /// whether rates vanish. Then the operator has all distributions of the model.
    pub depends_on_whole_model: bool,
}

/// What the user should be told about the part of the model that an operator has.
#[derive(Clone, Debug, Default)]
pub struct Repairs {
    /// The states of the model that got a self-loop, in the order in which they were found.
    pub deadlocks: Vec<StateId>,
    pub rescaled: Option<Rescaled>,
}

/// The names of states that stand for those of another graph.
pub(crate) struct Renumbered {
    pub names: Arc<dyn StateNames>,
    pub origins: Vec<StateId>,
}

impl StateNames for Renumbered {
    fn name(&self, state: StateId) -> String {
        self.names.name(self.origins[state.index()])
    }

    fn variables(&self, state: StateId, values: &mut Vec<i64>) {
        self.names.variables(self.origins[state.index()], values);
    }
}

impl Model {
    #[inline]
    pub fn status(&self, path: Path, state: StateId) -> Status {
        let is_allowed = || self.labels[path.allowed].contains(state);
        if !self.labels[path.target].contains(state) {
            if is_allowed() {
                Status::Open
            } else {
                Status::Failed
            }
        } else if path.measure.is_late() && is_allowed() {
            Status::Waypoint
        } else {
            Status::Target
        }
    }

    /// The states that a filter's label names, or else the initial ones.
    pub fn starts(&self, from: Option<usize>) -> Vec<StateId> {
        match from {
            Some(label) => self.labels[label].iter().collect(),
            None => self.initial.clone(),
        }
    }

    /// The operator that the model was explored for, and for nothing else. It takes over the graph.
    pub fn into_operator(mut self, request: &Request) -> (Operator, Repairs) {
        debug_assert!(self.events.is_none() && request.from.is_none());
        let status: Vec<_> = self
            .graph
            .states()
            .map(|state| self.status(request.path, state))
            .collect();

        let mut functions = std::mem::take(&mut self.functions);
        let earning = Earning::new(request, &mut functions);
        let mut rewards = RewardVector::default();
        if !request.rewards.is_empty() {
            for state in self
                .graph
                .states()
                .filter(|state| status[state.index()] == Status::Open)
            {
                for choice in self.graph.choice_range(state) {
                    rewards.set(
                        choice,
                        earning.of(&self, state, Some(choice), &mut functions),
                    );
                }
            }
        }

        let repairs = Repairs {
            deadlocks: self.deadlocks.iter().collect(),
            rescaled: self.rescaled,
        };
        let operator = Operator {
            kind: self.kind,
            parameters: self.parameters,
            irrationals: self.irrationals,
            functions,
            graph: self.graph.with_rewards(rewards),
            initial: self.initial,
            distributions: self.distributions,
            objective: request.objective(status),
            names: self.names,
            asks_about_graph: false,
            source: None,
        };
        (operator, repairs)
    }

    /// One of the operators that the model was explored for. The model must have its events.
    pub fn cut(&self, request: &Request, control: &Control) -> Result<(Operator, Repairs), Stop> {
        let events = self.events.as_ref().expect("a shared model has events");
        let mut cut = Cut::new(self, request);
        let initial = self
            .starts(request.from)
            .into_iter()
            .map(|state| cut.number(state))
            .collect();

        let mut sources = Sources::new(self, events);
        let mut deadlocks = Vec::new();
        let mut layer_end = cut.origins.len();
        let mut steps = 0;
        while let Some(&state) = cut.origins.get(cut.status.len()) {
            if cut.status.len() == layer_end {
                layer_end = cut.origins.len();
                steps += 1;
            }
            if cut.status.len().is_multiple_of(STRIDE) {
                control.check()?;
            }

            let status = self.status(request.path, state);
            cut.status.push(status);
            let goes_on = |path: Path| path.measure.goes_on(self.status(path, state), steps);
            if !request.path.measure.goes_on(status, steps)
                && !request.conjunct.is_some_and(goes_on)
            {
                cut.close(state, status);
                continue;
            }
            cut.copy(state);
            sources.add(state);
            if self.deadlocks.contains(state) {
                deadlocks.push(state);
            }
        }

        let (distributions, rescaled) = if request.depends_on_whole_model {
            (self.distributions.clone(), self.rescaled.clone())
        } else {
            (sources.distributions, sources.rescaled)
        };
        let conjunct = request.conjunct.map(|path| Conjunct {
            measure: path.measure,
            status: cut
                .origins
                .iter()
                .map(|&state| self.status(path, state))
                .collect(),
            window: TimeWindow::default(),
        });
        let operator = Operator {
            kind: self.kind,
            parameters: self.parameters.clone(),
            irrationals: self.irrationals.clone(),
            functions: cut.functions,
            graph: cut.graph.finish(),
            initial,
            distributions,
            objective: Objective {
                conjunct,
                ..request.objective(cut.status)
            },
            names: Arc::new(Renumbered {
                names: self.names.clone(),
                origins: cut.origins,
            }),
            asks_about_graph: false,
            source: None,
        };
        Ok((
            operator,
            Repairs {
                deadlocks,
                rescaled,
            },
        ))
    }
}

impl Request {
    fn objective(&self, status: Vec<Status>) -> Objective {
        // All expectations until one target are infinite together, and only positive multiples of those add up.
        let has_other_factor = self
            .rewards
            .iter()
            .any(|(_, factor)| *factor <= Rational::ZERO);
        Objective {
            measure: self.path.measure,
            status,
            window: TimeWindow::default(),
            conjunct: None,
            optimum: self.optimum,
            filter: self.filter,
            must_be_finite: has_other_factor,
            impossible_in: None,
        }
    }
}

/// The sum of reward structures that an operator collects.
struct Earning {
    factors: Vec<(usize, FunctionId)>,
    counts_choices: bool,
}

impl Earning {
    fn new(request: &Request, functions: &mut FunctionTable) -> Earning {
        let factors = request.rewards.iter();
        Earning {
            factors: factors
                .map(|(structure, factor)| (*structure, functions.constant(factor.clone())))
                .collect(),
            counts_choices: !request.path.measure.is_instant(),
        }
    }

    /// What is earned in a state, and by one of its choices if the path goes on.
    #[inline]
    fn of(
        &self,
        model: &Model,
        state: StateId,
        choice: Option<usize>,
        functions: &mut FunctionTable,
    ) -> FunctionId {
        let mut sum = FunctionId::ZERO;
        for &(structure, factor) in &self.factors {
            let rewards = &model.rewards[structure];
            let mut earned = rewards.states.get(state.index());
            if self.counts_choices
                && let Some(choice) = choice
            {
                earned = functions.add(earned, rewards.choices.get(choice));
            }
            let scaled = functions.mul(earned, factor);
            sum = functions.add(sum, scaled);
        }
        sum
    }
}

/// An operator's graph while it is written.
struct Cut<'a> {
    model: &'a Model,
    earning: Earning,
    functions: FunctionTable,
    graph: GraphBuilder,
    /// For each state that has been written.
    status: Vec<Status>,
    /// For each state that has been found, the model's.
    origins: Vec<StateId>,
    /// For each state of the model, its number here.
    numbers: Vec<Option<StateId>>,
    edges: Vec<Edge>,
}

impl<'a> Cut<'a> {
    fn new(model: &'a Model, request: &Request) -> Self {
        let mut functions = model.functions.clone();
        Cut {
            model,
            earning: Earning::new(request, &mut functions),
            functions,
            graph: GraphBuilder::default(),
            status: Vec::new(),
            origins: Vec::new(),
            numbers: vec![None; model.graph.state_count()],
            edges: Vec::new(),
        }
    }

    #[inline]
    fn number(&mut self, state: StateId) -> StateId {
        *self.numbers[state.index()].get_or_insert_with(|| {
            self.origins.push(state);
            StateId(self.origins.len() as u32 - 1)
        })
    }

    /// Writes a state at which paths end.
    fn close(&mut self, state: StateId, status: Status) {
        let reward = match status {
            Status::Open => self
                .earning
                .of(self.model, state, None, &mut self.functions),
            Status::Target | Status::Waypoint | Status::Failed => FunctionId::ZERO,
        };
        let to = self.number(state);
        self.graph.push_choice(
            reward,
            &[Edge {
                to,
                weight: FunctionId::ONE,
            }],
        );
        self.graph.finish_state();
    }

    /// Writes a state with its choices.
    fn copy(&mut self, state: StateId) {
        for choice in self.model.graph.choices(state) {
            self.edges.clear();
            for edge in choice.edges {
                let to = self.number(edge.to);
                self.edges.push(Edge { to, ..*edge });
            }
            merge_edges(&mut self.edges, &mut self.functions);
            let reward =
                self.earning
                    .of(self.model, state, Some(choice.index), &mut self.functions);
            self.graph.push_choice(reward, &self.edges);
        }
        self.graph.finish_state();
    }
}

/// Collects what the weights of some states were made from.
struct Sources<'a> {
    model: &'a Model,
    events: &'a Events,
    has_firing: Vec<bool>,
    has_distribution: Vec<bool>,
    distributions: Vec<Distribution>,
    rescaled: Option<Rescaled>,
}

impl<'a> Sources<'a> {
    fn new(model: &'a Model, events: &'a Events) -> Self {
        Sources {
            model,
            events,
            has_firing: vec![false; events.firing_count()],
            has_distribution: vec![false; model.distributions.len()],
            distributions: Vec::new(),
            rescaled: None,
        }
    }

    fn add(&mut self, state: StateId) {
        for &firing in self.events.firings(state) {
            if std::mem::replace(&mut self.has_firing[firing.0 as usize], true) {
                continue;
            }
            for row in self.events.rows(firing) {
                if let Some(miss) = row.miss {
                    self.rescaled.get_or_insert(Rescaled {
                        span: row.span.clone(),
                        miss,
                    });
                }
                for &position in &row.distributions {
                    if !std::mem::replace(&mut self.has_distribution[position], true) {
                        // Commands may share a distribution, and the one to blame is the first that is met here.
                        let shared = self.model.distributions[position].clone();
                        self.distributions.push(Distribution {
                            span: row.span.clone(),
                            ..shared
                        });
                    }
                }
            }
        }
    }
}
