//! The symbolic tableau of Couvreur (FM 1999), with the refinements of Duret-Lutz (IJCCBS 2014).
//!
//! In: a formula. Out: a generalized Büchi automaton for it, not yet reduced.
//!
//! The *expansion* of a formula is a diagram over the propositions, and below them over variables for
//! "this subformula holds in the next step" and for "this eventuality is put off", which is a *promise*.
//! A state is an expansion. For each letter, each least set of those variables that satisfies it is an
//! arc, which is in the acceptance set of each eventuality that it does not promise.
//!
//! It works on the rewritten formula, and shares nothing with `tableau`, by which it is checked.

use std::rc::Rc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::latches::{Latches, MemoryId};
use super::separation::Separated;
use crate::automaton::buchi::Buchi;
use crate::base::bitset::Marks;
use crate::base::budget::{Budget, Limited};
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Ref, Var};
use crate::graph::marked::StateId;
use crate::ltl::formula::Formula;
use crate::ltl::nnf::{FormulaId, FormulaTable, Operands, Shape, Strength};

type Variables = SmallVec<[Var; 6]>;

pub(super) struct Tableau {
    table: FormulaTable,
    root: FormulaId,
    expansions: HashMap<FormulaId, Ref>,
    /// The goals of eventualities, by their acceptance sets.
    goals: Interner<FormulaId>,
    /// Per terminal of an expansion, the target and the promises of each of its arcs.
    choices: HashMap<Ref, Vec<(Ref, Marks)>>,
    least_sets: HashMap<Ref, Rc<[Variables]>>,
    /// Per expansion that is a state, formulas whose conjunction has it.
    conjuncts: HashMap<Ref, Operands>,
    targets: HashMap<Operands, Ref>,
    states: Vec<Ref>,
}

/// The variable for a formula in the next step, or for the promise of an acceptance set.
fn variable(f: FormulaId, promise: Option<u32>) -> Var {
    Var::banded(u32::MAX - 1 - f.0, promise.map_or(0, |set| set + 1))
}

impl Tableau {
    /// `formula` must have no past operators.
    pub(super) fn new(budget: &Budget, formula: &Formula, keeps_limits: bool) -> Limited<Tableau> {
        let mut tableau = Tableau {
            table: FormulaTable::new(budget),
            root: FormulaId::TRUE,
            expansions: HashMap::with_capacity(28),
            goals: Interner::default(),
            choices: HashMap::with_capacity(28),
            least_sets: HashMap::with_capacity(28),
            conjuncts: HashMap::with_capacity(28),
            targets: HashMap::with_capacity(28),
            states: Vec::new(),
        };
        tableau.table.keeps_limits = keeps_limits;
        tableau.root = tableau.table.import(formula)?;
        Ok(tableau)
    }

    pub(super) fn automaton(&mut self, bdd: &mut Bdd) -> Limited<Buchi> {
        let initial = self.state(bdd, Operands::from_slice(&[self.root]))?;
        let (mut tela, states) = Buchi::explore(bdd, initial, |bdd, state, arcs| {
            for (terminal, letters) in bdd.guards(state)? {
                if !self.choices.contains_key(&terminal) {
                    let choices = self.choices_of(bdd, terminal)?;
                    self.choices.insert(terminal, choices);
                }
                let choices = self.choices[&terminal].iter();
                arcs.extend(choices.map(|(target, promises)| (*target, promises.clone(), letters)));
            }
            Ok(())
        })?;
        let all = Marks::below(self.goals.len());
        (tela.graph.marks.iter_mut()).for_each(|marks| *marks = all.difference(marks));
        self.states = states;
        Ok(Buchi::new(tela, all.len() as u32, false))
    }

    /// Whether the rewriting split a limit formula into cases, which may have cost states.
    pub(super) fn has_guessed(&self) -> bool {
        self.table.has_guessed
    }

    /// A formula for the language of a state of the automaton as it was constructed.
    pub(super) fn name(&mut self, state: StateId, propositions: &[String]) -> Limited<String> {
        let conjunction = self.table.and(&self.conjuncts[&self.states[state]])?;
        Ok(self.table.export(conjunction, propositions).to_string())
    }

    fn target(&mut self, bdd: &mut Bdd, conjuncts: Operands) -> Limited<Ref> {
        if let Some(&known) = self.targets.get(&conjuncts) {
            return Ok(known);
        }
        let state = self.state(bdd, conjuncts.clone())?;
        Ok(*self.targets.entry(conjuncts).or_insert(state))
    }

    fn state(&mut self, bdd: &mut Bdd, mut conjuncts: Operands) -> Limited<Ref> {
        // Only a bounded formula may stand in for another: `G X F a` implies `F a`, but makes no promise.
        for position in (0..conjuncts.len()).rev() {
            let f = conjuncts.remove(position);
            let table = &mut self.table;
            if !conjuncts
                .iter()
                .any(|&g| table.is_bounded(g) && table.implies(g, f))
            {
                conjuncts.insert(position, f);
            }
        }
        let each = conjuncts.iter().map(|&f| self.expansion(bdd, f));
        let mut each = each.collect::<Limited<SmallVec<[Ref; 8]>>>()?;
        let state = bdd.join(true, &mut each)?;
        self.conjuncts.entry(state).or_insert(conjuncts);
        Ok(state)
    }

    fn choices_of(&mut self, bdd: &mut Bdd, terminal: Ref) -> Limited<Vec<(Ref, Marks)>> {
        let mut choices = Vec::new();
        for set in least_sets(bdd, terminal, &mut self.least_sets)?.iter() {
            let (mut next, mut promises) = (Operands::new(), Marks::new());
            for var in set {
                match var.index().checked_sub(1) {
                    Some(set) => promises.insert(set),
                    None => next.push(FormulaId(u32::MAX - 1 - var.band())),
                }
            }
            match self.target(bdd, next)? {
                Ref::FALSE => {}
                target => choices.push((target, promises)),
            }
        }
        Ok(choices)
    }

    /// `f` holds in the next step. A disjunction is one variable, since that makes one state.
    fn next(&mut self, bdd: &mut Bdd, f: FormulaId) -> Limited<Ref> {
        match self.table.shape(f) {
            &Shape::Constant(value) => Ok(Ref::constant(value)),
            Shape::And(operands) if !self.table.is_propositional(f) => {
                let each = operands.clone().into_iter().map(|g| self.next(bdd, g));
                let mut each = each.collect::<Limited<SmallVec<[Ref; 8]>>>()?;
                bdd.join(true, &mut each)
            }
            _ => bdd.variable(variable(f, None)),
        }
    }

    fn promise(&mut self, bdd: &mut Bdd, goal: FormulaId) -> Limited<Ref> {
        bdd.variable(variable(goal, Some(self.goals.intern(goal))))
    }

    /// `f` holds in the next step, and if it waits for a `goal`, that is promised.
    fn again(&mut self, bdd: &mut Bdd, f: FormulaId, goal: Option<FormulaId>) -> Limited<Ref> {
        let promise = goal.map_or(Ok(Ref::TRUE), |it| self.promise(bdd, it))?;
        let next = self.next(bdd, f)?;
        bdd.and(next, promise)
    }

    fn expansion(&mut self, bdd: &mut Bdd, f: FormulaId) -> Limited<Ref> {
        if let Some(&known) = self.expansions.get(&f) {
            return Ok(known);
        }
        let result = match self.table.shape(f).clone() {
            Shape::Constant(value) => Ref::constant(value),
            Shape::Literal(index, sign) => bdd.branch(
                Var::proposition(index),
                Ref::constant(!sign),
                Ref::constant(sign),
            )?,
            ref shape @ (Shape::And(ref operands) | Shape::Or(ref operands)) => {
                let each = operands.iter().map(|&g| self.expansion(bdd, g));
                let mut each = each.collect::<Limited<SmallVec<[Ref; 8]>>>()?;
                bdd.join(matches!(shape, Shape::And(_)), &mut each)?
            }
            Shape::Next(later) => self.next(bdd, later)?,
            ref shape @ (Shape::Until(strength, left, right)
            | Shape::Release(strength, left, right)) => {
                let is_until = matches!(shape, Shape::Until(..));
                let goal =
                    (strength == Strength::Strong).then_some(if is_until { right } else { left });
                let mut both = [self.expansion(bdd, left)?, self.again(bdd, f, goal)?];
                let mut both = [bdd.join(is_until, &mut both)?, self.expansion(bdd, right)?];
                bdd.join(!is_until, &mut both)?
            }
            Shape::InfinitelyOften(goal) => {
                let mut both = [self.expansion(bdd, goal)?, self.promise(bdd, goal)?];
                let (now, again) = (bdd.join(false, &mut both)?, self.next(bdd, f)?);
                bdd.and(now, again)?
            }
            Shape::AlmostAlways(body) => {
                let always = !self.table.finally(!body)?;
                let (now, again) = (
                    self.expansion(bdd, always)?,
                    self.again(bdd, f, Some(always))?,
                );
                bdd.or(now, again)?
            }
        };
        bdd.meter.spend(2)?;
        self.expansions.insert(f, result);
        Ok(result)
    }
}

/// The least sets of variables that satisfy the monotone `f`, each in ascending order.
fn least_sets(
    bdd: &mut Bdd,
    f: Ref,
    known: &mut HashMap<Ref, Rc<[Variables]>>,
) -> Limited<Rc<[Variables]>> {
    if let Some(sets) = known.get(&f) {
        return Ok(Rc::clone(sets));
    }
    if f.is_leaf() {
        let sets = (f == Ref::TRUE).then(Variables::new).into_iter().collect();
        return Ok(Rc::clone(known.entry(f).or_insert(sets)));
    }
    let node = bdd.node(f);
    let mut sets = least_sets(bdd, node.low, known)?.to_vec();
    for set in least_sets(bdd, node.high, known)?.iter() {
        bdd.meter.spend(1 + set.len() / 4)?;
        let mut rest = node.low;
        while !rest.is_leaf() {
            let below = bdd.node(rest);
            rest = if set.contains(&below.var) {
                below.high
            } else {
                below.low
            };
        }
        if rest == Ref::FALSE {
            sets.push([node.var].into_iter().chain(set.iter().copied()).collect());
        }
    }
    Ok(Rc::clone(known.entry(f).or_insert(sets.into())))
}

/// The product of the automaton for the future part of a formula with its latches.
pub(super) fn with_latches(bdd: &mut Bdd, future: &Buchi, separated: &Separated) -> Limited<Buchi> {
    let (mut latches, graph) = (Latches::new(bdd, separated)?, &future.tela.graph);
    let initial = (StateId::INITIAL, MemoryId::INITIAL);
    let (tela, _) = Buchi::explore(bdd, initial, |bdd, (state, memory), arcs| {
        let row = latches.row(bdd, memory)?;
        let memories = bdd.guards(row)?;
        for arc in graph.ids_from(state) {
            let guard = latches.restrict(bdd, memory, future.tela.guards[arc])?;
            for &(next, letters) in &memories {
                let target = (graph.arc(arc).target, MemoryId::of_leaf(next));
                arcs.push((
                    target,
                    graph.marks_of(arc).clone(),
                    bdd.and(guard, letters)?,
                ));
            }
        }
        Ok(())
    })?;
    Ok(Buchi::new(tela, future.sets, false))
}
