//! A property of a JANI file in the style of the PRISM language, for people to read.

use crate::model::json::Json;

/// What lies deeper is left out.
const DEEPEST: usize = 40;

/// Whether `json` is a filter that just gives the values of the initial states.
pub(super) fn is_about_start(json: Json, has_one_start: bool) -> bool {
    let fun = json.get("fun").map(Json::name).unwrap_or_default();
    op(json) == "filter"
        && json.get("states").is_some_and(|it| op(it) == "initial")
        && (fun == "values"
            || has_one_start && ["min", "max", "sum", "avg", "∀", "∃"].contains(&&*fun))
}

fn op(json: Json<'_>) -> std::borrow::Cow<'_, str> {
    json.get("op").map(Json::name).unwrap_or_default()
}

pub(super) fn of(json: Json) -> String {
    written(json, 0, true)
}

/// Unless it `is_alone`, an infix operator gets parentheses.
fn written(json: Json, depth: usize, is_alone: bool) -> String {
    if depth > DEEPEST {
        return "…".into();
    }
    let plain = |json: Json| String::from_iter(json.name().chars().filter(|it| !it.is_control()));
    if !json.is_object() {
        return plain(json);
    }
    let member = |key: &str, is_alone| {
        json.get(key)
            .map(|it| written(it, depth + 1, is_alone))
            .unwrap_or_default()
    };
    let list = |key| {
        let all = json.list(key).unwrap_or_default().into_iter();
        Vec::from_iter(all.map(|it| written(it, depth + 1, true))).join(", ")
    };
    let (name, exp) = (member("op", true), |is_alone| member("exp", is_alone));
    let sign = match &*name {
        "" => return member("constant", true),
        "initial" => return "\"init\"".into(),
        "deadlock" => return "\"deadlock\"".into(),
        "¬" => return format!("!{}", exp(false)),
        "aa" => return format!("{}[{}]", exp(false), member("index", true)),
        "av" => return format!("[{}]", list("elements")),
        "call" => return format!("{}({})", member("function", true), list("args")),
        "filter" => {
            let fun = member("fun", true)
                .replace('∀', "forall")
                .replace('∃', "exists");
            return format!(
                "filter({fun}, {}, {})",
                member("values", true),
                member("states", true)
            );
        }
        "∀" => return format!("A [ {} ]", exp(true)),
        "∃" => return format!("E [ {} ]", exp(true)),
        "Pmin" | "Pmax" | "Smin" | "Smax" => return format!("{name}=? [ {} ]", exp(true)),
        "Emin" | "Emax" => {
            let instant = member("step-instant", false) + &member("time-instant", false);
            let horizon = match (
                json.get("reach"),
                json.get("accumulate"),
                instant.is_empty(),
            ) {
                (Some(_), ..) => format!("F {}", member("reach", false)),
                (None, None, _) => format!("I={instant}"),
                (None, _, true) => format!("C{}", bounds(json, depth)),
                (None, _, false) => format!("C<={instant}{}", bounds(json, depth)),
            };
            return format!("R{{{}}}{}=? [ {horizon} ]", exp(true), &name[1..]);
        }
        "min" | "max" | "pow" | "log" => {
            return format!(
                "{name}({}, {})",
                member("left", true),
                member("right", true)
            );
        }
        "ite" | "F" | "G" => "",
        _ if json.get("left").is_none() => return format!("{name}({})", exp(true)),
        "∧" => "&",
        "∨" => "|",
        "⇒" => "=>",
        "≠" => "!=",
        "≤" => "<=",
        "≥" => ">=",
        other => other,
    };
    let continues =
        matches!(sign, "&" | "|" | "+" | "*") && json.get("left").is_some_and(|it| op(it) == name);
    let (left, right) = (member("left", continues), member("right", false));
    let text = match &*name {
        "ite" => format!(
            "{} ? {} : {}",
            member("if", false),
            member("then", false),
            member("else", false)
        ),
        "F" | "G" => format!("{name}{} {}", bounds(json, depth), exp(false)),
        "U" if left == "true" => format!("F{} {right}", bounds(json, depth)),
        _ => format!("{left} {sign}{} {right}", bounds(json, depth)),
    };
    if is_alone { text } else { format!("({text})") }
}

fn bounds(json: Json, depth: usize) -> String {
    let member = |json: Json, key: &str| json.get(key).map(|it| written(it, depth + 1, false));
    let mut intervals = Vec::from_iter(
        ["step-bounds", "time-bounds"]
            .into_iter()
            .filter_map(|it| Some((String::new(), json.get(it)?))),
    );
    for own in ["reward-bounds", "reward-instants"]
        .into_iter()
        .flat_map(|it| json.list(it))
        .flatten()
    {
        intervals.push((
            format!("{{{}}}", member(own, "exp").unwrap_or_default()),
            own.get("bounds").unwrap_or(own),
        ));
    }
    let mut all = Vec::new();
    for (reward, interval) in intervals {
        for (key, sign) in [("lower", '>'), ("upper", '<'), ("instant", '<')] {
            let equal = if interval.flag(&format!("{key}-exclusive")) == Ok(true) {
                ""
            } else {
                "="
            };
            all.extend(member(interval, key).map(|end| format!("{reward}{sign}{equal}{end}")));
        }
    }
    all.join(",")
}
