//! `ltlcheck solve`: a game in extended HOA or in PGSolver's format.

use std::path::PathBuf;

use serde_json::json;

use super::controller::{StrategyArgs, add_regions, deliver};
use super::session::{Report, Session};
use crate::cli::failure::Failure;
use crate::cli::output::{Stop, check_apart};
use crate::{Game, StrategyFormat};

const EXAMPLES: &str = "\
Examples:
  ltlcheck solve game.ehoa --strategy controller.aag --verify
  ltlcheck solve game.pg --regions --strategy game.sol";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A HOA file with `controllable-AP`, a parity game of PGSolver, or - for standard input
    game: PathBuf,

    /// Also list the states from which each player wins
    #[arg(long)]
    regions: bool,

    /// In each step of a HOA game, set the outputs before the inputs are known
    #[arg(long)]
    moore: bool,

    #[command(flatten)]
    strategy: StrategyArgs,
}

pub(super) fn run(args: &Args, session: &mut Session) -> Result<(), Stop> {
    check_apart(args.strategy.strategy.as_deref(), [&args.game])?;
    let source = session.read_subject(&args.game)?;
    let game = session.checked(Game::parse(&source))?;
    session.warn_if_misnamed(game.is_misnamed(&session.limits), &source)?;
    let mut options = args
        .strategy
        .options(session)
        .regions(args.regions)
        .moore(args.moore);
    let Some(start) = game.start_vertex() else {
        let output = args.strategy.open(session)?;
        let solution = session.checked(game.solve(&options))?;
        return args.strategy.report(&solution, output, session);
    };
    if args.moore || args.strategy.format.is_some() {
        let name = source.name();
        let message =
            format!("{name} is in PGSolver's format, and --moore and --format are for HOA");
        return Err(Failure::bad_input(message).into());
    }
    let path = args.strategy.strategy.as_deref();
    let output = path.map(|_| session.open(path, "sol")).transpose()?;
    if output.is_some() {
        options = options.strategy(StrategyFormat::PgSolver);
    }
    let solution = session.checked(game.solve(&options))?;
    let is_even = solution.is_realizable();
    let mut report = Report {
        text: format!(
            "player {} wins from vertex {start}",
            if is_even { "even" } else { "odd" }
        ),
        json: json!({ "realizable": is_even, "start": start }),
        verdict: Some(is_even),
    };
    add_regions(&mut report, ["even", "odd"], &solution);
    deliver(report, &solution, output, session)
}
