//! The classes in one strongly connected component in which a scheduler has choices to make.
//!
//! The *best* class is the top for a maximum and zero for a minimum, and the *worst* is the other.
//! A choice is *free* unless it earns something that is to be minimised. Each maximal end component of
//! free choices is collapsed to a *block*, and any other vertex is a block of its own. No run can then
//! stay for free among the blocks, so the best class is where everything else can be avoided. Only an
//! infinite maximum needs less: it is enough to get there with some probability, as all vertices can.

use super::problem::{Class, Problem, STOP, Scale, Table};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::attractor::ChoicePredecessors;
use crate::graph::partition::Partition;
use crate::graph::scc::SccSearch;
use crate::model::property::Optimum;
use crate::solve::numeric::Value;
use crate::solve::part::Part;
use crate::solve::process::{Choice, NONE, Process};

pub(super) struct Component<'a, P: Process, V> {
    problem: &'a Problem<'a, P, V>,
    members: &'a [P::Vertex],
    part: Part<'a>,
    predecessors: ChoicePredecessors<u32>,
    /// Per choice of the part.
    facts: Vec<Facts>,
}

#[derive(Clone, Copy)]
struct Facts {
    earns: bool,
    /// The range of the classes of the targets outside the component.
    outside: [Class; 2],
}

impl Facts {
    fn leaves(self) -> bool {
        self.outside[0] <= self.outside[1]
    }

    fn may_reach(self, extreme: Class) -> bool {
        self.leaves() && self.outside.contains(&extreme)
    }

    fn leaves_only_to(self, class: Class) -> bool {
        !self.leaves() || self.outside == [class; 2]
    }
}

/// End components, and the position of each vertex's.
struct Blocks {
    components: Partition<u32>,
    positions: Vec<u32>,
}

impl Blocks {
    fn of<'a>(&'a self, vertex: &'a u32) -> &'a [u32] {
        match self.positions[*vertex as usize] {
            NONE => std::slice::from_ref(vertex),
            position => self.components.get(position as usize),
        }
    }

    /// Whether a choice of `vertex` with these targets stays in an end component.
    fn holds(&self, vertex: u32, targets: &[u32]) -> bool {
        let own = self.positions[vertex as usize];
        own != NONE && targets.iter().all(|&it| self.positions[it as usize] == own)
    }
}

impl<'a, P: Process, V: Value> Component<'a, P, V> {
    pub(super) fn new(
        problem: &'a Problem<'a, P, V>,
        members: &'a [P::Vertex],
        positions: &[u32],
        table: &Table<V>,
        meter: &mut Meter,
    ) -> Limited<Self> {
        let mut facts = Vec::with_capacity(2 * members.len());
        let see = |vertex, choice: Option<&Choice<P::Vertex>>| {
            let targets = choice.iter().flat_map(|it| it.targets).map(|it| it.index());
            let outside = targets.filter(|&target| positions[target] == NONE);
            let stop = problem.stop_class(vertex).filter(|_| choice.is_none());
            facts.push(Facts {
                earns: choice.is_some_and(|it| problem.earns(it)),
                outside: Class::range(outside.map(|it| table.classes[it]).chain(stop)),
            });
        };
        let may_stop = |vertex| problem.stop(vertex).is_some();
        let part = Part::new(problem.process, (members, positions), may_stop, see, meter)?;
        Ok(Component {
            problem,
            members,
            predecessors: ChoicePredecessors::new(&part, meter)?,
            part,
            facts,
        })
    }

    /// Writes the classes to `table`, and the choices where those tell the value. The rest is added to
    /// `open` by strongly connected components, and its end components to `collapsed`.
    pub(super) fn classify(
        &self,
        table: &mut Table<V>,
        open: &mut Partition<P::Vertex>,
        collapsed: &mut Partition<P::Vertex>,
        meter: &mut Meter,
    ) -> Limited<()> {
        let Problem { optimum, scale, .. } = *self.problem;
        let (best, worst) = (Class::best(optimum), Class::best(optimum.opposite()));
        let blocks = self.blocks(&|choice| self.is_free(choice), meter)?;
        let mut taken = vec![NONE; table.choices.len().min(self.members.len())];
        let is_best = match (optimum, scale) {
            (Optimum::Max, Scale::Reward) => self.infinite(&blocks, &mut taken, meter)?,
            _ => self.surely_best(&blocks, &mut taken, meter)?,
        };
        let is_worst = self.worst(&is_best, meter)?;
        let mut between = Vec::new();
        for (vertex, &member) in (0..).zip(self.members) {
            let at = vertex as usize;
            table.classes[member.index()] = match (is_best[at], is_worst[at]) {
                (true, _) => best,
                (_, true) => worst,
                _ => Class::Between,
            };
            between.extend((!is_best[at] && !is_worst[at]).then_some(vertex));
            if let Some(&choice) = taken.get(at) {
                table.choose(member, self.number(vertex, choice));
            }
        }
        let named = |set: &[u32]| Vec::from_iter(set.iter().map(|&it| self.members[it as usize]));
        let is_open = |set: &&[u32]| !is_best[set[0] as usize] && !is_worst[set[0] as usize];
        for block in blocks.components.iter().filter(is_open) {
            collapsed.push(&named(block));
        }
        if between.len() == self.members.len() {
            open.push(self.members);
        } else if !between.is_empty() {
            let sccs =
                SccSearch::new(&self.part).components(&self.part, &between, |_| true, meter)?;
            sccs.iter().for_each(|scc| open.push(&named(scc)));
        }
        Ok(())
    }

    fn is_free(&self, choice: u32) -> bool {
        self.problem.optimum == Optimum::Max || !self.facts[choice as usize].earns
    }

    fn blocks(&self, allowed: &dyn Fn(u32) -> bool, meter: &mut Meter) -> Limited<Blocks> {
        let components = self
            .part
            .end_components(&self.predecessors, allowed, meter)?;
        let positions = components.positions(self.members.len() + 1);
        Ok(Blocks {
            components,
            positions,
        })
    }

    /// The number in the process of a choice of the part. Without one, any will do.
    fn number(&self, vertex: u32, choice: u32) -> u32 {
        let (own, member) = (self.part.choices(vertex), self.members[vertex as usize]);
        match choice {
            NONE => 0,
            _ if choice + 1 == own.end && self.problem.stop(member).is_some() => STOP,
            _ => choice - own.start,
        }
    }

    /// Each choice of the members of `block`, with its vertex.
    fn choices<'b>(&'b self, block: &'b [u32]) -> impl Iterator<Item = (u32, u32)> + 'b {
        (block.iter()).flat_map(|&vertex| self.part.choices(vertex).map(move |it| (vertex, it)))
    }

    /// Per vertex, whether its greatest reward is infinite. That is the same for all.
    fn infinite(
        &self,
        blocks: &Blocks,
        taken: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Vec<bool>> {
        let all = Vec::from_iter(0..self.part.len());
        let stays = |vertex, choice| blocks.holds(vertex, self.part.targets(choice));
        let witness = self.choices(&all).find(|&(vertex, choice)| {
            let facts = self.facts[choice as usize];
            facts.may_reach(Class::Top)
                || self.problem.for_ever(facts.earns) == Class::Top && stays(vertex, choice)
        });
        if let Some((vertex, choice)) = witness.filter(|_| !taken.is_empty()) {
            taken[vertex as usize] = choice;
            (self.part).steer(&self.predecessors, vec![vertex], stays, taken, meter)?;
            let goals = blocks.of(&vertex).to_vec();
            (self.part).steer(&self.predecessors, goals, |_, _| true, taken, meter)?;
        }
        Ok(vec![witness.is_some(); all.len()])
    }

    /// Per vertex, whether a scheduler can make sure of the best class.
    fn surely_best(
        &self,
        blocks: &Blocks,
        taken: &mut [u32],
        meter: &mut Meter,
    ) -> Limited<Vec<bool>> {
        let best = Class::best(self.problem.optimum);
        let may_stay =
            |vertex: u32| self.problem.staying == best && blocks.positions[vertex as usize] != NONE;
        let is_good = |it: u32| self.is_free(it) && self.facts[it as usize].leaves_only_to(best);
        let (survives, is_usable) = self.surviving(blocks, is_good, may_stay, meter)?;
        if taken.is_empty() {
            return Ok(survives);
        }
        let stays = |vertex, it| self.is_free(it) && blocks.holds(vertex, self.part.targets(it));
        let mut goals = Vec::new();
        for vertex in (0..self.part.len()).filter(|&it| survives[it as usize]) {
            let fits = |&(vertex, choice): &(u32, u32)| match may_stay(vertex) {
                true => stays(vertex, choice),
                false => is_usable[choice as usize],
            };
            let block = blocks.of(&vertex);
            if block[0] == vertex
                && let Some((vertex, choice)) = self.choices(block).find(fits)
            {
                taken[vertex as usize] = choice;
                goals.push(vertex);
            }
        }
        (self.part).steer(&self.predecessors, goals, stays, taken, meter)?;
        Ok(survives)
    }

    /// Per vertex, whether it has the worst class, given that it has not the best.
    fn worst(&self, is_best: &[bool], meter: &mut Meter) -> Limited<Vec<bool>> {
        let Problem { optimum, scale, .. } = *self.problem;
        let worst = Class::best(optimum.opposite());
        let is_bad = |choice: u32| self.facts[choice as usize].may_reach(worst);
        let is_costly = (optimum, scale) == (Optimum::Min, Scale::Reward);
        if is_costly && (0..self.facts.len() as u32).any(is_bad) {
            // A finite cost needs runs that end, or get to the cost zero, almost surely.
            let blocks = self.blocks(&|_| true, meter)?;
            let is_safe = |vertex: u32| is_best[vertex as usize];
            let (is_finite, _) = self.surviving(&blocks, |it| !is_bad(it), is_safe, meter)?;
            return Ok(is_finite.into_iter().map(|it| !it).collect());
        }
        let gains = |it: &Facts| !it.leaves_only_to(worst) || it.earns && optimum == Optimum::Max;
        let is_hopeless = !is_best.contains(&true) && !self.facts.iter().any(gains);
        Ok(vec![is_hopeless; is_best.len()])
    }

    /// The greatest set of blocks each of which has a safe vertex, or can be left by a good choice
    /// whose targets in the component all lie in the set. It also tells those choices.
    fn surviving(
        &self,
        blocks: &Blocks,
        is_good: impl Fn(u32) -> bool,
        is_safe: impl Fn(u32) -> bool,
        meter: &mut Meter,
    ) -> Limited<(Vec<bool>, Vec<bool>)> {
        let (size, mut is_usable) = (self.part.len(), vec![false; self.facts.len()]);
        // Per first vertex of a block, how many reasons it still has to survive.
        let mut reasons = vec![0_u32; size as usize];
        for vertex in 0..size {
            let count = &mut reasons[blocks.of(&vertex)[0] as usize];
            *count += u32::from(is_safe(vertex));
            for choice in self.part.choices(vertex).filter(|&it| is_good(it)) {
                is_usable[choice as usize] = !blocks.holds(vertex, self.part.targets(choice));
                *count += u32::from(is_usable[choice as usize]);
            }
        }
        let has_reason = |reasons: &[u32], vertex| reasons[blocks.of(&vertex)[0] as usize] > 0;
        let lost = (0..size).filter(|&it| !has_reason(&reasons, it)).collect();
        self.predecessors
            .search(lost, meter, |source, choice, queue| {
                if std::mem::take(&mut is_usable[choice as usize]) {
                    let block = blocks.of(&source);
                    reasons[block[0] as usize] -= 1;
                    if reasons[block[0] as usize] == 0 {
                        queue.extend_from_slice(block);
                    }
                }
            })?;
        let survives = (0..size).map(|it| has_reason(&reasons, it)).collect();
        Ok((survives, is_usable))
    }
}
