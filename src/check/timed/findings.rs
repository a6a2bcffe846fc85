//! What a check of a timed model has to show besides its value, in terms of the locations that it has reached.

use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::Model;
use crate::model::network::{LocationId, Locations, StepId};
use crate::model::sparse::StateId;
use crate::solve::scheduler::{Scheduler, TimedRule};
use crate::solve::timed::delays::{Ending, Run};
use crate::solve::timed::strategy::Strategy;
use crate::solve::timed::timelock::Timelock;

pub(crate) struct Findings {
    /// The locations that were reached.
    pub(crate) model: Model,
    /// A witness or a counterexample. For a whole model, a Zeno run.
    pub(crate) run: Option<TimedPath>,
    /// A path to a timelock, and whether steps go on from there.
    pub(crate) timelock: Option<(TimedPath, bool)>,
    /// What stood for the clocks in the last operator, and how many such states that took.
    pub(crate) method: Option<(&'static str, usize)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TimedPath {
    pub(crate) stays: Vec<Stay>,
    pub(crate) ending: Ending,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stay {
    pub(crate) state: StateId,
    /// The model's clocks on entering.
    pub(crate) clocks: Vec<Rational>,
    pub(crate) delay: Rational,
    /// The position of the choice that ends it.
    pub(crate) choice: Option<usize>,
}

pub(super) fn path(run: Run, locations: &Locations) -> TimedPath {
    let stays = run.visits.into_iter().map(|mut visit| {
        visit.clocks.truncate(locations.clocks());
        let choice = visit.step.map(|it| locations.position(visit.location, it));
        Stay {
            state: locations.state(visit.location),
            clocks: visit.clocks,
            delay: visit.delay,
            choice,
        }
    });
    TimedPath {
        stays: stays.collect(),
        ending: run.ending,
    }
}

pub(super) fn timelock(found: Timelock, locations: &Locations) -> (TimedPath, bool) {
    (path(found.run, locations), found.is_zeno)
}

/// The arena of `strategy` has the clock of deadlines if it `has_deadline`.
pub(super) fn scheduler(
    strategy: Strategy,
    has_deadline: bool,
    locations: &Locations,
) -> Scheduler {
    let rule = |location: LocationId, when, step: StepId| {
        let outcomes = locations
            .outcomes(step)
            .iter()
            .map(|&it| (locations.state(it.target), locations.resets(it).clone()));
        TimedRule {
            state: locations.state(location),
            when,
            choice: locations.position(location, step) as u32,
            outcomes: outcomes.collect(),
        }
    };
    let mut rules = Vec::from_iter(
        strategy
            .rules
            .into_iter()
            .map(|it| rule(it.location, it.when, it.step)),
    );
    rules.sort_by_key(|it| (it.state.index(), it.choice));
    Scheduler {
        timed: Some((rules, has_deadline, strategy.period)),
        ..Scheduler::default()
    }
}
