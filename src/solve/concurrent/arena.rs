//! An unfolding of a concurrent game, with the choices of each node as a matrix.

use std::ops::Range;

use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::partition::Partition;
use crate::model::property::Optimum;
use crate::model::rewards::Earnings;
use crate::model::sparse::{ChoiceId, Sparse, StateId};
use crate::solve::expectation::{self, Class, Scale};
use crate::solve::unfolding::Unfolding;

/// The maximiser picks a row, and the minimiser a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Rows = 0,
    Columns = 1,
}

impl Side {
    pub(crate) fn seeking(optimum: Optimum) -> Side {
        if optimum == Optimum::Max {
            Side::Rows
        } else {
            Side::Columns
        }
    }

    pub(super) fn optimum(self) -> Optimum {
        if self == Side::Rows {
            Optimum::Max
        } else {
            Optimum::Min
        }
    }

    pub(super) fn other(self) -> Side {
        Side::seeking(self.optimum().opposite())
    }
}

/// What a run is worth.
pub(crate) struct Goal {
    /// Per node, the value at the end of a run, or [`Class::Between`] if it has choices.
    pub(crate) ends: Vec<Class>,
    pub(crate) earnings: Option<Earnings>,
    pub(crate) scale: Scale,
    /// The value of a run that never ends, beside its earnings.
    pub(crate) staying: Class,
}

impl Goal {
    /// The side that gains nothing by waiting, and so may have no optimal strategy.
    pub(super) fn seeker(&self) -> Side {
        if self.staying == Class::Zero {
            Side::Rows
        } else {
            Side::Columns
        }
    }

    pub(super) fn number(&self, class: Class) -> f64 {
        match (class, self.scale) {
            (Class::Top, Scale::Reward) => f64::INFINITY,
            _ => f64::from(class == Class::Top),
        }
    }
}

pub(crate) struct Arena<'a> {
    pub(crate) unfolding: &'a Unfolding<'a>,
    pub(super) graph: &'a Sparse,
    /// Per node, the number of its rows and of its columns.
    shapes: Vec<[u32; 2]>,
    /// The choices of each node, row by row.
    cells: Vec<ChoiceId>,
    /// Those of the nodes with choices. Each comes after all that it reaches.
    pub(crate) sccs: Partition<StateId>,
}

impl<'a> Arena<'a> {
    /// The `members` seek `optimum`, and the other players the opposite.
    pub(crate) fn new(
        unfolding: &'a Unfolding<'a>,
        members: &[bool],
        optimum: Optimum,
        meter: &mut Meter,
    ) -> Limited<Arena<'a>> {
        let (model, graph) = (unfolding.model, unfolding.graph());
        let joint = model.joint.as_ref().expect("the game is concurrent");
        let (mut shapes, mut cells) = (Vec::new(), Vec::new());
        for node in unfolding.nodes() {
            let below = model.graph.choices_of(unfolding.origin(node));
            let parts = |choice| {
                [Optimum::Max, Optimum::Min]
                    .map(|it| joint.part(model.graph.action(choice), members, it == optimum))
            };
            let mut own = Vec::from_iter(below.map(parts).zip(graph.choices_of(node)));
            meter.spend(1 + 4 * own.len())?;
            own.sort_unstable();
            let columns = own.partition_point(|it| it.0[0] == own[0].0[0]);
            shapes.push([own.len() / columns.max(1), columns].map(|it| it as u32));
            cells.extend(own.iter().map(|it| it.1));
        }
        let open = Vec::from_iter(unfolding.nodes().filter(|&it| !unfolding.is_final(it)));
        let sccs = expectation::order(graph, &open, |it| !unfolding.is_final(it), meter)?;
        Ok(Arena {
            unfolding,
            graph,
            shapes,
            cells,
            sccs,
        })
    }

    /// Whether a run can stay in one of the `sccs`.
    pub(crate) fn is_cyclic(&self, scc: &[StateId]) -> bool {
        scc.len() > 1 || self.graph.targets[self.graph.transitions_from(scc[0])].contains(&scc[0])
    }

    pub(super) fn moves(&self, node: StateId, side: Side) -> Range<usize> {
        0..self.shapes[node][side as usize] as usize
    }

    /// Where a strategy of `side` has the probabilities for `node`. It has room for one per choice.
    pub(super) fn places(&self, node: StateId, side: Side) -> Range<usize> {
        let first = self.graph.first_choice(node).index();
        first..first + self.moves(node, side).len()
    }

    /// The choice in which `side` makes its `own` move, and the opponent the `other`.
    pub(super) fn cell(&self, node: StateId, side: Side, own: usize, other: usize) -> ChoiceId {
        let (row, column) = if side == Side::Rows {
            (own, other)
        } else {
            (other, own)
        };
        self.cells
            [self.graph.first_choice(node).index() + row * self.shapes[node][1] as usize + column]
    }

    pub(super) fn targets(&self, cell: ChoiceId) -> &[StateId] {
        &self.graph.targets[self.graph.transitions_of(cell)]
    }

    /// Whether a move leads into `region`, whatever the opponent and chance do.
    pub(super) fn keeps(&self, node: StateId, side: Side, own: usize, region: &[bool]) -> bool {
        let mut cells = self
            .moves(node, side.other())
            .map(|other| self.cell(node, side, own, other));
        cells.all(|cell| self.targets(cell).iter().all(|&it| region[it]))
    }
}
