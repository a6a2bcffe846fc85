//! Where the series of uniformisation is cut off in one interval.

use crate::solve::continuous::NEGLECTED;
use crate::solve::continuous::flow::Flow;
use crate::solve::numeric::greater;

/// The Poisson weights of an interval, up to a common factor.
pub(super) struct Series {
    pub(super) weights: Vec<f64>,
    /// A bound on the probability of more jumps, and on half their expected excess.
    pub(super) tail: f64,
}

impl Series {
    pub(super) fn new(jumps: f64, wanted: f64) -> Series {
        let (mut weights, mut total) = (vec![1.0], 1.0);
        loop {
            let (count, last) = (weights.len() as f64, weights[weights.len() - 1]);
            // The later weights fall at least as fast as a geometric series.
            let (next, fall) = (last * jumps / count, 1.0 - jumps / (count + 1.0));
            let tail = 1.001 * next / (fall * fall * total);
            if fall > 0.0 && tail <= greater(wanted, NEGLECTED) && weights.len() > 1 {
                return Series { weights, tail };
            }
            weights.push(next);
            total += next;
        }
    }

    /// The share by which two sums can differ through rounding alone.
    pub(super) fn noise(&self, flow: &Flow) -> f64 {
        (self.weights.len() + flow.roundings) as f64 * f64::EPSILON
    }

    /// Per number of jumps, a bound on the probability of more.
    pub(super) fn tails(&self) -> Vec<f64> {
        let (total, mut tails, mut tail) = (
            self.weights.iter().sum::<f64>(),
            self.weights.clone(),
            self.tail,
        );
        for own in tails.iter_mut().rev() {
            tail += std::mem::replace(own, tail) / total;
        }
        tails
    }
}
