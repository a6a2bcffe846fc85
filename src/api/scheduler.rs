//! Schedulers of MDPs, and the strategies of both sides of a game.

use std::fmt;
use std::io::{self, Write};
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;

use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::nearest;
use crate::model::Model;
use crate::model::sparse::StateId;
use crate::solve::scheduler::{Move, Rule};
use crate::{render, solve};

/// A scheduler with finite memory, whose value lies within the bounds that came with it. In a game it
/// has the choices of all players. For one LTL formula or total reward, a run starts with the memory 0
/// and follows [`Scheduler::step`]. In general it follows [`Scheduler::starts`] and [`Scheduler::moves`].
///
/// ```
/// use ltl2dgra::{CheckOptions, Limits, Model};
///
/// let text = "mdp module m x : [0..2]; [stop] x=0 -> (x'=1); [go] x=0 -> (x'=2); endmodule";
/// let model = Model::parse(text, "", &Limits::new())?;
/// let outcome = model.check("Pmax=? [ F x=2 ]", &CheckOptions::new().scheduler(true))?;
/// let (choice, _memory) = outcome.scheduler().and_then(|it| it.step(0, 0)).expect("0 is initial");
/// assert_eq!(model.choices_of(0).nth(choice).and_then(|it| it.action()), Some("go"));
/// # Ok::<(), ltl2dgra::Error>(())
/// ```
pub struct Scheduler {
    pub(super) scheduler: solve::scheduler::Scheduler,
    pub(super) model: Arc<Model>,
    /// The position of the rule for each state and memory. Writing the rules does not need it.
    positions: OnceLock<HashMap<(usize, usize), usize>>,
}

impl Scheduler {
    pub(super) fn new(mut scheduler: solve::scheduler::Scheduler, model: &Arc<Model>) -> Scheduler {
        scheduler.rules.retain(|rule| model.is_expanded(rule.state));
        scheduler
            .timetable
            .iter_mut()
            .for_each(|all| all.retain(|it| model.is_expanded(it.state)));
        let (model, positions) = (Arc::clone(model), OnceLock::new());
        Scheduler {
            scheduler,
            model,
            positions,
        }
    }

    /// The position of the choice to take among those of `state`, and the memory to go on with.
    /// It is none only for a pair that no run under the scheduler meets, and for a state that was
    /// not expanded on the fly. The verdict is settled there, so any choice will do from then on.
    pub fn step(&self, state: usize, memory: usize) -> Option<(usize, usize)> {
        self.rule(state, memory)
            .map(|it| (it.choice as usize, it.next_memory as usize))
    }

    /// The moves that it may make. A state with one choice needs no rule.
    pub(super) fn lottery(&self, state: StateId, memory: u32) -> Result<Vec<Move>, Error> {
        match self.rule(state.index(), memory as usize) {
            Some(rule) => Ok(self.scheduler.lottery(rule)),
            None if self.model.graph.choices_of(state).len() == 1 => Ok(vec![Move {
                choice: 0,
                probability: 1.into(),
                next_memory: memory,
            }]),
            None => Err(Error::invalid(format!(
                "the scheduler has no rule for state {} with memory {memory}; it is for another model, or was found on the fly",
                self.model.describe(state)
            ))),
        }
    }

    fn rule(&self, state: usize, memory: usize) -> Option<&Rule> {
        let rules = &self.scheduler.rules;
        let keys = rules
            .iter()
            .map(|rule| (rule.state.index(), rule.memory as usize));
        let positions = self.positions.get_or_init(|| keys.zip(0..).collect());
        Some(&rules[*positions.get(&(state, memory))?])
    }

    /// The memories that a run may start with, each with its probability.
    pub fn starts(&self) -> impl ExactSizeIterator<Item = (usize, f64)> {
        (self.scheduler.starts.iter()).map(|(memory, it)| (*memory as usize, nearest(it)))
    }

    /// The positions of choices of `state`, each with its probability and the memory to go on with. In a
    /// game they include those that a player may deviate to. There are none where [`Scheduler::step`] has
    /// none, and else that has the likeliest.
    pub fn moves(&self, state: usize, memory: usize) -> Vec<(usize, f64, usize)> {
        let Some((choice, next)) = self.step(state, memory) else {
            return Vec::new();
        };
        let state = StateId::new(state);
        let listed = |it: &Move| {
            (
                it.choice as usize,
                nearest(&it.probability),
                it.next_memory as usize,
            )
        };
        let is_open = |&it: &usize| it == choice || self.model.is_game();
        match self.scheduler.moves.get(&(state, memory as u32)) {
            Some(moves) => moves.iter().map(listed).collect(),
            None => ((0..self.model.graph.choices_of(state).len()).filter(is_open))
                .map(|it| (it, f64::from(it == choice), next))
                .collect(),
        }
    }

    /// For a scheduler that sees the clock, and has no other rules: the choices in `state` at `time`, with
    /// their probabilities. It is empty if any will do. With external actions, `jumped_from` is the state
    /// that was left by a wait in this very instant, unless an external action has happened since.
    pub fn moves_at(
        &self,
        state: usize,
        time: f64,
        jumped_from: Option<usize>,
    ) -> Vec<(usize, f64)> {
        let all = self.scheduler.timetable.as_deref().unwrap_or_default();
        let find = |from| {
            all.binary_search_by_key(&(state, from), |it| {
                (it.state.index(), it.jumped_from.map(Id::index))
            })
        };
        let decisions = find(jumped_from)
            .or_else(|_| find(None))
            .map_or(&[][..], |it| &all[it].decisions);
        let last = decisions
            .iter()
            .rfind(|it| it.0 < time)
            .into_iter()
            .flat_map(|it| &it.1);
        last.map(|&(choice, share)| (choice as usize, share))
            .collect()
    }

    /// A table of comma-separated values, with the variables of each state and the choices that are taken there.
    ///
    /// # Errors
    ///
    /// If it sees the clock.
    pub fn to_csv(&self) -> Result<String, Error> {
        render::table::of_scheduler(&self.scheduler, &self.model)
    }

    /// Writes it in the JSON format of `ltlcheck verify --strategy`, as being for `property`.
    ///
    /// # Errors
    ///
    /// Those of `output`.
    pub fn write_json(&self, property: &str, mut output: impl Write) -> io::Result<()> {
        render::scheduler::write(&self.scheduler, &self.model, property, &mut output)
    }
}

impl fmt::Debug for Scheduler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Scheduler")
            .field("rules", &self.scheduler.rules.len()))
        .finish_non_exhaustive()
    }
}
