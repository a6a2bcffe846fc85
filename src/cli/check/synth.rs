//! `ltlcheck synth`: a controller for a formula, or for a specification in TLSF.

use std::ffi::OsString;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use super::controller::{StrategyArgs, refuted};
use super::operand::Reading;
use super::session::{Report, Session};
use super::signals::Signals;
use crate::cli::failure::Failure;
use crate::cli::input::{self, Entry};
use crate::cli::output::{Output, Stop, check_apart};
use crate::{Game, GameOptions, Next, Source, StrategyFormat};

const EXAMPLES: &str = "\
Examples:
  ltlcheck synth --outs grant 'G(request -> F grant) & G(grant -> X !grant)'
  ltlcheck synth --outs '/^g/' -F arbiter.ltl --strategy arbiter.aag --verify
  ltlcheck synth arbiter.tlsf --const n=4 --strategy arbiter.v";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// What the controller has to ensure: a formula, or a file in TLSF
    #[arg(value_name = "SPECIFICATION", value_hint = clap::ValueHint::FilePath, group = "source")]
    #[arg(required_unless_present_any = ["formula", "input_file", "tlsf"])]
    specification: Option<OsString>,

    /// A formula, as an option
    #[arg(short, long, group = "source")]
    formula: Option<OsString>,

    /// Read the specification from a file with a formula on each line, all of which must hold
    #[arg(short = 'F', long, value_name = "FILE", group = "source")]
    input_file: Option<PathBuf>,

    /// Read the specification from a file in TLSF, whatever its name
    #[arg(long, value_name = "FILE", group = "source")]
    tlsf: Option<PathBuf>,

    /// Values for the parameters of a file in TLSF, as in n=2,m=3
    #[arg(short, long = "const", value_name = "SETTINGS")]
    constants: Vec<String>,

    /// The propositions that the controller sets, as in a,b,/regex/ [default: all but the inputs]
    #[arg(long, visible_alias = "outputs", value_name = "NAMES")]
    outs: Option<Vec<String>>,

    /// The propositions that the environment sets [default: all but the outputs]
    #[arg(long, visible_alias = "inputs", value_name = "NAMES")]
    ins: Option<Vec<String>>,

    /// In each step, set the outputs before the inputs are known
    #[arg(long)]
    moore: bool,

    /// If it is unrealizable, list guarantees that are so already, and not without any one of them
    #[arg(long)]
    explain: bool,

    /// Answer as the rules of SYNTCOMP demand for this track
    #[arg(long, value_name = "TRACK", conflicts_with_all = ["strategy", "format", "explain"])]
    syntcomp: Option<Track>,

    #[command(flatten)]
    reading: Reading,

    #[command(flatten)]
    strategy: StrategyArgs,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
enum Track {
    /// REALIZABLE or UNREALIZABLE
    Realizability,
    /// The same, and then the controller in AIGER
    Synthesis,
}

pub(super) fn run(args: &Args, session: &mut Session) -> Result<(), Stop> {
    let file = args.file();
    check_apart(args.strategy.strategy.as_deref(), &file)?;
    let game = args.game(file.as_deref(), session)?;
    let options = args
        .strategy
        .options(session)
        .moore(args.moore)
        .finite(args.reading.finite)
        .explain(args.explain);
    if let Some(track) = args.syntcomp {
        return compete(&game, track, options, session);
    }
    let output = args.strategy.open(session)?;
    let solution = session.checked(game.solve(&options))?;
    args.strategy.report(&solution, output, session)
}

/// The rules want no counter-strategy, so the verdict comes first and alone.
fn compete(
    game: &Game,
    track: Track,
    options: GameOptions,
    session: &mut Session,
) -> Result<(), Stop> {
    if session.args.json {
        return Err(Failure::bad_input("--syntcomp cannot be used with --json".into()).into());
    }
    let mut solution = session.checked(game.solve(&options))?;
    if track == Track::Synthesis && solution.is_realizable() {
        solution = session.checked(game.solve(&options.strategy(StrategyFormat::Aag)))?;
    }
    if solution.is_verified() == Some(false) {
        return Err(refuted().into());
    }
    session.report(Report {
        text: if solution.is_realizable() {
            "REALIZABLE"
        } else {
            "UNREALIZABLE"
        }
        .into(),
        json: serde_json::Value::Null,
        verdict: Some(solution.is_realizable()),
    })?;
    let mut output = Output::open(None)?;
    session
        .console
        .undisturbed(|| output.write_bytes(solution.strategy().unwrap_or_default()))?;
    output.finish(true)
}

impl Args {
    /// The file that is read. The operand is one if it exists, or if it is named as TLSF and could
    /// not be a formula, since that needs a list of signals.
    fn file(&self) -> Option<PathBuf> {
        let has_signals = self.ins.is_some() || self.outs.is_some();
        let is_file = |it: &PathBuf| {
            it.is_file() || !has_signals && (is_named_tlsf(it) || it == Path::new("-"))
        };
        let operand = self
            .specification
            .as_ref()
            .map(PathBuf::from)
            .filter(is_file);
        operand.or(self.input_file.clone()).or(self.tlsf.clone())
    }

    fn game(&self, file: Option<&Path>, session: &Session) -> Result<Game, Failure> {
        let source = file.map(|it| session.read_subject(it)).transpose()?;
        if let Some(formula) = self
            .specification
            .as_ref()
            .or(self.formula.as_ref())
            .filter(|_| file.is_none())
        {
            session.name("formula", &formula.to_string_lossy());
        }
        let is_tlsf = |it: &&Source| {
            self.tlsf.is_some() || file.is_some_and(is_named_tlsf) || looks_like_tlsf(it.text())
        };
        if let Some(source) = source.as_ref().filter(is_tlsf) {
            if self.ins.is_some() || self.outs.is_some() || self.moore {
                return Err(Failure::bad_input(format!(
                    "{} is TLSF, which has its own signals and semantics; leave out --ins, --outs and --moore",
                    source.name()
                )));
            }
            if self.reading.next.get() != Next::Auto {
                return Err(Failure::bad_input(
                    "in TLSF a bare X is always weak; leave out --next".into(),
                ));
            }
            return session.checked(Game::from_tlsf(
                source,
                &self.constants.join(","),
                &session.limits,
            ));
        }
        if !self.constants.is_empty() {
            return Err(Failure::bad_input(
                "--const is for the parameters of a file in TLSF".into(),
            ));
        }
        let entries = match (
            self.specification.as_ref().or(self.formula.as_ref()),
            source,
        ) {
            (None, Some(source)) => {
                let lines =
                    input::lines(Cursor::new(source.text().to_owned()), source.name().into());
                match lines.collect::<Result<Vec<_>, _>>()? {
                    entries if entries.is_empty() => {
                        return Err(Failure::bad_input(format!(
                            "{} has no formula",
                            source.name()
                        )));
                    }
                    entries => entries,
                }
            }
            (formula, _) => vec![input::numbered_argument(
                formula.cloned().unwrap_or_default(),
                None,
            )?],
        };
        self.game_of_formulas(&entries, session)
    }

    fn game_of_formulas(&self, entries: &[Entry], session: &Session) -> Result<Game, Failure> {
        let signals = Signals::new(self.ins.as_deref(), self.outs.as_deref())?;
        let parse = |entry: &Entry| {
            Ok((
                entry.line(),
                (self.reading).formula(entry, &|word| signals.declares(word), session)?,
            ))
        };
        let lines = entries
            .iter()
            .map(parse)
            .collect::<Result<Vec<_>, Failure>>()?;
        let mut seen = hashbrown::HashSet::new();
        let names = lines
            .iter()
            .flat_map(|it| it.1.propositions())
            .filter(|&it| seen.insert(it));
        let texts: Vec<&str> = entries.iter().map(|entry| &*entry.text).collect();
        let warn = |warning: String| session.warn(&warning);
        let lists = signals.assign(&Vec::from_iter(names.cloned()), &texts, warn)?;
        let [ins, outs] = lists
            .each_ref()
            .map(|names| Vec::from_iter(names.iter().map(String::as_str)));
        session.checked(Game::of_lines(&lines, &ins, &outs))
    }
}

fn is_named_tlsf(path: &Path) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("tlsf"))
}

/// No formula has these words before a brace.
fn looks_like_tlsf(text: &str) -> bool {
    let opens = |word: &str| {
        text.split(word)
            .skip(1)
            .any(|rest| rest.trim_start().starts_with('{'))
    };
    opens("INFO") && opens("MAIN")
}
