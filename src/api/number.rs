//! Values, and numbers with sound bounds.

use std::fmt;

use crate::base::number::{Rational, Real, exactly, floats_around, nearest};
use crate::model::property::Optimum;

/// The value of a property or of a variable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// True or false.
    Boolean(bool),
    /// The value of an integer variable. A property gives a [`Value::Number`] instead.
    Integer(i64),
    /// A probability, or another number.
    Number(Number),
    /// The best pairs of values that schedulers achieve for two objectives.
    Curve(Curve),
    /// A comparison whose two sides could not be told apart, or a property that a
    /// [timelock](crate::Outcome::timelock) leaves without a value.
    Undecided,
}

/// A number that is sure to lie between two bounds. It prints as in `0.9 (between … and …)`.
#[derive(Clone, Debug)]
pub struct Number {
    real: Real,
    bounds: [f64; 2],
}

impl Number {
    pub(super) fn new(real: Real) -> Number {
        let bounds = real.nearest_floats();
        Number { real, bounds }
    }

    /// The shortest decimal within the bounds. It is a 1 only if the number is exactly that.
    pub fn value(&self) -> f64 {
        self.alone().unwrap_or_else(|| {
            let [lower, upper] = self.bounds;
            let middle = lower.midpoint(upper);
            let mut rounded =
                (0..17).filter_map(|digits| format!("{middle:.digits$e}").parse().ok());
            rounded
                .find(|&it| lower <= it && it <= upper && it != 1.0)
                .unwrap_or(lower)
        })
    }

    /// The number is not below this. A probability of 0 or 1 has both bounds equal to it.
    pub fn lower(&self) -> f64 {
        self.bounds[0]
    }

    /// The number is not above this.
    pub fn upper(&self) -> f64 {
        self.bounds[1]
    }

    /// The number as `3`, `-1/3` or `Infinity`, if it is known exactly.
    pub fn exact(&self) -> Option<String> {
        match &self.real {
            Real::Exact(fraction) => Some(fraction.to_string()),
            Real::Infinite(_) => Some(Decimal(self.lower()).to_string()),
            _ => None,
        }
    }

    /// The nearest float to an exact number, unless that would pass for an integer that it is not.
    fn alone(&self) -> Option<f64> {
        let fraction = self.real.exact()?;
        Some(nearest(fraction)).filter(|near| fraction.is_int() || near.fract() != 0.0)
    }
}

/// Two numbers are equal if the same is known of them: the same fraction, or else the same bounds.
impl PartialEq for Number {
    fn eq(&self, other: &Number) -> bool {
        self.real.exact() == other.real.exact() && self.bounds == other.bounds
    }
}

/// With `{:#}`, an exact number prints as its fraction.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [value, lower, upper] = [self.value(), self.lower(), self.upper()].map(Decimal);
        match self.real.exact() {
            Some(fraction) if f.alternate() && fraction.is_int() => write!(f, "{fraction}"),
            Some(fraction) if f.alternate() => write!(f, "{fraction} (about {value})"),
            _ if self.alone().is_some() || value.0.is_infinite() => write!(f, "{value}"),
            _ => write!(f, "{value} (between {lower} and {upper})"),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Boolean(holds) => holds.fmt(f),
            Value::Integer(number) => number.fmt(f),
            Value::Number(number) => number.fmt(f),
            Value::Curve(curve) => curve.fmt(f),
            Value::Undecided => f.write_str("undecided"),
        }
    }
}

/// A Pareto curve, between an inner and an outer bound. Each is a polygonal line, by ascending first
/// objective. It prints as the corners of both.
///
/// ```
/// use ltl2dgra::{CheckOptions, Limits, Model, Value};
///
/// let text = "mdp module m x : [0..2]; [] x=0 -> (x'=1); [] x=0 -> (x'=2); endmodule";
/// let model = Model::parse(text, "", &Limits::new())?;
/// let outcome = model.check("multi(Pmax=? [ F x=1 ], Pmax=? [ F x=2 ])", &CheckOptions::new())?;
/// let Value::Curve(curve) = outcome.value() else { panic!("two objectives have a curve") };
/// let corners = curve.inner().iter().map(|[x, y]| (x.value(), y.value()));
/// assert_eq!(Vec::from_iter(corners), [(0.0, 1.0), (1.0, 0.0)]);
/// # Ok::<(), ltl2dgra::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Curve([Vec<[Number; 2]>; 2]);

impl Curve {
    /// Unless `is_exact`, the corners are moved to floats: inner ones to worse values, and outer ones to
    /// better. `optima` tells which way each objective is better.
    pub(super) fn new(
        corners: [Vec<[Rational; 2]>; 2],
        optima: [Optimum; 2],
        is_exact: bool,
    ) -> Curve {
        let side = |is_outer: bool| {
            let moved = |corner: &[Rational; 2], at: usize| {
                let float = floats_around(&corner[at])
                    [usize::from((optima[at] == Optimum::Max) == is_outer)];
                Number::new(
                    if is_exact {
                        corner[at].clone()
                    } else {
                        exactly(float)
                    }
                    .into(),
                )
            };
            let all = corners[usize::from(is_outer)].iter();
            all.map(|corner| [0, 1].map(|at| moved(corner, at)))
                .collect()
        };
        Curve([false, true].map(side))
    }

    /// Some scheduler is at least as good as each point on the line through these corners.
    pub fn inner(&self) -> &[[Number; 2]] {
        &self.0[0]
    }

    /// For each scheduler, some point on the line through these corners is at least as good.
    pub fn outer(&self) -> &[[Number; 2]] {
        &self.0[1]
    }
}

/// With `{:#}`, the corners print as fractions.
impl fmt::Display for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = |it: &Number| {
            it.exact()
                .filter(|_| f.alternate())
                .unwrap_or_else(|| Decimal(it.value()).to_string())
        };
        let line = |all: &[[Number; 2]]| {
            Vec::from_iter(
                all.iter()
                    .map(|[x, y]| format!("({}, {})", number(x), number(y))),
            )
            .join(" ")
        };
        let text = match self.inner() == self.outer() {
            true => line(self.inner()),
            false => format!("from {} out to {}", line(self.inner()), line(self.outer())),
        };
        write!(f, "the Pareto curve {text}")
    }
}

/// Prints with an exponent only if it is small or very large.
pub(super) struct Decimal(pub(super) f64);

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            f64::INFINITY => f.write_str("Infinity"),
            f64::NEG_INFINITY => f.write_str("-Infinity"),
            number if number != 0.0 && number.abs() < 1e-5 || number.abs() >= 1e21 => {
                write!(f, "{number:e}")
            }
            number => write!(f, "{number}"),
        }
    }
}
