//! JANI models whose values are worked out by hand, and random networks against an interpreter.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::{CheckOptions, Error, ErrorKind, Experiment, Limits, Model, Source};

fn op(left: impl Into<Value>, op: &str, right: impl Into<Value>) -> Value {
    json!({"op": op, "left": left.into(), "right": right.into()})
}

fn at(array: impl Into<Value>, index: impl Into<Value>) -> Value {
    json!({"op": "aa", "exp": array.into(), "index": index.into()})
}

fn set(target: impl Into<Value>, value: impl Into<Value>) -> Value {
    json!({"ref": target.into(), "value": value.into()})
}

fn up_to(high: i64) -> Value {
    json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": high})
}

fn property(values: Value) -> Value {
    json!({"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": values})
}

/// One location, the variable `x` from 0 to 3, the transient number `r`, and these edges.
fn single(kind: &str, edges: Value) -> Value {
    json!({
        "jani-version": 1, "name": "m", "type": kind,
        "variables": [
            {"name": "x", "type": up_to(3), "initial-value": 0},
            {"name": "r", "type": "real", "transient": true, "initial-value": 0},
        ],
        "automata": [{"name": "A", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": edges}],
        "system": {"elements": [{"automaton": "A"}]},
    })
}

fn edge(guard: Value, destinations: &[(Value, Value)]) -> Value {
    let destination = |(p, assignments): &(Value, Value)| json!({"location": "l", "probability": {"exp": p}, "assignments": assignments});
    json!({"location": "l", "guard": {"exp": guard}, "destinations": Vec::from_iter(destinations.iter().map(destination))})
}

fn step(guard: Value, assignments: Value) -> Value {
    edge(guard, &[(json!(1), assignments)])
}

fn load(model: &Value) -> Result<Model, Error> {
    Experiment::new(Source::new("m.jani", model.to_string()))?
        .rewards(true)
        .into_model(&Limits::new())
}

fn value(model: &Value, values: Value) -> Result<String, Error> {
    let mut model = model.clone();
    model["properties"] = json!([{"name": "p", "expression": property(values)}]);
    let model =
        Experiment::new(Source::new("m.jani", model.to_string()))?.into_model(&Limits::new())?;
    let outcome = model
        .properties()
        .next()
        .unwrap()
        .check(&CheckOptions::new().exact(true))?;
    Ok(outcome
        .number()
        .and_then(|it| it.exact())
        .unwrap_or(outcome.value().to_string()))
}

#[test]
fn operators_have_the_values_of_the_specification() {
    let mut model = single("dtmc", json!([]));
    let call = |n: Value| json!({"op": "call", "function": "factorial", "args": [n]});
    model["functions"] = json!([{
        "name": "factorial", "type": "int", "parameters": [{"name": "x", "type": "int"}],
        "body": {"op": "ite", "if": op("x", "≤", 0), "then": 1, "else": op("x", "*", call(op("x", "-", 1)))},
    }]);
    let unary = |op: &str, exp: Value| json!({"op": op, "exp": exp});
    let ragged = json!({"op": "av", "elements": [{"op": "av", "elements": [7, 8]}, {"op": "av", "elements": [9]}]});
    for (expression, expected) in [
        (op(7, "/", 2), "7/2"),
        (op(-7, "%", 3), "2"),
        (op(2, "pow", -2), "1/4"),
        (op(8, "log", 2), "3"),
        (op(op(1, "min", 0.1), "max", -4), "1/10"),
        (unary("abs", json!(-2.5)), "5/2"),
        (
            op(unary("sgn", json!(-0.1)), "+", unary("sgn", json!("x"))),
            "-1",
        ),
        (
            op(unary("trc", json!(-2.7)), "*", unary("trc", json!(3.9))),
            "-6",
        ),
        (
            unary("floor", op(json!({"constant": "π"}), "*", 1000)),
            "3141",
        ),
        (
            unary("ceil", op(json!({"constant": "e"}), "*", 1000)),
            "2719",
        ),
        (op(op(false, "⇒", false), "∧", op(1, "≠", 1.5)), "true"),
        (call(json!(10)), "3628800"),
        (
            at(
                json!({"op": "ac", "var": "i", "length": 5, "exp": op("i", "*", "i")}),
                op("x", "+", 3),
            ),
            "9",
        ),
        (at(at(ragged, "x"), op("x", "+", 1)), "8"),
    ] {
        assert_eq!(
            value(&model, expression.clone()).as_deref(),
            Ok(expected),
            "{expression}"
        );
    }
    assert_eq!(
        value(&model, call(json!("x"))).unwrap_err().kind(),
        ErrorKind::Unsupported
    );
}

#[test]
fn rewards_are_earned_on_leaving_a_state_and_after_the_assignments_of_a_step() {
    let toss = edge(
        op("x", "<", 2),
        &[
            (json!(0.25), json!([set("x", op("x", "+", 1)), set("r", 8)])),
            (json!(0.75), json!([])),
        ],
    );
    let mut model = single(
        "mdp",
        json!([
            toss,
            step(
                op("x", "<", 2),
                json!([set("x", op("x", "+", 1)), set("r", 20)])
            )
        ]),
    );
    model["automata"][0]["locations"][0]["transient-values"] = json!([set("r", op("x", "+", 1))]);
    let until = |op_: &str, exp: Value, accumulate: Value| json!({"op": op_, "exp": exp, "accumulate": accumulate, "reach": op("x", "=", 2)});
    let within = json!({"op": "F", "exp": op("x", "=", 2), "step-bounds": {"upper": 3, "upper-exclusive": true}});
    for (values, expected) in [
        (until("Emin", json!("r"), json!(["steps"])), "16"),
        (until("Emax", json!("r"), json!(["steps"])), "40"),
        (until("Emax", json!("r"), json!(["exit"])), "12"),
        (until("Emin", json!("r"), json!(["steps", "exit"])), "28"),
        (until("Emin", json!("x"), json!(["steps"])), "3"),
        (until("Emax", json!(1), json!(["time"])), "0"),
        (json!({"op": "Emax", "exp": "r", "step-instant": 1}), "2"),
        (
            json!({"op": "Emin", "exp": "r", "accumulate": ["steps"], "step-instant": 1}),
            "2",
        ),
        (
            json!({"op": "Smin", "exp": "r", "accumulate": ["exit"]}),
            "3",
        ),
        (json!({"op": "Pmin", "exp": within}), "1/16"),
        (
            op(
                json!({"op": "Pmin", "exp": {"op": "F", "exp": {"op": "deadlock"}}}),
                "=",
                1,
            ),
            "true",
        ),
    ] {
        assert_eq!(
            value(&model, values.clone()).as_deref(),
            Ok(expected),
            "{values}"
        );
    }
    let outcome = load(&model).unwrap().check(
        "R{\"r\"}min=? [ F x=2 & r=3 ]",
        &CheckOptions::new().exact(true),
    );
    assert_eq!(outcome.unwrap().value().to_string(), "28");
}

#[test]
fn elements_have_their_own_locals_and_may_be_input_enabled() {
    let go = |to| json!({"location": "idle", "action": "go", "destinations": [{"location": to, "assignments": [set("n", 1)]}]});
    let mut model = single("mdp", json!([]));
    model["actions"] = json!([{"name": "go"}]);
    model["automata"] = json!([{
        "name": "A", "variables": [{"name": "n", "type": up_to(1), "initial-value": 0}],
        "locations": [{"name": "idle"}, {"name": "busy"}], "initial-locations": ["idle", "busy"], "edges": [go("busy")],
    }]);
    model["system"] = json!({
        "elements": [{"automaton": "A"}, {"automaton": "A", "input-enable": ["go"]}],
        "syncs": [{"synchronise": ["go", "go"], "result": "go"}],
    });
    let model = load(&model).unwrap();
    let count = |states: &str| {
        model
            .check(&format!("filter(count, {states})"), &CheckOptions::new())
            .unwrap()
            .value()
            .to_string()
    };
    assert_eq!(
        [
            count("\"init\""),
            count("n=1 & A_n=0 & \"A_2.busy\""),
            count("n=0 & A_n=1"),
            count("true")
        ],
        ["4", "1", "0", "6"]
    );
}

#[test]
fn a_rate_is_shared_among_the_destinations() {
    let mut split = edge(
        op("x", "=", 0),
        &[
            (json!(0.25), json!([set("x", 1)])),
            (json!(0.75), json!([set("x", 2)])),
        ],
    );
    let mut other = step(op("x", "=", 0), json!([set("x", 1)]));
    (split["rate"], other["rate"]) = (json!({"exp": 8}), json!({"exp": 2}));
    let mut model = single("ctmc", json!([split, other]));
    assert_eq!(load(&model).unwrap().exit_rate(0), Some(10.0));
    assert_eq!(
        value(
            &model,
            json!({"op": "Pmax", "exp": op(true, "U", op("x", "=", 1))})
        )
        .as_deref(),
        Ok("2/5")
    );
    model["automata"][0]["edges"][0]["destinations"][0]["probability"]["exp"] = json!(0.5);
    assert!(
        load(&model)
            .unwrap_err()
            .message()
            .contains("do not sum to 1")
    );
}

#[test]
fn an_error_has_its_name_and_its_path() {
    let (first, assignment) = (
        "$.automata[0].edges[0]",
        "/automata/0/edges/0/destinations/0/assignments/0",
    );
    let good = single(
        "mdp",
        json!([step(op("x", "<", 3), json!([set("x", op("x", "+", 1))]))]),
    );
    let list = json!({"op": "av", "elements": [1, 2]});
    let changes = [
        (
            "/type".into(),
            json!("sha"),
            "\"sha\" is not supported".into(),
        ),
        ("/jani-version".into(), json!(2), "at $.jani-version".into()),
        (
            "/variables/0/type".into(),
            json!("clock"),
            "ta or pta has clocks, at $.variables[0].type".into(),
        ),
        (
            "/variables/0/initial-value".into(),
            json!(4),
            "outside its range 0..3, at $.variables[0]".into(),
        ),
        (
            "/automata/0/edges/0/guard/exp/left".into(),
            json!("y"),
            format!("`y` is not declared, at {first}.guard.exp.left"),
        ),
        (
            "/automata/0/edges/0/guard/exp/op".into(),
            json!("+"),
            format!("expected a Boolean, found an integer, at {first}.guard.exp"),
        ),
        (
            "/automata/0/edges/0/guard/exp/op".into(),
            json!("sin"),
            "\"sin\" is not supported".into(),
        ),
        (
            "/automata/0/edges/0/guard".into(),
            json!({"expr": true}),
            format!("at {first}.guard.expr"),
        ),
        (
            "/automata/0/edges/0/location".into(),
            json!("k"),
            format!("no such location, at {first}.location"),
        ),
        (
            "/automata/0/edges/0/guard/exp/right".into(),
            json!(4),
            format!("in state (x=3), at {first}.destinations[0].assignments[0].value"),
        ),
        (
            format!("{assignment}/value"),
            at(list, "x"),
            "outside its array in state (x=2)".into(),
        ),
        (
            format!("{assignment}/ref"),
            json!(3),
            "this is not a variable".into(),
        ),
        (
            assignment.replace("/assignments/0", "/assignments"),
            json!([set("x", 1), set("x", 2)]),
            "a second value".to_owned(),
        ),
    ];
    for (pointer, new, expected) in changes {
        let mut model = good.clone();
        *model.pointer_mut(&pointer).unwrap() = new;
        let error = load(&model).unwrap_err();
        assert!(
            error.message().contains(&expected) && error.place().is_some(),
            "{error}"
        );
    }
    let mut model = good.clone();
    model["features"] = json!(["arrays", "x-teleport"]);
    assert_eq!(
        load(&model).unwrap_err().message(),
        "the feature \"x-teleport\" is not supported, at $.features[1]"
    );
}

#[test]
fn a_deep_expression_is_read_or_refused() {
    let text = single("mdp", json!([step(json!("@"), json!([]))])).to_string();
    let nested = |open: &str, depth: usize| {
        let guard = format!("{}true{}", open.repeat(depth), "}".repeat(depth));
        Model::parse(&text.replace("\"@\"", &guard), "", &Limits::new())
    };
    // Scripts often write signs as escapes.
    assert!(nested(r#"{"op":"\u2227","right":true,"left":"#, 50_000).is_ok());
    for open in [
        r#"{"op":"¬","exp":"#,
        r#"{"op":"ite","if":true,"then":true,"else":"#,
        r#"{"op":"=","left":true,"right":"#,
    ] {
        assert!(nested(open, 2_500).is_ok());
        assert_eq!(
            nested(open, 50_000).unwrap_err().kind(),
            ErrorKind::TooLarge
        );
    }
}

/// Cells 0 to 2 are the array `a`, and cell 3 is the transient `t`. An access is to a cell, or to the
/// element of the array that this cell names.
#[derive(Clone, Copy)]
struct Access(usize, bool);

impl Access {
    fn random(rng: &mut Rng) -> Access {
        Access(rng.usize(..4), rng.u8(..4) == 0)
    }

    fn json(self) -> Value {
        let direct = if self.0 == 3 {
            json!("t")
        } else {
            at("a", self.0)
        };
        if self.1 { at("a", direct) } else { direct }
    }

    fn cell(self, cells: &[usize; 4]) -> usize {
        if self.1 { cells[self.0] } else { self.0 }
    }
}

/// At its level, the first access gets the second plus 1, modulo 3.
type Assignment = (i8, Access, Access);

/// The cells after these assignments, unless two of them disagree.
fn interpret(state: [usize; 3], assignments: &[Assignment]) -> Option<[usize; 4]> {
    let mut cells = [state[0], state[1], state[2], 0];
    for level in -1..=1 {
        let mut new = BTreeMap::new();
        for (_, target, source) in assignments.iter().filter(|it| it.0 == level) {
            let value = (cells[source.cell(&cells)] + 1) % 3;
            (*new.entry(target.cell(&cells)).or_insert(value) == value).then_some(())?;
        }
        new.into_iter()
            .for_each(|(cell, value)| cells[cell] = value);
    }
    Some(cells)
}

#[test]
fn synchronised_assignments_agree_with_an_interpreter() {
    let (rng, mut compared) = (&mut Rng::with_seed(1), 0);
    'models: for _ in 0..600 {
        // Per automaton and edge: the cell that must not be 2, and the assignments.
        let mut edges = || {
            let assignments = |rng: &mut Rng| {
                Vec::from_iter(
                    (0..rng.usize(..3))
                        .map(|_| (rng.i8(-1..=1), Access::random(rng), Access::random(rng))),
                )
            };
            Vec::from_iter((0..rng.usize(1..3)).map(|_| (rng.usize(..3), assignments(rng))))
        };
        let automata = [edges(), edges(), edges()];
        let (mut pending, mut expected) = (vec![[0; 3]], BTreeMap::new());
        while let Some(state) = pending.pop() {
            let steps = automata.iter().fold(vec![Vec::new()], |all, edges| {
                let enabled = || edges.iter().filter(|it| state[it.0] != 2);
                all.iter()
                    .flat_map(|start| enabled().map(move |it| [&start[..], &it.1].concat()))
                    .collect()
            });
            let Some(after) = steps
                .iter()
                .map(|it| interpret(state, it))
                .collect::<Option<Vec<_>>>()
            else {
                continue 'models;
            };
            let after =
                BTreeSet::from_iter(after.into_iter().map(|[a, b, c, t]| ([a, b, c], t + a)));
            if expected.insert(state, after.clone()).is_none() {
                pending.extend(after.iter().map(|it| it.0));
            }
        }
        let automaton = |(name, edges): (usize, &Vec<(usize, Vec<Assignment>)>)| {
            let assignment = |(level, to, from): &Assignment| json!({"ref": to.json(), "value": op(op(from.json(), "+", 1), "%", 3), "index": level});
            let edges = edges.iter().map(|(cell, all)| {
                let mut edge = step(
                    op(at("a", *cell), "≠", 2),
                    all.iter().map(assignment).collect(),
                );
                edge["action"] = json!("go");
                edge
            });
            json!({"name": name.to_string(), "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": Vec::from_iter(edges)})
        };
        let text = json!({
            "jani-version": 1, "name": "m", "type": "mdp", "actions": [{"name": "go"}],
            "variables": [
                {"name": "a", "type": {"kind": "array", "base": up_to(2)}, "initial-value": {"op": "av", "elements": [0, 0, 0]}},
                {"name": "t", "type": "int", "transient": true, "initial-value": 0},
            ],
            "automata": Vec::from_iter(automata.iter().enumerate().map(automaton)),
            "system": {
                "elements": [{"automaton": "0"}, {"automaton": "1"}, {"automaton": "2"}],
                "syncs": [{"synchronise": ["go", "go", "go"], "result": "go"}],
            },
            "properties": [{"name": "p", "expression": property(json!({"op": "Emax", "exp": op("t", "+", at("a", 0)), "accumulate": ["steps"]}))}],
        });
        let model = load(&text).unwrap_or_else(|error| panic!("{error}"));
        let cells = |state| {
            let digits = model
                .describe(state)
                .split('=')
                .skip(1)
                .map(|it| usize::from(it.as_bytes()[0] - b'0'))
                .collect::<Vec<_>>();
            <[usize; 3]>::try_from(digits).unwrap()
        };
        let row = |state| {
            let choices = model
                .choices_of(state)
                .filter(|it| it.action() == Some("go"));
            let last = model.reward_names().len() - 1;
            let steps = choices.map(|it| {
                (
                    cells(it.transitions().next().unwrap().0),
                    it.reward(last).unwrap().value() as usize,
                )
            });
            (cells(state), steps.collect())
        };
        assert_eq!(
            BTreeMap::from_iter((0..model.states()).map(row)),
            expected,
            "{text}"
        );
        compared += usize::from(expected.len() > 2);
    }
    assert!(compared > 100, "{compared}");
}
