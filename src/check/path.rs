//! From the path formula of a property to LTL. The caller says what its propositions are.

use crate::base::error::Error;
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};
use crate::model::property::{Logic, Steps};
use crate::model::scope::Scope;

/// The largest step bound that is unrolled into an automaton.
pub(super) const MAX_UNROLLED: u64 = 10_000;

pub(super) trait Atoms {
    type Error;

    /// The node for `logic`, or none if it is to be taken apart. Only a constant, or a Boolean or
    /// temporal operator, can be.
    fn atom(&mut self, logic: &Logic, builder: &mut Builder)
    -> Result<Option<NodeId>, Self::Error>;

    /// Allows that an until is unrolled for its `steps`.
    fn unroll(&mut self, steps: &Steps) -> Result<(), Self::Error>;
}

/// How many steps of an until have to be unrolled, if those are not too many.
pub(super) fn unrolled(steps: &Steps, scope: &Scope) -> Result<usize, Error> {
    let count = steps.last.unwrap_or(steps.first);
    if count > MAX_UNROLLED {
        let message = format!(
            "a step bound above {MAX_UNROLLED} is supported only on the one temporal operator of a `P`, and without --strategy"
        );
        return Err(scope.texts.locate(steps.span, Error::too_large(message)));
    }
    Ok(count as usize)
}

#[derive(Default)]
pub(super) struct Builder {
    nodes: Vec<Node>,
}

impl Builder {
    pub(super) fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// Adds the nodes of `logic`. Its root is then the last node.
    pub(super) fn formula<A: Atoms>(
        &mut self,
        logic: &Logic,
        atoms: &mut A,
    ) -> Result<NodeId, A::Error> {
        if let Some(atom) = atoms.atom(logic, self)? {
            return Ok(atom);
        }
        let node = match logic {
            &Logic::Constant(value) => Node::Constant(value),
            Logic::Not(operand) => Node::Unary(UnaryOp::Not, self.formula(operand, atoms)?),
            Logic::Next(operand) => Node::Unary(UnaryOp::Next, self.formula(operand, atoms)?),
            Logic::Yesterday(operand) => {
                Node::Unary(UnaryOp::Yesterday, self.formula(operand, atoms)?)
            }
            Logic::Junction(conjunction, operands) => {
                let op = if *conjunction {
                    BinaryOp::And
                } else {
                    BinaryOp::Or
                };
                let mut whole = self.formula(&operands[0], atoms)?;
                for operand in &operands[1..] {
                    let next = self.formula(operand, atoms)?;
                    whole = self.add(Node::Binary(op, whole, next));
                }
                return Ok(whole);
            }
            Logic::Iff(both) | Logic::Since(both) => Node::Binary(
                match logic {
                    Logic::Iff(_) => BinaryOp::Equiv,
                    _ => BinaryOp::Since,
                },
                self.formula(&both[0], atoms)?,
                self.formula(&both[1], atoms)?,
            ),
            Logic::Until(both, steps) => {
                atoms.unroll(steps)?;
                let (left, right) = (
                    self.formula(&both[0], atoms)?,
                    self.formula(&both[1], atoms)?,
                );
                return Ok(self.until(left, right, steps));
            }
            _ => unreachable!("every other formula is an atom"),
        };
        Ok(self.add(node))
    }

    /// `right` must be the last node.
    fn until(&mut self, left: NodeId, right: NodeId, steps: &Steps) -> NodeId {
        let later = |builder: &mut Builder, rest| {
            let next = builder.add(Node::Unary(UnaryOp::Next, rest));
            builder.add(Node::Binary(BinaryOp::And, left, next))
        };
        let window = match steps.last {
            None => self.add(Node::Binary(BinaryOp::Until, left, right)),
            Some(last) => (steps.first..last).fold(right, |rest, _| {
                let rest = later(self, rest);
                self.add(Node::Binary(BinaryOp::Or, right, rest))
            }),
        };
        (0..steps.first).fold(window, |rest, _| later(self, rest))
    }

    pub(super) fn finish(self, propositions: usize) -> Formula {
        Formula::new(
            self.nodes,
            (0..propositions).map(|index| format!("p{index}")).collect(),
        )
    }
}

/// A formula for the same paths as the co-safe `formula`, if one more proposition holds everywhere. But
/// each `X` of it must really take a step, so a prefix settles it only once all that it speaks of has been
/// seen (an informative prefix of Kupferman and Vardi 2001). That is when PRISM stops adding rewards.
pub(super) fn informative(formula: &Formula) -> Formula {
    let (mut builder, count) = (Builder::default(), formula.propositions().len());
    let alive = builder.add(Node::Proposition(count as u32));
    // Per node, the formula for it and that for its negation.
    let mut images = Vec::<[NodeId; 2]>::new();
    for &node in formula.nodes() {
        let of =
            |operand: NodeId, is_negated: bool| images[operand.index()][usize::from(is_negated)];
        let image = [false, true].map(|is_negated| {
            let binary = |op, a, b| Node::Binary(op, of(a, is_negated), of(b, is_negated));
            let image = match node {
                Node::Unary(UnaryOp::Not, a) => return of(a, !is_negated),
                Node::Unary(UnaryOp::Yesterday, a) if is_negated => {
                    Node::Unary(UnaryOp::WeakYesterday, of(a, true))
                }
                Node::Binary(BinaryOp::Since, a, b) if is_negated => {
                    binary(BinaryOp::Triggered, a, b)
                }
                Node::Unary(op, a) => Node::Unary(
                    op,
                    builder.add(Node::Binary(BinaryOp::And, alive, of(a, is_negated))),
                ),
                Node::Binary(BinaryOp::Equiv, a, b) => {
                    let [yes, no] = [false, true].map(|it| {
                        builder.add(Node::Binary(
                            BinaryOp::And,
                            of(a, it),
                            of(b, it != is_negated),
                        ))
                    });
                    Node::Binary(BinaryOp::Or, yes, no)
                }
                Node::Binary(BinaryOp::And, a, b) if is_negated => binary(BinaryOp::Or, a, b),
                Node::Binary(BinaryOp::Or, a, b) if is_negated => binary(BinaryOp::And, a, b),
                Node::Binary(_, a, b) if is_negated => binary(BinaryOp::Release, a, b),
                Node::Binary(op, a, b) => binary(op, a, b),
                leaf if is_negated => Node::Unary(UnaryOp::Not, builder.add(leaf)),
                leaf => leaf,
            };
            builder.add(image)
        });
        images.push(image);
    }
    let root = images[formula.root().index()][0];
    builder.add(Node::Binary(BinaryOp::And, alive, root));
    builder.finish(count + 1)
}
