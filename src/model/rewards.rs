//! What a reward structure gives in the states and choices of a model, and the form of it that solvers
//! take.
//!
//! Few rewards are distinct, so a state or a choice holds just the number of its own.

use std::cmp::Ordering;
use std::sync::Arc;

use hashbrown::HashMap;

use super::sparse::{ChoiceId, StateId};
use super::weights::{CERTAIN, Weight, WeightId, Weights};
use super::{INSTANT, Model};
use crate::base::bitset::BitSet;
use crate::base::error::Error;
use crate::base::id::{Id, id};
use crate::base::number::{Arithmetic, Cause, Rational, Real, exactly};

id!(
    /// A position in [`Amounts`]. The first is that of zero.
    pub(crate) AmountId
);

pub(crate) const ZERO: AmountId = AmountId(0);

/// The amount zero in the table of any [`Earnings`].
pub(crate) const NOTHING: WeightId = WeightId(1);

/// Finite numbers of either sign. Equal fractions are listed once.
#[derive(Clone, Debug)]
pub(crate) struct Amounts {
    values: Vec<Real>,
    fractions: HashMap<Rational, AmountId>,
    integers: HashMap<i64, AmountId>,
    sums: HashMap<[AmountId; 2], AmountId>,
}

impl Default for Amounts {
    fn default() -> Amounts {
        Amounts {
            values: vec![Real::ZERO],
            fractions: HashMap::from_iter([(Rational::ZERO, ZERO)]),
            integers: HashMap::new(),
            sums: HashMap::new(),
        }
    }
}

impl Amounts {
    pub(crate) fn get(&self, id: AmountId) -> &Real {
        &self.values[id]
    }

    pub(super) fn all(&self) -> &[Real] {
        &self.values
    }

    pub(super) fn intern(&mut self, value: Real) -> Result<AmountId, Cause> {
        value.check_finite()?;
        let next = AmountId::new(self.values.len());
        let id = match value.exact() {
            Some(fraction) => *self.fractions.entry(fraction.clone()).or_insert(next),
            None if value.is_same(&self.values[next.index() - 1]) => AmountId(next.0 - 1),
            None => value.sign().map(|_| next)?,
        };
        self.values.extend((id == next).then_some(value));
        Ok(id)
    }

    #[inline]
    pub(super) fn integer(&mut self, value: i64) -> Result<AmountId, Cause> {
        if let Some(&known) = self.integers.get(&value) {
            return Ok(known);
        }
        let id = self.intern(value.into())?;
        Ok(*self.integers.entry(value).or_insert(id))
    }

    #[inline]
    pub(super) fn sum(&mut self, a: AmountId, b: AmountId) -> Result<AmountId, Cause> {
        if a == ZERO || b == ZERO {
            return Ok(a.max(b));
        }
        if let Some(&known) = self.sums.get(&[a, b]) {
            return Ok(known);
        }
        let id = self.intern(self.get(a).apply(Arithmetic::Add, self.get(b))?)?;
        Ok(*self.sums.entry([a, b]).or_insert(id))
    }

    pub(super) fn is_negative(&self, id: AmountId) -> bool {
        self.get(id).sign() == Ok(Ordering::Less)
    }
}

/// What one reward structure gives in a model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rewards {
    pub(crate) name: Option<String>,
    pub(super) amounts: Amounts,
    /// Both lists may end early, where only zeros follow.
    pub(super) per_state: Vec<AmountId>,
    /// Where chance decides what a choice earns, it is the mean.
    pub(super) per_choice: Vec<AmountId>,
    /// The place of a negative reward, if there is one.
    pub(crate) negative: Option<Error>,
    /// The place of a reward that chance decides on after the choice, if there is one.
    pub(crate) random: Option<Error>,
    /// Why it could not be read. That matters only if it is used.
    pub(super) fault: Option<Error>,
}

/// What earns a reward.
#[derive(Clone, Copy)]
pub(crate) enum Site {
    State(StateId),
    Choice(ChoiceId),
}

pub(super) const NEGATIVE: &str = "a reward is negative, which only a long-run average allows,";
pub(super) const RANDOM: &str =
    "this needs a reward that the state and the choice decide, but it is left to chance";

impl Rewards {
    pub(super) fn named(name: Option<&str>) -> Rewards {
        Rewards {
            name: name.map(String::from),
            ..Rewards::default()
        }
    }

    /// Sets a reward that a list gives. `error` puts a message at its place.
    pub(crate) fn set(&mut self, site: Site, value: Rational, error: impl FnOnce(&str) -> Error) {
        if value < Rational::ZERO && self.negative.is_none() {
            self.negative = Some(error(NEGATIVE.trim_end_matches(',')));
        }
        let (list, index) = match site {
            Site::State(state) => (&mut self.per_state, state.index()),
            Site::Choice(choice) => (&mut self.per_choice, choice.index()),
        };
        list.resize(list.len().max(index + 1), ZERO);
        list[index] = self.amounts.intern(value.into()).unwrap_or(ZERO);
    }

    /// Keeps the first error that reading it gives.
    pub(super) fn keep(&mut self, read: Result<(), Error>) {
        self.fault = self.fault.take().or(read.err());
    }

    pub(crate) fn of_state(&self, state: StateId) -> &Real {
        self.amounts.get(self.state_amount(state))
    }

    pub(crate) fn of_choice(&self, choice: ChoiceId) -> &Real {
        self.amounts.get(self.choice_amount(choice))
    }

    pub(crate) fn state_amount(&self, state: StateId) -> AmountId {
        *self.per_state.get(state.index()).unwrap_or(&ZERO)
    }

    pub(crate) fn choice_amount(&self, choice: ChoiceId) -> AmountId {
        *self.per_choice.get(choice.index()).unwrap_or(&ZERO)
    }

    /// The number for each [`AmountId`].
    pub(crate) fn amounts(&self) -> &[Real] {
        self.amounts.all()
    }

    /// The rewards of a model that has just these states and choices.
    pub(crate) fn selected(&self, states: &[StateId], choices: &[ChoiceId]) -> Rewards {
        Rewards {
            name: self.name.clone(),
            amounts: self.amounts.clone(),
            per_state: states.iter().map(|&it| self.state_amount(it)).collect(),
            per_choice: choices.iter().map(|&it| self.choice_amount(it)).collect(),
            negative: self.negative.clone(),
            random: self.random.clone(),
            fault: None,
        }
    }

    /// Makes `choice` earn the mean of what some choices earn in `others`.
    pub(super) fn mix(
        &mut self,
        choice: ChoiceId,
        lottery: &[(ChoiceId, Rational)],
        others: &Rewards,
    ) -> Result<(), Cause> {
        let mut mean = Real::ZERO;
        for (part, probability) in lottery {
            mean = mean.apply(
                Arithmetic::Add,
                &others
                    .of_choice(*part)
                    .apply(Arithmetic::Multiply, &probability.clone().into())?,
            )?;
            if others.choice_amount(*part) != self.choice_amount(choice) {
                self.random
                    .get_or_insert_with(|| Error::invalid(format!("{RANDOM} by the scheduler")));
            }
        }
        self.per_choice[choice.index()] = self.amounts.intern(mean)?;
        Ok(())
    }

    /// Whether any state earns something.
    pub(crate) fn has_states(&self) -> bool {
        self.per_state.iter().any(|&it| it != ZERO)
    }

    /// A fraction that makes up for any negative rewards of one step.
    pub(crate) fn deficit(&self) -> Rational {
        let low = |it: &Real| (it.exact().cloned()).unwrap_or_else(|| exactly(it.floats()[0]));
        let least = self.amounts.values.iter().map(low).min();
        match self.negative {
            Some(_) => least.unwrap_or_default() * Rational::from(-2),
            None => Rational::ZERO,
        }
    }

    /// What each choice earns together with its state, or unless `with_choices` what just
    /// the state does. `bonus` is added to all, and must leave none negative. In continuous time, a choice
    /// gets the reward of its state for as long as it takes on average.
    pub(crate) fn earnings(
        &self,
        model: &Model,
        with_choices: bool,
        bonus: &Rational,
    ) -> Result<Earnings, Cause> {
        let (graph, mut amounts, mut known) = (&model.graph, Earnings::table(), HashMap::new());
        let (mut per_choice, mut last) = (Vec::with_capacity(graph.choices()), None);
        let of_choices = if with_choices {
            &self.per_choice[..]
        } else {
            &[]
        };
        for state in StateId::below(graph.states()) {
            let own = *self.per_state.get(state.index()).unwrap_or(&ZERO);
            let (own, rate) = match model
                .exit_rates
                .get(state.index())
                .filter(|_| with_choices && own != ZERO)
            {
                Some(&INSTANT) => (ZERO, CERTAIN),
                rate => (own, *rate.unwrap_or(&CERTAIN)),
            };
            for choice in graph.choices_of(state) {
                let key = (own, rate, *of_choices.get(choice.index()).unwrap_or(&ZERO));
                let recent = last.filter(|&(recent, _)| recent == key).map(|it| it.1);
                let id = match recent.or_else(|| known.get(&key).copied()) {
                    Some(id) => id,
                    None => {
                        let rate = Real::from(model.weights.exact(rate).into_owned());
                        let sum = (self.amounts.get(own).apply(Arithmetic::Divide, &rate)?)
                            .apply(Arithmetic::Add, self.amounts.get(key.2))?
                            .apply(Arithmetic::Add, &bonus.clone().into())?;
                        let id = amounts.intern(Weight::new(&sum, &[])?.unwrap_or_default());
                        *known.entry(key).or_insert(id)
                    }
                };
                last = Some((key, id));
                per_choice.push(id);
            }
        }
        let amounts = Arc::new(amounts);
        Ok(Earnings {
            amounts,
            per_choice,
        })
    }
}

/// Sets the amount at `index` of a list that may end early. No later one may be set yet.
#[inline]
pub(super) fn append(list: &mut Vec<AmountId>, index: usize, amount: AmountId) {
    if amount != ZERO {
        list.resize(index, ZERO);
        list.push(amount);
    }
}

/// What each choice of a graph earns. No amount is negative.
#[derive(Clone, Debug)]
pub(crate) struct Earnings {
    pub(crate) amounts: Arc<Weights>,
    pub(crate) per_choice: Vec<WeightId>,
}

impl Earnings {
    /// A table of amounts that has just 1 and [`NOTHING`].
    pub(crate) fn table() -> Weights {
        let mut amounts = Weights::default();
        amounts.intern(Rational::ZERO);
        amounts
    }

    /// Each step from one of `states` earns 1, or in continuous time how long it takes on average.
    pub(crate) fn of_states(model: &Model, states: &BitSet) -> Earnings {
        let (mut amounts, mut known) = (Earnings::table(), HashMap::new());
        let own = |state: StateId| {
            let amount = match model.exit_rates.get(state.index()) {
                _ if !states.contains(state) => NOTHING,
                None => CERTAIN,
                Some(&INSTANT) => NOTHING,
                Some(&rate) => *known.entry(rate).or_insert_with(|| {
                    let Weight { value, accuracy } = model.weights.weight(rate).into_owned();
                    amounts.intern(Weight {
                        value: Rational::ONE / value,
                        accuracy,
                    })
                }),
            };
            model.graph.choices_of(state).map(move |_| amount)
        };
        Earnings {
            per_choice: StateId::below(model.states()).flat_map(own).collect(),
            amounts: Arc::new(amounts),
        }
    }

    /// The same amounts, for the choices of another graph.
    pub(crate) fn with(&self, per_choice: Vec<WeightId>) -> Earnings {
        let amounts = Arc::clone(&self.amounts);
        Earnings {
            amounts,
            per_choice,
        }
    }
}
