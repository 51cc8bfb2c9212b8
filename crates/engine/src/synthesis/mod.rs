//! Parameter synthesis: does a bound hold everywhere, somewhere or where, and what is the best value?
//!
//! All four questions subdivide the region into a `tree` of boxes. On each box, the parameters that are proven
//! monotone go to their worst ends. If none is left, one evaluation settles it, and otherwise parameter lifting bounds
//! the rest. A bound that is met exactly is beyond floating point, and is left to exact values and closed forms.
//!
//! Nothing here knows what kind of [`Quantity`](crate::quantity::Quantity) it asks about.

mod answer;
mod ascent;
mod boxes;
mod evidence;
mod partition;
mod precision;
mod queue;
mod schedule;
mod search;
mod terrain;
mod tree;
mod work;

use monoprob_algebra::{Ruler, Scale};
use monoprob_model::evidence::{Bound, Side};
use monoprob_model::{Control, PosedQuestion, Stop, Threshold};

pub use answer::{Best, Example, Existence, Label, Partition, SearchResult, Unfinished};
use boxes::BoxEvaluator;
pub use precision::Precision;
use search::{Aim, Search};

#[derive(Clone, Debug)]
pub struct Options {
    /// Without it, and without Taylor models, plain parameter lifting is left.
    pub use_monotonicity: bool,
    /// Multiplies the work after which a search gives up.
    pub effort: u32,
    /// Gives up after about this many boxes, so that a cluster can hand out what is left.
    pub max_boxes: u64,
    /// Gives up after about this many multiplications, whatever the effort.
    pub max_work: u64,
    /// How a partition measures each parameter's range. Those that are left out are linear.
    pub scales: Vec<Scale>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            use_monotonicity: true,
            effort: 1,
            max_boxes: u64::MAX,
            max_work: u64::MAX,
            scales: Vec::new(),
        }
    }
}

/// Looks for a point that violates the threshold.
pub fn verify(
    question: &PosedQuestion,
    threshold: &Threshold,
    options: &Options,
    control: &Control,
) -> Result<SearchResult<Existence>, Stop> {
    exclude(question, threshold, true, options, control)
}

/// Looks for a point that satisfies the threshold.
pub fn feasible(
    question: &PosedQuestion,
    threshold: &Threshold,
    options: &Options,
    control: &Control,
) -> Result<SearchResult<Existence>, Stop> {
    exclude(question, threshold, false, options, control)
}

/// Proves that the threshold `holds`, or fails, everywhere; or finds a point where that is not so.
fn exclude(
    question: &PosedQuestion,
    threshold: &Threshold,
    holds: bool,
    options: &Options,
    control: &Control,
) -> Result<SearchResult<Existence>, Stop> {
    let bound = Bound::of(threshold, holds);
    if question.is_infinite() {
        let answer = match bound.side {
            Side::Lower => Existence::Excluded,
            Side::Upper => Existence::Found(anywhere(question)),
        };
        return Ok(SearchResult::of_infinite_value(answer));
    }
    match BoxEvaluator::new(question, Ruler::natural(&question.region), options, control) {
        Ok(boxes) => Ok(Search::new(boxes, Aim::Exclude(bound)).exclude(holds)),
        Err(Stop::Interrupted) => Ok(SearchResult::interrupted(Existence::Unknown)),
        Err(stop) => Err(stop),
    }
}

/// Finds the greatest value (`Side::Upper`) or the least, up to a precision. There is no answer if no point could be
/// given a proven value.
pub fn optimize(
    question: &PosedQuestion,
    side: Side,
    precision: Precision,
    options: &Options,
    control: &Control,
) -> Result<Option<SearchResult<Best>>, Stop> {
    if question.is_infinite() {
        let best = Best {
            example: anywhere(question),
            bound: None,
        };
        return Ok(Some(SearchResult::of_infinite_value(best)));
    }
    search::optimum(
        BoxEvaluator::new(question, Ruler::natural(&question.region), options, control)?,
        side,
        precision,
    )
}

/// Settles at least the share `coverage` of the region.
pub fn partition(
    question: &PosedQuestion,
    threshold: &Threshold,
    coverage: f64,
    options: &Options,
    control: &Control,
) -> Result<SearchResult<Partition>, Stop> {
    let ruler = Ruler::new(&question.region, &options.scales);
    if question.is_infinite() {
        let holds = Bound::of(threshold, true).side == Side::Lower;
        let (answer, unfinished) = partition::with_one_label(
            &question.region,
            &ruler,
            Label::of(holds),
            coverage,
            control,
        );
        return Ok(SearchResult {
            unfinished,
            ..SearchResult::of_infinite_value(answer)
        });
    }
    match BoxEvaluator::new(question, ruler.clone(), options, control) {
        Ok(boxes) => Ok(partition::run(boxes, threshold, coverage)),
        Err(Stop::Interrupted) => Ok(SearchResult::interrupted(Partition::uniform(
            &question.region,
            &ruler,
            Label::Unknown,
        ))),
        Err(stop) => Err(stop),
    }
}

/// A point at which the value is infinite, if it is so everywhere.
fn anywhere(question: &PosedQuestion) -> Example {
    Example {
        point: question
            .region
            .centre()
            .expect("a validated region is not empty"),
        value: None,
    }
}
