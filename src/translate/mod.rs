//! From a formula to an automaton. `pipeline` is the way in, and runs three stages: construct,
//! reduce and convert. This file is the first stage.
//!
//! In: a formula. Out: a [`Decomposed`] automaton for it, not yet reduced.
//!
//! The residual automaton is the unfolding of the formula (`unfold`). For each of its SCCs,
//! `open_atoms` finds the subformulas that the SCC does not decide by itself. `submonitors` gives
//! each of those a `breakpoint` or `recurrence` automaton, and `monitor` builds their product along
//! the SCC.
//!
//! The source is the master theorem of Esparza, Křetínský and Sickert (JACM 2020). We apply it to
//! single subformulas within single SCCs, and not to the whole formula, so most SCCs need no
//! memory. `lazy` builds the same submonitors state by state, for the whole formula. `tableau` is an
//! independent construction, against which these are checked.
//!
//! `separation` moves past operators into `latches`, and `with_past` runs those beside the automaton
//! of what is left. `promises` and `elementary` build nondeterministic automata, and `finite` those on
//! finite words.

mod advice;
mod breakpoint;
mod elementary;
pub(crate) mod expansion;
mod finite;
mod latches;
pub(crate) mod lazy;
mod monitor;
mod naming;
mod open_atoms;
pub(crate) mod ordering;
pub(crate) mod pipeline;
mod promises;
mod recurrence;
mod scc_rows;
pub(crate) mod separation;
pub(crate) mod stepping;
mod submonitors;
pub(crate) mod tableau;
mod unfold;
mod with_past;

use self::scc_rows::SccRows;
use self::submonitors::{Submonitors, Variant};
use self::unfold::Unfolding;
use self::with_past::WithPast;
use crate::automaton::decomposed::{Decomposed, SccAcceptance};
use crate::automaton::deterministic::Deterministic;
use crate::automaton::monitor::Monitor;
use crate::base::allowance;
use crate::base::bitset::Marks;
use crate::base::budget::{Limit, Limited};
use crate::bdd::{Bdd, Ref};
use crate::graph::marked::StateId;
use crate::ltl::formula::Formula;
use crate::ltl::nnf::FormulaId;

/// What a construction keeps, so that later stages can ask for other monitors and for names of
/// states.
struct Translation {
    unfolding: Unfolding,
    /// The SCCs that have variants of their monitor left to try.
    variants: Vec<SccVariants>,
    needs_pairs: bool,
    /// If the formula has past operators. The other fields are then about its future part.
    past: Option<WithPast>,
}

impl Translation {
    /// An automaton for `formula`, not yet reduced. If it `needs_pairs` later on, a monitor that is
    /// large and has far too many Rabin pairs is refused early.
    fn construct(
        bdd: &mut Bdd,
        formula: &Formula,
        needs_pairs: bool,
    ) -> Limited<(Translation, Decomposed)> {
        if formula.has_past() {
            let separated = separation::separate(formula, &mut bdd.meter)?;
            let (mut translation, future) = Self::construct(bdd, &separated.future(), needs_pairs)?;
            let (past, automaton) = WithPast::compose(bdd, separated, &future)?;
            translation.past = Some(past);
            return Ok((translation, automaton));
        }
        let mut unfolding = Unfolding::new(bdd.budget());
        let root = unfolding.table.import(formula)?;
        let start = unfolding.delayed(bdd, root, 1)?;
        let (residual_automaton, residuals) = explore_residuals(bdd, &mut unfolding, start)?;
        let sccs = residual_automaton.graph.condensation();
        let mut translation = Translation {
            unfolding,
            variants: Vec::new(),
            needs_pairs,
            past: None,
        };
        let mut automaton = Decomposed {
            residual_automaton,
            sccs,
            scc_acceptance: Vec::new(),
            residuals,
        };
        for index in 0..automaton.sccs.members.len() {
            let acceptance = translation.acceptance_of(bdd, &automaton, root, index)?;
            automaton.scc_acceptance.push(acceptance);
        }
        Ok((translation, automaton))
    }

    fn acceptance_of(
        &mut self,
        bdd: &mut Bdd,
        automaton: &Decomposed,
        root: FormulaId,
        index: usize,
    ) -> Limited<SccAcceptance> {
        if !automaton
            .sccs
            .has_cycle(&automaton.residual_automaton.graph, index)
        {
            return Ok(SccAcceptance::Transient);
        }
        if let Some(verdict) = open_atoms::verdict_by_class(&self.unfolding, automaton, root, index)
        {
            return Ok(SccAcceptance::Weak(verdict));
        }
        let mut rows = None;
        let open_atoms = open_atoms::find(bdd, &mut self.unfolding, automaton, index, &mut rows)?;
        if open_atoms.verdict.is_leaf() {
            return Ok(SccAcceptance::Weak(open_atoms.verdict == Ref::TRUE));
        }
        let rows = match rows {
            Some(rows) => rows,
            None => SccRows::new(bdd, &automaton.residual_automaton, &automaton.sccs, index)?,
        };
        let submonitors = Submonitors::new(bdd, &mut self.unfolding, &rows, &open_atoms)?;
        if let Some(verdict) = submonitors.acceptance.as_constant() {
            return Ok(SccAcceptance::Weak(verdict));
        }
        let has_too_many_pairs = self.needs_pairs
            && submonitors.has_too_many_pairs(&self.unfolding, bdd.budget().max_pairs);
        if !has_too_many_pairs {
            submonitors.check_edges(bdd, &mut self.unfolding, &rows)?;
        }
        let untried = submonitors.variants(&self.unfolding);
        let mut variants = SccVariants {
            rows,
            submonitors,
            untried,
        };
        let mut first = |bdd: &mut Bdd| variants.first_monitor(bdd, &mut self.unfolding);
        let monitor = match has_too_many_pairs {
            true => bdd
                .attempt(allowance::MONITOR_WITH_MANY_PAIRS, first)?
                .ok_or(Limit::Pairs)?,
            false => first(bdd)?,
        };
        if !variants.untried.is_empty() {
            self.variants.push(variants);
        }
        Ok(SccAcceptance::Monitored(Box::new(monitor)))
    }

    /// The next untried monitor for the SCC that contains `state`.
    fn other_monitor(&mut self, bdd: &mut Bdd, state: StateId) -> Limited<Option<Monitor>> {
        let inner = self
            .past
            .as_ref()
            .map_or(state, |it| it.future_state(state));
        match (self.other_future_monitor(bdd, inner)?, &mut self.past) {
            (Some(monitor), Some(past)) => past.monitor(bdd, state, &monitor).map(Some),
            (monitor, _) => Ok(monitor),
        }
    }

    fn other_future_monitor(&mut self, bdd: &mut Bdd, state: StateId) -> Limited<Option<Monitor>> {
        let Some(variants) = self
            .variants
            .iter_mut()
            .find(|variants| variants.rows.contains(state))
        else {
            return Ok(None);
        };
        let Some(variant) = variants.untried.pop() else {
            return Ok(None);
        };
        monitor::build(
            bdd,
            &mut self.unfolding,
            &variants.rows,
            &mut variants.submonitors,
            variant,
        )
        .map(Some)
    }
}

/// What it takes to build the monitors of one SCC.
struct SccVariants {
    rows: SccRows,
    submonitors: Submonitors,
    untried: Vec<Variant>,
}

impl SccVariants {
    /// The variants take turns with growing allowances, since each can explode where another does
    /// not.
    fn first_monitor(&mut self, bdd: &mut Bdd, unfolding: &mut Unfolding) -> Limited<Monitor> {
        let SccVariants {
            rows,
            submonitors,
            untried,
        } = self;
        let allowances = std::iter::successors(Some(allowance::FIRST_MONITOR_TURN), |steps| {
            steps.checked_mul(4)
        });
        for allowance in allowances.take(if untried.len() > 1 { usize::MAX } else { 0 }) {
            for (position, &variant) in untried.iter().enumerate() {
                if let Some(monitor) = bdd.attempt(allowance, |bdd| {
                    monitor::build(bdd, unfolding, rows, submonitors, variant)
                })? {
                    untried.remove(position);
                    return Ok(monitor);
                }
            }
        }
        // There is no choice, or a limit of the caller's stops every variant.
        monitor::build(bdd, unfolding, rows, submonitors, untried.remove(0))
    }
}

/// The residual automaton, whose states are unfolded formulas, and for each state a residual that
/// unfolds to it.
fn explore_residuals(
    bdd: &mut Bdd,
    unfolding: &mut Unfolding,
    start: Ref,
) -> Limited<(Deterministic, Vec<Ref>)> {
    let initial = unfolding.unfold(bdd, start)?;
    let mut residuals = vec![start];
    let pass = bdd.pass()?;
    let (residual_automaton, _) = Deterministic::explore(bdd, initial, |bdd, state, frontier| {
        bdd.map(pass, state, &mut |bdd, residual| {
            let target = unfolding.unfold(bdd, residual)?;
            if target == Ref::FALSE {
                return Ok(target);
            }
            let leaf = frontier.edge(target, Marks::new());
            residuals.resize(frontier.states(), residual);
            Ok(leaf)
        })
    })?;
    Ok((residual_automaton, residuals))
}
