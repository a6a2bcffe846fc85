//! The translators: formulas in, automata out.

mod adapters;
mod args;
mod job;
mod owl;

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::time::Instant;

use clap::{ArgMatches, FromArgMatches};

pub use adapters::{ltl2dgra_prism, ltl2dgra_storm};

use super::batch;
use super::console::Console;
use super::failure::Failure;
use super::format;
use super::input::{self, Entry, Source};
use super::output::{Output, Stop, check_apart};
use crate::render::Format;
use crate::translate::pipeline::Kind;
use args::{Args, Header};
use job::{Job, Translation};

/// The `ltl2dgra` binary.
pub fn ltl2dgra() -> ExitCode {
    main(Kind::GeneralizedRabin)
}

/// The `ltl2dra` binary.
pub fn ltl2dra() -> ExitCode {
    main(Kind::Rabin)
}

/// The `ltl2dpa` binary.
pub fn ltl2dpa() -> ExitCode {
    main(Kind::Parity)
}

/// The `ltl2ldba` binary.
pub fn ltl2ldba() -> ExitCode {
    main(Kind::LimitDeterministic)
}

/// The `ltl2nba` binary.
pub fn ltl2nba() -> ExitCode {
    main(Kind::Buchi)
}

/// The `ltl2dfa` binary.
pub fn ltl2dfa() -> ExitCode {
    main(Kind::Finite)
}

fn main(kind: Kind) -> ExitCode {
    let matches = super::manual::matches(args::command(kind), std::env::args_os().collect());
    let mut args = Args::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    args.common.jobs = args.common.jobs.or(owl::workers(&matches));
    let mut console = Console::new(args.common.quiet);
    if let Err(stop) = translate_all(&args, &matches, kind, &mut console) {
        stop.report(&mut console);
    }
    console.finish()
}

fn translate_all(
    args: &Args,
    matches: &ArgMatches,
    kind: Kind,
    console: &mut Console,
) -> Result<(), Stop> {
    let sources = args.sources(matches);
    let path = args.output_file.as_deref().filter(|_| !args.dry_run);
    let inputs: Vec<_> = sources.iter().filter_map(Source::path).collect();
    check_apart(path, &inputs)?;
    let format = format::choose(
        args.format
            .or((args.json || args.json_errors).then_some(Format::Json)),
        args.output_file.as_deref(),
        kind == Kind::Buchi,
    );
    let options = args::options(matches, args, (kind, format)).map_err(Stop::Failed)?;
    let (limits, start) = (args.common.limits(), Instant::now());
    let last_words = |it: &Failure| {
        if args.json_errors && path.is_none() {
            it.as_json([])
        } else {
            String::new()
        }
    };
    let mut output = match path.filter(|it| it.as_os_str() != "-") {
        Some(file) => limits.waiting(file, start, last_words, || Output::open(path))?,
        None => Output::open(None)?,
    };
    if let Some(warning) = format::misleading(path, &format::extension(format)) {
        console.warn(&warning);
    }

    let is_stored = |source: &Source| matches!(source, Source::File(path) if path.is_file());
    if sources.iter().all(is_stored) && !io::stdout().is_terminal() {
        output = output.gathered();
    }

    let reads_stdin = sources
        .iter()
        .any(|source| matches!(source, Source::StandardInput));
    if reads_stdin && io::stdin().is_terminal() {
        console.remark("Type one formula a line, and Ctrl-D to end. --help shows examples.");
    } else {
        console.show_progress("translating");
    }

    let counted = sources
        .iter()
        .all(|source| matches!(source, Source::Argument(_)));
    let jobs = args.common.jobs(counted.then_some(sources.len()));
    let job = Job {
        format,
        dry_run: args.dry_run,
        negate: args.negate,
        with_name: args.writes(Header::Name) || matches!(format, Format::Dot | Format::Svg),
        verify: args.verify,
        stats: args.stats,
        shared_memory: (jobs > 1).then(Default::default),
        ..Job::new(
            args::dialect(matches, args, kind),
            options,
            args.common.limits(),
        )
    };
    super::allocator::keep_small_heap();
    let work = move |entry: Result<Entry, Failure>| match entry {
        Ok(entry) => job.run(&entry).map_err(|it| (it, Some(entry.text))),
        Err(failure) => Err((failure, None)),
    };
    let source = sources.first().and_then(Source::path);
    let mut entries = input::entries(sources);
    // Once a pipe has brought a formula, it is a stream that may pause for any time.
    if let Some(source) = source {
        let first = limits.waiting(&source, start, last_words, || entries.next());
        entries = match first {
            Some(first) => Box::new([first].into_iter().chain(entries)),
            None => Box::new(std::iter::empty()),
        };
    }
    if matches!(format, Format::Svg | Format::Never) {
        let first = entries.next().transpose().map_err(Stop::Failed)?;
        let second = entries.next().transpose().map_err(Stop::Failed)?;
        if first.is_none() || second.is_some() {
            let message = match format {
                Format::Svg => {
                    "an SVG picture shows just one formula; for several, use --format dot"
                }
                _ => "Spin takes the never claim of just one formula",
            };
            return Err(Stop::Failed(Failure::bad_input(message.into())));
        }
        entries = Box::new(first.into_iter().map(Ok));
    }
    let flow = batch::run(entries, jobs, work, |outcome| {
        match deliver(outcome, args.json_errors, &mut output, console) {
            Ok(()) => ControlFlow::Continue(()),
            Err(stop) => ControlFlow::Break(stop),
        }
    });
    match flow {
        ControlFlow::Continue(()) => output.finish(!console.has_failed()),
        ControlFlow::Break(stop) => Err(stop),
    }
}

fn deliver(
    outcome: Result<Translation, (Failure, Option<String>)>,
    lists_errors: bool,
    output: &mut Output,
    console: &mut Console,
) -> Result<(), Stop> {
    console.count_done();
    match outcome {
        Ok(translation) => {
            console.undisturbed(|| output.write(&translation.text))?;
            if let Some(warning) = translation.warning {
                console.remark(&format!("warning: {warning}"));
            }
            if let Some(stats) = translation.stats {
                console.line(&stats);
            }
        }
        Err((failure, formula)) => {
            console.fail(&failure);
            if lists_errors {
                let line = failure.as_json(formula.map(|it| ("formula".into(), it.trim().into())));
                console.undisturbed(|| output.write(&line))?;
            }
        }
    }
    Ok(())
}
