//! The numbers of a model, from the values that a solver found with its weights and rewards.
//!
//! A weight or reward that is no fraction was replaced by one that agrees with it to over 150 bits. A
//! probability, its complement and an expected reward are each a quotient of sums of products with one
//! such number per state or per step, and there are fewer than 2⁶⁴ of those. So each keeps more than 80
//! bits.

use std::cmp::Ordering;

use dashu_int::{IBig, UBig};

use crate::base::bitset::BitSet;
use crate::base::error::Error;
use crate::base::number::{Accuracy, Rational, Real, exactly};
use crate::solve::expectation::Scale;
use crate::solve::numeric::{Bounds, Value, Values};
use crate::solve::task::{Precision, Solution};

const KEPT_BITS: usize = 80;

/// Per root. Whether one is 0, and whether it is the top of its scale, is known unless nothing is.
pub(super) struct Measured {
    values: Values,
    infinite: BitSet,
    scale: Scale,
    /// Whether the values are those of slightly different weights.
    is_close: bool,
    /// What has to be taken from each value.
    excess: Rational,
    /// Whether a value may be 0 or 1 without its bounds showing it.
    is_rough: bool,
}

impl Measured {
    pub(super) fn new(
        solution: Solution,
        scale: Scale,
        precision: Precision,
    ) -> Result<Measured, Error> {
        let mut measured = Measured {
            values: solution.values,
            infinite: solution.infinite,
            scale,
            is_close: solution.accuracy != Accuracy::Exact,
            excess: Rational::ZERO,
            is_rough: false,
        };
        if solution.accuracy != Accuracy::Vanishing {
            return Ok(measured);
        }
        let mut all: Vec<Bounds> = (0..measured.len()).map(|it| measured.bounds(it)).collect();
        for (_, bounds) in (0..)
            .zip(&mut all)
            .filter(|(at, it)| !measured.is_extreme(*at, **it))
        {
            if precision != Precision::Qualitative {
                let message = "the model has a probability below 1e-300000, so only whether a result is 0 or 1 can be told";
                return Err(Error::too_large(message));
            }
            *bounds = Bounds::OPEN;
        }
        measured.values = Values::Bounds(all);
        Ok(measured)
    }

    pub(super) fn less(self, excess: Rational) -> Measured {
        Measured { excess, ..self }
    }

    pub(super) fn rough(self, is_rough: bool) -> Measured {
        Measured { is_rough, ..self }
    }

    fn len(&self) -> usize {
        match &self.values {
            Values::Bounds(all) => all.len(),
            Values::Exact(all) => all.len(),
        }
    }

    fn is_extreme(&self, root: usize, bounds: Bounds) -> bool {
        match self.scale {
            Scale::Probability => bounds.upper == 0.0 || bounds.lower == 1.0,
            Scale::Reward => bounds.upper == 0.0 || self.infinite.contains(root as u32),
        }
    }

    fn bounds(&self, root: usize) -> Bounds {
        match self.values.bounds(root) {
            bounds if !self.is_close || self.is_extreme(root, bounds) => bounds,
            Bounds { lower, upper } => Bounds {
                lower: lower.next_down().max(0.0),
                upper: if self.scale == Scale::Probability && upper == 1.0 {
                    upper
                } else {
                    upper.next_up()
                },
            },
        }
    }

    /// None if floats were too coarse to tell anything.
    fn number(&self, root: usize) -> Option<Real> {
        let [lower, upper] = match &self.values {
            _ if self.infinite.contains(root as u32) => return Some(Real::INFINITY),
            Values::Bounds(_) => self.bounds(root).ends()?,
            Values::Exact(all) if self.is_close => {
                let size = match self.scale {
                    Scale::Probability => all[root].complement().min(all[root].clone()),
                    Scale::Reward => all[root].clone(),
                };
                let error = size * Rational::from_parts(IBig::ONE, UBig::ONE << KEPT_BITS);
                [&all[root] - &error, &all[root] + error]
            }
            Values::Exact(all) => return Some((&all[root] - &self.excess).into()),
        };
        Some(Real::between(
            &(lower - &self.excess),
            &(upper - &self.excess),
        ))
    }

    pub(super) fn numbers(&self) -> Option<Vec<Real>> {
        (0..self.len()).map(|root| self.number(root)).collect()
    }

    /// How each lies to `bound`, where that is known.
    pub(super) fn compared(&self, bound: &Real) -> Vec<Option<Ordering>> {
        let compare = |value: &Real| value.compare(bound).ok().flatten();
        let is_plain = matches!(self.values, Values::Bounds(_)) && self.excess.is_zero();
        let [lower, upper] = bound.floats();
        let order = |root: usize| {
            if !is_plain || self.infinite.contains(root as u32) {
                return compare(&self.number(root)?);
            }
            match self.bounds(root) {
                value if value.upper.is_infinite() => None,
                value if value.upper < lower => Some(Ordering::Less),
                value if value.lower > upper => Some(Ordering::Greater),
                value if value.lower == value.upper => compare(&exactly(value.lower).into()),
                _ if self.is_rough => None,
                _ if upper == 0.0 => Some(Ordering::Greater),
                _ if lower == 1.0 && self.scale == Scale::Probability => Some(Ordering::Less),
                _ => None,
            }
        };
        (0..self.len()).map(order).collect()
    }
}
