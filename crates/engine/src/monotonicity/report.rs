//! The verdicts on all parameters, and their certificate.

use std::sync::Arc;
use std::time::Duration;

use monoprob_algebra::{ParameterId, Point};
use monoprob_model::Chart;
use monoprob_model::evidence::{self, Cover, Direction, FormId, ProofId, Record, Witnesses};
use rustc_hash::FxHashMap;

use super::{FormProof, Method, Obstacle, Support, Verdict};
use crate::reduce::{Form, FormNumbers};

/// The verdicts, with their evidence.
pub struct Report {
    /// For each parameter.
    pub verdicts: Vec<Verdict>,
    /// The witnesses' points.
    pub points: Vec<Point>,
    /// For each parameter: its derivative at the region's centre, times the width of its range. An estimate.
    pub influence: Vec<Option<f64>>,
    pub reduce_time: Duration,
    pub interrupted: bool,
    pub(crate) source: Arc<dyn ProofSource>,
}

/// Keeps the proofs that verdicts refer to. Its own numbers for them are not those of a certificate.
pub(crate) trait ProofSource: Send + Sync {
    fn proof_writer(&self) -> Box<dyn ProofWriter + '_>;

    /// Those that are about a single system.
    fn form_proofs(&self) -> &[Option<FormProof>] {
        &[]
    }

    /// The records that give their verdicts themselves, which then have no cover.
    fn own_records(&self) -> &[Record] {
        &[]
    }
}

/// Writes each form and each proof once, when it is first asked for, and tells its number in the certificate.
pub(crate) trait ProofWriter {
    /// The form on which values and derivatives are computed.
    fn form(&mut self) -> FormId;

    fn proof(&mut self, kept: ProofId) -> ProofId;

    /// Hands over what was written.
    fn finish(&mut self) -> Vec<Record>;
}

/// The verdict on each parameter. One that an equation ties to others has none.
pub(crate) fn verdicts(
    chart: &Chart,
    mut verdict: impl FnMut(ParameterId) -> Verdict,
) -> Vec<Verdict> {
    let unless_tied = |parameter| match chart.is_tied(parameter) {
        true => Verdict::Unknown(Obstacle::Tied),
        false => verdict(parameter),
    };
    ParameterId::all(chart.parameter_count())
        .map(unless_tied)
        .collect()
}

impl Report {
    /// The same verdict on every parameter, which rests on no proof.
    fn uniform(chart: &Chart, verdict: Verdict, interrupted: bool) -> Report {
        Report {
            verdicts: verdicts(chart, |_| verdict.clone()),
            points: Vec::new(),
            influence: vec![None; chart.parameter_count()],
            reduce_time: Duration::ZERO,
            interrupted,
            source: Arc::new(SystemProofs {
                proofs: Vec::new(),
                witness_form: None,
            }),
        }
    }

    pub(crate) fn of_infinite_value(chart: &Chart) -> Report {
        let support = Support {
            method: Method::Order,
            cover: Vec::new(),
            every_horizon: false,
        };
        Report::uniform(chart, Verdict::Constant([support.clone(), support]), false)
    }

    /// For a run in which nothing was asked.
    pub(crate) fn of_nothing(chart: &Chart) -> Report {
        Report::uniform(chart, Verdict::Unknown(Obstacle::Exhausted), false)
    }

    /// For a run that ended before it could begin on any parameter.
    pub(crate) fn of_interruption(chart: &Chart) -> Report {
        Report::uniform(chart, Verdict::Unknown(Obstacle::Interrupted), true)
    }

    /// Adds records that give their verdicts themselves, about parameters that have none yet.
    pub(crate) fn with_records(
        mut self,
        mut records: Vec<Record>,
        method: Method,
        every_horizon: bool,
    ) -> Report {
        let support = Support {
            method,
            cover: Vec::new(),
            every_horizon,
        };
        for (parameter, direction) in records.iter().flat_map(Record::own_verdicts) {
            let support = support.clone();
            let verdict = &mut self.verdicts[parameter.index()];
            *verdict = match verdict {
                Verdict::Monotone { .. } => Verdict::Constant([support.clone(), support]),
                _ => Verdict::Monotone { direction, support },
            };
        }
        records.extend_from_slice(self.source.own_records());
        Report {
            source: Arc::new(WithRecords {
                others: self.source,
                records,
            }),
            ..self
        }
    }

    /// Those of some parameters that have no verdict.
    pub(crate) fn unknown(
        &self,
        parameters: impl Iterator<Item = ParameterId>,
    ) -> Vec<ParameterId> {
        let is_unknown = |p: &ParameterId| matches!(self.verdicts[p.index()], Verdict::Unknown(_));
        parameters.filter(is_unknown).collect()
    }

    /// The proofs that were made about a single system, whether or not a verdict rests on them.
    pub fn proofs(&self) -> impl Iterator<Item = &FormProof> {
        self.source.form_proofs().iter().flatten()
    }

    /// The certificate: the reductions and proofs, and then the verdicts that rest on them.
    pub fn records(&self) -> Vec<Record> {
        let mut writer = self.source.proof_writer();
        let mut claims = self.witnesses(&mut *writer);
        let own = self.source.own_records();
        let written: Vec<_> = own.iter().flat_map(Record::own_verdicts).collect();
        claims.extend_from_slice(own);
        for (parameter, verdict) in ParameterId::all(self.verdicts.len()).zip(&self.verdicts) {
            let supports = match verdict {
                _ if written.iter().any(|&(claimed, _)| claimed == parameter) => continue,
                Verdict::Monotone { direction, support } => vec![(*direction, support)],
                Verdict::Constant(supports) => Direction::BOTH.into_iter().zip(supports).collect(),
                Verdict::NotMonotone { .. } => {
                    claims.push(Record::Verdict(evidence::Verdict::NotMonotone {
                        parameter,
                    }));
                    continue;
                }
                Verdict::Unknown(_) => continue,
            };
            for (direction, support) in supports {
                let cover = written_cover(support, &mut *writer);
                claims.push(Record::Verdict(evidence::Verdict::Monotone {
                    parameter,
                    direction,
                    cover,
                }));
            }
        }
        let mut records = writer.finish();
        records.extend(claims);
        records
    }

    /// One record for each point, with all the signs that it shows.
    fn witnesses(&self, writer: &mut dyn ProofWriter) -> Vec<Record> {
        let mut signs = vec![Vec::new(); self.points.len()];
        for (parameter, verdict) in ParameterId::all(self.verdicts.len()).zip(&self.verdicts) {
            if let Verdict::NotMonotone { rises, falls } = verdict {
                signs[rises.point].push((parameter, Direction::Increasing));
                signs[falls.point].push((parameter, Direction::Decreasing));
            }
        }
        let record = |(point, signs)| {
            Record::Witnesses(Witnesses {
                form: writer.form(),
                point,
                signs,
            })
        };
        self.points.iter().cloned().zip(signs).map(record).collect()
    }
}

fn written_cover(support: &Support, writer: &mut dyn ProofWriter) -> Vec<Cover> {
    let mut cover = support.cover.clone();
    for node in &mut cover {
        if let Cover::Proof(id) = node {
            *id = writer.proof(*id);
        }
    }
    cover
}

struct WithRecords {
    others: Arc<dyn ProofSource>,
    records: Vec<Record>,
}

impl ProofSource for WithRecords {
    fn proof_writer(&self) -> Box<dyn ProofWriter + '_> {
        self.others.proof_writer()
    }

    fn form_proofs(&self) -> &[Option<FormProof>] {
        self.others.form_proofs()
    }

    fn own_records(&self) -> &[Record] {
        &self.records
    }
}

/// What the analysis of one system leaves.
pub(super) struct SystemProofs {
    pub proofs: Vec<Option<FormProof>>,
    /// The form on which the witnesses were proven, if there are any.
    pub witness_form: Option<Arc<Form>>,
}

impl ProofSource for SystemProofs {
    fn proof_writer(&self) -> Box<dyn ProofWriter + '_> {
        Box::new(Writer {
            source: self,
            records: SystemRecords::default(),
        })
    }

    fn form_proofs(&self) -> &[Option<FormProof>] {
        &self.proofs
    }
}

/// The records about one system, with the numbers of the forms and proofs among them.
#[derive(Default)]
pub(crate) struct SystemRecords {
    records: Vec<Record>,
    forms: FormNumbers,
    proofs: FxHashMap<u32, ProofId>,
}

impl SystemRecords {
    pub fn form(&mut self, form: &Arc<Form>) -> FormId {
        self.forms.number(form, &mut self.records)
    }

    /// `kept` is the number that the proof has where it is kept.
    pub fn proof(&mut self, ProofId(kept): ProofId, proof: &FormProof) -> ProofId {
        let next = ProofId(self.proofs.len() as u32);
        *self.proofs.entry(kept).or_insert_with(|| {
            proof.write(&mut self.forms, &mut self.records);
            next
        })
    }

    pub fn finish(&mut self) -> Vec<Record> {
        std::mem::take(&mut self.records)
    }
}

struct Writer<'a> {
    source: &'a SystemProofs,
    records: SystemRecords,
}

impl ProofWriter for Writer<'_> {
    fn form(&mut self) -> FormId {
        self.records.form(
            self.source
                .witness_form
                .as_ref()
                .expect("witnesses have a form"),
        )
    }

    fn proof(&mut self, kept: ProofId) -> ProofId {
        let proof = self.source.proofs[kept.0 as usize].as_ref();
        self.records
            .proof(kept, proof.expect("a proof in use is kept"))
    }

    fn finish(&mut self) -> Vec<Record> {
        self.records.finish()
    }
}
