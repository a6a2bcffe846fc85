//! Nondeterministic generalized Büchi automata, and their reduction.
//!
//! `sccs` drops useless states and marks, `simulation` merges states and prunes arcs by a `preorder`, and `degeneralize`
//! leaves one acceptance set, on arcs or on states.

mod degeneralize;
mod preorder;
mod sccs;
mod simulation;

use std::hash::Hash;

use self::preorder::Samples;
use super::tela::Tela;
use crate::acceptance::Acceptance;
use crate::base::allowance;
use crate::base::bitset::Marks;
use crate::base::budget::Limited;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Ref};
use crate::graph::marked::{Arc, StateId};

/// It guarantees that state 0 is the only initial one and reaches all others, and that a run is
/// accepted if it sees each of the sets infinitely often. Each arc has a label of its own.
#[derive(Clone, Debug)]
pub(crate) struct Buchi {
    pub(crate) tela: Tela,
    pub(crate) sets: u32,
    /// Whether all arcs of a state have the same marks.
    pub(crate) on_states: bool,
    /// Per state, one of the automaton that it was reduced from. Unless a reduction looked backwards,
    /// the two have the same language.
    pub(crate) origins: Vec<StateId>,
}

/// The arcs of a state, each with its target.
pub(crate) type Arcs<S> = Vec<(S, Marks, Ref)>;

impl Buchi {
    /// Builds all that `initial` reaches, and tells which `S` each state stands for. `expand` adds the
    /// arcs of a state to a list. Their guards may be false.
    pub(crate) fn explore<S: Hash + Eq + Clone>(
        bdd: &mut Bdd,
        initial: S,
        mut expand: impl FnMut(&mut Bdd, S, &mut Arcs<S>) -> Limited<()>,
    ) -> Limited<(Tela, Vec<S>)> {
        let mut tela = Tela::new(vec![StateId::INITIAL], Acceptance::TRUE);
        let (mut states, mut found, mut arcs) = (
            Interner::typed(),
            Vec::with_capacity(32),
            Vec::with_capacity(32),
        );
        tela.guards.reserve(32);
        tela.graph.arcs.reserve(32);
        tela.graph.marks.reserve(32);
        states.intern(initial);
        while tela.graph.states() < states.len() {
            expand(bdd, states[tela.graph.next_state()].clone(), &mut found)?;
            bdd.meter.spend(2 + found.len())?;
            let possible = found.drain(..).filter(|arc| arc.2 != Ref::FALSE);
            arcs.extend(
                possible.map(|(target, marks, guard)| (states.intern(target), marks, guard)),
            );
            arcs.sort_unstable();
            let first = tela.guards.len();
            for (target, marks, guard) in arcs.drain(..) {
                let last = tela.graph.arcs[first..].last().map(|arc| arc.target);
                match tela.guards.last_mut() {
                    Some(known)
                        if last == Some(target) && tela.graph.marks.last() == Some(&marks) =>
                    {
                        *known = bdd.or(*known, guard)?;
                    }
                    _ => {
                        tela.graph.push_marked(target, marks);
                        tela.guards.push(guard);
                    }
                }
            }
            tela.graph.end_state();
            bdd.budget().check_states(states.len())?;
        }
        Ok((tela, states.into_values()))
    }

    /// `tela` must come from [`Buchi::explore`].
    pub(crate) fn new(tela: Tela, sets: u32, on_states: bool) -> Buchi {
        Buchi {
            origins: StateId::below(tela.graph.states()).collect(),
            tela,
            sets,
            on_states,
        }
    }

    pub(crate) fn states(&self) -> usize {
        self.tela.graph.states()
    }

    /// What makes one automaton smaller than another.
    pub(crate) fn size(&self) -> (usize, u32, usize) {
        (self.states(), self.sets, self.tela.guards.len())
    }

    /// The automaton with its condition.
    pub(crate) fn into_tela(self) -> Tela {
        Tela {
            acceptance: Acceptance::all((0..self.sets).map(Acceptance::Inf)),
            ..self.tela
        }
    }

    /// Replaces the automaton by one whose states each have the language of the old one at `origin`.
    fn rebuild<S: Hash + Eq + Clone>(
        &mut self,
        bdd: &mut Bdd,
        initial: S,
        origin: impl Fn(&S) -> StateId,
        mut expand: impl FnMut(&Tela, S, &mut Arcs<S>),
    ) -> Limited<()> {
        let (tela, states) = Buchi::explore(bdd, initial, |_, state, arcs| {
            expand(&self.tela, state, arcs);
            Ok(())
        })?;
        self.origins = states.iter().map(|it| self.origins[origin(it)]).collect();
        self.tela = tela;
        Ok(())
    }

    /// Like [`Buchi::rebuild`], with the same states as far as the new arcs still reach them.
    fn replace_arcs(
        &mut self,
        bdd: &mut Bdd,
        expand: impl FnMut(&Tela, StateId, &mut Arcs<StateId>),
    ) -> Limited<()> {
        self.rebuild(bdd, StateId::INITIAL, |&it| it, expand)
    }

    /// Like [`Buchi::reduced`], by its SCCs alone.
    pub(crate) fn filtered(mut self, bdd: &mut Bdd) -> Limited<Buchi> {
        self.filter_sccs(bdd)?;
        Ok(self)
    }

    /// A small automaton for the same words. With `keeps_languages`, no state changes its language.
    pub(crate) fn reduced(mut self, bdd: &mut Bdd, keeps_languages: bool) -> Limited<Buchi> {
        self.filter_sccs(bdd)?;
        // Each step either is done whole or changes nothing, so giving up leaves a correct automaton.
        bdd.attempt(allowance::promising_reduction(bdd.meter.steps()), |bdd| {
            let steps = [
                Buchi::simulate_forwards,
                Buchi::use_inclusions,
                Buchi::simulate_backwards,
            ];
            let steps = &steps[..steps.len() - usize::from(keeps_languages)];
            let (mut idle, samples) = (0, &mut Samples::default());
            for step in steps.iter().cycle() {
                if idle == steps.len() || self.tela.guards.len() < 2 {
                    break;
                }
                idle += 1;
                if step(&mut self, bdd, samples)? {
                    self.filter_sccs(bdd)?;
                    idle = 1;
                }
            }
            Ok(())
        })?;
        Ok(self)
    }

    /// An automaton with fewer states than this reduced one, if saturation finds one.
    pub(crate) fn smaller(&self, bdd: &mut Bdd) -> Limited<Option<Buchi>> {
        let samples = &mut Samples::default();
        for is_forwards in [true, false] {
            if let Some(mut other) = self.saturated(bdd, samples, is_forwards)? {
                match is_forwards {
                    true => other.simulate_backwards(bdd, samples)?,
                    false => other.simulate_forwards(bdd, samples)?,
                };
                if other.states() < self.states() {
                    return other.reduced(bdd, false).map(Some);
                }
            }
        }
        self.with_pasts_merged(bdd, samples)?
            .map(|it| it.reduced(bdd, false))
            .transpose()
    }
}

/// Adds the arcs of `state` to a list, each with the `image` of its target.
pub(crate) fn copy_arcs(
    tela: &Tela,
    state: StateId,
    image: impl Fn(StateId) -> StateId,
    arcs: &mut Arcs<StateId>,
) {
    let copy = |arc| {
        (
            image(tela.graph.arc(arc).target),
            tela.graph.marks_of(arc).clone(),
            tela.guards[arc],
        )
    };
    arcs.extend(tela.graph.ids_from(state).map(copy));
}

/// Such arcs differ in their marks, and are next to each other.
fn is_parallel(a: &Arc, b: &Arc) -> bool {
    (a.source, a.target) == (b.source, b.target)
}
