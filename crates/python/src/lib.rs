//! The native part of the Python package: texts and bytes in, reports out. `python/monoprob` gives it its manners.

mod batch;
mod call;
mod report;

use std::ffi::OsString;

use monoprob::{Direction, Loader};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use call::{
    EmptyRegionError, Error, FlatRegionError, InputError, InternalError, LimitError,
    TimeLimitError, call,
};
use report::{Kind, Report};

/// What a model is built from: the attributes of a `Recipe`.
#[derive(FromPyObject)]
struct Recipe {
    name: String,
    model: PyBackedBytes,
    prop: Option<PyBackedBytes>,
    select: Option<String>,
    constants: String,
    vary: String,
    around: Option<f64>,
}

impl Recipe {
    fn loader(&self) -> Loader {
        let mut loader = Loader::bytes(&self.name, &*self.model)
            .constants(&self.constants)
            .vary(&self.vary);
        if let Some(prop) = &self.prop {
            loader = loader.property(&**prop);
        }
        if let Some(select) = &self.select {
            loader = loader.select(select);
        }
        if let Some(share) = self.around {
            loader = loader.around(share);
        }
        loader
    }
}

/// A built model.
#[pyclass(frozen, module = "monoprob._native")]
struct Query(monoprob::Query);

#[pymethods]
impl Query {
    #[staticmethod]
    fn load(recipe: Recipe, settings: &Bound<PyDict>) -> PyResult<Query> {
        let loader = recipe.loader();
        call(settings, |options| loader.load(options).map(Query))
    }

    fn parameters(&self) -> Vec<String> {
        self.0.parameters().to_vec()
    }

    fn constants(&self) -> &str {
        self.0.constants_text()
    }

    fn info(&self) -> Report {
        Report(Kind::Info(self.0.info()))
    }

    fn sensitivity(&self, region: &str, settings: &Bound<PyDict>) -> PyResult<Report> {
        call(settings, |options| {
            self.0
                .sensitivity(region, options)
                .map(Kind::Sensitivity)
                .map(Report)
        })
    }

    fn monotonicity(&self, region: &str, settings: &Bound<PyDict>) -> PyResult<Report> {
        call(settings, |options| {
            self.0
                .monotonicity(region, options)
                .map(Kind::Monotonicity)
                .map(Report)
        })
    }

    fn map(&self, region: &str, parameter: &str, settings: &Bound<PyDict>) -> PyResult<Report> {
        call(settings, |options| {
            self.0
                .map(region, parameter, options)
                .map(Kind::Monotonicity)
                .map(Report)
        })
    }

    /// Completes the maps that were assembled from other processes' boxes.
    fn locate_turning_points(
        &self,
        mut report: PyRefMut<Report>,
        settings: &Bound<PyDict>,
    ) -> PyResult<()> {
        let Kind::Monotonicity(report) = &mut report.0 else {
            return Ok(());
        };
        call(settings, |options| {
            self.0.locate_turning_points(report, options)
        })
    }

    fn sample(&self, points: Vec<String>, settings: &Bound<PyDict>) -> PyResult<Report> {
        call(settings, |options| {
            self.0
                .sample(&points, options)
                .map(Kind::Samples)
                .map(Report)
        })
    }

    fn grid(&self, region: &str, steps: usize, settings: &Bound<PyDict>) -> PyResult<Report> {
        call(settings, |options| {
            self.0
                .grid(region, steps, options)
                .map(Kind::Samples)
                .map(Report)
        })
    }

    /// Points, values and gradients are arrays of native doubles.
    fn evaluate(&self, points: &[u8], settings: &Bound<PyDict>) -> PyResult<(Vec<u8>, Vec<u8>)> {
        let bytes = |numbers: &[f64]| {
            numbers
                .iter()
                .flat_map(|number| number.to_ne_bytes())
                .collect()
        };
        call(settings, |options| {
            let points: Vec<f64> = points
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(f64::from_ne_bytes)
                .collect();
            self.0
                .evaluate(&points, options)
                .map(|estimates| (bytes(&estimates.values), bytes(&estimates.gradients)))
        })
    }

    fn solution(&self, region: &str, settings: &Bound<PyDict>) -> PyResult<Report> {
        call(settings, |options| {
            self.0
                .solution(region, options)
                .map(Kind::Solution)
                .map(Report)
        })
    }

    fn verify(&self, region: &str, settings: &Bound<PyDict>) -> PyResult<Report> {
        call(settings, |options| {
            self.0
                .verify(region, options)
                .map(Kind::Verification)
                .map(Report)
        })
    }

    fn feasible(&self, region: &str, settings: &Bound<PyDict>) -> PyResult<Report> {
        call(settings, |options| {
            self.0
                .feasible(region, options)
                .map(Kind::Verification)
                .map(Report)
        })
    }

    fn optimize(
        &self,
        region: &str,
        direction: &str,
        settings: &Bound<PyDict>,
    ) -> PyResult<Report> {
        let direction = match direction {
            "min" => Direction::Min,
            "max" => Direction::Max,
            _ => return Err(InputError::new_err("the direction is \"min\" or \"max\"")),
        };
        call(settings, |options| {
            self.0
                .optimize(region, direction, options)
                .map(Kind::Optimum)
                .map(Report)
        })
    }

    fn partition(&self, region: &str, settings: &Bound<PyDict>) -> PyResult<Report> {
        call(settings, |options| {
            self.0
                .partition(region, options)
                .map(Kind::Partition)
                .map(Report)
        })
    }

    fn check(
        &self,
        region: &str,
        certificate: std::path::PathBuf,
        settings: &Bound<PyDict>,
    ) -> PyResult<Report> {
        call(settings, |options| {
            self.0
                .check(region, certificate, options)
                .map(Kind::Check)
                .map(Report)
        })
    }
}

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn main(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| monoprob::cli::main(words))
}

/// Writes a file, so that a failure leaves any old one whole.
#[pyfunction]
fn save(path: std::path::PathBuf, text: &str) -> PyResult<()> {
    monoprob::save(path, text).map_err(call::exception)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    let py = module.py();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", py.get_type::<Error>())?;
    module.add("InputError", py.get_type::<InputError>())?;
    module.add("LimitError", py.get_type::<LimitError>())?;
    module.add("InternalError", py.get_type::<InternalError>())?;
    module.add("EmptyRegionError", py.get_type::<EmptyRegionError>())?;
    module.add("FlatRegionError", py.get_type::<FlatRegionError>())?;
    module.add("TimeLimitError", py.get_type::<TimeLimitError>())?;
    module.add_class::<Query>()?;
    module.add_class::<Report>()?;
    module.add_class::<batch::Batch>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(save, module)?)
}
