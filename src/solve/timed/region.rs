//! Single valuations that stand for many: integers, regions (Alur and Dill 1994), and regions with one of their corners
//! (Bouyer, Brinksma and Larsen 2004).
//!
//! A clock is an integer and a multiple of an infinitesimal ε. The multiples only give the order of the fractions. A clock
//! above its greatest constant gets the next integer, and is then left alone.

use smallvec::SmallVec;

use crate::zone::{Constraint, Guard, Reset};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grain {
    /// Time passes in whole units.
    Digital,
    Regions,
    /// Each clock is next to an integer, so that the time of each delay is a whole number too.
    Corners,
}

/// What a delay has come to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Delay {
    /// The next region, in no time to speak of.
    Slight,
    /// One unit of time. With corners it stays in its region.
    Unit,
    /// No constraint will ever change again.
    Endless,
}

/// From clock 0 on, in units of time that all constants are multiples of.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Point(pub(super) SmallVec<[(i64, i64); 8]>);

impl Point {
    /// `constraint` is in the same units.
    #[inline]
    pub(super) fn satisfies(&self, constraint: Constraint) -> bool {
        let (left, right) = (self.0[constraint.left], self.0[constraint.right]);
        constraint.bound.admits(left.0 - right.0, left.1 - right.1)
    }

    pub(super) fn reset(&mut self, (clock, value): Reset) {
        self.0[clock] = (value, 0);
    }

    /// The clocks that are not above their constants in `most`.
    fn running<'a>(&'a mut self, most: &'a [i64]) -> impl Iterator<Item = &'a mut (i64, i64)> {
        self.0
            .iter_mut()
            .zip(most)
            .skip(1)
            .filter(|(own, most)| **own <= (**most, 0))
            .map(|it| it.0)
    }

    /// Gives all valuations that it stands for the same form.
    pub(super) fn normalise(&mut self, most: &[i64], grain: Grain) {
        for (own, &most) in self.0.iter_mut().zip(most).skip(1) {
            if *own > (most, 0) {
                *own = (most + 1, 0);
            }
        }
        if grain == Grain::Digital {
            return;
        }
        if grain == Grain::Regions {
            let far = 4 * self.0.len() as i64;
            self.0
                .iter_mut()
                .filter(|it| it.1 < 0)
                .for_each(|it| *it = (it.0 - 1, it.1 + far));
        }
        let mut all = SmallVec::<[i64; 8]>::from_iter(self.0.iter().map(|it| it.1));
        all.sort_unstable();
        all.dedup();
        let rank = |slight| all.partition_point(|&it| it < slight) as i64;
        self.0.iter_mut().for_each(|it| it.1 = rank(it.1) - rank(0));
    }

    /// Leaves the integers that any clock is at. Tells whether one was.
    pub(super) fn nudge(&mut self, most: &[i64]) -> bool {
        let is_at_integer = self.running(most).any(|it| it.1 == 0);
        self.running(most)
            .filter(|_| is_at_integer)
            .for_each(|it| it.1 = 2 * it.1 + 1);
        is_at_integer
    }

    /// Lets the least time pass that changes it.
    pub(super) fn delay(&mut self, most: &[i64], grain: Grain) -> Delay {
        let Some(greatest) = self.running(most).map(|it| it.1).max() else {
            return Delay::Endless;
        };
        let nearest = self.running(most).map(|it| it.1).filter(|&it| it < 0).max();
        let (whole, slight) = match (grain, nearest) {
            (Grain::Digital, _) => (1, 0),
            _ if self.nudge(most) => (0, 0),
            (_, Some(nearest)) => (0, -nearest),
            (Grain::Corners, None) => (1, -greatest - 1),
            (Grain::Regions, None) => (1, -greatest),
        };
        self.running(most)
            .for_each(|it| *it = (it.0 + whole, it.1 + slight));
        self.normalise(most, grain);
        if whole == 0 {
            Delay::Slight
        } else {
            Delay::Unit
        }
    }

    /// Constraints that define its region. It must have the form of one.
    pub(super) fn guard(&self, most: &[i64], unit: i64) -> Guard {
        let mut guard = Guard::new();
        for (clock, (&(whole, slight), &most)) in self.0.iter().zip(most).enumerate().skip(1) {
            if whole > most {
                guard
                    .extend((most >= 0).then(|| Constraint::at_most(clock, most * unit).negated()));
                continue;
            }
            guard.push(Constraint::new(0, clock, -whole * unit, slight > 0));
            guard.push(Constraint::new(
                clock,
                0,
                (whole + slight.signum()) * unit,
                slight > 0,
            ));
            for (other, own) in self
                .0
                .iter()
                .enumerate()
                .filter(|it| it.0 != clock && 0 < slight && slight <= it.1.1)
            {
                guard.push(Constraint::new(
                    clock,
                    other,
                    (whole - own.0) * unit,
                    slight < own.1,
                ));
            }
        }
        guard
    }
}
