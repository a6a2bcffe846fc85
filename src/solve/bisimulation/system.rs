//! One model or two as one graph, with a number for all that can be observed of each state and choice.

use std::borrow::Cow;
use std::hash::Hash;

use hashbrown::HashMap;

use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::graph::Graph;
use crate::model::rewards::{AmountId, Rewards};
use crate::model::sparse::{ChoiceId, NO_ACTION, Sparse, StateId};
use crate::model::weights::{Weight, WeightId, Weights};
use crate::model::{INSTANT, Model};

/// A model with what is observed of it. Its owners and its exit rates always are.
pub(crate) struct Observed<'a> {
    pub(crate) model: &'a Model,
    pub(crate) labels: Vec<BitSet>,
    pub(crate) rewards: Vec<Cow<'a, Rewards>>,
    pub(crate) with_actions: bool,
}

/// Weights in which equal numbers have equal ids.
#[derive(Default)]
pub(super) struct Sums {
    pub(super) weights: Weights,
    known: HashMap<(WeightId, WeightId), WeightId>,
}

impl Sums {
    #[inline]
    pub(super) fn add(&mut self, a: WeightId, b: WeightId) -> WeightId {
        let weights = &mut self.weights;
        *self.known.entry((a.min(b), a.max(b))).or_insert_with(|| {
            let (a, b) = (weights.weight(a), weights.weight(b));
            let sum = Weight {
                value: &a.value + &b.value,
                accuracy: a.accuracy.max(b.accuracy),
            };
            weights.intern(sum)
        })
    }
}

/// The states and choices of a second model follow those of the first.
pub(super) struct System {
    pub(super) graph: Sparse,
    pub(super) sums: Sums,
    pub(super) exit_rates: Vec<WeightId>,
    /// Numbered from 0 without gaps.
    pub(super) state_keys: Vec<u32>,
    pub(super) choice_keys: Vec<u32>,
}

impl System {
    /// All `parts` must observe as many labels and rewards.
    pub(super) fn new(parts: &[Observed], meter: &mut Meter) -> Limited<System> {
        let (mut graph, mut sums, mut exit_rates) =
            (Sparse::default(), Sums::default(), Vec::new());
        for Observed { model, .. } in parts {
            let (own, offset) = (&model.graph, graph.states() as u32);
            meter.budget().reserve(32 * own.transitions())?;
            graph.reserve(own.states(), own.transitions());
            let mut known = vec![WeightId::NONE; model.weights.floats().len()];
            let mut image = |weight: WeightId| {
                if known[weight] == WeightId::NONE {
                    known[weight] = sums
                        .weights
                        .intern(model.weights.weight(weight).into_owned());
                }
                known[weight]
            };
            for state in own.vertices() {
                for choice in own.choices_of(state) {
                    for it in own.transitions_of(choice) {
                        graph.push(StateId(offset + own.targets[it].0), image(own.weights[it]));
                    }
                    graph.end_choice(NO_ACTION);
                }
                meter.spend(own.edges(state).len())?;
                graph.end_state()?;
            }
            exit_rates.extend(
                model
                    .exit_rates
                    .iter()
                    .map(|&it| if it == INSTANT { it } else { image(it) }),
            );
        }
        let (mut state_keys, mut choice_keys) = (vec![0; graph.states()], vec![0; graph.choices()]);
        let states = || {
            (0..).zip(parts).flat_map(|(side, it)| {
                it.model
                    .graph
                    .vertices()
                    .map(move |state| (side, it, state))
            })
        };
        let choices = || {
            (0..).zip(parts).flat_map(|(side, it)| {
                ChoiceId::below(it.model.graph.choices()).map(move |id| (side, it, id))
            })
        };
        refine(&mut state_keys, exit_rates.iter().copied(), meter)?;
        refine(
            &mut state_keys,
            parts.iter().flat_map(|it| it.model.owners.iter().copied()),
            meter,
        )?;
        for first in (0..parts[0].labels.len()).step_by(64) {
            let bits = |(_, part, state): (usize, &Observed, StateId)| {
                part.labels[first..]
                    .iter()
                    .take(64)
                    .fold(0_u64, |bits, it| bits << 1 | u64::from(it.contains(state)))
            };
            refine(&mut state_keys, states().map(bits), meter)?;
        }
        for position in 0..parts[0].rewards.len() {
            // A number that is no fraction is equal only to itself.
            let mut numbers = Interner::default();
            let number = |(side, part): (usize, &Observed)| {
                let amounts = AmountId::enumerate(part.rewards[position].amounts());
                Vec::from_iter(
                    amounts.map(|(id, it)| numbers.intern(it.exact().cloned().ok_or((side, id)))),
                )
            };
            let numbers = Vec::from_iter(parts.iter().enumerate().map(number));
            let of_state = |(side, part, it): (usize, &Observed, _)| {
                numbers[side][part.rewards[position].state_amount(it)]
            };
            refine(&mut state_keys, states().map(of_state), meter)?;
            let of_choice = |(side, part, it): (usize, &Observed, _)| {
                numbers[side][part.rewards[position].choice_amount(it)]
            };
            refine(&mut choice_keys, choices().map(of_choice), meter)?;
        }
        if parts[0].with_actions {
            refine(
                &mut choice_keys,
                choices().map(|(_, part, it)| part.model.action(it)),
                meter,
            )?;
        }
        Ok(System {
            graph,
            sums,
            exit_rates,
            state_keys,
            choice_keys,
        })
    }

    /// The probability with which `choice` leads to each class, by ascending class. Each comes with one of
    /// its targets.
    pub(super) fn lifted(
        &mut self,
        choice: ChoiceId,
        class: impl Fn(StateId) -> u32,
    ) -> Vec<(u32, WeightId, StateId)> {
        let entry = |it| {
            (
                class(self.graph.targets[it]),
                self.graph.weights[it],
                self.graph.targets[it],
            )
        };
        let mut entries = Vec::from_iter(self.graph.transitions_of(choice).map(entry));
        entries.sort_unstable();
        entries.dedup_by(|later, kept| {
            if later.0 == kept.0 {
                kept.1 = self.sums.add(kept.1, later.1);
            }
            later.0 == kept.0
        });
        entries
    }
}

/// Gives different keys to items with different `values`, if there are any values.
fn refine<T: Hash + Eq + Copy>(
    keys: &mut [u32],
    values: impl Iterator<Item = T>,
    meter: &mut Meter,
) -> Limited<()> {
    let (mut numbers, mut last) = (Interner::default(), None);
    for (key, value) in keys.iter_mut().zip(values) {
        let old = (*key, value);
        *key = last
            .filter(|it: &(_, u32)| it.0 == old)
            .map_or_else(|| numbers.intern(old), |it| it.1);
        last = Some((old, *key));
    }
    meter.spend(keys.len() / 4)
}
