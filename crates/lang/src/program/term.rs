//! Typed expressions as a graph of shared nodes, folded as they are built.
//!
//! Whatever does not read the state becomes a constant at once, parametric or not. A fold that fails (`1/0`) is left
//! standing, since the operand may never be needed.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use monoprob_algebra::{Function, ParameterId, Rational};
use monoprob_model::Irrational;
use rustc_hash::FxHashMap;

use super::{Fault, Irrationals, Nominal, Sort, Value, VariableId, Variables, value};
use crate::{Error, Result, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TermId(u32);

impl TermId {
    pub const FALSE: TermId = TermId(0);
    pub const TRUE: TermId = TermId(1);
    pub const ZERO: TermId = TermId(2);
    pub const ONE: TermId = TermId(3);
}

/// A real constant with a whole value is an `Int`: the two differ in speed, never in meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Bool,
    Int,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Not,
    Negate,
    Floor,
    /// The operand, which must be whole.
    Whole,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    And,
    Or,
    Equal,
    Less,
    /// Only for reals. It differs from the negation of `Less` where 0 is divided by 0.
    AtMost,
    Add,
    Multiply,
    Divide,
    Power,
    Modulo,
    Logarithm,
    Min,
    Max,
    /// The left operand, which must be at least zero and below the right one.
    Index,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Bool(bool),
    Int(i64),
    /// An entry of [`Terms::values`].
    Real(u32),
    Variable(VariableId),
    /// What the current transition assigned to a transient variable, or else the given term.
    Transient(u32, TermId),
    /// Whether the state's first word is in one of [`Terms::sets`].
    Member(u32),
    Unary(Unary, TermId),
    Binary(Binary, TermId, TermId),
    If(TermId, TermId, TermId),
}

impl Term {
    pub(super) fn operands(self) -> impl Iterator<Item = TermId> {
        let operands = match self {
            Term::Unary(_, a) | Term::Transient(_, a) => [Some(a), None, None],
            Term::Binary(_, a, b) => [Some(a), Some(b), None],
            Term::If(a, b, c) => [Some(a), Some(b), Some(c)],
            _ => [None; 3],
        };
        operands.into_iter().flatten()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub term: Term,
    pub kind: Type,
    pub height: u32,
    /// The number of nodes if nothing were shared. For a parametric constant, a bound on its degree.
    size: u32,
    /// One of the parameters that the value depends on.
    pub(super) parameter: Option<ParameterId>,
}

impl Entry {
    fn leaf(term: Term, kind: Type) -> Entry {
        Entry {
            term,
            kind,
            height: 0,
            size: 1,
            parameter: None,
        }
    }
}

pub(crate) struct Terms {
    entries: Vec<Entry>,
    /// Maps a term to itself, or to what it folds to.
    known: FxHashMap<Term, TermId>,
    /// The terms of the ints from 0 up, as far as they have come without a gap. Generated models count like that.
    counted: Vec<TermId>,
    pub(super) values: Vec<Value>,
    /// Sorted state numbers.
    pub(super) sets: Vec<Vec<u32>>,
    pub variables: Variables,
    pub parameters: Vec<String>,
    /// For each parameter.
    pub nominals: Vec<Option<Nominal>>,
    /// For some parameters, what stands in their place.
    pub substitutions: Vec<Option<Function>>,
    /// The irrational constants that keep their numbers, when a model is built again.
    pub known_irrationals: Vec<Irrational>,
    pub(super) irrationals: Mutex<Irrationals>,
    /// Whether the irrational numbers have a reference, so that a parameter may stand anywhere.
    pub(super) has_reference: bool,
    /// Whether a division by zero was taken as infinite.
    pub divided_by_zero: AtomicBool,
}

impl Default for Terms {
    fn default() -> Self {
        let mut terms = Terms {
            entries: Vec::new(),
            known: FxHashMap::default(),
            counted: Vec::new(),
            values: Vec::new(),
            sets: Vec::new(),
            variables: Variables::default(),
            parameters: Vec::new(),
            nominals: Vec::new(),
            substitutions: Vec::new(),
            known_irrationals: Vec::new(),
            irrationals: Mutex::default(),
            has_reference: false,
            divided_by_zero: AtomicBool::new(false),
        };
        terms.leaf(Term::Bool(false), Type::Bool);
        terms.leaf(Term::Bool(true), Type::Bool);
        terms.int(0);
        terms.int(1);
        terms
    }
}

impl std::ops::Index<TermId> for Terms {
    type Output = Entry;

    #[inline]
    fn index(&self, id: TermId) -> &Entry {
        &self.entries[id.0 as usize]
    }
}

impl Terms {
    fn push(&mut self, entry: Entry) -> TermId {
        self.entries.push(entry);
        TermId(self.entries.len() as u32 - 1)
    }

    #[inline]
    fn leaf(&mut self, term: Term, kind: Type) -> TermId {
        let next = TermId(self.entries.len() as u32);
        let id = *self.known.entry(term).or_insert(next);
        if id == next {
            self.push(Entry::leaf(term, kind));
        }
        id
    }

    pub fn boolean(value: bool) -> TermId {
        if value { TermId::TRUE } else { TermId::FALSE }
    }

    #[inline]
    pub fn int(&mut self, value: i64) -> TermId {
        let term = Term::Int(value);
        match usize::try_from(value) {
            Ok(count) if count < self.counted.len() => self.counted[count],
            Ok(count) if count == self.counted.len() => {
                let known = self.known.get(&term).copied();
                let id = known.unwrap_or_else(|| self.push(Entry::leaf(term, Type::Int)));
                self.counted.push(id);
                id
            }
            _ => self.leaf(term, Type::Int),
        }
    }

    /// A literal such as `0.25` or `1e-6`.
    pub fn literal(&mut self, text: &str) -> Result<TermId> {
        let too_large = || Error::new(Fault::TooLarge.to_string());
        if text.len() > limits::NUMBER_BITS / 3 {
            return Err(too_large());
        }
        let number =
            monoprob_algebra::parse_rational(text).map_err(|why| Error::new(why.to_string()))?;
        Ok(self.constant(Value::checked(number).map_err(|_| too_large())?, 1, None))
    }

    pub fn rational(&mut self, number: Rational) -> TermId {
        self.constant(Value::Exact(number), 1, None)
    }

    pub(super) fn constant(
        &mut self,
        value: Value,
        size: u32,
        parameter: Option<ParameterId>,
    ) -> TermId {
        let (size, parameter) = match &value {
            Value::Exact(number) => match value::whole(number) {
                Ok(small) => return self.int(small),
                Err(_) => (1, None),
            },
            Value::Symbolic(_) => (size, parameter),
        };
        self.real(value, size, parameter)
    }

    fn real(&mut self, value: Value, size: u32, parameter: Option<ParameterId>) -> TermId {
        self.values.push(value);
        self.push(Entry {
            term: Term::Real(self.values.len() as u32 - 1),
            kind: Type::Real,
            height: 0,
            size,
            parameter,
        })
    }

    pub fn variable(&mut self, id: VariableId) -> TermId {
        self.leaf(
            Term::Variable(id),
            if self.variables[id].sort == Sort::Bool {
                Type::Bool
            } else {
                Type::Int
            },
        )
    }

    /// A transient variable. If real, it may be assigned a parametric value, so it must only be read as a weight.
    pub fn transient(&mut self, index: u32, kind: Type, otherwise: TermId) -> Result<TermId> {
        self.combine(Term::Transient(index, otherwise), kind)
    }

    /// A label of an explicit model, given by the sorted numbers of its states.
    pub fn member(&mut self, states: Vec<u32>) -> TermId {
        self.sets.push(states);
        self.leaf(Term::Member(self.sets.len() as u32 - 1), Type::Bool)
    }

    pub fn is_constant(&self, id: TermId) -> bool {
        matches!(self[id].term, Term::Bool(_) | Term::Int(_) | Term::Real(_))
    }

    pub fn unary(&mut self, operator: Unary, a: TermId) -> Result<TermId> {
        let kind = match (operator, self[a].term) {
            (Unary::Not, Term::Unary(Unary::Not, inner)) => return Ok(inner),
            (Unary::Not, _) => self[self.require_bool(a)?].kind,
            (Unary::Negate, _) => self[self.require_number(a)?].kind,
            (Unary::Whole, _) => return self.require_int(a),
            (Unary::Floor, _) if self[self.require_plain(a)?].kind == Type::Int => return Ok(a),
            (Unary::Floor, _) => Type::Int,
        };
        self.combine(Term::Unary(operator, a), kind)
    }

    pub fn binary(&mut self, operator: Binary, mut a: TermId, mut b: TermId) -> Result<TermId> {
        self.check_operands(operator, a, b)?;
        let are_ints = self[a].kind == Type::Int && self[b].kind == Type::Int;
        let kind = match operator {
            Binary::And | Binary::Or => {
                let neutral = Terms::boolean(operator == Binary::And);
                match (self.is_constant(a), self.is_constant(b)) {
                    (true, _) => return Ok(if a == neutral { b } else { a }),
                    (_, true) => return Ok(if b == neutral { a } else { b }),
                    _ => Type::Bool,
                }
            }
            Binary::Equal | Binary::Less | Binary::AtMost => Type::Bool,
            Binary::Add | Binary::Multiply | Binary::Min | Binary::Max if are_ints => Type::Int,
            Binary::Add | Binary::Multiply | Binary::Min | Binary::Max => Type::Real,
            Binary::Divide | Binary::Power | Binary::Logarithm => Type::Real,
            Binary::Modulo | Binary::Index => {
                a = self.require_int(a)?;
                b = self.require_int(b)?;
                Type::Int
            }
        };
        self.combine(Term::Binary(operator, a, b), kind)
    }

    /// Without a reference, a parameter may only be added, multiplied, divided, or be the base of a power.
    fn check_operands(&self, operator: Binary, a: TermId, b: TermId) -> Result<()> {
        let check = |operand, is_left: bool| match operator {
            Binary::And | Binary::Or => self.require_bool(operand),
            Binary::Equal if self[a].kind == Type::Bool => self.require_bool(operand),
            Binary::Add | Binary::Multiply | Binary::Divide => self.require_number(operand),
            Binary::Power if is_left => self.require_number(operand),
            _ => self.require_plain(operand),
        };
        check(a, true)?;
        check(b, false)?;
        Ok(())
    }

    pub fn choose(&mut self, condition: TermId, yes: TermId, no: TermId) -> Result<TermId> {
        let kind = match (self[yes].kind, self[no].kind) {
            (a, b) if a == b => a,
            (Type::Bool, _) | (_, Type::Bool) => {
                return Err(Error::new("one case is a condition and the other a number"));
            }
            _ => Type::Real,
        };
        match self.require_bool(condition)? {
            TermId::TRUE => Ok(yes),
            TermId::FALSE => Ok(no),
            _ if yes == no => Ok(yes),
            _ => self.combine(Term::If(condition, yes, no), kind),
        }
    }

    pub(super) fn combine(&mut self, term: Term, kind: Type) -> Result<TermId> {
        if let Some(&id) = self.known.get(&term) {
            return Ok(id);
        }
        let entry = self.entry(term, kind);
        limits::check_depth(entry.height)?;
        if entry.size > limits::EXPANSION {
            return Err(limits::expansion_error());
        }

        if entry.parameter.is_some() {
            self.with_reference(|reference| reference.add_unplaced(term));
        }
        let mut id = self.push(entry);
        let is_transient = matches!(term, Term::Transient(..));
        if !is_transient && term.operands().all(|operand| self.is_constant(operand)) {
            id = self.fold(id, entry)?;
        }
        self.known.insert(term, id);
        Ok(id)
    }

    /// A term with what follows from its operands.
    fn entry(&self, term: Term, kind: Type) -> Entry {
        let mut entry = Entry::leaf(term, kind);
        for operand in term.operands().map(|operand| &self[operand]) {
            entry.height = entry.height.max(operand.height + 1);
            entry.size += operand.size;
            entry.parameter = entry.parameter.or(operand.parameter);
        }

        // A power of a parameter is as large as the product that it stands for.
        if entry.parameter.is_some()
            && let Term::Binary(Binary::Power, _, exponent) = term
            && let Term::Int(times) = self[exponent].term
        {
            let times = u32::try_from(times.unsigned_abs()).unwrap_or(u32::MAX);
            entry.size = entry.size.saturating_mul(times.max(1));
        }
        entry
    }

    /// Whether a term of constants, whose value is a plain number, divides by something with a parameter in it.
    fn hides_a_pole(&self, term: Term) -> bool {
        if self.has_reference {
            return false;
        }
        let has_pole = |id: TermId| match self[id].term {
            Term::Real(index) if self[id].parameter.is_some() => match &self.values[index as usize]
            {
                Value::Symbolic(function) => !function.is_polynomial(),
                Value::Exact(_) => true,
            },
            _ => false,
        };
        let divides =
            matches!(term, Term::Binary(Binary::Divide, _, b) if self[b].parameter.is_some());
        divides || term.operands().any(has_pole)
    }

    /// Replaces the newest term, whose operands are constant, by its value.
    fn fold(&mut self, id: TermId, entry: Entry) -> Result<TermId> {
        match self.at(&[]).value(id) {
            Ok(value) => {
                self.entries.pop();
                Ok(match value {
                    Value::Exact(truth) if entry.kind == Type::Bool => {
                        Terms::boolean(!truth.is_zero())
                    }
                    // It keeps its parameter, so that a condition on it asks where the divisor is 0.
                    value @ Value::Exact(_) if self.hides_a_pole(entry.term) => {
                        self.real(value, 1, entry.parameter)
                    }
                    value => self.constant(value, entry.size, entry.parameter),
                })
            }
            Err(Fault::TooLarge) => Err(Error::new(Fault::TooLarge.to_string())),
            Err(_) => Ok(id),
        }
    }
}
