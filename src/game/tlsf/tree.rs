//! A specification in TLSF as it was written. Its expressions lie in one vector.

use crate::base::id::{Id, id};
use crate::game::synthesis::Section;
use crate::ltl::formula::{BinaryOp, UnaryOp};

id!(
    /// A position in [`Tree::expressions`].
    pub(super) ExpressionId
);

/// The bytes from one position up to another.
pub(super) type Span = (usize, usize);

/// What is wrong, and where.
pub(super) type Fault = (Span, crate::base::error::Error);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prefix {
    Logical(UnaryOp),
    /// Of a bus.
    Width,
    /// Of a set.
    Size,
    Least,
    Greatest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Infix {
    Logical(BinaryOp),
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Union,
    Intersection,
    Difference,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    In,
    Matches,
}

#[derive(Debug)]
pub(super) enum Expression<'t> {
    Number(&'t str),
    Constant(bool),
    Name(&'t str),
    Call(&'t str, Vec<ExpressionId>),
    Index(ExpressionId, ExpressionId),
    Prefix(Prefix, ExpressionId),
    Infix(Infix, ExpressionId, ExpressionId),
    /// `X[n] f`, `F[n:m] f` or the like, with whether its steps are strong.
    Bounded(
        (UnaryOp, bool),
        ExpressionId,
        Option<ExpressionId>,
        ExpressionId,
    ),
    /// A big operator, with its binders and its body.
    Big(Infix, Vec<ExpressionId>, ExpressionId),
    Set(Vec<ExpressionId>),
    /// `{first, second .. last}`.
    Range([ExpressionId; 3]),
}

#[derive(Default)]
pub(super) struct Tree<'t> {
    pub(super) expressions: Vec<(Expression<'t>, Span)>,
}

impl<'t> Tree<'t> {
    pub(super) fn add(&mut self, span: Span, expression: Expression<'t>) -> ExpressionId {
        self.expressions.push((expression, span));
        ExpressionId::new(self.expressions.len() - 1)
    }
}

/// A slice of the text that declares a name.
pub(super) type Word<'t> = &'t str;

pub(super) struct Definition<'t> {
    pub(super) name: Word<'t>,
    pub(super) parameters: Vec<Word<'t>>,
    /// The first whose guard holds gives the value.
    pub(super) cases: Vec<(Option<ExpressionId>, ExpressionId)>,
}

pub(super) enum Width<'t> {
    Single,
    Bus(ExpressionId),
    Enumeration(Word<'t>),
}

pub(super) enum Item<'t> {
    /// A field of `INFO`, and the words or strings of its value.
    Info(Word<'t>, Vec<Word<'t>>),
    Parameter(Word<'t>, ExpressionId),
    Definition(Definition<'t>),
    /// With the patterns of bits of each value.
    Enumeration(Word<'t>, Vec<(Word<'t>, Vec<Word<'t>>)>),
    /// With whether it is an output.
    Signal(bool, Word<'t>, Width<'t>),
    Statement(Section, ExpressionId, Span),
}
