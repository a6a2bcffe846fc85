//! The number that an operator asks for. A probability is found by counting steps where it has a lone
//! step bound, and otherwise through an automaton.

use std::sync::Arc;

use super::conditional::Conditioned;
use super::deadline::Deadline;
use super::quantity::picked;
use super::reward::Expected;
use super::{Checker, Halt, path};
use crate::base::bitset::BitSet;
use crate::base::budget::Limit;
use crate::base::error::Error;
use crate::check::measured::Measured;
use crate::check::objective::Objective;
use crate::check::timed::numbers::{Problem, Reduced};
use crate::model::property::{Horizon, Logic, Measure, Optimum, Query, Steps};
use crate::model::sparse::StateId;
use crate::model::syntax::tree::Span;
use crate::solve::continuous::Weighting;
use crate::solve::expectation::Scale;
use crate::solve::numeric::Values;
use crate::solve::request::Request;
use crate::solve::steps::Until;
use crate::solve::task::{Precision, Solution};

/// From this many steps on, a bounded until is compared with the unbounded one.
const MANY_STEPS: u64 = 1000;
/// Up to this many, plain floats are tried first.
const QUICK_STEPS: u64 = 1 << 20;

/// What an operator asks for, with its inner formulas already solved.
pub(super) struct Question<'a> {
    pub(super) subject: Subject<'a>,
    pub(super) optimum: Optimum,
    pub(super) coalition: Option<&'a [bool]>,
}

pub(super) enum Subject<'a> {
    Paths(Objective<'a>),
    Bounded {
        left: BitSet,
        right: BitSet,
        steps: Steps,
        is_negated: bool,
    },
    Conditional(Conditioned),
    Expected(Expected),
    Deadline(Deadline, Span),
    Clocked(Arc<Reduced>),
}

impl Question<'_> {
    /// Whether it is a probability for which [`Precision::Qualitative`] can be asked.
    pub(super) fn is_plain(&self) -> bool {
        match &self.subject {
            Subject::Clocked(reduced) => matches!(reduced.problem, Problem::Chance(..)),
            other => matches!(other, Subject::Paths(_) | Subject::Bounded { .. }),
        }
    }
}

impl Checker<'_> {
    pub(super) fn question<'q>(&mut self, query: &'q Query) -> Result<Question<'q>, Halt> {
        if self.settings.is_fair && !matches!(query.measure, Measure::Probability(_)) {
            return Err(self.unfair(query.span));
        }
        let (wants_scheduler, meter) = (self.settings.wants_scheduler, &mut self.meter);
        if let Some(timed) = &mut self.timed {
            let reduced = self
                .statistics
                .timed("clocks", || timed.reduced(query, wants_scheduler, meter))?;
            return Ok(Question {
                subject: Subject::Clocked(reduced),
                optimum: query.optimum,
                coalition: None,
            });
        }
        let subject = match &query.measure {
            Measure::Probability(path) => match path.without_negation() {
                // A scheduler needs the automaton, which counts the steps.
                (Logic::Until(both, steps), is_negated)
                    if !steps.are_all()
                        && !self.settings.wants_scheduler
                        && !both.iter().any(Logic::is_temporal) =>
                {
                    Subject::Bounded {
                        left: self.states_where(&both[0])?,
                        right: self.states_where(&both[1])?,
                        steps: *steps,
                        is_negated,
                    }
                }
                _ => Subject::Paths(self.objective(path)?),
            },
            Measure::Timed {
                operands,
                interval,
                is_negated,
            } => {
                let (left, right) = (
                    self.states_where(&operands[0])?,
                    self.states_where(&operands[1])?,
                );
                Subject::Deadline(
                    Deadline::Until {
                        left,
                        right,
                        interval: interval.clone(),
                        is_negated: *is_negated,
                    },
                    query.span,
                )
            }
            Measure::Reward(
                structure,
                horizon @ (Horizon::Time(time) | Horizon::InstantAt(time)),
            ) => {
                let weighting = if matches!(horizon, Horizon::Time(_)) {
                    Weighting::Cumulative
                } else {
                    Weighting::Instant
                };
                Subject::Deadline(
                    Deadline::Reward(*structure, weighting, time.clone()),
                    query.span,
                )
            }
            Measure::Conditional(both) => Subject::Conditional(self.conditioned(both, query.span)?),
            measure => Subject::Expected(self.expected(measure, query.span)?),
        };
        Ok(Question {
            subject,
            optimum: query.optimum,
            coalition: query.coalition.as_deref(),
        })
    }

    pub(super) fn unfair(&self, span: Span) -> Halt {
        let message = "fair schedulers are supported only for the probability of an LTL formula";
        self.scope
            .texts
            .locate(span, Error::unsupported(message))
            .into()
    }

    pub(super) fn measure(
        &mut self,
        question: &Question,
        roots: &[StateId],
        precision: Precision,
    ) -> Result<Measured, Halt> {
        if let (Some(_), Some(members)) = (&self.model.joint, question.coalition) {
            return self.concurrently(question, members, roots, precision);
        }
        let request = Request {
            model: self.model,
            roots,
            optimum: question.optimum,
            coalition: question.coalition,
            tolerance: precision.tolerance(),
            wants_scheduler: self.settings.wants_scheduler,
        };
        let solution = match &question.subject {
            Subject::Paths(objective) => self.optimise(
                objective,
                request.optimum,
                request.coalition,
                roots,
                precision,
            )?,
            &Subject::Bounded {
                ref left,
                ref right,
                steps,
                is_negated,
            } => self.bounded(
                Until {
                    request,
                    left,
                    right,
                    steps,
                    is_negated,
                },
                precision,
            )?,
            Subject::Conditional(both) => self.conditional(request, both, precision)?,
            Subject::Deadline(deadline, span) => {
                return self.by_deadline(request, deadline, *span, precision);
            }
            Subject::Clocked(reduced) => return self.with_clocks(reduced, roots, precision),
            Subject::Expected(expected) => return self.expectation(request, expected, precision),
        };
        Ok(Measured::new(solution, Scale::Probability, precision)?)
    }

    fn bounded(&mut self, until: Until, precision: Precision) -> Result<Solution, Error> {
        // The values of the until, or with `negates` of its negation, each turned into those asked for.
        let mut count = |negates: bool| -> Result<_, Error> {
            let (mut own, is_asked) = (
                Until {
                    is_negated: negates,
                    ..until
                },
                negates == until.is_negated,
            );
            if !is_asked {
                own.request.optimum = own.request.optimum.opposite();
            }
            let values = self.counted(&own, precision)?;
            Ok(if is_asked {
                values
            } else {
                values.complement()
            })
        };
        let mut values = count(false)?;
        // Rounding errors are relative, so of a probability and its complement the smaller one gets
        // the closer bounds.
        if let (Values::Bounds(all), Precision::Within(tolerance)) = (&mut values, precision)
            && !all.iter().all(|&it| tolerance.is_met(it))
        {
            let others = count(true)?;
            for (index, own) in all.iter_mut().enumerate() {
                let other = others.bounds(index);
                (own.lower, own.upper) = (own.lower.max(other.lower), own.upper.min(other.upper));
            }
        }
        let accuracy = until.accuracy();
        Ok(Solution {
            accuracy,
            ..Solution::finite(values)
        })
    }

    fn counted(&mut self, until: &Until, precision: Precision) -> Result<Values, Error> {
        let Request {
            optimum,
            coalition,
            roots,
            tolerance,
            ..
        } = until.request;
        (self.settings.progress)("counting steps", self.model.states());
        self.statistics.sizes = None;
        if precision != Precision::Exact && until.window().is_some_and(|it| it <= QUICK_STEPS) {
            let Checker {
                meter, statistics, ..
            } = self;
            if let Some(values) = statistics.timed("probabilities", || until.rounded(meter))? {
                return Ok(Values::Bounds(values));
            }
        }
        let finer = match precision {
            Precision::Within(it) => Precision::Within(it.scaled(0.5)),
            _ => precision,
        };
        let limits = match until.window() {
            Some(count) if count < MANY_STEPS || precision == Precision::Exact => None,
            _ => {
                let objective = Objective {
                    is_negated: until.is_negated,
                    ..path::until(until.left, until.right, &self.everywhere())
                };
                // Fairness says nothing of finitely many steps.
                let is_fair = self.settings.is_fair;
                self.settings.is_fair &= until.window().is_none();
                let unbounded =
                    self.optimise(&objective, optimum, coalition, &self.all_states(), finer);
                self.settings.is_fair = is_fair;
                Some(unbounded?.values)
            }
        };
        let Checker {
            meter, statistics, ..
        } = self;
        statistics.sizes = None;
        Ok(statistics.timed("probabilities", || -> Result<_, Limit> {
            let late = match (until.window(), limits) {
                (Some(count), Some(Values::Bounds(limits))) => {
                    Values::Bounds(until.approaching(count, &limits, tolerance, meter)?)
                }
                (Some(count), _) if precision == Precision::Exact => {
                    Values::Exact(until.within(count, meter)?)
                }
                (None, Some(limits)) => limits,
                (count, _) => Values::Bounds(until.within(count.unwrap_or(0), meter)?),
            };
            Ok(match late {
                Values::Bounds(late) => Values::Bounds(picked(&until.delayed(late, meter)?, roots)),
                Values::Exact(late) => Values::Exact(picked(&until.delayed(late, meter)?, roots)),
            })
        })?)
    }
}
