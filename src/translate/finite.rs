//! LTL on finite words to a deterministic automaton.
//!
//! In: a formula. Out: its minimal [`Dfa`].
//!
//! The Boolean structure at the top of the formula becomes products of minimal automata (Bansal, Li,
//! Tabajara and Vardi, AAAI 2020). Below it, a state is a residual of `expansion`.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::expansion::Expansion;
use super::latches::{Latches, MemoryId};
use super::separation::separate;
use crate::automaton::finite::Dfa;
use crate::base::budget::{Limit, Limited, Meter};
use crate::bdd::{Bdd, Ref, Tuples};
use crate::ltl::composer::{Composer, Signed};
use crate::ltl::formula::{BinaryOp, Formula, Node, NodeId};

/// This needs the stack that `pipeline::stack_for` tells.
pub(super) fn minimal_dfa(bdd: &mut Bdd, formula: &Formula) -> Limited<Dfa> {
    let mut composer = Composer::for_any_words();
    let root = composer.import(formula, |node| node);
    let mut builder = Builder {
        names: formula.propositions(),
        has_past: formula.has_past(),
        expansion: Expansion::default(),
        composer,
    };
    builder
        .automaton(bdd, (root, false))?
        .minimal(&mut bdd.meter)
}

struct Builder<'a> {
    composer: Composer,
    names: &'a [String],
    has_past: bool,
    expansion: Expansion,
}

impl Builder<'_> {
    fn automaton(&mut self, bdd: &mut Bdd, whole: Signed) -> Limited<Dfa> {
        let whole @ (node, is_negated) = self.composer.unsigned(whole);
        if self.composer.is_temporal(node) {
            if self.composer.as_junction(false, whole).is_some() {
                return Ok(self.automaton(bdd, (node, !is_negated))?.complement());
            }
            if self.composer.as_junction(true, whole).is_some() {
                let conjuncts = self
                    .composer
                    .operands(true, whole, |it| !self.composer.is_temporal(it));
                let factors = conjuncts.into_iter().map(|it| self.automaton(bdd, it));
                let factors = under_invariants(
                    factors.collect::<Limited<_>>()?,
                    self.names.len(),
                    &mut bdd.meter,
                )?;
                return intersection(factors, &mut bdd.meter);
            }
            if let Node::Binary(op @ (BinaryOp::Equiv | BinaryOp::Xor), a, b) =
                self.composer.node(node)
            {
                let a = self.automaton(bdd, (a, false))?;
                let b = self.automaton(bdd, (b, is_negated != (op == BinaryOp::Xor)))?;
                let not_both = a.product(&b, &mut bdd.meter)?.complement();
                let either = a
                    .complement()
                    .product(&b.complement(), &mut bdd.meter)?
                    .complement();
                return Ok(intersection(vec![not_both, either], &mut bdd.meter)?.complement());
            }
        }
        let root = self.composer.negated_if(node, is_negated);
        let automaton = if self.has_past {
            let separated = separate(&self.composer.formula(root, self.names), &mut bdd.meter)?;
            let latches = Latches::new(bdd, &separated)?;
            direct(
                bdd,
                &mut Expansion::default(),
                (&separated.composer, separated.root),
                latches,
            )?
        } else {
            direct(
                bdd,
                &mut self.expansion,
                (&self.composer, root),
                Latches::none(),
            )?
        };
        Ok(automaton)
    }
}

/// Invariants, such as that one activity happens at a time, add no state to a factor and can take most letters from
/// it. So they go into each other factor, if their diagram is small.
fn under_invariants(
    factors: Vec<Dfa>,
    propositions: usize,
    meter: &mut Meter,
) -> Limited<Vec<Dfa>> {
    let invariants = Vec::from_iter(factors.iter().filter(|it| it.invariant_size().is_some()));
    let apart: usize = invariants.iter().filter_map(|it| it.invariant_size()).sum();
    let limit = apart.min(4 * propositions);
    let ([first, second, rest @ ..], true) = (&invariants[..], invariants.len() < factors.len())
    else {
        return Ok(factors);
    };
    let mut all = first.product(second, meter)?;
    for other in rest {
        all = all.product(other, meter)?.shrunk(meter)?;
        if all.invariant_size().is_none_or(|it| it > limit) {
            return Ok(factors);
        }
    }
    let others = factors.iter().filter(|it| it.invariant_size().is_none());
    others.map(|it| it.product(&all, meter)).collect()
}

/// Neighbours in the formula tend to share propositions. Of those, the pair with the fewest states is
/// multiplied first.
fn intersection(factors: Vec<Dfa>, meter: &mut Meter) -> Limited<Dfa> {
    let shrunk = factors.into_iter().map(|it| it.shrunk(meter));
    let mut factors: BTreeMap<usize, Dfa> =
        (0..).zip(shrunk.collect::<Limited<Vec<_>>>()?).collect();
    // The pair that starts at a position, with its cost.
    let pair = |factors: &BTreeMap<usize, Dfa>, left: usize| {
        let (&right, second) = factors.range(left + 1..).next()?;
        Some(Reverse((
            factors.get(&left)?.states().saturating_mul(second.states()),
            left,
            right,
        )))
    };
    let mut pairs = BinaryHeap::from_iter((0..factors.len()).filter_map(|it| pair(&factors, it)));
    while let Some(next @ Reverse((_, left, right))) = pairs.pop() {
        if pair(&factors, left) == Some(next) {
            let mut product = factors[&left].product(&factors[&right], meter)?;
            factors.remove(&right);
            if factors.len() > 1 {
                product = product.shrunk(meter)?;
            }
            factors.insert(left, product);
            pairs.extend(
                factors
                    .range(..=left)
                    .rev()
                    .take(2)
                    .filter_map(|it| pair(&factors, *it.0)),
            );
        }
    }
    factors.into_values().next().ok_or(Limit::Capacity)
}

/// The automaton of the residuals of one formula, each with a memory of the `latches` that it reads.
fn direct(
    bdd: &mut Bdd,
    expansion: &mut Expansion,
    (composer, root): (&Composer, NodeId),
    mut latches: Latches,
) -> Limited<Dfa> {
    let state = |residual: Ref, memory| {
        (
            residual,
            if residual.is_leaf() {
                MemoryId::INITIAL
            } else {
                memory
            },
        )
    };
    let starts = [Ref::FALSE, Ref::TRUE, expansion.later(bdd, composer, root)?];
    let [nothing, all, initial] = starts.map(|it| state(it, MemoryId::INITIAL));
    let (mut tuples, pass) = (Tuples::new(bdd)?, bdd.pass()?);
    Dfa::explore(
        bdd,
        ([nothing, all], initial),
        |bdd, (residual, memory), targets| {
            let mut parts = [
                expansion.unfold(bdd, composer, residual)?,
                expansion.ending(bdd, composer, residual)?,
            ];
            for part in &mut parts {
                *part = latches.restrict(bdd, memory, *part)?;
            }
            let memories = latches.row(bdd, memory)?;
            let joint = tuples.join(bdd, memories, &parts)?;
            bdd.map(pass, joint, &mut |_, tuple| {
                let memory = MemoryId::of_leaf(tuples.unpack(tuple, &mut parts));
                Ok(targets.leaf(state(parts[0], memory), parts[1] == Ref::TRUE))
            })
        },
    )
}
