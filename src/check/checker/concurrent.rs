//! The questions of a coalition in a concurrent game: each becomes an unfolding, with what its runs are worth.

use std::cmp::Ordering;

use super::question::{Question, Subject};
use super::reward::Expected;
use super::{Checker, Halt};
use crate::base::bitset::Marks;
use crate::base::error::Error;
use crate::base::number::{Rational, Real};
use crate::check::measured::Measured;
use crate::check::objective::Objective;
use crate::model::property::{Comparison, Measure, Missed, Optimum, Query, Winning};
use crate::model::sparse::StateId;
use crate::solve::concurrent::{Arena, Goal, Side, Valued, value, winning};
use crate::solve::expectation::{Class, Scale};
use crate::solve::joint::Joint;
use crate::solve::task::Precision;
use crate::solve::unfolding::Unfolding;
use crate::translate::pipeline::Kind;

/// With more different marks in one component, a condition is not tested for being of Büchi's kind.
const MOST_MARKINGS: usize = 10;

const NOT_SAFE: &str = "in a concurrent game, a probability is supported only for a safe or co-safe formula; \
                        `sure`, `almost` and `limit` also take one such as `G F a`";
const NOT_BUCHI: &str = "in a concurrent game, winning is supported only for safety, reachability and repeated \
                         reachability, and not for a formula such as `F G a`";

fn verdict(holds: bool) -> Class {
    if holds { Class::Top } else { Class::Zero }
}

impl<'a> Checker<'a> {
    /// Whether a threshold holds, if it asks for no more than the graph of a concurrent game tells.
    pub(super) fn wins(
        &mut self,
        query: &Query,
        comparison: Comparison,
        bound: &Real,
        roots: &[StateId],
    ) -> Result<Option<Vec<bool>>, Halt> {
        let (Some(_), Some(members), Measure::Probability(path)) =
            (&self.model.joint, &query.coalition, &query.measure)
        else {
            return Ok(None);
        };
        let is = |number: &Real| matches!(bound.compare(number), Ok(Some(Ordering::Equal)));
        let is_negated = match (query.optimum, comparison) {
            _ if self.settings.wants_scheduler && query.winning.is_some() => {
                let error = Error::unsupported(
                    "strategies come with `Pmax=?` and the other numbers, and not with this",
                );
                return Err(self.scope.texts.locate(query.span, error).into());
            }
            _ if self.settings.wants_scheduler => return Ok(None),
            (Optimum::Max, Comparison::AtLeast) if is(&Real::ONE) => false,
            (Optimum::Min, Comparison::AtMost) if is(&Real::ZERO) => true,
            _ => return Ok(None),
        };
        let objective = Objective {
            is_negated,
            ..self.objective(path)?
        };
        let joint = self.until_settled(&objective, Kind::Parity, roots)?;
        let arena = Arena::new(&joint.unfolding, members, Optimum::Max, &mut self.meter)?;
        if !is_buchi(&joint, &arena) {
            return Err(self
                .scope
                .texts
                .locate(query.span, Error::unsupported(NOT_BUCHI))
                .into());
        }
        let mode = query.winning.unwrap_or(Winning::Limit);
        let region = winning(
            &arena,
            Side::seeking(Optimum::Max),
            mode,
            &|it| is_good(&joint, it),
            &mut self.meter,
        )?;
        Ok(Some(
            joint.unfolding.roots.iter().map(|&it| region[it]).collect(),
        ))
    }

    /// The game with a count of its steps up to `most`. A run ends where `end` gives a class.
    fn counting(
        &mut self,
        roots: &[StateId],
        most: u64,
        end: &dyn Fn(StateId, u64) -> Option<Class>,
    ) -> Result<(Unfolding<'a>, Vec<Class>), Error> {
        let is_final = |state, memory: &[u64]| end(state, memory[0]).is_some();
        let advance = |_, _, memory: &mut [u64]| memory[0] = most.min(memory[0] + 1);
        let unfolding =
            Unfolding::explore(self.model, (roots, 1), &is_final, &advance, &mut self.meter)?;
        let class =
            |it| end(unfolding.origin(it), unfolding.memory(it)[0]).unwrap_or(Class::Between);
        let ends = unfolding.nodes().map(class).collect();
        Ok((unfolding, ends))
    }

    pub(super) fn concurrently(
        &mut self,
        question: &Question,
        members: &[bool],
        roots: &[StateId],
        precision: Precision,
    ) -> Result<Measured, Halt> {
        self.statistics.sizes = None;
        let probability = |ends, staying| Goal {
            ends,
            earnings: None,
            scale: Scale::Probability,
            staying,
        };
        let expected = match &question.subject {
            Subject::Paths(objective) => {
                let joint = self.until_settled(objective, Kind::Parity, roots)?;
                let arena =
                    Arena::new(&joint.unfolding, members, question.optimum, &mut self.meter)?;
                let recurring = arena.sccs.iter().filter(|it| arena.is_cyclic(it)).flatten();
                let mut verdicts = recurring.map(|&it| is_good(&joint, it));
                let staying = verdicts.next().unwrap_or(false);
                if verdicts.any(|it| it != staying) || !is_buchi(&joint, &arena) {
                    return Err(Error::unsupported(NOT_SAFE).into());
                }
                let ends = joint
                    .unfolding
                    .nodes()
                    .map(|it| joint.verdict(0, it).map_or(Class::Between, verdict));
                return self.matrix_games(
                    &arena,
                    &probability(ends.collect(), verdict(staying)),
                    members,
                    precision,
                );
            }
            Subject::Bounded {
                left,
                right,
                steps,
                is_negated,
            } => {
                let end = |state, count| match count >= steps.first && right.contains(state) {
                    false if left.contains(state) && Some(count) != steps.last => None,
                    holds => Some(verdict(holds != *is_negated)),
                };
                let (unfolding, ends) =
                    self.counting(roots, steps.last.unwrap_or(steps.first), &end)?;
                let arena = Arena::new(&unfolding, members, question.optimum, &mut self.meter)?;
                return self.matrix_games(
                    &arena,
                    &probability(ends, verdict(*is_negated)),
                    members,
                    precision,
                );
            }
            Subject::Expected(expected) => expected,
            Subject::Conditional(_) | Subject::Deadline(..) | Subject::Clocked(_) => {
                unreachable!("these are refused earlier")
            }
        };
        let (mut excess, mut counted) = (Rational::ZERO, None);
        let ((unfolding, ends), staying) = match *expected {
            Expected::Target(_, ref targets, missed @ (Missed::Infinity | Missed::Earned)) => {
                let end = |state, _| targets.contains(state).then_some(Class::Zero);
                (self.counting(roots, 0, &end)?, verdict(missed == Missed::Infinity))
            }
            Expected::CoSafe(_, ref objective) => {
                let joint = self.until_settled(objective, Kind::Parity, roots)?;
                let ends = joint.unfolding.nodes().map(|it| joint.verdict(0, it).map_or(Class::Between, |holds| verdict(!holds)));
                let ends = ends.collect();
                ((joint.unfolding, ends), Class::Top)
            }
            Expected::Steps(_, count, ref bonus) => {
                excess = bonus * Rational::from(count);
                (self.counting(roots, count, &|_, it| (it == count).then_some(Class::Zero))?, Class::Zero)
            }
            Expected::Instant(_, count) => {
                counted = Some(count);
                (self.counting(roots, u64::MAX, &|_, it| (it > count).then_some(Class::Zero))?, Class::Zero)
            }
            _ => return Err(Error::unsupported("long-run averages, `F0` and bounds on rewards are not supported in concurrent games").into()),
        };
        let counts = |node, _| counted.is_none_or(|it| it == unfolding.memory(node)[0]);
        let earnings = expected.earnings().map(|it| unfolding.lifted(it, counts));
        let goal = Goal {
            ends,
            earnings,
            scale: Scale::Reward,
            staying,
        };
        let arena = Arena::new(&unfolding, members, question.optimum, &mut self.meter)?;
        Ok(self
            .matrix_games(&arena, &goal, members, precision)?
            .less(excess))
    }

    fn matrix_games(
        &mut self,
        arena: &Arena,
        goal: &Goal,
        members: &[bool],
        mut precision: Precision,
    ) -> Result<Measured, Halt> {
        let tables = [
            Some(&self.model.weights),
            goal.earnings.as_ref().map(|it| &it.amounts),
        ];
        if !tables
            .iter()
            .flatten()
            .all(|it| it.are_within(1e-100, 1e100))
        {
            return Err(Error::too_large(
                "a concurrent game needs probabilities and rewards from 1e-100 to 1e100",
            )
            .into());
        }
        if let Precision::Within(tolerance) = &mut precision
            && !tolerance.grows
        {
            *tolerance = self.adapted(*tolerance);
        }
        (self.settings.progress)("solving matrix games", arena.unfolding.nodes().len());
        let (meter, wants_scheduler) = (&mut self.meter, self.settings.wants_scheduler);
        let valued = self.statistics.timed("probabilities", || {
            value(arena, goal, precision, wants_scheduler, meter)
        })?;
        let mut solution = match valued {
            Valued::Solved(solution) => solution,
            Valued::Wide(solution)
                if (0..arena.unfolding.roots.len())
                    .any(|it| solution.values.bounds(it).upper.is_infinite()) =>
            {
                return Err(Error::too_large("no strategy was found that shows this reward to be finite, or one that makes it infinite").into());
            }
            Valued::Wide(solution) => {
                self.shortfall =
                    Some("the strategies of this concurrent game improve too slowly".into());
                solution
            }
            Valued::NoFraction if self.settings.is_exact => {
                return Err(Error::unsupported("no fraction was found for this value; in a concurrent game it can be irrational, or attained by no strategy").into());
            }
            Valued::NoFraction => return Err(Halt::Undecided),
        };
        solution.accuracy = tables
            .iter()
            .flatten()
            .map(|it| it.worst_accuracy())
            .max()
            .unwrap_or_default();
        self.scheduler = solution.scheduler.take();
        self.scheduler
            .iter_mut()
            .for_each(|it| it.coalition = Some(members.to_vec()));
        self.is_rough = true;
        Ok(Measured::new(solution, goal.scale, precision)?
            .rough(wants_scheduler || goal.scale == Scale::Reward))
    }
}

/// Whether a run is accepted that ends in `node`, or that sees just its marks for ever.
fn is_good(joint: &Joint, node: StateId) -> bool {
    joint.conditions[0].holds(joint.marks(node))
}

/// Whether a cycle is accepted just if it has a node that [`is_good`].
fn is_buchi(joint: &Joint, arena: &Arena) -> bool {
    let holds = |marks: &Marks| joint.conditions[0].holds(marks);
    arena.sccs.iter().all(|scc| {
        let mut markings = Vec::new();
        for marks in scc.iter().map(|&it| joint.marks(it)) {
            markings.extend(
                (markings.len() <= MOST_MARKINGS && !markings.contains(&marks)).then_some(marks),
            );
        }
        let agrees = |subset: usize| {
            let chosen = || {
                (0..markings.len())
                    .filter(|it| subset >> it & 1 == 1)
                    .map(|it| markings[it])
            };
            holds(&Marks::union_of(chosen())) == chosen().any(holds)
        };
        markings.len() <= MOST_MARKINGS && (1..1 << markings.len()).all(agrees)
    })
}
