//! Many steps of the Bellman operator in plain floats, on all threads.
//!
//! Nothing is subtracted, so each step adds a known relative error, and one float per state is enough.
//! The bounds are made at the end. A value that is not 0 is kept at [`TINY`] or above, and a probability
//! that is not 1 below 1, so both are still known exactly.
//!
//! The states are cut into blocks. A block's choices are sorted by their shape, so that no loop has a
//! length that the processor cannot foresee. A block is skipped while nothing changes that it reads, and
//! once no run from a root gets to it with as many steps left.

use super::stepping::Stepping;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::parallel;
use crate::model::property::Optimum;
use crate::model::rewards::NOTHING;
use crate::model::sparse::{ChoiceId, StateId};
use crate::model::weights::{WeightId, Weights};
use crate::solve::expectation::Scale;
use crate::solve::numeric::{Bounds, TINY, greater, lesser};
use crate::solve::process::Process;

/// The states of a block, which a byte can count.
const STATES: usize = 256;
/// The blocks of one task for a thread.
const SHARE: usize = 32;
/// A step with fewer transitions is done before another thread would have started.
const THREADS_FROM: usize = 1 << 17;
/// Fewer steps take less time than making the blocks.
const FEWEST_STEPS: u64 = 8;
const BELOW_ONE: f64 = 1.0 - f64::EPSILON / 2.0;

/// Whether no product with one of these numbers underflows, and no sum of them overflows.
pub(super) fn suits(weights: &Weights) -> bool {
    weights.are_within(1e-27, 1e200)
}

/// The values of the roots after `count` steps from `start`, which is off by one rounding at most.
/// None if the error would exceed the tolerance, or it is not worth it.
pub(super) fn run(
    stepping: &Stepping,
    start: impl Fn(StateId) -> f64,
    count: u64,
    meter: &mut Meter,
) -> Limited<Option<Vec<Bounds>>> {
    let (request, graph) = (stepping.request, &stepping.request.model.graph);
    let choices = ChoiceId::below(graph.choices());
    let widest = choices.map(|it| graph.transitions_of(it).len()).max();
    // A step rounds a weight, a product and each sum, a reward and its sum, and for `BELOW_ONE`.
    let roundings = 1.0 + count as f64 * (widest.unwrap_or(0) + 4) as f64;
    let allowed = request.tolerance.absolute.min(request.tolerance.relative);
    if count < FEWEST_STEPS
        || 2.0 * roundings * f64::EPSILON > allowed.min(1e-6)
        || !suits(&request.model.weights)
    {
        return Ok(None);
    }
    meter
        .budget()
        .reserve(20 * graph.states() + 9 * graph.transitions())?;
    meter.spend(8 * graph.transitions())?;
    let (threads, depths) = (meter.budget().threads, depths(stepping, count));
    let threads_for = |work: usize| if work < THREADS_FROM { 1 } else { threads };
    let firsts = (0..graph.states()).step_by(STATES).zip(depths);
    let make = |(first, depth)| Block::new(stepping, first, depth);
    let blocks = parallel::map(threads_for(graph.transitions()), firsts, make);
    let mut values: Vec<f64> = StateId::below(graph.states()).map(start).collect();
    values.resize(blocks.len() * STATES, 0.0);
    let (mut next, mut has_changed) = (values.clone(), vec![true; blocks.len()]);
    let mut is_due = has_changed.clone();
    for left in (0..count).rev() {
        let mut work = 0;
        for (block, is_due) in blocks.iter().zip(&mut is_due) {
            *is_due = block.depth <= left && block.reads.iter().any(|&it| has_changed[it as usize]);
            work += if *is_due { block.targets.len() } else { 0 };
        }
        if work == 0 {
            break;
        }
        meter.spend(work / 2 + blocks.len())?;
        let tasks = (next.as_chunks_mut::<STATES>().0.chunks_mut(SHARE))
            .zip(has_changed.chunks_mut(SHARE))
            .enumerate();
        parallel::map(threads_for(work), tasks, |(task, (next, has_changed))| {
            for (at, (next, has_changed)) in (task * SHARE..).zip(next.iter_mut().zip(has_changed))
            {
                let old = &values[at * STATES..][..STATES];
                if is_due[at] {
                    blocks[at].step(stepping, &values, next);
                    let bytes = bytemuck::cast_slice::<f64, u8>;
                    *has_changed = bytes(old) != bytes(next);
                } else if std::mem::take(has_changed) {
                    next.copy_from_slice(old);
                }
            }
        });
        std::mem::swap(&mut values, &mut next);
    }
    let is_probability = stepping.scale == Scale::Probability;
    let enclose = |&root: &StateId| {
        let (lower, upper) = (values[root], values[root]);
        let wide = Bounds { lower, upper }.widened(roundings as usize);
        match lower == 0.0 || is_probability && lower == 1.0 {
            true => Bounds { lower, upper },
            false => Bounds {
                lower: greater(wide.lower - count as f64 * TINY, 0.0),
                upper: if is_probability {
                    lesser(wide.upper, 1.0)
                } else {
                    wide.upper
                },
            },
        }
    };
    Ok(Some(request.roots.iter().map(enclose).collect()))
}

/// Per block, the fewest steps from a root to one of its states, or `most` if those are more.
fn depths(stepping: &Stepping, most: u64) -> Vec<u64> {
    let (graph, mut level) = (
        &stepping.request.model.graph,
        stepping.request.roots.to_vec(),
    );
    let mut depths = vec![most; graph.states().div_ceil(STATES)];
    let (mut is_seen, mut next) = (vec![false; graph.states()], Vec::new());
    for depth in 0..most {
        for state in level.drain(..) {
            let own = &mut depths[state.index() / STATES];
            *own = depth.min(*own);
            let successors = graph
                .successors(state)
                .iter()
                .filter(|_| stepping.open.contains(state));
            next.extend(successors.filter(|&&it| !std::mem::replace(&mut is_seen[it], true)));
        }
        if next.is_empty() {
            break;
        }
        std::mem::swap(&mut level, &mut next);
    }
    depths
}

#[derive(Default)]
struct Block {
    /// Runs of choices of one shape, each with its length.
    runs: Vec<(Shape, usize)>,
    /// Per choice, the position of its state in the block.
    places: Vec<u8>,
    targets: Vec<StateId>,
    /// Per choice the weights of its transitions, if it has several, and then its amount, if it earns.
    numbers: Vec<WeightId>,
    /// The blocks of its targets.
    reads: Vec<u32>,
    depth: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Shape {
    effect: Effect,
    transitions: u32,
    earns: bool,
}

/// What the value of a choice does to that of its state.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Effect {
    Sets,
    Raises,
    Lowers,
}

impl Block {
    fn new(stepping: &Stepping, first: usize, depth: u64) -> Block {
        let graph = &stepping.request.model.graph;
        let states = StateId::new(first).up_to(StateId::new(graph.states().min(first + STATES)));
        let mut choices = Vec::with_capacity(4 * STATES);
        for state in states {
            let later = match stepping.request.seeks(state) {
                Optimum::Max => Effect::Raises,
                Optimum::Min => Effect::Lowers,
            };
            let is_open = stepping.open.contains(state);
            for choice in Process::choices(graph, state).take(if is_open { usize::MAX } else { 1 })
            {
                let amount = stepping
                    .earnings
                    .map_or(NOTHING, |it| it.per_choice[choice.id]);
                let shape = Shape {
                    effect: if choice.number == 0 {
                        Effect::Sets
                    } else {
                        later
                    },
                    transitions: if is_open {
                        choice.targets.len() as u32
                    } else {
                        1
                    },
                    earns: is_open && amount != NOTHING,
                };
                choices.push((shape, choice.number, state, amount));
            }
        }
        // Two choices of one state do not follow each other, so neither waits for the other's result.
        choices.sort_by_key(|&(shape, number, ..)| (shape, number));
        let mut block = Block {
            depth,
            ..Block::default()
        };
        for &(shape, number, state, amount) in &choices {
            match block.runs.last_mut() {
                Some((last, length)) if *last == shape => *length += 1,
                _ => block.runs.push((shape, 1)),
            }
            let choice = Process::choice(graph, state, number);
            block.places.push((state.index() - first) as u8);
            block.targets.extend(match stepping.open.contains(state) {
                true => choice.targets,
                false => std::slice::from_ref(&state),
            });
            (block.numbers).extend(if shape.transitions > 1 {
                choice.weights
            } else {
                &[]
            });
            block.numbers.extend(shape.earns.then_some(amount));
        }
        block.reads = block
            .targets
            .iter()
            .map(|it| it.0 / STATES as u32)
            .collect();
        block.reads.dedup();
        block.reads.sort_unstable();
        block.reads.dedup();
        block.reads.shrink_to_fit();
        block.targets.shrink_to_fit();
        block.numbers.shrink_to_fit();
        block
    }

    fn step(&self, stepping: &Stepping, old: &[f64], new: &mut [f64; STATES]) {
        let weights = stepping.request.model.weights.floats();
        let amounts = stepping.earnings.map_or(&[][..], |it| it.amounts.floats());
        let is_probability = stepping.scale == Scale::Probability;
        let (mut places, mut targets, mut numbers) =
            (&*self.places, &*self.targets, &*self.numbers);
        for &(shape, length) in &self.runs {
            let width = shape.transitions as usize;
            let count = if width > 1 { width } else { 0 } + usize::from(shape.earns);
            let places = places.split_off(..length).unwrap_or_default();
            let targets = targets.split_off(..length * width).unwrap_or_default();
            let numbers = numbers.split_off(..length * count).unwrap_or_default();
            let mean = |targets: &[StateId], numbers: &[WeightId]| {
                let (mut sum, mut least) = (0.0, 1.0);
                for (&target, &weight) in targets.iter().zip(numbers) {
                    sum += weights[weight] * old[target];
                    least = lesser(least, old[target]);
                }
                let sum = if sum > 0.0 { greater(sum, TINY) } else { sum };
                match is_probability {
                    true if least == 1.0 => 1.0,
                    true => lesser(sum, BELOW_ONE),
                    false => sum,
                }
            };
            let choices = || targets.chunks_exact(width).zip(numbers.chunks_exact(count));
            let effect = shape.effect;
            match (width, shape.earns) {
                (1, false) => effect.apply(places, targets.iter().map(|&it| old[it]), new),
                (1, true) => {
                    let worth = |(&target, &amount)| old[target] + amounts[amount];
                    effect.apply(places, targets.iter().zip(numbers).map(worth), new);
                }
                (2, false) => {
                    let pairs = (targets.as_chunks::<2>().0.iter()).zip(numbers.as_chunks::<2>().0);
                    effect.apply(places, pairs.map(|(to, by)| mean(to, by)), new);
                }
                (_, false) => effect.apply(places, choices().map(|(to, by)| mean(to, by)), new),
                (_, true) => {
                    let worth = |(to, by)| mean(to, by) + amounts[by[width]];
                    effect.apply(places, choices().map(worth), new);
                }
            }
        }
    }
}

impl Effect {
    #[inline(always)]
    fn apply(self, places: &[u8], values: impl Iterator<Item = f64>, new: &mut [f64; STATES]) {
        let pairs = places.iter().map(|&it| usize::from(it)).zip(values);
        match self {
            Effect::Sets => pairs.for_each(|(at, it)| new[at] = it),
            Effect::Raises => pairs.for_each(|(at, it)| new[at] = greater(new[at], it)),
            Effect::Lowers => pairs.for_each(|(at, it)| new[at] = lesser(new[at], it)),
        }
    }
}
