//! Tables as comma-separated values (RFC 4180).

use std::borrow::Cow;

use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::nearest;
use crate::model::Model;
use crate::solve::scheduler::Scheduler;

/// A cell that a spreadsheet leaves as text. What it would take for a formula, a number, a date or a Boolean
/// gets an apostrophe in front.
pub(crate) fn text(text: &str) -> Cow<'_, str> {
    let is_harmless = text
        .chars()
        .next()
        .is_none_or(|it| it.is_alphabetic() || "_<[(!".contains(it))
        && !["true", "false"]
            .iter()
            .any(|it| text.eq_ignore_ascii_case(it));
    match (
        is_harmless,
        text.contains(['"', ',', ';', '\t', '\n', '\r']),
    ) {
        (true, false) => text.into(),
        (false, false) => format!("'{text}").into(),
        (_, true) => format!(
            "\"{}{}\"",
            if is_harmless { "" } else { "'" },
            text.replace('"', "\"\"")
        )
        .into(),
    }
}

/// A row for each choice that is taken, in the order of the values. A column that would say nothing is left out.
pub(crate) fn of_scheduler(scheduler: &Scheduler, model: &Model) -> Result<String, Error> {
    if scheduler.timetable.is_some() || scheduler.timed.is_some() {
        return Err(Error::unsupported(
            "a scheduler that sees the clock has only its JSON form",
        ));
    }
    let (variables, has_memory) = (
        &model.valuations.layout.variables,
        scheduler.memories.len() > 1,
    );
    let shown = [
        ("state", variables.is_empty()),
        ("memory", has_memory),
        ("start", scheduler.starts.len() > 1),
        ("player", !model.owners.is_empty()),
        ("action", model.action_names.len() > 1),
        ("choice", true),
        ("probability", !scheduler.moves.is_empty()),
        ("next_memory", has_memory),
    ];
    let line = |values: Vec<Cow<str>>, own: [String; 8]| {
        let own = own
            .into_iter()
            .zip(shown)
            .filter(|it| it.1.1)
            .map(|it| it.0.into());
        Vec::from_iter(values.into_iter().chain(own)).join(",") + "\n"
    };
    let title = |(name, _): (&str, bool)| {
        crate::model::derived::free_name(name, |it| variables.iter().all(|own| own.name != it))
    };
    let mut table = line(
        variables.iter().map(|it| text(&it.name)).collect(),
        shown.map(title),
    );
    let mut rules = scheduler.rules.clone();
    rules.sort_by(|a, b| {
        model
            .compare(a.state, b.state)
            .then(a.memory.cmp(&b.memory))
    });
    for rule in rules {
        let start = scheduler
            .starts
            .iter()
            .find(|it| it.0 == rule.memory && model.initial.binary_search(&rule.state).is_ok());
        for step in scheduler.lottery(&rule) {
            table += &line(
                variables
                    .iter()
                    .map(|it| it.text(model.valuations.of(rule.state)).into())
                    .collect(),
                [
                    rule.state.to_string(),
                    rule.memory.to_string(),
                    start.map_or(String::new(), |it| nearest(&it.1).to_string()),
                    text(
                        model
                            .owners
                            .get(rule.state.index())
                            .map_or("", |&it| &model.players[it]),
                    )
                    .into(),
                    text(
                        model
                            .action(model.graph.choice(rule.state, step.choice))
                            .unwrap_or_default(),
                    )
                    .into(),
                    step.choice.to_string(),
                    nearest(&step.probability).to_string(),
                    step.next_memory.to_string(),
                ],
            );
        }
    }
    Ok(table)
}
