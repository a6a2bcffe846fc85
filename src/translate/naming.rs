//! A formula for the language of each state, to name it by.
//!
//! In: a finished automaton, with what the residual automaton tells of each state. Out: the names.
//!
//! Most states are named by their residual. A state in an accepting component of a
//! limit-deterministic automaton accepts less: only the words on which the run stays in that
//! component. For it we search for a conjunction, guided by counterexamples. While the conjunction
//! allows a word that the state rejects, we add the shortest candidate that excludes this word and
//! no word of the state. The tableau decides both inclusions. The component is deterministic, so
//! unfolding the formula of one of its states gives those of all the others.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::Translation;
use super::tableau::tableau;
use super::unfold::Unfolding;
use crate::automaton::decomposed::Residual;
use crate::automaton::tela::{Tela, lasso};
use crate::base::allowance;
use crate::base::budget::Limited;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Ref};
use crate::graph::marked::StateId;
use crate::ltl::formula::Formula;
use crate::ltl::lasso::Lasso;
use crate::ltl::nnf::FormulaId;

impl Translation {
    /// Per state, its language as text if a formula is found. A limit-deterministic `automaton` must
    /// be given, and its states beyond `residuals` accept nothing.
    pub(super) fn state_names(
        &mut self,
        bdd: &mut Bdd,
        automaton: Option<&Tela>,
        residuals: &[Residual],
        propositions: &[String],
    ) -> Limited<Vec<Option<String>>> {
        let unfolding = &mut self.unfolding;
        let mut residuals = residuals.to_vec();
        residuals.resize(
            automaton.map_or(residuals.len(), |it| it.graph.states()),
            Residual::Exact(Ref::FALSE),
        );
        if let Some(past) = &self.past {
            let names = past.separated.telling_names();
            let name = |residual| match residual {
                Residual::Exact(residual) => past.name(bdd, unfolding, &names, residual).map(Some),
                Residual::Weaker(_) => Ok(None),
            };
            return residuals.into_iter().map(name).collect();
        }
        if let Some(automaton) = automaton
            && residuals.iter().any(|it| matches!(it, Residual::Weaker(_)))
        {
            bdd.attempt(allowance::NAMING_ALL_STATES, |bdd| {
                let search = Search {
                    unfolding,
                    propositions,
                    accepted: automaton.clone(),
                    rejected: automaton.complement(bdd)?,
                    violations: HashMap::new(),
                };
                search.sharpen(bdd, &mut residuals)
            })?;
        }
        let name = |residual| match residual {
            Residual::Weaker(_) => Ok(None),
            Residual::Exact(residual) => {
                let formula = unfolding.formula(bdd, residual)?;
                Ok(Some(
                    unfolding.table.export(formula, propositions).to_string(),
                ))
            }
        };
        residuals.into_iter().map(name).collect()
    }
}

struct Search<'a> {
    unfolding: &'a mut Unfolding,
    propositions: &'a [String],
    /// The automaton and its complement, which is right from the states of accepting components.
    /// Both start at the state whose formula is sought.
    accepted: Tela,
    rejected: Tela,
    /// Per candidate, the tableau of its negation.
    violations: HashMap<FormulaId, Tela>,
}

impl Search<'_> {
    /// Makes as many residuals exact as it can.
    fn sharpen(mut self, bdd: &mut Bdd, residuals: &mut [Residual]) -> Limited<()> {
        for state in StateId::below(residuals.len()) {
            let Residual::Weaker(weaker) = residuals[state] else {
                continue;
            };
            let found = bdd.attempt(allowance::NAMING_A_STATE, |bdd| {
                self.language(bdd, state, weaker)
            })?;
            let Some(formula) = found.flatten() else {
                continue;
            };
            let exact = self.unfolding.delayed(bdd, formula, 1)?;
            residuals[state] = Residual::Exact(exact);
            let mut queue = VecDeque::from([(state, exact)]);
            while let Some((source, exact)) = queue.pop_front() {
                for arc in self.accepted.graph.ids_from(source) {
                    let target = self.accepted.graph.arc(arc).target;
                    if let Residual::Weaker(_) = residuals[target] {
                        let letter = bdd.letter_to(self.accepted.guards[arc], Ref::TRUE)?;
                        let next = self
                            .unfolding
                            .after(bdd, exact, &letter.unwrap_or_default())?;
                        residuals[target] = Residual::Exact(next);
                        queue.push_back((target, next));
                    }
                }
            }
        }
        Ok(())
    }

    /// A conjunction of candidates that holds on just the words of `state`.
    fn language(
        &mut self,
        bdd: &mut Bdd,
        state: StateId,
        weaker: Ref,
    ) -> Limited<Option<FormulaId>> {
        self.accepted.initial = vec![state];
        self.rejected.initial = vec![state];
        let mut candidates = self.candidates(bdd, state, weaker)?;
        let mut chosen = Vec::new();
        while let Some(word) = self.excess(bdd, &chosen)? {
            let (mut next, length) = (0, word.prefix.len() + word.cycle.len());
            loop {
                let Some((_, formula)) = candidates.get(next) else {
                    return Ok(None);
                };
                bdd.meter.spend(formula.nodes().len() * length)?;
                if word.satisfies(formula) {
                    next += 1;
                    continue;
                }
                let (id, formula) = candidates.remove(next);
                if self.is_implied(bdd, id, &formula)? {
                    chosen.push(id);
                    break;
                }
            }
        }
        // A later choice can make an earlier one needless.
        for position in (0..chosen.len().saturating_sub(1)).rev() {
            let others = [&chosen[..position], &chosen[position + 1..]].concat();
            if self.excess(bdd, &others)?.is_none() {
                chosen = others;
            }
        }
        self.unfolding.table.and(&chosen).map(Some)
    }

    /// The subformulas of `weaker` and the sets of letters that matter from `state` on. Each may be
    /// negated, and hold now, always or again and again. The shortest come first.
    fn candidates(
        &mut self,
        bdd: &mut Bdd,
        state: StateId,
        weaker: Ref,
    ) -> Limited<Vec<(FormulaId, Formula)>> {
        let mut parts = Interner::default();
        parts.intern(self.unfolding.formula(bdd, weaker)?);
        let mut done = 0;
        while done < parts.len() {
            for operand in self.unfolding.table.shape(parts[done as u32]).operands() {
                parts.intern(operand);
            }
            done += 1;
        }
        for letters in self.letter_sets(bdd, state)? {
            parts.intern(self.unfolding.formula(bdd, letters)?);
        }
        let (table, mut ids) = (&mut self.unfolding.table, Interner::default());
        for part in parts.into_values().into_iter().flat_map(|f| [f, !f]) {
            bdd.meter.spend(64)?;
            ids.intern(part);
            if table.is_safety(part) {
                ids.intern(!table.finally(!part)?);
            }
            if table.is_cosafety(part) {
                ids.intern(table.infinitely_often(part)?);
            }
        }
        let mut candidates = Vec::new();
        for id in ids.into_values() {
            let formula = table.export(id, self.propositions);
            bdd.meter
                .spend(formula.nodes().len() + self.propositions.len())?;
            candidates.push((id, formula));
        }
        candidates.sort_by_key(|(_, formula)| formula.nodes().len());
        Ok(candidates)
    }

    /// The letters that keep a run in the accepting component of `start`: in the first step, in any
    /// step, and on an accepting arc.
    fn letter_sets(&self, bdd: &mut Bdd, start: StateId) -> Limited<[Ref; 3]> {
        let Tela { graph, guards, .. } = &self.accepted;
        // The component is strongly connected, and is left only for a sink whose loop has no mark.
        let is_sink = |state| {
            let mut arcs = graph.ids_from(state);
            arcs.all(|arc| graph.arc(arc).target == state && graph.marks_of(arc).is_empty())
        };
        let (mut sets, mut states, mut done) = ([Ref::FALSE; 3], Interner::default(), 0);
        states.intern(start);
        while done < states.len() {
            for arc in graph.ids_from(states[done as u32]) {
                bdd.meter.spend(1)?;
                if is_sink(graph.arc(arc).target) {
                    continue;
                }
                states.intern(graph.arc(arc).target);
                let memberships = [done == 0, true, !graph.marks_of(arc).is_empty()];
                for (set, _) in sets.iter_mut().zip(memberships).filter(|it| it.1) {
                    *set = bdd.or(*set, guards[arc])?;
                }
            }
            done += 1;
        }
        Ok(sets)
    }

    /// A word that satisfies all of `conjuncts`, and that the state rejects.
    fn excess(&mut self, bdd: &mut Bdd, conjuncts: &[FormulaId]) -> Limited<Option<Lasso>> {
        let table = &mut self.unfolding.table;
        let conjunction = table.and(conjuncts)?;
        let models = tableau(bdd, &table.export(conjunction, self.propositions))?;
        let word = self.rejected.product(bdd, &models)?.accepted_word(bdd)?;
        Ok(word.map(|word| lasso(&word, self.propositions.len())))
    }

    /// Whether all words of the state satisfy the candidate.
    fn is_implied(&mut self, bdd: &mut Bdd, id: FormulaId, formula: &Formula) -> Limited<bool> {
        if !self.violations.contains_key(&id) {
            self.violations
                .insert(id, tableau(bdd, &formula.negated())?);
        }
        let both = self.accepted.product(bdd, &self.violations[&id])?;
        Ok(both.accepted_word(bdd)?.is_none())
    }
}
