//! Identifiers of 32 bits, each kind with a type of its own.
//!
//! An identifier is a position in a list, and indexes slices and vectors directly. The state of a
//! model then cannot be taken for the state of a product, or for a choice.

use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomData;
use std::ops::Range;

/// What the types that [`id!`] declares have in common.
pub(crate) trait Id: bytemuck::Pod + Ord + Hash + Debug + Send + Sync {
    /// Stands for no item, where an `Option` would double the size of a long list.
    const NONE: Self;

    /// Whoever fills a list checks that its length fits.
    fn new(index: usize) -> Self;

    fn index(self) -> usize;

    /// Reads plain numbers as identifiers, without a copy.
    fn from_numbers(numbers: &[u32]) -> &[Self] {
        bytemuck::cast_slice(numbers)
    }

    /// Reads identifiers as plain numbers, without a copy.
    fn numbers(ids: &[Self]) -> &[u32] {
        bytemuck::cast_slice(ids)
    }

    /// The first `count` identifiers.
    #[inline]
    fn below(count: usize) -> Ids<Self> {
        Ids(0..count as u32, PhantomData)
    }

    /// Those from this one up to `end`, and without it.
    #[inline]
    fn up_to(self, end: Self) -> Ids<Self> {
        Ids(self.index() as u32..end.index() as u32, PhantomData)
    }

    /// Each item with the identifier of its position.
    #[inline]
    fn enumerate<T>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = (Self, T)> {
        let numbered = items.into_iter().enumerate();
        numbered.map(|(index, item)| (Self::new(index), item))
    }
}

/// A plain number serves where a numbering never leaves one function or type.
impl Id for u32 {
    const NONE: u32 = u32::MAX;

    #[inline]
    fn new(index: usize) -> u32 {
        index as u32
    }

    #[inline]
    fn index(self) -> usize {
        self as usize
    }
}

/// Consecutive identifiers.
#[derive(Clone, Debug)]
pub(crate) struct Ids<I>(Range<u32>, PhantomData<I>);

impl<I: Id> Iterator for Ids<I> {
    type Item = I;

    #[inline]
    fn next(&mut self) -> Option<I> {
        self.0.next().map(|index| I::new(index as usize))
    }

    #[inline]
    fn nth(&mut self, skipped: usize) -> Option<I> {
        self.0.nth(skipped).map(|index| I::new(index as usize))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<I: Id> DoubleEndedIterator for Ids<I> {
    #[inline]
    fn next_back(&mut self) -> Option<I> {
        self.0.next_back().map(|index| I::new(index as usize))
    }
}

impl<I: Id> ExactSizeIterator for Ids<I> {}

/// Declares a type of identifier, as in `id!(pub(crate) StateId);`. Its default is the first.
macro_rules! id {
    ($(#[$attribute:meta])* $visibility:vis $name:ident) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(transparent)]
        $visibility struct $name($visibility u32);

        impl $crate::base::id::Id for $name {
            const NONE: $name = $name(u32::MAX);

            #[inline]
            fn new(index: usize) -> $name {
                debug_assert!(u32::try_from(index).is_ok());
                $name(index as u32)
            }

            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }

        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(&self.0, f)
            }
        }

        $crate::base::id::id!(@index $name, [T]);
        $crate::base::id::id!(@index $name, Vec<T>);
    };
    (@index $name:ident, $list:ty) => {
        impl<T> std::ops::Index<$name> for $list {
            type Output = T;

            #[inline]
            fn index(&self, id: $name) -> &T {
                &self[id.0 as usize]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $list {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.0 as usize]
            }
        }
    };
}

pub(crate) use id;
