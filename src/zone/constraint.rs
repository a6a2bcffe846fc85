//! Bounds on the difference of two clocks, and resets.

use smallvec::SmallVec;

/// No constant of a model or property is larger, so sums along any path that fits in memory fit in a bound.
pub(crate) const MAX_CONSTANT: i64 = 1_000_000_000;

/// `< c` is held as 2c and `≤ c` as 2c + 1, so that a tighter bound is a smaller number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bound(pub(super) i64);

impl Bound {
    pub(crate) const INFINITY: Bound = Bound(1 << 61);
    pub(crate) const ZERO: Bound = Bound(1);

    pub(crate) fn new(constant: i64, is_strict: bool) -> Bound {
        Bound(2 * constant + i64::from(!is_strict))
    }

    pub(crate) fn constant(self) -> i64 {
        self.0 >> 1
    }

    pub(crate) fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline]
    pub(super) fn plus(self, other: Bound) -> Bound {
        match self == Bound::INFINITY || other == Bound::INFINITY {
            true => Bound::INFINITY,
            false => Bound(self.0 + other.0 - ((self.0 | other.0) & 1)),
        }
    }

    /// Whether `whole + ε · slight` is within it, for every small enough ε.
    #[inline]
    pub(crate) fn admits(self, whole: i64, slight: i64) -> bool {
        2 * whole + slight.signum() < self.0
    }
}

/// `left − right` is within `bound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Constraint {
    pub(crate) left: usize,
    pub(crate) right: usize,
    pub(crate) bound: Bound,
}

/// A conjunction of constraints.
pub(crate) type Guard = SmallVec<[Constraint; 2]>;

/// A clock and its new value.
pub(crate) type Reset = (usize, i64);
pub(crate) type Resets = SmallVec<[Reset; 2]>;

impl Constraint {
    pub(crate) fn new(left: usize, right: usize, constant: i64, is_strict: bool) -> Constraint {
        let bound = Bound::new(constant, is_strict);
        Constraint { left, right, bound }
    }

    pub(crate) fn at_most(clock: usize, constant: i64) -> Constraint {
        Constraint::new(clock, 0, constant, false)
    }

    pub(crate) fn at_least(clock: usize, constant: i64) -> Constraint {
        Constraint::new(0, clock, -constant, false)
    }

    pub(crate) fn negated(self) -> Constraint {
        Constraint {
            left: self.right,
            right: self.left,
            bound: Bound(1 - self.bound.0),
        }
    }

    pub(crate) fn is_diagonal(self) -> bool {
        self.left != 0 && self.right != 0
    }

    /// Whether enough time makes it false.
    pub(crate) fn is_upper(self) -> bool {
        self.left != 0 && self.right == 0
    }

    /// Its truth, if that is the same for all valuations.
    pub(crate) fn truth(self) -> Option<bool> {
        let holds_at_zero = self.bound >= Bound::ZERO;
        let is_fixed =
            self.left == self.right || (if holds_at_zero { self.left } else { self.right }) == 0;
        is_fixed.then_some(holds_at_zero)
    }

    /// As in the PRISM language. `names` begins with that of clock 1.
    pub(crate) fn text(self, names: &[&str]) -> String {
        let (constant, equal) = (
            self.bound.constant(),
            if self.bound.is_strict() { "" } else { "=" },
        );
        match (self.left, self.right) {
            (0, clock) => format!("{}>{equal}{}", names[clock - 1], -constant),
            (clock, 0) => format!("{}<{equal}{constant}", names[clock - 1]),
            (left, right) => format!("{}-{}<{equal}{constant}", names[left - 1], names[right - 1]),
        }
    }

    /// What must hold before `resets` for it to hold after them.
    pub(crate) fn before(mut self, resets: &[Reset]) -> Constraint {
        for &(clock, value) in resets {
            if self.left == clock {
                (self.left, self.bound.0) = (0, self.bound.0 - 2 * value);
            }
            if self.right == clock {
                (self.right, self.bound.0) = (0, self.bound.0 + 2 * value);
            }
        }
        self
    }

    /// Where it holds after every small enough delay, or if not `is_later`, held just before.
    pub(crate) fn nearby(self, is_later: bool) -> Constraint {
        match self.is_diagonal() {
            true => self,
            false => Constraint::new(
                self.left,
                self.right,
                self.bound.constant(),
                self.is_upper() == is_later,
            ),
        }
    }
}
