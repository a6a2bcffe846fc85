//! How a property is checked.

use super::limits::Limits;
use crate::base::error::Error;
use crate::check::checker::Settings;
use crate::model::Progress;
use crate::solve::numeric::Tolerance;
use crate::translate::pipeline::Kind;

const DEFAULT_WIDTH: f64 = 1e-6;

/// How precisely a property is checked, what comes with its value, and within which limits.
///
/// ```
/// use ltl2dgra::{CheckOptions, Limits, Model};
///
/// let model = Model::load("examples/robot.nm", "N=5", &Limits::new())?;
/// let outcome = model.check(r#"Pmax=? [ G F "mast" ]"#, &CheckOptions::new().exact(true))?;
/// assert_eq!(outcome.number().and_then(|it| it.exact()).as_deref(), Some("9/10"));
/// # Ok::<(), ltl2dgra::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CheckOptions {
    tolerance: Tolerance,
    pub(super) is_exact: bool,
    pub(super) wants_scheduler: bool,
    pub(super) verifies: bool,
    via: Kind,
    is_time_abstract: bool,
    is_fair: bool,
    pub(super) assumptions: Vec<String>,
    pub(super) minimises: bool,
    pub(super) limits: Limits,
}

impl Default for CheckOptions {
    fn default() -> CheckOptions {
        CheckOptions {
            tolerance: Tolerance {
                absolute: DEFAULT_WIDTH,
                relative: DEFAULT_WIDTH,
                insists: false,
                grows: false,
            },
            is_exact: false,
            wants_scheduler: false,
            verifies: false,
            via: Kind::Generic,
            is_time_abstract: false,
            is_fair: false,
            assumptions: Vec::new(),
            minimises: false,
            limits: Limits::new(),
        }
    }
}

impl CheckOptions {
    /// The bounds of a number are at most 1e-6 apart, and within 1e-6 of its value where that takes
    /// not much more work.
    pub fn new() -> CheckOptions {
        CheckOptions::default()
    }

    /// Asks only that the bounds of a number are at most this far apart.
    #[must_use]
    pub fn absolute_width(self, width: f64) -> CheckOptions {
        let tolerance = Tolerance::absolute(width);
        CheckOptions { tolerance, ..self }
    }

    /// Asks that the bounds of a number are at most this share of it apart, whatever that takes.
    #[must_use]
    pub fn relative_width(self, share: f64) -> CheckOptions {
        let tolerance = Tolerance {
            absolute: f64::INFINITY,
            relative: share,
            insists: true,
            grows: false,
        };
        CheckOptions { tolerance, ..self }
    }

    /// Computes numbers as fractions. It is then an error if one is none.
    #[must_use]
    pub fn exact(self, is_exact: bool) -> CheckOptions {
        CheckOptions { is_exact, ..self }
    }

    /// Also finds a [`Scheduler`](crate::Scheduler). The property must be one operator, or a `multi`.
    #[must_use]
    pub fn scheduler(self, wants_scheduler: bool) -> CheckOptions {
        CheckOptions {
            wants_scheduler,
            ..self
        }
    }

    /// In a game, model checks the strategies of both sides against the result. The property must be
    /// one `P` operator.
    #[must_use]
    pub fn verify(self, verifies: bool) -> CheckOptions {
        CheckOptions { verifies, ..self }
    }

    /// In a game, sets the kind of deterministic automaton that formulas are translated to. The
    /// default is [`Kind::Generic`].
    #[must_use]
    pub fn via(self, via: Kind) -> CheckOptions {
        CheckOptions { via, ..self }
    }

    /// With a deadline in continuous time, allows only strategies that do not see the clock.
    #[must_use]
    pub fn time_abstract(self, is_time_abstract: bool) -> CheckOptions {
        CheckOptions {
            is_time_abstract,
            ..self
        }
    }

    /// Allows only fair schedulers, which take each choice infinitely often that they have infinitely often.
    /// It is for the probabilities of LTL formulas, in a model that is no game.
    #[must_use]
    pub fn fair(self, is_fair: bool) -> CheckOptions {
        CheckOptions { is_fair, ..self }
    }

    /// `A` and `E` range over the paths that satisfy this formula, and any that were assumed before. It is
    /// written as in their brackets, or else as a [`Formula`](crate::Formula) over labels and conditions.
    #[must_use]
    pub fn assume(mut self, formula: &str) -> CheckOptions {
        self.assumptions.push(formula.into());
        self
    }

    /// Checks each property on the quotient under the strong bisimulation that keeps it. A property that counts
    /// or lists states, or that yields a path or a scheduler, is checked on the model itself.
    #[must_use]
    pub fn bisimulation(self, minimises: bool) -> CheckOptions {
        CheckOptions { minimises, ..self }
    }

    /// Sets the limits of each check.
    #[must_use]
    pub fn limits(self, limits: Limits) -> CheckOptions {
        CheckOptions { limits, ..self }
    }

    pub(super) fn settings<'a>(&self, progress: Progress<'a>) -> Result<Settings<'a>, Error> {
        if !(self.tolerance.absolute > 0.0 && self.tolerance.relative > 0.0) {
            return Err(Error::invalid("the width of the bounds must be positive"));
        }
        if !matches!(
            self.via,
            Kind::GeneralizedRabin | Kind::Generic | Kind::Rabin | Kind::Parity
        ) {
            return Err(Error::invalid(
                "a game needs a deterministic kind of automaton on infinite words",
            ));
        }
        Ok(Settings {
            tolerance: self.tolerance,
            is_exact: self.is_exact,
            wants_scheduler: self.wants_scheduler || self.verifies,
            verifies: self.verifies,
            via: self.via,
            is_time_abstract: self.is_time_abstract,
            is_fair: self.is_fair,
            kept: None,
            progress,
        })
    }
}
