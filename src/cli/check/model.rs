//! The arguments that name a model, and what every result says about it and about its constants.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::session::{Report, Session};
use crate::cli::failure::Failure;
use crate::cli::output::Stop;
use crate::{Curve, Experiment, Model, ModelKind, Number, Source, StateSpace, Value};

#[derive(clap::Args, Debug)]
pub(super) struct ModelArgs {
    /// A model in the PRISM language, or a .jani, .tra, .pexp, .drn, .umb or .json file; - is standard input
    pub(super) model: PathBuf,

    /// Values for constants, as in N=3,p=0.5, or ranges of them, as in N=1:3,p=0:0.1:0.5
    #[arg(short, long = "const", value_name = "SETTINGS")]
    constants: Vec<String>,

    /// The type of a .tra file that does not name it: dtmc, ctmc, mdp or lts
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<ModelKind>,
}

impl ModelArgs {
    pub(super) fn new(model: PathBuf, constants: Vec<String>) -> ModelArgs {
        ModelArgs {
            model,
            constants,
            kind: None,
        }
    }

    pub(super) fn experiment(&self, session: &Session) -> Result<Experiment, Failure> {
        session.name("file", &self.model.to_string_lossy());
        self.experiment_of(None, session)
    }

    /// The name of the file and the constants, for a picture.
    pub(super) fn title(&self) -> String {
        let name = self
            .model
            .file_name()
            .filter(|&it| it != "-")
            .unwrap_or("model".as_ref())
            .to_string_lossy();
        Vec::from_iter(
            [&*name]
                .into_iter()
                .chain(self.constants.iter().map(String::as_str)),
        )
        .join(", ")
    }

    /// `source` is the text of the model, if that has been read.
    pub(super) fn experiment_of(
        &self,
        source: Option<Source>,
        session: &Session,
    ) -> Result<Experiment, Failure> {
        let opened = match source {
            Some(source) => Experiment::new(source),
            None if self.model == Path::new("-") => Experiment::new(session.read(&self.model)?),
            None => session.waiting(&self.model, || {
                Experiment::open(&self.model, &session.limits)
            }),
        };
        let typed = opened.and_then(|it| self.kind.into_iter().try_fold(it, Experiment::kind));
        session.checked(typed.and_then(|it| {
            self.constants
                .iter()
                .try_fold(it, |it, text| it.constants(text))
        }))
    }
}

// The option that names a stored scheduler.
#[derive(clap::Args, Debug)]
pub(super) struct SchedulerArg {
    /// Follow this scheduler, as `verify --strategy` writes it
    #[arg(long, visible_alias = "scheduler", value_name = "FILE")]
    pub(super) apply: Option<PathBuf>,
}

impl SchedulerArg {
    pub(super) fn read(&self, session: &Session) -> Result<Option<Source>, Failure> {
        self.apply.as_deref().map(|it| session.read(it)).transpose()
    }
}

pub(super) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension()
        .is_some_and(|own| extensions.iter().any(|it| own.eq_ignore_ascii_case(it)))
}

/// For a subcommand that takes no ranges.
pub(super) fn only_model(
    experiment: Experiment,
    subcommand: &str,
    session: &Session,
) -> Result<Model, Failure> {
    if experiment.values().next().is_some() {
        return Err(Failure::bad_input(format!(
            "{subcommand} takes one value for each constant, and no range"
        )));
    }
    session.checked(experiment.into_model(&session.limits))
}

/// Does `work` for each combination of values of the constants. Values that give no model do not
/// stop the others.
pub(super) fn each_model(
    mut experiment: Experiment,
    session: &mut Session,
    mut work: impl FnMut(&mut Session, &Model, &Point) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let mut is_first = true;
    while let Some(result) = experiment.next_model(&session.limits) {
        let failure = result.err().map(|error| session.explain(&error));
        if std::mem::take(&mut is_first) {
            for name in experiment.ignored_constants() {
                session.warn(&format!(
                    "there is no constant `{name}`, so its value is ignored"
                ));
            }
        }
        let point = Point(
            experiment
                .values()
                .map(|(name, value)| (name.into(), value))
                .collect(),
        );
        match failure {
            Some(failure) => point.fail(failure, json!({}), session),
            None => experiment
                .model()
                .map_or(Ok(()), |model| work(session, model, &point))?,
        }
    }
    Ok(())
}

/// The value of each constant that has a range.
pub(super) struct Point(pub(super) Vec<(String, Value)>);

impl Point {
    fn text(&self) -> String {
        Vec::from_iter(self.0.iter().map(|(name, value)| format!("{name}={value}"))).join(",")
    }

    /// Says in a result which values it is for.
    pub(super) fn mark(&self, mut report: Report) -> Report {
        if !self.0.is_empty() {
            report
                .text
                .insert_str(0, &format!("with {}:\n", self.text()));
            report.json["constants"] = self.as_json();
        }
        report
    }

    fn as_json(&self) -> serde_json::Value {
        self.0
            .iter()
            .map(|(name, value)| (name, as_json(value)))
            .collect()
    }

    /// Reports that there is no result for these values. The keys of `about` say which result.
    pub(super) fn fail(
        &self,
        failure: Failure,
        mut about: serde_json::Value,
        session: &mut Session,
    ) {
        if !self.0.is_empty() {
            about["constants"] = self.as_json();
        }
        session.fail(&self.blame(failure), about);
    }

    /// Says in a failure which values it is for.
    pub(super) fn blame(&self, mut failure: Failure) -> Failure {
        if !self.0.is_empty() {
            failure
                .message
                .insert_str(0, &format!("with {}: ", self.text()));
        }
        failure
    }
}

pub(super) fn has_clocks(model: &StateSpace) -> bool {
    matches!(model.kind(), ModelKind::Pta | ModelKind::Tptg)
}

/// The model's type and size, for people and as JSON.
pub(super) fn summary(model: &StateSpace) -> (String, serde_json::Value) {
    let (initial, deadlocks) = (model.initial_states().len(), model.deadlocks().len());
    let unexpanded = model.unexpanded().map(Iterator::count);
    let [choices, transitions] =
        [model.choices(), model.transitions()].map(|it| it - unexpanded.unwrap_or(0));
    let mut text = format!(
        "{} with {}, {}, {}",
        model.kind(),
        counted(model.states(), "state"),
        counted(choices, "choice"),
        counted(transitions, "transition")
    );
    if initial > 1 {
        text += &format!(", {}", counted(initial, "initial state"));
    }
    if deadlocks > 0 {
        text += &format!(", {} given a self-loop", counted(deadlocks, "deadlock"));
    }
    let mut json = json!({
        "type": model.kind().to_string(),
        "states": model.states(),
        "choices": choices,
        "transitions": transitions,
        "initial": initial,
        "deadlocks": deadlocks,
    });
    if let Some(count) = unexpanded {
        text += &format!(
            "; built on the fly, with {} not expanded",
            counted(count, "state")
        );
        json["unexpanded"] = count.into();
    }
    if has_clocks(model) {
        let (clocks, locations) = (
            counted(model.clocks().len(), "clock"),
            counted(model.states(), "location"),
        );
        text = format!(
            "{} with {clocks} and {locations}{}",
            model.kind(),
            unexpanded.map_or("", |_| " met")
        );
        json["clocks"] = json!(model.clocks());
    }
    if !model.players().is_empty() {
        json["players"] = json!(model.players());
    }
    (text, json)
}

/// The number of a state, and its variables by name.
pub(super) fn state_as_json(model: &StateSpace, state: usize) -> serde_json::Value {
    let values = model
        .variables(state)
        .map(|(name, value)| (name, as_json(&value)));
    json!({ "state": state, "values": serde_json::Value::from_iter(values) })
}

pub(super) fn as_json(value: &Value) -> serde_json::Value {
    match value {
        Value::Boolean(holds) => (*holds).into(),
        Value::Integer(number) => (*number).into(),
        Value::Number(number) if number.value().is_infinite() => number.to_string().into(),
        Value::Number(number) => number.value().into(),
        Value::Curve(curve) => corners(curve, |it| it.value().into()),
        _ => serde_json::Value::Null,
    }
}

/// The corners of both bounds of a curve, with each number in this `form`.
pub(super) fn corners(curve: &Curve, form: fn(&Number) -> serde_json::Value) -> serde_json::Value {
    let line = |all: &[[Number; 2]]| Vec::from_iter(all.iter().map(|it| it.each_ref().map(form)));
    json!({ "inner": line(curve.inner()), "outer": line(curve.outer()) })
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
