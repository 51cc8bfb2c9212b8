//! A progress line on the terminal, which appears only once a run has taken a moment.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::Progress;
use crate::number::{percent, significant};

const DELAY: Duration = Duration::from_millis(200);
const STEPS: u64 = 1000;

pub(super) struct Meter {
    started: Instant,
    bar: OnceLock<ProgressBar>,
}

impl Meter {
    pub fn new(started: Instant) -> Meter {
        Meter {
            started,
            bar: OnceLock::new(),
        }
    }

    pub fn show(&self, progress: Progress) {
        if self.started.elapsed() < DELAY {
            return;
        }
        let bar = self
            .bar
            .get_or_init(|| ProgressBar::new(STEPS).with_elapsed(self.started.elapsed()));
        let part = |done: usize, all: usize| Some(done as f64 / all.max(1) as f64);
        let (message, share) = match progress {
            Progress::Exploring(states) => (format!("exploring: {states} states"), None),
            Progress::Reducing => ("reducing".to_owned(), None),
            Progress::Deciding(done, all) => (
                format!("{done} of {all} parameters decided"),
                part(done, all),
            ),
            Progress::Sampling(done, all) => (format!("{done} of {all} points"), part(done, all)),
            Progress::Coverage(share) => (format!("{} covered", percent(share)), Some(share)),
            Progress::Gap(gap) => (format!("gap {}", significant(gap, 3)), None),
            Progress::Proving {
                value,
                directed,
                parameters,
            } => (
                format!(
                    "value {}; {directed} of {parameters} directions; Ctrl-C prints what is proven",
                    significant(value, 6)
                ),
                None,
            ),
        };
        let is_first = bar.message().is_empty();
        let template = if share.is_some() {
            "{spinner} {elapsed} [{bar:30}] {msg}"
        } else {
            "{spinner} {elapsed} {msg}"
        };
        bar.set_style(
            ProgressStyle::with_template(template)
                .expect("the templates are valid")
                .progress_chars("=> "),
        );
        bar.set_message(message);
        bar.set_position((share.unwrap_or(0.0) * STEPS as f64) as u64);
        if is_first {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
    }

    pub fn clear(&self) {
        self.bar.get().inspect(|bar| bar.finish_and_clear());
    }
}
