//! The greatest probability of acceptance that a coalition can ensure in a turn-based game, with or
//! without chance.
//!
//! The product is an arena, and Zielonka's algorithm solves it under its own acceptance condition.
//! That gives the states of value 1 and 0 (Chatterjee, de Alfaro and Henzinger, ICALP 2005), and
//! without chance there are no others. For those between, `unfolded` makes a parity game, `iteration`
//! finds its values, and `profile` turns the strategies of both sides into one table.
//! `total` and `mean_payoff` are for rewards.

mod iteration;
pub(super) mod mean_payoff;
mod profile;
pub(super) mod total;
mod unfolded;

use crate::acceptance::Acceptance;
use crate::base::bitset::Marks;
use crate::base::budget::{Limit, Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::game::arena::{Arena, Player, Vertex};
use crate::game::objective::Objective;
use crate::game::strategy::WinningStrategy;
use crate::game::zielonka::{self, Solution};
use crate::model::weights::WeightId;
use crate::solve::numeric::{Bounds, Value, Values};
use crate::solve::process::Process;
use crate::solve::product::{NodeId, Product};
use crate::solve::task::{self, Precision, Statistics, Task};
use unfolded::Unfolded;

/// `coalition` tells per player whether it seeks acceptance. The scheduler has optimal choices for both
/// sides, in all states that any choices lead to.
pub(crate) fn solve(
    product: &Product,
    task: Task,
    coalition: &[bool],
    meter: &mut Meter,
    statistics: &mut Statistics,
) -> Limited<task::Solution> {
    statistics.record(product, None);

    (task.progress)("solving the game", product.states());
    let game = || Game::solve(product, coalition, task.wants_scheduler, meter);
    let mut game = statistics.timed("game", game)?;
    let seeds: Vec<Vertex> = match (task.wants_scheduler, task.precision) {
        (true, _) => product.nodes().map(vertex_of).collect(),
        (false, Precision::Qualitative) => Vec::new(),
        (false, _) => product.roots.iter().copied().map(vertex_of).collect(),
    };
    (task.progress)("improving strategies", product.states());
    let (unfolded, optimum) = statistics.timed("probabilities", || -> Limited<_> {
        let unfolded = Unfolded::new(&mut game, &seeds, meter)?;
        let optimum = iteration::optimise(&game, &unfolded, task, meter)?;
        Ok((unfolded, optimum))
    })?;
    let values = match &optimum.values {
        Values::Bounds(open) => Values::Bounds(game.values(task, &unfolded, open, Bounds::OPEN)),
        Values::Exact(open) => {
            Values::Exact(game.values(task, &unfolded, open, Value::certain(false)))
        }
    };
    let is_chance = |&it: &Vertex| game.arena.owner(it).is_none() && game.winner(it).is_none();
    let chances = game.arena.vertices().filter(is_chance);
    let accuracy = product
        .model
        .weights
        .accuracy(chances.map(|it| game.weights(it)));
    let strategy = || profile::strategy(&game, &unfolded, &optimum.moves, meter);
    Ok(task::Solution {
        accuracy,
        scheduler: task.wants_scheduler.then(strategy).transpose()?,
        ..task::Solution::finite(values)
    })
}

/// The vertex of a [`Game`] that a state of its product is.
fn vertex_of(node: NodeId) -> Vertex {
    Vertex(node.0)
}

/// The vertices are the states of the product, and then its choices that have several targets. The
/// successors of a state are in the order of its choices. The coalition is [`Player::Even`].
struct Game<'a> {
    product: &'a Product<'a>,
    arena: Arena,
    objective: Objective,
    /// Per vertex of chance, its state and the number of its choice.
    choices: Vec<(NodeId, u32)>,
    /// Per player, the solution in which that player has to win almost surely. Without chance, the
    /// first serves for both.
    solutions: Vec<Solution>,
}

impl<'a> Game<'a> {
    fn solve(
        product: &'a Product,
        coalition: &[bool],
        wants_strategies: bool,
        meter: &mut Meter,
    ) -> Limited<Game<'a>> {
        let size = product.states() + product.targets().len();
        if size >= u32::MAX as usize / 2 {
            return Err(Limit::Capacity);
        }
        meter.budget().reserve(size * 24)?;
        let (lost, heeded) = (product.acceptance.width(), product.acceptance.sets());
        let (mut arena, mut colours) = (Arena::default(), Interner::typed());
        let mut choices = Vec::new();
        for node in product.nodes() {
            meter.spend(1 + product.successors(node).len())?;
            for choice in product.choices(node) {
                arena.push_successor(match *choice.targets {
                    [target] => vertex_of(target),
                    _ => {
                        choices.push((node, choice.number));
                        Vertex::new(product.states() + choices.len() - 1)
                    }
                });
            }
            let step = product.step(node);
            let marks = match step.verdict {
                Some(is_won) => {
                    arena.push_successor(vertex_of(node));
                    Marks::single(lost + u32::from(is_won))
                }
                None => step.marks.intersection(&heeded),
            };
            let owner = product.model.owners[product.origin(node)];
            let owner = Player::even_if(coalition[owner]);
            arena.end_vertex(Some(owner), colours.intern(marks));
        }
        // With the colour of its state, a vertex of chance tells a strategy nothing new.
        for &(node, number) in &choices {
            let targets = product.choice(node, number).targets;
            arena.add_vertex(
                None,
                arena.colour(vertex_of(node)),
                targets.iter().copied().map(vertex_of),
            );
        }
        let not_lost = Acceptance::all([Acceptance::Fin(lost), product.acceptance.clone()]);
        let acceptance = Acceptance::any([Acceptance::Inf(lost + 1), not_lost]);
        let mut objective = Objective::boolean(acceptance, colours.into_values());
        let solutions = Player::BOTH[..1 + usize::from(arena.has_chance())]
            .iter()
            .map(|&sure| zielonka::solve(&arena, &mut objective, sure, wants_strategies, meter))
            .collect::<Limited<_>>()?;
        Ok(Game {
            product,
            arena,
            objective,
            choices,
            solutions,
        })
    }

    fn solution(&self, sure: Player) -> &Solution {
        self.solutions
            .get(sure.index())
            .unwrap_or(&self.solutions[0])
    }

    /// The player that wins from `vertex` almost surely.
    fn winner(&self, vertex: Vertex) -> Option<Player> {
        let wins = |&player: &Player| self.solution(player).winner(vertex) == player;
        Player::BOTH.into_iter().find(wins)
    }

    fn strategy(&self, player: Player) -> &WinningStrategy {
        &self.solution(player).strategies[player.index()]
    }

    /// The probabilities of the successors of a vertex of chance.
    fn weights(&self, vertex: Vertex) -> &[WeightId] {
        let (node, number) = self.choices[vertex.index() - self.product.states()];
        self.product.choice(node, number).weights
    }

    /// The value of each root of the product. A root that one side wins almost surely gets 0 or 1.
    /// Any other gets the value in `open` of its vertex in `unfolded`, or `unknown` if it has none.
    fn values<V: Value>(&self, task: Task, unfolded: &Unfolded, open: &[V], unknown: V) -> Vec<V> {
        let value = |root: Vertex| match (self.winner(root), unfolded.entry(root)) {
            (Some(winner), _) => V::certain((winner == Player::Even) != task.is_complemented),
            (None, Some(vertex)) => open[vertex].clone(),
            (None, None) => unknown.clone(),
        };
        self.product
            .roots
            .iter()
            .copied()
            .map(vertex_of)
            .map(value)
            .collect()
    }
}
