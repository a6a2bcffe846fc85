//! What a mixed strategy achieves against the best answer.
//!
//! With one side's strategy fixed, the game is an MDP. The opponent picks its move, chance picks the move of
//! that side, and a further node for each cell then takes the step. So no weights are multiplied.

use super::arena::{Arena, Goal, Side};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::number::{Rational, exactly};
use crate::model::rewards::NOTHING;
use crate::model::sparse::{ChoiceId, NO_ACTION, Sparse, StateId};
use crate::model::weights::{WeightId, Weights};
use crate::solve::expectation::{self, Class, Problem, Table};
use crate::solve::numeric::{Solve, Tolerance};

/// The strategy in proportion to `odds`. With a `slack`, each becomes the simplest fraction within that share
/// of it.
pub(super) fn fractions(
    arena: &Arena,
    side: Side,
    odds: &[f64],
    slack: Option<f64>,
    meter: &mut Meter,
) -> Limited<Vec<Rational>> {
    let mut mix = vec![Rational::ZERO; odds.len()];
    for places in arena.unfolding.nodes().map(|it| arena.places(it, side)) {
        meter.spend(1 + 16 * places.len())?;
        let most = odds[places.clone()].iter().copied().fold(0.0, f64::max);
        let fraction = |&it: &f64| match (it / most, slack) {
            (share, Some(slack)) if share > 1e-18 && share < 1.0 => Rational::simplest_in(
                exactly(share * (1.0 - slack)),
                exactly(share * (1.0 + slack)),
            ),
            (share, _) => {
                Rational::from((share * 2.0_f64.powi(56)) as u64) / Rational::from(1_u64 << 56)
            }
        };
        let own = Vec::from_iter(odds[places.clone()].iter().map(fraction));
        let sum = own.iter().fold(Rational::ZERO, |sum, it| sum + it);
        mix[places]
            .iter_mut()
            .zip(own)
            .for_each(|(place, it)| *place = it / &sum);
    }
    Ok(mix)
}

/// The value of each node if `side` follows `mix`. Runs end where `ends` has a value.
pub(super) fn achieved<V: Solve>(
    arena: &Arena,
    (goal, ends): (&Goal, &[Class]),
    (side, mix): (Side, &[Rational]),
    tolerance: Tolerance,
    meter: &mut Meter,
) -> Limited<Table<V>> {
    let (own, model) = (arena.graph, arena.unfolding.model);
    meter
        .budget()
        .reserve(16 * own.transitions() + 64 * own.choices())?;
    let (mut graph, mut weights, mut classes) =
        (Sparse::default(), Weights::default(), ends.to_vec());
    classes.resize(own.states() + own.choices(), Class::Zero);
    let open = Vec::from_iter(
        arena
            .unfolding
            .nodes()
            .filter(|&it| ends[it] == Class::Between),
    );
    for node in arena.unfolding.nodes() {
        meter.spend(1 + own.transitions_from(node).len())?;
        if ends[node] == Class::Between {
            let taken = mix[arena.places(node, side)]
                .iter()
                .enumerate()
                .filter(|it| !it.1.is_zero());
            let taken = Vec::from_iter(taken.map(|it| (it.0, weights.intern(it.1.clone()))));
            for other in arena.moves(node, side.other()) {
                for &(position, weight) in &taken {
                    let cell = StateId::new(
                        own.states() + arena.cell(node, side, position, other).index(),
                    );
                    classes[cell] = Class::Between;
                    graph.push(cell, weight);
                }
                graph.end_choice(NO_ACTION);
            }
        }
        graph.end_state()?;
    }
    let (mut per_choice, mut copies) = (
        vec![NOTHING; graph.choices()],
        vec![WeightId::NONE; model.weights.floats().len()],
    );
    for cell in ChoiceId::below(own.choices()) {
        if classes[own.states() + cell.index()] == Class::Between {
            for at in own.transitions_of(cell) {
                let copy = &mut copies[own.weights[at]];
                if *copy == WeightId::NONE {
                    *copy = weights.intern(model.weights.exact(own.weights[at]).into_owned());
                }
                graph.push(own.targets[at], *copy);
            }
            graph.end_choice(NO_ACTION);
            per_choice.extend(goal.earnings.as_ref().map(|it| it.per_choice[cell]));
        }
        graph.end_state()?;
    }
    let earnings = goal.earnings.as_ref().map(|it| it.with(per_choice));
    let problem = Problem {
        earnings: earnings.as_ref(),
        scale: goal.scale,
        staying: goal.staying,
        ..Problem::probability(&graph, &weights, side.other().optimum())
    };
    let mut table = Table::new(classes.clone(), false);
    expectation::solve(
        &problem,
        (&open, |it| classes[it] == Class::Between),
        &mut table,
        tolerance,
        meter,
    )?;
    Ok(table)
}
