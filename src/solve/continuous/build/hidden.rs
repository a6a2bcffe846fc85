//! Finishes a flow with the mixtures for all that is decided in the dark.

use super::{Builder, Key};
use crate::solve::continuous::flow::Flow;
use crate::solve::continuous::mixture::Mixture;
use crate::solve::process::{NONE, Process};

/// The most plans of the controller that a commitment is weighed against.
const MOST_PLANS: usize = 32;

impl Builder<'_> {
    pub(super) fn finish(mut self) -> Flow {
        let optimum = self.race.request.optimum;
        let mut ties = Vec::from_iter(std::mem::take(&mut self.ties));
        ties.sort_by_key(|it| it.1.0);
        for (observation, (first, cases)) in ties {
            let scaled = |case: Vec<(f64, u32)>| {
                let total: f64 = case.iter().map(|it| it.0).sum();
                Vec::from_iter(
                    case.into_iter()
                        .map(|(weight, node)| (weight / total, node)),
                )
            };
            let cases = Vec::from_iter(cases.into_values().map(scaled));
            let slots = first..first + self.flow.graph.successors(cases[0][0].1).len();
            self.flow.mixtures.push(Mixture {
                slots,
                seeks: optimum,
                cases,
                observation: Some(observation),
            });
        }
        for (at, first) in std::mem::take(&mut self.coins) {
            let (count, node) = (
                self.commitments[&(at.state, at.location)].len(),
                self.keys.intern(Key::Wait(at)),
            );
            let cases = self.plans(node, 64);
            self.flow.mixtures.push(Mixture {
                slots: first..first + count,
                seeks: optimum.opposite(),
                cases,
                observation: None,
            });
        }
        self.flow
    }

    /// Ways for the controller to decide from `node` on until the commitment is drawn. Each has the nodes
    /// where that happens, with their probabilities.
    fn plans(&self, node: u32, depth: usize) -> Vec<Vec<(f64, u32)>> {
        let mut all = Vec::new();
        for choice in Process::choices(&self.flow.graph, node) {
            let mut plans = vec![Vec::new()];
            for (&target, &weight) in choice.targets.iter().zip(choice.weights) {
                let later = match self.keys[target] {
                    Key::Reveal(..) => vec![vec![(1.0, target)]],
                    Key::Choose(_, Some((_, NONE))) if depth > 0 => self.plans(target, depth / 2),
                    _ => continue,
                };
                let extended = |plan: &Vec<(f64, u32)>, rest: &Vec<(f64, u32)>| {
                    Vec::from_iter(
                        plan.iter()
                            .copied()
                            .chain(rest.iter().map(|it| (it.0 * self.flow.table[weight], it.1))),
                    )
                };
                plans = plans
                    .iter()
                    .flat_map(|plan| later.iter().map(|it| extended(plan, it)))
                    .take(MOST_PLANS)
                    .collect();
            }
            all.extend(plans);
        }
        all.truncate(MOST_PLANS);
        all
    }
}
