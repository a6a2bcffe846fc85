//! Small random Markov automata, and their values by plain numerical integration.

use std::fmt::Write;

use fastrand::Rng;

/// Targets with their probabilities in quarters.
pub type Distribution = Vec<(usize, u32)>;

pub enum State {
    /// An environment may cut the wait short, by an external action that leads to `interrupt`.
    Timed {
        rate: u32,
        jump: Distribution,
        interrupt: Option<usize>,
    },
    Instant {
        is_max: bool,
        choices: Vec<Distribution>,
    },
}

/// After the `states` come a trap and then the goal. Whatever takes no time leads to a later state.
pub struct Arena {
    pub states: Vec<State>,
}

pub fn mean(distribution: &Distribution, value: impl Fn(usize) -> f64) -> f64 {
    let term = |&(target, quarters): &(usize, u32)| f64::from(quarters) / 4.0 * value(target);
    distribution.iter().map(term).sum()
}

pub fn best(is_max: bool, values: impl Iterator<Item = f64>) -> f64 {
    values
        .reduce(if is_max { f64::max } else { f64::min })
        .unwrap()
}

/// The classical method of Runge and Kutta. `slope` is also told how far the integration has got, and
/// `settle` may correct the values after each step.
pub fn integrate(
    mut values: Vec<f64>,
    (length, steps): (f64, u32),
    slope: impl Fn(f64, &[f64]) -> Vec<f64>,
    settle: impl Fn(&mut [f64]),
) -> Vec<f64> {
    let step = length / f64::from(steps);
    for middle in (0..steps).map(|it| (f64::from(it) + 0.5) * step) {
        let moved = |by: f64, slopes: &[f64]| {
            Vec::from_iter(values.iter().zip(slopes).map(|(a, b)| a + by * b))
        };
        let a = slope(middle, &values);
        let b = slope(middle, &moved(step / 2.0, &a));
        let c = slope(middle, &moved(step / 2.0, &b));
        let d = slope(middle, &moved(step, &c));
        for (at, value) in values.iter_mut().enumerate() {
            *value += step / 6.0 * (a[at] + 2.0 * b[at] + 2.0 * c[at] + d[at]);
        }
        settle(&mut values);
    }
    values
}

impl Arena {
    /// Each wait has one of the `rates`. Of the states, about `instants` in four take no time.
    pub fn random(seed: u64, rates: &[u32], instants: u32, is_open: bool) -> Arena {
        let random = &mut Rng::with_seed(seed);
        let count = random.usize(5..10);
        let spread = |random: &mut Rng, least: usize, end: usize| {
            let first = random.u32(1..4);
            Vec::from([first, 4 - first].map(|it| (random.usize(least..end), it)))
        };
        let state = |id: usize| {
            if id == 0 || id + 2 >= count || random.u32(0..4) >= instants {
                let interrupt = random.usize(id + 1..=count.max(id + 2));
                return State::Timed {
                    rate: rates[random.usize(..rates.len())],
                    jump: spread(random, id.saturating_sub(2), (id + 5).min(count + 2)),
                    interrupt: (is_open && interrupt < count && random.bool()).then_some(interrupt),
                };
            }
            let choices = (0..random.u32(2..4)).map(|_| match is_open {
                true => vec![(random.usize(id + 1..count), 4)],
                false => spread(random, id + 1, count),
            });
            State::Instant {
                choices: choices.collect(),
                is_max: is_open || random.u32(0..3) > 0,
            }
        };
        Arena {
            states: (0..count).map(state).collect(),
        }
    }

    pub fn goal(&self) -> usize {
        self.states.len() + 1
    }

    /// The model in the PRISM language. The actions of `a` seek the goal, and those of `b` oppose that.
    pub fn text(&self, header: &str) -> String {
        let (goal, is_chain) = (self.goal(), header == "ctmc");
        let mut text = format!("{header}\nlabel \"goal\" = s={goal};\nmodule m s : [0..{goal}];\n");
        let updates = |distribution: &Distribution, rate: u32| {
            let one = |(target, share): &(usize, u32)| format!("{rate}*{share}/4 : (s'={target})");
            Vec::from_iter(distribution.iter().map(one)).join(" + ")
        };
        for (id, state) in self.states.iter().enumerate() {
            match state {
                State::Timed {
                    rate,
                    jump,
                    interrupt,
                } => {
                    let wait = if is_chain { "[]" } else { "<>" };
                    writeln!(text, "{wait} s={id} -> {};", updates(jump, *rate)).unwrap();
                    if let Some(target) = interrupt {
                        writeln!(text, "[outside] s={id} -> (s'={target});").unwrap();
                    }
                }
                State::Instant { is_max, choices } => {
                    for (number, choice) in choices.iter().enumerate() {
                        let (side, all) = (if *is_max { 'a' } else { 'b' }, updates(choice, 1));
                        writeln!(text, "[{side}{number}] s={id} -> {all};").unwrap();
                    }
                }
            }
        }
        for action in ["a0", "a1", "a2", "b0", "b1", "b2", "outside"] {
            writeln!(text, "[{action}] false -> true;").unwrap();
        }
        text + "endmodule\n"
    }

    /// Fills in the values of what takes no time. A state for which `fixed` gives a choice takes that.
    pub fn close(&self, values: &mut [f64], fixed: impl Fn(usize) -> Option<usize>) {
        for (id, state) in self.states.iter().enumerate().rev() {
            values[id] = match state {
                State::Timed { interrupt, .. } => values[id].min(values[interrupt.unwrap_or(id)]),
                State::Instant { is_max, choices } => {
                    let worth = |choice| mean(choice, |it| values[it]);
                    fixed(id).map_or_else(
                        || best(*is_max, choices.iter().map(worth)),
                        |number| worth(&choices[number]),
                    )
                }
            };
        }
    }

    /// Kolmogorov's backward equation.
    pub fn slopes(&self, values: &[f64]) -> Vec<f64> {
        let slope = |id| match self.states.get(id) {
            Some(State::Timed { rate, jump, .. }) => {
                f64::from(*rate) * (mean(jump, |it| values[it]) - values[id])
            }
            _ => 0.0,
        };
        (0..values.len()).map(slope).collect()
    }

    /// The value of the first state. `fixed` may give a choice for a state and the time that has passed.
    pub fn value(&self, deadline: f64, fixed: impl Fn(usize, f64) -> Option<usize>) -> f64 {
        let mut ends = vec![0.0; self.goal() + 1];
        ends[self.goal()] = 1.0;
        let slope = |left: f64, values: &[f64]| {
            let mut values = values.to_vec();
            self.close(&mut values, |id| fixed(id, deadline - left));
            self.slopes(&values)
        };
        let is_open =
            |it: &State| matches!(it, State::Timed { interrupt, .. } if interrupt.is_some());
        let settle = |values: &mut [f64]| {
            if self.states.iter().any(is_open) {
                self.close(values, |_| None);
            }
        };
        integrate(ends, (deadline, 2000), slope, settle)[0]
    }
}
