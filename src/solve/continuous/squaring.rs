//! The transient values of a small chain, by squaring the matrix of a very short time (Moler and Van
//! Loan 2003, method 3).
//!
//! The work grows only with the logarithm of the number of jumps, but the rounding error with that
//! number. So each entry is a pair of floats (Dekker 1971), and none is negative.

use std::ops::{Add, Mul};

use super::chain::{Transient, Weighting};
use crate::base::budget::{Limited, Meter};
use crate::base::number::{Rational, exactly, nearest};
use crate::base::parallel;
use crate::graph::Graph;
use crate::model::sparse::StateId;
use crate::solve::numeric::{Bounds, greater};

const MOST_STATES: usize = 320;
/// The short time has at most 2 to the minus this many expected jumps.
const SHORT_BITS: i32 = 6;
/// The terms of its series. The rest is below 10⁻⁵⁰ of the expected jumps.
const TERMS: u32 = 20;
/// A bound on the relative error of an operation on pairs.
const PAIR_ERROR: f64 = 1e-30;

/// The sum of two floats, of which the second is below the last place of the first.
#[derive(Clone, Copy, Default)]
struct Pair(f64, f64);

impl Pair {
    fn of(number: &Rational) -> Pair {
        let high = nearest(number);
        Pair(high, nearest(&(number - exactly(high))))
    }

    #[inline]
    fn normal(high: f64, low: f64) -> Pair {
        let sum = high + low;
        Pair(sum, low - (sum - high))
    }
}

impl Add for Pair {
    type Output = Pair;

    #[inline]
    fn add(self, other: Pair) -> Pair {
        let sum = self.0 + other.0;
        let part = sum - self.0;
        Pair::normal(
            sum,
            (self.0 - (sum - part)) + (other.0 - part) + (self.1 + other.1),
        )
    }
}

impl Mul for Pair {
    type Output = Pair;

    #[inline]
    fn mul(self, other: Pair) -> Pair {
        let halves = |number: f64| {
            let large = number * 134_217_729.0;
            let high = large - (large - number);
            (high, number - high)
        };
        let (product, (a, b), (c, d)) = (self.0 * other.0, halves(self.0), halves(other.0));
        let error = ((a * c - product) + a * d + b * c) + b * d;
        Pair::normal(product, error + (self.0 * other.1 + self.1 * other.0))
    }
}

type Matrix = Vec<Vec<Pair>>;

fn squarings(mean: f64) -> i32 {
    (mean as u64).max(1).ilog2() as i32 + 1 + SHORT_BITS
}

/// The work for so many states, in entries of a sparse product, unless they are too many.
pub(super) fn cost(states: usize, mean: f64) -> Option<u64> {
    (states <= MOST_STATES).then(|| 8 * (states as u64).pow(3) * squarings(mean) as u64 + 100_000)
}

/// Bounds for each of `states`, which are ascending. All others have the value zero. No state is left
/// faster than at `rate`.
pub(super) fn solve(
    chain: &Transient,
    states: &[StateId],
    (weighting, time): (Weighting, &Rational),
    rate: f64,
    meter: &mut Meter,
) -> Limited<Vec<Bounds>> {
    let (size, rate) = (states.len(), exactly(rate));
    let (mean, count) = (time * &rate, squarings(nearest(&(time * &rate))));
    let short = &mean / Rational::from(2).pow(count as isize);
    let mut masses = vec![Rational::ONE];
    (1..=TERMS).for_each(|it| masses.push(&masses[it as usize - 1] * &short / Rational::from(it)));
    let total = masses.iter().fold(Rational::ZERO, |sum, it| sum + it);
    let (step, mut tail) = (uniformised(chain, states, &rate), Rational::ZERO);
    // The last column has the integral of the function over the time so far.
    let mut matrix = vec![vec![Pair::default(); size + 1]; size];
    for mass in masses.iter().rev().map(|it| it / &total) {
        matrix = product(&step, &matrix, meter)?;
        let (own, spent) = (Pair::of(&mass), Pair::of(&(&tail / &rate)));
        for (at, row) in matrix.iter_mut().enumerate() {
            row[at] = row[at] + own;
            row[size] = row[size] + spent * Pair(chain.function[states[at]], 0.0);
        }
        tail += mass;
    }
    for _ in 0..count {
        let mut squared = product(&matrix, &matrix, meter)?;
        (squared.iter_mut().zip(&matrix)).for_each(|(new, old)| new[size] = new[size] + old[size]);
        matrix = squared;
    }
    let (jumps, greatest) = (
        2_f64.powi(count),
        states
            .iter()
            .map(|&it| chain.function[it])
            .fold(1.0, greater),
    );
    let error = jumps * PAIR_ERROR * (2 * TERMS + 2) as f64 * (size + 2) as f64;
    let span = if weighting == Weighting::Instant {
        1.0
    } else {
        nearest(time)
    };
    let lost = jumps * 1e-50 * greatest * span;
    let enclose = |row: &Vec<Pair>| {
        let value = match weighting {
            Weighting::Instant => row
                .iter()
                .zip(states)
                .map(|(it, &state)| it.0 * chain.function[state])
                .sum(),
            Weighting::Cumulative => row[size].0,
        };
        let (lower, upper) = (
            greater(value * (1.0 - error) - lost, 0.0),
            value * (1.0 + 2.0 * error) + lost,
        );
        Bounds { lower, upper }.widened(size + 16)
    };
    Ok(matrix.iter().map(enclose).collect())
}

fn uniformised(chain: &Transient, states: &[StateId], rate: &Rational) -> Matrix {
    let (graph, weights) = (&chain.model.graph, &chain.model.weights);
    let row = |(own, &state): (usize, &StateId)| {
        let (mut row, mut rest) = (vec![Pair::default(); states.len()], Rational::ONE);
        for at in graph
            .edges(state)
            .filter(|&it| chain.is_moving.contains(state) && graph.targets[it] != state)
        {
            let share = &*weights.exact(chain.model.exit_rates[state])
                * &*weights.exact(graph.weights[at])
                / rate;
            states
                .binary_search(&graph.targets[at])
                .into_iter()
                .for_each(|it| row[it] = Pair::of(&share));
            rest -= share;
        }
        row[own] = Pair::of(&rest);
        row
    };
    states.iter().enumerate().map(row).collect()
}

/// A further column of `left` is ignored.
fn product(left: &Matrix, right: &Matrix, meter: &mut Meter) -> Limited<Matrix> {
    meter.spend(4 * left.len().pow(3))?;
    let threads = if left.len() < 48 { 1 } else { meter.threads() };
    Ok(parallel::map(threads, left.iter(), |row| {
        let mut sums = vec![Pair::default(); right.len() + 1];
        for (&factor, other) in row.iter().zip(right).filter(|it| it.0.0 > 0.0) {
            (sums.iter_mut().zip(other)).for_each(|(sum, &it)| *sum = *sum + factor * it);
        }
        // Without this, the low halves of later products would underflow, which is slow.
        (sums.iter_mut().take(right.len()).filter(|it| it.0 < 1e-130))
            .for_each(|it| *it = Pair::default());
        sums
    }))
}
