//! Divergence-sensitive stutter bisimulation of a transition system, in O(m log n) steps on hash tables and
//! sorted lists.
//!
//! This follows Groote, Jansen, Keiren and Wijs (TOCL 2017; TACAS 2020). Cycles of states with one key are
//! first contracted, and get an edge to a node that stands for divergence. An edge inside a block is *inert*,
//! and a node without one is a *bottom* node. Blocks are grouped into *constellations*, and the edges from
//! one block into one other constellation are a *slice*. The partition is stable if each bottom node has an
//! edge in each slice of its block. A small block is then taken out of its constellation, until each is alone.
//!
//! Unlike in the papers, new bottom nodes need no phase of their own. Each has the time at which it became
//! one, and each slice has a time before which all bottom nodes of its block are known to have an edge in it.
//! So no node is checked twice against one constellation.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::blocks::Blocks;
use super::system::System;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::Graph;
use crate::graph::marked::{ArcId, MarkedGraph, StateId};
use crate::graph::scc::SccSearch;

/// The graph without its cycles of states with one key. Its last node is divergence.
pub(super) struct Contracted {
    pub(super) graph: MarkedGraph,
    /// Per state its node, and per node but the last one of its states.
    pub(super) nodes: Vec<u32>,
    pub(super) states: Vec<u32>,
    keys: Vec<u32>,
}

impl Contracted {
    pub(super) fn new(system: &System, meter: &mut Meter) -> Limited<Contracted> {
        let (old, keys) = (&system.graph, &system.state_keys);
        let stutters = old.vertices().flat_map(|it| {
            old.targets_of(old.edges(it))
                .map(move |next| keys[next] == keys[it])
        });
        let stutters = Vec::from_iter(stutters);
        let sccs = SccSearch::new(old).components(
            old,
            &Vec::from_iter(old.vertices()),
            |it| stutters[it],
            meter,
        )?;
        let (nodes, mut graph) = (sccs.positions(old.states()), MarkedGraph::default());
        for (node, members) in (0..).zip(sccs.iter()) {
            let targets = members.iter().flat_map(|&it| old.targets_of(old.edges(it)));
            let mut targets = Vec::from_iter(targets.map(|it| {
                if nodes[it] == node {
                    sccs.len() as u32
                } else {
                    nodes[it]
                }
            }));
            targets.sort_unstable();
            targets.dedup();
            targets
                .into_iter()
                .for_each(|it| graph.push_arc(StateId(it), 0));
            graph.end_state();
        }
        graph.end_state();
        let states = Vec::from_iter(sccs.iter().map(|it| it[0].0));
        let own = keys.iter().max().map(|it| it + 1);
        let keys = states
            .iter()
            .map(|it| keys[it.index()])
            .chain(own)
            .collect();
        Ok(Contracted {
            graph,
            nodes,
            states,
            keys,
        })
    }

    pub(super) fn refine(&self, meter: &mut Meter) -> Limited<Blocks> {
        let (graph, blocks) = (&self.graph, Blocks::new(&self.keys));
        let mut incoming = vec![Vec::new(); graph.states()];
        ArcId::enumerate(&graph.arcs).for_each(|(id, arc)| incoming[arc.target].push(id));
        let mut refiner = Refiner {
            graph,
            incoming,
            inert: vec![0; graph.states()],
            waiting: vec![(0, 0); graph.states()],
            times: vec![0; graph.states()],
            clock: 0,
            splits: 0,
            data: vec![Block::default(); blocks.len()],
            constellations: vec![(0..blocks.len() as u32).collect()],
            compound: vec![0],
            slices: HashMap::new(),
            places: vec![u32::NONE; graph.arcs.len()],
            counts: HashMap::new(),
            unchecked: Vec::new(),
            blocks,
        };
        for node in graph.vertices() {
            let is_inert = |it: &StateId| self.keys[*it] == self.keys[node];
            refiner.inert[node] =
                1 + graph.targets_of(graph.edges(node)).filter(is_inert).count() as u32;
            refiner.lose_inert_edge(node);
        }
        refiner.run(meter)?;
        Ok(refiner.blocks)
    }
}

#[derive(Clone, Default)]
struct Block {
    constellation: u32,
    /// Its bottom nodes by ascending time, and some that have left it.
    bottom: Vec<StateId>,
    /// The time and the constellation of each of its slices, by ascending time, and some that are outdated.
    slices: VecDeque<(u32, u32)>,
}

struct Slice {
    arcs: Vec<ArcId>,
    checked: u32,
}

struct Refiner<'a> {
    graph: &'a MarkedGraph,
    incoming: Vec<Vec<ArcId>>,
    blocks: Blocks,
    data: Vec<Block>,
    /// Per node, its inert edges.
    inert: Vec<u32>,
    /// Per node, the latest split that came by, and its inert edges that were not known to avoid the slice.
    waiting: Vec<(u32, u32)>,
    /// Per bottom node, when it became one.
    times: Vec<u32>,
    clock: u32,
    splits: u32,
    constellations: Vec<Vec<u32>>,
    /// The constellations that may have several blocks.
    compound: Vec<u32>,
    /// By block and constellation. None is empty.
    slices: HashMap<(u32, u32), Slice>,
    /// Per arc in a slice, its position there.
    places: Vec<u32>,
    /// How many edges in slices a node has into a constellation.
    counts: HashMap<(StateId, u32), u32>,
    /// The blocks that may be unstable.
    unchecked: Vec<u32>,
}

/// One side of a split, as far as it is known: the nodes that can reach the slice, or those that cannot.
#[derive(Default)]
struct Side {
    nodes: Vec<StateId>,
    /// How many of its seeds were looked at.
    seeds: usize,
    /// The node whose incoming edges are being followed, and the next of those.
    cursor: (usize, usize),
}

impl Refiner<'_> {
    fn run(&mut self, meter: &mut Meter) -> Limited<()> {
        while let Some(&old) = self.compound.last() {
            let members = &mut self.constellations[old.index()];
            let [.., a, b] = members[..] else {
                self.compound.pop();
                continue;
            };
            let is_last = self.blocks.members(b).len() <= self.blocks.members(a).len();
            let small = members.swap_remove(members.len() - 2 + usize::from(is_last));
            let new = self.constellations.len() as u32;
            self.constellations.push(vec![small]);
            self.data[small.index()].constellation = new;
            let mut sources = Vec::new();
            for node in self.blocks.members(small).to_vec().into_iter().map(StateId) {
                meter.spend(1 + self.incoming[node].len() + self.graph.edges(node).len())?;
                for arc in self.graph.ids_from(node) {
                    if self.constellation(self.graph.arc(arc).target) == old {
                        self.enter(arc, old);
                    }
                }
                for position in 0..self.incoming[node].len() {
                    let arc = self.incoming[node][position];
                    let source = self.graph.arc(arc).source;
                    let block = self.blocks.of(source.0);
                    if block == small {
                        continue;
                    }
                    if self.places[arc] != u32::NONE {
                        self.remove(arc, (block, old));
                        *self.counts.entry((source, old)).or_insert(1) -= 1;
                    }
                    sources.extend((!self.slices.contains_key(&(block, new))).then_some(block));
                    self.enter(arc, new);
                }
            }
            for block in sources {
                // All bottom nodes of this part have an edge into the small block, so it is cheap to check them again.
                let reaching = self.stabilise((block, new), meter)?;
                if let Some(rest) = self.slices.get_mut(&(reaching, old)) {
                    rest.checked = 0;
                    self.stabilise((reaching, old), meter)?;
                }
            }
            self.unchecked.push(small);
            while let Some(block) = self.unchecked.pop() {
                while let Some(constellation) = self.unchecked_slice(block) {
                    self.stabilise((block, constellation), meter)?;
                }
            }
        }
        Ok(())
    }

    fn constellation(&self, node: StateId) -> u32 {
        self.data[self.blocks.of(node.0).index()].constellation
    }

    /// Puts an arc that is in no slice into one.
    fn enter(&mut self, arc: ArcId, constellation: u32) {
        let source = self.graph.arc(arc).source;
        *self.counts.entry((source, constellation)).or_default() += 1;
        let block = self.blocks.of(source.0);
        if self.insert(arc, (block, constellation), 0) {
            self.data[block.index()]
                .slices
                .push_front((0, constellation));
        }
    }

    /// Tells whether the slice is new.
    fn insert(&mut self, arc: ArcId, key: (u32, u32), checked: u32) -> bool {
        let arcs = &mut self
            .slices
            .entry(key)
            .or_insert(Slice {
                arcs: Vec::new(),
                checked,
            })
            .arcs;
        self.places[arc] = arcs.len() as u32;
        arcs.push(arc);
        arcs.len() == 1
    }

    /// Gives the time of the slice.
    fn remove(&mut self, arc: ArcId, key: (u32, u32)) -> u32 {
        let Some(Slice { arcs, checked }) = self.slices.get_mut(&key) else {
            unreachable!("the arc is in this slice");
        };
        let (place, checked) = (self.places[arc], *checked);
        arcs.swap_remove(place.index());
        match arcs.get(place.index()) {
            Some(&moved) => self.places[moved] = place,
            None if arcs.is_empty() => drop(self.slices.remove(&key)),
            None => {}
        }
        checked
    }

    fn lose_inert_edge(&mut self, node: StateId) {
        self.inert[node] -= 1;
        if self.inert[node] == 0 {
            self.times[node] = self.clock;
            self.clock += 1;
            self.data[self.blocks.of(node.0).index()].bottom.push(node);
        }
    }

    /// The constellation of a slice against which some bottom node of `block` was not checked.
    fn unchecked_slice(&mut self, block: u32) -> Option<u32> {
        let data = &mut self.data[block.index()];
        while data
            .bottom
            .pop_if(|it| self.blocks.of(it.0) != block)
            .is_some()
        {}
        let newest = self.times[*data.bottom.last()?];
        while let Some(&(time, constellation)) = data.slices.front().filter(|it| it.0 <= newest) {
            data.slices.pop_front();
            if self
                .slices
                .get(&(block, constellation))
                .is_some_and(|it| it.checked == time)
            {
                return Some(constellation);
            }
        }
        None
    }

    /// Splits a block by whether its nodes can reach a slice over inert edges. Gives the block of those that can.
    fn stabilise(
        &mut self,
        key @ (block, constellation): (u32, u32),
        meter: &mut Meter,
    ) -> Limited<u32> {
        let (is_reaching, smaller) = self.smaller_side(key, meter)?;
        smaller.iter().for_each(|it| self.blocks.mark(it.0));
        let mut reaching = block;
        if let Some(new) = self.blocks.split().next() {
            self.move_out(&smaller, (block, new), meter)?;
            reaching = if is_reaching { new } else { block };
        }
        if let Some(slice) = self.slices.get_mut(&(reaching, constellation)) {
            slice.checked = self.clock;
            self.data[reaching.index()]
                .slices
                .push_back((self.clock, constellation));
        }
        Ok(reaching)
    }

    /// Searches both sides by turns, and gives the first that is complete with at most half of the nodes.
    fn smaller_side(
        &mut self,
        key @ (block, constellation): (u32, u32),
        meter: &mut Meter,
    ) -> Limited<(bool, Vec<StateId>)> {
        const REACHES: u32 = u32::MAX;
        self.splits += 1;
        let (half, slice) = (self.blocks.members(block).len() / 2, &self.slices[&key]);
        let (bottom, mut seen) = (&mut self.data[block.index()].bottom, Vec::new());
        let has_edge = |node| {
            self.counts
                .get(&(node, constellation))
                .is_some_and(|&it| it > 0)
        };
        let (mut sides, mut is_reaching) = ([Side::default(), Side::default()], true);
        loop {
            is_reaching = !is_reaching;
            let side = &mut sides[usize::from(is_reaching)];
            if side.nodes.len() > half {
                continue;
            }
            meter.spend(1)?;
            let found = if let Some(&node) = side.nodes.get(side.cursor.0) {
                let arc = self.incoming[node].get(side.cursor.1);
                side.cursor = arc.map_or((side.cursor.0 + 1, 0), |_| {
                    (side.cursor.0, side.cursor.1 + 1)
                });
                arc.map(|&it| self.graph.arc(it).source)
                    .filter(|it| self.blocks.of(it.0) == block)
            } else if is_reaching && let Some(&arc) = slice.arcs.get(side.seeds) {
                side.seeds += 1;
                Some(self.graph.arc(arc).source)
            } else if !is_reaching
                && let Some(node) = bottom.pop_if(|it| self.times[*it] >= slice.checked)
            {
                if self.blocks.of(node.0) == block {
                    seen.push(node);
                    side.nodes.extend((!has_edge(node)).then_some(node));
                }
                None
            } else {
                break;
            };
            let Some(node) = found else { continue };
            let (split, waiting) = &mut self.waiting[node];
            if std::mem::replace(split, self.splits) != self.splits {
                *waiting = self.inert[node];
            }
            if *waiting != REACHES {
                *waiting = if is_reaching { REACHES } else { *waiting - 1 };
                side.nodes
                    .extend((is_reaching || *waiting == 0 && !has_edge(node)).then_some(node));
            }
        }
        bottom.extend(seen.into_iter().rev());
        Ok((
            is_reaching,
            std::mem::take(&mut sides[usize::from(is_reaching)].nodes),
        ))
    }

    /// Gives the `nodes` of a new block their slices, and finds the edges that are no longer inert.
    fn move_out(
        &mut self,
        nodes: &[StateId],
        (old, new): (u32, u32),
        meter: &mut Meter,
    ) -> Limited<()> {
        let constellation = self.data[old.index()].constellation;
        self.constellations[constellation.index()].push(new);
        if self.constellations[constellation.index()].len() == 2 {
            self.compound.push(constellation);
        }
        let mut bottom = Vec::from_iter(nodes.iter().copied().filter(|&it| self.inert[it] == 0));
        bottom.sort_unstable_by_key(|&it| self.times[it]);
        self.data.push(Block {
            constellation,
            bottom,
            slices: VecDeque::new(),
        });
        let mut slices = Vec::new();
        for &node in nodes {
            meter.spend(1 + self.incoming[node].len() + self.graph.edges(node).len())?;
            for arc in self.graph.ids_from(node) {
                let target = self.graph.arc(arc).target;
                if self.places[arc] != u32::NONE {
                    let into = self.constellation(target);
                    let checked = self.remove(arc, (old, into));
                    slices.extend(
                        self.insert(arc, (new, into), checked)
                            .then_some((checked, into)),
                    );
                } else if self.blocks.of(target.0) == old {
                    self.lose_inert_edge(node);
                }
            }
            for position in 0..self.incoming[node].len() {
                let source = self.graph.arc(self.incoming[node][position]).source;
                if self.blocks.of(source.0) == old {
                    self.lose_inert_edge(source);
                }
            }
        }
        slices.sort_unstable();
        self.data[new.index()].slices = slices.into();
        self.unchecked.extend([old, new]);
        Ok(())
    }
}
