//! Storm's direct encoding (`.drn`). The exit rates of a CTMC follow from its rates, and are not read.

use hashbrown::HashMap;

use super::{Builder, amount, check_count, count, lines, parse_value};
use crate::base::budget::Budget;
use crate::base::error::Error;
use crate::base::number::parse_number;
use crate::base::source::Source;
use crate::model::assembly::{Value, is_name};
use crate::model::rewards::{Rewards, Site};
use crate::model::scope::Scope;
use crate::model::sparse::StateId;
use crate::model::weights::WeightId;
use crate::model::{Kind, Model};

#[derive(Default)]
struct Header<'t> {
    kind: Option<Kind>,
    states: Option<&'t str>,
    choices: Option<&'t str>,
    placeholders: HashMap<&'t str, &'t str>,
    rewards: Vec<&'t str>,
}

pub(crate) fn read_drn(
    source: &Source,
    scope: &mut Scope,
    budget: &Budget,
) -> Result<Model, Error> {
    let mut lines = lines(&source.text, "//");
    let header = read_header(source, &mut lines)?;
    let (Some(kind), Some(states)) = (header.kind, header.states) else {
        return Err(source.error(
            &source.text[..0],
            "the header needs `@type` and `@nr_states`",
        ));
    };
    let mut builder = Builder::new(source, kind, count(source, states)?, budget)?;
    builder.model.rewards = header
        .rewards
        .iter()
        .map(|&it| Rewards::named(Some(it)))
        .collect();
    // The action and the line of the choice that is being listed.
    let mut open = None;
    let (mut seen, mut choices) = (0, 0);
    // In a Markov automaton, the exit rate of the state at hand, and whether its first action is skipped.
    let (mut rate, mut is_overtaken) = (None, false);
    while let Some(line) = lines.next() {
        let (keyword, rest) = first_word(line);
        if matches!(keyword, "state" | "action")
            && let Some((action, place)) = open.take()
        {
            end_choice((action, place), rate.take(), &header, &mut builder)?;
        }
        match (keyword, line.split_once(':')) {
            ("state", _) => {
                let (number, rest) = first_word(rest);
                if builder.state(source, number)? != StateId(seen) {
                    return Err(source.error(number, format!("expected state {seen}")));
                }
                if seen > 0 {
                    builder.model.end_state()?;
                }
                let (rewards, labels) = annotations(source, rest)?;
                read_rewards(rewards, Site::State(StateId(seen)), &header, &mut builder);
                for label in labels {
                    builder.model.label(label).push(StateId(seen));
                }
                let given = first_word(rest)
                    .0
                    .strip_prefix('!')
                    .filter(|_| kind == Kind::Ma);
                let given = given.map(|it| *header.placeholders.get(it).unwrap_or(&it));
                let given = given.filter(|&it| parse_number(it).is_none_or(|it| !it.is_zero()));
                rate = given
                    .map(|it| {
                        builder
                            .model
                            .weight(it)
                            .map_err(|error| source.locate(it, error))
                    })
                    .transpose()?;
                let own = lines
                    .clone()
                    .map(|it| first_word(it).0)
                    .take_while(|&it| it != "state");
                is_overtaken = rate.is_some() && own.filter(|&it| it == "action").count() > 1;
                seen += 1;
            }
            ("action", _) if std::mem::take(&mut is_overtaken) => {
                (rate, choices) = (None, choices + 1);
                while lines
                    .clone()
                    .next()
                    .is_some_and(|it| first_word(it).0 != "action")
                {
                    lines.next();
                }
            }
            ("action", _) if seen > 0 => {
                let name = first_word(rest).0;
                let is_named = name != "__NOLABEL__" && name.parse::<usize>().is_err();
                open = Some((if is_named { name } else { "" }, line));
                choices += 1;
            }
            (_, Some((target, weight))) if open.is_some() => {
                let weight = weight.trim();
                builder.transition(
                    target.trim(),
                    Some(header.placeholders.get(weight).unwrap_or(&weight)),
                )?;
            }
            _ => {
                return Err(source.error(
                    line,
                    "expected `state`, `action` or `target : probability`, in this order",
                ));
            }
        }
    }
    open.map_or(Ok(()), |(action, place)| {
        end_choice((action, place), rate, &header, &mut builder)
    })?;
    check_count(source, states, seen as usize, "states")?;
    header
        .choices
        .map_or(Ok(()), |word| check_count(source, word, choices, "choices"))?;
    read_values(source, &mut builder)?;
    builder.finish(scope)
}

/// `line` is that of the action, and may end with its rewards.
fn end_choice(
    (action, line): (&str, &str),
    rate: Option<WeightId>,
    header: &Header,
    builder: &mut Builder,
) -> Result<(), Error> {
    let made = match rate {
        Some(_) => {
            (builder.model.end_delay(action, rate)).map_err(|it| builder.source.locate(line, it))?
        }
        None => builder.end_choice(action, line)?,
    };
    if let Some(choice) = made {
        let list = first_word(first_word(line).1).1.strip_prefix('[');
        read_rewards(
            list.and_then(|it| it.strip_suffix(']')),
            Site::Choice(choice),
            header,
            builder,
        );
    }
    Ok(())
}

/// A structure that has no name in the header exists if it has a column.
fn read_rewards(list: Option<&str>, site: Site, header: &Header, builder: &mut Builder) {
    let (source, all) = (builder.source, &mut builder.model.rewards);
    let words = list.into_iter().flat_map(|it| it.split(',')).map(str::trim);
    for (position, word) in words.filter(|it| !it.is_empty()).enumerate() {
        all.extend((position == all.len()).then(Rewards::default));
        let number = amount(source, header.placeholders.get(word).unwrap_or(&word));
        let read = number.map(|it| all[position].set(site, it, |it| source.error(word, it)));
        all[position].keep(read);
    }
}

/// Storm can follow each state with a comment such as `//[x=1 & !done]`. If all states have one,
/// those give the variables. Some versions leave out the name of a Boolean where it is true.
fn read_values(source: &Source, builder: &mut Builder) -> Result<(), Error> {
    let comments =
        (source.text.lines()).filter_map(|line| line.trim().strip_prefix("//[")?.strip_suffix(']'));
    if comments.clone().count() != builder.model.states {
        return Ok(());
    }
    // Per column its name, and whether all its values are integers or Booleans.
    let mut columns: Vec<(&str, bool)> = Vec::new();
    for comment in comments.clone() {
        let count = comment.split('&').count();
        if columns.is_empty() {
            columns.resize(count, ("", true));
        }
        let mut is_alike = count == columns.len();
        for ((known, is_usable), (name, value)) in columns.iter_mut().zip(parts(comment)) {
            is_alike &= name.is_empty() || known.is_empty() || name == *known;
            *known = name.max(known);
            *is_usable &= value.is_some();
        }
        if !is_alike {
            return Err(source.error(
                comment,
                "all states must have values for the same variables",
            ));
        }
    }
    let is_kept =
        |&(name, is_usable): &(&str, bool)| is_usable && !name.is_empty() && is_name(name);
    let kept: Vec<bool> = columns.iter().map(is_kept).collect();
    builder.model.variables = (columns.into_iter().filter(is_kept))
        .map(|(name, _)| name.into())
        .collect();
    for comment in comments {
        for ((_, value), _) in parts(comment).zip(&kept).filter(|(_, is_kept)| **is_kept) {
            (builder.model.value(value)).map_err(|it| source.locate(comment, it))?;
        }
    }
    Ok(())
}

/// The name and the value of each variable in a valuation.
fn parts(valuation: &str) -> impl Iterator<Item = (&str, Option<Value>)> {
    valuation
        .split('&')
        .map(str::trim)
        .map(|part| match part.split_once('=') {
            Some((name, word)) => (name.trim(), parse_value(word.trim())),
            None => {
                let name = part.trim_start_matches('!');
                (name, Some((true, (name == part).into())))
            }
        })
}

fn read_header<'t>(
    source: &'t Source,
    lines: &mut impl Iterator<Item = &'t str>,
) -> Result<Header<'t>, Error> {
    let (mut header, mut section) = (Header::default(), "");
    for line in lines {
        let pair = line
            .split_once(':')
            .map(|(key, value)| (key.trim(), value.trim()));
        match (section, line, pair) {
            (_, "@model", _) => return Ok(header),
            (_, _, Some(("@type", name))) => {
                let kind = name.parse::<Kind>().map_err(|it| source.locate(name, it))?;
                if kind == Kind::Smg {
                    return Err(
                        source.error(name, "a .drn file does not say who owns a state of a game")
                    );
                }
                header.kind = Some(kind);
            }
            (_, _, Some(("@value_type", name))) if name.contains("interval") => {
                return Err(source.locate(
                    name,
                    Error::unsupported("interval probabilities are not supported"),
                ));
            }
            (_, _, Some(("@value_type", _))) => {}
            (
                _,
                "@parameters" | "@placeholders" | "@reward_models" | "@nr_states" | "@nr_choices",
                _,
            ) => section = line,
            ("@reward_models", ..) => header.rewards.extend(line.split_whitespace()),
            ("@parameters", ..) => {
                return Err(source.locate(
                    line,
                    Error::unsupported("parametric models are not supported"),
                ));
            }
            ("@placeholders", _, Some((name, value))) => {
                header.placeholders.extend([(name, value)])
            }
            ("@nr_states", ..) if header.states.is_none() => header.states = Some(line),
            ("@nr_choices", ..) if header.choices.is_none() => header.choices = Some(line),
            _ => return Err(source.error(line, "this is not part of the header of a .drn file")),
        }
    }
    Err(source.error(source.end(), "the line `@model` is missing"))
}

fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()));
    (word, rest.trim_start())
}

/// The `[rewards]` and the labels of a state, which follow its `!rate`.
fn annotations<'t>(
    source: &Source,
    mut rest: &'t str,
) -> Result<(Option<&'t str>, Vec<&'t str>), Error> {
    if rest.starts_with('!') {
        rest = first_word(rest).1;
    }
    let close = |text: &'t str, sign| {
        text[1..]
            .split_once(sign)
            .ok_or_else(|| source.error(text, "this is never closed"))
    };
    let rewards = rest
        .starts_with('[')
        .then(|| close(rest, ']'))
        .transpose()?;
    rest = rewards.map_or(rest, |it| it.1.trim_start());
    let mut labels = Vec::new();
    while !rest.is_empty() {
        let (label, after) = if rest.starts_with('"') {
            close(rest, '"')?
        } else {
            first_word(rest)
        };
        labels.push(label);
        rest = after.trim_start();
    }
    Ok((rewards.map(|it| it.0), labels))
}
