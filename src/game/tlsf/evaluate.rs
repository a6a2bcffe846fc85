//! Gives the expressions of TLSF their values: numbers, formulas, sets, buses and enumerations.
//!
//! A truth value is a constant formula. Arguments are evaluated before a call, and a function sees
//! only its parameters and the global names.

use std::fmt::Display;
use std::rc::Rc;

use hashbrown::HashMap;

use super::tree::{Definition, Expression, ExpressionId, Fault, Infix, Prefix, Tree};
use crate::base::budget::Meter;
use crate::base::error::Error;
use crate::ltl::composer::Composer;
use crate::ltl::formula::{BinaryOp, Node, NodeId, UnaryOp};
use crate::ltl::syntax::MAX_NODES;

/// For the members of a set, and the nodes of all formulas together.
const LARGEST: usize = MAX_NODES;
/// Some seconds' worth. A recursion that takes more is taken not to end.
const MOST_STEPS: u64 = 200_000_000;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Value<'t> {
    Number(i64),
    Formula(NodeId),
    /// In ascending order.
    Set(Rc<[Value<'t>]>),
    Bus(Rc<[NodeId]>),
    /// The patterns of a value of an enumeration.
    Patterns(Rc<[&'t str]>),
}

impl Value<'_> {
    fn kind(&self) -> &'static str {
        match self {
            Value::Number(_) => "a number",
            Value::Formula(_) => "a formula",
            Value::Set(_) => "a set",
            Value::Bus(_) => "a bus",
            Value::Patterns(_) => "a value of an enumeration",
        }
    }

    fn truth(value: bool) -> Self {
        Value::Formula(Composer::constant(value))
    }

    fn set(mut members: Vec<Self>) -> Self {
        members.sort_unstable();
        members.dedup();
        Value::Set(members.into())
    }
}

/// What a global name stands for.
#[derive(Clone)]
pub(super) enum Global<'a, 't> {
    Known(Value<'t>),
    /// A parameter, until its first use.
    Parameter(ExpressionId),
    Definition(&'a Definition<'t>),
    /// The width of a bus and whether it is an output, until its first use.
    Bus(ExpressionId, bool),
}

pub(super) struct Evaluator<'a, 't> {
    pub(super) tree: &'a Tree<'t>,
    pub(super) globals: HashMap<&'t str, Global<'a, 't>>,
    /// The bindings of all calls under way. Those of the latest begin at `frame`.
    locals: Vec<(&'t str, Value<'t>)>,
    frame: usize,
    pub(super) composer: Composer,
    /// Per proposition, its name and whether it is an output.
    pub(super) signals: Vec<(String, bool)>,
    /// Whether the outputs, or the inputs, are read one step late.
    pub(super) delayed: Option<bool>,
    /// Whether words are finite, so that a bare `X` is weak.
    pub(super) is_finite: bool,
    /// How much deeper the recursion may go.
    room: usize,
    pub(super) is_out_of_room: bool,
    meter: Meter,
}

type Evaluated<T> = Result<T, Box<Fault>>;

impl<'a, 't> Evaluator<'a, 't> {
    pub(super) fn new(tree: &'a Tree<'t>, room: usize, meter: Meter) -> Self {
        Evaluator {
            tree,
            globals: HashMap::new(),
            locals: Vec::new(),
            frame: 0,
            composer: Composer::for_any_words(),
            signals: Vec::new(),
            delayed: None,
            is_finite: false,
            room,
            is_out_of_room: false,
            meter,
        }
    }

    #[cold]
    fn fail<T>(&self, at: ExpressionId, error: Error) -> Evaluated<T> {
        Err(Box::new((self.tree.expressions[at].1, error)))
    }

    #[cold]
    fn wrong<T>(&self, at: ExpressionId, message: impl Display) -> Evaluated<T> {
        self.fail(at, Error::invalid(message))
    }

    #[cold]
    fn expected<T>(&self, at: ExpressionId, kind: &str, found: &Value) -> Evaluated<T> {
        self.wrong(at, format!("expected {kind}, and this is {}", found.kind()))
    }

    /// Counts work, which is about to make `size` members or nodes.
    fn spend(&mut self, at: ExpressionId, size: usize) -> Evaluated<()> {
        if size.max(self.composer.len()) > LARGEST {
            let message = format!("this has more than {LARGEST} parts");
            return self.fail(at, Error::too_large(message));
        }
        match self.meter.spend(size) {
            Ok(()) if self.meter.steps() <= MOST_STEPS => Ok(()),
            Ok(()) => self.fail(at, Error::too_large("evaluating this takes too many steps")),
            Err(limit) => self.fail(at, limit.into()),
        }
    }

    pub(super) fn signal(&mut self, name: String, is_output: bool) -> NodeId {
        self.signals.push((name, is_output));
        let node = (self.composer).add(Node::Proposition(self.signals.len() as u32 - 1));
        match self.delayed == Some(is_output) {
            true => self.composer.unary(UnaryOp::Next, node),
            false => node,
        }
    }

    fn unary(&mut self, op: UnaryOp, a: NodeId, is_strong: bool) -> NodeId {
        if op == UnaryOp::Next && !self.is_finite && a == Composer::TRUE {
            return a;
        }
        let is_weak = op == UnaryOp::Next && self.is_finite && !is_strong;
        let operand = self.composer.negated_if(a, is_weak);
        let result = self.composer.unary(op, operand);
        self.composer.negated_if(result, is_weak)
    }

    pub(super) fn bus(&mut self, name: &str, width: usize, is_output: bool) -> Rc<[NodeId]> {
        (0..width)
            .map(|bit| self.signal(format!("{name}_{bit}"), is_output))
            .collect()
    }

    pub(super) fn formula(&mut self, id: ExpressionId) -> Evaluated<NodeId> {
        match self.value(id)? {
            Value::Formula(node) => Ok(node),
            other => self.expected(id, "a formula", &other),
        }
    }

    fn number(&mut self, id: ExpressionId) -> Evaluated<i64> {
        match self.value(id)? {
            Value::Number(number) => Ok(number),
            other => self.expected(id, "a number", &other),
        }
    }

    fn count(&mut self, id: ExpressionId) -> Evaluated<usize> {
        let number = self.number(id)?;
        let Ok(count) = usize::try_from(number) else {
            return self.wrong(id, format!("this is {number}, and must not be negative"));
        };
        self.spend(id, count).map(|()| count)
    }

    fn members(&mut self, id: ExpressionId) -> Evaluated<Rc<[Value<'t>]>> {
        match self.value(id)? {
            Value::Set(members) => Ok(members),
            other => self.expected(id, "a set", &other),
        }
    }

    /// Runs `work` one level deeper.
    fn nested<T>(
        &mut self,
        at: ExpressionId,
        work: impl FnOnce(&mut Self) -> Evaluated<T>,
    ) -> Evaluated<T> {
        if self.room == 0 {
            self.is_out_of_room = true;
            let message = "this is nested too deeply, or its recursion does not end";
            return self.fail(at, Error::too_large(message));
        }
        self.spend(at, 1)?;
        self.room -= 1;
        let result = work(self);
        self.room += 1;
        result
    }

    fn value(&mut self, id: ExpressionId) -> Evaluated<Value<'t>> {
        self.nested(id, |this| match this.tree.expressions[id].0 {
            Expression::Constant(value) => Ok(Value::truth(value)),
            Expression::Name(name) => {
                let mut locals = this.locals[this.frame..].iter().rev();
                match locals.find(|it| it.0 == name) {
                    Some((_, value)) => Ok(value.clone()),
                    None => this.global(id, name),
                }
            }
            Expression::Call(name, ref arguments) => match this.globals.get(name) {
                Some(&Global::Definition(function)) => this.call(id, function, arguments),
                _ => this.wrong(id, format!("`{name}` is not a function")),
            },
            Expression::Prefix(Prefix::Logical(op), a) => {
                let a = this.formula(a)?;
                Ok(Value::Formula(this.unary(op, a, false)))
            }
            Expression::Infix(Infix::Logical(op), a, b) => {
                let (a, b) = (this.formula(a)?, this.formula(b)?);
                Ok(Value::Formula(this.composer.binary(op, a, b)))
            }
            Expression::Infix(Infix::Matches, a, pattern) => {
                let a = this.formula(a)?;
                this.matches(a, pattern).map(Value::truth)
            }
            Expression::Infix(op, a, b) => {
                let operands = (this.value(a)?, this.value(b)?);
                this.apply(id, op, operands)
            }
            _ => this.other_value(id),
        })
    }

    #[inline(never)]
    fn other_value(&mut self, id: ExpressionId) -> Evaluated<Value<'t>> {
        Ok(match self.tree.expressions[id].0 {
            Expression::Number(digits) => match digits.parse() {
                Ok(number) => Value::Number(number),
                Err(_) => return self.fail(id, Error::too_large("this number needs over 63 bits")),
            },
            Expression::Index(bus, index) => match (self.value(bus)?, self.number(index)?) {
                (Value::Bus(bits), bit) => {
                    match usize::try_from(bit).ok().and_then(|it| bits.get(it)) {
                        Some(&signal) => Value::Formula(signal),
                        None => {
                            let width = bits.len();
                            let message =
                                format!("the index is {bit}, and the bus has the width {width}");
                            return self.wrong(index, message);
                        }
                    }
                }
                (other, _) => return self.expected(bus, "a bus", &other),
            },
            Expression::Prefix(op, a) => match (op, self.value(a)?) {
                (Prefix::Width, Value::Bus(bits)) => Value::Number(bits.len() as i64),
                (Prefix::Width, other) => return self.expected(a, "a bus", &other),
                (Prefix::Size, Value::Set(members)) => Value::Number(members.len() as i64),
                (_, Value::Set(members)) => match &members[..] {
                    [least @ Value::Number(_), ..] if op == Prefix::Least => least.clone(),
                    [.., greatest @ Value::Number(_)] => greatest.clone(),
                    _ => return self.wrong(a, "expected a set of one or more numbers"),
                },
                (_, other) => return self.expected(a, "a set", &other),
            },
            Expression::Bounded((op, is_strong), from, to, a) => {
                let shift = if op.is_past() {
                    UnaryOp::Yesterday
                } else {
                    UnaryOp::Next
                };
                if op == UnaryOp::Not || (op == shift) != to.is_none() {
                    return self.wrong(
                        id,
                        "the bounded operators are `X[n]`, `F[n:m]` and `G[n:m]`",
                    );
                }
                let (first, last) = (self.count(from)?, self.count(to.unwrap_or(from))?);
                let (mut later, mut steps) = (self.formula(a)?, Vec::new());
                for step in 0..=last {
                    steps.extend((step >= first).then_some(later));
                    later = self.unary(shift, later, is_strong);
                }
                let is_conjunction = matches!(op, UnaryOp::Globally | UnaryOp::Historically);
                Value::Formula(self.composer.join(is_conjunction, &steps))
            }
            Expression::Big(op, ref binders, body) => {
                let mut values = Vec::new();
                self.bind(binders, body, &mut values)?;
                self.fold(id, op, values)?
            }
            Expression::Set(ref members) => Value::set(
                members
                    .iter()
                    .map(|&it| self.value(it))
                    .collect::<Result<_, _>>()?,
            ),
            Expression::Range([first, second, last]) => {
                let (first, second, last) = (
                    self.number(first)?,
                    self.number(second)?,
                    self.number(last)?,
                );
                if first == second {
                    return self.wrong(id, "the first two members of a range must differ");
                }
                Value::set(self.range(
                    id,
                    first.into(),
                    last.into(),
                    i128::from(second) - i128::from(first),
                )?)
            }
            _ => unreachable!("`value` handles the other expressions"),
        })
    }

    fn range(
        &mut self,
        at: ExpressionId,
        first: i128,
        last: i128,
        step: i128,
    ) -> Evaluated<Vec<Value<'t>>> {
        let count = ((last - first + step) / step).clamp(0, LARGEST as i128 + 1);
        self.spend(at, count as usize)?;
        Ok((0..count)
            .map(|it| Value::Number((first + it * step) as i64))
            .collect())
    }

    /// The value of a global name. `at` is to blame if it has none.
    pub(super) fn global(&mut self, at: ExpressionId, name: &'t str) -> Evaluated<Value<'t>> {
        let value = match self.globals.get(name).cloned() {
            None => return self.wrong(at, format!("`{name}` is not declared")),
            Some(Global::Known(value)) => return Ok(value),
            Some(Global::Definition(function)) => self.call(at, function, &[])?,
            Some(Global::Parameter(value)) => Value::Number(self.framed(0, |it| it.number(value))?),
            Some(Global::Bus(width, is_output)) => {
                let width = self.framed(0, |it| it.count(width))?;
                Value::Bus(self.bus(name, width, is_output))
            }
        };
        self.globals.insert(name, Global::Known(value.clone()));
        Ok(value)
    }

    /// Runs `work` with only the latest `arguments` bindings in sight, and then drops those.
    fn framed<T>(&mut self, arguments: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.frame, self.locals.len() - arguments);
        let result = work(self);
        self.locals.truncate(self.frame);
        self.frame = outer;
        result
    }

    #[inline(never)]
    fn call(
        &mut self,
        at: ExpressionId,
        function: &Definition<'t>,
        arguments: &[ExpressionId],
    ) -> Evaluated<Value<'t>> {
        let (name, wanted, given) = (function.name, function.parameters.len(), arguments.len());
        if wanted != given {
            let plural = if wanted == 1 { "" } else { "s" };
            return self.wrong(
                at,
                format!("`{name}` takes {wanted} argument{plural}, and has {given}"),
            );
        }
        let values = arguments
            .iter()
            .map(|&it| self.value(it))
            .collect::<Result<Vec<_>, _>>()?;
        self.locals
            .extend(function.parameters.iter().copied().zip(values));
        self.framed(given, |this| {
            for &(guard, body) in &function.cases {
                let holds = guard.map_or(Ok(Composer::TRUE), |it| this.formula(it))?;
                match Composer::as_constant(holds) {
                    Some(true) => return this.value(body),
                    // This drops what a pattern has bound.
                    Some(false) => this.locals.truncate(this.frame + given),
                    None => {
                        return this
                            .wrong(guard.unwrap_or(at), "a guard must not depend on signals");
                    }
                }
            }
            this.wrong(
                at,
                format!("no case of `{name}` applies to these arguments"),
            )
        })
    }

    /// Whether `formula` has the form of `pattern`, whose names are then bound to its parts.
    fn matches(&mut self, formula: NodeId, pattern: ExpressionId) -> Evaluated<bool> {
        self.nested(pattern, |this| {
            match (
                &this.tree.expressions[pattern].0,
                this.composer.node(formula),
            ) {
                (&Expression::Name(name), _) => {
                    this.locals.push((name, Value::Formula(formula)));
                    Ok(true)
                }
                (&Expression::Constant(value), node) => Ok(node == Node::Constant(value)),
                (&Expression::Prefix(Prefix::Logical(UnaryOp::Next), _), _) if this.is_finite => {
                    this.wrong(pattern, "on finite words a pattern cannot have `X`")
                }
                (&Expression::Prefix(Prefix::Logical(wanted), a), node) => match node {
                    Node::Unary(op, operand) if op == wanted => this.matches(operand, a),
                    _ => Ok(false),
                },
                (&Expression::Infix(Infix::Logical(wanted), a, b), node) => match node {
                    Node::Binary(op, left, right) if op == wanted => {
                        Ok(this.matches(left, a)? && this.matches(right, b)?)
                    }
                    _ => Ok(false),
                },
                _ => this.wrong(pattern, "a pattern has only names and operators of LTL"),
            }
        })
    }

    /// Adds the value of `body` for each way to bind the names of `binders`.
    fn bind(
        &mut self,
        binders: &[ExpressionId],
        body: ExpressionId,
        values: &mut Vec<Value<'t>>,
    ) -> Evaluated<()> {
        let Some((&binder, rest)) = binders.split_first() else {
            values.push(self.value(body)?);
            return match values.len() > LARGEST {
                true => self.spend(body, values.len()),
                false => Ok(()),
            };
        };
        let expression = |id: ExpressionId| &self.tree.expressions[id].0;
        let (name, members) = match *expression(binder) {
            Expression::Infix(Infix::In, name, set) => (name, self.members(set)?),
            Expression::Infix(upper @ (Infix::Less | Infix::AtMost), left, last) => {
                let &Expression::Infix(lower @ (Infix::Less | Infix::AtMost), first, name) =
                    expression(left)
                else {
                    return self.wrong(binder, "a range needs both bounds, as in `0 <= i < n`");
                };
                let first = i128::from(self.number(first)?) + i128::from(lower == Infix::Less);
                let last = i128::from(self.number(last)?) - i128::from(upper == Infix::Less);
                (name, self.range(binder, first, last, 1)?.into())
            }
            _ => {
                return self.wrong(
                    binder,
                    "expected a binder, as in `i IN set` or `0 <= i < n`",
                );
            }
        };
        let Expression::Name(bound) = self.tree.expressions[name].0 else {
            return self.wrong(name, "expected the name to bind");
        };
        let outer = self.locals.len();
        for member in members.iter() {
            self.locals.push((bound, member.clone()));
            self.nested(binder, |this| this.bind(rest, body, values))?;
            self.locals.truncate(outer);
        }
        Ok(())
    }

    fn fold(
        &mut self,
        at: ExpressionId,
        op: Infix,
        values: Vec<Value<'t>>,
    ) -> Evaluated<Value<'t>> {
        let mut values = values.into_iter();
        let first = match op {
            Infix::Logical(op) => {
                let formula = |value| match value {
                    Value::Formula(node) => Ok(node),
                    other => self.expected(at, "a formula as the body", &other),
                };
                let operands = values.map(formula).collect::<Result<Vec<_>, _>>()?;
                return Ok(Value::Formula(
                    self.composer.join(op == BinaryOp::And, &operands),
                ));
            }
            Infix::Add => Value::Number(0),
            Infix::Multiply => Value::Number(1),
            Infix::Union => Value::set(Vec::new()),
            _ => match values.next() {
                Some(first) => first,
                None => return self.wrong(at, "this is an intersection of no sets"),
            },
        };
        values.try_fold(first, |all, value| self.apply(at, op, (all, value)))
    }

    /// Where `bits` fit one of `patterns`.
    pub(super) fn spelled(&mut self, bits: &[NodeId], patterns: &[&str]) -> NodeId {
        let cube = |pattern: &&str| {
            let fixed = bits.iter().zip(pattern.bytes()).filter(|it| it.1 != b'*');
            let literals = Vec::from_iter(fixed.map(|(&bit, digit)| (bit, digit == b'0')));
            self.composer.join_signed(true, &literals)
        };
        let cubes: Vec<NodeId> = patterns.iter().map(cube).collect();
        self.composer.join(false, &cubes)
    }

    #[inline(never)]
    fn apply(
        &mut self,
        at: ExpressionId,
        op: Infix,
        operands: (Value<'t>, Value<'t>),
    ) -> Evaluated<Value<'t>> {
        use {Infix::*, Value::*};
        let equality = match (op, operands) {
            (Divide | Modulo, (Number(_), Number(0))) => {
                return self.wrong(at, "this divides by zero");
            }
            (Add | Subtract | Multiply | Divide | Modulo, (Number(a), Number(b))) => {
                let (a, b) = (i128::from(a), i128::from(b));
                let floor = || (a * b.signum()).div_euclid(b.abs());
                let exact = match op {
                    Add => a + b,
                    Subtract => a - b,
                    Multiply => a * b,
                    Divide => floor(),
                    _ => a - b * floor(),
                };
                let overflow =
                    |_| self.fail(at, Error::too_large("this number needs over 63 bits"));
                return exact.try_into().map(Number).or_else(overflow);
            }
            (Less | AtMost | Greater | AtLeast, (Number(a), Number(b))) => {
                return Ok(Value::truth(match op {
                    Less => a < b,
                    AtMost => a <= b,
                    Greater => a > b,
                    _ => a >= b,
                }));
            }
            (In, (member, Set(all))) => {
                return Ok(Value::truth(all.binary_search(&member).is_ok()));
            }
            (Union | Intersection | Difference, (Set(a), Set(b))) => {
                self.spend(at, a.len() + b.len())?;
                let is_kept = |it: &&Value| b.binary_search(it).is_ok() == (op == Intersection);
                let added = if op == Union { &b[..] } else { &[] };
                return Ok(Value::set(
                    a.iter().filter(is_kept).chain(added).cloned().collect(),
                ));
            }
            (Equal | Unequal, (Number(a), Number(b))) => Composer::constant(a == b),
            (Equal | Unequal, (Set(a), Set(b))) => Composer::constant(a == b),
            (Equal | Unequal, (Formula(a), Formula(b))) => {
                self.composer.binary(BinaryOp::Equiv, a, b)
            }
            (
                Equal | Unequal,
                (Bus(bits), Patterns(patterns)) | (Patterns(patterns), Bus(bits)),
            ) => {
                if patterns.iter().any(|it| it.len() != bits.len()) {
                    return self.wrong(at, "the bus and the value differ in width");
                }
                self.spelled(&bits, &patterns)
            }
            (Equal | Unequal, (Bus(a), Bus(b))) => {
                if a.len() != b.len() {
                    return self.wrong(at, "the buses differ in width");
                }
                let pairs = a.iter().zip(b.iter());
                let bits = Vec::from_iter(
                    pairs.map(|(&a, &b)| self.composer.binary(BinaryOp::Equiv, a, b)),
                );
                self.composer.join(true, &bits)
            }
            (_, (a, b)) => {
                let (a, b) = (a.kind(), b.kind());
                return self.wrong(at, format!("this operator does not apply to {a} and {b}"));
            }
        };
        Ok(Formula(self.composer.negated_if(equality, op == Unequal)))
    }
}
