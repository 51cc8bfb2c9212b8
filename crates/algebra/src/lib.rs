//! Internal to monoprob, with no stable interface: exact numbers, functions, enclosures, regions and signs.

mod budget;
mod function;
mod groups;
mod hull;
mod number;
mod parameter;
mod polynomial;
mod random;
mod region;
mod sign;
pub mod strict;

pub use budget::{Budget, Exhausted};
pub use function::{Function, FunctionId, FunctionTable, MAX_DEGREE};
pub use hull::BernsteinForm;
pub use number::{
    Ball, Dual, Enclosure, Endpoint, ExactInterval, Integer, Interval, Natural, Number,
    NumberError, Rational, Residue, TaylorModel, Wide, WideEnclosure, decimal, exact,
    parse_rational, ratio, shortest_between, sign_of, to_f64,
};
pub use parameter::{ParameterId, Point};
pub use polynomial::{Monomial, Polynomial};
pub use random::Random;
pub use region::{Constraint, Linear, Range, Region, Ruler, Scale};
pub use sign::{Answer, Relation, SignHint, SignProver, nowhere_all_positive, real_roots};
