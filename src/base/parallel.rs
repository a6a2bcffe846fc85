//! Runs independent tasks on several threads.
//!
//! A caller cuts its work into tasks in a way that does not depend on the number of threads, so the
//! result is the same for any number.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::budget::{Budget, Limited, Meter};

/// Enough for the deepest expression of a model.
const STACK: usize = 18 << 20;

/// The result of `work` on each task, in their order. The calling thread is one of the `threads`,
/// and does the share of any that cannot be started.
pub(crate) fn map<T: Send, R: Send>(
    threads: usize,
    tasks: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let helpers = threads.min(tasks.len()).saturating_sub(1);
    if helpers == 0 {
        return tasks.map(work).collect();
    }
    let queue = Mutex::new(tasks.enumerate());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || Vec::from_iter(std::iter::from_fn(next).map(|(at, task)| (at, work(task))));
    let mut results = thread::scope(|scope| {
        let start = |_| (thread::Builder::new().stack_size(STACK)).spawn_scoped(scope, drain);
        let started: Vec<_> = (0..helpers).flat_map(start).collect();
        let mut results = drain();
        for thread in started {
            results.extend((thread.join()).unwrap_or_else(|it| std::panic::resume_unwind(it)));
        }
        results
    });
    results.sort_unstable_by_key(|&(at, _)| at);
    results.into_iter().map(|(_, result)| result).collect()
}

/// [`map`] for tasks that count their work. They share `meter` if it has just one thread.
pub(crate) fn metered<T: Send, R: Send>(
    tasks: impl ExactSizeIterator<Item = T> + Send,
    meter: &mut Meter,
    work: impl Fn(T, &mut Meter) -> Limited<R> + Sync,
) -> Limited<Vec<R>> {
    if meter.threads().min(tasks.len()) <= 1 {
        return tasks.map(|it| work(it, meter)).collect();
    }
    let budget = Budget {
        threads: 1,
        ..meter.budget().clone()
    };
    let results = map(meter.threads(), tasks, |task| {
        let mut own = Meter::new(budget.clone());
        budget.check_time()?;
        Ok((work(task, &mut own)?, own.steps()))
    });
    let spent = |(result, steps): (R, u64)| meter.spend(steps as usize).map(|()| result);
    results
        .into_iter()
        .collect::<Limited<Vec<_>>>()?
        .into_iter()
        .map(spent)
        .collect()
}

/// Does all `parts` of one round of `work` before any of the next. `begin` is called on this thread as
/// each round begins. Rounds are too short to sleep between them, so a thread takes any part that is left,
/// and otherwise spins.
pub(crate) fn in_lockstep(
    parts: usize,
    rounds: usize,
    work: impl Fn(usize, usize) + Sync,
    mut begin: impl FnMut(usize),
) {
    if parts == 1 {
        return (0..rounds).for_each(|round| {
            begin(round);
            work(round, 0);
        });
    }
    // Per part, how many rounds of it have been taken, each in a cache line of its own.
    let taken = Vec::from_iter((0..16 * parts).map(|_| AtomicUsize::new(0)));
    let (begun, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let wait = |is_over: &dyn Fn() -> bool| {
        (0_u64..)
            .take_while(|_| !is_over())
            .for_each(|spins| match spins < 1 << 12 {
                true => std::hint::spin_loop(),
                false => thread::yield_now(),
            });
    };
    let share = |round: usize, first: usize| {
        for part in (first..parts).chain(0..first) {
            if taken[16 * part]
                .compare_exchange(round, round + 1, Ordering::AcqRel, Ordering::Relaxed)
                .is_ok()
            {
                work(round, part);
                done.fetch_add(1, Ordering::Release);
            }
        }
    };
    thread::scope(|scope| {
        for own in 1..parts {
            let (begun, wait, share) = (&begun, &wait, &share);
            let help = move || {
                let mut next = 0;
                while next < rounds {
                    wait(&|| begun.load(Ordering::Acquire) > next);
                    next = begun.load(Ordering::Acquire);
                    share(next - 1, own);
                }
            };
            // Without a helper, its parts are left to the others.
            _ = thread::Builder::new().spawn_scoped(scope, help);
        }
        for round in 0..rounds {
            begun.store(round + 1, Ordering::Release);
            begin(round);
            share(round, 0);
            wait(&|| done.load(Ordering::Acquire) == (round + 1) * parts);
        }
    });
}
