//! Verifies a proof: the pairs that its steps establish, and then its claims.

mod combination;
mod lifted;
mod local;
mod pairs;
mod schedulers;
mod steps;

use monoprob_algebra::{Enclosure, FunctionId, ParameterId, Region, SignProver};
use monoprob_equations::ChainSolver;
use monoprob_model::evidence::{
    Argument, Case, ChainClaim, Claim, Cut, Direction, Pair, Proof, Step,
};
use monoprob_model::{Control, StateId, System};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::form::Form;
use crate::signs::Signs;
use crate::{Checked, chain, require};
use local::Occurrence;

/// What a proof has shown.
pub(crate) struct Proven {
    cuts: Vec<Cut>,
    claims: FxHashSet<(ParameterId, Direction)>,
}

impl Proven {
    /// The claims must have been verified on the box of these cuts.
    pub fn new(cuts: Vec<Cut>, claims: FxHashSet<(ParameterId, Direction)>) -> Proven {
        Proven { cuts, claims }
    }
    /// Whether the derivative has this sign on a part of the region.
    pub fn shows(&self, parameter: ParameterId, direction: Direction, part: &Region) -> bool {
        let inside = |cut: &Cut| match cut {
            Cut::AtMost(p, high) => part.ranges[p.index()].high <= *high,
            Cut::AtLeast(p, low) => part.ranges[p.index()].low >= *low,
        };
        self.claims.contains(&(parameter, direction)) && self.cuts.iter().all(inside)
    }
}

/// The points of the region that satisfy the cuts.
pub(crate) fn cut(region: &Region, cuts: &[Cut]) -> Checked<Region> {
    let mut part = region.clone();
    for cut in cuts {
        let (Cut::AtMost(parameter, at) | Cut::AtLeast(parameter, at)) = cut;
        let range = part
            .ranges
            .get_mut(parameter.index())
            .ok_or("a cut names no parameter")?;
        match cut {
            Cut::AtMost(..) if *at < range.high => {
                range.high = at.clone();
                range.high_open = false;
            }
            Cut::AtLeast(..) if *at > range.low => {
                range.low = at.clone();
                range.low_open = false;
            }
            _ => {}
        }
        require!(
            range.low <= range.high,
            "the proof's box lies outside the region"
        );
    }
    Ok(part)
}

/// Verifies a proof on the prover's region, which must be the proof's box.
pub(crate) fn verify(
    form: &Form,
    proof: &Proof,
    prover: &mut SignProver,
    control: &Control,
) -> Checked<Proven> {
    let region = prover.region().clone();
    let system = &*form.system;
    let values = match &proof.bounds {
        Some(bounds) => Some(form.values(&region, bounds, control)?),
        None => None,
    };
    let signs = Signs::new(system.functions.clone(), prover, control);
    let mut facts = Facts::new(form, &region, values.as_deref(), signs, control);

    // Each part may use only what the parts before it have established.
    for (label @ FunctionId(number), function) in &proof.functions {
        let Some(weight) = facts.signs.weight(function) else {
            return Err(format!("function {number} may be negative"));
        };
        facts.weights.insert(*label, weight);
    }
    facts.steps(&proof.steps)?;
    facts.differences(&proof.differences)?;

    // Claims about a chain share their work.
    let mut chain_claims = Vec::new();
    let occurrences = local::occurrences(system);
    for (position, claim) in proof.claims.iter().enumerate() {
        if let Argument::Chain(argument) = claim.argument {
            chain_claims.push(ChainClaim {
                parameter: claim.parameter,
                direction: claim.direction,
                argument,
            });
            continue;
        }
        let occurrences = occurrences
            .get(claim.parameter.index())
            .ok_or("a claim names no parameter")?;
        facts
            .argue(claim, &claim.argument, occurrences)
            .map_err(|why| format!("claim {position}: {why}"))?;
    }
    let solver = || ChainSolver::of_system(system, &region, control, &mut control.budget(u64::MAX));
    chain::verify(&chain_claims, solver, &region, control)?;

    let claims = proof
        .claims
        .iter()
        .map(|claim| (claim.parameter, claim.direction))
        .collect();
    Ok(Proven {
        cuts: proof.cuts.clone(),
        claims,
    })
}

/// What is known about the values of one system, at every point of one box.
struct Facts<'a> {
    form: &'a Form,
    system: &'a System,
    region: &'a Region,
    control: &'a Control,
    /// Verified bounds on each state's value, if the proof has any.
    values: Option<&'a [Enclosure]>,
    /// Lower bounds on differences of values.
    differences: FxHashMap<Pair, f64>,
    /// The enclosure of the gradient, with the degree that it was made with.
    gradient: Option<(u32, Vec<Enclosure>)>,
    signs: Signs<'a>,
    /// The proof's functions, all proven not negative.
    weights: FxHashMap<FunctionId, FunctionId>,
    known: FxHashSet<Pair>,
    /// The known pairs in the order that they came, so that those of a case can be taken back.
    trail: Vec<Pair>,
    /// If no reward is negative, no value is below 0. If none is positive, no value is above the highest sink reached.
    floor: Option<StateId>,
    ceiling: Option<StateId>,
}

impl<'a> Facts<'a> {
    fn new(
        form: &'a Form,
        region: &'a Region,
        values: Option<&'a [Enclosure]>,
        mut signs: Signs<'a>,
        control: &'a Control,
    ) -> Self {
        let system = &*form.system;
        let rewards = system.reward_functions();
        let reaches_one = system
            .graph
            .all_edges()
            .iter()
            .any(|edge| edge.to == StateId::ONE);
        let highest = if reaches_one {
            StateId::ONE
        } else {
            StateId::ZERO
        };
        let floor = rewards
            .iter()
            .all(|&reward| signs.non_negative(reward))
            .then_some(StateId::ZERO);
        let ceiling = rewards
            .iter()
            .all(|&reward| signs.non_positive(reward))
            .then_some(highest);
        Facts {
            form,
            system,
            region,
            control,
            values,
            differences: FxHashMap::default(),
            gradient: None,
            signs,
            weights: FxHashMap::default(),
            known: FxHashSet::default(),
            trail: Vec::new(),
            floor,
            ceiling,
        }
    }

    /// Whether the pair holds from the start, or has been proven or assumed.
    fn knows(&self, pair @ Pair(above, below): Pair) -> bool {
        let is_over_ceiling =
            above.is_sink() && self.ceiling.is_some_and(|ceiling| ceiling <= above);
        above == below
            || pair == Pair(StateId::ONE, StateId::ZERO)
            || self.floor == Some(below)
            || (is_over_ceiling && below != StateId::ONE)
            || self.known.contains(&pair)
    }

    fn require_known(&self, pair @ Pair(a, b): Pair) -> Checked {
        require!(
            self.knows(pair),
            "state {a} is not known to be above state {b}"
        );
        Ok(())
    }

    fn require_states(&self, Pair(a, b): Pair) -> Checked {
        let last = a.max(b);
        require!(
            last.index() < self.system.state_count(),
            "there is no state {last}"
        );
        Ok(())
    }

    /// Ends a long proof once the run is stopped. The caller then reports the stop, and not a rejection.
    fn poll(&self) -> Checked {
        self.control.check().map_err(|stop| stop.to_string())
    }

    fn learn(&mut self, pair: Pair) {
        if self.known.insert(pair) {
            self.trail.push(pair);
        }
    }

    fn steps(&mut self, steps: &[Step]) -> Checked {
        self.known.reserve(steps.len());
        for (position, step) in steps.iter().enumerate() {
            self.poll()?;
            self.step(step)
                .map_err(|why| format!("step {position}: {why}"))?;
        }
        Ok(())
    }

    /// Verifies one argument for a claim, given the choices in which its parameter occurs.
    fn argue(&mut self, claim: &Claim, argument: &Argument, occurrences: &[Occurrence]) -> Checked {
        match argument {
            Argument::Local(entries) => self.local(claim, entries, occurrences),
            Argument::Enclosed(degree) => self.enclosed(claim, *degree),
            Argument::Chain(_) => Err("this argument takes no assumption".to_owned()),
            Argument::Lifted { slopes, plans } => self.lifted(claim, slopes, plans, occurrences),
            Argument::Schedulers(entries) => self.schedulers(claim, entries),
            // At each point, one of the two values is at least the other.
            Argument::Cases(pair, cases) => {
                self.require_states(*pair)?;
                for (assumed @ Pair(a, b), case) in
                    [*pair, pair.reversed()].into_iter().zip(cases.iter())
                {
                    self.case(assumed, case, claim, occurrences)
                        .map_err(|why| format!("if state {a} is above state {b}: {why}"))?;
                }
                Ok(())
            }
        }
    }

    /// Verifies the claim under an assumption, and then forgets all that followed from it.
    fn case(
        &mut self,
        assumed: Pair,
        case: &Case,
        claim: &Claim,
        occurrences: &[Occurrence],
    ) -> Checked {
        let mark = self.trail.len();
        self.learn(assumed);
        self.steps(&case.steps)?;
        self.argue(claim, &case.argument, occurrences)?;
        for pair in self.trail.drain(mark..) {
            self.known.remove(&pair);
        }
        debug_assert_eq!(self.known.len(), mark);
        Ok(())
    }
}
