//! Puts a formula together from its subformulas, each of which is stored once.
//!
//! It folds constants and double negations, and rewrites nothing else. So it takes linear time,
//! and a large specification keeps the structure that its author gave it.

use hashbrown::HashMap;

use super::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};
use crate::base::bitset::BitSet;
use crate::base::interner::Interner;

#[derive(Clone)]
pub(crate) struct Composer {
    nodes: Interner<Node>,
    temporal: BitSet,
    /// Whether `X true` is true, which it is not at the end of a finite word.
    is_endless: bool,
}

impl Default for Composer {
    fn default() -> Composer {
        Composer::new()
    }
}

impl Composer {
    pub(crate) const FALSE: NodeId = NodeId(0);
    pub(crate) const TRUE: NodeId = NodeId(1);

    /// For formulas on infinite words.
    pub(crate) fn new() -> Composer {
        Composer {
            is_endless: true,
            ..Composer::for_any_words()
        }
    }

    /// It keeps the meaning of formulas on finite words too.
    pub(crate) fn for_any_words() -> Composer {
        let mut nodes = Interner::default();
        nodes.intern(Node::Constant(false));
        nodes.intern(Node::Constant(true));
        Composer {
            nodes,
            temporal: BitSet::new(),
            is_endless: false,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn node(&self, id: NodeId) -> Node {
        self.nodes[id.0]
    }

    pub(crate) fn constant(value: bool) -> NodeId {
        NodeId(u32::from(value))
    }

    pub(crate) fn as_constant(id: NodeId) -> Option<bool> {
        (id <= Self::TRUE).then_some(id == Self::TRUE)
    }

    /// Whether the subformula has a temporal operator.
    pub(crate) fn is_temporal(&self, id: NodeId) -> bool {
        self.temporal.contains(id.0)
    }

    /// Stores `node` without folding it.
    fn verbatim(&mut self, node: Node) -> NodeId {
        let id = self.nodes.intern(node);
        if node.is_temporal() || node.operands().any(|it| self.is_temporal(it)) {
            self.temporal.insert(id);
        }
        NodeId(id)
    }

    pub(crate) fn add(&mut self, node: Node) -> NodeId {
        match node {
            Node::Unary(op, a) => self.unary(op, a),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            leaf => self.verbatim(leaf),
        }
    }

    pub(crate) fn negated_if(&mut self, a: NodeId, negate: bool) -> NodeId {
        if negate {
            self.unary(UnaryOp::Not, a)
        } else {
            a
        }
    }

    pub(crate) fn unary(&mut self, op: UnaryOp, a: NodeId) -> NodeId {
        match (op, self.node(a)) {
            (UnaryOp::Next, Node::Constant(true)) if !self.is_endless => {
                self.verbatim(Node::Unary(op, a))
            }
            (UnaryOp::Yesterday, Node::Constant(true))
            | (UnaryOp::WeakYesterday, Node::Constant(false)) => self.verbatim(Node::Unary(op, a)),
            (_, Node::Constant(value)) => Self::constant(value != (op == UnaryOp::Not)),
            (UnaryOp::Not, Node::Unary(UnaryOp::Not, inner)) => inner,
            _ => self.verbatim(Node::Unary(op, a)),
        }
    }

    pub(crate) fn binary(&mut self, op: BinaryOp, a: NodeId, b: NodeId) -> NodeId {
        use BinaryOp::*;
        match (op, Self::as_constant(a), Self::as_constant(b)) {
            (_, None, None) => self.verbatim(Node::Binary(op, a, b)),
            (And | Or, Some(value), _) => [a, b][usize::from(value == (op == And))],
            (And | Or, _, Some(value)) => [b, a][usize::from(value == (op == And))],
            (Implies, Some(value), _) => [Self::TRUE, b][usize::from(value)],
            (Implies, _, Some(true)) => b,
            (Implies, _, Some(false)) => self.unary(UnaryOp::Not, a),
            (Equiv | Xor, Some(value), _) => self.negated_if(b, value == (op == Xor)),
            (Equiv | Xor, _, Some(value)) => self.negated_if(a, value == (op == Xor)),
            (WeakUntil, _, Some(false)) => self.unary(UnaryOp::Globally, a),
            (StrongRelease, _, Some(true)) => self.unary(UnaryOp::Finally, a),
            (_, _, Some(_))
            | (Until | WeakUntil | Since, Some(false), _)
            | (Release | StrongRelease | Triggered, Some(true), _) => b,
            (Since, ..) => self.unary(UnaryOp::Once, b),
            (Triggered, ..) => self.unary(UnaryOp::Historically, b),
            (Until, ..) => self.unary(UnaryOp::Finally, b),
            (Release, ..) => self.unary(UnaryOp::Globally, b),
            (WeakUntil | StrongRelease, ..) => a,
        }
    }

    /// The conjunction of `operands` or their disjunction, as a balanced tree.
    pub(crate) fn join(&mut self, conjunction: bool, operands: &[NodeId]) -> NodeId {
        match *operands {
            [] => Self::constant(conjunction),
            [only] => only,
            _ => {
                let (left, right) = operands.split_at(operands.len() / 2);
                let (left, right) = (self.join(conjunction, left), self.join(conjunction, right));
                let op = if conjunction {
                    BinaryOp::And
                } else {
                    BinaryOp::Or
                };
                self.binary(op, left, right)
            }
        }
    }

    /// Copies `formula`, with each node replaced by what `image` gives for it.
    pub(crate) fn import(
        &mut self,
        formula: &Formula,
        mut image: impl FnMut(Node) -> Node,
    ) -> NodeId {
        let mut copies = Vec::<NodeId>::with_capacity(formula.nodes().len());
        for &node in formula.nodes() {
            let copy = image(node).with_operands(|it| copies[it.index()]);
            copies.push(self.add(copy));
        }
        copies[formula.root().index()]
    }

    /// Like [`Composer::import`], but `image` makes the copy of each node, whose operands are copies.
    pub(crate) fn rewrite<E>(
        &mut self,
        formula: &Formula,
        mut image: impl FnMut(&mut Composer, Node) -> Result<NodeId, E>,
    ) -> Result<NodeId, E> {
        let (mut copies, mut known) = (Vec::<NodeId>::new(), HashMap::new());
        for &node in formula.nodes() {
            let node = node.with_operands(|it| copies[it.index()]);
            copies.push(match known.get(&node) {
                Some(&copy) => copy,
                None => {
                    let copy = image(self, node)?;
                    *known.entry(node).or_insert(copy)
                }
            });
        }
        Ok(copies[formula.root().index()])
    }

    /// The subformula `root` by itself. Each proposition, and each outermost subformula that
    /// `is_atom`, becomes an unnamed proposition. The second result tells what these stand for, in
    /// the order of their first appearance.
    pub(crate) fn extract(
        &self,
        root: NodeId,
        is_atom: impl Fn(NodeId) -> bool,
    ) -> (Formula, Vec<NodeId>) {
        let (mut nodes, mut atoms, mut copies) = (Vec::new(), Vec::new(), HashMap::new());
        let mut stack = vec![(root, false)];
        while let Some((id, has_operands)) = stack.pop() {
            let copy = match self.node(id) {
                node if has_operands => node.with_operands(|it| copies[&it]),
                _ if copies.contains_key(&id) => continue,
                node @ Node::Constant(_) => node,
                node @ (Node::Unary(..) | Node::Binary(..)) if !is_atom(id) => {
                    stack.push((id, true));
                    stack.extend(node.operands().rev().map(|it| (it, false)));
                    continue;
                }
                _ => {
                    atoms.push(id);
                    Node::Proposition(atoms.len() as u32 - 1)
                }
            };
            copies.insert(id, NodeId(nodes.len() as u32));
            nodes.push(copy);
        }
        (Formula::new(nodes, vec![String::new(); atoms.len()]), atoms)
    }

    /// The subformula `root` by itself, whose propositions keep their numbers and have `names`.
    pub(crate) fn formula(&self, root: NodeId, names: &[String]) -> Formula {
        let (formula, atoms) = self.extract(root, |_| false);
        let restored = |&node: &Node| match node {
            Node::Proposition(it) => self.node(atoms[it as usize]),
            other => other,
        };
        Formula::new(
            formula.nodes().iter().map(restored).collect(),
            names.to_vec(),
        )
    }

    /// The operands of `node` or of its negation, if that is a conjunction or, with `false`, a
    /// disjunction. Each comes with whether it is negated.
    pub(crate) fn as_junction(
        &self,
        conjunction: bool,
        (node, is_negated): Signed,
    ) -> Option<[Signed; 2]> {
        match (self.node(node), conjunction != is_negated) {
            (Node::Binary(BinaryOp::And, a, b), true)
            | (Node::Binary(BinaryOp::Or, a, b), false) => Some([(a, is_negated), (b, is_negated)]),
            (Node::Binary(BinaryOp::Implies, a, b), false) => {
                Some([(a, !is_negated), (b, is_negated)])
            }
            _ => None,
        }
        .map(|operands| operands.map(|it| self.unsigned(it)))
    }

    /// The operand of `G` or, with `false`, of `F`, if `node` or its negation is of that form.
    pub(crate) fn as_modal(&self, globally: bool, (node, is_negated): Signed) -> Option<Signed> {
        match (self.node(node), globally != is_negated) {
            (Node::Unary(UnaryOp::Globally, a), true)
            | (Node::Unary(UnaryOp::Finally, a), false) => Some(self.unsigned((a, is_negated))),
            _ => None,
        }
    }

    /// The same formula, whose node is no negation.
    pub(crate) fn unsigned(&self, (node, is_negated): Signed) -> Signed {
        match self.node(node) {
            Node::Unary(UnaryOp::Not, a) => (a, !is_negated),
            _ => (node, is_negated),
        }
    }

    /// The conjuncts of `whole` or its disjuncts, each once and from left to right. An operand that
    /// `is_whole` is not taken apart.
    pub(crate) fn operands(
        &self,
        conjunction: bool,
        whole: Signed,
        is_whole: impl Fn(NodeId) -> bool,
    ) -> Vec<Signed> {
        let (mut found, mut seen) = (Vec::new(), hashbrown::HashSet::new());
        let mut stack = vec![self.unsigned(whole)];
        while let Some(next) = stack.pop() {
            if seen.insert(next) {
                match self.as_junction(conjunction, next) {
                    Some([a, b]) if !is_whole(next.0) => stack.extend([b, a]),
                    _ => found.push(next),
                }
            }
        }
        found
    }

    /// Like [`Composer::join`], for operands with signs.
    pub(crate) fn join_signed(&mut self, conjunction: bool, operands: &[Signed]) -> NodeId {
        let plain = operands.iter().map(|it| self.negated_if(it.0, it.1));
        let plain: Vec<NodeId> = plain.collect();
        self.join(conjunction, &plain)
    }
}

/// A subformula, and whether its negation is meant.
pub(crate) type Signed = (NodeId, bool);
