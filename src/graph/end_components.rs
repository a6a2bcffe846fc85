//! Maximal end components (MECs), and the accepting end components inside them.
//!
//! An end component is a set of vertices in which a scheduler can keep a run for ever, and visit
//! every vertex again and again. In: a [`ChoiceGraph`], and for the accepting ones a condition on
//! its marks. Out: disjoint sets of vertices, each taken with all its choices that stay inside.
//!
//! MECs are found as by de Alfaro (1997): drop the choices that may leave a candidate set, split it
//! into SCCs, and repeat. Every end component stays inside one candidate throughout. For a
//! generalized Rabin pair the search for accepting ones is that of Chatterjee, Gaiser and Křetínský
//! (CAV 2013): remove `Fin`, decompose, and keep what meets every `Inf`. We never multiply a
//! condition out into pairs, but split it on its `Fin` sets as the components demand (Baier et al.,
//! ATVA 2019). `cycles` shares that splitting, and differs in working on sets of edges, since an
//! automaton has its marks there.

use super::ChoiceGraph;
use super::attractor::ChoicePredecessors;
use super::partition::Partition;
use super::scc::SccSearch;
use crate::acceptance::Acceptance;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;

/// Who picks the target of a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Branching {
    Chance,
    /// The scheduler also picks the target, so end components are just the cycles of the graph.
    Chosen,
}

/// The maximal end components of a part of a graph, each as its set of vertices.
pub(crate) type MaximalEndComponents<V> = Partition<V>;

/// The memory for any number of searches in one graph.
pub(crate) struct EndComponentSearch<'a, G: ChoiceGraph> {
    graph: &'a G,
    predecessors: &'a ChoicePredecessors<G::Vertex>,
    branching: Branching,
    /// Which choices a component may use, if not all.
    allowed: Option<&'a dyn Fn(u32) -> bool>,
    sccs: SccSearch<G::Vertex>,
    /// Per edge, whether its choice may still be part of a component.
    usable: Vec<bool>,
    /// Per vertex of the set being pruned, how many usable choices it has. Otherwise 0.
    left: Vec<u32>,
}

impl<'a, G: ChoiceGraph> EndComponentSearch<'a, G> {
    pub(crate) fn new(
        graph: &'a G,
        predecessors: &'a ChoicePredecessors<G::Vertex>,
        branching: Branching,
    ) -> Self {
        EndComponentSearch {
            graph,
            predecessors,
            branching,
            allowed: None,
            sccs: SccSearch::new(graph),
            usable: vec![false; graph.edge_count()],
            left: vec![0; graph.vertex_count()],
        }
    }

    /// Keeps to some choices, which are numbered across all vertices.
    pub(crate) fn allowing(self, allowed: &'a dyn Fn(u32) -> bool) -> Self {
        let allowed = Some(allowed);
        EndComponentSearch { allowed, ..self }
    }

    /// Accepting end components, which may overlap, such that every other lies inside one of them.
    pub(crate) fn all_accepting(
        &mut self,
        condition: &Acceptance,
        meter: &mut Meter,
    ) -> Limited<Partition<G::Vertex>> {
        self.search(self.graph.vertices(), condition, false, meter)
    }

    /// Removes the vertices whose marks the whole condition forbids, and returns one accepting end
    /// component from each MEC of the rest that has any. From every accepting end component, a
    /// scheduler can reach one of these almost surely.
    pub(crate) fn accepting(
        &mut self,
        condition: &Acceptance,
        meter: &mut Meter,
    ) -> Limited<Partition<G::Vertex>> {
        self.accepting_among(self.graph.vertices(), condition, meter)
    }

    /// The same, within some of the vertices.
    pub(crate) fn accepting_among(
        &mut self,
        vertices: impl Iterator<Item = G::Vertex>,
        condition: &Acceptance,
        meter: &mut Meter,
    ) -> Limited<Partition<G::Vertex>> {
        self.search(vertices, condition, true, meter)
    }

    fn search(
        &mut self,
        vertices: impl Iterator<Item = G::Vertex>,
        condition: &Acceptance,
        is_one_enough: bool,
        meter: &mut Meter,
    ) -> Limited<Partition<G::Vertex>> {
        let (graph, mut found) = (self.graph, Partition::default());
        if condition.as_constant() == Some(false) {
            return Ok(found);
        }
        let forbidden = condition.forbidden();
        let allowed = vertices.filter(|&vertex| !graph.marks(vertex).intersects(&forbidden));
        for component in self.maximal(allowed.collect(), meter)?.iter() {
            self.find_accepting(component, condition, is_one_enough, &mut found, meter)?;
        }
        Ok(found)
    }

    /// Adds to `found` the end components inside `component` that satisfy `condition`, or just one.
    /// Tells whether the search is over.
    fn find_accepting(
        &mut self,
        component: &[G::Vertex],
        condition: &Acceptance,
        is_one_enough: bool,
        found: &mut Partition<G::Vertex>,
        meter: &mut Meter,
    ) -> Limited<bool> {
        let graph = self.graph;
        let present = graph.marks_on(component);
        if condition.holds(&present) {
            found.push(component);
            return Ok(is_one_enough);
        }
        if component.len() == 1 {
            return Ok(false);
        }
        condition.split(&present, |avoided, case| {
            meter.spend(8 + component.len())?;
            let mut rest = component.to_vec();
            rest.retain(|&vertex| !graph.marks(vertex).intersects(avoided));
            let remaining = case.within(&graph.marks_on(&rest));
            if remaining.as_constant() == Some(false) {
                return Ok(false);
            }
            for inner in self.maximal(rest, meter)?.iter() {
                if self.find_accepting(inner, &remaining, is_one_enough, found, meter)? {
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }

    /// The maximal end components among `vertices`.
    pub(crate) fn maximal(
        &mut self,
        vertices: Vec<G::Vertex>,
        meter: &mut Meter,
    ) -> Limited<MaximalEndComponents<G::Vertex>> {
        let (graph, mut components) = (self.graph, Partition::default());
        for &vertex in &vertices {
            let Some(allowed) = self.allowed else {
                self.usable[graph.edges(vertex)].fill(true);
                continue;
            };
            for (choice, edges) in (graph.first_choice(vertex)..).zip(graph.edges_by_choice(vertex))
            {
                self.usable[edges].fill(allowed(choice));
            }
        }
        // Sets, and whether their usable choices are known to connect them strongly.
        let mut candidates = vec![(vertices, false)];
        while let Some((mut vertices, is_connected)) = candidates.pop() {
            // Vertices that lie together in memory are then visited together.
            vertices.sort_unstable();
            let is_pruned =
                self.branching == Branching::Chance && self.prune(&mut vertices, meter)?;
            if is_connected && !is_pruned {
                components.push(&vertices);
                continue;
            }
            let usable = &self.usable[..];
            let sccs = self
                .sccs
                .components(graph, &vertices, move |edge| usable[edge], meter)?;
            for scc in sccs.iter() {
                match *scc {
                    [vertex] if !self.can_stay(vertex) => {}
                    [_] => components.push(scc),
                    _ if scc.len() == vertices.len() => components.push(&vertices),
                    _ => candidates.push((scc.to_vec(), true)),
                }
            }
        }
        Ok(components)
    }

    /// Whether `vertex` alone is an end component.
    fn can_stay(&self, vertex: G::Vertex) -> bool {
        let graph = self.graph;
        match self.branching {
            Branching::Chance => graph
                .edges_by_choice(vertex)
                .any(|edges| self.usable[edges.start] && graph.targets_of(edges).eq([vertex])),
            Branching::Chosen => graph
                .targets_of(graph.edges(vertex))
                .any(|target| target == vertex),
        }
    }

    /// Drops the choices that may leave `vertices` and the vertices without a choice, until there
    /// are no more. Tells whether there were any.
    fn prune(&mut self, vertices: &mut Vec<G::Vertex>, meter: &mut Meter) -> Limited<bool> {
        let (graph, usable, left) = (self.graph, &mut self.usable[..], &mut self.left[..]);
        let (mut dropped, mut is_pruned) = (Vec::new(), false);
        vertices.iter().for_each(|&vertex| left[vertex.index()] = 1);
        for &vertex in vertices.iter() {
            let mut count = 0;
            for edges in graph.edges_by_choice(vertex) {
                if !usable[edges.start] {
                    continue;
                }
                if graph
                    .targets_of(edges.clone())
                    .all(|target| left[target.index()] > 0)
                {
                    count += 1;
                } else {
                    usable[edges].fill(false);
                    is_pruned = true;
                }
            }
            left[vertex.index()] = count;
            dropped.extend((count == 0).then_some(vertex));
            meter.spend(1 + graph.edges(vertex).len())?;
        }
        is_pruned |= !dropped.is_empty();
        self.predecessors
            .search(dropped, meter, |source, choice, dropped| {
                if left[source.index()] == 0 {
                    return;
                }
                let edges = graph.edges_of_choice(source, choice);
                if usable[edges.start] {
                    usable[edges].fill(false);
                    left[source.index()] -= 1;
                    dropped.extend((left[source.index()] == 0).then_some(source));
                }
            })?;
        vertices.retain(|&vertex| std::mem::take(&mut left[vertex.index()]) > 0);
        Ok(is_pruned)
    }
}
