//! From texts to questions, through one model.
//!
//! A property's question is the same whether it is built alone or with others. In the rare cases in which a shared
//! model could not promise that, each property gets a model of its own.

mod cases;
mod joint;
mod rebuild;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use monoprob_model::piecewise::Family;
use monoprob_model::{Control, Graph, ModelKind, Question, Stop};

use crate::input::{self, Input, Selection};
use crate::program::Scope;
use crate::{Cause, Error, NamedConstant, Nominal, Result, Sources, TypeBounds, Variation, jani};
pub(crate) use cases::at_some_reference;
use joint::Joint;

/// The questions that some texts ask, and what the model's file offers besides.
pub struct Built {
    pub kind: ModelKind,
    pub parameters: Vec<String>,
    /// For each parameter, what its type allows. Only JANI has bounded types.
    pub parameter_bounds: Vec<TypeBounds>,
    /// For each parameter, the value that it would have if it did not vary.
    pub nominals: Vec<Option<Nominal>>,
    pub constants: Vec<NamedConstant>,
    pub labels: Vec<String>,
    /// `None` for a structure without a name.
    pub reward_structures: Vec<Option<String>>,
    /// The names of the properties that a JANI file brings along.
    pub own_properties: Vec<String>,
    /// All that was explored. If each property had a model of its own, the largest of those.
    pub outline: Outline,
    /// About the texts and all that was explored.
    pub warnings: Vec<Error>,
    /// Those that were asked, in their order.
    pub properties: Vec<Property>,
}

/// How large a model is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outline {
    pub states: usize,
    pub choices: usize,
    pub transitions: usize,
    pub initial_states: usize,
}

/// A property, with all that a build for it alone would give.
#[derive(Clone)]
pub struct Property {
    /// Among those of its file, from 0.
    pub position: usize,
    pub name: Option<String>,
    /// As written, or the name of one of a JANI model's own.
    pub text: String,
    /// The size of its largest operator. Without any, that of the initial states.
    pub outline: Outline,
    /// Those about the model too.
    pub warnings: Vec<Error>,
    /// If it has a family, this is only the question of one case.
    pub question: Result<Question>,
    pub family: Option<Family>,
}

impl Outline {
    fn of(graph: &Graph, initial_states: usize) -> Outline {
        Outline {
            states: graph.state_count(),
            choices: graph.choice_count(),
            transitions: graph.edge_count(),
            initial_states,
        }
    }

    /// The initial states alone, each with its loop.
    fn unexplored(initial_states: usize) -> Outline {
        Outline {
            states: initial_states,
            choices: initial_states,
            transitions: initial_states,
            initial_states,
        }
    }
}

/// Reads a model, and explores it as far as the properties need. Without any, it is explored whole.
///
/// `select` picks, by name or by number from 1, one of the properties of a property file or a JANI model. If only one
/// property is asked, its failure is that of the build.
pub fn build(sources: &Sources, select: Option<&str>, control: &Control) -> Result<Built> {
    build_selection(
        sources,
        select.map_or(Selection::Given, Selection::One),
        control,
    )
}

/// Builds the property at a position that an earlier build of the same files gave.
pub fn build_again(sources: &Sources, position: usize, control: &Control) -> Result<Built> {
    build_selection(sources, Selection::At(position), control)
}

/// Like [`build`], for the texts as a variation makes them, which it returns too. With `takes_all`, a JANI model's own
/// properties are all asked if none is given.
pub fn build_varying(
    sources: &Sources,
    variation: &Variation,
    select: Option<&str>,
    takes_all: bool,
    control: &Control,
) -> Result<(Sources, Built)> {
    let selection = match select {
        Some(name) => Selection::One(name),
        None if takes_all => Selection::All,
        None => Selection::Given,
    };

    // Most regions name only parameters. The reading that tells so then serves for the build too.
    let mut known = None;
    if variation.only_mentions() {
        let reading = Reading::new(sources, control)?;
        if let Ok(mut input) = reading.input() {
            let constants = input.scope.named_constants();
            let parameters = &input.scope.terms.parameters;
            let varied = sources
                .clone()
                .varying_among(variation, &constants, parameters, control)?;
            if varied.freed.is_empty() {
                return Ok((varied, reading.build(Ok(input), selection)?));
            }
            known = Some(varied);
        }
    }
    let varied = match known {
        Some(varied) => varied,
        None => sources.varying(variation, control)?,
    };
    let built = build_selection(&varied, selection, control)?;
    Ok((varied, built))
}

fn build_selection(sources: &Sources, selection: Selection, control: &Control) -> Result<Built> {
    let reading = Reading::new(sources, control)?;
    reading.build(reading.input(), selection)
}

/// Reads some texts as often as a build needs.
struct Reading<'a> {
    sources: &'a Sources,
    document: Option<jani::Document<'a>>,
    /// Set if a property may have failed for not being a rational function of the parameters.
    wants_reference: Arc<AtomicBool>,
    control: &'a Control,
}

impl<'a> Reading<'a> {
    fn new(sources: &'a Sources, control: &'a Control) -> Result<Self> {
        Ok(Reading {
            sources,
            document: input::document(sources)?,
            wants_reference: Arc::default(),
            control,
        })
    }

    fn input(&self) -> Result<Input<'_>> {
        let scope = Scope::default();
        scope.terms.irrationals().wants_reference = self.wants_reference.clone();
        Input::read(self.sources, self.document.as_ref(), scope, self.control)
    }

    fn build(&self, input: Result<Input>, selection: Selection) -> Result<Built> {
        let plain = input.and_then(|input| build_plain(self, input, selection));
        if self.wants_reference.load(Ordering::Relaxed) {
            return cases::complete(plain, self.sources, selection, self.control);
        }
        plain
    }
}

/// Builds the properties that are rational functions of the parameters.
fn build_plain(reading: &Reading, mut input: Input, selection: Selection) -> Result<Built> {
    let Reading {
        sources, control, ..
    } = *reading;
    let asked = input.asked(sources, selection)?;
    let mut built = Built::empty(&mut input);
    let descriptions: Vec<_> = asked
        .iter()
        .map(|&position| input.describe(position))
        .collect();

    let sources = Arc::new(sources.clone());
    match Joint::new(input, &asked).build(&sources, control) {
        Ok(Some(parts)) => built.add(parts),
        Err(error) if asked.len() <= 1 || is_interruption(&error) => return Err(error),
        Ok(None) | Err(_) => {
            tracing::info!("the properties cannot share a model, so each gets its own");
            for (&position, (name, text)) in asked.iter().zip(descriptions) {
                match Joint::new(reading.input()?, &[position]).build(&sources, control) {
                    Ok(parts) => built.add(parts.expect("one property can always be built alone")),
                    Err(error) if is_interruption(&error) => return Err(error),
                    Err(error) => built
                        .properties
                        .push(Property::failed(position, name, text, error)),
                }
            }
        }
    }
    Ok(built)
}

fn is_interruption(error: &Error) -> bool {
    error.cause == Cause::Stop(Stop::Interrupted)
}

impl Built {
    fn empty(input: &mut Input) -> Built {
        Built {
            nominals: input.scope.terms.nominals.clone(),
            constants: input.scope.named_constants(),
            kind: input.kind(),
            parameters: input.scope.terms.parameters.clone(),
            parameter_bounds: input.parameter_bounds(),
            labels: input.labels.clone(),
            reward_structures: input.reward_structures(),
            own_properties: input.own_properties.clone(),

            outline: Outline::default(),
            warnings: input.scope.warnings.clone(),
            properties: Vec::new(),
        }
    }

    fn add(&mut self, parts: joint::Parts) {
        if parts.outline.states > self.outline.states {
            self.outline = parts.outline;
            self.warnings = parts.warnings;
        }
        self.properties.extend(parts.properties);
    }
}

impl Property {
    fn failed(position: usize, name: Option<String>, text: String, error: Error) -> Property {
        Property {
            position,
            name,
            text,
            outline: Outline::default(),
            warnings: Vec::new(),
            question: Err(error),
            family: None,
        }
    }
}
