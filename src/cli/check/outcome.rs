//! The result of one property, for people and as JSON.

use serde_json::json;

use super::evidence;
use super::model::{as_json, corners, counted, state_as_json, summary};
use super::session::Report;
use crate::{Outcome, Sizes, Value};

pub(super) struct Style {
    pub(super) is_exact: bool,
    pub(super) with_times: bool,
    /// Whether the text starts with the size of the model.
    pub(super) with_model: bool,
}

pub(super) fn report(
    name: Option<&str>,
    property: &str,
    outcome: &Outcome,
    everywhere: Option<&[(usize, Value)]>,
    style: &Style,
) -> Report {
    let model = outcome.state_space();
    let (summary, summary_json) = summary(model);
    let mut lines = Vec::from_iter(style.with_model.then_some(summary));
    lines.push(name.map_or(String::new(), |name| format!("\"{name}\": ")) + property);
    let mut json = json!({ "property": property });
    if let Some(name) = name {
        json["name"] = name.into();
    }
    lines.push(format!(
        "  result: {}",
        put(outcome.value(), &mut json, style)
    ));
    for (key, extreme) in ["min", "max"]
        .into_iter()
        .zip(outcome.range().into_iter().flatten())
    {
        let text = put(
            &Value::Number(extreme.clone()),
            &mut json["range"][key],
            style,
        );
        lines.push(format!("  {key} over the states in question: {text}"));
    }
    if let Some(listing) = everywhere.or(outcome.listing()) {
        let whose = if everywhere.is_some() {
            "model"
        } else {
            "filter"
        };
        lines.push(format!(
            "  {} of the {whose}:",
            counted(listing.len(), "state")
        ));
        let entries = listing.iter().map(|(state, value)| {
            let mut entry = state_as_json(model, *state);
            lines.push(format!(
                "    {}: {}",
                model.describe(*state),
                put(value, &mut entry, style)
            ));
            entry
        });
        json["states"] = entries.collect();
    }
    if let Some(path) = outcome.path() {
        let key = evidence::name(outcome.holds() != Some(false));
        lines.push(format!("  {key}:"));
        json[key] = evidence::report(model, path, "  ", &mut lines);
    }
    if let Some(timelock) = outcome.timelock() {
        json["timelock"] = evidence::timelock(model, timelock, "  ", &mut lines);
    }
    if let Some((method, states)) = outcome.clock_method() {
        json["clocks"] = json!({ "method": method, "states": states });
        lines.push(format!("  {method}: {}", counted(states, "state")));
    }
    if let Some(reason) = outcome.shortfall() {
        json["shortfall"] = reason.into();
    }
    json["model"] = summary_json;
    if let Some(sizes) = outcome.sizes() {
        put_sizes(sizes, &mut json, &mut lines);
    }
    if style.with_times {
        json["seconds"] = outcome.seconds().iter().copied().collect();
        let stages = outcome
            .seconds()
            .iter()
            .map(|(stage, seconds)| format!("{stage} {seconds:.3}"));
        lines.push(format!("  seconds: {}", Vec::from_iter(stages).join(", ")));
    }
    Report {
        text: lines.join("\n"),
        json,
        verdict: outcome.holds(),
    }
}

/// Adds the keys of `value` to `json`, and gives its text.
fn put(value: &Value, json: &mut serde_json::Value, style: &Style) -> String {
    json["value"] = as_json(value);
    if let (Value::Curve(curve), true) = (value, style.is_exact) {
        json["exact"] = corners(curve, |it| it.exact().into());
        return format!("{curve:#}");
    }
    let Value::Number(number) = value else {
        return value.to_string();
    };
    for (key, bound) in [("lower", number.lower()), ("upper", number.upper())] {
        json[key] = if bound.is_finite() {
            bound.into()
        } else {
            as_json(value)
        };
    }
    if !style.is_exact {
        return number.to_string();
    }
    json["exact"] = number.exact().into();
    format!("{number:#}")
}

fn put_sizes(sizes: Sizes, json: &mut serde_json::Value, lines: &mut Vec<String>) {
    let (states, sets) = (sizes.automaton_states(), sizes.automaton_sets());
    json["automaton"] = json!({ "states": states, "sets": sets });
    lines.push(format!(
        "  automaton: {}, {}",
        counted(states, "state"),
        counted(sets, "acceptance set")
    ));
    let (states, transitions) = (sizes.product_states(), sizes.product_transitions());
    let components = sizes.accepting_components();
    json["product"] =
        json!({ "states": states, "transitions": transitions, "accepting_components": components });
    lines.push(format!(
        "  product: {}, {}{}",
        counted(states, "state"),
        counted(transitions, "transition"),
        components.map_or(String::new(), |count| format!(
            ", {}",
            counted(count, "accepting component")
        ))
    ));
}
