//! The graph of a Markov decision process with its probabilities, be it a model or a product.

use std::ops::Range;

use crate::base::id::{Id, Ids};
use crate::graph::Graph;
use crate::model::property::Optimum;
use crate::model::sparse::{ChoiceId, Sparse, StateId};
use crate::model::weights::WeightId;

/// Stands for no position in a list, or no choice.
pub(crate) const NONE: u32 = u32::MAX;

pub(crate) trait Process: Graph + Sync {
    /// A vertex may have none.
    fn choices(&self, vertex: Self::Vertex) -> impl Iterator<Item = Choice<'_, Self::Vertex>>;

    /// The choice of `vertex` that has `number` others before it.
    fn choice(&self, vertex: Self::Vertex, number: u32) -> Choice<'_, Self::Vertex>;

    /// The targets of all choices of `vertex`.
    fn successors(&self, vertex: Self::Vertex) -> &[Self::Vertex];
}

#[derive(Clone)]
pub(crate) struct Choice<'p, V> {
    /// Its position among the choices of its vertex.
    pub(crate) number: u32,
    /// What its earnings are listed under.
    pub(crate) id: ChoiceId,
    /// Its edges in the graph.
    pub(crate) transitions: Range<usize>,
    pub(crate) targets: &'p [V],
    pub(crate) weights: &'p [WeightId],
}

impl<S: Id> Process for Sparse<S> {
    #[inline]
    fn choices(&self, state: S) -> impl Iterator<Item = Choice<'_, S>> {
        (self.choices_of(state).zip(0..)).map(|(id, number)| listed(self, id, number))
    }

    #[inline]
    fn choice(&self, state: S, number: u32) -> Choice<'_, S> {
        listed(self, Sparse::choice(self, state, number), number)
    }

    #[inline]
    fn successors(&self, state: S) -> &[S] {
        &self.targets[self.transitions_from(state)]
    }
}

#[inline]
fn listed<S: Id>(graph: &Sparse<S>, id: ChoiceId, number: u32) -> Choice<'_, S> {
    let transitions = graph.transitions_of(id);
    Choice {
        number,
        id,
        targets: &graph.targets[transitions.clone()],
        weights: &graph.weights[transitions.clone()],
        transitions,
    }
}

/// A graph in which some states have just one of their choices left.
#[derive(Clone, Copy)]
pub(crate) struct Restricted<'a> {
    pub(crate) graph: &'a Sparse,
    /// Per state the number of that choice, or [`NONE`]. The list may end early.
    pub(crate) fixed: &'a [u32],
}

impl<'a> Restricted<'a> {
    /// All states have all their choices.
    pub(crate) fn free(graph: &'a Sparse) -> Restricted<'a> {
        Restricted { graph, fixed: &[] }
    }

    /// What is fixed if `side` follows `moves`. `seeks` has the side of each state.
    pub(crate) fn moves_of(side: Optimum, seeks: &[Optimum], moves: &[u32]) -> Vec<u32> {
        let own = |(&seeks, &number)| if seeks == side { number } else { NONE };
        seeks.iter().zip(moves).map(own).collect()
    }

    #[inline]
    fn ids(&self, state: StateId) -> Ids<ChoiceId> {
        match self.fixed.get(state.index()) {
            None | Some(&NONE) => self.graph.choices_of(state),
            Some(&number) => {
                let id = Sparse::choice(self.graph, state, number);
                id.up_to(ChoiceId(id.0 + 1))
            }
        }
    }
}

impl Graph for Restricted<'_> {
    type Vertex = StateId;

    fn vertex_count(&self) -> usize {
        self.graph.states()
    }

    fn edge_count(&self) -> usize {
        self.graph.transitions()
    }

    #[inline]
    fn edges(&self, state: StateId) -> Range<usize> {
        match self.fixed.get(state.index()) {
            None | Some(&NONE) => self.graph.transitions_from(state),
            Some(&number) => (self.graph).transitions_of(Sparse::choice(self.graph, state, number)),
        }
    }

    #[inline]
    fn targets_of(&self, edges: Range<usize>) -> impl Iterator<Item = StateId> {
        self.graph.targets_of(edges)
    }
}

impl Process for Restricted<'_> {
    #[inline]
    fn choices(&self, state: StateId) -> impl Iterator<Item = Choice<'_, StateId>> {
        (self.ids(state).zip(0..)).map(|(id, number)| listed(self.graph, id, number))
    }

    #[inline]
    fn choice(&self, state: StateId, number: u32) -> Choice<'_, StateId> {
        let id = self.ids(state).nth(number as usize);
        listed(self.graph, id.expect("the state has this choice"), number)
    }

    #[inline]
    fn successors(&self, state: StateId) -> &[StateId] {
        &self.graph.targets[self.edges(state)]
    }
}
