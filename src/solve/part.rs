//! A copy of some vertices of a process, for the searches of `graph`.
//!
//! End components lie inside strongly connected components, and most of those are small. Searching a
//! copy of one takes time and memory for that one alone.

use std::ops::Range;

use super::process::{Choice, NONE, Process};
use crate::base::bitset::Marks;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::attractor::ChoicePredecessors;
use crate::graph::end_components::{Branching, EndComponentSearch, MaximalEndComponents};
use crate::graph::{ChoiceGraph, Graph};

/// Its vertices are the positions of the members, and then one that stands for all other vertices
/// and has no choice. Choices keep their order.
pub(super) struct Part<'a> {
    first_choices: Vec<u32>,
    first_edges: Vec<u32>,
    targets: Vec<u32>,
    /// Per member, or empty if none has any.
    pub(super) marks: Vec<&'a Marks>,
    no_marks: Marks,
}

/// Per vertex of a process its position in the part that is being made, and else [`NONE`].
pub(super) struct Positions(Vec<u32>, usize);

impl Positions {
    /// Its memory is taken when it is first needed.
    pub(super) fn new(process: &impl Graph) -> Positions {
        Positions(Vec::new(), process.vertex_count())
    }

    /// Runs `work` with the position of each of `members`.
    pub(super) fn of<V: Id, T>(&mut self, members: &[V], work: impl FnOnce(&[u32]) -> T) -> T {
        self.0.resize(self.1, NONE);
        (members.iter().zip(0..)).for_each(|(member, at)| self.0[member.index()] = at);
        let result = work(&self.0);
        members.iter().for_each(|it| self.0[it.index()] = NONE);
        result
    }
}

impl<'a> Part<'a> {
    /// Each member must have a choice. One for which `may_stop` holds gets a further one, which
    /// leaves the part. `see` is shown each choice of the copy, and `None` for such a further one.
    pub(super) fn new<P: Process>(
        process: &P,
        (members, positions): (&[P::Vertex], &[u32]),
        may_stop: impl Fn(P::Vertex) -> bool,
        mut see: impl FnMut(P::Vertex, Option<&Choice<P::Vertex>>),
        meter: &mut Meter,
    ) -> Limited<Part<'a>> {
        let edges: usize = members.iter().map(|&it| process.edges(it).len()).sum();
        meter.budget().reserve(4 * edges)?;
        meter.spend(edges)?;
        let outside = members.len() as u32;
        let mut part = Part {
            first_choices: Vec::with_capacity(members.len() + 2),
            first_edges: Vec::with_capacity(2 * members.len() + 2),
            targets: Vec::with_capacity(edges),
            marks: Vec::new(),
            no_marks: Marks::new(),
        };
        for &member in members {
            part.first_choices.push(part.first_edges.len() as u32);
            for choice in process.choices(member) {
                part.first_edges.push(part.targets.len() as u32);
                let inside = |target: &P::Vertex| positions[target.index()].min(outside);
                part.targets.extend(choice.targets.iter().map(inside));
                see(member, Some(&choice));
            }
            if may_stop(member) {
                part.first_edges.push(part.targets.len() as u32);
                part.targets.push(outside);
                see(member, None);
            }
        }
        let (choices, edges) = (part.first_edges.len() as u32, part.targets.len() as u32);
        part.first_choices.extend([choices; 2]);
        part.first_edges.push(edges);
        Ok(part)
    }

    /// The number of its members, which is also the vertex for all others.
    pub(super) fn len(&self) -> u32 {
        self.first_choices.len() as u32 - 2
    }

    /// The numbers of the choices of `vertex`, across all vertices.
    pub(super) fn choices(&self, vertex: u32) -> Range<u32> {
        self.first_choices[vertex as usize]..self.first_choices[vertex as usize + 1]
    }

    pub(super) fn targets(&self, choice: u32) -> &[u32] {
        &self.targets[self.edges_of_choice(0, choice)]
    }

    /// The maximal end components that use only the `allowed` choices.
    pub(super) fn end_components(
        &self,
        predecessors: &ChoicePredecessors<u32>,
        allowed: &dyn Fn(u32) -> bool,
        meter: &mut Meter,
    ) -> Limited<MaximalEndComponents<u32>> {
        let search = EndComponentSearch::new(self, predecessors, Branching::Chance);
        (search.allowing(allowed)).maximal((0..self.len()).collect(), meter)
    }

    /// Gives each vertex that has no choice in `taken` an `allowed` one that may get closer to the
    /// `goals`, as far as there is one. Choices are numbered across all vertices.
    pub(super) fn steer(
        &self,
        predecessors: &ChoicePredecessors<u32>,
        goals: Vec<u32>,
        allowed: impl Fn(u32, u32) -> bool,
        taken: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<()> {
        predecessors.search(goals, meter, |source, choice, queue| {
            if taken[source as usize] == NONE && allowed(source, choice) {
                taken[source as usize] = choice;
                queue.push(source);
            }
        })
    }
}

impl Graph for Part<'_> {
    type Vertex = u32;

    fn vertex_count(&self) -> usize {
        self.first_choices.len() - 1
    }

    fn edge_count(&self) -> usize {
        self.targets.len()
    }

    #[inline]
    fn edges(&self, vertex: u32) -> Range<usize> {
        let Range { start, end } = self.choices(vertex);
        self.first_edges[start as usize] as usize..self.first_edges[end as usize] as usize
    }

    #[inline]
    fn targets_of(&self, edges: Range<usize>) -> impl Iterator<Item = u32> {
        self.targets[edges].iter().copied()
    }
}

impl ChoiceGraph for Part<'_> {
    fn choice_count(&self) -> usize {
        self.first_edges.len()
    }

    #[inline]
    fn first_choice(&self, vertex: u32) -> u32 {
        self.first_choices[vertex as usize]
    }

    #[inline]
    fn edges_by_choice(&self, vertex: u32) -> impl Iterator<Item = Range<usize>> {
        (self.choices(vertex)).map(move |choice| self.edges_of_choice(vertex, choice))
    }

    #[inline]
    fn edges_of_choice(&self, _: u32, choice: u32) -> Range<usize> {
        self.first_edges[choice as usize] as usize..self.first_edges[choice as usize + 1] as usize
    }

    #[inline]
    fn marks(&self, vertex: u32) -> &Marks {
        self.marks.get(vertex as usize).unwrap_or(&&self.no_marks)
    }
}
