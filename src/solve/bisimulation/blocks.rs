//! A partition that is refined in time proportional to the smaller part (Valmari and Lehtinen, STACS 2008).
//!
//! The smaller part of a split gets the next number. So the numbers of blocks are times, and the partition
//! at any earlier time can still be read.

use crate::base::id::Id;

#[derive(Clone, Copy)]
struct Block {
    start: u32,
    /// Its marked members come first, up to here.
    marked: u32,
    end: u32,
    /// The block that it was split from, if it was.
    parent: u32,
}

#[derive(Default)]
pub(super) struct Blocks {
    members: Vec<u32>,
    /// Per item, its block and its place among the members.
    places: Vec<(u32, u32)>,
    blocks: Vec<Block>,
    touched: Vec<u32>,
}

impl Blocks {
    /// Each key is the number of a block, and none below the greatest may be missing.
    pub(super) fn new(keys: &[u32]) -> Blocks {
        let mut sizes = vec![0; keys.iter().max().map_or(0, |it| it.index() + 1)];
        keys.iter().for_each(|&key| sizes[key.index()] += 1);
        let empty = sizes.iter().scan(0, |next, size| {
            let start = std::mem::replace(next, *next + size);
            Some(Block {
                start,
                marked: start,
                end: start,
                parent: u32::NONE,
            })
        });
        let (mut blocks, mut members) = (Vec::from_iter(empty), vec![0; keys.len()]);
        let place = |(item, &key): (u32, &u32)| {
            let end = &mut blocks[key.index()].end;
            members[end.index()] = item;
            (key, std::mem::replace(end, *end + 1))
        };
        let places = (0..).zip(keys).map(place).collect();
        Blocks {
            members,
            places,
            blocks,
            touched: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.blocks.len()
    }

    #[inline]
    pub(super) fn of(&self, item: u32) -> u32 {
        self.places[item.index()].0
    }

    #[inline]
    pub(super) fn members(&self, block: u32) -> &[u32] {
        let block = self.blocks[block.index()];
        &self.members[block.start.index()..block.end.index()]
    }

    #[inline]
    pub(super) fn mark(&mut self, item: u32) {
        let (number, place) = self.places[item.index()];
        let block = &mut self.blocks[number.index()];
        if place < block.marked || block.end - block.start == 1 {
            return;
        }
        if block.marked == block.start {
            self.touched.push(number);
        }
        let other = self.members[block.marked.index()];
        self.members.swap(place.index(), block.marked.index());
        (self.places[other.index()].1, self.places[item.index()].1) = (place, block.marked);
        block.marked += 1;
    }

    /// Parts the marked members of each block from the others, and gives the new blocks. Of two equal parts,
    /// the marked one is new.
    pub(super) fn split(&mut self) -> std::ops::Range<u32> {
        let first = self.len() as u32;
        while let Some(parent) = self.touched.pop() {
            let next = self.len() as u32;
            let block = &mut self.blocks[parent.index()];
            let (start, end) = match block.marked - block.start <= block.end - block.marked {
                true => (
                    std::mem::replace(&mut block.start, block.marked),
                    block.marked,
                ),
                false => (
                    block.marked,
                    std::mem::replace(&mut block.end, block.marked),
                ),
            };
            block.marked = block.start;
            if start < end {
                (self.members[start.index()..end.index()].iter())
                    .for_each(|&it| self.places[it.index()].0 = next);
                self.blocks.push(Block {
                    start,
                    marked: start,
                    end,
                    parent,
                });
            }
        }
        first..self.len() as u32
    }

    /// The block that `item` was in before the one with the number `time` was made.
    pub(super) fn before(&self, item: u32, time: u32) -> u32 {
        let mut block = self.of(item);
        while block >= time && self.blocks[block.index()].parent != u32::NONE {
            block = self.blocks[block.index()].parent;
        }
        block
    }

    /// When two items in different blocks were parted, or `None` if their keys differ.
    pub(super) fn parted(&self, a: u32, b: u32) -> Option<u32> {
        let (mut a, mut b) = (self.of(a), self.of(b));
        loop {
            let (earlier, later) = (a.min(b), a.max(b));
            (a, b) = (earlier, self.blocks[later.index()].parent);
            if b == u32::NONE || a == b {
                return (a == b).then_some(later);
            }
        }
    }
}
