//! `ltlcheck verify`: checks properties, or an automaton, on a model.

use std::path::PathBuf;

use super::model::{ModelArgs, SchedulerArg, each_model, has_clocks};
use super::reporter::{ReportArgs, Reporter};
use super::session::Session;

use crate::cli::failure::Failure;
use crate::cli::output::{Stop, check_apart};
use crate::{CheckOptions, Error, Experiment, Extent, Kind, Language, Model, Optimum, Outcome};

/// The relative width that `--relative` asks for without `--epsilon`.
const DEFAULT_WIDTH: f64 = 1e-6;

const EXAMPLES: &str = "\
Examples:
  ltlcheck verify robot.nm robot.props --const N=5
  ltlcheck verify robot.nm --const N=5 -p 'Pmax=? [ G F \"dock\" ]' --strategy scheduler.json
  ltlcheck verify robot.nm --const N=5 -p 'R{\"energy\"}min=? [ F \"mast\" | \"lost\" ]'
  ltlcheck verify robot.nm --const N=5 --apply scheduler.json -p 'P=? [ F \"lost\" ]'
  ltlcheck verify robot.nm robot.props --const N=5:2:15 --csv results.csv --plot results.svg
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

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    scheduler: SchedulerArg,

    /// Also list the value in each state
    #[arg(long, conflicts_with_all = ["automaton", "on_the_fly", "csv", "plot"])]
    all_states: bool,

    /// Build only the states that each property needs, and stop at the first counterexample
    #[arg(long, conflicts_with = "apply")]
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
        args.scheduler.apply.as_ref(),
    ];
    for output in args.report.files() {
        check_apart(Some(output), inputs.into_iter().flatten())?;
    }
    session.name("file", &args.model.model.to_string_lossy());
    let file = (args.properties.as_deref().map(|path| session.read(path))).transpose()?;
    let automaton = (args
        .automaton
        .as_deref()
        .map(|path| session.read_automaton(path)))
    .transpose()?;
    let (mut reporter, stored) = (
        Reporter::open(&args.report, session)?,
        args.scheduler.read(session)?,
    );
    let extent = if args.on_the_fly {
        Extent::OnTheFly
    } else {
        Extent::WholeIfPossible
    };
    let experiment = file.into_iter().fold(
        args.model
            .experiment_of(None, session)?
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
    } else if let Some(flag) = args.report.single() {
        return Err(Failure::bad_input(format!(
            "{flag} takes one value for each constant, and no range"
        ))
        .into());
    }
    let options = args.options(session);
    each_model(experiment, session, |session, model, point| {
        let induce = |source| {
            model.apply(
                &model.read_scheduler(source, &session.limits)?,
                &session.limits,
            )
        };
        let chain = match session.checked(stored.as_ref().map(induce).transpose()) {
            Ok(chain) => chain,
            Err(failure) => {
                point.fail(failure, serde_json::json!({}), session);
                return Ok(());
            }
        };
        let model = chain.as_ref().unwrap_or(model);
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
            return reporter.report(session, point, (None, &text), outcome.map(|it| (it, None)));
        }
        model.properties().try_for_each(|property| {
            let title = (property.name(), property.text());
            let with_values = |it| {
                Ok((
                    it,
                    args.all_states
                        .then(|| property.values(&options))
                        .transpose()?,
                ))
            };
            reporter.report(
                session,
                point,
                title,
                property.check(&options).and_then(with_values),
            )
        })
    })?;
    reporter.finish(&args.model.model, session)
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
        let options = options
            .exact(self.report.exact)
            .scheduler(self.report.strategy.is_some());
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
        let message = match (properties, self.report.single()) {
            (0, _) if self.automaton.is_none() => {
                "there is no property to check; give a file of them, -p or --automaton".into()
            }
            (2.., Some(flag)) => format!("{flag} takes one property; pick it with -p"),
            _ => return Ok(()),
        };
        Err(Failure::bad_input(message))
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
