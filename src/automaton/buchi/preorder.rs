//! The greatest simulation of an automaton.
//!
//! It is refined target by target: for each state, the letters on which it can go to one that simulates
//! that target are gathered once, and then compared with each arc into the target. A first round does so
//! on a fixed sample of letters, as bits. With few propositions the sample has all letters, and
//! otherwise a second round on the diagrams removes what is left to remove.

use hashbrown::HashMap;

use crate::automaton::tela::Tela;
use crate::base::bitset::{BitSet, Marks};
use crate::base::budget::Limited;
use crate::base::id::Id;
use crate::bdd::{Bdd, Ref};
use crate::graph::Graph;
use crate::graph::marked::{ArcId, StateId};

/// The sample has all values of this many propositions.
const EXACT: u32 = 8;
const WORDS: usize = 1 << (EXACT - 6);

/// A subset of the sample.
type Sample = [u64; WORDS];

/// Sets of letters.
trait Letters: Copy {
    const NONE: Self;

    fn or(self, other: Self, bdd: &mut Bdd) -> Limited<Self>;

    fn is_within(self, other: Self, bdd: &mut Bdd) -> Limited<bool>;
}

impl Letters for Sample {
    const NONE: Sample = [0; WORDS];

    fn or(self, other: Sample, _: &mut Bdd) -> Limited<Sample> {
        Ok(std::array::from_fn(|it| self[it] | other[it]))
    }

    fn is_within(self, other: Sample, _: &mut Bdd) -> Limited<bool> {
        Ok(self
            .iter()
            .zip(other)
            .fold(0, |rest, (own, other)| rest | own & !other)
            == 0)
    }
}

impl Letters for Ref {
    const NONE: Ref = Ref::FALSE;

    fn or(self, other: Ref, bdd: &mut Bdd) -> Limited<Ref> {
        bdd.or(self, other)
    }

    fn is_within(self, other: Ref, bdd: &mut Bdd) -> Limited<bool> {
        Ok(bdd.without(self, other)? == Ref::FALSE)
    }
}

/// The sampled letters of each diagram.
#[derive(Default)]
pub(super) struct Samples {
    known: HashMap<Ref, Sample>,
    /// Whether some diagram tests more propositions than the sample tells apart.
    is_partial: bool,
}

impl Samples {
    fn of(&mut self, bdd: &Bdd, f: Ref) -> Sample {
        if f.is_leaf() {
            return [0_u64.wrapping_sub(f.value().into()); WORDS];
        }
        if let Some(&known) = self.known.get(&f) {
            return known;
        }
        let node = bdd.node(f);
        let (low, high, proposition) = (
            self.of(bdd, node.low),
            self.of(bdd, node.high),
            node.var.index(),
        );
        self.is_partial |= proposition >= EXACT;
        let sample = std::array::from_fn(|word| {
            let holds = match proposition {
                0..6 => !(u64::MAX / ((1 << (1 << proposition)) + 1)),
                6..EXACT => 0_u64.wrapping_sub(word as u64 >> (proposition - 6) & 1),
                _ => fastrand::Rng::with_seed(u64::from(proposition) << 8 | word as u64).u64(..),
            };
            low[word] & !holds | high[word] & holds
        });
        *self.known.entry(f).or_insert(sample)
    }
}

pub(super) struct Preorder {
    /// Per state, those that simulate it.
    above: Vec<BitSet>,
    /// Per arc.
    samples: Vec<Sample>,
    is_partial: bool,
}

impl Preorder {
    /// The greatest simulation inside `allowed`. An arc answers another if it has all its `marks`, or if
    /// those of either do not count.
    pub(super) fn new<'a>(
        bdd: &mut Bdd,
        tela: &'a Tela,
        samples: &mut Samples,
        allowed: impl Fn(StateId) -> BitSet,
        marks: impl Fn(ArcId) -> Option<&'a Marks>,
    ) -> Limited<Preorder> {
        let graph = &tela.graph;
        bdd.meter.spend(graph.states() * graph.states() / 16)?;
        bdd.budget().reserve(graph.states() * graph.states() / 8)?;
        let mut arcs = Vec::from_iter(ArcId::enumerate(&graph.arcs).map(|(id, arc)| Incoming {
            target: arc.target,
            marks: marks(id),
            source: arc.source,
            id,
        }));
        arcs.sort_unstable_by(|a, b| (a.target, a.marks).cmp(&(b.target, b.marks)));
        let mut incoming = vec![&arcs[..0]; graph.states()];
        (arcs.chunk_by(|a, b| a.target == b.target)).for_each(|it| incoming[it[0].target] = it);
        let mut above = Vec::from_iter(graph.vertices().map(allowed));
        let sampled = Vec::from_iter(tela.guards.iter().map(|&it| samples.of(bdd, it)));
        refine(bdd, &mut above, &incoming, &sampled)?;
        if samples.is_partial {
            refine(bdd, &mut above, &incoming, &tela.guards)?;
        }
        Ok(Preorder {
            above,
            samples: sampled,
            is_partial: samples.is_partial,
        })
    }

    pub(super) fn holds(&self, lower: StateId, upper: StateId) -> bool {
        self.above[lower].contains(upper)
    }

    /// Whether each state is simulated by itself alone.
    pub(super) fn is_trivial(&self) -> bool {
        self.above.iter().all(|it| it.len() == 1)
    }

    /// The letters of `arc` on which none of `answers` leads to a state that simulates its target.
    pub(super) fn unanswered(
        &self,
        bdd: &mut Bdd,
        tela: &Tela,
        arc: ArcId,
        answers: impl Iterator<Item = ArcId>,
    ) -> Limited<Ref> {
        let (mut letters, better) = (tela.guards[arc], &self.above[tela.graph.arc(arc).target]);
        let may_meet = |other: ArcId| {
            self.is_partial
                || self.samples[arc]
                    .iter()
                    .zip(self.samples[other])
                    .any(|(a, b)| a & b != 0)
        };
        let mut count = 0;
        for answer in answers.inspect(|_| count += 1) {
            if letters != Ref::FALSE
                && better.contains(tela.graph.arc(answer).target)
                && may_meet(answer)
            {
                letters = bdd.without(letters, tela.guards[answer])?;
            }
        }
        bdd.meter.spend(count / 8)?;
        Ok(letters)
    }

    /// Per state, the first that is equivalent to it.
    pub(super) fn representatives(&self) -> Vec<StateId> {
        let first = |(state, above): (StateId, &BitSet)| {
            above
                .ids()
                .find(|&it| self.holds(it, state))
                .unwrap_or(state)
        };
        StateId::enumerate(&self.above).map(first).collect()
    }

    /// `tela`, in which each arc has only the letters on which no other arc of its source `may_replace`
    /// it. Of two that may replace each other, the later one stays.
    pub(super) fn pruned(
        &self,
        bdd: &mut Bdd,
        tela: &Tela,
        may_replace: impl Fn(ArcId, ArcId) -> bool,
    ) -> Limited<Tela> {
        let (mut pruned, graph) = (tela.clone(), &tela.graph);
        for (arc, ends) in ArcId::enumerate(&graph.arcs) {
            let others = graph.ids_from(ends.source).filter(|&it| it != arc);
            let better = others.filter(|&it| {
                self.holds(ends.target, graph.arc(it).target) && may_replace(arc, it)
            });
            pruned.guards[arc] = self.unanswered(bdd, &pruned, arc, better)?;
        }
        Ok(pruned)
    }
}

struct Incoming<'a> {
    target: StateId,
    marks: Option<&'a Marks>,
    source: StateId,
    id: ArcId,
}

/// `incoming` has the arcs into each state, ordered by their marks.
fn refine<L: Letters>(
    bdd: &mut Bdd,
    above: &mut [BitSet],
    incoming: &[&[Incoming]],
    guards: &[L],
) -> Limited<()> {
    let (mut is_due, mut answered) = (vec![true; above.len()], vec![L::NONE; above.len()]);
    while is_due.contains(&true) {
        for target in StateId::below(above.len()).rev() {
            if !std::mem::take(&mut is_due[target]) {
                continue;
            }
            for arcs in incoming[target.index()].chunk_by(|a, b| a.marks == b.marks) {
                let rivals = BitSet::union_of(
                    arcs.iter()
                        .map(|it| &above[it.source])
                        .filter(|it| it.len() > 1),
                );
                if rivals.is_empty() {
                    continue;
                }
                rivals
                    .ids::<StateId>()
                    .for_each(|it| answered[it] = L::NONE);
                let (needed, mut steps) = (arcs[0].marks.filter(|it| !it.is_empty()), 0);
                for answer in above[target]
                    .ids::<StateId>()
                    .flat_map(|it| incoming[it.index()])
                {
                    steps += 1;
                    if rivals.contains(answer.source)
                        && needed.zip(answer.marks).is_none_or(|(a, b)| a.is_subset(b))
                    {
                        answered[answer.source] =
                            answered[answer.source].or(guards[answer.id], bdd)?;
                    }
                }
                for arc in arcs {
                    let mut lost = BitSet::new();
                    for other in above[arc.source]
                        .ids::<StateId>()
                        .filter(|&it| it != arc.source)
                    {
                        steps += 1;
                        if !guards[arc.id].is_within(answered[other], bdd)? {
                            lost.insert(other);
                        }
                    }
                    if !lost.is_empty() {
                        (above[arc.source], is_due[arc.source]) =
                            (above[arc.source].difference(&lost), true);
                    }
                }
                bdd.meter.spend(1 + steps / 4)?;
            }
        }
    }
    Ok(())
}
