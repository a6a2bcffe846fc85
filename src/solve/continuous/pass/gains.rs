//! What the free side of a pass could gain within an interval, by a switch or by interrupting a wait.

use super::series::Series;
use super::{Pass, Record, Verdict};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::model::property::Optimum;
use crate::model::sparse::ChoiceId;
use crate::solve::continuous::flow::Flow;
use crate::solve::numeric::{greater, lesser};

/// Below this share of a gain, it is added to all nodes and not followed further.
const SPREAD: f64 = 1e-4;

impl Pass {
    /// Fills in `gains`. Per jump, an interruption may gain the first limit. The second is for a late
    /// switch that an interruption can hit at its worst moment.
    pub(super) fn judge(
        &mut self,
        flow: &Flow,
        (jumps, total): (f64, f64),
        [per_jump, at_once]: [f64; 2],
    ) -> Verdict {
        if !flow.has_choices() {
            return Verdict::Fits;
        }
        let Some(environment) = flow.interruptible.first().map(|&it| flow.seeks(it)) else {
            self.find_gains(flow, self.free);
            return Verdict::Fits;
        };
        self.find_gains(flow, environment);
        let (timed, lead) = (flow.timed, |it: ChoiceId| {
            self.records[it.index() - flow.timed]
        });
        // Whether a choice may be the best at some time of the interval.
        let is_active = |node: u32, it: ChoiceId| {
            it == self.policy[node as usize]
                || lead(it).gain + flow.mean(it, &self.table, &self.gains)
                    >= -1e-11 * lead(it).sum / total
        };
        // A wait that is cut short at once starts each interval level with its interruption, or ahead by the
        // errors so far, and then falls behind. Its slope is left out, and that head start charged instead.
        let mut head_starts = vec![None; flow.nodes.len()];
        for &node in &flow.interruptible {
            let wait = flow.graph.first_choice(node);
            let start = greater(lead(wait).ends[0], 0.0);
            if wait != self.policy[node as usize] && lead(wait).gain <= start {
                head_starts[node as usize] = Some(start);
            }
        }
        // Per node, by how much the environment may like its true slope less than that under the policy.
        let worse = &mut self.next;
        worse[..timed].fill(0.0);
        let excess = |it: ChoiceId, than: usize, worse: &[f64]| {
            self.slopes[it.index() - timed].worse[than] + flow.mean(it, &self.table, worse)
        };
        for node in flow.instants() {
            let others = flow
                .graph
                .choices_of(node)
                .skip(usize::from(head_starts[node as usize].is_some()))
                .filter(|&it| flow.seeks(node) == environment && is_active(node, it));
            let kept = flow.mean(self.policy[node as usize], &self.table, worse);
            worse[node as usize] = others.map(|it| excess(it, 0, worse)).fold(kept, greater);
        }
        let (mut is_exposed, mut interruptions) = (vec![false; flow.nodes.len()], Vec::new());
        let expose = |is_exposed: &mut [bool], choice| {
            flow.graph.targets[flow.graph.transitions_of(choice)]
                .iter()
                .for_each(|&it| is_exposed[it as usize] = true);
        };
        for &node in &flow.interruptible {
            for option in flow
                .graph
                .choices_of(node)
                .skip(1)
                .filter(|&it| is_active(node, it))
            {
                expose(&mut is_exposed, option);
                interruptions.extend(
                    Some((flow.waiting(node), excess(option, 1, worse))).filter(|it| it.1 > 0.0),
                );
            }
        }
        if interruptions.iter().any(|it| it.1 > per_jump) {
            return Verdict::Halve;
        }
        let mut landing = f64::MAX;
        for node in flow.instants().rev() {
            let is_hit = is_exposed[node as usize];
            for choice in flow
                .graph
                .choices_of(node)
                .filter(|&it| is_hit && is_active(node, it))
            {
                expose(&mut is_exposed, choice);
                let Record {
                    gain,
                    ends: [start, end],
                    ..
                } = lead(choice);
                if flow.seeks(node) != environment && gain > at_once {
                    landing = lesser(
                        landing,
                        if start * end < 0.0 {
                            start / (start - end)
                        } else {
                            0.5
                        },
                    );
                }
            }
        }
        if landing < f64::MAX {
            return Verdict::Land(landing);
        }
        if environment != self.free {
            self.find_gains(flow, self.free);
            return Verdict::Fits;
        }
        for (node, gain) in interruptions {
            self.gains[node] = greater(self.gains[node], gain);
        }
        let exposed = |node: usize| head_starts[node].filter(|_| is_exposed[node]);
        self.charge(flow, jumps, |node| exposed(node).unwrap_or(0.0));
        Verdict::Fits
    }

    /// Adds to `gains` what an interruption can collect on its way, if a node is worth `extra` to it. That
    /// can happen once after each jump, and once before the first.
    fn charge(&mut self, flow: &Flow, jumps: f64, extra: impl Fn(usize) -> f64) {
        if flow
            .interruptible
            .iter()
            .all(|&it| extra(it as usize) == 0.0)
        {
            return;
        }
        let ahead = &mut self.next;
        ahead[..flow.timed].fill(0.0);
        for node in flow.instants() {
            let later = (flow.graph.choices_of(node)).map(|it| flow.mean(it, &self.table, ahead));
            ahead[node as usize] = later.fold(0.0, greater) + extra(node as usize);
            self.gains[node as usize] += ahead[node as usize];
        }
        // The gain of a timed node counts only as often as a jump comes, which is at least this likely.
        let likely = jumps / (1.0 + jumps);
        for &node in &flow.interruptible {
            let options = (flow.graph.choices_of(node)).map(|it| flow.mean(it, &self.table, ahead));
            self.gains[flow.waiting(node)] += options.fold(0.0, greater) / likely;
        }
    }

    /// What `side` can gain by leaving the policy before the next timed node.
    fn find_gains(&mut self, flow: &Flow, side: Optimum) {
        self.gains[..flow.timed].fill(0.0);
        for node in flow.instants() {
            let later = |it| flow.mean(it, &self.table, &self.gains);
            let others = flow
                .graph
                .choices_of(node)
                .filter(|_| flow.seeks(node) == side);
            let all = others.map(|it| self.records[it.index() - flow.timed].gain + later(it));
            self.gains[node as usize] = all.fold(later(self.policy[node as usize]), greater);
        }
    }

    /// Per node, a bound on what the free side gains over the interval. It is left in `gains`.
    pub(super) fn spread(&mut self, flow: &Flow, jumps: f64, meter: &mut Meter) -> Limited<()> {
        if !self.gains.iter().any(|&it| it > 0.0) {
            return Ok(());
        }
        let (timed, series) = (flow.timed, Series::new(jumps, SPREAD * lesser(jumps, 1.0)));
        // What an interruption gains in a timed node is no gain of the nodes that jump there.
        self.term[..timed].copy_from_slice(&self.gains[..timed]);
        self.gains[..timed].fill(0.0);
        (0..timed)
            .for_each(|it| self.term[it] += flow.mean(Flow::jump(it), &self.table, &self.gains));
        self.gains.fill(0.0);
        for beyond in series.tails() {
            meter.spend(flow.graph.transitions())?;
            for node in flow.instants() {
                let (taken, worth) = (self.policy[node as usize], |it| {
                    flow.mean(it, &self.table, &self.term)
                });
                let others = flow
                    .graph
                    .choices_of(node)
                    .filter(|&it| it != taken && flow.seeks(node) == self.free);
                self.term[node as usize] = others.map(worth).fold(worth(taken), greater);
            }
            (self.gains.iter_mut().zip(&self.term)).for_each(|(gain, term)| *gain += beyond * term);
            (0..timed)
                .for_each(|it| self.next[it] = flow.mean(Flow::jump(it), &self.table, &self.term));
            std::mem::swap(&mut self.term, &mut self.next);
        }
        let rest = 2.0 * series.tail * self.term[..timed].iter().copied().fold(0.0, greater);
        self.gains
            .iter_mut()
            .for_each(|it| *it = (*it + rest) * 1.001);
        Ok(())
    }
}
