//! Whether two models are related, and if not, a play of the bisimulation game that shows why.
//!
//! In each round one side makes a move that the other cannot match, and the play goes on from the closest
//! answer. For a bisimulation, the rounds are read from the history of the partition: two states were parted
//! because of a move into a block that existed before (Cleaveland, CAV 1990).

use std::collections::{BTreeMap, VecDeque};

use hashbrown::{HashMap, HashSet};

use super::Relation;
use super::blocks::Blocks;
use super::strong;
use super::stutter::Contracted;
use super::system::{Observed, System};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::interner::Interner;
use crate::graph::Graph;
use crate::model::sparse::{ChoiceId, StateId};

/// Why the state `mover` is unlike `other`. The states and choices of the second model follow those of the
/// first.
#[derive(Debug)]
pub(crate) struct Round {
    pub(crate) mover: StateId,
    pub(crate) other: StateId,
    pub(crate) reason: Reason,
}

#[derive(Debug)]
pub(crate) enum Reason {
    /// What is observed of the two differs.
    Observed,
    /// The other has no choice with the action and the rewards of this one.
    Unanswered(ChoiceId),
    /// The mover can stay for ever among states that are like it.
    Divergence,
    /// The mover can go to `target`. The closest answer goes to `answer` instead, or more likely does.
    Move {
        target: StateId,
        answer: StateId,
        /// With which both go to states like `target`, unless those are 1 and 0.
        probabilities: Option<[f64; 2]>,
    },
}

/// `None` if they are related. Otherwise the first round has an initial state without a partner, and the
/// closest initial state of the other model. Stuttering and simulation need transition systems.
pub(crate) fn difference(
    both: &[Observed; 2],
    relation: Relation,
    meter: &mut Meter,
) -> Limited<Option<Vec<Round>>> {
    let (mut system, offset) = (System::new(both, meter)?, both[0].model.states() as u32);
    let initial = [
        both[0].model.initial.clone(),
        both[1]
            .model
            .initial
            .iter()
            .map(|it| StateId(it.0 + offset))
            .collect(),
    ];
    if relation == Relation::Stutter {
        let contracted = Contracted::new(&system, meter)?;
        let blocks = contracted.refine(meter)?;
        let node = |it: StateId| contracted.nodes[it];
        return play(&blocks, &initial, node, |pair, time| {
            stuttering(&contracted, &blocks, pair, time, meter)
        });
    }
    let [blocks, _] = strong::refine(&mut system, meter)?;
    match relation {
        Relation::Simulation => simulation(&system, &blocks, &initial, meter),
        _ => play(
            &blocks,
            &initial,
            |it| it.0,
            |pair, time| stepping(&mut system, &blocks, pair, time, meter),
        ),
    }
}

/// `round` tells why two states were parted at some time.
fn play(
    blocks: &Blocks,
    initial: &[Vec<StateId>; 2],
    item: impl Fn(StateId) -> u32,
    mut round: impl FnMut([StateId; 2], u32) -> Limited<Round>,
) -> Limited<Option<Vec<Round>>> {
    let classes = initial
        .each_ref()
        .map(|all| HashSet::<u32>::from_iter(all.iter().map(|&it| blocks.of(item(it)))));
    let lonely = |side: usize| {
        let &state = initial[side]
            .iter()
            .find(|&&it| !classes[1 - side].contains(&blocks.of(item(it))))?;
        Some([
            state,
            *initial[1 - side]
                .iter()
                .max_by_key(|&&it| blocks.parted(item(state), item(it)))?,
        ])
    };
    let Some(mut pair) = lonely(0).or_else(|| lonely(1)) else {
        return Ok(None);
    };
    let mut rounds = Vec::new();
    loop {
        let [mover, other] = pair;
        rounds.push(match blocks.parted(item(mover), item(other)) {
            Some(time) => round(pair, time)?,
            None => Round {
                mover,
                other,
                reason: Reason::Observed,
            },
        });
        match rounds.last() {
            Some(&Round {
                reason: Reason::Move { target, answer, .. },
                ..
            }) => pair = [target, answer],
            _ => return Ok(Some(rounds)),
        }
    }
}

fn stepping(
    system: &mut System,
    blocks: &Blocks,
    pair: [StateId; 2],
    time: u32,
    meter: &mut Meter,
) -> Limited<Round> {
    let choices = pair.map(|state| {
        let choices = system.graph.choices_of(state);
        let lifted = |it| {
            (
                it,
                system.choice_keys[it],
                system.lifted(it, |target| blocks.before(target.0, time)),
            )
        };
        Vec::from_iter(choices.map(lifted))
    });
    let weights = &system.sums.weights;
    for side in [0, 1] {
        'choices: for (choice, key, own) in &choices[side] {
            let mut closest = None;
            for (.., answer) in choices[1 - side].iter().filter(|it| it.1 == *key) {
                meter.spend(own.len() + answer.len())?;
                // A class that the first enters with another probability, and if there is one, a greater.
                let surplus = |first: &[(u32, _, StateId)], second: &[(u32, _, StateId)]| {
                    let entering = |class| {
                        second
                            .binary_search_by_key(&class, |it| it.0)
                            .ok()
                            .map(|at| second[at].1)
                    };
                    let differing = first
                        .iter()
                        .map(|it| (it.2, it.1, entering(it.0)))
                        .filter(|it| Some(it.1) != it.2);
                    differing.max_by_key(|it| {
                        it.2.is_none_or(|other| weights.exact(it.1) > weights.exact(other))
                    })
                };
                let (Some((target, more, less)), Some((answer, ..))) =
                    (surplus(own, answer), surplus(answer, own))
                else {
                    continue 'choices;
                };
                let probabilities = [
                    weights.nearest(more),
                    less.map_or(0.0, |it| weights.nearest(it)),
                ];
                let parted = (blocks.of(target.0) != blocks.of(answer.0))
                    .then(|| blocks.parted(target.0, answer.0));
                if let Some(parted) =
                    parted.filter(|it| closest.as_ref().is_none_or(|(best, _)| it > best))
                {
                    let probabilities = (probabilities != [1.0, 0.0]).then_some(probabilities);
                    closest = Some((
                        parted,
                        Reason::Move {
                            target,
                            answer,
                            probabilities,
                        },
                    ));
                }
            }
            let reason = closest.map_or(Reason::Unanswered(*choice), |it| it.1);
            return Ok(Round {
                mover: pair[side],
                other: pair[1 - side],
                reason,
            });
        }
    }
    unreachable!("the two were parted for a reason")
}

fn stuttering(
    contracted: &Contracted,
    blocks: &Blocks,
    pair: [StateId; 2],
    time: u32,
    meter: &mut Meter,
) -> Limited<Round> {
    let (graph, nodes) = (&contracted.graph, pair.map(|it| contracted.nodes[it]));
    // Per side, a node in each other block that it can stutter to.
    let mut exits = [BTreeMap::new(), BTreeMap::new()];
    for (start, exits) in nodes.into_iter().zip(&mut exits) {
        let (mut seen, mut stack, home) = (HashSet::new(), vec![start], blocks.before(start, time));
        while let Some(node) = stack.pop() {
            for next in graph
                .targets_of(graph.edges(Id::new(node.index())))
                .filter(|it| seen.insert(it.0))
            {
                meter.spend(1)?;
                match blocks.before(next.0, time) {
                    block if block == home => stack.push(next.0),
                    block => _ = exits.insert(block, next.0),
                }
            }
        }
    }
    let unmatched = |side: usize| {
        Some((
            side,
            *exits[side]
                .iter()
                .find(|it| !exits[1 - side].contains_key(it.0))?
                .1,
        ))
    };
    let Some((side, target)) = unmatched(0).or_else(|| unmatched(1)) else {
        unreachable!("the two were parted for a reason");
    };
    let state = |node: u32| contracted.states.get(node.index()).map(|&it| StateId(it));
    let answers = exits[1 - side]
        .values()
        .copied()
        .filter(|&it| state(it).is_some());
    let closest = answers
        .max_by_key(|&it| blocks.parted(target, it))
        .and_then(state);
    let reason = state(target).map_or(Reason::Divergence, |target| Reason::Move {
        target,
        answer: closest.unwrap_or(pair[1 - side]),
        probabilities: None,
    });
    Ok(Round {
        mover: pair[side],
        other: pair[1 - side],
        reason,
    })
}

/// Solves the simulation game on the pairs of classes that the initial ones reach. It may take the square of
/// their number.
fn simulation(
    system: &System,
    blocks: &Blocks,
    initial: &[Vec<StateId>; 2],
    meter: &mut Meter,
) -> Limited<Option<Vec<Round>>> {
    let (graph, mut numbers, mut pairs) = (&system.graph, Interner::default(), Vec::new());
    let mut number = |pair: [StateId; 2], pairs: &mut Vec<_>| {
        let number = numbers.intern(pair.map(|it| blocks.of(it.0)));
        pairs.extend((number.index() == pairs.len()).then_some(pair));
        number
    };
    // A challenge is a pair, or none at the start, with a choice and how many of its answers are not refuted.
    let (mut challenges, mut answered) = (Vec::new(), HashMap::<u32, Vec<usize>>::new());
    for &state in &initial[0] {
        meter.spend(initial[1].len())?;
        for &other in &initial[1] {
            answered
                .entry(number([state, other], &mut pairs))
                .or_default()
                .push(challenges.len());
        }
        challenges.push((None, initial[1].len()));
    }
    let target = |choice| graph.targets[graph.transitions_of(choice).start];
    // Per refuted pair, the choice that does it and the pair after its last answer, if there are such.
    let (mut refuted, mut queue) = (HashMap::new(), VecDeque::new());
    for id in 0.. {
        let Some(&[mover, other]) = pairs.get(id as usize) else {
            break;
        };
        meter.budget().check_states(pairs.len())?;
        let mut refute = |how| {
            refuted
                .try_insert(id, how)
                .is_ok()
                .then(|| queue.push_back(id))
        };
        if system.state_keys[mover] != system.state_keys[other] {
            refute(None);
        } else if blocks.of(mover.0) != blocks.of(other.0) {
            for choice in graph.choices_of(mover) {
                meter.spend(4 * graph.choices_of(other).len())?;
                let mut count = 0;
                for answer in graph
                    .choices_of(other)
                    .filter(|&it| system.choice_keys[it] == system.choice_keys[choice])
                {
                    answered
                        .entry(number([choice, answer].map(target), &mut pairs))
                        .or_default()
                        .push(challenges.len());
                    count += 1;
                }
                challenges.push((Some((id, choice)), count));
                if count == 0 {
                    refute(Some((choice, None)));
                }
            }
        }
    }
    while let Some(id) = queue.pop_front() {
        for challenge in answered.remove(&id).unwrap_or_default() {
            let (origin, open) = &mut challenges[challenge];
            *open -= 1;
            match *origin {
                _ if *open > 0 => {}
                Some((pair, choice)) => queue.extend(
                    refuted
                        .try_insert(pair, Some((choice, Some(id))))
                        .is_ok()
                        .then_some(pair),
                ),
                None => {
                    // The pairs stand for their classes, but the play must take real transitions.
                    let is_like = |a: StateId, b: StateId| blocks.of(a.0) == blocks.of(b.0);
                    let start = initial[1]
                        .iter()
                        .find(|&&it| is_like(it, pairs[id.index()][1]));
                    let mut pair = [initial[0][challenge], *start.expect("the pair is initial")];
                    let twin = |state, choice: ChoiceId, end| {
                        let is_twin = |&it: &ChoiceId| {
                            system.choice_keys[it] == system.choice_keys[choice]
                                && is_like(target(it), end)
                        };
                        graph
                            .choices_of(state)
                            .find(is_twin)
                            .expect("bisimilar states have like choices")
                    };
                    let round = |id: u32| {
                        let [mover, other] = pair;
                        let reason = match refuted[&id] {
                            None => Reason::Observed,
                            Some((choice, None)) => {
                                Reason::Unanswered(twin(mover, choice, target(choice)))
                            }
                            Some((choice, Some(next))) => {
                                pair = [0, 1].map(|it| {
                                    target(twin(pair[it], choice, pairs[next.index()][it]))
                                });
                                Reason::Move {
                                    target: pair[0],
                                    answer: pair[1],
                                    probabilities: None,
                                }
                            }
                        };
                        Round {
                            mover,
                            other,
                            reason,
                        }
                    };
                    let ids = std::iter::successors(Some(id), |it| refuted[it]?.1);
                    return Ok(Some(ids.map(round).collect()));
                }
            }
        }
    }
    Ok(None)
}
