//! Verifies a direction of a small CTMC, by bounding its derivative again on each box.

use monoprob_equations::RateSolver;
use monoprob_model::RateChain;
use monoprob_model::evidence::RateProof;

use crate::checker::Checker;
use crate::{Checked, require};

impl Checker<'_> {
    pub(crate) fn rates(&mut self, proof: &RateProof) -> Checked {
        let name = self.movable(proof.parameter)?;
        let mut prover = self.provers.on(self.posed.region.clone());
        let chain = RateChain::new(self.only_operator()?, &mut prover, self.control)?;
        self.provers.retire(&mut prover);
        let solver = RateSolver::new(&chain, proof.parameter, self.control)
            .ok_or("the chain has no such bounds")?;

        self.each_leaf(&proof.cover, |position, _, part| {
            require!(
                solver.on_box(part).direction == Some(proof.direction),
                "the bounds do not show the direction of {name} on the box of node {position}"
            );
            Ok(())
        })?;
        self.monotone.insert((proof.parameter, proof.direction));
        Ok(())
    }
}
