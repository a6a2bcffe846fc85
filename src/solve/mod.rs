//! From a sparse model to numbers.
//!
//! For a probability, a solver takes a [`product::Product`], which is a model whose states carry
//! acceptance marks, and gives the greatest probability of meeting its acceptance condition. `mdp` does
//! that for MDPs and chains, and `game` for turn-based games. `rewards` has the expected rewards and
//! long-run averages of all three, and `multi` several objectives at once. They all end in
//! `expectation`, whose equations `numeric` solves with sound bounds or with fractions. `steps` counts
//! steps instead, and `continuous` lets time pass. `bisimulation` shrinks a model beforehand, or
//! compares two, `concurrent` solves concurrent games, and `timed` models with clocks. No formula gets this far.

mod average;
pub(crate) mod bisimulation;
pub(crate) mod concurrent;
pub(crate) mod continuous;
pub(crate) mod expectation;
pub(crate) mod game;
pub(crate) mod joint;
pub(crate) mod mdp;
pub(crate) mod multi;
pub(crate) mod numeric;
mod part;
pub(crate) mod process;
pub(crate) mod product;
pub(crate) mod request;
pub(crate) mod rewards;
pub(crate) mod scheduler;
mod simplex;
pub(crate) mod steps;
pub(crate) mod task;
pub(crate) mod timed;
pub(crate) mod unfolding;
