//! What a translation is to build, and within which limits.

use std::time::Duration;

use crate::base::budget::Budget;

/// The kind of automaton to build.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Deterministic, with generalized Rabin pairs.
    #[default]
    GeneralizedRabin,
    /// Deterministic, with any Boolean condition over few sets.
    Generic,
    /// Deterministic, with Rabin pairs.
    Rabin,
    /// Deterministic, with a parity condition.
    Parity,
    /// A limit-deterministic Büchi automaton that is good for MDPs.
    LimitDeterministic,
    /// A nondeterministic Büchi automaton.
    Buchi,
    /// A nondeterministic Büchi automaton with any number of acceptance sets.
    GeneralizedBuchi,
    /// The minimal deterministic automaton for the non-empty finite words that satisfy the formula. See
    /// [`Formula::parse_finite`](crate::Formula::parse_finite) and
    /// [`Automaton::is_final`](crate::Automaton::is_final).
    Finite,
}

/// What to build, and within which limits.
///
/// ```
/// use ltl2dgra::{Kind, Limit, Options, translate};
///
/// let options = Options::new().kind(Kind::Parity).complete(true).max_states(100);
/// assert_eq!(translate(&"G(a -> X b)".parse()?, &options)?.states(), 3);
/// let too_large = translate(&"G(a <-> X[10] b)".parse()?, &options);
/// assert_eq!(too_large.err(), Some(Limit::States));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) kind: Kind,
    pub(crate) complete: bool,
    pub(crate) state_acceptance: bool,
    pub(crate) state_labels: bool,
    /// Write the jumps of a limit-deterministic automaton as ε-edges.
    pub(crate) epsilon: bool,
    /// Build the textbook's Büchi automaton, which has any number of initial states.
    pub(crate) elementary: bool,
    /// Write every label as a sum of products, however long.
    pub(crate) plain_labels: bool,
    /// Write a generic condition as Storm needs it.
    pub(crate) for_storm: bool,
    pub(crate) name: Option<String>,
    pub(crate) names_tool: bool,
    pub(crate) hides_semi_determinism: bool,
    pub(crate) budget: Budget,
    pub(crate) timeout: Option<Duration>,
}

impl Options {
    /// The budget of a call that starts now.
    pub(in crate::translate) fn start(&self) -> Budget {
        self.budget.with_timeout(self.timeout)
    }

    /// A generalized Rabin automaton with marks on its edges and no rejecting sink.
    pub fn new() -> Options {
        Options::default()
    }

    /// Sets the kind of automaton.
    #[must_use]
    pub fn kind(self, kind: Kind) -> Options {
        Options { kind, ..self }
    }

    /// Adds a rejecting sink where needed, so that each state has an edge for each letter.
    #[must_use]
    pub fn complete(self, complete: bool) -> Options {
        Options { complete, ..self }
    }

    /// Puts the marks on states instead of edges, which may take more states.
    #[must_use]
    pub fn state_acceptance(self, state_acceptance: bool) -> Options {
        Options {
            state_acceptance,
            ..self
        }
    }

    /// Names each state by a formula for its language. After the jump of a limit-deterministic
    /// automaton, a state for which none is found has no name. A Büchi automaton can get larger, since
    /// its states must keep their languages. Those of an automaton on finite words get no names.
    #[must_use]
    pub fn state_labels(self, state_labels: bool) -> Options {
        Options {
            state_labels,
            ..self
        }
    }

    /// In a limit-deterministic automaton, keeps the [jumps](crate::Automaton::jumps) as ε-edges. Its HOA text is then
    /// not standard.
    #[must_use]
    pub fn epsilon(self, epsilon: bool) -> Options {
        Options { epsilon, ..self }
    }

    /// Gives the automaton a `name:` header, which is also the title of its picture.
    #[must_use]
    pub fn name(self, name: &str) -> Options {
        Options {
            name: Some(name.into()),
            ..self
        }
    }

    /// Gives the automaton a `tool:` header.
    #[must_use]
    pub fn tool(self, names_tool: bool) -> Options {
        Options { names_tool, ..self }
    }

    /// Whether a limit-deterministic automaton claims the property `semi-deterministic`, as it does by default.
    #[must_use]
    pub fn semi_deterministic(self, claims: bool) -> Options {
        Options {
            hides_semi_determinism: !claims,
            ..self
        }
    }

    /// Gives up after this time.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Options {
        Options {
            timeout: Some(timeout),
            ..self
        }
    }

    /// Gives up if the automaton, or one on the way to it, needs more states.
    #[must_use]
    pub fn max_states(mut self, states: usize) -> Options {
        self.budget.max_states = states;
        self
    }

    /// Gives up if the condition needs more Rabin pairs. The default is 4,096.
    #[must_use]
    pub fn max_pairs(mut self, pairs: usize) -> Options {
        self.budget.max_pairs = pairs;
        self
    }
}
