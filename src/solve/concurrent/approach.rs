//! Guesses and checks strategies in rounds, until their bounds are close.

use super::answer::{achieved, fractions};
use super::arena::Side;
use super::iteration::Iteration;
use super::solver::{Attempt, Solver};
use crate::base::allowance;
use crate::base::budget::{Limited, Meter};
use crate::model::sparse::StateId;
use crate::solve::expectation::{Class, Scale};
use crate::solve::numeric::{Bounds, Tolerance};

/// The sweeps before the first strategies are checked. Each later round has four times as many.
const FIRST_SWEEPS: u64 = 64;
/// The probabilities that are tried as the least that the seeker's opponent needs.
const CUTS: [f64; 4] = [1e-13, 1e-7, 1e-3, 0.05];

impl Solver<'_> {
    /// The bound that `odds` prove for each node.
    fn check(
        &self,
        side: Side,
        odds: &[f64],
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<Vec<f64>> {
        let mix = fractions(self.arena, side, odds, self.slack(), meter)?;
        let table = achieved::<Bounds>(self.arena, self.ends(), (side, &mix), tolerance, meter)?;
        let bound = |node: StateId| match table.worth(node) {
            (Class::Between, bounds) if side == Side::Rows => bounds.lower,
            (Class::Between, bounds) => bounds.upper,
            (class, _) => self.goal.number(class),
        };
        Ok(self.arena.unfolding.nodes().map(bound).collect())
    }

    /// The best strategies of the rows and of the columns, and whether their bounds are close enough.
    pub(super) fn approach(
        &self,
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<([Attempt; 2], bool)> {
        let (arena, goal, seeker) = (self.arena, self.goal, self.goal.seeker());
        let (margin, sign) = (
            tolerance.absolute.min(tolerance.relative) / 10.0,
            seeker.optimum().sign(),
        );
        let finer = Tolerance {
            absolute: tolerance.absolute / 100.0,
            relative: margin / 10.0,
            ..tolerance
        };
        let last_step = meter
            .steps()
            .saturating_add(allowance::concurrent_game(arena.graph.transitions()));
        // Each value starts well short of what the first strategy achieves, so that each is improved later.
        let mut odds = self.odds[seeker as usize].clone();
        let first = match (goal.scale, seeker) {
            (Scale::Reward, Side::Columns) => self
                .check(seeker, &odds, finer, meter)?
                .iter()
                .map(|it| 2.0 * it + 1.0)
                .collect(),
            _ => vec![goal.number(goal.staying); self.known.len()],
        };
        let start = |(&class, first)| {
            if class == Class::Between {
                first
            } else {
                goal.number(class)
            }
        };
        let mut iteration = Iteration::new(
            arena,
            goal,
            &self.known,
            self.known.iter().zip(first).map(start).collect(),
        );
        let unproved = |bound| Attempt {
            odds: Vec::new(),
            bounds: vec![bound; arena.unfolding.roots.len()],
        };
        let mut best = [unproved(0.0), unproved(f64::INFINITY)];
        let offer = |best: &mut [Attempt; 2], side: Side, odds: &[f64], all: &[f64]| {
            let bounds = Vec::from_iter(arena.unfolding.roots.iter().map(|&it| all[it]));
            let worth = |all: &[f64]| {
                side.optimum().sign() * all.iter().map(|it| it.min(1e200)).sum::<f64>()
            };
            let kept = &mut best[side as usize];
            // With infinite bounds a sum shows no progress, so the later attempt wins a tie.
            if worth(&bounds) >= worth(&kept.bounds) {
                *kept = Attempt {
                    odds: odds.to_vec(),
                    bounds,
                };
            }
        };
        let are = |[low, high]: &[Attempt; 2], is_close: fn(Tolerance, Bounds) -> bool| {
            (low.bounds.iter().zip(&high.bounds)).all(|(&lower, &upper)| {
                lower == upper || is_close(tolerance, Bounds { lower, upper })
            })
        };
        let (mut sweeps, mut patience) = (FIRST_SWEEPS, 2);
        loop {
            let mut has_moved = iteration.improve((sweeps, last_step), &mut odds, meter)?;
            let bounds = self.check(seeker, &odds, finer, meter)?;
            offer(&mut best, seeker, &odds, &bounds);
            // What the strategy achieves can be far ahead of the iteration. The margin keeps it short again.
            let mut leap = |values: &mut [f64], margin: f64| {
                for ((value, bound), _) in values
                    .iter_mut()
                    .zip(&bounds)
                    .zip(&self.known)
                    .filter(|it| *it.1 == Class::Between)
                {
                    let bound = bound * (1.0 - sign * margin);
                    if sign * bound > sign * *value {
                        (*value, has_moved) = (bound, has_moved || margin > 0.0);
                    }
                }
            };
            leap(&mut iteration.values, margin);
            let later = iteration.values.clone();
            leap(&mut iteration.values, 0.0);
            let (other, mut tried) = (seeker.other(), Vec::new());
            // A deterrent can itself be the slip that the seeker waits for.
            for (cut, deters) in CUTS.into_iter().flat_map(|it| [(it, true), (it, false)]) {
                let mut own = self.odds[other as usize].clone();
                iteration.resist((cut, deters), &mut own, meter)?;
                if !tried.contains(&own) {
                    offer(
                        &mut best,
                        other,
                        &own,
                        &self.check(other, &own, finer, meter)?,
                    );
                    tried.push(own);
                }
                if are(&best, Tolerance::is_met) {
                    return Ok((best, true));
                }
            }
            let is_admitted = are(&best, Tolerance::admits);
            patience -= i32::from(is_admitted);
            if !has_moved || patience < 0 || meter.steps() > last_step {
                return Ok((best, is_admitted));
            }
            (iteration.values, sweeps) = (later, sweeps.saturating_mul(4));
        }
    }
}
