//! Disjoint sets of vertices, such as the components that a search finds.

use crate::base::id::Id;

/// The sets lie one after the other in one array. They need not cover the graph.
#[derive(Clone, Debug)]
pub(crate) struct Partition<V> {
    members: Vec<V>,
    ends: Vec<u32>,
}

impl<V> Default for Partition<V> {
    fn default() -> Self {
        Partition::with_capacity(0)
    }
}

impl<V> Partition<V> {
    pub(crate) fn with_capacity(vertices: usize) -> Self {
        Partition {
            members: Vec::with_capacity(vertices),
            ends: Vec::new(),
        }
    }
}

impl<V: Id> Partition<V> {
    /// The number of sets.
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn push(&mut self, set: &[V]) {
        self.members.extend_from_slice(set);
        self.ends.push(self.members.len() as u32);
    }

    pub(crate) fn retain(&mut self, is_kept: impl Fn(&[V]) -> bool) {
        let (mut start, mut length) = (0, 0);
        self.ends.retain_mut(|end| {
            let set = std::mem::replace(&mut start, *end as usize)..*end as usize;
            let is_kept = is_kept(&self.members[set.clone()]);
            if is_kept {
                self.members.copy_within(set.clone(), length);
                length += set.len();
            }
            *end = length as u32;
            is_kept
        });
        self.members.truncate(length);
    }

    pub(crate) fn get(&self, index: usize) -> &[V] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.members[start as usize..self.ends[index] as usize]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[V]> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// For each of a graph's `vertices`, the position of its set, or `u32::MAX` if it is in none.
    pub(crate) fn positions(&self, vertices: usize) -> Vec<u32> {
        let mut positions = vec![u32::NONE; vertices];
        for (position, set) in (0..).zip(self.iter()) {
            set.iter()
                .for_each(|vertex| positions[vertex.index()] = position);
        }
        positions
    }
}
