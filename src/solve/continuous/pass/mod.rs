//! One bound on the value of a flow, for strategies that see the clock.
//!
//! Time runs backwards from the deadline, in intervals. In each, all decisions stay fixed, and the
//! values advance by uniformisation. That bounds the value from one side if only the other side's
//! decisions are fixed. So what the *free* side could gain by a switch is bounded too, and added (Buchholz
//! and Schulz 2011; Butkova and Fox 2019). Unlike there, a gain is added only to the nodes that can get to
//! it in time. An interval is shortened where any switch would gain much.
//!
//! Within an interval, the values are a mixture of the partial sums of the series, with weights that are
//! the same for all nodes (Abel's lemma). So the greatest gain at a partial sum bounds all gains. The
//! same holds for slopes, which tell whether an environment would gain by interrupting a wait.

mod gains;
mod series;

use super::flow::{Flow, LOST, WON};
use super::{NEGLECTED, NEGLIGIBLE};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::model::property::Optimum;
use crate::model::sparse::ChoiceId;
use crate::solve::numeric::{Bounds, greater, lesser};
use series::Series;

/// The most expected jumps of an interval, and the least as a share of those so far.
const LONGEST: f64 = 256.0;
const SHORTEST: f64 = 1e-13;

/// How closely a pass works.
#[derive(Clone, Copy)]
pub(super) struct Care {
    /// What a switch within one interval may gain.
    pub(super) gain: f64,
    /// What cutting off the series may lose, per expected jump.
    pub(super) tail: f64,
}

/// A decision, and the expected jumps that are left when it is last made.
pub(super) enum Switch {
    Choice(f64, u32, u32),
    Lottery(f64, usize, Vec<f64>),
}

/// What is known of one choice in the interval at hand.
#[derive(Clone, Copy, Default)]
struct Record {
    /// The partial sum of its series.
    sum: f64,
    /// The most by which it beats the choice that is taken, and by how much at the start and at the end.
    gain: f64,
    ends: [f64; 2],
}

/// The same for its slope, which matters only if waits can be interrupted.
#[derive(Clone, Copy, Default)]
struct Slope {
    sum: f64,
    /// The most by which the environment likes it less than that of the choice that is taken, and than
    /// that of the first choice.
    worse: [f64; 2],
}

enum Verdict {
    Fits,
    /// Something gains too much.
    Halve,
    /// A switch has to be timed exactly. It is at about this share of the interval.
    Land(f64),
}

pub(super) struct Pass {
    free: Optimum,
    table: Vec<f64>,
    /// Per node. Those of the timed ones are the bound at `position`, and `trend` has their last slopes.
    values: Vec<f64>,
    trend: Vec<f64>,
    policy: Vec<ChoiceId>,
    /// The expected jumps up to the deadline, and those of the next interval.
    pub(super) position: f64,
    length: f64,
    /// If they are wanted, with the policy that they lead to.
    pub(super) switches: Option<(Vec<Switch>, Vec<ChoiceId>)>,
    /// The last term of the series, the next, and their sum.
    term: Vec<f64>,
    next: Vec<f64>,
    sums: Vec<f64>,
    /// Per choice of an instant node.
    records: Vec<Record>,
    slopes: Vec<Slope>,
    /// Per node, what the free side can gain before the next timed node. For a timed node it is what it
    /// gains per jump by interrupting there.
    gains: Vec<f64>,
}

impl Pass {
    /// It is the upper bound if the `free` side seeks a maximum. `start` has each node's value at the deadline.
    pub(super) fn new(flow: &Flow, free: Optimum, start: Vec<f64>, wants_switches: bool) -> Pass {
        let (zeros, choices) = (
            vec![0.0; flow.nodes.len()],
            flow.graph.choices() - flow.timed,
        );
        let policy =
            Vec::from_iter((0..flow.nodes.len() as u32).map(|it| flow.graph.first_choice(it)));
        Pass {
            free,
            table: flow.table.clone(),
            values: start,
            trend: vec![0.0; flow.timed],
            position: 0.0,
            length: if flow.has_choices() {
                1.0 / 16.0
            } else {
                LONGEST
            },
            switches: wants_switches.then(|| (Vec::new(), vec![ChoiceId::NONE; policy.len()])),
            policy,
            term: zeros.clone(),
            next: zeros.clone(),
            sums: vec![0.0; flow.timed],
            records: vec![Record::default(); choices],
            slopes: vec![
                Slope::default();
                if flow.interruptible.is_empty() {
                    0
                } else {
                    choices
                }
            ],
            gains: zeros,
        }
    }

    /// Goes on until `end` expected jumps are left.
    pub(super) fn advance(
        &mut self,
        flow: &Flow,
        end: f64,
        care: Care,
        meter: &mut Meter,
    ) -> Limited<()> {
        let mut landing = f64::MAX;
        while self.position < end {
            let shortest = SHORTEST * (1.0 + self.position);
            let wanted = greater(lesser(self.length, landing), shortest);
            let next = if self.position + 1.01 * wanted >= end {
                end
            } else {
                self.position + wanted
            };
            let (jumps, may_fail) = (next - self.position, wanted > shortest);
            self.decide(flow, jumps, meter)?;
            let limit = if may_fail {
                care.gain / jumps
            } else {
                f64::MAX
            };
            let Some((series, worst)) =
                self.series(flow, jumps, (care.tail * jumps, limit), meter)?
            else {
                self.length = lesser(jumps, wanted) / 2.0;
                continue;
            };
            match self.judge(
                flow,
                (jumps, series.weights.iter().sum()),
                [limit, if may_fail { care.gain } else { f64::MAX }],
            ) {
                Verdict::Halve => self.length = lesser(jumps, wanted) / 2.0,
                Verdict::Land(share) => landing = jumps * share.clamp(1e-6, 0.99),
                Verdict::Fits => {
                    self.note_switches(flow);
                    self.finish(flow, jumps, series, meter)?;
                    if jumps >= 0.5 * self.length && 4.0 * worst <= limit {
                        self.length = lesser(self.length * 1.5, LONGEST);
                    }
                    (self.position, landing) = (next, f64::MAX);
                }
            }
        }
        Ok(())
    }

    /// Moves each timed node on as the clocks tick.
    pub(super) fn tick(&mut self, flow: &Flow) {
        self.close(flow, Some(self.free));
        let moved = Vec::from_iter(
            flow.ticks
                .iter()
                .map(|it| self.widened(self.values[it[1] as usize], flow.roundings)),
        );
        (flow.ticks.iter().zip(moved)).for_each(|(it, value)| self.values[it[0] as usize] = value);
    }

    /// The bound for each root, if both sides now decide as well as they can.
    pub(super) fn at_roots(&mut self, flow: &Flow, meter: &mut Meter) -> Limited<Vec<f64>> {
        self.decide(flow, 0.0, meter)?;
        self.note_switches(flow);
        self.close(flow, Some(self.free));
        // Two roundings of the deadline change each rate by as much.
        let roundings = flow.roundings + (4.0 * self.position) as usize;
        Ok(flow
            .roots
            .iter()
            .map(|&it| self.widened(self.values[it as usize], roundings))
            .collect())
    }

    fn widened(&self, value: f64, roundings: usize) -> f64 {
        let bounds = Bounds {
            lower: value,
            upper: value,
        }
        .widened(roundings);
        if self.free == Optimum::Max {
            lesser(bounds.upper, 1.0)
        } else {
            greater(bounds.lower, 0.0)
        }
    }

    /// Fills in the values of the instant nodes. A side that is not `fixed_but` keeps to the policy.
    fn close(&mut self, flow: &Flow, fixed_but: Option<Optimum>) {
        for node in flow.instants() {
            let (seeks, worth) = (flow.seeks(node), |it| {
                flow.mean(it, &self.table, &self.values)
            });
            let all = flow
                .graph
                .choices_of(node)
                .map(|it| seeks.sign() * worth(it));
            self.values[node as usize] = match fixed_but.is_none_or(|it| it == seeks) {
                true => seeks.sign() * all.fold(f64::MIN, greater),
                false => worth(self.policy[node as usize]),
            };
        }
    }

    /// Makes the decisions that look best for the middle of an interval with so many `jumps`.
    fn decide(&mut self, flow: &Flow, jumps: f64, meter: &mut Meter) -> Limited<()> {
        let ahead = self
            .values
            .iter()
            .zip(&self.trend)
            .map(|(value, slope)| greater(value + slope * jumps / 2.0, 0.0));
        self.term
            .iter_mut()
            .zip(ahead)
            .for_each(|(own, value)| *own = value);
        // One mixture may depend on another.
        for round in (0..if flow.mixtures.is_empty() {
            1
        } else {
            1 + flow.depth.min(3)
        })
            .rev()
        {
            for node in flow.instants() {
                let (sign, taken) = (flow.seeks(node).sign(), &mut self.policy[node as usize]);
                let mut best = flow.mean(*taken, &self.table, &self.term);
                for choice in flow
                    .graph
                    .choices_of(node)
                    .filter(|_| flow.graph.choices_of(node).len() > 1)
                {
                    let own = flow.mean(choice, &self.table, &self.term);
                    if sign * (own - best) > 2.0 * f64::EPSILON * best {
                        (best, *taken) = (own, choice);
                    }
                }
                self.term[node as usize] = best;
            }
            for mixture in flow.mixtures.iter().filter(|_| round > 0) {
                let best = mixture.best(&flow.graph, &self.term, meter)?;
                self.table[mixture.slots.clone()].copy_from_slice(&best);
            }
        }
        Ok(())
    }

    fn note_switches(&mut self, flow: &Flow) {
        let Some((switches, known)) = &mut self.switches else {
            return;
        };
        for node in flow
            .instants()
            .filter(|&it| flow.nodes[it as usize].observation.is_some())
        {
            let taken = self.policy[node as usize];
            if std::mem::replace(&mut known[node as usize], taken) != taken {
                switches.push(Switch::Choice(
                    self.position,
                    node,
                    taken.0 - flow.graph.first_choice(node).0,
                ));
            }
        }
        for (number, mixture) in flow.mixtures.iter().enumerate() {
            switches.push(Switch::Lottery(
                self.position,
                number,
                self.table[mixture.slots.clone()].to_vec(),
            ));
        }
    }

    /// Sums the series of an interval until less than `tail` is left, unless some choice gains more than
    /// `limit`. It also tells the greatest gain.
    fn series(
        &mut self,
        flow: &Flow,
        jumps: f64,
        (tail, limit): (f64, f64),
        meter: &mut Meter,
    ) -> Limited<Option<(Series, f64)>> {
        let (series, timed) = (Series::new(jumps, tail), flow.timed);
        let noise = series.noise(flow);
        self.records.fill(Record {
            gain: f64::MIN,
            ..Record::default()
        });
        self.slopes.fill(Slope {
            sum: 0.0,
            worse: [f64::MIN; 2],
        });
        self.sums.fill(0.0);
        self.term[..timed].copy_from_slice(&self.values[..timed]);
        let (mut total, mut worst) = (0.0, 0.0);
        let against = flow
            .interruptible
            .first()
            .map_or(0.0, |&it| flow.seeks(it).sign());
        for (number, &weight) in series.weights.iter().enumerate() {
            meter.spend(flow.graph.transitions())?;
            if number > 0 {
                for (node, next) in self.next[..timed].iter_mut().enumerate() {
                    let value = flow.mean(Flow::jump(node), &self.table, &self.term);
                    *next = if value < NEGLIGIBLE { 0.0 } else { value };
                }
                std::mem::swap(&mut self.term, &mut self.next);
            }
            (self.sums.iter_mut().zip(&self.term)).for_each(|(sum, term)| *sum += weight * term);
            let (earlier, before) = (series.weights[number.saturating_sub(1)], total);
            total += weight;
            let (scale, has_slopes) = (1.0 / total, number > 0 && !self.slopes.is_empty());
            for node in flow.instants() {
                let (choices, taken) = (flow.graph.choices_of(node), self.policy[node as usize]);
                if choices.len() == 1 {
                    self.term[node as usize] = flow.mean(taken, &self.table, &self.term);
                    continue;
                }
                let first = flow.graph.first_choice(node).index() - timed;
                let (own, taken) = (first..first + choices.len(), taken.index() - timed);
                for (choice, at) in choices.zip(own.clone()) {
                    let value = flow.mean(choice, &self.table, &self.term);
                    self.records[at].sum += weight * value;
                    if has_slopes {
                        self.slopes[at].sum += earlier * value;
                    }
                    if at == taken {
                        self.term[node as usize] = value;
                    }
                }
                let (kept, sign) = (self.records[taken].sum, flow.seeks(node).sign());
                for record in &mut self.records[own.clone()] {
                    let gain = (sign * (record.sum - kept) - noise * kept) * scale;
                    (record.gain, record.ends[usize::from(number > 0)]) =
                        (greater(record.gain, gain), gain);
                    worst = greater(worst, gain);
                }
                if has_slopes {
                    let others = [self.slopes[taken].sum, self.slopes[first].sum];
                    for slope in &mut self.slopes[own] {
                        for (worse, other) in slope.worse.iter_mut().zip(others) {
                            *worse = greater(
                                *worse,
                                (against * (other - slope.sum) - noise * other) / before,
                            );
                        }
                    }
                }
            }
            if worst > limit {
                return Ok(None);
            }
        }
        Ok(Some((series, worst)))
    }

    /// Takes the bound to the end of the interval.
    fn finish(
        &mut self,
        flow: &Flow,
        jumps: f64,
        series: Series,
        meter: &mut Meter,
    ) -> Limited<()> {
        self.spread(flow, jumps, meter)?;
        let (side, total) = (self.free.sign(), series.weights.iter().sum::<f64>());
        let per_jump =
            flow.roundings as f64 + (flow.depth as f64) * 3.0 * series.noise(flow) / f64::EPSILON;
        let roundings = (jumps * per_jump) as usize + 3 * series.weights.len() + flow.roundings + 8;
        for node in 0..flow.timed {
            let value = self.sums[node] / total;
            self.trend[node] = (value - self.values[node]) / jumps;
            self.values[node] = value;
        }
        let is_free = flow
            .interruptible
            .first()
            .is_some_and(|&it| flow.seeks(it) == self.free);
        let interrupt = |pass: &mut Pass, fixed_but| {
            pass.close(flow, fixed_but);
            for &node in &flow.interruptible {
                let waiting = flow.waiting(node);
                (pass.values[waiting], pass.gains[waiting]) =
                    (pass.values[node as usize], pass.gains[node as usize]);
            }
        };
        if is_free {
            interrupt(self, Some(self.free));
        }
        for node in 0..flow.timed {
            let (value, gain) = (self.values[node], self.gains[node]);
            let value = if side > 0.0 {
                value + gain + 2.0 * series.tail + NEGLECTED
            } else {
                value * (1.0 - series.tail)
            };
            self.values[node] = greater(
                self.widened(value, roundings) - if side > 0.0 { 0.0 } else { gain + NEGLECTED },
                0.0,
            );
        }
        (self.values[LOST as usize], self.values[WON as usize]) = (0.0, 1.0);
        if !is_free && !flow.interruptible.is_empty() {
            interrupt(self, None);
            for waiting in flow.interruptible.iter().map(|&it| flow.waiting(it)) {
                self.values[waiting] = self.widened(self.values[waiting], flow.roundings);
            }
            self.gains.fill(0.0);
        }
        Ok(())
    }
}
