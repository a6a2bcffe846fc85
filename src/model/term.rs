//! Expressions with their names resolved and their types checked, ready to be evaluated on packed
//! states.
//!
//! Booleans are 0 and 1. A term without variables is folded, and one that reads a single small
//! variable becomes a table. One that reads a few small ones gets a table that fills as it is used.

mod evaluate;
mod memo;
pub(super) mod range;

use super::sparse::StateId;
use super::syntax::tree::{Comparison, Span, Type};
use super::variables::{Field, Layout};
use crate::base::bitset::BitSet;
use crate::base::number::{Arithmetic, Cause, Real, Rounding};

/// A term is tabulated only if its variable has at most this many values.
const LARGEST_TABLE: u64 = 256;
/// Larger terms get no tables, which would take long to fill.
const LARGEST_TABULATED: usize = 1 << 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TermId(u32);

#[derive(Clone, Debug)]
pub(super) enum Term {
    Int(i64),
    /// Also an integer that needs more than 64 bits.
    Real(Real),
    Variable(Field),
    /// A clock, by its number from 1. It has no value in a packed state.
    Clock(usize),
    /// Whether the state is in a set.
    Member(BitSet),
    Table(Field, Box<[i64]>),
    Not(TermId),
    Junction(bool, Box<[TermId]>),
    Conditional([TermId; 3]),
    Compare(Comparison, [TermId; 2]),
    CompareReals(Comparison, [TermId; 2]),
    Arithmetic(Arithmetic, [TermId; 2]),
    Round(Rounding, TermId),
    /// It has no value in any state.
    Undefined(Cause),
}

/// Which variables a term reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reads {
    Nothing,
    One(usize),
    /// Several variables, of which this is the last.
    Several(usize),
}

impl Reads {
    fn and(self, other: Reads) -> Reads {
        use Reads::{Nothing, One, Several};
        match (self, other) {
            (Nothing, any) | (any, Nothing) => any,
            _ if self == other => self,
            (One(a) | Several(a), One(b) | Several(b)) => Several(a.max(b)),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Facts {
    pub(super) kind: Type,
    pub(super) span: Span,
    pub(super) reads: Reads,
    pub(super) has_clock: bool,
    /// Its operators and operands. One that is shared is counted each time that it is used.
    pub(super) size: usize,
    pub(super) depth: usize,
}

/// Why a term has no value in a state.
#[derive(Clone, Copy, Debug)]
pub(super) struct Undefined {
    pub(super) term: TermId,
    pub(super) cause: Cause,
}

/// The state in which a term is evaluated. Only labels look at its number.
#[derive(Clone, Copy)]
pub(super) struct At<'a>(pub(super) &'a [u64], pub(super) StateId);

impl<'a> At<'a> {
    /// For terms without labels, which need no number of the state.
    #[inline]
    pub(super) fn anonymous(words: &'a [u64]) -> At<'a> {
        At(words, StateId(0))
    }

    /// The state for terms that read no variable.
    pub(super) const NOWHERE: At<'static> = At(&[], StateId(0));
}

#[derive(Clone, Debug, Default)]
pub(super) struct Terms {
    terms: Vec<Term>,
    facts: Vec<Facts>,
    memos: Vec<Option<Box<memo::Memo>>>,
    /// Those of all memos.
    entries: usize,
    pub(super) layout: Layout,
}

impl Terms {
    pub(super) fn term(&self, id: TermId) -> &Term {
        &self.terms[id.0 as usize]
    }

    pub(super) fn facts(&self, id: TermId) -> &Facts {
        &self.facts[id.0 as usize]
    }

    pub(super) fn variable(&mut self, index: usize, span: Span) -> TermId {
        let variable = &self.layout.variables[index];
        let kind = if variable.is_boolean {
            Type::Bool
        } else {
            Type::Int
        };
        let id = self.add(Term::Variable(variable.field), kind, span);
        self.facts[id.0 as usize].reads = Reads::One(index);
        id
    }

    /// The variable in a second state, whose words follow those of the first. It must get no memo.
    pub(super) fn primed(&mut self, index: usize, span: Span) -> TermId {
        let variable = &self.layout.variables[index];
        let field = Field {
            word: variable.field.word + self.layout.words() as u32,
            ..variable.field
        };
        self.add(
            Term::Variable(field),
            if variable.is_boolean {
                Type::Bool
            } else {
                Type::Int
            },
            span,
        )
    }

    pub(super) fn add(&mut self, term: Term, kind: Type, span: Span) -> TermId {
        let id = TermId(self.terms.len() as u32);
        let reads = match term {
            Term::Variable(_) | Term::Member(_) | Term::Clock(_) => Reads::Several(usize::MAX),
            _ => Reads::Nothing,
        };
        let mut facts = Facts {
            kind,
            span,
            reads,
            has_clock: matches!(term, Term::Clock(_)),
            size: 1,
            depth: 1,
        };
        for &operand in term.operands() {
            let below = self.facts(operand);
            facts.reads = facts.reads.and(below.reads);
            facts.has_clock |= below.has_clock;
            facts.size = facts.size.saturating_add(below.size);
            facts.depth = facts.depth.max(below.depth + 1);
        }
        if matches!(facts.reads, Reads::Several(_)) {
            term.operands()
                .iter()
                .for_each(|&operand| self.tabulate(operand));
        }
        self.terms.push(term);
        self.facts.push(facts);
        self.memos.push(None);
        if facts.reads == Reads::Nothing && facts.size > 1 {
            // A constant term without a value is no error yet, since it may never be evaluated.
            let folded = match kind {
                Type::Real => self.real(id, At::NOWHERE).map(Term::Real),
                _ => (self.int(id, At::NOWHERE).map(Term::Int))
                    .or_else(|_| self.real(id, At::NOWHERE).map(Term::Real)),
            };
            if let Ok(folded) = folded {
                self.terms[id.0 as usize] = folded;
                self.facts[id.0 as usize] = Facts {
                    size: 1,
                    depth: 1,
                    ..facts
                };
            }
        }
        id
    }

    /// The variable and the term's value for each of its values, if the term reads just one small
    /// variable and is defined everywhere.
    pub(super) fn table(&self, id: TermId) -> Option<(usize, Box<[i64]>)> {
        let Facts {
            kind,
            reads: Reads::One(index),
            size,
            ..
        } = *self.facts(id)
        else {
            return None;
        };
        let variable = &self.layout.variables[index];
        if kind == Type::Real || variable.spread() >= LARGEST_TABLE || size > LARGEST_TABULATED {
            return None;
        }
        if let Term::Table(_, values) = self.term(id) {
            return Some((index, values.clone()));
        }
        let mut words = vec![0; self.layout.words()];
        let mut values = vec![0; variable.spread() as usize + 1];
        for (offset, value) in (0..).zip(&mut values) {
            variable.field.set(&mut words, variable.field.low + offset);
            *value = self.int(id, At::anonymous(&words)).ok()?;
        }
        Some((index, values.into()))
    }

    /// Replaces a term by its table, if it has one.
    fn tabulate(&mut self, id: TermId) {
        if !self.term(id).operands().is_empty()
            && let Some((index, values)) = self.table(id)
        {
            self.terms[id.0 as usize] = Term::Table(self.layout.variables[index].field, values);
        }
    }

    /// Changes the states of a term that is a [`Term::Member`].
    pub(super) fn set_members(&mut self, id: TermId, members: BitSet) {
        self.terms[id.0 as usize] = Term::Member(members);
    }

    /// Whether two terms are built alike. A "no" proves nothing.
    pub(super) fn are_same(&self, a: TermId, b: TermId) -> bool {
        use Term::*;
        let (left, right) = (self.term(a), self.term(b));
        let is_alike = || match (left, right) {
            (Int(a), Int(b)) => a == b,
            (Real(a), Real(b)) => a.is_same(b),
            (Variable(a), Variable(b)) => a == b,
            (Table(a, own), Table(b, other)) => (a, own) == (b, other),
            (Not(_), Not(_)) | (Conditional(_), Conditional(_)) => true,
            (Junction(a, own), Junction(b, other)) => (a, own.len()) == (b, other.len()),
            (Compare(a, _), Compare(b, _)) | (CompareReals(a, _), CompareReals(b, _)) => a == b,
            (Arithmetic(a, _), Arithmetic(b, _)) => a == b,
            (Round(a, _), Round(b, _)) => a == b,
            _ => false,
        };
        let mut operands = left.operands().iter().zip(right.operands());
        a == b || is_alike() && operands.all(|(&a, &b)| self.are_same(a, b))
    }

    /// Whether `part` is the term or lies inside it.
    pub(super) fn contains(&self, id: TermId, part: TermId) -> bool {
        id == part
            || self
                .term(id)
                .operands()
                .iter()
                .any(|&it| self.contains(it, part))
    }

    /// Sets the bits of the variables that the term reads.
    pub(super) fn mark_read(&self, id: TermId, words: &mut [u64]) {
        match self.term(id) {
            Term::Variable(field) | Term::Table(field, _) => field.mark(words),
            term => term
                .operands()
                .iter()
                .for_each(|&operand| self.mark_read(operand, words)),
        }
    }
}

impl Term {
    fn operands(&self) -> &[TermId] {
        match self {
            Term::Not(a) | Term::Round(_, a) => std::slice::from_ref(a),
            Term::Junction(_, all) => all,
            Term::Conditional(all) => all,
            Term::Compare(_, all) | Term::CompareReals(_, all) | Term::Arithmetic(_, all) => all,
            _ => &[],
        }
    }
}
