//! The rewards of each state and each choice of an explored network.
//!
//! They are evaluated only when they are asked for, so a model pays nothing for the others. The action
//! of a choice tells what it earns. But a chain has one choice for all enabled steps of a state, which
//! earns the mean of their rewards. To tell those steps apart, such a state is expanded once more.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::batch::Batch;
use super::expand::Expander;
use super::guards::Index;
use super::{Network, RewardItem, RewardStructure};
use crate::base::budget::{Budget, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::{Arithmetic, Cause, Rational, Real};
use crate::base::parallel;
use crate::model::Model;
use crate::model::rewards::{AmountId, NEGATIVE, RANDOM, Rewards, ZERO, append};
use crate::model::scope::Scope;
use crate::model::sparse::{ActionId, NO_ACTION, StateId};
use crate::model::term::{At, Term, TermId, Undefined};
use crate::model::weights::Weights;

/// The states of one task for a thread.
const SHARE: usize = 1 << 15;

pub(super) fn evaluate(
    (network, index): (&Network, &Index),
    structure: &RewardStructure,
    scope: &Scope,
    model: &Model,
    budget: &Budget,
) -> Result<Rewards, Error> {
    // The items of states come first, and then those of each action.
    let mut items = vec![Vec::new(); 1 + model.action_names.len()];
    for item in structure.items.as_ref().map_err(Error::clone)? {
        match (item.action, &model.joint) {
            (Some(_), Some(joint)) => {
                let earning = items[1..]
                    .iter_mut()
                    .zip(&joint.codes)
                    .filter(|it| joint.moves.includes(*it.1, &item.needs));
                earning.for_each(|it| it.0.push(item));
            }
            (action, _) => items[action.map_or(0, |it| 1 + it.index())].push(item),
        }
    }
    budget.reserve(4 * (model.states() + model.graph.choices()))?;
    let weights = Mutex::new(Weights::default());
    let work = |first: usize| {
        let mut evaluator = Evaluator {
            items: &items,
            scope,
            model,
            weights: &weights,
            expander: Expander::new(network, index, scope, &weights, budget).keeping_steps_apart(),
            batch: Batch::default(),
            found: Rewards::default(),
        };
        evaluator.run(first..model.states().min(first + SHARE), budget)?;
        Ok::<_, Error>((StateId::new(first), evaluator.found))
    };
    let mut whole = Rewards::named(structure.name.as_deref());
    for part in parallel::map(budget.threads, (0..model.states()).step_by(SHARE), work) {
        let (first, part) = part?;
        let renumbered = part
            .amounts
            .all()
            .iter()
            .map(|it| whole.amounts.intern(it.clone()));
        let ids: Vec<AmountId> = renumbered.map(|it| it.unwrap_or(ZERO)).collect();
        for (list, start, own) in [
            (&mut whole.per_state, first.index(), part.per_state),
            (
                &mut whole.per_choice,
                model.graph.first_choice(first).index(),
                part.per_choice,
            ),
        ] {
            (start..)
                .zip(own)
                .for_each(|(at, id)| append(list, at, ids[id]));
        }
        whole.negative = whole.negative.or(part.negative);
        whole.random = whole.random.or(part.random);
    }
    Ok(whole)
}

struct Evaluator<'a> {
    items: &'a [Vec<&'a RewardItem>],
    scope: &'a Scope,
    model: &'a Model,
    weights: &'a Mutex<Weights>,
    expander: Expander<'a>,
    batch: Batch,
    /// Its lists start at the first state of the task.
    found: Rewards,
}

impl Evaluator<'_> {
    fn run(&mut self, states: Range<usize>, budget: &Budget) -> Result<(), Error> {
        let (model, graph, mut meter) = (self.model, &self.model.graph, Meter::new(budget.clone()));
        let first_choice = graph.first_choice(StateId::new(states.start)).index();
        let has_actions = self.items[1..].iter().any(|it| !it.is_empty());
        for (place, state) in states.map(StateId::new).enumerate() {
            let words = model.valuations.of(state);
            meter.spend(8 + 4 * graph.choices_of(state).len())?;
            let amount = self.sum(None, words)?;
            append(&mut self.found.per_state, place, amount);
            for choice in graph.choices_of(state).filter(|_| has_actions) {
                let amount = match graph.action(choice) {
                    // A self-loop that stands for no step earns nothing.
                    NO_ACTION if !model.has_steps(state) => ZERO,
                    NO_ACTION if model.kind.is_chain() || model.delay(state) == Some(choice) => {
                        self.mean(words)?
                    }
                    action => self.sum(Some(action), words)?,
                };
                append(
                    &mut self.found.per_choice,
                    choice.index() - first_choice,
                    amount,
                );
            }
        }
        Ok(())
    }

    /// What a step with `action` earns in the state `words`, or without one the state itself.
    #[inline]
    fn sum(&mut self, action: Option<ActionId>, words: &[u64]) -> Result<AmountId, Error> {
        let (scope, at) = (self.scope, At::anonymous(words));
        let (mut sum, mut blamed) = (ZERO, None);
        for item in &self.items[action.map_or(0, |it| 1 + it.index())] {
            let holds = scope.terms.holds(item.guard, at);
            if !holds.map_err(|it| scope.undefined_in(it, words))? {
                continue;
            }
            let own = self.value(item.value, at);
            let own = own.map_err(|it| scope.undefined_in(it, words))?;
            let total = self.found.amounts.sum(sum, own);
            sum = total.map_err(|cause| self.undefined(item.value, cause, words))?;
            if own != ZERO && self.found.amounts.is_negative(own) {
                blamed = Some(item.value);
            }
            if item.is_mean && own != ZERO && self.found.random.is_none() {
                self.found.random = Some(self.fault(item.value, RANDOM, words));
            }
        }
        if let (Some(term), None) = (blamed, &self.found.negative)
            && self.found.amounts.is_negative(sum)
        {
            self.found.negative = Some(self.fault(term, NEGATIVE, words));
        }
        Ok(sum)
    }

    #[inline]
    fn value(&mut self, term: TermId, at: At) -> Result<AmountId, Undefined> {
        let (terms, amounts) = (&self.scope.terms, &mut self.found.amounts);
        let id = match terms.term(term) {
            Term::Real(constant) => amounts.intern(constant.clone()),
            _ => match terms.int(term, at) {
                Ok(0) => Ok(ZERO),
                Ok(whole) => amounts.integer(whole),
                Err(_) => amounts.intern(terms.real(term, at)?),
            },
        };
        id.map_err(|cause| Undefined { term, cause })
    }

    /// The mean of what the steps of a chain earn, by their probabilities or rates.
    fn mean(&mut self, words: &[u64]) -> Result<AmountId, Error> {
        self.batch.sources.clear();
        self.batch.sources.extend_from_slice(words);
        self.expander.expand(&mut self.batch)?;
        let steps = std::mem::take(&mut self.batch.choices);
        let amounts = steps
            .iter()
            .map(|&(_, action)| self.sum(Some(action), words));
        let amounts = amounts.collect::<Result<Vec<_>, _>>()?;
        let earning = (steps.iter().zip(&amounts)).find(|(_, amount)| **amount != ZERO);
        let differs = amounts.iter().any(|&it| it != amounts[0]);
        let Some((&(_, action), _)) = earning.filter(|_| differs) else {
            self.batch.choices = steps;
            return Ok(*amounts.first().unwrap_or(&ZERO));
        };
        let term = self.items[1 + action.index()][0].value;
        if self.found.random.is_none() {
            self.found.random = Some(self.fault(term, RANDOM, words));
        }
        let weights = self.weights.lock().unwrap_or_else(PoisonError::into_inner);
        let mut ids = self.batch.weights.iter();
        let rate = |&(count, _): &(u32, ActionId)| {
            let own = ids.by_ref().take(count as usize);
            own.fold(Rational::ZERO, |sum, &id| sum + &*weights.exact(id))
        };
        let rates: Vec<Rational> = steps.iter().map(rate).collect();
        let total = rates.iter().fold(Rational::ZERO, |sum, rate| sum + rate);
        let table = &mut self.found.amounts;
        let mean = (rates.into_iter().zip(amounts)).try_fold(Real::ZERO, |sum, (rate, amount)| {
            let part = (table.get(amount)).apply(Arithmetic::Multiply, &(rate / &total).into())?;
            sum.apply(Arithmetic::Add, &part)
        });
        let id = mean.and_then(|mean| table.intern(mean));
        id.map_err(|cause| self.undefined(term, cause, words))
    }

    fn undefined(&self, term: TermId, cause: Cause, words: &[u64]) -> Error {
        self.scope.undefined_in(Undefined { term, cause }, words)
    }

    fn fault(&self, term: TermId, message: &str, words: &[u64]) -> Error {
        (self.scope).fault_in(self.scope.terms.facts(term).span, message, words)
    }
}
