//! The edges of a graph, sorted by their targets.

use std::ops::Range;

use super::Graph;
use crate::base::id::Id;

/// Per vertex, one entry for each edge into it. By default the entry is the edge's source.
pub(crate) struct Predecessors<V> {
    starts: Vec<u32>,
    entries: Vec<V>,
}

impl<V: Id> Predecessors<V> {
    pub(crate) fn new(graph: &impl Graph<Vertex = V>) -> Self {
        Self::with_entries(
            graph,
            graph.vertices().map(|source| (source, graph.edges(source))),
        )
    }

    /// A counting sort. `groups` lists all edges in order, each range with the entry for its edges.
    pub(crate) fn with_entries(
        graph: &impl Graph,
        groups: impl Iterator<Item = (V, Range<usize>)>,
    ) -> Self {
        let mut starts = vec![0; graph.vertex_count() + 1];
        graph
            .targets_of(0..graph.edge_count())
            .for_each(|target| starts[target.index()] += 1);
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut entries = vec![V::new(0); graph.edge_count()];
        groups.for_each(|(entry, edges)| {
            for target in graph.targets_of(edges) {
                starts[target.index()] -= 1;
                entries[starts[target.index()] as usize] = entry;
            }
        });
        Predecessors { starts, entries }
    }

    /// The entries for the edges into `vertex`, from the last edge to the first.
    #[inline]
    pub(crate) fn of(&self, vertex: impl Id) -> &[V] {
        &self.entries
            [self.starts[vertex.index()] as usize..self.starts[vertex.index() + 1] as usize]
    }

    /// Per vertex, whether it has a path to one of `ends` that leaves only vertices which `may_leave`.
    #[cfg(feature = "analyzer")]
    pub(crate) fn reaching(
        &self,
        ends: impl IntoIterator<Item = V>,
        may_leave: impl Fn(V) -> bool,
    ) -> Vec<bool> {
        let mut reaches = vec![false; self.vertex_count()];
        let mut is_new = |it: &V| !std::mem::replace(&mut reaches[it.index()], true);
        let mut pending = Vec::from_iter(ends.into_iter().filter(&mut is_new));
        while let Some(vertex) = pending.pop() {
            let sources = self.of(vertex).iter().copied();
            pending.extend(sources.filter(|&it| may_leave(it)).filter(&mut is_new));
        }
        reaches
    }
}

/// The transposed graph. It counts edges from the end of `entries`, so that the sources of each
/// vertex come in ascending order.
impl<V: Id> Graph for Predecessors<V> {
    type Vertex = V;

    fn vertex_count(&self) -> usize {
        self.starts.len() - 1
    }

    fn edge_count(&self) -> usize {
        self.entries.len()
    }

    fn edges(&self, vertex: V) -> Range<usize> {
        let mirrored = |index: usize| self.entries.len() - self.starts[index] as usize;
        mirrored(vertex.index() + 1)..mirrored(vertex.index())
    }

    fn targets_of(&self, edges: Range<usize>) -> impl Iterator<Item = V> {
        let count = self.entries.len();
        self.entries[count - edges.end..count - edges.start]
            .iter()
            .rev()
            .copied()
    }
}
