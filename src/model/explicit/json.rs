//! The JSON form of a model; see `docs/models.md`.

use std::collections::BTreeMap;

use super::{Builder, amount};
use crate::base::budget::Budget;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::source::Source;
use crate::model::json::{Document, Json};
use crate::model::rewards::Site;
use crate::model::scope::Scope;
use crate::model::sparse::StateId;
use crate::model::{Kind, Model, PlayerId};

pub(crate) fn read_json(
    source: &Source,
    scope: &mut Scope,
    budget: &Budget,
) -> Result<Model, Error> {
    let document = Document::new(source)?;
    let keys = [
        "version", "type", "initial", "labels", "players", "rewards", "states",
    ];
    let top = document.root().object(&keys, |_| false)?;
    match (top.required("version")?, top.get("rewards")) {
        (version, Some(_)) if version.whole() == "1" => {
            return Err(version.error("a model with rewards has the version 2"));
        }
        (version, _) if !matches!(version.whole(), "1" | "2") => {
            return Err(version.error("only the versions 1 and 2 are known"));
        }
        _ => {}
    }
    let kind = top.required("type")?;
    let kind = (kind.string()?.parse()).map_err(|it| kind.locate(it))?;
    let players = top
        .list("players")?
        .into_iter()
        .map(|it| it.string().map(String::from));
    let players = players.collect::<Result<Vec<_>, _>>()?;
    if players.is_empty() == (kind == Kind::Smg)
        && !matches!(kind, Kind::Ma | Kind::Csg | Kind::Tptg)
    {
        return Err(top.error("an \"smg\" needs \"players\", and only an \"ma\" may have them too"));
    }
    let states = top.required("states")?.array()?;
    let mut builder = Builder::new(source, kind, states.len(), budget)?;
    for label in top.list("labels")? {
        builder.model.label(&label.string()?);
    }
    for name in top.list("rewards")? {
        builder.model.reward_structure(&name.string()?);
    }
    let initial = top.list("initial")?;
    if let Some(list) = top.get("initial").filter(|_| initial.is_empty()) {
        return Err(list.error("a model needs an initial state"));
    }
    for state in initial {
        let state = builder.state(source, state.whole())?;
        builder.model.label("init").push(state);
    }
    let mut owners = Vec::new();
    for state in states {
        state.object(
            &["labels", "player", "values", "rewards", "choices", "rates"],
            |_| false,
        )?;
        if kind == Kind::Ma
            && !players.is_empty()
            && state.get("player").is_none()
            && state.list("choices")?.len() < 2
        {
            owners.push(PlayerId(0));
        } else if !players.is_empty() || state.get("player").is_some() {
            let player = state.required("player")?;
            let name = player.string()?;
            let owner = players.iter().position(|it| *it == name);
            let unknown = || player.error("this is not one of the \"players\"");
            owners.push(PlayerId::new(owner.ok_or_else(unknown)?));
        }
        if let Some(rates) = state.get("rates").filter(|_| kind != Kind::Ma) {
            return Err(rates.error("only a state of an \"ma\" has \"rates\""));
        }
        read_state(state, &mut builder)?;
    }
    Ok(Model {
        players,
        owners,
        ..builder.finish(scope)?
    })
}

fn read_state(state: Json, builder: &mut Builder) -> Result<(), Error> {
    let id = builder.model.current();
    for label in state.list("labels")? {
        builder.model.label(&label.string()?).push(id);
    }
    let values = state.get("values").map(Json::members).transpose()?;
    let values: BTreeMap<_, _> = values
        .into_iter()
        .flatten()
        .map(|(key, it)| (key.name(), it))
        .collect();
    if id == StateId(0) {
        builder.model.variables = values.keys().map(|it| it.to_string()).collect();
    }
    if !values.keys().eq(&builder.model.variables) {
        return Err(state.error("all states must have values for the same variables"));
    }
    (values.values()).try_for_each(|value| builder.value(builder.source, value.whole()))?;
    read_rewards(state, Some(Site::State(id)), builder)?;
    // A state that can move at once never waits.
    let choices = state.list("choices")?;
    let delay = state.get("rates").filter(|_| choices.is_empty());
    for choice in choices.into_iter().chain(delay) {
        let to = choice
            .object(&["action", "rewards", "to"], |_| false)?
            .required("to")?;
        if to.is_array() {
            for pair in to.array()? {
                let [target, weight] = pair.array()?[..] else {
                    return Err(pair.error("expected [target, probability]"));
                };
                builder.transition(target.whole(), Some(weight.text().trim_matches('"')))?;
            }
        } else {
            builder.transition(to.whole(), None)?;
        }
        let action = choice.get("action").map(Json::string).transpose()?;
        let made = match delay {
            Some(_) => (builder.model.end_delay(&action.unwrap_or_default(), None))
                .map_err(|it| choice.locate(it))?,
            None => builder.end_choice(&action.unwrap_or_default(), choice.text())?,
        };
        read_rewards(choice, made.map(Site::Choice), builder)?;
    }
    builder.model.end_state()
}

fn read_rewards(owner: Json, site: Option<Site>, builder: &mut Builder) -> Result<(), Error> {
    for (name, value) in owner
        .get("rewards")
        .map(Json::members)
        .transpose()?
        .into_iter()
        .flatten()
    {
        let mut all = builder.model.rewards.iter_mut();
        let rewards = all.find(|it| it.name.as_deref() == Some(&name.name()));
        let rewards =
            rewards.ok_or_else(|| name.error("this is not one of the model's \"rewards\""))?;
        let number = amount(builder.source, value.text().trim_matches('"'))?;
        if let Some(site) = site {
            rewards.set(site, number, |it| value.error(it));
        }
    }
    Ok(())
}
