//! Storm's direct encoding.

use std::fmt::Write;

use super::{Listing, amount};
use crate::base::error::Error;
use crate::base::number::Real;
use crate::graph::Graph;
use crate::model::Kind;
use crate::model::rewards::Rewards;

pub(crate) fn write(listing: &Listing) -> Result<String, Error> {
    let (model, graph) = (listing.model, &listing.model.graph);
    let kind = match model.kind {
        _ if model.is_game() => {
            return Err(Error::unsupported(
                "a .drn file does not say who owns a state of a game; use UMB or JSON",
            ));
        }
        Kind::Dtmc => "DTMC",
        Kind::Ctmc => "CTMC",
        Kind::Ma => "Markov Automaton",
        _ => "MDP",
    };
    listing.check_names(".drn", |it| it.is_whitespace() || "@:/".contains(it))?;
    let mut text = format!(
        "@type: {kind}\n@parameters\n\n@reward_models\n{}\n@nr_states\n{}\n@nr_choices\n{}\n@model\n",
        listing.reward_names().join(" "),
        model.states(),
        graph.choices(),
    );
    let earned = |of: &dyn Fn(&Rewards) -> &Real| match Vec::from_iter(
        listing
            .rewards
            .iter()
            .map(|it| listing.number(&amount(of(it)))),
    ) {
        all if all.is_empty() => String::new(),
        all => format!(" [{}]", all.join(", ")),
    };
    for state in graph.vertices() {
        _ = write!(text, "state {state}");
        if model.kind.is_continuous() {
            let rate = model
                .delay(state)
                .map(|_| listing.number(&model.weights.exact(model.exit_rates[state])));
            _ = write!(text, " !{}", rate.as_deref().unwrap_or("0"));
        }
        text += &earned(&|it| it.of_state(state));
        text.extend(model.initial.binary_search(&state).map(|_| " init"));
        for (_, name) in listing.labels_of(state) {
            let quote =
                if !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || it == '_') {
                    ""
                } else {
                    "\""
                };
            _ = write!(text, " {quote}{name}{quote}");
        }
        let values = Vec::from_iter(model.valuations.layout.variables.iter().map(|it| {
            match it.field.get(model.valuations.of(state)) {
                value if it.is_boolean => {
                    format!("{}{}", if value == 0 { "!" } else { "" }, it.name)
                }
                value => format!("{}={value}", it.name),
            }
        }));
        text.extend((!values.is_empty()).then(|| format!("\n//[{}]", values.join("\t& "))));
        for choice in graph.choices_of(state) {
            _ = write!(
                text,
                "\n\taction {}{}",
                model.action(choice).unwrap_or("__NOLABEL__"),
                earned(&|it| it.of_choice(choice))
            );
            let mut order = Vec::from_iter(graph.transitions_of(choice));
            order.sort_by_key(|&it| graph.targets[it]);
            order.into_iter().for_each(|at| {
                _ = write!(
                    text,
                    "\n\t\t{} : {}",
                    graph.targets[at],
                    listing.weight(state, at)
                )
            });
        }
        text.push('\n');
    }
    Ok(text)
}
