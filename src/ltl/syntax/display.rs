//! Prints a formula so that this crate reads it back with the same meaning. So does Spot, if it has no
//! past operator and is about infinite words.

use std::fmt::{self, Write};

use super::bounds::MAX_BOUND;
use super::words;
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};

/// Prints the name of a proposition, in quotes unless it is plainly a name.
pub(crate) struct Name<'a>(pub(crate) &'a str);

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.0;
        if name.starts_with(|c: char| c.is_ascii_lowercase())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && words::constant(name).is_none()
            && words::binary(name).is_none()
            && words::unary(name).is_none()
            && words::past_binary(name).is_none()
        {
            return f.write_str(name);
        }
        f.write_char('"')?;
        for c in name.chars() {
            if matches!(c, '"' | '\\') {
                f.write_char('\\')?;
            }
            f.write_char(c)?;
        }
        f.write_char('"')
    }
}

/// What is still to be printed.
enum Piece {
    Text(&'static str),
    Formula(NodeId),
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let windows = windows(self);
        let infix = |id: NodeId| match self.node(id) {
            Node::Binary(op, ..) if windows[id.index()] == 0 => Some(op),
            _ => None,
        };
        let mut pieces = vec![Piece::Formula(self.root())];
        let push = |pieces: &mut Vec<Piece>, id, parenthesised| match parenthesised {
            true => pieces.extend([Piece::Text(")"), Piece::Formula(id), Piece::Text("(")]),
            false => pieces.push(Piece::Formula(id)),
        };
        while let Some(piece) = pieces.pop() {
            let id = match piece {
                Piece::Formula(id) => id,
                Piece::Text(text) => {
                    f.write_str(text)?;
                    continue;
                }
            };
            match self.node(id) {
                Node::Constant(value) => write!(f, "{value}")?,
                Node::Proposition(index) => Name(&self.propositions()[index as usize]).fmt(f)?,
                Node::Unary(op, operand) => {
                    f.write_str(unary_symbol(op))?;
                    if op != UnaryOp::Not && infix(operand).is_none() {
                        f.write_char(' ')?;
                    }
                    push(&mut pieces, operand, infix(operand).is_some());
                }
                Node::Binary(op, operand, shifted) if infix(id).is_none() => {
                    let letter = window_letter(op, self.node(shifted)).unwrap_or_default();
                    write!(f, "{letter}[0:{}] ", windows[id.index()])?;
                    push(&mut pieces, operand, infix(operand).is_some());
                }
                Node::Binary(op, left, right) => {
                    let chains = matches!(op, BinaryOp::And | BinaryOp::Or);
                    let nested = infix(right).is_some_and(|inner| !(chains && inner == op));
                    push(&mut pieces, right, nested);
                    pieces.push(Piece::Text(binary_symbol(op)));
                    push(&mut pieces, left, infix(left).is_some());
                }
            }
        }
        Ok(())
    }
}

/// Per node, the `n` for which it is the expansion of `F[0:n]` or the like, or 0. Printing those
/// folded keeps the text short, since they share their operand.
fn windows(formula: &Formula) -> Vec<usize> {
    let mut windows = vec![0; formula.nodes().len()];
    for (index, &node) in formula.nodes().iter().enumerate() {
        if let Node::Binary(op, operand, right) = node
            && let shifted @ Node::Unary(_, later) = formula.node(right)
            && let letter @ Some(_) = window_letter(op, shifted)
        {
            let shorter = windows[later.index()];
            if later == operand {
                windows[index] = 1;
            } else if (1..MAX_BOUND).contains(&shorter)
                && matches!(formula.node(later), Node::Binary(o, p, q) if p == operand && window_letter(o, formula.node(q)) == letter)
            {
                windows[index] = shorter + 1;
            }
        }
    }
    windows
}

/// The bounded operator whose expansion joins its operand by `op` with the node `shifted`.
fn window_letter(op: BinaryOp, shifted: Node) -> Option<char> {
    match (op, shifted) {
        (BinaryOp::Or, Node::Unary(UnaryOp::Next, _)) => Some('F'),
        (BinaryOp::And, Node::Unary(UnaryOp::Next, _)) => Some('G'),
        (BinaryOp::Or, Node::Unary(UnaryOp::Yesterday, _)) => Some('O'),
        (BinaryOp::And, Node::Unary(UnaryOp::WeakYesterday, _)) => Some('H'),
        _ => None,
    }
}

fn unary_symbol(op: UnaryOp) -> &'static str {
    match op {
        UnaryOp::Not => "!",
        UnaryOp::Next => "X",
        UnaryOp::Finally => "F",
        UnaryOp::Globally => "G",
        UnaryOp::Yesterday => "Y",
        UnaryOp::WeakYesterday => "Z",
        UnaryOp::Once => "O",
        UnaryOp::Historically => "H",
    }
}

fn binary_symbol(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::And => " & ",
        BinaryOp::Or => " | ",
        BinaryOp::Implies => " -> ",
        BinaryOp::Equiv => " <-> ",
        BinaryOp::Xor => " xor ",
        BinaryOp::Until => " U ",
        BinaryOp::WeakUntil => " W ",
        BinaryOp::Release => " R ",
        BinaryOp::StrongRelease => " M ",
        BinaryOp::Since => " S ",
        BinaryOp::Triggered => " T ",
    }
}
