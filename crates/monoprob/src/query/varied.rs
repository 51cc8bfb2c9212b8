//! Constants that have a value, and become parameters because a region or a point names them.

use std::sync::{Arc, PoisonError};
use std::time::Instant;

use monoprob_algebra::{Rational, ratio};
use monoprob_lang::{Variation, region, text::tidy};

use super::{Build, Query};
use crate::error::position;
use crate::render::shortened;
use crate::{Error, Exact, Literal, Options, PerParameter, Point, Result};

/// A hint names no more characters of constants than this.
const HINT_WIDTH: usize = 160;

/// How far around their nominal values the constants of `--vary` lie, if the user does not say.
pub(crate) fn default_share_of_room(variation: &Variation) -> Option<Rational> {
    (variation.takes_usual || !variation.words.is_empty()).then(|| ratio(1, 10))
}

/// The values in the text of a point. What is wrong with it is told when it is read as one.
#[cfg(feature = "cli")]
pub(crate) fn values_in(text: &str) -> Vec<(String, Rational)> {
    let entry = |piece: &str| {
        let (name, value) = piece.split_once('=')?;
        Some((
            name.trim().to_owned(),
            monoprob_algebra::parse_rational(value.trim()).ok()?,
        ))
    };
    tidy(text.to_owned())
        .split([',', ';', '\n'])
        .filter_map(entry)
        .collect()
}

/// The names in some regions and points.
pub(crate) fn names_in(texts: &[impl AsRef<str>]) -> Vec<String> {
    let mut names: Vec<String> = texts
        .iter()
        .flat_map(|text| region::names(&tidy(text.as_ref().to_owned())))
        .collect();
    names.sort_unstable();
    names.dedup();
    names
}

impl Query {
    pub(super) fn nominal(&self, index: usize) -> Option<&Rational> {
        let nominal = self.build.nominals[index].as_ref();
        nominal.map(|nominal| &nominal.value)
    }

    /// The values of the parameters that have one.
    pub(super) fn nominal_point(&self) -> Point {
        let names = self.names.iter().enumerate();
        names
            .filter_map(|(index, name)| Some((name, Exact::new(self.nominal(index)?.clone()))))
            .collect()
    }

    /// Where the parameters that were literals are written.
    pub(super) fn literals(&self) -> PerParameter<Literal> {
        let mut literals = Vec::new();
        for (name, nominal) in self.names.iter().zip(&self.build.nominals) {
            if let Some(span) = nominal.as_ref().and_then(|nominal| nominal.literal) {
                let (source, bytes) = self.build.sources.locate(span);
                literals.push((name, Literal::in_text(&source.text, bytes)));
            }
        }
        literals.into_iter().collect()
    }

    /// The query that answers in the place of this one, since some regions or points name constants. It comes with the
    /// options for the time that is left.
    pub(super) fn stand_in(
        &self,
        texts: &[impl AsRef<str>],
        options: &Options,
    ) -> Result<Option<(Arc<Query>, Options)>> {
        let started = Instant::now();
        let query = self.freeing(self.variation_with(names_in(texts), Vec::new()), options)?;
        Ok(query.map(|query| (query, options.after(started.elapsed()))))
    }

    /// The same for `sensitivity`, which varies the usual numbers unless the user has chosen.
    pub(super) fn with_usual_numbers(
        &self,
        region: &str,
        options: &Options,
    ) -> Result<Option<(Arc<Query>, Options)>> {
        let started = Instant::now();
        let mut variation = self.variation_with(names_in(&[region]), Vec::new());
        variation.takes_usual |= variation.words.is_empty();
        let query = self.freeing(variation, options)?;
        Ok(query.map(|query| (query, options.after(started.elapsed()))))
    }

    /// The query for a certificate with these parameters and for a region, unless this one will do.
    pub(super) fn varying_as(
        &self,
        parameters: &[String],
        region: &str,
        options: &Options,
    ) -> Result<Option<Arc<Query>>> {
        let mentioned = names_in(&[region]);
        let mut varied = parameters.to_vec();
        varied.retain(|name| !mentioned.contains(name) && self.build.could_vary(name));
        self.freeing(self.variation_with(mentioned, varied), options)
    }

    /// Its own variation, with some names of a region or a point that may stand for numbers, and some of `--vary`.
    fn variation_with(&self, mut mentioned: Vec<String>, mut varied: Vec<String>) -> Variation {
        mentioned.retain(|name| self.build.could_free(name));
        let mut variation = self.build.variation.clone();
        variation.mentioned.append(&mut mentioned);
        variation.words.append(&mut varied);
        variation
    }

    /// The query for a variation, unless that is its own.
    fn freeing(&self, variation: Variation, options: &Options) -> Result<Option<Arc<Query>>> {
        let Some(position) = self.position.filter(|_| variation != self.build.variation) else {
            return Ok(None);
        };
        let mut freed = self.freed.lock().unwrap_or_else(PoisonError::into_inner);
        if freed
            .as_ref()
            .is_none_or(|query| query.build.variation != variation)
        {
            *freed = Some(Arc::new(self.built_again(position, variation, options)?));
        }
        Ok(freed.clone())
    }

    fn built_again(
        &self,
        position: usize,
        variation: Variation,
        options: &Options,
    ) -> Result<Query> {
        let run = options.start();
        let refusal = |error| Error::from_source(&error, &self.build.sources);
        let sources = self.build.sources.varying(&variation, &run.control);
        let sources = sources.map_err(refusal)?;
        let mut built =
            monoprob_lang::build_again(&sources, position, &run.control).map_err(refusal)?;

        let property = built.properties.remove(0);
        let build = Build {
            around: self
                .build
                .around
                .clone()
                .or_else(|| default_share_of_room(&variation)),
            variation,
            ..Build::new(
                &built,
                sources,
                self.build.inputs.clone(),
                run.started.elapsed(),
            )
        };
        Query::new(Arc::new(build), property)
    }

    /// The constants that `--vary all` would take, with their values.
    pub(super) fn variable_constants(&self) -> Point {
        let basic = self
            .build
            .constants
            .iter()
            .filter(|constant| constant.is_basic);
        basic
            .filter_map(|constant| Some((&constant.name, Exact::new(constant.value.clone()?))))
            .collect()
    }

    /// What a user can do whose model has no parameters.
    pub(super) fn hint_at_constants(&self) -> Option<String> {
        if !self.names.is_empty() {
            return None;
        }
        let constants = self.variable_constants();
        let names: Vec<&str> = constants.iter().map(|(name, _)| name).collect();
        Some(match names.first() {
            Some(first) => format!(
                "the model has no parameters; --vary all takes its constants ({}), and --vary {first} just one",
                shortened(&names.join(", "), HINT_WIDTH)
            ),
            None => {
                "the model has no parameters; --vary literals takes the numbers in its commands"
                    .to_owned()
            }
        })
    }
}

impl Literal {
    /// A line that is longer than this, as in JSON without line ends, is cut down to the literal's surroundings.
    const CONTEXT: usize = 100;

    fn in_text(text: &str, bytes: std::ops::Range<usize>) -> Literal {
        let from = text.floor_char_boundary(bytes.start.saturating_sub(Self::CONTEXT));
        let to = text.floor_char_boundary(bytes.end + Self::CONTEXT);
        let before = text[from..bytes.start].rsplit('\n').next();
        let after = text[bytes.start..to].lines().next();
        let (line, _) = position(text, bytes.start);
        Literal {
            line,
            text: [before, after]
                .into_iter()
                .flatten()
                .collect::<String>()
                .trim()
                .to_owned(),
        }
    }
}
