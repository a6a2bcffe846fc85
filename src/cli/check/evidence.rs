//! A witness or a counterexample, for people, as JSON and as a picture.

use serde_json::{Value, json};

use super::model::{as_json, has_clocks, has_extension, state_as_json};
use super::session::Session;
use crate::cli::output::{Output, Stop};
use crate::{Format, NestedOperator, Number, Path, StateSpace, Timelock};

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
    for (position, state) in states(path).take(length(path)).enumerate() {
        lines.extend(
            (position == path.prefix().len()).then(|| match path.is_periodic() {
                true if position == 0 => format!("{indent}for ever:"),
                true => format!("{indent}and then for ever:"),
                false => format!("{indent}and then for ever, with other delays in each round:"),
            }),
        );
        steps.push(state_as_json(model, state));
        put_times(model, path, position, &mut steps[position]);
        lines.push(format!("{indent}  {}", path.describe(model, position)));
        steps[position]["action"] = path.action(model, position).into();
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

/// Adds the values of any clocks, and any delay at a position, to `json`.
fn put_times(model: &StateSpace, path: &Path, position: usize, json: &mut Value) {
    let Some(delay) = path.delay(position) else {
        return;
    };
    let number = |it: Number| as_json(&crate::Value::Number(it));
    if has_clocks(model) {
        json["clocks"] = model
            .clocks()
            .iter()
            .zip(path.clocks(position).into_iter().map(number))
            .collect();
    }
    json["delay"] = number(delay);
}

/// The file of `--draw`.
pub(super) struct Drawing(Output, Format);

impl Drawing {
    pub(super) fn open(
        path: Option<&std::path::Path>,
        session: &Session,
    ) -> Result<Option<Drawing>, Stop> {
        let format = if path.is_some_and(|it| has_extension(it, &["dot", "gv"])) {
            Format::Dot
        } else {
            Format::Svg
        };
        path.map(|it| {
            Ok(Drawing(
                session.open_carefully(it, &format.to_string())?,
                format,
            ))
        })
        .transpose()
    }

    pub(super) fn write(
        mut self,
        path: &Path,
        model: &StateSpace,
        title: &str,
        session: &Session,
    ) -> Result<(), Stop> {
        let text = session.checked(path.draw(model, self.1, title))?;
        session.console.undisturbed(|| self.0.write(&text))?;
        self.0.finish(true)
    }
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
