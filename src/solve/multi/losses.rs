//! Turns objectives into *losses*, which are never negative and are all to be small.
//!
//! A probability that is to be large becomes that of rejection, and such an average its distance from
//! the greatest reward. A total reward that is to be large is taken from a potential Φ, which falls in the
//! mean by more than that reward with each choice outside the end components. The loss is then what
//! remains of each fall, plus Φ where the run stops.

use std::sync::Arc;

use crate::acceptance::Acceptance;
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::graph::attractor::ChoicePredecessors;
use crate::graph::end_components::{Branching, EndComponentSearch};
use crate::model::property::Optimum;
use crate::model::rewards::{Earnings, NOTHING};
use crate::model::weights::{CERTAIN, WeightId};
use crate::solve::expectation::{self, Class, Problem, Scale, Table};
use crate::solve::joint::Joint;
use crate::solve::numeric::{Solve, Tolerance, Value};
use crate::solve::process::{NONE, Process};

#[derive(Clone)]
pub(crate) struct Objective {
    pub(crate) measure: Measure,
    pub(crate) optimum: Optimum,
    /// What it must reach, and whether it must get past that.
    pub(crate) bound: Option<(Rational, bool)>,
}

/// Earnings are those of the choices of the joint product, and automata are given by their positions.
#[derive(Clone)]
pub(crate) enum Measure {
    Probability(usize),
    /// It is infinite unless the automaton, if there is one, accepts almost surely.
    Total(Earnings, Option<usize>),
    /// The earnings less a constant.
    Average(Earnings, Rational),
}

impl Objective {
    /// Whether it is to be small, and can be infinite.
    pub(super) fn is_cost(&self) -> bool {
        self.optimum == Optimum::Min && matches!(self.measure, Measure::Total(..))
    }
}

pub(super) enum Loss {
    /// The probability that the condition fails.
    Rejection(Acceptance),
    /// What is earned, plus a value per node where the run stops, if there are any.
    Total(Earnings, Vec<Rational>),
    Average(Earnings),
}

pub(super) struct Losses {
    pub(super) all: Vec<Loss>,
    /// What must hold almost surely, for all losses to be finite.
    pub(super) required: Acceptance,
    /// Per objective, its value at the loss zero, and whether it rises or falls from there.
    scales: Vec<(Rational, Optimum)>,
}

impl Losses {
    /// Fails with the position of an objective that has no finite maximum, or without one if floats are
    /// too coarse.
    pub(super) fn new<V: Solve>(
        joint: &Joint,
        objectives: &[Objective],
        meter: &mut Meter,
    ) -> Limited<Result<Losses, Option<usize>>> {
        let (mut all, mut required, mut scales) = (Vec::new(), Vec::new(), Vec::new());
        for (
            position,
            Objective {
                measure, optimum, ..
            },
        ) in objectives.iter().enumerate()
        {
            let (loss, origin) = match (measure, optimum) {
                (&Measure::Probability(it), Optimum::Max) => {
                    (Loss::Rejection(joint.conditions[it].clone()), Rational::ONE)
                }
                (&Measure::Probability(it), Optimum::Min) => (
                    Loss::Rejection(joint.conditions[it].negated()),
                    Rational::ZERO,
                ),
                (Measure::Total(earnings, automaton), Optimum::Min) => {
                    required.extend(automaton.map(|it| joint.conditions[it].clone()));
                    (Loss::Total(earnings.clone(), Vec::new()), Rational::ZERO)
                }
                (Measure::Total(earnings, automaton), Optimum::Max) => {
                    let Some(leaves) = leaving(joint, earnings, *automaton, meter)? else {
                        return Ok(Err(Some(position)));
                    };
                    match from_potential::<V>(joint, earnings, leaves, meter)? {
                        Some(both) => both,
                        None => return Ok(Err(None)),
                    }
                }
                (Measure::Average(earnings, less), Optimum::Min) => {
                    (Loss::Average(earnings.clone()), -less)
                }
                (Measure::Average(earnings, less), Optimum::Max) => {
                    let (top, mut table) = (greatest(earnings), Earnings::table());
                    let ids = WeightId::below(earnings.amounts.floats().len());
                    let below = |id| (&top - &*earnings.amounts.exact(id)).max(Rational::ZERO);
                    let mirrored = Vec::from_iter(ids.map(|id| table.intern(below(id))));
                    let earnings = Earnings {
                        per_choice: earnings.per_choice.iter().map(|&it| mirrored[it]).collect(),
                        amounts: Arc::new(table),
                    };
                    (Loss::Average(earnings), top - less)
                }
            };
            all.push(loss);
            scales.push((origin, *optimum));
        }
        let required = Acceptance::all(required);
        Ok(Ok(Losses {
            all,
            required,
            scales,
        }))
    }

    /// The value of the objective at this position that has this `loss`.
    pub(super) fn value(&self, position: usize, loss: &Rational) -> Rational {
        match &self.scales[position] {
            (origin, Optimum::Min) => origin + loss,
            (origin, Optimum::Max) if matches!(self.all[position], Loss::Average(_)) => {
                origin - loss
            }
            (origin, Optimum::Max) => (origin - loss).max(Rational::ZERO),
        }
    }

    /// The inverse of [`Losses::value`].
    pub(super) fn loss(&self, position: usize, value: &Rational) -> Rational {
        match &self.scales[position] {
            (origin, Optimum::Min) => value - origin,
            (origin, Optimum::Max) => origin - value,
        }
    }
}

fn greatest(earnings: &Earnings) -> Rational {
    let used: BitSet = earnings.per_choice.iter().map(|it| it.0).collect();
    let amounts = used.ids().map(|id| earnings.amounts.exact(id).into_owned());
    amounts.max().unwrap_or_default()
}

/// 1 for each choice that lies in no end component. None if some scheduler earns without end, or
/// lets the `automaton` reject.
fn leaving(
    joint: &Joint,
    earnings: &Earnings,
    automaton: Option<usize>,
    meter: &mut Meter,
) -> Limited<Option<Earnings>> {
    let part = joint.part(meter)?;
    let predecessors = ChoicePredecessors::new(&part, meter)?;
    let rejection = automaton.map_or(Acceptance::constant(false), |it| {
        joint.conditions[it].negated()
    });
    let mut search = EndComponentSearch::new(&part, &predecessors, Branching::Chance);
    if search.accepting(&rejection, meter)?.len() > 0 {
        return Ok(None);
    }
    let homes =
        (part.end_components(&predecessors, &|_| true, meter)?).positions(part.len() as usize);
    let mut per_choice = Vec::new();
    for (node, &home) in (0..).zip(&homes) {
        for choice in part.choices(node) {
            let stays = home != NONE
                && part
                    .targets(choice)
                    .iter()
                    .all(|&it| homes[it as usize] == home);
            if stays && earnings.per_choice[choice as usize] != NOTHING {
                return Ok(None);
            }
            per_choice.push(if stays { NOTHING } else { CERTAIN });
        }
    }
    let amounts = Arc::new(Earnings::table());
    Ok(Some(Earnings {
        amounts,
        per_choice,
    }))
}

/// The loss for a total reward that is to be large, and the reward at the loss zero. The potential is
/// about twice the greatest amount for each choice among `leaves` that a run can expect to take.
fn from_potential<V: Solve>(
    joint: &Joint,
    earnings: &Earnings,
    leaves: Earnings,
    meter: &mut Meter,
) -> Limited<Option<(Loss, Rational)>> {
    let (unfolding, weights) = (&joint.unfolding, &joint.unfolding.model.weights);
    let (process, nodes) = (unfolding.process(), Vec::from_iter(unfolding.nodes()));
    let problem = Problem::<_, V> {
        earnings: Some(&leaves),
        scale: Scale::Reward,
        ..Problem::probability(&process, weights, Optimum::Max)
    };
    let mut table = Table::new(vec![Class::Zero; nodes.len()], false);
    expectation::solve(
        &problem,
        (&nodes, |_| true),
        &mut table,
        Tolerance::absolute(0.125),
        meter,
    )?;
    let factor = greatest(earnings) * Rational::from(2);
    let scaled = |&node| table.value(node).ends().map(|[_, upper]| upper * &factor);
    let Some(potential) = nodes.iter().map(scaled).collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    let (mut amounts, mut per_choice) = (Earnings::table(), Vec::new());
    for &node in &nodes {
        for choice in process.choices(node) {
            let after = Rational::mix(weights, choice.weights, choice.targets, &potential);
            let rest =
                &potential[node] - after - &*earnings.amounts.exact(earnings.per_choice[choice.id]);
            meter.spend(choice.targets.len() * rest.cost())?;
            if rest < Rational::ZERO || leaves.per_choice[choice.id] == NOTHING && !rest.is_zero() {
                return Ok(None);
            }
            per_choice.push(amounts.intern(rest));
        }
    }
    let (amounts, origin) = (Arc::new(amounts), potential[unfolding.roots[0]].clone());
    Ok(Some((
        Loss::Total(
            Earnings {
                amounts,
                per_choice,
            },
            potential,
        ),
        origin,
    )))
}
