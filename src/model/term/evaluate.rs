//! The value of a term in a state.
//!
//! Nearly all terms stay within integers of 64 bits, and a quick evaluator does just those. Where it
//! gives up, the general one starts again with numbers of any size. So nothing wraps or is rounded.

use super::{At, Term, TermId, Terms, Undefined};
use crate::base::number::{Arithmetic, Cause, Real};

enum Number {
    Small(i64),
    Large(Real),
}

impl Number {
    fn real(self) -> Real {
        match self {
            Number::Small(value) => value.into(),
            Number::Large(value) => value,
        }
    }

    fn small(self) -> Result<i64, Cause> {
        match self {
            Number::Small(value) => Ok(value),
            Number::Large(Real::Exact(value)) if !value.is_int() => Err(Cause::NotInteger),
            Number::Large(Real::Exact(value)) => {
                i64::try_from(value.numerator()).map_err(|_| Cause::Overflow)
            }
            Number::Large(value) => value.check_finite().and(Err(Cause::Overflow)),
        }
    }
}

impl Terms {
    /// The value of a Boolean, or of an integer that must fit in 64 bits.
    #[inline(always)]
    pub(in crate::model) fn int(&self, id: TermId, at: At) -> Result<i64, Undefined> {
        match self.quick(id, at) {
            Some(value) => Ok(value),
            None => self.general_int(id, at),
        }
    }

    #[inline(always)]
    pub(in crate::model) fn holds(&self, id: TermId, at: At) -> Result<bool, Undefined> {
        Ok(self.int(id, at)? != 0)
    }

    /// The value of any number.
    pub(in crate::model) fn real(&self, id: TermId, at: At) -> Result<Real, Undefined> {
        self.general(id, at).map(Number::real)
    }

    #[inline(always)]
    fn quick(&self, id: TermId, at: At) -> Option<i64> {
        match self.term(id) {
            Term::Table(field, values) => Some(values[field.offset(at.0) as usize]),
            Term::Int(value) => Some(*value),
            Term::Variable(field) => Some(field.get(at.0)),
            _ => self.compound(id, at),
        }
    }

    #[inline(always)]
    fn compound(&self, id: TermId, at: At) -> Option<i64> {
        match &self.memos[id.0 as usize] {
            Some(memo) => memo.get(at.0, || self.computed(id, at)),
            None => self.computed(id, at),
        }
    }

    #[inline(never)]
    fn computed(&self, id: TermId, at: At) -> Option<i64> {
        Some(match *self.term(id) {
            Term::Member(ref states) => states.contains(at.1.0).into(),
            Term::Not(a) => (self.quick(a, at)? == 0).into(),
            Term::Junction(conjunction, ref operands) => {
                for &operand in operands {
                    if (self.quick(operand, at)? != 0) != conjunction {
                        return Some((!conjunction).into());
                    }
                }
                conjunction.into()
            }
            Term::Conditional([a, b, c]) => match self.quick(a, at)? {
                0 => self.quick(c, at)?,
                _ => self.quick(b, at)?,
            },
            Term::Compare(op, [a, b]) => op.holds(self.quick(a, at)?, self.quick(b, at)?).into(),
            Term::Arithmetic(op, [a, b]) => {
                on_integers(op, self.quick(a, at)?, self.quick(b, at)?)?
            }
            _ => self.general_int(id, at).ok()?,
        })
    }

    #[cold]
    fn general_int(&self, id: TermId, at: At) -> Result<i64, Undefined> {
        let value = self.general(id, at)?.small();
        value.map_err(|cause| Undefined { term: id, cause })
    }

    /// It never turns to the quick evaluator for an operand, so nothing is evaluated more than twice.
    fn general(&self, id: TermId, at: At) -> Result<Number, Undefined> {
        let holds = |operand| Ok(!matches!(self.general(operand, at)?, Number::Small(0)));
        Ok(Number::Small(match *self.term(id) {
            Term::Int(value) => value,
            Term::Real(ref value) => return Ok(Number::Large(value.clone())),
            Term::Variable(field) => field.get(at.0),
            Term::Member(ref states) => states.contains(at.1.0).into(),
            Term::Table(field, ref values) => values[field.offset(at.0) as usize],
            Term::Undefined(cause) => return Err(Undefined { term: id, cause }),
            Term::Clock(_) => {
                return Err(Undefined {
                    term: id,
                    cause: Cause::Clock,
                });
            }
            Term::Not(a) => (!holds(a)?).into(),
            Term::Junction(conjunction, ref operands) => {
                for &operand in operands {
                    if holds(operand)? != conjunction {
                        return Ok(Number::Small((!conjunction).into()));
                    }
                }
                conjunction.into()
            }
            Term::Conditional([a, b, c]) => return self.general(if holds(a)? { b } else { c }, at),
            Term::Round(_, a) => return self.operate(id, self.general(a, at)?, Number::Small(0)),
            Term::Compare(_, [a, b])
            | Term::CompareReals(_, [a, b])
            | Term::Arithmetic(_, [a, b]) => {
                return self.operate(id, self.general(a, at)?, self.general(b, at)?);
            }
        }))
    }

    /// It is apart from [`Terms::general`] to keep the frames of that recursion small.
    #[inline(never)]
    fn operate(&self, id: TermId, a: Number, b: Number) -> Result<Number, Undefined> {
        use Number::{Large, Small};
        let result = match (self.term(id), a, b) {
            (Term::Round(..), Small(a), _) => Ok(Small(a)),
            (&Term::Round(rounding, _), a, _) => a
                .real()
                .rounded(rounding)
                .map(|whole| i64::try_from(&whole).map_or_else(|_| Large(whole.into()), Small)),
            (Term::Compare(op, _) | Term::CompareReals(op, _), Small(a), Small(b)) => {
                Ok(Small(op.holds(a, b).into()))
            }
            (Term::Compare(op, _) | Term::CompareReals(op, _), a, b) => {
                let order = a.real().compare(&b.real());
                order.map(|order| Small(op.admits(order).into()))
            }
            (&Term::Arithmetic(op, _), a, b) => {
                if let (&Small(a), &Small(b)) = (&a, &b)
                    && let Some(value) = on_integers(op, a, b)
                {
                    return Ok(Small(value));
                }
                a.real().apply(op, &b.real()).map(Large)
            }
            _ => unreachable!("no other term is an operation on numbers"),
        };
        result.map_err(|cause| Undefined { term: id, cause })
    }
}

/// None if the result is no integer of 64 bits, or there is none.
#[inline]
fn on_integers(op: Arithmetic, a: i64, b: i64) -> Option<i64> {
    match op {
        Arithmetic::Add => a.checked_add(b),
        Arithmetic::Subtract => a.checked_sub(b),
        Arithmetic::Multiply => a.checked_mul(b),
        Arithmetic::Min => Some(a.min(b)),
        Arithmetic::Max => Some(a.max(b)),
        Arithmetic::Modulo => (b > 0).then(|| a.rem_euclid(b)),
        Arithmetic::Remainder => a.checked_rem(b),
        Arithmetic::Power => a.checked_pow(b.try_into().ok()?),
        Arithmetic::Divide | Arithmetic::Logarithm => None,
    }
}
