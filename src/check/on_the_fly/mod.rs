//! Builds the part of a model that a property needs.
//!
//! In: a property, and an [`Explorer`] that has just the initial states. Out: that explorer, with so
//! many states expanded that the property has the same value whatever follows the others. The checker
//! then runs on this part as on any model.
//!
//! Each operator gets a `walk` of the model together with its automaton, which stops where the
//! verdict is settled. The value of a nested operator is not known yet. So the outer walk goes on with
//! both values, and the inner one then starts from every state whose labels the outer has read.
//! An until between conditions on the variables needs no automaton, and the explorer sweeps it on all
//! threads. An `E` that is not nested stops at its first witness, and is replaced by its value.

mod walk;

use self::walk::{Goal, Walked, walk};
use super::checker::Outcome;
use super::checker::explain::Evidence;
use super::lasso::Lasso;
use super::objective::Objective;
use super::path::{Atoms, Builder, MAX_UNROLLED, unrolled};
use crate::base::error::Error;
use crate::decide::Language;
use crate::ltl::formula::{Node, NodeId};
use crate::model::Progress;
use crate::model::network::{Explorer, Holds};
use crate::model::property::{Horizon, Logic, Measure, Property, Quantity, Query, States, Steps};
use crate::model::scope::Scope;
use crate::model::sparse::StateId;
use crate::model::term::TermId;
use crate::solve::task::Sizes;

/// Each nested operator doubles the letters of a state. With more in one path formula, the whole
/// model is built.
const MOST_NESTED: usize = 6;

/// What was found for an outermost `A` or `E`, which the checker no longer sees.
#[derive(Default)]
pub(crate) struct Decided {
    lasso: Option<Lasso>,
    sizes: Option<Sizes>,
}

impl Decided {
    pub(crate) fn added_to(&self, mut outcome: Outcome) -> Outcome {
        let evidence = self.lasso.clone().map(|lasso| Evidence {
            lasso,
            nested: Vec::new(),
        });
        outcome.evidence = outcome.evidence.or(evidence);
        outcome.statistics.sizes = outcome.statistics.sizes.or(self.sizes);
        outcome
    }
}

pub(crate) fn explore(
    property: &mut Property,
    explorer: &mut Explorer,
    progress: Progress,
) -> Result<Decided, Error> {
    let initial = explorer.initial();
    let mut needs = Needs {
        explorer,
        progress,
        is_whole: false,
        may_decide: initial.len() == 1,
    };
    if let Property::Boolean(logic) = property {
        let (operator, is_negated) = match logic {
            Logic::Not(operand) => (&mut **operand, true),
            _ => (logic, false),
        };
        if matches!(operator, Logic::Exists(..)) {
            // One counterexample from any initial state refutes an `A`.
            needs.may_decide |= is_negated;
            return needs.exists(operator, &initial);
        }
    }
    needs.property(property, &initial)?;
    Ok(Decided::default())
}

/// Like [`explore`], for the probability of a language whose propositions are `terms`.
pub(crate) fn explore_language(
    language: &Language,
    terms: &[TermId],
    explorer: &mut Explorer,
    progress: Progress,
) -> Result<(), Error> {
    let (roots, terms) = (
        explorer.initial(),
        Vec::from_iter(terms.iter().copied().map(Some)),
    );
    let objective = Objective::new(language, Vec::new());
    walk(
        &objective,
        &terms,
        &roots,
        Goal::Within(u64::MAX),
        explorer,
        progress,
    )
    .map(drop)
}

/// Expands what each kind of property needs for its value in some *roots*.
struct Needs<'e, 'a> {
    explorer: &'e mut Explorer<'a>,
    progress: Progress<'e>,
    /// Whether every reachable state is expanded.
    is_whole: bool,
    /// Whether one witness gives the value of an `E` wherever that is wanted.
    may_decide: bool,
}

impl Needs<'_, '_> {
    fn property(&mut self, property: &mut Property, roots: &[StateId]) -> Result<(), Error> {
        match property {
            Property::Boolean(logic) => self.logic(logic, roots),
            Property::Numeric(quantity) => self.quantity(quantity, roots),
            Property::Multi(..) => self.whole(),
            Property::Range(quantity, states) => {
                self.filter(states, |it, roots| it.quantity(quantity, roots))
            }
            Property::Listing {
                property, states, ..
            } => self.filter(states, |it, roots| it.property(property, roots)),
        }
    }

    fn logic(&mut self, logic: &mut Logic, roots: &[StateId]) -> Result<(), Error> {
        match logic {
            Logic::Constant(_) | Logic::Elapsed(..) => Ok(()),
            Logic::Term(term) => self.term(*term, roots),
            Logic::Not(operand) => self.logic(operand, roots),
            Logic::Junction(_, all) => all.iter_mut().try_for_each(|it| self.logic(it, roots)),
            Logic::Iff(both) => both.iter_mut().try_for_each(|it| self.logic(it, roots)),
            Logic::Exists(..) => self.exists(logic, roots).map(drop),
            Logic::Threshold(query, ..) => self.query(query, roots),
            Logic::Compare(_, both) => both.iter_mut().try_for_each(|it| self.quantity(it, roots)),
            Logic::Somewhere(operand, states) => {
                self.filter(states, |it, roots| it.logic(operand, roots))
            }
            Logic::Extreme(_, quantity, states) => {
                self.filter(states, |it, roots| it.quantity(quantity, roots))
            }
            Logic::Next(_) | Logic::Until(..) | Logic::Yesterday(_) | Logic::Since(_) => {
                unreachable!("these stand only inside an operator")
            }
        }
    }

    fn quantity(&mut self, quantity: &mut Quantity, roots: &[StateId]) -> Result<(), Error> {
        match quantity {
            Quantity::Constant(_) => Ok(()),
            Quantity::Term(term) => self.term(*term, roots),
            Quantity::Operator(query) => self.query(query, roots),
            Quantity::Arithmetic(_, both, _) => {
                both.iter_mut().try_for_each(|it| self.quantity(it, roots))
            }
            Quantity::Round(_, operand, _) => self.quantity(operand, roots),
            Quantity::Conditional(condition, both) => {
                self.logic(condition, roots)?;
                both.iter_mut().try_for_each(|it| self.quantity(it, roots))
            }
            Quantity::Count(operand, states) => {
                self.filter(states, |it, roots| it.logic(operand, roots))
            }
            Quantity::Filter(_, operand, states) => {
                self.filter(states, |it, roots| it.quantity(operand, roots))
            }
        }
    }

    fn term(&mut self, term: TermId, roots: &[StateId]) -> Result<(), Error> {
        let expanded = if self.explorer.needs_expansion(term) {
            roots
        } else {
            &[]
        };
        expanded
            .iter()
            .try_for_each(|&it| self.explorer.successors(it).map(drop))
    }

    /// Only a filter over the initial states can be known to have no state in the rest of the model.
    fn filter(
        &mut self,
        states: &States,
        operand: impl FnOnce(&mut Self, &[StateId]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if !matches!(states.condition, Logic::Term(term) if self.explorer.is_label_init(term)) {
            return self.whole();
        }
        let (initial, before) = (self.explorer.initial(), self.may_decide);
        self.may_decide = initial.len() == 1;
        let result = operand(self, &initial);
        self.may_decide = before;
        result
    }

    fn whole(&mut self) -> Result<(), Error> {
        if !std::mem::replace(&mut self.is_whole, true) {
            let initial = self.explorer.initial();
            (self.explorer).sweep(&initial, &|_| Ok(true), u64::MAX, self.progress)?;
        }
        Ok(())
    }

    fn exists(&mut self, operator: &mut Logic, roots: &[StateId]) -> Result<Decided, Error> {
        let Logic::Exists(path, _) = operator else {
            return Ok(Decided::default());
        };
        let goal = if self.may_decide {
            Goal::Witness
        } else {
            Goal::Within(u64::MAX)
        };
        let Some(Walked {
            witness: Some(lasso),
            sizes,
            ..
        }) = self.paths(path, roots, goal)?
        else {
            return Ok(Decided::default());
        };
        *operator = Logic::Constant(lasso.is_some());
        Ok(Decided {
            lasso,
            sizes: Some(sizes),
        })
    }

    fn query(&mut self, query: &Query, roots: &[StateId]) -> Result<(), Error> {
        let (path, steps) = match &query.measure {
            Measure::Probability(path) => return self.probability(path, roots),
            Measure::Within { operands, .. } => {
                return self.sweep(&operands[0], &operands[1], u64::MAX, roots);
            }
            Measure::Timed {
                operands: [left, right],
                interval,
                ..
            } => {
                let right = if interval.has_start() && self.is_plain(right) {
                    &Logic::Constant(false)
                } else {
                    right
                };
                return self.sweep(left, right, u64::MAX, roots);
            }
            Measure::Reward(_, Horizon::Target(target, _)) => (target, u64::MAX),
            &Measure::Reward(_, Horizon::Steps(count) | Horizon::Instant(count)) => {
                (&Logic::Constant(false), count)
            }
            _ => return self.whole(),
        };
        self.sweep(&Logic::Constant(true), path, steps, roots)
    }

    /// Expands the states that paths from `roots` pass within `steps`, until `right` holds or `left`
    /// fails. Both are state formulas. Unlike a walk, it does so even where no path can satisfy the until.
    fn sweep(
        &mut self,
        left: &Logic,
        right: &Logic,
        steps: u64,
        roots: &[StateId],
    ) -> Result<(), Error> {
        let is_open = |holds: Holds| Ok(truth(left, holds)? && !truth(right, holds)?);
        match self.is_whole || !self.is_plain(left) || !self.is_plain(right) {
            true => self.whole(),
            false => self.explorer.sweep(roots, &is_open, steps, self.progress),
        }
    }

    /// Whether it is `false` itself, so that an automaton would settle an until for it at once.
    fn is_hopeless(&self, logic: &Logic) -> bool {
        match logic.without_negation() {
            (&Logic::Term(term), is_negated) => {
                self.explorer.scope.truth_of(term) == Some(is_negated)
            }
            _ => false,
        }
    }

    /// Whether the variables of a state tell if it holds.
    fn is_plain(&self, logic: &Logic) -> bool {
        match *logic {
            Logic::Constant(_) => true,
            Logic::Term(term) => !self.explorer.needs_labels(term),
            Logic::Not(_) | Logic::Junction(..) | Logic::Iff(_) => {
                logic.operands().iter().all(|it| self.is_plain(it))
            }
            _ => false,
        }
    }

    /// As in the checker, the steps of a lone bounded until are counted without an automaton.
    fn probability(&mut self, path: &Logic, roots: &[StateId]) -> Result<(), Error> {
        match path.without_negation().0 {
            Logic::Until(both, steps)
                if steps.first == 0
                    && both.iter().all(|it| self.is_plain(it))
                    && !self.is_hopeless(&both[1]) =>
            {
                return self.sweep(&both[0], &both[1], steps.last.unwrap_or(u64::MAX), roots);
            }
            Logic::Until(both, steps) if !both.iter().any(Logic::is_temporal) => match *steps {
                Steps {
                    first: 0,
                    last: Some(last),
                    ..
                } => {
                    let unbounded = Logic::Until(
                        both.clone(),
                        Steps {
                            last: None,
                            ..*steps
                        },
                    );
                    return self.paths(&unbounded, roots, Goal::Within(last)).map(drop);
                }
                Steps { first, last, .. } if last.unwrap_or(first) > MAX_UNROLLED => {
                    return self.whole();
                }
                _ => {}
            },
            _ => {}
        }
        self.paths(path, roots, Goal::Within(u64::MAX)).map(drop)
    }

    /// None if the whole model is built instead.
    fn paths(
        &mut self,
        path: &Logic,
        roots: &[StateId],
        mut goal: Goal,
    ) -> Result<Option<Walked>, Error> {
        let (mut builder, scope) = (Builder::default(), self.explorer.scope);
        let mut atoms = Unsolved {
            scope,
            terms: Vec::new(),
            nested: Vec::new(),
        };
        builder.formula(path, &mut atoms)?;
        if self.is_whole || atoms.nested.len() > MOST_NESTED {
            return self.whole().map(|()| None);
        }
        if goal == Goal::Witness && !atoms.nested.is_empty() {
            goal = Goal::Within(u64::MAX);
        }
        let objective = Objective::of_formula(builder.finish(atoms.terms.len()), Vec::new());
        let walked = walk(
            &objective,
            &atoms.terms,
            roots,
            goal,
            self.explorer,
            self.progress,
        )?;
        let before = std::mem::replace(&mut self.may_decide, false);
        atoms
            .nested
            .iter_mut()
            .try_for_each(|it| self.logic(it, &walked.read))?;
        self.may_decide = before;
        Ok(Some(walked))
    }
}

/// Whether a Boolean combination of terms holds.
fn truth(logic: &Logic, holds: Holds) -> Result<bool, Error> {
    match logic {
        &Logic::Constant(value) => Ok(value),
        &Logic::Term(term) => holds(term),
        Logic::Not(operand) => Ok(!truth(operand, holds)?),
        Logic::Iff(both) => Ok(truth(&both[0], holds)? == truth(&both[1], holds)?),
        &Logic::Junction(conjunction, ref all) => {
            let settling = all
                .iter()
                .map(|it| truth(it, holds))
                .find(|it| *it != Ok(conjunction));
            settling.unwrap_or(Ok(conjunction))
        }
        _ => unreachable!("a plain formula has no other operator"),
    }
}

/// Makes a proposition of each term and of each nested operator.
struct Unsolved<'a> {
    scope: &'a Scope,
    /// Per proposition its term, or none for the next of `nested`.
    terms: Vec<Option<TermId>>,
    nested: Vec<Logic>,
}

impl Atoms for Unsolved<'_> {
    type Error = Error;

    fn atom(&mut self, logic: &Logic, builder: &mut Builder) -> Result<Option<NodeId>, Error> {
        match *logic {
            Logic::Constant(_)
            | Logic::Not(_)
            | Logic::Junction(..)
            | Logic::Iff(_)
            | Logic::Next(_)
            | Logic::Yesterday(_)
            | Logic::Since(_)
            | Logic::Until(..) => return Ok(None),
            Logic::Term(term) => {
                let is_same =
                    |known: &Option<TermId>| known.is_some_and(|it| self.scope.is_same(it, term));
                if let Some(known) = self.terms.iter().position(is_same) {
                    return Ok(Some(builder.add(Node::Proposition(known as u32))));
                }
                self.terms.push(Some(term));
            }
            _ => {
                self.terms.push(None);
                self.nested.push(logic.clone());
            }
        }
        Ok(Some(
            builder.add(Node::Proposition(self.terms.len() as u32 - 1)),
        ))
    }

    fn unroll(&mut self, steps: &Steps) -> Result<(), Error> {
        unrolled(steps, self.scope).map(drop)
    }
}
