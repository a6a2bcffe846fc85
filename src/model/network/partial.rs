//! The explorer that expands only the states that it is asked to, in any order.
//!
//! In the model that it gives, each other state that was met has a self-loop. So a path of that model
//! is one of the network until it comes to such a state.

use std::sync::Mutex;

use super::batch::Batch;
use super::expand::{Expander, Filter};
use super::explore::fill;
use super::guards::Index;
use super::space::Space;
use super::{Exploration, Network};
use crate::base::bitset::BitSet;
use crate::base::budget::{Budget, Limited};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::model::scope::Scope;
use crate::model::sparse::{NO_ACTION, Sparse, StateId};
use crate::model::term::{At, TermId};
use crate::model::weights::{CERTAIN, Weights};
use crate::model::{Model, Progress};

/// While the states are not all known, the labels `init` and `deadlock` are sets of these flags, and
/// a term is told the sum of a state's flags in the place of its number.
const INITIAL: u32 = 1;
const DEADLOCK: u32 = 2;

pub(crate) struct Explorer<'a> {
    pub(crate) scope: &'a Scope,
    pub(crate) budget: &'a Budget,
    source: (&'a Network, &'a Index),
    weights: &'a Mutex<Weights>,
    expander: Expander<'a>,
    batch: Batch,
    /// Its rows are in the order of expansion. A sweep also leaves one for each state that it skips.
    space: Space,
    /// Per state, the position of its row, or `NONE`.
    rows: Vec<StateId>,
    /// Per row, whether its state is a deadlock.
    is_deadlock: Vec<bool>,
    init: TermId,
    deadlock: TermId,
}

pub(super) fn explore<T>(
    network: &Network,
    index: &Index,
    scope: &mut Scope,
    budget: &Budget,
    work: impl FnOnce(&mut Explorer) -> Result<T, Error>,
) -> Result<(Model, T), Error> {
    let init = scope.list_label("init", &[INITIAL, INITIAL + DEADLOCK].map(StateId));
    let deadlock = scope.list_label("deadlock", &[DEADLOCK, INITIAL + DEADLOCK].map(StateId));
    let (weights, space) = (
        Mutex::new(Weights::default()),
        Space::initial(network, scope, budget)?,
    );
    let mut explorer = Explorer {
        scope,
        budget,
        source: (network, index),
        weights: &weights,
        expander: Expander::new(network, index, scope, &weights, budget),
        batch: Batch::default(),
        rows: vec![StateId::NONE; space.initial],
        is_deadlock: Vec::new(),
        space,
        init,
        deadlock,
    };
    let result = work(&mut explorer)?;
    let (space, unexpanded) = explorer.sorted()?;
    let model = Model {
        unexpanded: Some(unexpanded),
        ..space.into_model(network, scope, weights)
    };
    Ok((model, result))
}

impl Explorer<'_> {
    /// How many states it has met.
    pub(crate) fn states(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn initial(&self) -> Vec<StateId> {
        StateId::below(self.space.initial).collect()
    }

    /// The targets of all choices of `state`, which is expanded if it was not.
    pub(crate) fn successors(&mut self, state: StateId) -> Result<&[StateId], Error> {
        if self.rows[state] == StateId::NONE {
            self.batch.sources.clear();
            self.batch
                .sources
                .extend_from_slice(self.space.table.state(state.index()));
            self.expander.expand(&mut self.batch)?;
            self.space.add(&self.batch, state)?;
            self.rows.resize(self.space.table.len(), StateId::NONE);
            self.rows[state] = StateId::new(self.is_deadlock.len());
            self.is_deadlock.push(self.batch.choices.is_empty());
        }
        let graph = &self.space.graph;
        Ok(&graph.targets[graph.transitions_from(self.rows[state])])
    }

    /// Expands each state for which `is_open` holds, and that `roots` reach through such states in fewer
    /// than `steps`. If nothing was expanded before, it takes all threads.
    pub(crate) fn sweep(
        &mut self,
        roots: &[StateId],
        is_open: Filter,
        steps: u64,
        progress: Progress,
    ) -> Result<(), Error> {
        if self.is_deadlock.is_empty() && roots.len() == self.space.initial {
            let how = Exploration {
                progress,
                ..Exploration::within(self.budget)
            };
            fill(
                &mut self.space,
                self.source,
                self.scope,
                self.weights,
                Some((is_open, steps)),
                how,
            )?;
            self.rows = StateId::below(self.space.table.len()).collect();
            self.is_deadlock.resize(self.rows.len(), false);
            self.space
                .skipped
                .ids()
                .for_each(|it: StateId| self.rows[it] = StateId::NONE);
            self.space
                .deadlocks
                .iter()
                .for_each(|&it| self.is_deadlock[it] = true);
            return Ok(());
        }
        let (mut level, mut seen) = (
            roots.to_vec(),
            BitSet::from_iter(roots.iter().map(|it| it.0)),
        );
        for _ in 0..steps {
            for state in std::mem::take(&mut level) {
                if is_open(&|term| self.holds(term, state))? {
                    for &target in self.successors(state)? {
                        level.extend((!seen.contains(target)).then_some(target));
                        seen.insert(target);
                    }
                }
            }
            self.budget.check()?;
            if level.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// Whether `term` reads the label `init` or `deadlock`.
    pub(crate) fn needs_labels(&self, term: TermId) -> bool {
        self.needs_expansion(term) || self.scope.terms.contains(term, self.init)
    }

    pub(crate) fn is_label_init(&self, term: TermId) -> bool {
        term == self.init
    }

    /// Whether `term` reads the label `deadlock`, so that it has a value only in an expanded state.
    pub(crate) fn needs_expansion(&self, term: TermId) -> bool {
        self.scope.terms.contains(term, self.deadlock)
    }

    pub(crate) fn holds(&self, term: TermId, state: StateId) -> Result<bool, Error> {
        let is_deadlock = self.is_deadlock.get(self.rows[state].index()) == Some(&true);
        let flags = INITIAL * u32::from(state.index() < self.space.initial)
            + DEADLOCK * u32::from(is_deadlock);
        let words = self.space.table.state(state.index());
        let holds = self.scope.terms.holds(term, At(words, StateId(flags)));
        holds.map_err(|it| self.scope.undefined_in(it, words))
    }

    /// The space with a row for each state in the order of their numbers, and the states that got a
    /// self-loop for that.
    fn sorted(self) -> Limited<(Space, BitSet)> {
        let (mut space, mut unexpanded) = (self.space, BitSet::new());
        let is_in_place =
            |(state, &row)| row == state || row == StateId::NONE && space.skipped.contains(state);
        if space.graph.states() == self.rows.len()
            && StateId::enumerate(&self.rows).all(is_in_place)
        {
            let skipped = std::mem::take(&mut space.skipped);
            return Ok((space, skipped));
        }
        let (old, graph) = (std::mem::take(&mut space.graph), &mut Sparse::default());
        for (state, &row) in StateId::enumerate(&self.rows) {
            if row == StateId::NONE {
                unexpanded.insert(state);
                graph.push(state, CERTAIN);
                graph.end_choice(NO_ACTION);
            } else {
                for choice in old.choices_of(row) {
                    old.transitions_of(choice)
                        .for_each(|it| graph.push(old.targets[it], old.weights[it]));
                    graph.end_choice(old.action(choice));
                }
            }
            graph.end_state()?;
        }
        space.graph = std::mem::take(graph);
        space.deadlocks.sort_unstable();
        space.owners = space
            .owners
            .map(|it| by_state(&self.rows, &it, Default::default()));
        space.exit_rates = space
            .exit_rates
            .map(|it| by_state(&self.rows, &it, CERTAIN));
        Ok((space, unexpanded))
    }
}

fn by_state<T: Copy>(rows: &[StateId], by_row: &[T], missing: T) -> Vec<T> {
    rows.iter()
        .map(|row| by_row.get(row.index()).copied().unwrap_or(missing))
        .collect()
}
