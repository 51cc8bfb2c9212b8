//! Breadth-first search, which stops where a path is decided or its step bound ends.
//!
//! A model that serves one path is written in one sweep. A shared model is walked once for each path, and a state is
//! expanded by the first walk that needs it. So it has just the states that some property depends on.

use std::sync::Arc;

use monoprob_model::{
    Control, Model, ModelKind, Path, RewardVector, StateId, StateNames, StateSet, Status,
};

use super::conditions::Condition;
use super::space::StateSpace;
use super::{Batch, Demand, Explored, Generator, Packed, Walk, Weights};
use crate::program::{Placed, Terms, Valuation, Variables};
use crate::{Error, Result, Span};

/// How many successors and choices are looked up together.
const BATCH: usize = 192;
/// How many states a walk passes between two looks at the stop flag.
const STRIDE: usize = 4096;

pub(super) fn search<S: Packed>(
    generator: impl Generator<S>,
    kind: ModelKind,
    demand: &Demand,
    terms: &Terms,
    control: &Control,
) -> Result<Explored> {
    let words = terms.variables.words();
    let mut search = Search {
        terms,
        control,
        generator,
        weights: Weights::new(terms, demand.is_shared, control),
        batch: Batch::new(kind, words, demand.earnings.len(), control),
        space: StateSpace::new(words, demand.earnings.len(), control),
        labels: demand
            .conditions
            .iter()
            .map(|&condition| Label::new(condition, terms))
            .collect(),
        deadlocks: StateSet::default(),
        rows: Vec::new(),
        written: Vec::new(),
    };

    let mut initial = search.initial_states()?;
    if demand.is_shared {
        search.cover(&demand.walks, &initial)?;
        search.number_by_rows(&mut initial)?;
    } else {
        debug_assert!(demand.walks.len() == 1 && demand.walks[0].from.is_none());
        search.sweep(&demand.walks[0])?;
    }
    control.admit(search.space.state_count(), 0)?;

    let mut constants = Vec::new();
    for &constant in &demand.constants {
        constants.push(search.weights.constant(constant, terms)?);
    }
    Ok(Explored {
        model: search.finish(kind, initial),
        constants,
    })
}

struct Search<'a, S, G> {
    terms: &'a Terms,
    control: &'a Control,
    generator: G,
    weights: Weights,
    batch: Batch<'a, S>,
    space: StateSpace<'a, S>,
    labels: Vec<Label>,
    deadlocks: StateSet,
    /// In a shared model, the row of each state that has one.
    rows: Vec<Option<StateId>>,
    /// In a shared model, the state of each row.
    written: Vec<StateId>,
}

/// A condition, and the states in which it was found to hold.
struct Label {
    condition: Condition,
    span: Span,
    reads_deadlock: bool,
    states: StateSet,
}

impl Label {
    fn new(Placed { term, span }: Placed, terms: &Terms) -> Label {
        Label {
            condition: Condition::new(terms, term),
            span,
            reads_deadlock: terms.reads_deadlock([term]),
            states: StateSet::default(),
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, id: StateId, at: Valuation) -> Result<bool> {
        let holds = self
            .condition
            .holds(at)
            .map_err(|fault| at.error(self.span, fault))?;
        if holds {
            self.states.insert(id);
        }
        Ok(holds)
    }
}

struct Names<S> {
    variables: Variables,
    states: Vec<S>,
}

impl<S: Packed> StateNames for Names<S> {
    fn name(&self, state: StateId) -> String {
        self.variables.describe(self.states[state.index()].as_ref())
    }

    fn variables(&self, state: StateId, values: &mut Vec<i64>) {
        let state = self.states[state.index()].as_ref();
        values.extend(
            self.variables
                .iter()
                .map(|variable| variable.field.read(state)),
        );
    }
}

impl<S: Packed, G: Generator<S>> Search<'_, S, G> {
    fn initial_states(&mut self) -> Result<Vec<StateId>> {
        let mut found = |state| self.space.insert(&state, &self.weights).map(drop);
        self.generator.initial(self.control, &mut found)?;
        Ok((0..self.space.state_count() as u32).map(StateId).collect())
    }

    /// Evaluates a walk's labels in a state, and the state's rewards if it is open.
    #[inline(always)]
    fn visit(&mut self, id: StateId, walk: &Walk) -> Result<Status> {
        let state = &self.space.table.states[id.index()];
        self.generator.check(state)?;
        let Path {
            target, allowed, ..
        } = walk.path;
        let mut at = self.terms.at(state.as_ref());
        let reads_deadlock =
            self.labels[target].reads_deadlock || self.labels[allowed].reads_deadlock;
        if reads_deadlock && self.generator.is_deadlock(state, &mut self.weights)? {
            at = at.in_deadlock();
        }

        if self.labels[target].evaluate(id, at)? {
            let may_pass = walk.path.measure.is_late() && self.labels[allowed].evaluate(id, at)?;
            return Ok(if may_pass {
                Status::Waypoint
            } else {
                Status::Target
            });
        }
        if !self.labels[allowed].evaluate(id, at)? {
            return Ok(Status::Failed);
        }
        for &earning in &walk.earnings {
            let reward = self
                .generator
                .state_reward(earning, state, &mut self.weights)?;
            self.space.rewards[earning].states.set(id.index(), reward);
        }
        Ok(Status::Open)
    }

    /// Adds a state's row to the batch: its choices, or else only a loop.
    #[inline(always)]
    fn write(&mut self, id: StateId, is_expanded: bool) -> Result<()> {
        let first = self.batch.choices.len();
        if is_expanded {
            let state = &self.space.table.states[id.index()];
            self.generator
                .expand(state, &mut self.weights, &mut self.batch)?;
            if self.batch.choices.len() == first {
                self.deadlocks.insert(id);
            }
        }
        self.batch
            .close_state(id, first, &mut self.weights.functions);
        if let Some(events) = &mut self.weights.events {
            events.finish_state();
        }

        if self.batch.successors.len() + self.batch.choices.len() >= BATCH {
            self.flush()?;
        }
        Ok(())
    }

    #[inline]
    fn flush(&mut self) -> Result<()> {
        self.space.flush(&mut self.batch, &mut self.weights)
    }

    /// Writes every state in the order in which it is found.
    fn sweep(&mut self, walk: &Walk) -> Result<()> {
        let mut layer = 0..self.space.state_count();
        let mut steps = 0;
        while !layer.is_empty() {
            for id in layer.clone().map(|id| StateId(id as u32)) {
                let status = self.visit(id, walk)?;
                self.write(id, walk.path.measure.goes_on(status, steps))?;
            }
            self.flush()?;
            layer = layer.end..self.space.state_count();
            steps += 1;
        }
        Ok(())
    }

    /// Expands the states that any of the walks goes on from.
    fn cover(&mut self, walks: &[Walk], initial: &[StateId]) -> Result<()> {
        // A filter ranges over all reachable states. They come first, so that their order does not depend on the walks.
        if walks.iter().any(|walk| walk.from.is_some()) {
            self.walk(initial.to_vec(), |_, _, _| Ok(true))?;
        }
        for walk in walks {
            let starts = match walk.from {
                Some(label) => self.filtered_states(label)?,
                None => initial.to_vec(),
            };
            self.walk(starts, |search, id, steps| {
                let status = search.visit(id, walk)?;
                Ok(walk.path.measure.goes_on(status, steps))
            })?;
        }
        Ok(())
    }

    /// Visits the states that can be reached through those that `goes_on` accepts. It is told the steps to each.
    fn walk(
        &mut self,
        mut layer: Vec<StateId>,
        goes_on: impl Fn(&mut Self, StateId, u64) -> Result<bool>,
    ) -> Result<()> {
        let mut seen: StateSet = layer.iter().copied().collect();
        let mut rows = Vec::new();
        let mut steps = 0;
        let mut visits = 0usize;
        while !layer.is_empty() {
            for id in layer.drain(..) {
                visits += 1;
                if visits.is_multiple_of(STRIDE) {
                    self.control.check()?;
                }
                if goes_on(self, id, steps)? {
                    rows.push(self.row_of(id, true)?);
                }
            }
            self.flush()?;

            let graph = self.space.graph.graph();
            for row in rows.drain(..) {
                let successors = graph.edges(row).iter().map(|edge| edge.to);
                layer.extend(successors.filter(|&to| seen.insert(to)));
            }
            steps += 1;
        }
        Ok(())
    }

    /// The row of a state in a shared model. It is written if the state has none yet.
    #[inline]
    fn row_of(&mut self, id: StateId, is_expanded: bool) -> Result<StateId> {
        if id.index() >= self.rows.len() {
            self.rows.resize(self.space.state_count(), None);
        }
        if let Some(row) = self.rows[id.index()] {
            return Ok(row);
        }
        let row = StateId(self.written.len() as u32);
        self.rows[id.index()] = Some(row);
        self.written.push(id);
        self.write(id, is_expanded)?;
        Ok(row)
    }

    /// The states that satisfy a filter's condition. All reachable states have been found.
    fn filtered_states(&mut self, label: usize) -> Result<Vec<StateId>> {
        let label = &mut self.labels[label];
        for (id, state) in (0..).map(StateId).zip(&self.space.table.states) {
            if id.index().is_multiple_of(STRIDE) {
                self.control.check()?;
            }
            self.generator.check(state)?;
            let mut at = self.terms.at(state.as_ref());
            if label.reads_deadlock && self.generator.is_deadlock(state, &mut self.weights)? {
                at = at.in_deadlock();
            }
            label.evaluate(id, at)?;
        }

        let states: Vec<_> = label.states.iter().collect();
        if states.is_empty() {
            return Err(Error::at(
                label.span,
                "no reachable state satisfies the filter's condition",
            ));
        }
        Ok(states)
    }

    /// Gives the states that no walk went on from their loops, and each state the number of its row.
    fn number_by_rows(&mut self, initial: &mut [StateId]) -> Result<()> {
        let mut rows = Vec::new();
        for id in (0..self.space.state_count() as u32).map(StateId) {
            rows.push(self.row_of(id, false)?);
        }
        self.flush()?;

        let renumbered = |set: &StateSet| set.iter().map(|id| rows[id.index()]).collect();
        self.deadlocks = renumbered(&self.deadlocks);
        for label in &mut self.labels {
            label.states = renumbered(&label.states);
        }
        for id in initial {
            *id = rows[id.index()];
        }
        for structure in &mut self.space.rewards {
            let mut by_row = RewardVector::default();
            for (row, id) in self.written.iter().enumerate() {
                by_row.set(row, structure.states.get(id.index()));
            }
            structure.states = by_row;
        }
        let states = &mut self.space.table.states;
        *states = self
            .written
            .iter()
            .map(|id| states[id.index()].clone())
            .collect();
        self.space.graph.redirect(&rows);
        Ok(())
    }

    fn finish(self, kind: ModelKind, initial: Vec<StateId>) -> Model {
        let names = Names {
            variables: self.terms.variables.clone(),
            states: self.space.table.states,
        };
        Model {
            kind,
            parameters: self.terms.parameters.clone(),
            irrationals: match self.terms.has_reference() {
                true => self.terms.irrationals().describe_all(),
                false => self.weights.irrationals,
            },
            functions: self.weights.functions,
            graph: self.space.graph.finish(),
            initial,
            labels: self.labels.into_iter().map(|label| label.states).collect(),
            rewards: self.space.rewards,
            deadlocks: self.deadlocks,
            distributions: self.weights.distributions,
            rescaled: self.weights.rescaled,
            events: self.weights.events,
            names: Arc::new(names),
        }
    }
}
