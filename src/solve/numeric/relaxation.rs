//! The gain of a chain, or of any end component in continuous time, by sweeps in place.
//!
//! The bias h solves `h = r − g·d + Ph`, where d is the time of a step and g the unknown gain. With a wrong
//! g, all entries drift. So a second vector follows the same sweeps with d alone, and the quotient of the
//! two drifts corrects g. None of that is trusted: the bounds are the least and the greatest entry of
//! `(r + Ph − h) / d`, once h has been made to fit exactly where no time passes.

use super::bounds::{greater, lesser};
use super::{Bounds, Tolerance, Value};
use crate::base::budget::{Limited, Meter};
use crate::graph::Graph;
use crate::graph::scc::SccSearch;
use crate::model::property::Optimum;
use crate::model::rewards::Earnings;
use crate::model::sparse::{ChoiceId, Sparse};
use crate::model::weights::Weights;

/// The share of a sweep that is taken. Less than all of it makes periodic models converge.
const DAMPING: f64 = 0.9;
const SWEEPS_PER_PROOF: u64 = 8;

/// An end component with all its choices, whose gain is not zero.
pub(crate) struct Recurrent<'a> {
    pub(crate) graph: &'a Sparse<u32>,
    pub(crate) weights: &'a Weights,
    pub(crate) earnings: &'a Earnings,
    /// In continuous time, how long each choice takes. Those that take none form no cycle.
    pub(crate) durations: Option<&'a Earnings>,
    pub(crate) optimum: Optimum,
}

impl Recurrent<'_> {
    #[inline]
    fn earned(&self, choice: ChoiceId) -> f64 {
        self.earnings
            .amounts
            .nearest(self.earnings.per_choice[choice])
    }

    #[inline]
    fn duration(&self, choice: ChoiceId) -> f64 {
        self.durations
            .map_or(1.0, |it| it.amounts.nearest(it.per_choice[choice]))
    }
}

pub(super) struct Relaxation<'a> {
    of: &'a Recurrent<'a>,
    /// The states in which no time passes, each after its successors.
    instants: Vec<u32>,
    /// Per state, its bias and that of time. The second list is from before the sweep.
    pairs: [Vec<[f64; 2]>; 2],
    gain: f64,
}

impl<'a> Relaxation<'a> {
    pub(super) fn new(of: &'a Recurrent<'a>, meter: &mut Meter) -> Limited<Relaxation<'a>> {
        let graph = of.graph;
        let instants = Vec::from_iter(
            graph
                .vertices()
                .filter(|&it| of.duration(graph.first_choice(it)) == 0.0),
        );
        let sccs = SccSearch::new(graph).components(graph, &instants, |_| true, meter)?;
        Ok(Relaxation {
            of,
            instants: sccs.iter().flatten().copied().collect(),
            pairs: [(); 2].map(|()| vec![[0.0; 2]; graph.states()]),
            gain: 0.0,
        })
    }

    /// Sweeps until the bounds are close enough, or about `count` times.
    pub(super) fn run(
        &mut self,
        count: u64,
        tolerance: Tolerance,
        choices: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Bounds> {
        let mut bounds = Bounds::UNBOUNDED;
        for _ in 0..count.div_ceil(SWEEPS_PER_PROOF) {
            for _ in 0..SWEEPS_PER_PROOF {
                meter.spend(self.of.graph.transitions())?;
                self.sweep();
            }
            bounds = self.prove(|it| self.pairs[0][it][0], choices, meter)?;
            if tolerance.is_met(bounds) {
                break;
            }
            self.gain = lesser(greater(self.gain, bounds.lower), bounds.upper);
        }
        Ok(bounds)
    }

    fn sweep(&mut self) {
        let (of, graph, [pairs, earlier]) = (self.of, self.of.graph, &mut self.pairs);
        let (sign, mut drift) = (
            if of.optimum == Optimum::Max {
                1.0
            } else {
                -1.0
            },
            [0.0; 2],
        );
        for state in graph.vertices() {
            let (own, mut best) = (pairs[state as usize], [-sign * f64::MAX, 0.0]);
            for choice in graph.choices_of(state) {
                let (entries, time) = (graph.transitions_of(choice), of.duration(choice));
                let (mut change, mut leaving) = ([of.earned(choice) - self.gain * time, time], 0.0);
                for (&to, &by) in graph.targets[entries.clone()]
                    .iter()
                    .zip(&graph.weights[entries])
                {
                    let (weight, other) = (of.weights.nearest(by), pairs[to as usize]);
                    change = [0, 1].map(|it| change[it] + weight * (other[it] - own[it]));
                    leaving += if to == state { 0.0 } else { weight };
                }
                let change = change.map(|it| it / if leaving > 0.0 { leaving } else { 1.0 });
                best = if sign * change[0] > sign * best[0] {
                    change
                } else {
                    best
                };
            }
            (pairs[state as usize], drift) = (
                [0, 1].map(|it| own[it] + best[it]),
                [0, 1].map(|it| drift[it] + best[it]),
            );
        }
        let correction = if drift[1] > 0.0 {
            drift[0] / drift[1]
        } else {
            0.0
        };
        let damped =
            |new: [f64; 2], old: [f64; 2]| [0, 1].map(|it| old[it] + DAMPING * (new[it] - old[it]));
        // The last state is the first that was found, and so is often a likely one.
        let origin = damped(pairs[pairs.len() - 1], earlier[pairs.len() - 1]);
        for (new, old) in pairs.iter_mut().zip(earlier) {
            let [bias, time] = damped(*new, *old);
            *new = [
                bias - origin[0] - correction * (time - origin[1]),
                time - origin[1],
            ];
            *old = *new;
        }
        self.gain += correction;
    }

    /// The bounds that any `bias` proves, with `choices` that attain them.
    pub(super) fn prove(
        &self,
        bias: impl Fn(usize) -> f64,
        choices: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Bounds> {
        let (of, graph) = (self.of, self.of.graph);
        meter.spend(2 * graph.transitions())?;
        let mut ends = Vec::from_iter((0..graph.states()).map(|it| Bounds {
            lower: bias(it),
            upper: bias(it),
        }));
        // The optimum of `r + Ph − h`, with ends of either sign.
        let mut residual = |state: u32, ends: &[Bounds]| {
            let (own, mut best) = (ends[state as usize].lower, None::<Bounds>);
            for (choice, number) in graph.choices_of(state).zip(0..) {
                let (entries, earned) = (graph.transitions_of(choice), of.earned(choice));
                let (mut lower, mut upper, mut size) = (earned, earned, earned);
                for at in entries.clone() {
                    let (weight, other) = (
                        of.weights.nearest(graph.weights[at]),
                        ends[graph.targets[at] as usize],
                    );
                    let terms = [other.lower, other.upper].map(|it| weight * (it - own));
                    (lower, upper, size) = (
                        lower + terms[0],
                        upper + terms[1],
                        size + greater(-terms[0], terms[1]),
                    );
                }
                let error = size * (entries.len() + 4) as f64 * f64::EPSILON;
                let value = Bounds {
                    lower: lower - error,
                    upper: upper + error,
                };
                // What is not a number must not get lost in the optimum.
                let value = if (lower + upper).is_finite() {
                    value
                } else {
                    Bounds {
                        lower: f64::NEG_INFINITY,
                        upper: f64::INFINITY,
                    }
                };
                if best.as_mut().is_none_or(|it| it.improve(value, of.optimum)) {
                    (best, choices[state as usize]) = (best.or(Some(value)), number);
                }
            }
            best.unwrap_or(Bounds::UNBOUNDED)
        };
        for &state in &self.instants {
            let (change, own) = (residual(state, &ends), ends[state as usize].lower);
            ends[state as usize] = Bounds {
                lower: (own + change.lower).next_down(),
                upper: (own + change.upper).next_up(),
            };
        }
        let (mut lower, mut upper) = (f64::INFINITY, 0.0);
        for state in graph.vertices() {
            let time = of.duration(graph.first_choice(state));
            if time > 0.0 {
                let own = residual(state, &ends);
                (lower, upper) = (
                    lesser(lower, own.lower / time),
                    greater(upper, own.upper / time),
                );
            }
        }
        Ok(Bounds {
            lower: greater(lower, 0.0),
            upper,
        }
        .widened(2))
    }
}
