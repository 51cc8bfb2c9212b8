//! Verifies directions of a chain that power series or gaps show. Both are computed again.

use monoprob_algebra::{Budget, ParameterId, Region};
use monoprob_equations::{ChainBox, ChainSolver, SeriesSlope};
use monoprob_model::Control;
use monoprob_model::evidence::{ChainArgument, ChainClaim};

use crate::Checked;

/// The most work for the claims of one proof: some minutes. No search at a usual effort has as much.
const MOST_WORK: u64 = 20_000_000_000;
/// Which terms and pairs are taken is a guess, which may change from one release to the next. So a claim that fails is
/// tried again, with so many more digits or so many times the pairs.
const TRIES: usize = 2;
const MORE_DIGITS: i16 = 4;
const MORE_PAIRS: u32 = 4;

/// Verifies claims about one chain on a box. The solver is only made if there are any.
pub(crate) fn verify(
    claims: &[ChainClaim],
    solver: impl FnOnce() -> Option<ChainSolver>,
    part: &Region,
    control: &Control,
) -> Checked {
    if claims.is_empty() {
        return Ok(());
    }
    let budget = &mut control.budget(MOST_WORK);
    let solver = solver().ok_or("this rule is for a chain without a bound on its steps")?;
    let on_box = solver
        .on_box(part, budget)
        .ok_or("the chain cannot be solved on this box")?;
    for claims in claims.chunk_by(|a, b| a.argument == b.argument) {
        let mut open = claims.to_vec();
        let mut argument = claims[0].argument;
        for _ in 0..TRIES {
            if let Some(are_shown) = shown(&on_box, &open, argument, budget) {
                let unshown = open.iter().zip(are_shown).filter(|(_, is_shown)| !is_shown);
                open = unshown.map(|(claim, _)| *claim).collect();
            }
            if open.is_empty() {
                break;
            }
            argument = finer(argument);
        }
        if let Some(ChainClaim { parameter, .. }) = open.first() {
            return Err(match argument {
                ChainArgument::Series(_) => format!(
                    "the series does not show the sign of parameter {}",
                    parameter.0
                ),
                ChainArgument::Gaps(_) => {
                    format!("the gaps do not show the sign of parameter {}", parameter.0)
                }
            });
        }
    }
    Ok(())
}

fn finer(argument: ChainArgument) -> ChainArgument {
    match argument {
        ChainArgument::Series(digits) => ChainArgument::Series(digits.saturating_add(MORE_DIGITS)),
        ChainArgument::Gaps(pairs) => ChainArgument::Gaps(pairs.saturating_mul(MORE_PAIRS)),
    }
}

/// For each claim, whether the argument shows it.
fn shown(
    on_box: &ChainBox,
    claims: &[ChainClaim],
    argument: ChainArgument,
    budget: &mut Budget,
) -> Option<Vec<bool>> {
    match argument {
        ChainArgument::Series(digits) => {
            let parameters: Vec<ParameterId> = claims.iter().map(|claim| claim.parameter).collect();
            let slopes = on_box.expand(digits, budget)?.slopes(&parameters, budget)?;
            let shows =
                |(claim, slope): (&ChainClaim, SeriesSlope)| slope.shows(claim.direction, budget);
            Some(claims.iter().zip(slopes).map(shows).collect())
        }
        ChainArgument::Gaps(pairs) => {
            let goals: Vec<_> = claims
                .iter()
                .map(|claim| (claim.parameter, claim.direction))
                .collect();
            let result = on_box.gaps(&goals, pairs as usize, budget)?;
            Some(result.bounds.into_iter().map(|bound| bound < 0.0).collect())
        }
    }
}
