//! The explorer: from a network to the sparse model of its reachable states, numbered breadth first.
//!
//! Other threads expand batches of known states while this one numbers the targets of earlier
//! batches. Batches are numbered in their order, so the result is that of a plain search.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use super::batch::{Batch, Expanded};
use super::expand::{Expander, Filter};
use super::guards::Index;
use super::size_bound::check_size;
use super::space::Space;
use super::{Exploration, Network};
use crate::base::budget::Limit;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::model::scope::Scope;
use crate::model::sparse::StateId;
use crate::model::weights::Weights;
use crate::model::{Model, Progress, STACK};

/// The most and the least states of a batch. Fewer are not worth handing to another thread.
const LARGEST_BATCH: usize = 1024;
const LEAST_BATCH: usize = 128;
/// Threads start at this many states. A smaller model is done before one would have started.
const THREADS_FROM: usize = 4096;
/// One thread numbers the states, and it cannot keep up with more workers than this.
const MAX_WORKERS: usize = 4;
const BATCHES_PER_WORKER: usize = 4;
/// A model with this many states is worth a look at whether the rest can fit.
const SIZE_BOUND_FROM: usize = 1 << 20;

pub(super) fn explore(
    network: &Network,
    index: &Index,
    scope: &Scope,
    how: Exploration,
) -> Result<Model, Error> {
    let mut space = Space::initial(network, scope, how.budget)?;
    let weights = Mutex::new(Weights::default());
    fill(&mut space, (network, index), scope, &weights, None, how)?;
    Ok(space.into_model(network, scope, weights))
}

/// Gives a row to each state that the initial ones reach. `space` has just those. With an `extent`, a
/// state is expanded only if its filter holds, and fewer than so many steps lead to it.
pub(super) fn fill(
    space: &mut Space,
    (network, index): (&Network, &Index),
    scope: &Scope,
    weights: &Mutex<Weights>,
    extent: Option<(Filter, u64)>,
    how: Exploration,
) -> Result<(), Error> {
    let expander = || Expander::new(network, index, scope, weights, how.budget);
    let bound_size = |start: &[u64]| match extent {
        None if network.concurrency.is_none() => {
            check_size(network, &scope.terms, &mut expander(), start, how.budget)
        }
        _ => Ok(()),
    };
    let helpers = how.budget.threads.saturating_sub(1).min(MAX_WORKERS);
    search(
        space,
        &expander,
        extent.unzip(),
        &bound_size,
        helpers,
        how.progress,
    )
}

struct Worker {
    tasks: Sender<Batch>,
    results: Receiver<Result<Batch, Error>>,
}

impl Worker {
    fn start<'s>(
        threads: &'s thread::Scope<'s, '_>,
        mut expander: Expander<'s>,
        is_open: Option<Filter<'s>>,
    ) -> Option<Worker> {
        let ((tasks, inbox), (outbox, results)) = (channel::<Batch>(), channel());
        let work = move || {
            for mut batch in inbox {
                if outbox
                    .send(expander.expand_where(&mut batch, is_open).map(|()| batch))
                    .is_err()
                {
                    return;
                }
            }
        };
        let started = thread::Builder::new()
            .stack_size(STACK / 4)
            .spawn_scoped(threads, work);
        started.ok().map(|_| Worker { tasks, results })
    }
}

/// A batch that is not yet numbered.
enum Pending {
    With(usize),
    Done(Result<Batch, Error>),
}

fn search<'a>(
    space: &mut Space,
    expander: &dyn Fn() -> Expander<'a>,
    (is_open, steps): (Option<Filter<'a>>, Option<u64>),
    bound_size: &dyn Fn(&[u64]) -> Result<(), Error>,
    mut helpers: usize,
    progress: Progress,
) -> Result<(), Error> {
    thread::scope(|threads| {
        let (mut own, mut workers) = (expander(), Vec::new());
        let (mut pending, mut spare) = (VecDeque::new(), Vec::<Batch>::new());
        let (mut handed_out, mut turn) = (0, 0);
        // With a limit on steps, the states of one level are all numbered before the next is expanded.
        let (mut levels, mut level_end) = (steps.filter(|&it| it < u64::MAX), 0);
        loop {
            match &mut levels {
                None => level_end = space.table.len(),
                Some(_) if space.graph.states() < level_end => {}
                Some(0) => {
                    let (first, mut rest) = (StateId::new(level_end), Batch::default());
                    rest.states
                        .resize_with(space.table.len() - level_end, || Expanded::SKIPPED);
                    return Ok(space.add(&rest, first)?);
                }
                Some(left) => (*left, level_end) = (*left - 1, space.table.len()),
            }
            let waiting = level_end - handed_out;
            if helpers > 0 && space.table.len() >= THREADS_FROM && waiting >= LEAST_BATCH {
                workers.extend(
                    (0..helpers).filter_map(|_| Worker::start(threads, expander(), is_open)),
                );
                helpers = 0;
            }
            let mut next_batch = || {
                let (mut batch, count) = (
                    spare.pop().unwrap_or_default(),
                    (waiting / 2).clamp(LEAST_BATCH, LARGEST_BATCH).min(waiting),
                );
                batch.sources.clear();
                batch.sources.extend_from_slice(
                    &space.table.words[handed_out * space.width..][..count * space.width],
                );
                handed_out += count;
                batch
            };
            let busy = pending
                .iter()
                .filter(|it| matches!(it, Pending::With(_)))
                .count();
            if waiting >= LEAST_BATCH && busy < BATCHES_PER_WORKER * workers.len() {
                turn = (turn + 1) % workers.len();
                // A worker that has died is noticed when its result is due.
                let _ = workers[turn].tasks.send(next_batch());
                pending.push_back(Pending::With(turn));
                continue;
            }
            let may_work = waiting > 0 && pending.len() <= 2 * BATCHES_PER_WORKER * workers.len();
            let ready = match pending.pop_front() {
                None if waiting == 0 => return Ok(()),
                None => None,
                Some(Pending::Done(result)) => Some(result),
                Some(Pending::With(worker)) if may_work => {
                    let result = workers[worker].results.try_recv().ok();
                    if result.is_none() {
                        pending.push_front(Pending::With(worker));
                    }
                    result
                }
                Some(Pending::With(worker)) => {
                    Some(workers[worker].results.recv().map_err(|_| Limit::Memory)?)
                }
            };
            match ready {
                Some(result) => {
                    let (batch, before) = (result?, space.graph.states());
                    let known = space.table.len();
                    space.add(&batch, StateId::new(before))?;
                    if (known..space.table.len()).contains(&SIZE_BOUND_FROM) {
                        bound_size(space.table.state(SIZE_BOUND_FROM))?;
                    }
                    spare.push(batch);
                    if before >> 14 != space.graph.states() >> 14 {
                        progress("building the model", space.table.len());
                    }
                }
                None => {
                    let mut batch = next_batch();
                    pending.push_back(Pending::Done(
                        own.expand_where(&mut batch, is_open).map(|()| batch),
                    ));
                }
            }
        }
    })
}
