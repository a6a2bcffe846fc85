//! Schedulers as tables of rules over the states of a model and a finite memory.
//!
//! A solver knows what to do in each vertex of its own graph. [`Course::unfold`] follows that from the
//! roots, and lists a rule for each pair of a state and a memory that it meets.

mod stored;
mod tours;

use std::hash::Hash;

use hashbrown::HashMap;

use super::process::{NONE, Process, Restricted};
use super::product::{NodeId, Product};
use super::unfolding::Unfolding;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::base::number::Rational;
use crate::model::Model;
use crate::model::sparse::StateId;
use crate::zone::{Guard, Resets};

/// From how many waits on a strategy is greedy, and whether all its decisions are proved to be optimal.
pub(crate) type GreedyFrom = (u64, bool);

#[derive(Debug, Default)]
pub(crate) struct Scheduler {
    /// The values that the memory can take.
    pub(crate) memories: Vec<Memory>,
    /// The memories that a run may start with, and their probabilities. The first is memory 0.
    pub(crate) starts: Vec<(u32, Rational)>,
    /// One for each pair of a state and a memory that a run from a root can meet.
    pub(crate) rules: Vec<Rule>,
    /// All moves of the pairs at which one rule does not say enough: where the scheduler tosses a coin,
    /// or where what a game remembers depends on the choice that is really made.
    pub(crate) moves: HashMap<(StateId, u32), Vec<Move>>,
    /// If it sees the clock, these take the place of all of the above.
    pub(crate) timetable: Option<Vec<Timing>>,
    /// If its memory counts waits, the rate of each count. If it is greedy at last, also from how many
    /// waits on, and whether it is proved to be optimal.
    pub(crate) counted: Option<(Vec<f64>, Option<GreedyFrom>)>,
    /// In a concurrent game, per player whether it is in the coalition. Each side tosses its own coins.
    pub(crate) coalition: Option<Vec<bool>>,
    /// With clocks, all that there is: the rules, whether they have a clock for the time since the start, and
    /// if they have one for progress, its period. Those two come after the model's.
    pub(crate) timed: Option<(Vec<TimedRule>, bool, Option<i64>)>,
}

impl Scheduler {
    /// The moves of a rule that have a positive probability.
    pub(crate) fn lottery(&self, rule: &Rule) -> Vec<Move> {
        match self.moves.get(&(rule.state, rule.memory)) {
            Some(moves) => moves
                .iter()
                .filter(|it| !it.probability.is_zero())
                .cloned()
                .collect(),
            None => vec![Move {
                choice: rule.choice,
                probability: Rational::ONE,
                next_memory: rule.next_memory,
            }],
        }
    }
}

/// A step that is to be taken when the clocks satisfy a guard.
#[derive(Debug)]
pub(crate) struct TimedRule {
    pub(crate) state: StateId,
    pub(crate) when: Guard,
    pub(crate) choice: u32,
    pub(crate) outcomes: Vec<(StateId, Resets)>,
}

/// The decisions in one state, as time goes by.
#[derive(Debug)]
pub(crate) struct Timing {
    pub(crate) state: StateId,
    /// If it is given, they are for the instant after a jump from there, up to the first external action.
    pub(crate) jumped_from: Option<StateId>,
    /// The time after which each is made, ascending from minus infinity, and its choices with their
    /// probabilities.
    pub(crate) decisions: Vec<(f64, Vec<(u32, f64)>)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Memory {
    Following {
        automaton: u32,
        seeking: Option<u32>,
    },
    /// In a game. The phases are numbered as they are met.
    Playing { automaton: u32, phase: u32 },
    /// What an [`Unfolding`] remembers.
    Tracking(Vec<u64>),
    /// The same, for one part of a mixture, and with the end component that it has decided to stay in.
    Mixing {
        part: u32,
        tracked: Vec<u64>,
        staying: Option<u32>,
    },
    /// The path so far settles the verdict, so choices no longer matter.
    Settled,
    /// Nothing more is remembered, though choices still matter.
    Final,
    /// What a file says of it, in JSON.
    Stored(String),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    pub(crate) state: StateId,
    pub(crate) memory: u32,
    /// The position of the choice among those of the state. It is the likeliest, if there are several.
    pub(crate) choice: u32,
    pub(crate) next_memory: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Move {
    pub(crate) choice: u32,
    pub(crate) probability: Rational,
    pub(crate) next_memory: u32,
}

/// The runs that a scheduler has rules for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Runs {
    /// The runs that follow the scheduler.
    Obedient,
    /// The runs of any choices, as either side of a game may deviate.
    All,
}

pub(crate) enum Decision {
    /// The number of a choice, or [`NONE`] if any will do.
    Sure(u32),
    /// Such numbers with their probabilities, the likeliest first.
    Lottery(Vec<(u32, Rational)>),
}

/// A solver's graph, whose vertices have the choices of their states or none.
pub(crate) struct Course<'a, P: Process> {
    process: &'a P,
    model: &'a Model,
    roots: &'a [P::Vertex],
    origin: Box<dyn Fn(P::Vertex) -> StateId + 'a>,
    runs: Runs,
    /// Per state, the choice from a vertex without choices on. It is empty if any will do.
    afterwards: &'a [u32],
}

/// Where a run is: in a vertex of the course, or once that has no choices, in a state of the model.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Position<V, Phase> {
    Open(V, Phase),
    Settled(StateId),
}

impl<'a> Course<'a, Product<'a>> {
    pub(crate) fn of_product(product: &'a Product<'a>, runs: Runs) -> Self {
        Course {
            process: product,
            model: product.model,
            roots: &product.roots,
            origin: Box::new(|node: NodeId| product.origin(node)),
            runs,
            afterwards: &[],
        }
    }
}

impl<'a> Course<'a, Restricted<'a>> {
    /// `process` is that of `unfolding`.
    pub(crate) fn of_unfolding(
        unfolding: &'a Unfolding,
        process: &'a Restricted,
        runs: Runs,
    ) -> Self {
        Course {
            process,
            model: unfolding.model,
            roots: &unfolding.roots,
            origin: Box::new(|node| unfolding.origin(node)),
            runs,
            afterwards: &[],
        }
    }
}

impl Scheduler {
    /// The scheduler that takes one of `choices` in each node, and from a final one on `afterwards`.
    pub(crate) fn remembering(
        unfolding: &Unfolding,
        runs: Runs,
        choices: &[u32],
        afterwards: &[u32],
        meter: &mut Meter,
    ) -> Limited<Scheduler> {
        let process = unfolding.process();
        let course = Course {
            afterwards,
            ..Course::of_unfolding(unfolding, &process, runs)
        };
        let memory = |node, ()| Memory::Tracking(unfolding.memory(node).to_vec());
        let decide = |node: StateId, ()| (Decision::Sure(choices[node]), ());
        course.unfold(&[((), Rational::ONE)], memory, decide, meter)
    }
}

impl<P: Process> Course<'_, P> {
    /// Lists the rules that runs from the roots meet. Beside its vertex, a run has a phase, which is
    /// drawn from `starts`. `decide` gives the choice and the next phase. All targets of one choice must
    /// have the same `memory`.
    pub(crate) fn unfold<Phase: Copy + Eq + Hash>(
        &self,
        starts: &[(Phase, Rational)],
        memory: impl Fn(P::Vertex, Phase) -> Memory,
        mut decide: impl FnMut(P::Vertex, Phase) -> (Decision, Phase),
        meter: &mut Meter,
    ) -> Limited<Scheduler> {
        let (mut positions, mut memories) = (Interner::default(), Interner::default());
        let (graph, mut scheduler) = (&self.model.graph, Scheduler::default());
        for (phase, probability) in starts {
            for &root in self.roots {
                positions.intern(Position::Open(root, *phase));
            }
            let first = memories.intern(memory(self.roots[0], *phase));
            scheduler.starts.push((first, probability.clone()));
        }
        let last = if self.afterwards.is_empty() {
            Memory::Settled
        } else {
            Memory::Final
        };
        let mut moves = Vec::new();
        while scheduler.rules.len() < positions.len() {
            let (state, now, open) = match positions[scheduler.rules.len() as u32] {
                Position::Settled(state) => (state, last.clone(), None),
                Position::Open(vertex, phase) => {
                    let is_open = !self.process.edges(vertex).is_empty();
                    let open = is_open.then(|| (vertex, decide(vertex, phase)));
                    ((self.origin)(vertex), memory(vertex, phase), open)
                }
            };
            let now = memories.intern(now);
            let sure = |number| vec![(if number == NONE { 0 } else { number }, Rational::ONE)];
            let mut taken = match &open {
                None => sure(*self.afterwards.get(state.index()).unwrap_or(&NONE)),
                Some((_, (Decision::Sure(number), _))) => sure(*number),
                Some((_, (Decision::Lottery(all), _))) => all.clone(),
            };
            let intended = taken[0].0;
            if self.runs == Runs::All {
                let all = 0..graph.choices_of(state).len() as u32;
                let mut complete = Vec::from_iter(all.map(|it| (it, Rational::ZERO)));
                taken
                    .into_iter()
                    .for_each(|(number, probability)| complete[number as usize].1 = probability);
                taken = complete;
                // The phases of a game can far outnumber its states.
                meter.budget().check_states(positions.len())?;
            }
            for (choice, probability) in taken {
                let next = match open {
                    Some((vertex, (_, phase))) => {
                        let targets = self.process.choice(vertex, choice).targets;
                        (targets.iter())
                            .for_each(|&it| _ = positions.intern(Position::Open(it, phase)));
                        memory(targets[0], phase)
                    }
                    None => {
                        let targets = Process::choice(graph, state, choice).targets;
                        targets
                            .iter()
                            .for_each(|&it| _ = positions.intern(Position::Settled(it)));
                        last.clone()
                    }
                };
                moves.push(Move {
                    choice,
                    probability,
                    next_memory: memories.intern(next),
                });
            }
            let own = moves.iter().find(|it| it.choice == intended);
            let next_memory = own.map_or(now, |it| it.next_memory);
            let is_implied = |it: &Move| it.next_memory == next_memory && it.probability.is_int();
            if !moves.iter().all(is_implied) {
                scheduler.moves.insert((state, now), moves.clone());
            }
            scheduler.rules.push(Rule {
                state,
                memory: now,
                choice: intended,
                next_memory,
            });
            meter.spend(16 + graph.transitions_from(state).len())?;
            moves.clear();
        }
        scheduler.memories = memories.into_values();
        Ok(scheduler)
    }
}
