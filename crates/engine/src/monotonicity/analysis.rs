//! What all techniques share while they work on one region: the goals, and a proof under way for each form.

use std::fmt;
use std::sync::Arc;

use monoprob_algebra::{ParameterId, Point, Region};
use monoprob_model::evidence::{Argument, Cover, ProofId};
use monoprob_model::{Control, Stop};

use super::goals::{Goal, GoalTable};
use super::proof::{FormProof, ProofBuilder};
use super::samples::{Samples, Space};
use super::schedule::round_work;
use super::sightings::Sightings;
use super::techniques::Method;
use super::verdict::{Obstacle, Verdict};
use crate::reduce::{Form, Forms, Stage};

/// The samples of an attempt may cost as much as this many turns of the first round.
const SAMPLING_TURNS: u64 = 4;

pub(super) struct Analysis<'a> {
    pub forms: &'a Forms,
    pub region: &'a Region,
    pub methods: &'a [Method],
    pub control: &'a Control,
    pub goals: GoalTable,
    pub attempts: Vec<Attempt>,
    /// How many there are at most.
    pub rounds: u32,
    /// Made when floats are first consulted.
    sightings: Option<Sightings<'a>>,
    /// Whether this is one of the many analyses of a synthesis, which the log shows only in detail.
    pub is_minor: bool,
}

/// A position in [`Analysis::attempts`].
pub(super) type AttemptId = usize;

/// The work on one form, for the whole region. It lasts from round to round.
pub(super) struct Attempt {
    pub proof: ProofBuilder,
    pub id: ProofId,
    /// Whether the form is one for every technique to try, and not just a stage of one of them.
    pub is_adopted: bool,
    has_order: bool,
    samples: Option<Samples>,
}

impl<'a> Analysis<'a> {
    pub fn new(
        forms: &'a Forms,
        region: &'a Region,
        wanted: impl Iterator<Item = ParameterId>,
        methods: &'a [Method],
        control: &'a Control,
    ) -> Self {
        Analysis {
            forms,
            region,
            methods,
            control,
            goals: GoalTable::new(region.ranges.len(), wanted),
            attempts: Vec::new(),
            rounds: 0,
            sightings: None,
            is_minor: false,
        }
    }

    pub fn selects(&self, method: Method) -> bool {
        self.methods.contains(&method)
    }

    pub fn form(&self, stage: Stage) -> Result<&'a Arc<Form>, Stop> {
        self.forms.get(stage, self.control)
    }

    pub fn log(&self, message: fmt::Arguments) {
        if self.is_minor {
            tracing::debug!("{message}");
        } else {
            tracing::info!("{message}");
        }
    }

    /// The attempt on a form, which is begun if there is none.
    pub fn attempt_on(&mut self, form: &Arc<Form>) -> AttemptId {
        let is_on_form = |attempt: &Attempt| Arc::ptr_eq(&attempt.proof.form, form);
        if let Some(attempt) = self.attempts.iter().position(is_on_form) {
            return attempt;
        }
        self.attempts.push(Attempt {
            proof: ProofBuilder::new(form, self.region, self.control),
            id: self.goals.reserve_proof(),
            is_adopted: false,
            has_order: false,
            samples: None,
        });
        self.attempts.len() - 1
    }

    /// Offers a form to all techniques. `method` gets the credit for the parameters that it has lost.
    pub fn adopt(&mut self, form: &Arc<Form>, method: Method) -> AttemptId {
        let attempt = self.attempt_on(form);
        self.attempts[attempt].is_adopted = true;
        self.prove_absent_parameters(attempt, method);
        attempt
    }

    /// Adds a claim to the attempt's proof, and closes its goal.
    pub fn record(&mut self, attempt: AttemptId, goal: Goal, method: Method, argument: Argument) {
        let Attempt { proof, id, .. } = &mut self.attempts[attempt];
        proof.claim(goal, argument);
        self.goals.prove(goal, method, vec![Cover::Proof(*id)]);
    }

    /// A parameter that a reduction has removed is constant.
    pub fn prove_absent_parameters(&mut self, attempt: AttemptId, method: Method) {
        for goal in self.goals.open_goals() {
            if self.attempts[attempt].proof.occurrences[goal.parameter.index()].is_empty() {
                self.record(attempt, goal, method, Argument::Local(Vec::new()));
            }
        }
    }

    /// Builds the attempt's reachability order if it has none, and tells whether it did.
    pub fn build_order(&mut self, attempt: AttemptId) -> Result<bool, Stop> {
        let attempt = &mut self.attempts[attempt];
        if std::mem::replace(&mut attempt.has_order, true) {
            return Ok(false);
        }
        attempt.proof.build_order(self.control)?;
        Ok(true)
    }

    /// Builds the order and runs the local check with it, unless that has been done.
    pub fn try_order(&mut self, attempt: AttemptId, method: Method) -> Result<(), Stop> {
        if !self.goals.is_settled() && self.build_order(attempt)? {
            self.local_checks(attempt, method)?;
        }
        Ok(())
    }

    /// Proves the open goals for which the order's comparisons are enough.
    pub fn local_checks(&mut self, attempt: AttemptId, method: Method) -> Result<(), Stop> {
        for goal in self.goals.open_goals() {
            self.control.check()?;
            // Proving one direction may have closed the other.
            if !self.goals.is_open(goal) {
                continue;
            }
            let Ok(local) = self.attempts[attempt].proof.by_order(goal) else {
                continue;
            };
            self.record(attempt, goal, method, local.argument);
            if local.has_effect {
                self.goals.note_effect(goal.parameter);
            }
        }
        let form = &self.attempts[attempt].proof.form;
        let undecided = self.goals.undecided().len();
        self.log(format_args!(
            "local checks with the order on {form}: {undecided} undecided"
        ));
        Ok(())
    }

    /// The attempt's proof with an order, and float values of its states.
    pub fn with_samples(
        &mut self,
        attempt: AttemptId,
    ) -> Result<(&mut ProofBuilder, &Samples), Stop> {
        self.build_order(attempt)?;
        let Attempt { proof, samples, .. } = &mut self.attempts[attempt];
        let solver = proof.form.solver(self.control)?;
        let samples = samples.get_or_insert_with(|| {
            let work = SAMPLING_TURNS * round_work(proof.system().graph.edge_count(), 0);
            Samples::new(solver, &Space::new(self.region), work, self.control)
        });
        Ok((proof, samples))
    }

    /// The means to read and to prove the derivatives' signs at points, and the table that they go into.
    pub fn sightings(&mut self) -> Result<(&mut Sightings<'a>, &mut GoalTable), Stop> {
        let solver = self.form(Stage::Compact)?.solver(self.control)?;
        let sightings = self
            .sightings
            .get_or_insert_with(|| Sightings::new(solver, Space::new(self.region)));
        Ok((sightings, &mut self.goals))
    }

    /// Refutes the parameters that were seen with both signs, if those can be proven.
    pub fn confirm_sightings(&mut self) -> Result<(), Stop> {
        let control = self.control;
        let (sightings, goals) = self.sightings()?;
        sightings.confirm(goals, control);
        Ok(())
    }

    pub fn verdict(&mut self, parameter: ParameterId, interrupted: bool) -> Verdict {
        if let Some(verdict) = self.goals.verdict(parameter) {
            return verdict;
        }
        // The first form is the nearest to the user's model.
        Verdict::Unknown(match self.attempts.first_mut() {
            _ if interrupted => Obstacle::Interrupted,
            Some(attempt) if attempt.has_order => attempt.proof.obstacle(parameter),
            _ => Obstacle::Exhausted,
        })
    }

    /// The proofs by their ids, and the witnesses' points.
    pub fn into_evidence(mut self, whole: &Region) -> (Vec<Option<FormProof>>, Vec<Point>) {
        for Attempt { proof, id, .. } in self.attempts {
            if !proof.claims.is_empty() {
                self.goals.proofs[id.0 as usize] = Some(proof.finish(whole));
            }
        }
        let points = self.sightings.map(|sightings| sightings.points);
        (self.goals.proofs, points.unwrap_or_default())
    }
}
