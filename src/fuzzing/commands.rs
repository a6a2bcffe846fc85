//! Fuzzes whole runs of `ltlcheck`, from the command line to the output.

use std::process::ExitCode;

use super::{decoded, limits};
use crate::cli::ltlcheck_with;
use crate::{CheckOptions, Error, Experiment, Source, Value};

const LIMITS: [&str; 5] = [
    "--timeout=0.3",
    "--max-states=500",
    "--max-pairs=64",
    "--max-memory=200M",
    "--jobs=1",
];

/// Runs `words` with those of `flags` that the bits of `choice` pick. No check may fail.
fn run(words: &[&str], flags: &[&str], choice: u8) {
    let picked = (0..).zip(flags).filter(|(bit, _)| choice >> bit & 1 == 1);
    let words: Vec<&str> = words
        .iter()
        .chain(&LIMITS)
        .chain(picked.map(|it| it.1))
        .copied()
        .collect();
    assert_ne!(ltlcheck_with(&words), Some(ExitCode::from(1)));
}

/// A byte that picks options, and with `~` between them a model in any format, a file of
/// properties, constants and a `-p`.
pub fn verify(data: &[u8]) {
    let (Some((&choice, data)), Ok(folder)) = (data.split_first(), tempfile::tempdir()) else {
        return;
    };
    let text = decoded(data);
    let mut parts = text.splitn(4, '~');
    let [model, properties, constants, picked] = [(); 4].map(|()| parts.next().unwrap_or_default());
    let path = |name| folder.path().join(name).display().to_string();
    for (name, text) in [("model", model), ("properties", properties)] {
        std::fs::write(path(name), text).expect("the folder is writable");
    }
    let (constants, picked) = (
        format!("--const={constants}"),
        format!("--property={picked}"),
    );
    let strategy = format!("--strategy={}", path("strategy.json"));
    let flags = [
        "--json",
        "--exact",
        "--relative",
        "--epsilon=1e-12",
        &picked,
        &strategy,
        "--verify",
    ];
    run(
        &["verify", &path("model"), &path("properties"), &constants],
        &flags,
        choice,
    );
    let _ = compare_with_exact(model, properties);
}

/// Bounds must contain the exact value, and verdicts must not depend on the precision.
fn compare_with_exact(model: &str, properties: &str) -> Result<(), Error> {
    let experiment = Experiment::new(Source::new("model", model))?.rewards(true);
    let model = experiment
        .properties(Source::new("properties", properties))
        .into_model(&limits())?;
    let options = CheckOptions::new().limits(limits());
    for property in model.properties() {
        let (rounded, exact) = (
            property.check(&options)?,
            property.check(&options.clone().exact(true))?,
        );
        match (rounded.value(), exact.value()) {
            (Value::Boolean(rounded), Value::Boolean(exact)) => assert_eq!(rounded, exact),
            (Value::Number(rounded), Value::Number(exact)) => {
                assert!(rounded.lower() <= exact.lower() && exact.upper() <= rounded.upper());
            }
            _ => {}
        }
    }
    Ok(())
}

/// A byte that picks options, and with `~` between them a formula, outputs and inputs. The
/// controller, or the strategy of the environment, must pass `--verify`.
pub fn synth(data: &[u8]) {
    let (Some((&choice, data)), Ok(folder)) = (data.split_first(), tempfile::tempdir()) else {
        return;
    };
    let text = decoded(data);
    let mut parts = text.splitn(3, '~');
    let [formula, outputs, inputs] = ["formula", "outs", "ins"]
        .map(|flag| format!("--{flag}={}", parts.next().unwrap_or_default()));
    let file = folder
        .path()
        .join(["s.aag", "s.hoa", "s.dot", "s.json"][usize::from(choice >> 4) % 4]);
    let strategy = format!("--strategy={}", file.display());
    let flags = ["--json", "--moore", &inputs, &strategy];
    let words = ["synth", &formula, &outputs, "--verify", "--finite"];
    run(&words[..4 + usize::from(choice >> 7)], &flags, choice);
}
