//! The library's errors, as the exceptions of `ltl2dgra.errors`.

use ltl2dgra::{Error, ErrorKind, Limit, ParseError, ParseErrorKind};
use pyo3::prelude::*;

/// The class with this name, with any line and column.
pub(crate) fn exception(class: &str, text: String, place: Option<(usize, usize)>) -> PyErr {
    let make = |py: Python| {
        py.import("ltl2dgra.errors")?
            .getattr(class)?
            .call1((text, place.map(|it| it.0), place.map(|it| it.1)))
            .map(PyErr::from_value)
    };
    Python::attach(|py| make(py).unwrap_or_else(|it| it))
}

pub(crate) fn invalid(text: impl Into<String>) -> PyErr {
    exception("InputError", text.into(), None)
}

pub(crate) fn raised(error: Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Limit(Limit::Time) => "TimeLimitError",
        ErrorKind::Limit(_) | ErrorKind::TooLarge => "LimitError",
        ErrorKind::Unsupported => "UnsupportedError",
        ErrorKind::Io => "FileError",
        _ if error.place().is_some() => "ParseError",
        _ => "InputError",
    };
    exception(
        class,
        error.to_string(),
        error.place().map(|it| (it.line(), it.column())),
    )
}

/// `text` is the formula that was refused.
pub(crate) fn refused(error: &ParseError, text: &str) -> PyErr {
    let class = match error.kind() {
        ParseErrorKind::Unsupported => "UnsupportedError",
        ParseErrorKind::Limit => "LimitError",
        _ => "ParseError",
    };
    let mut lines = text
        .get(..error.span().start)
        .unwrap_or_default()
        .split('\n');
    exception(
        class,
        error.to_string(),
        Some((
            lines.clone().count(),
            lines.next_back().map_or(0, |it| it.chars().count()) + 1,
        )),
    )
}

/// The value that `name` has among the `choices` for the argument `what`.
pub(crate) fn chosen<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let names = || Vec::from_iter(choices.iter().map(|it| it.0)).join(", ");
    let found = choices.iter().find(|it| name.eq_ignore_ascii_case(it.0));
    found.map(|it| it.1).ok_or_else(|| {
        invalid(format!(
            "{what} must be one of {}, and not {name:?}",
            names()
        ))
    })
}

/// Refuses the number of a state that there is not. The library would panic at it.
pub(crate) fn within(state: i64, states: usize) -> PyResult<usize> {
    let known = usize::try_from(state).ok().filter(|&it| it < states);
    known.ok_or_else(|| {
        pyo3::exceptions::PyIndexError::new_err(format!(
            "there is no state {state}; there are {states}, from 0 on"
        ))
    })
}
