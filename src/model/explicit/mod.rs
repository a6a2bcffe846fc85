//! Models that list their states: the `.tra` files of PRISM and Storm, Storm's `.drn` files, the binary
//! format that both share, and JSON.
//!
//! States keep the numbers that the file gives them, reachable or not.

mod annotations;
mod drn;
mod json;
mod rewards;
mod tra;
mod umb;

use super::assembly::{Assembly, Value};
use super::scope::Scope;
use super::sparse::{ChoiceId, StateId};
use super::weights::CERTAIN;
use super::{Kind, Model};
use crate::base::budget::Budget;
use crate::base::error::Error;
use crate::base::number::{Rational, parse_signed};
use crate::base::source::Source;

pub(crate) use drn::read_drn;
pub(crate) use json::read_json;
pub(crate) use tra::{Beside, read_tra};
pub(crate) use umb::read_umb;

/// Each player of a game gets a name, though it may own no state.
const MAX_PLAYERS: usize = 1 << 16;

/// Passes the words of a file on to an [`Assembly`], and puts each error at its word. Each word is
/// a slice of `source`, unless its own is given.
struct Builder<'t> {
    source: &'t Source,
    model: Assembly,
}

impl<'t> Builder<'t> {
    fn new(
        source: &'t Source,
        kind: Kind,
        states: usize,
        budget: &Budget,
    ) -> Result<Builder<'t>, Error> {
        let model = Assembly::new(kind, states, budget);
        let model = model.map_err(|it| source.locate(&source.text[..0], it))?;
        Ok(Builder { source, model })
    }

    fn state(&self, source: &Source, word: &str) -> Result<StateId, Error> {
        (self.model.state(word.parse().ok())).map_err(|it| source.locate(word, it))
    }

    /// Without a weight, it is 1.
    fn transition(&mut self, target: &str, weight: Option<&str>) -> Result<(), Error> {
        let target = self.state(self.source, target)?;
        let read = |word| (self.model.weight(word)).map_err(|it| self.source.locate(word, it));
        let weight = weight.map_or(Ok(CERTAIN), read)?;
        self.model.transition(target, weight)
    }

    /// `place` is blamed if the choice is no distribution.
    fn end_choice(&mut self, action: &str, place: &str) -> Result<Option<ChoiceId>, Error> {
        (self.model.end_choice(action)).map_err(|it| self.source.locate(place, it))
    }

    fn value(&mut self, source: &Source, word: &str) -> Result<(), Error> {
        (self.model.value(parse_value(word))).map_err(|it| source.locate(word, it))
    }

    fn finish(self, scope: &mut Scope) -> Result<Model, Error> {
        (self.model.finish(scope)).map_err(|it| it.about(&self.source.name))
    }
}

fn parse_value(word: &str) -> Option<Value> {
    match word {
        "true" | "false" => Some((true, i64::from(word == "true"))),
        _ => word.parse().ok().map(|number| (false, number)),
    }
}

/// The trimmed lines that are neither blank nor start with `comment`.
fn lines<'t>(text: &'t str, comment: &'t str) -> impl Iterator<Item = &'t str> + Clone {
    let lines = text.lines().map(str::trim);
    lines.filter(move |line| !line.is_empty() && !line.starts_with(comment))
}

fn count(source: &Source, word: &str) -> Result<usize, Error> {
    word.parse()
        .map_err(|_| source.error(word, "expected a count"))
}

fn amount(source: &Source, word: &str) -> Result<Rational, Error> {
    parse_signed(word).ok_or_else(|| source.error(word, "expected a reward, such as 2.5 or 1/3"))
}

/// A file that was cut short must not pass for a smaller model.
fn check_count(source: &Source, word: &str, found: usize, what: &str) -> Result<(), Error> {
    match count(source, word)? {
        promised if promised == found => Ok(()),
        promised => Err(source.error(word, format!("the file has {found} {what}, not {promised}"))),
    }
}
