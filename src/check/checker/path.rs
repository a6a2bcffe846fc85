//! From a path formula to LTL over sets of states.
//!
//! Each largest part that is about one state becomes a proposition. Parts that hold in the same
//! states, or in the opposite ones, share it.

use super::{Checker, Halt};
use crate::base::bitset::BitSet;
use crate::base::interner::Interner;
use crate::check::objective::Objective;
use crate::check::path::{Atoms, Builder, informative, unrolled};
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId, UnaryOp};
use crate::model::property::{Logic, Steps};

struct Solved<'c, 'a> {
    checker: &'c mut Checker<'a>,
    sets: Interner<BitSet>,
}

impl Atoms for Solved<'_, '_> {
    type Error = Halt;

    fn atom(&mut self, logic: &Logic, builder: &mut Builder) -> Result<Option<NodeId>, Halt> {
        if logic.is_temporal() {
            return Ok(None);
        }
        let states = self.checker.states_where(logic)?;
        Ok(Some(atom(
            states,
            &self.checker.everywhere(),
            &mut self.sets,
            builder,
        )))
    }

    fn unroll(&mut self, steps: &Steps) -> Result<(), Halt> {
        Ok(self
            .checker
            .meter
            .spend(unrolled(steps, self.checker.scope)?)?)
    }
}

impl Checker<'_> {
    /// The objective of a co-safe formula, whose verdict is settled just where rewards stop counting.
    pub(super) fn informative(&mut self, path: &Logic) -> Result<Objective<'static>, Halt> {
        let (formula, mut atoms) = self.formula(path)?;
        atoms.push(self.everywhere());
        Ok(Objective::of_formula(informative(&formula), atoms))
    }

    pub(super) fn objective(&mut self, path: &Logic) -> Result<Objective<'static>, Halt> {
        let (formula, atoms) = self.formula(path)?;
        Ok(Objective::of_formula(formula, atoms))
    }

    fn formula(&mut self, path: &Logic) -> Result<(Formula, Vec<BitSet>), Halt> {
        let (mut builder, sets) = (Builder::default(), Interner::default());
        let mut atoms = Solved {
            checker: self,
            sets,
        };
        builder.formula(path, &mut atoms)?;
        Ok((builder.finish(atoms.sets.len()), atoms.sets.into_values()))
    }
}

/// The objective `left U right`.
pub(super) fn until(left: &BitSet, right: &BitSet, everywhere: &BitSet) -> Objective<'static> {
    let (mut builder, mut sets) = (Builder::default(), Interner::default());
    let [left, right] =
        [left, right].map(|it| atom(it.clone(), everywhere, &mut sets, &mut builder));
    builder.add(Node::Binary(BinaryOp::Until, left, right));
    Objective::of_formula(builder.finish(sets.len()), sets.into_values())
}

/// The node for a set of states. A set that has state 0 becomes the negation of its complement, so
/// that opposite sets share one proposition.
fn atom(
    states: BitSet,
    everywhere: &BitSet,
    sets: &mut Interner<BitSet>,
    builder: &mut Builder,
) -> NodeId {
    let is_negated = states.contains(0);
    let states = if is_negated {
        everywhere.difference(&states)
    } else {
        states
    };
    if states.is_empty() {
        return builder.add(Node::Constant(is_negated));
    }
    let id = builder.add(Node::Proposition(sets.intern(states)));
    if is_negated {
        builder.add(Node::Unary(UnaryOp::Not, id))
    } else {
        id
    }
}
