//! Which values are zero, which are the top of their scale, and which lie between.
//!
//! Most strongly connected components are one vertex, have no choice to make, or lead only to values
//! of one class. Those are settled here by a look at their exits, and the others in `component`.

use super::component::Component;
use super::problem::{Class, Problem, STOP, Scale, Table};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::partition::Partition;
use crate::model::property::Optimum;
use crate::model::weights::WeightId;
use crate::solve::numeric::Value;
use crate::solve::part::Positions;
use crate::solve::process::{NONE, Process};

/// What is left to compute once the classes are known.
pub(crate) struct Analysis<N> {
    /// The strongly connected components of the vertices of the class [`Class::Between`], each after
    /// all that it reaches.
    pub(super) open: Partition<N>,
    /// The maximal end components among those, of choices that earn nothing. All vertices of one have
    /// the same value.
    pub(super) blocks: Partition<N>,
}

impl<N: Id> Analysis<N> {
    /// Fills in the class of each vertex of `sccs`, and where that tells the value, its choice.
    pub(crate) fn new<P: Process<Vertex = N>, V: Value>(
        problem: &Problem<P, V>,
        sccs: &Partition<N>,
        table: &mut Table<V>,
        meter: &mut Meter,
    ) -> Limited<Analysis<N>> {
        let mut analysis = Analysis {
            open: Partition::default(),
            blocks: Partition::default(),
        };
        let mut positions = Positions::new(problem.process);
        for scc in sccs.iter() {
            let class = match *scc {
                [vertex] => {
                    meter.spend(1 + problem.process.edges(vertex).len())?;
                    Some(alone(problem, vertex, table))
                }
                _ => positions.of(scc, |positions| {
                    let class = at_a_glance(problem, scc, positions, table, meter)?;
                    if class.is_none() {
                        let component = Component::new(problem, scc, positions, table, meter)?;
                        component.classify(
                            table,
                            &mut analysis.open,
                            &mut analysis.blocks,
                            meter,
                        )?;
                    }
                    Limited::Ok(class)
                })?,
            };
            if let Some(class) = class {
                scc.iter().for_each(|it| table.classes[it.index()] = class);
                if class == Class::Between {
                    analysis.open.push(scc);
                }
            }
        }
        Ok(analysis)
    }

    /// The distributions on which the values depend that are still to be computed.
    pub(crate) fn distributions<'a, P: Process<Vertex = N>>(
        &'a self,
        process: &'a P,
    ) -> impl Iterator<Item = &'a [WeightId]> {
        let choices = self
            .open
            .iter()
            .flatten()
            .flat_map(|&it| process.choices(it));
        choices.map(|choice| choice.weights)
    }
}

/// The class of a vertex that is a component of its own. A self-loop does not change a class.
#[inline]
fn alone<P: Process, V: Value>(
    problem: &Problem<P, V>,
    vertex: P::Vertex,
    table: &mut Table<V>,
) -> Class {
    let mut best = problem.stop_class(vertex).map(|class| (class, STOP));
    for choice in problem.process.choices(vertex) {
        let others = choice.targets.iter().filter(|&&target| target != vertex);
        let class = match Class::range(others.map(|it| table.classes[it.index()])) {
            [least, most] if least > most => problem.for_ever(problem.earns(&choice)),
            range => problem.scale.mean(range, problem.earns(&choice)),
        };
        let is_better = |(known, _): (Class, u32)| match problem.optimum {
            Optimum::Max => class > known,
            Optimum::Min => class < known,
        };
        if best.is_none_or(is_better) {
            best = Some((class, choice.number));
        }
    }
    let (class, number) = best.unwrap_or((problem.staying, NONE));
    table.choose(vertex, number);
    class
}

/// The class of all of `scc`, if its exits tell it and no end component has to be collapsed.
fn at_a_glance<P: Process, V: Value>(
    problem: &Problem<P, V>,
    scc: &[P::Vertex],
    positions: &[u32],
    table: &mut Table<V>,
    meter: &mut Meter,
) -> Limited<Option<Class>> {
    let (mut seen, mut earns, mut is_chain) = ([false; 3], false, true);
    let mut is_any_free = false;
    for &vertex in scc {
        meter.spend(1 + problem.process.edges(vertex).len())?;
        for choice in problem.process.choices(vertex) {
            is_chain &= choice.number == 0;
            earns |= problem.earns(&choice);
            is_any_free |= !problem.earns(&choice);
            for target in choice.targets {
                seen[table.classes[target.index()] as usize] |= positions[target.index()] == NONE;
            }
        }
        if let Some(class) = problem.stop_class(vertex) {
            (seen[class as usize], is_chain, is_any_free) = (true, false, true);
        }
    }
    let classes = [Class::Zero, Class::Between, Class::Top].into_iter();
    let [least, most] = Class::range(classes.filter(|&class| seen[class as usize]));
    let (best, is_closed) = (Class::best(problem.optimum), least > most);
    let worst = Class::best(problem.optimum.opposite());
    let class = match problem.scale.mean([least, most], earns) {
        _ if is_chain && is_closed => problem.for_ever(earns),
        mean if is_chain => mean,
        _ if problem.staying == worst && !earns && (is_closed || [least, most] == [worst; 2]) => {
            worst
        }
        Class::Between if problem.optimum == Optimum::Min && !is_any_free && !is_closed => {
            Class::Between
        }
        // Every vertex can get to an exit, but a scheduler has to know how.
        mean if mean == best && !is_closed && table.choices.is_empty() => return Ok(Some(best)),
        _ => return Ok(None),
    };
    debug_assert!(problem.scale == Scale::Reward || !earns);
    scc.iter().for_each(|&vertex| table.choose(vertex, 0));
    Ok(Some(class))
}
