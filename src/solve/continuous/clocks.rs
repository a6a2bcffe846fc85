//! The random time for which an environment stays in a location.
//!
//! The environment may know that time in advance. So a sound bound needs a clock, which is set on entry
//! and then counts ticks down. Rounding its setting one way gives the environment more freedom than it
//! has, and the other way less. An environment that learns the time only by living through it can also go
//! through exponential phases, which need no rounding.

use super::poisson::Poisson;
use crate::base::number::nearest;
use crate::model::environment::Delay;
use crate::solve::numeric::{greater, lesser};

/// Covers the rounding of a probability.
const MARGIN: f64 = 1e-11;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Clocks {
    Phases,
    /// So many ticks up to the deadline, each this long.
    Ticks {
        count: u32,
        length: f64,
        is_generous: bool,
    },
}

/// The probability of each setting of a clock, from 0 on. The last stands for all times past the deadline.
/// The first tick may come at once or after its whole length, so one that must not run out early has one more.
pub(super) fn settings(delay: &Delay, count: u32, length: f64, is_generous: bool) -> Vec<f64> {
    let is_late = is_generous == delay.is_at_most;
    let survival = |ticks: u32| {
        let poisson = Poisson::new(lesser(
            nearest(&delay.rate) * length * f64::from(ticks),
            1e7,
        ));
        1.0 - poisson.beyond(u64::from(delay.phases) - 1)
    };
    let (mut masses, mut left) = (Vec::new(), 1.0);
    for setting in 0..=count {
        let later = match is_late {
            true => survival(setting.saturating_sub(1)) + MARGIN,
            false => survival(setting + 1) - MARGIN,
        };
        let later = lesser(greater(later, 0.0), left);
        masses.push(std::mem::replace(&mut left, later) - later);
    }
    masses.push(left);
    masses
}
