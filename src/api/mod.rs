//! The analyzer's public interface: all that `ltlcheck` does, for Rust programs.
//!
//! Every item here is promised for good. So the types keep their fields private and wrap those of
//! the layers below, which are then free to change. States are plain numbers.

mod automaton;
mod bisimulation;
mod builder;
mod controller;
mod derived;
mod experiment;
mod export;
mod files;
mod format;
mod game;
mod language;
mod limits;
mod model;
mod number;
mod options;
mod outcome;
mod path;
mod results;
mod scheduler;
mod simulation;
mod state_space;

pub use bisimulation::Bisimulation;
pub use builder::ModelBuilder;
pub use controller::Controller;
pub use experiment::{Experiment, Extent};
pub use format::Format;
pub use game::{Game, GameOptions, GameSolution, StrategyFormat};
pub use language::{Classes, Language, Word};
pub use limits::Limits;
pub use model::{Model, Property};
pub use number::{Curve, Number, Value};
pub use options::CheckOptions;
pub use outcome::{Outcome, Sizes};
pub use path::{NestedOperator, Path, Timelock};
pub use results::Results;
pub use scheduler::Scheduler;
pub use state_space::{Choice, StateSpace};

pub use crate::base::error::{Error, ErrorKind, Place};
pub use crate::base::source::Source;
pub use crate::model::Kind as ModelKind;
pub use crate::model::property::Optimum;
