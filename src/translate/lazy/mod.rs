//! The lazy automaton of a formula.
//!
//! In: a formula. Out: a [`LazyAutomaton`] for it, whose condition follows from the formula alone.
//!
//! The formula is a Boolean `circuit` over `parts`, each with a small automaton. As in the normal
//! form of Sickert and Esparza (LICS 2020), the automaton is their product, and the condition is the
//! circuit itself, never multiplied out. A part that is neither Σ2 nor Π2 is not rewritten, but has
//! one breakpoint automaton for each guess of the master theorem, which comes to the same.
//!
//! A part whose residual becomes constant is *decided*, and that can make other parts irrelevant.
//! A [`Stage`] says which parts are still open, and a state is a stage with the slots of those. Each
//! run changes its stage finitely often. In the last, the open parts set their own marks, and the
//! stage sets marks that give the decided ones their values. So the condition has the circuit's value.

mod circuit;
mod hints;
mod parts;
#[cfg(test)]
mod tests;

use fastrand::Rng;
use hashbrown::HashMap;

use self::circuit::{Circuit, Gate, PartId};
use self::hints::Hints;
use self::parts::Parts;
use super::latches::{Latches, MemoryId};
use super::separation::separate;
use super::unfold::{Stepper, Unfolding};
use crate::acceptance::Acceptance;
use crate::automaton::lazy::{LazyAutomaton, Transition};
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::{Budget, Limited, Meter};
use crate::base::id::{Id, id};
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Ref, Tuples};
use crate::graph::marked::StateId;
use crate::ltl::formula::Formula;

id!(
    /// A position in [`LazyFormula::stages`].
    StageId
);

/// What is left to find out, after some parts were decided.
struct Stage {
    /// The value of each part on the first run that came here. Other runs may have decided other
    /// parts, but those leave the same function of the open parts.
    decided: Vec<Option<bool>>,
    verdict: Option<bool>,
    open_gates: BitSet,
    parts: Vec<PartId>,
    /// The positions of the goals that the conditions of those parts mention.
    goals: Vec<usize>,
    /// The slots of the open parts and goals, in ascending order. A state keeps only these.
    slots: Vec<usize>,
    marks: Marks,
}

pub(crate) struct LazyFormula {
    unfolding: Unfolding,
    stepper: Stepper,
    parts: Parts,
    stages: Vec<Stage>,
    /// The stage for each verdict and set of open gates.
    known_stages: HashMap<(Option<bool>, BitSet), StageId>,
    /// What is kept of the past. The parts read it as further propositions.
    latches: Latches,
    states: Interner<(StageId, Box<[Ref]>, MemoryId), StateId>,
    /// All slots, for the step at hand. Those that the stage does not list hold anything.
    scratch: Vec<Ref>,
    tuples: Tuples,
    /// The leaf of a row for each tuple of a stage and its next residuals.
    leaves: HashMap<Ref, Ref>,
    transitions: Interner<Transition>,
    hints: Hints,
}

impl LazyFormula {
    /// This and all later calls need the stack that `pipeline::stack_for` tells.
    pub(crate) fn new(bdd: &mut Bdd, formula: &Formula) -> Limited<LazyFormula> {
        let mut unfolding = Unfolding::new(bdd.budget());
        let (root, latches) = match formula.has_past() {
            true => {
                let separated = separate(formula, &mut bdd.meter)?;
                (
                    unfolding.table.import(&separated.future())?,
                    Latches::new(bdd, &separated)?,
                )
            }
            false => (unfolding.table.import(formula)?, Latches::none()),
        };
        let circuit = Circuit::new(&mut unfolding.table, root)?;
        let (parts, scratch) = Parts::new(bdd, &mut unfolding, circuit)?;
        let mut automaton = LazyFormula {
            unfolding,
            stepper: Stepper::default(),
            latches,
            stages: Vec::new(),
            known_stages: HashMap::new(),
            states: Interner::typed(),
            scratch,
            tuples: Tuples::new(bdd)?,
            leaves: HashMap::new(),
            transitions: Interner::default(),
            hints: Hints::default(),
            parts,
        };
        let decided = PartId::below(automaton.parts.all.len()).map(|it| automaton.value(it));
        let stage = automaton.stage(bdd, decided.collect())?;
        automaton.state(stage, MemoryId::INITIAL);
        Ok(automaton)
    }

    /// The verdict on all runs from `state`, if the parts that are decided there give one.
    pub(super) fn verdict(&self, state: StateId) -> Option<bool> {
        self.stages[self.states[state].0].verdict
    }

    /// Like [`LazyAutomaton::successor`], under a new `budget`.
    pub(super) fn successor_within(
        &mut self,
        bdd: &mut Bdd,
        budget: Budget,
        state: StateId,
        letter: &[u32],
    ) -> Limited<Transition> {
        (bdd.meter, self.unfolding.table.meter) = (Meter::new(budget.clone()), Meter::new(budget));
        self.successor(bdd, state, letter)
    }

    /// The value of a part, if its residual in `scratch` is constant.
    fn value(&self, part: PartId) -> Option<bool> {
        let part = &self.parts.all[part];
        let residual = self.scratch[part.slots.clone()]
            .first()
            .filter(|it| it.is_leaf())?;
        Some((*residual == Ref::TRUE) != part.is_negated)
    }

    fn stage(&mut self, bdd: &mut Bdd, decided: Vec<Option<bool>>) -> Limited<StageId> {
        let Parts {
            circuit,
            all,
            goals,
            ..
        } = &self.parts;
        bdd.meter.spend(circuit.gates.len() / 2)?;
        let values = circuit.values(|part| decided[part]);
        let key = (values[circuit.root], circuit.open_gates(&values));
        if let Some(&known) = self.known_stages.get(&key) {
            return Ok(known);
        }
        let inputs = key
            .1
            .iter()
            .filter_map(|gate| match circuit.gates[gate as usize] {
                Gate::Input(part, _) => Some(part),
                Gate::Junction(..) => None,
            });
        let parts: Vec<PartId> = BitSet::from_iter(inputs).ids().collect();
        let mut heeded = Marks::new();
        for condition in parts.iter().flat_map(|&part| &all[part].condition) {
            heeded.add_all(&condition.sets());
        }
        let open_goals: Vec<usize> = (0..goals.len())
            .filter(|&it| heeded.contains(goals[it].mark))
            .collect();
        let slots = parts.iter().flat_map(|&part| all[part].slots.clone());
        self.stages.push(Stage {
            slots: slots
                .chain(open_goals.iter().map(|&it| goals[it].slot))
                .collect(),
            marks: self.parts.constant_marks(&decided),
            verdict: key.0,
            open_gates: key.1.clone(),
            goals: open_goals,
            decided,
            parts,
        });
        Ok(*self
            .known_stages
            .entry(key)
            .or_insert(StageId::new(self.stages.len() - 1)))
    }

    /// The state with the slots that are in `scratch`.
    fn state(&mut self, stage: StageId, mut memory: MemoryId) -> StateId {
        if self.stages[stage].verdict.is_some() {
            memory = MemoryId::INITIAL;
        }
        let slots = self.stages[stage].slots.iter().map(|&it| self.scratch[it]);
        self.states.intern((stage, slots.collect(), memory))
    }

    /// Completes a step from `stage`, whose slots a letter has advanced to `residuals`, and whose
    /// latches to `memory`.
    fn advance(
        &mut self,
        bdd: &mut Bdd,
        stage: StageId,
        residuals: &[Ref],
        memory: MemoryId,
    ) -> Limited<Transition> {
        bdd.meter.spend(4 + residuals.len())?;
        let (before, mut marks) = (&self.stages[stage], Marks::new());
        (before.slots.iter().zip(residuals)).for_each(|(&slot, &it)| self.scratch[slot] = it);
        for part in before.parts.iter().map(|&it| &self.parts.all[it]) {
            if let Some(position) = part.breakpoint {
                let slots = &mut self.scratch[part.slots.clone()];
                self.parts.breakpoints[position].step(
                    bdd,
                    &mut self.unfolding,
                    slots,
                    &mut marks,
                )?;
            }
        }
        for goal in before.goals.iter().map(|&it| &self.parts.goals[it]) {
            goal.recurrence
                .step(&mut self.scratch[goal.slot..=goal.slot], &mut marks);
        }
        let mut next = stage;
        if before.parts.iter().any(|&part| self.value(part).is_some()) {
            let mut decided = before.decided.clone();
            before
                .parts
                .iter()
                .for_each(|&part| decided[part] = self.value(part));
            next = self.stage(bdd, decided)?;
            // No run takes this edge twice, and so the edge into a sink gets the sink's marks.
            marks = Marks::new();
        }
        marks.add_all(&self.stages[next].marks);
        let target = self.state(next, memory);
        bdd.budget().check_states(target.index() + 1)?;
        Ok(Transition {
            target,
            marks,
            verdict: self.stages[next].verdict,
        })
    }
}

impl LazyAutomaton for LazyFormula {
    fn acceptance(&self) -> &Acceptance {
        &self.parts.acceptance
    }

    fn states(&self) -> usize {
        self.states.len()
    }

    fn successor(&mut self, bdd: &mut Bdd, state: StateId, letter: &[u32]) -> Limited<Transition> {
        let (stage, mut slots, memory) = self.states[state].clone();
        let (letter, memory) = self.latches.step(bdd, memory, letter)?;
        self.stepper
            .advance(bdd, &mut self.unfolding, &mut slots, &letter)?;
        self.advance(bdd, stage, &slots, memory)
    }

    fn row(&mut self, bdd: &mut Bdd, state: StateId) -> Limited<Ref> {
        let (stage, slots, memory) = self.states[state].clone();
        let (count, mut slots) = (slots.len(), slots.into_vec());
        self.unfolding.unfold_all(bdd, &mut slots)?;
        if !self.latches.is_empty() {
            for slot in &mut slots {
                *slot = self.latches.restrict(bdd, memory, *slot)?;
            }
            slots.push(self.latches.row(bdd, memory)?);
        }
        let (joint, pass) = (
            self.tuples.join(bdd, Ref::leaf(stage.0 + 1), &slots)?,
            bdd.pass()?,
        );
        bdd.map(pass, joint, &mut |bdd, tuple| {
            if let Some(&known) = self.leaves.get(&tuple) {
                return Ok(known);
            }
            self.tuples.unpack(tuple, &mut slots);
            let next = slots.get(count).map_or(memory, |&it| MemoryId::of_leaf(it));
            let transition = self.advance(bdd, stage, &slots[..count], next)?;
            let leaf = Ref::leaf(self.transitions.intern(transition));
            Ok(*self.leaves.entry(tuple).or_insert(leaf))
        })
    }

    fn transition(&self, _: StateId, leaf: Ref) -> Transition {
        self.transitions[leaf.value()].clone()
    }

    fn promising(
        &mut self,
        bdd: &mut Bdd,
        state: StateId,
        wanted: bool,
        letters: Ref,
        random: &mut Rng,
    ) -> Limited<Ref> {
        let (stage, slots, memory) = &self.states[state];
        let stage = &self.stages[*stage];
        (stage.slots.iter().zip(slots)).for_each(|(&slot, &it)| self.scratch[slot] = it);
        let aims = hints::aims(
            &self.parts,
            &stage.open_gates,
            &self.scratch,
            wanted,
            random,
        );
        if self.latches.is_empty() {
            return (self.hints).letters(bdd, &mut self.unfolding, &aims, letters, random);
        }
        let known = self.latches.cube(bdd, *memory)?;
        let letters = bdd.and(letters, known)?;
        let hint = (self.hints).letters(bdd, &mut self.unfolding, &aims, letters, random)?;
        self.latches.restrict(bdd, *memory, hint)
    }
}
