//! What an exploration has found so far.

use std::sync::{Arc, Mutex, PoisonError};

use super::Network;
use super::batch::Batch;
use super::numbering::{FETCHED, Numbering};
use crate::base::bitset::BitSet;
use crate::base::budget::{Budget, Limited, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::model::moves::JointMoves;
use crate::model::scope::Scope;
use crate::model::sparse::{ActionId, NO_ACTION, Sparse, StateId};
use crate::model::variables::Valuations;
use crate::model::weights::{CERTAIN, WeightId, Weights};
use crate::model::{Model, PlayerId};

/// The states found so far, and the choices of those that have been expanded.
pub(super) struct Space {
    /// How many states are initial. They have the first numbers.
    pub(super) initial: usize,
    pub(super) width: usize,
    pub(super) table: Numbering,
    pub(super) graph: Sparse,
    pub(super) deadlocks: Vec<StateId>,
    /// The states that have a self-loop because they were not expanded.
    pub(super) skipped: BitSet,
    pub(super) owners: Option<Vec<PlayerId>>,
    pub(super) exit_rates: Option<Vec<WeightId>>,
    /// In a concurrent game, the codes of the joint moves so far. Their numbers are the actions.
    codes: Option<Interner<u32>>,
    meter: Meter,
}

impl Space {
    /// The initial states alone.
    pub(super) fn initial(
        network: &Network,
        scope: &Scope,
        budget: &Budget,
    ) -> Result<Space, Error> {
        let (width, mut meter) = (scope.terms.layout.words(), Meter::new(budget.clone()));
        let (states, mut table) = (
            network.initial.states(scope, &mut meter)?,
            Numbering::new(width),
        );
        table.reserve(states.len() / width, budget)?;
        for state in states.chunks_exact(width) {
            table.number(state);
        }
        Ok(Space {
            initial: table.len(),
            width,
            table,
            graph: Sparse::default(),
            deadlocks: Vec::new(),
            skipped: BitSet::new(),
            codes: network.concurrency.as_ref().map(|_| {
                let mut codes = Interner::default();
                codes.intern(0);
                codes
            }),
            owners: (!network.players.is_empty() && network.concurrency.is_none()).then(Vec::new),
            exit_rates: network.kind.is_continuous().then(Vec::new),
            meter,
        })
    }

    /// Every state must have its row, in the order of their numbers.
    pub(super) fn into_model(
        mut self,
        network: &Network,
        scope: &Scope,
        weights: Mutex<Weights>,
    ) -> Model {
        let mut words = self.table.into_words();
        words.shrink_to_fit();
        self.graph.shrink_to_fit();
        let weights = weights.into_inner().unwrap_or_else(PoisonError::into_inner);
        let joint = network
            .concurrency
            .as_ref()
            .zip(self.codes)
            .map(|(game, codes)| JointMoves {
                moves: Arc::clone(&game.moves),
                codes: codes.into_values(),
            });
        Model {
            initial: StateId::below(self.initial).collect(),
            deadlocks: self.deadlocks,
            exit_rates: self.exit_rates.unwrap_or_default(),
            action_names: match &joint {
                Some(joint) => joint.codes.iter().map(|&it| joint.name(it)).collect(),
                None => network.action_names.clone(),
            },
            joint,
            players: network.players.clone(),
            external: network.external.clone(),
            environment: network.environment.clone(),
            owners: self.owners.unwrap_or_default(),
            valuations: Valuations {
                layout: scope.terms.layout.clone(),
                words,
                origins: Vec::new(),
            },
            ..Model::new(network.kind, self.graph, Arc::new(weights))
        }
    }

    /// Adds a row for each state of `batch`. Those have consecutive numbers, from `first` on.
    pub(super) fn add(&mut self, batch: &Batch, first: StateId) -> Limited<()> {
        self.table
            .reserve(batch.weights.len(), self.meter.budget())?;
        let mut numbers = Vec::with_capacity(batch.weights.len());
        for targets in batch.targets.chunks(FETCHED * self.width) {
            self.table.fetch(targets);
            numbers.extend(
                targets
                    .chunks_exact(self.width)
                    .map(|target| self.table.number(target)),
            );
        }
        let mut choices = batch.choices.iter();
        let mut transitions = numbers.into_iter().zip(&batch.weights);
        for (id, state) in (first.0..).map(StateId).zip(&batch.states) {
            if state.choices == 0 {
                match state.is_skipped {
                    true => self.skipped.insert(id),
                    false => self.deadlocks.push(id),
                }
                self.graph.push(id, CERTAIN);
                self.graph.end_choice(NO_ACTION);
            }
            for &(count, action) in choices.by_ref().take(state.choices as usize) {
                for (target, &weight) in transitions.by_ref().take(count as usize) {
                    self.graph.push(target, weight);
                }
                self.graph.end_choice(
                    self.codes
                        .as_mut()
                        .map_or(action, |it| ActionId(it.intern(action.0))),
                );
            }
            self.graph.end_state()?;
            if let Some(owners) = &mut self.owners {
                owners.push(state.owner);
            }
            if let Some(exit_rates) = &mut self.exit_rates {
                exit_rates.push(state.exit_rate);
            }
        }
        self.meter.budget().check_states(self.table.len())?;
        self.meter.spend(batch.weights.len())
    }
}
