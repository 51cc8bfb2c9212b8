//! The value on a grid.

use monoprob_algebra::{Point, Rational, Region, Scale, ratio};
use monoprob_model::{Chart, Progress, Warning};

use super::Query;
use super::values::Evaluation;
use crate::answer::Scales;
use crate::options::Run;
use crate::{Error, Options, Report, Result, Samples};

/// The most coordinates of all points of a grid.
const GRID_COORDINATES: usize = 20_000_000;
/// How many of them are made and evaluated together.
const POINTS_AT_ONCE: usize = 4096;
/// Points of a logarithmic grid are rounded to short numbers, by up to one in this many parts of a step.
const STEP_PARTS: u64 = 1000;

impl Query {
    /// The value on a grid with `steps` points along each parameter that varies in a region, or along the option `axes`.
    /// Points outside the linear constraints are left out.
    pub fn grid(&self, region: &str, steps: usize, options: &Options) -> Result<Report<Samples>> {
        if let Some((query, options)) = self.stand_in(&[region], options)? {
            return query.grid(region, steps, &options);
        }
        let mut task = self.begin(region, options)?;
        // Unlike a proof on a region, a sample is also right on its boundary.
        let warnings = &mut task.posed.warnings;
        warnings.retain(|warning| {
            !matches!(
                warning,
                Warning::Boundary { .. } | Warning::Infinite | Warning::InfiniteOperator
            )
        });

        let chart = &task.posed.chart;
        let mut axes = self.chosen_axes(chart, options)?;
        if axes.is_empty() {
            axes = self.varying(chart).collect();
        }
        let count = u32::try_from(axes.len())
            .ok()
            .and_then(|dimensions| steps.checked_pow(dimensions));
        if steps < 2
            || count.is_none_or(|count| count.saturating_mul(self.names.len()) > GRID_COORDINATES)
        {
            let message = format!(
                "a grid needs at least 2 steps, and its points may have {GRID_COORDINATES} coordinates in all"
            );
            return Err(
                Error::input(message).help("span fewer parameters with --axes p,q".to_owned())
            );
        }

        let lattice = Lattice {
            region: &chart.region,
            scales: &task.scene.scales,
            axes: &axes,
            steps,
            rest: self.slice(chart, options)?,
        };
        let evaluation = self.evaluate_on(&lattice, chart, &task.run, options)?;
        let mut report = self.conclude(evaluation.samples, task, evaluation.is_complete, options);
        report.warnings.extend(evaluation.warnings);
        if axes.len() > 2 {
            report.scene.axes.clear();
        }
        Ok(report)
    }

    /// Makes and evaluates the points piece by piece, so that a run that is stopped has made few in vain.
    fn evaluate_on(
        &self,
        lattice: &Lattice,
        chart: &Chart,
        run: &Run,
        options: &Options,
    ) -> Result<Evaluation> {
        let count = lattice.len();
        if count <= POINTS_AT_ONCE {
            return self.evaluate_at(&lattice.values(0..count, chart), run, options);
        }
        let quiet = run.without_progress();
        let mut all = Evaluation {
            samples: Samples {
                samples: Vec::new(),
            },
            is_complete: true,
            warnings: Vec::new(),
        };
        for done in (0..count).step_by(POINTS_AT_ONCE) {
            run.control.report(Progress::Sampling {
                done,
                points: count,
            });
            let points = lattice.values(done..count.min(done + POINTS_AT_ONCE), chart);
            let mut piece = self.evaluate_at(&points, &quiet, options)?;
            piece
                .warnings
                .retain(|warning| !all.warnings.contains(warning));
            all.warnings.extend(piece.warnings);
            all.samples.samples.extend(piece.samples.samples);
            if !piece.is_complete || (run.control.is_stopped() && done + POINTS_AT_ONCE < count) {
                all.is_complete = false;
                break;
            }
        }
        Ok(all)
    }
}

/// Points along some parameters, evenly spaced in their scales, from end to end, but one step short of an open end.
struct Lattice<'a> {
    region: &'a Region,
    scales: &'a Scales,
    /// The last one changes fastest.
    axes: &'a [usize],
    steps: usize,
    /// Where the other parameters are held.
    rest: Point,
}

impl Lattice<'_> {
    /// The number of points, with those outside the linear constraints.
    fn len(&self) -> usize {
        self.steps.pow(self.axes.len() as u32)
    }

    /// The parameters' values at those of the points with these numbers that lie in the region.
    fn values(&self, numbers: std::ops::Range<usize>, chart: &Chart) -> Vec<Point> {
        let points = numbers.map(|number| self.point(number));
        points
            .filter(|point| self.region.contains(point))
            .map(|point| chart.values_at(&point))
            .collect()
    }

    fn point(&self, mut number: usize) -> Point {
        let mut point = self.rest.clone();
        for &axis in self.axes.iter().rev() {
            let range = &self.region.ranges[axis];
            let step = usize::from(range.low_open) + number % self.steps;
            let intervals =
                self.steps - 1 + usize::from(range.low_open) + usize::from(range.high_open);
            let share = Rational::from(step) / Rational::from(intervals);
            point[axis] = match self.scales.measuring(axis) {
                Scale::Log if 0 < step && step < intervals => {
                    let slack = ratio(1, STEP_PARTS) / Rational::from(intervals);
                    Scale::Log.short_value(range, [&share - &slack, share + slack])
                }
                _ => range.at(&share),
            };
            number /= self.steps;
        }
        point
    }
}
