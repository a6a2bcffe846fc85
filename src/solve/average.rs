//! The optimal long-run average of an MDP or a chain.
//!
//! Almost every run ends up in a maximal end component, where it can have that component's optimal
//! gain. So the value is the optimal expectation of the gain at which a run stops (de Alfaro 1997; Ashok
//! et al., CAV 2017).

use super::expectation::{self, Analysis, Class, Problem, STOP, Scale, Stops, Table};
use super::numeric::{Recurrent, Solve, Tolerance};
use super::part::{Part, Positions};
use super::process::{NONE, Process, Restricted};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::graph::attractor::ChoicePredecessors;
use crate::graph::partition::Partition;
use crate::model::property::Optimum;
use crate::model::rewards::{Earnings, NOTHING};
use crate::model::sparse::{NO_ACTION, Sparse, StateId};
use crate::model::weights::{WeightId, Weights};
use hashbrown::HashSet;

#[derive(Clone, Copy)]
pub(crate) struct Average<'a> {
    pub(crate) process: Restricted<'a>,
    pub(crate) weights: &'a Weights,
    pub(crate) earnings: &'a Earnings,
    /// In continuous time, how long each choice takes.
    pub(crate) durations: Option<&'a Earnings>,
    pub(crate) optimum: Optimum,
    /// It is that of probabilities if each step earns 0, or its duration.
    pub(crate) scale: Scale,
    pub(crate) tolerance: Tolerance,
}

/// The optimal gain of an end component.
pub(crate) struct Gain<V> {
    pub(crate) class: Class,
    pub(crate) value: V,
    /// Per member, the number of a choice. Together they attain the value from every member.
    pub(crate) choices: Vec<u32>,
}

impl Average<'_> {
    /// The values of `roots`, and if `wants_choices` a memoryless scheduler.
    pub(crate) fn solve<V: Solve>(
        &self,
        roots: &[StateId],
        wants_choices: bool,
        meter: &mut Meter,
    ) -> Limited<Table<V>> {
        let (process, states) = (&self.process, self.process.graph.states());
        let sccs = expectation::order(process, roots, |_| true, meter)?;
        let mut positions = Positions::new(process);
        let components = maximal_end_components(process, &sccs, &mut positions, meter)?;
        let mut stops = Stops {
            positions: vec![NONE; states],
            table: Table::new(Vec::new(), false),
        };
        let half = Average {
            tolerance: self.tolerance.scaled(0.5),
            ..*self
        };
        let mut policies = Vec::new();
        for (members, position) in components.iter().zip(0..) {
            let gain = positions.of(members, |at| half.gain(members, at, meter))?;
            stops.positions[members[0]] = position;
            stops.table.push(gain.class, gain.value);
            policies.extend(wants_choices.then_some(gain.choices));
        }
        let problem = Problem {
            scale: self.scale,
            stops: Some(&stops),
            ..Problem::probability(process, self.weights, self.optimum)
        };
        let mut table = Table::new(vec![Class::Zero; states], wants_choices);
        let analysis = Analysis::new(&problem, &sccs, &mut table, meter)?;
        analysis.evaluate(&problem, roots, &mut table, half.tolerance, meter)?;
        for (members, policy) in components.iter().zip(policies) {
            // Where the value is the worst there is, no choice was made, and none matters.
            if table.choices[members[0]] == STOP {
                (members.iter().zip(policy)).for_each(|(&it, choice)| table.choices[it] = choice);
            }
        }
        Ok(table)
    }

    /// The gain of the end component of the choices that stay among `members`. `positions`
    /// has the position of each of those.
    pub(crate) fn gain<V: Solve>(
        &self,
        members: &[StateId],
        positions: &[u32],
        meter: &mut Meter,
    ) -> Limited<Gain<V>> {
        let (mut graph, mut numbers, mut per_choice) = (Sparse::default(), Vec::new(), Vec::new());
        let mut times = Vec::new();
        for &member in members {
            meter.spend(2 * self.process.successors(member).len())?;
            for choice in self.process.choices(member) {
                if choice.targets.iter().all(|&it| positions[it] != NONE) {
                    (choice.targets.iter().zip(choice.weights))
                        .for_each(|(&target, &weight)| graph.push(positions[target], weight));
                    graph.end_choice(NO_ACTION);
                    numbers.push(choice.number);
                    per_choice.push(self.earnings.per_choice[choice.id]);
                    times.extend(self.durations.map(|it| it.per_choice[choice.id]));
                }
            }
            graph.end_state()?;
        }
        let (earnings, mut choices) = (self.earnings.with(per_choice), vec![0; members.len()]);
        let durations = self.durations.map(|it| it.with(times));
        let recurrent = Recurrent {
            durations: durations.as_ref(),
            graph: &graph,
            weights: self.weights,
            earnings: &earnings,
            optimum: self.optimum,
        };
        let plain = match &durations {
            Some(durations) => best_rate(&recurrent, durations, self.scale, &mut choices, meter)?,
            None => best_amount(&recurrent, &mut choices, meter)?
                .map(|it| earnings.amounts.exact(it).into_owned()),
        };
        let (class, value) = match plain {
            Some(amount) => {
                let class = match self.scale {
                    _ if amount.is_zero() => Class::Zero,
                    Scale::Probability => Class::Top,
                    Scale::Reward => Class::Between,
                };
                (class, V::of(&amount))
            }
            None => {
                let mut value = V::gain(&recurrent, self.tolerance, &mut choices, meter)?;
                if self.scale == Scale::Probability {
                    value.improve(V::certain(true), Optimum::Min);
                }
                (Class::Between, value)
            }
        };
        for (state, choice) in (0..).zip(&mut choices) {
            *choice = numbers[graph.choice(state, *choice)];
        }
        Ok(Gain {
            class,
            value,
            choices,
        })
    }
}

/// The best amount that any choice earns, if a run can earn it in every step from some point on.
/// `choices` then become those that do so.
fn best_amount(
    recurrent: &Recurrent,
    choices: &mut [u32],
    meter: &mut Meter,
) -> Limited<Option<WeightId>> {
    let (graph, all) = (recurrent.graph, &recurrent.earnings.per_choice);
    if all.iter().all(|&it| it == all[0]) {
        return Ok(Some(all[0]));
    }
    if graph.choices() == graph.states() {
        return Ok(None);
    }
    let mut distinct = all.clone();
    distinct.sort_unstable();
    distinct.dedup();
    let value = |&id: &WeightId| recurrent.earnings.amounts.exact(id);
    let best = match recurrent.optimum {
        Optimum::Max => distinct.into_iter().max_by_key(value),
        Optimum::Min => distinct.into_iter().min_by_key(value),
    };
    let is_best = |choice: u32| Some(all[choice as usize]) == best;
    Ok(keeping_to(graph, &is_best, choices, meter)?
        .then_some(best)
        .flatten())
}

/// The same in continuous time: the gain if all choices earn at one rate, or if it is the best of its scale.
fn best_rate(
    recurrent: &Recurrent,
    durations: &Earnings,
    scale: Scale,
    choices: &mut [u32],
    meter: &mut Meter,
) -> Limited<Option<Rational>> {
    let (graph, earnings) = (recurrent.graph, recurrent.earnings);
    let pairs = Vec::from_iter(
        earnings
            .per_choice
            .iter()
            .copied()
            .zip(durations.per_choice.iter().copied()),
    );
    let exact = |(earned, time): (WeightId, WeightId)| {
        (
            earnings.amounts.exact(earned),
            durations.amounts.exact(time),
        )
    };
    let first = pairs.iter().find(|it| it.1 != NOTHING).map(|&it| exact(it));
    let (rate, mut seen) = (
        first.map_or(Rational::ZERO, |it| &*it.0 / &*it.1),
        HashSet::new(),
    );
    if pairs
        .iter()
        .filter(|it| seen.insert(**it))
        .map(|&it| exact(it))
        .all(|it| *it.0 == &rate * &*it.1)
    {
        return Ok(Some(rate));
    }
    let is_least = recurrent.optimum == Optimum::Min;
    if graph.choices() == graph.states() || !is_least && scale == Scale::Reward {
        return Ok(None);
    }
    let is_best = |choice: u32| match pairs[choice as usize] {
        (earned, _) if is_least => earned == NOTHING,
        (earned, time) => earned != NOTHING || time == NOTHING,
    };
    Ok(keeping_to(graph, &is_best, choices, meter)?.then(|| u8::from(!is_least).into()))
}

/// Whether a run can take only choices that are best from some point on. `choices` then become those
/// that do so.
fn keeping_to(
    graph: &Sparse<u32>,
    is_best: &dyn Fn(u32) -> bool,
    choices: &mut [u32],
    meter: &mut Meter,
) -> Limited<bool> {
    let states = Vec::from_iter(0..graph.states() as u32);
    let part = Part::new(graph, (&states, &states), |_| false, |_, _| {}, meter)?;
    let predecessors = ChoicePredecessors::new(&part, meter)?;
    let components = part.end_components(&predecessors, &is_best, meter)?;
    if components.len() == 0 {
        return Ok(false);
    }
    let (homes, mut taken) = (components.positions(states.len()), vec![NONE; states.len()]);
    let goals = Vec::from_iter(components.iter().flatten().copied());
    for &state in &goals {
        let stays = |it| (part.targets(it).iter()).all(|&to| homes[to as usize] != NONE);
        let own = part.choices(state).find(|&it| is_best(it) && stays(it));
        taken[state as usize] = own.unwrap_or(NONE);
    }
    part.steer(&predecessors, goals, |_, _| true, &mut taken, meter)?;
    for (state, choice) in (0..).zip(choices) {
        *choice = taken[state as usize] - part.choices(state).start;
    }
    Ok(true)
}

fn maximal_end_components(
    process: &Restricted,
    sccs: &Partition<StateId>,
    positions: &mut Positions,
    meter: &mut Meter,
) -> Limited<Partition<StateId>> {
    let mut found = Partition::default();
    for scc in sccs.iter() {
        if let [state] = *scc {
            if process.choices(state).any(|it| it.targets == [state]) {
                found.push(scc);
            }
            continue;
        }
        positions.of(scc, |positions| {
            let stays = |&it: &StateId| {
                process
                    .successors(it)
                    .iter()
                    .all(|&to| positions[to] != NONE)
            };
            if scc.iter().all(stays) {
                found.push(scc);
            } else if scc.iter().any(|&it| process.choices(it).nth(1).is_some()) {
                let part = Part::new(process, (scc, positions), |_| false, |_, _| {}, meter)?;
                let predecessors = ChoicePredecessors::new(&part, meter)?;
                for component in part.end_components(&predecessors, &|_| true, meter)?.iter() {
                    found.push(&Vec::from_iter(component.iter().map(|&it| scc[it.index()])));
                }
            }
            Limited::Ok(())
        })?;
    }
    Ok(found)
}
