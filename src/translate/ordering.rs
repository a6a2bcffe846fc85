//! Picks the order in which decision diagrams test the propositions.
//!
//! In: a formula. Out: one of three candidate orders. Under each, every atom of the formula is
//! unfolded once, and the order that takes the fewest steps wins.

use hashbrown::HashSet;

use super::unfold::Unfolding;
use crate::base::allowance;
use crate::base::budget::{Budget, Limited};
use crate::bdd::Bdd;
use crate::ltl::formula::Formula;
use crate::ltl::nnf::Shape;

/// With no more propositions than this, no order is bad enough to matter.
const FEW: usize = 12;

/// The indices of the propositions, in the order in which diagrams should test them. No trial
/// starts after one of `most` steps.
pub(crate) fn choose(formula: &Formula, budget: &Budget, most: u64) -> Limited<Vec<u32>> {
    let written: Vec<u32> = (0..formula.propositions().len() as u32).collect();
    let mut allowance = allowance::ORDER_PER_NODE * formula.nodes().len() as u64;
    if written.len() <= FEW || formula.has_past() || trial(formula, budget, allowance)?.is_some() {
        return Ok(written);
    }
    let mut orders = vec![written];
    orders.extend(formula.other_orders());
    orders.dedup();
    let formulas: Vec<Formula> = orders
        .iter()
        .map(|order| formula.renumbered(order))
        .collect();
    let mut best = None;
    while best.is_none() && allowance < most.min(allowance::LAST_ORDER_TRIAL) && orders.len() > 1 {
        allowance *= 4;
        for (index, candidate) in formulas.iter().enumerate() {
            if let Some(steps) = trial(candidate, budget, allowance)? {
                // Labels read best in the written order, so another has to be clearly better.
                (best, allowance) = (Some(index), steps - steps / 4);
            }
        }
    }
    Ok(orders.swap_remove(best.unwrap_or(0)))
}

/// The steps that the trial takes, if they are within `allowance`.
fn trial(formula: &Formula, budget: &Budget, allowance: u64) -> Limited<Option<u64>> {
    let mut unfolding = Unfolding::new(budget);
    let root = unfolding.table.import(formula)?;
    Bdd::new(budget).attempt(allowance, |bdd| {
        let (mut seen, mut stack) = (HashSet::new(), vec![(root, true)]);
        while let Some((f, is_unfolded)) = stack.pop() {
            if seen.insert((f, is_unfolded)) {
                if is_unfolded {
                    unfolding.delayed(bdd, f, 0)?;
                }
                let shape = unfolding.table.shape(f);
                let begins_later = matches!(shape, Shape::Next(_)) || shape.is_limit();
                stack.extend(
                    shape
                        .operands()
                        .into_iter()
                        .map(|operand| (operand, begins_later)),
                );
            }
        }
        Ok(bdd.meter.steps())
    })
}
