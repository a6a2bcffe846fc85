//! The distribution of the number of jumps of a uniformised chain.
//!
//! As in the method of Fox and Glynn (1988), the masses are computed outwards from the mode and then
//! scaled. Only products and sums of positive numbers occur, so their errors are relative.

/// Masses below this share of the greatest are left out. Together they are below 10⁶ times as much.
const LEAST_SHARE: f64 = 1e-280;
/// From this mean on, the shorter window of [`COARSE_SHARE`] is taken.
const LARGE_MEAN: f64 = 1e6;
const COARSE_SHARE: f64 = 1e-60;

pub(super) struct Poisson {
    /// The least number whose mass is listed.
    pub(super) first: u64,
    masses: Vec<f64>,
    /// Per listed number, the probability of a greater one.
    tails: Vec<f64>,
    /// Each listed probability is as if rounded so often. That covers two roundings of the mean.
    pub(super) roundings: usize,
    /// A bound on the probability of the numbers that are not listed, and on their expected excess.
    pub(super) cut: f64,
}

impl Poisson {
    pub(super) fn new(mean: f64) -> Poisson {
        let least = if mean < LARGE_MEAN {
            LEAST_SHARE
        } else {
            COARSE_SHARE
        };
        let (mut first, mut masses) = (mean as u64, vec![1.0]);
        while first > 0 && masses[masses.len() - 1] > least {
            masses.push(masses[masses.len() - 1] * first as f64 / mean);
            first -= 1;
        }
        masses.reverse();
        while masses[masses.len() - 1] > least {
            masses.push(masses[masses.len() - 1] * mean / (first + masses.len() as u64) as f64);
        }
        let total: f64 = masses.iter().sum();
        masses.iter_mut().for_each(|it| *it /= total);
        let (mut tails, mut tail) = (masses.clone(), 0.0);
        for own in tails.iter_mut().rev() {
            tail += std::mem::replace(own, tail);
        }
        Poisson {
            first,
            roundings: 6 * masses.len() + 4,
            cut: least * 1e10,
            masses,
            tails,
        }
    }

    /// The first number past those that are listed.
    pub(super) fn end(&self) -> u64 {
        self.first + self.masses.len() as u64
    }

    #[inline]
    pub(super) fn mass(&self, number: u64) -> f64 {
        *self
            .masses
            .get(number.wrapping_sub(self.first) as usize)
            .unwrap_or(&0.0)
    }

    /// The probability of more than `number` jumps.
    #[inline]
    pub(super) fn beyond(&self, number: u64) -> f64 {
        (number.checked_sub(self.first))
            .map_or(1.0, |it| *self.tails.get(it as usize).unwrap_or(&0.0))
    }
}
