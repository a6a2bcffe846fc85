//! The least weighted sum of all losses, and the losses of a scheduler that attains it.
//!
//! A scheduler with finite losses ends up in an end component in which no total loss grows. So for each
//! set of conditions, the end components that meet them become stops. A stop costs the weights of the
//! other conditions, and its least weighted long-run average. The rest is a stochastic shortest path.

use std::sync::Arc;

use hashbrown::HashMap;

use super::haven::{Haven, Havens, Policy};
use super::losses::{Loss, Losses};
use crate::acceptance::Acceptance;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::property::Optimum;
use crate::model::rewards::{Earnings, NOTHING};
use crate::model::sparse::StateId;
use crate::solve::expectation::{self, Class, Problem, STOP, Scale, Stops, Table};
use crate::solve::joint::Joint;
use crate::solve::numeric::{Solve, Tolerance, Value};
use crate::solve::process::{NONE, Restricted};
use crate::solve::scheduler::{Course, Decision, Memory, Runs, Scheduler};

pub(super) struct Oracle<'a> {
    joint: &'a Joint<'a>,
    losses: &'a [Loss],
    /// Each with the positions of the losses whose conditions it meets, as bits.
    havens: Vec<(Haven, u64)>,
    tolerance: Tolerance,
}

/// A memoryless way to a haven, and a policy for each haven if there are long-run averages.
pub(super) struct Plan {
    /// Per node the number of a choice, or [`NONE`] where it stops.
    choices: Vec<u32>,
    /// The nodes where it stops, each with the position of its haven.
    stops: HashMap<StateId, u32>,
    policies: HashMap<u32, Policy>,
}

pub(super) enum Answer {
    /// No weighted sum is below this, and the plan has at most these losses.
    Point(Rational, Plan, Vec<Rational>),
    /// No scheduler has finite losses.
    Infinite,
    /// Floats have overflowed.
    Unknown,
}

impl<'a> Oracle<'a> {
    pub(super) fn new(
        joint: &'a Joint<'a>,
        losses: &'a Losses,
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<Oracle<'a>> {
        let (mut conditions, mut totals, mut has_average) = (Vec::new(), Vec::new(), false);
        for (position, loss) in losses.all.iter().enumerate() {
            match loss {
                Loss::Rejection(condition) => conditions.push((1_u64 << position, condition)),
                Loss::Total(earnings, _) => totals.push(earnings),
                Loss::Average(_) => has_average = true,
            }
        }
        let is_free = |choice: u32| {
            totals
                .iter()
                .all(|it| it.per_choice[choice as usize] == NOTHING)
        };
        let (finder, mut havens) = (Havens::new(joint, meter)?, Vec::new());
        // A set of conditions is tried only if that without its last one can be met.
        let mut pending = vec![(0, 0, losses.required.clone())];
        while let Some((met, next, condition)) = pending.pop() {
            let found = finder.meeting(&condition, &is_free, has_average, meter)?;
            for (at, &(bit, own)) in conditions
                .iter()
                .enumerate()
                .skip(next)
                .filter(|_| !found.is_empty())
            {
                pending.push((
                    met | bit,
                    at + 1,
                    Acceptance::all([condition.clone(), own.clone()]),
                ));
            }
            havens.extend(found.into_iter().map(|haven| (haven, met)));
        }
        // Of equally good havens the first is taken, which is then the one that meets most.
        havens.sort_by_key(|it| it.1.count_zeros());
        Ok(Oracle {
            joint,
            losses: &losses.all,
            havens,
            tolerance,
        })
    }

    /// `weights` has one for each loss.
    pub(super) fn ask<V: Solve>(&self, weights: &[Rational], meter: &mut Meter) -> Limited<Answer> {
        let unfolding = &self.joint.unfolding;
        let totals = self.weighted(
            weights,
            |it| {
                if let Loss::Total(it, _) = it {
                    Some(it)
                } else {
                    None
                }
            },
            meter,
        )?;
        let averages = self.weighted(
            weights,
            |it| {
                if let Loss::Average(it) = it {
                    Some(it)
                } else {
                    None
                }
            },
            meter,
        )?;
        if !V::IS_EXACT
            && [&totals, &averages]
                .into_iter()
                .flatten()
                .any(|it| !it.amounts.are_normal())
        {
            return Ok(Answer::Unknown);
        }
        let (mut best, mut policies) = (
            HashMap::<StateId, (Option<(Class, V)>, u32)>::new(),
            HashMap::new(),
        );
        for (position, (haven, met)) in (0..).zip(&self.havens) {
            let fixed = (0..weights.len())
                .map(|it| &weights[it] * self.at_stop(it, haven.members[0], *met));
            let mut table = Earnings::table();
            let (amount, mut value) = (
                table.intern(fixed.fold(Rational::ZERO, |sum, it| sum + it)),
                V::certain(false),
            );
            if let Some(earnings) = &averages {
                let policy;
                (value, policy) =
                    haven.least_average(self.joint, earnings, self.tolerance, meter)?;
                policies.insert(position, policy);
            }
            if !V::IS_EXACT && !table.are_normal() {
                return Ok(Answer::Unknown);
            }
            value.earn(&table, amount);
            // A run can get from any member to the first for free.
            let (known, taken) = best.entry(haven.members[0]).or_default();
            if Table::keep_best(known, (class_of(&value), value), Optimum::Min) {
                *taken = position;
            }
        }
        let mut stops = Stops {
            positions: vec![NONE; unfolding.nodes().len()],
            table: Table::new(Vec::new(), false),
        };
        for (&node, (worth, _)) in &best {
            stops.positions[node] = stops.table.classes.len() as u32;
            worth
                .iter()
                .for_each(|(class, value)| stops.table.push(*class, value.clone()));
        }
        let process = unfolding.process();
        let problem = Problem {
            earnings: totals.as_ref(),
            scale: Scale::Reward,
            stops: Some(&stops),
            ..Problem::probability(&process, &unfolding.model.weights, Optimum::Min)
        };
        let mut table = Table::new(vec![Class::Zero; stops.positions.len()], true);
        expectation::solve(
            &problem,
            (&unfolding.roots, |_| true),
            &mut table,
            self.tolerance,
            meter,
        )?;
        let (Class::Zero | Class::Between, least) = table.worth(unfolding.roots[0]) else {
            return Ok(Answer::Infinite);
        };
        let Some([least, _]) = least.ends() else {
            return Ok(Answer::Unknown);
        };
        let taken = best
            .into_iter()
            .filter(|&(node, _)| table.choices[node] == STOP);
        let stops: HashMap<_, _> = taken.map(|(node, (_, haven))| (node, haven)).collect();
        stops.keys().for_each(|&node| table.choices[node] = NONE);
        let plan = Plan {
            policies: stops
                .values()
                .filter_map(|it| policies.remove_entry(it))
                .collect(),
            choices: table.choices,
            stops,
        };
        let losses = (0..self.losses.len()).map(|it| self.loss::<V>(&plan, it, meter));
        let losses: Option<Vec<_>> = losses.collect::<Limited<_>>()?;
        Ok(losses.map_or(Answer::Unknown, |losses| Answer::Point(least, plan, losses)))
    }

    /// What the loss at `position` grows by on stopping at `node`, apart from a long-run average.
    fn at_stop(&self, position: usize, node: StateId, met: u64) -> Rational {
        match &self.losses[position] {
            Loss::Rejection(_) => Rational::from(!met >> position & 1),
            Loss::Total(_, values) => values.get(node.index()).cloned().unwrap_or_default(),
            Loss::Average(_) => Rational::ZERO,
        }
    }

    /// The weighted sum of the earnings that `pick` finds in the losses, if it finds any.
    fn weighted(
        &self,
        weights: &[Rational],
        pick: impl Fn(&Loss) -> Option<&Earnings>,
        meter: &mut Meter,
    ) -> Limited<Option<Earnings>> {
        let terms = Vec::from_iter(
            self.losses
                .iter()
                .zip(weights)
                .filter_map(|(loss, it)| Some((pick(loss)?, it))),
        );
        let Some((first, _)) = terms.first() else {
            return Ok(None);
        };
        let (mut amounts, mut key) = (Earnings::table(), Vec::new());
        let mut known = HashMap::<Vec<_>, _>::new();
        let mut per_choice = Vec::with_capacity(first.per_choice.len());
        for choice in 0..first.per_choice.len() {
            meter.spend(8 * terms.len())?;
            key.clear();
            key.extend(terms.iter().map(|it| it.0.per_choice[choice]));
            per_choice.push(*known.entry_ref(&key[..]).or_insert_with(|| {
                let parts = terms
                    .iter()
                    .zip(&key)
                    .map(|((it, weight), &id)| &*it.amounts.exact(id) * *weight);
                amounts.intern(parts.fold(Rational::ZERO, |sum, it| sum + it))
            }));
        }
        let amounts = Arc::new(amounts);
        Ok(Some(Earnings {
            amounts,
            per_choice,
        }))
    }

    /// An upper bound on one loss of `plan`, unless floats overflow.
    fn loss<V: Solve>(
        &self,
        plan: &Plan,
        position: usize,
        meter: &mut Meter,
    ) -> Limited<Option<Rational>> {
        let (unfolding, loss) = (&self.joint.unfolding, &self.losses[position]);
        let scale = if matches!(loss, Loss::Rejection(_)) {
            Scale::Probability
        } else {
            Scale::Reward
        };
        let mut table = Table::<V>::new(vec![Class::Zero; plan.choices.len()], false);
        table.fill();
        for (&node, haven) in &plan.stops {
            let ((own, met), policy) = (&self.havens[*haven as usize], plan.policies.get(haven));
            let value = match (loss, policy) {
                (Loss::Average(it), Some(policy)) => {
                    own.average(self.joint, (policy, it), self.tolerance, meter)?
                }
                _ => V::of(&self.at_stop(position, node, *met)),
            };
            table.classes[node] = match class_of(&value) {
                Class::Between if scale == Scale::Probability => Class::Top,
                class => class,
            };
            table.values[node] = value;
        }
        let process = Restricted {
            fixed: &plan.choices,
            ..unfolding.process()
        };
        let problem = Problem {
            earnings: if let Loss::Total(it, _) = loss {
                Some(it)
            } else {
                None
            },
            scale,
            ..Problem::probability(&process, &unfolding.model.weights, Optimum::Max)
        };
        if !V::IS_EXACT && !problem.suits_floats() {
            return Ok(None);
        }
        let open = (&unfolding.roots[..], |node: StateId| {
            plan.choices[node] != NONE
        });
        expectation::solve(&problem, open, &mut table, self.tolerance, meter)?;
        Ok(table
            .value(unfolding.roots[0])
            .ends()
            .map(|[_, upper]| upper))
    }

    /// The scheduler that draws one of the plans at the start.
    pub(super) fn scheduler(
        &self,
        mixture: &[(&Plan, Rational)],
        meter: &mut Meter,
    ) -> Limited<Scheduler> {
        let (unfolding, mut rarities) = (&self.joint.unfolding, HashMap::new());
        let averages = self.losses.iter().filter_map(|it| {
            if let Loss::Average(it) = it {
                Some(it)
            } else {
                None
            }
        });
        let averages = Vec::from_iter(averages);
        for (part, (plan, _)) in (0_u32..).zip(mixture) {
            for (&haven, policy) in &plan.policies {
                let rarity =
                    (self.havens[haven as usize].0).rarity(self.joint, policy, &averages, meter)?;
                rarities.insert((part, haven), rarity);
            }
        }
        let memory = |node, (part, staying)| Memory::Mixing {
            part,
            tracked: unfolding.memory(node).to_vec(),
            staying,
        };
        let decide = |node: StateId, (part, staying): (u32, Option<u32>)| {
            let plan = mixture[part as usize].0;
            let Some(haven) = staying.or(plan.stops.get(&node).copied()) else {
                return (Decision::Sure(plan.choices[node]), (part, None));
            };
            let policy = plan.policies.get(&haven).zip(rarities.get(&(part, haven)));
            (
                self.havens[haven as usize].0.decision(node, policy),
                (part, Some(haven)),
            )
        };
        let starts = Vec::from_iter(
            (0..)
                .zip(mixture)
                .map(|(part, it)| ((part, None), it.1.clone())),
        );
        let process = unfolding.process();
        Course::of_unfolding(unfolding, &process, Runs::Obedient)
            .unfold(&starts, memory, decide, meter)
    }
}

/// The class of a finite reward.
fn class_of<V: Value>(value: &V) -> Class {
    if *value == V::certain(false) {
        Class::Zero
    } else {
        Class::Between
    }
}
