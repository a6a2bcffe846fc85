//! The expansion laws, on future formulas as they were written.
//!
//! Unlike `unfold`, this rewrites nothing, so it is right on finite words as on infinite ones. A *residual*
//! is a diagram over variables below the propositions, each for a subformula that is to hold. Its
//! *unfolding* gives the next residual for each letter that is not the last. Its *ending* has the letters
//! with which a word may stop instead.

use hashbrown::HashMap;

use crate::base::budget::Limited;
use crate::bdd::{Bdd, Ref, Var};
use crate::ltl::composer::Composer;
use crate::ltl::formula::{BinaryOp, Node, NodeId, UnaryOp};

/// Joining more operands than this in their written order could take quadratic time.
const WIDE: usize = 256;

/// All calls take the same diagrams and the same composer, whose formulas have no past operators.
#[derive(Default)]
pub(crate) struct Expansion {
    /// Per subformula its residual, and its value before and in the last position.
    later: HashMap<NodeId, Ref>,
    values: [HashMap<NodeId, Ref>; 2],
    /// Per residual, its unfolding and its ending.
    steps: [HashMap<Ref, Ref>; 2],
}

impl Expansion {
    /// The subformula that a variable of a residual stands for.
    pub(super) fn atom(var: Var) -> NodeId {
        NodeId(u32::MAX - var.index())
    }

    /// The residual which says that `id` holds.
    pub(crate) fn later(&mut self, bdd: &mut Bdd, composer: &Composer, id: NodeId) -> Limited<Ref> {
        if let Some(&known) = self.later.get(&id) {
            return Ok(known);
        }
        let node = composer.node(id);
        let result = match node.is_temporal() || matches!(node, Node::Proposition(_)) {
            true => bdd.variable(Var::banded(1, u32::MAX - id.0))?,
            false => connect(bdd, composer, id, &mut |bdd, it| {
                self.later(bdd, composer, it)
            })?,
        };
        Ok(*self.later.entry(id).or_insert(result))
    }

    /// The unfolding of the residual which says that `id` holds.
    pub(super) fn now(&mut self, bdd: &mut Bdd, composer: &Composer, id: NodeId) -> Limited<Ref> {
        self.value(bdd, composer, id, false)
    }

    pub(crate) fn unfold(
        &mut self,
        bdd: &mut Bdd,
        composer: &Composer,
        residual: Ref,
    ) -> Limited<Ref> {
        self.step(bdd, composer, residual, false)
    }

    pub(crate) fn ending(
        &mut self,
        bdd: &mut Bdd,
        composer: &Composer,
        residual: Ref,
    ) -> Limited<Ref> {
        self.step(bdd, composer, residual, true)
    }

    fn step(
        &mut self,
        bdd: &mut Bdd,
        composer: &Composer,
        residual: Ref,
        is_last: bool,
    ) -> Limited<Ref> {
        if residual.is_leaf() {
            return Ok(residual);
        }
        if let Some(&known) = self.steps[usize::from(is_last)].get(&residual) {
            return Ok(known);
        }
        let node = bdd.node(residual);
        let condition = self.value(bdd, composer, Self::atom(node.var), is_last)?;
        let low = self.step(bdd, composer, node.low, is_last)?;
        let high = self.step(bdd, composer, node.high, is_last)?;
        let result = bdd.ite(condition, high, low)?;
        bdd.meter.spend(1)?;
        Ok(*self.steps[usize::from(is_last)]
            .entry(residual)
            .or_insert(result))
    }

    fn value(
        &mut self,
        bdd: &mut Bdd,
        composer: &Composer,
        id: NodeId,
        is_last: bool,
    ) -> Limited<Ref> {
        use {BinaryOp::*, UnaryOp::*};
        let is_last = is_last && composer.is_temporal(id);
        if let Some(&known) = self.values[usize::from(is_last)].get(&id) {
            return Ok(known);
        }
        let result = match composer.node(id) {
            Node::Proposition(it) => bdd.variable(Var::proposition(it))?,
            Node::Unary(Next, _) if is_last => Ref::FALSE,
            Node::Unary(Next, a) => self.later(bdd, composer, a)?,
            Node::Unary(Finally | Globally, a) if is_last => self.value(bdd, composer, a, true)?,
            Node::Unary(op @ (Finally | Globally), a) => {
                let mut both = [self.now(bdd, composer, a)?, self.later(bdd, composer, id)?];
                bdd.join(op == Globally, &mut both)?
            }
            Node::Binary(op @ (Until | WeakUntil | Release | StrongRelease), a, b) => {
                let is_until = matches!(op, Until | WeakUntil);
                let again = match is_last {
                    true => Ref::constant(matches!(op, WeakUntil | Release)),
                    false => self.later(bdd, composer, id)?,
                };
                let mut both = [self.value(bdd, composer, a, is_last)?, again];
                let mut both = [
                    bdd.join(is_until, &mut both)?,
                    self.value(bdd, composer, b, is_last)?,
                ];
                bdd.join(!is_until, &mut both)?
            }
            Node::Binary(op @ (And | Or), ..) => {
                self.junction(bdd, composer, (id, op == And), is_last)?
            }
            _ => connect(bdd, composer, id, &mut |bdd, it| {
                self.value(bdd, composer, it, is_last)
            })?,
        };
        Ok(*self.values[usize::from(is_last)]
            .entry(id)
            .or_insert(result))
    }

    /// The propositional operands come first. They often rule out most letters, each of which the others
    /// would give a residual of its own.
    fn junction(
        &mut self,
        bdd: &mut Bdd,
        composer: &Composer,
        (id, conjunction): (NodeId, bool),
        is_last: bool,
    ) -> Limited<Ref> {
        let is_known = |it| it != id && self.values[usize::from(is_last)].contains_key(&it);
        let mut groups = [Vec::new(), Vec::new()];
        for (operand, is_negated) in composer.operands(conjunction, (id, false), is_known) {
            let value = self.value(bdd, composer, operand, is_last)?;
            let value = if is_negated { bdd.not(value)? } else { value };
            groups[usize::from(composer.is_temporal(operand))].push(value);
        }
        let [mut plain, mut temporal] = groups;
        let plain = bdd.join(conjunction, &mut plain)?;
        if temporal.len() > WIDE {
            temporal = vec![bdd.join(conjunction, &mut temporal)?];
        }
        temporal
            .into_iter()
            .try_fold(plain, |all, next| bdd.join(conjunction, &mut [all, next]))
    }
}

/// The constant or Boolean operator `id`, over the `value` of each operand.
fn connect(
    bdd: &mut Bdd,
    composer: &Composer,
    id: NodeId,
    value: &mut dyn FnMut(&mut Bdd, NodeId) -> Limited<Ref>,
) -> Limited<Ref> {
    bdd.meter.spend(1)?;
    let (op, a, b) = match composer.node(id) {
        Node::Binary(op, a, b) => (op, value(bdd, a)?, value(bdd, b)?),
        Node::Unary(_, a) => (BinaryOp::Xor, value(bdd, a)?, Ref::TRUE),
        _ => return Ok(Ref::constant(id == Composer::TRUE)),
    };
    match op {
        BinaryOp::And => bdd.and(a, b),
        BinaryOp::Or => bdd.or(a, b),
        BinaryOp::Implies => bdd.ite(a, b, Ref::TRUE),
        _ => match (op, bdd.not(b)?) {
            (BinaryOp::Equiv, not_b) => bdd.ite(a, b, not_b),
            (_, not_b) => bdd.ite(a, not_b, b),
        },
    }
}
