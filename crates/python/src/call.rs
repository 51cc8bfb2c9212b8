//! One call into the library: its options, its errors, and Ctrl-C while the GIL is released.

use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use monoprob::{Degeneracy, ErrorKind, Options};
use pyo3::exceptions::{PyException, PyOSError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pyo3::{IntoPyObjectExt, create_exception};

create_exception!(
    monoprob,
    Error,
    PyException,
    "The base of monoprob's exceptions."
);
create_exception!(
    monoprob,
    InputError,
    Error,
    "The model, property, region or an option is wrong or not supported."
);
create_exception!(
    monoprob,
    LimitError,
    Error,
    "A limit on time, states, memory or work came before any answer."
);
create_exception!(
    monoprob,
    InternalError,
    Error,
    "A defect in monoprob: its checker rejected a proof of its own."
);
create_exception!(
    monoprob._native,
    EmptyRegionError,
    InputError,
    "No point lies in the region."
);
create_exception!(
    monoprob._native,
    FlatRegionError,
    InputError,
    "The region has no volume."
);
create_exception!(
    monoprob._native,
    TimeLimitError,
    LimitError,
    "The time ran out before any answer."
);

/// How long a signal may wait to be noticed.
const POLL: Duration = Duration::from_millis(50);
/// As much stack as a main thread has.
const STACK: usize = 8 << 20;

pub fn exception(error: monoprob::Error) -> PyErr {
    let message = error.to_string();
    match (error.kind(), error.degeneracy()) {
        (_, Some(Degeneracy::Empty)) => EmptyRegionError::new_err(message),
        (_, Some(Degeneracy::Flat)) => FlatRegionError::new_err(message),
        (ErrorKind::Io, _) => PyOSError::new_err(message),
        (ErrorKind::Limit, _) => LimitError::new_err(message),
        (ErrorKind::Interrupted, _) => TimeLimitError::new_err(message),
        (ErrorKind::Internal, _) => InternalError::new_err(message),
        _ => InputError::new_err(message),
    }
}

/// Python delivers signals to its main thread only. Work on other threads is ended through `_stop.check`.
fn interruption(py: Python) -> PyResult<()> {
    py.check_signals()?;
    py.import("monoprob._stop")?.call_method0("check")?;
    Ok(())
}

/// A setting of `None` keeps its default.
fn options(settings: &Bound<PyDict>) -> PyResult<Options> {
    let mut options = Options::default();
    for (key, value) in settings.iter().filter(|(_, value)| !value.is_none()) {
        match key.extract::<String>()?.as_str() {
            "timeout" => {
                let timeout = Duration::try_from_secs_f64(value.extract()?);
                options.timeout = Some(
                    timeout.map_err(|_| InputError::new_err("a timeout is a number of seconds"))?,
                );
            }
            "threads" => options.threads = value.extract()?,
            "max_states" => options.max_states = value.extract()?,
            "max_memory" => options.max_memory = value.extract()?,
            "methods" => {
                let names: Vec<String> = value.extract()?;
                options.methods = names
                    .iter()
                    .map(|name| name.parse())
                    .collect::<Result<_, _>>()
                    .map_err(exception)?;
            }
            "effort" => options.effort = value.extract()?,
            "map" => options.map = value.extract()?,
            "nearby" => options.nearby = value.extract()?,
            "order_graph" => options.order_graph = value.extract()?,
            "coverage" => options.coverage = value.extract()?,
            "precision" => options.precision = value.extract()?,
            "relative_precision" => options.relative_precision = value.extract()?,
            "use_monotonicity" => options.use_monotonicity = value.extract()?,
            "exact" => options.exact = value.extract()?,
            "gradient" => options.gradient = value.extract()?,
            "certificate" => options.certificate = value.extract()?,
            "curves" => options.curves = value.extract()?,
            "axes" => options.axes = value.extract()?,
            "slice" => options.slice = value.extract()?,
            "scale" => options.scale = value.extract()?,
            other => {
                return Err(PyTypeError::new_err(format!(
                    "there is no option `{other}`"
                )));
            }
        }
    }
    Ok(options)
}

/// Runs `work` on a thread of its own, while this one looks out for an interruption.
///
/// After one the work is cancelled, and its exception is raised with what was proven as `partial`.
pub fn call<'py, T: Send + IntoPyObject<'py>>(
    settings: &Bound<'py, PyDict>,
    work: impl FnOnce(&Options) -> monoprob::Result<T> + Send,
) -> PyResult<T> {
    let py = settings.py();
    let options = options(settings)?;
    interruption(py)?;

    let (outcome, interrupt) = py.detach(|| supervise(&options, work))?;
    let Some(interrupt) = interrupt else {
        return outcome.map_err(exception);
    };
    let partial = outcome.ok().into_bound_py_any(py)?;
    interrupt.value(py).setattr("partial", partial)?;
    Err(interrupt)
}

/// The result of the work, and the interruption that cancelled it, if any.
fn supervise<T: Send>(
    options: &Options,
    work: impl FnOnce(&Options) -> T + Send,
) -> std::io::Result<(T, Option<PyErr>)> {
    std::thread::scope(|scope| {
        // The channel closes when the work ends, even by a panic.
        let (running, ended) = mpsc::channel::<()>();
        let builder = std::thread::Builder::new().stack_size(STACK);
        let worker = builder.spawn_scoped(scope, move || {
            let _running = running;
            work(options)
        })?;

        let mut interrupt = None;
        while interrupt.is_none() && ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
            interrupt = Python::attach(interruption).err();
        }
        options.cancel.store(interrupt.is_some(), Ordering::Relaxed);
        match worker.join() {
            Ok(outcome) => Ok((outcome, interrupt)),
            Err(panic) => std::panic::resume_unwind(panic),
        }
    })
}
