//! Checks a property from the inside out (Emerson and Lei 1987; Baier and Katoen, sections 6.8.2 and
//! 10.4): a nested operator is solved for all states, and is then a set of states like any label. The
//! outermost operator is solved only where its value is wanted.
//!
//! Boolean and numeric properties nest within each other, so the files of this folder all add
//! methods to the one [`Checker`].

mod clocked;
mod concurrent;
mod conditional;
pub(crate) mod deadline;
pub(crate) mod explain;
mod multi;
mod path;
pub(crate) mod quantity;
mod question;
mod refine;
mod reward;

use std::cmp::Ordering;
use std::sync::Mutex;

use crate::base::allowance;
use crate::base::bitset::BitSet;
use crate::base::budget::{self, Budget, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::{Rational, Real};
use crate::check::confirm::confirms;
use crate::check::lasso::{self, Lasso};
use crate::check::objective::Objective;
use crate::check::product::product;
use crate::check::timed::Timed;
use crate::check::timed::findings::Findings;
use crate::decide::Language;
use crate::model::property::{Comparison, Logic, Optimum, Pick, Property, Quantity, Query, States};
use crate::model::scope::Scope;
use crate::model::sparse::StateId;
use crate::model::term::TermId;
use crate::model::{Model, Progress};
use crate::solve::numeric::Tolerance;
use crate::solve::product::Product;
use crate::solve::scheduler::Scheduler;
use crate::solve::task::{Precision, Solution, Statistics, Task};
use crate::solve::{game, mdp};
use crate::translate::pipeline::Kind;
use explain::Evidence;
use question::{Question, Subject};

/// The bounds that a close threshold is tried with, before fractions are.
const CLOSE: Tolerance = Tolerance {
    absolute: 1e-12,
    relative: 1e-9,
    insists: false,
    grows: false,
};
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    /// The widest that the bounds of a number may be.
    pub(crate) tolerance: Tolerance,
    pub(crate) is_exact: bool,
    pub(crate) wants_scheduler: bool,
    /// Whether the strategies of a game are model checked.
    pub(crate) verifies: bool,
    /// The kind of automaton for a game.
    pub(crate) via: Kind,
    /// Whether strategies cannot see the clock.
    pub(crate) is_time_abstract: bool,
    /// Whether only fair schedulers count.
    pub(crate) is_fair: bool,
    /// Where work is kept for other deadlines, if it is.
    pub(crate) kept: Option<&'a Mutex<deadline::Kept>>,
    pub(crate) progress: Progress<'a>,
}

#[derive(Debug)]
pub(crate) enum Answer {
    /// Whether the property holds in all initial states.
    Boolean(bool),
    /// The value in each initial state.
    Numbers(Vec<Real>),
    /// The value in each state of a `range` filter.
    Range(Vec<Real>),
    /// The corners of an inner and an outer bound on a Pareto curve, and which way each objective is better.
    Curve([Vec<[Rational; 2]>; 2], [Optimum; 2]),
    /// A probability is too close to its threshold.
    Undecided,
}

pub(crate) struct Outcome {
    pub(crate) answer: Answer,
    /// A witness of an outermost `E`, or a counterexample to an outermost `A`.
    pub(crate) evidence: Option<Evidence>,
    /// For a `print` filter, the states in which its operand holds, or those with their numbers.
    pub(crate) listing: Option<Vec<(StateId, Option<Real>)>>,
    /// The scheduler for the outermost operator, if one was asked for.
    pub(crate) scheduler: Option<Scheduler>,
    /// Whether all strategies of games that were checked passed, if any were.
    pub(crate) is_verified: Option<bool>,
    /// If the bounds are further apart than was asked for, why.
    pub(crate) shortfall: Option<String>,
    pub(crate) statistics: Statistics,
    /// If the model has clocks. Its path and its scheduler are then about the locations in here.
    pub(crate) findings: Option<Findings>,
}

/// The value of a property in each state.
pub(crate) enum Everywhere {
    Truth(Vec<bool>),
    Numbers(Vec<Real>),
    Undecided,
}

/// Why there is no answer.
enum Halt {
    Error(Error),
    Undecided,
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Halt {
        Halt::Error(error.into())
    }
}

pub(crate) struct Checker<'a> {
    model: &'a Model,
    scope: &'a Scope,
    settings: Settings<'a>,
    meter: Meter,
    statistics: Statistics,
    scheduler: Option<Scheduler>,
    is_verified: Option<bool>,
    evidence: Option<Evidence>,
    listing: Option<Vec<(StateId, Option<Real>)>>,
    /// Whether the property has an expected reward in it, as far as it has been seen.
    has_rewards: bool,
    /// Whether it has a bound on continuous time, so that fractions are of no help.
    has_deadline: bool,
    /// Whether a probability may be 0 or 1 without its bounds showing it.
    is_rough: bool,
    shortfall: Option<String>,
    /// If the model has clocks, what solves its operators. `model` then has just its initial states.
    timed: Option<Timed<'a>>,
}

impl<'a> Checker<'a> {
    pub(crate) fn new(
        model: &'a Model,
        scope: &'a Scope,
        settings: Settings<'a>,
        budget: &Budget,
    ) -> Checker<'a> {
        let meter = Meter::new(budget.clone());
        Checker {
            model,
            scope,
            settings,
            meter,
            statistics: Statistics::default(),
            evidence: None,
            listing: None,
            scheduler: None,
            is_verified: None,
            has_rewards: false,
            has_deadline: false,
            is_rough: false,
            shortfall: None,
            timed: None,
        }
    }

    pub(crate) fn timed(self, timed: Timed<'a>) -> Checker<'a> {
        Checker {
            timed: Some(timed),
            ..self
        }
    }

    pub(crate) fn check(mut self, property: &Property) -> Result<Outcome, Error> {
        let answer = self.answer(property);
        self.conclude(answer)
    }

    pub(crate) fn check_everywhere(mut self, mut property: &Property) -> Result<Everywhere, Error> {
        let states = self.all_states();
        let values = loop {
            match property {
                Property::Listing { property: own, .. } => property = own,
                Property::Multi(_, span) => {
                    return Err(self
                        .scope
                        .texts
                        .error(*span, "`multi` has a value only in the initial state"));
                }
                Property::Boolean(logic) => {
                    break self.truth(logic, &states).map(Everywhere::Truth);
                }
                Property::Numeric(quantity) | Property::Range(quantity, _) => {
                    break self.values(quantity, &states).map(Everywhere::Numbers);
                }
            }
        };
        values.or_else(|halt| match halt {
            Halt::Undecided => Ok(Everywhere::Undecided),
            Halt::Error(error) => Err(error),
        })
    }

    fn answer(&mut self, property: &Property) -> Result<Answer, Halt> {
        let initial = &self.model.initial;
        Ok(match property {
            Property::Numeric(quantity) => Answer::Numbers(self.values(quantity, initial)?),
            Property::Boolean(logic) => Answer::Boolean(self.holds_initially(logic)?),
            Property::Multi(_, span) if self.settings.is_fair => return Err(self.unfair(*span)),
            Property::Multi(goals, span) => self.multi(goals, *span)?,
            Property::Range(quantity, states) => {
                let states = self.in_order(states)?;
                Answer::Range(self.values(quantity, &states)?)
            }
            Property::Listing {
                property,
                states,
                with_zeros,
            } => {
                let states = self.in_order(states)?;
                let mut listing: Vec<_> = states.iter().map(|&state| (state, None)).collect();
                if let Property::Numeric(quantity) = &**property {
                    let values = self.values(quantity, &states)?.into_iter().map(Some);
                    listing = states.into_iter().zip(values).collect();
                    let is_zero = |it: &Real| it.exact().is_some_and(Rational::is_zero);
                    listing
                        .retain(|(_, value)| *with_zeros || !value.as_ref().is_some_and(is_zero));
                } else if let Property::Boolean(logic) = &**property {
                    let mut truth = self.truth(logic, &states)?.into_iter();
                    listing.retain(|_| truth.next() == Some(true));
                }
                self.listing = Some(listing);
                self.answer(property)?
            }
        })
    }

    fn values(&mut self, quantity: &Quantity, roots: &[StateId]) -> Result<Vec<Real>, Halt> {
        self.refined(|checker, precision| checker.numbers(quantity, roots, precision))
    }

    fn holds_initially(&mut self, logic: &Logic) -> Result<bool, Halt> {
        let initial = &self.model.initial;
        let (Logic::Exists(path, written), is_negated) = logic.without_negation() else {
            return Ok(!self.truth(logic, initial)?.contains(&false));
        };
        if let Some(timed) = &mut self.timed {
            let search = || timed.exists((path, written), initial, true, &mut self.meter);
            let (truth, run) = self.statistics.timed("clocks", search)?;
            let holds = !truth.contains(&is_negated);
            timed.run = run.filter(|_| is_negated || holds);
            return Ok(holds);
        }
        let (truth, lasso) = self.exists(path, initial, true)?;
        let holds = !truth.contains(&is_negated);
        // An `E` that fails in one initial state is not shown by its path from another.
        if let Some(lasso) = lasso.filter(|_| is_negated || holds) {
            let sizes = self.statistics.sizes;
            self.evidence = Some(self.explained(path, lasso)?);
            self.statistics.sizes = sizes;
        }
        Ok(holds)
    }

    /// The optimal probability of a language, whose propositions are `terms`. A game needs the `coalition` that seeks the optimum.
    pub(crate) fn check_language(
        mut self,
        language: &Language,
        terms: &[TermId],
        optimum: Optimum,
        coalition: Option<&[bool]>,
    ) -> Result<Outcome, Error> {
        let atoms = terms
            .iter()
            .map(|&term| self.scope.states_where(term, self.model, &mut self.meter));
        let question = Question {
            subject: Subject::Paths(Objective::new(language, atoms.collect::<Result<_, _>>()?)),
            optimum,
            coalition,
        };
        let initial = &self.model.initial;
        let numbers = self.refined(|checker, precision| {
            let measured = checker.measure(&question, initial, precision)?;
            measured.numbers().ok_or(Halt::Undecided)
        });
        self.conclude(numbers.map(Answer::Numbers))
    }

    fn conclude(self, answer: Result<Answer, Halt>) -> Result<Outcome, Error> {
        let answer = match answer {
            Ok(answer) => answer,
            Err(Halt::Undecided) => Answer::Undecided,
            Err(_) if self.timed.as_ref().is_some_and(Timed::is_locked) => Answer::Undecided,
            Err(Halt::Error(error)) => return Err(error),
        };
        let (findings, timed) = self.timed.map(Timed::conclude).transpose()?.unzip();
        Ok(Outcome {
            findings,
            shortfall: self
                .shortfall
                .filter(|_| !matches!(answer, Answer::Boolean(_))),
            answer,
            evidence: self.evidence,
            listing: self.listing,
            scheduler: timed.unwrap_or(self.scheduler),
            is_verified: self.is_verified,
            statistics: self.statistics,
        })
    }

    fn all_states(&self) -> Vec<StateId> {
        StateId::below(self.model.states()).collect()
    }

    fn everywhere(&self) -> BitSet {
        BitSet::below(self.model.states())
    }

    fn states_where(&mut self, logic: &Logic) -> Result<BitSet, Halt> {
        Ok(match logic {
            Logic::Term(term) => self
                .scope
                .states_where(*term, self.model, &mut self.meter)?,
            Logic::Constant(true) => self.everywhere(),
            Logic::Not(operand) => self.everywhere().difference(&self.states_where(operand)?),
            _ => {
                let wanted = std::mem::take(&mut self.settings.wants_scheduler);
                let truth = self.truth(logic, &self.all_states());
                self.settings.wants_scheduler = wanted;
                (0..)
                    .zip(truth?)
                    .filter_map(|(state, holds)| holds.then_some(state))
                    .collect()
            }
        })
    }

    /// The states of a filter, ascending.
    fn selected(&mut self, states: &States) -> Result<Vec<StateId>, Halt> {
        if self.timed.is_some() {
            let is_initial = matches!(states.condition, Logic::Term(term) if self.scope.listed_label("init") == Some(term));
            if !is_initial {
                let error =
                    Error::unsupported("with clocks, a filter is supported only over \"init\"");
                return Err(self.scope.texts.locate(states.span, error).into());
            }
        }
        let all: Vec<StateId> = self
            .states_where(&states.condition)?
            .iter()
            .map(StateId)
            .collect();
        let message = match (states.pick, all.len()) {
            (_, 0) => "no state satisfies this filter".into(),
            (Pick::Only, count @ 2..) => format!("this filter takes one state, but has {count}"),
            (Pick::First, _) => {
                let first = all.into_iter().min_by(|&a, &b| self.model.compare(a, b));
                return Ok(first.into_iter().collect());
            }
            _ => return Ok(all),
        };
        Err(self.scope.texts.error(states.span, message).into())
    }

    /// The states of a filter, in the order of their values.
    fn in_order(&mut self, states: &States) -> Result<Vec<StateId>, Halt> {
        let mut states = self.selected(states)?;
        states.sort_by(|&a, &b| self.model.compare(a, b));
        Ok(states)
    }

    /// Whether a state formula holds in each of `roots`, which are the distinct states in which
    /// its value is wanted.
    fn truth(&mut self, logic: &Logic, roots: &[StateId]) -> Result<Vec<bool>, Halt> {
        Ok(match logic {
            Logic::Constant(value) => vec![*value; roots.len()],
            Logic::Term(term) => match &mut self.timed {
                Some(timed) => timed.holds(*term, roots)?,
                None => self
                    .scope
                    .truth_in(*term, self.model, roots, &mut self.meter)?,
            },
            Logic::Not(operand) => self.truth(operand, roots)?.iter().map(|it| !it).collect(),
            Logic::Junction(conjunction, operands) => {
                // Each operand is asked only where the earlier ones leave the answer open.
                let mut truth = vec![*conjunction; roots.len()];
                for operand in operands {
                    let (places, open): (Vec<usize>, Vec<StateId>) = roots
                        .iter()
                        .copied()
                        .enumerate()
                        .filter(|&(place, _)| truth[place] == *conjunction)
                        .unzip();
                    if !open.is_empty() {
                        places
                            .into_iter()
                            .zip(self.truth(operand, &open)?)
                            .for_each(|(place, holds)| truth[place] = holds);
                    }
                }
                truth
            }
            Logic::Iff(both) => {
                let (left, right) = (self.truth(&both[0], roots)?, self.truth(&both[1], roots)?);
                left.iter()
                    .zip(&right)
                    .map(|(left, right)| left == right)
                    .collect()
            }
            Logic::Somewhere(operand, states) => {
                let states = self.selected(states)?;
                vec![self.truth(operand, &states)?.contains(&true); roots.len()]
            }
            Logic::Extreme(optimum, quantity, states) => {
                self.extreme(*optimum, quantity, states, roots)?
            }
            Logic::Compare(comparison, both) => self.compare(*comparison, both, roots)?,
            Logic::Exists(path, written) => match &mut self.timed {
                Some(timed) => {
                    self.statistics
                        .timed("clocks", || {
                            timed.exists((path, written), roots, false, &mut self.meter)
                        })?
                        .0
                }
                None => self.exists(path, roots, false)?.0,
            },
            Logic::Threshold(query, comparison, bound, _) => {
                self.threshold(query, *comparison, bound, roots)?
            }
            Logic::Next(_)
            | Logic::Until(..)
            | Logic::Yesterday(_)
            | Logic::Since(_)
            | Logic::Elapsed(..) => {
                unreachable!("these stand only inside an operator")
            }
        })
    }

    fn exists(
        &mut self,
        path: &Logic,
        roots: &[StateId],
        wants_lasso: bool,
    ) -> Result<(Vec<bool>, Option<Lasso>), Halt> {
        let objective = self.objective(path)?;
        let product = self.product(&objective, Kind::Generic, roots)?;
        (self.settings.progress)("finding cycles", product.states());
        Ok(lasso::exists(
            &product,
            wants_lasso,
            &mut self.meter,
            &mut self.statistics,
        )?)
    }

    /// Where the bounds do not tell, tries narrower ones and then fractions.
    fn threshold(
        &mut self,
        query: &Query,
        comparison: Comparison,
        bound: &Real,
        roots: &[StateId],
    ) -> Result<Vec<bool>, Halt> {
        if let Some(truth) = self.wins(query, comparison, bound, roots)? {
            return Ok(truth);
        }
        let question = self.question(query)?;
        let is_trivial = bound.exact().is_some_and(Rational::is_int) && question.is_plain();
        let width = (self.settings.tolerance.absolute).min(self.settings.tolerance.relative) / 2.0;
        let first = match is_trivial && !self.settings.wants_scheduler {
            true => Precision::Qualitative,
            false => Precision::Within(Tolerance {
                grows: self.has_rewards,
                ..Tolerance::absolute(width)
            }),
        };
        let mut orders = self.measure(&question, roots, first)?.compared(bound);
        for precision in [Precision::Within(CLOSE), Precision::Exact] {
            let (places, mut open): (Vec<usize>, Vec<StateId>) = roots
                .iter()
                .copied()
                .enumerate()
                .filter(|&(place, _)| orders[place].is_none())
                .unzip();
            if open.is_empty() {
                break;
            }
            // Each solution replaces the scheduler, so it must cover the settled roots too.
            open.extend(
                (0..roots.len())
                    .filter(|&place| self.settings.wants_scheduler && orders[place].is_some())
                    .map(|place| roots[place]),
            );
            let solve = |checker: &mut Self| checker.measure(&question, &open, precision);
            if let Some(values) = self.settling(precision, solve)? {
                places
                    .into_iter()
                    .zip(values.compared(bound))
                    .for_each(|(place, order)| orders[place] = order);
            }
        }
        let truth = orders
            .into_iter()
            .map(|order| Some(comparison.holds(order?, Ordering::Equal)));
        truth.collect::<Option<_>>().ok_or(Halt::Undecided)
    }

    /// Runs `work` for a comparison that is still open. None if it takes too long.
    fn settling<T>(
        &mut self,
        precision: Precision,
        work: impl FnOnce(&mut Self) -> Result<T, Halt>,
    ) -> Result<Option<T>, Halt> {
        let is_patient = self.settings.is_exact && precision == Precision::Exact;
        let steps = if is_patient {
            u64::MAX
        } else {
            allowance::CLOSE_COMPARISON
        };
        budget::attempt(self, steps, |checker| match work(checker) {
            Err(Halt::Error(error)) => error.limit().map_or(Ok(Err(error.into())), Err),
            other => Ok(other),
        })?
        .transpose()
    }

    /// Every unbounded probability is solved here, be the model an MDP or a game.
    fn optimise(
        &mut self,
        objective: &Objective,
        optimum: Optimum,
        coalition: Option<&[bool]>,
        roots: &[StateId],
        precision: Precision,
    ) -> Result<Solution, Error> {
        let is_complemented = optimum == Optimum::Min;
        let opposite = is_complemented.then(|| Objective {
            is_negated: !objective.is_negated,
            ..objective.clone()
        });
        let objective = opposite.as_ref().unwrap_or(objective);
        let Settings {
            wants_scheduler,
            verifies,
            via,
            is_fair,
            progress,
            ..
        } = self.settings;
        let task = Task {
            is_complemented,
            precision,
            wants_scheduler,
            is_fair,
            progress,
        };
        let product = self.product(objective, coalition.map_or(Kind::Generic, |_| via), roots)?;
        let Checker {
            meter, statistics, ..
        } = self;
        let mut solution = match coalition {
            Some(members) => game::solve(&product, task, members, meter, statistics)?,
            None => mdp::solve(&product, task, meter, statistics)?,
        };
        if let Some(members) = coalition.filter(|_| verifies && wants_scheduler) {
            let check = || confirms(&product, objective, task, members, &solution, meter);
            let holds = statistics.timed("verification", check)?;
            self.is_verified = Some(holds && self.is_verified != Some(false));
        }
        self.scheduler = solution.scheduler.take();
        Ok(solution)
    }

    fn product(
        &mut self,
        objective: &Objective,
        kind: Kind,
        roots: &[StateId],
    ) -> Result<Product<'a>, Error> {
        let Checker {
            model,
            settings,
            meter,
            statistics,
            ..
        } = self;
        product(
            model,
            objective,
            kind,
            roots,
            settings.progress,
            meter,
            statistics,
        )
    }
}

impl AsMut<Meter> for Checker<'_> {
    fn as_mut(&mut self) -> &mut Meter {
        &mut self.meter
    }
}
