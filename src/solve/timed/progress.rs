//! Which branches show that time diverges.
//!
//! A branch *ticks* if time diverges on every run that takes it infinitely often. Most do for a plain reason: each
//! cycle through them resets a clock that they need to be large. If all do, no run is Zeno. Otherwise a clock is
//! added, and a step also ticks if that has run for a period, which starts it again (Tripakis, Yovine and
//! Bouajjani 2005). Time then diverges on a run with infinitely many edges just if it ticks infinitely often.

use super::arena::{Arena, BranchId, EdgeId, Move};
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::Graph;
use crate::graph::scc::SccSearch;
use crate::zone::Constraint;

/// The branches that may lie on a Zeno cycle, since no plain reason shows that they tick.
pub(crate) fn doubtful(arena: &Arena, meter: &mut Meter) -> Limited<BitSet> {
    let mut search = SccSearch::new(arena);
    let mut on_cycles = |usable: &BitSet, meter: &mut Meter| -> Limited<BitSet> {
        let sources = BitSet::from_iter(usable.ids().map(|it| arena.edge(it).source));
        let sccs = search.components(
            arena,
            &Vec::from_iter(sources.ids()),
            |it| usable.contains(it as u32),
            meter,
        )?;
        let home = sccs.positions(arena.nodes.len());
        Ok(usable
            .ids()
            .filter(|&it: &BranchId| home[arena.edge(it).source] == home[arena.branches[it].target])
            .collect())
    };
    let mut left = on_cycles(&BitSet::below(arena.branches.len()), meter)?;
    loop {
        let before = left.len();
        for clock in 1..=arena.clocks() {
            meter.spend(left.len())?;
            let reset = |branch| {
                arena
                    .resets(branch)
                    .iter()
                    .find(|it| it.0 == clock)
                    .map(|it| it.1)
            };
            let greatest = left.ids().filter_map(reset).max().unwrap_or(0);
            let needs_time = |it: &Constraint| {
                (it.left, it.right) == (0, clock) && -it.bound.constant() > greatest
            };
            let waiting = BitSet::from_iter(left.ids().filter(|&it: &BranchId| {
                arena.guard(arena.branches[it].edge).iter().any(needs_time)
            }));
            if !waiting.is_empty() {
                let keeping = BitSet::from_iter(left.ids().filter(|&it| reset(it).is_none()));
                left = left.difference(&waiting.difference(&on_cycles(&keeping, meter)?));
            }
        }
        if left.len() == before {
            return Ok(left);
        }
        left = on_cycles(&left, meter)?;
    }
}

/// An arena with the added clock, which is its last.
pub(crate) struct Paced {
    pub(crate) arena: Arena,
    /// The branches that do not tick.
    pub(crate) doubtful: BitSet,
}

/// If it `is_exact`, a step must start the clock again when it can. A search for one run needs no such rule, and
/// has fewer zones without it.
pub(crate) fn paced(arena: &Arena, doubtful: &BitSet, period: i64, is_exact: bool) -> Paced {
    let mut paced = Paced {
        arena: arena.without_edges(),
        doubtful: BitSet::new(),
    };
    paced.arena.start.push(0);
    let clock = paced.arena.clocks();
    let is_due = Constraint::at_least(clock, period);
    for edge in arena.vertices().flat_map(|it| arena.edges_of(it)) {
        let is_doubtful = |edge: EdgeId| arena.branches_of(edge).any(|it| doubtful.contains(it));
        let is_split =
            matches!(arena.edges[edge].kind, Move::Step(_)) && (is_exact || is_doubtful(edge));
        if is_split {
            paced.arena.copy_edge(arena, edge, &[is_due], &[(clock, 0)]);
        }
        let first = paced.arena.branches.len();
        paced.arena.copy_edge(
            arena,
            edge,
            &[is_due.negated()][..usize::from(is_split && is_exact)],
            &[],
        );
        let copies = (first..)
            .zip(arena.branches_of(edge))
            .filter(|it| doubtful.contains(it.1));
        paced.doubtful.extend(copies.map(|it| BranchId::new(it.0)));
    }
    paced
}
