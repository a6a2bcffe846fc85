//! Transition-based Emerson-Lei automata (TELA), with a Boolean guard on each arc.
//!
//! This is the form in which automata are read, written, intersected and searched for words.

use super::deterministic::Deterministic;
use crate::acceptance::Acceptance;
use crate::base::bitset::Marks;
use crate::base::budget::Limited;
use crate::base::id::{Id, Ids};
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Letter, Ref};
use crate::graph::cycles::accepted_lasso;
use crate::graph::marked::{ArcId, MarkedGraph, StateId};
use crate::ltl::lasso::Lasso;

/// The general automaton. It may be nondeterministic, and have any number of initial states.
#[derive(Clone, Debug)]
pub(crate) struct Tela {
    pub(crate) graph: MarkedGraph,
    /// Per arc, the letters on which it can be taken. No guard is false.
    pub(crate) guards: Vec<Ref>,
    pub(crate) initial: Vec<StateId>,
    pub(crate) acceptance: Acceptance,
}

/// A word: its prefix, and the cycle that is repeated after it.
pub(crate) type Word = (Vec<Letter>, Vec<Letter>);

/// The same word, in which each letter lists the values of all `propositions`.
pub(crate) fn lasso((prefix, cycle): &Word, propositions: usize) -> Lasso {
    let spell = |letters: &[Letter]| {
        letters
            .iter()
            .map(|letter| {
                (0..propositions as u32)
                    .map(|p| letter.binary_search(&p).is_ok())
                    .collect()
            })
            .collect()
    };
    Lasso {
        prefix: spell(prefix),
        cycle: spell(cycle),
    }
}

impl Tela {
    /// An automaton whose states are still to be added.
    pub(crate) fn new(initial: Vec<StateId>, acceptance: Acceptance) -> Tela {
        Tela {
            graph: MarkedGraph::default(),
            guards: Vec::new(),
            initial,
            acceptance,
        }
    }

    pub(crate) fn from_deterministic(
        bdd: &mut Bdd,
        automaton: &Deterministic,
        acceptance: Acceptance,
    ) -> Limited<Tela> {
        Tela::from_rows(bdd, automaton, acceptance, |_| true)
    }

    /// Like [`Tela::from_deterministic`], but only the `wanted` states get their arcs.
    pub(crate) fn from_rows(
        bdd: &mut Bdd,
        automaton: &Deterministic,
        acceptance: Acceptance,
        wanted: impl Fn(StateId) -> bool,
    ) -> Limited<Tela> {
        let mut tela = Tela::new(vec![StateId::INITIAL], acceptance);
        tela.graph.marks.clone_from(&automaton.graph.marks);
        for (state, &row) in StateId::enumerate(&automaton.rows) {
            let mut edges = if wanted(state) {
                bdd.guards(row)?
            } else {
                Vec::new()
            };
            edges.sort_by_key(|&(leaf, _)| automaton.edge(leaf).map(|(target, _)| target));
            for (leaf, guard) in edges {
                if let Some((target, _)) = automaton.edge(leaf) {
                    tela.graph.push_arc(target, leaf.value());
                    tela.guards.push(guard);
                }
            }
            tela.graph.end_state();
        }
        Ok(tela)
    }

    /// Adds the next state. Of its `arcs`, those with the same target and label become one.
    pub(crate) fn add_state(
        &mut self,
        bdd: &mut Bdd,
        mut arcs: Vec<((StateId, u32), Ref)>,
    ) -> Limited<()> {
        bdd.meter.spend(1 + arcs.len())?;
        arcs.sort_unstable();
        for parallel in arcs.chunk_by(|a, b| a.0 == b.0) {
            let mut cases: Vec<Ref> = parallel.iter().map(|&(_, guard)| guard).collect();
            let ((target, label), guard) = (parallel[0].0, bdd.join(false, &mut cases)?);
            if guard != Ref::FALSE {
                self.graph.push_arc(target, label);
                self.guards.push(guard);
            }
        }
        self.graph.end_state();
        Ok(())
    }

    /// Splits the letters by which arcs from `states` they enable.
    pub(crate) fn letter_classes(
        &self,
        bdd: &mut Bdd,
        states: impl Iterator<Item = StateId>,
    ) -> Limited<Vec<(Ref, Vec<ArcId>)>> {
        let guard = |&arc: &ArcId| self.guards[arc];
        let mut all: Vec<ArcId> = states
            .flat_map(|state| self.graph.ids_from(state))
            .collect();
        all.sort_by_key(guard);
        let mut classes = vec![(Ref::TRUE, Vec::new())];
        for arcs in all.chunk_by(|a, b| guard(a) == guard(b)) {
            let guard = guard(&arcs[0]);
            for (letters, enabled) in std::mem::take(&mut classes) {
                bdd.meter.spend(1 + (enabled.len() + arcs.len()) / 4)?;
                let (inside, outside) = (bdd.and(letters, guard)?, bdd.without(letters, guard)?);
                classes.extend((inside != Ref::FALSE).then(|| (inside, [&enabled, arcs].concat())));
                classes.extend((outside != Ref::FALSE).then_some((outside, enabled)));
            }
        }
        Ok(classes)
    }

    /// Per state, whether a run can get there.
    pub(crate) fn reached(&self) -> Vec<bool> {
        let mut reached = vec![false; self.graph.states()];
        let mut stack = self.initial.clone();
        while let Some(state) = stack.pop() {
            if !std::mem::replace(&mut reached[state], true) {
                stack.extend(self.graph.arcs_from(state).iter().map(|arc| arc.target));
            }
        }
        reached
    }

    /// Whether no word has two runs.
    pub(crate) fn is_deterministic(&self, bdd: &mut Bdd) -> Limited<bool> {
        let reached = StateId::enumerate(self.reached()).filter(|&(_, reached)| reached);
        self.is_deterministic_in(bdd, reached.map(|(state, _)| state))
    }

    fn is_deterministic_in(
        &self,
        bdd: &mut Bdd,
        states: impl Iterator<Item = StateId>,
    ) -> Limited<bool> {
        for state in states {
            let mut taken = Ref::FALSE;
            for arc in self.graph.ids_from(state) {
                if bdd.and(taken, self.guards[arc])? != Ref::FALSE {
                    return Ok(false);
                }
                taken = bdd.or(taken, self.guards[arc])?;
            }
        }
        Ok(self.initial.len() <= 1)
    }

    /// The reachable part as rows, with the old number of each state, or `None` if it is not
    /// deterministic. The marks are still those of `acceptance`. Without an initial state, the
    /// result has one state with no edge, whose old number is past the last.
    pub(crate) fn to_deterministic(
        &self,
        bdd: &mut Bdd,
    ) -> Limited<Option<(Deterministic, Vec<StateId>)>> {
        let is_deterministic = self.is_deterministic(bdd)?;
        is_deterministic
            .then(|| self.rows(bdd, StateId::below(0)))
            .transpose()
    }

    /// Like [`Tela::to_deterministic`], with the states that are not reached too.
    pub(crate) fn to_deterministic_whole(
        &self,
        bdd: &mut Bdd,
    ) -> Limited<Option<(Deterministic, Vec<StateId>)>> {
        let all = StateId::below(self.graph.states());
        let is_deterministic = self.is_deterministic_in(bdd, all.clone())?;
        is_deterministic.then(|| self.rows(bdd, all)).transpose()
    }

    /// What the initial state and `others` reach, which must be deterministic.
    fn rows(
        &self,
        bdd: &mut Bdd,
        mut others: Ids<StateId>,
    ) -> Limited<(Deterministic, Vec<StateId>)> {
        let (graph, nowhere) = (&self.graph, StateId::new(self.graph.states()));
        let initial = self.initial.first().copied().unwrap_or(nowhere);
        Deterministic::explore(bdd, initial, |bdd, state, frontier| {
            others.by_ref().for_each(|other| frontier.visit(other));
            if state == nowhere {
                return Ok(Ref::FALSE);
            }
            graph.ids_from(state).try_fold(Ref::FALSE, |row, arc| {
                let leaf = frontier.edge(graph.arc(arc).target, graph.marks_of(arc).clone());
                bdd.ite(self.guards[arc], leaf, row)
            })
        })
    }

    /// The automaton for all other words. This one must be deterministic.
    pub(crate) fn complement(&self, bdd: &mut Bdd) -> Limited<Tela> {
        let (sunk, sets) = (self.acceptance.width(), self.acceptance.sets());
        let mut other = self.clone();
        other
            .graph
            .marks
            .iter_mut()
            .for_each(|marks| *marks = marks.intersection(&sets));
        other.acceptance = Acceptance::any([Acceptance::Inf(sunk), self.acceptance.negated()]);
        other.with_sink(bdd, Marks::single(sunk), false)
    }

    /// Sends the letters without an arc to a new state, whose loop has `marks`. Those arcs have no
    /// marks, or with `state_based` those of the other arcs of their source.
    pub(crate) fn with_sink(
        &self,
        bdd: &mut Bdd,
        marks: Marks,
        state_based: bool,
    ) -> Limited<Tela> {
        let sink = StateId::new(self.graph.states());
        let initial = if self.initial.is_empty() {
            vec![sink]
        } else {
            self.initial.clone()
        };
        let mut total = Tela::new(initial, self.acceptance.clone());
        total.graph.marks.clone_from(&self.graph.marks);
        for state in StateId::below(sink.index()) {
            let mut missing = Ref::TRUE;
            for id in self.graph.ids_from(state) {
                total
                    .graph
                    .push_arc(self.graph.arc(id).target, self.graph.arc(id).label);
                total.guards.push(self.guards[id]);
                missing = bdd.without(missing, self.guards[id])?;
            }
            if missing != Ref::FALSE {
                let sibling = self.graph.ids_from(state).next().filter(|_| state_based);
                total.graph.push_marked(
                    sink,
                    sibling
                        .map(|arc| self.graph.marks_of(arc).clone())
                        .unwrap_or_default(),
                );
                total.guards.push(missing);
            }
            total.graph.end_state();
        }
        if total.guards.len() > self.guards.len() || self.initial.is_empty() {
            total.graph.push_marked(sink, marks);
            total.guards.push(Ref::TRUE);
            total.graph.end_state();
        }
        Ok(total)
    }

    /// Gives each arc into an accepting sink the marks of that sink's loop. No run takes such an
    /// arc twice, so the language stays the same.
    pub(crate) fn mark_arcs_into_sinks(&mut self) {
        let graph = &mut self.graph;
        let loop_of = |state: StateId| match *graph.arcs_from(state) {
            [arc] if arc.target == state => {
                let id = graph.first_arc(state);
                let is_total = self.guards[id] == Ref::TRUE;
                (is_total && self.acceptance.holds(graph.marks_of(id))).then_some(arc.label)
            }
            _ => None,
        };
        let loops: Vec<Option<u32>> = (StateId::below(graph.states())).map(loop_of).collect();
        for arc in &mut graph.arcs {
            arc.label = loops[arc.target].unwrap_or(arc.label);
        }
    }

    /// The automaton for the words that both accept.
    pub(crate) fn product(&self, bdd: &mut Bdd, other: &Tela) -> Limited<Tela> {
        let (own_sets, offset) = (self.acceptance.sets(), self.acceptance.width());
        let mut states = Interner::typed();
        let starts = self
            .initial
            .iter()
            .flat_map(|&p| other.initial.iter().map(move |&q| (p, q)));
        let initial = starts.map(|pair| states.intern(pair)).collect();
        let acceptance =
            Acceptance::all([self.acceptance.clone(), other.acceptance.shifted(offset)]);
        let mut product = Tela::new(initial, acceptance);
        let mut labels = Interner::default();
        while product.graph.states() < states.len() {
            let (p, q) = states[product.graph.next_state()];
            for left in self.graph.ids_from(p) {
                bdd.meter.spend(other.graph.ids_from(q).len())?;
                for right in other.graph.ids_from(q) {
                    let guard = bdd.and(self.guards[left], other.guards[right])?;
                    if guard != Ref::FALSE {
                        let (left, right) = (self.graph.arc(left), other.graph.arc(right));
                        let target = states.intern((left.target, right.target));
                        product
                            .graph
                            .push_arc(target, labels.intern((left.label, right.label)));
                        product.guards.push(guard);
                    }
                }
            }
            product.graph.end_state();
            bdd.budget().check_states(states.len())?;
        }
        for (left, right) in labels.into_values() {
            let own = self.graph.marks[left as usize].intersection(&own_sets);
            product
                .graph
                .marks
                .push(own.union(&other.graph.marks[right as usize].shifted(offset)));
        }
        Ok(product)
    }

    /// A word that the automaton accepts.
    pub(crate) fn accepted_word(&self, bdd: &mut Bdd) -> Limited<Option<Word>> {
        let graph = &self.graph;
        let reached = self.reached();
        let mut arcs = graph.all_arcs();
        arcs.retain(|&arc| reached[graph.arc(arc).source]);
        let lasso = accepted_lasso(
            graph,
            &arcs,
            &self.initial,
            &self.acceptance,
            &mut bdd.meter,
        )?;
        let Some([prefix, cycle]) = lasso else {
            return Ok(None);
        };
        let mut spell = |arcs: Vec<ArcId>| -> Limited<Vec<Letter>> {
            arcs.into_iter()
                .map(|arc| {
                    Ok(bdd
                        .letter_to(self.guards[arc], Ref::TRUE)?
                        .unwrap_or_default())
                })
                .collect()
        };
        Ok(Some((spell(prefix)?, spell(cycle)?)))
    }
}
