//! From a model and a region to a [`System`].
//!
//! The steps, in order: validate the region, so that the graph is the same on all of it; turn weights into
//! probabilities; unroll a step bound; find the states that the graph decides and the end components; write the rest.
//! A time bound, and a step bound that is too large to unroll, give a [`Horizon`] in place of the last three.

mod assemble;
mod classify;
mod endless;
mod long_run;
mod phases;
pub(crate) mod probabilities;
mod timeline;
mod unroll;
mod validate;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use monoprob_algebra::{Constraint, Function, ParameterId, Point, Region, SignHint, SignProver};

use crate::{
    Chart, Control, Graph, Horizon, Measure, Operator, Origin, StateId, StateNames, Status, Stop,
    System, Unrolling,
};
use assemble::Variables;
pub use long_run::LongRun;
use validate::Validation;

/// A step bound is kept as a horizon too if unrolling it multiplies the edges by more than this.
const ROLLED_FACTOR: usize = 2;

/// A query on a validated region.
#[derive(Clone)]
pub struct Problem {
    /// The region that answers are about: the chart's, or its interior. The ranges of the irrational constants follow
    /// those of the parameters.
    pub region: Region,
    pub chart: Chart,
    /// `None` if there is a horizon or a long run, or if the value is infinite on the whole region.
    pub system: Option<Arc<System>>,
    pub horizon: Option<Arc<Horizon>>,
    /// If the system is a step bound that was unrolled, the same value as a horizon. It is not simplified yet.
    pub rolled: Option<Arc<Horizon>>,
    /// A long-run average that takes more than one system.
    pub long_run: Option<Arc<LongRun>>,
    /// Names the states that the system's origins refer to.
    pub names: Arc<dyn StateNames>,
    /// What it was made from, if that is an operator of a question.
    pub operator: Option<Arc<Operator>>,
    pub warnings: Vec<Warning>,
    /// What the checker needs to validate the region without searching.
    pub hints: Vec<SignHint>,
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("region", &self.region)
            .finish_non_exhaustive()
    }
}

/// Functions are in the parameters, not in coordinates.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Warning {
    /// The function vanishes, or has a pole, on the region's boundary, so the answer is for the interior.
    Boundary { function: Function },
    /// The command's probabilities miss 1 by at most 1e-5, and were divided by their sum.
    Rescaled { span: Range<usize> },
    /// These rates or amounts were given no bounds, and got `0<p<1`.
    DefaultRange { parameters: Vec<ParameterId> },
    /// The parameter was given no upper end, and ends where this function first can vanish.
    Ended {
        parameter: ParameterId,
        function: Function,
    },
    /// The value is infinite on the whole region.
    Infinite,
    /// An operator of the property is, but the value of the whole is not.
    InfiniteOperator,
}

/// Why a model is not defined on a region. A point is given where a rational one was found.
#[derive(Clone, Debug, thiserror::Error)]
pub enum ProblemError {
    #[error("the region is empty: no point satisfies all its bounds and constraints")]
    EmptyRegion,
    #[error("a probability or rate is zero or negative inside the region")]
    NotPositive {
        function: Function,
        span: Range<usize>,
        at: Option<Point>,
    },
    #[error("the probabilities of a command do not sum to 1")]
    RowSum {
        sum: Function,
        span: Range<usize>,
        at: Option<Point>,
    },
    /// A reward has no span.
    #[error("a denominator is zero inside the region")]
    Undefined {
        function: Function,
        span: Option<Range<usize>>,
        at: Option<Point>,
    },
    /// The function is the time from the start, or from the end of a window before this one.
    #[error("a time bound is negative, or its window is empty")]
    Window {
        function: Function,
        span: Range<usize>,
        at: Option<Point>,
    },
    #[error(
        "a minimal reward needs the rewards on a cycle that the scheduler can stay in to be positive or zero"
    )]
    EndComponentReward {
        function: Function,
        at: Option<Point>,
    },
    #[error(
        "there are several initial states, or several that the filter names; choose with filter(min, ...), filter(max, ...) or filter(avg, ...)"
    )]
    SeveralInitialStates,
    #[error(
        "the condition has the probability 0 in the state {0}, so nothing has a probability under it"
    )]
    ImpossibleCondition(String),
    #[error(
        "the long run is too intricate: it has too many large bottom components in which the reward varies, or a filter has too many states that can reach several"
    )]
    TooManyEndings,
    #[error("a parameter without an upper end cannot be in a constraint with others")]
    UnboundedInConstraint {
        parameter: ParameterId,
        constraint: Constraint,
    },
    /// The model cannot be built with the values that the region fixes.
    #[error("{message}")]
    Rebuilding {
        message: String,
        help: Option<String>,
        span: Option<Range<usize>>,
    },
    #[error(transparent)]
    Formula(#[from] crate::FormulaError),
    #[error(transparent)]
    Stop(#[from] Stop),
}

impl ProblemError {
    /// Where the model was found to be undefined.
    pub fn point(&self) -> Option<&Point> {
        match self {
            ProblemError::NotPositive { at, .. }
            | ProblemError::RowSum { at, .. }
            | ProblemError::Undefined { at, .. }
            | ProblemError::Window { at, .. }
            | ProblemError::EndComponentReward { at, .. } => at.as_ref(),
            _ => None,
        }
    }
}

/// A model with probabilities on its edges, or with rates if it has a time bound or a long run.
struct Arena<'a> {
    graph: Cow<'a, Graph>,
    status: Cow<'a, [Status]>,
    initial: Cow<'a, [StateId]>,
    /// Empty unless the states differ from the model's.
    origins: Vec<Origin>,
}

impl Problem {
    /// Validates the chart's region, and brings the model's objective to a system in the chart's coordinates.
    pub fn new(
        model: &Operator,
        chart: &Chart,
        control: &Control,
    ) -> Result<Problem, ProblemError> {
        Self::with_provers(model, chart, &SignProver::new, control)
    }

    /// Only validates the chart's region.
    pub fn validate(
        model: &Operator,
        chart: &Chart,
        control: &Control,
    ) -> Result<(), ProblemError> {
        Validation::new(model, chart, &SignProver::new, control)?.check(model)
    }

    /// The problem at one point, where edges may vanish. Its system has no parameters left.
    pub fn at(
        model: &Operator,
        point: &[monoprob_algebra::Rational],
        control: &Control,
    ) -> Result<Problem, ProblemError> {
        let values = point[..model.parameters.len()].iter().cloned();
        let region = Region::new(values.map(monoprob_algebra::Range::fixed).collect());
        Self::new(model, &region.into(), control)
    }

    /// Like [`Problem::new`], with the caller's way of deciding signs.
    pub fn with_provers(
        model: &Operator,
        chart: &Chart,
        provers: &dyn Fn(Region) -> SignProver,
        control: &Control,
    ) -> Result<Problem, ProblemError> {
        let validation = Validation::new(model, chart, provers, control)?;
        let source = model
            .source
            .as_ref()
            .filter(|_| validation.removes_an_edge(model));
        let Some(source) = source else {
            return Self::validated(model, chart, validation, control);
        };

        // A model means the same however its values are given. The states that a vanished edge cuts off are not part
        // of it: they are in no filter, and their commands need not be defined. A state without edges is a deadlock.
        if !model.asks_about_graph {
            match Self::validated(model, chart, validation, control) {
                Err(error) if !matches!(error, ProblemError::Stop(_)) => {}
                result => return result,
            }
        }
        let parameters = ParameterId::all(chart.parameter_count());
        let values: Vec<_> = parameters.map(|p| chart.forced(p)).collect();
        let rebuilt = source.with(&values, control)?;
        let validation = Validation::new(&rebuilt, chart, provers, control)?;
        Self::validated(&rebuilt, chart, validation, control)
    }

    fn validated(
        model: &Operator,
        chart: &Chart,
        mut validation: Validation,
        control: &Control,
    ) -> Result<Problem, ProblemError> {
        let objective = &model.objective;
        if model.initial.len() > 1 && objective.filter.is_none() {
            return Err(ProblemError::SeveralInitialStates);
        }
        if let Some(state) = &objective.impossible_in {
            return Err(ProblemError::ImpossibleCondition(state.clone()));
        }
        validation.check(model)?;

        let arena = Arena {
            graph: probabilities::of(model, &mut validation, control)?,
            status: Cow::Borrowed(&objective.status),
            initial: Cow::Borrowed(&model.initial),
            origins: Vec::new(),
        };
        if objective.measure == Measure::LongRun {
            return Self::in_the_long_run(model, chart, &arena, validation, control);
        }
        if needs_horizon(model, &arena, control)? {
            return Self::with_horizon(model, chart, &arena, validation, control);
        }
        let (arena, rolled) = match objective.measure {
            Measure::Reach { steps: None, .. } | Measure::RewardUntil => (arena, None),
            measure => {
                let unrolled = unroll::unroll(&arena, measure, control)?;
                let has_grown =
                    unrolled.graph.edge_count() > ROLLED_FACTOR * arena.graph.edge_count();
                let mut rolled = None;
                if has_grown && counts_steps(measure) {
                    let timeline = timeline::Timeline::new(model, &mut validation)?;
                    rolled = Some(timeline.horizon(
                        model,
                        &arena,
                        validation.functions.clone(),
                        control,
                    )?);
                }
                (unrolled, rolled)
            }
        };
        let states = arena.graph.state_count();
        control.admit(states, 2 * bytes(states, arena.graph.edge_count()))?;

        let classes = classify::classify(&arena, objective, control)?;
        for &reward in &classes.lingering_rewards {
            validation.require_positive_reward(reward)?;
        }
        control.check()?;

        let mut validated = validation.finish();
        let system = assemble::assemble(
            &arena,
            &classes,
            objective,
            validated.functions,
            Variables::of(model),
        );
        if system.is_none() {
            if objective.must_be_finite {
                return Err(crate::FormulaError::Infinite.into());
            }
            validated.warnings.push(Warning::Infinite);
        }
        Ok(Problem {
            region: validated.region,
            chart: chart.clone(),
            system: system.map(Arc::new),
            horizon: None,
            rolled: rolled.map(Arc::new),
            long_run: None,
            names: model.names.clone(),
            operator: None,
            warnings: validated.warnings,
            hints: validated.hints,
        })
    }

    fn with_horizon(
        model: &Operator,
        chart: &Chart,
        arena: &Arena,
        mut validation: Validation,
        control: &Control,
    ) -> Result<Problem, ProblemError> {
        let timeline = timeline::Timeline::new(model, &mut validation)?;
        let validated = validation.finish();
        let horizon = timeline
            .horizon(model, arena, validated.functions, control)?
            .simplified(control)?;
        let system = horizon.without_time(control)?;
        Ok(Problem {
            region: validated.region,
            chart: chart.clone(),
            horizon: system.is_none().then(|| Arc::new(horizon)),
            rolled: None,
            long_run: None,
            system: system.map(Arc::new),
            names: model.names.clone(),
            operator: None,
            warnings: validated.warnings,
            hints: validated.hints,
        })
    }

    fn in_the_long_run(
        model: &Operator,
        chart: &Chart,
        arena: &Arena,
        validation: Validation,
        control: &Control,
    ) -> Result<Problem, ProblemError> {
        let validated = validation.finish();
        let long_run = LongRun::new(model, &arena.graph, validated.functions, control)?;
        let system = match long_run.is_plain() {
            true => long_run.parts(&[], control)?.systems.pop(),
            false => None,
        };
        Ok(Problem {
            region: validated.region,
            chart: chart.clone(),
            long_run: system.is_none().then(|| Arc::new(long_run)),
            rolled: None,
            system: system.map(Arc::new),
            horizon: None,
            names: model.names.clone(),
            operator: None,
            warnings: validated.warnings,
            hints: validated.hints,
        })
    }

    /// The problem of one of the systems that this one's long run takes.
    pub(crate) fn part(&self, system: System) -> Problem {
        Problem {
            system: Some(Arc::new(system)),
            long_run: None,
            operator: None,
            warnings: Vec::new(),
            hints: Vec::new(),
            ..self.clone()
        }
    }

    /// Whether the value is infinite on the whole region.
    pub fn is_infinite(&self) -> bool {
        self.system.is_none() && self.horizon.is_none() && self.long_run.is_none()
    }
}

/// Whether a measure has a bound on steps that can be a horizon.
fn counts_steps(measure: Measure) -> bool {
    matches!(measure, Measure::Late { .. }) || measure.horizon().is_some_and(|steps| steps > 1)
}

fn needs_horizon(model: &Operator, arena: &Arena, control: &Control) -> Result<bool, Stop> {
    let measure = model.objective.measure;
    let is_timed = model.times().next().is_some();
    if is_timed || !counts_steps(measure) {
        return Ok(is_timed);
    }
    Ok(match control.limits.unrolling {
        Unrolling::WhereSmall => !unroll::is_small(arena, measure, control)?,
        Unrolling::Always => false,
        Unrolling::Never => true,
    })
}

/// About what one copy of a graph takes, with the tables that go with it.
fn bytes(states: usize, edges: usize) -> usize {
    24 * states + 10 * edges
}
