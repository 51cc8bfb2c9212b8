//! Several properties and settings. Python takes their queries one by one, and hands back what came of each.

use monoprob::{Answer, Entry, Queries};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::{InputError, call, exception};
use crate::report::{Kind, Report};
use crate::{Query, Recipe};

#[pyclass(module = "monoprob._native")]
pub struct Batch {
    queries: Queries,
    /// The entry whose query Python is asking.
    current: Option<Entry<()>>,
    done: Vec<Entry<Kind>>,
}

#[pymethods]
impl Batch {
    #[new]
    fn new(recipe: Recipe, settings: &Bound<PyDict>) -> PyResult<Batch> {
        let loader = recipe.loader();
        call(settings, |options| {
            Ok(Batch {
                queries: loader.load_all(options)?,
                current: None,
                done: Vec::new(),
            })
        })
    }

    fn __len__(&self) -> usize {
        self.queries.len()
    }

    /// The next query, with the number of its property if it has one. If it cannot be built, its entry is done, and
    /// its error is raised.
    fn next_query(&mut self, settings: &Bound<PyDict>) -> PyResult<(Query, Option<usize>)> {
        let mut next = None;
        call(settings, |options| {
            next = self.queries.next_within(options);
            Ok(())
        })?;
        let entry = next.ok_or_else(|| InputError::new_err("there are no more queries"))?;
        let number = entry.property.is_some().then_some(entry.number);

        let mut query = None;
        let entry = entry.and_then(|built| {
            query = Some(Query(built));
            Ok(())
        });
        if let Err(error) = entry.result.clone() {
            self.done.push(entry.and_then(|()| Err(error.clone())));
            return Err(exception(error));
        }
        self.current = Some(entry);
        Ok((
            query.expect("an entry without an error has a query"),
            number,
        ))
    }

    fn answer(&mut self, report: &Report) {
        self.settle(Ok(report.0.clone()));
    }

    fn fail(&mut self, message: &str, is_limit: bool) {
        self.settle(Err(monoprob::Error::restored(message, is_limit)));
    }

    /// One view of the entries that are done, or `None` if there is no such view.
    fn view(&self, name: &str) -> Option<String> {
        /// The view of the entries as reports of one kind.
        macro_rules! view_as {
            ($kind:path) => {
                self.view_of(name, |kind| match kind {
                    $kind(report) => Some(report),
                    _ => None,
                })
            };
        }
        match self
            .done
            .iter()
            .find_map(|entry| entry.result.as_ref().ok())
        {
            None | Some(Kind::Info(_)) => view_as!(Kind::Info),
            Some(Kind::Monotonicity(_)) => view_as!(Kind::Monotonicity),
            Some(Kind::Samples(_)) => view_as!(Kind::Samples),
            Some(Kind::Sensitivity(_)) => view_as!(Kind::Sensitivity),
            Some(Kind::Solution(_)) => view_as!(Kind::Solution),
            Some(Kind::Verification(_)) => view_as!(Kind::Verification),
            Some(Kind::Optimum(_)) => view_as!(Kind::Optimum),
            Some(Kind::Partition(_)) => view_as!(Kind::Partition),
            Some(Kind::Check(_)) => view_as!(Kind::Check),
        }
    }
}

impl Batch {
    fn settle(&mut self, result: monoprob::Result<Kind>) {
        if let Some(entry) = self.current.take() {
            self.done.push(entry.and_then(|()| result));
        }
    }

    fn view_of<T: Answer>(
        &self,
        name: &str,
        report: impl Fn(Kind) -> Option<monoprob::Report<T>>,
    ) -> Option<String> {
        let other_kind =
            || monoprob::Error::restored("this is an answer of another kind than the first", false);
        let entries = self.done.iter().cloned();
        let batch: monoprob::Batch<T> = entries
            .map(|entry| entry.and_then(|kind| report(kind).ok_or_else(other_kind)))
            .collect();
        match name {
            "json" => Some(batch.to_json()),
            "text" => Some(batch.to_string()),
            "csv" => Some(batch.to_csv()),
            "html" => Some(batch.to_html("")),
            "fragment" => Some(batch.to_html_fragment()),
            "svg" => batch.to_svg().ok(),
            _ => None,
        }
    }
}
