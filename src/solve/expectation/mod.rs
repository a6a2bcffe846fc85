//! The optimal expectation of what a run earns on its way, plus the value of the vertex at which it
//! ends. Reachability, expected rewards, and the outer part of long-run averages are its cases.
//!
//! In: a process, and the values of the vertices at which runs end. Out: the values of all others
//! that the roots reach, and on request a memoryless scheduler.
//!
//! The strongly connected components are taken from the last to the first, twice. `classes` finds
//! where the graph alone tells the value, and collapses the end components in which a run can stay for
//! free (de Alfaro 1997). The other values are then the only solution of their equations (Haddad and
//! Monmege 2018; Bertsekas and Tsitsiklis 1991), which `equations` sets up for `numeric`.

mod classes;
mod component;
mod equations;
mod problem;
mod waves;

pub(crate) use problem::{Class, Problem, STOP, Scale, Stops, Table};

use super::numeric::{Method, Solve, Tolerance};
use super::process::Process;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::partition::Partition;
use crate::graph::scc::SccSearch;
pub(crate) use classes::Analysis;

/// The strongly connected components of the vertices for which `is_open` holds, as far as `roots`
/// reach them through such vertices. Each comes after all that it reaches.
pub(crate) fn order<P: Process>(
    process: &P,
    roots: &[P::Vertex],
    is_open: impl Fn(P::Vertex) -> bool,
    meter: &mut Meter,
) -> Limited<Partition<P::Vertex>> {
    meter.budget().reserve(12 * process.vertex_count())?;
    SccSearch::among(process, is_open).reached(process, roots, meter)
}

/// Solves `problem` for the vertices that `roots` reach. In `table`, a run ends at a vertex for which
/// `is_open` fails. Gives the costliest method that was needed.
pub(crate) fn solve<P: Process, V: Solve>(
    problem: &Problem<P, V>,
    (roots, is_open): (&[P::Vertex], impl Fn(P::Vertex) -> bool),
    table: &mut Table<V>,
    tolerance: Tolerance,
    meter: &mut Meter,
) -> Limited<Option<Method>> {
    let sccs = order(problem.process, roots, is_open, meter)?;
    let analysis = Analysis::new(problem, &sccs, table, meter)?;
    drop(sccs);
    match roots
        .iter()
        .any(|it| table.classes[it.index()] == Class::Between)
    {
        true => analysis.evaluate(problem, roots, table, tolerance, meter),
        false => Ok(None),
    }
}
