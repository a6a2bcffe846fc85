//! Values that depend on a deadline in continuous time.
//!
//! A chain is uniformised (`transient`), or if it is small and stiff its matrix is squared (`squaring`).
//! Any other model becomes a `flow`, in which a node either waits or decides at once; `build` makes that
//! from a Markov automaton, a game, or an open system with its environment. `pass` bounds its value for
//! strategies that see the clock, and `counting` for those that do not. All other questions have no
//! deadline, and go to the solvers of discrete time with the embedded model.

mod build;
mod chain;
mod clocks;
mod counting;
mod episodes;
mod flow;
mod greedy;
mod mixture;
mod pass;
mod poisson;
mod sliced;
mod squaring;
mod sum;
mod timed;
mod transient;

pub(crate) use build::Race;
pub(crate) use chain::{Transient, Weighting};
pub(crate) use counting::time_abstract;
pub(crate) use timed::{Timed, Work};
pub(crate) use transient::Series;

use crate::base::budget::Limit;
use crate::model::sparse::StateId;

/// Why there is no value.
pub(crate) enum Failure {
    Limit(Limit),
    /// The state lies on a cycle of instant moves.
    Zeno(StateId),
    /// It says which fixed limit the question is past.
    TooLarge(&'static str),
}

impl From<Limit> for Failure {
    fn from(limit: Limit) -> Failure {
        Failure::Limit(limit)
    }
}

/// A smaller value is taken for zero, since arithmetic below the normal floats is slow.
const NEGLIGIBLE: f64 = 1e-250;
/// It covers all that was taken for zero.
const NEGLECTED: f64 = 1e-200;
