//! What a UMB file has beside its transitions: the names of actions, labels, rewards and variables.

use std::borrow::Cow;

use hashbrown::HashSet;

use super::archive::{Archive, Array, count, number_width, type_of};
use crate::base::budget::Meter;
use crate::base::error::Error;
use crate::base::id::Id;
use crate::base::number::Rational;
use crate::model::assembly::{Assembly, is_name};
use crate::model::json::Json;
use crate::model::sparse::StateId;

/// The name of each action. There are none if the file gives only numbers.
pub(super) fn action_names<'a>(
    archive: &'a Archive,
    actions: usize,
) -> Result<Vec<&'a str>, Error> {
    let (Some(text), name) = (
        archive.file("actions/choices/strings.bin"),
        "actions/choices/string-mapping.bin",
    ) else {
        return Ok(Vec::new());
    };
    let rows = archive.rows(name, actions, text.len())?;
    let names = (0..actions).map(|it| str::from_utf8(&text[rows.range(it)]));
    (names.collect::<Result<_, _>>())
        .map_err(|_| Error::invalid("the name of an action is not UTF-8"))
}

/// The name, the folder and the description of each annotation of a group.
fn group<'t>(index: Json<'t>, name: &str) -> Result<Vec<(Cow<'t, str>, String, Json<'t>)>, Error> {
    let (mut all, mut seen) = (Vec::new(), HashSet::new());
    let members = index
        .get("annotations")
        .and_then(|it| it.get(name))
        .map(Json::members)
        .transpose()?;
    for (key, value) in members.into_iter().flatten() {
        if let Some(chance) = value.get("probability-type") {
            return Err(chance.locate(Error::unsupported(
                "annotations that are distributions are not supported",
            )));
        }
        let alias = value.get("alias").map_or(Ok(key.name()), Json::string)?;
        if !seen.insert(alias.clone()) {
            return Err(value.error("two annotations have this name"));
        }
        all.push((alias, format!("annotations/{name}/{}", key.name()), value));
    }
    Ok(all)
}

pub(super) fn read_labels(
    archive: &Archive,
    index: Json,
    model: &mut Assembly,
    meter: &mut Meter,
) -> Result<(), Error> {
    let labels = group(index, "aps")?.into_iter().filter(|it| it.0 != "init");
    let files = labels.map(|(name, folder, _)| (name, format!("{folder}/states/values.bin")));
    for (name, file) in files.chain([("init".into(), "state-is-initial.bin".into())]) {
        meter.spend(model.states)?;
        let states = archive.members(&file, model.states)?;
        model
            .label(&name)
            .extend(states.into_iter().map(StateId::new));
    }
    Ok(())
}

/// A reward structure.
pub(super) struct Structure<'a> {
    pub(super) name: Cow<'a, str>,
    /// For states, choices and branches.
    pub(super) amounts: [Array<'a>; 3],
}

impl Structure<'_> {
    pub(super) fn amount(&self, site: usize, at: usize) -> Result<Rational, Error> {
        (self.amounts[site].number(at)).ok_or_else(|| {
            Error::invalid(format!("a reward of {:?} is no finite number", self.name))
        })
    }
}

/// `counts` are those of the states, choices and branches.
pub(super) fn rewards<'a>(
    archive: &'a Archive,
    index: Json<'a>,
    counts: [usize; 3],
) -> Result<Vec<Structure<'a>>, Error> {
    let read = |(name, folder, value): (Cow<'a, str>, String, Json)| {
        let width = number_width(value.required("type")?)?;
        let [states, choices, branches] = [0, 1, 2].map(|at| {
            archive.array(
                &format!(
                    "{folder}/{}/values.bin",
                    ["states", "choices", "branches"][at]
                ),
                counts[at],
                width,
            )
        });
        Ok(Structure {
            name,
            amounts: [states?, choices?, branches?],
        })
    };
    group(index, "rewards")?.into_iter().map(read).collect()
}

/// Where a variable lies in the bits of a state.
struct Field {
    start: usize,
    bits: usize,
    is_boolean: bool,
    is_signed: bool,
    offset: i64,
}

impl Field {
    fn get(&self, bytes: &[u8]) -> Option<i64> {
        let bit = |at: usize| i128::from(bytes[at / 8] >> (at % 8) & 1);
        let mut value = (self.start..self.start + self.bits)
            .rev()
            .fold(0, |sum, at| sum << 1 | bit(at));
        if self.is_signed && value >> (self.bits - 1) == 1 {
            value -= 1 << self.bits;
        }
        match self.is_boolean {
            true => Some((value != 0).into()),
            false => (value + i128::from(self.offset)).try_into().ok(),
        }
    }
}

/// Takes the integers and Booleans, if all states have the same variables.
pub(super) fn read_values(
    archive: &Archive,
    index: Json,
    model: &mut Assembly,
    meter: &mut Meter,
) -> Result<(), Error> {
    let described = index.get("valuations").and_then(|it| it.get("states"));
    let [class] = described.map_or(Ok(Vec::new()), |it| it.list("classes"))?[..] else {
        return Ok(());
    };
    let (mut fields, mut start) = (Vec::new(), 0_usize);
    for variable in class.list("variables")? {
        if let Some(padding) = variable.get("padding") {
            start = start.saturating_add(count(padding)?);
            continue;
        }
        let (name, (kind, bits)) = (
            variable.required("name")?.string()?,
            type_of(variable.required("type")?)?,
        );
        let is_optional = variable.flag("is-optional")?;
        if matches!(&*kind, "bool" | "int" | "uint")
            && (1..=64).contains(&bits)
            && !is_optional
            && !name.is_empty()
            && is_name(&name)
        {
            let offset = variable.get("offset").map(|it| {
                it.whole()
                    .parse()
                    .map_err(|_| it.error("expected an integer"))
            });
            fields.push(Field {
                start,
                bits,
                is_boolean: kind == "bool",
                is_signed: kind == "int",
                offset: offset.unwrap_or(Ok(0))?,
            });
            model.variables.push(name.into());
        }
        start = start
            .saturating_add(bits)
            .saturating_add(is_optional.into());
    }
    let all = archive.array(
        "valuations/states/valuations.bin",
        model.states,
        start.div_ceil(8),
    )?;
    if all.bytes.is_none() && !fields.is_empty() {
        return Err(class.error("the archive lacks the values of these variables"));
    }
    meter
        .budget()
        .reserve(model.states.saturating_mul(16 * fields.len()))?;
    for state in 0..model.states {
        meter.spend(16 * fields.len())?;
        for field in &fields {
            model.value(field.get(all.entry(state)).map(|it| (field.is_boolean, it)))?;
        }
    }
    Ok(())
}
