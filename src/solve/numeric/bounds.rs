//! Two floats that enclose a probability or an expected reward, whatever was rounded on the way.
//!
//! All sums and products are of numbers that are not negative, so each operation is off by a factor
//! of at most 1 ± 2⁻⁵³, or where it underflows by less than 2⁻¹⁰⁷⁴. Results are widened by more than
//! all their operations can add up to. `docs/analysis.md` has the whole argument.

use super::{Value, Values};
use crate::base::id::Id;
use crate::base::number::{Rational, exactly, floats_around};
use crate::model::property::Optimum;
use crate::model::rewards::NOTHING;
use crate::model::weights::{WeightId, Weights};

/// Covers all underflows of a sum, even after it is divided by the least weight that iteration allows.
pub(crate) const TINY: f64 = 1e-280;

/// A relative width is measured against the value plus this. Further down, the allowance for
/// underflow would take up all of it.
pub(super) const FLOOR: f64 = 1e-250;

/// The number is 0 just if `upper` is, and a probability is 1 just if `lower` is. Only an overflow
/// makes `upper` infinite.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Bounds {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Bounds {
    /// Neither 0 nor 1, and nothing more is known.
    pub(crate) const OPEN: Bounds = Bounds {
        lower: 0.0,
        upper: 1.0,
    };

    /// Any finite number that is not negative.
    pub(crate) const UNBOUNDED: Bounds = Bounds {
        lower: 0.0,
        upper: f64::INFINITY,
    };

    /// The nearest floats on either side of any number.
    pub(crate) fn around(number: &Rational) -> Bounds {
        let [lower, upper] = floats_around(number);
        Bounds { lower, upper }
    }

    pub(crate) fn width(self) -> f64 {
        self.upper - self.lower
    }

    pub(crate) fn relative_width(self) -> f64 {
        self.width() / (self.lower + FLOOR)
    }

    /// Widens the bounds to cover `roundings` relative errors of 2⁻⁵³. Each is counted twice, to cover
    /// the terms of higher order. Two more are for the arithmetic here, and `TINY` covers underflow.
    #[inline]
    pub(crate) fn widened(self, roundings: usize) -> Bounds {
        let error = (roundings + 2) as f64 * f64::EPSILON;
        Bounds {
            lower: greater(lesser(self.lower, f64::MAX) * (1.0 - error) - TINY, 0.0),
            upper: self.upper * (1.0 + error) + TINY,
        }
    }
}

// Unlike `f64::max` and `f64::min` these need not mind NaN, and so are one instruction.
#[inline]
pub(crate) fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
pub(crate) fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

impl Value for Bounds {
    const IS_EXACT: bool = false;

    fn certain(is_one: bool) -> Bounds {
        let value = f64::from(u8::from(is_one));
        Bounds {
            lower: value,
            upper: value,
        }
    }

    fn complement(&self) -> Bounds {
        // Taking such a difference from 1 again is exact, and shows which way it was rounded.
        let (lower, upper) = (1.0 - self.upper, 1.0 - self.lower);
        Bounds {
            lower: if 1.0 - lower < self.upper {
                lower.next_down()
            } else {
                lower
            },
            upper: if 1.0 - upper > self.lower {
                upper.next_up()
            } else {
                upper
            },
        }
    }

    #[inline]
    fn mix(
        weights: &Weights,
        distribution: &[WeightId],
        targets: &[impl Id],
        values: &[Bounds],
    ) -> Bounds {
        if let [target] = *targets {
            return values[target.index()];
        }
        let (mut sum, mut least, mut most) = (Bounds::certain(false), f64::MAX, 0.0);
        for (&weight, &target) in distribution.iter().zip(targets) {
            let (weight, value) = (weights.nearest(weight), values[target.index()]);
            sum.lower += weight * value.lower;
            sum.upper += weight * value.upper;
            (least, most) = (lesser(least, value.lower), greater(most, value.upper));
        }
        // A mean lies between its extremes. That keeps 0 and 1 exact.
        let sum = sum.widened(targets.len() + 1);
        Bounds {
            lower: greater(sum.lower, least),
            upper: lesser(sum.upper, most),
        }
    }

    #[inline]
    fn earn(&mut self, amounts: &Weights, amount: WeightId) {
        if amount != NOTHING {
            let amount = amounts.nearest(amount);
            let (lower, upper) = (self.lower + amount, self.upper + amount);
            *self = Bounds { lower, upper }.widened(2);
        }
    }

    fn wrapped(all: Vec<Bounds>) -> Values {
        Values::Bounds(all)
    }

    fn of(number: &Rational) -> Bounds {
        Bounds::around(number)
    }

    fn ends(&self) -> Option<[Rational; 2]> {
        (self.upper.is_finite()).then(|| [self.lower, self.upper].map(exactly))
    }

    fn spanning(low: &Bounds, high: &Bounds) -> Option<Bounds> {
        let (lower, upper) = (low.lower, high.upper);
        Some(Bounds { lower, upper })
    }

    #[inline]
    fn is_below(&self, other: &Bounds) -> bool {
        self.upper < other.lower
    }

    #[inline]
    fn bounds(&self) -> Bounds {
        *self
    }

    #[inline]
    fn improve(&mut self, other: Bounds, optimum: Optimum) -> bool {
        let pick = if optimum == Optimum::Max {
            greater
        } else {
            lesser
        };
        let before = *self;
        (self.lower, self.upper) = (pick(self.lower, other.lower), pick(self.upper, other.upper));
        match optimum {
            Optimum::Max => self.lower != before.lower,
            Optimum::Min => self.upper != before.upper,
        }
    }

    fn cost(&self) -> usize {
        1
    }
}
