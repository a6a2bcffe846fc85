//! Reduction by simulation (Somenzi and Bloem 2000; Etessami and Holzmann 2000; Clemente and Mayr,
//! LMCS 2019).
//!
//! Direct simulation, forwards or backwards, allows to merge states that simulate each other, and to take
//! from an arc the letters on which a better one exists. A coarser simulation shows only that one language
//! includes another. That is still enough for changes that no run can meet twice.

use super::preorder::{Preorder, Samples};
use super::sccs::Sccs;
use super::{Arcs, Buchi, copy_arcs, is_parallel};
use crate::acceptance::Acceptance;
use crate::automaton::tela::Tela;
use crate::base::bitset::BitSet;
use crate::base::budget::Limited;
use crate::base::id::Id;
use crate::bdd::{Bdd, Ref};
use crate::graph::Graph;
use crate::graph::marked::{ArcId, StateId};

/// Direct simulation. The second result is `tela` with pruned guards, and the first gives the
/// representative of each state. It is `None` if those would change nothing.
fn direct(
    bdd: &mut Bdd,
    tela: &Tela,
    samples: &mut Samples,
    allowed: impl Fn(StateId) -> BitSet,
) -> Limited<Option<(Vec<StateId>, Tela)>> {
    let suffice = |arc, answer| {
        tela.graph
            .marks_of(arc)
            .is_subset(tela.graph.marks_of(answer))
    };
    let preorder = Preorder::new(bdd, tela, samples, allowed, |it| {
        Some(tela.graph.marks_of(it))
    })?;
    if preorder.is_trivial()
        && !tela
            .graph
            .arcs
            .windows(2)
            .any(|it| is_parallel(&it[0], &it[1]))
    {
        return Ok(None);
    }
    let (first, pruned) = (
        preorder.representatives(),
        preorder.pruned(bdd, tela, suffice)?,
    );
    let merges = StateId::enumerate(&first).any(|(state, &first)| first != state);
    Ok((merges || pruned.guards != tela.guards).then_some((first, pruned)))
}

impl Buchi {
    /// Each of these steps tells whether it changed the automaton.
    pub(super) fn simulate_forwards(
        &mut self,
        bdd: &mut Bdd,
        samples: &mut Samples,
    ) -> Limited<bool> {
        let Some((first, pruned)) = direct(bdd, &self.tela, samples, self.allowed(true))? else {
            return Ok(false);
        };
        self.replace_arcs(bdd, |_, state, arcs| {
            copy_arcs(&pruned, state, |it| first[it], arcs);
        })?;
        Ok(true)
    }

    pub(super) fn simulate_backwards(
        &mut self,
        bdd: &mut Bdd,
        samples: &mut Samples,
    ) -> Limited<bool> {
        let Some((first, pruned)) = direct(bdd, &self.transposed(), samples, self.allowed(false))?
        else {
            return Ok(false);
        };
        let arcs = pruned.graph.all_arcs().into_iter().filter_map(|arc| {
            let ends = pruned.graph.arc(arc);
            (first[ends.source] == ends.source).then(|| (first[ends.target], arc))
        });
        self.transpose_back(bdd, &pruned, arcs)?;
        Ok(true)
    }

    /// Beside each arc, adds those to the states that its target simulates, or with `false`, those from the
    /// states that its source simulates backwards. They add no word, and may let the other simulation merge more.
    pub(super) fn saturated(
        &self,
        bdd: &mut Bdd,
        samples: &mut Samples,
        is_forwards: bool,
    ) -> Limited<Option<Buchi>> {
        let transposed = (!is_forwards).then(|| self.transposed());
        let tela = transposed.as_ref().unwrap_or(&self.tela);
        let marks = |it| Some(tela.graph.marks_of(it));
        let preorder = &Preorder::new(bdd, tela, samples, self.allowed(is_forwards), marks)?;
        if preorder.is_trivial() {
            return Ok(None);
        }
        let below = |arc| {
            let weaker = tela
                .graph
                .vertices()
                .filter(move |&it| preorder.holds(it, tela.graph.arc(arc).target));
            weaker.map(move |it| (it, arc))
        };
        let mut saturated = self.clone();
        if is_forwards {
            saturated.replace_arcs(bdd, |_, state, arcs| {
                let all = tela.graph.ids_from(state).flat_map(below);
                arcs.extend(all.map(|(target, arc)| {
                    (target, tela.graph.marks_of(arc).clone(), tela.guards[arc])
                }));
            })?;
        } else {
            saturated.transpose_back(
                bdd,
                tela,
                tela.graph.all_arcs().into_iter().flat_map(below),
            )?;
        }
        Ok(Some(saturated))
    }

    /// If a state on no accepting cycle is reached by the same words as another, to which it does not lead,
    /// the other takes over its arcs. The marks on the way make no difference here.
    pub(super) fn with_pasts_merged(
        &self,
        bdd: &mut Bdd,
        samples: &mut Samples,
    ) -> Limited<Option<Buchi>> {
        let (transposed, graph) = (self.transposed(), &self.tela.graph);
        let pasts = Preorder::new(bdd, &transposed, samples, self.allowed(false), |_| None)?;
        let mut pairs = graph
            .vertices()
            .flat_map(|p| graph.vertices().map(move |q| (p, q)));
        let may_merge = |&(gone, kept): &(StateId, StateId)| {
            let leads_to = |start, end| graph.path(&[start], |_| true, |it| it == end).is_some();
            let is_on_cycle = |arc| {
                !graph.marks_of(arc).is_empty()
                    && leads_to(gone, graph.arc(arc).source)
                    && leads_to(graph.arc(arc).target, gone)
            };
            gone != kept
                && pasts.holds(gone, kept)
                && pasts.holds(kept, gone)
                && !leads_to(gone, kept)
                && !ArcId::below(graph.arcs.len()).any(is_on_cycle)
        };
        let Some((gone, kept)) = pairs.find(may_merge) else {
            return Ok(None);
        };
        let mut merged = self.clone();
        merged.replace_arcs(bdd, |tela, state, arcs| {
            copy_arcs(tela, state, |it| it, arcs);
            if state == kept {
                let own = arcs.len();
                copy_arcs(tela, gone, |it| it, arcs);
                let marks = tela.graph.marks_of(tela.graph.first_arc(kept));
                arcs[own..].iter_mut().for_each(|arc| arc.1 = marks.clone());
            }
            arcs.retain(|arc| arc.0 != gone);
        })?;
        Ok(Some(merged))
    }

    /// The states that may simulate a state. Backwards, no other may simulate the initial one.
    fn allowed(&self, is_forwards: bool) -> impl Fn(StateId) -> BitSet + use<> {
        let all = BitSet::below(self.states());
        move |state| match state {
            StateId::INITIAL if !is_forwards => BitSet::single(0),
            _ => all.clone(),
        }
    }

    /// Takes as its own the reverse of some `arcs` of `transposed`, each with the source that it is to have.
    fn transpose_back(
        &mut self,
        bdd: &mut Bdd,
        transposed: &Tela,
        arcs: impl Iterator<Item = (StateId, ArcId)>,
    ) -> Limited<()> {
        let (mut reversed, graph) = (vec![Arcs::new(); self.states()], &self.tela.graph);
        for (source, arc) in arcs {
            let marks = match self.on_states {
                true => graph.marks_of(graph.first_arc(source)),
                false => transposed.graph.marks_of(arc),
            };
            reversed[source].push((
                transposed.graph.arc(arc).source,
                marks.clone(),
                transposed.guards[arc],
            ));
        }
        self.replace_arcs(bdd, |_, state, arcs| arcs.append(&mut reversed[state]))
    }

    /// Marks on states stay on them. Each state must have an arc.
    fn transposed(&self) -> Tela {
        let (graph, mut transposed) = (&self.tela.graph, Tela::new(Vec::new(), Acceptance::TRUE));
        let mut arcs = graph.all_arcs();
        arcs.sort_by_key(|&arc| graph.arc(arc).target);
        let mut arcs = arcs.into_iter().peekable();
        for state in graph.vertices() {
            while let Some(arc) = arcs.next_if(|&arc| graph.arc(arc).target == state) {
                let marked = if self.on_states {
                    graph.first_arc(state)
                } else {
                    arc
                };
                (transposed.graph)
                    .push_marked(graph.arc(arc).source, graph.marks_of(marked).clone());
                transposed.guards.push(self.tela.guards[arc]);
            }
            transposed.graph.end_state();
        }
        transposed
    }

    /// An arc between SCCs is taken once at most, so its marks do not count. It may replace any other arc
    /// to a smaller language. And a state whose language is the union of those of some others, which do
    /// not lead back to it, is replaced by them.
    pub(super) fn use_inclusions(&mut self, bdd: &mut Bdd, samples: &mut Samples) -> Limited<bool> {
        let (tela, graph) = (&self.tela, &self.tela.graph);
        let sccs = Sccs::of(graph, &mut bdd.meter)?;
        if sccs.members.len() == 1 {
            return Ok(false);
        }
        let leaves =
            Vec::from_iter(ArcId::below(graph.arcs.len()).map(|it| !sccs.holds(graph, it)));
        let counted = |arc: ArcId| (!leaves[arc]).then(|| graph.marks_of(arc));
        let inclusion = Preorder::new(bdd, tela, samples, self.allowed(true), counted)?;
        if inclusion.is_trivial() {
            return Ok(false);
        }
        let pruned = inclusion.pruned(bdd, tela, |_, other| leaves[other])?;
        // Per SCC, the states that it reaches once the states before are replaced.
        let mut reached = Vec::<BitSet>::new();
        for members in sccs.members.iter() {
            let targets = members.iter().flat_map(|&it| graph.arcs_from(it));
            let mut own = BitSet::union_of(
                targets.filter_map(|it| reached.get(sccs.positions[it.target] as usize)),
            );
            members.iter().for_each(|&it| own.insert(it));
            reached.push(own);
        }
        let mut parts = vec![Vec::new(); self.states()];
        for &state in sccs
            .members
            .iter()
            .flatten()
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
        {
            let is_free = |it: StateId| {
                parts[it].is_empty() && !reached[sccs.positions[it] as usize].contains(state)
            };
            let mut own = Vec::from_iter(
                graph
                    .vertices()
                    .filter(|&it| inclusion.holds(it, state) && is_free(it)),
            );
            if let Some(&equal) = own.iter().find(|&&it| inclusion.holds(state, it)) {
                own = vec![equal];
            } else {
                for arc in graph
                    .ids_from(state)
                    .take_while(|_| state != StateId::INITIAL)
                {
                    let answers = own.iter().flat_map(|&it| graph.ids_from(it));
                    if inclusion.unanswered(bdd, tela, arc, answers)? != Ref::FALSE {
                        own.clear();
                        break;
                    }
                }
                own.retain(|_| state != StateId::INITIAL);
            }
            if !own.is_empty() {
                let more =
                    BitSet::union_of(own.iter().map(|&it| &reached[sccs.positions[it] as usize]));
                reached
                    .iter_mut()
                    .filter(|it| it.contains(state))
                    .for_each(|it| it.add_all(&more));
                parts[state] = own;
            }
        }
        if pruned.guards == tela.guards && parts.iter().all(Vec::is_empty) {
            return Ok(false);
        }
        // Pruning makes use of the SCCs as they are, so it is not mixed with replacing.
        let source = if parts.iter().all(Vec::is_empty) {
            pruned
        } else {
            tela.clone()
        };
        let mut initial = StateId::INITIAL;
        while let [equal] = parts[initial][..]
            && parts[equal].len() < 2
        {
            initial = equal;
        }
        self.rebuild(
            bdd,
            initial,
            |&it| it,
            |_, state, arcs| {
                copy_arcs(&source, state, |it| it, arcs);
                let mut position = 0;
                while let Some((target, marks, guard)) = arcs.get(position).cloned() {
                    if !parts[target].is_empty() {
                        arcs[position].2 = Ref::FALSE;
                        arcs.extend(parts[target].iter().map(|&it| (it, marks.clone(), guard)));
                    }
                    position += 1;
                }
            },
        )?;
        Ok(true)
    }
}
