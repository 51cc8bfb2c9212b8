//! Directions of long-run averages from their chains.
//!
//! The systems of an average mostly pull against each other: a longer cycle also earns more. A coupling proves a
//! direction for the reward up to every time, and so for its average. A series is fitted to the average's own
//! equations. The chain rule then passes either through the formula as the user wrote it.

use std::sync::{Arc, OnceLock};

use monoprob_algebra::{ParameterId, Region, SignProver};
use monoprob_equations::ChainSolver;
use monoprob_model::evidence::{ArithmeticArgument, Direction};
use monoprob_model::{Control, FormulaSigns, Horizon};

use super::{ArithmeticQuantity, Proof, SIGN_WORK};
use crate::monotonicity::Thoroughness;
use crate::monotonicity::chains::{ChainAttempt, goal_of};
use crate::monotonicity::coupling::CouplingSearch;
use crate::monotonicity::goals::Goal;
use crate::monotonicity::schedule::round_work;
use crate::quantity::Quantity;

/// A quick look for a coupling gets one in this many parts of the first round's budget.
const QUICK_PARTS: u64 = 4;

pub(super) struct Average {
    /// Its position among the operators.
    operator: usize,
    /// Its reward up to some time.
    horizon: Arc<Horizon>,
    /// Made when it is first asked for.
    series: OnceLock<Option<ChainSolver>>,
}

impl Average {
    pub fn new(operator: usize, horizon: Arc<Horizon>) -> Average {
        Average {
            operator,
            horizon,
            series: OnceLock::new(),
        }
    }
}

/// The coupling of one average on one box, which goes on from turn to turn.
pub(super) struct AverageSearch<'a> {
    operator: usize,
    search: CouplingSearch<'a>,
    proven: Vec<Goal>,
    failed: Vec<Goal>,
}

impl AverageSearch<'_> {
    /// Each goal gets a share of the work. They have many pairs in common, so it is a large one.
    fn advance(&mut self, goals: &[Goal], work: u64, control: &Control) {
        let share = work / goals.len().max(1).isqrt() as u64;
        for &goal in goals {
            if self.proven.contains(&goal) || self.failed.contains(&goal) {
                continue;
            }
            match self.search.prove(goal, &mut control.budget(share)) {
                Ok(true) => self.proven.push(goal),
                Ok(false) => self.failed.push(goal),
                Err(_) => {}
            }
        }
    }
}

impl ArithmeticQuantity {
    /// One for each average. `work` is about what each may take to prepare.
    pub(super) fn average_searches<'a>(
        &'a self,
        part: &Region,
        work: u64,
        control: &Control,
    ) -> Vec<AverageSearch<'a>> {
        let search = |average: &'a Average| AverageSearch {
            operator: average.operator,
            search: CouplingSearch::new(&average.horizon, part, work, control),
            proven: Vec::new(),
            failed: Vec::new(),
        };
        self.averages.iter().map(search).collect()
    }

    /// [`Self::by_couplings`] with searches of its own.
    pub(super) fn by_new_couplings(
        &self,
        proof: &mut Proof,
        parameters: &[ParameterId],
        thoroughness: Thoroughness,
        control: &Control,
    ) {
        let work = match thoroughness {
            Thoroughness::Order => round_work(self.edge_count(), 0) / QUICK_PARTS,
            Thoroughness::Rounds(rounds) => round_work(self.edge_count(), rounds.saturating_sub(1)),
        };
        let mut searches = self.average_searches(&proof.part, work, control);
        self.by_couplings(proof, &mut searches, parameters, work, control);
    }

    /// Adds to a proof what couplings on its box give. The other operators count with their verdicts.
    pub(super) fn by_couplings(
        &self,
        proof: &mut Proof,
        searches: &mut [AverageSearch],
        parameters: &[ParameterId],
        work: u64,
        control: &Control,
    ) {
        let goals: Vec<Goal> = parameters.iter().copied().flat_map(Goal::both).collect();
        for search in searches.iter_mut() {
            let mut own = goals.clone();
            own.retain(|goal| self.arithmetic.depends_on(search.operator, goal.parameter));
            search.advance(&own, work, control);
        }

        let is_coupled = |operator, goal| {
            let mut own = searches.iter().filter(|search| search.operator == operator);
            own.any(|search| search.proven.contains(&goal))
        };
        let claimed = self.through_outline(proof, parameters, &is_coupled, control);
        for search in searches {
            let mut needed = search.proven.clone();
            needed.retain(|goal| claimed.contains(&goal.parameter));
            if !needed.is_empty() {
                proof
                    .couplings
                    .push((search.operator, search.search.evidence(&needed)));
            }
        }
    }

    /// A proof of what the averages' series show on an attempt's box, with its goals.
    pub(super) fn by_chain_equations(
        &self,
        attempt: &mut ChainAttempt,
        parameters: &[ParameterId],
        control: &Control,
    ) -> Option<(Proof, Vec<Goal>)> {
        let mut series = Vec::new();
        for average in &self.averages {
            let make = || ChainSolver::of_average(&average.horizon, control);
            if let Some(solver) = average.series.get_or_init(make) {
                series.push((average.operator, attempt.prove(solver, parameters)));
            }
        }
        series.retain(|(_, claims)| !claims.is_empty());
        if series.is_empty() {
            return None;
        }

        let is_shown = |operator, goal| {
            let own = series.iter().filter(|(other, _)| *other == operator);
            own.flat_map(|(_, claims)| claims)
                .any(|claim| goal_of(claim) == goal)
        };
        let mut proof = Proof::on(attempt.part);
        self.through_outline(&mut proof, parameters, &is_shown, control);
        proof.series = series;
        let goals = proof.goals();
        (!goals.is_empty()).then_some((proof, goals))
    }

    /// Claims what the chain rule gives, if `moves` tells the directions of the averages. Returns the claims' parameters.
    fn through_outline(
        &self,
        proof: &mut Proof,
        parameters: &[ParameterId],
        moves: &dyn Fn(usize, Goal) -> bool,
        control: &Control,
    ) -> Vec<ParameterId> {
        let Some(outline) = &self.arithmetic.outline else {
            return Vec::new();
        };
        let mut signs = FormulaSigns::new(
            outline,
            &proof.part,
            &self.arithmetic.ranges,
            &SignProver::new,
            control.budget(SIGN_WORK),
        );
        let mut claimed = Vec::new();
        for &parameter in parameters {
            let moves = |operator, direction| {
                self.moves_everywhere(operator, parameter, direction)
                    || moves(
                        operator,
                        Goal {
                            parameter,
                            direction,
                        },
                    )
            };
            for direction in Direction::BOTH {
                if signs.has_direction(parameter, direction, &moves) {
                    proof
                        .claims
                        .push((parameter, direction, ArithmeticArgument::Averages));
                    claimed.push(parameter);
                }
            }
        }
        claimed
    }
}
