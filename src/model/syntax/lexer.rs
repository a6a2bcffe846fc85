//! From a text to its tokens. Which words are keywords, and whether `-` has a left operand, is
//! settled here, so that the grammar needs one token of lookahead.

use logos::Logos;

use super::operators;
use super::token::Spanned;
use super::token::Token::{self, Function, Name, Quoted, Sign};

/// What kind of text is read.
#[derive(Clone, Copy)]
pub(super) enum Context<'a> {
    Model,
    /// It tells whether a name has been declared before.
    Properties(&'a dyn Fn(&str) -> bool),
}

/// The tokens of `text`, with `base` added to their positions.
pub(super) fn tokens<'t>(text: &'t str, base: usize, context: Context) -> Vec<Spanned<'t>> {
    let spanned = Token::lexer(text).spanned();
    let mut tokens: Vec<Spanned> = spanned
        .map(|(token, at)| {
            (
                base + at.start,
                token.unwrap_or(Token::Unknown),
                base + at.end,
            )
        })
        .collect();
    let in_properties = matches!(context, Context::Properties(_));
    let has_players = !in_properties && tokens.iter().any(|token| token.1 == Name("endplayer"));
    for index in 0..tokens.len() {
        let next = tokens.get(index + 1).map_or(Sign(";"), |token| token.1);
        let previous = index.checked_sub(1).map_or(Sign(";"), |it| tokens[it].1);
        tokens[index].1 = match (previous, tokens[index].1, next) {
            (_, Name(word @ ("player" | "endplayer")), _) if has_players => Sign(word),
            (_, Name(word), _) => keyword(word, next),
            // A `system` block without a name may begin with the name of another.
            (Sign("system"), name @ Quoted(_), Name("endsystem")) => name,
            (Sign("system"), Quoted(title), Name(_) | Quoted(_) | Sign("("))
            | (Sign("rewards"), Quoted(title), _) => Token::Title(title),
            (_, other, _) => other,
        };
    }
    if !in_properties {
        name_clocks(&mut tokens);
    }
    if has_players {
        name_new_values(&mut tokens, text, base);
    }
    if let Context::Properties(is_declared) = context {
        tokens = operators::recognised(&tokens, is_declared);
    }
    // Storm takes a plus as a sign.
    tokens.dedup_by(|token, previous| {
        token.1 == Sign("+") && matches!(previous.1, Sign("=" | "(" | ","))
    });
    let mut previous = Sign(";");
    for (_, token, _) in &mut tokens {
        // In a model, a closing bracket ends an action and not an operand.
        let has_left = previous.ends_operand() && (in_properties || previous != Sign("]"));
        if *token == Sign("-") && !has_left {
            *token = Sign("neg");
        }
        previous = *token;
    }
    tokens
}

/// `clock` is a keyword only as the type in a declaration, and `invariant` only where a block begins. So
/// a model without clocks may have such names.
fn name_clocks(tokens: &mut [Spanned]) {
    let (mut in_rewards, mut in_invariant) = (false, false);
    for index in 0..tokens.len() {
        let at = |offset| {
            index
                .checked_add_signed(offset)
                .and_then(|it| tokens.get(it))
                .map_or(Sign(";"), |it| it.1)
        };
        // A declaration may begin after a `;`, after `global`, and after the name of a module.
        let is_start = |offset: isize| {
            matches!(at(offset - 1), Sign(";" | "global")) || at(offset - 2) == Sign("module")
        };
        tokens[index].1 = match at(0) {
            Sign(word @ ("rewards" | "endrewards")) => {
                in_rewards = word == "rewards";
                continue;
            }
            _ if in_rewards => continue,
            Name(word @ "clock") if at(-1) == Sign(":") && is_start(-2) => Sign(word),
            Name(word @ "invariant")
                if is_start(0) && at(1) != Sign(":") && at(-1) != Sign("=") =>
            {
                in_invariant = true;
                Sign(word)
            }
            Name(word @ "endinvariant") if std::mem::take(&mut in_invariant) => Sign(word),
            _ => continue,
        };
    }
}

/// Inside the value of an assignment, `x'` becomes a name. Only the target then is a primed token.
fn name_new_values<'t>(tokens: &mut [Spanned<'t>], text: &'t str, base: usize) {
    let (mut is_update, mut depth, mut previous) = (false, 0_i32, Sign(";"));
    for (start, token, end) in tokens {
        match *token {
            Sign(sign @ ("->" | ";")) => (is_update, depth) = (sign == "->", 0),
            Sign("(") => depth += 1,
            Sign(")") => depth -= 1,
            Token::Primed(_) if is_update && depth > i32::from(previous == Sign("(")) => {
                *token = Name(&text[*start - base..*end - base])
            }
            _ => {}
        }
        previous = *token;
    }
}

fn keyword<'t>(word: &'t str, next: Token) -> Token<'t> {
    match word {
        "bool" | "const" | "double" | "endinit" | "endmodule" | "endrewards" | "endsystem"
        | "false" | "formula" | "func" | "global" | "init" | "int" | "label" | "module"
        | "prob" | "rate" | "rewards" | "system" | "true" => Sign(word),
        "min" | "max" | "floor" | "ceil" | "round" | "pow" | "mod" | "log" | "exactlyOneOf"
        | "atLeastOneOf" | "atMostOneOf"
            if next == Sign("(") =>
        {
            Function(word)
        }
        _ => Name(word),
    }
}
