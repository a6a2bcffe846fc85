//! Numeric properties: probabilities, rewards, functions of them, and filters. All of it is done on
//! enclosures, so the bounds of the result are as sound as those of the operators.

use std::cmp::Ordering;

use super::{Checker, Halt};
use crate::base::number::{Cause, Real};
use crate::model::property::{Arithmetic, Comparison, Optimum, Quantity, States, Summary};
use crate::model::sparse::StateId;
use crate::model::syntax::tree::Span;
use crate::solve::numeric::Tolerance;
use crate::solve::task::Precision;

/// Per root. It is [`Halt::Undecided`] if the precision does not settle a sign or a rounding.
pub(super) type Numbers = Result<Vec<Real>, Halt>;

impl Checker<'_> {
    pub(super) fn numbers(
        &mut self,
        quantity: &Quantity,
        roots: &[StateId],
        precision: Precision,
    ) -> Numbers {
        self.meter.spend(roots.len() * 64)?;
        let everywhere = |number| vec![number; roots.len()];
        Ok(match quantity {
            _ if roots.is_empty() => Vec::new(),
            Quantity::Constant(value) => everywhere(value.clone()),
            Quantity::Count(logic, states) => {
                let states = self.selected(states)?;
                let truth = self.truth(logic, &states)?;
                everywhere(truth.into_iter().filter(|&holds| holds).count().into())
            }
            Quantity::Term(term) => {
                let value = |&root: &StateId| self.scope.number_in(*term, self.model, root);
                roots.iter().map(value).collect::<Result<_, _>>()?
            }
            Quantity::Operator(query) => {
                let question = self.question(query)?;
                let measured = self.measure(&question, roots, precision)?;
                measured.numbers().ok_or(Halt::Undecided)?
            }
            Quantity::Arithmetic(op, both, span) => {
                let left = self.numbers(&both[0], roots, precision)?;
                let pairs = left.iter().zip(self.numbers(&both[1], roots, precision)?);
                self.defined(pairs.map(|(a, b)| a.apply(*op, &b)).collect(), *span)?
            }
            Quantity::Round(rounding, operand, span) => {
                let all = self.numbers(operand, roots, precision)?;
                let rounded = all.iter().map(|it| it.rounded(*rounding).map(Real::from));
                self.defined(rounded.collect(), *span)?
            }
            Quantity::Conditional(condition, branches) => {
                let truth = self.truth(condition, roots)?;
                let mut numbers = everywhere(Real::ZERO);
                for (branch, wanted) in branches.iter().zip([true, false]) {
                    let places = (0..roots.len()).filter(|&place| truth[place] == wanted);
                    let own: Vec<StateId> = places.clone().map(|place| roots[place]).collect();
                    for (place, number) in places.zip(self.numbers(branch, &own, precision)?) {
                        numbers[place] = number;
                    }
                }
                numbers
            }
            Quantity::Filter(summary, operand, states) => {
                let selected = self.selected(states)?;
                let all = self.numbers(operand, &selected, precision)?;
                everywhere(self.defined(summarise(*summary, &all), states.span)?)
            }
        })
    }

    /// Per root, whether the two numbers compare so.
    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        both: &[Quantity; 2],
        roots: &[StateId],
    ) -> Result<Vec<bool>, Halt> {
        self.decided(|checker, precision| {
            let left = checker.numbers(&both[0], roots, precision)?;
            let pairs = left
                .iter()
                .zip(checker.numbers(&both[1], roots, precision)?);
            let orders = pairs.map(|(a, b)| a.compare(&b).map_err(|_| Halt::Undecided));
            orders.map(|order| Ok(comparison.admits(order?))).collect()
        })
    }

    /// Per root, whether it is one of `states` and none of those has a better value.
    pub(super) fn extreme(
        &mut self,
        optimum: Optimum,
        quantity: &Quantity,
        states: &States,
        roots: &[StateId],
    ) -> Result<Vec<bool>, Halt> {
        let (summary, worse) = match optimum {
            Optimum::Min => (Summary::Min, Ordering::Greater),
            Optimum::Max => (Summary::Max, Ordering::Less),
        };
        let selected = self.selected(states)?;
        let best = self.decided(|checker, precision| {
            let all = checker.numbers(quantity, &selected, precision)?;
            let best = checker.defined(summarise(summary, &all), states.span)?;
            let orders = (selected.iter().copied()).zip(all.iter().map(|it| it.compare(&best)));
            let candidates: Vec<_> = orders
                .filter(|(_, order)| *order != Ok(Some(worse)))
                .collect();
            match candidates.len() == 1 || candidates.iter().all(|(_, order)| order.is_ok()) {
                true => Ok(Vec::from_iter(
                    candidates.into_iter().map(|(state, _)| state),
                )),
                false => Err(Halt::Undecided),
            }
        })?;
        Ok(roots
            .iter()
            .map(|root| best.binary_search(root).is_ok())
            .collect())
    }

    /// Runs `decide` with bounds, and with fractions if those leave it undecided.
    fn decided<T>(
        &mut self,
        decide: impl Fn(&mut Self, Precision) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let tolerance = Tolerance {
            insists: false,
            ..self.settings.tolerance.scaled(0.5)
        };
        match decide(self, Precision::Within(tolerance)) {
            Err(Halt::Undecided) => {
                let exact = self.settling(Precision::Exact, |it| decide(it, Precision::Exact))?;
                exact.ok_or(Halt::Undecided)
            }
            result => result,
        }
    }

    fn defined<T>(&self, result: Result<T, Cause>, span: Span) -> Result<T, Halt> {
        result.map_err(|cause| match cause {
            Cause::Unsettled => Halt::Undecided,
            _ => self
                .scope
                .texts
                .error(span, cause.message().trim_end_matches(','))
                .into(),
        })
    }
}

/// The minimum, maximum, sum or mean of `all`, which is not empty.
pub(crate) fn summarise(summary: Summary, all: &[Real]) -> Result<Real, Cause> {
    let op = match summary {
        Summary::Min => Arithmetic::Min,
        Summary::Max => Arithmetic::Max,
        Summary::Sum | Summary::Average => Arithmetic::Add,
    };
    let whole = (all[1..].iter()).try_fold(all[0].clone(), |whole, next| whole.apply(op, next))?;
    match summary {
        Summary::Average => whole.apply(Arithmetic::Divide, &all.len().into()),
        _ => Ok(whole),
    }
}

pub(super) fn picked<V: Clone>(values: &[V], roots: &[StateId]) -> Vec<V> {
    roots.iter().map(|&root| values[root].clone()).collect()
}
