//! Verifies what is claimed about arithmetic over operators.
//!
//! A section is checked like a certificate for its operator alone, on the same region. Every rule here shows that the
//! formula is defined on its box, so a divisor that vanishes inside the region leaves no proof that covers that place.

use std::cell::OnceCell;
use std::sync::Arc;

use monoprob_algebra::{Enclosure, Function, ParameterId, Region, Relation, SignProver};
use monoprob_equations::{Combined, Evaluator};
use monoprob_model::evidence::{
    self, ArithmeticArgument, ArithmeticProof, Bound, Direction, FormId, OperatorBounds, Premise,
    Section, SectionId, Side,
};
use monoprob_model::{Arithmetic, FormulaSigns, ValueRange};

use crate::checker::{Checker, Topic};

use crate::long_run::AverageDirection;
use crate::monotonicity::{self, Proven};
use crate::signs::{AMPLE_WORK, Provers};
use crate::{Checked, require};

const NO_ARITHMETIC: &str = "this rule is for arithmetic over operators, and there is none";

/// The formula over one form of each operator.
pub(crate) struct Combination {
    forms: evidence::Combined,
    /// Made when it is first needed.
    evaluator: OnceCell<Arc<Combined>>,
}

/// A direction to verify.
#[derive(Clone, Copy)]
struct Claim {
    parameter: ParameterId,
    direction: Direction,
}

impl<'a> Checker<'a> {
    pub(crate) fn arithmetic(&self) -> Checked<&'a Arc<Arithmetic>> {
        match self.topic {
            Topic::Arithmetic { arithmetic, .. } => Ok(arithmetic),
            _ => Err(NO_ARITHMETIC.to_owned()),
        }
    }

    /// A section that is verified already, and the position of its operator.
    fn earlier_section(&self, SectionId(id): SectionId) -> Checked<(usize, &Checker<'a>)> {
        let Topic::Arithmetic { sections, .. } = &self.topic else {
            return Err(NO_ARITHMETIC.to_owned());
        };
        match sections.get(id as usize) {
            Some((operator, section)) => Ok((*operator, section)),
            None => Err(format!("there is no section {id}")),
        }
    }

    fn combination(&self, id: FormId) -> Checked<&Combination> {
        let Topic::Arithmetic { forms, .. } = &self.topic else {
            return Err(NO_ARITHMETIC.to_owned());
        };
        forms
            .get(id.index())
            .ok_or_else(|| format!("form {} has not been made", id.0))
    }

    /// For each operator that the formula reads, its section and its form in a combination.
    fn operator_forms(
        &self,
        combination: &Combination,
    ) -> Checked<Vec<Option<(&Checker<'a>, FormId)>>> {
        let mut forms = Vec::new();
        for entry in &combination.forms {
            forms.push(match entry {
                Some((section, form)) => Some((self.earlier_section(*section)?.1, *form)),
                None => None,
            });
        }
        Ok(forms)
    }

    pub(crate) fn section(&mut self, Section { operator, records }: &Section) -> Checked {
        self.arithmetic()?;
        let problem = self
            .posed
            .operators
            .get(*operator)
            .ok_or_else(|| format!("there is no operator {operator}"))?;

        require!(
            problem.long_run.is_none(),
            "a long-run average has no section, though its systems do"
        );

        // The subdivisions for signs belong to the whole line, so the section borrows them.
        let provers = std::mem::replace(&mut self.provers, Provers::Replaying(Vec::new()));
        let mut section = Checker::about(
            Topic::of_operator(problem),
            self.question,
            self.posed,
            provers,
            self.control,
        );
        section.operator = Some(problem);
        for (position, record) in records.iter().enumerate() {
            section
                .verify(record)
                .map_err(|why| format!("record {position}: {why}"))?;
        }
        std::mem::swap(&mut self.provers, &mut section.provers);

        if let Topic::Arithmetic { sections, .. } = &mut self.topic {
            sections.push((*operator, section));
        }
        Ok(())
    }

    pub(crate) fn combine(&mut self, forms: &evidence::Combined) -> Checked {
        let arithmetic = self.arithmetic()?;
        let count = self.posed.operators.len();
        require!(forms.len() == count, "the property has {count} operators");
        for (operator, entry) in forms.iter().enumerate() {
            require!(
                entry.is_some() == arithmetic.reads(operator),
                "operator {operator} needs a form just if the graph does not decide it"
            );
            if let Some((section, form)) = entry {
                let (its_operator, section) = self.earlier_section(*section)?;
                require!(
                    its_operator == operator,
                    "the form for operator {operator} is one of another"
                );
                let is_horizon = matches!(section.topic, Topic::Horizon(_)) && form.index() == 0;
                if !is_horizon {
                    section.form(*form)?;
                }
            }
        }

        let combination = Combination {
            forms: forms.clone(),
            evaluator: OnceCell::new(),
        };
        if let Topic::Arithmetic { forms, .. } = &mut self.topic {
            forms.push(combination);
        }
        Ok(())
    }

    pub(crate) fn combined(&self, id: FormId) -> Checked<Arc<Combined>> {
        let combination = self.combination(id)?;
        if let Some(evaluator) = combination.evaluator.get() {
            return Ok(evaluator.clone());
        }
        let mut solvers = Vec::new();
        for form in self.operator_forms(combination)? {
            solvers.push(
                form.map(|(section, form)| section.operand(form))
                    .transpose()?,
            );
        }
        let evaluator = Combined::new(self.posed, self.arithmetic()?.clone(), solvers);
        Ok(combination
            .evaluator
            .get_or_init(|| Arc::new(evaluator))
            .clone())
    }

    /// The range of each operator on a box: what its graph leaves, within its bounds if it is given any.
    fn operator_ranges(
        &self,
        form: FormId,
        part: &Region,
        bounds: &OperatorBounds,
    ) -> Checked<Vec<ValueRange>> {
        let forms = self.operator_forms(self.combination(form)?)?;
        let mut enclosures = vec![None; forms.len()];
        for ((enclosure, form), bounds) in enclosures.iter_mut().zip(forms).zip(bounds) {
            if let (Some((section, form)), Some(bounds)) = (form, bounds) {
                *enclosure = Some(section.lifted(form, part, bounds)?);
            }
        }
        Ok(self.arithmetic()?.ranges_within(&enclosures))
    }

    fn formula_signs(&self, part: &Region, ranges: &[ValueRange]) -> Checked<FormulaSigns<'a>> {
        let provers = |region| self.provers.on(region);
        Ok(FormulaSigns::new(
            &self.arithmetic()?.formula,
            part,
            ranges,
            &provers,
            self.control.budget(AMPLE_WORK),
        ))
    }

    pub(crate) fn by_operator_bounds(
        &self,
        form: FormId,
        part: &Region,
        bounds: &OperatorBounds,
        bound: &Bound,
    ) -> Checked {
        let ranges = self.operator_ranges(form, part, bounds)?;
        let values = self
            .arithmetic()?
            .enclose_on(part, &ranges)
            .ok_or("the formula may be undefined on the box")?;
        let reached = match bound.side {
            Side::Lower => values.lo(),
            Side::Upper => values.hi(),
        };
        require!(
            bound.is_implied_by(reached),
            "the operators' bounds give {reached}, which does not imply the bound {}",
            bound.value
        );
        Ok(())
    }

    pub(crate) fn graphs_of_operators_show(&mut self, bound: &Bound) -> Checked<bool> {
        let mut signs = self.formula_signs(&self.posed.region, &self.arithmetic()?.ranges)?;
        let meets = signs.meets(bound);
        self.provers.retire(&mut signs.into_prover());
        Ok(meets)
    }

    /// The value as one function, once the formula is shown to be defined on the prover's region.
    pub(crate) fn combined_closed_form(
        &self,
        id: FormId,
        prover: &mut SignProver,
    ) -> Checked<Function> {
        let mut functions = Vec::new();
        for form in self.operator_forms(self.combination(id)?)? {
            functions.push(form.map_or(Ok(Function::zero()), |(section, form)| {
                section.form(form)?.closed_form(id)
            })?);
        }
        let budget = &mut self.control.budget(AMPLE_WORK);
        let closed_form = self
            .arithmetic()?
            .formula
            .closed_form(&functions, budget)
            .ok_or("the formula has no closed form")?;
        require!(
            closed_form.is_defined(prover, budget),
            "the formula may be undefined on the box"
        );
        Ok(closed_form.value)
    }

    pub(crate) fn arithmetic_proof(&mut self, proof: &ArithmeticProof) -> Checked {
        let part = monotonicity::cut(&self.posed.region, &proof.cuts)?;
        let ranges = self.operator_ranges(proof.form, &part, &proof.bounds)?;
        let mut signs = self.formula_signs(&part, &ranges)?;
        let mut prover = self.provers.on(part.clone());
        let averages = self.averages(proof, &mut prover)?;
        let mut outline_signs = None;
        // Both serve all claims, and are computed for the first that needs them.
        let mut gradient: Option<(ArithmeticArgument, Vec<Enclosure>)> = None;
        let mut closed_form: Option<Function> = None;

        for (position, &(parameter, direction, argument)) in proof.claims.iter().enumerate() {
            self.require_parameter(parameter)?;
            let claim = Claim {
                parameter,
                direction,
            };
            let holds = match argument {
                ArithmeticArgument::ChainRule => {
                    self.by_chain_rule(claim, &proof.premises, &[], &part, &mut signs)?
                }
                ArithmeticArgument::Averages => {
                    let signs = match &mut outline_signs {
                        Some(signs) => signs,
                        none => none.insert(self.outline_signs(&part, &ranges)?),
                    };
                    self.by_chain_rule(claim, &proof.premises, &averages, &part, signs)?
                }
                ArithmeticArgument::Enclosed(degree) | ArithmeticArgument::Fitted(degree) => {
                    if gradient
                        .as_ref()
                        .is_none_or(|(known, _)| *known != argument)
                    {
                        let combined = self.combined(proof.form)?;
                        let slopes = match argument {
                            ArithmeticArgument::Fitted(_) => {
                                combined.fit_gradient_on(&part, degree as usize)
                            }
                            _ => combined.enclose_gradient_on(&part, degree as usize),
                        };
                        gradient = slopes.map(|slopes| (argument, slopes));
                    }
                    gradient.as_ref().is_some_and(|(_, slopes)| {
                        direction.is_shown_by(&slopes[parameter.index()])
                    })
                }
                ArithmeticArgument::ClosedForm => {
                    let value = match closed_form.take() {
                        Some(value) => value,
                        None => self.combined_closed_form(proof.form, &mut prover)?,
                    };
                    self.by_derivative(claim, closed_form.insert(value), &mut prover)
                }
            };
            require!(
                holds,
                "claim {position}: the derivative is not shown to have its sign"
            );
        }

        for signs in [Some(signs), outline_signs].into_iter().flatten() {
            self.provers.retire(&mut signs.into_prover());
        }
        self.provers.retire(&mut prover);
        let claims = proof
            .claims
            .iter()
            .map(|&(parameter, direction, _)| (parameter, direction));
        self.proofs
            .push(Proven::new(proof.cuts.clone(), claims.collect()));
        Ok(())
    }

    fn by_chain_rule(
        &self,
        claim: Claim,
        premises: &[Premise],
        averages: &[AverageDirection],
        part: &Region,
        signs: &mut FormulaSigns,
    ) -> Checked<bool> {
        let parameter = claim.parameter;
        let mut known = Vec::new();
        for averages in averages
            .iter()
            .filter(|averages| averages.parameter == parameter)
        {
            known.push((averages.operator, averages.direction));
        }
        for premise in premises {
            let (Premise::Verdicts(section) | Premise::Proof(section, _)) = premise;
            let (operator, section) = self.earlier_section(*section)?;
            for direction in Direction::BOTH {
                let is_proven = match premise {
                    Premise::Verdicts(_) => section.monotone.contains(&(parameter, direction)),
                    Premise::Proof(_, id) => {
                        let proof = section.proofs.get(id.0 as usize);
                        proof.is_some_and(|proof| proof.shows(parameter, direction, part))
                    }
                };
                if is_proven {
                    known.push((operator, direction));
                }
            }
        }

        let arithmetic = self.arithmetic()?;
        let moves = |operator, direction| {
            !arithmetic.depends_on(operator, parameter) || known.contains(&(operator, direction))
        };
        Ok(signs.has_direction(parameter, claim.direction, &moves))
    }

    fn by_derivative(&self, claim: Claim, value: &Function, prover: &mut SignProver) -> bool {
        let budget = &mut self.control.budget(AMPLE_WORK);
        let slope = value.try_derivative(claim.parameter, budget);
        slope.is_ok_and(|slope| {
            prover.holds(
                &claim.direction.signed(&slope),
                Relation::NonNegative,
                budget,
            )
        })
    }
}
