//! The plain region graph of an automaton, or its runs on a grid of times, as a discrete model.
//!
//! It shares nothing with the zones, and leaves divergence and blame to LTL formulas over the labels `"tick"` and `"blame"`.

use std::collections::HashMap;

use ltl2dgra::{Limits, Model, ModelBuilder, ModelKind};

use crate::automaton::{Automaton, Constraint, Edge};

/// Each region has a valuation in so many parts of a unit.
const PARTS: i64 = 12;
/// No constraint on a single clock has a larger constant.
const MOST: i64 = 3;
const TIME: usize = 3;
const PROGRESS: usize = 4;
const TICK: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct State {
    location: usize,
    clocks: [i64; 6],
    /// `x − y` in halves of a unit, as far as any constraint can tell.
    difference: i64,
    label: &'static str,
    /// How often the instant has been handed to the other side.
    passes: u8,
}

/// Where a strategy takes an edge: in a location, under some constraints.
pub type Rules = Vec<(usize, Vec<Constraint>)>;

#[derive(Clone, Copy, Default)]
pub struct Oracle<'a> {
    /// The labels `"due"` and `"over"` say that the time has reached this, and has passed it.
    pub deadline: Option<i64>,
    /// With one, time passes in steps of so many parts, and rewards are earned.
    pub grid: Option<i64>,
    /// The edges of the coalition, if it is held to a strategy, and the period of that.
    pub strategy: Option<(&'a Rules, Option<i64>)>,
    /// Whether the time may also start anew in each state.
    pub restarts: bool,
    /// Per state, the label `"inner"`.
    pub inner: &'a [bool],
}

impl Oracle<'_> {
    /// Also gives per state the one in which the time has started anew.
    pub fn build(self, automaton: &Automaton) -> (Model, Vec<usize>) {
        let mut builder = ModelBuilder::new(if automaton.is_game {
            ModelKind::Smg
        } else {
            ModelKind::Mdp
        });
        let (mut states, mut numbers, mut restarts) = (Vec::new(), HashMap::new(), Vec::new());
        let mut number = |state: State, states: &mut Vec<State>, builder: &mut ModelBuilder| {
            let state = self.normalised(state);
            *numbers.entry(state).or_insert_with(|| {
                states.push(state);
                builder.add_state()
            })
        };
        number(
            State {
                location: 0,
                clocks: [0; 6],
                difference: 0,
                label: "",
                passes: 0,
            },
            &mut states,
            &mut builder,
        );
        while let Some(&state) = states.get(restarts.len()) {
            let id = restarts.len();
            let mut anew = state;
            anew.clocks[TIME] *= i64::from(!self.restarts);
            restarts.push(number(anew, &mut states, &mut builder));
            let (is_opposed, choices) = self.choices(automaton, state);
            for (targets, reward) in choices {
                let share = format!("1/{}", targets.len());
                let targets = Vec::from_iter(
                    targets
                        .into_iter()
                        .map(|it| (number(it, &mut states, &mut builder), share.clone())),
                );
                builder
                    .add_choice(id, "", targets)
                    .choice_reward("r", format!("{reward}/{PARTS}"));
            }
            if automaton.is_game {
                builder.owner(id, if is_opposed { "they" } else { "we" });
            }
            let time = state.clocks[TIME] - self.deadline.unwrap_or(0) * PARTS;
            let labels = [
                ("a", state.location == 3),
                ("b", state.location == 2),
                ("c", holds(automaton.condition, state)),
                ("due", time >= 0),
                ("over", time > 0),
                ("inner", self.inner.get(id) == Some(&true)),
                (state.label, !state.label.is_empty()),
            ];
            labels
                .into_iter()
                .filter(|it| it.1)
                .for_each(|it| _ = builder.label(id, it.0));
        }
        // These are never reached, and make every label and player exist.
        for player in ["we", "they"] {
            let spare = builder.add_state();
            ["a", "b", "c", "due", "over", "inner", "tick", "blame"]
                .into_iter()
                .for_each(|it| _ = builder.label(spare, it));
            builder
                .add_choice(spare, "", [(spare, 1)])
                .choice_reward("r", 0);
            if automaton.is_game {
                builder.owner(spare, player);
            }
        }
        (builder.build(&Limits::new()).unwrap(), restarts)
    }

    /// Whether they are the opponents', and each choice with its targets and what it earns in parts.
    fn choices(self, automaton: &Automaton, state: State) -> (bool, Vec<(Vec<State>, i64)>) {
        let state = State { label: "", ..state };
        let keeps = |all: &[Option<Constraint>], it: &State| {
            all[it.location].is_none_or(|own| holds(own, *it))
        };
        let is_inside =
            |it: &State| keeps(&automaton.invariants, it) && keeps(&automaton.duties, it);
        let steps = |is_opposed| {
            let own = automaton
                .edges
                .iter()
                .enumerate()
                .filter(|(_, it)| it.source == state.location && it.is_opposed == is_opposed);
            let enabled = own.filter(|(_, edge)| edge.guard.iter().all(|&it| holds(it, state)));
            let all = enabled.map(|(position, edge)| {
                (position, (self.targets(edge, state), edge.price * PARTS))
            });
            Vec::from_iter(all.filter(|it| it.1.0.iter().all(is_inside)))
        };
        let (theirs, mut ours) = (steps(true), steps(false));
        let passed = |passes, label| {
            (
                vec![State {
                    passes,
                    label,
                    ..state
                }],
                0,
            )
        };
        let earned = automaton.rates[state.location] * self.grid.unwrap_or(0);
        let mut wait = Some(self.delayed(state))
            .filter(is_inside)
            .map(|it| (vec![it], earned));
        if !theirs.is_empty() && !ours.is_empty() && !keeps(&automaton.duties, &self.delayed(state))
        {
            wait = Some(passed(2, "blame"));
        }
        let is_stuck = ours.is_empty() && wait.is_none();
        if !theirs.is_empty() && state.passes != 1 {
            let pass = (!is_stuck && state.passes == 0).then(|| passed(1, ""));
            return (
                true,
                theirs.into_iter().map(|it| it.1).chain(pass).collect(),
            );
        }
        if let Some((rules, _)) = self.strategy {
            ours.retain(|own| {
                rules
                    .iter()
                    .any(|it| it.0 == own.0 && it.1.iter().all(|&it| holds(it, state)))
            });
            // A coalition that has to move and has no rule stalls, and is to blame for that.
            wait = wait
                .or(Some(passed(state.passes, "blame")))
                .filter(|_| ours.is_empty());
        }
        (
            false,
            ours.into_iter()
                .map(|it| it.1)
                .chain(wait)
                .chain(is_stuck.then(|| passed(0, "")))
                .collect(),
        )
    }

    fn targets(self, edge: &Edge, state: State) -> Vec<State> {
        let target = |(location, resets): &(usize, Vec<(usize, i64)>)| {
            let mut next = State {
                location: *location,
                label: if edge.is_opposed { "" } else { "blame" },
                passes: 0,
                ..state
            };
            resets
                .iter()
                .for_each(|&(clock, value)| next.clocks[clock] = value * PARTS);
            if self
                .strategy
                .and_then(|it| it.1)
                .is_some_and(|it| next.clocks[PROGRESS] >= it * PARTS)
            {
                next.clocks[PROGRESS] = 0;
            }
            let difference = next.clocks[1] - next.clocks[2];
            if !resets.is_empty() {
                next.difference = (2 * difference.div_euclid(PARTS)
                    + i64::from(difference % PARTS != 0))
                .clamp(-5, 5);
            }
            next
        };
        edge.branches.iter().map(target).collect()
    }

    fn is_running(self, clock: usize) -> bool {
        match clock {
            TIME => self.deadline.is_some(),
            PROGRESS => self.strategy.is_some_and(|it| it.1.is_some()),
            TICK => self.grid.is_none(),
            _ => clock > 0,
        }
    }

    /// The next region, or the next point of the grid.
    fn delayed(self, mut state: State) -> State {
        let running = (0..6).filter(|&it| self.is_running(it) && state.clocks[it] <= MOST * PARTS);
        let fractions = Vec::from_iter(running.clone().map(|it| state.clocks[it] % PARTS));
        let delay = self.grid.unwrap_or_else(|| {
            if fractions.contains(&0) {
                1
            } else {
                PARTS - fractions.iter().max().unwrap()
            }
        });
        Vec::from_iter(running)
            .into_iter()
            .for_each(|it| state.clocks[it] += delay);
        if state.clocks[TICK] == PARTS {
            (state.clocks[TICK], state.label) = (0, "tick");
        }
        State { passes: 0, ..state }
    }

    fn normalised(self, mut state: State) -> State {
        state
            .clocks
            .iter_mut()
            .filter(|it| **it > MOST * PARTS)
            .for_each(|it| *it = (MOST + 1) * PARTS);
        if self.grid.is_none() {
            let mut fractions = Vec::from_iter(state.clocks.map(|it| it % PARTS));
            fractions.sort_unstable();
            fractions.dedup();
            state.clocks = state.clocks.map(|it| {
                it - it % PARTS + 2 * fractions.binary_search(&(it % PARTS)).unwrap() as i64
            });
        }
        state
    }
}

fn holds(constraint: Constraint, state: State) -> bool {
    match (constraint.left, constraint.right) {
        (1, 2) | (2, 1) => constraint.holds(&[0, state.difference, 0], 2),
        _ => constraint.holds(&state.clocks, PARTS),
    }
}

/// Whether the oracle's valuations are fine enough to follow a rule with this constraint.
pub fn can_follow(constraint: Constraint) -> bool {
    match (constraint.left, constraint.right) {
        (0, _) | (_, 0) => constraint.bound.abs() <= MOST,
        (1, 2) | (2, 1) => constraint.bound.abs() <= 2,
        _ => false,
    }
}
