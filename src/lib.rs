//! Translates LTL formulas to small deterministic automata, and checks them on models and games.
//!
//! # The translator
//!
//! Parse a [`Formula`], [`translate`] it with some [`Options`], and then step through the
//! [`Automaton`] or write it in the HOA format. A [`LazyAutomaton`] makes only the states that its
//! steps lead to.
//!
//! ```
//! use ltl2dgra::{Formula, Kind, Options, Syntax, translate};
//!
//! let formula = Formula::parse("[] (request -> <> grant)", Syntax::Spin)?;
//! let automaton = translate(&formula, &Options::new().kind(Kind::Rabin))?;
//! assert_eq!(automaton.states(), 2);
//! assert!(automaton.is_minimal());
//! assert!(automaton.to_hoa().starts_with("HOA: v1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The analyzer
//!
//! | To | Start from |
//! |---|---|
//! | load a model and check a property, with bounds, schedulers and counterexamples | [`Model`] |
//! | make a model in memory | [`ModelBuilder`] |
//! | go through a file of properties, or through ranges of constants | [`Experiment`] |
//! | apply a scheduler, simulate, export or draw | [`Model::apply`], [`Model::simulate`], [`Model::export`] |
//! | minimise a model, or compare two | [`Bisimulation`] |
//! | read HOA, and decide emptiness, membership, equivalence and classes | [`Language`] |
//! | solve a game, or synthesise a controller | [`Game`] |
//!
//! Each takes [`Limits`] on time and memory, and fails with an [`Error`].
//!
//! # Features
//!
//! `analyzer` has the items above, and `cli`, which is the default, also the binaries. With
//! `default-features = false` there is just the translator.
//!
//! Items that this documentation hides serve the package's own binaries, benchmarks and fuzz
//! targets, and may change in any release.

// The layers of the translator also have what only the analyzer or the binaries call.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod acceptance;
#[cfg(feature = "analyzer")]
mod api;
mod automaton;
mod base;
mod bdd;
#[cfg(feature = "analyzer")]
mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "analyzer")]
mod decide;
#[cfg(any(test, feature = "_fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "analyzer")]
mod game;
mod graph;
mod ltl;
#[cfg(feature = "analyzer")]
mod model;
#[cfg(feature = "analyzer")]
mod render;
#[cfg(feature = "analyzer")]
mod solve;
mod translate;
#[cfg(feature = "analyzer")]
mod zone;

#[cfg(feature = "analyzer")]
pub use api::*;
pub use base::budget::Limit;
pub use ltl::formula::Formula;
pub use ltl::syntax::{Next, ParseError, ParseErrorKind, Syntax};
pub use translate::pipeline::{Automaton, Edge, Kind, Options, translate};
pub use translate::stepping::LazyAutomaton;

/// Runs the example of the manual as a test.
#[cfg(all(doctest, feature = "analyzer"))]
#[doc = include_str!("../docs/library.md")]
struct Manual;
