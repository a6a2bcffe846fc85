//! Numbers that are exact, or else known to lie between two bounds.
//!
//! No operation rounds without saying so. A [`Real`] is a fraction wherever its value is one of
//! moderate size, and otherwise an enclosure that can be narrowed on demand. A sign, a comparison
//! or a rounding to an integer is either right or reported as [`Cause::Unsettled`].

mod enclosure;
mod float;
mod identity;
mod operations;
mod rational;
mod real;
mod series;
#[cfg(test)]
mod tests;

pub(crate) use rational::{Rational, exactly, floats_around, nearest, parse_number, parse_signed};
pub(crate) use real::Real;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    /// PRISM's `mod`, which is never negative.
    Modulo,
    /// Storm's `%`, which has the sign of the dividend.
    Remainder,
    /// Of the first operand, with the second as the base.
    Logarithm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rounding {
    Down,
    Up,
    /// A tie goes up.
    Nearest,
}

/// How well a fraction stands for a positive number. The better ones come first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Accuracy {
    #[default]
    Exact,
    /// It came from numbers that were each off by a factor within 1 ± 2⁻¹⁹².
    Close,
    /// The number is too small to write down, and the fraction tells only that it is positive.
    Vanishing,
}

/// Why an operation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Overflow,
    DivisionByZero,
    Modulus,
    NotInteger,
    Infinite,
    NotANumber,
    /// The narrowest enclosures do not decide a comparison that the result depends on.
    Unsettled,
    /// An array has no element with this index.
    Index,
    /// One step gives a variable two values.
    Conflict,
    /// Probabilities do not sum to 1.
    Distribution,
    /// A clock is read outside of a clock constraint.
    Clock,
}

impl Cause {
    pub(crate) fn message(self) -> &'static str {
        match self {
            Cause::Overflow => "this overflows, or underflows",
            Cause::DivisionByZero => "this divides by zero",
            Cause::Modulus => "the divisor of `mod` is not positive",
            Cause::NotInteger => "this must be an integer, but has a negative exponent",
            Cause::Infinite => "this is infinite, as when it divides by zero,",
            Cause::NotANumber => "this is not a real number, as 0/0 and pow(-1, 0.5) are not,",
            Cause::Index => "this index lies outside its array",
            Cause::Conflict => "this gives a variable a second value at the same time",
            Cause::Distribution => "the probabilities do not sum to 1",
            Cause::Clock => {
                "a clock can only be compared, as in `x<=3` or `x-y>1`, in a guard, an invariant or \
                 inside `A`, `E`, `P` or `R`; it has no value"
            }
            Cause::Unsettled => {
                "this depends on whether two numbers are equal that are no fractions, and no number \
                 of digits tells"
            }
        }
    }
}
