//! The operators of a property, on a model with clocks.
//!
//! `plan` says what a path formula asks for, and `product` multiplies the model with its automaton, over the `cells` that the
//! formula's `conditions` cut each location into. `search` decides `A` and `E` on that, and `numbers` reduces it to a finite
//! model for `P` and `R`. The checker of discrete models does the rest, on the initial states.

mod cells;
mod conditions;
pub(crate) mod findings;
pub(crate) mod numbers;
mod plan;
mod product;
mod search;

use std::sync::Arc;

use hashbrown::HashMap;

use crate::base::budget::Meter;
use crate::base::error::Error;
use crate::model::Progress;
use crate::model::network::Locations;
use crate::model::property::{Logic, Query, Written};
use crate::model::sparse::StateId;
use crate::model::term::TermId;
use crate::solve::scheduler::Scheduler;
use crate::solve::timed::delays::Run;
use crate::solve::timed::progress::doubtful;
use crate::solve::timed::strategy::Strategy;
use conditions::Conditions;
use findings::Findings;
use numbers::Reduced;
use plan::Plan;
use search::Searcher;

/// States are the initial ones, by their positions.
pub(crate) struct Timed<'a> {
    searcher: Searcher<'a>,
    /// By the place of its operator.
    reduced: HashMap<(usize, usize), Arc<Reduced>>,
    /// It is shown with the result.
    pub(super) run: Option<Run>,
    /// The last that was found, and whether it needs the clock of deadlines.
    strategy: Option<(Strategy, bool)>,
}

impl<'a> Timed<'a> {
    pub(crate) fn new(locations: Locations<'a>, progress: Progress<'a>) -> Timed<'a> {
        let conditions = Conditions {
            locations,
            nested: HashMap::new(),
        };
        let searcher = Searcher {
            conditions,
            progress,
            is_whole: false,
            timelock: None,
            is_locked: false,
            method: None,
        };
        Timed {
            searcher,
            reduced: HashMap::new(),
            run: None,
            strategy: None,
        }
    }

    /// All locations that can be reached, with a timelock and a Zeno run if there are any.
    pub(crate) fn survey(mut self, meter: &mut Meter) -> Result<Findings, Error> {
        let searcher = &mut self.searcher;
        let (arena, method) = (searcher.explore_whole(false, meter)?, searcher.method);
        if !doubtful(&arena, meter)?.is_empty() {
            let plan = Plan::zeno(searcher.conditions.locations.scope)?;
            let mut runs = searcher
                .all_roots()
                .into_iter()
                .map(|it| searcher.run_from(&plan, it, None, meter));
            self.run = runs.find_map(Result::transpose).transpose()?;
        }
        Ok(Findings {
            method,
            ..self.conclude()?.0
        })
    }

    pub(super) fn holds(&mut self, term: TermId, roots: &[StateId]) -> Result<Vec<bool>, Error> {
        let locations = &mut self.searcher.conditions.locations;
        let holds = |&root: &StateId| {
            Ok(locations
                .condition(term, locations.initial()[root], true)?
                .holds_at(&locations.start()))
        };
        roots.iter().map(holds).collect()
    }

    /// Per root whether it has such a path, and if `wants_run`, a path from the first that has.
    pub(super) fn exists(
        &mut self,
        operator: (&Logic, &Written),
        roots: &[StateId],
        wants_run: bool,
        meter: &mut Meter,
    ) -> Result<(Vec<bool>, Option<Run>), Error> {
        self.searcher.exists(operator, roots, wants_run, meter)
    }

    pub(super) fn reduced(
        &mut self,
        query: &Query,
        wants_strategy: bool,
        meter: &mut Meter,
    ) -> Result<Arc<Reduced>, Error> {
        let key = (query.span.0, query.span.1);
        if !self.reduced.contains_key(&key) {
            self.reduced.insert(
                key,
                Arc::new(self.searcher.reduce(query, wants_strategy, meter)?),
            );
        }
        Ok(Arc::clone(&self.reduced[&key]))
    }

    /// Keeps the strategy of `reduced`, if one is wanted. `scheduler` is an optimal one of its finite model.
    pub(super) fn keep_strategy(
        &mut self,
        reduced: &Reduced,
        scheduler: Option<&Scheduler>,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        self.strategy = reduced
            .strategy(scheduler, meter)?
            .map(|it| (it, reduced.has_deadline));
        Ok(())
    }

    /// Whether a timelock has left the property without an answer.
    pub(super) fn is_locked(&self) -> bool {
        self.searcher.is_locked
    }

    pub(super) fn conclude(self) -> Result<(Findings, Option<Scheduler>), Error> {
        let Searcher {
            conditions: Conditions { mut locations, .. },
            is_whole,
            timelock,
            method,
            ..
        } = self.searcher;
        let findings = Findings {
            model: locations.model(is_whole)?,
            run: self.run.map(|it| findings::path(it, &locations)),
            timelock: timelock.map(|it| findings::timelock(it, &locations)),
            method,
        };
        Ok((
            findings,
            self.strategy
                .map(|(own, has_deadline)| findings::scheduler(own, has_deadline, &locations)),
        ))
    }
}
