//! A model whose states pair those of another with a memory: its product with an automaton, or the chain that a
//! scheduler induces. It keeps the other's variables, labels and rewards.

use hashbrown::HashMap;

use super::rewards::Rewards;
use super::scope::Scope;
use super::sparse::{ChoiceId, NO_ACTION, Sparse, StateId};
use super::variables::Valuations;
use super::weights::{Weight, WeightId, Weights};
use super::{Kind, Model};
use crate::base::budget::{Budget, Limit, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::base::number::Rational;

/// One choice of a pair: choices of its state, each with a positive probability and the memory to go on with.
pub(crate) type Lottery = Vec<(ChoiceId, Rational, i64)>;

pub(crate) struct Derived<'m> {
    base: &'m Model,
    /// The initial pairs come first.
    pub(crate) pairs: Vec<(StateId, i64)>,
    graph: Sparse,
    weights: Weights,
    /// Per choice, the first of its lottery.
    choices: Vec<ChoiceId>,
    /// The lotteries that have several choices.
    mixed: HashMap<ChoiceId, Vec<(ChoiceId, Rational)>>,
}

impl<'m> Derived<'m> {
    /// The pairs that the initial states reach with the memory `start`. `choices_of` is called once for each, in order.
    pub(crate) fn explore<E: From<Limit>>(
        base: &'m Model,
        start: i64,
        budget: &Budget,
        mut choices_of: impl FnMut(StateId, i64) -> Result<Vec<Lottery>, E>,
    ) -> Result<Derived<'m>, E> {
        let (mut pairs, mut meter) = (Interner::<_, StateId>::typed(), Meter::new(budget.clone()));
        base.initial
            .iter()
            .for_each(|&it| _ = pairs.intern((it, start)));
        let mut derived = Derived {
            base,
            pairs: Vec::new(),
            graph: Sparse::default(),
            weights: (*base.weights).clone(),
            choices: Vec::new(),
            mixed: HashMap::new(),
        };
        while derived.graph.states() < pairs.len() {
            let (state, memory) = pairs[StateId::new(derived.graph.states())];
            let before = derived.graph.transitions();
            for lottery in choices_of(state, memory)? {
                derived.add_choice(lottery, &mut pairs);
            }
            derived.graph.end_state()?;
            meter.spend(16 * (derived.graph.transitions() - before))?;
            budget.check_states(pairs.len())?;
        }
        derived.pairs = pairs.into_values();
        Ok(derived)
    }

    fn add_choice(&mut self, lottery: Lottery, pairs: &mut Interner<(StateId, i64), StateId>) {
        let (graph, weights, mut row) = (
            &self.base.graph,
            &mut self.weights,
            Vec::<(StateId, WeightId)>::new(),
        );
        for (choice, share, memory) in &lottery {
            for at in graph.transitions_of(*choice) {
                let mut weight = graph.weights[at];
                if !share.is_one() {
                    let Weight { value, accuracy } = weights.weight(weight).into_owned();
                    weight = weights.intern(Weight {
                        value: value * share,
                        accuracy,
                    });
                }
                row.push((pairs.intern((graph.targets[at], *memory)), weight));
            }
        }
        row.sort_by_key(|it| it.0);
        row.dedup_by(|later, kept| {
            if later.0 == kept.0 {
                let [a, b] = [kept.1, later.1].map(|it| weights.weight(it).into_owned());
                kept.1 = weights.intern(Weight {
                    value: a.value + b.value,
                    accuracy: a.accuracy.max(b.accuracy),
                });
            }
            later.0 == kept.0
        });
        row.into_iter()
            .for_each(|(target, weight)| self.graph.push(target, weight));
        let (first, own) = (lottery[0].0, ChoiceId::new(self.choices.len()));
        let is_one_action = lottery
            .iter()
            .all(|it| graph.action(it.0) == graph.action(first));
        self.graph.end_choice(if is_one_action {
            graph.action(first)
        } else {
            NO_ACTION
        });
        self.choices.push(first);
        if lottery.len() > 1 {
            self.mixed
                .insert(own, lottery.into_iter().map(|it| (it.0, it.1)).collect());
        }
    }

    /// The model, which has no players, and its scope. If the memory varies, it becomes a variable whose name starts with `stem`.
    pub(crate) fn finish(
        self,
        kind: Kind,
        stem: &str,
        old: &Scope,
        budget: &Budget,
    ) -> Result<(Model, Scope), Error> {
        let (base, mut scope, meter) = (self.base, old.clone(), &mut Meter::new(budget.clone()));
        let origins = Vec::from_iter(self.pairs.iter().map(|it| it.0));
        let all = || StateId::enumerate(&origins);
        for (name, term) in old.listed_labels() {
            let members = old.states_where(term, base, meter)?;
            scope.list_label(
                &name,
                &Vec::from_iter(all().filter(|it| members.contains(*it.1)).map(|it| it.0)),
            );
        }
        let initial = Vec::from_iter(StateId::below(base.initial.len()));
        scope.list_label("init", &initial);
        let stays = |&(state, origin): &(StateId, &StateId)| {
            !base.has_steps(*origin)
                && self.graph.targets[self.graph.transitions_from(state)] == [state]
        };
        let rewards =
            (0..base.reward_names().len()).map(|it| self.rewards(it, &origins, old, budget));
        let model = Model {
            initial,
            deadlocks: all().filter(stays).map(|it| it.0).collect(),
            exit_rates: origins
                .iter()
                .filter_map(|it| base.exit_rates.get(it.index()))
                .copied()
                .collect(),
            rewards: rewards.collect::<Result<_, _>>()?,
            action_names: base.action_names.clone(),
            valuations: self.valuations(stem, &mut scope),
            ..Model::new(kind, self.graph, self.weights.into())
        };
        Ok((model, scope))
    }

    /// A fault is kept until the structure is used.
    fn rewards(
        &self,
        position: usize,
        origins: &[StateId],
        scope: &Scope,
        budget: &Budget,
    ) -> Result<Rewards, Error> {
        let derive = || {
            let old = self.base.reward_structure(position, scope, budget)?;
            let mut new = old.selected(origins, &self.choices);
            for (&choice, lottery) in &self.mixed {
                new.mix(choice, lottery, &old)
                    .map_err(|it| Error::invalid(it.message().trim_end_matches(',')))?;
            }
            Ok::<_, Error>(new)
        };
        derive().or_else(|error| match error.limit() {
            Some(_) => Err(error),
            None => Ok(Rewards {
                fault: Some(error),
                ..Rewards::named(self.base.reward_names()[position])
            }),
        })
    }

    fn valuations(&self, stem: &str, scope: &mut Scope) -> Valuations {
        let (old, memories) = (&self.base.valuations, self.pairs.iter().map(|it| it.1));
        let [low, high] = [memories.clone().min(), memories.max()].map(Option::unwrap_or_default);
        // Without variables, only a number would tell which state a pair is of.
        let has_numbers = old.layout.variables.is_empty();
        if has_numbers {
            scope.add_variable(
                &free_name("state", |it| scope.is_free(it)),
                false,
                0,
                self.base.states() as i64,
            );
        }
        if low < high {
            scope.add_variable(&free_name(stem, |it| scope.is_free(it)), false, low, high);
        }
        let layout = scope.terms.layout.clone();
        let pack = |&(state, memory): &(StateId, i64)| {
            let own = old
                .layout
                .variables
                .iter()
                .map(|it| it.field.get(old.of(state)));
            layout.pack(
                own.chain(has_numbers.then_some(state.0.into()))
                    .chain([memory]),
            )
        };
        let words = self.pairs.iter().flat_map(pack).collect();
        Valuations {
            layout,
            words,
            origins: Vec::new(),
        }
    }
}

/// `stem`, with as many underscores after it as it takes to be free.
pub(crate) fn free_name(stem: &str, is_free: impl Fn(&str) -> bool) -> String {
    let mut name = stem.to_owned();
    while !is_free(&name) {
        name.push('_');
    }
    name
}
