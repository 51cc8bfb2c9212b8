//! What a term must be where it is used: a condition, a number, an int, free of parameters, or constant.

use monoprob_algebra::Rational;

use super::{Fault, Term, TermId, Terms, Type, Unary, Value};
use crate::{Error, Result};

impl Terms {
    pub fn require_bool(&self, id: TermId) -> Result<TermId> {
        if self[id].kind == Type::Bool {
            Ok(id)
        } else {
            Err(Error::new("expected a condition, found a number"))
        }
    }

    pub fn require_number(&self, id: TermId) -> Result<TermId> {
        if self[id].kind != Type::Bool {
            return Ok(id);
        }
        Err(Error::new("expected a number, found a condition")
            .help("`condition ? 1 : 0` turns one into a number"))
    }

    /// A number that can be compared. It may depend on a parameter only if there is a reference.
    pub fn require_plain(&self, id: TermId) -> Result<TermId> {
        if self.has_reference {
            return self.require_number(id);
        }
        self.require_no_parameter(id).inspect_err(|_| {
            self.irrationals().lacks_reference();
        })
    }

    fn require_no_parameter(&self, id: TermId) -> Result<TermId> {
        let Some(parameter) = self[id].parameter else {
            return self.require_number(id);
        };
        let name = &self.parameters[parameter.index()];
        let error = Error::new(format!(
            "`{name}` is a parameter, and this must not depend on one"
        ));
        Err(error
            .help(format!("give it a value with --const {name}=..."))
            .caused_by(crate::Cause::MissingValue))
    }

    /// The term as an int. Unless it is constant, the check that it is whole waits until it is evaluated.
    pub fn require_int(&mut self, id: TermId) -> Result<TermId> {
        let entry = self[self.require_plain(id)?];
        if entry.kind == Type::Int {
            return Ok(id);
        }
        let (Term::Real(index), None) = (entry.term, entry.parameter) else {
            return self.combine(Term::Unary(Unary::Whole, id), Type::Int);
        };
        let found = match &self.values[index as usize] {
            Value::Exact(number) if number.is_int() => {
                return Err(Error::new(Fault::Overflow.to_string()));
            }
            Value::Exact(number) => number.to_string(),
            Value::Symbolic(_) => "an irrational number".to_owned(),
        };
        Err(Error::new(format!("expected an int, found {found}"))
            .help("floor(...), ceil(...) and round(...) give ints"))
    }

    #[inline]
    pub fn require(&mut self, id: TermId, kind: Type) -> Result<TermId> {
        if self[id].kind == kind && self[id].parameter.is_none() {
            return Ok(id);
        }
        match kind {
            Type::Bool => self.require_bool(id),
            Type::Int => self.require_int(id),
            Type::Real => self.require_number(id),
        }
    }

    /// Refuses a term that did not fold, with the reason.
    pub fn require_constant(&self, id: TermId) -> Result<TermId> {
        if self.is_constant(id) {
            return Ok(id);
        }
        if let Some(&variable) = self.reads([id]).first() {
            return Err(Error::new(format!(
                "this must be constant, but reads `{}`",
                self.variables[variable].name
            )));
        }
        if self.depends_on_state(id) {
            return Err(Error::new("this must be constant"));
        }
        // It has only constants in it, so folding it has failed.
        match self.at(&[]).value(id) {
            Err(fault) => Err(Error::new(fault.to_string())),
            Ok(_) => Err(Error::new("this must be constant")),
        }
    }

    pub fn constant_number(&self, id: TermId) -> Result<Rational> {
        let id = self.require_constant(self.require_no_parameter(id)?)?;
        self.at(&[])
            .number(id)
            .map_err(|fault| Error::new(fault.to_string()))
    }

    pub fn constant_int(&mut self, id: TermId) -> Result<i64> {
        let id = self.require_int(id)?;
        self.at(&[])
            .int(self.require_constant(id)?)
            .map_err(|fault| Error::new(fault.to_string()))
    }
}
