//! The values of a system under fixed choices, by state elimination without subtraction
//! (Grassmann, Taksar and Heyman 1985).
//!
//! A value is a quotient of two sums of products that take one entry from each row. So scaling the
//! entries of one row by factors within 1 ± δ scales every value by about 1 ± 2δ at most
//! (O'Cinneide 1993). Each step here is an exact elimination followed by such a change of the rows
//! that it touched. Counting those bounds the error, however slowly the chain mixes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Add, Div, Mul};

use smallvec::SmallVec;

use super::wide::Wide;
use super::{Bounds, System, Value};
use crate::base::budget::{Limited, Meter};
use crate::base::number::Rational;
use crate::model::weights::{WeightId, Weights};

pub(super) trait Scalar:
    Clone
    + PartialOrd
    + for<'a> Add<&'a Self, Output = Self>
    + for<'a> Mul<&'a Self, Output = Self>
    + for<'a> Div<&'a Self, Output = Self>
{
    const NOTHING: Self;

    fn weight(weights: &Weights, id: WeightId) -> Self;

    /// The steps of work that an operation on it takes.
    fn work(&self) -> usize;
}

impl Scalar for Wide {
    const NOTHING: Wide = Wide::ZERO;

    #[inline]
    fn weight(weights: &Weights, id: WeightId) -> Wide {
        match weights.nearest(id) {
            near if near.is_normal() => Wide::new(near),
            _ => Wide::from_rational(&weights.exact(id)),
        }
    }

    fn work(&self) -> usize {
        4
    }
}

impl Scalar for Rational {
    const NOTHING: Rational = Rational::ZERO;

    fn weight(weights: &Weights, id: WeightId) -> Rational {
        weights.exact(id).into_owned()
    }

    fn work(&self) -> usize {
        self.cost()
    }
}

/// A small change of each step of a system.
pub(super) enum Nudge<N> {
    None,
    /// Per row, what its step earns.
    Bonus(Vec<N>),
    /// The odds with which a step ends in the value 0.
    Leak(N),
}

pub(super) struct Solved<N> {
    /// The value of each row.
    pub(super) values: Vec<N>,
    /// In floating point, each value is as if rounded at most this often.
    pub(super) roundings: usize,
}

impl Solved<Wide> {
    pub(super) fn bounds(&self) -> Vec<Bounds> {
        let enclose = |&value: &Wide| Solved::enclosed(value, self.roundings);
        self.values.iter().map(enclose).collect()
    }

    /// The bounds on a value that is as if rounded so often.
    pub(super) fn enclosed(value: Wide, roundings: usize) -> Bounds {
        let (lower, upper) = (value.to_float(), value.to_float());
        match roundings as f64 * f64::EPSILON {
            // Past this, the products of the errors would no longer be covered.
            0.1.. => Bounds::UNBOUNDED,
            _ => Bounds { lower, upper }.widened(roundings),
        }
    }
}

struct Row<N> {
    /// The weights that lead to rows not yet eliminated, sorted by column.
    entries: Vec<(u32, N)>,
    /// The weight of the ways to known values, and their weighted sum plus what is earned.
    exit: N,
    gain: N,
    /// The rows that have or had an entry for this one, and how many still do.
    sources: SmallVec<[u32; 4]>,
    in_degree: u32,
    is_eliminated: bool,
}

impl<N: Scalar> Row<N> {
    /// Adds `weight` to the entry in `column`, and tells whether that entry is new.
    fn add(&mut self, column: u32, weight: N) -> bool {
        let found = self.entries.binary_search_by_key(&column, |entry| entry.0);
        match found {
            Ok(at) => self.entries[at].1 = weight + &self.entries[at].1,
            Err(at) => self.entries.insert(at, (column, weight)),
        }
        found.is_err()
    }

    /// The most entries that eliminating it can create.
    fn fill(&self) -> u32 {
        self.in_degree.saturating_mul(self.entries.len() as u32)
    }
}

/// `choices` has a number per row and is proper, and `known` replaces the known values.
pub(super) fn evaluate<V, N: Scalar>(
    system: &System<V>,
    known: &[N],
    nudge: &Nudge<N>,
    choices: &[u32],
    meter: &mut Meter,
) -> Limited<Solved<N>> {
    let (mut rows, mut roundings) = rows(system, known, nudge, choices, meter)?;
    let mut queue: BinaryHeap<_> = (0..)
        .zip(&rows)
        .map(|(id, row)| Reverse((row.fill(), id)))
        .collect();
    let mut order = Vec::with_capacity(rows.len());
    while let Some(Reverse((fill, id))) = queue.pop() {
        let row = &mut rows[id as usize];
        if row.fill() > fill {
            queue.push(Reverse((row.fill(), id)));
            continue;
        }
        let (mut entries, sources) = (
            std::mem::take(&mut row.entries),
            std::mem::take(&mut row.sources),
        );
        let total = entries
            .iter()
            .fold(row.exit.clone(), |sum, entry| sum + &entry.1);
        entries
            .iter_mut()
            .for_each(|entry| entry.1 = entry.1.clone() / &total);
        let (exit, gain) = (row.exit.clone() / &total, row.gain.clone() / &total);
        row.is_eliminated = true;
        let work = (entries.len() + 2) * total.work().max(gain.work());
        for source in sources {
            let above = &mut rows[source as usize];
            let (false, Ok(at)) = (
                above.is_eliminated,
                above.entries.binary_search_by_key(&id, |entry| entry.0),
            ) else {
                continue;
            };
            let (_, weight) = above.entries.remove(at);
            above.exit = exit.clone() * &weight + &above.exit;
            above.gain = gain.clone() * &weight + &above.gain;
            meter.spend(work + above.entries.len() / 8)?;
            // The total, the division, the product and the sum round each entry of this row at most
            // this often. Each rounding counts twice, for a value's numerator and its denominator.
            roundings += 2 * (entries.len() + 4);
            for (column, share) in entries.iter().filter(|entry| entry.0 != source) {
                if rows[source as usize].add(*column, share.clone() * &weight) {
                    link(&mut rows, source, *column);
                }
            }
        }
        entries
            .iter()
            .for_each(|entry| rows[entry.0 as usize].in_degree -= 1);
        meter.spend(work)?;
        // These are for the value that is later computed from this row: the total and the division
        // above, and then a product and a sum for each entry.
        roundings += 2 * entries.len() + 4;
        (rows[id as usize].entries, rows[id as usize].gain) = (entries, gain);
        order.push(id as usize);
    }
    let mut values = vec![N::NOTHING; rows.len()];
    for &id in order.iter().rev() {
        let Row { entries, gain, .. } = &rows[id];
        let terms = entries
            .iter()
            .map(|(column, share)| share.clone() * &values[*column as usize]);
        values[id] = terms.fold(gain.clone(), |sum, term| sum + &term);
        meter.spend((entries.len() + 1) * values[id].work())?;
    }
    Ok(Solved { values, roundings })
}

/// The rows under `choices`, and as how many roundings of a value their own errors count.
fn rows<V, N: Scalar>(
    system: &System<V>,
    known: &[N],
    nudge: &Nudge<N>,
    choices: &[u32],
    meter: &mut Meter,
) -> Limited<(Vec<Row<N>>, usize)> {
    meter.budget().reserve(system.rows * size_of::<Row<N>>())?;
    let (graph, mut roundings) = (&system.graph, 0);
    let empty = |_| Row {
        entries: Vec::new(),
        exit: N::NOTHING,
        gain: N::NOTHING,
        sources: SmallVec::new(),
        in_degree: 0,
        is_eliminated: false,
    };
    let mut rows: Vec<Row<N>> = (0..system.rows).map(empty).collect();
    for (id, number) in (0..).zip(choices) {
        let choice = graph.choice(id, *number);
        let own = graph.transitions_of(choice);
        if let Some(amount) = system.earning(choice) {
            rows[id as usize].gain = N::weight(system.amounts, amount);
        }
        rows[id as usize].entries.reserve_exact(own.len());
        // An entry is a sum of weights, each rounded and perhaps multiplied. Again each counts twice.
        roundings += 2 * (own.len() + 3);
        for entry in own {
            let (column, weight) = (
                graph.targets[entry],
                N::weight(system.weights, graph.weights[entry]),
            );
            meter.spend(2 * weight.work())?;
            let row = &mut rows[id as usize];
            match nudge {
                Nudge::None => {}
                Nudge::Bonus(all) => row.gain = weight.clone() * &all[id as usize] + &row.gain,
                Nudge::Leak(odds) => row.exit = weight.clone() * odds + &row.exit,
            }
            if let Some(index) = (column as usize).checked_sub(system.rows) {
                row.gain = weight.clone() * &known[index] + &row.gain;
                row.exit = weight + &row.exit;
            } else if row.add(column, weight) {
                link(&mut rows, id, column);
            }
        }
    }
    Ok((rows, roundings))
}

fn link<N>(rows: &mut [Row<N>], source: u32, column: u32) {
    rows[column as usize].sources.push(source);
    rows[column as usize].in_degree += 1;
}
