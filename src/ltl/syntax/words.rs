//! The words that mean something other than a proposition.

use crate::ltl::formula::{BinaryOp, UnaryOp};

pub(super) fn constant(word: &str) -> Option<bool> {
    match word {
        "tt" => Some(true),
        "ff" => Some(false),
        _ if word.eq_ignore_ascii_case("true") => Some(true),
        _ if word.eq_ignore_ascii_case("false") => Some(false),
        _ => None,
    }
}

/// The binary operators that are never a proposition.
pub(super) fn reserved_binary(word: &str) -> Option<BinaryOp> {
    Some(match word {
        "U" => BinaryOp::Until,
        "W" => BinaryOp::WeakUntil,
        "R" | "V" => BinaryOp::Release,
        "M" => BinaryOp::StrongRelease,
        "AND" => BinaryOp::And,
        "OR" => BinaryOp::Or,
        "xor" | "XOR" => BinaryOp::Xor,
        _ => return None,
    })
}

/// The words that are a binary operator where they follow an operand.
pub(super) fn binary(word: &str) -> Option<BinaryOp> {
    Some(match word {
        "and" => BinaryOp::And,
        "or" => BinaryOp::Or,
        "IMP" | "implies" => BinaryOp::Implies,
        "BIIMP" | "equivalent" => BinaryOp::Equiv,
        "until" | "stronguntil" => BinaryOp::Until,
        "weakuntil" => BinaryOp::WeakUntil,
        "release" => BinaryOp::Release,
        _ => return reserved_binary(word),
    })
}

/// The words that are a unary operator where an operand follows them.
pub(super) fn unary(word: &str) -> Option<UnaryOp> {
    Some(match word {
        "not" | "NOT" => UnaryOp::Not,
        "next" => UnaryOp::Next,
        "eventually" => UnaryOp::Finally,
        "always" => UnaryOp::Globally,
        _ => return None,
    })
}

/// The `X`, `F` or `G` at the start of a word.
pub(super) fn leading_unary(word: &str) -> Option<UnaryOp> {
    match detachable(word)? {
        "X" => Some(UnaryOp::Next),
        "F" => Some(UnaryOp::Finally),
        "G" => Some(UnaryOp::Globally),
        _ => None,
    }
}

/// The `U`, `W`, `R`, `V` or `M` at the start of a word, as in `(a)Ub`.
pub(super) fn leading_binary(word: &str) -> Option<BinaryOp> {
    reserved_binary(detachable(word)?)
}

/// The first letter of a word, if it may be split off as an operator. It may not if the next
/// character cannot start a name. Spot has this rule for digits, so `F1` is a name.
fn detachable(word: &str) -> Option<&str> {
    let (first, rest) = word.split_at_checked(1)?;
    (!rest.starts_with(is_index)).then_some(first)
}

/// Whether a name can hold this character, but not start with it.
pub(super) fn is_index(c: char) -> bool {
    matches!(c, '0'..='9' | '.' | '\'' | '′' | '₀'..='₉' | 'ₐ'..='ₜ' | 'ᵢ' | 'ⱼ')
}

/// Whether the word is nothing but unary operators, as `GF` and `always` are.
pub(super) fn is_prefix(word: &str) -> bool {
    let rest = word.trim_start_matches(['X', 'F', 'G']);
    rest.is_empty() || unary(rest).is_some()
}

/// The word of an LBT operator or constant that is a name in the other syntaxes.
pub(super) fn is_lbt_letter(word: &str) -> bool {
    matches!(word, "t" | "f" | "i" | "e")
}

/// Whether the word, where an operand follows it, is made of CTL's operators.
pub(super) fn is_ctl(word: &str) -> bool {
    word.starts_with(['A', 'E']) && word.bytes().all(|letter| b"AEXFG".contains(&letter))
}

/// The past operator that the word is, where an operand follows it.
pub(super) fn past_unary(word: &str) -> Option<UnaryOp> {
    Some(match word {
        "Y" | "previously" | "yesterday" => UnaryOp::Yesterday,
        "Z" => UnaryOp::WeakYesterday,
        "O" | "once" => UnaryOp::Once,
        "H" | "historically" => UnaryOp::Historically,
        _ => return None,
    })
}

/// Whether the word is made of past operators alone.
pub(super) fn is_past_unary(word: &str) -> bool {
    word.bytes().all(|letter| b"YZOH".contains(&letter)) || past_unary(word).is_some()
}

/// Whether the word is a chain of unary operators that starts with a past one or with `WX`.
pub(super) fn is_mixed_prefix(word: &str) -> bool {
    let letters = word.replace("WX", "Y");
    letters.starts_with(['Y', 'Z', 'O', 'H']) && letters.bytes().all(|it| b"XFGYZOH".contains(&it))
}

/// The past operator that the word is, where it follows an operand.
pub(super) fn past_binary(word: &str) -> Option<BinaryOp> {
    match word {
        "S" | "since" => Some(BinaryOp::Since),
        "T" => Some(BinaryOp::Triggered),
        _ => None,
    }
}
