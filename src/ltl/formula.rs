//! A formula as it was written, with only its bounded operators expanded.
//!
//! The nodes lie in one vector, operands before their operator and the root last, so a pass over
//! a formula is a loop and its depth cannot overflow the stack.

use crate::base::interner::Interner;

/// The position of a node in its [`Formula`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(pub(crate) u32);

impl NodeId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum UnaryOp {
    Not,
    /// On finite words it is strong. The weak one is written `!X!`.
    Next,
    Finally,
    Globally,
    Yesterday,
    WeakYesterday,
    Once,
    Historically,
}

impl UnaryOp {
    pub(crate) fn is_past(self) -> bool {
        use UnaryOp::*;
        matches!(self, Yesterday | WeakYesterday | Once | Historically)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BinaryOp {
    And,
    Or,
    Implies,
    Equiv,
    Xor,
    Until,
    WeakUntil,
    Release,
    StrongRelease,
    Since,
    Triggered,
}

impl BinaryOp {
    pub(crate) fn is_past(self) -> bool {
        matches!(self, BinaryOp::Since | BinaryOp::Triggered)
    }

    pub(crate) fn is_boolean(self) -> bool {
        use BinaryOp::*;
        matches!(self, And | Or | Implies | Equiv | Xor)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Constant(bool),
    /// An index into [`Formula::propositions`].
    Proposition(u32),
    Unary(UnaryOp, NodeId),
    Binary(BinaryOp, NodeId, NodeId),
}

impl Node {
    pub(crate) fn is_past(self) -> bool {
        match self {
            Node::Unary(op, _) => op.is_past(),
            Node::Binary(op, ..) => op.is_past(),
            _ => false,
        }
    }

    pub(crate) fn is_temporal(self) -> bool {
        match self {
            Node::Unary(op, _) => op != UnaryOp::Not,
            Node::Binary(op, ..) => !op.is_boolean(),
            _ => false,
        }
    }

    pub(crate) fn operands(self) -> impl DoubleEndedIterator<Item = NodeId> {
        let both = match self {
            Node::Unary(_, a) => [Some(a), None],
            Node::Binary(_, a, b) => [Some(a), Some(b)],
            _ => [None; 2],
        };
        both.into_iter().flatten()
    }

    /// The same operator over the images of its operands.
    pub(crate) fn with_operands(self, mut image: impl FnMut(NodeId) -> NodeId) -> Node {
        match self {
            Node::Unary(op, a) => Node::Unary(op, image(a)),
            Node::Binary(op, a, b) => Node::Binary(op, image(a), image(b)),
            leaf => leaf,
        }
    }
}

/// A formula of linear temporal logic.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formula {
    nodes: Vec<Node>,
    propositions: Vec<String>,
}

impl Formula {
    /// `nodes` must not be empty, and each must refer only to earlier ones.
    pub(crate) fn new(nodes: Vec<Node>, propositions: Vec<String>) -> Formula {
        debug_assert!(!nodes.is_empty());
        Formula {
            nodes,
            propositions,
        }
    }

    /// The names of the propositions, in order of first appearance.
    pub fn propositions(&self) -> &[String] {
        &self.propositions
    }

    /// The negation of this formula.
    #[must_use]
    pub fn negated(&self) -> Formula {
        let mut negation = self.clone();
        negation.nodes.push(Node::Unary(UnaryOp::Not, self.root()));
        negation
    }

    /// The conjunction of one or more formulas, whose propositions are matched by name.
    #[cfg(test)]
    pub(crate) fn conjunction(formulas: &[Formula]) -> Option<Formula> {
        if formulas.len() < 2 {
            return formulas.first().cloned();
        }
        let (left, right) = formulas.split_at(formulas.len() / 2);
        let (left, right) = (Self::conjunction(left)?, Self::conjunction(right)?);
        Some(left.joined(BinaryOp::And, &right))
    }

    /// This formula and `right` under `op`. Their propositions are matched by name.
    pub(crate) fn joined(&self, op: BinaryOp, right: &Formula) -> Formula {
        let left = self;
        let mut names = Interner::default();
        let all = left.propositions.iter().chain(&right.propositions);
        let numbers: Vec<u32> = all.map(|name| names.intern(name.clone())).collect();
        let moved = |id: NodeId| NodeId(id.0 + left.nodes.len() as u32);
        let mut nodes = left.nodes.clone();
        nodes.extend(right.nodes.iter().map(|&node| match node {
            Node::Constant(_) => node,
            Node::Proposition(p) => {
                Node::Proposition(numbers[left.propositions.len() + p as usize])
            }
            Node::Unary(op, a) => Node::Unary(op, moved(a)),
            Node::Binary(op, a, b) => Node::Binary(op, moved(a), moved(b)),
        }));
        nodes.push(Node::Binary(op, left.root(), moved(right.root())));
        Formula::new(nodes, names.into_values())
    }

    pub(crate) fn has_past(&self) -> bool {
        self.nodes.iter().any(|node| node.is_past())
    }

    pub(crate) fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub(crate) fn node(&self, id: NodeId) -> Node {
        self.nodes[id.index()]
    }

    pub(crate) fn root(&self) -> NodeId {
        NodeId(self.nodes.len() as u32 - 1)
    }
}
