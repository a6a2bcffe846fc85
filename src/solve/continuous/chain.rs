//! What is asked of a chain with a deadline.

use crate::base::bitset::BitSet;
use crate::graph::Graph;
use crate::graph::predecessors::Predecessors;
use crate::model::Model;
use crate::model::sparse::StateId;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Weighting {
    /// The value at the deadline.
    Instant,
    /// Its integral up to the deadline.
    Cumulative,
}

/// A chain, and a function of its states that is not negative.
pub(crate) struct Transient<'a> {
    pub(crate) model: &'a Model,
    pub(crate) roots: &'a [StateId],
    /// Any other state is never left.
    pub(crate) is_moving: &'a BitSet,
    /// Each is zero just if the true one is.
    pub(crate) function: &'a [f64],
}

/// Per state, whether it has a path to one of `ends` that leaves only states which are `is_moving`.
pub(super) fn reaching(
    model: &Model,
    is_moving: impl Fn(StateId) -> bool,
    ends: impl Fn(StateId) -> bool,
) -> Vec<bool> {
    let (graph, sources) = (&model.graph, Predecessors::new(&model.graph));
    let mut reaches = Vec::from_iter(graph.vertices().map(ends));
    let mut queue = Vec::from_iter(graph.vertices().filter(|&it| reaches[it]));
    while let Some(state) = queue.pop() {
        for &source in sources.of(state).iter().filter(|&&it| is_moving(it)) {
            queue.extend((!std::mem::replace(&mut reaches[source], true)).then_some(source));
        }
    }
    reaches
}

impl Transient<'_> {
    /// Per state, whether it has a path to one of `ends`.
    pub(crate) fn reaching(&self, ends: impl Fn(StateId) -> bool) -> Vec<bool> {
        reaching(self.model, |it| self.is_moving.contains(it), ends)
    }
}
