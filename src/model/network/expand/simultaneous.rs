//! The choices of a state of a concurrent game, as PRISM-games defines them.
//!
//! A player may take the first action of any enabled command of its modules, and is idle if there is none. For
//! each joint move, every module takes its enabled command whose actions are all among those, or else stays.

use super::Expander;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::model::network::batch::Batch;
use crate::model::network::{CommandId, Concurrency};
use crate::model::sparse::ActionId;
use crate::model::term::At;

/// For more outcomes of one joint move, memory is asked for beforehand.
const MANY_OUTCOMES: usize = 1 << 12;

impl Expander<'_> {
    /// The action of each choice is the code of its joint move.
    #[inline(never)]
    pub(super) fn take_joint_moves(
        &mut self,
        game: &Concurrency,
        state: &[u64],
        batch: &mut Batch,
    ) -> Result<(), Error> {
        let (mut offers, mut codes) = (vec![Vec::new(); self.network.players.len()], vec![0]);
        for rule in self
            .enabled
            .iter()
            .map(|it| &game.rules[it.index()])
            .filter(|it| it.is_owned)
        {
            let (own, code) = (
                &mut offers[rule.needs[0].player],
                game.moves.code(rule.needs[0]),
            );
            own.extend((!own.contains(&code)).then_some(code));
        }
        for own in offers.iter().filter(|it| !it.is_empty()) {
            self.meter.budget().reserve(32 * codes.len() * own.len())?;
            codes = codes
                .iter()
                .flat_map(|code| own.iter().map(move |it| code + it))
                .collect();
        }
        let mut taken = Vec::new();
        for code in codes {
            self.meter.spend(1 + self.enabled.len())?;
            let commands = self.commands_for(game, code, state)?;
            // Each action must be that of a command of its own player.
            let owned = commands
                .iter()
                .map(|it| &game.rules[it.index()])
                .filter(|it| it.is_owned);
            let served = Vec::from_iter(owned.map(|it| it.needs[0].player));
            if !commands.is_empty() && game.moves.part(code, |it| served.contains(&it)) == code {
                let first = batch.begin(state);
                self.apply_together(game, &commands, state, batch, first)?;
                self.merge(batch, first);
                batch.end_choice(first, ActionId(code));
                taken.push(code);
            }
        }
        self.check_complete(game, &taken, state)
    }

    /// A command gives way to a longer list with the same first action, and one without actions to any other.
    fn commands_for(
        &self,
        game: &Concurrency,
        code: u32,
        state: &[u64],
    ) -> Result<Vec<CommandId>, Error> {
        let (needs, commands) = (
            |it: CommandId| &game.rules[it.index()].needs,
            &self.network.commands,
        );
        let fitting = Vec::from_iter(
            self.enabled
                .iter()
                .copied()
                .filter(|&it| game.moves.includes(code, needs(it))),
        );
        let mut chosen = Vec::new();
        for module in fitting.chunk_by(|&a, &b| commands[a].group == commands[b].group) {
            let yields = |own: CommandId, other: CommandId| {
                needs(own).len() < needs(other).len()
                    && needs(own).first().is_none_or(|it| *it == needs(other)[0])
            };
            let mut left = module
                .iter()
                .filter(|&&own| !module.iter().any(|&other| yields(own, other)));
            chosen.extend(left.next());
            if let Some(&second) = left.next() {
                let message = format!(
                    "this command and an earlier one both apply to the move [{}]",
                    game.moves.name(code)
                );
                return Err(self.scope.fault_in(commands[second].span, &message, state));
            }
        }
        Ok(chosen)
    }

    /// The players choose independently, so every combination of their actions must have an outcome.
    fn check_complete(
        &self,
        game: &Concurrency,
        taken: &[u32],
        state: &[u64],
    ) -> Result<(), Error> {
        let mut combinations = vec![0];
        for player in 0..self.network.players.len() {
            let mut own = Vec::from_iter(
                taken
                    .iter()
                    .map(|&code| game.moves.part(code, |it| it == player)),
            );
            own.sort_unstable();
            own.dedup();
            combinations = combinations
                .iter()
                .flat_map(|code| own.iter().map(move |it| code + it))
                .collect();
        }
        match combinations
            .iter()
            .find(|it| combinations.len() > taken.len() && !taken.contains(it))
        {
            None => Ok(()),
            Some(&code) => {
                let is_concerned = |it: &&CommandId| game.rules[it.index()].needs.len() > 1;
                let id = *self
                    .enabled
                    .iter()
                    .find(is_concerned)
                    .unwrap_or(&self.enabled[0]);
                let message = format!(
                    "a player's modules have no command for the move [{}]",
                    game.moves.name(code)
                );
                Err(self
                    .scope
                    .fault_in(self.network.commands[id].span, &message, state))
            }
        }
    }

    /// Makes a transition of each combination of updates, and then sets what depends on new values.
    fn apply_together(
        &mut self,
        game: &Concurrency,
        commands: &[CommandId],
        state: &[u64],
        batch: &mut Batch,
        first: usize,
    ) -> Result<(), Error> {
        // Per command with late assignments, the transitions before it and the assignments of each outcome.
        let mut waiting = Vec::new();
        for &id in commands {
            let (count, late) = (batch.weights.len() - first, &game.rules[id.index()].late);
            let outcomes = count * self.weigher.branches(id, state)?;
            if outcomes > MANY_OUTCOMES {
                self.meter
                    .budget()
                    .reserve(outcomes * 2 * size_of_val(state))?;
            }
            self.apply(id, state, batch, first)?;
            if late.iter().any(|it| !it.is_empty()) {
                let possible = late
                    .iter()
                    .enumerate()
                    .filter(|it| self.weigher.weight(id, it.0).is_some());
                waiting.push((count, Vec::from_iter(possible.map(|it| it.1))));
            }
        }
        if waiting.is_empty() {
            return Ok(());
        }
        let (width, terms) = (self.width, &self.scope.terms);
        for (position, target) in batch.targets[first * width..]
            .chunks_exact_mut(width)
            .enumerate()
        {
            let mut pending = Vec::from_iter(
                waiting
                    .iter()
                    .flat_map(|(count, all)| all[position / count % all.len()]),
            );
            let mut both = [state, target].concat();
            while let Some((_, blamed)) = pending.first() {
                let mut unset = vec![0; width];
                pending
                    .iter()
                    .for_each(|it| terms.layout.variables[it.1.variable].field.mark(&mut unset));
                let Some(at) = pending
                    .iter()
                    .position(|it| it.0.iter().zip(&unset).all(|(a, b)| a & b == 0))
                else {
                    return Err(self.scope.fault_in(
                        blamed.span,
                        "new values depend on each other in a circle",
                        state,
                    ));
                };
                let assignment = &pending.remove(at).1;
                let variable = &terms.layout.variables[assignment.variable];
                let value = terms
                    .int(assignment.value, At::anonymous(&both))
                    .map_err(|it| self.scope.undefined_in(it, state))?;
                if !(variable.field.low..=variable.high).contains(&value) {
                    return Err(assignment.out_of_range(value, state, self.scope));
                }
                variable.field.set(&mut both[width..], value);
            }
            target.copy_from_slice(&both[width..]);
        }
        Ok(())
    }
}
