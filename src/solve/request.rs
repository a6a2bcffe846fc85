//! What the checker asks about the rewards of a model, and the one way to an optimal expectation, be
//! the model an MDP or a game.

use super::expectation::{self, Class, Problem, Scale, Table};
use super::game;
use super::numeric::{Solve, Tolerance};
use super::scheduler::{Runs, Scheduler};
use super::task::Solution;
use super::unfolding::Unfolding;
use crate::base::budget::{Limited, Meter};
use crate::model::Model;
use crate::model::property::Optimum;
use crate::model::rewards::Earnings;
use crate::model::sparse::StateId;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) model: &'a Model,
    /// The states whose values are wanted.
    pub(crate) roots: &'a [StateId],
    pub(crate) optimum: Optimum,
    /// In a game, per player whether it seeks the optimum. The others seek the opposite.
    pub(crate) coalition: Option<&'a [bool]>,
    pub(crate) tolerance: Tolerance,
    pub(crate) wants_scheduler: bool,
}

/// What a run of an unfolding is worth: its earnings, and the value at its end.
#[derive(Clone, Copy)]
pub(crate) struct Payoff<'a> {
    pub(crate) earnings: Option<&'a Earnings>,
    pub(crate) scale: Scale,
    /// The value of a run that never ends.
    pub(crate) staying: Class,
    /// Whether runs go on from a node.
    pub(crate) is_open: &'a dyn Fn(StateId) -> bool,
}

impl Request<'_> {
    /// What the chooser in `state` seeks.
    #[inline]
    pub(crate) fn seeks(&self, state: StateId) -> Optimum {
        match self.coalition {
            Some(members) if !members[self.model.owners[state]] => self.optimum.opposite(),
            _ => self.optimum,
        }
    }

    pub(crate) fn runs(&self) -> Runs {
        self.coalition.map_or(Runs::Obedient, |_| Runs::All)
    }

    /// Fills in `table`, which has the values of the nodes where runs end. In a game, it tells whether
    /// floats were enough to know the class of each root.
    pub(crate) fn optimise<V: Solve>(
        &self,
        unfolding: &Unfolding,
        payoff: Payoff,
        table: &mut Table<V>,
        meter: &mut Meter,
    ) -> Limited<bool> {
        let problem = Problem {
            process: &unfolding.process(),
            weights: &self.model.weights,
            earnings: payoff.earnings,
            optimum: self.optimum,
            scale: payoff.scale,
            staying: payoff.staying,
            stops: None,
        };
        let open = (&unfolding.roots[..], payoff.is_open);
        if self.coalition.is_none() {
            return expectation::solve(&problem, open, table, self.tolerance, meter).map(|_| true);
        }
        let seeks = Vec::from_iter(unfolding.nodes().map(|it| self.seeks(unfolding.origin(it))));
        game::total::solve(&problem, &seeks, open, table, self.tolerance, meter)
    }

    /// [`Request::optimise`], from the classes of the nodes where runs end to a solution.
    pub(crate) fn solve<V: Solve>(
        &self,
        unfolding: &Unfolding,
        payoff: Payoff,
        mut table: Table<V>,
        meter: &mut Meter,
    ) -> Limited<Solution> {
        let is_known = self.optimise(unfolding, payoff, &mut table, meter)?;
        self.solution(unfolding, payoff.scale, is_known.then_some(&table), meter)
    }

    /// The values of the roots in `table` and its scheduler, or without one that nothing is known.
    pub(crate) fn solution<V: Solve>(
        &self,
        unfolding: &Unfolding,
        scale: Scale,
        table: Option<&Table<V>>,
        meter: &mut Meter,
    ) -> Limited<Solution> {
        let Some(table) = table else {
            return Ok(Solution::unknown(self.roots.len()));
        };
        let scheduler =
            || Scheduler::remembering(unfolding, self.runs(), &table.choices, &[], meter);
        Ok(Solution {
            scheduler: self.wants_scheduler.then(scheduler).transpose()?,
            ..Solution::of(table, scale, &unfolding.roots)
        })
    }
}
