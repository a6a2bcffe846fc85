//! Pictures, as SVG and in the language of Graphviz.
//!
//! `automaton` and `model` make a `Scene`, which says what is shown. For SVG, `layout` gives its parts their places by
//! `layers` or by `springs`, and `svg` draws them. A `trace` and a `plot` place their own parts.

pub(super) mod automaton;
mod canvas;
pub(crate) mod dot;
mod geometry;
mod layers;
mod layout;
pub(crate) mod model;
pub(crate) mod plot;
mod scene;
mod springs;
pub(crate) mod svg;
#[cfg(test)]
mod tests;
pub(crate) mod trace;
