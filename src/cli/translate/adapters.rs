//! The translators for model checkers that cannot pass flags.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

use super::job::{Job, Translation};
use crate::cli::console::Console;
use crate::cli::failure::Failure;
use crate::cli::input::{self, Entry, Source};
use crate::cli::limits::CommonArgs;
use crate::cli::output::{Output, Stop, check_apart};
use crate::cli::{format, manual};
use crate::ltl::syntax::Syntax;
use crate::translate::pipeline::{Kind, Options};

const ACCEPTANCE: &str = "LTL2DGRA_ACCEPTANCE";
/// By how much Rabin pairs may multiply the states that PRISM gets.
const RABIN_FACTOR: usize = 4;

/// Translate a formula for Storm
#[derive(Parser)]
#[command(name = "ltl2dgra-storm", version)]
#[command(
    after_help = "Example:\n  storm --prism model.nm --prop 'Pmax=? [ G F \"goal\" ]' --ltl2datool ltl2dgra-storm"
)]
struct StormArgs {
    /// The formula in prefix notation, as Storm gives it
    formula: OsString,
    /// The file to write the automaton to
    output: PathBuf,
    #[command(flatten)]
    common: CommonArgs,
}

/// Translate a formula for PRISM
#[derive(Parser)]
#[command(name = "ltl2dgra-prism", version)]
#[command(
    after_help = "Example:\n  prism model.nm -pf 'Pmax=? [ G F \"goal\" ]' -ltl2datool ltl2dgra-prism\n\n\
It writes a Rabin automaton, which `multi` needs, unless generalized pairs need under a quarter of its memory.\n\
The environment variable LTL2DGRA_ACCEPTANCE, set to rabin or generalized-rabin, decides it outright."
)]
struct PrismArgs {
    /// A file with one formula, in any syntax of -ltl2dasyntax
    input: PathBuf,
    /// The file to write the automaton to
    output: PathBuf,
    #[command(flatten)]
    common: CommonArgs,
}

/// The `ltl2dgra-storm` binary.
pub fn ltl2dgra_storm() -> ExitCode {
    let args = parsed::<StormArgs>();
    let options = Options::new()
        .kind(Kind::Generic)
        .complete(true)
        .state_acceptance(true);
    adapt(
        Source::Argument(args.formula),
        &args.output,
        &args.common,
        Options {
            for_storm: true,
            ..options
        },
    )
}

/// The `ltl2dgra-prism` binary.
pub fn ltl2dgra_prism() -> ExitCode {
    let args = parsed::<PrismArgs>();
    let options = Options::new().complete(true).state_acceptance(true);
    adapt(
        Source::File(args.input),
        &args.output,
        &args.common,
        Options {
            plain_labels: true,
            ..options
        },
    )
}

fn parsed<A: Parser>() -> A {
    A::from_arg_matches(&manual::matches(
        A::command(),
        std::env::args_os().collect(),
    ))
    .unwrap_or_else(|error| error.exit())
}

fn adapt(source: Source, output: &Path, common: &CommonArgs, options: Options) -> ExitCode {
    let mut console = Console::new(common.quiet);
    if let Some(warning) = format::misleading(Some(output), "hoa") {
        console.warn(&warning);
    }
    if let Err(stop) = translate_one(source, output, common, options) {
        stop.report(&mut console);
    }
    console.finish()
}

fn translate_one(
    source: Source,
    output: &Path,
    common: &CommonArgs,
    options: Options,
) -> Result<(), Stop> {
    check_apart(Some(output), &source.path())?;
    let entries = input::entries(vec![source])
        .collect::<Result<Vec<Entry>, Failure>>()
        .map_err(Stop::Failed)?;
    let [entry] = &entries[..] else {
        let message = format!("expected one formula, but there are {}", entries.len());
        return Err(Stop::Failed(Failure::bad_input(message)));
    };
    // PRISM's infix forms put each operand in parentheses, and its prefix form has none.
    let is_infix = !options.for_storm
        && (entry.text.contains('(') || matches!(entry.text.trim(), "true" | "false"));
    let syntax = if is_infix { Syntax::Auto } else { Syntax::Lbt };
    let run = |options| Job::new(syntax, options, common.limits()).run(entry);
    let translation = match options.for_storm {
        true => run(options),
        false => for_prism(options, run),
    }?;
    let mut output = Output::open(Some(output))?;
    output.write(&translation.text)?;
    output.finish(true)
}

/// PRISM does not tell what it needs the automaton for. A query with several objectives takes only Rabin pairs, and any other
/// gains from generalized ones just if they save many states.
fn for_prism(
    options: Options,
    run: impl Fn(Options) -> Result<Translation, Failure>,
) -> Result<Translation, Failure> {
    let rabin = options.clone().kind(Kind::Rabin);
    match std::env::var_os(ACCEPTANCE)
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase()
        .as_str()
    {
        "" => {}
        "rabin" => return run(rabin),
        "generalized-rabin" => return run(options),
        _ => {
            return Err(Failure::bad_input(format!(
                "{ACCEPTANCE} must be rabin or generalized-rabin"
            )));
        }
    }
    // With marks on edges, the states tell by how much a product grows. A construction may have more than its result.
    let most = RABIN_FACTOR * run(options.clone().state_acceptance(false))?.states;
    let on_edges = run(rabin
        .clone()
        .state_acceptance(false)
        .max_states(1000 + 16 * most));
    run(if on_edges.is_ok_and(|it| it.states <= most) {
        rabin
    } else {
        options
    })
}
