//! One zone, and the operations that steps and delays make on it.

use super::constraint::{Bound, Constraint, Guard, Reset};

/// Row i and column j bound `clock i − clock j`, as tightly as the whole matrix implies.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Zone {
    pub(super) side: usize,
    pub(super) bounds: Vec<Bound>,
}

impl Clone for Zone {
    fn clone(&self) -> Zone {
        Zone {
            side: self.side,
            bounds: self.bounds.clone(),
        }
    }

    fn clone_from(&mut self, source: &Zone) {
        self.side = source.side;
        self.bounds.clone_from(&source.bounds);
    }
}

impl Zone {
    /// All valuations of so many clocks.
    pub(crate) fn all(clocks: usize) -> Zone {
        let side = clocks + 1;
        let mut bounds = vec![Bound::INFINITY; side * side];
        for clock in 0..side {
            (bounds[clock], bounds[clock * side + clock]) = (Bound::ZERO, Bound::ZERO);
        }
        Zone { side, bounds }
    }

    /// `values` begins with that of clock 0.
    pub(crate) fn point(values: &[i64]) -> Zone {
        let row = |a: &i64| Vec::from_iter(values.iter().map(|b| Bound::new(a - b, false)));
        Zone {
            side: values.len(),
            bounds: values.iter().flat_map(row).collect(),
        }
    }

    /// The valuations of so many clocks that satisfy `guard`.
    pub(crate) fn of(clocks: usize, guard: &[Constraint]) -> Option<Zone> {
        Zone::all(clocks).within(guard)
    }

    /// What one operation on it costs, about.
    pub(crate) fn work(&self) -> usize {
        16 + self.bounds.len()
    }

    #[inline]
    pub(super) fn at(&self, left: usize, right: usize) -> Bound {
        self.bounds[left * self.side + right]
    }

    /// Its finite entries, those on single clocks first.
    pub(super) fn entries(&self) -> impl Iterator<Item = Constraint> {
        let single = (1..self.side).flat_map(|it| [(0, it), (it, 0)]);
        let diagonal = (1..self.side).flat_map(|i| (1..self.side).map(move |j| (i, j)));
        let all = single.chain(diagonal.filter(|it| it.0 != it.1));
        all.map(|(left, right)| Constraint {
            left,
            right,
            bound: self.at(left, right),
        })
        .filter(|it| it.bound != Bound::INFINITY)
    }

    #[inline]
    pub(crate) fn implies(&self, constraint: Constraint) -> bool {
        self.at(constraint.left, constraint.right) <= constraint.bound
    }

    #[inline]
    pub(crate) fn meets(&self, Constraint { left, right, bound }: Constraint) -> bool {
        self.at(right, left).plus(bound) >= Bound::ZERO
    }

    /// It is left as it was if the result would be empty.
    pub(crate) fn constrain(&mut self, constraint: Constraint) -> bool {
        if self.implies(constraint) || !self.meets(constraint) {
            return self.implies(constraint);
        }
        let (Constraint { left, right, bound }, side) = (constraint, self.side);
        for row in 0..side {
            let first = self.at(row, left).plus(bound);
            if first < self.at(row, right) {
                self.shorten(row, first, right);
            }
        }
        true
    }

    /// Lets each entry of `row` take the way that costs `first` up to the clock `via`.
    #[inline]
    fn shorten(&mut self, row: usize, first: Bound, via: usize) {
        let side = self.side;
        if let Ok([own, onward]) = self
            .bounds
            .get_disjoint_mut([row * side..(row + 1) * side, via * side..(via + 1) * side])
        {
            for (own, &onward) in own.iter_mut().zip(&*onward) {
                *own = first.plus(onward).min(*own);
            }
        }
    }

    /// It means nothing afterwards if the result is empty.
    #[inline]
    pub(crate) fn constrain_all(&mut self, guard: &[Constraint]) -> bool {
        guard.iter().all(|&it| self.constrain(it))
    }

    pub(crate) fn within(mut self, guard: &[Constraint]) -> Option<Zone> {
        self.constrain_all(guard).then_some(self)
    }

    pub(crate) fn intersection(&self, other: &Zone) -> Option<Zone> {
        let side = self.side;
        let is_apart = |i| (0..side).any(|j| self.at(i, j).plus(other.at(j, i)) < Bound::ZERO);
        if (0..side).any(is_apart) {
            return None;
        }
        let mut both = self.clone();
        other.entries().all(|it| both.constrain(it)).then_some(both)
    }

    pub(crate) fn includes(&self, other: &Zone) -> bool {
        self.bounds
            .iter()
            .zip(&other.bounds)
            .all(|(own, other)| own >= other)
    }

    /// Clocks beyond `values` count as zero.
    pub(crate) fn contains(&self, values: &[i64]) -> bool {
        let value = |clock: usize| *values.get(clock).unwrap_or(&0);
        self.entries()
            .all(|it| it.bound.admits(value(it.left) - value(it.right), 0))
    }

    /// Whether time can pass for ever inside it.
    pub(crate) fn is_unbounded(&self) -> bool {
        (1..self.side).all(|it| self.at(it, 0) == Bound::INFINITY)
    }

    /// Adds all that a delay leads to.
    #[inline]
    pub(crate) fn up(&mut self) {
        self.bounds
            .iter_mut()
            .step_by(self.side)
            .skip(1)
            .for_each(|it| *it = Bound::INFINITY);
    }

    /// Adds all from which a delay leads into it.
    pub(crate) fn down(&mut self) {
        for clock in 1..self.side {
            self.bounds[clock] = (1..self.side)
                .map(|it| self.at(it, clock))
                .fold(Bound::ZERO, Bound::min);
        }
    }

    #[inline]
    pub(crate) fn reset(&mut self, resets: &[Reset]) {
        let side = self.side;
        for &(clock, value) in resets {
            for other in (0..side).filter(|&it| it != clock) {
                self.bounds[clock * side + other] =
                    Bound::new(value, false).plus(self.at(0, other));
                self.bounds[other * side + clock] =
                    self.at(other, 0).plus(Bound::new(-value, false));
            }
        }
    }

    /// Lets a clock have any value.
    pub(crate) fn free(&mut self, clock: usize) {
        let side = self.side;
        for other in (0..side).filter(|&it| it != clock) {
            self.bounds[clock * side + other] = Bound::INFINITY;
            self.bounds[other * side + clock] = self.at(other, 0);
        }
    }

    /// The valuations that `resets` take into it.
    pub(crate) fn before(mut self, resets: &[Reset]) -> Option<Zone> {
        for &(clock, value) in resets {
            self = self.within(&[
                Constraint::at_most(clock, value),
                Constraint::at_least(clock, value),
            ])?;
            self.free(clock);
        }
        Some(self)
    }

    /// The valuations that every small enough delay takes into it.
    pub(crate) fn entry(&self) -> Option<Zone> {
        let mut zone = Zone::all(self.side - 1);
        self.entries()
            .all(|it| zone.constrain(it.nearby(true)))
            .then_some(zone)
    }

    /// What it says about its first so many clocks.
    pub(crate) fn projected(&self, clocks: usize) -> Zone {
        let rows = self.bounds.chunks_exact(self.side).take(clocks + 1);
        Zone {
            side: clocks + 1,
            bounds: rows.flat_map(|it| &it[..=clocks]).copied().collect(),
        }
    }

    /// The least zone that includes both.
    pub(crate) fn hull(&self, other: &Zone) -> Zone {
        let bounds = self
            .bounds
            .iter()
            .zip(&other.bounds)
            .map(|(a, b)| *a.max(b))
            .collect();
        Zone {
            side: self.side,
            bounds,
        }
    }

    /// Keeps only the bounds that `other` satisfies too.
    pub(crate) fn widened(&self, other: &Zone) -> Zone {
        let mut zone = Zone::all(self.side - 1);
        self.entries()
            .filter(|&it| other.implies(it))
            .for_each(|it| _ = zone.constrain(it));
        zone
    }

    /// Restores the canonical form after bounds were loosened.
    pub(super) fn close(&mut self) {
        for via in 0..self.side {
            for row in 0..self.side {
                if self.at(row, via) != Bound::INFINITY {
                    self.shorten(row, self.at(row, via), via);
                }
            }
        }
    }

    /// Constraints that cut it out of `context`, none of which is implied by the others. They are on
    /// single clocks where those will do.
    pub(crate) fn guard_in(&self, context: &Zone) -> Guard {
        let mut zone = context.clone();
        let mut guard = Guard::from_iter(
            self.entries()
                .filter(|&it| !zone.implies(it) && zone.constrain(it)),
        );
        for position in (0..guard.len()).rev() {
            let constraint = guard.remove(position);
            if !context
                .clone()
                .within(&guard)
                .is_some_and(|it| it.implies(constraint))
            {
                guard.insert(position, constraint);
            }
        }
        guard
    }

    pub(crate) fn guard(&self) -> Guard {
        self.guard_in(&Zone::all(self.side - 1))
    }
}
