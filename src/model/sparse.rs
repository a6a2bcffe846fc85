//! States, their choices and those choices' transitions, in flat arrays.

use std::ops::Range;

use super::weights::WeightId;
use crate::base::budget::{Limit, Limited};
use crate::base::id::{Id, Ids, id};
use crate::graph::Graph;

id!(
    /// A state of a model.
    pub(crate) StateId
);
id!(
    /// Choices are numbered across all states.
    pub(crate) ChoiceId
);
id!(
    /// A position in [`super::Model::action_names`].
    pub(crate) ActionId
);

pub(crate) const NO_ACTION: ActionId = ActionId(0);

/// A matrix in compressed rows, whose rows are grouped by state. `S` is the type of those states.
///
/// It is filled in order: the transitions of a choice, [`Sparse::end_choice`], and after the last
/// choice of a state [`Sparse::end_state`].
#[derive(Debug)]
pub(crate) struct Sparse<S = StateId> {
    first_choices: Vec<ChoiceId>,
    first_transitions: Vec<u32>,
    /// The action of each choice. The list ends with the last choice that has one.
    actions: Vec<ActionId>,
    /// The target and the weight of each transition.
    pub(crate) targets: Vec<S>,
    pub(crate) weights: Vec<WeightId>,
}

impl<S> Default for Sparse<S> {
    fn default() -> Sparse<S> {
        Sparse {
            first_choices: vec![ChoiceId(0)],
            first_transitions: vec![0],
            actions: Vec::new(),
            targets: Vec::new(),
            weights: Vec::new(),
        }
    }
}

impl<S: Id> Sparse<S> {
    pub(crate) fn states(&self) -> usize {
        self.first_choices.len() - 1
    }

    pub(crate) fn choices(&self) -> usize {
        self.first_transitions.len() - 1
    }

    pub(crate) fn transitions(&self) -> usize {
        self.targets.len()
    }

    #[inline]
    pub(crate) fn choices_of(&self, state: S) -> Ids<ChoiceId> {
        self.first_choice(state)
            .up_to(self.first_choices[state.index() + 1])
    }

    /// For the state after the last, it is the number of all choices.
    #[inline]
    pub(crate) fn first_choice(&self, state: S) -> ChoiceId {
        self.first_choices[state.index()]
    }

    /// The choice of `state` that has `number` others before it.
    #[inline]
    pub(crate) fn choice(&self, state: S, number: u32) -> ChoiceId {
        ChoiceId(self.first_choice(state).0 + number)
    }

    #[inline]
    pub(crate) fn transitions_of(&self, choice: ChoiceId) -> Range<usize> {
        let choice = choice.index();
        self.first_transitions[choice] as usize..self.first_transitions[choice + 1] as usize
    }

    /// The transitions of all choices of `state`.
    #[inline]
    pub(crate) fn transitions_from(&self, state: S) -> Range<usize> {
        let (start, end) = (
            self.first_choice(state),
            self.first_choices[state.index() + 1],
        );
        let first = |choice: ChoiceId| self.first_transitions[choice] as usize;
        first(start)..first(end)
    }

    pub(crate) fn action(&self, choice: ChoiceId) -> ActionId {
        *self.actions.get(choice.index()).unwrap_or(&NO_ACTION)
    }

    #[inline]
    pub(crate) fn push(&mut self, target: S, weight: WeightId) {
        self.targets.push(target);
        self.weights.push(weight);
    }

    #[inline]
    pub(crate) fn end_choice(&mut self, action: ActionId) {
        if action != NO_ACTION {
            self.actions.resize(self.choices(), NO_ACTION);
            self.actions.push(action);
        }
        self.first_transitions.push(self.targets.len() as u32);
    }

    #[inline]
    pub(crate) fn end_state(&mut self) -> Limited<()> {
        // There are no more states than choices, and no more choices than transitions.
        if self.targets.len() >= u32::MAX as usize {
            return Err(Limit::Capacity);
        }
        self.first_choices.push(ChoiceId::new(self.choices()));
        Ok(())
    }

    /// Makes room for so many more states and transitions.
    pub(crate) fn reserve(&mut self, states: usize, transitions: usize) {
        self.first_choices.reserve(states);
        self.first_transitions.reserve(transitions.min(2 * states));
        self.targets.reserve(transitions);
        self.weights.reserve(transitions);
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.first_choices.shrink_to_fit();
        self.first_transitions.shrink_to_fit();
        self.actions.shrink_to_fit();
        self.targets.shrink_to_fit();
        self.weights.shrink_to_fit();
    }
}

impl<S: Id> Graph for Sparse<S> {
    type Vertex = S;

    fn vertex_count(&self) -> usize {
        self.states()
    }

    fn edge_count(&self) -> usize {
        self.transitions()
    }

    #[inline]
    fn edges(&self, state: S) -> Range<usize> {
        self.transitions_from(state)
    }

    #[inline]
    fn targets_of(&self, edges: Range<usize>) -> impl Iterator<Item = S> {
        self.targets[edges].iter().copied()
    }
}
