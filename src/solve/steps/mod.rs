//! Values that depend on a fixed number of steps, in a chain, an MDP or a game.
//!
//! The values with k + 1 steps left follow from those with k by one step of the model (Baier and
//! Katoen, sections 10.1.1 and 10.6.1). `stepping` takes such steps in any kind of number, and `blocks`
//! takes many of them quickly in floats. `until` is for probabilities, and this file for rewards.

mod blocks;
mod stepping;
mod until;

pub(crate) use until::Until;

use super::expectation::Scale;
use super::numeric::{Solve, Values};
use super::request::Request;
use super::task::Solution;
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::model::rewards::Earnings;
use crate::model::sparse::StateId;
use stepping::Stepping;

/// What the first `count` steps earn, or if `is_instant` what just the state after them does. It gives
/// no scheduler.
pub(crate) fn reward<V: Solve>(
    request: Request,
    earnings: &Earnings,
    (count, is_instant): (u64, bool),
    meter: &mut Meter,
) -> Limited<Solution> {
    let (model, amounts) = (request.model, &*earnings.amounts);
    let stepping = Stepping {
        request,
        open: &BitSet::below(model.states()),
        earnings: Some(earnings).filter(|_| !is_instant),
        scale: Scale::Reward,
    };
    let last = |state| is_instant.then(|| earnings.per_choice[model.graph.first_choice(state)]);
    let states = StateId::below(model.states());
    if !V::IS_EXACT && blocks::suits(amounts) {
        let start = |state| last(state).map_or(0.0, |it| amounts.nearest(it));
        if let Some(values) = blocks::run(&stepping, start, count, meter)? {
            return Ok(Solution::finite(Values::Bounds(values)));
        }
    }
    let start = |state| {
        let mut value = V::certain(false);
        last(state).inspect(|&amount| value.earn(amounts, amount));
        value
    };
    let mut values: Vec<V> = states.map(start).collect();
    stepping.iterate(&mut values, count, meter)?;
    let own = request.roots.iter().map(|&root| values[root].clone());
    Ok(Solution::finite(V::wrapped(own.collect())))
}
