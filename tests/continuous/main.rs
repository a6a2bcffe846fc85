//! `ltlcheck verify` in continuous time.

mod arena;
mod random;
#[path = "../runner/mod.rs"]
mod runner;

use runner::{run, run_with};
use serde_json::Value;

fn results(model: &str, words: &str) -> Vec<Value> {
    let done = run_with(&[("m", model)], &format!("verify @/m --json {words}"));
    assert_eq!(done.status, 0, "{}\n{model}", done.err);
    done.lines()
}

/// The bounds must hold `expected`, but for the `slack` that its own method needs.
#[track_caller]
fn assert_near(found: &Value, expected: f64, slack: f64) {
    let [lower, upper] = ["lower", "upper"].map(|it| found[it].as_f64().unwrap());
    assert!(
        lower - slack <= expected && expected <= upper + slack,
        "{expected} is not in {found}"
    );
}

#[track_caller]
fn assert_values(found: &[Value], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    for (found, &expected) in found.iter().zip(expected) {
        assert_near(found, expected, 1e-13 * expected);
        assert!(
            found["upper"].as_f64().unwrap() - found["lower"].as_f64().unwrap() <= 1e-6 * expected
        );
    }
}

#[test]
fn a_machine_that_fails_and_is_repaired_has_its_closed_forms() {
    let model = "ctmc module m up : bool init true;
        [fail] up -> 2 : (up'=false); [] !up -> 3 : (up'=true); endmodule
        rewards \"up\" up : 1; endrewards rewards \"failures\" [fail] true : 1; endrewards";
    let (is_up, uptime) = (
        0.6 + 0.4 * (-5_f64).exp(),
        0.6 + 0.08 * (1.0 - (-5_f64).exp()),
    );
    let cases = [
        ("S=? [ up ]", 0.6),
        ("P=? [ F=1 up ]", is_up),
        ("P=? [ up U>=1 !up ]", (-2_f64).exp()),
        ("P=? [ G<=100 up ]", (-200_f64).exp()),
        ("R{\"up\"}=? [ C<=1 ]", uptime),
        ("R[exp]{\"up\"}=? [ F !up ]", 0.5),
        ("R{\"up\"}=? [ C<=1e12 ]", 0.6e12 + 0.08),
        ("R{\"failures\"}=? [ C<=1 ]", 2.0 * uptime),
        ("R{\"failures\"}=? [ S ]", 1.2),
    ];
    for (property, expected) in cases {
        assert_values(&results(model, &format!("-p '{property}'")), &[expected]);
    }
}

#[test]
fn a_stiff_chain_is_solved_over_a_long_horizon() {
    // It flips so fast that it is on half of the time, up to terms of the order of 1e-15.
    let model = "ctmc module m on : bool; dead : bool;
        [] !dead -> 1e9 : (on'=!on); [] on & !dead -> 2e-6 : (dead'=true); endmodule";
    assert_values(
        &results(model, "-p 'P=? [ F<=1e6 dead ]'"),
        &[1.0 - (-1_f64).exp()],
    );
}

#[test]
fn each_deadline_of_a_range_gets_its_own_value() {
    for (kind, wait, operator) in [("ctmc", "[]", "P"), ("ma", "<>", "Pmin")] {
        let model = format!(
            "{kind} const double T; module m s : [0..2]; {wait} s<2 -> 2 : (s'=s+1); endmodule"
        );
        let words = format!("--const T=0.5:0.5:4 -p '{operator}=? [ F<=T s=2 ]'");
        let erlang = (1..=8)
            .map(f64::from)
            .map(|it| 1.0 - (1.0 + it) * (-it).exp());
        assert_values(&results(&model, &words), &Vec::from_iter(erlang));
    }
}

#[test]
fn a_markov_automaton_means_the_same_in_every_format() {
    let prism = "ma module m s : [0..3]; [a] s=0 -> (s'=1); [b] s=0 -> (s'=2); <> s=0 -> 9 : (s'=3);
        <> s=1 -> 4 : (s'=3); <> s=2 -> 1 : (s'=3); <> s=3 -> 2 : (s'=0); endmodule label \"goal\" = s=3;";
    let json = r#"{"version": 2, "type": "ma", "states": [{"choices": [{"to": 1}, {"to": 2}], "rates": {"to": [[3, 9]]}},
        {"rates": {"to": [[3, 4]]}}, {"rates": {"to": [[3, 1]]}}, {"rates": {"to": [[0, 2]]}, "labels": ["goal"]}]}"#;
    let drn = "@type: Markov Automaton\n@parameters\n\n@reward_models\n\n@nr_states\n4\n@nr_choices\n5\n@model\n\
        state 0 !0 init\n\taction 0\n\t\t1 : 1\n\taction 1\n\t\t2 : 1\nstate 1 !4\n\taction 0\n\t\t3 : 1\n\
        state 2 !1\n\taction 0\n\t\t3 : 1\nstate 3 !2 goal\n\taction 0\n\t\t0 : 1\n";
    let edge = |from: u32, rate: u32, to: u32| {
        let rate = (rate > 0).then(|| format!(r#""rate": {{"exp": {rate}}},"#));
        let rate = rate.unwrap_or_default();
        format!(r#"{{"location": "l{from}", {rate} "destinations": [{{"location": "l{to}"}}]}}"#)
    };
    let edges = [
        (0, 0, 1),
        (0, 0, 2),
        (0, 9, 3),
        (1, 4, 3),
        (2, 1, 3),
        (3, 2, 0),
    ];
    let jani = format!(
        r#"{{"jani-version": 1, "name": "m", "type": "ma", "system": {{"elements": [{{"automaton": "A"}}]}},
        "variables": [{{"name": "goal", "type": "bool", "transient": true, "initial-value": false}}],
        "automata": [{{"name": "A", "initial-locations": ["l0"], "edges": [{}], "locations": [{{"name": "l0"}},
        {{"name": "l1"}}, {{"name": "l2"}}, {{"name": "l3", "transient-values": [{{"ref": "goal", "value": true}}]}}]}}]}}"#,
        edges.map(|(from, rate, to)| edge(from, rate, to)).join(",")
    );
    let words = r#"-p 'Pmax=? [ F<=1 "goal" ]' -p 'Pmin=? [ F<=1 "goal" ]' -p 'Tmin=? [ F "goal" ]'
        -p 'Tmax=? [ F "goal" ]' -p 'LRAmax=? [ "goal" ]' -p 'LRAmin=? [ "goal" ]' -p 'Pmin=? [ G F "goal" ]'"#;
    let by_one = |rate: f64| 1.0 - (-rate).exp();
    let expected = [
        by_one(4.0),
        by_one(1.0),
        0.25,
        1.0,
        2.0 / 3.0,
        1.0 / 3.0,
        1.0,
    ];
    for model in [prism, json, drn, &jani] {
        assert_values(&results(model, words), &expected);
    }
}

#[test]
fn a_cycle_of_instant_moves_is_refused_with_a_state_on_it() {
    let model = "ma module m s : [0..3]; <> s=0 -> 1 : (s'=1); [] s=1 -> (s'=2); [] s=2 -> (s'=1);
        [] s=2 -> (s'=3); endmodule";
    let done = run_with(&[("m", model)], "verify @/m -p 'Pmax=? [ F<=1 s=3 ]'");
    assert_eq!(done.status, 2);
    assert!(
        done.err.contains("cycle of instant moves") && done.err.contains("s="),
        "{}",
        done.err
    );
}

/// The examples of Hermanns, Krčál and Křetínský (CONCUR 2013).
#[test]
fn an_assumption_on_responses_gives_the_guarantees_of_the_paper() {
    let ask = |words: &str| {
        let property = r#"-p 'Pmax=? [ F<=1.5 "goal" ]'"#;
        let done = run(&format!(
            "verify examples/client.ma {property} --json {words}"
        ));
        assert_eq!(done.status, 0, "{}", done.err);
        done.lines().remove(0)
    };
    let assumed = "--environment examples/server.mca --epsilon 0.01";
    assert_near(
        &ask(&format!("--const n=1 {assumed}")),
        1.0 - (-3_f64).exp(),
        1e-12,
    );
    assert_near(
        &ask(&format!("--const n=2 {assumed}")),
        1.0 - 4.0 * (-3_f64).exp(),
        1e-12,
    );
    assert_eq!(ask("--const n=1 --external req,resp")["upper"], 0.0);
}

#[test]
fn an_environment_commits_itself_to_whatever_serves_it_best() {
    let ask = |commands: &str| {
        let model = format!("ma module m s : [0..5]; {commands} endmodule");
        results(&model, "--external a,b -p 'Pmax=? [ F<=1 s=4 ]'").remove(0)
    };
    // It offers both actions, takes `a` in one state, and gets out of the other by `b`.
    let escape = "<> s=0 -> 1 : (s'=1) + 1 : (s'=2); [] s=1 -> (s'=4); [a] s=1 -> (s'=5);
        [a] s=2 -> (s'=4); [b] s=2 -> (s'=5);";
    assert_near(&ask(escape), 0.0, 0.0);
    // A loop changes nothing, but frees it from its commitment.
    let release = "<> s=0 -> 1 : (s'=1); [] s=1 -> 0.5 : (s'=2) + 0.5 : (s'=3); [b] s=1 -> true;
        [a] s=2 -> (s'=4); [] s=3 -> (s'=4); [a] s=3 -> (s'=5);";
    assert_near(&ask(release), 0.0, 0.0);
    // It interrupts twice in a row, past a state that it dislikes.
    let twice = "<> s=0 -> 1 : (s'=4); [a] s=0 -> (s'=1); <> s=1 -> 5 : (s'=4); [b] s=1 -> (s'=2);
        <> s=2 -> 0.5 : (s'=4);";
    assert_values(&[ask(twice)], &[1.0 - (-0.5_f64).exp()]);
}

#[test]
fn an_environment_needs_time_to_leave_a_location() {
    let files = [
        ("m", "ma module m s : [0..1]; [a] s=0 -> (s'=1); endmodule"),
        ("e", "location p after -> q location q may a"),
    ];
    for (deadline, expected) in [(0, 0.0), (1, 1.0)] {
        let line = format!("verify @/m --environment @/e --json -p 'Pmin=? [ F<={deadline} s=1 ]'");
        assert_near(&run_with(&files, &line).lines()[0], expected, 0.0);
    }
}

#[test]
fn a_slip_in_an_environment_is_shown_with_its_place() {
    let cases = [
        ("", "expected `location`"),
        ("location a\n may req -> b", "line 2, column 13"),
        ("location a\n may req\n must req", "already has this action"),
        ("location a\nlocation a", "declared twice"),
        (
            "location a after <= gamma(2) -> b location b",
            "`exp` and `erlang`",
        ),
        (
            "location a after <= exp(0) -> b location b",
            "expected a rate",
        ),
        (
            "location a after <= erlang(0, 1) -> b location b",
            "1 to 1000 phases",
        ),
        (
            "location a after -> b location b after -> a",
            "could take no time",
        ),
        ("location a may rqe", "rqe"),
    ];
    for (text, message) in cases {
        let line =
            "verify examples/client.ma --const n=1 --environment @/e -p 'Pmax=? [ F<=1 got=1 ]'";
        let done = run_with(&[("e", text)], line);
        assert!(
            done.status == 2 && done.err.contains(message),
            "{text}: {}",
            done.err
        );
    }
}
