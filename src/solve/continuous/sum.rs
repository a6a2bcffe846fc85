//! The weights of the terms of a uniformised chain, and their sums over terms that grow or decay steadily.

use super::chain::Weighting;
use super::poisson::Poisson;
use crate::solve::numeric::{Bounds, greater, lesser};

/// With a greater mean, the Poisson weights are not listed.
const LARGEST_LISTED: f64 = 1e10;

pub(super) struct Sum {
    pub(super) weighting: Weighting,
    pub(super) mean: f64,
    poisson: Option<Poisson>,
}

impl Sum {
    pub(super) fn new(weighting: Weighting, mean: f64) -> Sum {
        let poisson = (mean <= LARGEST_LISTED).then(|| Poisson::new(mean));
        Sum {
            weighting,
            mean,
            poisson,
        }
    }

    /// Fewer jumps are as good as impossible, and so are [`Sum::end`] or more.
    pub(super) fn first(&self) -> u64 {
        self.poisson
            .as_ref()
            .map_or((self.mean - 17.0 * self.mean.sqrt()) as u64, |it| it.first)
    }

    pub(super) fn end(&self) -> u64 {
        self.poisson.as_ref().map_or(self.first(), Poisson::end)
    }

    pub(super) fn cut(&self) -> f64 {
        self.poisson.as_ref().map_or(1e-50, |it| it.cut)
    }

    pub(super) fn roundings(&self) -> usize {
        self.poisson.as_ref().map_or(0, |it| it.roundings) + 128
    }

    #[inline]
    pub(super) fn weight(&self, step: u64) -> f64 {
        match (&self.poisson, self.weighting) {
            (Some(poisson), Weighting::Instant) => poisson.mass(step),
            (Some(poisson), Weighting::Cumulative) => poisson.beyond(step),
            (None, weighting) => f64::from(u8::from(weighting == Weighting::Cumulative)),
        }
    }

    /// The weights from `step` on, each with one more factor `ratio` than the one before.
    pub(super) fn rest(&self, step: u64, ratio: f64) -> Bounds {
        let (first, is_cumulative) = (
            self.first().max(step),
            self.weighting == Weighting::Cumulative,
        );
        let (sum, power) = geometric(ratio, first - step);
        if self.poisson.is_some() {
            let listed = (first..self.end()).rfold(0.0, |rest, it| self.weight(it) + ratio * rest);
            let value = if is_cumulative { sum } else { 0.0 } + power * listed;
            // A growth that could make up for what was left out proves nothing.
            let is_tame = geometric(ratio, self.end().saturating_sub(step)).1 < 1e10;
            return Bounds {
                lower: value,
                upper: if is_tame { value } else { f64::INFINITY },
            };
        }
        let last = geometric(ratio, (self.mean + 17.0 * self.mean.sqrt()) as u64 - step);
        let [lower, upper] = match is_cumulative {
            true if ratio == 1.0 => [self.mean - step as f64; 2],
            true => [sum, last.0],
            false => [lesser(power, last.1), greater(power, last.1)],
        };
        Bounds {
            lower,
            upper: if last.1 < 1e10 { upper } else { f64::INFINITY },
        }
    }
}

/// The sum of the first `count` powers of `ratio`, and the next power. The errors of squaring are those
/// of a ratio that is off by two roundings.
fn geometric(ratio: f64, count: u64) -> (f64, f64) {
    (0..u64::BITS - count.leading_zeros()).rfold((0.0, 1.0), |(sum, power), bit| {
        let (sum, power) = (sum + sum * power, power * power);
        if count >> bit & 1 == 1 {
            (sum + power, power * ratio)
        } else {
            (sum, power)
        }
    })
}
