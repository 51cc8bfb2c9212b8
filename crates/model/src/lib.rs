//! Explicit parametric models, the system that every operator is brought to, and the evidence about it.
//!
//! Internal to monoprob, with no stable interface. The certificate checker trusts this crate, so it holds definitions
//! and graph algorithms, and no search.

mod chart;
pub mod components;
mod conditional;
mod control;
mod cut;
pub mod differences;
mod events;
pub mod evidence;
mod formula;
mod graph;
mod horizon;
mod lattice;
mod model;
mod operator;
pub mod piecewise;
mod posed;
mod problem;
mod qualitative;
mod question;
mod rates;
mod system;

pub use chart::{Chart, Domain, Extent, Room, StatedRange, Usage, rooms};
pub use conditional::Restarting;
pub use control::{Control, Limits, Progress, Stop, TooLong, Unrolling};
pub use cut::{Path, Repairs, Request};
pub use events::{Events, FiringId, Move, Row, RowId};
pub use formula::{
    ClosedForm, Evaluation, Formula, FormulaError, FormulaSigns, OperatorValue, Ordered,
};
pub use graph::{
    Choice, Edge, Graph, GraphBuilder, RewardVector, StateId, StateSet, merge_edges,
    try_merge_edges,
};
pub use horizon::{Horizon, Length, Phase};
pub use lattice::Lattice;
pub use model::{
    Distribution, Irrational, Model, ModelKind, Rescaled, RewardStructure, StateNames,
};
pub use operator::{
    Comparison, Conjunct, Filter, Measure, Objective, Operator, Optimum, Rebuild, Status,
    Threshold, TimeEnd, TimeWindow, Timed,
};
pub use posed::{Arithmetic, PosedQuestion};
pub use problem::{LongRun, Problem, ProblemError, Warning};
pub use qualitative::ValueRange;
pub use question::{Node, Question};
pub use rates::{RateChain, RateMove, RateRow};
pub use system::{Origin, System};
