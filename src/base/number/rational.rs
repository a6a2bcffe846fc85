//! Fractions: reading them, their powers and roots, and the floats next to them.

use dashu_base::{BitTest, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};

pub(crate) use dashu_ratio::RBig as Rational;

/// The largest exponent and the most digits of a literal. That is far past the range of `f64`, and
/// still cheap.
const MAX_EXPONENT: u32 = 10_000;

/// The most bits above or below the line of a fraction that is the result of an operation.
pub(super) const MAX_BITS: usize = 1 << 17;

pub(crate) fn nearest(number: &Rational) -> f64 {
    number.to_f64().value()
}

/// The value of a finite float.
pub(crate) fn exactly(number: f64) -> Rational {
    Rational::try_from(number).unwrap_or_default()
}

/// The nearest floats below and above a number.
pub(crate) fn floats_around(number: &Rational) -> [f64; 2] {
    let near = nearest(number).clamp(f64::MIN, f64::MAX);
    match exactly(near).cmp(number) {
        std::cmp::Ordering::Less => [near, near.next_up()],
        std::cmp::Ordering::Equal => [near, near],
        std::cmp::Ordering::Greater => [near.next_down(), near],
    }
}

pub(super) fn bits(number: &Rational) -> usize {
    let above = number.numerator().bit_len();
    above.max(number.denominator().bit_len())
}

/// None if the result would have more than [`MAX_BITS`]. The base must not be zero.
pub(super) fn power(base: &Rational, exponent: &IBig) -> Option<Rational> {
    if base.is_int() && base.numerator().unsigned_abs().is_one() {
        let is_odd = exponent.unsigned_abs().bit(0);
        return Some(if is_odd { base.clone() } else { Rational::ONE });
    }
    let count = usize::try_from(exponent.unsigned_abs()).ok()?;
    if bits(base).checked_mul(count)? > MAX_BITS {
        return None;
    }
    let power = base.pow(count as isize);
    Some(match exponent.sign() {
        Sign::Positive => power,
        Sign::Negative => Rational::ONE / power,
    })
}

/// The root of a positive number, if it is a fraction.
pub(super) fn root(number: &Rational, degree: &UBig) -> Option<Rational> {
    let degree = usize::try_from(degree).ok()?;
    let whole = |number: UBig| {
        if number.is_one() {
            return Some(number);
        }
        let root = (degree < number.bit_len()).then(|| number.nth_root(degree))?;
        (root.pow(degree) == number).then_some(root)
    };
    let above = whole(number.numerator().unsigned_abs())?;
    let below = whole(number.denominator().clone())?;
    Some(Rational::from_parts(above.into(), below))
}

/// Reads `3`, `0.25`, `.5`, `5.6e-6` or `1/3`, with no sign.
pub(crate) fn parse_number(text: &str) -> Option<Rational> {
    let Some((above, below)) = text.split_once('/') else {
        return parse_decimal(text);
    };
    let (above, below) = (parse_decimal(above)?, parse_decimal(below)?);
    (!below.is_zero()).then(|| above / below)
}

/// As [`parse_number`], after a minus if there is one.
pub(crate) fn parse_signed(text: &str) -> Option<Rational> {
    match (text.parse::<i64>(), text.strip_prefix('-')) {
        (Ok(small), _) => Some(small.into()),
        (_, Some(size)) => parse_number(size).map(|it| -it),
        _ => parse_number(text),
    }
}

fn parse_decimal(text: &str) -> Option<Rational> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let exponent: i32 = exponent.parse().ok()?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    let is_sane = exponent.unsigned_abs() <= MAX_EXPONENT && digits.len() <= MAX_EXPONENT as usize;
    if !is_sane || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let digits: IBig = digits.parse().ok()?;
    let shift = exponent - fraction.len() as i32;
    let scale = UBig::from(10u8).pow(shift.unsigned_abs() as usize);
    Some(match shift < 0 {
        true => Rational::from_parts(digits, scale),
        false => Rational::from(digits * scale),
    })
}
