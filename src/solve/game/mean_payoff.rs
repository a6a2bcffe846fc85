//! The expected mean payoff of a turn-based stochastic game.
//!
//! Both sides have optimal memoryless strategies, and those of the discounted game are such once the
//! discount is small enough (Liggett and Lippman 1969). So ever less discounted games give candidates.
//! What each candidate achieves against the best answer is a bound on the value.

use dashu_int::{IBig, UBig};
use hashbrown::HashMap;

use super::total;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::number::{Rational, nearest};
use crate::model::property::Optimum;
use crate::model::sparse::{NO_ACTION, Sparse, StateId};
use crate::model::weights::Weights;
use crate::solve::average::Average;
use crate::solve::expectation::{Class, Problem, Scale, Table};
use crate::solve::numeric::{Bounds, Solve, Tolerance};
use crate::solve::process::Restricted;

/// The first discount is 2 to the minus this, and each further one is the square of the last.
const FIRST_BITS: usize = 3;
/// With a smaller discount, floats no longer tell the choices apart.
const FLOAT_BITS: usize = 24;

/// `seeks` has the side of each state, and replaces the optimum of `average`. None if floats are not
/// enough to know the class of each root.
pub(crate) fn solve<V: Solve>(
    average: Average,
    seeks: &[Optimum],
    roots: &[StateId],
    meter: &mut Meter,
) -> Limited<Option<Table<V>>> {
    let (mut moves, mut bits) = (vec![0; seeks.len() + 1], FIRST_BITS);
    let fits = average.weights.are_normal() && average.earnings.amounts.are_normal();
    loop {
        match bits <= FLOAT_BITS && fits {
            true => discounted::<Bounds>(average, seeks, roots, bits, &mut moves, meter)?,
            false => discounted::<V>(average, seeks, roots, bits, &mut moves, meter)?,
        }
        let mut against = |side: Optimum| {
            let fixed = &Restricted::moves_of(side, seeks, &moves);
            let left = Average {
                process: Restricted {
                    fixed,
                    ..average.process
                },
                optimum: side.opposite(),
                tolerance: average.tolerance.scaled(0.25),
                ..average
            };
            left.solve::<V>(roots, false, meter)
        };
        let (low, high) = (against(Optimum::Max)?, against(Optimum::Min)?);
        let is_known = roots.iter().all(|&it| low.classes[it] == high.classes[it]);
        let is_close = |&root: &StateId| {
            let span = V::spanning(&low.value(root), &high.value(root));
            span.is_some_and(|it| V::IS_EXACT || average.tolerance.is_met(it.bounds()))
        };
        if is_known && roots.iter().all(is_close) || !V::IS_EXACT && bits >= FLOAT_BITS {
            moves.pop();
            let table = Table {
                choices: moves,
                ..Table::spanning(low, &high)
            };
            return Ok(is_known.then_some(table));
        }
        bits *= 2;
    }
}

/// Makes `moves` optimal for the game in which each step ends the play with the probability 2^−`bits`.
fn discounted<V: Solve>(
    average: Average,
    seeks: &[Optimum],
    roots: &[StateId],
    bits: usize,
    moves: &mut Vec<u32>,
    meter: &mut Meter,
) -> Limited<()> {
    let (old, end) = (average.process.graph, StateId::new(seeks.len()));
    let discount = Rational::from_parts(IBig::ONE, UBig::ONE << bits);
    let (mut graph, mut weights, mut scaled) =
        (Sparse::default(), Weights::default(), HashMap::new());
    let (leak, kept) = (weights.intern(discount.clone()), Rational::ONE - &discount);
    meter.budget().reserve(16 * old.transitions())?;
    for state in StateId::below(old.states()) {
        for choice in old.choices_of(state) {
            for at in old.transitions_of(choice) {
                let scale = || weights.intern(&*average.weights.exact(old.weights[at]) * &kept);
                graph.push(
                    old.targets[at],
                    *scaled.entry(old.weights[at]).or_insert_with(scale),
                );
            }
            graph.push(end, leak);
            graph.end_choice(NO_ACTION);
        }
        graph.end_state()?;
    }
    graph.end_state()?;
    let process = Restricted::free(&graph);
    let problem = Problem::<_, V> {
        earnings: Some(average.earnings),
        scale: Scale::Reward,
        ..Problem::probability(&process, &weights, Optimum::Max)
    };
    let mut table = Table::new(vec![Class::Zero; moves.len()], false);
    table.choices = std::mem::take(moves);
    // The values grow as the discount falls, and the differences between choices do not.
    let tolerance = Tolerance {
        grows: true,
        ..Tolerance::absolute(nearest(&discount) * 1e-3)
    };
    let seeks = [seeks, &[Optimum::Max]].concat();
    total::solve(
        &problem,
        &seeks,
        (roots, |it| it != end),
        &mut table,
        tolerance,
        meter,
    )?;
    *moves = table.choices;
    Ok(())
}
