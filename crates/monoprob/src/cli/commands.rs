//! Which call of the library each command stands for, and with which options.

use super::arguments::{Command, Gap, MonotonicityArguments, Picture, SampleArguments, Synthesis};
use super::complain;
use super::invocation::{Call, Invocation};
use crate::load::Wanted;
use crate::render::printable;
use crate::{Error, Options, Result};

/// A page shows the reachability order only if it is small, which that of a larger model is unlikely to be.
const PAGE_STATES: usize = 5_000;

impl Picture {
    fn apply(&self, options: &mut Options) {
        options.axes = self.axes.clone();
        options.slice = self.slice.clone().unwrap_or_default();
        options.scale = self.scale.clone().unwrap_or_default();
    }
}

impl Synthesis {
    fn apply(&self, options: &mut Options) {
        options.use_monotonicity = !self.no_monotonicity;
        options.effort = self.effort;
    }
}

impl Gap {
    fn apply(self, options: &mut Options) {
        (options.precision, options.relative_precision) = match self {
            Gap::Absolute(gap) => (gap, Some(f64::INFINITY)),
            Gap::Relative(share) => (f64::INFINITY, Some(share)),
        };
    }
}

impl Invocation<'_> {
    /// Returns the exit status.
    pub fn run(&mut self, command: &Command) -> Result<u8> {
        self.plan_outputs(command)?;
        let region = &self.region()?;
        self.regions_and_points.push(region.clone());
        match command {
            Command::Info { .. } | Command::Completions { .. } => {
                let queries = self.load(Wanted::Overview)?;
                self.answer(queries, |call| Ok(call.query.info()))
            }
            Command::Sensitivity { effort, .. } => {
                self.options.effort = *effort;
                self.varies_usual_numbers = true;
                self.ask(|call| {
                    call.query
                        .sensitivity_among(call.left, region, &call.options)
                })
            }
            Command::Monotonicity(arguments) => self.monotonicity(arguments, region),
            Command::Sample(arguments) => self.sample(arguments, region),
            Command::Solution { effort, .. } => {
                self.options.effort = *effort;
                self.ask(|call| call.query.solution(region, &call.options))
            }
            Command::Verify(synthesis) => {
                synthesis.apply(&mut self.options);
                self.ask(|call| call.query.verify(region, &call.options))
            }
            Command::Feasible(synthesis) => {
                synthesis.apply(&mut self.options);
                self.ask(|call| call.query.feasible(region, &call.options))
            }
            Command::Optimize {
                direction,
                precision,
                plot,
                synthesis,
            } => {
                if let Some(gap) = precision {
                    gap.apply(&mut self.options);
                }
                synthesis.apply(&mut self.options);
                let queries = self.load(Wanted::Each)?;
                if plot.is_some() && !queries.is_experiment() {
                    let error = Error::input("--plot draws the optimum along a constant");
                    return Err(error.help("give one a range, as in --const N=1:10".to_owned()));
                }
                self.answer(queries, |call| {
                    call.query.optimize(region, *direction, &call.options)
                })
            }
            Command::Partition {
                coverage,
                picture,
                synthesis,
            } => {
                self.options.coverage = *coverage;
                picture.apply(&mut self.options);
                synthesis.apply(&mut self.options);
                self.ask(|call| call.query.partition(region, &call.options))
            }
            Command::Check {
                certificate,
                scale,
                common,
            } => self.ask(|mut call| {
                call.options.scale = scale.clone().unwrap_or_default();
                let report = call
                    .query
                    .check(region, call.file(certificate), &call.options)?;
                if common.json
                    && let Some(reason) = &report.reason
                {
                    complain(&printable(reason));
                }
                Ok(report)
            }),
        }
    }

    fn monotonicity(&mut self, arguments: &MonotonicityArguments, region: &str) -> Result<u8> {
        let MonotonicityArguments {
            picture, common, ..
        } = arguments;
        picture.apply(&mut self.options);
        self.options.methods = arguments.method.clone();
        self.options.effort = arguments.effort;
        self.options.nearby = !arguments.no_nearby;
        self.options.map = arguments.map || picture.plot.is_some();
        self.options.coverage = arguments.coverage;

        self.ask(
            |Call {
                 query, mut options, ..
             }| {
                let fits_on_page =
                    query.is_one_operator() && query.info().model.states <= PAGE_STATES;
                options.order_graph =
                    arguments.dot.is_some() || (common.html.is_some() && fits_on_page);
                query.monotonicity(region, &options)
            },
        )
    }

    fn sample(&mut self, arguments: &SampleArguments, region: &str) -> Result<u8> {
        let picture = &arguments.picture;
        picture.apply(&mut self.options);
        self.regions_and_points.extend(arguments.at.iter().cloned());
        self.options.exact = arguments.exact;
        self.options.gradient = arguments.gradient;
        if let Some(steps) = arguments.grid {
            return self.ask(|call| call.query.grid(region, steps, &call.options));
        }

        let queries = self.load(Wanted::Each)?;
        if picture.plot.is_some() && !queries.is_experiment() {
            let advice = "add --grid 50, or give a constant a range, as in --const N=1:10";
            return Err(
                Error::input("--plot draws a grid or an experiment").help(advice.to_owned())
            );
        }
        self.axis = picture.axes.first().cloned();
        self.answer(queries, |call| {
            call.query.sample(&arguments.at, &call.options)
        })
    }
}
