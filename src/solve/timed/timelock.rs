//! Finds a reachable state from which time cannot diverge. A run counts as diverging once it has a verdict.
//!
//! In most models, every state of every node has a way to one in which time can pass for ever, and the guards
//! alone show that. The nodes that are left get the fixpoint of Henzinger, Nicollin, Sifakis and Yovine (1994).

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::arena::{Arena, Move, Node, NodeId};
use super::backward::{Backward, States};
use super::delays::{self, Run};
use super::progress::doubtful;
use super::reach::reach;
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::{Limited, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::graph::Graph;
use crate::graph::end_components::Branching;
use crate::zone::{Federation, Zone};

pub(crate) struct Timelock {
    pub(crate) run: Run,
    /// Whether steps go on from its end. Otherwise none is possible before time stops.
    pub(crate) is_zeno: bool,
}

/// `arena` must be trimmed.
pub(crate) fn timelock(arena: &Arena, meter: &mut Meter) -> Result<Option<Timelock>, Error> {
    let free = plainly_free(arena, meter)?;
    if free.len() == arena.nodes.len() {
        return Ok(None);
    }
    let backward = Backward::reachable(arena, !doubtful(arena, meter)?.is_empty(), meter)?;
    let (mut stuck, mut locked) = (
        backward.nodes_where(|it| !free.contains(it)),
        backward.nothing(),
    );
    let home = Vec::from_iter(
        arena
            .vertices()
            .map(|it| if free.contains(it) { u32::NONE } else { 0 }),
    );
    let mut diverging = backward.recurrent(&home, &Marks::new(), Branching::Chosen, meter)?;
    free.ids()
        .for_each(|it: NodeId| diverging[it].extend(backward.hulls[it].clone()));
    let diverging = backward.reaching(
        &diverging,
        |it| !free.contains(arena.edges[it].source),
        meter,
    )?;
    for (node, own) in NodeId::enumerate(&mut stuck) {
        locked[node] = own.without(&diverging[node], meter)?;
        let live = arena
            .edges_of(node)
            .filter_map(|it| backward.earlier(node, backward.enabled(it)?));
        *own = locked[node].without(&live.collect(), meter)?;
    }
    for (states, is_zeno) in [(stuck, false), (locked, true)] {
        if backward
            .at_roots(&backward.reaching(&states, |_| true, meter)?)
            .contains(&true)
        {
            return Ok(run_to(&backward, &states, meter)?.map(|run| Timelock { run, is_zeno }));
        }
    }
    Ok(None)
}

/// Nodes from all of whose states time can diverge.
fn plainly_free(arena: &Arena, meter: &mut Meter) -> Limited<BitSet> {
    let is_end = |&it: &NodeId| arena.nodes[it].verdict.or(arena.nodes[it].idle).is_some();
    let (mut stack, incoming) = (
        Vec::from_iter(arena.vertices().filter(is_end)),
        arena.incoming(),
    );
    let (mut free, mut known) = (BitSet::from_iter(stack.iter().copied()), HashMap::new());
    while let Some(node) = stack.pop() {
        for source in incoming.of(node).iter().map(|&it| arena.edge(it).source) {
            if free.contains(source) {
                continue;
            }
            let is_good = |&edge: &_| {
                arena
                    .branches_of(edge)
                    .any(|it| free.contains(arena.branches[it].target))
            };
            let mut guards = SmallVec::<[u32; 4]>::from_iter(
                arena
                    .edges_of(source)
                    .filter(is_good)
                    .map(|it| arena.edges[it].guard),
            );
            guards.sort_unstable();
            guards.dedup();
            meter.spend(16 + arena.edges_of(source).len())?;
            let key = (
                arena.nodes[source].invariant,
                arena.nodes[source].is_urgent,
                guards,
            );
            if !known.contains_key(&key) {
                let is_covered = is_covered(arena, source, &key.2, meter)?;
                known.insert(key.clone(), is_covered);
            }
            if known[&key] {
                free.insert(source);
                stack.push(source);
            }
        }
    }
    Ok(free)
}

/// Whether every state of `node` gets to one of `guards` by a delay.
fn is_covered(arena: &Arena, node: NodeId, guards: &[u32], meter: &mut Meter) -> Limited<bool> {
    let Some(whole) = Zone::of(arena.clocks(), arena.invariant(node)) else {
        return Ok(true);
    };
    let mut live = Vec::from_iter(
        guards
            .iter()
            .filter_map(|&it| whole.clone().within(&arena.guards[it])),
    );
    live.iter_mut()
        .filter(|_| !arena.nodes[node].is_urgent)
        .for_each(Zone::down);
    Ok(whole.outside(&live, meter)?.is_empty())
}

fn run_to(backward: &Backward, goal: &States, meter: &mut Meter) -> Result<Option<Run>, Error> {
    let (arena, mut own) = (backward.arena, backward.arena.without_edges());
    own.nodes
        .iter_mut()
        .for_each(|it| it.verdict = it.verdict.map(|_| false));
    for (node, zones) in NodeId::enumerate(goal.iter().map(Federation::zones)) {
        arena
            .edges_of(node)
            .for_each(|it| own.copy_edge(arena, it, &[], &[]));
        for (zone, hull) in zones.iter().zip(backward.hulls[node].iter().cycle()) {
            let end = NodeId::new(own.nodes.len());
            own.nodes.push(Node {
                verdict: Some(true),
                idle: None,
                is_urgent: true,
                edges: 0..0,
                ..arena.nodes[node]
            });
            let mut guard = zone.guard_in(hull);
            guard.retain(|it| it.left.max(it.right) <= arena.clocks());
            own.add_passage(node, guard, Move::Silent, end);
        }
    }
    let trace = reach(&mut own, true, &|_, _| {}, meter)?.goal;
    Ok(trace
        .map(|it| delays::run(&own, it, Vec::new(), meter))
        .transpose()?)
}
