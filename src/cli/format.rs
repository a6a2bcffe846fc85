//! The choice of an output format, and the messages about it.

use std::path::Path;

use clap::ValueEnum;
use clap::builder::PossibleValue;

use super::failure::{Failure, Status};
use super::limits::Limits;
use crate::render::{self, Format, RenderError};

impl ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        &[
            Format::Hoa,
            Format::Dot,
            Format::Svg,
            Format::Json,
            Format::Never,
        ]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Format::Hoa => PossibleValue::new("hoa"),
            Format::Dot => PossibleValue::new("dot").alias("gv"),
            Format::Svg => PossibleValue::new("svg"),
            Format::Json => PossibleValue::new("json").alias("jsonl"),
            Format::Never => PossibleValue::new("never").aliases(["pml", "spin"]),
        })
    }
}

/// The format that was asked for, or else the one that the extension of `output` names, if that is offered.
pub(super) fn choose(asked: Option<Format>, output: Option<&Path>, offers_claims: bool) -> Format {
    let named = || Format::from_str(output?.extension()?.to_str()?, true).ok();
    let offered = || named().filter(|&it| offers_claims || it != Format::Never);
    asked.or_else(offered).unwrap_or_default()
}

/// The extensions that promise a format, with the spellings of one format together.
const EXTENSIONS: &[&[&str]] = &[
    &["hoa", "ehoa"],
    &["dot", "gv"],
    &["svg"],
    &["json", "jsonl"],
    &["aag"],
    &["aig"],
    &["verilog", "v", "sv"],
    &["sol", "pg"],
    &["never", "pml"],
    &["csv"],
    &["tra"],
    &["drn"],
    &["umb"],
    &["pexp"],
    // None of these is written under a name that the user gives, so their grouping does not matter.
    &["lab", "sta"],
    &[
        "png", "jpg", "jpeg", "gif", "bmp", "webp", "pdf", "ps", "eps",
    ],
    &["tex", "tikz", "html", "xml", "graphml", "gml", "tsv"],
    &["yaml", "yml", "gz", "zip", "lbtt", "dstar"],
    &[
        "props", "pctl", "csl", "ltl", "tlsf", "sm", "ma", "smv", "blif", "prism", "nm", "pm",
        "jani",
    ],
];

/// A warning if the extension of `output` promises another format than the one that is written,
/// whose own extension is `written`.
pub(super) fn misleading(output: Option<&Path>, written: &str) -> Option<String> {
    let output = output?;
    let extension = output.extension()?.to_str()?.to_ascii_lowercase();
    let promised = EXTENSIONS.iter().find(|it| it.contains(&&*extension))?;
    let name = match written {
        "sol" => "PGSolver's".to_owned(),
        "never" => "Spin's".to_owned(),
        "verilog" => "Verilog's".to_owned(),
        _ => format!("the {}", written.to_ascii_uppercase()),
    };
    (!promised.contains(&written)).then(|| {
        let output = output.display();
        format!("{output} is written in {name} format, not as `.{extension}` says")
    })
}

/// The name of a value of `--format`, which is also its extension.
pub(super) fn extension(format: impl ValueEnum) -> String {
    (format.to_possible_value()).map_or(String::new(), |value| value.get_name().into())
}

pub(super) fn render(
    file: &hoa::Automaton,
    format: Format,
    is_finite: bool,
    limits: &Limits,
) -> Result<String, Failure> {
    render::render(file, format, is_finite, &limits.start()).map_err(|error| match error {
        RenderError::Limit(limit) => limits.explain(limit),
        RenderError::Unsupported(_) | RenderError::NoExpression(_) => {
            Failure::bad_input(error.to_string())
        }
        RenderError::TooLarge { .. } => Failure {
            status: Status::Limit,
            message: format!("{error}; use --format dot and Graphviz"),
        },
    })
}
