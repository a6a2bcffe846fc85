//! A zone that is kept for long, in as few bytes as its constants allow.

use super::constraint::Bound;
use super::matrix::Zone;

/// Each bound has the same width, and the greatest number of that width stands for infinity.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Packed(Box<[u8]>);

impl Packed {
    pub(crate) fn new(zone: &Zone) -> Packed {
        let finite = zone.bounds.iter().filter(|&&it| it != Bound::INFINITY);
        Packed(match finite.map(|it| it.0.abs()).max().unwrap_or(0) {
            ..0x7f => pack::<1>(zone),
            0x7f..0x7fff => pack::<2>(zone),
            0x7fff..0x7fff_ffff => pack::<4>(zone),
            _ => pack::<8>(zone),
        })
    }

    /// `zone` must have as many clocks.
    #[inline]
    pub(crate) fn unpack(&self, zone: &mut Zone) {
        match self.0.len() / zone.bounds.len() {
            1 => unpack::<1>(&self.0, zone),
            2 => unpack::<2>(&self.0, zone),
            4 => unpack::<4>(&self.0, zone),
            _ => unpack::<8>(&self.0, zone),
        }
    }
}

const fn greatest(width: usize) -> i64 {
    i64::MAX >> (64 - 8 * width)
}

fn pack<const WIDTH: usize>(zone: &Zone) -> Box<[u8]> {
    let mut bytes = vec![0; WIDTH * zone.bounds.len()];
    for (own, bound) in bytes.chunks_exact_mut(WIDTH).zip(&zone.bounds) {
        own.copy_from_slice(&bound.0.min(greatest(WIDTH)).to_le_bytes()[..WIDTH]);
    }
    bytes.into()
}

#[inline]
fn unpack<const WIDTH: usize>(bytes: &[u8], zone: &mut Zone) {
    for (bound, own) in zone.bounds.iter_mut().zip(bytes.chunks_exact(WIDTH)) {
        let mut word = [0; 8];
        word[8 - WIDTH..].copy_from_slice(own);
        let value = i64::from_le_bytes(word) >> (64 - 8 * WIDTH);
        *bound = if value == greatest(WIDTH) {
            Bound::INFINITY
        } else {
            Bound(value)
        };
    }
}
