//! Concrete delays for a path of an arena.
//!
//! Each constraint on the path bounds the time between two of its edges. The earliest solution is found as longest
//! paths by Bellman and Ford, with an infinitesimal ε for each strict bound. A cycle is unrolled, and if the clocks
//! come back to the same values, its delays can be repeated for ever. Not every cycle has such delays: some
//! need ever smaller margins.

use std::collections::VecDeque;

use super::arena::{Arena, BranchId, Move, NodeId};
use super::reach::Trace;
use crate::base::budget::{Limited, Meter};
use crate::base::number::Rational;
use crate::model::network::{LocationId, StepId};
use crate::zone::Constraint;

/// How often a cycle is unrolled.
const ROUNDS: usize = 12;

/// A run of a model.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub(crate) visits: Vec<Visit>,
    pub(crate) ending: Ending,
}

#[derive(Clone, Debug)]
pub(crate) struct Visit {
    pub(crate) location: LocationId,
    /// The clocks of the arena on entering, from clock 1 on.
    pub(crate) clocks: Vec<Rational>,
    pub(crate) delay: Rational,
    /// Only the last visit of a finite run has none.
    pub(crate) step: Option<StepId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// What follows the last delay does not matter.
    Settled,
    /// It waits for ever in its last location.
    Waits,
    /// The visits from this position on repeat, and if `is_periodic` so do their delays.
    Cycle { start: usize, is_periodic: bool },
}

/// A whole number of time units, and one of ε.
type Time = (i64, i64);

/// `cycle` is empty if the trace ends the run.
pub(crate) fn run(
    arena: &Arena,
    mut trace: Trace,
    mut cycle: Vec<BranchId>,
    meter: &mut Meter,
) -> Limited<Run> {
    let is_step = |&it: &BranchId| matches!(arena.edge(it).kind, Move::Step(_));
    // A visit begins after a step, and so must the cycle.
    if !cycle.is_empty()
        && (cycle.last().is_some_and(|it| !is_step(it))
            || trace.branches.last().is_some_and(|it| !is_step(it)))
    {
        let turn = cycle.iter().position(is_step).map_or(0, |it| it + 1);
        trace.branches.extend_from_slice(&cycle[..turn]);
        cycle.rotate_left(turn);
    }
    let path = [trace.branches.clone(), cycle.repeat(ROUNDS)].concat();
    let times = concrete(&earliest(arena, trace.root, &path, meter)?);
    let mut clocks = Vec::from_iter(arena.start[1..].iter().map(|&it| Rational::from(it)));
    let visit = |node: NodeId, clocks: &[Rational]| Visit {
        location: arena.nodes[node].location,
        clocks: clocks.to_vec(),
        delay: Rational::ZERO,
        step: None,
    };
    let mut visits = vec![visit(trace.root, &clocks)];
    for (&branch, stay) in path.iter().zip(times.windows(3).step_by(2)) {
        meter.spend(32 * clocks.len())?;
        let (delay, last) = (&stay[2] - &stay[0], visits.len() - 1);
        clocks.iter_mut().for_each(|it| *it += &delay);
        arena
            .resets(branch)
            .iter()
            .for_each(|&(clock, value)| clocks[clock - 1] = value.into());
        visits[last].delay += delay;
        if let Move::Step(step) = arena.edge(branch).kind {
            visits[last].step = Some(step);
            visits.push(visit(arena.branches[branch].target, &clocks));
        }
    }
    if cycle.is_empty() {
        let last = path
            .last()
            .map_or(trace.root, |&it| arena.branches[it].target);
        let ending = if arena.nodes[last].idle == Some(true) {
            Ending::Waits
        } else {
            Ending::Settled
        };
        return Ok(Run { visits, ending });
    }
    let [first, length] =
        [&trace.branches, &cycle].map(|all| all.iter().filter(|it| is_step(it)).count());
    let rounds = (1..ROUNDS).flat_map(|end| (0..end).rev().map(move |start| [start, end]));
    let mut spans = rounds.map(|both| both.map(|it| first + it * length));
    let periodic =
        spans.find(|&[start, end]| repeats(arena, &cycle, [&visits[start], &visits[end]]));
    let [start, end] = periodic.unwrap_or([first, first + length]);
    visits.truncate(end);
    Ok(Run {
        visits,
        ending: Ending::Cycle {
            start,
            is_periodic: periodic.is_some(),
        },
    })
}

/// Whether each clock is back at its value, or is never reset and never too large.
fn repeats(arena: &Arena, cycle: &[BranchId], [before, after]: [&Visit; 2]) -> bool {
    let is_reset = |clock| {
        cycle
            .iter()
            .any(|&it| arena.resets(it).iter().any(|it| it.0 == clock))
    };
    let has_grown = |clock: usize| clock > 0 && before.clocks[clock - 1] != after.clocks[clock - 1];
    let own = |&it: &BranchId| {
        arena
            .guard(arena.branches[it].edge)
            .iter()
            .chain(arena.invariant(arena.branches[it].target))
    };
    (1..=arena.clocks()).all(|it| !has_grown(it) || !is_reset(it))
        && cycle
            .iter()
            .flat_map(own)
            .all(|it| !has_grown(it.left) || has_grown(it.right))
}

/// The times at which each node of the path is entered and left. They differ from one node to the next only after a nudge.
fn earliest(
    arena: &Arena,
    root: NodeId,
    path: &[BranchId],
    meter: &mut Meter,
) -> Limited<Vec<Time>> {
    // Per event, the others that must be at least so much later. That may be negative.
    let mut later: Vec<Vec<(usize, Time)>> = vec![Vec::new(); 2 * path.len() + 1];
    // Per clock, the event of its last reset and the value that it got.
    let mut origins = Vec::from_iter(arena.start.iter().map(|&it| (0, it)));
    let require =
        |later: &mut Vec<Vec<_>>, origins: &[(usize, i64)], guard: &[Constraint], now: usize| {
            for constraint in guard {
                let [left, right] = [constraint.left, constraint.right]
                    .map(|it| if it == 0 { (now, 0) } else { origins[it] });
                let gap = left.1 - right.1 - constraint.bound.constant();
                later[right.0].push((left.0, (gap, constraint.bound.is_strict().into())));
            }
        };
    let mut node = root;
    for (position, &branch) in path.iter().enumerate() {
        let (entry, exit, next) = (2 * position, 2 * position + 1, 2 * position + 2);
        let is_nudge = arena.edge(branch).kind == Move::Nudge;
        later[entry].push((exit, (0, 0)));
        later[exit].extend(arena.nodes[node].is_urgent.then_some((entry, (0, 0))));
        later[exit].push((next, (0, is_nudge.into())));
        later[next].extend((!is_nudge).then_some((exit, (0, 0))));
        require(&mut later, &origins, arena.invariant(node), exit);
        require(
            &mut later,
            &origins,
            arena.guard(arena.branches[branch].edge),
            exit,
        );
        arena
            .resets(branch)
            .iter()
            .for_each(|&(clock, value)| origins[clock] = (exit, value));
        node = arena.branches[branch].target;
        require(&mut later, &origins, arena.invariant(node), next);
    }
    let (mut times, mut is_queued) = (vec![(0, 0); later.len()], vec![true; later.len()]);
    let mut queue = VecDeque::from_iter(0..later.len());
    while let Some(event) = queue.pop_front() {
        is_queued[event] = false;
        meter.spend(later[event].len())?;
        for &(other, (whole, slight)) in &later[event] {
            let time = (times[event].0 + whole, times[event].1 + slight);
            if time > times[other] {
                times[other] = time;
                queue.extend((!std::mem::replace(&mut is_queued[other], true)).then_some(other));
            }
        }
    }
    Ok(times)
}

/// With ε as a half, or else as a power of ten that is small enough.
fn concrete(times: &[Time]) -> Vec<Rational> {
    let most = times.iter().map(|it| it.1).max().unwrap_or(0);
    let parts = Rational::from(if most <= 1 {
        2
    } else {
        10_i64.pow(most.ilog10() + 1)
    });
    times
        .iter()
        .map(|&(whole, slight)| Rational::from(whole) + Rational::from(slight) / &parts)
        .collect()
}
