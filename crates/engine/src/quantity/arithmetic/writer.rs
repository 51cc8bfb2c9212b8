//! The records about arithmetic. Each operator gets a section for its forms and its proofs on boxes, and one more for
//! its verdicts if a proof needs those.

use monoprob_algebra::Region;
use monoprob_model::evidence::{
    ArithmeticArgument, ArithmeticProof, Cut, FormId, OperatorBounds, Premise, ProofId, Reason,
    Record, Section, SectionId, Side,
};
use rustc_hash::FxHashMap;

use super::{ArithmeticQuantity, Proof};
use crate::monotonicity::report::ProofWriter;
use crate::quantity::CertificateWriter;
use crate::quantity::system::locked;

pub(super) struct Writer<'a> {
    quantity: &'a ArithmeticQuantity,
    /// For each operator that the formula reads. Their sections come first, in this order.
    operators: Vec<(usize, Box<dyn CertificateWriter + 'a>)>,
    /// The sections of verdicts, which follow them.
    verdicts: Vec<Section>,
    /// What follows the sections.
    records: Vec<Record>,
    form: Option<FormId>,
    closed_form: Option<FormId>,
    /// By the numbers that the quantity keeps them under.
    proofs: FxHashMap<u32, ProofId>,
}

impl<'a> Writer<'a> {
    pub fn new(quantity: &'a ArithmeticQuantity) -> Self {
        Writer {
            quantity,
            operators: quantity
                .operators()
                .map(|(index, operator)| (index, operator.writer()))
                .collect(),
            verdicts: Vec::new(),
            records: Vec::new(),
            form: None,
            closed_form: None,
            proofs: FxHashMap::default(),
        }
    }

    /// Makes the next form, from one form of each operator.
    fn combine(&mut self, form_of: impl Fn(&mut dyn CertificateWriter) -> FormId) -> FormId {
        let mut forms = vec![None; self.quantity.operators.len()];
        for (section, (operator, writer)) in (0..).map(SectionId).zip(&mut self.operators) {
            forms[*operator] = Some((section, form_of(&mut **writer)));
        }
        self.records.push(Record::Combine(forms));
        FormId(self.form.iter().chain(&self.closed_form).count() as u32)
    }

    fn bounds(&self, part: &Region) -> OperatorBounds {
        let operators = self.quantity.operators.iter();
        operators
            .map(|operator| Some(operator.as_ref()?.value_bounds(part)))
            .collect()
    }

    fn premises(&mut self, proof: &Proof) -> Vec<Premise> {
        if self.verdicts.is_empty() {
            for (operator, report) in self.quantity.reports.iter().enumerate() {
                self.verdicts.extend(report.as_ref().map(|report| Section {
                    operator,
                    records: report.records(),
                }));
            }
        }
        let first = self.operators.len();
        let sections = first..first + self.verdicts.len();
        let mut premises: Vec<_> = sections
            .map(|section| Premise::Verdicts(SectionId(section as u32)))
            .collect();

        for (section, (operator, writer)) in (0..).map(SectionId).zip(&mut self.operators) {
            for &(_, key) in proof
                .premises
                .iter()
                .filter(|(its_operator, _)| its_operator == operator)
            {
                premises.push(Premise::Proof(section, writer.proof(key)));
            }
        }
        premises
    }
}

impl ProofWriter for Writer<'_> {
    fn form(&mut self) -> FormId {
        let form = self
            .form
            .unwrap_or_else(|| self.combine(|writer| writer.form()));
        *self.form.insert(form)
    }

    fn proof(&mut self, ProofId(key): ProofId) -> ProofId {
        if let Some(&id) = self.proofs.get(&key) {
            return id;
        }
        let proofs = locked(&self.quantity.proofs);
        let proof = &proofs[key as usize];
        let uses = |wanted| {
            proof
                .claims
                .iter()
                .any(|&(_, _, argument)| argument == wanted)
        };
        let written = ArithmeticProof {
            form: if uses(ArithmeticArgument::ClosedForm) {
                self.closed_form()
            } else {
                self.form()
            },
            cuts: Cut::between(&self.quantity.region, &proof.part),
            bounds: if proof.is_lifted {
                self.bounds(&proof.part)
            } else {
                Vec::new()
            },
            premises: if uses(ArithmeticArgument::ChainRule) || uses(ArithmeticArgument::Averages) {
                self.premises(proof)
            } else {
                Vec::new()
            },
            couplings: proof.couplings.clone(),
            chain_claims: proof.series.clone(),
            claims: proof.claims.clone(),
        };
        self.records.push(Record::Arithmetic(written));

        let id = ProofId(self.proofs.len() as u32);
        self.proofs.insert(key, id);
        id
    }

    fn finish(&mut self) -> Vec<Record> {
        let mut records = Vec::new();
        for (operator, writer) in &mut self.operators {
            records.push(Record::Section(Section {
                operator: *operator,
                records: writer.finish(),
            }));
        }
        records.extend(self.verdicts.drain(..).map(Record::Section));
        records.append(&mut self.records);
        records
    }
}

impl CertificateWriter for Writer<'_> {
    fn closed_form(&mut self) -> FormId {
        let form = self
            .closed_form
            .unwrap_or_else(|| self.combine(|writer| writer.closed_form()));
        *self.closed_form.insert(form)
    }

    fn lifting(&mut self, part: &Region, _: Side) -> Reason {
        Reason::Operators(self.bounds(part))
    }
}
