//! Small random models with rewards, and the values of their chains by Gaussian elimination.

use fastrand::Rng;

use super::brute::{Distribution, Mdp};
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::Model;
use crate::model::scope::Scope;
use crate::model::sparse::StateId;
use crate::model::tests::build;
use crate::solve::scheduler::Scheduler;

/// The infinite value comes last.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Amount {
    Finite(Rational),
    Infinite,
}

type Updates = Vec<(&'static str, usize)>;

/// A model over the variable `s`. Half of its rewards are zero, and its last two values are traps.
pub(super) struct Priced {
    pub(super) kind: &'static str,
    /// Per value of `s`: its reward, and each choice with its reward and its updates.
    rows: Vec<(u8, Vec<(u8, Updates)>)>,
    /// Per value of `s`, whether the label `goal` holds, and whether the first player owns it.
    goal: Vec<bool>,
    first: Vec<bool>,
}

/// The same, by the numbers of the states that were built.
pub(super) struct Built {
    pub(super) text: String,
    pub(super) model: (Model, Scope),
    pub(super) mdp: Mdp,
    pub(super) values: Vec<usize>,
    pub(super) of_state: Vec<Rational>,
    /// Together with that of the state.
    pub(super) of_choice: Vec<Vec<Rational>>,
    pub(super) goal: Vec<bool>,
    pub(super) first: Vec<bool>,
}

impl Priced {
    pub(super) fn random(rng: &mut Rng, kind: &'static str, states: usize) -> Priced {
        let reward = |rng: &mut Rng| [0, 0, 0, 0, 1, 1, 2, 5][rng.usize(..8)];
        let row = |state| {
            let (is_trap, mut choices) = (state + 2 >= states, Vec::new());
            for _ in 0..if is_trap || kind == "dtmc" {
                1
            } else {
                rng.usize(1..=2)
            } {
                let weights = [
                    &["1"][..],
                    &["1"],
                    &["0.5", "0.5"],
                    &["0.1", "0.9"],
                    &["1/3", "1/6", "1/2"],
                ][rng.usize(..5)];
                let updates = weights
                    .iter()
                    .map(|&it| (it, if is_trap { state } else { rng.usize(..states) }))
                    .collect();
                choices.push((
                    if is_trap && rng.u8(..4) > 0 {
                        0
                    } else {
                        reward(rng)
                    },
                    updates,
                ));
            }
            (
                if is_trap || rng.bool() {
                    0
                } else {
                    reward(rng)
                },
                choices,
            )
        };
        Priced {
            kind,
            rows: (0..states).map(row).collect(),
            goal: (0..states)
                .map(|it| it + 1 == states || it > 0 && rng.u8(..4) == 0)
                .collect(),
            first: (0..states).map(|_| rng.bool()).collect(),
        }
    }

    /// With a `cap`, the variable `c` adds up the rewards, and `n` the steps, as far as that.
    pub(super) fn text(&self, cap: Option<u8>) -> String {
        let (mut commands, mut rewards, mut owned) =
            (String::new(), String::new(), [vec![], vec![]]);
        for (state, (own, choices)) in self.rows.iter().enumerate() {
            rewards += &format!("s={state} : {own};");
            for (number, (reward, updates)) in choices.iter().enumerate() {
                let (action, both) = (format!("[a{state}_{number}]"), own + reward);
                let counts = cap.map_or(String::new(), |cap| {
                    format!("&(c'=min(c+{both},{cap}))&(n'=min(n+1,{cap}))")
                });
                let updates = Vec::from_iter(
                    updates
                        .iter()
                        .map(|(p, to)| format!("{p}:(s'={to}){counts}")),
                );
                commands += &format!("{action} s={state} -> {};\n", updates.join("+"));
                rewards += &format!("{action} true : {reward};");
                owned[usize::from(!self.first[state])].push(action);
            }
        }
        let players = (1..).zip(owned).map(|(number, it)| {
            format!(
                "player p{number} {} endplayer\n",
                [vec![format!("[idle{number}]")], it].concat().join(",")
            )
        });
        let players = String::from_iter(players.filter(|_| self.kind == "smg"));
        let goal = String::from_iter(
            (0..self.goal.len())
                .filter(|&it| self.goal[it])
                .map(|it| format!("|s={it}")),
        );
        let (kind, last, cap) = (self.kind, self.rows.len() - 1, cap.unwrap_or(0));
        format!(
            "{kind} {players} module m s : [0..{last}]; c : [0..{cap}]; n : [0..{cap}];\n{commands} endmodule
             rewards \"r\" {rewards} endrewards label \"goal\" = false{goal}; label \"won\" = s={last}; label \"over\" = s>={last}-1;"
        )
    }

    pub(super) fn build(&self) -> Built {
        let text = self.text(None);
        let (model, scope) = build(&text).expect(&text);
        let field = model.valuations.layout.variables[0].field;
        let values = Vec::from_iter(
            StateId::below(model.states()).map(|it| field.get(model.valuations.of(it)) as usize),
        );
        let of_choices = |(state, &value): (StateId, &usize)| {
            let (own, choices) = &self.rows[value];
            let number = |choice| usize::from(model.action(choice).unwrap().ends_with("_1"));
            model
                .graph
                .choices_of(state)
                .map(|it| Rational::from(own + choices[number(it)].0))
                .collect()
        };
        Built {
            text,
            mdp: Mdp::of(&model),
            of_state: values.iter().map(|&it| self.rows[it].0.into()).collect(),
            of_choice: StateId::enumerate(&values).map(of_choices).collect(),
            goal: values.iter().map(|&it| self.goal[it]).collect(),
            first: values.iter().map(|&it| self.first[it]).collect(),
            values,
            model: (model, scope),
        }
    }
}

impl Built {
    /// All ways to pick one choice in each state that `is_free`. All others take their first.
    pub(super) fn policies(&self, is_free: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        (0..self.mdp.0.len()).fold(vec![Vec::new()], |all, state| {
            let count = if is_free(state) {
                self.mdp.0[state].len()
            } else {
                1
            };
            all.iter()
                .flat_map(|start| (0..count).map(move |it| [start, &[it][..]].concat()))
                .collect()
        })
    }

    pub(super) fn chain(&self, policy: &[usize]) -> Chain {
        let states = 0..policy.len();
        Chain {
            rows: Mdp(states
                .clone()
                .map(|it| vec![self.mdp.0[it][policy[it]].clone()])
                .collect()),
            rewards: states
                .clone()
                .map(|it| self.of_choice[it][policy[it]].clone())
                .collect(),
            origins: states.collect(),
            starts: vec![(0, Rational::ONE)],
        }
    }

    /// The chain of a scheduler, from which the states with a `deviation` depart.
    pub(super) fn under(
        &self,
        scheduler: &Scheduler,
        deviation: impl Fn(usize) -> Option<usize>,
    ) -> Chain {
        let find = |state: usize, memory| {
            let position = scheduler
                .rules
                .iter()
                .position(|it| (it.state.index(), it.memory) == (state, memory));
            position.unwrap_or_else(|| panic!("no rule for {state} with {memory}: {}", self.text))
        };
        let (mut rows, mut rewards) = (Vec::new(), Vec::new());
        for rule in &scheduler.rules {
            let (state, listed) = (
                rule.state.index(),
                scheduler.moves.get(&(rule.state, rule.memory)),
            );
            let listed = listed
                .into_iter()
                .flatten()
                .map(|it| (it.choice as usize, it.probability.clone(), it.next_memory));
            let mut moves: Vec<_> = listed.collect();
            moves.extend(moves.is_empty().then_some((
                rule.choice as usize,
                Rational::ONE,
                rule.next_memory,
            )));
            if let Some(choice) = deviation(state) {
                let memory = moves
                    .iter()
                    .find(|it| it.0 == choice)
                    .map_or(rule.next_memory, |it| it.2);
                moves = vec![(choice, Rational::ONE, memory)];
            }
            moves.retain(|it| !it.1.is_zero());
            let targets = |(choice, share, memory): &(usize, Rational, u32)| {
                Vec::from_iter(
                    self.mdp.0[state][*choice]
                        .iter()
                        .map(|(to, p)| (find(*to, *memory), p * share)),
                )
            };
            rows.push(vec![moves.iter().flat_map(targets).collect()]);
            rewards.push(moves.iter().fold(Rational::ZERO, |sum, it| {
                sum + &it.1 * &self.of_choice[state][it.0]
            }));
        }
        Chain {
            rows: Mdp(rows),
            rewards,
            origins: scheduler.rules.iter().map(|it| it.state.index()).collect(),
            starts: scheduler
                .starts
                .iter()
                .map(|(memory, p)| (find(0, *memory), p.clone()))
                .collect(),
        }
    }
}

pub(super) struct Chain {
    rows: Mdp,
    pub(super) rewards: Vec<Rational>,
    /// The model's state in each of its own.
    pub(super) origins: Vec<usize>,
    starts: Distribution,
}

impl Chain {
    fn at_start(&self, values: &[Rational]) -> Rational {
        self.starts
            .iter()
            .fold(Rational::ZERO, |sum, (state, p)| sum + p * &values[*state])
    }

    /// The same chain, in which the states with a `target` origin are traps that earn nothing.
    fn stopped(&self, target: &[bool]) -> Chain {
        let (mut rows, mut rewards) = (self.rows.0.clone(), self.rewards.clone());
        for state in (0..rows.len()).filter(|&it| target[self.origins[it]]) {
            (rows[state], rewards[state]) = (vec![vec![(state, Rational::ONE)]], Rational::ZERO);
        }
        Chain {
            rows: Mdp(rows),
            rewards,
            origins: self.origins.clone(),
            starts: self.starts.clone(),
        }
    }

    /// Per state its bottom component, if it lies in one.
    fn classes(&self) -> Vec<Option<Vec<usize>>> {
        let reached =
            Vec::from_iter((0..self.rows.0.len()).map(|it| self.rows.reached(it, |_| true)));
        let own = |state: usize| {
            reached[state]
                .iter()
                .all(|&it| reached[it].contains(&state))
                .then(|| reached[state].clone())
        };
        (0..reached.len()).map(own).collect()
    }

    fn chances(&self, target: &[bool]) -> Vec<Rational> {
        let stopped = self.stopped(target);
        let classes = stopped.classes();
        let end = |it: usize| {
            classes[it]
                .as_ref()
                .map(|_| u8::from(target[self.origins[it]]).into())
        };
        stopped.rows.expectations(end, |_| Rational::ZERO)
    }

    pub(super) fn chance(&self, target: &[bool]) -> Rational {
        self.at_start(&self.chances(target))
    }

    /// All that is earned before `target`, whether that is reached or not.
    pub(super) fn total(&self, target: &[bool]) -> Amount {
        let stopped = self.stopped(target);
        let classes = stopped.classes();
        let mut reached = self
            .starts
            .iter()
            .flat_map(|it| stopped.rows.reached(it.0, |_| true));
        if reached.any(|it| classes[it].is_some() && !stopped.rewards[it].is_zero()) {
            return Amount::Infinite;
        }
        let end = |it: usize| classes[it].as_ref().map(|_| Rational::ZERO);
        Amount::Finite(
            self.at_start(
                &stopped
                    .rows
                    .expectations(end, |it| self.rewards[it].clone()),
            ),
        )
    }

    pub(super) fn until(&self, target: &[bool]) -> Amount {
        if self.chance(target).is_one() {
            self.total(target)
        } else {
            Amount::Infinite
        }
    }

    /// A step counts as far as the target is reached after it. Each state must have one move.
    pub(super) fn on_arrival(&self, target: &[bool]) -> Amount {
        let (chances, mut weighed) = (self.chances(target), self.stopped(target));
        (weighed.rewards.iter_mut().zip(chances)).for_each(|(reward, chance)| *reward *= chance);
        weighed.total(target)
    }

    /// In a bottom component, it is what a round trip earns over the steps that it takes.
    pub(super) fn average(&self, reward: impl Fn(usize) -> Rational) -> Rational {
        let classes = self.classes();
        let round_trip = |home: usize, class: &[usize], reward: &dyn Fn(usize) -> Rational| {
            let end = |it| (it == home || !class.contains(&it)).then_some(Rational::ZERO);
            let rest = self.rows.expectations(end, reward);
            self.rows.0[home][0]
                .iter()
                .fold(reward(home), |sum, (to, p)| sum + p * &rest[*to])
        };
        let gain = |home: usize| {
            let class = classes[home].as_ref()?;
            Some(round_trip(home, class, &reward) / round_trip(home, class, &|_| Rational::ONE))
        };
        self.at_start(&self.rows.expectations(gain, |_| Rational::ZERO))
    }

    /// The expected `reward` at each of the first steps.
    pub(super) fn by_step(
        &self,
        steps: usize,
        reward: impl Fn(usize) -> Rational,
    ) -> Vec<Rational> {
        let mean = |values: &[Rational], row: &[Distribution]| {
            row[0]
                .iter()
                .fold(Rational::ZERO, |sum, (to, p)| sum + p * &values[*to])
        };
        let next =
            |values: &Vec<Rational>| Some(self.rows.0.iter().map(|it| mean(values, it)).collect());
        let all = std::iter::successors(Some((0..self.rows.0.len()).map(reward).collect()), next);
        all.take(steps).map(|it| self.at_start(&it)).collect()
    }
}
