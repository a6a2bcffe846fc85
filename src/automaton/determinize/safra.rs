//! Safra's determinization (FOCS 1988).
//!
//! In: an automaton with any condition. Out: a deterministic Rabin automaton for the same words, which
//! is not reduced in any way.
//!
//! The automaton is first turned into a Büchi automaton. A state is then a Safra tree, whose nodes are numbered by
//! age as by Piterman (LICS 2006). A word is accepted if some node is never renumbered from some
//! point on, and its children cover it infinitely often. Unlike in the papers, marks are on edges.

use crate::acceptance::Acceptance;
use crate::automaton::tela::Tela;
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::{Limit, Limited};
use crate::base::interner::Interner;
use crate::bdd::Bdd;
use crate::graph::cycles::Cycles;
use crate::graph::marked::{ArcId, StateId};

/// The stack for the search for cycles in the result, which recurses over its pairs.
pub(crate) const STACK: usize = 4 << 20;

/// Per node its parent and its states, the oldest first. The root is its own parent.
type Tree = Vec<(usize, BitSet)>;

/// Of the nodes of a tree, the oldest that a step removes and the oldest that it finds covered.
type Events = (Option<usize>, Option<usize>);

/// A deterministic Rabin automaton for the same words.
pub(crate) fn determinize(bdd: &mut Bdd, automaton: &Tela) -> Limited<Tela> {
    let buchi = buchi(bdd, automaton)?;
    let mut result = Tela::new(vec![StateId::INITIAL], Acceptance::FALSE);
    let (mut trees, mut labels) = (
        Interner::<Tree, StateId>::typed(),
        Interner::<Events>::default(),
    );
    trees.intern(vec![(0, buchi.initial.iter().copied().collect())]);
    let mut largest = 0;
    while result.graph.states() < trees.len() {
        let tree = trees[result.graph.next_state()].clone();
        largest = largest.max(tree.len());
        let mut arcs = Vec::new();
        for (letters, enabled) in buchi.letter_classes(bdd, tree[0].1.ids())? {
            bdd.meter.spend(tree.len() * (1 + enabled.len()))?;
            let (next, events) = step(&buchi, &tree, &enabled);
            if !next.is_empty() {
                arcs.push(((trees.intern(next), labels.intern(events)), letters));
            }
        }
        result.add_state(bdd, arcs)?;
        bdd.budget().check_states(trees.len())?;
    }
    for (removed, covered) in labels.into_values() {
        let renumbered = (removed.unwrap_or(largest)..largest).map(|node| 2 * node as u32);
        let marks = renumbered.chain(covered.map(|node| 2 * node as u32 + 1));
        result.graph.marks.push(marks.collect());
    }
    let pair = |node| Acceptance::all([Acceptance::Fin(2 * node), Acceptance::Inf(2 * node + 1)]);
    result.acceptance = Acceptance::any((0..largest as u32).map(pair));
    Ok(result)
}

fn has_fin(condition: &Acceptance) -> bool {
    match condition {
        Acceptance::Fin(_) => true,
        Acceptance::Inf(_) => false,
        Acceptance::And(operands) | Acceptance::Or(operands) => operands.iter().any(has_fin),
    }
}

/// The ways to accept, each with the arcs on the cycles that do so. Those have no mark of its `Fin` sets.
fn cases(bdd: &mut Bdd, automaton: &Tela) -> Limited<Vec<(Acceptance, BitSet)>> {
    let (graph, most) = (&automaton.graph, bdd.budget().max_pairs);
    let pairs = automaton.acceptance.disjunctive(most).ok_or(Limit::Pairs)?;
    let (mut cycles, all) = (Cycles::new(graph), graph.all_arcs());
    let case = |pair: &Acceptance| {
        let mut arcs = Vec::new();
        cycles.search(&mut bdd.meter, &all, pair, &mut |cycle| {
            arcs.extend_from_slice(cycle);
            false
        })?;
        Ok((pair.clone(), arcs.into_iter().collect()))
    };
    pairs.disjuncts().iter().map(case).collect()
}

/// An equivalent Büchi automaton, which waits for the conjuncts of the condition in turn. The arcs
/// that end a round are accepting, and have label 1. If the condition has a `Fin`, a run first guesses
/// one of its cases, and the moment from which it keeps to the arcs of that.
fn buchi(bdd: &mut Bdd, automaton: &Tela) -> Limited<Tela> {
    let (graph, is_guessing) = (&automaton.graph, has_fin(&automaton.acceptance));
    let cases = match is_guessing {
        true => cases(bdd, automaton)?,
        false => vec![(
            automaton.acceptance.clone(),
            graph.all_arcs().into_iter().collect(),
        )],
    };
    let (mut states, first) = (Interner::typed(), (!is_guessing).then_some(0));
    let starts = automaton.initial.iter();
    let initial = starts.map(|&state| states.intern((state, first, 0, Marks::new())));
    let mut buchi = Tela::new(initial.collect(), Acceptance::Inf(0));
    buchi.graph.marks = vec![Marks::new(), Marks::single(0)];
    while buchi.graph.states() < states.len() {
        let (state, case, awaited, seen) = states[buchi.graph.next_state()].clone();
        let mut arcs = Vec::new();
        for arc in graph.ids_from(state) {
            let (seen, target) = (seen.union(graph.marks_of(arc)), graph.arc(arc).target);
            let mut add =
                |next, label| arcs.push(((states.intern(next), label), automaton.guards[arc]));
            let Some(own) = case else {
                let guesses = (0..cases.len()).filter(|&it| cases[it].1.contains(arc));
                (guesses.map(Some).chain([None]))
                    .for_each(|it| add((target, it, 0, Marks::new()), 0));
                continue;
            };
            let conjuncts = cases[own].0.conjuncts();
            match (awaited..conjuncts.len()).find(|&next| !conjuncts[next].holds(&seen)) {
                _ if !cases[own].1.contains(arc) => {}
                Some(open) => add(
                    (
                        target,
                        case,
                        open,
                        seen.intersection(&conjuncts[open].sets()),
                    ),
                    0,
                ),
                None => add((target, case, 0, Marks::new()), 1),
            }
        }
        buchi.add_state(bdd, arcs)?;
        bdd.budget().check_states(states.len())?;
    }
    Ok(buchi)
}

/// The successor of `tree` on a letter that enables just the arcs `enabled`.
fn step(buchi: &Tela, tree: &Tree, enabled: &[ArcId]) -> (Tree, Events) {
    let image = |states: &BitSet, least_label: u32| -> BitSet {
        let arcs = enabled.iter().map(|&arc| buchi.graph.arc(arc));
        arcs.filter(|arc| arc.label >= least_label && states.contains(arc.source))
            .map(|arc| arc.target)
            .collect()
    };
    let moved = tree
        .iter()
        .map(|(parent, states)| (*parent, image(states, 0)));
    let born = (0..tree.len()).map(|node| (node, image(&tree[node].1, 1)));
    let mut nodes: Tree = moved.chain(born).collect();

    // The horizontal merge: a state stays only in the oldest child that has it.
    let mut unclaimed = vec![nodes[0].1.clone()];
    for (parent, states) in &mut nodes[1..] {
        *states = states.intersection(&unclaimed[*parent]);
        unclaimed[*parent] = unclaimed[*parent].difference(states);
        unclaimed.push(states.clone());
    }

    // The vertical merge: empty nodes go, and so does all below a node that its children cover.
    let (mut next, mut removed, mut covered) = (Tree::new(), None, None);
    let mut as_parent = vec![None; nodes.len()];
    for (node, (parent, states)) in nodes.into_iter().enumerate() {
        let parent = if node == 0 {
            Some(0)
        } else {
            as_parent[parent]
        };
        let Some(parent) = parent.filter(|_| !states.is_empty()) else {
            removed = removed.or((node < tree.len()).then_some(node));
            continue;
        };
        match unclaimed[node].is_empty() {
            true => covered = covered.or(Some(node)),
            false => as_parent[node] = Some(next.len()),
        }
        next.push((parent, states));
    }
    (next, (removed, covered))
}
