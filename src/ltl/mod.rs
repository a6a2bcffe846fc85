//! LTL formulas: as parsed, and interned in negation normal form.

pub(crate) mod composer;
mod export;
pub(crate) mod finite;
pub(crate) mod formula;
mod implication;
mod import;
pub(crate) mod lasso;
mod limit;
pub(crate) mod nnf;
mod order;
pub(crate) mod past;
#[cfg(test)]
pub(crate) mod random;
mod rewrite;
pub(crate) mod syntax;
pub(crate) mod word;
