//! Reads the files that models, properties, automata and games are in.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use super::limits::Limits;
use crate::base::budget::Limit;
use crate::base::error::{Error, ErrorKind};
use crate::base::source::Source;
use crate::base::text;

impl Source {
    /// Reads a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends.
    ///
    /// ```
    /// use ltl2dgra::{Limits, Source};
    ///
    /// let source = Source::open("examples/robot.props", &Limits::new())?;
    /// assert_eq!(source.name(), "examples/robot.props");
    /// # Ok::<(), ltl2dgra::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is no text, or would take over half of the memory limit.
    pub fn open(path: impl AsRef<Path>, limits: &Limits) -> Result<Source, Error> {
        let name = path.as_ref().display().to_string();
        match File::open(path) {
            Ok(file) => Source::read(name, file, limits),
            Err(error) => Err(unreadable(&name, &error)),
        }
    }

    /// Reads all of `reader`, as [`Source::open`] reads a file.
    ///
    /// # Errors
    ///
    /// Those of [`Source::open`].
    pub fn read(
        name: impl Into<String>,
        reader: impl Read,
        limits: &Limits,
    ) -> Result<Source, Error> {
        // Decoding may take a copy.
        let (name, budget) = (name.into(), limits.start());
        match text::read(BufReader::new(reader), |bytes| {
            budget.has_room_for(2 * bytes)
        }) {
            Ok(text) => Ok(Source { name, text }),
            Err(error) => Err(unreadable(&name, &error)),
        }
    }
}

/// All of a file that need not be text.
pub(super) fn read_bytes(path: &Path, limits: &Limits) -> Result<Vec<u8>, Error> {
    let (name, budget) = (path.display().to_string(), limits.start());
    let file = File::open(path).map_err(|it| unreadable(&name, &it))?;
    budget.read_all(file)?.map_err(|it| unreadable(&name, &it))
}

fn unreadable(name: &str, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::OutOfMemory => Limit::Memory.into(),
        _ => Error::new(ErrorKind::Io, format!("cannot read {name}: {error}")),
    }
}
