//! The locations of a network with clocks, and their steps, made as they are asked for.
//!
//! A location is a valuation of all variables but the clocks. Whether one can be reached, or a step be
//! taken, depends on the clocks, so only a search over zones finds that out. It tells us by
//! [`Locations::take`]. What is wrong with a step is an error only then.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use smallvec::{SmallVec, smallvec};

use super::guards::Index;
use super::weigh::{Operation, Weigher};
use super::{CommandId, Network, Synchronisation};
use crate::base::bitset::BitSet;
use crate::base::budget::{Budget, Limit, Meter};
use crate::base::error::Error;
use crate::base::id::{Id, Ids, id};
use crate::base::interner::{Interner, ListInterner};
use crate::model::clocks::{Condition, Evaluator};
use crate::model::rewards::Rewards;
use crate::model::scope::Scope;
use crate::model::sparse::{ActionId, NO_ACTION, Sparse, StateId};
use crate::model::syntax::tree::Span;
use crate::model::term::{At, TermId};
use crate::model::variables::Valuations;
use crate::model::weights::{CERTAIN, WeightId, Weights};
use crate::model::{Model, PlayerId};
use crate::zone::{Federation, Guard, Resets, Zone};

id!(
    /// A location, be it reached or not.
    pub(crate) LocationId
);
id!(
    /// Steps are numbered across all locations.
    pub(crate) StepId
);

/// In the place of an invariant that never holds.
const NEVER: u32 = u32::NONE;

struct Location {
    invariant: u32,
    /// None until it is expanded.
    steps: Option<Range<u32>>,
    /// Its number among those that are reached, or `NONE`.
    state: StateId,
}

/// One enabled command from each group of a synchronisation, under one case of their guards.
pub(crate) struct Step {
    guard: u32,
    /// It is empty if the step has a fault.
    outcomes: Range<u32>,
    pub(crate) action: ActionId,
    /// In a game, `NONE` if nobody can be said to own it.
    pub(crate) owner: PlayerId,
    command: CommandId,
}

#[derive(Clone, Copy)]
pub(crate) struct Outcome {
    pub(crate) target: LocationId,
    pub(crate) weight: WeightId,
    resets: u32,
}

pub(crate) struct Locations<'a> {
    pub(crate) scope: &'a Scope,
    network: &'a Network,
    index: &'a Index,
    weights: &'a Mutex<Weights>,
    weigher: Weigher<'a>,
    meter: Meter,
    words: ListInterner<u64>,
    locations: Vec<Location>,
    /// The initial ones come first.
    reached: Vec<LocationId>,
    initial: usize,
    steps: Vec<Step>,
    taken: BitSet,
    outcomes: Vec<Outcome>,
    faults: Vec<(StepId, Error)>,
    guards: Interner<Guard>,
    resets: Interner<Resets>,
}

impl<'a> Locations<'a> {
    pub(super) fn new(
        (network, index): (&'a Network, &'a Index),
        scope: &'a Scope,
        weights: &'a Mutex<Weights>,
        budget: &Budget,
    ) -> Result<Locations<'a>, Error> {
        let width = scope.terms.layout.words();
        let mut all = Locations {
            scope,
            network,
            index,
            weights,
            weigher: Weigher::new(network, index, scope, weights),
            meter: Meter::new(budget.clone()),
            words: ListInterner::new(width),
            locations: Vec::new(),
            reached: Vec::new(),
            initial: 0,
            steps: Vec::new(),
            taken: BitSet::new(),
            outcomes: Vec::new(),
            faults: Vec::new(),
            guards: Interner::default(),
            resets: Interner::default(),
        };
        let start = all.start();
        for words in network
            .initial
            .states(scope, &mut all.meter)?
            .chunks_exact(width)
        {
            let location = all.number(words)?;
            all.reach(location);
            for &(term, _) in network
                .timing
                .invariants
                .iter()
                .filter(|_| !network.timing.are_weak)
            {
                if !all.evaluator(words).condition(term, true)?.holds_at(&start) {
                    let message = "the model starts outside this invariant,";
                    return Err(scope.fault_in(scope.terms.facts(term).span, message, words));
                }
            }
        }
        all.initial = all.reached.len();
        Ok(all)
    }

    pub(crate) fn clocks(&self) -> usize {
        self.network.timing.start.len()
    }

    /// The initial value of each clock, from clock 0 on.
    pub(crate) fn start(&self) -> Vec<i64> {
        [&[0], &self.network.timing.start[..]].concat()
    }

    pub(crate) fn initial(&self) -> &[LocationId] {
        &self.reached[..self.initial]
    }

    pub(crate) fn reached(&self) -> &[LocationId] {
        &self.reached
    }

    /// The number of a reached location in [`Locations::model`].
    pub(crate) fn state(&self, location: LocationId) -> StateId {
        self.locations[location].state
    }

    /// Where time can pass in a location, if anywhere.
    pub(crate) fn invariant(&self, location: LocationId) -> Option<&Guard> {
        Some(self.locations[location].invariant)
            .filter(|&it| it != NEVER)
            .map(|it| &self.guards[it])
    }

    /// The part of the invariant that stands in the modules of the players who are no `members`.
    pub(crate) fn duty(&mut self, location: LocationId, members: &[bool]) -> Result<Guard, Error> {
        let words = self.words.get(location.0).to_vec();
        Ok(self
            .convex_invariant(&words, |owner| owner.is_some_and(|it| !members[it]))?
            .unwrap_or_default())
    }

    /// Whether a location can be entered outside its invariant.
    pub(crate) fn are_invariants_weak(&self) -> bool {
        self.network.timing.are_weak
    }

    pub(crate) fn step(&self, step: StepId) -> &Step {
        &self.steps[step]
    }

    pub(crate) fn guard(&self, step: StepId) -> &Guard {
        &self.guards[self.steps[step].guard]
    }

    pub(crate) fn outcomes(&self, step: StepId) -> &[Outcome] {
        let Range { start, end } = self.steps[step].outcomes;
        &self.outcomes[start as usize..end as usize]
    }

    pub(crate) fn resets(&self, outcome: Outcome) -> &Resets {
        &self.resets[outcome.resets]
    }

    pub(crate) fn span(&self, step: StepId) -> Span {
        self.network.commands[self.steps[step].command].span
    }

    pub(crate) fn is_taken(&self, step: StepId) -> bool {
        self.taken.contains(step)
    }

    /// Notes that some run takes `step`.
    pub(crate) fn take(&mut self, step: StepId) -> Result<(), Error> {
        if let Ok(position) = self.faults.binary_search_by_key(&step, |it| it.0) {
            return Err(self.faults[position].1.clone());
        }
        self.taken.insert(step);
        for outcome in self.steps[step].outcomes.clone() {
            self.reach(self.outcomes[outcome as usize].target);
        }
        Ok(())
    }

    fn reach(&mut self, location: LocationId) {
        if self.locations[location].state == StateId::NONE {
            self.locations[location].state = StateId::new(self.reached.len());
            self.reached.push(location);
        }
    }

    fn evaluator<'s>(&'s self, words: &'s [u64]) -> Evaluator<'s> {
        Evaluator {
            scope: self.scope,
            words,
            labels: &[],
        }
    }

    /// Where a Boolean term has the value `wanted` in a location. `"init"` holds at the initial values of
    /// the clocks, and `"deadlock"` where no step is possible now or after any delay.
    pub(crate) fn condition(
        &mut self,
        term: TermId,
        location: LocationId,
        wanted: bool,
    ) -> Result<Condition, Error> {
        let mut labels = Vec::new();
        for name in ["init", "deadlock"] {
            let Some(label) = self
                .scope
                .listed_label(name)
                .filter(|&it| self.scope.terms.contains(term, it))
            else {
                continue;
            };
            let inside = match name {
                "init" => Vec::from_iter(
                    self.initial()
                        .contains(&location)
                        .then(|| Zone::point(&self.start())),
                ),
                _ => self.live(location)?,
            };
            let outside = Zone::all(self.clocks()).outside(&inside, &mut self.meter)?;
            let sides = if name == "init" {
                [outside, inside]
            } else {
                [inside, outside]
            };
            labels.push((label, sides.map(|zones| Condition::of_zones(&zones))));
        }
        let words = self.words.get(location.0);
        Evaluator {
            labels: &labels,
            ..self.evaluator(words)
        }
        .condition(term, wanted)
    }

    /// The valuations that have a step now or after a delay.
    fn live(&mut self, location: LocationId) -> Result<Vec<Zone>, Error> {
        let mut live = Federation::default();
        for step in self.steps_of(location)? {
            let now = Zone::of(self.clocks(), self.guard(step));
            let later = now
                .clone()
                .zip(self.invariant(location))
                .and_then(|(zone, invariant)| {
                    let mut zone = zone.within(invariant)?;
                    zone.down();
                    zone.within(invariant)
                });
            live.extend(now.into_iter().chain(later));
        }
        Ok(live.zones().to_vec())
    }

    fn number(&mut self, words: &[u64]) -> Result<LocationId, Error> {
        if let Some(known) = self.words.find(words) {
            return Ok(LocationId(known));
        }
        let invariant = self
            .convex_invariant(words, |_| true)?
            .map_or(NEVER, |it| self.guards.intern(it));
        self.meter.budget().check_states(self.locations.len() + 1)?;
        self.locations.push(Location {
            invariant,
            steps: None,
            state: StateId::NONE,
        });
        Ok(LocationId(self.words.intern(words)))
    }

    fn convex_invariant(
        &mut self,
        words: &[u64],
        counts: impl Fn(Option<PlayerId>) -> bool,
    ) -> Result<Option<Guard>, Error> {
        let mut whole = Guard::new();
        for &(term, _) in self
            .network
            .timing
            .invariants
            .iter()
            .filter(|it| counts(it.1))
        {
            let mut cases = self.evaluator(words).condition(term, true)?.0;
            if cases.len() > 1 {
                let zones = Federation::from_iter(
                    cases.iter().filter_map(|it| Zone::of(self.clocks(), it)),
                );
                cases = zones
                    .merged(&mut self.meter)?
                    .zones()
                    .iter()
                    .map(Zone::guard)
                    .collect();
            }
            match &cases[..] {
                [] => return Ok(None),
                [only] => whole.extend_from_slice(only),
                _ => {
                    let message = "an invariant must come to a conjunction of clock constraints, and this one does not";
                    return Err(self.scope.fault_in(
                        self.scope.terms.facts(term).span,
                        message,
                        words,
                    ));
                }
            }
        }
        let has_lower = whole.iter().any(|it| !it.is_upper());
        Ok((!has_lower || Zone::of(self.clocks(), &whole).is_some()).then_some(whole))
    }

    /// The steps of a location, which are made if this is the first call.
    pub(crate) fn steps_of(&mut self, location: LocationId) -> Result<Ids<StepId>, Error> {
        if self.locations[location].steps.is_none() {
            let first = self.steps.len();
            self.expand(location)?;
            if self.outcomes.len().max(self.steps.len()) >= u32::MAX as usize / 2 {
                return Err(Limit::Capacity.into());
            }
            self.adopt(location, first);
            self.locations[location].steps = Some(first as u32..self.steps.len() as u32);
        }
        let Range { start, end } = self.locations[location].steps.clone().unwrap_or_default();
        Ok(StepId(start).up_to(StepId(end)))
    }

    fn expand(&mut self, location: LocationId) -> Result<(), Error> {
        let (network, scope) = (self.network, self.scope);
        let (words, mut enabled) = (
            SmallVec::<[u64; 4]>::from_slice(self.words.get(location.0)),
            Vec::new(),
        );
        let found = self
            .index
            .guards
            .enabled(&scope.terms, &words, &mut enabled);
        found.map_err(|it| scope.undefined_in(it, &words))?;
        let group = |id: &CommandId| network.commands[*id].group;
        let of_group = |wanted| {
            let first = enabled.partition_point(|it| group(it) < wanted);
            &enabled[first..enabled.partition_point(|it| group(it) <= wanted)]
        };
        for leaders in enabled.chunk_by(|a, b| group(a) == group(b)) {
            for &(position, _) in &self.index.led[group(&leaders[0])] {
                let step = &network.synchronisations[position];
                let options =
                    SmallVec::<[_; 4]>::from_iter(step.groups.iter().map(|&it| of_group(it)));
                for mut number in 0..options
                    .iter()
                    .map(|it| it.len())
                    .fold(1, usize::saturating_mul)
                {
                    let commands = SmallVec::<[_; 4]>::from_iter(options.iter().map(|all| {
                        let command = all[number % all.len()];
                        number /= all.len();
                        command
                    }));
                    self.add_steps(location, &words, step, &commands)?;
                }
            }
        }
        Ok(())
    }

    fn add_steps(
        &mut self,
        source: LocationId,
        words: &[u64],
        step: &Synchronisation,
        commands: &[CommandId],
    ) -> Result<(), Error> {
        self.meter.spend(64 * commands.len())?;
        let timings = commands.iter().flat_map(|&it| &self.index.timings[it]);
        let cases = Condition::junction(true, timings, |&it| {
            self.evaluator(words).condition(it, true)
        })?;
        if cases.0.is_empty() {
            return Ok(());
        }
        let first = self.outcomes.len();
        let fault = match self.add_outcomes(words, commands) {
            Err(error) if error.limit().is_some() => return Err(error),
            result => result.inspect_err(|_| self.outcomes.truncate(first)).err(),
        };
        let Some(admission) = self.admission(source, first) else {
            self.outcomes.truncate(first);
            return Ok(());
        };
        for mut guard in cases.0 {
            guard.extend_from_slice(&admission);
            self.faults
                .extend(fault.clone().map(|it| (StepId::new(self.steps.len()), it)));
            self.steps.push(Step {
                guard: self.guards.intern(guard),
                outcomes: first as u32..self.outcomes.len() as u32,
                action: step.action,
                owner: step.owner.unwrap_or(PlayerId::NONE),
                command: commands[0],
            });
        }
        Ok(())
    }

    fn add_outcomes(&mut self, words: &[u64], commands: &[CommandId]) -> Result<(), Error> {
        let (scope, network) = (self.scope, self.network);
        let mut all: SmallVec<[_; 2]> = smallvec![(
            SmallVec::<[u64; 4]>::from_slice(words),
            Resets::new(),
            CERTAIN
        )];
        for &id in commands {
            self.meter
                .spend(16 * all.len() * self.weigher.branches(id, words)?)?;
            let earlier = std::mem::take(&mut all);
            for (position, update) in network.commands[id].updates.iter().enumerate() {
                let Some(weight) = self.weigher.weight(id, position) else {
                    continue;
                };
                for (mut target, mut resets, product) in earlier.iter().cloned() {
                    for assignment in &update.assignments {
                        let value = scope.terms.int(assignment.value, At::anonymous(words));
                        let value = value.map_err(|it| scope.undefined_in(it, words))?;
                        let variable = &scope.terms.layout.variables[assignment.variable];
                        if !(variable.field.low..=variable.high).contains(&value) {
                            return Err(assignment.out_of_range(value, words, scope));
                        }
                        variable.field.set(&mut target, value);
                    }
                    for reset in update
                        .resets
                        .iter()
                        .filter(|it| !scope.is_clock(it.value, it.variable))
                    {
                        resets.push((reset.variable, self.evaluator(words).reset(reset.value)?));
                    }
                    all.push((
                        target,
                        resets,
                        self.weigher.compute(Operation::Product, product, weight),
                    ));
                }
            }
        }
        for (target, resets, weight) in all {
            let (target, resets) = (self.number(&target)?, self.resets.intern(resets));
            self.outcomes.push(Outcome {
                target,
                weight,
                resets,
            });
        }
        Ok(())
    }

    /// What else must hold for each outcome from `first` on to satisfy its invariant. None if nothing does.
    fn admission(&self, source: LocationId, first: usize) -> Option<Guard> {
        let mut guard = Guard::new();
        for &outcome in self.outcomes[first..]
            .iter()
            .filter(|_| !self.are_invariants_weak())
        {
            for constraint in self
                .invariant(outcome.target)?
                .iter()
                .map(|it| it.before(self.resets(outcome)))
            {
                let is_known = || {
                    guard.contains(&constraint)
                        || self
                            .invariant(source)
                            .is_some_and(|it| it.contains(&constraint))
                };
                match constraint.truth() {
                    Some(false) => return None,
                    None if !is_known() => guard.push(constraint),
                    _ => {}
                }
            }
        }
        Some(guard)
    }

    /// As in PRISM-games, a step without an owner belongs to the one player who has steps in its location.
    /// If it is the only step and leaves no choice of a time, it does not matter whose it is.
    fn adopt(&mut self, location: LocationId, first: usize) {
        let steps = &self.steps[first..];
        if self.network.players.is_empty() || steps.iter().all(|it| it.owner != PlayerId::NONE) {
            return;
        }
        let mut owners = steps
            .iter()
            .map(|it| it.owner)
            .filter(|&it| it != PlayerId::NONE);
        let can_wait = |step: &Step| {
            let later = self
                .invariant(location)
                .and_then(|it| Zone::of(self.clocks(), it)?.entry());
            later
                .and_then(|it| it.within(&self.guards[step.guard]))
                .is_some()
        };
        let owner = match (owners.next(), steps) {
            (Some(owner), _) if owners.all(|it| it == owner) => owner,
            (None, [only]) if !can_wait(only) => PlayerId(0),
            _ => return,
        };
        self.steps[first..]
            .iter_mut()
            .for_each(|it| it.owner = owner);
    }

    pub(crate) fn weights(&self) -> Weights {
        self.weights
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    fn taken_in(&self, location: LocationId) -> impl Iterator<Item = StepId> {
        let steps = self.locations[location].steps.clone().unwrap_or_default();
        steps.map(StepId).filter(|&it| self.is_taken(it))
    }

    /// The position of a step that was taken, among the choices that `location` has in [`Locations::model`].
    pub(crate) fn position(&self, location: LocationId, step: StepId) -> usize {
        self.taken_in(location).take_while(|&it| it != step).count()
    }

    /// The reached locations as states, with the steps that were taken as their choices. If the search `is_whole`,
    /// one without any is a deadlock, and else it counts as not expanded.
    pub(crate) fn model(&mut self, is_whole: bool) -> Result<Model, Error> {
        let (mut graph, mut idle) = (Sparse::default(), Vec::new());
        for (state, &location) in StateId::enumerate(&self.reached) {
            let steps = SmallVec::<[_; 16]>::from_iter(self.taken_in(location));
            for &step in &steps {
                let first = graph.targets.len();
                for at in self.steps[step].outcomes.clone() {
                    let Outcome { target, weight, .. } = self.outcomes[at as usize];
                    let target = self.locations[target].state;
                    match (first..graph.targets.len()).find(|&it| graph.targets[it] == target) {
                        Some(same) => {
                            graph.weights[same] =
                                self.weigher
                                    .compute(Operation::Sum, graph.weights[same], weight)
                        }
                        None => graph.push(target, weight),
                    }
                }
                graph.end_choice(self.steps[step].action);
            }
            if steps.is_empty() {
                idle.push(state);
                graph.push(state, CERTAIN);
                graph.end_choice(NO_ACTION);
            }
            graph.end_state()?;
        }
        let words = self
            .reached
            .iter()
            .flat_map(|it| self.words.get(it.0))
            .copied()
            .collect();
        Ok(Model {
            initial: StateId::below(self.initial).collect(),
            unexpanded: (!is_whole).then(|| idle.drain(..).collect()),
            deadlocks: idle,
            action_names: self.network.action_names.clone(),
            players: self.network.players.clone(),
            valuations: Valuations {
                layout: self.scope.terms.layout.clone(),
                words,
                origins: Vec::new(),
            },
            ..Model::new(self.network.kind, graph, Arc::new(self.weights()))
        })
    }

    /// What the reward structure at this position gives in `model`, which is [`Locations::model`].
    pub(crate) fn rewards(&self, position: usize, model: &Model) -> Result<Rewards, Error> {
        let structure = &self.network.rewards[position];
        super::rewards::evaluate(
            (self.network, self.index),
            structure,
            self.scope,
            model,
            self.meter.budget(),
        )
    }
}
