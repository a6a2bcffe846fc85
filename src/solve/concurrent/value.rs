//! The value of a concurrent game, between what a strategy of each side achieves.

use super::arena::{Arena, Goal};
use super::solver::Solver;
use crate::base::budget::{Limited, Meter};
use crate::solve::expectation::Class;
use crate::solve::numeric::{Bounds, Values};
use crate::solve::task::{Precision, Solution};

pub(crate) enum Valued {
    Solved(Solution),
    /// The bounds hold, but are further apart than was asked for.
    Wide(Solution),
    /// No strategies were found that prove a fraction to be the value.
    NoFraction,
}

/// With `wants_scheduler`, no bound is better than what the strategies achieve, even where the graph tells that
/// the value is 1.
pub(crate) fn value(
    arena: &Arena,
    goal: &Goal,
    precision: Precision,
    wants_scheduler: bool,
    meter: &mut Meter,
) -> Limited<Valued> {
    let odds = [(); 2].map(|()| vec![1.0; arena.graph.choices()]);
    let mut solver = Solver {
        arena,
        goal,
        wants_scheduler,
        known: goal.ends.clone(),
        odds,
    };
    solver.classify(meter)?;
    let roots = &arena.unfolding.roots;
    if !wants_scheduler
        && (precision == Precision::Qualitative
            || roots.iter().all(|&it| solver.known[it] != Class::Between))
    {
        let ends = |class| {
            if class == Class::Between {
                [0.0, 1.0]
            } else {
                [goal.number(class); 2]
            }
        };
        return Ok(Valued::Solved(solution(
            roots.iter().map(|&it| ends(solver.known[it])),
        )));
    }
    match precision {
        Precision::Exact => Ok(solver
            .exact(meter)?
            .map_or(Valued::NoFraction, Valued::Solved)),
        _ => {
            let ([low, high], is_close) = solver.approach(precision.tolerance(), meter)?;
            let mut solution = solution(
                low.bounds
                    .iter()
                    .zip(&high.bounds)
                    .map(|(&low, &high)| [low, high]),
            );
            if wants_scheduler {
                let mixes = solver.mixes([&low, &high], solver.slack(), meter)?;
                solution.scheduler = Some(solver.scheduler(&mixes, meter)?);
            }
            Ok(if is_close {
                Valued::Solved(solution)
            } else {
                Valued::Wide(solution)
            })
        }
    }
}

fn solution(ends: impl Iterator<Item = [f64; 2]> + Clone) -> Solution {
    let bounds = |[lower, upper]: [f64; 2]| {
        if lower.is_finite() {
            Bounds { lower, upper }
        } else {
            Bounds::OPEN
        }
    };
    Solution {
        infinite: (0..)
            .zip(ends.clone())
            .filter(|it| it.1[0].is_infinite())
            .map(|it| it.0)
            .collect(),
        ..Solution::finite(Values::Bounds(ends.map(bounds).collect()))
    }
}
