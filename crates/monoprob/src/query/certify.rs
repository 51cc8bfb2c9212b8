//! Writing the certificate of an answer.

use std::io::Write;
use std::path::Path;

use monoprob_check::{CheckError, PieceProof};
use monoprob_engine::piecewise::Evidence;
use monoprob_model::evidence::Record;
use monoprob_model::{Control, ProblemError};

use super::{Query, Task};
use crate::{Error, ErrorKind, Options, Result, files};

impl Query {
    /// Refuses, before any work, a certificate that would replace an input or cannot be written.
    pub(super) fn admit_certificate(&self, options: &Options) -> Result<()> {
        let Some(path) = &options.certificate else {
            return Ok(());
        };
        self.build.inputs.clone().output(path, "the certificate")?;
        files::probe(path)
    }

    /// Writes a certificate if the options ask for one. The records are only made then.
    ///
    /// A proof that the checker rejects is an error, as the answer may then be wrong. Any other failure leaves the
    /// answer standing, and goes into its report.
    pub(super) fn certify(
        &self,
        task: &mut Task,
        options: &Options,
        records: impl FnOnce() -> Vec<Record>,
    ) -> Result<()> {
        self.write_certificate(task, options, |task, file, control| {
            monoprob_check::write(&task.question, &task.posed, &records(), file, control).map(drop)
        })
    }

    /// The same for an answer that is put together from pieces.
    pub(super) fn certify_pieces(
        &self,
        task: &mut Task,
        options: &Options,
        evidence: &Evidence,
    ) -> Result<()> {
        self.write_certificate(task, options, |task, file, control| {
            let space = task.pieces().expect("the task has pieces");
            let pieces = evidence.pieces.iter().map(|proven| PieceProof {
                piece: &proven.fitted.piece,
                posed: &proven.fitted.posed,
                records: (proven.records)(),
            });
            monoprob_check::write_pieces(
                &space.family,
                &space.domain,
                pieces,
                &evidence.claims,
                file,
                control,
            )
        })
    }

    pub(super) fn write_certificate(
        &self,
        task: &mut Task,
        options: &Options,
        write: impl FnOnce(&Task, &mut dyn Write, &Control) -> std::result::Result<(), CheckError>,
    ) -> Result<()> {
        let Some(path) = &options.certificate else {
            return Ok(());
        };
        let control = task.run.aftermath(options);
        let mut kept = task.kept_certificate.take();
        let fill = |file: &mut dyn Write| {
            write(task, file, &control).map_err(|cause| write_failure(path, cause))
        };
        let outcome = match &mut kept {
            Some(text) => fill(text),
            None => files::write_with(path, fill),
        };
        task.kept_certificate = kept;
        match outcome {
            Err(error) if error.kind() == ErrorKind::Internal => return Err(error),
            Err(error) => task.certificate_error = Some(error),
            Ok(()) => tracing::info!(?path, "verified and wrote the certificate"),
        }
        Ok(())
    }
}

fn write_failure(path: &Path, cause: CheckError) -> Error {
    match cause {
        CheckError::Io(cause) => Error::io("write", path, cause),
        CheckError::Problem(ProblemError::Stop(stop)) => {
            Error::from(stop).about("the certificate is not written")
        }
        rejection => {
            let message =
                format!("internal error: monoprob's own proof fails its check: {rejection}");
            let advice = "the answer is withheld, since it may be wrong; please report this, with the model and the command";
            Error::new(ErrorKind::Internal, message).help(advice.to_owned())
        }
    }
}

#[cfg(test)]
mod tests {
    use monoprob_algebra::ParameterId;
    use monoprob_model::evidence::Verdict;

    use super::*;
    use crate::Loader;

    #[test]
    fn a_proof_that_the_checker_rejects_is_an_internal_error() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("proof");
        let options = Options {
            certificate: Some(path.clone()),
            ..Options::default()
        };
        let coin = "dtmc const double p;
            module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); endmodule";
        let query = Loader::text(coin)
            .property("P=? [F s=1]")
            .load(&options)
            .unwrap();
        let mut task = query.begin("", &options).unwrap();

        let parameter = ParameterId(0);
        let unfounded = || vec![Record::Verdict(Verdict::NotMonotone { parameter })];
        let error = query.certify(&mut task, &options, unfounded).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Internal);
        assert!(!path.exists());
    }
}
