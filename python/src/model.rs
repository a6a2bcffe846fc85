//! Models, and the questions that they answer.

use std::path::PathBuf;
use std::sync::Arc;

use ltl2dgra::{
    Bisimulation, CheckOptions, Error, ErrorKind, Experiment, Extent, Kind, Limit, Limits, Optimum,
    Source, Value,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::automaton::KINDS;
use crate::errors::{chosen, raised};
use crate::language::{Language, borrowed};
use crate::limits::run;
use crate::outcome::{Held, Outcome, Path, Scheduler};
use crate::space::{Space, plain};

/// A text, or else the path of a file.
#[derive(FromPyObject)]
pub(crate) enum Input {
    Text(String),
    File(PathBuf),
}

impl Input {
    pub(crate) fn source(self, name: &str, limits: &Limits) -> Result<Source, Error> {
        match self {
            Input::Text(text) => Ok(Source::new(name, text)),
            Input::File(path) => Source::open(path, limits),
        }
    }
}

/// The fields of `_loading.Request`.
#[derive(FromPyObject)]
pub(crate) struct Request {
    model: Input,
    constants: String,
    properties: Option<Input>,
    selected: Vec<String>,
    on_the_fly: bool,
    rewards: bool,
    kind: Option<String>,
    external: Vec<String>,
    environment: Option<Input>,
}

impl Request {
    fn experiment(self, limits: &Limits) -> Result<Experiment, Error> {
        let mut it = match self.model {
            Input::File(path) => Experiment::open(path, limits)?,
            text => Experiment::new(text.source("model", limits)?)?,
        };
        it = self
            .kind
            .into_iter()
            .try_fold(it, |it, kind| it.kind(kind.parse()?))?
            .constants(&self.constants)?
            .rewards(self.rewards);
        it = self
            .properties
            .map(|it| it.source("properties", limits))
            .transpose()?
            .into_iter()
            .fold(it, Experiment::properties);
        it = self
            .environment
            .map(|it| it.source("environment", limits))
            .transpose()?
            .into_iter()
            .fold(it, Experiment::environment);
        it = self.selected.iter().fold(it, |it, text| it.select(text));
        Ok(self
            .external
            .iter()
            .fold(it, |it, action| it.external(action))
            .extent(if self.on_the_fly {
                Extent::OnTheFly
            } else {
                Extent::Whole
            }))
    }
}

/// The fields of `_values.Settings`.
#[derive(FromPyObject)]
pub(crate) struct Settings {
    exact: bool,
    epsilon: Option<f64>,
    relative: bool,
    scheduler: bool,
    verify: bool,
    fair: bool,
    assume: Vec<String>,
    bisimulation: bool,
    time_abstract: bool,
    #[pyo3(from_py_with = via)]
    via: Kind,
}

fn via(name: &Bound<PyAny>) -> PyResult<Kind> {
    chosen("via", &name.extract::<String>()?, &KINDS[..4])
}

impl Settings {
    fn options(&self, limits: &Limits) -> CheckOptions {
        let options = match (self.relative, self.epsilon) {
            (true, width) => CheckOptions::new().relative_width(width.unwrap_or(1e-6)),
            (false, width) => width
                .into_iter()
                .fold(CheckOptions::new(), CheckOptions::absolute_width),
        };
        let options = options
            .exact(self.exact)
            .scheduler(self.scheduler)
            .verify(self.verify)
            .fair(self.fair)
            .via(self.via);
        let options = options
            .bisimulation(self.bisimulation)
            .time_abstract(self.time_abstract)
            .limits(limits.clone());
        self.assume
            .iter()
            .fold(options, |it, formula| it.assume(formula))
    }
}

/// Whether it stutters, whether it keeps actions, and its labels.
type Relation = (bool, bool, Vec<String>);

fn bisimulation((stutters, with_actions, labels): &Relation, limits: &Limits) -> Bisimulation {
    let relation = if *stutters {
        Bisimulation::stutter()
    } else {
        Bisimulation::strong()
    };
    labels
        .iter()
        .fold(relation, |it, label| it.label(label))
        .actions(*with_actions)
        .limits(limits.clone())
}

/// A text, or the position of one that the model was loaded with.
#[derive(FromPyObject)]
enum Question {
    Text(String),
    Loaded(usize),
}

#[pyclass(frozen)]
pub(crate) struct Model(pub(crate) ltl2dgra::Model);

impl Model {
    fn loaded(&self, position: usize) -> ltl2dgra::Property<'_> {
        self.0
            .properties()
            .nth(position)
            .expect("the package passes only positions of the list")
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(request: Request, limits: &Bound<PyDict>) -> PyResult<Option<Model>> {
        run(limits, |it| {
            let experiment = request.experiment(it)?;
            let is_single = experiment.values().next().is_none();
            is_single
                .then(|| experiment.into_model(it).map(Model))
                .transpose()
        })
    }

    fn space(&self) -> Space {
        Space((*self.0).clone())
    }

    fn labels(&self, py: Python) -> Vec<String> {
        py.detach(|| self.0.labels())
    }

    fn properties(&self) -> Vec<(Option<&str>, &str)> {
        self.0
            .properties()
            .map(|it| (it.name(), it.text()))
            .collect()
    }

    /// The path to a timelock, and a Zeno run.
    fn anomalies(&self) -> [Option<Path>; 2] {
        [self.0.timelock().map(|it| it.path()), self.0.zeno_run()]
            .map(|path| path.map(|it| Path(it.clone(), (*self.0).clone())))
    }

    fn check(
        &self,
        question: Question,
        settings: Settings,
        limits: &Bound<PyDict>,
    ) -> PyResult<Outcome> {
        let outcome = run(limits, |it| match question {
            Question::Text(text) => self.0.check(&text, &settings.options(it)),
            Question::Loaded(position) => self.loaded(position).check(&settings.options(it)),
        });
        Ok(Outcome(Arc::new(outcome?)))
    }

    fn values(
        &self,
        question: Question,
        settings: Settings,
        limits: &Bound<PyDict>,
    ) -> PyResult<Vec<Py<PyAny>>> {
        let values = run(limits, |it| match question {
            Question::Text(text) => self.0.values(&text, &settings.options(it)),
            Question::Loaded(position) => self.loaded(position).values(&settings.options(it)),
        });
        values?.iter().map(|it| plain(limits.py(), it)).collect()
    }

    fn check_language(
        &self,
        language: &Language,
        is_least: bool,
        coalition: Vec<String>,
        settings: Settings,
        limits: &Bound<PyDict>,
    ) -> PyResult<Outcome> {
        let optimum = if is_least { Optimum::Min } else { Optimum::Max };
        Ok(Outcome(Arc::new(run(limits, |it| {
            self.0.check_language(
                &language.0,
                optimum,
                &borrowed(&coalition),
                &settings.options(it),
            )
        })?)))
    }

    fn read_scheduler(&self, input: Input, limits: &Bound<PyDict>) -> PyResult<Scheduler> {
        Ok(Scheduler(Held::Read(Box::new(run(limits, |it| {
            self.0.read_scheduler(&input.source("scheduler", it)?, it)
        })?))))
    }

    fn apply(&self, scheduler: &Scheduler, limits: &Bound<PyDict>) -> PyResult<Model> {
        run(limits, |it| self.0.apply(scheduler.get(), it).map(Model))
    }

    fn product(&self, language: &Language, limits: &Bound<PyDict>) -> PyResult<(Model, String)> {
        run(limits, |it| self.0.product(&language.0, it))
            .map(|(model, formula)| (Model(model), formula))
    }

    fn simulate(
        &self,
        steps: usize,
        seed: u64,
        scheduler: Option<&Scheduler>,
        limits: &Bound<PyDict>,
    ) -> PyResult<Path> {
        Ok(Path(
            run(limits, |it| {
                self.0
                    .simulate(steps, seed, scheduler.map(Scheduler::get), it)
            })?,
            (*self.0).clone(),
        ))
    }

    fn quotient(&self, relation: Relation, limits: &Bound<PyDict>) -> PyResult<Model> {
        run(limits, |it| {
            self.0.quotient(&bisimulation(&relation, it)).map(Model)
        })
    }

    fn difference(
        &self,
        other: &Model,
        relation: Relation,
        is_simulation: bool,
        limits: &Bound<PyDict>,
    ) -> PyResult<Option<Vec<String>>> {
        let compare = if is_simulation {
            ltl2dgra::Model::unsimulated
        } else {
            ltl2dgra::Model::difference
        };
        run(limits, |it| {
            compare(&self.0, &other.0, &bisimulation(&relation, it))
        })
    }

    fn export(
        &self,
        format: &str,
        is_exact: bool,
        limits: &Bound<PyDict>,
    ) -> PyResult<Vec<(String, Vec<u8>)>> {
        run(limits, |it| self.0.export(format.parse()?, is_exact, it))
    }

    fn draw(&self, format: &str, title: &str, limits: &Bound<PyDict>) -> PyResult<String> {
        run(limits, |it| self.0.draw(format.parse()?, title, it))
    }
}

/// The constants, the property, and its value or why it has none.
type Row<V> = (Vec<(String, V)>, String, V, Option<String>);

#[pyclass(frozen)]
pub(crate) struct Results {
    all: ltl2dgra::Results,
    rows: Vec<Row<Value>>,
}

#[pymethods]
impl Results {
    /// A failure is noted in its row, unless it is one of time or nothing at all has a result.
    #[new]
    fn new(request: Request, settings: Settings, limits: &Bound<PyDict>) -> PyResult<Results> {
        run(limits, |limits| {
            let (mut experiment, options) = (request.experiment(limits)?, settings.options(limits));
            let (mut results, mut failure) = (
                Results {
                    all: ltl2dgra::Results::new(),
                    rows: Vec::new(),
                },
                None,
            );
            while let Some(built) = experiment.next_model(limits) {
                let found: Vec<_> = match built {
                    Ok(model) => model
                        .properties()
                        .map(|it| {
                            (
                                it.name().unwrap_or(it.text()).to_owned(),
                                it.check(&options).map(|it| it.value().clone()),
                            )
                        })
                        .collect(),
                    Err(error) => vec![(String::new(), Err(error))],
                };
                for (name, value) in found {
                    let (value, error) = match value {
                        Err(error) if error.kind() == ErrorKind::Limit(Limit::Time) => {
                            return Err(error);
                        }
                        Err(error) => (Value::Undecided, Some(error)),
                        Ok(value) => (value, None),
                    };
                    if !name.is_empty() {
                        results.all.add(experiment.values(), &name, value.clone());
                    }
                    results.rows.push((
                        experiment.values().map(|it| (it.0.into(), it.1)).collect(),
                        name,
                        value,
                        error.as_ref().map(Error::to_string),
                    ));
                    failure = failure.or(error);
                }
            }
            failure
                .filter(|_| results.rows.iter().all(|it| it.3.is_some()))
                .map_or(Ok(results), Err)
        })
    }

    fn rows(&self, py: Python) -> PyResult<Vec<Row<Py<PyAny>>>> {
        let row = |(constants, name, value, error): &Row<Value>| {
            let constants = constants
                .iter()
                .map(|(name, value)| Ok((name.clone(), plain(py, value)?)));
            Ok((
                constants.collect::<PyResult<_>>()?,
                name.clone(),
                plain(py, value)?,
                error.clone(),
            ))
        };
        self.rows.iter().map(row).collect()
    }

    fn to_csv(&self, with_fractions: bool) -> String {
        self.all.to_csv(with_fractions)
    }

    fn to_svg(&self, title: &str) -> PyResult<String> {
        self.all.to_svg(title).map_err(raised)
    }
}
