//! Properties with a bound on continuous time: from their formulas to the solver for their kind of model.
//!
//! An until whose interval starts later than 0 is solved in two stages, as in Baier, Haverkort, Hermanns
//! and Katoen (2003). The values of the later stage are what a state is worth at the end of the earlier.

use std::sync::PoisonError;

use super::{Checker, Halt, path};
use crate::base::bitset::BitSet;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::{Rational, nearest};
use crate::check::measured::Measured;
use crate::check::objective::Objective;
use crate::model::property::{Interval, Optimum, Structure};
use crate::model::sparse::StateId;
use crate::model::syntax::tree::Span;
use crate::solve::continuous::{
    Failure, Race, Series, Timed, Transient, Weighting, Work, time_abstract,
};
use crate::solve::expectation::Scale;
use crate::solve::numeric::{Bounds, Tolerance, Value, Values, greater, lesser};
use crate::solve::request::Request;
use crate::solve::scheduler::Scheduler;
use crate::solve::task::{Precision, Solution};

/// The most questions whose work is kept.
const MOST_KEPT: usize = 16;
/// From this many expected jumps on, a value is compared with that without a deadline.
const MANY_JUMPS: f64 = 16_384.0;

pub(super) enum Deadline {
    Until {
        left: BitSet,
        right: BitSet,
        interval: Interval,
        is_negated: bool,
    },
    Reward(Structure, Weighting, Rational),
}

/// The work for some questions, from which the same with another deadline can go on.
#[derive(Default)]
pub(crate) struct Kept(Vec<(Topic, Progress)>);

#[derive(PartialEq)]
struct Topic {
    about: About,
    roots: Vec<StateId>,
    sides: (Optimum, Option<Vec<bool>>),
}

#[derive(PartialEq)]
enum About {
    /// The states that are won and lost, and whether any other is won at the deadline.
    Race(BitSet, BitSet, bool),
    Reward(Structure, Weighting),
}

#[derive(Default)]
struct Progress {
    function: Vec<f64>,
    series: Option<Series>,
    work: Option<Work>,
}

/// What a state is worth at the deadline.
#[derive(Clone, Copy)]
enum End<'a> {
    Certain(bool),
    Values(&'a [Bounds]),
}

impl End<'_> {
    fn of(self, state: StateId) -> Bounds {
        match self {
            End::Certain(is_one) => Bounds::certain(is_one),
            End::Values(all) => all[state],
        }
    }
}

impl Checker<'_> {
    pub(super) fn by_deadline(
        &mut self,
        mut request: Request,
        deadline: &Deadline,
        span: Span,
        precision: Precision,
    ) -> Result<Measured, Halt> {
        // No fractions are to be had, and a comparison that needs them has already tried close bounds.
        if precision == Precision::Exact {
            request.tolerance = Tolerance {
                grows: true,
                ..Tolerance::absolute(1e-3)
            };
        }
        (self.has_deadline, self.statistics.sizes) = (true, None);
        (self.settings.progress)("computing values by a deadline", self.model.states());
        let (values, scale) = match deadline {
            Deadline::Until {
                left,
                right,
                interval,
                is_negated,
            } => (
                self.timed_until(request, [left, right], interval, *is_negated, span)?,
                Scale::Probability,
            ),
            Deadline::Reward(structure, weighting, time) => (
                self.timed_reward(request, *structure, (*weighting, time), span)?,
                Scale::Reward,
            ),
        };
        if request.wants_scheduler && self.model.kind.is_chain() {
            self.scheduler = Some(Scheduler {
                timetable: Some(Vec::new()),
                ..Scheduler::default()
            });
        }
        let accuracy = self.model.weights.worst_accuracy();
        let measured = Measured::new(
            Solution {
                accuracy,
                ..Solution::finite(Values::Bounds(values))
            },
            scale,
            precision,
        )?;
        Ok(measured.rough(self.is_rough))
    }

    pub(super) fn failed(&self, failure: Failure, span: Span) -> Error {
        self.scope.texts.locate(
            span,
            match failure {
                Failure::Limit(limit) => limit.into(),
                Failure::TooLarge(message) => Error::too_large(message),
                Failure::Zeno(state) => Error::unsupported(format!(
                    "this needs time to pass, but state {} lies on a cycle of instant moves",
                    self.model.describe(state)
                )),
            },
        )
    }

    /// Runs `work` with what is kept about a topic.
    fn resuming<T>(
        &mut self,
        request: Request,
        about: Option<About>,
        work: impl FnOnce(&mut Self, &mut Progress) -> T,
    ) -> T {
        let Some((kept, about)) = self.settings.kept.zip(about) else {
            return work(self, &mut Progress::default());
        };
        let sides = (request.optimum, request.coalition.map(Vec::from));
        let (topic, lock) = (
            Topic {
                about,
                roots: request.roots.to_vec(),
                sides,
            },
            || kept.lock().unwrap_or_else(PoisonError::into_inner),
        );
        let known = lock().0.extract_if(.., |it| it.0 == topic).next();
        let mut progress = known.map(|it| it.1).unwrap_or_default();
        let result = work(self, &mut progress);
        let all = &mut lock().0;
        all.insert(0, (topic, progress));
        all.truncate(MOST_KEPT);
        result
    }

    fn timed_reward(
        &mut self,
        request: Request,
        structure: Structure,
        horizon: (Weighting, &Rational),
        span: Span,
    ) -> Result<Vec<Bounds>, Error> {
        self.has_rewards = true;
        let (model, tolerance) = (self.model, self.adapted(request.tolerance));
        self.resuming(
            request,
            Some(About::Reward(structure, horizon.0)),
            |checker, progress| {
                if progress.function.is_empty() {
                    progress.function = checker.reward_rates(structure, horizon.0, span)?;
                }
                let (function, is_moving) = (&progress.function, &checker.everywhere());
                if horizon.1.is_zero() {
                    let own = |&it: &StateId| match (horizon.0, function[it]) {
                        (Weighting::Cumulative, _) | (_, 0.0) => Bounds::certain(false),
                        (_, value) => Bounds {
                            lower: value,
                            upper: value,
                        }
                        .widened(1),
                    };
                    return Ok(request.roots.iter().map(own).collect());
                }
                let chain = Transient {
                    model,
                    roots: request.roots,
                    is_moving,
                    function,
                };
                let Checker {
                    meter, statistics, ..
                } = checker;
                let values = statistics.timed("probabilities", || {
                    chain.solve(horizon, tolerance, &mut progress.series, meter)
                });
                values.map_err(|it| checker.failed(it, span))
            },
        )
    }

    fn timed_until(
        &mut self,
        request: Request,
        [left, right]: [&BitSet; 2],
        interval: &Interval,
        is_negated: bool,
        span: Span,
    ) -> Result<Vec<Bounds>, Error> {
        let (all, everywhere, has_start) =
            (self.all_states(), self.everywhere(), interval.has_start());
        if has_start
            && !self.model.kind.is_chain()
            && (request.wants_scheduler || self.settings.is_time_abstract)
        {
            let message =
                "a strategy, and a time-abstract value, need a time bound that starts at 0";
            return Err(self.scope.texts.locate(span, Error::unsupported(message)));
        }
        let (outside, nowhere) = (everywhere.difference(left), BitSet::new());
        let later = match has_start {
            true => Request {
                roots: &all,
                tolerance: request.tolerance.scaled(0.25),
                ..request
            },
            false => request,
        };
        let unbounded = |checker: &mut Self| {
            let objective = Objective {
                is_negated,
                ..path::until(left, right, &everywhere)
            };
            let precision = Precision::Within(later.tolerance.scaled(0.25));
            let values = checker
                .optimise(
                    &objective,
                    later.optimum,
                    later.coalition,
                    later.roots,
                    precision,
                )?
                .values;
            checker.statistics.sizes = None;
            Ok::<_, Error>(Vec::from_iter(
                (0..later.roots.len()).map(|it| values.bounds(it)),
            ))
        };
        let values = match &interval.last {
            None => unbounded(self)?,
            Some(last) => {
                let (time, ends) = (last - &interval.first, [right, &outside.difference(right)]);
                let is_plain = !self.model.kind.is_chain()
                    && self.model.external.is_empty()
                    && !request.wants_scheduler;
                let is_long = is_plain
                    && !self.settings.is_time_abstract
                    && self.model.greatest_rate() * nearest(&time) > MANY_JUMPS;
                let limits = is_long.then(|| unbounded(self)).transpose()?;
                let found = self.race(
                    later,
                    (ends, is_negated),
                    End::Certain(is_negated),
                    &time,
                    limits.as_deref(),
                );
                found.map_err(|it| self.failed(it, span))?
            }
        };
        if !has_start {
            return Ok(values);
        }
        let found = self.race(
            request,
            ([&nowhere, &outside], is_negated),
            End::Values(&values),
            &interval.first,
            None,
        );
        found.map_err(|it| self.failed(it, span))
    }

    /// The probability of getting to the first of `ends` in time and not to the second, or the other way
    /// round if it `is_negated`, together with what the `end` of any other run is worth.
    fn race(
        &mut self,
        request: Request,
        (ends, is_negated): ([&BitSet; 2], bool),
        end: End,
        time: &Rational,
        limits: Option<&[Bounds]>,
    ) -> Result<Vec<Bounds>, Failure> {
        let (model, [won, lost]) = (
            self.model,
            if is_negated { [ends[1], ends[0]] } else { ends },
        );
        let race = Race {
            request,
            environment: model.environment.as_deref(),
            won,
            lost,
        };
        let start = std::time::Instant::now();
        let about = match end {
            End::Certain(is_one) if self.settings.kept.is_some() => {
                Some(About::Race(won.clone(), lost.clone(), is_one))
            }
            _ => None,
        };
        let result = self.resuming(request, about, |checker, progress| {
            let meter = &mut checker.meter;
            let found = match (model.kind.is_chain(), checker.settings.is_time_abstract) {
                (true, _) => return checker.race_in_chain(race, end, time, &mut progress.series),
                (_, true) => time_abstract(
                    Race {
                        won: ends[0],
                        lost: ends[1],
                        ..race
                    },
                    time,
                    is_negated,
                    meter,
                )?,
                _ => Timed {
                    race,
                    time,
                    end: &|it| end.of(it),
                }
                .solve(&mut progress.work, limits, meter)?,
            };
            checker.scheduler = found.scheduler;
            checker.is_rough |= found.is_rough;
            checker.shortfall = checker.shortfall.take().or(found.shortfall);
            Ok(found.values)
        });
        self.statistics
            .add("probabilities", start.elapsed().as_secs_f64());
        result
    }

    fn race_in_chain(
        &mut self,
        race: Race,
        end: End,
        time: &Rational,
        series: &mut Option<Series>,
    ) -> Result<Vec<Bounds>, Failure> {
        let (
            model,
            Request {
                roots, tolerance, ..
            },
        ) = (self.model, race.request);
        let (graph, is_moving) = (
            &model.graph,
            &self.everywhere().difference(&race.won.union(race.lost)),
        );
        let worth = |state| {
            if is_moving.contains(state) {
                end.of(state)
            } else {
                Bounds::certain(race.won.contains(state))
            }
        };
        let mut values = Vec::from_iter(roots.iter().map(|&it| worth(it)));
        if time.is_zero() {
            return Ok(values);
        }
        let (states, chain) = (
            StateId::below(model.states()),
            Transient {
                model,
                roots,
                is_moving,
                function: &[],
            },
        );
        let open = || roots.iter().map(|&it| is_moving.contains(it));
        if let End::Certain(is_one) = end {
            // What is absorbed is the integral of the rate of absorption, whose terms decay.
            let absorbing = if is_one { race.lost } else { race.won };
            let rate = |state| {
                let into = graph.transitions_from(state).filter(|&it| {
                    is_moving.contains(state) && absorbing.contains(graph.targets[it])
                });
                let share = into.fold(Rational::ZERO, |sum, it| {
                    sum + &*model.weights.exact(graph.weights[it])
                });
                if share.is_zero() {
                    0.0
                } else {
                    nearest(&share) * model.weights.nearest(model.exit_rates[state])
                }
            };
            let function = &Vec::from_iter(states.clone().map(rate));
            let found = Transient { function, ..chain }.solve(
                (Weighting::Cumulative, time),
                tolerance,
                series,
                &mut self.meter,
            )?;
            for ((own, found), _) in values.iter_mut().zip(found).zip(open()).filter(|it| it.1) {
                let found = Bounds {
                    upper: lesser(found.upper, 1.0),
                    ..found
                };
                *own = if is_one { found.complement() } else { found };
            }
            if !is_one || values.iter().all(|&it| tolerance.is_met(it)) {
                return Ok(values);
            }
        } else {
            values
                .iter_mut()
                .zip(open())
                .filter(|it| it.1)
                .for_each(|it| *it.0 = Bounds::OPEN);
        }
        let function = &Vec::from_iter(states.clone().map(|it| worth(it).upper));
        let found = Transient { function, ..chain }.solve(
            (Weighting::Instant, time),
            tolerance.scaled(0.5),
            &mut None,
            &mut self.meter,
        )?;
        let widths = states
            .map(worth)
            .filter(|it| it.upper > 0.0)
            .map(|it| [it.width(), it.width() / it.upper]);
        let [width, share] = widths.fold([0.0; 2], |all, own| {
            [greater(all[0], own[0]), greater(all[1], own[1])]
        });
        let is_unsure = chain.reaching(|it| worth(it).lower < 1.0);
        for ((own, found), &root) in values.iter_mut().zip(found).zip(roots) {
            let lower = greater(
                found.lower - width * 1.001,
                found.lower * (1.0 - share * 1.001),
            );
            let lower = greater(own.lower, Bounds { lower, ..found }.widened(2).lower);
            *own = if is_unsure[root] {
                Bounds {
                    lower,
                    upper: lesser(own.upper, found.upper),
                }
            } else {
                Bounds::certain(true)
            };
        }
        Ok(values)
    }
}
