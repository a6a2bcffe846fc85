//! Builds the product of a model with the deterministic automaton of an objective (Baier and Katoen,
//! section 10.6.4), breadth first from the states whose values are wanted.
//!
//! The automaton is run only once for each of its states and each distinct set of labels. The search
//! stops at a pair whose verdict is settled, because the automaton is stuck or in a sink. A lazy
//! automaton so gets only the states that the model leads it to.

use std::hash::BuildHasher;
use std::time::Instant;

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

use super::objective::{Objective, ObjectiveAutomaton};
use crate::automaton::lazy::Transition;
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::graph::marked::StateId as AutomatonState;
use crate::model::sparse::StateId;
use crate::model::{Model, Progress};
use crate::solve::process::NONE;
use crate::solve::product::{NodeId, Product, Step};
use crate::solve::task::Statistics;
use crate::translate::pipeline::Kind;

/// `roots` are distinct, and a formula is translated to an automaton of this `kind`.
pub(super) fn product<'m>(
    model: &'m Model,
    objective: &Objective,
    kind: Kind,
    roots: &[StateId],
    progress: Progress,
    meter: &mut Meter,
    statistics: &mut Statistics,
) -> Result<Product<'m>, Error> {
    progress("translating", 0);
    let (start, mut own) = (Instant::now(), Statistics::default());
    let letters = own.timed("product", || letters(model, &objective.atoms, meter))?;
    let build = |automaton: &mut ObjectiveAutomaton| {
        own.timed("product", || {
            read(
                automaton,
                (&objective.atoms, &letters),
                model,
                roots,
                progress,
            )
        })
    };
    let product =
        objective.with_automaton(kind, model.graph.transitions(), meter.budget(), build)?;
    meter.spend(product.states() + product.targets().len())?;
    let (_, seconds) = own.seconds[0];
    statistics.add(
        "automaton",
        (start.elapsed().as_secs_f64() - seconds).max(0.0),
    );
    statistics.add("product", seconds);
    Ok(product)
}

/// The product with one automaton. `atoms` are its propositions, and `letters` their [`letters`].
pub(super) fn read<'m>(
    automaton: &mut ObjectiveAutomaton,
    (atoms, letters): (&[BitSet], &[u32]),
    model: &'m Model,
    roots: &[StateId],
    progress: Progress,
) -> Limited<Product<'m>> {
    Reader {
        automaton,
        atoms,
        letters,
        known: HashMap::new(),
    }
    .product(model, roots, progress)
}

/// Per state of the model, a number for its set of labels. They are found by refining the partition
/// of the states with one proposition after the other.
pub(super) fn letters(model: &Model, atoms: &[BitSet], meter: &mut Meter) -> Limited<Vec<u32>> {
    let (mut letters, mut count) = (vec![0; model.states()], 1);
    for atom in atoms {
        meter.spend(letters.len())?;
        let mut refined = vec![[NONE; 2]; std::mem::take(&mut count) as usize];
        for (state, letter) in (0..).zip(&mut letters) {
            let slot = &mut refined[*letter as usize][usize::from(atom.contains(state))];
            if *slot == NONE {
                (*slot, count) = (count, count + 1);
            }
            *letter = *slot;
        }
    }
    Ok(letters)
}

/// Runs the automaton on the labels of the model's states.
struct Reader<'a> {
    automaton: &'a mut ObjectiveAutomaton,
    /// Per proposition, the states in which it holds.
    atoms: &'a [BitSet],
    letters: &'a [u32],
    /// The position of the step for each state of the automaton and each letter that has met it.
    known: HashMap<(u32, u32), u32>,
}

impl Reader<'_> {
    fn product<'m>(
        mut self,
        model: &'m Model,
        roots: &[StateId],
        progress: Progress,
    ) -> Limited<Product<'m>> {
        let acceptance = self.automaton.lazy.acceptance().clone();
        let mut product = if self.automaton.lazy.is_memoryless() {
            let (mut steps, mut step_of) = (Vec::new(), Vec::with_capacity(model.states()));
            for state in StateId::below(model.states()) {
                step_of.push(self.step(state, 0, &mut steps)?);
            }
            Product::of_marked(model, acceptance, steps, step_of, roots)
        } else {
            self.explore(Product::empty(model, acceptance), roots, progress)?
        };
        let ObjectiveAutomaton { lazy, numbers, .. } = self.automaton;
        product.automaton_states = lazy.states();
        for step in product.steps.iter_mut().filter(|_| !numbers.is_empty()) {
            [step.from, step.to] = [step.from, step.to].map(|state| numbers[state as usize].0);
        }
        Ok(product)
    }

    fn explore<'m>(
        &mut self,
        mut product: Product<'m>,
        roots: &[StateId],
        progress: Progress,
    ) -> Limited<Product<'m>> {
        let mut pairs = Pairs {
            first: vec![(NONE, NodeId::NONE); product.model.states()],
            later: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            all: Vec::new(),
        };
        product.roots = roots.iter().map(|&state| pairs.number(state, 0)).collect();
        while let Some(&(state, from)) = pairs.all.get(product.states()) {
            let (step, before) = (
                self.step(state, from, &mut product.steps)?,
                product.targets().len(),
            );
            let to = product.steps[step as usize].to;
            product.push(state, step, |target| pairs.number(target, to))?;
            let meter = &mut self.automaton.bdd.meter;
            meter.spend(1 + product.targets().len() - before)?;
            meter.budget().check_states(pairs.all.len())?;
            if product.states().is_multiple_of(1 << 16) {
                progress("building the product", pairs.all.len());
            }
        }
        drop(pairs);
        product.shrink_to_fit();
        Ok(product)
    }

    /// The position in `steps` of what the automaton does in its state `from` on the labels of `state`.
    #[inline]
    fn step(&mut self, state: StateId, from: u32, steps: &mut Vec<Step>) -> Limited<u32> {
        match self.known.get(&(from, self.letters[state])) {
            Some(&step) => Ok(step),
            None => self.new_step(state, from, steps),
        }
    }

    #[inline(never)]
    fn new_step(&mut self, state: StateId, from: u32, steps: &mut Vec<Step>) -> Limited<u32> {
        let ObjectiveAutomaton { bdd, lazy, .. } = self.automaton;
        let holding = (0..)
            .zip(self.atoms)
            .filter(|(_, atom)| atom.contains(state.0));
        let letter: Vec<u32> = holding.map(|(proposition, _)| proposition).collect();
        let Transition {
            target,
            marks,
            verdict,
        } = lazy.successor(bdd, AutomatonState(from), &letter)?;
        steps.push(Step {
            from,
            to: target.0,
            marks,
            verdict,
        });
        Ok(*self
            .known
            .entry((from, self.letters[state]))
            .or_insert(steps.len() as u32 - 1))
    }
}

/// Numbers pairs of a model state and an automaton state. Most model states are in just one.
struct Pairs {
    /// Per model state, the automaton state and the number of its first pair.
    first: Vec<(u32, NodeId)>,
    later: HashTable<NodeId>,
    hasher: DefaultHashBuilder,
    all: Vec<(StateId, u32)>,
}

impl Pairs {
    #[inline]
    fn number(&mut self, state: StateId, memory: u32) -> NodeId {
        let Pairs {
            first,
            later,
            hasher,
            all,
        } = self;
        let (pair, next, first) = ((state, memory), NodeId::new(all.len()), &mut first[state]);
        if first.1 == NodeId::NONE {
            *first = (memory, next);
        }
        let id = match first.0 == memory {
            true => first.1,
            false => {
                let rehash = |&id: &NodeId| hasher.hash_one(all[id]);
                *later
                    .entry(hasher.hash_one(pair), |&id| all[id] == pair, rehash)
                    .or_insert(next)
                    .get()
            }
        };
        if id == next {
            all.push(pair);
        }
        id
    }
}
