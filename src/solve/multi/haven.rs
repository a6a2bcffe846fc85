//! A *haven* is an end component in which a scheduler decides to stay, and how it does that.
//!
//! Taking all its choices at random visits all its nodes, and so meets the conditions that it stands for.
//! For a long-run average, a run follows a policy instead, and takes a random choice only so rarely that
//! the average hardly changes.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::acceptance::Acceptance;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::graph::attractor::ChoicePredecessors;
use crate::graph::end_components::{Branching, EndComponentSearch};
use crate::model::property::Optimum;
use crate::model::rewards::Earnings;
use crate::model::sparse::{NO_ACTION, Sparse, StateId};
use crate::model::weights::Weights;
use crate::solve::average::Average;
use crate::solve::expectation::{self, Scale};
use crate::solve::joint::Joint;
use crate::solve::numeric::{Bounds, Solve, Tolerance};
use crate::solve::part::Part;
use crate::solve::process::{NONE, Process, Restricted};
use crate::solve::scheduler::Decision;

/// How far the random choices may move an average, as a share of 1 plus that average.
const DRIFT: f64 = 1e-7;

pub(super) struct Haven {
    /// Ascending.
    pub(super) members: Vec<StateId>,
    /// Its nodes by their positions among `members`, with the choices that it may use.
    graph: Sparse,
    /// Per choice of `graph`, its number in the joint product.
    numbers: Vec<u32>,
    /// Whether its nodes differ in their marks, so that a run has to visit them all.
    needs_tour: bool,
}

/// A choice for each node of a haven, under which it has one recurrent class.
#[derive(Clone)]
pub(super) struct Policy {
    choices: Vec<u32>,
    recurrent: Vec<StateId>,
}

/// Finds the havens of one product.
pub(super) struct Havens<'a> {
    joint: &'a Joint<'a>,
    part: Part<'a>,
    predecessors: ChoicePredecessors<u32>,
}

impl<'a> Havens<'a> {
    pub(super) fn new(joint: &'a Joint<'a>, meter: &mut Meter) -> Limited<Havens<'a>> {
        let part = joint.part(meter)?;
        let predecessors = ChoicePredecessors::new(&part, meter)?;
        Ok(Havens {
            joint,
            part,
            predecessors,
        })
    }

    /// Havens of `allowed` choices that meet `condition`. Every other such end component lies inside one
    /// if `wants_all`, and else can reach one by those choices.
    pub(super) fn meeting(
        &self,
        condition: &Acceptance,
        allowed: &dyn Fn(u32) -> bool,
        wants_all: bool,
        meter: &mut Meter,
    ) -> Limited<Vec<Haven>> {
        let search = EndComponentSearch::new(&self.part, &self.predecessors, Branching::Chance);
        let found = match wants_all {
            true => search.allowing(allowed).all_accepting(condition, meter)?,
            false => search.allowing(allowed).accepting(condition, meter)?,
        };
        let (process, mut havens) = (self.joint.unfolding.process(), Vec::new());
        for members in found.iter() {
            let mut members = StateId::from_numbers(members).to_vec();
            members.sort_unstable();
            let (mut graph, mut numbers) = (Sparse::default(), Vec::new());
            for &node in &members {
                meter.spend(8 * process.successors(node).len())?;
                for choice in process.choices(node).filter(|it| allowed(it.id.0)) {
                    let places = choice.targets.iter().map(|it| members.binary_search(it));
                    if places.clone().all(|it| it.is_ok()) {
                        (places.flatten().zip(choice.weights))
                            .for_each(|(to, &by)| graph.push(StateId::new(to), by));
                        graph.end_choice(NO_ACTION);
                        numbers.push(choice.number);
                    }
                }
                graph.end_state()?;
            }
            let needs_tour = members
                .iter()
                .any(|&it| self.joint.marks(it) != self.joint.marks(members[0]));
            havens.push(Haven {
                members,
                graph,
                numbers,
                needs_tour,
            });
        }
        Ok(havens)
    }
}

impl Haven {
    fn places(&self) -> Vec<StateId> {
        StateId::below(self.members.len()).collect()
    }

    /// What its own choices earn, from what those of `joint` do.
    fn earnings(&self, joint: &Joint, all: &Earnings) -> Earnings {
        let own = |(place, &node)| {
            let ids = self
                .graph
                .choices_of(place)
                .map(move |it| joint.unfolding.graph().choice(node, self.numbers[it]));
            ids.map(|id| all.per_choice[id])
        };
        all.with(StateId::enumerate(&self.members).flat_map(own).collect())
    }

    /// The least gain of the end component `members` of `process`, and choices for it.
    fn gain<V: Solve>(
        (process, weights): (Restricted, &Weights),
        members: &[StateId],
        earnings: &Earnings,
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<(V, Vec<u32>)> {
        let mut positions = vec![NONE; process.graph.states()];
        (members.iter().zip(0..)).for_each(|(&member, at)| positions[member] = at);
        let average = Average {
            process,
            weights,
            earnings,
            durations: None,
            optimum: Optimum::Min,
            scale: Scale::Reward,
            tolerance,
        };
        let gain = average.gain(members, &positions, meter)?;
        Ok((gain.value, gain.choices))
    }

    /// The least long-run average of `earnings`, and a policy that attains it.
    pub(super) fn least_average<V: Solve>(
        &self,
        joint: &Joint,
        earnings: &Earnings,
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<(V, Policy)> {
        let (places, weights) = (self.places(), &joint.unfolding.model.weights);
        let (free, own) = (
            Restricted::free(&self.graph),
            self.earnings(joint, earnings),
        );
        let (value, mut choices) = Haven::gain((free, weights), &places, &own, tolerance, meter)?;
        let chain = Restricted {
            fixed: &choices,
            ..free
        };
        let recurrent = expectation::order(&chain, &places[..1], |_| true, meter)?
            .get(0)
            .to_vec();
        let all = (&places[..], StateId::numbers(&places));
        let part = Part::new(&free, all, |_| false, |_, _| {}, meter)?;
        let mut taken = vec![NONE; places.len()];
        recurrent
            .iter()
            .for_each(|&it| taken[it] = part.choices(it.0).start + choices[it]);
        let (predecessors, goals) = (
            ChoicePredecessors::new(&part, meter)?,
            StateId::numbers(&recurrent).to_vec(),
        );
        part.steer(&predecessors, goals, |_, _| true, &mut taken, meter)?;
        places
            .iter()
            .for_each(|&it| choices[it] = taken[it] - part.choices(it.0).start);
        Ok((value, Policy { choices, recurrent }))
    }

    /// The long-run average of `earnings` under `policy`.
    pub(super) fn average<V: Solve>(
        &self,
        joint: &Joint,
        (policy, earnings): (&Policy, &Earnings),
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<V> {
        let chain = Restricted {
            graph: &self.graph,
            fixed: &policy.choices,
        };
        let (weights, own) = (
            &joint.unfolding.model.weights,
            self.earnings(joint, earnings),
        );
        Ok(Haven::gain((chain, weights), &policy.recurrent, &own, tolerance, meter)?.0)
    }

    /// How likely a random choice may be beside `policy`, without making any of `averages` much larger.
    pub(super) fn rarity(
        &self,
        joint: &Joint,
        policy: &Policy,
        averages: &[&Earnings],
        meter: &mut Meter,
    ) -> Limited<Rational> {
        let tolerance = Tolerance {
            grows: true,
            ..Tolerance::absolute(DRIFT / 4.0)
        };
        let mut rarity = Rational::from(u8::from(self.needs_tour));
        for earnings in averages.iter().filter(|_| self.needs_tour) {
            let pure: Bounds = self.average(joint, (policy, earnings), tolerance, meter)?;
            loop {
                let (chain, weights, own) =
                    self.mixed(joint, (policy, earnings), &rarity, meter)?;
                let process = (Restricted::free(&chain), &weights);
                let (mixed, _) =
                    Haven::gain::<Bounds>(process, &self.places(), &own, tolerance, meter)?;
                if mixed.upper <= pure.upper + DRIFT * (1.0 + pure.upper) {
                    break;
                }
                rarity /= Rational::from(1000);
            }
        }
        Ok(rarity)
    }

    /// The chain in which `policy` gives way to a random choice with the probability `rarity`.
    fn mixed(
        &self,
        joint: &Joint,
        (policy, earnings): (&Policy, &Earnings),
        rarity: &Rational,
        meter: &mut Meter,
    ) -> Limited<(Sparse, Weights, Earnings)> {
        let (old, own) = (
            &joint.unfolding.model.weights,
            self.earnings(joint, earnings),
        );
        let (mut chain, mut weights) = (Sparse::default(), Weights::default());
        let (mut amounts, mut per_choice) = (Earnings::table(), Vec::new());
        for place in self.places() {
            let (mut row, mut earned) = (BTreeMap::<StateId, Rational>::new(), Rational::ZERO);
            for (number, share) in self.lottery(place, Some((policy, rarity))) {
                let choice = Process::choice(&self.graph, place, number);
                meter.spend(64 * choice.targets.len())?;
                for (&target, &weight) in choice.targets.iter().zip(choice.weights) {
                    *row.entry(target).or_default() += &share * &*old.exact(weight);
                }
                earned += share * &*own.amounts.exact(own.per_choice[choice.id]);
            }
            row.into_iter()
                .for_each(|(target, weight)| chain.push(target, weights.intern(weight)));
            chain.end_choice(NO_ACTION);
            chain.end_state()?;
            per_choice.push(amounts.intern(earned));
        }
        let amounts = Arc::new(amounts);
        Ok((
            chain,
            weights,
            Earnings {
                amounts,
                per_choice,
            },
        ))
    }

    /// Its own choices at `place` with their positive probabilities, the likeliest first.
    fn lottery(
        &self,
        place: StateId,
        policy: Option<(&Policy, &Rational)>,
    ) -> Vec<(u32, Rational)> {
        let (count, always) = (
            self.graph.choices_of(place).len(),
            Rational::from(u8::from(self.needs_tour)),
        );
        let (usual, rarity) = policy.map_or((0, &always), |(policy, rarity)| {
            (policy.choices[place], rarity)
        });
        let each = rarity / Rational::from(count);
        let others = (0..count as u32).filter(|&it| it != usual && !each.is_zero());
        let first = (usual, Rational::ONE - rarity + &each);
        [first]
            .into_iter()
            .chain(others.map(|it| (it, each.clone())))
            .collect()
    }

    /// What a run does that stays. A `policy` comes with the probability of a random choice.
    pub(super) fn decision(&self, node: StateId, policy: Option<(&Policy, &Rational)>) -> Decision {
        let place = StateId::new(self.members.partition_point(|&it| it < node));
        let outer = |(number, share)| {
            (
                self.numbers[Sparse::choice(&self.graph, place, number)],
                share,
            )
        };
        Decision::Lottery(self.lottery(place, policy).into_iter().map(outer).collect())
    }
}
