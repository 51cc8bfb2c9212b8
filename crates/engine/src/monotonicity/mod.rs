//! Decides, for each parameter, whether the value only rises or only falls with it on a region.
//!
//! `schedule` runs the `techniques` in rounds of growing budgets. They share an `analysis`: the `goals`, and a `proof`
//! under way for each form of the system. Most proofs come down to the `local` check, which asks for a `comparison` of
//! values and writes a `combination` of them. Under a deadline, a `coupling` takes the place of all that.

mod analysis;
pub(crate) mod chains;
mod combination;
mod comparison;
pub(crate) mod coupling;
mod drawing;
pub(crate) mod goals;
pub(crate) mod influence;
mod local;
pub(crate) mod map;
mod proof;
pub(crate) mod report;
pub(crate) mod samples;
pub(crate) mod schedule;
mod sightings;
mod signs;
pub(crate) mod subdivision;
pub(crate) mod survey;
mod techniques;
mod verdict;

use std::sync::Arc;

use monoprob_algebra::{ParameterId, Region};

use monoprob_model::{Chart, Control, Problem, Progress};

pub use drawing::{EdgeKind, OrderEdge, OrderGraph, order_graph};
pub use map::{ParameterMap, Trend, map};
pub use proof::FormProof;
pub use report::Report;
pub use techniques::Method;
pub(crate) use techniques::closed_form::eliminate;
pub use techniques::closed_form::{NoSolution, solution};
pub use verdict::{Obstacle, Support, Verdict, Witness};

use crate::parallel;
use crate::reduce::{Forms, Stage};
use analysis::Analysis;

/// About the work of the influences, for each edge.
const INFLUENCE_WORK: u64 = 4;

#[derive(Clone, Debug)]
pub struct Options {
    pub methods: Vec<Method>,
    /// Multiplies the budgets, rounded up to a power of four. With 0 there is one short round.
    pub effort: u32,
    /// Whether to estimate how far each parameter moves the value.
    pub influence: bool,
    /// How a map measures each parameter's range. Those that are left out are linear.
    pub scales: Vec<monoprob_algebra::Scale>,
    /// The parameters to decide, if not all. The others stay unknown.
    pub only: Option<Vec<ParameterId>>,
}

impl Options {
    /// The parameters that are asked about, and that a direction can be claimed for.
    pub(crate) fn wanted(&self, chart: &Chart) -> impl Iterator<Item = ParameterId> {
        let is_asked = |p: &ParameterId| self.only.as_ref().is_none_or(|only| only.contains(p));
        chart.movable_parameters().filter(is_asked)
    }
}

impl Default for Options {
    fn default() -> Self {
        Options {
            methods: Method::ALL.to_vec(),
            effort: 1,
            influence: false,
            scales: Vec::new(),
            only: None,
        }
    }
}

/// An interrupted run reports what it proved.
pub fn decide(problem: &Problem, options: &Options, control: &Control) -> Report {
    let wanted: Vec<_> = options.wanted(&problem.chart).collect();
    decide_some(problem, &wanted, options, control)
}

/// Like [`decide`], but the other parameters stay unknown.
pub(crate) fn decide_some(
    problem: &Problem,
    wanted: &[ParameterId],
    options: &Options,
    control: &Control,
) -> Report {
    let count = problem.chart.parameter_count();
    let Some(system) = &problem.system else {
        return Report::of_infinite_value(&problem.chart);
    };
    let forms = Forms::new(system.clone());
    let mut analysis = Analysis::new(
        &forms,
        &problem.region,
        wanted.iter().copied(),
        &options.methods,
        control,
    );

    // The influences are independent of the proofs, so another thread may estimate them meanwhile.
    control.report(Progress::Reducing);
    let first = forms.first(control).unwrap_or(forms.original());
    let (interrupted, influence) = parallel::join(
        first.system.graph.edge_count() as u64 * INFLUENCE_WORK,
        control.threads,
        || schedule::run(&mut analysis, schedule::rounds(options.effort)).is_err(),
        || match options.influence {
            true => influence::influence(first, &problem.region, control),
            false => None,
        },
    );
    let influence = influence.unwrap_or_else(|| vec![None; count]);
    let verdicts = report::verdicts(&problem.chart, |parameter| {
        analysis.verdict(parameter, interrupted)
    });

    let (proofs, points) = analysis.into_evidence(&problem.region);
    let witness_form = match points.is_empty() {
        true => None,
        false => forms.get(Stage::Compact, control).ok().cloned(),
    };
    Report {
        verdicts,
        points,
        influence,
        reduce_time: forms.time_spent(),
        interrupted,
        source: Arc::new(report::SystemProofs {
            proofs,
            witness_form,
        }),
    }
}

/// How hard [`on_box`] tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Thoroughness {
    /// The order on the standard forms: near-linear.
    Order,
    /// Also pairs and closed forms, in this many rounds. The first takes some tens of milliseconds at most, and each
    /// further one four times as long.
    Rounds(u32),
}

/// Proves what it can about some parameters on `part`, a box within `whole`, the region of the forms' problem. Each
/// claim holds on the whole box.
pub fn on_box(
    forms: &Forms,
    whole: &Region,
    part: &Region,
    parameters: &[ParameterId],
    thoroughness: Thoroughness,
    control: &Control,
) -> Vec<FormProof> {
    let methods = [Method::Order, Method::Pairs, Method::ClosedForm];
    let mut analysis = Analysis::new(forms, part, parameters.iter().copied(), &methods, control);
    analysis.is_minor = true;
    let rounds = match thoroughness {
        Thoroughness::Order => 0,
        Thoroughness::Rounds(rounds) => rounds,
    };
    // What an interrupted run proved still holds.
    schedule::run(&mut analysis, rounds).ok();

    let (proofs, _) = analysis.into_evidence(whole);
    proofs.into_iter().flatten().collect()
}
