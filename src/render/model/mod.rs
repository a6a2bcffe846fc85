//! A model in each format that lists its states; see `docs/exports.md`.

pub(crate) mod drn;
pub(crate) mod json;
pub(crate) mod tra;
pub(crate) mod umb;

use std::borrow::Cow;

use crate::base::bitset::BitSet;
use crate::base::error::Error;
use crate::base::number::{Rational, Real, exactly, nearest};
use crate::model::Model;
use crate::model::rewards::Rewards;
use crate::model::sparse::StateId;

/// All that is written of a model.
pub(crate) struct Listing<'m> {
    pub(crate) model: &'m Model,
    /// The last is `deadlock`, and `init` is not among them.
    pub(crate) labels: Vec<(String, BitSet)>,
    pub(crate) rewards: Vec<Cow<'m, Rewards>>,
    /// Whether numbers are fractions, and not the nearest doubles.
    pub(crate) is_exact: bool,
}

/// The name of the reward structure at this position. One without a name is called by its number.
pub(crate) fn reward_name(name: Option<&str>, position: usize) -> String {
    name.map_or_else(|| format!("reward{}", position + 1), String::from)
}

impl Listing<'_> {
    fn reward_names(&self) -> Vec<String> {
        self.rewards
            .iter()
            .enumerate()
            .map(|(at, it)| reward_name(it.name.as_deref(), at))
            .collect()
    }

    /// The labels that hold in a state, by their positions.
    pub(super) fn labels_of(&self, state: StateId) -> impl Iterator<Item = (usize, &str)> {
        let holding = self
            .labels
            .iter()
            .enumerate()
            .filter(move |(_, it)| it.1.contains(state));
        holding.map(|(at, it)| (at, &*it.0))
    }

    /// A number that no double comes close to is a fraction in any case.
    fn number(&self, number: &Rational) -> String {
        match nearest(number) {
            float if self.is_exact || !float.is_normal() => number.to_string(),
            float if (1e-5..1e16).contains(&float.abs()) => float.to_string(),
            float => format!("{float:e}"),
        }
    }

    /// The probability of a transition, or in a CTMC its rate.
    fn weight(&self, state: StateId, transition: usize) -> String {
        let Model {
            graph,
            weights,
            exit_rates,
            kind,
            ..
        } = self.model;
        let id = graph.weights[transition];
        match weights.nearest(id) {
            _ if *kind == crate::model::Kind::Ctmc => {
                self.number(&(&*weights.exact(id) * &*weights.exact(exit_rates[state])))
            }
            float if !self.is_exact && float >= 1e-5 => float.to_string(),
            _ => self.number(&weights.exact(id)),
        }
    }

    /// Refuses a name that a reader of `format` would take for something else.
    fn check_names(&self, format: &str, spoils_reward: fn(char) -> bool) -> Result<(), Error> {
        let spoils = |it: char| it.is_control() || "\"“”".contains(it);
        let is_word = |name: &String| {
            name.is_empty()
                || name.starts_with(|it: char| it.is_alphabetic() || it == '_')
                    && !name
                        .contains(|it: char| it.is_whitespace() || spoils(it) || ":[".contains(it))
        };
        let rewards = self.reward_names();
        let label = self
            .labels
            .iter()
            .map(|it| &it.0)
            .find(|it| it.contains(spoils));
        let reward = rewards
            .iter()
            .find(|it| it.is_empty() || it.contains(spoils) || it.contains(spoils_reward));
        match label
            .or(reward)
            .or(self.model.action_names.iter().find(|it| !is_word(it)))
        {
            Some(name) => Err(Error::unsupported(format!(
                "the name {name:?} cannot stand in a {format} file; use JSON or UMB"
            ))),
            None => Ok(()),
        }
    }
}

/// A reward that is no fraction is taken at its lower bound.
fn amount(reward: &Real) -> Cow<'_, Rational> {
    reward
        .exact()
        .map_or_else(|| Cow::Owned(exactly(reward.floats()[0])), Cow::Borrowed)
}
