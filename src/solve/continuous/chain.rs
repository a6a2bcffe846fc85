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

impl Transient<'_> {
    /// Per state, whether it has a path to one of `ends`.
    pub(crate) fn reaching(&self, ends: impl Fn(StateId) -> bool) -> Vec<bool> {
        let graph = &self.model.graph;
        let ends = graph.vertices().filter(|&it| ends(it));
        Predecessors::new(graph).reaching(ends, |it| self.is_moving.contains(it))
    }
}
