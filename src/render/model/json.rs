//! A model in its JSON form; see `docs/models.md`.

use std::borrow::Cow;
use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::Listing;
use crate::base::id::Id;
use crate::base::number::Real;
use crate::graph::Graph;
use crate::model::Kind;
use crate::model::rewards::Rewards;
use crate::model::sparse::{ChoiceId, StateId};

/// Each state has a line. Fractions are exact.
pub(crate) fn write(listing: &Listing, output: &mut dyn Write) -> io::Result<()> {
    let (Listing { model, rewards, .. }, names) = (listing, listing.reward_names());
    // The reader finds the deadlocks that still are some.
    let labels = Vec::from_iter(
        listing
            .labels
            .iter()
            .filter(|it| it.0 != "deadlock" || it.1.len() != model.deadlocks.len()),
    );
    let mut header = json!({
        "version": if rewards.is_empty() { 1 } else { 2 },
        "type": model.kind.to_string(),
        "initial": StateId::numbers(&model.initial),
    });
    put(
        &mut header,
        "labels",
        labels.iter().map(|it| &*it.0).collect(),
    );
    put(&mut header, "players", json!(model.players));
    put(&mut header, "rewards", json!(names));
    let earned = |amount: &dyn Fn(&Rewards) -> &Real| {
        let entry = |(name, rewards): (&String, &Cow<Rewards>)| match amount(rewards).exact() {
            Some(fraction) => {
                (!fraction.is_zero()).then(|| (name.clone(), fraction.to_string().into()))
            }
            None => Some((name.clone(), amount(rewards).floats()[0].into())),
        };
        Value::Object(names.iter().zip(rewards).filter_map(entry).collect())
    };
    let (graph, header) = (&model.graph, header.to_string());
    write!(output, "{},\"states\":[", &header[..header.len() - 1])?;
    for state in graph.vertices() {
        let rate = model
            .delay(state)
            .map(|_| model.weights.exact(model.exit_rates[state]));
        let choice = |id: ChoiceId| {
            let transition = |it: usize| {
                let probability = model.weights.exact(graph.weights[it]);
                let weight = rate.as_ref().map_or_else(
                    || probability.to_string(),
                    |rate| (&*probability * &**rate).to_string(),
                );
                json!([graph.targets[it].0, weight])
            };
            let mut choice = json!({});
            put(&mut choice, "action", json!(model.action(id)));
            put(&mut choice, "rewards", earned(&|it| it.of_choice(id)));
            choice["to"] = match graph.transitions_of(id) {
                only if only.len() == 1 && rate.is_none() => graph.targets[only.start].0.into(),
                all => all.map(transition).collect(),
            };
            choice
        };
        let (words, mut line) = (model.valuations.of(state), json!({}));
        let values = model.valuations.layout.variables.iter().map(|variable| {
            match variable.field.get(words) {
                value if variable.is_boolean => (variable.name.clone(), (value != 0).into()),
                value => (variable.name.clone(), value.into()),
            }
        });
        put(
            &mut line,
            "labels",
            labels
                .iter()
                .filter(|it| it.1.contains(state))
                .map(|it| &*it.0)
                .collect(),
        );
        put(
            &mut line,
            "player",
            json!(
                model
                    .owners
                    .get(state.index())
                    .map(|&it| &model.players[it])
            ),
        );
        put(&mut line, "values", Map::from_iter(values).into());
        put(&mut line, "rewards", earned(&|it| it.of_state(state)));
        match model.delay(state).filter(|_| model.kind == Kind::Ma) {
            _ if !model.has_steps(state) => {}
            Some(delay) => line["rates"] = choice(delay),
            None => line["choices"] = graph.choices_of(state).map(choice).collect(),
        }
        write!(
            output,
            "{}\n{line}",
            if state.index() == 0 { "" } else { "," }
        )?;
    }
    output.write_all(b"\n]}\n")
}

/// Leaves out what is empty.
fn put(object: &mut Value, key: &str, value: Value) {
    if !(value.is_null() || value == json!([]) || value == json!({})) {
        object[key] = value;
    }
}
