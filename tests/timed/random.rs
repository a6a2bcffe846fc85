//! Zones, digital clocks and corners against the plain region graph, on seeded random automata.

use fastrand::Rng;
use ltl2dgra::{CheckOptions, Limits, Model, Outcome, Path, StateSpace, Value};

use crate::automaton::{Automaton, Constraint, Shape};
use crate::regions::{Oracle, Rules, can_follow};

const DIVERGES: &str = r#"(G F "tick")"#;

/// Each path formula, and the same for the oracle, whose deadline is 2.
const FORMULAS: [(&str, &str); 14] = [
    (r#"F "a""#, ""),
    (r#"G !"a""#, ""),
    (r#"!"b" U ("a" & "c")"#, ""),
    (r#"G ("c" | !"b")"#, ""),
    (r#"F<=2 "a""#, r#"F ("a" & !"over")"#),
    (r#"F<2 "a""#, r#"F ("a" & !"due")"#),
    (r#"G<=2 !"b""#, r#"G (!"b" | "over")"#),
    (r#"!"b" U>=2 "a""#, r#"!"b" U ("a" & "due")"#),
    (r#"F[2,2] "c""#, r#"F ("c" & "due" & !"over")"#),
    (r#"G F "a""#, ""),
    (r#"F G "c""#, ""),
    (r#"(G F "a") => (G F "b")"#, ""),
    (r#"G ("b" => ("c" U "a"))"#, ""),
    (r#"(F G !"b") & (F "a")"#, ""),
];
/// Those before this one are safety or reachability.
const SIMPLE: usize = 9;

struct Case {
    automaton: Automaton,
    text: String,
    model: Model,
}

/// So many automata without a timelock. On the way, all timelocks are compared with the oracle's.
fn cases(
    seed: u64,
    count: usize,
    shape: impl Fn(&mut Rng) -> Shape,
) -> impl Iterator<Item = (Case, Rng)> {
    // A longer search is one variable away.
    let count = count * std::env::var("TIMED_ROUNDS").map_or(1, |it| it.parse().unwrap());
    let mut rng = Rng::with_seed(seed);
    let all = std::iter::repeat_with(move || {
        let shape = shape(&mut rng);
        let automaton = Automaton::random(&mut rng, shape);
        let text = automaton.text();
        let model =
            Model::parse(&text, "", &Limits::new()).unwrap_or_else(|it| panic!("{text}{it}"));
        let oracle = Oracle::default().build(&automaton).0;
        assert_eq!(
            model.timelock().is_none(),
            holds(&oracle, &format!("A [ G E [ {DIVERGES} ] ]")),
            "{text}"
        );
        if let Some(timelock) = model.timelock() {
            replay(&automaton, &model, timelock.path());
            return None;
        }
        assert_eq!(
            model.zeno_run().is_some(),
            holds(&oracle, r#"E [ F G !"tick" ]"#),
            "{text}"
        );
        model.zeno_run().iter().for_each(|it| {
            assert!(
                replay(&automaton, &model, it) == 0 || !it.is_periodic(),
                "{text}"
            )
        });
        Some((
            Case {
                automaton,
                text,
                model,
            },
            rng.fork(),
        ))
    });
    all.flatten().take(count)
}

fn check(model: &Model, property: &str) -> Outcome {
    model
        .check(property, &CheckOptions::new().exact(true))
        .unwrap_or_else(|it| panic!("{property}: {it}"))
}

fn holds(model: &Model, property: &str) -> bool {
    check(model, property).holds().unwrap()
}

fn number(model: &Model, property: &str) -> f64 {
    check(model, property).number().unwrap().value()
}

/// A formula, the same for the oracle, and that.
fn formula(position: usize) -> (&'static str, &'static str, Oracle<'static>) {
    let (ours, theirs) = FORMULAS[position];
    (
        ours,
        if theirs.is_empty() { ours } else { theirs },
        Oracle {
            deadline: (!theirs.is_empty()).then_some(2),
            ..Oracle::default()
        },
    )
}

/// Follows a path with its delays, three times round a periodic cycle, and gives the time of one round in thousandths.
fn replay(automaton: &Automaton, space: &StateSpace, path: &Path) -> i64 {
    let (states, first) = ([path.prefix(), path.cycle()].concat(), path.prefix().len());
    let rounds = (first..states.len())
        .cycle()
        .take(path.cycle().len() * if path.is_periodic() { 3 } else { 1 });
    let (mut clocks, mut round, text) = ([0; 3], 0, automaton.text());
    let thousandths = |it: f64| (1000.0 * it).round() as i64;
    let location = |position: usize| {
        space
            .variables(states[position])
            .next()
            .unwrap()
            .1
            .to_string()
            .parse::<usize>()
            .unwrap()
    };
    assert_eq!(location(0), 0);
    for (count, position) in (0..first).chain(rounds).enumerate() {
        if count == position {
            assert_eq!(
                Vec::from_iter(
                    path.clocks(position)
                        .iter()
                        .map(|it| thousandths(it.value()))
                ),
                clocks[1..],
                "{text}"
            );
        }
        let delay = thousandths(path.delay(position).unwrap().value().min(100.0));
        round += delay * i64::from(count == position && position >= first);
        clocks = [0, clocks[1] + delay, clocks[2] + delay];
        assert!(
            automaton.invariants[location(position)].is_none_or(|it| it.holds(&clocks, 1000)),
            "{text}{path:?}"
        );
        let Some(choice) = path.choice(position) else {
            assert_eq!(position + 1, states.len());
            break;
        };
        let action = space
            .choices_of(states[position])
            .nth(choice)
            .unwrap()
            .action()
            .unwrap();
        let (edge, next) = (
            &automaton.edges[action[1..].parse::<usize>().unwrap()],
            if position + 1 < states.len() {
                position + 1
            } else {
                first
            },
        );
        assert!(
            edge.source == location(position)
                && edge.guard.iter().all(|it| it.holds(&clocks, 1000)),
            "{text}{path:?}"
        );
        // Two branches with one target may differ in their resets, and a path does not say which it takes.
        let mut branches = edge.branches.iter().filter(|it| it.0 == location(next));
        let resets = &branches
            .next()
            .unwrap_or_else(|| panic!("{text}{path:?}"))
            .1;
        if branches.next().is_some() {
            return i64::from(!path.is_periodic());
        }
        resets
            .iter()
            .for_each(|&(clock, value)| clocks[clock] = 1000 * value);
    }
    round
}

#[test]
fn paths_exist_just_where_the_region_graph_has_them() {
    let mut verdicts = [0; 2];
    for (
        Case {
            automaton,
            text,
            model,
        },
        mut rng,
    ) in cases(1, 150, |it| Shape {
        has_diagonals: it.bool(),
        ..Shape::default()
    }) {
        for _ in 0..4 {
            let ((ours, theirs, oracle), sign) = (
                formula(rng.usize(..FORMULAS.len())),
                if rng.bool() { "!" } else { "" },
            );
            let outcome = check(&model, &format!("E [ {sign}({ours}) ]"));
            let expected = holds(
                &oracle.build(&automaton).0,
                &format!("E [ {sign}({theirs}) & {DIVERGES} ]"),
            );
            assert_eq!(
                (outcome.holds(), outcome.path().is_some()),
                (Some(expected), expected),
                "{text}{sign}({ours})"
            );
            if let Some(path) = outcome.path() {
                assert!(
                    replay(&automaton, outcome.state_space(), path) > 0 || path.cycle().is_empty(),
                    "{text}{ours}"
                );
            }
            verdicts[usize::from(expected)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&it| it > 150), "{verdicts:?}");
}

#[test]
fn nested_operators_start_their_deadlines_anew() {
    let mut verdicts = [0; 2];
    for (
        Case {
            automaton,
            text,
            model,
        },
        mut rng,
    ) in cases(2, 100, |it| Shape {
        has_diagonals: it.bool(),
        ..Shape::default()
    }) {
        let ((ours, theirs, oracle), sign) = (
            formula(rng.usize(..FORMULAS.len())),
            if rng.bool() { "!" } else { "" },
        );
        let oracle = Oracle {
            restarts: true,
            ..oracle
        };
        let (plain, restarts) = oracle.build(&automaton);
        let values = plain
            .values(
                &format!("E [ {sign}({theirs}) & {DIVERGES} ]"),
                &CheckOptions::new(),
            )
            .unwrap();
        let inner = Vec::from_iter(
            restarts
                .iter()
                .map(|&it| values[it] == Value::Boolean(true)),
        );
        let labelled = Oracle {
            inner: &inner,
            ..oracle
        }
        .build(&automaton)
        .0;
        for outer in [
            r#"F ("b" & #)"#,
            r#"F !#"#,
            r#"G #"#,
            r#"G F !#"#,
            r#"# U "a""#,
        ] {
            let outcome = check(
                &model,
                &format!(
                    "E [ {} ]",
                    outer.replace('#', &format!("E [ {sign}({ours}) ]"))
                ),
            );
            let expected = holds(
                &labelled,
                &format!("E [ ({}) & {DIVERGES} ]", outer.replace('#', r#""inner""#)),
            );
            assert_eq!(
                (outcome.holds(), outcome.path().is_some()),
                (Some(expected), expected),
                "{text}{outer} of {sign}({ours})"
            );
            outcome
                .path()
                .iter()
                .for_each(|it| _ = replay(&automaton, outcome.state_space(), it));
            verdicts[usize::from(expected)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&it| it > 100), "{verdicts:?}");
}

/// The rules that a check writes, and their period. None if the oracle cannot follow them.
fn strategy(model: &Model, property: &str) -> Option<(Rules, Option<i64>, f64)> {
    let (outcome, mut bytes) = (
        model
            .check(property, &CheckOptions::new().exact(true).scheduler(true))
            .unwrap(),
        Vec::new(),
    );
    outcome
        .scheduler()
        .unwrap()
        .write_json(property, &mut bytes)
        .unwrap();
    let json: serde_json::Value = serde_json::from_slice(&bytes).unwrap();
    let rule = |it: &serde_json::Value| {
        let when = it["when"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| Constraint::parse(it.as_str().unwrap()));
        (
            it["action"].as_str().unwrap()[1..].parse().unwrap(),
            Vec::from_iter(when),
        )
    };
    let rules = Rules::from_iter(json["timed_rules"].as_array().unwrap().iter().map(rule));
    let is_plain = rules.iter().flat_map(|it| &it.1).all(|&it| can_follow(it));
    is_plain.then(|| {
        (
            rules,
            json["period"].as_i64(),
            outcome.number().unwrap().value(),
        )
    })
}

#[test]
fn probabilities_are_those_of_the_region_graph() {
    let mut between = 0;
    let shape = |it: &mut Rng| Shape {
        is_closed: it.bool(),
        has_diagonals: it.u8(..4) == 0,
        has_chance: true,
        ..Shape::default()
    };
    for (
        Case {
            automaton,
            text,
            model,
        },
        mut rng,
    ) in cases(3, 400, shape)
    {
        for _ in 0..2 {
            let position = rng.usize(..FORMULAS.len());
            let (ours, theirs, oracle) = formula(position);
            let oracle = oracle.build(&automaton).0;
            let most = number(&oracle, &format!("Pmax=? [ ({theirs}) & {DIVERGES} ]"));
            let least = number(&oracle, &format!("Pmin=? [ ({theirs}) | !{DIVERGES} ]"));
            for (optimum, expected) in [("max", most), ("min", least)] {
                let property = format!("P{optimum}=? [ {ours} ]");
                assert_eq!(number(&model, &property), expected, "{text}{property}");
                // A strategy takes digital clocks or regions.
                if position < SIMPLE {
                    let outcome = model
                        .check(&property, &CheckOptions::new().exact(true).scheduler(true))
                        .unwrap();
                    assert_eq!(
                        outcome.number().unwrap().value(),
                        expected,
                        "{text}{property} by {:?}",
                        outcome.clock_method()
                    );
                }
                between += usize::from(0.0 < expected && expected < 1.0);
            }
        }
    }
    assert!(between > 30, "{between}");
}

#[test]
fn games_have_the_values_of_the_region_graph_and_their_strategies_achieve_them() {
    let (mut wins, mut followed) = ([0; 2], 0);
    let shape = |it: &mut Rng| Shape {
        has_diagonals: it.u8(..4) == 0,
        has_chance: it.u8(..3) == 0,
        is_game: true,
        ..Shape::default()
    };
    for (
        Case {
            automaton,
            text,
            model,
        },
        mut rng,
    ) in cases(4, 320, shape)
    {
        // The first three formulas after the simple ones are never settled.
        let position = rng.usize(..SIMPLE + 3);
        let (ours, theirs, oracle) = formula(position);
        let blameless = r#"((F G !"tick") & (F G !"blame"))"#;
        // A run ends where its verdict is settled.
        let objective = match theirs.split_once(" U ") {
            _ if position >= SIMPLE => format!("(({theirs}) & {DIVERGES}) | {blameless}"),
            _ if theirs.starts_with('G') && ours.contains("<=") => {
                format!(r#"(!"b" U "over") | (({theirs}) & {blameless})"#)
            }
            _ if theirs.starts_with('G') => format!("({theirs}) & ({DIVERGES} | {blameless})"),
            Some((left, _)) => format!("({theirs}) | ((G {left}) & {blameless})"),
            None if ours.starts_with("F<2") => {
                format!(r#"({theirs}) | ((G !"due") & {blameless})"#)
            }
            None if oracle.deadline.is_some() => {
                format!(r#"({theirs}) | ((G !"over") & {blameless})"#)
            }
            None => format!("({theirs}) | {blameless}"),
        };
        let (property, expected) = (
            format!("<<we>> Pmax=? [ {ours} ]"),
            number(
                &oracle.build(&automaton).0,
                &format!("<<we>> Pmax=? [ {objective} ]"),
            ),
        );
        assert_eq!(number(&model, &property), expected, "{text}{property}");
        assert!(
            (number(&model, &format!("<<we>> Pmin=? [ !({ours}) ]")) + expected - 1.0).abs()
                < 1e-12
        );
        wins[usize::from(expected > 0.0)] += 1;
        if let Some((rules, period, value)) = (position < SIMPLE)
            .then(|| strategy(&model, &property))
            .flatten()
            .filter(|_| expected > 0.0 && automaton.edges.iter().any(|it| it.is_opposed))
        {
            let held = Oracle {
                strategy: Some((&rules, period)),
                ..oracle
            }
            .build(&automaton)
            .0;
            assert_eq!(
                (value, number(&held, &format!("Pmin=? [ {objective} ]"))),
                (expected, expected),
                "{text}{property} {rules:?}"
            );
            followed += usize::from(!rules.is_empty());
        }
    }
    assert!(
        wins.iter().all(|&it| it > 50) && followed > 20,
        "{wins:?} {followed}"
    );
}

#[test]
fn rewards_are_those_that_ever_finer_grids_approach() {
    let mut finite = 0;
    let shape = |it: &mut Rng| Shape {
        is_closed: it.bool(),
        has_diagonals: it.u8(..4) == 0,
        has_chance: it.bool(),
        ..Shape::default()
    };
    for (
        Case {
            automaton,
            text,
            model,
        },
        _,
    ) in cases(5, 200, shape)
    {
        let regions = Oracle::default().build(&automaton).0;
        let surely = [
            r#"Pmax>=1 [ F "a" ]"#,
            r#"Pmin>=1 [ (F "a") | (F G !"tick") ]"#,
        ]
        .map(|it| holds(&regions, it));
        let grids = [2, 1].map(|it| {
            Oracle {
                grid: Some(it),
                ..Oracle::default()
            }
            .build(&automaton)
            .0
        });
        for ((optimum, horizon), is_sure) in [("min", "F"), ("max", "Fc")].into_iter().zip(surely) {
            let ours = number(&model, &format!(r#"R{optimum}=? [ F "a" ]"#));
            let on = |grid: &Model| {
                grid.check(
                    &format!(r#"R{optimum}=? [ {horizon} "a" ]"#),
                    &CheckOptions::new(),
                )
                .unwrap()
                .number()
                .unwrap()
                .value()
            };
            let [coarse, fine] = grids.each_ref().map(on);
            assert!(is_sure || ours.is_infinite(), "{text}{optimum}");
            // A cycle that earns and takes ever less time earns more on each finer grid.
            let diverges = optimum == "max" && ours.is_infinite() && fine > coarse;
            if is_sure && fine.is_finite() && coarse.is_finite() && !diverges {
                // The error of a grid is about in proportion to its steps, and lies on one side.
                let gap = if optimum == "min" {
                    fine - ours
                } else {
                    ours - fine
                };
                assert!(
                    (-1e-4..=2.0 * (coarse - fine).abs() + 1e-4).contains(&gap),
                    "{text}{optimum}: {ours} {fine} {coarse}"
                );
                finite += usize::from(ours > 0.0);
            }
            assert!(
                !is_sure || ours.is_finite() || fine.is_infinite() || optimum == "max",
                "{text}"
            );
        }
    }
    assert!(finite > 60, "{finite}");
}

#[test]
fn the_bounds_on_rewards_in_games_enclose_the_values_on_a_fine_grid() {
    let mut compared = 0;
    let shape = |it: &mut Rng| Shape {
        is_closed: true,
        has_chance: it.bool(),
        is_game: true,
        is_turn_based: true,
        ..Shape::default()
    };
    for (
        Case {
            automaton,
            text,
            model,
        },
        _,
    ) in cases(6, 600, shape)
    {
        for property in [r#"<<we>> Rmin=? [ F "a" ]"#, r#"<<we>> Rmax=? [ F "a" ]"#] {
            let outcome = match model.check(property, &CheckOptions::new()) {
                Err(error) if error.message().contains("each cycle") => continue,
                other => other.unwrap(),
            };
            if outcome.clock_method().unwrap().0 == "corners of regions" {
                let on = |grid| {
                    Oracle {
                        grid: Some(grid),
                        ..Oracle::default()
                    }
                    .build(&automaton)
                    .0
                    .check(property, &CheckOptions::new())
                };
                let [coarse, fine] = [2, 1].map(|it| on(it).unwrap().number().unwrap().value());
                let (ours, slack) = (
                    outcome.number().unwrap(),
                    2.0 * (coarse - fine).abs() + 1e-4,
                );
                assert!(
                    fine == ours.upper()
                        || ours.lower() - slack <= fine && fine <= ours.upper() + slack,
                    "{text}{property}: {ours} {fine} {coarse}"
                );
                compared += usize::from(fine.is_finite() && fine > 0.0);
            }
        }
    }
    assert!(compared > 20, "{compared}");
}
