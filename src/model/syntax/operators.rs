//! Tells the operators of properties from names.
//!
//! A model may call a constant `Smax` or a variable `F`. A word that has been declared is a name,
//! unless what follows it only makes sense after an operator. Any other word is an operator if it
//! can be one.

use hashbrown::HashSet;

use super::token::Spanned;
use super::token::Token::{
    self, Function, Modal, Name, Number, Operator, Order, Quoted, Refused, Sign, Temporal,
};
use super::tree::{Measured, Optimum};
use crate::ltl::formula::{BinaryOp, UnaryOp};

/// The most tokens of a bound or a coalition that are looked at to tell what they follow.
const LOOKAHEAD: usize = 256;

pub(super) fn recognised<'t>(
    mut rest: &[Spanned<'t>],
    is_declared: &dyn Fn(&str) -> bool,
) -> Vec<Spanned<'t>> {
    let declared = |pair: &[Spanned<'t>]| match (pair[0].1, pair[1].1) {
        (Sign("const" | "int" | "double" | "bool" | "prob" | "rate" | "formula"), Name(name)) => {
            Some(name)
        }
        _ => None,
    };
    let own: HashSet<&str> = rest.windows(2).filter_map(declared).collect();
    let (mut tokens, mut depth) = (Vec::<Spanned>::with_capacity(rest.len()), 0_usize);
    // Whether the next bracket is that of an `R`, and whether the last token was.
    let (mut awaits_reward, mut opens_reward) = (false, false);
    while let [(start, token, end), after @ ..] = rest {
        let previous = tokens.last().map_or(Sign(";"), |it| it.1);
        if let Some((count, name)) = counter(&tokens, rest).filter(|_| depth > 0) {
            tokens.push((*start, Token::Counter(name), rest[count - 1].2));
            rest = &rest[count..];
            continue;
        }
        let is_first = std::mem::take(&mut opens_reward);
        let (start, mut token, mut end) = (*start, *token, *end);
        rest = after;
        match token {
            Name(word) if is_first && horizon(word, rest).is_some() => {
                token = horizon(word, rest).unwrap_or(token);
            }
            Name(word @ ("min" | "max")) if awaits_reward && previous == Sign("}") => {
                token = Token::Extreme(optimum(word));
            }
            Name(word @ ("sure" | "almost" | "limit"))
                if matches!(previous, Sign(">>" | "]]")) && peek(rest, 0) == Sign("[") =>
            {
                token = Sign(word)
            }
            Quoted(name) if awaits_reward && previous == Sign("{") => token = Token::Title(name),
            Name(word) => {
                let is_inside = depth > 0;
                let has_left = is_inside && tokens.last().is_some_and(|it| it.1.ends_operand());
                let is_name = own.contains(word) || is_declared(word);
                let letters: Option<Vec<_>> = word.chars().map(modal).collect();
                // A word with a past operator that takes no formula is more likely a mistyped name.
                let is_chain = |letters: &Vec<UnaryOp>| {
                    !letters.iter().any(|it| it.is_past()) || takes_formula(rest)
                };
                if let Some(letters) = letters.filter(|it| is_inside && !is_name && is_chain(it)) {
                    let places = (start..).zip(letters);
                    tokens.extend(places.map(|(at, op)| (at, Modal(op), at + 1)));
                    continue;
                }
                // After a bound, as in `F<=5 S max>0.5 [ a ]`, an operator of queries has a left side too.
                let is_binary = has_left
                    && starts_formula(peek(rest, 0))
                    && !matches!(peek(rest, 0), Name("min" | "max"));
                let operator = match word {
                    "S" if is_binary => Some(Temporal(BinaryOp::Since)),
                    "T" if is_binary => Some(Temporal(BinaryOp::Triggered)),
                    _ => operator(word, has_left, peek(rest, 0)),
                };
                let is_meant = |&operator: &Token| match operator {
                    _ if !is_name => true,
                    Modal(_) => is_inside && takes_formula(rest),
                    Temporal(_) => has_left,
                    Operator(_) | Refused(_) => takes_query(rest),
                    _ => true,
                };
                token = operator.filter(is_meant).unwrap_or(token);
                // Storm may name the measure, as in `R[exp]{"cost"}`.
                if let (Operator((Measured::Reward, _)), [Sign("["), measure, Sign("]")]) =
                    (token, [0, 1, 2].map(|it| peek(rest, it)))
                {
                    match measure {
                        Name("exp") => rest = &rest[3..],
                        Name("var") => token = Refused("variances"),
                        _ => {}
                    }
                }
                // PRISM also takes `P max=?`.
                if let (Operator((measured, None)), Name(word @ ("min" | "max"))) =
                    (token, peek(rest, 0))
                {
                    (token, end, rest) = (
                        Operator((measured, Some(optimum(word)))),
                        rest[0].2,
                        &rest[1..],
                    );
                }
                awaits_reward |= matches!(token, Operator((Measured::Reward, _)));
            }
            Sign("[") => {
                if let Some(count) = coalition(rest) {
                    tokens.push((start, Sign("[["), rest[0].2));
                    tokens.extend(&rest[1..=count]);
                    tokens.push((rest[count + 1].0, Sign("]]"), rest[count + 2].2));
                    rest = &rest[count + 3..];
                    continue;
                }
                (depth, opens_reward) = (depth + 1, std::mem::take(&mut awaits_reward));
            }
            Sign("]") => depth = depth.saturating_sub(1),
            Sign(";") => (depth, awaits_reward) = (0, false),
            _ => {}
        }
        tokens.push((start, token, end));
    }
    tokens
}

fn peek<'t>(tokens: &[Spanned<'t>], index: usize) -> Token<'t> {
    tokens.get(index).map_or(Sign(";"), |token| token.1)
}

fn modal(letter: char) -> Option<UnaryOp> {
    match letter {
        'X' => Some(UnaryOp::Next),
        'F' => Some(UnaryOp::Finally),
        'G' => Some(UnaryOp::Globally),
        'Y' => Some(UnaryOp::Yesterday),
        'Z' => Some(UnaryOp::WeakYesterday),
        'O' => Some(UnaryOp::Once),
        'H' => Some(UnaryOp::Historically),
        _ => None,
    }
}

fn operator(word: &str, has_left: bool, next: Token) -> Option<Token<'static>> {
    let extreme = ["min", "max"].into_iter().find(|it| word.ends_with(it));
    let operator = |measured| Operator((measured, extreme.map(optimum)));
    Some(match (word, next) {
        ("X" | "F" | "G", _) => Modal(word.chars().find_map(modal)?),
        ("U", _) => Temporal(BinaryOp::Until),
        ("W", _) => Temporal(BinaryOp::WeakUntil),
        ("R", _) if has_left => Temporal(BinaryOp::Release),
        ("P" | "R", Name("minmin" | "minmax" | "maxmin" | "maxmax"))
        | ("Pminmin" | "Pminmax" | "Pmaxmin" | "Pmaxmax", _)
        | ("Rminmin" | "Rminmax" | "Rmaxmin" | "Rmaxmax", _) => {
            Refused("`Pmaxmin` and the other operators for interval probabilities")
        }
        ("P" | "Pmin" | "Pmax", _) => operator(Measured::Probability),
        ("R" | "Rmin" | "Rmax", _) => operator(Measured::Reward),
        ("S" | "Smin" | "Smax" | "LRA" | "LRAmin" | "LRAmax", _) => operator(Measured::Steady),
        ("T" | "Tmin" | "Tmax", Sign("=") | Order(_)) => operator(Measured::Steps),
        ("A" | "E", Sign("[")) => Token::Quantifier(word == "A"),
        ("filter", Sign("(")) => Sign("filter"),
        ("multi", Sign("(")) => Sign("multi"),
        ("HOA", Sign(":")) => Refused("automata inside a property, unlike those of `--automaton`,"),
        ("quantile", Sign("(")) => Refused("quantiles"),
        _ => return None,
    })
}

fn optimum(word: &str) -> Optimum {
    if word == "min" {
        Optimum::Min
    } else {
        Optimum::Max
    }
}

/// What `word` is as the first in the brackets of an `R`, if it is no part of a formula.
fn horizon<'t>(word: &'t str, rest: &[Spanned]) -> Option<Token<'t>> {
    Some(match (word, peek(rest, 0)) {
        ("C", Sign("]" | "{" | "^") | Order(_) | Name(_)) | ("I", Sign("=")) => Sign(word),
        ("S" | "LRA", Sign("]" | "{")) => Sign("S"),
        ("Fc" | "F0", _) if takes_formula(rest) => Sign(word),
        ("Cdiscount", Sign("=")) => Refused("discounted rewards"),
        _ => return None,
    })
}

/// If `rest` begins with what a bound of Storm's is on, how many tokens that takes, and the name of its
/// reward structure. The spellings are `{"name"}`, `rew{"name"}`, `steps` and `time`.
fn counter<'t>(before: &[Spanned], rest: &[Spanned<'t>]) -> Option<(usize, Result<&'t str, bool>)> {
    let last = |count: usize| before.len().checked_sub(count).map(|it| before[it].1);
    let is_braced = last(1) == Some(Sign("{")) && last(2) == Some(Sign("^"));
    if !is_braced && !matches!(last(1), Some(Modal(_) | Temporal(_) | Sign("C" | ","))) {
        return None;
    }
    let skipped = usize::from(peek(rest, 0) == Name("rew"));
    let (count, name) = match [0, 1, 2].map(|it| peek(rest, skipped + it)) {
        [Sign("{"), Quoted(name), Sign("}")] => (skipped + 3, Ok(name)),
        // In `F steps<=5` it is a variable, and in `F steps<=5 "goal"` it is not.
        [Name(word @ ("steps" | "time")), next, _] if skipped == 0 => {
            let goes_on = || matches!(next, Order(_)) && after_bound(&rest[2..]) == Sign(",");
            let is_listed = last(1) == Some(Sign(","));
            let is_bound = is_braced
                || last(1) == Some(Sign("C"))
                || takes_formula(&rest[1..])
                || goes_on() && !is_listed;
            (usize::from(is_bound), Err(word == "steps"))
        }
        _ => return None,
    };
    (count > 0 && matches!(peek(rest, count), Order(_) | Sign("=" | "["))).then_some((count, name))
}

/// Whether `rest` goes on as after `P` or `R`: with `=?`, or with a bound and then a bracket.
fn takes_query(rest: &[Spanned]) -> bool {
    match (peek(rest, 0), peek(rest, 1)) {
        (Sign("="), Sign("?"))
        | (Sign("{"), Quoted(_) | Number(_))
        | (Name("min" | "max"), Sign("=")) => true,
        (Order(_), _) => after_bound(&rest[1..]) == Sign("["),
        _ => false,
    }
}

/// Whether `rest` goes on as after `F`: with a formula, perhaps after a bound.
fn takes_formula(rest: &[Spanned]) -> bool {
    starts_formula(match peek(rest, 0) {
        Sign("[") => return true,
        Sign("{") if matches!(peek(rest, 1), Quoted(_)) && peek(rest, 3) != Sign("]") => {
            return true;
        }
        Sign("^") if peek(rest, 1) == Sign("{") => return true,
        Order(_) | Sign("=") => after_bound(&rest[1..]),
        first => first,
    })
}

fn starts_formula(first: Token) -> bool {
    match first {
        Name(word) => !matches!(word, "U" | "W" | "R"),
        Sign(sign) => matches!(sign, "(" | "!" | "<<" | "true" | "false" | "func"),
        _ => matches!(first, Number(_) | Quoted(_) | Function(_)),
    }
}

/// The token after the arithmetic expression that `tokens` start with.
fn after_bound<'t>(tokens: &[Spanned<'t>]) -> Token<'t> {
    let (mut depth, mut is_whole) = (0, false);
    for &(_, token, _) in tokens.iter().take(LOOKAHEAD) {
        match token {
            Sign("(") if !is_whole || depth > 0 => depth += 1,
            Sign(")") if depth > 0 => depth -= 1,
            _ if depth > 0 => {}
            Sign("+" | "-" | "*" | "/" | "^" | "%") => {}
            Name(_) | Number(_) | Function(_) if !is_whole => {}
            _ => return token,
        }
        is_whole = token.ends_operand();
    }
    Sign(";")
}

/// If `rest` goes on as a coalition `[[a, b]]` after its first bracket, the tokens of the players.
fn coalition(rest: &[Spanned]) -> Option<usize> {
    let [(_, Sign("["), _), inside @ ..] = rest else {
        return None;
    };
    let is_player = |token: &&Spanned| matches!(token.1, Name(_) | Number(_) | Sign("," | "*"));
    let count = inside.iter().take(LOOKAHEAD).take_while(is_player).count();
    (peek(inside, count) == Sign("]") && peek(inside, count + 1) == Sign("]")).then_some(count)
}
