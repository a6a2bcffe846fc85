//! The model whose states are the classes of an equivalence.

use super::Relation;
use super::strong;
use super::stutter::Contracted;
use super::system::{Observed, System};
use crate::base::budget::{Limited, Meter};
use crate::base::id::Id;
use crate::graph::Graph;
use crate::model::Model;
use crate::model::sparse::{ChoiceId, NO_ACTION, Sparse, StateId};
use crate::model::weights::CERTAIN;

/// Each state has the variables of one of its members, and terms are evaluated as in that member. Its rewards
/// are those that are observed. Its first initial state is the class of the model's.
pub(crate) fn quotient(
    observed: &Observed,
    relation: Relation,
    meter: &mut Meter,
) -> Limited<Model> {
    let (model, mut system) = (
        observed.model,
        System::new(std::slice::from_ref(observed), meter)?,
    );
    let (mut graph, mut choices) = (Sparse::default(), Vec::<ChoiceId>::new());
    let (classes, members) = if relation == Relation::Stutter {
        let contracted = Contracted::new(&system, meter)?;
        let blocks = contracted.refine(meter)?;
        let (classes, members) = numbered(model, |it| blocks.of(contracted.nodes[it]));
        for (class, &member) in StateId::enumerate(&members) {
            let nodes = blocks.members(blocks.of(contracted.nodes[member])).iter();
            let arcs = nodes.flat_map(|&it| contracted.graph.arcs_from(Id::new(it.index())));
            // Only divergence gives a loop.
            let mut targets =
                Vec::from_iter(arcs.filter_map(
                    |arc| match contracted.states.get(arc.target.index()) {
                        Some(&state) => Some(classes[state.index()]).filter(|&it| it != class),
                        None => Some(class),
                    },
                ));
            targets.sort_unstable();
            targets.dedup();
            for target in targets {
                graph.push(target, CERTAIN);
                graph.end_choice(NO_ACTION);
            }
            graph.end_state()?;
        }
        (classes, members)
    } else {
        let [states, alike] = strong::refine(&mut system, meter)?;
        let (classes, members) = numbered(model, |it| states.of(it.0));
        let mut last_owner = vec![StateId::NONE; alike.len()];
        for &member in &members {
            meter.spend(model.graph.edges(member).len())?;
            for choice in model.graph.choices_of(member) {
                if std::mem::replace(&mut last_owner[alike.of(choice.0).index()], member) != member
                {
                    (system.lifted(choice, |it| classes[it].0).into_iter())
                        .for_each(|it| graph.push(StateId(it.0), it.1));
                    graph.end_choice(if observed.with_actions {
                        model.graph.action(choice)
                    } else {
                        NO_ACTION
                    });
                    choices.push(choice);
                }
            }
            graph.end_state()?;
        }
        (classes, members)
    };
    let mut initial = Vec::from_iter(model.initial.iter().map(|&it| classes[it]));
    initial.sort_unstable();
    initial.dedup();
    Ok(Model {
        initial,
        exit_rates: members
            .iter()
            .filter_map(|it| system.exit_rates.get(it.index()).copied())
            .collect(),
        rewards: observed
            .rewards
            .iter()
            .map(|it| it.selected(&members, &choices))
            .collect(),
        action_names: model.action_names.clone(),
        players: model.players.clone(),
        owners: members
            .iter()
            .filter_map(|it| model.owners.get(it.index()).copied())
            .collect(),
        valuations: model.valuations.selected(members),
        ..Model::new(model.kind, graph, system.sums.weights.into())
    })
}

/// Per state the number of its class, and per class a member. The classes of the initial states come first.
fn numbered(model: &Model, block: impl Fn(StateId) -> u32) -> (Vec<StateId>, Vec<StateId>) {
    let (mut numbers, mut members) = (vec![StateId::NONE; model.states() + 1], Vec::new());
    for state in model.initial.iter().copied().chain(model.graph.vertices()) {
        let number = &mut numbers[block(state).index()];
        if *number == StateId::NONE {
            *number = StateId::new(members.len());
            members.push(state);
        }
    }
    (
        model
            .graph
            .vertices()
            .map(|it| numbers[block(it).index()])
            .collect(),
        members,
    )
}
