//! The monotonicity map: the sub-boxes on which a parameter is proven to raise the value, and to lower it.

use std::sync::Arc;

use monoprob_algebra::{ParameterId, Range, Region, Ruler};
use monoprob_model::evidence::ProofId;
use monoprob_model::{Control, Problem, Progress};

use super::goals::Goal;
use super::subdivision::{Client, Examiner, Subdivision};
use super::techniques::bounds::FormExaminer;
use super::{Options, schedule};
use crate::reduce::{Forms, Stage};

/// The work for one box, as a share of that for the whole map.
pub(crate) const BOXES: u64 = 1000;
/// A map gets as much work as this many turns of the last round.
const TURNS: u64 = 4;
/// The coverage is measured again once the tree has grown by one in this many parts.
const GROWTH_PARTS: usize = 16;

/// What is proven about the derivative on a box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    Rising,
    Falling,
    Flat,
    Unknown,
    /// The box lies outside the linear constraints.
    Outside,
}

#[derive(Clone, Debug)]
pub struct ParameterMap {
    pub parameter: ParameterId,
    /// They tile the region's box. Two halves with the same trend are joined. If only one parameter varies, these are
    /// its intervals from left to right, and an unknown one between two trends encloses a turning point.
    pub boxes: Vec<(Vec<Range>, Trend)>,
    /// The share of the box's volume that is not unknown.
    pub coverage: f64,
}

/// Splits until each parameter has the coverage, the budget ends, or the run is stopped.
pub fn map(
    problem: &Problem,
    parameters: &[ParameterId],
    coverage: f64,
    options: &Options,
    control: &Control,
) -> Vec<ParameterMap> {
    let region = &problem.region;
    let Some(system) = &problem.system else {
        return uniform_maps(region, parameters, Trend::Flat);
    };
    let forms = Forms::new(system.clone());
    let solved = forms
        .get(Stage::Compact, control)
        .and_then(|form| Ok((form, form.solver(control)?)));
    let Ok((form, solver)) = solved else {
        return uniform_maps(region, parameters, Trend::Unknown);
    };
    let work = work_per_box(form.system.graph.edge_count(), options);
    let examiner = FormExaminer {
        form,
        solver,
        whole: region,
        work,
        control,
    };
    map_with(&examiner, region, parameters, coverage, options, control)
}

/// The maps that have just one box.
pub(crate) fn uniform_maps(
    region: &Region,
    parameters: &[ParameterId],
    trend: Trend,
) -> Vec<ParameterMap> {
    let map = |&parameter| ParameterMap {
        parameter,
        boxes: vec![(region.ranges.clone(), trend)],
        coverage: if trend == Trend::Unknown { 0.0 } else { 1.0 },
    };
    parameters.iter().map(map).collect()
}

/// For a quantity with so many edges.
pub(crate) fn work_per_box(edges: usize, options: &Options) -> u64 {
    let last_round = schedule::rounds(options.effort) - 1;
    TURNS * schedule::round_work(edges, last_round) / BOXES
}

/// Like [`map`], for whatever the examiner proves directions of.
pub(crate) fn map_with(
    examiner: &impl Examiner,
    region: &Region,
    parameters: &[ParameterId],
    coverage: f64,
    options: &Options,
    control: &Control,
) -> Vec<ParameterMap> {
    let ruler = Ruler::new(region, &options.scales);
    let goals = parameters.iter().copied().flat_map(Goal::both);
    let mut subdivision = Subdivision::for_map(region, ruler, goals.collect());
    let work = BOXES * examiner.work();
    let budget = &mut control.budget(work);
    let mut wanted = Wanted(parameters.to_vec());
    let mut next_measure = 0;
    while !wanted.0.is_empty() && subdivision.advance(examiner, &mut wanted, budget, control) {
        // Measuring takes time in proportion to the tree, so it is done ever less often.
        let size = subdivision.cells.len();
        if size < next_measure {
            continue;
        }
        next_measure = size + size / GROWTH_PARTS;
        let mut missing = 0.0;
        wanted.0.retain(|&parameter| {
            let covered = map_of(&subdivision, parameter).coverage;
            missing += 1.0 - covered;
            covered < coverage
        });
        control.report(Progress::Coverage(1.0 - missing / parameters.len() as f64));
    }
    let spent = work - budget.left();
    tracing::info!(boxes = subdivision.cells.len(), spent, work, "mapped");
    parameters
        .iter()
        .map(|&parameter| map_of(&subdivision, parameter))
        .collect()
}

/// The maps of parameters that each have boxes of their own, one after the other.
pub(crate) fn map_each(
    examiners: &[(ParameterId, impl Examiner)],
    region: &Region,
    coverage: f64,
    options: &Options,
    control: &Control,
) -> Vec<ParameterMap> {
    let count = examiners.len() as f64;
    let mut maps: Vec<ParameterMap> = Vec::new();
    for (parameter, examiner) in examiners {
        let covered: f64 = maps.iter().map(|map| map.coverage).sum();
        let whole = control.clone();
        let observer = move |progress| {
            if let Progress::Coverage(share) = progress {
                whole.report(Progress::Coverage((covered + share) / count));
            }
        };
        let part = Control {
            observer: Some(Arc::new(observer)),
            ..control.clone()
        };
        maps.extend(map_with(
            examiner,
            region,
            &[*parameter],
            coverage,
            options,
            &part,
        ));
    }
    maps
}

/// The parameters that have not reached the coverage.
struct Wanted(Vec<ParameterId>);

impl<Proof> Client<Proof> for Wanted {
    fn wants(&self, goal: Goal) -> bool {
        self.0.contains(&goal.parameter)
    }

    /// A map has no certificate.
    fn keep(&mut self, _: Proof) -> ProofId {
        ProofId(0)
    }

    fn contradicted_at(&mut self, _: Vec<f64>) {}
}

/// The largest boxes with a trend, in the order of the tree.
fn map_of(subdivision: &Subdivision, parameter: ParameterId) -> ParameterMap {
    let mut boxes: Vec<(Vec<Range>, Trend)> = Vec::new();
    let mut unknown = 0.0;
    let mut stack = vec![0];
    while let Some(index) = stack.pop() {
        let cell = &subdivision.cells[index];
        let proven = Goal::both(parameter).map(|goal| cell.proof_of(goal).is_some());
        let trend = match (proven, &cell.split) {
            _ if cell.is_outside => Trend::Outside,
            ([true, true], _) => Trend::Flat,
            ([true, false], _) => Trend::Rising,
            ([false, true], _) => Trend::Falling,
            (_, None) => Trend::Unknown,
            (_, Some(split)) => {
                stack.extend(split.parts_to_push());
                continue;
            }
        };
        if trend == Trend::Unknown {
            unknown += subdivision.ruler.volume(&cell.region.ranges);
        }

        // A joined box may in turn continue the one before it.
        let mut last = cell.region.ranges.clone();
        while let Some((earlier, its_trend)) = boxes.last()
            && *its_trend == trend
            && let Some(both) = joined(earlier, &last)
        {
            boxes.pop();
            last = both;
        }
        boxes.push((last, trend));
    }
    ParameterMap {
        parameter,
        boxes,
        coverage: (1.0 - unknown).max(0.0),
    }
}

/// The union of two boxes, if the second continues the first along one parameter.
fn joined(first: &[Range], second: &[Range]) -> Option<Vec<Range>> {
    let mut differing = (0..first.len()).filter(|&index| first[index] != second[index]);
    let along = differing.next()?;
    if differing.next().is_some() || first[along].high != second[along].low {
        return None;
    }
    let mut both = second.to_vec();
    both[along].low = first[along].low.clone();
    both[along].low_open = first[along].low_open;
    Some(both)
}
