//! The result of a check, with its path and its scheduler.

use std::sync::Arc;

use ltl2dgra::StateSpace;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::raised;
use crate::space::{Space, bounded, plain};

#[pyclass(frozen)]
pub(crate) struct Outcome(pub(crate) Arc<ltl2dgra::Outcome>);

#[pymethods]
impl Outcome {
    fn value(&self, py: Python) -> PyResult<Py<PyAny>> {
        plain(py, self.0.value())
    }

    fn text(&self, is_exact: bool) -> String {
        if is_exact {
            format!("{:#}", self.0.value())
        } else {
            self.0.value().to_string()
        }
    }

    fn space(&self) -> Space {
        Space(self.0.state_space().clone())
    }

    fn range(&self) -> Option<[crate::space::Bounded; 2]> {
        self.0.range().map(|it| it.each_ref().map(bounded))
    }

    fn listing(&self, py: Python) -> PyResult<Vec<(usize, Py<PyAny>)>> {
        self.0
            .listing()
            .unwrap_or_default()
            .iter()
            .map(|(state, value)| Ok((*state, plain(py, value)?)))
            .collect()
    }

    fn path(&self) -> Option<Path> {
        Some(Path(self.0.path()?.clone(), self.0.state_space().clone()))
    }

    fn timelock(&self) -> Option<Path> {
        Some(Path(
            self.0.timelock()?.path().clone(),
            self.0.state_space().clone(),
        ))
    }

    fn scheduler(&self) -> Option<Scheduler> {
        self.0
            .scheduler()
            .map(|_| Scheduler(Held::Found(Arc::clone(&self.0))))
    }

    fn is_verified(&self) -> Option<bool> {
        self.0.is_verified()
    }

    fn shortfall(&self) -> Option<&str> {
        self.0.shortfall()
    }

    fn statistics<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let all = PyDict::new(py);
        if let Some(it) = self.0.sizes() {
            all.set_item("automaton_states", it.automaton_states())?;
            all.set_item("automaton_sets", it.automaton_sets())?;
            all.set_item("product_states", it.product_states())?;
            all.set_item("product_transitions", it.product_transitions())?;
            it.accepting_components()
                .map(|count| all.set_item("accepting_components", count))
                .transpose()?;
        }
        self.0
            .clock_method()
            .map(|(method, states)| all.set_item(method.replace(' ', "_"), states))
            .transpose()?;
        self.0
            .seconds()
            .iter()
            .try_for_each(|(stage, seconds)| all.set_item(format!("{stage}_seconds"), seconds))?;
        Ok(all)
    }
}

/// The state, the action that leads on, any delay, the values of any clocks, and a line for people.
type Step<'a> = (usize, Option<&'a str>, Option<f64>, Vec<f64>, String);

#[pyclass(frozen)]
pub(crate) struct Path(pub(crate) ltl2dgra::Path, pub(crate) StateSpace);

#[pymethods]
impl Path {
    fn space(&self) -> Space {
        Space(self.1.clone())
    }

    /// Those of the prefix, and those of the cycle.
    fn steps(&self) -> [Vec<Step<'_>>; 2] {
        let Path(path, space) = self;
        let step = |(at, &state): (usize, &usize)| {
            let clocks = path.clocks(at).iter().map(|it| it.value()).collect();
            (
                state,
                path.action(space, at),
                path.delay(at).map(|it| it.value()),
                clocks,
                path.describe(space, at),
            )
        };
        [(0, path.prefix()), (path.prefix().len(), path.cycle())]
            .map(|(first, states)| (first..).zip(states).map(step).collect())
    }

    fn nested(&self) -> Vec<(usize, &str, bool, Option<Path>)> {
        let own = |it: &ltl2dgra::Path| Path(it.clone(), self.1.clone());
        self.0
            .nested()
            .iter()
            .map(|it| (it.position(), it.property(), it.holds(), it.path().map(own)))
            .collect()
    }

    fn draw(&self, format: &str, title: &str) -> PyResult<String> {
        format
            .parse()
            .and_then(|it| self.0.draw(&self.1, it, title))
            .map_err(raised)
    }
}

pub(crate) enum Held {
    /// An outcome that has a scheduler.
    Found(Arc<ltl2dgra::Outcome>),
    Read(Box<ltl2dgra::Scheduler>),
}

#[pyclass(frozen)]
pub(crate) struct Scheduler(pub(crate) Held);

impl Scheduler {
    pub(crate) fn get(&self) -> &ltl2dgra::Scheduler {
        match &self.0 {
            Held::Found(outcome) => outcome.scheduler().expect("it was seen to have one"),
            Held::Read(scheduler) => scheduler,
        }
    }
}

#[pymethods]
impl Scheduler {
    fn starts(&self) -> Vec<(usize, f64)> {
        self.get().starts().collect()
    }

    fn moves(&self, state: usize, memory: usize) -> Vec<(usize, f64, usize)> {
        self.get().moves(state, memory)
    }

    fn moves_at(&self, state: usize, time: f64, jumped_from: Option<usize>) -> Vec<(usize, f64)> {
        self.get().moves_at(state, time, jumped_from)
    }

    fn to_json(&self, py: Python, property: &str) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        py.detach(|| self.get().write_json(property, &mut bytes))?;
        Ok(bytes)
    }

    fn to_csv(&self, py: Python) -> PyResult<String> {
        py.detach(|| self.get().to_csv()).map_err(raised)
    }
}
