//! Formulas as text: reading them in several syntaxes, and printing them.
//!
//! The lexer cuts the text into lexemes, the scanner decides what each means where it stands, the
//! grammar gives the precedence, and the builder makes the nodes. None of them recurses.

mod bounds;
mod builder;
mod display;
mod error;
mod lexer;
mod scanner;
#[cfg(test)]
mod tests;
mod words;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, private_interfaces)]
    grammar,
    "/ltl/syntax/grammar.rs"
);

use std::str::FromStr;

use lalrpop_util::ParseError as Unparsed;

use super::formula::Formula;
use builder::Builder;
#[cfg(feature = "analyzer")]
pub(crate) use builder::{MAX_DEPTH, MAX_NODES, MAX_PROPOSITIONS};
pub(crate) use display::Name;
use error::Fault;
pub(crate) use error::Warning;
pub use error::{ParseError, ParseErrorKind};
use scanner::{Scanner, Token};

/// Tells whether a word is known to name a proposition. `Grant` is then not read as `G rant`.
pub(crate) type Declared<'a> = &'a dyn Fn(&str) -> bool;

/// A way of writing formulas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// Infix with Spot's precedence, and the spellings of Spot, Owl, Spin and Unicode.
    #[default]
    Auto,
    /// The prefix notation of LBT, as in `& G F p0 X p1`.
    Lbt,
    /// Infix with the precedence of `spin -f`, where `a || b && c` is `(a || b) && c`.
    Spin,
    /// Infix with PRISM's precedence, where `F a & b` is `F (a & b)`.
    Prism,
}

/// What a bare `X`, and each step of a bounded `F` or `G`, says in the last position of a finite word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Next {
    /// Weak if the formula has an `X[!]`, as in Spot, and otherwise strong, as in the papers.
    #[default]
    Auto,
    /// It is false there.
    Strong,
    /// It is true there.
    Weak,
}

/// How a text is read. On infinite words, [`Next::Strong`] gives the plainest formula.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dialect(Syntax, Next);

impl From<(Syntax, Next)> for Dialect {
    fn from((syntax, next): (Syntax, Next)) -> Dialect {
        Dialect(syntax, next)
    }
}

impl From<Syntax> for Dialect {
    fn from(syntax: Syntax) -> Dialect {
        Dialect(syntax, Next::Strong)
    }
}

impl Formula {
    /// Like [`Formula::parse_finite`], and on infinite words with [`Next::Strong`]. Each word of `names` is a proposition, even if it
    /// looks like operators. It also gives a warning if a name was probably misread, as `Goal` is for `G oal`.
    ///
    /// # Errors
    ///
    /// Those of [`Formula::parse`].
    pub fn parse_with_names(
        text: &str,
        syntax: Syntax,
        next: Next,
        names: &[&str],
    ) -> Result<(Formula, Option<String>), ParseError> {
        let (formula, warning) =
            Formula::parse_with_warning(text, (syntax, next), &|word| names.contains(&word))?;
        Ok((
            formula,
            warning.map(|it| format!("{}\n{}", it.message, it.excerpt)),
        ))
    }

    /// Reads a formula.
    ///
    /// ```
    /// use ltl2dgra::{Formula, Syntax};
    ///
    /// let formula = Formula::parse("[](request -> <> grant)", Syntax::Auto)?;
    /// assert_eq!(formula.to_string(), "G(request -> F grant)");
    /// # Ok::<(), ltl2dgra::ParseError>(())
    /// ```
    pub fn parse(text: &str, syntax: Syntax) -> Result<Formula, ParseError> {
        Formula::parse_with_warning(text, syntax, &|_| false).map(|(formula, _)| formula)
    }

    /// Reads a formula that is to be used on finite words. [`Formula::parse`] is this with
    /// [`Next::Strong`], and on infinite words `next` makes no difference.
    ///
    /// ```
    /// use ltl2dgra::{Formula, Next, Syntax};
    ///
    /// let formula = Formula::parse_finite("X[!] a & X b", Syntax::Auto, Next::Auto)?;
    /// assert_eq!(formula.to_string(), "X a & !X !b");
    /// # Ok::<(), ltl2dgra::ParseError>(())
    /// ```
    pub fn parse_finite(text: &str, syntax: Syntax, next: Next) -> Result<Formula, ParseError> {
        let parsed = Formula::parse_with_warning(text, Dialect(syntax, next), &|_| false);
        parsed.map(|(formula, _)| formula)
    }

    /// Also tells of a name that was probably meant otherwise.
    pub(crate) fn parse_with_warning(
        text: &str,
        dialect: impl Into<Dialect>,
        is_declared: Declared<'_>,
    ) -> Result<(Formula, Option<Warning>), ParseError> {
        let Dialect(syntax, next) = dialect.into();
        let mut scanner = Scanner::new(text, syntax, is_declared);
        let mut builder = Builder::new(next == Next::Weak);
        let parsed = match syntax {
            Syntax::Auto => grammar::SpotParser::new().parse(&mut builder, &mut scanner),
            Syntax::Lbt => grammar::LbtParser::new().parse(&mut builder, &mut scanner),
            Syntax::Spin => grammar::SpinParser::new().parse(&mut builder, &mut scanner),
            Syntax::Prism => grammar::PrismParser::new().parse(&mut builder, &mut scanner),
        };
        match parsed {
            Ok(_) if next == Next::Auto && scanner.has_strong_mark => {
                Formula::parse_with_warning(text, Dialect(syntax, Next::Weak), is_declared)
            }
            Ok(_) => Ok((builder.finish(), scanner.warning())),
            Err(error) => Err(explain(error, text, syntax, &scanner).in_text(text)),
        }
    }
}

impl FromStr for Formula {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Formula, ParseError> {
        Formula::parse(text, Syntax::Auto)
    }
}

/// Words the grammar's refusal.
fn explain(
    error: Unparsed<usize, Token<'_>, Fault>,
    text: &str,
    syntax: Syntax,
    scanner: &Scanner<'_>,
) -> Fault {
    let (span, token) = match error {
        Unparsed::User { error } => return error,
        Unparsed::UnrecognizedEof { location, .. } | Unparsed::InvalidToken { location } => {
            return match scanner.unclosed() {
                _ if location == 0 => Fault::syntax(0..0, "the formula is empty"),
                Some(at) if !scanner.wants_operand() => {
                    Fault::syntax(at..at + 1, "this parenthesis is never closed")
                }
                _ => Fault::syntax(location..location, "an operand is missing at the end"),
            };
        }
        Unparsed::UnrecognizedToken { token, .. } | Unparsed::ExtraToken { token } => {
            (token.0..token.2, token.1)
        }
    };
    let found = &text[span.clone()];
    let starts_operand = token.starts_operand();
    let message = match (syntax, scanner.wanted_operand(), starts_operand) {
        (Syntax::Lbt, ..) if matches!(token, Token::Open | Token::Close) => {
            "prefix syntax has no parentheses".into()
        }
        (Syntax::Lbt, ..) => "the prefix formula is complete before this".into(),
        (_, true, true) => format!(
            "in PRISM's syntax `{found}` needs parentheses here: write `(G F a) & (F G b)`, \
             not `G F a & F G b`"
        ),
        (_, true, false) if found.chars().all(char::is_alphabetic) => format!(
            "an operand is missing before `{found}`; for a proposition, write \"{found}\" in quotes"
        ),
        (_, true, false) if span.start == 0 && matches!(found, "&" | "|") => {
            format!(
                "an operand is missing before `{found}`; a prefix formula needs the syntax `lbt`"
            )
        }
        (_, true, false) => format!("an operand is missing before `{found}`"),
        (_, false, true) => "an operator is missing before this".into(),
        (_, false, false) => {
            format!("in PRISM's syntax a chain of `{found}` needs parentheses")
        }
    };
    Fault::syntax(span, message)
}
