//! Models and their properties.
//!
//! A modelling language is compiled to a [`network::Network`], which one explorer turns into a sparse
//! [`Model`]. A file that lists its states becomes one through an [`assembly::Assembly`]. The names of
//! both live in a [`scope::Scope`], against which properties are resolved.

pub(crate) mod assembly;
pub(crate) mod clocks;
pub(crate) mod constants;
pub(crate) mod derived;
pub(crate) mod environment;
pub(crate) mod explicit;
pub(crate) mod format;
pub(crate) mod jani;
pub(crate) mod json;
pub(crate) mod moves;
pub(crate) mod network;
pub(crate) mod prism;
pub(crate) mod property;
pub(crate) mod rewards;
pub(crate) mod scope;
pub(crate) mod selection;
pub(crate) mod sparse;
pub(crate) mod syntax;
pub(crate) mod term;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod variables;
pub(crate) mod weights;

use std::borrow::Cow;
use std::str::FromStr;
use std::sync::Arc;

use crate::base::bitset::BitSet;
use crate::base::budget::Budget;
use crate::base::error::Error;
use crate::base::id::{Id, id};
use network::Explorable;
use rewards::Rewards;
use scope::Scope;
use sparse::{ChoiceId, Sparse, StateId};
use variables::Valuations;
use weights::{WeightId, Weights};

/// The stack that reading, building or checking a model may take, as they recurse over expressions.
pub(crate) const STACK: usize = scope::MAX_DEPTH * (6 << 10);

/// Is told the stage of a long piece of work, and how many states that stage has reached.
pub(crate) type Progress<'a> = &'a (dyn Fn(&'static str, usize) + Sync);

/// The kind of a model. It is read from its keyword in the PRISM language, and prints as that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A discrete-time Markov chain.
    Dtmc,
    /// A continuous-time Markov chain, held as its embedded chain and its exit rates.
    Ctmc,
    /// A Markov decision process.
    Mdp,
    /// A labelled transition system, in which every choice has one successor.
    Lts,
    /// A turn-based stochastic game.
    Smg,
    /// A Markov automaton: a state either chooses at once, or waits. With players it is a game.
    Ma,
    /// A concurrent stochastic game, in which all players choose at once. Only the PRISM language has it.
    Csg,
    /// A timed automaton, with or without probabilities. Its states, as far as they are listed, are
    /// its locations: the values of all variables but the clocks.
    Pta,
    /// A timed game, with or without probabilities.
    Tptg,
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Kind, Error> {
        match name.to_ascii_lowercase().as_str() {
            "dtmc" | "probabilistic" => Ok(Kind::Dtmc),
            "ctmc" | "stochastic" => Ok(Kind::Ctmc),
            "mdp" | "nondeterministic" => Ok(Kind::Mdp),
            "lts" => Ok(Kind::Lts),
            "smg" => Ok(Kind::Smg),
            "csg" => Ok(Kind::Csg),
            "pta" => Ok(Kind::Pta),
            "tptg" => Ok(Kind::Tptg),
            "ma" | "markov automaton" => Ok(Kind::Ma),
            other => {
                let meaning = match other {
                    "idtmc" | "imdp" | "ipomdp" | "udtmc" | "umdp" => " (interval probabilities)",
                    "pomdp" | "popta" => " (partial observation)",
                    "ctmdp" => " (write it as an `ma`)",
                    _ => "",
                };
                let refusal = if meaning.is_empty() {
                    Error::invalid
                } else {
                    Error::unsupported
                };
                Err(refusal(format!(
                    "`{}`{meaning} is not a supported type of model; those are dtmc, ctmc, mdp, ma, lts, smg, csg, pta and tptg",
                    name.escape_debug()
                )))
            }
        }
    }
}

impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Kind::Dtmc => "dtmc",
            Kind::Ctmc => "ctmc",
            Kind::Mdp => "mdp",
            Kind::Lts => "lts",
            Kind::Smg => "smg",
            Kind::Ma => "ma",
            Kind::Csg => "csg",
            Kind::Pta => "pta",
            Kind::Tptg => "tptg",
        })
    }
}

impl Kind {
    pub(crate) fn is_continuous(self) -> bool {
        matches!(self, Kind::Ctmc | Kind::Ma)
    }

    pub(crate) fn has_clocks(self) -> bool {
        matches!(self, Kind::Pta | Kind::Tptg)
    }

    /// Whether bounds and the rewards of states are about time, and not about steps.
    pub(crate) fn has_time(self) -> bool {
        self.is_continuous() || self.has_clocks()
    }

    /// Whether every state has just one choice.
    pub(crate) fn is_chain(self) -> bool {
        matches!(self, Kind::Dtmc | Kind::Ctmc)
    }
}

id!(
    /// A position in [`Model::players`].
    pub(crate) PlayerId
);

/// In the place of an exit rate: no time passes in the state.
pub(crate) const INSTANT: WeightId = WeightId::NONE;

/// The reachable states of a model with their choices, as a sparse matrix.
///
/// Every state has a choice. The targets of a choice are distinct, and its probabilities are
/// positive and sum to exactly 1.
#[derive(Debug)]
pub(crate) struct Model {
    pub(crate) kind: Kind,
    pub(crate) graph: Sparse,
    pub(crate) weights: Arc<Weights>,
    /// The initial states, ascending. There is at least one.
    pub(crate) initial: Vec<StateId>,
    /// The states that had no choice, and were given a self-loop.
    pub(crate) deadlocks: Vec<StateId>,
    /// If it was built on the fly, the states that were not expanded. Each has a self-loop in the place
    /// of its choices.
    pub(crate) unexpanded: Option<BitSet>,
    /// Per state in continuous time, the sum of its rates or [`INSTANT`]. Those rates are its last choice,
    /// and any others are external. The self-loop of a deadlock has the rate 1.
    pub(crate) exit_rates: Vec<WeightId>,
    /// Per action, whether it needs the environment. It is empty in a closed model.
    pub(crate) external: Vec<bool>,
    pub(crate) environment: Option<Arc<environment::Environment>>,
    /// The reward structures, if its file lists them or they were asked for.
    pub(crate) rewards: Vec<Rewards>,
    /// What it was built from, which gives any reward structure when it is needed.
    pub(crate) network: Option<Arc<Explorable>>,
    /// The name of each action. The first is empty, for choices without an action.
    pub(crate) action_names: Vec<String>,
    /// The names of the players, if the model is a game.
    pub(crate) players: Vec<String>,
    /// In a concurrent game, what each player does in each action.
    pub(crate) joint: Option<moves::JointMoves>,
    /// Per state of a turn-based game, who chooses there.
    pub(crate) owners: Vec<PlayerId>,
    pub(crate) valuations: Valuations,
}

impl Model {
    /// The model that starts in its first state, and has no names of any kind.
    pub(crate) fn new(kind: Kind, graph: Sparse, weights: Arc<Weights>) -> Model {
        Model {
            kind,
            graph,
            weights,
            initial: vec![StateId(0)],
            deadlocks: Vec::new(),
            unexpanded: None,
            exit_rates: Vec::new(),
            rewards: Vec::new(),
            external: Vec::new(),
            environment: None,
            network: None,
            action_names: vec![String::new()],
            players: Vec::new(),
            joint: None,
            owners: Vec::new(),
            valuations: Valuations::default(),
        }
    }

    pub(crate) fn states(&self) -> usize {
        self.graph.states()
    }

    pub(crate) fn is_game(&self) -> bool {
        !self.players.is_empty()
    }

    /// The choice that is taken after a wait, if time passes in `state`.
    #[inline]
    pub(crate) fn delay(&self, state: StateId) -> Option<ChoiceId> {
        let waits = self
            .exit_rates
            .get(state.index())
            .is_some_and(|&it| it != INSTANT);
        self.graph.choices_of(state).next_back().filter(|_| waits)
    }

    pub(crate) fn greatest_rate(&self) -> f64 {
        let rates = self.exit_rates.iter().filter(|&&it| it != INSTANT);
        rates
            .map(|&it| self.weights.nearest(it))
            .fold(0.0, f64::max)
    }

    #[inline]
    pub(crate) fn is_external(&self, action: sparse::ActionId) -> bool {
        self.external.get(action.index()) == Some(&true)
    }

    pub(crate) fn is_expanded(&self, state: StateId) -> bool {
        !self
            .unexpanded
            .as_ref()
            .is_some_and(|all| all.contains(state))
    }

    /// Whether the choices of `state` are its own, and no self-loop that it was given.
    pub(crate) fn has_steps(&self, state: StateId) -> bool {
        let (graph, own) = (&self.graph, self.graph.transitions_from(state));
        let is_loop = graph.targets[own] == [state];
        !is_loop || self.is_expanded(state) && self.deadlocks.binary_search(&state).is_err()
    }

    /// The name of each reward structure, be it built or not.
    pub(crate) fn reward_names(&self) -> Vec<Option<&str>> {
        match &self.network {
            Some(network) => network.reward_names().collect(),
            None => self.rewards.iter().map(|it| it.name.as_deref()).collect(),
        }
    }

    /// The reward structure at this position.
    pub(crate) fn reward_structure(
        &self,
        position: usize,
        scope: &Scope,
        budget: &Budget,
    ) -> Result<Cow<'_, Rewards>, Error> {
        match &self.network {
            Some(network) if self.rewards.is_empty() => network
                .rewards(position, scope, self, budget)
                .map(Cow::Owned),
            _ => (self.rewards[position].fault.clone())
                .map_or(Ok(Cow::Borrowed(&self.rewards[position])), Err),
        }
    }

    pub(crate) fn action(&self, choice: ChoiceId) -> Option<&str> {
        let name = &self.action_names[self.graph.action(choice)];
        (!name.is_empty()).then_some(name)
    }

    /// The player with this name, or with this number counted from 1.
    pub(crate) fn player(&self, name: &str) -> Option<PlayerId> {
        let by_name = self.players.iter().position(|player| player == name);
        let index = by_name.or_else(|| name.parse::<usize>().ok()?.checked_sub(1))?;
        (index < self.players.len()).then(|| PlayerId::new(index))
    }

    /// The order in which PRISM lists states: by their values, or without any by their numbers.
    pub(crate) fn compare(&self, a: StateId, b: StateId) -> std::cmp::Ordering {
        let values = &self.valuations;
        values
            .layout
            .compare(values.of(a), values.of(b))
            .then(a.cmp(&b))
    }

    /// The values of the variables, or the number of the state if there are none.
    pub(crate) fn describe(&self, state: StateId) -> String {
        match self.valuations.layout.variables.is_empty() {
            true => state.to_string(),
            false => self.valuations.layout.describe(self.valuations.of(state)),
        }
    }
}
