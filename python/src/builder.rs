//! Models that are made in memory.

use ltl2dgra::Value;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};

use crate::errors::raised;
use crate::limits::run;
use crate::model::Model;

#[pyclass]
pub(crate) struct ModelBuilder(ltl2dgra::ModelBuilder);

#[pymethods]
impl ModelBuilder {
    #[new]
    fn new(kind: &str) -> PyResult<ModelBuilder> {
        Ok(ModelBuilder(ltl2dgra::ModelBuilder::new(
            kind.parse().map_err(raised)?,
        )))
    }

    fn add_state(&mut self) -> usize {
        self.0.add_state()
    }

    fn add_choice(
        &mut self,
        state: usize,
        action: &str,
        transitions: Vec<(usize, String)>,
        rewards: Vec<(String, String)>,
    ) {
        self.0.add_choice(state, action, transitions);
        rewards
            .iter()
            .for_each(|(name, amount)| _ = self.0.choice_reward(name, amount));
    }

    fn state_reward(&mut self, state: usize, name: &str, amount: &str) {
        self.0.state_reward(state, name, amount);
    }

    fn label(&mut self, state: usize, name: &str) {
        self.0.label(state, name);
    }

    fn declare_label(&mut self, name: &str) {
        self.0.declare_label(name);
    }

    fn variable(&mut self, state: usize, name: &str, value: &Bound<PyAny>) -> PyResult<()> {
        let value = match value.cast::<PyBool>() {
            Ok(holds) => Value::Boolean(holds.is_true()),
            Err(_) => Value::Integer(value.extract()?),
        };
        self.0.variable(state, name, value);
        Ok(())
    }

    fn owner(&mut self, state: usize, player: &str) {
        self.0.owner(state, player);
    }

    fn build(&self, limits: &Bound<PyDict>) -> PyResult<Model> {
        run(limits, |it| self.0.clone().build(it).map(Model))
    }
}
