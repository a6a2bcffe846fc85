//! The one form that every modelling language is compiled to, and the explorer that turns it into a
//! sparse [`Model`].
//!
//! A network has variables, which are those of its [`Scope`], and guarded commands that update them.
//! The commands are split into groups, and a synchronisation says which groups step together, as a
//! synchronisation vector of Arnold and Nivat (1982) does. A language's front end fills in these
//! plain lists. How the enabled steps of a state become its choices depends on the [`Kind`], and that
//! rule is in `expand`.

mod batch;
mod expand;
mod explore;
mod guards;
mod initial;
mod locations;
mod numbering;
mod partial;
mod rewards;
mod size_bound;
mod space;
mod weigh;

pub(crate) use expand::Holds;
pub(super) use initial::Initial;
pub(crate) use locations::{LocationId, Locations, StepId};
pub(crate) use partial::Explorer;

use std::sync::{Arc, Mutex};

use super::environment::Environment;
use super::moves::{Move, Moves};
use super::rewards::Rewards;
use super::scope::Scope;
use super::sparse::ActionId;
use super::syntax::tree::Span;
use super::term::TermId;
use super::{Kind, Model, PlayerId, Progress};
use crate::base::budget::Budget;
use crate::base::error::Error;
use crate::base::id::id;

id!(
    /// A position in [`Network::commands`].
    pub(super) CommandId
);
id!(
    /// A set of commands of which a step takes at most one. In the PRISM language, those are the
    /// commands of one module that have one action, or none.
    pub(super) GroupId
);

/// A model that was read and checked, and is not yet explored.
#[derive(Debug)]
pub(crate) struct Network {
    pub(super) kind: Kind,
    /// The commands, sorted by their groups.
    pub(super) commands: Vec<Command>,
    pub(super) synchronisations: Vec<Synchronisation>,
    /// The first is empty, for steps without an action.
    pub(super) action_names: Vec<String>,
    pub(super) players: Vec<String>,
    /// In a concurrent game it takes the place of the synchronisations, and a group is a module.
    pub(super) concurrency: Option<Concurrency>,
    pub(super) timing: Timing,
    pub(super) initial: Initial,
    pub(super) rewards: Vec<RewardStructure>,
    /// As in a [`Model`].
    pub(super) external: Vec<bool>,
    pub(super) environment: Option<Arc<Environment>>,
}

impl Network {
    /// Leaves the `external` actions, and those that `environment` names, to an environment.
    pub(crate) fn open(
        &mut self,
        external: &[String],
        mut environment: Option<Environment>,
    ) -> Result<(), Error> {
        if self.kind != Kind::Ma || !self.players.is_empty() {
            return Err(Error::invalid(
                "only a Markov automaton without players can have external actions",
            ));
        }
        let names = Vec::from_iter(
            external
                .iter()
                .chain(environment.iter().flat_map(|it| &it.alphabet)),
        );
        if let Some(name) = names
            .iter()
            .find(|it| it.is_empty() || !self.action_names.contains(it))
        {
            return Err(Error::invalid(format!(
                "the model has no action `{}` to be external",
                name.escape_debug()
            )));
        }
        self.external = self
            .action_names
            .iter()
            .map(|it| names.contains(&it))
            .collect();
        self.synchronisations
            .iter()
            .filter(|it| it.is_timed)
            .for_each(|it| self.external[it.action] = false);
        environment
            .iter_mut()
            .for_each(|it| it.bind(&self.action_names));
        self.environment = environment.map(Arc::new);
        Ok(())
    }
}

#[derive(Debug)]
pub(super) struct Command {
    pub(super) group: GroupId,
    pub(super) guard: TermId,
    pub(super) updates: Vec<Update>,
    /// Whether its weights are rates.
    pub(super) has_rates: bool,
    pub(super) span: Span,
}

#[derive(Debug)]
pub(super) struct Update {
    /// A probability, or in continuous time a rate. Without one, it is 1.
    pub(super) weight: Option<TermId>,
    pub(super) assignments: Vec<Assignment>,
    /// The variable of each is the number of a clock.
    pub(super) resets: Vec<Assignment>,
}

/// What a network with clocks has besides.
#[derive(Debug, Default)]
pub(super) struct Timing {
    /// The initial value of each clock, from clock 1 on.
    pub(super) start: Vec<i64>,
    /// Time passes only while all of these hold. In a game, each has the owner of its module, if there is one.
    pub(super) invariants: Vec<(TermId, Option<PlayerId>)>,
    /// Whether a step may lead to a state where they do not hold, as in JANI.
    pub(super) are_weak: bool,
}

#[derive(Debug)]
pub(super) struct Assignment {
    pub(super) variable: usize,
    pub(super) value: TermId,
    pub(super) span: Span,
}

impl Assignment {
    #[cold]
    fn out_of_range(&self, value: i64, state: &[u64], scope: &Scope) -> Error {
        let variable = &scope.terms.layout.variables[self.variable];
        let (name, low, high) = (&variable.name, variable.field.low, variable.high);
        let message = format!("`{name}` is set to {value}, outside its range {low}..{high},");
        scope.fault_in(self.span, &message, state)
    }
}

/// A way for the network to step: one enabled command from each group, all at once. No two of those
/// groups may set the same variable.
#[derive(Debug)]
pub(super) struct Synchronisation {
    pub(super) groups: Vec<GroupId>,
    pub(super) action: ActionId,
    pub(super) owner: Option<PlayerId>,
    /// In a Markov automaton, whether it comes after a wait. It then needs a state without an internal step.
    pub(super) is_timed: bool,
}

#[derive(Debug)]
pub(super) struct Concurrency {
    pub(super) moves: Arc<Moves>,
    /// Per command.
    pub(super) rules: Vec<Simultaneous>,
}

/// How a command takes part in the steps of a concurrent game.
#[derive(Debug)]
pub(super) struct Simultaneous {
    /// It applies if the players make all these moves.
    pub(super) needs: Vec<Move>,
    /// Whether it is in a player's module, and so offers the first of those.
    pub(super) is_owned: bool,
    /// Per update, the assignments that read new values, each with the bits of those. Their terms are
    /// evaluated on the words of the state followed by those of the target.
    pub(super) late: Vec<Vec<(Vec<u64>, Assignment)>>,
}

#[derive(Debug)]
pub(super) struct RewardStructure {
    pub(super) name: Option<String>,
    /// An error, such as a constant without a value, matters only if the structure is built.
    pub(super) items: Result<Vec<RewardItem>, Error>,
}

/// A reward that is earned where its guard holds. Those of one state or step add up.
#[derive(Debug)]
pub(super) struct RewardItem {
    /// It is earned by a step with this action, or if there is none by the state.
    pub(super) action: Option<ActionId>,
    /// In a concurrent game, a step earns it if it has all these moves, whatever `action` is named.
    pub(super) needs: Vec<Move>,
    pub(super) guard: TermId,
    pub(super) value: TermId,
    /// Whether it is the mean of different rewards, between which chance decides.
    pub(super) is_mean: bool,
}

/// How a network is explored.
#[derive(Clone, Copy)]
pub(crate) struct Exploration<'a> {
    pub(crate) budget: &'a Budget,
    pub(crate) with_rewards: bool,
    pub(crate) progress: Progress<'a>,
}

impl<'a> Exploration<'a> {
    /// Without rewards and in silence.
    pub(crate) fn within(budget: &'a Budget) -> Exploration<'a> {
        Exploration {
            budget,
            with_rewards: false,
            progress: &|_, _| {},
        }
    }
}

/// A network that is ready to be explored, any number of times.
pub(crate) struct Explorable {
    network: Network,
    index: guards::Index,
}

impl std::fmt::Debug for Explorable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.network.fmt(f)
    }
}

impl Explorable {
    pub(crate) fn new(network: Network, scope: &mut Scope) -> Arc<Explorable> {
        let index = guards::Index::new(&network, &mut scope.terms);
        Arc::new(Explorable { network, index })
    }

    /// Builds the reachable states, and gives `scope` their labels `init` and `deadlock`.
    pub(crate) fn whole(
        self: &Arc<Self>,
        scope: &mut Scope,
        how: Exploration,
    ) -> Result<Model, Error> {
        let mut model = explore::explore(&self.network, &self.index, scope, how)?;
        let wanted = 0..if how.with_rewards {
            self.network.rewards.len()
        } else {
            0
        };
        let rewards = wanted.map(|it| self.rewards(it, scope, &model, how.budget));
        model.rewards = rewards.collect::<Result<_, _>>()?;
        Ok(self.finished(model, scope))
    }

    /// Like [`Explorable::whole`], but it expands just the states that `work` asks for.
    pub(crate) fn part<T>(
        self: &Arc<Self>,
        scope: &mut Scope,
        budget: &Budget,
        work: impl FnOnce(&mut Explorer) -> Result<T, Error>,
    ) -> Result<(Model, T), Error> {
        let (model, result) = partial::explore(&self.network, &self.index, scope, budget, work)?;
        Ok((self.finished(model, scope), result))
    }

    pub(crate) fn has_clocks(&self) -> bool {
        self.network.kind.has_clocks()
    }

    /// Runs `work` on the locations of a network with clocks.
    pub(crate) fn locations<T>(
        self: &Arc<Self>,
        scope: &Scope,
        budget: &Budget,
        work: impl FnOnce(Locations) -> Result<T, Error>,
    ) -> Result<T, Error> {
        work(Locations::new(
            (&self.network, &self.index),
            scope,
            &Mutex::default(),
            budget,
        )?)
    }

    fn finished(self: &Arc<Self>, model: Model, scope: &mut Scope) -> Model {
        scope.list_label("init", &model.initial);
        scope.list_label("deadlock", &model.deadlocks);
        let network = Some(Arc::clone(self));
        Model { network, ..model }
    }

    pub(super) fn reward_names(&self) -> impl Iterator<Item = Option<&str>> {
        self.network.rewards.iter().map(|it| it.name.as_deref())
    }

    /// What the reward structure at this position gives in `model`, which was built from this network.
    pub(super) fn rewards(
        &self,
        position: usize,
        scope: &Scope,
        model: &Model,
        budget: &Budget,
    ) -> Result<Rewards, Error> {
        let Explorable { network, index } = self;
        rewards::evaluate(
            (network, index),
            &network.rewards[position],
            scope,
            model,
            budget,
        )
    }
}
