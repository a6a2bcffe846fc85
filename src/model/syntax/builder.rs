//! Keeps the expressions that the grammar builds.

use hashbrown::HashMap;

use super::tree::{
    Argument, Coalition, Comparison, Expr, ExprId, Fault, Measured, Name, Operator, Optimum, Span,
    Type, Winning,
};
use crate::base::error::Error;
use crate::base::number::{Arithmetic, parse_number};

/// The expressions of all texts.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    nodes: Vec<Node>,
    /// The properties with names, to which others may refer as to labels.
    pub(in crate::model) named: HashMap<String, ExprId>,
}

#[derive(Clone, Debug)]
struct Node {
    expr: Expr,
    span: Span,
    is_plain: bool,
}

pub(super) fn number(text: &str, span: Span) -> Result<Expr, Fault> {
    let is_whole = text.bytes().all(|byte| byte.is_ascii_digit());
    let kind = if is_whole { Type::Int } else { Type::Real };
    let number = parse_number(text).map(|value| Expr::Number(kind, value));
    number.ok_or_else(|| Fault(span, Error::invalid("this number is out of range")))
}

impl Tree {
    pub(crate) fn expr(&self, id: ExprId) -> &Expr {
        &self.nodes[id.0].expr
    }

    pub(crate) fn span(&self, id: ExprId) -> Span {
        self.nodes[id.0].span
    }

    /// Whether it has a value in each state alone: it holds no temporal operator, `P` or the like.
    pub(crate) fn is_plain(&self, id: ExprId) -> bool {
        self.nodes[id.0].is_plain
    }

    pub(crate) fn add(&mut self, expr: Expr, span: Span) -> ExprId {
        let plain = |operands: &[ExprId]| operands.iter().all(|&id| self.is_plain(id));
        let is_plain = match expr {
            Expr::Bool(_)
            | Expr::Number(..)
            | Expr::Irrational(_)
            | Expr::Name(_)
            | Expr::Label(_)
            | Expr::Undefined(..) => true,
            Expr::Not(a) | Expr::Minus(a) | Expr::Shared(a) => plain(&[a]),
            Expr::Implies(a, b)
            | Expr::Iff(a, b)
            | Expr::Compare(_, a, b)
            | Expr::Arithmetic(_, a, b) => plain(&[a, b]),
            Expr::Conditional(a, b, c) => plain(&[a, b, c]),
            Expr::Junction(_, ref operands) | Expr::Call(_, ref operands) => plain(operands),
            _ => false,
        };
        self.nodes.push(Node {
            expr,
            span,
            is_plain,
        });
        ExprId(self.nodes.len() - 1)
    }

    pub(super) fn junction(
        &mut self,
        conjunction: bool,
        operands: Vec<ExprId>,
        span: Span,
    ) -> ExprId {
        match operands[..] {
            [only] => only,
            _ => self.add(Expr::Junction(conjunction, operands), span),
        }
    }

    /// Storm's `exactlyOneOf`, `atLeastOneOf` and `atMostOneOf` become a count of their operands.
    pub(super) fn call(&mut self, name: &str, operands: Vec<ExprId>, span: Span) -> Expr {
        let comparison = match name {
            "exactlyOneOf" => Comparison::Equal,
            "atLeastOneOf" => Comparison::AtLeast,
            "atMostOneOf" => Comparison::AtMost,
            _ => return Expr::Call(name.into(), operands),
        };
        let [zero, one] = [0, 1].map(|it| self.add(Expr::Number(Type::Int, it.into()), span));
        let count = operands.into_iter().fold(zero, |count, operand| {
            let term = self.add(Expr::Conditional(operand, one, zero), span);
            self.add(Expr::Arithmetic(Arithmetic::Add, count, term), span)
        });
        Expr::Compare(comparison, count, one)
    }

    pub(super) fn label(&mut self, name: &str, span: Span) -> ExprId {
        match self.named.get(name) {
            Some(&property) => property,
            None => self.add(Expr::Label(name.into()), span),
        }
    }

    /// `<<p>> sure [ path ]` and its like, as a bound of 1 on a probability.
    pub(super) fn winning(
        &mut self,
        coalition: Coalition,
        mode: Winning,
        path: ExprId,
        span: Span,
    ) -> ExprId {
        let one = self.add(Expr::Number(Type::Int, 1.into()), span);
        let operator = Operator {
            measured: Measured::Winning(mode),
            reward: None,
            coalition: Some(coalition),
            optimum: Some(Optimum::Max),
            threshold: Some((Comparison::AtLeast, one)),
            argument: Argument::Path(path),
        };
        self.operator(operator, None, span)
    }

    /// `filter` is of the older form `{states}{min}`.
    pub(super) fn operator(
        &mut self,
        operator: Operator,
        filter: Option<(ExprId, Vec<Name>)>,
        span: Span,
    ) -> ExprId {
        let is_boolean = operator.threshold.is_some();
        let id = self.add(Expr::Operator(Box::new(operator)), span);
        let Some((states, names)) = filter else {
            return id;
        };
        let text = match &names[..] {
            _ if is_boolean => "forall",
            [] => "state",
            [only] => &only.text,
            _ => "range",
        };
        let text = text.into();
        self.add(Expr::Filter(Name { text, span }, id, Some(states)), span)
    }
}
