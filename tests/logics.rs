//! Büchi automata and never claims, past operators, and finite words, from the command line.

mod runner;

use std::fs;
use std::process::{Command, Output};

use runner::{run, run_with};

const LTL2NBA: &str = env!("CARGO_BIN_EXE_ltl2nba");
const LTL2DFA: &str = env!("CARGO_BIN_EXE_ltl2dfa");

fn output(program: &str, words: &[&str]) -> Output {
    Command::new(program).args(words).output().unwrap()
}

fn text(program: &str, words: &[&str]) -> String {
    let output = output(program, words);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn assert_refused(program: &str, words: &[&str], says: &str) {
    let output = output(program, words);
    let error = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(2) && output.stdout.is_empty(),
        "{words:?}: {error}"
    );
    assert!(error.contains(says), "{error}");
}

/// Peterson's protocol. With `turn = _pid` it is no mutual exclusion, and if a process may idle in
/// its critical section, the other starves.
fn peterson(turn: &str, inside: &str) -> String {
    format!(
        "bool turn, flag[2]; byte count;
         active [2] proctype user() {{
         again: flag[_pid] = 1; turn = {turn};
         wait:  (!flag[1 - _pid] || turn == _pid);
                count++;
         busy:  {inside};
                count--; flag[_pid] = 0; goto again
         }}"
    )
}

#[test]
#[ignore = "needs Spin, the package `spin`, and a C compiler"]
fn spin_finds_the_planted_bug_and_none_in_the_mended_model() {
    let errors = |model: String, arguments: &[&str]| {
        let folder = tempfile::tempdir().unwrap();
        let claim = folder.path().join("claim.pml");
        fs::write(folder.path().join("model.pml"), model).unwrap();
        text(
            LTL2NBA,
            &[arguments, &["--negate", "-o", claim.to_str().unwrap()]].concat(),
        );
        let script = "spin -a -N claim.pml model.pml && cc -w -DNOREDUCE -o pan pan.c && ./pan -a";
        let mut shell = Command::new("sh");
        let output = shell
            .args(["-ec", script])
            .current_dir(&folder)
            .output()
            .unwrap();
        let report = String::from_utf8(output.stdout).unwrap();
        assert!(
            output.status.success() && report.contains("never claim"),
            "{report}"
        );
        report.split("errors: ").nth(1).unwrap().starts_with('1')
    };
    let (right, idle) = ("1 - _pid", "do :: turn = turn :: break od");
    let exclusion = r#"G !"count > 1""#;
    let progress = r#"G("user[0]@wait" -> F "user[0]@busy")"#;
    let precedence = r#"G("user[1]@busy" -> O "flag[1] == 1")"#;
    assert!(errors(peterson("_pid", "skip"), &[exclusion]));
    assert!(errors(peterson(right, idle), &[progress]));
    assert!(errors(
        peterson(right, idle),
        &[progress, "--construction", "elementary"]
    ));
    for formula in [exclusion, progress, precedence, "true"] {
        assert!(!errors(peterson(right, "skip"), &[formula]), "{formula}");
    }
    assert!(errors(peterson(right, "skip"), &["false"]));
}

#[test]
fn a_proposition_cannot_break_out_of_its_guard() {
    let claim = text(
        LTL2NBA,
        &["--format", "never", r#"F !"x > 3 || a[i] != (y)""#],
    );
    assert!(
        claim.contains(":: (!(x > 3 || a[i] != (y))) -> goto accept_all"),
        "{claim}"
    );
    for name in [
        "a) || (b", "a; b", "x = 1", "x++", "a /* b", "a // b", "c?x", "run p()", "a[)]", "{",
        "a :: b", "'", "#if", "é",
    ] {
        let formula = format!("F \"{name}\"");
        assert_refused(
            LTL2NBA,
            &["--format", "never", &formula],
            "no expression of Promela",
        );
    }
}

#[test]
fn what_is_not_offered_is_refused_by_name() {
    assert_refused(
        LTL2NBA,
        &["--format=never", "--generalized", "a"],
        "--generalized",
    );
    assert_refused(LTL2NBA, &["--format=never", "a", "b"], "just one formula");
    assert_refused(
        env!("CARGO_BIN_EXE_ltl2dpa"),
        &["--format=never", "a"],
        "ltl2nba",
    );
    assert_refused(LTL2DFA, &["--state-labels", "a"], "no names");
    for (line, says) in [
        ("sat --next weak a", "needs --finite"),
        ("classify --finite a", "finite words"),
        ("accepts --finite a 'a; cycle{a}'", "no cycle"),
        ("accepts --finite a ''", "at least one letter"),
        ("accepts a 'a; a'", "repeats"),
    ] {
        let run = run(line);
        assert!(
            run.status == 2 && run.err.contains(says),
            "{line}: {}",
            run.err
        );
    }
}

#[test]
fn questions_on_finite_words_have_their_own_answers() {
    for (line, expected) in [
        ("sat --finite 'G X a'", "unsatisfiable\n"),
        (
            "sat --finite --next weak 'G X a & a & !F !a & X false'",
            "satisfiable\nwitness: a\n",
        ),
        ("sat --finite 'GF a & GF !a'", "unsatisfiable\n"),
        ("equiv --finite 'GF a' 'FG a'", "equivalent\n"),
        (
            "equiv --finite 'F(a & WX false)' 'F(a & H alive & WX false) | FG a'",
            "equivalent\n",
        ),
        ("accepts --finite 'G(a -> F b)' 'a; b; a'", "rejected\n"),
        ("accepts --finite 'G(a -> WX b)' 'a; b; a'", "accepted\n"),
        (
            "synth --finite --outs o 'G(i -> X o) & F o'",
            "unrealizable\n",
        ),
        (
            "synth --finite --outs o --verify 'G(i -> WX o) & X X o'",
            "realizable\nverified: true\n",
        ),
    ] {
        assert_eq!(run(line).out, expected, "{line}");
    }
    let answer = &run("equiv --finite --json 'a W b' 'a U b'").lines()[0];
    let word = answer["witness"].as_str().unwrap();
    assert!(
        answer["accepted_by"] == "first" && word.split("; ").all(|it| it == "a&!b"),
        "{word}"
    );
}

#[test]
fn an_automaton_on_finite_words_is_read_with_final_states_or_edges() {
    let own = text(LTL2DFA, &["a U (b & WX false)"]);
    let on_edges = "HOA: v1 Start: 0 AP: 2 \"a\" \"b\" Acceptance: 1 Inf(0) --BODY--
        State: 0 [0] 0 [1] 1 {0} State: 1 --END--";
    let other = on_edges.replace("Inf(0)", "Fin(0)");
    let files = [
        ("own.hoa", &*own),
        ("edges.hoa", on_edges),
        ("other.hoa", &other),
    ];
    for (line, expected) in [
        ("equiv --finite @/own.hoa @/edges.hoa", "equivalent\n"),
        (
            "equiv --finite @/own.hoa 'a U (b & WX false)'",
            "equivalent\n",
        ),
        ("accepts --finite @/own.hoa 'a; b'", "accepted\n"),
        ("accepts --finite @/edges.hoa 'b; b'", "rejected\n"),
    ] {
        assert_eq!(run_with(&files, line).out, expected, "{line}");
    }
    let refused = run_with(&files, "sat --finite @/other.hoa");
    assert!(
        refused.status == 2 && refused.err.contains("final states"),
        "{}",
        refused.err
    );
}

/// Each past formula has the value of a future one. `T` and `H` are also names of the model.
#[test]
fn properties_take_past_operators() {
    let model = "mdp const int T = 2; const int H = 3; module m x : [0..3];
        [] x<3 -> 1/3:(x'=x+1) + 2/3:(x'=0); [] x=1 -> 1/4:(x'=3) + 3/4:(x'=2); [] x=3 -> true; endmodule
        rewards true : 1; endrewards";
    for (past, future) in [
        (
            "Pmax=? [ F (x=3 & (Y x=1)) ]",
            "Pmax=? [ F (x=1 & (X x=3)) ]",
        ),
        (
            "Pmax=? [ G (x=3 => !(O x=2)) ]",
            "Pmax=? [ !(F (x=2 & (F x=3))) ]",
        ),
        (
            "Pmax=? [ F<=H (x=T & (x>0 S (Y Z false))) ]",
            "Pmax=? [ X X (x>0 U<=1 x=2) ]",
        ),
        (
            "Pmax=? [ F (x=3 & (false T x!=T)) ]",
            "Pmax=? [ x!=2 U x=3 ]",
        ),
        (
            "Rmin=? [ F (x=1 & (Y O x=1)) | x=3 ]",
            "Rmin=? [ (F (x=1 & (X F x=1))) | (F x=3) ]",
        ),
        ("A [ G (x=2 => (Y x=1)) ]", "true"),
        ("A [ G (x=3 => (O (x=2 & E [ X x=0 ]))) ]", "false"),
    ] {
        for flag in ["", "--on-the-fly"] {
            let line = format!("verify @/m.nm --json --exact {flag} -p '{past}' -p '{future}'");
            let run = run_with(&[("m.nm", model)], &line);
            let lines = run.lines();
            assert_eq!(lines.len(), 2, "{past}: {}", run.err);
            assert_eq!(lines[0]["value"], lines[1]["value"], "{past}");
        }
    }
}
