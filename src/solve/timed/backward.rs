//! Sets of states of an arena, as one federation per node, and the fixpoints on them (Henzinger, Nicollin, Sifakis
//! and Yovine 1994; with chance, Kwiatkowska, Norman, Sproston and Wang 2007).
//!
//! Every set is kept within one zone per node that includes all reachable states and all their successors. The
//! results are exact there, and nothing is spent on the rest.

use std::collections::VecDeque;

use super::arena::{Arena, BranchId, EdgeId, Move, NodeId};
use crate::acceptance::Acceptance;
use crate::base::bitset::Marks;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::Graph;
use crate::graph::end_components::Branching;
use crate::graph::predecessors::Predecessors;
use crate::graph::scc::SccSearch;
use crate::zone::{Constraint, Federation, MAX_CONSTANT, Zone};

/// A hull that has grown this often loses the bounds that still move, and after many more times all.
const WIDEN_AFTER: u32 = 6;
const GIVE_UP_AFTER: u32 = 64;

/// Per node.
pub(crate) type States = Vec<Federation>;

pub(crate) struct Backward<'a> {
    pub(super) arena: &'a Arena,
    pub(super) incoming: Predecessors<BranchId>,
    /// None for a node that is not reached.
    pub(super) hulls: Vec<Option<Zone>>,
    /// A further clock that measures how long a path takes, if there is one.
    stopwatch: Option<usize>,
}

impl<'a> Backward<'a> {
    /// For all states. It `may_be_zeno` if a cycle can be taken infinitely often in finite time.
    pub(crate) fn everywhere(arena: &'a Arena, may_be_zeno: bool) -> Backward<'a> {
        let clocks = arena.clocks() + usize::from(may_be_zeno);
        let hulls = arena
            .vertices()
            .map(|it| Zone::of(clocks, arena.invariant(it)))
            .collect();
        Backward {
            arena,
            incoming: arena.incoming(),
            hulls,
            stopwatch: may_be_zeno.then_some(clocks),
        }
    }

    /// For the states that the roots reach.
    pub(crate) fn reachable(
        arena: &'a Arena,
        may_be_zeno: bool,
        meter: &mut Meter,
    ) -> Limited<Backward<'a>> {
        let mut own = Backward::everywhere(arena, may_be_zeno);
        let whole = std::mem::replace(&mut own.hulls, vec![None; arena.nodes.len()]);
        let (mut queue, mut changes) = (VecDeque::new(), vec![0; arena.nodes.len()]);
        let mut is_queued = vec![false; arena.nodes.len()];
        let start = Zone::point(&[&arena.start[..], &[0][..usize::from(may_be_zeno)]].concat());
        let stopwatch = own.stopwatch;
        let elapse = |node, zone: &mut Zone| {
            let is_inside = arena.elapse(node, zone);
            stopwatch.iter().for_each(|&it| zone.free(it));
            is_inside
        };
        let mut offers = Vec::from_iter(arena.roots.iter().map(|&it| (it, start.clone())));
        loop {
            for (node, mut zone) in offers.drain(..) {
                meter.spend(8 * zone.work())?;
                if !elapse(node, &mut zone) {
                    continue;
                }
                changes[node] += match &own.hulls[node] {
                    Some(hull) if hull.includes(&zone) => continue,
                    _ => 1,
                };
                own.hulls[node] = match own.hulls[node].take() {
                    None => Some(zone),
                    Some(hull) if changes[node] <= WIDEN_AFTER => Some(hull.hull(&zone)),
                    Some(hull) if changes[node] <= GIVE_UP_AFTER => Some(hull.widened(&zone)),
                    Some(_) => whole[node].clone(),
                };
                own.hulls[node]
                    .iter_mut()
                    .for_each(|it| _ = elapse(node, it));
                queue.extend((!std::mem::replace(&mut is_queued[node], true)).then_some(node));
            }
            let Some(node) = queue.pop_front() else {
                return Ok(own);
            };
            is_queued[node] = false;
            for edge in arena.edges_of(node) {
                for branch in arena.branches_of(edge) {
                    let mut next = own.enabled(edge);
                    next.iter_mut()
                        .for_each(|it| it.reset(arena.resets(branch)));
                    offers.extend(next.map(|it| (arena.branches[branch].target, it)));
                }
            }
        }
    }

    pub(super) fn nothing(&self) -> States {
        vec![Federation::default(); self.hulls.len()]
    }

    /// Room for a zone.
    pub(super) fn blank(&self) -> Zone {
        Zone::all(self.stopwatch.unwrap_or(self.arena.clocks()))
    }

    /// All states of some nodes.
    pub(crate) fn nodes_where(&self, is_wanted: impl Fn(NodeId) -> bool) -> States {
        let own = |(node, hull): (NodeId, &Option<Zone>)| {
            hull.iter().filter(|_| is_wanted(node)).cloned().collect()
        };
        NodeId::enumerate(&self.hulls).map(own).collect()
    }

    pub(super) fn enabled(&self, edge: EdgeId) -> Option<Zone> {
        self.hulls[self.arena.edges[edge].source]
            .clone()?
            .within(self.arena.guard(edge))
    }

    /// The states at which `branch` can be taken into `zone`.
    pub(super) fn before(&self, branch: BranchId, zone: &Zone) -> Option<Zone> {
        let (arena, edge) = (self.arena, self.arena.edge(branch));
        let zone = match edge.kind {
            Move::Nudge => zone.entry()?,
            _ => zone.clone().before(arena.resets(branch))?,
        };
        zone.within(&arena.guards[edge.guard])?
            .intersection(self.hulls[edge.source].as_ref()?)
    }

    /// The states of `node` from which a delay leads into `zone`.
    pub(super) fn earlier(&self, node: NodeId, mut zone: Zone) -> Option<Zone> {
        if self.arena.nodes[node].is_urgent {
            return Some(zone);
        }
        zone.down();
        zone.intersection(self.hulls[node].as_ref()?)
    }

    /// The states with a path to `goal`, of at least one edge if it `must_move`. `keep` gives the parts of a
    /// zone at which a branch may be taken.
    fn reaching_by(
        &self,
        goal: &States,
        must_move: bool,
        keep: &dyn Fn(BranchId, Zone, &mut Vec<Zone>),
        meter: &mut Meter,
    ) -> Limited<States> {
        let (mut found, mut queue, mut parts) = (self.nothing(), VecDeque::new(), Vec::new());
        for (node, own) in NodeId::enumerate(goal) {
            for zone in own
                .zones()
                .iter()
                .filter_map(|it| self.earlier(node, it.clone()))
            {
                if must_move || found[node].add(zone.clone()) {
                    queue.push_back((node, zone, must_move));
                }
            }
        }
        while let Some((node, zone, is_seed)) = queue.pop_front() {
            if !is_seed && !found[node].zones().contains(&zone) {
                continue;
            }
            for &branch in self.incoming.of(node) {
                let source = self.arena.edge(branch).source;
                meter.spend(zone.work() * (8 + found[source].zones().len() / 4))?;
                self.before(branch, &zone)
                    .into_iter()
                    .for_each(|it| keep(branch, it, &mut parts));
                for zone in parts.drain(..).filter_map(|it| self.earlier(source, it)) {
                    if found[source].add(zone.clone()) {
                        queue.push_back((source, zone, false));
                    }
                }
            }
        }
        Ok(found)
    }

    /// The states with a path to `goal` whose edges are `usable`.
    pub(crate) fn reaching(
        &self,
        goal: &States,
        usable: impl Fn(EdgeId) -> bool,
        meter: &mut Meter,
    ) -> Limited<States> {
        let keep = |branch: BranchId, zone, parts: &mut Vec<Zone>| {
            parts.extend(usable(self.arena.branches[branch].edge).then_some(zone))
        };
        self.reaching_by(goal, false, &keep, meter)
    }

    /// The states with a true verdict, and those from which the condition is met for ever while time diverges:
    /// on some run, or with chance almost surely. Any state that can meet it at all can get to one of them.
    pub(crate) fn accepting(&self, branching: Branching, meter: &mut Meter) -> Limited<States> {
        let (arena, wins) = (self.arena, |it: NodeId| {
            self.arena.nodes[it].verdict.or(self.arena.nodes[it].idle) == Some(true)
        });
        let mut found = self.nodes_where(wins);
        let (mut search, mut pairs) = (SccSearch::new(arena), Vec::new());
        if arena.staying() != Some(false) {
            rabin_pairs(&[&arena.acceptance], Default::default(), &mut pairs, meter)?;
        }
        for (avoided, visited) in pairs {
            let allowed = Vec::from_iter(
                arena
                    .open()
                    .filter(|&it| !arena.marks(it).intersects(&avoided)),
            );
            let mut sccs = search.components(arena, &allowed, |_| true, meter)?;
            sccs.retain(|scc| {
                visited.is_subset(&Marks::union_of(scc.iter().map(|&it| arena.marks(it))))
            });
            let own = self.recurrent(
                &sccs.positions(arena.nodes.len()),
                &visited,
                branching,
                meter,
            )?;
            found
                .iter_mut()
                .zip(own)
                .for_each(|(all, own)| all.extend(own.zones().iter().cloned()));
        }
        Ok(found)
    }

    /// The states from which a run can stay in its component for ever, see each of `visited` infinitely often, and
    /// let time diverge. `home` has the component of each node, or `NONE`.
    pub(super) fn recurrent(
        &self,
        home: &[u32],
        visited: &Marks,
        branching: Branching,
        meter: &mut Meter,
    ) -> Limited<States> {
        let arena = self.arena;
        let is_inside =
            |it: BranchId| home[arena.edge(it).source] == home[arena.branches[it].target];
        let (mut staying, mut period) = (self.nodes_where(|it| home[it] != u32::NONE), 1);
        loop {
            // With chance, an edge may be taken only where all its branches stay.
            let mut safe = vec![None; arena.edges.len()];
            for edge in EdgeId::below(arena.edges.len())
                .filter(|&it| branching == Branching::Chance && arena.branches_of(it).len() > 1)
            {
                let mut own = Federation::from_iter(
                    self.enabled(edge)
                        .filter(|_| arena.branches_of(edge).all(is_inside)),
                );
                for branch in arena.branches_of(edge) {
                    own = own.intersection(
                        &staying[arena.branches[branch].target].map(|it| self.before(branch, &it)),
                        meter,
                    )?;
                }
                safe[edge] = Some(own);
            }
            let keep = |branch: BranchId, zone: Zone, parts: &mut Vec<Zone>| match &safe
                [arena.branches[branch].edge]
            {
                _ if !is_inside(branch) => {}
                None => parts.push(zone),
                Some(safe) => {
                    parts.extend(safe.zones().iter().filter_map(|it| it.intersection(&zone)))
                }
            };
            let mut is_stable = true;
            for mark in visited.iter().map(Some).chain([None]) {
                let stopwatch = self.stopwatch.filter(|_| mark.is_none());
                let late = Vec::from_iter(stopwatch.map(|it| Constraint::at_least(it, period)));
                let own = |(node, own): (NodeId, &Federation)| {
                    own.map(|it| {
                        it.within(&late)
                            .filter(|_| mark.is_none_or(|it| arena.marks(node).contains(it)))
                    })
                };
                let next = self.reaching_by(
                    &NodeId::enumerate(&staying).map(own).collect(),
                    true,
                    &keep,
                    meter,
                )?;
                for (own, next) in staying.iter_mut().zip(next) {
                    let next =
                        next.map(|it| it.before(&Vec::from_iter(stopwatch.map(|it| (it, 0)))));
                    if !next.includes(own, meter)? {
                        (*own, is_stable) = (own.intersection(&next, meter)?.merged(meter)?, false);
                    }
                }
            }
            if is_stable {
                return Ok(staying);
            }
            // Any period gives the same fixpoint, and a longer one removes a bounded stay in fewer rounds.
            period = (2 * period).min(MAX_CONSTANT);
        }
    }

    /// Per root, whether its initial state is one of `states`.
    pub(crate) fn at_roots(&self, states: &States) -> Vec<bool> {
        self.arena
            .roots
            .iter()
            .map(|&it| states[it].contains(&self.arena.start))
            .collect()
    }
}

/// Multiplies out the conjunction of `rest` and `pair`. A pair has the sets to avoid, and those to visit.
fn rabin_pairs(
    rest: &[&Acceptance],
    mut pair: (Marks, Marks),
    all: &mut Vec<(Marks, Marks)>,
    meter: &mut Meter,
) -> Limited<()> {
    let mut rest = rest.to_vec();
    while let Some(condition) = rest.pop() {
        meter.spend(8 + rest.len())?;
        match condition {
            Acceptance::Fin(set) => pair.0.insert(*set),
            Acceptance::Inf(set) => pair.1.insert(*set),
            Acceptance::And(operands) => rest.extend(operands),
            Acceptance::Or(operands) => {
                return operands.iter().try_for_each(|it| {
                    rabin_pairs(&[&rest[..], &[it]].concat(), pair.clone(), all, meter)
                });
            }
        }
    }
    all.extend((!pair.0.intersects(&pair.1)).then_some(pair));
    meter.budget().check_pairs(all.len())
}
