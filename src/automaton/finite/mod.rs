//! Automata on non-empty finite words.
//!
//! A [`Dfa`] has its acceptance on edges, as Spot's multi-terminal DFAs do (Duret-Lutz, Zhu, Piterman,
//! De Giacomo and Vardi, CIAA 2025). That needs fewer states, and products and complements are as usual.
//!
//! Each has its diagrams to itself, so they are freed with it. Rows with different targets share few nodes,
//! so a product does not look for equal ones.

mod minimise;

use std::hash::Hash;

use hashbrown::HashMap;

use super::deterministic::Deterministic;
use super::tela::Tela;
use crate::acceptance::Acceptance;
use crate::base::bitset::Marks;
use crate::base::budget::{Limit, Limited, Meter};
use crate::base::interner::Interner;
use crate::bdd::{Bdd, Ref, Var};
use crate::graph::marked::{ArcId, StateId};

/// A complete deterministic automaton. State 0 accepts nothing, state 1 everything, and it guarantees
/// that the initial state reaches all others.
pub(crate) struct Dfa {
    /// Each comes after its branches.
    nodes: Vec<Node>,
    rows: Vec<Branch>,
    initial: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    proposition: u32,
    branches: [Branch; 2],
}

/// A position in [`Dfa::nodes`], or an edge.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Branch(u32);

impl Branch {
    const EDGE: u32 = 1 << 31;
    /// The rows of the two sinks.
    const SINKS: [Branch; 2] = [Branch::edge(0, false), Branch::edge(1, true)];

    /// With whether a word is accepted that ends with this edge.
    const fn edge(target: u32, may_end: bool) -> Branch {
        Branch(Self::EDGE | target << 1 | may_end as u32)
    }

    fn as_edge(self) -> Option<(u32, bool)> {
        self.0
            .checked_sub(Self::EDGE)
            .map(|it| (it >> 1, it & 1 == 1))
    }
}

/// The states that an exploration has come across.
pub(crate) struct Targets<S>(Interner<S>);

impl<S: Hash + Eq> Targets<S> {
    /// The leaf for an edge to `target`, with whether a word may end there.
    pub(crate) fn leaf(&mut self, target: S, may_end: bool) -> Ref {
        Ref::leaf(Branch::edge(self.0.intern(target), may_end).0 - Branch::EDGE)
    }
}

impl Dfa {
    /// Builds all that `initial` reaches. `sinks` are the states that accept nothing and everything.
    pub(crate) fn explore<S: Hash + Eq + Copy>(
        bdd: &mut Bdd,
        starts: ([S; 2], S),
        mut row: impl FnMut(&mut Bdd, S, &mut Targets<S>) -> Limited<Ref>,
    ) -> Limited<Dfa> {
        fn copy(
            bdd: &Bdd,
            f: Ref,
            nodes: &mut Vec<Node>,
            known: &mut HashMap<Ref, Branch>,
        ) -> Branch {
            if f.is_leaf() {
                return Branch(Branch::EDGE + f.value());
            }
            if let Some(&known) = known.get(&f) {
                return known;
            }
            let node = bdd.node(f);
            let branches = [node.low, node.high].map(|it| copy(bdd, it, nodes, known));
            let copied = push(nodes, node.var.index(), branches);
            *known.entry(f).or_insert(copied)
        }
        let known = &mut HashMap::new();
        Dfa::build(bdd, starts, |bdd, state, targets, nodes| {
            let row = row(bdd, state, targets)?;
            Ok(copy(bdd, row, nodes, known))
        })
    }

    fn build<M: AsMut<Meter>, S: Hash + Eq + Copy>(
        owner: &mut M,
        (sinks, initial): ([S; 2], S),
        mut row: impl FnMut(&mut M, S, &mut Targets<S>, &mut Vec<Node>) -> Limited<Branch>,
    ) -> Limited<Dfa> {
        let mut targets = Targets(Interner::default());
        let [.., initial] = [sinks[0], sinks[1], initial].map(|it| targets.0.intern(it));
        let (mut nodes, mut rows) = (Vec::new(), Branch::SINKS.to_vec());
        while rows.len() < targets.0.len() {
            rows.push(row(
                owner,
                targets.0[rows.len() as u32],
                &mut targets,
                &mut nodes,
            )?);
            owner.as_mut().spend(2)?;
            owner.as_mut().budget().check_states(targets.0.len() - 2)?;
            if targets.0.len().max(nodes.len()) >= 1 << 29 {
                return Err(Limit::Capacity);
            }
        }
        Ok(Dfa {
            nodes,
            rows,
            initial,
        })
    }

    /// The size of its row, if it has only one state before it rejects.
    pub(crate) fn invariant_size(&self) -> Option<usize> {
        let mut branches = self.nodes.iter().flat_map(|it| it.branches);
        let is_invariant =
            self.states() == 3 && branches.all(|it| it.as_edge().is_none_or(|edge| edge.0 != 1));
        is_invariant.then_some(self.nodes.len())
    }

    pub(crate) fn states(&self) -> usize {
        self.rows.len()
    }

    /// The automaton for the other non-empty words.
    pub(crate) fn complement(mut self) -> Dfa {
        let swapped = |state: u32| state ^ u32::from(state < 2);
        let branches = self.nodes.iter_mut().flat_map(|it| &mut it.branches);
        for branch in branches.chain(&mut self.rows[2..]) {
            if let Some((target, may_end)) = branch.as_edge() {
                *branch = Branch::edge(swapped(target), !may_end);
            }
        }
        self.initial = swapped(self.initial);
        self
    }

    /// The automaton for the words that both accept.
    pub(crate) fn product(&self, other: &Dfa, meter: &mut Meter) -> Limited<Dfa> {
        if self.nodes.len() < other.nodes.len() {
            return other.product(self, meter);
        }
        let mut product = Product {
            factors: [&self.nodes, &other.nodes],
            first: vec![None; self.nodes.len()],
            others: HashMap::new(),
        };
        let starts = (
            [(0, 0), (1, 1)],
            Product::state(self.initial, other.initial),
        );
        Dfa::build(meter, starts, |meter, (p, q), targets, nodes| {
            product.row(
                [self.rows[p as usize], other.rows[q as usize]],
                &mut (targets, nodes, meter),
            )
        })
    }

    /// The usual form, with whether each state is final. It is minimal if this one is. Its initial state
    /// is not final.
    pub(crate) fn with_final_states(
        &self,
        bdd: &mut Bdd,
        complete: bool,
    ) -> Limited<(Deterministic, Vec<bool>)> {
        let mut known = vec![None; self.nodes.len()];
        bdd.reserve(self.nodes.len())?;
        let (automaton, states) =
            Deterministic::explore(bdd, (self.initial, false), |bdd, (state, _), frontier| {
                self.diagram(
                    bdd,
                    self.rows[state as usize],
                    &mut known,
                    &mut |edge| match edge {
                        (0, false) if !complete => Ref::FALSE,
                        _ => frontier.edge(edge, Marks::new()),
                    },
                )
            })?;
        Ok((automaton, states.into_iter().map(|it| it.1).collect()))
    }

    fn diagram(
        &self,
        bdd: &mut Bdd,
        branch: Branch,
        known: &mut [Option<Ref>],
        leaf: &mut impl FnMut((u32, bool)) -> Ref,
    ) -> Limited<Ref> {
        if let Some(edge) = branch.as_edge() {
            return Ok(leaf(edge));
        }
        if let Some(known) = known[branch.0 as usize] {
            return Ok(known);
        }
        let Node {
            proposition,
            branches,
        } = self.nodes[branch.0 as usize];
        let low = self.diagram(bdd, branches[0], known, leaf)?;
        let high = self.diagram(bdd, branches[1], known, leaf)?;
        bdd.meter.spend(1)?;
        Ok(*known[branch.0 as usize].insert(bdd.branch(
            Var::proposition(proposition),
            low,
            high,
        )?))
    }
}

/// The node that tests `proposition`, unless its branches are the same.
fn push(nodes: &mut Vec<Node>, proposition: u32, branches: [Branch; 2]) -> Branch {
    if branches[0] == branches[1] {
        return branches[0];
    }
    nodes.push(Node {
        proposition,
        branches,
    });
    Branch(nodes.len() as u32 - 1)
}

struct Product<'a> {
    factors: [&'a [Node]; 2],
    /// Per node of the first factor, the first branch of the second that it met, with their product. Most
    /// meet no other, and so need no hashing.
    first: Vec<Option<[Branch; 2]>>,
    others: HashMap<[Branch; 2], Branch>,
}

impl Product<'_> {
    fn state(p: u32, q: u32) -> (u32, u32) {
        if p == 0 || q == 0 { (0, 0) } else { (p, q) }
    }

    fn row(
        &mut self,
        both: [Branch; 2],
        result: &mut (&mut Targets<(u32, u32)>, &mut Vec<Node>, &mut Meter),
    ) -> Limited<Branch> {
        if both.contains(&Branch::SINKS[0]) {
            return Ok(Branch::SINKS[0]);
        }
        if let (Some(left), Some(right)) = (both[0].as_edge(), both[1].as_edge()) {
            let target = result.0.0.intern(Self::state(left.0, right.0));
            return Ok(Branch::edge(target, left.1 && right.1));
        }
        let slot = both[0].0 as usize;
        let known = match self.first.get(slot) {
            Some(None) => None,
            Some(&Some([other, product])) if other == both[1] => Some(product),
            _ => self.others.get(&both).copied(),
        };
        if let Some(known) = known {
            return Ok(known);
        }
        let node = |side: usize| self.factors[side].get(both[side].0 as usize).copied();
        let (left, right) = (node(0), node(1));
        let tested = |node: Option<Node>| node.map_or(u32::MAX, |it| it.proposition);
        let proposition = tested(left).min(tested(right));
        let below = |node: Option<Node>, branch| {
            node.filter(|it| it.proposition == proposition)
                .map_or([branch; 2], |it| it.branches)
        };
        let (left, right) = (below(left, both[0]), below(right, both[1]));
        let branches = [
            self.row([left[0], right[0]], result)?,
            self.row([left[1], right[1]], result)?,
        ];
        result.2.spend(1)?;
        let product = push(result.1, proposition, branches);
        match self.first.get_mut(slot) {
            Some(vacant @ None) => *vacant = Some([both[1], product]),
            _ => drop(self.others.insert(both, product)),
        }
        Ok(product)
    }
}

/// A Büchi automaton for the infinite words that stand for those of `automaton`, as in `ltl::finite`.
/// A word is accepted if its last arc `may_end`. `alive` must lie below all variables of the guards.
pub(crate) fn on_infinite_words(
    bdd: &mut Bdd,
    automaton: &Tela,
    may_end: impl Fn(ArcId) -> bool,
    alive: Var,
) -> Limited<Tela> {
    let (graph, alive) = (&automaton.graph, bdd.variable(alive)?);
    let mut result = Tela::new(Vec::new(), Acceptance::Inf(0));
    result.graph.marks = vec![Marks::new(), Marks::single(0)];
    // A state is one of `automaton` with whether the word may end there, or `None` after the end.
    let (mut states, over) = (Interner::<_, StateId>::typed(), bdd.not(alive)?);
    result.initial.extend(
        automaton
            .initial
            .iter()
            .map(|&it| states.intern(Some((it, false)))),
    );
    while result.graph.states() < states.len() {
        let (state, mut arcs) = (states[result.graph.next_state()], Vec::new());
        for arc in state.iter().flat_map(|it| graph.ids_from(it.0)) {
            let target = states.intern(Some((graph.arc(arc).target, may_end(arc))));
            arcs.push(((target, 0), bdd.and(automaton.guards[arc], alive)?));
        }
        if state.is_none_or(|it| it.1) {
            arcs.push(((states.intern(None), 1), over));
        }
        result.add_state(bdd, arcs)?;
    }
    Ok(result)
}
