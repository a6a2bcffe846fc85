//! Timed automata and games.
//!
//! All of these work on an [`arena::Arena`], which is one timed automaton with an acceptance condition.
//! Only runs on which time diverges count.
//!
//! | Question | File |
//! |---|---|
//! | what can be reached, and by which path | `reach`, forwards on zones |
//! | whether a cycle is accepted | `cycles`, forwards on zones |
//! | from where a run is accepted, or almost all are | `backward`, on federations |
//! | whether time can always diverge | `timelock`, and `progress` for the cycles that may be Zeno |
//! | the greatest probability | `probability`, backwards on zones, or else `points` |
//! | who wins a game without chance | `game`, on federations |
//! | expected rewards, and games with chance | `points`, on digital clocks or regions, and `priced` |
//!
//! `delays` gives a path concrete times, and `strategy` holds the rules that a player follows.

pub(crate) mod arena;
pub(crate) mod backward;
mod constants;
pub(crate) mod cycles;
pub(crate) mod delays;
pub(crate) mod finite;
pub(crate) mod game;
pub(crate) mod points;
pub(crate) mod priced;
pub(crate) mod probability;
pub(crate) mod progress;
pub(crate) mod reach;
mod region;
pub(crate) mod strategy;
pub(crate) mod timelock;
