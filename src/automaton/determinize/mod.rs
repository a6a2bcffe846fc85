//! Determinization of automata that are given to us, so that they can be complemented or played on.
//!
//! `ranking` takes limit-deterministic Büchi automata, and `safra` any automaton. The
//! translation of a formula uses neither.

pub(crate) mod ranking;
pub(crate) mod safra;
