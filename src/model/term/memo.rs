//! Tables for terms that read few bits of a state, filled as the states come.
//!
//! All threads fill the same table. Whichever comes first writes the same value, so they need no order.

use std::sync::atomic::{AtomicI16, Ordering::Relaxed};

use smallvec::SmallVec;

use super::{LARGEST_TABULATED, Term, TermId, Terms};
use crate::model::syntax::tree::Type;

const MOST_BITS: u32 = 12;
/// A term with fewer operators and operands is as quick as its table.
const LEAST_COST: usize = 6;
/// The entries of all tables together.
const MOST_ENTRIES: usize = 1 << 20;
const UNKNOWN: i16 = i16::MIN;

#[derive(Debug)]
pub(super) struct Memo {
    /// Each run of bits that is read: its word, its lowest bit and its length.
    runs: SmallVec<[(u32, u8, u8); 4]>,
    values: Box<[AtomicI16]>,
}

impl Clone for Memo {
    fn clone(&self) -> Memo {
        Memo {
            runs: self.runs.clone(),
            values: self
                .values
                .iter()
                .map(|it| it.load(Relaxed).into())
                .collect(),
        }
    }
}

impl Memo {
    #[inline]
    pub(super) fn get(&self, words: &[u64], evaluate: impl FnOnce() -> Option<i64>) -> Option<i64> {
        let key = self.runs.iter().fold(0, |key, &(word, shift, length)| {
            key << length | words[word as usize] >> shift & ((1 << length) - 1)
        });
        let entry = &self.values[key as usize];
        match entry.load(Relaxed) {
            UNKNOWN => {
                evaluate().inspect(|&it| entry.store(it.try_into().unwrap_or(UNKNOWN), Relaxed))
            }
            known => Some(known.into()),
        }
    }
}

/// The bits that a term reads, and what it costs to evaluate.
struct Need {
    /// None if they are too many, or it reads a label.
    bits: Option<SmallVec<[u64; 4]>>,
    cost: usize,
}

impl Terms {
    /// Makes a term quicker that will be evaluated in many states. All variables must be known.
    pub(in crate::model) fn prepare(&mut self, id: TermId) {
        self.tabulate(id);
        if self.facts(id).size <= LARGEST_TABULATED && !self.term(id).operands().is_empty() {
            let need = self.need(id);
            self.memoise(id, need);
        }
    }

    /// If the term reads too much for a table, its operands get theirs.
    fn need(&mut self, id: TermId) -> Need {
        let mut bits = SmallVec::from_elem(0, self.layout.words());
        let (mut is_narrow, mut cost, mut below) = (true, 1, SmallVec::<[_; 3]>::new());
        match self.term(id) {
            Term::Variable(field) | Term::Table(field, _) => field.mark(&mut bits),
            Term::Member(_) | Term::Clock(_) => is_narrow = false,
            Term::CompareReals(..) | Term::Round(..) => cost = LEAST_COST,
            _ => {}
        }
        for position in 0..self.term(id).operands().len() {
            let operand = self.term(id).operands()[position];
            let need = self.need(operand);
            (is_narrow, cost) = (is_narrow && need.bits.is_some(), cost + need.cost);
            (bits.iter_mut().zip(need.bits.iter().flatten())).for_each(|(all, own)| *all |= own);
            below.push((operand, need));
        }
        if is_narrow && bits.iter().map(|it| it.count_ones()).sum::<u32>() <= MOST_BITS {
            return Need {
                bits: Some(bits),
                cost,
            };
        }
        (below.into_iter()).for_each(|(operand, need)| self.memoise(operand, need));
        Need { bits: None, cost }
    }

    fn memoise(&mut self, id: TermId, Need { bits, cost }: Need) {
        let (Some(bits), None) = (bits, &self.memos[id.0 as usize]) else {
            return;
        };
        if cost < LEAST_COST || self.facts(id).kind == Type::Real || self.entries >= MOST_ENTRIES {
            return;
        }
        let (mut runs, mut size) = (SmallVec::new(), 1);
        for (word, mut rest) in (0..).zip(bits) {
            while rest != 0 {
                let shift = rest.trailing_zeros();
                let length = (rest >> shift).trailing_ones();
                runs.push((word, shift as u8, length as u8));
                (rest, size) = (rest ^ ((1 << length) - 1) << shift, size << length);
            }
        }
        self.entries += size;
        let values = (0..size).map(|_| AtomicI16::new(UNKNOWN)).collect();
        self.memos[id.0 as usize] = Some(Box::new(Memo { runs, values }));
    }
}
