//! The choices of a packed state.
//!
//! A step takes one enabled command from each group of a synchronisation, and its outcomes are all
//! combinations of their updates. In an MDP, an LTS or a game each step is a choice. In a chain the
//! steps are blended into one, and so are those of a Markov automaton that have rates.
//! A new kind of model combines its choices at the end of `expand_state`.
//! Whether its weights are rates or probabilities is decided earlier, in `weigh`.

mod simultaneous;

use std::sync::Mutex;

use super::batch::{Batch, Expanded};
use super::guards::Index;
use super::weigh::{Operation, Weigher};
use super::{CommandId, Network, Synchronisation};
use crate::base::budget::{Budget, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::model::scope::Scope;
use crate::model::sparse::NO_ACTION;
use crate::model::term::{At, TermId};
use crate::model::weights::{CERTAIN, Factors, WeightId, Weights};
use crate::model::{INSTANT, Kind, PlayerId};

/// With this many combinations of updates, commands are expanded each alone and then multiplied.
const MANY_UPDATES: usize = 64;
/// With fewer distinct weights, their products are few enough to be memoised one by one.
const MANY_WEIGHTS: usize = 8;
/// How many states are expanded between two looks at the clock.
const STATES_PER_LOOK: usize = 32;
/// The placeholder for a weight that is a product of one weight from each of several commands.
/// `number_products` later gives all those products consecutive ids, which `weights` calls a run.
const DEFERRED: WeightId = WeightId::NONE;
/// With more modules in one step, its transitions are counted before they are made.
const FEW_PARTNERS: usize = 8;

/// Tells whether a term without labels holds in one state.
pub(crate) type Holds<'a> = &'a dyn Fn(TermId) -> Result<bool, Error>;

/// Tells whether a state is to be expanded.
pub(crate) type Filter<'a> = &'a (dyn Fn(Holds) -> Result<bool, Error> + Sync);

pub(super) struct Expander<'a> {
    network: &'a Network,
    index: &'a Index,
    /// Whether the steps at hand are blended into one choice, and whether none ever are.
    blends: bool,
    is_apart: bool,
    scope: &'a Scope,
    weigher: Weigher<'a>,
    meter: Meter,
    /// Whether a choice of the state at hand stands for several steps.
    is_unscaled: bool,
    /// How many states it has expanded.
    expanded: usize,
    width: usize,
    enabled: Vec<CommandId>,
    /// Per group, its part of `enabled`. All are empty between states.
    ranges: Vec<(u32, u32)>,
    /// Per group of the synchronisation at hand, the position in `enabled` of the command that is taken.
    taken: Vec<u32>,
    /// Runs of transitions of the state at hand that have no weights yet, each by its first.
    deferred: Vec<(usize, Factors)>,
    order: Vec<usize>,
}

impl<'a> Expander<'a> {
    pub(super) fn new(
        network: &'a Network,
        index: &'a Index,
        scope: &'a Scope,
        weights: &'a Mutex<Weights>,
        budget: &Budget,
    ) -> Expander<'a> {
        Expander {
            network,
            index,
            blends: false,
            is_apart: false,
            scope,
            weigher: Weigher::new(network, index, scope, weights),
            meter: Meter::new(budget.clone()),
            width: scope.terms.layout.words(),
            is_unscaled: false,
            expanded: 0,
            enabled: Vec::new(),
            ranges: vec![(0, 0); index.led.len()],
            taken: Vec::new(),
            deferred: Vec::new(),
            order: Vec::new(),
        }
    }

    /// Gives each step that would be blended a choice of its own, with its rates as they are. A Markov
    /// automaton gets no others.
    pub(super) fn keeping_steps_apart(self) -> Expander<'a> {
        Expander {
            is_apart: true,
            ..self
        }
    }

    pub(super) fn expand(&mut self, batch: &mut Batch) -> Result<(), Error> {
        self.expand_where(batch, None)
    }

    /// Skips the states for which `is_open` fails.
    pub(super) fn expand_where(
        &mut self,
        batch: &mut Batch,
        is_open: Option<Filter>,
    ) -> Result<(), Error> {
        batch.states.clear();
        batch.choices.clear();
        batch.targets.clear();
        batch.weights.clear();
        let sources = std::mem::take(&mut batch.sources);
        for state in sources.chunks_exact(self.width) {
            let scope = self.scope;
            let holds = |it| {
                (scope.terms.holds(it, At::anonymous(state)))
                    .map_err(|it| scope.undefined_in(it, state))
            };
            match is_open.map_or(Ok(true), |it| it(&holds))? {
                true => self.expand_state(state, batch)?,
                false => batch.states.push(Expanded::SKIPPED),
            }
            // The meter does not see the work on roots, logarithms and long fractions.
            self.expanded += 1;
            if self.expanded.is_multiple_of(STATES_PER_LOOK) {
                self.meter.budget().check_time()?;
            }
        }
        batch.sources = sources;
        Ok(())
    }

    fn expand_state(&mut self, state: &[u64], batch: &mut Batch) -> Result<(), Error> {
        let network = self.network;
        let found = (self.index.guards).enabled(&self.scope.terms, state, &mut self.enabled);
        found.map_err(|it| self.scope.undefined_in(it, state))?;
        let command = |id: CommandId| &network.commands[id];
        for (position, &id) in (0..).zip(&self.enabled) {
            let range = &mut self.ranges[command(id).group];
            *range = (if range.1 == 0 { position } else { range.0 }, position + 1);
        }
        let (first_choice, mut exit_rate, mut owner) = (batch.choices.len(), CERTAIN, None);
        if network.kind == Kind::Ma {
            if !self.is_apart {
                owner = self.take_all(false, state, batch)?;
                self.number_products(batch, CERTAIN)?;
            }
            let own = &batch.choices[first_choice..];
            let (is_idle, is_urgent) = (
                own.is_empty(),
                own.iter()
                    .any(|it| network.external.get(it.1.index()) != Some(&true)),
            );
            exit_rate = if is_urgent {
                INSTANT
            } else {
                self.take_blended(true, state, batch)?.1
            };
            // With nothing but external actions, it can wait for ever.
            if !is_idle
                && !is_urgent
                && network
                    .external
                    .get(batch.choices[batch.choices.len() - 1].1.index())
                    == Some(&true)
            {
                let first = batch.begin(state);
                batch.end_choice(first, NO_ACTION);
            }
        } else if network.kind.is_chain() {
            (owner, exit_rate) = self.take_blended(false, state, batch)?;
        } else if let Some(game) = &network.concurrency {
            self.take_joint_moves(game, state, batch)?;
            owner = Some(PlayerId::default());
        } else {
            owner = self.take_all(false, state, batch)?;
        }
        if !self.deferred.is_empty() {
            self.number_products(batch, CERTAIN)?;
        }
        let choices = (batch.choices.len() - first_choice) as u32;
        if !network.players.is_empty() && owner.is_none() && choices > 1 && !self.is_apart {
            let message = "there is a choice, but no player owns this command";
            return Err(self
                .scope
                .fault_in(command(self.enabled[0]).span, message, state));
        }
        (self.enabled.iter()).for_each(|&id| self.ranges[command(id).group] = (0, 0));
        batch.states.push(Expanded {
            choices,
            owner: owner.unwrap_or_default(),
            exit_rate,
            is_skipped: false,
        });
        Ok(())
    }

    /// Adds a choice for each enabled step that `is_timed` or not, and tells their owner.
    #[inline(always)]
    fn take_all(
        &mut self,
        is_timed: bool,
        state: &[u64],
        batch: &mut Batch,
    ) -> Result<Option<PlayerId>, Error> {
        let (network, mut position, mut owner) = (self.network, 0, None);
        while let Some(&id) = self.enabled.get(position) {
            let command = &network.commands[id];
            position = self.ranges[command.group].1 as usize;
            for &(step, last) in &self.index.led[command.group] {
                if self.ranges[last].1 == 0 {
                    continue;
                }
                let step = &network.synchronisations[step];
                if step.is_timed == is_timed
                    && step.groups.iter().all(|&group| self.ranges[group].1 != 0)
                {
                    self.take_steps(step, state, batch)?;
                    if *owner.get_or_insert(step.owner) != step.owner {
                        let message = "this command and an earlier one do not belong to one player";
                        return Err(self.scope.fault_in(command.span, message, state));
                    }
                }
            }
        }
        Ok(owner.flatten())
    }

    /// The same, with all those steps blended into one choice. It also tells the sum of their rates.
    #[inline(never)]
    fn take_blended(
        &mut self,
        is_timed: bool,
        state: &[u64],
        batch: &mut Batch,
    ) -> Result<(Option<PlayerId>, WeightId), Error> {
        let (first_choice, first_transition) = (batch.choices.len(), batch.weights.len());
        self.blends = !self.is_apart;
        let owner = self.take_all(is_timed, state, batch);
        let (blends, choices) = (
            std::mem::take(&mut self.blends),
            batch.choices.len() - first_choice,
        );
        let is_unscaled =
            std::mem::take(&mut self.is_unscaled) || self.network.kind.is_continuous();
        match owner? {
            owner if blends && (choices > 1 || choices == 1 && is_unscaled) => {
                Ok((owner, self.blend(batch, first_choice, first_transition)?))
            }
            owner => Ok((owner, CERTAIN)),
        }
    }

    /// Adds a choice for each way to take one enabled command from each group.
    fn take_steps(
        &mut self,
        step: &Synchronisation,
        state: &[u64],
        batch: &mut Batch,
    ) -> Result<(), Error> {
        if let [group] = step.groups[..] {
            // Most steps are those of one command, and need no combinations.
            for position in self.ranges[group].0..self.ranges[group].1 {
                let first = batch.begin(state);
                self.apply(self.enabled[position as usize], state, batch, first)?;
                if batch.weights.len() > first + 1 {
                    self.merge(batch, first);
                }
                batch.end_choice(first, step.action);
            }
            return Ok(());
        }
        if step.groups.len() > FEW_PARTNERS {
            self.check_transitions(step, state)?;
        }
        if self.blends && self.multiply_groups(step, state, batch) {
            return Ok(());
        }
        self.taken.clear();
        self.taken
            .extend(step.groups.iter().map(|&group| self.ranges[group].0));
        'choices: loop {
            let first = batch.weights.len();
            if let Err(error) = self.take_commands(state, batch) {
                // What would be wrong with a step that has the rate 0 does not matter.
                let mut commands = self.taken.iter().map(|&at| self.enabled[at as usize]);
                if !commands.any(|id| self.weigher.branches(id, state) == Ok(0)) {
                    return Err(error);
                }
                batch.truncate(first, self.width);
            }
            batch.end_choice(first, step.action);
            for (taken, &group) in self.taken.iter_mut().zip(&step.groups).rev() {
                let (start, end) = self.ranges[group];
                *taken += 1;
                if *taken < end {
                    continue 'choices;
                }
                *taken = start;
            }
            return Ok(());
        }
    }

    /// Adds the transitions of the commands that are `taken`.
    #[inline]
    fn take_commands(&mut self, state: &[u64], batch: &mut Batch) -> Result<(), Error> {
        let command = |&at: &u32| &self.network.commands[self.enabled[at as usize]];
        let updates = self.taken.iter().map(|at| command(at).updates.len());
        if updates.fold(1, usize::saturating_mul) >= MANY_UPDATES {
            let parts = Vec::from_iter(self.taken.iter().map(|&at| (at, at + 1)));
            return self.multiply(&parts, state, batch);
        }
        let first = batch.begin(state);
        for index in 0..self.taken.len() {
            let id = self.enabled[self.taken[index] as usize];
            self.apply(id, state, batch, first)?;
        }
        self.merge(batch, first);
        Ok(())
    }

    /// A chain adds up all combinations of one enabled command per group. It is cheaper to add up
    /// each group's commands and multiply the sums. If there are many combinations of updates, this
    /// does so, adds one choice and returns true. On an error it undoes its work and returns false,
    /// so that the caller tries each combination separately.
    #[inline]
    fn multiply_groups(
        &mut self,
        step: &Synchronisation,
        state: &[u64],
        batch: &mut Batch,
    ) -> bool {
        let parts = step.groups.iter().map(|&group| self.ranges[group]);
        let updates = |(start, end): (u32, u32)| {
            let commands = self.enabled[start as usize..end as usize].iter();
            commands
                .map(|&id| self.network.commands[id].updates.len())
                .sum()
        };
        if parts.clone().all(|(start, end)| end == start + 1)
            || parts.clone().map(updates).fold(1, usize::saturating_mul) < MANY_UPDATES
        {
            return false;
        }
        let first = batch.weights.len();
        if self.multiply(&Vec::from_iter(parts), state, batch).is_err() {
            batch.truncate(first, self.width);
            return false;
        }
        batch.end_choice(first, NO_ACTION);
        self.is_unscaled = true;
        true
    }

    /// Each of `parts` is a range of `enabled`, whose commands are added up. Commands that step
    /// together set different variables. So if each part has distinct targets alone, all combinations
    /// of their changes are distinct too, and nothing is left to merge.
    #[inline(never)]
    fn multiply(
        &mut self,
        parts: &[(u32, u32)],
        state: &[u64],
        batch: &mut Batch,
    ) -> Result<(), Error> {
        let (width, first) = (self.width, batch.weights.len());
        let (mut targets, mut count, mut factors) = (state.to_vec(), 1, Factors::new());
        for &(start, end) in parts {
            for position in start..end {
                let own = batch.begin(state);
                self.apply(self.enabled[position as usize], state, batch, own)?;
            }
            self.merge(batch, first);
            for own in batch.targets[first * width..].chunks_exact(width) {
                self.meter.spend(count)?;
                let start = targets.len();
                targets.extend_from_within(..count * width);
                for word in (0..width).filter(|&word| own[word] != state[word]) {
                    let words = targets[start + word..].iter_mut().step_by(width);
                    words.for_each(|it| *it ^= own[word] ^ state[word]);
                }
            }
            targets.drain(..count * width);
            factors.push(batch.weights[first..].to_vec());
            batch.truncate(first, width);
            count = targets.len() / width;
            if count == 0 {
                return Ok(());
            }
        }
        batch.targets.append(&mut targets);
        let mut distinct = factors.concat();
        distinct.sort_unstable();
        distinct.dedup();
        if count >= MANY_UPDATES && distinct.len() >= MANY_WEIGHTS {
            batch.weights.resize(first + count, DEFERRED);
            self.deferred.push((first, factors));
            return Ok(());
        }
        let mut products = vec![CERTAIN];
        for list in factors {
            let pairs = list
                .iter()
                .flat_map(|&b| products.iter().map(move |&a| (a, b)));
            products =
                (pairs.map(|(a, b)| self.weigher.compute(Operation::Product, a, b))).collect();
        }
        batch.weights.append(&mut products);
        Ok(())
    }

    /// Gives the deferred transitions their weights, each times `scale`.
    fn number_products(&mut self, batch: &mut Batch, scale: WeightId) -> Result<(), Error> {
        for (first, mut factors) in std::mem::take(&mut self.deferred) {
            let count = factors.iter().map(Vec::len).product();
            factors.insert(0, vec![scale]);
            let ids = (self.weigher.products(factors)?.0..).map(WeightId);
            (batch.weights[first..][..count].iter_mut().zip(ids)).for_each(|(own, id)| *own = id);
        }
        Ok(())
    }

    /// Fails at once if the synchronisation has more combinations of updates than memory can hold.
    fn check_transitions(&mut self, step: &Synchronisation, state: &[u64]) -> Result<(), Error> {
        let mut bytes = size_of_val(state) + size_of::<WeightId>();
        for &group in &step.groups {
            let (start, end) = self.ranges[group];
            // A command without weights is reported when it is taken.
            let branches = |at| self.weigher.branches(self.enabled[at as usize], state);
            bytes = bytes.saturating_mul((start..end).flat_map(branches).sum());
        }
        Ok(self.meter.budget().reserve(bytes)?)
    }

    /// Replaces each transition from `first` on by one for each update of the command.
    #[inline(always)]
    fn apply(
        &mut self,
        id: CommandId,
        state: &[u64],
        batch: &mut Batch,
        first: usize,
    ) -> Result<(), Error> {
        let (command, width) = (&self.network.commands[id], self.width);
        let (count, branches) = (
            batch.weights.len() - first,
            self.weigher.branches(id, state)?,
        );
        self.meter.spend(count * branches)?;
        if branches == 0 {
            batch.truncate(first, width);
        }
        for _ in 1..branches {
            batch.weights.extend_from_within(first..first + count);
            batch
                .targets
                .extend_from_within(first * width..(first + count) * width);
        }
        let (terms, mut next) = (&self.scope.terms, first);
        for (index, effect) in self.index.effects[id].iter().enumerate() {
            let Some(weight) = self.weigher.weight(id, index) else {
                continue;
            };
            for pattern in &effect.fixed {
                for transition in next..next + count {
                    let word = &mut batch.targets[transition * width + pattern.word as usize];
                    *word = *word & !pattern.mask | pattern.bits;
                }
            }
            for &(position, term, field, high) in &effect.others {
                let value = terms.int(term, At::anonymous(state));
                let value = value.map_err(|it| self.scope.undefined_in(it, state))?;
                if value < field.low || value > high {
                    let assignment = &command.updates[index].assignments[position];
                    return Err(assignment.out_of_range(value, state, self.scope));
                }
                for transition in next..next + count {
                    field.set(&mut batch.targets[transition * width..], value);
                }
            }
            for own in &mut batch.weights[next..next + count] {
                *own = self.weigher.compute(Operation::Product, *own, weight);
            }
            next += count;
        }
        Ok(())
    }

    /// Makes one choice of a chain's: each in proportion to its rate, which is 1 in a DTMC. Gives
    /// the sum of the rates.
    fn blend(
        &mut self,
        batch: &mut Batch,
        first_choice: usize,
        first: usize,
    ) -> Result<WeightId, Error> {
        let action = match batch.choices[first_choice..] {
            [(_, action)] => action,
            _ => NO_ACTION,
        };
        let is_deferred = !self.deferred.is_empty();
        let total = match is_deferred {
            true => self.deferred_total(&batch.weights[first..]),
            false => {
                self.merge(batch, first);
                self.weigher.sum(&batch.weights[first..])
            }
        };
        for weight in batch.weights[first..]
            .iter_mut()
            .filter(|it| **it != DEFERRED)
        {
            *weight = self.weigher.compute(Operation::Quotient, *weight, total);
        }
        if is_deferred {
            let scale = self.weigher.compute(Operation::Quotient, CERTAIN, total);
            self.number_products(batch, scale)?;
            self.merge(batch, first);
        }
        batch.choices.truncate(first_choice);
        batch
            .choices
            .push(((batch.weights.len() - first) as u32, action));
        Ok(total)
    }

    /// The sum of a state's `weights`. That of a run of products is the product of its factors' sums.
    fn deferred_total(&mut self, weights: &[WeightId]) -> WeightId {
        let mut parts: Vec<WeightId> = weights
            .iter()
            .copied()
            .filter(|&it| it != DEFERRED)
            .collect();
        for (_, factors) in &self.deferred {
            parts.push(factors.iter().fold(CERTAIN, |product, list| {
                let sum = self.weigher.sum(list);
                self.weigher.compute(Operation::Product, product, sum)
            }));
        }
        self.weigher.sum(&parts)
    }

    /// Of the transitions from `first` on that share a target, keeps the first with all their weight.
    fn merge(&mut self, batch: &mut Batch, first: usize) {
        let (width, end) = (self.width, batch.weights.len());
        if end - first < 2 {
            return;
        }
        let mut order = std::mem::take(&mut self.order);
        let target = |transition: usize| &batch.targets[transition * width..][..width];
        order.clear();
        order.extend(first..end);
        order.sort_unstable_by_key(|&transition| (target(transition), transition));
        order.dedup_by(|&mut later, &mut kept| {
            let is_same = target(later).iter().eq(target(kept));
            if is_same {
                batch.weights[kept] =
                    self.weigher
                        .compute(Operation::Sum, batch.weights[kept], batch.weights[later]);
            }
            is_same
        });
        if order.len() < end - first {
            order.sort_unstable();
            for (to, &from) in (first..).zip(&order) {
                batch.weights[to] = batch.weights[from];
                batch
                    .targets
                    .copy_within(from * width..(from + 1) * width, to * width);
            }
            batch.truncate(first + order.len(), width);
        }
        self.order = order;
    }
}
