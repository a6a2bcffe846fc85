//! Cuts the valuations of a location into convex cells, in each of which no watched formula changes its value.
//!
//! A delay leads from one cell to the next in one of two ways. If the next has a first instant, the run waits up to it: so
//! time may pass in a cell up to its boundary, where no step is enabled and the only way is on. If the cell has a last
//! instant, a nudge leaves it from there.

use crate::base::budget::{Limited, Meter};
use crate::model::clocks::Condition;
use crate::solve::timed::arena::Move;
use crate::zone::{Constraint, Federation, Guard, Zone};

/// All that the cells of a location depend on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Cut {
    /// None if it never holds.
    pub(super) invariant: Option<Guard>,
    /// Whether the valuations outside of it are states too.
    pub(super) is_weak: bool,
    pub(super) conditions: Vec<Condition>,
}

pub(super) struct Cell {
    pub(super) zone: Zone,
    /// What sets it apart from the other cells where time can pass.
    pub(super) guard: Guard,
    /// Where a run may be while it is in this cell.
    pub(super) extent: Guard,
    /// Whether it lies outside the invariant.
    pub(super) is_urgent: bool,
    /// The positions of the conditions that hold in it.
    pub(super) letter: Vec<u32>,
    /// The cells that a delay leads to next, each with where and how.
    pub(super) exits: Vec<(usize, Guard, Move)>,
}

impl Cut {
    pub(super) fn cells(&self, clocks: usize, meter: &mut Meter) -> Limited<Vec<Cell>> {
        let inside = Vec::from_iter(self.invariant.as_ref().and_then(|it| Zone::of(clocks, it)));
        let outside = if self.is_weak {
            Zone::all(clocks).outside(&inside, meter)?
        } else {
            Vec::new()
        };
        let mut cells = Vec::new();
        for (whole, is_urgent) in inside
            .iter()
            .map(|it| (it, false))
            .chain(outside.iter().map(|it| (it, true)))
        {
            for (zone, letter) in self.pieces(whole, clocks, meter)? {
                let guard = if is_urgent || zone == *whole {
                    Guard::new()
                } else {
                    zone.guard_in(whole)
                };
                let closed = guard
                    .iter()
                    .map(|&it| if it.is_upper() { it.nearby(false) } else { it });
                let extent = if is_urgent {
                    zone.guard()
                } else {
                    self.invariant
                        .iter()
                        .flatten()
                        .copied()
                        .chain(closed)
                        .collect()
                };
                meter.spend(zone.work() * clocks)?;
                cells.push(Cell {
                    zone,
                    guard,
                    extent,
                    is_urgent,
                    letter,
                    exits: Vec::new(),
                });
            }
        }
        let count = cells.iter().filter(|it| !it.is_urgent).count();
        for (from, to) in (0..count)
            .flat_map(|a| (0..count).map(move |b| (a, b)))
            .filter(|it| it.0 != it.1)
        {
            let (own, next) = (&cells[from], &cells[to]);
            meter.spend(8 * own.zone.work())?;
            let soon = Guard::from_iter(
                next.guard
                    .iter()
                    .chain(self.invariant.iter().flatten())
                    .map(|it| it.nearby(true)),
            );
            let arrival = next
                .zone
                .clone()
                .within(&own.extent)
                .map(|_| (to, next.guard.clone(), Move::Silent));
            let departure = own
                .zone
                .clone()
                .within(&soon)
                .map(|_| (to, joined(&own.guard, &soon), Move::Nudge));
            cells[from]
                .exits
                .extend(arrival.into_iter().chain(departure));
        }
        Ok(cells)
    }

    fn pieces(
        &self,
        whole: &Zone,
        clocks: usize,
        meter: &mut Meter,
    ) -> Limited<Vec<(Zone, Vec<u32>)>> {
        let mut pieces = vec![(whole.clone(), Vec::new())];
        for (position, condition) in (0..).zip(&self.conditions) {
            if let Some(holds) = condition.truth() {
                pieces
                    .iter_mut()
                    .for_each(|it| it.1.extend(holds.then_some(position)));
                continue;
            }
            for (zone, letter) in std::mem::take(&mut pieces) {
                let cases = condition
                    .0
                    .iter()
                    .filter_map(|it| Zone::of(clocks, it)?.intersection(&zone));
                let cases = Federation::from_iter(cases).merged(meter)?;
                for (earlier, case) in cases.zones().iter().enumerate() {
                    let own = case.outside(&cases.zones()[..earlier], meter)?;
                    pieces.extend(
                        own.into_iter()
                            .map(|it| (it, [&letter[..], &[position]].concat())),
                    );
                }
                pieces.extend(
                    zone.outside(cases.zones(), meter)?
                        .into_iter()
                        .map(|it| (it, letter.clone())),
                );
            }
        }
        Ok(pieces)
    }
}

pub(super) fn joined(first: &[Constraint], second: &[Constraint]) -> Guard {
    first
        .iter()
        .chain(second)
        .copied()
        .filter(|it| it.truth() != Some(true))
        .collect()
}
