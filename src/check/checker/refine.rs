//! Solves a numeric property again and again, ever more finely, until its bounds are close enough.
//!
//! By default a relative width is wished for, and an absolute one required. Once the second is met,
//! the first gets a limited amount of further work.

use super::quantity::Numbers;
use super::{Checker, Halt};
use crate::base::allowance;
use crate::base::budget::with_allowance;
use crate::base::number::Real;
use crate::solve::numeric::Tolerance;
use crate::solve::task::Precision;

/// The shares of the tolerance that the probabilities are asked for with, in turn. Arithmetic on
/// them can widen their bounds.
const SHARES: [f64; 3] = [0.5, 1e-3, 1e-6];
/// Floats cannot meet a finer tolerance.
const FINEST: f64 = 1e-15;
/// For a smaller number, no relative width is wished for.
const NEGLIGIBLE: f64 = 1e-240;

impl Checker<'_> {
    pub(super) fn refined(&mut self, compute: impl Fn(&mut Self, Precision) -> Numbers) -> Numbers {
        let wanted = self.settings.tolerance;
        let numbers = match self.settings.is_exact {
            true => compute(self, Precision::Exact)?,
            false => self.within(wanted, &compute)?,
        };
        let wanted = self.adapted(wanted);
        let is_met = |it| {
            is_within(
                it,
                Tolerance {
                    insists: true,
                    ..wanted
                },
            ) || is_negligible(it)
        };
        if self.settings.is_exact
            || wanted.insists
            || self.is_rough
            || self.shortfall.is_some()
            || numbers.iter().all(is_met)
        {
            return Ok(numbers);
        }
        let earlier = self.scheduler.take();
        let steps = self
            .meter
            .steps()
            .saturating_mul(allowance::RELATIVE_WIDTH_FACTOR);
        let finer = with_allowance(
            self,
            steps.saturating_add(allowance::RELATIVE_WIDTH),
            |checker| {
                checker.within(
                    Tolerance {
                        insists: true,
                        ..wanted
                    },
                    &compute,
                )
            },
        );
        // Whatever limit ends the attempt, there is an answer.
        match finer {
            Err(Halt::Error(error)) if error.limit().is_none() => Err(error.into()),
            Err(_) => {
                self.scheduler = earlier;
                Ok(numbers)
            }
            finer => finer,
        }
    }

    /// An expected reward can be too large for any absolute width, so by default one that grows with the
    /// value will do for a property that has one.
    pub(super) fn adapted(&self, tolerance: Tolerance) -> Tolerance {
        let grows = self.has_rewards && tolerance.relative.is_finite();
        Tolerance { grows, ..tolerance }
    }

    fn within(
        &mut self,
        wanted: Tolerance,
        compute: &impl Fn(&mut Self, Precision) -> Numbers,
    ) -> Numbers {
        let tolerances = SHARES.into_iter().map(|share| wanted.scaled(share));
        let mut closest = None;
        for tolerance in tolerances.filter(|it| it.absolute.min(it.relative) > FINEST) {
            self.shortfall = None;
            match compute(self, Precision::Within(tolerance)) {
                Ok(all) if all.iter().all(|it| is_within(it, self.adapted(wanted))) => {
                    self.shortfall = None;
                    return Ok(all);
                }
                Ok(all) if self.shortfall.is_some() => return Ok(all),
                Ok(all) => closest = Some(all),
                Err(Halt::Undecided) => {}
                result => return result,
            }
        }
        let finest = Precision::Within(wanted.scaled(SHARES[0]));
        let numbers = match closest.filter(|_| self.has_deadline) {
            Some(all) => all,
            None => compute(self, Precision::Exact)?,
        };
        if !self.has_deadline || numbers.iter().all(|it| is_within(it, self.adapted(wanted))) {
            return Ok(numbers);
        }
        // The tolerance may have been too fine to be tried at all.
        let is_untried = wanted.absolute.min(wanted.relative) * SHARES[0] <= FINEST;
        let numbers = if is_untried {
            compute(self, finest)?
        } else {
            numbers
        };
        self.shortfall = Some(
            "the rest is the rounding of doubles, and a value by a deadline is no fraction".into(),
        );
        Ok(numbers)
    }
}

fn is_within(number: &Real, tolerance: Tolerance) -> bool {
    let [lower, upper] = number.nearest_floats();
    let (width, least) = (upper - lower, lower.max(-upper).max(0.0));
    let is_relative = !tolerance.insists
        || tolerance.relative.is_infinite()
        || width <= tolerance.relative * least;
    let unit = if tolerance.grows { least.max(1.0) } else { 1.0 };
    !matches!(number, Real::Enclosed(_)) || width <= tolerance.absolute * unit && is_relative
}

fn is_negligible(number: &Real) -> bool {
    number.floats().iter().all(|end| end.abs() <= NEGLIGIBLE)
}
