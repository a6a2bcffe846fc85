//! Resolves bounds on continuous time, and refuses what the solvers for it lack.

use super::resolve::Resolver;
use super::{Comparison, Horizon, Interval, Logic, Measure};
use crate::base::error::Error;
use crate::base::number::{Rational, Real};
use crate::ltl::formula::{BinaryOp, UnaryOp};
use crate::model::Kind;
use crate::model::syntax::tree::{Argument, Bound, Expr, ExprId, StepBound};

impl Resolver<'_> {
    pub(super) fn is_time(&self, bound: &Bound) -> bool {
        self.model.kind.is_continuous() && bound.reward.is_none() && !bound.is_steps
    }

    /// None if it is infinite. A number that is no fraction is replaced by one that agrees to 192 bits.
    fn time(&mut self, expr: ExprId) -> Result<Option<Rational>, Error> {
        let value = self.scope.constant_real(expr)?;
        let fraction = match value {
            _ if value.floats()[1] < 0.0 => None,
            Real::Infinite(_) => return Ok(None),
            Real::Exact(value) => Some(value),
            Real::NotANumber => None,
            _ => value.as_fraction().ok().map(|it| it.0),
        };
        let fraction = fraction.filter(|it| *it >= Rational::ZERO).map(Some);
        fraction.ok_or_else(|| {
            self.scope
                .error(expr, "a time bound must be a number that is not negative")
        })
    }

    /// None if no time is within all bounds.
    fn interval(&mut self, bounds: &[Bound], expr: ExprId) -> Result<Option<Interval>, Error> {
        if !bounds.iter().all(|it| self.is_time(it)) {
            return Err(self.unsupported(
                expr,
                "a bound on time together with one on steps or rewards is not supported",
            ));
        }
        // Each end comes with whether it is left out, or for the last whether it is included.
        let (mut first, mut last) = ((Rational::ZERO, false), None::<(Rational, bool)>);
        for bound in bounds {
            let ends = match bound.limit {
                StepBound::Between(first, last) => {
                    vec![(Comparison::AtLeast, first), (Comparison::AtMost, last)]
                }
                StepBound::Compared(Comparison::Equal, time) => {
                    vec![(Comparison::AtLeast, time), (Comparison::AtMost, time)]
                }
                StepBound::Compared(comparison, time) => vec![(comparison, time)],
            };
            for (comparison, time) in ends {
                match (comparison, self.time(time)?) {
                    (Comparison::AtLeast | Comparison::Greater, None) => return Ok(None),
                    (Comparison::AtLeast | Comparison::Greater, Some(time)) => {
                        first = first.max((time, comparison == Comparison::Greater))
                    }
                    (_, time) => {
                        last = last
                            .into_iter()
                            .chain(time.map(|it| (it, comparison == Comparison::AtMost)))
                            .min()
                    }
                }
            }
        }
        let is_empty = last
            .as_ref()
            .is_some_and(|it| it.0 < first.0 || it.0 == first.0 && (first.1 || !it.1));
        Ok((!is_empty).then(|| Interval {
            first: first.0,
            is_after: first.1,
            last: last.map(|it| it.0),
        }))
    }

    /// The probability of `path`, if that is a temporal operator with a bound on time, or its negation.
    pub(super) fn timed(&mut self, mut path: ExprId) -> Result<Option<Measure>, Error> {
        let mut is_negated = false;
        while let &Expr::Not(operand) = self.scope.texts.tree.expr(path) {
            (path, is_negated) = (operand, !is_negated);
        }
        let (op, left, right, bounds) = match self.scope.texts.tree.expr(path).clone() {
            Expr::Modal(UnaryOp::Finally, bounds, a) => (BinaryOp::Until, None, a, bounds),
            Expr::Modal(UnaryOp::Globally, bounds, a) => (BinaryOp::Release, None, a, bounds),
            Expr::Temporal(op, bounds, a, b) if !op.is_past() => (op, Some(a), b, bounds),
            _ => return Ok(None),
        };
        if !bounds.iter().any(|it| self.is_time(it)) {
            return Ok(None);
        }
        let mut operand = |expr| match self.logic(expr)? {
            logic if logic.is_temporal() => Err(self.unsupported(
                expr,
                "a temporal operator inside one with a bound on time is not supported",
            )),
            logic => Ok(logic),
        };
        let (left, right) = (
            left.map_or(Ok(Logic::Constant(op == BinaryOp::Until)), &mut operand)?,
            operand(right)?,
        );
        let without_right = |left| Logic::Junction(true, vec![left, right.clone().negated()]);
        let operands = match op {
            BinaryOp::Until => [left, right],
            BinaryOp::WeakUntil => [without_right(left.clone()), without_right(left.negated())],
            _ => [left.negated(), right.negated()],
        };
        is_negated ^= op != BinaryOp::Until;
        Ok(Some(match self.interval(&bounds, path)? {
            Some(interval) => Measure::Timed {
                operands,
                interval,
                is_negated,
            },
            None => Measure::Probability(Logic::Constant(is_negated)),
        }))
    }

    /// The horizon of a reward, if it ends at a time.
    pub(super) fn timed_horizon(
        &mut self,
        argument: &Argument,
        expr: ExprId,
    ) -> Result<Option<Horizon>, Error> {
        let horizon = match argument {
            Argument::Cumulative(bounds) if bounds.iter().any(|it| self.is_time(it)) => match self
                .interval(
                bounds, expr,
            )? {
                Some(interval) if interval.has_start() => {
                    return Err(self
                        .scope
                        .error(expr, "`C` takes only upper bounds, as in `C<=10`"));
                }
                Some(Interval { last: None, .. }) => return Ok(Some(Horizon::Within(Vec::new()))),
                interval => Horizon::Time(interval.and_then(|it| it.last).unwrap_or_default()),
            },
            &Argument::Instant(time) if self.model.kind.is_continuous() => Horizon::InstantAt(
                self.time(time)?
                    .ok_or_else(|| self.scope.error(time, "this time must be finite"))?,
            ),
            _ => return Ok(None),
        };
        match self.model.kind {
            Kind::Ctmc => Ok(Some(horizon)),
            _ => Err(self.unsupported(
                expr,
                "rewards up to a time, or at a time, are not supported in a Markov automaton",
            )),
        }
    }

    /// Refuses a measure that only discrete time, or only a closed model, has a solver for.
    pub(super) fn check_solvable(
        &self,
        measure: &Measure,
        has_opponent: bool,
        expr: ExprId,
    ) -> Result<(), Error> {
        let refused = match measure {
            Measure::Timed { interval, .. } if !interval.has_start() && interval.last.is_some() => {
                return Ok(());
            }
            _ if !self.model.external.is_empty() => {
                "with external actions, only a probability with a deadline is supported, as in `Pmax=? [ F<=t a ]`"
            }
            Measure::Steady(_) | Measure::Reward(_, Horizon::LongRun)
                if has_opponent && self.model.kind.is_continuous() =>
            {
                "long-run averages are not supported in games in continuous time"
            }
            _ => return Ok(()),
        };
        Err(self.unsupported(expr, refused))
    }
}
