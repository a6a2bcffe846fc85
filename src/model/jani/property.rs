//! The properties of a JANI file, as expressions of the PRISM language.

use hashbrown::HashSet;

use super::expression::refused;
use super::reader::{Reader, Reward, object, twice, unsupported};
use super::text;
use crate::base::error::Error;
use crate::base::number::Rational;
use crate::ltl::formula::{BinaryOp, UnaryOp};
use crate::model::json::Json;
use crate::model::syntax::Statement;
use crate::model::syntax::tree::{
    Argument, Bound, Comparison, Entry, Expr, ExprId, Measured, Missed, Name, Operator, Optimum,
    RewardName, StepBound, Type,
};

const TEMPORAL: [&str; 7] = [
    "op",
    "exp",
    "left",
    "right",
    "step-bounds",
    "time-bounds",
    "reward-bounds",
];
const EXPECTED: [&str; 7] = [
    "op",
    "exp",
    "accumulate",
    "reach",
    "step-instant",
    "time-instant",
    "reward-instants",
];

impl<'t> Reader<'_, 't> {
    /// A property that cannot be read is an error only if it is checked.
    pub(super) fn properties(
        &mut self,
        top: Json<'t>,
        has_one_start: bool,
    ) -> Result<Vec<Statement>, Error> {
        let (mut statements, mut names) = (Vec::new(), HashSet::new());
        self.in_property = true;
        for json in top.list("properties")? {
            let name = object(json, &["name", "expression"])?.required("name")?;
            let mut exp = json.required("expression")?;
            if text::is_about_start(exp, has_one_start) {
                exp = exp.required("values")?;
            }
            let entry = match names.insert(name.string()?) {
                true => self.expression(exp),
                false => Err(twice(name)),
            };
            if let Ok(expr) = entry {
                self.scope.name_property(&name.name(), expr);
            }
            let (name, text) = (Some(name.name().into_owned()), text::of(exp));
            statements.push(Statement {
                name,
                text,
                entry: entry.map(Entry::Property),
            });
        }
        self.in_property = false;
        Ok(statements)
    }

    /// A probability that is compared with a literal is a threshold, which often needs no number.
    pub(super) fn comparison(&self, op: Comparison, left: ExprId, right: ExprId) -> Expr {
        let tree = &self.scope.texts.tree;
        if let (Expr::Operator(operator), Expr::Number(_, bound)) =
            (tree.expr(left), tree.expr(right))
            && (operator.measured, operator.threshold.is_none()) == (Measured::Probability, true)
            && (Rational::ZERO..=Rational::ONE).contains(bound)
        {
            let op = match (op, bound.is_zero(), bound.is_one()) {
                (Comparison::Equal, true, _) => Comparison::AtMost,
                (Comparison::Equal, _, true) => Comparison::AtLeast,
                (Comparison::Unequal, true, _) => Comparison::Greater,
                (Comparison::Unequal, _, true) => Comparison::Less,
                (Comparison::Equal | Comparison::Unequal, ..) => {
                    return Expr::Compare(op, left, right);
                }
                _ => op,
            };
            let threshold = Some((op, right));
            return Expr::Operator(Box::new(Operator {
                threshold,
                ..(**operator).clone()
            }));
        }
        Expr::Compare(op, left, right)
    }

    pub(super) fn property_operator(&mut self, op: &str, json: Json<'t>) -> Result<ExprId, Error> {
        let expr = match op {
            "initial" => Expr::Label("init".into()),
            "deadlock" => Expr::Label(op.into()),
            "filter" => self.filter(json)?,
            "∀" | "∃" => Expr::Quantified(op == "∀", self.operand(json, "exp")?),
            "F" | "G" => {
                let op = if op == "F" {
                    UnaryOp::Finally
                } else {
                    UnaryOp::Globally
                };
                Expr::Modal(op, self.bounds(json)?, self.operand(json, "exp")?)
            }
            "U" | "W" | "R" => {
                let op = match op {
                    "U" => BinaryOp::Until,
                    "W" => BinaryOp::WeakUntil,
                    _ => BinaryOp::Release,
                };
                match (op, json.required("left")?.text(), self.bounds(json)?) {
                    (BinaryOp::Until, "true", bounds) => {
                        Expr::Modal(UnaryOp::Finally, bounds, self.operand(json, "right")?)
                    }
                    (_, _, bounds) => Expr::Temporal(
                        op,
                        bounds,
                        self.operand(json, "left")?,
                        self.operand(json, "right")?,
                    ),
                }
            }
            "Pmin" | "Pmax" | "Emin" | "Emax" | "Smin" | "Smax" => self.measurement(op, json)?,
            _ => return Err(refused(op, json)),
        };
        self.add(expr, json)
    }

    fn filter(&mut self, json: Json<'t>) -> Result<Expr, Error> {
        let fun = object(json, &["op", "fun", "values", "states"])?.required("fun")?;
        let text = match &*fun.string()? {
            "∀" => "forall".into(),
            "∃" => "exists".into(),
            other => other.into(),
        };
        let name = Name {
            text,
            span: self.span(fun),
        };
        Ok(Expr::Filter(
            name,
            self.operand(json, "values")?,
            Some(self.operand(json, "states")?),
        ))
    }

    fn measurement(&mut self, op: &str, json: Json<'t>) -> Result<Expr, Error> {
        let (letter, extreme) = op.split_at(1);
        let (measured, reward, argument) = match letter {
            "P" => (
                Measured::Probability,
                None,
                Argument::Path(self.operand(object(json, &["op", "exp"])?, "exp")?),
            ),
            "E" => {
                let (accumulation, argument) = self.expectation(object(json, &EXPECTED)?)?;
                (
                    Measured::Reward,
                    Some(self.reward(json, accumulation)?),
                    argument,
                )
            }
            _ => {
                let exp = self.operand(object(json, &["op", "exp", "accumulate"])?, "exp")?;
                if !self.scope.texts.tree.is_plain(exp) || self.scope.any_type(exp)?.1 == Type::Bool
                {
                    (Measured::Steady, None, Argument::Path(exp))
                } else {
                    let is_timed = self.kind.has_time();
                    let accumulation = accumulation(json)?.unwrap_or([true, !is_timed, is_timed]);
                    (
                        Measured::Reward,
                        Some(self.reward(json, accumulation)?),
                        Argument::LongRun,
                    )
                }
            }
        };
        let optimum = Some(if extreme == "min" {
            Optimum::Min
        } else {
            Optimum::Max
        });
        Ok(Expr::Operator(Box::new(Operator {
            measured,
            reward,
            coalition: None,
            optimum,
            threshold: None,
            argument,
        })))
    }

    /// When the expression of an expected value is earned, and up to when.
    fn expectation(&mut self, json: Json<'t>) -> Result<([bool; 3], Argument), Error> {
        let (instant, mut bounds) = (
            self.by_clock(json, ["step-instant", "time-instant"])?,
            Vec::new(),
        );
        let instant = instant.map(|it| self.expression(it)).transpose()?;
        let at_most = |reward, value| Bound {
            is_steps: false,
            reward,
            limit: StepBound::Compared(Comparison::AtMost, value),
        };
        for own in json.list("reward-instants")? {
            let reward = self.accumulated(object(own, &["exp", "accumulate", "instant"])?)?;
            bounds.push(at_most(Some(reward), self.operand(own, "instant")?));
        }
        let is_timed = self.kind.has_time();
        Ok(
            match (
                accumulation(json)?,
                json.get("reach"),
                instant,
                bounds.is_empty(),
            ) {
                (Some(accumulation), Some(reach), None, true) => (
                    accumulation,
                    Argument::Target(Missed::Infinity, self.expression(reach)?),
                ),
                (Some(accumulation), None, ..) => {
                    bounds.extend(instant.map(|it| at_most(None, it)));
                    (accumulation, Argument::Cumulative(bounds))
                }
                (None, None, Some(instant), true) => {
                    ([false, !is_timed, is_timed], Argument::Instant(instant))
                }
                (Some(_), ..) => {
                    return Err(unsupported(
                        json,
                        "\"reach\" together with an instant is not supported",
                    ));
                }
                (None, ..) => {
                    return Err(unsupported(
                        json,
                        "without \"accumulate\", only a step or time instant is supported",
                    ));
                }
            },
        )
    }

    /// The member that counts steps in discrete time, or time in continuous time.
    fn by_clock(
        &self,
        json: Json<'t>,
        [steps, time]: [&str; 2],
    ) -> Result<Option<Json<'t>>, Error> {
        let (own, other) = if self.kind.has_time() {
            (time, steps)
        } else {
            (steps, time)
        };
        match json.get(other) {
            Some(it) => Err(unsupported(
                it,
                format!("{other:?} is not supported in a {}", self.kind),
            )),
            None => Ok(json.get(own)),
        }
    }

    fn accumulated(&mut self, json: Json<'t>) -> Result<RewardName, Error> {
        let accumulation = accumulation(json)?
            .ok_or_else(|| json.error("this needs something to \"accumulate\""))?;
        self.reward(json, accumulation)
    }

    /// The reward structure for the `exp` of `json`, which is added unless it is known.
    fn reward(&mut self, json: Json<'t>, accumulation: [bool; 3]) -> Result<RewardName, Error> {
        let exp = json.required("exp")?;
        if !self.bound.is_empty() {
            return Err(unsupported(
                exp,
                "a reward inside a function or an array is not supported",
            ));
        }
        let is_same = |it: &Reward| (it.exp.text(), it.accumulation) == (exp.text(), accumulation);
        let known = self.rewards.iter().position(is_same);
        let position = known.unwrap_or(self.rewards.len());
        self.rewards.extend(known.is_none().then_some(Reward {
            name: None,
            exp,
            accumulation,
        }));
        self.integer(position as i64 + 1, exp)
            .map(RewardName::Number)
    }

    fn bounds(&mut self, json: Json<'t>) -> Result<Vec<Bound>, Error> {
        let mut bounds = Vec::new();
        if let Some(interval) = object(json, &TEMPORAL)?.get("step-bounds") {
            self.interval(interval, None, &mut bounds)?;
            bounds.iter_mut().for_each(|it| it.is_steps = true);
        }
        if let Some(interval) = json.get("time-bounds") {
            if !self.kind.has_time() {
                return Err(interval.error("a bound on time needs a model in continuous time"));
            }
            self.interval(interval, None, &mut bounds)?;
        }
        for own in json.list("reward-bounds")? {
            let reward = self.accumulated(object(own, &["exp", "accumulate", "bounds"])?)?;
            self.interval(own.required("bounds")?, Some(reward), &mut bounds)?;
        }
        Ok(bounds)
    }

    fn interval(
        &mut self,
        json: Json<'t>,
        reward: Option<RewardName>,
        bounds: &mut Vec<Bound>,
    ) -> Result<(), Error> {
        object(
            json,
            &["lower", "lower-exclusive", "upper", "upper-exclusive"],
        )?;
        for (key, ops) in [
            ("lower", [Comparison::AtLeast, Comparison::Greater]),
            ("upper", [Comparison::AtMost, Comparison::Less]),
        ] {
            if let Some(end) = json.get(key) {
                let op = ops[usize::from(json.flag(&format!("{key}-exclusive"))?)];
                let limit = StepBound::Compared(op, self.expression(end)?);
                bounds.push(Bound {
                    reward: reward.clone(),
                    is_steps: false,
                    limit,
                });
            }
        }
        Ok(())
    }
}

/// None if nothing is accumulated.
fn accumulation(json: Json) -> Result<Option<[bool; 3]>, Error> {
    let mut all = [false; 3];
    for entry in json.list("accumulate")? {
        let known = ["steps", "exit", "time"]
            .iter()
            .position(|&it| it == entry.name());
        all[known.ok_or_else(|| entry.error("expected \"steps\", \"exit\" or \"time\""))?] = true;
    }
    Ok(Some(all).filter(|it| it.contains(&true)))
}
