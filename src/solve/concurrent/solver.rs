//! What the ways to a value share: the part of the game that the graph decides, and the form of strategies.

use super::answer::fractions;
use super::arena::{Arena, Goal, Side};
use super::winning::winning;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::property::Winning;
use crate::model::sparse::StateId;
use crate::solve::expectation::{Class, Scale};
use crate::solve::scheduler::{Course, Decision, Memory, Runs, Scheduler};

/// How far a probability may be moved, so that a written strategy is easier to read.
const READING_SLACK: f64 = 1e-13;

/// A strategy of one side, with its bound on the value of each root.
pub(super) struct Attempt {
    pub(super) odds: Vec<f64>,
    pub(super) bounds: Vec<f64>,
}

pub(super) struct Solver<'a> {
    pub(super) arena: &'a Arena<'a>,
    pub(super) goal: &'a Goal,
    pub(super) wants_scheduler: bool,
    /// What the graph tells of each node. The strategies there are those of `odds`.
    pub(super) known: Vec<Class>,
    pub(super) odds: [Vec<f64>; 2],
}

impl Solver<'_> {
    pub(super) fn slack(&self) -> Option<f64> {
        self.wants_scheduler.then_some(READING_SLACK)
    }

    /// Where runs end when a strategy is checked.
    pub(super) fn ends(&self) -> (&Goal, &[Class]) {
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
    pub(super) fn classify(&mut self, meter: &mut Meter) -> Limited<()> {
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

    pub(super) fn mixes(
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

    /// Both strategies as one lottery over the joint moves.
    pub(super) fn scheduler(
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
