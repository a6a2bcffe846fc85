//! An arena as a finite MDP or game whose states have single valuations.
//!
//! Integers have the same probabilities and rewards as real time if all constraints are closed (Kwiatkowska, Norman,
//! Parker and Sproston 2006). That fails in a game, since a player may have to avoid the closed guards of another.
//! Regions always have the same probabilities. Their corners also have the same least and greatest rewards without an
//! opponent (Jurdziński, Kwiatkowska, Norman and Trivedi 2009).
//!
//! Time is counted in the greatest unit that divides all constants, and a delay goes on until an edge is enabled. A state
//! also has the truth of each diagonal constraint, which its clocks may be too large to show.

use std::sync::Arc;

use dashu_base::Gcd;
use smallvec::SmallVec;

use super::arena::{Arena, BranchId, EdgeId, Move, NodeId};
use super::constants::Constants;
use super::finite::{COALITION, Finite, LOST, OPPONENTS, Rows, WON};
use super::region::{Delay, Point};
use super::strategy::Rule;
use crate::acceptance::Acceptance;
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::{Interner, ListInterner};
use crate::graph::Graph;
use crate::model::Progress;
use crate::model::sparse::StateId;
use crate::model::weights::{CERTAIN, Weights};
use crate::solve::scheduler::Scheduler;
use crate::zone::{Constraint, Federation, Zone};

pub(crate) use super::region::Grain;

/// A clock's multiple of ε takes so many bits of its word.
const SLIGHT_BITS: u32 = 16;
/// Rules are merged in batches of this many regions, since that takes quadratic time.
const MERGED_AT_ONCE: usize = 64;

/// The state only marks a branch that ticks, or a step of the coalition, and leads on to the state without the flag.
const TICKED: u64 = 1 << 32;
const BLAMED: u64 = 1 << 33;
/// The opponents have let this instant pass.
const PASSED: u64 = 1 << 34;
/// The coalition has then insisted on their duty.
const INSISTED: u64 = 1 << 35;

/// What a choice does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Act {
    Edge(EdgeId),
    /// It lets so many units of time pass.
    Wait(u32),
    /// One unit, from one corner of a region to the opposite one.
    Linger,
    /// One side leaves the instant to the other, or nothing is left to do.
    Pass,
}

#[derive(Clone)]
pub(super) struct State {
    pub(super) node: NodeId,
    flags: u64,
    pub(super) point: Point,
    diagonals: BitSet,
}

pub(crate) struct Points {
    arena: Arc<Arena>,
    grain: Grain,
    pub(super) unit: i64,
    /// Per node and clock its greatest constant, and the diagonal constraints. These are in units.
    most: Vec<i64>,
    diagonals: Vec<Constraint>,
    /// Per guard of the arena, its constraints in units.
    guards: Vec<SmallVec<[Constraint; 2]>>,
    /// The states but for the two ends.
    states: ListInterner<u64>,
    /// Per choice of the model.
    pub(super) acts: Vec<Act>,
}

/// The greatest time that divides all constants.
pub(crate) fn unit(arena: &Arena) -> i64 {
    let resets = BranchId::below(arena.branches.len())
        .flat_map(|it| arena.resets(it))
        .map(|it| it.1);
    let all = arena
        .constraints()
        .map(|it| it.bound.constant())
        .chain(resets)
        .chain(arena.start.iter().copied());
    all.map(i64::unsigned_abs)
        .filter(|&it| it > 0)
        .reduce(Gcd::gcd)
        .unwrap_or(1) as i64
}

impl Points {
    pub(crate) fn new(arena: Arena, grain: Grain, meter: &mut Meter) -> Limited<Points> {
        let (constants, unit) = (Constants::of_arena(&arena, meter)?, unit(&arena));
        let scaled = |it: &Constraint| {
            Constraint::new(
                it.left,
                it.right,
                it.bound.constant() / unit,
                it.bound.is_strict(),
            )
        };
        let most = arena
            .vertices()
            .flat_map(|it| constants.of(it).constants)
            .map(|it| it[0].max(it[1]).div_euclid(unit));
        Ok(Points {
            grain,
            unit,
            most: most.collect(),
            diagonals: constants.diagonals.iter().map(scaled).collect(),
            guards: (0..arena.guards.len() as u32)
                .map(|it| arena.guards[it].iter().map(scaled).collect())
                .collect(),
            states: ListInterner::new(arena.start.len() + constants.diagonals.len().div_ceil(64)),
            acts: vec![Act::Pass; 2],
            arena: Arc::new(arena),
        })
    }

    pub(crate) fn arena(&self) -> &Arena {
        &self.arena
    }

    /// Builds the model. If there are `doubtful` branches, its condition says who is to blame if time converges.
    pub(crate) fn explore(
        &mut self,
        doubtful: &BitSet,
        weights: Weights,
        progress: Progress,
        meter: &mut Meter,
    ) -> Limited<Finite> {
        let (arena, mut rows) = (Arc::clone(&self.arena), Rows::new(weights)?);
        let is_game = arena.has_opponent();
        let point = Point(arena.start.iter().map(|it| (it / self.unit, 0)).collect());
        let diagonals = (0..)
            .zip(&self.diagonals)
            .filter(|it| point.satisfies(*it.1))
            .map(|it| it.0)
            .collect::<Vec<u32>>();
        let start = |node| State {
            node,
            flags: 0,
            point: point.clone(),
            diagonals: diagonals.iter().copied().collect(),
        };
        let roots = arena
            .roots
            .iter()
            .map(|&it| self.number(start(it)))
            .collect();
        let (mut owners, mut marks_of, mut marks) =
            (vec![COALITION; 2], vec![0; 2], Interner::default());
        while rows.graph.states() < 2 + self.states.len() {
            let state = self.state(StateId::new(rows.graph.states()));
            marks_of.push(marks.intern((
                arena.nodes[state.node].marks,
                state.flags & (TICKED | BLAMED),
            )));
            let is_opposed = self.expand(&arena, &state, (doubtful, is_game), &mut rows, meter)?;
            owners.extend(is_game.then_some(if is_opposed { OPPONENTS } else { COALITION }));
            rows.graph.end_state()?;
            meter.budget().check_states(self.states.len())?;
            if rows.graph.states() % (1 << 16) == 0 {
                progress("exploring the clocks", self.states.len());
            }
        }
        let (tick, own) = (arena.acceptance.width(), arena.acceptance.clone());
        let marked = |(position, flags): (u32, u64)| {
            let more = [(TICKED, tick), (BLAMED, tick + 1)]
                .into_iter()
                .filter(|it| flags & it.0 != 0);
            arena.marks[position]
                .iter()
                .filter(|&it| it < tick)
                .chain(more.map(|it| it.1))
                .collect()
        };
        let blameless =
            is_game.then(|| Acceptance::all([Acceptance::Fin(tick), Acceptance::Fin(tick + 1)]));
        Ok(Finite {
            acceptance: match doubtful.is_empty() {
                true => own,
                false => Acceptance::any(
                    [Acceptance::all([own, Acceptance::Inf(tick)])]
                        .into_iter()
                        .chain(blameless),
                ),
            },
            marks: marks.into_values().into_iter().map(marked).collect(),
            marks_of,
            ..rows.finish(roots, is_game.then_some(owners))
        })
    }

    /// Adds the choices of a state, and tells whether they are the opponents'.
    fn expand(
        &mut self,
        arena: &Arena,
        state: &State,
        (doubtful, is_game): (&BitSet, bool),
        rows: &mut Rows,
        meter: &mut Meter,
    ) -> Limited<bool> {
        if state.flags & (TICKED | BLAMED) != 0 {
            rows.add_choice([(
                self.number(State {
                    flags: 0,
                    ..state.clone()
                }),
                CERTAIN,
            )]);
            self.acts.push(Act::Pass);
            return Ok(false);
        }
        let first = self.acts.len();
        let enabled = SmallVec::<[_; 8]>::from_iter(self.enabled(state));
        let is_opposed =
            state.flags & PASSED == 0 && enabled.iter().any(|&it| arena.edges[it].is_opposed);
        let is_own_step = |&it: &EdgeId| {
            matches!(arena.edges[it].kind, Move::Step(_)) && !arena.edges[it].is_opposed
        };
        let is_race = is_opposed && enabled.iter().any(is_own_step);
        for &edge in &enabled {
            if if arena.edges[edge].is_opposed {
                !is_opposed
            } else {
                is_race
            } {
                continue;
            }
            let blame = if is_game && is_own_step(&edge) || state.flags == INSISTED {
                BLAMED
            } else {
                0
            };
            let flags = |branch| {
                if doubtful.is_empty() {
                    0
                } else if doubtful.contains(branch) {
                    blame
                } else {
                    TICKED
                }
            };
            let outcomes = arena.branches_of(edge).map(|it| {
                (
                    self.follow(arena, state, it, flags(it)),
                    arena.branches[it].weight,
                )
            });
            rows.add_choice(outcomes);
            self.acts.push(Act::Edge(edge));
        }
        meter.spend((32 + 8 * arena.start.len()) * (1 + enabled.len()))?;
        let other = match is_race {
            _ if state.flags == INSISTED => None,
            _ if state.flags == PASSED && self.is_on_duty(state) => Some((
                Act::Pass,
                self.number(State {
                    flags: INSISTED,
                    ..state.clone()
                }),
            )),
            true => Some((
                Act::Pass,
                self.number(State {
                    flags: PASSED,
                    ..state.clone()
                }),
            )),
            false => self.wait(state, is_game, meter)?,
        };
        if let Some((act, target)) =
            other.or((self.acts.len() == first).then_some((Act::Pass, LOST)))
        {
            rows.add_choice([(target, CERTAIN)]);
            self.acts.push(act);
        }
        Ok(is_opposed)
    }

    fn is_on_duty(&self, state: &State) -> bool {
        let mut next = state.clone();
        next.point.delay(self.most(state.node), self.grain);
        !self.holds(self.arena.nodes[state.node].duty, &next)
    }

    fn enabled(&self, state: &State) -> impl Iterator<Item = EdgeId> {
        self.arena
            .edges_of(state.node)
            .filter(|&it| self.holds(self.arena.edges[it].guard, state))
    }

    fn holds(&self, guard: u32, state: &State) -> bool {
        self.guards[guard as usize].iter().all(|&constraint| {
            if !constraint.is_diagonal() {
                return state.point.satisfies(constraint);
            }
            let mut all = (0_u32..).zip(&self.diagonals);
            all.any(|(at, &own)| {
                constraint
                    == if state.diagonals.contains(at) {
                        own
                    } else {
                        own.negated()
                    }
            })
        })
    }

    pub(super) fn most(&self, node: NodeId) -> &[i64] {
        &self.most[node.index() * self.arena.start.len()..][..self.arena.start.len()]
    }

    fn follow(&mut self, arena: &Arena, state: &State, branch: BranchId, flags: u64) -> StateId {
        let mut next = State {
            node: arena.branches[branch].target,
            flags,
            ..state.clone()
        };
        if arena.edge(branch).kind == Move::Nudge {
            next.point.nudge(self.most(state.node));
        }
        let resets = arena.resets(branch);
        resets
            .iter()
            .for_each(|&(clock, value)| next.point.reset((clock, value / self.unit)));
        if !self.diagonals.is_empty() {
            let holds = |&(at, own): &(u32, &Constraint)| match resets
                .iter()
                .any(|it| [own.left, own.right].contains(&it.0))
            {
                true => next.point.satisfies(*own),
                false => state.diagonals.contains(at),
            };
            next.diagonals = (0..)
                .zip(&self.diagonals)
                .filter(holds)
                .map(|it| it.0)
                .collect();
        }
        self.number(next)
    }

    /// Where waiting leads, if time can pass. In a game with corners it takes the least delay, so that
    /// all corners of a region have the same acts.
    fn wait(
        &mut self,
        state: &State,
        is_game: bool,
        meter: &mut Meter,
    ) -> Limited<Option<(Act, StateId)>> {
        let (node, is_stepwise) = (
            &self.arena.nodes[state.node],
            is_game && self.grain == Grain::Corners,
        );
        let (mut next, mut units) = (
            State {
                flags: 0,
                ..state.clone()
            },
            0,
        );
        if node.is_urgent {
            return Ok(None);
        }
        loop {
            meter.spend(self.arena.start.len() + node.edges.len())?;
            let delay = next.point.delay(self.most(state.node), self.grain);
            units += u32::from(delay == Delay::Unit);
            match delay {
                Delay::Endless => {
                    return Ok(node
                        .idle
                        .map(|it| (Act::Wait(units), if it { WON } else { LOST })));
                }
                _ if !self.holds(node.invariant, &next) => return Ok(None),
                Delay::Unit if is_stepwise => return Ok(Some((Act::Linger, self.number(next)))),
                _ if is_stepwise || self.enabled(&next).next().is_some() => {
                    return Ok(Some((Act::Wait(units), self.number(next))));
                }
                _ => {}
            }
        }
    }

    fn number(&mut self, mut state: State) -> StateId {
        if let Some(verdict) = self.arena.nodes[state.node].verdict {
            return if verdict { WON } else { LOST };
        }
        state.point.normalise(self.most(state.node), self.grain);
        StateId(2 + self.states.intern(&self.words(&state)))
    }

    pub(super) fn words(&self, state: &State) -> SmallVec<[u64; 10]> {
        let clocks = state.point.0[1..]
            .iter()
            .map(|&(whole, slight)| (whole << SLIGHT_BITS | i64::from(slight as u16)) as u64);
        let diagonals = (0..self.diagonals.len().div_ceil(64)).map(|it| state.diagonals.word(it));
        [state.flags | u64::from(state.node.0)]
            .into_iter()
            .chain(clocks)
            .chain(diagonals)
            .collect()
    }

    /// It must not be one of the two ends.
    pub(super) fn state(&self, id: StateId) -> State {
        let (own, diagonals) = self.states.get(id.0 - 2).split_at(self.arena.start.len());
        let clocks = own[1..]
            .iter()
            .map(|&it| (it as i64 >> SLIGHT_BITS, i64::from(it as i16)));
        State {
            node: NodeId(own[0] as u32),
            flags: own[0] >> 32 << 32,
            point: Point([(0, 0)].into_iter().chain(clocks).collect()),
            diagonals: BitSet::from_words(diagonals),
        }
    }

    /// The steps that `scheduler` lets the coalition take. It must be one for `finite`, which has no corners.
    pub(crate) fn rules(
        &self,
        finite: &Finite,
        scheduler: &Scheduler,
        meter: &mut Meter,
    ) -> Limited<Vec<Rule>> {
        let (arena, graph) = (self.arena(), &finite.model.graph);
        let mut regions = Vec::new();
        for rule in scheduler.rules.iter().filter(|it| {
            it.state > WON && finite.model.owners.get(it.state.index()) != Some(&OPPONENTS)
        }) {
            // A parity condition needs no memory, so all rules of a state agree.
            let Act::Edge(edge) = self.acts[graph.choice(rule.state, rule.choice)] else {
                continue;
            };
            let state = self.state(rule.state);
            let mut guard = state.point.guard(self.most(state.node), self.unit);
            for (at, &own) in (0_u32..).zip(&self.diagonals) {
                let own = if state.diagonals.contains(at) {
                    own
                } else {
                    own.negated()
                };
                guard.push(Constraint::new(
                    own.left,
                    own.right,
                    own.bound.constant() * self.unit,
                    own.bound.is_strict(),
                ));
            }
            regions.extend(Zone::of(arena.clocks(), &guard).map(|it| (edge, it)));
            meter.spend(64 * arena.start.len())?;
        }
        regions.sort_by_key(|it| it.0);
        let mut rules = Vec::new();
        for same in regions.chunk_by(|a, b| a.0 == b.0) {
            let edge = &arena.edges[same[0].0];
            let Move::Step(step) = edge.kind else {
                continue;
            };
            let mut zones = Vec::from_iter(same.iter().map(|it| it.1.clone()));
            loop {
                let (before, mut merged) = (zones.len(), Vec::new());
                for batch in zones.chunks(MERGED_AT_ONCE) {
                    merged.extend_from_slice(
                        Federation::from_iter(batch.iter().cloned())
                            .merged(meter)?
                            .zones(),
                    );
                }
                zones = merged;
                if 4 * zones.len() > 3 * before {
                    break;
                }
            }
            rules.extend(zones.iter().map(|it| Rule {
                location: arena.nodes[edge.source].location,
                when: it.guard(),
                step,
            }));
        }
        Ok(rules)
    }
}
