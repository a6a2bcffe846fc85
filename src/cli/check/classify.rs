//! `ltlcheck classify`.

use super::operand::Single;
use super::session::{Report, Session};
use crate::cli::output::Stop;

#[derive(clap::Args, Debug)]
#[command(
    after_help = "Examples:\n  ltlcheck classify 'G(request -> F grant)'\n  ltlcheck classify automaton.hoa"
)]
pub(super) struct Args {
    #[command(flatten)]
    operand: Single,
}

pub(super) fn run(args: &Args, session: &mut Session) -> Result<(), Stop> {
    let language = args.operand.language(session)?;
    let found = session.checked(language.classify(&session.limits))?;
    let all = [
        ("safety", found.is_safety()),
        ("co-safety", found.is_co_safety()),
        ("obligation", found.is_obligation()),
        ("recurrence", found.is_recurrence()),
        ("persistence", found.is_persistence()),
        ("reactivity", true),
    ];
    let classes = Vec::from_iter(all.iter().filter(|it| it.1).map(|it| it.0));
    let least = match found.is_safety() && found.is_co_safety() {
        true => "safety and co-safety",
        false => classes[0],
    };
    let is_invariant = found.is_stutter_invariant();
    session.report(Report {
        text: format!("{least}\n{}stutter-invariant", if is_invariant { "" } else { "not " }),
        json: serde_json::json!({ "value": classes[0], "classes": classes, "stutter_invariant": is_invariant }),
        verdict: None,
    })
}
