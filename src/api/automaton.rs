//! Automata from and to other formats.

use std::borrow::Cow;

use super::format::Format;
use super::language::{imported, parse_hoa, read_hoa};
use super::limits::Limits;
use crate::base::error::Error;
use crate::base::source::Source;
use crate::render;
use crate::translate::pipeline::Automaton;

impl Automaton {
    /// Reads an automaton of any tool, to step through it. With `is_finite`, it is on finite words, and its states with
    /// mark 0 are final. Marks keep their numbers, unless the condition has the complement of a set.
    ///
    /// ```
    /// use ltl2dgra::{Automaton, Format, Limits, Source};
    ///
    /// let text = r#"HOA: v1 Start: 0 AP: 1 "a" Acceptance: 1 Inf(0) --BODY-- State: 0 [0] 0 {0} [!0] 0 --END--"#;
    /// let automaton = Automaton::from_hoa(&Source::new("a.hoa", text), false, &Limits::new())?;
    /// assert_eq!(automaton.step(0, &["a"]).unwrap().marks(), [0]);
    /// assert!(automaton.write(Format::Svg, "GF a", &Limits::new())?.starts_with("<svg"));
    /// # Ok::<(), ltl2dgra::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the text is not one automaton in the HOA format, that is alternating, or at a limit.
    pub fn from_hoa(source: &Source, is_finite: bool, limits: &Limits) -> Result<Automaton, Error> {
        Automaton::of_file(read_hoa(source)?, is_finite, &limits.start()).map_err(imported)
    }

    /// Its text as HOA, JSON, DOT, SVG or a never claim. A `title` that is not empty takes the place of its name in a picture.
    ///
    /// # Errors
    ///
    /// If the format does not suit it, or at a limit.
    pub fn write(&self, format: Format, title: &str, limits: &Limits) -> Result<String, Error> {
        written(self.file(), self.is_finite(), format, title, limits)
    }

    /// Writes the automata of a HOA text in another format, without reading them in. A picture may so be of an
    /// alternating one. As SVG there must be just one.
    ///
    /// # Errors
    ///
    /// If the text is wrong, the format does not suit it, or at a limit.
    pub fn convert(source: &Source, format: Format, limits: &Limits) -> Result<String, Error> {
        let stream = || {
            hoa::Reader::new(source.text())
                .collect::<Result<Vec<_>, _>>()
                .ok()
                .filter(|it| it.len() > 1)
        };
        let files = parse_hoa(source)
            .map(|it| vec![it])
            .or_else(|error| stream().ok_or(error))?;
        if files.len() > 1 && matches!(format, Format::Svg | Format::Never) {
            return Err(format
                .refused("a stream of several automata", "dot, json or hoa")
                .about(source.name()));
        }
        files
            .into_iter()
            .map(|it| written(Cow::Owned(it), false, format, "", limits))
            .collect()
    }
}

fn written(
    mut file: Cow<hoa::Automaton>,
    is_finite: bool,
    format: Format,
    title: &str,
    limits: &Limits,
) -> Result<String, Error> {
    let is_claim = || {
        let has_marks = file
            .states()
            .flat_map(|it| it.1)
            .any(|it| !it.marks.is_empty() || it.label.is_none());
        !is_finite
            && !has_marks
            && hoa::AccName::Buchi.canonical().as_ref() == Some(&file.header.acceptance)
    };
    let own = match format {
        Format::Hoa => render::Format::Hoa,
        Format::Json => render::Format::Json,
        Format::Dot => render::Format::Dot,
        Format::Svg => render::Format::Svg,
        Format::Never if is_claim() => render::Format::Never,
        Format::Never => {
            return Err(Error::unsupported(
                "a never claim is a Büchi automaton with its marks on states",
            ));
        }
        _ => return Err(format.refused("an automaton", "hoa, json, dot, svg or never")),
    };
    if matches!(format, Format::Dot | Format::Svg) && !title.is_empty() {
        file.to_mut().header.name = Some(title.into());
    }
    Ok(render::render(&file, own, is_finite, &limits.start())?)
}
