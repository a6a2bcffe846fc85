//! The expected value of a function of a chain's state, at a time or summed up to it, by uniformisation
//! (Jensen 1953; Baier, Haverkort, Hermanns and Katoen 2003).
//!
//! With the uniformised matrix P and the function d, it is the sum of the vectors Pᵏd with Poisson
//! weights. The terms that are not computed are bounded: none leaves the range of the last vector, and if
//! that was between a and b times the one before, so is each later one (Collatz 1942). A slow decay thus
//! needs only as many steps as it takes the faster ones to die out.

use hashbrown::HashMap;

use super::chain::{Transient, Weighting};
use super::sliced::{Sliced, Vector};
use super::sum::Sum;
use super::{Failure, NEGLECTED, squaring};
use crate::base::budget::{Limited, Meter};
use crate::base::number::{Rational, exactly, nearest};
use crate::graph::Graph;
use crate::model::sparse::StateId;
use crate::model::weights::WeightId;
use crate::solve::numeric::{Bounds, Tolerance, greater, lesser};
use crate::solve::process::{NONE, Process};

/// The rate is this much above the greatest, so that the chain has no period.
const HEADROOM: f64 = 1.02;
const LARGEST_MEAN: f64 = 1e18;
/// The most values that are kept for later deadlines.
const LONGEST_TRACE: usize = 1 << 23;
/// A function's value may be off by so many roundings.
const GIVEN_ROUNDINGS: usize = 8;

/// The terms so far, from which any deadline can go on.
pub(crate) struct Series {
    /// The states that a root reaches and that reach a positive value. They are the rows.
    states: Vec<StateId>,
    matrix: Sliced,
    rate: f64,
    /// Whether no row loses weight to another state.
    is_stochastic: bool,
    /// No value of any step is greater. It is at least 1.
    greatest: f64,
    /// Those of one step.
    roundings: usize,
    /// Per root, its position in the vectors, or [`NONE`] if its value is zero.
    roots: Vec<u32>,
    /// The vector after `steps`, and the one before.
    vectors: [Vector; 2],
    steps: u64,
    /// Per earlier step, the values of the roots. It is given up if it gets too long.
    trace: Option<Vec<f64>>,
}

impl Transient<'_> {
    /// Bounds per root. `kept` has the terms of an earlier call with the same chain, and gets the new ones.
    pub(crate) fn solve(
        &self,
        (weighting, time): (Weighting, &Rational),
        tolerance: Tolerance,
        kept: &mut Option<Series>,
        meter: &mut Meter,
    ) -> Result<Vec<Bounds>, Failure> {
        let usable = kept.take().filter(|it| it.trace.is_some());
        let series = kept.insert(usable.map_or_else(|| Series::new(self, meter), Ok)?);
        let mean = nearest(&(time * exactly(series.rate)));
        if mean > LARGEST_MEAN || !self.model.weights.are_within(1e-100, 1e100) {
            return Err(Failure::TooLarge(
                "a time bound needs rates from 1e-100 to 1e100, and at most 1e18 expected jumps",
            ));
        }
        let patience = squaring::cost(series.states.len(), mean)
            .map(|it| it / series.matrix.entries().max(1) as u64);
        let mut all = series.sum(
            Sum::new(weighting, mean),
            tolerance,
            patience.unwrap_or(u64::MAX),
            meter,
        )?;
        if patience.is_some() && !all.iter().all(|&it| tolerance.is_met(it)) {
            let others =
                squaring::solve(self, &series.states, (weighting, time), series.rate, meter)?;
            for (own, root) in all.iter_mut().zip(self.roots) {
                if let Ok(row) = series.states.binary_search(root) {
                    (own.lower, own.upper) = (
                        greater(own.lower, others[row].lower),
                        lesser(own.upper, others[row].upper),
                    );
                }
            }
        }
        Ok(all)
    }
}

impl Series {
    fn new(chain: &Transient, meter: &mut Meter) -> Limited<Series> {
        let (model, graph) = (chain.model, &chain.model.graph);
        meter
            .budget()
            .reserve(24 * (graph.transitions() + 2 * graph.states()))?;
        meter.spend(8 * graph.transitions())?;
        let mut is_new = chain.reaching(|it| chain.function[it] > 0.0);
        let mut states = Vec::from_iter(
            chain
                .roots
                .iter()
                .copied()
                .filter(|&it| std::mem::take(&mut is_new[it])),
        );
        let mut next = 0;
        while let Some(&state) = states.get(next) {
            let targets = graph
                .successors(state)
                .iter()
                .filter(|_| chain.is_moving.contains(state));
            states.extend(targets.filter(|&&it| std::mem::take(&mut is_new[it])));
            next += 1;
        }
        states.sort_unstable();
        let mut rows = vec![NONE; graph.states()];
        (states.iter().zip(0..)).for_each(|(&state, row)| rows[state] = row);
        // A self-loop is no jump. Per rate and weight of that loop, the rate that is left.
        let mut leaving = HashMap::<_, (Rational, u32)>::new();
        let key = |state: StateId| {
            let own = graph.edges(state).find(|&it| graph.targets[it] == state);
            (chain.is_moving.contains(state))
                .then(|| (model.exit_rates[state], own.map(|it| graph.weights[it])))
        };
        let net = |(rate, own): (WeightId, Option<WeightId>)| {
            &*model.weights.exact(rate)
                * own.map_or(Rational::ONE, |it| {
                    Rational::ONE - &*model.weights.exact(it)
                })
        };
        for key in states.iter().map(|&it| key(it)) {
            let next = leaving.len() as u32;
            leaving
                .entry(key)
                .or_insert_with(|| (key.map_or(Rational::ZERO, net), next));
        }
        let greatest = leaving.values().map(|it| nearest(&it.0)).fold(0.0, greater);
        let rate = if greatest > 0.0 {
            greatest * HEADROOM
        } else {
            1.0
        };
        let (mut weights, exact) = (vec![0.0; leaving.len()], exactly(rate));
        (leaving.values())
            .for_each(|(own, id)| weights[*id as usize] = nearest(&(&exact - own)) / rate);
        let (mut starts, mut entries, mut ids) = (vec![0], Vec::new(), HashMap::new());
        let (mut is_stochastic, mut widest) = (true, 0);
        for &state in &states {
            entries.push((rows[state], leaving[&key(state)].1));
            for at in graph
                .edges(state)
                .filter(|&it| chain.is_moving.contains(state) && graph.targets[it] != state)
            {
                let (column, pair) = (
                    rows[graph.targets[at]],
                    [model.exit_rates[state], graph.weights[at]],
                );
                is_stochastic &= column != NONE;
                let id = *ids.entry(pair).or_insert_with(|| {
                    weights.push(
                        model.weights.nearest(pair[0]) * model.weights.nearest(pair[1]) / rate,
                    );
                    weights.len() as u32 - 1
                });
                entries.extend((column != NONE).then_some((column, id)));
            }
            widest = widest.max(entries.len() - starts[starts.len() - 1]);
            starts.push(entries.len());
        }
        let matrix = Sliced::new(&starts, &entries, weights);
        let vectors = [matrix.zeros(), matrix.zeros()];
        (states.iter().zip(&matrix.positions))
            .for_each(|(&state, &at)| vectors[0].set(at as usize, chain.function[state]));
        let position =
            |&root: &StateId| *matrix.positions.get(rows[root] as usize).unwrap_or(&NONE);
        Ok(Series {
            roots: chain.roots.iter().map(position).collect(),
            greatest: states
                .iter()
                .map(|&it| chain.function[it])
                .fold(1.0, greater),
            roundings: widest + 6,
            steps: 0,
            trace: Some(Vec::new()),
            states,
            matrix,
            rate,
            is_stochastic,
            vectors,
        })
    }

    /// Takes steps until the bounds are close enough, can get no closer, or `patience` steps are taken.
    fn sum(
        &mut self,
        sum: Sum,
        tolerance: Tolerance,
        patience: u64,
        meter: &mut Meter,
    ) -> Limited<Vec<Bounds>> {
        let (mut totals, count) = (vec![0.0; self.roots.len()], self.roots.len().max(1));
        for (values, step) in self.trace.iter().flat_map(|it| it.chunks(count)).zip(0..) {
            (totals.iter_mut().zip(values))
                .for_each(|(total, value)| *total += sum.weight(step) * value);
        }
        loop {
            let (all, is_final) = self.bounds(&sum, &totals, tolerance);
            if is_final || all.iter().all(|&it| tolerance.is_met(it)) || self.steps >= patience {
                return Ok(all);
            }
            // Near the mean, each standard deviation more gives several digits.
            let ahead = (sum.mean + 4.0 * sum.mean.sqrt() - self.steps as f64)
                .max(sum.mean.sqrt() / 2.0) as u64;
            let mut left = (self.steps / 8).max(64).min(ahead.max(4));
            while left > 0 {
                let steps = left.min(1 + (1 << 26) / (64 + self.matrix.entries() as u64));
                self.advance(steps as usize, &sum, &mut totals, meter)?;
                left -= steps;
            }
        }
    }

    fn advance(
        &mut self,
        count: usize,
        sum: &Sum,
        totals: &mut [f64],
        meter: &mut Meter,
    ) -> Limited<()> {
        meter.spend(count * (self.matrix.entries() / 4 + totals.len()))?;
        self.trace
            .take_if(|it| it.len() + count * totals.len() > LONGEST_TRACE);
        let Series {
            roots,
            steps,
            trace,
            ..
        } = self;
        self.matrix
            .repeat(self.vectors.each_ref(), count, meter.threads(), |vector| {
                let weight = sum.weight(*steps);
                let is_needed = weight > 0.0 || trace.is_some();
                for (total, &at) in totals.iter_mut().zip(&*roots).take_while(|_| is_needed) {
                    let value = if at == NONE {
                        0.0
                    } else {
                        vector.get(at as usize)
                    };
                    *total += weight * value;
                    trace.iter_mut().for_each(|it| it.push(value));
                }
                *steps += 1;
            });
        self.vectors.rotate_left(count % 2);
        Ok(())
    }

    /// The bounds from the terms so far, and whether more would not help.
    fn bounds(&self, sum: &Sum, totals: &[f64], tolerance: Tolerance) -> (Vec<Bounds>, bool) {
        let ([now, before], rows) = (&self.vectors, 0..self.matrix.rows());
        let (least, most) = rows
            .map(|it| now.get(it))
            .fold((f64::MAX, 0.0), |(least, most), it| {
                (lesser(least, it), greater(most, it))
            });
        let (least, flat) = (
            if self.is_stochastic { least } else { 0.0 },
            sum.rest(self.steps, 1.0),
        );
        let scale = if sum.weighting == Weighting::Cumulative {
            1.0 / self.rate
        } else {
            1.0
        };
        let roundings = (self.steps as usize + 1) * (self.roundings + 1)
            + 2 * sum.roundings()
            + GIVEN_ROUNDINGS;
        let lost = (sum.cut() * (2.0 + sum.mean) + NEGLECTED) * self.greatest;
        let enclose = |total: f64, rest: Bounds| {
            let (lower, upper) = (
                greater(total + rest.lower - lost, 0.0),
                total + rest.upper + lost,
            );
            Bounds {
                lower: lower * scale,
                upper: upper * scale,
            }
            .widened(roundings)
        };
        let [low, high] = self.ratios(|it| before.get(it), now);
        let fastest = if high.is_finite() && self.steps > 0 {
            sum.rest(self.steps, high).upper
        } else {
            f64::INFINITY
        };
        // `base` times `slowest` is a lower bound on the rest of a root.
        let all = |base: &dyn Fn(usize) -> f64, slowest: f64| {
            let own = |(&at, &total): (&u32, &f64)| match at {
                NONE => Bounds::default(),
                _ => {
                    let lower = greater(least * flat.lower, base(at as usize) * slowest);
                    enclose(
                        total,
                        Bounds {
                            lower,
                            upper: lesser(now.get(at as usize) * fastest, most * flat.upper),
                        },
                    )
                }
            };
            Vec::from_iter(self.roots.iter().zip(totals).map(own))
        };
        let from_ratio = |ratio: f64| {
            if self.steps > 0 {
                sum.rest(self.steps, ratio).lower
            } else {
                0.0
            }
        };
        let mut result = all(&|it| now.get(it), from_ratio(low));
        let is_met = |all: &[Bounds]| all.iter().all(|&it| tolerance.is_met(it));
        // States that decay faster than the roots can be left out of a lower bound.
        let of_roots = self
            .roots
            .iter()
            .filter(|&&it| it != NONE)
            .map(|&it| now.get(it as usize) / before.get(it as usize));
        let threshold = 3.0 * of_roots.fold(high, lesser) - 2.0 * high - 1e-15;
        if !is_met(&result)
            && threshold > low
            && is_met(&all(&|it| now.get(it), from_ratio(threshold)))
        {
            let [kept, next] = [self.matrix.zeros(), self.matrix.zeros()];
            let slow =
                (0..self.matrix.rows()).filter(|&it| now.get(it) >= threshold * before.get(it));
            slow.for_each(|it| kept.set(it, now.get(it)));
            self.matrix.repeat([&kept, &next], 1, 1, |_| {});
            let better = all(
                &|it| kept.get(it),
                from_ratio(self.ratios(|it| kept.get(it), &next)[0]),
            );
            (result.iter_mut().zip(better))
                .for_each(|(own, other)| own.lower = greater(own.lower, other.lower));
        }
        let is_rounding = |it: &Bounds| {
            it.width() <= 5.0 * roundings as f64 * f64::EPSILON * it.upper + 4.0 * lost * scale
        };
        let is_final = result
            .iter()
            .all(|it| is_rounding(it) || tolerance.is_met(*it));
        (result, is_final || self.steps >= sum.end())
    }

    /// Bounds on the factor by which one exact step changes each entry of `before`, if it gives `after`.
    fn ratios(&self, before: impl Fn(usize) -> f64, after: &Vector) -> [f64; 2] {
        let (mut low, mut high) = (1.0, 0.0);
        for row in 0..self.matrix.rows() {
            // Both leave out 0/0, which is not a number.
            let ratio = after.get(row) / before(row);
            (low, high) = (lesser(ratio, low), greater(ratio, high));
        }
        let error = (self.roundings + 4) as f64 * f64::EPSILON;
        [low * (1.0 - error), high * (1.0 + error)]
    }
}
