//! The greatest probability of acceptance in an arena without opponents, as that of reaching a state of a finite MDP
//! (Kwiatkowska, Norman, Sproston and Wang 2007; Berendsen, Jansen and Vaandrager 2010).
//!
//! The MDP is made backwards from the states that win almost surely. Its vertices are zones, which may overlap.
//! Every valuation of a zone can do what the zone's choices do, and each valuation lies in some zone that does as well as
//! it can. An edge with chance needs the valuations at which several branches each lead into a zone. Those
//! intersections are taken one branch after the other: a vertex for the first n branches tosses a coin between
//! a zone of the last and a vertex for the others. So no tuple of zones is ever listed.

use hashbrown::HashMap;

use super::arena::{BranchId, NodeId};
use super::backward::{Backward, States};
use super::finite::{Finite, LOST, Rows, WON};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::graph::Graph;
use crate::graph::end_components::Branching;
use crate::model::sparse::StateId;
use crate::model::weights::{CERTAIN, WeightId, Weights};
use crate::zone::{Packed, Zone};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    /// States of a node.
    State(NodeId),
    /// Where an edge is enabled, and this branch leads into a zone.
    Piece(BranchId),
    /// The same for any of its branches up to this one. Its value is on the condition that one of those is taken.
    Joint(BranchId),
}

/// A piece or a joint that has been combined with all earlier partners.
struct Partner {
    vertex: StateId,
    zone: Zone,
    /// The joint that has the same zone, among those that it takes part in.
    alone: StateId,
}

pub(crate) struct Builder<'a> {
    backward: &'a Backward<'a>,
    /// The states that win without any luck.
    sure: States,
    /// The vertices but for the two ends, and how many of them have been followed back.
    vertices: Interner<(Role, Packed)>,
    done: u32,
    /// The vertex of each choice, and its targets. A joint has two: for its last branch, and for the others.
    choices: Vec<(StateId, [StateId; 2])>,
    /// Per branch, its pieces and the joints of the branch before it.
    partners: HashMap<BranchId, [Vec<Partner>; 2]>,
    /// The vertices that contain the initial state of a root.
    starts: Vec<(NodeId, StateId)>,
}

impl<'a> Builder<'a> {
    pub(crate) fn new(backward: &'a Backward, meter: &mut Meter) -> Limited<Builder<'a>> {
        let arena = backward.arena;
        let accepting = backward.accepting(Branching::Chance, meter)?;
        let mut builder = Builder {
            backward,
            sure: backward.reaching(&accepting, |it| arena.branches_of(it).len() == 1, meter)?,
            vertices: Interner::default(),
            done: 0,
            choices: Vec::new(),
            partners: HashMap::new(),
            starts: Vec::new(),
        };
        for node in arena.vertices() {
            for zone in builder.sure[node].zones().to_vec() {
                builder.step_back(node, &zone, WON, meter)?;
            }
        }
        Ok(builder)
    }

    /// Goes on for about so many `steps`, and gives the MDP if that is then whole.
    pub(crate) fn advance(
        &mut self,
        steps: u64,
        weights: &Weights,
        meter: &mut Meter,
    ) -> Limited<Option<Finite>> {
        let (arena, mut zone, end) = (
            self.backward.arena,
            self.backward.blank(),
            meter.steps().saturating_add(steps),
        );
        while (self.done as usize) < self.vertices.len() {
            if meter.steps() > end {
                return Ok(None);
            }
            let (vertex, (role, packed)) = (StateId(self.done + 2), &self.vertices[self.done]);
            packed.unpack(&mut zone);
            match *role {
                Role::State(node) => {
                    self.starts.extend(
                        (arena.roots.contains(&node) && zone.contains(&arena.start))
                            .then_some((node, vertex)),
                    );
                    self.step_back(node, &zone, vertex, meter)?;
                }
                Role::Piece(branch) => self.combine(branch, 0, &zone, vertex, meter)?,
                Role::Joint(branch)
                    if arena.branches_of(arena.branches[branch].edge).next_back()
                        == Some(branch) =>
                {
                    self.add_state(arena.edge(branch).source, zone.clone(), vertex);
                }
                Role::Joint(branch) => {
                    self.combine(BranchId(branch.0 + 1), 1, &zone, vertex, meter)?
                }
            }
            meter.spend(4 * zone.work())?;
            meter.budget().check_states(self.vertices.len())?;
            self.done += 1;
        }
        self.finish(weights.clone(), meter).map(Some)
    }

    fn add(&mut self, role: Role, zone: &Zone, targets: [StateId; 2]) -> StateId {
        let vertex = StateId(2 + self.vertices.intern((role, Packed::new(zone))));
        self.choices.push((vertex, targets));
        vertex
    }

    fn is_sure(&self, node: NodeId, zone: &Zone) -> bool {
        self.sure[node].zones().iter().any(|it| it.includes(zone))
    }

    /// The states of `node` that wait for `zone` can go on as `target` does.
    fn add_state(&mut self, node: NodeId, zone: Zone, target: StateId) {
        if let Some(zone) = self
            .backward
            .earlier(node, zone)
            .filter(|it| !self.is_sure(node, it))
        {
            self.add(Role::State(node), &zone, [target; 2]);
        }
    }

    fn step_back(
        &mut self,
        node: NodeId,
        zone: &Zone,
        vertex: StateId,
        meter: &mut Meter,
    ) -> Limited<()> {
        let (backward, arena) = (self.backward, self.backward.arena);
        for &branch in backward.incoming.of(node) {
            meter.spend(8 * zone.work())?;
            let (Some(before), source) = (backward.before(branch, zone), arena.edge(branch).source)
            else {
                continue;
            };
            match arena.branches_of(arena.branches[branch].edge).len() {
                1 => self.add_state(source, before, vertex),
                _ if self.is_sure(source, &before) => {}
                _ => _ = self.add(Role::Piece(branch), &before, [vertex; 2]),
            }
        }
        Ok(())
    }

    /// Adds the joints of `branch` that `vertex` takes part in: as its piece if `side` is 0, and else for the earlier branches.
    fn combine(
        &mut self,
        branch: BranchId,
        side: usize,
        zone: &Zone,
        vertex: StateId,
        meter: &mut Meter,
    ) -> Limited<()> {
        let targets = |other| {
            if side == 0 {
                [vertex, other]
            } else {
                [other, vertex]
            }
        };
        let (alone, mut partners) = (
            self.add(Role::Joint(branch), zone, targets(LOST)),
            self.partners.remove(&branch).unwrap_or_default(),
        );
        meter.spend(partners[1 - side].len() * zone.work())?;
        for other in &partners[1 - side] {
            if other.zone.includes(zone) {
                self.choices.push((alone, targets(other.vertex)));
            } else if zone.includes(&other.zone) {
                self.choices.push((other.alone, targets(other.vertex)));
            } else if let Some(both) = zone.intersection(&other.zone) {
                meter.spend(4 * zone.work())?;
                self.add(Role::Joint(branch), &both, targets(other.vertex));
            }
        }
        partners[side].push(Partner {
            vertex,
            zone: zone.clone(),
            alone,
        });
        self.partners.insert(branch, partners);
        Ok(())
    }

    fn finish(&mut self, weights: Weights, meter: &mut Meter) -> Limited<Finite> {
        self.partners.clear();
        let (arena, mut rows, mut coins) =
            (self.backward.arena, Rows::new(weights)?, HashMap::new());
        self.choices.sort_unstable();
        self.choices.dedup();
        for choices in self.choices.chunk_by(|a, b| a.0 == b.0) {
            let coin = match self.vertices[choices[0].0.0 - 2].0 {
                Role::Joint(branch) => *coins.entry(branch).or_insert_with(|| {
                    let earlier = arena
                        .branches_of(arena.branches[branch].edge)
                        .take_while(|&it| it != branch);
                    let rest = earlier
                        .map(|it| arena.branches[it].weight)
                        .reduce(|a, b| rows.combined([a, b], |a, b| a + b))?;
                    let (own, whole) = (
                        arena.branches[branch].weight,
                        rows.combined([rest, arena.branches[branch].weight], |a, b| a + b),
                    );
                    Some([own, rest].map(|it| rows.combined([it, whole], |a, b| a / b)))
                }),
                _ => None::<[WeightId; 2]>,
            };
            for &(_, targets) in choices {
                match coin.filter(|_| targets[0] != targets[1]) {
                    Some(weights) => rows.add_choice(targets.into_iter().zip(weights)),
                    None => rows.add_choice([(targets[0], CERTAIN)]),
                }
            }
            rows.graph.end_state()?;
            meter.spend(8 * choices.len())?;
        }
        self.choices = Vec::new();
        let mut roots = Vec::new();
        for (&root, is_sure) in arena.roots.iter().zip(self.backward.at_roots(&self.sure)) {
            roots.push(StateId::new(rows.graph.states()));
            let targets = self.starts.iter().filter(|it| it.0 == root).map(|it| it.1);
            targets
                .chain([if is_sure { WON } else { LOST }])
                .for_each(|it| rows.add_choice([(it, CERTAIN)]));
            rows.graph.end_state()?;
        }
        Ok(rows.finish(roots, None))
    }
}
