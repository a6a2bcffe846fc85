//! A matrix that is multiplied with a vector many times, on several threads.
//!
//! Rows of like length are stored four at a time, as in the format SELL-C-σ of Kreutzer et al. (2014).
//! So the four sums fill one vector register, and few loops end at an unforeseen place. An entry takes
//! eight bytes, since few weights are distinct.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::NEGLIGIBLE;
use crate::base::parallel;

const LANES: usize = 4;
/// Rows are sorted by their length only among so many neighbours, which keeps their columns close.
const WINDOW: usize = 256;
/// A thread needs so many entries to be worth a meeting after each step.
const LEAST_SHARE: usize = 6_000;

/// Threads write different entries, and meet before they read each other's. Its length is a power of two.
pub(super) struct Vector(Box<[AtomicU64]>);

impl Vector {
    #[inline]
    pub(super) fn get(&self, at: usize) -> f64 {
        f64::from_bits(self.0[at].load(Relaxed))
    }

    #[inline]
    pub(super) fn set(&self, at: usize, value: f64) {
        self.0[at].store(value.to_bits(), Relaxed);
    }
}

pub(super) struct Sliced {
    /// Per row as it was given, its position in vectors.
    pub(super) positions: Vec<u32>,
    /// Per slice, where its entries begin.
    starts: Vec<usize>,
    /// The columns of four rows, and the positions of their weights.
    entries: Vec<[[u32; LANES]; 2]>,
    /// Its length is a power of two, and its last is zero.
    weights: Vec<f64>,
}

impl Sliced {
    /// Row i has the `entries` from `starts[i]` on. Each is a column, and a position in `weights`.
    pub(super) fn new(starts: &[usize], entries: &[(u32, u32)], mut weights: Vec<f64>) -> Sliced {
        let row = |it: u32| &entries[starts[it as usize]..starts[it as usize + 1]];
        let mut order = Vec::from_iter(0..starts.len() as u32 - 1);
        (order.chunks_mut(WINDOW)).for_each(|window| window.sort_by_key(|&it| row(it).len()));
        let mut positions = vec![0; order.len()];
        (order.iter().zip(0..)).for_each(|(&row, at)| positions[row as usize] = at);
        weights.resize((weights.len() + 1).next_power_of_two(), 0.0);
        let (mut starts, mut all) = (vec![0], Vec::with_capacity(entries.len() / LANES * 9 / 8));
        for slice in order.chunks(LANES) {
            let (first, longest) = (all.len(), row(slice[slice.len() - 1]).len());
            all.resize(
                first + longest,
                [[0; LANES], [weights.len() as u32 - 1; LANES]],
            );
            for (lane, &own) in slice.iter().enumerate() {
                for ([columns, ids], &(column, id)) in all[first..].iter_mut().zip(row(own)) {
                    (columns[lane], ids[lane]) = (positions[column as usize], id);
                }
            }
            starts.push(all.len());
        }
        Sliced {
            positions,
            starts,
            entries: all,
            weights,
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.positions.len()
    }

    pub(super) fn entries(&self) -> usize {
        LANES * self.entries.len()
    }

    pub(super) fn zeros(&self) -> Vector {
        let length = (LANES * self.starts.len()).next_power_of_two();
        Vector((0..length).map(|_| AtomicU64::new(0)).collect())
    }

    /// Multiplies `steps` times, from the first of `both` vectors to the second and back. `see` is shown
    /// each vector before it is multiplied.
    pub(super) fn repeat(
        &self,
        both: [&Vector; 2],
        steps: usize,
        threads: usize,
        mut see: impl FnMut(&Vector),
    ) {
        let parts = threads.min(self.entries() / LEAST_SHARE).max(1);
        let bound = |part: usize| match part == parts {
            true => self.starts.len() - 1,
            false => self
                .starts
                .partition_point(|&it| it < self.entries.len() * part / parts),
        };
        let bounds = Vec::from_iter((0..=parts).map(bound));
        let work = |step: usize, part: usize| {
            self.multiply(
                bounds[part]..bounds[part + 1],
                both[step % 2],
                both[1 - step % 2],
            );
        };
        parallel::in_lockstep(parts, steps, work, |step| see(both[step % 2]));
    }

    #[inline(never)]
    fn multiply(&self, slices: std::ops::Range<usize>, from: &Vector, to: &Vector) {
        // With these masks, no index needs a check.
        let (last, last_weight) = (from.0.len() - 1, self.weights.len() - 1);
        let (values, weights) = (&from.0[..=last], &self.weights[..=last_weight]);
        let outputs = to.0[LANES * slices.start..].chunks_exact(LANES);
        for (ends, output) in self.starts[slices.start..=slices.end]
            .windows(2)
            .zip(outputs)
        {
            let mut sums = [0.0; LANES];
            for [columns, ids] in &self.entries[ends[0]..ends[1]] {
                for lane in 0..LANES {
                    let value = f64::from_bits(values[columns[lane] as usize & last].load(Relaxed));
                    sums[lane] += weights[ids[lane] as usize & last_weight] * value;
                }
            }
            for (own, sum) in output.iter().zip(sums) {
                own.store(if sum < NEGLIGIBLE { 0 } else { sum.to_bits() }, Relaxed);
            }
        }
    }
}
