//! Results as plain data. Serialised, a [`Report`] is the object that `--json` prints.

mod assemble;
mod monotonicity;
mod scales;
mod sensitivity;
mod synthesis;
mod values;

use std::collections::BTreeMap;
use std::fmt;

use monoprob_algebra::Scale;
use serde::Serialize;

pub use monotonicity::{Check, Claim, Finding, Map, Monotonicity, Nearby, Verdict};
pub(crate) use monotonicity::{EdgeKind, OrderEdge, OrderGraph};
pub(crate) use scales::Scales;
pub use sensitivity::{Effect, Requirement, Sensitivity};
pub use synthesis::{Cell, Decision, Direction, Optimum, Outcome, Partition, Verification, Work};
pub use values::{Estimates, Info, Sample, Samples, Solution};

use crate::{Exact, PerParameter, Point};

/// The version of the JSON layout.
pub(crate) const SCHEMA: u32 = 1;

/// An answer with what every answer comes with. It dereferences to the answer.
///
/// `Display` gives the table that the command line prints, and with `{:#}` leaves nothing out of long lists.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report<T> {
    schema: u32,
    /// The model as it was built.
    pub model: ModelSize,
    /// The property, as written or by its name.
    pub property: Option<String>,
    /// The region that the answer is about, with all defaults filled in.
    pub region: String,
    /// The values that the varied parameters have in the files, or from the given constants.
    #[serde(skip_serializing_if = "PerParameter::is_empty")]
    pub nominal: Point,
    /// Where the parameters that were literals are written.
    #[serde(skip_serializing_if = "PerParameter::is_empty")]
    pub literals: PerParameter<Literal>,
    /// What the user should know about the input.
    pub warnings: Vec<String>,
    /// The parameters whose grid steps and shares go by equal ratios, as the option `scale` chose.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub logarithmic: Vec<String>,
    /// False if a timeout, a limit or a cancellation ended the run. What the answer claims is proven all the same.
    pub complete: bool,
    /// The time of each phase.
    pub seconds: Seconds,
    /// Why the certificate could not be written, as when the disk filled up. The answer is proven all the same.
    #[serde(skip)]
    pub certificate_error: Option<crate::Error>,
    /// What was asked for.
    #[serde(flatten)]
    pub answer: T,
    #[serde(skip)]
    pub(crate) scene: Scene,
}

/// The place of a number in a command.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Literal {
    /// The number of its line, from 1.
    pub line: usize,
    /// That line.
    pub text: String,
}

/// The kind and size of a model.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct ModelSize {
    /// `dtmc`, `ctmc` or `mdp`.
    #[serde(rename = "type")]
    pub kind: &'static str,
    /// Exploration stops where the property is decided, so this depends on the property.
    pub states: usize,
    /// The pairs of a state and an action.
    pub choices: usize,
    /// The edges of all choices.
    pub transitions: usize,
}

/// Wall-clock time.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading and exploring the model.
    pub build: f64,
    /// Validating the region, and making the model smaller.
    pub reduce: f64,
    /// Answering the question.
    pub analysis: f64,
    /// The sum of the others.
    pub total: f64,
}

/// What pictures and pages need beyond the answer.
#[derive(Clone, Debug)]
pub struct Scene {
    pub title: String,
    pub ranges: PerParameter<[Exact; 2]>,
    /// The positions of the parameters that pictures span.
    pub axes: Vec<usize>,
    /// Where pictures cut all other parameters.
    pub slice: Vec<f64>,
    pub scales: Scales,
    /// For each parameter or for none, its nominal value if it has one.
    pub nominal: Vec<Option<f64>>,
    /// For each parameter or for none, the value along it with the others at the region's centre. On a logarithmic
    /// axis, places are logarithms.
    pub curves: Vec<Vec<(f64, f64)>>,
    /// For the position of a parameter that is not monotone, the same through its rising and its falling witness.
    pub witness_curves: BTreeMap<usize, [WitnessCurve; 2]>,
    /// If set, many tiles are drawn as squares of so many pixels.
    pub grain: Option<f64>,
}

/// The value along one parameter, with the others as they are at a witness.
#[derive(Clone, Debug)]
pub struct WitnessCurve {
    /// That of the witness.
    pub place: f64,
    pub points: Vec<(f64, f64)>,
}

impl<T> Report<T> {
    pub(crate) fn new(model: ModelSize, scene: Scene, answer: T) -> Report<T> {
        let (property, region, warnings, seconds) = Default::default();
        Report {
            schema: SCHEMA,
            model,
            property,
            region,
            nominal: Point::default(),
            literals: PerParameter::default(),
            warnings,
            logarithmic: scene.names_with(Scale::Log, Scale::Log),
            complete: true,
            seconds,
            certificate_error: None,
            answer,
            scene,
        }
    }
}

impl<T: Serialize> Report<T> {
    /// The report as one JSON object.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a report has only string keys and valid numbers")
    }
}

impl<T> std::ops::Deref for Report<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.answer
    }
}

/// Gives an enum the `Display` of its name in JSON.
macro_rules! display_as_serialized {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.serialize(f)
            }
        }
    )*};
}

display_as_serialized!(Verdict, Decision, Direction, Outcome, crate::Method);
