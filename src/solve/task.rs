//! What the checker asks of a solver, be it for MDPs or for games, and what it gets back.

use std::time::Instant;

use super::expectation::{Class, Scale, Table};
use super::numeric::{Bounds, Method, Tolerance, Value, Values};
use super::product::Product;
use super::scheduler::Scheduler;
use crate::base::bitset::BitSet;
use crate::base::number::Accuracy;
use crate::model::Progress;
use crate::model::sparse::StateId;

/// Asks for the greatest probability that a path of a product is accepted, from each of its roots.
/// The least probability of an objective is 1 less the greatest of its negation.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    /// Whether the values are to be 1 less that probability, with the digits of a small number.
    pub(crate) is_complemented: bool,
    pub(crate) precision: Precision,
    pub(crate) wants_scheduler: bool,
    /// Whether only fair schedulers of an MDP count. None can then be wanted.
    pub(crate) is_fair: bool,
    pub(crate) progress: Progress<'a>,
}

impl Task<'_> {
    /// Asks for nothing but the values, and in silence.
    pub(crate) fn plain(precision: Precision) -> Task<'static> {
        Task {
            is_complemented: false,
            precision,
            wants_scheduler: false,
            is_fair: false,
            progress: &|_, _| {},
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Precision {
    /// Only whether a value is 0, 1 or neither.
    Qualitative,
    /// Bounds about this far apart. The checker asks again if they are further.
    Within(Tolerance),
    Exact,
}

impl Precision {
    /// What a solver is to aim at. With fractions it does not matter.
    pub(crate) fn tolerance(self) -> Tolerance {
        match self {
            Precision::Within(tolerance) => tolerance,
            _ => Tolerance::absolute(1.0),
        }
    }
}

pub(crate) struct Solution {
    /// The value of each root. They are exact if that was asked for.
    pub(crate) values: Values,
    /// The positions of the roots whose values are infinite, whatever `values` has for them.
    pub(crate) infinite: BitSet,
    /// The worst of the weights that the values depend on. The values take all weights as exact.
    pub(crate) accuracy: Accuracy,
    pub(crate) scheduler: Option<Scheduler>,
}

impl Solution {
    /// With exact weights, and without a scheduler.
    pub(crate) fn finite(values: Values) -> Solution {
        Solution {
            values,
            infinite: BitSet::new(),
            accuracy: Accuracy::Exact,
            scheduler: None,
        }
    }

    pub(crate) fn of<V: Value>(table: &Table<V>, scale: Scale, roots: &[StateId]) -> Solution {
        let is_infinite =
            |&at: &u32| scale == Scale::Reward && table.classes[roots[at as usize]] == Class::Top;
        Solution {
            infinite: (0..roots.len() as u32).filter(is_infinite).collect(),
            ..Solution::finite(V::wrapped(
                roots.iter().map(|&it| table.value(it)).collect(),
            ))
        }
    }

    /// Floats were too coarse to tell anything of so many roots.
    pub(crate) fn unknown(roots: usize) -> Solution {
        Solution::finite(Values::Bounds(vec![Bounds::UNBOUNDED; roots]))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Statistics {
    /// The sizes of the last product, which is that of the outermost operator.
    pub(crate) sizes: Option<Sizes>,
    /// The costliest method that a system of equations needed.
    pub(crate) method: Option<Method>,
    /// The time of each stage, summed over all operators.
    pub(crate) seconds: Vec<(&'static str, f64)>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    pub(crate) automaton_states: usize,
    pub(crate) automaton_sets: usize,
    pub(crate) product_states: usize,
    pub(crate) product_transitions: usize,
    /// The accepting end components. A game is solved without them.
    pub(crate) accepting_components: Option<usize>,
}

impl Statistics {
    pub(crate) fn timed<T>(&mut self, stage: &'static str, work: impl FnOnce() -> T) -> T {
        let (start, result) = (Instant::now(), work());
        self.add(stage, start.elapsed().as_secs_f64());
        result
    }

    pub(crate) fn add(&mut self, stage: &'static str, seconds: f64) {
        match self.seconds.iter_mut().find(|(known, _)| *known == stage) {
            Some((_, total)) => *total += seconds,
            None => self.seconds.push((stage, seconds)),
        }
    }

    pub(crate) fn record(
        &mut self,
        product: &Product,
        accepting_components: impl Into<Option<usize>>,
    ) {
        self.sizes = Some(Sizes {
            automaton_states: product.automaton_states,
            automaton_sets: product.acceptance.sets().len(),
            product_states: product.states(),
            product_transitions: product.targets().len(),
            accepting_components: accepting_components.into(),
        });
    }
}
