//! PRISM's explicit files, as the appendix of its manual has them.

use std::fmt::Write;

use super::{Listing, amount};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::graph::Graph;
use crate::model::Kind;
use crate::model::rewards::Rewards;

/// Each file, with what follows the stem of its name. In this order they are also one `.pexp` file.
pub(crate) fn write(listing: &Listing) -> Result<Vec<(String, String)>, Error> {
    if listing.model.kind == Kind::Ma {
        return Err(Error::unsupported(
            "PRISM's files hold no Markov automaton; use DRN, UMB or JSON",
        ));
    }
    listing.check_names(".tra", |_| false)?;
    let mut files = vec![(".tra".to_owned(), transitions(listing))];
    files.extend(states(listing).map(|it| (".sta".into(), it)));
    files.push((".lab".into(), labels(listing)));
    for (at, (rewards, name)) in listing
        .rewards
        .iter()
        .zip(listing.reward_names())
        .enumerate()
    {
        let number = if listing.rewards.len() > 1 {
            (at + 1).to_string()
        } else {
            String::new()
        };
        for (extension, text) in ["srew", "trew"].into_iter().zip(lists(listing, rewards)) {
            files.push((
                format!("{number}.{extension}"),
                format!("# Reward structure \"{name}\"\n{text}"),
            ));
        }
    }
    Ok(files)
}

/// The counts of states and, unless it is a chain, of choices.
fn counts(Listing { model, .. }: &Listing, players: &str) -> String {
    match model.kind.is_chain() {
        true => model.states().to_string(),
        false => format!("{}{players} {}", model.states(), model.graph.choices()),
    }
}

fn transitions(listing: &Listing) -> String {
    let (model, graph) = (listing.model, &listing.model.graph);
    let players = if model.is_game() {
        format!(":{}", model.players.len())
    } else {
        String::new()
    };
    let kind = model.kind.to_string().to_uppercase();
    let mut text = format!(
        "# Transitions ({kind})\n{} {}\n",
        counts(listing, &players),
        graph.transitions()
    );
    for state in graph.vertices() {
        let owner = model
            .owners
            .get(state.index())
            .map_or(String::new(), |it| format!(":{it}"));
        for (number, choice) in graph.choices_of(state).enumerate() {
            let mut order = Vec::from_iter(graph.transitions_of(choice));
            order.sort_by_key(|&it| graph.targets[it]);
            for at in order {
                _ = write!(text, "{state}{owner}");
                if !model.kind.is_chain() {
                    _ = write!(text, " {number}");
                }
                _ = write!(text, " {}", graph.targets[at]);
                if model.kind != Kind::Lts {
                    _ = write!(text, " {}", listing.weight(state, at));
                }
                text.extend(
                    model
                        .action(choice)
                        .into_iter()
                        .flat_map(|it| [" ", it])
                        .chain(["\n"]),
                );
            }
        }
    }
    text
}

fn states(Listing { model, .. }: &Listing) -> Option<String> {
    let variables = Some(&model.valuations.layout.variables).filter(|it| !it.is_empty())?;
    let mut text = format!(
        "# States\n({})\n",
        Vec::from_iter(variables.iter().map(|it| &*it.name)).join(",")
    );
    for state in model.graph.vertices() {
        let values = Vec::from_iter(
            variables
                .iter()
                .map(|it| it.text(model.valuations.of(state))),
        );
        _ = writeln!(text, "{state}:({})", values.join(","));
    }
    Some(text)
}

/// As in PRISM, `init` and `deadlock` come first.
fn labels(listing: &Listing) -> String {
    let (own, mut text) = (
        listing.labels.len() - 1,
        String::from("# Labels\n0=\"init\" 1=\"deadlock\""),
    );
    for (at, (name, _)) in listing.labels[..own].iter().enumerate() {
        _ = write!(text, " {}=\"{name}\"", at + 2);
    }
    for state in listing.model.graph.vertices() {
        let mut numbers = Vec::from_iter(
            listing
                .labels_of(state)
                .map(|(at, _)| if at == own { 1 } else { at + 2 }),
        );
        numbers.extend(listing.model.initial.binary_search(&state).map(|_| 0));
        numbers.sort_unstable();
        if !numbers.is_empty() {
            _ = write!(text, "\n{state}:");
            numbers.iter().for_each(|it| _ = write!(text, " {it}"));
        }
    }
    text + "\n"
}

/// The rewards of states, and those of transitions.
fn lists(listing: &Listing, rewards: &Rewards) -> [String; 2] {
    let (model, graph) = (listing.model, &listing.model.graph);
    let (mut of_states, mut of_transitions) = (String::new(), String::new());
    let earned = |it| {
        Some(amount(it))
            .filter(|it| !it.is_zero())
            .map(|it| listing.number(&it))
    };
    for state in graph.vertices() {
        of_states.extend(earned(rewards.of_state(state)).map(|it| format!("{state} {it}\n")));
        for (number, choice) in graph.choices_of(state).enumerate() {
            let Some(reward) = earned(rewards.of_choice(choice)) else {
                continue;
            };
            let number = if model.kind.is_chain() {
                String::new()
            } else {
                format!(" {number}")
            };
            let mut targets = graph.targets[graph.transitions_of(choice)].to_vec();
            targets.sort_unstable();
            targets
                .iter()
                .for_each(|it| _ = writeln!(of_transitions, "{state}{number} {it} {reward}"));
        }
    }
    [
        format!(
            "# State rewards\n{} {}\n{of_states}",
            model.states(),
            of_states.lines().count()
        ),
        format!(
            "# Transition rewards\n{} {}\n{of_transitions}",
            counts(listing, ""),
            of_transitions.lines().count()
        ),
    ]
}
