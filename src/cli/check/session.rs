//! What all subcommands share: their limits, and the way they report results.

use std::cell::RefCell;
use std::path::Path;
use std::process::ExitCode;
use std::sync::OnceLock;
use std::time::Instant;

use serde_json::{Map, Value};

use crate::cli::console::Console;
use crate::cli::failure::{Failure, JSON_VERSION, Status};
use crate::cli::format;
use crate::cli::limits::{CommonArgs, Limits};
use crate::cli::output::{Output, Stop};
use crate::{Error, ErrorKind, Language, Source};

#[derive(clap::Args, Debug)]
pub(super) struct SharedArgs {
    /// Print a line of JSON per result
    #[arg(long, help_heading = "Results")]
    pub(super) json: bool,

    /// Like --json, and a result that failed has a line too
    #[arg(long, help_heading = "Results")]
    json_errors: bool,

    /// Exit with status 1 if an answer is false
    #[arg(long, help_heading = "Results")]
    assert: bool,

    #[command(flatten)]
    pub(super) common: CommonArgs,
}

/// One result.
pub(super) struct Report {
    /// For people, without a final newline.
    pub(super) text: String,
    /// An object, to which the version is added.
    pub(super) json: Value,
    /// The answer, if it is yes or no.
    pub(super) verdict: Option<bool>,
}

pub(super) struct Session {
    pub(super) args: SharedArgs,
    /// The options behind `limits`, which a message on reaching one names.
    flags: Limits,
    /// They hold for the whole run.
    pub(super) limits: crate::Limits,
    /// Takes the failures after which the work goes on.
    pub(super) console: Console,
    /// The first one, for `--json`.
    warning: OnceLock<String>,
    /// Whether the reader of standard output has left.
    is_unread: bool,
    /// The keys by which a line of JSON says what it is about.
    subjects: RefCell<Map<String, Value>>,
    start: Instant,
}

impl Session {
    /// Runs a subcommand, and reports what stopped it.
    pub(super) fn run(
        mut args: SharedArgs,
        work: impl FnOnce(&mut Session) -> Result<(), Stop>,
    ) -> ExitCode {
        args.json |= args.json_errors;
        let (flags, console) = (args.common.limits(), Console::new(args.common.quiet));
        let limits = flags.for_run().threads(args.common.jobs(None));
        let mut session = Session {
            limits: limits
                .on_progress(console.stage_setter())
                .on_bounds(console.bounds_setter()),
            subjects: RefCell::default(),
            start: Instant::now(),
            flags,
            console,
            warning: OnceLock::new(),
            is_unread: false,
            args,
        };
        session.console.show_progress("working");
        match work(&mut session) {
            Ok(()) => {}
            Err(Stop::Failed(failure)) => session.fail(&failure, Value::Null),
            Err(stop) => stop.report(&mut session.console),
        }
        session.console.finish()
    }

    /// Reports a failure that takes the place of a result. `about` may have keys that say which.
    pub(super) fn fail(&mut self, failure: &Failure, about: Value) {
        self.console.fail(failure);
        let line = self.error_line(failure, about);
        // If standard output fails too, the first failure still says more.
        let _ = self
            .console
            .undisturbed(|| Output::open(None)?.write(&line));
    }

    /// It is empty without `--json-errors`.
    fn error_line(&self, failure: &Failure, about: Value) -> String {
        let keys = self
            .subjects
            .borrow()
            .clone()
            .into_iter()
            .chain(about.as_object().cloned().unwrap_or_default());
        if self.args.json_errors {
            failure.as_json(keys)
        } else {
            String::new()
        }
    }

    /// Notes that the results are about a `file` or a `formula`. A second one is the `other_file` or `other_formula`.
    pub(super) fn name(&self, key: &str, text: &str) {
        let mut subjects = self.subjects.borrow_mut();
        let key = if subjects.is_empty() {
            key.into()
        } else {
            format!("other_{key}")
        };
        subjects.insert(key, text.into());
    }

    /// Reads a file that the results are about.
    pub(super) fn read_subject(&self, path: &Path) -> Result<Source, Failure> {
        self.name("file", &path.to_string_lossy());
        self.read(path)
    }

    /// Does `wait`, which opens or reads `path`, within the time limit.
    pub(super) fn waiting<T>(&self, path: &Path, wait: impl FnOnce() -> T) -> T {
        self.flags.waiting(
            path,
            self.start,
            |it| self.error_line(it, Value::Null),
            wait,
        )
    }

    pub(super) fn warn(&self, warning: &str) {
        self.console.warn(warning);
        self.warning
            .get_or_init(|| warning.lines().take(1).collect());
    }

    /// Opens the place for a result in the format whose extension is `written`.
    pub(super) fn open(&self, path: Option<&Path>, written: &str) -> Result<Output, Stop> {
        let output = match path.filter(|it| it.as_os_str() != "-") {
            Some(file) => self.waiting(file, || Output::open(path))?,
            None => Output::open(None)?,
        };
        if let Some(warning) = format::misleading(path, written) {
            self.warn(&warning);
        }
        Ok(output)
    }

    /// Like [`Session::open`], but it refuses to replace a file whose extension names another format. That is more likely an
    /// input than not.
    pub(super) fn open_carefully(&self, path: &Path, written: &str) -> Result<Output, Stop> {
        if path.is_file() && format::misleading(Some(path), written).is_some() {
            return Err(Failure::bad_input(format!(
                "{} exists and is no .{written} file, so it is not replaced",
                path.display()
            ))
            .into());
        }
        self.open(Some(path), written)
    }

    pub(super) fn explain(&self, error: &Error) -> Failure {
        let status = match error.kind() {
            ErrorKind::Limit(limit) => return self.flags.explain(limit),
            ErrorKind::TooLarge => Status::Limit,
            _ => Status::BadInput,
        };
        let message = error.to_string();
        Failure { status, message }
    }

    /// Passes on a result of the library, or explains its error.
    pub(super) fn checked<T>(&self, result: Result<T, Error>) -> Result<T, Failure> {
        result.map_err(|error| self.explain(&error))
    }

    /// The text of a file, or for `-` of standard input.
    pub(super) fn read(&self, path: &Path) -> Result<Source, Failure> {
        let limits = &self.limits;
        self.checked(self.waiting(path, || match path == Path::new("-") {
            true => Source::read("<stdin>", std::io::stdin().lock(), limits),
            false => Source::open(path, limits),
        }))
    }

    /// The language of the one automaton of a HOA file, and the name of that file.
    pub(super) fn read_automaton(&self, path: &Path) -> Result<(Language, String), Failure> {
        let source = self.read(path)?;
        let language = self.checked(Language::from_hoa(&source))?;
        self.warn_if_misnamed(language.is_misnamed(&self.limits), &source)?;
        Ok((language, source.name().into()))
    }

    /// Warns if the automaton of `source` says two things about its condition.
    pub(super) fn warn_if_misnamed(
        &self,
        is_misnamed: Result<bool, Error>,
        source: &Source,
    ) -> Result<(), Failure> {
        if self.checked(is_misnamed)? {
            let name = source.name();
            self.warn(&format!(
                "{name}: `acc-name:` contradicts `Acceptance:`, which alone counts"
            ));
        }
        Ok(())
    }

    /// Does what `--assert` asks.
    pub(super) fn check(&mut self, verdict: Option<bool>) {
        if self.args.assert && verdict == Some(false) {
            self.console.fail(&Failure {
                status: Status::CheckFailed,
                message: "--assert: the answer is false".into(),
            });
        }
    }

    /// A closed pipe must not hide a failed check, nor cost the strategy that is written after its
    /// result. So it stops the run only at a further result, and only if that is no check.
    pub(super) fn report(&mut self, report: Report) -> Result<(), Stop> {
        let is_check = self.args.assert || report.json.get("verified").is_some();
        let (mut text, verdict) = (report.text, report.verdict);
        if let (true, Value::Object(fields)) = (self.args.json, report.json) {
            let mut line = Map::from_iter([("version".to_owned(), JSON_VERSION.into())]);
            line.extend(self.subjects.borrow().clone());
            line.extend(fields);
            line.extend(
                self.warning
                    .get()
                    .map(|it| ("warning".into(), it.as_str().into())),
            );
            text = Value::Object(line).to_string();
        }
        text.push('\n');
        let written = self
            .console
            .undisturbed(|| Output::open(None)?.write(&text));
        self.check(verdict);
        match written {
            Err(Stop::ClosedPipe) if is_check || !self.is_unread => {
                self.is_unread = true;
                Ok(())
            }
            _ => written,
        }
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Stop {
        Stop::Failed(failure)
    }
}
