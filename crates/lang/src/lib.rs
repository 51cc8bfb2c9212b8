//! Readers for the PRISM language, JANI and DRN, and the explorer that turns what they read into a model.
//!
//! Internal to monoprob, with no stable interface. Data flows from [`text`] through `syntax` and the three formats to
//! one checked `program`. Each `property` becomes the plan of a `question`. Then `explore` makes the one model that all
//! plans need, and each cuts its operators from it. The entry point is [`build`].

mod build;
mod drn;
mod error;
mod experiment;
mod explore;
mod input;
mod jani;
pub mod limits;
mod prism;
mod program;
mod property;
mod question;
pub mod region;
mod source;
mod syntax;
pub mod text;
mod vary;

pub use build::{Built, Outline, Property, build, build_again, build_varying};
pub use error::{Cause, Details, Error, Result, suggestion};
pub use experiment::{Setting, settings};
pub use program::{NamedConstant, Nominal, TypeBounds, is_literal_name};
pub use source::{Source, Sources, Span};
pub use vary::Variation;
