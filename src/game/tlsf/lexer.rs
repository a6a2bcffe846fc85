//! From a text in TLSF to its tokens. Operators of one precedence share a token.

use hashbrown::HashSet;
use logos::{Lexer, Logos};

use super::tree::{Fault, Infix, Prefix};
use crate::base::error::Error;
use crate::game::synthesis::Section;
use crate::ltl::formula::{BinaryOp, UnaryOp};

#[derive(Logos, Clone, Copy, PartialEq, Eq)]
#[logos(skip r"[\s\u{200b}\u{2060}\u{feff}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
enum Lexeme {
    #[regex("[a-zA-Z_@][a-zA-Z0-9_@']*")]
    Word,
    #[regex("[0-9]+")]
    Number,
    #[regex(r#""([^"\\]|\\[\s\S])*""#)]
    Quoted,
    #[regex(r"[-+*/%!|=<>~:;,()\[\]{}]|&&|\|\||->|<->|<-|[=!/<>]=|\.\.|\([-+*\\]\)")]
    Sign,
    #[token("/*", comment)]
    Comment,
}

/// Comments nest. The result tells whether this one ends.
fn comment(lexer: &mut Lexer<Lexeme>) -> bool {
    let (rest, mut depth, mut length) = (lexer.remainder().as_bytes(), 1, 0);
    while depth > 0 {
        match rest[length..] {
            [] => return false,
            [b'/', b'*', ..] => (depth, length) = (depth + 1, length + 2),
            [b'*', b'/', ..] => (depth, length) = (depth - 1, length + 2),
            _ => length += 1,
        }
    }
    lexer.bump(length);
    true
}

/// The precedences, the tightest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    Product,
    Quotient,
    Sum,
    Difference,
    Intersection,
    Union,
    Comparison,
    Member,
    And,
    Or,
    Implication,
    WeakUntil,
    Until,
    Release,
    Since,
    Triggered,
    Pattern,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'t> {
    Name(&'t str),
    /// A name whose arguments follow.
    Function(&'t str),
    Number(&'t str),
    /// The bits of a value of an enumeration.
    Bits(&'t str),
    Quoted(&'t str),
    Constant(bool),
    /// Punctuation and keywords.
    Sign(&'t str),
    Signals(bool),
    Section(Section),
    Measure(Prefix),
    Modal(UnaryOp),
    /// One whose bounds had a `!`, which is left out of the tokens.
    Strong(UnaryOp),
    Infix(Level, Infix),
    /// A big operator over numbers or sets.
    Fold(Infix),
    Quantifier(Infix),
}

pub(super) type Spanned<'t> = (usize, Token<'t>, usize);

/// Only `with_past` are the letters of the past operators no names.
pub(super) fn tokens(text: &str, with_past: bool) -> Result<Vec<Spanned<'_>>, Fault> {
    let mut tokens = Vec::<Spanned>::with_capacity(text.len() / 8);
    let (mut functions, mut in_enumeration) = (HashSet::new(), false);
    for (lexeme, at) in Lexeme::lexer(text).spanned() {
        let slice = text.get(at.clone()).unwrap_or_default();
        let token = match lexeme {
            Ok(Lexeme::Comment) => continue,
            Ok(Lexeme::Quoted) => Token::Quoted(slice),
            Ok(Lexeme::Number) if !in_enumeration => Token::Number(slice),
            Ok(_) if in_enumeration && (slice == "*" || lexeme == Ok(Lexeme::Number)) => {
                match tokens.last_mut() {
                    Some((start, Token::Bits(bits), end)) if *end == at.start => {
                        (*bits, *end) = (&text[*start..at.end], at.end);
                        continue;
                    }
                    _ => Token::Bits(slice),
                }
            }
            Ok(kind) => keyword(slice)
                .or(past_keyword(slice).filter(|_| with_past))
                .unwrap_or(match kind {
                    Lexeme::Word => Token::Name(slice),
                    _ => Token::Sign(slice),
                }),
            Err(()) => return Err(unreadable(text, at.start)),
        };
        let (length, is_open) = (tokens.len(), token == Token::Sign("("));
        let begins_item =
            is_open && length > 1 && matches!(tokens[length - 2].1, Token::Sign(";" | "{"));
        match (tokens.last_mut(), token) {
            (_, Token::Sign("enum")) => in_enumeration = true,
            (_, Token::Sign(";" | "}")) => in_enumeration = false,
            // The cases of a definition have nothing between them, so `x (` need not be a call.
            (Some((_, last @ Token::Name(_), end)), _) if is_open => {
                if let Token::Name(name) = *last
                    && (*end == at.start || begins_item || functions.contains(name))
                {
                    functions.insert(name);
                    *last = Token::Function(name);
                }
            }
            (Some((start, last, _)), Token::Sign("[")) => {
                *last = big(*last, &text[*start..at.start]).unwrap_or(*last);
            }
            _ => {}
        }
        tokens.push((at.start, token, at.end));
    }
    Ok(with_strong_steps(tokens))
}

/// Reads `X[!]` as `X[!1]`, and moves a `!` at either end of some bounds into their operator.
fn with_strong_steps(tokens: Vec<Spanned>) -> Vec<Spanned> {
    const BANG: Token = Token::Modal(UnaryOp::Not);
    let (mut result, mut brackets) = (
        Vec::<Spanned>::with_capacity(tokens.len()),
        Vec::<usize>::new(),
    );
    for (position, &(start, token, end)) in tokens.iter().enumerate() {
        let is_first = brackets.last().is_some_and(|&it| it + 1 == result.len());
        let is_last = tokens
            .get(position + 1)
            .is_some_and(|it| it.1 == Token::Sign("]"));
        let operator = brackets.last().and_then(|it| it.checked_sub(1));
        match (token, operator.map(|it| (it, result[it].1))) {
            (Token::Sign("["), _) => brackets.push(result.len()),
            (Token::Sign("]"), _) => drop(brackets.pop()),
            (BANG, Some((at, Token::Modal(op)))) if (is_first || is_last) && !op.is_past() => {
                result[at].1 = Token::Strong(op);
                result.extend((is_first && is_last).then_some((start, Token::Number("1"), end)));
                continue;
            }
            _ => {}
        }
        result.push((start, token, end));
    }
    result
}

/// The past operators of SyFCo.
fn past_keyword(word: &str) -> Option<Token<'_>> {
    Some(match word {
        "Y" => Token::Modal(UnaryOp::Yesterday),
        "O" => Token::Modal(UnaryOp::Once),
        "H" => Token::Modal(UnaryOp::Historically),
        "S" => Token::Infix(Level::Since, Infix::Logical(BinaryOp::Since)),
        "T" => Token::Infix(Level::Triggered, Infix::Logical(BinaryOp::Triggered)),
        _ => return None,
    })
}

fn unreadable(text: &str, start: usize) -> Fault {
    let rest = &text[start..];
    let first = rest.chars().next().unwrap_or(' ');
    let message = match first {
        '"' => "this string does not end".into(),
        '/' => "this comment does not end".into(),
        '&' => "TLSF writes a conjunction as `&&`".into(),
        _ => format!("unexpected `{}`", first.escape_debug()),
    };
    ((start, start + first.len_utf8()), Error::invalid(message))
}

/// The big operator that `token`, which is written as `text`, is before a `[`.
fn big<'t>(token: Token<'t>, text: &str) -> Option<Token<'t>> {
    let [and, or] = [BinaryOp::And, BinaryOp::Or].map(Infix::Logical);
    Some(match token {
        Token::Infix(_, op) if op == and || op == or => Token::Quantifier(op),
        Token::Infix(
            _,
            op @ (Infix::Add | Infix::Multiply | Infix::Union | Infix::Intersection),
        ) => Token::Fold(op),
        Token::Name(_) => match text.trim_end() {
            "FORALL" => Token::Quantifier(and),
            "EXISTS" => Token::Quantifier(or),
            "SUM" => Token::Fold(Infix::Add),
            "PROD" => Token::Fold(Infix::Multiply),
            _ => return None,
        },
        _ => return None,
    })
}

fn keyword(word: &str) -> Option<Token<'_>> {
    let logical = |level, op| Token::Infix(level, Infix::Logical(op));
    Some(match word {
        "INFO" | "GLOBAL" | "PARAMETERS" | "DEFINITIONS" | "MAIN" | "enum" => Token::Sign(word),
        "INPUTS" => Token::Signals(false),
        "OUTPUTS" => Token::Signals(true),
        "INITIALLY" => Token::Section(Section::Initially),
        "PRESET" => Token::Section(Section::Preset),
        "REQUIRE" | "REQUIREMENTS" => Token::Section(Section::Require),
        "ASSERT" | "INVARIANTS" => Token::Section(Section::Assert),
        "ASSUME" | "ASSUMPTIONS" => Token::Section(Section::Assume),
        "GUARANTEE" | "GUARANTEES" => Token::Section(Section::Guarantee),
        "true" | "otherwise" => Token::Constant(true),
        "false" => Token::Constant(false),
        "SIZEOF" => Token::Measure(Prefix::Width),
        "SIZE" => Token::Measure(Prefix::Size),
        "MIN" => Token::Measure(Prefix::Least),
        "MAX" => Token::Measure(Prefix::Greatest),
        "!" | "NOT" => Token::Modal(UnaryOp::Not),
        "X" => Token::Modal(UnaryOp::Next),
        "F" => Token::Modal(UnaryOp::Finally),
        "G" => Token::Modal(UnaryOp::Globally),
        "*" | "MUL" => Token::Infix(Level::Product, Infix::Multiply),
        "/" | "DIV" => Token::Infix(Level::Quotient, Infix::Divide),
        "%" | "MOD" => Token::Infix(Level::Quotient, Infix::Modulo),
        "+" | "PLUS" => Token::Infix(Level::Sum, Infix::Add),
        "-" | "MINUS" => Token::Infix(Level::Sum, Infix::Subtract),
        "(-)" | r"(\)" | "SETMINUS" => Token::Infix(Level::Difference, Infix::Difference),
        "(*)" | "CAP" => Token::Infix(Level::Intersection, Infix::Intersection),
        "(+)" | "CUP" => Token::Infix(Level::Union, Infix::Union),
        "==" | "EQ" => Token::Infix(Level::Comparison, Infix::Equal),
        "!=" | "/=" | "NEQ" => Token::Infix(Level::Comparison, Infix::Unequal),
        "<" | "LE" => Token::Infix(Level::Comparison, Infix::Less),
        "<=" | "LEQ" => Token::Infix(Level::Comparison, Infix::AtMost),
        ">" | "GE" => Token::Infix(Level::Comparison, Infix::Greater),
        ">=" | "GEQ" => Token::Infix(Level::Comparison, Infix::AtLeast),
        "<-" | "IN" | "ELEM" => Token::Infix(Level::Member, Infix::In),
        "&&" | "AND" => logical(Level::And, BinaryOp::And),
        "||" | "OR" => logical(Level::Or, BinaryOp::Or),
        "->" | "IMPLIES" => logical(Level::Implication, BinaryOp::Implies),
        "<->" | "EQUIV" => logical(Level::Implication, BinaryOp::Equiv),
        "W" => logical(Level::WeakUntil, BinaryOp::WeakUntil),
        "U" => logical(Level::Until, BinaryOp::Until),
        "R" => logical(Level::Release, BinaryOp::Release),
        "~" => Token::Infix(Level::Pattern, Infix::Matches),
        _ => return None,
    })
}
