//! `ltlcheck simulate`: random paths of a model, or of a controller.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::evidence::{self, Drawing};
use super::model::{ModelArgs, SchedulerArg, has_extension, only_model};
use super::session::{Report, Session};
use crate::Controller;
use crate::cli::failure::Failure;
use crate::cli::output::{Stop, check_apart};

/// A path is held whole before it is shown.
const MOST_STEPS: i64 = 1_000_000;

const EXAMPLES: &str = "\
Examples:
  ltlcheck simulate robot.nm --const N=5 --steps 30 --paths 3
  ltlcheck simulate robot.nm --const N=5 --apply scheduler.json --seed 7 --draw path.svg
  ltlcheck simulate controller.aag

A .hoa, .aag or .aig file is a controller, as `synth --strategy` writes it. It gets random inputs.";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,

    #[command(flatten)]
    scheduler: SchedulerArg,

    /// The most steps of a path
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u32).range(..=MOST_STEPS))]
    steps: u32,

    /// The number of paths
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    paths: u64,

    /// The seed of the first path. Each further one has the next
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Draw the path of a model, as SVG or for a .dot file in the language of Graphviz
    #[arg(long, value_name = "FILE", conflicts_with = "paths")]
    draw: Option<PathBuf>,
}

pub(super) fn run(args: &Args, session: &mut Session) -> Result<(), Stop> {
    let (input, mut seeds) = (
        &args.model.model,
        (0..args.paths).map(|it| args.seed.wrapping_add(it)),
    );
    if has_extension(input, &["hoa", "ehoa", "aag", "aig"]) {
        if args.scheduler.apply.is_some() || args.draw.is_some() {
            return Err(Failure::bad_input(format!(
                "{} is a controller, and --apply and --draw are for models",
                input.display()
            ))
            .into());
        }
        session.name("file", &input.to_string_lossy());
        let mut controller =
            session.checked(session.waiting(input, || Controller::open(input, &session.limits)))?;
        return seeds.try_for_each(|seed| {
            session.report(play(&mut controller, args.steps, seed, session)?)
        });
    }
    check_apart(
        args.draw.as_deref(),
        [input].into_iter().chain(&args.scheduler.apply),
    )?;
    let (mut drawing, stored) = (
        Drawing::open(args.draw.as_deref(), session)?,
        args.scheduler.read(session)?,
    );
    let model = only_model(args.model.experiment(session)?, "simulate", session)?;
    let scheduler = stored
        .map(|it| session.checked(model.read_scheduler(&it, &session.limits)))
        .transpose()?;
    for seed in seeds {
        let path = session.checked(model.simulate(
            args.steps as usize,
            seed,
            scheduler.as_ref(),
            &session.limits,
        ))?;
        let mut lines = vec![format!("with seed {seed}:")];
        let json = json!({ "seed": seed, "path": evidence::report(&model, &path, "", &mut lines) });
        lines.truncate(lines.len() - usize::from(path.cycle().is_empty()));
        session.report(Report {
            text: lines.join("\n"),
            json,
            verdict: None,
        })?;
        if let Some(drawing) = drawing.take() {
            drawing.write(
                &path,
                &model,
                &format!("{}, with seed {seed}", args.model.title()),
                session,
            )?;
        }
    }
    Ok(())
}

fn play(
    controller: &mut Controller,
    steps: u32,
    seed: u64,
    session: &Session,
) -> Result<Report, Failure> {
    let (mut random, mut text, mut all) = (
        fastrand::Rng::with_seed(seed),
        format!("with seed {seed}, inputs / outputs:"),
        Vec::new(),
    );
    controller.reset();
    for _ in 0..steps {
        let inputs = Vec::from_iter(controller.inputs().iter().map(|_| random.bool()));
        let outputs = session.checked(controller.step(&inputs))?;
        let letter = |names: &[String], values: &[bool]| {
            let literals = names.iter().zip(values).map(|(name, &holds)| {
                format!("{}{}", if holds { ' ' } else { '!' }, name.escape_debug())
            });
            (
                Vec::from_iter(literals).join(" "),
                Value::from_iter(names.iter().zip(values.iter().copied())),
            )
        };
        let read = letter(controller.inputs(), &inputs);
        let written = outputs
            .as_ref()
            .map_or(("no move".into(), Value::Null), |it| {
                letter(controller.outputs(), it)
            });
        text += &format!("\n  {} / {}", read.0, written.0);
        all.push(json!({ "inputs": read.1, "outputs": written.1 }));
        if outputs.is_none() {
            break;
        }
    }
    Ok(Report {
        text,
        json: json!({ "seed": seed, "steps": all }),
        verdict: None,
    })
}
