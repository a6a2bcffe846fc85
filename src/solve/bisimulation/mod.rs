//! Bisimulation and simulation (Baier and Katoen, chapter 7 and section 10.4.2).
//!
//! `system` numbers what is observed of one model or two. `strong` and `stutter` refine that to the coarsest
//! bisimulation, in `blocks`. From it, `quotient` makes a model, and `difference` a reason why two are unlike.

mod blocks;
mod difference;
mod quotient;
mod strong;
mod stutter;
mod system;
#[cfg(test)]
mod tests;

pub(crate) use difference::{Reason, Round, difference};
pub(crate) use quotient::quotient;
pub(crate) use system::Observed;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Strong,
    /// Divergence-sensitive stutter bisimulation, which sees no actions and no rewards.
    Stutter,
    /// The second model simulates the first. Its quotient is that of [`Relation::Strong`].
    Simulation,
}
