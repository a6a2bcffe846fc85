//! The weights of a command in a state, and arithmetic on weights. Both are memoised.

use std::sync::{Mutex, MutexGuard, PoisonError};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::guards::Index;
use super::{Command, CommandId, Network};
use crate::base::budget::Limited;
use crate::base::error::Error;
use crate::base::number::Real;
use crate::model::scope::Scope;
use crate::model::term::{At, Undefined};
use crate::model::weights::{CERTAIN, Factors, Weight, WeightId, Weights, normalise};

/// A memo is emptied when it has this many entries.
const LARGEST_MEMO: usize = 1 << 16;

/// Weights that read many bits are memoised until the misses outnumber the hits by this much.
const CREDIT: u32 = 1 << 10;

/// The weights of the updates of a command; none for a weight of zero.
type Distribution = Vec<Option<WeightId>>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Sum,
    Product,
    Quotient,
}

/// Weighs commands for one thread, with memos of its own.
pub(super) struct Weigher<'a> {
    network: &'a Network,
    index: &'a Index,
    scope: &'a Scope,
    /// All threads share this table. Which id a weight gets depends on their timing, so results may
    /// depend only on the weights' values.
    weights: &'a Mutex<Weights>,
    /// Per command, its weights when it was last weighed.
    distributions: Vec<Distribution>,
    /// Per command that is not in `by_state`, the numbers that its distribution came from.
    last_values: Vec<Vec<Real>>,
    /// Per command, what is left of its [`CREDIT`].
    credits: Vec<u32>,
    by_state: HashMap<(CommandId, SmallVec<[u64; 2]>), Distribution>,
    results: HashMap<(Operation, WeightId, WeightId), WeightId>,
}

impl<'a> Weigher<'a> {
    pub(super) fn new(
        network: &'a Network,
        index: &'a Index,
        scope: &'a Scope,
        weights: &'a Mutex<Weights>,
    ) -> Weigher<'a> {
        Weigher {
            network,
            index,
            scope,
            weights,
            distributions: vec![Vec::new(); network.commands.len()],
            last_values: vec![Vec::new(); network.commands.len()],
            credits: vec![CREDIT; network.commands.len()],
            by_state: HashMap::new(),
            results: HashMap::new(),
        }
    }

    /// Weighs the updates of a command in `state`, and counts those that are possible.
    #[inline]
    pub(super) fn branches(&mut self, id: CommandId, state: &[u64]) -> Result<usize, Error> {
        let command = &self.network.commands[id];
        if self.index.weights_read[id].is_some() || self.distributions[id].is_empty() {
            self.weigh(id, command, state)?;
        }
        Ok(self.distributions[id].iter().flatten().count())
    }

    /// The weight that [`Weigher::branches`] last found for an update.
    #[inline]
    pub(super) fn weight(&self, id: CommandId, update: usize) -> Option<WeightId> {
        self.distributions[id][update]
    }

    #[inline(never)]
    fn weigh(&mut self, id: CommandId, command: &Command, state: &[u64]) -> Result<(), Error> {
        let read = self.index.weights_read[id].as_deref().unwrap_or_default();
        let is_narrow =
            read.iter().map(|mask| mask.count_ones()).sum::<u32>() <= LARGEST_MEMO.ilog2();
        let masked = || read.iter().zip(state).map(|(mask, word)| mask & word);
        let key = (is_narrow || self.credits[id] > 0).then(|| (id, masked().collect()));
        if let Some(known) = key.as_ref().and_then(|key| self.by_state.get(key)) {
            self.distributions[id].clone_from(known);
            self.credits[id] = self.credits[id].saturating_add(1);
            return Ok(());
        }
        self.credits[id] = self.credits[id].saturating_sub(1);
        let mut values = SmallVec::<[Real; 4]>::new();
        for update in &command.updates {
            let value = |term| self.scope.terms.real(term, At::anonymous(state));
            let value = update.weight.map_or(Ok(Real::ONE), value);
            values.push(value.map_err(|it| self.scope.undefined_in(it, state))?);
        }
        // Weights that read much of the state are still mostly the same as the last time.
        let last = &self.last_values[id];
        if last.len() == values.len() && last.iter().zip(&values).all(|(a, b)| a.is_same(b)) {
            return Ok(());
        }
        let fractions = self.fractions(command, &values, state)?;
        let mut weights = lock(self.weights);
        let ids =
            (fractions.into_iter()).map(|it| (!it.value.is_zero()).then(|| weights.intern(it)));
        self.distributions[id] = ids.collect();
        let Some(key) = key else {
            self.last_values[id] = values.into_vec();
            return Ok(());
        };
        if self.by_state.len() >= LARGEST_MEMO {
            self.by_state.clear();
        }
        (self.by_state).insert(key, self.distributions[id].clone());
        Ok(())
    }

    fn fractions(
        &self,
        command: &Command,
        values: &[Real],
        state: &[u64],
    ) -> Result<SmallVec<[Weight; 4]>, Error> {
        let refuse = |message: &str| self.scope.fault_in(command.span, message, state);
        let mut fractions = SmallVec::new();
        for (value, update) in values.iter().zip(&command.updates) {
            fractions.push(match (Weight::new(value, values), update.weight) {
                (Ok(Some(weight)), _) => weight,
                (Err(cause), Some(term)) => {
                    return Err(self.scope.undefined_in(Undefined { term, cause }, state));
                }
                _ => {
                    let value = value.floats()[0];
                    return Err(refuse(&format!(
                        "a probability or rate is negative ({value})"
                    )));
                }
            });
        }
        if !command.has_rates {
            normalise(&mut fractions).map_err(|message| refuse(&format!("{message},")))?;
        }
        Ok(fractions)
    }

    #[inline]
    pub(super) fn compute(&mut self, operation: Operation, a: WeightId, b: WeightId) -> WeightId {
        match (operation, a, b) {
            (Operation::Product, CERTAIN, other) | (Operation::Product, other, CERTAIN) => other,
            _ => self.recall(operation, a, b),
        }
    }

    /// The sum of `weights`, which is not empty.
    pub(super) fn sum(&mut self, weights: &[WeightId]) -> WeightId {
        let add = |sum, &weight| self.compute(Operation::Sum, sum, weight);
        weights[1..].iter().fold(weights[0], add)
    }

    /// The first of the consecutive numbers of all products.
    pub(super) fn products(&mut self, factors: Factors) -> Limited<WeightId> {
        lock(self.weights).products(factors)
    }

    fn recall(&mut self, operation: Operation, a: WeightId, b: WeightId) -> WeightId {
        if self.results.len() >= LARGEST_MEMO {
            self.results.clear();
        }
        *self.results.entry((operation, a, b)).or_insert_with(|| {
            let mut weights = lock(self.weights);
            let (a, b) = (weights.weight(a), weights.weight(b));
            let value = match operation {
                Operation::Sum => &a.value + &b.value,
                Operation::Product => &a.value * &b.value,
                Operation::Quotient => &a.value / &b.value,
            };
            let accuracy = a.accuracy.max(b.accuracy);
            weights.intern(Weight { value, accuracy })
        })
    }
}

fn lock(weights: &Mutex<Weights>) -> MutexGuard<'_, Weights> {
    weights.lock().unwrap_or_else(PoisonError::into_inner)
}
