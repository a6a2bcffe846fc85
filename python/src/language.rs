//! Formulas, and the questions on the words of a formula or automaton.

use ltl2dgra::{Next, Source, Syntax, Word};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{chosen, raised, refused};
use crate::limits::run;

#[pyclass(frozen)]
pub(crate) struct Formula(pub(crate) ltl2dgra::Formula);

#[pymethods]
impl Formula {
    /// Also gives any warning.
    #[staticmethod]
    fn parse(
        text: &str,
        syntax: &str,
        next: &str,
        names: Vec<String>,
    ) -> PyResult<(Formula, Option<String>)> {
        let syntax = chosen(
            "syntax",
            syntax,
            &[
                ("auto", Syntax::Auto),
                ("lbt", Syntax::Lbt),
                ("spin", Syntax::Spin),
                ("prism", Syntax::Prism),
            ],
        )?;
        let next = chosen(
            "next",
            next,
            &[
                ("auto", Next::Auto),
                ("strong", Next::Strong),
                ("weak", Next::Weak),
            ],
        )?;
        let (formula, warning) =
            ltl2dgra::Formula::parse_with_names(text, syntax, next, &borrowed(&names))
                .map_err(|it| refused(&it, text))?;
        Ok((Formula(formula), warning))
    }

    fn propositions(&self) -> &[String] {
        self.0.propositions()
    }

    fn language(&self, is_finite: bool) -> Language {
        Language::new(self.0.clone().into(), is_finite)
    }
}

pub(crate) fn borrowed(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}

/// The prefix and the cycle of a word, in which each letter lists the propositions that hold.
type Letters = [Vec<Vec<String>>; 2];

fn letters(word: &Word) -> Letters {
    let holding = |letter: &Vec<bool>| {
        word.propositions()
            .iter()
            .zip(letter)
            .filter(|it| *it.1)
            .map(|it| it.0.clone())
            .collect()
    };
    [word.prefix(), word.cycle()].map(|it| it.iter().map(holding).collect())
}

#[pyclass(frozen)]
pub(crate) struct Language(pub(crate) ltl2dgra::Language);

impl Language {
    fn new(language: ltl2dgra::Language, is_finite: bool) -> Language {
        Language(if is_finite {
            language.finite()
        } else {
            language
        })
    }
}

#[pymethods]
impl Language {
    #[staticmethod]
    fn from_hoa(text: String, is_finite: bool) -> PyResult<Language> {
        Ok(Language::new(
            ltl2dgra::Language::from_hoa(&Source::new("automaton", text)).map_err(raised)?,
            is_finite,
        ))
    }

    fn witness(&self, limits: &Bound<PyDict>) -> PyResult<Option<Letters>> {
        Ok(run(limits, |it| self.0.witness(it))?.as_ref().map(letters))
    }

    fn contains(&self, word: Letters, limits: &Bound<PyDict>) -> PyResult<bool> {
        run(limits, |it| {
            self.0.contains(&Word::new(&word[0], &word[1])?, it)
        })
    }

    fn difference(&self, other: &Language, limits: &Bound<PyDict>) -> PyResult<Option<Letters>> {
        Ok(run(limits, |it| self.0.difference(&other.0, it))?.map(|it| letters(&it.0)))
    }

    fn classify(&self, limits: &Bound<PyDict>) -> PyResult<[bool; 6]> {
        let it = run(limits, |it| self.0.classify(it))?;
        Ok([
            it.is_safety(),
            it.is_co_safety(),
            it.is_obligation(),
            it.is_recurrence(),
            it.is_persistence(),
            it.is_stutter_invariant(),
        ])
    }
}
