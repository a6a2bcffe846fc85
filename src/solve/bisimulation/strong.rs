//! Strong probabilistic bisimulation in O(m log n) steps.
//!
//! States and choices each have a partition (Groote, Rivera Verduzco and de Vink, Algorithms 2018). A block of
//! states splits the choices by their probability to enter it. Those probabilities add up, so the larger part
//! of a split block need not be used again (Valmari and Franceschinis, TACAS 2010). A split block of choices
//! splits the states three ways, by counters as in the algorithm of Paige and Tarjan (1987).

use super::blocks::Blocks;
use super::system::System;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::Graph;
use crate::model::sparse::ChoiceId;
use crate::model::weights::WeightId;

/// The blocks of the states, and those of the choices.
pub(super) fn refine(system: &mut System, meter: &mut Meter) -> Limited<[Blocks; 2]> {
    let graph = &system.graph;
    let mut starts = vec![0_u32; graph.states() + 2];
    graph
        .targets
        .iter()
        .for_each(|it| starts[it.index() + 2] += 1);
    (2..starts.len()).for_each(|it| starts[it] += starts[it - 1]);
    let mut incoming = vec![(0, WeightId::NONE); graph.transitions()];
    for choice in ChoiceId::below(graph.choices()) {
        for it in graph.transitions_of(choice) {
            let next = &mut starts[graph.targets[it].index() + 1];
            incoming[std::mem::replace(next, *next + 1).index()] = (choice.0, graph.weights[it]);
        }
    }
    let mut choices = Blocks::new(&system.choice_keys);
    let mut owners = Owners {
        states: Blocks::new(&system.state_keys),
        of: (graph
            .vertices()
            .flat_map(|it| graph.choices_of(it).map(move |_| (it.0, it.0))))
        .collect(),
        counters: graph
            .vertices()
            .map(|it| graph.choices_of(it).len() as u32)
            .collect(),
        fresh: vec![u32::NONE; graph.states()],
        ..Owners::default()
    };
    // At first, block 0 of the choices counts as having them all.
    (1..choices.len() as u32).for_each(|block| owners.follow(choices.members(block)));
    let (mut entering, mut touched) = (vec![WeightId::NONE; graph.choices()], Vec::new());
    // Per probability, the latest of the choices that enter the splitter with it, each of which has the one before.
    let (mut latest, mut earlier, mut probabilities) =
        (Vec::new(), vec![u32::NONE; graph.choices()], Vec::new());
    // The newest blocks are the smallest, so they come first. Block 0 is never needed.
    let (mut splitters, mut listed) = (Vec::new(), 1);
    loop {
        splitters.extend(std::mem::replace(&mut listed, owners.states.len() as u32)..listed);
        let Some(splitter) = splitters.pop() else {
            return Ok([owners.states, choices]);
        };
        for &state in owners.states.members(splitter) {
            let own = &incoming[starts[state.index()].index()..starts[state.index() + 1].index()];
            meter.spend(1 + own.len())?;
            for &(choice, weight) in own {
                let sum = &mut entering[choice.index()];
                if *sum == WeightId::NONE {
                    *sum = weight;
                    touched.push(choice);
                } else {
                    *sum = system.sums.add(*sum, weight);
                }
            }
        }
        latest.resize(system.sums.weights.floats().len(), u32::NONE);
        for choice in touched.drain(..) {
            let sum = std::mem::replace(&mut entering[choice.index()], WeightId::NONE);
            earlier[choice.index()] = std::mem::replace(&mut latest[sum], choice);
            probabilities.extend((earlier[choice.index()] == u32::NONE).then_some(sum));
        }
        for sum in probabilities.drain(..) {
            let mut choice = std::mem::replace(&mut latest[sum], u32::NONE);
            while choice != u32::NONE {
                choices.mark(choice);
                choice = earlier[choice.index()];
            }
            choices
                .split()
                .for_each(|block| owners.follow(choices.members(block)));
        }
    }
}

/// Keeps the states of a block in agreement on the blocks in which they have a choice.
#[derive(Default)]
struct Owners {
    states: Blocks,
    /// Per choice, its state and its counter. That counts the choices of the state in the choice's block.
    of: Vec<(u32, u32)>,
    counters: Vec<u32>,
    free: Vec<u32>,
    /// Per state, its counter for the new block at hand.
    fresh: Vec<u32>,
    /// The states that have one, each with its counter for the old block.
    touched: Vec<(u32, u32)>,
}

impl Owners {
    /// `choices` have just left one block for a new one.
    fn follow(&mut self, choices: &[u32]) {
        for &choice in choices {
            let (state, counter) = &mut self.of[choice.index()];
            let fresh = &mut self.fresh[state.index()];
            if *fresh == u32::NONE {
                *fresh = self.free.pop().unwrap_or_else(|| {
                    self.counters.push(0);
                    self.counters.len() as u32 - 1
                });
                self.touched.push((*state, *counter));
                self.states.mark(*state);
            }
            self.counters[std::mem::replace(counter, *fresh).index()] -= 1;
            self.counters[fresh.index()] += 1;
        }
        self.states.split();
        for (state, old) in self.touched.drain(..) {
            self.fresh[state.index()] = u32::NONE;
            if self.counters[old.index()] == 0 {
                self.free.push(old);
                self.states.mark(state);
            }
        }
        self.states.split();
    }
}
