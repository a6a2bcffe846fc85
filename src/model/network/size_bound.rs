//! Proves that a model has too many states, long before they have filled the memory.
//!
//! Variables that one step can set together form a *cluster*. Of clusters that do not read each
//! other, each can run through its values while the others stand still. So every combination of
//! those values is reachable, and the product of their numbers is a lower bound on the states.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;

use super::Network;
use super::batch::Batch;
use super::expand::Expander;
use super::numbering::Numbering;
use crate::base::budget::Budget;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::model::term::Terms;

/// The transitions that are looked at, in all clusters together.
const MOST_TRANSITIONS: usize = 1 << 20;
/// The least that a state takes besides its words: a slot, a choice and a transition.
const BYTES_PER_STATE: usize = 24;

/// The bits of a packed state that the steps of one cluster write, and those that they read.
struct Cluster {
    written: Vec<u64>,
    read: Vec<u64>,
}

/// Fails if the states that `start` reaches are sure to exceed `budget`.
pub(super) fn check_size(
    network: &Network,
    terms: &Terms,
    expander: &mut Expander,
    start: &[u64],
    budget: &Budget,
) -> Result<(), Error> {
    let check = |states: usize| {
        budget.check_states(states)?;
        budget.reserve(states.saturating_mul(BYTES_PER_STATE + size_of_val(start)))
    };
    let clusters = independent(clusters(network, terms));
    let bits = clusters
        .iter()
        .flatten()
        .map(|word| word.count_ones())
        .sum();
    if check(2_usize.saturating_pow(bits)).is_ok() {
        return Ok(());
    }
    let mut states = 1_usize;
    for written in &clusters {
        let most = MOST_TRANSITIONS / clusters.len();
        states = states.saturating_mul(count_values(expander, start, written, most, budget)?);
        check(states)?;
    }
    Ok(())
}

fn clusters(network: &Network, terms: &Terms) -> Vec<Cluster> {
    let (layout, mut updates) = (&terms.layout, Vec::new());
    for command in &network.commands {
        updates.extend(command.updates.iter().map(|update| (command, update)));
    }
    // The elements of this partition are all updates, followed by all variables.
    let mut together = UnionFind::<usize>::new(updates.len() + layout.variables.len());
    let first_of = |group| updates.partition_point(|(command, _)| command.group < group);
    let mut is_synchronised =
        vec![false; network.commands.last().map_or(0, |it| it.group.index() + 1)];
    for step in &network.synchronisations {
        for &group in step.groups.iter().filter(|_| step.groups.len() > 1) {
            together.union(first_of(step.groups[0]), first_of(group));
            is_synchronised[group] = true;
        }
    }
    for (id, (command, update)) in updates.iter().enumerate() {
        if is_synchronised[command.group] {
            together.union(id, first_of(command.group));
        }
        for assignment in &update.assignments {
            together.union(id, updates.len() + assignment.variable);
        }
    }
    let mut clusters = BTreeMap::new();
    for (id, (command, update)) in updates.iter().enumerate() {
        let Cluster { written, read } =
            clusters
                .entry(together.find(id))
                .or_insert_with(|| Cluster {
                    written: vec![0; layout.words()],
                    read: vec![0; layout.words()],
                });
        terms.mark_read(command.guard, read);
        update.weight.inspect(|&term| terms.mark_read(term, read));
        for assignment in &update.assignments {
            terms.mark_read(assignment.value, read);
            layout.variables[assignment.variable].field.mark(written);
        }
    }
    clusters.into_values().collect()
}

/// The written bits of some clusters that do not read each other.
fn independent(mut clusters: Vec<Cluster>) -> Vec<Vec<u64>> {
    let count = |bits: &[u64]| bits.iter().map(|word| word.count_ones()).sum::<u32>();
    let meet = |a: &[u64], b: &[u64]| a.iter().zip(b).any(|(a, b)| a & b != 0);
    let add = |a: &mut [u64], b: &[u64]| a.iter_mut().zip(b).for_each(|(a, b)| *a |= b);
    clusters.retain(|cluster| count(&cluster.written) > 0);
    clusters.sort_by_key(|cluster| count(&cluster.read));
    let none = vec![0; clusters.first().map_or(0, |cluster| cluster.read.len())];
    let (mut written, mut read, mut chosen) = (none.clone(), none, Vec::new());
    for cluster in clusters {
        if !meet(&cluster.written, &read) && !meet(&cluster.read, &written) {
            add(&mut written, &cluster.written);
            add(&mut read, &cluster.read);
            chosen.push(cluster.written);
        }
    }
    chosen
}

/// How many states are found within `most` transitions, by steps that change only `written`.
fn count_values(
    expander: &mut Expander,
    start: &[u64],
    written: &[u64],
    most: usize,
    budget: &Budget,
) -> Result<usize, Error> {
    let (width, mut batch) = (start.len(), Batch::default());
    let mut found = Numbering::new(width);
    found.reserve(1, budget)?;
    found.number(start);
    let (mut expanded, mut transitions) = (0, 0);
    while expanded < found.len() && transitions <= most {
        batch.sources.clear();
        batch.sources.extend_from_slice(found.state(expanded));
        expander.expand(&mut batch)?;
        found.reserve(batch.weights.len(), budget)?;
        for target in batch.targets.chunks_exact(width) {
            if (0..width).all(|word| (target[word] ^ start[word]) & !written[word] == 0) {
                found.number(target);
            }
        }
        (expanded, transitions) = (expanded + 1, transitions + batch.weights.len());
    }
    Ok(found.len())
}
