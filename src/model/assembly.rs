//! Makes a sparse model from lists of transitions, be they from a file or from a program's memory.
//!
//! States come in order, each with its choices. Transitions to one target are merged, each choice is
//! scaled to a sum of exactly 1, and a state without a choice gets a self-loop. Errors have no place,
//! since only the caller knows one.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::rewards::Rewards;
use super::scope::Scope;
use super::sparse::{ActionId, ChoiceId, NO_ACTION, Sparse, StateId};
use super::variables::Valuations;
use super::weights::{CERTAIN, Weight, WeightId, Weights, normalise};
use super::{INSTANT, Kind, Model};
use crate::base::budget::{Budget, Limit, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::base::number::{Rational, parse_number};

pub(super) const ONLY_PRISM: &str = "concurrent games and models with clocks cannot be listed state by state; use the PRISM language";

/// A value of a variable: whether it is Boolean, and the number.
pub(crate) type Value = (bool, i64);

pub(crate) struct Assembly {
    kind: Kind,
    pub(crate) states: usize,
    graph: Sparse,
    weights: Weights,
    meter: Meter,
    /// The weight of each number as it was written.
    numbers: HashMap<Box<str>, WeightId>,
    /// What lists of probabilities or rates become when scaled to a sum of 1, and their sum before.
    scaled: HashMap<(Vec<WeightId>, bool), (Vec<WeightId>, WeightId)>,
    actions: Interner<String>,
    /// The transitions of the choice at hand, and how many choices its state has so far.
    open: Vec<(StateId, WeightId)>,
    choices: usize,
    deadlocks: Vec<StateId>,
    exit_rates: Vec<WeightId>,
    labels: BTreeMap<String, Vec<StateId>>,
    pub(crate) rewards: Vec<Rewards>,
    pub(crate) variables: Vec<String>,
    /// The values of all variables, one state after the other.
    values: Vec<Value>,
}

impl Assembly {
    pub(crate) fn new(kind: Kind, states: usize, budget: &Budget) -> Result<Assembly, Error> {
        if kind == Kind::Csg || kind.has_clocks() {
            return Err(Error::unsupported(ONLY_PRISM));
        }
        if states == 0 {
            return Err(Error::invalid("the model has no states"));
        }
        budget.check_states(states)?;
        u32::try_from(states).map_err(|_| Limit::Capacity)?;
        budget.reserve(states.saturating_mul(32))?;
        let mut actions = Interner::default();
        actions.intern(String::new());
        Ok(Assembly {
            kind,
            states,
            graph: Sparse::default(),
            weights: Weights::default(),
            meter: Meter::new(budget.clone()),
            numbers: HashMap::new(),
            scaled: HashMap::new(),
            actions,
            open: Vec::new(),
            choices: 0,
            deadlocks: Vec::new(),
            exit_rates: Vec::new(),
            labels: BTreeMap::new(),
            rewards: Vec::new(),
            variables: Vec::new(),
            values: Vec::new(),
        })
    }

    /// The state whose choices are being listed.
    pub(crate) fn current(&self) -> StateId {
        StateId::new(self.graph.states())
    }

    /// The state with this number, if it is a number and there is such a state.
    pub(crate) fn state(&self, number: Option<usize>) -> Result<StateId, Error> {
        let state = number
            .filter(|&number| number < self.states)
            .map(StateId::new);
        state.ok_or_else(|| {
            Error::invalid(format!("expected a state from 0 to {}", self.states - 1))
        })
    }

    /// Reads a probability or a rate.
    pub(crate) fn weight(&mut self, text: &str) -> Result<WeightId, Error> {
        if let Some(&known) = self.numbers.get(text) {
            return Ok(known);
        }
        // Storm writes a fraction of a parametric model as `(1)/(3)`.
        let bare = text
            .split('/')
            .map(|it| it.trim_start_matches('(').trim_end_matches(')'));
        let number = parse_number(&Vec::from_iter(bare).join("/")).ok_or_else(|| {
            match text.starts_with('[') {
                true => Error::unsupported("interval probabilities are not supported"),
                false if text.contains(|c: char| c.is_alphabetic() && !matches!(c, 'e' | 'E')) => {
                    Error::invalid(
                        "expected a probability or rate; parametric models are not supported",
                    )
                }
                false => Error::invalid("expected a probability or rate, such as 0.25 or 1/3"),
            }
        })?;
        let id = self.weights.intern(number);
        self.numbers.insert(text.into(), id);
        Ok(id)
    }

    pub(crate) fn number(&mut self, number: Rational) -> WeightId {
        self.weights.intern(number)
    }

    pub(crate) fn transition(&mut self, target: StateId, weight: WeightId) -> Result<(), Error> {
        if !self.weights.exact(weight).is_zero() {
            self.open.push((target, weight));
        }
        Ok(self.meter.spend(8)?)
    }

    /// Gives the new choice. In a CTMC, one without a rate is none.
    pub(crate) fn end_choice(&mut self, action: &str) -> Result<Option<ChoiceId>, Error> {
        self.end(action, self.kind == Kind::Ctmc, None)
    }

    /// The same, for the one choice of a state of a Markov automaton that waits. Its weights are rates, or
    /// if the sum of those is given probabilities.
    pub(crate) fn end_delay(
        &mut self,
        action: &str,
        rate: Option<WeightId>,
    ) -> Result<Option<ChoiceId>, Error> {
        self.end(action, rate.is_none(), rate)
    }

    fn end(
        &mut self,
        action: &str,
        has_rates: bool,
        rate: Option<WeightId>,
    ) -> Result<Option<ChoiceId>, Error> {
        let state = self.current();
        let refuse = |message: &str| Error::invalid(format!("{message} in state {state}"));
        if has_rates && self.open.is_empty() {
            return Ok(None);
        }
        self.choices += 1;
        if self.kind.is_chain() && self.choices > 1 {
            return Err(refuse("a Markov chain has a second choice"));
        }
        if self.choices > 1
            && (has_rates || rate.is_some() || self.exit_rates.len() > state.index())
        {
            return Err(refuse("there is a wait and a further choice"));
        }
        self.open.sort_by_key(|&(target, _)| target);
        self.open.dedup_by(|later, kept| {
            if later.0 == kept.0 {
                let sum = &*self.weights.exact(kept.1) + &*self.weights.exact(later.1);
                kept.1 = self.weights.intern(sum);
            }
            later.0 == kept.0
        });
        if self.kind == Kind::Lts && self.open.len() > 1 {
            return Err(refuse("a choice of an LTS has several targets"));
        }
        let given = (
            Vec::from_iter(self.open.iter().map(|&(_, weight)| weight)),
            has_rates,
        );
        if !self.scaled.contains_key(&given) {
            let weight = |&id: &WeightId| self.weights.weight(id).into_owned();
            let mut values: Vec<Weight> = given.0.iter().map(weight).collect();
            let total = values
                .iter()
                .fold(Rational::ZERO, |sum, it| sum + &it.value);
            if has_rates {
                values.iter_mut().for_each(|rate| rate.value /= &total);
            }
            normalise(&mut values).map_err(|message| refuse(&format!("{message},")))?;
            let ids = values
                .into_iter()
                .map(|it| self.weights.intern(it))
                .collect();
            self.scaled
                .insert(given.clone(), (ids, self.weights.intern(total)));
        }
        let (probabilities, total) = &self.scaled[&given];
        for ((target, _), &weight) in self.open.drain(..).zip(probabilities) {
            self.graph.push(target, weight);
        }
        self.exit_rates.extend(rate.or(has_rates.then_some(*total)));
        self.graph.end_choice(match action {
            "" => NO_ACTION,
            _ => ActionId(self.actions.intern(action.into())),
        });
        Ok(Some(ChoiceId::new(self.graph.choices() - 1)))
    }

    pub(crate) fn end_state(&mut self) -> Result<(), Error> {
        if std::mem::take(&mut self.choices) == 0 {
            self.deadlocks.push(self.current());
            self.graph.push(self.current(), CERTAIN);
            self.graph.end_choice(NO_ACTION);
            self.exit_rates
                .extend(self.kind.is_continuous().then_some(CERTAIN));
        }
        if self.kind == Kind::Ma {
            self.exit_rates.resize(self.graph.states() + 1, INSTANT);
        }
        self.meter.spend(1)?;
        Ok(self.graph.end_state()?)
    }

    /// The states of a label, which exists from now on.
    pub(crate) fn label(&mut self, name: &str) -> &mut Vec<StateId> {
        self.labels.entry(name.into()).or_default()
    }

    /// The reward structure with this name, which exists from now on.
    pub(crate) fn reward_structure(&mut self, name: &str) -> &mut Rewards {
        let known = self
            .rewards
            .iter()
            .position(|it| it.name.as_deref() == Some(name));
        let position = known.unwrap_or(self.rewards.len());
        self.rewards
            .extend(known.is_none().then(|| Rewards::named(Some(name))));
        &mut self.rewards[position]
    }

    /// Adds the value of the next variable, which must keep its type from state to state.
    pub(crate) fn value(&mut self, value: Option<Value>) -> Result<(), Error> {
        let first = self.values.get(self.values.len() % self.variables.len());
        let value = value.filter(|value| first.is_none_or(|first| first.0 == value.0));
        let message = "expected an integer or a Boolean, the same for this variable in all states";
        self.values
            .push(value.ok_or_else(|| Error::invalid(message))?);
        Ok(())
    }

    /// Adds the variables and labels to `scope`. The initial states are those with the label `init`,
    /// or else the first.
    pub(crate) fn finish(mut self, scope: &mut Scope) -> Result<Model, Error> {
        while self.graph.states() < self.states {
            self.end_state()?;
        }
        let valuations = self.valuations(scope)?;
        let mut listed = |name: &str, mut states: Vec<StateId>| {
            states.append(self.labels.entry(String::from(name)).or_default());
            states.extend((states.is_empty() && name == "init").then_some(StateId(0)));
            states.sort_unstable();
            states.dedup();
            self.labels.insert(name.into(), states.clone());
            states
        };
        let (initial, deadlocks) = (
            listed("init", Vec::new()),
            listed("deadlock", self.deadlocks),
        );
        for (name, states) in &self.labels {
            scope.list_label(name, states);
        }
        self.graph.shrink_to_fit();
        Ok(Model {
            initial,
            deadlocks,
            exit_rates: self.exit_rates,
            rewards: self.rewards,
            action_names: self.actions.into_values(),
            valuations,
            ..Model::new(self.kind, self.graph, self.weights.into())
        })
    }

    /// Each variable gets the range of the values that it has.
    fn valuations(&self, scope: &mut Scope) -> Result<Valuations, Error> {
        let count = self.variables.len();
        for (index, text) in self.variables.iter().enumerate() {
            if !is_name(text) || !scope.is_free(text) {
                let text = text.escape_debug();
                return Err(Error::invalid(format!(
                    "`{text}` cannot name a variable, or names two things"
                )));
            }
            let column = self.values[index..].iter().step_by(count);
            let (low, high) = column.fold((i64::MAX, i64::MIN), |(low, high), it| {
                (low.min(it.1), high.max(it.1))
            });
            scope.add_variable(text, self.values[index].0, low, high);
        }
        let layout = scope.terms.layout.clone();
        let mut words = vec![0; self.states * layout.words()];
        for (state, values) in words
            .chunks_mut(layout.words())
            .zip(self.values.chunks(count.max(1)))
        {
            for (variable, value) in layout.variables.iter().zip(values) {
                variable.field.set(state, value.1);
            }
        }
        Ok(Valuations {
            layout,
            words,
            origins: Vec::new(),
        })
    }
}

/// Whether a variable may be called so.
pub(super) fn is_name(text: &str) -> bool {
    text.chars().all(|c| c.is_alphanumeric() || c == '_')
}
