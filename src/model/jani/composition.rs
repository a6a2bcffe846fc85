//! From the edges and the vectors of a system to the commands and synchronisations of a network.
//!
//! The explorer takes commands together only if they are independent, and knows the reward of a step by
//! its action. So where the automata of a synchronisation pass values to each other, set the same
//! variable or have a part in the same reward, their edges are multiplied out here. And edges that earn
//! different rewards get different actions, which share their name.

use std::borrow::Cow;

use hashbrown::HashMap;
use petgraph::unionfind::UnionFind;

use super::edges::{Edge, Part, Parts};
use super::reader::{CellId, Reader, Storage};
use super::rewards::{Account, Earned};
use super::system::{PartId, System};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::model::Kind;
use crate::model::json::Json;
use crate::model::network::{Command, GroupId, Initial, Network, Synchronisation};
use crate::model::sparse::ActionId;

/// A group of commands that earn the same: per reward structure its own amount, or else the default.
struct Class {
    group: GroupId,
    earned: Vec<Option<Earned>>,
    is_timed: bool,
}

impl<'t> Reader<'_, 't> {
    pub(super) fn compose(
        mut self,
        system: &System<'t>,
        parts: &Parts<'t>,
        initial: Initial,
    ) -> Result<Network, Error> {
        let mut accounts = self.accounts(system.json)?;
        let (mut commands, mut synchronisations) = (Vec::new(), Vec::new());
        let mut action_names = vec![String::new()];
        let mut known = HashMap::<Vec<PartId>, Vec<Class>>::new();
        for (vector, name) in &system.vectors {
            let members: Option<Vec<&Part>> = vector.iter().map(|it| parts.get(it)).collect();
            let Some(members) = members else { continue };
            let mut steps = vec![(Vec::new(), vec![None; accounts.len()], false)];
            for positions in self.components(&members, &accounts, system.json)? {
                let key = Vec::from_iter(positions.iter().map(|&it| vector[it]));
                if !known.contains_key(&key) {
                    let edges =
                        self.multiplied(&Vec::from_iter(positions.iter().map(|&it| members[it])))?;
                    known.insert(
                        key.clone(),
                        self.classes(&edges, &mut accounts, &mut commands)?,
                    );
                }
                let classes = &known[&key];
                self.spend(
                    (steps.len() * classes.len())
                        .saturating_mul(1 + accounts.len() + steps[0].0.len() / 16),
                    system.json,
                )?;
                let extended =
                    |(groups, earned, is_timed): &(Vec<GroupId>, Vec<Option<Earned>>, bool),
                     class: &Class| {
                        let earned = earned.iter().zip(&class.earned).map(|(a, b)| a.or(*b));
                        (
                            [groups, &[class.group][..]].concat(),
                            earned.collect(),
                            *is_timed || class.is_timed,
                        )
                    };
                steps = steps
                    .iter()
                    .flat_map(|step| classes.iter().map(|it| extended(step, it)))
                    .collect();
            }
            for (groups, earned, is_timed) in steps {
                let action = ActionId::new(action_names.len());
                action_names.push(name.to_string());
                (accounts.iter_mut().zip(earned))
                    .for_each(|(it, own)| it.enter(action, own, &self));
                synchronisations.push(Synchronisation {
                    groups,
                    action,
                    owner: None,
                    is_timed,
                });
            }
        }
        Ok(Network {
            kind: self.kind,
            commands,
            synchronisations,
            action_names,
            players: Vec::new(),
            concurrency: None,
            timing: self.timing,
            initial,
            external: Vec::new(),
            environment: None,
            rewards: accounts.into_iter().map(|it| it.structure).collect(),
        })
    }

    /// Splits the positions of `members` into sets that are independent of each other.
    fn components(
        &mut self,
        members: &[&Part],
        accounts: &[Account],
        json: Json,
    ) -> Result<Vec<Vec<usize>>, Error> {
        let mut sets = UnionFind::new(members.len());
        let mut writers = HashMap::<CellId, Vec<(usize, i64)>>::new();
        for (position, part) in members.iter().enumerate().filter(|_| members.len() > 1) {
            self.spend((part.writes.len() + part.reads.len()) / 16, json)?;
            for (&id, &level) in &part.writes {
                let all = writers.entry(id).or_default();
                all.push((position, level));
                if matches!(
                    self.cells[id].storage,
                    Storage::Variable(_) | Storage::Clock(_)
                ) {
                    sets.union(all[0].0, position);
                }
            }
        }
        for (position, part) in members.iter().enumerate() {
            for (id, &last) in &part.reads {
                for &(writer, _) in writers
                    .get(id)
                    .into_iter()
                    .flatten()
                    .filter(|it| it.1 < last)
                {
                    sets.union(writer, position);
                }
            }
        }
        for account in accounts {
            let all = account
                .reads
                .iter()
                .filter_map(|it| writers.get(it))
                .flatten();
            all.clone()
                .zip(all.skip(1))
                .for_each(|(a, b)| _ = sets.union(a.0, b.0));
        }
        let mut components = vec![Vec::new(); members.len()];
        (0..members.len()).for_each(|it| components[sets.find(it)].push(it));
        components.retain(|it| !it.is_empty());
        components.sort();
        Ok(components)
    }

    /// All ways to take one edge of each.
    fn multiplied<'p>(&mut self, members: &[&'p Part<'t>]) -> Result<Cow<'p, [Edge<'t>]>, Error> {
        let mut edges = Cow::from(&members[0].edges);
        for part in &members[1..] {
            let pairs = edges
                .iter()
                .flat_map(|a| part.edges.iter().map(move |b| (a, b)));
            edges = pairs
                .map(|(a, b)| self.joined(a, b))
                .collect::<Result<_, _>>()?;
        }
        Ok(edges)
    }

    /// Adds a command for each edge.
    fn classes(
        &mut self,
        edges: &[Edge<'t>],
        accounts: &mut [Account<'t>],
        commands: &mut Vec<Command>,
    ) -> Result<Vec<Class>, Error> {
        let (first, mut classes) = (commands.len(), Vec::<Class>::new());
        let groups = commands.last().map_or(0, |it| it.group.index() + 1);
        for edge in edges {
            self.spend(accounts.len() * (1 + classes.len() / 256), edge.json)?;
            let earned = Vec::from_iter(accounts.iter_mut().map(|it| self.earned(edge, it)));
            let is_same = |(a, b): (&Option<Earned>, &Option<Earned>)| match (a, b) {
                (Some(a), Some(b)) => a.1 == b.1 && self.scope.is_same(a.0, b.0),
                _ => a.is_none() && b.is_none(),
            };
            let is_timed = self.kind == Kind::Ma && self.has_rates(edge);
            let known = classes.iter().position(|it| {
                it.is_timed == is_timed && it.earned.iter().zip(&earned).all(is_same)
            });
            let group = GroupId::new(groups + known.unwrap_or(classes.len()));
            classes.extend(known.is_none().then_some(Class {
                group,
                earned,
                is_timed,
            }));
            commands.push(self.command(edge, group)?);
        }
        commands[first..].sort_by_key(|it| it.group);
        Ok(classes)
    }
}
