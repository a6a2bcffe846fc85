//! The expected reward until a verdict, on the model of `points`.
//!
//! In a game, the best time for a step need not be a corner of its region: a player may wait just so long that two answers
//! of the other cost the same. So the game on corners only suggests strategies. One side is then held to a choice per
//! region, whatever the corner. That is a strategy in real time too, since any valuation is a mixture of its region's
//! corners. Against it the reward is linear within each region, so the other side does best at corners. The two sides'
//! strategies so give a lower and an upper bound, which mostly meet.

use std::sync::Arc;

use hashbrown::HashMap;

use super::arena::{EdgeId, NodeId};
use super::finite::{COALITION, Finite, LOST, OPPONENTS, Rows, WON};
use super::points::{Act, Grain, Points};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::PlayerId;
use crate::model::property::Optimum;
use crate::model::rewards::{Earnings, NOTHING};
use crate::model::sparse::{ChoiceId, StateId};
use crate::model::weights::{Weight, Weights};
use crate::solve::expectation::Class;
use crate::solve::numeric::{Bounds, Solve, Tolerance};
use crate::solve::request::Request;
use crate::solve::rewards;
use crate::solve::task::Solution;
use crate::solve::unfolding::Unfolding;

pub(crate) struct Priced {
    pub(crate) finite: Finite,
    pub(crate) earnings: Earnings,
    /// What the coalition seeks.
    optimum: Optimum,
    /// Whether time converges on all runs that stay clear of a verdict, from the roots that matter.
    pub(crate) can_only_stall: bool,
}

impl Priced {
    /// `rate` is what a node earns per unit of time, and `price` what an edge earns.
    pub(crate) fn new(
        points: &Points,
        finite: Finite,
        optimum: Optimum,
        rate: impl Fn(NodeId) -> Weight,
        price: impl Fn(EdgeId) -> Weight,
    ) -> Priced {
        let (mut amounts, mut per_choice): (Weights, _) = (Earnings::table(), vec![NOTHING; 2]);
        let (mut of_edges, mut of_waits) = (HashMap::new(), HashMap::new());
        for state in StateId::below(finite.model.states()).skip(2) {
            for choice in finite.model.graph.choices_of(state) {
                let units = match points.acts[choice] {
                    Act::Edge(edge) => {
                        per_choice.push(
                            *of_edges
                                .entry(edge)
                                .or_insert_with(|| amounts.intern(price(edge))),
                        );
                        continue;
                    }
                    Act::Wait(units) => i64::from(units),
                    Act::Linger => 1,
                    Act::Pass => 0,
                };
                let node = points.state(state).node;
                per_choice.push(*of_waits.entry((node, units)).or_insert_with(|| {
                    match (units, rate(node)) {
                        (0, _) => NOTHING,
                        (_, Weight { value, accuracy }) => amounts.intern(Weight {
                            value: value * Rational::from(units * points.unit),
                            accuracy,
                        }),
                    }
                }));
            }
        }
        Priced {
            finite,
            earnings: Earnings {
                amounts: Arc::new(amounts),
                per_choice,
            },
            optimum,
            can_only_stall: false,
        }
    }

    /// A run that misses the verdict true earns infinitely much, unless it does so by stopping time.
    pub(crate) fn solve<V: Solve>(
        &self,
        roots: &[StateId],
        tolerance: Tolerance,
        wants_scheduler: bool,
        meter: &mut Meter,
    ) -> Limited<Solution> {
        let (model, coalition) = (&self.finite.model, self.finite.coalition());
        let request = Request {
            model,
            roots,
            optimum: self.optimum,
            coalition,
            tolerance,
            wants_scheduler,
        };
        let end = |state| {
            (state <= WON).then_some(if state == LOST {
                Class::Top
            } else {
                Class::Zero
            })
        };
        let staying = if self.can_only_stall {
            Class::Zero
        } else {
            Class::Top
        };
        rewards::total::<V>(
            request,
            (&Unfolding::plain(model, roots), &self.earnings),
            &end,
            staying,
            meter,
        )
    }

    /// Two games on corners whose values are a lower and an upper bound on that in real time. Each node must be one side's.
    pub(crate) fn bounding(&self, points: &Points, meter: &mut Meter) -> Limited<[Priced; 2]> {
        let states = Vec::from_iter(StateId::below(self.finite.model.states()));
        let tolerance = Tolerance {
            grows: true,
            ..Tolerance::absolute(1e-10)
        };
        let solution = self.solve::<Bounds>(&states, tolerance, true, meter)?;
        let value = |at: usize| {
            if solution.infinite.contains(at as u32) {
                f64::MAX.sqrt()
            } else {
                solution.values.bounds(at).lower
            }
        };
        let mut guess = Guess {
            priced: self,
            points,
            values: (0..states.len()).map(value).collect(),
            choices: vec![0; states.len()],
        };
        solution
            .scheduler
            .iter()
            .flat_map(|it| &it.rules)
            .for_each(|it| guess.choices[it.state] = it.choice);
        let [seeker, other] = [
            guess.held(COALITION, self.optimum, meter)?,
            guess.held(OPPONENTS, self.optimum.opposite(), meter)?,
        ];
        Ok(if self.optimum == Optimum::Max {
            [seeker, other]
        } else {
            [other, seeker]
        })
    }
}

/// The solution of the game on corners.
struct Guess<'a> {
    priced: &'a Priced,
    points: &'a Points,
    values: Vec<f64>,
    choices: Vec<u32>,
}

impl Guess<'_> {
    /// The game in which `side` has one act per region, besides lingering.
    fn held(&self, side: PlayerId, seeks: Optimum, meter: &mut Meter) -> Limited<Priced> {
        let (
            Priced {
                finite, earnings, ..
            },
            points,
        ) = (self.priced, self.points);
        let (model, graph) = (&finite.model, &finite.model.graph);
        // Per region and act: what it loses over all corners, and how many corners do not take it.
        let (mut regions, mut region_of) =
            (HashMap::<_, Vec<(Act, f64, u32)>>::new(), vec![None; 2]);
        for id in StateId::below(model.states()).skip(2) {
            meter.spend(64 * graph.choices_of(id).len())?;
            let mut state = points.state(id);
            state
                .point
                .normalise(points.most(state.node), Grain::Regions);
            region_of.push((model.owners[id] == side).then(|| points.words(&state)));
            let Some(region) = &region_of[id] else {
                continue;
            };
            let scores = regions.entry(region.clone()).or_default();
            for (act, value, is_taken) in self.options(id, seeks) {
                let loss = (self.values[id] - value) * seeks.sign();
                let loss = if loss > 1e-8 * self.values[id].max(1.0) {
                    loss
                } else {
                    0.0
                };
                match scores.iter_mut().find(|it| it.0 == act) {
                    Some(score) => *score = (act, score.1 + loss, score.2 + u32::from(!is_taken)),
                    None => scores.push((act, loss, u32::from(!is_taken))),
                }
            }
        }
        let (mut rows, mut per_choice) = (Rows::new((*model.weights).clone())?, vec![NOTHING; 2]);
        for id in StateId::below(model.states()).skip(2) {
            let scores = region_of[id].iter().flat_map(|it| &regions[it]);
            let best = scores
                .min_by(|a, b| a.1.total_cmp(&b.1).then(a.2.cmp(&b.2)))
                .map(|it| it.0);
            for choice in graph.choices_of(id).filter(|&it| {
                best.is_none_or(|best| [best, Act::Linger].contains(&points.acts[it]))
            }) {
                rows.add_choice(
                    graph
                        .transitions_of(choice)
                        .map(|it| (graph.targets[it], graph.weights[it])),
                );
                per_choice.push(earnings.per_choice[choice]);
            }
            rows.graph.end_state()?;
        }
        let finite = rows.finish(model.initial.clone(), Some(model.owners.clone()));
        Ok(Priced {
            finite,
            earnings: earnings.with(per_choice),
            ..*self.priced
        })
    }

    /// Each act of a state, now or after lingering, with its value and whether the solution takes it.
    fn options(&self, state: StateId, seeks: Optimum) -> Vec<(Act, f64, bool)> {
        let (model, earnings) = (&self.priced.finite.model, &self.priced.earnings);
        let (graph, mut options) = (&model.graph, Vec::<(Act, f64, bool)>::new());
        let earned = |choice: ChoiceId| earnings.amounts.nearest(earnings.per_choice[choice]);
        for choice in graph.choices_of(state) {
            let (is_taken, transitions) = (
                choice == graph.choice(state, self.choices[state]),
                graph.transitions_of(choice),
            );
            let own = match self.points.acts[choice] {
                Act::Linger => self.options(graph.targets[transitions.start], seeks),
                act => vec![(
                    act,
                    transitions
                        .map(|it| {
                            model.weights.nearest(graph.weights[it])
                                * self.values[graph.targets[it]]
                        })
                        .sum(),
                    true,
                )],
            };
            for (act, value, is_taken_then) in own {
                let (value, is_taken) = (value + earned(choice), is_taken && is_taken_then);
                match options.iter_mut().find(|it| it.0 == act) {
                    Some(known) => {
                        *known = (
                            act,
                            if (value - known.1) * seeks.sign() > 0.0 {
                                value
                            } else {
                                known.1
                            },
                            known.2 || is_taken,
                        )
                    }
                    None => options.push((act, value, is_taken)),
                }
            }
        }
        options
    }
}
