//! The clocks and invariants of a model in the PRISM language.

use super::modules::Module;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::model::network::Timing;
use crate::model::scope::Scope;
use crate::model::syntax::tree::{Declaration, Domain, Name, Owned, Type};
use crate::model::{Kind, PlayerId};

fn clocks<'a>(module: &Module<'a>) -> impl Iterator<Item = &'a Declaration> {
    module
        .variables
        .iter()
        .filter(|it| matches!(it.domain, Domain::Clock))
}

/// The kind of a model whose file has `named` one or none.
pub(super) fn kind(
    named: Option<Kind>,
    modules: &[Module],
    has_players: bool,
    scope: &Scope,
) -> Result<Kind, Error> {
    let clock = modules.iter().flat_map(clocks).map(|it| it.name.span);
    let invariant = modules
        .iter()
        .filter_map(|it| Some(scope.texts.tree.span(it.invariant?)));
    match (named, clock.chain(invariant).next()) {
        (Some(kind), Some(span)) if !kind.has_clocks() => Err(scope.texts.error(
            span,
            "only a model of the type `pta` or `tptg` has clocks and invariants",
        )),
        (Some(kind), _) => Ok(kind),
        (None, Some(_)) if has_players => Ok(Kind::Tptg),
        (None, Some(_)) => Ok(Kind::Pta),
        (None, None) => Ok(Kind::Mdp),
    }
}

/// Also gives the module of each clock, by its number. The other variables must be declared.
pub(super) fn declare(
    modules: &[Module],
    players: &[(&Name, &[Owned])],
    scope: &mut Scope,
) -> Result<(Vec<usize>, Timing), Error> {
    let (mut homes, mut timing) = (vec![0], Timing::default());
    for (home, module) in modules.iter().enumerate() {
        scope.rename(module.renaming.clone());
        for Declaration { name, initial, .. } in clocks(module) {
            timing
                .start
                .push(initial.map_or(Ok(0), |it| scope.time(it))?);
            scope.add_clock(&Name {
                text: scope.renamed(&name.text).into(),
                span: name.span,
            })?;
            homes.push(home);
        }
    }
    for module in modules {
        scope.rename(module.renaming.clone());
        let is_own = |it: &Owned| matches!((it, module.name), (Owned::Module(listed), Some(name)) if listed.text == name.text);
        let owner = players
            .iter()
            .position(|it| it.1.iter().any(is_own))
            .map(PlayerId::new);
        if let Some(invariant) = module.invariant {
            timing
                .invariants
                .push((scope.typed(invariant, Type::Bool)?, owner));
        }
    }
    Ok((homes, timing))
}
