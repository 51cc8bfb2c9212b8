//! The value of a model at given points.
//!
//! Whether the model is defined at a point, and which edges it has there, depends only on the signs of a few
//! polynomials, its *deciders*: the factors of its weights, and the like. Points at which these agree and none is zero
//! share one reduced system and one program. Any other point, such as one where an edge vanishes, gets its own system.

mod bulk;
mod long_run;
mod question;
mod solving;

use std::cmp::Ordering;
use std::sync::{Arc, Mutex};

use monoprob_algebra::{
    Enclosure, ExactInterval, Function, FunctionId, Number, ParameterId, Point, Polynomial, Range,
    Rational, Region, Wide, WideEnclosure, ratio, sign_of,
};
use monoprob_equations::Formulas;
pub use monoprob_equations::Traces;
use monoprob_model::piecewise::stays_continuous;
use monoprob_model::{
    Chart, Control, Distribution, Domain, Edge, Operator, Optimum, Problem, ProblemError, Stop,
    Usage,
};
use rustc_hash::{FxHashMap, FxHashSet};

pub use bulk::Bulk;
pub(crate) use bulk::exact_point;
pub use question::QuestionSampler;

use crate::lanes::Lanes;

use solving::Solving;

/// The exact work that may go into sharpening an enclosure that cancellation has left wide.
pub(crate) const SHARPENING: u64 = 20_000_000;
/// An enclosure is sharp if its width is at most this share of its size.
const SHARP: f64 = 1e-7;
/// The radii, in decimal digits, of the boxes around a point on which a shared system is tried.
const RADIUS_DIGITS: [isize; 2] = [9, 60];
/// A point just inside a boundary lies one in this many parts of the way to the centre.
const INWARDS: u64 = 1000;
/// What to compute besides the value's enclosure.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wanted {
    pub exact: bool,
    pub gradient: bool,
    /// Whether to go on to the exact value, as far as a modest budget allows, even if floats give enough digits.
    pub sharpest: bool,
    /// Whether the derivatives are only to be compared, so that one far below the largest needs no digits of its own.
    pub compares_slopes: bool,
}

/// A finite value at one point.
#[derive(Clone, Debug)]
pub struct Sample {
    /// Proven to contain the value.
    pub value: WideEnclosure,
    pub exact: Option<Rational>,
    /// With more digits than `value` can hold.
    pub finer: Option<ExactInterval>,
    /// The derivatives from the right. There are none on a boundary at which the value jumps.
    pub gradient: Option<Gradient>,
}

/// A derivative for each variable.
#[derive(Clone, Debug)]
pub enum Gradient {
    Proven(Vec<WideEnclosure>),
    /// Floats, where neither enclosures nor exact arithmetic give enough digits.
    Estimated(Vec<Wide>),
}

impl Sample {
    /// The finest that is known to contain the value.
    pub fn interval(&self) -> ExactInterval {
        let finest = self
            .exact
            .clone()
            .map(ExactInterval::point)
            .or_else(|| self.finer.clone());
        finest.unwrap_or_else(|| self.value.into())
    }
}

impl Gradient {
    /// An estimate is an enclosure of width 0.
    pub fn slope(&self, index: usize) -> WideEnclosure {
        match self {
            Gradient::Proven(slopes) => slopes[index],
            Gradient::Estimated(slopes) => WideEnclosure::point(slopes[index]),
        }
    }
}

/// Why a point has no value.
#[derive(Clone, Debug, thiserror::Error)]
pub enum SampleError {
    #[error(transparent)]
    Problem(#[from] ProblemError),
    #[error("a coordinate is infinite or not a number")]
    NotFinite,
    #[error("the equations are too large and too stiff to be solved with a proven error bound")]
    Unsolved,
    #[error("the exact value is too costly to compute; without --exact it gets proven bounds")]
    TooCostly,
    #[error("a divisor in the property is too close to zero to be told from it")]
    NextToPole,
}

impl From<Stop> for SampleError {
    fn from(stop: Stop) -> Self {
        SampleError::Problem(stop.into())
    }
}

/// The system for the points with one pattern of signs. `None` if their value is infinite.
type Shared = Option<Solving>;

/// Evaluates one model, which each call must pass again, and keeps its programs from call to call.
pub struct Sampler {
    deciders: Vec<Polynomial>,
    decider_lanes: Formulas<Lanes>,
    /// The ranges of the irrational constants, whose coordinates follow those of the parameters.
    irrationals: Vec<Range>,
    systems: Mutex<FxHashMap<Vec<Ordering>, Shared>>,
    traces: Option<Arc<Traces>>,
}

/// The polynomials whose signs decide all that validation asks.
fn deciders(model: &Operator) -> Vec<Polynomial> {
    let table = &model.functions;
    let mut deciding = Vec::new();
    for distribution in &model.distributions {
        deciding.extend(
            distribution
                .weights
                .iter()
                .map(|&weight| table[weight].clone()),
        );
        // A sum is within the tolerance of 1 exactly if these two differ in sign.
        if let Some(sum) = distribution.sum.filter(|&sum| sum != FunctionId::ONE) {
            let excess = &table[sum] - &Function::one();
            let tolerance = Function::constant(Distribution::tolerance());
            deciding.extend([&excess - &tolerance, &excess + &tolerance]);
        }
    }

    // The ends of the windows of time must come after the start, and in one order.
    let times: Vec<_> = model.times().map(|time| &table[time]).collect();
    for (position, &time) in times.iter().enumerate() {
        deciding.push(time.clone());
        deciding.extend(times[..position].iter().map(|&other| time - other));
    }

    // A reward must be defined. A minimising scheduler may stay in an end component, so there its sign matters too.
    let sign_matters = !model.graph.is_chain() && model.objective.optimum == Optimum::Min;
    let rewards: FxHashSet<_> = model.graph.rewards().iter().collect();
    for &reward in rewards {
        let reward = &table[reward];
        deciding.push(if sign_matters {
            reward.clone()
        } else {
            reward.denominator()
        });
    }

    let factors: FxHashSet<_> = deciding
        .iter()
        .flat_map(Function::factors)
        .map(|(factor, _)| factor)
        .collect();
    factors.into_iter().cloned().collect()
}

pub(crate) fn is_sharp(enclosure: &WideEnclosure) -> bool {
    enclosure.width() <= enclosure.magnitude().mul(&SHARP.into())
}

impl Wanted {
    /// Whether the derivatives in some parameters have enough digits.
    fn accepts(self, slopes: &[WideEnclosure], parameters: &[ParameterId], point: &Point) -> bool {
        let effect =
            |p: &ParameterId| slopes[p.index()] * WideEnclosure::from_rational(&point[p.index()]);
        let largest = parameters.iter().map(|p| effect(p).magnitude());
        let largest = largest.fold(Wide::zero(), |a, b| if b > a { b } else { a });
        let is_negligible = |p: &ParameterId| {
            !point[p.index()].is_zero() && effect(p).width() <= largest.mul(&SHARP.into())
        };
        parameters
            .iter()
            .all(|p| is_sharp(&slopes[p.index()]) || (self.compares_slopes && is_negligible(p)))
    }
}

impl Sampler {
    pub fn new(model: &Operator) -> Sampler {
        let deciders = deciders(model);
        let functions: Vec<_> = deciders.iter().cloned().map(Function::from).collect();
        Sampler {
            decider_lanes: Formulas::new(&functions),
            deciders,
            irrationals: model.irrational_ranges().collect(),
            systems: Mutex::default(),
            traces: None,
        }
    }

    /// The parameters' values, followed by a number for each irrational constant.
    fn completed(&self, values: &[Rational]) -> Point {
        let constants = self.irrationals.iter().map(|range| &range.low);
        values.iter().chain(constants).cloned().collect()
    }

    /// A sign that the irrational constants leave open counts as zero.
    fn signs(&self, values: &[Rational]) -> Vec<Ordering> {
        let mut enclosures: Vec<_> = values.iter().map(Enclosure::from_rational).collect();
        enclosures.extend(self.irrationals.iter().map(Range::enclosure));
        let coordinate = |p: ParameterId| match values.get(p.index()) {
            Some(value) => ExactInterval::point(value.clone()),
            None => self.irrationals[p.index() - values.len()].closure(),
        };
        let sign = |decider: &Polynomial| match decider.evaluate(&|p| enclosures[p.index()]).sign()
        {
            Some(sign) => sign,
            None if self.irrationals.is_empty() => {
                sign_of(&decider.value_at(&|p| values[p.index()].clone()))
            }
            None => decider
                .evaluate(&coordinate)
                .sign()
                .unwrap_or(Ordering::Equal),
        };
        self.deciders.iter().map(sign).collect()
    }

    /// The shared system for a point, if it has one. It is validated on a tiny box around its first point.
    fn shared(
        &self,
        model: &Operator,
        point: &[Rational],
        control: &Control,
    ) -> Result<Option<Shared>, Stop> {
        let signs = self.signs(point);
        if signs.contains(&Ordering::Equal) {
            return Ok(None);
        }
        let mut systems = self
            .systems
            .lock()
            .unwrap_or_else(std::sync::PoisonError::into_inner);
        for digits in RADIUS_DIGITS {
            if systems.contains_key(&signs) {
                break;
            }
            let radius = ratio(1, 10).pow(digits);
            let around = Region::new(
                point
                    .iter()
                    .map(|x| Range::closed(x - &radius, x + &radius))
                    .collect(),
            );
            match Problem::new(model, &around.into(), control) {
                Ok(problem) => _ = systems.insert(signs.clone(), Solving::new(problem, control)?),
                Err(ProblemError::Stop(stop)) => return Err(stop),
                Err(_) => {}
            }
        }
        // It may have been made in an earlier call, whose stop flag no longer counts.
        let for_this_run = |shared: &Shared| {
            shared
                .as_ref()
                .map(|solving| solving.under(control, self.traces.as_ref()))
        };
        Ok(systems.get(&signs).map(for_this_run))
    }

    /// The proven value at one point, or `None` if it is infinite.
    pub fn sample(
        &self,
        model: &Operator,
        point: &Point,
        wanted: Wanted,
        control: &Control,
    ) -> Result<Option<Sample>, SampleError> {
        let shared = self.shared(model, point, control)?;
        let is_inner = shared.is_some();
        let solving = match shared {
            Some(solving) => solving,
            None => Solving::new(Problem::at(model, point, control)?, control)?,
        };
        let Some(solving) = solving else {
            return Ok(None);
        };

        let completed = self.completed(point);
        let mut sample = solving.value(&completed, wanted, control)?;
        sample.gradient = match (wanted.gradient, is_inner) {
            (false, _) => None,
            (true, true) => solving.gradient(&completed, &sample.value, wanted, control),
            (true, false) => {
                self.gradient_from_inside(model, point, &sample.value, wanted, control)?
            }
        };
        // A gradient that is missing must mean that there is none.
        control.check()?;
        Ok(Some(sample))
    }

    /// Whether the edges that vanish at a point cannot make the value jump.
    fn is_continuous_at(
        &self,
        model: &Operator,
        point: &Point,
        control: &Control,
    ) -> Result<bool, Stop> {
        let mut coordinates: Vec<_> = point.iter().map(Enclosure::from_rational).collect();
        coordinates.extend(self.irrationals.iter().map(Range::enclosure));
        let is_positive = |(_, function): (FunctionId, &Function)| {
            let weight = function.evaluate::<Enclosure>(&coordinates);
            weight.is_some_and(|weight| weight.lo() > 0.0)
        };
        let positive: Vec<bool> = model.functions.iter().map(is_positive).collect();
        stays_continuous(model, |edge: &Edge| !positive[edge.weight.index()], control)
    }

    /// On a boundary, the derivatives are the limits of those inside, if the value is.
    fn gradient_from_inside(
        &self,
        model: &Operator,
        point: &Point,
        value: &WideEnclosure,
        wanted: Wanted,
        control: &Control,
    ) -> Result<Option<Gradient>, Stop> {
        // A second parameter may lead along the boundary, so the value has to be the limit there too.
        if point.len() > 1 && !self.is_continuous_at(model, point, control)? {
            return Ok(None);
        }
        let chart = Chart::new(&Domain::unstated(point.len()), &Usage::of([model]), control);
        let Some(centre) = chart.ok().and_then(|chart| chart.region.centre()) else {
            return Ok(None);
        };
        let near: Point = point
            .iter()
            .zip(centre)
            .map(|(x, centre)| x + (centre - x) * ratio(1, INWARDS))
            .collect();
        let Some(solving) = self.shared(model, &near, control)?.flatten() else {
            return Ok(None);
        };
        let point = &self.completed(point);
        let limit = solving.enclose(point);
        if !limit.is_some_and(|limit| limit.lo() <= value.hi() && value.lo() <= limit.hi()) {
            return Ok(None);
        }
        Ok(solving.gradient(point, value, wanted, control))
    }
}
