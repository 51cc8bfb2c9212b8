//! The texts that a query is read from, in one address space, so that a span alone names a place.

use std::ops::Range;
use std::sync::Arc;

use monoprob_algebra::Rational;

use crate::vary::Freed;

/// Bytes of one of the [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    pub(crate) fn to(self, last: Span) -> Span {
        Span {
            start: self.start,
            end: last.end,
        }
    }

    /// Its addresses. Those of a model, and of a text that is read alone, are byte offsets.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl From<Range<usize>> for Span {
    fn from(range: Range<usize>) -> Span {
        Span {
            start: range.start as u32,
            end: range.end as u32,
        }
    }
}

/// A decoded text.
#[derive(Clone, Debug)]
pub struct Source {
    /// A file's path, or the option that gave the text.
    pub name: String,
    pub text: String,
    /// The address of the first byte.
    pub(crate) base: u32,
}

impl Source {
    pub(crate) fn text_of(&self, span: Span) -> &str {
        &self.text[(span.start - self.base) as usize..(span.end - self.base) as usize]
    }
}

/// The texts of one query. The model comes first, so its spans are plain byte offsets.
#[derive(Clone, Debug)]
pub struct Sources {
    pub(crate) model: Arc<Source>,
    pub(crate) constants: Option<Source>,
    pub(crate) property: Option<Source>,
    /// The property before it was tidied, since it may be the name of one of a JANI model's own.
    pub(crate) property_as_given: Option<String>,
    pub(crate) freed: Freed,
    /// Values that some parameters will be given, by name. A model may not be defined at any other that could be guessed.
    pub hints: Vec<(String, Rational)>,
}

impl Sources {
    /// Takes each text as a name and what [`crate::text::decode`] gave.
    pub fn new(
        model: (String, String),
        constants: Option<String>,
        property: Option<(String, String)>,
    ) -> Sources {
        let mut next = 0u32;
        let mut place = |(name, text): (String, String)| {
            let base = next;
            next = next.saturating_add(text.len() as u32 + 1);
            Source { name, text, base }
        };
        let tidy = |(name, text)| (name, crate::text::tidy(text));
        // JANI's operators are the very characters that tidying replaces.
        let (_, text) = &model;
        let model = place(if crate::jani::is_json(text) {
            model
        } else {
            tidy(model)
        });
        let constants = constants.map(|text| place(tidy(("--const".to_owned(), text))));
        Sources {
            model: Arc::new(model),
            constants,
            property_as_given: property.as_ref().map(|(_, text)| text.clone()),
            property: property.map(tidy).map(place),
            freed: Freed::default(),
            hints: Vec::new(),
        }
    }

    pub fn constants_text(&self) -> &str {
        self.constants.as_ref().map_or("", |source| &source.text)
    }

    pub fn model(&self) -> Arc<Source> {
        self.model.clone()
    }

    pub fn model_name(&self) -> &str {
        &self.model.name
    }

    /// The text that a span lies in, and its bytes there.
    pub fn locate(&self, span: Span) -> (&Source, Range<usize>) {
        let later = [&self.property, &self.constants];
        let source = later
            .into_iter()
            .flatten()
            .find(|source| source.base <= span.start)
            .unwrap_or(&self.model);
        let offset = |address: u32| {
            source
                .text
                .floor_char_boundary(address.saturating_sub(source.base) as usize)
        };
        (source, offset(span.start)..offset(span.end.max(span.start)))
    }
}
