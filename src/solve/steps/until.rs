//! The probability of an until with a step bound.
//!
//! Unlike in the book, a long iteration ends early once it is close to the values without a bound.

use super::blocks;
use super::stepping::Stepping;
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::base::number::Accuracy;
use crate::model::Model;
use crate::model::property::Steps;
use crate::model::sparse::StateId;
use crate::solve::expectation::Scale;
use crate::solve::numeric::{Bounds, Tolerance, Value};
use crate::solve::request::Request;

/// The steps between two looks at whether the rest can be skipped.
const STRIDE: u64 = 128;

/// `left U right`, with `right` at one of the `steps`, or its negation.
#[derive(Clone, Copy)]
pub(crate) struct Until<'a> {
    pub(crate) request: Request<'a>,
    pub(crate) left: &'a BitSet,
    pub(crate) right: &'a BitSet,
    pub(crate) steps: Steps,
    pub(crate) is_negated: bool,
}

impl Until<'_> {
    /// How many steps may follow the first at which `right` counts.
    pub(crate) fn window(&self) -> Option<u64> {
        self.steps.last.map(|last| last - self.steps.first)
    }

    /// The worst of the weights that the values can depend on.
    pub(crate) fn accuracy(&self) -> Accuracy {
        let Model { graph, weights, .. } = self.request.model;
        let open = self
            .left
            .iter()
            .filter(|&it| self.steps.first > 0 || !self.right.contains(it));
        let choices = open.flat_map(|state| graph.choices_of(StateId(state)));
        weights.accuracy(choices.map(|choice| &graph.weights[graph.transitions_of(choice)]))
    }

    /// The probabilities of the roots, if plain floats can give them.
    pub(crate) fn rounded(&self, meter: &mut Meter) -> Limited<Option<Vec<Bounds>>> {
        let (0, Some(count)) = (self.steps.first, self.steps.last) else {
            return Ok(None);
        };
        let start = |state| f64::from(self.right.contains(state) != self.is_negated);
        blocks::run(
            &self.stepping(&self.left.difference(self.right)),
            start,
            count,
            meter,
        )
    }

    /// Per state, the probability if `right` must hold within `count` steps.
    pub(crate) fn within<V: Value>(&self, count: u64, meter: &mut Meter) -> Limited<Vec<V>> {
        let states = 0..self.request.model.states() as u32;
        let mut values = states
            .map(|state| V::certain(self.right.contains(state) != self.is_negated))
            .collect();
        self.stepping(&self.left.difference(self.right))
            .iterate(&mut values, count, meter)?;
        Ok(values)
    }

    /// Like [`Until::within`], but stops once the values are close to their `limits`, the values
    /// without a bound. They only move towards those, so they stay close.
    pub(crate) fn approaching(
        &self,
        mut count: u64,
        limits: &[Bounds],
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<Vec<Bounds>> {
        let (mut values, open) = (
            self.within::<Bounds>(0, meter)?,
            self.left.difference(self.right),
        );
        // Once a step moves no value to or from 0 or 1, no later step does.
        let progress = |values: &[Bounds]| {
            values
                .iter()
                .map(|it| usize::from(it.upper > 0.0) + usize::from(it.lower == 1.0))
                .sum::<usize>()
        };
        while count > 0 {
            let (before, stride) = (progress(&values), count.min(STRIDE));
            if self.stepping(&open).iterate(&mut values, stride, meter)? {
                break;
            }
            count -= stride;
            let hull = |(value, limit): (&Bounds, &Bounds)| match self.is_negated {
                true => Bounds {
                    lower: limit.lower,
                    ..*value
                },
                false => Bounds {
                    upper: limit.upper,
                    ..*value
                },
            };
            let hulls = values.iter().zip(limits).map(hull);
            if count > 0
                && progress(&values) == before
                && hulls.clone().all(|it| tolerance.admits(it))
            {
                values = hulls.collect();
                break;
            }
        }
        Ok(values)
    }

    /// Turns the values at the first step at which `right` counts into those at the start.
    pub(crate) fn delayed<V: Value>(
        &self,
        mut values: Vec<V>,
        meter: &mut Meter,
    ) -> Limited<Vec<V>> {
        if self.steps.first > 0 {
            self.stepping(self.left).iterate(&mut values, 1, meter)?;
            for (state, value) in (0..).zip(&mut values) {
                if !self.left.contains(state) {
                    *value = V::certain(self.is_negated);
                }
            }
            self.stepping(self.left)
                .iterate(&mut values, self.steps.first - 1, meter)?;
        }
        Ok(values)
    }

    fn stepping<'s>(&'s self, open: &'s BitSet) -> Stepping<'s> {
        Stepping {
            request: self.request,
            open,
            earnings: None,
            scale: Scale::Probability,
        }
    }
}
