//! `ltlcheck build` and `ltlcheck verify` as users run them.

mod runner;

use serde_json::Value;
use std::fs;

use runner::{run, run_with};

#[test]
fn a_refused_property_leaves_the_others() {
    let file = "const k;\nlabel \"far\" = x=4;\n\"a\": Pmax=? [ F \"far\" ]\nR{\"time\"}min=? [ F \"far\" ]\nS=? [ x=0 ]\n\
        Pmax=? [ G F \"far\" & F G x=1 ];\nPmax=? [ F \"nowhere\" ];\nP=? [ X x=1 ];\n1 - \"a\" // the rest\nPmax=? [ F<=k\n x=1 ]";
    let result = run_with(
        &[("p", file)],
        "verify examples/robot.nm @/p --const N=5,k=1 --exact --json",
    );
    let values: Vec<_> = result
        .lines()
        .iter()
        .map(|line| line["exact"].clone())
        .collect();
    // Only a slip on the bridge itself is fatal.
    assert_eq!(values, ["9/10", "1/10", "1"]);
    assert_eq!(
        (result.status, &result.lines()[0]["name"]),
        (2, &"a".into())
    );
    for cause in [
        "line 4, column 3: there is no such reward structure",
        "`Smin=?`",
        "parentheses",
        "no label \"nowhere\"",
        "`Pmin=?`",
    ] {
        assert!(result.err.contains(cause), "{cause}: {}", result.err);
    }
}

/// One step from `x=0`, to `x=1` with probability `p` and otherwise to `x=2`.
const FORK: &str = "dtmc const double p; label \"one\" = x=1;\n\
    module m x:[0..2]; [] x=0 -> p:(x'=1) + 1-p:(x'=2); endmodule";

fn exact_values(properties: &str, options: &str) -> (Vec<Value>, runner::Run) {
    let line = format!("verify @/m @/p --const p=0.25 --exact --json {options}");
    let result = run_with(&[("m", FORK), ("p", properties)], &line);
    let values = result.lines().into_iter().map(|line| line["exact"].clone());
    (values.collect(), result)
}

#[test]
fn the_name_of_a_property_hides_no_label() {
    let file = "\"one\": P=? [ F \"one\" ]\n\"two\": P=? [ X \"two\" ]\n\"init\": P=? [ X \"init\" ]\n\
        P=? [ F \"one\" | \"two\" ]\nP=? [ X \"init\" ]\nlabel \"two\" = x=2";
    assert_eq!(exact_values(file, "").0, ["1/4", "3/4", "0", "1", "0"]);
    let (picked, result) = exact_values(file, "-p \"two\"");
    assert!(picked == ["3/4"] && result.lines()[0]["name"] == "two");
    let (first, result) = exact_values("\"a\": P=? [ X x=1 ]\n\"a\": P=? [ X x=2 ]\n1 - \"a\"", "");
    assert_eq!(first, ["1/4", "3/4"]);
    assert!(result.status == 2 && result.err.contains("line 2, column 1: an earlier property"));
}

#[test]
fn a_bounded_weak_until_is_that_of_prism() {
    // It fails where `a & !b` lasts until a step within the bound at which neither holds.
    let file = "P=? [ x=0 W>=1 false ]\nP=? [ x=0 W>=2 false ]\nP=? [ x<2 W[1,3] false ]\n\
        P=? [ x=0 W<=1 x=1 ]\nP=? [ x=0 W<1 false ]";
    assert_eq!(exact_values(file, "").0, ["0", "1", "1/4", "1/4", "1"]);
}

#[test]
fn only_certainty_is_shown_as_a_bare_1() {
    let verify =
        |options: &str| run_with(&[("m", FORK)], &format!("verify @/m -c p=1e-30 {options}"));
    let almost = verify("-p 'P=? [ F x=2 ]' --epsilon 1e-15").out;
    assert!(
        almost.contains("result: 0.9999999999999999 (between"),
        "{almost}"
    );
    let huge = verify("-p '1e400 * P=? [ F x=2 ]' --json");
    assert!(huge.status == 3 && huge.out.is_empty(), "{}", huge.err);
}

#[test]
fn a_threshold_within_the_bounds_is_settled_or_left_undecided() {
    // Within k steps the probability is (1 - 3^-k) / 2, which no double tells from 1/2.
    let model = "dtmc module m x:[0..2]; [] x=0 -> 1/3:true + 1/3:(x'=1) + 1/3:(x'=2); endmodule";
    for (steps, value, status) in [(100, false.into(), 0), (1_000_000, Value::Null, 3)] {
        let line = format!("verify @/m -p 'P>=0.5 [ F<={steps} x=1 ]' --json");
        let result = run_with(&[("m", model)], &line);
        assert_eq!(
            (&result.lines()[0]["value"], result.status),
            (&value, status)
        );
    }
}

#[test]
fn no_strategy_is_written_over_an_input() {
    let files = [
        ("m", FORK),
        ("p", "P=? [ F x=1 ]"),
        ("g", "0 0 0 0;"),
        ("f", "G a"),
    ];
    for line in [
        "verify @/m @/p -c p=0.5 --strategy @/m",
        "verify @/m @/p -c p=0.5 --strategy @/./p",
        "solve @/g --strategy @/g",
        "synth --outs a -F @/f --strategy @/f",
    ] {
        let result = run_with(&files, line);
        assert!(
            result.status == 2 && result.err.contains("both input and output"),
            "{line}"
        );
    }
}

#[test]
fn exit_statuses_tell_false_from_bad_and_from_too_large() {
    for (options, status, cause) in [
        ("-c N=5 -p 'A [ G !\"lost\" ]'", 0, ""),
        ("-c N=5 -p 'A [ G !\"lost\" ]' --assert", 1, "false"),
        ("-c N=5", 2, "-p or --automaton"),
        ("-c N=5 -p 'E [ GF x=1 ]' --assert", 0, ""),
        ("-c N=5 -p 'E [ G x=1 -> x=2 ]'", 2, "written `=>`"),
        ("-c N=5 -p true --via parity", 2, "for games"),
        ("-p true", 2, "--const N="),
        ("-c N=5,M=1 -p true", 2, "no constant `M`"),
        ("-c N=5,silp=0.2 -p true", 2, "but there is `slip`"),
        ("-c N=5,rounds=1 -p true", 0, "so its value is ignored"),
        ("-c N=5,slip=0.2 -p true", 2, "already has a value"),
        ("-c N=0.5 -p true", 2, "expected an integer"),
        ("-c N=5 -p 'A [ G x<5 ]' --max-states 10", 3, "--max-states"),
        ("-c N=5 -p 'E [ F<=99999 x=1 ]'", 3, "step bound"),
    ] {
        let result = run(&format!("verify examples/robot.nm {options}"));
        assert!(
            result.status == status && result.err.contains(cause),
            "{options}: {}",
            result.err
        );
    }
}

#[test]
fn an_incomplete_automaton_is_maximised_and_minimised() {
    let never = "HOA: v1 Start: 0 AP: 1 \"s=2\" Acceptance: 0 t --BODY-- State: 0 [!0] 0 --END--";
    for (flag, value) in [("", "1"), ("--min", "1/3")] {
        let result = run_with(
            &[("a", never)],
            &format!("verify examples/coin.json --automaton @/a --exact --json {flag}"),
        );
        assert_eq!(result.lines()[0]["exact"], value);
    }
    let guessing = "HOA: v1 Start: 0 AP: 1 \"heads\" Acceptance: 1 Inf(0) --BODY-- State: 0 [t] 0 [0] 1 State: 1 [0] 1 {0} --END--";
    let result = run_with(
        &[("a", guessing)],
        "verify examples/coin.json --automaton @/a",
    );
    assert!(result.status == 2 && result.err.contains("not deterministic"));
}

#[test]
fn explicit_files_are_found_beside_each_other() {
    let files = [
        ("m.tra", "3 2\n0 1 1\n0 2 3"),
        (
            "m.lab",
            "0=\"init\" 1=\"deadlock\" 2=\"end\"\n0: 0\n1: 0 2\n2: 2",
        ),
        ("m.sta", "(x,b)\n0:(-1,false)\n1:(5,true)\n2:(5,false)"),
    ];
    let result = run_with(
        &files,
        "verify @/m.tra --type ctmc --json -p 'P=? [ x<0 U \"end\" & b ]' -p 'P=? [ F<=1 b ]'",
    );
    let line = &result.lines()[0];
    assert_eq!(
        [&line["value"], &line["range"]["max"]["value"]],
        [0.25, 1.0]
    );
    assert_eq!(line["model"]["deadlocks"], 2);
    assert_eq!((result.status, result.lines().len()), (0, 2));
}

#[test]
fn storms_explicit_files_are_read_in_either_letter_case() {
    let labels = "#DECLARATION\ninit up unused\n#END\n1 init\n2 up";
    let files = [("M.TRA", "ctmc\n1 0 3\n1 2 1"), ("M.LAB", labels)];
    let result = run_with(
        &files,
        "verify @/M.TRA --exact --json -p 'P=? [ F \"up\" | \"unused\" ]'",
    );
    assert_eq!(result.lines()[0]["exact"], "1/4");
}

#[test]
fn the_players_of_a_game_pull_against_each_other() {
    let game = r#"{"version": 1, "type": "smg", "players": ["me", "you"], "states": [
        {"player": "me", "choices": [{"to": 1}, {"to": [[2, 0.4], [3, 0.6]]}]},
        {"player": "you", "choices": [{"to": 2}, {"to": [[2, 0.1], [3, 0.9]]}]},
        {"player": "me", "labels": ["won"]}, {"player": "me"}]}"#;
    for (coalition, value) in [("me", "2/5"), ("me,2", "1"), ("you", "2/5"), ("", "1/10")] {
        let line =
            format!("verify @/g --exact --json -p '<<{coalition}>> Pmax=? [ F<=2 \"won\" ]'");
        assert_eq!(run_with(&[("g", game)], &line).lines()[0]["exact"], value);
    }
}

#[test]
fn the_written_scheduler_patrols_both_corners() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let line = "verify examples/robot.nm examples/robot.props -c N=5 -p '\"patrol\"' --strategy";
    assert_eq!(
        run(&format!("{line} '{}'", file.path().display())).status,
        0
    );
    let strategy: Value = serde_json::from_str(&fs::read_to_string(file.path()).unwrap()).unwrap();

    // The chain of the rules, with the probabilities that the example states.
    let rules = strategy["rules"].as_array().unwrap();
    let place = |rule: &Value| ["x", "y"].map(|name| rule["values"][name].as_i64().unwrap());
    let mut states = Vec::new();
    for rule in rules {
        let [x, y] = place(rule);
        let slips = y == 2 && (1..=3).contains(&x);
        let moves = match rule["action"].as_str().unwrap() {
            "east" if slips => vec![([x + 1, y], 0.9), ([x, y + 1], 0.1)],
            "west" if slips => vec![([x - 1, y], 0.9), ([x, y + 1], 0.1)],
            "east" => vec![([x + 1, y], 1.0)],
            "west" => vec![([x - 1, y], 1.0)],
            "north" => vec![([x, y + 1], 1.0)],
            "south" => vec![([x, y - 1], 1.0)],
            _ => vec![([x, y], 1.0)],
        };
        let next = |to| {
            rules
                .iter()
                .position(|it| place(it) == to && it["memory"] == rule["next_memory"])
                .unwrap()
        };
        let to: Vec<_> = moves
            .into_iter()
            .map(|(to, chance)| (next(to), chance))
            .collect();
        states.push(serde_json::json!({ "values": rule["values"], "choices": [{ "to": to }] }));
    }
    let chain = serde_json::json!({ "version": 1, "type": "dtmc", "states": states }).to_string();
    let result = run_with(
        &[("c", &chain)],
        "verify @/c --exact --json -p 'P=? [ (G F x=4 & y=0) & (G F x=4 & y=4) ]'",
    );
    assert_eq!(result.lines()[0]["exact"], "9/10");
}

#[test]
fn a_jani_file_brings_its_properties() {
    let values = |rest: &str| {
        let lines = run(&format!(
            "verify examples/courier.jani --exact --json {rest}"
        ))
        .lines();
        Vec::from_iter(lines.iter().map(|it| it["exact"].clone()))
    };
    // A stop costs its fare, or 5/2 by bicycle. For 5, one drives first, and then has four units for two
    // stops: 2/5 (1 + 3/5 + 9/25 * 2/5).
    assert_eq!(values(""), ["11/2", "436/625"]);
    assert_eq!(
        values("-p 2 -p '\"cheapest\"' -p '2 * \"cheapest\"'"),
        ["436/625", "11/2", "11"]
    );
    assert_eq!(
        values("--on-the-fly -p 'R{\"cost\"}max=? [ F \"done\" ]'"),
        ["11"]
    );
}

#[test]
fn explicit_models_carry_rewards() {
    // State 0 earns 1. Its first choice earns 2 and leaves half of the time, and its second 7 and leaves.
    let (tra, srew) = (
        "2 3 4\n0 0 0 0.5\n0 0 1 0.5\n0 1 1 1\n1 0 1 1\n",
        "# Reward structure \"r\"\n# State rewards\n2 1\n0 1\n",
    );
    let trew = "# Reward structure \"r\"\n# Transition rewards\n2 3 2\n0 0 1 4\n0 1 1 7\n";
    let pexp = format!("# Transitions (MDP)\n{tra}\n{srew}\n{trew}");
    let drn = "@type: MDP\n@reward_models\nq r\n@nr_states\n2\n@model\nstate 0 [0, 1] init\naction 0 [9, 2]\n0 : 0.5\n1 : 0.5\n\
        action 1 [0, 7]\n1 : 1\nstate 1 [0, 0]\naction 0 [0, 0]\n1 : 1\n";
    let json = r#"{"version": 2, "type": "mdp", "rewards": ["r"], "states": [{"rewards": {"r": 1}, "choices": [
        {"to": [[0, 0.5], [1, 0.5]], "rewards": {"r": "4/2"}}, {"to": 1, "rewards": {"r": 7}}]}, {}]}"#;
    let storm = tra.replace("2 3 4", "mdp");
    for files in [
        &[("m.tra", tra), ("m.srew", srew), ("m.trew", trew)][..],
        &[
            ("m.tra", tra),
            ("m1.srew", "2 0"),
            ("m2.srew", srew),
            ("m2.trew", "2 3 2\n0 4:1\n0 7:1\n1\n"),
        ],
        &[
            ("m.tra", &storm),
            ("m.state.rew", "0 1"),
            ("m.trans.rew", "0 0 1 4\n0 1 1 7"),
        ],
        &[("m.pexp", &pexp)],
        &[("m.drn", drn)],
        &[("m.json", json)],
    ] {
        let name = if files[0].1 == storm { "" } else { "{\"r\"}" };
        let [least, most] = ["min", "max"].map(|it| format!("-p 'R{name}{it}=? [ C ]'"));
        let result = run_with(
            files,
            &format!("verify @/{} {least} {most} --exact --json", files[0].0),
        );
        assert_eq!(
            Vec::from_iter(result.lines().iter().map(|it| it["exact"].clone())),
            ["6", "8"],
            "{}",
            result.err
        );
    }
    for (bad, cause) in [
        ("2 3 1\n1 0 0 4", "no such transition"),
        ("2 3 2\n0 1 1 7", "1 rewards, not 2"),
        ("2 3 1\n0 1 1 -7", "negative"),
    ] {
        let result = run_with(
            &[("m.tra", tra), ("m.trew", bad)],
            "verify @/m.tra -p 'Rmin=? [ C ]' -p 'Pmax=? [ F true ]' --json",
        );
        assert!(
            result.err.contains(cause) && result.err.contains("m.trew, line"),
            "{}",
            result.err
        );
        assert_eq!((result.status, result.lines().len()), (2, 1));
    }
}
