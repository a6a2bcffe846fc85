//! Runs independent tasks on several threads.
//!
//! A caller cuts its work into tasks in a way that does not depend on the number of threads, so the
//! result is the same for any number.

use std::sync::{Mutex, PoisonError};
use std::thread;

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
