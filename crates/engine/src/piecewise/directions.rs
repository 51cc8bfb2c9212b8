//! The directions of a family's value on one cell, and whether it can jump between cells.
//!
//! On a piece with terms a direction follows by the chain rule, or from their tangents on a small enough box.

use std::rc::Rc;
use std::sync::Arc;

use monoprob_algebra::{Function, ParameterId, Point, Rational, SignProver, to_f64};
use monoprob_model::Control;
use monoprob_model::evidence::Direction;
use monoprob_model::piecewise::{Disagreement, Piece, Signs, check_continuity};
use rustc_hash::FxHashMap;

use super::cells::{Cell, Content, Fitted};
use super::evidence::{Leaf, Proven};
use super::points::Estimate;
use super::{Hindrance, Space};
use crate::monotonicity::goals::Goal;
use crate::monotonicity::{self, Method, Options, Verdict};
use crate::quantity;

/// A derivative in floats counts as a sign if it is more than this share of the value, over the size of the parameter.
const NOISE: f64 = 1e-11;

/// A goal that holds on each piece of one cell.
pub(super) struct CellProof {
    pub goal: Goal,
    pub leaves: Vec<Leaf>,
    pub method: Method,
}

/// The ordinary verdicts on one piece's question.
struct Decided {
    report: Rc<monotonicity::Report>,
    proven: Rc<Proven>,
}

pub(super) struct Prover<'a> {
    pub space: &'a Space,
    pub options: &'a Options,
    pub control: &'a Control,
    /// The witnesses of the pieces' own questions, and the reasons for their open parameters, since they were last taken.
    pub proposed: Vec<Point>,
    pub reasons: FxHashMap<ParameterId, Hindrance>,
}

impl Estimate {
    pub fn shows(&self, goal: Goal) -> bool {
        let index = goal.parameter.index();
        let scale = to_f64(&self.point[index]).abs().max(f64::MIN_POSITIVE);
        goal.direction.sign() * self.gradient[index] * scale > NOISE * self.value.abs()
    }
}

impl Decided {
    fn moves(&self, variable: ParameterId, direction: Direction) -> bool {
        match &self.report.verdicts[variable.index()] {
            Verdict::Monotone {
                direction: proven, ..
            } => *proven == direction,
            Verdict::Constant(_) => true,
            _ => false,
        }
    }

    fn shows(&self, goal: Goal, control: &Control) -> bool {
        let moves = |variable, direction| self.moves(variable, direction);
        let signs = &mut Signs::new(&SignProver::new, control);
        self.proven
            .fitted
            .piece
            .has_direction(goal.parameter, goal.direction, &moves, signs)
    }

    fn method(&self, parameter: ParameterId) -> Method {
        let count = self.proven.fitted.piece.outline.parameter_count();
        let verdicts = &self.report.verdicts;
        let own_and_terms = verdicts[count..]
            .iter()
            .chain([&verdicts[parameter.index()]]);
        own_and_terms
            .filter_map(Verdict::method)
            .max()
            .unwrap_or(Method::Order)
    }
}

impl<'a> Prover<'a> {
    pub fn new(space: &'a Space, options: &'a Options, control: &'a Control) -> Self {
        Prover {
            space,
            options,
            control,
            proposed: Vec::new(),
            reasons: FxHashMap::default(),
        }
    }

    pub fn drop_implausible(&self, cell: &Cell, goals: &mut Vec<Goal>) {
        let estimates = self.space.survey(cell, self.control);
        goals.retain(|&goal| {
            !estimates
                .iter()
                .any(|estimate| estimate.shows(goal.opposite()))
        });
    }

    fn decide(&mut self, fitted: &Arc<Fitted>, is_thorough: bool) -> Decided {
        let options = Options {
            effort: if is_thorough { self.options.effort } else { 0 },
            influence: false,
            // The chain rule needs the directions of the terms too.
            only: None,
            ..self.options.clone()
        };
        let report = Rc::new(quantity::decide(&fitted.posed, &options, self.control));
        self.proposed
            .extend(report.points.iter().map(|point| fitted.values_at(point)));
        for parameter in self.space.parameters() {
            if let Verdict::Unknown(obstacle) = &report.verdicts[parameter.index()] {
                let names = &fitted.piece.case.question.parameters;
                let reason = Hindrance::OnPiece {
                    reason: obstacle.describe(&fitted.posed),
                    region: fitted.piece.outline.text(names, false),
                };
                self.reasons.insert(parameter, reason);
            }
        }
        let kept = report.clone();
        let proven = Proven::new(fitted, move || kept.records());
        Decided { report, proven }
    }

    /// Those of some goals that are proven on a cell.
    pub fn on_cell(&mut self, cell: &Cell, goals: &[Goal], is_thorough: bool) -> Vec<CellProof> {
        let leaves = match cell.content {
            Content::Open(..) => return Vec::new(),
            Content::Empty => vec![Leaf::Empty(cell.path.clone())],
            Content::Pieces(_) => Vec::new(),
        };
        let start = |&goal: &Goal| CellProof {
            goal,
            leaves: leaves.clone(),
            method: Method::Order,
        };
        let mut proofs: Vec<CellProof> = goals.iter().map(start).collect();
        for fitted in cell.pieces() {
            let piece = &fitted.piece;
            proofs.retain(|proof| {
                !piece.extends_along(proof.goal.parameter)
                    || piece.jump_along(proof.goal.parameter).is_none()
            });
            proofs = self.on_piece(fitted, proofs, is_thorough || piece.is_exact());
        }
        proofs
    }

    /// Adds a leaf for the piece to each proof that it can be added to, and returns those.
    fn on_piece(
        &mut self,
        fitted: &Arc<Fitted>,
        proofs: Vec<CellProof>,
        is_thorough: bool,
    ) -> Vec<CellProof> {
        let (mut open, mut done): (Vec<_>, Vec<_>) = proofs
            .into_iter()
            .partition(|proof| fitted.piece.extends_along(proof.goal.parameter));
        let bare = Proven::new(fitted, Vec::new);
        for proof in &mut done {
            proof.leaves.push(Leaf::Piece(bare.clone()));
        }

        for is_tangent in [false, true] {
            let view = match (open.is_empty(), is_tangent) {
                (true, _) => None,
                (false, false) => Some(fitted.clone()),
                (false, true) => fitted.tangent(self.space, self.control),
            };
            let Some(view) = view else { break };
            let decided = self.decide(&view, is_thorough && !is_tangent);
            for mut proof in open.extract_if(.., |proof| decided.shows(proof.goal, self.control)) {
                proof.leaves.push(Leaf::Piece(decided.proven.clone()));
                proof.method = proof.method.max(decided.method(proof.goal.parameter));
                done.push(proof);
            }
        }
        done
    }
}

/// Whether the value is proven not to jump between the leaves of one tree, along a parameter.
pub(super) fn is_continuous(
    leaves: &[Leaf],
    parameter: ParameterId,
    control: &Control,
) -> Result<(), Hindrance> {
    let pieces: Vec<&Piece> = leaves
        .iter()
        .filter_map(|leaf| match leaf {
            Leaf::Piece(proven) => Some(&proven.fitted.piece),
            Leaf::Empty(_) => None,
        })
        .collect();
    let cut = match check_continuity(
        &pieces,
        parameter,
        &mut Signs::new(&SignProver::new, control),
    ) {
        Ok(()) => return Ok(()),
        Err(Disagreement::Stop(_)) => return Err(Hindrance::Interrupted),
        Err(Disagreement::At { cut, .. }) => cut.expression,
    };

    // The condition to blame vanishes on the cut.
    let (solved, slope) = &cut.terms[0];
    let on_cut =
        &Function::parameter(*solved) - &cut.to_function().scaled(&(Rational::ONE / slope));
    let vanishes = |function: &Function| {
        let restricted =
            function.compose(&|variable| (variable == *solved).then(|| on_cut.clone()));
        restricted.is_some_and(|function| function.is_zero())
    };
    let mut conditions = pieces.iter().flat_map(|piece| &piece.case.conditions);
    let blamed = conditions.find(|condition| vanishes(&condition.function));
    Err(Hindrance::Jump(
        blamed.and_then(|condition| condition.span.clone()),
    ))
}
