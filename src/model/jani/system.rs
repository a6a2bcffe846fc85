//! The elements of the system of automata, and the vectors by which they synchronise.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::reader::{object, twice};
use crate::base::error::Error;
use crate::model::json::Json;

const AUTOMATON: [&str; 7] = [
    "name",
    "variables",
    "functions",
    "restrict-initial",
    "locations",
    "initial-locations",
    "edges",
];

/// An element, and one of its actions or none.
pub(super) type PartId = (usize, Option<usize>);

pub(super) struct System<'t> {
    pub(super) json: Json<'t>,
    /// The automaton of each element, and the actions on which it is input-enabled.
    pub(super) automata: Vec<Json<'t>>,
    pub(super) inputs: Vec<Vec<(usize, Json<'t>)>>,
    actions: HashMap<Cow<'t, str>, usize>,
    /// The parts that step together, and the name of the result.
    pub(super) vectors: Vec<(Vec<PartId>, Cow<'t, str>)>,
}

impl<'t> System<'t> {
    pub(super) fn read(top: Json<'t>) -> Result<System<'t>, Error> {
        let (mut actions, mut automata) = (HashMap::new(), HashMap::new());
        for (position, action) in top.list("actions")?.into_iter().enumerate() {
            let name = object(action, &["name"])?.required("name")?;
            actions
                .try_insert(name.string()?, position)
                .map_err(|_| twice(name))?;
        }
        for automaton in top.required("automata")?.array()? {
            let name = object(automaton, &AUTOMATON)?.required("name")?;
            automata
                .try_insert(name.string()?, automaton)
                .map_err(|_| twice(name))?;
        }
        let json = object(top.required("system")?, &["elements", "syncs"])?;
        let mut system = System {
            json,
            automata: Vec::new(),
            inputs: Vec::new(),
            actions,
            vectors: Vec::new(),
        };
        for (home, element) in json.required("elements")?.array()?.into_iter().enumerate() {
            let name = object(element, &["automaton", "input-enable"])?.required("automaton")?;
            let automaton = automata.get(&*name.string()?);
            system
                .automata
                .push(*automaton.ok_or_else(|| name.error("there is no such automaton"))?);
            let inputs = element
                .list("input-enable")?
                .into_iter()
                .map(|it| Ok((system.action(it)?, it)));
            system.inputs.push(inputs.collect::<Result<_, Error>>()?);
            system.vectors.push((vec![(home, None)], "".into()));
        }
        if system.automata.is_empty() {
            return Err(json.error("the system needs an element"));
        }
        for sync in json.list("syncs")? {
            let vector = system.vector(sync)?;
            system.vectors.push(vector);
        }
        Ok(system)
    }

    fn vector(&self, sync: Json<'t>) -> Result<(Vec<PartId>, Cow<'t, str>), Error> {
        let list = object(sync, &["synchronise", "result"])?.required("synchronise")?;
        let (entries, count) = (list.array()?, self.automata.len());
        if entries.len() != count || entries.iter().all(|it| it.text() == "null") {
            return Err(list.error(format!(
                "expected an entry for each of the {count} elements, and an action among them"
            )));
        }
        let taking = entries
            .into_iter()
            .enumerate()
            .filter(|it| it.1.text() != "null");
        let parts = taking.map(|(home, name)| Ok((home, Some(self.action(name)?))));
        let result = match sync.get("result").filter(|it| it.text() != "null") {
            Some(name) => self.action(name).and(name.string())?,
            None => "".into(),
        };
        Ok((parts.collect::<Result<_, Error>>()?, result))
    }

    pub(super) fn action(&self, name: Json) -> Result<usize, Error> {
        (self.actions.get(&*name.string()?).copied())
            .ok_or_else(|| name.error("this is not one of the \"actions\""))
    }
}
