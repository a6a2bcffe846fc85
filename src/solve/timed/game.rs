//! Safety and reachability in a timed game without chance (Maler, Pnueli and Sifakis 1995; Cassez, David, Fleury,
//! Larsen and Lime 2005; with the blame for stopping time of de Alfaro, Faella, Henzinger, Majumdar and Stoelinga 2003).
//!
//! At each instant the opponents may take a step first. If they do not, the coalition takes one or waits. Where time
//! cannot pass, the coalition must take a step if it has one, and else the opponents must. But if the invariant that ends
//! there is the opponents' duty, the coalition may insist that they move. It wins a run on which time converges just if it
//! takes a step or insists only finitely often.
//!
//! That is a parity condition with three colours: a branch that ticks, a step of the coalition that does not, and
//! any other edge. Its fixpoint is σZ. μY. νX, where σ is ν for safety and μ for reachability. The inner two are
//! needed only within a component of branches that do not tick, and are solved there alone.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::arena::{Arena, BranchId, EdgeId, Move, NodeId};
use super::backward::{Backward, States};
use super::progress::paced;
use super::strategy::{Rule, Strategy};
use crate::base::bitset::BitSet;
use crate::base::budget::{Limited, Meter};
use crate::graph::scc::SccSearch;
use crate::zone::{Federation, Zone};

pub(crate) struct Solved {
    /// Per root.
    pub(crate) wins: Vec<bool>,
    /// It wins from each state from which the coalition can.
    pub(crate) strategy: Strategy,
    pub(crate) zones: usize,
}

/// `doubtful` has the branches that may not tick. The clock that settles that is costly, and clutters the rules. So
/// first they all count against the coalition, and then all for it, and mostly that makes no difference.
pub(crate) fn solve(
    arena: &Arena,
    is_safety: bool,
    doubtful: &BitSet,
    meter: &mut Meter,
) -> Limited<Solved> {
    let (backward, none) = (Backward::reachable(arena, false, meter)?, BitSet::new());
    let [worst, best] = if is_safety {
        [doubtful, &none]
    } else {
        [&none, doubtful]
    };
    let cautious = fixpoint(&backward, is_safety, worst, meter)?;
    if doubtful.is_empty()
        || !cautious.wins.contains(&false)
        || fixpoint(&backward, is_safety, best, meter)?.wins == cautious.wins
    {
        return Ok(cautious);
    }
    let period = arena
        .constraints()
        .map(|it| it.bound.constant().abs())
        .filter(|&it| it > 0)
        .min()
        .unwrap_or(1);
    let paced = paced(arena, doubtful, period, true);
    let mut solved = fixpoint(
        &Backward::reachable(&paced.arena, false, meter)?,
        is_safety,
        &paced.doubtful,
        meter,
    )?;
    solved.strategy.period = Some(period);
    Ok(solved)
}

/// Where each edge of the coalition is to be taken.
type Rules = Vec<(EdgeId, Zone)>;

fn fixpoint(
    backward: &Backward,
    is_safety: bool,
    doubtful: &BitSet,
    meter: &mut Meter,
) -> Limited<Solved> {
    let arena = backward.arena;
    let groups = SccSearch::new(arena).components(
        arena,
        &Vec::from_iter(arena.open()),
        |it| doubtful.contains(it as u32),
        meter,
    )?;
    let (home, mut place) = (
        groups.positions(arena.nodes.len()),
        vec![0; arena.nodes.len()],
    );
    groups
        .iter()
        .flat_map(|it| it.iter().enumerate())
        .for_each(|(at, &node)| place[node] = at);
    let mut winning = backward.nodes_where(|it| arena.nodes[it].verdict.unwrap_or(is_safety));
    let (mut rules, mut is_queued) = (vec![Rules::new(); groups.len()], vec![true; groups.len()]);
    let mut queue = VecDeque::from_iter((0..groups.len()).rev());
    while let Some(position) = queue.pop_front() {
        is_queued[position] = false;
        let nodes = groups.get(position);
        let is_inner = |it: BranchId| {
            doubtful.contains(it) && home[arena.branches[it].target] == position as u32
        };
        let group = Group {
            backward,
            nodes,
            place: &place,
            winning: &winning,
            is_inner: &is_inner,
        };
        if is_safety {
            rules[position].clear();
        }
        let found = group.solve(is_safety, &mut rules[position], meter)?;
        for (&node, found) in nodes.iter().zip(found) {
            let [larger, smaller] = if is_safety {
                [&found, &winning[node]]
            } else {
                [&winning[node], &found]
            };
            if larger.includes(smaller, meter)? {
                continue;
            }
            winning[node] = found;
            for &branch in backward.incoming.of(node) {
                let other = home[arena.edge(branch).source] as usize;
                queue.extend((!std::mem::replace(&mut is_queued[other], true)).then_some(other));
            }
        }
    }
    // A rule need not say what holds in all reachable states of its location.
    let (mut strategy, mut reachable) = (Strategy::default(), HashMap::<_, Zone>::new());
    for (location, hull) in arena
        .open()
        .filter_map(|it| Some((arena.nodes[it].location, backward.hulls[it].as_ref()?)))
    {
        reachable
            .entry(location)
            .and_modify(|it| *it = it.hull(hull))
            .or_insert_with(|| hull.clone());
    }
    for own in &mut rules {
        own.sort_by_key(|it| it.0);
        for same in own.chunk_by(|a, b| a.0 == b.0) {
            let edge = &arena.edges[same[0].0];
            let Move::Step(step) = edge.kind else {
                continue;
            };
            let location = arena.nodes[edge.source].location;
            for zone in Federation::from_iter(same.iter().map(|it| it.1.clone()))
                .merged(meter)?
                .zones()
            {
                strategy.rules.push(Rule {
                    location,
                    when: zone.guard_in(&reachable[&location]),
                    step,
                });
            }
        }
    }
    Ok(Solved {
        wins: backward.at_roots(&winning),
        strategy,
        zones: winning.iter().map(|it| it.zones().len()).sum(),
    })
}

/// The nodes of one component of the branches that do not tick.
struct Group<'a> {
    backward: &'a Backward<'a>,
    nodes: &'a [NodeId],
    /// Per node of the arena, its position in its group.
    place: &'a [usize],
    /// Z
    winning: &'a States,
    is_inner: &'a dyn Fn(BranchId) -> bool,
}

impl Group<'_> {
    /// μY. νX for each node. A state gets its rules in the round of Y in which it is first won.
    fn solve(&self, is_safety: bool, rules: &mut Rules, meter: &mut Meter) -> Limited<States> {
        let arena = self.backward.arena;
        let inner = |is_blamed| {
            let mut edges = self.nodes.iter().flat_map(|&it| arena.edges_of(it));
            edges.any(|edge| {
                self.is_blamed(edge) == is_blamed && arena.branches_of(edge).any(self.is_inner)
            })
        };
        let has_duty = self
            .nodes
            .iter()
            .any(|&it| !arena.guards[arena.nodes[it].duty].is_empty());
        let (has_y, has_x) = (inner(true) || has_duty && inner(false), inner(false));
        let start = |&it: &NodeId| {
            if is_safety {
                Federation::default()
            } else {
                self.winning[it].clone()
            }
        };
        let mut y = States::from_iter(self.nodes.iter().map(start));
        loop {
            let mut x = States::from_iter(
                self.nodes
                    .iter()
                    .map(|&it| self.backward.hulls[it].iter().cloned().collect()),
            );
            let mut options = vec![Rules::new(); x.len()];
            let mut is_stable = false;
            while !is_stable {
                is_stable = true;
                for (at, &node) in self.nodes.iter().enumerate() {
                    let next = self.controllable(node, [&y, &x], &mut options[at], meter)?;
                    is_stable &= !has_x || next.includes(&x[at], meter)?;
                    x[at] = next;
                }
            }
            let mut has_grown = false;
            for ((old, new), options) in y.iter_mut().zip(x).zip(options) {
                let fresh = new.without(old, meter)?;
                for (edge, zone) in options {
                    rules.extend(
                        fresh
                            .zones()
                            .iter()
                            .filter_map(|it| Some((edge, it.intersection(&zone)?))),
                    );
                }
                if !fresh.is_empty() {
                    (*old, has_grown) = (new, true);
                }
            }
            if !has_grown || !has_y {
                return Ok(y);
            }
        }
    }

    fn is_blamed(&self, edge: EdgeId) -> bool {
        let edge = &self.backward.arena.edges[edge];
        matches!(edge.kind, Move::Step(_)) && !edge.is_opposed
    }

    /// The states of `node` from which the coalition can force the next edge to lead where its colour demands.
    /// `options` gets where its own edges do so, unless waiting will do.
    fn controllable(
        &self,
        node: NodeId,
        [y, x]: [&States; 2],
        options: &mut Rules,
        meter: &mut Meter,
    ) -> Limited<Federation> {
        let (backward, arena) = (self.backward, self.backward.arena);
        let earlier = |all: &Federation| all.map(|it| backward.earlier(node, it));
        let (mut own, mut good, mut bad) =
            (Federation::default(), Rules::new(), Federation::default());
        for edge in arena.edges_of(node) {
            let (Some(enabled), Some(branch)) =
                (backward.enabled(edge), arena.branches_of(edge).next())
            else {
                continue;
            };
            let target = arena.branches[branch].target;
            let wanted = match (self.is_inner)(branch) {
                false => &self.winning[target],
                true if self.is_blamed(edge) => &y[self.place[target]],
                true => &x[self.place[target]],
            };
            meter.spend(8 * enabled.work() * (1 + wanted.zones().len()))?;
            let before = wanted.map(|it| backward.before(branch, &it));
            if arena.edges[edge].is_opposed {
                bad.extend(enabled.outside(before.zones(), meter)?);
            } else {
                own.add(enabled);
                good.extend(before.zones().iter().map(|it| (edge, it.clone())));
            }
        }
        // The coalition can wait for ever, or until the opponents have to move.
        let whole = Federation::from_iter(backward.hulls[node].clone());
        let waiting = match arena.nodes[node].idle {
            Some(false) => Federation::default(),
            Some(true) => whole,
            None => {
                let mut forced = whole.without(&earlier(&own), meter)?;
                forced.extend(self.on_duty(node, &whole, y, meter)?);
                forced
            }
        };
        let bad = bad.merged(meter)?;
        let safely = |goal: &Zone, meter: &mut Meter| self.safely(node, goal, &bad, meter);
        let mut passive = Federation::default();
        for goal in waiting
            .without(&earlier(&bad), meter)?
            .merged(meter)?
            .zones()
        {
            passive.extend(safely(goal, meter)?.zones().iter().cloned());
        }
        let mut found = passive.clone();
        options.clear();
        for (edge, goal) in good {
            if !found.zones().iter().any(|it| it.includes(&goal)) {
                found.extend(safely(&goal, meter)?.zones().iter().cloned());
            }
            options.extend(
                goal.outside(passive.zones(), meter)?
                    .into_iter()
                    .map(|it| (edge, it)),
            );
        }
        found.merged(meter)
    }

    /// The states of `whole` at which a step of the opponents is enabled, and stays so until their duty ends the stay in `node`.
    /// To insist is like a step of the coalition, so each edge from there on that does not tick must lead into `y`.
    fn on_duty(
        &self,
        node: NodeId,
        whole: &Federation,
        y: &States,
        meter: &mut Meter,
    ) -> Limited<Vec<Zone>> {
        let (arena, all) = (self.backward.arena, self.backward.blank());
        let duty = &arena.guards[arena.nodes[node].duty];
        let (Some(duty), Some(inside), true) = (
            all.clone().within(duty),
            all.within(arena.invariant(node)),
            !duty.is_empty(),
        ) else {
            return Ok(Vec::new());
        };
        let (mut found, mut later) = (Vec::new(), inside.clone());
        later.up();
        let mut beyond = later
            .intersection(&duty)
            .map_or(Vec::new(), |it| it.without(&inside));
        let opposed = || {
            arena
                .edges_of(node)
                .filter(|&it| arena.edges[it].is_opposed)
        };
        for branch in opposed()
            .flat_map(|it| arena.branches_of(it))
            .filter(|&it| (self.is_inner)(it))
        {
            let before = y[self.place[arena.branches[branch].target]]
                .map(|it| self.backward.before(branch, &it));
            if let Some(enabled) = self.backward.enabled(arena.branches[branch].edge) {
                beyond.extend(enabled.outside(before.zones(), meter)?);
            }
        }
        for edge in opposed() {
            let Some(enabled) = inside.clone().within(arena.guard(edge)) else {
                continue;
            };
            let mut spoilt = [inside.without(&enabled), beyond.clone()].concat();
            spoilt.iter_mut().for_each(Zone::down);
            for zone in whole.zones() {
                found.extend(zone.outside(&spoilt, meter)?);
            }
        }
        Ok(found)
    }

    /// The states from which a delay leads into `goal`, and meets `bad` neither on the way nor at its end.
    fn safely(
        &self,
        node: NodeId,
        goal: &Zone,
        bad: &Federation,
        meter: &mut Meter,
    ) -> Limited<Federation> {
        let earlier = |zone: Zone| self.backward.earlier(node, zone);
        let Some(before) = earlier(goal.clone()) else {
            return Ok(Federation::default());
        };
        let mut found = Federation::from_iter([before.clone()]);
        for (zone, ahead) in bad
            .zones()
            .iter()
            .filter_map(|it| Some((it, earlier(it.clone())?)))
        {
            let mut own = Federation::from_iter(before.without(&ahead));
            own.extend(
                goal.intersection(&ahead)
                    .iter()
                    .flat_map(|it| it.without(zone))
                    .filter_map(earlier),
            );
            found = found.intersection(&own, meter)?;
        }
        Ok(found)
    }
}
