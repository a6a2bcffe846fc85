//! The value of a race for strategies that see the clock.
//!
//! Two passes bound it from both sides, each on a thread of its own. While they end too far apart, they
//! start again with more care. If something is hidden from the controller they need not meet, so they are
//! then refined only while that helps and the work stays within an allowance.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Failure;
use super::build::{Form, Race};
use super::clocks::Clocks;
use super::flow::{Flow, LOST, WON};
use super::mixture::Observation;
use super::pass::{Care, Pass, Switch};
use crate::base::budget::{Limited, Meter};
use crate::base::number::{Rational, exactly, nearest};
use crate::base::parallel;
use crate::model::property::Optimum;
use crate::model::sparse::StateId;
use crate::solve::numeric::{Bounds, Tolerance, Value, greater, lesser};
use crate::solve::scheduler::{Scheduler, Timing};

/// Up to this many entries times expected jumps, the first attempt already aims at the tolerance.
const CHEAP: f64 = 3e6;
/// The intervals of the first attempt if something is hidden, and the work that a later one may take.
const FIRST_INTERVALS: u32 = 64;
const MOST_WORK: f64 = 2e10;
/// After this many expected jumps, the value is first compared with that without a deadline.
const FIRST_COMPARISON: f64 = 1024.0;

pub(crate) struct Timed<'a> {
    pub(crate) race: Race<'a>,
    pub(crate) time: &'a Rational,
    /// What a state is worth if the run is there at the deadline.
    pub(crate) end: &'a (dyn Fn(StateId) -> Bounds + Sync),
}

/// The passes so far, from which a later deadline can go on.
pub(crate) struct Work {
    /// The near one, whose strategy is the controller's, and the far one.
    sides: [(Arc<Flow>, Pass); 2],
    gain: f64,
    time: Rational,
}

pub(crate) struct Found {
    pub(crate) values: Vec<Bounds>,
    pub(crate) scheduler: Option<Scheduler>,
    /// Whether a value may be 0 or 1 without its bounds showing it.
    pub(crate) is_rough: bool,
    /// If the bounds are too far apart, what closer ones would take.
    pub(crate) shortfall: Option<String>,
}

impl Timed<'_> {
    /// `limits` has the values without a deadline, which bound those with one.
    pub(crate) fn solve(
        &self,
        kept: &mut Option<Work>,
        limits: Option<&[Bounds]>,
        meter: &mut Meter,
    ) -> Result<Found, Failure> {
        let (request, tolerance) = (self.race.request, self.race.request.tolerance);
        let (flow, mut earlier) = match kept
            .take()
            .filter(|it| it.time <= *self.time && !request.wants_scheduler)
        {
            Some(work) => (Arc::clone(&work.sides[0].0), Some(work)),
            None => match self.flow(true, Clocks::Phases, meter)? {
                (_, true) => return self.in_the_dark(meter),
                (flow, false) => (flow, None),
            },
        };
        let (jumps, size) = (self.jumps(&flow)?, flow.graph.transitions() as f64);
        let width = lesser(tolerance.absolute, tolerance.relative);
        let mut gain = if size * jumps < CHEAP {
            width / 4.0
        } else {
            // Few runs meet any one switch of a large model, so each may gain far more than the width.
            (width * 64.0).clamp(1e-5, 1e-2)
        };
        let (mut values, mut worst) = (vec![Bounds::OPEN; request.roots.len()], f64::MAX);
        for attempt in 0.. {
            let mut work = earlier
                .take()
                .unwrap_or_else(|| self.start([Arc::clone(&flow), Arc::clone(&flow)], gain));
            let tail = if flow.has_choices() {
                lesser(work.gain, greater(width * 4.0, 1e-5)) * 1e-3
            } else {
                work.gain * 1e-12
            } / greater(jumps, 1.0);
            let care = Care {
                gain: work.gain,
                tail,
            };
            let mut reached = work.sides[0].1.position;
            let found = loop {
                reached = if limits.is_some() {
                    lesser(greater(2.0 * reached, FIRST_COMPARISON), jumps)
                } else {
                    jumps
                };
                let mut found = self.run(
                    &mut work.sides,
                    |flow, pass, meter| pass.advance(flow, reached, care, meter),
                    meter,
                )?;
                if let Some(limits) = limits.filter(|_| reached < jumps) {
                    (found.iter_mut().zip(limits))
                        .for_each(|(own, limit)| *own = self.approaching(*own, *limit));
                }
                if reached == jumps || found.iter().all(|&it| tolerance.is_met(it)) {
                    break found;
                }
            };
            values = self.settled(&flow, &values, found, meter)?;
            let excess = values
                .iter()
                .map(|&it| excess(it, tolerance, attempt < 3))
                .fold(0.0, greater);
            // Once rounding is all that is left, more care does not help.
            let is_stuck = excess > 0.7 * std::mem::replace(&mut worst, excess) && attempt > 1
                || work.gain < 1e-30;
            (gain, work.time) = (
                work.gain * (0.4 / excess).clamp(1e-6, 0.25),
                self.time.clone(),
            );
            *kept = Some(work);
            if excess <= 1.0 || is_stuck {
                break;
            }
        }
        let scheduler = kept
            .as_ref()
            .filter(|_| request.wants_scheduler)
            .map(|it| self.scheduler(it, request.coalition.is_some()));
        Ok(Found {
            values,
            scheduler,
            is_rough: false,
            shortfall: None,
        })
    }

    /// The bounds of an earlier deadline, and of none, enclose those of any between.
    fn approaching(&self, earlier: Bounds, limit: Bounds) -> Bounds {
        Bounds {
            lower: lesser(earlier.lower, limit.lower),
            upper: greater(earlier.upper, limit.upper),
        }
    }

    fn flow(
        &self,
        is_near: bool,
        clocks: Clocks,
        meter: &mut Meter,
    ) -> Result<(Arc<Flow>, bool), Failure> {
        let (flow, hides) = self.race.flow(
            Form {
                is_uniform: true,
                is_near,
                clocks,
                has_time: !self.time.is_zero(),
            },
            meter,
        )?;
        Ok((Arc::new(flow), hides))
    }

    fn jumps(&self, flow: &Flow) -> Result<f64, Failure> {
        let jumps = nearest(&(self.time * exactly(flow.rate)));
        let is_usable = jumps < 1e15 && self.race.request.model.weights.are_within(1e-100, 1e100);
        is_usable.then_some(jumps).ok_or(Failure::TooLarge(
            "a time bound needs rates from 1e-100 to 1e100, and at most 1e15 expected jumps",
        ))
    }

    fn end_of(&self, flow: &Flow, node: u32) -> Bounds {
        match node {
            LOST | WON => Bounds::certain(node == WON),
            _ => (self.end)(flow.nodes[node as usize].state),
        }
    }

    fn start(&self, [near, far]: [Arc<Flow>; 2], gain: f64) -> Work {
        let request = self.race.request;
        let side = |flow: Arc<Flow>, free: Optimum| {
            let ends = (0..flow.nodes.len() as u32).map(|it| self.end_of(&flow, it));
            let start = ends
                .map(|it| {
                    if free == Optimum::Max {
                        it.upper
                    } else {
                        it.lower
                    }
                })
                .collect();
            let pass = Pass::new(&flow, free, start, request.wants_scheduler);
            (flow, pass)
        };
        let sides = [
            side(near, request.optimum.opposite()),
            side(far, request.optimum),
        ];
        Work {
            sides,
            gain,
            time: Rational::ZERO,
        }
    }

    /// Does `work` on both sides, and gives the bounds of the roots.
    fn run(
        &self,
        sides: &mut [(Arc<Flow>, Pass); 2],
        work: impl Fn(&Flow, &mut Pass, &mut Meter) -> Limited<()> + Sync,
        meter: &mut Meter,
    ) -> Limited<Vec<Bounds>> {
        let side = |(flow, pass): &mut (Arc<Flow>, Pass), meter: &mut Meter| {
            work(flow, pass, meter).and_then(|()| pass.at_roots(flow, meter))
        };
        let ends = parallel::metered(sides.iter_mut(), meter, side)?;
        let lower = usize::from(self.race.request.optimum == Optimum::Min);
        Ok((ends[lower].iter().zip(&ends[1 - lower]))
            .map(|(&lower, &upper)| Bounds { lower, upper })
            .collect())
    }

    /// Makes the values 0 and 1 exact. Without a scheduler to attain them, the `earlier` bounds count too.
    fn settled(
        &self,
        flow: &Flow,
        earlier: &[Bounds],
        mut found: Vec<Bounds>,
        meter: &mut Meter,
    ) -> Limited<Vec<Bounds>> {
        let mut possible = |side, is_goal: fn(Bounds) -> bool| {
            let goals = (0..flow.timed as u32).filter(|&it| is_goal(self.end_of(flow, it)));
            flow.possible(goals.collect(), side, !self.time.is_zero(), meter)
        };
        let (is_positive, is_unsure) = (
            possible(Optimum::Max, |it| it.upper > 0.0)?,
            possible(Optimum::Min, |it| it.lower < 1.0)?,
        );
        for ((own, earlier), &root) in found.iter_mut().zip(earlier).zip(&flow.roots) {
            if !is_positive[root as usize] || !is_unsure[root as usize] {
                *own = Bounds::certain(is_positive[root as usize]);
            } else if !self.race.request.wants_scheduler {
                (own.lower, own.upper) = (
                    greater(own.lower, earlier.lower),
                    lesser(own.upper, earlier.upper),
                );
            }
        }
        Ok(found)
    }

    /// The errors are of the first order here, so four times the intervals give a quarter of the gap, as
    /// far as that is not due to what the controller cannot see.
    fn in_the_dark(&self, meter: &mut Meter) -> Result<Found, Failure> {
        let (request, tolerance) = (self.race.request, self.race.request.tolerance);
        let has_clocks =
            self.race.environment.is_some_and(|it| it.has_delays()) && !self.time.is_zero();
        let phases = self.flow(false, Clocks::Phases, meter)?.0;
        let (mut count, mut values) = (FIRST_INTERVALS, vec![Bounds::OPEN; request.roots.len()]);
        let (mut earlier, mut is_clocked) = (f64::MAX, false);
        loop {
            let length = nearest(self.time) / f64::from(count);
            let clocks = |is_generous| {
                if has_clocks {
                    Clocks::Ticks {
                        count,
                        length,
                        is_generous,
                    }
                } else {
                    Clocks::Phases
                }
            };
            let far = if is_clocked {
                self.flow(false, clocks(false), meter)?.0
            } else {
                Arc::clone(&phases)
            };
            let near = self.flow(true, clocks(true), meter)?.0;
            let (jumps, size) = (
                self.jumps(&phases)?,
                near.graph.transitions().max(far.graph.transitions()) as f64,
            );
            let mut work = self.start([near, far], 0.02 / f64::from(count));
            let (gain, time) = (work.gain, self.time);
            let ticking = |flow: &Flow, pass: &mut Pass, meter: &mut Meter| {
                let jumps = nearest(&(time * exactly(flow.rate)));
                let care = Care {
                    gain,
                    tail: gain * 1e-2 / greater(jumps, 1.0),
                };
                (1..=count).try_for_each(|tick| {
                    pass.advance(
                        flow,
                        jumps * (f64::from(tick) / f64::from(count)),
                        care,
                        meter,
                    )?;
                    if tick < count && !flow.ticks.is_empty() {
                        pass.tick(flow);
                    }
                    Ok(())
                })
            };
            let found = self.run(&mut work.sides, ticking, meter)?;
            for (own, new) in values.iter_mut().zip(found) {
                // The near bound is always the last, which the strategy attains.
                *own = match request.optimum {
                    Optimum::Max => Bounds {
                        upper: lesser(own.upper, new.upper),
                        ..new
                    },
                    Optimum::Min => Bounds {
                        lower: greater(own.lower, new.lower),
                        ..new
                    },
                };
            }
            let exact = self.settled(&phases, &values, values.clone(), meter)?;
            let worst = Bounds::certain(request.optimum == Optimum::Min);
            (values.iter_mut().zip(exact).filter(|it| it.1 == worst))
                .for_each(|(own, _)| *own = worst);
            let excess = values
                .iter()
                .map(|&it| excess(it, tolerance, false))
                .fold(0.0, greater);
            let is_stuck = excess > 0.7 * std::mem::replace(&mut earlier, excess);
            let cost = |factor: f64| {
                12.0 * size
                    * (f64::from(count) * factor + jumps)
                    * if has_clocks { factor } else { 1.0 }
            };
            let factor = (1.15 * excess).clamp(2.0, 8.0);
            let shortfall = if excess <= 1.0 {
                None
            } else if is_stuck && has_clocks && !is_clocked {
                (is_clocked, earlier) = (true, f64::MAX);
                continue;
            } else if is_stuck {
                Some("more steps of time do not bring them closer, since the rest is due to what is hidden in the environment; \
                      closing it takes strategies that remember all of the past, whose number is exponential in the steps".into())
            } else if cost(lesser(factor, excess)) <= MOST_WORK
                && (cost(excess) <= MOST_WORK || cost(factor) <= MOST_WORK / 8.0)
            {
                count = (f64::from(count) * factor) as u32;
                continue;
            } else {
                let (steps, times) = (f64::from(count) * excess, cost(excess) / cost(1.0));
                Some(format!(
                    "they took {count} steps of time, and the width that was asked for would take about {steps:.0} steps and {times:.0} times the work"
                ))
            };
            let scheduler = request
                .wants_scheduler
                .then(|| self.scheduler(&work, false));
            return Ok(Found {
                values,
                scheduler,
                is_rough: true,
                shortfall,
            });
        }
    }

    /// Each side's decisions are those of the pass in which they were fixed.
    fn scheduler(&self, work: &Work, has_opponent: bool) -> Scheduler {
        let (optimum, mut timings) = (
            self.race.request.optimum,
            BTreeMap::<Observation, Timing>::new(),
        );
        let (graph, deadline) = (&self.race.request.model.graph, nearest(self.time));
        for ((flow, pass), side) in work
            .sides
            .iter()
            .zip([optimum, optimum.opposite()])
            .take(1 + usize::from(has_opponent))
        {
            // The switches run backwards in time, so each ends the decision that follows it in the list.
            let mut since = BTreeMap::new();
            for switch in pass.switches.iter().flat_map(|it| it.0.iter().rev()) {
                let (position, observation, lottery) = match *switch {
                    Switch::Choice(position, node, number) if flow.seeks(node) == side => (
                        position,
                        flow.nodes[node as usize].observation,
                        vec![(number, 1.0)],
                    ),
                    Switch::Lottery(position, mixture, ref shares) => {
                        let lottery = (0..).zip(shares.iter().copied()).filter(|it| it.1 > 0.0);
                        (
                            position,
                            flow.mixtures[mixture].observation,
                            lottery.collect(),
                        )
                    }
                    Switch::Choice(..) => continue,
                };
                let Some((state, jumped_from)) = observation else {
                    continue;
                };
                let model = self.race.request.model;
                let internal = (0..)
                    .zip(graph.choices_of(state))
                    .filter(|it| !model.is_external(graph.action(it.1)));
                let internal = Vec::from_iter(internal.map(|it| it.0));
                let lottery = Vec::from_iter(
                    lottery
                        .into_iter()
                        .map(|(number, share)| (internal[number as usize], share)),
                );
                let until = if position == pass.position {
                    0.0
                } else {
                    deadline * (1.0 - position / pass.position)
                };
                let after = since
                    .insert((state, jumped_from), until)
                    .unwrap_or(f64::NEG_INFINITY);
                let timing = timings.entry((state, jumped_from)).or_insert(Timing {
                    state,
                    jumped_from,
                    decisions: Vec::new(),
                });
                if timing.decisions.last().is_none_or(|it| it.1 != lottery) {
                    timing.decisions.push((after, lottery));
                }
            }
        }
        Scheduler {
            timetable: Some(timings.into_values().collect()),
            ..Scheduler::default()
        }
    }
}

/// How many times too wide the bounds are. A relative width that is only wished for counts if `is_eager`.
pub(super) fn excess(bounds: Bounds, tolerance: Tolerance, is_eager: bool) -> f64 {
    let relative = bounds.width() / (bounds.upper + 1e-190) / tolerance.relative;
    greater(
        bounds.width() / tolerance.absolute,
        if tolerance.insists || is_eager {
            relative
        } else {
            0.0
        },
    )
}
