//! The commands and their options.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

use super::outputs::Output;
use crate::{Direction, Method};

const OVERVIEW: &str = r#"Examples:
  monoprob sensitivity model.prism --prop model.props
  monoprob info model.prism
  monoprob monotonicity model.prism --prop 'P=? [F "goal"]' --const N=16
  monoprob verify model.prism --prop 'P>=0.9 [F "goal"]' --region '0.8<=p<=0.99'

Exit status:
  0  answered; monotonicity may be `unknown`
  1  a bound is violated, no point is feasible, or a certificate is rejected
  2  bad or unsupported input
  3  a limit or Ctrl-C ended the run, or verify or feasible ended `unknown`
  4  an internal error"#;

/// Proofs about Markov models whose probabilities are unknown parameters.
#[derive(Parser)]
#[command(name = "monoprob", bin_name = "monoprob", version, after_help = OVERVIEW, max_term_width = 110)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Tell which constants move the value most, and how much error a bound survives
    #[command(
        after_help = r#"Without --vary, all real constants vary, or else the numbers in the commands.

Examples:
  monoprob sensitivity model.prism --prop model.props --html report.html
  monoprob sensitivity model.prism --prop 'S>=0.999 ["up"]' --around 20% --plot tornado.svg"#
    )]
    Sensitivity {
        /// Multiply the budgets of work by this
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
        effort: u32,
        /// Draw a tornado chart as SVG
        #[arg(long, value_name = "FILE")]
        plot: Option<PathBuf>,
        /// Write a certificate of the directions, the range and the margin, for `check`
        #[arg(long, value_name = "FILE")]
        certificate: Option<PathBuf>,
        #[command(flatten)]
        common: Common,
    },
    /// Show a model's size, parameters, labels, reward structures and properties
    #[command(after_help = "Example:\n  monoprob info model.prism --const N=16")]
    Info {
        #[command(flatten)]
        common: Common,
    },
    /// Decide for each parameter whether the value only rises or only falls with it
    #[command(after_help = r#"Examples:
  monoprob monotonicity model.prism --prop 'P=? [F "goal"]'
  monoprob monotonicity model.prism --prop 'R=? [F "done"]' --region '0.1<=p<=0.9' --map --plot map.svg"#)]
    Monotonicity(MonotonicityArguments),
    /// Compute the value at points, with proven bounds
    #[command(after_help = r#"Examples:
  monoprob sample model.prism --prop 'P=? [F "goal"]' --at p=1/3,q=0.5 --exact
  monoprob sample model.prism --prop 'P=? [F "goal"]' --grid 50 --csv values.csv --plot values.svg
  monoprob sample model.prism --prop model.props --const N=1:10 --plot curves.svg"#)]
    Sample(SampleArguments),
    /// Give the value as a rational function of the parameters
    #[command(after_help = "Example:\n  monoprob solution model.prism --prop 'P=? [F \"goal\"]'")]
    Solution {
        /// Multiply the budget of work by this
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
        effort: u32,
        #[command(flatten)]
        common: Common,
    },
    /// Prove that a bound holds on the whole region, or give a counterexample
    #[command(
        after_help = "Example:\n  monoprob verify model.prism --prop 'P>=0.9 [F \"goal\"]' --region '0.8<=p<=0.99'"
    )]
    Verify(Synthesis),
    /// Find a point where a bound holds, or prove that there is none
    #[command(
        after_help = "Example:\n  monoprob feasible model.prism --prop 'R<=20 [F \"done\"]' --region '0.1<=p<=0.9'"
    )]
    Feasible(Synthesis),
    /// Find a best point, with a proven bound on all others
    #[command(
        after_help = "Example:\n  monoprob optimize model.prism --prop 'P=? [F \"goal\"]' --direction max --precision 1e-6"
    )]
    Optimize {
        /// Look for the least or the greatest value
        #[arg(long)]
        direction: Direction,
        /// How far the bound may be from the best value: absolute, or relative as in 0.1% [default: 1e-4, and 0.1% if
        /// that is cheap]
        #[arg(long, value_name = "GAP", value_parser = gap)]
        precision: Option<Gap>,
        /// Draw the optimum along a constant that has a range, as SVG
        #[arg(long, value_name = "FILE")]
        plot: Option<PathBuf>,
        #[command(flatten)]
        synthesis: Synthesis,
    },
    /// Split the region into boxes where a bound holds and where it fails
    #[command(
        after_help = "Example:\n  monoprob partition model.prism --prop 'P>=0.9 [F \"goal\"]' --coverage 0.999 --plot boxes.svg"
    )]
    Partition {
        /// The share of the region to settle
        #[arg(long, value_name = "SHARE", default_value_t = 0.99, value_parser = share)]
        coverage: f64,
        #[command(flatten)]
        picture: Picture,
        #[command(flatten)]
        synthesis: Synthesis,
    },
    /// Verify a certificate against the model, property and region
    #[command(
        after_help = "Example:\n  monoprob check model.prism --prop 'P=? [F \"goal\"]' --certificate proof.jsonl"
    )]
    Check {
        /// The certificate to verify
        #[arg(long, value_name = "FILE")]
        certificate: PathBuf,
        /// How the shares of a partition are measured; also by name, as in p=log [default: linear]
        #[arg(long, value_name = "log|linear")]
        scale: Option<String>,
        #[command(flatten)]
        common: Common,
    },
    /// Print a script that completes commands in a shell
    #[command(after_help = "Example:\n  source <(monoprob completions bash)")]
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(super) struct MonotonicityArguments {
    /// Use only these techniques
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub method: Vec<Method>,
    /// Multiply the budgets of work by this
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pub effort: u32,
    /// Do not look for a smaller box on which an unknown verdict is a direction
    #[arg(long)]
    pub no_nearby: bool,
    /// Show where each parameter that is not monotone rises and falls
    #[arg(long)]
    pub map: bool,
    /// The share of the region that the map must settle
    #[arg(long, value_name = "SHARE", default_value_t = 0.99, value_parser = share)]
    pub coverage: f64,
    /// Write the reachability order for Graphviz
    #[arg(long, value_name = "FILE")]
    pub dot: Option<PathBuf>,
    /// Write a certificate for `check`
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,
    #[command(flatten)]
    pub picture: Picture,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub(super) struct SampleArguments {
    /// A point; may be repeated
    #[arg(long, value_name = "p=1/3,q=0.5")]
    pub at: Vec<String>,
    /// Take this many points along each parameter of the region
    #[arg(long, value_name = "N", conflicts_with = "at")]
    pub grid: Option<usize>,
    /// Also give each value as a fraction
    #[arg(long)]
    pub exact: bool,
    /// Also give the partial derivatives
    #[arg(long)]
    pub gradient: bool,

    #[command(flatten)]
    pub picture: Picture,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub(super) struct Synthesis {
    /// Use plain parameter lifting
    #[arg(long)]
    pub no_monotonicity: bool,
    /// Multiply the budget of work by this
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pub effort: u32,
    /// Write a certificate for `check`
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub(super) struct Picture {
    /// Draw the result as SVG
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// The one or two parameters to draw, or the constant of an experiment [default: the first that vary]
    #[arg(long, value_name = "p,q", value_delimiter = ',')]
    pub axes: Vec<String>,
    /// Where the picture cuts the other parameters [default: their nominal values, or their middle]
    #[arg(long, value_name = "r=0.3,...")]
    pub slice: Option<String>,
    /// How grids are spaced, shares measured and axes drawn; also by name, as in p=log,value=linear [default: linear,
    /// but an axis over two decades is logarithmic]
    #[arg(long, value_name = "log|linear")]
    pub scale: Option<String>,
}

/// What every command that reads a model takes.
#[derive(Args)]
pub(super) struct Common {
    /// A model in the PRISM language, JANI or DRN; `-` is standard input
    pub model: PathBuf,
    /// A property, a file of properties, or the name of a JANI model's own
    #[arg(long, value_name = "TEXT|FILE", help_heading = "Input")]
    pub prop: Option<OsString>,
    /// Answer just one of several properties, by name or by number from 1
    #[arg(long, value_name = "NAME|N", help_heading = "Input")]
    pub select: Option<String>,
    /// Values for constants, also those that have one, or ranges as in N=1:10 and T=0:0.5:10; may be repeated
    #[arg(long = "const", value_name = "N=16,MAX=2", help_heading = "Input")]
    pub constants: Vec<String>,
    /// Make parameters of real constants that have a value: by name, `all` of them, or the `literals` in commands
    #[arg(long, value_name = "NAME,...|all|literals", help_heading = "Input")]
    pub vary: Vec<String>,
    /// How far varied parameters without bounds lie from their values, as a share of their room [default: 10%]
    #[arg(long, value_name = "SHARE", value_parser = share_of_room, help_heading = "Input")]
    pub around: Option<f64>,
    /// Bounds and linear constraints, as in '0.1<=p<=0.9,0<q<1,p+q<=1' [default: each between 0 and 1]
    #[arg(
        long,
        value_name = "TEXT|FILE",
        allow_hyphen_values = true,
        help_heading = "Input"
    )]
    pub region: Option<OsString>,
    /// Print one JSON object
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Print long lists in full
    #[arg(long, help_heading = "Output")]
    pub all: bool,
    /// Log which technique ran on what, at what cost, and why it gave up; twice for more
    #[arg(short, long, action = clap::ArgAction::Count, help_heading = "Output")]
    pub verbose: u8,
    /// Write a page for the browser
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub html: Option<PathBuf>,
    /// Write the answers as comma-separated values
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub csv: Option<PathBuf>,
    /// Stop after this long, and print what is proven
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    pub timeout: Option<Duration>,
    /// The most threads to use; it never changes an answer [default: all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..), help_heading = "Limits")]
    pub threads: Option<u16>,
    /// Refuse a model with more states
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Limits")]
    pub max_states: Option<usize>,
    /// Refuse a model that needs more memory, as in 500M or 4G [default: half of what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    pub max_memory: Option<usize>,
}

impl Command {
    /// The files that the command is asked to write.
    pub fn outputs(&self) -> Vec<(Output, &Path)> {
        let mut named = match self {
            Command::Monotonicity(arguments) => vec![
                (Output::Certificate, &arguments.certificate),
                (Output::Plot, &arguments.picture.plot),
                (Output::Order, &arguments.dot),
            ],
            Command::Sensitivity {
                certificate, plot, ..
            } => {
                vec![(Output::Certificate, certificate), (Output::Plot, plot)]
            }
            Command::Sample(arguments) => vec![(Output::Plot, &arguments.picture.plot)],
            Command::Partition {
                picture: Picture { plot, .. },
                synthesis,
                ..
            }
            | Command::Optimize {
                plot, synthesis, ..
            } => {
                vec![
                    (Output::Certificate, &synthesis.certificate),
                    (Output::Plot, plot),
                ]
            }
            Command::Verify(synthesis) | Command::Feasible(synthesis) => {
                vec![(Output::Certificate, &synthesis.certificate)]
            }
            _ => Vec::new(),
        };
        if let Some(common) = self.common() {
            named.extend([(Output::Table, &common.csv), (Output::Page, &common.html)]);
        }
        named
            .into_iter()
            .filter_map(|(output, path)| Some((output, path.as_deref()?)))
            .collect()
    }

    pub fn common(&self) -> Option<&Common> {
        match self {
            Command::Info { common }
            | Command::Sensitivity { common, .. }
            | Command::Solution { common, .. }
            | Command::Check { common, .. } => Some(common),
            Command::Monotonicity(arguments) => Some(&arguments.common),
            Command::Sample(arguments) => Some(&arguments.common),
            Command::Verify(synthesis)
            | Command::Feasible(synthesis)
            | Command::Optimize { synthesis, .. }
            | Command::Partition { synthesis, .. } => Some(&synthesis.common),
            Command::Completions { .. } => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Gap {
    Absolute(f64),
    Relative(f64),
}

fn gap(text: &str) -> Result<Gap, &'static str> {
    match text.trim().strip_suffix('%') {
        Some(percent) => positive(percent.trim()).map(|percent| Gap::Relative(percent / 100.0)),
        None => positive(text).map(Gap::Absolute),
    }
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|&number: &f64| number > 0.0 && number.is_finite())
        .ok_or("expected a positive number, such as 0.5")
}

fn share(text: &str) -> Result<f64, &'static str> {
    positive(text)
        .ok()
        .filter(|&share| share <= 1.0)
        .ok_or("expected a share above 0 and at most 1, such as 0.99")
}

fn share_of_room(text: &str) -> Result<f64, &'static str> {
    let text = text.trim().trim_start_matches('±');
    // Dividing by 100 could leave a neighbour of the decimal that was meant.
    let share = match text.strip_suffix('%') {
        Some(percent) => positive(percent).and_then(|percent| positive(&format!("{percent}e-2"))),
        None => share(text),
    };
    share.map_err(|_| "expected a share such as 10% or 0.1")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    positive(text).map(|seconds| Duration::from_secs_f64(seconds.min(1e9)))
}

fn count(text: &str) -> Result<usize, &'static str> {
    positive(text).map(|count| count as usize)
}

fn size(text: &str) -> Result<usize, &'static str> {
    let text = text.trim().to_ascii_uppercase();
    let text = text.trim_end_matches('B').trim_end_matches('I');
    let unit = "KMGT"
        .chars()
        .zip(1..)
        .find_map(|(unit, power)| Some((text.strip_suffix(unit)?, power)));
    let bytes = unit.and_then(|(number, power)| Some(positive(number).ok()? * 1024f64.powi(power)));
    bytes
        .map(|bytes| bytes as usize)
        .ok_or("expected a size with its unit, such as 500M or 4G")
}
