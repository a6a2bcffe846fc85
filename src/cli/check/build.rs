//! `ltlcheck build`: the size of a model, and with clocks whether time can stop.

use super::evidence;
use super::model::{ModelArgs, each_model, summary};
use super::session::{Report, Session};
use crate::cli::output::Stop;

#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  ltlcheck build robot.nm --const N=5")]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
}

pub(super) fn run(args: &Args, session: &mut Session) -> Result<(), Stop> {
    let experiment = args
        .model
        .experiment(session)?
        .ignore_unknown_constants(true);
    each_model(experiment, session, |session, model, point| {
        let ((first, mut json), verdict) = (summary(model), None);
        let mut lines = vec![first];
        if let Some(timelock) = model.timelock() {
            json["timelock"] = evidence::timelock(model, timelock, "", &mut lines);
        }
        if let Some(run) = model.zeno_run() {
            lines.push("a Zeno run, which no property counts:".into());
            json["zeno_run"] = evidence::report(model, run, "", &mut lines);
        }
        let text = lines.join("\n");
        session.report(point.mark(Report {
            text,
            json,
            verdict,
        }))
    })
}
