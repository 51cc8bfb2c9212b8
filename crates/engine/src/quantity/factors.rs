//! Maps from the factors of a closed form's derivative.
//!
//! Most factors keep their sign, and the others mostly have few of the parameters. Only those are split, whereas bounds on the
//! whole derivative would split every range that scales it.

use monoprob_algebra::{Function, ParameterId, Region, Relation, Ruler, SignProver, to_f64};
use monoprob_model::{Control, PosedQuestion};

use crate::monotonicity::goals::Goal;
use crate::monotonicity::map::{map_each, work_per_box};
use crate::monotonicity::schedule::round_work;
use crate::monotonicity::subdivision::{BoxResult, Examiner};
use crate::monotonicity::{Options, ParameterMap};

/// The round whose budget the closed form gets, and each derivative.
const ROUND: u32 = 1;
/// The most Bernstein coefficients of a factor that changes its sign.
const MOST_COEFFICIENTS: u64 = 1000;
/// What any box costs, and the most for one sign on it.
const BOX_WORK: u64 = 1000;
const SIGN_WORK: u64 = 20_000;
/// A range that does not move the function at a box's centre still counts this much, for its share of the whole.
const WIDTH_WEIGHT: f64 = 0.25;

/// The maps, if there is a closed form whose derivatives are simple enough.
pub(super) fn map(
    question: &PosedQuestion,
    parameters: &[ParameterId],
    coverage: f64,
    options: &Options,
    control: &Control,
) -> Option<Vec<ParameterMap>> {
    let value = super::of(question, control)
        .ok()?
        .closed_form(round_work(0, ROUND), control)?;
    let mut prover = SignProver::new(question.region.clone());
    let mut examiners = Vec::new();
    for &parameter in parameters {
        let sign = sign_of_slope(&value, parameter, &mut prover, control)?;
        let mut varying = sign.parameters();
        varying.retain(|p| p.index() < question.chart.parameter_count());
        let examiner = FactorExaminer {
            slopes: varying
                .into_iter()
                .map(|p| (p, sign.derivative(p)))
                .collect(),
            sign,
            work: work_per_box(0, options) / parameters.len() as u64,
            control,
        };
        examiners.push((parameter, examiner));
    }
    Some(map_each(
        &examiners,
        &question.region,
        coverage,
        options,
        control,
    ))
}

/// A polynomial that has the derivative's sign wherever that is not 0.
fn sign_of_slope(
    value: &Function,
    parameter: ParameterId,
    prover: &mut SignProver,
    control: &Control,
) -> Option<Function> {
    let budget = &mut control.budget(round_work(0, ROUND));
    let slope = value.try_derivative(parameter, budget).ok()?;
    let mut sign = Function::constant(slope.coefficient().clone());
    for (polynomial, _) in slope.factors().filter(|(_, exponent)| exponent % 2 != 0) {
        let factor = Function::from(polynomial.clone());
        let mut holds = |f: &Function| {
            budget.limited(budget.left() / 4, |budget| {
                prover.holds(f, Relation::NonNegative, budget)
            })
        };
        let mut sizes = polynomial
            .degrees()
            .into_iter()
            .map(|(_, degree)| u64::from(degree) + 1);
        if holds(&-&factor) {
            sign = -&sign;
        } else if !holds(&factor) {
            sizes.try_fold(1, |size, more| {
                Some(size * more).filter(|&size| size <= MOST_COEFFICIENTS)
            })?;
            sign = &sign * &factor;
        }
    }
    Some(sign)
}

struct FactorExaminer<'a> {
    sign: Function,
    /// Its derivative in each of its parameters.
    slopes: Vec<(ParameterId, Function)>,
    work: u64,
    control: &'a Control,
}

impl Examiner for FactorExaminer<'_> {
    type Proof = ();

    fn work(&self) -> u64 {
        self.work
    }

    fn examine(&self, part: &Region, ruler: &Ruler, _: u32, open: &[Goal]) -> BoxResult<()> {
        let mut prover = SignProver::new(part.clone());
        let mut spent = BOX_WORK;
        let mut proven = open.to_vec();
        proven.retain(|goal| {
            let budget = &mut self.control.budget(SIGN_WORK);
            let holds = prover.holds(
                &goal.direction.signed(&self.sign),
                Relation::NonNegative,
                budget,
            );
            spent += SIGN_WORK - budget.left();
            holds
        });
        BoxResult {
            proof: (!proven.is_empty()).then_some(((), proven)),
            against: None,
            along: self.steepest(part, ruler),
            shortfall: None,
            spent,
        }
    }
}

impl FactorExaminer<'_> {
    /// The parameter along which the polynomial changes most across the box.
    fn steepest(&self, part: &Region, ruler: &Ruler) -> Option<ParameterId> {
        let centre: Vec<f64> = part.middle().iter().map(to_f64).collect();
        let change = |(p, slope): &(ParameterId, Function)| {
            slope.evaluate(&centre).unwrap_or(0.0).abs() * to_f64(&part.ranges[p.index()].width())
        };
        let largest = self
            .slopes
            .iter()
            .map(change)
            .fold(f64::MIN_POSITIVE, f64::max);
        let score = |entry @ (p, _): &(ParameterId, Function)| {
            change(entry) / largest + WIDTH_WEIGHT * ruler.share(*p, &part.ranges[p.index()])
        };
        let varying = self
            .slopes
            .iter()
            .filter(|(p, _)| !part.ranges[p.index()].is_fixed());
        let (steepest, _) = varying.max_by(|a, b| score(a).total_cmp(&score(b)))?;
        Some(*steepest)
    }
}
