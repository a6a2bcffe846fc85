//! Zones: convex sets of clock valuations, as difference-bound matrices (Dill 1989; Bengtsson and Yi 2004).
//!
//! Clocks are numbered from 1, and clock 0 is always zero. A [`Zone`] is never empty and always in
//! canonical form, so an operation that can empty it tells whether anything is left. A [`Federation`] is a
//! union of zones.

mod abstraction;
mod constraint;
mod federation;
mod matrix;
mod packed;
#[cfg(test)]
mod tests;

pub(crate) use abstraction::{Limits, NO_BOUND};
pub(crate) use constraint::{Constraint, Guard, MAX_CONSTANT, Reset, Resets};
pub(crate) use federation::Federation;
pub(crate) use matrix::Zone;
pub(crate) use packed::Packed;
