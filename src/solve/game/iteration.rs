//! The values of a stochastic parity game, by strategy iteration (Chatterjee and Henzinger, STACS
//! 2006, in the form of Hahn, Schewe, Turrini and Zhang, VMCAI 2017).
//!
//! A player's positional strategy leaves its opponent an MDP. The player then switches to better
//! successors, and if it has none, to a strategy that wins almost surely in the subgame of those
//! moves, of either player, that do not change the value.
//! Each side is improved alone. What its strategy achieves against the best answer is a bound on the
//! value, whatever was rounded on the way. Where the two bounds stay too far apart, the iteration
//! goes on with more digits, and at last with fractions.

use super::unfolded::Unfolded;
use super::{Game, vertex_of};
use crate::acceptance::Acceptance;
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::game::arena::{Arena, Player, Vertex};
use crate::game::objective::Objective;
use crate::game::strategy::Memory;
use crate::game::zielonka;
use crate::graph::Graph;
use crate::model::sparse::{NO_ACTION, Sparse, StateId};
use crate::model::weights::CERTAIN;
use crate::model::{Kind, Model};
use crate::solve::mdp;
use crate::solve::numeric::{Bounds, Tolerance, Value, Values};
use crate::solve::product::{Product, Step};
use crate::solve::task::{Precision, Statistics, Task};

/// The widths at which strategies are compared before fractions are used.
const WIDTHS: [f64; 2] = [1e-9, 1e-13];
/// The most sweeps of value iteration between two rounds.
const SWEEPS: usize = 256;

pub(super) struct Optimum {
    /// The value of each vertex.
    pub(super) values: Values,
    /// Per vertex, the successor that its owner picks.
    pub(super) moves: Vec<Vertex>,
}

pub(super) fn optimise(
    game: &Game,
    unfolded: &Unfolded,
    task: Task,
    meter: &mut Meter,
) -> Limited<Optimum> {
    let arena = &unfolded.arena;
    let mut iteration = Iteration {
        game,
        unfolded,
        moves: arena
            .vertices()
            .map(|it| arena.first_successor(it))
            .collect(),
        meter,
    };
    let values = match task.precision {
        Precision::Exact if arena.len() == 0 => Values::Exact(Vec::new()),
        _ if arena.len() == 0 => Values::Bounds(Vec::new()),
        _ => iteration.values(task)?,
    };
    Ok(Optimum {
        values,
        moves: iteration.moves,
    })
}

struct Iteration<'a> {
    game: &'a Game<'a>,
    unfolded: &'a Unfolded,
    moves: Vec<Vertex>,
    meter: &'a mut Meter,
}

impl Iteration<'_> {
    fn values(&mut self, task: Task) -> Limited<Values> {
        // Each player starts with a strategy that wins with positive probability wherever that is
        // possible. Otherwise positive values might spread by only one edge per round.
        let arena = &self.unfolded.arena;
        for player in Player::BOTH {
            self.adopt(arena, player, player.opponent())?;
        }
        let wanted = match task.precision {
            Precision::Within(tolerance) => Some(tolerance),
            Precision::Qualitative => Some(Tolerance::absolute(1.0)),
            Precision::Exact => None,
        };
        // The values are the probabilities with which this player wins.
        let own = Player::even_if(!task.is_complemented);
        let roots: Vec<Vertex> = (self.game.product.roots.iter())
            .map(|&root| vertex_of(root))
            .filter(|&root| self.game.winner(root).is_none())
            .filter_map(|root| self.unfolded.entry(root))
            .collect();
        let all = |values: &[Bounds], test: fn(Tolerance, Bounds) -> bool| {
            wanted.is_some_and(|wanted| roots.iter().all(|&it| test(wanted, values[it])))
        };
        let mut values = Vec::new();
        for width in &WIDTHS[..1 + usize::from(wanted.is_some())] {
            let finer = wanted.unwrap_or(Tolerance::absolute(1.0)).scaled(0.25);
            let absolute = finer.absolute.min(*width);
            let precision = Precision::Within(Tolerance { absolute, ..finer });
            let rough = Precision::Within(Tolerance::absolute(absolute));
            let losses = bounds(self.improve(own, rough)?);
            values = bounds(self.improve(own.opponent(), precision)?);
            for (value, loss) in values.iter_mut().zip(losses) {
                value.lower = loss.complement().lower;
            }
            // The lower bound is 1 minus the probability of losing, and that subtraction loses the
            // digits of a small value. So the probability of winning is then computed directly.
            let is_absolutely_close = |wanted: Tolerance, it: Bounds| it.width() <= wanted.absolute;
            if all(&values, is_absolutely_close) && !all(&values, Tolerance::is_met) {
                let wins = bounds(self.chances(own, true, precision)?);
                for (value, win) in values.iter_mut().zip(wins) {
                    value.lower = value.lower.max(win.lower);
                }
            }
            if all(&values, Tolerance::is_met) {
                break;
            }
        }
        if all(&values, Tolerance::admits) {
            return Ok(Values::Bounds(values));
        }
        if task.wants_scheduler {
            self.improve(own, Precision::Exact)?;
        }
        let values = self.improve(own.opponent(), Precision::Exact)?;
        Ok(match wanted {
            Some(_) => Values::Bounds(bounds(values)),
            None => values,
        })
    }

    /// Improves the moves of `player`. Gives per vertex the probability that it loses with them.
    fn improve(&mut self, player: Player, precision: Precision) -> Limited<Values> {
        let arena = &self.unfolded.arena;
        let mut losses = self.chances(player, false, precision)?;
        // With fractions, the probability of losing falls in every round, so the loop ends. With
        // floats the strategies might repeat, so the rounds are limited.
        let rounds = match precision {
            Precision::Exact => usize::MAX,
            _ => 100 + arena.len(),
        };
        let mut looks_ahead = precision != Precision::Exact;
        for _ in 0..rounds {
            let before = self.moves.clone();
            for vertex in arena
                .vertices()
                .filter(|&it| arena.owner(it) == Some(player))
            {
                let best = &mut self.moves[vertex];
                for successor in arena.successors(vertex) {
                    if is_less((&losses, successor), (&losses, *best)) {
                        *best = successor;
                    }
                }
            }
            if self.moves == before {
                self.adopt(&neutral(arena, player, &losses), player, player)?;
            } else if let (true, Values::Bounds(losses)) = (looks_ahead, &losses) {
                self.look_ahead(player, losses)?;
            }
            if self.moves == before {
                break;
            }
            let next = self.chances(player, false, precision)?;
            let somewhere = |a, b| arena.vertices().any(|it| is_less((a, it), (b, it)));
            if !somewhere(&losses, &next) && somewhere(&next, &losses) {
                losses = next;
                continue;
            }
            self.moves = before;
            if !std::mem::take(&mut looks_ahead) {
                break;
            }
        }
        Ok(losses)
    }

    /// Value iteration from `losses` down, in which a move changes only for a clearly better one.
    /// A sweep carries a gain as far as a round does, and costs much less.
    fn look_ahead(&mut self, player: Player, losses: &[Bounds]) -> Limited<()> {
        let (arena, weights) = (&self.unfolded.arena, &self.game.product.model.weights);
        let noise = losses.iter().map(|it| it.width()).fold(1e-15, f64::max) * 4.0;
        let mut losses: Vec<f64> = losses.iter().map(|it| it.upper).collect();
        let is_chance = |&it: &Vertex| arena.owner(it).is_none();
        let own = |it| {
            self.game
                .weights(self.unfolded.origins[it])
                .iter()
                .map(|&it| weights.nearest(it))
        };
        let chances = Vec::from_iter(arena.vertices().rev().filter(is_chance).flat_map(own));
        for _ in 0..SWEEPS {
            let mut chances = chances.iter();
            self.meter.spend(arena.edge_count())?;
            let mut has_changed = false;
            for vertex in arena.vertices().rev() {
                let ahead = arena.successors(vertex).map(|it| (it, losses[it]));
                let loss = match arena.owner(vertex) {
                    Some(owner) if owner == player => {
                        let best = &mut self.moves[vertex];
                        for (successor, loss) in ahead {
                            if loss + noise < losses[*best] {
                                *best = successor;
                            }
                        }
                        losses[*best]
                    }
                    Some(_) => ahead.map(|(_, loss)| loss).fold(0.0, f64::max),
                    None => ahead
                        .zip(&mut chances)
                        .map(|((_, loss), chance)| loss * chance)
                        .sum(),
                };
                let known = &mut losses[vertex];
                has_changed |= loss + noise < *known;
                *known = known.min(loss);
            }
            if !has_changed {
                break;
            }
        }
        Ok(())
    }

    /// Takes over the moves with which `player` wins in `arena`, a part of the unfolded one. If
    /// `sure` is `player`, these moves win almost surely. If it is the opponent, they win with
    /// positive probability.
    fn adopt(&mut self, arena: &Arena, player: Player, sure: Player) -> Limited<()> {
        let solution = zielonka::solve(arena, &mut Objective::Parity, sure, true, self.meter)?;
        for vertex in arena.vertices() {
            if arena.owner(vertex) == Some(player) && solution.winner(vertex) == player {
                let strategy = &solution.strategies[player.index()];
                self.moves[vertex] = strategy.step(arena, vertex, &mut Memory::new());
            }
        }
        Ok(())
    }

    /// Per vertex, the greatest probability with which the opponent beats the moves of `player`, or
    /// if `is_winning` the least with which it does not.
    fn chances(
        &mut self,
        player: Player,
        is_winning: bool,
        precision: Precision,
    ) -> Limited<Values> {
        let (arena, mut graph) = (&self.unfolded.arena, Sparse::default());
        for vertex in arena.vertices() {
            let mut certain = |target: Vertex| {
                graph.push(StateId(target.0), CERTAIN);
                graph.end_choice(NO_ACTION);
            };
            match arena.owner(vertex) {
                Some(owner) if owner == player => certain(self.moves[vertex]),
                Some(_) => arena.successors(vertex).for_each(certain),
                None => {
                    let weights = self.game.weights(self.unfolded.origins[vertex]);
                    (arena.successors(vertex).zip(weights))
                        .for_each(|(target, &weight)| graph.push(StateId(target.0), weight));
                    graph.end_choice(NO_ACTION);
                }
            }
            graph.end_state()?;
        }
        let model = Model::new(Kind::Mdp, graph, self.game.product.model.weights.clone());
        let task = Task {
            is_complemented: is_winning,
            ..Task::plain(precision)
        };
        let product = with_priorities(&model, arena, player.opponent());
        Ok(mdp::solve(&product, task, self.meter, &mut Statistics::default())?.values)
    }
}

/// The arena without the moves that surely change the probability that `player` loses.
fn neutral(arena: &Arena, player: Player, losses: &Values) -> Arena {
    let mut neutral = Arena::default();
    for vertex in arena.vertices() {
        let keeps = |&successor: &Vertex| match arena.owner(vertex) {
            Some(owner) if owner == player => !is_less((losses, vertex), (losses, successor)),
            Some(_) => !is_less((losses, successor), (losses, vertex)),
            None => true,
        };
        let successors = arena.successors(vertex).filter(keeps);
        neutral.add_vertex(arena.owner(vertex), arena.colour(vertex), successors);
    }
    neutral
}

/// `model`, which has the vertices of `arena`, with the parity condition of `player`. Each priority
/// that occurs is an acceptance set.
fn with_priorities<'m>(model: &'m Model, arena: &Arena, player: Player) -> Product<'m> {
    let priorities: BitSet = arena.vertices().map(|it| arena.colour(it).0).collect();
    let priorities: Vec<u32> = priorities.iter().collect();
    let (mut acceptance, mut steps) = (Acceptance::constant(false), Vec::new());
    for (set, &priority) in (0..).zip(&priorities) {
        acceptance = match priority as usize % 2 == player.index() {
            true => Acceptance::any([Acceptance::Inf(set), acceptance]),
            false => Acceptance::all([Acceptance::Fin(set), acceptance]),
        };
        steps.push(Step {
            from: 0,
            to: 0,
            marks: Marks::single(set),
            verdict: None,
        });
    }
    let set = |vertex| priorities.partition_point(|&it| it < arena.colour(vertex).0) as u32;
    let roots: Vec<StateId> = StateId::below(model.states()).collect();
    Product::of_marked(
        model,
        acceptance,
        steps,
        arena.vertices().map(set).collect(),
        &roots,
    )
}

/// Whether the first value is surely below the second.
fn is_less((left, a): (&Values, Vertex), (right, b): (&Values, Vertex)) -> bool {
    let (a, b) = (a.index(), b.index());
    match (left, right) {
        (Values::Bounds(left), Values::Bounds(right)) => left[a].upper < right[b].lower,
        (Values::Exact(left), Values::Exact(right)) => left[a] < right[b],
        _ => unreachable!("one iteration has one precision"),
    }
}

fn bounds(values: Values) -> Vec<Bounds> {
    match values {
        Values::Bounds(all) => all,
        Values::Exact(all) => all.iter().map(Bounds::around).collect(),
    }
}
