//! The command lines, as users of other tools and of scripts type them.
#![cfg(unix)]

mod runner;

use std::process::{Command, Output, Stdio};

use runner::{run, run_with};
use serde_json::{Value, json};

const LTLCHECK: &str = env!("CARGO_BIN_EXE_ltlcheck");
const LTL2DGRA: &str = env!("CARGO_BIN_EXE_ltl2dgra");

fn output(binary: &str, words: &[&str]) -> Output {
    Command::new(binary).args(words).output().unwrap()
}

fn text(binary: &str, words: &[&str]) -> String {
    String::from_utf8(output(binary, words).stdout).unwrap()
}

#[test]
fn prisms_flags_mean_what_ours_do() {
    for (theirs, ours) in [
        (
            "examples/robot.nm examples/robot.props -const N=5 -prop 3",
            "examples/robot.nm examples/robot.props --const N=5 -p 3",
        ),
        (
            "verify examples/mutex.nm -const loss=0 -fair -pf 'Pmin=? [ F p1=3 ]'",
            "examples/mutex.nm --const loss=0 --fair -p 'Pmin=? [ F p1=3 ]'",
        ),
    ] {
        let (theirs, ours) = (run(theirs), run(&format!("verify {ours}")));
        assert_eq!((theirs.status, theirs.out), (0, ours.out));
    }
    assert!(
        run("examples/robot.nm -exportresults a.csv")
            .err
            .contains("use verify --csv")
    );
    assert!(
        run("missing.nm -pf true")
            .err
            .contains("cannot read missing.nm")
    );
    assert!(
        run("examples/robot.nm -const N=5 -pf 'G F x=1'")
            .err
            .contains("needs a quantifier")
    );
    assert!(
        run_with(
            &[("a.pctl", "true")],
            "examples/coin.json -pf true --csv @/a.pctl"
        )
        .err
        .contains("is not replaced")
    );
    let short = run_with(
        &[("m", "dtmc module m f : bool; endmodule")],
        "verify @/m -pf --json",
    );
    assert_eq!(short.lines()[0]["property"], "f");
}

#[test]
fn a_line_of_json_names_its_subject_and_may_be_an_error() {
    let lines = run("equiv --json 'F a' examples/delay.ehoa").lines();
    assert_eq!(
        (&lines[0]["formula"], &lines[0]["other_file"]),
        (&json!("F a"), &json!("examples/delay.ehoa"))
    );
    let line = "verify examples/robot.nm --const N=5:2:7 -p 'Pmax=? [ F z ]' -p 'Pmax=? [ F x=1 ]'";
    assert_eq!(run(&format!("{line} --json")).lines().len(), 2);
    let listed = run(&format!("{line} --json-errors"));
    let failed = &listed.lines()[2];
    assert_eq!(
        (listed.status, listed.lines().len(), failed.get("value")),
        (2, 4, None)
    );
    assert_eq!(
        [
            &failed["file"],
            &failed["property"],
            &failed["constants"],
            &failed["status"]
        ],
        [
            &json!("examples/robot.nm"),
            &json!("Pmax=? [ F z ]"),
            &json!({ "N": 7 }),
            &json!(2)
        ]
    );
    assert!(
        run("build missing.nm --json-errors").lines()[0]["error"]
            .as_str()
            .unwrap()
            .contains("cannot read")
    );

    let lines = Vec::from_iter(
        text(LTL2DGRA, &["--json-errors", "a U", "F \"b\""])
            .lines()
            .map(|it| it.parse::<Value>().unwrap()),
    );
    assert_eq!(
        [
            &lines[0]["formula"],
            &lines[1]["formula"],
            &lines[1]["propositions"]
        ],
        [&json!("a U"), &json!("F \"b\""), &json!(["b"])]
    );
    assert!(lines[0]["error"].is_string() && text(LTL2DGRA, &["--json", "a U"]).is_empty());
}

#[test]
fn headers_are_written_as_asked() {
    let header = |words: &[&str]| {
        let header = text(
            env!("CARGO_BIN_EXE_ltl2ldba"),
            &[&["FG \"a\""], words].concat(),
        )
        .parse::<hoa::Automaton>()
        .unwrap()
        .header;
        (
            header.name,
            header.tool.map(|it| it.name),
            header
                .properties
                .iter()
                .any(|it| it == "semi-deterministic"),
        )
    };
    assert_eq!(header(&[]), (None, None, true));
    assert_eq!(header(&["--headers", "none"]), (None, None, false));
    assert_eq!(
        header(&["--headers", "tool,name"]),
        (Some("FG \"a\"".into()), Some("ltl2dgra".into()), false)
    );
}

#[test]
fn the_time_limit_ends_a_wait_on_a_silent_pipe() {
    for (binary, words) in [
        (LTLCHECK, &["build", "-"][..]),
        (LTLCHECK, &["sat", "/dev/stdin"]),
        (LTL2DGRA, &[]),
    ] {
        let mut child = Command::new(binary)
            .args(words)
            .arg("--timeout=0.05")
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let _open = child.stdin.take();
        let ended = child.wait_with_output().unwrap();
        assert!(
            ended.status.code() == Some(3)
                && String::from_utf8_lossy(&ended.stderr).contains("while waiting for"),
            "{words:?}"
        );
    }
}

#[test]
fn a_subcommand_has_its_page_and_bash_offers_files() {
    let page = text(LTLCHECK, &["export", "--generate", "man"]);
    assert!(
        page.contains(".TH ltlcheck-export")
            && page.contains(r"\-\-product")
            && page.contains(r"\-\-timeout")
            && !page.contains(r"\-\-seed"),
        "{page}"
    );
    let offered = |binary: &str, line: &str| {
        let (script, count) = (
            text(binary, &["--generate", "bash"]),
            line.split(' ').count() - 1,
        );
        let (words, name) = (
            line.split(' ')
                .map(|it| format!("'{it}' "))
                .collect::<String>(),
            line.split(' ').next().unwrap(),
        );
        let call = format!(
            r#"COMP_WORDS=({words}); COMP_CWORD={count}; _{name}_or_files {name} "${{COMP_WORDS[{count}]}}" "${{COMP_WORDS[{count}-1]}}"; echo "${{COMPREPLY[@]}}""#
        );
        text(
            "bash",
            &[
                "-c",
                &format!("cd '{}'\n{script}\n{call}", env!("CARGO_MANIFEST_DIR")),
            ],
        )
    };
    assert_eq!(
        offered(LTLCHECK, "ltlcheck verify examples/robot.n"),
        "examples/robot.nm\n"
    );
    assert!(
        offered(LTLCHECK, "ltlcheck sat ").contains("Cargo.toml")
            && offered(LTL2DGRA, "ltl2dgra -F ").contains("Cargo.toml")
    );
    assert_eq!(offered(LTLCHECK, "ltlcheck sim"), "simulate\n");
    assert_eq!(offered(LTLCHECK, "ltlcheck verify --all"), "--all-states\n");
}
