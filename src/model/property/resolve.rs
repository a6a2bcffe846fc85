//! Resolves the names of a property as written, and checks it against the kind of model.

use super::{Arithmetic, Comparison, Logic, Property, Quantity, Steps, Written};
use crate::base::error::Error;
use crate::base::number::Real;
use crate::ltl::formula::{BinaryOp, UnaryOp};
use crate::model::Model;
use crate::model::scope::{Function, MAX_DEPTH, MAX_SIZE, Scope};
use crate::model::syntax::tree::{Bound, Expr, ExprId, StepBound, Type};

/// What goes into the resolution of a property beside its text, and what comes out beside its tree.
#[derive(Default)]
pub(crate) struct Context {
    /// What the paths of `A` and `E` satisfy.
    pub(crate) assumptions: Vec<Logic>,
    /// The expression of each condition on a state.
    pub(crate) conditions: Vec<ExprId>,
}

impl Property {
    pub(crate) fn resolve(
        expr: ExprId,
        scope: &mut Scope,
        model: &Model,
        context: &mut Context,
    ) -> Result<Property, Error> {
        let mut resolver = Resolver {
            scope,
            model,
            context,
            depth: 0,
            size: 0,
        };
        resolver.outermost(expr)
    }
}

pub(super) struct Resolver<'a> {
    pub(super) scope: &'a mut Scope,
    pub(super) model: &'a Model,
    context: &'a mut Context,
    depth: usize,
    size: usize,
}

impl Resolver<'_> {
    pub(super) fn property(&mut self, expr: ExprId) -> Result<Property, Error> {
        match self.is_numeric(expr)? {
            true => self.quantity(expr).map(Property::Numeric),
            false => self.state_formula(expr).map(Property::Boolean),
        }
    }

    fn is_numeric(&mut self, mut expr: ExprId) -> Result<bool, Error> {
        while !self.scope.texts.tree.is_plain(expr) {
            self.size += 1;
            expr = match self.scope.texts.tree.expr(expr) {
                Expr::Operator(operator) => return Ok(operator.threshold.is_none()),
                &Expr::Conditional(_, branch, _) => branch,
                Expr::Filter(name, operand, _) => match self.filter(name)?.is_numeric() {
                    Some(is_numeric) => return Ok(is_numeric),
                    None => *operand,
                },
                Expr::Arithmetic(..) | Expr::Minus(_) | Expr::Call(..) => return Ok(true),
                _ => return Ok(false),
            };
        }
        Ok(self.scope.any_type(expr)?.1 != Type::Bool)
    }

    fn nested<T>(
        &mut self,
        expr: ExprId,
        resolve: fn(&mut Self, ExprId) -> Result<T, Error>,
    ) -> Result<T, Error> {
        (self.depth, self.size) = (self.depth + 1, self.size + 1);
        if self.depth > MAX_DEPTH || self.size > MAX_SIZE {
            return Err(self.scope.too_large(expr));
        }
        let result = resolve(self, expr);
        self.depth -= 1;
        result
    }

    pub(super) fn state_formula(&mut self, expr: ExprId) -> Result<Logic, Error> {
        match self.logic(expr)? {
            logic if logic.is_temporal() => Err(self.scope.error(
                expr,
                "a temporal formula must stand inside `P=? [ ... ]`, `A [ ... ]` or the like",
            )),
            logic => Ok(logic),
        }
    }

    pub(super) fn logic(&mut self, expr: ExprId) -> Result<Logic, Error> {
        self.nested(expr, Self::logic_node)
    }

    fn logic_node(&mut self, expr: ExprId) -> Result<Logic, Error> {
        if self.scope.texts.tree.is_plain(expr) {
            let term = self.scope.typed(expr, Type::Bool)?;
            self.scope.terms.prepare(term);
            self.context.conditions.push(expr);
            return Ok(Logic::Term(term));
        }
        Ok(match self.scope.texts.tree.expr(expr).clone() {
            Expr::Not(a) => self.logic(a)?.negated(),
            Expr::Junction(conjunction, all) => {
                let all = all.iter().map(|&a| self.logic(a));
                Logic::Junction(conjunction, all.collect::<Result<_, _>>()?)
            }
            Expr::Implies(a, b) => {
                Logic::Junction(false, vec![self.logic(a)?.negated(), self.logic(b)?])
            }
            Expr::Iff(a, b) => Logic::Iff(Box::new([self.logic(a)?, self.logic(b)?])),
            Expr::Compare(op, a, b) if self.is_numeric(a)? => {
                Logic::Compare(op, Box::new([self.quantity(a)?, self.quantity(b)?]))
            }
            Expr::Compare(op @ (Comparison::Equal | Comparison::Unequal), a, b) => {
                let same = Logic::Iff(Box::new([self.logic(a)?, self.logic(b)?]));
                if op == Comparison::Equal {
                    same
                } else {
                    same.negated()
                }
            }
            Expr::Conditional(a, b, c) => {
                let then = vec![self.logic(a)?, self.logic(b)?];
                let otherwise = vec![self.logic(a)?.negated(), self.logic(c)?];
                Logic::Junction(
                    false,
                    [then, otherwise].map(|it| Logic::Junction(true, it)).into(),
                )
            }
            Expr::Modal(op, bounds, a) if op.is_past() => {
                let is_dual = matches!(op, UnaryOp::WeakYesterday | UnaryOp::Historically);
                let left = matches!(op, UnaryOp::Once | UnaryOp::Historically)
                    .then_some(Logic::Constant(!is_dual));
                let right = self.logic(a)?;
                self.past((left, right), is_dual, &bounds, expr)?
            }
            Expr::Temporal(op, bounds, a, b) if op.is_past() => {
                let operands = (Some(self.logic(a)?), self.logic(b)?);
                self.past(operands, op == BinaryOp::Triggered, &bounds, expr)?
            }
            Expr::Modal(UnaryOp::Next, bounds, a) if bounds.is_empty() => {
                Logic::Next(Box::new(self.logic(a)?))
            }
            Expr::Modal(UnaryOp::Next, ..) => {
                return Err(self.scope.error(expr, "`X` takes no bound"));
            }
            Expr::Modal(op, bound, a) => {
                let (op, left) = match op {
                    UnaryOp::Finally => (BinaryOp::Until, true),
                    _ => (BinaryOp::Release, false),
                };
                let operands = [Logic::Constant(left), self.logic(a)?];
                self.temporal(op, operands, &bound, expr)?
            }
            Expr::Temporal(BinaryOp::WeakUntil, bound, a, b) => {
                // As in PRISM, `(a => b) R (a | b)`. Without a lower bound, `b` will do on the left.
                let mut left = self.logic(b)?;
                let may_start_late = match self.model.kind.has_clocks() {
                    true => !bound.is_empty(),
                    false => self
                        .steps(&bound, expr)?
                        .is_some_and(|steps| steps.first > 0),
                };
                if may_start_late {
                    left = Logic::Junction(false, vec![self.logic(a)?.negated(), left]);
                }
                let either = vec![self.logic(a)?, self.logic(b)?];
                let operands = [left, Logic::Junction(false, either)];
                self.temporal(BinaryOp::Release, operands, &bound, expr)?
            }
            Expr::Temporal(op, bound, a, b) => {
                let operands = [self.logic(a)?, self.logic(b)?];
                self.temporal(op, operands, &bound, expr)?
            }
            Expr::Quantified(is_negated, path) => {
                let (path, span) = (self.logic(path)?, self.scope.texts.tree.span(expr));
                let exists = |mut path| {
                    if !self.context.assumptions.is_empty() {
                        path = Logic::Junction(
                            true,
                            [&[path], &self.context.assumptions[..]].concat(),
                        );
                    }
                    Logic::Exists(Box::new(path), Written { span, is_negated })
                };
                match is_negated {
                    true => exists(path.negated()).negated(),
                    false => exists(path),
                }
            }
            Expr::Operator(operator) if operator.threshold.is_some() => {
                self.threshold(&operator, expr)?
            }
            Expr::Multi(_) => {
                return Err(self.unsupported(expr, "`multi` cannot stand inside another property"));
            }
            Expr::Filter(name, a, states) => self.boolean_filter(&name, a, states, expr)?,
            _ => {
                let message = "expected a Boolean formula, such as `P>=0.5 [ ... ]`";
                return Err(self.scope.error(expr, message));
            }
        })
    }

    /// `left S right`, or without a left operand `Y right`, or the dual of that.
    fn past(
        &self,
        (left, right): (Option<Logic>, Logic),
        is_dual: bool,
        bounds: &[Bound],
        expr: ExprId,
    ) -> Result<Logic, Error> {
        if !bounds.is_empty() {
            return Err(self.unsupported(expr, "a bound on a past operator is not supported"));
        }
        let signed = |logic: Logic| if is_dual { logic.negated() } else { logic };
        Ok(signed(match left {
            Some(left) => Logic::Since(Box::new([left, right].map(signed))),
            None => Logic::Yesterday(Box::new(signed(right))),
        }))
    }

    fn temporal(
        &mut self,
        op: BinaryOp,
        operands: [Logic; 2],
        bound: &[Bound],
        expr: ExprId,
    ) -> Result<Logic, Error> {
        let (window, bound) = match self.model.kind.has_clocks() {
            true => (self.window(bound, expr)?, &[][..]),
            false => (Default::default(), bound),
        };
        let steps = self.steps(bound, expr)?;
        let until = |operands| {
            let operands = window.applied(operands);
            steps.map_or(Logic::Constant(false), |steps| {
                Logic::Until(Box::new(operands), steps)
            })
        };
        Ok(match op {
            BinaryOp::Until => until(operands),
            _ => until(operands.map(Logic::negated)).negated(),
        })
    }

    /// None if no step is within all bounds.
    pub(super) fn steps(&mut self, bounds: &[Bound], expr: ExprId) -> Result<Option<Steps>, Error> {
        let (mut steps, mut is_empty) = (
            Steps {
                first: 0,
                last: None,
                span: self.scope.texts.tree.span(expr),
            },
            false,
        );
        for bound in bounds {
            if bound.reward.is_some() {
                let message =
                    "a bound on a reward is supported only on the one temporal operator of a `P`";
                return Err(self.unsupported(expr, message));
            }
            if self.is_time(bound) {
                return Err(self.unsupported(
                    expr,
                    "a bound on time is supported only on the one temporal operator of a `P`",
                ));
            }
            let (first, last) = match bound.limit {
                StepBound::Between(first, last) => (self.count(first)?, Some(self.count(last)?)),
                StepBound::Compared(comparison, bound) => match (comparison, self.count(bound)?) {
                    (Comparison::Less, 0) => (1, Some(0)),
                    (Comparison::Less, n) => (0, Some(n - 1)),
                    (Comparison::AtMost, n) => (0, Some(n)),
                    (Comparison::AtLeast, n) => (n, None),
                    (Comparison::Greater, n) => (n + 1, None),
                    (_, n) => (n, Some(n)),
                },
            };
            (steps.first, steps.last) = (
                steps.first.max(first),
                steps.last.into_iter().chain(last).min(),
            );
            is_empty = steps.last.is_some_and(|last| last < steps.first);
        }
        Ok((!is_empty).then_some(steps))
    }

    pub(super) fn count(&mut self, expr: ExprId) -> Result<u64, Error> {
        let count = u64::try_from(self.scope.constant_int(expr, Type::Int)?);
        count.map_err(|_| self.scope.error(expr, "a step bound cannot be negative"))
    }

    pub(super) fn unsupported(&self, expr: ExprId, message: impl std::fmt::Display) -> Error {
        (self.scope.texts).locate(
            self.scope.texts.tree.span(expr),
            Error::unsupported(message),
        )
    }

    pub(super) fn quantity(&mut self, expr: ExprId) -> Result<Quantity, Error> {
        self.nested(expr, Self::quantity_node)
    }

    fn quantity_node(&mut self, expr: ExprId) -> Result<Quantity, Error> {
        if self.scope.texts.tree.is_plain(expr) {
            return self.scope.typed(expr, Type::Real).map(Quantity::Term);
        }
        let span = self.scope.texts.tree.span(expr);
        Ok(match self.scope.texts.tree.expr(expr).clone() {
            Expr::Operator(operator) if operator.threshold.is_none() => {
                self.number(&operator, expr)?
            }
            Expr::Multi(_) => {
                return Err(self.unsupported(expr, "`multi` cannot stand inside another property"));
            }
            Expr::Minus(a) => {
                let both = [Quantity::Constant(Real::ZERO), self.quantity(a)?];
                Quantity::Arithmetic(Arithmetic::Subtract, Box::new(both), span)
            }
            Expr::Arithmetic(op, a, b) => {
                Quantity::Arithmetic(op, Box::new([self.quantity(a)?, self.quantity(b)?]), span)
            }
            Expr::Call(name, operands) => {
                let function = Function::named(&name, operands.len());
                let function = function.map_err(|it| self.scope.error(expr, it))?;
                // Each further operand puts the first one level deeper.
                self.depth += operands.len() - 1;
                let mut result = self.quantity(operands[0])?;
                match function {
                    Function::Round(rounding) => Quantity::Round(rounding, Box::new(result), span),
                    Function::Fold(op) => {
                        for &operand in &operands[1..] {
                            let both = [result, self.quantity(operand)?];
                            result = Quantity::Arithmetic(op, Box::new(both), span);
                        }
                        self.depth -= operands.len() - 1;
                        result
                    }
                }
            }
            Expr::Conditional(a, b, c) => {
                let condition = self.state_formula(a)?;
                Quantity::Conditional(condition, Box::new([self.quantity(b)?, self.quantity(c)?]))
            }
            Expr::Filter(name, a, states) => self.numeric_filter(&name, a, states, expr)?,
            _ => {
                return Err(self
                    .scope
                    .error(expr, "expected a number, such as `P=? [ ... ]`"));
            }
        })
    }
}
