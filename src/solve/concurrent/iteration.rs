//! Guesses mixed strategies by value iteration, from the side of the seeker.
//!
//! The seeker changes its strategy in a node only where that strictly improves the value, so it never settles
//! for a cycle (Chatterjee, de Alfaro and Henzinger, JCSS 2013). For its opponent, whatever is optimal in
//! each matrix of the true values is optimal in the game (Parthasarathy 1971).

use super::arena::{Arena, Goal, Side};
use super::matrix::Guesser;
use crate::base::budget::{Limited, Meter};
use crate::model::sparse::StateId;
use crate::solve::expectation::Class;

/// A smaller relative change may be due to rounding.
const PROGRESS: f64 = 2e-14;
/// The probability of a row that is taken only to make a column infinitely costly.
const DETERRENT: f64 = 1e-12;

pub(super) struct Iteration<'a> {
    arena: &'a Arena<'a>,
    goal: &'a Goal,
    /// Only the nodes that are [`Class::Between`] here are looked at.
    known: &'a [Class],
    pub(super) values: Vec<f64>,
    guesser: Guesser,
    /// The matrix at hand, all of it and without the columns that have an infinite entry.
    entries: Vec<f64>,
    finite: Vec<f64>,
    kept: Vec<usize>,
}

impl<'a> Iteration<'a> {
    /// `values` must be no better for the seeker than what its strategy achieves.
    pub(super) fn new(
        arena: &'a Arena,
        goal: &'a Goal,
        known: &'a [Class],
        values: Vec<f64>,
    ) -> Self {
        Iteration {
            arena,
            goal,
            known,
            values,
            guesser: Guesser::default(),
            entries: Vec::new(),
            finite: Vec::new(),
            kept: Vec::new(),
        }
    }

    /// Sweeps each component up to so many times, or once past the `last_step`, and tells whether that has changed any value.
    pub(super) fn improve(
        &mut self,
        (sweeps, last_step): (u64, u64),
        odds: &mut [f64],
        meter: &mut Meter,
    ) -> Limited<bool> {
        let (arena, side, mut has_moved) = (self.arena, self.goal.seeker(), false);
        for scc in arena.sccs.iter() {
            for _ in 0..if arena.is_cyclic(scc) { sweeps } else { 1 } {
                let mut is_stable = true;
                for &node in scc.iter().filter(|&&it| self.known[it] == Class::Between) {
                    let (new, old) = (self.play(node, side, meter)?, self.values[node]);
                    let improves = if side == Side::Rows {
                        new > old * (1.0 + PROGRESS)
                    } else {
                        new < old * (1.0 - PROGRESS)
                    };
                    if improves {
                        (self.values[node], is_stable) = (new, false);
                        self.write(node, side, (0.0, true), odds);
                    }
                }
                if is_stable {
                    break;
                }
                has_moved = true;
                if meter.steps() > last_step {
                    break;
                }
            }
        }
        Ok(has_moved)
    }

    /// The strategy of the seeker's opponent. The seeker can wait for any slip, however unlikely, so
    /// small probabilities are left out. `form` is that of [`Iteration::write`].
    pub(super) fn resist(
        &mut self,
        form: (f64, bool),
        odds: &mut [f64],
        meter: &mut Meter,
    ) -> Limited<()> {
        let (side, known) = (self.goal.seeker().other(), self.known);
        for node in self
            .arena
            .unfolding
            .nodes()
            .filter(|&it| known[it] == Class::Between)
        {
            self.play(node, side, meter)?;
            self.write(node, side, form, odds);
        }
        Ok(())
    }

    /// Solves the matrix of `node`, and gives what the strategy of `side` ensures in it.
    fn play(&mut self, node: StateId, side: Side, meter: &mut Meter) -> Limited<f64> {
        let (arena, graph) = (self.arena, self.arena.graph);
        let (weights, rows, width) = (
            &arena.unfolding.model.weights,
            arena.moves(node, Side::Rows),
            arena.moves(node, Side::Columns).len(),
        );
        meter.spend(
            8 + graph.transitions_from(node).len() + rows.len() * width * width.min(rows.len()),
        )?;
        self.entries.clear();
        for cell in rows
            .flat_map(|row| (0..width).map(move |column| arena.cell(node, Side::Rows, row, column)))
        {
            let earned = self
                .goal
                .earnings
                .as_ref()
                .map_or(0.0, |it| it.amounts.nearest(it.per_choice[cell]));
            let later = graph
                .transitions_of(cell)
                .map(|it| weights.nearest(graph.weights[it]) * self.values[graph.targets[it]]);
            self.entries.push(earned + later.sum::<f64>());
        }
        self.kept.clear();
        self.kept.extend((0..width).filter(|&column| {
            self.entries
                .chunks(width)
                .all(|row| row[column].is_finite())
        }));
        let width_kept = self.kept.len();
        if width_kept == 0 {
            return Ok(f64::INFINITY);
        }
        self.finite.clear();
        self.finite.extend(
            self.entries
                .chunks(width)
                .flat_map(|row| self.kept.iter().map(move |&it| row[it])),
        );
        self.guesser.solve(&self.finite, width_kept);
        let ([of_rows, of_columns], matrix) = (&self.guesser.mixes, self.finite.chunks(width_kept));
        Ok(match side {
            Side::Rows => {
                let mean = |column: usize| {
                    matrix
                        .clone()
                        .zip(of_rows)
                        .map(|(row, p)| row[column] * p)
                        .sum()
                };
                (0..width_kept).map(mean).fold(f64::INFINITY, f64::min)
            }
            Side::Columns => matrix
                .map(|row| row.iter().zip(of_columns).map(|(it, q)| it * q).sum())
                .fold(0.0, f64::max),
        })
    }

    /// Puts the strategy of `side` in the matrix at hand into `odds`, without the probabilities up to `cut`.
    /// If it `deters`, the rows make sure that each column which was left out is infinitely costly.
    fn write(&self, node: StateId, side: Side, (cut, deters): (f64, bool), odds: &mut [f64]) {
        let (own, mix) = (
            &mut odds[self.arena.places(node, side)],
            &self.guesser.mixes[side as usize],
        );
        if self.kept.is_empty() {
            return own.fill(1.0);
        }
        own.fill(0.0);
        let cut = cut.min(0.5 / mix.len() as f64);
        for (position, &probability) in mix.iter().enumerate().filter(|it| *it.1 > cut) {
            own[if side == Side::Rows {
                position
            } else {
                self.kept[position]
            }] = probability;
        }
        let width = self.arena.moves(node, Side::Columns).len();
        for column in
            (0..width).filter(|it| deters && side == Side::Rows && !self.kept.contains(it))
        {
            let deterring =
                (0..own.len()).filter(|row| !self.entries[row * width + column].is_finite());
            if let Some(row) = deterring.max_by(|&a, &b| own[a].total_cmp(&own[b])) {
                own[row] = own[row].max(DETERRENT);
            }
        }
    }
}
