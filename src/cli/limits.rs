//! The options that every binary has, the budget that they set, and the messages of its limits.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::failure::{Failure, Status};
use super::{allocator, machine, patience};
use crate::base::budget::{Budget, Limit};

/// More threads than this could only exhaust the system.
const MAX_JOBS: usize = 1024;

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Limits and resources")]
pub(super) struct CommonArgs {
    /// Give up on a formula after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,

    /// Give up when a construction has more states
    #[arg(long, value_name = "N", default_value_t = Budget::DEFAULT_STATES)]
    max_states: usize,

    /// Give up when the acceptance condition has more Rabin pairs
    #[arg(long, value_name = "N", default_value_t = Budget::DEFAULT_PAIRS)]
    max_pairs: usize,

    /// Give up when more memory is needed, e.g. 500M or 4G [default: 3/4 of what is available]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<usize>,

    /// Work on this many formulas at once [default: the number of cores]
    #[arg(short, long, value_name = "N")]
    pub(super) jobs: Option<NonZeroUsize>,

    /// Show no progress and no warnings
    #[arg(short, long)]
    pub(super) quiet: bool,
}

impl CommonArgs {
    /// How many threads to use on at most `items` pieces of work.
    pub(super) fn jobs(&self, items: Option<usize>) -> usize {
        if items.is_some_and(|items| items <= 1) {
            return 1;
        }
        let jobs = self
            .jobs
            .or_else(|| std::thread::available_parallelism().ok());
        jobs.map_or(1, usize::from).min(MAX_JOBS)
    }

    pub(super) fn limits(&self) -> Limits {
        Limits {
            timeout: self.timeout,
            budget: Budget {
                max_states: self.max_states,
                max_pairs: self.max_pairs,
                max_memory: self.max_memory.unwrap_or(usize::MAX),
                machine_memory: self.max_memory.is_none().then_some(default_memory),
                memory_gauge: Some(allocator::bytes_in_use),
                ..Budget::default()
            },
        }
    }
}

pub(super) struct Limits {
    timeout: Option<Duration>,
    budget: Budget,
}

impl Limits {
    /// The budget for one piece of work that starts now.
    pub(super) fn start(&self) -> Budget {
        self.budget.with_timeout(self.timeout)
    }

    /// The limits for a run of the analyzer that starts now.
    pub(super) fn for_run(&self) -> crate::Limits {
        crate::Limits::of_budget(self.start())
    }

    /// Does `wait`, which opens or reads `path`. If that is a pipe and the time since `start` runs out, so does the run. It
    /// then prints what `last_words` makes of its failure.
    pub(super) fn waiting<T>(
        &self,
        path: &Path,
        start: Instant,
        last_words: impl FnOnce(&Failure) -> String,
        wait: impl FnOnce() -> T,
    ) -> T {
        let Some(timeout) = self.timeout.filter(|_| patience::may_block(path)) else {
            return wait();
        };
        let mut failure = self.explain(Limit::Time);
        let name = if path == Path::new("-") {
            "standard input".into()
        } else {
            path.display().to_string()
        };
        failure
            .message
            .insert_str(0, &format!("while waiting for {name}: "));
        let text = last_words(&failure);
        patience::within(
            timeout.saturating_sub(start.elapsed()),
            failure,
            &text,
            wait,
        )
    }

    /// Names the limit, its value, and the flag that raises it.
    pub(super) fn explain(&self, limit: Limit) -> Failure {
        let raise = |value: String, flag| format!("{limit} ({value}); raise it with {flag}");
        let message = match limit {
            Limit::Time => {
                let seconds = self.timeout.unwrap_or_default().as_secs_f64();
                raise(format!("{seconds} s"), "--timeout")
            }
            Limit::States => raise(self.budget.max_states.to_string(), "--max-states"),
            Limit::Pairs => raise(self.budget.max_pairs.to_string(), "--max-pairs"),
            Limit::Memory => {
                let Budget {
                    max_memory,
                    machine_memory,
                    ..
                } = self.budget;
                let bytes = machine_memory.map_or(max_memory, |most| most());
                raise(describe_size(bytes), "--max-memory")
            }
            _ => limit.to_string(),
        };
        Failure {
            status: Status::Limit,
            message,
        }
    }
}

/// The last quarter is for stacks, code and what the allocator wastes.
fn default_memory() -> usize {
    static BYTES: OnceLock<usize> = OnceLock::new();
    *BYTES.get_or_init(|| machine::memory().map_or(usize::MAX, |bytes| bytes / 4 * 3))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.strip_suffix('s').unwrap_or(text).parse::<f64>() {
        Ok(seconds) if seconds > 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err("expected a positive number of seconds, such as 10 or 0.5"),
    }
}

/// Bytes, or with `K`, `M`, `G` or `T` their multiples by powers of 1024.
fn size(text: &str) -> Result<usize, &'static str> {
    let lower = text.to_ascii_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let power = match unit {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(1),
        "m" | "mb" | "mib" => Some(2),
        "g" | "gb" | "gib" => Some(3),
        "t" | "tb" | "tib" => Some(4),
        _ => None,
    };
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024_f64.powi(power)) as usize),
        _ => Err("expected a size such as 500M or 4G"),
    }
}

fn describe_size(bytes: usize) -> String {
    match bytes >> 20 {
        0 => format!("{bytes} bytes"),
        mebibytes => format!("{mebibytes} MiB"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_times_are_read_as_people_write_them() {
        assert_eq!(size("4096"), Ok(4096));
        assert_eq!(size("500M"), Ok(524_288_000));
        assert_eq!(size("1.5 GiB"), Ok(1_610_612_736));
        assert_eq!(seconds("0.25"), Ok(Duration::from_millis(250)));
        assert_eq!(seconds("1e300"), Ok(Duration::MAX));
        for bad in ["", "0", "-1", "nan", "G", "4X"] {
            assert!(size(bad).is_err() && seconds(bad).is_err(), "{bad}");
        }
    }
}
