//! Numbers distinct values in the order in which they are first seen.

use std::hash::{BuildHasher, Hash};
use std::ops::Index;

use hashbrown::{DefaultHashBuilder, HashTable, hash_table::Entry};

use super::id::Id;

/// [`Interner::default`] gives out plain numbers, and [`Interner::typed`] identifiers of type `I`.
#[derive(Clone, Debug)]
pub(crate) struct Interner<T, I = u32> {
    values: Vec<T>,
    table: HashTable<I>,
    hasher: DefaultHashBuilder,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Interner::typed()
    }
}

impl<T, I> Interner<T, I> {
    pub(crate) fn typed() -> Self {
        Interner {
            values: Vec::new(),
            table: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn into_values(self) -> Vec<T> {
        self.values
    }
}

impl<T: Hash + Eq, I: Id> Interner<T, I> {
    pub(crate) fn intern(&mut self, value: T) -> I {
        let Interner {
            values,
            table,
            hasher,
        } = self;
        if values.is_empty() {
            // Growing from nothing costs small translations a tenth of their time.
            values.reserve(28);
            table.reserve(28, |_| 0);
        }
        let entry = table.entry(
            hasher.hash_one(&value),
            |&id| values[id.index()] == value,
            |&id| hasher.hash_one(&values[id.index()]),
        );
        match entry {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(slot) => {
                let id = I::new(values.len());
                slot.insert(id);
                values.push(value);
                id
            }
        }
    }
}

impl<T, I: Id> Index<I> for Interner<T, I> {
    type Output = T;

    fn index(&self, id: I) -> &T {
        &self.values[id.index()]
    }
}

/// Numbers lists that all have one length, and keeps them side by side in one vector.
pub(crate) struct ListInterner<T> {
    width: usize,
    items: Vec<T>,
    /// Each number with half of its list's hash, so that growing the table reads no list.
    table: HashTable<(u32, u32)>,
    hasher: DefaultHashBuilder,
}

impl<T: bytemuck::Pod + Eq> ListInterner<T> {
    pub(crate) fn new(width: usize) -> Self {
        ListInterner {
            width,
            items: Vec::new(),
            table: HashTable::with_capacity(14),
            hasher: DefaultHashBuilder::default(),
        }
    }

    #[inline]
    fn code(&self, list: &[T]) -> u32 {
        self.hasher.hash_one(bytemuck::cast_slice::<T, u8>(list)) as u32
    }

    pub(crate) fn intern(&mut self, list: &[T]) -> u32 {
        let (next, code) = (self.table.len() as u32, self.code(list));
        let is_same = |&(id, own): &(u32, u32)| {
            own == code && self.items[id as usize * self.width..][..self.width] == *list
        };
        let id = self
            .table
            .entry(spread(code), is_same, |it| spread(it.1))
            .or_insert((next, code))
            .get()
            .0;
        if id == next {
            self.items.extend_from_slice(list);
        }
        id
    }

    pub(crate) fn find(&self, list: &[T]) -> Option<u32> {
        let code = self.code(list);
        let is_same = |&(id, own): &(u32, u32)| own == code && self.get(id) == list;
        self.table.find(spread(code), is_same).map(|it| it.0)
    }

    pub(crate) fn len(&self) -> usize {
        self.table.len()
    }

    pub(crate) fn get(&self, id: u32) -> &[T] {
        &self.items[id as usize * self.width..][..self.width]
    }
}

#[inline]
fn spread(code: u32) -> u64 {
    u64::from(code) << 32 | u64::from(code)
}
