//! Compiles a model in JANI (Budde, Dehnert, Hahn, Hartmanns, Junges and Turrini 2017) to a
//! [`Network`], and its properties to the tree of PRISM's.
//!
//! All that a network lacks is compiled away. A location is a variable. An array is one variable per
//! element. A function is expanded where it is called. A transient variable is the expression that it
//! stands for, and so is a variable that an earlier assignment of the same step has set.

mod composition;
mod declarations;
mod edges;
mod expression;
mod property;
mod reader;
mod rewards;
mod system;
#[cfg(test)]
mod tests;
mod text;

use super::Kind;
use super::json::{Document, Json};
use super::network::{Initial, Network};
use super::scope::Scope;
use super::syntax::Statement;
use crate::base::budget::Budget;
use crate::base::error::Error;
use crate::base::source::Source;
use reader::{Reader, object, unsupported};

/// The extensions of the specification. What we lack of those is refused where it is used.
const FEATURES: [&str; 13] = [
    "arrays",
    "cvar-properties",
    "datatypes",
    "derived-operators",
    "edge-priorities",
    "functions",
    "hyperbolic-functions",
    "named-expressions",
    "nondet-selection",
    "quantile-properties",
    "state-exit-rewards",
    "tradeoff-properties",
    "trigonometric-functions",
];

const KEYS: [&str; 14] = [
    "jani-version",
    "name",
    "metadata",
    "type",
    "features",
    "actions",
    "constants",
    "variables",
    "functions",
    "datatypes",
    "restrict-initial",
    "properties",
    "automata",
    "system",
];

/// Reads a model with its properties, and adds its names to `scope`.
pub(crate) fn read(
    source: &Source,
    scope: &mut Scope,
    budget: &Budget,
) -> Result<(Network, Vec<Statement>), Error> {
    let document = Document::new(source)?;
    let top = document.root();
    let kind = header(top)?;
    object(top, &KEYS)?;
    let base = scope.texts.add_json(source.clone(), text::of);
    let mut reader = Reader::new(scope, base..base + source.text.len(), kind, budget);
    let system = system::System::read(top)?;
    let initial = reader.declare(top, &system.automata)?;
    let parts = reader.parts(&system)?;
    reader.name_rewards(top, &parts)?;
    let statements = reader.properties(top, matches!(initial, Initial::Values(_)))?;
    Ok((reader.compose(&system, &parts, initial)?, statements))
}

fn header(top: Json) -> Result<Kind, Error> {
    let version = top.required("jani-version")?;
    if version.whole() != "1" {
        return Err(unsupported(version, "only version 1 of JANI is supported"));
    }
    for feature in top.list("features")? {
        let name = feature.string()?;
        if !FEATURES.contains(&&*name) {
            return Err(unsupported(
                feature,
                format!("the feature {name:?} is not supported"),
            ));
        }
    }
    let kind = top.required("type")?;
    let name = kind.string()?;
    match name.parse() {
        Ok(known @ (Kind::Lts | Kind::Dtmc | Kind::Ctmc | Kind::Mdp | Kind::Ma)) => Ok(known),
        _ if name == "ta" || name == "pta" => Ok(Kind::Pta),
        _ => {
            let message = format!(
                "the type {name:?} is not supported; those of JANI that are, are lts, dtmc, ctmc, mdp, ma, ta and pta"
            );
            Err(unsupported(kind, message))
        }
    }
}
