//! The tokens of the PRISM language and of its properties.

use logos::Logos;

use super::tree::{Comparison, Measured, Optimum};
use crate::ltl::formula::{BinaryOp, UnaryOp};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{200b}\u{2060}\u{feff}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
pub(super) enum Token<'t> {
    #[regex("[a-zA-Z_][a-zA-Z0-9_]*")]
    Name(&'t str),
    #[regex("[a-zA-Z_][a-zA-Z0-9_]*['’′]", |lexer| lexer.slice().trim_end_matches(['\'', '’', '′']))]
    Primed(&'t str),
    #[regex(r"([0-9]+|[0-9]*\.[0-9]+)([eE][-+]?[0-9]+)?")]
    Number(&'t str),
    #[regex(r#"["“”„][^"“”„\n]*["“”]"#, |lexer| lexer.slice().trim_matches(['"', '“', '”', '„']))]
    Quoted(&'t str),
    #[token("<", |_| Comparison::Less)]
    #[regex("<=|≤", |_| Comparison::AtMost)]
    #[regex(">=|≥", |_| Comparison::AtLeast)]
    #[token(">", |_| Comparison::Greater)]
    Order(Comparison),
    /// Punctuation and keywords. A minus with no left operand is `neg`.
    #[regex(r"[-+*/%^!&|=?:;,()\[\]{}]|!=|=>|<=>|->|\.\.|<<|>>|<>|\|\||\|\|\|")]
    #[regex("[−–]", |_| "-")]
    #[token("==", |_| "=")]
    Sign(&'t str),
    Function(&'t str),
    /// The name of a `rewards` or `system` block, also where a property uses it.
    Title(&'t str),
    Modal(UnaryOp),
    Temporal(BinaryOp),
    Operator((Measured, Option<Optimum>)),
    /// The `min` or `max` of `R{"name"}min`.
    Extreme(Optimum),
    /// What a bound is on: the name of a reward structure, or else whether it is steps and not time.
    Counter(Result<&'t str, bool>),
    Quantifier(bool),
    /// An operator that is known and not offered, by the name of its kind.
    Refused(&'static str),
    Unknown,
}

use Token::{Name, Number, Quoted, Sign, Temporal};

pub(super) type Spanned<'t> = (usize, Token<'t>, usize);

impl Token<'_> {
    pub(super) fn ends_operand(self) -> bool {
        matches!(
            self,
            Name(_) | Number(_) | Quoted(_) | Sign(")" | "]" | "true" | "false")
        )
    }

    /// Whether it can only go on with an expression that has begun.
    pub(super) fn continues(self) -> bool {
        match self {
            Sign(sign) => {
                !matches!(sign, "(" | "!" | "<<" | "[[") && !sign.starts_with(char::is_alphabetic)
            }
            _ => matches!(self, Token::Order(_) | Temporal(_)),
        }
    }
}
