//! Automata: their types, their reduction, and the conversion of their
//! conditions.
//!
//! Each type carries a guarantee that the others lack:
//!
//! - [`tela::Tela`] has none. It is any automaton with an Emerson-Lei condition on its edges.
//! - [`deterministic::Deterministic`] is a transition structure with at most one edge for each
//!   letter.
//! - [`lazy::LazyAutomaton`] is deterministic, and need not have more states than were asked for.
//! - [`monitor::Monitor`] is deterministic and strongly connected, and follows one SCC of a
//!   residual automaton.
//! - [`decomposed::Decomposed`] decides acceptance SCC by SCC, so that each can be changed alone.
//! - [`convert::Uniform`] is decomposed, and has one condition for all its SCCs.
//! - [`convert::ldba::LimitDeterministic`] is deterministic but for one ε-edge in each run.
//! - [`buchi::Buchi`] is nondeterministic, with one initial state and a generalized Büchi condition.
//! - [`finite::Dfa`] is deterministic and complete, and reads finite words.
//!
//! `import` and `export` connect them with the HOA format.

pub(crate) mod acc_name;
pub(crate) mod buchi;
pub(crate) mod convert;
pub(crate) mod decomposed;
pub(crate) mod deterministic;
pub(crate) mod determinize;
pub(crate) mod export;
pub(crate) mod finite;
pub(crate) mod import;
pub(crate) mod lazy;
pub(crate) mod monitor;
pub(crate) mod reduce;
pub(crate) mod tela;
