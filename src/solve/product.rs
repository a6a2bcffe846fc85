//! A model whose states carry acceptance marks: its product with a deterministic automaton.
//!
//! A state pairs a state of the model with the automaton's state *before* it reads that state's
//! label. So all its transitions take the same step of the automaton, and marks lie on states. Where
//! that step settles the verdict, the state has no choices. Choices and probabilities are the
//! model's: only the targets are stored, and with an automaton of one state not even those.

use std::borrow::Cow;
use std::ops::Range;

use super::process::{Choice, NONE, Process};
use crate::acceptance::Acceptance;
use crate::base::bitset::Marks;
use crate::base::budget::{Limit, Limited};
use crate::base::id::{Id, Ids, id};
use crate::graph::partition::Partition;
use crate::graph::{ChoiceGraph, Graph};
use crate::model::Model;
use crate::model::sparse::StateId;

id!(
    /// A state of the product.
    pub(crate) NodeId
);

pub(crate) struct Product<'m> {
    pub(crate) model: &'m Model,
    pub(crate) acceptance: Acceptance,
    pub(crate) automaton_states: usize,
    /// Per state of the model that was asked for, its pair with the automaton's initial state.
    pub(crate) roots: Vec<NodeId>,
    /// Per state, that of the model.
    origins: Vec<StateId>,
    pub(crate) steps: Vec<Step>,
    /// Per state, the position of its step.
    step_of: Vec<u32>,
    /// Where the choices and the transitions of each state begin, and where those of the last end.
    /// A state without choices still takes up one number of a choice.
    first_choices: Vec<u32>,
    first_transitions: Vec<u32>,
    targets: Cow<'m, [NodeId]>,
}

/// What the automaton does on the label of a state.
pub(crate) struct Step {
    /// The states of the automaton, by the numbers that the user knows.
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) marks: Marks,
    /// The verdict on all paths from here, if they have the same.
    pub(crate) verdict: Option<bool>,
}

impl<'m> Product<'m> {
    /// The product with an automaton of one state, which is the model itself. `step_of` has the
    /// position in `steps` of each state's step, and none of those settles the verdict.
    pub(crate) fn of_marked(
        model: &'m Model,
        acceptance: Acceptance,
        steps: Vec<Step>,
        step_of: Vec<u32>,
        roots: &[StateId],
    ) -> Product<'m> {
        let (graph, states) = (&model.graph, StateId::below(model.states()));
        let ends = states
            .clone()
            .map(|state| graph.transitions_from(state).end as u32);
        Product {
            roots: roots.iter().map(|root| NodeId(root.0)).collect(),
            origins: states.collect(),
            steps,
            step_of,
            first_choices: StateId::below(model.states() + 1)
                .map(|it| graph.first_choice(it).0)
                .collect(),
            first_transitions: [0].into_iter().chain(ends).collect(),
            targets: Cow::Borrowed(NodeId::from_numbers(StateId::numbers(&graph.targets))),
            ..Product::empty(model, acceptance)
        }
    }

    /// A product without states, to which [`Product::push`] adds them.
    pub(crate) fn empty(model: &'m Model, acceptance: Acceptance) -> Product<'m> {
        Product {
            model,
            acceptance,
            automaton_states: 1,
            roots: Vec::new(),
            origins: Vec::new(),
            steps: Vec::new(),
            step_of: Vec::new(),
            first_choices: vec![0],
            first_transitions: vec![0],
            targets: Cow::Owned(Vec::new()),
        }
    }

    /// Adds the next state, whose step is at the position `step`. Unless that settles the verdict,
    /// `number` gives the state of the product that each successor of `origin` becomes.
    #[inline]
    pub(crate) fn push(
        &mut self,
        origin: StateId,
        step: u32,
        mut number: impl FnMut(StateId) -> NodeId,
    ) -> Limited<()> {
        let (graph, targets) = (&self.model.graph, self.targets.to_mut());
        let mut choices = self.first_choices[self.origins.len()] as usize;
        if self.steps[step as usize].verdict.is_some() {
            choices += 1;
        } else {
            choices += graph.choices_of(origin).len();
            targets.extend(
                graph.targets[graph.transitions_from(origin)]
                    .iter()
                    .map(|&it| number(it)),
            );
        }
        if choices.max(targets.len()) >= NONE as usize {
            return Err(Limit::Capacity);
        }
        self.origins.push(origin);
        self.step_of.push(step);
        self.first_choices.push(choices as u32);
        self.first_transitions.push(targets.len() as u32);
        Ok(())
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.origins.shrink_to_fit();
        self.step_of.shrink_to_fit();
        self.first_choices.shrink_to_fit();
        self.first_transitions.shrink_to_fit();
        self.targets.to_mut().shrink_to_fit();
    }

    pub(crate) fn states(&self) -> usize {
        self.origins.len()
    }

    pub(crate) fn nodes(&self) -> Ids<NodeId> {
        self.vertices()
    }

    /// Per state, whether it lies in one of the `accepting` components or has an accepting verdict.
    pub(crate) fn winning(&self, accepting: &Partition<NodeId>) -> Vec<bool> {
        let mut is_target: Vec<bool> = self
            .nodes()
            .map(|node| self.step(node).verdict == Some(true))
            .collect();
        accepting
            .iter()
            .flatten()
            .for_each(|&node| is_target[node] = true);
        is_target
    }

    /// The state of the model that `node` pairs with one of the automaton.
    pub(crate) fn origin(&self, node: NodeId) -> StateId {
        self.origins[node]
    }

    #[inline]
    pub(crate) fn step(&self, node: NodeId) -> &Step {
        &self.steps[self.step_of[node] as usize]
    }

    /// The target of each transition.
    #[inline]
    pub(crate) fn targets(&self) -> &[NodeId] {
        &self.targets
    }

    /// The transitions of all choices of `node`.
    #[inline]
    pub(crate) fn transitions(&self, node: NodeId) -> Range<usize> {
        self.first_transitions[node] as usize..self.first_transitions[node.index() + 1] as usize
    }
}

impl Process for Product<'_> {
    #[inline]
    fn successors(&self, node: NodeId) -> &[NodeId] {
        &self.targets[self.transitions(node)]
    }

    #[inline]
    fn choices(&self, node: NodeId) -> impl Iterator<Item = Choice<'_, NodeId>> {
        let (graph, own) = (&self.model.graph, self.transitions(node));
        let choices = if own.is_empty() {
            Id::below(0)
        } else {
            graph.choices_of(self.origin(node))
        };
        let mut start = own.start;
        choices.zip(0..).map(move |(choice, number)| {
            let weights = &graph.weights[graph.transitions_of(choice)];
            let transitions = start..start + weights.len();
            start = transitions.end;
            Choice {
                number,
                id: choice,
                targets: &self.targets[transitions.clone()],
                transitions,
                weights,
            }
        })
    }

    #[inline]
    fn choice(&self, node: NodeId, number: u32) -> Choice<'_, NodeId> {
        let graph = &self.model.graph;
        let first = graph.first_choice(self.origin(node));
        let below = graph.transitions_of(graph.choice(self.origin(node), number));
        let start = self.transitions(node).start + below.start - graph.transitions_of(first).start;
        let transitions = start..start + below.len();
        Choice {
            number,
            id: graph.choice(self.origin(node), number),
            targets: &self.targets[transitions.clone()],
            transitions,
            weights: &graph.weights[below],
        }
    }
}

impl Graph for Product<'_> {
    type Vertex = NodeId;

    fn vertex_count(&self) -> usize {
        self.states()
    }

    fn edge_count(&self) -> usize {
        self.targets.len()
    }

    #[inline]
    fn edges(&self, node: NodeId) -> Range<usize> {
        self.transitions(node)
    }

    #[inline]
    fn targets_of(&self, edges: Range<usize>) -> impl Iterator<Item = NodeId> {
        self.targets[edges].iter().copied()
    }
}

impl ChoiceGraph for Product<'_> {
    fn choice_count(&self) -> usize {
        self.first_choices[self.states()] as usize
    }

    #[inline]
    fn first_choice(&self, node: NodeId) -> u32 {
        self.first_choices[node]
    }

    #[inline]
    fn edges_by_choice(&self, node: NodeId) -> impl Iterator<Item = Range<usize>> {
        self.choices(node).map(|choice| choice.transitions)
    }

    #[inline]
    fn edges_of_choice(&self, node: NodeId, choice: u32) -> Range<usize> {
        self.choice(node, choice - self.first_choice(node))
            .transitions
    }

    #[inline]
    fn marks(&self, node: NodeId) -> &Marks {
        &self.step(node).marks
    }
}
