//! The states of a model, with their choices, variables and rewards.

use std::fmt;
use std::sync::Arc;

use super::number::{Number, Value};
use crate::base::id::Id;
use crate::model::sparse::{ChoiceId, StateId};
use crate::model::{self, Kind};

/// The states that have been built of a [`Model`](crate::Model), numbered from 0. A model has all
/// these methods too. One that takes a state panics if there is no such state.
///
/// ```
/// use ltl2dgra::{Limits, Model};
///
/// let model = Model::parse("dtmc module m x : [0..1]; [] true -> (x'=1-x); endmodule", "", &Limits::new())?;
/// assert_eq!((model.states(), model.describe(1)), (2, "(x=1)".into()));
/// # Ok::<(), ltl2dgra::Error>(())
/// ```
#[derive(Clone)]
pub struct StateSpace {
    pub(super) sparse: Arc<model::Model>,
}

impl StateSpace {
    pub(super) fn new(sparse: model::Model) -> StateSpace {
        StateSpace {
            sparse: Arc::new(sparse),
        }
    }

    /// If it was built [on the fly](crate::Extent), the states whose choices were not. Each of those
    /// has a self-loop in their place.
    pub fn unexpanded(&self) -> Option<impl Iterator<Item = usize>> {
        Some(self.sparse.unexpanded.as_ref()?.iter().map(Id::index))
    }

    /// Its kind.
    pub fn kind(&self) -> Kind {
        self.sparse.kind
    }

    /// The number of its states.
    pub fn states(&self) -> usize {
        self.sparse.states()
    }

    /// The number of the choices of all states.
    pub fn choices(&self) -> usize {
        self.sparse.graph.choices()
    }

    /// The number of the transitions of all choices.
    pub fn transitions(&self) -> usize {
        self.sparse.graph.transitions()
    }

    /// Its initial states, ascending. There is at least one.
    pub fn initial_states(&self) -> impl ExactSizeIterator<Item = usize> {
        self.sparse.initial.iter().map(|state| state.index())
    }

    /// The states that had no choice, and were given a self-loop.
    pub fn deadlocks(&self) -> impl ExactSizeIterator<Item = usize> {
        self.sparse.deadlocks.iter().map(|state| state.index())
    }

    /// The names of the players of a game.
    pub fn players(&self) -> &[String] {
        &self.sparse.players
    }

    /// The names of its clocks. With any, a state here is a location: it has the values of the other variables.
    pub fn clocks(&self) -> &[String] {
        &self.sparse.valuations.layout.clocks
    }

    /// The player who chooses in a state of a game.
    pub fn owner(&self, state: usize) -> Option<&str> {
        let owner = self.sparse.owners.get(self.state(state).index())?;
        Some(&self.sparse.players[*owner])
    }

    /// The name and the value of each variable in a state.
    pub fn variables(&self, state: usize) -> impl ExactSizeIterator<Item = (&str, Value)> {
        let (layout, words) = (
            &self.sparse.valuations.layout,
            self.sparse.valuations.of(self.state(state)),
        );
        layout
            .variables
            .iter()
            .map(|variable| match variable.field.get(words) {
                value if variable.is_boolean => {
                    (variable.name.as_str(), Value::Boolean(value != 0))
                }
                value => (variable.name.as_str(), Value::Integer(value)),
            })
    }

    /// A state for people: as in `(x=1, done=false)`, or without variables its number.
    pub fn describe(&self, state: usize) -> String {
        self.sparse.describe(self.state(state))
    }

    /// The choices of a state. There is at least one, and in a chain just one.
    pub fn choices_of(&self, state: usize) -> impl ExactSizeIterator<Item = Choice<'_>> {
        let choices = self.sparse.graph.choices_of(self.state(state));
        choices.map(|id| Choice {
            model: &self.sparse,
            id,
        })
    }

    /// In continuous time, the sum of the rates of a state, or 0 if it moves at once. Each rate is that times
    /// its probability in the state's last choice.
    pub fn exit_rate(&self, state: usize) -> Option<f64> {
        let rate = self.sparse.exit_rates.get(self.state(state).index())?;
        Some(
            self.sparse
                .delay(self.state(state))
                .map_or(0.0, |_| self.sparse.weights.nearest(*rate)),
        )
    }

    /// Per reward structure its name, if they were [built](crate::Experiment::rewards).
    pub fn reward_names(&self) -> impl ExactSizeIterator<Item = Option<&str>> {
        self.sparse.rewards.iter().map(|it| it.name.as_deref())
    }

    /// What a state earns in the reward structure at this position, if there is one.
    pub fn state_reward(&self, state: usize, structure: usize) -> Option<Number> {
        let rewards = self.sparse.rewards.get(structure)?;
        Some(Number::new(rewards.of_state(self.state(state)).clone()))
    }

    fn state(&self, number: usize) -> StateId {
        assert!(number < self.states(), "the model has no state {number}");
        StateId::new(number)
    }
}

impl fmt::Debug for StateSpace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("StateSpace")
            .field("kind", &self.kind())
            .field("states", &self.states()))
        .finish_non_exhaustive()
    }
}

/// One of the distributions that a state offers.
#[derive(Clone, Copy)]
pub struct Choice<'m> {
    model: &'m model::Model,
    id: ChoiceId,
}

impl<'m> Choice<'m> {
    /// Its action, if it has one. In a chain, a choice that stands for several steps has none.
    pub fn action(&self) -> Option<&'m str> {
        self.model.action(self.id)
    }

    /// Each target, with the nearest float to its probability.
    pub fn transitions(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + use<'m> {
        let model::Model { graph, weights, .. } = self.model;
        (graph.transitions_of(self.id)).map(|it| {
            (
                graph.targets[it].index(),
                weights.nearest(graph.weights[it]),
            )
        })
    }

    /// What taking it earns in the reward structure at this position, if there is one. In a chain,
    /// that is the mean over the steps that it stands for.
    pub fn reward(&self, structure: usize) -> Option<Number> {
        Some(Number::new(
            self.model
                .rewards
                .get(structure)?
                .of_choice(self.id)
                .clone(),
        ))
    }
}

impl fmt::Debug for Choice<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Choice").field("action", &self.action()))
            .field("transitions", &Vec::from_iter(self.transitions()))
            .finish()
    }
}
