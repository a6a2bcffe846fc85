//! The place of a language in the hierarchy of Manna and Pnueli (PODC 1990), and its stutter-invariance.
//!
//! In a complete deterministic automaton, each class is a matter of which cycles reach or contain which
//! (Landweber 1969). Stutter-invariance is tested with the closure of Michaud and Duret-Lutz (SPIN 2015).

use hashbrown::HashMap;

use crate::acceptance::Acceptance;
use crate::automaton::tela::Tela;
use crate::base::bitset::Marks;
use crate::base::budget::Limited;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Ref};
use crate::graph::cycles::Cycles;
use crate::graph::marked::StateId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Classes {
    pub(crate) is_safety: bool,
    pub(crate) is_co_safety: bool,
    pub(crate) is_recurrence: bool,
    pub(crate) is_persistence: bool,
    pub(crate) is_stutter_invariant: bool,
}

/// `automaton` must be deterministic.
pub(super) fn classify(bdd: &mut Bdd, automaton: &Tela) -> Limited<Classes> {
    let rest = automaton.complement(bdd)?;
    let (graph, reached) = (&rest.graph, rest.reached());
    let (mut arcs, mut search) = (graph.all_arcs(), Cycles::new(graph));
    arcs.retain(|&arc| reached[graph.arc(arc).source]);
    let (accepting, rejecting) = (&rest.acceptance.negated(), &rest.acceptance);
    let sources = graph.predecessors();
    // Whether no cycle of the first kind contains one of the second, and whether none reaches one.
    let mut compare = |first: &Acceptance, second: &Acceptance| -> Limited<[bool; 2]> {
        let (mut is_outside, mut ends) = (true, Vec::new());
        search.search(&mut bdd.meter, &arcs, second, &mut |cycle| {
            ends.push(graph.arc(cycle[0]).source);
            false
        })?;
        let leads = sources.reaching(ends, |_| true);
        let mut leading = Vec::new();
        search.search(&mut bdd.meter, &arcs, first, &mut |cycle| {
            leading.extend(leads[graph.arc(cycle[0]).source].then(|| cycle.to_vec()));
            false
        })?;
        for cycle in &leading {
            is_outside = is_outside && search.find(&mut bdd.meter, cycle, second)?.is_none();
        }
        Ok([is_outside, leading.is_empty()])
    };
    let [is_recurrence, is_safety] = compare(rejecting, accepting)?;
    let [is_persistence, is_co_safety] = compare(accepting, rejecting)?;
    let outside = closure(bdd, &rest)?;
    let inside = Tela {
        acceptance: accepting.clone(),
        ..outside.clone()
    };
    Ok(Classes {
        is_safety,
        is_co_safety,
        is_recurrence,
        is_persistence,
        is_stutter_invariant: inside.product(bdd, &outside)?.accepted_word(bdd)?.is_none(),
    })
}

/// An arc of the closure stands for any path that repeats one letter, and has all the marks of that. So it
/// accepts a word if the automaton accepts some stuttering of it.
fn closure(bdd: &mut Bdd, automaton: &Tela) -> Limited<Tela> {
    let (graph, mut labels) = (&automaton.graph, Interner::<Marks>::default());
    let mut closure = Tela::new(automaton.initial.clone(), automaton.acceptance.clone());
    for state in StateId::below(graph.states()) {
        let (mut guards, mut pending) = (HashMap::new(), vec![(state, Marks::new(), Ref::TRUE)]);
        while let Some((end, marks, letters)) = pending.pop() {
            for arc in graph.ids_from(end) {
                bdd.meter.spend(4)?;
                let letters = bdd.and(letters, automaton.guards[arc])?;
                if letters == Ref::FALSE {
                    continue;
                }
                let (target, marks) = (graph.arc(arc).target, marks.union(graph.marks_of(arc)));
                let key = (target, labels.intern(marks.clone()));
                let known = guards.entry(key).or_insert(Ref::FALSE);
                let new = bdd.without(letters, *known)?;
                *known = bdd.or(*known, new)?;
                pending.extend((new != Ref::FALSE).then_some((target, marks, new)));
            }
        }
        closure.add_state(bdd, guards.into_iter().collect())?;
    }
    closure.graph.marks = labels.into_values();
    Ok(closure)
}
