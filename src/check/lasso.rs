//! Whether some path of a product is accepted, and such a path in the model.
//!
//! An accepted path ends in a cycle whose marks meet the condition, and those cycles are found as
//! accepting end components are. The path then takes a shortest way to one of them, and within it to
//! each of its marks in turn (Clarke, Grumberg, McMillan and Zhao, DAC 1995).

use std::collections::VecDeque;

use hashbrown::HashMap;

use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::ChoiceGraph;
use crate::graph::attractor::ChoicePredecessors;
use crate::graph::end_components::{Branching, EndComponentSearch};
use crate::graph::partition::Partition;
use crate::model::sparse::StateId;
use crate::solve::process::{NONE, Process};
use crate::solve::product::{NodeId, Product};
use crate::solve::task::Statistics;

/// The path that follows `prefix`, and then `cycle` for ever. In a model that was built on the fly, the
/// cycle is empty if every path that starts with the prefix will do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Lasso {
    pub(crate) prefix: Vec<StateId>,
    pub(crate) cycle: Vec<StateId>,
}

/// Per root whether it has such a path, and if `wants_lasso`, a path from the first that has.
pub(super) fn exists(
    product: &Product,
    wants_lasso: bool,
    meter: &mut Meter,
    statistics: &mut Statistics,
) -> Limited<(Vec<bool>, Option<Lasso>)> {
    let (accepting, is_target, reaches) = statistics.timed("components", || -> Limited<_> {
        let predecessors = ChoicePredecessors::new(product, meter)?;
        let accepting = EndComponentSearch::new(product, &predecessors, Branching::Chosen)
            .accepting(&product.acceptance, meter)?;
        let is_target = product.winning(&accepting);
        let reaches = predecessors.reaching(&is_target, meter)?;
        Ok((accepting, is_target, reaches))
    })?;
    statistics.record(product, accepting.len());
    let start = product
        .roots
        .iter()
        .find(|&&root| wants_lasso && reaches[root]);
    let lasso = start.map(|&root| witness(product, root, &accepting, &is_target));
    Ok((
        product.roots.iter().map(|&root| reaches[root]).collect(),
        lasso,
    ))
}

fn witness(
    product: &Product,
    root: NodeId,
    accepting: &Partition<NodeId>,
    is_target: &[bool],
) -> Lasso {
    let mut path = vec![root];
    if !is_target[root] {
        extend(product, &mut path, |_| true, |node| is_target[node]);
    }
    let (stem, entry) = (path.len() - 1, path[path.len() - 1]);
    let origins = |path: &[NodeId]| {
        path.iter()
            .map(|&node| product.origin(node))
            .collect::<Vec<_>>()
    };
    let home = accepting.positions(product.states());
    if home[entry] == NONE {
        // The verdict is settled, so any way to go on will do.
        let (graph, mut states, mut seen) =
            (&product.model.graph, origins(&path[..stem]), HashMap::new());
        let mut state = product.origin(entry);
        while seen.try_insert(state, states.len()).is_ok() {
            states.push(state);
            let successors = &graph.targets[graph.transitions_from(state)];
            state = *successors
                .iter()
                .find(|&it| seen.contains_key(it))
                .unwrap_or(&successors[0]);
        }
        let cycle = states.split_off(seen[&state]);
        return Lasso::new(states, cycle);
    }
    let is_inside = |node: NodeId| home[node] == home[entry];
    let component = accepting.get(home[entry] as usize);
    for set in product.marks_on(component).iter() {
        if !product.marks_on(&path[stem..]).contains(set) {
            extend(product, &mut path, is_inside, |node| {
                product.step(node).marks.contains(set)
            });
        }
    }
    extend(product, &mut path, is_inside, |node| node == entry);
    Lasso::new(origins(&path[..stem]), origins(&path[stem..path.len() - 1]))
}

/// Adds a shortest way of at least one step from the end of `path` to a goal, which must exist.
fn extend(
    product: &Product,
    path: &mut Vec<NodeId>,
    is_allowed: impl Fn(NodeId) -> bool,
    is_goal: impl Fn(NodeId) -> bool,
) {
    let (start, length) = (path[path.len() - 1], path.len());
    let (mut queue, mut parents) = (
        VecDeque::from([start]),
        vec![NodeId::NONE; product.states()],
    );
    while let Some(mut node) = queue.pop_front() {
        for &next in product
            .successors(node)
            .iter()
            .filter(|&&next| is_allowed(next))
        {
            if is_goal(next) {
                path.push(next);
                while node != start {
                    path.push(node);
                    node = parents[node];
                }
                return path[length..].reverse();
            }
            if parents[next] == NodeId::NONE {
                parents[next] = node;
                queue.push_back(next);
            }
        }
    }
}

impl Lasso {
    /// The states of the prefix and then those of the cycle. A position is a place among these.
    pub(crate) fn states(&self) -> Vec<StateId> {
        [&self.prefix[..], &self.cycle].concat()
    }

    /// The position that the path is at `steps` after `position`.
    pub(super) fn after(&self, position: usize, steps: usize) -> usize {
        match (position + steps).checked_sub(self.prefix.len()) {
            Some(inside) => self.prefix.len() + inside % self.cycle.len(),
            None => position + steps,
        }
    }

    /// The path that goes on with `rest` in the place of `position`.
    pub(super) fn spliced(&self, position: usize, rest: &Lasso) -> Lasso {
        let prefix = [&self.states()[..position], &rest.prefix].concat();
        Lasso::new(prefix, rest.cycle.clone())
    }

    /// Starts the cycle as early as the same path allows.
    pub(super) fn new(mut prefix: Vec<StateId>, mut cycle: Vec<StateId>) -> Lasso {
        let backwards = prefix.iter().rev().zip(cycle.iter().rev().cycle());
        let shared = backwards.take_while(|(a, b)| a == b).count();
        prefix.truncate(prefix.len() - shared);
        let turn = shared % cycle.len();
        cycle.rotate_right(turn);
        Lasso { prefix, cycle }
    }
}
