//! The monotonicity of a step bound that is both a system and a horizon.
//!
//! Each proves what the other cannot. A coupling needs one pair where the unrolled system needs one for each step, so it
//! goes first. The system's techniques follow, as they can use the number of steps, and last come the horizon's bounds.

use std::sync::Arc;

use monoprob_algebra::ParameterId;
use monoprob_model::evidence::{Cover, FormId, ProofId, Record};
use monoprob_model::{Control, Horizon, Problem};
use rustc_hash::FxHashMap;

use super::horizon;
use crate::monotonicity::report::{ProofSource, ProofWriter};
use crate::monotonicity::{self, FormProof, Method, Options, Report, Verdict};

/// The system's proofs, and those of the horizon's two passes. Proof `n` of part `i` is kept as `PARTS·n + i`.
const PARTS: u32 = 3;

pub(super) fn decide(
    problem: &Problem,
    rolled: &Horizon,
    options: &Options,
    control: &Control,
) -> Report {
    let (Some(system), Ok(Some(horizon))) = (&problem.system, rolled.for_proofs(control)) else {
        return monotonicity::decide(problem, options, control);
    };
    let pass = |method: Method, wanted: &[ParameterId]| {
        let is_due = options.methods.contains(&method) && !wanted.is_empty();
        let options = Options {
            methods: vec![method],
            influence: false,
            ..options.clone()
        };
        is_due.then(|| horizon::decide(problem, &horizon, wanted, &options, control))
    };
    let is_open = |report: &Report, parameter: &ParameterId| {
        matches!(report.verdicts[parameter.index()], Verdict::Unknown(_))
    };

    let mut open: Vec<_> = options.wanted(&problem.chart).collect();
    let mut used = system.used_parameters();
    used.retain(|parameter| open.contains(parameter));
    let coupled = pass(Method::Pairs, &used);
    open.retain(|parameter| {
        coupled
            .as_ref()
            .is_none_or(|coupled| is_open(coupled, parameter))
    });
    let mut report = monotonicity::decide_some(problem, &open, options, control);
    open.retain(|parameter| is_open(&report, parameter) && !report.interrupted);
    let enclosed = pass(Method::Bounds, &open);

    for verdict in &mut report.verdicts {
        renumber(verdict, 0);
    }
    let mut sources = vec![report.source.clone()];
    for mut other in [coupled, enclosed].into_iter().flatten() {
        let verdicts = report.verdicts.iter_mut().zip(&mut other.verdicts);
        for (own, found) in verdicts.filter(|(_, found)| !matches!(found, Verdict::Unknown(_))) {
            renumber(found, sources.len() as u32);
            std::mem::swap(own, found);
        }
        report.interrupted |= other.interrupted;
        sources.push(other.source);
    }
    Report {
        source: Arc::new(Joined(sources)),
        ..report
    }
}

fn renumber(verdict: &mut Verdict, part: u32) {
    let supports = match verdict {
        Verdict::Monotone { support, .. } => std::slice::from_mut(support),
        Verdict::Constant(supports) => supports,
        Verdict::NotMonotone { .. } | Verdict::Unknown(_) => return,
    };
    for node in supports.iter_mut().flat_map(|support| &mut support.cover) {
        if let Cover::Proof(ProofId(kept)) = node {
            *kept = PARTS * *kept + part;
        }
    }
}

/// The first is the system's, which alone has forms and witnesses.
struct Joined(Vec<Arc<dyn ProofSource>>);

impl ProofSource for Joined {
    fn proof_writer(&self) -> Box<dyn ProofWriter + '_> {
        Box::new(Writer {
            parts: self.0.iter().map(|source| source.proof_writer()).collect(),
            records: Vec::new(),
            written: FxHashMap::default(),
        })
    }

    fn form_proofs(&self) -> &[Option<FormProof>] {
        self.0[0].form_proofs()
    }
}

/// Takes over each part's records as soon as they are written. No proof refers to another, so they can be interleaved.
struct Writer<'a> {
    parts: Vec<Box<dyn ProofWriter + 'a>>,
    records: Vec<Record>,
    written: FxHashMap<u32, ProofId>,
}

impl ProofWriter for Writer<'_> {
    fn form(&mut self) -> FormId {
        let form = self.parts[0].form();
        self.records.extend(self.parts[0].finish());
        form
    }

    fn proof(&mut self, ProofId(kept): ProofId) -> ProofId {
        let next = ProofId(self.written.len() as u32);
        *self.written.entry(kept).or_insert_with(|| {
            let part = &mut self.parts[(kept % PARTS) as usize];
            part.proof(ProofId(kept / PARTS));
            self.records.extend(part.finish());
            next
        })
    }

    fn finish(&mut self) -> Vec<Record> {
        std::mem::take(&mut self.records)
    }
}
