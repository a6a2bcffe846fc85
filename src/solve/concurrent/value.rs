//! The value of a concurrent game, between what a strategy of each side achieves.

use super::answer::{achieved, fractions};
use super::arena::{Arena, Goal, Side};
use super::iteration::Iteration;
use super::matrix;
use super::winning::winning;
use crate::base::allowance;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::property::Winning;
use crate::model::sparse::StateId;
use crate::solve::expectation::{Class, Scale};
use crate::solve::numeric::{Bounds, Tolerance, Value, Values};
use crate::solve::scheduler::{Course, Decision, Memory, Runs, Scheduler};
use crate::solve::task::{Precision, Solution};

/// The sweeps before the first strategies are checked. Each later round has four times as many.
const FIRST_SWEEPS: u64 = 64;
/// The probabilities that are tried as the least that the seeker's opponent needs.
const CUTS: [f64; 4] = [1e-13, 1e-7, 1e-3, 0.05];
/// The width from which fractions are guessed, and how far each probability may be moved for that.
const GUESSED_FROM: f64 = 1e-12;
const GUESS_SLACK: f64 = 1e-8;
/// How far a probability may be moved, so that a written strategy is easier to read.
const READING_SLACK: f64 = 1e-13;

pub(crate) enum Valued {
    Solved(Solution),
    /// The bounds hold, but are further apart than was asked for.
    Wide(Solution),
    /// No strategies were found that prove a fraction to be the value.
    NoFraction,
}

/// A strategy of one side, with its bound on the value of each root.
struct Attempt {
    odds: Vec<f64>,
    bounds: Vec<f64>,
}

struct Solver<'a> {
    arena: &'a Arena<'a>,
    goal: &'a Goal,
    wants_scheduler: bool,
    /// What the graph tells of each node. The strategies there are those of `odds`.
    known: Vec<Class>,
    odds: [Vec<f64>; 2],
}

/// With `wants_scheduler`, no bound is better than what the strategies achieve, even where the graph tells that
/// the value is 1.
pub(crate) fn value(
    arena: &Arena,
    goal: &Goal,
    precision: Precision,
    wants_scheduler: bool,
    meter: &mut Meter,
) -> Limited<Valued> {
    let odds = [(); 2].map(|()| vec![1.0; arena.graph.choices()]);
    let mut solver = Solver {
        arena,
        goal,
        wants_scheduler,
        known: goal.ends.clone(),
        odds,
    };
    solver.classify(meter)?;
    let roots = &arena.unfolding.roots;
    if !wants_scheduler
        && (precision == Precision::Qualitative
            || roots.iter().all(|&it| solver.known[it] != Class::Between))
    {
        let ends = |class| {
            if class == Class::Between {
                [0.0, 1.0]
            } else {
                [goal.number(class); 2]
            }
        };
        return Ok(Valued::Solved(solution(
            roots.iter().map(|&it| ends(solver.known[it])),
        )));
    }
    match precision {
        Precision::Exact => solver.exact(meter),
        _ => {
            let ([low, high], is_close) = solver.approach(precision.tolerance(), meter)?;
            let mut solution = solution(
                low.bounds
                    .iter()
                    .zip(&high.bounds)
                    .map(|(&low, &high)| [low, high]),
            );
            if wants_scheduler {
                let mixes = solver.mixes([&low, &high], solver.slack(), meter)?;
                solution.scheduler = Some(solver.scheduler(&mixes, meter)?);
            }
            Ok(if is_close {
                Valued::Solved(solution)
            } else {
                Valued::Wide(solution)
            })
        }
    }
}

fn solution(ends: impl Iterator<Item = [f64; 2]> + Clone) -> Solution {
    let bounds = |[lower, upper]: [f64; 2]| {
        if lower.is_finite() {
            Bounds { lower, upper }
        } else {
            Bounds::OPEN
        }
    };
    Solution {
        infinite: (0..)
            .zip(ends.clone())
            .filter(|it| it.1[0].is_infinite())
            .map(|it| it.0)
            .collect(),
        ..Solution::finite(Values::Bounds(ends.map(bounds).collect()))
    }
}

impl Solver<'_> {
    fn slack(&self) -> Option<f64> {
        self.wants_scheduler.then_some(READING_SLACK)
    }

    /// Where runs end when a strategy is checked.
    fn ends(&self) -> (&Goal, &[Class]) {
        (
            self.goal,
            if self.wants_scheduler {
                &self.goal.ends
            } else {
                &self.known
            },
        )
    }

    /// Finds the probabilities 0 and 1, and the rewards that are infinite since the target may be missed.
    fn classify(&mut self, meter: &mut Meter) -> Limited<()> {
        let (arena, goal, seeker) = (self.arena, self.goal, self.goal.seeker());
        let (target, is_probability) = (
            Class::best(seeker.optimum()),
            goal.scale == Scale::Probability,
        );
        if !is_probability && seeker == Side::Rows {
            return Ok(());
        }
        let is_target = |it: StateId| goal.ends[it] == target;
        let avoiding = winning(
            arena,
            seeker.other(),
            Winning::Sure,
            &|it| !is_target(it),
            meter,
        )?;
        let reaching = winning(arena, seeker, Winning::Almost, &is_target, meter)?;
        let approaching = match is_probability && !self.wants_scheduler {
            true => winning(arena, seeker, Winning::Limit, &is_target, meter)?,
            false => reaching.clone(),
        };
        for node in arena
            .unfolding
            .nodes()
            .filter(|&it| goal.ends[it] == Class::Between)
        {
            // All moves that stay in the region, each with some probability, win it.
            for (side, region) in [(seeker, &reaching), (seeker.other(), &avoiding)]
                .into_iter()
                .filter(|it| it.1[node])
            {
                let own = self.odds[side as usize][arena.places(node, side)]
                    .iter_mut()
                    .enumerate();
                own.for_each(|(position, it)| {
                    *it = f64::from(arena.keeps(node, side, position, region))
                });
            }
            if avoiding[node] || !is_probability && !reaching[node] {
                self.known[node] = goal.staying;
            } else if is_probability && approaching[node] {
                self.known[node] = target;
            }
        }
        Ok(())
    }

    /// The bound that `odds` prove for each node.
    fn check(
        &self,
        side: Side,
        odds: &[f64],
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<Vec<f64>> {
        let mix = fractions(self.arena, side, odds, self.slack(), meter)?;
        let table = achieved::<Bounds>(self.arena, self.ends(), (side, &mix), tolerance, meter)?;
        let bound = |node: StateId| match table.worth(node) {
            (Class::Between, bounds) if side == Side::Rows => bounds.lower,
            (Class::Between, bounds) => bounds.upper,
            (class, _) => self.goal.number(class),
        };
        Ok(self.arena.unfolding.nodes().map(bound).collect())
    }

    /// The best strategies of the rows and of the columns, and whether their bounds are close enough.
    fn approach(&self, tolerance: Tolerance, meter: &mut Meter) -> Limited<([Attempt; 2], bool)> {
        let (arena, goal, seeker) = (self.arena, self.goal, self.goal.seeker());
        let (margin, sign) = (
            tolerance.absolute.min(tolerance.relative) / 10.0,
            seeker.optimum().sign(),
        );
        let finer = Tolerance {
            absolute: tolerance.absolute / 100.0,
            relative: margin / 10.0,
            insists: false,
            ..tolerance
        };
        let last_step = meter
            .steps()
            .saturating_add(allowance::concurrent_game(arena.graph.transitions()));
        // Each value starts well short of what the first strategy achieves, so that each is improved later.
        let mut odds = self.odds[seeker as usize].clone();
        let first = match (goal.scale, seeker) {
            (Scale::Reward, Side::Columns) => self
                .check(seeker, &odds, finer, meter)?
                .iter()
                .map(|it| 2.0 * it + 1.0)
                .collect(),
            _ => vec![goal.number(goal.staying); self.known.len()],
        };
        let start = |(&class, first)| {
            if class == Class::Between {
                first
            } else {
                goal.number(class)
            }
        };
        let mut iteration = Iteration::new(
            arena,
            goal,
            &self.known,
            self.known.iter().zip(first).map(start).collect(),
        );
        let unproved = |bound| Attempt {
            odds: Vec::new(),
            bounds: vec![bound; arena.unfolding.roots.len()],
        };
        let mut best = [unproved(0.0), unproved(f64::INFINITY)];
        let offer = |best: &mut [Attempt; 2], side: Side, odds: &[f64], all: &[f64]| {
            let bounds = Vec::from_iter(arena.unfolding.roots.iter().map(|&it| all[it]));
            let worth = |all: &[f64]| {
                side.optimum().sign() * all.iter().map(|it| it.min(1e200)).sum::<f64>()
            };
            let kept = &mut best[side as usize];
            // With infinite bounds a sum shows no progress, so the later attempt wins a tie.
            if worth(&bounds) >= worth(&kept.bounds) {
                *kept = Attempt {
                    odds: odds.to_vec(),
                    bounds,
                };
            }
        };
        let are = |[low, high]: &[Attempt; 2], is_close: fn(Tolerance, Bounds) -> bool| {
            (low.bounds.iter().zip(&high.bounds)).all(|(&lower, &upper)| {
                lower == upper || is_close(tolerance, Bounds { lower, upper })
            })
        };
        let (mut sweeps, mut patience) = (FIRST_SWEEPS, 2);
        loop {
            let mut has_moved = iteration.improve(sweeps, &mut odds, meter)?;
            let bounds = self.check(seeker, &odds, finer, meter)?;
            offer(&mut best, seeker, &odds, &bounds);
            // What the strategy achieves can be far ahead of the iteration. The margin keeps it short again.
            let mut leap = |values: &mut [f64], margin: f64| {
                for ((value, bound), _) in values
                    .iter_mut()
                    .zip(&bounds)
                    .zip(&self.known)
                    .filter(|it| *it.1 == Class::Between)
                {
                    let bound = bound * (1.0 - sign * margin);
                    if sign * bound > sign * *value {
                        (*value, has_moved) = (bound, has_moved || margin > 0.0);
                    }
                }
            };
            leap(&mut iteration.values, margin);
            let later = iteration.values.clone();
            leap(&mut iteration.values, 0.0);
            let (other, mut before) = (seeker.other(), Vec::new());
            for cut in CUTS {
                let mut own = self.odds[other as usize].clone();
                iteration.resist(cut, &mut own, meter)?;
                if own != before {
                    offer(
                        &mut best,
                        other,
                        &own,
                        &self.check(other, &own, finer, meter)?,
                    );
                    before = own;
                }
                if are(&best, Tolerance::is_met) {
                    return Ok((best, true));
                }
            }
            let is_admitted = are(&best, Tolerance::admits);
            patience -= i32::from(is_admitted);
            if !has_moved || patience < 0 || meter.steps() > last_step {
                return Ok((best, is_admitted));
            }
            (iteration.values, sweeps) = (later, sweeps.saturating_mul(4));
        }
    }

    fn mixes(
        &self,
        [low, high]: [&Attempt; 2],
        slack: Option<f64>,
        meter: &mut Meter,
    ) -> Limited<[Vec<Rational>; 2]> {
        Ok([
            fractions(self.arena, Side::Rows, &low.odds, slack, meter)?,
            fractions(self.arena, Side::Columns, &high.odds, slack, meter)?,
        ])
    }

    /// A value can be irrational. It is a fraction if two strategies achieve the same one.
    fn exact(&self, meter: &mut Meter) -> Limited<Valued> {
        let (arena, tolerance) = (
            self.arena,
            Tolerance {
                grows: true,
                ..Tolerance::absolute(GUESSED_FROM)
            },
        );
        let is_settled = |scc: &[StateId]| {
            !arena.is_cyclic(scc) || scc.iter().all(|&it| self.known[it] != Class::Between)
        };
        let mixes = if arena.sccs.iter().all(is_settled) {
            self.backwards(meter)?
        } else {
            let [low, high] = self.approach(tolerance, meter)?.0;
            self.mixes([&low, &high], Some(GUESS_SLACK), meter)?
        };
        let mut table = |side: Side| {
            achieved::<Rational>(
                arena,
                self.ends(),
                (side, &mixes[side as usize]),
                tolerance,
                meter,
            )
        };
        let (low, high, roots) = (
            table(Side::Rows)?,
            table(Side::Columns)?,
            &arena.unfolding.roots,
        );
        if roots.iter().any(|&it| low.worth(it) != high.worth(it)) {
            return Ok(Valued::NoFraction);
        }
        Ok(Valued::Solved(Solution {
            scheduler: self
                .wants_scheduler
                .then(|| self.scheduler(&mixes, meter))
                .transpose()?,
            ..Solution::of(&low, self.goal.scale, roots)
        }))
    }

    /// Optimal strategies by backward induction, if no run meets an unknown node twice.
    fn backwards(&self, meter: &mut Meter) -> Limited<[Vec<Rational>; 2]> {
        let (arena, graph, weights) = (
            self.arena,
            self.arena.graph,
            &self.arena.unfolding.model.weights,
        );
        let first = self.odds.each_ref().map(|odds| Attempt {
            odds: odds.clone(),
            bounds: Vec::new(),
        });
        let mut mixes = self.mixes(first.each_ref(), None, meter)?;
        let finite = Vec::from_iter(
            self.known
                .iter()
                .map(|&it| self.goal.number(it).is_finite()),
        );
        let mut values = Vec::from_iter(
            self.known
                .iter()
                .map(|&it| Rational::certain(it == Class::Top)),
        );
        for &node in arena
            .sccs
            .iter()
            .flatten()
            .filter(|&&it| self.known[it] == Class::Between)
        {
            let kept = Vec::from_iter(
                arena
                    .moves(node, Side::Columns)
                    .filter(|&it| arena.keeps(node, Side::Columns, it, &finite)),
            );
            let cells = arena.moves(node, Side::Rows).flat_map(|row| {
                kept.iter()
                    .map(move |&it| arena.cell(node, Side::Rows, row, it))
            });
            let entry = |cell| {
                let mut sum = Rational::mix(
                    weights,
                    &graph.weights[graph.transitions_of(cell)],
                    arena.targets(cell),
                    &values,
                );
                self.goal
                    .earnings
                    .iter()
                    .for_each(|it| sum.earn(&it.amounts, it.per_choice[cell]));
                sum
            };
            let (value, [rows, columns]) =
                matrix::exact(&Vec::from_iter(cells.map(entry)), kept.len(), meter)?;
            meter.spend(value.cost() * graph.transitions_from(node).len())?;
            values[node] = value;
            mixes[0][arena.places(node, Side::Rows)].clone_from_slice(&rows);
            let own = &mut mixes[1][arena.places(node, Side::Columns)];
            own.fill(Rational::ZERO);
            kept.iter()
                .zip(columns)
                .for_each(|(&column, it)| own[column] = it);
        }
        Ok(mixes)
    }

    /// Both strategies as one lottery over the joint moves.
    fn scheduler(
        &self,
        [rows, columns]: &[Vec<Rational>; 2],
        meter: &mut Meter,
    ) -> Limited<Scheduler> {
        let (arena, unfolding) = (self.arena, self.arena.unfolding);
        let decide = |node: StateId, ()| {
            let mut lottery = Vec::new();
            for (row, p) in rows[arena.places(node, Side::Rows)].iter().enumerate() {
                for (column, q) in columns[arena.places(node, Side::Columns)]
                    .iter()
                    .enumerate()
                {
                    let number = arena.cell(node, Side::Rows, row, column).index()
                        - arena.graph.first_choice(node).index();
                    lottery.push((number as u32, p * q));
                }
            }
            lottery.sort_by(|a, b| b.1.cmp(&a.1));
            (Decision::Lottery(lottery), ())
        };
        let (process, memory) = (unfolding.process(), |node, ()| {
            Memory::Tracking(unfolding.memory(node).to_vec())
        });
        Course::of_unfolding(unfolding, &process, Runs::All).unfold(
            &[((), Rational::ONE)],
            memory,
            decide,
            meter,
        )
    }
}
