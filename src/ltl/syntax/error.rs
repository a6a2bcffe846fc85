//! What can be wrong with the text of a formula.

use std::fmt;
use std::ops::Range;

use crate::base::text::Excerpt;

/// Why a formula was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParseErrorKind {
    /// The text is not a formula.
    Syntax,
    /// The text uses another logic: CTL or PSL.
    Unsupported,
    /// The formula is too deep or too large, or has too many propositions.
    Limit,
}

/// A refused formula. It prints as its message, then the line with a caret under the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError {
    fault: Fault,
    excerpt: Excerpt,
}

impl ParseError {
    /// Why the formula was refused.
    pub fn kind(&self) -> ParseErrorKind {
        self.fault.kind
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.fault.message
    }

    /// The bytes of the text that are the cause.
    pub fn span(&self) -> Range<usize> {
        self.fault.span.clone()
    }

    pub(crate) fn excerpt(&self) -> &Excerpt {
        &self.excerpt
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", self.message(), self.excerpt)
    }
}

impl std::error::Error for ParseError {}

/// Something in an accepted formula that is probably a mistake.
#[derive(Clone, Debug)]
pub(crate) struct Warning {
    pub(crate) message: String,
    pub(crate) excerpt: Excerpt,
}

/// A [`ParseError`] that does not know its text yet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Fault {
    kind: ParseErrorKind,
    span: Range<usize>,
    message: Box<str>,
}

impl Fault {
    pub(super) fn syntax(span: Range<usize>, message: impl Into<Box<str>>) -> Fault {
        Fault {
            kind: ParseErrorKind::Syntax,
            span,
            message: message.into(),
        }
    }

    pub(super) fn unsupported(span: Range<usize>, message: impl Into<Box<str>>) -> Fault {
        Fault {
            kind: ParseErrorKind::Unsupported,
            ..Fault::syntax(span, message)
        }
    }

    pub(super) fn limit(span: Range<usize>, what: &str, limit: usize) -> Fault {
        Fault {
            kind: ParseErrorKind::Limit,
            ..Fault::syntax(span, format!("the fixed limit on {what} is {limit}"))
        }
    }

    pub(super) fn in_text(self, text: &str) -> ParseError {
        ParseError {
            excerpt: Excerpt::new(text, self.span.clone()),
            fault: self,
        }
    }
}
