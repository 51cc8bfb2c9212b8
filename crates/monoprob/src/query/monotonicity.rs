//! Monotonicity, with its map and its order.

use monoprob_algebra::ParameterId;
use monoprob_engine::monotonicity as engine;
use monoprob_engine::{piecewise, quantity};
use monoprob_model::evidence::Direction;
use monoprob_model::{Chart, Control, PosedQuestion, Problem};

use super::{Query, Task, advice};
use crate::answer::{EdgeKind, OrderEdge, OrderGraph};
use crate::{
    Cell, Error, Finding, Map, Method, Monotonicity, Options, Outcome, PerParameter, Point, Report,
    Result, Verdict,
};

/// In the order of [`engine::Method::ALL`].
pub(super) const METHODS: [Method; 6] = Method::ALL;

pub(super) fn settings(options: &Options) -> engine::Options {
    let is_allowed = |method: &engine::Method| {
        options.methods.is_empty() || options.methods.contains(&METHODS[*method as usize])
    };
    let methods = engine::Method::ALL.into_iter().filter(is_allowed).collect();
    engine::Options {
        methods,
        effort: options.effort,
        influence: options.influence,
        ..engine::Options::default()
    }
}

/// The findings on all parameters, with the witnesses that they refer to.
pub(super) struct Verdicts {
    pub findings: Vec<Finding>,
    pub points: Vec<Point>,
    pub is_complete: bool,
}

impl Finding {
    /// A verdict without its grounds.
    pub(super) fn bare(
        chart: &Chart,
        parameter: ParameterId,
        verdict: Verdict,
        influence: Option<f64>,
    ) -> Finding {
        // Neither has a range whose width the derivative could be multiplied by.
        let has_influence = !chart.is_unbounded(parameter) && !chart.is_tied(parameter);
        let influence = match influence {
            Some(number) if !has_influence || !number.is_finite() => None,
            // What is left of a constant parameter's derivative is rounding error.
            Some(_) if verdict == Verdict::Constant => Some(0.0),
            influence => influence,
        };
        Finding {
            verdict,
            fixed: chart.is_fixed(parameter),
            every_horizon: false,
            method: None,
            rises_at: None,
            falls_at: None,
            reason: None,
            influence: influence.map(Into::into),
            nearby: None,
            map: None,
        }
    }
}

impl Verdict {
    pub(super) fn of(direction: Direction) -> Verdict {
        if direction == Direction::Increasing {
            Verdict::Increasing
        } else {
            Verdict::Decreasing
        }
    }

    /// For one direction, or both.
    pub(super) fn of_all(directions: &[Direction]) -> Verdict {
        match directions {
            [direction] => Verdict::of(*direction),
            _ => Verdict::Constant,
        }
    }
}

impl Query {
    /// Decides for each parameter whether the value only rises or only falls with it on a region.
    ///
    /// It reads the options `methods`, `effort`, `nearby`, `map`, `coverage`, `order_graph` and `certificate`.
    ///
    /// ```
    /// # use monoprob::{Loader, Options, Verdict};
    /// // The value is p(1-p).
    /// let model = "dtmc const double p;
    ///     module m s : [0..3];
    ///         [] s=0 -> p : (s'=1) + 1-p : (s'=3);
    ///         [] s=1 -> 1-p : (s'=2) + p : (s'=3);
    ///     endmodule";
    /// let options = Options::default();
    /// let query = Loader::text(model).property("P=? [F s=2]").load(&options)?;
    /// assert_eq!(query.monotonicity("0.1<=p<=0.4", &options)?.parameters["p"].verdict, Verdict::Increasing);
    /// assert_eq!(query.monotonicity("0.1<=p<=0.9", &options)?.parameters["p"].verdict, Verdict::NotMonotone);
    /// # Ok::<(), monoprob::Error>(())
    /// ```
    pub fn monotonicity(&self, region: &str, options: &Options) -> Result<Report<Monotonicity>> {
        if let Some((query, options)) = self.stand_in(&[region], options)? {
            return query.monotonicity(region, &options);
        }
        let mut task = self.begin(region, options)?;
        if options.order_graph && task.pieces().is_some() {
            let error = Error::input(
                "an order of states belongs to one model, and this one changes within the region",
            );
            return Err(error.help("ask for a region on which its conditions are decided, without powers of parameters".to_owned()));
        }
        if options.order_graph && task.posed.arithmetic.is_some() {
            let error = Error::input(
                "an order of states belongs to one operator, and this property is arithmetic or a long-run average",
            );
            return Err(error.help(
                "ask for the order of a probability or an expected reward by itself".to_owned(),
            ));
        }
        if options.order_graph
            && task
                .posed
                .operators
                .iter()
                .any(|problem| problem.horizon.is_some())
        {
            return Err(Error::input(
                "there is no order of states to draw under a time bound, or a step bound that is too large to unroll",
            ));
        }
        let verdicts = self.decide(&mut task, &settings(options), options)?;

        let chart = &task.posed.chart;
        let mut parameters = PerParameter::new(&self.names, verdicts.findings);
        let mut complete = verdicts.is_complete;
        let mut notes = Vec::from_iter(self.hint_at_constants());

        if options.map {
            let is_open = |parameter: &ParameterId| {
                let verdict = parameters.values()[parameter.index()].verdict;
                matches!(verdict, Verdict::NotMonotone | Verdict::Unknown)
            };
            let open: Vec<_> = chart.movable_parameters().filter(is_open).collect();
            complete &= self.add_maps(&mut parameters, &open, &task, options)?;
            self.add_turning_points(&mut parameters, chart, &task.run);
            if !open.is_empty() {
                notes.extend(self.how_shares_are_measured(chart));
            }
        }

        let mut graph = None;
        if options.order_graph {
            graph = order_graph(&task.posed.operators[0], &task.run.control);
            complete &= graph.is_some();
        }

        // This comes last, since the answer is complete without it.
        if options.nearby && !task.run.control.is_stopped() {
            notes.extend(self.add_nearby(&mut parameters, &task, options));
        }

        let answer = Monotonicity {
            parameters,
            points: verdicts.points,
            infinite: task.posed.is_infinite(),
            graph,
        };
        if options.curves {
            task.scene.witness_curves = self.witness_curves(&answer, &task);
        }
        let mut report = self.conclude(answer, task, complete, options);
        report.warnings.extend(notes);
        Ok(report)
    }

    /// Decides on one model or on pieces, and certifies that.
    pub(super) fn decide(
        &self,
        task: &mut Task,
        settings: &engine::Options,
        options: &Options,
    ) -> Result<Verdicts> {
        if task.pieces().is_some() {
            return self.verdicts_on_pieces(task, settings, options);
        }
        let decided = quantity::decide(&task.posed, settings, &task.run.control);
        task.reduce_time += decided.reduce_time;

        // A condition may flip right on the region's boundary, and a point there has no derivative to be a witness with.
        if let Some(only) = task.space.as_ref().and_then(piecewise::Space::only_piece) {
            let mut witnesses = decided.points.iter().map(|point| only.values_at(point));
            if !witnesses.all(|point| only.piece.case.holds_at(&point, true)) {
                task.is_piecewise = true;
                return self.verdicts_on_pieces(task, settings, options);
            }
        }
        self.certify(task, options, || decided.records())?;

        let posed = &task.posed;
        let finding = |parameter: ParameterId| {
            let index = parameter.index();
            finding(
                posed,
                parameter,
                &decided.verdicts[index],
                decided.influence[index],
                options,
            )
        };
        let points = decided.points.iter();
        Ok(Verdicts {
            findings: ParameterId::all(self.names.len()).map(finding).collect(),
            points: points
                .map(|point| self.point_in(&posed.chart, point))
                .collect(),
            is_complete: !decided.interrupted,
        })
    }

    /// The map of one parameter, with no verdicts. This is a cluster's task.
    #[doc(hidden)]
    pub fn map(
        &self,
        region: &str,
        parameter: &str,
        options: &Options,
    ) -> Result<Report<Monotonicity>> {
        if let Some((query, options)) = self.stand_in(&[region], options)? {
            return query.map(region, parameter, &options);
        }
        let task = self.begin(region, options)?;
        let mapped =
            ParameterId::all(self.names.len()).find(|p| self.names[p.index()] == parameter);
        let mapped = mapped.ok_or_else(|| self.unknown_parameter(parameter))?;
        self.require_volume(&task.posed.chart)?;
        let open = Finding::bare(&task.posed.chart, mapped, Verdict::Unknown, None);
        let mut parameters = PerParameter::new(&self.names, vec![open; self.names.len()]);
        let complete = self.add_maps(&mut parameters, &[mapped], &task, options)?;
        Ok(self.conclude(
            Monotonicity {
                parameters,
                points: Vec::new(),
                infinite: task.posed.is_infinite(),
                graph: None,
            },
            task,
            complete,
            options,
        ))
    }

    /// Tells whether all maps reach the coverage.
    fn add_maps(
        &self,
        findings: &mut PerParameter<Finding>,
        mapped: &[ParameterId],
        task: &Task,
        options: &Options,
    ) -> Result<bool> {
        let settings = engine::Options {
            scales: task.scene.scales.all_measuring(),
            ..settings(options)
        };
        let control = &task.run.control;
        let maps = match task.pieces() {
            None => quantity::map(&task.posed, mapped, options.coverage, &settings, control),
            Some(space) => {
                let map = |&parameter| {
                    piecewise::map(space, parameter, options.coverage, &settings, control)
                };
                let maps: std::result::Result<_, _> = mapped.iter().map(map).collect();
                maps.map_err(|refusal| self.refusal_of(refusal))?
            }
        };
        for map in &maps {
            let cells = map.boxes.iter().map(|(ranges, trend)| {
                let verdict = match trend {
                    engine::Trend::Rising => Outcome::Increasing,
                    engine::Trend::Falling => Outcome::Decreasing,
                    engine::Trend::Flat => Outcome::Constant,
                    engine::Trend::Unknown => Outcome::Unknown,
                    engine::Trend::Outside => Outcome::Outside,
                };
                Cell {
                    bounds: self.bounds(&task.posed.chart, ranges),
                    verdict,
                }
            });
            findings.values_mut()[map.parameter.index()].map = Some(Map::new(
                &self.names[map.parameter.index()],
                cells.collect(),
                &task.scene,
            ));
        }
        Ok(maps.iter().all(|map| map.coverage >= options.coverage))
    }
}

fn finding(
    posed: &PosedQuestion,
    parameter: ParameterId,
    proven: &engine::Verdict,
    influence: Option<f64>,
    options: &Options,
) -> Finding {
    let (verdict, witnesses, obstacle) = match proven {
        engine::Verdict::Monotone { direction, .. } => (Verdict::of(*direction), None, None),
        engine::Verdict::Constant(_) => (Verdict::Constant, None, None),
        engine::Verdict::NotMonotone { rises, falls } => {
            (Verdict::NotMonotone, Some((rises.point, falls.point)), None)
        }
        engine::Verdict::Unknown(obstacle) => (Verdict::Unknown, None, Some(*obstacle)),
    };
    let (rises_at, falls_at) = witnesses.unzip();
    Finding {
        every_horizon: proven.is_for_every_horizon(),
        method: proven.method().map(|method| METHODS[method as usize]),
        rises_at,
        falls_at,
        reason: obstacle.map(|obstacle| advice::reason(obstacle, posed, options)),
        ..Finding::bare(&posed.chart, parameter, verdict, influence)
    }
}

/// `None` if the run ends first.
fn order_graph(problem: &Problem, control: &Control) -> Option<OrderGraph> {
    let graph = engine::order_graph(problem, control).ok()?;
    let nodes = graph
        .states
        .iter()
        .map(|origin| origin.name(&*problem.names));
    let edges = graph.edges.iter().map(|edge| OrderEdge {
        above: edge.above,
        below: edge.below,
        kind: match edge.kind {
            engine::EdgeKind::Derived => EdgeKind::Derived,
            engine::EdgeKind::Discharged => EdgeKind::Discharged,
            engine::EdgeKind::Assumption => EdgeKind::Open,
        },
    });
    Some(OrderGraph {
        nodes: nodes.collect(),
        edges: edges.collect(),
    })
}
