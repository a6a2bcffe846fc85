//! Runs the latches of a `separation`, on one letter or on all at once.
//!
//! The latches are the last propositions, so a diagram tests them after the formula's own. The set of
//! those that are true is a *memory*.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::expansion::Expansion;
use super::separation::Separated;
use crate::base::bitset::BitSet;
use crate::base::budget::Limited;
use crate::base::id::id;
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Pass, Ref};

id!(
    /// A set of latches.
    pub(super) MemoryId
);

impl MemoryId {
    /// No latch is set.
    pub(super) const INITIAL: MemoryId = MemoryId(0);

    /// The memory that a leaf of a [row](Latches::row) stands for.
    pub(super) fn of_leaf(leaf: Ref) -> MemoryId {
        MemoryId(leaf.value() - 1)
    }

    fn leaf(self) -> Ref {
        Ref::leaf(self.0 + 1)
    }
}

pub(super) struct Latches {
    /// The proposition that is latch 0.
    first: u32,
    /// Per latch, the letters and memories after which it is set.
    next: Vec<Ref>,
    memories: Interner<BitSet, MemoryId>,
    /// Per latch, the pass that adds it to memories.
    passes: Vec<Pass>,
}

impl Latches {
    pub(super) fn none() -> Latches {
        let mut memories = Interner::typed();
        memories.intern(BitSet::new());
        Latches {
            first: u32::MAX,
            next: Vec::new(),
            memories,
            passes: Vec::new(),
        }
    }

    pub(super) fn new(bdd: &mut Bdd, separated: &Separated) -> Limited<Latches> {
        let (mut latches, mut expansion) = (Latches::none(), Expansion::default());
        latches.first = separated.first_latch();
        for &next in &separated.next {
            latches
                .next
                .push(expansion.now(bdd, &separated.composer, next)?);
            latches.passes.push(bdd.pass()?);
        }
        Ok(latches)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.next.is_empty()
    }

    /// Whether the proposition is a latch that is set, or `None` if it is no latch.
    pub(super) fn value(&self, memory: MemoryId, proposition: u32) -> Option<bool> {
        let latch = proposition.checked_sub(self.first)?;
        Some(self.memories[memory].contains(latch))
    }

    /// The letter with the latches of `memory`, and the memory after it.
    pub(super) fn step<'a>(
        &mut self,
        bdd: &mut Bdd,
        memory: MemoryId,
        letter: &'a [u32],
    ) -> Limited<(Cow<'a, [u32]>, MemoryId)> {
        if self.is_empty() {
            return Ok((letter.into(), memory));
        }
        bdd.meter.spend(self.next.len())?;
        let set = self.memories[memory].iter().map(|latch| self.first + latch);
        let letter = Vec::from_iter(
            letter
                .iter()
                .copied()
                .filter(|&it| it < self.first)
                .chain(set),
        );
        let is_set = |&latch: &u32| bdd.read(self.next[latch as usize], &letter) == Ref::TRUE;
        let next = (0..self.next.len() as u32).filter(is_set).collect();
        Ok((letter.into(), self.memories.intern(next)))
    }

    /// `f` where the latches have the values of `memory`.
    pub(super) fn restrict(&self, bdd: &mut Bdd, memory: MemoryId, f: Ref) -> Limited<Ref> {
        if self.is_empty() {
            return Ok(f);
        }
        self.restrict_with(bdd, memory, f, &mut HashMap::new())
    }

    fn restrict_with(
        &self,
        bdd: &mut Bdd,
        memory: MemoryId,
        f: Ref,
        known: &mut HashMap<Ref, Ref>,
    ) -> Limited<Ref> {
        let var = bdd.top(f);
        if !var.is_proposition() || var.index() >= self.first {
            return Ok(bdd.follow(f, |it| self.value(memory, it) == Some(true)));
        }
        if let Some(&known) = known.get(&f) {
            return Ok(known);
        }
        let node = bdd.node(f);
        let low = self.restrict_with(bdd, memory, node.low, known)?;
        let high = self.restrict_with(bdd, memory, node.high, known)?;
        bdd.meter.spend(1)?;
        let result = bdd.branch(var, low, high)?;
        Ok(*known.entry(f).or_insert(result))
    }

    /// The letters in which the latches have the values of `memory`.
    pub(super) fn cube(&self, bdd: &mut Bdd, memory: MemoryId) -> Limited<Ref> {
        let set = &self.memories[memory];
        let values = (0..self.next.len() as u32).map(|it| (self.first + it, set.contains(it)));
        bdd.cube(values, Ref::TRUE)
    }

    /// For each letter, the memory that follows `memory`. No leaf is false.
    pub(super) fn row(&mut self, bdd: &mut Bdd, memory: MemoryId) -> Limited<Ref> {
        self.row_among(bdd, memory, &BitSet::below(self.next.len()))
    }

    /// Like [`Latches::row`], but only the `live` latches can be set.
    pub(super) fn row_among(
        &mut self,
        bdd: &mut Bdd,
        memory: MemoryId,
        live: &BitSet,
    ) -> Limited<Ref> {
        // The latches that do not depend on the letter would only make memories that no run has.
        let (mut certain, mut open) = (BitSet::new(), Vec::new());
        bdd.meter.spend(live.len())?;
        for latch in live.iter() {
            match self.restrict(bdd, memory, self.next[latch as usize])? {
                Ref::FALSE => {}
                Ref::TRUE => certain.insert(latch),
                letters => open.push((latch, letters)),
            }
        }
        let mut row = self.memories.intern(certain).leaf();
        for (latch, letters) in open {
            row = bdd.zip(
                self.passes[latch as usize],
                (row, letters),
                &mut |leaf, is_set| {
                    if is_set == Ref::FALSE {
                        return leaf;
                    }
                    let more = self.memories[MemoryId::of_leaf(leaf)].union(&BitSet::single(latch));
                    self.memories.intern(more).leaf()
                },
            )?;
        }
        Ok(row)
    }

    /// `memory` without the latches that are not `live`.
    pub(super) fn masked(&mut self, memory: MemoryId, live: &BitSet) -> MemoryId {
        self.memories
            .intern(self.memories[memory].intersection(live))
    }

    /// Adds to `live` the latches that `f` tests, and all on which those depend.
    pub(super) fn add_tested(&self, bdd: &mut Bdd, f: Ref, live: &mut BitSet) -> Limited<()> {
        let mut stack = vec![f];
        while let Some(f) = stack.pop().filter(|_| live.len() < self.next.len()) {
            let tested = bdd
                .support(f)?
                .into_iter()
                .filter(|var| var.is_proposition());
            for latch in tested.filter_map(|var| var.index().checked_sub(self.first)) {
                if !live.contains(latch) {
                    live.insert(latch);
                    stack.push(self.next[latch as usize]);
                }
            }
        }
        Ok(())
    }
}
