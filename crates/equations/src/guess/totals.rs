//! Expected totals under any weights on a system's edges, in floating point.

use monoprob_model::StateId;

use crate::Solver;
use crate::linear::{Factors, Meter, Rows};

/// For each state, some of its successors with their weights. A loop is ignored, as it follows from the others.
pub(super) struct Given<'a, Row>(pub &'a [Row]);

impl<Row: AsRef<[(StateId, f64)]>> Rows<f64> for Given<'_, Row> {
    fn row<'a>(&'a self, state: StateId) -> impl Iterator<Item = (StateId, &'a f64)>
    where
        f64: 'a,
    {
        let others = self.0[state.index()]
            .as_ref()
            .iter()
            .filter(move |(to, _)| *to != state);
        others.map(|(to, weight)| (*to, weight))
    }
}

impl Solver {
    /// `(I − P)^-1 · amounts`, where each state's row has the edges of one of its choices. The sinks' rows are empty.
    pub fn totals(&self, rows: &[&[(StateId, f64)]], mut amounts: Vec<f64>) -> Option<Vec<f64>> {
        let meter = &mut Meter::iterating(&self.stop);
        let mut factors = Factors::new(&self.program);
        factors.factor(&Given(rows), meter)?;
        factors.solve(&Given(rows), &mut amounts, meter)?;
        amounts
            .iter()
            .all(|total| total.is_finite())
            .then_some(amounts)
    }
}
