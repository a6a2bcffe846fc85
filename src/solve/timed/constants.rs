//! Per node and clock, the greatest constants that the clock can be compared with before it is reset
//! (Behrmann, Bouyer, Fleury and Larsen, TACAS 2003).
//!
//! The constants of a node's own guards and invariant flow back along the branches that leave the clock
//! alone. A diagonal constraint counts in every node. After a reset it is a bound on the other clock, so both of
//! its clocks get constants that are large enough for that.

use super::arena::{Arena, BranchId, NodeId};
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::Graph;
use crate::zone::{Constraint, Limits, NO_BOUND};

pub(super) struct Constants {
    side: usize,
    /// L and U of each clock, node after node.
    rows: Vec<[i64; 2]>,
    /// Of a constraint and its negation, just one is listed.
    pub(super) diagonals: Vec<Constraint>,
    greatest_reset: i64,
    /// Whether the diagonals or the resets have changed since the last flow.
    is_stale: bool,
}

impl Constants {
    pub(super) fn new(clocks: usize) -> Constants {
        Constants {
            side: clocks + 1,
            rows: Vec::new(),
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
            constants: &self.rows[node.index() * self.side..][..self.side],
            diagonals: &self.diagonals,
        }
    }

    /// Takes in a node's own constraints.
    pub(super) fn add(&mut self, arena: &Arena, node: NodeId) {
        while self.rows.len() < arena.nodes.len() * self.side {
            self.rows.push([0; 2]);
            self.rows
                .resize(self.rows.len() + self.side - 1, [NO_BOUND; 2]);
        }
        if arena.nodes[node].verdict.is_some() {
            return;
        }
        let row = &mut self.rows[node.index() * self.side..][..self.side];
        for &constraint in arena
            .edges_of(node)
            .flat_map(|it| arena.guard(it))
            .chain(arena.invariant(node))
        {
            let (Constraint { left, right, .. }, constant) =
                (constraint, constraint.bound.constant());
            match (left, right) {
                (0, clock) => row[clock][0] = row[clock][0].max(-constant),
                (clock, 0) => row[clock][1] = row[clock][1].max(constant),
                _ => {
                    let listed = if left < right {
                        constraint
                    } else {
                        constraint.negated()
                    };
                    if !self.diagonals.contains(&listed) {
                        self.diagonals.push(listed);
                        self.is_stale = true;
                    }
                }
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
        let (side, mut raised) = (self.side, BitSet::new());
        if std::mem::take(&mut self.is_stale) && !self.diagonals.is_empty() {
            raised = BitSet::below(arena.nodes.len());
        }
        let mut floors = vec![NO_BOUND; side];
        for it in &self.diagonals {
            let floor = it.bound.constant().abs() + self.greatest_reset;
            [it.left, it.right]
                .into_iter()
                .for_each(|clock| floors[clock] = floors[clock].max(floor));
        }
        for (node, row) in NodeId::enumerate(self.rows.chunks_exact_mut(side))
            .filter(|_| !self.diagonals.is_empty())
        {
            for (own, &floor) in row
                .iter_mut()
                .zip(&floors)
                .filter(|(own, floor)| own[0].min(own[1]) < **floor)
            {
                *own = own.map(|it| it.max(floor));
                raised.insert(node);
            }
        }
        let mut changed: Option<BitSet> = None;
        while changed.as_ref().is_none_or(|it| !it.is_empty()) {
            let mut now = BitSet::new();
            meter.spend(branches.len() * side)?;
            for &branch in branches.iter().rev() {
                let (source, target) = (arena.edge(branch).source, arena.branches[branch].target);
                if changed
                    .as_ref()
                    .is_some_and(|it| !it.contains(target) && !now.contains(target))
                {
                    continue;
                }
                for clock in 1..side {
                    let (ahead, own) = (
                        self.rows[target.index() * side + clock],
                        &mut self.rows[source.index() * side + clock],
                    );
                    if (ahead[0] > own[0] || ahead[1] > own[1])
                        && arena.resets(branch).iter().all(|it| it.0 != clock)
                    {
                        *own = [own[0].max(ahead[0]), own[1].max(ahead[1])];
                        now.insert(source);
                    }
                }
            }
            raised.add_all(&now);
            changed = Some(now);
        }
        Ok(raised)
    }
}
