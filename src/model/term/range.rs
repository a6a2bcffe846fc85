//! The values that a term can take while each variable stays within a range, by interval arithmetic.
//!
//! The result may be too wide, but never too narrow. It is exact once all variables that the term
//! reads have one value.

use super::{At, Term, TermId, Terms};
use crate::base::number::{Arithmetic, Rounding};
use crate::model::syntax::tree::{Comparison, Type};

/// Up to here, floats hold every integer.
const EXACT_INTEGERS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// The states in which each variable lies between its values in two packed states.
#[derive(Clone)]
pub(in crate::model) struct Cuboid {
    pub(in crate::model) low: Vec<u64>,
    pub(in crate::model) high: Vec<u64>,
}

/// Finite bounds. Without them a number may be anything, or have no value.
type Range = Option<[f64; 2]>;

const EITHER: Range = Some([0.0, 1.0]);

impl Terms {
    /// The truth of a condition, if it is seen to be the same in all of `cuboid`.
    pub(in crate::model) fn truth_in(&self, id: TermId, cuboid: &Cuboid) -> Option<bool> {
        truth(self.range(id, cuboid).0)
    }

    /// Also tells whether the term is sure to have the same value in all of `cuboid`.
    fn range(&self, id: TermId, cuboid: &Cuboid) -> (Range, bool) {
        let mut is_fixed = true;
        let mut operand = |operand| {
            let (range, is_own_fixed) = self.range(operand, cuboid);
            is_fixed &= is_own_fixed;
            range
        };
        let range = match *self.term(id) {
            Term::Int(value) => return (integers(value, value), true),
            Term::Real(ref value) => return (finite(value.floats()), true),
            Term::Variable(field) => {
                let (low, high) = (field.get(&cuboid.low), field.get(&cuboid.high));
                return (integers(low, high), low == high);
            }
            Term::Table(field, ref values) => {
                let values = &values
                    [field.offset(&cuboid.low) as usize..=field.offset(&cuboid.high) as usize];
                let (low, high) = (values.iter()).fold((i64::MAX, i64::MIN), |(low, high), &it| {
                    (low.min(it), high.max(it))
                });
                return (integers(low, high), low == high);
            }
            Term::Member(_) => return (EITHER, false),
            Term::Undefined(_) | Term::Clock(_) => return (None, false),
            Term::Not(a) => boolean(truth(operand(a)).map(|holds| !holds)),
            Term::Junction(conjunction, ref operands) => {
                let mut verdict = Some(conjunction);
                for &each in operands {
                    match truth(operand(each)) {
                        Some(holds) if holds != conjunction => return (boolean(Some(holds)), true),
                        Some(_) => {}
                        None => verdict = None,
                    }
                }
                boolean(verdict)
            }
            Term::Conditional([a, b, c]) => match truth(operand(a)) {
                Some(holds) => return self.range(if holds { b } else { c }, cuboid),
                None => (operand(b).zip(operand(c))).map(|(b, c)| [b[0].min(c[0]), b[1].max(c[1])]),
            },
            Term::Compare(op, [a, b]) | Term::CompareReals(op, [a, b]) => {
                boolean((operand(a).zip(operand(b))).and_then(|(a, b)| compare(op, a, b)))
            }
            Term::Arithmetic(op, [a, b]) => {
                let is_whole = self.facts(id).kind == Type::Int;
                (operand(a).zip(operand(b))).and_then(|(a, b)| arithmetic(op, a, b, is_whole))
            }
            Term::Round(rounding, a) => operand(a).map(|[low, high]| match rounding {
                Rounding::Down => [low.floor(), high.floor()],
                Rounding::Up => [low.ceil(), high.ceil()],
                Rounding::Nearest => [
                    (low + 0.5).next_down().floor(),
                    (high + 0.5).next_up().floor(),
                ],
            }),
        };
        let is_point = range.is_some_and(|[low, high]| low == high);
        let is_rounded = matches!(self.term(id), Term::Round(..));
        if is_fixed && !is_point && (is_rounded || self.facts(id).kind == Type::Bool) {
            return match self.int(id, At::anonymous(&cuboid.low)) {
                Ok(value) => (integers(value, value), true),
                Err(_) => (None, false),
            };
        }
        (range, is_fixed || is_point)
    }
}

fn truth(range: Range) -> Option<bool> {
    range.and_then(|[low, high]| (low == high).then_some(low != 0.0))
}

fn boolean(truth: Option<bool>) -> Range {
    truth.map_or(EITHER, |holds| Some([f64::from(holds); 2]))
}

fn finite(range: [f64; 2]) -> Range {
    range.iter().all(|end| end.is_finite()).then_some(range)
}

fn integers(low: i64, high: i64) -> Range {
    outwards([low as f64, high as f64], true)
}

/// Allows for one rounding of each end.
fn outwards([low, high]: [f64; 2], is_whole: bool) -> Range {
    match is_whole && low.abs().max(high.abs()) < EXACT_INTEGERS {
        true => Some([low, high]),
        false => finite([low.next_down(), high.next_up()]),
    }
}

fn compare(op: Comparison, a: [f64; 2], b: [f64; 2]) -> Option<bool> {
    let orders = [
        (a[0] < b[1], -1),
        (a[0] <= b[1] && b[0] <= a[1], 0),
        (a[1] > b[0], 1),
    ];
    let possible = orders.into_iter().filter(|&(is_possible, _)| is_possible);
    let mut verdicts = possible.map(|(_, order)| op.holds(order, 0));
    let first = verdicts.next()?;
    verdicts.all(|verdict| verdict == first).then_some(first)
}

fn arithmetic(op: Arithmetic, a: [f64; 2], b: [f64; 2], is_whole: bool) -> Range {
    let corners = |apply: fn(f64, f64) -> f64| {
        let all = [
            apply(a[0], b[0]),
            apply(a[0], b[1]),
            apply(a[1], b[0]),
            apply(a[1], b[1]),
        ];
        [
            all.into_iter().fold(f64::INFINITY, f64::min),
            all.into_iter().fold(f64::NEG_INFINITY, f64::max),
        ]
    };
    // The power of an integer to a negative exponent has the type of an integer, and is none.
    let is_whole = is_whole && a.iter().chain(&b).all(|end| end.fract() == 0.0);
    // The functions of the system's library are off by far less than this.
    let loosened = |[low, high]: [f64; 2]| {
        outwards(
            [
                low - low.abs() * 1e-12 - 1e-300,
                high + high.abs() * 1e-12 + 1e-300,
            ],
            false,
        )
    };
    match op {
        Arithmetic::Add => outwards([a[0] + b[0], a[1] + b[1]], is_whole),
        Arithmetic::Subtract => outwards([a[0] - b[1], a[1] - b[0]], is_whole),
        Arithmetic::Multiply => outwards(corners(|a, b| a * b), is_whole),
        Arithmetic::Divide if b[0] > 0.0 || b[1] < 0.0 => outwards(corners(|a, b| a / b), false),
        Arithmetic::Min => Some([a[0].min(b[0]), a[1].min(b[1])]),
        Arithmetic::Max => Some([a[0].max(b[0]), a[1].max(b[1])]),
        Arithmetic::Modulo | Arithmetic::Remainder
            if b[0] > 0.0 && (op == Arithmetic::Modulo || a[0] >= 0.0) =>
        {
            let [low, high] = a.map(|end| end.rem_euclid(b[0]));
            let is_exact = is_whole
                && b[0] == b[1]
                && a[0].abs().max(a[1].abs()).max(b[0]) < EXACT_INTEGERS / 2.0;
            match is_exact && a[1] - a[0] == high - low {
                true => Some([low, high]),
                false => Some([0.0, b[1]]),
            }
        }
        Arithmetic::Power if a[0] > 0.0 || a[0] == 0.0 && b[0] >= 0.0 => {
            loosened(corners(f64::powf))
        }
        Arithmetic::Power if b[0] == b[1] && b[0] > 0.0 && b[0].fract() == 0.0 => {
            let [low, high] = corners(f64::powf);
            loosened([if a[1] >= 0.0 { low.min(0.0) } else { low }, high])
        }
        Arithmetic::Logarithm if a[0] > 0.0 && (b[0] > 1.0 || b[0] > 0.0 && b[1] < 1.0) => {
            loosened(corners(f64::log))
        }
        _ => None,
    }
}
