//! The figures of `docs/performance.md` and `docs/synthesis.md`.
//!
//! `cargo bench -p monoprob -- [phases] [evaluations] [partitions] [coverage] [sensitivity]` runs the named tables, or all.
//! Everything runs on one thread. With `STORM_PYTHON` naming a Python that has stormpy 2.0, Storm runs beside it.

mod coverage;
mod models;
mod sensitivity;

use std::error::Error;
use std::hint::black_box;
use std::process::Command;

use models::Task;
use monoprob::{Loader, Options, Query};
use monoprob_algebra::Random;

type Fallible<T = ()> = Result<T, Box<dyn Error>>;
type Table = (&'static str, fn() -> Fallible);

/// Makes the process measure one row of [`phases`], so that the peak memory is that row's.
const ROW: &str = "MONOPROB_BENCH_ROW";

fn main() -> Fallible {
    if let Ok(row) = std::env::var(ROW) {
        return phases_of(&growing()[row.parse::<usize>()?]);
    }
    let wanted: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    let tables: [Table; 5] = [
        ("phases", phases),
        ("evaluations", evaluations),
        ("partitions", partitions),
        ("coverage", coverage::run),
        ("sensitivity", sensitivity::run),
    ];
    if let Some(unknown) = wanted
        .iter()
        .find(|name| tables.iter().all(|table| table.0 != *name))
    {
        return Err(format!("there is no table `{unknown}`").into());
    }
    for (name, table) in tables
        .into_iter()
        .filter(|table| wanted.is_empty() || wanted.iter().any(|name| name == table.0))
    {
        println!("\n## {name}\n");
        table()?;
    }
    Ok(())
}

fn options() -> Options {
    let mut options = Options::default();
    options.threads = Some(1);
    options
}

fn load(task: &Task) -> Fallible<Query> {
    Ok(Loader::text(&task.model)
        .property(task.property())
        .load(&options())?)
}

/// The processor time used so far, which other programs disturb far less than the clock on the wall.
#[cfg(unix)]
fn clock() -> f64 {
    let mut now = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the call only writes to `now`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut now) };
    now.tv_sec as f64 + now.tv_nsec as f64 * 1e-9
}

#[cfg(not(unix))]
fn clock() -> f64 {
    static START: std::sync::LazyLock<std::time::Instant> =
        std::sync::LazyLock::new(std::time::Instant::now);
    START.elapsed().as_secs_f64()
}

/// The last result, and the least time of some runs: up to five, while they take less than a second in all.
fn timed<T>(mut work: impl FnMut() -> Fallible<T>) -> Fallible<(T, f64)> {
    let (begun, mut least) = (clock(), f64::INFINITY);
    for run in 1.. {
        let start = clock();
        let result = work()?;
        least = least.min(clock() - start);
        if run == 5 || clock() - begun >= 1.0 {
            return Ok((result, least));
        }
    }
    unreachable!("the fifth run returns")
}

fn header(columns: &[&str]) {
    println!(
        "| {} |\n|---|{}",
        columns.join(" | "),
        "--:|".repeat(columns.len() - 1)
    );
}

/// Storm's seconds for a job of `storm.py`, if it is to run.
fn storm(job: &str, task: &Task, argument: f64) -> Fallible<Option<f64>> {
    let Some(python) = std::env::var_os("STORM_PYTHON") else {
        return Ok(None);
    };
    let file = tempfile::Builder::new().suffix(".prism").tempfile()?;
    std::fs::write(&file, &task.model)?;
    let mut command = Command::new(python);
    command
        .args(["-c", include_str!("storm.py"), job])
        .arg(file.path());
    let output = command
        .args([&task.property(), task.region, &argument.to_string()])
        .output()?;
    let seconds = String::from_utf8(output.stdout)?
        .lines()
        .last()
        .and_then(|line| line.parse().ok());
    Ok(Some(seconds.ok_or_else(|| {
        format!("Storm failed: {}", String::from_utf8_lossy(&output.stderr))
    })?))
}

fn times(theirs: Option<f64>, ours: f64) -> String {
    theirs.map_or("–".to_owned(), |theirs| format!("{:.0}×", theirs / ours))
}

/// Pairs of models, the second about ten times the first.
fn growing() -> Vec<Task> {
    let sizes = |make: fn(usize) -> Task, size: usize| [make(size), make(10 * size)];
    let families = [
        sizes(models::retransmission, 4096),
        sizes(models::probes, 100_000),
        sizes(models::gambler, 100_000),
    ];
    families
        .into_iter()
        .flatten()
        .chain([models::crowd(15, 5), models::crowd(20, 6)])
        .collect()
}

fn phases() -> Fallible {
    header(&[
        "Model",
        "States",
        "Build s",
        "Reduce s",
        "Decide s",
        "Peak MiB",
        "M states/s",
        "Build / bare table",
        "Storm's build",
    ]);
    for row in 0..growing().len() {
        let status = Command::new(std::env::current_exe()?)
            .env(ROW, row.to_string())
            .status()?;
        status.success().then_some(()).ok_or("a row failed")?;
    }
    Ok(())
}

fn phases_of(task: &Task) -> Fallible {
    let start = clock();
    let query = load(task)?;
    let build = clock() - start;
    let report = query.monotonicity(task.region, &options())?;
    let rest = clock() - start - build;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()
    });
    let (states, seconds) = (report.model.states, report.seconds);
    let reduce = rest * seconds.reduce / (seconds.reduce + seconds.analysis);
    // The floor for an explorer: as many distinct 64-bit states go into a table that starts empty.
    let ((), floor) = timed(|| {
        let mut random = Random::new(1);
        let mut table = rustc_hash::FxHashSet::default();
        (0..states).for_each(|_| _ = table.insert(random.next_u64()));
        black_box(table);
        Ok(())
    })?;
    // Storm needs long, and gigabytes, for the larger ones.
    let theirs = if states < 500_000 {
        storm("build", task, 0.0)?
    } else {
        None
    };
    println!(
        "| {} | {states} | {:.3} | {:.3} | {:.3} | {} | {:.1} | {:.1} | {} |",
        task.name,
        build,
        reduce,
        rest - reduce,
        peak.map_or("–".to_owned(), |peak| (peak / 1024).to_string()),
        states as f64 / build / 1e6,
        build / floor,
        times(theirs, build),
    );
    Ok(())
}

fn samples() -> [Task; 4] {
    [
        models::retransmission(256),
        models::crowd(5, 6),
        models::probes(100),
        models::square(25),
    ]
}

fn evaluations() -> Fallible {
    const POINTS: usize = 40_000;
    const PROVEN: usize = 500;
    header(&[
        "Model",
        "States",
        "Values/s",
        "With gradient/s",
        "Proven/s",
        "Storm's/s",
    ]);
    let mut random = Random::new(1);
    let points: Vec<f64> = (0..2 * POINTS)
        .map(|_| (400 + random.below(500)) as f64 / 1000.0)
        .collect();
    let texts: Vec<_> = points
        .chunks(2)
        .take(PROVEN)
        .map(|point| format!("p={},q={}", point[0], point[1]))
        .collect();
    for task in samples() {
        let (query, mut with_gradient) = (load(&task)?, options());
        with_gradient.gradient = true;
        let rate = |options: &Options| {
            timed(|| Ok(query.evaluate(&points, options)?)).map(|run| POINTS as f64 / run.1)
        };
        let (plain, sloped) = (rate(&options())?, rate(&with_gradient)?);
        let proven = PROVEN as f64 / timed(|| Ok(query.sample(&texts, &options())?))?.1;
        let theirs = storm("evaluate", &task, 100.0)?.map_or("–".to_owned(), |seconds| {
            format!("{:.0}", 100.0 / seconds)
        });
        println!(
            "| {} | {} | {plain:.0} | {sloped:.0} | {proven:.0} | {theirs} |",
            task.name,
            query.info().model.states
        );
    }
    Ok(())
}

fn partitions() -> Fallible {
    header(&["Model", "Seconds", "Boxes", "Evaluations", "Storm takes"]);
    let mut options = options();
    options.coverage = 0.99;
    for task in samples() {
        let (report, seconds) = timed(|| Ok(load(&task)?.partition(task.region, &options)?))?;
        let theirs = times(storm("partition", &task, options.coverage)?, seconds);
        println!(
            "| {} | {seconds:.4} | {} | {} | {theirs} |",
            task.name,
            report.boxes.len(),
            report.work.evaluations
        );
    }
    Ok(())
}
