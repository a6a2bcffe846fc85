//! A model together with a memory, such as counters or the states of several automata.
//!
//! A node pairs a state with what is remembered on entering it. It has the choices of its state, or
//! none if runs end there. Unlike in a product, what is remembered next may depend on the choice.

use super::process::Restricted;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::{Interner, ListInterner};
use crate::model::Model;
use crate::model::rewards::{Earnings, NOTHING};
use crate::model::sparse::{ChoiceId, NO_ACTION, Sparse, StateId};

pub(crate) struct Unfolding<'m> {
    pub(crate) model: &'m Model,
    /// Per state that was asked for, its pair with the first memory.
    pub(crate) roots: Vec<StateId>,
    /// None if nothing is remembered, so that the nodes are the states.
    own: Option<Pairs>,
}

struct Pairs {
    graph: Sparse,
    /// Per node, its state and the number of its memory.
    nodes: Vec<(StateId, u32)>,
    memories: ListInterner<u64>,
}

impl<'m> Unfolding<'m> {
    /// The model itself.
    pub(crate) fn plain(model: &'m Model, roots: &[StateId]) -> Unfolding<'m> {
        Unfolding {
            model,
            roots: roots.to_vec(),
            own: None,
        }
    }

    /// The pairs that `roots` reach from a memory of `width` zeros. Runs end where `is_final` holds,
    /// and elsewhere `advance` changes the memory for a state and one of its choices.
    pub(crate) fn explore(
        model: &'m Model,
        (roots, width): (&[StateId], usize),
        is_final: &dyn Fn(StateId, &[u64]) -> bool,
        advance: &dyn Fn(StateId, ChoiceId, &mut [u64]),
        meter: &mut Meter,
    ) -> Limited<Unfolding<'m>> {
        let (mut memories, mut memory) = (ListInterner::new(width), vec![0; width]);
        let (mut nodes, mut graph) = (Interner::<_, StateId>::typed(), Sparse::default());
        let first = memories.intern(&memory);
        let roots = roots.iter().map(|&it| nodes.intern((it, first))).collect();
        while graph.states() < nodes.len() {
            let (state, before) = nodes[StateId::new(graph.states())];
            let is_open = !is_final(state, memories.get(before));
            for choice in model.graph.choices_of(state).filter(|_| is_open) {
                memory.copy_from_slice(memories.get(before));
                advance(state, choice, &mut memory);
                let after = memories.intern(&memory);
                for at in model.graph.transitions_of(choice) {
                    let target = nodes.intern((model.graph.targets[at], after));
                    graph.push(target, model.graph.weights[at]);
                }
                graph.end_choice(NO_ACTION);
            }
            graph.end_state()?;
            meter.spend(4 + 4 * model.graph.transitions_from(state).len())?;
            meter.budget().check_states(nodes.len())?;
        }
        let own = Some(Pairs {
            graph,
            nodes: nodes.into_values(),
            memories,
        });
        Ok(Unfolding { model, roots, own })
    }

    pub(crate) fn graph(&self) -> &Sparse {
        self.own.as_ref().map_or(&self.model.graph, |it| &it.graph)
    }

    pub(crate) fn process(&self) -> Restricted<'_> {
        Restricted::free(self.graph())
    }

    pub(crate) fn nodes(&self) -> impl ExactSizeIterator<Item = StateId> + Clone + use<> {
        StateId::below(self.graph().states())
    }

    pub(crate) fn origin(&self, node: StateId) -> StateId {
        self.own.as_ref().map_or(node, |it| it.nodes[node].0)
    }

    pub(crate) fn memory(&self, node: StateId) -> &[u64] {
        (self.own.as_ref()).map_or(&[], |it| it.memories.get(it.nodes[node].1))
    }

    pub(crate) fn is_final(&self, node: StateId) -> bool {
        self.graph().choices_of(node).len() == 0
    }

    /// What its choices earn, from what the model's do. A choice earns only if `counts` holds for its
    /// node and its first target.
    pub(crate) fn lifted(
        &self,
        earnings: &Earnings,
        counts: impl Fn(StateId, StateId) -> bool,
    ) -> Earnings {
        let (graph, mut per_choice) = (self.graph(), Vec::new());
        for node in self.nodes() {
            let below = self.model.graph.choices_of(self.origin(node));
            for (own, choice) in graph.choices_of(node).zip(below) {
                let earns = counts(node, graph.targets[graph.transitions_of(own).start]);
                per_choice.push(if earns {
                    earnings.per_choice[choice]
                } else {
                    NOTHING
                });
            }
        }
        earnings.with(per_choice)
    }
}
