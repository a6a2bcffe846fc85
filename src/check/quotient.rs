//! The quotient on which a property has the value that it has on the model.

use crate::base::budget::{Budget, Meter};
use crate::base::error::Error;
use crate::model::Model;
use crate::model::property::Observation;
use crate::model::rewards::Rewards;
use crate::model::scope::Scope;
use crate::solve::bisimulation::{Observed, Relation, quotient};

/// The terms of `scope` that are observed keep their meaning in it, and reward structures their positions.
pub(crate) fn quotient_for(
    observation: &Observation,
    model: &Model,
    scope: &Scope,
    budget: &Budget,
) -> Result<Model, Error> {
    let meter = &mut Meter::new(budget.clone());
    let labels = observation
        .terms
        .iter()
        .map(|&it| scope.states_where(it, model, meter));
    let rewards = observation
        .rewards
        .iter()
        .map(|&it| model.reward_structure(it, scope, budget));
    let observed = Observed {
        model,
        labels: labels.collect::<Result<_, _>>()?,
        rewards: rewards.collect::<Result<_, _>>()?,
        with_actions: false,
    };
    let mut quotient = quotient(&observed, Relation::Strong, meter)?;
    let placed = vec![Rewards::default(); model.reward_names().len()];
    for (&position, rewards) in observation
        .rewards
        .iter()
        .zip(std::mem::replace(&mut quotient.rewards, placed))
    {
        quotient.rewards[position] = rewards;
    }
    Ok(quotient)
}
