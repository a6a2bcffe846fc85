//! The product of a timed model with the automaton of a plan, as an arena that is made while it is searched.
//!
//! A node is a location, one of its cells, and the state of the automaton before it reads that cell's letter. So a run
//! spells a letter at its start, after each step, and whenever a delay changes one. If it waits for ever, its last letter repeats.
//! Where a step may end in several cells, it leads to an urgent node that tells them apart.

use std::sync::Arc;

use hashbrown::HashMap;

use super::cells::{Cell, Cut, joined};
use super::conditions::Conditions;
use super::plan::Plan;
use crate::acceptance::Acceptance;
use crate::automaton::lazy::Transition;
use crate::base::bitset::Marks;
use crate::base::budget::{Limit, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::check::objective::ObjectiveAutomaton;
use crate::graph::marked::StateId;
use crate::model::network::LocationId;
use crate::model::weights::CERTAIN;
use crate::solve::timed::arena::{Arena, EdgeId, Move, Node, NodeId};
use crate::solve::timed::reach::Unfolds;
use crate::zone::{Guard, Resets, Zone};

/// In the place of a cell, with the position of its marks: the node that tells the cells apart.
const UNSORTED: u32 = 1 << 31;

pub(super) struct Product<'p, 'a> {
    conditions: &'p mut Conditions<'a>,
    plan: &'p Plan,
    automaton: &'p mut ObjectiveAutomaton,
    /// In a game, per player whether it is in the coalition.
    members: Option<&'p [bool]>,
    /// Whether it has only the steps that are known to be taken.
    pub(super) keeps_to_taken: bool,
    pub(super) arena: Arena,
    /// The limit that the automaton has reached, if any. Another automaton may get further.
    pub(super) stopped: Option<Limit>,
    meter: Meter,
    /// The mark of the nodes in which no accepted run stays.
    passing: u32,
    /// Per node its location, cell and memory. The memory counts the triggers, and then the automaton's states.
    keys: Interner<(LocationId, u32, u32), NodeId>,
    /// Per node, the memory after its letter.
    next: Vec<u32>,
    cuts: HashMap<Cut, Arc<[Cell]>>,
    /// Per phase and location.
    cells: Vec<Vec<Option<Arc<[Cell]>>>>,
    transitions: HashMap<(u32, Vec<u32>), (Transition, bool)>,
}

impl<'p, 'a> Product<'p, 'a> {
    pub(super) fn new(
        conditions: &'p mut Conditions<'a>,
        plan: &'p Plan,
        automaton: &'p mut ObjectiveAutomaton,
        members: Option<&'p [bool]>,
    ) -> Product<'p, 'a> {
        let (mut start, own) = (conditions.locations.start(), automaton.lazy.acceptance());
        start.extend(plan.has_deadline.then_some(0));
        Product {
            arena: Arena::new(
                start,
                Acceptance::all([own.clone(), Acceptance::Fin(own.width())]),
            ),
            passing: own.width(),
            meter: Meter::new(automaton.bdd.meter.budget().clone()),
            conditions,
            plan,
            automaton,
            members,
            keeps_to_taken: false,
            stopped: None,
            keys: Interner::typed(),
            next: Vec::new(),
            cuts: HashMap::new(),
            cells: vec![Vec::new(); plan.triggers.len() + 1],
            transitions: HashMap::new(),
        }
    }

    /// Adds a root for each cell of `location` in which a run can start, and gives those parts of them.
    pub(super) fn add_roots(
        &mut self,
        location: LocationId,
        start: &Zone,
    ) -> Result<Vec<(NodeId, Zone)>, Error> {
        let mut roots = Vec::new();
        for (position, cell) in self.cells_of(location, 0)?.iter().enumerate() {
            if let Some(zone) = cell.zone.intersection(start) {
                roots.push((self.node(location, position, 0)?, zone));
            }
        }
        self.arena.roots.extend(roots.iter().map(|it| it.0));
        Ok(roots)
    }

    fn cells_of(&mut self, location: LocationId, memory: u32) -> Result<Arc<[Cell]>, Error> {
        let phase = self.plan.triggers.len().min(memory as usize);
        if let Some(Some(known)) = self.cells[phase].get(location.index()) {
            return Ok(Arc::clone(known));
        }
        let conditions = self
            .plan
            .watched(phase)
            .iter()
            .map(|it| self.conditions.of(it, location, true));
        let (conditions, locations) = (
            conditions.collect::<Result<_, _>>()?,
            &self.conditions.locations,
        );
        let cut = Cut {
            invariant: locations.invariant(location).cloned(),
            is_weak: locations.are_invariants_weak(),
            conditions,
        };
        let cells = match self.cuts.get(&cut) {
            Some(known) => Arc::clone(known),
            None => {
                let cells = Arc::<[Cell]>::from(cut.cells(self.arena.clocks(), &mut self.meter)?);
                Arc::clone(self.cuts.entry(cut).or_insert(cells))
            }
        };
        if self.plan.counts_steps
            && phase == self.plan.triggers.len()
            && cells.iter().any(|it| !it.exits.is_empty())
        {
            let error = Error::unsupported(
                "`X` and `Y` count steps, and are not supported beside conditions that a delay can change",
            );
            return Err(locations.scope.texts.locate(self.plan.span, error));
        }
        let known = &mut self.cells[phase];
        known.resize(known.len().max(location.index() + 1), None);
        Ok(Arc::clone(known[location].insert(cells)))
    }

    /// What the automaton does on a letter, and its verdict if that letter repeats for ever.
    fn read(&mut self, state: u32, letter: &[u32]) -> Result<(Transition, bool), Error> {
        let key = (state, letter.to_vec());
        if let Some(known) = self.transitions.get(&key) {
            return Ok(known.clone());
        }
        let (ObjectiveAutomaton { bdd, lazy, .. }, mut run) =
            (&mut *self.automaton, Vec::<(StateId, Transition)>::new());
        let mut state = StateId(state);
        let idle = loop {
            if let Some(first) = run.iter().position(|it| it.0 == state) {
                break lazy
                    .acceptance()
                    .holds(&Marks::union_of(run[first..].iter().map(|it| &it.1.marks)));
            }
            let transition = lazy
                .successor(bdd, state, letter)
                .inspect_err(|&it| self.stopped = Some(it))?;
            let verdict = transition.verdict;
            run.push((std::mem::replace(&mut state, transition.target), transition));
            if let Some(verdict) = verdict {
                break verdict;
            }
        };
        Ok(self
            .transitions
            .entry(key)
            .or_insert((run.swap_remove(0).1, idle))
            .clone())
    }

    fn node(
        &mut self,
        location: LocationId,
        position: usize,
        memory: u32,
    ) -> Result<NodeId, Error> {
        let id = self.keys.intern((location, position as u32, memory));
        if id.index() < self.arena.nodes.len() {
            return Ok(id);
        }
        let (cells, phases) = (
            self.cells_of(location, memory)?,
            self.plan.triggers.len() as u32,
        );
        let (cell, passing) = (&cells[position], Marks::single(self.passing));
        let (mut verdict, mut marks, idle, next) = match memory.checked_sub(phases) {
            None => (None, passing.clone(), false, memory),
            Some(state) => {
                let (
                    Transition {
                        target,
                        marks,
                        verdict,
                    },
                    idle,
                ) = self.read(state, &cell.letter)?;
                (
                    verdict,
                    marks.intersection(&Marks::below(self.passing as usize)),
                    idle,
                    phases + target.0,
                )
            }
        };
        let is_fleeting = !self.plan.allows_zeno
            && cell
                .guard
                .iter()
                .any(|it| it.is_upper() && it.left == self.conditions.timer());
        if is_fleeting {
            marks = passing;
        }
        let idle =
            (verdict.is_none() && !cell.is_urgent && cell.zone.is_unbounded()).then_some(idle);
        // Without an opponent, nothing can keep a run from waiting.
        verdict = verdict.or(idle.filter(|&it| it && self.members.is_none()));
        let (marks, invariant) = (
            self.arena.marks.intern(marks),
            self.arena.guards.intern(cell.extent.clone()),
        );
        let duty = self
            .members
            .map(|it| self.conditions.locations.duty(location, it))
            .transpose()?;
        let duty = self.arena.guards.intern(duty.unwrap_or_default());
        self.arena.nodes.push(Node {
            location,
            memory,
            marks,
            invariant,
            duty,
            is_urgent: cell.is_urgent,
            is_fleeting,
            verdict,
            idle,
            edges: 0..0,
        });
        self.next.push(next);
        self.meter.budget().check_states(self.next.len())?;
        Ok(id)
    }

    /// The node that an edge of `source` leads to. `arrivals` includes all valuations with which it may get there.
    fn target(
        &mut self,
        source: NodeId,
        (location, memory): (LocationId, u32),
        arrivals: impl FnOnce() -> Option<Zone>,
    ) -> Result<NodeId, Error> {
        let cells = self.cells_of(location, memory)?;
        let arrivals = (cells.len() > 1).then(arrivals).flatten();
        let mut met = (0..cells.len()).filter(|&it| {
            arrivals
                .as_ref()
                .is_none_or(|own| own.intersection(&cells[it].zone).is_some())
        });
        if let (Some(only), None) = (met.next(), met.next()) {
            return self.node(location, only, memory);
        }
        let marks = self.arena.nodes[source].marks;
        let id = self.keys.intern((location, UNSORTED | marks, memory));
        if id.index() == self.arena.nodes.len() {
            let invariant = self.arena.guards.intern(Guard::new());
            self.arena.nodes.push(Node {
                location,
                memory,
                marks,
                invariant,
                duty: invariant,
                is_urgent: true,
                is_fleeting: true,
                verdict: None,
                idle: None,
                edges: 0..0,
            });
            self.next.push(memory);
        }
        Ok(id)
    }
}

fn after(cell: &Cell, guard: &Guard, resets: &Resets) -> Option<Zone> {
    let mut zone = cell.zone.clone().within(guard)?;
    zone.reset(resets);
    Some(zone)
}

impl Unfolds for Product<'_, '_> {
    fn arena(&self) -> &Arena {
        &self.arena
    }

    fn expand(&mut self, node: NodeId) -> Result<(), Error> {
        let ((location, position, memory), next) = (self.keys[node], self.next[node]);
        let cells = self.cells_of(location, memory)?;
        let Some(cell) = cells.get(position as usize) else {
            for (position, cell) in cells.iter().enumerate() {
                let target = self.node(location, position, memory)?;
                self.arena.add_passage(
                    node,
                    joined(&cell.extent, &cell.guard),
                    Move::Silent,
                    target,
                );
            }
            return Ok(());
        };
        for step in self.conditions.locations.steps_of(location)? {
            let locations = &self.conditions.locations;
            let guard = joined(locations.guard(step), &cell.guard);
            if self.keeps_to_taken && !locations.is_taken(step)
                || cells.len() > 1 && after(cell, &guard, &Resets::new()).is_none()
            {
                continue;
            }
            let is_opposed = self
                .members
                .is_some_and(|it| it.get(locations.step(step).owner.index()) != Some(&true));
            self.arena
                .add_edge(node, guard.clone(), Move::Step(step), is_opposed);
            for position in 0..locations.outcomes(step).len() {
                let outcome = self.conditions.locations.outcomes(step)[position];
                let resets = self.conditions.locations.resets(outcome).clone();
                let target = self.target(node, (outcome.target, next), || {
                    after(cell, &guard, &resets)
                })?;
                self.arena.add_branch(target, outcome.weight, resets);
            }
        }
        for (position, guard, kind) in &cell.exits {
            let target = self.node(location, *position, next)?;
            self.arena.add_passage(node, guard.clone(), *kind, target);
        }
        if (memory as usize) < self.plan.triggers.len() && !cell.letter.is_empty() {
            let resets =
                Resets::from_iter(self.plan.has_deadline.then(|| (self.conditions.timer(), 0)));
            let target = self.target(node, (location, memory + 1), || {
                after(cell, &cell.guard, &resets)
            })?;
            self.arena
                .add_edge(node, cell.guard.clone(), Move::Silent, false);
            self.arena.add_branch(target, CERTAIN, resets);
        }
        Ok(self.meter.spend(64 * self.arena.edges_of(node).len())?)
    }

    fn fire(&mut self, edge: EdgeId) -> Result<(), Error> {
        let (Move::Step(step), locations) =
            (self.arena.edges[edge].kind, &mut self.conditions.locations)
        else {
            return Ok(());
        };
        if self
            .members
            .is_some_and(|it| locations.step(step).owner.index() >= it.len())
        {
            return Err(locations
                .scope
                .texts
                .error(locations.span(step), "no player owns this command"));
        }
        locations.take(step)
    }
}
