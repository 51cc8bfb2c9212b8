//! A small CTMC without a deadline, whose rates are whole multiples of a few functions, its *atoms*.
//!
//! Its values solve `r + Q·x = 0`. Those of a long-run average are biases, with the average on the right.

mod atoms;

use std::collections::BTreeMap;

use monoprob_algebra::{Function, FunctionId, Rational, SignProver};
use rustc_hash::FxHashMap;

use crate::components::{Components, Predecessors};
use crate::lattice::chain::Chain;
use crate::{Control, Measure, ModelKind, Operator, Problem, StateId, Status};
use atoms::Atoms;

/// The most states before lumping.
const MOST_STATES: usize = 1000;

pub struct RateChain {
    /// In coordinates. None is negative on the region.
    pub atoms: Vec<Function>,
    /// States 0 and 1 are the sinks of those values, and have empty rows.
    pub rows: Vec<RateRow>,
    /// The initial state, or for an average one that all paths come back to.
    pub anchor: StateId,
    /// Whether the user's value is 1 less the chain's.
    pub is_negated: bool,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct RateRow {
    /// Multiples of atoms, by their positions.
    pub rewards: Vec<(usize, Rational)>,
    /// In order, and without loops.
    pub moves: Vec<RateMove>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RateMove {
    pub atom: usize,
    pub to: StateId,
    /// The multiple of the atom. The sum of two rows' is still exact as a double.
    pub count: u64,
}

impl RateChain {
    /// The prover must be for the problem's region. A refusal says why there is no such chain.
    pub fn new(
        problem: &Problem,
        prover: &mut SignProver,
        control: &Control,
    ) -> Result<Self, &'static str> {
        let operator = problem
            .operator
            .as_deref()
            .filter(|operator| suits(operator) && !problem.is_infinite());
        let operator = operator
            .ok_or("this is no finite value of a small CTMC with one start and no deadline")?;
        let anchor = anchor(operator).ok_or("the paths can end in several components")?;
        let mut chain = Chain::new(operator, &problem.chart, prover, control)?;

        let is_trapped = trapped_states(operator);
        let mut inner = (2..).map(StateId);
        let number = |state: StateId| match chain.absorbs(state) {
            true if chain.start(state) == FunctionId::ONE => StateId::ONE,
            false if !is_trapped[state.index()] => inner.next().expect("the states are few"),
            _ => StateId::ZERO,
        };
        let numbers: Vec<StateId> = operator.graph.states().map(number).collect();
        let (atoms, rows) =
            Atoms::rows(&mut chain, &problem.chart, &numbers).ok_or("the rates have no atoms")?;

        let blocks = lump(&rows);
        let mut lumped =
            vec![RateRow::default(); blocks.iter().max().map_or(0, |last| last.index() + 1)];
        for (state, row) in rows.iter().enumerate() {
            lumped[blocks[state].index()] = row.between(&blocks, blocks[state]);
        }
        Ok(RateChain {
            atoms,
            rows: lumped,
            anchor: blocks[numbers[anchor.index()].index()],
            is_negated: operator.objective.measure.negation() == Some(true),
        })
    }
}

fn suits(operator: &Operator) -> bool {
    let measure = operator.objective.measure;
    matches!(
        measure,
        Measure::Reach { steps: None, .. } | Measure::RewardUntil | Measure::LongRun
    ) && operator.kind == ModelKind::Ctmc
        && operator.times().next().is_none()
        && operator.initial.len() == 1
        && operator.graph.state_count() <= MOST_STATES
}

fn anchor(operator: &Operator) -> Option<StateId> {
    let graph = &operator.graph;
    if operator.objective.measure != Measure::LongRun {
        return operator.initial.first().copied();
    }
    let components = Components::new(graph);
    let is_bottom = |members: &&[StateId]| {
        let mut edges = members.iter().flat_map(|&state| graph.edges(state));
        edges.all(|edge| components.index_of(edge.to) == components.index_of(members[0]))
    };
    match components.iter().filter(is_bottom).collect::<Vec<_>>()[..] {
        [only] => only.iter().min().copied(),
        _ => None,
    }
}

/// For each state, whether the value is a probability and no target can be reached from there.
fn trapped_states(operator: &Operator) -> Vec<bool> {
    let graph = &operator.graph;
    let status = &operator.objective.status;
    let mut is_trapped = vec![operator.objective.measure.negation().is_some(); graph.state_count()];
    let predecessors = Predecessors::new(graph);
    let mut stack: Vec<StateId> = graph
        .states()
        .filter(|state| status[state.index()] == Status::Target)
        .collect();
    while let Some(state) = stack.pop() {
        if std::mem::replace(&mut is_trapped[state.index()], false) {
            stack.extend(predecessors.of(state).map(|(_, source)| source));
        }
    }
    is_trapped
}

impl RateRow {
    /// The row of a state in the block `own`, with its moves added up for each other block.
    fn between(&self, blocks: &[StateId], own: StateId) -> RateRow {
        let mut counts = BTreeMap::new();
        for step in self
            .moves
            .iter()
            .filter(|step| blocks[step.to.index()] != own)
        {
            *counts
                .entry((step.atom, blocks[step.to.index()]))
                .or_insert(0) += step.count;
        }
        let step = |((atom, to), count)| RateMove { atom, to, count };
        RateRow {
            rewards: self.rewards.clone(),
            moves: counts.into_iter().map(step).collect(),
        }
    }
}

/// Each state's block. The states of one have the same rewards, and the same rates into each other block.
fn lump(rows: &[RateRow]) -> Vec<StateId> {
    let mut blocks: Vec<StateId> = (0..rows.len() as u32)
        .map(|state| StateId(state.min(2)))
        .collect();
    loop {
        let mut numbers = FxHashMap::default();
        let mut refined = Vec::new();
        for (row, &own) in rows.iter().zip(&blocks) {
            let next = StateId(numbers.len() as u32);
            refined.push(
                *numbers
                    .entry((own, row.between(&blocks, own)))
                    .or_insert(next),
            );
        }
        if refined == blocks {
            return blocks;
        }
        blocks = refined;
    }
}
