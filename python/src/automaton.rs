//! Automata, whole and lazy.

use std::sync::{Mutex, MutexGuard, PoisonError};

use ltl2dgra::{Edge, Kind, Next, Options, Source, Syntax, translate};
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use pyo3::types::{PyDict, PyTuple};

use crate::errors::{chosen, exception, invalid, within};
use crate::language::{Formula, borrowed};
use crate::limits::{Watch, run};

/// The most entries of a table.
const LARGEST_TABLE: usize = 1 << 24;

pub(crate) const KINDS: [(&str, Kind); 8] = [
    ("dgra", Kind::GeneralizedRabin),
    ("generic", Kind::Generic),
    ("dra", Kind::Rabin),
    ("dpa", Kind::Parity),
    ("ldba", Kind::LimitDeterministic),
    ("nba", Kind::Buchi),
    ("ngba", Kind::GeneralizedBuchi),
    ("dfa", Kind::Finite),
];

type Flags = (bool, bool, bool, bool, bool, bool);
type Step<'py> = (usize, Bound<'py, PyTuple>);

fn step<'py>(py: Python<'py>, edge: &Edge) -> PyResult<Step<'py>> {
    Ok((edge.target(), PyTuple::new(py, edge.marks())?))
}

/// The names in any iterable.
fn names(letter: &Bound<PyAny>) -> PyResult<Vec<String>> {
    letter.try_iter()?.map(|it| it?.extract()).collect()
}

fn translated(
    formula: &ltl2dgra::Formula,
    kind: &str,
    (complete, state_acceptance, state_labels, epsilon, tool, semi_deterministic): Flags,
    name: Option<&str>,
    limits: &Bound<PyDict>,
) -> PyResult<Automaton> {
    let kind = chosen("kind", kind, &KINDS)?;
    Watch::new(limits)?.run_briefly(limits.py(), |it| {
        let options = Options::new()
            .kind(kind)
            .complete(complete)
            .state_acceptance(state_acceptance)
            .state_labels(state_labels)
            .epsilon(epsilon)
            .tool(tool)
            .semi_deterministic(semi_deterministic)
            .limits(it.clone());
        let options = name.into_iter().fold(options, Options::name);
        Ok(Automaton(translate(formula, &options)?))
    })
}

#[pyclass(frozen)]
pub(crate) struct Automaton(ltl2dgra::Automaton);

#[pymethods]
impl Automaton {
    #[staticmethod]
    fn translate(
        formula: &Formula,
        kind: &str,
        flags: Flags,
        name: Option<&str>,
        limits: &Bound<PyDict>,
    ) -> PyResult<Automaton> {
        translated(&formula.0, kind, flags, name, limits)
    }

    /// Parses and translates in one call, and tells whether the result is minimal. It gives nothing for a text with an
    /// error or a warning, which `Formula.parse` reports.
    #[staticmethod]
    fn translate_text(
        text: &str,
        kind: &str,
        flags: Flags,
        limits: &Bound<PyDict>,
    ) -> PyResult<Option<(Automaton, bool)>> {
        let Ok((formula, None)) =
            ltl2dgra::Formula::parse_with_names(text, Syntax::Auto, Next::Strong, &[])
        else {
            return Ok(None);
        };
        let automaton = translated(&formula, kind, flags, None, limits)?;
        let is_minimal = automaton.is_minimal();
        Ok(Some((automaton, is_minimal)))
    }

    #[staticmethod]
    fn from_hoa(text: String, is_finite: bool, limits: &Bound<PyDict>) -> PyResult<Automaton> {
        run(limits, |it| {
            ltl2dgra::Automaton::from_hoa(&Source::new("automaton", text), is_finite, it)
                .map(Automaton)
        })
    }

    /// Its states, edges, sets and pairs.
    fn sizes(&self) -> (usize, usize, usize, Option<usize>) {
        (
            self.0.states(),
            self.0.edges(),
            self.0.sets(),
            self.0.pairs(),
        )
    }

    fn is_minimal(&self) -> bool {
        self.0.is_minimal()
    }

    fn propositions(&self) -> &[String] {
        self.0.propositions()
    }

    fn initial_states(&self) -> Vec<usize> {
        self.0.initial_states().collect()
    }

    fn successors<'py>(&self, state: i64, letter: &Bound<'py, PyAny>) -> PyResult<Vec<Step<'py>>> {
        let edges = self
            .0
            .successors(within(state, self.0.states())?, &borrowed(&names(letter)?));
        edges.iter().map(|it| step(letter.py(), it)).collect()
    }

    fn jumps(&self, state: i64) -> PyResult<Vec<usize>> {
        Ok(self.0.jumps(within(state, self.0.states())?).collect())
    }

    fn is_accepting(&self, marks: Vec<u32>) -> bool {
        self.0.is_accepting(&marks)
    }

    fn is_final(&self, state: i64) -> PyResult<bool> {
        Ok(self.0.is_final(within(state, self.0.states())?))
    }

    /// Per state and letter, the target and the first 64 marks, as the bytes of `int32` and of `uint64`.
    fn tables(&self, py: Python) -> PyResult<(Vec<u8>, Vec<u8>)> {
        let (all, mut targets, mut marks) = (self.0.propositions(), Vec::new(), Vec::new());
        let letters = 1_usize
            .checked_shl(all.len() as u32)
            .filter(|it| it.saturating_mul(self.0.states().max(1)) <= LARGEST_TABLE);
        let letters = letters.ok_or_else(|| {
            exception(
                "LimitError",
                format!("a table may have {LARGEST_TABLE} entries; step by calls instead"),
                None,
            )
        })?;
        for first in (0..letters * self.0.states()).step_by(1 << 14) {
            py.check_signals()?;
            py.detach(|| (first..(first + (1 << 14)).min(letters * self.0.states())).try_for_each(|at| {
                let holding = all.iter().enumerate().filter(|(bit, _)| at >> bit & 1 == 1);
                let edges = self.0.successors(at / letters, &Vec::from_iter(holding.map(|it| &**it.1)));
                let own = edges.iter().flat_map(Edge::marks).filter_map(|&it| 1_u64.checked_shl(it));
                targets.extend(edges.first().map_or(-1, |it| it.target() as i32).to_ne_bytes());
                marks.extend(own.fold(0, |all, it| all | it).to_ne_bytes());
                (edges.len() < 2).then_some(())
            })).ok_or_else(|| invalid("a table needs a deterministic automaton, or a limit-deterministic one with epsilon=True"))?;
        }
        Ok((targets, marks))
    }

    fn to_hoa(&self, py: Python) -> String {
        py.detach(|| self.0.to_hoa())
    }

    fn write(&self, format: &str, title: &str, limits: &Bound<PyDict>) -> PyResult<String> {
        run(limits, |it| self.0.write(format.parse()?, title, it))
    }
}

#[pyclass(frozen)]
pub(crate) struct LazyAutomaton {
    inner: Mutex<ltl2dgra::LazyAutomaton>,
    watch: Watch,
}

impl LazyAutomaton {
    fn lock(&self, py: Python) -> MutexGuard<'_, ltl2dgra::LazyAutomaton> {
        self.inner
            .lock_py_attached(py)
            .unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl LazyAutomaton {
    #[new]
    fn new(formula: &Formula, limits: &Bound<PyDict>) -> PyResult<LazyAutomaton> {
        let watch = Watch::new(limits)?;
        let inner = watch.run_briefly(limits.py(), |it| {
            Ok(ltl2dgra::LazyAutomaton::new(
                &formula.0,
                &Options::new().limits(it.clone()),
            )?)
        })?;
        Ok(LazyAutomaton {
            inner: Mutex::new(inner),
            watch,
        })
    }

    /// Its states so far, and its sets.
    fn sizes(&self, py: Python) -> (usize, usize) {
        let inner = self.lock(py);
        (inner.states(), inner.sets())
    }

    fn step<'py>(&self, state: i64, letter: &Bound<'py, PyAny>) -> PyResult<Step<'py>> {
        let (py, letter) = (letter.py(), names(letter)?);
        let inner = &mut *self.lock(py);
        let (state, letter) = (within(state, inner.states())?, borrowed(&letter));
        step(
            py,
            &self
                .watch
                .run_briefly(py, |_| Ok(inner.step(state, &letter)?))?,
        )
    }

    fn verdict(&self, py: Python, state: i64) -> PyResult<Option<bool>> {
        let inner = self.lock(py);
        Ok(inner.verdict(within(state, inner.states())?))
    }

    fn is_accepting(&self, py: Python, marks: Vec<u32>) -> bool {
        self.lock(py).is_accepting(&marks)
    }
}
