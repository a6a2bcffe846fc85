//! The product of a model with several automata at once, and with a count of steps.
//!
//! It is put together from the products with each automaton alone. Unlike those, it goes on where a
//! verdict is settled, and marks that verdict instead.

use hashbrown::HashMap;

use super::part::Part;
use super::product::{Product, Step};
use super::unfolding::Unfolding;
use crate::acceptance::Acceptance;
use crate::base::bitset::Marks;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::model::Model;
use crate::model::sparse::StateId;

/// What is remembered of an automaton is three times its state, or else one of these.
const REJECTED: u64 = 1;
const ACCEPTED: u64 = 2;

pub(crate) struct Joint<'m> {
    /// Its memory has an entry for each automaton, and then the count of steps.
    pub(crate) unfolding: Unfolding<'m>,
    /// Per automaton, its condition over the marks of all.
    pub(crate) conditions: Vec<Acceptance>,
    /// Per automaton, the mark of its rejecting verdict. That of the accepting one is the next.
    verdict_marks: Vec<u32>,
    marks: Interner<Marks>,
    marks_of: Vec<u32>,
}

impl<'m> Joint<'m> {
    /// All `products` start from `roots`. Steps are counted up to `horizon`. If `ends`, runs end where
    /// all verdicts are settled.
    pub(crate) fn new(
        (model, roots): (&'m Model, &[StateId]),
        products: &[Product],
        horizon: u64,
        ends: bool,
        meter: &mut Meter,
    ) -> Limited<Joint<'m>> {
        let index = |product: &'_ Product| -> HashMap<_, _> {
            let key = |node| (product.origin(node), u64::from(product.step(node).from));
            product.nodes().map(|node| (key(node), node)).collect()
        };
        let nodes = Vec::from_iter(products.iter().map(index));
        // The step of an automaton on the labels of a state, or the verdict that it has by then.
        let read = |automaton: usize, state, memory: u64| -> Result<&Step, bool> {
            if !memory.is_multiple_of(3) {
                return Err(memory == ACCEPTED);
            }
            let step = products[automaton].step(nodes[automaton][&(state, memory / 3)]);
            step.verdict.map_or(Ok(step), Err)
        };
        let is_final = |state, memory: &[u64]| {
            ends && (0..products.len()).all(|it| read(it, state, memory[it]).is_err())
        };
        let advance = |state, _, memory: &mut [u64]| {
            for (automaton, own) in memory[..products.len()].iter_mut().enumerate() {
                *own = match read(automaton, state, *own) {
                    Ok(step) => 3 * u64::from(step.to),
                    Err(true) => ACCEPTED,
                    Err(false) => REJECTED,
                };
            }
            memory[products.len()] = horizon.min(memory[products.len()] + 1);
        };
        let unfolding = Unfolding::explore(
            model,
            (roots, products.len() + 1),
            &is_final,
            &advance,
            meter,
        )?;

        let (mut conditions, mut verdict_marks, mut offset) = (Vec::new(), Vec::new(), 0);
        for Product { acceptance, .. } in products {
            let lost = offset + acceptance.width();
            let open = Acceptance::all([Acceptance::Fin(lost), acceptance.shifted(offset)]);
            conditions.push(Acceptance::any([Acceptance::Inf(lost + 1), open]));
            verdict_marks.push(lost);
            offset = lost + 2;
        }
        let heeded = Vec::from_iter(products.iter().map(|it| it.acceptance.sets()));
        let (mut marks, mut marks_of) = (Interner::default(), Vec::new());
        for node in unfolding.nodes() {
            meter.spend(4 * products.len())?;
            let (mut own, mut offset) = (Marks::new(), 0);
            for (automaton, &lost) in verdict_marks.iter().enumerate() {
                match read(
                    automaton,
                    unfolding.origin(node),
                    unfolding.memory(node)[automaton],
                ) {
                    Ok(step) => {
                        own.add_all(&step.marks.intersection(&heeded[automaton]).shifted(offset))
                    }
                    Err(verdict) => own.insert(lost + u32::from(verdict)),
                }
                offset = lost + 2;
            }
            marks_of.push(marks.intern(own));
        }
        Ok(Joint {
            unfolding,
            conditions,
            verdict_marks,
            marks,
            marks_of,
        })
    }

    pub(crate) fn marks(&self, node: StateId) -> &Marks {
        &self.marks[self.marks_of[node]]
    }

    /// The verdict of an automaton once it has read the labels of `node`, if that is settled.
    pub(crate) fn verdict(&self, automaton: usize, node: StateId) -> Option<bool> {
        let is_marked =
            |&it: &bool| (self.marks(node)).contains(self.verdict_marks[automaton] + u32::from(it));
        [false, true].into_iter().find(is_marked)
    }

    /// The steps that lead to `node`, up to the horizon.
    pub(crate) fn steps(&self, node: StateId) -> u64 {
        self.unfolding.memory(node)[self.conditions.len()]
    }

    /// A copy of all of it, whose choices have the same numbers. No run may end in it.
    pub(super) fn part(&self, meter: &mut Meter) -> Limited<Part<'_>> {
        let nodes = Vec::from_iter(self.unfolding.nodes());
        let all = (&nodes[..], StateId::numbers(&nodes));
        let mut part = Part::new(&self.unfolding.process(), all, |_| false, |_, _| {}, meter)?;
        part.marks = nodes.iter().map(|&it| self.marks(it)).collect();
        Ok(part)
    }
}
