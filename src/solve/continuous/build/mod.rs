//! From a model and a target to a flow.
//!
//! A closed model has a node for each state. An open one is multiplied with the locations and clocks of
//! its environment, which can take an external action at any moment (Brázdil, Hermanns, Krčál, Křetínský
//! and Řehák, FSTTCS 2012). The controller sees neither those nor the commitment of an episode. So the
//! two bounds get different flows. In the *near* one, the controller's decisions are tied together over
//! all that is hidden, and the environment knows all. In the *far* one, the environment tosses a coin for
//! its commitment, and the controller sees all but the outcome of that.

mod hidden;

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::Failure;
use super::clocks::{self, Clocks};
use super::episodes::{Moves, commitments};
use super::flow::{Flow, LOST, Node, WON};
use super::mixture::Observation;
use crate::base::bitset::BitSet;
use crate::base::budget::Meter;
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::base::number::{Rational, exactly, nearest};
use crate::model::environment::{Delay, Environment, Modality};
use crate::model::property::Optimum;
use crate::model::sparse::{ActionId, ChoiceId, NO_ACTION, StateId};
use crate::model::weights::{CERTAIN, WeightId};
use crate::solve::numeric::greater;
use crate::solve::process::NONE;
use crate::solve::request::Request;

/// Whether a run gets to a state in `won` or to one in `lost` before the deadline.
#[derive(Clone, Copy)]
pub(crate) struct Race<'a> {
    pub(crate) request: Request<'a>,
    pub(crate) environment: Option<&'a Environment>,
    pub(crate) won: &'a BitSet,
    pub(crate) lost: &'a BitSet,
}

#[derive(Clone, Copy)]
pub(super) struct Form {
    /// Otherwise each timed node has the distribution of its state, with the model's weights.
    pub(super) is_uniform: bool,
    pub(super) is_near: bool,
    pub(super) clocks: Clocks,
    /// Otherwise the deadline is 0, and the environment cannot leave its location by waiting.
    pub(super) has_time: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct At {
    state: StateId,
    location: u32,
    /// The ticks or phases that are left.
    clock: u32,
}

/// The state that has just jumped, and the position of the environment's commitment.
type Episode = (StateId, u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    End(bool),
    /// The environment comes to a location.
    Enter(StateId, u32),
    /// The system comes to a state, and the environment may act.
    Arrive(At, Option<Episode>),
    /// The controller picks an internal move. With the commitment [`NONE`], that is not yet drawn.
    Choose(At, Option<Episode>),
    Move(At, Option<Episode>, ChoiceId),
    Wait(At),
    /// The environment picks its commitment for a jump that is about to happen.
    Commit(At),
    /// It is drawn where it first matters.
    Reveal(At, StateId),
}

/// Per commitment, the nodes that the controller cannot tell apart, with their weights.
type Cases = BTreeMap<Vec<ActionId>, Vec<(f64, u32)>>;

struct Builder<'a> {
    race: Race<'a>,
    form: Form,
    flow: Flow,
    keys: Interner<Key>,
    /// Whether some state has both internal and external moves, or may have with a `must`.
    has_episodes: bool,
    commitments: HashMap<(StateId, u32), Vec<Vec<ActionId>>>,
    /// Per location, the probability of each setting of its clock.
    settings: Vec<Vec<f64>>,
    /// The uniformised weights, by a rate and a weight. Without the latter, it is what that rate leaves.
    weights: HashMap<(WeightId, Option<WeightId>, u32), WeightId>,
    /// The mixture of each observation of the controller with its cases, and that of each commitment.
    ties: HashMap<Observation, (usize, Cases)>,
    coins: Vec<(At, usize)>,
    coin_of: HashMap<At, usize>,
}

impl Race<'_> {
    pub(super) fn is_open(&self, state: StateId) -> bool {
        !self.won.contains(state) && !self.lost.contains(state)
    }

    /// The flow, and whether it hides anything from the controller.
    pub(super) fn flow(self, form: Form, meter: &mut Meter) -> Result<(Flow, bool), Failure> {
        let (model, locations) = (
            self.request.model,
            self.environment.map_or(&[][..], |it| &it.locations),
        );
        let delays = locations
            .iter()
            .map(|it| it.flow.as_ref().and_then(|it| it.delay.as_ref()));
        let settings = |delay: Option<&Delay>| match (delay, form.clocks) {
            (
                Some(delay),
                Clocks::Ticks {
                    count,
                    length,
                    is_generous,
                },
            ) => clocks::settings(delay, count, length, is_generous),
            _ => Vec::new(),
        };
        let moving = StateId::below(model.states())
            .filter(|&it| self.is_open(it) && model.delay(it).is_some());
        let mut rate = moving
            .map(|it| model.weights.nearest(model.exit_rates[it]))
            .fold(1e-100, greater);
        if form.clocks == Clocks::Phases {
            rate += delays
                .clone()
                .flatten()
                .map(|it| nearest(&it.rate))
                .fold(0.0, greater);
        }
        let is_mixed = |it| {
            model.delay(it).is_none()
                && model
                    .graph
                    .choices_of(it)
                    .any(|it| model.is_external(model.graph.action(it)))
        };
        let mut builder = Builder {
            race: self,
            form,
            flow: Flow {
                table: model.weights.floats().to_vec(),
                rate: rate * (1.0 + 8.0 * f64::EPSILON),
                ..Flow::default()
            },
            keys: Interner::default(),
            has_episodes: self.environment.is_some()
                || !model.external.is_empty() && StateId::below(model.states()).any(is_mixed),
            commitments: HashMap::new(),
            settings: delays.map(settings).collect(),
            weights: HashMap::new(),
            ties: HashMap::new(),
            coins: Vec::new(),
            coin_of: HashMap::new(),
        };
        [false, true]
            .into_iter()
            .for_each(|it| _ = builder.keys.intern(Key::End(it)));
        builder.flow.roots = self
            .request
            .roots
            .iter()
            .map(|&it| builder.enter(it, 0))
            .collect();
        while builder.flow.nodes.len() < builder.keys.len() {
            let edges = builder.flow.graph.transitions();
            builder.expand(builder.keys[builder.flow.nodes.len() as u32])?;
            builder.flow.graph.end_state()?;
            meter.spend(32 + 16 * (builder.flow.graph.transitions() - edges))?;
        }
        let hides = locations.len() > 1 || builder.commitments.values().any(|it| it.len() > 1);
        Ok((
            builder.finish().sorted(meter)?.map_err(Failure::Zeno)?,
            hides,
        ))
    }
}

impl<'a> Builder<'a> {
    fn moves(&self, at: At, episode: Option<Episode>) -> Moves {
        let (model, environment) = (self.race.request.model, self.race.environment);
        Moves::of(
            model,
            environment,
            (at.state, at.location),
            episode.is_some(),
        )
    }

    /// The next location as time passes, and the constraint on that time.
    fn time_flow(&self, location: u32) -> Option<(u32, Option<&'a Delay>)> {
        let flow = self.race.environment?.locations[location as usize]
            .flow
            .as_ref()?;
        Some((flow.target, flow.delay.as_ref()))
    }

    fn end(&self, state: StateId) -> Option<u32> {
        (!self.race.is_open(state)).then(|| {
            if self.race.won.contains(state) {
                WON
            } else {
                LOST
            }
        })
    }

    fn enter(&mut self, state: StateId, location: u32) -> u32 {
        let clock = match (self.time_flow(location), self.form.clocks) {
            (Some((_, Some(delay))), Clocks::Phases) => delay.phases,
            (Some((_, Some(_))), _) => {
                return self
                    .end(state)
                    .unwrap_or_else(|| self.keys.intern(Key::Enter(state, location)));
            }
            _ => 0,
        };
        self.arrive(
            At {
                state,
                location,
                clock,
            },
            None,
        )
    }

    fn arrive(&mut self, at: At, episode: Option<Episode>) -> u32 {
        let model = self.race.request.model;
        let key = match episode {
            _ if model.external.is_empty() && model.delay(at.state).is_some() => Key::Wait(at),
            _ if model.external.is_empty() => Key::Choose(at, None),
            Some((source, NONE)) => match self.moves(at, episode) {
                moves if moves.external.is_empty() && moves.is_urgent() => Key::Choose(at, episode),
                _ => Key::Reveal(at, source),
            },
            _ => Key::Arrive(at, episode),
        };
        self.end(at.state).unwrap_or_else(|| self.keys.intern(key))
    }

    fn single(&mut self, target: u32) {
        self.flow.graph.push(target, CERTAIN);
        self.flow.graph.end_choice(NO_ACTION);
    }

    fn slot(&mut self, weight: f64) -> WeightId {
        self.flow.table.push(weight);
        WeightId::new(self.flow.table.len() - 1)
    }

    /// Adds a choice of the model, after which the environment is in `location`.
    fn follow(&mut self, at: At, choice: ChoiceId, location: u32, episode: Option<Episode>) {
        let graph = &self.race.request.model.graph;
        for entry in graph.transitions_of(choice) {
            let state = graph.targets[entry];
            let target = if location == at.location {
                self.arrive(At { state, ..at }, episode)
            } else {
                self.enter(state, location)
            };
            self.flow.graph.push(target, graph.weights[entry]);
        }
        self.flow.graph.end_choice(NO_ACTION);
    }

    fn expand(&mut self, key: Key) -> Result<(), Failure> {
        let (request, own) = (self.race.request, self.flow.nodes.len() as u32);
        let (against, mut observation) = (Some(request.optimum.opposite()), None);
        let (state, seeks) = match key {
            Key::End(_) => {
                self.single(own);
                (StateId(0), None)
            }
            Key::Enter(state, location) => {
                self.set_clock(state, location);
                (state, against)
            }
            Key::Arrive(at, episode) => {
                self.offer(at, episode, own);
                (at.state, against)
            }
            Key::Choose(at, episode) => {
                observation = self.choose(at, episode, own);
                (at.state, Some(request.seeks(at.state)))
            }
            Key::Move(at, episode, choice) => {
                self.follow(at, choice, at.location, episode);
                (at.state, against)
            }
            Key::Wait(at) => {
                self.wait(at, own)?;
                (at.state, None)
            }
            Key::Commit(at) => {
                let delay = request.model.delay(at.state).expect("it has waited");
                for set in 0..self.commitments[&(at.state, at.location)].len() as u32 {
                    self.follow(at, delay, at.location, Some((at.state, set)));
                }
                (at.state, against)
            }
            Key::Reveal(at, source) => {
                let first = self.coin_of[&At {
                    state: source,
                    ..at
                }];
                for set in 0..self.commitments[&(source, at.location)].len() {
                    let target = self.arrive(at, Some((source, set as u32)));
                    self.flow.graph.push(target, WeightId::new(first + set));
                }
                self.flow.graph.end_choice(NO_ACTION);
                (at.state, against)
            }
        };
        self.flow.nodes.push(Node {
            state,
            seeks,
            observation,
        });
        Ok(())
    }

    fn set_clock(&mut self, state: StateId, location: u32) {
        let is_cyclic = self
            .race
            .environment
            .is_some_and(|it| it.is_on_cycle(location));
        let may_leave = self
            .time_flow(location)
            .and_then(|it| it.1)
            .is_some_and(|it| !it.is_at_most);
        for (clock, mass) in (0..)
            .zip(self.settings[location as usize].clone())
            .filter(|it| it.1 > 0.0)
        {
            // An environment that need not wait at all could go round in no time, so it is given the game.
            let target = match (clock, self.race.request.optimum) {
                (0, Optimum::Max) if is_cyclic && may_leave => LOST,
                (0, Optimum::Min) if is_cyclic && may_leave => WON,
                _ => self.arrive(
                    At {
                        state,
                        location,
                        clock,
                    },
                    None,
                ),
            };
            let weight = self.slot(mass);
            self.flow.graph.push(target, weight);
        }
        self.flow.graph.end_choice(NO_ACTION);
    }

    /// The choices of the environment.
    fn offer(&mut self, at: At, episode: Option<Episode>, own: u32) {
        let (graph, mut moves) = (&self.race.request.model.graph, self.moves(at, episode));
        if let Some((source, set)) = episode {
            let offered = &self.commitments[&(source, at.location)][set as usize];
            moves
                .external
                .retain(|it| it.1 == Modality::Must || offered.contains(&graph.action(it.0)));
        }
        let time_flow = self
            .time_flow(at.location)
            .filter(|_| self.form.has_time && !moves.is_urgent() && episode.is_none());
        let is_due = time_flow
            .is_some_and(|(_, delay)| delay.is_some_and(|it| it.is_at_most) && at.clock == 0);
        let next =
            time_flow.filter(|(_, delay)| delay.is_none_or(|it| it.is_at_most) || at.clock == 0);
        let first = match episode {
            _ if !moves.internal.is_empty() => Some(Key::Choose(at, episode)),
            _ if moves.is_urgent() || is_due => None,
            Some(_) => moves.external.is_empty().then_some(Key::Arrive(at, None)),
            None => Some(Key::Wait(at)),
        };
        if matches!(first, Some(Key::Wait(_))) && (next.is_some() || !moves.external.is_empty()) {
            self.flow.interruptible.push(own);
        }
        first
            .into_iter()
            .for_each(|it| _ = Some(self.keys.intern(it)).map(|it| self.single(it)));
        for (choice, _, location) in moves.external {
            self.follow(at, choice, location, None);
        }
        if let Some((location, _)) = next {
            let target = self.enter(at.state, location);
            self.single(target);
        }
    }

    /// The choices of the controller, or of a player. Gives its observation, unless it is part of a tie.
    fn choose(&mut self, at: At, episode: Option<Episode>, own: u32) -> Option<Observation> {
        let internal = self.moves(at, episode).internal;
        let is_watched = self
            .race
            .environment
            .is_some_and(|it| it.locations.len() > 1);
        let sets = episode.map_or(&[][..], |it| &self.commitments[&(it.0, at.location)]);
        let observation = (at.state, episode.map(|it| it.0).filter(|_| !is_watched));
        if !self.form.is_near || internal.len() == 1 || !is_watched && sets.len() <= 1 {
            internal
                .into_iter()
                .for_each(|it| self.follow(at, it, at.location, episode));
            return Some(observation);
        }
        let case = episode.map_or(vec![ActionId::NONE], |it| sets[it.1 as usize].clone());
        let prior = *self
            .settings
            .get(at.location as usize)
            .and_then(|it| it.get(at.clock as usize))
            .unwrap_or(&1.0);
        let (first, cases) = self.ties.entry(observation).or_insert_with(|| {
            self.flow
                .table
                .extend(internal.iter().map(|_| 1.0 / internal.len() as f64));
            (self.flow.table.len() - internal.len(), BTreeMap::new())
        });
        cases.entry(case).or_default().push((prior + 1e-9, own));
        for (slot, choice) in (*first..).zip(internal) {
            let target = self.keys.intern(Key::Move(at, episode, choice));
            self.flow.graph.push(target, WeightId::new(slot));
        }
        self.flow.graph.end_choice(NO_ACTION);
        None
    }

    fn wait(&mut self, at: At, own: u32) -> Result<(), Failure> {
        let (race, model) = (self.race, self.race.request.model);
        let (delay, rate) = (
            model.delay(at.state).expect("time passes in it"),
            model.exit_rates[at.state],
        );
        if !self.form.is_uniform {
            self.follow(at, delay, at.location, None);
            return Ok(());
        }
        let mut count = 0;
        if self.has_episodes {
            let find = || {
                commitments(model, race.environment, (at.state, at.location), |it| {
                    race.is_open(it)
                })
            };
            let sets = self
                .commitments
                .get(&(at.state, at.location))
                .cloned()
                .or_else(find);
            let sets = sets.ok_or(Failure::TooLarge(
                "more than 8 external actions can both overtake an internal move and be waited for",
            ))?;
            count = sets.len();
            self.commitments.insert((at.state, at.location), sets);
        }
        if count > 1 && self.form.is_near {
            let (target, weight) = (
                self.keys.intern(Key::Commit(at)),
                self.uniformised(rate, Some(CERTAIN), NONE),
            );
            self.flow.graph.push(target, weight);
        } else {
            if count > 1 {
                self.coin_of.insert(at, self.flow.table.len());
                self.coins.push((at, self.flow.table.len()));
                self.flow.table.extend(vec![1.0 / count as f64; count]);
            }
            let episode = (count > 0).then_some((at.state, if count > 1 { NONE } else { 0 }));
            for entry in model.graph.transitions_of(delay) {
                let target = self.arrive(
                    At {
                        state: model.graph.targets[entry],
                        ..at
                    },
                    episode,
                );
                let weight = self.uniformised(rate, Some(model.graph.weights[entry]), NONE);
                self.flow.graph.push(target, weight);
            }
        }
        let has_phase = at.clock > 0 && self.form.clocks == Clocks::Phases;
        if at.clock > 0 {
            let next = self.arrive(
                At {
                    clock: at.clock - 1,
                    ..at
                },
                None,
            );
            match self
                .time_flow(at.location)
                .and_then(|it| it.1)
                .filter(|_| has_phase)
            {
                Some(delay) => {
                    let weight = self.slot(nearest(&delay.rate) / self.flow.rate);
                    self.flow.graph.push(next, weight);
                }
                None => self.flow.ticks.push([own, next]),
            }
        }
        let (back, rest) = (
            self.arrive(at, None),
            self.uniformised(rate, None, if has_phase { at.location } else { NONE }),
        );
        self.flow.graph.push(back, rest);
        self.flow.graph.end_choice(NO_ACTION);
        Ok(())
    }

    /// The probability of a transition with this `weight` per uniformised jump. Without one, it is that of
    /// no transition, and of no end of a phase of `location`.
    fn uniformised(&mut self, rate: WeightId, weight: Option<WeightId>, location: u32) -> WeightId {
        if let Some(&known) = self.weights.get(&(rate, weight, location)) {
            return known;
        }
        let (weights, total) = (&self.race.request.model.weights, self.flow.rate);
        let phase = (location != NONE)
            .then(|| self.time_flow(location)?.1)
            .flatten()
            .map_or(Rational::ZERO, |it| it.rate.clone());
        let id = self.slot(match weight {
            Some(weight) => weights.nearest(rate) * weights.nearest(weight) / total,
            None => nearest(&(exactly(total) - &*weights.exact(rate) - phase)) / total,
        });
        self.weights.insert((rate, weight, location), id);
        id
    }
}
