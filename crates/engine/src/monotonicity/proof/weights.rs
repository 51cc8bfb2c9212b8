//! The functions that a proof names, which its certificate must spell out.

use monoprob_algebra::FunctionId;
use monoprob_model::evidence::{Argument, Claim, Local, Move, Step, Transfer};

/// In order, each once.
pub(super) fn used_by(steps: &[Step], claims: &[Claim]) -> Vec<FunctionId> {
    let mut weights = Weights(Vec::new());
    weights.of_steps(steps);
    for claim in claims {
        weights.of_argument(&claim.argument);
    }
    let Weights(mut list) = weights;
    list.sort_unstable();
    list.dedup();
    list
}

struct Weights(Vec<FunctionId>);

impl Weights {
    fn of_transfers(&mut self, transfers: &[Transfer]) {
        self.0
            .extend(transfers.iter().map(|&Transfer(_, weight)| weight));
    }

    fn of_steps(&mut self, steps: &[Step]) {
        for step in steps {
            match step {
                Step::Expand(_, combination) => self.of_transfers(&combination.transfers),
                Step::Pairs(moves) => {
                    for (_, step) in moves {
                        self.of_move(step);
                    }
                }
                _ => {}
            }
        }
    }

    fn of_move(&mut self, step: &Move) {
        let Move::Both(couplings) = step else {
            return;
        };
        for coupling in couplings {
            if let Some((of_first, of_second)) = coupling.pace {
                self.0.extend([of_first, of_second]);
            }
            self.of_transfers(&coupling.transfers);
        }
    }

    fn of_argument(&mut self, argument: &Argument) {
        match argument {
            Argument::Local(entries) => {
                for (_, entry) in entries {
                    let (Local::Monotone(combination)
                    | Local::Relative(_, combination)
                    | Local::Dominated(_, combination)
                    | Local::Mixture(_, _, combination)) = entry;
                    if let Local::Mixture(_, share, _) = entry {
                        self.0.push(*share);
                    }
                    self.of_transfers(&combination.transfers);
                }
            }
            Argument::Lifted { .. }
            | Argument::Enclosed(_)
            | Argument::Chain(_)
            | Argument::Schedulers(_) => {}
            Argument::Cases(_, cases) => {
                for case in cases.iter() {
                    self.of_steps(&case.steps);
                    self.of_argument(&case.argument);
                }
            }
        }
    }
}
