//! The states that one thread expands at a time, with their choices before the targets are numbered.

use crate::model::PlayerId;
use crate::model::sparse::ActionId;
use crate::model::weights::{CERTAIN, WeightId};

/// Some states, and once they are expanded their choices.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) sources: Vec<u64>,
    pub(super) states: Vec<Expanded>,
    /// The number of transitions of each choice, and its action.
    pub(super) choices: Vec<(u32, ActionId)>,
    /// Per transition, the words of its target.
    pub(super) targets: Vec<u64>,
    pub(super) weights: Vec<WeightId>,
}

impl Batch {
    /// Adds a transition that stays in `state`, and gives its number.
    #[inline]
    pub(super) fn begin(&mut self, state: &[u64]) -> usize {
        self.targets.extend(state.iter().copied());
        self.weights.push(CERTAIN);
        self.weights.len() - 1
    }

    /// Makes a choice of the transitions from `first` on, if there are any.
    #[inline]
    pub(super) fn end_choice(&mut self, first: usize, action: ActionId) {
        if self.weights.len() > first {
            self.choices
                .push(((self.weights.len() - first) as u32, action));
        }
    }

    /// Keeps this many transitions, whose targets have `width` words.
    pub(super) fn truncate(&mut self, transitions: usize, width: usize) {
        self.weights.truncate(transitions);
        self.targets.truncate(transitions * width);
    }
}

pub(super) struct Expanded {
    /// How many choices the state has. A deadlock has none.
    pub(super) choices: u32,
    pub(super) owner: PlayerId,
    /// In continuous time, the sum of its rates.
    pub(super) exit_rate: WeightId,
    /// Whether it was left as it is, and has no choice for that reason.
    pub(super) is_skipped: bool,
}

impl Expanded {
    pub(super) const SKIPPED: Expanded = Expanded {
        choices: 0,
        owner: PlayerId(0),
        exit_rate: CERTAIN,
        is_skipped: true,
    };
}
