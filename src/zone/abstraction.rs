//! What keeps a forward search finite: a valuation is as good as another if no guard ahead can tell.
//!
//! Each clock has the greatest constant L of a lower bound on it, and the greatest U of an upper bound
//! (Behrmann, Bouyer, Larsen and Pelánek 2006). A valuation simulates another if each clock is equal, or
//! smaller and above L, or larger while the other is above U. Both must also agree on every diagonal
//! constraint (Gastin, Mukherjee and Srivathsan 2019).

use super::constraint::{Bound, Constraint};
use super::matrix::Zone;

/// In the place of L or U: no such guard lies ahead.
pub(crate) const NO_BOUND: i64 = -1;

#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    /// Per clock its L and U, beginning with two zeros for clock 0.
    pub(crate) constants: &'a [[i64; 2]],
    pub(crate) diagonals: &'a [Constraint],
}

impl Zone {
    /// Whether each valuation of `other` is simulated by one of its own. Each case that a diagonal
    /// constraint adds is counted in `cases`.
    pub(crate) fn simulates(&self, other: &Zone, limits: Limits, cases: &mut usize) -> bool {
        if !self.covers(other, limits.constants) {
            return false;
        }
        let is_settled = |it: Constraint| {
            [it, it.negated()]
                .iter()
                .any(|&it| self.implies(it) && other.implies(it))
        };
        let Some(&diagonal) = limits.diagonals.iter().find(|&&it| !is_settled(it)) else {
            return true;
        };
        *cases += 2;
        self.includes(other)
            || [diagonal, diagonal.negated()].into_iter().all(|side| {
                other.clone().within(&[side]).is_none_or(|other| {
                    self.clone()
                        .within(&[side])
                        .is_some_and(|own| own.simulates(&other, limits, cases))
                })
            })
    }

    /// The test of Herbreteau, Srivathsan and Walukiewicz (LICS 2012), which needs only pairs of clocks.
    #[inline]
    fn covers(&self, other: &Zone, constants: &[[i64; 2]]) -> bool {
        for (x, &[_, upper]) in constants.iter().enumerate() {
            let least = other.at(0, x);
            if upper == NO_BOUND || least < Bound::new(-upper, false) {
                continue;
            }
            for (y, &[lower, _]) in constants.iter().enumerate() {
                let own = self.at(y, x);
                if own < other.at(y, x)
                    && lower != NO_BOUND
                    && own.plus(Bound::new(-lower, true)) < least
                {
                    return false;
                }
            }
        }
        true
    }

    /// Zones that include it and that it simulates, from a finite set. This is Extra⁺LU, on each piece
    /// that the diagonal constraints cut it into (Bengtsson and Yi 2004).
    pub(crate) fn extrapolated(self, limits: Limits) -> Vec<Zone> {
        let mut pieces = vec![self];
        for &diagonal in limits.diagonals {
            let halves = |zone: Zone| {
                [
                    zone.clone().within(&[diagonal]),
                    zone.within(&[diagonal.negated()]),
                ]
            };
            pieces = pieces.into_iter().flat_map(halves).flatten().collect();
        }
        for piece in &mut pieces {
            let side = |&it: &Constraint| if piece.implies(it) { it } else { it.negated() };
            let sides = Vec::from_iter(limits.diagonals.iter().map(side));
            piece.loosen(limits.constants);
            piece.constrain_all(&sides);
        }
        pieces
    }

    fn loosen(&mut self, constants: &[[i64; 2]]) {
        let side = self.side;
        let (least, rows) = self.bounds.split_at_mut(side);
        let is_above = |clock: usize, which: usize| {
            clock != 0 && -least[clock].constant() > constants[clock][which]
        };
        for (i, row) in (1..).zip(rows.chunks_exact_mut(side)) {
            for (j, bound) in row.iter_mut().enumerate().filter(|it| it.0 != i) {
                if bound.constant() > constants[i][0] || is_above(i, 0) || is_above(j, 1) {
                    *bound = Bound::INFINITY;
                }
            }
        }
        for (bound, &[_, upper]) in least.iter_mut().zip(constants).skip(1) {
            if -bound.constant() > upper {
                *bound = Bound::new(-upper, true).min(Bound::ZERO);
            }
        }
        self.close();
    }
}
