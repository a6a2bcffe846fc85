//! Fuzzes whole runs of `ltlcheck`, from the command line to the output.

use std::process::ExitCode;

use super::{decoded, limits};
use crate::cli::ltlcheck_with;
use crate::{Bisimulation, CheckOptions, Error, Experiment, Model, Source, Value};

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
/// properties, constants, a `-p` and an assumption.
pub fn verify(data: &[u8]) {
    let (Some((&choice, data)), Ok(folder)) = (data.split_first(), tempfile::tempdir()) else {
        return;
    };
    let text = decoded(data);
    let mut parts = text.splitn(5, '~');
    let [model, properties, constants, picked, assumed] =
        [(); 5].map(|()| parts.next().unwrap_or_default());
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
        "--fair",
    ];
    let assumption = format!("--assume={assumed}");
    let words = [
        "verify",
        &path("model"),
        &path("properties"),
        &constants,
        &assumption,
    ];
    run(
        &words[..4 + usize::from(!assumed.is_empty())],
        &flags,
        choice,
    );
    let compare = format!("--compare={}", path("model"));
    run(
        &["minimize", words[1], &constants],
        &["--json", "--stutter", "--actions", &picked, &compare],
        choice,
    );
    let _ = compare_with_exact(model, properties);
}

/// Bounds must contain the exact value, and verdicts must not depend on the precision. Neither may change on
/// a quotient, and that must be read back as it was written.
fn compare_with_exact(model: &str, properties: &str) -> Result<(), Error> {
    let experiment = Experiment::new(Source::new("model", model))?.rewards(true);
    let model = experiment
        .properties(Source::new("properties", properties))
        .into_model(&limits())?;
    let options = CheckOptions::new().limits(limits());
    let strong = Bisimulation::strong().limits(limits());
    if let Ok(quotient) = model.quotient(&strong) {
        match Model::parse(&quotient.to_json(&limits())?, "", &limits()) {
            Ok(read) => assert_eq!(read.states(), quotient.states()),
            Err(error) => assert_ne!(error.kind(), crate::ErrorKind::Invalid, "{error}"),
        }
    }
    for (property, minimises) in model.properties().flat_map(|it| [(it, false), (it, true)]) {
        let (rounded, exact) = (
            property.check(&options.clone().bisimulation(minimises))?,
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
