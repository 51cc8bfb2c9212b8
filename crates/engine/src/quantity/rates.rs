//! Directions of a small CTMC on a wide region in many rates, from the bounds of [`RateSolver`].
//!
//! Their error falls only with the width of a box, but they are cheap, and sharp enough where the ends of a range are a
//! factor of two or three apart. So they get the thousands of boxes that such a region takes. They count as `bounds`.

use monoprob_algebra::{ParameterId, Range, Region, Ruler, Scale, SignProver};
use monoprob_equations::RateSolver;
use monoprob_model::evidence::{ProofId, RateProof, Record};
use monoprob_model::{Control, PosedQuestion, Problem, RateChain};

use crate::monotonicity::goals::Goal;
use crate::monotonicity::map::{BOXES, map_each, work_per_box};
use crate::monotonicity::schedule::{round_work, rounds};
use crate::monotonicity::subdivision::{BoxResult, Client, Examiner, Subdivision};
use crate::monotonicity::{Method, Options, ParameterMap, Report};

/// All parameters together get as much work as this many turns of the last round.
const TURNS: u64 = 2;
/// A unit of work is this many multiplications, and any box takes so many units.
const MULTIPLICATIONS_PER_UNIT: u64 = 24;
const BOX_WORK: u64 = 500;

/// Adds what these bounds prove about the parameters that the report leaves unknown.
pub(super) fn complete(
    report: Report,
    problem: &Problem,
    options: &Options,
    control: &Control,
) -> Report {
    let open = report.unknown(options.wanted(&problem.chart));
    if open.is_empty() || report.interrupted || !options.methods.contains(&Method::Bounds) {
        return report;
    }
    let Some(chain) = chain_of(problem, control) else {
        return report;
    };

    // The parameters take turns, so that a hard one does not take the work of an easy one.
    let begin = |parameter| Search::new(&chain, parameter, problem, control);
    let mut searches: Vec<Search> = open.into_iter().filter_map(begin).collect();
    let budget = &mut control.budget(TURNS * round_work(0, rounds(options.effort) - 1));
    let mut records = Vec::new();
    while !searches.is_empty() && budget.left() > 0 {
        searches.retain_mut(|search| {
            let goes_on =
                search
                    .subdivision
                    .advance(&search.examiner, &mut search.seen, budget, control);
            if !goes_on {
                records.extend(search.proof().map(Record::Rates));
            }
            goes_on
        });
    }
    tracing::info!("bounds on the rates decide {} parameters", records.len());
    Report {
        interrupted: control.is_stopped(),
        ..report.with_records(records, Method::Bounds, false)
    }
}

/// What these bounds alone prove about a question that is one operator.
pub fn decide_by_rates(question: &PosedQuestion, options: &Options, control: &Control) -> Report {
    let nothing = Report::of_nothing(&question.chart);
    match question.is_one_operator {
        true => complete(nothing, &question.operators[0], options, control),
        false => nothing,
    }
}

/// The maps, if the question has these bounds for each of the parameters.
pub(super) fn map(
    question: &PosedQuestion,
    parameters: &[ParameterId],
    coverage: f64,
    options: &Options,
    control: &Control,
) -> Option<Vec<ParameterMap>> {
    let problem = question
        .operators
        .first()
        .filter(|_| question.is_one_operator)?;
    let chain = chain_of(problem, control)?;
    let work = work_per_box(0, options) / parameters.len().max(1) as u64;
    let examiner = |&parameter| {
        Some((
            parameter,
            RateExaminer::new(&chain, parameter, problem, work, control)?,
        ))
    };
    let examiners: Vec<_> = parameters.iter().map(examiner).collect::<Option<_>>()?;
    Some(map_each(
        &examiners,
        &question.region,
        coverage,
        options,
        control,
    ))
}

fn chain_of(problem: &Problem, control: &Control) -> Option<RateChain> {
    let chain = RateChain::new(
        problem,
        &mut SignProver::new(problem.region.clone()),
        control,
    );
    chain
        .inspect_err(|why| tracing::debug!("no bounds on rates: {why}"))
        .ok()
}

/// The boxes of one parameter.
struct Search {
    examiner: RateExaminer,
    subdivision: Subdivision,
    seen: Seen,
}

/// The goals that are proven on some box.
#[derive(Default)]
struct Seen(Vec<Goal>);

impl Search {
    fn new(
        chain: &RateChain,
        parameter: ParameterId,
        problem: &Problem,
        control: &Control,
    ) -> Option<Self> {
        let region = &problem.region;
        Some(Search {
            examiner: RateExaminer::new(chain, parameter, problem, BOX_WORK * BOXES, control)?,
            subdivision: Subdivision::for_map(
                region,
                Ruler::natural(region),
                Goal::both(parameter).into(),
            ),
            seen: Seen::default(),
        })
    }

    fn proof(&self) -> Option<RateProof> {
        let goal @ Goal {
            parameter,
            direction,
        } = *self.seen.0.first()?;
        Some(RateProof {
            parameter,
            direction,
            cover: self.subdivision.cover(goal)?,
        })
    }
}

impl Client<Goal> for Seen {
    /// Both directions on some boxes leave none for the whole region.
    fn wants(&self, _: Goal) -> bool {
        self.0.len() < 2
    }

    fn keep(&mut self, goal: Goal) -> ProofId {
        if !self.0.contains(&goal) {
            self.0.push(goal);
        }
        ProofId(0)
    }

    fn contradicted_at(&mut self, _: Vec<f64>) {}
}

struct RateExaminer {
    solver: RateSolver,
    parameter: ParameterId,
    /// The coordinates beyond so many are irrational constants.
    parameters: usize,
    work: u64,
}

impl RateExaminer {
    fn new(
        chain: &RateChain,
        parameter: ParameterId,
        problem: &Problem,
        work: u64,
        control: &Control,
    ) -> Option<Self> {
        Some(RateExaminer {
            solver: RateSolver::new(chain, parameter, control)?,
            parameter,
            parameters: problem.chart.parameter_count(),
            work,
        })
    }
}

impl Examiner for RateExaminer {
    type Proof = Goal;

    fn work(&self) -> u64 {
        self.work
    }

    /// Only the ratios of rates matter.
    fn cutting_scale(&self, range: &Range, measured: Scale) -> Scale {
        if Scale::Log.fits(range) {
            Scale::Log
        } else {
            measured
        }
    }

    fn examine(&self, part: &Region, _: &Ruler, depth: u32, _: &[Goal]) -> BoxResult<Goal> {
        let bounds = self.solver.on_box(part);
        let goal = bounds.direction.map(|direction| Goal {
            parameter: self.parameter,
            direction,
        });

        // Without bounds there is no blame, and the parameters take turns.
        let is_varying = |p: &ParameterId| !part.ranges[p.index()].is_fixed();
        let varying: Vec<_> = ParameterId::all(self.parameters)
            .filter(is_varying)
            .collect();
        let blame = |p: &ParameterId| bounds.blame.get(p.index()).copied().unwrap_or(0.0);
        let culprit = varying.iter().max_by(|a, b| blame(a).total_cmp(&blame(b)));
        let in_turn = varying.iter().cycle().nth(depth as usize);
        BoxResult {
            proof: goal.map(|goal| (goal, vec![goal])),
            against: None,
            shortfall: bounds.shortfall,
            along: culprit.filter(|p| blame(p) > 0.0).or(in_turn).copied(),
            spent: BOX_WORK + bounds.work / MULTIPLICATIONS_PER_UNIT,
        }
    }
}
