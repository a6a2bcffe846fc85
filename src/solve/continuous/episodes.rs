//! What an environment can do in a state, and what it has to commit itself to (Hermanns, Krčál and
//! Křetínský, CONCUR 2013, sections 4 and 5).
//!
//! An *episode* is the instant after a jump of the system, up to its first synchronisation or wait. The
//! environment cannot move in it, so it offers one set of actions throughout. It needs an action in that set
//! to overtake an internal move. But where the system waits for that action, it is then forced to take it.

use std::collections::BTreeSet;

use hashbrown::HashSet;
use smallvec::SmallVec;

use crate::model::Model;
use crate::model::environment::{Environment, Modality};
use crate::model::sparse::{ActionId, ChoiceId, StateId};
use crate::solve::process::Process;

/// With more actions that cut both ways, their subsets are too many.
const MOST_CONFLICTS: usize = 8;

/// The choices of a state, as the environment's location allows them.
#[derive(Default)]
pub(super) struct Moves {
    pub(super) internal: SmallVec<[ChoiceId; 4]>,
    /// Each with its modality and the next location.
    pub(super) external: SmallVec<[(ChoiceId, Modality, u32); 2]>,
}

impl Moves {
    /// A move that changes nothing and need not be taken counts only within an episode, which it ends.
    pub(super) fn of(
        model: &Model,
        environment: Option<&Environment>,
        (state, location): (StateId, u32),
        is_episode: bool,
    ) -> Moves {
        let mut moves = Moves::default();
        for choice in model
            .graph
            .choices_of(state)
            .filter(|&it| Some(it) != model.delay(state))
        {
            let action = model.graph.action(choice);
            if !model.is_external(action) {
                moves.internal.push(choice);
                continue;
            }
            let allowed =
                environment.map_or(Some((Modality::May, 0)), |it| it.step(location, action));
            let is_idle = |&(modality, next): &(Modality, u32)| {
                (modality, next) == (Modality::May, location)
                    && model.graph.targets[model.graph.transitions_of(choice)] == [state]
            };
            moves.external.extend(
                allowed
                    .filter(|it| is_episode || !is_idle(it))
                    .map(|(modality, next)| (choice, modality, next)),
            );
        }
        moves
    }

    /// Whether no time can pass.
    pub(super) fn is_urgent(&self) -> bool {
        !self.internal.is_empty() || self.external.iter().any(|it| it.1 == Modality::Must)
    }
}

/// The sets of actions that an environment may want to offer when `source` jumps, each ascending. There is
/// none if it can as well decide later. It fails if they are too many.
pub(super) fn commitments(
    model: &Model,
    environment: Option<&Environment>,
    (source, location): (StateId, u32),
    is_open: impl Fn(StateId) -> bool,
) -> Option<Vec<Vec<ActionId>>> {
    let (graph, mut seen) = (&model.graph, HashSet::new());
    let targets = |choice| graph.targets[graph.transitions_of(choice)].iter().copied();
    let mut pending = Vec::from_iter(model.delay(source).into_iter().flat_map(targets));
    let (mut wanted, mut forced, mut menus) = (Vec::new(), Vec::new(), Vec::new());
    // While the source waits, none of its own actions is on offer.
    let is_foreign =
        |it: &ActionId| Process::choices(graph, source).all(|own| graph.action(own.id) != *it);
    let optional = |moves: &Moves| {
        let own = moves.external.iter().filter(|it| it.1 == Modality::May);
        Vec::from_iter(own.map(|it| graph.action(it.0)))
    };
    while let Some(state) = pending.pop() {
        if is_open(state) && seen.insert(state) {
            let moves_of =
                |is_episode| Moves::of(model, environment, (state, location), is_episode);
            let moves = moves_of(true);
            if moves.is_urgent() {
                wanted.extend(optional(&moves));
            } else {
                forced.extend(optional(&moves_of(false)));
                menus.push(optional(&moves));
            }
            pending.extend(moves.internal.into_iter().flat_map(targets));
        }
    }
    if wanted.is_empty() {
        return Some(Vec::new());
    }
    wanted.retain(is_foreign);
    let mut conflicts =
        BTreeSet::from_iter(wanted.iter().copied().filter(|it| forced.contains(it)));
    // Where it is forced to act, it may prefer any other action that it has offered.
    while let Some(at) =
        (menus.iter()).position(|menu| menu.iter().any(|it| conflicts.contains(it)))
    {
        conflicts.extend(menus.swap_remove(at).into_iter().filter(is_foreign));
    }
    let conflicts = Vec::from_iter(conflicts);
    wanted.extend(&conflicts);
    wanted.sort_unstable();
    wanted.dedup();
    let set = |bits: u32| {
        let is_offered = |action: &ActionId| {
            conflicts
                .binary_search(action)
                .map_or(true, |it| bits >> it & 1 == 1)
        };
        wanted.iter().copied().filter(is_offered).collect()
    };
    (conflicts.len() <= MOST_CONFLICTS).then(|| (0..1 << conflicts.len()).map(set).collect())
}
