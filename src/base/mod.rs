//! What every other folder builds on: limits, errors, identifiers, sets, text and numbers.

pub(crate) mod allowance;
pub(crate) mod bitset;
pub(crate) mod budget;
#[cfg(feature = "analyzer")]
pub(crate) mod error;
pub(crate) mod id;
pub(crate) mod interner;
#[cfg(feature = "analyzer")]
pub(crate) mod number;
#[cfg(feature = "analyzer")]
pub(crate) mod parallel;
#[cfg(feature = "analyzer")]
pub(crate) mod race;
#[cfg(feature = "analyzer")]
pub(crate) mod source;
pub(crate) mod stack;
pub(crate) mod text;
