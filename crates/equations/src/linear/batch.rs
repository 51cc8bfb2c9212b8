//! Solves for several right-hand sides with one factorisation in floats, so that each entry is read once for all.

use super::{BlockKind, Factors, Meter, Rows};

#[inline(always)]
fn add_multiple<const N: usize>(sum: &mut [f64; N], factor: f64, summand: &[f64; N]) {
    *sum = std::array::from_fn(|lane| sum[lane] + factor * summand[lane]);
}

impl Factors<'_, f64> {
    /// [`Factors::solve`] for each lane of `x`.
    pub fn solve_batch<const N: usize>(
        &self,
        rows: &impl Rows<f64>,
        x: &mut [[f64; N]],
        meter: &mut Meter<f64>,
    ) -> Option<()> {
        let program = self.program;
        if program.iterates() {
            return self.solve_each(rows, x, meter);
        }
        for block in &program.blocks {
            let is_eliminated = block.kind == BlockKind::Eliminate;
            for position in block.positions.clone() {
                let state = program.order[position];
                let mut sum = x[state.index()];
                for (next, &weight) in rows.row(state) {
                    if !is_eliminated || !program.stays(block, next) {
                        add_multiple(&mut sum, weight, &x[next.index()]);
                    }
                }
                if is_eliminated {
                    let entries = program.lower.row(position);
                    let earlier = &program.lower.states[entries.clone()];
                    for (earlier, &weight) in earlier.iter().zip(&self.lower[entries]) {
                        add_multiple(&mut sum, weight, &x[earlier.index()]);
                    }
                    sum = sum.map(|entry| entry * self.pivots[position].inverse);
                }
                x[state.index()] = sum;
            }

            if !is_eliminated {
                continue;
            }
            for position in block.positions.clone().rev() {
                let mut sum = x[program.order[position].index()];
                let entries = program.upper.row(position);
                let later = &program.upper.states[entries.clone()];
                for (later, &weight) in later.iter().zip(&self.upper[entries]) {
                    add_multiple(&mut sum, weight, &x[later.index()]);
                }
                x[program.order[position].index()] = sum;
            }
        }
        Some(())
    }

    fn solve_each<const N: usize>(
        &self,
        rows: &impl Rows<f64>,
        x: &mut [[f64; N]],
        meter: &mut Meter<f64>,
    ) -> Option<()> {
        for lane in 0..N {
            let mut column: Vec<f64> = x.iter().map(|entries| entries[lane]).collect();
            self.solve(rows, &mut column, meter)?;
            for (entries, solved) in x.iter_mut().zip(column) {
                entries[lane] = solved;
            }
        }
        Some(())
    }
}
