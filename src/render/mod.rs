//! An automaton as text in each output format. docs/formats.md describes them.

mod dot;
mod json;
mod layout;
pub(crate) mod model;
mod never;
mod notation;
mod scene;
pub(crate) mod scheduler;
mod svg;
#[cfg(test)]
mod tests;

use std::fmt;

use crate::automaton::import::{self, ImportError};
use crate::base::budget::{Budget, Limit};
use scene::Scene;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Format {
    #[default]
    Hoa,
    Dot,
    Svg,
    Json,
    /// For a Büchi automaton with its marks on states.
    Never,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum RenderError {
    Unsupported(ImportError),
    /// A proposition that cannot stand in a never claim.
    NoExpression(String),
    /// Too much for the layout of a picture.
    TooLarge {
        what: &'static str,
        count: usize,
        limit: usize,
    },
    Limit(Limit),
}

impl From<Limit> for RenderError {
    fn from(limit: Limit) -> Self {
        RenderError::Limit(limit)
    }
}

impl fmt::Display for RenderError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            RenderError::Unsupported(error) => error.fmt(f),
            RenderError::TooLarge { what, count, limit } => write!(
                f,
                "the picture would have {count} {what}, and the limit for SVG is {limit}"
            ),
            RenderError::NoExpression(name) => write!(
                f,
                "the proposition {name:?} is no expression of Promela, so it cannot guard a never claim"
            ),
            RenderError::Limit(limit) => limit.fmt(f),
        }
    }
}

/// The text ends with a newline. `file` must list each of its states once.
pub(crate) fn render(
    file: &hoa::Automaton,
    format: Format,
    budget: &Budget,
) -> Result<String, RenderError> {
    let explicit = || match import::check_supported(file) {
        Ok(()) | Err(ImportError::DeepCondition) => Ok(import::with_explicit_labels(file)),
        Err(error) => Err(RenderError::Unsupported(error)),
    };
    match format {
        Format::Hoa => Ok(file.to_string()),
        Format::Json => Ok(json::write(&*explicit()?, budget)?),
        Format::Never => never::write(&*explicit()?, budget),
        Format::Dot => Ok(dot::write(&Scene::of(&*explicit()?, budget)?)),
        Format::Svg => {
            layout::check_states(file.states().len())?;
            let scene = Scene::of(&*explicit()?, budget)?;
            Ok(svg::write(&scene, &layout::arrange(&scene)?))
        }
    }
}
