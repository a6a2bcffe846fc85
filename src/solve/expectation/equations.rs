//! The values that the graph does not tell, for one strongly connected component after the other.
//!
//! A vertex on no cycle takes one step of the Bellman operator. Any other component becomes a system
//! of equations with a row for each block, whose choices are those that may leave the block.

use super::classes::Analysis;
use super::problem::{Class, Problem, STOP, Scale, Table};
use super::waves::Waves;
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::base::parallel;
use crate::graph::attractor::ChoicePredecessors;
use crate::model::rewards::NOTHING;
use crate::model::weights::CERTAIN;
use crate::solve::numeric::{Method, Solve, System, Tolerance};
use crate::solve::part::{Part, Positions};
use crate::solve::process::{Choice, NONE, Process};

/// A wave with fewer vertices is not worth another thread.
const LEAST_SHARED: usize = 1 << 10;
/// The most components whose solutions are held at once.
const LONGEST_WAVE: usize = 1 << 12;

struct Evaluation<'a, P: Process, V> {
    problem: &'a Problem<'a, P, V>,
    analysis: &'a Analysis<P::Vertex>,
    table: &'a mut Table<V>,
    /// Per vertex the position of its block, or empty if there is no block.
    block_of: Vec<u32>,
    /// Per vertex of the components at hand its row in its own, and else [`NONE`].
    rows: Vec<u32>,
    positions: Positions,
    /// A component may take up half the tolerance of all, rather than turn to fractions. Bounds that
    /// end up too wide for that are computed again.
    leeway: f64,
}

impl<N: Id> Analysis<N> {
    /// Fills in the values that are still open, and their choices. The bounds of those that `roots`
    /// depend on meet `tolerance`. Gives the costliest method that was needed.
    pub(crate) fn evaluate<P: Process<Vertex = N>, V: Solve>(
        &self,
        problem: &Problem<P, V>,
        roots: &[N],
        table: &mut Table<V>,
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<Option<Method>> {
        let (process, mut method) = (problem.process, None);
        if table.values.is_empty() {
            (meter.budget()).reserve(process.vertex_count() * size_of::<V>())?;
        }
        table.fill();
        let mut evaluation = Evaluation {
            problem,
            analysis: self,
            table,
            block_of: match self.blocks.len() {
                0 => Vec::new(),
                _ => self.blocks.positions(process.vertex_count()),
            },
            rows: Vec::new(),
            positions: Positions::new(process),
            leeway: 1.0,
        };
        if self.open.iter().all(|scc| scc.len() == 1) {
            for scc in self.open.iter() {
                method = method.max(evaluation.single(scc[0], tolerance, meter)?);
            }
            return Ok(method);
        }
        meter.budget().reserve(9 * process.vertex_count())?;
        let waves = Waves::new(process, &self.open, roots);
        // The gaps that iteration leaves add up along a path through the components.
        let share = tolerance.scaled(1.0 / waves.depth() as f64);
        evaluation.leeway = (waves.depth() as f64 / 2.0).max(1.0);
        for (stage, is_wave) in waves.stages() {
            let sccs = stage.iter().map(|&it| self.open.get(it as usize));
            if !is_wave {
                for scc in sccs {
                    method = method.max(evaluation.single(scc[0], share, meter)?);
                }
                continue;
            }
            for sccs in Vec::from_iter(sccs).chunks(LONGEST_WAVE) {
                method = method.max(evaluation.wave(
                    sccs,
                    &|it| waves.is_entry[it.index()],
                    share,
                    meter,
                )?);
            }
        }
        Ok(method)
    }
}

impl<'a, P: Process, V: Solve> Evaluation<'a, P, V> {
    /// A choice with an infinite value is of no use: where it is best, the class tells the value.
    #[inline]
    fn is_finite(&self, choice: &Choice<P::Vertex>) -> bool {
        let is_infinite = |it: &P::Vertex| self.table.classes[it.index()] == Class::Top;
        self.problem.scale == Scale::Probability || !choice.targets.iter().any(is_infinite)
    }

    fn finite_stop(&self, vertex: P::Vertex) -> Option<V> {
        let (stops, at) = self.problem.stop(vertex)?;
        let is_top = stops.classes[at as usize] == Class::Top;
        (self.problem.scale == Scale::Probability || !is_top).then(|| stops.value(at))
    }

    #[inline]
    fn step(&mut self, vertex: P::Vertex, meter: &mut Meter) -> Limited<()> {
        let problem = self.problem;
        let mut best = self.finite_stop(vertex).map(|value| (value, STOP));
        for choice in problem.process.choices(vertex) {
            if !self.is_finite(&choice) {
                continue;
            }
            let mut value = V::mix(
                problem.weights,
                choice.weights,
                choice.targets,
                &self.table.values,
            );
            if let Some(earnings) = problem.earnings {
                value.earn(&earnings.amounts, problem.amount(&choice));
            }
            meter.spend(choice.targets.len() * value.cost())?;
            match &mut best {
                None => best = Some((value, choice.number)),
                Some((best, number)) => {
                    if best.improve(value, problem.optimum) {
                        *number = choice.number;
                    }
                }
            }
        }
        let (value, number) = best.expect("a value between the extremes has a finite choice");
        self.table.values[vertex.index()] = value;
        self.table.choose(vertex, number);
        Ok(())
    }

    /// The end component of a vertex, or else the vertex alone.
    fn block<'b>(&self, vertex: &'b P::Vertex) -> &'b [P::Vertex]
    where
        'a: 'b,
    {
        match self.block_of.get(vertex.index()) {
            None | Some(&NONE) => std::slice::from_ref(vertex),
            Some(&block) => self.analysis.blocks.get(block as usize),
        }
    }

    /// The choices of `vertex` that are finite and may leave its row.
    #[inline]
    fn exits(&self, vertex: P::Vertex) -> impl Iterator<Item = Choice<'a, P::Vertex>> {
        let row = self.rows[vertex.index()];
        self.problem.process.choices(vertex).filter(move |choice| {
            choice.targets.iter().any(|it| self.rows[it.index()] != row) && self.is_finite(choice)
        })
    }

    /// For a vertex that is a component of its own.
    #[inline]
    fn single(
        &mut self,
        vertex: P::Vertex,
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<Option<Method>> {
        match self.problem.process.successors(vertex).contains(&vertex) {
            true => self.wave(&[&[vertex]], &|_| true, tolerance, meter),
            false => self.step(vertex, meter).map(|()| None),
        }
    }

    /// Solves components of which none reaches another.
    fn wave(
        &mut self,
        sccs: &[&[P::Vertex]],
        is_used: &(dyn Fn(P::Vertex) -> bool + Sync),
        tolerance: Tolerance,
        meter: &mut Meter,
    ) -> Limited<Option<Method>> {
        self.rows.resize(self.table.classes.len(), NONE);
        let leaders = Vec::from_iter(sccs.iter().map(|scc| self.number_rows(scc)));
        let solve = |at: usize, meter: &mut Meter| {
            let mut system = self.system(&leaders[at], meter)?;
            let used = sccs[at].iter().filter(|&&vertex| is_used(vertex));
            (system.entries).extend(used.map(|it| self.rows[it.index()]));
            system.leeway = self.leeway;
            V::solve(&system, tolerance, meter)
        };
        let is_large = || sccs.iter().map(|it| it.len()).sum::<usize>() >= LEAST_SHARED;
        let all = match is_large() {
            true => parallel::metered(0..sccs.len(), meter, solve),
            false => (0..sccs.len()).map(|at| solve(at, meter)).collect(),
        };
        let mut method = None;
        for ((scc, leaders), solved) in sccs.iter().zip(&leaders).zip(all?) {
            if !self.table.choices.is_empty() {
                for (leader, &taken) in leaders.iter().zip(&solved.choices) {
                    self.leave(self.block(leader), taken, meter)?;
                }
            }
            for vertex in *scc {
                let row = std::mem::replace(&mut self.rows[vertex.index()], NONE);
                self.table.values[vertex.index()] = solved.values[row as usize].clone();
            }
            method = method.max(Some(solved.method));
        }
        Ok(method)
    }

    /// Gives each block of `scc` a row, and tells a vertex of each.
    fn number_rows(&mut self, scc: &[P::Vertex]) -> Vec<P::Vertex> {
        let mut leaders = Vec::with_capacity(scc.len());
        for vertex in scc {
            if self.rows[vertex.index()] == NONE {
                for member in self.block(vertex) {
                    self.rows[member.index()] = leaders.len() as u32;
                }
                leaders.push(*vertex);
            }
        }
        leaders
    }

    /// `leaders` has a vertex of each row.
    fn system(&self, leaders: &[P::Vertex], meter: &mut Meter) -> Limited<System<'a, V>> {
        let problem = self.problem;
        let members = leaders.iter().flat_map(|leader| self.block(leader));
        let edges = members.map(|&it| problem.process.edges(it).len()).sum();
        meter.budget().reserve(8 * edges)?;
        meter.spend(edges)?;
        let amounts = problem.earnings.map(|it| &*it.amounts);
        let mut system = System::new(problem.weights, amounts, problem.optimum, leaders.len());
        system.graph.reserve(leaders.len(), edges);
        for (row, leader) in (0..).zip(leaders) {
            for &vertex in self.block(leader) {
                for choice in self.exits(vertex) {
                    for (target, &weight) in choice.targets.iter().zip(choice.weights) {
                        let column = match self.rows[target.index()] {
                            NONE => system.known(&self.table.values[target.index()]),
                            column => column,
                        };
                        if column != row {
                            system.graph.push(column, weight);
                        }
                    }
                    system.end_choice(problem.amount(&choice));
                }
                if let Some(value) = self.finite_stop(vertex) {
                    let column = system.known(&value);
                    system.graph.push(column, CERTAIN);
                    system.end_choice(NOTHING);
                }
            }
            system.graph.end_state()?;
        }
        if leaders.len() >= LEAST_SHARED {
            system.graph.shrink_to_fit();
        }
        Ok(system)
    }

    /// Records that `block` is left by the choice of its row that has `taken` others before it. Its
    /// other vertices walk there for free.
    fn leave(&mut self, block: &[P::Vertex], taken: u32, meter: &mut Meter) -> Limited<()> {
        let own = |(at, &vertex): (usize, &P::Vertex)| {
            let stop = self.finite_stop(vertex).map(|_| STOP);
            let numbers = self.exits(vertex).map(|it| it.number).chain(stop);
            numbers.map(move |number| (at, number))
        };
        let exit = block.iter().enumerate().flat_map(own).nth(taken as usize);
        let (goal, number) = exit.expect("the rows were made of these choices");
        if block.len() > 1 {
            let (problem, mut earns) = (self.problem, Vec::new());
            let see =
                |_, it: Option<&Choice<_>>| earns.push(it.is_some_and(|it| problem.earns(it)));
            let part = (self.positions).of(block, |at| {
                Part::new(problem.process, (block, at), |_| false, see, meter)
            })?;
            let stays = |_, it| !earns[it as usize] && !part.targets(it).contains(&part.len());
            let mut ways = vec![NONE; block.len()];
            ways[goal] = part.choices(goal as u32).start;
            let predecessors = ChoicePredecessors::new(&part, meter)?;
            part.steer(&predecessors, vec![goal as u32], stays, &mut ways, meter)?;
            for ((at, &vertex), way) in (0..).zip(block).zip(ways) {
                self.table.choose(vertex, way - part.choices(at).start);
            }
        }
        self.table.choose(block[goal], number);
        Ok(())
    }
}
