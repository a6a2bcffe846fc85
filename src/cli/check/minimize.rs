//! `ltlcheck minimize`: the quotient of a model, or how it compares with another.

use std::path::PathBuf;

use serde_json::json;

use super::model::{ModelArgs, only_model, summary};
use super::session::{Report, Session};

use crate::cli::output::{Stop, check_apart};
use crate::{Bisimulation, Experiment};

/// Of a longer reason, the text shows only so many sentences from each end.
const SHOWN: usize = 20;

const EXAMPLES: &str = "\
Examples:
  ltlcheck minimize robot.nm --const N=5 --labels dock,mast -o quotient.json
  ltlcheck minimize robot.nm robot.props --const N=5
  ltlcheck minimize implementation.nm --stutter --compare specification.nm
  ltlcheck minimize implementation.nm --actions --simulated-by specification.nm";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,

    /// Keep what the properties of this file observe [default: all labels and rewards, or those of a JANI model's properties]
    properties: Option<PathBuf>,

    /// Keep what this property observes. With a file, it may pick one of that
    #[arg(short, long)]
    property: Vec<String>,

    /// Keep these labels or conditions, as in goal,x>2
    #[arg(long, visible_alias = "label", value_name = "NAMES")]
    labels: Vec<String>,

    /// Match a choice only by one with the same action
    #[arg(long)]
    actions: bool,

    /// Use divergence-sensitive stutter bisimulation, for a model without chance [default: strong bisimulation]
    #[arg(long, conflicts_with_all = ["actions", "simulated_by"])]
    stutter: bool,

    /// Write the quotient as a JSON model, or for - to standard output
    #[arg(short, long, value_name = "FILE", conflicts_with = "other")]
    output_file: Option<PathBuf>,

    /// Tell whether the model is bisimilar to this one, and if not, why
    #[arg(long, value_name = "MODEL", group = "other")]
    compare: Option<PathBuf>,

    /// Tell whether this one simulates the model, and if not, why
    #[arg(long, value_name = "MODEL", group = "other")]
    simulated_by: Option<PathBuf>,

    /// Values for the constants of that other model
    #[arg(long, value_name = "SETTINGS", requires = "other")]
    other_const: Vec<String>,
}

pub(super) fn run(args: &Args, session: &mut Session) -> Result<(), Stop> {
    check_apart(
        args.output_file.as_deref(),
        [&args.model.model].into_iter().chain(&args.properties),
    )?;
    let output = (args
        .output_file
        .as_deref()
        .map(|path| session.open(Some(path), "json")))
    .transpose()?;
    let file = (args.properties.as_deref().map(|path| session.read(path))).transpose()?;
    let experiment = file
        .into_iter()
        .fold(args.model.experiment(session)?, Experiment::properties);
    let model = only_model(
        args.property
            .iter()
            .fold(experiment, |it, text| it.select(text)),
        "minimize",
        session,
    )?;
    let bisimulation = if args.stutter {
        Bisimulation::stutter()
    } else {
        Bisimulation::strong()
    };
    let bisimulation = args
        .labels
        .iter()
        .flat_map(|it| entries(it))
        .fold(bisimulation, |it, label| it.label(label.trim()));
    let bisimulation = bisimulation
        .actions(args.actions)
        .limits(session.limits.clone());
    if let Some(path) = args.compare.as_ref().or(args.simulated_by.as_ref()) {
        let other = ModelArgs::new(path.clone(), args.other_const.clone());
        let other = only_model(other.experiment(session)?, "minimize", session)?;
        let (reason, adjective) = match args.compare {
            Some(_) => (model.difference(&other, &bisimulation), "bisimilar"),
            None => (model.unsimulated(&other, &bisimulation), "simulated"),
        };
        let reason = session.checked(reason)?;
        return session.report(verdict(reason, adjective));
    }
    let quotient = session.checked(model.quotient(&bisimulation))?;
    let ((before, old), (after, new), labels) =
        (summary(&model), summary(&quotient), quotient.labels());
    let rewards = Vec::from_iter(quotient.reward_names().flatten());
    let mut text = format!("{before}\nquotient: {after}");
    for (what, names) in [
        ("labels", Vec::from_iter(labels.iter().map(String::as_str))),
        ("rewards", rewards.clone()),
    ] {
        let quoted = Vec::from_iter(names.iter().map(|it| format!("{it:?}")));
        text.extend((!names.is_empty()).then(|| format!("\n{what}: {}", quoted.join(", "))));
    }
    // On standard output the model stands alone, so that it can be piped.
    if args
        .output_file
        .as_ref()
        .is_none_or(|it| it.as_os_str() != "-")
    {
        let json = json!({ "model": old, "quotient": new, "labels": labels, "rewards": rewards });
        session.report(Report {
            text,
            json,
            verdict: None,
        })?;
    }
    let Some(mut output) = output else {
        return Ok(());
    };
    let written = session.checked(quotient.to_json(&session.limits))?;
    session.console.undisturbed(|| output.write(&written))?;
    output.finish(true)
}

/// The parts between the commas that are outside all parentheses.
fn entries(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    list.split(move |it| {
        depth += i32::from(it == '(') - i32::from(it == ')');
        it == ',' && depth == 0
    })
}

fn verdict(reason: Option<Vec<String>>, adjective: &str) -> Report {
    let mut text = format!("{}{adjective}", if reason.is_some() { "not " } else { "" });
    let sentences = reason.as_deref().unwrap_or_default();
    for (position, sentence) in sentences.iter().enumerate() {
        if position < SHOWN || position + SHOWN >= sentences.len() {
            text += &format!("\n  {}. {sentence}", position + 1);
        } else if position == SHOWN {
            text += "\n  ... (--json has them all)";
        }
    }
    Report {
        text,
        verdict: Some(reason.is_none()),
        json: json!({ "value": reason.is_none(), "reason": reason }),
    }
}
