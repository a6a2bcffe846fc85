//! Games without chance, and the controllers that win them.

use std::sync::{Mutex, MutexGuard, PoisonError};

use ltl2dgra::{GameOptions, Limits, StrategyFormat};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{chosen, raised};
use crate::language::{Formula, borrowed};
use crate::limits::run;
use crate::model::Input;

const FORMATS: [(&str, StrategyFormat); 8] = [
    ("hoa", StrategyFormat::Hoa),
    ("dot", StrategyFormat::Dot),
    ("svg", StrategyFormat::Svg),
    ("json", StrategyFormat::Json),
    ("aag", StrategyFormat::Aag),
    ("aig", StrategyFormat::Aig),
    ("verilog", StrategyFormat::Verilog),
    ("sol", StrategyFormat::PgSolver),
];

/// Whether it is realizable and verified, its regions, its core and its strategy.
type Solution = (
    bool,
    Option<bool>,
    Option<Vec<(u64, bool)>>,
    Option<Vec<(usize, String)>>,
    Vec<u8>,
);

#[pyclass(frozen)]
pub(crate) struct Game(ltl2dgra::Game);

#[pymethods]
impl Game {
    #[staticmethod]
    fn synthesis(
        formulas: Vec<PyRef<Formula>>,
        inputs: Vec<String>,
        outputs: Vec<String>,
    ) -> PyResult<Game> {
        let lines = Vec::from_iter((1..).zip(formulas.iter().map(|it| it.0.clone())));
        ltl2dgra::Game::of_lines(&lines, &borrowed(&inputs), &borrowed(&outputs))
            .map(Game)
            .map_err(raised)
    }

    #[staticmethod]
    fn from_tlsf(input: Input, parameters: &str, limits: &Bound<PyDict>) -> PyResult<Game> {
        run(limits, |it| {
            ltl2dgra::Game::from_tlsf(&input.source("specification", it)?, parameters, it).map(Game)
        })
    }

    #[staticmethod]
    fn parse(input: Input, limits: &Bound<PyDict>) -> PyResult<Game> {
        run(limits, |it| {
            ltl2dgra::Game::parse(&input.source("game", it)?).map(Game)
        })
    }

    /// `flags` are `moore`, `finite`, `regions`, `verify` and `explain`.
    fn solve(
        &self,
        flags: [bool; 5],
        format: Option<&str>,
        limits: &Bound<PyDict>,
    ) -> PyResult<Solution> {
        let options = GameOptions::new()
            .moore(flags[0])
            .finite(flags[1])
            .regions(flags[2])
            .verify(flags[3])
            .explain(flags[4]);
        let options = format
            .map(|it| chosen("format", it, &FORMATS))
            .transpose()?
            .into_iter()
            .fold(options, GameOptions::strategy);
        let it = run(limits, |it| self.0.solve(&options.limits(it.clone())))?;
        Ok((
            it.is_realizable(),
            it.is_verified(),
            it.regions().map(Vec::from),
            it.core().map(Vec::from),
            it.strategy().unwrap_or_default().into(),
        ))
    }
}

#[pyclass(frozen)]
pub(crate) struct Controller(Mutex<ltl2dgra::Controller>);

impl Controller {
    /// No call leaves the interpreter while it holds the lock.
    fn lock(&self) -> MutexGuard<'_, ltl2dgra::Controller> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Controller {
    #[new]
    fn new(py: Python, bytes: &[u8]) -> PyResult<Controller> {
        Ok(Controller(Mutex::new(
            py.detach(|| ltl2dgra::Controller::parse("controller", bytes, &Limits::new()))
                .map_err(raised)?,
        )))
    }

    /// Its inputs and its outputs.
    fn names(&self) -> (Vec<String>, Vec<String>) {
        let inner = self.lock();
        (inner.inputs().into(), inner.outputs().into())
    }

    fn reset(&self) {
        self.lock().reset();
    }

    fn step(&self, inputs: Vec<bool>) -> PyResult<Option<Vec<bool>>> {
        let outputs = self.lock().step(&inputs);
        outputs.map_err(raised)
    }
}
