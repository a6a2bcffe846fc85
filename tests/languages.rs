//! `ltlcheck sat`, `equiv` and `accepts` as their users meet them.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

/// `F G a`, by guessing.
const PERSISTENCE: &str = "HOA: v1\nStart: 0\nAP: 1 \"a\"\nAcceptance: 1 Inf(0)\n--BODY--\n\
    State: 0\n[t] 0\n[0] 1\nState: 1 {0}\n[0] 1\n--END--\n";

/// The status, standard output and standard error.
fn run(folder: &Path, args: &[&str]) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ltlcheck"));
    let output = command.args(args).current_dir(folder).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

fn answer(folder: &Path, args: &[&str]) -> Value {
    let (status, stdout, stderr) = run(folder, &[args, &["--json"]].concat());
    assert_eq!((status, &*stderr), (0, ""));
    serde_json::from_str(&stdout).unwrap()
}

#[test]
fn a_witness_can_be_given_to_accepts() {
    let folder = tempfile::tempdir().unwrap();
    let ask = |args: &[&str]| answer(folder.path(), args);
    fs::write(folder.path().join("fg.hoa"), PERSISTENCE).unwrap();
    assert_eq!(ask(&["equiv", "fg.hoa", "FG a"])["value"], true);
    assert_eq!(
        ask(&["sat", "FG a & GF !a"]),
        json!({"version": 1, "formula": "FG a & GF !a", "value": false, "witness": null})
    );

    let weaker = "FG a | G \"x;}\"";
    let difference = ask(&["equiv", "fg.hoa", weaker]);
    assert_eq!(difference["accepted_by"], "second");
    let word = difference["witness"].as_str().unwrap();
    assert_eq!(ask(&["accepts", weaker, word])["value"], true);
    let (status, answer, warning) = run(folder.path(), &["accepts", "fg.hoa", word]);
    assert_eq!((status, &*answer), (0, "rejected\n"));
    assert_eq!(
        warning,
        "warning: only the word has the proposition \"x;}\"\n"
    );
}

/// The examples are those of Manna and Pnueli, and some whose syntax misleads.
#[test]
fn a_formula_is_classified_by_its_words() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("fg.hoa"), PERSISTENCE).unwrap();
    for (operand, class, is_invariant) in [
        ("G a", "safety", true),
        ("(a U b) | G a", "safety", true),
        ("G(a -> X b)", "safety", false),
        ("F(a & X !a)", "co-safety", true),
        ("G a | F b", "obligation", true),
        ("G(a -> F b)", "recurrence", true),
        ("GF(a & X a)", "recurrence", false),
        ("fg.hoa", "persistence", true),
        ("GF a -> GF b", "reactivity", true),
    ] {
        let found = answer(folder.path(), &["classify", operand]);
        assert_eq!(found["value"], class, "{operand}");
        assert_eq!(found["stutter_invariant"], is_invariant, "{operand}");
    }
    let shown = run(folder.path(), &["classify", "X a"]).1;
    assert_eq!(shown, "safety and co-safety\nnot stutter-invariant\n");
}

#[test]
fn the_status_tells_answers_from_refusals() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("fin.hoa", PERSISTENCE.replace("Inf(0)", "Fin(!0)")),
        ("alternating.hoa", PERSISTENCE.replace("[t] 0", "[t] 0&1")),
        ("broken.hoa", PERSISTENCE.replace("[t] 0", "[7] 0")),
        ("two.hoa", PERSISTENCE.repeat(2)),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let cases: [(&[&str], i32, &str); 12] = [
        (&["sat", "AG EF a"], 2, "ltlcheck verify"),
        (&["sat", "a & !a"], 0, "unsatisfiable\n"),
        (&["sat", "a & !a", "--assert"], 1, "unsatisfiable\n"),
        (&["equiv", "fin.hoa", "FG a"], 0, "equivalent"),
        (&["sat", "alternating.hoa"], 2, "alternating automata"),
        (&["sat", "broken.hoa"], 2, "broken.hoa, line 7, column 2"),
        (&["sat", "two.hoa"], 2, "more text follows"),
        (&["sat", "missing.hoa"], 2, "cannot read missing.hoa"),
        (&["equiv", "a", "gone.ehoa"], 2, "cannot read gone.ehoa"),
        (&["equiv", "a", "a U"], 2, "formula 2: "),
        (&["accepts", "a", "a; b"], 2, "cycle{"),
        (&["sat", "X[50] a", "--max-states", "5"], 3, "--max-states"),
    ];
    for (args, expected, says) in cases {
        let (status, stdout, stderr) = run(folder.path(), args);
        let message = if expected < 2 { stdout } else { stderr };
        assert!(
            status == expected && message.contains(says),
            "{args:?}: {status}, {message}"
        );
    }
}

#[test]
fn a_name_that_an_automaton_or_a_word_declares_is_a_name() {
    let folder = tempfile::tempdir().unwrap();
    let ask = |args: &[&str]| answer(folder.path(), args)["value"].clone();
    let renamed = PERSISTENCE.replace("\"a\"", "\"Full\"");
    fs::write(folder.path().join("fg.hoa"), renamed).unwrap();
    assert_eq!(ask(&["equiv", "FG Full", "fg.hoa"]), true);
    assert_eq!(ask(&["equiv", "fg.hoa", "FGFull"]), true);
    assert_eq!(ask(&["accepts", "X Go", "!Go; Go; cycle{!Go}"]), true);
}

#[test]
fn an_edge_without_a_label_is_a_jump_only_where_the_file_says_so() {
    // As the first release wrote it for `ltl2ldba -e 'FG a'`.
    let jumping = "HOA: v1\nStates: 2\nStart: 0\nAP: 1 \"a\"\nacc-name: Buchi\n\
        Acceptance: 1 Inf(0)\nproperties: trans-acc semi-deterministic\n--BODY--\n\
        State: 0\n[t] 0\n1\nState: 1\n[0] 1 {0}\n--END--\n";
    let implicit = "HOA: v1.1 Start: 0 AP: 1 \"a\" Acceptance: 1 Fin(0) \
        properties: explicit-labels !colored --BODY-- State: 0 0 {0} 0 --END--";
    let folder = tempfile::tempdir().unwrap();
    let compare = |text: &str| {
        fs::write(folder.path().join("a.hoa"), text).unwrap();
        run(folder.path(), &["equiv", "a.hoa", "FG a"])
    };
    for text in [jumping, implicit] {
        assert_eq!(compare(text), (0, "equivalent\n".into(), String::new()));
    }
    let (status, _, error) = compare(&jumping.replace(" semi-deterministic", ""));
    assert!(
        status == 2 && error.contains("line 11, column 1: this edge has no label"),
        "{error}"
    );

    let (status, answer, warning) = compare(&jumping.replace("Buchi", "co-Buchi"));
    assert_eq!((status, &*answer), (0, "equivalent\n"));
    assert!(
        warning.starts_with("warning: a.hoa: `acc-name:` contradicts"),
        "{warning}"
    );
}
