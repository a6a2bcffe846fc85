//! Parses the tokens of a text, tells where a statement ends, and puts syntax errors into words.

use lalrpop_util::ParseError;

use super::builder::Tree;
use super::grammar;
use super::token::{Spanned, Token};
use super::tree::{Fault, Parsed, Span};
use crate::base::error::Error;
use crate::base::source::Source;

/// The text that is being read.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub(super) source: &'a Source,
    pub(super) base: usize,
    pub(super) in_properties: bool,
}

impl Text<'_> {
    fn slice(&self, start: usize, end: usize) -> &str {
        &self.source.text[start - self.base..end - self.base]
    }

    pub(super) fn error(&self, Fault(Span(start, end), error): Fault) -> Error {
        self.source.locate(self.slice(start, end), error)
    }

    /// A statement ends with a semicolon. Where it is whole, it also ends with its line if nothing
    /// continues it, and before what can only begin another.
    pub(super) fn statement_length(&self, tokens: &[Spanned]) -> usize {
        let mut depth = 0;
        for (index, pair) in tokens.windows(2).enumerate() {
            let ((_, token, end), (start, next, _)) = (pair[0], pair[1]);
            match token {
                Token::Sign("(" | "[") => depth += 1,
                Token::Sign(")" | "]") => depth -= 1,
                _ => {}
            }
            let is_whole = depth <= 0 && token.ends_operand() && !next.continues();
            let begins = match next {
                Token::Quoted(_) => tokens
                    .get(index + 2)
                    .is_some_and(|it| it.1 == Token::Sign(":")),
                Token::Sign(sign) => {
                    matches!(
                        sign,
                        "filter" | "multi" | "<<" | "[[" | "const" | "label" | "formula"
                    )
                }
                _ => matches!(
                    next,
                    Token::Operator(_) | Token::Quantifier(_) | Token::Refused(_)
                ),
            };
            let is_apart = || begins || self.slice(end, start).contains('\n');
            if token == Token::Sign(";") || is_whole && is_apart() {
                return index + 1;
            }
        }
        tokens.len()
    }

    pub(super) fn on_one_line(&self, tokens: &[Spanned]) -> String {
        let (mut line, mut last_end) = (String::new(), usize::MAX);
        for &(start, _, end) in tokens {
            line.extend((last_end < start).then_some(' '));
            line += self.slice(start, end);
            last_end = end;
        }
        line
    }

    /// `start` is the grammar's token for the kind of text.
    pub(super) fn parse(
        &self,
        start: &'static str,
        tokens: &[Spanned],
        tree: &mut Tree,
    ) -> Result<Parsed, Error> {
        let first = (self.base, Token::Sign(start), self.base);
        let parsed = grammar::TextParser::new()
            .parse(tree, [first].into_iter().chain(tokens.iter().copied()));
        parsed.map_err(|error| self.explain(error, tokens))
    }

    fn explain(&self, error: ParseError<usize, Token, Fault>, tokens: &[Spanned]) -> Error {
        let last = tokens.last().map_or(self.base, |token| token.2);
        let ((start, token, end), expected) = match error {
            ParseError::User { error } => return self.error(error),
            ParseError::UnrecognizedToken { token, expected } => (token, expected),
            ParseError::ExtraToken { token } => (token, Vec::new()),
            ParseError::UnrecognizedEof { expected, .. } => {
                let message = format!("the text ends too early{}", expectation(&expected));
                return self.error(Fault(Span(last, last), Error::invalid(message)));
            }
            ParseError::InvalidToken { .. } => ((last, Token::Unknown, last), Vec::new()),
        };
        let found = self.slice(start, end);
        let before = tokens[..tokens.partition_point(|token| token.0 < start)].last();
        let before = before.map(|token| token.1);
        if let Some(message) = self.unsupported(before, token, &expected) {
            return self.error(Fault(Span(start, end), Error::unsupported(message)));
        }
        let message = match (before, token) {
            (Some(Token::Sign("&" | "|" | "!" | "=>" | "<=>")), Token::Modal(_)) => format!(
                "`{found}` needs parentheses here, as in `(G F a) & (F G b)` or `G (a => (F b))`"
            ),
            (None, Token::Modal(_)) if self.in_properties => "a path formula needs a quantifier, as in `A [ G F \"a\" ]` for all paths or `Pmax=? [ F \"a\" ]` for a probability".into(),
(_, Token::Unknown) if self.in_properties && found.starts_with(['□', '◇', '◊', '○', '∀', '∃']) => "`∀□∃◇ a` is written `A [ G E [ F \"a\" ] ]` here".into(),
(_, Token::Sign("%" | "^")) if before.is_some_and(|it| it.ends_operand()) => {
                "`%` and `^` need parentheses where they meet".into()
            }
            (Some(Token::Name("AX" | "AF" | "AG" | "EX" | "EF" | "EG")), _)
                if self.in_properties =>
            {
                "a quantifier takes brackets here, as in `A [ G E [ F \"a\" ] ]` for `AG EF a`"
                    .into()
            }
            (Some(Token::Name(name)), Token::Sign("(")) => {
                format!("`{name}` is not a function, or an operator is missing after it")
            }
            (_, Token::Sign("||")) if self.in_properties => {
                "a disjunction is written `|`, and `||` gives the condition of a whole `P`".into()
            }
            (_, Token::Sign("->")) if self.in_properties => {
                "an implication is written `=>` here".into()
            }
            (_, Token::Unknown) if found.starts_with(['"', '“']) => {
                "this quote is never closed".into()
            }
            _ => format!(
                "`{}` is not expected here{}",
                printable(found),
                expectation(&expected)
            ),
        };
        self.error(Fault(Span(start, end), Error::invalid(message)))
    }

    /// What to say if `token` is unexpected because it begins something that is known and not offered.
    fn unsupported(
        &self,
        before: Option<Token>,
        token: Token,
        expected: &[String],
    ) -> Option<String> {
        let feature = match (before, token) {
            (_, Token::Refused(feature)) => feature,
            (Some(Token::Sign("}")), Token::Sign("/")) => "ratios of rewards",
            (_, Token::Sign(":")) if expected.iter().any(|it| it == "\">>\"") => "equilibria",
            _ if self.in_properties => return None,
            (Some(Token::Sign("->" | "+")), Token::Sign("[")) => "interval probabilities",
            _ => return None,
        };
        Some(format!("{feature} are not supported"))
    }
}

fn printable(text: &str) -> String {
    text.chars()
        .take(40)
        .map(|c| if c.is_control() { '\u{fffd}' } else { c })
        .collect()
}

/// Names what the grammar would have taken, leaving out the operators.
fn expectation(expected: &[String]) -> String {
    let mut words = Vec::new();
    for terminal in expected.iter().map(|terminal| terminal.trim_matches('"')) {
        match terminal {
            "neg" => return "; expected an expression".into(),
            "name" => words.push("a name".into()),
            "primed" => words.push("a variable with a prime".into()),
            "quoted" => words.push("a name in quotes".into()),
            ";" | ":" | "," | ")" | "]" | "[" | "->" | ".." | "endmodule" | "endinit"
            | "endsystem" | "endplayer" | "endinvariant" | ">>" | "module" => {
                words.push(format!("`{terminal}`"))
            }
            _ if expected.len() == 1 => words.push(format!("`{terminal}`")),
            _ => {}
        }
    }
    match words.len() {
        1..=4 => format!("; expected {}", words.join(" or ")),
        _ => String::new(),
    }
}
