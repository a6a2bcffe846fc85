//! What the type `csg` of PRISM-games adds: who owns which action, lists of actions, and primed variables.

use std::sync::Arc;

use super::modules::Module;
use crate::base::error::Error;
use crate::model::moves::{Move, Moves};
use crate::model::network::{Command, Concurrency, Simultaneous};
use crate::model::scope::Scope;
use crate::model::syntax::tree::{Name, Owned};

/// `commands` are those of `modules`, in their order. They lose the assignments that read primed variables.
pub(super) fn compile(
    modules: &[Module],
    players: &[(&Name, &[Owned])],
    commands: &mut [Command],
    scope: &Scope,
) -> Result<Concurrency, Error> {
    let (mut actions, mut written) = (vec![Vec::<String>::new(); players.len()], Vec::new());
    if let Some(Owned::Action(name)) = players
        .iter()
        .flat_map(|it| it.1)
        .find(|it| matches!(it, Owned::Action(_)))
    {
        return Err(scope.texts.error(
            name.span,
            "a player of a concurrent game lists only modules, and has their actions",
        ));
    }
    for module in modules {
        let is_listed = |it: &Owned| matches!((it, module.name), (Owned::Module(a), Some(b)) if a.text == b.text);
        let owner = players.iter().position(|it| it.1.iter().any(is_listed));
        for command in module.commands {
            let renamed = |it: &Name| Name {
                text: module.renaming.get(&it.text).unwrap_or(&it.text).clone(),
                span: it.span,
            };
            let names = Vec::from_iter(command.actions.iter().map(renamed));
            match (owner, names.first()) {
                (Some(_), None) => {
                    return Err(scope.texts.error(
                        command.span,
                        "a command of a player's module needs an action",
                    ));
                }
                (Some(player), Some(first)) => {
                    match actions.iter().position(|it| it.contains(&first.text)) {
                        None => actions[player].push(first.text.clone()),
                        Some(other) if other == player => {}
                        Some(_) => {
                            return Err(scope.texts.error(
                                first.span,
                                format!("`{}` belongs to two players", first.text),
                            ));
                        }
                    }
                }
                (None, _) => {}
            }
            written.push((names, owner.is_some()));
        }
    }
    let too_many = || {
        scope.texts.locate(
            players[0].0.span,
            Error::too_large("the players have 2^32 or more joint moves"),
        )
    };
    let (moves, width) = (
        Moves::new(actions).ok_or_else(too_many)?,
        scope.terms.layout.words(),
    );
    let mut rules = Vec::new();
    for ((names, is_owned), command) in written.into_iter().zip(commands) {
        let mut late = Vec::new();
        for update in &mut command.updates {
            let primed = |term| {
                let mut read = vec![0; 2 * width];
                scope.terms.mark_read(term, &mut read);
                read.split_off(width)
            };
            let own = update
                .assignments
                .extract_if(.., |it| primed(it.value).iter().any(|&word| word != 0));
            late.push(Vec::from_iter(own.map(|it| (primed(it.value), it))));
        }
        rules.push(Simultaneous {
            needs: listed(&names, &moves, scope)?,
            is_owned,
            late,
        });
    }
    Ok(Concurrency {
        moves: Arc::new(moves),
        rules,
    })
}

/// The moves in the brackets of a command or a reward.
pub(super) fn listed(names: &[Name], moves: &Moves, scope: &Scope) -> Result<Vec<Move>, Error> {
    let mut all = Vec::<Move>::new();
    for Name { text, span } in names {
        let fault = match moves.named(text) {
            None => {
                "is no action of a player; one is the first in the brackets of a command of its modules"
            }
            Some(own) if all.iter().any(|it| it.player == own.player) => {
                "is a second action of one player"
            }
            Some(own) => {
                all.push(own);
                continue;
            }
        };
        return Err(scope.texts.error(*span, format!("`{text}` {fault}")));
    }
    Ok(all)
}
