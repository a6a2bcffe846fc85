//! Expected rewards, long-run averages, and probabilities with bounds on rewards: from what a property
//! names to what each choice earns, and on to the solver for that.

use super::{Checker, Halt};
use crate::base::bitset::BitSet;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::{Accuracy, Rational};
use crate::check::measured::Measured;
use crate::check::objective::Objective;
use crate::graph::scc::SccSearch;
use crate::model::Kind as ModelKind;
use crate::model::property::{Comparison, Horizon, Limit, Measure, Missed, Structure};
use crate::model::rewards::Earnings;
use crate::model::sparse::StateId;
use crate::model::syntax::tree::Span;
use crate::solve::continuous::{Failure, Weighting};
use crate::solve::expectation::{Class, Scale};
use crate::solve::joint::Joint;
use crate::solve::numeric::{Bounds, Solve, Tolerance};
use crate::solve::request::Request;
use crate::solve::rewards::{self, Bounded, Counter};
use crate::solve::steps;
use crate::solve::task::{Precision, Solution};
use crate::solve::unfolding::Unfolding;
use crate::translate::pipeline::Kind;

const OVER_TIME: &str =
    "this needs rewards that transitions earn; those that accrue over time are not supported";

/// A measure with its inner formulas solved.
pub(super) enum Expected {
    Target(Earnings, BitSet, Missed),
    CoSafe(Earnings, Objective<'static>),
    /// In a concurrent game, each step may earn so much more than it should.
    Steps(Earnings, u64, Rational),
    Instant(Earnings, u64),
    Bounded(Bounded),
    /// Each step earns so much more than it should, so that none earns less than nothing.
    LongRun(Earnings, Scale, Rational),
}

/// What the earnings of a reward structure are needed for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// Their expected sum.
    Sum,
    /// Those of states alone.
    Instant,
    /// Their mean in the long run, or their sum over a fixed number of steps. They may be negative.
    Average,
    /// Their sum on each run, which has to be a fraction.
    Count,
}

impl Expected {
    pub(super) fn earnings(&self) -> Option<&Earnings> {
        use Expected::{CoSafe, Instant, LongRun, Steps, Target};
        match self {
            Target(it, ..) | CoSafe(it, _) | Steps(it, ..) | Instant(it, _) | LongRun(it, ..) => {
                Some(it)
            }
            Expected::Bounded(bounded) => bounded.earnings.as_ref(),
        }
    }

    fn scale(&self) -> Scale {
        match self {
            Expected::Bounded(bounded) => bounded.scale(),
            &Expected::LongRun(_, scale, _) => scale,
            _ => Scale::Reward,
        }
    }
}

impl<'a> Checker<'a> {
    /// The model with the state of an automaton as its memory. Runs end where the verdict is settled.
    pub(super) fn until_settled(
        &mut self,
        objective: &Objective,
        kind: Kind,
        roots: &[StateId],
    ) -> Result<Joint<'a>, Error> {
        let product = self.product(objective, kind, roots)?;
        self.statistics.record(&product, None);
        Ok(Joint::new(
            (self.model, roots),
            &[product],
            0,
            true,
            &mut self.meter,
        )?)
    }

    /// `measure` is neither a plain probability nor a conditional one.
    pub(super) fn expected(&mut self, measure: &Measure, span: Span) -> Result<Expected, Halt> {
        let (structure, horizon) = match measure {
            Measure::Reward(structure, horizon) => (*structure, horizon),
            Measure::Steady(states) => {
                let earnings = Earnings::of_states(self.model, &self.states_where(states)?);
                self.check_divergence(span)?;
                return Ok(Expected::LongRun(
                    earnings,
                    Scale::Probability,
                    Rational::ZERO,
                ));
            }
            Measure::Within {
                operands,
                limits,
                is_negated,
            } => {
                return Ok(Expected::Bounded(Bounded {
                    counters: self.counters(limits, span)?,
                    left: self.states_where(&operands[0])?,
                    right: self.states_where(&operands[1])?,
                    is_negated: *is_negated,
                    earnings: None,
                }));
            }
            Measure::Probability(_) | Measure::Conditional(_) | Measure::Timed { .. } => {
                unreachable!("these need no earnings")
            }
        };
        let purpose = match horizon {
            Horizon::Instant(_) => Purpose::Instant,
            Horizon::LongRun => Purpose::Average,
            // The payoffs of a zero-sum game have both signs.
            Horizon::Steps(_) if self.model.joint.is_some() => Purpose::Average,
            Horizon::Target(_, Missed::Nothing) => Purpose::Count,
            _ => Purpose::Sum,
        };
        self.has_rewards = true;
        let (earnings, excess) = self.earnings(structure, purpose, span)?;
        Ok(match *horizon {
            Horizon::Target(ref target, missed) => {
                Expected::Target(earnings, self.states_where(target)?, missed)
            }
            Horizon::CoSafe(ref path) => Expected::CoSafe(earnings, self.informative(path)?),
            Horizon::Steps(count) => Expected::Steps(earnings, count, excess),
            Horizon::Instant(count) => Expected::Instant(earnings, count),
            Horizon::Within(ref limits) if limits.is_empty() => {
                Expected::Target(earnings, BitSet::new(), Missed::Earned)
            }
            Horizon::Within(ref limits) => {
                Expected::Bounded(self.cumulative(earnings, limits, span)?)
            }
            Horizon::LongRun => {
                self.check_divergence(span)?;
                Expected::LongRun(earnings, Scale::Reward, excess)
            }
            Horizon::Time(_) | Horizon::InstantAt(_) => unreachable!("these have a deadline"),
        })
    }

    /// What each choice earns, and by how much that exceeds its true reward.
    fn earnings(
        &mut self,
        structure: Structure,
        purpose: Purpose,
        span: Span,
    ) -> Result<(Earnings, Rational), Error> {
        let (model, scope, budget) = (self.model, self.scope, self.meter.budget());
        let Structure::Listed(position) = structure else {
            if purpose == Purpose::Count && model.kind.is_continuous() {
                return Err(scope.texts.locate(span, Error::unsupported(OVER_TIME)));
            }
            return Ok((
                Earnings::of_states(model, &self.everywhere()),
                Rational::ZERO,
            ));
        };
        self.statistics.timed("rewards", || {
            let rewards = model.reward_structure(position, scope, budget)?;
            let negative = rewards
                .negative
                .as_ref()
                .filter(|_| purpose != Purpose::Average || model.kind.is_continuous());
            if let Some(error) = negative.or(rewards
                .random
                .as_ref()
                .filter(|_| purpose == Purpose::Count))
            {
                return Err(error.clone());
            }
            if purpose == Purpose::Count && model.kind.is_continuous() && rewards.has_states() {
                return Err(scope.texts.locate(span, Error::unsupported(OVER_TIME)));
            }
            let excess = rewards.deficit();
            let earnings = rewards.earnings(model, purpose != Purpose::Instant, &excess);
            let earnings = earnings
                .map_err(|it| scope.texts.error(span, it.message().trim_end_matches(',')))?;
            if purpose == Purpose::Count && earnings.amounts.worst_accuracy() != Accuracy::Exact {
                let error = Error::unsupported(
                    "this needs rewards that are fractions, and not roots or the like",
                );
                return Err(scope.texts.locate(span, error));
            }
            Ok((earnings, excess))
        })
    }

    /// Per state of a chain, what it earns per unit of time. For an instant, its jumps do not count.
    pub(super) fn reward_rates(
        &mut self,
        structure: Structure,
        weighting: Weighting,
        span: Span,
    ) -> Result<Vec<f64>, Error> {
        let (model, is_instant) = (self.model, weighting == Weighting::Instant);
        if structure == Structure::Steps {
            return Ok(vec![1.0; model.states()]);
        }
        let earnings = self
            .earnings(
                structure,
                if is_instant {
                    Purpose::Instant
                } else {
                    Purpose::Sum
                },
                span,
            )?
            .0;
        if !earnings.amounts.are_within(1e-100, 1e100) {
            return Err(self.failed(
                Failure::TooLarge("a time bound needs rewards from 1e-100 to 1e100"),
                span,
            ));
        }
        let rate = |(&amount, &rate)| {
            earnings.amounts.nearest(amount)
                * if is_instant {
                    1.0
                } else {
                    model.weights.nearest(rate)
                }
        };
        Ok(earnings
            .per_choice
            .iter()
            .zip(&model.exit_rates)
            .map(rate)
            .collect())
    }

    /// An average over time needs time to pass on every cycle.
    fn check_divergence(&mut self, span: Span) -> Result<(), Error> {
        let (model, graph) = (self.model, &self.model.graph);
        if model.kind != ModelKind::Ma {
            return Ok(());
        }
        let instants =
            Vec::from_iter(StateId::below(model.states()).filter(|&it| model.delay(it).is_none()));
        let sccs = SccSearch::new(graph).components(graph, &instants, |_| true, &mut self.meter)?;
        let cycle = sccs.iter().find(|it| {
            it.len() > 1 || graph.targets[graph.transitions_from(it[0])].contains(&it[0])
        });
        cycle.map_or(Ok(()), |it| Err(self.failed(Failure::Zeno(it[0]), span)))
    }

    /// One counter for each reward structure that has limits.
    fn counters(&mut self, limits: &[Limit], span: Span) -> Result<Vec<Counter>, Error> {
        let mut counters = Vec::new();
        for (at, Limit { structure, .. }) in limits.iter().enumerate() {
            if limits[..at].iter().all(|it| it.structure != *structure) {
                let mut counter = Counter::new(self.earnings(*structure, Purpose::Count, span)?.0);
                for limit in limits.iter().filter(|it| it.structure == *structure) {
                    counter.require(limit.comparison, &limit.value)?;
                }
                counters.push(counter);
            }
        }
        Ok(counters)
    }

    fn cumulative(
        &mut self,
        earnings: Earnings,
        limits: &[Limit],
        span: Span,
    ) -> Result<Bounded, Error> {
        Ok(Bounded {
            counters: self.counters(limits, span)?,
            left: self.everywhere(),
            right: BitSet::new(),
            is_negated: false,
            earnings: Some(earnings),
        })
    }

    pub(super) fn expectation(
        &mut self,
        mut request: Request,
        expected: &Expected,
        precision: Precision,
    ) -> Result<Measured, Halt> {
        let tables = [
            Some(&self.model.weights),
            expected.earnings().map(|it| &it.amounts),
        ];
        let accuracy = tables.iter().flatten().map(|it| it.worst_accuracy()).max();
        let is_exact =
            precision == Precision::Exact || !tables.iter().flatten().all(|it| it.are_normal());
        if !request.tolerance.grows {
            request.tolerance = self.adapted(request.tolerance);
        }
        if precision == Precision::Exact {
            // This is for the schedulers that can only come close to the value.
            request.tolerance = Tolerance {
                grows: true,
                ..Tolerance::absolute(5e-7)
            };
        }
        (self.settings.progress)("computing rewards", self.model.states());
        let mut solution = match is_exact {
            true => self.solve::<Rational>(request, expected)?,
            false => self.solve::<Bounds>(request, expected)?,
        };
        (self.scheduler, solution.accuracy) =
            (solution.scheduler.take(), accuracy.unwrap_or_default());
        let measured = Measured::new(solution, expected.scale(), precision)?;
        Ok(match expected {
            Expected::LongRun(.., excess) => measured.less(excess.clone()),
            Expected::Steps(_, count, excess) => measured.less(excess * Rational::from(*count)),
            _ => measured,
        })
    }

    fn solve<V: Solve>(
        &mut self,
        request: Request,
        expected: &Expected,
    ) -> Result<Solution, Error> {
        let (model, roots) = (self.model, request.roots);
        self.statistics.sizes = None;
        let (mut joint, mut unrolled) = (None, None);
        match *expected {
            Expected::CoSafe(_, ref objective) => {
                // Only the minimal automaton is sure to settle its verdict as early as it can.
                joint = Some(self.until_settled(objective, Kind::GeneralizedRabin, roots)?);
            }
            Expected::Steps(ref earnings, count, _)
                if request.wants_scheduler && !model.kind.is_continuous() =>
            {
                let limit = Limit {
                    structure: Structure::Steps,
                    comparison: Comparison::AtMost,
                    value: count.into(),
                };
                unrolled = Some(self.cumulative(earnings.clone(), &[limit], Span::default())?);
            }
            _ => {}
        }
        let Checker {
            meter, statistics, ..
        } = self;
        Ok(
            statistics.timed("probabilities", || match (expected, &joint, &unrolled) {
                (_, _, Some(bounded)) | (Expected::Bounded(bounded), ..) => {
                    rewards::bounded::<V>(request, bounded, meter)
                }
                (Expected::Target(earnings, targets, Missed::Nothing), ..) => {
                    rewards::on_arrival(request, (earnings, targets), V::IS_EXACT, meter)
                }
                (Expected::Target(earnings, targets, missed), ..) => {
                    let end = |state| targets.contains(state).then_some(Class::Zero);
                    let staying = if *missed == Missed::Infinity {
                        Class::Top
                    } else {
                        Class::Zero
                    };
                    rewards::total::<V>(
                        request,
                        (&Unfolding::plain(model, roots), earnings),
                        &end,
                        staying,
                        meter,
                    )
                }
                (Expected::CoSafe(earnings, _), joint, _) => {
                    let joint = joint.as_ref().expect("it was made above");
                    let end = |node| {
                        joint
                            .verdict(0, node)
                            .map(|it| if it { Class::Zero } else { Class::Top })
                    };
                    let earnings = joint.unfolding.lifted(earnings, |_, _| true);
                    rewards::total::<V>(
                        request,
                        (&joint.unfolding, &earnings),
                        &end,
                        Class::Top,
                        meter,
                    )
                }
                (Expected::Instant(earnings, count), ..) if request.wants_scheduler => {
                    rewards::instant::<V>(request, earnings, *count, meter)
                }
                (Expected::Instant(earnings, count), ..) => {
                    steps::reward::<V>(request, earnings, (*count, true), meter)
                }
                (Expected::Steps(earnings, count, _), ..) => {
                    steps::reward::<V>(request, earnings, (*count, false), meter)
                }
                (Expected::LongRun(earnings, scale, _), ..) => {
                    rewards::long_run::<V>(request, earnings, *scale, meter)
                }
            })?,
        )
    }
}
