//! Why something cannot be written in a format.

use std::fmt;

use crate::automaton::import::ImportError;
use crate::base::budget::Limit;
use crate::base::error::Error;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum RenderError {
    Unsupported(ImportError),
    /// A proposition that cannot stand in a never claim.
    NoExpression(String),
    /// Too much for the layout of a picture.
    TooLarge {
        what: &'static str,
        count: usize,
        limit: usize,
    },
    Limit(Limit),
}

impl From<Limit> for RenderError {
    fn from(limit: Limit) -> Self {
        RenderError::Limit(limit)
    }
}

impl fmt::Display for RenderError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            RenderError::Unsupported(error) => error.fmt(f),
            RenderError::TooLarge { what, count, limit } => write!(
                f,
                "the picture would have {count} {what}, and the limit for SVG is {limit}"
            ),
            RenderError::NoExpression(name) => write!(
                f,
                "the proposition {name:?} is no expression of Promela, so it cannot guard a never claim"
            ),
            RenderError::Limit(limit) => limit.fmt(f),
        }
    }
}

impl From<RenderError> for Error {
    fn from(error: RenderError) -> Error {
        match error {
            RenderError::Limit(limit) => limit.into(),
            RenderError::Unsupported(_) | RenderError::NoExpression(_) => Error::unsupported(error),
            RenderError::TooLarge { .. } => {
                Error::too_large(format!("{error}; use the format dot, and Graphviz"))
            }
        }
    }
}
