//! Reduction by strongly connected components (Somenzi and Bloem 2000; Babiak et al., SPIN 2013).
//!
//! A state that reaches no accepting SCC is dropped. Marks matter only inside an accepting SCC, and each
//! of those needs just the sets that some cycle avoids and that no other set implies.

use super::{Buchi, copy_arcs, is_parallel};
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::bdd::Bdd;
use crate::graph::Graph;
use crate::graph::marked::{ArcId, MarkedGraph, StateId};
use crate::graph::partition::Partition;
use crate::graph::scc::SccSearch;

/// The SCCs of a part of a graph, each after all that it reaches.
pub(super) struct Sccs {
    pub(super) members: Partition<StateId>,
    /// Per state, the position of its SCC, if it is in the part.
    pub(super) positions: Vec<u32>,
}

impl Sccs {
    pub(super) fn of(graph: &MarkedGraph, meter: &mut Meter) -> Limited<Sccs> {
        Sccs::among(graph, &Vec::from_iter(graph.vertices()), |_| true, meter)
    }

    pub(super) fn among(
        graph: &MarkedGraph,
        states: &[StateId],
        usable: impl Fn(ArcId) -> bool,
        meter: &mut Meter,
    ) -> Limited<Sccs> {
        let usable = |arc| usable(ArcId::new(arc));
        let members = SccSearch::new(graph).components(graph, states, usable, meter)?;
        let positions = members.positions(graph.states());
        Ok(Sccs { members, positions })
    }

    /// Whether both ends of the arc are in one SCC.
    pub(super) fn holds(&self, graph: &MarkedGraph, arc: ArcId) -> bool {
        let arc = graph.arc(arc);
        self.positions[arc.source] == self.positions[arc.target]
            && self.positions[arc.source] != u32::NONE
    }
}

/// The arcs that lie on a cycle among `states` without `set`.
pub(super) fn avoiding_arcs(
    graph: &MarkedGraph,
    states: &[StateId],
    set: u32,
    meter: &mut Meter,
) -> Limited<BitSet> {
    let avoids = |arc| !graph.marks_of(arc).contains(set);
    let sccs = Sccs::among(graph, states, avoids, meter)?;
    let arcs = states.iter().flat_map(|&it| graph.ids_from(it));
    Ok(arcs
        .filter(|&arc| avoids(arc) && sccs.holds(graph, arc))
        .collect())
}

/// The states that lie on a cycle without `set`.
pub(super) fn avoiding(graph: &MarkedGraph, set: u32, meter: &mut Meter) -> Limited<BitSet> {
    let arcs = avoiding_arcs(graph, &Vec::from_iter(graph.vertices()), set, meter)?;
    Ok(arcs.ids().map(|arc| graph.arc(arc).source).collect())
}

/// Those of `sets` that decide whether a cycle of `arcs` sees them all, or `None` if no cycle does.
pub(super) fn deciding(
    graph: &MarkedGraph,
    arcs: &[ArcId],
    sets: u32,
    meter: &mut Meter,
) -> Limited<Option<Vec<u32>>> {
    if arcs.is_empty() || graph.marks_on(arcs).len() < sets as usize {
        return Ok(None);
    }
    // Per set, those that each of its arcs has too.
    let mut implied = vec![Marks::below(sets as usize); sets as usize];
    let mut everywhere = Marks::below(sets as usize);
    for marks in arcs.iter().map(|&arc| graph.marks_of(arc)) {
        meter.spend(1 + marks.len())?;
        everywhere = everywhere.intersection(marks);
        for set in marks.iter() {
            implied[set as usize] = implied[set as usize].intersection(marks);
        }
    }
    let is_needless = |set: u32| {
        let is_stronger = |other: u32| other < set || !implied[set as usize].contains(other);
        everywhere.contains(set)
            || (0..sets).any(|other| implied[other as usize].contains(set) && is_stronger(other))
    };
    Ok(Some((0..sets).filter(|&set| !is_needless(set)).collect()))
}

impl Buchi {
    pub(super) fn filter_sccs(&mut self, bdd: &mut Bdd) -> Limited<()> {
        let (graph, meter) = (&self.tela.graph, &mut bdd.meter);
        let sccs = Sccs::of(graph, meter)?;
        // Per SCC, whether it reaches an accepting one, and its deciding sets if it is one.
        let (mut is_useful, mut needed) = (Vec::new(), Vec::new());
        let (mut inside, mut avoided) = (Vec::new(), vec![None; self.sets as usize]);
        for (index, members) in sccs.members.iter().enumerate() {
            let mut leads_on = false;
            inside.clear();
            for arc in members.iter().flat_map(|&state| graph.ids_from(state)) {
                match sccs.positions[graph.arc(arc).target] as usize {
                    below if below < index => leads_on |= is_useful[below],
                    _ => inside.push(arc),
                }
            }
            let mut own = deciding(graph, &inside, self.sets, meter)?;
            if let (Some(own), [_, _, ..]) = (&mut own, members) {
                for &set in own.iter() {
                    if avoided[set as usize].is_none() {
                        avoided[set as usize] = Some(avoiding(graph, set, meter)?);
                    }
                }
                let is_avoided = |states: &BitSet| members.iter().any(|&it| states.contains(it));
                own.retain(|&set| avoided[set as usize].as_ref().is_some_and(is_avoided));
            }
            is_useful.push(leads_on || own.is_some());
            needed.push(own);
        }
        let sets = needed.iter().flatten().map(Vec::len).fold(1, usize::max);
        let mut has_changed = is_useful.contains(&false);
        let graph = &mut self.tela.graph;
        for arc in ArcId::below(graph.arcs.len()) {
            let (ends, old) = (graph.arc(arc), graph.marks_of(arc));
            let marks = match &needed[sccs.positions[ends.source] as usize] {
                Some(own) if self.on_states || sccs.holds(graph, arc) => (0..sets as u32)
                    .filter(|&it| own.get(it as usize).is_none_or(|&set| old.contains(set)))
                    .collect(),
                _ => Marks::new(),
            };
            has_changed |= marks != *old
                && graph
                    .arcs
                    .get(arc.index() + 1)
                    .is_some_and(|it| is_parallel(it, &ends));
            has_changed |= marks != *old
                && arc.index() > 0
                && is_parallel(&graph.arcs[arc.index() - 1], &ends);
            graph.marks[ends.label as usize] = marks;
        }
        if has_changed {
            self.replace_arcs(bdd, |tela, state, arcs| {
                copy_arcs(tela, state, |it| it, arcs);
                arcs.retain(|arc| is_useful[sccs.positions[arc.0] as usize]);
            })?;
        }
        self.sets = sets as u32;
        Ok(())
    }
}
