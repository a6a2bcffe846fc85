//! The states of a model, and values as plain data.

use ltl2dgra::{Number, StateSpace, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::errors::within;

/// The value, the lower bound, the upper bound and any fraction.
pub(crate) type Bounded = (f64, f64, f64, Option<String>);

pub(crate) fn bounded(it: &Number) -> Bounded {
    (it.value(), it.lower(), it.upper(), it.exact())
}

/// A number is a [`Bounded`], a curve is the list of its inner and its outer corners, and an undecided value is `None`.
pub(crate) fn plain(py: Python, value: &Value) -> PyResult<Py<PyAny>> {
    match value {
        Value::Boolean(holds) => holds.into_py_any(py),
        Value::Integer(number) => number.into_py_any(py),
        Value::Number(number) => bounded(number).into_py_any(py),
        Value::Curve(curve) => [curve.inner(), curve.outer()]
            .map(|all| Vec::from_iter(all.iter().map(|it| it.each_ref().map(bounded))))
            .into_py_any(py),
        _ => Ok(py.None()),
    }
}

/// The action of a choice, and its targets with their probabilities.
type Distribution<'a> = (Option<&'a str>, Vec<(usize, f64)>);

#[pyclass(frozen)]
pub(crate) struct Space(pub(crate) StateSpace);

impl Space {
    fn state(&self, number: i64) -> PyResult<usize> {
        within(number, self.0.states())
    }
}

#[pymethods]
impl Space {
    fn kind(&self) -> String {
        self.0.kind().to_string()
    }

    /// Its states, choices and transitions.
    fn sizes(&self) -> (usize, usize, usize) {
        (self.0.states(), self.0.choices(), self.0.transitions())
    }

    fn initial_states(&self) -> Vec<usize> {
        self.0.initial_states().collect()
    }

    fn deadlocks(&self) -> Vec<usize> {
        self.0.deadlocks().collect()
    }

    fn unexpanded(&self) -> Vec<usize> {
        self.0.unexpanded().into_iter().flatten().collect()
    }

    fn players(&self) -> &[String] {
        self.0.players()
    }

    fn clocks(&self) -> &[String] {
        self.0.clocks()
    }

    fn owner(&self, state: i64) -> PyResult<Option<&str>> {
        Ok(self.0.owner(self.state(state)?))
    }

    fn exit_rate(&self, state: i64) -> PyResult<Option<f64>> {
        Ok(self.0.exit_rate(self.state(state)?))
    }

    fn variables(&self, py: Python, state: i64) -> PyResult<Vec<(&str, Py<PyAny>)>> {
        self.0
            .variables(self.state(state)?)
            .map(|(name, value)| Ok((name, plain(py, &value)?)))
            .collect()
    }

    fn choices(&self, state: i64) -> PyResult<Vec<Distribution<'_>>> {
        Ok(self
            .0
            .choices_of(self.state(state)?)
            .map(|it| (it.action(), it.transitions().collect()))
            .collect())
    }

    /// The first choice of each state, the first transition of each choice, and the targets, all as the bytes of `int64`. Then
    /// the probabilities, as those of `float64`.
    fn arrays(&self, py: Python) -> [Vec<u8>; 4] {
        py.detach(|| {
            let [mut groups, mut rows, mut targets, mut weights] =
                [vec![0; 8], vec![0; 8], Vec::new(), Vec::new()];
            for state in 0..self.0.states() {
                for choice in self.0.choices_of(state) {
                    for (target, probability) in choice.transitions() {
                        targets.extend((target as i64).to_ne_bytes());
                        weights.extend(probability.to_ne_bytes());
                    }
                    rows.extend((targets.len() as i64 / 8).to_ne_bytes());
                }
                groups.extend((rows.len() as i64 / 8 - 1).to_ne_bytes());
            }
            [groups, rows, targets, weights]
        })
    }

    fn reward_names(&self) -> Vec<Option<&str>> {
        self.0.reward_names().collect()
    }

    /// What each state earns, and each choice.
    fn rewards(&self, structure: usize) -> (Vec<f64>, Vec<f64>) {
        let (states, value) = (0..self.0.states(), |it: Number| it.value());
        let choices = states
            .clone()
            .flat_map(|it| self.0.choices_of(it))
            .filter_map(|it| it.reward(structure));
        (
            states
                .filter_map(|it| self.0.state_reward(it, structure))
                .map(value)
                .collect(),
            choices.map(value).collect(),
        )
    }
}
