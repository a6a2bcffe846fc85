//! Runs the library without the interpreter's lock, within the caller's limits, and until Ctrl-C.
//!
//! Python handles signals only on its main thread. So work either stays on the calling thread and looks for them now and
//! then, or it gets a thread of its own while the calling one looks.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use ltl2dgra::{Error, Limits};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{invalid, raised};

const LOOK_EVERY: Duration = Duration::from_millis(50);
/// The library takes any thread to have half a mebibyte to spare.
const STACK: usize = 8 << 20;

static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));

thread_local! {
    /// While work runs on the thread that called for it, when to look for signals next.
    static NEXT_LOOK: Cell<Option<Instant>> = const { Cell::new(None) };
}

#[derive(Default)]
struct State {
    is_inline: AtomicBool,
    is_stopped: AtomicBool,
    /// What a handler of a signal has raised.
    signal: Mutex<Option<PyErr>>,
}

impl State {
    fn look(&self) {
        if let Err(error) = Python::attach(|py| py.check_signals()) {
            *self.signal.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
            self.is_stopped.store(true, Relaxed);
        }
    }

    fn is_interrupted(&self) -> bool {
        match NEXT_LOOK.get() {
            Some(next) if Instant::now() >= next => {
                self.look();
                NEXT_LOOK.set(Some(Instant::now() + LOOK_EVERY));
            }
            // The library has moved to a thread with a larger stack, where no signal would be seen.
            None if self.is_inline.load(Relaxed) => self.is_stopped.store(true, Relaxed),
            _ => {}
        }
        self.is_stopped.load(Relaxed)
    }

    fn take_signal(&self) -> PyResult<()> {
        self.signal
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
            .map_or(Ok(()), Err)
    }
}

/// The limits of one call, or of the calls on one object one after the other.
pub(crate) struct Watch {
    pub(crate) limits: Limits,
    state: Arc<State>,
}

impl Watch {
    /// `given` has the keys of `ltl2dgra.Limits`.
    pub(crate) fn new(given: &Bound<PyDict>) -> PyResult<Watch> {
        let state = Arc::new(State::default());
        let own = Arc::clone(&state);
        let mut limits = Limits::new()
            .threads(*CORES)
            .interrupt(move || own.is_interrupted());
        for (key, value) in given {
            let key = key.to_string();
            let positive = || {
                value
                    .extract::<f64>()
                    .ok()
                    .filter(|&it| it > 0.0)
                    .ok_or_else(|| invalid(format!("{key} must be a positive number")))
            };
            limits = match &*key {
                "timeout" | "max_states" | "max_pairs" | "max_memory" | "threads"
                    if value.is_none() =>
                {
                    limits
                }
                "timeout" => limits
                    .timeout(Duration::try_from_secs_f64(positive()?).unwrap_or(Duration::MAX)),
                "max_states" => limits.max_states(positive()? as usize),
                "max_pairs" => limits.max_pairs(positive()? as usize),
                "max_memory" => limits.max_memory(positive()? as usize),
                "threads" => limits.threads((positive()? as usize).clamp(1, 1024)),
                _ => {
                    return Err(PyTypeError::new_err(format!(
                        "unexpected keyword argument '{key}'"
                    )));
                }
            };
        }
        Ok(Watch { limits, state })
    }

    pub(crate) fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Limits) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        self.state.is_stopped.store(false, Relaxed);
        let result = py.detach(|| {
            thread::scope(|scope| {
                let (done, finished) = mpsc::channel::<()>();
                let worker =
                    thread::Builder::new()
                        .stack_size(STACK)
                        .spawn_scoped(scope, move || {
                            let _done = done;
                            work(&self.limits)
                        })?;
                while finished.recv_timeout(LOOK_EVERY) == Err(mpsc::RecvTimeoutError::Timeout) {
                    self.state.look();
                }
                Ok::<_, PyErr>(
                    worker
                        .join()
                        .unwrap_or_else(|it| std::panic::resume_unwind(it)),
                )
            })
        });
        self.state.take_signal()?;
        result?.map_err(raised)
    }

    /// For work that is mostly over sooner than a thread would start. It may be begun twice.
    pub(crate) fn run_briefly<T: Send>(
        &self,
        py: Python,
        mut work: impl FnMut(&Limits) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        self.state.is_stopped.store(false, Relaxed);
        self.state.is_inline.store(true, Relaxed);
        let outer = NEXT_LOOK.replace(Some(Instant::now() + LOOK_EVERY));
        let result = py.detach(|| work(&self.limits));
        NEXT_LOOK.set(outer);
        self.state.is_inline.store(false, Relaxed);
        self.state.take_signal()?;
        match self.state.is_stopped.load(Relaxed) {
            true => self.run(py, work),
            false => result.map_err(raised),
        }
    }
}

pub(crate) fn run<T: Send>(
    limits: &Bound<PyDict>,
    work: impl FnOnce(&Limits) -> Result<T, Error> + Send,
) -> PyResult<T> {
    Watch::new(limits)?.run(limits.py(), work)
}
