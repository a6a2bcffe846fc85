//! An argument that is a formula or the name of a HOA file.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use hashbrown::HashSet;

use super::session::Session;
use crate::cli::failure::Failure;
use crate::cli::input::{self, Entry, NextArg, SyntaxArg};
use crate::{Formula, Language, Next, Syntax};

#[derive(clap::Args, Debug)]
pub(super) struct Reading {
    /// How formulas are written
    #[arg(long, default_value = "auto")]
    syntax: SyntaxArg,

    /// Words are finite, and not empty
    #[arg(long)]
    pub(super) finite: bool,

    #[command(flatten)]
    pub(super) next: NextArg,
}

// The arguments of a subcommand that takes nothing but one operand.
#[derive(clap::Args, Debug)]
pub(super) struct Single {
    /// A formula, a HOA file, or - for HOA on standard input
    #[arg(value_name = "A", value_hint = clap::ValueHint::FilePath)]
    operand: OsString,

    #[command(flatten)]
    reading: Reading,
}

impl Single {
    pub(super) fn language(&self, session: &Session) -> Result<Language, Failure> {
        let operand = Operand::read(&self.operand, None, session)?;
        self.reading.language(operand, &[], session)
    }
}

/// An operand that has been read. A formula is still text, since how it splits into names depends
/// on the names that the other arguments declare.
pub(super) enum Operand {
    Automaton(Language),
    Formula(Entry),
}

impl Operand {
    /// `position` counts from 1, if there are several operands.
    pub(super) fn read(
        operand: &OsStr,
        position: Option<usize>,
        session: &Session,
    ) -> Result<Operand, Failure> {
        let path = Path::new(operand);
        // A mistyped `out.hoa` would otherwise be a proposition, and satisfiable.
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let named_as_file = ["hoa", "ehoa", "aut", "ltl", "txt"]
            .iter()
            .any(|it| extension == *it);
        if operand == "-" || named_as_file || path.exists() && !path.is_dir() {
            session.name("file", &operand.to_string_lossy());
            return Ok(Operand::Automaton(session.read_automaton(path)?.0));
        }
        session.name("formula", &operand.to_string_lossy());
        input::numbered_argument(operand.to_owned(), position).map(Operand::Formula)
    }

    pub(super) fn declared(&self) -> Vec<String> {
        match self {
            Operand::Automaton(language) => language.propositions().to_vec(),
            Operand::Formula(_) => Vec::new(),
        }
    }
}

impl Reading {
    /// As it is without any flag.
    pub(super) fn plain() -> Reading {
        Reading {
            syntax: SyntaxArg(Syntax::Auto),
            finite: false,
            next: NextArg::default(),
        }
    }

    /// In a formula, each word of `declared` is a name.
    pub(super) fn language(
        &self,
        operand: Operand,
        declared: &[String],
        session: &Session,
    ) -> Result<Language, Failure> {
        let declared: HashSet<&str> = declared.iter().map(String::as_str).collect();
        let language = match operand {
            Operand::Automaton(language) => language,
            Operand::Formula(entry) => self
                .formula(&entry, &|word| declared.contains(word), session)?
                .into(),
        };
        Ok(if self.finite {
            language.finite()
        } else {
            language
        })
    }

    pub(super) fn formula(
        &self,
        entry: &Entry,
        is_declared: &dyn Fn(&str) -> bool,
        session: &Session,
    ) -> Result<Formula, Failure> {
        let dialect = match (self.finite, self.next.get()) {
            (true, next) => (self.syntax.0, next),
            (false, Next::Auto) => (self.syntax.0, Next::Strong),
            _ => return Err(Failure::bad_input("--next needs --finite".into())),
        };
        let (formula, warning) = entry.parse(dialect, is_declared)?;
        if let Some(warning) = warning {
            session.warn(&warning);
        }
        Ok(formula)
    }
}
