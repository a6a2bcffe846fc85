//! The moves of a concurrent game, in which all players choose at once.
//!
//! A *joint move* has an action of each player, or none where a player is idle. Its *code* is a number with
//! one digit per player: 0 for none, and else the position of the action, from 1.

use std::sync::Arc;

use super::sparse::ActionId;
use crate::base::id::Id;

/// One action of one player.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Move {
    pub(super) player: usize,
    pub(super) digit: u32,
}

#[derive(Debug)]
pub(super) struct Moves {
    /// Per player, its actions, and the worth of its digit.
    players: Vec<(Vec<String>, u32)>,
}

impl Moves {
    /// `None` if there are too many joint moves for a code.
    pub(super) fn new(actions: Vec<Vec<String>>) -> Option<Moves> {
        let mut stride = 1_u32;
        let placed = actions.into_iter().map(|own| {
            let next = stride.checked_mul(u32::try_from(own.len() + 1).ok()?)?;
            Some((own, std::mem::replace(&mut stride, next)))
        });
        Some(Moves {
            players: placed.collect::<Option<_>>()?,
        })
    }

    pub(super) fn named(&self, name: &str) -> Option<Move> {
        self.players
            .iter()
            .enumerate()
            .find_map(|(player, (own, _))| {
                let digit = own.iter().position(|it| it == name)? as u32 + 1;
                Some(Move { player, digit })
            })
    }

    /// The code of the joint move in which only this is done.
    pub(super) fn code(&self, own: Move) -> u32 {
        own.digit * self.players[own.player].1
    }

    fn digit(&self, code: u32, player: usize) -> u32 {
        let (actions, stride) = &self.players[player];
        code / stride % (actions.len() as u32 + 1)
    }

    pub(super) fn includes(&self, code: u32, moves: &[Move]) -> bool {
        moves
            .iter()
            .all(|it| self.digit(code, it.player) == it.digit)
    }

    /// The code of what just the players for whom `counts` holds do.
    pub(super) fn part(&self, code: u32, counts: impl Fn(usize) -> bool) -> u32 {
        let players = (0..self.players.len()).filter(|&it| counts(it));
        players
            .map(|player| {
                self.code(Move {
                    player,
                    digit: self.digit(code, player),
                })
            })
            .sum()
    }

    /// The actions, with commas between them.
    pub(super) fn name(&self, code: u32) -> String {
        let action = |player: usize| {
            self.players[player]
                .0
                .get(self.digit(code, player).checked_sub(1)? as usize)
        };
        Vec::from_iter(
            (0..self.players.len())
                .filter_map(action)
                .map(String::as_str),
        )
        .join(",")
    }
}

/// The joint moves that are the actions of a model. Those of a state are all combinations of some actions
/// of each player.
#[derive(Debug)]
pub(crate) struct JointMoves {
    pub(super) moves: Arc<Moves>,
    /// Per action of the model.
    pub(super) codes: Vec<u32>,
}

impl JointMoves {
    /// A number for what the players do for whom `members` has the value `side`.
    pub(crate) fn part(&self, action: ActionId, members: &[bool], side: bool) -> u32 {
        self.moves
            .part(self.codes[action.index()], |it| members[it] == side)
    }

    /// The name of such a part. It is empty if they are all idle.
    pub(crate) fn name(&self, part: u32) -> String {
        self.moves.name(part)
    }
}
