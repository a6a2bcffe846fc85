//! Policy iteration (Howard 1960): evaluate one choice per row, switch to better ones, and repeat.
//!
//! A system and some first choices go in, and better choices come out with their values. No switch
//! makes a value worse, so with fractions it ends at the optimum. Unlike in the textbook, a round in
//! floating point switches for several sweeps, since evaluating is the costly part.

use super::System;
use super::eliminate::{Nudge, Scalar, Solved, components, evaluate};
use super::wide::Wide;
use crate::base::budget::{Limited, Meter};
use crate::base::number::Rational;
use crate::graph::attractor::ChoicePredecessors;
use crate::model::property::Optimum;
use crate::solve::part::Part;
use crate::solve::process::NONE;

/// A sweep in the order of the values carries a gain far, but jumps about in memory.
const SORTED_SWEEPS: usize = 2;

pub(super) struct Tuning<N> {
    nudge: Nudge<N>,
    /// A choice must be better by this share to be switched to.
    margin: N,
    rounds: usize,
    /// How often choices are improved between evaluations, while they still change.
    sweeps: usize,
}

impl Tuning<Rational> {
    pub(super) const EXACT: Tuning<Rational> = Tuning {
        nudge: Nudge::None,
        margin: Rational::ZERO,
        rounds: usize::MAX,
        sweeps: 1,
    };
}

impl Tuning<Wide> {
    pub(super) fn rounded() -> Tuning<Wide> {
        Tuning::nudged(Nudge::None, 0.0)
    }

    /// The nudge is this `share` of each value. Rounding can make choices seem better in turns, so
    /// the rounds are limited.
    pub(super) fn nudged(nudge: Nudge<Wide>, share: f64) -> Tuning<Wide> {
        Tuning {
            nudge,
            margin: Wide::new((share / 4.0).max(5e-15)),
            rounds: 200,
            sweeps: 6,
        }
    }
}

/// Improves `choices`, and gives their values. With fractions those are optimal.
pub(super) fn optimise<V, N: Scalar>(
    system: &System<V>,
    known: &[N],
    tuning: &Tuning<N>,
    choices: &mut [u32],
    meter: &mut Meter,
) -> Limited<Solved<N>> {
    let mut rounds = 0;
    loop {
        // An exact switch keeps the choices proper, but the first need not be, nor rounded ones.
        if system.optimum == Optimum::Min && !system.earnings.is_empty() && !system.is_chain() {
            reroute(system, choices, meter)?;
        }
        let solved = evaluate(system, known, &tuning.nudge, choices, meter)?;
        rounds += 1;
        if rounds == tuning.rounds
            || system.is_chain()
            || !improve(system, known, tuning, &solved.values, choices, meter)?
        {
            return Ok(solved);
        }
    }
}

/// Makes `choices` proper, by changing those of the rows that reach no known value.
pub(super) fn reroute<V>(
    system: &System<V>,
    choices: &mut [u32],
    meter: &mut Meter,
) -> Limited<()> {
    let (rows, columns) = (system.rows as u32, system.rows + system.known.len());
    if is_proper(system, choices, meter)? {
        return Ok(());
    }
    let members = Vec::from_iter(0..rows);
    let positions = Vec::from_iter(0..columns as u32);
    let part = Part::new(
        &system.graph,
        (&members, &positions),
        |_| false,
        |_, _| {},
        meter,
    )?;
    let (predecessors, mut taken) = (
        ChoicePredecessors::new(&part, meter)?,
        vec![NONE; system.rows],
    );
    let is_kept = |row, choice| choice == part.choices(row).start + choices[row as usize];
    part.steer(&predecessors, vec![rows], is_kept, &mut taken, meter)?;
    if taken.contains(&NONE) {
        let goals = (0..=rows).filter(|&it| taken.get(it as usize) != Some(&NONE));
        part.steer(
            &predecessors,
            goals.collect(),
            |_, _| true,
            &mut taken,
            meter,
        )?;
        for (row, choice) in (0..).zip(choices) {
            *choice = taken[row as usize] - part.choices(row).start;
        }
    }
    Ok(())
}

/// Whether each strongly connected component under `choices` has a way out.
fn is_proper<V>(system: &System<V>, choices: &[u32], meter: &mut Meter) -> Limited<bool> {
    let (graph, sccs) = (&system.graph, components(system, choices, meter)?);
    let positions = sccs.positions(system.rows);
    let leaves = |&row: &u32| {
        let columns =
            &graph.targets[graph.transitions_of(graph.choice(row, choices[row as usize]))];
        columns
            .iter()
            .any(|&it| positions.get(it as usize) != Some(&positions[row as usize]))
    };
    Ok(sccs.iter().all(|scc| scc.iter().any(leaves)))
}

/// Tells whether any row has a better choice.
fn improve<V, N: Scalar>(
    system: &System<V>,
    known: &[N],
    tuning: &Tuning<N>,
    rows: &[N],
    choices: &mut [u32],
    meter: &mut Meter,
) -> Limited<bool> {
    let (mut values, mut sweeps) = ([rows, known].concat(), 0);
    // Where something is earned, a gain mostly spreads from lower values to higher ones.
    let mut order = Vec::from_iter(0..rows.len() as u32);
    let mut most = tuning.sweeps;
    if most > 1 && !system.earnings.is_empty() {
        most = SORTED_SWEEPS;
        order.sort_unstable_by(|&a, &b| {
            rows[a as usize]
                .partial_cmp(&rows[b as usize])
                .unwrap_or(a.cmp(&b))
        });
    }
    while sweeps < most && switch(system, tuning, (&order, &mut values), choices, meter)? {
        sweeps += 1;
    }
    Ok(sweeps > 0)
}

/// One sweep, in which later rows already see what earlier ones gain.
fn switch<V, N: Scalar>(
    system: &System<V>,
    tuning: &Tuning<N>,
    (order, values): (&[u32], &mut [N]),
    choices: &mut [u32],
    meter: &mut Meter,
) -> Limited<bool> {
    let (graph, mut has_switched) = (&system.graph, false);
    for row in order.iter().map(|&it| it as usize) {
        let taken = &mut choices[row];
        let raised = |value: &N| value.clone() * &tuning.margin + value;
        let mut to_beat = match system.optimum {
            Optimum::Max => raised(&values[row]),
            Optimum::Min => values[row].clone(),
        };
        for (choice, number) in graph.choices_of(row as u32).zip(0..) {
            let earned = system
                .earning(choice)
                .map(|it| N::weight(system.amounts, it));
            let (mut sum, mut total) = (earned.unwrap_or(N::NOTHING), N::NOTHING);
            for entry in graph.transitions_of(choice) {
                let weight = N::weight(system.weights, graph.weights[entry]);
                total = total + &weight;
                sum = weight * &values[graph.targets[entry] as usize] + &sum;
                meter.spend(sum.work())?;
            }
            let value = match &tuning.nudge {
                Nudge::None => sum / &total,
                Nudge::Bonus(bonuses) => sum / &total + &bonuses[row],
                Nudge::Leak(share) => sum / &(total.clone() * share + &total),
            };
            let is_better = match system.optimum {
                Optimum::Max => value > to_beat,
                Optimum::Min => raised(&value) < to_beat,
            };
            if is_better {
                has_switched |= *taken != number;
                (*taken, values[row], to_beat) = (number, value.clone(), value);
            }
        }
    }
    Ok(has_switched)
}
