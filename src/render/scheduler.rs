//! A scheduler as JSON, with one rule a line; see `docs/properties.md`.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::{Value, json};

use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::Model;
use crate::model::sparse::StateId;
use crate::solve::scheduler::{Memory, Move, Scheduler, TimedRule, Timing};
use crate::zone::Resets;

/// The bytes that are gathered before they are written.
const BUFFER: usize = 1 << 16;

pub(crate) fn write(
    scheduler: &Scheduler,
    model: &Model,
    property: &str,
    output: &mut dyn Write,
) -> io::Result<()> {
    if let Some(timetable) = &scheduler.timetable {
        return write_timetable(timetable, model, property, output);
    }
    if let Some((rules, has_deadline, period)) = &scheduler.timed {
        return write_timed(rules, (*has_deadline, *period), model, property, output);
    }
    let memory = |memory: &Memory| match memory {
        Memory::Following { automaton, seeking } => {
            json!({ "automaton": automaton, "seeking": seeking })
        }
        Memory::Playing { automaton, phase } => json!({ "automaton": automaton, "phase": phase }),
        Memory::Settled => json!({ "settled": true }),
        Memory::Tracking(tracked) => json!({ "tracked": tracked }),
        Memory::Mixing {
            part,
            tracked,
            staying,
        } => {
            json!({ "part": part, "tracked": tracked, "staying": staying })
        }
        Memory::Final => json!({ "final": true }),
        Memory::Stored(text) => serde_json::from_str(text).unwrap_or_default(),
    };
    // A reader of version 1 would take the rules of these for the whole truth.
    let (version, start) = match scheduler.starts.len() > 1 || !scheduler.moves.is_empty() {
        true => {
            let start = |(memory, probability): &(u32, Rational)| json!({ "memory": memory, "probability": probability.to_string() });
            let starts = Value::from_iter(scheduler.starts.iter().map(start));
            (2, format!(",\"start\":{starts}"))
        }
        false => (1, String::new()),
    };
    let counted = scheduler
        .counted
        .as_ref()
        .map_or(String::new(), |(rates, greedy)| {
            let greedy = greedy.map_or(String::new(), |(from, is_proved)| {
                format!(",\"greedy_from\":{from},\"optimal\":{is_proved}")
            });
            format!(",\"rates\":{}{greedy}", json!(rates))
        });
    let mut text = format!(
        "{{\"version\":{version},\"property\":{},\"initial\":{}{start}{counted},\n\"memory\":{},\n\"rules\":[",
        Value::from(property),
        numbers(&model.initial),
        Value::from_iter(scheduler.memories.iter().map(memory)),
    );
    for (index, rule) in scheduler.rules.iter().enumerate() {
        let choice = model.graph.choice(rule.state, rule.choice);
        let mut line = json!({
            "state": rule.state.0,
            "values": values(model, rule.state),
            "memory": rule.memory,
            "choice": rule.choice,
            "action": model.action(choice),
            "targets": numbers(&model.graph.targets[model.graph.transitions_of(choice)]),
            "next_memory": rule.next_memory,
        });
        if let Some(moves) = scheduler.moves.get(&(rule.state, rule.memory)) {
            let entry = |it: &Move| {
                json!({
                    "choice": it.choice,
                    "action": model.action(model.graph.choice(rule.state, it.choice)),
                    "probability": it.probability.to_string(),
                    "next_memory": it.next_memory,
                })
            };
            line["moves"] = moves.iter().map(entry).collect();
        }
        if let (Some(joint), Some(members)) = (&model.joint, &scheduler.coalition) {
            let only = [Move {
                choice: rule.choice,
                probability: Rational::ONE,
                next_memory: rule.next_memory,
            }];
            let moves = scheduler
                .moves
                .get(&(rule.state, rule.memory))
                .map_or(&only[..], Vec::as_slice);
            for (key, side) in [("coalition", true), ("opponents", false)] {
                let mut shares = BTreeMap::<u32, Rational>::new();
                for it in moves.iter().filter(|it| !it.probability.is_zero()) {
                    let action = model
                        .graph
                        .action(model.graph.choice(rule.state, it.choice));
                    *shares.entry(joint.part(action, members, side)).or_default() +=
                        &it.probability;
                }
                let entry = |(part, share): (u32, Rational)| json!({ "action": (part != 0).then(|| joint.name(part)), "probability": share.to_string() });
                line[key] = shares.into_iter().map(entry).collect();
            }
        }
        if let Some(&owner) = model.owners.get(rule.state.index()) {
            line["player"] = model.players[owner].as_str().into();
        }
        text += &format!("{}\n{line}", if index == 0 { "" } else { "," });
        if text.len() >= BUFFER {
            output.write_all(std::mem::take(&mut text).as_bytes())?;
        }
    }
    output.write_all((text + "\n]}\n").as_bytes())
}

fn write_timetable(
    timetable: &[Timing],
    model: &Model,
    property: &str,
    output: &mut dyn Write,
) -> io::Result<()> {
    let mut output = io::BufWriter::with_capacity(BUFFER, output);
    let (property, initial) = (Value::from(property), numbers(&model.initial));
    write!(
        output,
        "{{\"version\":2,\"property\":{property},\"initial\":{initial},\n\"timetable\":["
    )?;
    for (
        index,
        Timing {
            state,
            jumped_from,
            decisions,
        },
    ) in timetable.iter().enumerate()
    {
        let choice = |number| json!({ "choice": number, "action": model.action(model.graph.choice(*state, number)) });
        let decision = |(after, lottery): &(f64, Vec<(u32, f64)>)| {
            let mut entry = json!({ "after": after.is_finite().then_some(after) });
            let likeliest = lottery
                .iter()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(0, |it| it.0);
            (entry["choice"], entry["action"]) =
                (likeliest.into(), choice(likeliest)["action"].take());
            let share = |&(number, probability): &(u32, f64)| {
                let mut own = choice(number);
                own["probability"] = probability.into();
                own
            };
            if lottery.len() > 1 {
                entry["moves"] = lottery.iter().map(share).collect();
            }
            entry
        };
        let mut line = json!({ "state": state.0, "values": values(model, *state) });
        if let Some(from) = jumped_from {
            line["jumped_from"] = from.0.into();
        }
        if let Some(&owner) = model.owners.get(state.index()) {
            line["player"] = model.players[owner].as_str().into();
        }
        line["decisions"] = decisions.iter().map(decision).collect();
        write!(output, "{}\n{line}", if index == 0 { "" } else { "," })?;
    }
    output.write_all(b"\n]}\n").and_then(|()| output.flush())
}

fn write_timed(
    rules: &[TimedRule],
    (has_deadline, period): (bool, Option<i64>),
    model: &Model,
    property: &str,
    output: &mut dyn Write,
) -> io::Result<()> {
    let mut output = io::BufWriter::with_capacity(BUFFER, output);
    let added = has_deadline
        .then_some("@time")
        .into_iter()
        .chain(period.map(|_| "@progress"));
    let clocks = Vec::from_iter(
        model
            .valuations
            .layout
            .clocks
            .iter()
            .map(String::as_str)
            .chain(added),
    );
    let period = period.map_or(String::new(), |it| format!(",\"period\":{it}"));
    write!(
        output,
        "{{\"version\":2,\"property\":{},\"clocks\":{}{period},\n\"timed_rules\":[",
        json!(property),
        json!(clocks)
    )?;
    for (index, rule) in rules.iter().enumerate() {
        let outcome = |(target, resets): &(StateId, Resets)| {
            let resets = resets
                .iter()
                .map(|&(clock, value)| (clocks[clock - 1], value));
            json!({ "values": values(model, *target), "resets": Value::from_iter(resets) })
        };
        let line = json!({
            "values": values(model, rule.state),
            "when": Value::from_iter(rule.when.iter().map(|it| it.text(&clocks))),
            "action": model.action(model.graph.choice(rule.state, rule.choice)),
            "outcomes": Value::from_iter(rule.outcomes.iter().map(outcome)),
        });
        write!(output, "{}\n{line}", if index == 0 { "" } else { "," })?;
    }
    output.write_all(b"\n]}\n").and_then(|()| output.flush())
}

fn numbers(states: &[StateId]) -> Value {
    states.iter().map(|state| state.0).collect()
}

/// The variables of a state, by name.
fn values(model: &Model, state: StateId) -> Value {
    let variables = model.valuations.layout.variables.iter();
    let pairs = variables.map(
        |variable| match variable.field.get(model.valuations.of(state)) {
            value if variable.is_boolean => (&variable.name, Value::from(value != 0)),
            value => (&variable.name, Value::from(value)),
        },
    );
    pairs.collect()
}
