//! Lexemes to the grammar's tokens.
//!
//! A word's meaning depends on its place: `GFa` is three tokens, `R` after an operand is an
//! operator, and `AG` is CTL only when an operand follows. So the scanner tracks whether an operand
//! or an operator is due.

use std::ops::Range;

use hashbrown::HashSet;
use logos::{Lexer, Logos};

use super::bounds::{self, Bounds};
use super::builder::MAX_DEPTH;
use super::error::{Fault, Warning};
use super::lexer::{self, Lexeme};
use super::{Declared, Syntax, words};
use crate::base::text::Excerpt;
use crate::ltl::formula::{BinaryOp, UnaryOp};

const QUOTE_IT: &str = "; write a comparison in quotes, as \"x > 3\"";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'t> {
    Constant(bool),
    /// A name without its quotes, but still with its escapes.
    Name(&'t str),
    /// A comparison such as `=1` or `!= true` after a name, by the value that it asks of the name.
    Equals(bool),
    Not,
    /// A unary temporal operator.
    Modal((UnaryOp, Bounds)),
    /// Only `U` has bounds other than [`Bounds::ALWAYS`].
    Temporal((BinaryOp, Bounds)),
    And,
    Or,
    Xor,
    Implies,
    Equiv,
    Open,
    Close,
}

impl Token<'_> {
    pub(super) fn starts_operand(self) -> bool {
        use Token::*;
        matches!(self, Constant(_) | Name(_) | Not | Modal(_) | Open)
    }

    fn ends_operand(self) -> bool {
        use Token::*;
        matches!(self, Constant(_) | Name(_) | Equals(_) | Close)
    }
}

pub(super) struct Scanner<'t> {
    text: &'t str,
    syntax: Syntax,
    is_declared: Declared<'t>,
    lexer: Lexer<'t, Lexeme>,
    /// The span of the token being made.
    span: Range<usize>,
    /// What remains of a word whose first letters were operators.
    rest: Range<usize>,
    wants_operand: bool,
    wanted_operand: bool,
    after_name: bool,
    /// Where the parentheses that are open now stand.
    open: Vec<usize>,
    /// The names that had operators attached, each with the last of those.
    split_names: Vec<Range<usize>>,
    whole_names: Vec<&'t str>,
    /// Whether a bound had the `!` of a strong step.
    pub(super) has_strong_mark: bool,
}

impl<'t> Iterator for Scanner<'t> {
    type Item = Result<(usize, Token<'t>, usize), Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        let token = if self.rest.is_empty() {
            let lexeme = self.lexer.next()?;
            self.span = self.lexer.span();
            match lexeme {
                Ok(lexeme) => self.token(lexeme),
                Err(()) => self.stray(),
            }
        } else {
            self.span = std::mem::take(&mut self.rest);
            self.word()
        };
        Some(token.map(|token| {
            self.after_name = matches!(token, Token::Name(_));
            self.wanted_operand = self.wants_operand;
            self.wants_operand = self.syntax == Syntax::Lbt || !token.ends_operand();
            (self.span.start, token, self.span.end)
        }))
    }
}

impl<'t> Scanner<'t> {
    pub(super) fn new(text: &'t str, syntax: Syntax, is_declared: Declared<'t>) -> Self {
        Scanner {
            text,
            syntax,
            is_declared,
            lexer: Lexeme::lexer(text),
            span: 0..0,
            rest: 0..0,
            wants_operand: true,
            wanted_operand: true,
            after_name: false,
            open: Vec::new(),
            split_names: Vec::new(),
            whole_names: Vec::new(),
            has_strong_mark: false,
        }
    }

    /// Whether an operand is due after the last token.
    pub(super) fn wants_operand(&self) -> bool {
        self.wants_operand
    }

    /// Whether an operand was due before the last token.
    pub(super) fn wanted_operand(&self) -> bool {
        self.wanted_operand
    }

    pub(super) fn unclosed(&self) -> Option<usize> {
        self.open.last().copied()
    }

    pub(super) fn warning(&self) -> Option<Warning> {
        self.unsplit_name().or_else(|| self.split_name())
    }

    /// Warns that a word such as `Ya` is a name, if the formula has `a` too, or if its other names are
    /// small letters.
    fn unsplit_name(&self) -> Option<Warning> {
        let is_letter = |name: &str| matches!(name.as_bytes(), [b'a'..=b'z']);
        let parts = |name: &'t str| {
            let (operator, rest) = name.split_at_checked(1)?;
            let is_quoted =
                self.text[..self.offset(name)].ends_with(['"', '\'', '‘', '’', '“', '”', '„']);
            (words::past_unary(operator).is_some()
                && is_letter(rest)
                && !is_quoted
                && !(self.is_declared)(name))
            .then_some((name, operator, rest))
        };
        let (word, operator, name) = self.whole_names.iter().find_map(|&it| parts(it))?;
        let others = Vec::from_iter(self.whole_names.iter().filter(|&&it| parts(it).is_none()));
        let is_likely =
            others.contains(&&name) || !others.is_empty() && others.iter().all(|it| is_letter(it));
        is_likely.then(|| Warning {
            message: format!("`{word}` is read as a proposition; for the past operator, write `{operator} {name}`"),
            excerpt: Excerpt::new(self.text, self.offset(word)..self.offset(word) + word.len()),
        })
    }

    /// Where `part` of the text starts.
    fn offset(&self, part: &str) -> usize {
        part.as_ptr().addr() - self.text.as_ptr().addr()
    }

    /// Warns that a word such as `Grant` or `FULL` was split into an operator and a name. It does so
    /// only if the formula also has a capitalised name that was not split, such as `Req`.
    fn split_name(&self) -> Option<Warning> {
        let capitalised = |name: &str| name.starts_with(char::is_uppercase);
        if !self.whole_names.iter().any(|name| capitalised(name)) {
            return None;
        }
        let known: HashSet<&str> = self.whole_names.iter().copied().collect();
        let span = self.split_names.iter().find(|span| {
            let name = &self.text[span.start + 1..span.end];
            let camel_case = capitalised(name) && name.contains(char::is_lowercase);
            !camel_case && !known.contains(name)
        })?;
        let word = &self.text[span.clone()];
        let (operator, name) = word.split_at(1);
        Some(Warning {
            message: format!(
                "`{word}` is read as `{operator} {name}`; for a proposition, write \"{word}\" in quotes"
            ),
            excerpt: Excerpt::new(self.text, span.clone()),
        })
    }

    fn token(&mut self, lexeme: Lexeme) -> Result<Token<'t>, Fault> {
        let slice = self.lexer.slice();
        match lexeme {
            Lexeme::Word => self.word(),
            Lexeme::Command => match lexer::command(slice) {
                Some(meaning) => self.token(meaning),
                None => self.refuse(&format!("`{slice}` is no logical operator of LaTeX")),
            },
            // A prefix formula has no comparisons, so `!=>` is two operators there.
            Lexeme::Comparison(_) if self.syntax == Syntax::Lbt && slice == "!=" => {
                self.lexer = Lexeme::lexer(self.text);
                self.extend_to(self.span.start + 1);
                Ok(Token::Not)
            }
            Lexeme::Comparison(is_equality) => self.comparison(is_equality),
            Lexeme::Number if matches!(slice, "0" | "1") => Ok(Token::Constant(slice == "1")),
            Lexeme::Number => self.refuse("the only numbers in a formula are 0 and 1"),
            Lexeme::Quoted(false) => self.refuse("this quote is never closed"),
            Lexeme::Quoted(true) => {
                let mut name = slice.chars();
                name.next();
                name.next_back();
                if name.as_str().is_empty() {
                    return self.refuse("the name of a proposition is empty");
                }
                self.whole_names.push(name.as_str());
                Ok(Token::Name(name.as_str()))
            }
            Lexeme::Constant(value) => Ok(Token::Constant(value)),
            Lexeme::Unary(operator) => self.unary(operator),
            Lexeme::Binary(operator) => self.binary(operator),
            Lexeme::Open if self.open.len() == MAX_DEPTH => {
                Err(Fault::limit(self.span.clone(), "nesting depth", MAX_DEPTH))
            }
            Lexeme::Open => {
                self.open.push(self.span.start);
                Ok(Token::Open)
            }
            Lexeme::Close => match self.open.pop() {
                Some(_) => Ok(Token::Close),
                None => self.refuse("this parenthesis was never opened"),
            },
            Lexeme::Psl if slice == ";" && self.lexer.remainder().trim().is_empty() => {
                self.refuse("a formula does not end with `;`")
            }
            Lexeme::Psl => self.foreign("belongs to the regular expressions of PSL"),
            Lexeme::PathQuantifier => self.branching("is a path quantifier"),
            Lexeme::UnclosedComment => self.refuse("this comment is never closed"),
        }
    }

    /// The first token of the word at `self.span`.
    fn word(&mut self) -> Result<Token<'t>, Fault> {
        let word = &self.text[self.span.clone()];
        let whole = self.span == self.lexer.span();
        if self.wants_operand && self.is_surely_name(word) {
            return Ok(self.name(whole));
        }
        if let Some(value) = words::constant(word) {
            return Ok(Token::Constant(value));
        }
        if let Some(operator) = words::reserved_binary(word) {
            return self.binary(operator);
        }
        if self.syntax == Syntax::Lbt {
            match word {
                "t" | "f" => return Ok(Token::Constant(word == "t")),
                "i" => return Ok(Token::Implies),
                "e" => return Ok(Token::Equiv),
                _ => {}
            }
        } else if !self.wants_operand {
            if let Some(operator) = words::binary(word).or(words::past_binary(word)) {
                return self.binary(operator);
            } else if word == "B" {
                return self.foreign("means \"before\" in some tools and \"back to\" in others");
            } else if let Some(operator) = words::leading_binary(word)
                && self.syntax != Syntax::Prism
                && !(word.len() > 1 && (self.is_declared)(word))
            {
                self.split(1);
                return self.binary(operator);
            }
        } else if let Some(operator) = words::unary(word) {
            if self.operand_follows() {
                return self.unary(operator);
            }
        } else if words::is_ctl(word) && self.operand_follows() {
            return self.branching("is an operator");
        } else if self.is_past_or_weak(word) {
            return self.past_or_weak(word);
        }
        // PRISM splits no name, but `GF` can only be meant as two operators.
        if let Some(operator) = words::leading_unary(word)
            && (self.syntax != Syntax::Prism
                || !whole
                || word.bytes().all(|letter| b"XFG".contains(&letter)))
        {
            self.split(1);
            return self.unary(operator);
        }
        Ok(self.name(whole))
    }

    /// Whether the word, where an operand is due, starts with a past operator or with `WX`. These are
    /// operators only where a name could not stand, and one can in `WX Ub`, which is `"WX" U b`.
    fn is_past_or_weak(&self, word: &str) -> bool {
        let splits_next = || {
            let mut ahead = self.lexer.clone();
            let (lexeme, next) = (ahead.next(), ahead.slice());
            lexeme == Some(Ok(Lexeme::Word))
                && words::leading_binary(next).is_some()
                && self.syntax != Syntax::Prism
                && !(self.is_declared)(next)
                && !words::is_mixed_prefix(next)
        };
        (words::is_past_unary(word) || words::is_mixed_prefix(word) && !splits_next())
            && (self.operand_follows() || self.range_follows())
    }

    fn range_follows(&self) -> bool {
        bounds::range(self.text, self.span.end).is_ok_and(|it| it.is_some())
    }

    fn past_or_weak(&mut self, word: &str) -> Result<Token<'t>, Fault> {
        if let Some(operator) = words::past_unary(word) {
            return self.unary(operator);
        }
        if let Some(operator) = words::past_unary(&word[..1]) {
            self.split(1);
            return self.unary(operator);
        }
        self.split(2);
        let bounds = self.bounds(bounds::step)?.unwrap_or(Bounds::NEXT);
        if bounds.is_strong.is_some() {
            return self.refuse("`WX` is the weak next, and `X[!]` the strong one");
        }
        let is_strong = Some(false);
        Ok(Token::Modal((
            UnaryOp::Next,
            Bounds {
                is_strong,
                ..bounds
            },
        )))
    }

    /// Whether the word, where an operand is due, is a name whatever its letters could mean.
    fn is_surely_name(&self, word: &str) -> bool {
        let name = &self.text[self.span.start..self.name_end()];
        let is_primed = name.len() > word.len();
        if is_primed && !words::is_prefix(word) && words::leading_unary(word).is_none() {
            return true;
        }
        // What reads as an operator with its operand stays that, as in `G(r -> F G)`.
        let is_operator = || match self.syntax {
            Syntax::Lbt => {
                words::is_prefix(word)
                    || words::is_lbt_letter(word)
                    || words::reserved_binary(word).is_some()
            }
            _ => {
                self.is_past_or_weak(word)
                    || (words::is_prefix(word) || words::is_ctl(word))
                        && (self.operand_follows() || self.range_follows())
            }
        };
        let is_constant = || name.len() > 2 && words::constant(name).is_some();
        (self.is_declared)(name) && !is_constant() && (is_primed || !is_operator())
    }

    /// Where the word ends if it is a name, which may go on with primes as in TLSF. In a prefix
    /// formula a quote after a name starts the next operand.
    fn name_end(&self) -> usize {
        let mut end = self.span.end;
        if self.syntax == Syntax::Lbt || !self.text[end..].starts_with('\'') {
            return end;
        }
        loop {
            let rest = self.text[end..].trim_start_matches(words::is_index);
            end = self.text.len() - rest.len();
            let mut ahead = Lexeme::lexer(rest);
            match ahead.next() {
                Some(Ok(Lexeme::Word)) if ahead.span().start == 0 => end += ahead.span().end,
                _ => return end,
            }
        }
    }

    /// The word as a name. It is `whole` if no operator was split off it.
    fn name(&mut self, whole: bool) -> Token<'t> {
        self.extend_to(self.name_end());
        let name = &self.text[self.span.clone()];
        if whole {
            self.whole_names.push(name);
        } else if !(self.is_declared)(name) {
            self.split_names.push(self.span.start - 1..self.span.end);
        }
        Token::Name(name)
    }

    /// A name may be compared with a truth value, which in Spot's syntax may be a digit.
    fn comparison(&mut self, is_equality: bool) -> Result<Token<'t>, Fault> {
        let mut ahead = self.lexer.clone();
        let value = match (ahead.next(), ahead.slice()) {
            (Some(Ok(Lexeme::Number)), digit @ ("0" | "1")) if self.syntax == Syntax::Auto => {
                Some(digit == "1")
            }
            (Some(Ok(Lexeme::Word)), word) => words::constant(word),
            (Some(Ok(Lexeme::Constant(value))), _) => Some(value),
            _ => None,
        };
        match value {
            Some(value) if self.after_name && self.syntax != Syntax::Lbt => {
                self.extend_to(ahead.span().end);
                Ok(Token::Equals(value == is_equality))
            }
            _ => self.refuse(&format!("unexpected `{}`{QUOTE_IT}", self.lexer.slice())),
        }
    }

    /// Makes the first `letters` of the word the token, and keeps the others for later.
    fn split(&mut self, letters: usize) {
        self.rest = self.span.start + letters..self.span.end;
        self.span.end = self.rest.start;
    }

    fn operand_follows(&self) -> bool {
        let mut ahead = self.lexer.clone();
        match ahead.next() {
            Some(Ok(Lexeme::Word)) => {
                let word = ahead.slice();
                words::binary(word).or(words::past_binary(word)).is_none() && word != "B"
            }
            Some(Ok(Lexeme::Command)) => {
                !matches!(lexer::command(ahead.slice()), Some(Lexeme::Binary(_)))
            }
            Some(Ok(Lexeme::Binary(_) | Lexeme::Comparison(_) | Lexeme::Close | Lexeme::Psl))
            | None => false,
            Some(Ok(_)) => true,
            // As in CTL's `A[a U b]`.
            Some(Err(())) => ahead.slice().starts_with('['),
        }
    }

    fn unary(&mut self, operator: UnaryOp) -> Result<Token<'t>, Fault> {
        let bounds = match operator {
            UnaryOp::Not => return Ok(Token::Not),
            UnaryOp::Next | UnaryOp::Yesterday | UnaryOp::WeakYesterday => {
                self.bounds(bounds::step)?.unwrap_or(Bounds::NEXT)
            }
            _ => self.bounds(bounds::range)?.unwrap_or(Bounds::ALWAYS),
        };
        Ok(Token::Modal((operator, bounds)))
    }

    fn binary(&mut self, operator: BinaryOp) -> Result<Token<'t>, Fault> {
        Ok(match operator {
            BinaryOp::And => Token::And,
            BinaryOp::Or => Token::Or,
            BinaryOp::Xor => Token::Xor,
            BinaryOp::Implies => Token::Implies,
            BinaryOp::Equiv => Token::Equiv,
            _ => match self.bounds(bounds::range)? {
                Some(_) if operator != BinaryOp::Until => {
                    return self.refuse("of the binary operators, only `U` takes bounds");
                }
                bounds => Token::Temporal((operator, bounds.unwrap_or(Bounds::ALWAYS))),
            },
        })
    }

    /// Extends the token over the bounds that `read` finds after it.
    fn bounds(
        &mut self,
        read: impl Fn(&str, usize) -> Result<Option<(Bounds, usize)>, Fault>,
    ) -> Result<Option<Bounds>, Fault> {
        let Some((bounds, end)) = read(self.text, self.span.end)? else {
            return Ok(None);
        };
        self.extend_to(end);
        self.has_strong_mark |= bounds.is_strong.is_some();
        Ok(Some(bounds))
    }

    fn extend_to(&mut self, end: usize) {
        self.lexer.bump(end - self.lexer.span().end);
        self.span.end = end;
    }

    /// Text that is no lexeme.
    fn stray(&mut self) -> Result<Token<'t>, Fault> {
        let first = self.text[self.span.start..].chars().next().unwrap_or(' ');
        self.span.end = self.span.start + first.len_utf8();
        let hint = match first {
            '<' | '>' | '≤' | '≥' => QUOTE_IT,
            '[' | '-' | ':' => "; write a name that contains it in quotes",
            _ => "",
        };
        self.refuse(&format!("unexpected character {first:?}{hint}"))
    }

    fn refuse(&self, message: &str) -> Result<Token<'t>, Fault> {
        Err(Fault::syntax(self.span.clone(), message))
    }

    fn branching(&self, what: &str) -> Result<Token<'t>, Fault> {
        let found = &self.text[self.span.clone()];
        let message = format!(
            "`{found}` {what} of CTL, and this takes only LTL; `ltlcheck verify` checks CTL on a \
             model, written as in `A [ G E [ F a ] ]`"
        );
        Err(Fault::unsupported(self.span.clone(), message))
    }

    fn foreign(&self, what: &str) -> Result<Token<'t>, Fault> {
        let found = &self.text[self.span.clone()];
        let message = format!("`{found}` {what}, and is not supported");
        Err(Fault::unsupported(self.span.clone(), message))
    }
}
