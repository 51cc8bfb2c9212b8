//! Proofs about Markov models whose probabilities are unknown parameters.
//!
//! Load a model with a property, then ask: does the value only rise with this parameter, does a bound hold on a whole
//! region, where is the optimum? Every verdict is proven in exact or outward-rounded arithmetic, and where no proof
//! is found the answer is *unknown*, with a reason.
//!
//! ```
//! use monoprob::{Loader, Options, Verdict};
//!
//! let model = r#"dtmc
//!     const double p; const double q;
//!     module race
//!         s : [0..3];
//!         [] s=0 -> p : (s'=2) + 1-p : (s'=1);
//!         [] s=1 -> q : (s'=3) + 1-q : (s'=0);
//!     endmodule
//!     label "first wins" = s=2;"#;
//! let options = Options::default();
//! let query = Loader::text(model).property(r#"P=? [F "first wins"]"#).load(&options)?;
//!
//! let report = query.monotonicity("0.1<=p<=0.9, 0.1<=q<=0.9", &options)?;
//! assert_eq!(report.parameters["p"].verdict, Verdict::Increasing);
//! assert_eq!(report.parameters["q"].verdict, Verdict::Decreasing);
//! # Ok::<(), monoprob::Error>(())
//! ```
//!
//! [`load`] and [`Loader`] read the PRISM language, JANI and DRN, and give a [`Query`]. Its methods are the commands
//! of the command line. Each returns a [`Report`], which prints as a table and converts to JSON, SVG and HTML.
//! [`Loader::load_all`] takes a whole file of properties, and constants with ranges; their reports make a [`Batch`].
//!
//! The default feature `cli` builds the command line. A library needs only `default-features = false`.

#![warn(missing_docs)]

mod answer;
mod batch;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod error;
mod files;
mod load;
mod memory;
mod number;
mod options;
mod query;
mod render;

pub use answer::{
    Cell, Check, Claim, Decision, Direction, Effect, Estimates, Finding, Info, Literal, Map,
    ModelSize, Monotonicity, Nearby, Optimum, Outcome, Partition, Report, Requirement, Sample,
    Samples, Seconds, Sensitivity, Solution, Verdict, Verification, Work,
};
pub use batch::{Batch, Entry, Queries};
pub use error::{Degeneracy, Error, ErrorKind, Result};
pub use files::save;
pub use load::{Loader, load};
pub use number::{Exact, PerParameter, Point, Real};
pub use options::{Method, Options, Progress};
pub use query::Query;
pub use render::Answer;
