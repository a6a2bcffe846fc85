//! The optimal time-abstract strategies of a game in which all waits have one rate (Brázdil, Forejt,
//! Krčál, Křetínský and Kučera, Information and Computation 2013, sections 4 and 5.2).
//!
//! After many steps, little time is likely to be left. Both sides are then *greedy*: they seek the best
//! probability of winning in one step, among equals in two, and so on. Say that a choice is worse by δ at the
//! first step at which it differs. With n steps gone, one more ends in time with a probability of at most
//! λT/(n+1). So from λT/δ steps on, nothing later can make up for δ. The paper bounds δ by the length of the
//! numbers, and we take the least that occurs. The earlier decisions follow backwards.

use hashbrown::HashMap;

use super::flow::{Flow, WON};
use crate::base::budget::{Limited, Meter};
use crate::base::interner::Interner;
use crate::base::number::{Rational, floats_around};
use crate::model::Model;
use crate::model::property::Optimum;
use crate::model::weights::{WeightId, Weights};
use crate::solve::numeric::{Bounds, Value, greater, lesser};
use crate::solve::process::Process;
use crate::solve::scheduler::GreedyFrom;

/// The work that finding the greedy choices may take, and that for the steps before them.
const MOST_WORK: u64 = 1 << 30;

/// The distinct rates of the timed nodes.
pub(super) struct Rates {
    pub(super) all: Vec<WeightId>,
    pub(super) of_node: Vec<u32>,
    /// A float that none exceeds.
    pub(super) greatest: f64,
}

impl Rates {
    pub(super) fn of(flow: &Flow, model: &Model) -> Rates {
        let mut all = Interner::<WeightId>::default();
        let own = flow.nodes[2..flow.timed]
            .iter()
            .map(|it| all.intern(model.exit_rates[it.state]));
        let (of_node, all) = ([0, 0].into_iter().chain(own).collect(), all.into_values());
        let greatest = all
            .iter()
            .map(|&it| floats_around(&model.weights.exact(it))[1])
            .fold(1e-100, greater);
        Rates {
            all,
            of_node,
            greatest,
        }
    }
}

/// Each list has the number of a choice per instant node.
#[derive(Default)]
pub(super) struct Decisions {
    pub(super) by_counts: HashMap<Vec<u64>, Vec<u32>>,
    /// For all other counts. If it is empty, any choice will do.
    pub(super) afterwards: Vec<u32>,
    /// It is given if those are greedy.
    pub(super) greedy_from: Option<GreedyFrom>,
}

/// Fills in the values of the instant nodes, and gives choices that attain them. A node for which `fixed`
/// gives a choice takes that.
pub(super) fn close(
    flow: &Flow,
    weights: &Weights,
    values: &mut [Bounds],
    fixed: impl Fn(u32) -> Option<u32>,
) -> Vec<u32> {
    let own = |node: u32| {
        let (mut best, mut taken) = (None::<Bounds>, 0);
        for choice in Process::choices(&flow.graph, node)
            .filter(|it| fixed(node).is_none_or(|number| number == it.number))
        {
            let value = Bounds::mix(weights, choice.weights, choice.targets, values);
            if best
                .as_mut()
                .is_none_or(|it| it.improve(value, flow.seeks(node)))
            {
                (best, taken) = (best.or(Some(value)), choice.number);
            }
        }
        values[node as usize] = best.expect("each node has a choice");
        taken
    };
    flow.instants().map(own).collect()
}

pub(super) struct Greedy {
    /// Per instant node one greedy choice, and all of them.
    pub(super) choices: Vec<u32>,
    equals: Vec<Vec<u32>>,
    /// The least amount by which another choice is worse where it first differs.
    gap: f64,
}

/// The paper's Algorithm 1, in fractions. None if it takes too long.
pub(super) fn find(flow: &Flow, model: &Model, meter: &mut Meter) -> Limited<Option<Greedy>> {
    meter.attempt(MOST_WORK, |meter| {
        let mut equals = Vec::from_iter(
            flow.instants()
                .map(|it| Vec::from_iter(0..flow.graph.choices_of(it).len() as u32)),
        );
        let (mut values, mut gap, mut quiet) = (vec![Rational::ZERO; flow.nodes.len()], 1.0, 0);
        values[WON as usize] = Rational::ONE;
        let worth = |node, number, values: &[Rational]| {
            let choice = Process::choice(&flow.graph, node, number);
            Rational::mix(&model.weights, choice.weights, choice.targets, values)
        };
        // A linear recurrence that is zero for as many steps as it has variables stays zero.
        while quiet <= flow.timed && equals.iter().any(|it| it.len() > 1) {
            quiet += 1;
            for (node, left) in flow.instants().zip(&mut equals) {
                let all = Vec::from_iter(left.iter().map(|&it| worth(node, it, &values)));
                let best = if flow.seeks(node) == Optimum::Max {
                    all.iter().max()
                } else {
                    all.iter().min()
                };
                let best = best.expect("a choice is always left");
                for other in all.iter().filter(|it| *it != best) {
                    (gap, quiet) = (
                        lesser(gap, floats_around(&(other.max(best) - other.min(best)))[0]),
                        0,
                    );
                }
                let mut each = all.iter();
                left.retain(|_| each.next() == Some(best));
                values[node as usize] = best.clone();
            }
            let next = Vec::from_iter((WON + 1..flow.timed as u32).map(|it| worth(it, 0, &values)));
            meter.spend(
                flow.graph.transitions() * next.iter().map(Value::cost).max().unwrap_or(1),
            )?;
            values.splice(..flow.timed, [Rational::ZERO; 2].into_iter().chain(next));
        }
        let choices = equals.iter().map(|it| it[0]).collect();
        Ok(Greedy {
            choices,
            equals,
            gap,
        })
    })
}

impl Greedy {
    /// The values of all nodes before the first wait, and the decisions. `mean` is the rate times the
    /// deadline. None if the steps before the greedy ones are too many.
    pub(super) fn optimal(
        &self,
        flow: &Flow,
        model: &Model,
        mean: f64,
        meter: &mut Meter,
    ) -> Limited<Option<(Vec<Bounds>, Decisions)>> {
        let sure = (mean * 1.000_001 / self.gap).ceil();
        let last = sure + 2.0 * mean + 200.0;
        if last * flow.graph.transitions() as f64 > MOST_WORK as f64 {
            return Ok(None);
        }
        // Values are divided by the probability that the steps so far have ended in time. Given that, the
        // next one does with the probability `timely`, and does not with `late`.
        let (weights, mut late, mut values) = (
            &model.weights,
            // So far beyond the mean, each further step is less than half as likely.
            Bounds {
                lower: 0.5,
                upper: 1.0,
            },
            vec![Bounds::OPEN; flow.nodes.len()],
        );
        let (mut decisions, mut from, mut is_proved) = (Decisions::default(), 0, true);
        for step in (0..=last as u64).rev() {
            meter.spend(flow.graph.transitions())?;
            let odds = mean / (step + 1) as f64;
            let timely = Bounds {
                lower: odds / (odds + late.upper),
                upper: odds / (odds + late.lower),
            }
            .widened(8);
            late = Bounds {
                lower: late.lower / (late.lower + odds),
                upper: late.upper / (late.upper + odds),
            }
            .widened(8);
            let jump = |node: u32| {
                let choice = Process::choice(&flow.graph, node, 0);
                let next = Bounds::mix(weights, choice.weights, choice.targets, &values);
                let own = Bounds {
                    lower: next.lower * timely.lower,
                    upper: next.upper * timely.upper,
                };
                if next.upper == 0.0 {
                    next
                } else {
                    own.widened(1)
                }
            };
            let next = Vec::from_iter(
                [false, true]
                    .map(Bounds::certain)
                    .into_iter()
                    .chain((WON + 1..flow.timed as u32).map(jump)),
            );
            values[..flow.timed].copy_from_slice(&next);
            let greedy = |node: u32| self.choices[node as usize - flow.timed];
            let mut choices = close(flow, weights, &mut values, |it| {
                (step as f64 >= sure).then(|| greedy(it))
            });
            for (node, taken) in flow
                .instants()
                .zip(&mut choices)
                .filter(|_| (step as f64) < sure)
            {
                let worth = |number| {
                    let choice = Process::choice(&flow.graph, node, number);
                    Bounds::mix(weights, choice.weights, choice.targets, &values)
                };
                let beats = |a: u32, b: u32| match (worth(a), worth(b), flow.seeks(node)) {
                    (a, b, Optimum::Max) => a.lower >= b.upper,
                    (a, b, Optimum::Min) => a.upper <= b.lower,
                };
                if *taken != greedy(node) && !beats(*taken, greedy(node))
                    || beats(greedy(node), *taken)
                {
                    *taken = greedy(node);
                }
                // While all later decisions are greedy, all greedy choices are worth exactly the same.
                let is_equal = |it: &u32| {
                    from == 0
                        && *taken == greedy(node)
                        && self.equals[node as usize - flow.timed].contains(it)
                };
                is_proved &= (0..flow.graph.choices_of(node).len() as u32)
                    .all(|it| it == *taken || beats(*taken, it) || is_equal(&it));
                from = if *taken == greedy(node) {
                    from
                } else {
                    from.max(step + 1)
                };
            }
            if step < from {
                decisions.by_counts.insert(vec![step], choices);
            }
        }
        (decisions.afterwards, decisions.greedy_from) =
            (self.choices.clone(), Some((from, is_proved)));
        Ok(Some((values, decisions)))
    }
}
