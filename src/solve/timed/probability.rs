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

struct Builder<'a> {
    backward: &'a Backward<'a>,
    meter: &'a mut Meter,
    /// The states that win without any luck.
    sure: States,
    /// The vertices but for the two ends.
    vertices: Interner<(Role, Packed)>,
    /// The vertex of each choice, and its targets. A joint has two: for its last branch, and for the others.
    choices: Vec<(StateId, [StateId; 2])>,
    /// The pieces and joints that have been combined with all earlier ones.
    combined: HashMap<Role, Vec<(StateId, Zone)>>,
}

pub(crate) fn mdp(backward: &Backward, weights: Weights, meter: &mut Meter) -> Limited<Finite> {
    let arena = backward.arena;
    let accepting = backward.accepting(Branching::Chance, meter)?;
    let sure = backward.reaching(&accepting, |it| arena.branches_of(it).len() == 1, meter)?;
    let mut builder = Builder {
        backward,
        meter,
        sure,
        vertices: Interner::default(),
        choices: Vec::new(),
        combined: HashMap::new(),
    };
    for node in arena.vertices() {
        for zone in builder.sure[node].zones().to_vec() {
            builder.step_back(node, &zone, WON)?;
        }
    }
    let (mut zone, mut next, mut starts) = (backward.blank(), 0, Vec::new());
    while next < builder.vertices.len() as u32 {
        let (vertex, (role, packed)) = (StateId(next + 2), &builder.vertices[next]);
        packed.unpack(&mut zone);
        match *role {
            Role::State(node) => {
                starts.extend(
                    (arena.roots.contains(&node) && zone.contains(&arena.start))
                        .then_some((node, vertex)),
                );
                builder.step_back(node, &zone, vertex)?;
            }
            Role::Piece(branch) => builder.combine_piece(branch, &zone, vertex)?,
            Role::Joint(branch) => builder.combine_joint(branch, &zone, vertex)?,
        }
        next += 1;
    }
    builder.finish(&starts, weights)
}

impl Builder<'_> {
    fn add(&mut self, role: Role, zone: &Zone, targets: [StateId; 2]) -> Limited<()> {
        let vertex = StateId(2 + self.vertices.intern((role, Packed::new(zone))));
        self.choices.push((vertex, targets));
        self.meter.budget().check_states(self.vertices.len())?;
        self.meter.spend(2 * zone.work())
    }

    fn is_sure(&self, node: NodeId, zone: &Zone) -> bool {
        self.sure[node].zones().iter().any(|it| it.includes(zone))
    }

    /// The states of `node` that wait for `zone` can go on as `target` does.
    fn add_state(&mut self, node: NodeId, zone: Zone, target: StateId) -> Limited<()> {
        match self
            .backward
            .earlier(node, zone)
            .filter(|it| !self.is_sure(node, it))
        {
            Some(zone) => self.add(Role::State(node), &zone, [target; 2]),
            None => Ok(()),
        }
    }

    fn step_back(&mut self, node: NodeId, zone: &Zone, vertex: StateId) -> Limited<()> {
        let (backward, arena) = (self.backward, self.backward.arena);
        for &branch in backward.incoming.of(node) {
            self.meter.spend(6 * zone.work())?;
            let (Some(before), source) = (backward.before(branch, zone), arena.edge(branch).source)
            else {
                continue;
            };
            match arena.branches_of(arena.branches[branch].edge).len() {
                1 => self.add_state(source, before, vertex)?,
                _ if self.is_sure(source, &before) => {}
                _ => self.add(Role::Piece(branch), &before, [vertex; 2])?,
            }
        }
        Ok(())
    }

    fn combine_piece(&mut self, branch: BranchId, zone: &Zone, vertex: StateId) -> Limited<()> {
        let arena = self.backward.arena;
        let is_first = arena.branches_of(arena.branches[branch].edge).next() == Some(branch);
        self.add(Role::Joint(branch), zone, [vertex, LOST])?;
        if !is_first {
            self.pair(branch, Role::Joint(BranchId(branch.0 - 1)), zone, |other| {
                [vertex, other]
            })?;
            self.combined
                .entry(Role::Piece(branch))
                .or_default()
                .push((vertex, zone.clone()));
        }
        Ok(())
    }

    fn combine_joint(&mut self, branch: BranchId, zone: &Zone, vertex: StateId) -> Limited<()> {
        let (arena, next) = (self.backward.arena, BranchId(branch.0 + 1));
        if arena.branches_of(arena.branches[branch].edge).next_back() == Some(branch) {
            return self.add_state(arena.edge(branch).source, zone.clone(), vertex);
        }
        self.add(Role::Joint(next), zone, [LOST, vertex])?;
        self.pair(next, Role::Piece(next), zone, |other| [other, vertex])?;
        self.combined
            .entry(Role::Joint(branch))
            .or_default()
            .push((vertex, zone.clone()));
        Ok(())
    }

    /// Adds to the joints of `branch` the intersection of `zone` with each vertex of the role `partner`.
    fn pair(
        &mut self,
        branch: BranchId,
        partner: Role,
        zone: &Zone,
        targets: impl Fn(StateId) -> [StateId; 2],
    ) -> Limited<()> {
        let partners = self.combined.remove(&partner).unwrap_or_default();
        self.meter.spend(partners.len() * zone.work())?;
        for (other, own) in &partners {
            if let Some(both) = zone.intersection(own) {
                self.add(Role::Joint(branch), &both, targets(*other))?;
            }
        }
        self.combined.insert(partner, partners);
        Ok(())
    }

    /// `starts` has the vertices that contain the initial state of a root.
    fn finish(mut self, starts: &[(NodeId, StateId)], weights: Weights) -> Limited<Finite> {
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
            self.meter.spend(8 * choices.len())?;
        }
        let mut roots = Vec::new();
        for (&root, is_sure) in arena.roots.iter().zip(self.backward.at_roots(&self.sure)) {
            roots.push(StateId::new(rows.graph.states()));
            let targets = starts.iter().filter(|it| it.0 == root).map(|it| it.1);
            targets
                .chain([if is_sure { WON } else { LOST }])
                .for_each(|it| rows.add_choice([(it, CERTAIN)]));
            rows.graph.end_state()?;
        }
        Ok(rows.finish(roots, None))
    }
}
