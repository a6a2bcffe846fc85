//! The limits and resources of one call.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::base::budget::Budget;
use crate::translate::pipeline::Options;

type Observer = Arc<dyn Fn(&'static str, usize) + Send + Sync>;

/// What a call may use. One that reaches a limit fails with
/// [`ErrorKind::Limit`](crate::ErrorKind::Limit), and leaves all values as they were.
///
/// ```
/// use std::time::Duration;
/// use ltl2dgra::{ErrorKind, Limit, Limits, Model};
///
/// let limits = Limits::new().timeout(Duration::from_secs(60)).max_memory(4 << 30).max_states(1000);
/// let counter = "dtmc module m x : int; [] true -> (x'=x+1); endmodule";
/// let error = Model::parse(counter, "", &limits).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Limit(Limit::States));
/// ```
#[derive(Clone, Default)]
pub struct Limits {
    budget: Budget,
    timeout: Option<Duration>,
    observer: Option<Observer>,
}

impl Limits {
    /// One thread, and no limit on time or memory.
    pub fn new() -> Limits {
        Limits::default()
    }

    /// Gives up when a call has taken this long.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Limits {
        let timeout = Some(timeout);
        Limits { timeout, ..self }
    }

    /// Gives up at this time, which several calls can share.
    #[must_use]
    pub fn deadline(mut self, deadline: Instant) -> Limits {
        self.budget.deadline = Some(deadline);
        self
    }

    /// Gives up when the process would hold more bytes. Without a [gauge](Limits::memory_gauge),
    /// that is its resident size on Linux, and elsewhere only single allocations are compared.
    #[must_use]
    pub fn max_memory(mut self, bytes: usize) -> Limits {
        self.budget.max_memory = bytes;
        self.budget.memory_gauge.get_or_insert(resident_bytes);
        self
    }

    /// Sets the function that tells how many bytes are in use, such as a counting allocator's.
    #[must_use]
    pub fn memory_gauge(mut self, gauge: fn() -> usize) -> Limits {
        self.budget.memory_gauge = Some(gauge);
        self
    }

    /// Gives up if a model, automaton, product or game needs more states. The default is 10⁹.
    #[must_use]
    pub fn max_states(mut self, states: usize) -> Limits {
        self.budget.max_states = states;
        self
    }

    /// Gives up if a condition needs more Rabin pairs. The default is 4,096.
    #[must_use]
    pub fn max_pairs(mut self, pairs: usize) -> Limits {
        self.budget.max_pairs = pairs;
        self
    }

    /// Uses at most this many threads. No result depends on their number.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Limits {
        self.budget.threads = threads;
        self
    }

    /// Tells `observer` now and then what is being done, in words for people, and how many states
    /// that has reached.
    #[must_use]
    pub fn on_progress(
        self,
        observer: impl Fn(&'static str, usize) + Send + Sync + 'static,
    ) -> Limits {
        let observer = Some(Arc::new(observer) as Observer);
        Limits { observer, ..self }
    }

    /// Tells `observer` now and then a lower and an upper bound, while iteration brings them closer. They are for the state by
    /// which the strongly connected component at hand is entered, which need not be the initial one.
    #[must_use]
    pub fn on_bounds(mut self, observer: impl Fn(f64, f64) + Send + Sync + 'static) -> Limits {
        self.budget.hooks.bounds = Some(Arc::new(observer));
        self
    }

    /// Gives up, as if the time had run out, once `is_interrupted` is true. Each thread that works asks it every
    /// millisecond or so.
    #[must_use]
    pub fn interrupt(
        mut self,
        is_interrupted: impl Fn() -> bool + Send + Sync + 'static,
    ) -> Limits {
        self.budget.hooks.interrupt = Some(Arc::new(is_interrupted));
        self
    }

    /// The limits of a binary.
    #[cfg(feature = "cli")]
    pub(crate) fn of_budget(budget: Budget) -> Limits {
        Limits {
            budget,
            ..Limits::new()
        }
    }

    /// The budget of a call that starts now.
    pub(super) fn start(&self) -> Budget {
        self.budget.with_timeout(self.timeout)
    }

    pub(super) fn report(&self, stage: &'static str, states: usize) {
        self.observer
            .iter()
            .for_each(|observer| observer(stage, states));
    }
}

impl Options {
    /// Sets all limits of a translation at once, among them that on memory.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Options {
        Options {
            budget: limits.budget,
            timeout: limits.timeout,
            ..self
        }
    }
}

impl fmt::Debug for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Limits").field("timeout", &self.timeout))
            .field("max_memory", &self.budget.max_memory)
            .field("max_states", &self.budget.max_states)
            .finish_non_exhaustive()
    }
}

/// It is 0 where the system does not tell.
fn resident_bytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    let kibibytes = line.and_then(|it| it.split_whitespace().next()?.parse::<usize>().ok());
    kibibytes.unwrap_or(0).saturating_mul(1024)
}
