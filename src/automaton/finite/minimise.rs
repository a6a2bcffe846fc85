//! The minimal [`Dfa`], by partition refinement on the nodes of its rows (Moore 1956).
//!
//! The *signature* of a node is a hash of its diagram with blocks in place of targets. Only the nodes above
//! a state that changed its block get a new one. Different signatures prove that states differ. That the
//! states of a block are equivalent is checked exactly, while the quotient is built.

use std::ops::Range;

use hashbrown::HashMap;

use super::{Branch, Dfa, Node, push};
use crate::base::budget::{Limited, Meter};
use crate::graph::Graph;
use crate::graph::predecessors::Predecessors;

/// After so many rounds in which few states moved, it pays to find the nodes above those by a search.
const QUIET_ROUNDS: usize = 12;

/// The nodes and then the states, each with edges to its branches or its row.
struct Diagrams<'a>(&'a Dfa);

impl Graph for Diagrams<'_> {
    type Vertex = u32;

    fn vertex_count(&self) -> usize {
        self.0.nodes.len() + self.0.states()
    }

    fn edge_count(&self) -> usize {
        self.vertex_count() + self.0.nodes.len()
    }

    fn edges(&self, vertex: u32) -> Range<usize> {
        let start = |it: usize| it + it.min(self.0.nodes.len());
        start(vertex as usize)..start(vertex as usize + 1)
    }

    fn targets_of(&self, edges: Range<usize>) -> impl Iterator<Item = u32> {
        let Dfa { nodes, rows, .. } = self.0;
        edges.map(|edge| {
            let branch = nodes
                .get(edge / 2)
                .map_or_else(|| rows[edge - 2 * nodes.len()], |it| it.branches[edge % 2]);
            branch
                .as_edge()
                .map_or(branch.0, |it| nodes.len() as u32 + it.0)
        })
    }
}

impl Dfa {
    pub(crate) fn minimal(self, meter: &mut Meter) -> Limited<Dfa> {
        let states = self.states();
        self.merged_below(states, meter)
    }

    /// Like [`Dfa::minimal`], unless that would save too little to be worth a copy. With few states the copy is
    /// always made, since it also merges equal nodes, which repeated products would multiply.
    pub(crate) fn shrunk(self, meter: &mut Meter) -> Limited<Dfa> {
        let states = self.states();
        self.merged_below(
            if states < 64 {
                usize::MAX
            } else {
                states - states / 8
            },
            meter,
        )
    }

    fn merged_below(self, states: usize, meter: &mut Meter) -> Limited<Dfa> {
        let mut seed = 0;
        loop {
            let (blocks, count) = self.blocks(seed, meter)?;
            if count >= states {
                return Ok(self);
            }
            match self.quotient(&blocks, count, meter)? {
                Some(quotient) => return Ok(quotient),
                None => seed += 1,
            }
        }
    }

    /// Per state its block, and the number of blocks.
    fn blocks(&self, seed: u64, meter: &mut Meter) -> Limited<(Vec<u32>, usize)> {
        let mix = |a: u64, b: u64| {
            let wide = u128::from(a ^ 0x9E37_79B9_7F4A_7C15)
                * u128::from(b ^ 0xD6E8_FEB8_6659_FD93 ^ seed << 40);
            (wide >> 64) as u64 ^ wide as u64
        };
        let (mut blocks, mut sizes) = (vec![0; self.states()], vec![self.states() as u32]);
        // The lowest bit of a signature tells whether it is new in this round.
        let (mut of_nodes, mut has_moved) = (vec![0; self.nodes.len()], vec![true; self.states()]);
        // The states that share their block, whose signatures alone matter.
        let mut shared = Vec::from_iter(0..self.states() as u32);
        let (count, mut quiet, mut parents) = (self.nodes.len() as u32, 0, None);
        // The states that moved in the last round, and the nodes whose signatures were new if those were searched for.
        let (mut moved, mut searched) = (shared.clone(), None::<Vec<u32>>);
        loop {
            let is_quiet = moved.len() < self.states() / 64;
            quiet += usize::from(is_quiet);
            let mut candidates = None;
            if is_quiet && quiet > QUIET_ROUNDS {
                match searched.take() {
                    Some(nodes) => nodes.iter().for_each(|&it| of_nodes[it as usize] &= !1),
                    None => of_nodes.iter_mut().for_each(|it| *it &= !1),
                }
                let parents = parents.get_or_insert_with(|| Predecessors::new(&Diagrams(self)));
                let mut pending =
                    Vec::from_iter(moved.iter().flat_map(|&it| parents.of(count + it)).copied());
                let (mut nodes, mut states) = (Vec::new(), Vec::new());
                while let Some(vertex) = pending.pop() {
                    match of_nodes.get_mut(vertex as usize) {
                        None => states.push(vertex - count),
                        Some(signature) if *signature & 1 == 0 => {
                            *signature |= 1;
                            nodes.push(vertex);
                            pending.extend(parents.of(vertex));
                        }
                        Some(_) => {}
                    }
                }
                nodes.sort_unstable();
                meter.spend(nodes.len() + states.len() + 1)?;
                (searched, candidates) = (Some(nodes), Some(states));
            } else {
                shared.retain(|&it| sizes[blocks[it as usize] as usize] > 1);
                meter.spend(self.nodes.len() / 8 + shared.len() / 4 + 1)?;
                searched = None;
            }
            let signature = |of_nodes: &[u64], branch: Branch| match branch.as_edge() {
                Some((target, may_end)) => {
                    u64::from(blocks[target as usize]) << 2
                        | u64::from(may_end) << 1
                        | u64::from(has_moved[target as usize])
                }
                None => of_nodes[branch.0 as usize],
            };
            let mut renew = |(id, node): (usize, &Node)| {
                let (low, high) = (
                    signature(&of_nodes, node.branches[0]),
                    signature(&of_nodes, node.branches[1]),
                );
                of_nodes[id] = match (low ^ high) >> 1 {
                    0 => low | high,
                    _ => {
                        mix(mix(low >> 1, node.proposition.into()), high >> 1) << 1
                            | (low | high) & 1
                    }
                };
            };
            match &searched {
                Some(nodes) => nodes
                    .iter()
                    .for_each(|&it| renew((it as usize, &self.nodes[it as usize]))),
                None => self.nodes.iter().enumerate().for_each(renew),
            }
            let key = |&it: &u32| {
                (
                    blocks[it as usize],
                    signature(&of_nodes, self.rows[it as usize]),
                    it,
                )
            };
            let mut keyed = Vec::from_iter(
                candidates
                    .as_ref()
                    .unwrap_or(&shared)
                    .iter()
                    .map(key)
                    .filter(|it| it.1 & 1 == 1),
            );
            keyed.sort_unstable();
            moved
                .drain(..)
                .for_each(|it| has_moved[it as usize] = false);
            for listed in keyed.chunk_by(|a, b| a.0 == b.0) {
                let (block, mut groups) = (
                    listed[0].0 as usize,
                    Vec::from_iter(listed.chunk_by(|a, b| a.1 == b.1)),
                );
                if listed.len() == sizes[block] as usize {
                    let largest = (0..groups.len()).max_by_key(|&it| groups[it].len());
                    groups.swap_remove(largest.unwrap_or(0));
                }
                for group in groups {
                    for &(.., state) in group {
                        (blocks[state as usize], has_moved[state as usize]) =
                            (sizes.len() as u32, true);
                        moved.push(state);
                    }
                    sizes[block] -= group.len() as u32;
                    sizes.push(group.len() as u32);
                }
            }
            if moved.is_empty() || sizes.len() == self.states() {
                return Ok((blocks, sizes.len()));
            }
        }
    }

    /// `None` if some states of a block differ after all, because their signatures collided.
    fn quotient(&self, blocks: &[u32], count: usize, meter: &mut Meter) -> Limited<Option<Dfa>> {
        meter.spend(self.nodes.len())?;
        // The sinks come first, and so keep their numbers.
        let (mut numbers, mut next) = (vec![None; count], 0..);
        let states = blocks
            .iter()
            .map(|&it| *numbers[it as usize].get_or_insert_with(|| next.next().unwrap_or(0)));
        let states = Vec::from_iter(states);
        let image = |images: &[Branch], branch: Branch| match branch.as_edge() {
            Some((target, may_end)) => Branch::edge(states[target as usize], may_end),
            None => images[branch.0 as usize],
        };
        let (mut nodes, mut images) = (Vec::new(), Vec::with_capacity(self.nodes.len()));
        let mut unique = HashMap::with_capacity(self.nodes.len() / self.states() * count);
        for &Node {
            proposition,
            branches,
        } in &self.nodes
        {
            let branches = [image(&images, branches[0]), image(&images, branches[1])];
            images.push(match branches {
                [low, high] if low == high => low,
                _ => *unique
                    .entry(Node {
                        proposition,
                        branches,
                    })
                    .or_insert_with(|| push(&mut nodes, proposition, branches)),
            });
        }
        let mut rows = Vec::with_capacity(count);
        for (&row, &state) in self.rows.iter().zip(&states) {
            let row = image(&images, row);
            match rows.get(state as usize) {
                Some(&known) if known != row => return Ok(None),
                Some(_) => {}
                None => rows.push(row),
            }
        }
        let initial = states[self.initial as usize];
        Ok(Some(Dfa {
            nodes,
            rows,
            initial,
        }))
    }
}
