//! Models that a program makes in memory.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::time::Instant;

use super::limits::Limits;
use super::model::Model;
use super::number::Value;
use crate::base::error::Error;
use crate::base::interner::Interner;
use crate::base::number::parse_signed;
use crate::model::assembly::Assembly;
use crate::model::rewards::Site;
use crate::model::scope::Scope;
use crate::model::{self, Kind, PlayerId};

/// Makes a [`Model`] from states and choices, which may be given in any order. Whatever is wrong with
/// them is reported by [`ModelBuilder::build`].
///
/// ```
/// use ltl2dgra::{CheckOptions, Limits, ModelBuilder, ModelKind};
///
/// let mut builder = ModelBuilder::new(ModelKind::Mdp);
/// let [start, won, lost] = [(); 3].map(|()| builder.add_state());
/// builder.add_choice(start, "safe", [(won, 0.4), (lost, 0.6)]);
/// builder.add_choice(start, "retry", [(won, "1/3"), (start, "1/2"), (lost, "1/6")]);
/// builder.label(won, "won");
/// let model = builder.build(&Limits::new())?;
///
/// let outcome = model.check(r#"Pmax=? [ F "won" ]"#, &CheckOptions::new().exact(true))?;
/// assert_eq!(outcome.number().and_then(|it| it.exact()).as_deref(), Some("2/3"));
/// # Ok::<(), ltl2dgra::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ModelBuilder {
    kind: Kind,
    states: usize,
    choices: Vec<GivenChoice>,
    /// The actions, labels and weights, which mostly repeat.
    texts: Interner<String>,
    /// Each label with a state in which it holds, or with none if it is only declared.
    labels: Vec<(Option<usize>, u32)>,
    /// A structure's name and an amount, with the state that earns it.
    state_rewards: Vec<(usize, [u32; 2])>,
    owners: BTreeMap<usize, PlayerId>,
    players: Interner<String>,
    /// Per variable, its value in each state.
    variables: BTreeMap<String, BTreeMap<usize, Value>>,
}

/// Its action and its weights are positions among the builder's texts.
#[derive(Clone, Debug)]
struct GivenChoice {
    source: usize,
    action: u32,
    transitions: Vec<(usize, u32)>,
    rewards: Vec<[u32; 2]>,
}

impl ModelBuilder {
    /// A model of this kind, without states.
    pub fn new(kind: Kind) -> ModelBuilder {
        ModelBuilder {
            kind,
            states: 0,
            choices: Vec::new(),
            texts: Interner::default(),
            labels: Vec::new(),
            state_rewards: Vec::new(),
            owners: BTreeMap::new(),
            players: Interner::default(),
            variables: BTreeMap::new(),
        }
    }

    /// Adds a state, and gives its number. A state that gets no choice has a self-loop.
    pub fn add_state(&mut self) -> usize {
        self.states += 1;
        self.states - 1
    }

    /// Gives `state` a further choice, whose `action` may be empty. A probability, or in a CTMC a
    /// rate, is the number that it prints as: `0.1` is exactly a tenth, and `"1/3"` a third.
    pub fn add_choice<W: Display>(
        &mut self,
        state: usize,
        action: &str,
        transitions: impl IntoIterator<Item = (usize, W)>,
    ) -> &mut ModelBuilder {
        let transitions = transitions
            .into_iter()
            .map(|(to, weight)| (to, self.texts.intern(weight.to_string())));
        let transitions = transitions.collect();
        let action = self.texts.intern(action.into());
        self.choices.push(GivenChoice {
            source: state,
            action,
            transitions,
            rewards: Vec::new(),
        });
        self
    }

    /// Sets what `state` earns in the reward structure with this name. The amount is read as a
    /// probability is.
    pub fn state_reward(
        &mut self,
        state: usize,
        structure: &str,
        amount: impl Display,
    ) -> &mut ModelBuilder {
        let reward = [structure.into(), amount.to_string()].map(|it| self.texts.intern(it));
        self.state_rewards.push((state, reward));
        self
    }

    /// Sets what the choice that was added last earns, as [`ModelBuilder::state_reward`] does for a state.
    /// Before the first choice it does nothing.
    ///
    /// ```
    /// use ltl2dgra::{CheckOptions, Limits, ModelBuilder, ModelKind};
    ///
    /// let mut builder = ModelBuilder::new(ModelKind::Mdp);
    /// let [home, work] = [(); 2].map(|()| builder.add_state());
    /// builder.add_choice(home, "taxi", [(work, 1)]).choice_reward("cost", 20);
    /// builder.add_choice(home, "bus", [(work, 0.8), (home, 0.2)]).choice_reward("cost", 3);
    /// builder.state_reward(home, "cost", 1).label(work, "work");
    /// let model = builder.build(&Limits::new())?;
    ///
    /// let outcome = model.check(r#"R{"cost"}min=? [ F "work" ]"#, &CheckOptions::new().exact(true))?;
    /// assert_eq!(outcome.number().and_then(|it| it.exact()).as_deref(), Some("5"));
    /// # Ok::<(), ltl2dgra::Error>(())
    /// ```
    pub fn choice_reward(&mut self, structure: &str, amount: impl Display) -> &mut ModelBuilder {
        let reward = [structure.into(), amount.to_string()].map(|it| self.texts.intern(it));
        self.choices
            .last_mut()
            .into_iter()
            .for_each(|it| it.rewards.push(reward));
        self
    }

    /// Makes a label hold in `state`. The initial states are those labelled `init`, or else state 0.
    pub fn label(&mut self, state: usize, label: &str) -> &mut ModelBuilder {
        self.labels
            .push((Some(state), self.texts.intern(label.into())));
        self
    }

    /// Lets properties use a label, even if it holds nowhere.
    pub fn declare_label(&mut self, label: &str) -> &mut ModelBuilder {
        self.labels.push((None, self.texts.intern(label.into())));
        self
    }

    /// Gives a variable a Boolean or integer value in `state`. It then needs one in every state.
    pub fn variable(&mut self, state: usize, name: &str, value: Value) -> &mut ModelBuilder {
        self.variables
            .entry(name.into())
            .or_default()
            .insert(state, value);
        self
    }

    /// Says who chooses in a state of a game. Players are numbered as they first occur here.
    pub fn owner(&mut self, state: usize, player: &str) -> &mut ModelBuilder {
        self.owners
            .insert(state, PlayerId(self.players.intern(player.into())));
        self
    }

    /// Makes the model.
    ///
    /// # Errors
    ///
    /// If a state is unknown, a choice is no distribution, a state lacks a value or in a game an
    /// owner, or at a limit.
    pub fn build(mut self, limits: &Limits) -> Result<Model, Error> {
        let (start, mut scope) = (Instant::now(), Scope::default());
        let mut assembly = Assembly::new(self.kind, self.states, &limits.start())?;
        let state = |assembly: &Assembly, number| {
            assembly
                .state(Some(number))
                .map_err(|it| it.about(format!("state {number}")))
        };
        self.choices.sort_by_key(|choice| choice.source);
        for GivenChoice {
            source,
            action,
            transitions,
            rewards,
        } in &self.choices
        {
            while assembly.current() < state(&assembly, *source)? {
                assembly.end_state()?;
            }
            for &(target, text) in transitions {
                let text = &self.texts[text];
                let weight = assembly
                    .weight(text)
                    .map_err(|it| it.about(format!("`{text}` in state {source}")));
                assembly.transition(state(&assembly, target)?, weight?)?;
            }
            if let Some(choice) = assembly.end_choice(&self.texts[*action])? {
                (rewards.iter()).try_for_each(|&it| {
                    self.reward(it, Site::Choice(choice), *source, &mut assembly)
                })?;
            }
        }
        for &(number, reward) in &self.state_rewards {
            self.reward(
                reward,
                Site::State(state(&assembly, number)?),
                number,
                &mut assembly,
            )?;
        }
        for &(number, label) in &self.labels {
            let state = number.map(|it| state(&assembly, it)).transpose()?;
            assembly.label(&self.texts[label]).extend(state);
        }
        let annotated = self
            .variables
            .values()
            .flat_map(BTreeMap::keys)
            .chain(self.owners.keys());
        annotated
            .max()
            .map(|&last| state(&assembly, last))
            .transpose()?;
        self.add_values(&mut assembly)?;
        if self.owners.len()
            != if self.kind == Kind::Smg {
                self.states
            } else {
                0
            }
        {
            return Err(Error::invalid(
                "each state of a game needs an owner, and no other state has one",
            ));
        }
        let sparse = model::Model {
            players: self.players.into_values(),
            owners: self.owners.into_values().collect(),
            ..assembly.finish(&mut scope)?
        };
        Ok(Model::new(
            sparse,
            None,
            scope,
            Vec::new(),
            start.elapsed().as_secs_f64(),
        ))
    }

    fn reward(
        &self,
        [name, text]: [u32; 2],
        site: Site,
        state: usize,
        assembly: &mut Assembly,
    ) -> Result<(), Error> {
        let (name, text) = (&self.texts[name], &self.texts[text]);
        let error =
            |message: &str| Error::invalid(message).about(format!("`{text}` in state {state}"));
        let amount =
            parse_signed(text).ok_or_else(|| error("expected a reward, such as 2.5 or 1/3"))?;
        assembly.reward_structure(name).set(site, amount, error);
        Ok(())
    }

    fn add_values(&self, assembly: &mut Assembly) -> Result<(), Error> {
        assembly.variables = self.variables.keys().cloned().collect();
        for state in 0..self.states {
            for (name, values) in &self.variables {
                let value = match values.get(&state) {
                    Some(&Value::Boolean(holds)) => Some((true, holds.into())),
                    Some(&Value::Integer(number)) => Some((false, number)),
                    _ => None,
                };
                assembly
                    .value(value)
                    .map_err(|it| it.about(format!("`{name}` in state {state}")))?;
            }
        }
        Ok(())
    }
}
