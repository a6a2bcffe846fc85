//! Automata, models, schedulers and results in each output format. `docs/formats.md` and `docs/exports.md` describe them.

mod error;
mod json;
pub(crate) mod model;
mod never;
mod notation;
pub(crate) mod picture;
pub(crate) mod scheduler;
pub(crate) mod table;
#[cfg(test)]
mod tests;

use crate::automaton::import::{self, ImportError};
use crate::base::budget::Budget;
pub(crate) use error::RenderError;
use picture::{automaton::scene, dot, svg};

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

/// The text ends with a newline. `file` must list each of its states once. `is_finite` tells a picture that it reads
/// finite words.
pub(crate) fn render(
    file: &hoa::Automaton,
    format: Format,
    is_finite: bool,
    budget: &Budget,
) -> Result<String, RenderError> {
    let explicit = || match import::check_supported(file) {
        Ok(()) | Err(ImportError::DeepCondition) => Ok(import::with_explicit_labels(file)),
        Err(ImportError::Alternating) if matches!(format, Format::Dot | Format::Svg) => {
            Ok(import::with_explicit_labels(file))
        }
        Err(error) => Err(RenderError::Unsupported(error)),
    };
    match format {
        Format::Hoa => Ok(file.to_string()),
        Format::Json => Ok(json::write(&*explicit()?, budget)?),
        Format::Never => never::write(&*explicit()?, budget),
        Format::Dot => Ok(dot::write(&scene(&*explicit()?, is_finite, budget)?)),
        Format::Svg => {
            svg::check_states(file.states().len())?;
            svg::write(&scene(&*explicit()?, is_finite, budget)?)
        }
    }
}
