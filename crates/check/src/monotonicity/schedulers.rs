//! The value of a decision process is the best of its schedulers' closed forms.
//!
//! Distinct forms are equal only on a surface, so at almost every point one is strictly the best, and its derivative is
//! the value's. The value is continuous, so a sign at almost every point gives a direction.

use monoprob_algebra::{Answer, nowhere_all_positive};
use monoprob_model::evidence::{Claim, Rivals};

use super::Facts;
use crate::signs::AMPLE_WORK;
use crate::{Checked, require};

impl Facts<'_> {
    pub(super) fn schedulers(&mut self, claim: &Claim, entries: &[Rivals]) -> Checked {
        require!(
            self.system.has_room_in(self.region),
            "schedulers are compared only on a box with an inside"
        );
        let values = self.form.scheduler_values(self.control)?;
        require!(
            entries.len() == values.len(),
            "the schedulers have {} distinct values, not {}",
            values.len(),
            entries.len()
        );

        for (position, (value, entry)) in values.iter().zip(entries).enumerate() {
            let budget = &mut self.control.budget(AMPLE_WORK);
            let (Rivals::Beaten(rivals) | Rivals::Agrees(rivals)) = entry;
            let mut conditions = Vec::new();
            if let Rivals::Agrees(_) = entry {
                let slope = value.derivative(claim.parameter);
                conditions.push(claim.direction.opposite().signed(&slope));
            }
            for &rival in rivals {
                let other = values
                    .get(rival as usize)
                    .filter(|_| rival as usize != position);
                let other =
                    other.ok_or_else(|| format!("scheduler {position} has no rival {rival}"))?;
                let lead = self.system.lead(value, other, budget);
                conditions.push(lead.map_err(|cause| cause.to_string())?);
            }
            require!(
                nowhere_all_positive(&conditions, self.region, budget) == Answer::Holds,
                "scheduler {position} may be the best where it stands against the claim"
            );
        }
        Ok(())
    }
}
