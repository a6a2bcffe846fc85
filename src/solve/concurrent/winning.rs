//! Where a side wins a Büchi objective surely, almost surely or in the limit (de Alfaro, Henzinger and
//! Kupferman, FOCS 1998; de Alfaro and Henzinger, LICS 2000). Reachability and safety are cases of it.
//!
//! The region is `νY. μX. (good ∧ Pre(Y)) ∨ Progress(Y, X)`, and only `Progress` depends on the mode.

use super::arena::{Arena, Side};
use crate::base::budget::{Limited, Meter};
use crate::graph::predecessors::Predecessors;
use crate::model::property::Winning;
use crate::model::sparse::StateId;

/// A run is won if it ends in a node that `is_good`, or meets such nodes again and again.
pub(crate) fn winning(
    arena: &Arena,
    side: Side,
    mode: Winning,
    is_good: &dyn Fn(StateId) -> bool,
    meter: &mut Meter,
) -> Limited<Vec<bool>> {
    let (unfolding, graph) = (arena.unfolding, arena.graph);
    let mut outer = Vec::from_iter(
        unfolding
            .nodes()
            .map(|it| !unfolding.is_final(it) || is_good(it)),
    );
    let mut inner = outer.clone();
    let (sources, positions) = (
        Predecessors::new(graph),
        arena.sccs.positions(graph.states()),
    );
    // Tries each node, and then again those that lead to one which has changed.
    let mut saturate = |scc: &[StateId], changes: &mut dyn FnMut(StateId) -> bool| {
        let mut pending = scc.to_vec();
        while let Some(node) = pending.pop() {
            meter.spend(1 + graph.transitions_from(node).len() / 4)?;
            if changes(node) {
                pending.extend(
                    sources
                        .of(node)
                        .iter()
                        .filter(|&&it| positions[it] == positions[node]),
                );
            }
        }
        Limited::Ok(())
    };
    for scc in arena.sccs.iter() {
        loop {
            // In each mode, a winning node has a move that is sure to stay in the region.
            saturate(scc, &mut |node| {
                let leaves = outer[node]
                    && !arena
                        .moves(node, side)
                        .any(|it| arena.keeps(node, side, it, &outer));
                outer[node] &= !leaves;
                leaves
            })?;
            scc.iter().for_each(|&it| inner[it] = false);
            saturate(scc, &mut |node| {
                let joins = outer[node]
                    && !inner[node]
                    && (is_good(node) || makes_progress(arena, node, side, mode, [&outer, &inner]));
                inner[node] |= joins;
                joins
            })?;
            if scc.iter().all(|&it| outer[it] == inner[it]) {
                break;
            }
            scc.iter().for_each(|&it| outer[it] = inner[it]);
        }
    }
    Ok(outer)
}

/// Whether `side` can enter `inner`: surely, or possibly while it stays in `outer`, or with a chance that
/// exceeds the risk of leaving `outer` by any factor.
fn makes_progress(
    arena: &Arena,
    node: StateId,
    side: Side,
    mode: Winning,
    [outer, inner]: [&[bool]; 2],
) -> bool {
    let (moves, answers) = (arena.moves(node, side), arena.moves(node, side.other()));
    if mode == Winning::Sure {
        return moves.clone().any(|it| arena.keeps(node, side, it, inner));
    }
    let targets = |own, other| arena.targets(arena.cell(node, side, own, other)).iter();
    // A move may be risky against an answer that a far likelier move already punishes.
    let mut is_punished = vec![false; answers.len()];
    loop {
        let is_allowed = |&own: &usize| {
            answers
                .clone()
                .all(|other| is_punished[other] || targets(own, other).all(|&it| outer[it]))
        };
        let allowed = Vec::from_iter(moves.clone().filter(is_allowed));
        let punishes = |other| {
            allowed
                .iter()
                .any(|&own| targets(own, other).any(|&it| inner[it]))
        };
        let now = Vec::from_iter(answers.clone().map(punishes));
        if mode == Winning::Almost || now == is_punished {
            return !now.contains(&false);
        }
        is_punished = now;
    }
}
