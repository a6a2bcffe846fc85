//! The arguments of a translator.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgMatches, Args as _, Command, CommandFactory, FromArgMatches, Parser, ValueEnum};

use crate::cli::failure::Failure;
use crate::cli::input::{NextArg, Source, SyntaxArg};
use crate::cli::limits::CommonArgs;
use crate::ltl::syntax::Dialect;
use crate::render::Format;
use crate::translate::pipeline::{Kind, Options};

const AFTER_HELP: &str = "\
Examples:
  ltl2dgra 'GFa & GFb' > out.hoa
  ltl2dgra --complete --verify 'G(request -> F grant)'
  ltl2dgra 'a U (b & X G c)' -o picture.svg
  ltl2dgra -F formulas.ltl -o automata.hoa --timeout 10 --stats
  ltl2dgra --syntax prism 'G F \"x > 3\" & ready'

Formulas: ! & | xor -> <->, X F G U W R M, Y Z O H S T, X[3] F[1:3] G[0:2] F<=3, true, false.
`GFa` is `G F a`, so quote a name that starts with F, G or X: \"Grant\".

The flags of Rabinizer 4 and Owl are taken too. Those that choose a construction have no effect.

Exit status: 0 translated, 1 --verify failed, 2 bad input or usage, 3 a limit was reached.";

/// The arguments that all translators have.
#[derive(Parser, Debug)]
#[command(version, args_override_self = true)]
pub(super) struct Args {
    /// Formulas to translate; without these or a file, the lines of standard input
    #[arg(value_name = "FORMULA")]
    formulas: Vec<OsString>,

    /// A formula to translate
    #[arg(
        short,
        long,
        visible_short_alias = 'i',
        alias = "input",
        help_heading = "Input"
    )]
    formula: Vec<OsString>,

    /// A file with one formula a line, or - for standard input
    #[arg(short = 'F', long, value_name = "FILE", help_heading = "Input")]
    #[arg(visible_short_alias = 'I', visible_alias = "filein")]
    pub(super) input_file: Vec<PathBuf>,

    /// How formulas are written
    #[arg(long, default_value = "auto", help_heading = "Input")]
    pub(super) syntax: SyntaxArg,

    /// Translate the negation of each formula
    #[arg(long, help_heading = "Input")]
    pub(super) negate: bool,

    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    #[arg(visible_short_alias = 'O', visible_alias = "fileout")]
    pub(super) output_file: Option<PathBuf>,

    /// The output format [default: what the output file's extension says, or hoa]
    #[arg(long, ignore_case = true, help_heading = "Output")]
    pub(super) format: Option<Format>,

    /// The same as --format json
    #[arg(long, conflicts_with = "format", help_heading = "Output")]
    pub(super) json: bool,

    /// Like --json, and a formula that fails has a line too
    #[arg(long, conflicts_with = "format", help_heading = "Output")]
    pub(super) json_errors: bool,

    /// The optional parts of a HOA header to write, since readers differ on them [default: semi-deterministic]
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        ignore_case = true,
        help_heading = "Output"
    )]
    headers: Option<Vec<Header>>,

    /// Add a rejecting sink, so that each state has an edge for each letter
    #[arg(short, long, help_heading = "Output")]
    complete: bool,

    /// Put the acceptance marks on states instead of edges
    #[arg(long, help_heading = "Output")]
    state_acceptance: bool,

    /// Name each state by the formula that remains
    #[arg(long, short = 'a', alias = "annotations", help_heading = "Output")]
    state_labels: bool,

    /// Print a line of JSON per formula on standard error
    #[arg(long, alias = "diagnostics", help_heading = "Output")]
    pub(super) stats: bool,

    /// Translate, but write no automaton
    #[arg(long, help_heading = "Output")]
    pub(super) dry_run: bool,

    /// Check each automaton against an independent translation
    #[arg(long, help_heading = "Output")]
    pub(super) verify: bool,

    #[command(flatten)]
    pub(super) common: CommonArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Header {
    Tool,
    Name,
    SemiDeterministic,
    None,
}

#[derive(clap::Args, Default)]
struct GeneralizedArgs {
    /// The form of the acceptance condition; generic needs far fewer sets
    #[arg(long, value_name = "FORM", ignore_case = true, help_heading = "Output")]
    acceptance: Option<Acceptance>,

    /// Write a Rabin automaton, as ltl2dra does
    #[arg(short, long, alias = "degeneralise", conflicts_with = "acceptance")]
    #[arg(help_heading = "Output")]
    degeneralize: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Acceptance {
    GeneralizedRabin,
    Generic,
}

#[derive(clap::Args, Default)]
struct LimitDeterministicArgs {
    /// Write the jumps as ε-edges, each a line with only its target
    #[arg(short, long, help_heading = "Output")]
    epsilon: bool,
}

#[derive(clap::Args, Default)]
struct BuchiArgs {
    /// Allow several acceptance sets, which can save states
    #[arg(long, alias = "generalised", help_heading = "Output")]
    generalized: bool,

    /// How the automaton is built [default: small]
    #[arg(long, value_name = "NAME", ignore_case = true, help_heading = "Output")]
    construction: Option<Construction>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Construction {
    /// As few states as we can find
    Small,
    /// The textbook's, whose states are the elementary sets of subformulas
    Elementary,
}

/// The command line of the translator to automata of `kind`.
pub(super) fn command(kind: Kind) -> Command {
    let shared = Args::command();
    let (command, name, automata) = match kind {
        Kind::Rabin => (shared, "ltl2dra", "deterministic Rabin"),
        Kind::Parity => (shared, "ltl2dpa", "deterministic parity"),
        Kind::LimitDeterministic => (
            LimitDeterministicArgs::augment_args(shared),
            "ltl2ldba",
            "limit-deterministic Büchi",
        ),
        Kind::Buchi => (
            BuchiArgs::augment_args(shared),
            "ltl2nba",
            "nondeterministic Büchi",
        ),
        Kind::Finite => {
            let hidden = |arg: clap::Arg| arg.hide(true);
            let shared = shared
                .mut_arg("state_labels", hidden)
                .mut_arg("state_acceptance", hidden);
            (
                NextArg::augment_args(shared),
                "ltl2dfa",
                "minimal deterministic finite",
            )
        }
        _ => (
            GeneralizedArgs::augment_args(shared),
            "ltl2dgra",
            "deterministic generalized Rabin",
        ),
    };
    super::owl::with_flags(command, kind)
        .name(name)
        .about(format!(
            "Translate LTL formulas to {automata} automata, written in the HOA format"
        ))
        .after_help(AFTER_HELP.replace("ltl2dgra", name))
}

pub(super) fn dialect(matches: &ArgMatches, args: &Args, kind: Kind) -> Dialect {
    match kind {
        Kind::Finite => (
            args.syntax.0,
            NextArg::from_arg_matches(matches).unwrap_or_default().get(),
        )
            .into(),
        _ => args.syntax.0.into(),
    }
}

/// What the translator to automata of `kind` was asked to build.
pub(super) fn options(
    matches: &ArgMatches,
    args: &Args,
    (kind, format): (Kind, Format),
) -> Result<Options, Failure> {
    let refuse = |message: &str| Err(Failure::bad_input(message.into()));
    // The flags set all limits.
    let mut options = Options::new()
        .max_states(usize::MAX)
        .kind(kind)
        .complete(args.complete)
        .state_acceptance(args.state_acceptance || format == Format::Never)
        .state_labels(args.state_labels)
        .tool(args.writes(Header::Tool))
        .semi_deterministic(args.writes(Header::SemiDeterministic));
    if kind == Kind::LimitDeterministic {
        options.epsilon = LimitDeterministicArgs::from_arg_matches(matches)
            .unwrap_or_default()
            .epsilon;
    } else if kind == Kind::GeneralizedRabin {
        options.kind = match GeneralizedArgs::from_arg_matches(matches).unwrap_or_default() {
            GeneralizedArgs {
                degeneralize: true, ..
            } => Kind::Rabin,
            GeneralizedArgs {
                acceptance: Some(Acceptance::Generic),
                ..
            } => Kind::Generic,
            _ => kind,
        };
    } else if kind == Kind::Buchi {
        let own = BuchiArgs::from_arg_matches(matches).unwrap_or_default();
        options.kind = if own.generalized {
            Kind::GeneralizedBuchi
        } else {
            kind
        };
        options.elementary = own.construction == Some(Construction::Elementary);
    }
    match (options.kind, format) {
        (Kind::Finite, _) if args.state_labels => {
            refuse("the states of an automaton on finite words have no names")
        }
        (Kind::Buchi, _) | (_, Format::Hoa | Format::Dot | Format::Svg | Format::Json) => {
            Ok(options)
        }
        (Kind::GeneralizedBuchi, _) => {
            refuse("a never claim has one acceptance set; leave out --generalized")
        }
        _ => refuse("a never claim is a Büchi automaton, which ltl2nba writes"),
    }
}

impl Args {
    pub(super) fn writes(&self, header: Header) -> bool {
        self.headers
            .as_deref()
            .unwrap_or(&[Header::SemiDeterministic])
            .contains(&header)
    }

    /// The sources in the order of the command line, which only `matches` knows.
    pub(super) fn sources(&self, matches: &ArgMatches) -> Vec<Source> {
        let positions = |id| matches.indices_of(id).into_iter().flatten();
        let argument = |word: &OsString| match word == "-" {
            true => Source::StandardInput,
            false => Source::Argument(word.clone()),
        };
        let file = |path: &PathBuf| Source::file(path);
        let mut sources: Vec<(usize, Source)> = positions("formulas")
            .zip(self.formulas.iter().map(argument))
            .chain(positions("formula").zip(self.formula.iter().map(argument)))
            .chain(positions("input_file").zip(self.input_file.iter().map(file)))
            .collect();
        if sources.is_empty() {
            return vec![Source::StandardInput];
        }
        sources.sort_by_key(|(position, _)| *position);
        sources.into_iter().map(|(_, source)| source).collect()
    }
}
