//! Where a state formula holds in a location.

use hashbrown::HashMap;

use crate::base::error::Error;
use crate::model::clocks::Condition;
use crate::model::network::{LocationId, Locations};
use crate::model::property::{Logic, Written};

pub(super) struct Conditions<'a> {
    pub(super) locations: Locations<'a>,
    /// For each nested `E` that is solved: per reached location, where it fails and where it holds.
    pub(super) nested: HashMap<(usize, usize), Vec<[Condition; 2]>>,
}

/// One text of an operator has one meaning within a property.
pub(super) fn key(written: &Written) -> (usize, usize) {
    (written.span.0, written.span.1)
}

impl Conditions<'_> {
    /// The clock that measures deadlines. It comes after those of the model.
    pub(super) fn timer(&self) -> usize {
        self.locations.clocks() + 1
    }

    /// Where `logic` has the value `wanted`. Its nested operators must be solved.
    pub(super) fn of(
        &mut self,
        logic: &Logic,
        location: LocationId,
        wanted: bool,
    ) -> Result<Condition, Error> {
        match logic {
            Logic::Constant(value) => Ok(Condition::constant(*value == wanted)),
            Logic::Term(term) => self.locations.condition(*term, location, wanted),
            &Logic::Elapsed(comparison, time, _) => Ok(Condition::compared(
                [self.timer(), 0],
                if wanted {
                    comparison
                } else {
                    comparison.negated()
                },
                time,
            )),
            Logic::Not(operand) => self.of(operand, location, !wanted),
            Logic::Junction(conjunction, all) => {
                Condition::junction(*conjunction == wanted, all, |it| {
                    self.of(it, location, wanted)
                })
            }
            Logic::Iff(both) => Condition::junction(false, [true, false], |first| {
                Condition::junction(
                    true,
                    both.iter().zip([first, first == wanted]),
                    |(it, own)| self.of(it, location, own),
                )
            }),
            Logic::Exists(_, written) => {
                // A location that no run reaches has no number, and nothing depends on it.
                let own = self.nested[&key(written)].get(self.locations.state(location).0 as usize);
                Ok(own.map_or(Condition::constant(!wanted), |it| {
                    it[usize::from(wanted)].clone()
                }))
            }
            _ => unreachable!("no other formula passes as a state formula with clocks"),
        }
    }
}
