//! Steps of the Bellman operator on all states at once. Each keeps the bounds sound.

use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::model::Model;
use crate::model::rewards::Earnings;
use crate::model::sparse::StateId;
use crate::solve::expectation::Scale;
use crate::solve::numeric::Value;
use crate::solve::process::{Choice, Process};
use crate::solve::request::Request;

pub(super) struct Stepping<'a> {
    pub(super) request: Request<'a>,
    /// The other states keep their values.
    pub(super) open: &'a BitSet,
    pub(super) earnings: Option<&'a Earnings>,
    pub(super) scale: Scale,
}

impl Stepping<'_> {
    /// Takes `count` steps. Tells whether more would change nothing.
    pub(super) fn iterate<V: Value>(
        &self,
        values: &mut Vec<V>,
        count: u64,
        meter: &mut Meter,
    ) -> Limited<bool> {
        let Model { graph, weights, .. } = self.request.model;
        let mut next = values.clone();
        for _ in 0..count {
            let mut has_changed = false;
            for state in self.open.iter().map(StateId) {
                let worth = |choice: Choice<StateId>| {
                    let mut value = V::mix(weights, choice.weights, choice.targets, values);
                    (self.earnings).inspect(|it| value.earn(&it.amounts, it.per_choice[choice.id]));
                    value
                };
                let optimum = self.request.seeks(state);
                let mut best = worth(Process::choice(graph, state, 0));
                for choice in Process::choices(graph, state).skip(1) {
                    best.improve(worth(choice), optimum);
                }
                meter.spend(graph.transitions_from(state).len() * best.cost())?;
                has_changed |= best != values[state];
                next[state] = best;
            }
            if !has_changed {
                return Ok(true);
            }
            std::mem::swap(values, &mut next);
        }
        Ok(false)
    }
}
