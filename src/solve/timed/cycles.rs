//! The search for an accepted lasso of an arena.
//!
//! Zones are widened by Extra⁺LU and not compared with each other, so their graph is finite, and it has an accepted
//! cycle just if the arena has a run that meets the condition (Li 2009; Tripakis 2009). A mark on the branches that
//! tick asks for time to diverge.

use super::arena::{Arena, BranchId, NodeId};
use super::constants::Constants;
use super::reach::Trace;
use crate::acceptance::Acceptance;
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::graph::growing::GrowingGraph;
use crate::graph::marked::StateId;
use crate::model::Progress;
use crate::zone::{Packed, Zone};

/// Whether the condition holds on some cycle of nodes, whatever the clocks allow.
pub(crate) fn has_candidate(arena: &Arena, meter: &mut Meter) -> Limited<bool> {
    if arena.staying() == Some(false) {
        return Ok(false);
    }
    let mut graph = GrowingGraph::new(arena.nodes.len());
    for (id, branch) in BranchId::enumerate(&arena.branches) {
        let source = arena.edge(id).source;
        graph.add(
            StateId(source.0),
            StateId(branch.target.0),
            arena.marks(source).clone(),
            (),
        );
    }
    let roots = Vec::from_iter(arena.roots.iter().map(|it| StateId(it.0)));
    Ok(graph.lasso(&roots, &arena.acceptance, meter)?.is_some())
}

/// A prefix from the first root, and a cycle.
type Lasso = (Trace, Vec<BranchId>);

/// A lasso whose cycle has a branch that is not `doubtful`. Also tells how many zones were made.
pub(crate) fn lasso(
    arena: &Arena,
    doubtful: &BitSet,
    progress: Progress,
    meter: &mut Meter,
) -> Limited<(Option<Lasso>, usize)> {
    let (constants, root, tick) = (
        Constants::of_arena(arena, meter)?,
        arena.roots[0],
        arena.acceptance.width(),
    );
    let acceptance = Acceptance::all([arena.acceptance.clone(), Acceptance::Inf(tick)]);
    let (mut states, mut zone) = (
        Interner::<(NodeId, Packed), StateId>::typed(),
        Zone::point(&arena.start),
    );
    arena.elapse(root, &mut zone);
    states.intern((root, Packed::new(&zone)));
    let (mut graph, mut state) = (GrowingGraph::new(1), StateId::INITIAL);
    loop {
        let is_whole = state.index() == states.len();
        if is_whole || graph.is_due() {
            let found = graph.lasso(&[StateId::INITIAL], &acceptance, meter)?;
            if is_whole || found.is_some() {
                return Ok((
                    found.map(|[branches, cycle]| (Trace { root, branches }, cycle)),
                    states.len(),
                ));
            }
            progress("finding cycles of zones", states.len());
        }
        let node = states[state].0;
        states[state].1.unpack(&mut zone);
        for edge in arena.edges_of(node) {
            let Some(enabled) = zone.clone().within(arena.guard(edge)) else {
                continue;
            };
            for branch in arena.branches_of(edge) {
                let (target, mut next) = (arena.branches[branch].target, enabled.clone());
                if arena.nodes[target].verdict.is_some() || !arena.follow(branch, &mut next) {
                    continue;
                }
                let mut marks = arena
                    .marks(node)
                    .intersection(&BitSet::below(tick as usize));
                marks.extend((!doubtful.contains(branch)).then_some(tick));
                for piece in next.extrapolated(constants.of(target)) {
                    meter.spend(piece.work() * (4 + arena.clocks()))?;
                    graph.add(
                        state,
                        states.intern((target, Packed::new(&piece))),
                        marks.clone(),
                        branch,
                    );
                }
            }
        }
        meter.budget().check_states(states.len())?;
        state.0 += 1;
    }
}
