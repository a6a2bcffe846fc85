//! Variables, and their values packed into machine words.

use std::cmp::Ordering;

use super::sparse::StateId;
use crate::base::id::Id;

/// Where a variable lies in the words of a state. It is stored less its lower bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub(super) word: u32,
    pub(super) shift: u32,
    pub(super) mask: u64,
    pub(super) low: i64,
}

impl Field {
    #[inline]
    pub(super) fn offset(&self, words: &[u64]) -> u64 {
        words[self.word as usize] >> self.shift & self.mask
    }

    #[inline]
    pub(crate) fn get(&self, words: &[u64]) -> i64 {
        self.low.wrapping_add_unsigned(self.offset(words))
    }

    /// Sets all its bits.
    pub(super) fn mark(&self, words: &mut [u64]) {
        words[self.word as usize] |= self.mask << self.shift;
    }

    /// `value` must be in the variable's range.
    #[inline]
    pub(super) fn set(&self, words: &mut [u64], value: i64) {
        let word = &mut words[self.word as usize];
        *word = *word & !(self.mask << self.shift) | value.abs_diff(self.low) << self.shift;
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) is_boolean: bool,
    pub(crate) field: Field,
    pub(super) high: i64,
}

impl Variable {
    /// Its value in a state, as in a model's text.
    pub(crate) fn text(&self, words: &[u64]) -> String {
        match self.field.get(words) {
            value if self.is_boolean => (value != 0).to_string(),
            value => value.to_string(),
        }
    }

    /// The difference of its bounds.
    pub(super) fn spread(&self) -> u64 {
        self.high.abs_diff(self.field.low)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub(crate) variables: Vec<Variable>,
    /// The names of the clocks, from clock 1 on. They are no part of a packed state.
    pub(crate) clocks: Vec<String>,
    /// The word that is being filled, and how many of its bits are taken.
    last_word: u32,
    taken: u32,
}

impl Layout {
    /// The words of one state; at least one.
    pub(super) fn words(&self) -> usize {
        self.last_word as usize + 1
    }

    pub(super) fn add(&mut self, name: String, is_boolean: bool, low: i64, high: i64) {
        let bits = (u64::BITS - high.abs_diff(low).leading_zeros()).max(1);
        if self.taken + bits > u64::BITS {
            (self.last_word, self.taken) = (self.last_word + 1, 0);
        }
        let field = Field {
            word: self.last_word,
            shift: self.taken,
            mask: u64::MAX >> (u64::BITS - bits),
            low,
        };
        self.taken += bits;
        self.variables.push(Variable {
            name,
            is_boolean,
            field,
            high,
        });
    }

    /// The state with these values, one per variable.
    pub(super) fn pack(&self, values: impl IntoIterator<Item = i64>) -> Vec<u64> {
        let mut words = vec![0; self.words()];
        for (variable, value) in self.variables.iter().zip(values) {
            variable.field.set(&mut words, value);
        }
        words
    }

    /// Like [`Layout::pack`], but none if a value is outside its range.
    pub(crate) fn try_pack(&self, values: &[i64]) -> Option<Vec<u64>> {
        let mut all = self.variables.iter().zip(values);
        all.all(|(it, value)| (it.field.low..=it.high).contains(value))
            .then(|| self.pack(values.iter().copied()))
    }

    /// The order in which PRISM lists states: by the first variable in which they differ.
    pub(crate) fn compare(&self, a: &[u64], b: &[u64]) -> Ordering {
        let offsets = |words| self.variables.iter().map(move |it| it.field.offset(words));
        offsets(a).cmp(offsets(b))
    }

    /// As in `(x=1, done=false)`.
    pub(super) fn describe(&self, words: &[u64]) -> String {
        let values = self
            .variables
            .iter()
            .map(|it| format!("{}={}", it.name, it.text(words)));
        format!("({})", values.collect::<Vec<_>>().join(", "))
    }
}

/// The values of the variables in each state.
#[derive(Debug, Default)]
pub(crate) struct Valuations {
    pub(crate) layout: Layout,
    pub(super) words: Vec<u64>,
    /// Empty, or per state its number in the model that the labels of the scope list states of.
    pub(super) origins: Vec<StateId>,
}

impl Valuations {
    /// For a model without variables.
    pub(crate) fn none(states: usize) -> Valuations {
        Valuations {
            words: vec![0; states],
            ..Valuations::default()
        }
    }

    /// Those of a model that has just these states.
    pub(crate) fn selected(&self, states: Vec<StateId>) -> Valuations {
        Valuations {
            layout: self.layout.clone(),
            words: states.iter().flat_map(|&it| self.of(it)).copied().collect(),
            origins: states,
        }
    }

    #[inline]
    pub(crate) fn origin(&self, state: StateId) -> StateId {
        *self.origins.get(state.index()).unwrap_or(&state)
    }

    #[inline]
    pub(crate) fn of(&self, state: StateId) -> &[u64] {
        let width = self.layout.words();
        &self.words[state.index() * width..][..width]
    }
}
