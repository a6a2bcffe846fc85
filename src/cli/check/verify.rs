//! `ltlcheck verify`: checks properties, or an automaton, on a model.

use std::io;
use std::path::PathBuf;

use super::model::{ModelArgs, Point, each_model, has_clocks, summary};
use super::session::Session;
use super::{controller, outcome};
use crate::cli::failure::{Failure, Status};
use crate::cli::output::{Output, Stop, check_apart};
use crate::{
    CheckOptions, Error, ErrorKind, Experiment, Extent, Kind, Language, Model, Optimum, Outcome,
    Value,
};

/// The relative width that `--relative` asks for without `--epsilon`.
const DEFAULT_WIDTH: f64 = 1e-6;

const EXAMPLES: &str = "\
Examples:
  ltlcheck verify robot.nm robot.props --const N=5
  ltlcheck verify robot.nm --const N=5 -p 'Pmax=? [ G F \"dock\" ]' --strategy scheduler.json
  ltlcheck verify robot.nm --const N=5 -p 'R{\"energy\"}min=? [ F \"mast\" | \"lost\" ]'
  ltlcheck verify courier.jani -p cheapest
  ltlcheck verify robot.nm --const N=5 --automaton out.hoa";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,

    /// A file of properties in PRISM's syntax [default: those of a JANI model]
    #[arg(conflicts_with = "automaton")]
    properties: Option<PathBuf>,

    /// A property, such as 'Pmax=? [ G F "goal" ]'. With a file, only these are checked; they may use
    /// its constants, labels and "names", or pick its properties, as in -p 2 or -p name
    #[arg(short, long, conflicts_with = "automaton")]
    property: Vec<String>,

    /// Find the greatest probability of a deterministic automaton over the model's labels
    #[arg(long, value_name = "FILE.hoa")]
    automaton: Option<PathBuf>,

    /// With --automaton, find the least probability
    #[arg(long, conflicts_with_all = ["property", "properties"])]
    min: bool,

    /// With --automaton on a game, the players that seek the optimum [default: the first]
    #[arg(long, value_name = "PLAYERS", value_delimiter = ',', conflicts_with_all = ["property", "properties"])]
    coalition: Vec<String>,

    /// The widest that the bounds on a number may be [default: 1e-6 of the value where that is
    /// within reach, and for a probability at most 1e-6]
    #[arg(long, value_name = "WIDTH", value_parser = epsilon)]
    epsilon: Option<f64>,

    /// Take the width as a share of the value, and insist on it
    #[arg(long)]
    relative: bool,

    /// Give numbers as fractions
    #[arg(long)]
    exact: bool,

    /// Write an optimal scheduler, or the strategies of a game, for the one property, as JSON
    #[arg(long, value_name = "FILE")]
    strategy: Option<PathBuf>,

    /// Build only the states that each property needs, and stop at the first counterexample
    #[arg(long)]
    on_the_fly: bool,

    /// Check each property on the quotient under the strong bisimulation that keeps it
    #[arg(long, conflicts_with_all = ["on_the_fly", "strategy", "verify", "external", "environment"])]
    bisimulation: bool,

    /// Allow only fair schedulers, as PRISM's -fair does
    #[arg(long, conflicts_with = "strategy")]
    fair: bool,

    /// A and E range over the paths that satisfy this formula, such as 'G F "served"'
    #[arg(long, value_name = "LTL", conflicts_with = "automaton")]
    assume: Vec<String>,

    /// In a game, model check the strategies of both sides against the result
    #[arg(long)]
    verify: bool,

    /// In a game, the kind of automaton that formulas are translated to [default: generic]
    #[arg(long, value_name = "KIND", conflicts_with = "automaton")]
    via: Option<Via>,

    /// With a deadline in continuous time, whether choices may depend on the clock [default: timed]
    #[arg(long, value_name = "KIND")]
    schedulers: Option<Schedulers>,

    /// Actions of a Markov automaton that need an unknown environment, which opposes the property
    #[arg(
        long,
        value_name = "ACTIONS",
        value_delimiter = ',',
        conflicts_with = "automaton"
    )]
    external: Vec<String>,

    /// A modal continuous-time automaton that the environment satisfies; its actions are external
    #[arg(long, value_name = "FILE", conflicts_with = "automaton")]
    environment: Option<PathBuf>,

    /// Also report the time of each stage
    #[arg(long)]
    stats: bool,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Via {
    Generic,
    GeneralizedRabin,
    Rabin,
    Parity,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq)]
enum Schedulers {
    Timed,
    TimeAbstract,
}

fn epsilon(text: &str) -> Result<f64, &'static str> {
    let width = text
        .parse()
        .ok()
        .filter(|width| (1e-15..=1.0).contains(width));
    width.ok_or("expected a number from 1e-15 to 1; --exact gives fractions")
}

pub(super) fn run(args: &Args, session: &mut Session) -> Result<(), Stop> {
    let inputs = [
        Some(&args.model.model),
        args.properties.as_ref(),
        args.automaton.as_ref(),
        args.environment.as_ref(),
    ];
    check_apart(args.strategy.as_deref(), inputs.into_iter().flatten())?;
    let file = (args.properties.as_deref().map(|path| session.read(path))).transpose()?;
    let automaton = (args
        .automaton
        .as_deref()
        .map(|path| session.read_automaton(path)))
    .transpose()?;
    let output = (args
        .strategy
        .as_deref()
        .map(|path| session.open(Some(path), "json")))
    .transpose()?;
    let extent = if args.on_the_fly {
        Extent::OnTheFly
    } else {
        Extent::WholeIfPossible
    };
    let experiment = file.into_iter().fold(
        args.model
            .experiment(session)?
            .extent(extent)
            .ignore_unknown_constants(true),
        |it, file| it.properties(file),
    );
    let assumption = args
        .environment
        .as_deref()
        .map(|path| session.read(path))
        .transpose()?;
    let experiment = assumption
        .into_iter()
        .fold(experiment, Experiment::environment);
    let experiment = args
        .external
        .iter()
        .fold(experiment, |it, action| it.external(action.trim()));
    let mut experiment = args
        .property
        .iter()
        .fold(experiment, |it, text| it.select(text));
    // A slip in the properties is reported before a large model is built.
    if experiment.values().next().is_none() {
        let count = experiment.count_properties(&session.limits);
        args.check_count(session.checked(count)?)?;
    } else if output.is_some() {
        let message = "--strategy takes one value for each constant, and no range";
        return Err(Failure::bad_input(message.into()).into());
    }
    let options = args.options(session);
    let mut reporter = Reporter {
        args,
        output,
        last_summary: String::new(),
    };
    each_model(experiment, session, |session, model, point| {
        args.check_count(model.properties().len())?;
        args.check_kind(model)?;
        if model.unexpanded().is_some() && !args.on_the_fly && !has_clocks(model) {
            session.warn("the whole model is past the limit on states or memory; going on as with --on-the-fly");
        }
        if !args.assume.is_empty() {
            let plain = options
                .clone()
                .scheduler(false)
                .verify(false)
                .bisimulation(false);
            if session.checked(model.check("E [ true ]", &plain))?.holds() == Some(false) {
                session.warn("from an initial state no path satisfies --assume, so every `A` holds there and no `E`");
            }
        }
        if let Some((language, name)) = &automaton {
            let text = format!("P{}=? [ {name} ]", if args.min { "min" } else { "max" });
            let outcome = args.check_automaton(language, model, &options);
            return reporter.report(session, point, (None, &text), outcome);
        }
        model.properties().try_for_each(|property| {
            let title = (property.name(), property.text());
            reporter.report(session, point, title, property.check(&options))
        })
    })
}

impl Args {
    fn options(&self, session: &Session) -> CheckOptions {
        let options = match (self.relative, self.epsilon) {
            (true, width) => CheckOptions::new().relative_width(width.unwrap_or(DEFAULT_WIDTH)),
            (false, Some(width)) => CheckOptions::new().absolute_width(width),
            (false, None) => CheckOptions::new(),
        };
        let via = match self.via.unwrap_or(Via::Generic) {
            Via::Generic => Kind::Generic,
            Via::GeneralizedRabin => Kind::GeneralizedRabin,
            Via::Rabin => Kind::Rabin,
            Via::Parity => Kind::Parity,
        };
        let options = options.exact(self.exact).scheduler(self.strategy.is_some());
        (self
            .assume
            .iter()
            .fold(options, |it, formula| it.assume(formula)))
        .fair(self.fair)
        .bisimulation(self.bisimulation)
        .verify(self.verify)
        .via(via)
        .time_abstract(self.schedulers == Some(Schedulers::TimeAbstract))
        .limits(session.limits.clone())
    }

    fn check_count(&self, properties: usize) -> Result<(), Failure> {
        let message = match properties {
            0 if self.automaton.is_none() => {
                "there is no property to check; give a file of them, -p or --automaton"
            }
            2.. if self.strategy.is_some() => "--strategy takes one property; pick it with -p",
            _ => return Ok(()),
        };
        Err(Failure::bad_input(message.into()))
    }

    fn check_kind(&self, model: &Model) -> Result<(), Failure> {
        let kind = model.kind();
        if (self.verify || self.via.is_some()) && model.players().is_empty() {
            let message =
                format!("--verify and --via are for games, and this model is of type {kind}");
            return Err(Failure::bad_input(message));
        }
        Ok(())
    }

    fn check_automaton(
        &self,
        language: &Language,
        model: &Model,
        options: &CheckOptions,
    ) -> Result<Outcome, Error> {
        let mut coalition: Vec<&str> = self.coalition.iter().map(|name| name.trim()).collect();
        coalition.extend((!model.players().is_empty() && coalition.is_empty()).then_some("1"));
        let optimum = if self.min { Optimum::Min } else { Optimum::Max };
        model.check_language(language, optimum, &coalition, options)
    }
}

struct Reporter<'a> {
    args: &'a Args,
    /// For the strategy.
    output: Option<Output>,
    /// The size of the model is shown only when it changes.
    last_summary: String,
}

impl Reporter<'_> {
    /// A property that fails does not stop the others.
    fn report(
        &mut self,
        session: &mut Session,
        point: &Point,
        (name, text): (Option<&str>, &str),
        outcome: Result<Outcome, Error>,
    ) -> Result<(), Stop> {
        let outcome = match outcome {
            Ok(outcome) => outcome,
            Err(error) => {
                let mut failure = session.explain(&error);
                if matches!(error.kind(), ErrorKind::Limit(_)) {
                    failure.message.insert_str(0, &format!("{text}: "));
                }
                session.console.fail(&point.blame(failure));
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
        let mut report = outcome::report(name, text, &outcome, &style);
        controller::add_verification(&mut report, outcome.is_verified(), "  ");
        session.report(point.mark(report))?;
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
