//! The expected reward if a run gets what it has earned only on arriving at a target, and else nothing:
//! the `F0` of PRISM-games (Chen, Forejt, Kwiatkowska, Parker and Simaitis, FMSD 2013).
//!
//! The best choice depends on the sum x earned so far, so the model is unfolded with that, up to a cap.
//! From there, the value lies between x times the probability p of arriving, and x plus the expected
//! reward still to come. The cap is doubled until the two give close values.
//!
//! For fractions the paper's argument is used. From some x on, both sides keep to the choices that are
//! optimal for p, and the value is x·p + w. Here w is the total reward under those choices, with each
//! reward weighted by p. If that is infinite, the doubling has to find the value exactly.

use super::counters::Counter;
use crate::base::bitset::BitSet;
use crate::base::budget::{Limit, Limited, Meter};
use crate::base::number::Rational;
use crate::model::property::Optimum;
use crate::model::rewards::Earnings;
use crate::model::sparse::{NO_ACTION, Sparse, StateId};
use crate::solve::expectation::{Class, Problem, Scale, Table};
use crate::solve::game::total;
use crate::solve::numeric::{Bounds, Solve, Value};
use crate::solve::process::{Choice, Process, Restricted};
use crate::solve::request::{Payoff, Request};
use crate::solve::scheduler::Scheduler;
use crate::solve::task::Solution;
use crate::solve::unfolding::Unfolding;

/// The first cap, as a multiple of the greatest reward of a step.
const FIRST_CAP: u64 = 8;

/// The amounts must be fractions. A scheduler comes within the tolerance of the value, and there is none
/// if that is infinite.
pub(crate) fn on_arrival(
    request: Request,
    (earnings, targets): (&Earnings, &BitSet),
    is_exact: bool,
    meter: &mut Meter,
) -> Limited<Solution> {
    let states = Vec::from_iter(Unfolding::plain(request.model, &[]).nodes());
    let game = Game {
        request,
        earnings,
        targets,
        counter: Counter::new(earnings.clone()),
        seeks: states.iter().map(|&it| request.seeks(it)).collect(),
        states,
    };
    if !is_exact {
        return game.by_doubling::<Bounds>(request.wants_scheduler, meter);
    }
    let exact = match game.by_rich_values(meter)? {
        Some(solution) => solution,
        None => game.by_doubling::<Rational>(false, meter)?,
    };
    let scheduler = match request.wants_scheduler {
        true => game.by_doubling::<Bounds>(true, meter)?.scheduler,
        false => None,
    };
    Ok(Solution { scheduler, ..exact })
}

struct Game<'a> {
    request: Request<'a>,
    earnings: &'a Earnings,
    targets: &'a BitSet,
    counter: Counter,
    states: Vec<StateId>,
    seeks: Vec<Optimum>,
}

impl Game<'_> {
    /// The values of all states of `graph`, for runs that end with the class `end`. Without `earnings`
    /// they are probabilities. None if floats do not tell all classes.
    fn everywhere<V: Solve>(
        &self,
        (graph, earnings): (&Sparse, Option<&Earnings>),
        end: &dyn Fn(StateId) -> Option<Class>,
        meter: &mut Meter,
    ) -> Limited<Option<Table<V>>> {
        let process = Restricted::free(graph);
        let problem = Problem {
            earnings,
            scale: earnings.map_or(Scale::Probability, |_| Scale::Reward),
            ..Problem::probability(&process, &self.request.model.weights, Optimum::Max)
        };
        let classes = self.states.iter().map(|&it| end(it).unwrap_or(Class::Zero));
        let (mut table, open) = (
            Table::new(classes.collect(), true),
            (&self.states[..], |it| end(it).is_none()),
        );
        let is_known = total::solve(
            &problem,
            &self.seeks,
            open,
            &mut table,
            self.request.tolerance,
            meter,
        )?;
        Ok(is_known.then_some(table))
    }

    /// The probability of arriving, and the reward that is earned while that is possible. The value is
    /// infinite just where the second is: a run can then earn any sum, and still arrive.
    fn outlook<V: Solve>(&self, meter: &mut Meter) -> Limited<Option<[Table<V>; 2]>> {
        let graph = &self.request.model.graph;
        let arrived = |state| self.targets.contains(state).then_some(Class::Top);
        let Some(chances) = self.everywhere::<V>((graph, None), &arrived, meter)? else {
            return Ok(None);
        };
        let over = |it| {
            (self.targets.contains(it) || chances.classes[it] == Class::Zero).then_some(Class::Zero)
        };
        let rest = self.everywhere((graph, Some(self.earnings)), &over, meter)?;
        Ok(rest.map(|rest| [chances, rest]))
    }

    /// The pairs of a state and a sum, in units, up to the first sum that is at least `cap`.
    fn unfolded<V>(
        &self,
        [chances, rest]: &[Table<V>; 2],
        cap: u64,
        meter: &mut Meter,
    ) -> Limited<Unfolding<'_>> {
        if cap.max(self.largest()) >= 1 << 60 {
            return Err(Limit::Capacity);
        }
        let is_final = |state, sum: &[u64]| {
            let is_over = self.targets.contains(state) || chances.classes[state] == Class::Zero;
            is_over || rest.classes[state] == Class::Top || sum[0] >= cap
        };
        let advance = |_, choice, sum: &mut [u64]| sum[0] += self.counter.cost(choice);
        Unfolding::explore(
            self.request.model,
            (self.request.roots, 1),
            &is_final,
            &advance,
            meter,
        )
    }

    fn largest(&self) -> u64 {
        self.counter.units.iter().copied().fold(1, u64::max)
    }

    /// Solves `unfolding`. At the cap, a state with a sum has the value `at_cap`, which is positive.
    fn solved<V: Solve>(
        &self,
        unfolding: &Unfolding,
        [chances, rest]: &[Table<V>; 2],
        at_cap: &dyn Fn(StateId, Rational) -> Option<Rational>,
        meter: &mut Meter,
    ) -> Limited<Option<Table<V>>> {
        let mut table = Table::new(vec![Class::Zero; unfolding.nodes().len()], true);
        table.fill();
        for node in unfolding.nodes().filter(|&it| unfolding.is_final(it)) {
            let (state, sum) = (
                unfolding.origin(node),
                Rational::from(unfolding.memory(node)[0]) * &self.counter.unit,
            );
            meter.spend(64)?;
            table.classes[node] = match self.targets.contains(state) {
                true if sum.is_zero() => Class::Zero,
                false if chances.classes[state] == Class::Zero => Class::Zero,
                false if rest.classes[state] == Class::Top => Class::Top,
                is_target => {
                    let Some(value) = (if is_target {
                        Some(sum)
                    } else {
                        at_cap(state, sum)
                    }) else {
                        return Ok(None);
                    };
                    table.values[node] = V::of(&value);
                    Class::Between
                }
            };
        }
        let payoff = Payoff {
            earnings: None,
            scale: Scale::Reward,
            staying: Class::Zero,
            is_open: &|node| !unfolding.is_final(node),
        };
        let request = Request {
            tolerance: self.request.tolerance.scaled(0.25),
            ..self.request
        };
        Ok(request
            .optimise(unfolding, payoff, &mut table, meter)?
            .then_some(table))
    }

    fn by_doubling<V: Solve>(&self, wants_scheduler: bool, meter: &mut Meter) -> Limited<Solution> {
        let unknown = || Ok(Solution::unknown(self.request.roots.len()));
        let Some(outlook) = self.outlook::<V>(meter)? else {
            return unknown();
        };
        let ([chances, rest], mut cap) = (&outlook, self.largest().saturating_mul(FIRST_CAP));
        let least = |state, sum| chances.value(state).ends().map(|[p, _]| sum * p);
        let most = |state, sum| rest.value(state).ends().map(|[_, w]| sum + w);
        let mut widths = [f64::INFINITY; 2];
        loop {
            let unfolding = self.unfolded(&outlook, cap, meter)?;
            let low = self.solved(&unfolding, &outlook, &least, meter)?;
            let (Some(low), Some(high)) = (low, self.solved(&unfolding, &outlook, &most, meter)?)
            else {
                return unknown();
            };
            let span = |&root: &StateId| {
                V::spanning(&low.value(root), &high.value(root)).map(|it| it.bounds())
            };
            let is_close = |it: Bounds| V::IS_EXACT || self.request.tolerance.is_met(it);
            let width: f64 = unfolding
                .roots
                .iter()
                .filter_map(span)
                .map(Bounds::width)
                .sum();
            // If the cap no longer matters, what is left of the gap is due to rounding.
            let is_stalled = !V::IS_EXACT && width < 1e-3 && width >= widths[0];
            if !is_stalled
                && !unfolding
                    .roots
                    .iter()
                    .all(|it| span(it).is_some_and(is_close))
            {
                (cap, widths) = (2 * cap, [widths[1], width]);
                continue;
            }
            // Each side follows the table that bounds the value from its own side.
            let pick = |state: StateId, at: StateId, [of_max, of_min]: [&Table<V>; 2]| match self
                .seeks[state]
            {
                Optimum::Max => of_max.choices[at],
                Optimum::Min => of_min.choices[at],
            };
            let choices = Vec::from_iter(
                unfolding
                    .nodes()
                    .map(|it| pick(unfolding.origin(it), it, [&low, &high])),
            );
            let afterwards =
                Vec::from_iter(self.states.iter().map(|&it| match chances.classes[it] {
                    Class::Zero => chances.choices[it],
                    _ => pick(it, it, [chances, rest]),
                }));
            let solution = Solution::of(
                &Table::spanning(low, &high),
                Scale::Reward,
                &unfolding.roots,
            );
            let scheduler = (wants_scheduler && solution.infinite.is_empty()).then(|| {
                Scheduler::remembering(
                    &unfolding,
                    self.request.runs(),
                    &choices,
                    &afterwards,
                    meter,
                )
            });
            return Ok(Solution {
                scheduler: scheduler.transpose()?,
                ..solution
            });
        }
    }

    /// None if the choices that are optimal for arriving can earn without end.
    fn by_rich_values(&self, meter: &mut Meter) -> Limited<Option<Solution>> {
        let (model, amounts) = (self.request.model, &self.earnings.amounts);
        let Some(outlook) = self.outlook::<Rational>(meter)? else {
            return Ok(None);
        };
        let [chances, rest] = &outlook;
        let is_over = |it| {
            self.targets.contains(it)
                || chances.classes[it] == Class::Zero
                || rest.classes[it] == Class::Top
        };
        let is_finite =
            |it: &Choice<StateId>| it.targets.iter().all(|&to| rest.classes[to] != Class::Top);
        let keeping = |is_kept: &dyn Fn(StateId, &Choice<StateId>) -> bool| {
            let (mut graph, mut kept) = (Sparse::default(), Vec::new());
            for &state in &self.states {
                let own = Process::choices(&model.graph, state);
                for choice in
                    own.filter(|it| !is_over(state) && is_finite(it) && is_kept(state, it))
                {
                    (choice.targets.iter().zip(choice.weights))
                        .for_each(|(&to, &by)| graph.push(to, by));
                    graph.end_choice(NO_ACTION);
                    kept.push((state, choice));
                }
                graph.end_state()?;
            }
            Limited::Ok((graph, kept))
        };
        let mean = |it: &Choice<StateId>, table: &Table<Rational>| {
            Rational::mix(&model.weights, it.weights, it.targets, &table.values)
        };
        let amount =
            |it: &Choice<StateId>| amounts.exact(self.earnings.per_choice[it.id]).into_owned();

        let (finite, all) = keeping(&|_, _| true)?;
        let arrived = |it| {
            is_over(it).then(|| {
                if self.targets.contains(it) {
                    Class::Top
                } else {
                    Class::Zero
                }
            })
        };
        let Some(slopes) = self.everywhere::<Rational>((&finite, None), &arrived, meter)? else {
            return Ok(None);
        };
        let (optimal, kept) = keeping(&|state, it| mean(it, &slopes) == slopes.values[state])?;
        let mut table = Earnings::table();
        let weighted = Earnings {
            per_choice: (kept
                .iter()
                .map(|(state, it)| table.intern(amount(it) * &slopes.values[*state])))
            .collect(),
            amounts: table.into(),
        };
        let ended = |it| is_over(it).then_some(Class::Zero);
        let offsets = self.everywhere::<Rational>((&optimal, Some(&weighted)), &ended, meter)?;
        let Some(offsets) = offsets.filter(|it| !it.classes.contains(&Class::Top)) else {
            return Ok(None);
        };
        // Above this sum, what a choice loses in probability outweighs all that it may gain.
        let mut cap = Rational::ONE;
        for (state, choice) in &all {
            let slope = mean(choice, &slopes);
            meter.spend(4 * choice.targets.len() * slope.cost())?;
            if slope != slopes.values[*state] {
                let offset =
                    amount(choice) * &slope + mean(choice, &offsets) - &offsets.values[*state];
                cap = cap.max(offset / (&slopes.values[*state] - slope) / &self.counter.unit);
            }
        }
        let unfolding = self.unfolded(
            &outlook,
            u64::try_from(cap.ceil()).unwrap_or(u64::MAX),
            meter,
        )?;
        let rich = |state: StateId, sum| Some(sum * &slopes.values[state] + &offsets.values[state]);
        let table = self.solved(&unfolding, &outlook, &rich, meter)?;
        Ok(table.map(|it| Solution::of(&it, Scale::Reward, &unfolding.roots)))
    }
}
