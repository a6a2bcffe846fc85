//! The analyzer. A subcommand is a file with its `Args`, and a `run` that reports to a [`Session`].
//!
//! Of the library, this folder uses only the public interface.

mod accepts;
mod build;
mod classify;
mod controller;
mod equiv;
mod evidence;
mod export;
mod habits;
mod minimize;
mod model;
mod operand;
mod outcome;
mod reporter;
mod sat;
mod session;
mod signals;
mod simulate;
mod solve;
mod synth;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use super::output::Stop;
use session::{Session, SharedArgs};

const AFTER_HELP: &str = "\
Examples:
  ltlcheck verify robot.nm --const N=5 -p 'Pmax=? [ G F \"dock\" ]'
  ltlcheck sat 'G(a -> X !a) & GF a'
  ltlcheck equiv 'GF a' automaton.hoa

PRISM's -const, -pf, -prop and -fair work too, and a model in the place of the subcommand means verify.

Exit status: 0 answered, 1 --assert or --verify failed, 2 bad input or usage, 3 a limit was reached.";

/// Answer questions on LTL formulas, automata, models and games
#[derive(Parser, Debug)]
#[command(name = "ltlcheck", version, after_help = AFTER_HELP)]
struct Args {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    shared: SharedArgs,
}

#[derive(Subcommand, Debug)]
// Only the subcommand that is called gets its arguments built.
#[command(defer = true)]
enum Command {
    /// Build the reachable states of a model, and tell how many there are
    Build(build::Args),
    /// Check properties, or an automaton, on a model
    Verify(verify::Args),
    /// Find the quotient of a model under bisimulation, or compare two models
    #[command(alias = "minimise")]
    Minimize(minimize::Args),
    /// Write a model, product, induced chain, scheduler or automaton as a file or picture
    Export(export::Args),
    /// Show random paths of a model, perhaps under a scheduler, or of a controller
    Simulate(simulate::Args),
    /// Find a word that a formula or automaton accepts
    Sat(sat::Args),
    /// Tell whether two formulas or automata accept the same words
    Equiv(equiv::Args),
    /// Tell whether a formula or automaton accepts a word
    Accepts(accepts::Args),
    /// Tell whether a formula or automaton is a safety property, a recurrence and so on
    Classify(classify::Args),
    /// Find the winner of a game in extended HOA or PGSolver's format
    Solve(solve::Args),
    /// Find a controller that satisfies a formula, whatever its inputs are
    Synth(synth::Args),
}

impl Command {
    fn run(&self, session: &mut Session) -> Result<(), Stop> {
        match self {
            Command::Build(args) => build::run(args, session),
            Command::Verify(args) => verify::run(args, session),
            Command::Minimize(args) => minimize::run(args, session),
            Command::Export(args) => export::run(args, session),
            Command::Simulate(args) => simulate::run(args, session),
            Command::Sat(args) => sat::run(args, session),
            Command::Equiv(args) => equiv::run(args, session),
            Command::Accepts(args) => accepts::run(args, session),
            Command::Classify(args) => classify::run(args, session),
            Command::Solve(args) => solve::run(args, session),
            Command::Synth(args) => synth::run(args, session),
        }
    }
}

fn command() -> clap::Command {
    Args::command()
        .mut_args(|arg| arg.global(true))
        .mut_arg("timeout", |arg| arg.help("Give up after this long"))
        .mut_arg("jobs", |arg| {
            arg.help("Use at most this many threads [default: the number of cores]")
        })
}

/// The `ltlcheck` binary.
pub fn ltlcheck() -> ExitCode {
    let command = command();
    let words = habits::rewritten(std::env::args_os().collect(), |it| {
        command.find_subcommand(it).is_some()
    });
    if let Some(advice) =
        habits::advice(&words).filter(|_| command.clone().try_get_matches_from(&words).is_err())
    {
        clap::Error::raw(clap::error::ErrorKind::UnknownArgument, advice).exit();
    }
    let args = Args::from_arg_matches(&super::manual::matches(command, words))
        .unwrap_or_else(|error| error.exit());
    Session::run(args.shared, |session| args.command.run(session))
}

/// Does what the binary does with these arguments. None if they are no command line of it.
#[cfg(any(test, feature = "_fuzzing"))]
pub(crate) fn ltlcheck_with(words: &[&str]) -> Option<ExitCode> {
    let matches = command().try_get_matches_from(["ltlcheck"].iter().chain(words));
    let args = Args::from_arg_matches(&matches.ok()?).ok()?;
    Some(Session::run(args.shared, |session| {
        args.command.run(session)
    }))
}
