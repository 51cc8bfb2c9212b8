//! The part of an elimination that depends on the graph alone.

use std::ops::Range;

use monoprob_algebra::{Budget, Exhausted};
use monoprob_model::components::Components;
use monoprob_model::{Control, Graph, StateId, Stop};

use crate::guess::mixing;
use crate::guess::ordering::markowitz;

/// A component is left in the order of its depth-first search if that takes this many multiplications for each edge, as
/// a long chain does.
const THIN: u64 = 2;
/// The multiplications that a component may always take, and those for each of its edges.
const CHEAP: u64 = 10_000_000;
const CHEAP_PER_EDGE: u64 = 60;
/// The multiplications that a component may take if iteration is no way out.
const COSTLY: u64 = 20_000_000_000;
/// The share of the memory limit that one stored entry stands for, with its numbers.
const BYTES_PER_ENTRY: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BlockKind {
    /// No state lies on a cycle, so each follows from earlier ones.
    Substitute,
    /// One component, which may be a single state with a loop.
    Eliminate,
    /// One component that would fill in too much.
    Iterate,
}

/// Consecutive positions of the order.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub positions: Range<usize>,
    pub kind: BlockKind,
}

/// States in rows, one for each position.
#[derive(Default)]
pub(super) struct Pattern {
    ends: Vec<usize>,
    pub states: Vec<StateId>,
}

impl Pattern {
    #[inline(always)]
    pub fn row(&self, position: usize) -> Range<usize> {
        self.ends[position]..self.ends[position + 1]
    }

    fn finish_rows(&mut self, rows: usize) {
        self.ends.resize(rows + 1, self.states.len());
    }

    fn truncate(&mut self, rows: usize) {
        self.ends.truncate(rows + 1);
        self.states.truncate(self.ends[rows]);
    }
}

/// A straight-line program that solves the equations of a graph. It covers the edges of all choices.
pub(crate) struct Program {
    /// The sinks, and then every block after those that it leads to.
    pub order: Vec<StateId>,
    pub position: Vec<u32>,
    pub blocks: Vec<Block>,
    /// The earlier states of its block that are substituted into each row, in order.
    pub(super) lower: Pattern,
    /// The later states of its block that each row is left with.
    pub(super) upper: Pattern,
    /// The multiplications of all eliminations.
    pub multiplications: u64,
}

impl Program {
    /// With `iterate`, components that fill in much are left to iteration where that converges fast.
    pub fn new(graph: &Graph, iterate: bool, control: &Control) -> Result<Program, Stop> {
        Self::plan(graph, iterate, COSTLY, control)
    }

    /// For guesses: a component that takes over so many multiplications is left to iteration, however slow that is.
    pub fn within(graph: &Graph, most: u64, control: &Control) -> Result<Program, Stop> {
        Self::plan(graph, false, most, control)
    }

    fn plan(graph: &Graph, iterate: bool, most: u64, control: &Control) -> Result<Program, Stop> {
        let mut program = Program {
            order: vec![StateId::ZERO, StateId::ONE],
            position: vec![0; graph.state_count()],
            blocks: Vec::new(),
            lower: Pattern::default(),
            upper: Pattern::default(),
            multiplications: 0,
        };
        program.position[1] = 1;
        let mut fill = Fill {
            graph,
            marks: vec![0; graph.state_count()],
            found: Vec::new(),
            control,
        };
        let components = Components::new(graph);
        for members in components.iter().filter(|members| !members[0].is_sink()) {
            let start = program.order.len();
            program.place(start, members);
            let kind = match *members {
                [state] if graph.edges(state).iter().all(|edge| edge.to != state) => {
                    BlockKind::Substitute
                }
                _ => program.plan_cycle(start, iterate, most, &mut fill),
            };
            control.check()?;
            match program.blocks.last_mut() {
                Some(last) if kind == BlockKind::Substitute && last.kind == kind => {
                    last.positions.end += 1
                }
                _ => program.blocks.push(Block {
                    positions: start..program.order.len(),
                    kind,
                }),
            }
        }
        tracing::debug!(
            states = graph.state_count(),
            multiplications = program.multiplications,
            iterates = program.iterates(),
            "planned the elimination"
        );
        Ok(program)
    }

    /// Tries ever costlier ways to eliminate the last component, which begins at `start`.
    fn plan_cycle(&mut self, start: usize, iterate: bool, most: u64, fill: &mut Fill) -> BlockKind {
        let graph = fill.graph;
        let degrees = self.order[start..]
            .iter()
            .map(|&state| graph.edges(state).len() as u64);
        let edges: u64 = degrees.sum();
        let cheap = if iterate {
            CHEAP + CHEAP_PER_EDGE * edges
        } else {
            most
        };
        if self.record_fill(start, THIN * edges, fill).is_ok()
            || self.reorder_and_fill(start, cheap, fill).is_ok()
        {
            return BlockKind::Eliminate;
        }
        if !iterate {
            return BlockKind::Iterate;
        }

        let place = |state: StateId| (self.position[state.index()] as usize).checked_sub(start);
        if mixing::is_fast(graph, &self.order[start..], place, fill.control) {
            return BlockKind::Iterate;
        }
        match self.reorder_and_fill(start, most, fill) {
            Ok(()) => BlockKind::Eliminate,
            Err(Exhausted) => BlockKind::Iterate,
        }
    }

    /// Whether some block is left to iteration.
    pub fn iterates(&self) -> bool {
        self.blocks
            .iter()
            .any(|block| block.kind == BlockKind::Iterate)
    }

    /// The entries that elimination stores.
    pub fn entries(&self) -> usize {
        self.lower.states.len() + self.upper.states.len()
    }

    #[inline(always)]
    pub fn states(&self, block: &Block) -> &[StateId] {
        &self.order[block.positions.clone()]
    }

    /// Whether a successor of one of the block's states belongs to the block.
    #[inline(always)]
    pub fn stays(&self, block: &Block, successor: StateId) -> bool {
        self.position[successor.index()] as usize >= block.positions.start
    }

    fn place(&mut self, start: usize, members: &[StateId]) {
        self.order.truncate(start);
        self.order.extend(members);
        for (position, state) in (start..).zip(members) {
            self.position[state.index()] = position as u32;
        }
    }

    /// The other states of the last component that `state` leads to, by their position after `start`.
    fn inner_successors(&self, graph: &Graph, state: StateId, start: usize) -> Vec<u32> {
        let others = graph.edges(state).iter().filter(|edge| edge.to != state);
        let mut row: Vec<_> = others
            .filter_map(|edge| self.position[edge.to.index()].checked_sub(start as u32))
            .collect();
        row.sort_unstable();
        row.dedup();
        row
    }

    /// Like [`Program::record_fill`], in a better order. A failure leaves the old order.
    fn reorder_and_fill(
        &mut self,
        start: usize,
        limit: u64,
        fill: &mut Fill,
    ) -> Result<(), Exhausted> {
        let members = self.order[start..].to_vec();
        if members.len() > 2 {
            let rows = members
                .iter()
                .map(|&state| self.inner_successors(fill.graph, state, start));
            let order = markowitz(rows.collect(), &mut fill.control.budget(limit))?;
            assert!(is_permutation(&order, members.len()));
            let ordered: Vec<_> = order.iter().map(|&node| members[node as usize]).collect();
            self.place(start, &ordered);
        }
        let outcome = self.record_fill(start, limit, fill);
        if outcome.is_err() {
            self.place(start, &members);
        }
        outcome
    }

    /// Records the entries that eliminating the last component fills, unless that takes over `limit` multiplications.
    fn record_fill(&mut self, start: usize, limit: u64, fill: &mut Fill) -> Result<(), Exhausted> {
        self.lower.finish_rows(start);
        self.upper.finish_rows(start);
        let mut budget = fill.control.budget(limit);
        for row in start..self.order.len() {
            if self.fill_row(start, row, fill, &mut budget).is_err() {
                self.lower.truncate(start);
                self.upper.truncate(start);
                fill.marks[start..self.order.len()].fill(0);
                return Err(Exhausted);
            }
        }
        self.multiplications += limit - budget.left();
        Ok(())
    }

    /// Finds the states of its component that a row has an entry for: those that it reaches through earlier ones.
    fn fill_row(
        &mut self,
        start: usize,
        row: usize,
        fill: &mut Fill,
        budget: &mut Budget,
    ) -> Result<(), Exhausted> {
        let Fill {
            graph,
            marks,
            found,
            control,
        } = fill;
        marks[row] = row as u32;
        let mut is_new =
            |position: &usize| std::mem::replace(&mut marks[*position], row as u32) != row as u32;
        let position_of = |state: StateId| self.position[state.index()] as usize;

        let successors = graph
            .edges(self.order[row])
            .iter()
            .map(|edge| position_of(edge.to));
        found.clear();
        found.extend(
            successors
                .filter(|&position| position >= start)
                .filter(&mut is_new),
        );
        let mut next = 0;
        while let Some(&earlier) = found.get(next) {
            next += 1;
            if earlier < row {
                let onward = &self.upper.states[self.upper.row(earlier)];
                budget.spend(onward.len() as u64 + 1)?;
                found.extend(onward.iter().copied().map(position_of).filter(&mut is_new));
            }
        }

        found.sort_unstable();
        for &mut position in found {
            let side = if position < row {
                &mut self.lower
            } else {
                &mut self.upper
            };
            side.states.push(self.order[position]);
        }
        self.lower.finish_rows(row + 1);
        self.upper.finish_rows(row + 1);
        if self.entries() > control.limits.memory / BYTES_PER_ENTRY {
            return Err(Exhausted);
        }
        Ok(())
    }
}

/// What the search for fill-in works with.
struct Fill<'a> {
    graph: &'a Graph,
    /// By position: the last row that has an entry there.
    marks: Vec<u32>,
    /// The positions of the current row's entries.
    found: Vec<usize>,
    control: &'a Control,
}

fn is_permutation(order: &[u32], count: usize) -> bool {
    let mut is_seen = vec![false; count];
    for &node in order {
        is_seen[node as usize] = true;
    }
    order.len() == count && !is_seen.contains(&false)
}
