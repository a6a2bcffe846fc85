//! A finite MDP or game that has the same values as an arena, and how it is handed to the solvers for those.

use std::sync::Arc;

use crate::acceptance::Acceptance;
use crate::base::bitset::Marks;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::sparse::{NO_ACTION, Sparse, StateId};
use crate::model::weights::{CERTAIN, Weight, WeightId, Weights};
use crate::model::{Kind, Model, PlayerId};
use crate::solve::product::{NodeId, Product, Step};
use crate::solve::task::{Solution, Statistics, Task};
use crate::solve::{game, mdp};

/// The first two states of every such model, in which runs end.
pub(super) const LOST: StateId = StateId(0);
pub(super) const WON: StateId = StateId(1);

pub(super) const COALITION: PlayerId = PlayerId(0);
pub(super) const OPPONENTS: PlayerId = PlayerId(1);

pub(crate) struct Finite {
    /// Its initial states stand for the roots of the arena, in their order.
    pub(crate) model: Model,
    pub(super) acceptance: Acceptance,
    /// The distinct marks, and per state the position of its own. States past the end have the first.
    pub(super) marks: Vec<Marks>,
    pub(super) marks_of: Vec<u32>,
}

/// The rows of a model, as they are filled in.
pub(super) struct Rows {
    pub(super) graph: Sparse,
    pub(super) weights: Weights,
}

impl Rows {
    /// It has those of [`LOST`] and [`WON`].
    pub(super) fn new(weights: Weights) -> Limited<Rows> {
        let mut rows = Rows {
            graph: Sparse::default(),
            weights,
        };
        for end in [LOST, WON] {
            rows.add_choice([(end, CERTAIN)]);
            rows.graph.end_state()?;
        }
        Ok(rows)
    }

    pub(super) fn add_choice(
        &mut self,
        transitions: impl IntoIterator<Item = (StateId, WeightId)>,
    ) {
        let first = self.graph.targets.len();
        for (target, weight) in transitions {
            match (first..self.graph.targets.len()).find(|&it| self.graph.targets[it] == target) {
                Some(same) => {
                    self.graph.weights[same] =
                        self.combined([self.graph.weights[same], weight], |a, b| a + b)
                }
                None => self.graph.push(target, weight),
            }
        }
        self.graph.end_choice(NO_ACTION);
    }

    pub(super) fn combined(
        &mut self,
        both: [WeightId; 2],
        op: fn(&Rational, &Rational) -> Rational,
    ) -> WeightId {
        let [a, b] = both.map(|it| self.weights.weight(it));
        let weight = Weight {
            value: op(&a.value, &b.value),
            accuracy: a.accuracy.max(b.accuracy),
        };
        self.weights.intern(weight)
    }

    /// A game has `owners`. It accepts just the runs that get to [`WON`].
    pub(super) fn finish(self, roots: Vec<StateId>, owners: Option<Vec<PlayerId>>) -> Finite {
        let model = Model {
            initial: roots,
            players: vec![String::new(); if owners.is_some() { 2 } else { 0 }],
            ..Model::new(
                if owners.is_some() {
                    Kind::Smg
                } else {
                    Kind::Mdp
                },
                self.graph,
                Arc::new(self.weights),
            )
        };
        Finite {
            model: Model {
                owners: owners.unwrap_or_default(),
                ..model
            },
            acceptance: Acceptance::FALSE,
            marks: vec![Marks::new()],
            marks_of: Vec::new(),
        }
    }
}

impl Finite {
    /// The model whose values are 0 and 1, as given for each root.
    pub(crate) fn of_verdicts(verdicts: &[bool]) -> Limited<Finite> {
        let roots = verdicts.iter().map(|&it| if it { WON } else { LOST });
        Ok(Rows::new(Weights::default())?.finish(roots.collect(), None))
    }

    pub(super) fn coalition(&self) -> Option<&'static [bool]> {
        self.model.is_game().then_some(&[true, false])
    }

    /// The greatest probability of acceptance, from each root.
    pub(crate) fn probabilities(
        &self,
        task: Task,
        meter: &mut Meter,
        statistics: &mut Statistics,
    ) -> Limited<Solution> {
        let step = |marks: &Marks, verdict| Step {
            from: 0,
            to: 0,
            marks: marks.clone(),
            verdict,
        };
        let mut product = Product::empty(&self.model, self.acceptance.clone());
        product
            .steps
            .extend([false, true].map(|it| step(&Marks::new(), Some(it))));
        product
            .steps
            .extend(self.marks.iter().map(|it| step(it, None)));
        product.roots = self.model.initial.iter().map(|it| NodeId(it.0)).collect();
        for state in StateId::below(self.model.states()) {
            let position = if state <= WON {
                state.0
            } else {
                2 + self.marks_of.get(state.index()).unwrap_or(&0)
            };
            product.push(state, position, |it| NodeId(it.0))?;
        }
        match self.coalition() {
            Some(members) => game::solve(&product, task, members, meter, statistics),
            None => mdp::solve(&product, task, meter, statistics),
        }
    }
}
