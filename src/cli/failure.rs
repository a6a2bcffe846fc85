//! What went wrong, and the exit status that says so.

use std::fmt::Display;
use std::io;

use serde_json::Value;

/// The version of the lines of `--json`.
pub(super) const JSON_VERSION: u32 = 1;

/// The exit status of a run that did not answer. Of several, the least is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    /// A check that the user asked for failed.
    CheckFailed = 1,
    /// Bad input or usage, or a file that cannot be read or written.
    BadInput = 2,
    /// A limit was reached.
    Limit = 3,
}

#[derive(Debug)]
pub(super) struct Failure {
    pub(super) status: Status,
    pub(super) message: String,
}

impl Failure {
    pub(super) fn bad_input(message: String) -> Failure {
        Failure {
            status: Status::BadInput,
            message,
        }
    }

    /// Its line for `--json-errors`, after the keys of `subject`.
    pub(super) fn as_json(&self, subject: impl IntoIterator<Item = (String, Value)>) -> String {
        let own = [
            ("error".to_owned(), self.message.as_str().into()),
            ("status".to_owned(), (self.status as u8).into()),
        ];
        let fields = [("version".to_owned(), JSON_VERSION.into())]
            .into_iter()
            .chain(subject)
            .chain(own);
        format!("{}\n", Value::Object(fields.collect()))
    }

    /// `action` is `read` or `write`.
    pub(super) fn io(action: &str, file: impl Display, error: &io::Error) -> Failure {
        Failure {
            status: match error.kind() {
                io::ErrorKind::OutOfMemory => Status::Limit,
                _ => Status::BadInput,
            },
            message: format!("cannot {action} {file}: {error}"),
        }
    }
}
