//! Runs a [`Program`] on numbers.
//!
//! A row is divided by the sum of its edges to other states, never by one minus its loop (Grassmann, Taksar and
//! Heyman). So nothing is subtracted, and small probabilities keep their relative accuracy. The kernels are always
//! inlined, so that a caller compiled for wider vector instructions gets its own copy.

use monoprob_algebra::Number;
use monoprob_model::StateId;

use super::{Block, BlockKind, Meter, Program};
use crate::guess::sweeps::Sweeps;

/// The transition matrix.
pub(crate) trait Rows<T> {
    /// The edges from `state` to other states.
    fn row<'a>(&'a self, state: StateId) -> impl Iterator<Item = (StateId, &'a T)>
    where
        T: 'a;
}

/// What is known of a row once the earlier states of its block are substituted into it.
#[derive(Clone)]
pub(crate) struct Pivot<T> {
    /// One over the sum of its edges to other states.
    pub inverse: T,
    /// The probability of leaving the block before a later state.
    exit: T,
}

/// The numbers that elimination leaves: `I - P = (D - L)·(I - U)` on each block.
pub(crate) struct Factors<'a, T> {
    pub(super) program: &'a Program,
    pub(super) lower: Vec<T>,
    pub(super) upper: Vec<T>,
    /// By position.
    pub(super) pivots: Vec<Pivot<T>>,
    /// By state. All zero between rows.
    work: Vec<T>,
}

impl<'a, T: Number> Factors<'a, T> {
    /// Room for the factors, none of which is computed yet.
    #[inline(always)]
    pub fn new(program: &'a Program) -> Self {
        let cyclic = program
            .blocks
            .iter()
            .any(|block| block.kind != BlockKind::Substitute);
        let states = if cyclic { program.order.len() } else { 0 };
        Factors {
            program,
            lower: vec![T::zero(); program.lower.states.len()],
            upper: vec![T::zero(); program.upper.states.len()],
            pivots: vec![
                Pivot {
                    inverse: T::zero(),
                    exit: T::zero()
                };
                states
            ],
            work: vec![T::zero(); states],
        }
    }

    /// Eliminates all blocks. Fails if one cannot be left, or the meter ends the run.
    #[inline(always)]
    pub fn factor(&mut self, rows: &impl Rows<T>, meter: &mut Meter<T>) -> Option<()> {
        for block in &self.program.blocks {
            self.factor_block(block, rows, meter)?;
        }
        Some(())
    }

    #[inline(always)]
    pub fn factor_block(
        &mut self,
        block: &Block,
        rows: &impl Rows<T>,
        meter: &mut Meter<T>,
    ) -> Option<()> {
        if block.kind == BlockKind::Substitute {
            return Some(());
        }
        for position in block.positions.clone() {
            // Edges within an eliminated block are scattered into `work`, and all others add up.
            let mut exit = T::zero();
            for (next, weight) in rows.row(self.program.order[position]) {
                if block.kind == BlockKind::Eliminate && self.program.stays(block, next) {
                    self.work[next.index()] = weight.clone();
                } else {
                    exit = exit.add(weight);
                }
            }
            if block.kind == BlockKind::Iterate {
                self.pivots[position].inverse = T::one().div(&exit)?;
            } else {
                let exit = self.substitute_earlier(position, exit, meter)?;
                self.finish_row(position, exit)?;
            }
        }
        Some(())
    }

    /// Replaces each earlier state in the row in `work` by its own row. Returns the grown weight of the exit.
    #[inline(always)]
    fn substitute_earlier(
        &mut self,
        position: usize,
        mut exit: T,
        meter: &mut Meter<T>,
    ) -> Option<T> {
        let program = self.program;
        for entry in program.lower.row(position) {
            let earlier = program.lower.states[entry].index();
            let weight = std::mem::replace(&mut self.work[earlier], T::zero());
            let its_position = program.position[earlier] as usize;
            let onward = program.upper.row(its_position);
            meter.pay(&weight, onward.len())?;

            let targets = &program.upper.states[onward.clone()];
            for (next, share) in targets.iter().zip(&self.upper[onward]) {
                self.work[next.index()] = self.work[next.index()].add(&weight.mul(share));
            }
            exit = exit.add(&weight.mul(&self.pivots[its_position].exit));
            self.lower[entry] = weight;
        }
        Some(exit)
    }

    /// Moves the row out of `work`, without its loop, and divides it by its sum.
    #[inline(always)]
    fn finish_row(&mut self, position: usize, exit: T) -> Option<()> {
        let program = self.program;
        self.work[program.order[position].index()] = T::zero();
        let mut sum = exit.clone();
        for entry in program.upper.row(position) {
            let later = program.upper.states[entry].index();
            self.upper[entry] = std::mem::replace(&mut self.work[later], T::zero());
            sum = sum.add(&self.upper[entry]);
        }

        let inverse = T::one().div(&sum)?;
        for share in &mut self.upper[program.upper.row(position)] {
            *share = share.mul(&inverse);
        }
        let exit = exit.mul(&inverse);
        self.pivots[position] = Pivot { inverse, exit };
        Some(())
    }

    /// Replaces `b` by `(I - P)^-1 · b`. The sinks keep their entries.
    #[inline(always)]
    pub fn solve(&self, rows: &impl Rows<T>, x: &mut [T], meter: &mut Meter<T>) -> Option<()> {
        for block in &self.program.blocks {
            self.solve_block(block, rows, x, meter)?;
        }
        Some(())
    }

    /// Solves one block, given the values of the earlier ones.
    #[inline(always)]
    pub fn solve_block(
        &self,
        block: &Block,
        rows: &impl Rows<T>,
        x: &mut [T],
        meter: &mut Meter<T>,
    ) -> Option<()> {
        let program = self.program;
        match block.kind {
            BlockKind::Iterate => return self.sweeps(block, rows).solve(x, meter),
            BlockKind::Substitute => {
                for &state in program.states(block) {
                    let mut sum = x[state.index()].clone();
                    for (next, weight) in rows.row(state) {
                        sum = sum.add(&weight.mul(&x[next.index()]));
                    }
                    meter.pay(&sum, 2)?;
                    x[state.index()] = sum;
                }
                return Some(());
            }
            BlockKind::Eliminate => {}
        }

        // Forwards: what each state collects before it leaves the block or meets a later state.
        for position in block.positions.clone() {
            let state = program.order[position];
            let mut sum = x[state.index()].clone();
            for (next, weight) in rows.row(state) {
                if !program.stays(block, next) {
                    sum = sum.add(&weight.mul(&x[next.index()]));
                }
            }
            for entry in program.lower.row(position) {
                sum = sum.add(&self.lower[entry].mul(&x[program.lower.states[entry].index()]));
            }
            meter.pay(&sum, program.lower.row(position).len())?;
            x[state.index()] = sum.mul(&self.pivots[position].inverse);
        }

        // Backwards: the later states' values are final by now.
        for position in block.positions.clone().rev() {
            let mut sum = x[program.order[position].index()].clone();
            for entry in program.upper.row(position) {
                sum = sum.add(&self.upper[entry].mul(&x[program.upper.states[entry].index()]));
            }
            meter.pay(&sum, program.upper.row(position).len())?;
            x[program.order[position].index()] = sum;
        }
        Some(())
    }

    /// Replaces `c` by `c · (I - P)^-1`: the same steps, backwards.
    #[inline(always)]
    pub fn solve_transposed(
        &self,
        rows: &impl Rows<T>,
        v: &mut [T],
        meter: &mut Meter<T>,
    ) -> Option<()> {
        let program = self.program;
        for block in program.blocks.iter().rev() {
            if block.kind == BlockKind::Iterate {
                self.sweeps(block, rows).solve_transposed(v, meter)?;
            } else if block.kind == BlockKind::Eliminate {
                for position in block.positions.clone() {
                    let flow = v[program.order[position].index()].clone();
                    meter.pay(&flow, program.upper.row(position).len())?;
                    for entry in program.upper.row(position) {
                        pour(v, program.upper.states[entry], &flow, &self.upper[entry]);
                    }
                }
            }

            // Each state's visits become final, and flow on to the blocks that come after in a path.
            for position in block.positions.clone().rev() {
                let state = program.order[position];
                let mut flow = v[state.index()].clone();
                if block.kind == BlockKind::Eliminate {
                    flow = flow.mul(&self.pivots[position].inverse);
                    v[state.index()] = flow.clone();
                    for entry in program.lower.row(position) {
                        pour(v, program.lower.states[entry], &flow, &self.lower[entry]);
                    }
                }
                meter.pay(&flow, 2)?;
                for (next, weight) in rows.row(state) {
                    if block.kind == BlockKind::Substitute || !program.stays(block, next) {
                        pour(v, next, &flow, weight);
                    }
                }
            }
        }
        Some(())
    }

    fn sweeps<'b, R>(&'b self, block: &'b Block, rows: &'b R) -> Sweeps<'b, T, R> {
        Sweeps {
            program: self.program,
            block,
            rows,
            pivots: &self.pivots[block.positions.clone()],
        }
    }
}

/// Adds a share of a flow to a state's entry.
#[inline(always)]
pub(crate) fn pour<T: Number>(v: &mut [T], into: StateId, flow: &T, share: &T) {
    v[into.index()] = v[into.index()].add(&flow.mul(share));
}
