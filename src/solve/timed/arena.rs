//! A timed automaton with probabilities, two players and an acceptance condition.
//!
//! It is the product of a model with the automaton of a formula. Guards and invariants are convex, and
//! every branch of an enabled edge leads into the invariant of its target. A run is accepted if it reaches a
//! node whose verdict is true, waits for ever where that is accepted, or takes infinitely many edges while
//! time diverges and the marks of its nodes meet the condition.

use std::ops::Range;

use crate::acceptance::Acceptance;
use crate::base::bitset::{BitSet, Marks};
use crate::base::id::{Id, Ids, id};
use crate::base::interner::Interner;
use crate::graph::Graph;
use crate::graph::predecessors::Predecessors;
use crate::model::network::{LocationId, StepId};
use crate::model::weights::{CERTAIN, WeightId};
use crate::zone::{Constraint, Guard, Reset, Resets, Zone};

/// With more distinct marks on its nodes, a condition is not tested for being constant.
const FEW_MARKINGS: usize = 8;

id!(
    /// A location of the arena.
    pub(crate) NodeId
);
id!(pub(crate) EdgeId);
id!(
    /// One outcome of an edge. As a [`Graph`], the arena has these as its edges.
    pub(crate) BranchId
);

#[derive(Clone)]
pub(crate) struct Node {
    pub(crate) location: LocationId,
    /// The state of the automaton, and the position of its marks.
    pub(crate) memory: u32,
    pub(crate) marks: u32,
    /// A position among the guards.
    pub(crate) invariant: u32,
    /// That of the part of the invariant which is the opponents' duty: where it ends, they must move if they can.
    pub(crate) duty: u32,
    /// Whether no time passes in it.
    pub(crate) is_urgent: bool,
    /// Whether its marks are known not to matter: it is passed on the way between others, or before a deadline.
    pub(crate) is_fleeting: bool,
    /// The verdict on all runs that get here. It then has no edges.
    pub(crate) verdict: Option<bool>,
    /// If a run can wait here for ever, the verdict on that.
    pub(crate) idle: Option<bool>,
    pub(crate) edges: Range<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    Step(StepId),
    /// Only the arena's node changes, and not the state of the model.
    Silent,
    /// The same, with a delay that is positive and as short as one likes.
    Nudge,
}

#[derive(Clone)]
pub(crate) struct Edge {
    pub(crate) source: NodeId,
    pub(crate) guard: u32,
    pub(crate) kind: Move,
    /// Whether it is a step of the coalition's opponents.
    pub(crate) is_opposed: bool,
    /// They end where those of the next edge begin.
    first_branch: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Branch {
    pub(crate) edge: EdgeId,
    pub(crate) target: NodeId,
    pub(crate) weight: WeightId,
    resets: u32,
}

#[derive(Clone)]
pub(crate) struct Arena {
    /// The initial value of each clock, from clock 0 on.
    pub(crate) start: Vec<i64>,
    pub(crate) roots: Vec<NodeId>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) edges: Vec<Edge>,
    pub(crate) branches: Vec<Branch>,
    pub(crate) acceptance: Acceptance,
    pub(crate) marks: Interner<Marks>,
    pub(crate) guards: Interner<Guard>,
    resets: Interner<Resets>,
}

impl Arena {
    pub(crate) fn new(start: Vec<i64>, acceptance: Acceptance) -> Arena {
        Arena {
            start,
            roots: Vec::new(),
            nodes: Vec::new(),
            edges: Vec::new(),
            branches: Vec::new(),
            acceptance,
            marks: Interner::default(),
            guards: Interner::default(),
            resets: Interner::default(),
        }
    }

    pub(crate) fn clocks(&self) -> usize {
        self.start.len() - 1
    }

    /// Begins an edge. Those of one node must be added one after the other.
    pub(crate) fn add_edge(&mut self, source: NodeId, guard: Guard, kind: Move, is_opposed: bool) {
        let (own, next) = (&mut self.nodes[source].edges, self.edges.len() as u32);
        *own = if own.start == own.end {
            next
        } else {
            own.start
        }..next + 1;
        let (guard, first_branch) = (self.guards.intern(guard), self.branches.len() as u32);
        self.edges.push(Edge {
            source,
            guard,
            kind,
            is_opposed,
            first_branch,
        });
    }

    /// Adds a branch to the last edge.
    pub(crate) fn add_branch(&mut self, target: NodeId, weight: WeightId, resets: Resets) {
        let (edge, resets) = (
            EdgeId::new(self.edges.len() - 1),
            self.resets.intern(resets),
        );
        self.branches.push(Branch {
            edge,
            target,
            weight,
            resets,
        });
    }

    /// Adds an edge that is no step, and changes no clock.
    pub(crate) fn add_passage(&mut self, source: NodeId, guard: Guard, kind: Move, target: NodeId) {
        self.add_edge(source, guard, kind, false);
        self.add_branch(target, CERTAIN, Resets::new());
    }

    /// Adds an edge of `other`, which has the same nodes, with more constraints and resets.
    pub(super) fn copy_edge(
        &mut self,
        other: &Arena,
        edge: EdgeId,
        guard: &[Constraint],
        resets: &[Reset],
    ) {
        let Edge {
            source,
            kind,
            is_opposed,
            ..
        } = other.edges[edge];
        self.add_edge(
            source,
            other.guard(edge).iter().chain(guard).copied().collect(),
            kind,
            is_opposed,
        );
        for id in other.branches_of(edge) {
            let Branch { target, weight, .. } = other.branches[id];
            self.add_branch(
                target,
                weight,
                other.resets(id).iter().chain(resets).copied().collect(),
            );
        }
    }

    pub(super) fn without_edges(&self) -> Arena {
        Arena {
            roots: self.roots.clone(),
            nodes: self
                .nodes
                .iter()
                .map(|it| Node {
                    edges: 0..0,
                    ..it.clone()
                })
                .collect(),
            marks: self.marks.clone(),
            guards: self.guards.clone(),
            ..Arena::new(self.start.clone(), self.acceptance.clone())
        }
    }

    /// Keeps only the edges that some run takes. A node that none reaches gets the verdict false.
    pub(crate) fn trim(&mut self, fired: &BitSet) {
        let (mut edges, mut branches) = (0, 0);
        let mut is_reached = BitSet::from_iter(self.roots.iter().copied());
        self.nodes.iter_mut().for_each(|it| it.edges = 0..0);
        for id in fired.ids::<EdgeId>() {
            let (edge, first_branch) = (self.edges[id].clone(), branches as u32);
            for branch in self.branches_of(id) {
                is_reached.insert(self.branches[branch].target);
                self.branches[branches] = Branch {
                    edge: EdgeId(edges),
                    ..self.branches[branch]
                };
                branches += 1;
            }
            let own = &mut self.nodes[edge.source].edges;
            *own = if own.start == own.end {
                edges
            } else {
                own.start
            }..edges + 1;
            self.edges[edges as usize] = Edge {
                first_branch,
                ..edge
            };
            edges += 1;
        }
        self.edges.truncate(edges as usize);
        self.branches.truncate(branches);
        let unreached = NodeId::enumerate(&mut self.nodes).filter(|it| !is_reached.contains(it.0));
        unreached.for_each(|it| (it.1.verdict, it.1.idle) = (Some(false), None));
    }

    /// The arena that accepts the other runs on which time diverges.
    pub(crate) fn complemented(mut self) -> Arena {
        self.acceptance = self.acceptance.negated();
        for node in &mut self.nodes {
            [node.verdict, node.idle] = [node.verdict, node.idle].map(|it| it.map(|it| !it));
        }
        self
    }

    pub(crate) fn edges_of(&self, node: NodeId) -> Ids<EdgeId> {
        let Range { start, end } = self.nodes[node].edges;
        EdgeId(start).up_to(EdgeId(end))
    }

    fn first_branch(&self, edge: u32) -> BranchId {
        BranchId(
            self.edges
                .get(edge as usize)
                .map_or(self.branches.len() as u32, |it| it.first_branch),
        )
    }

    pub(crate) fn branches_of(&self, edge: EdgeId) -> Ids<BranchId> {
        self.first_branch(edge.0)
            .up_to(self.first_branch(edge.0 + 1))
    }

    pub(crate) fn edge(&self, branch: BranchId) -> &Edge {
        &self.edges[self.branches[branch].edge]
    }

    pub(crate) fn guard(&self, edge: EdgeId) -> &Guard {
        &self.guards[self.edges[edge].guard]
    }

    pub(crate) fn invariant(&self, node: NodeId) -> &Guard {
        &self.guards[self.nodes[node].invariant]
    }

    pub(crate) fn resets(&self, branch: BranchId) -> &Resets {
        &self.resets[self.branches[branch].resets]
    }

    pub(crate) fn marks(&self, node: NodeId) -> &Marks {
        &self.marks[self.nodes[node].marks]
    }

    /// The nodes without a verdict.
    pub(crate) fn open(&self) -> impl Iterator<Item = NodeId> + Clone {
        self.vertices()
            .filter(|&it| self.nodes[it].verdict.is_none())
    }

    /// Per node, the branches into it.
    pub(super) fn incoming(&self) -> Predecessors<BranchId> {
        Predecessors::with_entries(
            self,
            BranchId::below(self.branches.len()).map(|it| (it, it.index()..it.index() + 1)),
        )
    }

    pub(crate) fn has_chance(&self) -> bool {
        self.branches.len() > self.edges.len()
    }

    pub(crate) fn has_opponent(&self) -> bool {
        self.edges.iter().any(|it| it.is_opposed)
    }

    /// The verdict on the runs that take edges for ever, if the marks show that all have the same. It is true for safety,
    /// and false for reachability.
    pub(crate) fn staying(&self) -> Option<bool> {
        let used = Vec::from_iter(
            BitSet::from_iter(
                self.open()
                    .map(|it| &self.nodes[it])
                    .filter(|it| !it.is_fleeting)
                    .map(|it| it.marks),
            )
            .iter(),
        );
        let seen = |subset: u32| {
            Marks::union_of(
                (0..used.len())
                    .filter(|it| subset >> it & 1 == 1)
                    .map(|it| &self.marks[used[it]]),
            )
        };
        let mut verdicts = (1..(used.len() <= FEW_MARKINGS).then(|| 1 << used.len())?)
            .map(|it| self.acceptance.holds(&seen(it)));
        let first = verdicts.next().unwrap_or(false);
        verdicts.all(|it| it == first).then_some(first)
    }

    /// The invariants of the open nodes, and the guards.
    pub(super) fn constraints(&self) -> impl Iterator<Item = Constraint> {
        let used = self
            .open()
            .map(|it| self.nodes[it].invariant)
            .chain(self.edges.iter().map(|it| it.guard));
        Vec::from_iter(BitSet::from_iter(used).iter())
            .into_iter()
            .flat_map(|it| self.guards[it].iter().copied())
    }

    /// Lets time pass in a node, from the valuations with which it is entered.
    #[inline]
    pub(super) fn elapse(&self, node: NodeId, zone: &mut Zone) -> bool {
        if !self.nodes[node].is_urgent {
            zone.up();
        }
        zone.constrain_all(self.invariant(node))
    }

    /// Takes a branch from valuations at which its edge is enabled, and lets time pass.
    #[inline]
    pub(super) fn follow(&self, branch: BranchId, zone: &mut Zone) -> bool {
        zone.reset(self.resets(branch));
        self.elapse(self.branches[branch].target, zone)
    }
}

impl Graph for Arena {
    type Vertex = NodeId;

    fn vertex_count(&self) -> usize {
        self.nodes.len()
    }

    fn edge_count(&self) -> usize {
        self.branches.len()
    }

    fn edges(&self, node: NodeId) -> Range<usize> {
        let Range { start, end } = self.nodes[node].edges;
        self.first_branch(start).index()..self.first_branch(end).index()
    }

    fn targets_of(&self, edges: Range<usize>) -> impl Iterator<Item = NodeId> {
        self.branches[edges].iter().map(|it| it.target)
    }
}
