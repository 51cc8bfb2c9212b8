//! What a caller may choose about a run, and the clock and stop flag that follow from it.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use monoprob_engine::sample::Traces;
use monoprob_model::{Control, Limits};
use serde::Serialize;

use crate::memory;

pub(crate) const DEFAULT_PRECISION: f64 = 1e-4;
const MOST_THREADS: usize = 1024;
/// How long a cancellation may wait to be noticed, in a call that has a timeout.
const CANCEL_POLL: Duration = Duration::from_millis(20);

/// Settings for loading and asking. Each question reads the fields that concern it.
///
/// ```
/// let mut options = monoprob::Options::default();
/// options.timeout = Some(std::time::Duration::from_secs(10));
/// options.methods = vec![monoprob::Method::Order];
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// How long one call may take. What is proven by then is returned, and marked as not complete.
    pub timeout: Option<Duration>,
    /// Setting this flag, from any thread, ends the call as a timeout does.
    pub cancel: Arc<AtomicBool>,
    /// Is told how far a long call has come.
    pub progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    /// The most threads to use; all of the machine's if `None`. It never changes an answer.
    pub threads: Option<usize>,
    /// The most states to build.
    pub max_states: Option<usize>,
    /// The most bytes for the model; by default, a share of what the process is allowed.
    pub max_memory: Option<usize>,
    /// The techniques that may decide monotonicity; all if empty.
    pub methods: Vec<Method>,
    /// Multiplies the budgets of counted work. The default is 1.
    pub effort: u32,
    /// Whether `monotonicity` estimates how far each parameter moves the value, as it does by default.
    pub influence: bool,
    /// Whether `monotonicity` looks for a smaller box on which each unknown verdict is a direction, as it does by default.
    pub nearby: bool,
    /// Whether `monotonicity` also maps where each parameter that is not monotone rises and falls.
    pub map: bool,
    /// Whether `monotonicity` keeps the reachability order, for [`Report::to_dot`](crate::Report::to_dot).
    pub order_graph: bool,
    /// The share of the region that a partition or a map must settle. The default is 0.99.
    pub coverage: f64,
    /// How far the bound of `optimize` may be from its value. The default is 1e-4, and it may be infinite.
    pub precision: f64,
    /// The same as a share of the value, which must be met too; `f64::INFINITY` asks for none. If this is `None` and
    /// `precision` has its default, `optimize` goes on towards 0.1% as far as a small budget allows.
    pub relative_precision: Option<f64>,
    /// Whether synthesis uses monotonicity, as by default, or plain parameter lifting.
    pub use_monotonicity: bool,
    /// Whether `sample` also computes exact values.
    pub exact: bool,
    /// Whether `sample` also computes the partial derivatives.
    pub gradient: bool,
    /// Where to write a certificate for the answer.
    pub certificate: Option<PathBuf>,
    /// Whether to sample the value along each parameter, for [`Report::to_html`](crate::Report::to_html).
    pub curves: bool,
    /// The one or two parameters that a grid or a picture spans; the first that vary if empty.
    pub axes: Vec<String>,
    /// Where a grid or a picture cuts the other parameters, as in `r=0.3`; by default, at their nominal
    /// values, or else at their middle.
    pub slice: String,
    /// How grids are spaced, shares measured and axes drawn: `log`, `linear`, or by name as in `p=log,value=linear`. By
    /// default the first two are linear, and an axis is logarithmic if it spans two decades or more.
    pub scale: String,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            timeout: None,
            cancel: Arc::default(),
            progress: None,
            threads: None,
            max_states: None,
            max_memory: None,
            methods: Vec::new(),
            effort: 1,
            influence: true,
            nearby: true,
            map: false,
            order_graph: false,
            coverage: 0.99,
            precision: DEFAULT_PRECISION,
            relative_precision: None,
            use_monotonicity: true,
            exact: false,
            gradient: false,
            certificate: None,
            curves: false,
            axes: Vec::new(),
            slice: String::new(),
            scale: String::new(),
        }
    }
}

/// A technique that decides monotonicity. Each includes the reductions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// The reachability order, and the local check on it.
    Order,
    /// Two points at which the derivative has opposite signs.
    Witness,
    /// The order, split into cases where it leaves successors unordered.
    Assumptions,
    /// Proofs of just the comparisons that the local check needs.
    Pairs,
    /// The sign of the derivative of the closed form.
    ClosedForm,
    /// Enclosures of the derivative on boxes.
    Bounds,
}

impl Method {
    pub(crate) const ALL: [Method; 6] = [
        Method::Order,
        Method::Witness,
        Method::Assumptions,
        Method::Pairs,
        Method::ClosedForm,
        Method::Bounds,
    ];
}

impl std::str::FromStr for Method {
    type Err = crate::Error;

    fn from_str(name: &str) -> crate::Result<Method> {
        let names = Method::ALL.map(|method| method.to_string());
        if let Some(position) = names.iter().position(|known| known == name) {
            return Ok(Method::ALL[position]);
        }
        let help = monoprob_lang::suggestion(name, names.iter().map(String::as_str));
        Err(crate::Error::input(format!("there is no method `{name}`")).help(help))
    }
}

/// How far a call has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Progress {
    /// This many states have been found.
    Exploring(usize),
    /// The model is being made smaller.
    Reducing,
    /// So many of so many parameters have a verdict.
    Deciding(usize, usize),
    /// So many of so many points have a value.
    Sampling(usize, usize),
    /// This share of the region is settled.
    Coverage(f64),
    /// The best value is this far from the bound.
    Gap(f64),
    /// The value of `sensitivity` is known, and proofs are under way.
    Proving {
        /// The value at the nominal point.
        value: f64,
        /// The parameters that have a direction so far.
        directed: usize,
        /// All parameters.
        parameters: usize,
    },
}

impl Progress {
    fn of(progress: monoprob_model::Progress) -> Progress {
        use monoprob_model::Progress as Inner;
        match progress {
            Inner::Exploring { states } => Progress::Exploring(states),
            Inner::Reducing => Progress::Reducing,
            Inner::Deciding {
                decided,
                parameters,
            } => Progress::Deciding(decided, parameters),
            Inner::Sampling { done, points } => Progress::Sampling(done, points),
            Inner::Coverage(share) => Progress::Coverage(share),
            Inner::Gap(gap) => Progress::Gap(gap),
        }
    }
}

/// One call in progress.
pub(crate) struct Run {
    pub control: Control,
    pub started: Instant,
    /// Dropping it ends the thread that watches the clock.
    _watch: Option<Sender<()>>,
}

impl Options {
    pub(crate) fn validate(&self) -> crate::Result<()> {
        let is_share = self.coverage > 0.0 && self.coverage <= 1.0;
        if is_share && self.precision > 0.0 && self.effort > 0 {
            return Ok(());
        }
        Err(crate::Error::input(
            "the coverage must be above 0 and at most 1, and the precision and the effort positive",
        ))
    }
    /// The same options, with the time that is left once some has passed.
    pub(crate) fn after(&self, elapsed: Duration) -> Options {
        Options {
            timeout: self.timeout.map(|all| all.saturating_sub(elapsed)),
            ..self.clone()
        }
    }

    pub(crate) fn start(&self) -> Run {
        let started = Instant::now();
        let mut control = Control {
            stop: self.cancel.clone(),
            observer: None,
            limits: self.limits(),
            threads: self.threads.unwrap_or_else(cores).clamp(1, MOST_THREADS),
        };
        if let Some(show) = self.progress.clone() {
            control.observer = Some(Arc::new(move |progress| show(Progress::of(progress))));
        }

        let mut watch = None;
        if let Some(timeout) = self.timeout {
            // The caller's flag is only read, so that it serves for the next call too.
            control.stop = Arc::new(AtomicBool::new(timeout.is_zero() || control.is_stopped()));
            watch = Some(watch_the_clock(
                timeout,
                self.cancel.clone(),
                control.stop.clone(),
            ));
        }
        Run {
            control,
            started,
            _watch: watch,
        }
    }

    /// Room for the sweeps that several time bounds can share.
    pub(crate) fn traces(&self) -> Arc<Traces> {
        const MOST_BYTES: usize = 1 << 28;
        const PARTS_OF_MEMORY: usize = 8;
        Arc::new(Traces::new(
            MOST_BYTES.min(self.limits().memory / PARTS_OF_MEMORY),
        ))
    }

    fn limits(&self) -> Limits {
        let most_states = Limits::default().states;
        Limits {
            states: self
                .max_states
                .map_or(most_states, |states| states.min(most_states)),
            memory: self.max_memory.unwrap_or_else(memory::default_limit),
            ..Limits::default()
        }
    }
}

fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// Sets `stop` once the time is up or `cancel` is set, unless what this returns is dropped first.
fn watch_the_clock(
    timeout: Duration,
    cancel: Arc<AtomicBool>,
    stop: Arc<AtomicBool>,
) -> Sender<()> {
    let started = Instant::now();
    let (sender, ended) = mpsc::channel();
    std::thread::spawn(move || {
        while !cancel.load(Ordering::Relaxed)
            && let Some(left) = timeout.checked_sub(started.elapsed())
        {
            if ended.recv_timeout(left.min(CANCEL_POLL)) != Err(RecvTimeoutError::Timeout) {
                return;
            }
        }
        stop.store(true, Ordering::Relaxed);
    });
    sender
}

impl Run {
    /// For a part of the work, whose own progress would mislead.
    pub fn without_progress(&self) -> Run {
        Run {
            control: Control {
                observer: None,
                ..self.control.clone()
            },
            started: self.started,
            _watch: None,
        }
    }

    /// For writing down what was proven, which must also happen after the run was stopped. Only a cancellation that
    /// comes later ends that.
    pub fn aftermath(&self, options: &Options) -> Control {
        let stop = if options.cancel.load(Ordering::Relaxed) {
            Arc::default()
        } else {
            options.cancel.clone()
        };
        Control {
            stop,
            observer: None,
            ..self.control.clone()
        }
    }
}
