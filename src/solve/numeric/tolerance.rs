//! How far apart the bounds on a number may be.

use super::bounds::Bounds;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tolerance {
    pub(crate) absolute: f64,
    /// As a share of the value. It is infinite if only the absolute width matters.
    pub(crate) relative: f64,
    /// Whether the relative width is required. If not, it is given up where it would take much more
    /// work than the absolute width.
    pub(crate) insists: bool,
    /// Whether the absolute width is per unit of 1 plus the value, as it is by default for rewards.
    pub(crate) grows: bool,
}

impl Tolerance {
    pub(crate) const fn absolute(width: f64) -> Tolerance {
        Tolerance {
            absolute: width,
            relative: f64::INFINITY,
            insists: false,
            grows: false,
        }
    }

    pub(crate) fn scaled(self, factor: f64) -> Tolerance {
        Tolerance {
            absolute: self.absolute * factor,
            relative: self.relative * factor,
            ..self
        }
    }

    /// The width that is compared with the absolute one.
    #[inline]
    pub(crate) fn width(self, bounds: Bounds) -> f64 {
        match self.grows {
            true => bounds.width() / (1.0 + bounds.lower),
            false => bounds.width(),
        }
    }

    /// Whether the bounds are as close as is wished.
    pub(crate) fn is_met(self, bounds: Bounds) -> bool {
        self.width(bounds) <= self.absolute && bounds.relative_width() <= self.relative
    }

    /// Whether they are as close as they must be.
    pub(crate) fn admits(self, bounds: Bounds) -> bool {
        self.is_met(bounds) || !self.insists && self.width(bounds) <= self.absolute
    }
}
