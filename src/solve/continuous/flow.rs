//! The form in which a model with choices and a deadline is solved.
//!
//! A *timed* node has one distribution, that of its next jump. An *instant* node has choices, and one
//! side picks among them. No cycle has instant nodes alone, so their values follow from those of the
//! timed ones in one pass, the *closure*.

use std::ops::Range;

use super::mixture::{Mixture, Observation};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::Graph;
use crate::graph::attractor::ChoicePredecessors;
use crate::graph::scc::SccSearch;
use crate::model::property::Optimum;
use crate::model::sparse::{ChoiceId, NO_ACTION, Sparse, StateId};
use crate::solve::part::Part;
use crate::solve::process::{NONE, Process};

/// The first two nodes are timed, and are never left. They are worth 0 and 1.
pub(super) const LOST: u32 = 0;
pub(super) const WON: u32 = 1;

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) state: StateId,
    /// What its chooser seeks, or none if it is timed.
    pub(super) seeks: Option<Optimum>,
    /// If its choices are the first ones of its state, and a strategy should list the one that it takes.
    pub(super) observation: Option<Observation>,
}

#[derive(Default)]
pub(super) struct Flow {
    /// Its weights are positions in `table`.
    pub(super) graph: Sparse<u32>,
    pub(super) table: Vec<f64>,
    pub(super) nodes: Vec<Node>,
    /// The timed nodes come first. Each instant one comes after its targets.
    pub(super) timed: usize,
    pub(super) roots: Vec<u32>,
    /// The rate at which all timed nodes jump, if they are uniformised.
    pub(super) rate: f64,
    /// The nodes whose first choice is to wait in a timed node, from which their side may come back at
    /// any moment. That node has a self-loop through them.
    pub(super) interruptible: Vec<u32>,
    /// Timed nodes, each with the node that it moves to when the clocks tick.
    pub(super) ticks: Vec<[u32; 2]>,
    pub(super) mixtures: Vec<Mixture>,
    /// The most roundings in one jump and the closure after it, and the most instant nodes in a row.
    pub(super) roundings: usize,
    pub(super) depth: usize,
}

impl Flow {
    /// Puts the nodes in their order, and skips those that only lead on to another. It fails with the
    /// state of an instant node on a cycle.
    pub(super) fn sorted(self, meter: &mut Meter) -> Limited<Result<Flow, StateId>> {
        let (graph, is_instant) = (&self.graph, |it: &u32| {
            self.nodes[*it as usize].seeks.is_some()
        });
        let (instants, mut order): (Vec<u32>, Vec<u32>) = graph.vertices().partition(is_instant);
        let (timed, mut numbers) = (order.len(), vec![NONE; self.nodes.len()]);
        (order.iter().zip(0..)).for_each(|(&it, number)| numbers[it as usize] = number);
        let mut is_mixed = vec![false; self.nodes.len()];
        self.mixtures
            .iter()
            .flat_map(Mixture::members)
            .for_each(|it| is_mixed[it as usize] = true);
        for scc in SccSearch::new(graph)
            .components(graph, &instants, |_| true, meter)?
            .iter()
        {
            let (node, successors) = (scc[0], graph.successors(scc[0]));
            if scc.len() > 1 || successors.contains(&node) {
                return Ok(Err(self.nodes[node as usize].state));
            }
            numbers[node as usize] = match *successors {
                [only] if !is_mixed[node as usize] => numbers[only as usize],
                _ => {
                    order.push(node);
                    order.len() as u32 - 1
                }
            };
        }
        let (mut sorted, number) = (Sparse::default(), |it: u32| numbers[it as usize]);
        let mut costs = vec![(0, 0); order.len()];
        for (at, &node) in order.iter().enumerate() {
            for choice in Process::choices(graph, node) {
                for (&target, &weight) in choice.targets.iter().zip(choice.weights) {
                    sorted.push(number(target), weight);
                    let (roundings, depth) = if at < timed {
                        (0, 0)
                    } else {
                        costs[number(target) as usize]
                    };
                    let own = (roundings + choice.targets.len() + 1, depth + 1);
                    costs[at] = if at < timed {
                        (0, 0)
                    } else {
                        (costs[at].0.max(own.0), costs[at].1.max(own.1))
                    };
                }
                sorted.end_choice(NO_ACTION);
            }
            sorted.end_state()?;
        }
        let widest = (0..timed as u32)
            .map(|it| sorted.edges(it).len())
            .max()
            .unwrap_or(0);
        Ok(Ok(Flow {
            nodes: order.iter().map(|&it| self.nodes[it as usize]).collect(),
            roots: self.roots.iter().map(|&it| number(it)).collect(),
            interruptible: self.interruptible.iter().map(|&it| number(it)).collect(),
            ticks: self.ticks.iter().map(|it| it.map(number)).collect(),
            mixtures: self
                .mixtures
                .into_iter()
                .map(|it| it.renumbered(number))
                .collect(),
            roundings: widest + 6 + costs.iter().map(|it| it.0).max().unwrap_or(0),
            depth: costs.iter().map(|it| it.1).max().unwrap_or(0),
            graph: sorted,
            timed,
            ..self
        }))
    }

    pub(super) fn instants(&self) -> Range<u32> {
        self.timed as u32..self.nodes.len() as u32
    }

    pub(super) fn seeks(&self, node: u32) -> Optimum {
        self.nodes[node as usize].seeks.unwrap_or(Optimum::Max)
    }

    pub(super) fn has_choices(&self) -> bool {
        self.graph.choices() > self.nodes.len()
    }

    /// The only choice of a timed node.
    #[inline]
    pub(super) fn jump(node: usize) -> ChoiceId {
        ChoiceId::new(node)
    }

    /// The timed node in which an interruptible one waits.
    pub(super) fn waiting(&self, node: u32) -> usize {
        self.graph.successors(node)[0] as usize
    }

    #[inline(always)]
    pub(super) fn mean(&self, choice: ChoiceId, table: &[f64], values: &[f64]) -> f64 {
        let entries = self.graph.transitions_of(choice);
        let terms = self.graph.targets[entries.clone()]
            .iter()
            .zip(&self.graph.weights[entries]);
        terms.fold(0.0, |sum, (&target, &weight)| {
            sum + table[weight] * values[target as usize]
        })
    }

    /// Per node, whether the side that seeks `side` can get to one of the timed `goals` with a positive
    /// probability. Unless `has_time`, no timed node is left.
    pub(super) fn possible(
        &self,
        goals: Vec<u32>,
        side: Optimum,
        has_time: bool,
        meter: &mut Meter,
    ) -> Limited<Vec<bool>> {
        let all = Vec::from_iter(self.graph.vertices());
        let part = Part::new(&self.graph, (&all, &all), |_| false, |_, _| {}, meter)?;
        let needed = |&it: &u32| match self.nodes[it as usize].seeks {
            None if !has_time => u32::MAX,
            Some(seeks) if seeks != side => self.graph.choices_of(it).len() as u32,
            _ => 1,
        };
        let (mut missing, mut is_seen) = (
            Vec::from_iter(all.iter().map(needed)),
            vec![false; self.graph.choices()],
        );
        goals.iter().for_each(|&it| missing[it as usize] = 0);
        ChoicePredecessors::new(&part, meter)?.search(goals, meter, |source, choice, queue| {
            if !std::mem::replace(&mut is_seen[choice as usize], true)
                && missing[source as usize] > 0
            {
                missing[source as usize] -= 1;
                queue.extend((missing[source as usize] == 0).then_some(source));
            }
        })?;
        Ok(missing.into_iter().map(|it| it == 0).collect())
    }
}
