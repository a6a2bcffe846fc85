//! The scene of a model.

use std::collections::BTreeMap;

use super::scene::{Arrow, Line, Scene, State, heading, listed, plain, short};
use crate::base::id::Id;
use crate::graph::Graph;
use crate::model::Kind;
use crate::model::sparse::ChoiceId;
use crate::render::model::Listing;

/// In characters.
const STATE_WIDTH: usize = 16;

/// A state shows its number, its values, its labels and its owner. An arrow has a line for each choice that takes it.
pub(crate) fn scene(listing: &Listing, title: &str) -> Scene {
    let (model, graph) = (listing.model, &listing.model.graph);
    let (mut scene, mut has_numbers) = (
        Scene {
            title: heading(title),
            ..Scene::default()
        },
        false,
    );
    for state in graph.vertices() {
        let values = model
            .valuations
            .layout
            .variables
            .iter()
            .map(|it| format!("{}={}", it.name, it.text(model.valuations.of(state))));
        let mut lines = listed(
            [format!(
                "{state}{}",
                if values.len() > 0 { ":" } else { "" }
            )]
            .into_iter()
            .chain(values),
            STATE_WIDTH,
        );
        lines.extend(listed(
            listing.labels_of(state).map(|it| format!("\"{}\"", it.1)),
            STATE_WIDTH,
        ));
        lines.extend(
            model
                .owners
                .get(state.index())
                .map(|&it| plain(&format!("<<{}>>", model.players[it]))),
        );
        scene.states.push(State {
            is_initial: model.initial.binary_search(&state).is_ok(),
            is_accepting: false,
            lines,
        });
        let (mut bundles, choices) = (BTreeMap::<usize, Vec<Line>>::new(), graph.choices_of(state));
        let mut uses = BTreeMap::<_, usize>::new();
        choices
            .clone()
            .for_each(|it| *uses.entry(graph.action(it)).or_default() += 1);
        for (number, choice) in choices.clone().enumerate() {
            let is_random = graph.transitions_of(choice).len() > 1;
            let needs_number = is_random
                && choices.len() > 1
                && (model.action(choice).is_none() || uses[&graph.action(choice)] > 1);
            has_numbers |= needs_number;
            let name = model.action(choice).unwrap_or_default().to_owned()
                + &if needs_number {
                    format!("#{number}")
                } else {
                    String::new()
                };
            let rate = model
                .delay(state)
                .filter(|&it: &ChoiceId| it == choice && model.has_steps(state))
                .map(|_| model.weights.nearest(model.exit_rates[state]));
            for at in graph.transitions_of(choice) {
                let weight = model.weights.nearest(graph.weights[at]) * rate.unwrap_or(1.0);
                let weight = match rate {
                    Some(_) if model.kind == Kind::Ma => format!("rate {}", short(weight)),
                    None if !is_random => String::new(),
                    _ => short(weight),
                };
                let text = format!("{name} {weight}");
                bundles
                    .entry(graph.targets[at].index())
                    .or_default()
                    .extend(Some(text.trim()).filter(|it| !it.is_empty()).map(plain));
            }
        }
        scene
            .arrows
            .extend(bundles.into_iter().map(|(target, lines)| Arrow {
                source: state.index(),
                target,
                is_epsilon: false,
                lines,
            }));
    }
    scene
        .legend
        .extend((model.kind == Kind::Ctmc).then(|| plain("The numbers on arrows are rates.")));
    scene.legend.extend(
        has_numbers.then(|| plain("The arrows of a state with the same #number are one choice.")),
    );
    scene
}
