//! The verdicts on a family's parameters.
//!
//! A direction holds on the region if it holds on every piece that extends along the parameter, and the value does not
//! jump between them. Cells that are coarser than the model are halved for as long as floats show only one sign.

use std::collections::VecDeque;
use std::rc::Rc;

use monoprob_algebra::{ParameterId, Point, to_f64};
use monoprob_model::Control;
use monoprob_model::evidence::{Direction, PieceClaim};
use rustc_hash::FxHashMap;

use super::cells::Cell;
use super::directions::{Prover, is_continuous};
use super::evidence::{Evidence, Leaf, Proven};
use super::points::Estimate;
use super::{Hindrance, Refusal, Space};
use crate::monotonicity::goals::Goal;
use crate::monotonicity::{Method, Options};

/// How often the proof of a witness is tried for one goal.
const WITNESS_TRIES: usize = 8;
/// A cell that is halved costs as much as this many in a search for a bound.
const CELL_COST: usize = 8;

pub enum Finding {
    /// In one direction, or in both if it is constant. It comes with the most costly technique.
    Monotone(Vec<Direction>, Method),
    /// Positions among the report's points.
    NotMonotone {
        rises: usize,
        falls: usize,
    },
    Unknown(Hindrance),
}

pub struct Report {
    /// For each parameter.
    pub findings: Vec<Finding>,
    /// The witnesses, as values of the parameters.
    pub points: Vec<Point>,
    /// For each parameter: its derivative at the region's centre, times the width of its range. An estimate.
    pub influence: Vec<Option<f64>>,
    pub interrupted: bool,
    pub evidence: Evidence,
}

/// What is known about one goal so far.
#[derive(Default)]
struct Progress {
    leaves: Vec<Leaf>,
    method: Option<Method>,
    /// The cells that it is still to be proven on.
    pending: usize,
    /// Why it was given up.
    hindrance: Option<Hindrance>,
    /// Whether floats have shown its sign, so that the opposite goal is not worth halving for.
    is_seen: bool,
    /// The points that showed it, and that no proof has been tried at.
    sightings: Vec<Point>,
    witness: Option<(Point, Rc<Proven>)>,
    tries: usize,
}

struct Analysis<'a> {
    prover: Prover<'a>,
    goals: Vec<Goal>,
    progress: FxHashMap<Goal, Progress>,
}

impl Analysis<'_> {
    fn of(&mut self, goal: Goal) -> &mut Progress {
        self.progress.entry(goal).or_default()
    }

    fn is_refuted(&self, parameter: ParameterId) -> bool {
        Goal::both(parameter)
            .iter()
            .all(|goal| self.progress[goal].witness.is_some())
    }

    fn is_open(&self, goal: Goal) -> bool {
        self.progress[&goal].hindrance.is_none() && !self.is_refuted(goal.parameter)
    }

    /// Notes the signs that floats show, and proves them for a parameter that has shown both.
    fn look_at(&mut self, estimates: &[Estimate]) {
        let Prover {
            space,
            options,
            control,
            ..
        } = self.prover;
        for goal in self.goals.clone() {
            let showing = estimates.iter().filter(|estimate| estimate.shows(goal));
            let points: Vec<Point> = showing.map(|estimate| estimate.point.clone()).collect();
            let progress = self.of(goal);
            progress.is_seen |= !points.is_empty();
            progress.sightings.extend(points);
        }
        for goal in self.goals.clone() {
            if !self.of(goal.opposite()).is_seen || !options.methods.contains(&Method::Witness) {
                continue;
            }
            let progress = self.of(goal);
            for point in std::mem::take(&mut progress.sightings) {
                if progress.witness.is_none() && progress.tries < WITNESS_TRIES {
                    progress.tries += 1;
                    progress.witness = space.witness(&point, goal, control);
                }
            }
        }
    }

    /// Proves what it can on a cell, and returns the goals that halving it may still prove.
    fn examine(&mut self, cell: &Cell, mut goals: Vec<Goal>, is_thorough: bool) -> Vec<Goal> {
        let Prover { space, control, .. } = self.prover;
        self.look_at(&space.survey(cell, control));
        goals.retain(|&goal| self.is_open(goal));
        for proof in self.prover.on_cell(cell, &goals, is_thorough) {
            goals.retain(|&goal| goal != proof.goal);
            let progress = self.of(proof.goal);
            progress.leaves.extend(proof.leaves);
            progress.method = progress.method.max(Some(proof.method));
            progress.pending -= 1;
        }
        let proposed = std::mem::take(&mut self.prover.proposed);
        let near: Vec<_> = proposed
            .iter()
            .filter_map(|point| space.survey_near(cell, point, control))
            .collect();
        self.look_at(&near);

        let reasons = std::mem::take(&mut self.prover.reasons);
        goals.retain(|&goal| {
            let jump = cell.pieces().iter().find_map(|fitted| {
                let position = fitted.piece.jump_along(goal.parameter)?;
                Some(Hindrance::Jump(
                    fitted.piece.case.conditions[position].span.clone(),
                ))
            });
            let is_hopeless =
                jump.is_some() || cell.exact_piece().is_some() || self.of(goal.opposite()).is_seen;
            if is_hopeless {
                let reason = jump
                    .or_else(|| cell.hindrance())
                    .or_else(|| reasons.get(&goal.parameter).cloned());
                self.of(goal).hindrance = Some(reason.unwrap_or(Hindrance::Opposed));
            }
            !is_hopeless
        });
        goals
    }

    fn run(&mut self) -> Result<(), Refusal> {
        let Prover {
            space,
            options,
            control,
            ..
        } = self.prover;
        let mut open = VecDeque::new();
        self.enqueue(&mut open, space.cells.clone(), &self.goals.clone());
        let mut thorough = open.len();
        let mut allowance = space.allowance(options.effort) / CELL_COST;
        while let Some((cell, goals)) = open.pop_front() {
            let goals = self.examine(&cell, goals, thorough > 0);
            thorough = thorough.saturating_sub(1);
            control.check()?;
            if goals.is_empty() {
                continue;
            }

            match space.half_of(&cell, control) {
                Some(step) if allowance >= 2 && options.methods.contains(&Method::Bounds) => {
                    allowance -= 2;
                    self.enqueue(&mut open, space.halve(&cell.path, step, control)?, &goals);
                    for goal in goals {
                        self.of(goal).pending -= 1;
                        self.of(goal).method = Some(Method::Bounds);
                    }
                }
                _ => {
                    for goal in goals {
                        self.of(goal).hindrance =
                            cell.hindrance().or(Some(Hindrance::TooManyPieces));
                    }
                }
            }
        }
        Ok(())
    }

    fn enqueue(
        &mut self,
        open: &mut VecDeque<(Cell, Vec<Goal>)>,
        cells: Vec<Cell>,
        goals: &[Goal],
    ) {
        for &goal in goals {
            self.of(goal).pending += cells.len();
        }
        open.extend(cells.into_iter().map(|cell| (cell, goals.to_vec())));
    }

    fn finding(&mut self, parameter: ParameterId, report: &mut Report) -> Finding {
        let Prover { space, control, .. } = self.prover;
        if space.chart.is_tied(parameter) {
            return Finding::Unknown(Hindrance::Tied);
        }
        // A goal that was never taken up has no cell pending, and yet no proof.
        if !self.goals.iter().any(|goal| goal.parameter == parameter) {
            return Finding::Unknown(Hindrance::Interrupted);
        }
        let both =
            Goal::both(parameter).map(|goal| (goal.direction, std::mem::take(self.of(goal))));
        if let [
            (
                _,
                Progress {
                    witness: Some(rises),
                    ..
                },
            ),
            (
                _,
                Progress {
                    witness: Some(falls),
                    ..
                },
            ),
        ] = &both
        {
            let [rises, falls] = [rises, falls].map(|(point, proven)| {
                report.evidence.id(proven);
                report.points.push(point.clone());
                report.points.len() - 1
            });
            report
                .evidence
                .claims
                .push(PieceClaim::NotMonotone { parameter });
            return Finding::NotMonotone { rises, falls };
        }

        let mut directions = Vec::new();
        let mut method = Method::Order;
        let mut hindrances = Vec::new();
        for (direction, progress) in both {
            let proven = match progress.pending {
                0 => is_continuous(&progress.leaves, parameter, control),
                _ => Err(progress.hindrance.unwrap_or(Hindrance::Interrupted)),
            };
            if let Err(hindrance) = proven {
                hindrances.push((progress.pending == 0 || progress.is_seen, hindrance));
                continue;
            }
            directions.push(direction);
            method = method.max(progress.method.unwrap_or(method));
            let tiling = report.evidence.tiling(progress.leaves);
            report.evidence.claims.push(PieceClaim::Monotone {
                parameter,
                direction,
                tiling,
            });
        }
        // The reason is that of the direction that came closer.
        match hindrances
            .into_iter()
            .max_by_key(|(is_plausible, hindrance)| {
                (*is_plausible, *hindrance != Hindrance::Opposed)
            }) {
            Some((_, hindrance)) if directions.is_empty() => Finding::Unknown(hindrance),
            _ => Finding::Monotone(directions, method),
        }
    }
}

/// Decides for each parameter whether the value only rises or only falls with it. An interrupted run reports what it
/// proved.
pub fn decide(space: &Space, options: &Options, control: &Control) -> Result<Report, Refusal> {
    let mut analysis = Analysis {
        prover: Prover::new(space, options, control),
        goals: options.wanted(&space.chart).flat_map(Goal::both).collect(),
        progress: FxHashMap::default(),
    };
    match analysis.run() {
        Err(refusal) if refusal.is_interruption() => {}
        done => done?,
    }

    let mut report = Report {
        findings: Vec::new(),
        points: Vec::new(),
        influence: influence(space, options, control),
        interrupted: false,
        evidence: Evidence::default(),
    };
    for parameter in space.parameters() {
        let finding = analysis.finding(parameter, &mut report);
        report.findings.push(finding);
    }
    report.interrupted = control.is_stopped();
    Ok(report)
}

fn influence(space: &Space, options: &Options, control: &Control) -> Vec<Option<f64>> {
    let region = &space.chart.region;
    let centre = region.centre().filter(|_| options.influence);
    let estimate =
        centre.and_then(|centre| space.estimate(space.chart.values_at(&centre), control));
    let of = |parameter: ParameterId| {
        let slope = estimate.as_ref()?.gradient[parameter.index()];
        Some(slope * to_f64(&region.ranges[parameter.index()].width()))
    };
    space.parameters().map(of).collect()
}
