//! What a player does in a timed model: it waits, until a rule tells it to take a step.

use crate::model::network::{LocationId, StepId};
use crate::zone::Guard;

#[derive(Clone)]
pub(crate) struct Rule {
    pub(crate) location: LocationId,
    /// It is on the clocks of the arena.
    pub(crate) when: Guard,
    pub(crate) step: StepId,
}

#[derive(Clone, Default)]
pub(crate) struct Strategy {
    pub(crate) rules: Vec<Rule>,
    /// If the rules need the clock of `progress`, its period.
    pub(crate) period: Option<i64>,
}
