//! The certificate of the directions, the range and the margin: writing it, and checking it.

use std::collections::BTreeMap;
use std::io::BufRead;

use monoprob_check::{AcceptedPart, CheckError, ParameterVerdict, PartClaim};
use monoprob_engine::piecewise::Space;
use monoprob_model::evidence::Side;
use monoprob_model::{Chart, Control, Domain, Usage};

use super::Study;
use crate::number::Rounding;
use crate::query::{Query, Task};
use crate::{Real, Verdict};

impl Study<'_> {
    pub(super) fn certify(&self, task: &mut Task) -> crate::Result<()> {
        if self.prover.certificate_error.is_some() {
            task.certificate_error
                .clone_from(&self.prover.certificate_error);
            return Ok(());
        }
        let bounds = self.extremes.iter().map(|extreme| &extreme.proof);
        let bounds = bounds.chain([&self.margin.proof]).flatten();
        let proofs = self.prover.proofs().chain(bounds);
        let parts = proofs.map(|proof| (&proof.part, &proof.text[..]));
        self.query
            .write_certificate(task, self.options, |_, file, _| {
                Ok(monoprob_check::write_parts(
                    &self.query.question,
                    parts,
                    file,
                )?)
            })
    }
}

impl Query {
    /// Verifies a certificate in parts, on a region with every default filled in.
    pub(in crate::query) fn check_parts(
        &self,
        whole: &Domain,
        file: impl BufRead,
        control: &Control,
    ) -> Result<Vec<AcceptedPart>, CheckError> {
        let check_one = |domain: &Domain, text: &[u8]| self.check_part(domain, text, control);
        monoprob_check::check_parts(&self.question, whole, file, control, check_one)
    }

    fn check_part(
        &self,
        domain: &Domain,
        text: &[u8],
        control: &Control,
    ) -> Result<AcceptedPart, CheckError> {
        let Some(family) = &self.family else {
            let chart = Chart::new(domain, &Usage::in_question(&self.question), control)?;
            return Ok(monoprob_check::check(&self.question, &chart, text, control)?.into());
        };
        let space = Space::new(family, domain, control).map_err(|refusal| refusal.error)?;
        let (header, file) = monoprob_check::peek(text)?;
        match space.only_piece() {
            Some(only) if !header.piecewise => {
                let piece = &only.piece;
                Ok(monoprob_check::check(&piece.question, &piece.chart, file, control)?.into())
            }
            _ => {
                let accepted = monoprob_check::check_pieces(family, &space.domain, file, control)?;
                Ok(AcceptedPart::of_pieces(accepted, space.domain))
            }
        }
    }

    /// The claims of a part, but for the verdicts on the whole region. `place` names its box.
    pub(in crate::query) fn part_in_words(
        &self,
        part: &AcceptedPart,
        place: Option<&str>,
    ) -> Vec<String> {
        let mut claims = Vec::new();
        for claim in &part.values {
            claims.push(match claim {
                PartClaim::Infinite => "the value is infinite".to_owned(),
                PartClaim::Everywhere { holds: true } => "the bound holds".to_owned(),
                PartClaim::Everywhere { holds: false } => "the bound fails".to_owned(),
                PartClaim::Bounded { side, bound } => match side {
                    Side::Lower => format!(
                        "the value is at least {}",
                        Real::from_rational(bound, Rounding::Down)
                    ),
                    Side::Upper => format!(
                        "the value is at most {}",
                        Real::from_rational(bound, Rounding::Up)
                    ),
                },
            });
        }
        if place.is_some() {
            claims.extend(self.directions_in_words(&part.parameters));
        }
        let place = place.unwrap_or("the whole region");
        claims
            .into_iter()
            .map(|claim| format!("{claim} on {place}"))
            .collect()
    }

    /// Such as `increasing in p, q`, for each direction that some parameter has.
    fn directions_in_words(&self, verdicts: &[Option<ParameterVerdict>]) -> Vec<String> {
        let mut names: BTreeMap<Verdict, Vec<&str>> = BTreeMap::new();
        for (name, verdict) in self.names.iter().zip(verdicts) {
            let verdict = match verdict {
                Some(ParameterVerdict::Monotone(direction)) => Verdict::of(*direction),
                Some(ParameterVerdict::Constant) => Verdict::Constant,
                Some(ParameterVerdict::NotMonotone) | None => continue,
            };
            names.entry(verdict).or_default().push(name);
        }
        let words = |(verdict, names): (Verdict, Vec<&str>)| {
            format!("the value is {verdict} in {}", names.join(", "))
        };
        names.into_iter().map(words).collect()
    }
}
