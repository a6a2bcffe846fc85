//! The formats that results are written in.

use std::fmt;
use std::str::FromStr;

use crate::base::error::Error;

/// A format of output. It is read from the extension of its files, and prints as that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The Hanoi Omega-Automata format.
    Hoa,
    /// A never claim for Spin.
    Never,
    /// Our own form of an automaton or a model.
    Json,
    /// A picture in the language of Graphviz.
    Dot,
    /// A picture that needs no other program.
    Svg,
    /// PRISM's explicit files: `.tra`, `.sta`, `.lab`, `.srew` and `.trew`.
    Tra,
    /// The same in one file.
    Pexp,
    /// Storm's direct encoding.
    Drn,
    /// The unified Markov binary format of PRISM and Storm.
    Umb,
    /// A table of comma-separated values.
    Csv,
}

const NAMES: [(&str, Format); 12] = [
    ("hoa", Format::Hoa),
    ("never", Format::Never),
    ("json", Format::Json),
    ("dot", Format::Dot),
    ("svg", Format::Svg),
    ("tra", Format::Tra),
    ("pexp", Format::Pexp),
    ("drn", Format::Drn),
    ("umb", Format::Umb),
    ("csv", Format::Csv),
    ("gv", Format::Dot),
    ("pml", Format::Never),
];

impl Format {
    /// The error that `subject` cannot be written so.
    pub(super) fn refused(self, subject: &str, offered: &str) -> Error {
        Error::unsupported(format!(
            "{subject} cannot be written as {self}, but as {offered}"
        ))
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Format, Error> {
        let found = NAMES.iter().find(|it| name.eq_ignore_ascii_case(it.0));
        found.map(|it| it.1).ok_or_else(|| Error::invalid(format!(
            "`{}` is none of the formats tra, pexp, drn, umb, json, dot, svg, csv, hoa and never", name.escape_debug())))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES.iter().find(|it| it.1 == *self).map_or("", |it| it.0))
    }
}
