//! The limits on one piece of work, passed down to every loop that can explode.

use std::fmt;
use std::io::{self, Read};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The result of work that a limit can stop.
pub(crate) type Limited<T> = Result<T, Limit>;

/// The limit that stopped a piece of work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The time ran out.
    Time,
    /// An automaton, model or product has too many states.
    States,
    /// The work needs too much memory.
    Memory,
    /// The acceptance condition has too many Rabin pairs.
    Pairs,
    /// The input outgrows the 32-bit indices of a data structure.
    Capacity,
    /// Unwinds an optional step that used up its allowance. Only this file names it: `attempt`
    /// turns it into `None`, so no caller of the library sees it.
    #[doc(hidden)]
    Effort,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Limit::Time => "the time limit was reached",
            Limit::States => "the limit on states was reached",
            Limit::Memory => "the memory limit was reached",
            Limit::Pairs => "the limit on Rabin pairs was reached",
            Limit::Capacity => "the input is too large for 32-bit indices",
            Limit::Effort => "the limit on work was reached",
        })
    }
}

impl std::error::Error for Limit {}

/// Is told how work advances, and may hold it up or end it. A `race` does so.
pub(crate) trait Pace: Send + Sync {
    /// A meter has counted so many times [`Meter::CHECK_EVERY`] more steps.
    fn tick(&self, ticks: u64) -> Limited<()>;
}

impl fmt::Debug for dyn Pace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Pace")
    }
}

/// The functions by which a caller follows the work, or ends it.
#[derive(Clone, Default)]
pub(crate) struct Hooks {
    /// Once it is true, the time has run out.
    pub(crate) interrupt: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
    /// Is told a lower and an upper bound, while iteration brings them closer.
    pub(crate) bounds: Option<Arc<dyn Fn(f64, f64) + Send + Sync>>,
}

impl fmt::Debug for Hooks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Hooks")
    }
}

/// Limits on time, states, pairs and memory.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    pub(crate) deadline: Option<Instant>,
    pub(crate) max_states: usize,
    pub(crate) max_pairs: usize,
    /// In bytes.
    pub(crate) max_memory: usize,
    /// Tells a further limit in bytes, which is costly to find. Small work never asks for it.
    pub(crate) machine_memory: Option<fn() -> usize>,
    /// Tells how many bytes the process holds now. Without it, only single allocations are
    /// compared with `max_memory`.
    pub(crate) memory_gauge: Option<fn() -> usize>,
    pub(crate) pace: Option<Arc<dyn Pace>>,
    pub(crate) hooks: Hooks,
    /// How many threads one step may use. No result depends on it.
    pub(crate) threads: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Budget {
            deadline: None,
            max_states: Self::DEFAULT_STATES,
            max_pairs: Self::DEFAULT_PAIRS,
            max_memory: usize::MAX,
            machine_memory: None,
            memory_gauge: None,
            pace: None,
            hooks: Hooks::default(),
            threads: 1,
        }
    }
}

impl Budget {
    pub(crate) const DEFAULT_STATES: usize = 1_000_000_000;
    pub(crate) const DEFAULT_PAIRS: usize = 4096;

    /// The same limits, with `timeout` counted from now. An earlier deadline stays.
    pub(crate) fn with_timeout(&self, timeout: Option<Duration>) -> Budget {
        let own = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Budget {
            deadline: own.into_iter().chain(self.deadline).min(),
            ..self.clone()
        }
    }

    /// Checks time and memory. It may cost a system call, so tight loops call it now and then.
    pub(crate) fn check(&self) -> Limited<()> {
        self.check_time()?;
        self.check_held(0)
    }

    pub(crate) fn check_time(&self) -> Limited<()> {
        let is_interrupted = self.hooks.interrupt.as_ref().is_some_and(|it| it());
        match is_interrupted || self.deadline.is_some_and(|end| Instant::now() >= end) {
            true => Err(Limit::Time),
            false => Ok(()),
        }
    }

    /// Checks that `bytes` more can be allocated. Small requests are not worth a look at the gauge.
    pub(crate) fn reserve(&self, bytes: usize) -> Limited<()> {
        if bytes < 1 << 20 {
            return Ok(());
        }
        self.check_held(bytes)
    }

    /// All bytes of `reader`, if there is room for them twice.
    pub(crate) fn read_all(&self, mut reader: impl Read) -> Limited<io::Result<Vec<u8>>> {
        let mut bytes = Vec::new();
        loop {
            self.check_time()?;
            self.reserve(2 * bytes.len())?;
            match reader.by_ref().take(1 << 20).read_to_end(&mut bytes) {
                Ok(0) => return Ok(Ok(bytes)),
                Ok(_) => {}
                Err(error) => return Ok(Err(error)),
            }
        }
    }

    /// Whether the process may hold `bytes` in all.
    pub(crate) fn has_room_for(&self, bytes: usize) -> bool {
        let machine = self.machine_memory.filter(|_| bytes > 4 << 20);
        bytes <= self.max_memory && machine.is_none_or(|most| bytes <= most())
    }

    pub(crate) fn check_states(&self, states: usize) -> Limited<()> {
        if states > self.max_states {
            return Err(Limit::States);
        }
        Ok(())
    }

    pub(crate) fn check_pairs(&self, pairs: usize) -> Limited<()> {
        if pairs > self.max_pairs {
            return Err(Limit::Pairs);
        }
        Ok(())
    }

    fn check_held(&self, more: usize) -> Limited<()> {
        let held = self.memory_gauge.map_or(0, |gauge| gauge());
        if !self.has_room_for(held.saturating_add(more)) {
            return Err(Limit::Memory);
        }
        Ok(())
    }
}

/// Counts steps of work. It looks at its [`Budget`] every few thousand steps, and it stops
/// optional work at a fixed count, so that the result does not depend on the machine.
#[derive(Clone, Debug)]
pub(crate) struct Meter {
    budget: Budget,
    steps: u64,
    /// The count at which the optional work under way is given up.
    allowance: u64,
    next_check: u64,
    /// How many ticks the pace has been told.
    ticks: u64,
}

impl Meter {
    pub(crate) const CHECK_EVERY: u64 = 1 << 16;

    pub(crate) fn new(budget: Budget) -> Meter {
        Meter {
            budget,
            steps: 0,
            allowance: u64::MAX,
            next_check: Self::CHECK_EVERY,
            ticks: 0,
        }
    }

    pub(crate) fn budget(&self) -> &Budget {
        &self.budget
    }

    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    /// How many threads its work may take. During an attempt or a race it is one, since other threads
    /// would not know when to stop.
    pub(crate) fn threads(&self) -> usize {
        match self.allowance == u64::MAX && self.budget.pace.is_none() {
            true => self.budget.threads,
            false => 1,
        }
    }

    #[inline]
    pub(crate) fn spend(&mut self, steps: usize) -> Limited<()> {
        self.steps += steps as u64;
        if self.steps < self.next_check {
            return Ok(());
        }
        self.check()
    }

    /// Runs an optional step with at most `steps` of work. `None` means that it gave up.
    pub(crate) fn attempt<T>(
        &mut self,
        steps: u64,
        work: impl FnOnce(&mut Meter) -> Limited<T>,
    ) -> Limited<Option<T>> {
        attempt(self, steps, work)
    }

    /// Ends the [`attempt`] under way if it has fewer than `steps` left.
    #[cfg(feature = "analyzer")]
    pub(crate) fn foresee(&self, steps: u64) -> Limited<()> {
        match self.steps.saturating_add(steps) > self.allowance {
            true => Meter::give_up(),
            false => Ok(()),
        }
    }

    /// Ends the [`attempt`] under way, for a step that sees early that it cannot succeed.
    pub(crate) fn give_up<T>() -> Limited<T> {
        Err(Limit::Effort)
    }

    #[cold]
    fn check(&mut self) -> Limited<()> {
        if self.steps >= self.allowance {
            return Meter::give_up();
        }
        self.next_check = self.allowance.min(self.steps + Self::CHECK_EVERY);
        if self.steps < Self::CHECK_EVERY {
            return Ok(());
        }
        if let Some(pace) = &self.budget.pace {
            let told = std::mem::replace(&mut self.ticks, self.steps / Self::CHECK_EVERY);
            pace.tick(self.ticks - told)?;
        }
        self.budget.check()
    }
}

impl AsMut<Meter> for Meter {
    fn as_mut(&mut self) -> &mut Meter {
        self
    }
}

/// Runs an optional step on the `owner` of a meter, with at most `steps` of work.
///
/// Giving up is not an error: the result is `None` if the step runs out of work, or needs too many
/// states or pairs. The limits on time and memory, and the end of an enclosing attempt, are passed
/// on.
pub(crate) fn attempt<O: AsMut<Meter>, T>(
    owner: &mut O,
    steps: u64,
    work: impl FnOnce(&mut O) -> Limited<T>,
) -> Limited<Option<T>> {
    match with_allowance(owner, steps, work) {
        Ok(value) => Ok(Some(value)),
        Err(Limit::Effort | Limit::States | Limit::Pairs) => owner.as_mut().check().map(|()| None),
        Err(limit) => Err(limit),
    }
}

/// Like [`attempt`], but only running out of work gives `None`. More work could not help against
/// any other limit, so those are passed on.
pub(crate) fn turn<O: AsMut<Meter>, T>(
    owner: &mut O,
    steps: u64,
    work: impl FnOnce(&mut O) -> Limited<T>,
) -> Limited<Option<T>> {
    match with_allowance(owner, steps, work) {
        Err(Limit::Effort) => owner.as_mut().check().map(|()| None),
        result => result.map(Some),
    }
}

/// Lets two methods take turns until one has a result. `work` is told the method, 0 or 1, and the
/// steps for its turn, which begin at `first` and grow fourfold. A method that reaches a limit drops
/// out, and the other then has no bound on its steps.
pub(crate) fn by_turns<T>(
    first: u64,
    mut work: impl FnMut(usize, u64) -> Limited<Option<T>>,
) -> Limited<T> {
    let (mut steps, mut method, mut failure) = (first, 0, None);
    loop {
        match (work(method, steps), failure) {
            (Ok(Some(result)), _) => return Ok(result),
            (Ok(None), _) if method == 0 => {}
            (Ok(None), _) => steps = steps.saturating_mul(4),
            (Err(limit @ (Limit::Time | Limit::Effort)), _) | (Err(_), Some(limit)) => {
                return Err(limit);
            }
            (Err(limit), None) => (steps, failure) = (u64::MAX, Some(limit)),
        }
        method = 1 - method;
    }
}

/// Runs `work` with at most `steps` of work, for a caller that can recover from every limit.
pub(crate) fn with_allowance<O: AsMut<Meter>, T>(
    owner: &mut O,
    steps: u64,
    work: impl FnOnce(&mut O) -> T,
) -> T {
    let meter = owner.as_mut();
    let outer = meter.allowance;
    meter.allowance = outer.min(meter.steps.saturating_add(steps));
    meter.next_check = meter.next_check.min(meter.allowance);
    let result = work(owner);
    owner.as_mut().allowance = outer;
    result
}
