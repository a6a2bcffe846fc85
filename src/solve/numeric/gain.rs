//! The optimal long-run average, or *gain*, of an end component. It is the same for all its states.
//!
//! For any vector h, the least and the greatest entry of `r + Ph − h` under the best choices enclose the
//! gain (Odoni 1969; Puterman, section 8.5). Iteration and policy iteration take turns
//! to find an h for which those are close. A policy is evaluated by renewal: its gain is what a tour from
//! one recurrent state back to it earns, divided by the tour's length. Elimination gives both without
//! subtracting, so in a chain their quotient has close bounds of its own, however small it is.

use super::bounds::{greater, lesser};
use super::eliminate::{Nudge, Scalar, Solved, evaluate};
use super::policy::reroute;
use super::relaxation::{Recurrent, Relaxation};
use super::wide::Wide;
use super::{Bounds, System, Tolerance};
use crate::base::budget::{Limit, Limited, Meter};
use crate::base::number::Rational;
use crate::base::parallel;
use crate::graph::Graph;
use crate::graph::scc::SccSearch;
use crate::model::property::Optimum;
use crate::model::sparse::{ChoiceId, NO_ACTION, Sparse};
use crate::model::weights::CERTAIN;

/// The share of a step that value iteration takes. Less than all of it makes periodic models converge.
const DAMPING: f64 = 0.75;
const FIRST_SWEEPS: u64 = 64;
/// How many times the work of iteration so far elimination may take.
const ADVANCE: u64 = 4;
/// The states of one task for a thread.
const SHARE: usize = 1 << 15;
/// Rounding can make choices seem better in turns, so the rounds of policy iteration are limited.
const ROUNDS: usize = 200;

/// A policy under which all states reach `home`, and per state what is earned until `home` is next
/// entered, and in how many steps.
struct Tours<N> {
    home: u32,
    earned: Solved<N>,
    steps: Solved<N>,
}

impl Recurrent<'_> {
    /// `choices` become those of a policy whose gain, from every state, lies within the bounds.
    pub(super) fn bounds(
        &self,
        tolerance: Tolerance,
        choices: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Bounds> {
        let (mut bias, mut sweeps) = (vec![0.0; self.graph.states()], FIRST_SWEEPS);
        let (mut policy, mut needs_fractions) = (Vec::new(), false);
        let is_in_place = self.durations.is_some() || self.graph.choices() == self.graph.states();
        let mut relaxation = is_in_place
            .then(|| Relaxation::new(self, meter))
            .transpose()?;
        let wished = Tolerance {
            insists: true,
            ..tolerance
        };
        loop {
            let bounds = match &mut relaxation {
                Some(it) => it.run(sweeps, wished, choices, meter)?,
                None => self.iterate(&mut bias, sweeps, wished, choices, meter)?,
            };
            // Once the bounds are an answer, closer ones get just one more turn.
            if tolerance.is_met(bounds) || tolerance.admits(bounds) && sweeps > FIRST_SWEEPS {
                return Ok(bounds);
            }
            if policy.is_empty() {
                policy = choices.to_vec();
            }
            let eliminate = |meter: &mut Meter| {
                let result = match needs_fractions {
                    true => (self.exact(&mut policy, meter)).map(|it| Some(Bounds::around(&it))),
                    false => self.with_floats(tolerance, &mut policy, meter),
                };
                // Iteration needs no more memory than it has.
                result.or_else(|it| {
                    if it == Limit::Memory {
                        Meter::give_up()
                    } else {
                        Err(it)
                    }
                })
            };
            let work = (ADVANCE * self.graph.transitions() as u64).saturating_mul(sweeps);
            match meter.attempt(work, eliminate)? {
                Some(Some(bounds)) => {
                    choices.copy_from_slice(&policy);
                    return Ok(bounds);
                }
                Some(None) => needs_fractions = true,
                None => {}
            }
            sweeps = sweeps.saturating_mul(3);
        }
    }

    /// `choices` become those of an optimal policy.
    pub(super) fn exact(&self, choices: &mut [u32], meter: &mut Meter) -> Limited<Rational> {
        if self.graph.choices() > self.graph.states() {
            self.optimise(Wide::new(1e-13), ROUNDS, choices, meter)?;
        }
        let tours = self.optimise(Rational::ZERO, usize::MAX, choices, meter)?;
        Ok(tours.gain())
    }

    /// Sweeps until the bounds are close enough, or `count` times.
    fn iterate(
        &self,
        bias: &mut Vec<f64>,
        count: u64,
        tolerance: Tolerance,
        choices: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Bounds> {
        let (mut next, mut bounds) = (bias.clone(), Bounds::UNBOUNDED);
        for _ in 0..count {
            bounds = self.sweep(bias, &mut next, choices, meter)?;
            std::mem::swap(bias, &mut next);
            if tolerance.is_met(bounds) {
                break;
            }
        }
        Ok(bounds)
    }

    /// The bounds that `bias` proves, with `choices` that attain them. `next` becomes a better bias.
    fn sweep(
        &self,
        bias: &[f64],
        next: &mut [f64],
        choices: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Bounds> {
        meter.spend(self.graph.transitions())?;
        // Taking this from all entries keeps them small.
        let drift = self.best(0, bias).0.lower;
        let tasks = next
            .chunks_mut(SHARE)
            .zip(choices.chunks_mut(SHARE))
            .enumerate();
        let parts = parallel::map(meter.budget().threads, tasks, |(task, (next, choices))| {
            let (mut lower, mut upper, mut total) = (f64::INFINITY, 0.0, 0.0);
            for (state, (next, choice)) in (task * SHARE..).zip(next.iter_mut().zip(choices)) {
                let gain;
                (gain, *choice) = self.best(state as u32, bias);
                (lower, upper) = (lesser(lower, gain.lower), greater(upper, gain.upper));
                *next = bias[state] + DAMPING * (gain.lower - drift);
                total += gain.upper - gain.lower + *next;
            }
            // An overflow anywhere shows in the total.
            total.is_finite().then_some([lower, upper])
        });
        let join = |[lower, upper]: [f64; 2], part: Option<[f64; 2]>| {
            part.map(|it| [lesser(lower, it[0]), greater(upper, it[1])])
        };
        let ends = parts.into_iter().try_fold([f64::INFINITY, 0.0], join);
        Ok(ends.map_or(Bounds::UNBOUNDED, |[lower, upper]| {
            let lower = greater(lower, 0.0);
            Bounds { lower, upper }.widened(0)
        }))
    }

    /// The optimum of `r + Ph − h` in `state`, with ends of either sign, and a choice for it.
    #[inline]
    fn best(&self, state: u32, bias: &[f64]) -> (Bounds, u32) {
        let (graph, own) = (self.graph, bias[state as usize]);
        let worth = |choice: ChoiceId| {
            let entries = graph.transitions_of(choice);
            let earned = self
                .earnings
                .amounts
                .nearest(self.earnings.per_choice[choice]);
            let (mut sum, mut size) = (earned, earned);
            for (&to, &by) in graph.targets[entries.clone()]
                .iter()
                .zip(&graph.weights[entries.clone()])
            {
                let term = self.weights.nearest(by) * (bias[to as usize] - own);
                (sum, size) = (sum + term, size + term.abs());
            }
            let error = size * (entries.len() + 4) as f64 * f64::EPSILON;
            Bounds {
                lower: sum - error,
                upper: sum + error,
            }
        };
        let mut choices = graph.choices_of(state);
        let (mut best, mut taken) = (choices.next().map_or(Bounds::UNBOUNDED, worth), 0);
        for (choice, number) in choices.zip(1..) {
            if super::Value::improve(&mut best, worth(choice), self.optimum) {
                taken = number;
            }
        }
        (best, taken)
    }

    /// None if floats are too coarse.
    fn with_floats(
        &self,
        tolerance: Tolerance,
        choices: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Option<Bounds>> {
        let tours = self.optimise(Wide::new(1e-13), ROUNDS, choices, meter)?;
        let gain = tours.gain();
        let mut bounds = Solved::enclosed(gain, tours.earned.roundings + tours.steps.roundings + 1);
        if self.graph.choices() > self.graph.states() {
            let both = tours.earned.values.iter().zip(&tours.steps.values);
            let mut bias: Vec<f64> = both
                .map(|(earned, steps)| earned.to_float() - (gain * steps).to_float())
                .collect();
            bias[tours.home as usize] = 0.0;
            let proved =
                Relaxation::new(self, meter)?.prove(|it| bias[it], &mut choices.to_vec(), meter)?;
            match self.optimum {
                Optimum::Max => bounds.upper = proved.upper,
                Optimum::Min => bounds.lower = proved.lower,
            }
        }
        Ok(tolerance.admits(bounds).then_some(bounds))
    }

    /// Policy iteration for communicating models (Haviv and Puterman 1991). A choice must be better by
    /// the share `margin` to be switched to.
    fn optimise<N: Scalar>(
        &self,
        margin: N,
        rounds: usize,
        choices: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Tours<N>> {
        let (mut home, mut round) = (None, 0);
        loop {
            let tours = self.tours::<N>(self.home(choices, home, meter)?, choices, meter)?;
            (home, round) = (Some(tours.home), round + 1);
            if round == rounds || !self.improve(&tours, &margin, choices, meter)? {
                return Ok(tours);
            }
        }
    }

    /// A recurrent state under `choices`. It lies outside the class of `old`, if it can: any other class
    /// has a switched choice, and so a better gain.
    fn home(&self, choices: &[u32], old: Option<u32>, meter: &mut Meter) -> Limited<u32> {
        let (graph, mut chain) = (self.graph, Sparse::default());
        for (state, &number) in (0..).zip(choices) {
            let own = graph.transitions_of(graph.choice(state, number));
            own.for_each(|at| chain.push(graph.targets[at], CERTAIN));
            chain.end_choice(NO_ACTION);
            chain.end_state()?;
        }
        let states = Vec::from_iter(chain.vertices());
        let sccs = SccSearch::new(&chain).components(&chain, &states, |_| true, meter)?;
        let positions = sccs.positions(states.len());
        let is_bottom = |scc: &&[u32]| {
            let mut targets = scc.iter().flat_map(|&it| chain.targets_of(chain.edges(it)));
            targets.all(|it| positions[it as usize] == positions[scc[0] as usize])
        };
        let is_new = |scc: &&[u32]| old.is_none_or(|old| !scc.contains(&old));
        let new = sccs.iter().filter(is_bottom).find(is_new);
        Ok(new.map(|scc| scc[0]).or(old).unwrap_or(0))
    }

    /// Evaluates `choices`, after leading all states to `home`.
    fn tours<N: Scalar>(
        &self,
        home: u32,
        choices: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Tours<N>> {
        let (graph, amounts) = (self.graph, Some(&*self.earnings.amounts));
        meter.spend(graph.transitions())?;
        let mut system = System::<Bounds>::new(self.weights, amounts, self.optimum, graph.states());
        let end = system.known(&Bounds::UNBOUNDED);
        for state in graph.vertices() {
            for choice in graph.choices_of(state) {
                for at in graph.transitions_of(choice) {
                    match graph.targets[at] {
                        target if target == home => system.graph.push(end, graph.weights[at]),
                        target if target != state => system.graph.push(target, graph.weights[at]),
                        _ => {}
                    }
                }
                system.end_choice(self.earnings.per_choice[choice]);
            }
            system.graph.end_state()?;
        }
        if !system.is_chain() {
            reroute(&system, choices, meter)?;
        }
        let earned = evaluate(&system, &[N::NOTHING], &Nudge::None, choices, meter)?;
        (system.earnings, system.amounts) = match self.durations {
            Some(durations) => (durations.per_choice.clone(), &*durations.amounts),
            None => (vec![CERTAIN; graph.choices()], system.amounts),
        };
        let steps = evaluate(&system, &[N::NOTHING], &Nudge::None, choices, meter)?;
        Ok(Tours {
            home,
            earned,
            steps,
        })
    }

    /// Tells whether any state has a better choice. The bias is `earned − gain × steps`, and the
    /// comparison has each side's negative part moved to the other.
    fn improve<N: Scalar>(
        &self,
        tours: &Tours<N>,
        margin: &N,
        choices: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<bool> {
        let (graph, gain, mut has_switched) = (self.graph, tours.gain(), false);
        let parts = |choice: ChoiceId| {
            let mut earned = N::weight(&self.earnings.amounts, self.earnings.per_choice[choice]);
            let mut steps = N::NOTHING;
            for at in graph
                .transitions_of(choice)
                .filter(|&it| graph.targets[it] != tours.home)
            {
                let (weight, to) = (
                    N::weight(self.weights, graph.weights[at]),
                    graph.targets[at],
                );
                earned = weight.clone() * &tours.earned.values[to as usize] + &earned;
                steps = weight * &tours.steps.values[to as usize] + &steps;
            }
            (earned, steps * &gain)
        };
        for (state, taken) in (0..)
            .zip(choices)
            .filter(|it| graph.choices_of(it.0).len() > 1)
        {
            let mut best = parts(graph.choice(state, *taken));
            meter.spend(2 * graph.edges(state).len() * gain.work())?;
            for (choice, number) in graph.choices_of(state).zip(0..) {
                let own = parts(choice);
                let (mut more, mut less) = (own.0.clone() + &best.1, best.0.clone() + &own.1);
                if self.optimum == Optimum::Min {
                    std::mem::swap(&mut more, &mut less);
                }
                if more > less.clone() * margin + &less {
                    (best, *taken, has_switched) = (own, number, true);
                }
            }
        }
        Ok(has_switched)
    }
}

impl<N: Scalar> Tours<N> {
    fn gain(&self) -> N {
        let home = self.home as usize;
        self.earned.values[home].clone() / &self.steps.values[home]
    }
}
