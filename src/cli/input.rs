//! Where formulas come from: arguments, files and standard input.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::ValueEnum;
use clap::builder::PossibleValue;

use super::failure::{Failure, Status};
use crate::base::text::{self, Excerpt, Lines};
use crate::ltl::formula::Formula;
use crate::ltl::syntax::{Declared, Dialect, Next, ParseErrorKind, Syntax};

pub(super) enum Source {
    Argument(OsString),
    File(PathBuf),
    StandardInput,
}

impl Source {
    /// A file, or for `-` standard input.
    pub(super) fn file(path: &Path) -> Source {
        match path == Path::new("-") {
            true => Source::StandardInput,
            false => Source::File(path.to_owned()),
        }
    }

    /// The file that is read, as [`Source::file`] takes it.
    pub(super) fn path(&self) -> Option<PathBuf> {
        match self {
            Source::Argument(_) => None,
            Source::File(path) => Some(path.clone()),
            Source::StandardInput => Some("-".into()),
        }
    }
}

/// The text of one formula, and where it stands.
pub(super) struct Entry {
    pub(super) text: String,
    place: Place,
}

enum Place {
    OnlyArgument,
    /// Counted from 1 among the formula arguments.
    Argument(usize),
    Line(Arc<str>, usize),
}

type Entries = Box<dyn Iterator<Item = Result<Entry, Failure>> + Send>;

/// The formulas of all sources in order, read as they are asked for.
pub(super) fn entries(sources: Vec<Source>) -> Entries {
    let (several, mut arguments) = (sources.len() > 1, 0);
    Box::new(sources.into_iter().flat_map(move |source| match source {
        Source::Argument(word) => {
            arguments += 1;
            let place = if several {
                Place::Argument(arguments)
            } else {
                Place::OnlyArgument
            };
            Box::new([argument(word, place)].into_iter())
        }
        Source::File(path) => match File::open(&path) {
            Ok(file) => lines(file, path.display().to_string().into()),
            Err(error) => Box::new([Err(Failure::io("read", path.display(), &error))].into_iter()),
        },
        Source::StandardInput => lines(io::stdin(), "<stdin>".into()),
    }))
}

/// A formula argument, with its number if there are several.
pub(super) fn numbered_argument(word: OsString, number: Option<usize>) -> Result<Entry, Failure> {
    argument(word, number.map_or(Place::OnlyArgument, Place::Argument))
}

fn argument(word: OsString, place: Place) -> Result<Entry, Failure> {
    if Path::new(&word).is_file() {
        let name = word.display();
        return Err(Failure::bad_input(format!(
            "`{name}` is a file; read it with `-F {name}`, or write `({name})` for the formula"
        )));
    }
    match text::decode(word.into_encoded_bytes()) {
        Ok(text) => Ok(Entry { text, place }),
        Err(error) => Err(Failure::io("read", "an argument", &error)),
    }
}

/// The formulas of a text that has one on each line. It ends after the first error.
pub(super) fn lines(reader: impl Read + Send + 'static, name: Arc<str>) -> Entries {
    let is_formula = |line: &str| {
        let line = line.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
        !(line.is_empty() || line.starts_with('#') || line.starts_with("//"))
    };
    let mut lines = Some(Lines::new(BufReader::new(reader)).zip(1..));
    Box::new(std::iter::from_fn(move || {
        let wanted = |(line, _): &(io::Result<String>, _)| line.as_deref().map_or(true, is_formula);
        Some(match lines.as_mut()?.find(wanted)? {
            (Ok(text), number) => {
                let place = Place::Line(Arc::clone(&name), number);
                Ok(Entry { text, place })
            }
            (Err(error), _) => {
                lines = None;
                Err(Failure::io("read", &name, &error))
            }
        })
    }))
}

impl Entry {
    /// The formula, and a warning with its place.
    pub(super) fn parse(
        &self,
        dialect: impl Into<Dialect>,
        is_declared: Declared<'_>,
    ) -> Result<(Formula, Option<String>), Failure> {
        match Formula::parse_with_warning(&self.text, dialect, is_declared) {
            Ok((formula, warning)) => {
                let warning = warning.map(|it| self.pointing(&it.message, &it.excerpt));
                Ok((formula, warning))
            }
            Err(error) => Err(Failure {
                status: match error.kind() {
                    ParseErrorKind::Limit => Status::Limit,
                    _ => Status::BadInput,
                },
                message: self.pointing(error.message(), error.excerpt()),
            }),
        }
    }

    /// Its line in its file, and 1 if it has none.
    #[cfg(feature = "analyzer")]
    pub(super) fn line(&self) -> usize {
        match self.place {
            Place::Line(_, line) => line,
            _ => 1,
        }
    }

    /// Says which formula `failure` is about.
    pub(super) fn blame(&self, mut failure: Failure) -> Failure {
        failure.message.insert_str(0, &self.prefix(None));
        failure
    }

    fn pointing(&self, message: &str, excerpt: &Excerpt) -> String {
        format!("{}{message}\n{excerpt}", self.prefix(Some(excerpt.column)))
    }

    fn prefix(&self, column: Option<usize>) -> String {
        match (&self.place, column) {
            (Place::OnlyArgument, _) => String::new(),
            (Place::Argument(number), _) => format!("formula {number}: "),
            (Place::Line(file, line), None) => format!("{file}, line {line}: "),
            (Place::Line(file, line), Some(column)) => {
                format!("{file}, line {line}, column {column}: ")
            }
        }
    }
}

/// Keeps clap out of the library's public types.
#[derive(Clone, Copy, Debug)]
pub(super) struct SyntaxArg(pub(super) Syntax);

impl ValueEnum for SyntaxArg {
    fn value_variants<'a>() -> &'a [Self] {
        use Syntax::*;
        &[Self(Auto), Self(Lbt), Self(Spin), Self(Prism)]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(match self.0 {
            Syntax::Auto => "auto",
            Syntax::Lbt => "lbt",
            Syntax::Spin => "spin",
            Syntax::Prism => "prism",
        }))
    }
}

// The option that says how to read a formula on finite words.
#[derive(clap::Args, Debug, Default)]
pub(super) struct NextArg {
    /// Whether a bare X needs a next letter [default: weak if the formula has an X[!], else strong]
    #[arg(
        long,
        value_name = "STRENGTH",
        ignore_case = true,
        help_heading = "Input"
    )]
    next: Option<Strength>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Strength {
    Strong,
    Weak,
}

impl NextArg {
    pub(super) fn get(&self) -> Next {
        match self.next {
            None => Next::Auto,
            Some(Strength::Strong) => Next::Strong,
            Some(Strength::Weak) => Next::Weak,
        }
    }
}
