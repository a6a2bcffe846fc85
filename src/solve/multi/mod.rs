//! Several objectives for one scheduler of an MDP: LTL formulas, total rewards and long-run averages.
//!
//! The points that schedulers achieve form a convex polytope (Etessami, Kwiatkowska, Vardi and Yannakakis
//! 2008). `oracle` finds its extreme point in any direction, with a proof that nothing lies beyond.
//! Mixing such points gives inner bounds, and those proofs give outer ones (Forejt, Kwiatkowska and
//! Parker, ATVA 2012; with long-run averages, Quatmann and Katoen, TACAS 2021). `search` picks the
//! directions for one numeric objective, and `pareto` for two. `losses` first turns all objectives into
//! costs. `conditional` is for a probability under a condition, which also takes two automata.

mod conditional;
mod haven;
mod losses;
mod oracle;
mod pareto;
mod search;

pub(crate) use conditional::conditional;
pub(crate) use losses::{Measure, Objective};

use super::joint::Joint;
use super::numeric::{Solve, Tolerance};
use super::scheduler::Scheduler;
use crate::base::budget::{Limited, Meter};
use crate::base::number::{Rational, nearest};
use crate::model::property::Optimum;
use losses::Losses;
use oracle::Oracle;
use search::Search;

/// The share of a scheduler that makes a strict bound hold, where the optimum itself is on that bound.
const STRICT_SHARE: u64 = 1 << 40;

pub(crate) enum Verdict {
    /// Whether some scheduler meets all bounds. It is also what any question gets if none does.
    Achievable(bool),
    /// Bounds on the one numeric objective.
    Between(Rational, Rational),
    /// The bounds can be met, but only at an infinite cost.
    Infinite,
    /// The corners of an inner and an outer bound on the Pareto curve, by ascending first objective.
    Curve([Vec<[Rational; 2]>; 2]),
    /// Some scheduler makes the reward at this position infinite, and it is to be large.
    Unbounded(usize),
    /// Floats were too coarse.
    Unknown,
}

/// `joint` has one root. At most two objectives lack a bound. A scheduler comes only with a number, or
/// with an achievable point.
pub(crate) fn solve<V: Solve>(
    joint: &Joint,
    objectives: &[Objective],
    tolerance: Tolerance,
    wants_scheduler: bool,
    meter: &mut Meter,
) -> Limited<(Verdict, Option<Scheduler>)> {
    let losses = match Losses::new::<V>(joint, objectives, meter)? {
        Ok(losses) => losses,
        Err(Some(position)) => return Ok((Verdict::Unbounded(position), None)),
        Err(None) => return Ok((Verdict::Unknown, None)),
    };
    let numeric =
        Vec::from_iter((0..objectives.len()).filter(|&it| objectives[it].bound.is_none()));
    let oracle = Oracle::new(joint, &losses, tolerance.scaled(1.0 / 16.0), meter)?;
    let mut search = Search::<V>::new(&oracle, &losses, objectives);
    let witness = match (search.witness(meter)?, &numeric[..]) {
        (None, _) => return Ok((Verdict::Unknown, None)),
        (Some(Some(witness)), _) => witness,
        (Some(None), &[cost]) if objectives[cost].is_cost() => {
            let mut others = objectives.to_vec();
            others.remove(cost);
            return Ok(
                match solve::<V>(joint, &others, tolerance, wants_scheduler, meter)? {
                    (Verdict::Achievable(true), scheduler) => (Verdict::Infinite, scheduler),
                    other => other,
                },
            );
        }
        (Some(None), _) => return Ok((Verdict::Achievable(false), None)),
    };
    // How far apart two bounds on a number of this size may be.
    let allowed = |size: &Rational, insists: bool| match nearest(size).abs() {
        _ if V::IS_EXACT => 0.0,
        size if insists && tolerance.relative.is_finite() => tolerance.relative * size,
        size => tolerance.absolute * if tolerance.grows { size.max(1.0) } else { 1.0 },
    };
    let (verdict, mixture) = match numeric[..] {
        [] => (Verdict::Achievable(true), witness),
        [only] => {
            let is_close = |lower: &Rational, upper: &Rational| {
                let value = losses.value(only, upper);
                nearest(&(upper - lower)) <= allowed(&value, true).min(allowed(&value, false))
                    && !V::IS_EXACT
            };
            let Some(best) = search.minimise(
                &search.direction(&[(only, Rational::ONE)]),
                &is_close,
                meter,
            )?
            else {
                return Ok((Verdict::Unknown, None));
            };
            let [near, far] = [&best.upper, &best.lower].map(|it| losses.value(only, it));
            let verdict = match objectives[only].optimum {
                Optimum::Max => Verdict::Between(near, far),
                Optimum::Min => Verdict::Between(far, near),
            };
            let share = Rational::ONE / Rational::from(STRICT_SHARE);
            (verdict, search.made_strict(best.mixture, &witness, &share))
        }
        _ => {
            let allowed = |size: &Rational| allowed(size, tolerance.insists);
            let curve = pareto::curve(
                &mut search,
                &losses,
                [numeric[0], numeric[1]],
                &allowed,
                meter,
            )?;
            return Ok((curve.map_or(Verdict::Unknown, Verdict::Curve), None));
        }
    };
    let scheduler = wants_scheduler.then(|| oracle.scheduler(&search.plans(&mixture), meter));
    Ok((verdict, scheduler.transpose()?))
}
