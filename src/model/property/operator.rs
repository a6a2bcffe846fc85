//! Resolves the operators `P`, `R`, `S` and `T`, and `multi`.

use std::cmp::Ordering;

use super::resolve::Resolver;
use super::{
    Comparison, Goal, Horizon, Limit, Logic, Measure, Missed, Optimum, Property, Quantity, Query,
    Structure, Written,
};
use crate::base::error::Error;
use crate::base::number::{Rational, Real};
use crate::ltl::formula::{BinaryOp, UnaryOp};
use crate::model::Kind;
use crate::model::syntax::tree::{
    Argument, Bound, Coalition, Expr, ExprId, Measured, Operator, RewardName, StepBound, Type,
};

/// Each set of the LTL objectives of a `multi` may need a search of its own.
const MAX_OBJECTIVES: usize = 16;

impl Resolver<'_> {
    /// `operator` must have a threshold.
    pub(super) fn threshold(&mut self, operator: &Operator, expr: ExprId) -> Result<Logic, Error> {
        let (comparison, value) = self.bound(operator)?.expect("it has a threshold");
        // A bound holds for all schedulers, but for some strategy of a coalition or of an open model. Outside a game, a
        // coalition with any player has the scheduler on its side.
        let is_chosen = |coalition: &Coalition| {
            self.model.is_game() || coalition.players.is_empty() == coalition.is_all_but
        };
        let implied = match operator.coalition.as_ref().is_some_and(is_chosen)
            || !self.model.external.is_empty()
        {
            true => helpful(comparison),
            false => helpful(comparison).opposite(),
        };
        let query = self.query(operator, operator.optimum.unwrap_or(implied), expr)?;
        let (span, is_negated) = (query.span, false);
        Ok(Logic::Threshold(
            Box::new(query),
            comparison,
            value,
            Written { span, is_negated },
        ))
    }

    /// `operator` must have no threshold.
    pub(super) fn number(&mut self, operator: &Operator, expr: ExprId) -> Result<Quantity, Error> {
        let optimum = self.optimum(operator, expr)?;
        Ok(Quantity::Operator(Box::new(
            self.query(operator, optimum, expr)?,
        )))
    }

    fn optimum(&self, operator: &Operator, expr: ExprId) -> Result<Optimum, Error> {
        if operator.optimum.is_none() && !self.model.kind.is_chain() && self.model.kind != Kind::Lts
        {
            let letter = match operator.measured {
                Measured::Probability | Measured::Winning(_) => 'P',
                Measured::Reward => 'R',
                Measured::Steady => 'S',
                Measured::Steps => 'T',
            };
            let message =
                format!("the model has choices, so write `{letter}min=?` or `{letter}max=?`");
            return Err(self.scope.error(expr, message));
        }
        Ok(operator.optimum.unwrap_or(Optimum::Max))
    }

    fn bound(&mut self, operator: &Operator) -> Result<Option<(Comparison, Real)>, Error> {
        let Some((comparison, bound)) = operator.threshold else {
            return Ok(None);
        };
        let value = self.scope.constant_real(bound)?;
        let is_ordered =
            |a: &Real, b: &Real| matches!(a.compare(b), Ok(Some(Ordering::Less | Ordering::Equal)));
        let message = match operator.measured {
            Measured::Probability | Measured::Steady
                if !is_ordered(&Real::ZERO, &value) || !is_ordered(&value, &Real::ONE) =>
            {
                "a bound on a probability must lie between 0 and 1"
            }
            _ if matches!(value, Real::NotANumber) => "this bound is not a number",
            _ => return Ok(Some((comparison, value))),
        };
        Err(self.scope.error(bound, message))
    }

    fn query(
        &mut self,
        operator: &Operator,
        optimum: Optimum,
        expr: ExprId,
    ) -> Result<Query, Error> {
        let coalition = match (self.model.kind, &operator.coalition) {
            (Kind::Lts, _) => {
                let message = "an LTS has no probabilities; use `A [ ... ]` or `E [ ... ]`";
                return Err(self.scope.error(expr, message));
            }
            (_, Some(coalition)) if self.model.is_game() => Some(self.coalition(coalition)?),
            // The players of a game without a coalition all work together.
            _ => None,
        };
        let winning = match operator.measured {
            Measured::Winning(_) if self.model.kind != Kind::Csg => {
                return Err(self.unsupported(expr, "`sure`, `almost` and `limit` are for concurrent games; here `P>=1` is winning almost surely"));
            }
            Measured::Winning(mode) => Some(mode),
            _ => None,
        };
        let measure = self.measure(operator, expr)?;
        self.check_solvable(&measure, coalition.is_some(), expr)?;
        if coalition.is_some() && matches!(measure, Measure::Conditional(_)) {
            return Err(
                self.unsupported(expr, "conditional probabilities in games are not supported")
            );
        }
        Ok(Query {
            coalition,
            optimum: if self.model.kind.is_chain() {
                Optimum::Max
            } else {
                optimum
            },
            measure,
            winning,
            span: self.scope.texts.tree.span(expr),
        })
    }

    fn coalition(&self, coalition: &Coalition) -> Result<Vec<bool>, Error> {
        let mut members = vec![coalition.is_all_but; self.model.players.len()];
        for name in &coalition.players {
            let unknown = || {
                (self.scope.texts).error(name.span, format!("there is no player `{}`", name.text))
            };
            members[self.model.player(&name.text).ok_or_else(unknown)?] = !coalition.is_all_but;
        }
        Ok(members)
    }

    fn measure(&mut self, operator: &Operator, expr: ExprId) -> Result<Measure, Error> {
        if operator.reward.is_some() && operator.measured != Measured::Reward {
            return Err(self.scope.error(expr, "only `R` takes a reward structure"));
        }
        Ok(match (operator.measured, &operator.argument) {
            (Measured::Probability, &Argument::Path(path)) => match self
                .timed(path)
                .transpose()
                .or_else(|| self.within(path).transpose())
                .transpose()?
            {
                Some(measure) => measure,
                None => Measure::Probability(self.logic(path)?),
            },
            (Measured::Probability, &Argument::Conditional(path, condition)) => {
                Measure::Conditional([self.logic(path)?, self.logic(condition)?])
            }
            (Measured::Winning(_), &Argument::Path(path)) => {
                Measure::Probability(self.logic(path)?)
            }
            (Measured::Steady, &Argument::Path(states)) => {
                Measure::Steady(self.state_formula(states)?)
            }
            (_, Argument::Conditional(..)) => {
                return Err(
                    self.unsupported(expr, "conditional rewards and averages are not supported")
                );
            }
            (measured, argument) => {
                let structure = match measured {
                    Measured::Steps => Structure::Steps,
                    _ => self.structure(operator.reward.as_ref(), expr)?,
                };
                Measure::Reward(structure, self.horizon(argument, expr)?)
            }
        })
    }

    /// Without a name it is the first.
    fn structure(&mut self, name: Option<&RewardName>, expr: ExprId) -> Result<Structure, Error> {
        let names = self.model.reward_names();
        let (position, span) = match name {
            None => (Some(0), self.scope.texts.tree.span(expr)),
            Some(RewardName::Title(name)) => (
                names.iter().position(|it| *it == Some(&name.text)),
                name.span,
            ),
            Some(&RewardName::Number(number)) => {
                let position = self.scope.constant_int(number, Type::Int)?.checked_sub(1);
                (
                    position.and_then(|it| it.try_into().ok()),
                    self.scope.texts.tree.span(number),
                )
            }
        };
        let known = Vec::from_iter(
            names
                .iter()
                .flatten()
                .map(|it| format!("\"{}\"", it.escape_debug())),
        );
        let message = match position.filter(|&it| it < names.len()) {
            Some(position) => return Ok(Structure::Listed(position)),
            None if names.is_empty() => {
                "the model has no reward structure; `T=? [ ... ]` counts steps".into()
            }
            None if known.is_empty() => format!(
                "there is no such reward structure; the model has {} without a name",
                names.len()
            ),
            None => format!(
                "there is no such reward structure; the model has {}",
                known.join(", ")
            ),
        };
        Err(self.scope.texts.error(span, message))
    }

    fn horizon(&mut self, argument: &Argument, expr: ExprId) -> Result<Horizon, Error> {
        if let Some(horizon) = self.timed_horizon(argument, expr)? {
            return Ok(horizon);
        }
        Ok(match *argument {
            Argument::Path(path) | Argument::Conditional(path, _) => match self.logic(path)? {
                Logic::Until(both, steps)
                    if steps.are_all()
                        && matches!(both[0], Logic::Constant(true))
                        && !both[1].is_temporal() =>
                {
                    let [_, target] = *both;
                    Horizon::Target(target, Missed::Infinity)
                }
                logic if logic.is_co_safe(false) => Horizon::CoSafe(logic),
                _ => {
                    let message = "a reward is earned until a co-safe formula holds, and this one has a `G`, \
                                   `W` or `R` without a last step, or a negated `F` or `U`";
                    return Err(self.scope.error(path, message));
                }
            },
            Argument::Target(missed, target) => {
                Horizon::Target(self.state_formula(target)?, missed)
            }
            Argument::Cumulative(ref bounds) => {
                let is_upper = |it: &Bound| {
                    matches!(
                        it.limit,
                        StepBound::Compared(Comparison::Less | Comparison::AtMost, _)
                    )
                };
                if !bounds.iter().all(is_upper) {
                    return Err(self
                        .scope
                        .error(expr, "`C` takes only upper bounds, as in `C<=10`"));
                }
                if self.model.kind.has_clocks() && !bounds.is_empty() {
                    return Ok(Horizon::Target(
                        self.window(bounds, expr)?.passed(),
                        Missed::Infinity,
                    ));
                }
                match bounds.is_empty() || bounds.iter().any(|it| it.reward.is_some()) {
                    true => Horizon::Within(self.limits(bounds, expr)?),
                    false => Horizon::Steps(
                        self.steps(bounds, expr)?
                            .and_then(|it| it.last)
                            .unwrap_or(0),
                    ),
                }
            }
            Argument::Instant(count) => Horizon::Instant(self.count(count)?),
            Argument::LongRun => Horizon::LongRun,
        })
    }

    /// The probability of `path`, if that is a temporal operator with a bound on a reward.
    fn within(&mut self, path: ExprId) -> Result<Option<Measure>, Error> {
        let has_reward = |bounds: &[Bound]| bounds.iter().any(|it| it.reward.is_some());
        let (left, right, bounds, is_negated) = match self.scope.texts.tree.expr(path).clone() {
            Expr::Modal(op @ (UnaryOp::Finally | UnaryOp::Globally), bounds, a)
                if has_reward(&bounds) =>
            {
                (None, a, bounds, op == UnaryOp::Globally)
            }
            Expr::Temporal(op @ (BinaryOp::Until | BinaryOp::Release), bounds, a, b)
                if has_reward(&bounds) =>
            {
                (Some(a), b, bounds, op == BinaryOp::Release)
            }
            _ => return Ok(None),
        };
        let mut operand = |expr| {
            self.state_formula(expr)
                .map(|it| if is_negated { it.negated() } else { it })
        };
        let operands = [
            left.map_or(Ok(Logic::Constant(true)), &mut operand)?,
            operand(right)?,
        ];
        Ok(Some(Measure::Within {
            operands,
            limits: self.limits(&bounds, path)?,
            is_negated,
        }))
    }

    fn limits(&mut self, bounds: &[Bound], expr: ExprId) -> Result<Vec<Limit>, Error> {
        let mut limits = Vec::new();
        for Bound { reward, limit, .. } in bounds {
            if reward.is_none() && self.model.kind.is_continuous() {
                return Err(self.unsupported(expr, "in continuous time, a bound on steps together with one on rewards is not supported"));
            }
            let structure = (reward.as_ref())
                .map_or(Ok(Structure::Steps), |it| self.structure(Some(it), expr))?;
            let ends = match *limit {
                StepBound::Compared(comparison, value) => vec![(comparison, value)],
                StepBound::Between(least, most) => {
                    vec![(Comparison::AtLeast, least), (Comparison::AtMost, most)]
                }
            };
            for (comparison, value) in ends {
                let value = self.fraction(value)?;
                limits.push(Limit {
                    structure,
                    comparison,
                    value,
                });
            }
        }
        Ok(limits)
    }

    fn fraction(&mut self, expr: ExprId) -> Result<Rational, Error> {
        let value = self.scope.constant_real(expr)?;
        (value.exact().cloned()).ok_or_else(|| {
            self.scope
                .error(expr, "this bound must be a finite fraction")
        })
    }

    pub(super) fn multi(&mut self, objectives: &[ExprId], expr: ExprId) -> Result<Property, Error> {
        let goals = objectives.iter().map(|&it| self.goal(it));
        let goals: Vec<Goal> = goals.collect::<Result<_, _>>()?;
        let span = self.scope.texts.tree.span(expr);
        let error = if goals.len() > MAX_OBJECTIVES {
            Error::too_large(format!("`multi` takes at most {MAX_OBJECTIVES} objectives"))
        } else if goals.iter().filter(|it| it.bound.is_none()).count() > 2 {
            Error::unsupported(
                "a Pareto curve of more than two objectives is not supported; give the others bounds",
            )
        } else if self.model.initial.len() > 1 {
            Error::unsupported("`multi` needs a model with one initial state")
        } else {
            return Ok(Property::Multi(goals, span));
        };
        Err(self.scope.texts.locate(span, error))
    }

    fn goal(&mut self, expr: ExprId) -> Result<Goal, Error> {
        let Expr::Operator(operator) = self.scope.texts.tree.expr(expr).clone() else {
            return Err(self.scope.error(
                expr,
                "an objective of `multi` is one `P`, `R`, `S` or `T` operator",
            ));
        };
        let (optimum, bound) = match (self.bound(&operator)?, operator.threshold) {
            (Some((comparison, _)), Some((_, value))) => {
                let is_strict = matches!(comparison, Comparison::Less | Comparison::Greater);
                (
                    helpful(comparison),
                    Some((self.fraction(value)?, is_strict)),
                )
            }
            _ => (self.optimum(&operator, expr)?, None),
        };
        let query = Query {
            optimum,
            ..self.query(&operator, optimum, expr)?
        };
        let refused = match &query.measure {
            _ if query.coalition.is_some() => "coalitions",
            _ if self.model.kind == Kind::Csg => "concurrent games",
            _ if self.model.kind.has_clocks() => "clocks",
            Measure::Conditional(_) => "conditional probabilities",
            Measure::Within { .. } => "bounds on rewards",
            Measure::Timed { .. }
            | Measure::Reward(_, Horizon::Time(_) | Horizon::InstantAt(_)) => "bounds on time",
            Measure::Steady(_) | Measure::Reward(_, Horizon::LongRun)
                if self.model.kind.is_continuous() =>
            {
                "averages over continuous time"
            }
            Measure::Reward(_, Horizon::Within(limits)) if !limits.is_empty() => {
                "bounds on rewards"
            }
            Measure::Reward(_, Horizon::Target(_, Missed::Nothing)) => "rewards with `F0`",
            _ => return Ok(Goal { query, bound }),
        };
        Err(self.unsupported(expr, format!("{refused} are not supported inside `multi`")))
    }
}

/// The optimum that helps to meet a bound.
fn helpful(comparison: Comparison) -> Optimum {
    match comparison {
        Comparison::AtLeast | Comparison::Greater => Optimum::Max,
        _ => Optimum::Min,
    }
}
