//! The formats of models: which one a file is in, and which reader that takes.

use std::path::Path;

use super::network::Network;
use super::scope::Scope;
use super::syntax::Statement;
use super::{Kind, Model, explicit, jani, prism};
use crate::base::budget::Budget;
use crate::base::error::Error;
use crate::base::source::Source;

/// The texts of one model.
#[derive(Debug)]
pub(crate) struct Files {
    format: Format,
    kind: Option<Kind>,
    main: Source,
    /// The content of a binary file, whose `main` has just its name.
    bytes: Vec<u8>,
    pub(crate) beside: explicit::Beside,
}

/// A model whose names are known. If its file lists them, so are its states.
#[derive(Debug)]
pub(crate) enum Read {
    Network(Box<Network>),
    Listed(Box<Model>),
}

impl Files {
    pub(crate) fn new(main: Source) -> Result<Files, Error> {
        let named = Format::named(Path::new(&main.name))?;
        let format = Format::of(&main.text, named).map_err(|it| it.about(&main.name))?;
        Ok(Files {
            format,
            kind: None,
            main,
            bytes: Vec::new(),
            beside: explicit::Beside::default(),
        })
    }

    pub(crate) fn umb(name: String, bytes: Vec<u8>) -> Files {
        Files {
            format: Format::Umb,
            kind: None,
            main: Source::new(name, ""),
            bytes,
            beside: explicit::Beside::default(),
        }
    }

    pub(crate) fn set_kind(&mut self, kind: Kind) -> Result<(), Error> {
        if self.format != Format::Tra {
            let message = "a type can be given only for .tra files; all others name their own";
            return Err(Error::invalid(message).about(&self.main.name));
        }
        self.kind = Some(kind);
        Ok(())
    }

    /// Adds the model's names to `scope`. A format that has properties gives those too.
    pub(crate) fn read(
        &self,
        scope: &mut Scope,
        budget: &Budget,
    ) -> Result<(Read, Option<Vec<Statement>>), Error> {
        let main = &self.main;
        let listed = match self.format {
            Format::Prism => {
                return Ok((
                    Read::Network(Box::new(prism::read(main.clone(), scope)?)),
                    None,
                ));
            }
            Format::Jani => {
                let (network, properties) = jani::read(main, scope, budget)?;
                return Ok((Read::Network(Box::new(network)), Some(properties)));
            }
            Format::Tra => explicit::read_tra(main, &self.beside, self.kind, scope, budget)?,
            Format::Drn => explicit::read_drn(main, scope, budget)?,
            Format::Json => explicit::read_json(main, scope, budget)?,
            Format::Umb => {
                explicit::read_umb(&self.bytes, scope, budget).map_err(|it| it.about(&main.name))?
            }
        };
        Ok((Read::Listed(Box::new(listed)), None))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Prism,
    Jani,
    /// A `.tra` file of PRISM or Storm, or PRISM's `.pexp`.
    Tra,
    Drn,
    Json,
    Umb,
}

impl Format {
    /// The format that the extension of `path` names, if any. It fails for one that we know and
    /// do not read.
    pub(crate) fn named(path: &Path) -> Result<Option<Format>, Error> {
        let extension = path.extension().unwrap_or_default().to_string_lossy();
        let format = match extension.to_ascii_lowercase().as_str() {
            "tra" | "pexp" => Ok(Some(Format::Tra)),
            "jani" => Ok(Some(Format::Jani)),
            "drn" => Ok(Some(Format::Drn)),
            "json" => Ok(Some(Format::Json)),
            "lab" | "sta" | "srew" | "trew" => Err(Error::invalid(
                "name the .tra file; the .lab, .sta, .srew and .trew files are found beside it",
            )),
            "umb" => Ok(Some(Format::Umb)),
            "umbx" | "umbt" => Err(Error::unsupported(
                "this form of UMB is not supported; export the model as .umb",
            )),
            _ => Ok(None),
        };
        format.map_err(|error| error.about(path.display()))
    }

    /// The format of `text`, if its extension has `named` one or none.
    fn of(text: &str, named: Option<Format>) -> Result<Format, Error> {
        let start = text.trim_start();
        let first_line = start.lines().next().unwrap_or_default();
        Ok(match named {
            _ if start.starts_with('{') && text.contains("\"jani-version\"") => Format::Jani,
            _ if start.starts_with("digraph ") => {
                return Err(Error::invalid(
                    "this is a picture in the DOT format, and no model that can be read",
                ));
            }
            _ if first_line.contains("= sparse(") => {
                return Err(Error::unsupported(
                    "models in Matlab's format are not supported",
                ));
            }
            Some(format) => format,
            None if start.starts_with('{') => Format::Json,
            None if start.starts_with("# Transitions") => Format::Tra,
            None if text.lines().any(|line| line.starts_with("@type")) => Format::Drn,
            None => Format::Prism,
        })
    }
}
