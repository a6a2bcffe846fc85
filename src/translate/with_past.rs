//! The automaton of a formula with past operators.
//!
//! In: a [`Separated`] formula, and the automaton of its future part, which reads the latches as
//! propositions. Out: their product, in which the latches run by themselves.
//!
//! Each SCC of the product lies over one SCC of that automaton, and takes its verdict or the product
//! with its monitor. A latch that nothing can test any more is cleared, so that it makes no states.

use super::latches::{Latches, MemoryId};
use super::separation::Separated;
use super::unfold::Unfolding;
use crate::automaton::decomposed::{Decomposed, SccAcceptance};
use crate::automaton::deterministic::Deterministic;
use crate::automaton::monitor::Monitor;
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::Limited;
use crate::base::id::Id;
use crate::bdd::{Bdd, Ref};
use crate::graph::marked::StateId;
use crate::graph::scc::Condensation;

/// The residual of a state of the product is a leaf with 2 more than the number of that state.
const FIRST_RESIDUAL: u32 = 2;

pub(super) struct WithPast {
    pub(super) separated: Separated,
    latches: Latches,
    /// The residual automaton of the product, and its SCCs.
    product: Deterministic,
    sccs: Condensation<StateId>,
    states: Vec<(StateId, MemoryId)>,
    /// Per state of the future part's residual automaton.
    residuals: Vec<Ref>,
}

impl WithPast {
    pub(super) fn compose(
        bdd: &mut Bdd,
        separated: Separated,
        future: &Decomposed,
    ) -> Limited<(WithPast, Decomposed)> {
        let mut latches = Latches::new(bdd, &separated)?;
        let (inner, live) = (
            &future.residual_automaton,
            live_latches(bdd, &latches, future)?,
        );
        let (initial, pass) = ((StateId::INITIAL, MemoryId::INITIAL), bdd.pass()?);
        let (product, states) =
            Deterministic::explore(bdd, initial, |bdd, (state, memory), frontier| {
                let row = latches.restrict(bdd, memory, inner.row(state))?;
                let memories = latches.row_among(bdd, memory, &live[future.sccs.of(state)])?;
                bdd.zip(pass, (row, memories), &mut |leaf, memory| {
                    inner.edge(leaf).map_or(Ref::FALSE, |(target, _)| {
                        let memory = latches
                            .masked(MemoryId::of_leaf(memory), &live[future.sccs.of(target)]);
                        frontier.edge((target, memory), Marks::new())
                    })
                })
            })?;
        let past = WithPast {
            sccs: product.graph.condensation(),
            residuals: future.residuals.clone(),
            separated,
            latches,
            product,
            states,
        };
        let mut scc_acceptance = Vec::new();
        for (index, members) in past.sccs.members.iter().enumerate() {
            let below = future.sccs.of(past.future_state(members[0]));
            scc_acceptance.push(match &future.scc_acceptance[below] {
                _ if !past.sccs.has_cycle(&past.product.graph, index) => SccAcceptance::Transient,
                SccAcceptance::Monitored(monitor) => {
                    SccAcceptance::Monitored(Box::new(past.monitor(bdd, members[0], monitor)?))
                }
                verdict => verdict.clone(),
            });
        }
        let automaton = Decomposed {
            residual_automaton: past.product.clone(),
            sccs: past.sccs.clone(),
            scc_acceptance,
            residuals: (FIRST_RESIDUAL..)
                .take(past.states.len())
                .map(Ref::leaf)
                .collect(),
        };
        Ok((past, automaton))
    }

    pub(super) fn future_state(&self, state: StateId) -> StateId {
        self.states[state].0
    }

    /// The monitor for the SCC of `start`, from one for the SCC below it.
    pub(super) fn monitor(
        &self,
        bdd: &mut Bdd,
        start: StateId,
        below: &Monitor,
    ) -> Limited<Monitor> {
        let entry = below
            .projection
            .iter()
            .position(|&it| it == self.future_state(start));
        let (initial, pass) = ((start, StateId::new(entry.unwrap_or(0))), bdd.pass()?);
        let (automaton, states) =
            Deterministic::explore(bdd, initial, |bdd, (state, local), frontier| {
                let own =
                    self.latches
                        .restrict(bdd, self.states[state].1, below.automaton.row(local))?;
                bdd.zip(
                    pass,
                    (self.product.row(state), own),
                    &mut |outer, inner| match (
                        self.product.edge(outer),
                        below.automaton.edge(inner),
                    ) {
                        (Some((target, _)), Some((next, marks)))
                            if self.sccs.of(target) == self.sccs.of(start) =>
                        {
                            frontier.edge((target, next), marks.clone())
                        }
                        _ => Ref::FALSE,
                    },
                )
            })?;
        let projection = states.into_iter().map(|(state, _)| state).collect();
        Monitor::new(bdd, automaton, projection, below.acceptance.clone())
    }

    /// What remains of the future part, with the latches that are set, as in
    /// `G(a -> "Y b") with Y b`.
    pub(super) fn name(
        &self,
        bdd: &mut Bdd,
        unfolding: &mut Unfolding,
        names: &[String],
        residual: Ref,
    ) -> Limited<String> {
        let Some(state) = residual.value().checked_sub(FIRST_RESIDUAL) else {
            return Ok(false.to_string());
        };
        let (state, memory) = self.states[StateId(state)];
        let formula = unfolding.formula(bdd, self.residuals[state])?;
        let formula = unfolding.table.export(formula, names);
        let set =
            (0..names.len()).filter(|&it| self.latches.value(memory, it as u32) == Some(true));
        let set = Vec::from_iter(set.map(|it| &*names[it]));
        Ok(match set[..] {
            [] => formula.to_string(),
            _ => format!("{formula} with {}", set.join(", ")),
        })
    }
}

/// Per SCC, the latches that can make a difference from there on.
fn live_latches(bdd: &mut Bdd, latches: &Latches, future: &Decomposed) -> Limited<Vec<BitSet>> {
    let (mut all, inner) = (Vec::<BitSet>::new(), &future.residual_automaton);
    for (index, members) in future.sccs.members.iter().enumerate() {
        let later = future.sccs.successors(&inner.graph, index);
        let mut live = BitSet::union_of(later.filter_map(|it| all.get(future.sccs.of(it))));
        let monitor = future.scc_acceptance[index].monitor();
        let watched = monitor
            .iter()
            .flat_map(|it| it.automaton.rows.iter().copied());
        for row in members.iter().map(|&it| inner.row(it)).chain(watched) {
            latches.add_tested(bdd, row, &mut live)?;
        }
        all.push(live);
    }
    Ok(all)
}
