//! Picks the finite model that stands for a timed one under `P` or `R`.
//!
//! | Question | Model |
//! |---|---|
//! | a probability | zones, or digital clocks if those are sound and done sooner |
//! | a reward | digital clocks if they are sound, and else regions with corners |
//! | safety or reachability in a game without chance | none, as it is solved on zones |
//! | any other probability in a game | regions |
//! | a reward in a game | regions with corners, for a lower and an upper bound |

use super::plan::{Plan, eventually};
use super::search::{Searcher, ZONES, has_nested};
use crate::base::allowance;
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter, by_turns, turn};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::Real;
use crate::graph::end_components::Branching;
use crate::model::property::{Horizon, Measure, Missed, Optimum, Query, Structure};
use crate::model::weights::Weight;
use crate::solve::scheduler::Scheduler;
use crate::solve::timed::arena::{Arena, EdgeId, Move, NodeId};
use crate::solve::timed::backward::Backward;
use crate::solve::timed::finite::Finite;
use crate::solve::timed::points::{Grain, Points, unit};
use crate::solve::timed::priced::Priced;
use crate::solve::timed::progress::{doubtful, paced};
use crate::solve::timed::strategy::Strategy;
use crate::solve::timed::{game, probability};
use crate::zone::Constraint;

/// All that is needed to find a number at any precision. The values are those of all initial states.
pub(crate) struct Reduced {
    pub(crate) problem: Problem,
    /// If a strategy is wanted.
    pub(super) origin: Option<Origin>,
    pub(super) has_deadline: bool,
}

pub(crate) enum Problem {
    /// The greatest probability of acceptance, or if it is true, 1 less that.
    Chance(Finite, bool),
    /// With the positions of the roots whose values are infinite, whatever the model says.
    Reward(Priced, BitSet),
    /// A lower and an upper bound.
    Between(Box<[Priced; 2]>),
}

/// Where the rules of a strategy come from.
pub(super) enum Origin {
    Known(Strategy),
    /// From a scheduler of the model on the points of this arena, whose added clock has this period.
    Points(Points, Option<i64>),
}

impl Reduced {
    pub(super) fn strategy(
        &self,
        scheduler: Option<&Scheduler>,
        meter: &mut Meter,
    ) -> Limited<Option<Strategy>> {
        let finite = match &self.problem {
            Problem::Chance(finite, _) | Problem::Reward(Priced { finite, .. }, _) => finite,
            Problem::Between(_) => return Ok(None),
        };
        Ok(match (&self.origin, scheduler) {
            (Some(Origin::Known(strategy)), _) => Some(strategy.clone()),
            (Some(Origin::Points(points, period)), Some(scheduler)) => Some(Strategy {
                rules: points.rules(finite, scheduler, meter)?,
                period: *period,
            }),
            _ => None,
        })
    }
}

fn name(grain: Grain) -> &'static str {
    match grain {
        Grain::Digital => "digital clocks",
        Grain::Regions => "regions",
        Grain::Corners => "corners of regions",
    }
}

impl Searcher<'_> {
    pub(super) fn reduce(
        &mut self,
        query: &Query,
        wants_strategy: bool,
        meter: &mut Meter,
    ) -> Result<Reduced, Error> {
        // With nobody on one side it is no game.
        let (members, optimum) = match query.coalition.as_deref() {
            Some(members) if !members.contains(&true) => (None, query.optimum.opposite()),
            members => (members.filter(|it| it.contains(&false)), query.optimum),
        };
        let (path, structure) = match &query.measure {
            Measure::Probability(path) if optimum == Optimum::Min => (path.clone().negated(), None),
            Measure::Probability(path) => (path.clone(), None),
            Measure::Reward(structure, Horizon::Target(target, Missed::Infinity)) => {
                (eventually(target.clone()), Some(*structure))
            }
            _ => return Err(self.refusal(
                query,
                "with clocks, only probabilities and the rewards of `F` and `C<=t` are supported",
            )),
        };
        let plan = Plan::new(&path, false, query.span, self.conditions.locations.scope)?;
        let (arena, _) = self.explore((&plan, members), &self.all_roots(), false, meter)?;
        // Whoever just wants to get somewhere has no use for a run that stops time.
        let is_reaching = path.is_co_safe(false)
            && !has_nested(&path)
            && (structure.is_none() || optimum == Optimum::Min);
        self.check_timelocks(&arena, members.is_some() || !is_reaching, meter)?;
        if wants_strategy
            && (arena.open().any(|it| arena.nodes[it].memory != 0) || arena.staying().is_none())
        {
            return Err(self.refusal(query, "with clocks, strategies are supported only for safety and reachability, such as `G a` and `a U<=t b`"));
        }
        let (problem, origin) = match structure {
            Some(structure) => {
                self.reward(arena, (structure, optimum), query, wants_strategy, meter)?
            }
            None => {
                let (finite, origin) = self.chance(arena, wants_strategy, meter)?;
                (Problem::Chance(finite, optimum == Optimum::Min), origin)
            }
        };
        Ok(Reduced {
            problem,
            origin: origin.filter(|_| wants_strategy),
            has_deadline: plan.has_deadline,
        })
    }

    fn refusal(&self, query: &Query, message: &str) -> Error {
        self.conditions
            .locations
            .scope
            .texts
            .locate(query.span, Error::unsupported(message))
    }

    fn chance(
        &mut self,
        arena: Arena,
        wants_strategy: bool,
        meter: &mut Meter,
    ) -> Result<(Finite, Option<Origin>), Error> {
        let (is_game, staying) = (arena.has_opponent(), arena.staying());
        let doubtful = if is_game || staying != Some(false) {
            doubtful(&arena, meter)?
        } else {
            BitSet::new()
        };
        if let Some(is_safety) =
            staying.filter(|_| (is_game || wants_strategy) && !arena.has_chance())
        {
            (self.progress)("solving the game", arena.nodes.len());
            let solved = game::solve(&arena, is_safety, &doubtful, meter)?;
            self.method = Some((ZONES, solved.zones));
            return Ok((
                Finite::of_verdicts(&solved.wins)?,
                Some(Origin::Known(solved.strategy)),
            ));
        }
        let grain = if !is_game && self.is_closed(&arena, true) {
            Grain::Digital
        } else {
            Grain::Regions
        };
        let (weights, progress) = (self.conditions.locations.weights(), self.progress);
        let on_points = |meter: &mut Meter| {
            let period = (!doubtful.is_empty()).then(|| unit(&arena));
            let paced = period.map(|it| paced(&arena, &doubtful, it, true));
            let (own, doubtful) = paced.map_or_else(
                || (arena.clone(), BitSet::new()),
                |it| (it.arena, it.doubtful),
            );
            let mut points = Points::new(own, grain, meter)?;
            Ok((
                points.explore(&doubtful, weights.clone(), progress, meter)?,
                Some(Origin::Points(points, period)),
            ))
        };
        let (finite, origin) = if is_game || wants_strategy {
            on_points(meter)?
        } else {
            progress("searching backwards", arena.nodes.len());
            let backward = Backward::reachable(&arena, !doubtful.is_empty(), meter)?;
            let mut on_zones = Some(probability::Builder::new(&backward, meter)?);
            let first = if grain == Grain::Digital {
                allowance::TIMED_TURN
            } else {
                u64::MAX
            };
            by_turns(first, |method, steps| match &mut on_zones {
                Some(builder) if method == 0 => {
                    let found = builder
                        .advance(steps, &weights, meter)
                        .inspect_err(|_| on_zones = None)?;
                    Ok(found.map(|it| (it, None)))
                }
                Some(_) => turn(meter, steps / allowance::ZONES_OVER_DIGITAL, on_points),
                None => on_points(meter).map(Some),
            })?
        };
        self.method = Some((
            if origin.is_some() { name(grain) } else { ZONES },
            finite.model.states(),
        ));
        Ok((finite, origin))
    }

    /// Whether digital clocks are sound without an opponent. A run keeps to closed constraints if all its times are
    /// rounded in one way. If they are rounded up, it also still passes a deadline, but rewards need every way.
    fn is_closed(&self, arena: &Arena, may_round_up: bool) -> bool {
        let is_closed = |it: &Constraint| !it.bound.is_strict() && !it.is_diagonal();
        let is_deadline = |it: &Constraint| (it.left, it.right) == (0, self.conditions.timer());
        let passes_deadline = |edge| {
            let mut ends = arena.branches_of(edge).map(|it| arena.branches[it].target);
            ends.all(|end| {
                arena.nodes[end].verdict.is_some()
                    && arena
                        .invariant(end)
                        .iter()
                        .all(|it| is_closed(it) || is_deadline(it))
            })
        };
        arena
            .open()
            .all(|it| arena.invariant(it).iter().all(is_closed))
            && EdgeId::enumerate(&arena.edges).all(|(id, edge)| match edge.kind {
                Move::Nudge => may_round_up && passes_deadline(id),
                _ => arena.guard(id).iter().all(is_closed),
            })
    }

    fn reward(
        &mut self,
        arena: Arena,
        (structure, optimum): (Structure, Optimum),
        query: &Query,
        wants_strategy: bool,
        meter: &mut Meter,
    ) -> Result<(Problem, Option<Origin>), Error> {
        let (is_game, mut infinite) = (arena.has_opponent(), BitSet::new());
        let grain = if !is_game && self.is_closed(&arena, false) {
            Grain::Digital
        } else {
            Grain::Corners
        };
        let may_be_zeno =
            (is_game || optimum == Optimum::Max) && !doubtful(&arena, meter)?.is_empty();
        let is_shared = |node| {
            let mut sides = arena
                .edges_of(node)
                .map(|it| &arena.edges[it])
                .filter(|it| matches!(it.kind, Move::Step(_)));
            sides
                .next()
                .is_some_and(|first| sides.any(|it| it.is_opposed != first.is_opposed))
        };
        if is_game && (may_be_zeno || arena.open().any(is_shared)) {
            return Err(self.refusal(query, "in a timed game, rewards are supported only if the steps of each location are all one side's, and \
                                            each cycle resets a clock that it needs to be 1 or more"));
        }
        if wants_strategy && (grain == Grain::Corners || may_be_zeno) {
            return Err(self.refusal(query, "with clocks, a strategy for a reward is supported only without an opponent, with closed constraints, and \
                                            for `Rmax` without Zeno cycles"));
        }
        if may_be_zeno {
            let missing = arena.clone().complemented();
            let backward = Backward::reachable(&missing, true, meter)?;
            let hopeless = backward.reaching(
                &backward.accepting(Branching::Chance, meter)?,
                |_| true,
                meter,
            )?;
            infinite = (0_u32..)
                .zip(backward.at_roots(&hopeless))
                .filter(|it| it.1)
                .map(|it| it.0)
                .collect();
        }
        let (locations, mut points) = (
            &mut self.conditions.locations,
            Points::new(arena, grain, meter)?,
        );
        let finite = points.explore(&BitSet::new(), locations.weights(), self.progress, meter)?;
        self.method = Some((name(grain), finite.model.states()));
        let (model, arena) = (locations.model(false)?, points.arena());
        let rewards = match structure {
            Structure::Listed(position) => Some(locations.rewards(position, &model)?),
            Structure::Steps => None,
        };
        rewards
            .as_ref()
            .and_then(|it| it.negative.clone())
            .map_or(Ok(()), Err)?;
        // The rewards are known to be finite and not negative.
        let weight = |amount: &Real| Weight::new(amount, &[]).ok().flatten().unwrap_or_default();
        let state = |node: NodeId| locations.state(arena.nodes[node].location);
        let rate = |node| {
            weight(
                rewards
                    .as_ref()
                    .map_or(&Real::ONE, |it| it.of_state(state(node))),
            )
        };
        let price =
            |edge: EdgeId| match (&rewards, arena.edges[edge].kind, arena.edges[edge].source) {
                (Some(rewards), Move::Step(step), source) => {
                    let position = locations.position(arena.nodes[source].location, step);
                    weight(rewards.of_choice(model.graph.choice(state(source), position as u32)))
                }
                _ => Weight::default(),
            };
        let mut priced = Priced::new(&points, finite, optimum, rate, price);
        priced.can_only_stall = may_be_zeno;
        Ok(match is_game {
            true => (
                Problem::Between(Box::new(priced.bounding(&points, meter)?)),
                None,
            ),
            false => (
                Problem::Reward(priced, infinite),
                Some(Origin::Points(points, None)),
            ),
        })
    }
}
