//! `ltlcheck sat`.

use super::operand::Single;
use super::session::{Report, Session};
use crate::cli::output::Stop;

#[derive(clap::Args, Debug)]
#[command(
    after_help = "Examples:\n  ltlcheck sat 'G(a -> X !a) & GF a'\n  ltlcheck sat automaton.hoa"
)]
pub(super) struct Args {
    #[command(flatten)]
    operand: Single,
}

pub(super) fn run(args: &Args, session: &mut Session) -> Result<(), Stop> {
    let language = args.operand.language(session)?;
    let witness = session.checked(language.witness(&session.limits))?;
    let witness = witness.map(|word| word.to_string());
    session.report(Report {
        text: match &witness {
            Some(word) => format!("satisfiable\nwitness: {word}"),
            None => "unsatisfiable".into(),
        },
        json: serde_json::json!({ "value": witness.is_some(), "witness": witness }),
        verdict: Some(witness.is_some()),
    })
}
