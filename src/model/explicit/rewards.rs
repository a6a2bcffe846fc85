//! The rewards that go with a `.tra` file: those of states (`.srew`) and of transitions (`.trew`).
//!
//! PRISM's files begin with counts, which Storm's lack. Each `text` is a slice of its `source`.

use std::collections::BTreeMap;

use super::{amount, check_count, count, lines};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::base::source::Source;
use crate::model::Model;
use crate::model::rewards::{RANDOM, Rewards, Site};
use crate::model::sparse::{ChoiceId, StateId};

/// The lists of one reward structure: that of states and that of transitions.
pub(super) type Lists<'t> = [Option<(&'t Source, &'t str)>; 2];

/// The name in a heading such as `# Reward structure "time"`.
pub(super) fn name(text: &str) -> Option<&str> {
    let mut headings = text
        .lines()
        .map(str::trim)
        .take_while(|it| it.is_empty() || it.starts_with('#'));
    let rest = headings.find_map(|it| it.strip_prefix("# Reward structure"))?;
    Some(rest.split_once('"')?.1.rsplit_once('"')?.0).filter(|it| !it.is_empty())
}

/// A fault is kept until the structure is used.
pub(super) fn read(lists: Lists, has_counts: bool, model: &Model) -> Rewards {
    let mut rewards = Rewards::named(lists.iter().flatten().find_map(|it| name(it.1)));
    for (list, of_states) in lists.into_iter().zip([true, false]) {
        let read = list.map_or(Ok(()), |list| {
            read_list(list, has_counts, of_states, model, &mut rewards)
        });
        rewards.keep(read);
    }
    rewards
}

fn read_list(
    (source, text): (&Source, &str),
    has_counts: bool,
    of_states: bool,
    model: &Model,
    rewards: &mut Rewards,
) -> Result<(), Error> {
    let (graph, mut lines, mut found) = (&model.graph, lines(text, "#"), 0);
    let header = has_counts.then(|| lines.next().unwrap_or(source.end()));
    let (length, shape) = match (of_states, model.kind.is_chain()) {
        (true, _) => (2, "state reward"),
        (false, true) => (3, "source target reward"),
        (false, false) => (4, "source choice target reward"),
    };
    let state = |word| match count(source, word)? {
        number if number < model.states() => Ok(StateId::new(number)),
        _ => Err(source.error(
            word,
            format!("expected a state from 0 to {}", model.states() - 1),
        )),
    };
    let mut given = BTreeMap::<ChoiceId, (BTreeMap<StateId, Rational>, &str)>::new();
    // In the form with one row per choice: the state of the last row, and its number there.
    let mut row = None;
    for line in lines {
        let words: Vec<&str> = line.split_whitespace().collect();
        let from = state(words[0].split(':').next().unwrap_or(line))?;
        let in_row = words[1..].iter().map_while(|it| it.split_once(':'));
        let (number, entries) = match words[1..] {
            [reward] if of_states => {
                rewards.set(Site::State(from), amount(source, reward)?, |it| {
                    source.error(line, it)
                });
                found += 1;
                continue;
            }
            _ if !of_states && (words.len() == 1 || words[1].contains(':')) => {
                let number = row
                    .filter(|&(last, _)| last == from)
                    .map_or(0, |(_, it)| it + 1);
                row = Some((from, number));
                (number, in_row.collect())
            }
            [target, reward] if length == 3 => (0, vec![(reward, target)]),
            [number, target, reward] if length == 4 => {
                (count(source, number)?, vec![(reward, target)])
            }
            _ => return Err(source.error(line, format!("expected `{shape}`"))),
        };
        for (reward, target) in entries {
            let (value, target) = (amount(source, reward)?, state(target)?);
            let leads_there = |it: &ChoiceId| {
                graph.targets[graph.transitions_of(*it)]
                    .binary_search(&target)
                    .is_ok()
            };
            let choice = graph.choices_of(from).nth(number).filter(leads_there);
            let choice =
                choice.ok_or_else(|| source.error(line, "the model has no such transition"))?;
            let own = &mut given.entry(choice).or_insert((BTreeMap::new(), line)).0;
            if own
                .insert(target, value.clone())
                .is_some_and(|it| it != value)
            {
                return Err(
                    source.error(line, "an earlier line gives this transition another reward")
                );
            }
            found += 1;
        }
    }
    for (choice, (own, line)) in given {
        let transitions = graph.transitions_of(choice);
        let share = |at: usize| {
            Some(own.get(&graph.targets[at])? * &*model.weights.exact(graph.weights[at]))
        };
        let mean = transitions
            .clone()
            .filter_map(share)
            .fold(Rational::ZERO, |sum, it| sum + it);
        if transitions
            .into_iter()
            .any(|at| *own.get(&graph.targets[at]).unwrap_or(&Rational::ZERO) != mean)
        {
            rewards
                .random
                .get_or_insert_with(|| source.error(line, RANDOM));
        }
        rewards.set(Site::Choice(choice), mean, |it| source.error(line, it));
    }
    let Some(header) = header else { return Ok(()) };
    let counts: Vec<&str> = header.split_whitespace().collect();
    if counts.len() != 2 + usize::from(length == 4) {
        return Err(source.error(
            header,
            "expected the counts of states, of any choices, and of rewards",
        ));
    }
    check_count(
        source,
        counts[0].split(':').next().unwrap_or(header),
        model.states(),
        "states",
    )?;
    check_count(source, counts[counts.len() - 1], found, "rewards")
}
