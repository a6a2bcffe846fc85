//! Explores the product for a plan, and decides `A` and `E`.

use super::conditions::{Conditions, key};
use super::plan::{Plan, has};
use super::product::Product;
use crate::base::allowance;
use crate::base::bitset::BitSet;
use crate::base::budget::{self, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::graph::end_components::Branching;
use crate::model::Progress;
use crate::model::clocks::Condition;
use crate::model::network::LocationId;
use crate::model::property::{Logic, Written};
use crate::model::sparse::StateId;
use crate::solve::timed::arena::{Arena, EdgeId, NodeId};
use crate::solve::timed::backward::Backward;
use crate::solve::timed::cycles::{has_candidate, lasso};
use crate::solve::timed::delays::{self, Run};
use crate::solve::timed::progress::{doubtful, paced};
use crate::solve::timed::reach::{Trace, Unfolds, reach};
use crate::solve::timed::timelock::{Timelock, timelock};
use crate::translate::pipeline::Kind;
use crate::zone::{Federation, Zone};

pub(super) const ZONES: &str = "zones";

pub(super) struct Searcher<'a> {
    pub(super) conditions: Conditions<'a>,
    pub(super) progress: Progress<'a>,
    /// Whether all that can be reached has been searched.
    pub(super) is_whole: bool,
    pub(super) timelock: Option<Timelock>,
    /// Whether the timelock leaves the property without an answer.
    pub(super) is_locked: bool,
    pub(super) method: Option<(&'static str, usize)>,
}

impl Searcher<'_> {
    /// Runs `work` on the product, perhaps with several automata, and gives the arena that it leaves.
    fn with_product<T: Send>(
        &mut self,
        (plan, members): (&Plan, Option<&[bool]>),
        meter: &mut Meter,
        mut work: impl FnMut(&mut Product, &mut Meter) -> Result<T, Error> + Send,
    ) -> Result<(Arena, T), Error> {
        let (conditions, budget) = (&mut self.conditions, meter.budget().clone());
        plan.objective
            .with_automaton(Kind::Generic, 0, &budget, |automaton| {
                let mut product = Product::new(conditions, plan, automaton, members);
                let result = work(&mut product, meter);
                product
                    .stopped
                    .map_or(Ok(result.map(|it| (product.arena, it))), Err)
            })?
    }

    /// The product from some initial states. It is trimmed, unless it comes with a path to a true verdict.
    pub(super) fn explore(
        &mut self,
        (plan, members): (&Plan, Option<&[bool]>),
        roots: &[StateId],
        seeks_goal: bool,
        meter: &mut Meter,
    ) -> Result<(Arena, Option<Trace>), Error> {
        self.solve_nested(plan, meter)?;
        let (initial, progress) = (self.conditions.locations.initial(), self.progress);
        let roots = Vec::from_iter(roots.iter().map(|&it| initial[it]));
        let (mut arena, reached) =
            self.with_product((plan, members), meter, |product, meter| {
                let start = Zone::point(&product.arena.start);
                roots
                    .iter()
                    .try_for_each(|&it| product.add_roots(it, &start).map(drop))?;
                reach(product, seeks_goal, progress, meter)
            })?;
        self.method = Some((ZONES, reached.zones));
        if reached.goal.is_none() {
            arena.trim(&reached.fired);
        }
        Ok((arena, reached.goal))
    }

    pub(super) fn all_roots(&self) -> Vec<StateId> {
        StateId::below(self.conditions.locations.initial().len()).collect()
    }

    /// Notes a timelock of `arena`. It is an error if it `matters` to the answer.
    pub(super) fn check_timelocks(
        &mut self,
        arena: &Arena,
        matters: bool,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        if self.timelock.is_none() && !self.is_whole || self.timelock.is_some() && matters {
            (self.progress)("looking for timelocks", arena.nodes.len());
            let found = timelock(arena, meter)?;
            self.is_locked = matters && found.is_some();
            self.timelock = found.or(self.timelock.take());
        }
        match self.is_locked {
            true => Err(Error::invalid("the model has a timelock")),
            false => Ok(()),
        }
    }

    /// Searches all that can be reached.
    pub(super) fn explore_whole(
        &mut self,
        timelocks_matter: bool,
        meter: &mut Meter,
    ) -> Result<Arena, Error> {
        let (arena, _) = self.explore(
            (&Plan::whole(self.conditions.locations.scope)?, None),
            &self.all_roots(),
            false,
            meter,
        )?;
        self.check_timelocks(&arena, timelocks_matter, meter)?;
        self.is_whole = true;
        Ok(arena)
    }

    /// Per root whether it has such a path, and if `wants_run`, a path from the first that has.
    pub(super) fn exists(
        &mut self,
        (path, written): (&Logic, &Written),
        roots: &[StateId],
        wants_run: bool,
        meter: &mut Meter,
    ) -> Result<(Vec<bool>, Option<Run>), Error> {
        let plan = Plan::new(path, true, written.span, self.conditions.locations.scope)?;
        if plan.state_formulas().any(has_nested) {
            return self.exists_backwards(&plan, written, roots, wants_run, meter);
        }
        let (mut truth, mut first) = (Vec::new(), None);
        for &root in roots {
            // Whether something can be reached does not depend on the runs that stop time instead.
            let run = self.run_from(
                &plan,
                root,
                Some(has_nested(path) || !path.is_co_safe(false)),
                meter,
            )?;
            truth.push(run.is_some());
            first = first.or(run.filter(|_| wants_run));
        }
        Ok((truth, first))
    }

    /// An accepted run. Unless it finds a prefix that settles that, it looks for timelocks if it is told whether they matter.
    pub(super) fn run_from(
        &mut self,
        plan: &Plan,
        root: StateId,
        timelocks_matter: Option<bool>,
        meter: &mut Meter,
    ) -> Result<Option<Run>, Error> {
        let (arena, goal) = self.explore((plan, None), &[root], true, meter)?;
        if let Some(trace) = goal {
            return Ok(Some(delays::run(&arena, trace, Vec::new(), meter)?));
        }
        match timelocks_matter {
            Some(matters) if plan.triggers.is_empty() => {
                self.check_timelocks(&arena, matters, meter)?
            }
            Some(matters) => self.check_timelocks(&before_triggers(&arena), matters, meter)?,
            None => {}
        }
        if !has_candidate(&arena, meter)? {
            return Ok(None);
        }
        let doubtful = if plan.allows_zeno {
            BitSet::new()
        } else {
            doubtful(&arena, meter)?
        };
        let paced = (!doubtful.is_empty()).then(|| paced(&arena, &doubtful, 1, false));
        let (arena, doubtful) = paced.map_or((arena, doubtful), |it| (it.arena, it.doubtful));
        let (found, zones) = lasso(&arena, &doubtful, self.progress, meter)?;
        self.method = Some((ZONES, zones));
        Ok(found
            .map(|(trace, cycle)| delays::run(&arena, trace, cycle, meter))
            .transpose()?)
    }

    /// Nested operators give cells with many diagonal constraints, which a forward search copes with badly. So that is
    /// only tried for the path.
    fn exists_backwards(
        &mut self,
        plan: &Plan,
        written: &Written,
        roots: &[StateId],
        wants_run: bool,
        meter: &mut Meter,
    ) -> Result<(Vec<bool>, Option<Run>), Error> {
        self.solve(plan, written, meter)?;
        let (start, own) = (
            self.conditions.locations.start(),
            &self.conditions.nested[&key(written)],
        );
        let truth = Vec::from_iter(roots.iter().map(|&it| own[it][1].holds_at(&start)));
        let Some(&root) = truth
            .iter()
            .position(|&it| it && wants_run)
            .map(|it| &roots[it])
        else {
            return Ok((truth, None));
        };
        let (method, steps) = (self.method, allowance::nested_witness(meter.steps()));
        let run = budget::attempt(meter, steps, |meter| {
            match self.run_from(plan, root, None, meter) {
                Err(error) => error.limit().map_or(Ok(Err(error)), Err),
                found => Ok(found),
            }
        })?;
        self.method = method;
        Ok((truth, run.transpose()?.flatten()))
    }

    /// Solves the operators inside the state formulas of `plan`, and refuses all but `A` and `E`.
    fn solve_nested(&mut self, plan: &Plan, meter: &mut Meter) -> Result<(), Error> {
        let (scope, mut stack) = (
            self.conditions.locations.scope,
            Vec::from_iter(plan.state_formulas()),
        );
        while let Some(logic) = stack.pop() {
            match logic {
                Logic::Exists(path, written) => {
                    self.solve(&Plan::new(path, true, written.span, scope)?, written, meter)?
                }
                Logic::Threshold(..)
                | Logic::Compare(..)
                | Logic::Somewhere(..)
                | Logic::Extreme(..) => {
                    let error = Error::unsupported(
                        "with clocks, only `A` and `E` can stand inside another operator",
                    );
                    return Err(scope.texts.locate(plan.span, error));
                }
                _ => stack.extend(logic.operands()),
            }
        }
        Ok(())
    }

    /// Finds the states of each reached location that have an accepted run.
    fn solve(&mut self, plan: &Plan, written: &Written, meter: &mut Meter) -> Result<(), Error> {
        if self.conditions.nested.contains_key(&key(written)) {
            return Ok(());
        }
        if !self.is_whole {
            self.explore_whole(true, meter)?;
        }
        self.solve_nested(plan, meter)?;
        let locations: Vec<LocationId> = self.conditions.locations.reached().to_vec();
        let timer = Vec::from_iter(plan.has_deadline.then(|| (self.conditions.timer(), 0)));
        let (arena, roots) = self.with_product((plan, None), meter, |product, _| {
            let mut start = Zone::all(product.arena.clocks());
            start.reset(&timer);
            product.keeps_to_taken = true;
            let roots = locations
                .iter()
                .map(|&it| product.add_roots(it, &start))
                .collect::<Result<Vec<_>, _>>()?;
            let mut next = NodeId(0);
            while let Some(node) = product.arena.nodes.get(next.index()) {
                if node.verdict.is_none() {
                    product.expand(next)?;
                }
                next.0 += 1;
            }
            Ok(roots)
        })?;
        (self.progress)("searching backwards", arena.nodes.len());
        let may_be_zeno = arena.staying() != Some(false) && !doubtful(&arena, meter)?.is_empty();
        let backward = Backward::everywhere(&arena, may_be_zeno);
        let winning = backward.reaching(
            &backward.accepting(Branching::Chosen, meter)?,
            |_| true,
            meter,
        )?;
        let (clocks, mut sides) = (self.conditions.locations.clocks(), Vec::new());
        for own in roots {
            let (mut holding, mut whole) = (Federation::default(), Federation::default());
            for (node, cell) in own {
                let inside = winning[node]
                    .zones()
                    .iter()
                    .filter_map(|it| it.projected(arena.clocks()).intersection(&cell));
                holding.extend(inside.map(|it| it.projected(clocks)));
                whole.add(cell.projected(clocks));
            }
            let holding = holding.merged(meter)?;
            sides.push(
                [whole.without(&holding, meter)?.merged(meter)?, holding]
                    .map(|it| Condition::of_zones(it.zones())),
            );
        }
        self.method = Some((ZONES, winning.iter().map(|it| it.zones().len()).sum()));
        self.conditions.nested.insert(key(written), sides);
        Ok(())
    }
}

pub(super) fn has_nested(logic: &Logic) -> bool {
    has(logic, &|it| matches!(it, Logic::Exists(..)))
}

/// The part of an arena in which no trigger has been taken. It has every state of the model.
fn before_triggers(arena: &Arena) -> Arena {
    let is_early = |&it: &EdgeId| {
        arena
            .branches_of(it)
            .all(|it| arena.nodes[arena.branches[it].target].memory == 0)
    };
    let mut part = arena.clone();
    part.trim(&EdgeId::below(arena.edges.len()).filter(is_early).collect());
    part
}
