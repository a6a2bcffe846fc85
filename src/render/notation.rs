//! Labels and conditions in infix notation, as tokens that each format spells in its own way.

use std::hash::Hash;

use hoa::{Expr, ExprId, Expressions, Symbol, Visits};

use crate::ltl::syntax::Name;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Text(String),
    Not,
    And,
    Or,
    /// The number of an acceptance set.
    Mark(u32),
}

impl From<&str> for Token {
    fn from(text: &str) -> Token {
        Token::Text(text.to_owned())
    }
}

pub(super) fn label(file: &hoa::Automaton, label: ExprId) -> Vec<Token> {
    let header = &file.header;
    infix(&file.labels, label, false, |tokens, symbol| {
        tokens.push(Token::Text(match symbol {
            Symbol::Proposition(index) => Name(&header.propositions[index as usize]).to_string(),
            Symbol::Alias(index) => format!("@{}", header.aliases[index as usize].name),
        }));
    })
}

/// An edge of a Mealy machine whose label ends in the values that it writes has `inputs / outputs`.
pub(super) fn edge_label(file: &hoa::Automaton, whole: ExprId) -> Vec<Token> {
    let labels = &file.labels;
    let (Some(controllable), Expr::And(&[read, written])) =
        (&file.header.controllable, labels.get(whole))
    else {
        return label(file, whole);
    };
    let is_output = |id| matches!(labels.get(id), Expr::Atom(Symbol::Proposition(it)) if controllable.contains(&it));
    let is_value =
        |&id: &ExprId| is_output(id) || matches!(labels.get(id), Expr::Not(it) if is_output(it));
    let is_product = match labels.get(written) {
        Expr::And(operands) => operands.iter().all(is_value),
        other => matches!(other, Expr::Constant(true)) || is_value(&written),
    };
    match is_product {
        true => [label(file, read), vec![" / ".into()], label(file, written)].concat(),
        false => label(file, whole),
    }
}

pub(super) fn condition(acceptance: &hoa::Acceptance) -> Vec<Token> {
    infix(
        &acceptance.expressions,
        acceptance.condition,
        true,
        |tokens, visits| {
            let (opening, set) = match visits {
                Visits::Fin(set) => ("Fin(", set),
                Visits::Inf(set) => ("Inf(", set),
                Visits::FinOutside(set) => ("Fin(!", set),
                Visits::InfOutside(set) => ("Inf(!", set),
            };
            tokens.extend([opening.into(), Token::Mark(set), ")".into()]);
        },
    )
}

pub(super) fn plain(tokens: &[Token]) -> String {
    let mut text = String::new();
    for token in tokens {
        match token {
            Token::Text(piece) => text += piece,
            Token::Not => text += "!",
            Token::And => text += " & ",
            Token::Or => text += " | ",
            Token::Mark(set) => text += &set.to_string(),
        }
    }
    text
}

/// With `enclose_products`, a conjunction inside a disjunction has parentheses too.
pub(super) fn infix<A: Copy + Eq + Hash>(
    table: &Expressions<A>,
    root: ExprId,
    enclose_products: bool,
    atom: impl Fn(&mut Vec<Token>, A),
) -> Vec<Token> {
    enum Piece {
        Token(Token),
        /// With whether a conjunction may stand there without parentheses.
        Operand(ExprId, bool),
        Whole(ExprId),
    }
    let (mut tokens, mut pending) = (Vec::new(), vec![Piece::Whole(root)]);
    while let Some(piece) = pending.pop() {
        match piece {
            Piece::Token(token) => tokens.push(token),
            Piece::Operand(id, bare_product) => {
                let expr = table.get(id);
                if matches!(expr, Expr::Or(_)) || matches!(expr, Expr::And(_)) && !bare_product {
                    tokens.push("(".into());
                    pending.push(Piece::Token(")".into()));
                }
                pending.push(Piece::Whole(id));
            }
            Piece::Whole(id) => match table.get(id) {
                Expr::Constant(value) => tokens.push(Token::Text(value.to_string())),
                Expr::Atom(value) => atom(&mut tokens, value),
                Expr::Not(operand) => {
                    tokens.push(Token::Not);
                    pending.push(Piece::Operand(operand, false));
                }
                expr @ (Expr::And(operands) | Expr::Or(operands)) => {
                    let is_sum = matches!(expr, Expr::Or(_));
                    for &operand in operands.iter().rev() {
                        pending.push(Piece::Operand(operand, !(is_sum && enclose_products)));
                        pending.push(Piece::Token(if is_sum { Token::Or } else { Token::And }));
                    }
                    pending.pop();
                }
            },
        }
    }
    tokens
}
