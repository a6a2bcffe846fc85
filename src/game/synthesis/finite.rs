//! Solves the game of a formula on finite words while it is unfolded (Duret-Lutz, Zhu, Piterman, De Giacomo
//! and Vardi, CIAA 2025).
//!
//! The controller has to reach a letter on which the word may end. The variables of the player who moves
//! first come first, so the nodes of the rows are the vertices of the game, and no letter is ever listed.
//! A residual is a vertex too, whose one successor is its row. Residuals are unfolded breadth first, and
//! only while some vertex waits for them. Each verdict is passed back at once.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::incomplete::{IncompleteMachine, Next};
use super::variables::{Interface, Variables};
use crate::base::budget::Limited;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Ref, Var};
use crate::game::arena::Player;
use crate::graph::marked::StateId;
use crate::ltl::composer::Composer;
use crate::ltl::formula::Formula;
use crate::translate::expansion::Expansion;

/// The terminal of a row for the letters with which the controller has won.
const END: Ref = Ref::leaf(2);

/// The propositions of the player who moves first, then the others, and then *alive*.
pub(super) fn order(interface: &Interface) -> Vec<u32> {
    let alive = interface.names.len() as u32 - 1;
    let players = [interface.first(), interface.first().opponent()];
    let others = players.into_iter().flat_map(|it| interface.of(it));
    others.filter(|&it| it != alive).chain([alive]).collect()
}

/// `formula` must have no past operators, and `variables` that [`order`].
pub(super) fn play(
    bdd: &mut Bdd,
    variables: &Variables,
    formula: &Formula,
    wants_strategy: bool,
) -> Limited<(Player, Option<IncompleteMachine>)> {
    let (mut composer, mut expansion) = (Composer::for_any_words(), Expansion::default());
    let root = composer.import(formula, |node| node);
    let initial = expansion.later(bdd, &composer, root)?;
    let mut game = Game {
        owners: (0..variables.order.len() as u32)
            .map(|it| variables.owner(it))
            .collect(),
        vertices: Vec::new(),
        links: Vec::new(),
        queue: VecDeque::new(),
        rows: HashMap::from([(Ref::FALSE, Ref::FALSE), (Ref::TRUE, END)]),
    };
    game.vertices.resize(bdd.len(), Vertex::NEW);
    game.visit(bdd, initial)?;
    while game.winner(initial).is_none()
        && let Some(residual) = game.queue.pop_front()
    {
        if residual != initial && !game.is_awaited(residual) {
            game.vertices[residual.index()].is_visited = false;
            continue;
        }
        let unfolded = expansion.unfold(bdd, &composer, residual)?;
        let ending = expansion.ending(bdd, &composer, residual)?;
        let row = bdd.ite(ending, END, unfolded)?;
        game.rows.insert(residual, row);
        bdd.budget().check_states(game.rows.len() - 2)?;
        game.vertices.resize(bdd.len(), Vertex::NEW);
        match game.visit(bdd, row)? {
            Some(winner) => game.decide(bdd, residual, winner),
            None => game.wait(residual, row),
        }
    }
    let winner = game.winner(initial).unwrap_or(Player::Odd);
    let strategy = wants_strategy.then(|| game.strategy(bdd, initial, winner));
    Ok((winner, strategy.transpose()?))
}

#[derive(Clone, Copy)]
struct Vertex {
    is_visited: bool,
    winner: Option<Player>,
    /// If its owner wins, whether by the high branch.
    is_high: bool,
    /// The latest link of those that wait for it.
    waiting: u32,
}

impl Vertex {
    const NEW: Vertex = Vertex {
        is_visited: false,
        winner: None,
        is_high: false,
        waiting: u32::NONE,
    };
}

struct Game {
    /// Per variable.
    owners: Vec<Player>,
    /// Per node of the diagrams.
    vertices: Vec<Vertex>,
    /// Each has a vertex that waits, and the link before.
    links: Vec<(Ref, u32)>,
    queue: VecDeque<Ref>,
    rows: HashMap<Ref, Ref>,
}

impl Game {
    fn winner(&self, f: Ref) -> Option<Player> {
        match f.is_leaf() {
            true => Some(Player::even_if(f != Ref::FALSE)),
            false => self.vertices[f.index()].winner,
        }
    }

    fn waiting_for(&self, f: Ref) -> impl Iterator<Item = Ref> {
        let link = |it: u32| self.links.get(it as usize);
        std::iter::successors(link(self.vertices[f.index()].waiting), move |it| link(it.1))
            .map(|it| it.0)
    }

    fn is_awaited(&self, f: Ref) -> bool {
        self.waiting_for(f).any(|it| self.winner(it).is_none())
    }

    fn wait(&mut self, vertex: Ref, successor: Ref) {
        let latest = &mut self.vertices[successor.index()].waiting;
        self.links
            .push((vertex, std::mem::replace(latest, self.links.len() as u32)));
    }

    /// Adds the vertices below `f`, as far as they matter to its winner.
    fn visit(&mut self, bdd: &mut Bdd, f: Ref) -> Limited<Option<Player>> {
        if f.is_leaf() || std::mem::replace(&mut self.vertices[f.index()].is_visited, true) {
            return Ok(self.winner(f));
        }
        bdd.meter.spend(1)?;
        let node = bdd.node(f);
        if !node.var.is_proposition() {
            self.queue.push_back(f);
            return Ok(None);
        }
        let (owner, branches) = (
            Some(self.owners[node.var.index() as usize]),
            [node.low, node.high],
        );
        for branch in branches {
            if !branches.iter().any(|&it| self.winner(it) == owner) {
                self.visit(bdd, branch)?;
            }
        }
        let winner = self.settle(bdd, f);
        for branch in branches {
            if winner.is_none() && self.winner(branch).is_none() {
                self.wait(f, branch);
            }
        }
        Ok(winner)
    }

    /// Finds the winner of a node that tests a proposition, if its branches tell.
    fn settle(&mut self, bdd: &Bdd, f: Ref) -> Option<Player> {
        let node = bdd.node(f);
        let (owner, winners) = (
            self.owners[node.var.index() as usize],
            [node.low, node.high].map(|it| self.winner(it)),
        );
        let vertex = &mut self.vertices[f.index()];
        vertex.is_high = winners[0] != Some(owner);
        vertex.winner = match winners.contains(&Some(owner)) {
            true => Some(owner),
            false => winners[0].and(winners[1]),
        };
        vertex.winner
    }

    fn decide(&mut self, bdd: &Bdd, residual: Ref, winner: Player) {
        self.vertices[residual.index()].winner = Some(winner);
        let mut stack = vec![residual];
        while let Some(decided) = stack.pop() {
            let mut link = self.vertices[decided.index()].waiting;
            while let Some(&(f, before)) = self.links.get(link as usize) {
                link = before;
                if self.winner(f).is_some() {
                    continue;
                }
                if !bdd.top(f).is_proposition() {
                    self.vertices[f.index()].winner = Some(winner);
                } else if self.settle(bdd, f).is_none() {
                    continue;
                }
                stack.push(f);
            }
        }
    }

    fn strategy(&self, bdd: &mut Bdd, initial: Ref, player: Player) -> Limited<IncompleteMachine> {
        let (mut machine, mut states, mut known) = (
            IncompleteMachine::default(),
            Interner::typed(),
            HashMap::new(),
        );
        let alive = bdd.variable(Var::proposition(self.owners.len() as u32 - 1))?;
        states.intern(initial);
        while machine.len() < states.len() {
            let state = states[StateId::new(machine.len())];
            let (mut allowed, next) = self.moves(
                bdd,
                *self.rows.get(&state).unwrap_or(&END),
                player,
                &mut states,
                &mut known,
            )?;
            if player == Player::Even {
                allowed = if state == END {
                    bdd.not(alive)?
                } else {
                    bdd.and(allowed, alive)?
                };
            }
            machine.push(allowed, next);
        }
        Ok(machine)
    }

    /// The letters that `player` spells from the vertex `f`, and the next state.
    fn moves(
        &self,
        bdd: &mut Bdd,
        f: Ref,
        player: Player,
        states: &mut Interner<Ref, StateId>,
        known: &mut HashMap<Ref, (Ref, Ref)>,
    ) -> Limited<(Ref, Ref)> {
        if !bdd.top(f).is_proposition() {
            return Ok((
                Ref::TRUE,
                if f == Ref::FALSE {
                    Next::FREE
                } else {
                    Next::to(states.intern(f))
                },
            ));
        }
        if let Some(&known) = known.get(&f) {
            return Ok(known);
        }
        bdd.meter.spend(2)?;
        let (node, vertex) = (bdd.node(f), self.vertices[f.index()]);
        let result = if self.owners[node.var.index() as usize] == player {
            // The environment also wins where the play goes on for ever.
            let is_high = match vertex.winner {
                Some(_) => vertex.is_high,
                None => self.winner(node.low) == Some(Player::Even),
            };
            let (allowed, next) = self.moves(
                bdd,
                if is_high { node.high } else { node.low },
                player,
                states,
                known,
            )?;
            (
                bdd.cube([(node.var.index(), is_high)].into_iter(), allowed)?,
                next,
            )
        } else {
            let low = self.moves(bdd, node.low, player, states, known)?;
            let high = self.moves(bdd, node.high, player, states, known)?;
            (
                bdd.branch(node.var, low.0, high.0)?,
                bdd.branch(node.var, low.1, high.1)?,
            )
        };
        Ok(*known.entry(f).or_insert(result))
    }
}
