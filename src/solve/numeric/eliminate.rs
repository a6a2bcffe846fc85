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
use crate::graph::partition::Partition;
use crate::graph::scc::SccSearch;
use crate::model::weights::{WeightId, Weights};
use crate::solve::process::NONE;

/// The steps of work that it takes to visit another row, which is seldom in the cache.
const LINK_WORK: usize = 16;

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

    fn add_product(&mut self, a: &Self, b: &Self) {
        *self = a.clone() * b + self;
    }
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

    #[inline]
    fn add_product(&mut self, a: &Wide, b: &Wide) {
        *self = self.plus_product(a, b);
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
    /// The fill under which it waits to be eliminated.
    rank: u32,
    is_eliminated: bool,
}

impl<N: Scalar> Row<N> {
    fn add(&mut self, column: u32, weight: N) {
        match self.entries.binary_search_by_key(&column, |entry| entry.0) {
            Ok(at) => self.entries[at].1 = weight + &self.entries[at].1,
            Err(at) => self.entries.insert(at, (column, weight)),
        }
    }

    /// Adds `weight` times the `shares` to the entries that it has. The others are put in `missing`.
    #[inline]
    fn add_all(&mut self, shares: &[(u32, N)], weight: &N, missing: &mut Vec<(u32, N)>) {
        let (entries, mut at) = (&mut self.entries[..], 0);
        let is_long = entries.len() > 16 * shares.len();
        for (column, share) in shares {
            if is_long {
                at += entries[at..].partition_point(|it| it.0 < *column);
            }
            while entries.get(at).is_some_and(|it| it.0 < *column) {
                at += 1;
            }
            match entries.get_mut(at).filter(|it| it.0 == *column) {
                Some(entry) => {
                    entry.1.add_product(share, weight);
                    at += 1;
                }
                None => missing.push((*column, share.clone() * weight)),
            }
        }
    }

    /// Moves the sorted entries of `missing` to their places.
    fn merge(&mut self, missing: &mut Vec<(u32, N)>) {
        let mut old = self.entries.len();
        self.entries.resize(old + missing.len(), (0, N::NOTHING));
        while let Some(entry) = missing.pop() {
            while old > 0 && self.entries[old - 1].0 > entry.0 {
                self.entries.swap(old - 1, old + missing.len());
                old -= 1;
            }
            self.entries[old + missing.len()] = entry;
        }
    }

    /// The most entries that eliminating it can create.
    fn fill(&self) -> u32 {
        self.in_degree.saturating_mul(self.entries.len() as u32)
    }
}

/// `choices` has a number per row and is proper, and `known` replaces the known values. Only the rows
/// that lie on a cycle under those choices are eliminated, one strongly connected component at a time.
pub(super) fn evaluate<V, N: Scalar>(
    system: &System<V>,
    known: &[N],
    nudge: &Nudge<N>,
    choices: &[u32],
    meter: &mut Meter,
) -> Limited<Solved<N>> {
    meter
        .budget()
        .reserve(system.rows * (16 + size_of::<N>()))?;
    let (sccs, mut positions) = (components(system, choices, meter)?, vec![NONE; system.rows]);
    let mut solved = Solved {
        values: vec![N::NOTHING; system.rows],
        roundings: 0,
    };
    let policy = Policy {
        system,
        known,
        nudge,
        choices,
    };
    for scc in sccs.iter() {
        if let [only] = *scc {
            let row = policy.row(only, &positions, &mut solved, meter)?;
            solved.values[only as usize] = row.gain / &row.exit;
            solved.roundings += 4;
            continue;
        }
        meter.budget().reserve(scc.len() * size_of::<Row<N>>())?;
        // In the order of the system, rows that refer to each other lie close together.
        let mut scc = scc.to_vec();
        scc.sort_unstable();
        (scc.iter().zip(0..)).for_each(|(&row, at)| positions[row as usize] = at);
        let mut rows = Vec::with_capacity(scc.len());
        for &row in &scc {
            rows.push(policy.row(row, &positions, &mut solved, meter)?);
        }
        let Solved { values, roundings } = eliminate(rows, meter)?;
        for (&row, value) in scc.iter().zip(values) {
            (positions[row as usize], solved.values[row as usize]) = (NONE, value);
        }
        solved.roundings += roundings;
    }
    Ok(solved)
}

/// The strongly connected components of the rows under `choices`, each after those that it reaches.
pub(super) fn components<V>(
    system: &System<V>,
    choices: &[u32],
    meter: &mut Meter,
) -> Limited<Partition<u32>> {
    let (graph, all) = (&system.graph, Vec::from_iter(0..system.rows as u32));
    let mut is_taken = vec![false; graph.transitions()];
    for (row, &number) in (0..).zip(choices) {
        for entry in graph.transitions_of(graph.choice(row, number)) {
            is_taken[entry] = (graph.targets[entry] as usize) < system.rows;
        }
    }
    SccSearch::new(graph).components(graph, &all, |it| is_taken[it], meter)
}

/// The sum of the weights by halves, so that each is rounded only once for each halving.
fn sum<N: Scalar>(entries: &[(u32, N)]) -> N {
    match entries {
        [] => N::NOTHING,
        [only] => only.1.clone(),
        _ => {
            let (first, second) = entries.split_at(entries.len() / 2);
            sum(first) + &sum(second)
        }
    }
}

/// The row with the least fill goes first (Markowitz 1957).
fn eliminate<N: Scalar>(mut rows: Vec<Row<N>>, meter: &mut Meter) -> Limited<Solved<N>> {
    let mut roundings = 0;
    for source in 0..rows.len() {
        for at in 0..rows[source].entries.len() {
            let column = rows[source].entries[at].0;
            link(&mut rows, source as u32, column);
        }
    }
    rows.iter_mut().for_each(|row| row.rank = row.fill());
    let mut queue: BinaryHeap<_> = (0..)
        .zip(&rows)
        .map(|(id, row)| Reverse((row.rank, id)))
        .collect();
    let (mut order, mut missing) = (Vec::with_capacity(rows.len()), Vec::new());
    while let Some(Reverse((fill, id))) = queue.pop() {
        let remaining = (rows.len() - order.len()) as u64;
        let row = &mut rows[id as usize];
        if row.is_eliminated || row.rank != fill {
            continue;
        }
        if row.fill() > fill {
            row.rank = row.fill();
            queue.push(Reverse((row.rank, id)));
            continue;
        }
        // No row is cheaper than this one, and in a dense matrix the mean is a third of the first.
        meter.foresee((remaining * u64::from(fill) / 3).saturating_mul(row.exit.work() as u64))?;
        let (mut entries, mut sources) = (
            std::mem::take(&mut row.entries),
            std::mem::take(&mut row.sources),
        );
        let total = sum(&entries) + &row.exit;
        entries
            .iter_mut()
            .for_each(|entry| entry.1 = entry.1.clone() / &total);
        let (exit, gain) = (row.exit.clone() / &total, row.gain.clone() / &total);
        row.is_eliminated = true;
        let work = (entries.len() + 2) * total.work().max(gain.work());
        let depth = entries.len().next_power_of_two().ilog2() as usize;
        sources.retain(|it| !rows[*it as usize].is_eliminated);
        for &source in &sources {
            let above = &mut rows[source as usize];
            let Ok(at) = above.entries.binary_search_by_key(&id, |entry| entry.0) else {
                continue;
            };
            let (_, weight) = above.entries.remove(at);
            above.exit = exit.clone() * &weight + &above.exit;
            above.gain = gain.clone() * &weight + &above.gain;
            above.add_all(&entries, &weight, &mut missing);
            meter.spend(work + above.entries.len() / 4 + LINK_WORK * (missing.len() + 1))?;
            // The total, the division, the product and the sum round each entry of this row at most
            // this often. Each rounding counts twice, for a value's numerator and its denominator.
            roundings += 2 * (depth + 4);
            missing.retain(|entry| entry.0 != source);
            for entry in &missing {
                link(&mut rows, source, entry.0);
            }
            rows[source as usize].merge(&mut missing);
        }
        entries
            .iter()
            .for_each(|entry| rows[entry.0 as usize].in_degree -= 1);
        for neighbour in sources.into_iter().chain(entries.iter().map(|it| it.0)) {
            let row = &mut rows[neighbour as usize];
            if row.fill() < row.rank {
                row.rank = row.fill();
                queue.push(Reverse((row.rank, neighbour)));
            }
        }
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

struct Policy<'a, V, N> {
    system: &'a System<'a, V>,
    known: &'a [N],
    nudge: &'a Nudge<N>,
    choices: &'a [u32],
}

impl<V, N: Scalar> Policy<'_, V, N> {
    /// Its entries are for the columns that have `positions`. The values of all others are known, or in
    /// `solved`, which also counts the errors of the row.
    #[inline]
    fn row(
        &self,
        id: u32,
        positions: &[u32],
        solved: &mut Solved<N>,
        meter: &mut Meter,
    ) -> Limited<Row<N>> {
        let (system, graph) = (self.system, &self.system.graph);
        let choice = graph.choice(id, self.choices[id as usize]);
        let (own, amount) = (graph.transitions_of(choice), system.earning(choice));
        let mut row = Row {
            entries: Vec::with_capacity(if positions[id as usize] == NONE {
                0
            } else {
                own.len()
            }),
            exit: N::NOTHING,
            gain: amount.map_or(N::NOTHING, |it| N::weight(system.amounts, it)),
            sources: SmallVec::new(),
            in_degree: 0,
            rank: 0,
            is_eliminated: false,
        };
        // An entry is a sum of weights, each rounded and perhaps multiplied. Again each counts twice.
        solved.roundings += 2 * (own.len() + 3);
        for entry in own {
            let (column, weight) = (
                graph.targets[entry] as usize,
                N::weight(system.weights, graph.weights[entry]),
            );
            match self.nudge {
                Nudge::None => {}
                Nudge::Bonus(all) => row.gain = weight.clone() * &all[id as usize] + &row.gain,
                Nudge::Leak(odds) => row.exit = weight.clone() * odds + &row.exit,
            }
            let value = match positions.get(column) {
                None => &self.known[column - system.rows],
                Some(&NONE) => &solved.values[column],
                Some(&position) => {
                    meter.spend(2 * weight.work())?;
                    row.add(position, weight);
                    continue;
                }
            };
            meter.spend(2 * value.work())?;
            row.gain = weight.clone() * value + &row.gain;
            row.exit = weight + &row.exit;
        }
        Ok(row)
    }
}

fn link<N>(rows: &mut [Row<N>], source: u32, column: u32) {
    rows[column as usize].sources.push(source);
    rows[column as usize].in_degree += 1;
}
