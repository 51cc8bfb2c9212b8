//! A report of any kind, and its views as text.

use monoprob::{
    Check, Info, Monotonicity, Optimum, Partition, Samples, Sensitivity, Solution, Verification,
};
use pyo3::prelude::*;

use crate::call::{InputError, exception};

#[derive(Clone)]
pub enum Kind {
    Info(monoprob::Report<Info>),
    Monotonicity(monoprob::Report<Monotonicity>),
    Samples(monoprob::Report<Samples>),
    Sensitivity(monoprob::Report<Sensitivity>),
    Solution(monoprob::Report<Solution>),
    Verification(monoprob::Report<Verification>),
    Optimum(monoprob::Report<Optimum>),
    Partition(monoprob::Report<Partition>),
    Check(monoprob::Report<Check>),
}

/// Evaluates an expression on the report, whatever its kind.
macro_rules! on_any {
    ($kind:expr, $report:ident => $body:expr) => {
        match $kind {
            Kind::Info($report) => $body,
            Kind::Monotonicity($report) => $body,
            Kind::Samples($report) => $body,
            Kind::Sensitivity($report) => $body,
            Kind::Solution($report) => $body,
            Kind::Verification($report) => $body,
            Kind::Optimum($report) => $body,
            Kind::Partition($report) => $body,
            Kind::Check($report) => $body,
        }
    };
}

/// An answer.
#[pyclass(module = "monoprob._native")]
pub struct Report(pub Kind);

#[pymethods]
impl Report {
    /// One view of the report, or `None` if it has no such view.
    fn view(&self, name: &str) -> Option<String> {
        match (name, &self.0) {
            ("csv", kind) => Some(on_any!(kind, report => report.to_csv())),
            ("dot", Kind::Monotonicity(report)) => report.to_dot(),
            ("json", kind) => Some(on_any!(kind, report => report.to_json())),
            ("text", kind) => Some(on_any!(kind, report => report.to_string())),
            ("html", kind) => Some(on_any!(kind, report => report.to_html(""))),
            ("fragment", kind) => Some(on_any!(kind, report => report.to_html_fragment())),
            ("svg", kind) => on_any!(kind, report => report.to_svg().ok()),
            _ => None,
        }
    }

    /// Raises the error that kept the certificate from being written, if there was one.
    fn require_certificate(&self) -> PyResult<()> {
        match on_any!(&self.0, report => &report.certificate_error) {
            Some(error) => Err(exception(error.clone())),
            None => Ok(()),
        }
    }

    /// Takes in the boxes that other processes have proven, for the partition or for one parameter's map.
    fn assemble(&mut self, parameter: Option<&str>, parts: &str) -> PyResult<()> {
        match (&mut self.0, parameter) {
            (Kind::Partition(report), None) => report.assemble(parts).map_err(exception),
            (Kind::Monotonicity(report), Some(parameter)) => {
                report.assemble(parameter, parts).map_err(exception)
            }
            _ => Err(InputError::new_err("only a partition or a map has boxes")),
        }
    }
}
