//! The forward search over zones, which finds just the edges that some run takes.
//!
//! It goes breadth first, and drops a zone that another of its node simulates. Zones are never widened, so all
//! that it finds is real. What may be dropped depends on the constants ahead of a node, and those are only known
//! as far as the arena has been made (Herbreteau, Kini, Srivathsan and Walukiewicz, FSTTCS 2011). So from time
//! to time the constants flow back, and a node whose constants have risen is offered its zones again. At the end,
//! each successor of a kept zone is simulated by a kept zone under the final constants.

use super::arena::{Arena, BranchId, EdgeId, NodeId};
use super::constants::Constants;
use crate::base::bitset::BitSet;
use crate::base::budget::{Limit, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::model::Progress;
use crate::zone::{Packed, Zone};

/// An arena that is made as it is searched.
pub(crate) trait Unfolds {
    fn arena(&self) -> &Arena;

    /// Gives an open node its edges. It is called once for each.
    fn expand(&mut self, node: NodeId) -> Result<(), Error>;

    /// Is told once of each edge that a run takes.
    fn fire(&mut self, edge: EdgeId) -> Result<(), Error>;
}

impl Unfolds for Arena {
    fn arena(&self) -> &Arena {
        self
    }

    fn expand(&mut self, _: NodeId) -> Result<(), Error> {
        Ok(())
    }

    fn fire(&mut self, _: EdgeId) -> Result<(), Error> {
        Ok(())
    }
}

/// A finite path of an arena.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    pub(crate) root: NodeId,
    pub(crate) branches: Vec<BranchId>,
}

pub(crate) struct Reached {
    pub(crate) fired: BitSet,
    /// How many zones were kept.
    pub(crate) zones: usize,
    /// A path to a node whose verdict is true, if one was sought. The search has then stopped early.
    pub(crate) goal: Option<Trace>,
}

struct Entry {
    node: NodeId,
    /// The entry and the branch that led here, or `NONE` for a root.
    parent: u32,
    branch: BranchId,
    /// The next entry of its node that is kept.
    next: u32,
    /// None once another zone simulates it.
    zone: Option<Packed>,
}

struct Search<'a, U> {
    source: &'a mut U,
    meter: &'a mut Meter,
    seeks_goal: bool,
    constants: Constants,
    entries: Vec<Entry>,
    /// The entries before this one have been expanded.
    front: usize,
    /// Per node, the first of its kept entries.
    first: Vec<u32>,
    expanded: BitSet,
    /// The nodes that have dropped a zone since their constants last rose.
    dropping: BitSet,
    /// The branches of the fired edges.
    branches: Vec<BranchId>,
    reached: Reached,
    /// Room for the zone of an entry within a guard, for a successor, and for its rival.
    zones: [Zone; 3],
}

pub(crate) fn reach(
    source: &mut impl Unfolds,
    seeks_goal: bool,
    progress: Progress,
    meter: &mut Meter,
) -> Result<Reached, Error> {
    let clocks = source.arena().clocks();
    let mut search = Search {
        source,
        meter,
        seeks_goal,
        constants: Constants::new(clocks),
        entries: Vec::new(),
        front: 0,
        first: Vec::new(),
        expanded: BitSet::new(),
        dropping: BitSet::new(),
        branches: Vec::new(),
        reached: Reached {
            fired: BitSet::new(),
            zones: 0,
            goal: None,
        },
        zones: std::array::from_fn(|_| Zone::all(clocks)),
    };
    search.start(|_| true)?;
    let mut next_flow = 16;
    while search.reached.goal.is_none() {
        if search.front == search.entries.len() || search.front >= next_flow {
            search.revise()?;
            next_flow = 2 * search.front;
            if search.front == search.entries.len() {
                break;
            }
        }
        let (entry, node) = (search.front, search.entries[search.front].node);
        search.front += 1;
        for edge in search.source.arena().edges_of(node) {
            search.fire(entry, edge)?;
        }
        if entry % (1 << 12) == 0 {
            progress("exploring zones", search.entries.len());
        }
    }
    Ok(search.reached)
}

impl<U: Unfolds> Search<'_, U> {
    fn start(&mut self, is_wanted: impl Fn(NodeId) -> bool) -> Result<(), Error> {
        for root in self
            .source
            .arena()
            .roots
            .clone()
            .into_iter()
            .filter(|&it| is_wanted(it))
        {
            self.zones[1] = Zone::point(&self.source.arena().start);
            if self.source.arena().elapse(root, &mut self.zones[1]) {
                self.offer(root, u32::NONE, BranchId::NONE)?;
            }
        }
        Ok(())
    }

    fn fire(&mut self, entry: usize, edge: EdgeId) -> Result<(), Error> {
        let Some(zone) = &self.entries[entry].zone else {
            return Ok(());
        };
        zone.unpack(&mut self.zones[0]);
        if !self.zones[0].constrain_all(self.source.arena().guard(edge)) {
            return Ok(self.meter.spend(16)?);
        }
        if !self.reached.fired.contains(edge) {
            self.source.fire(edge)?;
            self.reached.fired.insert(edge);
            self.branches.extend(self.source.arena().branches_of(edge));
        }
        for branch in self.source.arena().branches_of(edge) {
            let ([enabled, next, _], arena) = (&mut self.zones, self.source.arena());
            next.clone_from(enabled);
            if arena.follow(branch, next) {
                self.offer(arena.branches[branch].target, entry as u32, branch)?;
            }
        }
        Ok(())
    }

    /// Keeps the successor zone, unless another simulates it.
    fn offer(&mut self, node: NodeId, parent: u32, branch: BranchId) -> Result<(), Error> {
        let verdict = self.source.arena().nodes[node].verdict;
        if !self.expanded.contains(node) {
            self.expanded.insert(node);
            if verdict.is_none() {
                self.source.expand(node)?;
            }
            self.constants.add(self.source.arena(), node);
            self.first
                .resize(self.source.arena().nodes.len(), u32::NONE);
        }
        if verdict == Some(true) && self.seeks_goal && self.reached.goal.is_none() {
            self.reached.goal = Some(self.trace(node, parent, branch));
        }
        if verdict.is_some() {
            return Ok(());
        }
        let ([_, zone, rival], limits) = (&mut self.zones, self.constants.of(node));
        let (mut at, mut previous, mut cases) = (self.first[node], u32::NONE, 4);
        while let Some(entry) = self.entries.get_mut(at as usize) {
            entry.zone.iter().for_each(|it| it.unpack(rival));
            let next = entry.next;
            cases += 1;
            if rival.simulates(zone, limits, &mut cases) {
                self.dropping.insert(node);
                return Ok(self.meter.spend(cases * zone.work())?);
            }
            if zone.simulates(rival, limits, &mut cases) {
                entry.zone = None;
                *self
                    .entries
                    .get_mut(previous as usize)
                    .map_or(&mut self.first[node], |it| &mut it.next) = next;
                self.dropping.insert(node);
                self.reached.zones -= 1;
            } else {
                previous = at;
            }
            at = next;
        }
        let id = u32::try_from(self.entries.len())
            .ok()
            .filter(|&it| it < 1 << 30)
            .ok_or(Limit::Capacity)?;
        let next = std::mem::replace(&mut self.first[node], id);
        self.entries.push(Entry {
            node,
            parent,
            branch,
            next,
            zone: Some(Packed::new(zone)),
        });
        self.reached.zones += 1;
        self.meter.budget().check_states(self.reached.zones)?;
        Ok(self.meter.spend(cases * zone.work())?)
    }

    /// Lets the constants flow, and offers again what was dropped under smaller ones.
    fn revise(&mut self) -> Result<(), Error> {
        loop {
            let known = self.branches.len();
            let raised = self
                .constants
                .flow(self.source.arena(), &self.branches, self.meter)?;
            let stale = raised.intersection(&self.dropping);
            self.dropping = self.dropping.difference(&stale);
            self.start(|it| stale.contains(it))?;
            let mut last = EdgeId::NONE;
            for position in 0..known {
                let branch = self.source.arena().branches[self.branches[position]];
                if !stale.contains(branch.target)
                    || std::mem::replace(&mut last, branch.edge) == branch.edge
                {
                    continue;
                }
                let mut at = self.first[self.source.arena().edges[branch.edge].source] as usize;
                while at < self.entries.len() {
                    if at < self.front {
                        self.fire(at, branch.edge)?;
                    }
                    at = self.entries[at].next as usize;
                }
            }
            if stale.is_empty() || self.front < self.entries.len() {
                return Ok(());
            }
        }
    }

    fn trace(&self, mut root: NodeId, mut parent: u32, mut branch: BranchId) -> Trace {
        let mut branches = Vec::new();
        while let Some(entry) = self.entries.get(parent as usize) {
            branches.push(branch);
            (root, parent, branch) = (entry.node, entry.parent, entry.branch);
        }
        branches.reverse();
        Trace { root, branches }
    }
}
