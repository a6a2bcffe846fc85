//! Reduced ordered decision diagrams with arbitrary leaves.
//!
//! Propositions are the topmost variables. Whatever hangs below them, a leaf or a diagram over
//! other variables, is a *terminal*: what the diagram gives for one letter. The operations of
//! `letters` work on that upper part, so nothing ever loops over the letters themselves.
//!
//! Nodes are never freed: one [`Bdd`] serves one translation, and is cheap to create.

mod boolean;
mod cover;
mod factor;
mod letters;
#[cfg(feature = "analyzer")]
pub(crate) mod managed;
#[cfg(test)]
mod tests;
mod tuples;

pub(crate) use cover::{CoverId, Covers};
pub(crate) use factor::Factored;
pub(crate) use letters::{Letter, Pass};
pub(crate) use tuples::Tuples;

use crate::base::budget::{Budget, Limit, Limited, Meter, attempt};

/// A node of a [`Bdd`], or a leaf that holds a 31-bit number.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable,
)]
#[repr(transparent)]
pub(crate) struct Ref(u32);

impl Ref {
    const LEAF: u32 = 1 << 31;
    pub(crate) const FALSE: Ref = Ref::leaf(0);
    pub(crate) const TRUE: Ref = Ref::leaf(1);

    pub(crate) const fn leaf(value: u32) -> Ref {
        Ref(Self::LEAF | value)
    }

    pub(crate) const fn constant(value: bool) -> Ref {
        Ref::leaf(value as u32)
    }

    pub(crate) fn is_leaf(self) -> bool {
        self.0 & Self::LEAF != 0
    }

    /// The number in a leaf.
    pub(crate) fn value(self) -> u32 {
        debug_assert!(self.is_leaf());
        self.0 & !Self::LEAF
    }

    /// The position of an inner node, for tables that hold a value per node.
    pub(crate) fn index(self) -> usize {
        debug_assert!(!self.is_leaf());
        self.0 as usize
    }
}

/// A variable. Smaller ones are nearer the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Var(u64);

impl Var {
    /// Stands for the variable of a leaf.
    const BOTTOM: Var = Var(u64::MAX);

    pub(crate) fn proposition(index: u32) -> Var {
        Var(u64::from(index))
    }

    /// A variable below all propositions, ordered by `band` (at least 1) and then by `index`.
    pub(crate) fn banded(band: u32, index: u32) -> Var {
        debug_assert!(band > 0);
        Var(u64::from(band) << 32 | u64::from(index))
    }

    pub(crate) fn band(self) -> u32 {
        (self.0 >> 32) as u32
    }

    pub(crate) fn index(self) -> u32 {
        self.0 as u32
    }

    pub(crate) fn is_proposition(self) -> bool {
        self.band() == 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Node {
    pub(crate) var: Var,
    pub(crate) low: Ref,
    pub(crate) high: Ref,
}

/// A remembered result. The key's last word is an operand or names the operation.
#[derive(Clone, Copy)]
struct Cached {
    key: [u32; 3],
    result: Ref,
}

impl Cached {
    const EMPTY: Cached = Cached {
        key: [u32::MAX; 3],
        result: Ref::FALSE,
    };
}

/// The latest passes that visited and mapped a node, and its image under the latter.
#[derive(Clone, Copy, Default)]
struct Trace {
    visited_by: u32,
    mapped_by: u32,
    image: u32,
}

pub(crate) struct Bdd {
    nodes: Vec<Node>,
    traces: Vec<Trace>,
    /// The unique table: open addressing over `nodes`, at most half full.
    unique: Vec<u32>,
    /// The computed table. An entry is overwritten by the next one with its hash.
    cache: Vec<Cached>,
    cache_writes: usize,
    passes: u32,
    pub(crate) meter: Meter,
}

const VACANT: u32 = u32::MAX;
/// Most formulas are small, and a larger table would cost more to clear than they take.
const FIRST_CAPACITY: usize = 256;
/// In entries of 16 bytes, which bounds the cache by 32 MiB.
const LARGEST_CACHE: usize = 1 << 21;

fn hash(a: u64, b: u32, c: u32) -> usize {
    let mixed = a.wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ (u64::from(b) << 32 | u64::from(c));
    let wide = u128::from(mixed) * 0xD6E8_FEB8_6659_FD93;
    (wide >> 64) as usize ^ wide as usize
}

impl Bdd {
    pub(crate) fn new(budget: &Budget) -> Bdd {
        Bdd {
            nodes: Vec::with_capacity(FIRST_CAPACITY),
            traces: Vec::with_capacity(FIRST_CAPACITY),
            unique: vec![VACANT; 2 * FIRST_CAPACITY],
            cache: vec![Cached::EMPTY; FIRST_CAPACITY],
            cache_writes: 0,
            passes: 0,
            meter: Meter::new(budget.clone()),
        }
    }

    pub(crate) fn budget(&self) -> &Budget {
        self.meter.budget()
    }

    /// Runs optional `work`, and gives `None` if it takes more than `steps`.
    pub(crate) fn attempt<T>(
        &mut self,
        steps: u64,
        work: impl FnOnce(&mut Bdd) -> Limited<T>,
    ) -> Limited<Option<T>> {
        attempt(self, steps, work)
    }

    /// The number of inner nodes; every [`Ref::index`] is below it.
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn variable(&mut self, var: Var) -> Limited<Ref> {
        self.branch(var, Ref::FALSE, Ref::TRUE)
    }

    /// The diagram that tests `var`, which must lie above `low` and `high`.
    #[inline]
    pub(crate) fn branch(&mut self, var: Var, low: Ref, high: Ref) -> Limited<Ref> {
        if low == high {
            return Ok(low);
        }
        debug_assert!(var < self.top(low) && var < self.top(high));
        let node = Node { var, low, high };
        let mask = self.unique.len() - 1;
        let mut slot = hash(var.0, low.0, high.0) & mask;
        while self.unique[slot] != VACANT {
            if self.nodes[self.unique[slot] as usize] == node {
                return Ok(Ref(self.unique[slot]));
            }
            slot = (slot + 1) & mask;
        }
        let id = self.nodes.len() as u32;
        self.unique[slot] = id;
        self.nodes.push(node);
        self.traces.push(Trace::default());
        if 2 * self.nodes.len() >= self.unique.len() {
            self.grow()?;
        }
        Ok(Ref(id))
    }

    /// The inner node `f`.
    #[inline]
    pub(crate) fn node(&self, f: Ref) -> Node {
        self.nodes[f.index()]
    }

    /// The first variable that `f` tests; for a leaf, one below all others.
    #[inline]
    pub(crate) fn top(&self, f: Ref) -> Var {
        self.expand(f).var
    }

    /// Like [`Bdd::node`], with a leaf as both of its own branches.
    #[inline]
    fn expand(&self, f: Ref) -> Node {
        match self.nodes.get(f.0 as usize) {
            Some(node) => *node,
            None => Node {
                var: Var::BOTTOM,
                low: f,
                high: f,
            },
        }
    }

    /// The branches of `f` on `var`, which must not lie below its top.
    #[inline]
    pub(crate) fn branches(&self, f: Ref, var: Var) -> (Ref, Ref) {
        let node = self.expand(f);
        if node.var == var {
            (node.low, node.high)
        } else {
            (f, f)
        }
    }

    /// Makes room for so many more nodes at once.
    pub(crate) fn reserve(&mut self, nodes: usize) -> Limited<()> {
        let size = (2 * (self.len() + nodes) + 2).next_power_of_two();
        if size > self.unique.len() {
            self.resize(size)?;
            self.nodes.reserve(nodes);
            self.traces.reserve(nodes);
        }
        Ok(())
    }

    #[cold]
    fn grow(&mut self) -> Limited<()> {
        // Small tables grow fourfold, since rehashing them is a large share of small jobs.
        self.resize(self.unique.len() * if self.unique.len() < 1 << 16 { 4 } else { 2 })
    }

    fn resize(&mut self, size: usize) -> Limited<()> {
        if size > 1 << 30 {
            return Err(Limit::Capacity);
        }
        let per_node = size_of::<Node>() + size_of::<Trace>() + 2 * size_of::<u32>();
        self.budget().reserve(size / 2 * per_node)?;
        self.unique = vec![VACANT; size];
        for (id, node) in self.nodes.iter().enumerate() {
            let mut slot = hash(node.var.0, node.low.0, node.high.0) & (size - 1);
            while self.unique[slot] != VACANT {
                slot = (slot + 1) & (size - 1);
            }
            self.unique[slot] = id as u32;
        }
        Ok(())
    }

    #[inline]
    fn cache_slot(&self, key: [u32; 3]) -> usize {
        hash(u64::from(key[2]), key[0], key[1]) & (self.cache.len() - 1)
    }

    #[inline]
    fn recall(&self, key: [u32; 3]) -> Option<Ref> {
        let entry = &self.cache[self.cache_slot(key)];
        (entry.key == key).then_some(entry.result)
    }

    #[inline]
    fn remember(&mut self, key: [u32; 3], result: Ref) -> Limited<Ref> {
        self.cache_writes += 1;
        if self.cache_writes > 4 * self.cache.len() && self.cache.len() < LARGEST_CACHE {
            self.grow_cache();
        }
        let slot = self.cache_slot(key);
        self.cache[slot] = Cached { key, result };
        self.meter.spend(1)?;
        Ok(result)
    }

    #[cold]
    fn grow_cache(&mut self) {
        let larger = vec![Cached::EMPTY; 2 * self.cache.len()];
        for entry in std::mem::replace(&mut self.cache, larger) {
            let slot = self.cache_slot(entry.key);
            self.cache[slot] = entry;
        }
    }
}

impl AsMut<Meter> for Bdd {
    fn as_mut(&mut self) -> &mut Meter {
        &mut self.meter
    }
}
