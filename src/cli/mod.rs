//! The command lines. Only this folder prints, exits or reads the environment.
//!
//! What is public here is for this package's binaries alone, and may change in any release.

mod allocator;
mod batch;
mod check;
mod console;
mod failure;
mod format;
mod gather;
mod input;
mod limits;
mod machine;
mod manual;
mod output;
mod patience;
mod translate;

pub use allocator::Allocator;
pub use check::ltlcheck;
#[cfg(any(test, feature = "_fuzzing"))]
pub(crate) use check::ltlcheck_with;
pub use translate::{
    ltl2dfa, ltl2dgra, ltl2dgra_prism, ltl2dgra_storm, ltl2dpa, ltl2dra, ltl2ldba, ltl2nba,
};
