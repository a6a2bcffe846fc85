//! Expressions, with the extensions for derived operators, arrays and functions.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::reader::{CellId, Reader, Value, Write, object, unsupported};
use crate::base::error::Error;
use crate::base::number::{Arithmetic, Cause, Rational, Real, parse_signed};
use crate::model::json::Json;
use crate::model::scope::MAX_DEPTH;
use crate::model::syntax::tree::{Comparison, Expr, ExprId, Type};
use crate::model::term::Term;

/// How deep expressions and types may nest, with their functions expanded.
const MAX_NESTING: usize = MAX_DEPTH / 2;
/// How many calls of functions may be open.
const MAX_CALLS: usize = 500;

/// Each is cut off after 80 places.
const CONSTANTS: [(&str, &str); 2] = [
    (
        "e",
        "2.71828182845904523536028747135266249775724709369995957496696762772407663035354759",
    ),
    (
        "π",
        "3.14159265358979323846264338327950288419716939937510582097494459230781640628620899",
    ),
];

/// The writes to each cell that happen at once.
pub(super) type Writes = BTreeMap<CellId, Vec<Write>>;

pub(super) fn comparison(op: &str) -> Option<Comparison> {
    Some(match op {
        "=" => Comparison::Equal,
        "≠" => Comparison::Unequal,
        "<" => Comparison::Less,
        "≤" => Comparison::AtMost,
        ">" => Comparison::Greater,
        "≥" => Comparison::AtLeast,
        _ => return None,
    })
}

fn arithmetic(op: &str) -> Option<Arithmetic> {
    Some(match op {
        "+" => Arithmetic::Add,
        "-" => Arithmetic::Subtract,
        "*" => Arithmetic::Multiply,
        "/" => Arithmetic::Divide,
        "pow" => Arithmetic::Power,
        "log" => Arithmetic::Logarithm,
        "min" => Arithmetic::Min,
        "max" => Arithmetic::Max,
        _ => return None,
    })
}

impl<'t> Reader<'_, 't> {
    /// Does `work` one level further down.
    pub(super) fn nested<T>(
        &mut self,
        json: Json,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if self.depth >= MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            return Err(json.locate(Error::too_large(message)));
        }
        self.spend(1, json)?;
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    /// An expression that is no array.
    pub(super) fn expression(&mut self, json: Json<'t>) -> Result<ExprId, Error> {
        let value = self.value(json)?;
        self.scalar(&value, json)
    }

    pub(super) fn operand(&mut self, json: Json<'t>, key: &str) -> Result<ExprId, Error> {
        self.expression(json.required(key)?)
    }

    pub(super) fn scalar(&mut self, value: &Value, json: Json) -> Result<ExprId, Error> {
        match value {
            &Value::Scalar(expr) => Ok(expr),
            Value::Constant(name) => self.add(Expr::Name(name.to_string()), json),
            &Value::Cell(id) => self.cell(id, json),
            Value::Array(_) => Err(json.error("expected a Boolean or a number, found an array")),
            Value::Either(condition, both) => self.nested(json, |it| {
                let (a, b) = (it.scalar(&both[0], json)?, it.scalar(&both[1], json)?);
                it.add(Expr::Conditional(*condition, a, b), json)
            }),
        }
    }

    pub(super) fn value(&mut self, json: Json<'t>) -> Result<Value, Error> {
        if !json.is_object() {
            return self.atom(json);
        }
        let Some(op) = json.get("op") else {
            return self.named_number(json).map(Value::Scalar);
        };
        self.nested(json, |it| match &*op.string()? {
            "ite" => it.conditional(json),
            "aa" => it.access(json),
            "av" | "ac" => it.array(json),
            "call" => it.call(json),
            name => it.operation(name, json).map(Value::Scalar),
        })
    }

    fn atom(&mut self, json: Json<'t>) -> Result<Value, Error> {
        if let Some(name) = json.as_string() {
            let bound = self.bound.iter().rfind(|it| it.0 == name).map(|it| &it.1);
            let local = || self.locals[self.home?].values.get(&*name);
            // Properties that were converted from the PRISM language may name a local variable.
            let foreign = || {
                let mut all = self.locals.iter().filter_map(|it| it.values.get(&*name));
                all.next()
                    .filter(|_| self.in_property && all.next().is_none())
            };
            let found = bound
                .or_else(local)
                .or_else(|| self.globals.values.get(&*name));
            return (found.or_else(foreign).cloned())
                .ok_or_else(|| json.error(format!("`{}` is not declared", name.escape_debug())));
        }
        let expr = match (json.text(), parse_signed(json.text())) {
            (word @ ("true" | "false"), _) => Expr::Bool(word == "true"),
            (_, Some(number)) if number.is_int() => Expr::Number(Type::Int, number),
            (_, Some(number)) => Expr::Number(Type::Real, number),
            (word, None) if word == "null" || json.is_array() => {
                return Err(json.error("expected an expression"));
            }
            _ => return Err(json.error("this number is out of range")),
        };
        self.add(expr, json).map(Value::Scalar)
    }

    fn named_number(&mut self, json: Json<'t>) -> Result<ExprId, Error> {
        if json.get("distribution").is_some() {
            return Err(unsupported(
                json,
                "sampling from a distribution is not supported",
            ));
        }
        let name = json
            .get("constant")
            .map_or_else(|| json.required("op"), Ok)?
            .string()?;
        let digits = CONSTANTS
            .iter()
            .find(|it| it.0 == name)
            .and_then(|it| parse_signed(it.1));
        let lower = digits.ok_or_else(|| json.error("the named constants are \"e\" and \"π\""))?;
        let upper = &lower + Rational::from(10).pow(-80);
        self.add(Expr::Irrational(Real::between(&lower, &upper)), json)
    }

    fn operation(&mut self, op: &str, json: Json<'t>) -> Result<ExprId, Error> {
        let both =
            |it: &mut Self| Ok::<_, Error>((it.operand(json, "left")?, it.operand(json, "right")?));
        let expr = match (op, comparison(op), arithmetic(op)) {
            (_, Some(op), _) => both(self).map(|(a, b)| self.comparison(op, a, b))?,
            (_, _, Some(op)) => both(self).map(|(a, b)| Expr::Arithmetic(op, a, b))?,
            ("%", ..) => both(self).map(|(a, b)| Expr::Call("mod".into(), vec![a, b]))?,
            ("⇒", ..) => both(self).map(|(a, b)| Expr::Implies(a, b))?,
            ("¬", ..) => Expr::Not(self.operand(json, "exp")?),
            ("floor" | "ceil", ..) => Expr::Call(op.into(), vec![self.operand(json, "exp")?]),
            ("∧" | "∨", ..) => return self.flattened(op, json),
            ("abs" | "sgn" | "trc", ..) => self.by_sign(op, json)?,
            _ if self.in_property => return self.property_operator(op, json),
            _ => return Err(refused(op, json)),
        };
        self.add(expr, json)
    }

    /// A chain of one binary connective becomes one junction, and so may have any length.
    fn flattened(&mut self, op: &str, json: Json<'t>) -> Result<ExprId, Error> {
        let (mut pending, mut operands) = (vec![json], Vec::new());
        while let Some(next) = pending.pop() {
            match next.get("op").is_some_and(|it| it.name() == op) {
                true => pending.extend([next.required("right")?, next.required("left")?]),
                false => operands.push(self.expression(next)?),
            }
        }
        self.junction(op == "∧", operands, json)
    }

    fn by_sign(&mut self, op: &str, json: Json<'t>) -> Result<Expr, Error> {
        let operand = self.operand(json, "exp")?;
        let operand = self.share(operand);
        let is_negative = self.compare(operand, Comparison::Less, 0, json)?;
        let rounded = |name: &str| Expr::Call(name.into(), vec![operand]);
        let [negative, other] = match op {
            "abs" => [self.add(Expr::Minus(operand), json)?, operand],
            "trc" => [
                self.add(rounded("ceil"), json)?,
                self.add(rounded("floor"), json)?,
            ],
            _ => {
                let is_zero = self.compare(operand, Comparison::Equal, 0, json)?;
                let sign =
                    Expr::Conditional(is_zero, self.integer(0, json)?, self.integer(1, json)?);
                [self.integer(-1, json)?, self.add(sign, json)?]
            }
        };
        Ok(Expr::Conditional(is_negative, negative, other))
    }

    fn conditional(&mut self, json: Json<'t>) -> Result<Value, Error> {
        let condition = self.operand(json, "if")?;
        let condition = self.share(condition);
        let (then, otherwise) = (json.required("then")?, json.required("else")?);
        // A recursive function ends only if the branch that is not taken is left out.
        if let Some((last, earlier)) = self.calls.split_last()
            && earlier.contains(last)
            && let Some(term) = self.if_constant(condition, Type::Bool)?
            && let Some(holds) = self.scope.truth_of(term)
        {
            return self.value(if holds { then } else { otherwise });
        }
        Ok(Value::Either(
            condition,
            Rc::new([self.value(then)?, self.value(otherwise)?]),
        ))
    }

    fn array(&mut self, json: Json<'t>) -> Result<Value, Error> {
        let mut elements = Vec::new();
        if json.required("op")?.name() == "av" {
            for element in json.required("elements")?.array()? {
                elements.push(self.stored(element)?);
            }
            return Ok(Value::Array(elements.into()));
        }
        let (name, exp) = (json.required("var")?.string()?, json.required("exp")?);
        let length = self.operand(json, "length")?;
        if self.if_constant(length, Type::Int)?.is_none() {
            return Err(unsupported(
                json,
                "an array whose length depends on the state is not supported",
            ));
        }
        let length = self.scope.constant_int(length, Type::Int)?;
        if length < 0 {
            return Err(json.error(format!("an array cannot have the length {length}")));
        }
        for index in 0..length {
            let index = self.integer(index, json)?;
            self.bound.push((name.clone(), Value::Scalar(index)));
            let element = self.stored(exp);
            self.bound.pop();
            elements.push(element?);
        }
        Ok(Value::Array(elements.into()))
    }

    /// A value that may be used many times.
    fn stored(&mut self, json: Json<'t>) -> Result<Value, Error> {
        Ok(match self.value(json)? {
            Value::Scalar(expr) => Value::Scalar(self.share(expr)),
            other => other,
        })
    }

    fn access(&mut self, json: Json<'t>) -> Result<Value, Error> {
        let array = self.value(json.required("exp")?)?;
        let index = self.operand(json, "index")?;
        let index = self.share(index);
        self.element(&array, index, json)
    }

    fn element(&mut self, array: &Value, index: ExprId, json: Json) -> Result<Value, Error> {
        let elements = match array {
            Value::Array(elements) if !elements.is_empty() => elements,
            Value::Either(condition, both) => {
                let both = self.nested(json, |it| {
                    Ok([
                        it.element(&both[0], index, json)?,
                        it.element(&both[1], index, json)?,
                    ])
                })?;
                return Ok(Value::Either(*condition, Rc::new(both)));
            }
            _ => return Err(json.error("only an array with elements can be indexed")),
        };
        if let Some(term) = self.if_constant(index, Type::Int)?
            && let Term::Int(known) = *self.scope.terms.term(term)
            && let Some(element) = usize::try_from(known).ok().and_then(|it| elements.get(it))
        {
            return Ok(element.clone());
        }
        let ends = vec![
            self.compare(index, Comparison::AtLeast, 0, json)?,
            self.compare(index, Comparison::Less, elements.len() as i64, json)?,
        ];
        let is_inside = self.junction(true, ends, json)?;
        let fault = self.add(Expr::Undefined(Type::Int, Cause::Index), json)?;
        let checked = self.add(Expr::Conditional(is_inside, index, fault), json)?;
        // Only the first comparison checks the index, so there must be one.
        let twice = [elements[0].clone(), elements[0].clone()];
        let elements = if elements.len() == 1 {
            &twice
        } else {
            &elements[..]
        };
        self.select(elements, 0, [checked, index], json)
    }

    /// Picks one of `elements`, which are numbered from `first`, by binary search. The first comparison
    /// is on the first `index`, and all others on the second.
    pub(super) fn select(
        &mut self,
        elements: &[Value],
        first: usize,
        index: [ExprId; 2],
        json: Json,
    ) -> Result<Value, Error> {
        let (left, right) = match elements {
            [only] => return Ok(only.clone()),
            _ => elements.split_at(elements.len() / 2),
        };
        let middle = first + left.len();
        let is_left = self.compare(index[0], Comparison::Less, middle as i64, json)?;
        let both = [
            self.select(left, first, [index[1]; 2], json)?,
            self.select(right, middle, [index[1]; 2], json)?,
        ];
        Ok(Value::Either(self.share(is_left), Rc::new(both)))
    }

    fn call(&mut self, json: Json<'t>) -> Result<Value, Error> {
        let name = json.required("function")?.string()?;
        let local = self
            .home
            .and_then(|it| self.locals[it].functions.get(&*name));
        let (home, function) = match (local, self.globals.functions.get(&*name)) {
            (Some(&local), _) => (self.home, local),
            (None, Some(&global)) => (None, global),
            _ => return Err(json.error(format!("there is no function `{}`", name.escape_debug()))),
        };
        let (parameters, arguments) = (function.list("parameters")?, json.list("args")?);
        if parameters.len() != arguments.len() {
            let (wanted, given) = (parameters.len(), arguments.len());
            return Err(json.error(format!(
                "the function takes {wanted} arguments, and is given {given}"
            )));
        }
        if self.calls.len() >= MAX_CALLS {
            let message = format!(
                "a recursion that depends on the state, or is more than {MAX_CALLS} calls deep, is not supported"
            );
            return Err(unsupported(json, message));
        }
        let mut bound = Vec::new();
        for (parameter, argument) in parameters.into_iter().zip(arguments) {
            let name = object(parameter, &["name", "type"])?.required("name")?;
            bound.push((name.string()?, self.stored(argument)?));
        }
        let outer = (
            std::mem::replace(&mut self.bound, bound),
            std::mem::replace(&mut self.home, home),
        );
        self.calls.push(function.bytes().start);
        let result = function.required("body").and_then(|it| self.stored(it));
        self.calls.pop();
        (self.bound, self.home) = outer;
        result
    }

    /// Adds the writes of an object with a `ref` and a `value`.
    pub(super) fn assignment(&mut self, json: Json<'t>, writes: &mut Writes) -> Result<(), Error> {
        let (target, value) = (
            self.value(json.required("ref")?)?,
            self.stored(json.required("value")?)?,
        );
        self.assign([&target, &value], None, json, writes)
    }

    fn assign(
        &mut self,
        both: [&Value; 2],
        condition: Option<ExprId>,
        json: Json<'t>,
        writes: &mut Writes,
    ) -> Result<(), Error> {
        let (test, cases) = match both {
            [&Value::Cell(id), value] => {
                let value = self.scalar(value, json.required("value")?)?;
                writes
                    .entry(id)
                    .or_default()
                    .push(Write { condition, value });
                return Ok(());
            }
            [Value::Array(targets), Value::Array(values)] if targets.len() == values.len() => {
                let mut pairs = targets.iter().zip(values.iter());
                return self.nested(json, |it| {
                    pairs.try_for_each(|(a, b)| it.assign([a, b], condition, json, writes))
                });
            }
            [Value::Array(_), Value::Array(_)] => {
                return Err(unsupported(
                    json,
                    "an array that changes its length is not supported",
                ));
            }
            [Value::Either(test, targets), value] => {
                (*test, targets.each_ref().map(|it| [it, value]))
            }
            [target @ Value::Array(_), Value::Either(test, values)] => {
                (*test, values.each_ref().map(|it| [target, it]))
            }
            [Value::Array(_), _] => return Err(json.error("an array must be given an array")),
            _ => return Err(json.required("ref")?.error("this is not a variable")),
        };
        for (test, case) in [test, self.add(Expr::Not(test), json)?]
            .into_iter()
            .zip(cases)
        {
            let condition =
                self.junction(true, condition.into_iter().chain([test]).collect(), json)?;
            let condition = Some(self.share(condition));
            self.nested(json, |it| it.assign(case, condition, json, writes))?;
        }
        Ok(())
    }
}

/// The error for an operator that cannot stand here.
pub(super) fn refused(op: &str, json: Json) -> Error {
    let feature = match op {
        "nondet" => " (nondet-selection)",
        "da" | "dv" | "oa" | "ov" | "empty" => " (datatypes)",
        "der" => " (derivatives)",
        _ => "",
    };
    unsupported(
        json,
        format!("the operator {op:?}{feature} is not supported here"),
    )
}
