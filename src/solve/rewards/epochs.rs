//! Properties with bounds on rewards, one epoch after another (Hartmanns, Junges, Katoen and Quatmann,
//! TACAS 2018).
//!
//! An epoch is a value of all counters. Counters never fall, so the epochs can be solved from the last to
//! the first. Within one, only the choices that change no counter form a graph, and the best of the others
//! is a stop whose value is known. Only the epochs that a step can still lead to are kept. A game, and a
//! scheduler, need the pairs of a state and an epoch as one graph.

use std::collections::{BTreeMap, BTreeSet};

use super::counters::Bounded;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::ListInterner;
use crate::graph::partition::Partition;
use crate::model::rewards::Earnings;
use crate::model::sparse::{ChoiceId, NO_ACTION, Sparse, StateId};
use crate::solve::expectation::{self, Analysis, Class, Problem, Stops, Table};
use crate::solve::numeric::{Solve, Value};
use crate::solve::process::{NONE, Process, Restricted};
use crate::solve::request::{Payoff, Request};
use crate::solve::task::Solution;
use crate::solve::unfolding::Unfolding;

type Epoch = Vec<u64>;

pub(crate) fn bounded<V: Solve>(
    request: Request,
    bounded: &Bounded,
    meter: &mut Meter,
) -> Limited<Solution> {
    let first = vec![0; bounded.counters.len()];
    if request.coalition.is_some() || request.wants_scheduler || bounded.is_exceeded(&first) {
        return unfolded::<V>(request, bounded, meter);
    }
    let mut epochs = Epochs::<V>::new(request, bounded);
    let all = epochs.reachable(first.clone(), meter)?;
    let tolerance = request.tolerance.scaled(1.0 / all.len() as f64);
    let farthest = epochs.costs.iter().map(|it| it[0]).max().unwrap_or(0);
    let mut within: Option<Within> = None;
    for epoch in all.into_iter().rev() {
        drop(epochs.solved.split_off(&vec![epoch[0] + farthest + 1]));
        let next = Vec::from_iter(epochs.costs.iter().map(|it| epochs.after(&epoch, it)));
        let shape = (
            Vec::from_iter(next.iter().map(|it| *it == epoch)),
            bounded.is_ripe(&epoch),
        );
        let own = match within.take().filter(|it| it.shape == shape) {
            Some(own) => own,
            None => epochs.within(shape, meter)?,
        };
        let (process, stops) = (
            Restricted::free(&own.graph),
            epochs.stops(&own, &next, meter)?,
        );
        let problem = Problem {
            earnings: own.earnings.as_ref(),
            stops: Some(&stops),
            ..epochs.problem(&process)
        };
        let mut table = Table::new(own.ends.clone(), false);
        let analysis = Analysis::new(&problem, &own.sccs, &mut table, meter)?;
        let entries = if epoch == first {
            request.roots
        } else {
            &own.open
        };
        analysis.evaluate(&problem, entries, &mut table, tolerance, meter)?;
        epochs.solved.insert(epoch, table);
        within = Some(own);
    }
    Ok(Solution::of(
        &epochs.solved[&first],
        bounded.scale(),
        request.roots,
    ))
}

struct Epochs<'a, V> {
    request: Request<'a>,
    bounded: &'a Bounded,
    /// What a choice can add to the counters, and per choice the position of its own.
    costs: Vec<Vec<u64>>,
    cost_of: Vec<u32>,
    solved: BTreeMap<Epoch, Table<V>>,
}

/// What all epochs have in common in which the same costs change nothing, and the target counts or not.
struct Within {
    shape: (Vec<bool>, bool),
    /// The choices that stay in the epoch.
    graph: Sparse,
    earnings: Option<Earnings>,
    /// Per state the class with which runs end there, if they do.
    ends: Vec<Class>,
    open: Vec<StateId>,
    /// The open states that have other choices.
    leaving: Vec<StateId>,
    sccs: Partition<StateId>,
}

impl<'a, V: Value> Epochs<'a, V> {
    fn new(request: Request<'a>, bounded: &'a Bounded) -> Self {
        let (counters, mut count) = (&bounded.counters, 0);
        let (mut costs, mut own) = (ListInterner::new(counters.len()), Vec::new());
        let number = |choice| {
            own.clear();
            own.extend(counters.iter().map(|it| it.cost(choice)));
            let position = costs.intern(&own);
            count = count.max(position + 1);
            position
        };
        let cost_of = ChoiceId::below(request.model.graph.choices())
            .map(number)
            .collect();
        Epochs {
            request,
            bounded,
            costs: (0..count).map(|it| costs.get(it).to_vec()).collect(),
            cost_of,
            solved: BTreeMap::new(),
        }
    }

    fn problem<'p>(&'p self, process: &'p Restricted<'p>) -> Problem<'p, Restricted<'p>, V> {
        Problem {
            earnings: self.bounded.earnings.as_ref(),
            scale: self.bounded.scale(),
            staying: self.bounded.failure(),
            ..Problem::probability(process, &self.request.model.weights, self.request.optimum)
        }
    }

    fn after(&self, epoch: &[u64], costs: &[u64]) -> Epoch {
        let all = self.bounded.counters.iter().zip(epoch).zip(costs);
        all.map(|((counter, &count), &cost)| counter.add(count, cost))
            .collect()
    }

    /// The epochs that sums of costs lead to, and that exceed no bound.
    fn reachable(&self, first: Epoch, meter: &mut Meter) -> Limited<BTreeSet<Epoch>> {
        let (mut all, mut pending) = (BTreeSet::from([first.clone()]), vec![first]);
        while let Some(epoch) = pending.pop() {
            meter.spend(32 * self.costs.len())?;
            meter.budget().check_states(all.len())?;
            let next = self.costs.iter().map(|costs| self.after(&epoch, costs));
            pending
                .extend(next.filter(|it| !self.bounded.is_exceeded(it) && all.insert(it.clone())));
        }
        Ok(all)
    }

    fn within(&self, shape: (Vec<bool>, bool), meter: &mut Meter) -> Limited<Within> {
        let (old, earnings) = (&self.request.model.graph, self.bounded.earnings.as_ref());
        meter
            .budget()
            .reserve(8 * old.transitions() + 16 * old.states())?;
        meter.spend(old.transitions())?;
        let (mut graph, mut amounts, mut ends) = (Sparse::default(), Vec::new(), Vec::new());
        let (mut open, mut leaving) = (Vec::new(), Vec::new());
        for state in StateId::below(old.states()) {
            let end = self.bounded.end(state, shape.1);
            ends.push(end.unwrap_or(Class::Zero));
            open.extend(end.is_none().then_some(state));
            for choice in old.choices_of(state).filter(|_| end.is_none()) {
                if shape.0[self.cost_of[choice] as usize] {
                    (old.transitions_of(choice))
                        .for_each(|at| graph.push(old.targets[at], old.weights[at]));
                    graph.end_choice(NO_ACTION);
                    amounts.extend(earnings.map(|it| it.per_choice[choice]));
                } else if leaving.last() != Some(&state) {
                    leaving.push(state);
                }
            }
            graph.end_state()?;
        }
        let is_open = |state| self.bounded.end(state, shape.1).is_none();
        Ok(Within {
            sccs: expectation::order(&Restricted::free(&graph), &open, is_open, meter)?,
            earnings: earnings.map(|it| it.with(amounts)),
            shape,
            graph,
            ends,
            open,
            leaving,
        })
    }

    /// Per state, the best of the choices that leave the epoch. `next` has the epoch after each cost.
    fn stops(&self, within: &Within, next: &[Epoch], meter: &mut Meter) -> Limited<Stops<V>> {
        let (process, optimum) = (
            Restricted::free(&self.request.model.graph),
            self.request.optimum,
        );
        let (problem, failure) = (self.problem(&process), self.bounded.failure());
        let tables = Vec::from_iter(next.iter().map(|epoch| self.solved.get(epoch)));
        let mut stops = Stops {
            positions: vec![NONE; within.ends.len()],
            table: Table::new(Vec::new(), false),
        };
        for (&state, position) in within.leaving.iter().zip(0..) {
            let mut best = None;
            for choice in process.choices(state) {
                let cost = self.cost_of[choice.id] as usize;
                let own = match tables[cost] {
                    _ if within.shape.0[cost] => continue,
                    Some(table) => problem.worth(&choice, table),
                    None => (failure, V::certain(failure == Class::Top)),
                };
                meter.spend(choice.targets.len() * own.1.cost())?;
                Table::keep_best(&mut best, own, optimum);
            }
            let (class, value) = best.expect("the state has a choice that leaves");
            stops.positions[state] = position;
            stops.table.push(class, value);
        }
        Ok(stops)
    }
}

fn unfolded<V: Solve>(request: Request, bounded: &Bounded, meter: &mut Meter) -> Limited<Solution> {
    let end = |state, counts: &[u64]| match bounded.is_exceeded(counts) {
        true => Some(bounded.failure()),
        false => bounded.end(state, bounded.is_ripe(counts)),
    };
    let advance = |_, choice, counts: &mut [u64]| {
        for (counter, count) in bounded.counters.iter().zip(counts) {
            *count = counter.add(*count, counter.cost(choice));
        }
    };
    let (start, is_final) = (
        (request.roots, bounded.counters.len()),
        |it, counts: &[u64]| end(it, counts).is_some(),
    );
    let unfolding = Unfolding::explore(request.model, start, &is_final, &advance, meter)?;
    let class = |node| end(unfolding.origin(node), unfolding.memory(node)).unwrap_or(Class::Zero);
    let table = Table::<V>::new(
        unfolding.nodes().map(class).collect(),
        request.wants_scheduler,
    );
    let counts = |_, target| !bounded.is_exceeded(unfolding.memory(target));
    let earnings = (bounded.earnings.as_ref()).map(|it| unfolding.lifted(it, counts));
    let payoff = Payoff {
        earnings: earnings.as_ref(),
        scale: bounded.scale(),
        staying: bounded.failure(),
        is_open: &|node| !unfolding.is_final(node),
    };
    request.solve(&unfolding, payoff, table, meter)
}
