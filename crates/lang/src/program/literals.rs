//! Numbers that stand in commands as whole probabilities or rates, made into parameters.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Binary, Nominal, Scope, TermId};
use crate::{Result, Span};

/// The literals that vary. A first reading finds and names them. Every later one declares those beforehand, so that the
/// parameters are the same whichever commands its values disable.
pub(crate) enum Literals {
    Finding(Finder),
    /// The parameter for the literal at each address. The copies of a module share it.
    Declared(FxHashMap<u32, TermId>),
}

pub(crate) struct Finder {
    /// The address of each line end of the model.
    line_ends: Vec<u32>,
    addresses: FxHashSet<u32>,
    names: FxHashSet<String>,
    found: Vec<(String, Nominal)>,
}

/// A weight of a command that is written as a number.
#[derive(Clone, Copy)]
pub(crate) struct Literal {
    pub term: TermId,
    pub span: Span,
    /// The position of its branch in the command.
    pub branch: usize,
}

/// Whether a name has the shape of `line12_2`.
pub fn is_literal_name(name: &str) -> bool {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|c| c.is_ascii_digit());
    let numbers = name.strip_prefix("line");
    numbers.is_some_and(|numbers| numbers.contains('_') && numbers.split('_').all(is_number))
}

impl Finder {
    /// A name that is taken, as by another command on the same line, gets a count.
    fn name(&mut self, literal: Literal, is_declared: impl Fn(&str) -> bool) -> String {
        let line = 1 + self
            .line_ends
            .partition_point(|&end| end < literal.span.start);
        let plain = format!("line{line}_{}", literal.branch + 1);
        let mut name = plain.clone();
        let mut count = 1;
        while is_declared(&name) || !self.names.insert(name.clone()) {
            count += 1;
            name = format!("{plain}_{count}");
        }
        name
    }
}

impl Scope {
    pub fn find_literals(&mut self, model: &str) {
        let line_ends = model.match_indices('\n').map(|(at, _)| at as u32);
        self.varied_literals = Some(Literals::Finding(Finder {
            line_ends: line_ends.collect(),
            addresses: FxHashSet::default(),
            names: FxHashSet::default(),
            found: Vec::new(),
        }));
    }

    /// In the order of the text.
    pub fn found_literals(self) -> Vec<(String, Nominal)> {
        let Some(Literals::Finding(Finder { mut found, .. })) = self.varied_literals else {
            return Vec::new();
        };
        found.sort_by_key(|(_, nominal)| nominal.literal.map(|span| span.start));
        found
    }

    pub fn declare_literals(&mut self, literals: &[(String, Nominal)]) {
        let mut terms = FxHashMap::default();
        for (name, nominal) in literals {
            let span = nominal.literal.expect("it is a literal");
            terms.insert(
                span.start,
                self.terms.new_parameter(name, Some(nominal.clone())),
            );
        }
        self.varied_literals = Some(Literals::Declared(terms));
    }

    pub fn varies_literals(&self) -> bool {
        self.varied_literals.is_some()
    }

    /// What stands for a literal rate.
    pub fn vary_literal(&mut self, literal: Literal) -> TermId {
        let address = literal.span.start;
        if let Some(Literals::Declared(terms)) = &self.varied_literals {
            return terms.get(&address).copied().unwrap_or(literal.term);
        }

        let value = self.terms.constant_number(literal.term).ok();
        let mut literals = self.varied_literals.take();
        if let Some(Literals::Finding(finder)) = &mut literals
            && let Some(value) = value.filter(|value| !value.is_zero())
            && finder.addresses.insert(address)
        {
            let name = finder.name(literal, |name| {
                self.syntax
                    .find(name)
                    .is_some_and(|symbol| self.binding(symbol).is_some())
            });
            let literal = Some(literal.span);
            finder.found.push((name, Nominal { value, literal }));
        }
        self.varied_literals = literals;
        literal.term
    }

    /// Replaces the literal probabilities of one command. The largest, the first of equals, takes up what the others
    /// gain, so that their sum stays.
    pub fn vary_probabilities(&mut self, literals: &mut [Literal]) -> Result<()> {
        let values = literals.iter().enumerate().rev();
        let largest =
            values.max_by_key(|(_, literal)| self.terms.constant_number(literal.term).ok());
        let Some((largest, _)) = largest else {
            return Ok(());
        };

        let mut rest = vec![literals[largest].term];
        for (position, literal) in literals.iter_mut().enumerate() {
            if position == largest {
                continue;
            }
            let varied = self.vary_literal(*literal);
            rest.push(self.terms.subtract(literal.term, varied)?);
            literal.term = varied;
        }
        literals[largest].term = self.terms.join(Binary::Add, &rest)?;
        Ok(())
    }
}
