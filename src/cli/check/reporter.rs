//! What `verify` does with each result: it prints it, and fills the files that were asked for.

use std::io;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::evidence::{self, Drawing};
use super::model::{Point, summary};
use super::session::Session;
use super::{controller, outcome};
use crate::cli::failure::{Failure, Status};
use crate::cli::output::{Output, Stop};
use crate::{Error, ErrorKind, Outcome, Results, Value};

// The options that say what is reported.
#[derive(clap::Args, Debug)]
pub(super) struct ReportArgs {
    /// Give numbers as fractions
    #[arg(long)]
    pub(super) exact: bool,

    /// Write an optimal scheduler, or the strategies of a game, for the one property, as JSON
    #[arg(long, value_name = "FILE")]
    pub(super) strategy: Option<PathBuf>,

    /// Draw the counterexample or witness of the one property, as SVG or for a .dot file in the language of Graphviz
    #[arg(long, value_name = "FILE")]
    draw: Option<PathBuf>,

    /// Write all results as a table; with - it takes the place of the usual output
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,

    /// Plot the results over the ranges of --const, or a Pareto curve, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Also report the time of each stage
    #[arg(long)]
    stats: bool,
}

impl ReportArgs {
    pub(super) fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.strategy, &self.draw, &self.csv, &self.plot]
            .into_iter()
            .filter_map(|it| it.as_deref())
    }

    /// A flag that is about just one result, if one is given.
    pub(super) fn single(&self) -> Option<&str> {
        self.strategy
            .as_ref()
            .map(|_| "--strategy")
            .or(self.draw.as_ref().map(|_| "--draw"))
    }
}

pub(super) struct Reporter<'a> {
    args: &'a ReportArgs,
    /// For the strategy.
    output: Option<Output>,
    drawing: Option<Drawing>,
    table: Option<Output>,
    plot: Option<Output>,
    results: Results,
    /// The size of the model is shown only when it changes.
    last_summary: String,
}

impl<'a> Reporter<'a> {
    /// Fails now if a file cannot be written.
    pub(super) fn open(args: &'a ReportArgs, session: &Session) -> Result<Reporter<'a>, Stop> {
        let files = Vec::from_iter(args.files());
        if let Some(twice) = (1..files.len()).find(|&at| files[..at].contains(&files[at])) {
            return Err(Failure::bad_input(format!(
                "{} is named for two outputs",
                files[twice].display()
            ))
            .into());
        }
        let open = |path: &Option<PathBuf>, extension| {
            path.as_deref()
                .map(|it| session.open_carefully(it, extension))
                .transpose()
        };
        Ok(Reporter {
            args,
            output: args
                .strategy
                .as_deref()
                .map(|it| session.open(Some(it), "json"))
                .transpose()?,
            drawing: Drawing::open(args.draw.as_deref(), session)?,
            table: open(&args.csv, "csv")?,
            plot: open(&args.plot, "svg")?,
            results: Results::new(),
            last_summary: String::new(),
        })
    }

    /// Writes the table and the plot. If a result is missing, a file that has content is kept.
    pub(super) fn finish(self, model: &Path, session: &Session) -> Result<(), Stop> {
        let write = |mut output: Output, text: &str| {
            session.console.undisturbed(|| output.write(text))?;
            output.finish(!session.console.has_failed())
        };
        let table = self.table.map_or(Ok(()), |it| {
            write(it, &self.results.to_csv(self.args.exact))
        });
        let title = model.file_name().unwrap_or_default().to_string_lossy();
        let plot = self.plot.map_or(Ok(()), |it| {
            write(it, &session.checked(self.results.to_svg(&title))?)
        });
        table.and(plot)
    }

    /// A property that fails does not stop the others.
    pub(super) fn report(
        &mut self,
        session: &mut Session,
        point: &Point,
        (name, text): (Option<&str>, &str),
        outcome: Result<(Outcome, Option<Vec<Value>>), Error>,
    ) -> Result<(), Stop> {
        if self.table.is_some() || self.plot.is_some() {
            let value = outcome
                .as_ref()
                .map_or(Value::Undecided, |it| it.0.value().clone());
            self.results.add(
                point.0.iter().map(|it| (&*it.0, it.1.clone())),
                name.unwrap_or(text),
                value,
            );
        }
        let (outcome, values) = match outcome {
            Ok(outcome) => outcome,
            Err(error) => {
                let mut failure = session.explain(&error);
                if matches!(error.kind(), ErrorKind::Limit(_)) {
                    failure.message.insert_str(0, &format!("{text}: "));
                }
                let mut about = json!({ "property": text });
                name.into_iter().for_each(|it| about["name"] = it.into());
                point.fail(failure, about, session);
                return Ok(());
            }
        };
        let earlier = std::mem::replace(&mut self.last_summary, summary(outcome.state_space()).0);
        let style = outcome::Style {
            is_exact: self.args.exact,
            with_times: self.args.stats,
            with_model: earlier != self.last_summary,
        };
        let is_locked = outcome.timelock().is_some() && *outcome.value() == Value::Undecided;
        if outcome.timelock().is_some() && !is_locked {
            session.warn("the model has a timelock; a run that ends there counts as not reaching anything more");
        }
        let everywhere = values.map(|it| Vec::from_iter(it.into_iter().enumerate()));
        let mut report = outcome::report(name, text, &outcome, everywhere.as_deref(), &style);
        controller::add_verification(&mut report, outcome.is_verified(), "  ");
        let is_piped = [&self.args.csv, &self.args.plot, &self.args.draw]
            .iter()
            .any(|it| it.as_deref() == Some(Path::new("-")));
        if is_piped {
            session.check(report.verdict)
        } else {
            session.report(point.mark(report))?
        }
        match (
            self.drawing.take(),
            outcome.path().or(outcome.timelock().map(|it| it.path())),
        ) {
            (Some(drawing), Some(path)) => {
                let what = outcome.path().map_or("timelock", |_| {
                    evidence::name(outcome.holds() != Some(false))
                });
                drawing.write(
                    path,
                    outcome.state_space(),
                    &format!("A {what} for {text}"),
                    session,
                )?;
            }
            (Some(_), None) => session.warn(
                "there is nothing to draw, since only a false `A` and a true `E` have a path",
            ),
            (None, _) => {}
        }
        if let Some(reason) = outcome.shortfall() {
            session.console.fail(&point.blame(Failure {
                status: Status::Limit,
                message: format!(
                    "{text}: the bounds hold, but are further apart than --epsilon asks: {reason}"
                ),
            }));
        }
        if outcome.is_verified() == Some(false) {
            session.console.fail(&controller::refuted());
        } else if is_locked {
            let message = format!(
                "{text}: the model has a timelock, so it is not clear what its runs are; the result has a path to it"
            );
            session
                .console
                .fail(&point.blame(Failure::bad_input(message)));
        } else if *outcome.value() == Value::Undecided {
            let advice = match self.args.exact {
                true => "since one of them is no fraction",
                false => {
                    "so far; if both are fractions, --exact settles it, however long that takes"
                }
            };
            session.console.fail(&point.blame(Failure {
                status: Status::Limit,
                message: format!("{text}: two numbers are too close to be told apart, {advice}"),
            }));
        } else if let (Some(scheduler), Some(output)) = (outcome.scheduler(), self.output.take()) {
            let mut writer = Writer { output, stop: None };
            // The writer keeps the cause of any error.
            let _ = scheduler.write_json(text, &mut writer);
            writer
                .stop
                .map_or_else(|| writer.output.finish(true), Err)?;
        }
        Ok(())
    }
}

/// Lets the library write to an [`Output`].
struct Writer {
    output: Output,
    stop: Option<Stop>,
}

impl io::Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stop = self.output.write_bytes(bytes).err();
        match self.stop {
            None => Ok(bytes.len()),
            Some(_) => Err(io::ErrorKind::Other.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
