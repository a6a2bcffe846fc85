//! Compiles a model in the PRISM language to a [`Network`].

mod compile;
mod concurrent;
mod modules;
mod system;
mod timed;

use super::network::Network;
use super::scope::Scope;
use crate::base::error::Error;
use crate::base::source::Source;

/// Reads a model, and adds its names to `scope`.
pub(crate) fn read(source: Source, scope: &mut Scope) -> Result<Network, Error> {
    let items = scope.texts.model(source)?;
    compile::compile(&items, scope)
}
