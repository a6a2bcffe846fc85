//! The minimal [`Dfa`], by partition refinement on the nodes of its rows (Moore 1956).
//!
//! The *signature* of a node is a hash of its diagram with blocks in place of targets. Only the nodes above
//! a state that changed its block get a new one. Different signatures prove that states differ. That the
//! states of a block are equivalent is checked exactly, while the quotient is built.

use hashbrown::HashMap;

use super::{Branch, Dfa, Node, push};
use crate::base::budget::{Limited, Meter};

impl Dfa {
    pub(crate) fn minimal(self, meter: &mut Meter) -> Limited<Dfa> {
        let states = self.states();
        self.merged_below(states, meter)
    }

    /// Like [`Dfa::minimal`], unless that would save too little to be worth a copy.
    pub(crate) fn shrunk(self, meter: &mut Meter) -> Limited<Dfa> {
        let states = self.states();
        self.merged_below(states - states / 8, meter)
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
        loop {
            meter.spend(self.nodes.len() / 8 + shared.len() / 4 + 1)?;
            let signature = |of_nodes: &[u64], branch: Branch| match branch.as_edge() {
                Some((target, may_end)) => {
                    u64::from(blocks[target as usize]) << 2
                        | u64::from(may_end) << 1
                        | u64::from(has_moved[target as usize])
                }
                None => of_nodes[branch.0 as usize],
            };
            for (id, node) in self.nodes.iter().enumerate() {
                let [low, high] = node.branches.map(|it| signature(&of_nodes, it));
                of_nodes[id] = match (low ^ high) >> 1 {
                    0 => low | high,
                    _ => {
                        mix(mix(low >> 1, node.proposition.into()), high >> 1) << 1
                            | (low | high) & 1
                    }
                };
            }
            let key = |&it: &u32| {
                (
                    blocks[it as usize],
                    signature(&of_nodes, self.rows[it as usize]),
                    it,
                )
            };
            let mut keyed = Vec::from_iter(shared.iter().map(key).filter(|it| it.1 & 1 == 1));
            keyed.sort_unstable();
            has_moved.fill(false);
            let before = sizes.len();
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
                    }
                    sizes[block] -= group.len() as u32;
                    sizes.push(group.len() as u32);
                }
            }
            shared.retain(|&it| sizes[blocks[it as usize] as usize] > 1);
            if sizes.len() == before || shared.is_empty() {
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
            let branches = branches.map(|it| image(&images, it));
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
