//! Such a certificate as a file: a header, each piece followed by its own certificate, and the claims.

use std::io::{BufRead, Write};

use monoprob_algebra::SignProver;
use monoprob_model::evidence::{Header, PieceClaim, PieceRecord, PiecewiseRecord, Record};
use monoprob_model::piecewise::{Family, Piece, Signs};
use monoprob_model::{Control, Domain, PosedQuestion, ProblemError};

use super::{AcceptedPieces, Checker};
use crate::file::{Lines, check_lines, malformed, require_parameters, write_line};
use crate::{CheckError, Checked};

/// A piece with the records of its own certificate.
pub struct PieceProof<'a> {
    pub piece: &'a Piece,
    pub posed: &'a PosedQuestion,
    pub records: Vec<Record>,
}

impl<'a> Checker<'a> {
    fn new(
        family: &'a Family,
        domain: &'a Domain,
        control: &'a Control,
    ) -> Result<Self, CheckError> {
        Ok(Checker {
            family,
            domain,
            chart: Piece::outline(domain, control)?,
            control,
            pieces: Vec::new(),
            monotone: Default::default(),
            not_monotone: Default::default(),
            values: Vec::new(),
        })
    }
}

/// A rule also fails when the run is stopped, and that is no rejection.
fn judged<T>(outcome: Checked<T>, line: usize, control: &Control) -> Result<T, CheckError> {
    control.check()?;
    outcome.map_err(|reason| CheckError::Rejected { line, reason })
}

/// Verifies a certificate against a family and a region in which every default is filled in.
pub fn check_pieces(
    family: &Family,
    domain: &Domain,
    file: impl BufRead,
    control: &Control,
) -> Result<AcceptedPieces, CheckError> {
    let mut lines = Lines::new(file);
    let header = lines.header()?;
    require_parameters(&header, &family.first.question, lines.number)?;

    let mut checker = Checker::new(family, domain, control)?;
    loop {
        let record = lines.record()?;
        let line = lines.number;
        match record {
            PiecewiseRecord::Piece(record) => {
                let provers = |region| SignProver::replaying(region, &record.signs);
                let piece = judged(
                    checker.piece(&record, &mut Signs::new(&provers, control)),
                    line,
                    control,
                )?;
                let accepted = check_lines(&piece.question, &piece.chart, &mut lines, control)
                    .map_err(|error| match error {
                        CheckError::Problem(error) if !matches!(error, ProblemError::Stop(_)) => {
                            CheckError::Rejected {
                                line,
                                reason: format!("on this piece, {error}"),
                            }
                        }
                        error => error,
                    })?;
                judged(checker.add(piece, accepted), line, control)?;
            }
            PiecewiseRecord::Claim { claim, signs } => {
                let provers = |region| SignProver::replaying(region, &signs);
                judged(
                    checker.claim(&claim, &mut Signs::new(&provers, control)),
                    line,
                    control,
                )?;
            }
            PiecewiseRecord::End if lines.is_at_end()? => return Ok(checker.finish()),
            PiecewiseRecord::End => return Err(malformed(lines.number, "it follows the end")),
        }
    }
}

/// Writes a certificate. Everything is verified first, so one that is written is accepted. The numbers of the lines in
/// a rejection count only the pieces and the claims.
pub fn write_pieces<'a>(
    family: &Family,
    domain: &Domain,
    pieces: impl Iterator<Item = PieceProof<'a>>,
    claims: &[PieceClaim],
    mut file: impl Write,
    control: &Control,
) -> Result<(), CheckError> {
    let header = Header {
        piecewise: true,
        ..Header::new(family.first.question.parameters.clone())
    };
    write_line(&mut file, &header)?;

    let mut checker = Checker::new(family, domain, control)?;
    for (
        line,
        PieceProof {
            piece,
            posed,
            records,
        },
    ) in (1..).zip(pieces)
    {
        let selector = &piece.case.selector;
        let mut signs = Signs::new(&SignProver::new, control);
        let again = Piece::new(
            domain,
            piece.path.clone(),
            piece.case.clone(),
            piece.view,
            &mut signs,
        );
        let again = judged(again.map_err(|unfit| format!("{unfit:?}")), line, control)?;
        let record = PieceRecord {
            path: piece.path.clone(),
            reference: selector.reference.clone(),
            replaced: selector.replaced(),
            view: piece.view,
            signs: signs.hints,
        };
        write_line(&mut file, &PiecewiseRecord::Piece(record))?;
        let accepted = crate::write(&again.question, posed, &records, &mut file, control)?;
        judged(checker.add(again, accepted), line, control)?;
    }

    for (line, claim) in (checker.pieces.len() + 1..).zip(claims) {
        let mut signs = Signs::new(&SignProver::new, control);
        judged(checker.claim(claim, &mut signs), line, control)?;
        let record = PiecewiseRecord::Claim {
            claim: claim.clone(),
            signs: signs.hints,
        };
        write_line(&mut file, &record)?;
    }
    write_line(&mut file, &PiecewiseRecord::End)?;
    Ok(file.flush()?)
}
