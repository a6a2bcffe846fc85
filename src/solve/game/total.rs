//! The value of a turn-based stochastic game in which a play is worth what it earns, plus the value of
//! the vertex at which it ends. It is found by strategy iteration (Hoffman and Karp 1966; for rewards,
//! Chen, Forejt, Kwiatkowska, Parker and Simaitis, FMSD 2013).
//!
//! The *active* side is the one that loses by a play that never ends. Its strategy is improved against
//! the best answer, and once that fails, the best answer is optimal for the other side. What each of the
//! two strategies achieves in the MDP that it leaves is a bound on the value, whatever was rounded on the
//! way. A minimiser that must reach an end starts with a strategy that does so almost surely.

use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::game::arena::{Arena, Colour, Player, Vertex};
use crate::game::objective::Objective;
use crate::game::strategy::Memory;
use crate::game::zielonka;
use crate::graph::Graph;
use crate::model::property::Optimum;
use crate::model::sparse::StateId;
use crate::solve::expectation::{self, Analysis, Class, Problem, Scale, Table};
use crate::solve::numeric::{Bounds, Solve, Tolerance, Value};
use crate::solve::process::{Choice, NONE, Process, Restricted};

/// Strategies are compared on bounds that are this much closer than those of the result.
const FINER: f64 = 1e-3;
/// The most sweeps of value iteration between two rounds.
const SWEEPS: usize = 256;

/// Fills in `table`, which has the values at which plays end. `seeks` has the side of each vertex, and
/// replaces the optimum of `problem`. Any choices in `table` are taken as a first guess. Tells whether the
/// class of each root is known, as it always is with fractions.
pub(crate) fn solve<V: Solve>(
    problem: &Problem<Restricted, V>,
    seeks: &[Optimum],
    (roots, is_open): (&[StateId], impl Fn(StateId) -> bool),
    table: &mut Table<V>,
    tolerance: Tolerance,
    meter: &mut Meter,
) -> Limited<bool> {
    let sccs = expectation::order(problem.process, roots, is_open, meter)?;
    let order = Vec::from_iter(sccs.iter().flatten().copied());
    let mut is_open = vec![false; seeks.len()];
    order.iter().for_each(|&it| is_open[it] = true);
    let game = Game {
        seeks,
        order: &order,
        is_open: &is_open,
        roots,
        active: if problem.staying == Class::Zero {
            Optimum::Max
        } else {
            Optimum::Min
        },
    };
    let guess = |state: StateId| {
        table
            .choices
            .get(state.index())
            .copied()
            .filter(|&it| it != NONE)
    };
    let mut moves = Vec::from_iter(StateId::below(seeks.len()).map(|it| guess(it).unwrap_or(0)));
    let mut spoilers = Vec::new();
    if (problem.scale, problem.staying) == (Scale::Reward, Class::Top) {
        spoilers = game.head_for_ends(problem.process, &table.classes, &mut moves, meter)?;
    }
    // Floats find good strategies first, so that few rounds need fractions.
    let rounded = Problem::<_, Bounds>::like(problem, problem.process, problem.optimum);
    if V::IS_EXACT
        && rounded.suits_floats()
        && table.values.iter().all(|it| it.bounds().upper < 1e200)
    {
        let mut ends = Table::new(table.classes.clone(), false);
        ends.values = table.values.iter().map(V::bounds).collect();
        let rough = Tolerance {
            grows: true,
            ..Tolerance::absolute(1e-9)
        };
        game.improve(&rounded, &ends, &mut moves, rough, meter)?;
    }
    let near = game.improve(problem, table, &mut moves, tolerance.scaled(FINER), meter)?;
    for &state in order.iter().filter(|&&it| seeks[it] != game.active) {
        moves[state] = near.choices[state];
    }
    spoilers
        .into_iter()
        .for_each(|(state, number)| moves[state] = number);
    let far = match V::IS_EXACT {
        true => near.clone(),
        false => game.evaluate(
            problem,
            game.active.opposite(),
            table,
            &moves,
            tolerance.scaled(0.5),
            meter,
        )?,
    };
    let [low, high] = if game.active == Optimum::Max {
        [near, far]
    } else {
        [far, near]
    };
    let is_known = roots.iter().all(|&it| low.classes[it] == high.classes[it]);
    *table = Table::spanning(low, &high);
    table.choices = moves;
    Ok(is_known)
}

struct Game<'a> {
    seeks: &'a [Optimum],
    /// The open vertices that the roots reach, roughly each after its successors.
    order: &'a [StateId],
    is_open: &'a [bool],
    roots: &'a [StateId],
    active: Optimum,
}

impl Game<'_> {
    /// The values under the `moves` of `side` and the best answer to them, which are its choices.
    fn evaluate<V: Solve>(
        &self,
        problem: &Problem<Restricted, V>,
        side: Optimum,
        ends: &Table<V>,
        moves: &[u32],
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<Table<V>> {
        let fixed = Restricted::moves_of(side, self.seeks, moves);
        let process = Restricted {
            fixed: &fixed,
            ..*problem.process
        };
        let left = Problem::like(problem, &process, side.opposite());
        let mut table = Table::new(ends.classes.clone(), true);
        table.values.clone_from(&ends.values);
        let sccs = expectation::order(&process, self.order, |it| self.is_open[it], meter)?;
        let analysis = Analysis::new(&left, &sccs, &mut table, meter)?;
        analysis.evaluate(&left, self.roots, &mut table, tolerance, meter)?;
        Ok(table)
    }

    /// Improves the moves of the active side, and gives their values.
    fn improve<V: Solve>(
        &self,
        problem: &Problem<Restricted, V>,
        ends: &Table<V>,
        moves: &mut Vec<u32>,
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<Table<V>> {
        let mut table = self.evaluate(problem, self.active, ends, moves, tolerance, meter)?;
        let mut looks_ahead = !V::IS_EXACT;
        loop {
            let before = moves.clone();
            self.switch(problem, &table, moves, meter)?;
            if *moves == before {
                return Ok(table);
            }
            if looks_ahead {
                self.look_ahead(problem, &table, moves, meter)?;
            }
            let next = self.evaluate(problem, self.active, ends, moves, tolerance, meter)?;
            let gains = |from: &Table<V>, to: &Table<V>| {
                let is_better = |&it: &StateId| self.prefers(&to.worth(it), &from.worth(it));
                self.order.iter().any(is_better)
            };
            // With floats the strategies might go round in a circle, so each round must show a gain.
            if V::IS_EXACT || gains(&table, &next) && !gains(&next, &table) {
                table = next;
                continue;
            }
            *moves = before;
            if !std::mem::take(&mut looks_ahead) {
                return Ok(table);
            }
        }
    }

    /// Whether the active side is sure to like the first value better.
    fn prefers<V: Value>(&self, first: &(Class, V), second: &(Class, V)) -> bool {
        let (low, high) = if self.active == Optimum::Max {
            (second, first)
        } else {
            (first, second)
        };
        low.0 < high.0 || [low.0, high.0] == [Class::Between; 2] && low.1.is_below(&high.1)
    }

    fn switch<V: Value>(
        &self,
        problem: &Problem<Restricted, V>,
        table: &Table<V>,
        moves: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<()> {
        let process = problem.process;
        for &state in self
            .order
            .iter()
            .filter(|&&it| self.seeks[it] == self.active)
        {
            let mut best = problem.worth(&process.choice(state, moves[state]), table);
            meter.spend(process.edges(state).len() * best.1.cost())?;
            for choice in process.choices(state) {
                let own = problem.worth(&choice, table);
                if self.prefers(&own, &best) {
                    (best, moves[state]) = (own, choice.number);
                }
            }
        }
        Ok(())
    }

    /// Value iteration from `table` on, in which a move changes only for a clearly better one. A sweep
    /// carries a gain as far as a round does, and costs much less.
    fn look_ahead<V: Value>(
        &self,
        problem: &Problem<Restricted, V>,
        table: &Table<V>,
        moves: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<()> {
        let sign = self.active.sign();
        let start = |state: StateId| match (table.classes[state], table.value(state).bounds()) {
            (Class::Top, _) if problem.scale == Scale::Reward => sign * f64::INFINITY,
            (_, bounds) => (sign * bounds.lower).min(sign * bounds.upper),
        };
        let mut values = Vec::from_iter(StateId::below(moves.len()).map(start));
        let width = |&it: &StateId| table.value(it).bounds().width() / (1.0 + values[it].abs());
        let noise = 4.0 * self.order.iter().map(width).fold(1e-15, f64::max);
        let beats = |a: f64, b: f64| a > b && (a - b > noise * (1.0 + b.abs()) || b.is_infinite());
        for _ in 0..SWEEPS {
            meter.spend(problem.process.edge_count())?;
            let mut has_changed = false;
            for &state in self.order {
                let worth = |choice: Choice<StateId>| {
                    let earned = (problem.earnings).map_or(0.0, |it| {
                        sign * it.amounts.nearest(it.per_choice[choice.id])
                    });
                    let terms = choice.targets.iter().zip(choice.weights);
                    terms.fold(earned, |sum, (&to, &by)| {
                        sum + problem.weights.nearest(by) * values[to]
                    })
                };
                let choices = problem.process.choices(state);
                let value = if self.seeks[state] == self.active {
                    let mut best = worth(problem.process.choice(state, moves[state]));
                    for (number, own) in choices.map(|it| (it.number, worth(it))) {
                        if beats(own, best) {
                            (best, moves[state]) = (own, number);
                        }
                    }
                    best
                } else {
                    choices.map(worth).fold(f64::INFINITY, f64::min)
                };
                has_changed |= beats(value, values[state]);
                values[state] = values[state].max(value);
            }
            if !has_changed {
                break;
            }
        }
        Ok(())
    }

    /// Gives the minimiser moves that reach a finite end almost surely, wherever it can. The result has
    /// the moves by which the maximiser prevents that everywhere else.
    fn head_for_ends(
        &self,
        process: &Restricted,
        classes: &[Class],
        moves: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Vec<(StateId, u32)>> {
        meter
            .budget()
            .reserve(24 * (moves.len() + process.edge_count()))?;
        let (mut arena, mut chances) = (Arena::default(), Vec::new());
        for state in process.vertices() {
            for choice in process.choices(state).filter(|_| self.is_open[state]) {
                arena.push_successor(match *choice.targets {
                    [target] => Vertex(target.0),
                    _ => {
                        chances.push(choice.targets);
                        Vertex::new(moves.len() + chances.len() - 1)
                    }
                });
            }
            if !self.is_open[state] {
                arena.push_successor(Vertex(state.0));
            }
            let is_end = !self.is_open[state] && classes[state] != Class::Top;
            let owner = Player::even_if(self.seeks[state] == Optimum::Min);
            arena.end_vertex(Some(owner), Colour(1 + u32::from(is_end)));
        }
        for targets in chances {
            arena.add_vertex(None, Colour(1), targets.iter().map(|it| Vertex(it.0)));
        }
        let solution = zielonka::solve(&arena, &mut Objective::Parity, Player::Even, true, meter)?;
        let mut spoilers = Vec::new();
        for &state in self.order {
            let (vertex, winner) = (Vertex(state.0), solution.winner(Vertex(state.0)));
            if arena.owner(vertex) == Some(winner) {
                let strategy = &solution.strategies[winner.index()];
                let target = strategy.step(&arena, vertex, &mut Memory::new());
                moves[state] = arena
                    .successors(vertex)
                    .position(|it| it == target)
                    .unwrap_or(0) as u32;
                spoilers.extend((winner == Player::Odd).then_some((state, moves[state])));
            }
        }
        Ok(spoilers)
    }
}
