//! The numbers of a model with clocks, from the finite model that `check::timed` has reduced it to.

use super::quantity::picked;
use super::{Checker, Halt};
use crate::base::bitset::BitSet;
use crate::base::budget::Limited;
use crate::base::number::Rational;
use crate::check::measured::Measured;
use crate::check::timed::numbers::{Problem, Reduced};
use crate::model::sparse::StateId;
use crate::solve::expectation::Scale;
use crate::solve::numeric::{Bounds, Values};
use crate::solve::task::{Precision, Solution, Task};
use crate::solve::timed::priced::Priced;

const GAP: &str = "the best times for steps in this game may lie between integers, and the strategies that were found leave this gap";

impl Checker<'_> {
    pub(super) fn with_clocks(
        &mut self,
        reduced: &Reduced,
        roots: &[StateId],
        precision: Precision,
    ) -> Result<Measured, Halt> {
        let Self {
            settings,
            meter,
            statistics,
            ..
        } = self;
        let (mut solution, scale) = match &reduced.problem {
            Problem::Chance(finite, is_complemented) => {
                let task = Task {
                    is_complemented: *is_complemented,
                    wants_scheduler: settings.wants_scheduler,
                    progress: settings.progress,
                    ..Task::plain(precision)
                };
                (
                    finite.probabilities(task, meter, statistics)?,
                    Scale::Probability,
                )
            }
            Problem::Reward(priced, infinite) => {
                let solution = self.priced(priced, precision)?;
                (
                    Solution {
                        infinite: solution.infinite.union(infinite),
                        ..solution
                    },
                    Scale::Reward,
                )
            }
            Problem::Between(both) => {
                let (lower, upper) = (
                    self.priced(&both[0], precision)?,
                    self.priced(&both[1], precision)?,
                );
                (
                    self.between(lower, upper, both[0].finite.model.initial.len()),
                    Scale::Reward,
                )
            }
        };
        self.statistics.sizes = None;
        if let Some(timed) = &mut self.timed {
            timed.keep_strategy(reduced, solution.scheduler.take().as_ref(), &mut self.meter)?;
        }
        solution.infinite = (0_u32..)
            .zip(roots)
            .filter(|it| solution.infinite.contains(*it.1))
            .map(|it| it.0)
            .collect();
        solution.values = match &solution.values {
            Values::Bounds(all) => Values::Bounds(picked(all, roots)),
            Values::Exact(all) => Values::Exact(picked(all, roots)),
        };
        Ok(Measured::new(solution, scale, precision)?.rough(self.shortfall.is_some()))
    }

    fn priced(&mut self, priced: &Priced, precision: Precision) -> Limited<Solution> {
        self.has_rewards = true;
        let (model, tolerance) = (&priced.finite.model, self.adapted(precision.tolerance()));
        let tables = [&model.weights, &priced.earnings.amounts];
        let (wants_scheduler, meter) = (self.settings.wants_scheduler, &mut self.meter);
        let solution = self.statistics.timed("probabilities", || {
            match precision == Precision::Exact || !tables.iter().all(|it| it.are_normal()) {
                true => priced.solve::<Rational>(&model.initial, tolerance, wants_scheduler, meter),
                false => priced.solve::<Bounds>(&model.initial, tolerance, wants_scheduler, meter),
            }
        })?;
        Ok(Solution {
            accuracy: tables[0].worst_accuracy().max(tables[1].worst_accuracy()),
            ..solution
        })
    }

    fn between(&mut self, lower: Solution, upper: Solution, roots: usize) -> Solution {
        let is_finite = |at: &usize| !lower.infinite.contains(*at as u32);
        if let (Values::Exact(low), Values::Exact(high)) = (&lower.values, &upper.values)
            && lower.infinite == upper.infinite
            && (0..roots).filter(is_finite).all(|it| low[it] == high[it])
        {
            return upper;
        }
        let unsure: BitSet = upper.infinite.difference(&lower.infinite);
        let is_exact = matches!(lower.values, Values::Exact(_));
        if is_exact
            || !unsure.is_empty()
            || (0..roots)
                .filter(is_finite)
                .any(|it| lower.values.bounds(it).upper < upper.values.bounds(it).lower)
        {
            self.shortfall = Some(GAP.into());
        }
        let bounds = |at: usize| Bounds {
            lower: lower.values.bounds(at).lower,
            upper: if unsure.contains(at as u32) {
                f64::INFINITY
            } else {
                upper.values.bounds(at).upper
            },
        };
        Solution {
            values: Values::Bounds((0..roots).map(bounds).collect()),
            ..lower
        }
    }
}
