//! Standard error: messages, and the progress line on a terminal.
//!
//! Some callers take any output there for failure, so progress and mere remarks go only to a terminal.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::failure::{Failure, Status};

const PROGRESS_AFTER: Duration = Duration::from_secs(1);
const PROGRESS_EVERY: Duration = Duration::from_millis(250);

pub(super) struct Console {
    quiet: bool,
    /// Whether a person is watching who has not asked for quiet.
    attended: bool,
    status: Option<Status>,
    progress: Arc<Mutex<Progress>>,
}

#[derive(Default)]
struct Progress {
    done: usize,
    /// What is being done, and how many states it has reached.
    stage: Option<(&'static str, usize)>,
    /// The last bounds of that stage.
    bounds: Option<(f64, f64)>,
    /// The length of the progress line that is on the screen.
    shown: usize,
    stopped: bool,
}

impl Progress {
    fn erase(&mut self) {
        if self.shown > 0 {
            print(&format!("\r{}\r", " ".repeat(self.shown)));
            self.shown = 0;
        }
    }
}

impl Console {
    pub(super) fn new(quiet: bool) -> Console {
        Console {
            quiet,
            attended: !quiet && io::stderr().is_terminal(),
            status: None,
            progress: Arc::default(),
        }
    }

    /// From a second on, shows `activity` with the time taken and the items done.
    pub(super) fn show_progress(&self, activity: &'static str) {
        if !self.attended {
            return;
        }
        let (progress, start) = (Arc::clone(&self.progress), Instant::now());
        // Without this thread there is just no progress line.
        let _ = thread::Builder::new().spawn(move || {
            thread::sleep(PROGRESS_AFTER);
            loop {
                let mut progress = lock(&progress);
                if progress.stopped {
                    return;
                }
                let (activity, states) = progress.stage.unwrap_or((activity, 0));
                let mut line = format!("{activity}: {} s", start.elapsed().as_secs());
                if states > 0 {
                    line += &format!(", {states} states");
                }
                if let Some((lower, upper)) = progress.bounds {
                    line += &format!(", bounds {lower:.6e} to {upper:.6e}");
                }
                if progress.done > 0 {
                    line += &format!(", {} done", progress.done);
                }
                progress.shown = progress.shown.max(line.len());
                print(&format!("\r{line:0$}", progress.shown));
                drop(progress);
                thread::sleep(PROGRESS_EVERY);
            }
        });
    }

    /// A function that puts a stage and its number of states in the progress line.
    pub(super) fn stage_setter(&self) -> impl Fn(&'static str, usize) + Sync + use<> {
        let progress = Arc::clone(&self.progress);
        move |stage, states| {
            let mut progress = lock(&progress);
            (progress.stage, progress.bounds) = (Some((stage, states)), None);
        }
    }

    pub(super) fn bounds_setter(&self) -> impl Fn(f64, f64) + Sync + use<> {
        let progress = Arc::clone(&self.progress);
        move |lower, upper| lock(&progress).bounds = Some((lower, upper))
    }

    pub(super) fn count_done(&self) {
        lock(&self.progress).done += 1;
    }

    /// Runs something that may write to the terminal, with the progress line out of its way.
    pub(super) fn undisturbed<T>(&self, write: impl FnOnce() -> T) -> T {
        let mut progress = lock(&self.progress);
        progress.erase();
        write()
    }

    /// A line that the user asked for.
    pub(super) fn line(&self, text: &str) {
        self.undisturbed(|| print(&format!("{text}\n")));
    }

    /// Tells that a result may not be what the user meant to ask for.
    pub(super) fn warn(&self, warning: &str) {
        if !self.quiet {
            self.line(&format!("warning: {warning}"));
        }
    }

    /// A line for a person who is watching.
    pub(super) fn remark(&self, text: &str) {
        if self.attended {
            self.line(text);
        }
    }

    pub(super) fn fail(&mut self, failure: &Failure) {
        self.line(&format!("error: {}", failure.message));
        self.status = self.status.into_iter().chain([failure.status]).min();
    }

    pub(super) fn has_failed(&self) -> bool {
        self.status.is_some()
    }

    pub(super) fn finish(self) -> ExitCode {
        let mut progress = lock(&self.progress);
        progress.erase();
        progress.stopped = true;
        ExitCode::from(self.status.map_or(0, |status| status as u8))
    }
}

fn lock(progress: &Mutex<Progress>) -> MutexGuard<'_, Progress> {
    progress.lock().unwrap_or_else(PoisonError::into_inner)
}

/// If standard error fails, there is nowhere left to say so.
fn print(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
