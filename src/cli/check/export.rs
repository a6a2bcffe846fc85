//! `ltlcheck export`: a model, product, induced chain, scheduler or automaton as a file or picture.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::model::{ModelArgs, SchedulerArg, has_extension, only_model, summary};
use super::operand::{Operand, Reading};
use super::session::{Report, Session};
use crate::cli::failure::Failure;
use crate::cli::output::{Stop, check_apart};
use crate::{Automaton, Format, Source};

const EXAMPLES: &str = "\
Examples:
  ltlcheck export robot.nm --const N=5 -o robot.umb
  ltlcheck export robot.nm --const N=5 --apply scheduler.json -o chain.svg
  ltlcheck export robot.nm --const N=5 --apply scheduler.json -o table.csv
  ltlcheck export robot.nm --const N=5 --product 'F(mast & F dock)' -o product.drn
  ltlcheck export automaton.hoa -o automaton.svg";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,

    #[command(flatten)]
    scheduler: SchedulerArg,

    /// Write the product with this formula or HOA file, over the model's labels
    #[arg(long, value_name = "LTL", value_hint = clap::ValueHint::FilePath)]
    product: Option<OsString>,

    /// Write to this file instead of standard output. Beside a .tra file go its .sta, .lab, .srew and .trew
    #[arg(short, long, value_name = "FILE")]
    output_file: Option<PathBuf>,

    /// tra, pexp, drn, umb, json, dot or svg; csv for a scheduler; hoa or never for an automaton [default: what the
    /// output file's extension says, or json]
    #[arg(long)]
    format: Option<Format>,

    /// Write fractions, and not the nearest doubles. JSON always has them
    #[arg(long)]
    exact: bool,
}

pub(super) fn run(args: &Args, session: &mut Session) -> Result<(), Stop> {
    let (path, input) = (
        args.output_file
            .as_deref()
            .filter(|&it| it != Path::new("-")),
        &args.model.model,
    );
    let named = path.map(|it| {
        it.extension()
            .unwrap_or_default()
            .to_string_lossy()
            .parse::<Format>()
    });
    let format = match (args.format, named) {
        (Some(Format::Tra), None) => Format::Pexp,
        (Some(format), _) | (_, Some(Ok(format))) => format,
        (_, Some(Err(error))) => {
            return Err(
                Failure::bad_input(format!("{error}; name the file so, or give --format")).into(),
            );
        }
        (None, None) => Format::Json,
    };
    let inputs = Vec::from_iter(
        [input.clone()]
            .into_iter()
            .chain(args.scheduler.apply.clone())
            .chain(args.product.as_ref().map(PathBuf::from)),
    );
    check_apart(path, &inputs)?;
    let output = session.open_carefully(path.unwrap_or(Path::new("-")), &format.to_string())?;
    session.name("file", &input.to_string_lossy());
    let source = (!has_extension(input, &["tra", "umb"]))
        .then(|| session.read(input))
        .transpose()?;
    let mut report = Report {
        text: String::new(),
        json: json!({}),
        verdict: None,
    };
    let files = match source {
        Some(source)
            if is_automaton(&source)
                && (args.scheduler.apply.is_some() || args.product.is_some()) =>
        {
            return Err(Failure::bad_input(format!(
                "{} is an automaton, and --apply and --product are for models",
                source.name()
            ))
            .into());
        }
        Some(source) if is_automaton(&source) => vec![(
            String::new(),
            session
                .checked(Automaton::convert(&source, format, &session.limits))?
                .into(),
        )],
        _ => args.files(source, format, &mut report, session)?,
    };
    let (mut outputs, mut names) = (vec![output], Vec::from_iter(path.map(Path::to_path_buf)));
    for (suffix, _) in &files[1..] {
        let own = beside(&names[0], suffix);
        check_apart(Some(&own), &inputs)?;
        outputs.push(session.open(
            Some(&own),
            &suffix[suffix.find('.').map_or(0, |it| it + 1)..],
        )?);
        names.push(own);
    }
    if format == Format::Tra {
        let count = files.iter().filter(|it| it.0.ends_with("srew")).count();
        let next = if count == 1 { 0 } else { count + 1 };
        let others = [
            ".sta".into(),
            ".srew".into(),
            ".trew".into(),
            format!("{next}.srew"),
            format!("{next}.trew"),
        ]
        .map(|it: String| beside(&names[0], &it));
        if let Some(stale) = others.iter().find(|it| it.exists() && !names.contains(it)) {
            return Err(Failure::bad_input(format!(
                "{} would be read as a part of this model; remove it, or choose another name",
                stale.display()
            ))
            .into());
        }
    }
    for (output, (_, bytes)) in outputs.iter_mut().zip(&files) {
        session.console.undisturbed(|| output.write_bytes(bytes))?;
    }
    outputs.into_iter().try_for_each(|it| it.finish(true))?;
    // On standard output the file stands alone, so that it can be piped.
    if path.is_none() {
        return Ok(());
    }
    let names = Vec::from_iter(names.iter().map(|it| it.display().to_string()));
    report.text += &format!("written to {}", names.join(", "));
    report.json["written"] = names.into();
    session.report(report)
}

impl Args {
    fn files(
        &self,
        source: Option<Source>,
        format: Format,
        report: &mut Report,
        session: &Session,
    ) -> Result<Vec<(String, Vec<u8>)>, Failure> {
        let operand = self
            .product
            .as_ref()
            .map(|it| Operand::read(it, None, session))
            .transpose()?;
        let stored = self.scheduler.read(session)?;
        let experiment = self.model.experiment_of(source, session)?;
        let (mut model, limits) = (only_model(experiment, "export", session)?, &session.limits);
        let mut title = self.model.title();
        match stored
            .map(|it| session.checked(model.read_scheduler(&it, limits)))
            .transpose()?
        {
            Some(scheduler) if format == Format::Csv && operand.is_none() => {
                return Ok(vec![(
                    String::new(),
                    session.checked(scheduler.to_csv())?.into(),
                )]);
            }
            Some(scheduler) => {
                (model, title) = (
                    session.checked(model.apply(&scheduler, limits))?,
                    title + ", under a scheduler",
                )
            }
            None if format == Format::Csv => {
                return Err(Failure::bad_input(
                    "a table is that of a scheduler; name one with --apply".into(),
                ));
            }
            None => {}
        }
        if let Some(operand) = operand {
            let language = Reading::plain().language(operand, &model.labels(), session)?;
            let (product, accepted) = session.checked(model.product(&language, limits))?;
            report.text = format!("accepted paths: {accepted}\n");
            (model, title) = (product, format!("{title}; accepted paths: {accepted}"));
            report.json["accepted"] = accepted.into();
        }
        let (text, json) = summary(&model);
        (report.text, report.json["model"]) = (format!("{text}\n{}", report.text), json);
        session.checked(match format {
            Format::Dot | Format::Svg => model
                .draw(format, &title, limits)
                .map(|it| vec![(String::new(), it.into())]),
            _ => model.export(format, self.exact, limits),
        })
    }
}

fn is_automaton(source: &Source) -> bool {
    let text = source.text().trim_start();
    has_extension(Path::new(source.name()), &["hoa", "ehoa"])
        || text.starts_with("HOA:")
        || text.starts_with("/*") && text.contains("--BODY--")
}

/// The path with the stem of `path`, and then `suffix`.
fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    path.with_file_name(name)
}
