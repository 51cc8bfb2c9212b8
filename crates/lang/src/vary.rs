//! Which of the numbers that the files give a value become parameters.

use monoprob_algebra::Rational;
use monoprob_model::Control;

use crate::build::at_some_reference;
use crate::input::{self, Input};
use crate::program::{NamedConstant, Nominal, Scope, is_literal_name};
use crate::{Cause, Error, Result, Sources};

/// What the user asks to vary.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Variation {
    /// The words of `--vary`: constants, `all` and `literals`.
    pub words: Vec<String>,
    /// The names in regions and points. Those that are no real constants are left to their readers.
    pub mentioned: Vec<String>,
    /// Whether to take `all` if nothing else is varied.
    pub defaults_to_all: bool,
    /// Whether to take the usual numbers: `all`, or else the `literals` if there would be no parameter.
    pub takes_usual: bool,
}

impl Variation {
    /// Whether it takes no more than the constants that regions and points name.
    pub(crate) fn only_mentions(&self) -> bool {
        self.words.is_empty() && !self.defaults_to_all && !self.takes_usual
    }
}

/// What that comes to in some sources.
#[derive(Clone, Debug, Default)]
pub(crate) struct Freed {
    /// Each with its nominal value.
    constants: Vec<(String, Option<Rational>)>,
    literals: Vec<(String, Nominal)>,
    warnings: Vec<Error>,
}

impl Freed {
    pub fn is_empty(&self) -> bool {
        self.constants.is_empty() && self.literals.is_empty()
    }

    fn add(&mut self, constant: &NamedConstant) {
        let name = &constant.name;
        if self.constants.iter().any(|(other, _)| other == name) {
            return;
        }
        self.constants.push((name.clone(), constant.value.clone()));
        if constant.is_rounded {
            self.warnings.push(Error::new(format!(
                "the value of `{name}` is irrational, so its nominal value is rounded"
            )));
        }
    }

    fn has_literal(&self, name: &str) -> bool {
        self.literals.iter().any(|(other, _)| other == name)
    }

    fn add_all(&mut self, constants: &[NamedConstant]) {
        for constant in constants.iter().filter(|constant| constant.is_basic) {
            self.add(constant);
        }
    }

    /// Makes a scope that has read nothing yet treat them as parameters.
    pub fn prepare(&self, scope: &mut Scope) {
        scope.constants.freed = self.constants.iter().cloned().collect();
        if !self.literals.is_empty() {
            scope.declare_literals(&self.literals);
        }
        scope.warnings.extend(self.warnings.iter().cloned());
    }
}

impl Sources {
    /// The same texts, in which just what the variation names is a parameter although it has a value.
    pub fn varying(&self, variation: &Variation, control: &Control) -> Result<Sources> {
        let sources = Sources {
            freed: Freed::default(),
            ..self.clone()
        };
        if *variation == Variation::default() {
            return Ok(sources);
        }
        let (constants, parameters) = read_as_given(&sources, false, control, |mut input| {
            input.read_own_properties();
            (input.scope.named_constants(), input.scope.terms.parameters)
        })?;
        sources.varying_among(variation, &constants, &parameters, control)
    }

    /// The same for texts in which nothing is freed yet, and whose constants and parameters are known.
    pub(crate) fn varying_among(
        self,
        variation: &Variation,
        constants: &[NamedConstant],
        parameters: &[String],
        control: &Control,
    ) -> Result<Sources> {
        let find = |name: &str| constants.iter().find(|constant| constant.name == name);

        let mut freed = Freed::default();
        let mut literals = Vec::new();
        let mut has_all_literals = false;
        for word in &variation.words {
            match (word.as_str(), find(word)) {
                (_, Some(constant)) if constant.is_real => freed.add(constant),
                (_, Some(_)) => return Err(not_real(word)),
                _ if parameters.contains(word) => {}
                ("all", _) => freed.add_all(constants),
                ("literals", _) => has_all_literals = true,
                _ if is_literal_name(word) => literals.push(word),
                _ => {
                    let reals = constants.iter().filter(|constant| constant.is_real);
                    let names = reals.map(|constant| constant.name.as_str());
                    let error = Error::new(format!("there is no constant `{word}` to vary"));
                    return Err(error.suggest(word, names.chain(["all", "literals"])));
                }
            }
        }
        for name in &variation.mentioned {
            match find(name) {
                Some(constant) if constant.is_real => freed.add(constant),
                Some(_) => return Err(not_real(name)),
                None if is_literal_name(name) && !parameters.contains(name) => {
                    literals.push(name);
                }
                None => {}
            }
        }
        if variation.takes_usual {
            freed.add_all(constants);
            has_all_literals |= freed.is_empty() && parameters.is_empty();
        }
        if has_all_literals || !literals.is_empty() {
            freed.literals =
                read_as_given(&self, true, control, |input| input.scope.found_literals())?;
            freed
                .literals
                .retain(|(name, _)| has_all_literals || literals.contains(&name));
        }
        if let Some(name) = literals
            .iter()
            .find(|&&name| variation.words.contains(name) && !freed.has_literal(name))
        {
            let error = Error::new(format!("there is no literal `{name}` that can vary"));
            return Err(error.help("`info --vary literals` lists those that can"));
        }
        if variation.defaults_to_all && freed.is_empty() {
            freed.add_all(constants);
        }
        Ok(Sources { freed, ..self })
    }
}

/// Reads the texts with everything at the value that it was given, to learn something about them.
fn read_as_given<T>(
    sources: &Sources,
    finds_literals: bool,
    control: &Control,
    learn: impl FnOnce(Input) -> T,
) -> Result<T> {
    let document = input::document(sources)?;
    let read = |mut scope: Scope| {
        if finds_literals {
            scope.find_literals(&sources.model.text);
        }
        Input::read(sources, document.as_ref(), scope, control)
    };
    let input = read(Scope::default()).or_else(|error| match error.cause {
        Cause::MissingValue => at_some_reference(sources, read),
        _ => Err(error),
    })?;
    Ok(learn(input))
}

fn not_real(name: &str) -> Error {
    let error = Error::new(format!(
        "`{name}` is not a real constant, so it cannot vary"
    ));
    error.help(format!(
        "--const {name}=2 gives it a value, and --const {name}=1:10 asks about each of a range"
    ))
}
