//! Quotients of models, and whether two models behave alike.

use std::time::Instant;

use super::limits::Limits;
use super::model::Model;
use crate::base::bitset::BitSet;
use crate::base::budget::Meter;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::stack::with_stack;
use crate::graph::Graph;
use crate::model::scope::Scope;
use crate::model::sparse::{ChoiceId, StateId};
use crate::model::{self, STACK};
use crate::render::model::reward_name;
use crate::solve::bisimulation::{self, Observed, Reason, Relation, Round};

/// A bisimulation, with what it keeps apart.
///
/// That is the labels given here, with the conditions and rewards of the [properties](Model::properties) that
/// the model was loaded with. If there are neither, it is all labels and rewards. Rates and the owners of states
/// always count.
///
/// ```
/// use ltl2dgra::{Bisimulation, Limits, Model};
///
/// let coins = "dtmc module a x : bool; [t] true -> 0.5:(x'=true) + 0.5:(x'=false); endmodule
///     module b = a[x=y] endmodule label \"same\" = x=y;";
/// let model = Model::parse(coins, "", &Limits::new())?;
/// let quotient = model.quotient(&Bisimulation::strong())?;
/// assert_eq!((model.states(), quotient.states()), (4, 2));
/// assert_eq!(model.difference(&quotient, &Bisimulation::strong())?, None);
/// # Ok::<(), ltl2dgra::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bisimulation {
    relation: Relation,
    labels: Vec<String>,
    with_actions: bool,
    limits: Limits,
}

impl Bisimulation {
    /// Strong bisimulation, with equal probabilities for each class. It keeps the value of every property.
    pub fn strong() -> Bisimulation {
        Bisimulation {
            relation: Relation::Strong,
            labels: Vec::new(),
            with_actions: false,
            limits: Limits::new(),
        }
    }

    /// Divergence-sensitive stutter bisimulation, for a model without chance. It keeps CTL* without `X`, and
    /// sees no rewards.
    pub fn stutter() -> Bisimulation {
        Bisimulation {
            relation: Relation::Stutter,
            ..Bisimulation::strong()
        }
    }

    /// Adds a label, or a condition such as `x>2`.
    #[must_use]
    pub fn label(mut self, label: &str) -> Bisimulation {
        self.labels.push(label.into());
        self
    }

    /// A choice is matched only by one with the same action.
    #[must_use]
    pub fn actions(self, with_actions: bool) -> Bisimulation {
        Bisimulation {
            with_actions,
            ..self
        }
    }

    /// Sets the limits.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Bisimulation {
        Bisimulation { limits, ..self }
    }

    /// Runs `work` with a meter, and with the stack that terms need.
    fn run<T: Send>(
        &self,
        work: impl FnOnce(&mut Meter) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        with_stack(STACK, || Ok(work(&mut Meter::new(self.limits.start()))))?
    }
}

/// The names of what is observed.
struct Names {
    labels: Vec<String>,
    rewards: Vec<String>,
}

impl Model {
    /// The smallest model that is bisimilar to this one. It has a label for each label or condition that was
    /// kept, and no variables.
    ///
    /// # Errors
    ///
    /// If a label is unknown, the model does not suit the bisimulation, or at a limit.
    pub fn quotient(&self, bisimulation: &Bisimulation) -> Result<Model, Error> {
        bisimulation.run(|meter| {
            let (start, mut scope) = (Instant::now(), Scope::default());
            let (names, observed) =
                self.observed(bisimulation, bisimulation.relation, None, meter)?;
            let mut quotient = bisimulation::quotient(&observed, bisimulation.relation, meter)?;
            let built_in = [("init", &quotient.initial[..]), ("deadlock", &[])];
            built_in
                .into_iter()
                .for_each(|(name, states)| _ = scope.list_label(name, states));
            for (name, states) in names.labels.iter().zip(&observed.labels) {
                let holds = |&it: &StateId| states.contains(quotient.valuations.origin(it));
                scope.list_label(
                    name,
                    &Vec::from_iter(quotient.graph.vertices().filter(holds)),
                );
            }
            (quotient.rewards.iter_mut().zip(names.rewards))
                .for_each(|(it, name)| it.name = Some(name));
            quotient.valuations = model::variables::Valuations::none(quotient.states());
            Ok(Model::new(
                quotient,
                None,
                scope,
                Vec::new(),
                start.elapsed().as_secs_f64(),
            ))
        })
    }

    /// `None` if the two models are bisimilar. Otherwise the reason, as sentences of which each explains a claim
    /// of the one before. By default, the labels and rewards that both have count.
    ///
    /// # Errors
    ///
    /// Those of [`Model::quotient`], and if only one has rates or their players differ.
    pub fn difference(
        &self,
        other: &Model,
        bisimulation: &Bisimulation,
    ) -> Result<Option<Vec<String>>, Error> {
        self.compare(other, bisimulation, bisimulation.relation)
    }

    /// Like [`Model::difference`], but `None` if `other` simulates this model. Neither may have chance, and
    /// `bisimulation` only tells what is observed.
    ///
    /// # Errors
    ///
    /// Those of [`Model::difference`].
    pub fn unsimulated(
        &self,
        other: &Model,
        bisimulation: &Bisimulation,
    ) -> Result<Option<Vec<String>>, Error> {
        if bisimulation.relation == Relation::Stutter {
            return Err(Error::unsupported("stutter simulation is not supported"));
        }
        self.compare(other, bisimulation, Relation::Simulation)
    }

    fn compare(
        &self,
        other: &Model,
        how: &Bisimulation,
        relation: Relation,
    ) -> Result<Option<Vec<String>>, Error> {
        if self.kind().is_continuous() != other.kind().is_continuous()
            || self.players() != other.players()
        {
            return Err(Error::invalid(
                "the two models must have the same players, and both or neither must have rates",
            ));
        }
        how.run(|meter| {
            let (names, first) = self.observed(how, relation, Some(other), meter)?;
            if names.labels.is_empty()
                && names.rewards.is_empty()
                && !how.with_actions
                && !self.kind().is_continuous()
            {
                return Err(Error::invalid(
                    "the two models have no label in common; name conditions, or compare actions",
                ));
            }
            let second = other
                .observe(&names, how, relation, meter)
                .map_err(|it| it.about("the second model"))?;
            let both = [first, second];
            let rounds = bisimulation::difference(&both, relation, meter)?;
            Ok(rounds.map(|all| {
                all.iter()
                    .map(|it| sentence(it, &both, &names, relation))
                    .collect()
            }))
        })
    }

    /// By default it is what an `other` model has too.
    fn observed(
        &self,
        how: &Bisimulation,
        relation: Relation,
        other: Option<&Model>,
        meter: &mut Meter,
    ) -> Result<(Names, Observed<'_>), Error> {
        let (mut names, own) = (
            Names {
                labels: how.labels.clone(),
                rewards: Vec::new(),
            },
            self.reward_titles(),
        );
        if how.labels.is_empty() && self.properties().len() == 0 {
            names.labels = self.scope_mut().label_names();
            names.rewards.clone_from(&own);
            if let Some(other) = other {
                let (labels, rewards) = (other.scope_mut().label_names(), other.reward_titles());
                names.labels.retain(|it| labels.contains(it));
                names.rewards.retain(|it| rewards.contains(it));
            } else if !self.sparse.deadlocks.is_empty() {
                names.labels.push("deadlock".into());
            }
            names.rewards.retain(|_| relation != Relation::Stutter);
        }
        let (atoms, observation) = self.atoms()?;
        if relation == Relation::Stutter && observation.sees_steps {
            return Err(Error::unsupported(
                "stuttering keeps no property with `X` or a bound on steps",
            ));
        }
        names
            .rewards
            .extend(observation.rewards.into_iter().map(|it| own[it].clone()));
        let mut observed = self.observe(&names, how, relation, meter)?;
        for (name, term) in atoms {
            if !names.labels.contains(&name) {
                observed
                    .labels
                    .push(self.scope_mut().states_where(term, &self.sparse, meter)?);
                names.labels.push(name);
            }
        }
        Ok((names, observed))
    }

    fn reward_titles(&self) -> Vec<String> {
        let names = self.sparse.reward_names().into_iter().enumerate();
        names
            .map(|(position, name)| reward_name(name, position))
            .collect()
    }

    fn observe(
        &self,
        names: &Names,
        how: &Bisimulation,
        relation: Relation,
        meter: &mut Meter,
    ) -> Result<Observed<'_>, Error> {
        let (model, mut scope) = (&*self.sparse, self.scope_mut());
        let has_chance =
            model.graph.choices() < model.graph.transitions() || model.kind.is_continuous();
        let refusal = match relation {
            _ if model.kind.has_clocks() => Some("a bisimulation is not supported with clocks"),
            _ if model.unexpanded.is_some() => {
                Some("a bisimulation needs a model that is built whole")
            }
            _ if !model.external.is_empty() => {
                Some("a bisimulation is not supported with external actions")
            }
            _ if model.joint.is_some() => {
                Some("a bisimulation is not supported for concurrent games")
            }
            Relation::Strong => None,
            _ if has_chance || model.is_game() => Some(
                "stuttering and simulation are supported only without chance, rates and players",
            ),
            Relation::Stutter if how.with_actions || !names.rewards.is_empty() => {
                Some("stuttering keeps neither actions nor rewards")
            }
            _ => None,
        };
        refusal.map_or(Ok(()), |it| Err(Error::unsupported(it)))?;
        let mut states = |name: &String| {
            let term = scope.proposition(name)?;
            scope.states_where(term, model, meter)
        };
        let labels = names
            .labels
            .iter()
            .map(&mut states)
            .collect::<Result<Vec<BitSet>, _>>()?;
        let (titles, mut rewards) = (self.reward_titles(), Vec::new());
        for name in &names.rewards {
            let position = titles.iter().position(|it| it == name);
            let position =
                position.ok_or_else(|| Error::invalid(format!("there are no rewards {name:?}")))?;
            rewards.push(model.reward_structure(position, &scope, meter.budget())?);
        }
        Ok(Observed {
            model,
            labels,
            rewards,
            with_actions: how.with_actions,
        })
    }
}

fn sentence(round: &Round, both: &[Observed; 2], names: &Names, relation: Relation) -> String {
    let place = |state: StateId| match state.index().checked_sub(both[0].model.states()) {
        None => (&both[0], state, "first"),
        Some(own) => (&both[1], StateId::new(own), "second"),
    };
    let name = |state| {
        let (part, own, side) = place(state);
        let noun = if part.model.valuations.layout.variables.is_empty() {
            "state "
        } else {
            ""
        };
        format!("{noun}{} of the {side}", part.model.describe(own))
    };
    let (mover, other) = (name(round.mover), name(round.other));
    let ((part, state, _), (counterpart, twin, _)) = (place(round.mover), place(round.other));
    match round.reason {
        Reason::Observed => {
            let label = |at: usize| match [
                part.labels[at].contains(state),
                counterpart.labels[at].contains(twin),
            ] {
                [true, false] => Some(format!(
                    "{:?} holds in {mover}, and not in {other}",
                    names.labels[at]
                )),
                [false, true] => Some(format!(
                    "{:?} holds in {other}, and not in {mover}",
                    names.labels[at]
                )),
                _ => None,
            };
            let reward = |at: usize| {
                let is_same = part.rewards[at]
                    .of_state(state)
                    .is_same(counterpart.rewards[at].of_state(twin));
                (!is_same).then(|| {
                    format!(
                        "{mover} and {other} earn different rewards {:?}",
                        names.rewards[at]
                    )
                })
            };
            let owners =
                [(part, state), (counterpart, twin)].map(|it| it.0.model.owners.get(it.1.index()));
            let what = if owners[0] == owners[1] {
                "exit rates"
            } else {
                "players"
            };
            let found = (0..names.labels.len())
                .find_map(label)
                .or_else(|| (0..names.rewards.len()).find_map(reward));
            found.unwrap_or_else(|| format!("{mover} and {other} have different {what}"))
        }
        Reason::Unanswered(choice) => {
            let offset = if state == round.mover {
                0
            } else {
                both[0].model.graph.choices()
            };
            let action = part
                .model
                .action(ChoiceId::new(choice.index() - offset))
                .filter(|_| part.with_actions);
            let what = match (part.with_actions, names.rewards.is_empty()) {
                (true, true) => "action",
                (true, false) => "action and rewards",
                (false, _) => "rewards",
            };
            let action = action.map_or(String::new(), |it| format!(" [{it}]"));
            format!("{mover} has a choice{action}, and {other} has none with the same {what}")
        }
        Reason::Divergence => format!("{mover} can stutter for ever, and {other} cannot"),
        Reason::Move {
            target,
            answer,
            probabilities: Some([more, less]),
        } => format!(
            "{mover} can move with probability {more} to states like {}; the closest answer of {other} does so with {less}, \
             and moves more often to {}",
            name(target),
            name(answer)
        ),
        Reason::Move { target, answer, .. } => {
            let verb = if relation == Relation::Stutter {
                "stutter and then move"
            } else {
                "move"
            };
            format!(
                "{mover} can {verb} to {}; the closest answer of {other} is {}",
                name(target),
                name(answer)
            )
        }
    }
}
