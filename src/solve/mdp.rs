//! The greatest probability that a path of an MDP or a Markov chain is accepted.
//!
//! A product goes in, and bounds or fractions for its roots come out, with a scheduler on request.
//! The probability is that of reaching an accepting end component (de Alfaro 1997; Baier and Katoen,
//! section 10.6.4). `graph::end_components` finds those, and `expectation` the probability. Its
//! complement solves the same equations with minima, which keeps the digits of a small one.

use super::expectation::{self, Analysis, Class, Problem, Table};
use super::numeric::{Bounds, Solve, Value, Values};
use super::part::{Part, Positions};
use super::process::Process;
use super::product::{NodeId, Product};
use super::scheduler::Scheduler;
use super::task::{Precision, Solution, Statistics, Task};
use crate::base::bitset::Marks;
use crate::base::budget::{Limited, Meter};
use crate::base::number::Rational;
use crate::graph::ChoiceGraph;
use crate::graph::attractor::ChoicePredecessors;
use crate::graph::end_components::{Branching, EndComponentSearch};
use crate::graph::partition::Partition;
use crate::model::property::Optimum;

pub(crate) fn solve(
    product: &Product,
    task: Task,
    meter: &mut Meter,
    statistics: &mut Statistics,
) -> Limited<Solution> {
    match task.precision {
        Precision::Exact => solve_in::<Rational>(product, task, meter, statistics),
        _ => solve_in::<Bounds>(product, task, meter, statistics),
    }
}

fn solve_in<V: Solve>(
    product: &Product,
    task: Task,
    meter: &mut Meter,
    statistics: &mut Statistics,
) -> Limited<Solution> {
    let optimum = match task.is_complemented {
        true => Optimum::Min,
        false => Optimum::Max,
    };
    let problem = Problem::<_, V>::probability(product, &product.model.weights, optimum);
    (task.progress)("finding end components", product.states());
    let (accepting, mut table, analysis) = statistics.timed("components", || -> Limited<_> {
        let (roots, is_open) = (&product.roots, |it| product.step(it).verdict.is_none());
        let mut sccs = expectation::order(product, roots, is_open, meter)?;
        let accepting = match task.is_fair {
            true => fair(product, &sccs, meter)?,
            false => accepting(product, &sccs, meter)?,
        };
        let is_target = product.winning(&accepting);
        // A component of targets that leads to nothing else leaves all others as they are.
        let is_apart = |scc: &[NodeId]| {
            let mut next = scc.iter().flat_map(|&it| product.successors(it));
            !scc.iter().any(|&it| is_target[it]) || next.all(|&it| is_target[it] || !is_open(it))
        };
        if accepting.len() > 0 && sccs.iter().all(is_apart) {
            sccs.retain(|scc| !is_target[scc[0]]);
        } else if accepting.len() > 0 {
            drop(sccs);
            sccs = expectation::order(product, roots, |it| is_open(it) && !is_target[it], meter)?;
        }
        let class = |&is_target| {
            Class::best(if is_target {
                optimum
            } else {
                optimum.opposite()
            })
        };
        let mut table = Table::new(is_target.iter().map(class).collect(), task.wants_scheduler);
        let analysis = Analysis::new(&problem, &sccs, &mut table, meter)?;
        Ok((accepting, table, analysis))
    })?;
    statistics.record(product, accepting.len());

    (task.progress)("computing probabilities", product.states());
    let is_between = |&root: &NodeId| table.classes[root] == Class::Between;
    let values = if task.precision == Precision::Qualitative {
        let bounds = |root: &NodeId| match is_between(root) {
            true => Bounds::OPEN,
            false => Bounds::certain(table.classes[*root] == Class::Top),
        };
        Values::Bounds(product.roots.iter().map(bounds).collect())
    } else {
        let is_needed = product.roots.iter().any(is_between);
        let method = statistics.timed("probabilities", || match is_needed {
            true => analysis.evaluate(
                &problem,
                &product.roots,
                &mut table,
                task.precision.tolerance(),
                meter,
            ),
            false => Ok(None),
        })?;
        statistics.method = statistics.method.max(method);
        V::wrapped(product.roots.iter().map(|&it| table.value(it)).collect())
    };
    let scheduler = || Scheduler::optimal(product, &accepting, table.choices, meter);
    Ok(Solution {
        accuracy: (product.model.weights).accuracy(analysis.distributions(product)),
        scheduler: task.wants_scheduler.then(scheduler).transpose()?,
        ..Solution::finite(values)
    })
}

/// The accepting ones of `sccs` that no choice leaves. A fair scheduler ends in such a bottom SCC and sees all
/// of it, and any way to get there can be made fair (Baier and Kwiatkowska 1998).
fn fair(
    product: &Product,
    sccs: &Partition<NodeId>,
    meter: &mut Meter,
) -> Limited<Partition<NodeId>> {
    meter.spend(product.targets().len())?;
    let (positions, mut found) = (sccs.positions(product.states()), sccs.clone());
    found.retain(|scc| {
        let mut next = scc.iter().flat_map(|&it| product.successors(it));
        next.all(|&it| positions[it] == positions[scc[0]])
            && product.acceptance.holds(&product.marks_on(scc))
    });
    Ok(found)
}

/// Accepting end components in `sccs`, one of which can be reached almost surely from any other.
fn accepting(
    product: &Product,
    sccs: &Partition<NodeId>,
    meter: &mut Meter,
) -> Limited<Partition<NodeId>> {
    let (mut found, mut positions) = (Partition::default(), Positions::new(product));
    let open = product.steps.iter().filter(|step| step.verdict.is_none());
    let condition = (product.acceptance).within(&Marks::union_of(open.map(|step| &step.marks)));
    if condition.as_constant() == Some(false) {
        return Ok(found);
    }
    for scc in sccs.iter() {
        if let [node] = *scc {
            let can_stay = || product.choices(node).any(|it| it.targets == [node]);
            if product.successors(node).contains(&node)
                && can_stay()
                && condition.holds(product.marks(node))
            {
                found.push(scc);
            }
            continue;
        }
        let own = condition.within(&product.marks_on(scc));
        if own.as_constant() == Some(false) {
            continue;
        }
        // A copy of so large a part would take more memory than it saves.
        if 3 * scc.len() > product.states() {
            let predecessors = ChoicePredecessors::new(product, meter)?;
            let mut search = EndComponentSearch::new(product, &predecessors, Branching::Chance);
            (search
                .accepting_among(scc.iter().copied(), &own, meter)?
                .iter())
            .for_each(|it| found.push(it));
            continue;
        }
        let copy = |at: &[u32]| Part::new(product, (scc, at), |_| false, |_, _| {}, meter);
        let mut part = positions.of(scc, copy)?;
        if own.as_constant().is_none() {
            part.marks = scc.iter().map(|&node| product.marks(node)).collect();
        }
        let predecessors = ChoicePredecessors::new(&part, meter)?;
        let mut search = EndComponentSearch::new(&part, &predecessors, Branching::Chance);
        for component in search.accepting(&own, meter)?.iter() {
            found.push(&Vec::from_iter(
                component.iter().map(|&it| scc[it as usize]),
            ));
        }
    }
    Ok(found)
}
