//! Runs the commands that the README and the manual show.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

/// Runs the blocks of `page` in order, in a folder that has only the examples. A `console` block
/// is a command and what it prints; an `sh` block has to succeed.
fn assert_shown(page: &str, least: usize) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(root.join("examples"), folder.path().join("examples")).unwrap();
    let binaries = Path::new(env!("CARGO_BIN_EXE_ltlcheck")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let run = |script: &str| {
        let mut shell = Command::new("sh");
        let output = shell
            .args(["-ec", script])
            .env("PATH", &path)
            .current_dir(&folder)
            .output()
            .unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{page}: {script}: {output:?}"
        );
        String::from_utf8(output.stdout).unwrap()
    };
    let (text, mut blocks) = (std::fs::read_to_string(root.join(page)).unwrap(), 0);
    for block in text.split("```").skip(1).step_by(2) {
        if let Some(session) = block.strip_prefix("console\n$ ") {
            let (command, shown) = session.split_once('\n').unwrap();
            assert_eq!(run(command), shown, "{page}: {command}");
            blocks += 1;
        } else if let Some(script) = block.strip_prefix("sh\n") {
            run(script);
            blocks += 1;
        }
    }
    assert!(blocks >= least, "{page} has only {blocks} examples");
}

#[test]
fn the_readme_shows_what_the_commands_print() {
    assert_shown("README.md", 2);
}

#[test]
fn the_tutorials_do_too() {
    assert_shown("docs/tutorial.md", 4);
    assert_shown("docs/games.md", 4);
    assert_shown("docs/properties.md", 2);
    assert_shown("docs/quotients.md", 3);
    assert_shown("docs/concurrent.md", 2);
    assert_shown("docs/continuous.md", 7);
    assert_shown("docs/clocks.md", 3);
    assert_shown("docs/exports.md", 9);
}

#[test]
fn every_command_makes_its_manual_page_and_completions() {
    let binaries = Path::new(env!("CARGO_BIN_EXE_ltlcheck")).parent().unwrap();
    for name in [
        "ltl2dgra",
        "ltl2dra",
        "ltl2dpa",
        "ltl2ldba",
        "ltl2nba",
        "ltl2dfa",
        "ltl2dgra-storm",
        "ltl2dgra-prism",
        "ltlcheck",
    ] {
        for (kind, expected) in [
            ("man", r"\-\-timeout"),
            ("bash", "--timeout"),
            ("zsh", "--timeout"),
            ("fish", "-l timeout"),
        ] {
            let output = Command::new(binaries.join(name))
                .args(["--generate", kind])
                .output()
                .unwrap();
            let text = String::from_utf8(output.stdout).unwrap();
            assert!(
                output.status.success() && text.contains(name) && text.contains(expected),
                "{name} {kind}"
            );
        }
    }
}
