//! Takes records one by one, and keeps what they have established.

use std::sync::Arc;

use monoprob_algebra::{Enclosure, ParameterId, Point, Rational, Region};
use monoprob_equations::{Evaluator, Operand};
use monoprob_model::evidence::{Direction, FormId, Proof, Record, ValueBounds, Verdict};
use monoprob_model::{Arithmetic, Control, PosedQuestion, Problem, Question};
use rustc_hash::FxHashSet;

use crate::arithmetic::Combination;
use crate::form::Form;
use crate::horizon::HorizonForm;
use crate::monotonicity::{self, Proven};
use crate::signs::Provers;
use crate::{Checked, ValueClaim, reduction};

/// The claims that a certificate proves.
#[derive(Clone, Debug)]
pub struct Accepted {
    /// With the validated region that they hold on, in whose coordinates their points and boxes are.
    pub posed: PosedQuestion,
    /// For each parameter.
    pub parameters: Vec<Option<ParameterVerdict>>,
    pub values: Vec<ValueClaim>,
    /// The signs that derivatives have at some point.
    pub(crate) witnessed: FxHashSet<(ParameterId, Direction)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParameterVerdict {
    Monotone(Direction),
    Constant,
    NotMonotone,
}

impl ParameterVerdict {
    /// What the directions that hold everywhere, and the parameters that are refuted, say about one parameter.
    pub(crate) fn of(
        parameter: ParameterId,
        monotone: &FxHashSet<(ParameterId, Direction)>,
        not_monotone: &FxHashSet<ParameterId>,
    ) -> Option<ParameterVerdict> {
        let [rises, falls] =
            Direction::BOTH.map(|direction| monotone.contains(&(parameter, direction)));
        match (rises, falls) {
            _ if not_monotone.contains(&parameter) => Some(ParameterVerdict::NotMonotone),
            (true, true) => Some(ParameterVerdict::Constant),
            (true, false) => Some(ParameterVerdict::Monotone(Direction::Increasing)),
            (false, true) => Some(ParameterVerdict::Monotone(Direction::Decreasing)),
            (false, false) => None,
        }
    }
}

/// What a checker's records are about.
pub(crate) enum Topic<'a> {
    /// It has no forms, and every parameter is constant.
    InfiniteValue,
    /// The value of one system, with the forms that are made so far. The first is the system itself.
    System(Vec<Form>),
    Horizon(HorizonForm),
    Arithmetic {
        arithmetic: &'a Arc<Arithmetic>,
        /// Each with the position of its operator.
        sections: Vec<(usize, Checker<'a>)>,
        forms: Vec<Combination>,
    },
}

impl Topic<'_> {
    pub fn of_operator(problem: &Problem) -> Self {
        match (&problem.system, &problem.horizon) {
            (Some(system), _) => Topic::System(vec![
                Form::new(system.clone()).with_rolled(problem.rolled.clone()),
            ]),
            (_, Some(horizon)) => Topic::Horizon(HorizonForm::new(horizon.clone())),
            (None, None) => Topic::InfiniteValue,
        }
    }
}

pub(crate) struct Checker<'a> {
    pub question: &'a Question,
    pub posed: &'a PosedQuestion,
    pub provers: Provers,
    pub control: &'a Control,
    pub topic: Topic<'a>,
    /// The operator whose value the records are about, if that is just one.
    pub operator: Option<&'a Problem>,
    pub proofs: Vec<Proven>,
    /// The signs that derivatives have at some point.
    pub witnessed: FxHashSet<(ParameterId, Direction)>,
    /// The signs that they have on the whole region.
    pub monotone: FxHashSet<(ParameterId, Direction)>,
    pub not_monotone: FxHashSet<ParameterId>,
    values: Vec<ValueClaim>,
}

impl<'a> Checker<'a> {
    /// For the whole question.
    pub fn new(
        question: &'a Question,
        posed: &'a PosedQuestion,
        provers: Provers,
        control: &'a Control,
    ) -> Self {
        let topic = match &posed.arithmetic {
            _ if posed.is_infinite() => Topic::InfiniteValue,
            Some(arithmetic) => Topic::Arithmetic {
                arithmetic,
                sections: Vec::new(),
                forms: Vec::new(),
            },
            None => Topic::of_operator(&posed.operators[0]),
        };
        Checker {
            operator: posed.operators.first().filter(|_| posed.is_one_operator),
            ..Checker::about(topic, question, posed, provers, control)
        }
    }

    pub fn about(
        topic: Topic<'a>,
        question: &'a Question,
        posed: &'a PosedQuestion,
        provers: Provers,
        control: &'a Control,
    ) -> Self {
        Checker {
            question,
            posed,
            provers,
            control,
            topic,
            operator: None,
            proofs: Vec::new(),
            witnessed: FxHashSet::default(),
            monotone: FxHashSet::default(),
            not_monotone: FxHashSet::default(),
            values: Vec::new(),
        }
    }

    pub fn verify(&mut self, record: &Record) -> Checked {
        match record {
            Record::Signs(hints) => self.provers = Provers::Replaying(hints.clone()),
            Record::Reduce { from, by } => {
                let reduced =
                    reduction::apply(self.form(*from)?, by, &self.posed.region, self.control)?;
                if let Topic::System(forms) = &mut self.topic {
                    forms.push(Form::new(reduced.into()));
                }
            }
            Record::Proof(proof) => self.proof(proof)?,
            Record::Witnesses(witnesses) => self.witnesses(witnesses)?,
            Record::Verdict(Verdict::Monotone {
                parameter,
                direction,
                cover,
            }) => self.monotone_verdict(*parameter, *direction, cover)?,
            Record::Verdict(Verdict::NotMonotone { parameter }) => {
                self.not_monotone_verdict(*parameter)?
            }
            Record::Verdict(Verdict::Synthesis(claim)) => {
                let proven = self.synthesis(claim)?;
                self.values.push(proven);
            }
            Record::Section(section) => self.section(section)?,
            Record::Combine(forms) => self.combine(forms)?,
            Record::Arithmetic(proof) => self.arithmetic_proof(proof)?,
            Record::Horizon(proof) => self.horizon_proof(proof)?,
            Record::Shifts(proof) => self.shifts(proof)?,
            Record::Rates(proof) => self.rates(proof)?,
            Record::End => {}
        }
        Ok(())
    }

    fn proof(&mut self, proof: &Proof) -> Checked {
        let part = monotonicity::cut(&self.posed.region, &proof.cuts)?;
        let mut prover = self.provers.on(part);
        let proven =
            monotonicity::verify(self.form(proof.form)?, proof, &mut prover, self.control)?;
        self.provers.retire(&mut prover);
        self.proofs.push(proven);
        Ok(())
    }

    pub fn finish(self) -> Accepted {
        let verdict =
            |parameter| ParameterVerdict::of(parameter, &self.monotone, &self.not_monotone);
        Accepted {
            posed: self.posed.clone(),
            parameters: ParameterId::all(self.question.parameters.len())
                .map(verdict)
                .collect(),
            values: self.values,
            witnessed: self.witnessed,
        }
    }

    pub fn only_operator(&self) -> Checked<&'a Problem> {
        Ok(self
            .operator
            .ok_or("this rule is for one operator, and the property has arithmetic")?)
    }

    /// A form of a single system.
    pub fn form(&self, id: FormId) -> Checked<&Form> {
        match &self.topic {
            Topic::System(forms) if id.index() < forms.len() => Ok(&forms[id.index()]),
            Topic::Arithmetic { .. } => {
                Err("this rule is for one operator, and the property has arithmetic".to_owned())
            }
            Topic::Horizon(_) => Err("this rule does not hold under a deadline".to_owned()),
            _ => Err(format!("form {} has not been made", id.0)),
        }
    }

    /// What computes with a form of one operator.
    pub fn operand(&self, id: FormId) -> Checked<Arc<dyn Operand>> {
        match &self.topic {
            Topic::Horizon(form) => Ok(form.solver(id, &self.posed.region, self.control)?.clone()),
            _ => Ok(self.form(id)?.solver(self.control)?.clone()),
        }
    }

    /// Encloses the value of one operator on a box. A horizon needs no bounds for that.
    pub fn lifted(&self, id: FormId, part: &Region, bounds: &ValueBounds) -> Checked<Enclosure> {
        if let Topic::Horizon(form) = &self.topic {
            let (range, _) = form
                .solver(id, &self.posed.region, self.control)?
                .enclose_on(part);
            return Ok(range);
        }
        let form = self.form(id)?;
        Ok(form.values(part, bounds, self.control)?[form.system.initial.index()])
    }

    /// What computes with a form of any kind.
    pub fn evaluator(&self, id: FormId) -> Checked<Arc<dyn Evaluator>> {
        match self.topic {
            Topic::Arithmetic { .. } => Ok(self.combined(id)?),
            _ => Ok(self.operand(id)?),
        }
    }

    /// A point of the region, with all its coordinates. Those of the irrational constants may be left out, as they are
    /// never read.
    pub fn point_in_region(&self, point: &[Rational]) -> Option<Point> {
        let mut point = point.to_vec();
        if point.len() == self.question.parameters.len() {
            point.extend(
                self.question
                    .irrational_ranges()
                    .map(|range| range.middle()),
            );
        }
        self.posed.region.contains(&point).then_some(point)
    }
}
