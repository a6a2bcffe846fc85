//! Resolves the bounds of a temporal operator in a model with clocks.

use super::resolve::Resolver;
use super::{Comparison, Logic};
use crate::base::error::Error;
use crate::model::syntax::tree::{Bound, ExprId, StepBound};

/// The conditions on the time that has elapsed: those that it must have reached, and those that it must keep.
#[derive(Default)]
pub(super) struct Window {
    lower: Vec<Logic>,
    upper: Vec<Logic>,
}

impl Window {
    /// The operands of an until without bounds that says the same. It fails as soon as the window has passed.
    pub(super) fn applied(&self, [left, right]: [Logic; 2]) -> [Logic; 2] {
        let both = |operand, more: Vec<Logic>| match more.is_empty() {
            true => operand,
            false => Logic::Junction(true, [operand].into_iter().chain(more).collect()),
        };
        [
            both(left, self.upper.clone()),
            both(right, [&self.lower[..], &self.upper].concat()),
        ]
    }

    pub(super) fn passed(self) -> Logic {
        Logic::Junction(true, self.upper).negated()
    }
}

impl Resolver<'_> {
    pub(super) fn window(&mut self, bounds: &[Bound], expr: ExprId) -> Result<Window, Error> {
        use Comparison::{AtLeast, AtMost, Equal, Greater};
        let (mut window, span) = (Window::default(), self.scope.texts.tree.span(expr));
        for bound in bounds {
            if bound.reward.is_some() || bound.is_steps {
                return Err(self.unsupported(
                    expr,
                    "with clocks, bounds on steps or rewards are not supported",
                ));
            }
            let ends = match bound.limit {
                StepBound::Between(first, last) => vec![(AtLeast, first), (AtMost, last)],
                StepBound::Compared(Equal, time) => vec![(AtLeast, time), (AtMost, time)],
                StepBound::Compared(comparison, time) => vec![(comparison, time)],
            };
            for (comparison, time) in ends {
                let list = if matches!(comparison, AtLeast | Greater) {
                    &mut window.lower
                } else {
                    &mut window.upper
                };
                list.push(Logic::Elapsed(comparison, self.scope.time(time)?, span));
            }
        }
        Ok(window)
    }
}
