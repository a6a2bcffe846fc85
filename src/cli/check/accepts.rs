//! `ltlcheck accepts`.

use std::ffi::OsString;

use hashbrown::HashSet;

use super::operand::{Operand, Reading};
use super::session::{Report, Session};
use crate::Word;
use crate::cli::output::Stop;

#[derive(clap::Args, Debug)]
#[command(
    after_help = "Examples:\n  ltlcheck accepts 'a U b' 'a; a; cycle{b}'\n  ltlcheck accepts automaton.hoa 'a&b; cycle{!a; b}'"
)]
pub(super) struct Args {
    /// A formula, a HOA file, or - for HOA on standard input
    #[arg(value_name = "A", value_hint = clap::ValueHint::FilePath)]
    operand: OsString,

    /// Letters, then (unless --finite) those that repeat for ever; what a letter does not mention is false
    word: String,

    #[command(flatten)]
    reading: Reading,
}

pub(super) fn run(args: &Args, session: &mut Session) -> Result<(), Stop> {
    let operand = Operand::read(&args.operand, None, session)?;
    let word = session.checked(match args.reading.finite {
        true => Word::parse_finite(&args.word),
        false => args.word.parse(),
    })?;
    let language = args
        .reading
        .language(operand, word.propositions(), session)?;
    let known: HashSet<&String> = language.propositions().iter().collect();
    for name in word
        .propositions()
        .iter()
        .filter(|name| !known.contains(name))
    {
        let is_plain = name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let shown = if is_plain {
            name.clone()
        } else {
            format!("{name:?}")
        };
        session.warn(&format!("only the word has the proposition {shown}"));
    }
    let accepted = session.checked(language.contains(&word, &session.limits))?;
    let witness = word.over(language.propositions()).to_string();
    session.report(Report {
        text: if accepted { "accepted" } else { "rejected" }.into(),
        json: serde_json::json!({ "value": accepted, "witness": witness }),
        verdict: Some(accepted),
    })
}
