//! The optimal strategies of both sides as one table of rules over the states of the model.

use super::unfolded::{BranchId, Unfolded};
use super::{Game, vertex_of};
use crate::base::budget::{Limited, Meter};
use crate::base::interner::Interner;
use crate::base::number::Rational;
use crate::game::arena::{Player, Vertex};
use crate::game::strategy;
use crate::solve::scheduler::{Course, Decision, Memory, Runs, Scheduler};

/// What is remembered beside the state of the automaton.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Phase {
    Open(BranchId),
    Won(Player, strategy::Memory),
}

/// `moves` are per vertex of `unfolded`, which must have all undecided states as its seeds.
pub(super) fn strategy(
    game: &Game,
    unfolded: &Unfolded,
    moves: &[Vertex],
    meter: &mut Meter,
) -> Limited<Scheduler> {
    let mut phases = Interner::default();
    let fresh = phases.intern(Phase::Open(BranchId(0)));
    let memory = |node, phase| Memory::Playing {
        automaton: game.product.step(node).from,
        phase,
    };
    let decide = |node, phase| {
        let (choice, next) = decide(game, unfolded, moves, vertex_of(node), &phases[phase]);
        (Decision::Sure(choice), phases.intern(next))
    };
    let course = Course::of_product(game.product, Runs::All);
    course.unfold(&[(fresh, Rational::ONE)], memory, decide, meter)
}

/// The number of the choice in `node`, and the phase after it.
fn decide(
    game: &Game,
    unfolded: &Unfolded,
    moves: &[Vertex],
    node: Vertex,
    phase: &Phase,
) -> (u32, Phase) {
    let (choice, next) = match game.winner(node) {
        Some(winner) => {
            let mut memory = match phase {
                Phase::Won(player, memory) if *player == winner => memory.clone(),
                _ => strategy::Memory::new(),
            };
            let target = game.strategy(winner).step(&game.arena, node, &mut memory);
            let choice = game.arena.successors(node).position(|it| it == target);
            (choice, Phase::Won(winner, memory))
        }
        None => {
            let branch = if let Phase::Open(branch) = *phase {
                branch
            } else {
                BranchId(0)
            };
            let vertex = unfolded
                .find(node, branch)
                .expect("it is a seed, or follows one");
            let mut successors = unfolded.arena.successors(vertex);
            let choice = successors.position(|it| it == moves[vertex]);
            (choice, Phase::Open(unfolded.updates[vertex]))
        }
    };
    (choice.expect("a move is to a successor") as u32, next)
}
