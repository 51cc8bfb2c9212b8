//! Searches and estimates. Nothing here is trusted: a fault can cost a proof, but cannot make a false one.
//!
//! | Guess | What makes it harmless |
//! |---|---|
//! | [`ordering`]: an order of elimination | It is checked to be a permutation, and every order gives the same solution. |
//! | [`mixing`]: whether to iterate | Both ways are sound. |
//! | [`sweeps`], [`accelerate`]: the result of an iteration | `point::residual` bounds its error. |
//! | [`strategy`]: lifted bounds on a cycle | One outward-rounded step must not cross them. |
//! | [`totals`]: expected totals under given weights | They propose a bound on a derivative, which one outward-rounded step must not cross. |
//! | [`rates`]: the least values of a network of rates | Their drift must be positive, rounded outward. |
//! | [`series`]: the terms of a series, and bounds on its errors | The residual is computed from the terms, and one outward-rounded step must not raise a bound. |
//! | [`gaps`]: which pairs to follow and to match, and bounds on their values | Every matching gives the same differences, and the drift of a bound must be negative. |
//! | [`estimate`]: values and slopes in floats | They choose where to look, and the scheduler that exact iteration starts from. |

pub(crate) mod accelerate;
mod estimate;
pub(crate) mod gaps;
pub(crate) mod mixing;
pub(crate) mod ordering;
pub(crate) mod rates;
pub(crate) mod series;
pub(crate) mod strategy;
pub(crate) mod sweeps;
mod totals;
