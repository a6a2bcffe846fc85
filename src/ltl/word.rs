//! Reads a lasso in the form that [`Lasso::describe`] writes: `a&b; cycle{!a; b}`, or if it is
//! finite, `a&b; !a`.

use std::ops::Range;

use hashbrown::HashMap;
use logos::{Lexer, Logos};

use super::lasso::{Lasso, Letter};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{200b}\u{2060}\u{feff}]+")]
#[logos(subpattern letter = r"[a-zA-Z_@À-ÖØ-öø-ɏΑ-ωЀ-ӿ]")]
enum Token {
    #[regex(r"(?&letter)((?&letter)|[0-9.₀-₉ₐ-ₜᵢⱼ′'])*")]
    Name,
    #[regex(r#""([^"\\]|\\[^\x00]|\\\x00)*"|“[^”]*”|'[^']*'"#)]
    Quoted,
    #[token("true")]
    #[token("1")]
    True,
    #[regex("[!~¬]")]
    Not,
    #[regex("&&?|∧")]
    And,
    #[token(";")]
    Semicolon,
    #[token("{")]
    Open,
    #[token("}")]
    Close,
    /// Stands for the end of the text.
    End,
    Unknown,
}

/// What is wrong with a word, and where.
#[derive(Debug)]
pub(crate) struct WordError {
    pub(crate) message: &'static str,
    pub(crate) span: Range<usize>,
}

/// A lasso, and the names that its text mentions beyond `propositions`. A proposition that a
/// letter does not mention is false there.
pub(crate) fn parse(
    text: &str,
    propositions: &[String],
    is_finite: bool,
) -> Result<(Lasso, Vec<String>), WordError> {
    let mut parser = Parser {
        lexer: Token::lexer(text),
        token: Token::End,
        span: 0..0,
        numbers: propositions.iter().cloned().zip(0..).collect(),
        foreign: Vec::new(),
    };
    match parser.word(propositions.len(), is_finite) {
        Ok(lasso) => Ok((lasso, parser.foreign)),
        Err(message) => Err(WordError {
            message,
            span: parser.span,
        }),
    }
}

struct Parser<'t> {
    lexer: Lexer<'t, Token>,
    token: Token,
    span: Range<usize>,
    numbers: HashMap<String, usize>,
    foreign: Vec<String>,
}

impl Parser<'_> {
    fn advance(&mut self) {
        let token = self.lexer.next();
        self.token = token.map_or(Token::End, |token| token.unwrap_or(Token::Unknown));
        self.span = self.lexer.span();
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    fn word(&mut self, propositions: usize, is_finite: bool) -> Result<Lasso, &'static str> {
        const NO_CYCLE: &str = "a word ends with the letters that it repeats, as in `a; cycle{b}`";
        let (mut prefix, mut cycle) = (Vec::new(), Vec::new());
        self.advance();
        while self.lexer.slice() != "cycle" || self.lexer.clone().next() != Some(Ok(Token::Open)) {
            if self.token == Token::End {
                return match is_finite {
                    true if prefix.is_empty() => Err("a finite word has at least one letter"),
                    true => Ok(Lasso { prefix, cycle }),
                    false => Err(NO_CYCLE),
                };
            }
            prefix.push(self.letter(propositions)?);
            if !self.eat(Token::Semicolon) && self.token != Token::End {
                return Err("expected `&` or `;`: a letter is a conjunction such as `a & !b`");
            }
        }
        if is_finite {
            return Err("a finite word has no cycle");
        }
        self.advance();
        self.advance();
        loop {
            cycle.push(self.letter(propositions)?);
            let separated = self.eat(Token::Semicolon);
            if self.eat(Token::Close) {
                break;
            } else if !separated {
                return Err("expected `&`, `;` or `}`: a letter is a conjunction such as `a & !b`");
            }
        }
        match self.token {
            Token::End => Ok(Lasso { prefix, cycle }),
            _ => Err("nothing can follow the cycle"),
        }
    }

    fn letter(&mut self, propositions: usize) -> Result<Letter, &'static str> {
        let (mut letter, mut values) = (Letter::new(), HashMap::new());
        loop {
            if !self.eat(Token::True) {
                let value = !self.eat(Token::Not);
                let number = self.proposition()?;
                if values.insert(number, value) == Some(!value) {
                    return Err("this proposition is both true and false in its letter");
                }
                if value && number < propositions {
                    letter.resize(letter.len().max(number + 1), false);
                    letter[number] = true;
                }
                self.advance();
            }
            if !self.eat(Token::And) {
                return Ok(letter);
            }
        }
    }

    fn proposition(&mut self) -> Result<usize, &'static str> {
        let name = match (self.token, self.lexer.slice()) {
            (Token::Name, name) if name != "false" => name.to_owned(),
            (Token::Quoted, quoted) => unquote(quoted),
            _ => return Err("expected a proposition, or `true` for a letter in which none holds"),
        };
        let next = self.numbers.len();
        Ok(*self.numbers.entry(name).or_insert_with_key(|name| {
            self.foreign.push(name.clone());
            next
        }))
    }
}

fn unquote(quoted: &str) -> String {
    let mut chars = quoted.chars();
    chars.next();
    chars.next_back();
    let mut name = String::new();
    while let Some(c) = chars.next() {
        let escapes = c == '\\' && chars.as_str().starts_with(['"', '\\']);
        name.extend(if escapes { chars.next() } else { Some(c) });
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_described_word_reads_back() {
        let names = ["cycle", "true", "x;}\n", "\"\\", "", "Grant"].map(String::from);
        let word = Lasso {
            prefix: vec![vec![true; 6], vec![false, true]],
            cycle: vec![vec![], vec![true, false, false, true]],
        };
        let read = parse(&word.describe(&names), &names, false).unwrap();
        assert_eq!(read, (word, Vec::new()));
    }

    #[test]
    fn names_are_spelt_as_in_formulas() {
        let formula: crate::Formula = "s' & @go & crit₁ & x'2".parse().unwrap();
        let (word, foreign) =
            parse("cycle{s'&@go&crit₁&x'2}", formula.propositions(), false).unwrap();
        assert_eq!((word.cycle, foreign), (vec![vec![true; 4]], Vec::new()));
    }

    #[test]
    fn errors_have_their_place() {
        for (text, column, says) in [
            ("", 1, "ends with"),
            ("a; b", 5, "ends with"),
            ("a | b; cycle{a}", 3, "conjunction"),
            ("cycle{}", 7, "expected a proposition"),
            ("cycle{a", 8, "`}`"),
            ("cycle{門}", 7, "expected a proposition"),
            ("cycle{\"門", 7, "expected a proposition"),
            ("cycle{a & !a}", 12, "both true and false"),
            ("cycle{a}; b", 9, "follow"),
        ] {
            let error = parse(text, &[], false).unwrap_err();
            assert!(error.message.contains(says), "{text}: {error:?}");
            assert_eq!(
                text[..error.span.start].chars().count() + 1,
                column,
                "{text}"
            );
        }
    }
}
