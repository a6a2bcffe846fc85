//! From several acceptance sets to one, with as few copies of each state as we can find.
//!
//! A counter waits for the sets in turn (Gastin and Oddoux 2001; Babiak et al., SPIN 2013). A state on no
//! rejecting cycle needs none, and simply accepts. Among the other states, each accepting SCC has a counter
//! of its own, for the sets that it needs. A run may enter that SCC with any value of the counter, so only
//! a bottom SCC of the product is kept, under the order of the sets that makes it smallest. Copies of
//! a state are then merged again, as long as every accepting cycle meets a state, or an arc, that lies on
//! no rejecting one. Those get the mark.

use super::Buchi;
use super::sccs::{Sccs, avoiding, avoiding_arcs, deciding};
use crate::base::allowance;
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::{Limited, Meter};
use crate::base::interner::Interner;
use crate::bdd::Bdd;
use crate::graph::Graph;
use crate::graph::marked::{ArcId, MarkedGraph, StateId};

/// Waits for these sets in turn.
struct Counter(Vec<u32>);

impl Counter {
    /// The value after an arc with `marks`. If acceptance is on states, the value after a round is the number
    /// of sets.
    fn step(&self, level: usize, marks: &Marks, on_states: bool) -> usize {
        let passed = |from: usize| {
            from + self.0[from..]
                .iter()
                .take_while(|&&it| marks.contains(it))
                .count()
        };
        match passed(level % self.0.len()) {
            level if level < self.0.len() || on_states => level,
            _ => passed(0) % self.0.len(),
        }
    }
}

impl Buchi {
    pub(crate) fn degeneralized(mut self, bdd: &mut Bdd, on_states: bool) -> Limited<Buchi> {
        let (mut graph, meter) = (self.tela.graph.clone(), &mut bdd.meter);
        // A state has the sets that all its cycles see, and an arc may as well have those of its target.
        let mut undecided = BitSet::new();
        for set in 0..self.sets {
            let avoiding = avoiding(&self.tela.graph, set, meter)?;
            for arc in graph
                .arcs
                .iter()
                .filter(|arc| !avoiding.contains(arc.target))
            {
                graph.marks[arc.label as usize].insert(set);
            }
            undecided.add_all(&avoiding);
        }
        let sccs = Sccs::among(&graph, &Vec::from_iter(undecided.ids()), |_| true, meter)?;
        let (mut counters, mut entries) = (Vec::new(), vec![0; self.states()]);
        for members in sccs.members.iter() {
            let arcs = members.iter().flat_map(|&it| graph.ids_from(it));
            let arcs = Vec::from_iter(arcs.filter(|&it| sccs.holds(&graph, it)));
            let mut best: Option<(Counter, Vec<(StateId, usize)>)> = None;
            for order in deciding(&graph, &arcs, self.sets, meter)?
                .map(orders)
                .unwrap_or_default()
            {
                let counter = Counter(order);
                let copies = bottom(&graph, &sccs, members[0], (&counter, on_states), meter)?;
                if best.as_ref().is_none_or(|best| copies.len() < best.1.len()) {
                    best = Some((counter, copies));
                }
            }
            for &(state, level) in best.iter().flat_map(|it| it.1.iter().rev()) {
                entries[state] = level;
            }
            counters.push(best.map(|it| it.0));
        }
        let (entry, origins) = (
            |state: StateId| (state, entries[state]),
            self.origins.clone(),
        );
        self.origins = self.tela.graph.vertices().collect();
        if counters.iter().any(Option::is_some) {
            self.rebuild(
                bdd,
                entry(StateId::INITIAL),
                |it| it.0,
                |tela, (state, level), arcs| {
                    let counter = counters
                        .get(sccs.positions[state] as usize)
                        .and_then(Option::as_ref);
                    for arc in graph.ids_from(state) {
                        let mut next = entry(graph.arc(arc).target);
                        if let Some(counter) = counter.filter(|_| sccs.holds(&graph, arc)) {
                            next.1 = counter.step(level, graph.marks_of(arc), on_states);
                        }
                        arcs.push((next, tela.graph.marks_of(arc).clone(), tela.guards[arc]));
                    }
                },
            )?;
            let steps = allowance::speculative_reduction(bdd.meter.steps());
            bdd.meter
                .attempt(steps, |meter| self.fold_copies(on_states, meter))?;
        }
        let (graph, all) = (&self.tela.graph, Vec::from_iter(self.tela.graph.vertices()));
        let marked = accepting_arcs(graph, &all, (self.sets, on_states), &mut bdd.meter)?;
        self.origins.iter_mut().for_each(|it| *it = origins[*it]);
        self.replace_arcs(bdd, |tela, state, arcs| {
            let marks = |arc| marked.contains(arc).then_some(0).into_iter().collect();
            arcs.extend(
                tela.graph
                    .ids_from(state)
                    .map(|arc| (tela.graph.arc(arc).target, marks(arc), tela.guards[arc])),
            );
        })?;
        (self.sets, self.on_states) = (1, on_states);
        Ok(self)
    }

    /// Sends the arcs into a state to another with the same origin, whenever one set then still decides all
    /// cycles.
    fn fold_copies(&mut self, on_states: bool, meter: &mut Meter) -> Limited<()> {
        let (sccs, origins) = (Sccs::of(&self.tela.graph, meter)?, &self.origins);
        let mut graph = self.tela.graph.clone();
        for members in sccs.members.iter() {
            let mut members = members.to_vec();
            members.sort_unstable();
            for gone in members
                .clone()
                .into_iter()
                .rev()
                .filter(|&it| it != StateId::INITIAL)
            {
                meter.spend(members.len() / 8)?;
                let others = Vec::from_iter(members.iter().copied().filter(|&it| it != gone));
                for &kept in others.iter().filter(|&&it| origins[it] == origins[gone]) {
                    let incoming = graph.arcs.iter_mut().filter(|it| it.target == gone);
                    incoming.for_each(|it| it.target = kept);
                    let marked = accepting_arcs(&graph, &others, (self.sets, on_states), meter)?;
                    if !has_accepting_cycle(
                        &graph,
                        &others,
                        |it| !marked.contains(it),
                        self.sets,
                        meter,
                    )? {
                        self.tela.graph.arcs.clone_from(&graph.arcs);
                        members.retain(|&it| it != gone);
                        break;
                    }
                    graph.arcs.clone_from(&self.tela.graph.arcs);
                }
            }
        }
        Ok(())
    }

    /// The same sets, each on the states that its arcs lead to.
    pub(crate) fn with_sets_on_states(mut self, bdd: &mut Bdd) -> Limited<Buchi> {
        self.rebuild(
            bdd,
            (StateId::INITIAL, Marks::new()),
            |it| it.0,
            |tela, (state, own), arcs| {
                let graph = &tela.graph;
                let next = |arc| (graph.arc(arc).target, graph.marks_of(arc).clone());
                arcs.extend(
                    graph
                        .ids_from(state)
                        .map(|arc| (next(arc), own.clone(), tela.guards[arc])),
                );
            },
        )?;
        self.on_states = true;
        Ok(self)
    }
}

/// The arcs that lie on no rejecting cycle among `states`, or all arcs of the states that do not.
fn accepting_arcs(
    graph: &MarkedGraph,
    states: &[StateId],
    (sets, on_states): (u32, bool),
    meter: &mut Meter,
) -> Limited<BitSet> {
    let mut rejecting = BitSet::new();
    for set in 0..sets {
        rejecting.add_all(&avoiding_arcs(graph, states, set, meter)?);
    }
    let mut accepting = BitSet::new();
    for arcs in states.iter().map(|&it| graph.ids_from(it)) {
        if !on_states || !arcs.clone().any(|it| rejecting.contains(it)) {
            arcs.filter(|&it| !rejecting.contains(it))
                .for_each(|it| accepting.insert(it));
        }
    }
    Ok(accepting)
}

fn has_accepting_cycle(
    graph: &MarkedGraph,
    states: &[StateId],
    usable: impl Fn(ArcId) -> bool,
    sets: u32,
    meter: &mut Meter,
) -> Limited<bool> {
    let sccs = Sccs::among(graph, states, &usable, meter)?;
    Ok(sccs.members.iter().any(|members| {
        let arcs = members.iter().flat_map(|&it| graph.ids_from(it));
        let inside = arcs.filter(|&it| usable(it) && sccs.holds(graph, it));
        Marks::union_of(inside.map(|it| graph.marks_of(it))).len() == sets as usize
    }))
}

/// The orders that are tried: of a few sets all rotations, and each in both directions.
fn orders(sets: Vec<u32>) -> Vec<Vec<u32>> {
    let mut orders = vec![sets.clone()];
    for shift in 1..if (3..=6).contains(&sets.len()) {
        sets.len()
    } else {
        0
    } {
        orders.push([&sets[shift..], &sets[..shift]].concat());
    }
    if sets.len() > 1 {
        orders.extend(Vec::from_iter(
            orders.iter().map(|it| it.iter().rev().copied().collect()),
        ));
    }
    orders
}

/// The smallest bottom SCC of the product of `counter` with the SCC of `start`.
fn bottom(
    graph: &MarkedGraph,
    sccs: &Sccs,
    start: StateId,
    (counter, on_states): (&Counter, bool),
    meter: &mut Meter,
) -> Limited<Vec<(StateId, usize)>> {
    let (mut copies, mut product) = (Interner::typed(), MarkedGraph::default());
    copies.intern((start, 0));
    while product.states() < copies.len() {
        let (state, level) = copies[product.next_state()];
        meter.spend(graph.edges(state).len())?;
        for arc in graph
            .ids_from(state)
            .filter(|&it: &ArcId| sccs.holds(graph, it))
        {
            let next = counter.step(level, graph.marks_of(arc), on_states);
            product.push_arc(copies.intern((graph.arc(arc).target, next)), 0);
        }
        product.end_state();
    }
    let own = Sccs::of(&product, meter)?;
    let is_bottom = |members: &&[StateId]| {
        members
            .iter()
            .flat_map(|&it| product.ids_from(it))
            .all(|it| own.holds(&product, it))
    };
    let smallest = own
        .members
        .iter()
        .filter(is_bottom)
        .min_by_key(|it| it.len());
    Ok(smallest
        .into_iter()
        .flatten()
        .map(|&it| copies[it])
        .collect())
}
