//! Per node and clock, the greatest constants that the clock can be compared with before it is reset
//! (Behrmann, Bouyer, Fleury and Larsen, TACAS 2003).
//!
//! The constants of a node's own guards and invariant flow back along the branches that leave the clock
//! alone. A diagonal constraint counts in every node. After a reset it is a bound on the other clock, so both of
//! its clocks get constants that are large enough for that.

use smallvec::SmallVec;

use super::arena::{Arena, BranchId, NodeId};
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::ListInterner;
use crate::graph::Graph;
use crate::zone::{Constraint, Limits, NO_BOUND};

pub(super) struct Constants {
    /// The distinct lists of L and U per clock. The first has no bounds.
    rows: ListInterner<[i64; 2]>,
    row_of: Vec<u32>,
    /// Of a constraint and its negation, just one is listed.
    pub(super) diagonals: Vec<Constraint>,
    greatest_reset: i64,
    /// Whether the diagonals or the resets have changed since the last flow.
    is_stale: bool,
}

impl Constants {
    pub(super) fn new(clocks: usize) -> Constants {
        let mut rows = ListInterner::new(clocks + 1);
        rows.intern(&[vec![[0; 2]], vec![[NO_BOUND; 2]; clocks]].concat());
        Constants {
            rows,
            row_of: Vec::new(),
            diagonals: Vec::new(),
            greatest_reset: 0,
            is_stale: false,
        }
    }

    /// Those of an arena that is whole.
    pub(super) fn of_arena(arena: &Arena, meter: &mut Meter) -> Limited<Constants> {
        let mut constants = Constants::new(arena.clocks());
        arena.vertices().for_each(|it| constants.add(arena, it));
        constants.flow(
            arena,
            &Vec::from_iter(BranchId::below(arena.branches.len())),
            meter,
        )?;
        Ok(constants)
    }

    #[inline]
    pub(super) fn of(&self, node: NodeId) -> Limits<'_> {
        Limits {
            constants: self.rows.get(self.row_of[node]),
            diagonals: &self.diagonals,
        }
    }

    /// Raises the constants of some clocks to at least these, and tells whether that has changed any.
    fn raise(&mut self, node: NodeId, floors: impl Iterator<Item = (usize, [i64; 2])>) -> bool {
        let mut row = SmallVec::<[_; 16]>::from_slice(self.of(node).constants);
        floors
            .for_each(|(clock, floor)| row[clock] = [0, 1].map(|it| row[clock][it].max(floor[it])));
        let has_changed = row[..] != *self.of(node).constants;
        if has_changed {
            self.row_of[node] = self.rows.intern(&row);
        }
        has_changed
    }

    /// Takes in a node's own constraints.
    pub(super) fn add(&mut self, arena: &Arena, node: NodeId) {
        self.row_of.resize(arena.nodes.len(), 0);
        if arena.nodes[node].verdict.is_some() {
            return;
        }
        let all = arena
            .edges_of(node)
            .flat_map(|it| arena.guard(it))
            .chain(arena.invariant(node));
        let floor = |it: &Constraint| match it.is_upper() {
            true => (it.left, [NO_BOUND, it.bound.constant()]),
            false => (it.right, [-it.bound.constant(), NO_BOUND]),
        };
        self.raise(node, all.clone().filter(|it| !it.is_diagonal()).map(floor));
        for &diagonal in all.filter(|it| it.is_diagonal()) {
            let listed = if diagonal.left < diagonal.right {
                diagonal
            } else {
                diagonal.negated()
            };
            if !self.diagonals.contains(&listed) {
                self.diagonals.push(listed);
                self.is_stale = true;
            }
        }
        let values = arena
            .edges(node)
            .flat_map(|it| arena.resets(BranchId::new(it)));
        let greatest = values.fold(self.greatest_reset, |most, it| most.max(it.1));
        self.is_stale |= greatest > std::mem::replace(&mut self.greatest_reset, greatest);
    }

    /// Lets the constants flow back along `branches`, and gives the nodes for which anything has changed.
    pub(super) fn flow(
        &mut self,
        arena: &Arena,
        branches: &[BranchId],
        meter: &mut Meter,
    ) -> Limited<BitSet> {
        let (is_stale, mut raised) = (std::mem::take(&mut self.is_stale), BitSet::new());
        let floors = |it: &Constraint| {
            [it.left, it.right]
                .map(|clock| (clock, [it.bound.constant().abs() + self.greatest_reset; 2]))
        };
        let floors = Vec::from_iter(self.diagonals.iter().flat_map(floors));
        for node in NodeId::below(self.row_of.len()).filter(|_| !floors.is_empty()) {
            meter.spend(floors.len())?;
            raised.extend((self.raise(node, floors.iter().copied()) || is_stale).then_some(node));
        }
        let mut changed: Option<BitSet> = None;
        while changed.as_ref().is_none_or(|it| !it.is_empty()) {
            let mut now = BitSet::new();
            meter.spend(branches.len() * arena.start.len())?;
            for &branch in branches.iter().rev() {
                let (source, target) = (arena.edge(branch).source, arena.branches[branch].target);
                if changed
                    .as_ref()
                    .is_some_and(|it| !it.contains(target) && !now.contains(target))
                {
                    continue;
                }
                let pairs = self
                    .of(target)
                    .constants
                    .iter()
                    .zip(self.of(source).constants)
                    .enumerate();
                let higher = pairs
                    .filter(|(_, (ahead, own))| ahead[0] > own[0] || ahead[1] > own[1])
                    .map(|(clock, it)| (clock, *it.0));
                let floors = SmallVec::<[_; 4]>::from_iter(
                    higher.filter(|it| arena.resets(branch).iter().all(|own| own.0 != it.0)),
                );
                now.extend(
                    (!floors.is_empty() && self.raise(source, floors.into_iter()))
                        .then_some(source),
                );
            }
            raised.add_all(&now);
            changed = Some(now);
        }
        Ok(raised)
    }
}
