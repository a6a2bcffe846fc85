//! Floats that neither overflow nor underflow, so that every rounding error is relative.

use std::ops::{Add, Div, Mul};

use dashu_base::BitTest;
use dashu_int::UBig;

use crate::base::number::{Rational, nearest};

const STEP_BITS: usize = 400;
const STEP: f64 = f64::from_bits((1023 + STEP_BITS as u64) << 52);
const HALF_STEP: f64 = f64::from_bits((1023 + STEP_BITS as u64 / 2) << 52);

/// `mantissa * STEP^steps`, never negative. But for zero, the mantissa is within half a step of 1.
/// So each number has one form, and the derived order is right.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) struct Wide {
    steps: i64,
    mantissa: f64,
}

impl Wide {
    pub(super) const ZERO: Wide = Wide {
        steps: i64::MIN / 4,
        mantissa: 0.0,
    };

    pub(super) fn new(number: f64) -> Wide {
        Wide::scaled(number, 0)
    }

    /// The nearest such float to a fraction.
    pub(super) fn from_rational(number: &Rational) -> Wide {
        let bits = number.numerator().bit_len() as i64 - number.denominator().bit_len() as i64;
        let steps = bits / STEP_BITS as i64;
        let scale = Rational::from(UBig::ONE << (steps.unsigned_abs() as usize * STEP_BITS));
        let scaled = if steps < 0 {
            number * scale
        } else {
            number / scale
        };
        Wide::scaled(nearest(&scaled), steps)
    }

    #[inline]
    fn scaled(mut mantissa: f64, mut steps: i64) -> Wide {
        if mantissa == 0.0 {
            return Wide::ZERO;
        }
        while mantissa >= HALF_STEP {
            (mantissa, steps) = (mantissa / STEP, steps + 1);
        }
        while mantissa < 1.0 / HALF_STEP {
            (mantissa, steps) = (mantissa * STEP, steps - 1);
        }
        Wide { steps, mantissa }
    }

    /// It rounds as a product and a sum do, but mostly needs no scaling.
    #[inline]
    pub(super) fn plus_product(self, a: &Wide, b: &Wide) -> Wide {
        let mantissa = a.mantissa * b.mantissa + self.mantissa;
        match a.steps + b.steps == self.steps && mantissa < HALF_STEP {
            true => Wide { mantissa, ..self },
            false => *a * b + &self,
        }
    }

    /// Exact, unless it underflows or overflows.
    pub(super) fn to_float(self) -> f64 {
        let factor = if self.steps < 0 { 1.0 / STEP } else { STEP };
        (0..self.steps.unsigned_abs().min(4)).fold(self.mantissa, |number, _| number * factor)
    }
}

impl Add<&Wide> for Wide {
    type Output = Wide;

    #[inline]
    fn add(self, other: &Wide) -> Wide {
        let (large, small) = if self.steps >= other.steps {
            (self, *other)
        } else {
            (*other, self)
        };
        match large.steps - small.steps {
            0 => Wide::scaled(large.mantissa + small.mantissa, large.steps),
            1 => Wide::scaled(large.mantissa + small.mantissa / STEP, large.steps),
            _ => large,
        }
    }
}

impl Mul<&Wide> for Wide {
    type Output = Wide;

    #[inline]
    fn mul(self, other: &Wide) -> Wide {
        Wide::scaled(self.mantissa * other.mantissa, self.steps + other.steps)
    }
}

impl Div<&Wide> for Wide {
    type Output = Wide;

    /// `other` must not be zero.
    #[inline]
    fn div(self, other: &Wide) -> Wide {
        Wide::scaled(self.mantissa / other.mantissa, self.steps - other.steps)
    }
}
