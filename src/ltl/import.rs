//! From a formula as parsed to an interned one.

use super::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};
use super::nnf::Strength::{Strong, Weak};
use super::nnf::{FormulaId, FormulaTable, Operands, Shape};
use crate::base::budget::Limited;

impl FormulaTable {
    /// Interns `formula`, which must have no past operator.
    pub(crate) fn import(&mut self, formula: &Formula) -> Limited<FormulaId> {
        // First the propositions, so that their ids are in the order of their indices.
        for index in 0..formula.propositions().len() as u32 {
            self.make(Shape::Literal(index, true))?;
        }
        let mut known = vec![None; formula.nodes().len()];
        self.import_node(formula, formula.root(), &mut known)
    }

    fn import_node(
        &mut self,
        formula: &Formula,
        node: NodeId,
        known: &mut [Option<FormulaId>],
    ) -> Limited<FormulaId> {
        if let Some(id) = known[node.index()] {
            return Ok(id);
        }
        let id = match formula.node(node) {
            Node::Constant(value) => FormulaId::constant(value),
            Node::Proposition(index) => self.make(Shape::Literal(index, true))?,
            Node::Unary(op, operand) => {
                let f = self.import_node(formula, operand, known)?;
                match op {
                    UnaryOp::Not => !f,
                    UnaryOp::Next => self.next(f)?,
                    UnaryOp::Finally => self.finally(f)?,
                    UnaryOp::Globally => !self.finally(!f)?,
                    _ => unreachable!("the past was separated"),
                }
            }
            Node::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                // A whole chain at once: joining it link by link would be quadratic.
                let (mut operands, mut stack) = (Operands::new(), vec![right, left]);
                while let Some(node) = stack.pop() {
                    self.meter.spend(1)?;
                    match formula.node(node) {
                        Node::Binary(inner, left, right) if inner == op => {
                            stack.extend([right, left])
                        }
                        _ => operands.push(self.import_node(formula, node, known)?),
                    }
                }
                if op == BinaryOp::And {
                    self.and(&operands)?
                } else {
                    self.or(&operands)?
                }
            }
            Node::Binary(op, left, right) => {
                let a = self.import_node(formula, left, known)?;
                let b = self.import_node(formula, right, known)?;
                self.binary(op, a, b)?
            }
        };
        known[node.index()] = Some(id);
        Ok(id)
    }

    fn binary(&mut self, op: BinaryOp, a: FormulaId, b: FormulaId) -> Limited<FormulaId> {
        match op {
            BinaryOp::And => self.and(&[a, b]),
            BinaryOp::Or => self.or(&[a, b]),
            BinaryOp::Implies => self.or(&[!a, b]),
            BinaryOp::Xor => self.binary(BinaryOp::Equiv, a, !b),
            BinaryOp::Equiv => {
                let cases = [self.and(&[a, b])?, self.and(&[!a, !b])?];
                self.or(&cases)
            }
            BinaryOp::Until => self.until(Strong, a, b),
            BinaryOp::WeakUntil => self.until(Weak, a, b),
            BinaryOp::Release => self.release(Weak, a, b),
            BinaryOp::StrongRelease => self.release(Strong, a, b),
            BinaryOp::Since | BinaryOp::Triggered => unreachable!("the past was separated"),
        }
    }
}
