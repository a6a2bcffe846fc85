//! The value as a fraction, where strategies can be found that prove it.

use super::answer::achieved;
use super::arena::Side;
use super::matrix;
use super::solver::{Attempt, Solver};
use crate::base::budget::{Limited, Meter};
use crate::base::number::Rational;
use crate::model::sparse::StateId;
use crate::solve::expectation::{Class, Table};
use crate::solve::numeric::{Tolerance, Value};
use crate::solve::task::Solution;

/// The width from which fractions are guessed, and how far each probability may be moved for that.
const GUESSED_FROM: f64 = 1e-12;
const GUESS_SLACK: f64 = 1e-8;

impl Solver<'_> {
    /// A value can be irrational. It is a fraction if two strategies achieve the same one.
    pub(super) fn exact(&self, meter: &mut Meter) -> Limited<Option<Solution>> {
        let (arena, tolerance) = (
            self.arena,
            Tolerance {
                grows: true,
                ..Tolerance::absolute(GUESSED_FROM)
            },
        );
        let is_settled = |scc: &[StateId]| {
            !arena.is_cyclic(scc) || scc.iter().all(|&it| self.known[it] != Class::Between)
        };
        let mixes = if arena.sccs.iter().all(is_settled) {
            let (values, mixes) = self.backwards(meter)?;
            // The induction is right even where no strategy attains its value.
            if !self.wants_scheduler {
                let table = Table {
                    values,
                    ..Table::new(self.known.clone(), false)
                };
                return Ok(Some(Solution::of(
                    &table,
                    self.goal.scale,
                    &arena.unfolding.roots,
                )));
            }
            mixes
        } else {
            let [low, high] = self.approach(tolerance, meter)?.0;
            self.mixes([&low, &high], Some(GUESS_SLACK), meter)?
        };
        let mut table = |side: Side| {
            achieved::<Rational>(
                arena,
                self.ends(),
                (side, &mixes[side as usize]),
                tolerance,
                meter,
            )
        };
        let (low, high, roots) = (
            table(Side::Rows)?,
            table(Side::Columns)?,
            &arena.unfolding.roots,
        );
        if roots.iter().any(|&it| low.worth(it) != high.worth(it)) {
            return Ok(None);
        }
        Ok(Some(Solution {
            scheduler: self
                .wants_scheduler
                .then(|| self.scheduler(&mixes, meter))
                .transpose()?,
            ..Solution::of(&low, self.goal.scale, roots)
        }))
    }

    /// The values and the strategies by backward induction, if no run meets an unknown node twice.
    fn backwards(&self, meter: &mut Meter) -> Limited<(Vec<Rational>, [Vec<Rational>; 2])> {
        let (arena, graph, weights) = (
            self.arena,
            self.arena.graph,
            &self.arena.unfolding.model.weights,
        );
        let first = self.odds.each_ref().map(|odds| Attempt {
            odds: odds.clone(),
            bounds: Vec::new(),
        });
        let mut mixes = self.mixes(first.each_ref(), None, meter)?;
        let finite = Vec::from_iter(
            self.known
                .iter()
                .map(|&it| self.goal.number(it).is_finite()),
        );
        let mut values = Vec::from_iter(
            self.known
                .iter()
                .map(|&it| Rational::certain(it == Class::Top)),
        );
        for &node in arena
            .sccs
            .iter()
            .flatten()
            .filter(|&&it| self.known[it] == Class::Between)
        {
            let kept = Vec::from_iter(
                arena
                    .moves(node, Side::Columns)
                    .filter(|&it| arena.keeps(node, Side::Columns, it, &finite)),
            );
            let cells = arena.moves(node, Side::Rows).flat_map(|row| {
                kept.iter()
                    .map(move |&it| arena.cell(node, Side::Rows, row, it))
            });
            let entry = |cell| {
                let mut sum = Rational::mix(
                    weights,
                    &graph.weights[graph.transitions_of(cell)],
                    arena.targets(cell),
                    &values,
                );
                self.goal
                    .earnings
                    .iter()
                    .for_each(|it| sum.earn(&it.amounts, it.per_choice[cell]));
                sum
            };
            let (value, [rows, columns]) =
                matrix::exact(&Vec::from_iter(cells.map(entry)), kept.len(), meter)?;
            meter.spend(value.cost() * graph.transitions_from(node).len())?;
            values[node] = value;
            mixes[0][arena.places(node, Side::Rows)].clone_from_slice(&rows);
            let own = &mut mixes[1][arena.places(node, Side::Columns)];
            own.fill(Rational::ZERO);
            kept.iter()
                .zip(columns)
                .for_each(|(&column, it)| own[column] = it);
        }
        Ok((values, mixes))
    }
}
