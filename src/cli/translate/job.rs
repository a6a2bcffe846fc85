//! The work on one formula: from its text to the text of its automaton.

use std::borrow::Cow;
use std::sync::{PoisonError, RwLock};
use std::time::Instant;

use crate::base::budget::{Limit, Limited};
use crate::cli::failure::{Failure, Status};
use crate::cli::format;
use crate::cli::input::Entry;
use crate::cli::limits::Limits;
use crate::ltl::formula::Formula;
use crate::ltl::lasso::Lasso;
use crate::ltl::syntax::Dialect;
use crate::render::Format;
use crate::translate::pipeline::{Automaton, Kind, Options, translate_within};

/// The version of the lines of `--stats`.
const STATS_VERSION: u32 = 1;

pub(super) struct Job {
    pub(super) dialect: Dialect,
    pub(super) negate: bool,
    /// Whether each automaton is named by its formula.
    pub(super) with_name: bool,
    pub(super) options: Options,
    pub(super) format: Format,
    /// Leave the text of the automaton empty.
    pub(super) dry_run: bool,
    pub(super) verify: bool,
    pub(super) stats: bool,
    pub(super) limits: Limits,
    /// Present if threads share the memory limit. A translation holds it for reading, or for
    /// writing to have the memory to itself.
    pub(super) shared_memory: Option<RwLock<()>>,
}

pub(super) struct Translation {
    pub(super) text: String,
    pub(super) states: usize,
    pub(super) warning: Option<String>,
    pub(super) stats: Option<String>,
}

struct Built {
    automaton: Automaton,
    seconds: f64,
    /// A word on which the automaton and the formula differ.
    counterexample: Option<Lasso>,
}

impl Job {
    /// A job that only translates.
    pub(super) fn new(dialect: impl Into<Dialect>, options: Options, limits: Limits) -> Job {
        Job {
            dialect: dialect.into(),
            negate: false,
            with_name: false,
            options,
            format: Format::Hoa,
            dry_run: false,
            verify: false,
            stats: false,
            limits,
            shared_memory: None,
        }
    }

    pub(super) fn run(&self, entry: &Entry) -> Result<Translation, Failure> {
        let (mut formula, warning) = entry.parse(self.dialect, &|_| false)?;
        if self.negate {
            formula = formula.negated();
        }
        let name = if self.negate {
            Cow::Owned(format!("!({})", entry.text.trim()))
        } else {
            entry.text.trim().into()
        };
        let options = if self.with_name {
            Cow::Owned(self.options.clone().name(&name))
        } else {
            Cow::Borrowed(&self.options)
        };
        let built = self.build_fairly(&formula, &options);
        let built = built.map_err(|limit| entry.blame(self.explain(limit)))?;
        if let Some(word) = &built.counterexample {
            return Err(entry.blame(mismatch(word, &formula)));
        }
        let text = match self.dry_run {
            true => Ok(String::new()),
            false if self.format == Format::Hoa => Ok(built.automaton.to_hoa()),
            false => format::render(
                &built.automaton.file(),
                self.format,
                built.automaton.is_finite(),
                &self.limits,
            ),
        };
        let mut text = text.map_err(|failure| entry.blame(failure))?;
        if let Some(after_version) = text.find(',').filter(|_| self.format == Format::Json) {
            text.insert_str(
                after_version,
                &format!(r#","formula":{}"#, serde_json::json!(name)),
            );
        }
        Ok(Translation {
            states: built.automaton.states(),
            text,
            stats: self.stats.then(|| stats(entry, &built, warning.as_deref())),
            warning,
        })
    }

    /// A formula must not fail for the memory that other threads took, so it is tried again alone.
    fn build_fairly(&self, formula: &Formula, options: &Options) -> Limited<Built> {
        let Some(memory) = &self.shared_memory else {
            return self.build(formula, options);
        };
        let together = memory.read().unwrap_or_else(PoisonError::into_inner);
        let built = self.build(formula, options);
        drop(together);
        if !matches!(built, Err(Limit::Memory)) {
            return built;
        }
        let _alone = memory.write().unwrap_or_else(PoisonError::into_inner);
        self.build(formula, options)
    }

    fn build(&self, formula: &Formula, options: &Options) -> Limited<Built> {
        let start = Instant::now();
        let mut budget = self.limits.start();
        budget.max_states = budget.max_states.min(options.budget.max_states);
        let mut automaton = translate_within(formula, options, &budget)?;
        let seconds = start.elapsed().as_secs_f64();
        let counterexample = match self.verify {
            true => automaton.verify(formula)?,
            false => None,
        };
        Ok(Built {
            automaton,
            seconds,
            counterexample,
        })
    }

    fn explain(&self, limit: Limit) -> Failure {
        let mut failure = self.limits.explain(limit);
        if limit == Limit::Pairs && self.options.kind != Kind::Generic {
            failure.message += ", or use ltl2dgra --acceptance generic, which needs no pairs";
        }
        failure
    }
}

fn mismatch(word: &Lasso, formula: &Formula) -> Failure {
    let verdict = if word.satisfies(formula) {
        "satisfies"
    } else {
        "violates"
    };
    Failure {
        status: Status::CheckFailed,
        message: format!(
            "--verify found a bug in this tool, please report it: the automaton is wrong on the \
             word `{}`, which {verdict} the formula",
            word.describe(formula.propositions())
        ),
    }
}

fn stats(entry: &Entry, built: &Built, warning: Option<&str>) -> String {
    let automaton = &built.automaton;
    let mut line = serde_json::json!({
        "version": STATS_VERSION,
        "formula": entry.text.trim(),
        "states": automaton.states(),
        "edges": automaton.edges(),
        "pairs": automaton.pairs(),
        "sets": automaton.sets(),
        "minimal": automaton.is_minimal(),
        "seconds": (built.seconds * 1e6).round() / 1e6,
    });
    if let Some(index) = automaton.degeneralization_index {
        // An integer as far as a double holds one exactly.
        line["degeneralization_index"] = if index < 9e15 {
            (index as u64).into()
        } else {
            index.min(f64::MAX).into()
        };
    }
    if let Some(warning) = warning {
        line["warning"] = warning.lines().next().into();
    }
    line.to_string()
}
