//! Decisions that have to be made in the dark.
//!
//! Some nodes share one distribution over their targets, because their side cannot tell them apart, or
//! does not want the other side to know its choice. Any distribution gives a sound bound. A good one is
//! the solution of a matrix game against what is hidden.

use crate::base::budget::{Limited, Meter};
use crate::base::number::{Rational, exactly, nearest};
use crate::model::property::Optimum;
use crate::model::sparse::{Sparse, StateId};
use crate::solve::numeric::{greater, lesser};
use crate::solve::process::Process;
use crate::solve::simplex;

/// What the controller sees when it decides: its state, and perhaps the state that its last jump left.
pub(super) type Observation = (StateId, Option<StateId>);

pub(super) struct Mixture {
    /// The positions of its probabilities in the flow's table, one for each target of a member.
    pub(super) slots: std::ops::Range<usize>,
    pub(super) seeks: Optimum,
    /// What the other side can bring about. Each case has members with weights.
    pub(super) cases: Vec<Vec<(f64, u32)>>,
    /// If it is the controller's.
    pub(super) observation: Option<Observation>,
}

impl Mixture {
    pub(super) fn members(&self) -> impl Iterator<Item = u32> {
        self.cases.iter().flatten().map(|it| it.1)
    }

    pub(super) fn renumbered(mut self, number: impl Fn(u32) -> u32) -> Mixture {
        self.cases
            .iter_mut()
            .flatten()
            .for_each(|it| it.1 = number(it.1));
        self
    }

    /// The distribution whose worst case is best, given the `values` of all nodes.
    pub(super) fn best(
        &self,
        graph: &Sparse<u32>,
        values: &[f64],
        meter: &mut Meter,
    ) -> Limited<Vec<f64>> {
        let (count, sign) = (
            self.slots.len(),
            if self.seeks == Optimum::Max {
                1.0
            } else {
                -1.0
            },
        );
        let row = |case: &Vec<(f64, u32)>| {
            let worth = |slot: usize| {
                case.iter()
                    .map(|&(weight, it)| weight * values[graph.successors(it)[slot] as usize])
                    .sum::<f64>()
            };
            Vec::from_iter((0..count).map(|it| sign * worth(it)))
        };
        let rows = Vec::from_iter(self.cases.iter().map(row));
        let worst = |slot: usize| rows.iter().map(|it| it[slot]).fold(f64::MAX, lesser);
        // Of equally safe ones, the one that is best on the whole is taken.
        let rank = |&slot: &usize| (worst(slot), rows.iter().map(|it| it[slot]).sum::<f64>());
        let safest = (0..count)
            .max_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(b.cmp(a)))
            .unwrap_or(0);
        let pure = Vec::from_iter((0..count).map(|it| f64::from(u8::from(it == safest))));
        let best = |row: &Vec<f64>| row.iter().copied().fold(f64::MIN, greater);
        if rows.iter().map(best).fold(f64::MAX, lesser) <= worst(safest) {
            return Ok(pure);
        }
        // With losses that are all positive, the weights that keep each case's loss within 1 sum to the most.
        let (top, bottom) = (
            rows.iter().map(best).fold(f64::MIN, greater),
            (0..count).map(worst).fold(f64::MAX, lesser),
        );
        let loss = |it: &f64| exactly((((top - it) / (top - bottom) + 1.0) * 1e9).round());
        let rows = rows
            .iter()
            .map(|row| row.iter().map(loss).chain([Rational::ONE]).collect());
        let optimal = simplex::maximise(&vec![Rational::ONE; count], rows.collect(), meter)?;
        let optimal = optimal.filter(|it| !it.value.is_zero());
        Ok(optimal.map_or(pure, |it| {
            it.variables
                .iter()
                .map(|own| nearest(&(own / &it.value)))
                .collect()
        }))
    }
}
