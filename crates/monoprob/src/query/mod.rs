//! A built model with its property, and what all questions to it share.

mod advice;
mod around;
mod build;
mod certify;
mod check;
mod curves;
mod grid;
mod ladder;
mod messages;
mod monotonicity;
mod nearby;
mod piecewise;
mod regions;
mod scales;
mod sensitivity;
mod synthesis;
mod turning;
mod values;
mod varied;

use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use monoprob_algebra::{ParameterId, Range, Rational, to_f64};
use monoprob_engine::piecewise::{FamilySampler, Space};
use monoprob_engine::sample::QuestionSampler;
use monoprob_lang::{Built, Outline, Property};
use monoprob_model::piecewise::Family;
use monoprob_model::{Chart, Domain, PosedQuestion, Question, Unrolling};

use self::around::Stated;
pub(crate) use self::build::Build;
pub(crate) use self::varied::default_share_of_room;
#[cfg(feature = "cli")]
pub(crate) use self::varied::{names_in, values_in};
use crate::answer::{Scales, Scene};
use crate::options::Run;
use crate::{Error, Exact, Info, ModelSize, Options, PerParameter, Point, Report, Result, Seconds};

/// A model that is built for one property. Build it once, and ask as often as you like, from any thread.
///
/// A region is a text such as `0.1<=p<=0.9, 1/4<q<1, p+q<=1`. A parameter without bounds gets `0<p<1`, and `k>0`
/// reaches as far as the model is defined. The empty text is the open unit box, cut down to where every linear
/// probability is positive.
///
/// A real constant that a region or a point names is a parameter in that call, even if it has a value.
pub struct Query {
    build: Arc<Build>,
    names: Arc<[String]>,
    /// The part of the model that the property needs.
    outline: Outline,
    /// The property, as written or by name.
    property: Option<String>,
    /// That of the property in its file.
    position: Option<usize>,
    /// What had to be assumed to read the model and the property.
    warnings: Vec<monoprob_lang::Error>,
    /// If there is a family, this is only the question of its first case.
    question: Question,
    /// There is one if parameters stand under conditions, powers or logarithms.
    family: Option<Family>,
    family_sampler: OnceLock<FamilySampler>,
    /// For each parameter, whether it occurs in the property, or in the model as built.
    used: OnceLock<Vec<bool>>,
    sampler: OnceLock<QuestionSampler>,
    /// The latest query in which more constants are parameters.
    freed: Mutex<Option<Arc<Query>>>,
}

/// One call of a command, on a validated region.
struct Task {
    run: Run,
    /// Where a family has several pieces, these two only carry the region.
    question: Question,
    posed: PosedQuestion,
    space: Option<Space>,
    /// Whether the space is answered piece by piece, and not by the question above.
    is_piecewise: bool,
    scene: Scene,
    /// About the region.
    warnings: Vec<String>,
    reduce_time: Duration,
    certificate_error: Option<Error>,
    /// If present, a certificate goes here and not to its file.
    kept_certificate: Option<Vec<u8>>,
}

impl Task {
    /// The region that answers are about.
    fn domain(&self) -> Domain {
        match &self.space {
            Some(space) => space.domain.clone(),
            None => self.posed.domain(),
        }
    }

    /// The cells of a family, unless one ordinary question stands for all of it.
    fn pieces(&self) -> Option<&Space> {
        self.space.as_ref().filter(|_| self.is_piecewise)
    }
}

impl std::fmt::Debug for Query {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Query")
            .field("model", &self.size())
            .field("property", &self.property)
            .finish_non_exhaustive()
    }
}

impl Query {
    pub(crate) fn new(build: Arc<Build>, property: Property) -> Result<Query> {
        let question = property
            .question
            .map_err(|error| Error::from_source(&error, &build.sources))?;
        Ok(Query {
            names: build.parameters.clone(),
            build,
            outline: property.outline,
            property: Some(property.text),
            position: Some(property.position),
            warnings: property.warnings,
            question,
            family: property.family,
            family_sampler: OnceLock::new(),
            used: OnceLock::new(),
            sampler: OnceLock::new(),
            freed: Mutex::default(),
        })
    }

    /// It can only describe the model. Its warnings tell which properties have failed.
    pub(crate) fn without_property(build: Arc<Build>, built: &Built) -> Query {
        let failures = built
            .properties
            .iter()
            .filter_map(|property| property.question.as_ref().err());
        Query {
            names: build.parameters.clone(),
            build,
            outline: built.outline,
            property: None,
            position: None,
            warnings: built.warnings.iter().chain(failures).cloned().collect(),
            question: Question::zero(built.parameters.clone()),
            family: None,
            family_sampler: OnceLock::new(),
            used: OnceLock::new(),
            sampler: OnceLock::new(),
            freed: Mutex::default(),
        }
    }

    /// The names of the parameters, in the order of their declaration.
    pub fn parameters(&self) -> &[String] {
        &self.names
    }

    /// The model's size, parameters, labels, reward structures and properties.
    pub fn info(&self) -> Report<Info> {
        let info = Info {
            parameters: self.names.to_vec(),
            may_vary: self.variable_constants(),
            labels: self.build.labels.clone(),
            reward_structures: self.build.reward_structures.clone(),
            properties: self.build.properties.clone(),
            initial_states: self.outline.initial_states,
        };
        self.report(info, self.scene(), Duration::ZERO, Duration::ZERO)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn is_one_operator(&self) -> bool {
        let only = self
            .question
            .only_operator()
            .map(|index| &self.question.operators[index]);
        self.family.is_none()
            && only.is_some_and(|operator| {
                operator.objective.measure != monoprob_model::Measure::LongRun
            })
    }

    /// The constants that it was built with, so that another process can build it too.
    #[doc(hidden)]
    pub fn constants_text(&self) -> &str {
        self.build.sources.constants_text()
    }

    fn size(&self) -> ModelSize {
        ModelSize::of(self.build.kind, self.outline)
    }

    fn used(&self) -> &[bool] {
        self.used.get_or_init(|| match self.family {
            // Another case may use what the first does not.
            Some(_) => vec![true; self.names.len()],
            None => self.question.used_variables(),
        })
    }

    pub(crate) fn require_property(&self) -> Result<()> {
        let help = match &self.build.properties[..] {
            _ if self.property.is_some() => return Ok(()),
            [] => format!(
                "pass one such as --prop 'P=? [F \"{}\"]'",
                self.build.labels.first().map_or("goal", String::as_str)
            ),
            names => format!("pass one with --prop; the file has {}", names.join(", ")),
        };
        Err(Error::input("no property was given").help(help))
    }

    fn begin(&self, region: &str, options: &Options) -> Result<Task> {
        self.begin_with(region, options, Unrolling::WhereSmall)
    }

    fn begin_with(&self, region: &str, options: &Options, unrolling: Unrolling) -> Result<Task> {
        let mut run = options.start();
        run.control.limits.unrolling = unrolling;
        self.require_property()?;
        options.validate()?;
        self.admit_certificate(options)?;
        let mut task = self.task_on(self.stated(region, &run.control)?, run)?;
        task.scene = self.view(&task.posed.chart, options)?;
        Ok(task)
    }

    /// Validates a region. The task has no picture.
    fn task_on(&self, stated: Stated, run: Run) -> Result<Task> {
        let Stated {
            domain,
            mut warnings,
        } = stated;
        let (question, posed, space) = match &self.family {
            Some(family) => {
                let prepared = self.prepare(family, &domain, &run.control)?;
                warnings.extend(prepared.warnings);
                (prepared.question, prepared.posed, Some(prepared.space))
            }
            None => {
                let chart = self.chart(&domain, &run.control)?;
                let posed = PosedQuestion::new(&self.question, &chart, &run.control);
                (
                    self.question.clone(),
                    posed.map_err(|error| self.refusal(error))?,
                    None,
                )
            }
        };
        Ok(Task {
            scene: self.scene(),
            reduce_time: run.started.elapsed(),
            run,
            question,
            posed,
            is_piecewise: space
                .as_ref()
                .is_some_and(|space| space.only_piece().is_none()),
            space,
            warnings,
            certificate_error: None,
            kept_certificate: None,
        })
    }

    fn report<T>(&self, answer: T, scene: Scene, reduce: Duration, elapsed: Duration) -> Report<T> {
        let mut report = Report::new(self.size(), scene, answer);
        let analysis = elapsed.saturating_sub(reduce);
        report.seconds = Seconds {
            build: self.build.time.as_secs_f64(),
            reduce: reduce.as_secs_f64(),
            analysis: analysis.as_secs_f64(),
            total: (self.build.time + reduce + analysis).as_secs_f64(),
        };
        report.property = self.property.clone();
        report.nominal = self.nominal_point();
        report.literals = self.literals();
        report.warnings = self
            .warnings
            .iter()
            .map(|warning| self.placed(&warning.message, warning.span))
            .collect();
        report
    }

    /// The report of an answer on a region.
    fn conclude<T>(&self, answer: T, task: Task, complete: bool, options: &Options) -> Report<T> {
        let Task {
            run,
            posed,
            mut scene,
            warnings,
            reduce_time,
            certificate_error,
            ..
        } = task;
        if options.curves {
            scene.curves = self.curves(&posed.chart, &scene, &run.control);
        }
        let mut report = self.report(answer, scene, reduce_time, run.started.elapsed());
        report.warnings.extend(warnings);
        self.add_region(&mut report, &posed);
        report.complete = complete;
        if let Some(error) = &certificate_error {
            report.warnings.push(error.message().to_owned());
        }
        report.certificate_error = certificate_error;
        report
    }

    /// Says which region a report is about, and what had to be assumed for it.
    fn add_region<T>(&self, report: &mut Report<T>, posed: &PosedQuestion) {
        report.region = posed.region_text(&self.names);
        let warnings = posed.warnings.iter();
        report
            .warnings
            .extend(warnings.map(|warning| self.describe(warning)));
    }

    /// The scene of an answer that has no picture.
    fn scene(&self) -> Scene {
        let title = self
            .property
            .as_deref()
            .unwrap_or(self.build.sources.model_name());
        Scene {
            title: title.to_owned(),
            ranges: PerParameter::new(&self.names, []),
            axes: Vec::new(),
            slice: Vec::new(),
            scales: Scales::default(),
            nominal: Vec::new(),
            curves: Vec::new(),
            witness_curves: Default::default(),
            grain: None,
        }
    }

    /// The scene of a region, with the axes and the slice that the options choose.
    fn view(&self, chart: &Chart, options: &Options) -> Result<Scene> {
        let mut axes = self.chosen_axes(chart, options)?;
        if axes.is_empty() {
            axes = self.varying(chart).take(2).collect();
        }
        let slice = chart.values_at(&self.slice(chart, options)?);
        Ok(Scene {
            axes,
            slice: slice.iter().map(to_f64).collect(),
            ranges: self.bounds(chart, &chart.region.ranges),
            scales: self.scales(Some(chart), options)?,
            nominal: (0..self.names.len())
                .map(|index| self.nominal(index).map(to_f64))
                .collect(),
            ..self.scene()
        })
    }

    /// The coordinates that are not fixed, and that the model depends on.
    fn varying(&self, chart: &Chart) -> impl Iterator<Item = usize> {
        let matters = |p: &ParameterId| self.used()[p.index()] || chart.is_tied(*p);
        let coordinates = ParameterId::all(self.names.len()).filter(matters);
        coordinates
            .map(ParameterId::index)
            .filter(|&index| !chart.region.ranges[index].is_fixed())
    }

    /// A box of coordinates, in the parameters.
    fn bounds(&self, chart: &Chart, ranges: &[Range]) -> PerParameter<[Exact; 2]> {
        PerParameter::new(
            &self.names,
            chart.extents(ranges).into_iter().map(Exact::ends),
        )
    }

    /// A point of coordinates, in the parameters.
    fn point_in(&self, chart: &Chart, coordinates: &[Rational]) -> Point {
        self.point(&chart.values_at(coordinates))
    }

    fn point(&self, values: &[Rational]) -> Point {
        PerParameter::new(&self.names, values.iter().cloned().map(Exact::new))
    }
}
