//! A witness or a counterexample, for people and as JSON.

use serde_json::{Value, json};

use super::model::{as_json, state_as_json};
use crate::{NestedOperator, Number, Path, StateSpace, Timelock};

/// What the path is called that shows a property to be true, or false.
pub(super) fn name(holds: bool) -> &'static str {
    if holds { "witness" } else { "counterexample" }
}

/// Each state comes with an action that leads to the next, and with the nested operators that
/// matter there. The lines start with `indent`.
pub(super) fn report(
    model: &StateSpace,
    path: &Path,
    indent: &str,
    lines: &mut Vec<String>,
) -> Value {
    let (mut steps, mut nested) = (Vec::new(), Vec::new());
    let pairs = states(path)
        .zip(states(path).skip(1).map(Some).chain([None]))
        .take(length(path));
    for (position, (state, next)) in pairs.enumerate() {
        let choice = match path.delay(position) {
            Some(_) => path
                .choice(position)
                .and_then(|it| model.choices_of(state).nth(it)),
            None => model
                .choices_of(state)
                .find(|it| it.transitions().any(|(to, _)| Some(to) == next)),
        };
        let action = choice.and_then(|choice| choice.action());
        lines.extend(
            (position == path.prefix().len()).then(|| match path.is_periodic() {
                true => format!("{indent}and then for ever:"),
                false => format!("{indent}and then for ever, with other delays in each round:"),
            }),
        );
        let shown = action.map_or(String::new(), |it| format!(" [{}]", it.escape_debug()));
        steps.push(state_as_json(model, state));
        let times = put_times(model, path, position, &mut steps[position]);
        lines.push(format!("{indent}  {}{times}{shown}", model.describe(state)));
        steps[position]["action"] = action.into();
        for here in path.nested()[nested.len()..]
            .iter()
            .take_while(|it| it.position() == position)
        {
            nested.push(report_nested(
                model,
                path,
                here,
                &format!("{indent}    "),
                lines,
            ));
        }
    }
    lines.extend(
        path.cycle()
            .is_empty()
            .then(|| format!("{indent}and then in any way")),
    );
    let cycle = steps.split_off(path.prefix().len());
    let mut json = json!({ "prefix": steps, "cycle": cycle });
    if !nested.is_empty() {
        json["nested"] = nested.into();
    }
    if !path.is_periodic() {
        json["periodic"] = false.into();
    }
    json
}

/// With clocks, adds their values and the delay at a position to `json`, and gives their text.
fn put_times(model: &StateSpace, path: &Path, position: usize, json: &mut Value) -> String {
    let Some(delay) = path.delay(position) else {
        return String::new();
    };
    let number = |it: Number| as_json(&crate::Value::Number(it));
    let clocks = || model.clocks().iter().zip(path.clocks(position));
    let values = Vec::from_iter(clocks().map(|(name, value)| format!("{name}={}", value.value())))
        .join(", ");
    let wait = match delay.value() {
        0.0 => String::new(),
        f64::INFINITY => " wait".into(),
        time => format!(" wait {time}"),
    };
    json["clocks"] = clocks()
        .map(|(name, value)| (name, number(value)))
        .collect();
    json["delay"] = number(delay);
    format!(" ({values}){wait}")
}

/// The path to a timelock. The lines start with `indent`.
pub(super) fn timelock(
    model: &StateSpace,
    timelock: &Timelock,
    indent: &str,
    lines: &mut Vec<String>,
) -> Value {
    lines.push(format!("{indent}timelock:"));
    let mut json = report(model, timelock.path(), indent, lines);
    lines.pop();
    lines.push(match timelock.is_zeno() {
        true => format!("{indent}and then steps go on, but time cannot diverge"),
        false => format!("{indent}and then no step is possible before time stops"),
    });
    json["zeno"] = timelock.is_zeno().into();
    json
}

fn report_nested(
    model: &StateSpace,
    outer: &Path,
    nested: &NestedOperator,
    indent: &str,
    lines: &mut Vec<String>,
) -> Value {
    let (position, property, holds) = (nested.position(), nested.property(), nested.holds());
    let mut json = json!({ "position": position, "property": property, "value": holds });
    let (line, key) = (format!("{indent}here {property} is {holds}"), name(holds));
    let Some(own) = nested.path() else {
        lines.push(line);
        return json;
    };
    let mut own_lines = Vec::new();
    json[key] = report(model, own, indent, &mut own_lines);
    // Two lassos that agree for the sum of their lengths agree for ever (Fine and Wilf 1965).
    let mut pairs = states(own)
        .zip(states(outer).skip(position))
        .take(length(own) + length(outer));
    if own.nested().is_empty()
        && own.cycle().is_empty() == outer.cycle().is_empty()
        && pairs.all(|(a, b)| a == b)
    {
        lines.push(format!("{line}, and the rest of this path is its {key}"));
    } else {
        lines.push(format!("{line}, with the {key}:"));
        lines.append(&mut own_lines);
    }
    json
}

/// There is no end to them, if it has a cycle.
fn states(path: &Path) -> impl Iterator<Item = usize> {
    path.prefix()
        .iter()
        .chain(path.cycle().iter().cycle())
        .copied()
}

fn length(path: &Path) -> usize {
    path.prefix().len() + path.cycle().len()
}
