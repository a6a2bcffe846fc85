//! `ltlcheck equiv`.

use std::ffi::OsString;

use serde_json::json;

use super::operand::{Operand, Reading};
use super::session::{Report, Session};
use crate::cli::failure::Failure;
use crate::cli::output::Stop;

#[derive(clap::Args, Debug)]
#[command(
    after_help = "Examples:\n  ltlcheck equiv 'a W b' 'G a | (a U b)'\n  ltlcheck equiv --assert 'GF a' automaton.hoa"
)]
pub(super) struct Args {
    /// A formula, a HOA file, or - for HOA on standard input
    #[arg(value_name = "A", value_hint = clap::ValueHint::FilePath)]
    first: OsString,

    /// Another
    #[arg(value_name = "B", value_hint = clap::ValueHint::FilePath)]
    second: OsString,

    #[command(flatten)]
    reading: Reading,
}

pub(super) fn run(args: &Args, session: &mut Session) -> Result<(), Stop> {
    if args.first == "-" && args.second == "-" {
        return Err(Failure::bad_input("only one of A and B can be standard input".into()).into());
    }
    let first = Operand::read(&args.first, Some(1), session)?;
    let second = Operand::read(&args.second, Some(2), session)?;
    let declared = [first.declared(), second.declared()].concat();
    let first = args.reading.language(first, &declared, session)?;
    let second = args.reading.language(second, &declared, session)?;
    let report = match session.checked(first.difference(&second, &session.limits))? {
        None => Report {
            text: "equivalent".into(),
            json: json!({ "value": true, "witness": null, "accepted_by": null }),
            verdict: Some(true),
        },
        Some((word, is_in_first)) => {
            let (word, side) = (
                word.to_string(),
                if is_in_first { "first" } else { "second" },
            );
            Report {
                text: format!(
                    "not equivalent: only the {side} accepts the witness\nwitness: {word}"
                ),
                json: json!({ "value": false, "witness": word, "accepted_by": side }),
                verdict: Some(false),
            }
        }
    };
    session.report(report)
}
