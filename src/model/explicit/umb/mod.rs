//! The unified Markov binary format (UMB), version 1, which PRISM, Storm and the Modest Toolset share. It is a tar
//! archive of an index in JSON and of arrays. The specification is that of the repository `pmc-tools/umb`.

mod annotations;
mod archive;

use hashbrown::HashMap;

use super::MAX_PLAYERS;
use crate::base::budget::{Budget, Meter};
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::base::source::Source;
use crate::model::assembly::Assembly;
use crate::model::json::{Document, Json};
use crate::model::rewards::{RANDOM, Rewards, Site};
use crate::model::scope::Scope;
use crate::model::sparse::{ChoiceId, StateId};
use crate::model::weights::{CERTAIN, WeightId};
use crate::model::{Kind, Model, PlayerId};
use annotations::Structure;
use archive::{Archive, Array, count, number_width};

struct Reader<'a> {
    model: Assembly,
    /// Per choice, its range of branches.
    branches: Array<'a>,
    targets: Array<'a>,
    /// None in a model without chance.
    probabilities: Option<Array<'a>>,
    rewards: Vec<Structure<'a>>,
    weights: HashMap<&'a [u8], WeightId>,
}

pub(crate) fn read_umb(bytes: &[u8], scope: &mut Scope, budget: &Budget) -> Result<Model, Error> {
    let (archive, meter) = (
        Archive::new(bytes, budget)?,
        &mut Meter::new(budget.clone()),
    );
    let text = archive
        .file("index.json")
        .ok_or_else(|| Error::invalid("the archive has no index.json"))?;
    budget.reserve(text.len().saturating_mul(8))?;
    let source = Source::new("its index.json", String::from_utf8_lossy(text));
    let document = Document::new(&source)?;
    let (index, system) = (
        document.root(),
        document.root().required("transition-system")?,
    );
    let version = index.required("format-version")?;
    if version.whole() != "1" {
        return Err(version.locate(Error::unsupported("only version 1 of UMB is supported")));
    }
    let size = |key| count(system.required(key)?);
    let [states, choices, branches] = [size("#states")?, size("#choices")?, size("#branches")?];
    let (kind, players) = kind_and_players(system)?;
    let numbers = |key, file, count| {
        system
            .get(key)
            .map(|it| archive.array(file, count, number_width(it)?))
            .transpose()
    };
    let rows = archive.rows("state-to-choices.bin", states, choices)?;
    let targets = archive.array("branch-to-target.bin", branches, 8)?;
    if targets.bytes.is_none() && branches > 1 {
        return Err(Error::invalid("the archive has no branch-to-target.bin"));
    }
    let mut reader = Reader {
        branches: archive.rows("choice-to-branches.bin", choices, branches)?,
        targets,
        probabilities: numbers(
            "branch-probability-type",
            "branch-to-probability.bin",
            branches,
        )?,
        rewards: annotations::rewards(&archive, index, [states, choices, branches])?,
        model: Assembly::new(kind, states, budget)?,
        weights: HashMap::new(),
    };
    reader.model.rewards = reader
        .rewards
        .iter()
        .map(|it| Rewards::named(Some(&it.name)))
        .collect();
    let rates = numbers("exit-rate-type", "state-to-exit-rate.bin", states)?;
    if kind.is_continuous() && rates.is_none() {
        return Err(system.error("the key \"exit-rate-type\" is missing"));
    }
    let waiting = archive.members("state-is-markovian.bin", states)?;
    let names = annotations::action_names(
        &archive,
        system.get("#choice-actions").map_or(Ok(0), count)?,
    )?;
    let actions = archive.array("actions/choices/values.bin", choices, 4)?;
    for state in 0..states {
        meter.spend((1 + rows.range(state).len()) * (1 + 8 * reader.rewards.len()))?;
        reader.earn(Site::State(StateId::new(state)), |it| it.amount(0, state))?;
        let waits = kind == Kind::Ctmc || kind == Kind::Ma && waiting.binary_search(&state).is_ok();
        let rate = rates.filter(|_| waits);
        // With the exit rate 0, a state stays for ever.
        let moves = rate.is_none_or(|it| it.number(state) != Some(Rational::ZERO));
        let rate = rate.map(|it| reader.weight(it, state)).transpose()?;
        for choice in rows.range(state).filter(|_| moves) {
            let action = names
                .get(actions.get(choice))
                .copied()
                .or(names.is_empty().then_some(""));
            let action = action.ok_or_else(|| {
                Error::invalid(format!("choice {choice} has an action that is not listed"))
            })?;
            reader.choice(choice, action, rate)?;
        }
        reader.model.end_state()?;
    }
    annotations::read_labels(&archive, index, &mut reader.model, meter)?;
    annotations::read_values(&archive, index, &mut reader.model, meter)?;
    let listed = archive.array("state-to-player.bin", states, 4)?;
    let owner = |state| {
        let known = Some(listed.get(state)).filter(|&it| it < players.len());
        known
            .map(PlayerId::new)
            .ok_or_else(|| Error::invalid(format!("state {state} has a player that is not listed")))
    };
    let owners = (0..if players.is_empty() { 0 } else { states })
        .map(owner)
        .collect::<Result<_, _>>()?;
    Ok(Model {
        players,
        owners,
        ..reader.model.finish(scope)?
    })
}

fn kind_and_players(system: Json) -> Result<(Kind, Vec<String>), Error> {
    let (time, given) = (system.required("time")?, system.required("#players")?);
    if let Some(observations) = system.get("#observations").filter(|it| it.whole() != "0") {
        return Err(observations.locate(Error::unsupported("partial observation is not supported")));
    }
    let (players, names) = (count(given)?, system.list("player-names")?);
    if players > MAX_PLAYERS || !names.is_empty() && names.len() != players {
        return Err(given.error(format!(
            "expected the number of the \"player-names\", and at most {MAX_PLAYERS}"
        )));
    }
    let kind = match (&*time.string()?, players) {
        ("discrete", 0) => Kind::Dtmc,
        ("discrete", 1) if system.get("branch-probability-type").is_none() => Kind::Lts,
        ("discrete", 1) => Kind::Mdp,
        ("discrete", _) => Kind::Smg,
        ("stochastic", 0) => Kind::Ctmc,
        ("stochastic", _) => {
            return Err(time.locate(Error::unsupported(
                "continuous-time MDPs are not supported; write a Markov automaton",
            )));
        }
        ("urgent-stochastic", _) => Kind::Ma,
        _ => {
            return Err(
                time.error("expected \"discrete\", \"stochastic\" or \"urgent-stochastic\"")
            );
        }
    };
    let name = |at: usize| {
        names
            .get(at)
            .map_or(Ok((at + 1).to_string()), |it| it.string().map(String::from))
    };
    Ok((
        kind,
        (0..if players > 1 { players } else { 0 })
            .map(name)
            .collect::<Result<_, _>>()?,
    ))
}

impl<'a> Reader<'a> {
    fn weight(&mut self, array: Array<'a>, at: usize) -> Result<WeightId, Error> {
        if let Some(&known) = self.weights.get(array.entry(at)) {
            return Ok(known);
        }
        let number = array.number(at).filter(|it| *it >= Rational::ZERO);
        let number = number.ok_or_else(|| {
            Error::invalid(format!(
                "a probability or rate of state {} is negative, or no finite number",
                self.model.current()
            ))
        })?;
        Ok(*self
            .weights
            .entry(array.entry(at))
            .or_insert(self.model.number(number)))
    }

    fn choice(&mut self, choice: usize, action: &str, rate: Option<WeightId>) -> Result<(), Error> {
        for branch in self.branches.range(choice) {
            let target = self
                .model
                .state(Some(self.targets.get(branch)))
                .map_err(|it| it.about(format!("branch {branch}")))?;
            let weight = self
                .probabilities
                .map_or(Ok(CERTAIN), |it| self.weight(it, branch))?;
            self.model.transition(target, weight)?;
        }
        let made = match rate {
            Some(_) => self.model.end_delay(action, rate)?,
            None => self.model.end_choice(action)?,
        };
        made.map_or(Ok(()), |it| self.earn_on(it, choice))
    }

    /// What the branches earn counts with its mean.
    fn earn_on(&mut self, made: ChoiceId, choice: usize) -> Result<(), Error> {
        let (branches, probabilities, mut random) =
            (self.branches.range(choice), self.probabilities, Vec::new());
        self.earn(Site::Choice(made), |structure| {
            let (mut sum, mut total, mut first, mut differs) =
                (Rational::ZERO, Rational::ZERO, None, false);
            for branch in branches
                .clone()
                .filter(|_| structure.amounts[2].bytes.is_some())
            {
                let (amount, share) = (
                    structure.amount(2, branch)?,
                    probabilities
                        .and_then(|it| it.number(branch))
                        .unwrap_or(Rational::ONE),
                );
                (sum, total) = (sum + &amount * &share, total + &share);
                differs |=
                    !share.is_zero() && *first.get_or_insert_with(|| amount.clone()) != amount;
            }
            random.push(differs);
            Ok(structure.amount(1, choice)? + if total.is_zero() { sum } else { sum / total })
        })?;
        for (rewards, _) in self.model.rewards.iter_mut().zip(random).filter(|it| it.1) {
            rewards.random.get_or_insert_with(|| Error::invalid(RANDOM));
        }
        Ok(())
    }

    fn earn(
        &mut self,
        site: Site,
        mut amount: impl FnMut(&Structure) -> Result<Rational, Error>,
    ) -> Result<(), Error> {
        for (rewards, structure) in self.model.rewards.iter_mut().zip(&self.rewards) {
            let amount = amount(structure)?;
            if !amount.is_zero() {
                rewards.set(site, amount, |it| Error::invalid(it));
            }
        }
        Ok(())
    }
}
