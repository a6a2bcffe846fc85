//! Probabilities and expected rewards as sound bounds or exact fractions, and the equations that define them.
//!
//! This folder holds three parts of the proof that the bounds hold: the rounding of one step in
//! `bounds` and `iterate::mean`, state elimination in `eliminate`, and the optimality of a scheduler
//! in `portfolio`. `check/measured.rs` accounts for weights that are not fractions.
//! `docs/analysis.md` gives the argument as a whole.

mod bounds;
mod eliminate;
mod gain;
mod iterate;
mod leap;
mod policy;
mod portfolio;
mod relaxation;
mod tolerance;
mod wide;

use dashu_base::BitTest;

use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::property::Optimum;
use crate::model::rewards::NOTHING;
use crate::model::sparse::{ChoiceId, NO_ACTION, Sparse};
use crate::model::weights::{WeightId, Weights};

pub(crate) use bounds::{Bounds, TINY, greater, lesser};
pub(crate) use portfolio::Solve;
pub(crate) use relaxation::Recurrent;
pub(crate) use tolerance::Tolerance;

/// What is known of a number that is finite and not negative. Whether it is 0, and whether a
/// probability is 1, is always known.
pub(crate) trait Value: Clone + PartialEq + Send + Sync {
    const IS_EXACT: bool;

    /// The probability 1 if `is_one`, and else 0.
    fn certain(is_one: bool) -> Self;

    fn complement(&self) -> Self;

    /// The mean of the `values` of `targets`, under a distribution.
    fn mix(
        weights: &Weights,
        distribution: &[WeightId],
        targets: &[impl Id],
        values: &[Self],
    ) -> Self;

    /// Adds one of the `amounts`.
    fn earn(&mut self, amounts: &Weights, amount: WeightId);

    fn wrapped(all: Vec<Self>) -> Values;

    fn of(number: &Rational) -> Self;

    /// The least and the greatest that it can be, unless a float has overflowed.
    fn ends(&self) -> Option<[Rational; 2]>;

    /// A number that lies from `low` to `high`. A fraction can be that only if they are equal.
    fn spanning(low: &Self, high: &Self) -> Option<Self>;

    /// Whether it is sure to be less than `other`.
    fn is_below(&self, other: &Self) -> bool;

    fn bounds(&self) -> Bounds;

    /// Becomes the optimum of itself and `other`. Tells whether the bound changed that a scheduler
    /// attains: the lower one of a maximum, and the upper one of a minimum.
    fn improve(&mut self, other: Self, optimum: Optimum) -> bool;

    /// The steps of work that an operation on it takes.
    fn cost(&self) -> usize;
}

/// The solution of a [`System`].
pub(crate) struct Fixpoint<V> {
    /// The value of each row.
    pub(crate) values: Vec<V>,
    /// Per row the number of a choice. Together they attain values within the bounds.
    pub(crate) choices: Vec<u32>,
    pub(crate) method: Method,
}

/// What solved a system. The costlier ones come later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Method {
    IntervalIteration,
    FloatElimination,
    ExactElimination,
}

#[derive(Clone, Debug)]
pub(crate) enum Values {
    Bounds(Vec<Bounds>),
    Exact(Vec<Rational>),
}

impl Values {
    pub(crate) fn bounds(&self, index: usize) -> Bounds {
        match self {
            Values::Bounds(all) => all[index],
            Values::Exact(all) => Bounds::around(&all[index]),
        }
    }

    pub(crate) fn complement(mut self) -> Values {
        match &mut self {
            Values::Bounds(all) => all.iter_mut().for_each(|it| *it = it.complement()),
            Values::Exact(all) => all.iter_mut().for_each(|it| *it = it.complement()),
        }
        self
    }
}

/// The value of a row is the optimum, over its choices, of what the choice earns plus the weighted
/// sum of its columns, divided by the sum of its weights.
///
/// A column is another row, or after the rows a known value. Self-loops are left out, so the weights
/// of a choice may sum to less than 1. No row may have the value 0, nor a probability the value 1.
/// Choices are *proper* if under them each row reaches a known value. For a maximum all choices must
/// be. For a minimum some must be, and any others must earn without end.
pub(crate) struct System<'a, V> {
    pub(crate) graph: Sparse<u32>,
    /// The rows whose values are used. A relative tolerance applies only to those.
    pub(crate) entries: Vec<u32>,
    /// How many times its tolerance the bounds may be apart, if fractions would be needed for less.
    pub(crate) leeway: f64,
    weights: &'a Weights,
    amounts: &'a Weights,
    /// Per choice, what it earns. The list ends with the last choice that earns something.
    earnings: Vec<WeightId>,
    optimum: Optimum,
    rows: usize,
    known: Vec<V>,
}

impl<'a, V: Value> System<'a, V> {
    /// `amounts` is the table of what choices earn.
    pub(crate) fn new(
        weights: &'a Weights,
        amounts: Option<&'a Weights>,
        optimum: Optimum,
        rows: usize,
    ) -> System<'a, V> {
        System {
            graph: Sparse::default(),
            entries: Vec::new(),
            leeway: 1.0,
            weights,
            amounts: amounts.unwrap_or(weights),
            earnings: Vec::new(),
            optimum,
            rows,
            known: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn end_choice(&mut self, amount: WeightId) {
        if amount != NOTHING {
            self.earnings.resize(self.graph.choices(), NOTHING);
            self.earnings.push(amount);
        }
        self.graph.end_choice(NO_ACTION);
    }

    /// The column for a value that is already known. It shares one with a recent equal value.
    pub(crate) fn known(&mut self, value: &V) -> u32 {
        let recent = self
            .known
            .iter()
            .rev()
            .take(4)
            .position(|known| known == value);
        if recent.is_none() {
            self.known.push(value.clone());
        }
        (self.rows + self.known.len() - 1 - recent.unwrap_or(0)) as u32
    }
}

impl Value for Rational {
    const IS_EXACT: bool = true;

    fn certain(is_one: bool) -> Rational {
        u8::from(is_one).into()
    }

    fn complement(&self) -> Rational {
        Rational::ONE - self
    }

    fn mix(
        weights: &Weights,
        distribution: &[WeightId],
        targets: &[impl Id],
        values: &[Rational],
    ) -> Rational {
        let terms = distribution.iter().zip(targets);
        terms.fold(Rational::ZERO, |sum, (&weight, &target)| {
            sum + &*weights.exact(weight) * &values[target.index()]
        })
    }

    fn earn(&mut self, amounts: &Weights, amount: WeightId) {
        if amount != NOTHING {
            *self += &*amounts.exact(amount);
        }
    }

    fn wrapped(all: Vec<Rational>) -> Values {
        Values::Exact(all)
    }

    fn of(number: &Rational) -> Rational {
        number.clone()
    }

    fn ends(&self) -> Option<[Rational; 2]> {
        Some([self.clone(), self.clone()])
    }

    fn spanning(low: &Rational, high: &Rational) -> Option<Rational> {
        (low == high).then(|| low.clone())
    }

    fn is_below(&self, other: &Rational) -> bool {
        self < other
    }

    fn bounds(&self) -> Bounds {
        Bounds::around(self)
    }

    fn improve(&mut self, other: Rational, optimum: Optimum) -> bool {
        let is_better = match optimum {
            Optimum::Min => other < *self,
            Optimum::Max => other > *self,
        };
        if is_better {
            *self = other;
        }
        is_better
    }

    fn cost(&self) -> usize {
        let words = self.denominator().bit_len() / 64;
        32 + 64 * words + words * words
    }
}

impl<V> System<'_, V> {
    fn is_chain(&self) -> bool {
        self.graph.choices() == self.rows
    }

    /// What `choice` earns, if anything.
    #[inline]
    fn earning(&self, choice: ChoiceId) -> Option<WeightId> {
        let amount = self.earnings.get(choice.index())?;
        (*amount != NOTHING).then_some(*amount)
    }
}
