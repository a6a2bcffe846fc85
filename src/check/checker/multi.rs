//! `multi(...)`: several objectives for one scheduler. Their automata make one joint product, on which
//! each becomes a probability of acceptance, a total reward or a long-run average.

use std::cell::RefCell;

use super::reward::Expected;
use super::{Answer, Checker, Halt, path};
use crate::base::error::Error;
use crate::base::number::{Accuracy, Rational, Real};
use crate::model::property::{Goal, Measure, Missed};
use crate::model::syntax::tree::Span;
use crate::solve::joint::Joint;
use crate::solve::multi::{self, Objective, Verdict};
use crate::solve::numeric::Bounds;
use crate::solve::task::Precision;
use crate::translate::pipeline::Kind;

impl<'a> Checker<'a> {
    pub(super) fn multi(&mut self, goals: &[Goal], span: Span) -> Result<Answer, Halt> {
        let numeric = Vec::from_iter(
            goals
                .iter()
                .filter(|it| it.bound.is_none())
                .map(|it| it.query.optimum),
        );
        if numeric.len() == 2 && self.settings.wants_scheduler {
            let message = "a Pareto curve has no one scheduler; give one of its objectives a bound";
            return Err(self.scope.texts.error(span, message).into());
        }
        let (joint, objectives) = self.joint(goals, span)?;
        (self.settings.progress)("weighing objectives", joint.unfolding.nodes().len());
        let other = RefCell::new(None);
        let numbers = self.refined(|checker, precision| {
            let is_exact = precision == Precision::Exact || !checker.model.weights.are_normal();
            let solve = if is_exact { multi::solve::<Rational> } else { multi::solve::<Bounds> };
            let (tolerance, wants_scheduler) = (checker.adapted(precision.tolerance()), checker.settings.wants_scheduler);
            let Checker { meter, statistics, .. } = checker;
            let work = || solve(&joint, &objectives, tolerance, wants_scheduler, meter);
            let verdict;
            (verdict, checker.scheduler) = statistics.timed("probabilities", work)?;
            other.replace(Some(match verdict {
                Verdict::Between(lower, upper) => return Ok(vec![Real::between(&lower, &upper)]),
                Verdict::Infinite => return Ok(vec![Real::INFINITY]),
                Verdict::Achievable(holds) => Answer::Boolean(holds),
                Verdict::Curve(corners) => Answer::Curve(corners, [numeric[0], numeric[1]]),
                Verdict::Unknown => return Err(Halt::Undecided),
                Verdict::Unbounded(position) => {
                    let message = "some scheduler makes this reward infinite, and `multi` does not support that \
                                   for one that is to be large";
                    let error = Error::unsupported(message);
                    return Err(checker.scope.texts.locate(goals[position].query.span, error).into());
                }
            }));
            Ok(Vec::new())
        })?;
        Ok(other
            .into_inner()
            .filter(|_| numbers.is_empty())
            .unwrap_or(Answer::Numbers(numbers)))
    }

    fn joint(&mut self, goals: &[Goal], span: Span) -> Result<(Joint<'a>, Vec<Objective>), Halt> {
        let (model, mut products, mut parts, mut horizon) = (self.model, Vec::new(), Vec::new(), 0);
        let mut accuracy = model.weights.worst_accuracy();
        for Goal { query, .. } in goals {
            let expected = match &query.measure {
                Measure::Probability(path) => Err(self.objective(path)?),
                measure => Ok(self.expected(measure, query.span)?),
            };
            let everywhere = self.everywhere();
            let (objective, kind) = match &expected {
                Err(objective) => (Some(objective.clone()), Kind::Generic),
                Ok(Expected::CoSafe(_, objective)) => {
                    (Some(objective.clone()), Kind::GeneralizedRabin)
                }
                Ok(Expected::Target(_, targets, _)) => (
                    Some(path::until(&everywhere, targets, &everywhere)),
                    Kind::GeneralizedRabin,
                ),
                _ => (None, Kind::Generic),
            };
            if let Ok(Expected::Steps(_, count, _) | Expected::Instant(_, count)) = expected {
                horizon = horizon.max(count + 1);
            }
            let earnings = expected.as_ref().ok().and_then(Expected::earnings);
            accuracy = earnings.map_or(accuracy, |it| accuracy.max(it.amounts.worst_accuracy()));
            parts.push((expected.ok(), products.len()));
            products.extend(
                objective
                    .map(|it| self.product(&it, kind, &model.initial))
                    .transpose()?,
            );
        }
        if accuracy != Accuracy::Exact {
            let error =
                Error::unsupported("`multi` needs probabilities and rewards that are fractions");
            return Err(self.scope.texts.locate(span, error).into());
        }
        let joint = Joint::new(
            (model, &model.initial),
            &products,
            horizon,
            false,
            &mut self.meter,
        )?;
        let objective = |((expected, automaton), goal): ((Option<Expected>, usize), &Goal)| {
            let total = |earnings, counts: &dyn Fn(_) -> bool, required| {
                multi::Measure::Total(
                    joint.unfolding.lifted(&earnings, |node, _| counts(node)),
                    required,
                )
            };
            let measure = match expected {
                None => multi::Measure::Probability(automaton),
                Some(Expected::Target(it, _, Missed::Earned)) => total(
                    it,
                    &|node| joint.verdict(automaton, node) != Some(true),
                    None,
                ),
                Some(Expected::Target(it, ..) | Expected::CoSafe(it, _)) => total(
                    it,
                    &|node| joint.verdict(automaton, node).is_none(),
                    Some(automaton),
                ),
                Some(Expected::Steps(it, count, _)) => {
                    total(it, &|node| joint.steps(node) < count, None)
                }
                Some(Expected::Instant(it, count)) => {
                    total(it, &|node| joint.steps(node) == count, None)
                }
                Some(Expected::LongRun(it, _, excess)) => {
                    multi::Measure::Average(joint.unfolding.lifted(&it, |_, _| true), excess)
                }
                Some(Expected::Bounded(_)) => unreachable!("`multi` takes no bounds on rewards"),
            };
            Objective {
                measure,
                optimum: goal.query.optimum,
                bound: goal.bound.clone(),
            }
        };
        let objectives = parts.into_iter().zip(goals).map(objective).collect();
        self.statistics.sizes = None;
        Ok((joint, objectives))
    }
}
