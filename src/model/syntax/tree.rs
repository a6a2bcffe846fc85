//! Models and properties as they were written. Expressions refer to their operands by number.

use std::cmp::Ordering;

use crate::base::error::Error;
pub(crate) use crate::base::number::Arithmetic;
use crate::base::number::{Cause, Rational, Real};
use crate::ltl::formula::{BinaryOp, UnaryOp};
use crate::model::Kind;

/// Bytes of the texts that a [`super::Texts`] has read, counted across all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span(pub(crate) usize, pub(crate) usize);

/// An error, and the place that it is to be put at.
#[derive(Clone, Debug)]
pub(crate) struct Fault(pub(crate) Span, pub(crate) Error);

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub(crate) text: String,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ExprId(pub(super) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Bool,
    Int,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Comparison {
    #[inline]
    pub(crate) fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Comparison::Less => left < right,
            Comparison::AtMost => left <= right,
            Comparison::Equal => left == right,
            Comparison::Unequal => left != right,
            Comparison::AtLeast => left >= right,
            Comparison::Greater => left > right,
        }
    }

    pub(crate) fn negated(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::AtLeast,
            Comparison::AtMost => Comparison::Greater,
            Comparison::Equal => Comparison::Unequal,
            Comparison::Unequal => Comparison::Equal,
            Comparison::AtLeast => Comparison::Less,
            Comparison::Greater => Comparison::AtMost,
        }
    }

    /// Whether it holds of operands in this order. What is not a number is unequal to everything.
    pub(crate) fn admits(self, order: Option<Ordering>) -> bool {
        order.map_or(self == Comparison::Unequal, |it| {
            self.holds(it, Ordering::Equal)
        })
    }
}

/// Which extreme over all schedulers is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Optimum {
    /// The least.
    Min,
    /// The greatest.
    Max,
}

impl Optimum {
    pub(crate) fn opposite(self) -> Optimum {
        match self {
            Optimum::Min => Optimum::Max,
            Optimum::Max => Optimum::Min,
        }
    }

    /// Times this, the values that it seeks are the greatest.
    #[inline]
    pub(crate) fn sign(self) -> f64 {
        if self == Optimum::Max { 1.0 } else { -1.0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum StepBound {
    Compared(Comparison, ExprId),
    Between(ExprId, ExprId),
}

/// A bound on the steps or the time of a path, or on what it earns.
#[derive(Clone, Debug)]
pub(crate) struct Bound {
    pub(crate) reward: Option<RewardName>,
    /// Whether it counts steps even in continuous time.
    pub(crate) is_steps: bool,
    pub(crate) limit: StepBound,
}

#[derive(Clone, Debug)]
pub(crate) enum RewardName {
    Title(Name),
    /// Its position among the reward structures, from 1.
    Number(ExprId),
}

/// What the letter of an operator asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measured {
    /// `P`
    Probability,
    /// `R`
    Reward,
    /// `S`, or Storm's `LRA`
    Steady,
    /// Storm's `T`
    Steps,
    /// A probability that is to be 1, in this sense.
    Winning(Winning),
}

/// How certain a coalition is to win a concurrent game.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Winning {
    /// On every run.
    Sure,
    /// With probability 1.
    Almost,
    /// With any probability below 1.
    Limit,
}

/// What a run gets that never reaches its target, as PRISM-games has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Missed {
    /// `F`
    Infinity,
    /// `Fc`: all that it earns.
    Earned,
    /// `F0`
    Nothing,
}

/// What stands in the brackets of an operator.
#[derive(Clone, Debug)]
pub(crate) enum Argument {
    Path(ExprId),
    /// A path, on the condition of another.
    Conditional(ExprId, ExprId),
    Target(Missed, ExprId),
    /// `C`, with any bounds.
    Cumulative(Vec<Bound>),
    /// `I=k`
    Instant(ExprId),
    /// `S`
    LongRun,
}

/// `<<*>>` is all but nobody, and `[[a]]` is all but `a`.
#[derive(Clone, Debug)]
pub(crate) struct Coalition {
    pub(crate) players: Vec<Name>,
    pub(crate) is_all_but: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Operator {
    pub(crate) measured: Measured,
    pub(crate) reward: Option<RewardName>,
    pub(crate) coalition: Option<Coalition>,
    pub(crate) optimum: Option<Optimum>,
    /// None for `=?`.
    pub(crate) threshold: Option<(Comparison, ExprId)>,
    pub(crate) argument: Argument,
}

#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Bool(bool),
    /// A literal of the type of an integer or a real.
    Number(Type, Rational),
    Irrational(Real),
    Name(String),
    Label(String),
    Not(ExprId),
    Minus(ExprId),
    /// A conjunction if true, else a disjunction.
    Junction(bool, Vec<ExprId>),
    Implies(ExprId, ExprId),
    Iff(ExprId, ExprId),
    Compare(Comparison, ExprId, ExprId),
    Arithmetic(Arithmetic, ExprId, ExprId),
    Conditional(ExprId, ExprId, ExprId),
    Call(String, Vec<ExprId>),
    /// An expression that stands in many places, and is resolved only once.
    Shared(ExprId),
    /// It is an error to evaluate it.
    Undefined(Type, Cause),
    Modal(UnaryOp, Vec<Bound>, ExprId),
    Temporal(BinaryOp, Vec<Bound>, ExprId, ExprId),
    Operator(Box<Operator>),
    Multi(Vec<ExprId>),
    /// `A` if true, else `E`.
    Quantified(bool, ExprId),
    Filter(Name, ExprId, Option<ExprId>),
}

#[derive(Clone, Debug)]
pub(crate) enum Definition {
    Constant(Name, Type, Option<ExprId>),
    Formula(Name, ExprId),
    Label(Name, ExprId),
}

#[derive(Clone, Debug)]
pub(crate) enum Domain {
    Bool,
    Int,
    Clock,
    Range(ExprId, ExprId),
}

#[derive(Clone, Debug)]
pub(crate) struct Declaration {
    pub(crate) name: Name,
    pub(crate) domain: Domain,
    pub(crate) initial: Option<ExprId>,
}

#[derive(Debug)]
pub(crate) struct Update {
    pub(crate) weight: Option<ExprId>,
    pub(crate) assignments: Vec<(Name, ExprId)>,
}

#[derive(Debug)]
pub(crate) struct Command {
    /// Whether it begins with `<>`.
    pub(crate) is_timed: bool,
    /// Only a concurrent game has more than one.
    pub(crate) actions: Vec<Name>,
    pub(crate) guard: ExprId,
    pub(crate) updates: Vec<Update>,
    pub(crate) span: Span,
}

#[derive(Debug, Default)]
pub(crate) struct Body {
    pub(crate) variables: Vec<Declaration>,
    pub(crate) invariant: Option<ExprId>,
    pub(crate) commands: Vec<Command>,
}

/// One step of a `system` block, which is kept in postfix order.
#[derive(Debug)]
pub(crate) enum Composition {
    Module(Name),
    /// Another block, by its name.
    System(Name),
    /// On these actions, or on all that the two sides share.
    Parallel(Option<Vec<Name>>),
    Hide(Vec<Name>),
    Rename(Vec<(Name, Name)>),
}

#[derive(Debug)]
pub(crate) enum Owned {
    Module(Name),
    Action(Name),
}

/// A line of a `rewards` block.
#[derive(Debug)]
pub(crate) struct Reward {
    /// The brackets of a transition reward, with the actions in them.
    pub(crate) actions: Option<Vec<Name>>,
    pub(crate) guard: ExprId,
    pub(crate) value: ExprId,
}

/// What can stand at the top level of a model file.
#[derive(Debug)]
pub(crate) enum Item {
    Kind(Kind, Span),
    Definition(Definition),
    Global(Declaration),
    Module(Name, Body),
    Renamed(Name, Name, Vec<(Name, Name)>),
    Initial(ExprId),
    System(Option<Name>, Vec<Composition>, Span),
    Player(Name, Vec<Owned>),
    Rewards(Option<Name>, Vec<Reward>),
}

/// A value for a constant, or the first value of a range.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub(crate) name: Name,
    pub(crate) value: ExprId,
    /// The step of a range if it is given, and its last value.
    pub(crate) range: Option<(Option<ExprId>, ExprId)>,
}

/// What can stand in a file of properties.
#[derive(Clone, Debug)]
pub(crate) enum Entry {
    Definition(Definition),
    Property(ExprId),
}

/// What the parser gives, by the kind of text that it was told to read.
pub(crate) enum Parsed {
    Model(Vec<Item>),
    Entry(Entry),
    Settings(Vec<Setting>),
}
