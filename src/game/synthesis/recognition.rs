//! Specifications that only ask the controller to act as a deterministic Büchi automaton.
//!
//! If `φ` speaks of inputs alone, `φ <-> GF o` is realizable just if such an automaton accepts `φ`.
//! All formulas of the syntactic recurrence class have one (Manna and Pnueli, PODC 1990), so no
//! game is needed for the verdict.

use super::specification::Part;
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};

/// The classes that a formula is in. In each pair, the second is that of the negation.
#[derive(Clone, Copy)]
struct Classes {
    guarantee: [bool; 2],
    recurrence: [bool; 2],
}

impl Classes {
    fn negated(self) -> Classes {
        let swapped = |[own, dual]: [bool; 2]| [dual, own];
        Classes {
            guarantee: swapped(self.guarantee),
            recurrence: swapped(self.recurrence),
        }
    }

    fn and(self, other: Classes) -> Classes {
        let both = |a: [bool; 2], b: [bool; 2]| [a[0] && b[0], a[1] && b[1]];
        Classes {
            guarantee: both(self.guarantee, other.guarantee),
            recurrence: both(self.recurrence, other.recurrence),
        }
    }

    /// Those of a strong operator, such as `U`, for which `awaited` has to come.
    fn strong(operands: Classes, awaited: Classes) -> Classes {
        Classes {
            guarantee: [operands.guarantee[0], false],
            recurrence: [
                operands.recurrence[0] && awaited.guarantee[0],
                operands.recurrence[1],
            ],
        }
    }
}

/// Whether `part` is of that form, and so is realizable.
pub(super) fn is_recurrence_to_recognise(part: &Part) -> bool {
    let formula = &part.formula;
    let (root, is_negated) = unsigned(formula, formula.root());
    let Node::Binary(op @ (BinaryOp::Equiv | BinaryOp::Xor), a, b) = formula.node(root) else {
        return false;
    };
    [(a, b), (b, a)].into_iter().any(|(language, signal)| {
        let Some((output, is_persistence)) = limit_of_literal(formula, signal) else {
            return false;
        };
        let is_dual = is_negated ^ (op == BinaryOp::Xor) ^ is_persistence;
        let outputs = part.interface.is_output.iter().filter(|&&it| it).count();
        outputs == 1
            && part.interface.is_output[output as usize]
            && classes(formula, output)[language.index()]
                .is_some_and(|it| it.recurrence[usize::from(is_dual)])
    })
}

fn unsigned(formula: &Formula, id: NodeId) -> (NodeId, bool) {
    match formula.node(id) {
        Node::Unary(UnaryOp::Not, a) => (a, true),
        _ => (id, false),
    }
}

/// The proposition of `GF` or `FG` over a literal, and whether the formula amounts to the latter.
fn limit_of_literal(formula: &Formula, id: NodeId) -> Option<(u32, bool)> {
    use UnaryOp::{Finally, Globally};
    let (id, is_negated) = unsigned(formula, id);
    let Node::Unary(outer, a) = formula.node(id) else {
        return None;
    };
    let Node::Unary(inner, b) = formula.node(a) else {
        return None;
    };
    match (outer, inner, formula.node(unsigned(formula, b).0)) {
        (Globally, Finally, Node::Proposition(it)) => Some((it, is_negated)),
        (Finally, Globally, Node::Proposition(it)) => Some((it, !is_negated)),
        _ => None,
    }
}

/// Per node, its classes, or `None` if it mentions `output` or the past.
fn classes(formula: &Formula, output: u32) -> Vec<Option<Classes>> {
    let mut all = Vec::<Option<Classes>>::with_capacity(formula.nodes().len());
    for &node in formula.nodes() {
        let of = |id: NodeId| all[id.index()];
        all.push(match node {
            Node::Proposition(it) if it == output => None,
            _ if node.is_past() => None,
            Node::Constant(_) | Node::Proposition(_) => Some(Classes {
                guarantee: [true; 2],
                recurrence: [true; 2],
            }),
            Node::Unary(op, a) => of(a).map(|a| match op {
                UnaryOp::Not => a.negated(),
                UnaryOp::Next => a,
                UnaryOp::Finally => Classes::strong(a, a),
                _ => Classes::strong(a.negated(), a.negated()).negated(),
            }),
            Node::Binary(op, a, b) => of(a).zip(of(b)).map(|(a, b)| match op {
                BinaryOp::And | BinaryOp::Or => a.and(b),
                BinaryOp::Implies => a.negated().and(b),
                BinaryOp::Equiv | BinaryOp::Xor => a.and(b).and(a.and(b).negated()),
                BinaryOp::Until => Classes::strong(a.and(b), b),
                BinaryOp::StrongRelease => Classes::strong(a.and(b), a),
                BinaryOp::Release => Classes::strong(a.and(b).negated(), b.negated()).negated(),
                _ => Classes::strong(a.and(b).negated(), a.negated()).negated(),
            }),
        });
    }
    all
}
