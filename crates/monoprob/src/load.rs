//! From files and texts to a built model.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use monoprob_algebra::{Rational, parse_rational};
use monoprob_engine::sample::Traces;
use monoprob_lang::text::tidy;
use monoprob_lang::{Built, Sources, Variation};
use monoprob_model::Control;

use crate::query::{Build, default_share_of_room};
use crate::{Entry, Error, Options, Point, Queries, Query, Result, files};

/// Builds the model in a file, in any of the formats, for a property in PRISM's syntax.
///
/// [`Loader`] also takes constants, property files, models as text, and limits.
pub fn load(model: impl AsRef<Path>, property: &str) -> Result<Query> {
    Loader::file(model)
        .property(property)
        .load(&Options::default())
}

/// Says which model to build, and for which property.
///
/// ```
/// use monoprob::{Loader, Options};
///
/// let model = "dtmc
///     const double p;
///     const int N;
///     module coin
///         heads : [0..N];
///         [] heads < N -> p : (heads'=heads+1) + 1-p : (heads'=0);
///     endmodule";
/// let query = Loader::text(model).constant("N", 3).property("P=? [F<=10 heads=N]").load(&Options::default())?;
/// assert_eq!(query.info().model.states, 4);
/// # Ok::<(), monoprob::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Loader {
    model: Input,
    property: Option<Input>,
    select: Option<String>,
    constants: Vec<String>,
    variation: Variation,
    around: Option<f64>,
    /// Values that some parameters will get.
    hints: Vec<(String, Rational)>,
}

#[derive(Clone, Debug)]
enum Input {
    File(PathBuf),
    Bytes { name: String, bytes: Vec<u8> },
}

impl Input {
    fn read(&self, control: &Control) -> Result<(String, String)> {
        match self {
            Input::File(path) => files::read(path, control),
            Input::Bytes { name, bytes } => files::decode(name.clone(), bytes.clone(), control),
        }
    }
}

impl Loader {
    fn new(model: Input) -> Loader {
        Loader {
            model,
            property: None,
            select: None,
            constants: Vec::new(),
            variation: Variation::default(),
            around: None,
            hints: Vec::new(),
        }
    }

    /// The model in a file; `-` is standard input. The format and the encoding follow from the content.
    pub fn file(path: impl AsRef<Path>) -> Loader {
        Loader::new(Input::File(path.as_ref().to_owned()))
    }

    /// The model in a text.
    pub fn text(text: &str) -> Loader {
        Loader::bytes("<model>", text)
    }

    /// The model in the contents of a file, with the name that messages give it.
    pub fn bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Loader {
        Loader::new(Input::Bytes {
            name: name.to_owned(),
            bytes: bytes.into(),
        })
    }

    /// A property in PRISM's syntax, the contents of a property file, or the name of one of a JANI model's own.
    pub fn property(self, text: impl Into<Vec<u8>>) -> Loader {
        Loader {
            property: Some(Input::Bytes {
                name: "--prop".to_owned(),
                bytes: text.into(),
            }),
            ..self
        }
    }

    /// A file of constants, labels and properties.
    pub fn property_file(self, path: impl AsRef<Path>) -> Loader {
        Loader {
            property: Some(Input::File(path.as_ref().to_owned())),
            ..self
        }
    }

    /// Picks one of several properties by its name, or by its number from 1.
    pub fn select(self, name: impl Display) -> Loader {
        Loader {
            select: Some(name.to_string()),
            ..self
        }
    }

    /// Gives a constant its value, in the place of any that the file has. Decimals are exact: `0.1` is 1/10.
    pub fn constant(self, name: &str, value: impl Display) -> Loader {
        self.constants(&format!("{name}={value}"))
    }

    /// Gives several constants their values, as in `N=16,MAX=2`.
    pub fn constants(mut self, text: &str) -> Loader {
        let text = text.trim().trim_end_matches([',', ';']);
        if !text.is_empty() {
            self.constants.push(text.to_owned());
        }
        self
    }

    /// Makes parameters of real constants that have a value, which becomes their *nominal* one.
    ///
    /// The text lists names. `all` stands for every real constant that a probability, rate or reward uses and that is not
    /// defined from another. `literals` stands for the numbers that are whole probabilities or rates of commands. Where a
    /// region gives them no bounds, they lie [around](Loader::around) their nominal values.
    ///
    /// ```
    /// use monoprob::{Loader, Options, Verdict};
    ///
    /// let model = "dtmc const double p = 0.99; module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); endmodule";
    /// let options = Options::default();
    /// let query = Loader::text(model).property("P=? [F s=1]").vary("all").load(&options)?;
    /// let report = query.monotonicity("", &options)?;
    /// assert_eq!(report.region, "0.989<=p<=0.991");
    /// assert_eq!(report.parameters["p"].verdict, Verdict::Increasing);
    /// # Ok::<(), monoprob::Error>(())
    /// ```
    pub fn vary(mut self, text: &str) -> Loader {
        let words = text.split(|c: char| c == ',' || c == ';' || c.is_whitespace());
        let words = words.filter(|word| !word.is_empty());
        self.variation.words.extend(words.map(str::to_owned));
        self
    }

    /// How far a varied parameter without bounds may lie from its nominal value, as a share of its *room*: the distance
    /// to the nearest value at which a probability or rate vanishes or has a pole, and at most its own size.
    ///
    /// After [`Loader::vary`] the default is 0.1. If nothing else is varied, this varies `all`.
    pub fn around(self, share: f64) -> Loader {
        Loader {
            around: Some(share),
            ..self
        }
    }

    /// Makes parameters now of the constants that some regions and points will name, which spares a second build.
    #[cfg(feature = "cli")]
    pub(crate) fn expecting(mut self, texts: &[&str]) -> Loader {
        self.variation.mentioned = crate::query::names_in(texts);
        self.hints = texts
            .iter()
            .take(2)
            .flat_map(|text| crate::query::values_in(text))
            .collect();
        self
    }

    /// Makes parameters now of the numbers that `sensitivity` would, which spares a second build.
    #[cfg(feature = "cli")]
    pub(crate) fn with_usual_numbers(mut self) -> Loader {
        self.variation.takes_usual = self.variation.words.is_empty();
        self
    }

    fn share_of_room(&self) -> Result<Option<Rational>> {
        let Some(share) = self.around else {
            return Ok(default_share_of_room(&self.variation));
        };
        match parse_rational(&share.to_string()) {
            Ok(exact) if share > 0.0 => Ok(Some(exact)),
            _ => Err(Error::input(
                "the share around the nominal values must be positive",
            )),
        }
    }

    /// Reads and builds the model for one property, within the limits and the time of the options.
    pub fn load(&self, options: &Options) -> Result<Query> {
        let started = Instant::now();
        let texts = self.read(Wanted::One, options)?;
        let mut entries =
            texts.build(&self.constants.join(","), &options.after(started.elapsed()))?;
        entries.remove(0).result
    }

    /// Reads the model, to build it for all properties and for each setting of the constants.
    ///
    /// A constant may have a range: `N=1:4`, or `T=0:0.5:10` with a step. The options' time is for all builds together.
    ///
    /// ```
    /// use monoprob::{Batch, Loader, Options};
    ///
    /// let model = "dtmc const int N; module m s : [0..4]; [] s<4 -> 0.5 : (s'=s+1) + 0.5 : true; endmodule";
    /// let loader = Loader::text(model).property("P=? [F<=2 s=N]; P=? [F<=3 s=N]").constants("N=1:2");
    /// let options = Options::default();
    /// let queries = loader.load_all(&options)?;
    /// let batch: Batch<_> = queries.map(|entry| entry.and_then(|query| query.sample(&[""], &options))).collect();
    ///
    /// let last = &batch.results[3];
    /// assert_eq!((last.constants.to_string(), last.number), ("N=2".to_owned(), 2));
    /// assert_eq!(last.result.as_ref().unwrap().samples[0].value.to_f64(), 0.5);
    /// # Ok::<(), monoprob::Error>(())
    /// ```
    pub fn load_all(&self, options: &Options) -> Result<Queries> {
        self.queries(Wanted::Each, options)
    }

    pub(crate) fn queries(&self, wanted: Wanted, options: &Options) -> Result<Queries> {
        let started = Instant::now();
        let constants = tidy(self.constants.join(","));
        let settings = monoprob_lang::settings(&constants).map_err(|error| {
            let bytes = error.span.map_or(0..0, |span| span.range());
            Error::input(&error.message)
                .help(error.help.clone())
                .at("--const", &constants, bytes)
        })?;
        Queries::new(self.read(wanted, options)?, settings, options, started)
    }

    fn read(&self, wanted: Wanted, options: &Options) -> Result<Texts> {
        let run = options.start();
        let model = self.model.read(&run.control)?;
        let property = match &self.property {
            Some(input) => Some(input.read(&run.control)?),
            None => None,
        };
        Ok(Texts {
            model,
            property,
            select: self.select.clone(),
            variation: Variation {
                defaults_to_all: self.around.is_some() && self.variation.words.is_empty(),
                ..self.variation.clone()
            },
            around: self.share_of_room()?,
            hints: self.hints.clone(),
            files: self.files(),
            wanted,
            reading_time: run.started.elapsed(),
            traces: None,
        })
    }

    /// The files that are read, which no output may replace.
    pub(crate) fn files(&self) -> files::Claims {
        let mut files = files::Claims::default();
        if let Input::File(path) = &self.model {
            files.input(path, "the model");
        }
        if let Some(Input::File(path)) = &self.property {
            files.input(path, "the properties");
        }
        files
    }
}

/// Which queries a build is for, where the files have several properties and none is selected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// That is an error, but a JANI model's own are just left aside.
    One,
    Each,
    /// One that describes the model, and has no property then.
    #[cfg(feature = "cli")]
    Overview,
}

/// The inputs, read once for all settings. Each text comes after its name.
pub(crate) struct Texts {
    model: (String, String),
    property: Option<(String, String)>,
    select: Option<String>,
    variation: Variation,
    around: Option<Rational>,
    hints: Vec<(String, Rational)>,
    files: files::Claims,
    wanted: Wanted,
    reading_time: Duration,
    /// The sweeps that the settings of an experiment share.
    pub traces: Option<Arc<Traces>>,
}

impl Texts {
    /// An entry for each property, or one without any.
    pub fn build(&self, constants: &str, options: &Options) -> Result<Vec<Entry<Query>>> {
        let run = options.start();
        run.control.check()?;
        let constants = (!constants.is_empty()).then(|| constants.to_owned());
        let mut sources = Sources::new(self.model.clone(), constants, self.property.clone());
        sources.hints.clone_from(&self.hints);
        let (sources, built) = monoprob_lang::build_varying(
            &sources,
            &self.variation,
            self.select.as_deref(),
            self.wanted == Wanted::Each,
            &run.control,
        )
        .map_err(|error| Error::from_source(&error, &sources))?;
        let count = built.properties.len();
        if count > 1 && self.wanted == Wanted::One {
            return Err(several_properties(&built));
        }

        let time = self.reading_time + run.started.elapsed();
        let shared = Arc::new(Build {
            variation: self.variation.clone(),
            around: self.around.clone(),
            traces: self
                .traces
                .clone()
                .or_else(|| (count > 1).then(|| options.traces())),
            ..Build::new(&built, sources, self.files.clone(), time)
        });
        if count == 0 || (count > 1 && self.wanted != Wanted::Each) {
            return Ok(vec![Entry::without_property(Query::without_property(
                shared, &built,
            ))]);
        }
        let entries = (1..).zip(built.properties).map(|(number, property)| Entry {
            constants: Point::default(),
            number,
            name: property.name.clone(),
            property: Some(property.text.clone()),
            result: Query::new(shared.clone(), property),
        });
        Ok(entries.collect())
    }
}

fn several_properties(built: &Built) -> Error {
    const MOST_NAMES: usize = 12;
    let count = built.properties.len();
    let mut help = format!("choose one with --select 1 to {count}");
    let names = built
        .properties
        .iter()
        .filter_map(|property| property.name.as_ref());
    for name in names.take(MOST_NAMES) {
        help += &format!(", or --select {name}");
    }
    help += "; or take all, with `load_all` in Rust and `ask_all` in Python";
    Error::input(format!("there are {count} properties")).help(help)
}
