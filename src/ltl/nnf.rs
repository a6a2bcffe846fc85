//! Interned formulas in negation normal form.
//!
//! An id carries a sign, so negation is free and each rewrite rule is written once for itself and
//! its dual: `|` is a negated `&`, `R` a negated `U`, and `M` a negated `W`. The constructors that
//! simplify are in `rewrite` and `limit`.

use std::ops::Not;

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::base::budget::{Budget, Limited, Meter};
use crate::base::interner::Interner;

/// Each limit formula that is an atom of its own can double the guesses and the residuals.
pub(super) const MOST_SEPARATE_LIMITS: usize = 4;

/// A formula of a [`FormulaTable`]. Operands have smaller ids than their operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FormulaId(pub(crate) u32);

impl FormulaId {
    pub(crate) const TRUE: FormulaId = FormulaId(0);
    pub(crate) const FALSE: FormulaId = FormulaId(1);

    pub(crate) fn constant(value: bool) -> FormulaId {
        FormulaId::TRUE.negated_if(!value)
    }

    pub(crate) fn negated_if(self, negate: bool) -> FormulaId {
        FormulaId(self.0 ^ u32::from(negate))
    }

    pub(crate) fn is_constant(self) -> bool {
        self.0 < 2
    }
}

impl Not for FormulaId {
    type Output = FormulaId;

    fn not(self) -> FormulaId {
        self.negated_if(true)
    }
}

pub(crate) type Operands = SmallVec<[FormulaId; 4]>;

/// Whether an operator demands that its goal be reached (`U`, `M`, `F`) or not (`W`, `R`, `G`).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Strength {
    Strong,
    Weak,
}

impl Strength {
    pub(super) fn dual(self) -> Strength {
        match self {
            Strength::Strong => Strength::Weak,
            Strength::Weak => Strength::Strong,
        }
    }
}

/// The top operator of a formula. `F b` is `true U b`, and `G b` is `false R b`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    Constant(bool),
    Literal(u32, bool),
    And(Operands),
    Or(Operands),
    Next(FormulaId),
    Until(Strength, FormulaId, FormulaId),
    Release(Strength, FormulaId, FormulaId),
    /// `GF` of a co-safety formula. This and `AlmostAlways` are called *limit* formulas, since no
    /// prefix of a word affects them.
    InfinitelyOften(FormulaId),
    /// `FG` of a safety formula.
    AlmostAlways(FormulaId),
}

impl Shape {
    fn negated(&self) -> Shape {
        match *self {
            Shape::Constant(value) => Shape::Constant(!value),
            Shape::Literal(proposition, sign) => Shape::Literal(proposition, !sign),
            Shape::And(ref operands) => Shape::Or(operands.iter().map(|&f| !f).collect()),
            Shape::Or(ref operands) => Shape::And(operands.iter().map(|&f| !f).collect()),
            Shape::Next(f) => Shape::Next(!f),
            Shape::Until(strength, a, b) => Shape::Release(strength.dual(), !a, !b),
            Shape::Release(strength, a, b) => Shape::Until(strength.dual(), !a, !b),
            Shape::InfinitelyOften(f) => Shape::AlmostAlways(!f),
            Shape::AlmostAlways(f) => Shape::InfinitelyOften(!f),
        }
    }

    pub(crate) fn operands(&self) -> Operands {
        match *self {
            Shape::Constant(_) | Shape::Literal(..) => Operands::new(),
            Shape::And(ref operands) | Shape::Or(ref operands) => operands.clone(),
            Shape::Next(f) | Shape::InfinitelyOften(f) | Shape::AlmostAlways(f) => {
                Operands::from_slice(&[f])
            }
            Shape::Until(_, a, b) | Shape::Release(_, a, b) => Operands::from_slice(&[a, b]),
        }
    }

    pub(crate) fn strength(&self) -> Option<Strength> {
        match *self {
            Shape::Until(strength, ..) | Shape::Release(strength, ..) => Some(strength),
            _ => None,
        }
    }

    pub(crate) fn is_limit(&self) -> bool {
        matches!(self, Shape::InfinitelyOften(_) | Shape::AlmostAlways(_))
    }
}

/// The syntactic classes of a formula. Their duals, such as co-safety, are those of its negation.
#[derive(Clone, Copy)]
struct Class {
    propositional: bool,
    /// No strong operator and no limit formula.
    safety: bool,
    /// Equivalent to `F` of itself.
    eventual: bool,
    /// A bit for each literal, shared by those that are equal modulo 64.
    literals: u64,
    /// How many limit formulas its Boolean operators join, up to 255.
    limits: u8,
}

/// All formulas of one translation, each stored once.
pub(crate) struct FormulaTable {
    /// Each formula's shape, followed by that of its negation.
    shapes: Interner<Shape>,
    classes: Vec<Class>,
    pub(super) implications: HashMap<(FormulaId, FormulaId), bool>,
    pub(super) recurrences: HashMap<FormulaId, FormulaId>,
    pub(crate) meter: Meter,
    /// Leave each `F` and `G` as it is, so that no limit formula is made. Only a nondeterministic automaton can do with that.
    pub(crate) keeps_limits: bool,
    /// Whether the normal form of a limit formula has needed a guess.
    pub(crate) has_guessed: bool,
}

impl FormulaTable {
    pub(crate) fn new(budget: &Budget) -> FormulaTable {
        let mut table = FormulaTable {
            shapes: Interner::default(),
            classes: Vec::with_capacity(64),
            implications: HashMap::with_capacity(112),
            recurrences: HashMap::new(),
            meter: Meter::new(budget.clone()),
            keeps_limits: false,
            has_guessed: false,
        };
        table.insert(Shape::Constant(true));
        table
    }

    pub(crate) fn shape(&self, f: FormulaId) -> &Shape {
        &self.shapes[f.0]
    }

    pub(crate) fn is_propositional(&self, f: FormulaId) -> bool {
        self.classes[f.0 as usize].propositional
    }

    pub(crate) fn is_safety(&self, f: FormulaId) -> bool {
        self.classes[f.0 as usize].safety
    }

    pub(crate) fn is_cosafety(&self, f: FormulaId) -> bool {
        self.is_safety(!f)
    }

    /// Whether `X` is the only temporal operator.
    pub(crate) fn is_bounded(&self, f: FormulaId) -> bool {
        self.is_safety(f) && self.is_cosafety(f)
    }

    pub(crate) fn is_eventual(&self, f: FormulaId) -> bool {
        self.classes[f.0 as usize].eventual
    }

    pub(crate) fn is_universal(&self, f: FormulaId) -> bool {
        self.is_eventual(!f)
    }

    pub(crate) fn is_prefix_independent(&self, f: FormulaId) -> bool {
        self.is_eventual(f) && self.is_universal(f)
    }

    /// Whether `f` is a limit formula, or a Boolean combination of many. The translation
    /// treats such a combination as one atom.
    pub(crate) fn is_limit_atom(&self, f: FormulaId) -> bool {
        self.shape(f).is_limit()
            || usize::from(self.classes[f.0 as usize].limits) > MOST_SEPARATE_LIMITS
                && self.is_prefix_independent(f)
    }

    /// Whether `f` and `g` may have a literal in common. If not, no syntactic rule shows that one
    /// implies the other.
    pub(super) fn share_literal(&self, f: FormulaId, g: FormulaId) -> bool {
        self.classes[f.0 as usize].literals & self.classes[g.0 as usize].literals != 0
    }

    pub(crate) fn literal(&mut self, proposition: u32, sign: bool) -> Limited<FormulaId> {
        self.make(Shape::Literal(proposition, sign))
    }

    /// Interns `shape` as it is. The operands of a junction must be sorted.
    pub(super) fn make(&mut self, shape: Shape) -> Limited<FormulaId> {
        self.meter.spend(16)?;
        Ok(self.insert(shape))
    }

    fn insert(&mut self, shape: Shape) -> FormulaId {
        let id = FormulaId(self.shapes.intern(shape));
        if id.0 as usize == self.classes.len() {
            self.shapes.intern(self.shape(id).negated());
            let classes = [id, !id].map(|f| self.classify(self.shape(f)));
            self.classes.extend(classes);
        }
        id
    }

    fn classify(&self, shape: &Shape) -> Class {
        let operands = shape.operands();
        let all =
            |test: fn(&FormulaTable, FormulaId) -> bool| operands.iter().all(|&f| test(self, f));
        let temporal = matches!(shape, Shape::Next(_)) || shape.strength().is_some();
        Class {
            propositional: !temporal && !shape.is_limit() && all(FormulaTable::is_propositional),
            safety: shape.strength() != Some(Strength::Strong)
                && !shape.is_limit()
                && all(FormulaTable::is_safety),
            eventual: match *shape {
                Shape::Literal(..) => false,
                Shape::InfinitelyOften(_)
                | Shape::AlmostAlways(_)
                | Shape::Until(_, FormulaId::TRUE, _) => true,
                _ => all(FormulaTable::is_eventual),
            },
            limits: match shape {
                Shape::And(_) | Shape::Or(_) => operands.iter().fold(0, |sum, f| {
                    sum.saturating_add(self.classes[f.0 as usize].limits)
                }),
                _ => u8::from(shape.is_limit()),
            },
            literals: match *shape {
                Shape::Literal(index, sign) => 1 << (2 * (index % 32) + u32::from(sign)),
                _ => operands
                    .iter()
                    .fold(0, |bits, f| bits | self.classes[f.0 as usize].literals),
            },
        }
    }
}
