//! From a property and a model to an answer.
//!
//! `checker` walks the property from the inside out. For each operator it turns the path formula into
//! an `objective`, `product` multiplies the model with the automaton of that, and a solver of the
//! folder `solve` gives the numbers. For `A` and `E`, `lasso` searches the product for a path.
//! `on_the_fly` comes before all that, and builds just the part of a model that a property needs. Or
//! `quotient` shrinks the model for it. For a model with clocks, `timed` solves the operators.
//! `explicit` makes a product that is a model of its own.

pub(crate) mod checker;
mod confirm;
pub(crate) mod explicit;
pub(crate) mod lasso;
mod measured;
pub(crate) mod objective;
pub(crate) mod on_the_fly;
mod path;
mod product;
pub(crate) mod quotient;
#[cfg(test)]
mod tests;
pub(crate) mod timed;
