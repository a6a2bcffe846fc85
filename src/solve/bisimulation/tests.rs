//! Random models against the definitions, by greatest fixpoints over all pairs of states.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::system::System;
use super::*;
use crate::base::bitset::BitSet;
use crate::base::budget::{Budget, Meter};
use crate::base::id::Id;
use crate::model::assembly::Assembly;
use crate::model::scope::Scope;
use crate::model::sparse::StateId;
use crate::model::{Kind, Model};

/// Per state its label and its choices. A choice has an action and four targets, each with a quarter.
type Plain = Vec<(bool, Vec<(bool, [usize; 4])>)>;

fn random(random: &mut Rng, states: usize, is_certain: bool) -> Plain {
    let (rarity, reach) = (random.u8(2..8), random.usize(1..=states));
    let state = |own: usize| {
        let choices = (0..random.usize(1..4)).map(|_| {
            let targets = [(); 4].map(|()| {
                (own + random.usize(usize::from(reach > 1)..=reach)).min(states) % states
            });
            (
                random.u8(..8) == 0,
                if is_certain || random.bool() {
                    [targets[0]; 4]
                } else {
                    targets
                },
            )
        });
        let choices = choices.collect();
        (random.u8(..rarity) == 0, choices)
    };
    (0..states).map(state).collect()
}

fn built(plain: &Plain) -> (Model, BitSet) {
    let mut model = Assembly::new(Kind::Mdp, plain.len(), &Budget::default()).unwrap();
    let quarter = model.weight("1/4").unwrap();
    for (_, choices) in plain {
        for (action, targets) in choices {
            targets
                .iter()
                .for_each(|&it| model.transition(StateId::new(it), quarter).unwrap());
            model.end_choice(if *action { "a" } else { "" }).unwrap();
        }
        model.end_state().unwrap();
    }
    let labelled = (0..)
        .zip(plain)
        .filter(|it| it.1.0)
        .map(|it: (u32, _)| it.0)
        .collect();
    (model.finish(&mut Scope::default()).unwrap(), labelled)
}

fn observed((model, label): &(Model, BitSet), with_actions: bool) -> Observed<'_> {
    Observed {
        model,
        labels: vec![label.clone()],
        rewards: Vec::new(),
        with_actions,
    }
}

/// Per state, the first of its class under the coarsest partition in which `signature` tells none apart.
fn coarsest<S: PartialEq>(plain: &Plain, signature: impl Fn(usize, &[usize]) -> S) -> Vec<usize> {
    let first = |is_like: &dyn Fn(usize, usize) -> bool| {
        Vec::from_iter((0..plain.len()).map(|a| (0..=a).find(|&b| is_like(a, b)).unwrap()))
    };
    let mut classes = first(&|a, b| plain[a].0 == plain[b].0);
    loop {
        let all = Vec::from_iter((0..plain.len()).map(|it| signature(it, &classes)));
        let finer = first(&|a, b| classes[a] == classes[b] && all[a] == all[b]);
        if finer == std::mem::replace(&mut classes, finer.clone()) {
            return classes;
        }
    }
}

fn strong_classes(plain: &Plain, with_actions: bool) -> Vec<usize> {
    coarsest(plain, |state, classes| {
        let lifted = |&(action, targets): &(bool, [usize; 4])| {
            let mut quarters = BTreeMap::new();
            targets
                .iter()
                .for_each(|&it| *quarters.entry(classes[it]).or_insert(0) += 1);
            (action && with_actions, quarters)
        };
        BTreeSet::from_iter(plain[state].1.iter().map(lifted))
    })
}

fn stutter_classes(plain: &Plain) -> Vec<usize> {
    coarsest(plain, |state, classes| {
        let (mut here, mut exits) = (BTreeSet::from([state]), BTreeSet::new());
        // A path that stays in the class for as many steps as there are states can stay for ever.
        for _ in 0..plain.len() {
            let next = here
                .iter()
                .flat_map(|&it| plain[it].1.iter().map(|choice| choice.1[0]));
            let (inside, outside): (BTreeSet<_>, BTreeSet<_>) =
                next.partition(|&it| classes[it] == classes[state]);
            exits.extend(outside.into_iter().map(|it| classes[it]));
            here = inside;
        }
        (exits, here.is_empty())
    })
}

fn assert_same_classes(expected: &[usize], block: impl Fn(usize) -> u32, plain: &Plain) {
    let first = |a: usize| (0..=a).find(|&b| block(a) == block(b)).unwrap();
    assert_eq!(
        Vec::from_iter((0..expected.len()).map(first)),
        expected,
        "{plain:?}"
    );
}

#[test]
fn the_classes_are_those_of_the_definitions() {
    let (rng, meter) = (&mut Rng::with_seed(1), &mut Meter::new(Budget::default()));
    for round in 0..6000 {
        let (plain, with_actions) = (random(rng, 1 + round % 30, round % 4 > 0), round % 3 == 0);
        let model = built(&plain);
        let mut system = System::new(&[observed(&model, with_actions)], meter).unwrap();
        let [blocks, _] = strong::refine(&mut system, meter).unwrap();
        assert_same_classes(
            &strong_classes(&plain, with_actions),
            |it| blocks.of(it as u32),
            &plain,
        );
        if round % 4 > 0 {
            let contracted = stutter::Contracted::new(&system, meter).unwrap();
            let blocks = contracted.refine(meter).unwrap();
            assert_same_classes(
                &stutter_classes(&plain),
                |it| blocks.of(contracted.nodes[it]),
                &plain,
            );
        }
    }
}

fn simulates(plain: &Plain, start: (usize, usize)) -> bool {
    let pairs = (0..plain.len()).flat_map(|a| (0..plain.len()).map(move |b| (a, b)));
    let mut related = BTreeSet::from_iter(pairs.filter(|&(a, b)| plain[a].0 == plain[b].0));
    loop {
        let before = related.clone();
        related.retain(|&(a, b)| {
            plain[a].1.iter().all(|x| {
                plain[b]
                    .1
                    .iter()
                    .any(|y| before.contains(&(x.1[0], y.1[0])))
            })
        });
        if related == before {
            return related.contains(&start);
        }
    }
}

#[test]
fn two_models_differ_as_defined_and_each_is_like_its_quotient() {
    let (rng, meter, mut related) = (
        &mut Rng::with_seed(2),
        &mut Meter::new(Budget::default()),
        [0; 3],
    );
    for round in 0..6000 {
        let relation = [Relation::Strong, Relation::Stutter, Relation::Simulation][round % 3];
        let plains = [(); 2].map(|()| random(rng, 1 + round % 7, round % 6 > 0));
        let (offset, mut both) = (plains[0].len(), plains.concat());
        let later = both[offset..].iter_mut().flat_map(|it| &mut it.1);
        later.for_each(|choice| choice.1 = choice.1.map(|it| it + offset));
        let expected = match relation {
            Relation::Strong => strong_classes(&both, false)[offset] == 0,
            Relation::Stutter => stutter_classes(&both)[offset] == 0,
            Relation::Simulation => simulates(&both, (0, offset)),
        };
        related[round % 3] += usize::from(expected);
        let models = plains.each_ref().map(built);
        let rounds = difference(
            &models.each_ref().map(|it| observed(it, false)),
            relation,
            meter,
        )
        .unwrap();
        assert_eq!(rounds.is_none(), expected, "{relation:?} {plains:?}");
        if let Some(Round {
            mover,
            other,
            reason: Reason::Observed,
        }) = rounds.iter().flatten().last()
        {
            assert_ne!(both[mover.index()].0, both[other.index()].0);
        }
        for Round {
            mover,
            other,
            reason,
        } in rounds
            .iter()
            .flatten()
            .filter(|_| relation != Relation::Stutter)
        {
            if let Reason::Move { target, answer, .. } = reason {
                let leads = |from: &StateId, to: &StateId| {
                    both[from.index()]
                        .1
                        .iter()
                        .any(|it| it.1.contains(&to.index()))
                };
                assert!(
                    leads(mover, target) && leads(other, answer),
                    "{relation:?} {plains:?}"
                );
            }
        }
        let small = quotient(&observed(&models[0], false), relation, meter).unwrap();
        let label = (0..small.states() as u32)
            .filter(|&it| models[0].1.contains(small.valuations.origin(StateId(it))));
        let label = label.collect();
        let small = (small, label);
        assert!(
            difference(
                &[&models[0], &small].map(|it| observed(it, false)),
                relation,
                meter
            )
            .unwrap()
            .is_none()
        );
        let classes = if relation == Relation::Stutter {
            stutter_classes(&plains[0])
        } else {
            strong_classes(&plains[0], false)
        };
        assert_eq!(small.0.states(), BTreeSet::from_iter(classes).len());
    }
    assert!(
        related.iter().all(|it| (200..1800).contains(it)),
        "{related:?}"
    );
}

/// In a line of states that can each skip one, the classes split off one by one.
#[test]
fn the_work_grows_little_faster_than_the_model() {
    for relation in [Relation::Strong, Relation::Stutter] {
        let [small, large] = [2_000, 16_000].map(|states: usize| {
            let step = |it: usize| (false, [it.min(states - 1); 4]);
            let model = built(
                &(0..states)
                    .map(|it| (it % 6 < 3, vec![step(it + 1), step(it + 2)]))
                    .collect(),
            );
            let meter = &mut Meter::new(Budget::default());
            assert!(
                quotient(&observed(&model, false), relation, meter)
                    .unwrap()
                    .states()
                    > states / 4
            );
            meter.steps()
        });
        assert!(
            large < 12 * small,
            "{relation:?}: {small} and {large} steps"
        );
    }
}
