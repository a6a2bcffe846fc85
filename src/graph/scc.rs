//! Strongly connected components (SCCs).
//!
//! In: a [`Graph`], some of its vertices, and the edges that may be used. Out: the SCCs among those
//! vertices, each after all that it reaches.
//!
//! This is Tarjan's search in the form of Pearce (Information Processing Letters 2016), without
//! recursion and with one number per vertex: the least index that the vertex is known to reach. A
//! vertex that is left with its own index is the root of an SCC. Unlike Pearce, we give finished
//! vertices the greatest number. Vertices outside the search have it too, so a search costs time
//! only for the vertices that it is given.

use std::convert::Infallible;
use std::mem::take;

use super::Graph;
use super::partition::Partition;
use super::predecessors::Predecessors;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;

const UNVISITED: u32 = 0;
const FINISHED: u32 = u32::MAX;

/// The memory for any number of searches in one graph.
pub(crate) struct SccSearch<V> {
    /// Per vertex, the least index that it is known to reach. [`FINISHED`] between searches.
    lows: Vec<u32>,
    /// The depth-first path: each vertex with its index and its next edge.
    path: Vec<(V, u32, u32)>,
    /// The vertices that the search has left, and whose SCC is not complete yet.
    open: Vec<V>,
}

impl<V: Id> SccSearch<V> {
    pub(crate) fn new(graph: &impl Graph<Vertex = V>) -> Self {
        SccSearch {
            lows: vec![FINISHED; graph.vertex_count()],
            path: Vec::new(),
            open: Vec::new(),
        }
    }

    /// For one call of [`SccSearch::reached`], which keeps to the vertices for which `is_open` holds.
    pub(crate) fn among(graph: &impl Graph<Vertex = V>, is_open: impl Fn(V) -> bool) -> Self {
        let low = |vertex| if is_open(vertex) { UNVISITED } else { FINISHED };
        SccSearch {
            lows: graph.vertices().map(low).collect(),
            path: Vec::new(),
            open: Vec::new(),
        }
    }

    /// The SCCs that `roots` reach.
    pub(crate) fn reached(
        mut self,
        graph: &impl Graph<Vertex = V>,
        roots: &[V],
        meter: &mut Meter,
    ) -> Limited<Partition<V>> {
        let mut sccs = Partition::with_capacity(graph.vertex_count());
        let spend = |steps| meter.spend(steps);
        self.search(graph, roots, |_| true, spend, |scc| sccs.push(scc))?;
        Ok(sccs)
    }

    /// Shows `found` each SCC of `vertices` under the `usable` edges. Its vertices are in the order
    /// in which the search left them, so its root is the last. `spend` is told the work done, and
    /// can stop the search, which must then not be used again.
    pub(crate) fn run<E>(
        &mut self,
        graph: &impl Graph<Vertex = V>,
        vertices: &[V],
        usable: impl Fn(usize) -> bool,
        spend: impl FnMut(usize) -> Result<(), E>,
        found: impl FnMut(&[V]),
    ) -> Result<(), E> {
        (vertices.iter()).for_each(|vertex| self.lows[vertex.index()] = UNVISITED);
        self.search(graph, vertices, usable, spend, found)
    }

    /// Searches the unvisited vertices that `roots` reach.
    #[inline]
    fn search<E>(
        &mut self,
        graph: &impl Graph<Vertex = V>,
        roots: &[V],
        usable: impl Fn(usize) -> bool,
        mut spend: impl FnMut(usize) -> Result<(), E>,
        mut found: impl FnMut(&[V]),
    ) -> Result<(), E> {
        // As locals, the two stacks can stay in registers.
        let (mut path, mut open) = (take(&mut self.path), take(&mut self.open));
        let lows = &mut self.lows[..];
        let mut visited = 0;
        let mut enter = |vertex: V, lows: &mut [u32]| {
            visited += 1;
            lows[vertex.index()] = visited;
            (vertex, visited, graph.edges(vertex).start as u32)
        };
        for &root in roots {
            if lows[root.index()] == UNVISITED {
                path.push(enter(root, lows));
            }
            'path: while let Some((vertex, index, next)) = path.last_mut() {
                let (vertex, index, edges) = (*vertex, *index, graph.edges(*vertex));
                let (mut low, mut edge) = (lows[vertex.index()], *next as usize);
                for target in graph.targets_of(edge..edges.end) {
                    if usable(edge) {
                        let reached = lows[target.index()];
                        if reached == UNVISITED {
                            // This edge is looked at again, once the target has its result.
                            (lows[vertex.index()], *next) = (low, edge as u32);
                            path.push(enter(target, lows));
                            continue 'path;
                        }
                        low = low.min(reached);
                    }
                    edge += 1;
                }
                path.pop();
                spend(1 + edges.len())?;
                lows[vertex.index()] = low;
                open.push(vertex);
                if low == index {
                    let outside = open.iter().rposition(|it| lows[it.index()] < index);
                    let start = outside.map_or(0, |last| last + 1);
                    found(&open[start..]);
                    open.drain(start..)
                        .for_each(|member| lows[member.index()] = FINISHED);
                }
            }
        }
        (self.path, self.open) = (path, open);
        Ok(())
    }

    /// [`SccSearch::run`] over all edges, for a caller that accounts for the work itself.
    pub(crate) fn for_each(
        &mut self,
        graph: &impl Graph<Vertex = V>,
        vertices: &[V],
        found: impl FnMut(&[V]),
    ) {
        let Ok(()) = self.run(
            graph,
            vertices,
            |_| true,
            |_| Ok::<(), Infallible>(()),
            found,
        );
    }

    /// The SCCs that [`SccSearch::run`] finds, as a list.
    pub(crate) fn components(
        &mut self,
        graph: &impl Graph<Vertex = V>,
        vertices: &[V],
        usable: impl Fn(usize) -> bool,
        meter: &mut Meter,
    ) -> Limited<Partition<V>> {
        let mut sccs = Partition::with_capacity(vertices.len());
        self.run(
            graph,
            vertices,
            usable,
            |steps| meter.spend(steps),
            |scc| sccs.push(scc),
        )?;
        // The path can grow as long as the graph is large.
        (self.path, self.open) = (Vec::new(), Vec::new());
        Ok(sccs)
    }
}

/// All SCCs of a graph, each after all that it reaches.
#[derive(Clone, Debug)]
pub(crate) struct Condensation<V> {
    /// Per vertex, the position of its SCC.
    pub(crate) component: Vec<u32>,
    /// Per SCC, its vertices in depth-first order.
    pub(crate) members: Vec<Vec<V>>,
}

impl<V: Id> Condensation<V> {
    /// The order of SCCs and members decides how the states and marks of an automaton are numbered,
    /// and which of several winning moves a strategy takes. To keep those stable, it is the order
    /// of Kosaraju's algorithm: the roots of the transposed graph, from the last to the first.
    pub(crate) fn new(graph: &impl Graph<Vertex = V>) -> Self {
        let (vertices, mut roots) = (Vec::from_iter(graph.vertices()), Vec::new());
        SccSearch::new(graph).for_each(&Predecessors::new(graph), &vertices, |scc| {
            roots.extend(scc.last().map(|&root| (root, scc.len())))
        });
        let mut component = vec![u32::NONE; vertices.len()];
        let (mut members, mut stack) = (Vec::with_capacity(roots.len()), Vec::new());
        for (position, (root, size)) in (0..).zip(roots.into_iter().rev()) {
            let mut scc = Vec::with_capacity(size);
            stack.push(root);
            while scc.len() < size
                && let Some(vertex) = stack.pop()
            {
                if component[vertex.index()] == u32::NONE {
                    component[vertex.index()] = position;
                    scc.push(vertex);
                    let (before, targets) = (stack.len(), graph.targets_of(graph.edges(vertex)));
                    stack.extend(targets.filter(|it| component[it.index()] == u32::NONE));
                    stack[before..].reverse();
                }
            }
            stack.clear();
            members.push(scc);
        }
        Condensation { component, members }
    }

    /// The position of the SCC of `vertex`.
    pub(crate) fn of(&self, vertex: V) -> usize {
        self.component[vertex.index()] as usize
    }

    /// The target of each edge that starts in `component`.
    pub(crate) fn successors(
        &self,
        graph: &impl Graph<Vertex = V>,
        component: usize,
    ) -> impl Iterator<Item = V> {
        let members = self.members[component].iter();
        members.flat_map(|&vertex| graph.targets_of(graph.edges(vertex)))
    }

    pub(crate) fn has_cycle(&self, graph: &impl Graph<Vertex = V>, component: usize) -> bool {
        self.successors(graph, component)
            .any(|target| self.of(target) == component)
    }

    /// Whether no edge leaves `component`.
    pub(crate) fn is_bottom(&self, graph: &impl Graph<Vertex = V>, component: usize) -> bool {
        self.successors(graph, component)
            .all(|target| self.of(target) == component)
    }
}
