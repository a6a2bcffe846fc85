//! What a term says about the clocks, once all other variables have their values.

use smallvec::{SmallVec, smallvec};

use super::scope::Scope;
use super::syntax::tree::{Arithmetic, Comparison, ExprId, Type};
use super::term::{At, Term, TermId};
use crate::base::error::Error;
use crate::base::number::Real;
use crate::zone::{Constraint, Guard, MAX_CONSTANT, Zone};

/// A condition may have this many cases.
const MAX_CASES: usize = 4096;

/// A disjunction of guards. It is false without any, and if it is true it has just the empty one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Condition(pub(crate) SmallVec<[Guard; 1]>);

impl Condition {
    pub(crate) fn constant(holds: bool) -> Condition {
        Condition(holds.then(Guard::new).into_iter().collect())
    }

    fn of(constraint: Constraint) -> Condition {
        constraint.truth().map_or_else(
            || Condition(smallvec![smallvec![constraint]]),
            Condition::constant,
        )
    }

    pub(crate) fn of_zones(zones: &[Zone]) -> Condition {
        zones.iter().fold(Condition::default(), |all, it| {
            all.or(Condition(smallvec![it.guard()]))
        })
    }

    /// `left − right` compares so with `constant`.
    pub(crate) fn compared(
        [left, right]: [usize; 2],
        comparison: Comparison,
        constant: i64,
    ) -> Condition {
        let below = |is_strict| Condition::of(Constraint::new(left, right, constant, is_strict));
        let above = |is_strict| Condition::of(Constraint::new(right, left, -constant, is_strict));
        match comparison {
            Comparison::Less | Comparison::AtMost => below(comparison == Comparison::Less),
            Comparison::Greater | Comparison::AtLeast => above(comparison == Comparison::Greater),
            Comparison::Equal => below(false).and(&above(false)),
            Comparison::Unequal => below(true).or(above(true)),
        }
    }

    pub(crate) fn truth(&self) -> Option<bool> {
        self.0
            .first()
            .map_or(Some(false), |it| it.is_empty().then_some(true))
    }

    /// `values` begins with that of clock 0.
    pub(crate) fn holds_at(&self, values: &[i64]) -> bool {
        self.0
            .iter()
            .any(|it| Zone::point(values).within(it).is_some())
    }

    fn and(mut self, other: &Condition) -> Condition {
        if let [only] = &other.0[..] {
            self.0.iter_mut().for_each(|it| it.extend_from_slice(only));
            return self;
        }
        let both = |a: &Guard, b: &Guard| a.iter().chain(b).copied().collect();
        Condition(
            self.0
                .iter()
                .flat_map(|a| other.0.iter().map(move |b| both(a, b)))
                .collect(),
        )
    }

    fn or(mut self, other: Condition) -> Condition {
        if self.truth() == Some(true) || other.truth() == Some(true) {
            return Condition::constant(true);
        }
        self.0.extend(other.0);
        self
    }

    /// The conjunction or disjunction of the conditions of `operands`. It stops at one that settles it.
    pub(crate) fn junction<T>(
        conjunction: bool,
        operands: impl IntoIterator<Item = T>,
        mut condition: impl FnMut(T) -> Result<Condition, Error>,
    ) -> Result<Condition, Error> {
        let mut whole = Condition::constant(conjunction);
        for operand in operands {
            let next = condition(operand)?;
            if conjunction && next.0.len() > 1 && whole.0.len() * next.0.len() > MAX_CASES {
                return Err(Error::too_large(format!(
                    "a condition on clocks has more than {MAX_CASES} cases"
                )));
            }
            whole = if conjunction {
                whole.and(&next)
            } else {
                whole.or(next)
            };
            if whole.truth() == Some(!conjunction) {
                break;
            }
        }
        Ok(whole)
    }
}

/// Evaluates terms in one location.
pub(super) struct Evaluator<'a> {
    pub(super) scope: &'a Scope,
    pub(super) words: &'a [u64],
    /// Labels that depend on the clocks, each with where it fails and where it holds.
    pub(super) labels: &'a [(TermId, [Condition; 2])],
}

impl Evaluator<'_> {
    /// Where a Boolean term has the value `wanted`.
    pub(super) fn condition(&self, id: TermId, wanted: bool) -> Result<Condition, Error> {
        let terms = &self.scope.terms;
        if let Some((_, sides)) = self.labels.iter().find(|it| it.0 == id) {
            return Ok(sides[usize::from(wanted)].clone());
        }
        if !terms.facts(id).has_clock && !self.labels.iter().any(|it| terms.contains(id, it.0)) {
            return Ok(Condition::constant(self.holds(id)? == wanted));
        }
        let cases = |test, values: [(TermId, bool); 2]| {
            Condition::junction(
                false,
                [true, false].into_iter().zip(values),
                |(side, value)| {
                    Condition::junction(true, [(test, side), value], |it| {
                        self.condition(it.0, it.1)
                    })
                },
            )
        };
        match *terms.term(id) {
            Term::Not(a) => self.condition(a, !wanted),
            Term::Junction(conjunction, ref all) => {
                Condition::junction(conjunction == wanted, all, |&it| self.condition(it, wanted))
            }
            Term::Conditional([a, b, c]) => cases(a, [(b, wanted), (c, wanted)]),
            Term::Compare(op, [a, b]) if terms.facts(a).kind == Type::Bool => {
                let is_same = (op == Comparison::Equal) == wanted;
                cases(a, [(b, is_same), (b, !is_same)])
            }
            Term::Compare(op, both) | Term::CompareReals(op, both) => {
                self.comparison(id, if wanted { op } else { op.negated() }, both)
            }
            _ => Err(self.refusal(id)),
        }
    }

    fn holds(&self, id: TermId) -> Result<bool, Error> {
        let holds = self.scope.terms.holds(id, At::anonymous(self.words));
        holds.map_err(|it| self.scope.undefined_in(it, self.words))
    }

    fn comparison(
        &self,
        id: TermId,
        op: Comparison,
        [a, b]: [TermId; 2],
    ) -> Result<Condition, Error> {
        let (mut clocks, mut constant) = ([0; 2], 0);
        if !self.add(a, 0, &mut clocks, &mut constant)?
            || !self.add(b, 1, &mut clocks, &mut constant)?
        {
            return Err(self.refusal(id));
        }
        Ok(Condition::compared(
            clocks,
            op,
            self.checked(Some(constant), id)?,
        ))
    }

    /// Adds a sum to one `side` of a comparison. Its clock stays there, and the rest goes to the right.
    /// Tells whether each side still has at most one clock.
    fn add(
        &self,
        id: TermId,
        side: usize,
        clocks: &mut [usize; 2],
        constant: &mut i64,
    ) -> Result<bool, Error> {
        let terms = &self.scope.terms;
        Ok(match *terms.term(id) {
            _ if !terms.facts(id).has_clock => {
                *constant += self.integer(id)? * if side == 0 { -1 } else { 1 };
                true
            }
            Term::Clock(clock) => std::mem::replace(&mut clocks[side], clock) == 0,
            Term::Arithmetic(op @ (Arithmetic::Add | Arithmetic::Subtract), [a, b]) => {
                let other = side ^ usize::from(op == Arithmetic::Subtract);
                self.add(a, side, clocks, constant)? && self.add(b, other, clocks, constant)?
            }
            Term::Conditional([a, b, c]) if !terms.facts(a).has_clock => {
                self.add(if self.holds(a)? { b } else { c }, side, clocks, constant)?
            }
            _ => false,
        })
    }

    /// A number that a clock is compared with or set to.
    fn integer(&self, id: TermId) -> Result<i64, Error> {
        let (terms, at) = (&self.scope.terms, At::anonymous(self.words));
        let value = match terms.int(id, at) {
            Ok(value) => Some(value),
            Err(_) => whole(
                &terms
                    .real(id, at)
                    .map_err(|it| self.scope.undefined_in(it, self.words))?,
            ),
        };
        self.checked(value, id)
    }

    /// The new value of a clock.
    pub(super) fn reset(&self, id: TermId) -> Result<i64, Error> {
        match self.integer(id)? {
            ..0 => Err(self.located(id, Error::invalid("a clock cannot be negative"))),
            value => Ok(value),
        }
    }

    fn checked(&self, value: Option<i64>, id: TermId) -> Result<i64, Error> {
        constant(value).map_err(|it| self.located(id, it))
    }

    fn refusal(&self, id: TermId) -> Error {
        let message = "a clock constraint compares a clock, or the difference of two, with an integer, as in `x<=3` or `x-y>1`";
        self.located(id, Error::unsupported(message))
    }

    fn located(&self, id: TermId, error: Error) -> Error {
        self.scope
            .texts
            .locate(self.scope.terms.facts(id).span, error)
    }
}

/// None if it is no integer. One that needs more than 64 bits is given as the greatest.
fn whole(number: &Real) -> Option<i64> {
    let fraction = number.exact().filter(|it| it.is_int())?;
    Some(i64::try_from(fraction.numerator()).unwrap_or(i64::MAX))
}

fn constant(value: Option<i64>) -> Result<i64, Error> {
    match value {
        Some(value) if value.unsigned_abs() <= MAX_CONSTANT.unsigned_abs() => Ok(value),
        Some(_) => Err(Error::too_large(format!(
            "a time is at most {MAX_CONSTANT}; choose a larger unit"
        ))),
        None => Err(Error::unsupported(
            "with clocks, a time must be an integer; choose a smaller unit",
        )),
    }
}

impl Scope {
    /// A constant time, such as the initial value of a clock or a deadline.
    pub(super) fn time(&mut self, expr: ExprId) -> Result<i64, Error> {
        match constant(whole(&self.constant_real(expr)?)) {
            Ok(..0) => Err(self.error(expr, "a time cannot be negative")),
            result => result.map_err(|it| self.texts.locate(self.texts.tree.span(expr), it)),
        }
    }
}
