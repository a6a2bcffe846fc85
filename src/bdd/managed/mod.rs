//! Boolean decision diagrams for long fixpoint computations: with complement edges, garbage
//! collection and reordering (Brace, Rudell and Bryant 1990; Rudell 1993).
//!
//! The diagrams of the parent module have arbitrary leaves and a fixed order, and are never freed.
//! These are Boolean only, and a [`Function`] keeps its nodes alive. Collection and reordering
//! happen only between two operations, so the recursions work on bare edges.

mod image;
mod operations;
mod sifting;
#[cfg(test)]
mod tests;

pub(crate) use image::Image;
pub(crate) use operations::Substitution;

use std::hash::{Hash, Hasher};
use std::ops::Not;
use std::rc::Rc;

use fastrand::Rng;
use hashbrown::HashMap;

use super::hash;
use crate::base::budget::{Budget, Limit, Limited, Meter};
use crate::base::id::id;

id!(
    /// A variable of a [`Manager`]. Its level can change.
    pub(crate) Variable
);

/// Twice the position of a node, plus one for its complement. Node 0 is false.
type Edge = u32;

const FALSE: Edge = 0;
const TRUE: Edge = 1;
/// The variable of node 0 and of free nodes. It lies below all others.
const BOTTOM: u32 = 0;

const FIRST_TABLE: usize = 1 << 10;
/// In entries of 16 bytes.
const LARGEST_CACHE: usize = 1 << 20;
const FIRST_COLLECTION: usize = 1 << 12;
/// Up to here, each collection lets the nodes grow twice as far as the one before.
const AMPLE_NODES: usize = 1 << 19;

/// A Boolean function. Two of one [`Manager`] are equal just if they are the same function.
#[derive(Clone, Debug)]
pub(crate) struct Function {
    edge: Edge,
    /// Shared with an entry of [`Manager::roots`].
    root: Option<Rc<()>>,
}

impl Function {
    pub(crate) const FALSE: Function = Function::constant(false);
    pub(crate) const TRUE: Function = Function::constant(true);

    pub(crate) const fn constant(value: bool) -> Function {
        Function {
            edge: value as Edge,
            root: None,
        }
    }

    pub(crate) fn as_constant(&self) -> Option<bool> {
        (self.edge <= TRUE).then_some(self.edge == TRUE)
    }

    pub(crate) fn is_false(&self) -> bool {
        self.edge == FALSE
    }

    pub(crate) fn is_true(&self) -> bool {
        self.edge == TRUE
    }

    pub(crate) fn negated_if(&self, negate: bool) -> Function {
        Function {
            edge: self.edge ^ Edge::from(negate),
            root: self.root.clone(),
        }
    }
}

impl Not for &Function {
    type Output = Function;

    fn not(self) -> Function {
        self.negated_if(true)
    }
}

impl PartialEq for Function {
    fn eq(&self, other: &Function) -> bool {
        self.edge == other.edge
    }
}

impl Eq for Function {}

impl Hash for Function {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.edge.hash(state);
    }
}

/// Its `low` edge is never a complement.
#[derive(Clone, Copy, Default)]
struct Node {
    variable: u32,
    low: Edge,
    high: Edge,
    /// The next node of its bucket, or of the free list. Zero ends both.
    next: u32,
}

pub(crate) struct Manager {
    nodes: Vec<Node>,
    buckets: Vec<u32>,
    free: u32,
    /// How many nodes are not free.
    used: usize,
    /// Per variable.
    levels: Vec<u32>,
    /// Per level.
    order: Vec<u32>,
    roots: Vec<(Edge, Rc<()>)>,
    /// Three words of key, and the result. No key starts with zero.
    cache: Vec<[u32; 4]>,
    substitutions: u32,
    /// For some variables, the one for their next value.
    twins: HashMap<Variable, Variable>,
    /// Per node, the latest walk that came by.
    visits: Vec<u32>,
    walks: u32,
    next_collection: usize,
    /// The live nodes and the steps after the latest reordering.
    sifted: (usize, u64),
    /// With more live nodes than this, it reports the limit on states.
    pub(crate) most_nodes: usize,
    pub(crate) meter: Meter,
}

impl Manager {
    pub(crate) fn new(budget: &Budget) -> Manager {
        Manager {
            nodes: vec![Node::default()],
            buckets: vec![0; FIRST_TABLE],
            free: 0,
            used: 1,
            levels: vec![u32::MAX],
            order: Vec::new(),
            roots: Vec::new(),
            cache: vec![[0; 4]; FIRST_TABLE],
            substitutions: 0,
            twins: HashMap::new(),
            visits: Vec::new(),
            walks: 0,
            next_collection: FIRST_COLLECTION,
            sifted: (0, 0),
            most_nodes: usize::MAX,
            meter: Meter::new(budget.clone()),
        }
    }

    /// A new variable right below `above` and its primed twin, or else at the top.
    pub(crate) fn add_variable(&mut self, above: Option<Variable>) -> Limited<Variable> {
        let above = above.map(|it| *self.twins.get(&it).unwrap_or(&it));
        let level = above.map_or(0, |it| self.level(it) as usize + 1);
        let variable = self.levels.len() as u32;
        self.levels.push(0);
        self.order.insert(level, variable);
        for (&moved, level) in self.order[level..].iter().zip(level as u32..) {
            self.levels[moved as usize] = level;
        }
        self.meter.spend((self.order.len() - level) / 16)?;
        Ok(Variable(variable))
    }

    /// `count` new variables at the bottom, the first of them uppermost.
    pub(crate) fn add_variables(&mut self, count: usize) -> Limited<Vec<Variable>> {
        let add = |_| self.add_variable(self.order.last().copied().map(Variable));
        (0..count).map(add).collect()
    }

    /// A new variable right below the last that `functions` test.
    pub(crate) fn add_variable_below(&mut self, functions: &[Function]) -> Limited<Variable> {
        let mut last = None;
        for f in functions {
            let candidates = self.support(f)?.pop().into_iter().chain(last);
            last = candidates.max_by_key(|&it| self.level(it));
        }
        self.add_variable(last)
    }

    /// The variable for the next value of `variable`. It is always right below that, which must
    /// not be primed itself.
    pub(crate) fn primed(&mut self, variable: Variable) -> Limited<Variable> {
        if !self.twins.contains_key(&variable) {
            let twin = self.add_variable(Some(variable))?;
            self.twins.insert(variable, twin);
        }
        Ok(self.twins[&variable])
    }

    /// Every variable's index is below this.
    pub(crate) fn variable_bound(&self) -> usize {
        self.levels.len()
    }

    pub(crate) fn level(&self, variable: Variable) -> u32 {
        self.levels[variable]
    }

    pub(crate) fn variable(&mut self, variable: Variable) -> Limited<Function> {
        let edge = self.branch(variable.0, FALSE, TRUE)?;
        self.keep(edge)
    }

    /// The first variable of `f` and the two branches on it, unless `f` is constant.
    pub(crate) fn expand(&mut self, f: &Function) -> Option<(Variable, Function, Function)> {
        let Node {
            variable,
            low,
            high,
            ..
        } = self.node(f.edge);
        let sign = f.edge & 1;
        (variable != BOTTOM).then(|| {
            let branches = (self.root(low ^ sign), self.root(high ^ sign));
            (Variable(variable), branches.0, branches.1)
        })
    }

    /// The value of `f` where just the variables that pass `is_true` hold.
    pub(crate) fn evaluate(&self, f: &Function, is_true: impl Fn(Variable) -> bool) -> bool {
        let mut edge = f.edge;
        while edge > TRUE {
            let node = self.node(edge);
            edge = edge & 1 ^ [node.low, node.high][usize::from(is_true(Variable(node.variable)))];
        }
        edge == TRUE
    }

    /// Random values for all variables, under which `f` holds unless it is false.
    pub(crate) fn sample(&mut self, f: &Function, random: &mut Rng) -> Limited<Vec<bool>> {
        let (mut values, mut edge) = (
            Vec::from_iter(self.levels.iter().map(|_| random.bool())),
            f.edge,
        );
        while edge > TRUE {
            let variable = self.node(edge).variable;
            let ((low, high), value) = (
                self.branches(edge, variable),
                &mut values[variable as usize],
            );
            *value = low == FALSE || high != FALSE && *value;
            edge = if *value { high } else { low };
        }
        self.meter.spend(1 + values.len() / 4).map(|()| values)
    }

    /// The variables that `f` tests, from the top down.
    pub(crate) fn support(&mut self, f: &Function) -> Limited<Vec<Variable>> {
        let mut variables = Vec::new();
        let size = self.walk(vec![f.edge], |node| variables.push(Variable(node.variable)));
        self.meter.spend(size)?;
        variables.sort_unstable_by_key(|&it| self.level(it));
        variables.dedup();
        Ok(variables)
    }

    /// The number of inner nodes of `f`.
    pub(crate) fn size(&mut self, f: &Function) -> Limited<usize> {
        let size = self.walk(vec![f.edge], |_| {});
        self.meter.spend(size / 2).map(|()| size)
    }

    /// Visits each inner node below the edges of `stack` once, and counts them.
    fn walk(&mut self, mut stack: Vec<Edge>, mut visit: impl FnMut(Node)) -> usize {
        if self.walks == u32::MAX {
            (self.walks, self.visits) = (0, Vec::new());
        }
        self.walks += 1;
        self.visits.resize(self.nodes.len(), 0);
        let mut count = 0;
        while let Some(edge) = stack.pop() {
            let visited = &mut self.visits[edge as usize / 2];
            if edge > TRUE && std::mem::replace(visited, self.walks) != self.walks {
                let node = self.node(edge);
                visit(node);
                stack.extend([node.low, node.high]);
                count += 1;
            }
        }
        count
    }

    #[inline]
    fn node(&self, edge: Edge) -> Node {
        self.nodes[edge as usize / 2]
    }

    #[inline]
    fn top(&self, edge: Edge) -> u32 {
        self.levels[self.nodes[edge as usize / 2].variable as usize]
    }

    /// The branches of `edge` on `variable`, which must not lie below its top.
    #[inline]
    fn branches(&self, edge: Edge, variable: u32) -> (Edge, Edge) {
        let node = self.node(edge);
        match node.variable == variable {
            true => (node.low ^ edge & 1, node.high ^ edge & 1),
            false => (edge, edge),
        }
    }

    #[inline]
    fn bucket(&self, variable: u32, low: Edge, high: Edge) -> usize {
        hash(u64::from(variable), low, high) & (self.buckets.len() - 1)
    }

    #[inline]
    fn branch(&mut self, variable: u32, low: Edge, high: Edge) -> Limited<Edge> {
        if self.used >= self.buckets.len() {
            self.grow()?;
        }
        Ok(self.find_or_add(variable, low, high))
    }

    #[inline]
    fn find_or_add(&mut self, variable: u32, low: Edge, high: Edge) -> Edge {
        if low == high {
            return low;
        }
        let sign = low & 1;
        let (low, high) = (low ^ sign, high ^ sign);
        let bucket = self.bucket(variable, low, high);
        let mut index = self.buckets[bucket];
        while index != 0 {
            let node = &self.nodes[index as usize];
            if (node.variable, node.low, node.high) == (variable, low, high) {
                return 2 * index + sign;
            }
            index = node.next;
        }
        let node = Node {
            variable,
            low,
            high,
            next: self.buckets[bucket],
        };
        index = self.free;
        if index == 0 {
            index = self.nodes.len() as u32;
            self.nodes.push(node);
        } else {
            self.free = std::mem::replace(&mut self.nodes[index as usize], node).next;
        }
        self.buckets[bucket] = index;
        self.used += 1;
        2 * index + sign
    }

    #[cold]
    fn grow(&mut self) -> Limited<()> {
        let size = self.buckets.len() * if self.buckets.len() < 1 << 16 { 4 } else { 2 };
        if size > 1 << 28 {
            return Err(Limit::Capacity);
        }
        self.meter.budget().reserve(size * size_of::<Node>())?;
        self.buckets = vec![0; size];
        self.relink();
        if self.cache.len() < LARGEST_CACHE {
            let larger = vec![[0; 4]; size.min(LARGEST_CACHE)];
            for entry in std::mem::replace(&mut self.cache, larger) {
                let slot = self.slot([entry[0], entry[1], entry[2]]);
                self.cache[slot] = entry;
            }
        }
        Ok(())
    }

    /// Fills the empty buckets, and the free list with its least node first.
    fn relink(&mut self) {
        self.free = 0;
        for index in (1..self.nodes.len()).rev() {
            let node = self.nodes[index];
            let bucket = self.bucket(node.variable, node.low, node.high);
            let head = match node.variable {
                BOTTOM => &mut self.free,
                _ => &mut self.buckets[bucket],
            };
            self.nodes[index].next = std::mem::replace(head, index as u32);
        }
    }

    #[inline]
    fn slot(&self, key: [u32; 3]) -> usize {
        hash(u64::from(key[2]), key[0], key[1]) & (self.cache.len() - 1)
    }

    #[inline]
    fn recall(&self, key: [u32; 3]) -> Option<Edge> {
        let [a, b, c, result] = self.cache[self.slot(key)];
        ([a, b, c] == key).then_some(result)
    }

    #[inline]
    fn remember(&mut self, key: [u32; 3], result: Edge) -> Limited<Edge> {
        let slot = self.slot(key);
        self.cache[slot] = [key[0], key[1], key[2], result];
        self.meter.spend(1).map(|()| result)
    }

    fn root(&mut self, edge: Edge) -> Function {
        let root = (edge > TRUE).then(|| Rc::new(()));
        if let Some(root) = &root {
            if self.roots.len() == self.roots.capacity() {
                self.roots.retain(|(_, it)| Rc::strong_count(it) > 1);
                self.roots.reserve(self.roots.len() + 64);
            }
            self.roots.push((edge, Rc::clone(root)));
        }
        Function { edge, root }
    }

    /// Ends an operation. No bare edge is valid afterwards.
    fn keep(&mut self, edge: Edge) -> Limited<Function> {
        let result = self.root(edge);
        self.meter.spend(2)?;
        if self.used >= self.next_collection {
            self.collect()?;
            if self.used > self.most_nodes {
                return Err(Limit::States);
            }
            if self.is_worth_sifting() {
                self.sift()?;
            }
            self.next_collection =
                (2 * self.next_collection.min(AMPLE_NODES / 2)).max(2 * self.used);
        }
        Ok(result)
    }

    /// Frees the nodes that no function holds.
    fn collect(&mut self) -> Limited<()> {
        self.roots.retain(|(_, it)| Rc::strong_count(it) > 1);
        self.used = 1 + self.walk(self.roots.iter().map(|it| it.0).collect(), |_| {});
        for (node, &visit) in self.nodes.iter_mut().zip(&self.visits) {
            if visit != self.walks {
                node.variable = BOTTOM;
            }
        }
        self.buckets.fill(0);
        self.relink();
        self.cache.fill([0; 4]);
        self.meter.spend(self.used / 2 + self.nodes.len() / 8)
    }
}

impl AsMut<Meter> for Manager {
    fn as_mut(&mut self) -> &mut Meter {
        &mut self.meter
    }
}
