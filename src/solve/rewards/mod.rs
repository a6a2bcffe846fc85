//! Expected rewards, long-run averages, and probabilities with bounds on reward, in chains, MDPs and
//! turn-based games.
//!
//! Each function takes a [`Request`] and what the choices of its model earn. Most of them only say what
//! a run is worth, and leave the rest to `expectation`, or in a game to `game::total`.

mod counters;
mod epochs;
mod on_arrival;

pub(crate) use counters::{Bounded, Counter};
pub(crate) use epochs::bounded;
pub(crate) use on_arrival::on_arrival;

use super::average::Average;
use super::expectation::{Class, Scale, Table};
use super::game::mean_payoff;
use super::numeric::Solve;
use super::request::{Payoff, Request};
use super::task::Solution;
use super::unfolding::Unfolding;
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::model::rewards::{Earnings, NOTHING};
use crate::model::sparse::StateId;

/// What a run of `unfolding` earns until it ends. `end` has the class that is then added, and `staying`
/// the one for a run that never ends.
pub(crate) fn total<V: Solve>(
    request: Request,
    (unfolding, earnings): (&Unfolding, &Earnings),
    end: &dyn Fn(StateId) -> Option<Class>,
    staying: Class,
    meter: &mut Meter,
) -> Limited<Solution> {
    let classes = unfolding.nodes().map(|it| end(it).unwrap_or(Class::Zero));
    let table = Table::<V>::new(classes.collect(), request.wants_scheduler);
    let payoff = Payoff {
        earnings: Some(earnings),
        scale: Scale::Reward,
        staying,
        is_open: &|node| end(node).is_none(),
    };
    request.solve(unfolding, payoff, table, meter)
}

/// What the state earns that a run is in after `count` steps. Unlike `steps`, it gives a scheduler.
pub(crate) fn instant<V: Solve>(
    request: Request,
    earnings: &Earnings,
    count: u64,
    meter: &mut Meter,
) -> Limited<Solution> {
    let (model, is_final) = (request.model, |_, steps: &[u64]| steps[0] == count);
    let advance = |_, _, steps: &mut [u64]| steps[0] += 1;
    let unfolding = Unfolding::explore(model, (request.roots, 1), &is_final, &advance, meter)?;
    let mut table = Table::new(
        vec![Class::Zero; unfolding.nodes().len()],
        request.wants_scheduler,
    );
    table.fill();
    for node in unfolding.nodes().filter(|&it| unfolding.is_final(it)) {
        let amount = earnings.per_choice[model.graph.first_choice(unfolding.origin(node))];
        if amount != NOTHING {
            table.classes[node] = Class::Between;
            V::earn(&mut table.values[node], &earnings.amounts, amount);
        }
    }
    let payoff = Payoff {
        earnings: None,
        scale: Scale::Reward,
        staying: Class::Zero,
        is_open: &|node| !unfolding.is_final(node),
    };
    request.solve(&unfolding, payoff, table, meter)
}

/// What a run earns per step, or per unit of time, in the long run.
pub(crate) fn long_run<V: Solve>(
    request: Request,
    earnings: &Earnings,
    scale: Scale,
    meter: &mut Meter,
) -> Limited<Solution> {
    let plain = Unfolding::plain(request.model, request.roots);
    let (model, everywhere) = (request.model, BitSet::below(request.model.states()));
    let durations = model
        .kind
        .is_continuous()
        .then(|| Earnings::of_states(model, &everywhere));
    let average = Average {
        durations: durations.as_ref(),
        process: plain.process(),
        weights: &request.model.weights,
        earnings,
        optimum: request.optimum,
        scale,
        tolerance: request.tolerance,
    };
    let table = match request.coalition {
        None => Some(average.solve::<V>(request.roots, request.wants_scheduler, meter)?),
        Some(_) => {
            let seeks = Vec::from_iter(plain.nodes().map(|it| request.seeks(it)));
            mean_payoff::solve(average, &seeks, request.roots, meter)?
        }
    };
    request.solution(&plain, scale, table.as_ref(), meter)
}
