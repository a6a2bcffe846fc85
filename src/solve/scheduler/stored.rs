//! Reads a scheduler from its JSON form, of any version; see `docs/properties.md`.
//!
//! The numbers of states depend on how the model was built. So a state is found by its variables, and a choice is
//! held to its action and its targets. That also shows a file to be for another model.

use std::cell::OnceCell;

use hashbrown::{HashMap, HashSet};

use super::{Memory, Move, Rule, Scheduler};
use crate::base::budget::Meter;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::{Rational, parse_number};
use crate::base::source::Source;
use crate::model::Model;
use crate::model::json::{Document, Json};
use crate::model::sparse::StateId;
use crate::model::weights::{Weight, normalise};

struct Reader<'m> {
    model: &'m Model,
    memories: usize,
    by_values: OnceCell<HashMap<&'m [u64], StateId>>,
    /// The state of the model for each number that has a rule.
    states: HashMap<u32, StateId>,
}

impl Scheduler {
    pub(crate) fn read(
        source: &Source,
        model: &Model,
        meter: &mut Meter,
    ) -> Result<Scheduler, Error> {
        meter.budget().reserve(6 * source.text.len())?;
        let document = Document::new(source)?;
        let top = document.root();
        let version = top.required("version")?;
        if !matches!(version.whole(), "1" | "2") {
            return Err(version.error("only the versions 1 and 2 are known"));
        }
        if let Some(list) = top.get("timetable").or(top.get("timed_rules")) {
            return Err(list.locate(Error::unsupported("a scheduler that sees the clock induces no finite chain, and is not supported here")));
        }
        let (rules, memories) = (
            top.required("rules")?.array()?,
            top.required("memory")?.array()?,
        );
        let mut reader = Reader {
            model,
            memories: memories.len(),
            by_values: OnceCell::new(),
            states: HashMap::new(),
        };
        let mut states = Vec::new();
        for &rule in &rules {
            meter.spend(rule.text().len())?;
            let (own, state) = reader.state(rule)?;
            reader.states.insert(own, state);
            states.push(state);
        }
        let mut scheduler = Scheduler {
            memories: memories
                .iter()
                .map(|it| Memory::Stored(it.text().into()))
                .collect(),
            starts: vec![(0, Rational::ONE)],
            ..Scheduler::default()
        };
        if let Some(list) = top.get("start") {
            let start =
                |(entry, share): (Json, Rational)| Ok((reader.memory(entry, "memory")?, share));
            scheduler.starts = lottery(list)?
                .into_iter()
                .map(start)
                .collect::<Result<_, Error>>()?;
        }
        let mut seen = HashSet::new();
        for (rule, state) in rules.into_iter().zip(states) {
            meter.spend(rule.text().len())?;
            let memory = reader.memory(rule, "memory")?;
            if !seen.insert((state, memory)) {
                return Err(rule.error("there is already a rule for this state and memory"));
            }
            let step = |(entry, probability): (Json, Rational)| {
                Ok::<_, Error>(Move {
                    choice: reader.choice(entry, state)?,
                    next_memory: reader.memory(entry, "next_memory")?,
                    probability,
                })
            };
            let Move {
                choice,
                next_memory,
                ..
            } = step((rule, Rational::ONE))?;
            scheduler.rules.push(Rule {
                state,
                memory,
                choice,
                next_memory,
            });
            if let Some(list) = rule.get("moves") {
                scheduler.moves.insert(
                    (state, memory),
                    lottery(list)?
                        .into_iter()
                        .map(step)
                        .collect::<Result<_, _>>()?,
                );
            }
        }
        Ok(scheduler)
    }
}

impl Reader<'_> {
    /// The number that a rule gives its state, and the state of the model.
    fn state(&self, rule: Json) -> Result<(u32, StateId), Error> {
        let (given, valuations) = (rule.required("state")?, &self.model.valuations);
        let (own, variables) = (number(given)?, &valuations.layout.variables);
        let numbered = Some(StateId(own)).filter(|it| it.index() < self.model.states());
        let count = rule
            .get("values")
            .map_or(Ok(0), |it| it.members().map(Iterator::count))?;
        let Some(values) = rule
            .get("values")
            .filter(|_| count > 0 && !variables.is_empty())
        else {
            return Ok((
                own,
                numbered.ok_or_else(|| given.error("the model has no such state"))?,
            ));
        };
        let mut numbers = Vec::new();
        for variable in variables {
            let value = values
                .get(&variable.name)
                .filter(|_| count == variables.len());
            let value = value.ok_or_else(|| values.error("the model has other variables"))?;
            numbers.push(match variable.is_boolean {
                true => value
                    .text()
                    .parse::<bool>()
                    .map(i64::from)
                    .map_err(|_| value.error("expected true or false"))?,
                false => value
                    .whole()
                    .parse()
                    .map_err(|_| value.error("expected an integer"))?,
            });
        }
        let find = |words: Vec<u64>| {
            let index = || {
                StateId::below(self.model.states())
                    .rev()
                    .map(|it| (valuations.of(it), it))
                    .collect()
            };
            (numbered.filter(|&it| valuations.of(it) == words))
                .or_else(|| self.by_values.get_or_init(index).get(&words[..]).copied())
        };
        let found = valuations.layout.try_pack(&numbers).and_then(find);
        Ok((own, found.ok_or_else(|| values.error("the model has no such state; the scheduler is for another model, or other constants"))?))
    }

    fn memory(&self, owner: Json, key: &str) -> Result<u32, Error> {
        let given = owner.required(key)?;
        let memory = Some(number(given)?).filter(|&it| (it as usize) < self.memories);
        memory.ok_or_else(|| given.error("the list \"memory\" has no such entry"))
    }

    /// The choice at the given position if it fits its description, or else the only one that does.
    fn choice(&self, owner: Json, state: StateId) -> Result<u32, Error> {
        let (given, graph) = (owner.required("choice")?, &self.model.graph);
        let action = owner.get("action").map(Json::as_string);
        let targets = owner
            .list("targets")?
            .into_iter()
            .map(number)
            .collect::<Result<Vec<_>, _>>()?;
        let fits = |&position: &u32| {
            let choice = graph.choice(state, position);
            let own = &graph.targets[graph.transitions_of(choice)];
            let is_own: HashSet<_> = own.iter().collect();
            action
                .as_ref()
                .is_none_or(|it| it.as_deref() == self.model.action(choice))
                && (targets.is_empty() || targets.len() == own.len())
                && targets
                    .iter()
                    .filter_map(|it| self.states.get(it))
                    .all(|it| is_own.contains(it))
        };
        let positions = 0..graph.choices_of(state).len() as u32;
        let stated = Some(number(given)?).filter(|it| positions.contains(it) && fits(it));
        let only = || {
            let mut all = positions.clone().filter(fits);
            all.next()
                .filter(|_| all.next().is_none() && (action.is_some() || !targets.is_empty()))
        };
        stated.or_else(only).ok_or_else(|| {
            given.error(format!(
                "state {} has no such choice",
                self.model.describe(state)
            ))
        })
    }
}

fn number(value: Json) -> Result<u32, Error> {
    (value.whole().parse()).map_err(|_| value.error("expected a number from 0 on"))
}

/// The entries of a list, each with its `probability`.
fn lottery(list: Json<'_>) -> Result<Vec<(Json<'_>, Rational)>, Error> {
    let (entries, mut shares) = (list.array()?, Vec::new());
    for entry in &entries {
        let given = entry.required("probability")?;
        let share = parse_number(given.text().trim_matches('"'));
        shares.push(Weight::from(share.ok_or_else(|| {
            given.error("expected a probability, such as 0.25 or \"1/3\"")
        })?));
    }
    normalise(&mut shares).map_err(|it| list.error(it))?;
    Ok(entries
        .into_iter()
        .zip(shares.into_iter().map(|it| it.value))
        .collect())
}
