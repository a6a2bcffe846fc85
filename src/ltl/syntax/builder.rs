//! Makes a formula's nodes for the grammar, expands bounded operators, and keeps the limits.

use std::borrow::Cow;
use std::ops::Range;

use hashbrown::HashMap;

use super::bounds::Bounds;
use super::error::Fault;
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};

pub(crate) const MAX_DEPTH: usize = 100_000;
pub(crate) const MAX_PROPOSITIONS: usize = 60_000;
pub(crate) const MAX_NODES: usize = 10_000_000;

/// An operator with its bounds, and where it stands in the text.
pub(super) struct Operator<Op> {
    pub(super) op: Op,
    pub(super) bounds: Bounds,
    pub(super) span: Range<usize>,
}

impl<Op> Operator<Op> {
    pub(super) fn plain(op: Op, span: Range<usize>) -> Self {
        let bounds = Bounds::ALWAYS;
        Operator { op, bounds, span }
    }
}

/// Each method returns the node that it made last, so the root ends up last.
#[derive(Default)]
pub(super) struct Builder<'t> {
    /// Whether a step into the future is weak, where the text does not say.
    is_weak: bool,
    nodes: Vec<Node>,
    /// Per node, the operators on the longest path down from it.
    depths: Vec<u32>,
    propositions: Vec<String>,
    indices: HashMap<Cow<'t, str>, u32>,
}

impl<'t> Builder<'t> {
    pub(super) fn new(is_weak: bool) -> Self {
        Builder {
            is_weak,
            ..Builder::default()
        }
    }

    pub(super) fn finish(self) -> Formula {
        Formula::new(self.nodes, self.propositions)
    }

    pub(super) fn constant(&mut self, value: bool) -> NodeId {
        self.push(Node::Constant(value))
    }

    pub(super) fn literal(
        &mut self,
        name: &'t str,
        positive: bool,
        span: Range<usize>,
    ) -> Result<NodeId, Fault> {
        let index = *self
            .indices
            .entry(unescape(name))
            .or_insert_with_key(|name| {
                self.propositions.push(name.to_string());
                self.propositions.len() as u32 - 1
            });
        if self.propositions.len() > MAX_PROPOSITIONS {
            return Err(Fault::limit(span, "propositions", MAX_PROPOSITIONS));
        }
        let node = self.push(Node::Proposition(index));
        Ok(match positive {
            true => node,
            false => self.push(Node::Unary(UnaryOp::Not, node)),
        })
    }

    pub(super) fn unary(
        &mut self,
        Operator { op, bounds, span }: Operator<UnaryOp>,
        operand: NodeId,
    ) -> Result<NodeId, Fault> {
        use UnaryOp::{Finally, Globally, Next, Not};
        let is_weak = bounds.is_strong.map_or(self.is_weak, |it| !it);
        let dual = match op {
            _ if !is_weak || bounds == Bounds::ALWAYS => None,
            Next => Some(Next),
            Finally => Some(Globally),
            Globally => Some(Finally),
            _ => None,
        };
        let node = match dual {
            None => self.bounded(op, bounds, operand),
            Some(dual) => {
                let negation = self.push(Node::Unary(Not, operand));
                let strong = self.bounded(dual, bounds, negation);
                self.push(Node::Unary(Not, strong))
            }
        };
        self.checked(node, span)
    }

    pub(super) fn binary(
        &mut self,
        left: NodeId,
        Operator { op, bounds, span }: Operator<BinaryOp>,
        right: NodeId,
    ) -> Result<NodeId, Fault> {
        // `a U[n:m] b` is `G[0:n-1] a & X[n](a U b & F[0:m-n] b)`.
        let up_to = |end| Bounds::new(0, Some(end));
        let mut node = self.push(Node::Binary(op, left, right));
        if let Some(to) = bounds.to {
            let soon = self.bounded(UnaryOp::Finally, up_to(to - bounds.from), right);
            node = self.push(Node::Binary(BinaryOp::And, node, soon));
        }
        if bounds.from > 0 {
            let later = self.shifted(UnaryOp::Next, bounds.from, node);
            let before = self.bounded(UnaryOp::Globally, up_to(bounds.from - 1), left);
            node = self.push(Node::Binary(BinaryOp::And, before, later));
        }
        self.checked(node, span)
    }

    /// `F[1:3] a` is `X(a | X(a | X a))`, with one node for all three `a`.
    fn bounded(&mut self, op: UnaryOp, bounds: Bounds, operand: NodeId) -> NodeId {
        let (step, junction) = match op {
            UnaryOp::Globally => (UnaryOp::Next, BinaryOp::And),
            UnaryOp::Yesterday | UnaryOp::Once => (UnaryOp::Yesterday, BinaryOp::Or),
            UnaryOp::WeakYesterday | UnaryOp::Historically => {
                (UnaryOp::WeakYesterday, BinaryOp::And)
            }
            _ => (UnaryOp::Next, BinaryOp::Or),
        };
        let Some(to) = bounds.to else {
            let node = self.push(Node::Unary(op, operand));
            return self.shifted(step, bounds.from, node);
        };
        let mut node = operand;
        for _ in bounds.from..to {
            let later = self.shifted(step, 1, node);
            node = self.push(Node::Binary(junction, operand, later));
        }
        self.shifted(step, bounds.from, node)
    }

    fn shifted(&mut self, step: UnaryOp, steps: usize, operand: NodeId) -> NodeId {
        (0..steps).fold(operand, |node, _| self.push(Node::Unary(step, node)))
    }

    fn push(&mut self, node: Node) -> NodeId {
        let depth = |id: NodeId| self.depths[id.index()];
        let depth = match node {
            Node::Constant(_) | Node::Proposition(_) => 0,
            Node::Unary(_, operand) => depth(operand) + 1,
            Node::Binary(_, left, right) => depth(left).max(depth(right)) + 1,
        };
        self.depths.push(depth);
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    fn checked(&self, node: NodeId, span: Range<usize>) -> Result<NodeId, Fault> {
        if self.depths[node.index()] as usize > MAX_DEPTH {
            Err(Fault::limit(span, "nesting depth", MAX_DEPTH))
        } else if self.nodes.len() > MAX_NODES {
            Err(Fault::limit(span, "the size of a formula", MAX_NODES))
        } else {
            Ok(node)
        }
    }
}

/// Only `\"` and `\\` are escapes; any other backslash is part of the name.
fn unescape(name: &str) -> Cow<'_, str> {
    if !name.contains('\\') {
        return Cow::Borrowed(name);
    }
    let mut chars = name.chars().peekable();
    let mut plain = String::new();
    while let Some(c) = chars.next() {
        let escaped = chars.next_if(|&next| c == '\\' && matches!(next, '"' | '\\'));
        plain.push(escaped.unwrap_or(c));
    }
    Cow::Owned(plain)
}
