//! Which numbers matter, and how wrong they may be.
//!
//! The value and the gradient come first. Each later stage only adds to the answer, and the cheap ones go before the
//! costly ones, so a run that is cut short has the most that its time allowed.

mod break_even;
mod certificate;
mod crossing;
mod directions;
mod margin;
mod neighbourhood;
mod prover;
mod range;
mod report;

use monoprob_algebra::{Number, Rational, WideEnclosure};
use monoprob_engine::sample::{Sample, Wanted};
use monoprob_model::Control;
use monoprob_model::evidence::{Bound, Side};

use self::break_even::BreakEven;
use self::crossing::Reading;
use self::directions::Trend;
use self::margin::Margin;
use self::neighbourhood::Neighbourhood;
use self::prover::Prover;
use self::range::{Extreme, REFINEMENTS};
use super::Query;
use super::values::shortcomings;
use crate::{ErrorKind, Options, Progress, Report, Result, Sensitivity, Verdict};

/// The effort of one short round.
const QUICK: u32 = 0;

/// All that is known so far.
struct Study<'a> {
    query: &'a Query,
    options: &'a Options,
    control: &'a Control,
    near: &'a Neighbourhood<'a>,
    prover: Prover<'a>,
    /// At the nominal point. `None` is infinity.
    value: Option<WideEnclosure>,
    slopes: Option<Vec<WideEnclosure>>,
    /// If the property has a bound, and its truth at the nominal point is proven.
    reading: Option<Reading>,
    extremes: [Extreme; 2],
    margin: Margin,
    /// The rest is for each parameter.
    trends: Vec<Trend>,
    /// The values at its ends.
    ends: Vec<[Option<Option<WideEnclosure>>; 2]>,
    break_evens: Vec<Option<BreakEven>>,
}

impl Query {
    /// Tells which constants move the value most and which way, how far it can move if all are off at once, and how
    /// much error the property's bound survives.
    ///
    /// Unless [`Loader::vary`](crate::Loader::vary) has chosen, `all` constants vary, or the `literals` of a model that
    /// has neither those nor parameters. It reads the options `effort` and `certificate`.
    ///
    /// ```
    /// # use monoprob::{Loader, Options, Verdict};
    /// // The value is p², which is 0.64 here and 0.49 at p=0.7.
    /// let model = "dtmc const double p = 0.8; module m s : [0..3]; [] s<2 -> p : (s'=s+1) + 1-p : (s'=3); endmodule";
    /// let options = Options::default();
    /// let report = Loader::text(model).property("P>=0.49 [F s=2]").load(&options)?.sensitivity("", &options)?;
    /// let p = &report.parameters["p"];
    /// assert_eq!(p.verdict, Verdict::Increasing);
    /// assert_eq!(p.elasticity.as_ref().unwrap().to_f64(), 2.0);
    /// assert_eq!(p.break_even.as_ref().unwrap().to_f64(), 0.7);
    /// # Ok::<(), monoprob::Error>(())
    /// ```
    pub fn sensitivity(&self, region: &str, options: &Options) -> Result<Report<Sensitivity>> {
        self.sensitivity_among(1, region, options)
    }

    /// The same as the first of so many questions. Its proofs leave the others their share of the time.
    pub(crate) fn sensitivity_among(
        &self,
        questions: u32,
        region: &str,
        options: &Options,
    ) -> Result<Report<Sensitivity>> {
        if let Some((query, options)) = self.with_usual_numbers(region, options)? {
            return query.sensitivity_among(questions, region, &options);
        }
        let mut task = self.begin(region, options)?;
        let near = Neighbourhood::new(self, &task)?;
        let nominal = self.nominal_sample(&near, &task.run.control)?;
        task.warnings.extend(self.hint_at_constants());
        task.warnings.extend(near.assumption(self));
        let notes = nominal
            .iter()
            .flat_map(|sample| shortcomings(sample, false, true));
        task.warnings.extend(notes.map(str::to_owned));

        let mut for_proofs = options.after(task.run.started.elapsed());
        for_proofs.timeout = for_proofs.timeout.map(|left| left / questions.max(1));
        for_proofs.progress = None;
        let run = for_proofs.start();
        let prover = Prover::new(self, options, &run, &near.whole);
        let mut study = Study::new(self, options, &run.control, &near, prover, nominal);
        match study.run() {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
        let is_complete = !run.control.is_stopped();

        study.certify(&mut task)?;
        task.warnings.extend(study.doubt());
        let without_curves = Options {
            curves: false,
            ..options.clone()
        };
        Ok(self.conclude(study.answer(), task, is_complete, &without_curves))
    }

    /// `None` is an infinite value.
    fn nominal_sample(&self, near: &Neighbourhood, control: &Control) -> Result<Option<Sample>> {
        let wanted = Wanted {
            gradient: true,
            compares_slopes: true,
            ..Wanted::default()
        };
        self.samples(std::slice::from_ref(&near.point), wanted, control)
            .remove(0)
    }
}

impl<'a> Study<'a> {
    fn new(
        query: &'a Query,
        options: &'a Options,
        control: &'a Control,
        near: &'a Neighbourhood,
        prover: Prover<'a>,
        nominal: Option<Sample>,
    ) -> Self {
        let count = near.point.len();
        let value = nominal.as_ref().map(|sample| sample.value);
        let gradient = nominal.and_then(|sample| sample.gradient);
        Study {
            query,
            options,
            control,
            near,
            prover,
            value,
            slopes: gradient
                .map(|gradient| (0..count).map(|index| gradient.slope(index)).collect()),
            reading: None,
            extremes: Side::BOTH.map(|side| Extreme::new(side, value)),
            margin: Margin::new(Rational::ONE),
            trends: vec![Trend::UNKNOWN; count],
            ends: vec![[None; 2]; count],
            break_evens: vec![None; count],
        }
    }

    fn run(&mut self) -> Result<()> {
        let effort = self.options.effort;
        let threshold = self.query.question.threshold.as_ref();
        let bound = threshold.map(|threshold| Bound::of(threshold, true));
        if let Some(bound) = &bound {
            self.reading = self.read(&self.near.point, bound)?;
        }
        let holding = bound.as_ref().filter(|_| self.holds() == Some(true));

        let [early, late] = REFINEMENTS;
        self.stage(Study::bound_range)?;
        self.stage(|study| study.decide_region(QUICK))?;
        if self.prover.undirected(&self.near.whole).is_empty() {
            self.stage(|study| study.refine_range(early))?;
        }
        self.stage(|study| study.grow_boxes(QUICK))?;
        self.stage(|study| study.find_footholds(effort))?;
        self.stage(Study::evaluate_ends)?;
        if let Some(bound) = holding {
            self.stage(|study| study.widen_margin(bound, QUICK))?;
        }
        if let Some(bound) = &bound {
            self.stage(|study| study.find_break_evens(bound))?;
        }

        self.stage(|study| study.refine_range(early))?;
        self.stage(|study| study.decide_region(effort))?;
        self.stage(|study| study.refine_range(late))?;
        if let Some(bound) = holding {
            self.stage(|study| study.widen_margin(bound, effort))?;
        }
        self.stage(|study| study.grow_boxes(effort))
    }

    fn stage(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.control.check()?;
        if let Some(show) = &self.options.progress {
            let directed = self.trends.iter().filter(|trend| trend.proven.is_some());
            show(Progress::Proving {
                value: self
                    .value
                    .map_or(f64::INFINITY, |value| value.mid().to_f64()),
                directed: directed.count(),
                parameters: self.trends.len(),
            });
        }
        work(self)
    }

    fn holds(&self) -> Option<bool> {
        self.reading.map(|reading| reading.holds)
    }

    /// For each parameter, how far the tangent may move over its room: as a share of the value, unless that may be 0.
    fn effects(&self) -> Option<Vec<f64>> {
        let effect = |(slope, room): (&WideEnclosure, &Option<Rational>)| {
            let room = WideEnclosure::from_rational(room.as_ref().unwrap_or(&Rational::ZERO));
            let change = *slope * room;
            let share = self.value.and_then(|value| change.div(&value));
            share.unwrap_or(change).magnitude().to_f64()
        };
        Some(
            self.slopes
                .as_ref()?
                .iter()
                .zip(&self.near.rooms)
                .map(effect)
                .collect(),
        )
    }

    /// The parameters that the value may depend on, from the one with the greatest effect.
    fn by_effect(&self) -> Vec<usize> {
        let mut indices: Vec<usize> = (0..self.trends.len()).collect();
        indices.retain(|&index| self.query.used()[index]);
        if let Some(effects) = self.effects() {
            indices.sort_by(|&a, &b| effects[b].total_cmp(&effects[a]));
        }
        indices
    }

    fn evaluate_ends(&mut self) -> Result<()> {
        let mut places = Vec::new();
        let mut points = Vec::new();
        for index in self.by_effect() {
            if self.trends[index].verdict == Verdict::Constant {
                continue;
            }
            let extent = &self.near.extents[index];
            let ends = [Some(&extent.low), extent.high.as_ref()];
            for (end, value) in ends.into_iter().flatten().enumerate() {
                places.push((index, end));
                points.push(self.near.moved(index, value.clone()));
            }
        }

        // An end at which the model is not defined has no value.
        let samples = self.query.samples(&points, Wanted::default(), self.control);
        for ((index, end), sample) in places.into_iter().zip(samples) {
            self.ends[index][end] = sample.ok().map(|finite| finite.map(|sample| sample.value));
        }
        Ok(())
    }

    fn find_break_evens(&mut self, bound: &Bound) -> Result<()> {
        let Some(reading) = self.reading else {
            return Ok(());
        };
        for index in self.by_effect() {
            self.break_evens[index] = self.break_even(index, bound, reading)?;
        }
        Ok(())
    }
}
