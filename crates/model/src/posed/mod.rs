//! A question on a validated region: a [`Problem`] for each operator, and the formula that joins them.

mod arithmetic;
mod long_run;

use std::sync::Arc;

use monoprob_algebra::{Answer, Rational, Region, Relation, SignHint, SignProver};

use crate::{
    Chart, Control, Formula, FormulaError, FormulaSigns, Node, Operator, OperatorValue, Problem,
    ProblemError, Question, StateId, Warning,
};
pub use arithmetic::Arithmetic;

/// The work allowed for the signs of one operator's rewards, or of the formula's divisors.
const SIGN_BUDGET: u64 = 200_000_000;

#[derive(Clone, Debug)]
pub struct PosedQuestion {
    /// The region that answers are about: the chart's, or its interior if any operator needs that.
    pub region: Region,
    pub chart: Chart,
    /// The question's, and then the systems of its long-run averages. Without arithmetic there is just one.
    pub operators: Vec<Problem>,
    pub arithmetic: Option<Arc<Arithmetic>>,
    /// Whether the value is that of the first operator. A long-run average has arithmetic all the same.
    pub is_one_operator: bool,
    /// For each of the question's operators, the states that its cycles go through. Empty if none has a long run.
    pub renewals: Vec<Vec<StateId>>,
    pub warnings: Vec<Warning>,
    /// What the checker needs to validate the region without searching.
    pub hints: Vec<SignHint>,
}

/// The question that is just this operator.
impl From<Problem> for PosedQuestion {
    fn from(problem: Problem) -> Self {
        PosedQuestion {
            region: problem.region.clone(),
            chart: problem.chart.clone(),
            warnings: problem.warnings.clone(),
            hints: problem.hints.clone(),
            is_one_operator: true,
            arithmetic: None,
            renewals: Vec::new(),
            operators: vec![problem],
        }
    }
}

impl PosedQuestion {
    pub fn new(
        question: &Question,
        chart: &Chart,
        control: &Control,
    ) -> Result<Self, ProblemError> {
        Self::with_provers(question, chart, None, &SignProver::new, control)
    }

    /// Like [`PosedQuestion::new`], with the caller's way of deciding signs, and perhaps its renewal states.
    pub fn with_provers(
        question: &Question,
        chart: &Chart,
        renewals: Option<&[Vec<StateId>]>,
        provers: &dyn Fn(Region) -> SignProver,
        control: &Control,
    ) -> Result<Self, ProblemError> {
        let problem_of = |operator: &Arc<Operator>| -> Result<Problem, ProblemError> {
            let mut problem = Problem::with_provers(operator, chart, provers, control)?;
            problem.operator = Some(operator.clone());
            Ok(problem)
        };
        let only = question
            .only_operator()
            .map(|index| &question.operators[index]);
        if let Some(operator) = only {
            let mut posed = PosedQuestion::from(problem_of(operator)?);
            if posed.operators[0].long_run.is_some() {
                posed.join(&[Node::Operator(0)], renewals, provers, control)?;
            }
            return Ok(posed);
        }
        if chart.region.is_provably_empty() {
            return Err(ProblemError::EmptyRegion);
        }
        let mut region = chart.region.clone();
        region.ranges.extend(question.irrational_ranges());
        let mut posed = PosedQuestion {
            region,
            chart: chart.clone(),
            operators: Vec::new(),
            is_one_operator: false,
            arithmetic: None,
            renewals: Vec::new(),
            warnings: chart.warnings.clone(),
            hints: Vec::new(),
        };
        for operator in &question.operators {
            posed.add_operator(problem_of(operator)?);
        }

        posed.join(&question.expression, renewals, provers, control)?;
        Ok(posed)
    }

    /// Makes the arithmetic of an expression over the operators.
    fn join(
        &mut self,
        expression: &[Node],
        renewals: Option<&[Vec<StateId>]>,
        provers: &dyn Fn(Region) -> SignProver,
        control: &Control,
    ) -> Result<(), ProblemError> {
        let expanded = self.expand_long_runs(expression, renewals, control)?;
        let values: Vec<_> = self.operators.iter().map(known_value).collect();
        let formula_of = |expression| -> Result<Formula, ProblemError> {
            let coordinates = |p| self.chart.in_coordinates(p);
            let formula = Formula::of_expression(
                expression,
                self.region.ranges.len(),
                &values,
                &coordinates,
                control,
            );
            control.check()?;
            Ok(formula?)
        };
        let (formula, outline) = match &expanded {
            Some(expanded) => (formula_of(expanded)?, Some(formula_of(expression)?)),
            None => (formula_of(expression)?, None),
        };

        self.check_plain_divisors(&formula, provers, control)?;
        for operator in &mut self.operators {
            operator.region = self.region.clone();
        }
        self.add_arithmetic(formula, outline, provers, control)
    }

    fn add_operator(&mut self, problem: Problem) {
        for warning in &problem.warnings {
            let warning = match warning {
                Warning::Infinite => Warning::InfiniteOperator,
                Warning::Boundary { .. } => {
                    self.region = problem.region.clone();
                    warning.clone()
                }
                _ => warning.clone(),
            };
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
        self.hints.extend(problem.hints.iter().cloned());
        self.operators.push(problem);
    }

    /// Treats a divisor in the parameters alone like a denominator of the model. One with an operator in it is left to
    /// the proofs, each of which shows that the formula is defined on its box.
    fn check_plain_divisors(
        &mut self,
        formula: &Formula,
        provers: &dyn Fn(Region) -> SignProver,
        control: &Control,
    ) -> Result<(), ProblemError> {
        for divisor in formula.plain_divisors() {
            let square = divisor * divisor;
            let mut prove = |region: &Region| {
                let mut prover = provers(region.clone());
                let answer = prover.prove(
                    &square,
                    Relation::Positive,
                    &mut control.budget(SIGN_BUDGET),
                );
                self.hints.extend(prover.take_hints());
                answer
            };
            if prove(&self.region) == Answer::Holds {
                continue;
            }

            let interior = self.region.interior();
            let function = self.chart.in_parameters(divisor);
            let at = match prove(&interior) {
                Answer::Holds => {
                    self.region = interior;
                    self.warnings.push(Warning::Boundary { function });
                    continue;
                }
                Answer::Fails(point) => Some(self.chart.values_at(&point)),
                Answer::Unknown => None,
            };
            control.check()?;
            return Err(ProblemError::Undefined {
                function,
                span: None,
                at,
            });
        }
        Ok(())
    }

    fn add_arithmetic(
        &mut self,
        formula: Formula,
        outline: Option<Formula>,
        provers: &dyn Fn(Region) -> SignProver,
        control: &Control,
    ) -> Result<(), ProblemError> {
        let mut prover = provers(self.region.clone());
        let (mut ranges, mut parameters, mut is_read) = (Vec::new(), Vec::new(), Vec::new());
        for operator in &self.operators {
            let budget = &mut control.budget(SIGN_BUDGET);
            let (range, its_parameters) = match operator {
                Problem {
                    system: Some(system),
                    ..
                } if !system.initial.is_sink() => (
                    system.value_range(&mut prover, budget),
                    system.used_parameters(),
                ),
                Problem {
                    horizon: Some(horizon),
                    ..
                } => (
                    horizon.value_range(&mut prover, budget),
                    horizon.used_parameters(),
                ),
                Problem {
                    long_run: Some(long_run),
                    ..
                } => (
                    long_run.value_range(&mut prover, budget),
                    long_run.used_parameters(),
                ),
                _ => Default::default(),
            };
            ranges.push(range);
            parameters.push(its_parameters);
            is_read.push(
                operator.long_run.is_none() && known_value(operator) == OperatorValue::Variable,
            );
        }
        self.hints.extend(prover.take_hints());

        // An infinite value gets no proofs, so it has to be defined everywhere now.
        if formula.is_infinite() {
            let mut signs = FormulaSigns::new(
                &formula,
                &self.region,
                &ranges,
                provers,
                control.budget(SIGN_BUDGET),
            );
            let is_defined = signs.is_defined();
            control.check()?;
            if !is_defined {
                return Err(FormulaError::Infinite.into());
            }
            self.hints.extend(signs.into_prover().take_hints());
            self.warnings
                .retain(|warning| *warning != Warning::InfiniteOperator);
            self.warnings.push(Warning::Infinite);
        }
        self.arithmetic = Some(Arc::new(Arithmetic {
            formula,
            outline,
            ranges,
            parameters,
            is_read,
        }));
        Ok(())
    }

    /// Whether the value is infinite on the whole region.
    pub fn is_infinite(&self) -> bool {
        match &self.arithmetic {
            Some(arithmetic) => arithmetic.formula.is_infinite(),
            None => self.operators[0].is_infinite(),
        }
    }

    /// Whether the model is defined only inside the chart's region.
    fn is_interior(&self) -> bool {
        let mut warnings = self.warnings.iter();
        warnings.any(|warning| matches!(warning, Warning::Boundary { .. }))
    }

    /// The region that answers are about, in the parameters.
    pub fn domain(&self) -> crate::Domain {
        match self.is_interior() {
            true => self.chart.domain().interior(),
            false => self.chart.domain(),
        }
    }

    /// The same in the syntax of `--region`.
    pub fn region_text(&self, names: &[String]) -> String {
        self.chart.text(names, self.is_interior())
    }
}

/// The value of an operator that the graph alone decides.
fn known_value(problem: &Problem) -> OperatorValue {
    match &problem.system {
        None if problem.is_infinite() => OperatorValue::Infinite,
        Some(system) if system.initial.is_sink() => {
            OperatorValue::Constant(Rational::from(system.initial.0))
        }
        _ => OperatorValue::Variable,
    }
}
