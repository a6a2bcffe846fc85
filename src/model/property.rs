//! Properties, as the checker takes them.

mod assumption;
mod deadline;
mod filter;
mod observed;
mod operator;
mod resolve;
mod time;

use super::syntax::tree::Span;
use super::term::TermId;
use crate::base::number::{Rational, Real, Rounding};

pub(crate) use observed::Observation;
pub(crate) use resolve::Context;

pub use super::syntax::tree::Optimum;
pub(crate) use super::syntax::tree::{Arithmetic, Comparison, Missed, Winning};

#[derive(Debug)]
pub(crate) enum Property {
    Boolean(Logic),
    Numeric(Quantity),
    /// Objectives for one scheduler. Those without a bound are to be optimised, and are at most two.
    Multi(Vec<Goal>, Span),
    /// The least and the greatest value in some states.
    Range(Quantity, States),
    /// A Boolean or numeric property, whose values in some states are listed too.
    Listing {
        property: Box<Property>,
        states: States,
        with_zeros: bool,
    },
}

/// The states of a filter. It is an error if there are none.
#[derive(Clone, Debug)]
pub(crate) struct States {
    pub(crate) condition: Logic,
    pub(crate) pick: Pick,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pick {
    All,
    /// The only state that satisfies the condition. More than one is an error.
    Only,
    /// The first in the order of the values of the variables.
    First,
}

/// A formula about a path. Without a temporal operator at its top level it is about the first state.
#[derive(Clone, Debug)]
pub(crate) enum Logic {
    Constant(bool),
    Term(TermId),
    /// With clocks, whether the time since the start of the path compares so. A bound on a temporal
    /// operator becomes this, inside its operands.
    Elapsed(Comparison, i64, Span),
    Not(Box<Logic>),
    /// A conjunction if true, else a disjunction.
    Junction(bool, Vec<Logic>),
    Iff(Box<[Logic; 2]>),
    Next(Box<Logic>),
    /// All other future operators are written with this one.
    Until(Box<[Logic; 2]>, Steps),
    /// The past of a path ends at its first state.
    Yesterday(Box<Logic>),
    Since(Box<[Logic; 2]>),
    /// `E [ ... ]`; `A` is its dual.
    Exists(Box<Logic>, Written),
    Threshold(Box<Query>, Comparison, Real, Written),
    Compare(Comparison, Box<[Quantity; 2]>),
    /// Whether a formula holds in one of some states.
    Somewhere(Box<Logic>, Box<States>),
    /// Whether the state is one of some states, and none of those has a better value.
    Extreme(Optimum, Box<Quantity>, Box<States>),
}

/// How the user wrote an operator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Written {
    pub(crate) span: Span,
    /// Whether that text is the negation of the operator, as it is for `A`.
    pub(crate) is_negated: bool,
}

/// The steps at which the right operand of an until may come to hold. They are not empty.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Steps {
    pub(crate) first: u64,
    pub(crate) last: Option<u64>,
    pub(crate) span: Span,
}

impl Steps {
    pub(crate) fn are_all(&self) -> bool {
        self.first == 0 && self.last.is_none()
    }
}

/// The number that an operator asks for.
#[derive(Clone, Debug)]
pub(crate) struct Query {
    /// In a game, per player whether it seeks the optimum. The others seek the opposite.
    pub(crate) coalition: Option<Vec<bool>>,
    pub(crate) optimum: Optimum,
    pub(crate) measure: Measure,
    /// In which sense the probability is to be 1, if that was said.
    pub(crate) winning: Option<Winning>,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Measure {
    /// That of a path formula.
    Probability(Logic),
    /// That of the first path formula, on the condition of the second.
    Conditional([Logic; 2]),
    /// That of an until between state formulas, or of its negation, with bounds on rewards.
    Within {
        operands: [Logic; 2],
        limits: Vec<Limit>,
        is_negated: bool,
    },
    /// That of an until between state formulas, or of its negation, with a bound on continuous time.
    Timed {
        operands: [Logic; 2],
        interval: Interval,
        is_negated: bool,
    },
    /// The share of the steps or of the time at which a state formula holds, in the long run.
    Steady(Logic),
    Reward(Structure, Horizon),
}

/// The times at which the right operand of an until may come to hold. They are not empty.
#[derive(Clone, Debug)]
pub(crate) struct Interval {
    pub(crate) first: Rational,
    /// Whether `first` itself is left out. Whether `last` is makes no difference.
    pub(crate) is_after: bool,
    pub(crate) last: Option<Rational>,
}

impl Interval {
    /// Whether it leaves out the time 0.
    pub(crate) fn has_start(&self) -> bool {
        self.is_after || !self.first.is_zero()
    }
}

/// What a run earns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Structure {
    /// 1 for each step, or each unit of time.
    Steps,
    /// The model's reward structure at this position.
    Listed(usize),
}

/// A bound on what a run has earned.
#[derive(Clone, Debug)]
pub(crate) struct Limit {
    pub(crate) structure: Structure,
    pub(crate) comparison: Comparison,
    pub(crate) value: Rational,
}

/// Which of the rewards of a run count.
#[derive(Clone, Debug)]
pub(crate) enum Horizon {
    /// Those before a state formula holds.
    Target(Logic, Missed),
    /// Those before a co-safe formula is seen to hold.
    CoSafe(Logic),
    /// Those of the first so many steps.
    Steps(u64),
    /// Those of the steps that exceed none of the limits, of which there may be none.
    Within(Vec<Limit>),
    /// That of the state after so many steps.
    Instant(u64),
    /// Those up to a time, and that of the state at a time.
    Time(Rational),
    InstantAt(Rational),
    /// Their mean per step, or per unit of time.
    LongRun,
}

/// One of several objectives.
#[derive(Clone, Debug)]
pub(crate) struct Goal {
    pub(crate) query: Query,
    /// What it must reach, and whether it must get past that.
    pub(crate) bound: Option<(Rational, bool)>,
}

/// A number in each state.
#[derive(Clone, Debug)]
pub(crate) enum Quantity {
    Constant(Real),
    Term(TermId),
    Operator(Box<Query>),
    Arithmetic(Arithmetic, Box<[Quantity; 2]>, Span),
    Round(Rounding, Box<Quantity>, Span),
    /// The first number where a formula holds, and the second elsewhere.
    Conditional(Logic, Box<[Quantity; 2]>),
    /// In how many of some states a formula holds.
    Count(Logic, Box<States>),
    /// One number from those in some states.
    Filter(Summary, Box<Quantity>, Box<States>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Summary {
    Min,
    Max,
    Sum,
    Average,
}

impl Logic {
    pub(crate) fn negated(self) -> Logic {
        match self {
            Logic::Not(operand) => *operand,
            Logic::Constant(value) => Logic::Constant(!value),
            _ => Logic::Not(Box::new(self)),
        }
    }

    /// The formula under its negation, and whether there is one.
    pub(crate) fn without_negation(&self) -> (&Logic, bool) {
        match self {
            Logic::Not(operand) => (operand, true),
            _ => (self, false),
        }
    }

    /// Its operands, if it is a Boolean or a temporal operator.
    pub(crate) fn operands(&self) -> &[Logic] {
        match self {
            Logic::Not(operand) | Logic::Next(operand) | Logic::Yesterday(operand) => {
                std::slice::from_ref(operand)
            }
            Logic::Junction(_, all) => all,
            Logic::Iff(both) | Logic::Until(both, _) | Logic::Since(both) => &both[..],
            _ => &[],
        }
    }

    /// Whether it is co-safe by its form, or with `is_negated` its negation is: no until without a
    /// last step stands under a negation.
    pub(crate) fn is_co_safe(&self, is_negated: bool) -> bool {
        let all = |is_negated| self.operands().iter().all(|it| it.is_co_safe(is_negated));
        match self {
            Logic::Not(_) => all(!is_negated),
            Logic::Until(_, steps) if is_negated && steps.last.is_none() => false,
            Logic::Iff(both) => both.iter().all(Logic::is_bounded),
            _ => all(is_negated),
        }
    }

    fn is_bounded(&self) -> bool {
        let is_endless = matches!(self, Logic::Until(_, steps) if steps.last.is_none());
        !is_endless && self.operands().iter().all(Logic::is_bounded)
    }

    pub(crate) fn has_past(&self) -> bool {
        matches!(self, Logic::Yesterday(_) | Logic::Since(_))
            || self.operands().iter().any(Logic::has_past)
    }

    /// Whether it is about more than one state of the path.
    pub(crate) fn is_temporal(&self) -> bool {
        matches!(
            self,
            Logic::Next(_) | Logic::Until(..) | Logic::Yesterday(_) | Logic::Since(_)
        ) || self.operands().iter().any(Logic::is_temporal)
    }
}
