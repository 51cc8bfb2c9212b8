//! Verifies an order on the program's variables, in one pass over the states for its pairs and one for each claim.

use monoprob_model::Lattice;
use monoprob_model::evidence::ShiftProof;

use crate::checker::Checker;
use crate::{Checked, require};

impl Checker<'_> {
    pub(crate) fn shifts(&mut self, ShiftProof { shifts, claims }: &ShiftProof) -> Checked {
        let problem = self.only_operator()?;
        require!(
            shifts.len() <= Lattice::MOST_SHIFTS,
            "there are too many shifts"
        );
        let mut prover = self.provers.on(self.posed.region.clone());
        let mut lattice = Lattice::new(problem, &mut prover, self.control)?;
        lattice.assume(shifts);

        for state in lattice.states() {
            self.control.check().map_err(|stop| stop.to_string())?;
            if let Some(shift) = lattice.failing_shift(state) {
                let name = problem.names.name(state);
                return Err(format!(
                    "shift {shift} does not hold below the state ({name})"
                ));
            }
        }
        for &(parameter, direction) in claims {
            let name = self.movable(parameter)?;
            require!(
                lattice.shows(parameter, direction),
                "the shifts do not show the direction of {name}"
            );
        }
        self.provers.retire(&mut prover);
        self.monotone.extend(claims);
        Ok(())
    }
}
