//! The probability of some paths on the condition of others.
//!
//! In a chain it is a / (a + b), where a and b are the probabilities of meeting the condition with and
//! without those paths. An MDP needs both automata at once, and a search from each root.

use super::{Checker, Halt};
use crate::base::error::Error;
use crate::base::number::Rational;
use crate::check::objective::Objective;
use crate::model::property::{Logic, Optimum};
use crate::model::sparse::StateId;
use crate::model::syntax::tree::Span;
use crate::solve::joint::Joint;
use crate::solve::multi::conditional;
use crate::solve::numeric::{Bounds, Solve, Tolerance, Value, Values};
use crate::solve::request::Request;
use crate::solve::task::{Precision, Solution};
use crate::translate::pipeline::Kind;

pub(super) struct Conditioned {
    /// The paths and the condition, or for a quotient the two ways to meet the condition.
    objectives: [Objective<'static>; 2],
    is_quotient: bool,
    span: Span,
}

impl Checker<'_> {
    pub(super) fn conditioned(
        &mut self,
        both: &[Logic; 2],
        span: Span,
    ) -> Result<Conditioned, Halt> {
        let is_quotient = self.model.kind.is_chain() && !self.settings.wants_scheduler;
        let way = |path| Logic::Junction(true, vec![path, both[1].clone()]);
        let [first, second] = match is_quotient {
            true => &[way(both[0].clone()), way(both[0].clone().negated())],
            false => both,
        };
        Ok(Conditioned {
            objectives: [self.objective(first)?, self.objective(second)?],
            is_quotient,
            span,
        })
    }

    pub(super) fn conditional(
        &mut self,
        request: Request,
        conditioned: &Conditioned,
        precision: Precision,
    ) -> Result<Solution, Error> {
        let values = match (precision, conditioned.is_quotient) {
            (_, true) => self.quotients(request, conditioned, precision)?,
            (Precision::Exact, _) => self.restarting::<Rational>(request, conditioned)?,
            _ => self.restarting::<Bounds>(request, conditioned)?,
        };
        self.statistics.sizes = None;
        Ok(Solution {
            accuracy: self.model.weights.worst_accuracy(),
            ..Solution::finite(values)
        })
    }

    fn quotients(
        &mut self,
        request: Request,
        of: &Conditioned,
        precision: Precision,
    ) -> Result<Values, Error> {
        let precision = match precision {
            Precision::Within(it) => Precision::Within(Tolerance {
                relative: it.relative.min(it.absolute) / 4.0,
                insists: true,
                ..it
            }),
            other => other,
        };
        let mut solve = |it| self.optimise(it, Optimum::Max, None, request.roots, precision);
        let (with, without) = (
            solve(&of.objectives[0])?.values,
            solve(&of.objectives[1])?.values,
        );
        let is_impossible =
            |&at: &usize| with.bounds(at).upper == 0.0 && without.bounds(at).upper == 0.0;
        if let Some(at) = (0..request.roots.len()).find(is_impossible) {
            return Err(self.impossible(of, request.roots[at]));
        }
        if let (Values::Exact(with), Values::Exact(without)) = (&with, &without) {
            return Ok(Values::Exact(
                with.iter().zip(without).map(|(a, b)| a / (a + b)).collect(),
            ));
        }
        let share = |at| match (with.bounds(at), without.bounds(at)) {
            (a, b) if a.upper == 0.0 || b.upper == 0.0 => Bounds::certain(b.upper == 0.0),
            (a, b) => {
                let (lower, upper) = (a.lower / (a.lower + b.upper), a.upper / (a.upper + b.lower));
                let wide = Bounds { lower, upper }.widened(2);
                Bounds {
                    upper: wide.upper.min(1.0),
                    ..wide
                }
            }
        };
        Ok(Values::Bounds(
            (0..request.roots.len()).map(share).collect(),
        ))
    }

    fn restarting<V: Solve>(
        &mut self,
        request: Request,
        of: &Conditioned,
    ) -> Result<Values, Error> {
        if request.wants_scheduler && request.roots.len() > 1 {
            let message = "a scheduler for a conditional probability needs one initial state";
            return Err(self.scope.texts.error(of.span, message));
        }
        let mut values = Vec::new();
        for &root in request.roots {
            let products = of
                .objectives
                .iter()
                .map(|it| self.product(it, Kind::Generic, &[root]));
            let products: Vec<_> = products.collect::<Result<_, _>>()?;
            let joint = Joint::new((self.model, &[root]), &products, 0, false, &mut self.meter)?;
            let found = conditional::<V>(request, &joint, &mut self.meter)?;
            let (value, scheduler) = found.ok_or_else(|| self.impossible(of, root))?;
            values.push(value);
            self.scheduler = scheduler;
        }
        Ok(V::wrapped(values))
    }

    fn impossible(&self, of: &Conditioned, root: StateId) -> Error {
        let message = format!(
            "the condition has the probability 0 in state {}",
            self.model.describe(root)
        );
        self.scope.texts.error(of.span, message)
    }
}
