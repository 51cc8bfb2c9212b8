//! Certificates in parts, each about a box of its own.
//!
//! One rule joins them. If a parameter is monotone on a box, moving it to one end takes every point to one whose value
//! is at least as far out on one side. So a bound on that side, proven on the face, holds on the whole box.

use std::io::{BufRead, Write};

use monoprob_algebra::Rational;
use monoprob_model::evidence::{Bound, Header, MoveToEnd, Part, PartRecord, Side};
use monoprob_model::{Control, Domain, ProblemError, Question};

use crate::file::{Lines, malformed, require_parameters, write_line};
use crate::{
    Accepted, AcceptedPieces, CheckError, Checked, FamilyClaim, ParameterVerdict, ValueClaim,
    require,
};

/// What is proven about one box.
#[derive(Clone, Debug)]
pub struct AcceptedPart {
    pub domain: Domain,
    /// For each parameter.
    pub parameters: Vec<Option<ParameterVerdict>>,
    pub values: Vec<PartClaim>,
}

/// A claim about the value at all points of a box.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PartClaim {
    Infinite,
    /// The property's threshold holds, or fails.
    Everywhere {
        holds: bool,
    },
    /// No value lies beyond this.
    Bounded {
        side: Side,
        bound: Rational,
    },
}

impl From<Accepted> for AcceptedPart {
    fn from(accepted: Accepted) -> Self {
        let claim = |claim| match claim {
            ValueClaim::Infinite => Some(PartClaim::Infinite),
            ValueClaim::Everywhere { holds } => Some(PartClaim::Everywhere { holds }),
            ValueClaim::Optimum { side, bound, .. } => Some(PartClaim::Bounded { side, bound }),
            ValueClaim::At { .. } | ValueClaim::Boxes { .. } => None,
        };
        AcceptedPart {
            domain: accepted.posed.domain(),
            parameters: accepted.parameters,
            values: accepted.values.into_iter().filter_map(claim).collect(),
        }
    }
}

impl AcceptedPart {
    /// From a certificate that was checked on this domain.
    pub fn of_pieces(accepted: AcceptedPieces, domain: Domain) -> Self {
        let claim = |claim| match claim {
            FamilyClaim::Everywhere { holds } => Some(PartClaim::Everywhere { holds }),
            FamilyClaim::Optimum { side, bound, .. } => {
                bound.map(|bound| PartClaim::Bounded { side, bound })
            }
            FamilyClaim::At { .. } | FamilyClaim::Boxes { .. } => None,
        };
        AcceptedPart {
            domain,
            parameters: accepted.parameters,
            values: accepted.values.into_iter().filter_map(claim).collect(),
        }
    }
}

/// Verifies a certificate in parts. `check_one` verifies an ordinary one on a domain.
pub fn check_parts(
    question: &Question,
    whole: &Domain,
    file: impl BufRead,
    control: &Control,
    check_one: impl Fn(&Domain, &[u8]) -> Result<AcceptedPart, CheckError>,
) -> Result<Vec<AcceptedPart>, CheckError> {
    let mut lines = Lines::new(file);
    let header = lines.header()?;
    require_parameters(&header, question, lines.number)?;

    let mut accepted = Vec::new();
    while let PartRecord::Part(part) = lines.record()? {
        let line = lines.number;
        let rejected = |reason| CheckError::Rejected { line, reason };
        let (domain, face) = domain_and_face(&part, whole).map_err(rejected)?;

        let outcome = check_one(&face, &lines.excerpt(part.lines)?);
        control.check()?;
        let mut shown = outcome.map_err(|error| match error {
            CheckError::Problem(error) if !matches!(error, ProblemError::Stop(_)) => {
                rejected(format!("on this part, {error}"))
            }
            error => error,
        })?;
        if !part.moves.is_empty() {
            let sides = sides_reached(&part.moves, &domain, &accepted).map_err(rejected)?;
            require_bounds(&shown, &face, &sides, question).map_err(rejected)?;
            shown.domain = domain;
            shown.parameters.fill(None);
        }
        accepted.push(shown);
    }
    if !lines.is_at_end()? {
        return Err(malformed(lines.number, "it follows the end"));
    }
    Ok(accepted)
}

fn domain_and_face(part: &Part, whole: &Domain) -> Checked<(Domain, Domain)> {
    let domain = part.domain(whole).ok_or("there is no such parameter")?;
    require!(!domain.has_empty_range(), "the part has no point");
    let mut face = domain.clone();
    for step in &part.moves {
        require!(
            step.apply(&mut face),
            "parameter {} is not free to go to that end",
            step.parameter.0
        );
    }
    Ok((domain, face))
}

/// The sides towards which all moves take the value on a box.
fn sides_reached(
    moves: &[MoveToEnd],
    domain: &Domain,
    earlier: &[AcceptedPart],
) -> Checked<Vec<Side>> {
    let covers = |part: &AcceptedPart| part.domain.is_box_around(domain);
    let covering: Vec<bool> = earlier.iter().map(covers).collect();
    let mut sides = Side::BOTH.to_vec();
    for step in moves {
        let verdict = match covering.get(step.by) {
            Some(true) => earlier[step.by].parameters[step.parameter.index()],
            _ => None,
        };
        match verdict {
            Some(ParameterVerdict::Constant) => {}
            Some(ParameterVerdict::Monotone(direction)) => {
                sides.retain(|side| side.is_reached_by(direction) == step.high);
            }
            Some(ParameterVerdict::NotMonotone) | None => {
                return Err(format!(
                    "part {} does not show the direction of parameter {} on this box",
                    step.by, step.parameter.0
                ));
            }
        }
    }
    Ok(sides)
}

/// Requires that all that is shown are bounds on the whole face, on one of some sides.
fn require_bounds(
    shown: &AcceptedPart,
    face: &Domain,
    sides: &[Side],
    question: &Question,
) -> Checked {
    require!(
        shown.domain.is_box_around(face),
        "the model is not defined on all of the face"
    );
    for claim in &shown.values {
        let side = match *claim {
            PartClaim::Infinite => Side::Lower,
            PartClaim::Bounded { side, .. } => side,
            PartClaim::Everywhere { holds } => {
                let threshold = question.threshold.as_ref();
                Bound::of(threshold.ok_or("the property has no bound")?, holds).side
            }
        };
        require!(
            sides.contains(&side),
            "a move leads away from the bound that is claimed"
        );
    }
    Ok(())
}

/// Writes parts, each with the text of its own certificate.
pub fn write_parts<'a>(
    question: &Question,
    parts: impl Iterator<Item = (&'a Part, &'a [u8])>,
    mut file: impl Write,
) -> std::io::Result<()> {
    let header = Header {
        parts: true,
        ..Header::new(question.parameters.clone())
    };
    write_line(&mut file, &header)?;
    for (part, text) in parts {
        let part = Part {
            lines: text.iter().filter(|&&byte| byte == b'\n').count(),
            ..part.clone()
        };
        write_line(&mut file, &PartRecord::Part(part))?;
        file.write_all(text)?;
    }
    write_line(&mut file, &PartRecord::End)?;
    file.flush()
}
