//! Ends a run that waits for a pipe beyond its time limit. Such a wait cannot be interrupted from within.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::failure::Failure;

/// What is ready can be read in this time, even after the limit.
const GRACE: Duration = Duration::from_millis(100);

/// Whether to open or read `path` may block. `-` is standard input, and a person at a terminal is not hurried.
pub(super) fn may_block(path: &Path) -> bool {
    match path == Path::new("-") {
        true => !io::stdin().is_terminal(),
        false => path
            .metadata()
            .is_ok_and(|it| !it.is_file() && !it.is_dir()),
    }
}

/// Does `wait`. If that takes more than `time`, the process prints `last_words` and ends with `failure`.
pub(super) fn within<T>(
    time: Duration,
    failure: Failure,
    last_words: &str,
    wait: impl FnOnce() -> T,
) -> T {
    let (done, watch) = mpsc::channel::<()>();
    thread::scope(|scope| {
        // Without this thread, the wait just goes on.
        let _ = thread::Builder::new().spawn_scoped(scope, move || {
            if watch.recv_timeout(time.max(GRACE)) == Err(RecvTimeoutError::Timeout) {
                let _ = io::stdout().write_all(last_words.as_bytes());
                let _ = writeln!(io::stderr(), "error: {}", failure.message);
                std::process::exit(failure.status as i32);
            }
        });
        let result = wait();
        drop(done);
        result
    })
}
